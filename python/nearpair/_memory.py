"""Refuses an answer that the memory could not hold, before the system ends the process for it."""
import os
from pathlib import Path


def _limits() -> list[int]:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    try:
        groups = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return limits
    for _, controllers, path in (line.split(":", 2) for line in groups):
        if controllers not in ("", "memory"):
            continue
        folder = Path("/sys/fs/cgroup", controllers, path.lstrip("/"))
        for parent in [folder, *folder.parents]:
            try:
                limits.append(
                    int(
                        (
                            parent / ("memory.limit_in_bytes" if controllers else "memory.max")
                        ).read_text()
                    )
                )
            except (OSError, ValueError):
                pass  # no limit is set at this level
    return limits


def require_room(size: int, what: str, cure: str) -> None:
    limit = min(_limits()) if size > 2**26 else size
    if size > limit:
        raise MemoryError(
            f"{what} would take {size / 1e9:.3g} GB, and there are {limit / 1e9:.3g}; {cure}"
        )
