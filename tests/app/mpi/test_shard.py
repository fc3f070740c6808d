"""--distribute shard must answer as one rank does, and the launch is checked for mistakes."""
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

from helpers import (
    BUILD,
    ENVIRONMENT,
    NEARPAIR,
    SANITIZED,
    answers,
    built_with_mpich,
    cloud,
    command_line,
    execute,
    nearpair,
    parse,
    random_updates,
    ranks_of,
    records,
    refusal,
    save,
    succeed,
)


def assert_same_when_sharded(*words, ranks):
    alone = answers(records("run", *words))
    assert alone and answers(records("run", *words, "--distribute", "shard", ranks=ranks)) == alone


@pytest.mark.parametrize(
    "ranks, kind, dim, options",
    [
        (4, "uniform", 3, "--delete-order random --top 5"),
        (3, "varden", 2, "--metric l1"),
        (5, "halos", 3, "--periodic header --metric linf"),
        (2, "sorted", 1, "--periodic 1"),
        (4, "lattice-tenths", 2, "--top 40 --periodic 3,0"),
        (3, "two-points", 2, "--distinct --top 3"),
        (4, "one-point", 3, "--distinct"),
        (3, "outlier", 7, "--metric l2.5 --engine simplified"),
        (4, "rounded", 2, "--workload window --window 5k --distinct --verify"),
        (3, "uniform", 2, "--workload peel --limit 300"),
        (4, "uniform", 2, "--limit 9 --batch 1 --top 50"),
        (3, "magnitudes", 2, "--engine full --delete-order newest"),
    ],
)
def test_workloads(ranks, kind, dim, options):
    nearpair("generate", kind, "--points", "30k", "--dim", dim, "-o", "set.h5")
    assert_same_when_sharded("set.h5", "--batch", "3500", *options.split(), ranks=ranks)


@pytest.mark.parametrize("options", ["--top 6", "--periodic 1,0.3 --distinct"])
def test_moves_across_regions(options):
    random_updates("updates.h5", 2, 60, seed=2, scale=5)
    assert_same_when_sharded("--updates", "updates.h5", *options.split(), ranks=4)


@pytest.mark.parametrize("box", ["0", "400"])
def test_a_pair_across_a_gap_wider_than_the_halo(box):
    """Two rows of points, whose closest pair spans the cut, or the seam."""
    row = np.arange(20000.0)[:, None] * 1.001
    points = np.concatenate([-0.45 - row, 0.45 + row]) / 100 * (1 if box == "0" else 0.99905)
    assert_same_when_sharded(save(points=points), "--periodic", box, "--batch", "15k", ranks=2)


def test_regions_share_out_a_clustered_file_in_spatial_order():
    nearpair("generate", "halos", "--points", "6M", "--dim", "3", "-o", "set.h5")
    with h5py.File("set.h5", "r+") as file:
        points = file["points"][:]
        file["points"][:] = points[np.argsort(points[:, 0])]
    ranks = records("run", "set.h5", "--workload", "insert", "--distribute", "shard", ranks=4)[-1][
        "ranks"
    ]
    held = [rank["points"] for rank in ranks]
    assert sum(held) >= 6e6 and max(held) < 1.1 * 6e6 / 4


def test_a_pipe_cannot_be_sharded():
    assert "nearpair convert" in refusal(
        "run", "-", "--distribute", "shard", ranks=2, input="1 2\n"
    )


def test_warnings_name_their_cure():
    run = ("run", save(points=cloud(100000)))
    assert (
        "use --threads 1"
        in succeed(
            ["taskset", "-c", min(os.sched_getaffinity(0)), *command_line(*run, "--threads", "4")]
        ).stderr
    )
    warned = nearpair(*run, env={"SLURM_MEM_PER_NODE": "1"}).stderr
    assert "will need about" in warned and "--distribute shard" in warned
    assert "--mpi=pmix" in refusal(*run, env={"SLURM_STEP_NUM_TASKS": "2"})
    if len(os.sched_getaffinity(0)) > 1:
        assert (
            "--bind-to none"
            in succeed(["mpirun", "-n", 1, "--bind-to", "hwthread", NEARPAIR, *run]).stderr
        )


NETWORK = r"""
set -e
ip link set lo up
ip link add bridge0 type bridge
ip address add 10.77.0.1/24 dev bridge0
ip link set bridge0 up
for host in 2 3; do
    unshare --net --uts sleep 120 &
    echo $! > pid.10.77.0.$host
    trap 'kill $(cat pid.*)' EXIT
    while [ "$(readlink /proc/$!/ns/net)" = "$(readlink /proc/$$/ns/net)" ]; do sleep 0.05; done
    ip link add port$host master bridge0 up type veth peer name eth0 netns $!
    nsenter -t $! --net --uts sh -c "hostname node$host; ip link set lo up
        ip address add 10.77.0.$host/24 dev eth0; ip link set eth0 up"
done
printf '#!/bin/sh\nhost=$1; shift; exec nsenter -t $(cat %s/pid.$host) --net --uts sh -c "$*"\n' \
    "$PWD" > agent
chmod +x agent
unset OMPI_MCA_oob_tcp_if_include OMPI_MCA_btl
mpirun --mca plm_rsh_agent "$PWD/agent" --mca plm_rsh_no_tree_spawn 1 --mca btl self,tcp \
    --mca rtc ^hwloc --bind-to none --host 10.77.0.2,10.77.0.3 -n 2 "$@"
"""


@pytest.mark.parametrize("distribution", ["replicate", "shard"])
def test_ranks_in_separate_network_namespaces(distribution):
    if built_with_mpich():
        pytest.skip("the script has Open MPI's options")
    path = {"PATH": os.environ["PATH"] + ":/usr/sbin:/sbin"}
    if (
        not shutil.which("ip", path=path["PATH"])
        or execute(["unshare", "--net", "--uts", "true"]).returncode
    ):
        pytest.skip("no right to make network namespaces")
    Path("network.sh").write_text(NETWORK)
    run = ("run", save(points=cloud(50000)), "--batch", "20k", "--format", "json")
    lines = parse(
        succeed(
            ["unshare", "--net", "sh", "network.sh", NEARPAIR, *run, "--distribute", distribution],
            env=path,
        ).stdout
    )
    assert answers(lines) == answers(parse(nearpair(*run).stdout))
    assert [rank["host"] for rank in lines[-1]["ranks"]] == ["node2", "node3"]


@pytest.mark.parametrize("distribute", ["replicate", "shard"])
def test_the_summary_has_every_part_of_the_wall_time(distribute):
    words = ("run", save(points=cloud(30000)), "--batch", "5k", "--distribute", distribute)
    *batches, summary = records(*words, "--threads", 1, ranks=2)
    parts = [summary[f"{part}_seconds"] for part in ("setup", "wait", "send", "output")]
    seconds = sum(batch["seconds"] for batch in batches)
    assert all(part > 0 for part in parts)
    assert seconds + sum(parts) <= summary["wall_seconds"]
    assert seconds > max(rank["compute_seconds"] for rank in summary["ranks"])


def test_a_group_that_runs_through_every_region():
    turns = np.random.default_rng(1).permutation(6000) / 300
    spiral = np.c_[turns * np.cos(turns), turns * np.sin(turns)]
    ids = np.arange(6000)[::-1] * 3 + 5
    words = ("groups", save(points=spiral, id=ids), "--ids", "id", "--within", 0.1)
    text = nearpair(*words, "--format", "csv", "--distribute", "shard", ranks=5).stdout
    assert text.split() == ["id,group"] + [f"{id},5" for id in ids]


def test_points_that_lie_on_a_cut_have_one_owner():
    """Cuts fall between the rows of a lattice, where a few points that no sample has are put."""
    lattice = np.random.default_rng(1).permutation(np.indices((500, 500)).reshape(2, -1).T) * 2.0
    save(points=np.r_[lattice, np.c_[np.arange(481, 521, 2), np.arange(481, 521, 2)]])
    for words in ("nearest", "points.h5"), ("groups", "points.h5", "--within", 1.5):
        words += "--format", "csv"
        assert nearpair(*words, "--distribute", "shard", ranks=2).stdout == nearpair(*words).stdout


def test_a_fixed_set_from_a_pipe_with_a_repeated_id():
    text = "x,y,id\n" + "".join(f"{i % 50},{i // 50},{i}\n" for i in range(2000))
    words = ("nearest", "-", "--ids", "id", "--top", 5, "--format", "csv", "--distribute", "shard")
    assert nearpair(*words, ranks=3, input=text).stdout == nearpair(*words, input=text).stdout
    assert "id 0 is named twice" in refusal(*words, ranks=3, input=text + "99,99,0\n")


def test_frames_against_a_second_set_with_labels():
    for name, count in ("one", 300), ("other", 200):
        with open(f"{name}.lammpstrj", "w") as file:
            for frame in range(3):
                file.write(f"ITEM: TIMESTEP\n{frame}\nITEM: NUMBER OF ATOMS\n{count}\n")
                file.write("ITEM: BOX BOUNDS pp pp pp\n" + "0 1\n" * 3)
                file.write("ITEM: ATOMS id mol x y z\n")
                for atom, (x, y, z) in enumerate(cloud(count, seed=count + frame)):
                    file.write(f"{atom + 1} {atom % 3} {x} {y} {z}\n")
    words = "--workload frames --periodic header --exclude-same mol --within 0.1 --top 4 --verify"
    assert_same_when_sharded(
        "one.lammpstrj", "--against", "other.lammpstrj", *words.split(), ranks=3
    )


@pytest.mark.skipif(SANITIZED, reason="the sanitizers must be the first to be loaded")
@pytest.mark.parametrize(
    "command, fault, cause",
    [
        ("pairs", {"FAULT": "write", "FAULT_FILE": "out.h5.partial"}, "No space left"),
        ("groups", {"FAULT": "write", "FAULT_FILE": "out.h5.partial"}, "No space left"),
        ("nearest", {"FAULT": "memory", "FAULT_RANK": "1"}, "out of memory"),
    ],
)
def test_a_fault_leaves_no_table(command, fault, cause):
    words = (command, save(points=cloud(600000)), "--within", 0.005, "--distribute", "shard")
    env = {"LD_PRELOAD": str(BUILD / "tests" / "libfaults.so"), "UCX_MEM_EVENTS": "no", **fault}
    env.update(FAULT_ARMED_BY="out.h5.partial", OMPI_MCA_odls_base_sigkill_timeout="1")
    done = execute(command_line(*words, "-o", "out.h5", ranks=3), env=env)
    assert done.returncode and cause in done.stderr, done.stderr
    assert not list(Path().glob("out.h5*"))


def test_a_killed_rank_leaves_no_table():
    words = ("nearest", save(points=cloud(300000, 12)), "--distribute", "shard", "-o", "out.h5")
    job = subprocess.Popen(
        command_line(*words, ranks=2),
        env={**ENVIRONMENT, "OMPI_MCA_odls_base_sigkill_timeout": "1"},
        stderr=subprocess.STDOUT,
        stdout=subprocess.PIPE,
        text=True,
    )
    while job.poll() is None and not list(Path().glob("out.h5*")):
        time.sleep(0.01)
    os.kill(max(ranks_of(job)), signal.SIGKILL)
    assert "signal 9" in job.communicate(timeout=100)[0] and job.returncode
    assert not Path("out.h5").exists()
