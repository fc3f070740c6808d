"""Questions about fixed sets. The module's docstring explains the keywords that they share."""
import ctypes
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Error, LabelNumbers, as_angles, as_ids, as_points
from ._calls import Monitor, Progress
from ._library import BeginFunction, RawPoints, RawSink, TakeFunction, library
from ._memory import require_room
from ._options import Metric, Pair, as_choice, as_count, call, collect, is_sphere, make_options

_ALGORITHMS = ("auto", "divide-conquer", "rabin", "sieve", "incremental", "brute")
_METHODS = ("single", "centroid", "ward")
_PAIR = np.dtype([("distance", "f8"), ("a", "i8"), ("b", "i8"), ("key", "f8")])

Array = Optional[ArrayLike]
Rows = NDArray[np.int64]
Reals = NDArray[np.float64]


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
        as_array = as_angles if is_sphere(metric) else as_points
        self.arrays = [as_array(points)]
        self.count, dim = self.arrays[0].shape
        if against is not None:
            self.arrays.append(as_array(against, dim))
        if (against_labels is not None) != (against is not None and labels is not None):
            raise Error("with against, give both labels and against_labels, or neither")
        if labels is not None:
            numbers = LabelNumbers()
            self.arrays = [
                numbers.append(*both) for both in zip(self.arrays, (labels, against_labels))
            ]
        sets = [RawPoints(dim, len(array), None, array.ctypes.data) for array in self.arrays]
        self.first, self.second = sets[0], sets[1] if against is not None else None
        self.monitor = Monitor(progress)
        self.options = make_options(dim, metric, periodic, cell, distinct, threads, self.monitor)
        self.options.labelled = labels is not None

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
    r: float,
    *,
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
    query.across(library.nearpair_count_pairs, float(r), count)
    return count.value


def pairs(
    points: ArrayLike,
    r: float,
    *,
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
    query.across(library.nearpair_pairs, float(r), sink)
    if done != len(
        columns.get("a", [None])
    ):  # ctypes drops what is raised on the way into a callback
        raise KeyboardInterrupt
    return columns["a"], columns["b"], columns["distance"]


def nearest(
    points: ArrayLike,
    k: Optional[int] = None,
    *,
    within: float = np.inf,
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
    query.across(
        library.nearpair_nearest, wanted, float(within), rows.ctypes.data, distances.ctypes.data
    )
    return rows, distances


def thin(
    points: ArrayLike,
    r: Optional[float] = None,
    *,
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
    order = None if priority is None else as_points(priority, 1)
    if order is not None and len(order) != query.count:
        raise Error(f"there are {len(order)} priorities for {query.count} points")
    arguments = query.first, None if order is None else order.ctypes.data, query.options
    if r is not None and keep is None:
        kept_by = np.empty(query.count, np.int64)
        call(query.monitor, library.nearpair_thin, *arguments, float(r), kept_by.ctypes.data)
        return kept_by == np.arange(query.count)
    if r is not None or keep is None:
        raise Error("give either r or keep")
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
    r: float,
    *,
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
        float(r),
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
