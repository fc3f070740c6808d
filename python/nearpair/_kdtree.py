"""SciPy's KDTree, as a thin layer over a PointSet and the functions for fixed sets."""
from __future__ import annotations

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _neighbors
from ._dynamic import PointSet
from ._errors import nearest_images_only

Reals = NDArray[np.float64]


def _as_points(x: ArrayLike) -> Reals:
    array = np.asarray(x)
    if array.dtype.kind == "c":
        raise TypeError("KDTree does not work with complex data")
    return np.ascontiguousarray(array, np.float64)


def _as_threads(workers: int | None) -> int:
    if workers is None or workers == -1:
        return 0
    if workers <= 0:
        raise ValueError(f"Invalid number of workers {workers}, must be -1 or > 0")
    return workers


def _as_lists(offsets: NDArray[Any], items: NDArray[Any]) -> list[list[int]]:
    flat, ends = items.tolist(), offsets.tolist()
    return [flat[first:end] for first, end in zip(ends, ends[1:])]


class KDTree:
    """scipy.spatial.KDTree, with its arguments, shapes and conventions.

    Answers are exact whatever `eps` is, ties go to the lesser index, and lists are always sorted.
    Without `workers` it uses all cores. The arguments that shape SciPy's tree have no effect.

    >>> KDTree([[0, 0], [3, 4]]).query([3, 3])
    (1.0, 1)
    """

    __module__ = "nearpair"

    def __init__(
        self,
        data: ArrayLike,
        leafsize: int = 10,
        compact_nodes: bool = True,
        copy_data: bool = False,
        balanced_tree: bool = True,
        boxsize: ArrayLike | None = None,
    ) -> None:
        self.data = _as_points(data)
        if self.data.ndim != 2:
            raise ValueError("data must be 2 dimensions")
        if leafsize < 1:
            raise ValueError("leafsize must be at least 1")
        self.data = self.data.copy() if copy_data else self.data
        self.n, self.m = self.data.shape
        self.leafsize = leafsize
        self.boxsize: Reals | None = None
        if boxsize is not None:
            self.boxsize = np.broadcast_to(np.asarray(boxsize, np.float64), self.m).copy()
            closed = self.boxsize > 0
            if (self.data[:, closed] >= self.boxsize[closed]).any():
                raise ValueError("Some input data are greater than the size of the periodic box.")
            if (self.data[:, closed] < 0).any():
                raise ValueError("Negative input data are outside of the periodic box.")
        self._start()

    def _start(self) -> None:
        self._lock = threading.Lock()
        self._sets = {2.0: PointSet.from_points(self.data, periodic=self.boxsize)}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_lock", "_sets")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start()

    @property
    def mins(self) -> Reals:
        return self.data.min(axis=0) if self.n else np.zeros(self.m)

    @property
    def maxes(self) -> Reals:
        return self.data.max(axis=0) if self.n else np.zeros(self.m)

    def _set_for(self, p: float) -> PointSet:
        with self._lock:
            if p not in self._sets:
                self._sets[p] = PointSet.from_points(self.data, **self._space(p))
            return self._sets[p]

    def _space(self, p: float, other: KDTree | None = None) -> dict[str, Any]:
        if not p >= 1:
            raise ValueError("Only p-norms with 1<=p<=infinity permitted")
        if other is not None and other.m != self.m:
            raise ValueError("The trees have different dimensionality")
        return {"metric": p, "periodic": self.boxsize}

    def _rows(self, x: ArrayLike) -> tuple[Reals, tuple[int, ...]]:
        array = _as_points(x)
        if array.shape[-1] != self.m:
            raise ValueError(
                f"x must consist of vectors of length {self.m} but has shape {array.shape}"
            )
        return array.reshape(-1, self.m), array.shape[:-1]

    def query(
        self,
        x: ArrayLike,
        k: Any = 1,
        eps: float = 0,
        p: float = 2,
        distance_upper_bound: float = np.inf,
        workers: int | None = None,
    ) -> tuple[Any, Any]:
        """The distances and indexes of the k nearest; inf and n where there are too few."""
        is_one = isinstance(k, int) or not np.ndim(k)
        if k is None or (k if is_one else np.min(k)) < 1:
            raise ValueError("k must be an integer or a sequence of integers, each 1 or more")
        rows, shape = self._rows(x)
        wanted = int(k if is_one else np.max(k))
        within = distance_upper_bound  # which, unlike other distances, is itself left out
        if within < np.inf:
            within = max(float(np.nextafter(within, 0)), 0.0)
        ids, distances = self._set_for(p).nearest(
            rows, wanted, within, threads=_as_threads(workers)
        )
        indexes = ids.view(np.intp)
        if wanted > self.n or within < np.inf:
            missing = ~(distances < distance_upper_bound)
            distances[missing], indexes[missing] = np.inf, self.n
        if not is_one:
            places = np.asarray(k, np.intp) - 1
            distances, indexes = distances[:, places], indexes[:, places]
        if is_one and wanted == 1 and not shape:
            return float(distances[0, 0]), np.intp(indexes[0, 0])
        shape += () if is_one and wanted == 1 else distances.shape[1:]
        return distances.reshape(shape), indexes.reshape(shape)

    def _within(
        self, rows: Reals, r: float, p: float, threads: int = 0, distances: bool = False
    ) -> tuple[NDArray[Any], ...]:
        points = self._set_for(p)
        if not r >= 0:
            return np.zeros(len(rows) + 1, np.intp), np.empty(0, np.uint64), np.empty(0)
        with nearest_images_only():
            return points.neighbors(rows, float(r), distances=distances, threads=threads)

    def _within_each(
        self, rows: Reals, radii: Reals, p: float, threads: int
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Radii that are nearly alike are asked together, at the greatest."""
        classes = np.where(
            radii > 0, np.floor(self.m * np.log2(np.where(radii > 0, radii, 1))), -np.inf
        )
        owners, found = [np.empty(0, np.intp)], [np.empty(0, np.uint64)]
        order = np.argsort(classes, kind="stable")
        for chosen in np.split(
            order, np.flatnonzero(classes[order][1:] != classes[order][:-1]) + 1
        ):
            reach = np.nanmax(radii[chosen], initial=-1)
            offsets, ids, distances = self._within(rows[chosen], reach, p, threads, True)
            owner = np.repeat(chosen, np.diff(offsets))
            owners.append(owner[distances <= radii[owner]])
            found.append(ids[distances <= radii[owner]])
        owner = np.concatenate(owners)
        ends = np.cumsum(np.bincount(owner, minlength=len(rows)))
        return np.append(0, ends), np.concatenate(found)[np.argsort(owner, kind="stable")]

    def query_ball_point(
        self,
        x: ArrayLike,
        r: ArrayLike,
        p: float = 2.0,
        eps: float = 0,
        workers: int | None = None,
        return_sorted: bool | None = None,
        return_length: bool = False,
    ) -> Any:
        """The indexes within r of each point of x, or with return_length how many they are."""
        rows, shape = self._rows(x)
        radii = np.asarray(r, np.float64)
        if radii.ndim:
            offsets, ids = self._within_each(
                rows, np.broadcast_to(radii, shape).ravel(), p, _as_threads(workers)
            )
        else:
            offsets, ids = self._within(rows, float(radii), p, _as_threads(workers))[:2]
        if return_length:
            return np.diff(offsets).reshape(shape)[()]
        lists = np.empty(len(rows), object)
        for row, one in enumerate(_as_lists(offsets, ids)):
            lists[row] = one
        return lists.reshape(shape)[()]

    def query_ball_tree(
        self, other: KDTree, r: float, p: float = 2.0, eps: float = 0
    ) -> list[list[int]]:
        """For each point of this tree, the indexes of the other's that are within r."""
        a, b, _ = self._pairs(other, r, p)
        return _as_lists(np.searchsorted(a, np.arange(self.n + 1)), b)

    def _pairs(
        self, other: KDTree | None, r: float, p: float, rows: slice = slice(None)
    ) -> tuple[NDArray[Any], ...]:
        space = self._space(p, other)
        if not r >= 0:
            return np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0)
        against = None if other is None else other.data
        with nearest_images_only():
            return _neighbors.pairs(self.data[rows], float(r), against=against, **space)

    def query_pairs(
        self, r: float, p: float = 2.0, eps: float = 0, output_type: str = "set"
    ) -> Any:
        """The pairs (i, j) within r, with i < j, as a "set" or an "ndarray"."""
        if output_type not in ("set", "ndarray"):
            raise ValueError("Invalid output type")
        a, b, _ = self._pairs(None, r, p)
        return set(zip(a.tolist(), b.tolist())) if output_type == "set" else np.column_stack([a, b])

    def _weigh(self, other: KDTree, radii: Reals, p: float, weights: Any, most: int) -> Reals:
        """The weight of the pairs in each bin of sorted radii, some ten million pairs at a time."""
        if not isinstance(weights, tuple) and other is not self:
            raise ValueError("Two different trees are used. Specify weights for both in a tuple.")
        given = zip(weights if isinstance(weights, tuple) else (weights, weights), (self, other))
        own, theirs = (
            np.ones(tree.n) if one is None else np.asarray(one, np.float64) for one, tree in given
        )
        if own.shape != (self.n,) or theirs.shape != (other.n,):
            raise ValueError("Number of weights differ from the number of data points")
        sums = np.zeros(len(radii))
        step = self.n // (most // 10**7 + 1) + 1
        for first in range(0, self.n if len(radii) else 0, step):
            a, b, distances = self._pairs(other, radii[-1], p, slice(first, first + step))
            sums += np.bincount(
                np.searchsorted(radii, distances), own[first + a] * theirs[b], len(radii)
            )
        return sums

    def count_neighbors(
        self,
        other: KDTree,
        r: ArrayLike,
        p: float = 2.0,
        weights: Any = None,
        cumulative: bool = True,
    ) -> Any:
        """How many pairs of a point of each tree are within each r, or what they weigh."""
        given = np.asarray(r, np.float64)
        if given.ndim > 1:
            raise ValueError("r must be either a single value or a one-dimensional array of values")
        if not cumulative and (np.diff(given.ravel()) < 0).any():
            raise ValueError("r must be non-decreasing for non-cumulative counting.")
        radii, places = np.unique(given, return_inverse=True)
        with nearest_images_only():
            counts = _neighbors.count_pairs(
                self.data, np.maximum(radii, 0), against=other.data, **self._space(p, other)
            )
        counts = np.where(radii < 0, 0, counts)
        if weights is not None and not (
            isinstance(weights, tuple) and all(one is None for one in weights)
        ):
            counts = np.cumsum(self._weigh(other, radii, p, weights, int(counts.max(initial=0))))
        counts = (
            counts[places.ravel()] if cumulative else np.diff(counts[places.ravel()], prepend=0)
        )
        return counts if given.ndim else counts[0].item()

    def sparse_distance_matrix(
        self, other: KDTree, max_distance: float, p: float = 2.0, output_type: str = "dok_matrix"
    ) -> Any:
        """Distances up to max_distance, as a "dok_matrix", "coo_matrix", "dict" or "ndarray"."""
        if output_type not in (
            "dok_matrix",
            "coo_matrix",
            "dok_array",
            "coo_array",
            "dict",
            "ndarray",
        ):
            raise ValueError("Invalid output type")
        a, b, distances = self._pairs(other, max_distance, p)
        if output_type == "dict":
            return dict(zip(zip(a.tolist(), b.tolist()), distances.tolist()))
        if output_type == "ndarray":
            entries = np.empty(len(a), [("i", np.intp), ("j", np.intp), ("v", np.float64)])
            entries["i"], entries["j"], entries["v"] = a, b, distances
            return entries
        import scipy.sparse

        kind = scipy.sparse.coo_array if output_type.endswith("array") else scipy.sparse.coo_matrix
        return kind((distances, (a, b)), shape=(self.n, other.n)).asformat(output_type[:3])
