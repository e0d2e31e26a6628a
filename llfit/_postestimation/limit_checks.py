"""Checks that limits mean what they seem to, whichever method found them."""

import numpy as np
from scipy import special

from .. import _status
from .._types import Array
from .covariance import lengths
from .fit import Fit
from .quantities import Target
from .wald import Limits, Request, delta_method

# Limits and their estimate

# Limits at a low level may well miss an estimate that is a little biased. So they are judged as if widened to 90%.
_LEAST_SCORE = special.ndtri(0.95)
_ROUNDING = 1e-6  # on the raw scale, or relative to a larger value


def excludes_estimate(fit: Fit, target: Target, bounds: Array, request: Request) -> Array:
    """Where the estimate lies outside its limits, (rows, m). `bounds` is (2, rows, m), and may be infinite or nan."""
    score = abs(special.ndtri(request.tail))
    with np.errstate(all="ignore"):
        estimate = target.range.raw(target.clip(target.values(fit.params)))
        lower, upper = target.range.raw(bounds)
        margin = _ROUNDING * np.maximum(np.nan_to_num(np.abs(estimate), posinf=0.0, neginf=0.0), 1.0)
        if score < _LEAST_SCORE:
            margin = margin + (upper - lower) / 2 * (_LEAST_SCORE / score - 1)
        return (estimate < lower - margin) | (estimate > upper + margin)


def _why_excluded(fit: Fit, found: Limits) -> str:
    """The likely cause of limits that exclude their estimate, and what to do."""
    if found.built_on != fit.method:
        return (
            f"They are built on {found.built_on!r}, and the estimate on {fit.method!r}. The two disagree, as they do "
            "if there are outliers or the family does not fit: see plot(). Method 'cpb' builds limits on the estimate "
            "itself."
        )
    if found.method == "posterior":
        return (
            "The prior outweighs the data there, or the estimate is far from typical of them. Compare method 'profile'."
        )
    return (
        "Either the estimate is much biased, as it is with few failures for each parameter, or this method does not "
        "suit these data. Compare method 'profile', or fit fewer parameters."
    )


def warn_if_estimate_is_excluded(fit: Fit, target: Target, found: Limits, request: Request) -> None:
    """Warn of two-sided limits that do not hold their own estimate.

    The parameters of a fit with no regular maximum are excused. They lie on a boundary, and the fit has said so.
    """
    is_on_boundary = fit.status[0] & (_status.AT_LIMIT | _status.NO_INTERIOR)
    if request.alternative != "two-sided" or (target.quantity.is_parameter and is_on_boundary):
        return
    if excludes_estimate(fit, target, found.bounds[:, None], request).any():
        _status.warn(
            f"Some {found.method!r} limits of the {target.quantity.title} exclude the estimate. "
            f"{_why_excluded(fit, found)}"
        )


def warn_if_limits_are_missing(fit: Fit, target: Target, found: Limits) -> None:
    """Warn of a limit that is nan although its estimate is finite."""
    is_missing = np.isnan(found.bounds).any(axis=0)
    if is_missing.any() and np.isfinite(target.values(fit.params)[0, is_missing]).any():
        _status.warn(
            f"Method {found.method!r} found no limits for some values of the {target.quantity.title}, which are "
            "therefore nan. Try another, such as 'profile' or 'pb'."
        )


# Quantities that do not exist for every member of the family


def _shape_errors(fit: Fit, target: Target, name: str, values: Array) -> Array:
    """The standard errors of a shape, whose `values` are (1, 1), or (1, rows) if it has covariates."""
    spec = target.spec if target.is_of_one_member else fit.spec
    factor = fit.factor[0, spec.slots[name]]
    if name not in spec.predictors:
        return lengths(factor)
    return lengths(spec.predictors[name].design @ factor) * spec.family.link(name).slope(values)


def mean_may_not_exist(fit: Fit, target: Target, request: Request) -> bool:
    """Whether the quantity needs a mean, and Wald's limits of a shape hold members both with one and without.

    The quantity then runs to infinity within the confidence region, which its standard error cannot show. The rows of
    a regression are those of the target, or for an average of rows those that were fitted.
    """
    if not target.quantity.needs_mean or fit.spec.family.is_defective:
        return False
    spec = target.spec if target.is_of_one_member else fit.spec
    family = spec.family
    with np.errstate(all="ignore"):
        values = spec.values(fit.params)
        shapes = {name: values[name] for name in family.shapes}
        has_mean = np.isfinite(family.mean(*shapes.values(), 0.0, 1.0))
        for name in set(shapes) & set(spec.free):
            reach = request.z * _shape_errors(fit, target, name, shapes[name])
            limits = np.maximum(shapes[name] + reach, family.link(name).low + _ROUNDING)
            has_mean_there = np.isfinite(family.mean(*(shapes | {name: limits}).values(), 0.0, 1.0))
            if ((has_mean_there != has_mean) & ~np.isnan(limits)).any():
                return True
    return False


# Small samples' limits reach further than Wald's on the log scale: for c, by about this factor with twenty values.
_BEYOND_WALD = 1.25


def _around_estimate(fit: Fit, distance: float) -> Array:
    """Parameter rows with each coordinate so many standard errors down, and up. The others follow it."""
    factor = fit.coordinate_factor
    steps = distance * factor @ factor.T / lengths(factor)[:, None]
    steps = np.vstack([-steps, steps])
    return fit.spec.moved(np.repeat(fit.params, len(steps), axis=0), steps)


def warn_if_undefined_nearby(fit: Fit, target: Target, request: Request) -> None:
    """Warn if a quantity that has a value at the estimate has none in part of the confidence region.

    It is for the methods that explore the region from the estimate outwards. The others see such values in their draws.
    """
    message = target.quantity.when_undefined
    if message is None:
        return
    with np.errstate(all="ignore"):
        members = _around_estimate(fit, _BEYOND_WALD * abs(special.ndtri(request.tail)))
    members = members[np.isfinite(members).all(axis=1)]
    if len(members) and (np.isnan(target(members)) & ~np.isnan(target(fit.params))).any():
        _status.warn(message)


# A user's own function

_RANDOM = (
    "The function gives different values for the same distribution, so its standard errors and limits mean nothing. "
    "Compute it without random numbers, as by expect, or give it a fixed seed."
)
_ROUGH = (
    "The function does not change smoothly with the parameters, so its standard errors mean nothing, nor do limits "
    "other than those of 'posterior' and the bootstraps. If it rounds its value, round the table instead."
)
_LONGER_STEP = 1e-2  # standard errors, over which a smooth function still has the same slope
_SLOPES_AGREE = 0.05  # as a share of the change over one standard error


def warn_if_rough(fit: Fit, target: Target) -> None:
    """Warn if a function is random, or has no slope from which to take a standard error, as one that rounds has not.

    A smooth function has the same slope over a short step as over a longer one, and is level only if it is constant.
    """
    estimate = target(fit.params)
    if not np.array_equal(estimate, target(fit.params), equal_nan=True):
        _status.warn(_RANDOM)
        return
    if np.isnan(fit.factor).any():
        return
    with np.errstate(all="ignore"):
        by_short_step = delta_method(fit, target)[0]
        by_longer_step = delta_method(fit, target, _LONGER_STEP)[0]
        is_level = (target(_around_estimate(fit, _LONGER_STEP)) == estimate).all(axis=0)
        changes = np.abs(target(_around_estimate(fit, 1.0)) - estimate)
        change = np.where(np.isfinite(changes), changes, 0.0).max(axis=0)
    is_moving = change > _ROUNDING * np.abs(estimate[0])
    disagree = np.abs(by_short_step - by_longer_step) > _SLOPES_AGREE * np.maximum(change, by_longer_step)
    if (is_moving & (is_level | disagree)).any():
        _status.warn(_ROUGH)
