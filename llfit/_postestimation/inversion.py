"""Limits and p-values, found by inverting the signed likelihood root r, or its modification r*.

Where the likelihood is far from quadratic, the region within the cut-off can have several arms or parts. The search
then starts from several members in it, and the limit is the most extreme that any of them reaches.

A case is one point of the target in one series. The cases run over the series, and within each over the points.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._mle import newton
from .._resources import BLOCK, blocks, with_progress
from .._types import Array, Numbers
from . import region
from .differences import DIFFERENCE_STEP
from .paths import Paths
from .profile import PROBED_DISTANCE, Profile
from .quantities import Target
from .root_search import JUMP_TOLERANCE, Goals, PathEnds, follow
from .rstar import ModifiedPaths, SampleSpaceDerivatives


class Inverted(NamedTuple):
    raw_limits: Array  # (scores, series, m): the raw values at which the root reaches each normal score
    is_open: Array  # (series,): whether any of them is at a boundary
    roots_at_zero: Array  # (series, tested): the root at which the raw value of each tested point is zero


class _CandidateStarts(NamedTuple):
    """The j members from which a path may start, for each case. The first is the maximum."""

    theta: Array  # (j, series, k)
    roots: Array  # (j, cases): |r|
    values: Array  # (j, cases): g
    can_start: Array  # (j, cases): whether g is finite there, and moves
    at_maximum: Array  # (cases,): g, even where it is so near a pole that the first of the `values` is infinite

    @property
    def estimate(self) -> Array:
        return self.values[0]


@dataclass(frozen=True)
class Inversion:
    """The inversion of r in some series, or with `in_data` that of r*."""

    profile: Profile
    has_one_region: bool  # so that the estimate is start enough
    in_data: SampleSpaceDerivatives | None = None

    def __call__(self, target: Target, scores: Array, tested: Sequence[int] = ()) -> Inverted:
        """The limits at some normal scores, and the roots for a test of zero at some of the points."""
        shape = (len(self.profile), len(target))
        candidates = self._candidates(target, np.abs(scores).max())
        is_tested = np.tile(np.isin(np.arange(len(target)), tested), len(self.profile))

        # There is a goal for each score, and a last one for the tests.
        goals = Goals(np.append(scores, 0.0), np.append(np.zeros(len(scores), dtype=bool), True))
        towards_limits = [self._starts_for_limit(candidates, score) for score in scores]
        towards_zero = self._starts(candidates, -np.sign(candidates.estimate), PROBED_DISTANCE) & is_tested
        is_followed = np.array([*towards_limits, towards_zero])
        ends = self._ends(target, candidates, goals, is_followed)

        found = [_limit(candidates, score, is_followed[i], newton.taken(ends, i)) for i, score in enumerate(scores)]
        limits, is_open = (np.reshape(part, (len(scores), *shape)) for part in zip(*found, strict=True))
        at_zero = _root_at_zero(candidates, towards_zero, newton.taken(ends, -1)).reshape(shape)
        return Inverted(limits, np.any(is_open, axis=(0, 2)), at_zero[:, list(tested)])

    def _values(self, target: Target, theta: Array) -> Array:
        """g, (j, cases), at members of shape (j, series, k)."""
        params = self.profile.parametrization.params(theta)
        return target(np.concatenate(params)).reshape(len(theta), -1)

    def _around(self, target: Target, distance: float) -> Array:
        """g, (2 k, cases), so many standard errors each way along each coordinate."""
        profile = self.profile
        steps = distance * np.eye(profile.theta.shape[1])[:, None, :] * profile.errors
        return self._values(target, profile.parametrization.box.clip(profile.theta + np.concatenate([steps, -steps])))

    def _is_constant(self, target: Target, estimate: Array) -> Array:
        """The cases in which g is its own limit, since no parameter moves it, as in a contrast of equal rows."""
        if target.quantity.is_monotone:
            return np.zeros(len(estimate), dtype=bool)
        return np.isfinite(estimate) & (self._around(target, PROBED_DISTANCE) == estimate).all(axis=0)

    def _with_poles(self, target: Target, estimate: Array) -> Array:
        """The estimate, or infinity if a finite difference there would reach a pole of g, so that no path can leave."""
        beside = self._around(target, 2 * DIFFERENCE_STEP)
        pole = beside.sum(axis=0, where=np.isinf(beside))
        return np.where(np.isfinite(estimate) & np.isinf(pole), pole, estimate)

    @cached_property
    def _lines(self) -> region.Lines:
        return region.lines_of(self.profile)

    def _candidates(self, target: Target, cutoff: float) -> _CandidateStarts:
        """The maximum; and other members if the region may have several parts, or if g is infinite at the maximum."""
        members = region.at_maximum(self.profile)
        (at_maximum,) = self._values(target, members.theta)
        estimate = self._with_poles(target, at_maximum)
        values = estimate[None]
        needs_others = np.isinf(estimate) | (not self.has_one_region)
        if needs_others.any():
            others = newton.joined([self._lines.members, region.on_rim(self.profile, self._lines, cutoff)])
            members = newton.joined([members, others])
            values = np.concatenate([values, np.where(needs_others, self._values(target, others.theta), np.nan)])
        roots = members.roots.repeat(len(target), axis=1)
        can_start = np.isfinite(values) & np.isfinite(roots) & ~np.isnan(estimate)
        can_start &= ~self._is_constant(target, estimate)
        return _CandidateStarts(members.theta, roots, values, can_start, at_maximum)

    def _starts(self, candidates: _CandidateStarts, side: Numbers, largest_root: float) -> Array:
        """The members, (j, cases), from which paths start.

        Each case starts from the likeliest member that it can, which is the maximum unless g is infinite there. If the
        region may have several parts, it also starts from every other member whose root is below `largest_root` and
        whose g lies on the wanted `side` of the estimate.
        """
        likeliest, _ = _greatest(-candidates.roots, candidates.can_start)
        is_chosen = np.arange(len(candidates.roots))[:, None] == likeliest
        if not self.has_one_region:
            is_ahead = (side * (candidates.values - candidates.estimate) > 0) | np.isinf(candidates.estimate)
            is_chosen |= is_ahead & (candidates.roots < largest_root)
        return is_chosen & candidates.can_start

    def _starts_for_limit(self, candidates: _CandidateStarts, score: float) -> Array:
        is_known = np.isinf(candidates.estimate) if score == 0 else _is_unbounded(candidates, score)
        return self._starts(candidates, np.sign(score), abs(score)) & ~is_known

    def _paths(self, target: Target, candidates: _CandidateStarts, members: Array, cases: Array) -> Paths:
        series, points = np.divmod(cases, len(target))
        start = candidates.theta[members, series]
        paths = Paths.leaving(self.profile.take(series), target.take(points), candidates.estimate[cases], start)
        return paths if self.in_data is None else ModifiedPaths.of(paths, self.in_data.take(series))

    def _ends(self, target: Target, candidates: _CandidateStarts, goals: Goals, is_followed: Array) -> PathEnds:
        """Where the paths end, as arrays of the shape of `is_followed`, (goals, j, cases).

        The starts are taken a block at a time, and each is prepared once for all its goals.
        """
        members, cases = np.nonzero(is_followed.any(axis=0))
        k = candidates.theta.shape[2]
        memory_of_path = k * k * (k + target.quantity.members) + k * self.profile.parametrization.batch.n

        def steps() -> Iterator[tuple[tuple[Array, ...], PathEnds]]:
            for part in blocks(len(cases), len(is_followed) * memory_of_path, 32 * BLOCK):
                paths = self._paths(target, candidates, members[part], cases[part])
                goal, start = np.nonzero(is_followed[:, members[part], cases[part]])
                for ended, found in follow(paths.take(start), newton.taken(goals, goal)):
                    yield (goal[ended], members[part][start[ended]], cases[part][start[ended]]), found

        shape = is_followed.shape
        ends = PathEnds(np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, dtype=bool))
        total = int(is_followed.sum())
        for where, found in with_progress(steps(), total, "profile", size=lambda step: len(step[1].value)):
            newton.put(ends, where, found)
        return ends


def _is_unbounded(candidates: _CandidateStarts, score: float) -> Array:
    """The cases in which a member within the cut-off, which may be the maximum, has an infinite g on this side."""
    return ((candidates.roots < abs(score)) & (score * candidates.values == np.inf)).any(axis=0)


def _greatest(keys: Array, among: Array) -> tuple[Array, Array]:
    """The index into (j, cases) of each case's greatest key, among those marked. A key of nan counts as the least."""
    ranked = np.where(among, np.fmax(keys, np.finfo(float).min), -np.inf)
    return ranked.argmax(axis=0), np.arange(keys.shape[1])


def _limit(candidates: _CandidateStarts, score: float, is_followed: Array, ends: PathEnds) -> tuple[Array, Array]:
    """Each case's limit, which is the outermost end of its paths, and whether that is at a boundary."""
    estimate = candidates.estimate
    # A path that makes for an infinite estimate, and never comes within the cut-off, ends there.
    has_arrived = np.isinf(estimate) & (ends.root / score > 1 + JUMP_TOLERANCE)
    values = np.where(has_arrived, estimate, ends.value)
    is_found = ends.is_found | has_arrived
    outermost = _greatest(np.sign(score) * values, is_followed)

    has_path = is_followed.any(axis=0)
    is_unbounded = _is_unbounded(candidates, score)
    limits = np.select([has_path, is_unbounded], [values[outermost], score * np.inf], default=candidates.at_maximum)
    return limits, (has_path & ~is_found[outermost]) | (is_unbounded & np.isfinite(candidates.at_maximum))


def _root_at_zero(candidates: _CandidateStarts, is_followed: Array, ends: PathEnds) -> Array:
    """Each case's root where g is zero. Of several paths, the likeliest there counts."""
    roots = np.where(ends.is_found, ends.root, -np.sign(ends.value) * np.inf)
    at_zero = roots[_greatest(-np.abs(roots), is_followed)]
    # Limits span all the parts of a region, so a member beyond zero counts as one at zero.
    side = -np.sign(candidates.estimate)
    least_beyond = np.where(side * candidates.values > 0, candidates.roots, np.inf).min(axis=0)
    return np.where(least_beyond < np.abs(at_zero), side * least_beyond, at_zero)
