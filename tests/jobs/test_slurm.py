"""The job scripts, on a private Slurm."""
import os
from pathlib import Path

import h5py
import pytest

from helpers import BUILD, ROOT, answers, cloud, execute, nearpair, parse, records, save

CPUS = len(os.sched_getaffinity(0))


def on_slurm(script, launcher, ranks):
    settings = {
        "NEARPAIR_LAUNCHER": launcher,
        "NEARPAIR_RANKS_PER_NODE": str(ranks),
        "NEARPAIR_THREADS": str(min(CPUS, 2) // ranks),
        "submit": str(ROOT / "jobs" / "submit"),
        "jobs": str(ROOT / "jobs"),
        "faults": str(BUILD / "tests" / "libfaults.so"),
    }
    done = execute([ROOT / "tools" / "private-slurm", "bash", "-exc", script], env=settings)
    if done.returncode == 77 or CPUS < 2:
        pytest.skip(done.stderr.strip() or "one CPU")
    logs = "".join(path.read_text() for path in sorted(Path().glob("*.out")))
    assert done.returncode == 0, done.stderr + logs
    return logs


def assert_results(path, words, ranks, job):
    with h5py.File(path) as file:
        assert file["records/a"][:-1].tolist() == [
            line["a"] for line in answers(records("run", *words))[:-1]
        ]
        assert file["provenance"].attrs["slurm_job_id"] == job and file.attrs["status"] == "done"
        assert file["ranks/threads"][:].tolist() == [2 // ranks] * ranks
        assert len(set(file["ranks/mask"][:])) == ranks


@pytest.mark.parametrize("launcher", ["srun", "mpirun"])
def test_the_cosmology_job_requeues_itself(launcher):
    words = (save(points=cloud(4000)), "--batch", "20")
    logs = on_slurm(
        """
        LD_PRELOAD=$faults SLOW=1 $submit cosmology points.h5 --batch 20
        until grep -qs ' insert ' nearpair-cosmology-1.out; do sleep 0.05; ((SECONDS < 60)); done
        scancel --batch --signal=USR1 1
        while [[ $(squeue -h) ]]; do sleep 0.2; ((SECONDS < 120)); done""",
        launcher,
        ranks=2,
    )
    assert "requeueing job 1" in logs and "resuming from" in logs and "warning" not in logs
    assert_results("nearpair-1.h5", words, 2, "1")


def test_the_groups_job():
    nearpair("generate", "halos", "--points", "20k", "--dim", 3, "-o", "halos.h5")
    nearpair(
        "groups", "halos.h5", "--periodic", "header", "--linking-length", 0.2, "-o", "alone.h5"
    )
    script = (
        "$submit groups halos.h5; while [[ $(squeue -h) ]]; do sleep 0.2; ((SECONDS < 120)); done"
    )
    assert "largest" in on_slurm(script, "srun", ranks=2)
    with h5py.File("alone.h5") as alone, h5py.File("nearpair-1.h5") as shared:
        assert (alone["group"][:] == shared["group"][:]).all()


@pytest.mark.parametrize("launcher", ["srun", "mpirun"])
def test_the_other_jobs(launcher):
    words = (save(points=cloud(4000)), "--batch", "1k")
    Path("small.plan").write_text("[a]\npoints = 5k\n")
    logs = on_slurm(
        """
        $submit dataset points.h5 --batch 1k
        $submit scaling 20k
        sbatch --cpus-per-task=2 $jobs/paper.sbatch small.plan
        while [[ $(squeue -h) ]]; do sleep 0.2; ((SECONDS < 120)); done""",
        launcher,
        ranks=1,
    )
    assert "warning" not in logs
    assert_results("nearpair-1.h5", words, 1, "1")
    assert {line["threads"] for line in parse(Path("scaling.jsonl").read_text())[1:]} == {1, 2}
    assert parse(Path("paper.jsonl").read_text())[1]["points"] == 5000
