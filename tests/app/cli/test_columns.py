"""--with, --where and the tables that they make, against pandas' own joins."""
import csv
import io
import itertools
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table

import compose
from helpers import answers, closest, cloud, nearpair, records, refusal, save, triple
from judges import NONE, distances, table

COUNT = 300
TEXTS = ["plain", "a, b", 'say "hi"', "two\nlines", "Żółć 東京", " padded ", "NA", "007", "'q'", ""]
PLACE = ("--columns", "x,y")


def frame(count=COUNT, seed=0, texts=TEXTS):
    rows = np.arange(count)
    made = pd.DataFrame(cloud(count, 2, seed), columns=["x", "y"])
    made["name"] = [texts[row % len(texts)] for row in rows]
    made["big"] = np.uint64(2**64 - 1) - rows.astype(np.uint64)
    made["signed"] = np.int64(-(2**63)) + rows * 3
    made["kind"] = rows % 4
    made["mag"] = np.where(rows % 7, cloud(count, 1, seed + 1)[:, 0] * 40 - 20, np.nan)
    return made


def as_records(made, kind):
    names = made["name"].to_numpy(str)
    text = np.char.encode(names, "utf-8") if kind == "S" else names
    return np.rec.fromarrays([text if c == "name" else made[c] for c in made], names=list(made))


def store(made, kind):
    if kind in ("csv", "csv.gz"):
        made.to_csv(f"in.{kind}", index=False, quoting=csv.QUOTE_NONNUMERIC)
    elif kind == "npy":
        np.save("in.npy", as_records(made, "U"))
    elif kind == "fits":
        Table(as_records(made, "S")).write("in.fits")
    elif kind == "compound":
        save("in.compound", table=as_records(made, "S"))
    elif kind == "pandas":
        made.to_hdf("in.pandas", key="table", format="table")
    else:
        names = np.array(made["name"], h5py.string_dtype())
        save("in.datasets", **{**{c: made[c] for c in made}, "name": names})
    return f"in.{kind}"


def read(path):
    """Text as text, and from a CSV nothing else."""
    if path.endswith(".csv"):
        return pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("list")
    if path.endswith(".fits"):
        with fits.open(path, character_as_bytes=True) as file:
            file.verify("exception")
            found = {name: np.array(file[1].data[name]) for name in file[1].columns.names}
    else:
        with h5py.File(path) as file:
            found = {name: one[:] for name, one in file.items() if isinstance(one, h5py.Dataset)}
    text = np.vectorize(bytes.decode, otypes=[object])
    return {k: (text(v) if v.dtype.kind in "SO" else v).tolist() for k, v in found.items()}


def assert_copied(found, prefix, made, rows):
    for name in made:
        cells, expected = found[prefix + name], made[name].to_numpy()[np.array(rows, int)]
        if expected.dtype.kind == "f":
            np.testing.assert_array_equal(
                [float(c) if c != "" else np.nan for c in cells], expected
            )
        else:
            assert [str(cell) for cell in cells] == [str(value) for value in expected], name


@pytest.mark.parametrize("out", ["out.csv", "out.h5", "out.fits"])
@pytest.mark.parametrize("kind", ["csv", "npy", "fits", "compound", "pandas", "datasets"])
def test_copies_are_exact(kind, out):
    made = frame(texts=[t.rstrip() for t in TEXTS] if kind == "fits" else TEXTS)
    nearpair("pairs", store(made, kind), *PLACE, "--within", 0.05, "--with", "all", "-o", out)
    found = read(out)
    assert len(found["a"]) > 200
    assert_copied(found, "a_", made, found["a"])
    assert_copied(found, "b_", made, found["b"])


@pytest.mark.parametrize(
    "command", ["nearest", "thin --within 0.05", "groups --within 0.05", "cluster --clusters 3"]
)
def test_a_points_row_has_its_columns_from_a_pipe_too(command):
    made = frame()
    text = Path(store(made, "csv")).read_text()
    words = (*command.split(), "-", *PLACE, "--with", "name,big,mag", "--where", "kind!=1")
    done = nearpair(*words, "-o", "out.csv", input=text)
    found = read("out.csv")
    assert found["id"] == [str(row) for row in range(COUNT) if row % 4 != 1]
    assert_copied(found, "", made[["name", "big", "mag"]], found["id"])
    assert "chose 225 of the 300 rows" in done.stderr


@pytest.mark.parametrize("out", ["out.csv", "out.h5", "out.fits"])
def test_a_row_with_no_neighbour_has_empty_cells_or_is_left_out(out):
    first, second = frame(), frame(40, 5, ["a", "bc"])
    second.to_csv("second.csv", index=False)
    words = ["nearest", store(first, "csv"), *PLACE, "--against", "second.csv", "--within", 0.08]
    words += ["--with", "kind", "--against-with", "name,kind,big", "-o", out]
    nearpair(*words)
    whole = pd.DataFrame(read(out))
    lacks = np.array([int(cell) == NONE for cell in whole["nearest"]])
    assert 50 < lacks.sum() < 250 and (whole["kind"].astype(int) == first["kind"]).all()
    assert {str(cell) for cell in whole[lacks].filter(like="nearest_").values.flat} <= {"", "nan"}
    nearpair(*words, "--matched-only")
    found = read(out)
    assert found["id"] == whole["id"][~lacks].tolist()
    assert_copied(found, "nearest_", second[["name", "kind", "big"]], found["nearest"])
    assert [int(cell) for cell in whole["nearest_big"][~lacks]] == [*map(int, found["nearest_big"])]


@pytest.mark.parametrize("out", ["out.csv", "out.h5"])
@pytest.mark.parametrize(
    "command",
    [
        "pairs --within 0.004 --against-where kind>1",
        "nearest --top 2 --within 0.006",
        "nearest --within 0.003 --matched-only",
        "groups --within 0.01",
    ],
)
def test_shards_give_the_same_table(command, out):
    words = [*command.split(), store(frame(9000), "csv"), *PLACE, "--ids", "big", "-o", out]
    words += ["--with", "name,kind", "--where", "mag<15"]
    nearpair(*words)
    alone = read(out)
    nearpair(*words, "--distribute", "shard", ranks=3)
    assert repr(read(out)) == repr(alone) and len(alone[list(alone)[0]]) > 500


@pytest.mark.parametrize("kind", ["csv", "fits", "datasets"])
def test_conditions_choose_as_pandas_does(kind):
    made = frame(texts=["SOL", "NA", "a,b", "1", "01", ""])
    path = store(made, kind)
    for conditions, chosen in [
        (["name=SOL,NA"], made.name.isin(["SOL", "NA"])),
        (['name != "a,b", 1'], ~made.name.isin(["a,b", "1"])),
        (["kind==1.0,3"], made.kind % 2 == 1),
        (["mag>=-3.5", "kind<2"], (made.mag >= -3.5) & (made.kind < 2)),
        (["mag="], made.mag.isna()),
        (["x<=0.25", "mag!="], (made.x <= 0.25) & made.mag.notna()),
        ([f"big>{2**64 - 4}"], made.index < 3),
        ([f"signed={-(2**63) + 3},{-(2**63) + 7}"], made.index == 1),
    ]:
        words = [word for condition in conditions for word in ("--where", condition)]
        found = table("groups", path, *PLACE, "--within", 0, *words)[1]
        assert found["id"].tolist() == np.flatnonzero(chosen).tolist(), conditions


def test_conditions_that_cannot_be_met_say_so():
    words = ("find", store(frame(), "csv"), *PLACE, "--where")
    assert "name, big, signed" in refusal(*words, "nam=1")
    assert "NAME OP VALUE" in refusal(*words, "mag") and "NAME OP" in refusal(*words, "mag=>1")
    assert "one value" in refusal(*words, "mag<1,5")
    assert "line 2" in refusal(*words, "name<3") and "number with text" in refusal(*words, "mag<a")
    assert "warning: --where 'kind=9' chose 0 of the 300" in nearpair(*words, "kind=9").stderr


def test_dates_float32_and_rows_that_are_not_chosen():
    Path("a.csv").write_text(
        "x,y,day\n0.5,1,2020-01-09\n,,2020-01-01\n2.5,3,2021-01-01\n4,4,2020-03-01\n"
    )
    assert records("find", "a.csv", *PLACE, "--where", "day>2020-01-02")[0]["points"] == 3
    save(points=cloud(3), mag=np.float32([12.3, 12.3, 13]))
    assert (
        records("find", "points.h5", "--dataset", "points", "--where", "mag<=12.3")[0]["points"]
        == 2
    )


def test_two_selections_of_one_input_never_pair_a_row_with_itself():
    made = frame()
    words = (store(made, "csv"), *PLACE, "--where", "kind<2", "--against-where", "kind>0")
    matrix = distances(made[["x", "y"]].to_numpy()) + np.diag([np.inf] * COUNT)
    matrix[made.kind >= 2] = matrix[:, made.kind == 0] = np.inf
    found = table("pairs", *words, "--within", 0.06)[1]
    assert np.array_equal([found["a"], found["b"]], np.nonzero(matrix <= 0.06))
    assert (table("nearest", *words)[1]["nearest"] == matrix.argmin(1)[made.kind < 2]).all()


@pytest.mark.parametrize(
    "first, second",
    [
        ("=1,2", "=2.0"),
        ("=1", "!=2"),
        ("!=1", "!=1"),
        ("=1,2", "!=1"),
        ("=1", "!=1,3"),
        ("=1", "=2"),
    ],
)
def test_selections_that_look_apart_may_overlap(first, second):
    words = (
        store(frame(), "csv"),
        *PLACE,
        "--where",
        f"kind{first}",
        "--against-where",
        f"kind{second}",
    )
    assert records("find", *words)[0]["distance"] > 0


def test_formulas_stay_text():
    cells = ["=1+1", "@SUM(A1)", "+cmd", "-2+3", "-1.5", "+7", "-1e-3", "a=b", "-"]
    pd.DataFrame({"x": np.arange(9) * 1.5, "y": 0.5, "=name": cells}).to_csv("a.csv", index=False)
    words = ("thin", "a.csv", *PLACE, "--within", 0, "--with", "=name", "-o", "out.csv")
    assert "--keep-formulas" in nearpair(*words, "--rows", "rows.csv").stderr
    assert read("out.csv")["'=name"] == ["'" + cell for cell in cells[:4]] + cells[4:]
    assert Path("rows.csv").read_text() == Path("a.csv").read_text()
    assert not nearpair(*words, "--keep-formulas").stderr and read("out.csv")["=name"] == cells


def test_text_gets_a_type_only_if_that_loses_nothing():
    Path("a.csv").write_text(
        "x;y;zip;whole;real;wide;id;km/h;long\n"
        f"0,5;1;01234;1;+1,5;{2**53 + 1};7;1;{'x' * 5000}\n"
        + "".join(f"{i},5;2;56789;NA;2;0,5;{i + 7};2;\n" for i in range(1, 9))
    )
    done = nearpair("thin", "a.csv", *PLACE, "--within", 0, "--with", "all", "-o", "out.h5")
    found = read("out.h5")
    assert (found["zip"][0], found["real"][:2], found["wide"][0]) == (
        "01234",
        [1.5, 2],
        str(2**53 + 1),
    )
    assert found["whole"][0] == 1 and np.isnan(found["whole"][1]) and len(found["long"][0]) == 5000
    assert (found["id"][0], found["input_id"][0], found["km_h"][0]) == (0, 7, 1)
    assert '"input_id"' in done.stderr and '"km_h"' in done.stderr


def test_units_masks_and_separations():
    sky = Table({"ra": [10, 10.001, 50], "dec": [0.0, 0, 0]}, units={"ra": "deg", "dec": "deg"})
    sky["flux"] = MaskedColumn(np.int16([1, 2, 3]), mask=[0, 1, 0], unit="Jy")
    sky["count"] = np.uint16([65535, 0, 1])
    sky["pm"] = np.arange(6.0).reshape(3, 2)
    sky.write("sky.fits")
    sky["ra", "dec", "flux", "count"].write("sky.ecsv")
    sky.write("sky.h5", path="sky", serialize_meta=True)
    for path in "sky.fits", "sky.ecsv", "sky.h5":
        words = ("nearest", path, "--metric", "sphere", "--unit", "arcsec", "-o", "out.fits")
        nearpair(*words, "--with", "flux,count" + ",pm" * (path != "sky.ecsv"))
        found = Table.read("out.fits")
        assert (found["flux"].unit, found["separation"].unit) == ("Jy", "arcsec")
        assert found["separation"][0] == pytest.approx(3.6) and found["count"][0] == 65535
        assert found["nearest_flux"].mask.tolist() == [True, False, True]
        assert path == "sky.ecsv" or found["pm1"].tolist() == [1, 3, 5]
    words = ("pairs", "sky.fits", "--metric", "earth", "--within", 1, "--format", "csv")
    found = pd.read_csv(io.StringIO(nearpair(*words, "--unit", "m").stdout))
    assert found["separation"][0] == pytest.approx(111.195, abs=1e-3)
    assert "--unit needs" in refusal("nearest", "sky.fits", "--unit", "m")
    assert "--force" in refusal("nearest", "sky.h5", "--metric", "sphere", "-o", "sky.fits")


def test_the_columns_of_snapshots_scans_and_molecules():
    points = cloud(30)
    velocities = np.float32(cloud(30, 3, 1))
    save(**{"PartType1/Coordinates": points, "PartType1/Velocities": velocities})
    found = table("groups", "points.h5", "--dataset", "PartType1", "--within", 0, "--with", "all")[
        1
    ]
    assert (found["Velocities2"] == velocities[:, 2]).all() and (
        found["Coordinates0"] == points[:, 0]
    ).all()
    cell = np.eye(3) * 9
    for content, name, expected in [
        (compose.las(points * 1000, 4, 7), "intensity", np.arange(30)),
        (compose.las(points * 1000, 2, 3), "number_of_returns", [7] * 30),
        (compose.ply(points, "<"), "red", np.arange(30) % 7),
        (compose.ply(points, ""), "red", np.arange(30) % 7),
        (compose.dump(points, cell).encode(), "element", [b"C"] * 30),
        (compose.data(points, cell).encode(), "mol", np.arange(30) // 3),
        (compose.gro(points, cell).encode(), "serial", np.arange(30) + 1),
    ]:
        Path("input").write_bytes(content)
        found = table("groups", "input", "--within", 0, "--with", "all")[1]
        assert found[name].tolist() == list(expected), name


def test_joined_inputs_may_differ_in_type_and_order():
    np.save("a.npy", np.rec.fromarrays([[0.5], [1.5], [3]], names="x,y,v"))
    Path("b.csv").write_text("v,x,y\n2.5,2.5,3.5\n")
    found = table("thin", "a.npy", "b.csv", *PLACE, "--within", 0, "--with", "v")[1]
    assert found["v"].tolist() == [3, 2.5]
    message = refusal(
        "pairs",
        "a.npy",
        "--against",
        save(points=cloud(2, 2)),
        "--within",
        1,
        "--with",
        "v",
        "-o",
        "out.csv",
    )
    assert "--against-with" in message and not list(Path().glob("out*"))


def test_one_to_one_in_the_program():
    Path("a.csv").write_text("x,y,n\n0,0.5,p\n1,0.5,q\n3,0.5,r\n")
    Path("b.csv").write_text("x,y,n\n0.75,0.5,s\n2,0.5,t\n")
    words = ("pairs", "a.csv", "--against", "b.csv", "--within", 5, "--one-to-one", "--with", "n")
    expected = "a,b,distance,a_n,b_n\n1,0,0.25,q,s\n2,1,1.0,r,t\n"
    assert nearpair(*words, "--format", "csv").stdout == expected
    assert nearpair(*words, "--format", "csv", "--distribute", "shard", ranks=2).stdout == expected


def test_reals_have_the_fewest_of_15_to_17_digits():
    random = np.random.default_rng(0)
    bits = random.integers(0, 2**63, 20000).view(np.float64)
    usual = random.random(60000) * 10.0 ** random.integers(-14, 18, 60000)
    short = [float(f"{value:.{1 + i % 16}g}") for i, value in enumerate(usual[:20000])]
    edges = np.r_[2.0 ** np.arange(-60, 60), 10.0 ** np.arange(-15, 20)]
    halves = random.integers(2**40, 2**53, 20000) / 2.0 ** random.integers(1, 12, 20000)
    values = np.r_[
        bits, usual, short, halves, edges, np.nextafter(edges, 0), np.nextafter(edges, 9e99), 0
    ]
    values = np.r_[values, -values[::50]][np.isfinite(np.r_[values, values[::50]])]
    save(points=np.arange(len(values))[:, None], v=values)
    nearpair(
        "thin", "points.h5", "--dataset", "points", "--within", 0, "--with", "v", "-o", "out.csv"
    )

    def written(value):
        text = next(t for t in (f"{value:.{n}g}" for n in (15, 16, 17)) if float(t) == value)
        return text if "." in text or "e" in text else text + ".0"

    assert read("out.csv")["v"] == [written(value) for value in values]


def test_the_residue_as_a_column_and_as_the_ids():
    Path("input").write_text(compose.gro(cloud(9), np.eye(3)))
    found = table("groups", "input", "--within", 0, "--with", "residue,residue")[1]
    assert len(set(found["residue"])) == 3
    assert "twice" in refusal("find", "input", "--ids", "residue")


def test_columns_with_no_names_and_vectors_that_lie_as_the_points_do():
    points, velocities = cloud(30), cloud(30, 3, 1)
    np.save("a.npy", points)
    assert (
        table("groups", "a.npy", "--within", 0, "--with", 2)[1]["column_2"] == points[:, 2]
    ).all()
    words = save(points=points.T, v=velocities.T), "--dataset", "points", "--transpose"
    assert (
        table("groups", *words, "--within", 0, "--with", "v")[1]["v1"] == velocities[:, 1]
    ).all()


@pytest.mark.parametrize("order", ["oldest", "newest", "random"])
def test_ids_that_start_as_row_numbers_and_then_jump(order):
    ids = np.r_[np.arange(70_000), 10**12 - np.arange(130_000)]
    points = cloud(len(ids))
    words = save(points=points, id=ids), "--dataset", "points", "--ids", "id"
    batches = answers(records("run", *words, "--batch", "9k", "--delete-order", order, "--verify"))
    assert [batch["points"] for batch in batches[22::23]] == [len(ids), 0]
    if order == "oldest":
        window = records("run", *words, "--workload", "window", "--window", "1k", "--batch", "1k")
        assert triple(answers(window)[-1]) == closest(points[-1000:], ids[-1000:])
        found = table("groups", *words, "--within", 0, "--with", 0)[1]
        assert (found["column_0"] == points[:, 0]).all()


def test_all_says_what_it_leaves_out_and_keeps_flags_and_missing_times():
    made = frame(5)[["x", "y"]].assign(
        flag=[True, False, True, True, False], t=pd.to_datetime(["2020-01-01", None] + ["2021"] * 3)
    )
    words = "groups", store(made, "pandas"), *PLACE, "--within", 0, "--with", "all"
    found = pd.read_csv(io.StringIO(nearpair(*words, "--format", "csv").stdout))
    assert found["flag"].tolist() == [1, 0, 1, 1, 0]
    assert found["t"].isna().tolist() == made["t"].isna().tolist()
    odd = Table({"x": [0.5, 1.5], "y": [2.5, 3.5], "c": [1j, 2], "texts": [["a", "b"], ["c", "d"]]})
    odd.write("odd.fits")
    save("odd.h5", table=odd["x", "y", "c"].as_array())
    save("loose.h5", x=odd["x"], y=odd["y"], one=[7])
    for path, name in ("odd.fits", "texts"), ("odd.h5", "c"), ("loose.h5", "one"):
        said = nearpair("groups", path, *words[2:], "--format", "csv").stderr
        assert f'leaves out the column "{name}"' in said


def test_tiny_numbers_are_exact_and_other_encodings_are_named():
    Path("a.csv").write_bytes("x,y,p,town\n0.5,1,1e-320,Zürich\n1.5,2,0.5,Bern\n".encode("latin1"))
    words = "groups", "a.csv", *PLACE, "--within", 0, "--with"
    assert table(*words, "p")[1]["p"].tolist() == [1e-320, 0.5]
    assert "not UTF-8" in nearpair(*words, "town", "-o", "out.h5").stderr


def test_a_second_comparison_in_one_condition_is_refused():
    Path("a.csv").write_text("x,y,name\n0.5,1,a=b\n1.5,2,c\n")
    words = "groups", "a.csv", "--within", 0, "--where"
    for condition in "0<x<1", "name!=a and name!=c":
        assert "second comparison" in refusal(*words, condition)
    assert table(*words, 'name="a=b"')[1]["id"].tolist() == [0]


def test_the_expected_count_leaves_out_rows_that_two_selections_share():
    path = store(frame(), "csv")
    words = "pairs", path, *PLACE, "--periodic", 1, "--bins", "0,0.5", "--where", "kind<2"
    expected = table(*words, "--against-where", "kind>0")[1]["expected"]
    assert expected[0] == pytest.approx((150 * 225 - 75) * np.pi / 4)


def test_radii_in_a_unit_of_their_own():
    sky = Table({"ra": [10, 10.0003, 10.01], "dec": [0.0] * 3, "err": [1.0] * 3})
    sky["err_arcsec"], sky["radius_m"], sky["far"] = sky["err"], [30.0] * 3, sky["err"]
    sky["err"].unit, sky["far"].unit = "arcsec", "pc"
    sky.write("sky.fits")
    for metric, name in itertools.product(["sphere", "earth"], ["err", "err_arcsec", "radius_m"]):
        found = table("pairs", "sky.fits", "--metric", metric, "--radii", name)[1]
        assert (found["a"].tolist(), found["b"].tolist()) == ([0], [1])
    assert '"pc"' in refusal("pairs", "sky.fits", "--metric", "sphere", "--radii", "far")
    Table({"x": [0.0, 1], "y": [0.0, 0], "r": [9.0, 9]}, units=["kpc", "kpc", "pc"]).write("a.fits")
    assert "neither is converted" in nearpair("pairs", "a.fits", "--radii", "r").stderr
    assert "past half" in nearpair("pairs", "a.fits", "--radii", "r", "--periodic", 30).stderr
    assert "past half" not in nearpair("pairs", "a.fits", "--radii", "r", "--periodic", 40).stderr
