"""cluster, against SciPy."""
import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.sparse.csgraph import minimum_spanning_tree

from helpers import SAMPLES, cloud, nearpair, needs_samples, read_back, save
from judges import CELL, SKEWED, distances, table

METHODS = ["single", "centroid", "ward"]


def assert_as_scipy(points, method, *words):
    record, found = table("cluster", *words, "--linkage", method, "--verify")
    expected = hierarchy.linkage(points, method)
    assert record["merges"] == len(points) - 1
    np.testing.assert_array_equal(found["linkage"][:, [0, 1, 3]], expected[:, [0, 1, 3]])
    np.testing.assert_allclose(found["linkage"][:, 2], expected[:, 2], rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "kind, dim", [("uniform", 2), ("halos", 3), ("varden", 5), ("uniform", 40)]
)
def test_generated_sets(method, kind, dim):
    nearpair("generate", kind, "--points", 1500, "--dim", dim, "-o", "set.h5")
    assert_as_scipy(read_back("set.h5"), method, "set.h5")


@pytest.mark.parametrize("method", METHODS)
def test_points_far_from_zero_keep_their_digits(method):
    points = cloud(500) + 1e9
    assert_as_scipy(points, method, save(points=points))


@needs_samples
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["tipsy_cube300.tbin", "velociraptor_halos.properties.0"])
def test_real_files(method, name):
    words = SAMPLES / name, "--limit", 2000
    assert_as_scipy(read_back(*words), method, *words)


def test_the_spanning_tree_in_a_cell_has_the_ids():
    points, ids = cloud(300), np.arange(300)[::-1] * 2
    save(points=points, id=ids)
    _, found = table("cluster", "points.h5", "--cell", CELL, "--ids", "id", "--verify")
    rows = minimum_spanning_tree(distances(points, cell=SKEWED)).nonzero()
    assert set(zip(found["a"], found["b"])) == {
        tuple(sorted(ids[list(ends)])) for ends in zip(*rows)
    }
    assert found["distance"].tolist() == found["linkage"][:, 2].tolist()


def test_cuts():
    points = cloud(300)
    save(points=points)
    for words, cut in (["--clusters", 7], (7, "maxclust")), (["--cut", 0.8], (0.8, "distance")):
        record, found = table("cluster", "points.h5", "--linkage", "ward", *words)
        parts = hierarchy.fcluster(hierarchy.linkage(points, "ward"), *cut)
        assert found["group"].tolist() == [np.argmax(parts == part) for part in parts]
        assert record["groups"] == parts.max()
    assert nearpair("cluster", "points.h5", "--clusters", 1, "--format", "csv").stdout.startswith(
        "id,group\n0,0\n1,0\n"
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["one-point", "lattice"])
def test_ties_give_one_valid_answer(method, kind):
    nearpair("generate", kind, "--points", 30000, "--dim", 2, "-o", "set.h5")
    one, other = (
        table("cluster", "set.h5", "--linkage", method, "--threads", threads)[1]["linkage"]
        for threads in (1, 3)
    )
    assert np.array_equal(one, other)
    assert sorted(one[:, :2].ravel()) == list(range(2 * len(one))) and one[-1, 3] == 30000
