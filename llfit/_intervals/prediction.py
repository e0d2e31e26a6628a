"""Limits for one new observation: exact where there are pivots, and otherwise calibrated by simulation.

References
----------
Beran (1990), Calibrating prediction regions, *Journal of the American Statistical Association* 85, 715-723.
Lawless and Fredette (2005), Frequentist prediction intervals and predictive distributions, *Biometrika* 92, 529-542.
"""

import numpy as np
from scipy import special

from .. import _causes as causes
from .._arguments.options import seed_from
from .._estimation.empirical_bias import empirical_bias
from .._fit.fit import HESSIAN_BASED, Fit
from .._formulas.pointwise import times_exp
from .._quantities.target import Target
from .._samples.batch import Batch
from .._samples.schemes import kinds_of
from .._samples.spec import Spec
from .._types import Array
from .errors import in_blocks
from .exact import posterior_of, why_no_pivots
from .exact_levels import levels_of, solve_levels
from .request import Limits, Request

PREDICTION_RESAMPLES = 2000
_LEAST_TAIL = 1e-40  # for exact limits, whose work grows with the square of its log
_LOGISTIC_SPREAD = 1.9  # turns a normal score into roughly its log odds
# Failures for each parameter: with ample ones the estimates are as good as normal, and with few they are not.
_AMPLE = 1000
_FEW = 15
_MOST_UNITS = 100_000  # in a sample that is simulated
_OVERRUN = 0.1  # interquartile ranges that a limit moves for each unit of log odds beyond the data


def _exact(mle: Fit, request: Request) -> Array:
    if request.tail < _LEAST_TAIL:
        raise ValueError(f"Prediction limits cannot be computed for tails below {_LEAST_TAIL:g}. Raise alpha.")
    posterior = posterior_of(mle, request.tail)
    t, b, mass = posterior.lattice()
    a = np.exp(t)

    def log_odds(z: Array, _: Array) -> Array:
        u = z[:, None] * a - b
        return np.log(special.expit(u) @ mass) - np.log(special.expit(-u) @ mass)

    spread = np.hypot(_LOGISTIC_SPREAD, [posterior.spread_of_b])
    z = solve_levels(log_odds, np.zeros(1), spread, levels_of(request)[:2])
    c, loc, scale = mle.params[0]
    return loc + times_exp(scale, z / c)


def _normal_draws(fit: Fit, count: int, seed: int) -> Array:
    """In the coordinates, and off centre by the MLE's bias where that can be estimated."""
    spec = fit.spec
    factor = fit.factor[0, spec.free_columns] / spec.units(fit.params).T
    scores = np.random.default_rng(seed).standard_normal(((count + 1) // 2, len(factor)))
    steps = np.vstack([scores, -scores])[:count] @ factor.T
    if spec.is_anchored and fit.batch.sampling_weights is None:
        steps += np.nan_to_num(empirical_bias(fit.batch, fit.params)[0])
    return spec.moved(np.repeat(fit.params, count, axis=0), steps)


def _failures_per_parameter(batch: Batch) -> float:
    """Of the units bounded from above and those bounded from below, the fewer."""
    kinds = kinds_of(batch)
    counts = 1 if batch.frequencies is None else batch.frequencies
    bounded = ((kinds.observed | kinds.interval | side) * counts for side in (kinds.left, kinds.right))
    return min(part.sum() for part in bounded) / len(batch.spec.free_columns)


def _simulated_estimates(fit: Fit, request: Request) -> Array:
    """Refits of simulated samples, or normal draws where samples cannot be simulated or need not be."""
    batch = fit.batch
    seed = fit.errors.seed if request.rng is None else seed_from(request.rng)
    failures = _failures_per_parameter(batch)
    can_refit = batch.has_whole_counts and batch.unit_count()[0] <= _MOST_UNITS
    if (can_refit and failures < _AMPLE) or fit.uses_bootstrap[0] or not np.isfinite(fit.factor).all():
        return fit.replicates(request.n_resamples, seed)
    if failures < _FEW:
        causes.warn(
            "Samples with these weights, or of this size, are not simulated, so the limits take the estimates as "
            "normal. With so few failures they are approximate."
        )
    return _normal_draws(fit, request.n_resamples, seed)


def _plug_in(spec: Spec, values: list[Array], log_odds: Array, reach: float) -> Array:
    """The fitted quantile. Beyond `reach` it runs on past an estimated end of the support, as new values do."""
    forms = spec.family.forms
    quantile = forms.from_log_odds(log_odds, *values)
    if spec.is_anchored:
        return quantile
    interquartile_range = forms.ppf(0.75, *values) - forms.ppf(0.25, *values)
    return quantile + _OVERRUN * interquartile_range * (log_odds - np.clip(log_odds, -reach, reach))


def _calibrated(fit: Fit, draws: Array, spec: Spec, count: int, request: Request) -> Array:
    """Fitted quantiles for `count` rows, at the levels at which those of the draws miss as often as was asked."""
    forms = spec.family.forms
    reach = np.log1p(fit.batch.unit_count()[0])
    fitted = [np.broadcast_to(value, (1, count)) for value in spec.values(fit.params).values()]
    drawn = [np.broadcast_to(value, (len(draws), count)) for value in spec.values(draws).values()]

    def log_odds(nominal: Array, rows: Array) -> Array:
        limits = _plug_in(spec, [value[:, rows] for value in drawn], nominal, reach)
        truth = [value[:, rows] for value in fitted]
        return np.log(forms.cdf(limits, *truth).sum(axis=0)) - np.log(forms.sf(limits, *truth).sum(axis=0))

    nominal = solve_levels(log_odds, np.zeros(count), np.full(count, _LOGISTIC_SPREAD), levels_of(request)[:2])
    return _plug_in(spec, fitted, nominal, reach)


def _by_simulation(fit: Fit, medians: Target, request: Request) -> Array:
    fit.messages()
    if request.n_resamples * request.tail < 0.1:
        causes.warn(
            f"{request.n_resamples} resamples are few for this level, so the interval may be too narrow. Raise "
            "n_resamples."
        )
    draws = _simulated_estimates(fit, request)
    known = np.flatnonzero(~np.isnan(medians(fit.params)[0]))
    bounds = np.full((2, len(medians)), np.nan)
    if known.size:
        bounds[:, known] = in_blocks(
            lambda part: _calibrated(fit, draws, part.spec, len(part), request), medians.take(known), 16 * len(draws)
        )
    return bounds


def prediction_limits(fit: Fit, medians: Target, request: Request) -> Limits:
    """Limits for a new value, neither censored nor truncated, in each row for which `medians` has the median."""
    if fit.errors.is_robust:
        causes.warn("Prediction limits assume that the model is right, whatever the covariance of the estimates.")
    with np.errstate(all="ignore"):
        if why_no_pivots(fit) is None:
            limits = Limits(_exact(fit.by("mle"), request), "exact", "mle")
        else:
            base = fit.by("mle") if fit.method in HESSIAN_BASED else fit
            limits = Limits(_by_simulation(base, medians, request), "calibrated", base.method)
    is_kept = request.sides | np.isnan(limits.bounds)
    return limits._replace(bounds=np.where(is_kept, limits.bounds, np.vstack(medians.ends)))
