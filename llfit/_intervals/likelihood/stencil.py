"""Gradients and Hessians by central differences, for many points at once."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..._likelihood.sums import Derivatives
from ..._types import Array


@cache
def _offsets(k: int) -> tuple[Array, Array, Array]:
    """The centre; a step along each axis and each diagonal; the same backwards. Also the axes of the diagonals."""
    first, second = np.triu_indices(k, 1)
    axes = np.eye(k)
    forwards = np.vstack([axes, axes[first] + axes[second]])
    return np.vstack([np.zeros(k), forwards, -forwards]), first, second


def size(k: int) -> int:
    """How many values are needed about a point with k coordinates."""
    return 1 + k * (k + 1)


def around(theta: Array, steps: Array) -> Array:
    """The points at which a function is needed, (size, rows, k)."""
    return theta + (_offsets(len(steps))[0] * steps)[:, None, :]


def differences(values: Array, steps: Array) -> Derivatives:
    """The derivatives, from the values, (size, rows), at the points `around` each row."""
    k = len(steps)
    _, first, second = _offsets(k)
    changes = (values[1:] - values[0]).T
    half = changes.shape[1] // 2
    forwards = changes[:, :half]
    backwards = changes[:, half:]
    bends = forwards + backwards
    hessian = bends[:, :k, None] * np.eye(k)
    mixed = (bends[:, k:] - bends[:, first] - bends[:, second]) / 2
    hessian[:, first, second] = mixed
    hessian[:, second, first] = mixed
    gradient = (forwards[:, :k] - backwards[:, :k]) / (2 * steps)
    return Derivatives(values[0].copy(), gradient, hessian / steps / steps[:, None])


def differentiate(function: Callable[[Array], Array], theta: Array, steps: Array) -> Derivatives:
    return differences(function(around(theta, steps)), steps)
