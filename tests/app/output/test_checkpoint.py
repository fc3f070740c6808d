"""Stopping and resuming, and faults that must end the job and spare the last checkpoint."""
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from helpers import (
    BUILD,
    ENVIRONMENT,
    answers,
    cloud,
    command_line,
    execute,
    parse,
    random_updates,
    ranks_of,
    records,
    refusal,
    save,
)

FAULTS = {"LD_PRELOAD": str(BUILD / "tests" / "libfaults.so")}
STATE = ("--checkpoint", "state.h5", "--resume")


def interrupt(words, act, ranks=1):
    """Calls `act` on the job after its third record. Returns the status, records and errors."""
    with subprocess.Popen(
        command_line("run", *words, "--format", "json", ranks=ranks),
        text=True,
        env={**ENVIRONMENT, **FAULTS, "SLOW": "1"},
        stdout=subprocess.PIPE,
        stderr=open("errors", "w"),
    ) as job:
        lines = [job.stdout.readline() for _ in range(3)]
        act(job)
        lines += job.stdout.readlines()
    return (
        job.returncode,
        answers([json.loads(line) for line in lines if line.startswith("{")]),
        Path("errors").read_text() + "".join(lines),  # MPICH reports deaths on standard output
    )


def contents(path):
    """Of a results file, but for times and the machines that it was made on."""
    with h5py.File(path) as file:
        tables = {
            f"{group}/{name}": np.nan_to_num(file[group][name][:]).tolist()
            for group in ("records", "pairs")
            if group in file
            for name in file[group]
        }
        counts = {
            name: value for name, value in file["summary"].attrs.items() if "seconds" not in name
        }
        return (
            {**tables, "records/seconds": 0},
            counts,
            dict(file["settings"].attrs),
            dict(file.attrs),
        )


@pytest.mark.parametrize(
    "options",
    [
        "points.h5 --batch 20 --delete-order random --top 3",
        "points.h5 --workload peel --steps 150",
        "points.h5 --batch 20 --workload window --window 50 --periodic 0.5",
        "--updates updates.h5",
        "frames.h5 --workload frames",
        "frames.h5 --workload frames --against points.h5 --within 0.05",
        "points.h5 --batch 20 --cell 1,0,0,0.5,1,0,0.3,0.2,1 --within 0.05",
        "points.h5 --batch 20 --columns 0,1 --metric earth --exclude-same 2 --within 2km",
    ],
)
def test_a_run_in_three_parts_equals_an_unbroken_one(options):
    save(points=cloud(2000))
    save("frames.h5", points=cloud(150 * 50).reshape(150, 50, 3))
    random_updates("updates.h5", 2, 150)
    words = options.split()
    whole = answers(records("run", *words, "-o", "whole.h5"))
    words += [*STATE, "-o", "parts.h5"]
    status, first, message = interrupt(words, lambda job: job.send_signal(signal.SIGTERM))
    assert status == 75 and "--resume goes on" in message
    status, second, _ = interrupt(
        [*words, "--distribute", "shard"], lambda job: job.send_signal(signal.SIGUSR1), ranks=3
    )
    assert status == 75
    third = answers(records("run", *words, "--threads", "3", ranks=2))
    assert third and first + second + third == whole
    assert contents("parts.h5") == contents("whole.h5")


def test_a_signal_to_one_rank_stops_them_all():
    words = [save(points=cloud(2000)), "--batch", "10", *STATE]
    assert (
        interrupt(words, lambda job: os.kill(ranks_of(job)[-1], signal.SIGTERM), ranks=3)[0] == 75
    )


def test_another_input_or_other_options_are_refused():
    points = cloud(2000)
    words = [save(points=points), "--batch", "10", *STATE]
    interrupt(words, lambda job: job.send_signal(signal.SIGUSR1))
    assert 'batch ("10" then, "20" now)' in refusal("run", *words, "--batch", "20")
    assert "another metric" in refusal("run", *words, "--metric", "l1")
    assert "not a checkpoint" in refusal("run", *words, "--checkpoint", save("other.h5", a=1))
    assert "not a checkpoint" in refusal("run", "points.h5", "--checkpoint", "other.h5")
    assert "its own file" in refusal("run", *words, "-o", "./state.h5")
    shutil.copy("state.h5", "damaged.h5")
    with h5py.File("damaged.h5", "r+") as file:
        file["points"][3, 1] += 1e-9
    assert "damaged" in refusal("run", *words, "--checkpoint", "damaged.h5")
    points[-1] += 1
    save(points=points)
    assert "another input" in refusal("run", *words)


@pytest.mark.parametrize(
    "fault, cause",
    [
        ({"FAULT": "read", "FAULT_FILE": "points.h5"}, "Input/output error"),
        ({"FAULT": "memory", "FAULT_RANK": "1"}, "out of memory"),
        ({"FAULT": "write", "FAULT_FILE": "state.h5.partial"}, "No space left"),
        ({"FAULT": "write", "FAULT_FILE": "out.h5.partial"}, "No space left"),
        ({"FAULT": "kill", "FAULT_FILE": "state.h5.partial"}, "signal 9"),
    ],
)
def test_a_fault_ends_the_job_and_the_checkpoint_still_resumes(fault, cause):
    words = ["run", save(points=cloud(120000)), "--batch", "5k", "--format", "json", *STATE]
    whole = answers(records(*words[:4]))
    done = execute(
        command_line(*words, "--checkpoint-every", "0", "-o", "out.h5", ranks=2),
        # UCX would replace the faulty mmap with its own.
        env={**FAULTS, **fault, "FAULT_ARMED_BY": "state.h5", "UCX_MEM_EVENTS": "no"},
    )
    assert done.returncode not in (0, 75) and cause in done.stderr + done.stdout
    rest = answers(parse(execute(command_line(*words)).stdout))
    assert 0 < len(rest) < len(whole) and rest == whole[-len(rest) :]


def test_arrays_grow_under_an_mremap_that_loses_its_target():
    words = ("run", save(points=cloud(1500000)), "--workload", "window", "--window", "1M")
    assert answers(records(*words, env=FAULTS)) == answers(records(*words))


@pytest.mark.parametrize("victim", [0, -1])
def test_a_killed_rank_ends_the_job_and_leaves_readable_output(victim):
    words = [save(points=cloud(3000)), "--batch", "10"]
    whole = answers(records("run", *words))
    status, printed, errors = interrupt(
        [*words, *STATE, "--checkpoint-every", "0"],
        lambda job: os.kill(ranks_of(job)[victim], signal.SIGKILL),
        ranks=2,
    )
    assert status not in (0, 75) and "signal 9" in errors and printed == whole[: len(printed)]
    rest = answers(records("run", *words, *STATE))
    assert 0 < len(rest) < len(whole) and rest == whole[-len(rest) :]


def test_the_results_of_a_killed_run_are_readable():
    _, printed, _ = interrupt(
        [save(points=cloud(3000)), "--batch", "10", "-o", "out.h5"], lambda job: job.kill()
    )
    with h5py.File("out.h5.partial") as file:
        kept = file["records/a"][:].tolist()
        assert (
            kept
            and kept == [line["a"] for line in printed][: len(kept)]
            and file.attrs["status"] == "running"
        )
    assert not os.path.exists("out.h5")
