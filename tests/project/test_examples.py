"""The examples that need no installation; test_install.py has the others."""
import sys
from pathlib import Path

import h5py

from helpers import BUILD, ROOT, execute, nearpair, records, succeed

EXAMPLES = ROOT / "examples"


def test_deduplicate():
    Path("in.csv").write_text("name,lat,lon,size\na,50,8,1\nb,50.0001,8,2\nc,51,8,1\n")
    succeed([EXAMPLES / "deduplicate.sh", "in.csv", "out.csv", "50m", "--priority", "size"])
    assert Path("out.csv").read_text() == "name,lat,lon,size\nb,50.0001,8,2\nc,51,8,1\n"


def test_check_overlaps():
    atoms = [(1, 0.05), (1, 0.06), (2, 1.95)]
    lines = [f"{mol:5}SOL     OW{k:5}{x:8.3f}   0.000   0.000" for k, (mol, x) in enumerate(atoms)]
    Path("box.gro").write_text("\n".join(["water", "3", *lines, "   2.0   2.0   2.0\n"]))
    command = [EXAMPLES / "check_overlaps.sh", "box.gro"]
    assert succeed([*command, 0.05, "echo", "started"]).stdout.endswith("started\n")
    done = execute([*command, 0.105, "echo", "started"])
    assert done.returncode == 3 and "started" not in done.stdout
    assert Path("overlaps.csv").read_text().splitlines()[1].startswith("0,2,")


def test_halo_finder():
    nearpair("generate", "halos", "--points", "20k", "--dim", 3, "-o", "halos.h5")
    env = {"PYTHONPATH": str(ROOT / "python"), "NEARPAIR_LIBRARY": str(BUILD / "libnearpair.so")}
    lines = succeed([sys.executable, "-B", EXAMPLES / "halo_finder.py", "halos.h5"], env=env).stdout
    records("groups", "halos.h5", "--periodic", "header", "--linking-length", 0.2, "-o", "g.h5")
    with h5py.File("g.h5") as file:
        assert [int(line.split()[0]) for line in lines.splitlines()] == file["groups/size"][
            :10
        ].tolist()
