"""Solve many increasing equations at once, from starting points whose distance to the root is roughly known."""

from collections.abc import Callable

import numpy as np

from .._types import Array

_TOLERANCE = 1e-6  # of the last step, after which the error is far smaller


def increasing_roots(function: Callable[[Array, Array], Array], start: Array, slope: Array) -> Array:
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
