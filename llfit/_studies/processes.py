"""The ``workers`` of `simulate`: this process, a pool of others, or a map that the user brings."""

import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from .._data.arguments import worker_count

Map = Callable[..., Iterable]
Work = TypeVar("Work")
Outcome = TypeVar("Outcome")

_TASKS_PER_ROUND = 1024  # A map takes in all of its tasks before it starts, so it is handed this many at a time.
_MOST_ON_WINDOWS = 61  # processes, beyond which Python refuses to start a pool there
_NOT_STARTED = (
    "The worker processes ended as they started. Each of them imports your script, so the script must be a file, and "
    'must make this call under `if __name__ == "__main__":`. Add that line, or pass workers=1.'
)
_ENDED = (
    "A worker process ended before its work was done. It may have run out of memory, or failed to import a function "
    "of yours, as it does one that is defined in a notebook or under the __main__ guard. Define the function in a "
    "module, or pass workers=1 or workers=joblib.Parallel(n_jobs=-1)."
)


def _require_picklable(shared: object) -> None:
    try:
        pickle.dumps(shared)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(
            f"The study cannot be sent to other processes ({error}). Define your function at the top level of a "
            "module, or pass workers=1, or workers=joblib.Parallel(n_jobs=-1), which can send any function."
        ) from error


@contextmanager
def _pool(processes: int) -> Iterator[Map]:
    """The map of a pool that is known to have started. If it breaks, the error says what to do."""
    with ProcessPoolExecutor(processes) as pool:
        try:
            pool.submit(int).result()
        except (BrokenProcessPool, ConnectionError, EOFError) as error:
            raise RuntimeError(_NOT_STARTED) from error
        try:
            yield pool.map
        except BrokenProcessPool as error:
            raise RuntimeError(_ENDED) from error
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def mapper_for(workers: int | Map, n_tasks: int, shared: object) -> Iterator[Map]:
    """The map that `workers` asks for. `shared` is what every task holds, and takes to its process."""
    if callable(workers):
        yield workers
        return
    processes = worker_count(workers)
    if processes > 1:
        _require_picklable(shared)
    processes = min(processes, n_tasks)
    if sys.platform == "win32":
        processes = min(processes, _MOST_ON_WINDOWS)
    if processes == 1:
        yield map
    else:
        with _pool(processes) as mapper:
            yield mapper


def mapped(mapper: Map, function: Callable[[Work], Outcome], tasks: Iterator[Work]) -> Iterator[tuple[Work, Outcome]]:
    """Each task with its outcome, in order."""
    is_joblib = type(mapper).__module__.startswith("joblib")
    while part := list(islice(tasks, _TASKS_PER_ROUND)):
        outcomes: Iterable[Any]
        if is_joblib:  # a Parallel takes (function, args, kwargs)
            calls: Iterator[tuple] = ((function, (task,), {}) for task in part)
            outcomes = mapper(calls)
        else:
            outcomes = mapper(function, part)
        for task, outcome in zip(part, outcomes, strict=True):
            is_future = hasattr(outcome, "result")  # as from Dask's map
            yield task, outcome.result() if is_future else outcome
