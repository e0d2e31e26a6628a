"""The state of the searches along ridges. Every array has a row for each search."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._likelihood.sums import Derivatives
from ..._quantities.target import Target
from ..._types import Array, Index
from . import stencil
from .modification import Modification
from .summit import Summit, is_finite, rescaled

_STEP = 1e-3  # of a standard error, for the target's derivatives
_FIRST_RADIUS = 2.0


class Point(NamedTuple):
    """All that is known at theta, with derivatives in the summit's units."""

    theta: Array
    likelihood: Derivatives
    target: Derivatives
    vectors: Array  # of the modification, if there is one
    pole: Array  # the sign of an infinite value of the target next to theta, or zero

    def _arrays(self) -> tuple[Array, ...]:
        return self.theta, *self.likelihood, *self.target, self.vectors, self.pole

    def take(self, rows: Index) -> "Point":
        likelihood = Derivatives(*(part[rows] for part in self.likelihood))
        target = Derivatives(*(part[rows] for part in self.target))
        return Point(self.theta[rows], likelihood, target, self.vectors[rows], self.pole[rows])

    def put(self, rows: Index, other: "Point") -> None:
        for kept, found in zip(self._arrays(), other._arrays(), strict=True):
            kept[rows] = found[rows]


def _raw_around(summit: Summit, target: Target, theta: Array) -> Array:
    return summit.surface.raw(target, stencil.around(theta, _STEP * summit.units))


def _point(summit: Summit, theta: Array, likelihood: Derivatives, values: Array, vectors: Array) -> Point:
    target = stencil.differences(values, np.full(len(summit.units), _STEP))
    pole = (values == np.inf).any(axis=0) * 1.0 - (values == -np.inf).any(axis=0)
    return Point(theta, likelihood, target, vectors, pole)


def survey(summit: Summit, target: Target, theta: Array, unit: Array, modification: Modification | None) -> Point:
    """The point at each row of theta, for the same row of the target, whose values are measured in `unit`."""
    likelihood = rescaled(summit.surface.derivatives(theta), summit.units)
    vectors = np.zeros(theta.shape) if modification is None else modification.vectors(theta, likelihood)
    return _point(summit, theta, likelihood, _raw_around(summit, target, theta) / unit, vectors)


@dataclass
class Walkers:
    point: Point
    row: Array  # among the searches that were asked for
    score: Array  # the goal of the root
    unit: Array  # of the target's raw values: about a standard error
    centre: Array  # the target at the summit
    radius: Array  # the longest climb to the ridge
    stride: Array  # the longest move along it
    move: Array  # the length and the sign of the last move
    # These describe the last point that was near the ridge.
    root: Array
    blur: Array  # how far the shift may be out, because the point was not quite on the ridge
    shift: Array
    shift_slope: Array

    @classmethod
    def setting_out(
        cls, summit: Summit, target: Target, scores: Array, modification: Modification | None, start: Array | None
    ) -> tuple["Walkers", Array]:
        """The walkers whose targets vary, and the raw value at the summit of every target."""
        count = len(scores)
        theta = np.tile(summit.theta, (count, 1))
        values = _raw_around(summit, target, theta)
        raw = values[0].copy()
        if start is not None:
            values = _raw_around(summit, target, start)
        unit = np.abs(values - values[0]).max(axis=0) / _STEP
        if start is None:
            likelihood = Derivatives(*(part.repeat(count, axis=0) for part in summit.likelihood))
            point = _point(summit, theta, likelihood, values / unit, np.zeros(theta.shape))
        else:
            point = survey(summit, target, start, unit, modification)
        walkers = cls(
            point=point,
            row=np.arange(count),
            score=scores,
            unit=unit,
            centre=raw / unit,
            radius=np.full(count, _FIRST_RADIUS),
            stride=np.abs(scores) + _FIRST_RADIUS / 2,
            root=np.full(count, np.nan),
            blur=np.zeros(count),
            shift=np.zeros(count),
            shift_slope=np.zeros(count),
            move=np.zeros(count),
        )
        return walkers.take(is_finite(point.target) & is_finite(point.likelihood)), raw

    def take(self, rows: Index) -> "Walkers":
        arrays = {name: array[rows] for name, array in vars(self).items() if name != "point"}
        return Walkers(self.point.take(rows), **arrays)
