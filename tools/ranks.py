#!/usr/bin/python3
"""Measure what sharding does to each rank's peak memory and to the wall time, on one machine.

Every rank has one thread. Each line gives the median over the seeds, and the range.
"""
import argparse
import json
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

QUESTIONS = {
    "pairs": "--periodic header --within 0.02",
    "groups": "--periodic header --linking-length 0.2 --min-size 20",
    "nearest": "--periodic header",
}


def measure(program: str, ranks: int, words: list[str]) -> tuple[float, int]:
    """The wall seconds of a job, and the greatest peak memory of its ranks."""
    launcher = ["mpirun", "--oversubscribe", "--bind-to", "none", "-n", str(ranks)]
    options = "--threads 1 --distribute shard --format json".split()
    start = time.perf_counter()
    done = subprocess.run([*launcher, program, *words, *options], capture_output=True, check=True)
    seconds = time.perf_counter() - start
    summary = json.loads(done.stdout.splitlines()[-1])
    return seconds, max(rank["peak_rss_bytes"] for rank in summary["ranks"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nearpair", default=shutil.which("nearpair") or "build/nearpair")
    parser.add_argument("--points", default="30M")
    parser.add_argument("--run-points", default="12M", help="those that `run` takes of them")
    parser.add_argument("--seeds", nargs="+", default=["1", "2", "3"])
    args = parser.parse_args()
    figures: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        points, table = str(Path(folder, "points.h5")), str(Path(folder, "table.h5"))
        jobs = {
            name: [name, points, *more.split(), "-o", table] for name, more in QUESTIONS.items()
        }
        jobs["run"] = ["run", points, "--limit", args.run_points]
        for seed in args.seeds:
            making = f"generate halos --dim 3 --points {args.points} --seed {seed} -o".split()
            subprocess.run([args.nearpair, *making, points], check=True, capture_output=True)
            for name, words in jobs.items():
                many = 4 if name == "run" else 8
                one, two, most = (measure(args.nearpair, ranks, words) for ranks in (1, 2, many))
                for what, figure in {
                    "seconds on 1 rank": one[0],
                    "time on 2 ranks, as a share": two[0] / one[0],
                    "MB on 1 rank": one[1] / 1e6,
                    f"memory on {many} ranks, as a share": most[1] / one[1],
                }.items():
                    figures.setdefault(f"{name}: {what}", []).append(figure)
    for what, values in figures.items():
        print(f"{what}: {statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})")


if __name__ == "__main__":
    main()
