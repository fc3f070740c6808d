"""Warnings that are true, and advice that is right when it is followed."""
import csv
import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from compose import pdb, pdb_atom
from helpers import SAMPLES, closest, cloud, find, nearpair, needs_samples, records, refusal, save
from reading import classes, complaint, notes, put, rows, table

POINTS = (cloud(30) * 9 + 0.5).round(3)
# All that is true of the sample files, as (a word of the file's name, a word of the warning).
TRUE_WARNINGS = [("geonames", "as if flat"), ("airports", "as if flat"), ("ugc", "as if flat")]


def lines(pattern, points=POINTS):
    return "".join(pattern.format(*row, i=i) + "\n" for i, row in enumerate(points.tolist()))


@needs_samples
@pytest.mark.parametrize("folder", ["data", "samples"])
def test_no_sample_draws_an_untrue_warning(folder):
    folder = SAMPLES.parent / folder
    runs = [
        (folder / row["file"], row["options"])
        for row in csv.DictReader((folder / "expected.tsv").open(), delimiter="\t")
    ]
    files = [path for path in folder.iterdir() if path.suffix not in (".md", ".tsv")]
    runs += [
        (row["file"], row["options"] + " --skip-invalid")
        for path in files
        for row in records("info", path)
    ]
    assert len(runs) > len(files) > 10
    for path, options in runs:
        for line in nearpair("find", path, *shlex.split(options)).stderr.splitlines():
            is_true = any(name in str(path) and word in line for name, word in TRUE_WARNINGS)
            assert is_true or "warning" not in line


@pytest.mark.parametrize("label", ["Max", "All", "Total", "Mean"])
def test_a_name_is_no_total(label):
    text = "name,x,y,z\n" + lines("n{i},{},{},{}")
    assert "total" not in notes(put(text.replace("n7,", label + ",")))
    assert ("total" in notes(put(text.replace("n29,", label + ",")))) == (label == "Total")


@pytest.mark.parametrize("label, summary", [("Max", np.max), ("sum", np.sum), ("Mean", np.mean)])
def test_the_advice_for_a_summary_row(label, summary):
    row = lines(label + ",{},{},{}", summary(POINTS, axis=0)[None])
    said = notes(put("name,x,y,z\n" + lines("n{i},{},{},{}") + row))
    assert records("find", "input", *re.search(r"--limit \d+", said)[0].split())[0]["points"] == 30
    assert 'put "# " before' in notes(put("name,x,y,z\n" + row + lines("n{i},{},{},{}")))


def test_the_advice_for_colours_and_ids_with_points():
    said = refusal("find", put(lines("{} {} {} {i}.0 255.0 1{i}.0")))
    assert find("input", *re.search(r"--columns \S+", said)[0].split()) == closest(POINTS)
    assert "like an id" in notes(put(lines("{i}.000e+00 {} {} {}")))


@pytest.mark.parametrize("count", [30, 20000])
def test_a_comment_like_an_atom_and_a_table_under_a_count(count):
    points = cloud(count).round(6)
    atoms = lines("Ar {} {} {}", points)
    assert_array_equal(rows(put(f"{count}\nbox 9.5 9.5 9.5\n{atoms}" * 2)), points)
    said = refusal("find", put(f"{count}\n{atoms}"))
    assert (
        records("find", "input", *re.search(r"--skip-lines \d+", said)[0].split())[0]["points"]
        == count
    )


def test_no_made_up_box_is_suggested():
    said = refusal("find", put(pdb([POINTS], "1 1 1 90 90 90")), "--periodic", "header")
    assert "placeholder" in said and not re.search(r"--periodic \d", said)


def test_remarks_after_the_last_gro_frame():
    frame = (
        "title\n2\n"
        + lines("    1SOL     OW    1{:8.3f}{:8.3f}{:8.3f}", POINTS[:2])
        + "9 9 9 ; box\n"
    )
    put(frame + frame.replace("title", "# title") + "#\n; made by\n\n")
    assert records("run", "input", "--workload", "frames")[-1]["batches"] == 2


@pytest.mark.parametrize(
    "serials",
    [
        ["99999", *(f"A000{digit}" for digit in "0123456789ABCDEFGHIJ")],
        ["99999", *(f"{0xA0000 + i:X}" for i in range(120))],
        ["99999", *(f"{100000 + i:x}" for i in range(120))],
        ["99999", *(str(100000 + i) for i in range(20))],
    ],
    ids=["hybrid-36", "from A0000", "hexadecimal", "pushed along"],
)
def test_serials_past_99999(serials):
    put(
        "".join("HETATM" + serial + pdb_atom(1, [i, 1, 2])[11:] for i, serial in enumerate(serials))
    )
    assert_array_equal(
        table("input", ids="serial"), [[99999 + i, i, 1, 2] for i in range(len(serials))]
    )


def test_serials_that_are_stars():
    put(pdb_atom(1, [0, 0, 0]) + pdb_atom("*****", [1, 1, 1]))
    assert "leave out --ids" in complaint("input", ids="serial") and len(rows("input")) == 2


@pytest.mark.parametrize(
    "numbers",
    [
        ["****"] * 3,
        ["  -1"] * 3,
        ["9999"] * 3,
        ["2710", "2711", "2712"],
        ["100000", "100001", "100002"],
    ],
)
def test_residues_past_9999(numbers):
    put(
        "".join(
            f"ATOM      1  {name:3} HOH  {number:8}{1:8.3f}{2:8.3f}{3:8.3f}\n"
            for number in ["9998", "9999", *numbers]
            for name in "HHO"
        )
    )
    assert classes(rows("input", labels="residue")[:, 3]) == [i // 3 for i in range(15)]


@pytest.mark.parametrize(
    "pattern",
    [
        "ATOM {i} N MET A {i} {} {} {} -0.3000 1.8500",
        "HETATM1000{i} N MET {i}   {} {} {} 0.3000 1.8500 N",
        "ATOM  {i:5}  N   MET  {i:4}    {:8.3f}{:8.3f}{:8.3f} -0.3000 1.8500",
    ],
)
def test_pqr(pattern):
    points = (POINTS * -90).round(3)
    assert_array_equal(
        rows(put(lines(pattern, points)), priority="radius"), np.c_[points, [1.85] * 30]
    )


def lammps(pattern, style=""):
    header = "t\n\n30 atoms\n2 atom types\n" + "".join(f"0 10 {x}lo {x}hi\n" for x in "xyz")
    return put(f"{header}\nAtoms {style}\n\n" + lines("1{i} " + pattern))


@pytest.mark.parametrize(
    "style, pattern",
    [
        ("dielectric", "1 1 0.5 {} {} {} 0 0 1 1 1 1 1 0"),
        ("smd", "1 1 1 1 1 1 0 0 0 {} {} {}"),
        ("spin", "1 {} {} {} 0 0 1 2.2"),
        ("hybrid sphere bond", "1 {} {} {} 1 1 7"),
    ],
)
def test_further_atom_styles(style, pattern):
    assert_array_equal(rows(lammps(pattern, "# " + style)), POINTS)


def test_atoms_that_fit_several_styles():
    pattern = "1 {0} {1} {2} {1} {0} 0.5 2.2"
    assert "dipole, spin" in complaint(lammps(pattern))
    assert_array_equal(rows(lammps(pattern, "# spin")), POINTS)


def test_a_distance_past_half_the_cell_and_an_option_given_twice():
    for box in ["--periodic", "4"], ["--cell", "4,0,0,21,9,0,0,0,9"]:
        for within in 2, 2.1:
            said = nearpair("pairs", save(points=POINTS), *box, "--within", within).stderr
            assert ("further images" in said) == (within > 2)
    assert "--top is given twice" in nearpair("find", "points.h5", "--top", 1, "--top=2").stderr
