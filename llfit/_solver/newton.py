"""A safeguarded Newton iteration that climbs every row of a `Surface` at once."""

from typing import NamedTuple

import numpy as np

from .._likelihood.sums import Derivatives
from .._types import Array
from .surface import Surface

_MAX_STEPS = 400
# These three are per observation. The last step is taken after the gain falls below the first, and
# convergence is quadratic, so the error left is far below its square root.
_GAIN = 1e-16
_LEAST_CURVATURE = 1e-13
_FLAT = 1e-11


class Summit(NamedTuple):
    theta: Array
    value: Array
    converged: Array
    flat: Array  # some direction has no curvature: a ridge or a plateau rather than a peak


def ascent_step(gradient: Array, hessian: Array, moving: Array) -> tuple[Array, Array]:
    """Newton's step in the `moving` coordinates, turned uphill if need be, and the least curvature."""
    usable = np.isfinite(hessian.sum(axis=(1, 2)))[:, None] & moving
    matrix = np.where(usable[:, :, None] & usable[:, None, :], -hessian, np.eye(gradient.shape[1]))
    curvatures, axes = np.linalg.eigh(matrix)
    along = (np.where(moving, gradient, 0.0)[:, None] @ axes)[:, 0]
    along /= np.maximum(np.abs(curvatures), _LEAST_CURVATURE)
    return (axes @ along[:, :, None])[:, :, 0] * moving, curvatures[:, 0]


def maximise(
    surface: Surface,
    start: Array,
    free: Array,
    count: Array,
    log_d_range: tuple[float, float] = (-np.inf, np.inf),
    steps: int = _MAX_STEPS,
) -> Summit:
    """Climb from `start` in the coordinates marked `free`. `count` is each row's number of observations.

    A step that loses height is retried shorter. The exponentiated family moves in log a, which straightens
    the ridges to its limits, and keeps log d within `log_d_range`.
    """
    bent = surface.has_shape
    least, most = log_d_range

    def evaluate(theta: Array) -> Derivatives:
        value, gradient, hessian = surface(theta)
        unit = theta[:, 0] if bent else np.maximum(np.abs(theta[:, 0]), 1.0)
        gradient[:, 0] *= unit
        hessian[:, 0] *= unit[:, None]
        hessian[:, :, 0] *= unit[:, None]
        if bent:
            hessian[:, 0, 0] += gradient[:, 0]
        return Derivatives(value / count, gradient / count[:, None], hessian / count[:, None, None])

    def moved(theta: Array, step: Array) -> Array:
        new = theta + step
        a = theta[:, 0]
        new[:, 0] = a * np.exp(step[:, 0]) if bent else a + np.maximum(np.abs(a), 1.0) * step[:, 0]
        if bent and free[-1]:
            new[:, -1] = np.clip(new[:, -1], least, most)
        return new

    rows = np.arange(len(start))
    summit = Summit(start.copy(), np.full(len(rows), np.nan), np.zeros(len(rows), bool), np.zeros(len(rows), bool))
    theta, here, radius = start, evaluate(start), np.full(len(rows), 2.0)
    for remaining in range(steps, -1, -1):
        moving = np.broadcast_to(free, theta.shape)
        step, curvature = ascent_step(here.gradient, here.hessian, moving)
        room = np.inf
        if bent and free[-1]:
            distance = np.where(step[:, -1] > 0, most - theta[:, -1], theta[:, -1] - least)
            blocked = distance < 1e-9
            if blocked.any():
                moving = moving.copy()
                moving[blocked, -1] = False
                step, curvature = ascent_step(here.gradient, here.hessian, moving)
            room = np.where(blocked, np.inf, distance / np.abs(step[:, -1]))  # type: ignore[assignment]
        gain = (step * here.gradient).sum(axis=1)
        converged = gain < _GAIN
        done = converged | ~np.isfinite(gain) | (radius < 1e-13) | (remaining == 0)
        if done.any():
            flat = curvature < _FLAT
            finished = rows[done]
            summit.theta[finished] = np.where((converged & ~flat)[:, None], moved(theta, step), theta)[done]
            summit.value[finished] = (here.value * count)[done]
            summit.converged[finished] = (gain < 1e4 * _GAIN)[done]  # rounding can stall the last steps
            summit.flat[finished] = flat[done]
            if done.all():
                break
            keep = np.flatnonzero(~done)
            room = np.broadcast_to(room, done.shape)[keep]  # type: ignore[assignment]
            rows, theta, step, radius, count = rows[keep], theta[keep], step[keep], radius[keep], count[keep]
            surface, here = surface.take(keep), Derivatives(*(part[keep] for part in here))
        length = np.abs(step).max(axis=1)
        fraction = np.minimum(np.minimum(radius / length, room), 1.0)
        trial = moved(theta, step * fraction[:, None])
        there = evaluate(trial)
        better = (there.value >= here.value - 4e-15 * (1 + np.abs(here.value))) & np.isfinite(there.value)
        length *= fraction
        radius = np.where(better, np.maximum(radius, 2 * length), length / 4)
        if not better.all():
            trial[~better] = theta[~better]
            for new, old in zip(there, here, strict=True):
                new[~better] = old[~better]
        theta, here = trial, there
    return summit
