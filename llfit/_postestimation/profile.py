"""The likelihood about its maximum, and the members of the family from which a search for limits can start.

The signed likelihood root of a value v of a quantity g is r(v) = sign(v - estimate) sqrt(2 (l^ - l~(v))), where l^ is
the maximum of the log-likelihood and l~(v) its maximum among the members of the family with g = v. The limits are where
r reaches the normal quantiles. So they are the extremes of g over the members whose deviance is within the chi-squared
cut-off: over the confidence region.

This module looks at that region's form, whatever the quantity. `paths.py` finds l~, `root_search.py` follows it to a
limit, and `inversion.py` chooses the starts and compares their ends. All of them take many series at once.
"""

from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._mle import newton
from .._mle.likelihood import Derivatives
from .._resources import BLOCK, blocks, with_progress
from .._types import Array, Index
from .coordinates import Parametrization, finite_covariance

# Further starts are the maxima with one coordinate held this many standard errors from the estimate, or with a shape
# held at these coordinates, which run from one limit of the family to the other.
_HELD_DISTANCES = np.array([-np.inf, -16.0, -8.0, -4.0, -2.0, -1.0, 1.0, 2.0, 4.0, 8.0, 16.0, np.inf])
_HELD_SHAPES = np.array([-np.inf, -4.0, -2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 4.0, 8.0, np.inf])
_HOLDING_STEPS = 12  # Any member will do as a start, and these bring one near enough to its maximum.
# The likelihood counts as nearly quadratic if, this many standard errors out in any coordinate, its root is at least
# this. With a lower root, a plateau or an arm often lies within the cut-off of a 99% interval.
PROBED_DISTANCE = 4.0
_LEAST_PROBED_ROOT = 2.8


class Constrained(NamedTuple):
    """Constrained maxima, a row each."""

    theta: Array
    likelihood: Derivatives
    quantity: Derivatives  # g, on its raw scale
    root: Array  # r

    def with_rows(self, rows: Array, other: "Constrained") -> "Constrained":
        """A copy in which some rows are those of another."""
        new = deepcopy(self)
        new.theta[rows] = other.theta
        newton.put(new.likelihood, rows, other.likelihood)
        newton.put(new.quantity, rows, other.quantity)
        new.root[rows] = other.root
        return new


class Members(NamedTuple):
    """Some members of the family, j of them for each series."""

    theta: Array  # (j, series, k)
    roots: Array  # (j, series): |r|, the root of the deviance


def joined(*parts: Members) -> Members:
    return Members(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Profile:
    """The likelihood of each series about its maximum. That of a single series serves for any number of its copies."""

    parametrization: Parametrization
    theta: Array  # (series, k), of the maximum
    maximum: Derivatives
    covariance: Array  # (series, k, k)

    @classmethod
    def about(cls, parametrization: Parametrization, estimate: Array) -> "Profile":
        theta, maximum = parametrization.maximum(parametrization.coordinates(estimate), parametrization.box)
        return cls(parametrization, theta, maximum, finite_covariance(maximum.hessian))

    def __len__(self) -> int:
        return len(self.theta)

    def take(self, series: Index) -> "Profile":
        if len(self) == 1:
            return self
        maximum = newton.taken(self.maximum, series)
        return Profile(self.parametrization.take(series), self.theta[series], maximum, self.covariance[series])

    @cached_property
    def errors(self) -> Array:
        """The standard errors of the coordinates, (series, k)."""
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))

    def unsigned_root(self, loglik: Array) -> Array:
        return np.sqrt(2 * np.maximum(self.maximum.value - loglik, 0))

    def _along_each_coordinate(self, distances: Array) -> tuple[Array, Array]:
        """Points, (j, series, k), that are so many standard errors out in each coordinate, and which that is, (j,).

        The others follow as the covariance has them, but only as far as it can be trusted.
        """
        k = self.theta.shape[1]
        held = np.repeat(np.arange(k), len(distances))
        distances = np.tile(distances, k)[:, None]
        trusted = np.clip(distances, -PROBED_DISTANCE, PROBED_DISTANCE)
        errors = self.errors.T[held]
        points = self.theta + self.covariance.swapaxes(0, 1)[held] * (trusted / errors)[:, :, None]
        points[np.arange(len(held)), :, held] = self.theta.T[held] + distances * errors
        return self.parametrization.box.clip(points), held

    def _along_each_shape(self) -> list[tuple[Array, Array]]:
        """For each shape, ordinary members that span its range, and its coordinate. Such a model has one series."""
        box = self.parametrization.box
        k = self.theta.shape[1]
        lines = []
        for shape in range(k - len(self.parametrization.shapes), k):
            nodes = np.unique(np.clip(_HELD_SHAPES, box.low[0, shape], box.high[0, shape]))
            points = np.tile(self.parametrization.ordinary_start(), (len(nodes), 1, 1))
            points[:, 0, shape] = nodes
            lines.append((points, np.full(len(nodes), shape)))
        return lines

    def _holding(self, series: Array, start: Array, held: Array) -> tuple[Array, Derivatives]:
        """The maxima, a row each, of these series with one coordinate held at its start; and the likelihood there."""
        parts = list(blocks(len(start), self.parametrization.batch.n * start.shape[1], 16 * BLOCK))
        found = []
        for part in with_progress(parts, len(parts), "probing"):
            own = self.parametrization.take(series[part])
            theta, likelihood = own.maximum(start[part], own.box.holding(start[part], held[part]), _HOLDING_STEPS)
            found.append((theta, *likelihood))
        theta, value, gradient, hessian = map(np.concatenate, zip(*found, strict=True))
        return theta, Derivatives(value, gradient, hessian)

    def _holding_in_each_series(self, points: Array, held: Array) -> tuple[Array, Derivatives, Array]:
        """`_holding` for points of shape (j, series, k), as j times series rows; and their unsigned roots."""
        series = np.tile(np.arange(len(self)), len(points))
        theta, likelihood = self._holding(series, np.concatenate(points), np.repeat(held, len(self)))
        return theta, likelihood, self.unsigned_root(likelihood.value.reshape(len(points), -1)).ravel()

    @cached_property
    def probes(self) -> Constrained:
        """The profile of each coordinate at a fixed distance below the estimate, and above it.

        The rows run over the coordinates, within each over the two sides, and within each over the series.
        """
        k = self.theta.shape[1]
        sides = np.array([-1.0, 1.0])
        points, held = self._along_each_coordinate(PROBED_DISTANCE * sides)
        theta, likelihood, roots = self._holding_in_each_series(points, held)
        axes = np.eye(k)[held].repeat(len(self), axis=0)
        coordinate = Derivatives((theta * axes).sum(axis=1), axes, np.zeros(likelihood.hessian.shape))
        return Constrained(theta, likelihood, coordinate, np.tile(sides, k).repeat(len(self)) * roots)

    @property
    def is_nearly_quadratic(self) -> Array:
        """The series in which every coordinate's profile falls steadily, so that there is one region with no arms."""
        if self.parametrization.shapes:
            return np.zeros(len(self), dtype=bool)
        return np.abs(self.probes.root).reshape(-1, len(self)).min(axis=0) > _LEAST_PROBED_ROOT

    @property
    def at_maximum(self) -> Members:
        return Members(self.theta[None], np.zeros((1, len(self))))

    @cached_property
    def spread_out(self) -> Members:
        """Members spread over the likelihood. One that is impossible has an infinite root, and the maximum's theta."""
        lines = [self._along_each_coordinate(_HELD_DISTANCES), *self._along_each_shape()]
        points, held = map(np.concatenate, zip(*lines, strict=True))
        theta, _, roots = self._holding_in_each_series(points, held)
        roots = roots.reshape(len(points), -1)
        is_possible = np.isfinite(roots)
        theta = np.where(is_possible[:, :, None], theta.reshape(points.shape), self.theta)
        return Members(theta, np.where(is_possible, roots, np.inf))
