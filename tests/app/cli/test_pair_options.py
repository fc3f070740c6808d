"""pairs with --images, --bins and --radii."""
from pathlib import Path

import numpy as np
import pytest

from helpers import ROOT, cloud, nearpair, records, refusal, save
from judges import distances, least_ids, table, without_self
from test_neighbors import SPACES, assert_pairs, draw

CARBON = ROOT.parent / "shared" / "samples" / "carbon.xyz"


@pytest.mark.skipif(not CARBON.exists(), reason=f"{CARBON} is absent")
def test_a_crystal_has_all_its_images():
    words = ("pairs", CARBON, "--periodic", "header", "--within", 5)
    assert records(*words, "--images")[0]["count"] == 131
    assert "--images lists them" in nearpair(*words).stderr


@pytest.mark.parametrize("cell", [[[0, -1.0], [1.5, 0]], [[1.0, 0], [0.4, 1.2]]])
def test_shifts_count_the_edges_as_they_were_given(cell):
    points = cloud(40, 2) * 5 - 2
    words = (
        "pairs",
        save(points=points),
        "--cell",
        ",".join(map(str, np.ravel(cell))),
        "--within",
        1.6,
        "--images",
    )
    record, found = table(*words, "--distribute", "shard", ranks=2)
    vectors = points[found["b"]] - points[found["a"]] + found["shift"] @ cell
    assert found["distance"] == pytest.approx(np.linalg.norm(vectors, axis=1))
    assert (found["a"] == found["b"]).any() and record["count"] == len(vectors) > 3000
    lines = nearpair(*words, "--format", "csv").stdout.split()
    assert lines[0] == "a,b,distance,shift_0,shift_1"
    assert [list(map(int, line.split(",")[3:])) for line in lines[1:]] == found["shift"].tolist()
    assert "images" in refusal(*words[:-2], 1e5, "--images")


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("against", [False, True])
def test_bins(space, against):
    words, keywords, r = SPACES[space]
    first, second = draw(space), draw(space, 300, 1)
    first[1] = second[0] = first[0]
    words = [
        save(points=first),
        *words,
        *(["--against", save("other.h5", points=second)] if against else []),
    ]
    every = (
        distances(first, second, **keywords)
        if against
        else distances(first, **keywords)[np.triu_indices(len(first), 1)]
    )
    for ranks, text, edges in (
        (1, f"0,{r},{2.5 * r}", [0, r, 2.5 * r]),
        (3, f"0:{3 * r}:6", np.linspace(0, 3 * r, 7)),
        (1, f"log:{r / 9}:{r}:4", np.geomspace(r / 9, r, 5)),
    ):
        found = table(
            "pairs", *words, "--bins", text, "--verify", "--distribute", "shard", ranks=ranks
        )[1]
        assert (
            found["high"] == pytest.approx(edges[1:])
            and (found["low"][1:] == found["high"][:-1]).all()
        )
        assert (
            found["count"].tolist()
            == np.diff([(every <= max(edge, 1e-12)).sum() for edge in edges]).tolist()
        )
        assert ("expected" in found) == (space == "cell")


@pytest.mark.parametrize("metric", ["l2", "l1", "linf"])
def test_uniform_points_have_the_expected_count(metric):
    words = (
        "pairs",
        save(points=cloud(4000) * [1, 2, 3]),
        "--periodic",
        "1,2,3",
        "--metric",
        metric,
    )
    found = table(*words, "--bins", "0.2:0.6:4")[1]
    assert found["count"][:3] / found["expected"][:3] == pytest.approx(1, abs=0.02)
    assert np.isnan(found["expected"][3])


@pytest.mark.parametrize(
    "bins, problem",
    [
        ("1", "two edges"),
        ("2,1", "must rise"),
        ("log:0:1:3", "above 0"),
        ("0:1:0", "N from 1"),
        ("0,x", "number"),
    ],
)
def test_bad_bins(bins, problem):
    assert problem in refusal("pairs", save(points=cloud(9)), "--bins", bins)


@pytest.mark.parametrize("space", SPACES)
def test_radii(space):
    words, keywords, r = SPACES[space]
    points = draw(space)
    radii, ids = cloud(len(points), 1, 5)[:, 0] * r / 2, np.arange(len(points))
    words = [save(points=points, size=radii), "--dataset", "points", "--radii", "size", *words]
    matrix = without_self(distances(points, **keywords))
    touching = np.where(matrix <= radii[:, None] + radii + r / 2, matrix, np.inf)
    assert_pairs(table("pairs", *words, "--within", r / 2)[1], touching, 1e9, ids)
    assert (
        table("groups", *words, "--within", r / 2)[1]["group"] == least_ids(touching, 1e9, ids)
    ).all()
    across = distances(points, points, **keywords)
    found = table("pairs", *words, "--against", "points.h5", "--against-radii", "")[1]
    assert_pairs(found, np.where(across <= radii[:, None], across, np.inf), 1e9, ids, ids)


def test_a_negative_radius_is_named():
    Path("balls.csv").write_text("x,y,r\n0,0,1\n3,0,-2\n")
    assert "line 3: the radius is -2" in refusal("pairs", "balls.csv", "--radii", "r")
