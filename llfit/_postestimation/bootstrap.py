"""Confidence limits from parametric resamples: the standard and percentile bootstraps, and simulated pivots.

References
----------
Zheng, Chiang, Tsai and Wang, *Estimating the failure rate of the log-logistic distribution by smooth adaptive and
bias-correction methods*, Eq. 30 to 33.
Lawless (2003), *Statistical Models and Methods for Lifetime Data*, appendix E, for the pivots.
"""

from functools import partial

import numpy as np
from scipy import special

from .. import _status
from .._data.arguments import seed_from
from .._data.spec import Spec
from .._resampling.schemes import Scheme
from .._types import Array
from .fit import Fit
from .quantities import Target
from .wald import Limits, Request, in_blocks, standard_deviation, warn_if_undefined


def _bias_correction(method: str, estimate: Array, replicates: Array) -> Array:
    """The shift of each level's normal score: for "cpb", 2 ndtri(share of resamples below the estimate)."""
    if method != "cpb":
        return np.zeros(len(estimate))
    least = 0.5 / len(replicates)
    share_below = np.clip((replicates <= estimate).mean(axis=0), least, 1 - least)
    return 2 * special.ndtri(share_below)


def bootstrap_limits(method: str, estimate: Array, replicates: Array, z: Array) -> Array:
    """Limits, (2, m), at the normal scores z, (2, 1). `replicates` is (resamples, m)."""
    count = len(replicates)
    if method == "sb":
        return estimate + z * standard_deviation(replicates)
    z = z + _bias_correction(method, estimate, replicates)
    # The k-th of B ordered draws is exceeded by a further draw with probability exactly 1 - k / (B + 1).
    position = np.clip(special.ndtr(z) * (count + 1) - 1, 0, count - 1)
    rank = np.minimum(position.astype(np.intp), count - 2)
    low, high = np.sort(replicates, axis=0)[[rank, rank + 1], np.arange(len(estimate))]
    interpolated = low + (position - rank) * (high - low)
    outer = np.where(z < 0, low, high)  # if one of the two is infinite
    return np.where(np.isfinite(high - low), interpolated, outer)


def _last_score_of_zero(replicates: Array) -> Array:
    """For each column, the normal score of the highest level whose percentile is at most zero.

    A percentile never leaves the range of the resamples. So if they all have one sign, the limits exclude zero at
    every level: the score is infinite, and the p-value zero.
    """
    levels = np.arange(1, len(replicates) + 1) / (len(replicates) + 1)
    return special.ndtri([np.interp(0.0, ordered, levels, 0, 1) for ordered in np.sort(replicates, axis=0).T])


def _scores_at_zero(method: str, estimate: Array, replicates: Array, alternative: str) -> Array:
    """The inverse of `bootstrap_limits`: the normal scores at which the limits are zero.

    If resamples tie at zero, a range of scores does that, and the one with the greatest p-value counts.
    """
    if method == "sb":
        return -estimate / standard_deviation(replicates)
    shift = _bias_correction(method, estimate, replicates)
    least_significant = {"two-sided": 0.0, "greater": np.inf, "less": -np.inf}[alternative]
    first, last = -_last_score_of_zero(-replicates), _last_score_of_zero(replicates)
    return np.clip(least_significant + shift, first, last) - shift


def _median_unbiased(method: str, fit: Fit, replicates: Array, target: Target) -> Array:
    """The limit at a level of one half."""
    return bootstrap_limits(method, target.values(fit.params)[0], target.values(replicates), np.zeros((1, 1)))[0]


def _warn_if_too_few(method: str, count: int, least_tail: float, request: Request) -> None:
    """Warn if the outermost percentile, which leaves `least_tail` beyond it, lies beyond all the resamples."""
    if method == "sb" or (count + 1) * least_tail >= 1 - 1e-9:
        return
    shifted = f", which the bias correction moves to a tail of {least_tail:.1g}" if method == "cpb" else ""
    remedy = "Raise n_resamples" if request.is_automatic else "Raise n_resamples, or use method 'auto'"
    _status.warn(
        f"{count} resamples cannot reach this level{shifted}, so a limit is only the most extreme resample and the "
        f"interval is too narrow. {remedy}."
    )


def _limits(method: str, fit: Fit, target: Target, replicates: Array, request: Request) -> Limits:
    """The limits from resampled parameter rows."""
    count = len(replicates)

    def of_part(part: Target) -> Array:
        """The limits, and the smaller tail probability of the percentile that each of them is."""
        estimate = part.values(fit.params)[0]
        values = part.values(replicates)
        warn_if_undefined(part, values)
        limits = part.clip(bootstrap_limits(method, estimate, values, request.z))
        tails = special.ndtr(-np.abs(request.z + _bias_correction(method, estimate, values)))
        # A quantity that does not vary, or a limit at the end of the range, can lie no further out.
        could_be_further = (np.ptp(values, axis=0) != 0) & (part.range.low < limits) & (limits < part.range.high)
        return np.stack([limits, np.where(could_be_further & request.sides, tails, 0.5)])

    limits, tails = in_blocks(of_part, target, count)
    _warn_if_too_few(method, count, tails.min(initial=0.5), request)
    scores = None
    if request.tested:
        tested = target.take(np.array(request.tested))
        scores = _scores_at_zero(method, tested.values(fit.params)[0], tested.values(replicates), request.alternative)
    median = None
    if request.with_median:
        median = in_blocks(partial(_median_unbiased, method, fit, replicates), target, count)
    return Limits(limits, request.method, fit.method, median, scores)


def bootstrap(fit: Fit, target: Target, request: Request) -> Limits:
    """The standard, the percentile or the bias-corrected percentile bootstrap, by the request's method."""
    return _limits(request.method, fit, target, fit.replicates(request.n_resamples, seed_from(request.rng)), request)


def _pivotal_draws(fit: Fit, replicates: Array) -> Array:
    """The parameters under which each resample's errors would have produced the estimate.

    For an equivariant estimator c* / c and c* (log scale* - log scale) do not depend on the parameters, so
    the percentiles of these draws are exact limits for anything that is monotone in a quantile.
    """
    shape, scale = fit.spec.slots["c"], fit.spec.slots["scale"]
    link = fit.spec.link_of(scale.start)  # the log, or the identity for the coefficients of log(scale)
    ratio = replicates[:, shape] / fit.params[:, shape]
    error = link.of(replicates[:, scale]) - link.of(fit.params[:, scale])
    draws = replicates.copy()
    draws[:, shape] = fit.params[:, shape] / ratio
    draws[:, scale] = link.moved(fit.params[:, scale], -error * ratio)
    return draws


def require_pivots(spec: Spec) -> None:
    """Refuse a model in which the errors of an estimator are not pivots."""
    if not spec.family.is_logistic_in_logs or "loc" in spec.free or "c" in spec.predictors:
        raise ValueError(
            "Pivot intervals are not available with a free loc, covariates on the shape, a cure fraction or a family "
            "other than the log-logistic, which are no location-scale families in log x. Use method 'profile' or 'cpb'."
        )


def _why_approximate(fit: Fit, target: Target) -> str | None:
    batch = fit.batch
    is_censored_by_time = batch.upper is not None and not Scheme(batch).by_count
    if batch.is_truncated or is_censored_by_time:
        return "it is exact only for complete and Type II censored samples without truncation"
    return target.why_not_pivotal()


def pivot(fit: Fit, target: Target, request: Request) -> Limits:
    """The percentiles of the quantity over the parameters that the resamples' pivots stand for."""
    require_pivots(fit.spec)
    if not request.is_automatic and (reason := _why_approximate(fit, target)):
        _status.warn(f"This pivot interval is approximate, not exact: {reason}.")
    # "auto" keeps to the estimator, even if that is only nearly equivariant: its stand-in would not resist outliers.
    base = fit if request.is_automatic else fit.by(fit.plan.estimator.pivot_on or fit.method)
    base.messages()  # which raises if there is no estimate
    draws = _pivotal_draws(base, base.replicates(request.n_resamples, seed_from(request.rng)))
    return _limits("pb", base, target, draws, request)
