"""The likelihood of one sample as a problem for Newton's method: its bounds, its constraints and its steps.

Steps are taken in coordinates in which the way to a limiting family is straight: the slope moves by factors, and the
intercept with it. Where d can go to the Fréchet limit, steps are taken in the tail index log(1 + 1 / d), with the
intercept measured from -log(1 + d). The limit is then an ordinary bound, at zero, which one step can reach.
"""

from typing import NamedTuple

import numpy as np

from .._data.batch import Batch
from .._data.censoring import is_observed_or_right_censored
from .._families.family import LEAST_EDGE_POWER, LIMIT_LOG_D
from .._resources import blocks
from .._types import Array, Numbers
from .likelihood import Derivatives
from .newton import NewtonResult, Room, after_last_step, joined, maximize, taken
from .standardized import (
    INTERCEPT,
    LOG_D,
    SLOPE,
    THRESHOLD,
    Data,
    Expansion,
    Likelihood,
    LinearData,
    LogData,
    Transform,
    fixed_c,
)

# A fixed parameter can put a true maximum beyond LIMIT_LOG_D, and then only the range of doubles sets the bound.
_WIDEST_LOG_D = 500.0
_LEAST_SLOPE = 1e-9  # below which the cdf is the same at every value, to nine digits
_BLOCK = 1 << 14  # observations that stay in cache while they are iterated together


def _substituted(
    here: Derivatives, column: int, first: dict[int, Numbers], second: dict[tuple[int, int], Numbers]
) -> Derivatives:
    """The chain rule for making one coordinate a function, with these derivatives, of the coordinates."""
    rows, k = here.gradient.shape
    jacobian = np.tile(np.eye(k), (rows, 1, 1))
    jacobian[:, column, column] = 0.0
    for j, derivative in first.items():
        jacobian[:, column, j] = derivative
    hessian = jacobian.swapaxes(1, 2) @ here.hessian @ jacobian
    for (i, j), derivative in second.items():
        hessian[:, i, j] += here.gradient[:, column] * derivative
        hessian[:, j, i] = hessian[:, i, j]
    return Derivatives(here.value, (here.gradient[:, None] @ jacobian)[:, 0], hessian)


class _Constraints(NamedTuple):
    """Parameters that are fixed while loc is free, which makes the slope or the intercept a function of the threshold.

    If the intercept is involved, its place among the coordinates goes to the midpoint, intercept / slope, which is
    the z at which the variate is zero. Each field has a value for each row, in the data's unit, or is None.
    """

    c: Array | None
    scale: Array | None  # the distance from the end of the support to the midpoint
    median: Array | None  # the y of the generalized logistic's loc
    dispersion: Array | None  # the generalized logistic's scale

    @classmethod
    def of(cls, batch: Batch, data: LinearData) -> "_Constraints | None":
        """The constraints that a batch's fixed parameters impose, or None if nothing but d is fixed."""
        if not batch.fixed.keys() - {"d"}:
            return None
        c = fixed_c(batch)
        scale = batch.held("scale") / data.unit[:, 0] if "scale" in batch.fixed else None
        if batch.family.starts_at_loc:
            return cls(c, scale, None, None)
        if c is not None and scale is not None:
            return cls(c, c * scale, None, None)
        median = data.position(batch.held("loc")[:, None])[:, 0] if "loc" in batch.fixed else None
        return cls(c, None, median, scale)

    @property
    def sets_slope(self) -> bool:
        return self.c is not None or self.dispersion is not None

    @property
    def sets_midpoint(self) -> bool:
        return self.scale is not None or self.median is not None

    @property
    def uses_midpoint(self) -> bool:
        return self.sets_midpoint or self.dispersion is not None

    def midpoint(self, transform: Transform) -> Expansion:
        if self.median is not None:
            return transform.over_skew(transform.log_distance(self.median))
        first = 1 / transform.inverse_gap
        return transform.over_skew(Expansion(np.log(self.scale * transform.skew), first, -first / transform.skew))

    def impose(self, point: Array, midpoint: Array) -> None:
        """Set the constrained coordinates in place. `midpoint` is used if it is a coordinate and free."""
        transform = Transform(point[:, THRESHOLD])
        if self.sets_midpoint:
            midpoint = self.midpoint(transform).value
        if self.c is not None:
            point[:, SLOPE] = self.c * transform.skew
        if self.dispersion is not None:
            point[:, SLOPE] = np.exp(midpoint * transform.skew) / self.dispersion
        if self.uses_midpoint:
            point[:, INTERCEPT] = point[:, SLOPE] * midpoint

    def reduced(self, point: Array, here: Derivatives) -> Derivatives:
        """The derivatives in the coordinates that are left free."""
        transform = Transform(point[:, THRESHOLD])
        skew = transform.skew
        rate = transform.skew_rate
        slope = point[:, SLOPE]
        midpoint = point[:, INTERCEPT] / slope
        if self.uses_midpoint:
            here = _substituted(here, INTERCEPT, {SLOPE: midpoint, INTERCEPT: slope}, {(SLOPE, INTERCEPT): 1.0})
        if self.c is not None:
            here = _substituted(here, SLOPE, {THRESHOLD: self.c * rate}, {(THRESHOLD, THRESHOLD): -self.c * rate})
        if self.dispersion is not None:
            by_threshold = slope * midpoint * rate
            second = {
                (INTERCEPT, INTERCEPT): slope * skew**2,
                (INTERCEPT, THRESHOLD): slope * rate + by_threshold * skew,
                (THRESHOLD, THRESHOLD): by_threshold * (midpoint * rate - 1),
            }
            here = _substituted(here, SLOPE, {INTERCEPT: slope * skew, THRESHOLD: by_threshold}, second)
        if self.sets_midpoint:
            _, first, curvature = self.midpoint(transform)
            here = _substituted(here, INTERCEPT, {THRESHOLD: first}, {(THRESHOLD, THRESHOLD): curvature})
        return here


class Starts(NamedTuple):
    """Iterations to be run: for each, a row of the problem, a starting point and the bounds to keep to."""

    rows: Array
    point: Array
    lower: Array
    upper: Array


def _tail_index(log_d: Array) -> Array:
    return np.log1p(np.exp(-log_d))


class Problem(NamedTuple):
    """An `Objective` with a row for each sample."""

    likelihood: Likelihood
    constraints: _Constraints | None
    lower: Array  # (rows, k)
    upper: Array
    least_edge_power: Array  # below which an iteration can only lead to the edge, where loc meets a value
    greatest_intercept: Array  # above which it can only lead to the power-law limit, which has a start of its own
    moving: tuple[int, ...]  # the coordinates that are neither constrained nor held
    n: int
    has_frechet_limit: bool

    @classmethod
    def of(cls, batch: Batch, data: Data) -> "Problem":
        """The problem of a batch: the bounds of the threshold and of log d, and which coordinates are free."""
        likelihood = Likelihood.of(batch, data)
        fixed = batch.fixed
        k = 2 + likelihood.has_threshold + likelihood.has_d
        lower = np.full((len(batch), k), -np.inf)
        upper = np.full((len(batch), k), np.inf)
        least_edge_power = np.zeros(len(batch))
        constraints = None
        if isinstance(data, LogData):
            is_free = ["c" not in fixed, "scale" not in fixed]
        else:
            lower[:, THRESHOLD] = np.log1p(1 / data.widest_gap[:, 0])
            upper[:, THRESHOLD] = np.log1p(1 / data.narrowest_gap[:, 0])
            constraints = _Constraints.of(batch, data)
            is_free = [not constraints.sets_slope, not constraints.sets_midpoint, True] if constraints else [True] * 3
            if not batch.is_truncated and "loc" not in fixed:
                least_edge_power[is_observed_or_right_censored(batch.x, batch.high).all(axis=1)] = LEAST_EDGE_POWER
        if "d" in fixed:
            lower[:, LOG_D] = upper[:, LOG_D] = np.log(batch.held("d"))
        elif likelihood.has_d:
            lower[:, LOG_D] = -_WIDEST_LOG_D if "c" in fixed else -LIMIT_LOG_D
            upper[:, LOG_D] = _WIDEST_LOG_D if "scale" in fixed else LIMIT_LOG_D
        has_frechet_limit = "d" in batch.spec.free and "scale" not in fixed
        greatest_intercept = np.full(len(batch), np.inf)
        if has_frechet_limit and "c" not in fixed and not batch.is_truncated:
            # The largest value's variate is minus the intercept. Here the density's departure from a power law,
            # summed over the sample, is down to about 1%.
            lightest = 1.0 if batch.weights is None else batch.weights.min(1, where=batch.weights > 0, initial=np.inf)
            greatest_intercept[:] = 4.5 + np.log(batch.total_weight() / lightest)
        moving = tuple(j for j, free in enumerate([*is_free, "d" in batch.spec.free]) if free)
        bounds = (lower, upper, least_edge_power, greatest_intercept)
        return cls(likelihood, constraints, *bounds, moving, batch.n, has_frechet_limit)

    @property
    def is_unconstrained(self) -> bool:
        """Whether both the slope and the intercept are free."""
        return self.moving[:2] == (SLOPE, INTERCEPT)

    @property
    def _moves_threshold(self) -> bool:
        return self.likelihood.has_threshold and THRESHOLD in self.moving

    @property
    def _moves_d(self) -> bool:
        return self.likelihood.has_d and self.lower.shape[1] - 1 in self.moving

    def holding(self, columns: list[int]) -> "Problem":
        """The problem in which those coordinates stay as they start."""
        held = {column % self.lower.shape[1] for column in columns}
        return self._replace(moving=tuple(j for j in self.moving if j not in held))

    def take(self, rows: Array) -> "Problem":
        constraints = self.constraints and taken(self.constraints, rows)
        return taken(self, rows)._replace(likelihood=self.likelihood.take(rows), constraints=constraints)

    def bounded_by(self, starts: Starts) -> "Problem":
        """The problem of the starts' rows, within their bounds."""
        return self.take(starts.rows)._replace(lower=starts.lower, upper=starts.upper)

    def starts(self, rows: Array, point: Array) -> Starts:
        """Starts with the whole of the parameter space as their bounds."""
        return Starts(rows, point, self.lower[rows], self.upper[rows])

    def _units(self, point: Array) -> Array:
        """How much each coordinate changes in a step of one."""
        units = np.abs(point)
        units[:, INTERCEPT] += 1
        units[:, THRESHOLD:] = 1
        if self.constraints and self.constraints.uses_midpoint:
            units[:, INTERCEPT] /= point[:, SLOPE]
        return units

    def has_no_spread(self, point: Array) -> Array:
        """Whether c has run to zero, so that the fit is the same for every value."""
        return point[:, SLOPE] < (_LEAST_SLOPE if SLOPE in self.moving else 0.0)

    def _leads_to_boundary(self, point: Array) -> Array:
        """Whether an iteration can be given up, because it leads to no interior maximum."""
        slope = point[:, SLOPE]
        abandoned = self.has_no_spread(point)
        if self._moves_threshold:
            power = slope * np.exp(point[:, LOG_D]) if self.likelihood.has_d else slope
            abandoned |= power < self.least_edge_power * -np.expm1(-point[:, THRESHOLD])
        if self._moves_d:
            is_moving = self.lower[:, LOG_D] < self.upper[:, LOG_D]
            abandoned |= is_moving & (point[:, INTERCEPT] > self.greatest_intercept)
        return abandoned

    def _follows_intercept(self, point: Array) -> Array | None:
        """The rows whose steps are in log d + intercept, or None if the problem has no such steps.

        Where d is large the cdf depends on that sum alone. A fixed scale with a free loc makes the intercept a curved
        function of the other coordinates, along which steps in log d would be tiny.
        """
        if not (self.constraints and self.constraints.scale is not None and self._moves_d):
            return None
        return (point[:, LOG_D] > 3.0) & (point[:, LOG_D] < self.upper[:, LOG_D])  # from d = 20, that holds to 5%

    def __call__(self, point: Array) -> Derivatives:
        here = self.likelihood(point)
        if (follows := self._follows_intercept(point)) is not None:
            here = _substituted(here, LOG_D, {LOG_D: 1.0, INTERCEPT: -1.0 * follows}, {})
        if self.constraints:
            here = self.constraints.reduced(point, here)
        _, gradient, hessian = here
        units = self._units(point)
        gradient *= units
        hessian *= units[:, :, None] * units[:, None, :]
        self.to_tail_index(point, here)
        gradient[self._leads_to_boundary(point)] = np.nan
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
        """How far each moving coordinate can step back and ahead, or None for one that has no bounds."""
        room: Room = dict.fromkeys(self.moving)
        if self._moves_threshold:
            here = point[:, THRESHOLD]
            room[THRESHOLD] = (self.lower[:, THRESHOLD] - here, self.upper[:, THRESHOLD] - here)
        if self._moves_d:
            log_ds = np.array([self.lower[:, LOG_D], self.upper[:, LOG_D], point[:, LOG_D]])
            lowest, highest, here = -_tail_index(log_ds) if self.has_frechet_limit else log_ds
            room[self.moving[-1]] = (lowest - here, highest - here)
        return room

    def moved(self, point: Array, step: Array) -> Array:
        """The point after a step, within its bounds and with the constraints imposed again."""
        change = step * self._units(point)
        after = point + change
        log_factor = step[:, SLOPE] + 1e-200  # which is never zero
        after[:, SLOPE] = point[:, SLOPE] * np.exp(log_factor)
        after[:, INTERCEPT] = point[:, INTERCEPT] + change[:, INTERCEPT] * (np.expm1(log_factor) / log_factor)
        if self.has_frechet_limit and self._moves_d:
            tail_index = _tail_index(point[:, LOG_D])
            log_d = -np.log(np.expm1(tail_index - step[:, LOG_D]))
            after[:, INTERCEPT] += point[:, LOG_D] - log_d + step[:, LOG_D]
            # Rounding must not leave a point just short of the limit.
            after[:, LOG_D] = np.where(log_d > LIMIT_LOG_D - 1e-6, LIMIT_LOG_D, log_d)
        after = np.minimum(np.maximum(after, self.lower), self.upper)
        if self.constraints:
            self.constraints.impose(after, point[:, INTERCEPT] / point[:, SLOPE] + change[:, INTERCEPT])
        if (follows := self._follows_intercept(point)) is not None:
            log_d = after[:, LOG_D] - follows * (after[:, INTERCEPT] - point[:, INTERCEPT])
            after[:, LOG_D] = np.clip(log_d, self.lower[:, LOG_D], self.upper[:, LOG_D])
        return after

    def solve(self, starts: Starts, tolerance: Array | None = None) -> NewtonResult:
        """The local maximum from each start: to rounding, or roughly if each start is given a tolerance."""
        parts = []
        for part in blocks(len(starts.rows), self.n, _BLOCK):
            some = self.bounded_by(taken(starts, part))
            if tolerance is not None:
                parts.append(maximize(some, starts.point[part], tolerance[part]))
                continue
            solution = maximize(some, starts.point[part])
            parts.append(solution._replace(point=after_last_step(some, solution, solution.is_maximum)))
        return joined(parts)
