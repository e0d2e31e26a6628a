"""Refit an estimator to resamples of one sample."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.stats import FitError

from .. import _causes as causes
from .._estimation.plan import Plan
from .._memory import require_memory
from .._progress import with_progress
from .._resampling.blocks import Sampler
from .._resampling.draws import FOR_ESTIMATES, Manner, cluster_sampler, sampler_for
from .._samples.batch import Batch
from .._types import Array

_NEGLIGIBLE_LOSS = 0.01  # the share of resamples that may fail without a warning


class Replicates(NamedTuple):
    values: Array  # a row for each resample that has an estimate
    caveat: str | None  # of those that have none
    status: Array  # of those rows

    @property
    def at_limit(self) -> int:
        """How many ended at a limit of the family."""
        return int(np.count_nonzero(self.status & causes.AT_LIMIT))

    def announced(self) -> Array:
        """The values, with a warning if many resamples are missing from them."""
        if self.caveat:
            causes.warn(self.caveat)
        return self.values


def _caveat(failures: Array, count: int) -> str | None:
    if len(failures) <= _NEGLIGIBLE_LOSS * count:
        return None
    reasons = causes.describe_counts(causes.count_causes(failures))
    summary = f"{len(failures)} of {count} resamples have no estimate ({reasons})"
    if count - len(failures) < 2:
        raise FitError(f"{summary}. Use a method that does not resample, such as 'profile'.")
    return f"{summary} and were left out, so the result is conditional on there being one."


def _sampler(batch: Batch, plan: Plan, params: Array, parametric: bool, manner: Manner) -> Sampler:
    if batch.clusters is not None and not parametric:
        return cluster_sampler(batch, batch.clusters[0])
    if not plan.estimator.counts:
        manner = manner._replace(most_units=math.inf)
    return sampler_for(batch, params, parametric, manner)


def replicate(
    batch: Batch,
    plan: Plan,
    params: Array,
    count: int,
    seed: int,
    statistic: Callable[[Batch, Array], Array] | None = None,
    parametric: bool = True,
    manner: Manner = FOR_ESTIMATES,
) -> Replicates:
    """The estimates of `count` resamples of a one-row batch, or a statistic of each resample and its estimates.

    Resamples that are not parametric are of whole clusters, if the batch has any.
    """
    spec = batch.spec
    require_memory(count * (4 * spec.width + 8), f"{count:,} resamples", "Lower n_resamples.")
    kept = []
    failures = []
    statuses = []
    sampler = _sampler(batch, plan, params, parametric, manner)
    parts = with_progress(sampler.parts(count, seed), sampler.part_count(count), "resampling")
    for index, (_, drawn) in enumerate(parts):
        found, status = plan.nested(seed + index + 1)(drawn)
        failed = status & causes.FAILED != 0
        failures.append(status[failed])
        statuses.append(status[~failed])
        if failed.any():
            drawn = drawn.take(~failed)
            found = found[~failed]
        if statistic is None:
            if parametric:  # such resamples are measured from loc
                spec.column(found, "loc")[:] += spec.column(params, "loc")
            kept.append(found)
        elif len(drawn):
            kept.append(statistic(drawn, found))
    caveat = _caveat(np.concatenate(failures), count)
    return Replicates(np.concatenate(kept), caveat, np.concatenate(statuses))
