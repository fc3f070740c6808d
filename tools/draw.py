#!/usr/bin/python3
"""Draw a table of `nearpair cluster` or `nearpair groups`.

A clustering gives the top of its dendrogram. With --points, points in 2-D and 3-D are drawn too, in
the colours of their largest groups.
"""
import argparse
from pathlib import Path
from typing import Any

import h5py
import matplotlib.pyplot as plt
import numpy as np
from scipy.cluster.hierarchy import dendrogram

MOST_DRAWN = 200_000
COLOURED_GROUPS = 60


def draw_dendrogram(axes: Any, linkage: Any, leaves: int) -> None:
    """Only the last merges are read, and they are renumbered as a small tree of their own."""
    count = len(linkage) + 1
    top = linkage[-(leaves - 1) :]
    first = 2 * count - 1 - len(top)
    ends = top[:, :2].astype(np.int64)
    below = np.sort(ends[ends < first])
    sizes = [1 if end < count else int(linkage[end - count, 3]) for end in below]
    top[:, :2] = np.where(ends < first, np.searchsorted(below, ends), ends - first + len(below))
    top[:, 3] = 2
    dendrogram(top, labels=sizes, ax=axes, color_threshold=0, leaf_rotation=90, leaf_font_size=8)
    axes.set(title=f"the last {len(top)} merges", xlabel="points in the cluster", ylabel="height")


def draw_points(axes: Any, points: Any, table: Any) -> None:
    step = max(1, len(points) // MOST_DRAWN)
    drawn = points[::step]
    style = {"s": min(20, 20_000 / len(drawn) + 0.1), "linewidths": 0}
    groups = table["group"][::step] if "group" in table else np.zeros(len(drawn))
    largest = table["groups/id"][:COLOURED_GROUPS] if "group" in table else []
    axes.scatter(*drawn[~np.isin(groups, largest)].T, color="0.7", alpha=0.3, **style)
    for place, name in enumerate(largest):
        axes.scatter(*drawn[groups == name].T, color=f"C{place % 10}", **style)
    axes.set_title(
        f"{len(points):,} points"
        + (f", and their {len(largest)} largest groups" if len(largest) else "")
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the HDF5 file that -o wrote")
    parser.add_argument(
        "--points", type=Path, help="the same points, as `nearpair convert` writes them"
    )
    parser.add_argument("--leaves", type=int, default=30, help="of the dendrogram")
    parser.add_argument(
        "-o", "--output", required=True, type=Path, help="a picture, such as out.png"
    )
    args = parser.parse_args()
    plt.switch_backend("Agg")
    try:
        table = h5py.File(args.table)
        points = h5py.File(args.points)["points"] if args.points else None
        if points is not None and len(points) != len(table["id"]):
            parser.error(
                f"{args.points} has {len(points)} points, and the table {len(table['id'])}"
            )
    except (OSError, KeyError) as error:
        parser.error(f"give a table of cluster or groups, and a file with /points: {error}")
    has_tree = len(table.get("linkage", [])) > 0
    dim = points.shape[1] if points is not None and len(points) else 0
    panels = has_tree + (dim in (2, 3))
    if not panels:
        parser.error("there is nothing to draw; give a clustering, or --points in 2-D or 3-D")
    figure = plt.figure(figsize=(6.5 * panels, 6), layout="constrained")
    if has_tree:
        draw_dendrogram(figure.add_subplot(1, panels, 1), table["linkage"], max(args.leaves, 2))
    if dim in (2, 3):
        draw_points(
            figure.add_subplot(1, panels, panels, projection="3d" if dim == 3 else None),
            points,
            table,
        )
    figure.savefig(args.output, dpi=110)


if __name__ == "__main__":
    main()
