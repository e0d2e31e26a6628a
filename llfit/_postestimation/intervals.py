"""The table of interval methods, the choice that "auto" makes among them, and `limits`, which applies one."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _status
from .._data.arguments import fraction, one_of, resample_count
from .._data.batch import Estimates
from .._estimation.plan import Plan
from .._types import Array, Seed
from . import bootstrap
from .exact import exact, why_model_has_no_pivots, why_not_exact
from .fit import Fit
from .likelihood_limits import profile, rstar, rstar_may_be_scattered, why_not_rstar
from .posterior import posterior, why_no_posterior
from .quantities import Target
from .wald import ALTERNATIVES, DEFAULT_RESAMPLES, Estimate, Limits, Request, estimate, log_limit, wald_limit

_MOST_ROWS_FOR_POSTERIOR = 200  # of a regression, whose draws then take a few seconds

# These need only the estimates and their covariance.
FROM_ERRORS = ("wald", "log")


class Method(NamedTuple):
    function: Callable[[Fit, Target, Request], Limits]
    resamples: bool = False


FROM_DATA = {
    "exact": Method(exact),
    "profile": Method(profile),
    "rstar": Method(rstar),
    "posterior": Method(posterior),
    "sb": Method(bootstrap.bootstrap, resamples=True),
    "pb": Method(bootstrap.bootstrap, resamples=True),
    "cpb": Method(bootstrap.bootstrap, resamples=True),
    "pivot": Method(bootstrap.pivot, resamples=True),
}
METHODS = ("auto", *FROM_ERRORS, *FROM_DATA)
MEDIAN_UNBIASED = ("auto", "exact", "rstar", "posterior")  # whose tables have that column
RESAMPLED = tuple(name for name, method in FROM_DATA.items() if method.resamples)


def make_request(
    alpha: float, method: str, n_resamples: int | None = None, rng: Seed = None, alternative: str = "two-sided"
) -> Request:
    """The checked options of a public call for limits."""
    return Request(
        alpha=fraction("alpha", alpha),
        method=one_of("interval method", method, METHODS),
        alternative=one_of("alternative", alternative, ALTERNATIVES),
        n_resamples=DEFAULT_RESAMPLES if n_resamples is None else resample_count(n_resamples, 2),
        rng=rng,
    )


def require_method(method: str, plan: Plan) -> None:
    """Refuse an interval method that this model cannot have, whatever the data."""
    if method == "pivot":
        bootstrap.require_pivots(plan.spec)
    no_data = plan.batch(np.empty((0, 0)))
    fit = Fit(no_data, plan, *Estimates.blank(0, plan.spec))
    reasons = {
        "exact": why_model_has_no_pivots(plan.spec),
        "rstar": why_not_rstar(fit),
        "posterior": why_no_posterior(fit),
    }
    if reason := reasons.get(method):
        raise ValueError(f"Intervals by {method!r} are not available: {reason}. Use 'auto' or 'profile'.")


def _best_calibrated(fit: Fit, target: Target) -> str:
    """The method that "auto" stands for: "exact" if there are pivots, and else "rstar", "posterior" or "profile".

    r* needs a regular model. The posterior serves the others, and samples whose confidence region may be scattered. The
    profile is left for an irregular model that has no posterior, or too many rows for one.
    """
    if why_not_exact(fit, target) is None:
        return "exact"
    if why_no_posterior(fit):
        return "profile" if why_not_rstar(fit) else "rstar"
    if why_not_rstar(fit):
        return "profile" if fit.spec.predictors and fit.batch.n > _MOST_ROWS_FOR_POSTERIOR else "posterior"
    return "posterior" if rstar_may_be_scattered(fit)[0] else "rstar"


def resolved(fit: Fit, target: Target, request: Request) -> Request:
    """The request with "auto" replaced by the best calibrated method for these data.

    At a limit of its family a fit has no standard errors, and "auto" stands in for the methods that need them.
    """
    if fit.spec.family.is_defective and target.quantity.when_infinite:  # a mean, which any cure fraction makes infinite
        return replace(request, method="log")
    reason = fit.why_not_a_likelihood(robust_too=True)
    lacks_errors = request.method in FROM_ERRORS and fit.at_limit[0] and fit.batch.n > 0
    if request.method != "auto" and (reason or not lacks_errors):
        return request
    if reason:
        source = "the sandwich" if fit.errors.is_robust else "the Hessian, as cov_type asks"
        _status.warn(
            f"Likelihood limits do not allow for {reason}, so method 'auto' gives 'log' limits from {source}. "
            "They are too narrow if there are few events, or few clusters."
        )
        return replace(request, method="log")
    return replace(request, method=_best_calibrated(fit, target))


def _along_points(column: Array, target: Target) -> Array:
    """A value for each of the two limits, shaped to broadcast against a target's points, which may form a grid."""
    return column.reshape(2, *[1] * target.at.ndim)


def _from_errors(fit: Fit, target: Target, request: Request, found: Estimate) -> Limits:
    """The "wald" or "log" limits, and the normal scores at which Wald's would be zero."""
    z = _along_points(request.z, target)
    bounds = wald_limit(found, z) if request.method == "wald" else log_limit(fit, found, target, z)
    bounds[1, found.value[0] == np.inf] = np.inf
    tested = list(request.tested or [])
    with np.errstate(all="ignore"):
        scores = -found.value[0, tested] / found.error[0, tested]
    if request.t_df is not None:
        scores = np.copysign(special.ndtri(special.stdtr(request.t_df, -np.abs(scores))), scores)
    return Limits(bounds, request.method, fit.method, found.value[0], scores)


def limits(fit: Fit, target: Target, request: Request, found: Estimate | None = None) -> Limits:
    """The limits for a fit of one row. `found` saves computing the standard errors again."""
    request = resolved(fit, target, request)
    if request.method in FROM_ERRORS:
        result = _from_errors(fit, target, request, found or estimate(fit, target))
    else:
        if reason := fit.why_not_a_likelihood(robust_too=True):
            _status.warn(
                f"Intervals by {request.method!r} assume that the model is right and the observations independent, "
                f"and do not allow for {reason}; only 'wald' and 'log' use the sandwich."
            )
        with np.errstate(all="ignore"):
            result = FROM_DATA[request.method].function(fit, target, request)
    bounds = target.clip(result.bounds)
    if request.alternative != "two-sided":
        bounds = np.where(_along_points(request.sides, target), bounds, target.ends)
    wants_median = request.with_median and result.median_unbiased is not None
    median = target.clip(np.asarray(result.median_unbiased)[None])[0] if wants_median else None
    return result._replace(bounds=bounds, median_unbiased=median)


def estimate_with_limits(fit: Fit, target: Target, request: Request) -> tuple[Estimate, Limits]:
    """The estimates, their standard errors and their limits, for a request that has been `resolved`.

    Without an interior maximum, standard errors take thousands of refits. Beside posterior limits, the spread of the
    posterior stands in for them.
    """
    if request.method == "posterior" and fit.status[0] & _status.NO_INTERIOR:
        interval = limits(fit, target, request)
        raw = target(fit.params)
        spread = np.asarray(interval.spread)[None]
        with np.errstate(all="ignore"):  # at an end of its range a quantity has no slope
            return Estimate(raw, spread / target.range.slope(raw), target.range.report(raw), spread), interval
    found = estimate(fit, target)
    return found, limits(fit, target, request, found)
