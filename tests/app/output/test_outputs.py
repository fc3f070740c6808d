"""What an output may replace, and options that have no effect."""
import csv
import os
import signal
import subprocess
import time
from pathlib import Path

import h5py
import pytest

from helpers import (
    ENVIRONMENT,
    ROOT,
    cloud,
    command_line,
    nearpair,
    records,
    refusal,
    save,
    succeed,
)

POINTS = cloud(100)


def status_of(path):
    with h5py.File(path) as file:
        return file.attrs["status"], len(file["records/op"])


@pytest.mark.parametrize("words", [["find", "-o"], ["run", "-o"], ["run", "--checkpoint"]])
@pytest.mark.parametrize("kind", ["hdf5", "generated", "text", "link"])
def test_a_forgotten_name_does_not_cost_a_file(words, kind):
    if kind == "generated":
        nearpair("generate", "uniform", "--points", 9, "--dim", 3, "-o", "data1.h5")
    elif kind == "text":
        Path("data1.h5").write_text("1,2,3\n")
    elif kind == "link":
        Path("data1.h5").symlink_to(save("real.h5", points=POINTS))
    else:
        save("data1.h5", points=POINTS)
    before = Path("data1.h5").read_bytes()
    words = [*words, "data1.h5", save("data2.h5", points=POINTS)]
    assert "--force" in refusal(*words)
    assert Path("data1.h5").read_bytes() == before and not list(Path().glob("*.partial"))
    nearpair(*words, "--force", *["--checkpoint-every", 0] * (words[1] != "-o"))
    with h5py.File("data1.h5") as file:
        assert "records" in file


def test_results_and_checkpoints_replace_empty_files_and_their_own_kind_only():
    Path("out.h5").touch()
    Path("state.h5").touch()
    words = ("run", save(points=POINTS), "--checkpoint-every", 0)
    for _ in range(2):
        nearpair(*words, "-o", "out.h5", "--checkpoint", "state.h5", "--resume")
    assert "not a results file" in refusal("find", "points.h5", "-o", "state.h5")
    assert "not a checkpoint" in refusal(*words, "--checkpoint", "out.h5")


@pytest.mark.parametrize(
    "words, name",
    [
        ("find points.h5 -o", "out.h5"),
        ("run points.h5 --checkpoint-every 0 --checkpoint", "out.h5"),
        ("convert points.h5 -o", "out.h5"),
        ("convert points.h5 -o", "out.csv"),
        ("generate uniform --points 9 --dim 2 -o", "out.h5"),
        ("bench plan -o", "out.jsonl"),
    ],
)
def test_nothing_replaces_a_read_only_file(words, name):
    save(points=POINTS)
    Path("plan").write_text("[a]\npoints = 100\n")
    nearpair(*words.split(), name)
    os.chmod(name, 0o444)
    before = os.stat(name).st_mode
    assert "read-only" in refusal(*words.split(), name)
    assert os.stat(name).st_mode == before
    nearpair(*words.split(), name, "--force")
    assert os.stat(name).st_mode != before


def test_convert_does_not_replace_the_first_match_of_a_glob():
    paths = save("a.h5", points=POINTS), save("b.h5", points=POINTS[:5])
    assert "looks like one of the inputs" in refusal("convert", "-o", *paths)
    assert records("info", "a.h5")[0]["points"] == 100
    nearpair("convert", "b.h5", "-o", "a.h5")
    assert records("info", "a.h5")[0]["points"] == 5


def test_a_failed_run_goes_beside_finished_results():
    nearpair("run", save(points=POINTS), "--batch", 10, "-o", "out.h5")
    broken = POINTS.copy()
    broken[35] = float("nan")
    words = ("run", save("broken.h5", points=broken), "--batch", 10, "-o", "out.h5")
    assert "out.h5.failed" in refusal(*words)
    assert status_of("out.h5") == ("done", 20) and status_of("out.h5.failed") == ("failed", 3)
    Path("out.h5.failed").write_text("my notes")
    assert "out.h5.failed.2" in refusal(*words)
    assert Path("out.h5.failed").read_text() == "my notes"


@pytest.mark.parametrize(
    "words, option",
    [
        ("find points.h5 --skip-lines 2", "--skip-lines"),
        ("find points.h5 --header yes", "--header"),
        ("find atoms.xyz --decimal comma", "--decimal"),
        ("run points.h5 --workload peel --batch 5", "--batch"),
        ("run points.h5 --workload frames --batch 5", "--batch"),
        ("convert points.h5 -o out.h5 --format csv", "--format"),
        ("info points.h5 --limit 5", "--limit"),
    ],
)
def test_an_option_with_no_effect_is_a_warning(words, option):
    save(points=POINTS)
    Path("atoms.xyz").write_text("2\n\nC 1 2 3\nC 1 2 4\n")
    assert f"{option} has no effect" in nearpair(*words.split()).stderr
    assert not nearpair(*words.split()[:-2]).stderr


def test_results_record_the_threads_that_openmp_allows():
    words = ("run", save(points=POINTS), "--threads", 8)
    assert records(*words, env={"OMP_THREAD_LIMIT": "1"})[-1]["ranks"][0]["threads"] == 1


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one CPU")
@pytest.mark.parametrize("binding", ["master", "spread"])
def test_threads_that_are_bound_to_one_place(binding):
    env = {"OMP_PROC_BIND": binding, "OMP_PLACES": "threads"}
    said = nearpair("run", save(points=POINTS), "--threads", 2, env=env).stderr
    assert ("OMP_PROC_BIND" in said) == (binding == "master")


@pytest.mark.parametrize(
    "words, env, expected",
    [
        ([], {}, ["--mem=0"]),
        (["--mem-per-cpu=2G"], {}, ["--mem-per-cpu=2G"]),
        (["--mem=4G"], {}, ["--mem=4G"]),
        (["--mem-bind=local"], {}, ["--mem=0", "--mem-bind=local"]),
        ([], {"SBATCH_MEM_PER_CPU": "2G"}, []),
        ([], {"NEARPAIR_MEMORY": ""}, []),
    ],
)
def test_submit_asks_for_memory_in_one_way(words, env, expected):
    Path("sbatch").write_text('#!/bin/sh\necho "$@"\n')
    os.chmod("sbatch", 0o755)
    env = {**env, "PATH": f"{Path.cwd()}:{os.environ['PATH']}"}
    passed = succeed([ROOT / "jobs" / "submit", *words, "dataset", "a.h5"], env=env).stdout
    assert [word for word in passed.split() if word.startswith("--mem")] == expected


def tables(*names):
    for seed, name in enumerate(names):
        nearpair("convert", save(points=cloud(20, seed=seed)), "-o", name)
    return {name: Path(name).read_bytes() for name in names}


@pytest.mark.parametrize("option", ["--rows", "-o"])
def test_standard_input_is_an_input(option):
    before = tables("a.csv")
    with open("a.csv") as stream:
        words = "thin", "-", "--within", 0.5, option, "a.csv"
        assert "overwrite an input" in refusal(*words, stdin=stream)
    assert Path("a.csv").read_bytes() == before["a.csv"]


@pytest.mark.parametrize("words", ["thin --rows", "pairs -o", "nearest -o", "groups -o"])
@pytest.mark.parametrize("names", ["g1.h5 g2.h5", "d1.csv d2.csv d3.csv", "a.csv bb.csv"])
def test_no_command_replaces_the_first_match_of_a_glob(words, names):
    verb, option = words.split()
    first, *others = before = tables(*names.split())
    assert "one of the inputs" in refusal(verb, "--within", 0.5, option, first, *others)
    assert Path(first).read_bytes() == before[first]
    os.remove(first)
    for _ in range(2):
        nearpair(verb, "--within", 0.5, option, first, *others, *["--force"] * lacks_marks(option))


def lacks_marks(option):
    """Without extended attributes, kept rows cannot be told from an input."""
    try:
        os.setxattr(".", "user.test", b"1")
    except OSError:
        return option == "--rows"
    return False


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("name", ["out.h5", "out.csv"])
def test_a_link_at_the_partial_name_is_not_followed_and_the_mode_stays(link, name):
    Path("precious").write_text("kept")
    words = "pairs", save(points=POINTS), "--within", 0.1, "-o", name
    nearpair(*words)
    os.chmod(name, 0o600)
    link("precious", name + ".partial")
    nearpair(*words)
    assert Path("precious").read_text() == "kept" and os.lstat(name).st_mode == 0o100600


@pytest.mark.parametrize("names", ["z.h5.partial z.h5", "z.csv z.csv.partial", "z.h5 ./z.h5"])
def test_two_outputs_keep_apart(names):
    rows, table = names.split()
    words = "thin", save(points=POINTS), "--within", 0.1, "--rows", rows, "-o", table
    assert "its own file" in refusal(*words) and not list(Path().glob("z*"))


@pytest.mark.parametrize("name", ["out.h5", "out.csv", "out.fits"])
def test_the_hint_about_a_table_is_given_only_if_none_was_written(name):
    assert "-o OUT" in nearpair("nearest", save(points=POINTS)).stdout
    assert "-o OUT" not in nearpair("nearest", "points.h5", "-o", name).stdout


def test_a_glob_in_the_order_of_a_locale_is_seen_too():
    before = tables("run_a.csv", "runB.csv")
    assert "one of the inputs" in refusal("pairs", "--within", 0.5, "-o", *before)


def test_file_names_stay_text_in_csv_and_json():
    names = '=a,"b".h5', "Żółć 東京 🌍.h5"
    for name in names:
        assert records("info", save(name, points=POINTS))[0]["file"] == name
    rows = csv.DictReader(nearpair("info", *names, "--format", "csv").stdout.splitlines())
    assert [(row["file"], row["points"], row["dim"]) for row in rows] == [
        ("'" + names[0], "100", "3"),
        (names[1], "100", "3"),
    ]
    os.rename(names[0], b"\xe2\x82.h5")
    assert records("info", os.fsdecode(b"\xe2\x82.h5"))[0]["points"] == 100


def test_a_pipe_that_cannot_be_kept_for_its_rows_names_the_cure():
    words = "thin", "-", "--within", 1, "--rows", "out.csv"
    assert "set TMPDIR" in refusal(*words, input="1,2\n", env={"TMPDIR": "absent"}, status=1)


def test_a_signal_leaves_no_partial_table():
    words = "pairs", save(points=cloud(7000)), "--within", 2, "-o", "out.csv"
    with subprocess.Popen(command_line(*words), env=ENVIRONMENT) as job:
        while job.poll() is None and not any(path.stat().st_size for path in Path().glob("out*")):
            time.sleep(0.001)
        job.terminate()
    assert job.returncode == -signal.SIGTERM and not list(Path().glob("out*"))
