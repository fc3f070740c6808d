"""Files that other people's programs wrote, with answers computed by SciPy."""
import csv
import shlex

import h5py
import pytest

from helpers import SAMPLES, answers, closest, find, needs_samples, records, triple

pytestmark = needs_samples
TABLE = SAMPLES / "expected.tsv"
ROWS = list(csv.DictReader(TABLE.open(), delimiter="\t")) if TABLE.exists() else [None]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row and f"{row['file']} {row['options']}")
def test_expected_pair(row):
    words = (SAMPLES / row["file"], *row["options"].split())
    expected = (pytest.approx(float(row["distance"]), rel=1e-12), int(row["a"]), int(row["b"]))
    assert find(*words) == expected
    assert (
        triple(answers(records("run", *words, "--workload", "insert", "--batch", "9k"))[-1])
        == expected
    )


def test_the_options_that_info_lists_work():
    sets = records(
        "info", *(path for path in SAMPLES.iterdir() if path.suffix not in (".md", ".tsv"))
    )
    assert len(sets) > 15
    for listed in sets:
        result = records("find", listed["file"], *shlex.split(listed["options"]), "--skip-invalid")[
            0
        ]
        assert (result["points"] + result["skipped"], result["dim"]) == (
            listed["points"],
            listed["dim"],
        )


def test_frames_with_a_box_that_changes():
    words = (SAMPLES / "mdanalysis_cobrotoxin.h5md", "--periodic", "header")
    lines = answers(records("run", *words, "--workload", "frames"))
    assert [triple(line) for line in lines] == [
        find(*words, "--frame", frame) for frame in range(3)
    ]


def test_a_snapshot_by_its_folder_with_its_own_ids():
    folder = SAMPLES / "fire_snapdir_600"
    groups = [h5py.File(path)["PartType1"] for path in sorted(folder.iterdir())]
    columns = [
        [row for group in groups for row in group[name]] for name in ("Coordinates", "ParticleIDs")
    ]
    assert find(folder, "--dataset", "PartType1", "--ids", "ParticleIDs") == closest(*columns)
