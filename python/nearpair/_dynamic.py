"""The dynamic set."""
from __future__ import annotations

import ctypes

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import LAST_ID, LabelNumbers, as_ids
from ._calls import Monitor, Progress
from ._errors import Error
from ._handle import Handle
from ._library import RawBatch, library
from ._options import (
    Metric,
    Pair,
    as_choice,
    as_count,
    call,
    collect,
    degree_of,
    either_distance,
    make_options,
    warn_of_images,
)
from ._points import Coordinates

_ENGINES = ("tuned", "simplified", "full")


class PointSet:
    """A set of points with ids, changed in batches. Calls from several threads take turns.

    With labelled=True, every insertion and move gives its points' labels too.

    >>> points = PointSet(2)
    >>> points.insert([7, 8, 9], [[0, 0], [3, 4], [9, 9]])
    >>> points.delete([7])
    >>> points.closest().a
    8
    """

    __module__ = "nearpair"

    def __init__(
        self,
        dim: int,
        *,
        metric: Metric = "l2",
        periodic: ArrayLike | None = None,
        cell: ArrayLike | None = None,
        labelled: bool = False,
        distinct: bool = False,
        engine: str = "tuned",
        threads: int = 0,
        seed: int = 1,
        progress: Progress | None = None,
    ) -> None:
        self._dim = as_count("dim", dim)
        self._monitor = Monitor(progress)
        self._coordinates = Coordinates(degree_of(metric))
        self._options = options = make_options(
            dim, self._coordinates, metric, periodic, cell, distinct, threads, self._monitor
        )
        options.seed = as_count("seed", seed)
        options.labelled = bool(labelled)
        self._labels = LabelNumbers() if labelled else None
        options.engine = as_choice("engine", engine, _ENGINES)
        address = ctypes.c_void_p()
        call(self._monitor, library.nearpair_create, dim, options, address)
        self._handle = Handle(address)

    @property
    def dim(self) -> int:
        return self._dim

    def _call(self, function: Any, *arguments: Any) -> None:
        self._handle.use(lambda address: call(self._monitor, function, address, *arguments))

    def _rows(self, points: ArrayLike, labels: ArrayLike | None = None) -> NDArray[np.float64]:
        array = self._coordinates.read("points", points, self._dim)
        if (labels is None) != (self._labels is None):
            raise Error("labels are needed by a set made with labelled=True, and by no other")
        with self._handle.lock:
            return self._labels.append("labels", array, labels) if self._labels else array

    def _place(self, function: Any, ids: ArrayLike, array: NDArray[np.float64]) -> None:
        named = as_ids(ids, len(array))
        self._call(function, len(named), named.ctypes.data, array.ctypes.data)

    def insert(self, ids: ArrayLike, points: ArrayLike, labels: ArrayLike | None = None) -> None:
        """Adds points whose ids are not in the set."""
        self._place(library.nearpair_insert, ids, self._rows(points, labels))

    def move(self, ids: ArrayLike, points: ArrayLike, labels: ArrayLike | None = None) -> None:
        """Gives points of the set new places."""
        self._place(library.nearpair_move, ids, self._rows(points, labels))

    def delete(self, ids: ArrayLike) -> None:
        named = as_ids(ids)
        self._call(library.nearpair_delete, len(named), named.ctypes.data)

    def apply(
        self,
        *,
        delete: ArrayLike | None = None,
        move: tuple[ArrayLike, ...] | None = None,
        insert: tuple[ArrayLike, ...] | None = None,
    ) -> None:
        """Deletes ids, and moves and inserts (ids, points), all or nothing. No id may repeat.

        In a labelled set, a move or an insertion is (ids, points, labels).
        """
        arrays: list[NDArray[Any]] = [as_ids([] if delete is None else delete)]
        fields = [len(arrays[0]), arrays[0].ctypes.data]
        for part in move, insert:
            points = np.empty((0, self._dim)) if part is None else self._rows(*part[1:])
            arrays += [points, as_ids([] if part is None else part[0], len(points))]
            fields += [len(points), arrays[-1].ctypes.data, points.ctypes.data]
        self._call(library.nearpair_apply, RawBatch(*fields))

    def reserve(self, n: int) -> None:
        """Takes the memory for n points in all, which makes insertions up to that size faster."""
        self._call(library.nearpair_reserve, as_count("n", n))

    def closest_pairs(self, k: int) -> list[Pair]:
        """The k closest pairs in order, or all if there are fewer."""
        function = library.nearpair_closest_pairs
        return self._handle.use(
            lambda address: collect(
                self._monitor, function, k, len(self) * (len(self) - 1) // 2, address
            )
        )

    def count_within(self, r: Any = None, *, within: Any = None) -> int:
        """The number of pairs within r. Batches keep it up to date until another r is asked for."""
        count = ctypes.c_uint64()
        distance = either_distance(self._coordinates, r, within)
        warn_of_images(self._options, distance)
        self._call(library.nearpair_count_within, distance, count)
        return count.value

    def closest(self) -> Pair | None:
        """The closest pair, in constant time, or None if there is none."""
        pairs = self.closest_pairs(1)
        return pairs[0] if pairs else None

    def export(self) -> tuple[NDArray[np.uint64], NDArray[np.float64]]:
        """The ids and the points, in no set order. A periodic coordinate is in [-L/2, L/2)."""
        ids, points = self._handle.use(self._export)
        return ids, np.ascontiguousarray(points[:, : self._dim])

    def _export(self, address: ctypes.c_void_p) -> tuple[NDArray[np.uint64], NDArray[np.float64]]:
        ids = np.empty(len(self), np.uint64)
        points = np.empty((len(self), self._dim + (self._labels is not None)))
        library.nearpair_export(
            address, ctypes.c_uint64(), len(ids), ids.ctypes.data, points.ctypes.data
        )
        return ids, points

    def validate(self) -> None:
        """Checks the engine's invariants, slowly."""
        self._call(library.nearpair_validate)

    def close(self) -> None:
        """Frees the set now, rather than when it is collected."""
        self._handle.close()

    def __len__(self) -> int:
        return self._handle.size()

    def __contains__(self, id: object) -> bool:
        if not isinstance(id, (int, np.integer)) or not 0 <= int(id) <= LAST_ID:
            return False
        number = int(id)
        return bool(
            self._handle.use(lambda address: library.nearpair_lookup(address, number, None))
        )

    def __reduce__(self) -> Any:
        raise TypeError("a PointSet cannot be copied or pickled")

    def __enter__(self) -> "PointSet":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
