"""Runs the commands that the docs show.

Blocks marked `sh` or `python` run as they stand. Those marked `bash` install, need Slurm or take
minutes: test_install.py, test_slurm.py and test_bench.py run their like, and here their options and
paths are checked.
"""
import re
import shlex
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import test_binary
import test_hdf5
import test_text
from helpers import BUILD, ROOT, cloud, nearpair, save, succeed

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
POINTS = cloud(50)


def blocks(*languages):
    return [
        pytest.param(language, code, id=page.name)
        for page in PAGES
        for language, code in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text())
        if language in languages
    ]


def write_examples():
    """A file for each name that docs/inputs.md uses."""
    test_hdf5.write_snapshot()
    test_hdf5.write_h5md([1, 1, 1])
    Path("run.h5").rename("md.h5")
    test_binary.npy(POINTS)
    Path("cosmo25.tipsy").symlink_to(test_binary.tipsy())
    save(points=POINTS)
    save("wide.h5", points=POINTS.T)
    save("frames.h5", points=test_hdf5.FRAMES)
    save("axes.h5", u=POINTS[:, 0], v=POINTS[:, 1])
    for name in "table.h5", "frame.h5":
        save(name, table=np.rec.fromarrays([range(50), *POINTS.T], names="id,x,y,z"))
    save("groups.hdf5", **{"Subhalo/SubhaloPos": POINTS})
    save("steps.h5", **{f"Step#{step}/{name}": POINTS[:, step] for step in (0, 1) for name in "xy"})
    with h5py.File(save("pmd.h5", **{"data/0/particles/e/position/x": POINTS[:, 0]}), "r+") as file:
        file.attrs.update(basePath="/data/%T/", particlesPath="particles/")
    save("data.mat", X=POINTS)
    save("drift.nc", lon=cloud(5, 50), lat=cloud(5, 50))
    for name, variant in (
        ("table.csv", "plain"),
        ("points.pbbs", "pbbs"),
        ("atoms.xyz", "xyz"),
        ("cities.tsp", "tsplib"),
    ):
        test_text.write(test_text.VARIANTS[variant], name)
    np.savetxt("household_power_consumption.txt", cloud(9, 9), delimiter=";")
    np.savetxt("ethylene_CO.txt", cloud(9, 19))


@pytest.mark.parametrize("language, code", blocks("sh", "python"))
def test_a_block_runs(language, code):
    write_examples()
    succeed(
        ["bash", "-ec", code] if language == "sh" else [sys.executable, "-B", "-c", code],
        env={"PYTHONPATH": str(ROOT / "python"), "NEARPAIR_LIBRARY": str(BUILD / "libnearpair.so")},
    )


@pytest.mark.parametrize("language, code", blocks("c"))
def test_a_c_block_runs(language, code):
    Path("main.c").write_text(code)
    flags = [f"-I{ROOT}/include", f"-L{BUILD}", "-lnearpair", f"-Wl,-rpath,{BUILD}"]
    succeed(["cc", "-Wall", "-Werror", "main.c", *flags, "-o", "main"])
    assert succeed(["./main"]).stdout == "step 0: 4\nstep 1: 3\nstep 2: 2\n"


def test_the_example_in_the_help_of_each_command_runs():
    overview = nearpair("--help").stdout
    commands = re.findall(r"(?m)^  ([a-z]+)  +[a-z]", overview)
    assert len(commands) == 11
    nearpair("generate", "halos", "--points", "20k", "--dim", 3, "-o", "halos.h5")
    for command in commands:
        example = re.search(r"\nexample:\n  (.*)", nearpair(command, "--help").stdout)[1]
        assert f"nearpair {command} " in example
        succeed(shlex.split(example) + ["--help"] * (command in ("bench", "generate")))


def test_the_command_for_each_format_runs():
    write_examples()
    commands = re.findall(r"\| `nearpair ([^`]*)` \|", (ROOT / "docs" / "inputs.md").read_text())
    assert len(commands) > 15
    for command in commands:
        assert " between " in nearpair(*shlex.split(command)).stdout


@pytest.mark.parametrize("language, code", blocks("bash"))
def test_a_long_block_names_real_options_and_paths(language, code):
    succeed(["bash", "-nc", code])
    code = code.replace("\\\n", " ")
    for words in re.findall(r"\bnearpair ((?:run|find|bench|generate) [^#|\n]*)", code):
        nearpair(*shlex.split(words), "--help")
    for path in re.findall(r"\b(?:tools|jobs|inputs)/[\w.-]+", code):
        assert (ROOT / path).exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
