"""The delta method, and the Wald limits that follow from it, for a fit of one row or of many.

With a covariance L L', the standard error of a quantity g is the length of L' grad(g). Here too are the `Request` that
every interval method takes, and the `Limits` that it returns.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _status
from .._families.family import IDENTITY
from .._resources import BLOCK, blocks, with_progress
from .._types import Array, Seed
from .covariance import lengths
from .fit import Fit
from .quantities import SurvivalCurve, Target

DEFAULT_RESAMPLES = 9999  # as in scipy. With one more, the usual levels fall on whole ranks.
ALTERNATIVES = ("two-sided", "greater", "less")


@dataclass(frozen=True)
class Request:
    """The checked options of an interval."""

    method: str
    alpha: float = 0.05
    alternative: str = "two-sided"
    n_resamples: int = DEFAULT_RESAMPLES
    rng: Seed = None
    with_median: bool = False  # whether to find the median-unbiased estimates too
    tested: Sequence[int] | None = None  # the points at which to test that the quantity is zero
    t_df: float | None = None  # for Student's t in place of the normal
    is_automatic: bool = False  # whether the method is the one that "auto" chose
    expects_open_limit: bool = False  # whether a limit at a boundary of the parameters goes without a warning

    @property
    def tail(self) -> float:
        """The probability with which one limit misses."""
        return self.alpha / 2 if self.alternative == "two-sided" else self.alpha

    @property
    def z(self) -> Array:
        """The normal scores of the lower and the upper limit, or those of Student's t, as a column."""
        score = special.ndtri(self.tail) if self.t_df is None else special.stdtrit(self.t_df, self.tail)
        return score * np.array([[1.0], [-1.0]])

    @property
    def sides(self) -> Array:
        """Whether the lower and the upper limit are wanted, as a column. The other is the end of the range."""
        return np.array([[self.alternative != "less"], [self.alternative != "greater"]])

    def pvalues(self, score_at_zero: Array) -> Array:
        """The p-values that are below alpha exactly when the limits exclude zero."""
        if self.alternative == "two-sided":
            return 2 * special.ndtr(-np.abs(score_at_zero))
        return special.ndtr(score_at_zero if self.alternative == "greater" else -score_at_zero)


class Limits(NamedTuple):
    """Reported values, for one fit."""

    bounds: Array  # (2, m)
    method: str
    built_on: str  # the estimator
    median_unbiased: Array | None = None
    score_at_zero: Array | None = None  # for each tested point, the normal score at which a limit would be zero
    spread: Array | None = None  # half the width of the central 68%, where a method has it at no cost


_STEP = 1e-4  # of a standard error, at which truncation and rounding each cost a central difference about 1e-9
_NEGLIGIBLE = 0.002  # the share of draws at which a quantity may be nan: under a tenth of the usual tail


class Estimate(NamedTuple):
    """A quantity on its raw scale, (rows, m)."""

    raw: Array
    raw_error: Array
    value: Array
    error: Array


def in_blocks(function: Callable[[Target], Array], target: Target, cost: int) -> Array:
    """Apply a function to a few of the points at a time, each of which takes `cost` values of memory."""
    parts = list(blocks(len(target), cost, 16 * BLOCK))
    if len(parts) < 2:
        return function(target)
    found = [function(target.take(part)) for part in with_progress(parts, len(parts), "limits")]
    return np.concatenate(found, axis=-1)


def warn_if_undefined(target: Target, values: Array, weights: Array | None = None) -> None:
    """Say so if a quantity is nan at many of some draws, (draws, m). Their quantiles take nan as the highest value."""
    message = target.quantity.when_undefined
    if message is None:
        return
    share_undefined = np.average(np.isnan(values), axis=0, weights=weights)
    if (share_undefined > _NEGLIGIBLE).any():
        _status.warn(message)


def standard_deviation(replicates: Array) -> Array:
    return lengths((replicates - replicates.mean(axis=0)).T) / np.sqrt(len(replicates) - 1)


def delta_method(fit: Fit, target: Target, share: float = _STEP) -> Array:
    """Standard errors of the raw values, by differences over this share of each column of the factor."""
    directions = np.moveaxis(fit.factor, 2, 0)  # (k, rows, width)
    # A standard error can dwarf the distance to an end of a parameter's range, which a step must not cross.
    relative = np.ones((*directions.shape[:2], 1))
    for _, column, link in fit.spec.linked:
        on_link_scale = directions[..., column] / link.slope(fit.params[:, column])
        relative = np.maximum(relative, np.abs(on_link_scale)[..., None])
    step = share / relative
    nudged = fit.params + np.stack([step * directions, -step * directions])
    up, down = target(nudged.reshape(-1, fit.spec.width)).reshape(*nudged.shape[:3], len(target))
    return lengths(np.moveaxis((up - down) / (2 * step), 0, 2))


def _from_resamples(fit: Fit, target: Target) -> Array:
    """Standard errors of the raw values of one row, from the spread of the reported ones."""
    spread = standard_deviation(target.values(fit.error_replicates))
    slope = target.range.slope(target(fit.params))
    errors = np.where(slope > 0, spread / slope, 0.0)
    if np.isfinite(errors).all():
        return errors
    # One infinite value, such as the hazard beyond a resample's support, leaves no spread to measure.
    return np.where(np.isfinite(errors), errors, delta_method(fit, target))


def _raw_errors(fit: Fit, target: Target) -> Array:
    # With a free loc or d the resampled estimates lie along a curve, which no covariance describes.
    if fit.has_error_resamples.any() and fit.spec.has_limiting_families:
        return in_blocks(partial(_from_resamples, fit), target, fit.errors.n_resamples)
    return in_blocks(partial(delta_method, fit), target, 2 * fit.params.size)


def _through_predictors(fit: Fit, target: Target) -> tuple[Array, Array]:
    """The raw values on a grid, (points, n), and their standard errors.

    A row's distribution depends on the coefficients only through its few parameters. So the quantity is differenced
    in those, however many coefficients there are, and each row has its own correlations between them.
    """
    spec = target.spec
    values = spec.values(fit.params)

    def raw_at(**changed: Array) -> Array:
        return target.quantity.raw(target, SurvivalCurve(spec, list((values | changed).values())))

    def effect(name: str) -> tuple[Array, Array]:
        """The change in the raw values for one standard error of a parameter, and that error's unit vector."""
        own_factor = fit.factor[0, spec.slots[name]]
        link = spec.family.link(name)
        if name in spec.predictors:
            on_link_scale = spec.predictors[name].design @ own_factor
        else:
            on_link_scale = own_factor / link.slope(values[name])
        error = lengths(on_link_scale)
        share = _STEP if link is IDENTITY else _STEP / np.maximum(error, 1)
        up, down = (raw_at(**{name: link.moved(values[name], sign * share * error)}) for sign in (1, -1))
        direction = on_link_scale / np.where(error == 0, 1.0, error)[:, None]
        return (up - down) / (2 * share), direction

    # The variance is the sum over pairs of parameters of their two effects times their correlation, which is the inner
    # product of their unit vectors.
    effects = [effect(name) for name in spec.free]
    variance = sum(np.einsum("...k,...k", u, v) * first * second for first, u in effects for second, v in effects)
    errors = np.sqrt(np.maximum(variance, 0))
    return np.broadcast_to(raw_at(), errors.shape), errors  # a quantity need not depend on the covariates


def estimate(fit: Fit, target: Target) -> Estimate:
    """The quantity's estimates and standard errors, on its raw scale and as they are reported."""
    with np.errstate(all="ignore"):
        if target.at.ndim == 2:
            raw, raw_error = (part[None] for part in _through_predictors(fit, target))
        else:
            raw = in_blocks(lambda part: part(fit.params), target, fit.params.size)
            raw_error = _raw_errors(fit, target)
        value = target.range.report(raw)
        error = raw_error * target.range.slope(raw)
    is_at_end = np.isinf(raw)
    if is_at_end.any():
        # At an end of its range a quantity does not vary; an infinite one has no standard error.
        error_at_end = np.where(np.isinf(value), np.nan, 0.0)
        raw_error = np.where(is_at_end, error_at_end, raw_error)
        error = np.where(is_at_end, error_at_end, error)
    return Estimate(raw, raw_error, value, error)


def wald_limit(found: Estimate, z: Array) -> Array:
    """The estimate plus z standard errors. `z` broadcasts against (rows, m)."""
    with np.errstate(all="ignore"):
        return found.value + z * found.error


def log_limit(fit: Fit, found: Estimate, target: Target, z: Array) -> Array:
    """Wald's limit on the raw scale, which keeps it in range.

    A time has no such scale unless its lower end is known. Above an estimated loc it is then the log of the height.
    With either skew it is the inverse sinh of the standardized time, which far from the median is a log too.
    """
    with np.errstate(all="ignore"):
        if not target.quantity.is_time or fit.spec.is_anchored or not target.is_of_one_member:
            return target.range.report(found.raw + z * found.raw_error)
        *_, loc, scale = target.arguments(fit.params)
        height = found.value - loc
        if fit.spec.family.starts_at_loc:
            return loc + height * np.exp(z * found.error / height)
        return loc + scale * np.sinh(np.arcsinh(height / scale) + z * found.error / np.hypot(scale, height))


def bounds_from_errors(fit: Fit, target: Target, request: Request, found: Estimate) -> Array:
    """The "wald" or the "log" limits, (2, rows, m)."""
    z = request.z.reshape(2, *[1] * found.value.ndim)
    lower, upper = wald_limit(found, z) if request.method == "wald" else log_limit(fit, found, target, z)
    return np.array([lower, np.where(found.value == np.inf, np.inf, upper)])
