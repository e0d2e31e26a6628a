"""A progress bar for work that turns out to be long."""

from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TypeVar

Step = TypeVar("Step")
QUIET_SECONDS = 2.0


def with_progress(steps: Iterable[Step], total: int, label: str) -> Iterator[Step]:
    """Yield the steps, with a bar on standard error once they have taken two seconds.

    Until then the cost is one look at the clock for each step, and tqdm is not even imported.
    """
    remaining = iter(steps)
    deadline = monotonic() + QUIET_SECONDS
    for done, step in enumerate(remaining, start=1):
        yield step
        if done < total and monotonic() > deadline:
            from tqdm import tqdm

            yield from tqdm(remaining, desc=label, total=total, initial=done, leave=False)
            return
