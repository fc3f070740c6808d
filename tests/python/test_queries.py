"""The Python module's neighbour queries, spaces and labels."""
import doctest

import numpy as np
import pandas
import pytest
from scipy.cluster import hierarchy

from helpers import cloud
from judges import SKEWED, distances, kept_by, least_ids, without_self
from test_python import nearpair

POINTS = cloud(300)
NAMES = [f"molecule {k // 3}" for k in range(300)]


def test_the_docstrings():
    for name in "fixed", "dynamic", "neighbors", "clusters", "kdtree":
        module = getattr(nearpair, "_" + name)
        tests = [
            test
            for name, value in vars(module).items()
            if name in nearpair.__all__
            for test in doctest.DocTestFinder().find(value, globs=vars(nearpair))
        ]
        outcomes = [doctest.DocTestRunner().run(test) for test in tests]
        assert sum(each.attempted for each in outcomes) and not any(
            each.failed for each in outcomes
        )


@pytest.mark.parametrize(
    "space", [{}, {"cell": SKEWED}, {"labels": NAMES}, {"metric": "sphere"}], ids=str
)
def test_each_query(space):
    on_sphere = "metric" in space
    points, r = (POINTS[:, :2] * [360, 90], 6) if on_sphere else (POINTS, 0.1)
    matrix = without_self(
        distances(points, cell=space.get("cell"), sphere=on_sphere), space.get("labels")
    )
    a, b, distance = nearpair.pairs(points, r, **space)
    np.testing.assert_array_equal((a, b), np.nonzero(np.triu(matrix <= r)))
    np.testing.assert_allclose(distance, matrix[a, b], rtol=1e-11)
    assert nearpair.count_pairs(points, r, **space) == len(a) > 50
    assert nearpair.find(points, **space).distance == distance.min()
    assert (nearpair.nearest(points, **space)[0] == matrix.argmin(1)).all()
    assert (nearpair.nearest(points, 4, **space)[0] == matrix.argsort(1)[:, :4]).all()
    assert (nearpair.thin(points, r, **space) == (kept_by(matrix, r) == np.arange(300))).all()
    assert nearpair.thin(points, keep=9, priority=points[:, 0], **space)[points[:, 0].argmax()]
    assert (nearpair.groups(points, r, **space) == least_ids(matrix, r, np.arange(300))).all()


def test_two_sets_with_labels():
    other = cloud(200, 3, 1)
    labels = {"labels": ["a", 7, 2**63] * 100, "against_labels": [7.0, 2**63 + 1] * 100}
    matrix = distances(POINTS, other)
    matrix[1::3, ::2] = np.inf
    rows, found = nearpair.nearest(POINTS, within=0.1, against=other, **labels)
    assert (rows == np.where(matrix.min(1) <= 0.1, matrix.argmin(1), -1)).all()
    assert (np.isnan(found) == (rows < 0)).all()
    assert nearpair.find(POINTS, against=other, **labels)[1:] == divmod(matrix.argmin(), 200)
    with pytest.raises(nearpair.Error, match="against_labels"):
        nearpair.pairs(POINTS, 1, against=other, labels=NAMES)


def test_lists_float32_strides_and_frames():
    narrow = POINTS.astype(np.float32)
    expected = nearpair.nearest(narrow.astype(float))[1]
    for given in (
        narrow,
        narrow.tolist(),
        np.asfortranarray(narrow),
        np.repeat(narrow, 2, 0)[::2],
        pandas.DataFrame(narrow),
    ):
        assert (nearpair.nearest(given)[1] == expected).all()


@pytest.mark.parametrize("method", ["single", "centroid", "ward"])
def test_scipy_takes_the_linkage(method):
    matrix = nearpair.linkage(POINTS, method)
    np.testing.assert_allclose(matrix, hierarchy.linkage(POINTS, method), rtol=1e-9)
    assert len(hierarchy.dendrogram(matrix, no_plot=True)["leaves"]) == 300


def test_a_list_that_cannot_fit_is_refused():
    with pytest.raises(MemoryError, match="count_pairs"):
        nearpair.pairs(np.zeros((10**6, 1)), 0)


def test_progress_can_cancel_each_query():
    def cancel(*_):
        raise ZeroDivisionError

    points = cloud(200000, 12)
    for query, arguments in (
        (nearpair.nearest, ()),
        (nearpair.pairs, (0.4,)),
        (nearpair.thin, (0.4,)),
        (nearpair.groups, (0.4,)),
        (nearpair.linkage, ()),
        (nearpair.linkage, ("ward",)),
    ):
        with pytest.raises(ZeroDivisionError):
            query(points, *arguments, progress=cancel)


def test_a_labelled_set_in_a_cell_counts_its_pairs():
    matrix = without_self(distances(POINTS, cell=SKEWED), NAMES)
    with nearpair.PointSet(3, cell=SKEWED, labelled=True) as held:
        held.insert(range(200), POINTS[:200], NAMES[:200])
        assert held.count_within(0.1) == (matrix[:200, :200] <= 0.1).sum() // 2
        held.apply(delete=range(50), insert=(range(200, 300), POINTS[200:], NAMES[200:]))
        assert held.count_within(0.1) == (matrix[50:, 50:] <= 0.1).sum() // 2
        assert held.closest().distance == pytest.approx(matrix[50:, 50:].min())
        assert held.export()[1].shape == (250, 3)
        with pytest.raises(nearpair.Error, match="labels"):
            held.insert([999], [[0, 0, 0]])


@pytest.mark.parametrize("method", ["centroid", "ward"])
def test_a_cluster_far_from_zero_beside_an_outlier_keeps_its_digits(method):
    for points in (
        np.r_[1.7e9 + cloud(1000, 1) * 10, [[0]]],
        np.r_[cloud(300, 2) + [5e5, 4e9], cloud(300, 2, 1) - [7e11, 3e6]],
        np.array([[0], [2**52], [2**52 + 1], [2**52 + 3], [2**52 + 7]], float),
    ):
        ours, theirs = nearpair.linkage(points, method), hierarchy.linkage(points, method)
        assert np.allclose(ours[:, 2], theirs[:, 2], rtol=1e-11, atol=0)
        assert np.array_equal(ours[:, 3], theirs[:, 3])


def test_a_frame_on_the_sphere_goes_by_its_names():
    places = cloud(100, 2) * 80
    frame = pandas.DataFrame({"Latitude": places[:, 1], "Longitude": places[:, 0]})
    expected = nearpair.find(places, metric="earth")
    assert nearpair.find(frame, metric="earth") == expected
    assert nearpair.find(frame.to_numpy(), metric="earth") != expected


def test_walls_that_tie_under_the_maximum_norm_give_the_least_id():
    walls = [np.c_[cloud(2000, 2, side), np.full(2000, side)] for side in (0, 1)]
    found = nearpair.nearest(walls[0], against=walls[1], metric="linf")
    assert not np.any(found[0]) and np.all(found[1] == 1)
    lattice = np.floor(cloud(600, 3) * 9)
    matrix = without_self(np.abs(lattice[:, None] - lattice).max(axis=2))
    assert np.array_equal(np.ravel(nearpair.nearest(lattice, metric="linf")[0]), matrix.argmin(1))


@pytest.mark.parametrize("within", [0.3, 0.6, 0.69, 0.75, 1])
def test_a_skewed_cell_counts_whole_boxes_rightly(within):
    cell = np.array([[1, 0, 0], [0.5, 0.87, 0], [0.5, 0.29, 0.82]])
    points = np.repeat(cloud(12), 60, axis=0) @ cell + cloud(720, seed=1) * 0.05
    expected = np.triu(distances(points, cell=cell) <= within, 1).sum()
    assert nearpair.count_pairs(points, within, cell=cell) == expected
