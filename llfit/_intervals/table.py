"""The one list of interval methods, and the call that applies one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _causes as causes
from .._arguments.options import fraction, one_of, resample_count
from .._fit.fit import Fit
from .._quantities.target import Target
from .._types import Seed
from . import bootstrap, profile
from .errors import Estimate, estimate, log_limit, wald_limit
from .request import ALTERNATIVES, DEFAULT_RESAMPLES, Limits, Request

# These need only the estimates and their covariance.
FROM_ERRORS = ("wald", "log")


class Method(NamedTuple):
    function: Callable[[Fit, Target, Request], Limits]
    resamples: bool = False


FROM_DATA = {
    "profile": Method(profile.profile),
    "sb": Method(bootstrap.bootstrap, resamples=True),
    "pb": Method(bootstrap.bootstrap, resamples=True),
    "cpb": Method(bootstrap.bootstrap, resamples=True),
    "pivot": Method(bootstrap.pivot, resamples=True),
}
METHODS = (*FROM_ERRORS, *FROM_DATA)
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


def _from_errors(fit: Fit, target: Target, request: Request, found: Estimate) -> Limits:
    if request.method == "wald":
        bounds = wald_limit(found, target, request.z)
    else:
        bounds = log_limit(fit, found, target, request.z)
    bounds[1, found.value[0] == np.inf] = np.inf
    return Limits(bounds, request.method, fit.method)


def limits(fit: Fit, target: Target, request: Request, found: Estimate | None = None) -> Limits:
    """The limits for a fit of one row. `found` saves computing the standard errors again."""
    if request.method in FROM_ERRORS:
        result = _from_errors(fit, target, request, found or estimate(fit, target))
    else:
        if fit.errors.is_robust:
            causes.warn(
                f"Intervals by {request.method!r} assume that the model is right and the observations independent; "
                "only 'wald' and 'log' use the sandwich."
            )
        with np.errstate(all="ignore"):
            result = FROM_DATA[request.method].function(fit, target, request)
    return result._replace(bounds=np.where(request.sides, result.bounds, np.vstack(target.range)))
