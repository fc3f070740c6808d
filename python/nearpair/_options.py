"""Turns keywords into the library's options, and its statuses into exceptions."""
import ctypes
import operator
from typing import Any, NamedTuple, Optional, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import LAST_ID, Error
from ._calls import Monitor
from ._library import Options, RawError, RawPair, library

_OUT_OF_MEMORY = 2
_ID_STATUSES = (4, 5, 6)
_DEGREES = {"sphere": 1.0, "earth": 111.1950802335329}

Metric = Union[str, float]


class Pair(NamedTuple):
    distance: float
    a: int
    b: int


class IdError(Error):
    """An id is already present, is absent, or is named twice."""


Pair.__module__ = IdError.__module__ = "nearpair"


def call(monitor: Monitor, function: Any, *arguments: Any) -> None:
    error = RawError()
    status = monitor.call(function, *arguments, error)
    if status == _OUT_OF_MEMORY:
        raise MemoryError(error.message.decode())
    if status:
        culprit = () if error.index == LAST_ID else (error.index, error.id)
        raise (IdError if status in _ID_STATUSES else Error)(error.message.decode(), *culprit)


def as_choice(name: str, value: str, choices: Sequence[str]) -> int:
    if value not in choices:
        raise Error(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(value)


def as_count(name: str, value: int, most: int = LAST_ID) -> int:
    if not 0 <= operator.index(value) <= most:
        raise Error(f"{name} must be from 0 to {most}, not {value}")
    return operator.index(value)


def is_sphere(metric: Metric) -> bool:
    return isinstance(metric, str) and metric.lower() in _DEGREES


def _set_metric(options: Options, metric: Metric) -> None:
    if is_sphere(metric):
        options.sphere = _DEGREES[str(metric).lower()]
        return
    try:
        options.metric = float(
            metric.lower().removeprefix("l") if isinstance(metric, str) else metric
        )
    except ValueError:
        raise Error(
            f"metric must be like 'l2', 'l1', 'linf', 1.5, 'sphere' or 'earth', not {metric!r}"
        ) from None


def make_options(
    dim: int,
    metric: Metric,
    periodic: Optional[ArrayLike],
    cell: Optional[ArrayLike],
    distinct: bool,
    threads: int,
    monitor: Monitor,
) -> Options:
    options = Options()
    library.nearpair_init_options(options, ctypes.sizeof(options))
    _set_metric(options, metric)
    if periodic is not None:
        lengths = np.asarray(periodic, np.float64)
        if lengths.shape not in ((), (1,), (dim,)) or np.asarray(periodic).dtype == bool:
            raise Error(f"periodic must be one length, or one for each of the {dim} axes")
        options.lengths = np.broadcast_to(lengths, dim).copy()  # lives as long as the options
        options.periodic = options.lengths.ctypes.data
    if cell is not None:
        options.edges = np.array(cell, np.float64, order="C")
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
