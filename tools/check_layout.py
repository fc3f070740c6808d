#!/usr/bin/env python3
"""Checks that src/ depends one way, by folder and by file, and that no folder grows too large."""

import re
import sys
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Iterator

SOURCE = Path(__file__).resolve().parents[1] / "src"
# A folder includes only from itself and those before it.
LIBRARY = ["base", "geometry", "index", "store", "paper", "tuned", "query", "api"]
PROGRAM = ["util", "h5", "input", "output", "workload", "verify", "region", "mpi", "bench", "cli"]
SHARED = LIBRARY[:2]  # all that the program sees of the library, beside nearpair.h
CONFINED = {"<hdf5.h>": "app/h5/", "<mpi.h>": "app/mpi/world.c"}
LARGEST_SHARE = 0.15

Graph = dict[str, set[str]]


def module_of(path: str) -> str:
    """A source file and its header count as one."""
    return path[:-2]


def includes_of(text: str) -> list[str]:
    return re.findall(r'(?m)^#include "(\w+/[\w/]+\.h)"', text)


def check_folders(files: dict[str, str]) -> Iterator[str]:
    for path, text in files.items():
        side, folder = path.split("/")[:2]
        order = LIBRARY if side == "lib" else SHARED + PROGRAM
        if folder not in order:
            yield f"{path} is in a folder that this script does not list"
            continue
        for header in includes_of(text):
            if header.split("/")[0] not in order[: order.index(folder) + 1]:
                yield f"{path} must not include {header}"
        for header, home in CONFINED.items():
            if f"#include {header}" in text and not path.startswith(home):
                yield f"{path} includes {header}, which belongs in {home}"


def include_graph(files: dict[str, str]) -> Graph:
    graph: Graph = {}
    for path, text in files.items():
        own = module_of(path.split("/", 1)[1])
        graph.setdefault(own, set()).update(set(map(module_of, includes_of(text))) - {own})
    return graph


def call_graph(files: dict[str, str]) -> Graph:
    """Includes alone would miss a circle of files that share one header."""
    code = {
        path: re.sub(r"(?s)/\*.*?\*/", "", text)
        for path, text in files.items()
        if path.endswith(".c")
    }
    definition = re.compile(r"(?m)^(?!static|SPECIALISED)\w[\w *]*?\b(\w+)\([^;{]*\{")
    homes = {name: path for path, text in code.items() for name in definition.findall(text)}
    graph: Graph = {}
    for path, text in code.items():
        own = set(re.findall(r"(?m)^static [\w *]*?\b(\w+)\(", text))
        called = set(re.findall(r"(?<![>.\w])(\w+)\(", text)) - own
        graph[path] = {homes[name] for name in called if name in homes} - {path}
    return graph


def check_circles(graph: Graph, relation: str) -> Iterator[str]:
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        yield f"these files {relation} each other in a circle: {', '.join(error.args[1])}"


def check_sizes(files: dict[str, str]) -> Iterator[str]:
    lines: Counter[str] = Counter()
    for path, text in files.items():
        lines[path.rpartition("/")[0]] += text.count("\n")
    for folder, count in lines.items():
        if count > LARGEST_SHARE * sum(lines.values()):
            yield f"{folder} has over {LARGEST_SHARE:.0%} of the lines; split it"


def main(source: Path) -> int:
    files = {str(path.relative_to(source)): path.read_text() for path in source.rglob("*.[ch]")}
    problems = [
        *check_folders(files),
        *check_circles(include_graph(files), "include"),
        *check_circles(call_graph(files), "call"),
        *check_sizes(files),
    ]
    for problem in problems:
        print(f"check_layout: {problem}", file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else SOURCE))
