"""The dynamic set."""
import ctypes
import os
import threading
import weakref
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import LAST_ID, Error, LabelNumbers, as_angles, as_ids, as_points
from ._calls import Monitor, Progress
from ._library import RawBatch, library
from ._options import Metric, Pair, as_choice, as_count, call, collect, make_options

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
        periodic: Optional[ArrayLike] = None,
        cell: Optional[ArrayLike] = None,
        labelled: bool = False,
        distinct: bool = False,
        engine: str = "tuned",
        threads: int = 0,
        seed: int = 1,
        progress: Optional[Progress] = None,
    ) -> None:
        self._dim = as_count("dim", dim)
        self._monitor = Monitor(progress)
        options = make_options(dim, metric, periodic, cell, distinct, threads, self._monitor)
        options.seed = as_count("seed", seed)
        options.labelled = bool(labelled)
        self._as_points = as_angles if options.sphere else as_points
        self._labels = LabelNumbers() if labelled else None
        options.engine = as_choice("engine", engine, _ENGINES)
        self._handle = ctypes.c_void_p()
        self._lock = threading.RLock()
        call(self._monitor, library.nearpair_create, dim, options, self._handle)
        self._destroy = weakref.finalize(self, library.nearpair_destroy, self._handle)
        self._closed = "the set is closed"
        _sets.add(self)

    @property
    def dim(self) -> int:
        return self._dim

    @property
    def _set(self) -> ctypes.c_void_p:
        if not self._destroy.alive:
            raise Error(self._closed)
        return self._handle

    def _rows(self, points: ArrayLike, labels: Optional[ArrayLike] = None) -> NDArray[np.float64]:
        array = self._as_points(points, self._dim)
        if (labels is None) != (self._labels is None):
            raise Error("labels are needed by a set made with labelled=True, and by no other")
        with self._lock:
            return self._labels.append(array, labels) if self._labels else array

    def _place(self, function: Any, ids: ArrayLike, array: NDArray[np.float64]) -> None:
        named = as_ids(ids, len(array))
        with self._lock:
            call(
                self._monitor, function, self._set, len(named), named.ctypes.data, array.ctypes.data
            )

    def insert(self, ids: ArrayLike, points: ArrayLike, labels: Optional[ArrayLike] = None) -> None:
        """Adds points whose ids are not in the set."""
        self._place(library.nearpair_insert, ids, self._rows(points, labels))

    def move(self, ids: ArrayLike, points: ArrayLike, labels: Optional[ArrayLike] = None) -> None:
        """Gives points of the set new places."""
        self._place(library.nearpair_move, ids, self._rows(points, labels))

    def delete(self, ids: ArrayLike) -> None:
        named = as_ids(ids)
        with self._lock:
            call(self._monitor, library.nearpair_delete, self._set, len(named), named.ctypes.data)

    def apply(
        self,
        *,
        delete: Optional[ArrayLike] = None,
        move: Optional[tuple[ArrayLike, ...]] = None,
        insert: Optional[tuple[ArrayLike, ...]] = None,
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
        with self._lock:
            call(self._monitor, library.nearpair_apply, self._set, RawBatch(*fields))

    def reserve(self, n: int) -> None:
        """Takes the memory for n points in all, which makes insertions up to that size faster."""
        with self._lock:
            call(self._monitor, library.nearpair_reserve, self._set, as_count("n", n))

    def closest_pairs(self, k: int) -> list[Pair]:
        """The k closest pairs in order, or all if there are fewer."""
        with self._lock:
            most = len(self) * (len(self) - 1) // 2
            return collect(self._monitor, library.nearpair_closest_pairs, k, most, self._set)

    def count_within(self, r: float) -> int:
        """The number of pairs within r. Batches keep it up to date until another r is asked for."""
        count = ctypes.c_uint64()
        with self._lock:
            call(self._monitor, library.nearpair_count_within, self._set, float(r), count)
        return count.value

    def closest(self) -> Optional[Pair]:
        """The closest pair, in constant time, or None if there is none."""
        pairs = self.closest_pairs(1)
        return pairs[0] if pairs else None

    def export(self) -> tuple[NDArray[np.uint64], NDArray[np.float64]]:
        """The ids and the points, in no set order. A periodic coordinate is in [-L/2, L/2)."""
        with self._lock:
            ids = np.empty(len(self), np.uint64)
            points = np.empty((len(self), self._dim + (self._labels is not None)))
            library.nearpair_export(
                self._set, ctypes.c_uint64(), len(ids), ids.ctypes.data, points.ctypes.data
            )
        return ids, np.ascontiguousarray(points[:, : self._dim])

    def validate(self) -> None:
        """Checks the engine's invariants, slowly."""
        with self._lock:
            call(self._monitor, library.nearpair_validate, self._set)

    def close(self) -> None:
        """Frees the set now, rather than when it is collected."""
        with self._lock:
            self._destroy()

    def __len__(self) -> int:
        with self._lock:
            return int(library.nearpair_size(self._set))

    def __contains__(self, id: object) -> bool:
        if not isinstance(id, (int, np.integer)):
            return False
        with self._lock:
            return 0 <= int(id) <= LAST_ID and bool(
                library.nearpair_lookup(self._set, int(id), None)
            )

    def __reduce__(self) -> Any:
        raise TypeError("a PointSet cannot be copied or pickled")

    def __enter__(self) -> "PointSet":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _after_fork(self) -> None:
        """A thread that was changing the set is not in the child, and will never finish."""
        if self._lock.acquire(blocking=False):
            self._lock.release()
            return
        self._lock = threading.RLock()
        self._closed = "another thread was using the set when this process was forked"
        self._destroy.detach()


def _after_fork() -> None:
    for held in _sets:
        held._after_fork()


_sets: "weakref.WeakSet[PointSet]" = weakref.WeakSet()
os.register_at_fork(after_in_child=_after_fork)
