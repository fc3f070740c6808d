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
        self._lock = threading.RLock()
        self._address = address
        self._in_use = False
        self._readers: dict[int, threading.Lock] = {}  # each holds its lock while it asks
        self._closed = "the set is closed"
        self._destroy = weakref.finalize(self, library.nearpair_destroy, address)
        self._destroy.atexit = False  # a daemon thread may still be using it
        _handles.add(self)

    def _check_open(self) -> None:
        if not self._destroy.alive:
            raise Error(self._closed)

    def _check_free(self, is_in_use: bool) -> None:
        """Other threads wait for a lock, so only a callback or a handler can find it in use."""
        if is_in_use:
            raise Error(
                "the set is in the middle of a call, so its progress function or a "
                "signal handler cannot use it"
            )

    def _wait_for_readers(self) -> None:
        for reader in list(self._readers.values()):
            with reader:
                pass

    def turn(self) -> threading.RLock:
        """The lock. A thread that is asking may not wait for it, as its holder may wait in turn."""
        self._check_free(threading.get_ident() in self._readers)
        return self._lock

    def use(self, action: Callable[[ctypes.c_void_p], Result]) -> Result:
        """Runs an action that must have the set to itself."""
        with self.turn():
            self._check_free(self._in_use)
            try:
                self._in_use = True
                self._wait_for_readers()
                self._check_open()
                return action(self._address)
            finally:
                self._in_use = False

    def share(self, action: Callable[[ctypes.c_void_p], Result]) -> Result:
        """Runs an action that others of its kind may run beside."""
        thread = threading.get_ident()
        self._check_free(thread in self._readers)
        reader = threading.Lock()
        try:
            with reader:
                with self._lock:
                    self._check_free(self._in_use)
                    self._check_open()
                    self._readers[thread] = reader
                return action(self._address)
        finally:
            self._readers.pop(thread, None)

    def size(self) -> int:
        if threading.get_ident() in self._readers:
            return int(library.nearpair_size(self._address))
        with self._lock:
            self._check_open()
            return int(library.nearpair_size(self._address))

    def close(self) -> None:
        with self.turn():
            self._check_free(self._in_use)
            self._wait_for_readers()
            self._destroy()

    def after_fork(self) -> None:
        """A thread that was using the set is not in the child, and will never finish."""
        if self._readers.keys() <= {threading.get_ident()} and self._lock.acquire(blocking=False):
            self._lock.release()
            return
        self._readers.clear()
        self._lock = threading.RLock()
        self._in_use = False
        self._closed = "another thread was using the set when this process was forked"
        self._destroy.detach()


def _after_fork() -> None:
    for handle in _handles:
        handle.after_fork()


_handles: weakref.WeakSet[Handle] = weakref.WeakSet()
os.register_at_fork(after_in_child=_after_fork)
