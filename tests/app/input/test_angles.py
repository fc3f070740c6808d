"""Longitudes and latitudes: their names, units and notations, and what convert makes of them."""
import re
import shlex

import h5py
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from numpy.testing import assert_allclose

from helpers import cloud, find, nearpair, refusal, save
from reading import complaint, notes, put, rows

ANGLES = cloud(30, 2) * [360, 160] - [0, 80]


def csv(header, values=ANGLES):
    return put(header + "\n" + "".join(f"{x!r},{y!r}\n" for x, y in values.tolist()), "in.csv")


def on_sphere(name):
    return rows(name, sphere=1)


def same_answer(*words):
    expected = find(save(points=ANGLES), "--metric", "sphere")
    return find(*words, "--metric", "sphere") == (pytest.approx(expected[0]), *expected[1:])


@pytest.mark.parametrize("separator", [",", "\t", "|"])
@pytest.mark.parametrize(
    "header, cells, degrees",
    [
        ("RA DEC", ["02 40 30.0", "-00 15 36"], [40.125, -0.26]),
        ("RAJ2000 DEJ2000", ["02:40:30", "\u221200:15.6"], [40.125, -0.26]),
        ("ra dec", ["2h40m30s", "+0d15m36s"], [40.125, 0.26]),
        ("ra dec", ["40d07m30s", "-0d15m36s"], [40.125, -0.26]),
        ("lon lat", ["40:07:30", "-00:15:36"], [40.125, -0.26]),
        ("lon lat", ["40°07′30″W", "S 0°15'36''"], [-40.125, -0.26]),
        ("lon lat", ["40.125 E", "0.26S"], [40.125, -0.26]),
    ],
)
def test_sexagesimal(header, cells, degrees, separator):
    lines = [["name", *header.split(), "a", "b"]] + [["s", *cells, "1.5", "2"]] * 3
    for width in 3, 5:
        put("".join(separator.join(line[:width]) + "\n" for line in lines))
        assert_allclose(on_sphere("input"), [degrees] * 3)
        assert_allclose(rows("input"), [degrees] * 3)


def test_sexagesimal_text_in_fits():
    Table({"RA": ["02 40 30"], "DEC": ["-00 15 36"], "u": [1.0], "v": [2.0]}).write("in.fits")
    assert_allclose(on_sphere("in.fits"), [[40.125, -0.26]])


@pytest.mark.parametrize(
    "text, said",
    [
        ("ra,dec,u,v\nJ0240,south,1.5,2.5\n", "is no angle"),
        ("ra,dec\n02:61:30,00:15:36\n", "is no angle"),
        ("ra,dec\n40:07:30,00:15:36\n", "past 24 hours"),
        ("ra,dec\n02:40:30,00:15:36\n12.5,1.5\n", "degrees or hours"),
        ("02:40:30,00:15:36,1.5,2.5\n", "look like sexagesimal"),
        ("ra,x,y\n1.5,2.5,3.5\n", "no name says which is the other"),
        ("north,east\n1.5,2.5\n", "do not say which is the longitude"),
        ("RA_H,DEC\n1.5,2.5\n", "--angle-unit hourangle"),
        ("ra,dec\nfurlong,deg\n1.5,2.5\n", "no unit of angle"),
    ],
)
def test_other_columns_are_never_measured_instead(text, said):
    assert said in complaint(put(text), sphere=1)


@pytest.mark.parametrize(
    "header, factors",
    [
        ("ra_rad,dec_rad", [np.pi / 180] * 2),
        ("ra_h,dec_d", [1 / 15, 1]),
        ("RA (h),Dec", [1 / 15, 1]),
        ("ra [0.1 deg],dec [arcmin]", [10, 60]),
        ("RA_HR,DEC_HR", [1, 1]),
        ("x,y", [1, 1]),
        ("# ra,dec\n# rad,rad", [np.pi / 180] * 2),
        ("ra,dec\nmas,mas\n---,---", [3600000] * 2),
    ],
)
def test_units_in_a_header(header, factors):
    assert_allclose(on_sphere(csv(header, ANGLES * factors)), ANGLES)


def write_with_unit(kind, unit, values):
    table = Table(values, names=["lon", "lat"])
    if kind == "fits":
        hdu = fits.table_to_hdu(table)
        hdu.header.update(TUNIT1=unit, TUNIT2=unit)
        hdu.writeto("input")
    elif kind == "ecsv":
        described = "".join(f"# - {{name: {name}, unit: '{unit}'}}\n" for name in table.colnames)
        return csv(f"# %ECSV 1.0\n# ---\n# datatype:\n{described}lon,lat", values)
    else:
        datasets = {"points": values} if kind == "matrix" else dict(table)
        with h5py.File(save("input", **datasets), "a") as file:
            for dataset in file.values():
                dataset.attrs["units"] = unit
    return "input"


@pytest.mark.parametrize("kind", ["fits", "ecsv", "datasets", "matrix"])
@pytest.mark.parametrize(
    "unit, degrees",
    [("radian", 180 / np.pi), ("10**-1 deg", 0.1), ("1e-3 arcmin", 1 / 60000), ("degrees_east", 1)],
)
def test_every_format_states_units_alike(kind, unit, degrees):
    name = write_with_unit(kind, unit, ANGLES / degrees)
    assert_allclose(on_sphere(name), ANGLES)
    nearpair("convert", name, "-o", "out.h5")
    assert same_answer("out.h5")
    said = nearpair("convert", name, "-o", "out.csv").stderr
    advice = re.search(r"read it with (--angle-unit .*);", said)
    assert same_answer("out.csv", *shlex.split(advice[1] if advice else ""))


@pytest.mark.parametrize("kind", ["fits", "ecsv", "datasets", "matrix"])
def test_a_unit_that_is_not_understood(kind):
    name = write_with_unit(kind, "deg/s", ANGLES)
    assert "--angle-unit" in refusal("find", name, "--metric", "sphere")
    assert same_answer(name, "--angle-unit", "deg")


def test_the_units_of_an_astropy_table_in_hdf5():
    table = Table(np.radians(ANGLES), names=["ra", "dec"], units=["rad", "rad"])
    table.write("in.h5", path="table", serialize_meta=True)
    assert same_answer("in.h5", "--dataset", "table")


@pytest.mark.parametrize("header, factor", [("lat,lon", 1), ("dec_rad,ra_rad", np.pi / 180)])
def test_convert_keeps_which_column_is_which(header, factor):
    name = csv(header, ANGLES[:, ::-1] * factor)
    said = nearpair("convert", name, "-o", "out.csv").stderr
    assert open("out.csv").readline() == "x,y\n"
    assert same_answer("out.csv", *re.search(r"--columns \d,\d", said)[0].split())
    for words in ["named.csv", "--keep-names"], ["out.h5"]:
        assert "drops" not in nearpair("convert", name, "-o", *words).stderr
        assert same_answer(words[0])


def test_only_a_whole_input_can_fit_radians():
    small = np.tile(np.radians(ANGLES), (3000, 1))
    assert "radians" in notes(csv("lon,lat", small), sphere=1)
    assert "radians" not in notes(csv("lon,lat", np.r_[small, ANGLES]), sphere=1)
    assert same_answer(csv("lon,lat", np.radians(ANGLES)), "--angle-unit", "rad")


def test_two_sets_in_other_orders_and_units():
    put("a,b,c\n1.5,2.5,3.5\n", "first.csv")
    assert find("first.csv", "--against", put("c,a,b\n3.5,1.5,2.5\n"))[0] == 0
    assert (
        '"a" is coordinate 0'
        in nearpair("find", "first.csv", "--against", "input", "--columns", "0-2").stderr
    )
    put("x,y\nm,m\n1.5,2.5\n", "first.csv")
    assert (
        "neither is converted"
        in nearpair("find", "first.csv", "--against", put("x,y\nkm,km\n1.5,2.5\n")).stderr
    )


def test_hours_past_a_day_and_small_units_in_names():
    put("ra_hms,dec\n100000.0,0\n110000.0,0\n")
    assert "past 24 hours" in complaint("input", sphere=1)
    put("ra_microarcsec,dec_microarcsec\n3600000000,0\n")
    assert rows("input", sphere=1).tolist() == [[pytest.approx(1), 0]]


def test_convert_does_not_lose_that_a_latitude_comes_first():
    put("b,l\n10.5,20.5\n11.5,60.5\n")
    assert "--columns 1,0" in nearpair("convert", "input", "-o", "out.csv").stderr
    nearpair("convert", "input", "-o", "out.h5")
    assert "--columns" in complaint("out.h5", sphere=1)
    put("2019,2020\n0.5,1.5\n0.7,1.9\n")
    words = "convert", "input", "--header", "yes", "--keep-names", "-o", "years.csv"
    assert "--header yes" in nearpair(*words).stderr
