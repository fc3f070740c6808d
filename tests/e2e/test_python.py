"""The Python module, over the library in the build folder."""
import doctest
import importlib
import multiprocessing
import os
import sys
import tracemalloc

import numpy as np
import pytest

from helpers import BUILD, ROOT, closest, closest_pairs, cloud

os.environ["NEARPAIR_LIBRARY"] = str(BUILD / "libnearpair.so")
sys.path.insert(0, str(ROOT / "python"))
nearpair = importlib.import_module("nearpair")
POINTS = cloud(600)


def test_find():
    assert doctest.testmod(nearpair) == (0, 2)
    assert nearpair.find(POINTS) == closest(POINTS)
    assert nearpair.find(POINTS.astype(">f4")[::2, ::-1]) == closest(POINTS.astype("f4")[::2, ::-1])
    assert nearpair.find_pairs(POINTS, 5, algorithm="sieve", periodic=[1, 0, 0.5]) == closest_pairs(
        POINTS, 5, box=[1, 0, 0.5]
    )
    assert nearpair.find([4, 1, 1, 6], ids=[2**64 - 1, 0, 1, 7], distinct=True) == (
        2,
        7,
        2**64 - 1,
    )
    assert nearpair.find([[0, 0], [3, 4]], metric="linf").distance == 4
    assert nearpair.find(POINTS[:1]) is None and nearpair.find([]) is None


def test_a_contiguous_array_is_not_copied():
    points = cloud(200000)
    tracemalloc.start()
    nearpair.find(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < points.nbytes / 100


@pytest.mark.parametrize("engine", ["tuned", "simplified", "full"])
def test_a_set(engine):
    with nearpair.PointSet(3, engine=engine) as points:
        assert points.closest() is None and points.closest_pairs(3) == []
        points.insert(range(600), POINTS)
        points.delete(np.arange(100))
        points.delete([])
        assert points.closest_pairs(3) == closest_pairs(POINTS[100:], 3, range(100, 600))
        points.move(599, POINTS[100])
        assert points.closest() == (0, 100, 599) and len(points) == 500
        assert 100 in points and 99 not in points and -1 not in points
        points.validate()
    with pytest.raises(nearpair.Error, match="closed"):
        points.closest()


def test_errors_are_exceptions_and_change_nothing():
    points = nearpair.PointSet(3)
    points.insert(range(600), POINTS)
    with pytest.raises(nearpair.IdError, match="id 5 is already") as caught:
        points.insert([700, 5], POINTS[:2])
    assert (caught.value.index, caught.value.id) == (1, 5)
    for call in (
        lambda: points.insert([700], [0, np.nan, 0]),
        lambda: points.delete([-1]),
        lambda: points.delete([1.5]),
        lambda: points.delete([True]),
        lambda: points.move([1, 2], POINTS[:3]),
        lambda: points.move([1], [[1, 2]]),
        lambda: nearpair.PointSet(65),
        lambda: nearpair.PointSet(2, metric="cosine"),
        lambda: nearpair.PointSet(2, periodic=[1, 2, 3]),
        lambda: nearpair.find(POINTS * 1j),
        lambda: nearpair.find(POINTS, algorithm="best"),
        lambda: points.closest_pairs(-1),
    ):
        with pytest.raises(nearpair.Error):
            call()
    assert len(points) == 600 and points.closest() == closest(POINTS)


def test_a_set_gives_back_what_it_holds():
    with nearpair.PointSet(3) as held:
        held.insert(np.arange(600), POINTS)
        held.delete([0])
        ids, points = held.export()
        assert sorted(ids) == list(range(1, 600)) and (points == POINTS[ids]).all()
        assert 1 in held and 1.5 not in held


def test_periodic_is_no_switch():
    with pytest.raises(nearpair.Error, match="length"):
        nearpair.find(POINTS, periodic=True)


def test_a_forked_child_can_use_threads():
    points = cloud(50000)
    expected = nearpair.find(points, threads=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(nearpair.find, [points], {"threads": 2}).get(60) == expected
