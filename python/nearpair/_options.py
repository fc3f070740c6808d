"""Turns keywords into the library's options, and its statuses into exceptions."""
from __future__ import annotations

import ctypes
import itertools
import operator
from typing import Any, NamedTuple, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import LAST_ID
from ._calls import Monitor
from ._errors import Error, IdError, means_nearest_images, warn
from ._library import Options, RawError, RawPair, library
from ._points import EARTH_KM, Coordinates

_OUT_OF_MEMORY = 2
_BAD_COORDINATE = 3
_ID_STATUSES = (4, 5, 6)
_DEGREES = {"sphere": 1.0, "earth": EARTH_KM}

Metric = Union[str, float]


class Pair(NamedTuple):
    distance: float
    a: int
    b: int


Pair.__module__ = "nearpair"


def raise_status(status: int, error: RawError, argument: str = "points") -> None:
    message = error.message.decode()
    if status == _OUT_OF_MEMORY:
        raise MemoryError(message)
    if status == _BAD_COORDINATE:
        rest = message.removeprefix("in the second set, ")
        if argument == "queries":  # which have rows, and no ids
            message = rest = rest.replace(" of id ", " of row ")
        message = (
            f"in {argument}, {message}"
            if rest == message
            else f"in against, the second set, {rest}"
        )
    culprit = () if error.index == LAST_ID else (error.index, error.id)
    raise (IdError if status in _ID_STATUSES else Error)(message, *culprit)


def call(monitor: Monitor, function: Any, *arguments: Any, argument: str = "points") -> None:
    error = RawError()
    status = monitor.call(function, *arguments, error)
    if status:
        raise_status(status, error, argument)


def as_distance(coordinates: Coordinates, name: str, value: Any) -> float:
    distance = coordinates.distance(name, value)
    if not distance >= 0:
        raise Error(f"{name} is {value}; a distance must be 0 or more")
    return distance


def either_distance(coordinates: Coordinates, r: Any, within: Any) -> float:
    """`within` is another name for `r`."""
    if (r is None) == (within is None):
        raise TypeError("give the distance once, as r or as within")
    return as_distance(coordinates, *(("r", r) if within is None else ("within", within)))


def warn_of_images(options: Options, within: float) -> None:
    half = np.inf
    if options.periodic:
        half = options.lengths[options.lengths > 0].min(initial=np.inf) / 2
    elif options.cell:
        steps = np.array(list(itertools.product(range(-2, 3), repeat=len(options.edges))))
        lengths = np.linalg.norm(steps @ options.edges, axis=1)
        half = lengths[lengths > 0].min(initial=np.inf) / 2
    if half < within < np.inf and not means_nearest_images.get():
        warn(
            f"the distance {within:g} is past half the periodic cell, which is {half:g}; only the "
            "nearest image of each point counts, and further images are left out; "
            "pairs(..., images=True) lists them"
        )


def as_choice(name: str, value: str, choices: Sequence[str]) -> int:
    if value not in choices:
        raise Error(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(value)


def as_count(name: str, value: int, most: int = LAST_ID, least: int = 0) -> int:
    if not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= operator.index(value) <= most:
        raise Error(f"{name} must be from {least} to {most}, not {value}")
    return operator.index(value)


def degree_of(metric: Metric) -> float:
    """The length of a degree on the sphere, and 0 in any other space."""
    return _DEGREES.get(metric.lower(), 0.0) if isinstance(metric, str) else 0.0


def _set_metric(options: Options, metric: Metric) -> None:
    options.sphere = degree_of(metric)
    if options.sphere:
        return
    try:
        options.metric = float(
            metric.lower().removeprefix("l") if isinstance(metric, str) else metric
        )
    except (TypeError, ValueError):
        raise Error(
            f"metric must be like 'l2', 'l1', 'linf', 1.5, 'sphere' or 'earth', not {metric!r}"
        ) from None


def make_options(
    dim: int,
    coordinates: Coordinates,
    metric: Metric,
    periodic: ArrayLike | None,
    cell: ArrayLike | None,
    distinct: bool,
    threads: int,
    monitor: Monitor,
) -> Options:
    options = Options()
    library.nearpair_init_options(options, ctypes.sizeof(options))
    _set_metric(options, metric)
    if periodic is not None:
        lengths = coordinates.length("periodic", periodic)
        given: Any = periodic
        is_flag = all(
            isinstance(one, (bool, np.bool_)) for one in (given if lengths.ndim else [given])
        )
        if lengths.shape not in ((), (1,), (dim,)) or is_flag:
            raise Error(f"periodic must be one length, or one for each of the {dim} axes")
        options.lengths = np.broadcast_to(lengths, dim).copy()  # lives as long as the options
        options.periodic = options.lengths.ctypes.data
    if cell is not None:
        options.edges = coordinates.length("cell", cell).copy()
        if options.edges.shape != (dim, dim):
            raise Error(f"cell must be {dim} x {dim}, with an edge in each row")
        options.cell = options.edges.ctypes.data
    options.distinct = bool(distinct)
    options.threads = as_count("threads", threads, 2**31 - 1)
    options.progress = monitor.callback
    return options


def collect(monitor: Monitor, function: Any, k: int, most: int, *arguments: Any) -> list[Pair]:
    """Calls a function that gives the k least of at most `most` pairs."""
    wanted = min(as_count("k", k), most)
    pairs = np.empty((wanted, ctypes.sizeof(RawPair) // 8), np.uint64)
    found = ctypes.c_uint64()
    raw = pairs.ctypes.data_as(ctypes.POINTER(RawPair))
    call(monitor, function, *arguments, wanted, raw, found)
    return [Pair(pair.distance, pair.a, pair.b) for pair in raw[: found.value]]
