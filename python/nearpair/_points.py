"""Reads points and distances, with their names and units.

The first points of a call, or of a set, fix the order of the columns, their unit and their frame on
the sky. All that comes later is brought into line with them, or is refused.
"""
from __future__ import annotations

import copy
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._angles import DEGREES_IN, choose_angles, degrees_by_names, sky_system, warn_if_angles
from ._arrays import as_reals
from ._errors import Error, warn
from ._tables import columns_of, gather, unit_of

EARTH_KM = 111.1950802335329
# How many make the base unit, and the length of a degree in that.
_ARCS = {
    "mas": (3600000, 1.0),
    "arcsec": (3600, 1.0),
    "arcmin": (60, 1.0),
    "deg": (1, 1.0),
    "m": (1000, EARTH_KM),
    "km": (1, EARTH_KM),
}


class Coordinates:
    """How the points of one call, or of one set, are to be read. `degree` is 0 off the sphere."""

    def __init__(self, degree: float) -> None:
        self.degree = degree
        self.names: list[object] | None = None
        self.units: list[Any] | None = None
        self.frame: Any = None
        self.system: str | None = None
        self.has_plain_points = False

    def read(self, argument: str, points: Any, dim: int) -> NDArray[np.float64]:
        """An n x k array. One point may come as its k numbers."""
        if self._is_plain(points):
            self.has_plain_points = True
            return as_rows(argument, as_reals(argument, points), dim)
        return as_rows(argument, self.values(argument, points, dim), dim)

    def read_queries(self, queries: Any, dim: int) -> NDArray[np.float64]:
        """The same, but they fix nothing for later points."""
        if self._is_plain(queries):
            return as_rows("queries", as_reals("queries", queries), dim)
        return copy.copy(self).read("queries", queries, dim)

    def _is_plain(self, points: Any) -> bool:
        return type(points) is np.ndarray and points.dtype.kind == "f" and self.units is None

    def values(self, argument: str, points: Any, dim: int | None = None) -> NDArray[np.float64]:
        if hasattr(points, "transform_to") and hasattr(points, "spherical"):
            return self._read_sky(argument, points)
        columns = columns_of(argument, points, bool(self.degree) or (dim or 1) > 1)
        if columns is None:
            points = gather(argument, points)
            if self.degree:
                return self._in_degrees(argument, points, 1.0)
            return self._in_units(argument, [points])[0]
        if not columns:
            return np.empty(0)
        names = [column.name for column in columns]
        if self.degree:
            columns = [columns[i] for i in choose_angles(argument, names)]
            names = [column.name for column in columns]
            if len(names) == 2:
                self._note_system(argument, sky_system(names))
                degrees = degrees_by_names(argument, names)
            else:
                columns = [columns[i] for i in self._match(argument, names)]
                degrees = [1.0] * len(names)
            return np.column_stack(
                [
                    self._in_degrees(argument, column.values, size)
                    for column, size in zip(columns, degrees)
                ]
            )
        warn_if_angles(argument, names)
        ordered = [columns[i].values for i in self._match(argument, names)]
        return np.column_stack(self._in_units(argument, ordered))

    def _note_system(self, argument: str, system: str | None) -> None:
        if system and self.system not in (None, system):
            warn(
                f"{argument} is in {system} coordinates and the other points are in {self.system} "
                "ones, and neither is converted; give both as a SkyCoord"
            )
        self.system = self.system or system

    def _read_sky(self, argument: str, points: Any) -> NDArray[np.float64]:
        if not self.degree:
            raise Error(
                f"{argument} is on the sky; give metric='sphere', or pass its .cartesian.xyz.T"
            )
        if self.frame is None:
            self.frame = getattr(points, "frame", points).replicate_without_data()
            names = list(self.frame.representation_component_names)
            self._note_system(
                argument, "ecliptic" if "ecliptic" in self.frame.name else sky_system(names)
            )
        spherical = points.transform_to(self.frame).spherical
        return np.column_stack([np.ravel(spherical.lon.deg), np.ravel(spherical.lat.deg)])

    def _match(self, argument: str, names: list[object]) -> list[int]:
        places = list(range(len(names)))
        if self.names is None:
            self.names = names
            for name in names:
                if len(names) > 1 and re.fullmatch(
                    r"(?i)(.*[_ ])?ids?|index|Unnamed: \d+", str(name)
                ):
                    warn(
                        f"the column {name!r} of {argument} is taken as a coordinate; "
                        "select the others"
                    )
        own, first = ([str(name).lower() for name in both] for both in (names, self.names))
        if len(set(own)) < len(own):
            own, first = ([str(name) for name in both] for both in (names, self.names))
        if own == first:
            return places
        if (
            sorted(own) == sorted(first)
            and len(set(own)) == len(own)
            and not "".join(own).isdigit()
        ):
            return [own.index(name) for name in first]
        if any(name in first and first.index(name) != place for place, name in enumerate(own)):
            warn(
                f"{argument} has the columns {names}, which are matched by place with {self.names}"
            )
        return places

    def _in_degrees(self, argument: str, values: Any, degrees: float) -> NDArray[np.float64]:
        unit = unit_of(values)
        if unit is None:
            array = as_reals(argument, values)
            return array if degrees == 1 else array * degrees
        try:
            size = 15 if str(unit) == "h" else DEGREES_IN.get(str(unit).lower()) or unit.to("deg")
        except (AttributeError, ValueError):
            raise Error(f"{argument} is in {unit}, which is no unit of angle") from None
        return as_reals(argument, values) * float(size)

    def _in_units(self, argument: str, columns: list[Any]) -> list[NDArray[np.float64]]:
        units = [unit_of(column) for column in columns]
        if self.units is None and any(unit is not None for unit in units):
            self.units = [
                next(other for other in units if _go_together(unit, other)) for unit in units
            ]
            if self.has_plain_points:
                warn(
                    f"{argument} has a unit and the other points have none, so they are "
                    "taken to share it"
                )
            if len(set(map(str, self.units))) > 1:
                warn(
                    f"the columns of {argument} are in {', '.join(map(str, units))}, and "
                    "are taken as they stand"
                )
        self.has_plain_points |= self.units is None and not (
            isinstance(columns[0], list) and not columns[0]
        )
        wanted = self.units or [None]
        return [
            convert(argument, column, wanted[min(place, len(wanted) - 1)])
            for place, column in enumerate(columns)
        ]

    def length(self, argument: str, value: Any) -> NDArray[np.float64]:
        """Lengths in the unit of the points, as for the sides of a box."""
        value = gather(argument, value)
        if unit_of(value) is None:
            return as_reals(argument, value)
        unit = self.units[0] if self.units else None
        if isinstance(unit, np.dtype) and isinstance(unit_of(value), np.dtype):
            return np.asarray(value / np.timedelta64(1, np.datetime_data(unit)))
        if unit is None:
            if self.has_plain_points:
                warn(
                    f"{argument} is in {unit_of(value)}, and the points are taken to be "
                    "in that too"
                )
            self.units = [unit_of(value)]
        return convert(argument, value, unit)

    def distance(self, argument: str, value: Any) -> float:
        """A number, a Quantity, or text such as "50m", in the unit that answers have."""
        if type(value) in (float, int):
            return float(value)
        if hasattr(value, "total_seconds"):
            value = (
                value.to_timedelta64()
                if hasattr(value, "to_timedelta64")
                else np.timedelta64(value)
            )
        text = (
            re.fullmatch(r"\s*([\d.]+(?:[eE][-+]?\d+)?)\s*([^\d\s.].*)", value)
            if isinstance(value, str)
            else None
        )
        try:
            if text and not re.fullmatch(r"[eE][-+]?\d+\s*", text[2]):
                return self._with_unit(argument, float(text[1]), text[2].strip())
            if hasattr(unit_of(value), "to"):
                return self._with_unit(argument, float(value.value), value.unit)
            return float(self.length(argument, value) if unit_of(value) is not None else value)
        except Error:
            raise
        except (TypeError, ValueError):
            raise Error(
                f"{argument} must be one distance, such as 0.5 or '50m', not {value!r}"
            ) from None

    def distances(self, argument: str, values: Any) -> NDArray[np.float64]:
        """The same for many."""
        values = gather(argument, values)
        if isinstance(values, str):
            return np.array(self.distance(argument, values))
        unit = unit_of(values)
        if unit is None or not self.degree:
            return self.length(argument, values)
        return as_reals(argument, values) * self._with_unit(argument, 1.0, unit)

    def _with_unit(self, argument: str, size: float, unit: Any) -> float:
        if not self.degree:
            if not self.units or isinstance(self.units[0], np.dtype):
                raise Error(
                    f"{argument} is in {unit}, but the points have no such unit; give a "
                    "plain number"
                )
            from astropy.units import Quantity

            return float(convert(argument, Quantity(size, unit), self.units[0]))
        if str(unit) not in _ARCS and not isinstance(unit, str):
            base = "deg" if unit.is_equivalent("deg") else "km"
            size, unit = unit.to(base, size), base
        if str(unit) not in _ARCS:
            raise Error(f"{argument} may end in {', '.join(_ARCS)}, but not in {unit!r}")
        in_one, degree = _ARCS[str(unit)]
        return size / in_one * (self.degree / degree)


def _go_together(unit: Any, other: Any) -> bool:
    if unit is None or other is None or isinstance(unit, np.dtype) or isinstance(other, np.dtype):
        return type(unit) is type(other)
    return bool(unit.is_equivalent(other))


def convert(argument: str, values: Any, wanted: Any) -> NDArray[np.float64]:
    unit = unit_of(values)
    if unit is None or wanted is None:
        array = as_reals(argument, values)
        if wanted is not None and array.size:
            warn(f"{argument} has no unit, and is taken to be in {wanted}, as the other points are")
        return array
    if not _go_together(unit, wanted):
        raise Error(f"{argument} is in {unit}, which cannot be compared with {wanted}")
    if not isinstance(unit, np.dtype):
        array = as_reals(argument, values)
        return array if unit == wanted else np.asarray(array * unit.to(wanted))
    if not np.can_cast(unit, wanted, "safe"):
        raise Error(
            f"{argument} is {unit}, and the other times are {wanted}; give all the finer "
            "unit, with .astype"
        )
    return as_reals(argument, np.asarray(values).astype(wanted))


def as_rows(argument: str, array: NDArray[np.float64], dim: int | None) -> NDArray[np.float64]:
    if array.ndim == 1 and (dim is None or dim == 1 or len(array) in (0, dim)):
        array = array.reshape(-1, dim or 1)
    if array.ndim != 2 or dim not in (None, array.shape[1]):
        raise Error(f"{argument} must have the shape (n, {dim or 'k'}), not {array.shape}")
    return array
