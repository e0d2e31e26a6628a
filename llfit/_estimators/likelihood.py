"""Maximum likelihood, and the maximum product of spacings that takes over where it has no maximum."""

from dataclasses import replace

import numpy as np

from .. import _causes as causes
from .._batch import Batch, Estimates
from .._likelihood.fixed_loc import maximum_at_loc
from .._likelihood.free_loc import maximum_over_loc
from .._likelihood.regression import regression_maximum


def mle(batch: Batch) -> Estimates:
    if batch.design is not None:
        return regression_maximum(batch)
    if "loc" in batch.fixed:
        return maximum_at_loc(batch)
    estimates = maximum_over_loc(batch)
    unbounded = estimates.status & causes.NO_INTERIOR != 0
    if unbounded.any():
        estimates.put(unbounded, mps(batch.take(unbounded)))
        estimates.status[unbounded] |= causes.NO_INTERIOR
    return estimates


def _as_spacings(batch: Batch) -> Batch:
    """The batch whose likelihood is the product of spacings.

    Each observed value becomes the interval from the one before, and the space above the largest is added.
    A tie is an interval of no width, and so counts by its density (Cheng and Amin's rule). Ties at the
    minimum repeat the first spacing instead, because a density there is unbounded in loc. Censored values
    stay as they are.
    """
    batch = batch.expanded()
    order = np.argsort(np.where(batch.x == batch.high, batch.x, np.inf), axis=1)
    low, high = np.take_along_axis(batch.x, order, 1), np.take_along_axis(batch.high, order, 1)
    observed = low == high
    previous = np.where(high == high[:, :1], -np.inf, np.roll(high, 1, axis=1))
    last = np.maximum(observed.sum(axis=1, keepdims=True) - 1, 0)
    top = np.where(observed[:, :1], np.take_along_axis(high, last, 1), -np.inf)
    entry = None
    if batch.entry is not None:
        entry = np.take_along_axis(batch.entry, order, 1)
        previous = np.maximum(previous, entry)
        entry = np.column_stack([entry, np.where(observed[:, :1], np.take_along_axis(entry, last, 1), -np.inf)])
    low = np.column_stack([np.where(observed, previous, low), top])
    return replace(batch, x=low, upper=np.column_stack([high, np.full(len(batch), np.inf)]), entry=entry)


def mps(batch: Batch) -> Estimates:
    spacings = _as_spacings(batch)
    if "loc" in batch.fixed:
        return maximum_at_loc(spacings)
    estimates = maximum_over_loc(spacings)
    estimates.status[estimates.status & causes.NO_INTERIOR != 0] ^= causes.NO_INTERIOR | causes.LOC_AT_MINIMUM
    return estimates
