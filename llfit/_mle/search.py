"""The search for the maximum of any one-sample likelihood, among its local maxima and the limits of the family.

A large sample takes the maximum that Newton's method reaches from a first guess. Any other is started from a grid
over its profile likelihood. Where many fits are equally likely, `_choose_representatives` picks one by a rule.

A limit is a limiting family: the logistic as loc recedes, the Fréchet as d grows, or the power law as d vanishes. The
edge is where the end of the support meets the nearest value. A plateau is a region where the likelihood is level.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from .. import _status
from .._data.batch import BOUNDS, Batch, Estimates, tallied
from .._data.censoring import Kinds
from .._families.family import LIMIT_LOG_D
from .._types import Array
from .newton import TRUNCATED_FLAT, NewtonResult, put, taken
from .problem import Problem, Starts
from .standardized import INTERCEPT, LOG_D, THRESHOLD, Data, LinearData, LogData, average, sizes
from .starts import completed, first_guesses, from_grid

# Half the 95% point of chi-squared with one degree of freedom: a limit must lead by this to displace a regular maximum.
SIGNIFICANT_LEAD = 1.92
# Mean log-likelihoods this close are equal. It is far above their rounding, and far below the 1e-7 by which a fit
# that stands for a limit falls short of it.
LEVEL = 1e-9
_FLAT = 1e-9  # a curvature below this is that of a plateau
_NEXT_TO_EDGE = 15.0  # a threshold at which the gap is 3e-7 units, so that a level profile has all but reached the edge
_BESIDE_CUSP = 0.05  # in the threshold: a tenth of the grid's step
# From these numbers of distinct values on, `benchmarks.optima` finds the first maximum to be the highest, so no grid is
# searched. With a free d it must also lead the power-law limit by enough that no mode between the two can be higher.
LARGE_FOR_LOC = 25
_LARGE_FOR_D = 50
_LARGE_FOR_BOTH = 150
# For `looks_clustered`: a share of 1 / 6, and what is added to it over the size. At n = 30, one in twenty log-logistic
# samples falls below that.
_CLUSTERED = 0.94
_CLUSTERED_MARGIN = 0.3
_CLEAR_LEAD = 3.0  # in log-likelihood
_TRUNCATED_SHIFTS = (0.0, -3.0, 3.0)  # of the intercept: starts at which the data are the middle or either 5% tail
_CONVENTIONAL_GAPS = (1.0, 0.1, 10.0, 0.01, 0.001)  # in ranges of the data, in order of preference
_NO_ESTIMATE = _status.NO_INTERIOR | _status.NO_MAXIMUM


class _Candidates(NamedTuple):
    """Where iterations ended. The status of a regular maximum is zero, and that of a plateau NO_MAXIMUM."""

    rows: Array
    point: Array
    value: Array  # the mean log-likelihood; -inf if the iteration found nothing
    status: Array
    is_flat: Array  # whether the point could move without loss

    @property
    def is_estimate(self) -> Array:
        return self.status & _NO_ESTIMATE == 0

    def highest(self, chosen: Array, count: int) -> Array:
        """The highest value among those chosen, for each of `count` rows."""
        highest = np.full(count, -np.inf)
        np.maximum.at(highest, self.rows[chosen], self.value[chosen])
        return highest

    def best(self, count: int, *keys: Array) -> Array:
        """The position of each row's candidate with the greatest keys. The last key counts most."""
        order = np.lexsort((*keys, self.rows))
        return order[np.searchsorted(self.rows[order], np.arange(count), side="right") - 1]


def _classified(batch: Batch, problem: Problem, starts: Starts, solution: NewtonResult) -> _Candidates:
    """What each iteration found: a regular maximum, a limit, the edge of the support, a plateau, or nothing."""
    point = solution.point
    is_truncated = batch.is_truncated
    # An end at a bound of the problem may be a limit or the edge. One at a narrower bound of its own start is neither.
    rounding = 1e-9 * np.abs(point)
    at_lower = point - rounding <= problem.lower[starts.rows]
    at_upper = point + rounding >= problem.upper[starts.rows]
    at_own_bound = (point - rounding <= starts.lower) | (point + rounding >= starts.upper)
    was_stopped = at_own_bound & ~at_lower & ~at_upper & (starts.lower < starts.upper)
    has_ended = solution.converged | (solution.stalled & is_truncated)
    is_level = ~solution.converged | (solution.curvature < (TRUNCATED_FLAT if is_truncated else _FLAT))
    # With only the scale free a maximum exists, and a plateau is rounding between two distant values.
    is_flat = has_ended & is_level & (is_truncated or batch.spec.free != ("scale",))
    # Without truncation, a likelihood that levels out towards a bound has its supremum there.
    may_tend_to_bound = is_flat & (not is_truncated)
    status = np.zeros(len(point), dtype=np.int64)
    if "d" in batch.spec.free:
        log_d = point[:, LOG_D]
        status |= _status.POWER_LIMIT * (at_lower[:, LOG_D] | (may_tend_to_bound & (log_d < 0)))
        # Only a fixed scale lets d pass the usual bound, and there it is the Fréchet whether or not d has settled.
        is_unsettled = is_level & (log_d > LIMIT_LOG_D) & np.isfinite(solution.gain) & (not is_truncated)
        status |= _status.FRECHET_LIMIT * (at_upper[:, LOG_D] | is_unsettled)
        has_ended |= is_unsettled
    is_plateau = is_flat & ((status == 0) | is_truncated)
    nothing = _status.NO_MAXIMUM
    if problem.likelihood.has_threshold:
        at_edge = at_upper[:, THRESHOLD] | (may_tend_to_bound & (point[:, THRESHOLD] > _NEXT_TO_EDGE))
        status |= _status.LOGISTIC_LIMIT * at_lower[:, THRESHOLD] + _status.NO_INTERIOR * at_edge
        is_plateau &= ~at_edge | is_truncated
        nothing = _status.NO_INTERIOR
    status[is_plateau] = _status.NO_MAXIMUM
    is_found = has_ended & ~was_stopped.any(axis=1) & np.isfinite(solution.value)
    status[~is_found] = nothing
    status[problem.has_no_spread(point)] = _status.NO_MAXIMUM
    return _Candidates(starts.rows, point, np.where(is_found, solution.value, -np.inf), status, is_flat & is_found)


def _solved(batch: Batch, data: Data, problem: Problem, starts: Starts) -> _Candidates:
    """A candidate from each start.

    The likelihood has a cusp where loc meets a censoring bound. An iteration that fails beside one is finished with
    loc held on it, and one that stalls elsewhere with loc held where it is.
    """
    solution = problem.solve(starts)
    failed = np.flatnonzero(~solution.converged & np.isfinite(solution.gain))
    if failed.size and isinstance(data, LinearData):
        again = taken(starts._replace(point=solution.point), failed)
        cusps = np.log1p(-1 / data.position(batch.x)[again.rows]) * (1 + 1e-12)  # just past it, whatever the rounding
        distances = np.where(cusps > 0, np.abs(cusps - again.point[:, THRESHOLD, None]), np.inf)
        is_beside = distances.min(axis=1) < _BESIDE_CUSP
        again.point[is_beside, THRESHOLD] = cusps[is_beside, distances[is_beside].argmin(axis=1)]
        if (is_held := is_beside | solution.stalled[failed]).any():
            again = taken(again, is_held)
            held = problem.holding([THRESHOLD])
            again = again._replace(point=held.bounded_by(again).moved(again.point, np.zeros_like(again.point)))
            put(solution, failed[is_held], held.solve(again))
    return _classified(batch, problem, starts, solution)


def _has_power_limit(batch: Batch) -> bool:
    """Whether c and d are both free, so that the profile in d can have several maxima."""
    return "d" in batch.spec.free and "c" in batch.spec.free


def _first_starts(batch: Batch, data: Data, problem: Problem) -> Starts:
    """The first guess for each row, followed by the other starts that this kind of likelihood calls for."""
    may_be_power_law = np.full(len(batch), _has_power_limit(batch) and not problem.constraints)
    if isinstance(data, LogData) and "scale" in batch.fixed:  # which would be the end of the power law's range
        may_be_power_law &= batch.above_loc().max(axis=1) <= batch.held("scale")
    starts = first_guesses(batch, data, problem, np.flatnonzero(may_be_power_law))
    if batch.is_truncated and INTERCEPT in problem.moving and not (problem.constraints or _has_power_limit(batch)):
        starts = taken(starts, np.tile(starts.rows, len(_TRUNCATED_SHIFTS)))
        starts.point[:, INTERCEPT] += np.repeat(_TRUNCATED_SHIFTS, len(batch))
    return starts


def _is_unimodal(batch: Batch, data: Data, problem: Problem) -> Array:
    """The rows whose profile seldom has a second maximum."""
    if batch.is_truncated or problem.constraints:
        return np.zeros(len(batch), dtype=bool)
    if isinstance(data, LogData):
        return (sizes(batch) >= _LARGE_FOR_D) | ("scale" in batch.fixed)
    is_unimodal = sizes(batch) >= (_LARGE_FOR_BOTH if "d" in batch.spec.free else LARGE_FOR_LOC)
    if batch.upper is not None:  # loc can pass the lower bound of an interval, which leaves a cusp
        is_unimodal &= ~((batch.x < data.least) & Kinds.of(batch.x, batch.upper).interval).any(axis=1)
    return is_unimodal


def looks_clustered(batch: Batch, params: Array) -> Array:
    """The rows whose values avoid the middle of their fit, as two clusters do. Such a profile can have two maxima.

    At one the clusters are the two flanks of the density, and at the other the lower one is its peak. Under the model
    p = cdf(x) is uniform, so that p (1 - p) has a mean of 1 / 6. For two equal clusters it has 0.87 of that. A value
    that is censored between the probabilities a and b counts with the mean of p (1 - p) between those.
    """
    values = batch.spec.values(params).values()
    low = batch.family.cdf(batch.x, *values)
    centrality = low * (1 - low)
    if batch.upper is not None:
        high = batch.family.cdf(batch.upper, *values)
        centrality = (low + high) / 2 - (low * low + low * high + high * high) / 3
    return 6 * average(centrality, batch.weights) < _CLUSTERED + _CLUSTERED_MARGIN / batch.total_weight()


def _candidates(batch: Batch, data: Data, problem: Problem, may_skip_grid: Array) -> tuple[_Candidates, Array]:
    """The candidates of all rows, and the rows that needed starts from the grid.

    A row that `may_skip_grid` is first tried from one guess. That is trusted if it ends at a regular maximum or at the
    Fréchet limit, and leads any fit at the power-law limit by `_CLEAR_LEAD`.
    """
    count = len(batch)
    if isinstance(data, LogData) and not _has_power_limit(batch):
        return _solved(batch, data, problem, _first_starts(batch, data, problem)), np.arange(0)
    if not may_skip_grid.any() and problem.is_unconstrained:
        everyone = np.arange(count)
        return _solved(batch, data, problem, from_grid(batch, data, problem, everyone)), everyone
    first = _solved(batch, data, problem, _first_starts(batch, data, problem))
    trusted = may_skip_grid & (first.status[:count] & ~_status.FRECHET_LIMIT == 0)
    if isinstance(data, LinearData) and trusted.any():
        trusted &= ~looks_clustered(batch, data.params(batch, first.point[:count]))
    if _has_power_limit(batch):
        rows, _, value, status, _ = taken(first, slice(count, None))
        is_unknown = (status == _status.NO_MAXIMUM) & (value == -np.inf)
        trusted[rows] &= ((first.value[rows] - value) * batch.total_weight()[rows] > _CLEAR_LEAD) & ~is_unknown
    doubtful = np.flatnonzero(~trusted)
    if not doubtful.size:
        return first, doubtful
    others = _solved(batch, data, problem, from_grid(batch, data, problem, doubtful))
    return _Candidates(*map(np.concatenate, zip(first, others, strict=True))), doubtful


def _limits_at_same_loc(
    batch: Batch, data: Data, problem: Problem, candidates: _Candidates, rows: Array
) -> _Candidates:
    """For each candidate of those rows that is an estimate, the higher of the two limits in d at its own loc.

    Every other candidate gets a value of -inf.
    """
    limits = taken(candidates, np.arange(len(candidates.rows)))
    limits.value[:] = -np.inf
    chosen = np.flatnonzero(candidates.is_estimate & np.isin(candidates.rows, rows))
    if chosen.size:
        both = taken(candidates, np.tile(chosen, 2))
        both.point[:, LOG_D] = np.repeat([-LIMIT_LOG_D, LIMIT_LOG_D], chosen.size)
        both.status[:] = np.repeat([_status.POWER_LIMIT, _status.FRECHET_LIMIT], chosen.size)
        starts = completed(batch, data, problem, problem.starts(both.rows, both.point))
        solution = problem.holding([THRESHOLD, LOG_D]).solve(starts, np.full(len(both.rows), 100 * LEVEL))
        both = both._replace(point=solution.point, value=np.fmax(solution.value, -np.inf))
        is_frechet = both.value.reshape(2, -1).argmax(axis=0)
        put(limits, chosen, taken(both, is_frechet * chosen.size + np.arange(chosen.size)))
    return limits


def _has_too_few_bounds(batch: Batch) -> Array:
    """The rows without an observed value that have fewer distinct bounds than free parameters.

    Bounds outside the range that the data are known to span do not count, since the support can end short of them.
    """
    free = len(batch.spec.free)
    if batch.upper is None or free < 3:  # one bound is refused beforehand, as data without spread
        return np.zeros(len(batch), dtype=bool)
    bounds = np.concatenate([batch.x, batch.upper], axis=1)
    spanned = np.clip(bounds, batch.upper.min(axis=1, keepdims=True), batch.x.max(axis=1, keepdims=True))
    distinct = 1 + np.count_nonzero(np.diff(np.sort(spanned, axis=1), axis=1), axis=1)
    return (distinct < free) & (batch.x < batch.upper).all(axis=1)


def _conventional_starts(batch: Batch, data: Data, problem: Problem, best: _Candidates) -> Starts:
    """For each of the best candidates in turn, starts that hold d, the gap or both, in order of preference."""
    log_ds = [0.0, np.nan, -LIMIT_LOG_D] if "d" in batch.spec.free else [np.nan]  # nan leaves a coordinate free
    gaps = [*_CONVENTIONAL_GAPS, np.nan] if isinstance(data, LinearData) else [np.nan]
    settings = [setting for setting in product(log_ds, gaps) if not np.isnan(setting).all()]
    log_d, gap = np.tile(np.transpose(settings), len(best.rows))
    rows = np.repeat(best.rows, len(settings))
    starts = problem.starts(rows, np.zeros((len(rows), problem.lower.shape[1])))
    held = {LOG_D: log_d}
    if isinstance(data, LinearData):
        data_range = data.imputed.max(axis=1)[rows]
        held[THRESHOLD] = np.log1p(1 / (gap * data_range))
        # On the way to the power-law limit loc is known already.
        known = np.repeat(best.point[:, THRESHOLD], len(settings))
        starts.point[:, THRESHOLD] = np.where(log_d < 0, known, np.log1p(1 / data_range))
    for column, values in held.items():
        is_held = (starts.lower[:, column] <= values) & (values <= starts.upper[:, column])
        starts.lower[is_held, column] = starts.upper[is_held, column] = values[is_held]
    return completed(batch, data, problem, starts)


def _choose_representatives(batch: Batch, data: Data, problem: Problem, found: _Candidates, best: _Candidates) -> None:
    """Where many fits are as likely as the best, replace it, in place, by one that a rule chooses and not rounding.

    The rule holds parameters at conventional values, and takes the first such fit that is a strict maximum and is as
    likely as the best. It tries d = 1, then a free d, then the power-law limit. Within each of those it tries the gap
    between loc and the smallest value at each of `_CONVENTIONAL_GAPS`, and then a free gap.
    """
    count = len(batch)
    is_unidentified = _has_too_few_bounds(batch)
    if not (is_unidentified.any() or found.is_flat.any()) or (isinstance(data, LogData) and "d" not in batch.spec.free):
        return
    height = found.highest(found.is_flat | is_unidentified[found.rows], count)
    is_tied = (height > best.value - LEVEL) | (best.status & _NO_ESTIMATE != 0)
    rows = np.flatnonzero(is_tied & (height > -np.inf))
    if not rows.size:
        return
    held = _solved(batch, data, problem, _conventional_starts(batch, data, problem, taken(best, rows)))
    is_as_likely = held.is_estimate & ~held.is_flat & (np.abs(held.value - height[held.rows]) < LEVEL)
    # A regular maximum keeps its allowance against a limit.
    is_as_likely &= (held.status == 0) | (best.status != 0)[held.rows] | (height < best.value + LEVEL)[held.rows]
    held.status[held.status == 0] = _status.UNDETERMINED
    held = taken(held, is_as_likely)
    rows, first = np.unique(held.rows, return_index=True)
    put(best, rows, taken(held, first))


def _best_and_limit(
    batch: Batch, data: Data, problem: Problem, allowance: float, may_skip_grid: Array
) -> tuple[_Candidates, _Candidates]:
    """The estimate for each row, and its highest limit. Only a free d has limits that can be higher."""
    count = len(batch)
    found, gridded = _candidates(batch, data, problem, may_skip_grid)
    if len(found.rows) == count and not gridded.size and not found.is_flat.any():
        return found, found
    has_d = "d" in batch.spec.free
    weight = batch.total_weight()
    margin = allowance * has_d / weight
    same_loc = None
    if isinstance(data, LinearData) and has_d and problem.is_unconstrained:
        # A candidate is no maximum of the profile in loc if another d is clearly better at its own loc.
        same_loc = _limits_at_same_loc(batch, data, problem, found, gridded)
        slack = np.where(found.status == 0, SIGNIFICANT_LEAD / weight[found.rows], 100 * LEVEL)
        is_beaten = same_loc.value > found.value + slack
        found.value[is_beaten] = -np.inf
        found.status[is_beaten] = _status.NO_INTERIOR
    # Estimates rank first, then ends at the edge, then plateaus. Among estimates, a regular maximum gets the margin.
    score = found.value + margin[found.rows] * (found.status == 0)
    kind = (found.status != _status.NO_MAXIMUM, found.is_estimate)
    is_top = score > score[found.best(count, score, *kind)][found.rows] - LEVEL
    # Of separate maxima that are equally high, that with d nearest one is taken, or else that with the widest gap.
    positions = found.best(count, -np.abs(found.point[:, problem.moving[-1]]), ~found.is_flat, is_top, *kind)
    best = taken(found, positions)

    # There is no maximum if the likelihood is as high where it levels out. Right-truncated data that show only a lower
    # tail are fitted a little better by a power law that ends at their largest value, so that must lead by the margin.
    plateau = found.highest(found.status == _status.NO_MAXIMUM, count)
    if batch.rtrunc is not None:
        plateau += margin * (best.status != 0) * np.isfinite(batch.rtrunc).any(axis=1)
    best.status[plateau > np.where(best.status & _status.NO_INTERIOR, -np.inf, best.value) - LEVEL] = _status.NO_MAXIMUM
    _choose_representatives(batch, data, problem, found, best)
    if not has_d:
        return best, best
    # The highest limit, for the caveat that names it.
    limits = found._replace(value=np.where(found.is_estimate & (found.status != 0), found.value, -np.inf))
    limit = taken(limits, limits.best(count, limits.value))
    if same_loc is not None:
        is_higher = same_loc.value[positions] > limit.value
        put(limit, is_higher, taken(same_loc, positions[is_higher]))
    return best, limit


def _tallied(batch: Batch) -> Batch:
    """Each distinct observation once, so that counts and repeated rows are searched alike."""
    ordered = np.sort(batch.x, axis=1)
    if (ordered[:, 1:] > ordered[:, :-1]).all():
        return batch
    bounds = {name: array for name in BOUNDS if (array := getattr(batch, name)) is not None}
    distinct, weights = tallied(np.array(list(bounds.values())), batch.weights_or_ones)
    if weights.shape == batch.x.shape and weights.all():
        return batch
    return Batch(spec=batch.spec, weights=weights, **dict(zip(bounds, distinct, strict=True)))


class _Found(NamedTuple):
    """A fit for each row of a batch."""

    estimates: Estimates
    value: Array  # the mean log-likelihood, up to a term that a sample and its mirror image share
    is_unimodal: Array  # whether the sample is of a kind that seldom has a second maximum
    limit: Estimates  # the highest limit of the family, which matters where the status is LIMIT_IS_HIGHER
    lead: Array  # of that limit over the estimate, in log-likelihood


def search(batch: Batch, allowance: float = SIGNIFICANT_LEAD, needs_grid: Array | bool = False) -> _Found:
    """The highest local maximum or limit of each row. A generalized logistic is searched among right skews only.

    If d is free, a limit must beat the highest regular maximum by `allowance` in log-likelihood. A row that
    `needs_grid`, because the fast path has already failed on it, is not tried from a first guess.
    """
    if not batch.spec.is_anchored or "d" in batch.spec.free:  # otherwise no start depends on the ranks or the size
        batch = _tallied(batch)
    data = LogData.of(batch) if batch.spec.is_anchored else LinearData.of(batch)
    problem = Problem.of(batch, data)
    is_unimodal = _is_unimodal(batch, data, problem)
    best, limit = _best_and_limit(batch, data, problem, allowance, is_unimodal & np.logical_not(needs_grid))
    _, point, value, status, _ = best
    status[(status == 0) & (limit.value > value + LEVEL)] = _status.LIMIT_IS_HIGHER
    if isinstance(data, LinearData):
        value = value - problem.likelihood.density_share * np.log(data.unit[:, 0])
    estimates = Estimates(data.params(batch, point), status)
    at_limit = estimates if limit is best else Estimates(data.params(batch, limit.point), limit.status)
    return _Found(estimates, value, is_unimodal, at_limit, (limit.value - best.value) * batch.total_weight())
