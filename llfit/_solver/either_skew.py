"""The maximum of the generalized logistic's likelihood.

With k < 0 it is the log-logistic with a free loc, and with k > 0 the mirror image of that. So each sample is turned
to the side to which it leans, and its mirror image is searched too unless that gives a clear peak.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _causes as causes
from .._formulas.arithmetic import anywhere
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .ascent import climb
from .candidates import LEVEL
from .coordinates import LEAST_FOR_ONE_SIDE
from .frames import RiseFrame, average
from .free_loc import plain_peaks, plain_rows
from .search import Found, first_peaks, search

_ODD = ("k", "loc")  # the parameters that change sign with the data
_NEARLY_LOGISTIC = 1e-5  # a fixed k so small that the support's end is too far to measure from


def mirrored(batch: Batch, rows: Array) -> Batch:
    """The batch with the samples of a mask negated."""
    if not anywhere(rows):
        return batch
    sign = np.where(rows, -1.0, 1.0)
    spec = batch.spec.fixing(**{name: sign * batch.fixed[name] for name in _ODD if name in batch.fixed})
    turned = rows[:, None]
    if batch.upper is None:
        batch = replace(batch, spec=spec, x=sign[:, None] * batch.x)
    else:
        low = np.where(turned, -batch.upper, batch.x)
        batch = replace(batch, spec=spec, x=low, upper=np.where(turned, -batch.x, batch.upper))
    if not batch.is_truncated:
        return batch
    entry, rtrunc = batch.window
    return replace(batch, entry=np.where(turned, -rtrunc, entry), rtrunc=np.where(turned, -entry, rtrunc))


def _mirror_params(batch: Batch, params: Array, rows: Array) -> None:
    if anywhere(rows):
        for name in _ODD:
            batch.spec.column(params, name)[rows] *= -1


def _leans_left(batch: Batch) -> Array:
    """The rows that are better fitted as their mirror images."""
    if "k" in batch.fixed:
        return batch.held("k") > 0
    least = batch.high.min(axis=1, keepdims=True)
    greatest = batch.x.max(axis=1, keepdims=True)
    middle = batch.x
    if batch.upper is not None:
        is_observed = batch.x == batch.upper
        middle = (np.maximum(batch.x, least) + np.minimum(batch.upper, greatest)) / 2
    leans_left = 2 * average(middle, batch.weights) > (least + greatest)[:, 0]
    if batch.upper is None or not anywhere(is_observed):
        return leans_left
    # The plain kernel takes either skew, but censoring on the right only.
    is_right_censored = (is_observed | (batch.upper == np.inf)).all(axis=1)
    is_left_censored = (is_observed | (batch.x == -np.inf)).all(axis=1)
    return np.where(is_right_censored == is_left_censored, leans_left, is_left_censored)


def _from_logistic(batch: Batch) -> Estimates:
    """Climb from the logistic that roughly suits the data, for a maximum at or next to k = 0."""
    frame = RiseFrame.of(batch.with_spec(replace(batch.spec, fixed={})))
    mean = average(frame.stand_ins, batch.weights)
    loc = frame.least[:, 0] + frame.depth[:, 0] * mean
    deviation = frame.depth[:, 0] * average(np.abs(frame.stand_ins - mean[:, None]), batch.weights)
    if "loc" in batch.fixed:
        deviation = np.hypot(deviation, loc - batch.held("loc"))
    optimum = climb(batch, batch.spec.rows(len(batch), k=0.0, loc=loc, scale=deviation / np.log(4)))
    return Estimates(optimum.params, causes.NO_MAXIMUM * ~optimum.is_peak)


def _better_side(batch: Batch, own: Found, image: Found) -> Estimates:
    """The better of what was found for each sample and for its mirror image."""
    _mirror_params(batch, image.estimates.params, np.ones(len(batch), dtype=bool))
    status = np.array([own.estimates.status, image.estimates.status])
    # A side that is highest at k = 0 only says that the likelihood goes on rising on the other.
    rank = np.where(status == causes.LOGISTIC_LIMIT, 0, np.where(status & causes.NO_INTERIOR, 1, 2))
    image_wins = (rank[1] > rank[0]) | ((rank[1] == rank[0]) & (image.value > own.value + LEVEL))
    estimates = own.estimates
    estimates.put(image_wins, image.take(image_wins).estimates)
    if (symmetric := estimates.status == causes.LOGISTIC_LIMIT).any():
        optimum = climb(batch.take(symmetric), estimates.params[symmetric])
        estimates.put(symmetric, Estimates(optimum.params, causes.NO_MAXIMUM * ~optimum.is_peak))
    return estimates


def _on_both_sides(batch: Batch) -> Estimates:
    """Search each sample and its mirror image, as rows of one batch."""
    count = len(batch)
    is_image = np.arange(2 * count) >= count
    found = search(mirrored(batch.take(np.tile(np.arange(count), 2)), is_image), is_doubtful=True)
    return _better_side(batch, found.take(~is_image), found.take(is_image))


def _on_own_side_first(batch: Batch) -> Estimates:
    """Search the mirror image only of the samples that have no clear answer on the side to which they lean."""
    own = search(batch, is_doubtful=True)
    estimates = own.estimates
    is_open = estimates.status != 0
    if batch.upper is None and not batch.is_truncated:
        is_open &= estimates.status != causes.NO_INTERIOR
    if is_open.any():
        doubtful = batch.take(is_open)
        image = search(mirrored(doubtful, np.ones(len(doubtful), dtype=bool)), is_doubtful=True)
        estimates.put(is_open, _better_side(doubtful, own.take(is_open), image))
    return estimates


def _cover_data(batch: Batch, params: Array) -> None:
    """Where rounding has put the end of the support on or past the nearest value, move it back, in place."""
    k, loc, scale = (batch.spec.column(params, name) for name in batch.family.parameters)
    nearest = np.where(k < 0, batch.high.min(axis=1), batch.x.max(axis=1))
    rounding = 4 * np.spacing(np.maximum(np.abs(nearest), np.abs(loc)))
    reach = (k * (nearest - loc) + np.abs(k) * rounding) / scale  # one at the end of the support
    rows = reach > 1
    if not anywhere(rows):
        return
    if "scale" not in batch.fixed:
        scale[rows] *= reach[rows]
    elif "k" not in batch.fixed:
        k[rows] /= reach[rows]
    else:
        loc[rows] += ((reach - 1) * scale / k)[rows]


def _by_scan(batch: Batch) -> Estimates:
    has_one_side = batch.n >= LEAST_FOR_ONE_SIDE and not batch.fixed
    estimates = _on_own_side_first(batch) if has_one_side else _on_both_sides(batch)
    _cover_data(batch, estimates.params)
    return estimates


def _by_first_climb(batch: Batch) -> tuple[Estimates, Array]:
    estimates, is_settled = first_peaks(batch)
    _cover_data(batch, estimates.params)
    return estimates, is_settled


def _with_fixed_k(batch: Batch) -> Estimates:
    estimates = Estimates.blank(len(batch), batch.spec)
    k = batch.held("k")
    is_open = k < -_NEARLY_LOGISTIC
    if not is_open.all():
        estimates.put(~is_open, _from_logistic(batch.take(~is_open)))
        is_open |= (estimates.status != 0) & (k < 0)
    if is_open.any():
        estimates.put(is_open, search(batch.take(is_open)).estimates)
    _cover_data(batch, estimates.params)
    return estimates


def _with_free_k(batch: Batch) -> Estimates:
    is_tried = plain_rows(batch)
    if anywhere(is_tried):
        estimates, closeness = plain_peaks(batch, is_tried)
        is_settled = ~np.isnan(closeness)
        if not is_tried.all():
            peaks, is_settled[~is_tried] = _by_first_climb(batch.take(~is_tried))
            estimates.put(~is_tried, peaks)
    else:
        estimates, is_settled = _by_first_climb(batch)
    if anywhere(is_open := ~is_settled):
        estimates.put(is_open, _by_scan(batch.take(is_open)))
    return estimates


def _turned(solve: Callable[[Batch], Estimates], batch: Batch) -> Estimates:
    """Solve for each sample on the side to which it leans."""
    leans_left = _leans_left(batch)
    estimates = solve(mirrored(batch, leans_left))
    _mirror_params(batch, estimates.params, leans_left)
    return estimates


def maximum_of_either_skew(batch: Batch) -> Estimates:
    if batch.upper is not None or batch.is_truncated or batch.fixed:
        return _turned(_with_fixed_k if "k" in batch.fixed else _with_free_k, batch)
    estimates, closeness = plain_peaks(batch, plain_rows(batch))  # which turns uncensored samples itself
    is_open = np.isnan(closeness)
    if anywhere(is_open):
        estimates.put(is_open, _turned(_by_scan, batch.take(is_open)))
    return estimates
