"""Each command that a refusal suggests is run as it is printed, and must lead to the points.

A case is skipped if its tool is absent; `tools/install-deps convert` installs them all.
"""
import re
import shutil
import sys
import tarfile
import zipfile
from pathlib import Path

import ase.io
import meshio
import netCDF4
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits

import compose
from helpers import ENVIRONMENT, cloud, execute, find, refusal, save, succeed

POINTS = (cloud(12) * 4 + 0.5).round(3)
FRAME = pd.DataFrame(POINTS, columns=list("xyz"))
CLOSEST = min(np.linalg.norm(POINTS[i] - POINTS[k]) for i in range(12) for k in range(i))
PATH = {"PATH": f"{Path(sys.executable).parent}:{ENVIRONMENT['PATH']}"}


def shell(command):
    return succeed(["bash", "-ec", command], env=PATH, input="0\n")


def by_ase(name):
    ase.io.write(name, ase.Atoms("C12", POINTS, cell=[5, 5, 5], pbc=True))


def by_meshio(name):
    more = {"file_format": "gmsh22"} if name.endswith(".msh") else {}
    meshio.Mesh(POINTS, [("triangle", np.arange(12, dtype=np.int32).reshape(4, 3))]).write(
        name, **more
    )


def by_ogr(name):
    FRAME.to_csv("given.csv", index=False)
    axes = " ".join(f"-oo {axis.upper()}_POSSIBLE_NAMES={axis}" for axis in "xyz")
    shell(f"ogr2ogr {name} given.csv {axes} -oo KEEP_GEOM_COLUMNS=NO")


def from_pdb(command):
    Path("given.pdb").write_text(compose.pdb([POINTS], "9 9 9 90 90 90"))
    return shell(command)


def by_assimp(name):
    by_meshio("given.obj")
    shell(f"assimp export given.obj {name}")


def by_gromacs(name):
    Path("given.gro").write_text(compose.gro(POINTS, np.eye(3) * 9))
    Path("a.mdp").write_text("")
    Path("a.top").write_text(
        "[defaults]\n1 1\n[atomtypes]\nC 12 0 A 0 0\n[moleculetype]\nM 1\n"
        "[atoms]\n1 C 1 M C 1\n[system]\nS\n[molecules]\nM 12\n"
    )
    tpr = "gmx grompp -f a.mdp -p a.top -c given.gro -maxwarn 9"
    shell(f"{tpr if name.endswith('.tpr') else 'gmx trjconv -f given.gro'} -o {name}")


def by_lammps(name):
    atoms = "".join(f"create_atoms 1 single {x} {y} {z}\n" for x, y, z in POINTS)
    last = f"write_restart {name}" if "restart" in name else f"write_dump all atom {name}"
    Path("script").write_text(
        f"region b block 0 9 0 9 0 9\ncreate_box 1 b\nmass 1 1\n{atoms}{last}\n"
    )
    shell("lmp -in script")


def classic_netcdf(name):
    with netCDF4.Dataset(name, "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("n", 12)
        for axis in "xyz":
            file.createVariable(axis, "f8", "n")[:] = FRAME[axis]


def archive(name):
    FRAME.to_csv("out.csv", index=False)
    with (zipfile.ZipFile if name.endswith(".zip") else tarfile.open)(name, "w") as file:
        (file.write if name.endswith(".zip") else file.add)("out.csv")
    Path("out.csv").unlink()


def packed_table(name):
    many = pd.DataFrame(
        np.r_[POINTS, 100 + np.arange(2997.0).reshape(-1, 3) * 9], columns=list("xyz")
    )
    compose.fits_table(*((axis, "D", many[axis]) for axis in "xyz")).writeto("given.fits")
    shell(f"fpack -table -O {name} given.fits")


CASES = [
    *(("ase", name, by_ase) for name in ("a.cif", "POSCAR", "a.traj", "a.xsf")),
    *(("python3", name, by_meshio) for name in ("a.vtk", "a.stl", "a.off", "a.msh", "a.inp")),
    *(("ogr2ogr", name, by_ogr) for name in ("a.gpkg", "a.shp", "a.dxf")),
    ("gemmi", "a.cif", lambda name: from_pdb(f"gemmi convert given.pdb {name}")),
    *(
        ("obabel", name, lambda name: from_pdb(f"obabel given.pdb -O {name}"))
        for name in ("a.mol2", "a.sdf")
    ),
    ("assimp", "a.glb", by_assimp),
    *(("gmx", name, by_gromacs) for name in ("a.trr", "a.tpr")),
    ("lmp", "a.restart", by_lammps),
    ("binary2txt", "a.bin", by_lammps),
    ("nccopy", "a.nc", classic_netcdf),
    ("unzip", "a.zip", archive),
    ("tar", "a.tar", archive),
    ("funpack", "a.fz", packed_table),
    (
        "python3",
        "a.xlsx",
        lambda name: pytest.importorskip("openpyxl") and FRAME.to_excel(name, index=False),
    ),
    (
        "python3",
        "a.parquet",
        lambda name: pytest.importorskip("pyarrow") and FRAME.to_parquet(name),
    ),
    ("python3", "a.json", FRAME.to_json),
    ("python3", "a.fits", lambda name: fits.writeto(name, POINTS)),
]


@pytest.mark.parametrize("tool, name, make", CASES, ids=[f"{case[0]} {case[1]}" for case in CASES])
def test_a_suggested_conversion(tool, name, make):
    if not shutil.which(tool) or (tool == "binary2txt" and not shutil.which("lmp")):
        pytest.skip(f"{tool} is absent")
    make(name)
    commands = re.findall(r"`([^`]*FILE[^`]*)`", refusal("find", name))
    command = next((one for one in commands if one.startswith(tool)), commands[0])
    shell(command.replace("FILE", name))
    (out,) = [*Path().glob("out.*"), *Path().glob(f"{name}.txt")]
    assert find(out)[0] == pytest.approx(CLOSEST, abs=2e-3)


@pytest.mark.parametrize("tool", ["bzip2", "xz", "zstd"])
def test_a_suggested_pipe(tool):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is absent")
    FRAME.to_csv("a.csv", index=False)
    shell(f"{tool} <a.csv >packed")
    command = re.search(r"pipe it in: (.*)", refusal("find", "packed"))[1]
    assert (
        f"{CLOSEST:.9f}"[:-2]
        in shell(command.replace("FILE", "packed").replace("...", "find")).stdout
    )


@pytest.mark.skipif(not shutil.which("h5clear"), reason="h5clear is absent")
def test_the_suggested_cure_for_a_writer_that_was_killed():
    code = (
        f"f = h5py.File('a.h5', 'w', libver='latest'); f['points'] = {POINTS.tolist()}; f.flush()"
    )
    execute([sys.executable, "-c", f"import h5py, os; {code}; os._exit(0)"])
    shell(re.search(r"`(.*)`", refusal("find", "a.h5"))[1].replace("FILE", "a.h5"))
    assert find("a.h5") == find(save(points=POINTS))
