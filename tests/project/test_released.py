"""What was made with a release works unchanged. released/README.md describes the files."""
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from helpers import (
    BUILD,
    ROOT,
    SANITIZED,
    cached,
    closest,
    find,
    nearpair,
    records,
    refusal,
    succeed,
)

RELEASED = ROOT / "tests" / "project" / "released"
RUNS = {
    "random": "--batch 20 --delete-order random --top 3",
    "window": "--batch 20 --workload window --window 50 --periodic 0.5",
    "peel": "--workload peel --steps 30",
}

LATER_RUNS = {
    "within": "points.h5 --batch 20 --within 2 --cell 17,0,0,5,17,0,3,3,17",
    "sky": "sky.csv --batch 20 --metric earth --exclude-same kind --top 2",
    "against": "frames.npy --workload frames --against points.h5 --within 2",
    "updates": "--updates updates.h5",
}
TABLES = {
    "pairs": "pairs points.h5 --within 2 --periodic header",
    "nearest": "nearest sky.csv --metric sphere --top 2 --within 9",
    "thin": "thin sky.csv --metric earth --within 900 --priority size",
    "groups": "groups points.h5 --within 1.5 --min-size 3",
    "cluster": "cluster points.h5 --linkage ward --clusters 4",
}

loads_the_library = pytest.mark.skipif(SANITIZED, reason="the caller has no sanitizer runtime")


@loads_the_library
@pytest.mark.parametrize("tree", [RELEASED, ROOT], ids=["as built then", "compiled again"])
def test_a_c_program(tree):
    flags = ["-std=c11", "-D_DEFAULT_SOURCE", "-Wall", "-Werror", f"-I{tree}/include"]
    library = BUILD / "libnearpair.so.1"
    succeed([cached("CMAKE_C_COMPILER"), *flags, RELEASED / "caller.c", library, "-o", "caller"])
    printed = succeed(["./caller"], env={"LD_LIBRARY_PATH": str(BUILD)}).stdout
    assert printed == (RELEASED / "caller.c.txt").read_text()


@loads_the_library
def test_the_python_module():
    env = {
        "PYTHONPATH": str(RELEASED / "python"),
        "NEARPAIR_LIBRARY": str(BUILD / "libnearpair.so.1"),
    }
    printed = succeed([sys.executable, "-B", RELEASED / "caller.py"], env=env).stdout
    assert printed == (RELEASED / "caller.py.txt").read_text()


@pytest.fixture
def files(tmp_path):
    succeed(["tar", "-xf", RELEASED / "files.tar.xz"], cwd=tmp_path)


def assert_holds_all_of(path, released):
    """Whoever could read the released file finds the same in this one, but for times and hosts."""
    with h5py.File(path) as new, h5py.File(released) as old:
        names = ["/"]
        old.visit(names.append)
        for name in names:
            varies = name.startswith(("ranks", "provenance"))
            if isinstance(old[name], h5py.Dataset):
                assert new[name].dtype.kind == old[name].dtype.kind, name
                if not varies and "seconds" not in name:
                    np.testing.assert_array_equal(new[name][:], old[name][:], name)
            for key, value in old[name].attrs.items():
                assert key in new[name].attrs, (name, key)
                assert varies or "seconds" in key or new[name].attrs[key] == value, (name, key)


@pytest.mark.parametrize("run, ranks", [("random", 1), ("random", 2), ("window", 1), ("peel", 1)])
def test_a_checkpoint_resumes_and_gives_the_released_results(files, run, ranks):
    checkpoint, results = f"{run}_checkpoint.h5", f"{run}_results.h5"
    with h5py.File(checkpoint) as stopped, h5py.File(results) as whole:
        times, batches = stopped["records/seconds"][:], len(whole["records/op"])
    words = [*RUNS[run].split(), "--checkpoint", checkpoint, "--resume", "-o", "resumed.h5"]
    sharded = ["--distribute", "shard"] if ranks > 1 else []
    *printed, _ = records("run", "points.h5", *words, *sharded, ranks=ranks)
    assert 0 < len(printed) == batches - len(times) < batches
    assert_holds_all_of("resumed.h5", results)
    with h5py.File("resumed.h5") as resumed:
        np.testing.assert_array_equal(resumed["records/seconds"][: len(times)], times)


def test_a_results_file_is_known_as_one_and_may_be_replaced(files):
    shutil.copy("random_results.h5", "out.h5")
    nearpair("run", "points.h5", *RUNS["peel"].split(), "-o", "out.h5")
    assert_holds_all_of("out.h5", "peel_results.h5")


def test_a_results_file_stays_whole_when_a_later_run_fails(files):
    Path("late.txt").write_text("0 0\n1 1\n2 2\n3 nan\n")
    before = Path("random_results.h5").read_bytes()
    said = refusal("run", "late.txt", "--batch", "1", "-o", "random_results.h5")
    assert "are kept" in said and Path("random_results.h5").read_bytes() == before


def test_a_points_file_is_read(files):
    with h5py.File("points.h5") as file:
        points, box = file["points"][:], file["points"].attrs["box"]
    assert find("points.h5", "--periodic", "header") == closest(points, box=box)


@pytest.fixture
def later(tmp_path):
    succeed(["tar", "-xf", RELEASED / "1.1.0.tar.xz"], cwd=tmp_path)


@loads_the_library
@pytest.mark.parametrize("is_built_again", [False, True])
def test_the_callers_of_1_1(later, is_built_again):
    tree, library = ROOT if is_built_again else Path.cwd(), BUILD / "libnearpair.so.1"
    flags = ["-std=c11", "-D_DEFAULT_SOURCE", "-Wall", "-Werror", f"-I{tree}/include"]
    succeed(
        [cached("CMAKE_C_COMPILER"), *flags, RELEASED / "caller_1_1.c", library, "-o", "caller"]
    )
    printed = succeed(["./caller"], env={"LD_LIBRARY_PATH": str(BUILD)}).stdout
    assert printed == (RELEASED / "caller_1_1.c.txt").read_text()
    env = {"PYTHONPATH": str(tree / "python"), "NEARPAIR_LIBRARY": str(library)}
    for name in "caller.py", "caller_1_1.py":
        printed = succeed([sys.executable, "-B", RELEASED / name], env=env).stdout
        assert printed == (RELEASED / f"{name}.txt").read_text()


@pytest.mark.parametrize("run", LATER_RUNS)
def test_a_checkpoint_of_1_1_resumes(later, run):
    words = [*LATER_RUNS[run].split(), "--checkpoint", f"{run}_checkpoint.h5", "--resume"]
    assert records("run", *words, "-o", "resumed.h5")[0]["batch"] > 0
    assert_holds_all_of("resumed.h5", f"{run}_results.h5")


@pytest.mark.parametrize("name", TABLES)
def test_a_table_of_1_1_is_written_alike_and_may_be_replaced(later, name):
    for suffix in ".h5", ".csv":
        shutil.copy(name + suffix, "out" + suffix)
        nearpair(*TABLES[name].split(), "-o", "out" + suffix)
    assert_holds_all_of("out.h5", f"{name}.h5")
    assert Path("out.csv").read_text() == Path(f"{name}.csv").read_text()


def test_tables_and_results_of_both_releases_are_drawn(files, later):
    for path in "random_results.h5", "cluster.h5":
        succeed([ROOT / "tools" / "nearpair-plot", path, "-o", f"{path}.png"])
        assert Path(f"{path}.png").stat().st_size > 9000
