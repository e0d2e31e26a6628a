"""Where distribution functions reach some levels, for exact limits and prediction limits. Levels are log odds."""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._types import Array
from .wald import Request

_TOLERANCE = 1e-6  # of the last step, after which the error is far smaller
_MOST_STEPS = 100
_MOST_SECANTS = 20  # after which bisection, which cannot fail, takes over
_LONGEST_STEP = 64.0
_UNIT = 4.0  # spreads from the centre, within which the search is nearly linear, and beyond which logarithmic


def levels_of(request: Request) -> Array:
    """The log odds of the lower limit, the upper limit and the median."""
    return special.logit(request.tail) * np.array([1.0, -1.0, 0.0])


def increasing_roots(
    function: Callable[[Array, Array], Array],
    start: Array,
    slope: Array,
    tolerance: float = _TOLERANCE,
    within: float = np.inf,
) -> Array:
    """The secant method, kept within the bracket found so far. Each root is known to lie `within` so far of its start.

    `function` takes points and the positions of their equations, and may be infinite far from a root. `slope`
    sets the first step. scipy's ``bracket_root`` and ``find_root`` give the same roots, but cannot use that slope, and
    double the time of exact limits and of prediction limits.
    """
    roots = np.array(start, dtype=float)
    active = np.arange(len(roots))
    x = roots.copy()
    value = function(x, active)
    low = x - within
    high = x + within
    for iteration in range(_MOST_STEPS):
        low = np.where(value < 0, x, low)
        high = np.where(value > 0, x, high)
        reach = min(2.0**iteration, _LONGEST_STEP)
        secant = x - np.clip(value / slope, -reach, reach)
        is_trusted = (low <= secant) & (secant <= high) & np.isfinite(value) & (iteration < _MOST_SECANTS)
        following = np.where(is_trusted | np.isinf(high - low), secant, (low + high) / 2)
        roots[active] = following
        moving = np.abs(following - x) > tolerance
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
        return centre[points[equations]] + _UNIT * spread[points[equations]] * np.sinh(x)

    def excess(x: Array, equations: Array) -> Array:
        return _normal_scores(log_odds(value_at(x, equations), points[equations])) - scores[equations]

    roots = increasing_roots(excess, np.arcsinh(scores / _UNIT), np.full(len(scores), _UNIT))
    return value_at(roots, np.arange(len(roots))).reshape(len(levels), count)
