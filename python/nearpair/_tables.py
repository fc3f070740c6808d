"""Takes tables, their rows and lists apart into columns, with no name or unit lost."""
from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ._arrays import has_masked
from ._errors import Error


class Column(NamedTuple):
    name: object
    values: Any


def unit_of(values: Any) -> Any:
    """An astropy unit, the dtype of NumPy's times, or None."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "mM":
        return dtype
    unit = getattr(values, "unit", None)
    return unit if hasattr(unit, "to") and str(unit) else None


def gather(argument: str, values: Any) -> Any:
    """NumPy would drop the units of the items of a list, each of which may have its own."""
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        return values.values  # pandas gives these in UTC
    if not isinstance(values, (list, tuple)) or not values or has_masked(values):
        return values
    first = values[0]
    while isinstance(first, (list, tuple)) and first:
        first = first[0]
    if isinstance(unit_of(first), np.dtype):
        return np.asarray(values)
    if not hasattr(first, "to_value") and not any(
        hasattr(kind, "to_value") for kind in set(map(type, values))
    ):
        return values
    from astropy.units import Quantity

    try:
        return Quantity([gather(argument, item) for item in values])
    except (TypeError, ValueError) as error:
        raise Error(f"{argument} mixes units that do not go together: {error}") from None


def _is_record(row: Any) -> bool:
    """Whether it is one row of an astropy table or of a record array."""
    return isinstance(row, np.void) or hasattr(row, "as_void")


def _fields_of(row: Any) -> dict[Any, Any] | None:
    """The values of one row of a table by name, or None if it has no names."""
    if isinstance(row, np.void) and row.dtype.names:
        return {name: row[name] for name in row.dtype.names}
    if hasattr(row, "as_void"):
        fields = {name: row[name] for name in row.colnames}
        for name, value in fields.items():
            unit = unit_of(row.table[name])
            if hasattr(unit, "to") and unit_of(value) is None and not has_masked(value):
                fields[name] = value * unit
        return fields
    if isinstance(row, tuple) and hasattr(row, "_fields"):
        return dict(zip(row._fields, row))
    if hasattr(type(row), "to_frame") and hasattr(type(row), "items"):
        if len(row) and row.index.is_unique and row.index.inferred_type == "string":
            return dict(row.items())
    return None


def _table_of_rows(argument: str, rows: Any) -> dict[Any, Any] | None:
    first = _fields_of(rows[0])
    if first is None:
        return None
    table: dict[Any, Any] = {name: [] for name in first}
    for row in rows:
        fields = _fields_of(row)
        if fields is None or fields.keys() != first.keys():
            if fields is not None and fields.keys() & first.keys():
                raise Error(f"the rows of {argument} do not all have the names {list(first)}")
            return None
        for name, value in fields.items():
            table[name].append(value)
    if isinstance(rows[0], tuple):
        table.pop("Index", None)  # which pandas adds in itertuples
    return {name: gather(argument, values) for name, values in table.items()}


def width_of(points: Any) -> int | None:
    """The number of columns, where it shows without reading the points."""
    names = getattr(points, "colnames", None) or getattr(
        getattr(points, "dtype", None), "names", None
    )
    shape: tuple[int, ...] = getattr(points, "shape", ())
    return len(names) if names else shape[1] if len(shape) == 2 else None


def columns_of(argument: str, table: Any, may_be_one_point: bool) -> list[Column] | None:
    """Of a data frame, an astropy table, records, or rows of those.

    A column of vectors gives one for each axis. A series or a named tuple could also be points on a
    line, so it is taken apart only if it may be one point.
    """
    if hasattr(type(table), "itertuples"):
        return [
            Column(name, np.asarray(gather(argument, column))) for name, column in table.items()
        ]
    names = getattr(table, "colnames", None) or getattr(
        getattr(table, "dtype", None), "names", None
    )
    if names and isinstance(table, np.ndarray):
        table = np.atleast_1d(table)
    elif not names or _is_record(table):
        is_row = _is_record(table) or may_be_one_point and _fields_of(table) is not None
        rows = [table] if is_row else table
        table = _table_of_rows(argument, rows) if isinstance(rows, (list, tuple)) and rows else None
        if table is None:
            return None
        names = list(table)
    wide = [name for name in names if np.ndim(table[name]) > 1]
    if wide and (len(names) > 1 or np.ndim(table[wide[0]]) > 2):
        raise Error(
            f"{argument} has vectors and more; pass the position alone, as {argument}[{wide[0]!r}]"
        )
    if wide:
        vectors = np.asanyarray(table[wide[0]])
        return [Column(i, vectors[:, i]) for i in range(vectors.shape[1])]
    return [Column(name, table[name]) for name in names]
