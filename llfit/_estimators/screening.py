"""The checks that every sample passes before an estimator sees it, and those on what comes back."""

from collections.abc import Callable

import numpy as np

from .. import _causes as causes
from .._batch import LOC, SCALE, Batch, Estimates
from .._types import Array


def _extremes(batch: Batch) -> tuple[Array, Array]:
    """The lowest upper bound and the highest lower bound: for complete data, the minimum and maximum."""
    return np.minimum.reduce(batch.high, axis=1), np.maximum.reduce(batch.x, axis=1)


def _screen(batch: Batch, least_n: int) -> Array:
    if batch.n < least_n and (batch.weights is None or batch.total_weight().min() < least_n):
        return np.full(len(batch), causes.TOO_FEW)
    lowest, highest = _extremes(batch)
    loc = batch.fixed.get("loc", -np.inf)
    if batch.upper is None and batch.design is None:
        if ((loc < lowest) & (lowest < highest) & (highest < np.inf)).all():
            return np.zeros(len(batch), dtype=np.int64)
        status = causes.NOT_FINITE * ~(np.isfinite(lowest) & np.isfinite(highest))
    else:
        status = causes.NOT_FINITE * ~((lowest > -np.inf) & (highest < np.inf))
        if "scale" not in batch.fixed or "loc" not in batch.fixed:
            status |= causes.ONE_SIDED * ((lowest == np.inf) | ((highest <= loc) & (lowest > loc)))
    status |= causes.OUTSIDE_SUPPORT * (lowest <= loc)
    if "c" not in batch.fixed and batch.design is None:
        no_spread = highest <= lowest
        if "scale" in batch.fixed and "loc" in batch.fixed and (not batch.exponentiated or "d" in batch.fixed):
            middle = loc + batch.fixed["scale"]  # c is then measured from here
            no_spread = (highest <= middle) & (middle <= lowest)
        status |= (causes.CONSTANT if batch.upper is None else causes.NO_OVERLAP) * no_spread
    elif batch.design is None and len(batch.free) > 1:
        status |= (causes.CONSTANT if batch.upper is None else causes.NO_OVERLAP) * (highest <= lowest)
    return status


def screened(estimator: Callable[[Batch], Estimates], batch: Batch, least_n: int = 1) -> Estimates:
    """Apply an estimator to the rows that it can take. Failed rows come back as nan, with their cause."""
    with np.errstate(all="ignore"):
        status = _screen(batch, least_n)
        if np.count_nonzero(status):
            estimates = Estimates.blank(len(batch), 4 if batch.design is None else SCALE + batch.design.shape[1])
            estimates.status[:] = status
            if not status.all():
                estimates.put(status == 0, estimator(batch.take(status == 0)))
        else:
            estimates = estimator(batch)
        params, status = estimates
        valid = np.isfinite(params)
        positive = params > 0
        positive[:, LOC : SCALE if batch.design is None else None] = True
        valid &= positive
        if np.count_nonzero(status) or not valid.all():
            status[~valid.all(axis=1) & (status & causes.FAILED == 0)] = causes.OUT_OF_RANGE
            params[status & causes.FAILED != 0] = np.nan
    return estimates
