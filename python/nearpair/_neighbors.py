"""Pairs and neighbours in fixed sets. The module's docstring explains shared keywords."""
from __future__ import annotations

import ctypes
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._calls import Progress
from ._errors import Error
from ._library import library
from ._lists import PairList
from ._memory import require_room
from ._options import Metric, as_count, as_distance, warn_of_images
from ._query import Array, Query, Reals, Rows
from ._tables import unit_of

_CURE = "use a smaller r, or count_pairs"


def count_pairs(
    points: ArrayLike,
    r: Any = None,
    *,
    within: Any = None,
    radii: Array = None,
    against_radii: Array = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    against: Array = None,
    against_labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> Any:
    """The number of pairs at a distance of r or less. None of them is stored.

    With a list of distances, it gives an array of the count within each, in one pass.

    >>> count_pairs([0, 1, 3], 2), count_pairs([0, 1, 3], [1, 3]).tolist()
    (2, [1, 3])
    """
    query = Query(
        points, metric, periodic, cell, distinct, threads, progress, labels, against, against_labels
    )
    query.add_radii(radii, against_radii)
    given = r if within is None else within
    if isinstance(given, (list, tuple, range)) or np.ndim(given):
        if radii is not None or against_radii is not None:
            raise Error("with radii, give one distance and not a list")
        if hasattr(unit_of(given), "to"):  # the items of a table's column have no unit
            given = query.coordinates.distances("r" if within is None else "within", given)
        each = [query.distance(*((one, None) if within is None else (r, one))) for one in given]
        distances, places = np.unique(np.array(each, np.float64), return_inverse=True)
        counts = np.empty(len(distances), np.int64)
        query.across(
            library.nearpair_count_pairs_at, len(counts), distances.ctypes.data, counts.ctypes.data
        )
        warn_of_images(query.options, max(each, default=0))
        return counts[places]
    count = ctypes.c_uint64()
    distance = query.distance(r, within)
    query.across(library.nearpair_count_pairs, distance, count)
    warn_of_images(query.options, distance)
    return count.value


def pairs(
    points: ArrayLike,
    r: Any = None,
    *,
    images: bool = False,
    within: Any = None,
    radii: Array = None,
    against_radii: Array = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    against: Array = None,
    against_labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> tuple[NDArray[Any], ...]:
    """The rows a and b, and the distance, of every pair within r, in the order of (a, b).

    With images=True it lists every periodic image, a point's own too, and adds the shifts: a pair's
    vector is points[b] - points[a] + shift @ cell. Raises MemoryError, before it stores any pair,
    if they would not fit.

    >>> [column.tolist() for column in pairs([0, 1, 3], 2)]
    [[0, 1], [1, 2], [1.0, 2.0]]
    """
    query = Query(
        points, metric, periodic, cell, distinct, threads, progress, labels, against, against_labels
    )
    query.add_radii(radii, against_radii)
    more: dict[str, Any] = {"shifts": (np.int64, (query.first.dim,))} if images else {}
    found = PairList(query.monitor, _CURE, a=np.int64, b=np.int64, distances=np.float64, **more)
    distance = query.distance(r, within)
    query.across(
        library.nearpair_list_images if images else library.nearpair_list_pairs, distance, found.raw
    )
    if not images:
        warn_of_images(query.options, distance)
    return tuple(found.arrays.values())


def match(
    points: ArrayLike,
    within: Any = None,
    against: Array = None,
    *,
    r: Any = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    against_labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> tuple[NDArray[Any], ...]:
    """One-to-one matches, as the rows a and b and their distance, in the order of (a, b).

    It goes through the pairs within the distance in the order of (distance, a, b), and keeps each
    whose two points are both still free.

    >>> [column.tolist() for column in match([0, 1, 3], 5, against=[0.75, 2])]
    [[1, 2], [0, 1], [0.25, 1.0]]
    """
    query = Query(
        points, metric, periodic, cell, distinct, threads, progress, labels, against, against_labels
    )
    found = PairList(query.monitor, _CURE, a=np.int64, b=np.int64, distances=np.float64)
    query.across(library.nearpair_list_matches, query.distance(r, within), found.raw)
    return tuple(found.arrays.values())


def neighbors(
    points: ArrayLike,
    within: Any = None,
    *,
    distances: bool = False,
    r: Any = None,
    radii: Array = None,
    against_radii: Array = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    against: Array = None,
    against_labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> tuple[NDArray[Any], ...]:
    """(offsets, rows): point i has the others rows[offsets[i]:offsets[i + 1]] within the distance.

    They ascend, and are int32 where that fits. With distances=True there is a third array.

    >>> [column.tolist() for column in neighbors([0, 1, 3], 2)]
    [[0, 1, 3, 4], [1, 0, 2, 1]]
    """
    query = Query(
        points, metric, periodic, cell, distinct, threads, progress, labels, against, against_labels
    )
    query.add_radii(radii, against_radii)
    kinds: dict[str, Any] = (
        {"rows": np.int32} if len(query.arrays[-1]) < 2**31 else {"b": np.int64}
    )
    if distances:
        kinds["distances"] = np.float64
    found = PairList(query.monitor, _CURE, query.count, **kinds)
    distance = query.distance(r, within)
    query.across(library.nearpair_neighbors, distance, found.raw)
    warn_of_images(query.options, distance)
    return found.offsets, *found.arrays.values()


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
    query = Query(
        points, metric, periodic, cell, distinct, threads, progress, labels, against, against_labels
    )
    wanted = 1 if k is None else as_count("k", k, least=1)
    require_room(16 * query.count * wanted, "the neighbours", "use a smaller k")
    shape = (query.count,) if k is None else (query.count, wanted)
    rows, distances = np.empty(shape, np.int64), np.empty(shape)
    distance = as_distance(query.coordinates, "within", within)
    query.across(
        library.nearpair_nearest, wanted, distance, rows.ctypes.data, distances.ctypes.data
    )
    return rows, distances
