"""Groups and clusters of fixed sets. The module's docstring explains shared keywords."""
from __future__ import annotations

import ctypes
import math
from typing import Any, NamedTuple, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import as_reals, has_masked
from ._calls import Progress
from ._errors import Error, warn
from ._library import BeginFunction, RawGroupSink, TakeFunction, library
from ._options import Metric, as_choice, as_count, as_distance, call
from ._query import Array, Query, Reals, Rows

_METHODS = ("single", "centroid", "ward")
_PAIR = np.dtype([("distance", "f8"), ("a", "i8"), ("b", "i8"), ("key", "f8")])
_GROUP = np.dtype([("id", "i8"), ("size", "i8"), ("mass", "f8"), ("radius", "f8"), ("wraps", "i8")])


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
            "points looks like the distances between points, but linkage takes the "
            "points themselves, and reads these as such; give 1-D points the shape (n, 1)"
        )


def groups(
    points: ArrayLike,
    r: Any = None,
    *,
    within: Any = None,
    radii: Array = None,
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
    query = Query(points, metric, periodic, cell, distinct, threads, progress, labels)
    query.add_radii(radii, None)
    least = np.empty(query.count, np.int64)
    query.within_one(library.nearpair_groups, query.distance(r, within), least.ctypes.data)
    return least


def _numbered(names: Rows) -> Rows:
    """Groups from 0, in the order of their names, which are rows. -1 stays."""
    is_name = np.zeros(len(names) + 1, np.bool_)
    is_name[names] = True
    numbers = np.cumsum(is_name) - 1
    numbers[-1] = -1
    return numbers[names]


def dbscan(
    points: ArrayLike,
    eps: Any = None,
    min_samples: int = 5,
    *,
    within: Any = None,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    labels: Array = None,
    distinct: bool = False,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> tuple[Rows, NDArray[np.bool_]]:
    """DBSCAN: each point's group, from 0 or -1 for none, and whether it is a core point.

    A core point has min_samples points within eps, itself included. Any other point joins the group
    of its nearest core point within eps.

    >>> [column.tolist() for column in dbscan([0, 1, 2, 9], 1, 3)]
    [[0, 0, 0, -1], [False, True, False, False]]
    """
    query = Query(points, metric, periodic, cell, distinct, threads, progress, labels)
    if (eps is None) == (within is None):
        raise TypeError("give the distance once, as eps or as within")
    distance = as_distance(
        query.coordinates, *(("eps", eps) if within is None else ("within", within))
    )
    names, core = np.empty(query.count, np.int64), np.empty(query.count, np.bool_)
    query.within_one(
        library.nearpair_dbscan,
        distance,
        as_count("min_samples", min_samples, least=1),
        names.ctypes.data,
        core.ctypes.data,
    )
    return _numbered(names), core


def linkage(
    points: ArrayLike,
    method: str = "single",
    *,
    min_samples: Optional[int] = None,
    return_tree: bool = False,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> Any:
    """Hierarchical clustering, as the matrix that SciPy's dendrogram and fcluster take.

    The method is "single", "centroid" or "ward"; the last two need open Euclidean space. With
    min_samples, single linkage goes by the mutual reachability distance. With return_tree, it gives
    (matrix, (a, b, distance)), which are the edges of the minimum spanning tree, one for each
    merge.

    >>> linkage([0, 1, 3]).tolist()
    [[0.0, 1.0, 1.0, 2.0], [2.0, 3.0, 2.0, 3.0]]
    """
    query = Query(points, metric, periodic, cell, False, threads, progress)
    _warn_of_distances(query.arrays[0].reshape(query.shape))
    chosen = as_choice("method", method, _METHODS)
    if chosen and (min_samples is not None or return_tree):
        raise Error(f"min_samples and return_tree need the method 'single', not {method!r}")
    matrix = np.empty((max(query.count - 1, 0), 4))
    edges = np.empty(len(matrix) if return_tree else 0, _PAIR)
    outputs = matrix.ctypes.data, edges.ctypes.data if return_tree else None
    if min_samples is None:
        query.within_one(library.nearpair_linkage, chosen, *outputs)
    else:
        query.within_one(
            library.nearpair_reachability_linkage,
            as_count("min_samples", min_samples, least=1),
            *outputs,
        )
    return (
        (matrix, tuple(edges[name].copy() for name in ("a", "b", "distance")))
        if return_tree
        else matrix
    )


def hdbscan(
    points: ArrayLike,
    min_cluster_size: int = 5,
    min_samples: Optional[int] = None,
    *,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> Rows:
    """HDBSCAN: each point's cluster, from 0, or -1 for none.

    min_samples counts the point itself, as in scikit-learn, and defaults to min_cluster_size.

    >>> hdbscan([0, 1, 2, 50, 51, 52, 200], 3).tolist()
    [0, 0, 0, 1, 1, 1, -1]
    """
    least = as_count("min_cluster_size", min_cluster_size)
    if least < 2:
        raise Error(f"min_cluster_size must be 2 or more, not {least}")
    query = Query(points, metric, periodic, cell, False, threads, progress)
    samples = least if min_samples is None else as_count("min_samples", min_samples, least=1)
    matrix, names = np.empty((max(query.count - 1, 0), 4)), np.empty(query.count, np.int64)
    query.within_one(library.nearpair_reachability_linkage, samples, matrix.ctypes.data, None)
    call(
        query.monitor,
        library.nearpair_select_clusters,
        query.count,
        matrix.ctypes.data,
        least,
        names.ctypes.data,
    )
    return _numbered(names)


class Catalog(NamedTuple):
    """An entry for each group, by falling size and then by id."""

    id: Rows
    size: Rows
    mass: Reals
    center: Reals
    radius: Reals


Catalog.__module__ = "nearpair"


def catalog(
    points: ArrayLike,
    groups: ArrayLike,
    *,
    mass: Array = None,
    min_size: int = 1,
    metric: Metric = "l2",
    periodic: Array = None,
    cell: Array = None,
    threads: int = 0,
    progress: Optional[Progress] = None,
) -> Catalog:
    """The size, mass, centre and root mean square radius of each group. A negative group is none.

    >>> catalog([0, 2, 9], [0, 0, 2]).center.tolist()
    [[1.0], [9.0]]
    """
    query = Query(points, metric, periodic, cell, False, threads, progress)
    given = np.asarray(groups)
    if given.shape != (query.count,) or (given.size and given.dtype.kind not in "iu"):
        raise Error(f"groups must have a whole number for each of the {query.count} points")
    if has_masked(groups):
        raise Error("groups has masked values; put -1 there, with .filled(-1)")
    names = np.maximum(given.astype(np.int64), -1)
    masses = None if mass is None else query.one_for_each("mass", as_reals("mass", mass), 0)
    dim = query.first.dim
    entries, centers = [np.empty(0, _GROUP)], [np.empty((0, dim))]
    total = 0

    def begin(_: Any, count: int) -> None:
        nonlocal total
        total = count

    def take(_: Any, some: int, places: int, count: int) -> None:
        entries.append(np.frombuffer(ctypes.string_at(some, count * _GROUP.itemsize), _GROUP))
        centers.append(np.frombuffer(ctypes.string_at(places, count * dim * 8)).reshape(-1, dim))

    sink = RawGroupSink(
        BeginFunction(query.monitor.guard(begin)), TakeFunction(query.monitor.guard(take))
    )
    call(
        query.monitor,
        library.nearpair_catalog,
        query.first,
        names.ctypes.data,
        None if masses is None else masses.ctypes.data,
        query.options,
        sink,
    )
    found = np.concatenate(entries)
    if len(found) != total:  # ctypes prints and drops what is raised on the way into a callback
        raise RuntimeError(
            "some groups were lost, as when a signal's handler raises; call it again"
        )
    kept = found["size"] >= as_count("min_size", min_size)
    found = found[kept]
    if found["wraps"].any():
        warn(
            f"the group {found['id'][found['wraps'] > 0][0]} reaches round half the "
            "space, so its centre means little"
        )
    return Catalog(
        found["id"].copy(),
        found["size"].copy(),
        found["mass"].copy(),
        np.concatenate(centers)[kept],
        found["radius"].copy(),
    )
