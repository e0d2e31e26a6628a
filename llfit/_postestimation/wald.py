"""The delta method, and the Wald limits that follow from it, for a fit of one row or of many.

With a covariance L L', the standard error of a quantity g is the length of L' grad(g). Here too are the `Request` that
every interval method takes, and the `Limits` that it returns.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _status
from .._families.family import IDENTITY
from .._resources import BLOCK, blocks, with_progress
from .._types import Array, Seed
from .covariance import lengths
from .fit import Fit
from .quantities import OfCurve, SurvivalCurve, Target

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
        """Those that are below alpha exactly when the limits exclude zero."""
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
    return np.concatenate([function(target.take(part)) for part in with_progress(parts, len(parts), "limits")], axis=-1)


def warn_if_undefined(target: Target, values: Array, weights: Array | None = None) -> None:
    """Say so if a quantity is nan at many of some draws, (draws, m). Their quantiles take nan as the highest value."""
    message = target.quantity.when_undefined
    if message and (np.average(np.isnan(values), axis=0, weights=weights) > _NEGLIGIBLE).any():
        _status.warn(message)


def standard_deviation(replicates: Array) -> Array:
    return lengths((replicates - replicates.mean(axis=0)).T) / np.sqrt(len(replicates) - 1)


def _delta_method(fit: Fit, target: Target) -> Array:
    """Standard errors of the raw values, by differences along each column of the factor."""
    directions = np.moveaxis(fit.factor, 2, 0)  # (k, rows, width)
    # A standard error can dwarf the distance to an end of a parameter's range, which a step must not cross.
    relative = np.ones((*directions.shape[:2], 1))
    for _, column, link in fit.spec.linked:
        relative = np.maximum(relative, np.abs(directions[..., column] / link.slope(fit.params[:, column]))[..., None])
    step = _STEP / relative
    nudged = fit.params + np.stack([step * directions, -step * directions])
    up, down = target(nudged.reshape(-1, fit.spec.width)).reshape(*nudged.shape[:3], len(target))
    return lengths(np.moveaxis((up - down) / (2 * step), 0, 2))


def _from_resamples(fit: Fit, target: Target) -> Array:
    """Standard errors of the raw values of one row, from the spread of the reported ones."""
    spread = standard_deviation(target.values(fit.error_replicates))
    slope = target.range.slope(target(fit.params))
    errors = np.where(slope > 0, spread / slope, 0.0)
    # One infinite value, such as the hazard beyond a resample's support, leaves no spread to measure.
    return errors if np.isfinite(errors).all() else np.where(np.isfinite(errors), errors, _delta_method(fit, target))


def _raw_errors(fit: Fit, target: Target) -> Array:
    # With a free loc or d the resampled estimates lie along a curve, which no covariance describes.
    resampled = fit.has_error_resamples & fit.spec.has_limiting_families & np.isfinite(fit.params).all(axis=1)
    if len(fit.params) == 1 and resampled[0]:
        return in_blocks(lambda part: _from_resamples(fit, part), target, fit.errors.n_resamples)
    errors = in_blocks(lambda part: _delta_method(fit, part), target, 2 * fit.params.size)
    for row in np.flatnonzero(resampled):
        one = slice(row, row + 1)
        errors[one] = _raw_errors(fit.take(one), target.for_rows(one))
    return errors


def _through_predictors(fit: Fit, target: Target) -> tuple[Array, Array]:
    """The raw values on a grid, (points, n), and their standard errors.

    A row's distribution depends on the coefficients only through its few parameters. So the quantity is differenced
    in those, however many coefficients there are, and each row has its own correlations between them.
    """
    of_curve = target.quantity.raw
    assert isinstance(of_curve, OfCurve)
    spec = target.spec
    values = spec.values(fit.params)

    def raw_at(**changed: Array) -> Array:
        return of_curve.function(target, SurvivalCurve(spec, list((values | changed).values())))

    changes = []  # of the raw values, for one standard error of each parameter
    directions: list[Array] = []  # unit vectors, whose inner products are the correlations
    for name in spec.free:
        value = values[name]
        factor = fit.factor[0, spec.slots[name]]
        link = spec.family.link(name)
        factor = spec.predictors[name].design @ factor if name in spec.predictors else factor / link.slope(value)
        error = lengths(factor)
        share = np.full(len(error), _STEP) if link is IDENTITY else _STEP / np.maximum(error, 1)
        up, down = (link.moved(value, sign * share * error) for sign in (1, -1))
        changes.append((raw_at(**{name: up}) - raw_at(**{name: down})) / (2 * share))
        directions.append(factor / np.where(error == 0, 1.0, error)[:, None])
    variance = sum(change * change for change in changes)
    for i, j in combinations(range(len(changes)), 2):
        variance = variance + 2 * (directions[i] * directions[j]).sum(axis=1) * changes[i] * changes[j]
    return raw_at(), np.sqrt(np.maximum(variance, 0))


def estimate(fit: Fit, target: Target) -> Estimate:
    with np.errstate(all="ignore"):
        if target.at.ndim == 2:
            raw, raw_error = (part[None] for part in _through_predictors(fit, target))
        else:
            raw = in_blocks(lambda part: part(fit.params), target, fit.params.size)
            raw_error = _raw_errors(fit, target)
        value = target.range.report(raw)
        error = raw_error * target.range.slope(raw)
        # At an end of its range a quantity does not vary; an infinite one has no standard error.
        if (is_at_end := np.isinf(raw)).any():
            raw_error = np.where(is_at_end, np.where(np.isinf(value), np.nan, 0.0), raw_error)
            error = np.where(is_at_end, raw_error, error)
    return Estimate(raw, raw_error, value, error)


def wald_limit(found: Estimate, z: Array) -> Array:
    """The estimate plus z standard errors. `z` broadcasts against (rows, m)."""
    with np.errstate(all="ignore"):
        return found.value + z * found.error


def _either_side_limit(fit: Fit, found: Estimate, target: Target, z: Array) -> Array:
    """Wald's limit for the inverse sinh of the standardized value: the log of its distance, far from the median."""
    *_, loc, scale = target.arguments(fit.params)
    standard = (found.value - loc) / scale
    error = found.error / scale / np.hypot(1, standard)
    return loc + scale * np.sinh(np.arcsinh(standard) + z * error)


def log_limit(fit: Fit, found: Estimate, target: Target, z: Array) -> Array:
    """Wald's limit on the raw scale, which keeps it in range."""
    spec = fit.spec
    with np.errstate(all="ignore"):
        if target.quantity.is_time and "loc" in spec.free and spec.family.starts_at_loc:
            loc = spec.column(fit.params, "loc")[:, None]
            height = found.value - loc
            return loc + height * np.exp(z * found.error / height)
        if target.quantity.is_time and not spec.family.starts_at_loc and target.is_of_one_member:
            return _either_side_limit(fit, found, target, z)
        return target.range.report(found.raw + z * found.raw_error)
