"""The search along each profile path for the place where its root, or its g, reaches a goal.

It is the secant method in the level, with bisection if a step leaves the bracket. scipy's root finders need a bracket
first and cannot carry theta along, which makes them twice as slow here. `follow` lists the steps.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._mle import newton
from .._types import Array
from .paths import Paths
from .profile import Constrained

_MOST_STEPS = 40  # A regular search takes four or five, and one to a jump about thirty.
_MOST_SECANT_STEPS = _MOST_STEPS // 2  # Secants creep towards a jump, and bisection does not.
_LEAST_FIRST_STEP = 1e-3  # standard errors, over which a slope still shows above rounding
JUMP_TOLERANCE = 1e-4  # standard errors, to which a jump from one mode to another is located
_FARTHEST_LEVEL = 1e4  # at which a g that still has not moved is at an edge of the parameters
_ROOT_TOLERANCE = 1e-7  # of the product of the last two misses, which bounds the error of the secant through them


class Goals(NamedTuple):
    """What each path is to reach."""

    at: Array
    is_value: Array  # whether that is a value of g, as in a test. Otherwise it is a root, as for a limit.


class PathEnds(NamedTuple):
    """Where each path ended."""

    value: Array  # g
    root: Array
    is_found: Array  # otherwise the path met a boundary first, and g is as far as it goes


class _Point(NamedTuple):
    """A point on each path."""

    level: Array
    excess: Array  # over the goal
    value: Array  # g
    root: Array
    theta: Array

    @classmethod
    def of(cls, paths: Paths, goals: Goals, level: Array, found: Constrained) -> "_Point":
        value = found.quantity.value
        root = paths.root(found)
        excess = np.where(goals.is_value, paths.level_of(value) - paths.level_of(goals.at), root - goals.at)
        return cls(level, excess, value, root, found.theta)


def _chosen(condition: Array, if_true: _Point, if_false: _Point) -> _Point:
    return _Point(*(np.where(condition, one.T, other.T).T for one, other in zip(if_true, if_false, strict=True)))


def _start_on_path(paths: Paths) -> Constrained:
    """The first point of each path.

    Where the estimate of g is infinite, the path starts from another member, which need not be the most likely one
    with its g. Its root would then be too large, so it is first moved to the constrained maximum.
    """
    far = np.flatnonzero(np.isinf(paths.estimate))
    if not far.size:
        return paths.start
    zeros = np.zeros(far.size)
    return paths.start.with_rows(far, paths.take(far).at(zeros, paths.start.theta[far], cutoff=zeros))


@dataclass(frozen=True)
class _Search:
    """The state of the search on each path."""

    paths: Paths
    goals: Goals
    direction: Array  # 1 if the goal lies at a greater g than the start, and otherwise -1
    # What |r| is at the goal, allowing for any adjustment. It is zero if g cannot run off on the way there.
    cutoff: Array
    short: _Point  # the farthest point that is short of the goal
    past: _Point  # the nearest that is past it. Its level is infinite until there is one.
    latest: _Point
    previous: _Point

    @classmethod
    def begun(cls, paths: Paths, goals: Goals) -> "_Search":
        found = _start_on_path(paths)
        here = _Point.of(paths, goals, np.zeros(len(paths)), found)
        direction = np.where(here.excess < 0, 1.0, -1.0)
        leads_inwards = direction * paths.estimate == np.inf
        cutoff = np.where(leads_inwards | goals.is_value, 0.0, np.abs(found.root - here.excess))
        return cls(paths, goals, direction, cutoff, here, here._replace(level=direction * np.inf), here, here)

    def take(self, rows: Array) -> "_Search":
        points = (newton.taken(point, rows) for point in (self.short, self.past, self.latest, self.previous))
        goals = newton.taken(self.goals, rows)
        return _Search(self.paths.take(rows), goals, self.direction[rows], self.cutoff[rows], *points)

    # The steps

    def first_trial(self) -> tuple[Array, Array]:
        """The level, and a guess of theta there, that would be right for a quadratic likelihood."""
        distance = self.direction * np.maximum(np.abs(self.latest.excess), _LEAST_FIRST_STEP)
        return self.paths.level_that_reaches(distance), self.paths.predicted(distance)

    def next_trial(self, may_use_secant: bool) -> tuple[Array, Array]:
        """The secant's level and theta if it lies in the bracket, and otherwise the bracket's middle.

        Until a point past the goal closes the bracket, steps lengthen with the level, so as to reach an edge soon.
        """
        short = self.short
        is_open = np.isinf(self.past.level)
        farthest = np.where(is_open, short.level + self.direction * (1 + short.level**2 / 10), self.past.level)
        bisection = short._replace(level=np.where(is_open, farthest, (short.level + farthest) / 2))
        secant, _ = self._secant()
        is_in_bracket = (secant.level - short.level) * (farthest - secant.level) > 0
        trial = _chosen(is_in_bracket & may_use_secant, secant, bisection)
        return trial.level, trial.theta

    def maximum_at(self, level: Array, guess: Array) -> Constrained:
        """The constrained maxima at these levels.

        A guess can mislead Newton's method. It cannot leave one that has data outside the support, or a g that is
        infinite or nan, and from a poor one it can end behind the last point of the path. Unless such an end is within
        the cut-off, it says nothing of where the goal is, and the step is repeated from the last good point.
        """
        found = self.paths.at(level, guess, self.cutoff)
        is_behind = self.direction * (found.quantity.value - self.short.value) < 0
        is_lost = (np.isinf(found.quantity.value) | is_behind) & (np.abs(found.root) >= self.cutoff)
        was_guessed = (guess != self.short.theta).any(axis=1)
        misled = np.flatnonzero(was_guessed & (is_lost | ~np.isfinite(found.root)))
        if not misled.size:
            return found
        again = self.paths.take(misled).at(level[misled], self.short.theta[misled], self.cutoff[misled])
        return found.with_rows(misled, again)

    def narrowed(self, level: Array, found: Constrained) -> "_Search":
        """The search with a new point in place of one end of its bracket."""
        here = _Point.of(self.paths, self.goals, level, found)
        is_short = here.excess * self.direction <= 0
        is_adjusted = is_short & np.isfinite(here.value) & (self.cutoff > 0)  # r* - r changes along the path
        return replace(
            self,
            cutoff=np.where(is_adjusted, np.abs(found.root - here.excess), self.cutoff),
            short=_chosen(is_short, here, self.short),
            past=_chosen(is_short, self.past, here),
            latest=here,
            previous=self.latest,
        )

    def _secant(self) -> tuple[_Point, Array]:
        """Where the excess is zero on the line through the last two points, and whether that is near.

        It is near if it is no farther from the latest than the two are apart.
        """
        share = self.latest.excess / (self.latest.excess - self.previous.excess)
        pairs = zip(self.latest, self.previous, strict=True)
        return _Point(*(latest + (share * (previous - latest).T).T for latest, previous in pairs)), np.abs(share) <= 1

    # The four ways to end

    def is_at_goal(self) -> Array:
        return np.abs(self.latest.excess) * np.minimum(np.abs(self.previous.excess), 1) < _ROOT_TOLERANCE

    def is_infinite(self, found: Constrained) -> Array:
        """At a member within the cut-off whose g is infinite, or still moving when a parameter has become infinite."""
        return self.paths.runs_off(found, self.direction) & (np.abs(found.root) < self.cutoff)

    def is_at_edge(self) -> Array:
        """At an edge of the parameters, where g moves no farther."""
        is_short = self.latest.excess * self.direction <= 0
        return is_short & (np.abs(self.latest.level) > _FARTHEST_LEVEL)

    def is_at_jump(self) -> Array:
        """At a jump from one mode of the likelihood to another, which takes the root past the goal."""
        return np.abs(self.past.level - self.short.level) < JUMP_TOLERANCE

    def ends(self, is_infinite: Array) -> PathEnds:
        """Where each path ends, if it ends now: at the goal, at infinity, or else at its farthest point short of it."""
        is_at_goal = self.is_at_goal() & ~is_infinite
        secant, is_near = self._secant()
        end = _chosen(is_at_goal, _chosen(is_near, secant, self.latest), self.short)
        is_bracketed = np.isfinite(self.past.level) & ~is_infinite
        return PathEnds(np.where(is_infinite, self.direction * np.inf, end.value), end.root, is_at_goal | is_bracketed)


def follow(paths: Paths, goals: Goals) -> Iterator[tuple[Array, PathEnds]]:
    """Follow each path to its goal. After each step, yield the positions of the paths that have ended, and where."""
    positions = np.arange(len(paths))
    search = _Search.begun(paths, goals)
    level, guess = search.first_trial()
    for step in range(1, _MOST_STEPS + 1):
        found = search.maximum_at(level, guess)
        search = search.narrowed(level, found)

        is_infinite = search.is_infinite(found)
        has_ended = search.is_at_goal() | is_infinite | search.is_at_edge() | search.is_at_jump()
        has_ended |= step == _MOST_STEPS
        yield positions[has_ended], newton.taken(search.ends(is_infinite), has_ended)
        if has_ended.all():
            return

        if has_ended.any():
            going = np.flatnonzero(~has_ended)
            positions = positions[going]
            search = search.take(going)
        level, guess = search.next_trial(may_use_secant=step <= _MOST_SECANT_STEPS)
