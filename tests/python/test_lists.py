"""Neighbour lists, images and asking a set, from Python, against NumPy, SciPy and ASE."""
import copy
import itertools
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
import scipy.spatial
from ase import Atoms
from ase.neighborlist import neighbor_list

from helpers import BUILD, ROOT, cloud, execute
from test_python import nearpair

CELLS = {
    "cube": np.eye(3) * 2.5,
    "turned": np.array([[0, -2.0, 0], [0, 0, 3], [2.5, 0, 0]]),
    "skewed": np.array([[2.0, 0, 0], [1.1, 2.2, 0], [-0.7, 0.9, 1.8]]),
    "sheared": np.array([[2.0, 0, 0], [5.1, 2.2, 0], [-0.7, 4.9, 1.8]]),
    "slab": np.array([[2.0, 0.3, 0], [0, 0, 0], [0.4, 0, 2.1]]),
}


@pytest.mark.parametrize("name", CELLS)
@pytest.mark.parametrize("count, r", [(1, 7.3), (5, 4.1), (60, 1.2)])
def test_images_are_those_of_ase(name, count, r):
    cell, points = CELLS[name], cloud(count, seed=count) * 9 - 4
    atoms = Atoms(positions=points, cell=cell, pbc=cell.any(axis=1))
    i, j, shifts = neighbor_list("ijS", atoms, r)
    expected = sorted(
        row
        for row in zip(i.tolist(), j.tolist(), map(tuple, shifts.tolist()))
        if row[1:] > (row[0], (0, 0, 0))
    )
    a, b, distance, shift = nearpair.pairs(points, r, cell=cell, images=True)
    assert list(zip(a.tolist(), b.tolist(), map(tuple, shift.tolist()))) == expected
    assert distance == pytest.approx(np.linalg.norm(points[b] - points[a] + shift @ cell, axis=1))


def test_an_image_right_at_the_distance_counts_and_an_absurd_distance_is_refused():
    a, b, distance, shift = nearpair.pairs([[0.1, 0.7, 1.3]], 2.5, periodic=2.5, images=True)
    assert shift.tolist() == [[0, 0, 1], [0, 1, 0], [1, 0, 0]] and (distance == 2.5).all()
    just_short = np.nextafter(2.5, 0)
    assert not len(nearpair.pairs([[0.1, 0.7, 1.3]], just_short, periodic=2.5, images=True)[0])
    for r in 1e4, np.inf:
        with pytest.raises(nearpair.Error, match="images"):
            nearpair.pairs(cloud(10), r, periodic=1, images=True)


@pytest.mark.parametrize("metric", [1, 2, 3.5, np.inf])
def test_images_between_two_sets_with_radii_and_labels(metric):
    one, other, box = cloud(30, 2) * 3 - 1, cloud(40, 2, 1), np.array([1, 0.7])
    radii, labels = cloud(30, 1, 2)[:, 0] / 3, np.arange(40) % 3
    expected = [
        (a, b, shift)
        for a, b, shift in itertools.product(
            range(30), range(40), itertools.product(range(-4, 5), repeat=2)
        )
        if labels[a] != labels[b]
        and np.linalg.norm(other[b] - one[a] + shift * box, metric) <= radii[a] + 0.1 + 0.5
    ]
    a, b, _, shift = nearpair.pairs(
        one,
        0.5,
        against=other,
        radii=radii,
        against_radii=0.1,
        labels=labels[:30],
        against_labels=labels,
        periodic=box,
        metric=metric,
        images=True,
    )
    assert list(zip(a.tolist(), b.tolist(), map(tuple, shift.tolist()))) == expected


@pytest.mark.parametrize("r", [0.02, 0.1])
def test_sparse_and_dense_lists_are_scipys(r):
    points = cloud(20000)
    tree = scipy.spatial.cKDTree(points)
    expected = tree.sparse_distance_matrix(tree, r, output_type="coo_matrix").tocsr()
    expected.eliminate_zeros()
    expected.sort_indices()
    offsets, rows, distances = nearpair.neighbors(points, r, distances=True)
    assert rows.dtype == np.int32 and (nearpair.neighbors(points, r)[1] == rows).all()
    assert (offsets == expected.indptr).all() and (rows == expected.indices).all()
    assert np.allclose(distances, expected.data)
    upper = scipy.sparse.triu(scipy.sparse.csr_array((distances, rows, offsets)))
    assert all(map(np.array_equal, nearpair.pairs(points, r), (upper.row, upper.col, upper.data)))
    counts = nearpair.count_pairs(points, [r, 0, r / 2])
    assert counts.tolist() == [upper.nnz, 0, (upper.data <= r / 2).sum()]


def test_one_giant_among_many_small_spheres():
    points, radii = cloud(300000), np.full(300000, 1e-9)
    radii[7] = 2
    a, b, _ = nearpair.pairs(points, radii=radii)
    assert len(a) == len(points) - 1 and ((a == 7) | (b == 7)).all()
    assert not nearpair.groups(points, radii=radii).any()
    with pytest.raises(nearpair.Error, match="radius of row 1 is -1"):
        nearpair.count_pairs([0, 1], radii=[0, -1])


def test_a_set_of_equal_points_answers_with_its_least_ids():
    ids = np.random.default_rng(0).permutation(200000) * 7
    points = nearpair.PointSet.from_points(np.ones((len(ids), 2)), ids)
    assert (points.nearest(cloud(20000, 2), 3)[0] == [0, 7, 14]).all()
    points.delete([0, 14])
    assert (points.nearest(np.ones((20000, 2)), 2)[0] == [7, 21]).all()


def test_the_shapes_of_a_sets_answers():
    points = nearpair.PointSet.from_points([[0, 0], [3, 4]], [9, 2**63])
    for _ in range(2):  # the second time, it has its index
        ids, distances = points.nearest([[0, 1]], 3, within=2)
        assert ids.tolist() == [[9, 2**64 - 1, 2**64 - 1]] and np.isnan(distances[0, 1:]).all()
    assert points.nearest(np.empty((0, 2)))[0].shape == (0,)
    assert [part.tolist() for part in points.neighbors([[9, 9], [0, 0]], 5)] == [
        [0, 0, 2],
        [9, 2**63],
    ]
    with pytest.raises(nearpair.Error, match="finite"):
        points.nearest([[np.nan, 0]])
    with pytest.raises(nearpair.Error, match="watch"):
        points.changes()


@pytest.mark.parametrize(
    "space",
    [
        {},
        {"metric": "earth"},
        {"cell": [[50, 9], [0, 40]]},
        {"periodic": 30, "engine": "full"},
        {"labels": ["a", "b", "c"] * 100},
    ],
)
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_has_the_same_answers(space, clone):
    points = nearpair.PointSet.from_points(cloud(300, 2) * 80, np.arange(300) * 11, **space)
    other, queries = clone(points), cloud(50, 2, 1) * 80
    labels = ["b"] * 50 if "labels" in space else None
    assert other.closest_pairs(50) == points.closest_pairs(50)
    assert all(
        map(np.array_equal, *(one.nearest(queries, 4, labels=labels) for one in (points, other)))
    )
    other.delete([0])
    assert (len(points), len(other)) == (300, 299)


def test_threads_ask_while_another_changes_the_set():
    given = cloud(20000)
    points = nearpair.PointSet.from_points(given, threads=1)

    def work(turn):
        if turn % 5 == 0:
            points.insert([10**6 + turn], [[9, 9, turn]])
        return (
            points.nearest(given[: 1 + turn % 2 * 5000])[0] == np.arange(1 + turn % 2 * 5000)
        ).all()

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(60)))


SCIPYS_TESTS = """
import scipy.spatial, nearpair
scipy.spatial.KDTree = nearpair.KDTree
class cKDTree(nearpair.KDTree): pass
scipy.spatial.cKDTree = cKDTree
"""
# These need SciPy's nodes, its approximation, NaN, its way to count cores, or cKDTree's plain int.
NOT_OFFERED = (
    "tree_access or comparisons or ckdtree_view or kdtree_weights or duplicated_inputs or "
    "query_pairs_eps or kdtree_nan or ckdtree_parallel or (vectorization_cKDTree and single_query)"
)


def test_the_tree_with_weights_and_a_radius_for_each_query():
    data, queries, weights = cloud(900), cloud(80, seed=1), cloud(900, 1, 2)[:, 0]
    ours, theirs = nearpair.KDTree(data, boxsize=1), scipy.spatial.KDTree(data, boxsize=1)
    for keywords in {"weights": weights}, {"weights": (None, weights), "cumulative": False}:
        found, expected = (
            tree.count_neighbors(tree, [0, 0.1, 0.6], **keywords) for tree in (ours, theirs)
        )
        assert found == pytest.approx(expected)
    found, expected = (
        tree.query_ball_point(queries, weights[:80] / 3, workers=2) for tree in (ours, theirs)
    )
    assert found.tolist() == expected.tolist()


def test_scipys_own_tests_of_its_tree():
    with open("in_place.py", "w") as file:
        file.write(SCIPYS_TESTS)
    words = ["-q", "-p", "in_place", "-p", "no:cacheprovider", "-k", f"not ({NOT_OFFERED})"]
    done = execute(
        [
            sys.executable,
            "-B",
            "-m",
            "pytest",
            *words,
            "--pyargs",
            "scipy.spatial.tests.test_kdtree",
        ],
        env={"PYTHONPATH": f"{ROOT}/python:.", "NEARPAIR_LIBRARY": str(BUILD / "libnearpair.so")},
    )
    assert done.returncode == 0 and " passed" in done.stdout, done.stdout[-6000:]
