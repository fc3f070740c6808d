"""HDF5 layouts and conventions, and files that would read as zeros or not at all."""
import fcntl
import os
import resource
import struct

import h5py
import netCDF4
import numpy as np
import pandas
import pytest

from helpers import (
    BUILD,
    SANITIZED,
    answers,
    assert_reads,
    closest,
    cloud,
    command_line,
    execute,
    find,
    nearpair,
    records,
    refusal,
    save,
    triple,
)
from judges import table

POINTS = cloud(300)
FRAMES = np.stack([cloud(300, seed=seed) for seed in range(12)])


def frames_of(*words, **options):
    return [
        triple(line) for line in answers(records("run", *words, "--workload", "frames", **options))
    ]


@pytest.mark.parametrize("dtype", "<f2 >f4 <f4 >f8 longdouble i1 >i2 <u4 >u8 <i8 bool".split())
def test_types(dtype):
    points = (POINTS * 100 - (0 if "u" in dtype else 50)).astype(dtype)
    assert_reads(points, save(points=points))


@pytest.mark.parametrize(
    "storage",
    [
        {"chunks": (7, 2), "compression": "gzip", "shuffle": True, "fletcher32": True},
        {"chunks": (300, 1), "compression": "gzip"},
        {"chunks": (1, 3)},
    ],
)
def test_chunks_in_a_file_with_a_user_block(storage):
    with h5py.File("points", "w", userblock_size=2048, libver="latest") as file:
        file.create_dataset("deep/down", data=POINTS, **storage)
    assert_reads(POINTS, "points")


def test_shapes():
    assert "add --transpose" in refusal("find", save(points=POINTS.T))
    assert_reads(POINTS, "points.h5", "--transpose")
    assert_reads(POINTS[:, [2, 0]], save(points=POINTS), "--columns", "2,0")
    assert_reads(POINTS[:, :1], save(points=POINTS[:, 0]))
    assert_reads(POINTS, save(z=POINTS[:, 2], x=POINTS[:, 0], y=POINTS[:, 1], mass=POINTS[:, 0]))
    assert "named mass, u" in refusal("find", save(u=POINTS[:, 2], mass=POINTS[:, 0]))
    assert "one size" in refusal("find", save(x=POINTS[:, 0], y=POINTS[:9, 1]))
    assert "not an array" in refusal(
        "find", save(points=np.ones((2, 2, 2, 2))), "--dataset", "points"
    )
    wide = cloud(50, 200)
    assert_reads(wide[:, 100:104], save(points=wide), "--columns", "100-103")
    assert_reads(FRAMES[4], save(points=FRAMES), "--frame", "4")
    assert "has no frame 12" in refusal("find", "points.h5", "--frame", "12")
    assert frames_of("points.h5") == [closest(frame) for frame in FRAMES]


def test_a_compound_table():
    table = np.zeros(300, [("label", "S5"), ("key", ">u8"), ("pos", ">f8", (3,)), ("n", "i2")])
    table["pos"], table["key"] = POINTS, 2**63 + np.arange(300, dtype="u8") * 3
    assert "--columns" in refusal("find", save(table=table))
    assert find("points.h5", "--columns", "pos0,pos1,pos2", "--ids", "key") == closest(
        POINTS, table["key"]
    )


def test_several_sets_are_listed_once_each_and_can_be_joined():
    save("other.h5", far=POINTS[200:])
    save(
        **{
            "a b": POINTS[:100],
            "g/c": POINTS[100:200],
            "alias": h5py.SoftLink("/a b"),
            "g/loop": h5py.SoftLink("/"),
            "out": h5py.ExternalLink("other.h5", "far"),
        }
    )
    message = refusal("find", "points.h5")
    assert message.split("\n  --dataset ")[1:] == ["'a b'", "g/c", "out\n"]
    assert [line["points"] for line in records("info", "points.h5")] == [100] * 3
    assert_reads(POINTS, "points.h5", "--dataset", "alias,/g/c,out")
    assert find("other.h5", "other.h5") == (0, 0, 100)
    os.remove("other.h5")
    assert "link to something missing" in refusal("find", "points.h5", "--dataset", "out")


def write_snapshot(pieces=12, total=300):
    """The first piece has none of the particles."""
    os.makedirs("snapdir", exist_ok=True)
    parts = [[], *np.array_split(np.arange(300), pieces - 1)]
    for number, rows in enumerate(parts):
        with h5py.File(f"snapdir/snap.{number}.hdf5", "w") as file:
            file.create_group("Header").attrs.update(
                NumFilesPerSnapshot=pieces,
                NumPart_ThisFile=[0, len(rows)],
                BoxSize=1.0,
                NumPart_Total=np.uint32([0, total]),
                NumPart_Total_HighWord=np.uint32([0, 0]),
            )
            if len(rows):
                file["PartType1/Coordinates"] = file["PartType1/Velocities"] = POINTS[rows]
                file["PartType1/ParticleIDs"] = 1000 - rows
                file["DMParticles"] = h5py.SoftLink("/PartType1")
    layout = h5py.VirtualLayout((300, 3), "f8")
    for number, rows in list(enumerate(parts))[1:]:
        layout[rows[0] : rows[-1] + 1] = h5py.VirtualSource(
            f"snap.{number}.hdf5", "PartType1/Coordinates", (len(rows), 3)
        )
    with h5py.File("snapdir/snap.hdf5", "w") as file:
        file.create_group("Header").attrs.update(
            Virtual=[1], NumFilesPerSnapshot=[1], NumPart_Total=[0, 300]
        )
        file.create_virtual_dataset("PartType1/Coordinates", layout)


def test_a_split_snapshot_is_read_whole_and_once():
    write_snapshot()
    everything = sorted(f"snapdir/{name}" for name in os.listdir("snapdir"))
    for inputs in (
        ["snapdir"],
        ["snapdir/snap.10.hdf5"],
        ["snapdir/snap.hdf5"],
        everything,
        everything[::-1],
    ):
        assert_reads(POINTS, *inputs)
    assert find(
        "snapdir", "--dataset", "DMParticles", "--ids", "ParticleIDs", "--periodic", "header"
    ) == closest(POINTS, 1000 - np.arange(300), box=[1, 1, 1])
    assert "overwrite an input" in refusal("convert", "snapdir", "-o", "snapdir/snap.3.hdf5")
    assert "--dataset PartType1" in refusal("find", "snapdir", "--dataset", "PartType0")


def test_a_snapshot_that_is_not_whole():
    write_snapshot(total=301)
    assert "header's total is 301" in refusal("find", "snapdir")
    os.remove("snapdir/snap.7.hdf5")
    assert "snap.7.hdf5 cannot be opened" in refusal("find", "snapdir")
    assert "snap.7.hdf5 is missing" in refusal("find", "snapdir/snap.hdf5")


def test_integer_coordinates_are_scaled_by_the_box():
    with h5py.File("snap.hdf5", "w") as file:
        file.create_group("Header").attrs.update(BoxSize=8.0, NumPart_Total=[0, 2])
        file["PartType1/IntCoordinates"] = np.uint32([[0, 0, 2**31], [2**30, 0, 0]])
    assert_reads([[0, 0, 4], [2, 0, 0]], "snap.hdf5")


def write_h5md(edges, boundary=("periodic", "none", "periodic")):
    with h5py.File("run.h5", "w") as file:
        file.create_group("h5md")
        file["observables/x/value"] = POINTS
        group = file.create_group("particles/all")
        group.create_dataset(
            "position/value", data=FRAMES * 3, chunks=(10, 54, 2), compression="gzip"
        )
        group.create_group("box").attrs["boundary"] = boundary
        group["box/edges/value" if len(edges) == len(FRAMES) else "box/edges"] = edges
        ids = np.tile(np.arange(300)[::-1], (12, 1))
        ids[5:, 100:] = -1
        group.create_dataset("id/value", data=ids, fillvalue=-1)
    return ids


@pytest.mark.parametrize("options, ranks", [((), 1), (("--distribute", "shard"), 3)])
def test_h5md_with_vacant_slots_and_a_changing_box(options, ranks):
    lengths = [[1 + frame // 3 / 10, 5, 2] for frame in range(12)]
    ids = write_h5md(lengths)
    assert frames_of("run.h5", "--periodic", "header", "--ids", "id", *options, ranks=ranks) == [
        closest(3 * frame[own >= 0], own[own >= 0], box=[box[0], 0, box[2]])
        for frame, own, box in zip(FRAMES, ids, lengths)
    ]


def test_an_h5md_group_by_its_short_name():
    write_h5md([[1, 0, 0], [0.5, 1, 0], [0, 0, 1]])
    assert_reads(FRAMES[0] * 3, "run.h5", "--dataset", "all")


def test_h5part_steps_go_by_number():
    save(
        **{
            f"Step#{step}/{name}": frame[: 300 - step, axis]
            for step, frame in enumerate(FRAMES)
            for axis, name in enumerate("xyz")
        }
    )
    assert frames_of("points.h5") == [
        closest(frame[: 300 - step]) for step, frame in enumerate(FRAMES)
    ]
    assert_reads(FRAMES[10, :290], "points.h5", "--dataset", "Step#10")


def test_openpmd_offsets_units_and_constants():
    cells = (POINTS[:, 2] * 9).astype("i4")
    with h5py.File("pmd.h5", "w") as file:
        file.attrs.update(
            openPMD="1.1.0", basePath=np.bytes_("/data/%T/"), particlesPath="particles/"
        )
        for step in 20, 100:
            group = file.create_group(f"data/{step}/particles/e")
            group["position/x"] = group["momentum/x"] = POINTS[:, 0] * step
            group["position/x"].attrs["unitSI"] = 0.5
            group["positionOffset/x"] = cells
            group["positionOffset/x"].attrs["unitSI"] = 4.0
            group.create_group("position/z").attrs.update(value=[3.0], shape=[300], unitSI=2.0)
    for step, options in (
        (20, ()),
        (100, ("--frame", "1")),
        (100, ("--dataset", "data/100/particles/e/position")),
    ):
        assert_reads(
            np.c_[POINTS[:, 0] * step * 0.5 + cells * 4, np.full(300, 6)], "pmd.h5", *options
        )
    copied = table("groups", "pmd.h5", "--within", 0, "--with", "x")[1]["x"]
    assert (copied == POINTS[:, 0] * 10 + cells * 4).all()


def test_matlab_keeps_its_own_orientation():
    with h5py.File("data.mat", "w", userblock_size=512) as file:
        for name, values, kind in (
            ("X", POINTS.T, "double"),
            ("title", [[65, 66]], "char"),
            ("n", [[3.0]], "double"),
        ):
            file[name] = values
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
        file["#refs#/a"] = POINTS
    with open("data.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_reads(POINTS, "data.mat")
    with open("old.mat", "wb") as file:
        file.write(b"MATLAB 5.0 MAT-file" + bytes(200))
    assert "-v7.3" in refusal("find", "old.mat")


@pytest.mark.parametrize(
    "options", [{}, {"format": "table"}, {"format": "table", "data_columns": True}]
)
def test_pandas(options):
    frame = pandas.DataFrame(
        {
            "mass": POINTS[:, 2],
            "y": np.float32(POINTS[:, 1]),
            "name": "a",
            "tag": np.arange(300) * 2,
            "x": POINTS[:, 0],
        }
    )
    frame.to_hdf("frame.h5", key="data", **options)
    assert_reads(frame[["x", "y"]], "frame.h5")
    assert find("frame.h5", "--columns", "mass,x", "--ids", "tag") == closest(
        frame[["mass", "x"]], frame["tag"]
    )


@pytest.mark.parametrize("axes", [("particle", "time"), ("time", "particle")])
def test_netcdf_fills_packing_and_time(axes):
    with netCDF4.Dataset("drift.nc", "w") as file:
        file.createDimension("particle", 300)
        file.createDimension("time", 12)
        lon = file.createVariable("lon", "i2", axes, fill_value=-999, zlib=True)
        lon.setncatts({"scale_factor": 0.001, "add_offset": 10.0})
        lat = file.createVariable("lat", "f4", axes)  # with the default fill value
        values = np.ma.array(FRAMES + 10)
        values[3, 7, 0] = values[3, 9, 1] = np.ma.masked
        for axis, variable in enumerate((lon, lat)):
            variable[:] = values[..., axis] if axes[0] == "time" else values[..., axis].T
        stored = np.ma.stack(
            [variable[3] if axes[0] == "time" else variable[:, 3] for variable in (lon, lat)], 1
        )
    words = ("drift.nc", "--columns", "lon,lat", "--frame", "3")
    assert "frame 3, row 7" in refusal("find", *words)
    assert_reads(np.ma.compress_rows(stored), *words, "--skip-invalid")


def test_storage_that_was_never_written():
    with h5py.File("holes.h5", "w") as file:
        file.create_dataset("chunked", (300, 3), "f8", chunks=(100, 3), compression="gzip")[
            :200
        ] = POINTS[:200]
        file.create_dataset("plain", (300, 3), "f8")
        layout = h5py.VirtualLayout((300, 3), "f8")
        layout[:100] = h5py.VirtualSource(save(points=POINTS[:100]), "points", (100, 3))
        file.create_virtual_dataset("virtual", layout)
    for name in "chunked", "plain", "virtual":
        assert "never written" in refusal("find", "holes.h5", "--dataset", name)
    assert_reads(POINTS[:200], "holes.h5", "--dataset", "chunked", "--limit", "200")


def test_a_missing_filter_is_named_with_its_package():
    with h5py.File("points.h5", "w") as file:
        file.create_dataset("points", data=POINTS, compression="lzf")
    assert "hdf5-plugin-lzf" in refusal("find", "points.h5", env={"HDF5_PLUGIN_PATH": "."})


def test_reading_takes_no_lock():
    with open(save(points=POINTS)) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert find("points.h5") == closest(POINTS)


def write_virtual(sources):
    os.mkdir("real")
    layout = h5py.VirtualLayout((sources, 3), "f8")
    for row in range(sources):
        save(f"real/{row}.h5", points=POINTS[row : row + 1])
        layout[row : row + 1] = h5py.VirtualSource(f"{row}.h5", "points", (1, 3))
    with h5py.File("real/all.h5", "w") as file:
        file.create_virtual_dataset("points", layout)


def test_virtual_sources_that_hdf5_would_fail_to_open():
    def limit_files(soft, hard):
        return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))

    write_virtual(300)
    assert find("real/all.h5", preexec_fn=limit_files(200, 1000)) == closest(POINTS)
    assert "ulimit -n" in refusal("find", "real/all.h5", preexec_fn=limit_files(200, 200))
    with open("real/7.h5") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert_reads(POINTS, "real/all.h5")


def test_virtual_sources_are_sought_where_hdf5_seeks_them():
    write_virtual(3)
    os.symlink("real/all.h5", "link.h5")
    assert_reads(POINTS[:3], "link.h5")
    assert_reads(POINTS[:3], save(points=h5py.ExternalLink("real/all.h5", "points")))
    os.rename("real/all.h5", "all.h5")
    assert_reads(POINTS[:3], "all.h5", env={"HDF5_VDS_PREFIX": "absent:real"})
    assert_reads(POINTS[:3], "all.h5", env={"HDF5_VDS_PREFIX": "${ORIGIN}/real"})


@pytest.mark.parametrize("prefix", ["", "${ORIGIN}"])
def test_external_storage_that_is_cut_short(prefix):
    with h5py.File("points.h5", "w") as file:
        file.create_dataset("points", data=POINTS, external=[("raw", 0, POINTS.nbytes)])
    assert_reads(POINTS, "points.h5", env={"HDF5_EXTFILE_PREFIX": prefix})
    os.truncate("raw", 1000)
    assert "cut short" in refusal("find", "points.h5", env={"HDF5_EXTFILE_PREFIX": prefix})


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


@pytest.mark.skipif(
    SANITIZED, reason="the sanitizers need address space, and see HDF5's own faults"
)
def test_truncated_corrupt_and_absurd_files():
    with h5py.File("points.h5", "w") as file:
        file.create_dataset(
            "points", data=POINTS, chunks=(50, 3), compression="gzip", fletcher32=True
        )
    whole = open("points.h5", "rb").read()
    plain = open(save("plain.h5", points=POINTS), "rb").read()
    cases = [whole[:size] for size in (8, 100, 2000, len(whole) - 1)]
    cases += [whole[:-500] + bytes(100) + whole[-400:]]
    cases += [
        source.replace(struct.pack("<QQ", 300, 3), struct.pack("<QQ", rows, 3))
        for source in (whole, plain)
        for rows in (10**9, 2**60)
    ]
    for case in cases:
        open("bad.h5", "wb").write(case)
        for command in "find", "run":
            assert "bad.h5" in refusal(command, "bad.h5", preexec_fn=cap_memory)
    random = np.random.default_rng(0)
    for _ in range(150):
        case = bytearray(whole)
        case[random.integers(8, 2200)] = random.integers(256)
        open("bad.h5", "wb").write(case)
        assert execute(
            command_line("find", "bad.h5"), preexec_fn=cap_memory, errors="replace"
        ).returncode in (0, 2)


def test_convert_keeps_ids_and_the_box():
    write_snapshot()
    nearpair("convert", "snapdir", "--ids", "ParticleIDs", "-o", "out.h5")
    assert find("out.h5", "--ids", "id", "--periodic", "header") == find(
        "snapdir", "--ids", "ParticleIDs", "--periodic", "header"
    )


def test_an_output_does_not_replace_a_file_that_holds_an_inputs_data():
    save("link.h5", points=h5py.ExternalLink(save("data.h5", points=POINTS), "points"))
    assert "overwrite an input" in refusal("find", "link.h5", "-o", "data.h5")
    with h5py.File("outside.h5", "w") as file:
        file.create_dataset("points", data=POINTS, external=[("raw", 0, POINTS.nbytes)])
    assert "overwrite an input" in refusal("find", "outside.h5", "-o", "raw")


def test_virtual_mappings_that_overlap_read_as_hdf5_reads_them():
    layout = h5py.VirtualLayout((30, 3), "f8")
    for name, first in ("a.h5", 0), ("b.h5", 10):
        with h5py.File(name, "w") as file:
            file["points"] = np.random.default_rng(first).random((15, 3))
        layout[first : first + 15] = h5py.VirtualSource(name, "points", (15, 3))
    with h5py.File("joined.h5", "w") as file:
        expected = file.create_virtual_dataset("points", layout, fillvalue=np.nan)[:25]
    assert_reads(expected, "joined.h5", "--limit", 25)


@pytest.mark.skipif(SANITIZED, reason="the sanitizers keep the signals")
def test_a_crash_of_the_hdf5_library_names_the_file():
    env = {"LD_PRELOAD": BUILD / "tests" / "libfaults.so", "FAULT": "crash", "FAULT_FILE": "a.h5"}
    assert "a.h5 is corrupt" in refusal("find", save("a.h5", points=POINTS), env=env)
