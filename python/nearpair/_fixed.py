"""Closest pairs and thinning of fixed sets. The module's docstring explains shared keywords."""
from __future__ import annotations

from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import as_ids, as_reals
from ._calls import Progress
from ._errors import Error
from ._library import library
from ._options import Metric, Pair, as_choice, as_count, call, collect
from ._points import as_rows
from ._query import Array, Query

_ALGORITHMS = ("auto", "divide-conquer", "rabin", "sieve", "incremental", "brute")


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
    query = Query(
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


def thin(
    points: ArrayLike,
    r: Any = None,
    *,
    within: Any = None,
    keep: Optional[int] = None,
    priority: Array = None,
    return_kept_by: bool = False,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> Any:
    """A mask of the points that are kept, going through them by falling priority and then by row.

    With r, each is kept that has no kept point within r. With `keep`, the later point of the
    closest pair is dropped until that many are left. With r and return_kept_by, it gives
    (mask, kept_by): the row of the first kept point within r of each, which may be its own.

    >>> thin([0, 1, 2, 5], 1.5).tolist()
    [True, False, True, True]
    """
    query = Query(points, metric, periodic, cell, distinct, threads, progress, labels)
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
        mask = kept_by == np.arange(query.count)
        return (mask, kept_by) if return_kept_by else mask
    if return_kept_by:
        raise Error("return_kept_by needs r, and not keep")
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
