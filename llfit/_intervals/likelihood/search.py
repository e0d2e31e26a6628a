"""Follow many ridges at once, each to where its signed root reaches a normal score.

The root of a value is sqrt(2 (highest log-likelihood - the highest at that value)), with the sign of the value less
the estimate. Each step climbs to the ridge and moves along it by Newton's method, within a trust region.

References
----------
Venzon and Moolgavkar (1988), A method for computing profile-likelihood-based confidence intervals, *Applied
Statistics* 37, 87-94.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..._quantities.target import Target
from ..._types import Array
from .modification import Modification
from .steps import TOLERANCE, Step, judge, propose
from .summit import Summit
from .walkers import Walkers, survey

_MOST_STEPS = 250
_PATIENCE = 40  # steps, after which what keeps a search from its goal is taken for rounding
_NO_RISE = 1e-6  # of a target that has come to a value beyond which it cannot go
_STALLED = 1e-7  # a trust region that leaves nothing to gain
_NEARLY = 1e-3  # a root this close to its goal will do, if rounding stalls the search
_FAR = 20.0  # standard errors from the estimate, beyond which a search that does not end has found no bound
_DIVERGING = 0.3  # the share of a target's travel that, if it is owed to a wall, would go on without the wall


class Outcome(IntEnum):
    FOUND = 0
    OPEN = 1  # the limit is that of a boundary, and may be infinite
    CENTRAL = 2  # it is too close to the estimate for r* to be computed
    LOST = 3  # which includes a breakdown of r*


class Ends(NamedTuple):
    raw: Array
    outcome: Array
    theta: Array


def _is_inside(summit: Summit, walkers: Walkers, step: Step) -> Array:
    """Whether each walker is short of its goal, and has not left the region on the other side."""
    deviance = 2 * (summit.loglik - walkers.point.likelihood.value - step.gain)
    return (step.shortfall * walkers.score > 0) & (deviance < (walkers.score - walkers.shift) ** 2)


def _diverges(summit: Summit, walkers: Walkers, slopes: Array) -> Array:
    """Whether each target would run off to infinity but for a wall, given its slope in each coordinate."""
    walls = summit.surface.walls
    point = walkers.point
    outward = walls.touch(point.theta)
    is_edge = np.where(outward > 0, walls.is_edge[1], walls.is_edge[0])
    distance = (walls.at[1] - walls.at[0]) / 2 / summit.units
    owed = (slopes * outward * distance * ~is_edge).sum(axis=1) * np.sign(walkers.score)
    travel = np.abs(point.target.value - walkers.centre)  # in standard errors
    return owed > _DIVERGING * np.maximum(travel, 1.0)


def _record(ends: Ends, summit: Summit, walkers: Walkers, step: Step, escaped: Array) -> None:
    """Write down where finished walkers have ended."""
    side = np.sign(walkers.score)
    arrived = np.abs(step.shortfall) < _NEARLY
    point = walkers.point
    inside = _is_inside(summit, walkers, step)
    at_wall = summit.surface.walls.touch(point.theta).any(axis=1)
    # At the goal, what a wall takes from the likelihood is also lost to the target, at Lagrange's rate.
    traded = np.where(arrived[:, None], point.likelihood.gradient / step.multiplier[:, None], 0.0)
    diverges = _diverges(summit, walkers, point.target.gradient + traded)
    is_far = ~arrived & ((point.target.value - walkers.centre) * side > _FAR) & np.isfinite(walkers.centre)
    stalled = ~arrived & inside & (np.minimum(walkers.stride, walkers.radius) < _STALLED)
    bounded = ~arrived & inside & (step.rise <= _NO_RISE)
    # Short of its goal, a target that still rises is stopped only by the range of floating-point numbers.
    infinite = escaped | (diverges & (arrived | inside)) | ((stalled | is_far) & ~bounded)
    raw = (point.target.value + np.where(arrived, step.advance, 0.0)) * walkers.unit
    outcome = np.select(
        [infinite | bounded | (arrived & at_wall), arrived & step.is_central, arrived],
        [Outcome.OPEN, Outcome.CENTRAL, Outcome.FOUND],
        Outcome.LOST,
    )
    outcome[step.fails & ~escaped] = Outcome.LOST
    ends.raw[walkers.row] = np.where(outcome == Outcome.LOST, np.nan, np.where(infinite, side * np.inf, raw))
    ends.outcome[walkers.row] = outcome
    ends.theta[walkers.row] = point.theta


def search(
    summit: Summit, target: Target, scores: Array, modification: Modification | None, start: Array | None = None
) -> Ends:
    """The raw value of each point of the target at which the root, modified or not, equals that point's score.

    The walk begins at the summit, or at the rows of `start`. A target that is constant or infinite there stays so.
    """
    walkers, raw = Walkers.setting_out(summit, target, scores, modification, start)
    ends = Ends(raw, np.full(len(scores), Outcome.FOUND), np.tile(summit.theta, (len(scores), 1)))
    target = target.take(walkers.row)
    escaped = np.zeros(len(walkers.row), dtype=bool)
    for count in range(_MOST_STEPS + 1):
        if not len(walkers.row):
            break
        step = propose(summit, walkers, modification is not None)
        if summit.surface.walls.touch(walkers.point.theta).any():
            is_short = _is_inside(summit, walkers, step) & (step.gain < _NEARLY)
            escaped |= is_short & _diverges(summit, walkers, walkers.point.target.gradient)
        tolerance = TOLERANCE if count < _PATIENCE else _NEARLY / 2
        is_settled = step.gain < tolerance**2
        is_there = (np.abs(step.shortfall) < tolerance) | (step.rise <= _NO_RISE)
        is_stalled = np.minimum(walkers.stride, walkers.radius) < _STALLED
        done = (is_settled & is_there) | is_stalled | escaped | step.fails | (count == _MOST_STEPS)
        if done.any():
            _record(ends, summit, walkers.take(done), step.take(done), escaped[done])
            if done.all():
                break
            walkers = walkers.take(~done)
            step = step.take(~done)
            target = target.take(~done)
        trial = survey(summit, target, step.theta, walkers.unit, modification)
        escaped = judge(summit, walkers, step, trial, modification is not None)
    return ends
