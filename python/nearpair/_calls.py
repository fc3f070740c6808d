"""Makes library calls that Ctrl-C can interrupt, and that work in a forked child."""

import atexit
import ctypes
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Callable, Generator, Optional

from ._library import ProgressFunction, library

OMP_PAUSE_SOFT = 1
FORKED_WITHOUT_EXEC = 0x40  # among the flags in /proc/self/stat

Progress = Callable[[str, int, int], object]


class Monitor:
    """The callback of some options. What a signal handler or `progress` raises cancels the call."""

    def __init__(self, progress: Optional[Progress]) -> None:
        self.raised: list[BaseException] = []
        listener = _listen(progress, self.raised)
        next(listener)
        self.callback = ProgressFunction(listener.send)

    def guard(self, function: Callable[..., None]) -> Callable[..., int]:
        """Makes a callback that cancels the call with whatever `function` raises."""

        def guarded(*arguments: Any) -> int:
            try:
                function(*arguments)
            except BaseException as error:
                self.raised.append(error)
            return len(self.raised)

        return guarded

    def call(self, function: Any, *arguments: Any) -> int:
        thread = threading.get_ident()
        outer = _exit.running.get(thread)  # a callback may make a call of its own
        try:
            _exit.running[thread] = self
            if _exit.thread not in (None, thread):
                raise SystemExit
            status: int = _threads.call(self, function, *arguments)
        finally:
            if outer:
                _exit.running[thread] = outer
            else:
                _exit.running.pop(thread, None)
        if self.raised:
            error = self.raised[0]
            self.raised.clear()
            raise error
        return status


def _listen(progress: Optional[Progress], raised: list[BaseException]) -> Generator[int, Any, None]:
    # A generator resumes inside its `try`. A function would meet KeyboardInterrupt on its way in,
    # and ctypes would print it and go on.
    while True:
        try:
            while True:
                report = (yield len(raised)).contents
                if progress and not raised:
                    progress(report.stage.decode(), report.done, report.total)
        except GeneratorExit:
            return
        except BaseException as error:
            raised.append(error)


def _was_forked() -> bool:
    try:
        flags = Path("/proc/self/stat").read_text().rpartition(")")[2].split()[6]
    except OSError:
        return False
    return bool(int(flags) & FORKED_WITHOUT_EXEC)


class _Exit:
    """At exit, Python ends a daemon thread when it next calls back, whatever its helpers are doing.

    So the calls of other threads are cancelled first, and they may start no more.
    """

    def __init__(self) -> None:
        self.running: dict[int, Monitor] = {}
        self.thread: Optional[int] = None
        atexit.register(self.cancel_calls)
        os.register_at_fork(after_in_child=self.running.clear)

    def cancel_calls(self) -> None:
        self.thread = threading.get_ident()
        deadline = time.monotonic() + 10  # a progress function may never return
        while time.monotonic() < deadline:
            others = [
                monitor for thread, monitor in self.running.copy().items() if thread != self.thread
            ]
            if not others:
                return
            for monitor in others:
                monitor.raised[:] = monitor.raised or [SystemExit()]
            time.sleep(0.005)


class _Threads:
    """In a forked child, GCC's OpenMP waits for ever for the helpers of the thread that forked.

    They are dismissed before each fork. If the fork came before this module was imported, another
    library may have left some, so the first thread hands its calls to a new one.
    """

    def __init__(self) -> None:
        self.forked_thread = threading.main_thread().ident if _was_forked() else None
        self.executor: Optional[ThreadPoolExecutor] = None
        os.register_at_fork(before=self.before_fork, after_in_child=self.after_fork)

    def before_fork(self) -> None:
        if threading.get_ident() != self.forked_thread:
            library.omp_pause_resource_all(ctypes.c_int(OMP_PAUSE_SOFT))

    def after_fork(self) -> None:
        self.executor = None

    def call(self, monitor: Monitor, function: Any, *arguments: Any) -> Any:
        if threading.get_ident() != self.forked_thread:
            return function(*arguments)
        self.executor = self.executor or ThreadPoolExecutor(1)
        outcome = self.executor.submit(function, *arguments)
        while not outcome.done():
            try:
                wait([outcome])
            except BaseException as error:  # the arguments must outlive the call
                monitor.raised.append(error)
        return outcome.result()


_threads = _Threads()
_exit = _Exit()
