"""The interior maximum of the likelihood where an end of the support is free.

As that end closes in on an observed value the likelihood grows without bound, which is no estimate; as it recedes
the family tends to the logistic. The estimate is the highest local maximum in between, or that limit if it is higher.
"""

import numpy as np

from .. import _causes as causes
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .coordinates import CLOSENESS
from .fixed_loc import maximum_at_loc
from .frames import heights_above_least, hosking_params, limit_gap
from .plain import by_observation, is_plain
from .plain_free_loc import NEAR_LIMIT, solve
from .search import search

_LEAST_FOR_PLAIN = 5  # observed values


def plain_rows(batch: Batch) -> Array:
    """The rows on which the plain kernel is worth trying."""
    is_tried = np.full(len(batch), is_plain(batch) and not batch.fixed and batch.n >= _LEAST_FOR_PLAIN)
    if batch.upper is not None:
        event = batch.x == batch.upper
        is_tried &= (event.sum(axis=1) >= _LEAST_FOR_PLAIN) & (event | (batch.upper == np.inf)).all(axis=1)
    return is_tried


def plain_peaks(batch: Batch, is_tried: Array) -> tuple[Estimates, Array]:
    """The plain kernel's estimates, and their closeness, which is nan where it failed or was not tried."""
    if not is_tried.any():
        return Estimates.blank(len(batch), batch.spec), np.full(len(batch), np.nan)
    event = None if batch.upper is None else batch.x == batch.upper
    events, weights = (None if array is None else by_observation(array) for array in (event, batch.weights))
    either_skew = not batch.family.starts_at_loc
    least, depth, point, sign, is_unbounded = solve(by_observation(batch.x), events, weights, either_skew)
    closeness = point[:, CLOSENESS]
    is_clear = is_tried & (np.abs(closeness) > NEAR_LIMIT) & (least - depth / np.abs(np.expm1(closeness)) < least)
    estimates = Estimates(hosking_params(batch, least, depth, point, sign), causes.NO_INTERIOR * is_unbounded)
    return estimates, np.where(is_clear, sign * closeness, np.nan)


def _at_logistic_limit(batch: Batch) -> Estimates:
    least, heights = heights_above_least(batch)
    estimates = maximum_at_loc(batch.fixing(loc=(least - limit_gap(heights))[:, 0]), 0.0)
    estimates.status[:] |= causes.LOGISTIC_LIMIT
    return estimates


def maximum_over_loc(batch: Batch, allowance: float) -> Estimates:
    is_tried = plain_rows(batch)
    estimates, closeness = plain_peaks(batch, is_tried)
    if (closeness > 0).all():
        return estimates
    if (left_skewed := closeness < 0).any():
        estimates.put(left_skewed, _at_logistic_limit(batch.take(left_skewed)))
    if (rest := np.isnan(closeness)).any():
        some = batch if rest.all() else batch.take(rest)
        estimates.put(rest, search(some, allowance, is_tried[rest]).estimates)
    return estimates
