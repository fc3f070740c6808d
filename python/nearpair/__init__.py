"""The exact closest pair of a changing point set, over NumPy arrays.

    >>> import nearpair
    >>> nearpair.find([[0, 0], [3, 4], [9, 9]])
    Pair(distance=5.0, a=0, b=1)

A C-contiguous float64 array is handed to the library as it is, without a copy. During a long
call, `progress(stage, done, total)` is called now and then. Whatever it raises cancels the call, as
Ctrl-C does, and leaves a set as it was.
"""
import ctypes
import operator
import os
import threading
import weakref
from typing import Any, NamedTuple, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import LAST_ID, Error, as_ids, as_points
from ._calls import Monitor, Progress
from ._library import Options, RawBatch, RawError, RawPair, library

__all__ = ["Error", "IdError", "Pair", "PointSet", "find", "find_pairs"]
__version__: str = library.nearpair_version().decode()

_ENGINES = ("tuned", "simplified", "full")
_ALGORITHMS = ("auto", "divide-conquer", "rabin", "sieve", "incremental", "brute")
_OUT_OF_MEMORY = 2
_ID_STATUSES = (4, 5, 6)

Metric = Union[str, float]


class Pair(NamedTuple):
    distance: float
    a: int
    b: int


class IdError(Error):
    """An id is already present, is absent, or is named twice."""


def _call(monitor: Monitor, function: Any, *arguments: Any) -> None:
    error = RawError()
    status = monitor.call(function, *arguments, error)
    if status == _OUT_OF_MEMORY:
        raise MemoryError(error.message.decode())
    if status:
        culprit = () if error.index == LAST_ID else (error.index, error.id)
        raise (IdError if status in _ID_STATUSES else Error)(error.message.decode(), *culprit)


def _choice(name: str, value: str, choices: Sequence[str]) -> int:
    if value not in choices:
        raise Error(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(value)


def _count(name: str, value: int, most: int = LAST_ID) -> int:
    if not 0 <= operator.index(value) <= most:
        raise Error(f"{name} must be from 0 to {most}, not {value}")
    return operator.index(value)


def _options(
    dim: int,
    metric: Metric,
    periodic: Optional[ArrayLike],
    distinct: bool,
    threads: int,
    seed: int,
    monitor: Monitor,
) -> Options:
    options = Options()
    library.nearpair_init_options(options, ctypes.sizeof(options))
    try:
        options.metric = float(
            metric.lower().removeprefix("l") if isinstance(metric, str) else metric
        )
    except ValueError:
        raise Error(f"metric must be like 'l2', 'l1', 'linf' or 1.5, not {metric!r}") from None
    if periodic is not None:
        lengths = np.asarray(periodic, np.float64)
        if lengths.shape not in ((), (1,), (dim,)) or np.asarray(periodic).dtype == bool:
            raise Error(f"periodic must be one length, or one for each of the {dim} axes")
        options.lengths = np.broadcast_to(lengths, dim).copy()  # lives as long as the options
        options.periodic = options.lengths.ctypes.data
    options.distinct = bool(distinct)
    options.threads = _count("threads", threads, 2**31 - 1)
    options.seed = _count("seed", seed)
    options.progress = monitor.callback
    return options


def _collect(monitor: Monitor, function: Any, k: int, points: int, *arguments: Any) -> list[Pair]:
    wanted = min(_count("k", k), points * (points - 1) // 2)
    pairs = np.empty((wanted, ctypes.sizeof(RawPair) // 8), np.uint64)
    found = ctypes.c_uint64()
    raw = pairs.ctypes.data_as(ctypes.POINTER(RawPair))
    _call(monitor, function, *arguments, wanted, raw, found)
    return [Pair(pair.distance, pair.a, pair.b) for pair in raw[: found.value]]


def find_pairs(
    points: ArrayLike,
    k: int,
    *,
    ids: Optional[ArrayLike] = None,
    metric: Metric = "l2",
    periodic: Optional[ArrayLike] = None,
    distinct: bool = False,
    algorithm: str = "auto",
    threads: int = 0,
    seed: int = 1,
    progress: Optional[Progress] = None,
) -> list[Pair]:
    """The k closest pairs of the rows of `points`, in order. Ids default to row numbers."""
    array = as_points(points)
    count, dim = array.shape
    named = None if ids is None else as_ids(ids, count)
    monitor = Monitor(progress)
    options = _options(dim, metric, periodic, distinct, threads, seed, monitor)
    options.algorithm = _choice("algorithm", algorithm, _ALGORITHMS)
    return _collect(
        monitor,
        library.nearpair_find,
        k,
        count,
        dim,
        count,
        None if named is None else named.ctypes.data,
        array.ctypes.data,
        options,
    )


def find(
    points: ArrayLike,
    *,
    ids: Optional[ArrayLike] = None,
    metric: Metric = "l2",
    periodic: Optional[ArrayLike] = None,
    distinct: bool = False,
    algorithm: str = "auto",
    threads: int = 0,
    seed: int = 1,
    progress: Optional[Progress] = None,
) -> Optional[Pair]:
    """The closest pair of the rows of `points`, or None if there is none."""
    pairs = find_pairs(
        points,
        1,
        ids=ids,
        metric=metric,
        periodic=periodic,
        distinct=distinct,
        algorithm=algorithm,
        threads=threads,
        seed=seed,
        progress=progress,
    )
    return pairs[0] if pairs else None


class PointSet:
    """A set of points with ids, changed in batches. Calls from several threads take turns."""

    def __init__(
        self,
        dim: int,
        *,
        metric: Metric = "l2",
        periodic: Optional[ArrayLike] = None,
        distinct: bool = False,
        engine: str = "tuned",
        threads: int = 0,
        seed: int = 1,
        progress: Optional[Progress] = None,
    ) -> None:
        self._dim = _count("dim", dim)
        self._monitor = Monitor(progress)
        options = _options(dim, metric, periodic, distinct, threads, seed, self._monitor)
        options.engine = _choice("engine", engine, _ENGINES)
        self._handle = ctypes.c_void_p()
        self._lock = threading.RLock()
        _call(self._monitor, library.nearpair_create, dim, options, self._handle)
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

    def _place(self, function: Any, ids: ArrayLike, points: ArrayLike) -> None:
        array = as_points(points, self._dim)
        named = as_ids(ids, len(array))
        with self._lock:
            _call(
                self._monitor, function, self._set, len(named), named.ctypes.data, array.ctypes.data
            )

    def insert(self, ids: ArrayLike, points: ArrayLike) -> None:
        self._place(library.nearpair_insert, ids, points)

    def move(self, ids: ArrayLike, points: ArrayLike) -> None:
        self._place(library.nearpair_move, ids, points)

    def delete(self, ids: ArrayLike) -> None:
        named = as_ids(ids)
        with self._lock:
            _call(self._monitor, library.nearpair_delete, self._set, len(named), named.ctypes.data)

    def apply(
        self,
        *,
        delete: Optional[ArrayLike] = None,
        move: Optional[tuple[ArrayLike, ArrayLike]] = None,
        insert: Optional[tuple[ArrayLike, ArrayLike]] = None,
    ) -> None:
        """Deletes ids, and moves and inserts (ids, points), all or nothing. No id may repeat."""
        arrays: list[NDArray[Any]] = [as_ids([] if delete is None else delete)]
        fields = [len(arrays[0]), arrays[0].ctypes.data]
        for part in move, insert:
            ids, given = (
                (np.empty(0, np.uint64), np.empty((0, self._dim))) if part is None else part
            )
            points = as_points(given, self._dim)
            arrays += [points, as_ids(ids, len(points))]
            fields += [len(points), arrays[-1].ctypes.data, points.ctypes.data]
        with self._lock:
            _call(self._monitor, library.nearpair_apply, self._set, RawBatch(*fields))

    def reserve(self, n: int) -> None:
        """Takes the memory for n points in all, which makes insertions up to that size faster."""
        with self._lock:
            _call(self._monitor, library.nearpair_reserve, self._set, _count("n", n))

    def closest_pairs(self, k: int) -> list[Pair]:
        """The k closest pairs in order, or all if there are fewer."""
        with self._lock:
            return _collect(self._monitor, library.nearpair_closest_pairs, k, len(self), self._set)

    def closest(self) -> Optional[Pair]:
        """The closest pair, in constant time, or None if there is none."""
        pairs = self.closest_pairs(1)
        return pairs[0] if pairs else None

    def export(self) -> tuple[NDArray[np.uint64], NDArray[np.float64]]:
        """The ids and the points, in no set order. A periodic coordinate is in [-L/2, L/2)."""
        with self._lock:
            ids, points = np.empty(len(self), np.uint64), np.empty((len(self), self._dim))
            library.nearpair_export(
                self._set, ctypes.c_uint64(), len(ids), ids.ctypes.data, points.ctypes.data
            )
        return ids, points

    def validate(self) -> None:
        """Checks the engine's invariants, slowly."""
        with self._lock:
            _call(self._monitor, library.nearpair_validate, self._set)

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
