"""nearpair-plot, by what each picture is made of."""
import importlib.machinery
import importlib.util
import sys
from pathlib import Path

import numpy as np
import pytest

from helpers import ROOT, cloud, nearpair, records, save, succeed

PROGRAM = str(ROOT / "tools" / "nearpair-plot")
loader = importlib.machinery.SourceFileLoader("plot", PROGRAM)
plot = importlib.util.module_from_spec(importlib.util.spec_from_loader("plot", loader))
loader.exec_module(plot)


@pytest.fixture
def draw(monkeypatch):
    def panels(*words):
        monkeypatch.setattr(sys, "argv", ["nearpair-plot", *words, "-o", "out.svg"])
        plot.plt.close("all")
        monkeypatch.setattr(plot.plt.Figure, "savefig", lambda *_, **__: None)
        plot.main()
        return [axes for axes in plot.plt.gcf().axes if axes.get_title()]

    np.savetxt("in.csv", cloud(500, 2), delimiter=",", header="x,y", comments="")
    return panels


@pytest.mark.parametrize("out", ["t.h5", "t.csv", "t.fits"])
@pytest.mark.parametrize(
    "command, titles",
    [
        ("pairs --within 2 --limit 100 -o", ["4,950 pairs"]),
        ("pairs --bins 0:1:5 --periodic 1 -o", ["124,750 pairs", "uniform"]),
        ("nearest --top 2 -o", ["500 points have a nearest"]),
        ("groups --within 2 --with x,y -o", ["1 groups", "500 points"]),
        ("groups --within 0 --catalog", ["500 groups", "centres"]),
        ("thin --keep 50 --with all -o", ["500 points", "kept in colour"]),
        ("cluster --linkage ward -o", ["the last 29 merges"]),
        ("run --batch 50 --within 0.1 --contacts", ["within the distance"]),
    ],
)
def test_each_table(draw, command, titles, out):
    nearpair(*command.split(), out, "in.csv")
    found = [axes.get_title() for axes in draw(out)]
    assert len(found) == len(titles) and all(map(str.__contains__, found, titles)), found


def test_a_run_from_its_results_its_checkpoint_and_its_csv(draw):
    words = ("run", "in.csv", "--batch", 100, "--within", 0.1, "--top", 2)
    batches = records(*words, "-o", "r.h5", "--checkpoint", "c.h5", "--checkpoint-every", 0)[:-1]
    Path("r.csv").write_text(nearpair(*words, "--format", "csv").stdout)
    for path in "r.h5", "c.h5", "r.csv":
        closest, rate, within = draw(path)
        expected = np.array([batch["distance"] for batch in batches], float)
        np.testing.assert_array_equal(closest.lines[0].get_ydata(), expected)
        assert [line.get_label() for line in rate.lines] == ["insert", "delete"]
        assert list(within.lines[0].get_ydata()) == [batch["within"] for batch in batches]


def test_points_beside_a_clustering_and_a_name_that_is_no_formula(draw):
    nearpair("convert", "in.csv", "-o", "p.h5")
    nearpair("cluster", "p.h5", "--clusters", 4, "-o", "$\\bad{$.h5")
    assert len(draw("$\\bad{$.h5", "--points", "p.h5")[1].collections) == 5
    assert draw("p.h5")[0].get_title() == "500 points"
    succeed([PROGRAM, "$\\bad{$.h5", "-o", "out.png"])
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_what_cannot_be_drawn_is_refused(draw, capsys):
    nearpair("pairs", "in.csv", "--within", 0, "-o", "none.h5")
    for path, cause in [
        ("none.h5", "no rows"),
        ("in.csv", "no rows"),
        (save(a=1), "convert"),
        ("absent", "No such"),
    ]:
        with pytest.raises(SystemExit, match="2"):
            draw(path)
        assert cause in capsys.readouterr().err
