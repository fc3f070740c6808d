"""Sweeps, and the tools that compare and plot them. No test here looks at a speed."""
import csv
import re
import sys
from pathlib import Path

import h5py
import pytest

from helpers import BUILD, ROOT, cloud, nearpair, parse, records, refusal, save, succeed

PLAN = """
points = 3k  # for all sections
repeats = 2
[throughput]
set = uniform ./points.h5
batch = 100 all 5k
engine = tuned simplified
[others]
measure = find update peel window churn
batch = 10
threads = 1 2
"""


def write_plan(text=PLAN):
    save(points=cloud(500))
    Path("plan").write_text(text)
    return "plan"


def experiments(path="out"):
    return [line for line in parse(Path(path).read_text()) if line["type"] == "experiment"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_sweep(ranks):
    printed = records("bench", write_plan(), "-o", "out", ranks=ranks)
    assert printed == experiments() and len(printed) == 18
    assert {line["rank"] for line in printed} == set(range(ranks))
    assert all(line["seconds_min"] <= line["seconds"] <= line["seconds_max"] for line in printed)
    assert (
        len({line["checksum"] for line in printed})
        == len({line["question"] for line in printed})
        == 9
    )


def test_a_sweep_goes_on_where_it_stopped():
    nearpair("bench", write_plan(), "-o", "out")
    lines = Path("out").read_text().splitlines()
    Path("out").write_text("\n".join(lines[:7]) + "\n" + lines[7][:50])
    assert len(records("bench", "plan", "-o", "out")) == 12 and len(experiments()) == 18
    assert records("bench", "plan", "-o", "out") == []


def test_a_sweep_as_hdf5():
    printed = records("bench", write_plan(), "-o", "out.h5")
    assert records("bench", "plan", "-o", "out.h5") == []
    with h5py.File("out.h5") as file:
        assert file["seconds"][:].tolist() == [line["seconds"] for line in printed]
        assert file["engine"].asstr()[:].tolist() == [line["engine"] for line in printed]


def test_a_checksum_that_differs_fails_the_sweep():
    nearpair("bench", write_plan("[a]\npoints = 1k\nthreads = 1"), "-o", "out")
    Path("out").write_text(
        re.sub('"checksum":"[0-9a-f]*', '"checksum":"1', Path("out").read_text())
    )
    assert "other answers" in refusal(
        "bench", write_plan("[a]\npoints = 1k\nthreads = 2"), "-o", "out", status=1
    )


@pytest.mark.parametrize(
    "text, problem",
    [
        ("[a]\nsize = 3", "line 2"),
        ("[a]\nengine = fast", "one of tuned"),
        ("dim = 2", "no [section]"),
        ("[a]\ndim = 65", "1 to 64"),
        ("[a]", "needs `points"),
        ("[a]\nset = cube", 'not "cube"'),
    ],
)
def test_a_bad_plan(text, problem):
    assert problem in refusal("bench", write_plan(text), "-o", "out")


def test_another_file_is_not_overwritten():
    Path("notes").write_text("mine\n")
    assert "not a sweep" in refusal("bench", write_plan(), "-o", "notes")


@pytest.mark.parametrize(
    "plan", sorted((ROOT / "inputs").glob("*.plan")), ids=lambda path: path.name
)
def test_the_plans_that_ship_run_when_shrunk_and_can_be_plotted(plan):
    text = re.sub(r"(?m)^points = .*", "points = 600", plan.read_text())
    text = re.sub(r"(?m)^batch = .*", "batch = 50 100", text)
    text = re.sub(r"(?m)^repeats = .*", "", text).replace("measure = machine", "measure = find")
    assert records("bench", write_plan("repeats = 1\n" + text), "-o", "out")
    succeed([sys.executable, ROOT / "tools" / "report.py", "out", "-o", "report"])
    assert "| " in Path("report/tables.md").read_text()
    if plan.name == "paper.plan":
        assert {path.stem for path in Path("report").glob("*.png")} == {
            "throughput",
            "crossover",
            "threads",
        }


def test_peers_agree_with_us():
    succeed(
        [
            sys.executable,
            ROOT / "tools" / "peers.py",
            "-o",
            "peers",
            "--points",
            "3000",
            "--repeats",
            "1",
            "--sets",
            "halos:3",
        ],
        env={"PYTHONPATH": str(ROOT / "python"), "NEARPAIR_LIBRARY": str(BUILD / "libnearpair.so")},
    )
    rows = parse(Path("peers").read_text())
    assert any(row["program"] == "SciPy" and row["agrees"] for row in rows)
    assert all(row["agrees"] is not False for row in rows)
    succeed([sys.executable, ROOT / "tools" / "report.py", "peers", "-o", "report"])
    assert "SciPy" in Path("report/tables.md").read_text()
    timed = next(row for row in rows if row["task"] == "batches")
    assert len(timed["insert"]) == len(timed["delete"]) == 100
    assert Path("report/batches.png").exists()


def test_every_engine_gives_the_same_answers_to_moves():
    plan = "points = 900\nbatch = 250\nrepeats = 1\n[moves]\nmeasure = move\n"
    rows = records("bench", write_plan(plan + "engine = tuned simplified full\n"), "-o", "out")
    assert len(rows) == 3 and len({row["checksum"] for row in rows}) == 1
    assert all(0 < row["move_seconds"] < row["seconds"] for row in rows)


def test_a_window_of_a_given_size():
    plan = (
        "points = 3k\nbatch = 10\nrepeats = 1\n[a]\nmeasure = window\nwindow = hundredth 30 900\n"
    )
    printed = records("bench", write_plan(plan), "-o", "out")
    checksums = [line["checksum"] for line in printed]
    assert checksums[0] == checksums[1] != checksums[2]


def test_a_sweep_as_csv_and_as_text():
    write_plan("repeats = 1\n[=a]\npoints = 500\n[b]\nmeasure = read\npoints = 500\n")
    printed = nearpair("bench", "plan", "-o", "out", "--format", "csv").stdout
    rows = list(csv.DictReader(printed.splitlines()))
    assert [(row["name"], row["points"]) for row in rows] == [("'=a", "500"), ("b", "500")]
    assert [float(row["seconds"]) for row in rows] == [line["seconds"] for line in experiments()]
    assert "500 points, chunks" in nearpair("bench", "plan", "-o", "other").stdout


def test_the_machine_is_measured():
    write_plan("[a]\nmeasure = machine\nrepeats = 1\nthreads = 2\n")
    assert "2 threads: " in nearpair("bench", "plan", "-o", "out").stdout
    (line,) = experiments()
    assert 0 < line["span_share"] <= 1
