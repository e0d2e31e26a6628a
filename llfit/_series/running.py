"""Run an estimator over many series a block at a time, on one thread or several.

The blocks are the same for any number of threads, and are collected in order, so no result or warning depends on it.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from .. import _causes as causes
from .._estimation.plan import Plan
from .._memory import BLOCK, blocks
from .._progress import with_progress
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._samples.spec import Spec
from .._types import Array
from .columns import Columns
from .sorting import Sorted, sorted_batches

Run = Callable[[Batch], Estimates]
# Series of one size and kind are gathered within a stretch, so it is long enough to fill their blocks.
STRETCH = 8 * BLOCK


@dataclass(frozen=True)
class Job:
    """What to do with each block. `run` may give further columns after the parameters: `width` in all."""

    plan: Plan
    run: Run
    width: int
    workers: int = 1
    block: int = 4 * BLOCK  # values: enough that threads spend their time in NumPy, and not waiting for each other
    progress: bool = False  # whether long work shows a bar


class _Outcome(NamedTuple):
    rows: Array
    estimates: Estimates
    caveats: list[str]


def _interleaved(block: Batch) -> Batch:
    """Reductions over short rows are fastest with the rows interleaved."""
    return block.map(np.asfortranarray, block.spec) if len(block) > block.n else block


def fit_blocks(run: Run, batch: Batch) -> Estimates:
    return Estimates.joined([run(_interleaved(batch.take(part))) for part in blocks(len(batch), batch.n)])


def _blocks(job: Job, batches: Sorted) -> Sorted:
    for rows, batch in batches:
        job.plan.require_support_for(batch)
        # Blocks of equal size, since a small remainder would cost as many calls of NumPy as a full one.
        count = max(round(batch.x.size / job.block), 1)
        for part in blocks(len(batch), 1, math.ceil(len(batch) / count)):
            yield rows[part], batch.take(part)


def _outcomes(job: Job, tasks: Sorted) -> Iterator[_Outcome]:
    def work(rows: Array, block: Batch) -> _Outcome:
        with causes.collected() as caveats, np.errstate(all="ignore"):  # a thread inherits neither
            return _Outcome(rows, job.run(_interleaved(block)), caveats)

    if job.workers == 1:
        yield from (work(*task) for task in tasks)
        return
    pool = ThreadPoolExecutor(job.workers)
    pending: deque[Future[_Outcome]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(work, *task))
            if len(pending) > 2 * job.workers + 4:  # enough to work on while the next stretch is sorted
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def run_stretches(
    job: Job, stretches: Iterable[tuple[Array, Columns]], spec: Spec, count: int, nan_policy: str
) -> Estimates:
    """A row for each of `count` series. They come in stretches: their positions, and their columns as (rows, n)."""
    found = Estimates(np.full((job.width, count), np.nan).T, np.zeros(count, dtype=np.int64))

    def batches() -> Sorted:
        for rows, columns in stretches:
            yield from sorted_batches(rows, columns, spec.map_rows(itemgetter(rows)), nan_policy, found.status)

    caveats: dict[str, None] = {}

    def series_done() -> Iterator[int]:
        for outcome in _outcomes(job, _blocks(job, batches())):
            found.put(outcome.rows, outcome.estimates)
            caveats.update(dict.fromkeys(outcome.caveats))
            if job.progress:
                yield from range(len(outcome.rows))

    for _ in with_progress(series_done(), count, "fitting"):
        pass
    for caveat in caveats:
        causes.warn(caveat)
    return found
