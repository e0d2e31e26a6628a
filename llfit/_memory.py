"""Block sizes that keep work in cache, and the refusal of work that cannot fit in memory."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

BLOCK = 1 << 16  # values
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLargeError(MemoryError, ValueError):
    """A request that is refused for its size, before any work is done."""


def blocks(count: int, width: int, size: int = BLOCK) -> Iterator[slice]:
    """Slices over `count` rows of `width` values, each of about `size` values."""
    step = max(1, size // max(width, 1))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


@cache
def _memory_limit() -> int:
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CGROUP_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits, default=64 << 30)  # the default is for systems that do not tell


def require_memory(values: float, what: str, remedy: str) -> None:
    """Refuse a request that has to hold more doubles than the machine can."""
    if 8 * values > _memory_limit():
        raise TooLargeError(
            f"{what} would need {8 * values / 2**30:,.1f} GiB of memory, and the limit on this machine is "
            f"{_memory_limit() / 2**30:,.1f} GiB. {remedy}"
        )
