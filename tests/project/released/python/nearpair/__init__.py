"""The exact closest pair of a changing point set, over NumPy arrays.

    >>> import nearpair
    >>> nearpair.find([[0, 0], [3, 4], [9, 9]])
    Pair(distance=5.0, a=0, b=1)

A C-contiguous float64 array is handed to the library as it is, without a copy.
"""
import ctypes
import operator
import threading
import weakref
from typing import Any, NamedTuple, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import Options, RawError, RawPair, library

__all__ = ["Error", "IdError", "Pair", "PointSet", "find", "find_pairs"]
__version__: str = library.nearpair_version().decode()

_ENGINES = ("tuned", "simplified", "full")
_ALGORITHMS = ("auto", "divide-conquer", "rabin", "sieve", "incremental", "brute")
_OUT_OF_MEMORY = 2
_ID_STATUSES = (4, 5, 6)
_LAST_ID = 2**64 - 1

Metric = Union[str, float]


class Pair(NamedTuple):
    distance: float
    a: int
    b: int


class Error(ValueError):
    """A call was refused, and changed nothing. `index` and `id` name any point to blame."""

    def __init__(self, message: str, index: Optional[int] = None, id: Optional[int] = None) -> None:
        super().__init__(message)
        self.index = index
        self.id = id


class IdError(Error):
    """An id is already present, is absent, or is named twice."""


def _call(function: Any, *arguments: Any) -> None:
    error = RawError()
    status = function(*arguments, error)
    if status == _OUT_OF_MEMORY:
        raise MemoryError(error.message.decode())
    if status:
        culprit = () if error.index == _LAST_ID else (error.index, error.id)
        raise (IdError if status in _ID_STATUSES else Error)(error.message.decode(), *culprit)


def _as_points(points: ArrayLike, dim: Optional[int] = None) -> NDArray[np.float64]:
    masked = isinstance(points, np.ma.MaskedArray) and np.any(points.mask)
    if masked or np.iscomplexobj(points):
        raise Error("points must be real numbers, with none masked")
    array = np.require(points, np.float64, ["C", "A"])
    if array.ndim == 1 and (dim is None or dim == 1 or len(array) in (0, dim)):
        array = array.reshape(-1, dim or 1)
    if array.ndim != 2 or dim not in (None, array.shape[1]):
        raise Error(f"points must have the shape (n, {dim or 'k'}), not {array.shape}")
    return array


def _as_ids(ids: ArrayLike, count: Optional[int] = None) -> NDArray[np.uint64]:
    array = np.atleast_1d(ids)
    if array.dtype.kind in "iu":
        valid = array.dtype.kind == "u" or not array.size or array.min() >= 0
    else:  # NumPy makes floats of a list that mixes small ids with those past 2**63
        array = np.atleast_1d(np.array(ids, dtype=object))
        valid = all(
            isinstance(id, (int, np.integer)) and not isinstance(id, bool) and 0 <= id <= _LAST_ID
            for id in array
        )
    if not valid or array.ndim != 1:
        raise Error("ids must be a list of integers from 0 to 2**64 - 1")
    if count not in (None, len(array)):
        raise Error(f"there are {len(array)} ids for {count} points")
    return np.require(array, np.uint64, ["C", "A"])


def _choice(name: str, value: str, choices: Sequence[str]) -> int:
    if value not in choices:
        raise Error(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(value)


def _count(name: str, value: int, most: int = _LAST_ID) -> int:
    if not 0 <= operator.index(value) <= most:
        raise Error(f"{name} must be from 0 to {most}, not {value}")
    return operator.index(value)


def _options(
    dim: int, metric: Metric, periodic: Optional[ArrayLike], distinct: bool, threads: int, seed: int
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
    return options


def _collect(function: Any, k: int, points: int, *arguments: Any) -> list[Pair]:
    wanted = min(_count("k", k), points * (points - 1) // 2)
    pairs = np.empty((wanted, ctypes.sizeof(RawPair) // 8), np.uint64)
    found = ctypes.c_uint64()
    raw = pairs.ctypes.data_as(ctypes.POINTER(RawPair))
    _call(function, *arguments, wanted, raw, found)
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
) -> list[Pair]:
    """The k closest pairs of the rows of `points`, in order. Ids default to row numbers."""
    array = _as_points(points)
    count, dim = array.shape
    named = None if ids is None else _as_ids(ids, count)
    options = _options(dim, metric, periodic, distinct, threads, seed)
    options.algorithm = _choice("algorithm", algorithm, _ALGORITHMS)
    return _collect(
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
    ) -> None:
        self._dim = _count("dim", dim)
        options = _options(dim, metric, periodic, distinct, threads, seed)
        options.engine = _choice("engine", engine, _ENGINES)
        self._handle = ctypes.c_void_p()
        self._lock = threading.RLock()
        _call(library.nearpair_create, dim, options, self._handle)
        self._destroy = weakref.finalize(self, library.nearpair_destroy, self._handle)

    @property
    def dim(self) -> int:
        return self._dim

    @property
    def _set(self) -> ctypes.c_void_p:
        if not self._destroy.alive:
            raise Error("the set is closed")
        return self._handle

    def _place(self, function: Any, ids: ArrayLike, points: ArrayLike) -> None:
        array = _as_points(points, self._dim)
        named = _as_ids(ids, len(array))
        with self._lock:
            _call(function, self._set, len(named), named.ctypes.data, array.ctypes.data)

    def insert(self, ids: ArrayLike, points: ArrayLike) -> None:
        self._place(library.nearpair_insert, ids, points)

    def move(self, ids: ArrayLike, points: ArrayLike) -> None:
        self._place(library.nearpair_move, ids, points)

    def delete(self, ids: ArrayLike) -> None:
        named = _as_ids(ids)
        with self._lock:
            _call(library.nearpair_delete, self._set, len(named), named.ctypes.data)

    def closest_pairs(self, k: int) -> list[Pair]:
        """The k closest pairs in order, or all if there are fewer."""
        with self._lock:
            return _collect(library.nearpair_closest_pairs, k, len(self), self._set)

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
            _call(library.nearpair_validate, self._set)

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
            return 0 <= int(id) <= _LAST_ID and bool(
                library.nearpair_lookup(self._set, int(id), None)
            )

    def __reduce__(self) -> Any:
        raise TypeError("a PointSet cannot be copied or pickled")

    def __enter__(self) -> "PointSet":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
