"""Time and memory: blocks that stay in cache, the refusal of work that cannot fit, and a progress bar for long work."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from threading import Timer
from time import monotonic
from typing import Any, TypeVar

BLOCK = 1 << 16  # values: half a megabyte, which stays in a core's own cache
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_GIB = 2**30
QUIET_SECONDS = 2.0  # before a progress bar opens
# The packages that put a stream of their own in place of standard error, and show it under a notebook's cell.
_NOTEBOOKS = ("ipykernel", "marimo", "pyodide_kernel", "xeus_python_shell")
_BARS_ARE_WANTED: ContextVar[bool] = ContextVar("bars", default=True)

Step = TypeVar("Step")


class TooLargeError(MemoryError, ValueError):
    """A request that is refused for its size, before any work is done."""


def blocks(count: int, width: int, size: int = BLOCK) -> Iterator[slice]:
    """Slices over `count` rows of `width` values, each of about `size` values."""
    step = max(1, size // max(width, 1))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


@cache
def _machine_limit() -> tuple[int, str]:
    """The bytes of memory that the machine has, or that its container is given, and the same in words."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CGROUP_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    limit = min(limits, default=64 * _GIB)  # the default is for systems that do not tell
    return limit, f"on this machine is {limit / _GIB:,.1f} GiB"


def _process_limits() -> Iterator[tuple[int, str]]:
    """For each cap on this process, the bytes that it leaves free just now, and the cap in words."""
    if sys.platform == "win32":
        return
    import resource

    for command, kind, field in (("ulimit -v", resource.RLIMIT_AS, 0), ("ulimit -d", resource.RLIMIT_DATA, 5)):
        cap = free = resource.getrlimit(kind)[0]
        if cap != resource.RLIM_INFINITY:
            with suppress(OSError):  # only Linux tells how many pages are in use
                pages = int(Path("/proc/self/statm").read_text().split()[field])
                free = max(cap - pages * resource.getpagesize(), 0)
            yield free, f"on this process ({command}) is {cap / _GIB:,.1f} GiB, with {free / _GIB:,.1f} GiB free"


def require_memory(values: float, what: str, remedy: str) -> None:
    """Refuse a request that has to hold more doubles than the machine, or this process, can."""
    needed = 8 * values
    room, limit = min([_machine_limit(), *_process_limits()])
    if needed > room:
        raise TooLargeError(f"{what} would need {needed / _GIB:,.1f} GiB of memory, and the limit {limit}. {remedy}")


@contextmanager
def progress_bars(wanted: bool) -> Iterator[None]:
    """Within this block, let long work show its progress only if that is `wanted`."""
    token = _BARS_ARE_WANTED.set(wanted and _BARS_ARE_WANTED.get())
    try:
        yield
    finally:
        _BARS_ARE_WANTED.reset(token)


def _is_watched(stream: Any) -> bool:
    """Whether a stream goes to a terminal or a notebook, and not to a log or to nowhere."""
    if any(kind.__module__.startswith(_NOTEBOOKS) for kind in type(stream).__mro__):
        return True
    try:
        return bool(stream.isatty())
    except (AttributeError, ValueError, OSError):  # there is no stream, or it is no file, or it is closed
        return False


def with_progress(
    steps: Iterable[Step],
    total: int,
    label: str,
    quiet_seconds: float | None = None,
    *,
    size: Callable[[Step], int] | None = None,
    slow_steps: bool = False,
) -> Iterator[Step]:
    """Yield the steps, with a bar on standard error once they have taken `quiet_seconds`, if anybody can see it.

    Each step counts for one of `total`, or for its `size`. The clock is read after each step. If one step may take
    seconds, `slow_steps` lets a timer open the bar meanwhile, at the cost of starting a thread.
    """
    stream = sys.stderr
    if not (_BARS_ARE_WANTED.get() and _is_watched(stream)):
        yield from steps
        return
    done = 0
    bar: Any = None

    def show() -> None:
        from tqdm import tqdm  # which short work need not wait for

        nonlocal bar
        bar = tqdm(desc=label, total=total, initial=done, leave=False, file=stream)

    if quiet_seconds is None:
        quiet_seconds = QUIET_SECONDS
    deadline = monotonic() + quiet_seconds
    timer = Timer(quiet_seconds, show) if slow_steps else None
    if timer is not None:
        timer.daemon = True
        timer.start()
    try:
        for step in steps:
            yield step
            done += 1 if size is None else size(step)
            if bar is not None:
                bar.update(done - bar.n)
            elif timer is None and done < total and monotonic() >= deadline:
                show()
    finally:
        if timer is not None:
            timer.cancel()
            timer.join()
        if bar is not None:
            bar.close()
