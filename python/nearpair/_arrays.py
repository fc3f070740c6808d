"""Turns what the caller gives into the arrays that the library takes, or says why it cannot."""

import re
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

LAST_ID = 2**64 - 1
_LONGITUDES = set("lon long lng longitude decimallongitude glon elon ra raj radeg alpha".split())
_LATITUDES = set("lat latitude decimallatitude glat elat dec de dej decj decl dedeg delta".split())


class Error(ValueError):
    """A call was refused, and changed nothing. `index` and `id` name any point to blame."""

    __module__ = "nearpair"

    def __init__(self, message: str, index: Optional[int] = None, id: Optional[int] = None) -> None:
        super().__init__(message)
        self.index = index
        self.id = id


def _has_masked(values: Any) -> bool:
    """NumPy drops the masks of the rows in a list, and of the columns in astropy's tables."""
    if isinstance(values, (list, tuple)):
        kinds = set(map(type, values))
        return any(hasattr(kind, "mask") for kind in kinds) and any(map(_has_masked, values))
    mask = getattr(values, "mask", None)
    if mask is None or callable(mask):  # a pandas object has a method of that name
        return False
    mask = np.asarray(mask)
    return any(mask[name].any() for name in mask.dtype.names) if mask.dtype.names else mask.any()


def _check_exact(given: Any, array: NDArray[np.float64]) -> None:
    """Refuses times that are NaT, and integers that became other numbers in `array`."""
    dtype = getattr(given, "dtype", None)
    if isinstance(dtype, np.dtype) and (dtype.kind in "fb" or dtype.itemsize < 8):
        return
    if not array.size or -(2.0**53) < array.min() and array.max() < 2.0**53:
        return
    large = np.abs(array) >= 2.0**53
    if isinstance(dtype, np.dtype) and dtype.kind in "mM":
        given = np.asarray(given).astype(np.int64)
    elif hasattr(given, "columns"):  # np.asarray would round a frame of mixed types
        for index, (_, column) in enumerate(given.items()):
            _check_exact(column, array[:, index])
        return
    originals = np.asarray(given, dtype=object)[large]
    for index, original, rounded in zip(np.argwhere(large)[:, 0], originals, array[large].tolist()):
        if isinstance(original, (np.datetime64, np.timedelta64)):
            original = original.astype(np.int64)
        if not isinstance(original, (int, np.integer)):
            continue
        if int(original) == -(2**63):
            raise Error(f"row {index} has NaT, a missing time", int(index))
        if int(original) != rounded:
            raise Error(
                f"row {index} has {original}, an integer that float64 cannot hold, so different "
                "points could become one; subtract an offset, or round with .astype(float)",
                int(index),
            )


def as_points(points: ArrayLike, dim: Optional[int] = None) -> NDArray[np.float64]:
    if _has_masked(points) or np.iscomplexobj(points):
        raise Error("points must be real numbers, with none masked")
    array = np.require(points, np.float64, ["C", "A", "E"])
    _check_exact(points, array)
    if array.ndim == 1 and (dim is None or dim == 1 or len(array) in (0, dim)):
        array = array.reshape(-1, dim or 1)
    if array.ndim != 2 or dim not in (None, array.shape[1]):
        raise Error(f"points must have the shape (n, {dim or 'k'}), not {array.shape}")
    return array


def as_angles(points: Any, dim: Optional[int] = None) -> NDArray[np.float64]:
    """Longitudes and latitudes in degrees, going by astropy's units and a data frame's names."""
    if hasattr(points, "to_value") and not _has_masked(points):
        points = points.to_value("deg")
    array = as_points(points, dim)
    words = [
        set(re.findall("[a-z]+", str(name).lower())) for name in getattr(points, "columns", ())
    ]
    if len(words) != 2 or words[0] & _LONGITUDES or words[1] & _LATITUDES:
        return array
    return array[:, ::-1].copy() if words[0] & _LATITUDES or words[1] & _LONGITUDES else array


class LabelNumbers:
    """Labels as the library takes them. Small whole numbers stand for themselves."""

    def __init__(self) -> None:
        self._others: dict[Any, float] = {}

    def _number(self, label: Any) -> float:
        if label is None or label != label:
            raise Error("a label is missing; give every point one")
        if isinstance(label, (int, float)) and abs(label) < 2**53 and label == int(label):
            return float(label)
        return self._others.setdefault(label, len(self._others) + 0.5)

    def append(self, points: NDArray[np.float64], labels: Any) -> NDArray[np.float64]:
        """The points, with their labels as one more column."""
        array = np.asarray(labels)
        if array.shape != (len(points),) or _has_masked(labels):
            raise Error(f"there must be one label for each of the {len(points)} points")
        if array.dtype.kind in "iub" and np.abs(array.astype(np.float64)).max(initial=0) < 2**53:
            return np.column_stack([points, array])
        listed = labels if isinstance(labels, (list, tuple)) else array.tolist()
        return np.column_stack(
            [
                points,
                [
                    self._number(label.item() if isinstance(label, np.generic) else label)
                    for label in listed
                ],
            ]
        )


def as_ids(ids: ArrayLike, count: Optional[int] = None) -> NDArray[np.uint64]:
    array = np.atleast_1d(ids)
    if array.dtype.kind in "iu":
        valid = array.dtype.kind == "u" or not array.size or array.min() >= 0
    else:  # NumPy makes floats of a list that mixes small ids with those past 2**63
        array = np.atleast_1d(np.array(ids, dtype=object))
        valid = all(
            isinstance(id, (int, np.integer)) and not isinstance(id, bool) and 0 <= id <= LAST_ID
            for id in array
        )
    if not valid or array.ndim != 1 or _has_masked(ids):
        raise Error("ids must be a list of integers from 0 to 2**64 - 1, with none masked")
    if count not in (None, len(array)):
        raise Error(f"there are {len(array)} ids for {count} points")
    return np.require(array, np.uint64, ["C", "A"])
