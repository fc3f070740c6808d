"""The tasks of peers.py for the neighbour commands, their spaces, and clustering.

Each peer is a Python module, and is left out if it cannot be imported. A peer's time is that of
its calls on an array in memory, with the best of the settings that are tried here. Ours is the
`seconds` that the program reports while it writes its whole table.
"""
import contextlib
import importlib
import json
import math
import sys
from typing import Any, Callable, Iterator

import h5py
import numpy as np
from scipy.spatial import cKDTree

from peer_case import Case, Row, output

PAIRS_A_POINT = 2.5
# The edges of a truncated octahedron's cell, as molecular codes use it.
SKEW = np.array([[1, 0, 0], [1 / 3, 8**0.5 / 3, 0], [-1 / 3, 2**0.5 / 3, 6**0.5 / 3]])


def load(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"peers.py: {name} is left out, since it cannot be imported", file=sys.stderr)
        return None


def ours(case: Case, command: str, *options: Any, path: str = "points.h5") -> list[Row]:
    writes = (
        []
        if command in ("find", "run") or "--count" in options
        else ["-o", case.folder / "table.h5"]
    )
    chosen = ["--dataset", "points", "--threads", case.args.threads, "--format", "json"]
    words = [case.args.nearpair, command, case.folder / path, *chosen, *options, *writes]

    def run() -> tuple[float, list[Row]]:
        records = [json.loads(line) for line in output(words, quiet=True).splitlines()]
        return records[-1].get("seconds", math.nan), records

    records: list[Row]
    seconds, records = case.median(run)
    records[-1]["seconds"] = seconds
    return records


def our_row(case: Case, task: str, record: Row, program: str = "nearpair") -> Row:
    return case.row(
        task, program, case.args.threads, record["seconds"], bytes=record.get("peak_rss_bytes")
    )


def peer_row(
    case: Case,
    task: str,
    program: str,
    threads: int,
    expected: float,
    *ways: Callable[[], Any],
    measure: Callable[[Any], float] = len,
) -> Row:
    """Times each way to call the peer, and keeps the fastest of those that give our answer, or if
    none does the fastest of all: MDAnalysis's grid loses pairs in a skewed cell, and its tree does
    not.
    """
    runs = []
    for way in ways:
        with contextlib.redirect_stdout(sys.stderr):
            seconds, answer = case.timed(way)
            runs.append((not math.isclose(measure(answer), expected, rel_tol=1e-5), seconds))
            del answer
    differs, seconds = min(runs)
    return {**case.row(task, program, threads, seconds), "agrees": not differs}


def save(case: Case, name: str, **datasets: Any) -> str:
    with h5py.File(case.folder / name, "w") as file:
        for key, values in datasets.items():
            file[key] = values
    return name


def radius_for_pairs(case: Case, *options: Any, path: str = "points.h5") -> float:
    """A distance that has about PAIRS_A_POINT pairs for each point."""
    radius = ours(case, "nearest", *options, path=path)[0]["mean"] / 4
    for _ in range(4):
        count = ours(case, "pairs", "--count", "--within", radius, *options, path=path)[0]["count"]
        radius *= (PAIRS_A_POINT * case.points / max(count, 1)) ** (1 / case.dim)
    return radius


def trees(points: Any) -> list[Callable[[], Any]]:
    return [
        lambda: cKDTree(points),
        lambda: cKDTree(points, balanced_tree=False, compact_nodes=False),
    ]


def compare_pairs(case: Case) -> Iterator[Row]:
    radius, points = radius_for_pairs(case), case.array()
    (listed,) = ours(case, "pairs", "--within", radius)
    yield our_row(case, "pairs", listed)
    yield our_row(case, "pairs", ours(case, "thin", "--within", radius)[0], "nearpair thin")
    ways: list[Any] = [
        lambda tree=tree: tree().query_pairs(radius, output_type="ndarray")
        for tree in trees(points)
    ]
    yield peer_row(case, "pairs", "SciPy", 1, listed["count"], *ways)


def compare_within(case: Case) -> Iterator[Row]:
    """The last ten insertions of 1% of the set each, against one count of it all."""
    radius = radius_for_pairs(case)
    batches = ours(
        case, "run", "--workload", "insert", "--within", radius, "--batch", case.points // 100
    )[-11:-1]
    (counted,) = ours(case, "pairs", "--count", "--within", radius)
    yield case.row(
        "within",
        "nearpair",
        case.args.threads,
        float(np.mean([batch["seconds"] for batch in batches])),
    )
    yield {
        **our_row(case, "within", counted, "pairs --count"),
        "agrees": counted["count"] == batches[-1]["within"],
    }


def compare_nearest(case: Case) -> Iterator[Row]:
    (found,), points = ours(case, "nearest"), case.array()
    yield our_row(case, "nearest", found)
    if peer := load("quitefastmst"):
        peer.omp_set_num_threads(case.args.threads)
        yield peer_row(
            case,
            "nearest",
            "quitefastmst",
            case.args.threads,
            found["mean"],
            lambda: peer.knn_euclid(points, 1)[0],
            measure=np.mean,
        )


def compare_groups(case: Case) -> Iterator[Row]:
    points = case.array()
    radius = 0.2 * (np.ptp(points, axis=0).prod() / case.points) ** (1 / case.dim)
    (found,) = ours(case, "groups", "--within", radius)
    yield our_row(case, "groups", found)
    if case.dim in (2, 3) and (peer := load("hfof")):
        function = peer.fof if case.dim == 3 else peer.fof2d
        yield peer_row(
            case,
            "groups",
            "hfof",
            1,
            found["groups"],
            lambda: function(points, radius),
            measure=lambda labels: len(np.unique(labels)),
        )


def compare_single(case: Case) -> Iterator[Row]:
    (found,), points = ours(case, "cluster"), case.array()
    yield our_row(case, "single", found)
    if peer := load("quitefastmst"):
        peer.omp_set_num_threads(case.args.threads)
        yield peer_row(
            case,
            "single",
            "quitefastmst",
            case.args.threads,
            found["height"],
            lambda: peer.mst_euclid(points)[0],
            measure=np.max,
        )


def compare_linkage(case: Case) -> Iterator[Row]:
    points, peer = case.array(), load("fastcluster")
    for method in "centroid", "ward":
        (found,) = ours(case, "cluster", "--linkage", method)
        yield our_row(case, method, found)
        if peer:
            yield peer_row(
                case,
                method,
                "fastcluster",
                1,
                found["height"],
                lambda: peer.linkage_vector(points, method),
                measure=lambda matrix: matrix[-1, 2],
            )


def on_sphere(points: Any) -> Any:
    """Longitudes and latitudes with the density that the first two axes have."""
    unit = points[:, :2] / points[:, :2].max(axis=0)
    return np.column_stack(
        [360 * unit[:, 0], np.degrees(np.arcsin(np.clip(2 * unit[:, 1] - 1, -1, 1)))]
    )


def compare_against(case: Case) -> Iterator[Row]:
    """Matches the set with a mirrored copy of itself."""
    first = case.array()
    second = np.ascontiguousarray(first[::-1, ::-1])
    other = case.folder / save(case, "other.h5", points=second)
    (found,) = ours(case, "nearest", "--against", other)
    yield our_row(case, "against", found)
    ways: list[Any] = [
        lambda tree=tree: tree().query(first, workers=case.args.threads)[0]
        for tree in trees(second)
    ]
    yield peer_row(
        case, "against", "SciPy", case.args.threads, found["mean"], *ways, measure=np.mean
    )
    skies = on_sphere(first), on_sphere(second)
    other = case.folder / save(case, "other.h5", points=skies[1])
    (found,) = ours(
        case,
        "nearest",
        "--metric",
        "sphere",
        "--against",
        other,
        path=save(case, "sky.h5", points=skies[0]),
    )
    yield our_row(case, "sky", found)
    if peer := load("astropy.coordinates"):
        places = [peer.SkyCoord(*sky.T, unit="deg") for sky in skies]
        yield peer_row(
            case,
            "sky",
            "astropy",
            1,
            found["mean"],
            lambda: places[0].match_to_catalog_sky(places[1])[1].deg,
            measure=np.mean,
        )


def skewed(case: Case) -> tuple[Any, Any, list[Any]]:
    """The set sheared into a skewed cell, the cell, and its option."""
    points = case.array()
    cell = SKEW * points.max()
    return points @ SKEW, cell, ["--cell", ",".join(map(repr, cell.ravel().tolist()))]


def compare_cell(case: Case) -> Iterator[Row]:
    if case.dim != 3:
        return
    points, cell, option = skewed(case)
    path = save(case, "skewed.h5", points=points)
    radius = radius_for_pairs(case, *option, path=path)
    (found,) = ours(case, "pairs", "--within", radius, *option, path=path)
    yield our_row(case, "cell", found)
    if peer := load("vesin"):
        search = peer.NeighborList(radius, full_list=False, n_threads=case.args.threads)
        yield peer_row(
            case,
            "cell",
            "vesin",
            case.args.threads,
            found["count"],
            lambda: search.compute(points, cell, True, "ijd", copy=False)[0],
        )
    if peer := load("MDAnalysis.lib.distances"):
        box, narrow = load("MDAnalysis.lib.mdamath").triclinic_box(*cell), points.astype(np.float32)
        ways: list[Any] = [
            lambda way=way: peer.self_capped_distance(narrow, radius, box=box, method=way)[0]
            for way in ("pkdtree", "nsgrid")
        ]
        yield peer_row(case, "cell", "MDAnalysis", 1, found["count"], *ways)


def molecules(case: Case) -> str:
    """Every third point, with two more at a tenth of the spacing from it and the same label."""
    points = np.repeat(case.array()[::3], 3, axis=0)[: case.points]
    bonds = np.random.default_rng(case.seed).normal(size=points.shape)
    bonds *= 0.1 * points.max() / case.points ** (1 / 3) / np.linalg.norm(bonds, axis=1)[:, None]
    return save(case, "molecules.h5", points=points + bonds, mol=np.arange(len(points)) // 3)


def compare_spaces(case: Case) -> Iterator[Row]:
    """Each command in plain 3-D space, and in the others."""
    if case.dim != 3:
        return
    points, _, option = skewed(case)
    spaces: dict[str, tuple[str, list[Any]]] = {
        "nearpair": ("points.h5", []),
        "skewed cell": (save(case, "skewed.h5", points=points), option),
        "sphere": (save(case, "sky.h5", points=on_sphere(case.array())), ["--metric", "sphere"]),
        "labels": (molecules(case), ["--exclude-same", "mol"]),
    }
    for name, (path, words) in spaces.items():
        within = ["--within", radius_for_pairs(case, *words, path=path)]
        for command in "find", "pairs", "nearest", "groups":
            more = within if command in ("pairs", "groups") else []
            yield our_row(
                case, f"spaces: {command}", ours(case, command, *words, *more, path=path)[0], name
            )
        summary = ours(case, "run", *words, path=path)[-1]
        yield case.row(
            "spaces: run",
            name,
            case.args.threads,
            summary["insert_seconds"] + summary["delete_seconds"],
        )


# Each task, and how many times --points it takes.
NEIGHBOR_TASKS: dict[str, tuple[Callable[[Case], Iterator[Row]], float]] = {
    "pairs": (compare_pairs, 2),
    "within": (compare_within, 2),
    "nearest": (compare_nearest, 2),
    "groups": (compare_groups, 2),
    "single": (compare_single, 2),
    "against": (compare_against, 2),
    "cell": (compare_cell, 2),
    "spaces": (compare_spaces, 2),
    "linkage": (compare_linkage, 0.05),
}
