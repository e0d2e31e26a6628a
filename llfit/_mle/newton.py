"""Newton's method with a trust region and bounds, for many independent problems at once, one in each row.

It knows no family of distributions. The caller supplies an `Objective`, in coordinates that it has scaled so that a
step of one is a large one, and so that the values are of order one: a mean log-likelihood, not a sum.

References
----------
Gill, Murray and Wright (1981), *Practical Optimization*, sections 4.4.2 and 5.5.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.linalg import blas, lapack

from .._types import Array, Numbers
from .likelihood import Derivatives

_MAX_STEPS = 300  # a regular problem takes about ten; the rest are for nearly singular ones
_FIRST_RADIUS = 2.0  # lets a logged parameter change sevenfold
_LEAST_RADIUS = 1e-13  # a shorter step moves only the last digits of a point
_LAST_LENGTH = 1e-5  # a step this short leaves an error of about its square
_LAST_GAIN = 3e-9  # what it promises at a curvature of 30; a larger one marks a kink, beyond which more may be gained
_ON_BOUND = 1e-12  # a distance from a bound that is only rounding
_WORTH_DROPPING = 600  # observations in finished rows, which cost more to carry along than to take out
_ROUNDING = 4e-15  # the relative error of a mean of well-conditioned terms
_TOLERANCE = 1e-14  # a gain that the value could no longer show
_LEAST_CURVATURE = 1e-13  # the rounding of a second derivative, which keeps a step finite where that is zero
FLAT = 1e-11  # a curvature within a hundred times that rounding is taken for none
TRUNCATED_FLAT = 1e-7  # the same under truncation, where the terms on a plateau are large and cancel
# Where terms cancel, values are far noisier than their derivatives. So a step that is short enough for the quadratic
# model to hold, and promises less than half the digits of a double, is taken unless it loses as much.
_SURE_LENGTH = 1e-2
_SURE_GAIN = 1e-7

# For each coordinate that can move, in order, the least and the greatest step of each row, or None if it has no bounds.
Room = dict[int, tuple[Array, Array] | None]


class Objective(Protocol):
    """A function to maximize in each row. A point may be held in any form; steps and derivatives are (rows, k)."""

    @property
    def n(self) -> int:
        """The observations in a row, as a measure of what an evaluation costs."""

    def __call__(self, point: Array) -> Derivatives:
        """The value, gradient and Hessian. A gradient of nan ends the iteration for that row."""

    def room(self, point: Array) -> Room:
        """The coordinates that can move, and how far."""

    def moved(self, point: Array, step: Array) -> Array:
        """The point after a step."""

    def take(self, rows: Array) -> "Objective":
        """The objective of some of the rows."""


_Table = TypeVar("_Table", bound=Iterable)


def taken(table: _Table, rows: Any) -> _Table:
    """A named tuple with some rows of each of its arrays. Its other fields stay as they are."""
    return type(table)(*(part[rows] if isinstance(part, np.ndarray) else part for part in table))


def joined(parts: Sequence[_Table]) -> _Table:
    """One named tuple of arrays, with the rows of all the parts in turn."""
    if len(parts) == 1:
        return parts[0]
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def put(table: Iterable[Array], rows: Any, other: Iterable[Array]) -> None:
    """Replace some rows of each array of a named tuple."""
    for whole, part in zip(table, other, strict=True):
        whole[rows] = part


def replaced(table: _Table, rows: Any, other: _Table) -> _Table:
    """A copy of a named tuple of arrays, in which some rows are those of the other."""
    copy = type(table)(*(part.copy() for part in table))
    put(copy, rows, other)
    return copy


class _Move(NamedTuple):
    step: Array  # (rows, k)
    length: Array  # before it was cut to the radius
    gain: Array  # the squared Newton decrement: twice the increase that the full step promises
    curvature: Array  # the least, among the coordinates that can move


class NewtonResult(NamedTuple):
    """Where each row ended."""

    point: Array
    value: Array
    gradient: Array
    hessian: Array
    step: Array  # the last one, which is left for `after_last_step`
    gain: Array
    curvature: Array
    converged: Array
    stalled: Array  # no step, however short, went higher

    @property
    def is_maximum(self) -> Array:
        """Whether it is a strict local maximum, and not one of many equally high points."""
        return self.converged & (self.curvature > FLAT)


def _plain_move(here: Derivatives, room: Room, radius: Numbers) -> _Move | None:
    """`newton_move` for one row in which no pivot needs raising and no bound is near, or else None.

    The elimination is then Cholesky's, which LAPACK does several times as fast as a loop over the coordinates.
    """
    factor, is_not_concave = lapack.dpotrf(-here.hessian[0], lower=True)
    if is_not_concave:
        return None
    roots = factor.diagonal()  # of the pivots
    scaled_slopes = blas.dtrsv(factor, here.gradient[0], lower=True)
    length = np.abs(scaled_slopes / roots).max(keepdims=True)
    curvature = roots.min(keepdims=True) ** 2
    if not ((length < radius)[0] and curvature[0] > FLAT):
        return None
    step = blas.dtrsv(factor, scaled_slopes, lower=True, trans=1)
    for j, bounds in room.items():
        if bounds is not None and not min(-bounds[0][0], bounds[1][0]) > abs(step[j]) + _ON_BOUND:
            return None
    return _Move(step[None], length, np.array([scaled_slopes.dot(scaled_slopes)]), curvature)


def newton_move(here: Derivatives, room: Room, radius: Numbers) -> _Move:
    """Newton's step, by elimination with the pivots made positive, so that it always leads uphill.

    Each pivot is the curvature of the profile over the coordinates before it. It is raised as far as need be to keep
    its coordinate's own step within the radius. That step is cut to its room before the earlier coordinates are
    solved for, so these stay at their conditional maximum.
    """
    rows, k = here.gradient.shape
    if rows == 1 and len(room) == k > 0 and (move := _plain_move(here, room, radius)):
        return move
    system = np.empty((k, k + 1, rows))
    np.negative(here.hessian.T, out=system[:, :k])
    system[:, k] = here.gradient.T
    pivots = np.full((k, rows), np.inf)
    equations = {}
    last = max(room, default=0)
    for j, bounds in room.items():
        pivot = system[j, j]
        slope = system[j, k]
        if bounds is not None:
            back, ahead = bounds
            pivot[np.where(slope > 0, ahead, -back) < _ON_BOUND] = np.inf
        pivots[j] = pivot
        equations[j] = system[j, j + 1 :] / np.maximum(np.abs(pivot), np.abs(slope) / radius + _LEAST_CURVATURE)
        if j != last:
            system[j + 1 :, j + 1 :] -= system[j + 1 :, j, None] * equations[j]

    step = np.zeros((k, rows))
    for j, bounds in reversed(room.items()):
        change = equations[j][-1]
        if j != last:
            change = change - np.add.reduce(equations[j][:-1] * step[j + 1 :])
        step[j] = change if bounds is None else np.minimum(np.maximum(change, bounds[0]), bounds[1])
    slopes = system[:, k]
    full_steps = slopes / np.maximum(np.abs(pivots), _LEAST_CURVATURE)
    gain = np.add.reduce(full_steps * slopes)
    return _Move(step.T, np.maximum.reduce(np.abs(full_steps)), gain, np.minimum.reduce(pivots))


def maximize(
    objective: Objective, start: Array, tolerance: Numbers = _TOLERANCE, max_steps: int = _MAX_STEPS
) -> NewtonResult:
    """Iterate each row from `start` until the next step promises less than the tolerance, which may differ by row.

    A step is accepted unless it lowers the value by more than rounding could. The radius of the trust region is then at
    least twice the step, and after a rejected step a quarter of it. Finished rows are dropped once that saves work.
    """
    point = start
    here = objective(point)
    radius: Array = np.full(len(start), _FIRST_RADIUS)
    rows: Array = np.arange(len(start))
    tolerances = np.full(len(start), tolerance)
    is_rough = bool((tolerances > _TOLERANCE).any())
    was_small = np.full(len(start), is_rough)
    finished: list[tuple[Array, NewtonResult]] = []
    for remaining in range(max_steps, -1, -1):
        move = newton_move(here, objective.room(point), radius)
        is_small = (move.gain < tolerances) | ((move.length < _LAST_LENGTH) & (move.gain < _LAST_GAIN))
        # Near a curve of equal maxima, a small gradient can pass for curvature. One more step tells the two apart.
        converged = is_small & (was_small | (move.curvature**2 > 1e3 * move.gain))
        was_small = is_small | is_rough
        going: Array = ~converged & (move.gain < np.inf) & (radius > _LEAST_RADIUS)
        count = np.count_nonzero(going) if remaining else 0
        if not count or (len(rows) - count) * objective.n > max(_WORTH_DROPPING, count * objective.n // 8):
            stalled = ~converged & (radius <= _LEAST_RADIUS)
            converged |= stalled & (move.gain < 100 * tolerances)  # rounding can stall the last steps
            state = NewtonResult(point, *here, move.step, move.gain, move.curvature, converged, stalled)
            if not count:
                finished.append((rows, state))
                break
            finished.append((rows[~going], taken(state, ~going)))
            kept = np.flatnonzero(going)
            objective = objective.take(kept)
            here = taken(here, kept)
            move = taken(move, kept)
            rows, point, radius, going = rows[kept], point[kept], radius[kept], going[kept]
            tolerances, was_small = tolerances[kept], was_small[kept]

        trial = objective.moved(point, move.step)
        there = objective(trial)
        increase = np.where(there.value < np.inf, there.value - here.value, np.nan)
        better = going & (increase >= 0)
        length = np.minimum(move.length, radius)
        grown = np.maximum(radius, 2 * length)
        if np.count_nonzero(better) < count:
            is_sure = (move.gain < _SURE_GAIN) & (move.length < _SURE_LENGTH) & (move.curvature > 0)
            better = going & (increase >= -_ROUNDING * (1 + np.abs(here.value)) - _SURE_GAIN * is_sure)
            grown = np.where(better, grown, length / 4)
        if np.count_nonzero(better) < len(better):
            grown = np.where(going, grown, radius)
            np.copyto(trial.T, point.T, where=~better)
            for new, old in zip(there, here, strict=True):
                np.copyto(new.T, old.T, where=~better)
        radius = grown
        point = trial
        here = there
    if len(finished) == 1:
        return finished[0][1]
    order = np.argsort(np.concatenate([rows for rows, _ in finished]))
    return taken(joined([state for _, state in finished]), order)


def after_last_step(objective: Objective, result: NewtonResult, rows: Array, has_cliffs: bool = False) -> Array:
    """The points, after the last step in the `rows` of a mask. That step doubles their digits.

    Where the objective is nearly level it can be too long for the quadratic model. It is then tried first, and left
    out if it leads lower. So is a step of any length if the objective `has_cliffs`, such as the end of a support.
    """
    after = np.where(rows[:, None], objective.moved(result.point, result.step), result.point)
    is_risky = has_cliffs | (np.abs(result.step).max(axis=1) >= _LAST_LENGTH)
    tried = np.flatnonzero(rows & is_risky)
    if tried.size:
        is_as_high = objective.take(tried)(after[tried]).value >= result.value[tried] - _LAST_GAIN
        rejected = tried[~is_as_high]
        after[rejected] = result.point[rejected]
    return after
