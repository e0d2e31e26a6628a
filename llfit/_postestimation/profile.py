"""The profile likelihood of any quantity g: a constrained maximum inside a root search.

The signed likelihood root of a value v is r(v) = sign(v - estimate) sqrt(2 (l^ - l~(v))), where l^ is the maximum of
the log-likelihood and l~(v) its maximum among the members of the family with g = v. The limits are where r reaches the
normal quantiles. So they are the extremes of g over the members whose deviance is within the chi-squared cut-off.

The constraint is imposed by a quadratic penalty, so that the ordinary Newton's method serves. The maximum of
l - K (g - level)**2 / 2 misses the level a little, but it is exactly the constrained maximum for the g that it has. The
root search is therefore over the level, and reads off g at the end.

Where the likelihood is far from quadratic, the region within the cut-off can have several arms or parts. The search
then starts from several members in it, and the limit is the most extreme that any of them reaches.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._mle.likelihood import Derivatives
from .._resources import BLOCK, blocks, with_progress
from .._types import Array, Numbers
from .parametrization import DIFFERENCE_STEP, Parametrization, differentiate, finite_covariance
from .quantities import Target

# K, with g in standard errors. It must outweigh any convexity of the profile; a larger one slows Newton's method.
_PENALTY = 30.0
_MOST_STEPS = 40  # of a root search. A regular one takes four or five, and one to a jump about thirty.
_LEAST_FIRST_STEP = 1e-3  # standard errors, over which a slope still shows above rounding
_JUMP_TOLERANCE = 1e-4  # standard errors, to which a jump from one mode to another is located
_FARTHEST_LEVEL = 1e4  # at which a g that still has not moved is at an edge of the parameters
_ROOT_TOLERANCE = 1e-7  # of the product of the last two misses, which bounds the error of the secant through them
# Further starts are the maxima with one coordinate held this many standard errors from the estimate, or with a shape
# held at these coordinates, which run from one limit of the family to the other.
_HELD_DISTANCES = np.array([-np.inf, -16.0, -8.0, -4.0, -2.0, -1.0, 1.0, 2.0, 4.0, 8.0, 16.0, np.inf])
_HELD_SHAPES = np.array([-np.inf, -4.0, -2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 4.0, 8.0, np.inf])
_HOLDING_STEPS = 12  # Any member will do as a start, and these bring one near enough to its maximum.
# The likelihood counts as nearly quadratic if, this many standard errors out in any coordinate, its root is at least
# this. With a lower root, a plateau or an arm often lies within the cut-off of a 99% interval.
_PROBED_DISTANCE = 4.0
_LEAST_PROBED_ROOT = 2.8
_LEAST_MOVEMENT = 1e-3  # standard errors for each unit of a coordinate, below which g has settled at its limit


class Constrained(NamedTuple):
    """Constrained maxima, a row each."""

    theta: Array
    likelihood: Derivatives
    quantity: Derivatives  # g, on its raw scale
    root: Array  # r


class Profile:
    """The likelihood of one sample about its maximum."""

    def __init__(self, parametrization: Parametrization, estimate: Array) -> None:
        self.parametrization = parametrization
        self.theta = parametrization.maximize(parametrization.coordinates(estimate)[None])
        self.maximum = parametrization.derivatives(self.theta)
        self.covariance = finite_covariance(self.maximum.hessian[0])
        self.errors = np.sqrt(np.diag(self.covariance))

    def estimate_of(self, target: Target) -> Array:
        return target(self.parametrization.params(self.theta))[0]

    def unsigned_root(self, loglik: Array) -> Array:
        return np.sqrt(2 * np.maximum(self.maximum.value - loglik, 0))

    def _along_each_coordinate(self, distances: Array) -> tuple[Array, Array]:
        """Points so many standard errors out in each coordinate, and which that is.

        The others follow as the covariance has them, but only as far as it can be trusted.
        """
        held = np.repeat(np.arange(len(self.errors)), len(distances))
        distances = np.tile(distances, len(self.errors))
        trusted = np.clip(distances, -_PROBED_DISTANCE, _PROBED_DISTANCE)
        points = self.theta + self.covariance[held] * (trusted / self.errors[held])[:, None]
        points[np.arange(len(held)), held] = self.theta[0, held] + distances * self.errors[held]
        return np.clip(points, *self.parametrization.bounds), held

    def _holding(self, start: Array, held: Array) -> tuple[Array, Derivatives]:
        """The maxima with one coordinate of each row held at its start, and the likelihood there."""
        rows = np.arange(len(start))
        bounds = np.tile(self.parametrization.bounds, (len(start), 1, 1))
        bounds[rows, :, held] = start[rows, held, None]
        theta = self.parametrization.maximize(start, bounds=bounds, max_steps=_HOLDING_STEPS)
        return theta, self.parametrization.derivatives(theta)

    @cached_property
    def probes(self) -> Constrained:
        """The profile of each coordinate at a fixed distance below the estimate, and above it."""
        sides = np.array([-1.0, 1.0])
        start, held = self._along_each_coordinate(_PROBED_DISTANCE * sides)
        theta, likelihood = self._holding(start, held)
        coordinate = Derivatives(
            theta[np.arange(len(held)), held], np.eye(len(self.errors))[held], 0 * likelihood.hessian
        )
        return Constrained(
            theta, likelihood, coordinate, np.resize(sides, len(held)) * self.unsigned_root(likelihood.value)
        )

    @property
    def is_nearly_quadratic(self) -> bool:
        """Whether the profile of every coordinate falls steadily, so that there is one region with no long arms."""
        return not self.parametrization.shapes and bool((np.abs(self.probes.root) > _LEAST_PROBED_ROOT).all())

    @cached_property
    def other_starts(self) -> tuple[Array, Array]:
        """Members spread over the likelihood, (j, k), and their roots."""
        starts, held = self._along_each_coordinate(_HELD_DISTANCES)
        for shape in range(len(self.errors) - len(self.parametrization.shapes), len(self.errors)):
            nodes = np.unique(np.clip(_HELD_SHAPES, *self.parametrization.bounds[:, shape]))
            on_grid = np.repeat(self.parametrization.ordinary_start()[None], len(nodes), axis=0)
            on_grid[:, shape] = nodes
            starts = np.vstack([starts, on_grid])
            held = np.append(held, np.full(len(nodes), shape))
        theta, likelihood = self._holding(starts, held)
        roots = self.unsigned_root(likelihood.value)
        return theta[np.isfinite(roots)], roots[np.isfinite(roots)]


class Paths:
    """Profile paths, a row each: the constrained maxima for one point of a target, followed from one start.

    A path is indexed by its level, the distance of g from its value at the start (see `level_of`).
    """

    def __init__(self, profile: Profile, target: Target, points: Array, start: Array) -> None:
        self.profile = profile
        self.start = start
        self._target = target.take(points)
        self.estimate = profile.estimate_of(self._target)
        self.origin, gradient, _ = self._quantity(start, np.arange(len(start)))
        size = np.abs(gradient).max(axis=1, keepdims=True)
        along = (gradient / size) @ profile.covariance
        relative_error = np.sqrt((along * gradient / size).sum(axis=1))
        self.error = size[:, 0] * relative_error  # the standard error of g
        self._tangent = along / relative_error[:, None]

    def predicted(self, distance: Array, rows: Array) -> Array:
        """Where paths would be, so many standard errors out, if the likelihood were quadratic."""
        return self.start[rows] + np.nan_to_num(self._tangent[rows]) * distance[:, None]

    def _quantity(self, theta: Array, rows: Array) -> Derivatives:
        target = self._target.take(rows)
        params = self.profile.parametrization.params
        return differentiate(lambda points: target(params(points)), theta, DIFFERENCE_STEP * self.profile.errors)

    def level_of(self, value: Array, rows: Array) -> Array:
        """The distance of g from its start in standard errors, through asinh, which tames a g that runs off."""
        return np.arcsinh((value - self.origin[rows]) / self.error[rows])

    def _penalized(self, theta: Array, level: Array, cutoff: Array, rows: Array) -> Derivatives:
        """The penalized log-likelihood l - K (level - reached)**2 / 2, where `reached` is the `level_of` g at theta."""
        loglik, gradient, hessian = self.profile.parametrization.derivatives(theta)
        value, slopes, curvatures = quantity = self._quantity(theta, rows)
        reached = self.level_of(value, rows)
        # The chain rule through asinh.
        rate = 1 / (self.error[rows] * np.cosh(reached))
        slopes = slopes * rate[:, None]
        outer = slopes[:, :, None] * slopes[:, None, :]
        curvatures = curvatures * rate[:, None, None] - np.tanh(reached)[:, None, None] * outer
        pull = _PENALTY * (level - reached)
        # A member within the cut-off at which g is infinite, as the mean is below c = 1, ends the search.
        is_final = self.runs_off(theta, quantity, np.sign(level), rows) & (self.profile.unsigned_root(loglik) < cutoff)
        return Derivatives(
            np.where(is_final, np.finfo(float).max, loglik - pull * (level - reached) / 2),
            np.where(is_final[:, None], np.nan, gradient + pull[:, None] * slopes),
            hessian + pull[:, None, None] * curvatures - _PENALTY * outer,
        )

    def constrained(self, theta: Array, rows: Array) -> Constrained:
        likelihood = self.profile.parametrization.derivatives(theta)
        quantity = self._quantity(theta, rows)
        root = np.sign(quantity.value - self.estimate[rows]) * self.profile.unsigned_root(likelihood.value)
        return Constrained(theta, likelihood, quantity, root)

    def at(self, level: Array, start: Array, cutoff: Array, rows: Array) -> Constrained:
        """The constrained maxima of some paths near these levels."""

        def penalized(theta: Array, some: Array) -> Derivatives:
            return self._penalized(theta, level[some], cutoff[some], rows[some])

        return self.constrained(self.profile.parametrization.maximize(start, penalized), rows)

    def root(self, found: Constrained, rows: Array) -> Array:
        """The statistic that is referred to the normal distribution."""
        return found.root

    def runs_off(self, theta: Array, quantity: Derivatives, direction: Array, rows: Array) -> Array:
        """Whether g is infinite in this direction, or still moves that way with a coordinate that is at infinity.

        g may also be finite at theta and infinite within the step of a finite difference. Its curvature is then
        infinite, and Newton's method can get no nearer, so that counts too.
        """
        along_axes = np.trace(quantity.hessian, axis1=1, axis2=2)
        curvature = np.where(np.isinf(along_axes), along_axes, quantity.hessian.sum(axis=(1, 2)))
        is_infinite = np.where(np.isinf(quantity.value), quantity.value, curvature) == direction * np.inf
        outward = self.profile.parametrization.outward(theta, quantity.gradient) * direction[:, None]
        return is_infinite | (outward > _LEAST_MOVEMENT * self.error[rows, None]).any(axis=1)


class Solution(NamedTuple):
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

    def take(self, rows: Array) -> "_Point":
        return _Point(*(part[rows] for part in self))

    def where(self, condition: Array, other: "_Point") -> "_Point":
        return _Point(*(np.where(condition, mine.T, theirs.T).T for mine, theirs in zip(self, other, strict=True)))

    def secant(self, other: "_Point") -> tuple["_Point", Array]:
        """Where the excess is zero on the line through the two, and whether that is no farther than they are apart."""
        share = self.excess / (self.excess - other.excess)
        parts = (mine + (share * (theirs - mine).T).T for mine, theirs in zip(self, other, strict=True))
        return _Point(*parts), np.abs(share) <= 1


def _next_level(secant: _Point, short: _Point, past: _Point, direction: Array, count: int) -> tuple[Array, Array]:
    """The secant's level if it lies in the bracket, and otherwise the bracket's middle; and where it was the secant's.

    Until a point past the goal closes the bracket, steps lengthen with the level, so as to reach an edge soon.
    """
    is_open = np.isinf(past.level)
    farthest = np.where(is_open, short.level + direction * (1 + short.level**2 / 10), past.level)
    is_secant = (secant.level - short.level) * (farthest - secant.level) > 0
    is_secant &= count < _MOST_STEPS // 2  # secants creep towards a jump, and bisection does not
    otherwise = np.where(is_open, farthest, (short.level + past.level) / 2)
    return np.where(is_secant, secant.level, otherwise), is_secant


def _follow(paths: Paths, goals: Array, by_value: bool) -> Solution:
    """Follow each path until its root, or with `by_value` its g, reaches a goal.

    It is the secant method in the level, with bisection if a step leaves the bracket. scipy's root finders need a
    bracket first and cannot carry theta along, which makes them twice as slow here. A path can end in four ways:

    - at the goal;
    - at a member within the cut-off whose g is infinite, or still moving when a parameter has become infinite;
    - at an edge of the parameters, where g moves no farther;
    - at a jump from one mode of the likelihood to another, which takes the root past the goal.
    """
    rows = np.arange(len(goals))
    solution = Solution(np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows), dtype=bool))

    def point(level: Array, found: Constrained) -> _Point:
        value = found.quantity.value
        root = paths.root(found, rows)
        excess = paths.level_of(value, rows) - paths.level_of(goals[rows], rows) if by_value else root - goals[rows]
        return _Point(level, excess, value, root, found.theta)

    level = np.zeros(len(rows))
    start = paths.start
    # Where the estimate of g is infinite, the path starts from another member, which need not be the most likely one
    # with its g. Its root would then be too large, so it is first moved to the constrained maximum.
    if (is_far := np.isinf(paths.estimate)).any():
        found = paths.at(level, start, np.zeros(len(rows)), rows)
        start = np.where((is_far & np.isfinite(found.root))[:, None], found.theta, start)
    found = paths.constrained(start, rows)
    last = short = point(level, found)  # `short` is the farthest point that is short of the goal
    direction = np.where(last.excess < 0, 1.0, -1.0)
    past = last._replace(level=direction * np.inf)  # and this the nearest that is past it
    # What r is at the goal, allowing for any adjustment. Only a path that leads outwards can run off within it.
    leads_inwards = direction * paths.estimate == np.inf
    cutoff = np.where(leads_inwards | by_value, 0.0, np.abs(found.root - last.excess))
    # For a quadratic likelihood this first step would be right.
    distance = direction * np.maximum(np.abs(last.excess), _LEAST_FIRST_STEP)
    level = np.arcsinh(distance) + distance * np.hypot(1, distance) / _PENALTY
    start = paths.predicted(distance, rows)
    for count in range(_MOST_STEPS):
        found = paths.at(level, start, cutoff, rows)
        # A guessed start can mislead Newton's method. It cannot leave one that has data outside the support or an
        # infinite g, and from a poor one it can end behind the last point of the path. If such an end is also beyond
        # the cut-off, it says nothing of where the goal is, and the step is repeated from the last good point.
        is_lost = np.isinf(found.quantity.value) | (direction * (found.quantity.value - short.value) < 0)
        is_stuck = np.isinf(found.root) | (is_lost & (np.abs(found.root) >= cutoff))
        if (is_stuck & (start != short.theta).any(axis=1)).any():
            found = paths.at(level, np.where(is_stuck[:, None], short.theta, start), cutoff, rows)
        # Narrow the bracket.
        here = point(level, found)
        is_short = here.excess * direction <= 0
        short = here.where(is_short, short)
        past = past.where(is_short, here)
        is_adjusted = is_short & np.isfinite(here.value) & (cutoff > 0)  # r* - r changes along the path
        cutoff = np.where(is_adjusted, np.abs(found.root - here.excess), cutoff)
        secant, is_near = here.secant(last)

        # The four ways to end.
        is_infinite = paths.runs_off(found.theta, found.quantity, direction, rows) & (np.abs(found.root) < cutoff)
        is_at_goal = np.abs(here.excess) * np.minimum(np.abs(last.excess), 1) < _ROOT_TOLERANCE
        is_at_edge = is_short & (np.abs(level) > _FARTHEST_LEVEL)
        is_at_jump = np.abs(past.level - short.level) < _JUMP_TOLERANCE
        end = secant.where(is_near, here).where(is_at_goal & ~is_infinite, short)
        solution.value[rows] = np.where(is_infinite, direction * np.inf, end.value)
        solution.root[rows] = end.root
        solution.is_found[rows] = ~is_infinite & (is_at_goal | np.isfinite(past.level))
        going = ~(is_at_goal | is_infinite | is_at_edge | is_at_jump)
        if not going.any():
            break

        # Go on with the paths that have not ended.
        level, is_secant = _next_level(secant, short, past, direction, count)
        start = secant.where(is_secant, short).theta
        rows, direction, cutoff, level, start = (part[going] for part in (rows, direction, cutoff, level, start))
        short, past, last = (part.take(going) for part in (short, past, here))
    return solution


@dataclass(frozen=True)
class Inversion:
    """Limits and p-values, found by inverting the signed likelihood root r, or a modification of it."""

    profile: Profile
    has_one_region: bool  # so that the estimate is start enough
    paths: Callable[[Profile, Target, Array, Array], Paths] = Paths

    def _is_constant(self, target: Target, estimate: Array) -> Array:
        """The points at which g is its own limit, since no parameter moves it, as in a contrast of equal rows."""
        if target.quantity.is_monotone:
            return np.zeros(len(target), dtype=bool)
        steps = _PROBED_DISTANCE * np.diag(self.profile.errors)
        theta = np.clip(self.profile.theta + np.vstack([steps, -steps]), *self.profile.parametrization.bounds)
        return np.isfinite(estimate) & (target(self.profile.parametrization.params(theta)) == estimate).all(axis=0)

    def _members(self, target: Target) -> tuple[Array, Array, Array]:
        """The estimate, and others if need be: their theta, (j, k), their roots, (j, 1), and their g, (j, m)."""
        profile = self.profile
        theta = profile.theta
        roots: Array = np.zeros(1)
        if not self.has_one_region or np.isinf(profile.estimate_of(target)).any():
            theta = np.vstack([theta, profile.other_starts[0]])
            roots = np.append(roots, profile.other_starts[1])
        return theta, roots[:, None], target(profile.parametrization.params(theta))

    def _starts(self, target: Target, side: Numbers, largest_root: float) -> tuple[Array, Array]:
        """The starts of the paths: for each, its point of the target and its theta. A point may have several.

        Each point starts from the estimate. If the region may have several parts, it also starts from every other
        member whose root is below `largest_root` and whose g lies on the wanted `side` of the estimate.

        A path needs a finite g. Where the estimate's is infinite, it starts from the likeliest member that has one.
        """
        theta, roots, values = self._members(target)
        estimate = values[0]
        is_finite = np.isfinite(values) & ~np.isnan(estimate) & ~self._is_constant(target, estimate)
        is_ahead = (side * (values - estimate) > 0) | np.isinf(estimate)
        is_chosen = is_finite & is_ahead & (roots < largest_root) & (not self.has_one_region)
        likeliest = np.where(is_finite, roots, np.inf).argmin(axis=0)
        is_chosen[likeliest, np.arange(len(target))] = is_finite.any(axis=0)
        chosen, points = np.nonzero(is_chosen)
        return points, theta[chosen]

    def _solve(self, target: Target, points: Array, start: Array, goals: Array, by_value: bool = False) -> Solution:
        """Follow a path from each start to its goal, a block of paths at a time."""
        k = start.shape[1]
        memory_each = k * k * (k + target.quantity.members) + k * self.profile.parametrization.batch.n
        parts = list(blocks(len(points), memory_each, 16 * BLOCK))
        solutions = [Solution(np.empty(0), np.empty(0), np.empty(0, dtype=bool))]
        for part in with_progress(parts, len(parts), "profile"):
            paths = self.paths(self.profile, target, points[part], start[part])
            solutions.append(_follow(paths, goals[part], by_value))
        return Solution(*map(np.concatenate, zip(*solutions, strict=True)))

    def raw_limits(self, target: Target, scores: Array) -> tuple[Array, bool]:
        """The raw values, (scores, m), at which the root reaches normal scores, and whether any is at a boundary."""
        _, roots, values = self._members(target)
        # A member within the cut-off whose g is infinite, which may be the estimate, settles the limit on that side.
        is_settled = np.array([((roots < abs(score)) & (score * values == np.inf)).any(axis=0) for score in scores])
        limits = np.where(is_settled, scores[:, None] * np.inf, values[0])
        # Every other limit gets a path from each of its starts, and is the outermost of their ends.
        starts = [self._starts(target, np.sign(score), abs(score)) for score in scores]
        which = np.repeat(np.arange(len(scores)), [len(points) for points, _ in starts])
        points, start = map(np.concatenate, zip(*starts, strict=True))
        side = np.sign(scores[which])
        is_needed = ~is_settled[which, points] & (np.isfinite(limits[which, points]) | (side != 0))
        which, points, start, side = (array[is_needed] for array in (which, points, start, side))
        found = self._solve(target, points, start, scores[which])
        # A path that makes for an infinite estimate, and never comes within the cut-off, ends there.
        estimate = limits[which, points]
        has_arrived = np.isinf(estimate) & (found.root / scores[which] > 1 + _JUMP_TOLERANCE)
        found = Solution(np.where(has_arrived, estimate, found.value), found.root, found.is_found | has_arrived)
        outermost = _last_of_each(which * len(target) + points, side * found.value)
        limits[which[outermost], points[outermost]] = found.value[outermost]
        return limits, not found.is_found[outermost].all() or bool((is_settled & np.isfinite(values[0])).any())

    def roots_at_zero(self, target: Target) -> Array:
        """The root at which each raw value is zero, (m,). Of several paths, the likeliest there counts."""
        side = -np.sign(self.profile.estimate_of(target))
        points, start = self._starts(target, side, _PROBED_DISTANCE)
        found = self._solve(target, points, start, np.zeros(len(points)), by_value=True)
        roots = np.where(found.is_found, found.root, -np.sign(found.value) * np.inf)
        likeliest = _last_of_each(points, -np.abs(roots))
        at_zero = np.full(len(target), np.nan)
        at_zero[points[likeliest]] = roots[likeliest]
        # Limits span all the parts of a region, so a member beyond zero counts as one at zero.
        _, roots, values = self._members(target)
        least = np.where(side * values > 0, roots, np.inf).min(axis=0)
        return np.where(least < np.abs(at_zero), side * least, at_zero)


def _last_of_each(groups: Array, values: Array) -> Array:
    """The position of the greatest value in each group."""
    order = np.lexsort([np.fmax(values, -np.inf), groups])
    return order[np.diff(groups[order], append=-1) != 0]
