"""Coordinates, theta, in which a log-likelihood is close to a quadratic.

Profile and posterior limits explore the likelihood far from the estimate, where the model's own parameters lie along
curved valleys or run off to infinity. A `Parametrization` maps a box of coordinates onto the members of the family.
There are three, each described with its formulas where it is defined:

- `Linear`, for a fixed lower end or a regression: the change from the estimate in log c, and in c log(scale).
- `Exponentiated`, for a regression with a free d: the same, but only d's coordinate runs off at a limiting family.
- `Pinned`, for one sample with a free d or end of the support: the log odds at the two ends of the data.
"""

from abc import ABC, abstractmethod

import numpy as np

from .._data.batch import Batch
from .._mle.likelihood import Derivatives
from .._types import Array, Index
from .box import MOST_STEPS, Box

# Bounds that stand for infinity: no data determine a parameter that has moved this far.
FARTHEST_LOG = 16.0  # a factor of 1e7, at which d stands for a limiting family
FARTHEST_LOG_ODDS = 40.0  # at which a probability rounds to one


def finite_covariance(hessian: Array) -> Array:
    """The inverse information, (..., k, k), but with a standard deviation of at most 2 where the function is level."""
    curvatures, axes = np.linalg.eigh(-np.nan_to_num(hessian, posinf=0.0, neginf=0.0))
    return axes / (np.abs(curvatures[..., None, :]) + 1 / 4) @ axes.swapaxes(-1, -2)


class Parametrization(ABC):
    """A map from a box of coordinates, theta, onto a model's parameters, with the log-likelihood in theta.

    As for the likelihood itself, theta has a row for each series of the batch, or any number if the batch has one.
    """

    batch: Batch
    box: Box  # with a row for each series
    # (2, k): whether the models end at the low and at the high bound, which otherwise stands for an infinite coordinate
    is_edge: Array
    location_count: int  # how many free parameters or coefficients the location m has
    shapes: tuple[str, ...] = ()  # those that can run to a limit of the family. They are the last coordinates.

    @abstractmethod
    def params(self, theta: Array) -> Array:
        """The parameter row, (..., rows, width), at each theta, (..., rows, k)."""

    @abstractmethod
    def coordinates(self, params: Array) -> Array:
        """The theta, (series, k), of each series' estimate."""

    @abstractmethod
    def derivatives(self, theta: Array) -> Derivatives:
        """The log-likelihood at each row of theta, up to a constant, with its gradient and Hessian."""

    @abstractmethod
    def log_steepness(self, theta: Array) -> Array:
        """Minus the log of the spread s, up to a constant: of c, say. It is zero if that is fixed."""

    def take(self, series: Index) -> "Parametrization":
        """That of some series, which may be repeated. That of a single series serves for any number of its copies."""
        assert len(self.batch) == 1
        return self

    def ordinary_start(self) -> Array:
        """A theta, (k,), at which the likelihood is finite and the shapes are ordinary."""
        return np.zeros(self.box.low.shape[1])

    def at_infinity(self, theta: Array) -> Array:
        """1 for each coordinate that is so far up that it stands for infinity, -1 so far down, and otherwise 0."""
        low_is_edge, high_is_edge = self.is_edge
        signs = np.zeros(theta.shape)
        signs[(theta == self.box.low) & ~low_is_edge] = -1.0
        signs[(theta == self.box.high) & ~high_is_edge] = 1.0
        return signs

    def outward(self, theta: Array, gradient: Array) -> Array:
        """How fast a function g still changes as theta runs off, (rows, k).

        It is dg / d theta_j for a coordinate j at plus infinity, minus that at minus infinity, and zero for the others.
        """
        return gradient * self.at_infinity(theta)

    def maximum(self, start: Array, box: Box, max_steps: int = MOST_STEPS) -> tuple[Array, Derivatives]:
        """The local maximum of the likelihood in a box, from each row of `start`, and the likelihood there."""
        return box.maximize(lambda theta, rows: self.take(rows).derivatives(theta), start, self.batch.n, max_steps)
