"""What the module raises, and how it tells of a doubt."""
from __future__ import annotations

import sys
import warnings
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Iterator

means_nearest_images = ContextVar("means_nearest_images", default=False)


@contextmanager
def nearest_images_only() -> Iterator[None]:
    """For callers whose own convention that is, so that they need no warning of further images."""
    token = means_nearest_images.set(True)
    try:
        yield
    finally:
        means_nearest_images.reset(token)


class Error(ValueError):
    """A call was refused, and changed nothing. `index` and `id` name any point to blame."""

    __module__ = "nearpair"

    def __init__(self, message: str, index: int | None = None, id: int | None = None) -> None:
        super().__init__(message)
        self.index = index
        self.id = id


class IdError(Error):
    """An id is already present, is absent, or is named twice."""

    __module__ = "nearpair"


class InputWarning(UserWarning):
    """An argument can be read in two ways, and the message says which was taken."""

    __module__ = "nearpair"


def warn(message: str) -> None:
    """Warns at the caller's line, wherever in the module the doubt arose."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
