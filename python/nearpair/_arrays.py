"""Turns what the caller gives into the arrays that the library takes, or says why it cannot."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error, warn

LAST_ID = 2**64 - 1


def has_masked(values: Any) -> bool:
    """NumPy drops the masks of the rows in a list, and of the columns in astropy's tables."""
    if isinstance(values, (list, tuple)):
        kinds = set(map(type, values))
        return any(hasattr(kind, "mask") for kind in kinds) and any(map(has_masked, values))
    mask = getattr(values, "mask", None)
    if mask is None or callable(mask):  # a pandas object has a method of that name
        return False
    mask = np.asarray(mask)
    return any(mask[name].any() for name in mask.dtype.names) if mask.dtype.names else mask.any()


def _check_exact(argument: str, given: Any, array: NDArray[np.float64]) -> None:
    """Refuses times that are NaT, and integers that became other numbers in `array`."""
    dtype = getattr(given, "dtype", None)
    if (
        isinstance(dtype, np.dtype)
        and dtype.kind in "fiub"
        and dtype.itemsize <= 4 + 4 * (dtype.kind == "f")
    ):
        return
    if not array.size or -(2.0**53) < array.min() and array.max() < 2.0**53:
        return
    large = np.isfinite(array) & (np.abs(array) >= 2.0**53)
    if isinstance(dtype, np.dtype) and dtype.kind in "mM":
        given = np.asarray(given).astype(np.int64)
    originals = np.atleast_1d(np.asarray(given, dtype=object))[np.atleast_1d(large)]
    rows = np.argwhere(np.atleast_1d(large))[:, 0].tolist()
    for index, original, rounded in zip(rows, originals, array[large].tolist()):
        if isinstance(original, (np.datetime64, np.timedelta64)):
            original = original.astype(np.int64)
        if isinstance(original, (str, bytes)):
            original = int(original) if original.strip()[1:].isdigit() else rounded
        # A larger long double or Decimal is a float that happens to be whole.
        if not isinstance(original, (int, np.integer)) and abs(rounded) > 2.0**64:
            continue
        if isinstance(original, (int, np.integer)) and int(original) == -(2**63):
            raise Error(f"row {index} of {argument} has NaT, a missing time", index)
        if int(original) != rounded:
            raise Error(
                f"row {index} of {argument} has {original}, an integer that float64 "
                "cannot hold, so "
                "different points could become one; subtract an offset, or round with "
                ".astype(float)",
                index,
            )


def as_reals(argument: str, values: Any) -> NDArray[np.float64]:
    """Of any shape. Units and names are for _points.py to mind."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.flags.carray:
        return values
    try:
        if has_masked(values) or np.iscomplexobj(values):
            raise ValueError("some are complex or masked")
        array = np.require(values, np.float64, ["C", "A", "E"])
    except (TypeError, ValueError, OverflowError) as error:
        raise Error(
            f"{argument} must be real numbers in rows of one length, with none masked: {error}"
        ) from None
    _check_exact(argument, values, array)
    return array


class LabelNumbers:
    """Labels as the library takes them. Small whole numbers stand for themselves."""

    def __init__(self) -> None:
        self._others: dict[Any, float] = {}
        self._kinds: set[bool] = set()

    def _number(self, argument: str, label: Any) -> float:
        label = label.item() if isinstance(label, np.generic) else label
        if isinstance(label, bytes):  # as HDF5 and FITS give text
            label = label.decode(errors="surrogateescape")
        if label is None or (label != label) is not False:
            raise Error(f"a label in {argument} is missing; give every point one")
        if isinstance(label, (int, float)) and abs(label) < 2**53 and label == int(label):
            return float(label)
        return self._others.setdefault(label, len(self._others) + 0.5)

    def append(
        self, argument: str, points: NDArray[np.float64], labels: Any
    ) -> NDArray[np.float64]:
        """The points, with their labels as one more column."""
        array = np.atleast_1d(np.asarray(labels))
        if array.shape != (len(points),) or has_masked(labels):
            raise Error(f"{argument} must have one label for each of the {len(points)} points")
        kinds = (
            {isinstance(label, (str, bytes)) for label in array} if array.dtype == object else set()
        )
        if len(array) and array.dtype.kind in "iufSU" or len(kinds) == 1:
            is_text = array.dtype.kind in "SU" or True in kinds
            if self._kinds == {not is_text}:
                warn(
                    f"{argument} and the earlier labels are not both text or both "
                    "numbers, so none are equal"
                )
            self._kinds.add(is_text)
        if array.dtype.kind in "iub" and np.abs(array.astype(np.float64)).max(initial=0) < 2**53:
            return np.column_stack([points, array])
        if array.dtype.kind in "mM":  # one time is one label, whatever its unit
            times = array.astype(f"{array.dtype.kind}8[ns]")
            labels = [None if np.isnat(time) else str(time) for time in times]
        listed = labels if isinstance(labels, (list, tuple)) else array.tolist()
        return np.column_stack([points, [self._number(argument, label) for label in listed]])


def as_ids(ids: ArrayLike, count: int | None = None) -> NDArray[np.uint64]:
    array = np.atleast_1d(ids)
    if array.dtype.kind in "iu":
        valid = array.dtype.kind == "u" or not array.size or array.min() >= 0
    else:  # NumPy makes floats of a list that mixes small ids with those past 2**63
        array = np.atleast_1d(np.array(ids, dtype=object))
        valid = all(
            isinstance(id, (int, np.integer)) and not isinstance(id, bool) and 0 <= id <= LAST_ID
            for id in array
        )
    if not valid or array.ndim != 1 or has_masked(ids):
        raise Error("ids must be a list of integers from 0 to 2**64 - 1, with none masked")
    if count not in (None, len(array)):
        raise Error(f"there are {len(array)} ids for {count} points")
    return np.require(array, np.uint64, ["C", "A"])
