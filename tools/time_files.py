#!/usr/bin/python3
"""Time whole jobs, from a file to a file: copied columns, and the contacts of a trajectory.

Each line has the median wall time over the seeds. Contacts are timed beside MDAnalysis, on frames
of the given trajectory that are repeated until there are enough.
"""
import argparse
import json
import statistics
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from peer_case import output

COPIED = "serial,mass,kind,name"


def wall_time(*command: Any) -> float:
    start = time.perf_counter()
    output(list(command), quiet=True)
    return time.perf_counter() - start


def write_table(args: argparse.Namespace, folder: Path, seed: int) -> None:
    random, count = np.random.default_rng(seed), args.rows
    with h5py.File(folder / "in.h5", "w") as file:
        for axis in "xyz":
            file[axis] = random.random(count) * count ** (1 / 3)
        file["serial"] = random.integers(0, 2**62, count)
        file["mass"] = random.random(count)
        file["kind"] = random.integers(0, 9, count, np.int32)
        file["name"] = random.integers(65, 91, (count, 10), np.uint8).view("S10")[:, 0]
    words = ["--columns", "x,y,z", "--within", 0, "--with", f"x,y,z,{COPIED}"]
    output([args.nearpair, "groups", folder / "in.h5", *words, "-o", folder / "in.csv"], quiet=True)


def time_copies(args: argparse.Namespace, folder: Path) -> None:
    seconds: dict[tuple[str, str], list[list[float]]] = {}
    for seed in args.seeds:
        write_table(args, folder, seed)
        for command in "nearest", "pairs --within 0.62", "groups --within 0.62":
            for kind in "h5", "csv":
                out = folder / f"out.{kind}"
                words = [
                    args.nearpair,
                    *command.split(),
                    folder / f"in.{kind}",
                    "--columns",
                    "x,y,z",
                    "-o",
                    out,
                ]
                times = []
                for more in (), ("--with", COPIED):
                    times.append(wall_time(*words, *more))
                    out.unlink()
                seconds.setdefault((command, kind), []).append(times)
    for (command, kind), each in seconds.items():
        plain, copying = np.median(each, 0)
        print(
            f"{command}, {kind}: {plain:.2f} s, and {copying:.2f} s with 4 columns: "
            f"{copying / plain:.2f} times"
        )


def count_by_peer(args: argparse.Namespace, path: Path, method: str) -> list[int]:
    import MDAnalysis
    from MDAnalysis.lib.distances import capped_distance

    universe = MDAnalysis.Universe(str(args.topology), str(path), convert_units=False)
    solute, water = (
        universe.select_atoms(f"{word} resname SOL {more}")
        for word, more in (("not", "NA+"), ("", ""))
    )
    return [
        len(
            capped_distance(
                solute.positions,
                water.positions,
                args.within,
                box=step.dimensions,
                method=method,
                return_distances=False,
            )
        )
        for step in universe.trajectory
    ]


def time_contacts(args: argparse.Namespace, folder: Path) -> None:
    held = json.loads(output([args.nearpair, "info", args.trajectory, "--format", "json"]))[
        "frames"
    ]
    words = [
        "--topology",
        args.topology,
        "--workload",
        "frames",
        "--periodic",
        "header",
        "--within",
        args.within,
    ]
    words += ["--where", "resname!=SOL,NA+", "--against-where", "resname=SOL", "--format", "json"]
    for frames in args.frames // 10, args.frames:
        path = folder / f"{frames}.xtc"
        path.write_bytes(args.trajectory.read_bytes() * (frames // held))
        command = [args.nearpair, "run", path, *words, "--contacts", folder / "contacts.csv"]
        ours = statistics.median(wall_time(*command) for _ in args.seeds)
        *batches, summary = map(json.loads, output(command, quiet=True).splitlines())
        print(
            f"contacts of {len(batches)} frames: {ours:.2f} s, "
            f"{summary['ranks'][0]['peak_rss_bytes'] / 1e6:.0f} MB"
        )
    warnings.simplefilter("ignore")
    for method in args.methods:
        start = time.perf_counter()
        counts = count_by_peer(args, path, method)
        theirs = time.perf_counter() - start
        gap = max(abs(count - batch["within"]) for count, batch in zip(counts, batches))
        print(
            f"MDAnalysis, {method}: {theirs:.1f} s, {theirs / ours:.1f} times as long; "
            f"its count of a frame's pairs is at most {gap} from ours"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["copies", "contacts"])
    parser.add_argument("--nearpair", default=Path(__file__).parents[1] / "build" / "nearpair")
    parser.add_argument(
        "--seeds", nargs="+", type=int, default=[1, 2, 3], help="a table or a run for each"
    )
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--trajectory", type=Path, help="XTC, of a solute in water named SOL")
    parser.add_argument("--topology", type=Path)
    parser.add_argument("--frames", type=int, default=1000)
    parser.add_argument("--within", type=float, default=0.25)
    parser.add_argument("--methods", nargs="*", default=["nsgrid", "pkdtree"], help="of MDAnalysis")
    args = parser.parse_args()
    if args.task == "contacts" and not (args.trajectory and args.topology):
        parser.error("contacts needs --trajectory and --topology")
    with tempfile.TemporaryDirectory() as folder:
        (time_copies if args.task == "copies" else time_contacts)(args, Path(folder))


if __name__ == "__main__":
    main()
