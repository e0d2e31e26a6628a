"""The local maximum of the likelihood of any family, in the coordinates of its `Spec`."""

from typing import NamedTuple

import numpy as np

from .._likelihood.sums import Derivatives, derivatives
from .._samples.batch import Batch
from .._types import Array
from .newton import FLAT, Room, maximize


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


class _Likelihood:
    """The mean log-likelihood as an `Objective`, whose points are rows of parameters."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.n = batch.n

    def __call__(self, point: Array) -> Derivatives:
        value, gradient, hessian = derivatives(self.batch, point)
        count = self.batch.total_weight()
        units = _units(self.batch, point)
        mean_units = np.where(np.isfinite(value), 1 / count, np.nan)[:, None] * units
        return Derivatives(value / count, gradient * mean_units, hessian * mean_units[:, :, None] * units[:, None, :])

    def room(self, point: Array) -> Room:
        return dict.fromkeys(range(len(self.batch.spec.free_columns)))

    def moved(self, point: Array, step: Array) -> Array:
        return self.batch.spec.moved(point, step * _units(self.batch, point))

    def take(self, rows: Array) -> "_Likelihood":
        return _Likelihood(self.batch.take(rows))


def climb(batch: Batch, start: Array) -> Optimum:
    """The local maximum that each row reaches from `start`."""
    likelihood = _Likelihood(batch)
    ascent = maximize(likelihood, start)
    is_peak = ascent.is_maximum
    # A pivot can overstate the least curvature, when the flat direction lies across many coordinates.
    is_peak[is_peak] = np.linalg.eigvalsh(-ascent.hessian[is_peak])[:, 0] > FLAT
    params = np.where(is_peak[:, None], likelihood.moved(ascent.point, ascent.step), ascent.point)
    return Optimum(params, ascent.value * batch.total_weight(), is_peak)
