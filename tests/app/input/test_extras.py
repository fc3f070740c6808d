"""Labels, priorities, angles and skewed cells, as they are read."""
import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from helpers import cloud, nearpair, save
from reading import classes, complaint, edges, notes, put, rows
from test_hdf5 import FRAMES, write_h5md

POINTS = cloud(8)
WORDS = ["a", "b", "a", "7", "007", "é", "b", "7"]
WIDE = [2**63 - 1, 2**63 - 2, 2**53, 2**53 + 1, 2**53 + 2, -(2**62) - 1, 2**63 - 1, 0]
SKEWED = [[4, 0, 0], [1, 5, 0], [0.5, 2, 6]]


def csv(labels, name="input", points=POINTS):
    lines = [f"{label},{x!r},{y!r},{z!r}\n" for label, (x, y, z) in zip(labels, points)]
    return put("mol,a,b,c\n" + "".join(lines), name)


def assert_labelled(labels, found, points=POINTS):
    assert_array_equal(found[:, :3], points)
    assert classes(found[:, 3]) == classes(labels)
    assert all(value == 0 or 1e-135 <= abs(value) <= 1e150 for value in found[:, 3])


@pytest.mark.parametrize(
    "labels",
    [
        WORDS,
        WIDE,
        [3, 1, 4, 1, 5, 9, 2, 6],
        ["12E3", "12000", "1D2", "100", "Na", "1e+200", "1e-200", "2e-200"],
    ],
)
def test_labels_of_a_table_are_equal_exactly_when_they_are(labels):
    assert_labelled(labels, rows(csv(labels), labels="mol"))


def test_a_number_is_one_label_however_it_is_written():
    written = ["1", "1.0", "1.000e+00", "-0", "0", str(2**60), f"{2**60}.0", "2"]
    assert_labelled([1, 1, 1, 0, 0, 2**60, 2**60, 2], rows(csv(written), labels="mol"))


def test_many_labels_are_numbered_alike_on_any_number_of_threads():
    labels = [f"m{n}" for n in np.random.default_rng(1).integers(0, 9000, 30000)]
    points = cloud(len(labels))
    found = rows(csv(labels, points=points), labels="mol", threads=4)
    assert_labelled(labels, found, points)
    assert_array_equal(found, rows("input", labels="mol"))


@pytest.mark.parametrize("how", ["joined", "against"])
@pytest.mark.parametrize("labels, kind", [(WORDS, h5py.string_dtype()), (WIDE, "i8")])
def test_inputs_of_different_formats_share_their_labels(how, labels, kind):
    other = save(points=POINTS, mol=np.array(labels[::-1], kind))
    inputs, more = ((other,), {}) if how == "joined" else ((), {"against": other})
    found = rows(csv(labels), *inputs, labels="mol", **more)
    assert_labelled(labels + labels[::-1], found, np.vstack([POINTS, POINTS]))


@pytest.mark.parametrize("kind", ["S4", "U3", ">U3", ">i8", "f4"])
@pytest.mark.parametrize("suffix", ["npy", "h5"])
def test_labels_in_records(kind, suffix):
    labels = {"i": WIDE, "f": [0.5, 1e30, 0.5, 2, 1e30, 0, 1, 2]}.get(np.dtype(kind).kind, WORDS)
    if kind == "S4" or (suffix == "h5" and "U" in kind):
        labels, kind = [word.encode() for word in WORDS], "S4"
    array = np.rec.fromarrays([np.array(labels, kind), *POINTS.T], names="mol,x,y,z")
    np.save("t.npy", array) if suffix == "npy" else save("t.h5", table=array)
    assert_labelled(labels, rows(f"t.{suffix}", labels="mol"))


def test_a_label_and_a_priority_from_columns_of_a_matrix():
    values = np.c_[[5, 5, 6, 6, 7, 7, 8, 8], POINTS, [1e300, -1e-300, 0, 1, 2, 3, 4, 5]]
    assert_array_equal(rows(save(points=values), labels=0, priority=4), values[:, [1, 2, 3, 0, 4]])


def test_a_label_from_an_h5md_series():
    ids = write_h5md([1, 1, 1])
    with h5py.File("run.h5", "r+") as file:
        file["particles/all/species/value"] = ids % 7
    assert_array_equal(
        rows("run.h5", labels="species", frame=6), np.c_[FRAMES[6] * 3, ids[6] % 7][:100]
    )


def test_labels_of_atoms():
    atoms = 'Lattice="9 0 0 0 9 0 0 0 9" Properties=species:S:1:pos:R:3:q:R:1\n'
    found = rows(
        put(f"3\n{atoms}NA 0 0 1 5\nCl 0 1 0 6\nNA 1 0 0 7\n"), labels="species", priority="q"
    )
    assert classes(found[:, 3]) == [0, 1, 0] and list(found[:, 4]) == [5, 6, 7]


def test_a_coordinate_may_be_the_priority_if_it_is_listed():
    assert_array_equal(rows(csv(WORDS), columns="a,b,c", priority="c"), POINTS[:, [0, 1, 2, 2]])
    assert "columns x,y;" in notes(put("x,y,z\n1.5,2,3\n4.5,5,6\n"), priority="z")


@pytest.mark.parametrize("option, word", [("labels", "label"), ("priority", "priority")])
@pytest.mark.parametrize("gap", ["", "NA"])
def test_a_missing_value_is_refused_or_skipped(option, word, gap):
    csv([1, 2, 3, gap, 5, 6, 7, 8])
    assert f"line 5: the {word} is missing" in complaint("input", **{option: "mol"})
    assert list(rows("input", skip_invalid=1, **{option: "mol"})[:, 3]) == [1, 2, 3, 5, 6, 7, 8]


def test_columns_that_cannot_serve_are_refused():
    assert 'no column "chain" for --exclude-same' in complaint(csv(WORDS), labels="chain")
    assert "is not a number" in complaint(csv(["high"] * 8), priority="mol")
    save(points=POINTS, few=np.array([b"a", b"b"]), fewer=[1])
    assert "2 labels for 8 points" in complaint("points.h5", labels="few")
    assert "of one size" in complaint("points.h5", priority="fewer")
    save(points=POINTS, words=np.array([b"a"] * 8))
    assert '"a" is not a number' in complaint("points.h5", priority="words")
    assert "64 values" in complaint(save(points=cloud(70, 64), mol=range(70)), labels="mol")


@pytest.mark.parametrize(
    "header, longitude, latitude",
    [
        ("height,Latitude,x,y,Longitude", 4, 1),
        ("ra_error,dec_error,dec,ra,pm_ra", 3, 2),
        ("GLON,GLAT,_RAJ2000,_DEJ2000,mag", 2, 3),
    ],
)
def test_angles_are_found_by_name(header, longitude, latitude):
    values = cloud(20, 5) * 80
    np.savetxt("sky.csv", values, delimiter=",", header=header, comments="")
    save("sky.h5", **dict(zip(header.split(","), values.T)))
    for name in "sky.csv", "sky.h5":
        assert_array_equal(rows(name, sphere=1), values[:, [longitude, latitude]])


def test_angles_that_are_listed_the_other_way_round():
    put("lat,lon\n10,170\n-20,350\n")
    assert_array_equal(rows("input", sphere=1, columns="lat,lon"), [[170, 10], [350, -20]])
    assert '"lon" is taken as the longitude' in notes("input", sphere=1, columns="lat,lon")


def test_what_is_no_point_on_a_sphere():
    said = complaint(put("10.5 90\n20.5 -90.5\n"), sphere=1, skip_invalid=1)
    assert "line 2" in said and "swapped" in said
    assert "2 coordinates, not 3" in complaint(save(points=POINTS), sphere=1)
    put("from_lon,from_lat,to_lon,to_lat\n1.5,2.5,3.5,4.5\n")
    assert "several longitudes" in complaint("input", sphere=1)


def test_a_skewed_cell_is_shown_and_survives_convert():
    put('2\nLattice="4 0 0 1 5 0 0.5 2 6"\nC 0 0 1\nC 1 1 1\n')
    assert_array_equal(edges("input"), SKEWED)
    assert "cell 4.0,0.0,0.0,1.0,5.0,0.0,0.5,2.0,6.0 (" in nearpair("info", "input").stdout
    nearpair("convert", "input", "-o", "out.h5")
    assert_array_equal(edges("out.h5"), SKEWED)
    assert_array_equal(edges("out.h5", "--columns", "2,1,0"), np.flip(SKEWED))
    assert edges("input", "--columns", "x,y") is None


def test_a_slab_has_a_cell_in_its_plane():
    put('2\nLattice="4 0 0 1 5 0 0.5 2 6" pbc="T T F"\nC 0 0 1\nC 1 1 1\n')
    assert_array_equal(edges("input"), [*SKEWED[:2], [0, 0, 0]])
    assert_array_equal(edges("input", "--columns", "x,y"), [[4, 0], [1, 5]])


def test_an_h5md_cell_changes_with_the_frame():
    write_h5md([np.multiply(SKEWED, frame + 1) for frame in range(12)])
    assert_array_equal(edges("run.h5", "--frame", 2), [[12, 0, 0], [0, 0, 0], [1.5, 6, 18]])
