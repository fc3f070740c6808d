"""One generated set, on which peers.py times nearpair and its peers."""
import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Optional

import h5py

BATCHES = 10
Row = dict[str, Any]


@dataclass
class Case:
    """One generated set, as HDF5 and as PBBS text."""

    args: argparse.Namespace
    folder: Path
    kind: str
    dim: int
    points: int
    seed: int
    distance: float = math.nan

    def write(self, name: str) -> Path:
        options = f"--points {self.points} --dim {self.dim} --seed {self.seed} --force".split()
        output([self.args.nearpair, "generate", self.kind, *options, "-o", self.folder / name])
        return self.folder / name

    def generate(self) -> None:
        (self.folder / "points.pbbs").unlink(missing_ok=True)
        found = output(
            [self.args.nearpair, "find", self.write("points.h5"), "--format", "json"], quiet=True
        )
        self.distance = json.loads(found)["distance"]

    def row(
        self,
        task: str,
        program: str,
        threads: int,
        seconds: Optional[float],
        distance: Optional[float] = None,
        **more: Any,
    ) -> Row:
        """The authors' programs print six digits, so agreement is to that precision."""
        agrees = None if distance is None else math.isclose(distance, self.distance, rel_tol=1e-5)
        return {
            "type": "peer",
            "task": task,
            "set": self.kind,
            "dim": self.dim,
            "points": self.points,
            "seed": self.seed,
            "program": program,
            "threads": threads,
            "seconds": seconds,
            "agrees": agrees,
            **more,
        }

    def ours(self, task: str, program: str, threads: int, settings: str) -> Row:
        plan, results = self.folder / "plan", self.folder / "results"
        plan.write_text(
            f"[peers]\nset = {self.kind}\ndim = {self.dim}\npoints = {self.points}\n"
            f"batch = {self.points // BATCHES}\nthreads = {threads}\n"
            f"seed = {self.seed}\n{settings}\n"
        )
        results.unlink(missing_ok=True)
        found = json.loads(
            output([self.args.nearpair, "bench", plan, "-o", results, "--format", "json"])
        )
        return self.row(task, program, threads, found["seconds"])

    def theirs(self, binary: str, *options: Any) -> str:
        """A peer's output, or nothing if it fails or runs out of time."""
        text = self.folder / "points.pbbs"
        try:
            return output(
                [binary, *options, text if text.exists() else self.write(text.name)],
                self.args.timeout,
                PARLAY_NUM_THREADS=str(self.args.threads),
            )
        except subprocess.SubprocessError as error:
            print(f"peers.py: {error}", file=sys.stderr)
            return ""

    def median(self, run: Callable[[], tuple[float, Any]]) -> tuple[float, Any]:
        """The median of the seconds that --repeats runs report, and the last answer."""
        seconds = [run()[0] for _ in range(self.args.repeats - 1)]
        last, answer = run()
        return statistics.median([*seconds, last]), answer

    def timed(self, action: Callable[[], Any]) -> tuple[float, Any]:
        """The same for a call that leaves nothing behind for the next."""
        return self.median(lambda: timed(action))

    def array(self) -> Any:
        with h5py.File(self.folder / "points.h5") as file:
            return file["points"][:]


def timed(action: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The mean seconds of a call, and what the last gave."""
    start = time.perf_counter()
    for _ in range(repeats):
        answer = action()
    return (time.perf_counter() - start) / repeats, answer


def output(
    command: list[Any], timeout: Optional[float] = None, quiet: bool = False, **variables: Any
) -> str:
    return subprocess.run(
        [str(word) for word in command],
        check=True,
        text=True,
        timeout=timeout,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL if quiet else None,
        env={**os.environ, **variables},
    ).stdout
