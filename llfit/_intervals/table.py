"""The one list of interval methods, and the call that applies one."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _causes as causes
from .._arguments.options import fraction, one_of, resample_count
from .._fit.fit import Fit
from .._quantities.target import Target
from .._types import Seed
from . import bootstrap
from .errors import Estimate, estimate, log_limit, wald_limit
from .exact import exact, why_not_exact
from .likelihood.methods import profile, rstar, why_not_rstar
from .request import ALTERNATIVES, DEFAULT_RESAMPLES, Limits, Request

# These need only the estimates and their covariance.
FROM_ERRORS = ("wald", "log")


class Method(NamedTuple):
    function: Callable[[Fit, Target, Request], Limits]
    resamples: bool = False


FROM_DATA = {
    "exact": Method(exact),
    "profile": Method(profile),
    "rstar": Method(rstar),
    "sb": Method(bootstrap.bootstrap, resamples=True),
    "pb": Method(bootstrap.bootstrap, resamples=True),
    "cpb": Method(bootstrap.bootstrap, resamples=True),
    "pivot": Method(bootstrap.pivot, resamples=True),
}
METHODS = ("auto", *FROM_ERRORS, *FROM_DATA)
MEDIAN_UNBIASED = ("auto", "exact", "rstar")  # whose tables have that column
RESAMPLED = tuple(name for name, method in FROM_DATA.items() if method.resamples)


def make_request(
    alpha: float, method: str, n_resamples: int | None = None, rng: Seed = None, alternative: str = "two-sided"
) -> Request:
    return Request(
        alpha=fraction("alpha", alpha),
        method=one_of("interval method", method, METHODS),
        alternative=one_of("alternative", alternative, ALTERNATIVES),
        n_resamples=DEFAULT_RESAMPLES if n_resamples is None else resample_count(n_resamples, 2),
        rng=rng,
    )


def _why_not_a_likelihood(fit: Fit) -> str | None:
    """What the model's likelihood leaves out of account, and only the sandwich allows for."""
    if fit.errors.cov_type == "cluster":
        return "clusters"
    if fit.batch.sampling_weights is not None:
        return "sampling weights"
    return "a robust covariance" if fit.errors.is_robust else None


def resolved(fit: Fit, target: Target, request: Request) -> Request:
    """The request with "auto" replaced by the best calibrated method for these data."""
    if request.method != "auto":
        return request
    if reason := _why_not_a_likelihood(fit):
        source = "the sandwich" if fit.errors.is_robust else "the Hessian, as cov_type asks"
        causes.warn(
            f"Likelihood limits do not allow for {reason}, so method 'auto' gives 'log' limits from {source}. "
            "They are too narrow if there are few events, or few clusters."
        )
        return replace(request, method="log")
    if why_not_exact(fit, target) is None:
        return replace(request, method="exact")
    return replace(request, method="profile" if why_not_rstar(fit) else "rstar")


def _from_errors(fit: Fit, target: Target, request: Request, found: Estimate) -> Limits:
    if request.method == "wald":
        bounds = wald_limit(found, target, request.z)
    else:
        bounds = log_limit(fit, found, target, request.z)
    bounds[1, found.value[0] == np.inf] = np.inf
    return Limits(bounds, request.method, fit.method, found.value[0])


def limits(fit: Fit, target: Target, request: Request, found: Estimate | None = None) -> Limits:
    """The limits for a fit of one row. `found` saves computing the standard errors again."""
    request = resolved(fit, target, request)
    if request.method in FROM_ERRORS:
        result = _from_errors(fit, target, request, found or estimate(fit, target))
    else:
        if reason := _why_not_a_likelihood(fit):
            causes.warn(
                f"Intervals by {request.method!r} assume that the model is right and the observations independent, "
                f"and do not allow for {reason}; only 'wald' and 'log' use the sandwich."
            )
        with np.errstate(all="ignore"):
            result = FROM_DATA[request.method].function(fit, target, request)
    bounds = np.where(request.sides, result.bounds, np.vstack(target.range))
    return result._replace(bounds=bounds, median_unbiased=result.median_unbiased if request.with_median else None)
