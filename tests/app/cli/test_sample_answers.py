"""Every column of the answers that SciPy gave for real structures, catalogues and scans."""
import csv

import pytest

from helpers import SAMPLES, records

FOLDER = SAMPLES.parent / "samples"
ROWS = (
    list(csv.DictReader((FOLDER / "expected.tsv").read_text().splitlines(), delimiter="\t"))
    if FOLDER.is_dir()
    else []
)


@pytest.mark.skipif(not ROWS, reason=f"{FOLDER} is absent")
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_sample(row):
    words = FOLDER / row["file"], *row["options"].split(), "--verify"
    (found,) = records("find", *words)
    assert found["points"] == int(row["points"])
    assert found["distance"] == pytest.approx(float(row["distance"]), rel=1e-6, abs=0)
    assert not row["a"] or (found["a"], found["b"]) == (int(row["a"]), int(row["b"]))
    for command, field, column in (
        ("pairs", "count", "pairs"),
        ("thin", "kept", "kept"),
        ("groups", "groups", "groups"),
    ):
        assert records(command, *words, "--within", row["within"])[0][field] == int(row[column])
