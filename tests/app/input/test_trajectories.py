"""XTC and DCD, against MDAnalysis and against files made byte by byte."""
import csv
import gzip
import struct
from pathlib import Path

import numpy as np
import pytest
from MDAnalysis.lib.formats.libmdaxdr import XTCFile
from MDAnalysis.lib.mdamath import triclinic_vectors

import compose
from helpers import (
    ROOT,
    answers,
    assert_reads,
    cloud,
    command_line,
    execute,
    nearpair,
    parse,
    records,
    refusal,
)
from judges import SKEWED, table
from reading import edges, put

TRAJECTORIES = ROOT.parent / "shared" / "trajectories"
FRAMES = np.float32([cloud(40, 3, seed) * 5 for seed in range(4)])
CELLS = [np.tril(SKEWED) * (5 + step) for step in range(4)]


@pytest.mark.skipif(not TRAJECTORIES.is_dir(), reason=f"{TRAJECTORIES} is absent")
def test_real_files_give_the_answers_of_other_programs():
    for row in csv.DictReader((TRAJECTORIES / "expected.tsv").open(), delimiter="\t"):
        words = (TRAJECTORIES / row["file"], *row["options"].split())
        batches = answers(records("run", *words, "--workload", "frames", "--within", row["within"]))
        expected = int(row["frames"]), int(row["points"]), int(row["pairs"])
        assert (len(batches), batches[-1]["points"], batches[-1]["within"]) == expected
        assert batches[-1]["distance"] == pytest.approx(float(row["distance"]), rel=1e-4)
        assert records("info", words[0])[0]["units"][0] == (
            "nm" if "xtc" in row["file"] else "angstrom"
        )


def waters(count, seed, side):
    """Molecules of 1 to 12 atoms, so that runs and steps have every length."""
    random = np.random.default_rng(seed)
    molecule = np.repeat(np.arange(count), random.integers(1, 13, count))[:count]
    sizes = 10 ** random.uniform(-2.5, 0, count)[molecule, None]
    return (random.random((count, 3))[molecule] - 0.3) * side + random.normal(
        size=(count, 3)
    ) * sizes


@pytest.mark.parametrize("count", [1, 9, 10, 3000])
@pytest.mark.parametrize(
    "precision, side", [(1000, 5), (10, 0.01), (1e5, 100), (1e6, 50), (1000, 900)]
)
def test_xtc_is_decoded_bit_for_bit(count, precision, side):
    content = compose.xtc([waters(count, seed, side) for seed in range(3)], CELLS, precision)
    with XTCFile(put(content, "a.xtc")) as file:
        frames = [frame.x.copy() for frame in file]
    assert_reads(frames[2], "a.xtc", "--frame", 2)
    assert_reads(frames[1], put(gzip.compress(content)), "--frame", 1)
    np.testing.assert_array_equal(edges("a.xtc", "--frame", 2), np.float32(CELLS[2]))


def test_the_magic_number_of_large_frames_has_a_longer_length():
    content = compose.xtc(FRAMES[:1], CELLS)
    large = struct.pack(">i", 2023) + content[4:88] + bytes(4) + content[88:]
    assert (
        records("find", put(large * 2), "--frame", 1)[0]["distance"]
        == records("find", put(content))[0]["distance"]
    )


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "more", [{}, {"marker": "q"}, {"version": 0}, {"fixed": 7}, {"fourth": True}]
)
def test_dcd_in_each_of_its_forms(order, more):
    path = put(compose.dcd(FRAMES, None, order, **more))
    fixed = more.get("fixed", 0)
    assert_reads(np.r_[FRAMES[0][:fixed], FRAMES[3][fixed:]], path, "--frame", 3)
    assert records("info", path)[0]["frames"] == 4 and "it has 4" in refusal(
        "find", path, "--frame", 4
    )


def test_the_cell_of_dcd_by_its_writer():
    angles = np.array([70.0, 80, 100])
    expected = triclinic_vectors([30, 40, 50, *angles], np.float64)
    for alpha, beta, gamma in angles, np.cos(np.radians(angles)):
        cells = [[1, 90, 1, 90, 90, 1], [30, gamma, 40, beta, alpha, 50]]
        np.testing.assert_allclose(
            edges(put(compose.dcd(FRAMES[:2], cells)), "--frame", 1), expected, atol=1e-12
        )
    for x in 0.5, 5:
        charmm = put(compose.dcd(FRAMES[:1], [[30, x, 40, x / 2, x / 4, 50]], version=36))
        assert edges(charmm).tolist() == [[30, x, x / 2], [x, 40, x / 4], [x / 2, x / 4, 50]]
    assert (
        edges(put(compose.dcd(FRAMES[:1], [[200, 90, 200, 90, 90, 200]], version=36))).tolist()
        == (np.eye(3) * 200).tolist()
    )
    assert "all zeros" in refusal(
        "find", put(compose.dcd(FRAMES, [[0] * 6] * 4)), "--periodic", "header"
    )


MAKERS = [
    lambda frames: compose.xtc(frames, CELLS),
    lambda frames: compose.dcd(frames, [[9, 90, 9, 90, 90, 9]] * 4),
]


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("more", [2, 30, 70, 150])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_frame_that_is_cut_short_keeps_the_records_before_it(make, more, pack):
    path = put(pack(make(FRAMES)[: len(make(FRAMES[:3])) + more]))
    done = execute(command_line("run", path, "--workload", "frames", "--format", "json"))
    assert done.returncode == 2 and "frame 3, which is cut short" in done.stderr
    assert len(answers(parse(done.stdout))) == 3 == records("info", path)[0]["frames"]
    assert records("find", path, "--frame", 2)[0]["points"] == 40


def test_frames_that_are_passed_over_are_not_decoded():
    first, second = compose.xtc(FRAMES[:1], CELLS), compose.xtc(FRAMES[1:2], CELLS)
    path = put(first[:92] + b"\xff" * (len(first) - 92) + second)
    assert "frame 0" in refusal("find", path) and records("find", path, "--frame", 1)


def test_counts_in_a_header_are_not_trusted():
    huge = struct.pack(">i", 2**31 - 1)
    content = compose.xtc(FRAMES[:1], CELLS)
    assert "damaged" in refusal(
        "find", put(content[:4] + huge + content[8:52] + huge + content[56:])
    )
    content = compose.dcd(FRAMES, None, ">")
    for pack in bytes, gzip.compress:
        assert "cut short" in refusal("find", put(pack(content[:188] + huge + content[192:])))


def test_a_topology_gives_the_columns():
    path = put(compose.xtc(FRAMES, CELLS))
    for topology, name in (compose.gro(FRAMES[0], np.eye(3)), "serial"), (
        compose.data(FRAMES[0], np.eye(3)),
        "id",
    ):
        lines = topology.splitlines(True)
        if name == "id":
            start = lines.index("Atoms # full\n") + 2
            lines[start : start + 40] = lines[start : start + 40][::-1]
        words = (
            "--topology",
            put("".join(lines), "topology"),
            "--where",
            f"{name}>30",
            "--with",
            "all",
        )
        found = table("groups", path, "--frame", 1, *words, "--within", 0)[1]
        assert found["id"].tolist() == list(range(30, 40))
        assert (found["input_id" if name == "id" else name] == found["id"] + 1).all()
    dump = put(compose.dump(FRAMES[0], np.eye(3) * 9).replace(" mol ", " other "), "dump")
    found = table("groups", dump, "--topology", "topology", "--with", "mol", "--within", 0)[1]
    assert found["mol"].tolist() == [(39 - row) // 3 for row in range(40)]
    assert "--topology" in refusal("find", path, "--exclude-same", "residue")
    Path("topology").write_text(compose.gro(FRAMES[0][1:], np.eye(3)))
    for command in "find", "info":
        assert "has 39 atoms, but input has 40" in refusal(command, path, "--topology", "topology")
    assert "a topology is a GRO" in refusal("find", path, "--topology", dump)
    assert "mol" not in nearpair("info", path).stdout


@pytest.mark.parametrize("place", [88, 92, 184, 192, 196, 252])
def test_a_damaged_record_of_dcd_is_refused(place):
    content = bytearray(compose.dcd(FRAMES, [[9, 90, 9, 90, 90, 9]] * 4))
    content[place] += 1
    assert "nearpair: input" in refusal("find", put(content))
