"""pairs, nearest, thin and groups, in each kind of space."""
import os
from pathlib import Path

import numpy as np
import pytest

from helpers import cloud, command_line, execute, find, nearpair, records, refusal, save
from judges import CELL, NONE, SKEWED, distances, kept_by, least_ids, table, without_self

COUNT = 400
SPACES = {
    "open": ([], {}, 0.09),
    "periodic": (["--periodic", "1,0,1"], {"cell": np.diag([1.0, 0, 1])}, 0.09),
    "cell": (["--cell", CELL], {"cell": SKEWED}, 0.09),
    "sphere": (["--metric", "sphere"], {"sphere": True}, 7),
}


def draw(space, count=COUNT, seed=0):
    points = cloud(count, 2 if space == "sphere" else 3, seed)
    return points * [720, 180] - [360, 90] if space == "sphere" else points


@pytest.fixture(params=[(space, named) for space in SPACES for named in (False, True)], ids=str)
def case(request):
    space, named = request.param
    words, keywords, r = SPACES[space]
    points = draw(space)
    ids = np.random.default_rng(1).permutation(COUNT) * 3 + 2**60 if named else np.arange(COUNT)
    labels = np.arange(COUNT) % 3 if named else None
    save(points=points, id=ids, mol=np.arange(COUNT) % 3, rank=np.arange(COUNT) % 5)
    words = ["points.h5", "--dataset", "points", "--verify", *words]
    words += ["--ids", "id", "--exclude-same", "mol"] if named else []
    return words, without_self(distances(points, **keywords), labels), ids, r


def assert_pairs(found, matrix, r, ids, other_ids=None):
    i, j = np.nonzero(matrix <= r)
    a, b = ids[i], (ids if other_ids is None else other_ids)[j]
    order = [k for k in np.lexsort((b, a)) if other_ids is not None or a[k] < b[k]]
    assert len(order) > 20
    assert (found["a"].tolist(), found["b"].tolist()) == (a[order].tolist(), b[order].tolist())
    np.testing.assert_allclose(found["distance"], matrix[i, j][order], rtol=1e-11)


def test_pairs(case):
    words, matrix, ids, r = case
    record, found = table("pairs", *words, "--within", r)
    assert_pairs(found, matrix, r, ids)
    (counted,) = records("pairs", *words, "--within", r, "--count")
    for each in record, counted:
        assert (each["type"], each["count"]) == ("pairs", len(found["a"]))
        assert (each["distance"], each["a"], each["b"]) == find(*words)
    assert records("pairs", *words, "--within", repr(record["distance"]))[0]["count"] == 1


def test_nearest(case):
    words, matrix, ids, r = case
    record, found = table("nearest", *words)
    assert found["id"].tolist() == ids.tolist()
    assert found["nearest"].tolist() == ids[matrix.argmin(1)].tolist()
    assert record["mean"] == pytest.approx(matrix.min(1).mean())
    _, found = table("nearest", *words, "--top", 3, "--within", r)
    least = np.sort(matrix)[:, :3]
    np.testing.assert_allclose(found["distance"], np.where(least <= r, least, np.nan), rtol=1e-11)
    assert ((found["nearest"] == NONE) == (least > r)).all()


def test_thin(case):
    words, matrix, ids, r = case
    order = np.argsort(-(np.arange(COUNT) % 5), kind="stable")
    record, found = table("thin", *words, "--within", r, "--priority", "rank")
    assert found["kept_by"].tolist() == ids[kept_by(matrix, r, order)].tolist()
    assert (found["keep"] == (found["kept_by"] == found["id"])).all()
    assert (record["kept"], record["removed"]) == (found["keep"].sum(), COUNT - found["keep"].sum())
    record, found = table("thin", *words, "--keep", 300)
    for _ in range(COUNT - 300):
        later = max(np.unravel_index(matrix.argmin(), matrix.shape))
        assert not found["keep"][later]
        matrix[later] = matrix[:, later] = np.inf
    assert (record["kept"], record["distance"]) == (300, pytest.approx(matrix.min()))


@pytest.mark.parametrize("values", [10**6, 200])
def test_groups_whole_and_by_regions(case, values):
    words, matrix, ids, r = case
    record, found = table(
        "groups",
        *words,
        "--within",
        r,
        "--min-size",
        2,
        env={"NEARPAIR_REGION_VALUES": str(values)},
    )
    names, inverse, sizes = np.unique(
        least_ids(matrix, r, ids), return_inverse=True, return_counts=True
    )
    assert found["group"].tolist() == [int(names[k]) if sizes[k] > 1 else NONE for k in inverse]
    listed = sorted((-size, name) for size, name in zip(sizes, names) if size > 1)
    assert [
        (-int(size), int(name)) for size, name in zip(found["groups/size"], found["groups/id"])
    ] == listed
    assert (record["groups"], record["largest"]) == (len(listed), sizes.max())


def test_shards_give_the_table_of_one_rank(case):
    words, _, _, r = case
    for question in (
        ("pairs", "--within", 6 * r),
        ("groups", "--within", r),
        ("nearest", "--top", 7),
        ("nearest", "--within", r),
    ):
        (one, whole), (many, parts) = (
            table(*question, *words, "--distribute", "shard", ranks=ranks) for ranks in (1, 3)
        )
        assert all(whole[name].tobytes() == parts[name].tobytes() for name in whole)
        varying = ("seconds", "bytes", "ranks")
        assert all(one[key] == many[key] for key in one if not key.endswith(varying))
        assert len(many["ranks"]) == 3


@pytest.mark.parametrize("space", SPACES)
def test_two_sets(space):
    words, keywords, r = SPACES[space]
    first, second = draw(space), draw(space, 300, 1)
    second[0], ids = first[5], np.arange(300)[::-1]
    save(points=first)
    save("other.h5", there=second, id=ids)
    words = ["points.h5", "--against", "other.h5", "--against-ids", "id", "--verify", *words]
    matrix = distances(first, second, **keywords)
    assert find(*words) == (0, 5, 299)
    assert find(*words, "--distinct")[0] == pytest.approx(matrix[matrix > 0].min())
    for ranks in 1, 2:
        found = table("nearest", *words, "--distribute", "shard", ranks=ranks)[1]
        assert found["nearest"].tolist() == ids[matrix.argmin(1)].tolist()
        found = table("pairs", *words, "--within", r, "--distribute", "shard", ranks=ranks)[1]
        assert_pairs(found, matrix, r, np.arange(COUNT), ids)


def test_the_linking_length_is_in_mean_spacings():
    save(points=cloud(1000))
    (record,) = records("groups", "points.h5", "--cell", CELL, "--linking-length", 0.2)
    assert record["within"] == pytest.approx(0.02 * np.linalg.det(SKEWED) ** (1 / 3))
    assert "--periodic header" in refusal("groups", "points.h5", "--linking-length", 0.2)


def test_units_on_the_sphere():
    Path("sky.csv").write_text("name,dec,ra\nhere,0,359.9995\nthere,0,0.0005\n")
    for metric in "sphere", "earth":
        for within, count in ("3.7arcsec", 1), ("3.5arcsec", 0), ("112m", 1), ("0.111km", 0):
            assert (
                records("pairs", "sky.csv", "--metric", metric, "--within", within)[0]["count"]
                == count
            )
    assert "1 is there at (0.0005, 0)" in nearpair("find", "sky.csv", "--metric", "sphere").stdout


def test_csv_and_kept_rows():
    lines = ["name,x,y\r\n", '"=1+1, a",0.0,0\r\n', "b,0.50,0\r\n", "c,3e0,4\r\n"]
    Path("in.csv").write_bytes("".join(lines).encode())
    assert nearpair("pairs", "in.csv", "--within", 5, "--format", "csv").stdout.splitlines()[
        :3
    ] == ["a,b,distance", "0,1,0.5", "0,2,5.0"]
    nearpair(
        "thin", "-", "--within", 1, "--rows", "kept.csv", "-o", "out.csv", input="".join(lines)
    )
    assert Path("kept.csv").read_bytes() == "".join(lines[:2] + lines[3:]).encode()
    assert Path("out.csv").read_text() == "id,keep,kept_by\n0,1,0\n1,0,0\n2,1,2\n"
    save(points=[[0, 0], [0.5, 0], [3, 4]])
    assert (
        nearpair("thin", "points.h5", "--within", 1, "--rows", "-").stdout
        == "x,y\n0.0,0.0\n3.0,4.0\n"
    )
    printed = nearpair("nearest", "points.h5", "--top", 2, "--within", 1, "--format", "csv").stdout
    assert printed.splitlines()[:2] == [
        "id,nearest_0,nearest_1,distance_0,distance_1",
        f"0,1,{NONE},0.5,nan",
    ]


def test_a_script_can_fail_on_a_pair():
    save(points=[[0.0], [2.0]])
    done = execute(
        command_line("pairs", "points.h5", "--within", 2, "--fail-if-any", "-o", "p.csv")
    )
    assert done.returncode == 3 and "1 pair within 2" in done.stdout
    assert Path("p.csv").read_text() == "a,b,distance\n0,1,2.0\n"
    nearpair("pairs", "points.h5", "--within", 1.9, "--fail-if-any")
    assert "in the bins" in refusal(
        "pairs", "points.h5", "--bins", "1,3", "--fail-if-any", status=3
    )


@pytest.mark.parametrize("count", [0, 1])
def test_sets_with_no_pair(count):
    save(points=cloud(count))
    assert table("pairs", "points.h5", "--within", 1)[0]["distance"] is None
    assert table("nearest", "points.h5")[0]["mean"] is None
    assert table("thin", "points.h5", "--within", 1)[0]["kept"] == count
    assert table("groups", "points.h5", "--within", 1)[0]["groups"] == count
    assert table("cluster", "points.h5", "--clusters", 2)[0]["merges"] == 0


@pytest.mark.parametrize(
    "points", [np.zeros((10**6, 1)), cloud(10**6, 2) / 2], ids=["copies", "near"]
)
def test_crowds_do_not_cost_their_pairs(points):
    save(points=points)
    words = "points.h5", "--within", 1
    assert records("pairs", *words, "--count")[0]["count"] == 10**6 * (10**6 - 1) // 2
    assert records("thin", *words)[0]["kept"] == records("groups", *words)[0]["groups"] == 1
    assert "free" in refusal("pairs", *words, "-o", "all.h5")
    assert os.listdir() == ["points.h5"]


def test_a_ball_in_many_dimensions_and_two_whole_molecules_are_crowds():
    directions = np.random.default_rng(0).normal(size=(300000, 16))
    save(points=0.45 * directions / np.linalg.norm(directions, axis=1)[:, None])
    assert records("pairs", "points.h5", "--within", 1, timeout=60)[0]["count"] == 150000 * 299999
    mol = np.arange(10**6) % 2
    save(points=cloud(10**6) + 100 * mol[:, None], mol=mol)
    words = "points.h5", "--dataset", "points", "--exclude-same", "mol"
    assert records("groups", *words, "--within", 200)[0]["groups"] == 1
    assert records("nearest", *words)[0]["least"] == find(*words)[0] > 170


@pytest.mark.parametrize(
    "words, cure",
    [
        ("pairs", "--within R"),
        ("pairs --within -1", "from 0"),
        ("pairs --within nan", "from 0"),
        ("pairs --within 2km", "--metric sphere"),
        ("pairs --within 1 -o out.json", ".csv"),
        ("thin --within 1 --keep 1", "one of"),
        ("thin --within 1 --rows a.csv -o a.csv", "its own file"),
        ("groups --within 1 --ids id", "twice"),
        ("nearest --ids id", "twice"),
        ("nearest --top 100M", "memory"),
        ("find --cell 1,0,0,1", "9 for 3-D"),
        ("find --cell 1,1,0,2,2,0,0,0,1", "singular"),
        (f"find --cell {CELL} --metric l1", "l2"),
        (f"find --cell {CELL} --algorithm rabin", "skewed"),
        ("run --exclude-same id --engine full", "labels"),
        ("run --against points.h5", "--workload frames"),
        ("cluster --linkage ward --periodic 1", "single"),
    ],
)
def test_refusals_name_the_cure_and_leave_no_file(words, cure):
    save(points=cloud(10**5), id=np.arange(10**5) // 2)
    command, *rest = words.split()
    assert cure in refusal(command, "points.h5", "--dataset", "points", "-o", "out.h5", *rest)
    assert os.listdir() == ["points.h5"]


def test_long_work_shows_progress():
    save(points=cloud(20000))
    done = nearpair("nearest", "points.h5", "--threads", 1, env={"NEARPAIR_PROGRESS_SECONDS": "0"})
    assert "nearpair: searching: " in done.stderr


@pytest.mark.parametrize(
    "header, per_degree",
    [
        ("ra,dec\nhourangle,deg", [1 / 15, 1]),
        ("ra_rad,dec_rad", np.pi / 180),
        (
            "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: ra, unit: rad, datatype: float64}\n"
            "# - name: dec\n#   unit: arcmin\nra dec",
            [np.pi / 180, 60],
        ),
        ("\\a = 1\n|  ra| dec|\n|real|real|\n| rad| rad|\n|null|null|", np.pi / 180),
    ],
)
def test_the_stated_unit_of_an_angle_is_converted(header, per_degree):
    places = cloud(50, 2) * [300, 80]
    separator = "," if header.startswith("ra") else " "
    np.savetxt("sky.txt", places * per_degree, delimiter=separator, header=header, comments="")
    expected = without_self(distances(places, sphere=True)).min()
    assert find("sky.txt", "--metric", "sphere")[0] == pytest.approx(expected, rel=1e-10)


def test_doubtful_angles_get_a_warning():
    np.savetxt("ra.csv", cloud(50, 2) * 80, delimiter=",", header="ra,dec", comments="")
    np.savetxt("gl.csv", cloud(50, 2) * 80, delimiter=",", header="GLON,GLAT", comments="")
    sphere = ("--metric", "sphere")
    assert not nearpair("find", "ra.csv", "--against", "ra.csv", *sphere).stderr
    assert "galactic" in nearpair("find", "ra.csv", "--against", "gl.csv", *sphere).stderr
    assert "radians" in nearpair("find", save(points=cloud(50, 2) * [6, 1.5]), *sphere).stderr


@pytest.mark.parametrize("words", [("-o", "a.las"), ("--rows", "a.gro"), ("--rows", "a.csv.gz")])
def test_no_file_gets_a_name_that_belies_its_format(words):
    assert "cannot write" in refusal("thin", save(points=cloud(9)), "--within", 1, *words)


def test_a_linking_length_in_a_box_whose_volume_overflows():
    words = ("--periodic", 1e5, "--linking-length", 0.2)
    (found,) = records("groups", save(points=cloud(9, 64)), *words)
    assert found["within"] == pytest.approx(0.2e5 / 9 ** (1 / 64))
