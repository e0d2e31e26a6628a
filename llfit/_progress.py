"""A progress bar for work that turns out to be long."""

from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TypeVar

Step = TypeVar("Step")


def with_progress(steps: Iterable[Step], total: int, label: str, quiet_seconds: float = 2) -> Iterator[Step]:
    """Yield the steps, with a bar on standard error once they have taken `quiet_seconds`.

    Until then the cost is one look at the clock for each step, and tqdm is not even imported.
    """
    remaining = iter(steps)
    deadline = monotonic() + quiet_seconds
    for done, step in enumerate(remaining, start=1):
        yield step
        if done < total and monotonic() >= deadline:
            from tqdm import tqdm

            yield from tqdm(remaining, desc=label, total=total, initial=done, leave=False)
            return
