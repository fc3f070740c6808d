"""Gadget binary snapshots, FITS tables, PLY, OBJ and LAS."""
import gzip
import struct
import subprocess

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from numpy.testing import assert_allclose, assert_array_equal

from compose import LAS_OFFSET, LAS_SCALE, catalogue, fits_file, fits_table, gadget, las, ply
from helpers import BUILD, assert_reads, cloud, nearpair, records
from reading import classes, complaint, edges, names, notes, put, rows, table

POINTS = cloud(40).astype("f4").astype(float)
STORED = (cloud(40) * 2e6 - 1e6).round()
SURVEYED = STORED * LAS_SCALE + LAS_OFFSET
CACHE = (BUILD / "CMakeCache.txt").read_text()
needs_fits = pytest.mark.skipif(
    "NEARPAIR_FITS:BOOL=OFF" in CACHE or "CFITSIO_LIBRARY-NOTFOUND" in CACHE,
    reason="built without cfitsio",
)
FILES = [
    pytest.param(gadget({1: POINTS}), POINTS, id="gadget1"),
    pytest.param(gadget({1: POINTS}, labelled=True), POINTS, id="gadget2"),
    pytest.param(catalogue(POINTS), POINTS[:, :2], id="fits", marks=needs_fits),
    pytest.param(catalogue(POINTS, True), POINTS[:, :2], id="ascii fits", marks=needs_fits),
    pytest.param(ply(POINTS, ""), POINTS, id="text ply"),
    pytest.param(ply(POINTS, "<"), POINTS, id="little ply"),
    pytest.param(ply(POINTS, ">"), POINTS, id="big ply"),
    pytest.param(las(STORED, 2, 1), SURVEYED, id="las"),
]


@pytest.mark.parametrize("content, points", FILES)
def test_plain_gzip_and_standard_input(content, points):
    assert_reads(points, put(content))
    with subprocess.Popen(["cat", "input"], stdout=subprocess.PIPE) as pipe:
        assert_reads(points, "-", stdin=pipe.stdout)
    assert_reads(points, put(gzip.compress(content)))


@pytest.mark.parametrize("content, points", FILES)
def test_a_cut_anywhere_is_refused(content, points):
    for length in range(len(content) - 11, 20, -len(content) // 17):
        assert "input" in complaint(put(content[:length]))
        assert "input" in complaint(put(gzip.compress(content[:length])))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("size", [4, 8])
@pytest.mark.parametrize("labelled", [False, True])
def test_gadget_variants(order, size, labelled):
    first = 2**40 if size == 8 else 2**31
    put(gadget({0: POINTS[:9], 4: POINTS[9:]}, order, size, labelled, first_id=first))
    found = table("input", dataset="/PartType4/Coordinates,PartType0", ids="ParticleIDs")
    assert_array_equal(found, np.roll(np.c_[np.arange(40) + first, POINTS], -9, axis=0))
    assert_array_equal(edges("input", "--dataset", "PartType0"), np.eye(3) * 9)


def write_pieces(many, **last):
    totals = [9, len(many), 0, 0, 0, 0]
    parts = [{1: many[:100]}, {}, {0: POINTS[:9], 1: many[100:]}]
    for piece, part in enumerate(parts):
        options = {"totals": totals, "files": 3, "first_id": 91 * piece // 2, **last}
        put(gadget(part, **options), f"snap.{piece}")


def test_a_split_gadget_snapshot():
    many = cloud(200000).astype("f4")
    write_pieces(many)
    found = table("snap.2", "snap.0", dataset="PartType1", ids="id")
    assert_array_equal(found, np.c_[np.arange(len(many)), many])
    assert_array_equal(rows(".", dataset="PartType0"), POINTS[:9])
    listed = [(line["options"], line["points"]) for line in records("info", ".")]
    assert listed == [("--dataset PartType0", 9), ("--dataset PartType1", len(many))]
    assert "--dataset PartType0\n  --dataset PartType1" in complaint("snap.0")
    assert "has no PartType3" in complaint("snap.0", dataset="PartType3")


def test_gadget_files_that_disagree(tmp_path):
    write_pieces(cloud(200), totals=[9, 201, 0, 0, 0, 0])
    assert "total is 201" in complaint("snap.0", dataset="PartType1")
    put(gadget({}, files=3, time=1), "snap.1")
    assert "another snapshot" in complaint("snap.0", dataset="PartType1")
    (tmp_path / "snap.1").unlink()
    assert "snap.1 cannot be opened" in complaint("snap.0", dataset="PartType1")
    content = gadget({1: POINTS})
    assert "do not fit the header" in complaint(put(content[:8] + b"\xff" * 4 + content[12:]))
    assert "does not end with the length" in complaint(put(content[:-1] + b"\1"))
    assert "no block of ids" in complaint(put(content[: 264 + 488]), ids="id")


@needs_fits
@pytest.mark.parametrize("ascii", [False, True])
def test_a_fits_catalogue(ascii):
    points = cloud(30000)
    name = put(catalogue(points, ascii), "sky[1].fits")
    found = table(name, sphere=1, ids="number", labels="name", priority="mag")
    assert_array_equal(found[:, [1, 2, 4]], points)
    assert_array_equal(found[:, 0], np.arange(30000) + 10)
    assert classes(found[:, 3]) == list(np.arange(30000) % 4)
    assert names([29999], name) == ["star 3"]
    assert "longitude RA, latitude DEC (--metric sphere" in nearpair("info", name).stdout


@needs_fits
def test_fits_nulls_scaling_and_unsigned_integers():
    extension = fits_table(
        ("x", "I", [1, -99, 3], {"null": -99}),
        ("y", "E", [0.5, 1, 1.5]),
        ("big", "K", np.array([2**64 - 1, 5, 2**64 - 2], "u8"), {"bzero": 2**63}),
        ("small", "I", np.array([65535, 1, 2], "u2"), {"bzero": 2**15}),
        ("flags", "3X", np.zeros((3, 3), bool)),
    )
    extension.header.update(TSCAL1=0.5, TZERO1=100)
    put(fits_file(extension))
    assert "row 1: coordinate 0 is missing" in complaint("input")
    found = table("input", skip_invalid=1, labels="big", ids="small")
    assert_array_equal(found[:, :3], [[65535, 100.5, 0.5], [2, 101.5, 1.5]])
    assert found[0, 3] != found[1, 3]
    assert "not a real number" in complaint("input", columns="flags")


@needs_fits
def test_what_astropy_writes():
    ra = MaskedColumn(np.radians([10, 20, 350]), mask=[0, 1, 0], unit="rad")
    Table({"ra": ra, "dec": [1.5, 2, -3], "pos": POINTS[:3]}).write("t.fits")
    assert_allclose(rows("t.fits", sphere=1, skip_invalid=1), [[10, 1.5], [350, -3]])
    assert_array_equal(rows("t.fits", columns="pos0,pos1,pos2"), POINTS[:3])


@needs_fits
def test_blank_and_implied_numbers_in_an_ascii_table():
    content = fits_file(fits_table(("x", "F6.2", [11.25, 22.25, 33.25]), ascii=True))
    put(content.replace(b"22.25", b"     ").replace(b"33.25", b" 3325"))
    assert_array_equal(rows("input", skip_invalid=1), [[11.25], [33.25]])
    assert 'row 1, column "x"' in complaint(put(content.replace(b"22.25", b"2x.25")))


@needs_fits
def test_right_ascension_in_hours():
    put(fits_file(fits_table(("ra", "D", [1, 23], {"unit": "hr"}), ("dec", "D", [5, 6]))))
    assert_array_equal(rows("input", sphere=1), [[15, 5], [345, 6]])


@needs_fits
def test_a_fits_table_with_a_gap_before_its_heap():
    content = fits_file(fits_table(("pos", "3D", POINTS), name="A"))
    content = content.replace(b"PCOUNT  = %20d" % 0, b"PCOUNT  = %20d" % 2880)
    content = content.replace(b"EXTNAME = 'A       '".ljust(30), b"THEAP   = %20d" % (960 + 2880))
    assert_array_equal(rows(put(content + bytes(2880))), POINTS)
    assert "runs to byte" in complaint(put(content))


@needs_fits
def test_fits_extensions():
    first, second = (fits_table(("pos", "3D", POINTS[n:]), name="AB"[n]) for n in (0, 1))
    put(fits_file(fits.ImageHDU(np.zeros((3, 3))), first, second))
    assert "--dataset A\n  --dataset B" in complaint("input")
    assert_array_equal(rows("input", dataset="b"), POINTS[1:])
    assert_array_equal(rows("input", dataset=2), POINTS)
    assert 'no table "1"' in complaint("input", dataset=1)
    assert [line["points"] for line in records("info", "input")] == [40, 39]
    wide = catalogue(POINTS).replace(
        b"TFIELDS =                    5", b"TFIELDS =            500000000"
    )
    assert "no TFIELDS from 0 to 999" in complaint(put(wide))
    assert "no NAXIS1" in complaint(put(catalogue(POINTS).replace(b"NAXIS1  =  ", b"NAXIS1  = ?")))
    assert "no table" in complaint(put(fits_file(fits.ImageHDU(np.zeros((3, 3))))))


@pytest.mark.parametrize("order", ["", "<"])
def test_ply_properties_and_counts(order):
    points = cloud(50000)
    assert_array_equal(
        rows(put(ply(points, order)), labels="red"), np.c_[points, np.arange(50000) % 7]
    )
    for count in 38, 41, 10**15:
        assert "input" in complaint(put(ply(POINTS, order, count)))
    assert "line 7" in complaint(put(ply(POINTS, order).replace(b"uchar red", b"bit red")))
    assert "no element" in complaint(put(ply(POINTS, order).replace(b"t vertex 40", b"t p 40")))


def test_ply_with_other_line_ends_and_a_list_in_its_vertices():
    for end in b"\r\n", b"\r":
        assert_reads(POINTS, put(ply(POINTS, "").replace(b"\n", end)))
    listed = b"double y\nproperty list uchar int rest\n"
    assert "have a list" in complaint(put(ply(POINTS, "<").replace(b"double y\n", listed)))


def test_obj():
    vertices = [f"v {x!r} {y!r}  {z!r} 1 0.5 0\r\nvn 0 0 1\nvt 0.5 0.5\n" for x, y, z in POINTS]
    text = "# mesh\nmtllib ./a.mtl\no a\n" + "f 1/1/1 2/2/2 3/3/3\ng b\n".join(vertices)
    assert_reads(POINTS, put(text))
    assert "line 202 has 3 of the 4" in complaint(put(text + "v 1 2"))
    assert_reads(
        POINTS, put("".join(f"{'vf'[i % 2]} {x} {y} {z}\n" for i, (x, y, z) in enumerate(POINTS)))
    )


@pytest.mark.parametrize("minor, kind", [(0, 0), (1, 1), (2, 2), (3, 5), (4, 3), (4, 6), (4, 10)])
def test_las_versions(minor, kind):
    put(las(STORED, minor, kind))
    found = table("input", ids="intensity", labels="classification", priority="return_number")
    assert_array_equal(found, np.c_[range(40), SURVEYED, np.arange(40) % 3, [2] * 40])
    for count in 0, 39, 41, 2**32 - 1:
        assert f"{count} points" in complaint(put(las(STORED, minor, kind, count)))


def test_las_headers_that_cannot_be_read():
    content = las(STORED, 2, 1)
    for place, patch, problem in [
        (104, b"\x81", "LAZ"),
        (25, b"\7", "version"),
        (105, b"\5\0", "too short"),
        (131, bytes(8), "scale of 0"),
        (96, struct.pack("<I", 100), "overlaps"),
    ]:
        assert problem in complaint(put(content[:place] + patch + content[place + len(patch) :]))
    assert "passed over" in notes(put(content + bytes(50)))


@pytest.mark.parametrize(
    "start, name, command",
    [
        (b"\0\0\7\311", "TRR", "gmx trjconv"),
        (b"T\0\0\0VELD", "velocities", "positions"),
        (b"PAR1\25", "Parquet", "read_parquet"),
        (b"PK\3\4", "xlsx", "read_excel"),
        (struct.pack("<q", -8) + b"DUMPATOM", "LAMMPS", "binary2txt"),
    ],
)
def test_other_formats_are_named_with_a_converter(start, name, command):
    said = complaint(put(start + bytes(99)))
    assert name in said and command in said
