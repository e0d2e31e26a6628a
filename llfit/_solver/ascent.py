"""Newton's method with a trust region, on the likelihood of any family in the coordinates of its `Spec`."""

from typing import NamedTuple

import numpy as np

from .._likelihood.sums import Derivatives, derivatives
from .._samples.batch import Batch
from .._types import Array

_MAX_STEPS = 200
_FIRST_RADIUS = 2.0
# These are per observation. A step that promises less than _LAST_GAIN leaves an error of about that size.
_LAST_GAIN = 1e-14
_ROUNDING = 4e-15
_LEAST_CURVATURE = 1e-13
_FLAT = 1e-11


class Optimum(NamedTuple):
    params: Array
    loglik: Array
    is_peak: Array  # false where the iteration ran out, or ended on a ridge or a plateau


def _units(batch: Batch, params: Array) -> Array:
    """The size of a step in each coordinate that moves the variate by about one."""
    spec = batch.spec
    units = np.ones((len(params), len(spec.free_columns)))
    if "c" in spec.slots:
        spread = np.exp(-np.log(spec.values(params)["c"]).mean(axis=1, keepdims=True))
        for name in {"loc", "scale"} & set(spec.free):
            units[:, spec.coordinates[name]] = spread
    return units


def _newton_step(here: Derivatives, units: Array, count: Array) -> tuple[Array, Array, Array]:
    """The step in `units`, turned uphill if need be; the gain that it promises; and the least curvature."""
    gradient = here.gradient * units / count[:, None]
    information = -here.hessian * units[:, :, None] * units[:, None, :] / count[:, None, None]
    usable = np.isfinite(information).all(axis=(1, 2)) & np.isfinite(here.value)
    information[~usable] = 0.0
    curvatures, axes = np.linalg.eigh(information)
    slopes = np.einsum("rk,rkj->rj", gradient, axes)
    lengths = slopes / np.maximum(np.abs(curvatures), _LEAST_CURVATURE)
    gain = np.where(usable, (slopes * lengths).sum(axis=1), np.nan)
    return np.einsum("rkj,rj->rk", axes, lengths), gain, curvatures[:, 0]


def climb(batch: Batch, start: Array) -> Optimum:
    """The local maximum that each row reaches from `start`."""
    spec = batch.spec
    params = start.copy()
    here = derivatives(batch, params)
    optimum = Optimum(params, here.value.copy(), np.zeros(len(batch), dtype=bool))
    radius = np.full(len(batch), _FIRST_RADIUS)
    rows = np.arange(len(batch))
    for _ in range(_MAX_STEPS):
        count = batch.total_weight()
        units = _units(batch, params[rows])
        step, gain, curvature = _newton_step(here, units, count)
        stalled = radius < 1e-13
        arrived = gain < np.where(stalled, 100 * _LAST_GAIN, _LAST_GAIN)  # rounding can stall the last steps
        peak = arrived & (curvature > _FLAT)
        optimum.is_peak[rows[peak]] = True
        params[rows[peak]] = spec.moved(params[rows[peak]], (step * units)[peak])
        going = np.isfinite(gain) & ~arrived & ~stalled
        if not going.any():
            break
        if not going.all():
            batch = batch.take(going)
            here = Derivatives(*(part[going] for part in here))
            rows, step, units, radius, count = (array[going] for array in (rows, step, units, radius, count))
        full_length = np.abs(step).max(axis=1)
        length = np.minimum(full_length, radius)
        trial = spec.moved(params[rows], step * units * (length / full_length)[:, None])
        there = derivatives(batch, trial)
        better = there.value >= here.value - _ROUNDING * (count + np.abs(here.value))
        radius = np.where(better, np.maximum(radius, 2 * length), length / 4)
        params[rows[better]] = trial[better]
        for kept, found in zip(here, there, strict=True):
            kept[better] = found[better]
        optimum.loglik[rows] = here.value
    return optimum
