"""The tasks of peers.py that sweep density and K, ask a changing set, and find density clusters.

Here nearpair is its Python module, so both sides are timed from arrays in memory to arrays in
memory. A row's task names the point of the sweep. A peer that is not given or cannot be imported is
left out.
"""
import math
import re
import statistics
from typing import Any, Callable, Iterator

import numpy as np
from scipy.spatial import cKDTree

from peer_case import Case, Row, output, timed
from peer_neighbors import load, peer_row, trees

DENSITIES = 5, 30, 100


def own_row(case: Case, task: str, seconds: float, program: str = "nearpair", **more: Any) -> Row:
    return case.row(task, program, case.args.threads, seconds, **more)


def radius_for(case: Case, points: Any, neighbors: float, **space: Any) -> float:
    """The distance within which a point has about so many others, on average."""
    nearpair = load("nearpair")
    radius = float(np.median(nearpair.nearest(points, **space)[1]))
    for _ in range(8):
        mean = 2 * nearpair.count_pairs(points, radius, **space) / len(points)
        radius *= (neighbors / max(mean, 0.1)) ** (1 / case.dim)
    return radius


def program_row(case: Case, task: str, program: str, expected: float, *words: Any) -> Row:
    """Runs a compiled peer on the raw points. It prints its seconds and a measure of its answer."""
    case.array().tofile(case.folder / "points.raw")
    threads = str(case.args.threads)

    def run() -> tuple[float, float]:
        printed = output(
            [words[0], case.folder / "points.raw", *words[1:]],
            OMP_NUM_THREADS=threads,
            PARLAY_NUM_THREADS=threads,
        ).split()
        return float(printed[-2]), float(printed[-1])

    seconds, measure = case.median(run)
    return {
        **own_row(case, task, seconds, program),
        "agrees": math.isclose(measure, expected, rel_tol=1e-3),
    }


def compare_density(case: Case) -> Iterator[Row]:
    nearpair, points, threads = load("nearpair"), case.array(), case.args.threads
    for density in DENSITIES:
        radius = radius_for(case, points, density)
        task = f"neighbors, {density} a point"
        seconds, count = case.timed(
            lambda: len(nearpair.neighbors(points, radius, threads=threads)[1])
        )
        yield own_row(case, task, seconds)
        if case.args.treensearch and case.dim == 3:  # in float32, so its count differs a little
            yield program_row(case, task, "TreeNSearch", count, case.args.treensearch, radius)
        task = f"pairs, {density} a point"
        seconds, count = case.timed(lambda: len(nearpair.pairs(points, radius, threads=threads)[0]))
        yield own_row(case, task, seconds)
        ways: list[Any] = [
            lambda tree=tree: tree().query_pairs(radius, output_type="ndarray")
            for tree in trees(points)
        ]
        yield peer_row(case, task, "SciPy", 1, count, *ways)


def compare_k(case: Case) -> Iterator[Row]:
    nearpair, points = load("nearpair"), case.array()
    for k in 1, 8, 32:
        seconds, (_, distances) = case.timed(
            lambda: nearpair.nearest(points, k, threads=case.args.threads)
        )
        yield own_row(case, f"{k} nearest", seconds)
        if case.args.picotree and case.dim == 3:
            yield program_row(
                case, f"{k} nearest", "PicoTree", distances[:, -1].mean(), case.args.picotree, k
            )


def compare_images(case: Case) -> Iterator[Row]:
    nearpair, peer = load("nearpair"), load("vesin")
    for atoms in (100, 1000, 10000) if case.dim == 3 and case.kind == "uniform" else ():
        points = case.array()[:atoms] * (atoms ** (1 / 3) / case.array().max())
        cell, radius, repeats = np.eye(3) * atoms ** (1 / 3), 2.3, 200000 // atoms
        task = f"images, {atoms} atoms"
        seconds, found = timed(
            lambda: nearpair.pairs(
                points, radius, cell=cell, images=True, threads=case.args.threads
            ),
            repeats,
        )
        yield own_row(case, task, seconds)
        if peer:
            searches = [
                peer.NeighborList(radius, full_list=False, n_threads=n)
                for n in (1, case.args.threads)
            ]
            runs = [
                timed(lambda: one.compute(points, cell, True, "ijSd", copy=False), repeats)
                for one in searches
            ]
            seconds, theirs = min(runs, key=lambda run: run[0])
            yield {
                **own_row(case, task, seconds, "vesin"),
                "agrees": len(theirs[0]) == len(found[0]),
            }


def compare_bins(case: Case) -> Iterator[Row]:
    """Fifteen bins of equal ratio, out to where uniform points have 500 neighbours."""
    nearpair, points, threads = load("nearpair"), case.array(), case.args.threads
    side = float(points.max()) * (1 + 1e-6)
    edges = np.geomspace(0.01, 1, 16) * 5 * side / case.points ** (1 / case.dim)
    seconds, counts = case.timed(
        lambda: nearpair.count_pairs(points, edges, periodic=side, threads=threads)
    )
    yield own_row(case, "15 bins", seconds)
    if case.dim == 3 and (peer := load("Corrfunc.theory")):
        columns, narrow = np.ascontiguousarray(points.T), np.ascontiguousarray(points.T, np.float32)
        ways: list[Any] = [
            lambda axes=axes: peer.DD(1, threads, edges, *axes, boxsize=side)
            for axes in (columns, narrow)
        ]
        yield peer_row(
            case,
            "15 bins",
            "Corrfunc",
            threads,
            2 * (counts[-1] - counts[0]),
            *ways,
            measure=lambda found: found["npairs"].sum(),
        )


def compare_asking(case: Case) -> Iterator[Row]:
    """The 8 nearest in a set that has its index. The queries are other points of the same kind."""
    nearpair, peer = load("nearpair"), load("pykdtree.kdtree")
    points = np.random.default_rng(case.seed).permutation(case.array())
    points, queries = np.split(points, [2 * case.points // 3])
    held = nearpair.PointSet.from_points(points, threads=case.args.threads)
    held.nearest(queries[:1])
    askers: dict[str, Callable[[Any], Any]] = {"nearpair": lambda some: held.nearest(some, 8)[1]}
    scipy_tree = cKDTree(points)
    askers["SciPy"] = lambda some: scipy_tree.query(
        some, 8, workers=case.args.threads if len(some) > 1 else 1
    )[0]
    if peer:
        tree = peer.KDTree(points)
        askers["pykdtree"] = lambda some: tree.query(some, 8)[0]
    for size, calls in (1, 20000), (1000, 100), (len(queries), 1):
        parts = [
            queries[call * size : (call + 1) * size]
            for call in range(min(calls, len(queries) // size))
        ]
        for program, ask in askers.items():
            seconds, found = case.timed(lambda: [ask(part) for part in parts])
            if program == "nearpair":
                expected = found[-1]
            yield {
                **own_row(case, f"ask, {size} at once", seconds / len(parts), program),
                "agrees": bool(np.allclose(found[-1], expected)),
            }


def compare_arrivals(case: Case) -> Iterator[Row]:
    """Fifty batches, each asked for its 8 nearest and then inserted."""
    nearpair, points, batch = load("nearpair"), case.array(), case.points // 50

    def run() -> tuple[float, tuple[float, float]]:
        steps, total = [], 0.0
        held = nearpair.PointSet(case.dim, threads=case.args.threads)
        for first in range(0, 50 * batch, batch):
            some = points[first : first + batch]
            ids = np.arange(first, first + batch, dtype=np.uint64)
            seconds, (found, _) = timed(lambda: (held.nearest(some, 8)[1], held.insert(ids, some)))
            steps.append(seconds)
            total += found[:, -1].sum() if first else 0
        return sum(steps), (total, max(steps) / statistics.mean(steps))

    seconds, (total, slowest) = case.median(run)
    yield own_row(case, "ask and insert", seconds, slowest_to_mean=slowest)
    if case.args.pkd_tree:
        yield program_row(
            case, "ask and insert", "Pkd-tree", total, case.args.pkd_tree, case.dim, batch, 8
        )


def compare_changes(case: Case) -> Iterator[Row]:
    """Points move by up to a tenth of the watched distance, at 5 neighbours a point."""
    nearpair, points, threads = load("nearpair"), case.array(), case.args.threads
    radius, random = radius_for(case, points, 5), np.random.default_rng(case.seed)
    held = nearpair.PointSet.from_points(points, threads=threads)
    held.watch(radius)
    count = nearpair.count_pairs(points, radius)
    for share in 1, 100:
        steps = []
        for _ in range(5):
            ids = np.sort(random.choice(len(points), len(points) * share // 100, replace=False))
            points[ids] += (random.random((len(ids), case.dim)) - 0.5) * radius / 5
            moved = points[ids]
            seconds, (_, (formed, broken)) = timed(lambda: (held.move(ids, moved), held.changes()))
            steps.append(seconds)
            count += len(formed[0]) - len(broken[0])
        task = f"changes, {share}% move"
        yield own_row(case, task, statistics.median(steps))
        seconds, listed = timed(lambda: len(nearpair.pairs(points, radius, threads=threads)[0]), 2)
        yield {**own_row(case, task, seconds, "listing all pairs"), "agrees": listed == count}


def compare_window(case: Case) -> Iterator[Row]:
    """Queries after 100 turnovers of a window of a fifth of the points, and on a fresh set."""
    nearpair, points, window = load("nearpair"), case.array(), case.points // 5
    batch = window // 10
    held = nearpair.PointSet.from_points(points[:window], threads=case.args.threads)
    held.nearest(points[:1])
    resident = []
    for first in range(window, 101 * window, batch):
        ids = np.arange(first, first + batch)
        held.apply(delete=ids - window, insert=(ids, points[ids % len(points)]))
        with open("/proc/self/statm") as pages:
            resident.append(int(pages.read().split()[1]) * 4096)
    queries = held.export()[1]
    fresh = nearpair.PointSet.from_points(queries, threads=case.args.threads)
    fresh.nearest(queries[:1])
    growth = resident[-1] - resident[len(resident) // 10]
    for program, one in ("nearpair", held), ("a fresh set", fresh):
        yield own_row(
            case,
            "window",
            timed(lambda: one.nearest(queries, 8), 3)[0],
            program,
            bytes_grown=growth,
        )


def compare_dbscan(case: Case) -> Iterator[Row]:
    nearpair, points, threads = load("nearpair"), case.array(), case.args.threads
    spacing = (np.ptp(points, axis=0).prod() / case.points) ** (1 / case.dim)
    radius = spacing * (0.2 if case.kind != "uniform" else 1.5 if case.dim == 2 else 1.2)
    seconds, (labels, _) = case.timed(lambda: nearpair.dbscan(points, radius, 10, threads=threads))
    yield own_row(case, "dbscan", seconds)
    if peer := load("dbscan"):
        yield peer_row(
            case,
            "dbscan",
            "dbscan-python",
            threads,
            labels.max(),
            lambda: peer.DBSCAN(points, radius, 10)[0],
            measure=np.max,
        )


def compare_hdbscan(case: Case) -> Iterator[Row]:
    """Ours goes on to the labels, and the peer makes the tree alone."""
    nearpair, points, threads = load("nearpair"), case.array(), case.args.threads
    yield own_row(
        case, "hdbscan", case.timed(lambda: nearpair.hdbscan(points, 10, threads=threads))[0]
    )
    if peer := load("quitefastmst"):
        peer.omp_set_num_threads(threads)
        total = nearpair.linkage(points, min_samples=10)[:, 2].sum()
        yield peer_row(
            case,
            "hdbscan",
            "quitefastmst",
            threads,
            total,
            lambda: peer.mst_euclid(points, M=10)[0],
            measure=np.sum,
        )


def compare_ward(case: Case) -> Iterator[Row]:
    nearpair, points = load("nearpair"), case.array()
    for program, threads in ("nearpair", case.args.threads), ("one thread", 1):
        seconds = case.timed(lambda: nearpair.linkage(points, "ward", threads=threads))[0]
        yield case.row("ward rounds", program, threads, seconds)
    if case.args.parchain:
        np.savetxt(case.folder / "points.txt", points, "%.17g")
        words = [case.args.parchain, "-method", "ward", "-d", case.dim, case.folder / "points.txt"]

        def run() -> tuple[float, None]:
            text = output(words, OMP_NUM_THREADS=str(case.args.threads))
            return float(re.findall(r"PBBS.time: *([\d.]+)", text)[-1]), None

        yield own_row(case, "ward rounds", case.median(run)[0], "ParChain")


# Each task, and how many times --points it takes.
LIST_TASKS: dict[str, tuple[Callable[[Case], Iterator[Row]], float]] = {
    "density": (compare_density, 1),
    "images": (compare_images, 1),
    "bins": (compare_bins, 1),
    "window": (compare_window, 1),
    "k": (compare_k, 2),
    "changes": (compare_changes, 2),
    "dbscan": (compare_dbscan, 2),
    "hdbscan": (compare_hdbscan, 2),
    "asking": (compare_asking, 3),
    "arrivals": (compare_arrivals, 5),
    "ward": (compare_ward, 0.5),
}
