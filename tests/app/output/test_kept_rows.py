"""thin --rows to LAS, PLY and FITS, read back by other code than ours."""
import gzip
import struct
from pathlib import Path

import meshio
import numpy as np
import pytest
from astropy.io import fits

import compose
from helpers import ROOT, cloud, nearpair, refusal
from judges import table

SAMPLES = ROOT.parent / "shared" / "samples"


def thin(*words, out):
    found = table("thin", *words, "--rows", out)[1]
    assert 0 < found["keep"].sum() < len(found["keep"])
    return found["id"][found["keep"] == 1].astype(int)


def parts_of_las(content):
    start, _, _, stride, legacy = struct.unpack_from("<IIBHI", content, 96)
    count = struct.unpack_from("<Q", content, 247)[0] if content[25] == 4 else legacy
    body = np.frombuffer(content, np.uint8, count * stride, start).reshape(count, stride)
    return content[:start], body, content[start + body.size :]


def assert_true_las(given, kept, rows=None):
    head, body, tail = parts_of_las(given)
    new_head, new_body, new_tail = parts_of_las(Path("out.las").read_bytes())
    size, is_new = struct.unpack_from("<H", head, 94)[0], head[104] >= 6
    assert np.array_equal(new_body, (body if rows is None else rows)[kept])
    assert (new_head[:107], new_head[131:179], new_head[size:]) == (
        head[:107],
        head[131:179],
        head[size:],
    )
    factors = np.frombuffer(head, "<f8", 6, 131)
    places = new_body[:, :12].copy().view("<i4") * factors[:3] + factors[3:]
    assert np.array_equal(
        np.frombuffer(new_head, "<f8", 6, 179), np.c_[places.max(0), places.min(0)].ravel()
    )
    returns = np.bincount(new_body[:, 14] & (15 if is_new else 7), minlength=16)[1:]
    if head[25] < 4:
        assert np.array_equal(np.frombuffer(new_head, "<u4", 5, 111), returns[:5])
        return
    assert np.array_equal(np.frombuffer(new_head, "<u8", 15, 255), returns) and new_tail == tail
    assert not tail or struct.unpack_from("<Q", new_head, 235)[0] == len(head) + new_body.size


@pytest.mark.parametrize("minor, kind", [(2, 3), (3, 1), (4, 7)])
def test_las_keeps_its_records_under_a_true_header(minor, kind):
    given = compose.las(cloud(500) * 1000, minor, kind)
    Path("in.las").write_bytes(gzip.compress(given))
    assert_true_las(
        given, thin("in.las", "--keep", 90, "--where", "classification!=1", out="out.las")
    )
    other = compose.las(cloud(300, 3, 1) * 1000, minor, kind)
    Path("other.las").write_bytes(other)
    rows = np.r_[parts_of_las(given)[1], parts_of_las(other)[1]]
    assert_true_las(given, thin("in.las", "other.las", "--keep", 700, out="out.las"), rows)
    Path("other.las").write_bytes(compose.las(cloud(9), 2, 0))
    assert "other columns" in refusal("thin", "in.las", "other.las", "--keep", 9, "--rows", "a.las")


@pytest.mark.skipif(not SAMPLES.is_dir(), reason=f"{SAMPLES} is absent")
@pytest.mark.parametrize("name", ["simple.las", "test1_4.las"])
def test_real_las(name):
    assert_true_las(
        (SAMPLES / name).read_bytes(), thin(SAMPLES / name, "--keep", 99, out="out.las")
    )


@pytest.mark.parametrize("binary", [False, True])
def test_ply_keeps_every_property_and_drops_its_faces(binary):
    data = {"intensity": np.arange(200, dtype=np.int32), "nx": cloud(200, 1)[:, 0]}
    meshio.Mesh(cloud(200), [("triangle", np.int32([[0, 1, 2]]))], data).write(
        "in.ply", binary=binary
    )
    kept = thin("in.ply", "--within", 0.2, out="out.ply")
    found = meshio.read("out.ply")
    assert np.array_equal(found.points, cloud(200)[kept]) and not found.cells
    assert all(np.array_equal(found.point_data[name], data[name][kept]) for name in data)
    assert "1 faces" in nearpair("thin", "in.ply", "--keep", 1, "--rows", "out.ply").stderr


@pytest.mark.parametrize("ascii", [False, True])
def test_fits_keeps_its_columns_units_and_header(ascii):
    points, real = cloud(200, 2) * 50, "D25.17" if ascii else "D"
    columns = [("RA", real, points[:, 0], {"unit": "deg"}), ("DEC", real, points[:, 1])]
    if not ascii:
        columns.append(
            ("spectrum", "PJ()", np.array([np.arange(i % 5) for i in range(200)], object))
        )
    given = compose.fits_table(*columns, ascii=ascii, name="STARS")
    given.header["OBSERVER"] = "a telescope"
    primary = fits.PrimaryHDU(header=fits.Header({"EPOCH": 2000}))
    fits.HDUList([primary, fits.ImageHDU(np.ones((3, 3))), given]).writeto("in.fits", checksum=True)
    kept = thin("in.fits", "--metric", "sphere", "--within", 3, out="out.fits")
    with fits.open("out.fits", checksum=True) as file, fits.open("in.fits") as before:
        file.verify("exception")
        assert (file[0].header["EPOCH"], file["STARS"].header["OBSERVER"]) == (2000, "a telescope")
        assert file[1].columns["RA"].unit == "deg" and "CHECKSUM" not in file[1].header
        for name in given.columns.names:
            assert all(map(np.array_equal, file[1].data[name], before[2].data[name][kept]))
        assert len(file[1].data) == len(kept) and len(file) == 2


@pytest.mark.parametrize("out", ["a.laz", "a.ply", "a.fits", "a.xyz", "a.npy", "a.parquet"])
def test_one_message_lists_what_can_be_written(out):
    Path("in.las").write_bytes(compose.las(cloud(9) * 1000, 2, 3))
    message = refusal("thin", "in.las", "--keep", 3, "--rows", out)
    assert all(suffix in message for suffix in (".las", ".ply", ".fits", ".csv", ".h5"))
