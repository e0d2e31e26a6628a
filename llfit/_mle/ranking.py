"""The rules that decide which of the points where iterations ended is a sample's estimate. `search` applies them.

A limit is a limiting family: the logistic as loc recedes, the Fréchet as d grows, or the power law as d vanishes. The
edge is where the end of the support meets the nearest value. A plateau is a region where the likelihood is level.

`classified` makes a candidate of each end, by the first of these rules that applies:

1. `_has_no_spread`: c has run to zero. There is no maximum.
2. `_found_nothing`: the iteration failed, or was stopped by the bounds of its own start.
3. `_is_on_plateau`: the likelihood is level there, and not because it tends to a limit or to the edge.
4. `_limit_of_d` and `_limit_of_loc`: it is at a limit, at two limits at once, or at the edge.
5. Any other end is a regular maximum.

Regular maxima and limits are estimates. A sample's candidates are then compared:

6. `without_beaten`: with d and loc free, a candidate drops out if a limit of d is clearly higher at its own loc.
7. `winners`: estimates rank above the edge, and the edge above plateaus. Within each, the higher ranks first, except
   that with a free d a limit must beat a regular maximum by the allowance.
8. `unless_level`: there is no maximum if a plateau is as high as the winner.
9. `tied_heights` and `with_representatives`: where many fits are as likely as the winner, a conventional one stands for
   them all.
10. `highest_limits` and `with_caveat_of_limit`: a regular maximum that won by the allowance alone is marked.
"""

from typing import NamedTuple

import numpy as np

from .. import _status
from .._data.batch import Batch
from .._families.family import LIMIT_LOG_D
from .._types import Array
from .coordinates import LOG_D, THRESHOLD
from .newton import TRUNCATED_FLAT, NewtonResult, replaced, taken
from .problem import Problem, Starts

# Half the 95% point of chi-squared with one degree of freedom: a limit must lead by this to displace a regular maximum.
SIGNIFICANT_LEAD = 1.92
# Mean log-likelihoods this close are equal. It is far above their rounding, and far below the 1e-7 by which a fit
# that stands for a limit falls short of it.
LEVEL = 1e-9
ROUGHLY_LEVEL = 100 * LEVEL  # the same for a limit, or for a maximum that was not found to full precision
_FLAT = 1e-9  # a curvature below this is that of a plateau
_NEXT_TO_EDGE = 15.0  # a threshold at which the gap is 3e-7 units, so that a level profile has all but reached the edge
_NO_ESTIMATE = _status.NO_INTERIOR | _status.NO_MAXIMUM


class Candidates(NamedTuple):
    """Where iterations ended. The status of a regular maximum is zero, and that of a plateau NO_MAXIMUM."""

    rows: Array  # the sample of each
    point: Array
    value: Array  # the mean log-likelihood; -inf if the iteration found nothing
    status: Array
    is_flat: Array  # whether the point could move without loss

    @property
    def is_regular(self) -> Array:
        return self.status == 0

    @property
    def is_estimate(self) -> Array:
        return self.status & _NO_ESTIMATE == 0

    @property
    def is_plateau(self) -> Array:
        return self.status == _status.NO_MAXIMUM

    def highest(self, chosen: Array, count: int) -> Array:
        """The highest value among those chosen, for each of `count` rows."""
        highest = np.full(count, -np.inf)
        np.maximum.at(highest, self.rows[chosen], self.value[chosen])
        return highest

    def first_by(self, count: int, *keys: Array) -> Array:
        """The position of each row's candidate with the greatest keys. A later key only breaks ties."""
        order = np.lexsort((*reversed(keys), self.rows))
        return order[np.searchsorted(self.rows[order], np.arange(count), side="right") - 1]


# Rules 1 to 5: what an iteration found


class _Ends(NamedTuple):
    """What the rules ask about each iteration. The masks of bounds are (iterations, coordinates)."""

    point: Array
    is_truncated: bool
    at_lower: Array  # at a bound of the problem, which stands for a limit or for the edge
    at_upper: Array
    was_stopped: Array  # at a narrower bound of its own start
    has_settled: Array
    is_flat: Array  # settled where the likelihood has no curvature
    is_drifting_in_d: Array

    @classmethod
    def of(cls, batch: Batch, problem: Problem, starts: Starts, result: NewtonResult) -> "_Ends":
        point = result.point
        is_truncated = batch.is_truncated
        rounding = 1e-9 * np.abs(point)
        at_lower = point - rounding <= problem.lower[starts.rows]
        at_upper = point + rounding >= problem.upper[starts.rows]
        at_own_bound = (point - rounding <= starts.lower) | (point + rounding >= starts.upper)
        at_inner_bound = at_own_bound & ~at_lower & ~at_upper & (starts.lower < starts.upper)
        was_stopped = np.asarray(at_inner_bound.any(axis=1))

        has_settled = result.converged | result.stalled if is_truncated else result.converged
        is_level = ~result.converged | (result.curvature < (TRUNCATED_FLAT if is_truncated else _FLAT))
        # With only the scale free a maximum exists, and a plateau is rounding between two distant values.
        can_be_flat = is_truncated or batch.spec.free != ("scale",)
        is_flat = has_settled & is_level & can_be_flat

        # Only a fixed scale lets d pass the usual bound, and there it is the Fréchet whether or not d has settled.
        is_drifting_in_d = np.zeros(len(point), dtype=bool)
        if "d" in batch.spec.free and not is_truncated:
            is_drifting_in_d = is_level & (point[:, LOG_D] > LIMIT_LOG_D) & np.isfinite(result.gain)
        return cls(point, is_truncated, at_lower, at_upper, was_stopped, has_settled, is_flat, is_drifting_in_d)

    @property
    def may_tend_to_bound(self) -> Array:
        """Without truncation, a likelihood that levels out towards a bound has its supremum there."""
        return np.zeros_like(self.is_flat) if self.is_truncated else self.is_flat


def _has_no_spread(problem: Problem, ends: _Ends) -> Array:
    """Rule 1."""
    return problem.has_no_spread(ends.point)


def _found_nothing(ends: _Ends, value: Array) -> Array:
    """Rule 2."""
    return ~(ends.has_settled | ends.is_drifting_in_d) | ends.was_stopped | ~np.isfinite(value)


def _is_on_plateau(ends: _Ends, limits: Array) -> Array:
    """Rule 3. The likelihood does not level out towards the logistic limit, so a level end there is a plateau."""
    if ends.is_truncated:
        return ends.is_flat
    return ends.is_flat & (limits & ~_status.LOGISTIC_LIMIT == 0)


def _limit_of_d(ends: _Ends) -> Array:
    """Rule 4, for a free d: the status of the power law or of the Fréchet, or zero."""
    is_power_law = ends.at_lower[:, LOG_D] | (ends.may_tend_to_bound & (ends.point[:, LOG_D] < 0))
    is_frechet = ends.at_upper[:, LOG_D] | ends.is_drifting_in_d
    return np.where(is_power_law, _status.POWER_LIMIT, 0) | np.where(is_frechet, _status.FRECHET_LIMIT, 0)


def _limit_of_loc(ends: _Ends) -> Array:
    """Rule 4, for a free loc: the status of the logistic limit or of the edge, or zero."""
    is_logistic = ends.at_lower[:, THRESHOLD]
    at_edge = ends.at_upper[:, THRESHOLD] | (ends.may_tend_to_bound & (ends.point[:, THRESHOLD] > _NEXT_TO_EDGE))
    return np.where(is_logistic, _status.LOGISTIC_LIMIT, 0) | np.where(at_edge, _status.NO_INTERIOR, 0)


def classified(batch: Batch, problem: Problem, starts: Starts, result: NewtonResult) -> Candidates:
    """What each iteration found: a regular maximum, a limit, the edge of the support, a plateau, or nothing."""
    ends = _Ends.of(batch, problem, starts, result)
    has_free_loc = problem.likelihood.has_threshold
    limits = np.zeros(len(ends.point), dtype=np.int64)
    if "d" in batch.spec.free:
        limits |= _limit_of_d(ends)
    if has_free_loc:
        limits |= _limit_of_loc(ends)
    found_nothing = _found_nothing(ends, result.value)
    status_of_nothing = _status.NO_INTERIOR if has_free_loc else _status.NO_MAXIMUM  # it was on its way to the edge
    # From the last rule to the first, so that the first that applies stands.
    status = np.where(_is_on_plateau(ends, limits), _status.NO_MAXIMUM, limits)
    status = np.where(found_nothing, status_of_nothing, status)
    status = np.where(_has_no_spread(problem, ends), _status.NO_MAXIMUM, status)
    value = np.where(found_nothing, -np.inf, result.value)
    return Candidates(starts.rows, ends.point, value, status, ends.is_flat & ~found_nothing)


# Rules 6 to 10: which candidate is the estimate


def without_beaten(found: Candidates, at_same_loc: Candidates, weight: Array) -> Candidates:
    """Rule 6. Such a candidate is no maximum of the profile in loc. `at_same_loc` has the higher limit for each."""
    slack = np.where(found.is_regular, SIGNIFICANT_LEAD / weight[found.rows], ROUGHLY_LEVEL)
    is_beaten = at_same_loc.value > found.value + slack
    return found._replace(
        value=np.where(is_beaten, -np.inf, found.value), status=np.where(is_beaten, _status.NO_INTERIOR, found.status)
    )


def winners(found: Candidates, margin: Array, last_coordinate: int) -> Array:
    """Rule 7: the position of each row's winner. `margin` is each row's allowance, in the mean log-likelihood.

    Of candidates that are equally high, a strict maximum is taken before a flat one. Then that is taken whose last free
    coordinate is nearest to zero, which means d nearest to one, or else the widest gap.
    """
    count = len(margin)
    kind = (found.is_estimate, ~found.is_plateau)
    score = np.where(found.is_regular, found.value + margin[found.rows], found.value)
    top_score = score[found.first_by(count, *kind, score)]
    is_top = score > top_score[found.rows] - LEVEL
    return found.first_by(count, *kind, is_top, ~found.is_flat, -np.abs(found.point[:, last_coordinate]))


def unless_level(batch: Batch, found: Candidates, best: Candidates, margin: Array) -> Candidates:
    """Rule 8. Any plateau beats the edge, whose height means nothing.

    Right-truncated data that show only a lower tail are fitted a little better by a power law that ends at their
    largest value. So for them a winner that is no regular maximum must lead the plateau by the margin.
    """
    if not found.is_plateau.any():
        return best
    plateau = found.highest(found.is_plateau, len(batch))
    if batch.rtrunc is not None:
        needs_lead = ~best.is_regular & np.isfinite(batch.rtrunc).any(axis=1)
        plateau = np.where(needs_lead, plateau + margin, plateau)
    at_edge = best.status & _status.NO_INTERIOR != 0
    height = np.where(at_edge, -np.inf, best.value)
    return best._replace(status=np.where(plateau > height - LEVEL, _status.NO_MAXIMUM, best.status))


def _has_too_few_bounds(batch: Batch) -> Array:
    """The rows without an observed value that have fewer distinct bounds than free parameters.

    Bounds outside the range that the data are known to span do not count, since the support can end short of them.
    """
    free = len(batch.spec.free)
    if batch.upper is None or free < 3:  # one bound is refused beforehand, as data without spread
        return np.zeros(len(batch), dtype=bool)
    has_no_observed = (batch.x < batch.upper).all(axis=1)
    bounds = np.concatenate([batch.x, batch.upper], axis=1)
    spanned = np.clip(bounds, batch.upper.min(axis=1, keepdims=True), batch.x.max(axis=1, keepdims=True))
    distinct = 1 + np.count_nonzero(np.diff(np.sort(spanned, axis=1), axis=1), axis=1)
    return has_no_observed & (distinct < free)


def tied_heights(batch: Batch, found: Candidates, best: Candidates) -> Array:
    """Rule 9: for each row, the height at which many fits are equally likely, or -inf if no such height matters.

    It matters if it is that of the winner, or the winner is no estimate.
    """
    is_one_of_many = found.is_flat | _has_too_few_bounds(batch)[found.rows]
    if not is_one_of_many.any():
        return np.full(len(batch), -np.inf)
    height = found.highest(is_one_of_many, len(batch))
    matters = (height > best.value - LEVEL) | ~best.is_estimate
    return np.where(matters, height, -np.inf)


def with_representatives(best: Candidates, conventional: Candidates, height: Array) -> Candidates:
    """Rule 9: the first conventional fit of a row replaces its winner, if it is a strict maximum at the tied height."""
    rows = conventional.rows
    is_as_likely = (
        conventional.is_estimate & ~conventional.is_flat & (np.abs(conventional.value - height[rows]) < LEVEL)
    )
    # A regular maximum keeps its allowance against a limit.
    won_by_allowance = best.is_regular & ~(height < best.value + LEVEL)
    may_replace = conventional.is_regular | ~won_by_allowance[rows]
    marked = conventional._replace(status=np.where(conventional.is_regular, _status.UNDETERMINED, conventional.status))
    eligible = taken(marked, is_as_likely & may_replace)
    represented, first = np.unique(eligible.rows, return_index=True)
    return replaced(best, represented, taken(eligible, first))


def highest_limits(found: Candidates, count: int, at_winners_loc: Candidates | None) -> Candidates:
    """Rule 10: each row's highest limit, among its candidates and any limit of d at the loc of its winner."""
    is_limit = found.is_estimate & ~found.is_regular
    limits = found._replace(value=np.where(is_limit, found.value, -np.inf))
    highest = taken(limits, limits.first_by(count, limits.value))
    if at_winners_loc is None:
        return highest
    is_higher = at_winners_loc.value > highest.value
    return replaced(highest, is_higher, taken(at_winners_loc, is_higher))


def with_caveat_of_limit(best: Candidates, limit: Candidates) -> Candidates:
    """Rule 10."""
    is_beaten = best.is_regular & (limit.value > best.value + LEVEL)
    return best._replace(status=np.where(is_beaten, _status.LIMIT_IS_HIGHER, best.status))
