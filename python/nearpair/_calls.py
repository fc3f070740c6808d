"""Makes library calls that Ctrl-C can interrupt, and that work in a forked child."""

import ctypes
import os
import threading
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
        status: int = _threads.call(self, function, *arguments)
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


class _Threads:
    """In a forked child, GCC's OpenMP waits for ever for the helpers of the thread that forked.

    They are dismissed before each fork. If the fork came before this module was imported, another
    library may have left some, so the first thread hands its calls to a new one.
    """

    def __init__(self) -> None:
        self.tainted = threading.main_thread().ident if _was_forked() else None
        self.deputy: Optional[ThreadPoolExecutor] = None
        os.register_at_fork(before=self.before_fork, after_in_child=self.after_fork)

    def before_fork(self) -> None:
        if threading.get_ident() != self.tainted:
            library.omp_pause_resource_all(ctypes.c_int(OMP_PAUSE_SOFT))

    def after_fork(self) -> None:
        self.deputy = None

    def call(self, monitor: Monitor, function: Any, *arguments: Any) -> Any:
        if threading.get_ident() != self.tainted:
            return function(*arguments)
        self.deputy = self.deputy or ThreadPoolExecutor(1)
        outcome = self.deputy.submit(function, *arguments)
        while not outcome.done():
            try:
                wait([outcome])
            except BaseException as error:  # the arguments must outlive the call
                monitor.raised.append(error)
        return outcome.result()


_threads = _Threads()
