"""Prediction limits, which allow both for chance and for the error of the estimates.

Those of one new observation are exact where there are pivots. Otherwise they are fitted quantiles, at levels that are
calibrated by simulation. Those of the number of future failures are quantiles of a predictive distribution: that of
the count given its expectation, averaged over a confidence distribution of the expectation.

References
----------
Lawless and Fredette (2005), Frequentist prediction intervals and predictive distributions, *Biometrika* 92, 529-542.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import interpolate, special

from .. import _status
from .._data.arguments import repeatable, seed_from
from .._data.batch import Batch
from .._data.censoring import kinds_of
from .._data.episodes import last_rows, warn_if_episodes
from .._data.spec import Spec
from .._estimation.cox_snell import empirical_bias
from .._families.special import times_exp
from .._resampling.subjects import can_be_joined
from .._resources import with_progress
from .._types import Array
from .exact import table_of, why_no_pivots
from .fit import HESSIAN_BASED, Fit
from .intervals import limits
from .level_search import levels_of, solve_levels
from .population import Mixture, Population, distinct_rows
from .quantities import Quantity, Target, between
from .wald import Limits, Request, in_blocks

PREDICTION_RESAMPLES = 2000  # each gives a whole probability of missing, and not a yes or no, so fewer are needed
_LEAST_TAIL = 1e-40  # for exact limits, whose work grows with the square of its log
_LOGISTIC_SPREAD = 1.9  # turns a normal score into roughly its log odds
# Failures for each parameter: with ample ones the estimates are as good as normal, and with few they are not.
_AMPLE = 1000
_FEW = 15
_MOST_UNITS = 100_000  # in a sample that is simulated; thousands of refits of more would take minutes
_OVERRUN = 0.1  # interquartile ranges that a limit moves for each unit of log odds beyond the data


# One new observation


def _exact(mle: Fit, request: Request) -> Array:
    """The exact limits of a new value, (2, 1): quantiles of the logistic cdf averaged over the pivots."""
    if request.tail < _LEAST_TAIL:
        raise ValueError(f"Prediction limits cannot be computed for tails below {_LEAST_TAIL:g}. Raise alpha.")
    table = table_of(mle, request.tail)
    t, b, mass = table.lattice()
    a = np.exp(t)

    def log_odds(z: Array, _: Array) -> Array:
        u = z[:, None] * a - b
        return np.log(special.expit(u) @ mass) - np.log(special.expit(-u) @ mass)

    spread = np.hypot(_LOGISTIC_SPREAD, np.atleast_1d(table.spread_of_b))
    z = solve_levels(log_odds, np.zeros(1), spread, levels_of(request)[:2])
    c, loc, scale = mle.params[0]
    return loc + times_exp(scale, z / c)


def _failures_per_parameter(batch: Batch) -> float:
    """Of the units bounded from above and those bounded from below, the fewer."""
    kinds = kinds_of(batch)
    counts = np.ones(batch.x.shape) if batch.frequencies is None else batch.frequencies
    on_both_sides = kinds.observed | kinds.interval
    from_above = counts[on_both_sides | kinds.left].sum()
    from_below = counts[on_both_sides | kinds.right].sum()
    return min(from_above, from_below) / len(batch.spec.free_columns)


def _simulated_estimates(fit: Fit, request: Request) -> Array:
    """Refits of simulated samples, or normal draws where samples cannot be simulated or need not be.

    The normal draws are antithetic pairs in the coordinates, off centre by the MLE's bias where that can be estimated.
    """
    batch = fit.batch
    count = request.n_resamples
    seed = fit.errors.seed if request.rng is None else seed_from(request.rng)
    failures = _failures_per_parameter(batch)
    can_refit = batch.has_whole_counts and batch.unit_count()[0] <= _MOST_UNITS and can_be_joined(batch)
    is_worth_refitting = can_refit and failures < _AMPLE
    if is_worth_refitting or fit.uses_bootstrap[0] or not np.isfinite(fit.factor).all():
        return fit.replicates(count, seed)
    if failures < _FEW:
        _status.warn(
            "Samples with these weights or episodes, or of this size, are not simulated, so the limits take the "
            "estimates as normal. With so few failures they are approximate."
        )
    scores = np.random.default_rng(seed).standard_normal(((count + 1) // 2, len(fit.spec.free_columns)))
    steps = np.vstack([scores, -scores])[:count] @ fit.coordinate_factor.T
    if fit.spec.is_anchored and batch.sampling_weights is None:
        steps += np.nan_to_num(empirical_bias(batch, fit.params)[0])
    return fit.spec.moved(np.repeat(fit.params, count, axis=0), steps)


def _plug_in(spec: Spec, values: list[Array], log_odds: Array, given: Array | None, reach: float) -> Array:
    """The quantile at some log odds, among the units that survive `given`, with the parameters taken as known.

    A new value can fall beyond an estimated end of the support. So past log odds of `reach`, those of the most extreme
    value in the sample, the quantile keeps moving outwards and does not stop at that end.
    """
    family = spec.family
    if given is not None:
        log_survival = np.nan_to_num(family.logsf(given, *values), nan=np.nan, neginf=-reach)
        # Among all units, F = F(given) + S(given) p and S = S(given) (1 - p), where p = expit(log_odds).
        log_failed = np.logaddexp(family.logcdf(given, *values), log_survival + special.log_expit(log_odds))
        log_odds = log_failed - log_survival - special.log_expit(-log_odds)
    quantile = family.from_log_odds(log_odds, *values)
    if not spec.is_anchored:
        interquartile_range = family.ppf(0.75, *values) - family.ppf(0.25, *values)
        quantile = quantile + _OVERRUN * interquartile_range * (log_odds - np.clip(log_odds, -reach, reach))
    return quantile if given is None else np.maximum(quantile, given)


def _calibrated(fit: Fit, draws: Array, request: Request, medians: Target) -> Array:
    """The limits of a new value in each row: fitted quantiles, at levels that are calibrated on the draws.

    The level is that at which the quantiles of the drawn estimates miss a new value from the fit as often as was asked.
    """
    spec = medians.spec
    count = len(medians)
    reach = np.log1p(fit.batch.unit_count()[0])
    *fitted, _ = np.broadcast_arrays(*medians.arguments(fit.params), medians.at)  # each (1, points)
    *drawn, _ = np.broadcast_arrays(*medians.arguments(draws), medians.at)  # each (draws, points)
    at_given = np.zeros((1, count)) if medians.given is None else spec.family.logsf(medians.given, *fitted)

    def log_odds(nominal: Array, rows: Array) -> Array:
        """The log odds that a new value from the fit falls below a draw's quantile, averaged over the draws."""
        given = None if medians.given is None else medians.given[rows]
        bounds = _plug_in(spec, [value[:, rows] for value in drawn], nominal, given, reach)
        log_above = spec.family.logsf(bounds, *(value[:, rows] for value in fitted)) - at_given[:, rows]
        return np.log(-np.expm1(log_above).sum(axis=0)) - np.log(np.exp(log_above).sum(axis=0))

    nominal = solve_levels(log_odds, np.zeros(count), np.full(count, _LOGISTIC_SPREAD), levels_of(request)[:2])
    return _plug_in(spec, fitted, nominal, medians.given, reach)


def _by_simulation(fit: Fit, medians: Target, request: Request) -> Limits:
    """Calibrated limits at each point whose median is known, and nan at the others."""
    fit.messages()  # which raises if there is no estimate
    count = request.n_resamples
    if count * request.tail < 0.1:
        _status.warn(f"{count} resamples are few for this level, so the interval may be too narrow. Raise n_resamples.")
    draws = _simulated_estimates(fit, request)
    bounds = np.full((2, len(medians)), np.nan)
    known = np.flatnonzero(~np.isnan(medians(fit.params)[0]))
    if known.size:
        bounds[:, known] = in_blocks(partial(_calibrated, fit, draws, request), medians.take(known), 16 * len(draws))
    return Limits(bounds, "calibrated", fit.method)


def _basis_of_prediction(fit: Fit, has_pivots: bool) -> Fit:
    """The fit on which the limits are built. An estimator that was chosen in distrust of the MLE keeps its place."""
    estimator = fit.plan.estimator
    if estimator.resists_outliers or estimator.user_function is not None:
        return fit
    return fit.by("mle") if has_pivots or fit.method in HESSIAN_BASED else fit


def prediction_limits(fit: Fit, medians: Target, request: Request) -> Limits:
    """Limits for a new value at each point of `medians`, of which nothing is known but that it exceeds any `given`."""
    fit.spec.family.require("prediction")
    if fit.errors.is_robust:
        _status.warn("Prediction limits assume that the model is right, whatever the covariance of the estimates.")
    has_pivots = why_no_pivots(fit) is None and not medians.is_conditional
    basis = _basis_of_prediction(fit, has_pivots)
    with np.errstate(all="ignore"):
        if has_pivots and basis.method == "mle":
            found = Limits(np.tile(_exact(basis, request), len(medians)), "exact", "mle")
        else:
            found = _by_simulation(basis, medians, request)
    return found._replace(bounds=np.where(request.sides | np.isnan(found.bounds), found.bounds, medians.ends))


# The number of future failures

# With so many failures for each parameter, "log" limits serve as well as the likelihood's, at a fraction of the cost.
_ENOUGH_FOR_WALD = 100
_BEYOND_LEVEL = 0.45  # the normal score past the level, beyond which a third of its tail is left to extrapolation
_SCORES = np.linspace(-7, 7, 561)  # over which it is averaged: every 0.025 standard errors, to a tail of 1e-12
_SHIFTS = np.linspace(-10, 10, 21)  # of all the log odds, at which the spread of the units' risks is tabulated
_CERTAIN = 40.0  # log odds at which a probability rounds to one


def running_rows(batch: Batch) -> Array:
    """For each observation of one sample, whether it is a running unit. Of a subject's rows only the last can be."""
    low, high, rtrunc = batch.x[0], batch.high[0], batch.window[1][0]
    has_age = np.maximum(low, batch.spec.support_start) > -np.inf
    return (low < high) & (high == rtrunc) & has_age & last_rows(batch)


def _warn_of_running_outliers(fit: Fit) -> None:
    if fit.set_aside is None:
        return
    if left_out := np.count_nonzero(running_rows(fit.whole_batch) & fit.set_aside[0]):
        _status.warn(
            f"{left_out} of the right-censored rows were set aside as outliers. The fit does not describe them, so the "
            "forecast leaves them out. outliers() lists them."
        )


class RunningUnits:
    """The right-censored units of a fit that are younger than their `last_ages`, up to which their failures count.

    Under right truncation each is also known to fail by its own limit.
    """

    def __init__(self, fit: Fit, last_ages: Array) -> None:
        batch = fit.batch
        ages = np.maximum(batch.x[0], batch.spec.support_start)
        is_running = running_rows(batch)
        _warn_of_running_outliers(fit)
        if not is_running.any():
            raise ValueError(
                "forecast counts the failures among the right-censored units, and these data have none. For other "
                "units, use cdf with given= and remaining=True."
            )
        warn_if_episodes(batch, "forecast")
        frequencies = 1.0 if batch.frequencies is None else batch.frequencies[0]
        counts = np.where(is_running & (ages < last_ages), frequencies, 0.0)
        rtrunc = batch.window[1][0]
        last_ages = np.minimum(last_ages, rtrunc)
        rows, counts = distinct_rows(batch.spec, counts, ages, last_ages, rtrunc)
        self.count = float(np.round(counts.sum(), 9))  # frequencies that were multiplied by sampling weights round
        self._population = Population(batch.spec.take_observations(rows), counts / counts.sum())
        self._ages, self._last_ages, self._rtrunc = ages[rows], last_ages[rows], rtrunc[rows]

    def _risks(self, mixture: Mixture, horizons: Array) -> tuple[Array, Array]:
        """Each unit's probabilities of failing within each horizon, and of not doing so: (..., horizons, units)."""
        logsf = mixture.members.logsf
        at_start = logsf(self._ages)

        def log_survival(time: Array) -> Array:
            """log(S(time) / S(age)). A unit that is older than the end of the support fails at once."""
            return np.where(at_start == -np.inf, -np.inf, logsf(time) - at_start)

        at_horizon = log_survival(np.minimum(self._ages + horizons[:, None], self._last_ages))
        at_rtrunc = log_survival(self._rtrunc)
        fails_within = -np.expm1(at_horizon)
        fails_later = np.where(at_horizon == -np.inf, 0.0, -np.exp(at_horizon) * np.expm1(at_rtrunc - at_horizon))
        fails_by_rtrunc = -np.expm1(at_rtrunc)
        return fails_within / fails_by_rtrunc, fails_later / fails_by_rtrunc

    def expected_failures(self, horizons: Array) -> Target:
        """The sum over the units of P(T <= t + horizon | T > t), where t is the unit's censoring time."""
        shares = self._population.shares

        def log_odds(target: Target, mixture: Mixture) -> Array:
            failing, lasting = self._risks(mixture, target.at)
            return np.log(failing @ shares) - np.log(lasting @ shares)

        quantity = Quantity("forecast", "expected count", log_odds, between(0.0, self.count), is_monotone=True)
        return self._population.target(quantity, horizons)

    def _unevenness(self, params: Array, horizon: float, shares: Array) -> Array:
        """var(p) / (m (1 - m)) over the units' risks p, when their mean m is each of the `shares`.

        It is 0 if the units are alike, and 1 if each is certain to fail or to last. The fitted risks are all shifted in
        log odds until they have that mean.
        """
        weights = self._population.shares
        failing, lasting = self._risks(self._population.at(params), np.array([horizon]))
        log_odds = np.log(failing[0]) - np.log(lasting[0])
        shifted = (special.expit(log_odds + shift) for shift in _SHIFTS)
        mean, mean_square = np.transpose([(risks @ weights, risks**2 @ weights) for risks in shifted])
        at_shifts = np.clip(np.nan_to_num((mean_square - mean**2) / (mean * (1 - mean))), 0, 1)
        return np.interp(shares, mean, at_shifts)

    def count_limits(self, params: Array, horizon: float, shares: Array, tail: float) -> tuple[float, float]:
        """The tail quantiles of the count, if the expected share of the units that fail is `shares` at the `_SCORES`.

        Given the share m, the count of N units is a sum of unequal Bernoulli variables, with mean N m and variance
        N m (1 - m) (1 - unevenness). It is taken as the binomial with those two, which is exact if the units are alike.
        """
        risk = shares + self._unevenness(params, horizon, shares) * (1 - shares)
        trials = self.count * shares / risk
        masses = special.softmax(-(_SCORES**2) / 2)

        def cdf(count: int) -> float:
            binomial = np.where(count < trials, special.betainc(trials - count, count + 1, 1 - risk), 1.0)
            return masses @ binomial

        counts = range(math.ceil(self.count))
        lower = bisect_right(counts, tail, key=cdf)
        upper = bisect_left(counts, 1 - tail, key=cdf)
        return min(lower, self.count), min(upper, self.count)


def is_large(fit: Fit) -> bool:
    """Whether "auto" can forecast from the standard errors."""
    has_errors = fit.method in HESSIAN_BASED and not fit.status[0] and fit.spec.is_anchored
    return has_errors and _failures_per_parameter(fit.batch) >= _ENOUGH_FOR_WALD


def _shares_at_scores(nodes: Array, log_odds: Array) -> Array:
    """The quantiles of a share's confidence distribution at the `_SCORES`, from their log odds at a few normal scores.

    Between those nodes the log odds are a cubic, and beyond them a straight line.
    """
    # A limit at the end of the range is a kink, about which a cubic spline would swing.
    has_kink = np.abs(log_odds).max() >= _CERTAIN
    curve = interpolate.PchipInterpolator(nodes, log_odds) if has_kink else interpolate.CubicSpline(nodes, log_odds)
    inside = np.clip(_SCORES, nodes[0], nodes[-1])
    within = np.clip(curve(inside), log_odds[0], log_odds[-1])
    beyond = (_SCORES - inside) * np.maximum(curve(inside, 1), 0)
    return special.expit(within + beyond)


def forecast_limits(fit: Fit, units: RunningUnits, expected: Target, request: Request) -> Limits:
    """Prediction limits for the count within each horizon, for a request that has been `resolved`.

    The confidence limits of the expected count at two levels give four points of its confidence distribution. Its
    log odds are close to linear in the normal score, and are interpolated between them.
    """
    if fit.errors.cov_type == "cluster":
        _status.warn(
            "The forecast takes future failures as independent. If they cluster too, its limits are too narrow."
        )
    scores = (abs(special.ndtri(request.tail)) + _BEYOND_LEVEL) * np.array([0.5, 1.0])
    two_sided = replace(request, alternative="two-sided", rng=repeatable(request.rng))
    inner, outer = (limits(fit, expected, replace(two_sided, alpha=2 * special.ndtr(-score))) for score in scores)
    nodes = np.concatenate([-scores[::-1], scores])
    values = np.array([outer.bounds[0], inner.bounds[0], inner.bounds[1], outer.bounds[1]])
    log_odds = np.clip(expected.range.raw(values), -_CERTAIN, _CERTAIN)
    bounds = np.full((2, len(expected)), np.nan)
    known = np.flatnonzero(~np.isnan(log_odds).any(axis=0))
    for point in with_progress(known, len(known), "horizons"):
        shares = _shares_at_scores(nodes, log_odds[:, point])
        with np.errstate(all="ignore"):
            bounds[:, point] = units.count_limits(fit.params, expected.at[point], shares, request.tail)
    return Limits(np.where(request.sides, bounds, expected.ends), inner.method, inner.built_on)
