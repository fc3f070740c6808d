#!/usr/bin/python3
"""Turn the output of `nearpair bench` and of peers.py into the paper's plots and tables.

The paper's published figures, from inputs/published.csv, stand beside ours where the sets match.
"""
import argparse
import csv
import json
import math
from collections import defaultdict
from pathlib import Path
from typing import Any, Callable, Iterable, Optional, Sequence

import h5py
import matplotlib.pyplot as plt

Row = dict[str, Any]
PAPER_POINTS = 10_000_000
OPERATIONS = {"insert": "C0", "delete": "C1"}
ALGORITHMS = ["auto", "divide-conquer", "rabin", "sieve", "incremental"]


def read_rows(path: Path) -> list[Row]:
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            return [json.loads(line) for line in file["journal"].asstr()]
    return [json.loads(line) for line in path.read_text().splitlines()]


def read_published() -> dict[tuple[str, int, str, int], float]:
    lines = (Path(__file__).parents[1] / "inputs" / "published.csv").read_text().splitlines()
    return {
        (row["set"], int(row["dim"]), row["what"], int(row["batch"] or 0)): float(row["48_cores"])
        for row in csv.DictReader(line for line in lines if not line.startswith("#"))
    }


PUBLISHED = read_published()


def published(row: Row, what: str, batch: int = 0) -> Optional[float]:
    """The paper's figure on 48 cores for the row's set, if it is one of the paper's."""
    kind = Path(row["set"]).stem
    if kind in ("uniform", "varden") and row["points"] != PAPER_POINTS:
        return None
    return PUBLISHED.get(
        (kind, row["dim"], what, PAPER_POINTS if batch == row["points"] else batch)
    )


def short(number: Optional[float]) -> str:
    if number is None:
        return ""
    for size, unit in (1e9, "G"), (1e6, "M"), (1e3, "k"):
        if number >= size * 0.9995:
            return f"{number / size:.3g}{unit}"
    return f"{number:.3g}"


def set_name(row: Row) -> str:
    return f"{Path(row['set']).stem} {row['dim']}-D {short(row['points'])}"


def variant(row: Row) -> str:
    """Whatever sets an experiment apart from the defaults."""
    defaults = {
        "engine": "tuned",
        "delete-order": "oldest",
        "metric": "l2",
        "distinct": "no",
        "ids": "rows",
        "top": 1,
        "reserve": "yes",
        "window": "hundredth",
    }
    return "".join(
        f", {key} {row[key]}" for key, usual in defaults.items() if row.get(key, usual) != usual
    )


def rate(row: Row, operation: str) -> float:
    return row["points"] / row[f"{operation}_seconds"]


def group(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def table(title: str, header: Sequence[str], body: Iterable[Sequence[Any]]) -> str:
    def line(cells: Iterable[Any]) -> str:
        escapes = str.maketrans({"|": r"\|", "<": "&lt;", "\n": " "})
        return "| " + " | ".join(str(cell).translate(escapes) for cell in cells) + " |\n"

    lines = "".join(line(cells) for cells in body)
    return f"## {title}\n\n{line(header)}{line(['---'] * len(header))}{lines}\n" if lines else ""


def plot_panels(
    path: Path,
    panels: dict[str, list[Row]],
    labels: tuple[str, str],
    draw: Callable[[Any, list[Row]], None],
    least_rows: int = 2,
) -> None:
    panels = {name: rows for name, rows in panels.items() if len(rows) >= least_rows}
    if not panels:
        return
    columns = min(len(panels), 4)
    lines = math.ceil(len(panels) / columns)
    figure, grid = plt.subplots(
        lines,
        columns,
        figsize=(max(3.1 * columns, 6.5), 2.7 * lines + 0.6),
        squeeze=False,
        sharey=True,
        layout="constrained",
    )
    legend: dict[str, Any] = {}
    for axes, (name, rows) in zip(grid.flat, panels.items()):
        draw(axes, rows)
        axes.set_title(name.replace("$", r"\$"), fontsize=10)
        axes.grid(alpha=0.3)
        axes.set_xlabel(labels[0])
        legend.update(zip(*reversed(axes.get_legend_handles_labels())))
    for axes in grid[:, 0]:
        axes.set_ylabel(labels[1])
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    shown = figure.legend(
        legend.values(),
        legend.keys(),
        loc="upper center",
        ncols=min(len(legend), 2 * columns),
        bbox_to_anchor=(0.5, 0),
        frameon=False,
    )
    figure.savefig(path, dpi=90, bbox_inches="tight", bbox_extra_artists=[shown])
    plt.close(figure)


def draw_throughput(axes: Any, rows: list[Row]) -> None:
    rows = sorted(rows, key=lambda row: row["batch"])
    batches = [row["batch"] for row in rows]
    for operation, colour in OPERATIONS.items():
        axes.loglog(
            batches,
            [rate(row, operation) for row in rows],
            "o-",
            color=colour,
            label=f"{operation}: nearpair, {rows[0]['threads']} threads",
        )
        theirs = [published(row, operation, row["batch"]) or math.nan for row in rows]
        if not all(map(math.isnan, theirs)):
            axes.loglog(
                batches, theirs, "x--", color=colour, label=f"{operation}: the paper, 48 cores"
            )


def draw_crossover(axes: Any, rows: list[Row]) -> None:
    rows = sorted(rows, key=lambda row: row["batch"])
    batches = [row["batch"] for row in rows]
    for operation, colour in OPERATIONS.items():
        axes.loglog(
            batches,
            [row[f"{operation}_seconds"] for row in rows],
            "o-",
            color=colour,
            label=f"{operation} one batch",
        )
        axes.loglog(
            batches,
            [row[f"static_after_{operation}_seconds"] for row in rows],
            "x--",
            color=colour,
            label=f"find from scratch after that {operation}",
        )
    axes.loglog(
        batches,
        [row.get("slowest_batch_seconds", math.nan) for row in rows],
        "^:",
        color=OPERATIONS["insert"],
        label="slowest insertion, as the set grows 2.5 times",
    )


def draw_batches(axes: Any, rows: list[Row]) -> None:
    """Insertions and then deletions, for the first seed."""
    for row in rows:
        if row["seed"] == rows[0]["seed"]:
            axes.semilogy(row["insert"] + row["delete"], label=row["program"], linewidth=1)


def draw_threads(axes: Any, rows: list[Row]) -> None:
    for measure, series in group(rows, lambda row: row["measure"]).items():
        series.sort(key=lambda row: row["threads"])
        base = series[0]["seconds"] * series[0]["threads"]
        axes.plot(
            [row["threads"] for row in series],
            [base / row["seconds"] for row in series],
            "o-",
            label=measure,
        )


def draw_peers(axes: Any, rows: list[Row]) -> None:
    programs = sorted({row["program"] for row in rows}, key=lambda name: name != "nearpair")
    names = list(dict.fromkeys(f"{row['set']} {row['dim']}-D" for row in rows))
    colours = {
        "nearpair": "oC2",
        "simplified": "vC8",
        "authors' dynamic": "XC3",
        "SciPy": "sC0",
        "nanoflann": "DC9",
        "ParGeo": "^C4",
        "authors' rabin": "PC1",
    }
    for program in programs:
        timed = [row for row in rows if row["program"] == program and row["seconds"]]
        axes.semilogx(
            [row["seconds"] for row in timed],
            [-names.index(f"{row['set']} {row['dim']}-D") for row in timed],
            colours.get(program, "*C5"),
            label=program,
        )
    axes.set_yticks([-index for index in range(len(names))], names)


def dynamic_table(rows: list[Row]) -> str:
    return table(
        "Throughput, in points a second",
        [
            "set",
            "batch",
            "threads",
            "insert",
            "paper",
            "delete",
            "paper",
            "spread",
            "slowest batch, s",
            "peak bytes a point",
            "barriers a batch",
            "serial share",
        ],
        (
            [
                set_name(row) + variant(row),
                short(row["batch"]),
                row["threads"],
                *(
                    short(figure)
                    for operation in OPERATIONS
                    for figure in (rate(row, operation), published(row, operation, row["batch"]))
                ),
                f"{(row['seconds_max'] - row['seconds_min']) / row['seconds']:.0%}",
                short(row["slowest_batch_seconds"]),
                f"{row.get('peak_bytes_max', math.nan) / row['points']:.1f}",
                short(row.get("barriers_a_batch")),
                f"{row['serial_share']:.1%}" if "serial_share" in row else "",
            ]
            for row in rows
        ),
    )


def crossover_table(rows: list[Row]) -> str:
    def crossover(series: list[Row], operation: str) -> str:
        losing = [
            row["batch"]
            for row in series
            if row[f"{operation}_seconds"] >= row[f"static_after_{operation}_seconds"]
        ]
        return (
            short(min(losing))
            if losing
            else f"none up to {short(max(row['batch'] for row in series))}"
        )

    return table(
        "The smallest batch that is slower than a search from scratch",
        ["set", "insert into 40% of it", "delete from all of it"],
        (
            [name, crossover(series, "insert"), crossover(series, "delete")]
            for name, series in group(rows, set_name).items()
        ),
    )


def static_table(rows: list[Row]) -> str:
    def cell(series: list[Row], algorithm: str) -> str:
        ours = next((row["seconds"] for row in series if row["algorithm"] == algorithm), None)
        theirs = published(series[0], algorithm)
        return short(ours) + (f" ({theirs:g})" if ours and theirs else "")

    groups = group(rows, lambda row: (set_name(row) + variant(row), row["threads"]))
    return table(
        "Static search, in seconds (the paper's on 48 cores)",
        ["set", "threads", *ALGORITHMS],
        ([*key, *(cell(series, name) for name in ALGORITHMS)] for key, series in groups.items()),
    )


def span(numbers: Iterable[float]) -> str:
    ordered = sorted(numbers)
    return " to ".join(dict.fromkeys([short(ordered[0]), short(ordered[-1])]))


def peers_tables(rows: list[Row]) -> str:
    def cell(series: list[Row], program: str) -> str:
        row = next((row for row in series if row["program"] == program), None)
        return (
            ""
            if not row
            else "no result"
            if not row["seconds"]
            else (short(row["seconds"]) + (" (wrong)" if row["agrees"] is False else ""))
        )

    text = ""
    for task, of_task in group(rows, lambda row: row["task"]).items():
        programs = {row["program"]: row["threads"] for row in of_task}
        ours = {
            (set_name(row), row.get("seed", 1)): row["seconds"]
            for row in of_task
            if row["program"] == "nearpair"
        }
        text += table(
            f"Peers, {task}, in seconds (threads)",
            ["set", *(f"{name} ({threads})" for name, threads in programs.items())],
            (
                [name, *(cell(series, program) for program in programs)]
                for name, series in group(
                    of_task, lambda row: f"{set_name(row)}, seed {row.get('seed', 1)}"
                ).items()
            ),
        )
        ratios = group(
            (row for row in of_task if ours and row["seconds"] and row["program"] != "nearpair"),
            lambda row: (set_name(row), row["program"]),
        )
        text += table(
            f"Peers, {task}: time over nearpair's, from the least to the greatest seed",
            ["set", "program", "ratio"],
            (
                [*key, span(row["seconds"] / ours[key[0], row.get("seed", 1)] for row in series)]
                for key, series in ratios.items()
            ),
        )
    return text


def other_tables(measured: dict[str, list[Row]]) -> str:
    return (
        table(
            "Other callers",
            ["measure", "set", "batch", "seconds"],
            (
                [
                    measure,
                    set_name(row) + variant(row),
                    short(row["batch"]),
                    short(row.get("move_seconds", row["seconds"])),
                ]
                for measure in ("peel", "window", "churn", "move")
                for row in measured[measure]
            ),
        )
        + table(
            "Reading HDF5",
            ["set", "rows in a chunk", "columns", "compression", "seconds"],
            (
                [
                    set_name(row),
                    row.get("chunk-rows", "contiguous"),
                    row.get("chunk-columns", "all"),
                    row.get("compression", "none"),
                    short(row["seconds"]),
                ]
                for row in measured["read"]
            ),
        )
        + table(
            "The machine",
            [
                "threads",
                "random cache-line writes a second",
                "bytes copied a second",
                "longest of many equal pieces, seconds",
            ],
            (
                [
                    row["threads"],
                    short(row["random_writes_a_second"]),
                    short(row["copied_bytes_a_second"]),
                    short(row["slowest_batch_seconds"]) if row.get("slowest_batch_seconds") else "",
                ]
                for row in measured["machine"]
            ),
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="+", type=Path)
    parser.add_argument("-o", "--output", required=True, type=Path, help="a folder")
    args = parser.parse_args()
    try:
        rows = [row for path in args.results for row in read_rows(path)]
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"these are not results of bench or peers.py: {error}")
    experiments = [row for row in rows if row["type"] == "experiment"]
    peers = [row for row in rows if row["type"] == "peer"]
    measured = group(experiments, lambda row: row["measure"])
    named = group(experiments, lambda row: row["name"])
    args.output.mkdir(parents=True, exist_ok=True)
    plt.switch_backend("Agg")
    plot_panels(
        args.output / "throughput.png",
        group(
            (row for row in named["throughput"] if row["measure"] == "insert-delete"),
            lambda row: set_name(row) + variant(row),
        ),
        ("points in a batch", "points a second"),
        draw_throughput,
    )
    plot_panels(
        args.output / "crossover.png",
        group(measured["update"], set_name),
        ("points in the batch", "seconds"),
        draw_crossover,
    )
    plot_panels(
        args.output / "threads.png",
        group(named["threads"], set_name),
        ("threads", "speed-up"),
        draw_threads,
    )
    plot_panels(
        args.output / "batches.png",
        group((row for row in peers if row["task"] == "batches"), set_name),
        ("batch: all in, then all out", "seconds"),
        draw_batches,
        least_rows=1,
    )
    titles = {"dynamic": "insert and delete {} points", "static": "search {} points"}
    plot_panels(
        args.output / "peers.png",
        group(
            (row for row in peers if row["task"] in titles),
            lambda row: titles[row["task"]].format(short(row["points"])),
        ),
        ("seconds", ""),
        draw_peers,
    )
    (args.output / "tables.md").write_text(
        dynamic_table(measured["insert-delete"])
        + crossover_table(measured["update"])
        + static_table(measured["find"])
        + other_tables(measured)
        + peers_tables(peers)
    )


if __name__ == "__main__":
    main()
