"""DBSCAN, HDBSCAN, catalogues and Ward linkage from Python, against plain definitions and peers."""
import numpy as np
import pytest
from scipy.cluster import hierarchy
from sklearn.cluster import DBSCAN

from helpers import cloud
from test_python import nearpair


def blobs(count, seed):
    random = np.random.default_rng(seed)
    blob = random.integers(0, 12, count)
    return random.random((12, 2))[blob] + random.normal(size=(count, 2)) * (blob[:, None] + 1) / 200


@pytest.mark.parametrize("eps, samples", [(0.01, 5), (0.02, 40), (0.2, 900), (0.003, 1)])
def test_dbscan_is_scikit_learns(eps, samples):
    points = blobs(5000, samples)
    labels, core = nearpair.dbscan(points, eps, samples)
    peer = DBSCAN(eps=eps, min_samples=samples).fit(points)
    assert core.any() and np.array_equal(np.flatnonzero(core), peer.core_sample_indices_)
    assert (labels[core] == peer.labels_[core]).all() and ((labels < 0) == (peer.labels_ < 0)).all()


def excess_of_mass(node, birth, least, is_root=False):
    """The stability of the best choice under a cluster, and the points of each that is chosen."""
    members, stability, below = node.pre_order(), 0, []
    while not below and node:
        density = 1 / node.dist
        large = [side for side in (node.left, node.right) if side.count >= least]
        stability += (node.count - (large[0].count if len(large) == 1 else 0)) * (density - birth)
        below = [excess_of_mass(side, density, least) for side in large] if len(large) == 2 else []
        node = large[0] if large else None
    if is_root or sum(one for one, _ in below) > stability:
        return sum(one for one, _ in below), [part for _, parts in below for part in parts]
    return stability, [members]


@pytest.mark.parametrize("size, samples", [(2, None), (5, None), (15, 3), (60, 10), (700, 5)])
def test_hdbscan_follows_its_definition(size, samples):
    points = blobs(1200, size)
    matrix = nearpair.linkage(points, min_samples=samples or size)
    expected = np.full(len(points), -1)
    for number, part in enumerate(
        sorted(excess_of_mass(hierarchy.to_tree(matrix), 0, size, True)[1], key=min)
    ):
        expected[part] = number
    assert (nearpair.hdbscan(points, size, samples) == expected).all()
    assert expected.max() > 0 or size == 700


@pytest.mark.parametrize("space", [{"periodic": [1, 1]}, {"cell": [[1, 0], [3.4, 1]]}])
def test_a_catalogue_across_the_walls(space):
    cell = np.array(space.get("cell", np.eye(2)))
    random = np.random.default_rng(3)
    groups, mass = random.integers(0, 3, 300) * 5, random.random(300)
    whole = (
        np.array([[0.0, 0.01], [0.5, 0.5], [0.99, 0.3]])[groups // 5]
        + random.normal(size=(300, 2)) / 50
    )
    found = nearpair.catalog(
        whole + random.integers(-2, 3, (300, 2)) @ cell, groups, mass=mass, **space
    )
    assert (np.diff(found.size) <= 0).all() and len(found.id) == 3
    for id, size, total, center, radius in zip(*found):
        points, weights = whole[groups == id], mass[groups == id]
        mean = np.average(points, 0, weights)
        assert (size, total) == (len(points), pytest.approx(weights.sum()))
        assert center == pytest.approx(mean @ np.linalg.inv(cell) % 1 @ cell)
        assert radius**2 == pytest.approx(np.average(((points - mean) ** 2).sum(1), 0, weights))
    with pytest.warns(nearpair.InputWarning, match="half"):
        nearpair.catalog(cloud(100, 2), np.zeros(100, int), **space)


def test_a_catalogue_on_the_sphere():
    found = nearpair.catalog([[179, 0], [-177, 0]], [4, 4], metric="sphere")
    assert found.center[0] == pytest.approx([-179, 0]) and found.radius[0] == pytest.approx(2)


@pytest.mark.parametrize("dim", [1, 2, 5])
def test_ward_in_rounds_is_ward_one_at_a_time(dim):
    """A far triple with a tie makes the rounds give up, and leaves the other merges as they are."""
    points = np.concatenate([cloud(3000, dim), cloud(50, dim)]) + 1000
    triple = np.arange(3.0)[:, None].repeat(dim, 1) * 2**20 + 2**30
    rounds, serial = nearpair.linkage(points, "ward"), nearpair.linkage([*points, *triple], "ward")
    serial[:, :2] -= 3 * (serial[:, :2] >= len(points))
    assert np.array_equal(rounds, serial[: len(rounds)])
    assert np.allclose(rounds[:, 2], hierarchy.ward(points)[:, 2])


@pytest.mark.parametrize("method", ["ward", "centroid"])
@pytest.mark.parametrize("power", [-447, 497])
def test_heights_scale_to_the_ends_of_the_range(method, power):
    points = (
        1 + cloud(5000) * 2.0**-40 if power < 0 else np.sign(cloud(5000) - 0.5) + cloud(5000) / 9
    )
    expected = nearpair.linkage(points, method) * [1, 1, 2.0**power, 1]
    assert np.array_equal(nearpair.linkage(points * 2.0**power, method), expected)


@pytest.mark.parametrize("within", [0.15, 0.45, np.inf])
@pytest.mark.parametrize("has_second", [False, True])
def test_matches_on_a_lattice_go_by_distance_and_then_by_row(within, has_second):
    """Tenths give many distances whose sums of squares differ in the last bits."""
    first, second = (np.round(cloud(700, 2, seed) * 15) / 10 for seed in (1, 2))
    against = second + 0.1 if has_second else None
    a, b, distance = nearpair.pairs(first, within, against=against)
    taken, expected = set(), []
    for i in np.lexsort((b, a, distance)):
        if not taken & (ends := {(0, a[i]), (has_second, b[i])}):
            taken |= ends
            expected.append((a[i], b[i], distance[i]))
    assert list(zip(*nearpair.match(first, within, against))) == sorted(expected)


def test_a_crowd_is_matched_without_listing_its_pairs():
    rows = np.arange(100000)
    a, b, _ = nearpair.match(np.zeros((100000, 2)), 2, np.ones((100000, 2)))
    assert (a == rows).all() and (b == rows).all()
    a, b, _ = nearpair.match(np.zeros((100000, 2)), 1)
    assert (a == rows[::2]).all() and (b == rows[1::2]).all()
    a, b, _ = nearpair.match(cloud(100000), 2)
    assert (np.sort(np.r_[a, b]) == rows).all()
