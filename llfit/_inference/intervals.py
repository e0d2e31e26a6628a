"""Interval limits from a covariance factor or from resampled estimates."""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._batch import SCALE, C
from .._memory import BLOCK, blocks
from .._types import Array
from .covariance import lengths
from .targets import Target

RESAMPLED = ("sb", "pb", "cpb", "pivot")
METHODS = ("wald", "log", "profile", *RESAMPLED)
_STEP = 1e-4  # of a standard error


def raw_errors(target: Target, full: Array, factor: Array, positive: list[int]) -> Array:
    """Standard errors of the raw values, by the delta method along each column of the factor."""
    # A standard error can dwarf one of the `positive` parameters, which a step must not take past zero.
    with np.errstate(all="ignore"):
        step = _STEP / np.maximum(np.abs(factor[positive] / full[positive, None]).max(axis=0), 1.0)[:, None]
        up, down = np.split(target(full + np.concatenate([step * factor.T, -step * factor.T])), 2)
        return np.where(np.isinf(target(full)[0]), 0.0, lengths(((up - down) / (2 * step)).T))


def resampled_errors(target: Target, full: Array, replicates: Array) -> Array:
    """Standard errors of the raw values, from the spread of the reported ones over resamples."""
    spread, slope = _standard_deviation(target.report(target(replicates))), target.slope(target(full)[0])
    return np.where(slope > 0, spread / slope, 0.0)


def _standard_deviation(replicates: Array) -> Array:
    return lengths((replicates - replicates.mean(axis=0)).T) / np.sqrt(len(replicates) - 1)


def normal_limits(target: Target, raw: Array, error: Array, alpha: float, transformed: bool) -> Array:
    """Wald limits, (2, m): on the reported scale, or on one that keeps them in range."""
    z = special.ndtri(1 - alpha / 2) * np.array([[-1.0], [1.0]])
    if not transformed:
        return np.clip(target.report(raw) + z * np.where(error == 0, 0, error * target.slope(raw)), *target.bounds)
    plain = raw + z * error
    if target.floor is None:
        return target.report(plain)
    height = raw - target.floor
    return np.where(np.isnan(target.floor), plain, target.floor + height * np.exp(z * error / height))


def bootstrap_limits(method: str, estimate: Array, replicates: Array, alpha: float) -> Array:
    """Zheng et al., Eq. 30 to 33. `replicates` is (resamples, m), and the limits are (2, m)."""
    z = special.ndtri(1 - alpha / 2) * np.array([[-1.0], [1.0]])
    count = len(replicates)
    if method == "sb":
        return estimate + z * _standard_deviation(replicates)
    if method == "cpb":
        below = np.clip((replicates <= estimate).mean(axis=0), 0.5 / count, 1 - 0.5 / count)
        z = z + 2 * special.ndtri(below)
    # The k-th of B ordered draws is exceeded by a further draw with probability exactly 1 - k / (B + 1).
    position = np.clip(special.ndtr(z) * (count + 1) - 1, 0, count - 1) + np.zeros(len(estimate))
    at = np.minimum(position.astype(np.intp), count - 2)
    ordered = np.sort(replicates, axis=0)
    low, high = np.take_along_axis(ordered, at, 0), np.take_along_axis(ordered, at + 1, 0)
    return np.where(np.isfinite(high - low), low + (position - at) * (high - low), np.where(z < 0, low, high))


def resampled_limits(method: str, target: Target, full: Array, replicates: Array, alpha: float) -> Array:
    def limits(part: Target) -> Array:
        estimate, values = part.report(part(full)[0]), part.report(part(replicates))
        return np.clip(bootstrap_limits(method, estimate, values, alpha), *part.bounds)

    return in_blocks(limits, target, len(replicates))


def in_blocks(function: Callable[[Target], Array], target: Target, cost: int) -> Array:
    """Apply a function to a few of the quantities at a time, each of which takes `cost` values of memory."""
    parts = list(blocks(len(target.points), cost, 16 * BLOCK)) or [slice(0, 0)]
    return np.concatenate([function(target.take(part)) for part in parts], axis=-1)


def pivotal_draws(full: Array, replicates: Array, regression: bool) -> Array:
    """The parameters under which each resample's errors would have produced the estimate `full`.

    For an equivariant estimator c* / c and c* (log scale* - log scale) do not depend on the parameters, so
    the percentiles of these draws are exact limits for anything that is monotone in a quantile.
    """
    ratio = (replicates[:, C] / full[C])[:, None]
    draws = replicates.copy()
    draws[:, C] = full[C] / ratio[:, 0]
    if regression:
        draws[:, SCALE:] = full[SCALE:] - (replicates[:, SCALE:] - full[SCALE:]) * ratio
    else:
        draws[:, SCALE:] = full[SCALE] * (full[SCALE] / replicates[:, SCALE:]) ** ratio
    return draws
