"""The maximum of a surface, from which the limits are measured."""

from dataclasses import dataclass

import numpy as np

from ..._likelihood.sums import Derivatives
from ..._types import Array
from .surface import Surface

_MOST_STEPS = 200
_LAST_GAIN = 1e-11
LEAST_CURVATURE = 1e-8


@dataclass(frozen=True)
class Summit:
    surface: Surface
    theta: Array  # (k,)
    units: Array  # (k,): the standard error of each coordinate, at most 1. Derivatives and steps are in these.
    covariance: Array  # (k, k), in those units
    likelihood: Derivatives  # of one row, in those units

    @property
    def loglik(self) -> float:
        return float(self.likelihood.value[0])


def rescaled(found: Derivatives, units: Array) -> Derivatives:
    return Derivatives(found.value, found.gradient * units, found.hessian * units * units[:, None])


def is_finite(found: Derivatives) -> Array:
    return np.isfinite(found.value + found.gradient.sum(axis=1) + found.hessian.sum(axis=(1, 2)))


def _newton_step(surface: Surface, theta: Array, here: Derivatives, radius: float) -> tuple[Array, float]:
    """An uphill step that leaves alone what presses on a wall, and the gain that it promises."""
    gradient = here.gradient[0]
    low, high = surface.walls.at
    free = ~(((theta <= low) & (gradient < 0)) | ((theta >= high) & (gradient > 0)))
    curvatures, axes = np.linalg.eigh(-here.hessian[0] * free * free[:, None])
    slopes = (gradient * free) @ axes
    lengths = slopes / np.maximum(np.maximum(np.abs(curvatures), LEAST_CURVATURE), np.abs(slopes) / radius)
    return axes @ lengths, float(slopes @ lengths)


def find_summit(surface: Surface) -> Summit | None:
    """The maximum nearest the surface's start, or None if the likelihood there is not finite."""
    theta = surface.start
    here = surface.derivatives(theta[None])
    if not is_finite(here)[0]:
        return None
    radius = 1.0
    for _ in range(_MOST_STEPS):
        step, gain = _newton_step(surface, theta, here, radius)
        if gain < _LAST_GAIN:
            break
        trial = np.clip(theta + step, *surface.walls.at)
        there = surface.derivatives(trial[None])
        length = np.abs(step).max()
        if is_finite(there)[0] and there.value[0] > here.value[0]:
            theta = trial
            here = there
            radius = max(radius, 2 * length)
        else:
            radius = length / 4
    curvatures, axes = np.linalg.eigh(-here.hessian[0])
    covariance = axes / (1 + np.abs(curvatures)) @ axes.T
    units = np.sqrt(np.diag(covariance))
    return Summit(surface, theta, units, covariance / units / units[:, None], rescaled(here, units))
