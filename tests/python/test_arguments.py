"""What the Python module makes of names, units and types, and of a set that is in use."""
import pydoc
import signal
import sys
from datetime import timedelta, timezone
from decimal import Decimal

import astropy.units as u
import numpy as np
import pandas
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable, Table
from scipy.spatial.distance import pdist, squareform

from helpers import BUILD, ROOT, cloud, succeed
from test_python import nearpair

pytestmark = pytest.mark.filterwarnings("error::nearpair.InputWarning")
X, Y = cloud(40), cloud(30, seed=1)
SKY = X[:, :2] * [360, 160] - [0, 80]


def same(found, expected):
    return found == (pytest.approx(expected[0]), *expected[1:])


def test_columns_are_matched_by_name():
    first, second = (pandas.DataFrame(one, columns=list("abc")) for one in (X, Y))
    expected = nearpair.find(X, against=Y)
    for other in second[list("cab")], Table.from_pandas(second[list("cab")]):
        assert nearpair.find(first, against=other) == expected
    with nearpair.PointSet(3) as points:
        points.insert(range(40), first)
        points.insert(range(40, 70), second[list("bca")])
        assert points.closest() == nearpair.find(np.r_[X, Y])


@pytest.mark.parametrize(
    "points",
    [
        pandas.DataFrame(np.radians(SKY), columns=["ra_rad", "dec_rad"]),
        pandas.DataFrame(SKY[:, ::-1], columns=["declination", "right_ascension"]),
        pandas.DataFrame(np.c_[X[:, 0], SKY[:, ::-1]], columns=["mag", "decMean", "raMean"]),
        Table(np.radians(SKY), names=["lon", "lat"], units=["rad", "rad"]),
        SkyCoord(*SKY.T, unit="deg"),
        list(np.radians(SKY) * u.rad),
    ],
)
def test_angles(points):
    assert same(nearpair.find(points, metric="sphere"), nearpair.find(SKY, metric="sphere"))


def test_a_second_sky_is_put_in_the_frame_of_the_first():
    sky = SkyCoord(*SKY.T, unit="deg")
    rows, distances = nearpair.nearest(sky, against=sky.galactic, metric="sphere")
    assert rows.tolist() == list(range(40)) and distances.max() < 1e-9


def test_records():
    records = np.zeros(40, [("pos", "f8", 3)])
    records["pos"] = X
    assert nearpair.find(records) == nearpair.find(np.rec.fromarrays(X.T)) == nearpair.find(X)
    with pytest.raises(nearpair.Error, match=r"points\['pos'\]"):
        nearpair.find(np.zeros(4, [("pos", "f8", 3), ("mass", "f8")]))


def test_units_follow_the_first_points():
    expected = nearpair.find(X, against=Y, periodic=1)
    assert same(nearpair.find(X * u.km, against=Y * 1000 * u.m, periodic=1000 * u.m), expected)
    mixed = QTable([X[:, 0] * u.km, X[:, 1] * 1000 * u.m, X[:, 2] * u.km])
    assert same(nearpair.find(mixed), nearpair.find(X))
    count = nearpair.count_pairs(X, 0.3)
    assert (
        count
        == nearpair.count_pairs(X * u.km, 300 * u.m)
        == nearpair.count_pairs(X * u.km, within="300m")
    )
    count = nearpair.count_pairs(SKY, 2000, metric="earth")
    for r in "2000000m", "2e3 km", "2e3", 2 * u.Mm, 2000 / 111.19508 * u.deg:
        assert 0 < count == nearpair.count_pairs(SKY, r, metric="earth")


def test_times():
    seconds = np.array([0, 60, 600], "M8[s]")
    assert nearpair.find(seconds, against=np.array([11], "M8[m]")) == (60, 2, 0)
    assert nearpair.find([np.datetime64(1, "m"), np.datetime64(61, "s")]).distance == 1
    assert nearpair.count_pairs(seconds, np.timedelta64(1, "m")) == 1


def test_bytes_and_text_are_one_label():
    labels = {"labels": np.array([b"a", b"b"]), "against_labels": ["a", "b"]}
    assert nearpair.find([0, 5], against=[0, 6], **labels).distance == 5


@pytest.mark.parametrize(
    "argument, call",
    [
        ("points", lambda: nearpair.find(np.array([2**53, 2**53 + 1], np.longdouble))),
        ("points", lambda: nearpair.find([Decimal(2**53), Decimal(2**53 + 1)])),
        ("points", lambda: nearpair.find(np.array([(2**53,), (2**53 + 1,)], [("t", "i8")]))),
        ("points", lambda: nearpair.find([["a", "b"]])),
        ("against", lambda: nearpair.find(X, against=Y[:, :2])),
        ("against", lambda: nearpair.find(X, against=Y * np.nan)),
        ("against", lambda: nearpair.find(X * u.m, against=Y * u.s)),
        ("against", lambda: nearpair.find(np.array([1], "M8[m]"), against=np.array([1], "M8[s]"))),
        (
            "against_labels",
            lambda: nearpair.find(X, against=Y, labels=range(40), against_labels=[1]),
        ),
        ("within", lambda: nearpair.nearest(X, within="50m")),
        ("queries", lambda: nearpair.PointSet.from_points(X).nearest(Y * np.nan)),
        ("move", lambda: nearpair.PointSet(3).apply(move=[0])),
        ("k", lambda: nearpair.nearest(X, 0)),
        ("groups", lambda: nearpair.catalog([0, 1], np.ma.array([0, 0], mask=[0, 1]))),
        ("list", lambda: nearpair.count_pairs(X, [1, 2], radii=0.1)),
        ("r", lambda: nearpair.pairs(X, -1)),
        ("priority", lambda: nearpair.thin(X, 1, priority=X)),
    ],
)
def test_an_error_names_its_argument(argument, call):
    with pytest.raises(nearpair.Error, match=rf"\b{argument}\b"):
        call()


@pytest.mark.parametrize(
    "said, call",
    [
        ("distances between", lambda: nearpair.linkage(pdist(X))),
        ("distances between", lambda: nearpair.linkage(pdist(X[:3]))),
        ("distances between", lambda: nearpair.linkage(squareform(pdist(X)))),
        ("has no unit", lambda: nearpair.find(X * u.m, against=Y)),
        ("have none", lambda: nearpair.find(X, against=Y * u.m)),
        ("as if flat", lambda: nearpair.find(pandas.DataFrame(SKY, columns=["lon", "lat"]))),
        (
            "do not say",
            lambda: nearpair.find(pandas.DataFrame(SKY, columns=["p", "q"]), metric="earth"),
        ),
        ("further images", lambda: nearpair.pairs(X, 0.6, periodic=1)),
    ],
)
def test_a_doubt_is_a_warning_at_the_callers_line(said, call):
    with pytest.warns(nearpair.InputWarning, match=said) as caught:
        call()
    assert caught[0].filename == __file__


def test_one_point_and_none():
    assert nearpair.nearest(Y[7], against=Y)[0].tolist() == [7]
    assert nearpair.find(Y, against=Y[7]) == (0, 7, 0)
    assert nearpair.nearest([], against=Y)[0].shape == (0,)
    assert nearpair.find([], metric="sphere") is nearpair.find([], periodic=[1, 2, 3]) is None


@pytest.mark.parametrize("by_signal", [False, True])
@pytest.mark.parametrize(
    "action", [lambda s: s.close(), lambda s: s.delete([0]), lambda s: s.export()]
)
def test_a_set_is_not_used_from_inside_its_own_call(action, by_signal):
    def progress(*_):
        signal.raise_signal(signal.SIGUSR2) if by_signal else action(points)

    points = nearpair.PointSet(24, progress=progress)
    points.insert([0], np.ones(24))
    before = signal.signal(signal.SIGUSR2, lambda *_: action(points))
    with pytest.raises(nearpair.Error, match="middle of a call"):
        points.insert(np.arange(1, 100001), cloud(100000, 24))
    signal.signal(signal.SIGUSR2, before)
    assert len(points) == 1 and 0 in points


def test_exit_while_a_daemon_thread_uses_a_set():
    script = """
import threading, time, nearpair, numpy as np
points, x = nearpair.PointSet(12), np.random.default_rng(0).random((200000, 12))
def work():
    while True:
        points.insert(np.arange(len(x)), x)
        points.delete(np.arange(len(x)))
threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
"""
    env = {"PYTHONPATH": str(ROOT / "python"), "NEARPAIR_LIBRARY": str(BUILD / "libnearpair.so.1")}
    assert not succeed([sys.executable, "-B", "-c", script], env=env).stderr


def test_wards_heights_never_fall():
    random = np.random.default_rng(0)
    for _ in range(4000):
        heights = nearpair.linkage(random.integers(0, 6, (40, 2)) * 0.1, "ward")[:, 2]
        assert (np.diff(heights) >= 0).all()


def test_the_help_is_readable_and_the_reference_names_every_function():
    text = pydoc.render_doc(nearpair, renderer=pydoc.plaintext)
    assert max(map(len, text.splitlines())) < 250 and "NDArray" not in text
    page = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in nearpair.__all__ if name.islower() and f"`{name}(" not in page] == []


def rows_of(frame):
    table, records = Table.from_pandas(frame), frame.to_records(index=False)
    tuples = list(frame.itertuples()), list(frame.itertuples(index=False))
    return [row for _, row in frame.iterrows()], *tuples, list(table), list(records)


@pytest.mark.parametrize("kind", range(5))
def test_a_row_keeps_its_names(kind):
    rows = rows_of(pandas.DataFrame(SKY[:, ::-1], columns=["lat", "lon"]))[kind]
    sky = nearpair.PointSet.from_points(SKY, metric="sphere")
    assert sky.nearest(rows[7])[0].tolist() == [7]
    assert sky.nearest(rows)[0].tolist() == list(range(40))

    frame = pandas.DataFrame(X, columns=list("abc"))
    rows = rows_of(frame[list("cab")])[kind]
    assert nearpair.PointSet.from_points(frame).nearest(rows[7])[1].tolist() == [0]
    assert nearpair.find(rows[7], against=frame) == (0, 0, 7)
    assert nearpair.find(frame, against=rows[7:9]) == (0, 7, 0)


def test_a_row_keeps_its_units_and_its_vector():
    table = Table(np.radians(SKY), names=["lon", "lat"], units=["rad", "rad"])
    assert nearpair.nearest(table[7], against=SKY, metric="sphere")[0].tolist() == [7]
    records = np.zeros(40, [("pos", "f8", 3)])
    records["pos"] = X
    for one in records[7], Table(records)[7]:
        assert nearpair.find(X, against=one) == (0, 7, 0)


def test_a_series_with_names_is_still_points_on_a_line():
    assert nearpair.find(pandas.Series({"a": 0.0, "b": 5.0, "c": 6.0})) == (1, 1, 2)


def test_a_column_of_distances_keeps_its_unit():
    given = Table({"r": [600.0, 1800.0]}, units={"r": "arcmin"})["r"]
    expected = nearpair.count_pairs(SKY, [10, 30], metric="sphere").tolist()
    assert nearpair.count_pairs(SKY, given, metric="sphere").tolist() == expected
    assert len(nearpair.pairs(SKY, given[1:], metric="sphere")[0]) == expected[1]


def test_only_accepted_points_fix_the_columns_and_the_unit():
    frame = pandas.DataFrame(X, columns=list("abc"))
    points = nearpair.PointSet(3)
    with pytest.raises(nearpair.IdError):
        points.insert([0] * 40, frame[list("cab")])
    points.nearest(X * u.km)
    points.insert([], np.empty((0, 3)))
    points.insert(range(40), QTable(list(X.T * u.m), names=list("abc")))
    ids, stored = points.export()
    assert (stored[np.argsort(ids)] == X).all()


def test_more_ways_to_name_angles():
    expected = nearpair.find(SKY, metric="sphere")
    hours = pandas.DataFrame(SKY / [15, 1], columns=["ra [h]", "dec"])
    vizier = pandas.DataFrame(SKY[:, [0, 0, 1]], columns=["RAJ2000", "e_RAJ2000", "DEJ2000"])
    worded = Table(SKY, names=["ra", "dec"], units=["degrees", "degrees"])
    for points in hours, vizier, worded:
        assert same(nearpair.find(points, metric="sphere"), expected)
    vectors = pandas.DataFrame(X / np.linalg.norm(X, axis=1)[:, None], columns=list("xyz"))
    assert not nearpair.nearest(vectors, against=vectors[list("zxy")], metric="sphere")[1].any()


@pytest.mark.parametrize("names", ["lat elevation", "ra ra_err", "phi2 phi1", "b l"])
def test_names_that_are_no_longitude_and_latitude(names):
    with pytest.warns(nearpair.InputWarning, match="do not say"):
        nearpair.find(pandas.DataFrame(X[:, :2], columns=names.split()), metric="sphere")


def test_two_frames_on_the_sky_are_not_mixed_in_silence():
    first = pandas.DataFrame(SKY, columns=["ra", "dec"])
    assert nearpair.find(first, against=SkyCoord(*SKY.T, unit="deg"), metric="sphere")[0] == 0
    galactic = SkyCoord(*SKY.T, unit="deg", frame="galactic")
    for second in pandas.DataFrame(SKY, columns=["glon", "glat"]), galactic:
        with pytest.warns(nearpair.InputWarning, match="neither is converted"):
            nearpair.find(first, against=second, metric="sphere")


def test_times_with_zones_are_compared_as_instants():
    times = pandas.Series(pandas.to_datetime([0, 60], unit="s", utc=True))
    east = times.dt.tz_convert(timezone(timedelta(hours=9)))
    assert nearpair.find(times, against=east.to_frame()) == (0, 0, 0)


def test_a_series_of_texts_is_not_numbers():
    with pytest.warns(nearpair.InputWarning, match="none are equal"):
        nearpair.find([0, 1], against=[2], labels=pandas.Series(["1", "2"]), against_labels=[1])
