"""Run the tasks of a study here, in processes, or through the caller's own map."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice

from .._arguments.options import whole_number
from .task import Tally, Task, run_task

Map = Callable[..., Iterable]
# A map takes in all of its tasks before it starts, so it is handed this many at a time.
_TASKS_PER_ROUND = 1024


def _in_rounds(mapper: Map, tasks: Iterator[Task]) -> Iterator[tuple[Task, list[Tally]]]:
    is_joblib = type(mapper).__module__.startswith("joblib")  # a Parallel takes (function, args, kwargs)
    while part := list(islice(tasks, _TASKS_PER_ROUND)):
        outcomes = mapper((run_task, (task,), {}) for task in part) if is_joblib else mapper(run_task, part)
        for task, outcome in zip(part, outcomes, strict=True):
            is_future = hasattr(outcome, "result")  # as from Dask's map
            yield task, outcome.result() if is_future else outcome


def run_tasks(workers: int | Map, tasks: Iterator[Task]) -> Iterator[tuple[Task, list[Tally]]]:
    """Each task with its tallies, in order."""
    if callable(workers):
        yield from _in_rounds(workers, tasks)
        return
    processes = (os.cpu_count() or 1) if workers == -1 else whole_number("workers", workers, 1)
    if processes == 1:
        yield from _in_rounds(map, tasks)
        return
    with ProcessPoolExecutor(processes) as pool:
        yield from _in_rounds(pool.map, tasks)
