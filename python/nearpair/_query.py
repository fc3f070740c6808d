"""The sets and options of one call on fixed sets."""
from __future__ import annotations

from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import LabelNumbers
from ._calls import Monitor, Progress
from ._errors import Error
from ._library import RawPoints
from ._lists import address_of
from ._options import Metric, call, degree_of, either_distance, make_options
from ._points import Coordinates, as_rows
from ._tables import width_of

Array = Optional[ArrayLike]
Rows = NDArray[np.int64]
Reals = NDArray[np.float64]


def _common_dim(arrays: list[Reals], box: Any, metric: Metric) -> int:
    """A flat list is one point if the other set or space has that many axes, else 1-D points."""
    for array in arrays:
        if array.ndim == 2:
            return int(array.shape[1])
    if degree_of(metric):
        return 2
    has_axes = box is not None and np.shape(box) != () and not any(array.size for array in arrays)
    return len(box) if has_axes else 1


class Query:
    """It keeps the arrays alive."""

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
        width = None if against is None else width_of(points) or width_of(against)
        values = {name: self.coordinates.values(name, one, width) for name, one in given.items()}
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
        sets = [RawPoints(dim, len(array), None, address_of(array)) for array in self.arrays]
        self.first, self.second = sets[0], sets[1] if against is not None else None
        self.monitor = Monitor(progress)
        self.options = make_options(
            dim, self.coordinates, metric, periodic, cell, distinct, threads, self.monitor
        )
        self.options.labelled = labels is not None

    def distance(self, r: Any, within: Any) -> float:
        if r is None and within is None and self.options.radii:
            return 0.0
        return either_distance(self.coordinates, r, within)

    def across(self, function: Any, *arguments: Any) -> None:
        call(self.monitor, function, self.first, self.second, self.options, *arguments)

    def within_one(self, function: Any, *arguments: Any) -> None:
        call(self.monitor, function, self.first, self.options, *arguments)

    def one_for_each(self, name: str, values: Reals, side: int) -> Reals:
        count = len(self.arrays[side])
        if values.shape not in ((), (count,), (count, 1)):
            raise Error(f"{name} must be one number, or one for each of the {count} points")
        return np.ascontiguousarray(np.broadcast_to(values.ravel(), count))

    def add_radii(self, radii: Array, against_radii: Array) -> None:
        """Between two sets, the points of one that has no radii have the radius 0."""
        if against_radii is not None and self.second is None:
            raise Error("against_radii needs against")
        if radii is None and against_radii is None:
            return
        given = {"radii": radii, "against_radii": against_radii}
        self.radii = []
        for side, name in enumerate(list(given)[: len(self.arrays)]):
            values = self.coordinates.distances(name, 0.0 if given[name] is None else given[name])
            self.radii.append(self.one_for_each(name, values, side))
            setattr(self.options, name, self.radii[side].ctypes.data)
