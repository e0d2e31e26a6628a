"""The search for the maximum of any one-sample likelihood, among its local maxima and the limits of the family.

A large sample takes the maximum that Newton's method reaches from a first guess. Any other is started from a grid
over its profile likelihood. This module chooses the starts and runs the iterations. `ranking` has the rules that say
what each has found, and which of them is the estimate.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from .. import _status
from .._data.batch import BOUNDS, Batch, Estimates, tallied
from .._data.censoring import Kinds
from .._families.family import LIMIT_LOG_D
from .._types import Array
from . import ranking
from .coordinates import INTERCEPT, LOG_D, SLOPE, THRESHOLD, threshold_at
from .newton import NewtonResult, joined, replaced, taken
from .problem import Problem, Starts
from .ranking import SIGNIFICANT_LEAD, Candidates
from .standardized import Data, LinearData, LogData, average, sizes
from .starts import completed, first_guesses, from_grid

_BESIDE_CUSP = 0.05  # in the threshold: a tenth of the grid's step
# From these numbers of distinct values on, `benchmarks.optima` finds the first maximum to be the highest, so no grid is
# searched. With a free d it must also lead the power-law limit by enough that no mode between the two can be higher.
LARGE_FOR_LOC = 25
_LARGE_FOR_D = 50
_LARGE_FOR_BOTH = 150
_CLEAR_LEAD = 3.0  # in log-likelihood
# For `looks_clustered`: a share of 1 / 6, and what is added to it over the size. At n = 30, about one in twenty
# log-logistic samples falls below that.
_CLUSTERED = 0.94
_CLUSTERED_MARGIN = 0.3
_PEAKED_C = 1.5  # of two such maxima, one with a smaller c is the one that a first guess would miss
_TRUNCATED_SHIFTS = (0.0, -3.0, 3.0)  # of the intercept: starts at which the data are the middle or either 5% tail
_CONVENTIONAL_GAPS = (1.0, 0.1, 10.0, 0.01, 0.001)  # in ranges of the data, in order of preference


# From starts to candidates


def _with_loc_held(
    batch: Batch, data: LinearData, problem: Problem, starts: Starts, result: NewtonResult
) -> NewtonResult:
    """Finish the iterations that failed on account of loc.

    The likelihood has a cusp where loc meets a censoring bound. An iteration that fails beside one is finished with
    loc held on it, and one that stalls elsewhere with loc held where it is.
    """
    failed = np.flatnonzero(~result.converged & np.isfinite(result.gain))
    if not failed.size:
        return result
    threshold = result.point[failed, THRESHOLD]
    gaps = -data.position(batch.x)[starts.rows[failed]]
    cusps = threshold_at(gaps) * (1 + 1e-12)  # just past each, whatever the rounding
    distances = np.where(cusps > 0, np.abs(cusps - threshold[:, None]), np.inf)
    nearest_cusp = cusps[np.arange(failed.size), distances.argmin(axis=1)]
    is_beside = distances.min(axis=1) < _BESIDE_CUSP
    is_held = is_beside | result.stalled[failed]
    if not is_held.any():
        return result
    chosen = failed[is_held]
    point = result.point[chosen]
    point[:, THRESHOLD] = np.where(is_beside, nearest_cusp, threshold)[is_held]
    held = problem.holding([THRESHOLD])
    again = taken(starts, chosen)
    within_constraints = held.bounded_by(again).moved(point, np.zeros_like(point))
    return replaced(result, chosen, held.solve(again._replace(point=within_constraints)))


def _solved(batch: Batch, data: Data, problem: Problem, starts: Starts) -> Candidates:
    """A candidate from each start."""
    result = problem.solve(starts)
    if isinstance(data, LinearData):
        result = _with_loc_held(batch, data, problem, starts, result)
    return ranking.classified(batch, problem, starts, result)


# Which starts a sample needs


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
        shifted = np.tile(starts.point, (len(_TRUNCATED_SHIFTS), 1))
        shifted[:, INTERCEPT] += np.repeat(_TRUNCATED_SHIFTS, len(batch))
        return taken(starts, np.tile(starts.rows, len(_TRUNCATED_SHIFTS)))._replace(point=shifted)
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
    if batch.upper is None:
        p = batch.family.cdf(batch.x, *values)
        centrality = p * (1 - p)
    else:
        a, b = batch.family.cdf(np.array([batch.x, batch.upper]), *values)
        centrality = (a + b) / 2 - (a * a + a * b + b * b) / 3
    return 6 * average(centrality, batch.weights) < _CLUSTERED + _CLUSTERED_MARGIN / batch.total_weight()


def _is_clearly_highest(batch: Batch, data: Data, first: Candidates) -> Array:
    """The rows whose first guess needs no grid to confirm it, if they are large.

    It must have ended at a regular maximum or at the Fréchet limit, must not look clustered, and must lead any fit at
    the power-law limit by `_CLEAR_LEAD`. Those fits follow the first guesses among the candidates.
    """
    guessed = taken(first, slice(len(batch)))
    is_clear = guessed.is_regular | (guessed.status == _status.FRECHET_LIMIT)
    if isinstance(data, LinearData):
        c = guessed.point[:, SLOPE] / -np.expm1(-guessed.point[:, THRESHOLD])
        may_have_rival = is_clear & (c > _PEAKED_C)
        if may_have_rival.any():
            is_clear &= ~(may_have_rival & looks_clustered(batch, data.params(batch, guessed.point)))
    if _has_power_limit(batch):
        power_law = taken(first, slice(len(batch), None))
        rows = power_law.rows
        lead = (guessed.value[rows] - power_law.value) * batch.total_weight()[rows]
        has_failed = power_law.is_plateau & (power_law.value == -np.inf)
        is_clear[rows] &= (lead > _CLEAR_LEAD) & ~has_failed
    return is_clear


def _candidates(batch: Batch, data: Data, problem: Problem, may_skip_grid: Array) -> tuple[Candidates, Array]:
    """The candidates of all rows, and the rows that needed starts from the grid."""
    if isinstance(data, LogData) and not _has_power_limit(batch):
        return _solved(batch, data, problem, _first_starts(batch, data, problem)), np.arange(0)
    if not may_skip_grid.any() and problem.is_unconstrained:
        everyone = np.arange(len(batch))
        return _solved(batch, data, problem, from_grid(batch, data, problem, everyone)), everyone
    first = _solved(batch, data, problem, _first_starts(batch, data, problem))
    doubtful = np.flatnonzero(~(may_skip_grid & _is_clearly_highest(batch, data, first)))
    if not doubtful.size:
        return first, doubtful
    others = _solved(batch, data, problem, from_grid(batch, data, problem, doubtful))
    return joined([first, others]), doubtful


# The further fits that the rules of `ranking` ask for


def _limits_at_same_loc(batch: Batch, data: Data, problem: Problem, found: Candidates, rows: Array) -> Candidates:
    """For each candidate of those rows that is an estimate, the higher of the two limits in d at its own loc.

    Every other candidate gets a value of -inf.
    """
    nothing = found._replace(value=np.full(len(found.rows), -np.inf))
    chosen = np.flatnonzero(found.is_estimate & np.isin(found.rows, rows))
    count = chosen.size
    if not count:
        return nothing
    twice = np.tile(chosen, 2)
    point = found.point[twice]
    point[:, LOG_D] = np.repeat([-LIMIT_LOG_D, LIMIT_LOG_D], count)
    starts = completed(batch, data, problem, problem.starts(found.rows[twice], point))
    result = problem.holding([THRESHOLD, LOG_D]).solve(starts, np.full(2 * count, ranking.ROUGHLY_LEVEL))
    status = np.repeat([_status.POWER_LIMIT, _status.FRECHET_LIMIT], count)
    both = Candidates(starts.rows, result.point, np.fmax(result.value, -np.inf), status, found.is_flat[twice])
    power_law = np.arange(count)
    frechet = count + power_law
    higher = np.where(both.value[frechet] > both.value[power_law], frechet, power_law)
    return replaced(nothing, chosen, taken(both, higher))


def _conventional_starts(batch: Batch, data: Data, problem: Problem, best: Candidates) -> Starts:
    """For each of the best candidates in turn, starts that hold d, the gap or both, in order of preference.

    That order is d = 1, then a free d, then the power-law limit. Within each of those, the gap between loc and the
    smallest value is held at each of `_CONVENTIONAL_GAPS`, and then left free.
    """
    free = np.nan
    log_ds = [0.0, free, -LIMIT_LOG_D] if "d" in batch.spec.free else [free]
    gaps = [*_CONVENTIONAL_GAPS, free] if isinstance(data, LinearData) else [free]
    settings = [setting for setting in product(log_ds, gaps) if not np.isnan(setting).all()]
    log_d, gap = np.tile(np.transpose(settings), len(best.rows))
    rows = np.repeat(best.rows, len(settings))
    point = np.zeros((len(rows), problem.lower.shape[1]))
    held = {LOG_D: log_d}
    if isinstance(data, LinearData):
        data_range = data.imputed.max(axis=1)[rows]
        held[THRESHOLD] = threshold_at(gap * data_range)
        # On the way to the power-law limit loc is known already.
        known = np.repeat(best.point[:, THRESHOLD], len(settings))
        point[:, THRESHOLD] = np.where(log_d < 0, known, threshold_at(data_range))
    lower = problem.lower[rows]
    upper = problem.upper[rows]
    for column, values in held.items():
        is_held = (lower[:, column] <= values) & (values <= upper[:, column])
        lower[is_held, column] = upper[is_held, column] = values[is_held]
    return completed(batch, data, problem, Starts(rows, point, lower, upper))


def _represented(batch: Batch, data: Data, problem: Problem, found: Candidates, best: Candidates) -> Candidates:
    """Where many fits are as likely as the best, one that a convention chooses, and not rounding."""
    if isinstance(data, LogData) and "d" not in batch.spec.free:  # there is nothing to hold
        return best
    height = ranking.tied_heights(batch, found, best)
    rows = np.flatnonzero(height > -np.inf)
    if not rows.size:
        return best
    conventional = _solved(batch, data, problem, _conventional_starts(batch, data, problem, taken(best, rows)))
    return ranking.with_representatives(best, conventional, height)


def _best_and_limit(
    batch: Batch, data: Data, problem: Problem, allowance: float, may_skip_grid: Array
) -> tuple[Candidates, Candidates]:
    """The estimate for each row, by the rules of `ranking` in their order, and its highest limit.

    Only a free d has limits that can be higher than the estimate. Otherwise the estimate stands for the limit too.
    """
    found, gridded = _candidates(batch, data, problem, may_skip_grid)
    has_no_rival = len(found.rows) == len(batch) and not gridded.size and not found.is_flat.any()
    if has_no_rival:
        return found, found
    has_free_d = "d" in batch.spec.free
    weight = batch.total_weight()
    margin = allowance / weight if has_free_d else np.zeros(len(batch))

    at_same_loc = None
    if has_free_d and isinstance(data, LinearData) and problem.is_unconstrained:
        at_same_loc = _limits_at_same_loc(batch, data, problem, found, gridded)
        found = ranking.without_beaten(found, at_same_loc, weight)
    positions = ranking.winners(found, margin, last_coordinate=problem.moving[-1])
    best = ranking.unless_level(batch, found, taken(found, positions), margin)
    best = _represented(batch, data, problem, found, best)
    if not has_free_d:
        return best, best
    at_winners_loc = None if at_same_loc is None else taken(at_same_loc, positions)
    limit = ranking.highest_limits(found, len(batch), at_winners_loc)
    return ranking.with_caveat_of_limit(best, limit), limit


# The search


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


class SearchResult(NamedTuple):
    """A fit for each row of a batch."""

    estimates: Estimates
    value: Array  # the mean log-likelihood, up to a term that a sample and its mirror image share
    is_unimodal: Array  # whether the sample is of a kind that seldom has a second maximum
    limit: Estimates  # the highest limit of the family, which matters where the status is LIMIT_IS_HIGHER
    lead: Array  # of that limit over the estimate, in log-likelihood


def search(batch: Batch, allowance: float = SIGNIFICANT_LEAD, needs_grid: Array | bool = False) -> SearchResult:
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
    value = best.value
    if isinstance(data, LinearData):
        value = value - problem.likelihood.density_share * np.log(data.unit[:, 0])
    estimates = Estimates(data.params(batch, best.point), best.status)
    at_limit = estimates if limit is best else Estimates(data.params(batch, limit.point), limit.status)
    return SearchResult(estimates, value, is_unimodal, at_limit, (limit.value - best.value) * batch.total_weight())
