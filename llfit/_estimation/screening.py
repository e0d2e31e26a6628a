"""The checks that every sample passes before an estimator sees it, and those on what comes back."""

from collections.abc import Callable

import numpy as np

from .. import _causes as causes
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array


def _spread_is_needed(batch: Batch, lowest: Array, highest: Array) -> Array:
    """The rows that leave a free parameter of spread nothing to be estimated from."""
    spec = batch.spec
    family = batch.family
    spread = "c" if family.starts_at_loc else "scale"
    if spec.predictors or (spread in spec.fixed and len(spec.free) == 1):
        return np.zeros(len(batch), dtype=bool)
    if spec.free == (spread,):  # which is then measured from the fixed centre
        centre = spec.fixed["loc"] + (spec.fixed["scale"] if family.starts_at_loc else 0.0)
        return (highest <= centre) & (centre <= lowest)
    return highest <= lowest


def _screen(batch: Batch, least_n: int) -> Array:
    if batch.n >= least_n:
        return _screen_values(batch)
    too_few = batch.unit_count() < least_n
    if too_few.all():
        return np.full(len(batch), causes.TOO_FEW)
    return np.where(too_few, causes.TOO_FEW, _screen_values(batch))


def _screen_values(batch: Batch) -> Array:
    # The lowest upper bound and the highest lower bound: for complete data, the minimum and the maximum.
    lowest = np.minimum.reduce(batch.high, axis=1)
    highest = np.maximum.reduce(batch.x, axis=1)
    start = batch.spec.support_start
    if ((start < lowest) & (lowest < highest) & (highest < np.inf)).all():
        return np.zeros(len(batch), dtype=np.int64)
    if batch.upper is None:
        status = causes.NOT_FINITE * ~(np.isfinite(lowest) & np.isfinite(highest))
    else:
        status = causes.NOT_FINITE * ~((lowest > -np.inf) & (highest < np.inf))
        if "scale" not in batch.fixed or "loc" not in batch.fixed:
            status |= causes.ONE_SIDED * ((lowest == np.inf) | ((highest <= start) & (lowest > start)))
    status |= causes.OUTSIDE_SUPPORT * (lowest <= start)
    no_spread = causes.CONSTANT if batch.upper is None else causes.NO_OVERLAP
    return status | no_spread * _spread_is_needed(batch, lowest, highest)


def screened(estimator: Callable[[Batch], Estimates], batch: Batch, least_n: int = 1) -> Estimates:
    """Apply an estimator to the rows that it can take. Failed rows come back as nan, with their cause."""
    with np.errstate(all="ignore"):
        status = _screen(batch, least_n)
        if np.count_nonzero(status):
            estimates = Estimates.blank(len(batch), batch.spec)
            estimates.status[:] = status
            if not status.all():
                estimates.put(status == 0, estimator(batch.take(status == 0)))
        else:
            estimates = estimator(batch)
        params, status = estimates
        valid = np.isfinite(params) & ((params > 0) | ~batch.spec.is_positive)
        if np.count_nonzero(status) or not valid.all():
            status[~valid.all(axis=1) & (status & causes.FAILED == 0)] = causes.OUT_OF_RANGE
            params[status & causes.FAILED != 0] = np.nan
            if batch.rtrunc is not None:
                status[status & causes.NO_MAXIMUM != 0] = causes.NO_MAXIMUM_BELOW_LIMITS
    return estimates
