"""Gradients and Hessians by central differences, for the functions that have no formulas for them."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .._mle.likelihood import Derivatives
from .._types import Array

# Differences are taken over this share of a standard error, which balances their rounding and truncation errors.
DIFFERENCE_STEP = 1e-3


@cache
def _pairs(k: int) -> tuple[Array, Array]:
    """The first and the second axis of each pair."""
    first, second = np.triu_indices(k, 1)
    return first, second


@cache
def _stencil(k: int) -> Array:
    """The centre, a step each way along each axis, and a step each way along each pair of axes."""
    axes = np.eye(k)
    first, second = _pairs(k)
    diagonals = axes[first] + axes[second]
    return np.vstack([np.zeros(k), axes, -axes, diagonals, -diagonals])


def differentiate(function: Callable[[Array], Array], theta: Array, steps: Array) -> Derivatives:
    """The gradient and Hessian at each row of theta, with `steps` of shape (k,) or (rows, k).

    `function` takes points of shape (j, rows, k), and returns (j, rows). The second difference along a pair of axes is
    H11 + 2 H12 + H22, which gives H12.
    """
    k = theta.shape[1]
    first, second = _pairs(k)
    values = function(theta + _stencil(k)[:, None, :] * steps).T
    changes = values[:, 1:] - values[:, :1]
    up, down, pairs_up, pairs_down = np.split(changes, [k, 2 * k, 2 * k + len(first)], axis=1)
    curvatures = up + down
    hessian = curvatures[:, :, None] * np.eye(k)
    hessian[:, first, second] = (pairs_up + pairs_down - curvatures[:, first] - curvatures[:, second]) / 2
    hessian[:, second, first] = hessian[:, first, second]
    return Derivatives(values[:, 0], (up - down) / (2 * steps), hessian / steps[..., None, :] / steps[..., :, None])
