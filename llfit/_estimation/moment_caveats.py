"""What can be wrong with a fit that matches moments and never looks at single values."""

import numpy as np

from .. import _causes as causes
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array

_NEAR_POLE = 1.1  # tails that are too heavy for a moment leave the estimate of c just above its order


def heavy_tail(c: Array, order: float) -> Array:
    """The status of estimates of c that are close to the order of a matched moment, below which they cannot go."""
    return causes.HEAVY_TAIL * (c < _NEAR_POLE * order)


def missing_statistics(batch: Batch, spread: Array) -> Array:
    """The status of samples that lack the statistic from which `glo` takes a free k or scale."""
    if "k" not in batch.fixed and batch.n < 3:
        return np.full(len(batch), causes.NO_SKEWNESS)
    constant = (spread == 0) | (batch.n == 1)
    return causes.CONSTANT * (constant & (batch.spec.free != ("loc",)))


def checked_against_data(batch: Batch, estimates: Estimates) -> Estimates:
    """The estimates, with a caveat where they do not cover the sample."""
    smallest = batch.x.min(axis=1)
    loc = batch.spec.column(estimates.params, "loc")
    if batch.family.starts_at_loc:
        estimates.status[:] |= causes.LOC_ABOVE_DATA * (loc >= smallest)
        return estimates
    largest = batch.x.max(axis=1)
    start, end = batch.family.forms.support(*estimates.params.T)
    estimates.status[:] |= causes.VALUE_BEYOND_BOUND * ((smallest <= start) | (largest >= end))
    if "loc" in batch.fixed:
        estimates.status[:] |= causes.MEDIAN_BEYOND_DATA * ((loc < smallest) | (loc > largest))
    return estimates
