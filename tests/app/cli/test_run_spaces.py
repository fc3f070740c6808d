"""run in cells, on the sphere, with labels, against a second set, and with --within."""
import h5py
import numpy as np
import pytest

from helpers import answers, cloud, nearpair, random_updates, records, save
from judges import CELL, SKEWED, distances, without_self

SPACES = [["--periodic", 1], ["--cell", CELL], ["--metric", "earth"], ["--exclude-same", "mol"]]


@pytest.mark.parametrize("space", SPACES, ids=lambda words: words[0])
@pytest.mark.parametrize(
    "workload", ["insert-delete --batch 150", "window --window 200 --batch 150", "peel --steps 9"]
)
def test_each_batch_is_verified_and_shards_agree(space, workload):
    on_earth = "earth" in space
    save(points=cloud(600, 2) * [360, 90] if on_earth else cloud(600), mol=np.arange(600) % 4)
    words = ["run", "points.h5", "--dataset", "points", "--workload", *workload.split(), *space]
    words += ["--within", 900 if on_earth else 0.12, "--top", 2, "--verify"]
    alone = answers(records(*words))
    assert max(line["within"] for line in alone) > 50
    assert answers(records(*words, "--distribute", "shard", ranks=3)) == alone


@pytest.mark.parametrize("ranks", [1, 2])
def test_updates_bring_their_labels(ranks):
    states = random_updates("updates.h5", 3, 12)
    with h5py.File("updates.h5", "a") as file:
        file["mol"] = (file["points"][:, 0] > 0.5).astype(int)
    lines = answers(
        records(
            "run",
            "--updates",
            "updates.h5",
            "--exclude-same",
            "mol",
            "--within",
            0.2005,
            "--distribute",
            "shard",
            "-o",
            "out.h5",
            ranks=ranks,
        )
    )
    points = [np.reshape(held, (-1, 3)) for _, held in states]
    expected = [(without_self(distances(x), x[:, 0] > 0.5) <= 0.2005).sum() // 2 for x in points]
    assert [line["within"] for line in lines] == expected
    with h5py.File("out.h5") as file:
        assert file["records/within"][:].tolist() == expected


def write_frames(path, frames, cells):
    with open(path, "w") as file:
        for points, cell in zip(frames, cells):
            file.write(f'{len(points)}\nLattice="{" ".join(map(repr, cell.ravel()))}"\n')
            file.writelines("C %r %r %r\n" % tuple(point) for point in points)


@pytest.mark.parametrize("ranks", [1, 2])
def test_frames_follow_a_changing_cell_alone_and_against_another_set(ranks):
    cells = [SKEWED, SKEWED * 1.1, np.eye(3), SKEWED.T]
    frames, others = ([cloud(200, 3, seed + k) * 3 for k in range(4)] for seed in (0, 9))
    write_frames("a.xyz", frames, cells)
    write_frames("b.xyz", others, cells)
    write_frames("one.xyz", others[:1], cells)
    words = [
        "run",
        "a.xyz",
        "--workload",
        "frames",
        "--periodic",
        "header",
        "--within",
        0.1,
        "--verify",
        "--distribute",
        "shard",
    ]
    for against, seconds in (
        ([], None),
        (["--against", "b.xyz"], others),
        (["--against", "one.xyz"], others[:1] * 4),
    ):
        lines = answers(records(*words, *against, ranks=ranks))
        assert len(lines) == 4
        for k, line in enumerate(lines):
            matrix = distances(frames[k], seconds and seconds[k], cells[k])
            matrix = matrix if seconds else without_self(matrix)
            assert line["distance"] == pytest.approx(matrix.min(), rel=1e-11)
            assert line["within"] == (matrix <= 0.1).sum() // (1 if seconds else 2)


def test_points_are_wrapped_alike_in_blocks_and_alone():
    far = (cloud(640) - 0.5) * np.repeat([1, 9, 1e4, 1e9, 1e15], 128)[:, None]
    points = np.r_[far, np.round(cloud(640, 3, 1) * 8 - 4) / 2 @ SKEWED]
    stored = []
    for batch in 1280, 40:
        words = ("--workload", "insert", "--batch", batch, "--checkpoint-every", 0)
        nearpair("run", save(points=points), "--cell", CELL, *words, "--checkpoint", f"{batch}.h5")
        with h5py.File(f"{batch}.h5") as file:
            stored.append(file["points"][:][np.argsort(file["id"])])
    assert np.array_equal(*stored)
