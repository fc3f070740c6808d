#!/usr/bin/python3
"""Time nearpair and its peers side by side, on the same points, as JSON lines for report.py.

SciPy and nanoflann come from Debian. The authors' programs, ParGeo and Pkd-tree run only when the
paths of their binaries are given; peer_neighbors.py has the peers that are Python modules.
Every time is the program's own, without reading the input.
"""
import argparse
import itertools
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable, Iterator, Optional

import numpy as np
from scipy.spatial import cKDTree

from peer_case import BATCHES, Case, Row, output
from peer_lists import LIST_TASKS
from peer_neighbors import NEIGHBOR_TASKS

ALGORITHMS = ["divide-conquer", "rabin", "sieve", "incremental"]
TIMED_BATCHES = 100


def figures(label: str, text: str) -> list[float]:
    return [float(found) for found in re.findall(label + r"\s*=?\s*([-+.e\d]*\d)", text)]


def last(values: list[float]) -> Optional[float]:
    return values[-1] if values else None


def authors_static(case: Case, task: str, algorithm: str) -> Iterator[Row]:
    binary = getattr(case.args, "authors_" + algorithm.replace("-", "_"))
    if binary:
        text = case.theirs(binary)
        yield case.row(
            task,
            f"authors' {algorithm}",
            1,
            last(figures("timing", text)),
            last(figures("dist", text)),
        )


def scipy_row(case: Case) -> Row:
    """A tree, a radius from a sample's nearest neighbours, then the pairs within it."""
    points = case.array()
    start = time.perf_counter()
    tree = cKDTree(points, balanced_tree=False)
    radius = tree.query(points[:: max(1, len(points) // 20000)], k=2)[0][:, 1].min()
    pairs = tree.query_pairs(radius * (1 + 1e-12), output_type="ndarray")
    distance = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1).min()
    return case.row("static", "SciPy", 1, time.perf_counter() - start, float(distance))


def nanoflann_rows(case: Case) -> Iterator[Row]:
    binary = case.folder / f"nanoflann{case.dim}"
    try:
        if not binary.exists():
            output(
                [
                    "c++",
                    "-O3",
                    "-march=native",
                    "-fopenmp",
                    *([f"-I{case.args.nanoflann}"] if case.args.nanoflann else []),
                    f"-DAXES={case.dim}",
                    "-o",
                    binary,
                    Path(__file__).with_name("nanoflann_closest.cpp"),
                ]
            )
    except (OSError, subprocess.SubprocessError):
        print("peers.py: nanoflann is left out; install g++ and libnanoflann-dev", file=sys.stderr)
        return
    case.array().tofile(case.folder / "points.raw")
    distance, seconds = output([binary, case.folder / "points.raw", case.args.threads]).split()
    yield case.row("static", "nanoflann", case.args.threads, float(seconds), float(distance))


def compare_static(case: Case) -> Iterator[Row]:
    yield case.ours("static", "nearpair", case.args.threads, "measure = find\nrepeats = 7")
    yield scipy_row(case)
    yield from nanoflann_rows(case)
    if case.args.pargeo:  # it perturbs the points, so its answer is not comparable
        yield case.row(
            "static",
            "ParGeo",
            case.args.threads,
            last(figures("time", case.theirs(case.args.pargeo))),
        )
    for algorithm in ALGORITHMS[:2]:
        yield from authors_static(case, "static", algorithm)


def compare_dynamic(case: Case) -> Iterator[Row]:
    newest = "delete-order = newest\n"  # as the authors' driver deletes
    yield case.ours("dynamic", "nearpair", case.args.threads, newest + "repeats = 7")
    yield case.ours("dynamic", "simplified", 1, newest + "engine = simplified")
    if case.args.authors_dynamic:
        text = case.theirs(case.args.authors_dynamic, "-b", BATCHES)
        times = figures(r"total-dynamic-\w+-time", text)
        yield case.row(
            "dynamic",
            "authors' dynamic",
            1,
            sum(times) if times else None,
            last(figures("closest-dist", text)[:BATCHES]),
        )


def compare_algorithms(case: Case) -> Iterator[Row]:
    for algorithm in ALGORITHMS:
        yield case.ours("algorithms", algorithm, 1, f"measure = find\nalgorithm = {algorithm}")
        yield from authors_static(case, "algorithms", algorithm)


def batches_row(
    case: Case, program: str, inserts: list[float], deletes: list[float], setup: float = 0
) -> Row:
    """Its `seconds` are those of all insertions, with the time to reserve memory for them."""
    return case.row(
        "batches", program, case.args.threads, setup + sum(inserts), insert=inserts, delete=deletes
    )


def compare_batches(case: Case) -> Iterator[Row]:
    batch = case.points // TIMED_BATCHES
    options = f"--batch {batch} --threads {case.args.threads} --delete-order newest --format json"
    text = output([case.args.nearpair, "run", case.folder / "points.h5", *options.split()])
    *records, summary = map(json.loads, text.splitlines())
    inserts, deletes = (
        [record["seconds"] for record in records if record["op"] == op]
        for op in ("insert", "delete")
    )
    yield batches_row(case, "nearpair", inserts, deletes, summary["reserve_seconds"])
    if case.args.pkd_tree:
        case.array().tofile(case.folder / "points.raw")
        text = output(
            [case.args.pkd_tree, case.folder / "points.raw", case.dim, batch],
            PARLAY_NUM_THREADS=str(case.args.threads),
        )
        yield batches_row(case, "Pkd-tree", figures("insert", text), figures("delete", text))


# Each task, and how many times --points it takes.
TASKS: dict[str, tuple[Callable[[Case], Iterator[Row]], float]] = {
    "dynamic": (compare_dynamic, 1),
    "algorithms": (compare_algorithms, 1),
    "static": (compare_static, 2),
    "batches": (compare_batches, 10),
    **NEIGHBOR_TASKS,
    **LIST_TASKS,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", required=True, type=Path, help="lines are appended")
    parser.add_argument("--nearpair", default=shutil.which("nearpair") or "build/nearpair")
    for name in ["dynamic", *ALGORITHMS]:
        parser.add_argument(f"--authors-{name}", metavar="BINARY")
    parser.add_argument("--pargeo", metavar="BINARY", help="its example/closestPair")
    parser.add_argument("--pkd-tree", metavar="BINARY", help="tools/pkd_batches.cpp, compiled")
    for name in "treensearch", "picotree":
        parser.add_argument(
            f"--{name}", metavar="BINARY", help="tools/peer_search.cpp, compiled with it"
        )
    parser.add_argument("--parchain", metavar="BINARY", help="its linkage/framework/linkage")
    parser.add_argument(
        "--nanoflann",
        metavar="FOLDER",
        help="with a newer header than the system's; from 1.5 it builds its tree in parallel",
    )
    parser.add_argument("--tasks", nargs="+", default=list(TASKS), choices=list(TASKS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1], help="a set for each")
    parser.add_argument(
        "--sets",
        nargs="+",
        metavar="KIND:DIM",
        default=[
            *(f"{kind}:{dim}" for kind in ("uniform", "varden") for dim in (2, 3, 5, 7)),
            "halos:3",
        ],
    )
    parser.add_argument(
        "--points",
        type=int,
        default=1000000,
        help="each task takes a multiple of this, from a twentieth to ten times",
    )
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument(
        "--repeats",
        type=int,
        default=3,
        choices=range(1, 100),
        metavar="N",
        help="runs of each side for neighbours and clusters, of which the median counts",
    )
    parser.add_argument("--timeout", type=float, default=30, help="seconds for one peer's run")
    return parser.parse_args()


def main() -> int:
    args = parse_arguments()
    disagreements = 0
    with tempfile.TemporaryDirectory() as folder, args.output.open("a") as results:
        for name, seed in itertools.product(args.sets, args.seeds):
            kind, _, dim = name.partition(":")
            case = None
            for task in args.tasks:
                compare, scale = TASKS[task]
                points = int(args.points * scale)
                if not case or case.points != points:
                    case = Case(args, Path(folder), kind, int(dim), points, seed)
                    case.generate()
                for row in compare(case):
                    print(json.dumps(row), file=results, flush=True)
                    disagreements += row["agrees"] is False
                    print(
                        f"{name} {row['task']}: {row['program']} {row['seconds']} s"
                        + (", WITH ANOTHER ANSWER" if row["agrees"] is False else ""),
                        flush=True,
                    )
    if disagreements:
        print(f"peers.py: {disagreements} of the peers' answers differ from ours", file=sys.stderr)
    return int(disagreements > 0)


if __name__ == "__main__":
    sys.exit(main())
