"""HDF5 and NumPy files whose stored numbers are not the user's, and chunks of every shape."""
import os

import h5py
import netCDF4
import numpy as np
import pandas
import pytest

from helpers import assert_reads, closest, cloud, find, nearpair, records, refusal, save

POINTS = cloud(300)


def said(*words):
    return nearpair("find", *words).stderr


def chunked(data, path="points.h5", **storage):
    with h5py.File(path, "w", userblock_size=storage.pop("userblock", None)) as file:
        file.create_dataset("points", data=data, **storage)
    return path


@pytest.mark.parametrize("extra", [{}, {"compression": "gzip"}, {"userblock": 512}])
@pytest.mark.parametrize(
    "chunks", [True, (999, 1), (999, 2), (70001, 3), (150000, 1), (150000, 2), (140000, 4)]
)
def test_any_shape_of_chunks(chunks, extra):
    points = cloud(150000, 5)
    assert_reads(points, chunked(points, chunks=chunks, **extra))


@pytest.mark.parametrize("seed", range(12))
def test_random_chunks_of_frames_and_of_wide_tables(seed):
    random = np.random.default_rng(seed)
    data = random.random((4, 500, 70)).astype(["<f8", ">f4"][seed % 2])
    storage = {"chunks": tuple(int(random.integers(1, most)) for most in (5, 400, 9))}
    storage["compression"] = "gzip" if seed % 3 == 0 else None
    assert_reads(data[2, :, 5:18], chunked(data, **storage), "--frame", 2, "--columns", "5-17")
    assert_reads(data[3, 7:10].T, "points.h5", "--frame", 3, "--columns", "7-9", "--transpose")
    lines = records("run", "points.h5", "--workload", "frames", "--columns", "3-5")[:-1]
    assert [line["a"] for line in lines] == [closest(frame[:, 3:6])[1] for frame in data]


@pytest.mark.parametrize("mapping", ["rows", "columns", "frames", "every other", "part"])
def test_virtual_datasets_of_chunked_sources(mapping):
    shape = (3, 300, 3) if mapping == "frames" else (300, 3)
    layout = h5py.VirtualLayout(shape, "f8")
    for i in range(3):
        place = {"columns": np.s_[:, i], "frames": i, "every other": np.s_[i::3]}.get(
            mapping, np.s_[100 * i : 100 * i + 100]
        )
        data = (
            POINTS + i - 2
            if mapping == "frames"
            else POINTS
            if mapping == "part"
            else POINTS[place]
        )
        chunked(data, f"{i}.h5", chunks=(7, 2)[: data.ndim])
        source = h5py.VirtualSource(f"{i}.h5", "points", data.shape)
        layout[place] = source[place] if mapping == "part" else source
    with h5py.File("virtual.h5", "w") as file:
        file.create_virtual_dataset("points", layout)
    expected = POINTS + 2 - 2 if mapping == "frames" else POINTS
    assert_reads(expected, "virtual.h5", *["--frame", 2] * (mapping == "frames"))


def test_the_benchmark_of_chunks_reads_the_same_points():
    with open("plan", "w") as plan:
        plan.write(
            "[a]\nmeasure = read\npoints = 5k\nchunk-rows = contiguous 70\n"
            "chunk-columns = 1 all\ncompression = none gzip\n"
        )
    lines = records("bench", "plan", "-o", "out.jsonl", env={"TMPDIR": os.getcwd()})
    assert len(lines) == 5 and len({line["checksum"] for line in lines}) == 1
    assert sorted(os.listdir()) == ["out.jsonl", "plan"]


@pytest.mark.parametrize("storage", [{}, {"chunks": (128, 3)}, {"fillvalue": -1}])
def test_storage_that_is_partly_written(storage):
    with h5py.File("points.h5", "w") as file:
        file.create_dataset("points", (300, 3), "f8", **storage)[:290] = POINTS[:290]
    assert "rows 290 and 291" in said("points.h5")
    assert "never written" in nearpair("run", "points.h5", "--batch", 7).stderr
    assert not said("points.h5", "--limit", 291)


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_a_file_that_is_still_open_for_writing(libver):
    with h5py.File("points.h5", "w", libver=libver) as file:
        file["points"] = POINTS
        file.flush()
        assert "open for writing" in (
            refusal("find", "points.h5") if libver == "latest" else said("points.h5")
        )
    assert not said("points.h5")


@pytest.mark.parametrize("dtype", ["<i8", ">u8"])
def test_integers_that_float64_cannot_hold(dtype):
    times = np.array([[2**60], [2**60 + 256], [2**60 + 257]], dtype)
    np.save("times.npy", times)
    for path in save(points=times), "times.npy":
        assert "row 2" in refusal("find", path, "--skip-invalid")
        assert find(path, "--limit", 2) == (256, 0, 1)
        assert find(path, "--round-integers") == (0, 1, 2)
    save("updates.h5", op=[1], count=[3], id=[1, 2, 3], points=times)
    assert "row 2" in refusal("run", "--updates", "updates.h5")
    assert records("run", "--updates", "updates.h5", "--round-integers")[0]["distance"] == 0


def test_masks_and_missing_times():
    mask = np.zeros((300, 3), bool)
    mask[[5, 9], 1] = True
    points = np.where(mask.any(1)[:, None], 0.25, POINTS)
    expected = closest(POINTS[~mask.any(1)], np.flatnonzero(~mask.any(1)))
    table = np.zeros(300, [("pos", "f8", 3), ("pos.mask", "?", 3)])
    table["pos"], table["pos.mask"] = points, mask
    np.save("table.npy", table)
    for path in save(table=table), "table.npy":
        assert "row 5" in refusal("find", path)
        assert find(path, "--skip-invalid") == expected
    assert "looks like a mask" in said(save(data=points, mask=mask), "--dataset", "data")
    times = np.array(["NaT", 5, "NaT", 8], "m8[s]").view("i8")
    assert find(save(times=times), "--skip-invalid") == (3, 1, 3)


@pytest.mark.parametrize("kind", ["f4", "f8", "i2", "u2", "i4", "i8"])
def test_netcdf_default_fill(kind):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("n", 4)
        variable = file.createVariable("x", kind, "n", fill_value=False)
        variable[:] = np.ma.array([1, 0, 4, 0], kind, mask=[0, 1, 0, 1])
    assert find("a.nc", "--columns", "x", "--skip-invalid") == (3, 0, 2)


def test_netcdf_unsigned_with_a_fill_value_and_packing():
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("n", 4)
        variable = file.createVariable("x", "i1", "n", fill_value=-1)
        variable.set_auto_maskandscale(False)
        variable[:] = [127, -1, -128, -1]
        variable.setncatts({"_Unsigned": "true", "scale_factor": 0.5})
    assert_reads([[63.5], [64]], "a.nc", "--columns", "x", "--skip-invalid")


@pytest.mark.parametrize(
    "config, box",
    [
        ({"LONG_Y_BITS": 2, "LONG_Z_BITS": 1}, [8, 2, 4]),
        ({"LONG_X": 1.5, "LONG_Z": "0.25"}, [12, 8, 2]),
    ],
)
def test_a_stretched_box(config, box):
    with h5py.File(save(**{"PartType1/Coordinates": POINTS}), "r+") as file:
        file.create_group("Header").attrs["BoxSize"] = 8.0
        file.create_group("Config").attrs.update(config)
    assert records("info", "points.h5")[0]["box"] == box
    assert "--periodic header" in said("points.h5") and not said("points.h5", "--periodic", 0)


@pytest.mark.parametrize("format", ["fixed", "table"])
def test_pandas_columns_that_are_numbers_or_have_levels(format):
    pandas.DataFrame(POINTS, columns=[2, 0, 1]).to_hdf("a.h5", "a", format=format)
    assert "name:0,1" in refusal("find", "a.h5", "--columns", "0,1")
    assert_reads(POINTS[:, 1:], "a.h5", "--columns", "name:0,1")
    levels = pandas.MultiIndex.from_product([["pos", "vel"], list("xyz")])
    pandas.DataFrame(np.c_[POINTS, -POINTS], columns=levels).to_hdf("b.h5", "b", format=format)
    assert "pos.x, pos.y, pos.z, vel.x" in refusal("find", "b.h5")
    assert_reads(-POINTS, "b.h5", "--columns", "vel.x,vel.y,vel.z")
    rows = pandas.MultiIndex.from_product([[0.5, 1.5], np.arange(150.0)], names=["u", "x"])
    pandas.DataFrame(POINTS, rows, list("abc")).to_hdf("c.h5", "c", format=format)
    assert_reads(POINTS, "c.h5")
    assert ("reset_index" if format == "fixed" else "columns a,b,c") in said("c.h5")


@pytest.mark.parametrize("data_columns", [None, True])
def test_pandas_categoricals_and_missing_times(data_columns):
    frame = pandas.DataFrame({"x": pandas.Categorical([10.5, 99, 20.5]), "y": [1.0, 2, 4]})
    frame["t"] = pandas.to_datetime([None, 7, None])
    frame.to_hdf("a.h5", "a", format="table", data_columns=data_columns)
    for words in [], ["--columns", "x,y"]:
        assert "categorical" in refusal("find", "a.h5", *words)
    assert find("a.h5", "--columns", "t", "--skip-invalid") == (None, None, None)


@pytest.mark.parametrize("kind", ["table", "datetime", "string"])
def test_a_matlab_object(kind):
    with h5py.File(save(T=np.uint32([[3707764736, 2, 1, 1, 1, 1]])), "r+") as file:
        file["T"].attrs.update(MATLAB_class=np.bytes_(kind), MATLAB_object_decode=3)
    for words in [], ["--dataset", "T"]:
        assert f"MATLAB {kind}" in refusal("find", "points.h5", *words)
