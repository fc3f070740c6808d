"""Makes the sdist, a wheel from that, and uses the wheel in a fresh venv, with one compilation."""
import json
import re
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from helpers import BUILD, ROOT, SANITIZED, cached, closest_pairs, cloud, execute, succeed

VERSION = ".".join(re.findall(r"_VERSION_\w+ (\d+)", (ROOT / "include/nearpair.h").read_text()))
# Flags that would change answers, if the build let them.
SITE_FLAGS = ["-Ofast", "-ffast-math", "-funsafe-math-optimizations", "-ffp-contract=fast"]
CLEAN = {"CPPFLAGS": "", "CFLAGS": "", "LDFLAGS": "", "PYTHONPATH": "", "LD_LIBRARY_PATH": ""}


def copy_checkout(folder):
    """Building leaves files among the sources."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "build-*", "dist"))
    return folder


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A folder with the wheel, the venv that has it, and the commands that the compiler got."""
    folder = tmp_path_factory.mktemp("pip")
    source = copy_checkout(folder / "source")
    compiler = folder / "cc"
    # -O1 compiles far sooner.
    compiler.write_text(f'#!/bin/sh\necho "$*" >> "$0.log"\n{cached("CMAKE_C_COMPILER")} "$@" -O1')
    compiler.chmod(0o755)
    succeed(
        [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source],
        env={**CLEAN, "CC": str(compiler), "CFLAGS": " ".join(SITE_FLAGS)},
        cwd=folder,
        timeout=500,
    )
    shutil.rmtree(source)
    succeed([sys.executable, "-m", "venv", folder / "venv"])
    # NumPy alone is lent to the venv, so that no index is needed.
    (next(folder.glob("venv/lib/*/site-packages")) / "numpy").symlink_to(Path(np.__file__).parent)
    succeed(
        [folder / "venv/bin/pip", "install", "--no-index", "--no-deps", *folder.glob("*.whl")],
        env=CLEAN,
    )
    return folder


def in_venv(built, code, **env):
    command = ["env", "-u", "NEARPAIR_LIBRARY", built / "venv/bin/python", "-I", "-c", code]
    return succeed(command, env={**CLEAN, **env}).stdout


def test_the_wheel_has_the_module_and_the_library_and_no_more(built):
    (wheel,) = built.glob("*.whl")
    assert wheel.name.startswith(f"nearpair-{VERSION}-py3-none-linux_")
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
        assert b"Requires-Dist: numpy" in archive.read(f"nearpair-{VERSION}.dist-info/METADATA")
    modules = {str(path.relative_to(ROOT / "python")) for path in ROOT.glob("python/**/*.py")}
    others = {f"nearpair/{name}" for name in ("py.typed", "libnearpair.so.1", "library_folder.txt")}
    assert names == modules | others


def test_the_module_loads_its_own_library_and_no_mpi_or_hdf5(built):
    version, maps = in_venv(
        built, "import nearpair; print(nearpair.__version__, open('/proc/self/maps').read())"
    ).split(" ", 1)
    assert version == VERSION
    (library,) = set(re.findall(r"/.*libnearpair.*", maps))
    assert built / "venv" in Path(library).parents
    assert "libmpi" not in maps and "libhdf5" not in maps


@pytest.mark.parametrize("isa", [{}, {"NEARPAIR_ISA": "portable"}], ids=["best", "portable"])
def test_answers_are_exact_whatever_flags_a_site_adds(built, isa):
    points = cloud(1500, 7)
    np.save("points.npy", points)
    code = """
import json, numpy, nearpair
points = numpy.load("points.npy")
with nearpair.PointSet(7, threads=2) as held:
    held.insert(range(len(points)), points)
    print(json.dumps([nearpair.find_pairs(points, 200), held.closest_pairs(200)]))
assert numpy.array([1e-308]) / 4 * 1e300 > 0, "tiny numbers are flushed to zero"
"""
    expected = [list(pair) for pair in closest_pairs(points, 200)]
    assert json.loads(in_venv(built, code, **isa)) == [expected, expected]


def units(commands, ignored):
    """Each source, with the flags that shape its code."""
    return sorted(
        (
            source.rpartition("src/lib/")[2],
            sorted(word for word in set(words) - ignored if re.match("-(f|m|D|std)", word)),
        )
        for words in map(shlex.split, commands)
        for source in words
        if re.search(r"src/lib/.*\.c$", source)
    )


@pytest.mark.skipif(SANITIZED, reason="sanitizers add flags")
def test_pip_compiles_what_cmake_compiles_and_with_the_same_flags(built):
    by_cmake = [
        entry["command"]
        for entry in json.loads((BUILD / "compile_commands.json").read_text())
        if re.search(r"CMakeFiles/nearpair_(?!checked)\w+\.dir/src/lib/", entry["command"])
    ]
    # These depend on the site, the type of build and the compiler.
    ignored = {*SITE_FLAGS, *cached("CMAKE_C_FLAGS").split(), "-DNDEBUG"}
    ignored |= {"-fopenmp", *cached("OpenMP_C_FLAGS").split()}
    by_pip = (built / "cc.log").read_text().splitlines()
    assert all("-O3" in line.split() for line in by_pip if "src/lib" in line)
    assert by_cmake and units(by_pip, ignored) == units(by_cmake, ignored)


@pytest.mark.parametrize("compiler", ["false", "no-such-compiler"])
def test_an_unfit_compiler_is_explained(compiler):
    command = [sys.executable, "-m", "build", "--no-isolation", "--wheel", copy_checkout("source")]
    done = execute(command, env={"CC": compiler})
    said = done.stdout + done.stderr
    assert done.returncode and "C compiler with OpenMP" in said and "Traceback" not in said
