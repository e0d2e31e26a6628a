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
from .._samples.spec import Spec
from .._types import Array

_NEGLIGIBLE_LOSS = 0.01  # the share of resamples that may fail without a warning
# Not every estimator reports a limit of the family, but each limit takes a positive parameter to zero or infinity. A
# resample is near one if it changes such a parameter by this factor, far beyond the spread of any usable estimate.
_FAR = 100


class Replicates(NamedTuple):
    values: Array  # a row for each resample that has an estimate
    caveat: str | None  # of those that have none
    status: Array  # of those rows

    @property
    def at_limit(self) -> Array:
        """Which ended at a limit of the family."""
        return self.status & causes.AT_LIMIT != 0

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


def extreme_resamples(spec: Spec, params: Array, values: Array, at_limit: Array | bool = False) -> str | None:
    """A caveat if resamples are at a limit, or if those near one make up most of a parameter's variance."""
    ratios = values[:, spec.is_positive] / params[:, spec.is_positive]
    is_far = ((ratios > _FAR) | (ratios < 1 / _FAR)).any(axis=1)
    with np.errstate(over="ignore"):
        squares = (ratios - np.median(ratios, axis=0)) ** 2
    dominate = (squares[is_far].sum(axis=0) > squares[~is_far].sum(axis=0)).any()
    if not ((dominate and spec.has_limiting_families) or np.any(at_limit)):
        return None
    return (
        f"{np.count_nonzero(is_far | at_limit)} of {len(values)} resamples end on a boundary of the parameters or "
        "near one, and dominate the standard errors of single parameters. Use 'pb' intervals for those. With a free "
        "loc or d, the errors of quantiles, survival and hazard are not affected."
    )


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
    statuses = []
    sampler = _sampler(batch, plan, params, parametric, manner)
    parts = with_progress(sampler.parts(count, seed), sampler.part_count(count), "resampling")
    for index, (_, drawn) in enumerate(parts):
        found, status = plan.nested(seed + index + 1)(drawn)
        failed = status & causes.FAILED != 0
        statuses.append(status)
        if failed.any():
            drawn = drawn.take(~failed)
            found = found[~failed]
        if statistic is None:
            if parametric:  # such resamples are measured from loc
                spec.column(found, "loc")[:] += spec.column(params, "loc")
            kept.append(found)
        elif len(drawn):
            kept.append(statistic(drawn, found))
    status = np.concatenate(statuses)
    failed = status & causes.FAILED != 0
    caveat = _caveat(status[failed], count)
    return Replicates(np.concatenate(kept), caveat, status[~failed])
