"""The search for the one or two shapes of a positive family that give a sample's moments."""

from dataclasses import dataclass, fields

import numpy as np

from .._formulas.moments import shape_statistics
from .._memory import blocks
from .._samples.batch import Batch
from .._types import Array, Index

_MATCHED = 1e-8
_NUDGE = 1e-6  # of a coordinate, for the Jacobian
_MOST_STEPS = 50
_FIRST_RADIUS = 1.5
_LARGEST_RADIUS = 3.0
_STARTS = {"c": np.linspace(-4, 14, 19), "d": np.linspace(-5, 5, 6)}
_LEAST_COORDINATE = -30
# By the number of shapes. Two may have only a nearest match, which must not run off to a limit.
_LARGEST_COORDINATE = {1: 30, 2: 14}


class Equations:
    """The moment equations of each row, in the coordinates log(c - highest order) and log d of the free shapes."""

    def __init__(self, batch: Batch, statistics: Array) -> None:
        """`statistics` are the samples' mean, coefficient of variation, skewness and excess kurtosis."""
        self.batch = batch
        self.shapes = [name for name in batch.family.shapes if name not in batch.fixed]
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
        c = len(batch.spec.free) + np.exp(points[:, 0]) if "c" in self.shapes else batch.held("c")[rows]
        if "d" in self.shapes:
            return c, np.exp(points[:, -1])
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


@dataclass
class _Descent:
    """The rows that are still on their way, each with its best point so far and its next step from there."""

    rows: Array
    trial: Array
    best: Array
    error: Array
    step: Array
    radius: Array

    @classmethod
    def starting(cls, rows: Array, points: Array) -> "_Descent":
        unknown = np.full(len(rows), np.inf)
        return cls(rows, points, points, unknown, np.zeros_like(points), np.full(len(rows), _FIRST_RADIUS))

    def take(self, kept: Index) -> "_Descent":
        return _Descent(*(getattr(self, field.name)[kept] for field in fields(self)))

    def advance(self, equations: Equations) -> Array:
        """Judge the trial, and choose the next by a Newton step within the radius. Return which rows are done."""
        count = self.trial.shape[1]
        nudges = np.vstack([np.zeros(count), _NUDGE * np.eye(count)])
        mismatch = equations.model(self.trial[:, None] + nudges, self.rows) - equations.target[self.rows, None]
        error = np.linalg.norm(mismatch[:, 0], axis=1)
        better = (error < self.error) & np.isfinite(mismatch).all(axis=(1, 2))
        slopes = (mismatch[:, 1:] - mismatch[:, :1]) / _NUDGE
        jacobian = np.nan_to_num(slopes, posinf=0, neginf=0).swapaxes(1, 2)
        newton = -(np.linalg.pinv(jacobian) @ np.nan_to_num(mismatch[:, 0, :, None]))[:, :, 0]

        self.step = np.where(better[:, None], newton, self.step)
        self.best = np.where(better[:, None], self.trial, self.best)
        self.error = np.where(better, error, self.error)
        length = np.abs(self.step).max(axis=1)
        widened = np.minimum(2 * self.radius, _LARGEST_RADIUS)
        narrowed = np.minimum(self.radius, length) / 4
        self.radius = np.where(better, widened, narrowed)
        share = np.minimum(1, self.radius / length, where=length > 0, out=np.ones_like(length))
        self.trial = np.clip(self.best + self.step * share[:, None], _LEAST_COORDINATE, _LARGEST_COORDINATE[count])
        return (length < 1e-12) | (self.radius < 1e-9) | (self.error < 1e-14)


def nearest_shapes(equations: Equations) -> tuple[Array, Array, Array]:
    """The c and d that come nearest to each row's moments, and whether they match them.

    The moments fold over as d varies, so the starts are a grid with a line for each d, and damped Newton steps are
    taken from the best point of each line in turn.
    """
    count = len(equations.shapes)
    everyone = np.arange(len(equations.batch))
    nearest = np.full((len(everyone), count), np.nan)
    if not count:
        return *equations.shapes_at(nearest, everyone), np.ones(len(everyone), dtype=bool)
    axes = [_STARTS[name] for name in equations.shapes]
    starts = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes[0]), count)  # by line and point
    distances = equations.distances(starts.reshape(-1, count)).reshape(-1, *starts.shape[:2])
    least_error = np.full(len(everyone), np.inf)
    for line in np.argsort(distances.min(axis=2), axis=1).T:
        rows = np.flatnonzero(least_error > _MATCHED)
        best_of_line = distances[rows, line[rows]].argmin(axis=1)
        descent = _Descent.starting(rows, starts[line[rows], best_of_line])
        for _ in range(_MOST_STEPS):
            if not descent.rows.size:
                break
            done = descent.advance(equations)
            closer = descent.error < least_error[descent.rows]
            nearest[descent.rows[closer]] = descent.best[closer]
            least_error[descent.rows[closer]] = descent.error[closer]
            descent = descent.take(~done)
    return *equations.shapes_at(nearest, everyone), least_error <= _MATCHED
