"""Confidence limits from parametric resamples: the standard and percentile bootstraps, and simulated pivots.

References
----------
Zheng, Chiang, Tsai and Wang, *Estimating the failure rate of the log-logistic distribution by smooth adaptive and
bias-correction methods*, Eq. 30 to 33.
Lawless (2003), *Statistical Models and Methods for Lifetime Data*, appendix E, for the pivots.
"""

import numpy as np
from scipy import special

from .. import _status
from .._data.arguments import seed_from
from .._resampling.schemes import Scheme
from .._types import Array
from .fit import Fit
from .quantities import Target
from .wald import Limits, Request, in_blocks, standard_deviation, warn_if_undefined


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
        warn_if_undefined(part, values)
        limits = part.clip(bootstrap_limits(method, estimate, values, request.z))
        scores = _shifted_scores(estimate, values, request.z) if method == "cpb" else request.z
        # A quantity that does not vary, or a limit at the end of the range, can lie no further out.
        could_be_further = (np.ptp(values, axis=0) != 0) & (part.range.low < limits) & (limits < part.range.high)
        return np.stack([limits, np.where(could_be_further & request.sides, special.ndtr(-np.abs(scores)), 0.5)])

    limits, tails = in_blocks(of_part, target, count)
    least_tail = tails.min(initial=0.5)
    if method != "sb" and (count + 1) * least_tail < 1 - 1e-9:
        shifted = f", which the bias correction moves to a tail of {least_tail:.1g}" if method == "cpb" else ""
        _status.warn(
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
    if not spec.family.is_logistic_in_logs or "loc" in spec.free or "c" in spec.predictors:
        raise ValueError(
            "Pivot intervals are not available with a free loc, covariates on the shape, a cure fraction or a family "
            "other than the log-logistic, which are no location-scale families in log x. Use method 'profile' or 'cpb'."
        )
    if reason := _why_approximate(fit, target):
        _status.warn(f"This pivot interval is approximate, not exact: {reason}.")
    base = fit.by(fit.plan.estimator.pivot_on or fit.method)
    base.messages()
    draws = _pivotal_draws(base, _replicates(base, request))
    return _limits("pb", base, target, draws, request)
