"""The search for the one or two shapes of a positive family that give a sample's moments."""

from typing import NamedTuple

import numpy as np

from .._formulas.moments import shape_statistics
from .._likelihood.sums import Derivatives
from .._memory import blocks
from .._samples.batch import Batch
from .._solver.newton import Room, maximize
from .._types import Array

_MATCHED = 1e-8  # a mismatch that is only the rounding of the higher moments
_NUDGE = 1e-4  # of a coordinate, for central differences, which then keep eight digits
_MAX_STEPS = 50  # several times what a match takes; without one, further steps only creep along a fold
_STARTS = {"c": np.linspace(-4, 14, 19), "d": np.linspace(-5, 5, 6)}  # c runs to 1e6, which stands for its limit
_LEAST_COORDINATE = -30  # at which c differs from the highest order in its last digits
# By the number of shapes. Two may have only a nearest match, which must not run off to a limit.
_LARGEST_COORDINATE = {1: 30, 2: 14}


class Equations:
    """The moment equations of each row, in the coordinates log d and log(c - highest order) of the free shapes."""

    def __init__(self, batch: Batch, statistics: Array) -> None:
        """`statistics` are the samples' mean, coefficient of variation, skewness and excess kurtosis."""
        self.batch = batch
        self.shapes = [name for name in batch.family.shapes[::-1] if name not in batch.fixed]
        self.target = self._invariants(statistics)

    def _invariants(self, statistics: Array) -> Array:
        """The lowest-order statistics that the free ones of loc and scale leave unchanged, made close to linear."""
        mean, variation, skewness, kurtosis = statistics
        fixed = self.batch.fixed
        if "loc" in fixed and "scale" in fixed:
            pair = [np.log(mean), np.log(variation)]
        elif "loc" in fixed:
            pair = [np.log(variation), np.arcsinh(skewness)]
        elif "scale" in fixed:
            pair = [np.log(np.abs(mean * variation)), np.arcsinh(skewness)]
        else:
            pair = [np.arcsinh(skewness), np.log(kurtosis + 3)]
        return np.array(pair)[: len(self.shapes)].T

    def shapes_at(self, points: Array, rows: Array) -> tuple[Array, Array]:
        """c and d at a point for each of `rows`."""
        batch = self.batch
        c = len(batch.spec.free) + np.exp(points[:, -1]) if "c" in self.shapes else batch.held("c")[rows]
        if "d" in self.shapes:
            return c, np.exp(points[:, 0])
        return c, batch.held("d")[rows] if "d" in batch.fixed else np.ones(len(rows))

    def model(self, points: Array, rows: Array) -> Array:
        """What `target` would be at several points, (rows, points, shapes), for each of `rows`."""
        c, d = self.shapes_at(points.reshape(-1, points.shape[2]), np.repeat(rows, points.shape[1]))
        return self._invariants(shape_statistics(c, d)).reshape(points.shape)

    def distances(self, points: Array) -> Array:
        """How far each row is from a match at each of the same points, (rows, points)."""
        rows = np.arange(len(self.batch))
        is_shared = not any(np.ndim(self.batch.fixed.get(name, 0.0)) for name in self.batch.family.shapes)
        distances = np.empty((len(rows), len(points)))
        for part in blocks(len(rows), (1 if is_shared else 16) * len(points)):
            evaluated = rows[:1] if is_shared else rows[part]
            model = self.model(np.broadcast_to(points, (len(evaluated), *points.shape)), evaluated)
            distances[part] = np.abs(model - self.target[part, None]).sum(axis=2)
        return np.nan_to_num(distances, nan=np.inf)


class _Match(NamedTuple):
    """Minus half the squared mismatch of some rows, as an `Objective` with Gauss and Newton's Hessian."""

    equations: Equations
    rows: Array
    moving: int  # how many of the coordinates move, from the first
    n: int = 100  # a row's moments cost about as much as the likelihood of that many observations

    def mismatch(self, points: Array) -> Array:
        return self.equations.model(points, self.rows) - self.equations.target[self.rows, None]

    def __call__(self, point: Array) -> Derivatives:
        k = point.shape[1]
        nudges = _NUDGE * np.vstack([np.zeros(k), np.eye(k), -np.eye(k)])
        mismatch, ahead, behind = np.split(self.mismatch(point[:, None] + nudges), [1, 1 + k], axis=1)
        slopes = (ahead - behind) / (2 * _NUDGE)
        value = -(mismatch**2).sum(axis=(1, 2)) / 2
        return Derivatives(value, -(slopes * mismatch).sum(axis=2), -slopes @ slopes.swapaxes(1, 2))

    def room(self, point: Array) -> Room:
        largest = _LARGEST_COORDINATE[point.shape[1]]
        return {j: (_LEAST_COORDINATE - point[:, j], largest - point[:, j]) for j in range(self.moving)}

    def moved(self, point: Array, step: Array) -> Array:
        return point + step

    def take(self, rows: Array) -> "_Match":
        return self._replace(rows=self.rows[rows])

    def solve(self, start: Array) -> tuple[Array, Array]:
        """The nearest point from each start, and its distance from a match."""
        solution = maximize(self, start, max_steps=_MAX_STEPS)
        point = np.where(solution.is_maximum[:, None], solution.point + solution.step, solution.point)
        return point, np.linalg.norm(self.mismatch(point[:, None])[:, 0], axis=1)


def nearest_shapes(equations: Equations) -> tuple[Array, Array, Array]:
    """The c and d that come nearest to each row's moments, and whether they match them.

    The moments fold over as d varies, so the starts are a grid with a line for each d, and Newton's method is run from
    the best point of each line in turn. Without a match, the largest c is taken if that comes as near: towards the
    power-law limit only the product c d matters, and rounding would choose among its factors.
    """
    count = len(equations.shapes)
    everyone = np.arange(len(equations.batch))
    nearest = np.full((len(everyone), count), np.nan)
    if not count:
        return *equations.shapes_at(nearest, everyone), np.ones(len(everyone), dtype=bool)
    axes = [_STARTS[name] for name in equations.shapes]
    starts = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes[-1]), count)  # by line and point
    distances = equations.distances(starts.reshape(-1, count)).reshape(-1, *starts.shape[:2])
    least_error = np.full(len(everyone), np.inf)
    for line in np.argsort(distances.min(axis=2), axis=1).T:
        rows = np.flatnonzero(least_error > _MATCHED)
        if not rows.size:
            break
        best_of_line = distances[rows, line[rows]].argmin(axis=1)
        point, error = _Match(equations, rows, count).solve(starts[line[rows], best_of_line])
        closer = error < least_error[rows]
        nearest[rows[closer]] = point[closer]
        least_error[rows[closer]] = error[closer]
    rows = np.flatnonzero(least_error > _MATCHED)
    if count == 2 and rows.size:
        to_limit = np.outer(_LARGEST_COORDINATE[2] - nearest[rows, 1], [-1, 1])
        point, error = _Match(equations, rows, 1).solve(nearest[rows] + to_limit)
        is_as_near = error < least_error[rows] + _MATCHED
        nearest[rows[is_as_near]] = point[is_as_near]
    return *equations.shapes_at(nearest, everyone), least_error <= _MATCHED
