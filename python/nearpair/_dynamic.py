"""The dynamic set."""
from __future__ import annotations

import copy
import ctypes
from contextlib import contextmanager
from typing import Any, Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import LAST_ID, LabelNumbers, as_ids
from ._calls import Monitor, Progress
from ._errors import Error
from ._handle import Handle
from ._library import Options, ProgressFunction, RawBatch, RawError, RawTable, library
from ._lists import PairList, address_of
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
    raise_status,
    warn_of_images,
)
from ._points import Coordinates, as_rows

_ENGINES = ("tuned", "simplified", "full")
_FEW_VALUES = 64  # of a question that takes microseconds, and so needs no watch for Ctrl-C

Ids = NDArray[np.uint64]
Reals = NDArray[np.float64]


class PointSet:
    """A set of points with ids, changed in batches, that can be asked between them.

    Several threads may call `nearest` and `neighbors` at once. Other calls take turns. A pickle or
    a copy has the same points, ids and space, but no watch and no progress function.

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
        self._start(
            as_count("dim", dim),
            Coordinates(degree_of(metric)),
            LabelNumbers() if labelled else None,
            progress,
            dict(
                metric=metric,
                periodic=periodic,
                cell=cell,
                distinct=distinct,
                engine=engine,
                threads=threads,
                seed=seed,
            ),
        )

    def _start(
        self,
        dim: int,
        coordinates: Coordinates,
        labels: LabelNumbers | None,
        progress: Progress | None,
        space: dict[str, Any],
    ) -> None:
        self._dim, self._coordinates, self._labels = dim, coordinates, labels
        self._progress = progress
        self._monitor = Monitor(progress)
        keywords = {
            name: space[name] for name in ("metric", "periodic", "cell", "distinct", "threads")
        }
        self._options = options = make_options(dim, coordinates, monitor=self._monitor, **keywords)
        options.seed = as_count("seed", space["seed"])
        options.labelled = labels is not None
        options.engine = as_choice("engine", space["engine"], _ENGINES)
        self._space = {
            **space,
            "periodic": getattr(options, "lengths", None),
            "cell": getattr(options, "edges", None),
        }
        self._unwatched = Options.from_buffer_copy(options)
        self._unwatched.progress = ProgressFunction(0)
        self._is_indexed = False
        address = ctypes.c_void_p()
        call(self._monitor, library.nearpair_create, dim, options, address)
        self._handle = Handle(address)

    @classmethod
    def from_points(
        cls,
        points: ArrayLike,
        ids: ArrayLike | None = None,
        *,
        labels: ArrayLike | None = None,
        **space: Any,
    ) -> PointSet:
        """A set of these points, with PointSet's keywords. Ids default to row numbers.

        >>> PointSet.from_points([[0, 0], [3, 4], [9, 9]]).nearest([[3, 3]])[0].tolist()
        [1]
        """
        coordinates = Coordinates(degree_of(space.get("metric", "l2")))
        array = coordinates.values("points", points)
        dim = array.shape[1] if array.ndim == 2 else 2 if coordinates.degree else 1
        settings: dict[str, Any] = dict(PointSet.__init__.__kwdefaults__ or {})
        settings["labelled"] = labels is not None
        for name in space.keys() - settings.keys():
            raise TypeError(f"from_points() got an unexpected keyword argument {name!r}")
        settings.update(space)
        made = cls.__new__(cls)
        made._start(
            dim,
            coordinates,
            LabelNumbers() if settings.pop("labelled") else None,
            settings.pop("progress"),
            settings,
        )
        rows = made._with_labels(as_rows("points", array, dim), labels)
        made._place(library.nearpair_insert, np.arange(len(rows)) if ids is None else ids, rows)
        return made

    @property
    def dim(self) -> int:
        return self._dim

    def _call(self, function: Any, *arguments: Any) -> None:
        def act(address: ctypes.c_void_p) -> None:
            self._is_indexed = False
            call(self._monitor, function, address, *arguments)

        self._handle.use(act)

    def _with_labels(self, array: Reals, labels: ArrayLike | None) -> Reals:
        if (labels is None) != (self._labels is None):
            raise Error("labels are needed by a set made with labelled=True, and by no other")
        if self._labels is None:
            return array
        with self._handle.turn():
            return self._labels.append("labels", array, labels)

    @contextmanager
    def _batch(self) -> Iterator[Callable[..., Reals]]:
        """Gives a reader of points. Their names and units hold only once some are in the set."""
        with self._handle.turn():
            coordinates = copy.copy(self._coordinates)
            counts = []

            def read(points: ArrayLike, labels: ArrayLike | None = None) -> Reals:
                rows = coordinates.read("points", points, self._dim)
                counts.append(len(rows))
                return self._with_labels(rows, labels)

            yield read
            if any(counts):
                self._coordinates = coordinates

    def _place(self, function: Any, ids: ArrayLike, array: NDArray[np.float64]) -> None:
        named = as_ids(ids, len(array))
        self._call(function, len(named), named.ctypes.data, array.ctypes.data)

    def insert(self, ids: ArrayLike, points: ArrayLike, labels: ArrayLike | None = None) -> None:
        """Adds points whose ids are not in the set."""
        with self._batch() as read:
            self._place(library.nearpair_insert, ids, read(points, labels))

    def move(self, ids: ArrayLike, points: ArrayLike, labels: ArrayLike | None = None) -> None:
        """Gives points of the set new places."""
        with self._batch() as read:
            self._place(library.nearpair_move, ids, read(points, labels))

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
        with self._batch() as read:
            for name, part in ("move", move), ("insert", insert):
                if part is not None and len(part) not in (2, 3):
                    raise Error(f"{name} must be (ids, points), or (ids, points, labels)")
                points = np.empty((0, self._dim)) if part is None else read(*part[1:])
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

    def _queries(self, queries: ArrayLike, labels: ArrayLike | None) -> Reals:
        array = self._coordinates.read_queries(queries, self._dim)
        if self._labels is None and labels is None:
            return array
        if labels is None:  # a label that no point has
            return np.column_stack([array, np.full(len(array), -0.25)])
        return self._with_labels(array, labels)

    def _ask(
        self, monitor: Monitor, function: Any, rows: Reals, threads: int | None, *arguments: Any
    ) -> None:
        options = Options.from_buffer_copy(self._options)
        options.progress = monitor.callback
        if threads is not None:
            options.threads = as_count("threads", threads, 2**31 - 1)

        def act(address: ctypes.c_void_p) -> None:
            given = address, len(rows), address_of(rows), options
            call(monitor, function, *given, *arguments, argument="queries")
            self._is_indexed |= len(rows) > 0

        self._handle.share(act)

    def _ask_few(self, rows: Reals, table: RawTable) -> bool:
        """False, having done nothing, unless the set has its index."""

        def act(address: ctypes.c_void_p) -> bool:
            if not self._is_indexed:
                return False
            error = RawError()
            status = library.nearpair_ask_nearest(
                address, len(rows), address_of(rows), self._unwatched, table, error
            )
            if status:
                raise_status(status, error, "queries")
            return True

        return self._handle.share(act)

    def nearest(
        self,
        queries: ArrayLike,
        k: int | None = None,
        within: Any = np.inf,
        *,
        labels: ArrayLike | None = None,
        threads: int | None = None,
    ) -> tuple[Ids, Reals]:
        """The id and the distance of each query's nearest point; with k, n x k of them.

        Where there are too few, the id is 2**64 - 1 and the distance is NaN. Ties go to the lesser
        id. In a labelled set, a query that has a label passes over the points with that label.
        """
        rows = self._queries(queries, labels)
        wanted = 1 if k is None else as_count("k", k, least=1)
        require_room(16 * len(rows) * wanted, "the neighbours", "use a smaller k")
        shape: tuple[int, ...] = (len(rows),) if k is None else (len(rows), wanted)
        ids, distances = np.empty(shape, np.uint64), np.empty(shape)
        reach = as_distance(self._coordinates, "within", within)
        table = RawTable(wanted, reach, address_of(ids), address_of(distances))
        is_few = rows.size <= _FEW_VALUES and wanted <= _FEW_VALUES and self._dim <= 8
        if not (is_few and self._ask_few(rows, table)):
            self._ask(Monitor(self._progress), library.nearpair_ask_nearest, rows, threads, table)
        return ids, distances

    def neighbors(
        self,
        queries: ArrayLike,
        within: Any = None,
        *,
        r: Any = None,
        distances: bool = False,
        labels: ArrayLike | None = None,
        threads: int | None = None,
    ) -> tuple[NDArray[Any], ...]:
        """(offsets, ids): query i has the points ids[offsets[i]:offsets[i + 1]], ascending.

        With distances=True there is a third array, like the second.
        """
        rows = self._queries(queries, labels)
        reach = either_distance(self._coordinates, r, within)
        warn_of_images(self._options, reach)
        monitor = Monitor(self._progress)
        more: dict[str, Any] = {"distances": np.float64} if distances else {}
        found = PairList(monitor, "ask fewer queries at once", len(rows), b=np.uint64, **more)
        self._ask(monitor, library.nearpair_ask_neighbors, rows, threads, reach, found.raw)
        return found.offsets, *found.arrays.values()

    def watch(self, within: Any = None, *, r: Any = None) -> None:
        """From now on, keeps track of the pairs within this distance, for `changes`."""
        reach = either_distance(self._coordinates, r, within)
        warn_of_images(self._options, reach)
        self._call(library.nearpair_watch, reach)

    def unwatch(self) -> None:
        """Ends the watch, so that batches no longer pay for it."""
        self._handle.use(library.nearpair_unwatch)

    def changes(self) -> tuple[tuple[Ids, Ids], tuple[Ids, Ids]]:
        """(formed, broken) since the last call or `watch`, each as ids (a, b) in that order.

        >>> points = PointSet.from_points([0, 1, 5])
        >>> points.watch(2)
        >>> points.move([1], [4])
        >>> [[ids.tolist() for ids in pairs] for pairs in points.changes()]
        [[[1], [2]], [[0], [1]]]
        """
        formed, broken = (
            PairList(self._monitor, "watch a smaller distance", a=np.uint64, b=np.uint64)
            for _ in range(2)
        )
        self._call(library.nearpair_changes, formed.raw, broken.raw)
        return (formed.arrays["a"], formed.arrays["b"]), (broken.arrays["a"], broken.arrays["b"])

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

    def __getstate__(self) -> dict[str, Any]:
        def save(address: ctypes.c_void_p) -> dict[str, Any]:
            ids = np.empty(len(self), np.uint64)
            values = np.empty((len(ids), library.nearpair_saved_width(address)))
            library.nearpair_save(address, address_of(ids), address_of(values))
            reading = copy.deepcopy((self._coordinates, self._labels))
            return dict(
                version=1, dim=self._dim, space=self._space, reading=reading, ids=ids, values=values
            )

        return self._handle.use(save)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] != 1:
            raise Error("this set was pickled by a later nearpair; upgrade to read it")
        coordinates, labels = state["reading"]
        self._start(state["dim"], coordinates, labels, None, state["space"])
        self._place(library.nearpair_restore, state["ids"], np.ascontiguousarray(state["values"]))

    def __enter__(self) -> "PointSet":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
