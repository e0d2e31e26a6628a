"""The interval methods "profile" and "rstar": which likelihood is profiled, in which coordinates, and what is told."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _status
from .._data import censoring
from .._types import Array
from .fit import Fit
from .parametrization import Linear, Parametrization, parametrization_of
from .posterior import posterior, why_no_posterior
from .profile import Inversion, Profile
from .quantities import Target
from .rstar import Adjusted, Empirical, LocationScale, ModifiedPaths, is_sound
from .wald import Limits, Request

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


def rstar_may_be_scattered(fit: Fit) -> Array:
    """The rows in which the confidence region of "rstar" may have far parts that its search misses."""
    with np.errstate(all="ignore"):
        return np.array([_may_be_scattered(_maximum(fit), _rstar_inversion)])
