"""The search for the maximum of any one-sample likelihood, and the choice among the peaks and limits found."""

from typing import NamedTuple

import numpy as np

from .. import _causes as causes
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .chart import LIMIT_LOG_D, Chart, Seeds, climb_from
from .coordinates import CLOSENESS, INTERCEPT, LOG_D
from .frames import LogFrame, RiseFrame
from .newton import Ascent
from .scan import has_power_limit, promising_seeds
from .starts import first_guess, starts

# Half the 95% point of chi-squared with one degree of freedom: a limit must lead by this to displace a regular peak.
SIGNIFICANT_LEAD = 1.92
# From these sizes on, the first peak is taken for the highest, without a scan of the profile. With a free d it must
# also lead the power-law limit clearly.
_LARGE_FOR_LOC = 20
_LARGE_FOR_D = 50
_LARGE_FOR_BOTH = 150
_CLEAR_LEAD = 3.0
_LEVEL = 1e-10  # a difference in the mean log-likelihood that counts as none
# The curvature of a plateau. Under truncation the terms are large there, and cancel.
_FLAT = 1e-9
_TRUNCATED_FLAT = 1e-7
_TRUNCATED_SHIFTS = (-3.0, 3.0)  # of the intercept, for further starts where the surface is not concave
_NO_ESTIMATE = causes.NO_INTERIOR | causes.NO_MAXIMUM


class Candidates(NamedTuple):
    """The ends of climbs."""

    rows: Array
    point: Array
    value: Array  # the mean log-likelihood; -inf if the climb found nothing
    status: Array

    def take(self, chosen: Array) -> "Candidates":
        return Candidates(*(part[chosen] for part in self))


class Found(NamedTuple):
    """The estimate for each row of a batch."""

    estimates: Estimates
    value: Array  # the mean log-likelihood, up to a term that the rows of a sample and its mirror image share
    limit_lead: Array  # by how much log-likelihood the highest limit beats the estimate, or zero


def _joined(parts: list[Candidates]) -> Candidates:
    return parts[0] if len(parts) == 1 else Candidates(*map(np.concatenate, zip(*parts, strict=True)))


def _judged(batch: Batch, chart: Chart, seeds: Seeds, ascent: Ascent) -> Candidates:
    point = ascent.point
    slack = 1e-9 * np.abs(point)
    at_lower = point - slack <= chart.lower[seeds.rows]
    at_upper = point + slack >= chart.upper[seeds.rows]
    at_fence = ((point - slack <= seeds.lower) | (point + slack >= seeds.upper)) & ~at_lower & ~at_upper
    status = np.zeros(len(point), dtype=np.int64)
    # With only the scale free a maximum exists, and a plateau is rounding between two distant values.
    has_ended = ascent.converged | (ascent.stalled & batch.is_truncated)
    is_level = ~ascent.converged | (ascent.curvature < (_TRUNCATED_FLAT if batch.is_truncated else _FLAT))
    is_flat = has_ended & is_level & (batch.is_truncated or batch.spec.free != ("scale",))
    if "d" in batch.spec.free:
        is_power_law = at_lower[:, LOG_D] | (is_flat & (point[:, LOG_D] < 0) & (not batch.is_truncated))
        status += causes.POWER_LIMIT * is_power_law + causes.FRECHET_LIMIT * at_upper[:, LOG_D]
        is_flat &= ~is_power_law | batch.is_truncated
    nothing = causes.NO_MAXIMUM
    if chart.surface.has_closeness:
        status += causes.LOGISTIC_LIMIT * at_lower[:, CLOSENESS]
        at_edge = at_upper[:, CLOSENESS] | (is_flat & (point[:, CLOSENESS] > 15) & (not batch.is_truncated))
        status += causes.NO_INTERIOR * at_edge
        is_flat &= ~at_edge | batch.is_truncated
        nothing = causes.NO_INTERIOR
    status[is_flat] = causes.NO_MAXIMUM
    is_found = has_ended & ~at_fence.any(axis=1) & np.isfinite(ascent.value)
    status[~is_found] = nothing
    status[chart.has_no_spread(point)] = causes.NO_MAXIMUM
    return Candidates(seeds.rows, point, np.where(is_found, ascent.value, -np.inf), status)


def _climbed(batch: Batch, chart: Chart, seeds: Seeds) -> Candidates:
    if chart.surface.has_closeness and chart.with_bounds_of(seeds).is_lost(seeds.start).all():
        status = np.where(chart.has_no_spread(seeds.start), causes.NO_MAXIMUM, causes.NO_INTERIOR)
        return Candidates(seeds.rows, seeds.start, np.full(len(status), -np.inf), status)
    ascent = climb_from(chart, seeds)
    if chart.surface.has_closeness and ascent.stalled.any():
        # The likelihood has a cusp where loc meets a censoring bound. Finish such a climb with loc held there.
        stalled = np.flatnonzero(ascent.stalled)
        again = Seeds(seeds.rows[stalled], ascent.point[stalled], seeds.lower[stalled], seeds.upper[stalled])
        for whole, part in zip(ascent, climb_from(chart.holding([CLOSENESS]), again), strict=True):
            whole[stalled] = part
    return _judged(batch, chart, seeds, ascent)


def _best(candidates: Candidates, allowance: Array) -> Candidates:
    """One candidate for each row, in the order of the rows: a peak or a limit, or else the edge of the support."""
    rows, _, value, status = candidates
    is_estimate = status & _NO_ESTIMATE == 0
    score = value + allowance[rows] * (status == 0)
    order = np.lexsort((score, status != causes.NO_MAXIMUM, is_estimate, rows))
    rows = rows[order]
    is_last = np.ones(len(rows), dtype=bool)
    is_last[:-1] = rows[:-1] != rows[1:]
    return candidates.take(order[is_last])


def _first_seeds(batch: Batch, frame: LogFrame | RiseFrame, chart: Chart) -> Seeds:
    """The first guess for each row, followed by the other starts that this kind of likelihood calls for."""
    rows = np.arange(len(batch))
    guess = first_guess(batch, frame, chart)
    seeds = [Seeds(rows, guess, chart.lower, chart.upper)]
    if has_power_limit(batch):
        at_limit = guess.copy()
        upper = chart.upper.copy()
        at_limit[:, LOG_D] = upper[:, LOG_D] = -LIMIT_LOG_D
        seeds.append(Seeds(rows, starts(batch, frame, chart, rows, at_limit), chart.lower, upper))
    elif batch.is_truncated and INTERCEPT in chart.moving and not chart.ties:
        for shift in _TRUNCATED_SHIFTS:
            start = guess.copy()
            start[:, INTERCEPT] += shift
            seeds.append(Seeds(rows, start, chart.lower, chart.upper))
    return seeds[0] if len(seeds) == 1 else Seeds(*map(np.concatenate, zip(*seeds, strict=True)))


def _may_trust_first_peak(batch: Batch, frame: LogFrame | RiseFrame, chart: Chart) -> Array:
    """The rows whose profile seldom has a second peak."""
    trusted = np.full(len(batch), not batch.is_truncated)
    if isinstance(frame, RiseFrame):
        trusted &= batch.n >= (_LARGE_FOR_BOTH if "d" in batch.spec.free else _LARGE_FOR_LOC) and not chart.ties
        if batch.upper is not None:  # loc can pass the lower bound of an interval, which leaves a cusp
            trusted &= ~((batch.x < frame.least) & (batch.x > -np.inf) & (batch.upper < np.inf)).any(axis=1)
    if has_power_limit(batch):
        trusted &= batch.n >= _LARGE_FOR_D
    return trusted


def _candidates(batch: Batch, frame: LogFrame | RiseFrame, chart: Chart, is_doubtful: Array | bool) -> Candidates:
    count = len(batch)
    if isinstance(frame, LogFrame) and not has_power_limit(batch):
        return _climbed(batch, chart, _first_seeds(batch, frame, chart))
    trusted = _may_trust_first_peak(batch, frame, chart) & np.logical_not(is_doubtful)
    parts = []
    if trusted.any() or not chart.is_unconstrained:
        parts.append(_climbed(batch, chart, _first_seeds(batch, frame, chart)))
        _, _, value, status = parts[0]
        trusted &= status[:count] & ~causes.FRECHET_LIMIT == 0
        if has_power_limit(batch):
            trusted &= (value[:count] - value[count:]) * batch.total_weight() > _CLEAR_LEAD
    if not trusted.all():
        parts.append(_climbed(batch, chart, promising_seeds(batch, frame, chart, np.flatnonzero(~trusted))))
    return _joined(parts)


def _is_on_plateau(batch: Batch, candidates: Candidates, best: Candidates, margin: Array) -> Array:
    """The rows whose likelihood is as high where it levels out as at the best candidate.

    Right-truncated data that show only a lower tail are fitted a little better by a power law that ends at their
    largest value, so there a limit must lead by the margin.
    """
    is_level = (candidates.status == causes.NO_MAXIMUM) & (candidates.value > -np.inf)
    if not is_level.any():
        return np.zeros(len(batch), dtype=bool)
    height = np.full(len(batch), -np.inf)
    np.maximum.at(height, candidates.rows[is_level], candidates.value[is_level])
    if batch.rtrunc is not None:
        height += margin * (best.status != 0) * np.isfinite(batch.rtrunc).any(axis=1)
    to_beat = np.where(best.status & causes.NO_INTERIOR, -np.inf, best.value)
    return height > to_beat - _LEVEL


def first_peaks(batch: Batch) -> tuple[Estimates, Array]:
    """The end of one climb with a free end of the support, and the rows in which it can be taken for the maximum."""
    frame = RiseFrame.of(batch)
    chart = Chart.of(batch, frame)
    trusted = _may_trust_first_peak(batch, frame, chart)
    if not trusted.any():
        return Estimates.blank(len(batch), batch.spec), trusted
    found = _climbed(batch, chart, _first_seeds(batch, frame, chart))
    return Estimates(frame.params(batch, found.point), found.status), trusted & (found.status == 0)


def search(batch: Batch, allowance: float = SIGNIFICANT_LEAD, is_doubtful: Array | bool = False) -> Found:
    """The highest peak or limit of each row. A generalized logistic is searched among right skews only.

    If d is free, a limit must beat the highest regular peak by `allowance` in log-likelihood. The profile of a row that
    `is_doubtful`, because a first climb has already failed, is scanned at once.
    """
    frame = LogFrame.of(batch) if batch.spec.is_anchored else RiseFrame.of(batch)
    chart = Chart.of(batch, frame)
    candidates = _candidates(batch, frame, chart, is_doubtful)
    count = batch.total_weight()
    lead = np.zeros(len(batch))
    if len(candidates.rows) == len(batch):
        best = candidates if len(batch) == 1 else candidates.take(np.argsort(candidates.rows))
    else:
        margin = allowance * ("d" in batch.spec.free) / count
        best = _best(candidates, margin)
        limits = (candidates.status != 0) & (candidates.status & _NO_ESTIMATE == 0)
        np.maximum.at(lead, candidates.rows[limits], (candidates.value - best.value[candidates.rows])[limits])
        best.status[_is_on_plateau(batch, candidates, best, margin)] = causes.NO_MAXIMUM
    status = best.status | causes.LIMIT_IS_HIGHER * ((best.status == 0) & (lead > _LEVEL))
    value = best.value
    if isinstance(frame, RiseFrame):
        value = value - chart.surface.density_share * np.log(frame.depth[:, 0])
    return Found(Estimates(frame.params(batch, best.point), status), value, lead * count)
