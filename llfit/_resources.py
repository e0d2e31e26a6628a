"""Time and memory: blocks that stay in cache, the refusal of work that cannot fit, and a progress bar for long work."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Timer
from time import monotonic
from typing import Any, TypeVar

BLOCK = 1 << 16  # values: half a megabyte, which stays in a core's own cache
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_GIB = 2**30

Step = TypeVar("Step")


class TooLargeError(MemoryError, ValueError):
    """A request that is refused for its size, before any work is done."""


def blocks(count: int, width: int, size: int = BLOCK) -> Iterator[slice]:
    """Slices over `count` rows of `width` values, each of about `size` values."""
    step = max(1, size // max(width, 1))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


@cache
def _machine_limit() -> int:
    """The bytes of memory that the machine has, or that its container is given."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CGROUP_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits, default=64 * _GIB)  # the default is for systems that do not tell


def _in_use(field: int) -> int:
    """The bytes in one field of Linux's account of this process, or 0 where there is none."""
    try:
        pages = Path("/proc/self/statm").read_text().split()[field]
    except OSError:
        return 0
    return int(pages) * os.sysconf("SC_PAGE_SIZE")


def _process_limits() -> Iterator[tuple[str, int, int]]:
    """Each cap on this process: the command that sets it, its bytes, and how many of those are free just now."""
    if sys.platform == "win32":
        return
    import resource

    for command, kind, field in (("ulimit -v", resource.RLIMIT_AS, 0), ("ulimit -d", resource.RLIMIT_DATA, 5)):
        cap = resource.getrlimit(kind)[0]
        if cap != resource.RLIM_INFINITY:
            yield command, cap, max(cap - _in_use(field), 0)


def require_memory(values: float, what: str, remedy: str) -> None:
    """Refuse a request that has to hold more doubles than the machine, or this process, can."""
    needed = 8 * values
    room = _machine_limit()
    limit = f"the limit on this machine is {room / _GIB:,.1f} GiB"
    for command, cap, free in _process_limits():
        if free < room:
            room = free
            limit = f"the limit on this process ({command}) is {cap / _GIB:,.1f} GiB, with {free / _GIB:,.1f} GiB free"
    if needed > room:
        raise TooLargeError(f"{what} would need {needed / _GIB:,.1f} GiB of memory, and {limit}. {remedy}")


class _Progress:
    """A count of the work done, with a bar once `show` is called. Until then tqdm is not even imported."""

    def __init__(self, total: int, label: str) -> None:
        self.total = total
        self.label = label
        self.done = 0
        self.bar: Any = None

    def show(self) -> None:
        from tqdm import tqdm

        self.bar = tqdm(desc=self.label, total=self.total, initial=self.done, leave=False)

    def advance(self, amount: int) -> None:
        self.done += amount
        if self.bar is not None:
            self.bar.update(self.done - self.bar.n)


def with_progress(
    steps: Iterable[Step],
    total: int,
    label: str,
    quiet_seconds: float = 2,
    *,
    size: Callable[[Step], int] | None = None,
    slow_steps: bool = False,
) -> Iterator[Step]:
    """Yield the steps, with a bar on standard error once they have taken `quiet_seconds`.

    Each step counts for one of `total`, or for its `size`. The clock is read after each step. If one step may take
    seconds, `slow_steps` lets a timer open the bar meanwhile, at the cost of starting a thread.
    """
    progress = _Progress(total, label)
    deadline = monotonic() + quiet_seconds
    timer = Timer(quiet_seconds, progress.show) if slow_steps else None
    if timer is not None:
        timer.daemon = True
        timer.start()
    try:
        for step in steps:
            yield step
            progress.advance(1 if size is None else size(step))
            if timer is None and progress.bar is None and progress.done < total and monotonic() >= deadline:
                progress.show()
    finally:
        if timer is not None:
            timer.cancel()
            timer.join()
        if progress.bar is not None:
            progress.bar.close()
