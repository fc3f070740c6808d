"""DBSCAN, HDBSCAN and catalogues through the program, on one rank and on several."""
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest

from helpers import cloud, nearpair, refusal, save
from judges import NONE, table
from test_neighbors import SPACES, draw


def read(path):
    with h5py.File(path) as file:
        return {name: file[name][:] for name in ("id", "size", "mass", "center", "radius")}


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(
    "more", ["", "--min-samples 5", "--min-samples 4 --ids id --min-size 6 --exclude-same mol"]
)
def test_shards_give_the_groups_and_the_catalogue_of_one_rank(space, more):
    words, _, r = SPACES[space]
    ids = np.random.default_rng(1).permutation(3000) * 3
    save(points=draw(space, 3000), id=ids, mol=ids % 7, weight=cloud(3000, 1)[:, 0])
    words = [
        "groups",
        "points.h5",
        "--dataset",
        "points",
        "--within",
        r * 0.55,
        *words,
        *more.split(),
    ]
    tables = []
    for ranks in 1, 4:
        found = table(
            *words,
            "--mass",
            "weight",
            "--catalog",
            "halos.h5",
            "--distribute",
            "shard",
            ranks=ranks,
        )[1]
        catalog = read("halos.h5")
        assert len(catalog["id"]) > 3 and ("core" in found) == bool(more)
        assert all(
            np.array_equal(catalog[name], found[f"groups/{name}"]) for name in ("id", "size")
        )
        assert catalog["mass"][0] == pytest.approx(
            cloud(3000, 1)[found["group"] == catalog["id"][0]].sum()
        )
        tables.append([column.tobytes() for column in (*found.values(), *catalog.values())])
    assert tables[0] == tables[1]


def test_a_border_point_joins_its_nearest_core_point():
    Path("line.csv").write_text("x\n" + "\n".join("3.5 3.7 3.9 3.1 2.2 1.2 0.9 0.6 0.3 9".split()))
    lines = nearpair(
        "groups", "line.csv", "--within", 1, "--min-samples", 4, "--format", "csv"
    ).stdout.split()
    assert (
        lines[0] == "id,group,core"
        and lines[4:7] == ["3,0,1", "4,0,0", "5,5,1"]
        and lines[-1] == f"9,{NONE},0"
    )


def test_hdbscan_names_clusters_by_their_least_id():
    points = np.concatenate([cloud(40, 2), [[50, 50]], cloud(30, 2, 1) + 9])
    words = (
        "cluster",
        save(points=points, id=np.arange(71)[::-1]),
        "--dataset",
        "points",
        "--ids",
        "id",
    )
    record, found = table(*words, "--min-size", 20, "--min-samples", 3)
    assert found["group"].tolist() == [31] * 40 + [NONE] + [0] * 30 and record["groups"] == 2
    assert "single" in refusal(*words, "--min-size", 5, "--linkage", "ward")


GAS, DARK = np.array([[9.9, 1, 1]], "f4"), np.array([[0.2, 1, 1], [5, 5, 5]], "f4")


def hdf5_snapshot():
    with h5py.File("snap.hdf5", "w") as file:
        file.create_group("Header").attrs.update(
            BoxSize=10.0, MassTable=[0, 3.0, 0, 0, 0, 0], NumPart_ThisFile=[1, 2, 0, 0, 0, 0]
        )
        file["PartType0/Coordinates"], file["PartType1/Coordinates"], file["PartType0/Masses"] = (
            GAS,
            DARK,
            [1.0],
        )
    return "snap.hdf5"


def binary_snapshot():
    header = struct.pack("<6I6d48xii d", 1, 2, 0, 0, 0, 0, 0, 3, 0, 0, 0, 0, 0, 1, 10).ljust(
        256, b"\0"
    )
    blocks = (
        header,
        np.r_[GAS, DARK].tobytes(),
        bytes(36),
        struct.pack("<3I", 0, 1, 2),
        struct.pack("<f", 1),
    )
    Path("snap").write_bytes(
        b"".join(struct.pack(f"<I{len(one)}sI", len(one), one, len(one)) for one in blocks)
    )
    return "snap"


@pytest.mark.parametrize("write", [hdf5_snapshot, binary_snapshot])
def test_a_snapshot_gives_its_own_masses(write):
    words = (
        "groups",
        write(),
        "--dataset",
        "PartType0,PartType1",
        "--periodic",
        "header",
        "--within",
        1,
    )
    nearpair(*words, "--catalog", "halos.h5")
    found = read("halos.h5")
    assert found["mass"].tolist() == [4, 3] and found["center"][0] == pytest.approx(
        [0.125, 1, 1], abs=1e-6
    )
    assert nearpair(*words, "--catalog", "-", "--mass", "").stdout.split()[1].startswith("0,2,2.0,")


def test_a_group_round_half_the_box_is_pointed_out():
    words = (
        "groups",
        save(points=np.arange(7.0)[:, None]),
        "--periodic",
        10,
        "--catalog",
        "halos.csv",
    )
    assert "half the box" in nearpair(*words, "--within", 1).stderr
    assert "half the box" not in nearpair(*words, "--within", 1, "--limit", 5).stderr
