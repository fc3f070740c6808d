"""run, find and generate on one rank and on several."""
import csv
import fcntl
import io

import json
import os
import pty
import resource
import subprocess

import h5py
import numpy as np
import pytest

from helpers import (
    ENVIRONMENT,
    SAMPLES,
    answers,
    closest,
    closest_pairs,
    cloud,
    command_line,
    execute,
    find,
    nearpair,
    needs_samples,
    parse,
    random_updates,
    read_back,
    records,
    refusal,
    save,
    triple,
)

POINTS = cloud(1000)


def expected_batches(spans):
    return [(end - start, closest(POINTS[start:end], range(start, end))) for start, end in spans]


def seen_batches(lines):
    return [(line["points"], triple(line)) for line in answers(lines)]


@needs_samples
@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_main_job(ranks):
    lines = records(
        "run", SAMPLES / "swift_glassCube_32.hdf5", "--batch", "5000", "--verify", ranks=ranks
    )
    assert [line["op"] for line in lines[:-1]] == ["insert"] * 7 + ["delete"] * 7
    assert triple(lines[6]) == (0.023782926657716676, 2164, 2168)
    assert triple(lines[13]) == (None, None, None)
    assert (lines[-1]["inserted"], lines[-1]["deleted"]) == (32768, 32768)
    assert [rank["rank"] for rank in lines[-1]["ranks"]] == list(range(ranks))


@pytest.mark.parametrize(
    "engine, ranks", [("tuned", 1), ("tuned", 3), ("simplified", 1), ("full", 1)]
)
def test_insert_delete(engine, ranks):
    lines = records("run", save(points=POINTS), "--batch", "3e2", "--engine", engine, ranks=ranks)
    assert seen_batches(lines) == expected_batches(
        [(0, 300), (0, 600), (0, 900), (0, 1000), (300, 1000), (600, 1000), (900, 1000), (0, 0)]
    )
    assert [line["batch"] for line in lines[:-1]] == list(range(8))


def test_other_orders_and_the_window():
    run = ("run", save(points=POINTS), "--batch", "500")
    assert seen_batches(records(*run, "--workload", "insert")) == expected_batches(
        [(0, 500), (0, 1000)]
    )
    assert seen_batches(records(*run, "--delete-order", "newest"))[2:] == expected_batches(
        [(0, 500), (0, 0)]
    )
    assert seen_batches(records(*run, "--workload=window", "--window", "600")) == expected_batches(
        [(0, 500), (0, 1000), (400, 1000)]
    )
    shuffled = [
        answers(
            records(*run, "--batch=100", "--delete-order", "random", "--verify", "--seed", seed)
        )
        for seed in (1, 1, 2)
    ]
    assert shuffled[0] == shuffled[1] != shuffled[2] and shuffled[2][-1]["points"] == 0


def test_batches_larger_than_a_piece_and_ids_from_the_file():
    ids = np.random.default_rng(1).permutation(300000).astype("u8") << np.uint64(44)
    path = save(points=cloud(300000, 2), id=ids)
    whole = find(path, "--ids", "id")
    assert whole[1:] == tuple(sorted(ids[list(find(path)[1:])].tolist()))
    lines = records("run", path, "--ids", "id", "--batch", "1G", ranks=2)
    assert seen_batches(lines) == [(300000, whole), (0, (None, None, None))]


def test_peel_is_greedy_matching():
    left, expected = list(range(101)), []
    while True:
        expected.append(closest(POINTS[left], left))
        if len(left) < 2:
            break
        left = [id for id in left if id not in expected[-1][1:]]
    run = ("run", save(points=POINTS[:101]), "--workload", "peel")
    assert [triple(line) for line in answers(records(*run))] == expected
    assert [line["op"] for line in answers(records(*run, "--steps", "2"))] == [
        "build",
        "delete",
        "delete",
    ]


@pytest.mark.parametrize("ranks", [1, 3])
def test_updates(ranks):
    states = random_updates("updates.h5", 2, 25)
    lines = answers(
        records("run", "--updates", "updates.h5", "--top", "4", "--distinct", ranks=ranks)
    )
    assert [[triple(pair) for pair in line["pairs"]] for line in lines] == [
        closest_pairs(points, 4, ids, distinct=True) for ids, points in states
    ]


@pytest.mark.parametrize("options, ranks", [((), 1), ((), 2), (("--distribute", "shard"), 3)])
@pytest.mark.parametrize(
    "op, ids, problem",
    [
        (1, [2000, 5], "id 5 is already in"),
        (1, [2001, 2001], "id 2001 is named twice"),
        (2, [3, 7], "id 7 is not in"),
        (3, [4, 4], "id 4 is named twice"),
    ],
)
def test_a_bad_batch_is_named_and_earlier_records_stay(op, ids, problem, options, ranks):
    updates = save(
        "updates.h5",
        op=[2.0, op],
        count=np.int8([1, 2]),
        id=[7, *ids],
        points=np.float32([[0, 0, 0], [1, 1, 1]][: 2 * (op != 2)]),
    )
    done = execute(
        command_line(
            "run",
            save(points=POINTS),
            "--updates",
            updates,
            "--format",
            "json",
            "-o",
            "out.h5",
            *options,
            ranks=ranks,
        )
    )
    assert done.returncode == 2 and f"updates.h5, batch 2: {problem}" in done.stderr
    assert [line["op"] for line in parse(done.stdout)] == ["build", "delete"]
    with h5py.File("out.h5") as file:
        assert (
            file["records/points"][:].tolist() == [1000, 999] and file.attrs["status"] == "failed"
        )


@pytest.mark.parametrize(
    "change, problem",
    [
        ({"op": [4]}, "batch 0: /op must be"),
        ({"count": [3]}, "/id has 2 rows, but must have 3"),
        ({"id": [1, -1]}, "row 1: an id must be"),
        ({"points": [[0.0]]}, "/points has 1 rows"),
        ({"points": [[0], [np.nan]]}, "batch 0: coordinate 0 of id 2 is nan"),
    ],
)
def test_a_malformed_updates_file(change, problem):
    good = {"op": [1], "count": [2], "id": [1, 2], "points": [[0.0], [1.0]]}
    assert problem in refusal("run", "--updates", save(**{**good, **change}))


def test_options_of_a_search():
    path = save(points=[[0, 0], [3, 4], [0, 0], [9.5, 0], [3, 4.25]])
    assert find(path) == (0, 0, 2)
    for metric, distance in ("l1", 7), ("l2", 5), ("linf", 4), ("l3", pytest.approx(91 ** (1 / 3))):
        assert find(path, "--limit", "2", "--metric", metric) == (distance, 0, 1)
    assert find(path, "--limit", "4", "--distinct", "--periodic", "10,0", "--verify") == (0.5, 0, 3)
    assert find(path, "--limit", "1") == find(path, "--limit", "0") == (None, None, None)
    assert len(records("find", path, "--top", "100M")[0]["pairs"]) == 10


@pytest.mark.parametrize("algorithm", "auto divide-conquer rabin sieve incremental brute".split())
def test_algorithms(algorithm):
    result = records(
        "find", save(points=POINTS), "--algorithm", algorithm, "--top", "7", "--verify"
    )[0]
    assert [triple(pair) for pair in result["pairs"]] == closest_pairs(POINTS, 7)
    assert (result["type"], result["points"], result["dim"]) == ("result", 1000, 3)


def test_every_style_of_output_says_the_same():
    name = 'a "b"\\,\n.h5'
    run = ("run", save(name, points=POINTS), "--batch", "600", "--top", "2")
    lines = answers(records(*run, "-o", "out.h5"))
    pairs = [triple(pair) for line in lines for pair in line["pairs"]]
    rows = list(csv.DictReader(io.StringIO(nearpair(*run, "--format", "csv").stdout)))
    assert [(float(row["distance"]), int(row["a"]), int(row["b"])) for row in rows[:-1]] == pairs
    assert rows[-1]["a"] == "" and "%r between %d and %d" % pairs[0] in nearpair(*run).stdout
    with h5py.File("out.h5") as file:
        assert list(zip(*(file["pairs"][key] for key in ("distance", "a", "b")))) == pairs
        assert file["records/a"][:3].tolist() == [line["a"] for line in lines[:3]]
        assert np.isnan(file["records/distance"][3]) and file["ranks/compute_seconds"][0] > 0
        assert (file.attrs["format_version"], file.attrs["status"]) == (1, "done")
        assert name in file["provenance"].attrs["command"] and file["provenance"].attrs["compiler"]
    assert json.loads(nearpair("info", name, "--format", "json").stdout)["file"] == name


@pytest.mark.parametrize("kind", ["uniform", "varden", "halos"])
def test_generated_points_depend_on_the_seed_alone(kind):
    def generated(*options):
        nearpair("generate", kind, "--points", "400k", "--dim", "3", "-o", "set.h5", *options)
        return read_back("set.h5")

    points = generated("--threads", "1")
    assert points.shape == (400000, 3) and np.array_equal(points, generated("--threads", "7"))
    assert not np.array_equal(points, generated("--seed", "2"))
    fullest = np.histogramdd(points, 20)[0].max()
    assert fullest < 100 if kind == "uniform" else fullest > 2000
    if kind != "varden":
        assert 0 <= points.min() < 1 and 400000**0.5 - 1 < points.max() <= 400000**0.5


@pytest.mark.parametrize(
    "words, problem",
    [
        ("", "no command"),
        ("walk x", "unknown command"),
        ("run", "usage: nearpair run"),
        ("run absent.h5", "cannot open absent.h5"),
        ("run points.h5 --bacth 3", "did you mean --batch?"),
        ("find points.h5 --batch 3", "not an option of find"),
        ("run points.h5 --batch 0", "from 1"),
        ("run points.h5 --batch 1.5", "whole number"),
        ("run points.h5 --batch", "needs a value"),
        ("run points.h5 --workload window", "needs --window"),
        ("run points.h5 --resume", "--checkpoint"),
        ("find points.h5 --metric l0.5", "--metric takes"),
        ("find points.h5 --top 1G", "to 100000000"),
        ("find points.h5 --periodic 1,2", "has 2 lengths"),
        ("find points.h5 --periodic header", "no box"),
        ("run points.h5 -o ./points.h5", "overwrite an input"),
        ("find points.h5 -o pair.csv", "--format csv"),
        ("run points.h5 -o no/x.h5", "cannot write"),
        ("generate cube --points 1 --dim 1 -o x", "unknown kind"),
        ("run nan.h5", "/points, row 1"),
        ("find huge.h5 --skip-invalid", "rescale"),
        ("find wide.h5", "64 coordinates at most"),
    ],
)
def test_bad_usage_and_input(words, problem):
    save(points=POINTS)
    save("nan.h5", points=[[0], [np.nan]])
    save("huge.h5", points=[[0], [1e200]])
    save("wide.h5", points=np.ones((70, 70)))
    assert problem in refusal(*words.split())


@pytest.mark.parametrize("words", ["run absent.h5", "run nan.h5 --batch 100", "find nan.h5 --nope"])
def test_every_rank_leaves_with_status_2(words):
    save("nan.h5", points=[*POINTS, [0, np.inf, 0]])
    command = command_line(*words.split(), ranks=3)
    at = len(command) - len(words.split()) - 1
    done = execute([*command[:at], "sh", "-c", '"$@" >/dev/null; echo $?', "sh", *command[at:]])
    assert done.stdout.split() == ["2"] * 3
    assert len([line for line in done.stderr.splitlines() if "warning" not in line]) == 1


def test_a_full_disk_is_an_error_and_leaves_the_older_file():
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))

    save(points=cloud(5000))
    for name in "out.h5", "out.csv":
        with open(name, "w") as file:
            file.write("older")
        assert "File too large" in refusal(
            "convert", "points.h5", "-o", name, status=1, preexec_fn=limit_files
        )
        assert open(name).read() == "older" and not os.path.exists(name + ".partial")
    with open("/dev/full", "w") as full:
        assert "No space left" in refusal(
            "run", "points.h5", status=1, capture_output=False, stdout=full, stderr=subprocess.PIPE
        )


def test_two_processes_do_not_write_one_file():
    save(points=POINTS)
    with open("out.h5.partial", "w") as other:
        fcntl.lockf(other, fcntl.LOCK_EX)
        assert "another process" in refusal("convert", "points.h5", "-o", "out.h5")
    assert os.path.exists("out.h5.partial")


def test_progress_is_one_line_on_a_terminal_and_plain_lines_in_a_log():
    run = command_line("run", save(points=POINTS), "--batch", "250")
    eager = {"NEARPAIR_PROGRESS_SECONDS": "0"}
    log = execute(run, env=eager).stderr
    assert log.count("a second") == log.count("left\n") == 8 and "\r" not in log
    assert execute(run).stderr == ""
    ours, theirs = pty.openpty()
    subprocess.run(
        run, env={**ENVIRONMENT, **eager}, stdout=subprocess.DEVNULL, stderr=theirs, check=True
    )
    shown = os.read(ours, 10000).decode()
    assert "\rnearpair: running" in shown and "\n" not in shown


def test_help_and_version():
    assert (
        "generate" in nearpair("--help").stdout and "--delete-order" in nearpair("run", "-h").stdout
    )
    assert nearpair("--version").stdout.startswith("nearpair 1.")
    assert "portable, avx2" in refusal("find", save(points=POINTS), env={"NEARPAIR_ISA": "mmx"})
