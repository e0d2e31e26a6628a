"""One step of the searches along ridges: where to go next, and whether that went well."""

from typing import NamedTuple

import numpy as np

from ..._types import Array, Index
from .modification import shift
from .ridge import Ridge, dot, ridge_near, times
from .summit import Summit, is_finite
from .walkers import Point, Walkers

TOLERANCE = 1e-5  # in the root, before a last step of Newton's that squares it
NEAR_SUMMIT = 0.04  # the root within which r* is lost to rounding
# How far below the ridge, in log-likelihood, a point may be to move along it; and to show that r* has failed.
_NEAR_RIDGE = 0.3
_ON_RIDGE = 0.01
_PLATEAU = 1e-3  # a curvature so slight that the parameters are on their way to a limit
_FURTHEST = 1.0  # that a step may take the root beyond its goal
_DRIFT = 0.4  # how far the target may stray from its linear course, as a share of the step
_SHIFT_SLOPES = (-0.7, 1.0)
_SAME_SHIFT = 0.1  # a step over which the difference of r* from r hardly changes
_ROUNDING = 1e-13


class Step(NamedTuple):
    theta: Array  # where it leads
    shortfall: Array  # of the root from its goal
    is_central: Array  # whether that goal had to be moved away from the summit
    fails: Array  # whether r* has broken down
    gain: Array  # of the climb to the ridge
    rise: Array  # of the target, for a unit of distance
    climb: Array  # the length of the climb
    move: Array  # the length and the sign of the move along the ridge
    advance: Array  # the change that is expected of the target
    multiplier: Array
    least_lagrangian: Array  # for the step to be taken

    def take(self, rows: Index) -> "Step":
        return Step(*(part[rows] for part in self))


def _root(summit: Summit, walkers: Walkers, ridge: Ridge) -> Array:
    point = walkers.point
    deviance = 2 * (summit.loglik - point.likelihood.value - ridge.gain)
    return np.sign(point.target.value - walkers.centre) * np.sqrt(np.maximum(deviance, 0.0))


def _update_shift(walkers: Walkers, ridge: Ridge, root: Array) -> Array:
    """Compute r* where that can be trusted, with its slope by the secant. Tell where it fails or turns back."""
    found = shift(walkers.point.vectors, ridge, root)
    is_usable = (np.abs(root) > NEAR_SUMMIT / 2) & (ridge.gain < _NEAR_RIDGE)
    is_new = is_usable & np.isfinite(found) & (ridge.curvatures[:, 0] > _PLATEAU)
    slope = (found - walkers.shift) / (root - walkers.root)
    blur = np.sqrt(2 * ridge.gain) / np.minimum(np.abs(root), 1.0)
    has_slope = is_new & (np.abs(root - walkers.root) > TOLERANCE + blur + walkers.blur)
    is_short = (walkers.score - root - found) * root > 0
    turns_back = has_slope & is_short & (slope < -1) & (np.abs(root) > np.maximum(np.abs(walkers.score), 1))
    walkers.root = np.where(is_new, root, walkers.root)
    walkers.blur = np.where(is_new, blur, walkers.blur)
    walkers.shift = np.where(is_new, found, walkers.shift)
    walkers.shift_slope = np.where(has_slope, np.clip(slope, *_SHIFT_SLOPES), walkers.shift_slope)
    return is_usable & (ridge.gain < _ON_RIDGE) & (~is_new | turns_back)


def _aim(walkers: Walkers, ridge: Ridge, root: Array, is_modified: bool) -> tuple[Array, Array, Array]:
    """The root's shortfall, whether its goal is central, and the distance to go along the ridge."""
    goal = root + (walkers.score - root - walkers.shift) / (1 + walkers.shift_slope)
    is_central = is_modified & (np.abs(goal) < NEAR_SUMMIT)
    shortfall = np.where(is_central, np.copysign(NEAR_SUMMIT, root), goal) - root
    # The root's slope is the fall over the root, which at the summit is the square root of the bend.
    slope = np.where(np.abs(root) > NEAR_SUMMIT / 2, ridge.fall / root, np.sqrt(np.abs(ridge.bend)))
    longest = walkers.stride / np.maximum(np.abs(ridge.tangent).max(axis=1), 1e-3)
    distance = np.clip(shortfall / np.maximum(slope, 1e-100), -longest, longest)
    return shortfall, is_central, distance * ((ridge.gain < _NEAR_RIDGE) & (ridge.rise > 0))


def propose(summit: Summit, walkers: Walkers, is_modified: bool) -> Step:
    """The next step. A coordinate that it would take through a wall on which it stands is held there."""
    point = walkers.point
    low, high = summit.surface.walls.at
    free = np.ones(point.theta.shape, dtype=bool)
    while True:
        ridge = ridge_near(point.likelihood, point.target, summit.covariance, free, walkers.radius)
        root = _root(summit, walkers, ridge)
        fails = np.zeros(len(root), dtype=bool)
        if is_modified:
            fails = _update_shift(walkers, ridge, root) | ~free.all(axis=1)
        shortfall, is_central, distance = _aim(walkers, ridge, root, is_modified)
        change = (ridge.climb + distance[:, None] * ridge.tangent) * free
        room = (np.where(change > 0, high, low) - point.theta) / summit.units
        blocked = (room == 0) & (change != 0)
        if not blocked.any():
            break
        free &= ~blocked

    shares = np.where(change != 0, room / change, np.inf)
    share = np.minimum(shares.min(axis=1), 1.0)
    theta = point.theta + share[:, None] * change * summit.units
    theta = np.where(shares <= share[:, None], np.where(change > 0, high, low), np.clip(theta, low, high))
    change = change * share[:, None]
    distance = distance * share

    likelihood = point.likelihood
    expected = likelihood.value + dot(change, likelihood.gradient - times(ridge.information, change) / 2)
    descent = np.abs(ridge.fall * distance) + np.abs(ridge.bend) * distance**2 / 2
    allowance = descent / 2 + np.minimum(np.abs(distance * shortfall), 0.02) + _ROUNDING * (1e3 + np.abs(expected))
    climbed = dot(likelihood.gradient, ridge.climb) * share / 2
    along_ridge = likelihood.value - ridge.fall * distance - ridge.bend * distance**2 / 2
    return Step(
        theta=theta,
        shortfall=shortfall,
        is_central=is_central,
        fails=fails,
        gain=ridge.gain,
        rise=ridge.rise,
        climb=np.abs(ridge.climb).max(axis=1) * share,
        move=distance * np.abs(ridge.tangent).max(axis=1),
        advance=distance * ridge.rise,
        multiplier=ridge.multiplier,
        least_lagrangian=np.minimum(expected - climbed / 2, along_ridge + climbed / 4) - allowance,
    )


def judge(summit: Summit, walkers: Walkers, step: Step, trial: Point, is_modified: bool) -> Array:
    """Take the steps that went as expected, and adapt the trust regions.

    Returns
    -------
    ndarray
        Whether each step has met an infinite value of the target that the data do not reject.
    """
    side = np.sign(walkers.score)
    reach = walkers.score - walkers.shift
    deviance = 2 * (summit.loglik - trial.likelihood.value)
    is_inside = (deviance < reach**2) & (reach * side > 0)
    advance = trial.target.value - walkers.point.target.value
    surplus = advance - step.advance
    length = np.abs(step.move) + step.climb
    as_expected = trial.likelihood.value + step.multiplier * surplus >= step.least_lagrangian
    as_expected &= (np.abs(surplus) <= _DRIFT * step.rise * length) | (step.rise == 0)
    is_progress = is_inside & (advance * side > np.abs(step.advance) / 2) & (step.move * side > 0)
    # From far outside the region, the way back may lead to another ridge.
    furthest = np.abs(reach) + np.minimum(0.2 + 2 * np.abs(step.shortfall), _FURTHEST)
    is_astray = (deviance > furthest**2) & (trial.likelihood.value < walkers.point.likelihood.value)
    taken = (as_expected | is_progress) & ~is_astray & is_finite(trial.likelihood) & is_finite(trial.target)

    walkers.point.put(taken, trial)
    moved = np.abs(step.move)
    # Halving the stride at each turn ends a search that would otherwise go to and fro.
    turned = step.move * walkers.move < 0
    grown = np.where(turned, np.maximum(moved, np.abs(walkers.move)) / 2, np.maximum(walkers.stride, 1.7 * moved))
    grown = np.maximum(grown, np.minimum(step.climb, walkers.stride))
    walkers.stride = np.where(taken, grown, np.where(moved > 0, length / 3, walkers.stride))
    walkers.radius = np.where(taken, np.maximum(walkers.radius, 2 * length), length / 3)
    walkers.move = np.where(taken & (moved > 0), step.move, walkers.move)
    has_its_shift = (length < _SAME_SHIFT) | (not is_modified)
    return is_inside & has_its_shift & (trial.pole == side)
