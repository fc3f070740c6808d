"""Running the program, and the answers that it should give, by NumPy."""
import json
import os
import re
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("NEARPAIR_BUILD", ROOT / "build"))
NEARPAIR = BUILD / "nearpair"
SAMPLES = ROOT.parent / "shared" / "data"
SANITIZED = bool(os.environ.get("NEARPAIR_SANITIZE"))

ENVIRONMENT = {
    **os.environ,
    "PATH": f"{BUILD}:{os.environ['PATH']}",
    "OMP_WAIT_POLICY": "passive",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}

needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason=f"{SAMPLES} is absent")


def cached(name):
    """A variable of the CMake build."""
    return re.search(rf"(?m)^{name}:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text())[1]


def launcher():
    """The mpirun of the MPI that the program was built with, which may not be the system's."""
    return cached("MPIEXEC_EXECUTABLE")


def built_with_mpich():
    return "mpich" in cached("MPI_C_LIB_NAMES")


def execute(command, env=None, **options):
    return subprocess.run(
        [str(word) for word in command],
        env={**ENVIRONMENT, **(env or {})},
        **{"capture_output": True, "text": True, "timeout": 150, **options},
    )


def succeed(command, **options):
    done = execute(command, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done


def command_line(*words, ranks=1):
    start = [launcher(), "-n", ranks, "--bind-to", "none"] if ranks > 1 else []
    if start and SANITIZED:  # Open MPI leaks
        start = ["env", "ASAN_OPTIONS=detect_leaks=0", *start]
    return [str(word) for word in (*start, NEARPAIR, *words)]


def ranks_of(job):
    """The process ids of a job's ranks. MPICH puts a proxy between them and its launcher."""

    def under(pid):
        if Path(f"/proc/{pid}/comm").read_text() == "nearpair\n":
            return [pid]
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return [rank for child in children for rank in under(int(child))]

    return under(job.pid)


def nearpair(*words, ranks=1, **options):
    return succeed(command_line(*words, ranks=ranks), **options)


def parse(text):
    return [json.loads(line) for line in text.splitlines()]


def records(*words, **options):
    return parse(nearpair(*words, "--format", "json", **options).stdout)


def triple(record):
    return record["distance"], record["a"], record["b"]


def find(*words, **options):
    return triple(records("find", *words, **options)[0])


def answers(lines):
    """What the batches among these records say, without their times."""
    return [
        {key: value for key, value in line.items() if key != "seconds"}
        for line in lines
        if line["type"] == "batch"
    ]


def refusal(*words, ranks=1, status=2, **options):
    """The program's one message."""
    done = execute(command_line(*words, ranks=ranks), **options)
    assert done.returncode == status, done.stdout + done.stderr
    messages = [
        line
        for line in done.stderr.splitlines()
        if line.startswith("nearpair: ")
        and not line.startswith(("nearpair: note:", "nearpair: warning:"))
    ]
    assert len(messages) == 1 and "HDF5-DIAG" not in done.stderr, done.stderr
    return done.stderr


def cloud(count, dim=3, seed=0):
    return np.random.default_rng(seed).random((count, dim))


def closest_pairs(points, top, ids=None, box=None, distinct=False):
    points = np.asarray(points, np.float64)
    ids = np.arange(len(points)) if ids is None else np.asarray(ids)
    i, j = np.triu_indices(len(points), 1)
    squares = np.zeros(len(i))
    for axis in range(points.shape[1] if len(points) else 0):
        gaps = points[i, axis] - points[j, axis]
        if box is not None and box[axis]:
            gaps -= box[axis] * np.round(gaps / box[axis])
        squares += gaps * gaps
    a, b = np.minimum(ids[i], ids[j]), np.maximum(ids[i], ids[j])
    counted = np.flatnonzero(squares > 0 if distinct else squares >= 0)
    if len(counted) > top:
        counted = counted[squares[counted] <= np.partition(squares[counted], top)[top]]
    least = counted[np.lexsort((b[counted], a[counted], squares[counted]))][:top]
    distances = np.sqrt(squares[least]).tolist()
    if box is not None:  # the rounding here is not the program's
        distances = [pytest.approx(distance, rel=1e-11) for distance in distances]
    return list(zip(distances, a[least].tolist(), b[least].tolist()))


def closest(points, ids=None, **options):
    return (closest_pairs(points, 1, ids, **options) or [(None, None, None)])[0]


def save(path="points.h5", **datasets):
    with h5py.File(path, "w") as file:
        for name, values in datasets.items():
            file[name] = values
    return path


def read_back(*words, **options):
    """Every coordinate, as the program reads it."""
    nearpair("convert", *words, "-o", "read_back.h5", **options)
    with h5py.File("read_back.h5") as file:
        return file["points"][:]


def assert_reads(points, *words, **options):
    np.testing.assert_array_equal(read_back(*words, **options), np.asarray(points, np.float64))


def random_updates(path, dim, batches, seed=0, scale=1.0):
    """Writes a random updates file; returns the ids and points after each batch."""
    random = np.random.default_rng(seed)
    held, states, columns = {}, [], {"op": [], "count": [], "id": [], "points": []}
    for batch in range(batches):
        op = 1 if batch == 0 else int(random.choice([1, 1, 2, 3]))
        pool = sorted(held if op > 1 else set(range(0, 7000, 7)) - set(held))
        ids = random.permutation(pool)[: random.choice([0, 1, 30, 200, 400])].tolist()
        for id in ids:
            if op == 2:
                del held[id]
            else:
                held[id] = (random.random(dim) * scale).round(3)
                columns["points"].append(held[id])
        columns["op"].append(op)
        columns["count"].append(len(ids))
        columns["id"] += ids
        states.append((list(held), list(held.values())))
    save(path, **columns)
    return states
