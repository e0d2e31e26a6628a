"""The maximum of the likelihood of any batch: which method serves which model.

With a free end of the support the likelihood grows without bound as that end closes in on an observed value, which is
no estimate; as the end recedes the family tends to the logistic. The estimate is the highest local maximum in between,
or that limit if it is higher.

The generalized logistic with k < 0 is the log-logistic with a free loc, and with k > 0 the mirror image of that. So a
sample is searched on the side to which it is skewed, and on the other too unless that gives a clear maximum.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _status
from .._data.batch import Batch, Estimates
from .._data.censoring import is_truncated
from .._families.cauchy import LOG_CAUCHY
from .._families.special import anywhere
from .._types import Array
from . import fast
from .local import local_maximum
from .newton import taken
from .ranking import LEVEL, SIGNIFICANT_LEAD
from .regression import regression_maximum
from .regression.cure import cure_maximum
from .regression.starts import logistic_start, without_shape
from .search import looks_clustered, search
from .standardized import average, heights_above_least, limit_gap

_NEARLY_LOGISTIC = 1e-5  # a fixed k so small that the support's end is too far to measure from


def _with_fixed_loc(batch: Batch, allowance: float) -> Estimates:
    """The maximum for a known loc: by the fast path where that serves and converges, and otherwise by `search`."""
    if batch.spec.free != ("c", "scale") or not fast.serves(batch):
        return search(batch, allowance).estimates
    c, scale = fast.with_fixed_loc(batch)
    estimates = Estimates.of(batch, c=c, scale=scale)
    unsolved = np.flatnonzero(np.isnan(c))
    if unsolved.size:
        estimates.put(unsolved, search(batch.take(unsolved)).estimates)
    return estimates


def _at_logistic_limit(batch: Batch) -> Estimates:
    """The fit that stands for the logistic limit, with loc held so far below the data that c is about 1e6."""
    least, heights = heights_above_least(batch)
    estimates = _with_fixed_loc(batch.fixing(loc=(least - limit_gap(heights, batch.weights))[:, 0]), 0.0)
    return estimates._replace(status=estimates.status | _status.LOGISTIC_LIMIT)


def _may_have_rival(batch: Batch, estimates: Estimates, skew: Array) -> Array:
    """The rows on which the fast path stopped at a maximum that may not be the highest."""
    has_maximum = ~np.isnan(skew) & (estimates.status != _status.NO_INTERIOR)
    if not has_maximum.any():
        return has_maximum
    return has_maximum & looks_clustered(batch, estimates.params)


def _with_free_loc(batch: Batch, allowance: float) -> Estimates:
    """The maximum for a family that is skewed to the right, with loc estimated.

    The fast path searches both skews. A maximum with a left skew lies outside the family, whose best fit is then its
    logistic limit. The rows that the fast path does not settle go to `search`.
    """
    estimates, skew, was_tried = fast.with_free_loc(batch)
    if not was_tried.any():
        return search(batch, allowance).estimates
    if (left_skewed := skew < 0).any():
        estimates.put(left_skewed, _at_logistic_limit(batch.take(left_skewed)))
    if (rest := np.isnan(skew) | _may_have_rival(batch, estimates, skew)).any():
        some = batch if rest.all() else batch.take(rest)
        estimates.put(rest, search(some, allowance, was_tried[rest]).estimates)
    return estimates


def mirrored(batch: Batch, rows: Array) -> Batch:
    """The generalized logistic's batch with the samples of a mask negated."""
    if not anywhere(rows):
        return batch
    sign = np.where(rows, -1.0, 1.0)
    spec = batch.spec.fixing(**{name: sign * batch.fixed[name] for name in batch.fixed.keys() - batch.family.positive})
    negated = rows[:, None]
    if batch.upper is None:
        batch = replace(batch, spec=spec, x=sign[:, None] * batch.x)
    else:
        low = np.where(negated, -batch.upper, batch.x)
        batch = replace(batch, spec=spec, x=low, upper=np.where(negated, -batch.x, batch.upper))
    if not batch.is_truncated:
        return batch
    entry, rtrunc = batch.window
    return replace(batch, entry=np.where(negated, -rtrunc, entry), rtrunc=np.where(negated, -entry, rtrunc))


def _mirrored_estimates(batch: Batch, estimates: Estimates, rows: Array) -> Estimates:
    """The estimates for the samples of a mask negated. The parameters that can have either sign change it."""
    if not anywhere(rows):
        return estimates
    changes_sign = rows[:, None] & ~batch.spec.is_positive
    return estimates._replace(params=np.where(changes_sign, -estimates.params, estimates.params))


def _is_left_skewed(batch: Batch) -> Array:
    """The rows whose fixed k is positive, or whose mean is above their midrange. Symmetric samples are not."""
    if "k" in batch.fixed:
        return batch.held("k") > 0
    least = batch.high.min(axis=1, keepdims=True)
    greatest = batch.x.max(axis=1, keepdims=True)
    middle = (np.maximum(batch.x, least) + np.minimum(batch.high, greatest)) / 2
    return average((middle - least) / (greatest - least), batch.weights) > 0.5 + fast.SYMMETRIC


def _with_fixed_k(batch: Batch) -> Estimates:
    """The generalized logistic's maximum for a fixed k that is at most zero.

    Near k = 0 the end of the support is too far away to measure from, so Newton's method is first run in loc and scale
    themselves.
    """
    estimates = Estimates.blank(len(batch), batch.spec)
    k = batch.held("k")
    is_open = k < -_NEARLY_LOGISTIC
    if not is_open.all():
        near = batch.take(~is_open)
        estimates.put(~is_open, local_maximum(near, logistic_start(near)).estimates)
        is_open |= (estimates.status != 0) & (k < 0)
    if is_open.any():
        estimates.put(is_open, search(batch.take(is_open)).estimates)
    return estimates


def _rank_of_side(status: Array) -> Array:
    """What the search of one skew found: 2 for a maximum or a plateau, 1 for the edge, and 0 for the logistic.

    A side that is highest at k = 0 only says that the likelihood goes on rising on the other.
    """
    rank = np.where(status & _status.NO_INTERIOR, 1, 2)
    return np.where(status == _status.LOGISTIC_LIMIT, 0, rank)


class _Side(NamedTuple):
    """What the search of one skew found in each row."""

    params: Array
    status: Array
    value: Array


def _better_side(batch: Batch, own: _Side, image: _Side) -> Estimates:
    """The better of each sample's fit and its mirror image's. If they are equally likely, the sample's own."""
    own_rank = _rank_of_side(own.status)
    image_rank = _rank_of_side(image.status)
    wins = (image_rank > own_rank) | ((image_rank == own_rank) & (image.value > own.value + LEVEL))
    better = Estimates(np.where(wins[:, None], image.params, own.params), np.where(wins, image.status, own.status))
    estimates = _mirrored_estimates(batch, better, wins)
    if (symmetric := estimates.status == _status.LOGISTIC_LIMIT).any():
        estimates.put(symmetric, local_maximum(batch.take(symmetric), estimates.params[symmetric]).estimates)
    return estimates


def _on_both_sides(batch: Batch) -> Estimates:
    """The maximum for a free k, by one search of the samples and their mirror images, which costs less than two."""
    is_image = np.repeat([False, True], len(batch))
    found = search(mirrored(batch.take(np.tile(np.arange(len(batch)), 2)), is_image), needs_grid=True)
    sides = _Side(*found.estimates, found.value)
    return _better_side(batch, taken(sides, ~is_image), taken(sides, is_image))


def _with_free_k(batch: Batch, needs_grid: Array) -> Estimates:
    """The maximum among right skews, and where that is not clearly the highest, among left skews too."""
    own = search(batch, needs_grid=needs_grid)
    estimates = own.estimates
    is_clear = estimates.status == 0
    if batch.upper is None and not batch.is_truncated:
        is_clear |= estimates.status == _status.NO_INTERIOR
    is_settled = is_clear & own.is_unimodal & ~looks_clustered(batch, estimates.params)
    rows = np.flatnonzero(~is_settled)
    if not rows.size:
        return estimates
    unsettled = batch.take(rows)
    image = search(mirrored(unsettled, np.ones(rows.size, dtype=bool)), needs_grid=True)
    own_side = taken(_Side(*estimates, own.value), rows)
    estimates.put(rows, _better_side(unsettled, own_side, _Side(*image.estimates, image.value)))
    return estimates


def _covering_data(batch: Batch, estimates: Estimates) -> Estimates:
    """The estimates, with the end of the support moved back where rounding has put it on or past the nearest value."""
    k, loc, scale = estimates.params.T
    nearest = np.where(k < 0, batch.high.min(axis=1), batch.x.max(axis=1))
    rounding = 4 * np.spacing(np.maximum(np.abs(nearest), np.abs(loc)))
    reach = (k * (nearest - loc) + np.abs(k) * rounding) / scale  # one at the end of the support
    is_past = reach > 1
    if "scale" not in batch.fixed:
        scale = np.where(is_past, scale * reach, scale)
    elif "k" not in batch.fixed:
        k = np.where(is_past, k / reach, k)
    else:
        loc = np.where(is_past, loc + (reach - 1) * scale / k, loc)
    return estimates._replace(params=np.column_stack([k, loc, scale]))


def _as_right_skewed(maximum_of: Callable[[Batch], Estimates], batch: Batch) -> Estimates:
    """A generalized logistic's maximum, by a method that takes the samples mirrored to a right skew."""
    is_left_skewed = _is_left_skewed(batch)
    right_skewed = mirrored(batch, is_left_skewed)
    return _mirrored_estimates(batch, _covering_data(right_skewed, maximum_of(right_skewed)), is_left_skewed)


def _of_either_skew(batch: Batch) -> Estimates:
    """The generalized logistic's maximum. What the fast path does not settle is searched."""
    if batch.upper is None:
        estimates, skew, was_tried = fast.with_free_loc(batch)
    else:  # the fast path takes either skew, but censoring on the right only
        is_left_censored = batch.upper.max(axis=1) < np.inf
        estimates, skew, was_tried = fast.with_free_loc(mirrored(batch, is_left_censored))
        estimates = _mirrored_estimates(batch, estimates, is_left_censored)
    if anywhere(failed := np.isnan(skew)):
        search_of = _with_fixed_k if "k" in batch.fixed else partial(_with_free_k, needs_grid=was_tried[failed])
        estimates.put(failed, _as_right_skewed(search_of, batch.take(failed)))
    if anywhere(doubtful := _may_have_rival(batch, estimates, skew)):
        estimates.put(doubtful, _as_right_skewed(_on_both_sides, batch.take(doubtful)))
    return estimates


def without_weightless(batch: Batch) -> Batch:
    """Observations of no weight become copies of one that has some, so that they cannot bound the support."""
    weights = batch.weights
    if weights is None or weights.all():
        return batch
    sources = np.where(weights > 0, np.arange(batch.n), weights.argmax(axis=1)[:, None])
    return replace(batch.map(lambda array: np.take_along_axis(array, sources, 1), batch.spec), weights=weights)


def maximum(batch: Batch, allowance: float = SIGNIFICANT_LEAD, start: Array | None = None) -> Estimates:
    """Maximum likelihood. A row whose likelihood only grows as the support closes in on a value gets NO_INTERIOR.

    With a free d the estimate is the highest regular maximum, unless a limit of the family beats it by more than
    `allowance` in log-likelihood. An allowance of zero gives the supremum.

    `start`, (1, width) or (rows, width), is a hint of where the maximum lies, such as the parameters that drew a
    resample. It spares a large cure model its several starts. Other models would gain nothing by it.
    """
    if batch.family.is_defective:
        return cure_maximum(batch, maximum(without_shape(batch)), start)
    if batch.spec.predictors:
        return regression_maximum(batch)
    batch = without_weightless(batch)
    if batch.is_truncated and not (is_cut := is_truncated(batch)).all():
        estimates = maximum(batch.untruncated(), allowance)
        if is_cut.any():
            estimates.put(is_cut, maximum(batch.take(is_cut), allowance))
        return estimates
    if not batch.family.starts_at_loc:
        return _of_either_skew(batch)
    if "loc" in batch.fixed:
        return _with_fixed_loc(batch, allowance)
    return _with_free_loc(batch, allowance)


def highest_limit(batch: Batch) -> tuple[Estimates, Array]:
    """The limit of the family that beats the `maximum` of a one-row batch with LIMIT_IS_HIGHER, and by how much."""
    batch = without_weightless(batch)
    if batch.is_truncated and not is_truncated(batch).any():
        batch = batch.untruncated()
    found = search(batch)
    return found.limit, found.lead


def cauchy_maximum(batch: Batch) -> Estimates:
    """The fit of a log-logistic model that has a fixed loc, with Cauchy errors for log(x - loc) in place of logistic.

    The parameters are laid out as the log-logistic's, and 1 / c is the Cauchy scale. That is zero, so that there is
    NO_MAXIMUM, if half of the weight or more can be fitted exactly.
    """
    if not batch.spec.predictors:
        batch = without_weightless(batch)
    batch = batch.with_spec(replace(batch.spec, family=LOG_CAUCHY))
    return local_maximum(batch, logistic_start(batch)).estimates
