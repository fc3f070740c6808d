"""The arrays that the library fills with a list of pairs, made once it has counted them."""
from __future__ import annotations

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._calls import Monitor
from ._library import GrowFunction, RawList
from ._memory import require_room


def address_of(array: NDArray[Any]) -> int:
    """Three times as fast as `array.ctypes.data`, which shows in a call of microseconds."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # it is read-only, or empty
        return array.ctypes.data


class PairList:
    """`kinds` gives the dtype of each field of nearpair_list that is wanted."""

    def __init__(
        self, monitor: Monitor, cure: str, queries: int | None = None, **kinds: Any
    ) -> None:
        self.arrays = arrays = {name: np.empty(0, kind) for name, kind in kinds.items()}
        self.raw = RawList()
        for name in kinds:
            setattr(self.raw, name, ctypes.addressof(self.raw))  # wanted; there is no room yet
        if queries is not None:
            self.offsets = np.empty(queries + 1, np.int64)
            self.raw.offsets = address_of(self.offsets)

        # It refers to neither self nor self.raw, so the arrays never wait for the cycle collector.
        def grow(address: int) -> None:
            raw = RawList.from_address(address)
            size = sum(np.dtype(kind).itemsize for kind in kinds.values())
            require_room(size * raw.count, f"{raw.count} pairs", cure)
            for name, kind in kinds.items():
                arrays[name] = np.empty(raw.count, kind)
                setattr(raw, name, address_of(arrays[name]))
            raw.capacity = raw.count

        self.raw.grow = GrowFunction(monitor.guard(grow))
