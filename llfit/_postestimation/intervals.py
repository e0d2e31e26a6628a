"""The table of interval methods, the choice that "auto" makes among them, and `limits`, which applies one."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _status
from .._data.arguments import fraction, one_of, resample_count
from .._data.batch import Batch, Estimates
from .._data.censoring import require_declared_scheme
from .._estimation.plan import Plan
from .._types import Array, Seed
from . import bootstrap
from .exact import exact, has_pivots, require_exact, why_curved, why_model_has_no_pivots
from .fit import Fit
from .likelihood_limits import profile, rstar, rstar_may_be_scattered, why_not_rstar
from .limit_checks import (
    mean_may_not_exist,
    warn_if_estimate_is_excluded,
    warn_if_limits_are_missing,
    warn_if_rough,
    warn_if_undefined_nearby,
)
from .posterior import misses_the_maximum, posterior, why_no_posterior
from .quantities import Target, parameters
from .wald import ALTERNATIVES, DEFAULT_RESAMPLES, Estimate, Limits, Request, bounds_from_errors, estimate

_MOST_ROWS_FOR_POSTERIOR = 200  # of a regression, whose draws then take a few seconds

_MEAN_MAY_NOT_EXIST = (
    "The limits of the shape include a tail that is too heavy for a mean, so the mean may be infinite. Limits from a "
    "standard error cannot show that, and are too narrow. Use the median or rmst."
)

# These need only the estimates and their covariance.
FROM_ERRORS = ("wald", "log")


class IntervalMethod(NamedTuple):
    function: Callable[[Fit, Target, Request], Limits]
    resamples: bool = False


FROM_DATA = {
    "exact": IntervalMethod(exact),
    "profile": IntervalMethod(profile),
    "rstar": IntervalMethod(rstar),
    "posterior": IntervalMethod(posterior),
    "sb": IntervalMethod(bootstrap.bootstrap, resamples=True),
    "pb": IntervalMethod(bootstrap.bootstrap, resamples=True),
    "cpb": IntervalMethod(bootstrap.bootstrap, resamples=True),
    "pivot": IntervalMethod(bootstrap.pivot, resamples=True),
}
METHODS = ("auto", *FROM_ERRORS, *FROM_DATA)
MEDIAN_UNBIASED = ("auto", "exact", "rstar", "posterior")  # whose tables have that column
RESAMPLED = tuple(name for name, method in FROM_DATA.items() if method.resamples)


# Checks of a call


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
    no_data = Batch(np.empty((0, 0)), plan.spec)
    fit = Fit(no_data, plan, *Estimates.blank(0, plan.spec))
    reasons = {
        "exact": why_model_has_no_pivots(plan.spec),
        "rstar": why_not_rstar(fit),
        "posterior": why_no_posterior(fit),
    }
    if reason := reasons.get(method):
        raise ValueError(f"Intervals by {method!r} are not available: {reason}. Use 'auto' or 'profile'.")


def require_available(fit: Fit, method: str) -> None:
    """Refuse an interval method that the parameters of this fit cannot have, without computing any limits."""
    if method in FROM_ERRORS:
        return
    fit.require_built_in(f"The interval method {method!r}")
    require_method(method, fit.plan)
    if method == "exact":
        require_exact(fit, parameters(fit.spec))


# What "auto" stands for


def best_by_likelihood(fit: Fit, target: Target) -> Array:
    """The name of the best calibrated method for each row: "exact" if it has pivots, and else one of three.

    "rstar" needs a regular model. "posterior" serves the others, and samples whose confidence region may be scattered.
    "profile" is left for an irregular model that has no posterior, or too many observations for one.
    """
    is_exact = has_pivots(fit.batch) & (why_curved(target) is None)
    is_regular = why_not_rstar(fit) is None
    if why_no_posterior(fit) or is_exact.all():
        takes_posterior = np.zeros(len(is_exact), dtype=bool)
    elif is_regular:
        takes_posterior = rstar_may_be_scattered(fit)
    else:
        takes_posterior = np.full(len(is_exact), not fit.spec.predictors or fit.batch.n <= _MOST_ROWS_FOR_POSTERIOR)
    return np.select([is_exact, takes_posterior], ["exact", "posterior"], _by_search(fit))


def _by_search(fit: Fit) -> str:
    return "profile" if why_not_rstar(fit) else "rstar"


def built_on_estimator(plan: Plan) -> str | None:
    """The method that "auto" stands for after an estimator that the likelihood cannot speak for; otherwise None.

    The outliers that a robust estimator resists would carry the likelihood's limits away, so it gets its own pivot. A
    user's function need not be equivariant, as a pivot requires, so it gets the bias-corrected bootstrap.
    """
    if plan.estimator.user_function is not None:
        return "cpb"
    return "pivot" if plan.estimator.resists_outliers else None


def _automatic(fit: Fit, target: Target, request: Request) -> Request:
    """The request with the method that "auto" chooses. Unless it has its own, its seed is the fit's, which is fixed."""
    require_declared_scheme(fit.batch)
    method = built_on_estimator(fit.plan) or str(best_by_likelihood(fit, target)[0])
    if method == "posterior" and misses_the_maximum(fit):
        method = _by_search(fit)
    rng = fit.errors.seed if request.rng is None else request.rng
    # Where it stands in for the errors of a mean, an infinite limit is what it was chosen to show.
    expects_open = request.method in FROM_ERRORS and target.quantity.needs_mean
    return replace(request, method=method, rng=rng, is_automatic=True, expects_open_limit=expects_open)


def _errors_cannot_serve(fit: Fit, target: Target, request: Request) -> bool:
    """Whether "auto" must stand in for a method that rests on standard errors.

    A fit has none at a limit of its family, or with no maximum if it cannot be resampled. And the default, "log",
    cannot show that a mean may be infinite.
    """
    has_likelihood = fit.batch.n > 0 and fit.own_likelihood is None and not fit.why_not_a_likelihood(robust_too=True)
    if request.method not in FROM_ERRORS or not has_likelihood:
        return False
    if fit.at_limit[0] or (fit.status[0] & _status.NO_INTERIOR and not fit.has_error_resamples[0]):
        return True
    return request.method == "log" and mean_may_not_exist(fit, target, request)


def resolved(fit: Fit, target: Target, request: Request) -> Request:
    """The request with the method that serves this target, which is never "auto"."""
    if fit.spec.family.is_defective and target.quantity.when_infinite:  # a mean, which any cure fraction makes infinite
        return replace(request, method="log")
    if request.method not in FROM_ERRORS:
        fit.require_built_in(f"The interval method {request.method!r}")
    if request.method != "auto" and not _errors_cannot_serve(fit, target, request):
        return request
    if reason := fit.why_not_a_likelihood(robust_too=True):
        source = "the sandwich" if fit.errors.is_robust else "the Hessian, as cov_type asks"
        _status.warn(
            f"Likelihood limits do not allow for {reason}, so method 'auto' gives 'log' limits from {source}. "
            "They are too narrow if there are few events, or few clusters."
        )
        return replace(request, method="log")
    return _automatic(fit, target, request)


# The limits of one fit


def _along_points(column: Array, target: Target) -> Array:
    """A value for each of the two limits, shaped to broadcast against a target's points, which may form a grid."""
    return column.reshape(2, *[1] * target.at.ndim)


def _within_range(target: Target, found: Limits, request: Request) -> Limits:
    """The limits cut to the quantity's possible values, at whose end is a limit that was not asked for."""
    bounds = target.clip(found.bounds)
    if request.alternative != "two-sided":
        bounds = np.where(_along_points(request.sides, target), bounds, target.ends)
    median = None
    if request.with_median and found.median_unbiased is not None:
        median = target.clip(found.median_unbiased[None])[0]
    return found._replace(bounds=bounds, median_unbiased=median)


def _from_errors(fit: Fit, target: Target, request: Request, found: Estimate) -> Limits:
    """The "wald" or "log" limits, and the normal scores at which Wald's would be zero."""
    if mean_may_not_exist(fit, target, request):
        _status.warn(_MEAN_MAY_NOT_EXIST)
    else:
        warn_if_undefined_nearby(fit, target, request)
    bounds = bounds_from_errors(fit, target, request, found)[:, 0]
    tested = list(request.tested or [])
    with np.errstate(all="ignore"):
        scores = -found.value[0, tested] / found.error[0, tested]
    if request.t_df is not None:
        scores = np.copysign(special.ndtri(special.stdtr(request.t_df, -np.abs(scores))), scores)
    return _within_range(target, Limits(bounds, request.method, fit.method, found.value[0], scores), request)


def _from_data(fit: Fit, target: Target, request: Request) -> Limits:
    """The limits by a method of `FROM_DATA`, with a warning if it does not allow for what the fit does."""
    if reason := fit.why_not_a_likelihood(robust_too=True):
        _status.warn(
            f"Intervals by {request.method!r} assume that the model is right and the observations independent, "
            f"and do not allow for {reason}; only 'wald' and 'log' use the sandwich."
        )
    with _status.collected() as caveats, np.errstate(all="ignore"):
        found = FROM_DATA[request.method].function(fit, target, request)
    for caveat in dict.fromkeys(caveats):
        _status.warn(caveat)
    found = _within_range(target, found, request)
    if not caveats:
        warn_if_limits_are_missing(fit, target, found)
    if fit.plan.estimator.resists_outliers and found.built_on != fit.method:
        _status.warn(
            f"Intervals by {request.method!r} are built on the likelihood of all the values, which outliers distort, "
            f"and not on method {fit.method!r}, which resists them. Use method 'auto', or fit by 'rmle'."
        )
    else:
        warn_if_estimate_is_excluded(fit, target, found, request)
    if found.method in ("profile", "rstar"):
        warn_if_undefined_nearby(fit.by("mle"), target, request)
    return found


def _from_data_on_grid(fit: Fit, grid: Target, request: Request) -> Limits:
    """The same, as (2, points, n), for a grid of points by the n rows of a regression."""
    n = len(next(iter(grid.spec.predictors.values())).design)
    found = _from_data(fit, grid.flattened(n), request)
    return found._replace(bounds=found.bounds.reshape(2, n, len(grid)).swapaxes(1, 2), median_unbiased=None)


def limits(fit: Fit, target: Target, request: Request, found: Estimate | None = None) -> Limits:
    """The limits for a fit of one row. `found` saves computing the standard errors again."""
    request = resolved(fit, target, request)
    if request.method in FROM_ERRORS:
        return _from_errors(fit, target, request, found or estimate(fit, target))
    if target.at.ndim == 2:
        return _from_data_on_grid(fit, target, request)
    return _from_data(fit, target, request)


def estimate_with_limits(fit: Fit, target: Target, request: Request) -> tuple[Estimate, Limits]:
    """The estimates, their standard errors and their limits, for a request that has been `resolved`.

    Without an interior maximum, standard errors take thousands of refits. Beside posterior limits, the spread of the
    posterior stands in for them.
    """
    if target.quantity.is_users:
        warn_if_rough(fit, target)
    if request.method == "posterior" and fit.status[0] & _status.NO_INTERIOR:
        interval = limits(fit, target, request)
        raw = target(fit.params)
        spread = np.asarray(interval.spread)[None]
        with np.errstate(all="ignore"):  # at an end of its range a quantity has no slope
            return Estimate(raw, spread / target.range.slope(raw), target.range.report(raw), spread), interval
    found = estimate(fit, target)
    return found, limits(fit, target, request, found)
