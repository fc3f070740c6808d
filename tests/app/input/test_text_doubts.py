"""Text that could pass for other points than it holds."""
import csv
from pathlib import Path

import numpy as np
import pytest

from helpers import (
    assert_reads,
    cloud,
    command_line,
    execute,
    find,
    nearpair,
    parse,
    refusal,
    triple,
)

CASES = Path(__file__).with_name("cases")
POINTS = (cloud(30) * 9 + 0.5).round(3)
ROWS = [[repr(value) for value in point] for point in POINTS.tolist()]


def write(content, name="input"):
    Path(name).write_text(content)
    return name


def lines(pattern, rows=ROWS):
    return "".join(pattern.format(*row, i=i) + "\n" for i, row in enumerate(rows))


def said(*words):
    return nearpair("find", *words).stderr


@pytest.mark.parametrize(
    "case",
    csv.DictReader((CASES / "expected.tsv").read_text().splitlines(), delimiter="\t"),
    ids=lambda case: case["file"],
)
def test_a_case(case):
    style = "text" if case["must"].startswith("quiet:") else "json"
    words = (case["file"], *case["options"].split(), "--format", style)
    done = execute(command_line("find", *words), cwd=CASES)
    kind, _, word = case["must"].partition(":")
    if word:
        is_said = word in done.stderr.replace(case["file"], "")
        assert done.returncode == 0 and is_said == (kind == "warn")
    elif done.returncode and case["must"] == "answer or refuse":
        assert done.returncode == 2 and ("--" in done.stderr or "OBJ" in done.stderr)
    else:
        expected = pytest.approx(float(case["distance"]), rel=1e-9), int(case["a"]), int(case["b"])
        assert triple(parse(done.stdout)[0]) == expected


@pytest.mark.parametrize(
    "file, cure, expected",
    [
        ("indexed.csv", "--columns name:0,1,2", (4, 7)),
        ("indexed.csv", "--columns number:1-3", (4, 7)),
        ("scan_rgb.xyz", "--columns 0,1,2", (3, 4)),
        ("late_column.csv", "--columns a,b,c --skip-invalid", (431, 449)),
    ],
)
def test_the_cure_of_a_case(file, cure, expected):
    assert find(CASES / file, *cure.split())[1:] == expected


@pytest.mark.parametrize(
    "content",
    [
        "name,x,y,z\n" + lines("#{i}a,{},{},{}"),
        lines("%{i}a {} {} {}"),
        "name x y z\n#first 1 1 1\n".replace("1 1 1", " ".join(ROWS[0]))
        + lines("p{i} {} {} {}", ROWS[1:]),
        "name;x;y;z\n# a comment; with 2 cells\n" + lines("//{i}a;{};{};{}"),
        "x,y,z\n#1.5,2.5,3.5\n" + lines("{},{},{}"),
        lines("({}, {}, {})"),
        lines("[{} {} {}]"),
        lines("  [{}, {}, {}],"),
        lines("{{{},{},{}}}"),
        "[x, y, z]\n" + lines("[{}, {}, {}]"),
        np.array2string(POINTS),
        "x,y,z\n-,-,-\n" + lines("{},{},{}"),
        "x,y,z\nm,m,1\n" + lines("{},{},{}"),
        "east,north,up,red,green,blue\n" + lines("{},{},{},{i},7,9"),
        "a,b,c,nx,ny,nz\n" + lines("{},{},{},0.6,0.8,0"),
        "a,b,c,empty\n" + lines("{},{},{},"),
    ],
    ids=range(16),
)
def test_rows_that_are_all_read(content):
    assert_reads(POINTS, write(content))


@pytest.mark.parametrize(
    "content, doubt",
    [
        ("2019,2020,2021\n" + lines("{},{},{}"), "may be a header"),
        ("400.5,410.5,420.5\n" + lines("{},{},{}"), "may be a header"),
        ("site,10,20,50\n" + lines("s{i},{},{},{}"), "may be a header"),
        (lines("s{i},{},{},{}") + "# 7,1.5,2.5,3.5\n", "passed over as a comment"),
        (lines("{},{},{},s{i}") + "1.5,2.5,3.5,Average\n", "line 31"),
        (lines("{},{},{}") + ",".join(f"{total:.2f}" for total in POINTS.sum(0)), "--limit 30"),
        (lines("{} {} {}") + "0 1 2\n1 2 3\n", "faces"),
        (lines("{} {} {} 2"), "whole numbers"),
        (lines("{} {} {} 0.25 0.5 0.125"), "as a colour does"),
        (lines("{}mm,{},{}"), "with a unit"),
        ("Longitude,Latitude\n" + lines("{},{}"), "sphere"),
        ("RAJ2000,DEJ2000\n" + lines("{},{}"), "sphere"),
        ("lat_deg,lon_deg\n" + lines("{},{}"), "sphere"),
        ("30\n\n" + lines("C 1 {} {} {}"), "--columns 2-4"),
        ('30\nLattice="9 0 0 0 9 0 0 0 9"\n' + lines("C {} {} {}"), "--periodic header"),
        ('30\nLattice="9 0 0 4 9 0 0 0 9"\n' + lines("C {} {} {}"), "triclinic"),
    ],
    ids=range(16),
)
def test_a_doubt_is_said(content, doubt):
    assert doubt in said(write(content))


@pytest.mark.parametrize("first", ["", "0,0,0\n", "x,y,z\n", "# by hand, 3 axes\n"])
def test_an_ordinary_table_raises_no_doubt(first):
    assert not said(write(first + lines("{},{},{}")))


@pytest.mark.parametrize(
    "content, problem",
    [
        (lines("{} {} {} 0.6 0 -0.8"), "a normal"),
        (lines("{} {} {} -700 {i} 255 0"), "a colour"),
        (lines("p{i},({},{},{})"), "with a bracket"),
        (lines("POINT ({} {} {})"), "with a bracket"),
        ("a,b,c\n" + "1.5,2.5,NA\n" * 500 + lines("{},{},{}"), "line 502, column 2"),
        ("x,y,z\n" + lines("{},{},{}") + "z,y,x\n" + lines("{},{},{}"), "second header"),
        ("# x y z\n" + lines("{} {} {}") + "# z y x\n" + lines("{} {} {}"), "second header"),
        ("t\n1700000000000000000\n1700000000000000070\n", "line 3"),
        ("t\n1\n-9007199254740993.0\n", "--round-integers"),
        ("data_a\nloop_\n_atom_site_fract_x\n" + lines("C {} {} {}"), "CIF"),
        ("Si\n1.0\n5 0 0\n0 5 0\n0 0 5\nSi\n30\nDirect\n" + lines("{} {} {}"), "POSCAR"),
        ("Si\n1.0\n5 0 0\n0 5 0\n0 0 5\n30\nSelective\nCart\n" + lines("{} {} {}"), "POSCAR"),
        ("solid a\n facet normal 0 0 1\n outer loop\n" + lines("vertex {} {} {}"), "STL"),
        ("a" * 80 + "\1\0\0\0" + "\0" * 50, "STL"),
        ("[\n" + lines("[{}, {}, {}],") + "]", "JSON"),
        (lines('{{"x": {}, "y": {}}}'), "JSON"),
        ("ITEM: TIMESTEP\n0\nITEM: ATOMS x y z\n" + lines("{} {} {}"), "NUMBER OF ATOMS"),
        ("ply\nformat ascii 1.0\nend_header\n" + lines("{} {} {}"), "PLY"),
        ("OFF\n30 0 0\n" + lines("{} {} {}"), "OFF"),
        ("FIELDS x y z\nDATA ascii\n" + lines("{} {} {}"), "PCD"),
        ("<?xml version='1.0'?>\n<a>\n" + lines("{} {} {}"), "XML"),
    ],
    ids=range(21),
)
def test_what_would_be_misread_is_refused(content, problem):
    assert problem in refusal("find", write(content))


def test_integers_that_float64_holds_and_floats_are_read():
    assert_reads(
        [[2.0**60], [1e23], [12345678901234567890123456.5]],
        write(f"t\n{2**60}\n1e23\n12345678901234567890123456.5\n"),
    )
    assert find(write("t\n9007199254740993\n9007199254740992\n"), "--round-integers")[0] == 0
    assert "float64" in refusal("find", "input", "--skip-invalid")


def test_a_mask_column():
    path = write("x,x.mask,y\n0.0,True,0.0\n0.0,True,0.0\n1.5,False,1.5\n1.5,False,2.5\n")
    assert find(path, "--skip-invalid") == (1, 2, 3)


def test_columns_by_name_or_by_place():
    path = write(",0,1,2\n" + lines("{i},{},{},{}"))
    for words in "0,1,2", "0-2", "1,2":
        assert f"--columns name:{words}" in refusal("find", path, "--columns", words)
    assert_reads(POINTS[:, 1:], path, "--columns", "name:1,2")
    assert_reads(POINTS[:, :2], path, "--columns", "number:1,2")
    assert_reads(POINTS, path, "--columns", "1-3")
    assert "read as places" in said(path, "--columns", "1-3")
    path = write("id,x,y\n" + lines("{i},{},{}"))
    assert "like an index" in said(path, "--columns", "0,1")
    for words in "x,x", "x,1", "1-2,y":
        assert "twice" in refusal("find", path, "--columns", words)


def test_joined_inputs_whose_headers_disagree():
    first = write("lat,lon\n0,0\n9,1\n", "a")
    for header in "longitude,latitude", "x,y":
        second = write(header + "\n1,9.5\n50,50\n", "b")
        assert "headers disagree" in refusal("find", first, second)
        assert '"lat" in a' in said(first, second, "--columns", "0,1")
    assert not said(write("x,y\n0,0\n", "a"), write("pos_y,pos_x\n1,2\n", "b"))


def test_a_header_alone_is_an_empty_set():
    assert find(write("x,y,z\n")) == (None, None, None)


@pytest.mark.parametrize(
    "comment, periodic",
    [
        ('Lattice = "10 0 0 0 10 0 0 0 10" pbc = "T T T"', True),
        ('old_Lattice="5 0 0 0 5 0 0 0 5" lattice="10 0 0 0 10 0 0 0 10"', True),
        ('note="pbc=F and Lattice=1" Lattice=[[10, 0, 0], [0, 10, 0], [0, 0, 10]]', True),
        ('Lattice="10 0 0 0 10 0 0 0 10" pbc=[False, True, True]', False),
        ('Lattice="10 0 0 0 10 0 0 0 10" pbc={F T T} my_Properties=pos:R:3', False),
        ('Lattice="10 0 0 0 10 0 0 0 10" pbc=F Properties = species:S:1:pos:R:3', False),
        ('Lattice="10 0 0 0 10 0 3 3 10" pbc="T T F"', True),
    ],
)
def test_extended_xyz_keys(comment, periodic):
    path = write(f"2\n{comment}\nC 0.5 1 1\nC 9.5 1 1\n")
    assert find(path, "--periodic", "header") == (1 if periodic else 9, 0, 1)


def test_xyz_boxes_and_frames_that_cannot_be_used():
    atoms = "\nC 0.5 1 1\nC 9.5 1 1\n"
    write('2\nLattice="10 0 0 5 10 0 0 0 10"' + atoms)
    assert "will be wrong" in nearpair("find", "input", "--periodic", 10).stderr
    write('2\nLattice="10 0 0 0 10 0 0 0 10" pbc="T T"' + atoms)
    assert "pbc" in refusal("find", "input", "--periodic", "header")
    write("2\nProperties=species:S:1:pos:R:3" + atoms + "2\nProperties=q:R:1:pos:R:3" + atoms)
    assert "line 6" in refusal("run", "input", "--workload", "frames")


def test_a_repeated_comment_with_equal_words_is_no_second_header():
    halves = ("# m m m\n" + lines("{} {} {}", rows) for rows in (ROWS[:15], ROWS[15:]))
    assert_reads(POINTS, write("".join(halves)))


def test_only_a_counts_line_makes_a_molfile():
    assert_reads(POINTS, write("x,y,z,model\n" + lines("{},{},{},PV2000")))
    counts = "a\n\n\n 30  0  0  0  0  0  0  0  0  0999 V2000\n"
    assert "molfile" in refusal("find", write(counts + lines("{} {} {} C")))


@pytest.mark.parametrize("packed", ['"[{0}, {1}]"', "POINT ({0} {1})", '"({0}, {1})"'])
def test_coordinates_in_one_cell_are_not_passed_over(packed):
    assert "column 1 has numbers with a bracket" in refusal(
        "find", write("mass,place\n" + lines("{2}," + packed))
    )


def test_whole_columns_are_refused_as_a_colour_only_if_they_have_no_names():
    rows = lines("{0},{1},{2},3,7,{i}0").replace(",7,1", ",7,2")
    assert "a colour" in refusal("find", write(rows))
    assert "a colour" in said(write("a,b,c,doors,seats,cylinders\n" + rows))
