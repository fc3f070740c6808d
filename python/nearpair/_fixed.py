"""Questions about fixed sets. The module's docstring explains the keywords that they share."""
from __future__ import annotations

import ctypes
import math
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import LabelNumbers, as_ids, as_reals
from ._calls import Monitor, Progress
from ._errors import Error, warn
from ._library import BeginFunction, RawPoints, RawSink, TakeFunction, library
from ._memory import require_room
from ._options import (
    Metric,
    Pair,
    as_choice,
    as_count,
    as_distance,
    call,
    collect,
    degree_of,
    either_distance,
    make_options,
    warn_of_images,
)
from ._points import Coordinates, as_rows

_ALGORITHMS = ("auto", "divide-conquer", "rabin", "sieve", "incremental", "brute")
_METHODS = ("single", "centroid", "ward")
_PAIR = np.dtype([("distance", "f8"), ("a", "i8"), ("b", "i8"), ("key", "f8")])

Array = Optional[ArrayLike]
Rows = NDArray[np.int64]
Reals = NDArray[np.float64]


def _common_dim(arrays: list[Reals], box: Any, metric: Metric) -> int:
    """A flat list is one point if the other set or the space has that many axes, else 1-D points."""
    for array in arrays:
        if array.ndim == 2:
            return int(array.shape[1])
    if degree_of(metric):
        return 2
    has_axes = box is not None and np.shape(box) != () and not any(array.size for array in arrays)
    return len(box) if has_axes else 1


def _warn_of_distances(given: Reals) -> None:
    """SciPy's linkage also takes distances, as a square matrix or as pdist gives them."""
    if given.ndim == 1:
        count = (1 + math.isqrt(1 + 8 * len(given))) // 2
        fits = count > 2 and count * (count - 1) // 2 == len(given)
        if fits and count < 5:  # so few numbers must also make a triangle
            sides = given[[0, 1, count - 1]]
            fits = 2 * sides.max() <= sides.sum() * (1 + 1e-12)
    else:
        fits = given.ndim == 2 and 1 < len(given) == given.shape[1]
        fits = fits and np.allclose(given.diagonal(), 0, atol=1e-6) and np.allclose(given, given.T)
    if fits and given.min() >= 0:
        warn(
            "points looks like the distances between points, but linkage takes the points themselves, "
            "and reads these as such; give 1-D points the shape (n, 1)"
        )


class _Query:
    """The sets and options of one call. It keeps their arrays alive."""

    def __init__(
        self,
        points: ArrayLike,
        metric: Metric,
        periodic: Array,
        cell: Array,
        distinct: bool,
        threads: int,
        progress: Optional[Progress],
        labels: Array = None,
        against: Array = None,
        against_labels: Array = None,
    ) -> None:
        self.coordinates = Coordinates(degree_of(metric))
        given = {"points": points} if against is None else {"points": points, "against": against}
        values = {name: self.coordinates.values(name, one) for name, one in given.items()}
        self.shape = values["points"].shape
        dim = _common_dim(list(values.values()), periodic if cell is None else cell, metric)
        self.arrays = [as_rows(name, array, dim) for name, array in values.items()]
        self.count = len(self.arrays[0])
        if (against_labels is not None) != (against is not None and labels is not None):
            raise Error("with against, give both labels and against_labels, or neither")
        if labels is not None:
            numbers = LabelNumbers()
            self.arrays = [
                numbers.append(*each)
                for each in zip(("labels", "against_labels"), self.arrays, (labels, against_labels))
            ]
        sets = [RawPoints(dim, len(array), None, array.ctypes.data) for array in self.arrays]
        self.first, self.second = sets[0], sets[1] if against is not None else None
        self.monitor = Monitor(progress)
        self.options = make_options(
            dim, self.coordinates, metric, periodic, cell, distinct, threads, self.monitor
        )
        self.options.labelled = labels is not None

    def distance(self, r: Any, within: Any) -> float:
        return either_distance(self.coordinates, r, within)

    def across(self, function: Any, *arguments: Any) -> None:
        call(self.monitor, function, self.first, self.second, self.options, *arguments)


def find_pairs(
    points: ArrayLike,
    k: int,
    *,
    ids: Array = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    against: Array = None,
    against_labels: Array = None,
    distinct: bool = False,
    algorithm: str = "auto",
    threads: int = 0,
    seed: int = 1,
    progress: Optional[Progress] = None,
) -> list[Pair]:
    """The k closest pairs of the rows of `points`, in order. Ids default to row numbers.

    >>> find_pairs([0, 1, 3], 2)
    [Pair(distance=1.0, a=0, b=1), Pair(distance=2.0, a=1, b=2)]
    """
    query = _Query(
        points, metric, periodic, cell, distinct, threads, progress, labels, against, against_labels
    )
    named = None if ids is None else as_ids(ids, query.count)
    query.first.ids = None if named is None else named.ctypes.data
    query.options.seed = as_count("seed", seed)
    query.options.algorithm = as_choice("algorithm", algorithm, _ALGORITHMS)
    most = (
        query.count * query.second.count if query.second else query.count * (query.count - 1) // 2
    )
    return collect(
        query.monitor,
        library.nearpair_find_against,
        k,
        most,
        query.first,
        query.second,
        query.options,
    )


def find(
    points: ArrayLike,
    *,
    ids: Array = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    against: Array = None,
    against_labels: Array = None,
    distinct: bool = False,
    algorithm: str = "auto",
    threads: int = 0,
    seed: int = 1,
    progress: Optional[Progress] = None,
) -> Optional[Pair]:
    """The closest pair of the rows of `points`, or None if there is none.

    >>> find([0, 1, 9.5], periodic=10)
    Pair(distance=0.5, a=0, b=2)
    """
    found = find_pairs(
        points,
        1,
        ids=ids,
        metric=metric,
        periodic=periodic,
        cell=cell,
        labels=labels,
        against=against,
        against_labels=against_labels,
        distinct=distinct,
        algorithm=algorithm,
        threads=threads,
        seed=seed,
        progress=progress,
    )
    return found[0] if found else None


def count_pairs(
    points: ArrayLike,
    r: Any = None,
    *,
    within: Any = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    against: Array = None,
    against_labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> int:
    """The number of pairs at a distance of r or less. None of them is stored.

    >>> count_pairs([0, 1, 3], 2)
    2
    """
    query = _Query(
        points, metric, periodic, cell, distinct, threads, progress, labels, against, against_labels
    )
    count = ctypes.c_uint64()
    distance = query.distance(r, within)
    query.across(library.nearpair_count_pairs, distance, count)
    warn_of_images(query.options, distance)
    return count.value


def pairs(
    points: ArrayLike,
    r: Any = None,
    *,
    within: Any = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    against: Array = None,
    against_labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> tuple[Rows, Rows, Reals]:
    """The rows a and b, and the distance, of every pair within r, in the order of (a, b).

    Raises MemoryError, before it stores any, if they would not fit.

    >>> [column.tolist() for column in pairs([0, 1, 3], 2)]
    [[0, 1], [1, 2], [1.0, 2.0]]
    """
    query = _Query(
        points, metric, periodic, cell, distinct, threads, progress, labels, against, against_labels
    )
    columns: dict[str, NDArray[Any]] = {}
    done = 0

    def begin(_: Any, count: int) -> None:
        require_room(24 * count, f"{count} pairs", "use a smaller r, or count_pairs")
        columns.update({name: np.empty(count, _PAIR[name]) for name in ("a", "b", "distance")})

    def take(_: Any, address: int, count: int) -> None:
        nonlocal done
        memory = (ctypes.c_char * (count * _PAIR.itemsize)).from_address(address)
        some = np.frombuffer(memoryview(memory), _PAIR)
        for name, column in columns.items():
            column[done : done + count] = some[name]
        done += count

    sink = RawSink(
        BeginFunction(query.monitor.guard(begin)), TakeFunction(query.monitor.guard(take))
    )
    distance = query.distance(r, within)
    query.across(library.nearpair_pairs, distance, sink)
    if "a" not in columns or done != len(columns["a"]):
        # ctypes prints and drops what is raised on the way into a callback.
        raise RuntimeError("some pairs were lost, as when a signal's handler raises; call it again")
    warn_of_images(query.options, distance)
    return columns["a"], columns["b"], columns["distance"]


def nearest(
    points: ArrayLike,
    k: Optional[int] = None,
    *,
    within: Any = np.inf,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    against: Array = None,
    against_labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> tuple[Rows, Reals]:
    """The row of each point's nearest other, and its distance; with k, n x k of them in order.

    Where there is none, the row is -1 and the distance is NaN. Ties go to the lesser row.

    >>> [column.tolist() for column in nearest([0, 1, 3])]
    [[1, 0, 1], [1.0, 1.0, 2.0]]
    """
    query = _Query(
        points, metric, periodic, cell, distinct, threads, progress, labels, against, against_labels
    )
    wanted = 1 if k is None else as_count("k", k)
    require_room(16 * query.count * wanted, "the neighbours", "use a smaller k")
    shape = (query.count,) if k is None else (query.count, wanted)
    rows, distances = np.empty(shape, np.int64), np.empty(shape)
    distance = as_distance(query.coordinates, "within", within)
    query.across(
        library.nearpair_nearest, wanted, distance, rows.ctypes.data, distances.ctypes.data
    )
    return rows, distances


def thin(
    points: ArrayLike,
    r: Any = None,
    *,
    within: Any = None,
    keep: Optional[int] = None,
    priority: Array = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> NDArray[np.bool_]:
    """A mask of the points that are kept, going through them by falling priority and then by row.

    With r, each is kept that has no kept point within r. With `keep`, the later point of the
    closest pair is dropped until that many are left.

    >>> thin([0, 1, 2, 5], 1.5).tolist()
    [True, False, True, True]
    """
    query = _Query(points, metric, periodic, cell, distinct, threads, progress, labels)
    order = None if priority is None else as_rows("priority", as_reals("priority", priority), 1)
    if order is not None and len(order) != query.count:
        raise Error(f"there are {len(order)} priorities for {query.count} points")
    arguments = query.first, None if order is None else order.ctypes.data, query.options
    if (r is None and within is None) == (keep is None):
        raise Error("give either r or keep")
    if keep is None:
        kept_by = np.empty(query.count, np.int64)
        call(
            query.monitor,
            library.nearpair_thin,
            *arguments,
            query.distance(r, within),
            kept_by.ctypes.data,
        )
        return kept_by == np.arange(query.count)
    kept = np.empty(query.count, np.bool_)
    call(
        query.monitor,
        library.nearpair_thin_to,
        *arguments,
        as_count("keep", keep),
        kept.ctypes.data,
        None,
    )
    return kept


def groups(
    points: ArrayLike,
    r: Any = None,
    *,
    within: Any = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> Rows:
    """Friends-of-friends: for each point, the least row that a chain of pairs within r joins it to.

    >>> groups([0, 1, 2, 5], 1).tolist()
    [0, 0, 0, 3]
    """
    query = _Query(points, metric, periodic, cell, distinct, threads, progress, labels)
    least = np.empty(query.count, np.int64)
    call(
        query.monitor,
        library.nearpair_groups,
        query.first,
        query.options,
        query.distance(r, within),
        least.ctypes.data,
    )
    return least


def linkage(
    points: ArrayLike,
    method: str = "single",
    *,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> Reals:
    """Hierarchical clustering, as the matrix that SciPy's dendrogram and fcluster take.

    The method is "single", "centroid" or "ward"; the last two need open Euclidean space.

    >>> linkage([0, 1, 3]).tolist()
    [[0.0, 1.0, 1.0, 2.0], [2.0, 3.0, 2.0, 3.0]]
    """
    query = _Query(points, metric, periodic, cell, False, threads, progress)
    _warn_of_distances(query.arrays[0].reshape(query.shape))
    matrix = np.empty((max(query.count - 1, 0), 4))
    call(
        query.monitor,
        library.nearpair_linkage,
        query.first,
        query.options,
        as_choice("method", method, _METHODS),
        matrix.ctypes.data,
        None,
    )
    return matrix
