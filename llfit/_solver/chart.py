"""A `Surface` as an objective for Newton's method: its bounds, and steps that follow the ridges to the limits.

The slope moves by factors, and the intercept along with it. Where d can go to the Fréchet limit, steps are taken in
the tail index log(1 + 1 / d), with the intercept measured from -log(1 + d). The limit is then an ordinary bound, at
zero, which one step can reach.
"""

from typing import NamedTuple

import numpy as np

from .._likelihood.sums import Derivatives
from .._memory import blocks
from .._samples.batch import Batch
from .._types import Array, Index
from .coordinates import CLOSENESS, INTERCEPT, LEAST_EDGE_POWER, LOG_D, SLOPE
from .frames import Frame, LogFrame
from .newton import TOLERANCE, Room, Solution, joined, maximize
from .surface import Surface
from .ties import Ties

# A fit that runs to a limiting family stops at d = 1e7 or 1e-7. A fixed parameter can put a true maximum
# beyond that, and then only the range of doubles sets the bound.
LIMIT_LOG_D = float(np.log(1e7))
_WIDEST_LOG_D = 500.0
_LEAST_SLOPE = 1e-9
_BLOCK = 1 << 14  # observations that are climbed together


def _tail_index(log_d: Array) -> Array:
    return np.log1p(np.exp(-log_d))


class Chart(NamedTuple):
    surface: Surface
    ties: Ties | None
    lower: Array  # (rows, k)
    upper: Array
    least_edge_power: Array  # below which a climb is given up
    moving: tuple[int, ...]  # the coordinates that are neither tied nor held, in some row
    n: int
    has_frechet_limit: bool
    greatest_intercept: float  # beyond which a climb can only lead to the power-law limit

    @classmethod
    def of(cls, batch: Batch, frame: Frame) -> "Chart":
        surface = Surface.of(batch, frame)
        fixed = batch.fixed
        k = 2 + surface.has_closeness + surface.has_d
        lower = np.full((len(batch), k), -np.inf)
        upper = np.full((len(batch), k), np.inf)
        least_edge_power = np.zeros(len(batch))
        ties = None
        if isinstance(frame, LogFrame):
            is_free = ["c" not in fixed, "scale" not in fixed]
        else:
            lower[:, CLOSENESS] = np.log1p(1 / frame.widest_gap[:, 0])
            upper[:, CLOSENESS] = np.log1p(1 / frame.narrowest_gap[:, 0])
            ties = Ties.of(batch, frame)
            is_free = [not (ties and ties.sets_slope), not (ties and ties.sets_midpoint), True]
            if not batch.is_truncated and "loc" not in fixed:
                least_edge_power = LEAST_EDGE_POWER * ((batch.x == batch.high) | (batch.high == np.inf)).all(axis=1)
        if "d" in fixed:
            lower[:, LOG_D] = upper[:, LOG_D] = np.log(batch.held("d"))
        elif surface.has_d:
            lower[:, LOG_D] = -_WIDEST_LOG_D if "c" in fixed else -LIMIT_LOG_D
            upper[:, LOG_D] = _WIDEST_LOG_D if "scale" in fixed else LIMIT_LOG_D
        has_frechet_limit = "d" in batch.spec.free and "scale" not in fixed
        has_both_limits = has_frechet_limit and "c" not in fixed and not batch.is_truncated
        greatest_intercept = 4.5 + np.log(batch.n) if has_both_limits and batch.weights is None else np.inf
        moving = tuple(j for j, free in enumerate([*is_free, "d" in batch.spec.free]) if free)
        return cls(
            surface, ties, lower, upper, least_edge_power, moving, batch.n, has_frechet_limit, greatest_intercept
        )

    @property
    def is_unconstrained(self) -> bool:
        """Whether both the slope and the intercept are free."""
        return self.moving[:2] == (SLOPE, INTERCEPT)

    @property
    def _moves_closeness(self) -> bool:
        return self.surface.has_closeness and CLOSENESS in self.moving

    @property
    def _moves_d(self) -> bool:
        return self.surface.has_d and self.lower.shape[1] - 1 in self.moving

    def holding(self, columns: list[int]) -> "Chart":
        """The chart on which those coordinates stay as they start."""
        held = {column % self.lower.shape[1] for column in columns}
        return self._replace(moving=tuple(j for j in self.moving if j not in held))

    def take(self, rows: Array) -> "Chart":
        ties = self.ties and self.ties.take(rows)
        return Chart(
            self.surface.take(rows), ties, self.lower[rows], self.upper[rows], self.least_edge_power[rows], *self[5:]
        )

    def _units(self, point: Array) -> Array:
        """How much each coordinate changes in a step of one."""
        units = np.abs(point)
        units[:, INTERCEPT] += 1
        units[:, CLOSENESS:] = 1
        if self.ties and self.ties.uses_midpoint:
            units[:, INTERCEPT] /= point[:, SLOPE]
        if self.ties and (self.ties.c is not None or self.ties.scale is not None):
            units[:, CLOSENESS] = np.minimum(point[:, CLOSENESS], 1.0)
        return units

    def has_no_spread(self, point: Array) -> Array:
        """Whether c has run to zero, so that the fit is the same for every value."""
        return point[:, SLOPE] < (_LEAST_SLOPE if SLOPE in self.moving else 0.0)

    def is_lost(self, point: Array) -> Array:
        """Whether a climb can be given up, because it leads to no peak."""
        slope = point[:, SLOPE]
        lost = self.has_no_spread(point)
        if self._moves_closeness:
            power = slope * np.exp(point[:, LOG_D]) if self.surface.has_d else slope
            lost |= power < self.least_edge_power * -np.expm1(-point[:, CLOSENESS])
        if self._moves_d and self.greatest_intercept < np.inf:
            is_moving = self.lower[:, LOG_D] < self.upper[:, LOG_D]
            lost |= is_moving & (point[:, INTERCEPT] > self.greatest_intercept)
        return lost

    def __call__(self, point: Array) -> Derivatives:
        here = self.surface(point)
        if self.ties:
            here = self.ties.pulled_back(point, here)
        _, gradient, hessian = here
        units = self._units(point)
        gradient *= units
        hessian *= units[:, :, None] * units[:, None, :]
        self.to_tail_index(point, here)
        gradient[self.is_lost(point)] = np.nan
        return here

    def to_tail_index(self, point: Array, here: Derivatives) -> None:
        """Turn derivatives in log d into those in minus the tail index, in place, if steps are taken in that."""
        if not (self.has_frechet_limit and self._moves_d):
            return
        _, gradient, hessian = here
        d = np.exp(point[:, LOG_D])
        # How log d and the intercept change along the new coordinate.
        of_log_d = 1 + d
        of_intercept = d / (-1 - np.abs(point[:, INTERCEPT]))
        slope = gradient[:, LOG_D] * of_log_d + gradient[:, INTERCEPT] * of_intercept
        cross = hessian[:, LOG_D].T * of_log_d + hessian[:, INTERCEPT].T * of_intercept
        cross[LOG_D] = (cross[LOG_D] + slope - gradient[:, LOG_D]) * of_log_d + cross[INTERCEPT] * of_intercept
        gradient[:, LOG_D] = slope
        hessian[:, LOG_D] = cross.T
        hessian[:, :, LOG_D] = cross.T

    def room(self, point: Array) -> Room:
        room: Room = dict.fromkeys(self.moving)
        if self._moves_closeness:
            unit = self._units(point)[:, CLOSENESS] if self.ties else 1.0
            closeness = point[:, CLOSENESS]
            room[CLOSENESS] = (
                (self.lower[:, CLOSENESS] - closeness) / unit,
                (self.upper[:, CLOSENESS] - closeness) / unit,
            )
        if self._moves_d:
            log_ds = np.array([self.lower[:, LOG_D], self.upper[:, LOG_D], point[:, LOG_D]])
            lowest, highest, here = -_tail_index(log_ds) if self.has_frechet_limit else log_ds
            room[self.moving[-1]] = (lowest - here, highest - here)
        return room

    def moved(self, point: Array, step: Array) -> Array:
        change = step * self._units(point)
        after = point + change
        log_factor = step[:, SLOPE] + 1e-200  # which is never zero
        growth = np.expm1(log_factor)
        after[:, SLOPE] = point[:, SLOPE] * np.exp(log_factor)
        after[:, INTERCEPT] = point[:, INTERCEPT] + change[:, INTERCEPT] * (growth / log_factor)
        if self.has_frechet_limit and self._moves_d:
            tail_index = _tail_index(point[:, LOG_D])
            log_d = -np.log(np.expm1(tail_index - step[:, LOG_D]))
            after[:, INTERCEPT] += point[:, LOG_D] - log_d + step[:, LOG_D]
            # Rounding must not leave a point just short of the limit.
            after[:, LOG_D] = np.where(log_d > LIMIT_LOG_D - 1e-6, LIMIT_LOG_D, log_d)
        after = np.minimum(np.maximum(after, self.lower), self.upper)
        if self.ties:
            self.ties.impose(after, point[:, INTERCEPT] / point[:, SLOPE] + change[:, INTERCEPT])
        return after

    def with_bounds_of(self, seeds: "Seeds") -> "Chart":
        """The chart of the seeds' rows, but for the surface, which is costly to take."""
        ties = self.ties and self.ties.take(seeds.rows)
        return Chart(self.surface, ties, seeds.lower, seeds.upper, self.least_edge_power[seeds.rows], *self[5:])


class Seeds(NamedTuple):
    """Climbs to be made: for each, a row of the chart, a starting point and the bounds to keep to."""

    rows: Array
    start: Array
    lower: Array
    upper: Array

    def take(self, chosen: Index) -> "Seeds":
        return Seeds(*(array[chosen] for array in self))


def climb_from(chart: Chart, seeds: Seeds, tolerance: float = TOLERANCE) -> Solution:
    """Climb in blocks, and take the last step where that is safe."""
    parts = []
    for part in blocks(len(seeds.rows), chart.n, _BLOCK):
        block = seeds.take(part)
        some = chart.with_bounds_of(block)._replace(surface=chart.surface.take(block.rows))
        ascent = maximize(some, block.start, tolerance)
        if tolerance <= TOLERANCE:
            last = np.where(ascent.is_maximum[:, None], some.moved(ascent.point, ascent.step), ascent.point)
            ascent = ascent._replace(point=last)
        parts.append(ascent)
    return joined(parts)
