"""The likelihood of one sample as a problem for Newton's method: its bounds, its constraints and its steps.

The numbers of systems are those of `coordinates`, which has their formulas.
"""

from typing import NamedTuple

import numpy as np

from .._data.batch import Batch
from .._data.censoring import is_observed_or_right_censored
from .._families.family import LEAST_EDGE_POWER, LIMIT_LOG_D
from .._resources import blocks
from .._types import Array
from . import coordinates
from .coordinates import INTERCEPT, LOG_D, SLOPE, THRESHOLD, Constraints, threshold_at
from .likelihood import Derivatives
from .newton import NewtonResult, Room, after_last_step, joined, maximize, taken
from .standardized import Data, Likelihood, LinearData, LogData, fixed_c

# A fixed parameter can put a true maximum beyond LIMIT_LOG_D, and then only the range of doubles sets the bound.
_WIDEST_LOG_D = 500.0
_LOG_D_LIKE_FRECHET = 3.0  # from d = 20 on, the cdf depends on log d + intercept alone, to within 5%
_LEAST_SLOPE = 1e-9  # below which the cdf is the same at every value, to nine digits
_BLOCK = 1 << 14  # observations that stay in cache while they are iterated together


def _constraints(batch: Batch, data: Data) -> Constraints | None:
    """What a batch's fixed parameters impose, or None if loc is fixed or nothing but d is."""
    if isinstance(data, LogData) or not batch.fixed.keys() - {"d"}:
        return None
    c = fixed_c(batch)
    scale = batch.held("scale") / data.unit[:, 0] if "scale" in batch.fixed else None
    if batch.family.starts_at_loc:
        return Constraints(c, scale, median=None, dispersion=None)
    if c is not None and scale is not None:
        return Constraints(c, c * scale, median=None, dispersion=None)
    median = data.position(batch.held("loc")[:, None])[:, 0] if "loc" in batch.fixed else None
    return Constraints(c, scale=None, median=median, dispersion=scale)


def _bounds(batch: Batch, data: Data, width: int) -> tuple[Array, Array]:
    """The least and the greatest value of each coordinate. The slope and the intercept have none."""
    lower = np.full((len(batch), width), -np.inf)
    upper = np.full((len(batch), width), np.inf)
    if isinstance(data, LinearData):
        lower[:, THRESHOLD] = threshold_at(data.widest_gap[:, 0])
        upper[:, THRESHOLD] = threshold_at(data.narrowest_gap[:, 0])
    if "d" in batch.fixed:
        lower[:, LOG_D] = upper[:, LOG_D] = np.log(batch.held("d"))
    elif "d" in batch.spec.free:
        lower[:, LOG_D] = -_WIDEST_LOG_D if "c" in batch.fixed else -LIMIT_LOG_D
        upper[:, LOG_D] = _WIDEST_LOG_D if "scale" in batch.fixed else LIMIT_LOG_D
    return lower, upper


def _moving(batch: Batch, data: Data, constraints: Constraints | None, width: int) -> tuple[int, ...]:
    """The coordinates that no fixed parameter holds or constrains, in order."""
    if isinstance(data, LogData):
        is_free = {SLOPE: "c" not in batch.fixed, INTERCEPT: "scale" not in batch.fixed}
    elif constraints is None:
        is_free = {SLOPE: True, INTERCEPT: True, THRESHOLD: True}
    else:
        is_free = {SLOPE: not constraints.sets_slope, INTERCEPT: not constraints.sets_midpoint, THRESHOLD: True}
    moving = tuple(column for column in is_free if is_free[column])
    return (*moving, width - 1) if "d" in batch.spec.free else moving


def _least_edge_power(batch: Batch) -> Array:
    """The edge power below which an iteration can only lead to the edge, or zero for a row that has no such bound."""
    if batch.is_truncated or "loc" in batch.fixed:
        return np.zeros(len(batch))
    return np.where(is_observed_or_right_censored(batch.x, batch.high).all(axis=1), LEAST_EDGE_POWER, 0.0)


def _greatest_intercept(batch: Batch) -> Array:
    """The intercept above which an iteration can only lead to the power-law limit, which has a start of its own.

    The largest value's variate is minus the intercept. At this one the density's departure from a power law, summed
    over the sample, is down to about 1%.
    """
    if batch.is_truncated or not {"c", "d", "scale"}.issubset(batch.spec.free):
        return np.full(len(batch), np.inf)
    lightest = 1.0 if batch.weights is None else batch.weights.min(1, where=batch.weights > 0, initial=np.inf)
    return 4.5 + np.log(batch.total_weight() / lightest)


class Starts(NamedTuple):
    """Iterations to be run: for each, a row of the problem, a starting point and the bounds to keep to."""

    rows: Array
    point: Array
    lower: Array
    upper: Array


class Problem(NamedTuple):
    """An `Objective` with a row for each sample."""

    likelihood: Likelihood
    constraints: Constraints | None
    lower: Array  # (rows, k)
    upper: Array
    least_edge_power: Array
    greatest_intercept: Array
    moving: tuple[int, ...]  # the coordinates that are neither constrained nor held
    n: int
    has_frechet_limit: bool

    @classmethod
    def of(cls, batch: Batch, data: Data) -> "Problem":
        likelihood = Likelihood.of(batch, data)
        width = 3 if likelihood.has_threshold else 2
        if likelihood.has_d:
            width += 1
        constraints = _constraints(batch, data)
        lower, upper = _bounds(batch, data, width)
        return cls(
            likelihood,
            constraints,
            lower,
            upper,
            least_edge_power=_least_edge_power(batch),
            greatest_intercept=_greatest_intercept(batch),
            moving=_moving(batch, data, constraints, width),
            n=batch.n,
            has_frechet_limit="d" in batch.spec.free and "scale" not in batch.fixed,
        )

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

    @property
    def steps_in_tail_index(self) -> bool:
        return self.has_frechet_limit and self._moves_d

    def holding(self, columns: list[int]) -> "Problem":
        """The problem in which those coordinates stay as they start."""
        held = {column % self.lower.shape[1] for column in columns}
        return self._replace(moving=tuple(j for j in self.moving if j not in held))

    def take(self, rows: Array) -> "Problem":
        constraints = None if self.constraints is None else taken(self.constraints, rows)
        return taken(self, rows)._replace(likelihood=self.likelihood.take(rows), constraints=constraints)

    def bounded_by(self, starts: Starts) -> "Problem":
        """The problem of the starts' rows, within their bounds."""
        return self.take(starts.rows)._replace(lower=starts.lower, upper=starts.upper)

    def starts(self, rows: Array, point: Array) -> Starts:
        """Starts with the whole of the parameter space as their bounds."""
        return Starts(rows, point, self.lower[rows], self.upper[rows])

    def _units(self, point: Array) -> Array:
        return coordinates.step_units(point, self.constraints is not None and self.constraints.uses_midpoint)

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

    def _rows_along_frechet(self, point: Array) -> Array | None:
        """The rows whose steps are in system 5, or None if the problem has no such steps.

        A fixed scale with a free loc makes the intercept a curved function of the other coordinates, along which steps
        in log d would be tiny.
        """
        if self.constraints is None or self.constraints.scale is None or not self._moves_d:
            return None
        return (point[:, LOG_D] > _LOG_D_LIKE_FRECHET) & (point[:, LOG_D] < self.upper[:, LOG_D])

    def __call__(self, point: Array) -> Derivatives:
        """The derivatives in the coordinates of a step: from system 4, through 5 to 8."""
        here = self.likelihood(point)
        if (rows := self._rows_along_frechet(point)) is not None:
            here = coordinates.along_frechet(here, rows)
        if self.constraints is not None:
            here = self.constraints.reduced(point, here)
        here = coordinates.in_units(here, self._units(point))
        if self.steps_in_tail_index:
            here = coordinates.in_tail_index(point, here)
        here.gradient[self._leads_to_boundary(point)] = np.nan
        return here

    def room(self, point: Array) -> Room:
        """How far each moving coordinate can step back and ahead, or None for one that has no bounds."""
        room: Room = dict.fromkeys(self.moving)
        if self._moves_threshold:
            here = point[:, THRESHOLD]
            room[THRESHOLD] = (self.lower[:, THRESHOLD] - here, self.upper[:, THRESHOLD] - here)
        if self._moves_d:
            log_ds = np.array([self.lower[:, LOG_D], self.upper[:, LOG_D], point[:, LOG_D]])
            lowest, highest, here = -coordinates.tail_index(log_ds) if self.has_frechet_limit else log_ds
            room[self.moving[-1]] = (lowest - here, highest - here)
        return room

    def moved(self, point: Array, step: Array) -> Array:
        """The point after a step, within its bounds and with the constraints imposed again."""
        units = self._units(point)
        after = coordinates.stepped(point, step, units)
        if self.steps_in_tail_index:
            after[:, LOG_D], shift = coordinates.after_tail_step(point[:, LOG_D], step[:, LOG_D])
            after[:, INTERCEPT] += shift
        after = np.minimum(np.maximum(after, self.lower), self.upper)
        if self.constraints is not None:
            midpoint = point[:, INTERCEPT] / point[:, SLOPE] + step[:, INTERCEPT] * units[:, INTERCEPT]
            after = self.constraints.imposed(after, midpoint)
        if (rows := self._rows_along_frechet(point)) is not None:
            shift = np.where(rows, after[:, INTERCEPT] - point[:, INTERCEPT], 0.0)
            after[:, LOG_D] = np.clip(after[:, LOG_D] - shift, self.lower[:, LOG_D], self.upper[:, LOG_D])
        return after

    def solve(self, starts: Starts, tolerance: Array | None = None) -> NewtonResult:
        """The local maximum from each start: to rounding, or roughly if each start is given a tolerance."""
        parts = []
        for part in blocks(len(starts.rows), self.n, _BLOCK):
            some = self.bounded_by(taken(starts, part))
            if tolerance is None:
                result = maximize(some, starts.point[part])
                parts.append(result._replace(point=after_last_step(some, result, result.is_maximum)))
            else:
                parts.append(maximize(some, starts.point[part], tolerance[part]))
        return joined(parts)
