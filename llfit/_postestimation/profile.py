"""The likelihood about its maximum: how nearly quadratic it is, and its profile in each coordinate.

The signed likelihood root of a value v of a quantity g is r(v) = sign(v - estimate) sqrt(2 (l^ - l~(v))), where l^ is
the maximum of the log-likelihood and l~(v) its maximum among the members of the family with g = v. The limits are where
r reaches the normal quantiles. So they are the extremes of g over the members whose deviance is within the chi-squared
cut-off: over the confidence region.

This module and `region.py` look at that region's form, whatever the quantity. `paths.py` finds l~, `root_search.py`
follows it to a limit, and `inversion.py` chooses the starts and compares their ends. All take many series at once.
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

    def take(self, rows: Index) -> "Constrained":
        likelihood = newton.taken(self.likelihood, rows)
        return Constrained(self.theta[rows], likelihood, newton.taken(self.quantity, rows), self.root[rows])

    def with_rows(self, rows: Array, other: "Constrained") -> "Constrained":
        """A copy in which some rows are those of another."""
        new = deepcopy(self)
        new.theta[rows] = other.theta
        newton.put(new.likelihood, rows, other.likelihood)
        newton.put(new.quantity, rows, other.quantity)
        new.root[rows] = other.root
        return new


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

    def along(self, held: int, distances: Array) -> Array:
        """Points, (distances, series, k), that are so many standard errors out in one coordinate.

        The others follow as the covariance has them, but only as far as it can be trusted.
        """
        error = self.errors[:, held]
        trusted = np.clip(distances, -PROBED_DISTANCE, PROBED_DISTANCE)
        points = self.theta + self.covariance[:, held] * (trusted[:, None] / error)[:, :, None]
        points[:, :, held] = self.theta[:, held] + distances[:, None] * error
        return self.parametrization.box.clip(points)

    def holding(self, points: Array, held: Array, series: Array) -> Constrained:
        """The maxima with one coordinate held where it starts. That coordinate is their quantity.

        The starts, `points`, are (j, i, k). The positions `held` and the `series` broadcast against (j, i), and the
        result has j times i rows.
        """
        k = points.shape[2]
        start = points.reshape(-1, k)
        held, series = (np.broadcast_to(part, points.shape[:2]).ravel() for part in (held, series))
        theta = np.empty(start.shape)
        likelihood = Derivatives(np.empty(len(start)), np.empty(start.shape), np.empty((len(start), k, k)))
        parts = list(blocks(len(start), self.parametrization.batch.n * k, 16 * BLOCK))
        for part in with_progress(parts, len(parts), "probing"):
            own = self.parametrization.take(series[part])
            theta[part], found = own.maximum(start[part], own.box.holding(start[part], held[part]), _HOLDING_STEPS)
            newton.put(likelihood, part, found)

        coordinate = Derivatives(theta[np.arange(len(start)), held], np.eye(k)[held], np.zeros((len(start), k, k)))
        side = np.where(coordinate.value < self.theta[series, held], -1.0, 1.0)
        root = side * np.sqrt(2 * np.maximum(self.maximum.value[series] - likelihood.value, 0))
        return Constrained(theta, likelihood, coordinate, root)

    @cached_property
    def probes(self) -> Constrained:
        """The profile of each coordinate at a fixed distance below the estimate, and above it.

        The rows run over the coordinates, within each over the two sides, and within each over the series.
        """
        k = self.theta.shape[1]
        distances = np.array([-PROBED_DISTANCE, PROBED_DISTANCE])
        points = np.concatenate([self.along(held, distances) for held in range(k)])
        return self.holding(points, np.arange(k).repeat(2)[:, None], np.arange(len(self)))

    @property
    def is_nearly_quadratic(self) -> Array:
        """The series in which every coordinate's profile falls steadily, so that there is one region with no arms."""
        if self.parametrization.shapes:
            return np.zeros(len(self), dtype=bool)
        return np.abs(self.probes.root).reshape(-1, len(self)).min(axis=0) > _LEAST_PROBED_ROOT
