"""Find where many distribution functions, given as log odds, reach the levels of an interval."""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._types import Array
from .request import Request

_TOLERANCE = 1e-6  # of the last step, after which the error is far smaller


def levels_of(request: Request) -> Array:
    """The log odds of the lower limit, the upper limit and the median."""
    return special.logit(request.tail) * np.array([1.0, -1.0, 0.0])


def _increasing_roots(function: Callable[[Array, Array], Array], start: Array, slope: Array) -> Array:
    """The secant method, kept within the bracket found so far.

    `function` takes points and the positions of their equations, and may be infinite far from a root. `slope`
    sets the first step.
    """
    roots = np.array(start, dtype=float)
    active = np.arange(len(roots))
    x = roots.copy()
    value = function(x, active)
    low = np.full(len(x), -np.inf)
    high = np.full(len(x), np.inf)
    for iteration in range(100):
        low = np.where(value < 0, x, low)
        high = np.where(value > 0, x, high)
        reach = 2.0 ** min(iteration, 6)
        secant = x - np.clip(value / slope, -reach, reach)
        is_trusted = (low <= secant) & (secant <= high) & np.isfinite(value) & (iteration < 20)
        following = np.where(is_trusted | np.isinf(high - low), secant, (low + high) / 2)
        roots[active] = following
        moving = np.abs(following - x) > _TOLERANCE
        if not moving.any():
            break
        active, x, following, value, slope, low, high = (
            part[moving] for part in (active, x, following, value, slope, low, high)
        )
        next_value = function(following, active)
        chord = (next_value - value) / (following - x)
        slope = np.where((chord > 0) & (chord < np.inf), chord, slope)
        x = following
        value = next_value
    return roots


def _normal_scores(log_odds: Array) -> Array:
    return np.copysign(special.ndtri_exp(special.log_expit(-np.abs(log_odds))), log_odds)


def solve_levels(log_odds: Callable[[Array, Array], Array], centre: Array, spread: Array, levels: Array) -> Array:
    """Where each of m increasing functions, given points and their positions, reaches each level: (levels, m).

    The search is over asinh of the distance from `centre`, which tames the power tails of very small samples.
    """
    count = len(centre)
    points = np.tile(np.arange(count), len(levels))
    scores = np.repeat(_normal_scores(levels), count)

    def value_at(x: Array, equations: Array) -> Array:
        return centre[points[equations]] + 4 * spread[points[equations]] * np.sinh(x)

    def excess(x: Array, equations: Array) -> Array:
        return _normal_scores(log_odds(value_at(x, equations), points[equations])) - scores[equations]

    roots = _increasing_roots(excess, np.arcsinh(scores / 4), np.full(len(scores), 4.0))
    return value_at(roots, np.arange(len(roots))).reshape(len(levels), count)
