"""Newton's method with a trust region and bounds, for many rows at once.

References
----------
Gill, Murray and Wright (1981), *Practical Optimization*, sections 4.4.2 and 5.5.
"""

from typing import NamedTuple, Protocol

import numpy as np

from .._likelihood.sums import Derivatives
from .._types import Array, Numbers

_MAX_STEPS = 300
_FIRST_RADIUS = 2.0
_LEAST_RADIUS = 1e-13
_LAST_LENGTH = 1e-5  # of a step, which leaves an error of about its square
_NO_ROOM = 1e-12
_WORTH_DROPPING = 600  # observations in finished rows, which cost more to carry along than to take out
# These are per unit of weight.
LAST_GAIN = 1e-14
FLAT = 1e-11  # a curvature below this is that of a ridge or a plateau
_LEAST_CURVATURE = 1e-13
_ROUNDING = 4e-15
# Values can be far noisier than that, so a short step on a concave surface that promises less than this is taken
# unless it loses as much.
_SURE_GAIN = 1e-7
_SURE_LENGTH = 1e-2


# For each coordinate that can move, in order, the least and the greatest step of each row, or None if it has no bounds.
Room = dict[int, tuple[Array, Array] | None]


class Objective(Protocol):
    """A mean log-likelihood for each row, in coordinates in which a step of one is a large one."""

    @property
    def n(self) -> int:
        """The observations in a row."""

    def __call__(self, point: Array) -> Derivatives:
        """A gradient of nan ends the climb of that row."""

    def room(self, point: Array) -> Room: ...

    def moved(self, point: Array, step: Array) -> Array: ...

    def take(self, rows: Array) -> "Objective": ...


class Move(NamedTuple):
    step: Array  # (rows, k)
    length: Array  # before it was cut to the radius
    gain: Array  # twice what the full step promises
    curvature: Array  # the least, among the coordinates that can move


class Ascent(NamedTuple):
    """Where each row ended."""

    point: Array
    value: Array
    gradient: Array
    hessian: Array
    step: Array  # the last one, which is left for the caller to take
    gain: Array
    curvature: Array
    converged: Array
    stalled: Array  # no step, however short, went higher

    @property
    def is_peak(self) -> Array:
        return self.converged & (self.curvature > FLAT)


def newton_move(here: Derivatives, room: Room, radius: Numbers) -> Move:
    """Newton's step, by elimination with the pivots made positive, so that it always leads uphill.

    Each pivot is the curvature of the profile over the coordinates before it. It is raised as far as need be to keep
    its coordinate's own step within the radius. That step is cut to its room before the earlier coordinates are
    solved for, so these follow the ridge.
    """
    rows, k = here.gradient.shape
    system = np.empty((k, k + 1, rows))
    np.negative(here.hessian.T, out=system[:, :k])
    system[:, k] = here.gradient.T
    pivots = np.empty((k, rows))
    pivots.fill(np.inf)
    equations = {}
    last = max(room, default=0)
    for j, bounds in room.items():
        pivot = system[j, j]
        slope = system[j, k]
        if bounds is not None:
            back, ahead = bounds
            pivot[np.where(slope > 0, ahead, -back) < _NO_ROOM] = np.inf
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
    return Move(step.T, np.maximum.reduce(np.abs(full_steps)), gain, np.minimum.reduce(pivots))


def ascend(objective: Objective, start: Array, tolerance: float = LAST_GAIN) -> Ascent:
    """Climb each row from `start` until a step promises less than the tolerance."""
    point = start
    here = objective(point)
    radius: Array = np.full(len(start), _FIRST_RADIUS)
    rows: Array = np.arange(len(start))
    is_rough = tolerance > LAST_GAIN
    was_small = np.full(len(start), is_rough)
    finished: list[tuple[Array, Ascent]] = []
    for remaining in range(_MAX_STEPS, -1, -1):
        move = newton_move(here, objective.room(point), radius)
        is_small = (move.gain < tolerance) | ((move.length < _LAST_LENGTH) & (move.gain < _SURE_GAIN))
        # Beside a bent ridge, the gradient that is left shows as curvature. One more step tells the two apart.
        converged = is_small & (was_small | (move.curvature**2 > 1e3 * move.gain))
        was_small = is_small | is_rough
        going: Array = ~converged & (move.gain < np.inf) & (radius > _LEAST_RADIUS)
        count = np.count_nonzero(going) if remaining else 0
        if not count or (len(rows) - count) * objective.n > max(_WORTH_DROPPING, count * objective.n // 8):
            stalled = ~converged & (radius <= _LEAST_RADIUS)
            converged |= stalled & (move.gain < 100 * tolerance)  # rounding can stall the last steps
            state = Ascent(point, *here, move.step, move.gain, move.curvature, converged, stalled)
            if not count:
                finished.append((rows, state))
                break
            finished.append((rows[~going], Ascent(*(part[~going] for part in state))))
            kept = np.flatnonzero(going)
            objective = objective.take(kept)
            here = Derivatives(*(part[kept] for part in here))
            move = Move(*(part[kept] for part in move))
            rows, point, radius, going, was_small = (array[kept] for array in (rows, point, radius, going, was_small))

        trial = objective.moved(point, move.step)
        there = objective(trial)
        rise = np.where(there.value < np.inf, there.value - here.value, np.nan)
        better = going & (rise >= 0)
        length = np.minimum(move.length, radius)
        grown = np.maximum(radius, 2 * length)
        if np.count_nonzero(better) < count:
            is_sure = (move.gain < _SURE_GAIN) & (move.length < _SURE_LENGTH) & (move.curvature > 0)
            better = going & (rise >= -_ROUNDING * (1 + np.abs(here.value)) - _SURE_GAIN * is_sure)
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
    return Ascent(*(part[order] for part in joined([state for _, state in finished])))


def joined(parts: list[Ascent]) -> Ascent:
    return parts[0] if len(parts) == 1 else Ascent(*map(np.concatenate, zip(*parts, strict=True)))
