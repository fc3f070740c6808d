"""run --contacts and --fail-if-any, against brute force and MDAnalysis."""
import signal
import sys
from pathlib import Path

import h5py
import MDAnalysis
import numpy as np
import pandas as pd
import pytest
from MDAnalysis.lib.distances import capped_distance

import compose
from helpers import (
    ROOT,
    answers,
    cloud,
    command_line,
    execute,
    nearpair,
    random_updates,
    records,
    refusal,
    save,
)
from judges import SKEWED, distances

sys.path.append(str(ROOT / "tests" / "app" / "output"))
from test_checkpoint import interrupt  # noqa: E402

SHARED = ROOT.parent / "shared"
ADK = SHARED / "samples" / "adk_oplsaa.gro"
needs_adk = pytest.mark.skipif(not ADK.exists(), reason=f"{ADK} is absent")
OUT = ("--contacts", "contacts.csv")
SPREADS = [(1, "replicate"), (2, "replicate"), (3, "shard")]


def pairs_of(ids, points, within):
    ids, points = np.array(ids, int), np.array(points).reshape(len(ids), -1 if len(ids) else 1)
    i, j = np.nonzero(distances(points) <= within)
    return {(a, b) for a, b in zip(ids[i], ids[j]) if a < b}


def changes(states):
    return [
        [batch, *pair, int(pair in now)]
        for batch, (before, now) in enumerate(zip([set(), *states], states))
        for pair in sorted(before ^ now)
    ]


def assert_contacts(states, *words, ranks=1):
    batches = answers(records("run", *words, *OUT, ranks=ranks))
    expected = changes(states)
    assert pd.read_csv("contacts.csv").values[:, :4].tolist() == expected and len(expected) > 30
    assert [(b["within"], b["formed"], b["broken"]) for b in batches] == [
        (len(now), len(now - before), len(before - now))
        for before, now in zip([set(), *states], states)
    ]
    return batches


@pytest.mark.parametrize("ranks, spread", SPREADS)
def test_updates(ranks, spread):
    states = [pairs_of(*state, 0.0605) for state in random_updates("updates.h5", 2, 25)]
    words = ("--updates", "updates.h5", "--within", 0.0605, "--top", 300, "--distribute", spread)
    assert_contacts(states, *words, ranks=ranks)


@pytest.mark.parametrize("ranks, spread", SPREADS[::2])
@pytest.mark.parametrize("workload", ["insert-delete", "window --window 200", "peel --steps 9"])
def test_the_other_workloads(workload, ranks, spread):
    points = cloud(500)
    words = (save(points=points), "--within", 0.08, "--workload", *workload.split())
    words += ("--batch", 100) * ("peel" not in workload)
    states, held, arrived = [], [], 0
    for batch in (plain := answers(records("run", *words))):
        if batch["op"] != "delete":
            held += range(arrived, arrived := arrived + batch["size"])
        elif "peel" in workload:
            held = sorted(set(held) - {plain[batch["batch"] - 1][end] for end in "ab"})
        else:
            held = held[batch["size"] :]
        states.append(pairs_of(held, points[held], 0.08))
    assert_contacts(states, *words, "--distribute", spread, ranks=ranks)


def trajectory(count, atoms=150):
    cells = [np.tril(SKEWED) * (1 + step % 5 / 50) for step in range(count)]
    frames = np.round([cloud(atoms) + cloud(atoms, 3, step + 1) * 0.05 for step in range(count)], 3)
    Path("a.xtc").write_bytes(compose.xtc(frames, cells))
    Path("a.gro").write_text(compose.gro(frames[0], np.eye(3)))
    words = ["a.xtc", "--topology", "a.gro", "--workload", "frames", "--periodic", "header"]
    return words + ["--within", 0.10005], frames, cells


@pytest.mark.parametrize("ranks, spread", SPREADS[::2])
@pytest.mark.parametrize("has_two", [False, True])
def test_frames_whose_cell_changes(has_two, ranks, spread):
    words, frames, cells = trajectory(6)
    words += ["--where", "serial<=100", "--against-where", "serial>50"] * has_two
    states = [
        {
            (a, b)
            for a, b in zip(*np.nonzero(distances(points, cell=cell) <= 0.10005))
            if (a != b and a < 100 and b >= 50 if has_two else a < b)
        }
        for points, cell in zip(frames, cells)
    ]
    for top in 2, 999:
        more = ("--top", top, "--distribute", spread, "--with", "serial", "--verify")
        assert_contacts(states, *words, *more, ranks=ranks)
    found = pd.read_csv("contacts.csv")
    assert (found[["a_serial", "b_serial"]].values == found[["a", "b"]].values + 1).all()


@pytest.mark.parametrize("stop", [signal.SIGUSR1, signal.SIGKILL])
@pytest.mark.parametrize("kind", ["frames", "two selections", "batches"])
def test_no_row_is_lost_or_repeated_across_a_stop(kind, stop):
    words = trajectory(150)[0] + ["--against-where", "serial>50"] * (kind != "frames")
    words = (
        [save(points=cloud(1500)), "--batch", 10, "--within", 0.15] if kind == "batches" else words
    )
    whole = answers(records("run", *words, "--contacts", "whole.csv"))
    words += ["--checkpoint", "state.h5", "--resume", "--contacts", "contacts.h5"]
    every = ["--checkpoint-every", 0] * (stop == signal.SIGKILL)
    for _ in range(2):
        assert interrupt(words + every, lambda job: job.send_signal(stop))[0] in (75, -9)
    log = Path("state.h5.contacts").read_bytes()
    Path("state.h5.contacts").write_bytes(log[:40] + b"\xff" + log[41:])
    assert "does not have the contacts" in refusal("run", *words)
    Path("state.h5.contacts").write_bytes(log + bytes(100))
    rest = answers(records("run", *words, "--distribute", "shard", ranks=2))
    assert 2 < len(rest) < len(whole) - 2 and rest == whole[-len(rest) :]
    with h5py.File("contacts.h5") as file:
        found = np.transpose([file[name] for name in ("batch", "a", "b", "formed")])
    assert np.array_equal(found, pd.read_csv("whole.csv").values)


def test_the_contacts_before_a_cut_frame_are_kept_and_replace_nothing():
    words = ["run", *trajectory(4)[0], *OUT]
    nearpair(*words)
    whole = pd.read_csv("contacts.csv")
    Path("a.xtc").write_bytes(Path("a.xtc").read_bytes()[:-9])
    assert "contacts.csv.failed" in refusal(*words) and pd.read_csv("contacts.csv").equals(whole)
    Path("contacts.csv").unlink()
    assert "of the 3 batches" in refusal(*words)
    for path in "contacts.csv", "contacts.csv.failed":
        assert pd.read_csv(path).equals(whole[whole.batch < 3])


def test_fail_if_any_looks_at_every_batch():
    words = ("run", save(points=[[0.0], [5], [5.5], [9]]), "--batch", 1, "--fail-if-any")
    done = execute(command_line(*words, "--within", 0.5, "-o", "results.h5"))
    assert done.returncode == 3 and "after 3 of its 8 batches" in done.stderr
    assert h5py.File("results.h5").attrs["status"] == "done"
    nearpair(*words, "--within", 0.4)
    assert "--within R" in refusal(*words)


@needs_adk
def test_the_contacts_of_a_protein_with_water_are_those_of_mdanalysis():
    Path("adk.xtc").symlink_to(SHARED / "trajectories" / "adk_oplsaa.xtc")
    universe = MDAnalysis.Universe(str(ADK), "adk.xtc", convert_units=False)
    protein, water = (
        universe.select_atoms(text) for text in ("not resname SOL NA+", "resname SOL")
    )
    states = []
    for step in universe.trajectory:
        found = capped_distance(protein.positions, water.positions, 0.24995, box=step.dimensions)[0]
        states.append(set(zip(protein.indices[found[:, 0]], water.indices[found[:, 1]])))
    words = ("adk.xtc", "--topology", ADK, "--workload", "frames", "--periodic", "header")
    selections = ("--where", "resname!=SOL,NA+", "--against-where", "resname=SOL")
    assert_contacts(states, *words, *selections, "--within", 0.24995)


@needs_adk
def test_the_overlap_check_passes_on_a_healthy_protein_and_finds_a_water_on_it():
    check = ("bash", ROOT / "examples" / "check_overlaps.sh")
    assert execute([*check, ADK, 0.12, "true"]).returncode == 0
    lines = ADK.read_text().splitlines(True)
    for target in 1000, 9000:  # an atom of the protein, and one of another water
        water = next(i for i, line in enumerate(lines) if "SOL" in line)
        shift = np.array(lines[target][20:44].split(), float) - np.array(
            lines[water][20:44].split(), float
        )
        moved = [
            line[:20]
            + "".join(f"{x:8.3f}" for x in np.array(line[20:44].split(), float) + shift + 0.02)
            + "\n"
            for line in lines[water : water + 4]
        ]
        Path("bad.gro").write_text("".join(lines[:water] + moved + lines[water + 4 :]))
        assert execute([*check, "bad.gro", 0.12, "true"]).returncode == 3


def test_rows_that_change_their_atoms_cannot_name_contacts():
    head = "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: ATOMS id x y z\n"
    atoms = ["1 0 0 0\n", "2 5 0 0\n"]
    words = "run", "dump", "--workload", "frames", "--within", 1, "--contacts", "out.csv"
    Path("dump").write_text("".join([head, *atoms] * 2))
    assert len(answers(records(*words))) == 2
    Path("dump").write_text("".join([head, *atoms, head, *atoms[::-1]]))
    assert "--ids id" in refusal(*words)
    assert len(answers(records(*words, "--ids", "id"))) == 2


def test_the_contacts_cannot_take_the_name_of_the_checkpoints_log():
    words = "run", save(points=cloud(9)), "--within", 1, "--checkpoint", "a.h5"
    assert "its own file" in refusal(*words, "--contacts", "a.h5.contacts")
