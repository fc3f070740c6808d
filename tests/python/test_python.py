"""The Python module, over the library in the build folder."""
import doctest
import importlib
import multiprocessing
import os
import sys
import textwrap
import threading
import tracemalloc

import numpy as np
import pandas
import pytest

from helpers import BUILD, ROOT, closest, closest_pairs, cloud, succeed

os.environ["NEARPAIR_LIBRARY"] = str(BUILD / "libnearpair.so")
sys.path.insert(0, str(ROOT / "python"))
nearpair = importlib.import_module("nearpair")
POINTS = cloud(600)


def test_find():
    assert doctest.testmod(nearpair) == (0, 7)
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


def run_script(code):
    return succeed(
        [sys.executable, "-B", "-c", textwrap.dedent(code)],
        env={
            "PYTHONPATH": str(ROOT / "python"),
            "NEARPAIR_LIBRARY": os.environ["NEARPAIR_LIBRARY"],
        },
    ).stdout


def test_a_child_can_import_it_after_another_library_has_used_openmp():
    code = """
        import ctypes, multiprocessing, numpy
        ctypes.CDLL("libgomp.so.1").GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)

        def work(count):
            import nearpair
            return nearpair.find(numpy.arange(count) ** 1.5, threads=2).b

        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map_async(work, [50000] * 3).get(60))"""
    assert run_script(code) == "[1, 1, 1]\n"


def test_a_child_is_told_of_a_set_that_another_thread_was_using():
    busy = nearpair.PointSet(3)
    idle = nearpair.PointSet(3)
    idle.insert(range(600), POINTS)
    holder = threading.Thread(target=busy._handle.turn().acquire)
    holder.start()
    holder.join()

    def work():
        with pytest.raises(nearpair.Error, match="forked"):
            busy.closest()
        assert idle.closest() == closest(POINTS)

    child = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_ctrl_c_cancels_a_call_that_would_take_hours():
    code = """
        import numpy, nearpair, signal
        held = nearpair.PointSet(40)
        points = numpy.random.default_rng(0).random((2000000, 40))
        held.insert([0, 1], points[:2])
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        for call in lambda: nearpair.find(points), lambda: held.insert(ids, points):
            ids = numpy.arange(len(points)) + 2
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.7)
                call()
            except KeyboardInterrupt:
                print(len(held), held.closest().b)"""
    assert run_script(code) == "2 1\n2 1\n"


def test_what_a_progress_function_raises_cancels_the_call():
    def stop(stage, done, total):
        raise LookupError(stage, done <= total)

    with pytest.raises(LookupError, match="'searching', True"):
        nearpair.find(cloud(500000, 16), algorithm="brute", progress=stop)


@pytest.mark.parametrize(
    "points, problem",
    [
        (np.array([2**60, 2**60 + 1]), "row 1"),
        (np.uint64([2**64 - 1, 0]), "row 0"),
        ([[0.5, 2**60], [0.5, 2**60 + 1]], "float64 cannot hold"),
        ([0, 10**30], "float64 cannot hold"),
        (pandas.DataFrame({"x": [0.5, 0.5], "t": [2**60, 2**60 + 1]}), "float64 cannot hold"),
        (np.array([2**60, 2**60 + 1], "M8[ns]"), "float64 cannot hold"),
        (np.array([1, "NaT", "NaT"], "M8[s]"), "NaT"),
        (pandas.Series(pandas.to_datetime([1, None, None])), "NaT"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 1]), "masked"),
        (list(np.ma.array(POINTS, mask=POINTS > 0.9)), "masked"),
    ],
    ids=range(10),
)
def test_values_that_would_become_false_duplicates(points, problem):
    with pytest.raises(nearpair.Error, match=problem):
        nearpair.find(points)


def test_large_values_that_float64_holds():
    assert nearpair.find([2**60, 2**60 + 256, 1e300**0.4]) == (256, 0, 1)
    assert nearpair.find(np.array([1, 9, 4], "M8[s]")) == (3, 0, 2)
    assert nearpair.find(np.ma.array([1, 9, 4])) == (3, 0, 2)


@pytest.mark.parametrize("engine", ["tuned", "simplified", "full"])
def test_a_mixed_batch_is_all_or_nothing(engine):
    with nearpair.PointSet(3, engine=engine) as held:
        held.reserve(600)
        held.apply(insert=(range(300), POINTS[:300]))
        good = {
            "delete": range(100),
            "move": ([100], POINTS[0]),
            "insert": (range(300, 600), POINTS[300:]),
        }
        for bad in (
            {"delete": [*range(100), 999]},
            {"delete": range(101)},
            {"move": ([300], POINTS[0])},
            {"move": ([100], [0, np.nan, 0])},
            {"insert": ([700, 5], POINTS[:2])},
            {"insert": ([700, 701], [POINTS[0], [np.inf, 0, 0]])},
        ):
            with pytest.raises(nearpair.Error):
                held.apply(**{**good, **bad})
            ids, points = held.export()
            assert sorted(ids) == list(range(300)) and (points == POINTS[ids]).all()
            assert held.closest() == closest(POINTS[:300])
        held.apply(**good)
        held.validate()
        assert held.closest_pairs(3) == closest_pairs(
            [POINTS[0], *POINTS[101:]], 3, range(100, 600)
        )
        with pytest.raises(nearpair.Error, match="at most"):
            held.reserve(10**10)
