"""Owns one of the library's sets, so that it is never changed or freed while it is in use."""
from __future__ import annotations

import ctypes
import os
import threading
import weakref
from typing import Callable, TypeVar

from ._errors import Error
from ._library import library

Result = TypeVar("Result")


class Handle:
    def __init__(self, address: ctypes.c_void_p) -> None:
        self.lock = threading.RLock()
        self._address = address
        self._in_use = False
        self._closed = "the set is closed"
        self._destroy = weakref.finalize(self, library.nearpair_destroy, address)
        self._destroy.atexit = False  # a daemon thread may still be using it
        _handles.add(self)

    def _check_open(self) -> None:
        if not self._destroy.alive:
            raise Error(self._closed)

    def _check_free(self) -> None:
        """Other threads wait for the lock, so only a callback or a handler can find it in use."""
        if self._in_use:
            raise Error(
                "the set is in the middle of a call, so its progress function or a signal handler cannot use it"
            )

    def use(self, action: Callable[[ctypes.c_void_p], Result]) -> Result:
        with self.lock:
            self._check_free()
            try:
                self._in_use = True
                self._check_open()
                return action(self._address)
            finally:
                self._in_use = False

    def size(self) -> int:
        with self.lock:
            if self._in_use:
                return int(library.nearpair_size(self._address))
            return int(self.use(library.nearpair_size))

    def close(self) -> None:
        with self.lock:
            self._check_free()
            self._destroy()

    def after_fork(self) -> None:
        """A thread that was changing the set is not in the child, and will never finish."""
        if self.lock.acquire(blocking=False):
            self.lock.release()
            return
        self.lock = threading.RLock()
        self._in_use = False
        self._closed = "another thread was using the set when this process was forked"
        self._destroy.detach()


def _after_fork() -> None:
    for handle in _handles:
        handle.after_fork()


_handles: weakref.WeakSet[Handle] = weakref.WeakSet()
os.register_at_fork(after_in_child=_after_fork)
