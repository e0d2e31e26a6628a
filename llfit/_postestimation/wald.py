"""What is asked of an interval method, and what it returns.

Standard errors of any quantity, and the limits that follow from them. These serve a fit of many rows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .._resources import BLOCK, blocks
from .._types import Array, Seed
from .covariance import lengths
from .fit import Fit
from .quantities import Target

DEFAULT_RESAMPLES = 9999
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


_STEP = 1e-4  # of a standard error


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
    return np.concatenate([function(target.take(part)) for part in parts], axis=-1)


def standard_deviation(replicates: Array) -> Array:
    return lengths((replicates - replicates.mean(axis=0)).T) / np.sqrt(len(replicates) - 1)


def _delta_method(fit: Fit, target: Target) -> Array:
    """Standard errors of the raw values, by differences along each column of the factor."""
    directions = np.moveaxis(fit.factor, 2, 0)  # (k, rows, width)
    # A standard error can dwarf a positive parameter, which a step must not take past zero.
    relative = np.abs(directions / fit.params)[:, :, fit.spec.is_positive]
    step = _STEP / relative.max(axis=2, keepdims=True, initial=1.0)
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
    # No covariance describes resampled estimates that lie along a curved ridge.
    resampled = fit.has_error_resamples & fit.spec.has_limiting_families & np.isfinite(fit.params).all(axis=1)
    if len(fit.params) == 1 and resampled[0]:
        return in_blocks(lambda part: _from_resamples(fit, part), target, fit.errors.n_resamples)
    errors = in_blocks(lambda part: _delta_method(fit, part), target, 2 * fit.params.size)
    for row in np.flatnonzero(resampled):
        one = slice(row, row + 1)
        errors[one] = _raw_errors(fit.take(one), target.for_rows(one))
    return errors


def estimate(fit: Fit, target: Target) -> Estimate:
    with np.errstate(all="ignore"):
        raw = in_blocks(lambda part: part(fit.params), target, fit.params.size)
        value = target.range.report(raw)
        # At an end of its range a quantity does not vary; an infinite one has no standard error.
        raw_error = np.where(np.isinf(raw), 0.0, _raw_errors(fit, target))
        raw_error[np.isinf(raw) & np.isinf(value)] = np.nan
        error = np.where(raw_error == 0, 0.0, raw_error * target.range.slope(raw))
    return Estimate(raw, raw_error, value, error)


def wald_limit(found: Estimate, z: Array) -> Array:
    """The estimate plus z standard errors. `z` broadcasts against (rows, m)."""
    with np.errstate(all="ignore"):
        return found.value + z * found.error


def _either_side_limit(fit: Fit, found: Estimate, z: Array) -> Array:
    """Wald's limit for the inverse sinh of the standardized value: the log of its distance, far from the median."""
    loc, scale = (fit.spec.column(fit.params, name)[:, None] for name in ("loc", "scale"))
    standard = (found.value - loc) / scale
    error = found.error / scale / np.hypot(1, standard)
    return loc + scale * np.sinh(np.arcsinh(standard) + z * error)


def log_limit(fit: Fit, found: Estimate, target: Target, z: Array) -> Array:
    """Wald's limit on the raw scale, which keeps it in range."""
    spec = fit.spec
    with np.errstate(all="ignore"):
        if target.quantity.is_time and not spec.family.starts_at_loc:
            return _either_side_limit(fit, found, z)
        if target.quantity.is_time and "loc" in spec.free:
            loc = spec.column(fit.params, "loc")[:, None]
            height = found.value - loc
            return loc + height * np.exp(z * found.error / height)
        return target.range.report(found.raw + z * found.raw_error)
