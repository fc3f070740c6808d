"""LAMMPS, GRO and PDB files."""
import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from compose import cryst1, data, dump, gro, pdb, pdb_atom, words
from helpers import execute, answers, assert_reads, closest, cloud, records, refusal, triple
from reading import command, classes, complaint, edges, names, notes, put, rows, table

POINTS = (cloud(30) * 4).round(3)
OTHERS = (cloud(20, seed=1) * 4).round(3)
CELL = np.array([[4, 0, 0], [-1, 5, 0], [0.5, -2, 6]])
BOX = np.diag([4, 5, 6])
THREES = np.arange(30) // 3
FILES = {
    "dump": dump(POINTS, CELL),
    "data": data(POINTS, CELL),
    "gro": gro(POINTS, CELL),
    "pdb": pdb([POINTS], "4 5 6 90 90 90"),
}


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_line_ends_gzip_and_standard_input(kind, end):
    text = FILES[kind].replace("\n", end)
    assert_reads(POINTS, put(text))
    assert_reads(POINTS, put(gzip.compress(text.encode())))
    assert_reads(POINTS, "-", input=text)


@pytest.mark.parametrize(
    "kind, label, name",
    [
        ("dump", "mol", "C atom 26 in mol 1"),
        ("data", "mol", "atom 5 of type 1 in mol 1"),
        ("gro", "residue", "OW 5 of SOL 0"),
        ("pdb", "residue", "CA 5 of ALA 1 in chain A"),
    ],
)
def test_molecules_and_names(kind, label, name):
    assert classes(rows(put(FILES[kind]), labels=label)[:, 3]) == list(THREES)
    assert names([4], "input") == [name]


@pytest.mark.parametrize("kind", FILES)
def test_a_cut_among_the_atoms_is_refused(kind):
    text = FILES[kind]
    middle = text.index(str(POINTS[20, 0]))
    for length in range(middle - 25, middle + 30, 3):
        cut = execute(command([put(text[:length])], {}))
        is_excerpt = kind == "pdb" and "may be cut short" in cut.stderr
        assert "input" in cut.stderr and (cut.returncode == 2 or is_excerpt)
    assert "input" in complaint(put(gzip.compress(text[:middle].encode())))


@pytest.mark.parametrize("kind, count", [("dump", "\n30\n"), ("data", "\n30 "), ("gro", "   30\n")])
@pytest.mark.parametrize("wrong", ["29", "31", str(10**15)])
def test_a_wrong_count_is_refused(kind, count, wrong):
    said = complaint(put(FILES[kind].replace(count, count.replace("30", wrong), 1)))
    assert "line" in said and ("header" in said or "count" in said)


@pytest.mark.parametrize("kind", ["", "u", "s", "su"])
@pytest.mark.parametrize(
    "cell, general", [(BOX, False), (CELL, False), (abs(CELL), False), (CELL.T, True)]
)
def test_dump_coordinates_and_cells(kind, cell, general):
    put(dump(POINTS, cell, kind, general=general))
    assert_allclose(rows("input"), POINTS, atol=1e-13)
    assert_allclose(edges("input"), cell, atol=1e-13)


@pytest.mark.parametrize("columns", ["x y zu", "xu y zs", "x yu zu"])
def test_a_dump_may_mix_kinds_of_coordinate(columns):
    points = POINTS.copy()
    put(dump(points, BOX).replace("x y z", columns))
    if "zs" in columns:
        points[:, 2] = 2 + 6 * points[:, 2]
    assert_allclose(rows("input"), points)
    assert_allclose(edges("input"), BOX)


def test_dump_walls_and_ids():
    put("ITEM: UNITS\nlj\nITEM: TIME\n0.5\n" + dump(POINTS, CELL, walls="pp pp fs"))
    assert_array_equal(edges("input"), [*CELL[:2], [0, 0, 0]])
    assert_array_equal(table("input", ids="id")[:, 0], np.arange(30, 0, -1))
    assert edges("input", "--columns", "vx") is None


def test_a_trajectory_whose_count_and_box_change():
    frames = [(POINTS, 4), (POINTS[:0], 5), (OTHERS, 4.5)]
    for text in dump, gro:
        put("".join(text(points, np.eye(3) * side) for points, side in frames))
        lines = answers(records("run", "input", "--workload", "frames", "--periodic", "header"))
        assert [triple(line) for line in lines] == [
            closest(points, box=[side] * 3) for points, side in frames
        ]
        assert_array_equal(rows("input", frame=2), OTHERS)
        assert "several frames" in notes("input")
        assert "it has 3" in complaint("input", frame=3)


def test_dumps_that_cannot_be_read():
    frame = dump(POINTS, CELL, "s")
    assert "all of xs, ys and zs" in complaint(put(frame), columns="xs,ys")
    assert "other columns" in complaint(put(frame + dump(POINTS, CELL)), frame=1)
    assert "header of a frame" in complaint(put(frame + frame[:70]), frame=1)
    assert "--columns" in complaint(put(frame.replace("xs ys zs", "a b c")))
    assert "other than atoms" in complaint(put(frame.replace("OF ATOMS", "OF ENTRIES")))
    assert "no line end" in notes(put(frame[:-2]))


def test_a_dump_can_still_be_read_as_a_table():
    assert_reads(POINTS, put(FILES["dump"]), "--skip-lines", 9, "--columns", "3-5")


@pytest.mark.parametrize("style", ["atomic", "charge", "molecular", "full", "sphere"])
@pytest.mark.parametrize("flags", ["", "0 -1 2"])
@pytest.mark.parametrize("named", [True, False])
def test_data_styles(style, flags, named):
    points = np.vstack([[1, 1, 1], POINTS]).astype(object)
    points[0] = 1  # written as integers, as the first atom of a lattice is
    put(data(points, CELL, style, named, flags))
    assert_array_equal(rows("input"), points.astype(float))
    assert_array_equal(edges("input"), CELL)
    assert (f"style {style}," in notes("input")) != named


@pytest.mark.parametrize(
    "style, extra", [("tri/kk", 3), ("rheo", 2), ("rheo/thermal", 3), ("wavepacket", 6)]
)
def test_rarer_data_styles(style, extra):
    atoms = "".join(words(n + 1, 1, *[1] * extra, *point) for n, point in enumerate(POINTS))
    put(f"title\n\n30 atoms\n0 4 xlo xhi\n\nAtoms # {style}\n\n{atoms}")
    assert_array_equal(rows("input"), POINTS)
    assert "look like" not in notes("input")


def test_data_files_that_need_more():
    put(data(POINTS, CELL, "tri", named=False))
    assert "read as id mol type" in notes("input")
    put(data(POINTS, CELL, "full", named=False, flags="0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5"))
    assert "style is not known" in complaint("input")
    put(data(POINTS, CELL, "tri", named=False))
    assert_array_equal(rows("input", columns="5-7"), POINTS)
    assert_array_equal(edges("input", "--columns", "5-7"), CELL)
    text = FILES["data"]
    assert "style atomic has 5" in complaint(put(text.replace("# full", "# atomic")))
    assert "Bonds has 1 lines" in complaint(put(text[:-8]))
    assert "no Bonds section" in notes(put(text[: text.index("Bonds")]))
    assert "no Atoms section" in complaint(put(text[: text.index("Atoms")]))


@pytest.mark.parametrize("decimals", [3, 5])
def test_gro_numbers_that_run_together(decimals):
    points = (POINTS * 200 - 999).round(decimals)
    put(gro(points, CELL * 300 + np.tril(np.ones(3)) * 700, decimals, title="") + "\n\n")
    assert_array_equal(rows("input"), points)
    assert_array_equal(edges("input"), CELL * 300 + np.tril(np.ones(3)) * 700)


def test_a_gro_box_that_outgrows_its_columns():
    assert_array_equal(edges(put(gro(POINTS, CELL * 10000))), CELL * 10000)


@pytest.mark.parametrize("form", ["plain", "uneven", "gzip"])
def test_the_box_of_a_long_gro_frame(form):
    points = cloud(110000).round(3)
    text = gro(points, CELL) + gro(POINTS, BOX)
    text = text.replace("\n    5SOL", "  \n    5SOL") if form == "uneven" else text
    put(gzip.compress(text.encode(), 1) if form == "gzip" else text)
    assert_array_equal(edges("input"), CELL)
    assert_array_equal(edges("input", "--frame", 1), BOX)
    assert_array_equal(
        rows("input", labels="residue", threads=3), np.c_[points, np.arange(110000) // 3 + 1]
    )


def test_residues_run_on_through_joined_files():
    found = rows(put(FILES["gro"], "a"), put(FILES["pdb"], "b"), labels="residue")
    assert list(found[:, 3]) == list(np.arange(60) // 3 + 1)


def test_no_cell_is_no_cell():
    assert edges(put(gro(POINTS, BOX * 0))) is None
    for cell in "1 1 1 90 90 90", "0 0 0 90 90 90", "4 4 4 20 20 100":
        assert edges(put(pdb([POINTS], cell))) is None


def test_the_cell_of_a_pdb_file():
    a, b, c = cell = edges(put(pdb([POINTS], "4 5 6 80 70 110")))
    lengths = np.linalg.norm(cell, axis=1)
    assert_allclose(lengths, [4, 5, 6])
    assert_allclose(np.degrees(np.arccos([b @ c / 30, a @ c / 24, a @ b / 20])), [80, 70, 110])
    assert not np.triu(cell, 1).any()


def test_pdb_frames():
    put(pdb([POINTS, OTHERS], "4 5 6 90 90 90"))
    assert_array_equal(rows("input", frame=1), OTHERS)
    assert "several frames" in notes("input") and not notes(put(FILES["pdb"]))
    put("".join(cryst1(f"{n} 5 6 90 90 90") + pdb_atom(1, [n, 0, 0]) + "END\n" for n in (2, 3)))
    assert_array_equal(rows("input", frame=1), [[3, 0, 0]])
    assert edges("input", "--frame", 1)[0, 0] == 3


def test_pdb_residues_and_alternate_locations():
    put(
        pdb_atom(1, POINTS[0], location="A")
        + "ANISOU    1  CA AALA A   1     2406   1892   1614    198    519   -328\n"
        + pdb_atom(2, POINTS[1], location="B")
        + pdb_atom(3, POINTS[2], "ALA A   1A")
        + pdb_atom(4, POINTS[3], "ALA B   1A")
        + "TER\n"
        + pdb_atom(10000, POINTS[4], "ALA B   1A", record="HETATM")
    )
    found = table("input", labels="residue", priority="bfactor", ids="serial")
    assert_array_equal(found, np.c_[[1, 2, 3, 4, 10000], POINTS[:5], [1, 1, 2, 3, 4], [20] * 5])
    assert "alternate locations" in notes("input")
    assert names([1], "input") == ["CA 2 at location B of ALA 1 in chain A"]


def test_the_charges_of_pdbqt_do_not_split_a_residue():
    put("".join(pdb_atom(n, POINTS[n])[:-1] + f"    {n / 7:6.3f} C\n" for n in range(3)))
    assert list(rows("input", labels="residue")[:, 3]) == [1, 1, 1]


def test_a_program_may_write_a_pdb_header_and_no_end():
    put("HEADER    crystal\n" + pdb_atom(1, POINTS[0]) + pdb_atom(2, POINTS[1]))
    assert_array_equal(rows("input"), POINTS[:2])
    assert "no END" in notes("input")


def test_pdb_serials_that_run_into_the_record_name():
    atoms = [f"ATOM{999998 + n:7}" + pdb_atom(0, point)[11:] for n, point in enumerate(POINTS)]
    assert_array_equal(rows(put("".join(atoms))), POINTS)


def test_pdb_files_that_cannot_be_read():
    slid = pdb_atom(2, [1, 123.456, 1]).replace("CA", "CAB")
    assert "line 2 is cut short or out of place" in complaint(put(pdb_atom(1, [0, 0, 0]) + slid))
    entry = f"HEADER    {'HYDROLASE':40}01-JAN-00   1ABC\n"
    assert "no END" in notes(put(entry + pdb_atom(1, [0, 0, 0])))
    assert "no ATOM" in complaint(put("HEADER    TEST\nEND\n"))
    assert "mmCIF" in complaint(put("data_1ABC\nloop_\n" + pdb_atom(1, [0, 0, 0])))


def test_a_pdb_cell_that_its_scale_lines_turn_is_not_used():
    def with_scale(matrix):
        lines = [
            f"SCALE{row + 1}    " + "{:10.6f}{:10.6f}{:10.6f}        0.00000\n".format(*values)
            for row, values in enumerate(matrix)
        ]
        return put(cryst1("4 5 6 90 90 90") + "".join(lines) + pdb_atom(1, [0, 0, 0]) + "END\n")

    for matrix in (np.linalg.inv(BOX), np.eye(3)):
        assert_array_equal(edges(with_scale(matrix)), BOX)
    turned = with_scale(np.linalg.inv(BOX)[:, [1, 2, 0]])
    assert "SCALE" in refusal("find", turned, "--periodic", "header")
    assert len(rows(turned)) == 1


def test_a_comment_after_the_count_of_a_gro_file():
    points = cloud(4).round(3)
    assert_reads(points, put(gro(points, np.eye(3)).replace("    4\n", "4 ; atoms\n", 1)))
