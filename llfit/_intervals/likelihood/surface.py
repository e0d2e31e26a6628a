"""The log-likelihood of one sample over coordinates, theta, in which it is close to a quadratic."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._likelihood.sums import Contributions, Derivatives, contributions, derivatives, loglikelihood
from ..._quantities.target import Target
from ..._samples.batch import Batch
from ..._types import Array

# How far a coordinate may go. The data bound nothing that moves this far.
LOG_REACH = 16.0
_ODDS_REACH = 100.0
_LOC_REACH = 1e4
_LEAST_C = 0.01  # below which the scale overflows


class Walls(NamedTuple):
    """The box that holds theta. Each array is (2, k), for the lower and the upper wall."""

    at: Array
    # Whether the models end at a wall. Any other only stands for an infinite coordinate, which a target may follow.
    is_edge: Array

    def touch(self, theta: Array) -> Array:
        """1 for each coordinate that is at its upper wall, -1 at its lower, and otherwise 0."""
        return (theta >= self.at[1]) * 1.0 - (theta <= self.at[0])


class Surface(ABC):
    batch: Batch
    start: Array  # (k,), at or near the maximum
    walls: Walls

    @abstractmethod
    def loglikelihood(self, theta: Array) -> Array:
        """That at each row of theta. It is not finite where theta is impossible."""

    @abstractmethod
    def derivatives(self, theta: Array) -> Derivatives:
        """The same, with its gradient and Hessian."""

    @abstractmethod
    def raw(self, target: Target, theta: Array) -> Array:
        """The target's raw values, (rows, m), where theta is (rows, m, k)."""


class SpecSurface(Surface):
    """A model in the coordinates of its `Spec`, measured from the estimate.

    Those of loc and scale are multiplied by c, so that one unit moves the variate by one. Where c is a single free
    parameter, that is the c at theta, which straightens the ridge along which c falls and the scale runs off.
    """

    def __init__(self, batch: Batch, params: Array) -> None:
        spec = batch.spec
        self.batch = batch
        self._params = params
        owners = np.array(spec.owners)[spec.free_columns]
        c = float(np.exp(np.log(spec.values(params)["c"]).mean())) if "c" in spec.slots else 1.0
        self._is_loc = owners == "loc"
        self._units = np.where(self._is_loc | (owners == "scale"), 1 / c, 1.0)
        has_one_c = "c" in spec.free and "c" not in spec.predictors
        self._is_stretched = (owners == "scale") & has_one_c  # c, if free, is the first coordinate
        self.start = np.zeros(len(owners))
        reach = np.select([self._is_loc, owners == "scale"], [_LOC_REACH, _ODDS_REACH], LOG_REACH)
        self.walls = Walls(np.array([-reach, reach]), np.zeros((2, len(owners)), dtype=bool))
        if has_one_c:
            self.walls.at[0, 0] = np.log(min(_LEAST_C / c, 0.1))
        if "d" in spec.free:  # an estimate at a limit must be able to leave it
            log_d = np.log(spec.column(params, "d")[0])
            self.walls.at[:, owners == "d"] = [[min(-LOG_REACH - log_d, 0)], [max(LOG_REACH - log_d, 0)]]

    def _rates(self, theta: Array) -> Array:
        """The step in each of the spec's coordinates for one unit of theta."""
        return self._units * np.exp(-theta[:, :1] * self._is_stretched)

    def _rows(self, theta: Array) -> Array:
        return self.batch.spec.moved(self._params.repeat(len(theta), axis=0), theta * self._rates(theta))

    def _jacobian(self, theta: Array, params: Array) -> Array:
        """The derivative of the spec's coordinates at `params` in theta, (rows, k, k)."""
        spec = self.batch.spec
        rates = self._rates(theta)
        if "loc" in spec.free:
            rates[:, self._is_loc] *= (spec.column(self._params, "scale") / spec.column(params, "scale"))[:, None]
        jacobian = rates[:, :, None] * np.eye(theta.shape[1])
        jacobian[:, :, 0] -= theta * rates * self._is_stretched
        return jacobian

    def loglikelihood(self, theta: Array) -> Array:
        return loglikelihood(self.batch, self._rows(theta))

    def derivatives(self, theta: Array) -> Derivatives:
        params = self._rows(theta)
        value, gradient, hessian = derivatives(self.batch, params)
        jacobian = self._jacobian(theta, params)
        gradient = (gradient[:, None, :] @ jacobian)[:, 0]
        hessian = jacobian.swapaxes(1, 2) @ hessian @ jacobian
        stretched = gradient * self._is_stretched  # whose coordinates bend with c
        hessian[:, 0] -= stretched
        hessian[:, :, 0] -= stretched
        hessian[:, 0, 0] += (stretched * theta).sum(axis=1)
        return Derivatives(value, gradient, hessian)

    def contributions(self, theta: Array) -> Contributions:
        params = self._rows(theta)
        value, scores = contributions(self.batch, params)
        return Contributions(value, scores @ self._jacobian(theta, params))

    def raw(self, target: Target, theta: Array) -> Array:
        params = self._rows(theta.reshape(-1, theta.shape[2]))
        return target(params.reshape(*theta.shape[:2], -1))
