"""Limits from parametric resamples.

References
----------
Zheng, Chiang, Tsai and Wang, *Estimating the failure rate of the log-logistic distribution by smooth adaptive and
bias-correction methods*, Eq. 30 to 33.
Lawless (2003), *Statistical Models and Methods for Lifetime Data*, appendix E, for the pivots.

Limits for one new observation: exact where there are pivots, and otherwise calibrated by simulation.

References
----------
Beran (1990), Calibrating prediction regions, *Journal of the American Statistical Association* 85, 715-723.
Lawless and Fredette (2005), Frequentist prediction intervals and predictive distributions, *Biometrika* 92, 529-542.
"""

import numpy as np
from scipy import special

from .. import _status as causes
from .._data.arguments import seed_from
from .._data.batch import Batch
from .._data.censoring import kinds_of
from .._data.spec import Spec
from .._estimation.cox_snell import empirical_bias
from .._families.log_logistic import LOG_LOGISTIC
from .._families.special import times_exp
from .._resampling.schemes import Scheme
from .._types import Array
from .exact import levels_of, posterior_of, solve_levels, why_no_pivots
from .fit import HESSIAN_BASED, Fit
from .quantities import Target
from .wald import Limits, Request, in_blocks, standard_deviation


def _shifted_scores(estimate: Array, replicates: Array, z: Array) -> Array:
    """The normal scores of the bias-corrected percentiles."""
    count = len(replicates)
    below = np.clip((replicates <= estimate).mean(axis=0), 0.5 / count, 1 - 0.5 / count)
    return z + 2 * special.ndtri(below)


def bootstrap_limits(method: str, estimate: Array, replicates: Array, z: Array) -> Array:
    """Limits, (2, m), at the normal scores z, (2, 1). `replicates` is (resamples, m)."""
    count = len(replicates)
    if method == "sb":
        return estimate + z * standard_deviation(replicates)
    if method == "cpb":
        z = _shifted_scores(estimate, replicates, z)
    # The k-th of B ordered draws is exceeded by a further draw with probability exactly 1 - k / (B + 1).
    position = np.clip(special.ndtr(z) * (count + 1) - 1, 0, count - 1) + np.zeros(len(estimate))
    rank = np.minimum(position.astype(np.intp), count - 2)
    ordered = np.sort(replicates, axis=0)
    low = np.take_along_axis(ordered, rank, 0)
    high = np.take_along_axis(ordered, rank + 1, 0)
    outer = np.where(z < 0, low, high)
    return np.where(np.isfinite(high - low), low + (position - rank) * (high - low), outer)


def _scores_at_zero(method: str, estimate: Array, replicates: Array) -> Array:
    """The inverse of `bootstrap_limits`: the normal scores at which the limits are zero."""
    if method == "sb":
        return -estimate / standard_deviation(replicates)
    levels = np.arange(1, len(replicates) + 1) / (len(replicates) + 1)
    scores = special.ndtri([np.interp(0.0, ordered, levels) for ordered in np.sort(replicates, axis=0).T])
    return scores - _shifted_scores(estimate, replicates, np.zeros(1)) if method == "cpb" else scores


def _limits(method: str, fit: Fit, target: Target, replicates: Array, request: Request) -> Limits:
    count = len(replicates)

    def of_part(part: Target) -> Array:
        """The limits, and the smaller tail probability of the percentile that each of them is."""
        estimate = part.values(fit.params)[0]
        values = part.values(replicates)
        limits = part.clip(bootstrap_limits(method, estimate, values, request.z))
        scores = _shifted_scores(estimate, values, request.z) if method == "cpb" else request.z
        # A quantity that does not vary, or a limit at the end of the range, can lie no further out.
        could_be_further = (np.ptp(values, axis=0) != 0) & (part.range.low < limits) & (limits < part.range.high)
        return np.stack([limits, np.where(could_be_further & request.sides, special.ndtr(-np.abs(scores)), 0.5)])

    limits, tails = in_blocks(of_part, target, count)
    least_tail = tails.min(initial=0.5)
    if method != "sb" and (count + 1) * least_tail < 1 - 1e-9:
        shifted = f", which the bias correction moves to a tail of {least_tail:.1g}" if method == "cpb" else ""
        causes.warn(
            f"{count} resamples cannot reach this level{shifted}, so a limit is only the most extreme resample and "
            "the interval is too narrow. Raise n_resamples, or use method 'auto'."
        )
    tested = target.take(np.array(request.tested or [], dtype=np.intp))
    scores = _scores_at_zero(method, tested.values(fit.params)[0], tested.values(replicates)) if len(tested) else None
    return Limits(limits, request.method, fit.method, score_at_zero=scores)


def _replicates(fit: Fit, request: Request) -> Array:
    return fit.replicates(request.n_resamples, seed_from(request.rng))


def bootstrap(fit: Fit, target: Target, request: Request) -> Limits:
    """The standard, the percentile or the bias-corrected percentile bootstrap, by the request's method."""
    return _limits(request.method, fit, target, _replicates(fit, request), request)


def _pivotal_draws(fit: Fit, replicates: Array) -> Array:
    """The parameters under which each resample's errors would have produced the estimate.

    For an equivariant estimator c* / c and c* (log scale* - log scale) do not depend on the parameters, so
    the percentiles of these draws are exact limits for anything that is monotone in a quantile.
    """
    shape = fit.spec.slots["c"]
    scale = fit.spec.slots["scale"]
    estimate = fit.params
    ratio = replicates[:, shape] / estimate[:, shape]
    draws = replicates.copy()
    draws[:, shape] = estimate[:, shape] / ratio
    if fit.spec.predictors:
        draws[:, scale] = estimate[:, scale] - (replicates[:, scale] - estimate[:, scale]) * ratio
    else:
        draws[:, scale] = estimate[:, scale] * (estimate[:, scale] / replicates[:, scale]) ** ratio
    return draws


def _why_approximate(fit: Fit, target: Target) -> str | None:
    batch = fit.batch
    if batch.is_truncated or (batch.upper is not None and not Scheme(batch).by_count):
        return "it is exact only for complete and Type II censored samples without truncation"
    if not target.quantity.pivotal:
        return f"the {target.quantity.title} is not a function of one quantile"
    return None if target.given is None else "what is conditional on survival is not a function of one quantile"


def pivot(fit: Fit, target: Target, request: Request) -> Limits:
    spec = fit.spec
    if spec.family is not LOG_LOGISTIC or "loc" in spec.free or "c" in spec.predictors:
        raise ValueError(
            "Pivot intervals are not available with a free loc, covariates on the shape or a family other than the "
            "log-logistic, which are no location-scale families in log x. Use method 'profile' or 'cpb'."
        )
    if reason := _why_approximate(fit, target):
        causes.warn(f"This pivot interval is approximate, not exact: {reason}.")
    base = fit.by(fit.plan.estimator.pivot_on or fit.method)
    base.messages()
    draws = _pivotal_draws(base, _replicates(base, request))
    return _limits("pb", base, target, draws, request)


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
