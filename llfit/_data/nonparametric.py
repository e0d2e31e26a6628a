"""Estimates of a distribution that assume no family: sample quantiles, Kaplan-Meier and Turnbull."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from .._types import Array
from .censoring import is_observed_or_right_censored

_TOLERANCE = 1e-9  # of the slope of the log-likelihood, for each unit of weight
_MOST_ITERATIONS = 2000  # a guard for truncated data whose likelihood has no maximum
_MOST_HALVINGS = 12  # after which a step is too short to matter beside that of self-consistency
_LEAST = 1e-150  # in place of a probability of zero; its square does not underflow


def weighted_quantiles(values: Array, weights: Array, levels: Array) -> Array:
    """The least value of each column, (levels, m), at which the cumulative weight reaches each level."""
    columns = np.ascontiguousarray(values.T)  # since NumPy sorts and sums fastest along the last axis
    order = np.argsort(columns)
    cumulative = np.cumsum(weights[order], axis=-1)
    n_below = np.count_nonzero(cumulative < levels[:, None, None], axis=-1)
    ranks = np.minimum(n_below, len(weights) - 1)
    return np.take_along_axis(values, np.take_along_axis(order.T, ranks, 0), 0)


def kaplan_meier(time: Array, event: Array, weights: Array | None, entry: Array | None) -> tuple[Array, Array]:
    """Each row's times in order, events first among ties, and the survival just after each.

    References
    ----------
    Kaplan and Meier (1958), Nonparametric estimation from incomplete observations. JASA 53, 457-481.
    """
    weights = np.ones(time.shape) if weights is None else weights
    order = np.lexsort((~event, time), axis=1)
    time = np.take_along_axis(time, order, 1)
    event = np.take_along_axis(event, order, 1)
    leaving = np.take_along_axis(weights, order, 1)
    at_risk = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1]
    if entry is not None:
        for row, entries in enumerate(entry):
            by_entry = np.argsort(entries)
            yet_to_enter = np.append(np.cumsum(weights[row, by_entry][::-1])[::-1], 0.0)
            at_risk[row] -= yet_to_enter[np.searchsorted(entries[by_entry], time[row])]
    failing = np.where(event, leaving, 0)
    hazard = failing / np.maximum(at_risk, np.maximum(leaving, _LEAST))
    return time, np.cumprod(1 - hazard, axis=1)


def kaplan_meier_steps(time: Array, event: Array, weights: Array, entry: Array) -> tuple[Array, Array]:
    """The distinct times of one sample's events, and the survival just after each."""
    entries = entry[None] if (entry > -np.inf).any() else None
    times, survival = kaplan_meier(time[None], event[None], weights[None], entries)
    steps = np.unique(time[event])
    return steps, survival[0, np.searchsorted(times[0], steps, side="right") - 1]


class _Turnbull(NamedTuple):
    """The intervals (left, right] that carry probability, in order. For a single value the two ends are equal."""

    left: Array
    right: Array
    mass: Array
    converged: bool = True


class _Runs:
    """Each (low, high] as the run of consecutive intervals that it covers. Equal runs add their weights."""

    def __init__(self, right_ends: Array, low: Array, high: Array, weights: Array) -> None:
        self.size = len(right_ends) + 1  # of the cdf, which has a leading zero
        first = np.searchsorted(right_ends, low, side="right")
        stop = np.searchsorted(right_ends, high, side="right")
        codes, which = np.unique(first.astype(np.int64) * self.size + stop, return_inverse=True)
        self.first, self.stop = np.divmod(codes, self.size)  # a run includes the first, but not the stop
        self.weights = np.bincount(which, weights)

    def probability(self, cdf: Array) -> Array:
        return np.maximum(cdf[self.stop] - cdf[self.first], _LEAST)

    def loglik(self, cdf: Array) -> float:
        return float(self.weights @ np.log(self.probability(cdf)))

    def slope_in_mass(self, cdf: Array) -> Array:
        share = self.weights / self.probability(cdf)
        changes = np.bincount(self.first, share, self.size) - np.bincount(self.stop, share, self.size)
        return changes.cumsum()[:-1]

    def curvature_in_cdf(self, cdf: Array) -> Array:
        """The diagonal of minus the Hessian, for the levels between 0 and 1."""
        share = self.weights / self.probability(cdf) ** 2
        return (np.bincount(self.first, share, self.size) + np.bincount(self.stop, share, self.size))[1:-1]


def _minorant_step(bounds: _Runs, windows: _Runs, cdf: Array) -> Array:
    """A diagonal Newton step, kept monotone. It can empty an interval, or fill one that was empty."""
    slope_in_mass = bounds.slope_in_mass(cdf) - windows.slope_in_mass(cdf)
    slope = slope_in_mass[:-1] - slope_in_mass[1:]
    curvature = np.maximum(bounds.curvature_in_cdf(cdf), _TOLERANCE)
    monotone = isotonic_regression(cdf[1:-1] + slope / curvature, weights=curvature).x
    trial = np.concatenate([[0.0], monotone.clip(0, 1), [1.0]])
    to_beat = bounds.loglik(cdf) - windows.loglik(cdf) - 1e-14  # less its rounding error
    for _ in range(_MOST_HALVINGS):
        possible = min(bounds.probability(trial).min(), windows.probability(trial).min()) > _LEAST
        if possible and bounds.loglik(trial) - windows.loglik(trial) >= to_beat:
            return trial
        trial = (trial + cdf) / 2
    return cdf


def _maximize(bounds: _Runs, windows: _Runs) -> tuple[Array, bool]:
    """The masses of greatest likelihood, and whether they were reached.

    The likelihood of an observation is the probability of its bounds, over that of the window in which it could have
    been seen. A step of self-consistency multiplies each mass by its gain, and at the maximum no gain exceeds 1.
    """
    cdf = np.linspace(0, 1, bounds.size)
    for _ in range(_MOST_ITERATIONS):
        mass = np.diff(cdf)
        gain = np.maximum(bounds.slope_in_mass(cdf), 0) / np.maximum(windows.slope_in_mass(cdf), _TOLERANCE)
        # A mass is a difference of two levels, so the gain of a tiny one is mostly rounding error.
        rounding = 1e-15 / bounds.probability(cdf).min()
        if gain.max() < 1 + _TOLERANCE + rounding:
            return mass, rounding < 1e-4
        cdf[1:] = np.cumsum(mass * gain)
        cdf = _minorant_step(bounds, windows, cdf / cdf[-1])
    return np.diff(cdf), False


def _innermost(opening: Array, closing: Array) -> tuple[Array, Array]:
    """The intervals from an opening end to a closing one, with no other end between."""
    ends = np.concatenate([closing, opening])
    order = np.argsort(ends, kind="stable")
    opens = order >= len(closing)
    starts = np.flatnonzero(opens[:-1] & ~opens[1:])
    return ends[order[starts]], ends[order[starts + 1]]


def _product_limit(low: Array, high: Array, weights: Array, entry: Array) -> _Turnbull:
    """The closed form for values that are observed or right-censored."""
    observed = low == high
    values, survival = kaplan_meier_steps(low, observed, weights, entry)
    mass = -np.diff(survival, prepend=1.0, append=0.0)
    if observed[low == low.max()].all():
        return _Turnbull(values, values, mass[:-1])
    return _Turnbull(np.append(values, low.max()), np.append(values, np.inf), mass)


def _by_iteration(low: Array, high: Array, weights: Array, entry: Array, rtrunc: Array) -> _Turnbull:
    """Turnbull's estimate: find the innermost intervals, which alone can carry probability, and maximize over those."""
    observed = low == high
    open_low = np.where(observed, np.nextafter(low, -np.inf), low)
    left, right = _innermost(np.concatenate([open_low, rtrunc]), np.concatenate([high, entry]))
    shares = weights / weights.sum()
    bounds = _Runs(right, open_low, high, shares)
    windows = _Runs(right, entry, rtrunc, shares)
    mass, converged = _maximize(bounds, windows) if len(right) > 1 else (np.ones(1), True)
    is_single_value = np.isin(right, high[observed])
    return _Turnbull(np.where(is_single_value, right, left), right, mass, converged)


def turnbull(
    low: Array, high: Array, weights: Array | None = None, entry: Array | None = None, rtrunc: Array | None = None
) -> _Turnbull:
    """The nonparametric maximum likelihood estimate, for any censoring and truncation.

    Each value lies in (low, high], or at high if the two are equal, and could be seen only in (entry, rtrunc].
    Weights may be fractional. Under truncation the estimate is conditional on the union of those windows.

    Where there is a product-limit form, forward (Kaplan-Meier) or backward in time (Lynden-Bell), it is used.
    Otherwise self-consistency steps alternate with convex minorant steps, until no shift of probability would
    raise the likelihood. Truncated data may have no maximum, and then `converged` can be false.

    References
    ----------
    Turnbull (1976), The empirical distribution function with arbitrarily grouped, censored and truncated data.
    JRSS B 38, 290-295. Its intervals are corrected for truncation as in Frydman (1994), JRSS B 56, 71-74.

    Wellner and Zhan (1997), A hybrid algorithm for computation of the nonparametric maximum likelihood estimator
    from censored data. JASA 92, 945-959.
    """
    weights = np.ones(len(low)) if weights is None else weights
    entry = np.full(len(low), -np.inf) if entry is None else entry
    rtrunc = np.full(len(low), np.inf) if rtrunc is None else rtrunc
    if not (counted := weights > 0).all():
        low, high, weights, entry, rtrunc = (column[counted] for column in (low, high, weights, entry, rtrunc))
    low = np.maximum(low, entry)
    high = np.minimum(high, rtrunc)
    observed = low == high
    # A value at its own entry was seen as it entered, and all who entered then were at risk with it.
    if (at_entry := observed & (entry == low)).any():
        entry = np.where(np.isin(entry, low[at_entry]), np.nextafter(entry, -np.inf), entry)

    if (rtrunc == np.inf).all() and is_observed_or_right_censored(low, high).all():
        estimate = _product_limit(low, high, weights, entry)
    elif (entry == -np.inf).all() and observed.all():
        mirrored = _product_limit(-high, -low, weights, np.nextafter(-rtrunc, -np.inf))
        estimate = _Turnbull(-mirrored.right[::-1], -mirrored.left[::-1], mirrored.mass[::-1])
    else:
        estimate = _by_iteration(low, high, weights, entry, rtrunc)
    carries = (estimate.mass > _TOLERANCE * weights.min() / weights.sum()) | (estimate.left == estimate.right)
    return _Turnbull(estimate.left[carries], estimate.right[carries], estimate.mass[carries], estimate.converged)
