"""NumPy's .npy and tipsy."""
import gzip
import struct
from pathlib import Path

import numpy as np
import pytest

from helpers import assert_reads, closest, cloud, find, refusal
from judges import table

POINTS = cloud(200)


def npy(array):
    np.save("input.npy", array)
    return "input.npy"


def packed(path):
    Path("packed").write_bytes(gzip.compress(Path(path).read_bytes()))
    return "packed"


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<f2", ">i2", "u1"])
def test_npy(dtype, order):
    frames = np.array([POINTS * 100, POINTS * 50], dtype, order=order)
    points = np.array(frames[0], order=order)
    assert_reads(points, npy(points))
    assert_reads(
        points[:, [2, 1]], npy(np.array(points.T, order=order)), "--transpose", "--columns", "2,1"
    )
    assert_reads(frames[1], npy(frames), "--frame", "1")


def test_npy_records_vectors_and_gzip():
    table = np.zeros(
        200, [("name", "U3"), ("id", "u8"), ("x", "f8"), ("y", ">f8"), ("v", "f4", (2,))]
    )
    table["id"], table["x"], table["y"] = np.arange(200) * 5, POINTS[:, 0], POINTS[:, 1]
    assert find(npy(table), "--ids", "id") == closest(POINTS[:, :2], table["id"])
    assert_reads(POINTS[:, :1], npy(POINTS[:, 0]))
    many = cloud(100000)
    assert_reads(many, packed(npy(many)))


def test_bad_npy():
    assert "not a real number" in refusal("find", npy(POINTS.astype(complex)))
    whole = Path(npy(POINTS)).read_bytes()
    for content in (
        whole[:-1],
        whole[:40],
        whole.replace(b"(200, 3), }" + b" " * 14, b"(9999999999999999, 3), }"),
    ):
        Path("input.npy").write_bytes(content)
        assert "input.npy" in refusal("find", "input.npy")
        assert "packed" in refusal("find", packed("input.npy"))


def tipsy(order=">", pad=True, real="f"):
    content = struct.pack(order + "d5i", 1.0, 200, 3, 50, 80, 70) + b"junk" * pad
    for row, point in enumerate(POINTS):
        rest = 5 if row < 50 else 2 if row < 130 else 4
        content += struct.pack(f"{order}f3{real}{3 + rest}f", 1, *point, *[9] * (3 + rest))
    Path("snapshot").write_bytes(content)
    return "snapshot"


@pytest.mark.parametrize(
    "variant", [{}, {"order": "<"}, {"order": "<", "pad": False}, {"real": "d"}]
)
def test_tipsy(variant):
    points = POINTS.astype(variant.get("real", "f"))
    assert_reads(points, tipsy(**variant))
    assert_reads(points[50:130], "snapshot", "--dataset", "dark")


def test_tipsy_through_gzip_and_cut_short():
    assert_reads(POINTS.astype("f"), packed(tipsy()))
    Path("snapshot").write_bytes(Path("snapshot").read_bytes()[:-44])
    assert "200 particles" in refusal("find", "snapshot")
    assert "ends before" in refusal("find", packed("snapshot"))


def test_the_masses_of_tipsy():
    assert set(table("groups", tipsy(), "--within", 0, "--with", "mass")[1]["mass"]) == {1}
