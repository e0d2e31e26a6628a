"""The table of interval methods, the choice that "auto" makes among them, and `limits`, which applies one.

"profile" and "rstar" are put together here: which likelihood is profiled, in which parametrization, and what the user
is told. The other methods each have a module.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _status
from .._data import censoring
from .._data.arguments import fraction, one_of, resample_count
from .._types import Array, Seed
from . import bootstrap
from .exact import exact, why_not_exact
from .fit import Fit
from .parametrization import Linear, Parametrization, parametrization_of
from .posterior import posterior, why_no_posterior
from .profile import Inversion, Profile
from .quantities import Target
from .rstar import Adjusted, Empirical, LocationScale, ModifiedPaths, is_sound
from .wald import ALTERNATIVES, DEFAULT_RESAMPLES, Estimate, Limits, Request, estimate, log_limit, wald_limit

_OPEN = (
    "The profile likelihood does not fall to its cut-off before a boundary of the parameters, so some limits are "
    "those of the boundary, and may be zero or infinite. The data say little on that side."
)
_NO_MAXIMUM = (
    "The likelihood has no interior maximum from which to measure a profile, so these are 'posterior' limits, which "
    "need none."
)
_SCATTERED = (
    "With so few rows for this model, the likelihood is far from quadratic, and the confidence region can have far "
    "parts that the search misses. These limits may then be too narrow, and disagree with each other. {}."
)
_ROWS_FOR_A_SURE_SEARCH = 14  # for each parameter. Random analyses show such misses with up to ten.
_MOST_ROWS_FOR_POSTERIOR = 200  # of a regression, whose draws then take a few seconds


def _maximum(fit: Fit) -> Fit:
    mle = fit.by("mle")
    mle.messages()  # which raises if there is none
    return mle


def _is_concave(fit: Fit) -> bool:
    """Whether the log-likelihood is concave in c and c log(scale) (Pratt, 1981), so that every profile has one mode."""
    return not (why_not_rstar(fit) or fit.batch.is_truncated or "c" in fit.spec.predictors)


def _may_be_scattered(mle: Fit, inversion_of: Callable[[Fit], Inversion]) -> bool:
    """Whether the confidence region may have far parts that no start of the profile leads to.

    Random analyses show those with a cure fraction, covariates on c or truncation on both sides, and in regressions of
    the other families. With a known lower end, a likelihood that is nearly quadratic is taken to have none.
    """
    spec = mle.spec
    is_irregular = spec.family.is_defective or bool(spec.predictors and why_not_rstar(mle))
    has_many_modes = is_irregular or "c" in spec.predictors or bool(censoring.is_enclosed(mle.batch).any())
    # With an estimated end of the support, probes that leave a value outside it say nothing of the region's form.
    return has_many_modes and not (spec.is_anchored and mle.remembered(inversion_of).has_one_region)


def _limits(
    mle: Fit, inversion_of: Callable[[Fit], Inversion], method: str, target: Target, request: Request
) -> Limits:
    """The limits at which the root of a profile reaches the normal quantiles, with any warning about its region.

    A side that the request does not want is not searched for.
    """
    inversion = mle.remembered(inversion_of)
    wanted = np.append(request.sides, request.with_median)
    raw = np.full((3, len(target)), np.nan)
    raw[wanted], is_open = inversion.raw_limits(target, np.append(request.z, 0.0)[wanted])
    if mle.batch.n < _ROWS_FOR_A_SURE_SEARCH * len(mle.spec.free_columns) and _may_be_scattered(mle, inversion_of):
        remedy = "Fit fewer parameters" if why_no_posterior(mle) else "Use method 'posterior'"
        _status.warn(f"{_OPEN} " * is_open + _SCATTERED.format(remedy))  # one warning, even if both apply
    elif is_open:
        _status.warn(_OPEN)
    lower, upper, median = target.range.report(raw)
    scores = inversion.roots_at_zero(target.take(np.array(request.tested))) if request.tested else None
    return Limits(np.array([lower, upper]), method, "mle", median, scores)


def why_not_rstar(fit: Fit) -> str | None:
    """The reason that the expansion behind r* does not hold for this model, or None if it does."""
    if not fit.spec.is_anchored:
        return "the end of the support is estimated"
    return fit.spec.family.obstacles.get(
        "rstar", "d is estimated, and may run to a limit" if "d" in fit.spec.free else None
    )


def _inversion(parametrization: Parametrization, mle: Fit) -> Inversion:
    found = Profile(parametrization, mle.params)
    return Inversion(found, has_one_region=_is_concave(mle) or found.is_nearly_quadratic)


def _profile_inversion(mle: Fit) -> Inversion:
    return _inversion(parametrization_of(mle.batch, mle.params), mle)


def profile(fit: Fit, target: Target, request: Request) -> Limits:
    """The extremes of the quantity over the members of the family whose deviance is within the chi-squared cut-off."""
    mle = _maximum(fit)
    if mle.status[0] & _status.NO_INTERIOR:
        _status.warn(_NO_MAXIMUM)
        return posterior(fit, target, request)
    return _limits(mle, _profile_inversion, "profile", target, request)


def _rstar_inversion(mle: Fit) -> Inversion:
    """The inversion of r*, or where its expansion fails for these data, that of the `Adjusted` likelihood's profile.

    The latter's limits are the extremes over one region, and so cannot fail to be monotone and nested. The choice
    rests on the data alone, and never on the points or the level that are asked for.
    """
    batch = mle.batch
    spec = batch.spec
    linear = Linear(batch, mle.params)
    found = Profile(linear, mle.params)
    has_pivots = spec.free == ("c", "scale") and "c" not in spec.predictors and censoring.is_type_two(batch)[0]
    in_data = LocationScale(found) if has_pivots else Empirical(linear, found)
    if has_pivots or is_sound(in_data, found):
        return Inversion(found, has_one_region=True, paths=partial(ModifiedPaths, in_data))
    return _inversion(Adjusted(batch, mle.params), mle)


def rstar(fit: Fit, target: Target, request: Request) -> Limits:
    """The limits at which the modified signed root reaches the normal quantiles."""
    if reason := why_not_rstar(fit):
        raise ValueError(f"Intervals by 'rstar' are not available: {reason}. Use method 'auto' or 'profile'.")
    return _limits(_maximum(fit), _rstar_inversion, "rstar", target, request)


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
    with np.errstate(all="ignore"):
        return "posterior" if _may_be_scattered(_maximum(fit), _rstar_inversion) else "rstar"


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
