"""Maximum likelihood, and the maximum product of spacings, which takes over where the likelihood has no maximum.

The product of spacings is the likelihood of an interval-censored sample, so one search serves both. `screened` sets
aside the samples on which no likelihood has a maximum, and checks what comes back; every estimator runs inside it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _status
from .._data.batch import Batch, Estimates
from .._data.censoring import kinds_of
from .._mle.likelihood import loglikelihood
from .._mle.maximum import highest_limit, maximum, mirrored
from .._mle.search import SIGNIFICANT_LEAD
from .._types import Array

# For `_is_stopped_by_rounding`. A gap of 1e-16 of the range leaves a power of about 1 / log(1e16), well below this.
_DEGENERATE_POWER = 0.1
_FEW_ROUNDINGS = 1e4  # a gap of fewer leaves the log-likelihood less than four decimals
_NEAR = 1e-6  # of the range; at such a power, the second of only five values is typically 1e-12 of it from the first

_LIMITS = {
    _status.FRECHET_LIMIT: "the Fréchet distribution (d to infinity)",
    _status.POWER_LIMIT: "the power law (d to zero)",
}


def _spread_is_needed(batch: Batch, lowest: Array, highest: Array) -> Array:
    """The rows that leave a free parameter of spread nothing to be estimated from."""
    spec = batch.spec
    family = batch.family
    spread = family.spread_parameter
    if spec.predictors or (spread in spec.fixed and len(spec.free) == 1):
        return np.zeros(len(batch), dtype=bool)
    if spec.free == (spread,):  # which is then measured from the fixed centre
        centre = spec.fixed["loc"] + spec.fixed["scale"] if family.starts_at_loc else spec.fixed["loc"]
        return (highest <= centre) & (centre <= lowest)
    return highest <= lowest


def _screen(batch: Batch) -> Array:
    """The status of each row's values, whatever the estimator."""
    # The lowest upper bound and the highest lower bound: for complete data, the minimum and the maximum.
    lowest = np.minimum.reduce(batch.high, axis=1)
    highest = np.maximum.reduce(batch.x, axis=1)
    start = batch.spec.support_start
    if ((start < lowest) & (lowest < highest) & (highest < np.inf)).all():
        return np.zeros(len(batch), dtype=np.int64)
    if batch.upper is None:
        is_finite = np.isfinite(lowest) & np.isfinite(highest)
        no_spread = _status.CONSTANT
    else:
        is_finite = (lowest > -np.inf) & (highest < np.inf)
        no_spread = _status.NO_OVERLAP
    status = _status.where(~is_finite, _status.NOT_FINITE)
    status |= _status.where(lowest <= start, _status.OUTSIDE_SUPPORT)
    status |= _status.where(_spread_is_needed(batch, lowest, highest), no_spread)
    if batch.upper is not None and ("scale" not in batch.fixed or "loc" not in batch.fixed):
        all_right_censored = lowest == np.inf
        all_left_censored = (highest <= start) & (lowest > start)
        status |= _status.where(all_right_censored | all_left_censored, _status.ONE_SIDED)
    return status


def _checked(batch: Batch, estimates: Estimates) -> Estimates:
    """The estimates with a failure wherever they are not valid, and nan wherever there is a failure."""
    params, status = estimates
    is_valid = np.isfinite(params) & ((params > 0) | ~batch.spec.is_positive)
    if not np.count_nonzero(status) and is_valid.all():
        return estimates
    is_unexplained = ~is_valid.all(axis=1) & (status & _status.FAILED == 0)
    status = np.where(is_unexplained, _status.OUT_OF_RANGE, status)
    if batch.rtrunc is not None:
        status = np.where(status & _status.NO_MAXIMUM, _status.NO_MAXIMUM_BELOW_RTRUNC, status)
    has_failed = status & _status.FAILED != 0
    return Estimates(np.where(has_failed[:, None], np.nan, params), status)


def screened(estimator: Callable[[Batch], Estimates], batch: Batch, least_n: int = 1) -> Estimates:
    """Apply an estimator to the rows that it can take. Failed rows come back as nan, with their cause."""
    with np.errstate(all="ignore"):
        status = _screen(batch) if batch.n else np.full(len(batch), _status.TOO_FEW)
        if batch.n < least_n:
            status[batch.unit_count() < least_n] = _status.TOO_FEW
        if np.count_nonzero(status):
            estimates = Estimates.blank(len(batch), batch.spec)
            estimates.status[:] = status
            if not status.all():
                estimates.put(status == 0, estimator(batch.take(status == 0)))
        else:
            estimates = estimator(batch)
        return _checked(batch, estimates)


def _side_by_side(batches: list[Batch], factor: float = 1.0) -> Batch:
    """The observations of several batches as one, with their weights multiplied by a factor."""

    def stacked(name: str) -> Array | None:
        arrays = [getattr(batch, name) for batch in batches]
        return None if arrays[0] is None else np.concatenate(arrays, axis=1)

    weights = stacked("weights")
    x = np.concatenate([batch.x for batch in batches], axis=1)
    if factor != 1:
        weights = factor * np.hstack([batch.weights_or_ones for batch in batches])
    return Batch(x, batches[0].spec, stacked("upper"), weights, stacked("entry"), stacked("rtrunc"))


def _in_order(batch: Batch) -> Batch:
    """Observed values first, ascending."""
    if batch.is_complete:
        return Batch(np.sort(batch.x, axis=1), batch.spec)
    order = np.argsort(np.where(kinds_of(batch).observed, batch.x, np.inf), axis=1, kind="stable")
    return batch.map(lambda array: np.take_along_axis(array, order, 1), batch.spec)


def _spacings_below(batch: Batch) -> Batch:
    """Turn each observed value into the interval from the value before it, and add the interval above the largest."""
    batch = _in_order(batch)
    high = batch.high
    observed = kinds_of(batch).observed
    rows = np.arange(len(batch))[:, None]
    largest = np.maximum(observed.sum(axis=1, keepdims=True) - 1, 0)
    top = high[rows, largest]
    entry, rtrunc = batch.window

    def from_previous(previous: Array, weights: Array | None) -> Batch:
        is_least = high == high[:, :1]
        start_of_spacing = np.maximum(np.where(is_least, -np.inf, previous), entry)
        low = np.where(observed, start_of_spacing, batch.x)
        upper = high
        if not batch.family.starts_at_loc:
            upper = np.where((low == top) & observed & (top < rtrunc), rtrunc, high)
        return Batch(low, batch.spec, upper, weights, batch.entry, batch.rtrunc)

    previous = np.concatenate([high[:, :1], high[:, :-1]], axis=1)
    frequencies = batch.frequencies
    if batch.weights is None or frequencies is None:
        parts = [from_previous(previous, None)]
    else:  # the first unit of a value takes the spacing, and any others are its ties
        first = np.where(observed & (frequencies > 1), batch.weights / frequencies, batch.weights)
        parts = [from_previous(previous, first), from_previous(high, batch.weights - first)]

    # The last spacing belongs to the largest observed value. Without one it spans everything, and says nothing.
    last = parts[0].map(lambda array: array[rows, largest], batch.spec)
    has_room = observed[:, :1] & (top < rtrunc[rows, largest])
    last = replace(last, x=np.where(has_room, top, entry[rows, largest]), upper=rtrunc[rows, largest])
    return _side_by_side([*parts, last])


def _as_spacings(batch: Batch) -> Batch:
    """The spacings between the observed values, as intervals. Censored values stay as they are.

    A tie is an interval of no width, and so counts by its density (Cheng and Amin's rule). Ties at an extreme that
    the end of the support can approach repeat the outer spacing instead, because a density there is unbounded.

    A spacing takes the weight and the truncation of the value above it. In a family of either skew half of it takes
    those of the value below, so that negating the data mirrors the result.
    """
    below = _spacings_below(batch)
    if batch.family.starts_at_loc or (batch.weights is None and not batch.is_truncated):
        return below
    everyone = np.ones(len(batch), dtype=bool)
    above = mirrored(_spacings_below(mirrored(batch, everyone)), everyone)
    if batch.is_truncated:
        entry, rtrunc = below.window
        below = replace(below, entry=entry, rtrunc=rtrunc)
    return _side_by_side([below, above], 0.5)


def _with_fixed_parameters(batch: Batch, params: Array) -> Array:
    """A copy of one parameter row for each row of the batch, with the batch's own values of what is fixed."""
    rows = np.repeat(params, len(batch), axis=0)
    for name in batch.fixed:
        rows[:, batch.spec.slots[name].start] = batch.held(name)
    return rows


def mle(batch: Batch, allowance: float = SIGNIFICANT_LEAD, start: Array | None = None) -> Estimates:
    """Maximum likelihood, or the maximum product of spacings where it has no interior maximum.

    A limit of the exponentiated family must beat its highest regular maximum by `allowance` in log-likelihood to be
    preferred. Zero gives the supremum. `start`, (1, width), is a hint of where the free parameters lie.

    References
    ----------
    Smith (1985), Maximum likelihood estimation in a class of nonregular cases, *Biometrika* 72, 67-90.
    """
    if start is not None:  # its fixed parameters may not be the batch's: resamples are measured from loc
        start = _with_fixed_parameters(batch, start)
    estimates = maximum(batch, allowance, start)
    unbounded = estimates.status & _status.NO_INTERIOR != 0
    if unbounded.any():
        estimates.put(unbounded, mps(batch if unbounded.all() else batch.take(unbounded), allowance))
        estimates.status[unbounded] |= _status.NO_INTERIOR
    return estimates


def mps(batch: Batch, allowance: float = SIGNIFICANT_LEAD) -> Estimates:
    """The maximum product of spacings.

    References
    ----------
    Cheng and Amin (1983), Estimating parameters in continuous univariate distributions with a shifted origin,
    *Journal of the Royal Statistical Society B* 45, 394-403.
    """
    estimates = maximum(_as_spacings(batch), allowance)
    at_edge = estimates.status & _status.NO_INTERIOR != 0
    estimates.status[at_edge] &= ~_status.NO_INTERIOR
    estimates.status[at_edge] |= _status.LOC_AT_MINIMUM
    if not batch.spec.is_anchored:
        power = batch.family.edge_power(batch.spec.values(estimates.params))[:, 0]
        for row in np.flatnonzero(power < _DEGENERATE_POWER):
            if _is_stopped_by_rounding(batch.take(slice(row, row + 1)), estimates.params[row]):
                estimates.status[row] = _status.NO_MAXIMUM
    return estimates


def _is_stopped_by_rounding(sample: Batch, params: Array) -> bool:
    """Whether a fit with a tiny `edge_power` has its end at the nearest value, although no other value is near.

    With too few distinct observed values, the product of spacings keeps rising as the end closes in and the power
    goes to zero: the limit is a point mass at that value and a level cdf beyond it. Only rounding stops the search.
    A sample that really has so small a power is told apart by crowding towards the end, over many orders of magnitude.
    """
    start, end = sample.family.support(*params)
    if start > -np.inf:
        nearest = sample.high.min()
        gap = nearest - start
    else:
        nearest = sample.x.max()
        gap = end - nearest
    rounding = np.spacing(max(abs(nearest), abs(sample.spec.column(params, "loc"))))
    distances = np.abs(np.append(sample.x, sample.high) - nearest)
    distances = distances[(distances > 0) & (distances < np.inf)]
    return bool(gap < _FEW_ROUNDINGS * rounding and distances.size and distances.min() > _NEAR * distances.max())


class _HigherLimit(NamedTuple):
    """A limiting family that is more likely than the estimate, for the warning that says so."""

    lead: float  # in log-likelihood
    name: str
    keywords: str  # those that fit it


def higher_limit(batch: Batch, method: str, status: int) -> _HigherLimit:
    """The limit of the family that beats the regular maximum of a one-row batch whose status has LIMIT_IS_HIGHER."""
    by_spacings = method == "mps" or status & _status.NO_INTERIOR
    sample = _as_spacings(batch) if by_spacings else batch
    with np.errstate(all="ignore"):
        (params, (kind,)), (lead,) = highest_limit(sample)
        name = _LIMITS.get(kind & ~_status.LOGISTIC_LIMIT)
        keywords = []
        needs_loc = "loc" in batch.spec.free
        if name:
            d = float(f"{batch.spec.column(params, 'd')[0]:g}")
            keywords.append(f"fd={d:g}")
        if name and needs_loc:  # at that d, the likelihood may have its maximum at another loc, or have none
            refit = maximum(sample.fixing(d=d))
            shortfall = loglikelihood(sample, params)[0] - loglikelihood(sample, refit.params)[0]
            needs_loc = bool(refit.status[0] & ~_status.LOGISTIC_LIMIT) or not abs(shortfall) < 0.01 * lead
    if needs_loc:
        keywords.append(f"floc={float(batch.spec.column(params, 'loc')[0])!r}")
    fitted_by = "mps" if by_spacings else "mle"
    if method != fitted_by:
        keywords.append(f"method={fitted_by!r}")
    return _HigherLimit(float(lead), name or "the limit as loc goes to minus infinity", ", ".join(keywords))
