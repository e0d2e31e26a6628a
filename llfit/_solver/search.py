"""The search for the maximum of any one-sample likelihood: a first climb, and where that leaves doubt, a `scan`."""

from typing import NamedTuple

import numpy as np

from .. import _causes as causes
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .candidates import LEVEL, Candidates, climbed, is_on_plateau
from .chart import LIMIT_LOG_D, Chart, Seeds, climb_from
from .coordinates import CLOSENESS, INTERCEPT, LOG_D
from .frames import Frame, LogFrame, RiseFrame
from .scan import promising_seeds
from .starts import first_guesses, starts

# Half the 95% point of chi-squared with one degree of freedom: a limit must lead by this to displace a regular peak.
SIGNIFICANT_LEAD = 1.92
# From these sizes on, the first peak is taken for the highest, without a scan of the profile. With a free d it must
# also lead the power-law limit clearly.
_LARGE_FOR_LOC = 25
_LARGE_FOR_D = 50
_LARGE_FOR_BOTH = 150
_CLEAR_LEAD = 3.0
_TRUNCATED_SHIFTS = (0.0, -3.0, 3.0)  # of the intercept, for several starts where the surface is not concave


class Found(NamedTuple):
    """The estimate for each row of a batch."""

    estimates: Estimates
    value: Array  # the mean log-likelihood, up to a term that a sample and its mirror image share
    limit_lead: Array  # by how much log-likelihood the highest limit beats the estimate, where it does

    def take(self, rows: Array) -> "Found":
        params, status = self.estimates
        return Found(Estimates(params[rows], status[rows]), self.value[rows], self.limit_lead[rows])


def _has_power_limit(batch: Batch) -> bool:
    """Whether c and d are both free, so that the profile in d can have several peaks."""
    return "d" in batch.spec.free and "c" in batch.spec.free


def _may_reach_power_limit(batch: Batch, frame: Frame, chart: Chart) -> Array:
    """The positions of those rows. A fixed scale would be the end of the power law's range, so must be high enough."""
    if isinstance(frame, LogFrame) and "scale" in batch.fixed:
        return np.flatnonzero(batch.above_loc().max(axis=1) <= batch.held("scale"))
    return np.arange(0 if chart.ties else len(batch))


def _first_seeds(batch: Batch, frame: Frame, chart: Chart) -> Seeds:
    """The first guess for each row, followed by the other starts that this kind of likelihood calls for."""
    if _has_power_limit(batch):
        return first_guesses(batch, frame, chart, _may_reach_power_limit(batch, frame, chart))
    seeds = first_guesses(batch, frame, chart)
    if batch.is_truncated and INTERCEPT in chart.moving and not chart.ties:
        seeds = seeds.take(np.tile(seeds.rows, len(_TRUNCATED_SHIFTS)))
        seeds.start[:, INTERCEPT] += np.repeat(_TRUNCATED_SHIFTS, len(batch))
    return seeds


def _may_trust_first_peak(batch: Batch, frame: Frame, chart: Chart) -> Array:
    """The rows whose profile seldom has a second peak."""
    if isinstance(frame, LogFrame):
        return np.full(len(batch), not batch.is_truncated and (batch.n >= _LARGE_FOR_D or "scale" in batch.fixed))
    is_large = batch.n >= (_LARGE_FOR_BOTH if "d" in batch.spec.free else _LARGE_FOR_LOC)
    trusted = np.full(len(batch), is_large and not batch.is_truncated and not chart.ties)
    if batch.upper is not None:  # loc can pass the lower bound of an interval, which leaves a cusp
        trusted &= ~((batch.x < frame.least) & (batch.x > -np.inf) & (batch.upper < np.inf)).any(axis=1)
    return trusted


def _candidates(batch: Batch, frame: Frame, chart: Chart, is_doubtful: Array | bool) -> tuple[Candidates, Array]:
    """Those of all rows, and the rows whose profile was scanned."""
    count = len(batch)
    if isinstance(frame, LogFrame) and not _has_power_limit(batch):
        return climbed(batch, chart, _first_seeds(batch, frame, chart)), np.arange(0)
    trusted = _may_trust_first_peak(batch, frame, chart) & np.logical_not(is_doubtful)
    if not trusted.any() and chart.is_unconstrained:
        everyone = np.arange(count)
        return climbed(batch, chart, promising_seeds(batch, frame, chart, everyone)), everyone
    first = climbed(batch, chart, _first_seeds(batch, frame, chart))
    trusted &= first.status[:count] & ~causes.FRECHET_LIMIT == 0
    if _has_power_limit(batch):
        rows, _, value, status = (part[count:] for part in first)
        is_unknown = (status == causes.NO_MAXIMUM) & (value == -np.inf)
        trusted[rows] &= ((first.value[rows] - value) * batch.total_weight()[rows] > _CLEAR_LEAD) & ~is_unknown
    doubtful = np.flatnonzero(~trusted)
    if not doubtful.size:
        return first, doubtful
    scanned = climbed(batch, chart, promising_seeds(batch, frame, chart, doubtful))
    return Candidates(*map(np.concatenate, zip(first, scanned, strict=True))), doubtful


def _limits_at_same_loc(batch: Batch, frame: Frame, chart: Chart, candidates: Candidates, rows: Array) -> Array:
    """For each estimate of those rows, the higher of the two limits in d at its own loc. Otherwise -inf."""
    rival = np.full(len(candidates.rows), -np.inf)
    chosen = np.flatnonzero(candidates.is_estimate & np.isin(candidates.rows, rows))
    if chosen.size:
        owners, point, _, _ = candidates.take(np.tile(chosen, 2))
        point[:, LOG_D] = np.repeat([-LIMIT_LOG_D, LIMIT_LOG_D], chosen.size)
        seeds = Seeds(owners, starts(batch, frame, chart, owners, point), chart.lower[owners], chart.upper[owners])
        ascent = climb_from(chart.holding([CLOSENESS, LOG_D]), seeds, 1e3 * LEVEL)
        rival[chosen] = np.fmax(*ascent.value.reshape(2, -1))
    return rival


def _settle_ridges(batch: Batch, frame: Frame, chart: Chart, best: Candidates, height: Array) -> None:
    """Where loc or d is free along a level ridge, because the data have few distinct values, take its first guess."""
    rows = np.flatnonzero((best.status == causes.NO_MAXIMUM) & (height > -np.inf))
    if rows.size:
        guess = first_guesses(batch, frame, chart)
        ascent = climb_from(chart.holding([CLOSENESS, LOG_D]), guess.take(rows))
        is_on_ridge = ascent.is_maximum & (ascent.value > height[rows] - 10 * LEVEL)
        best.point[rows[is_on_ridge]] = ascent.point[is_on_ridge]
        best.value[rows[is_on_ridge]] = ascent.value[is_on_ridge]
        best.status[rows[is_on_ridge]] = causes.UNDETERMINED


def _chosen(
    batch: Batch, frame: Frame, chart: Chart, allowance: float, is_doubtful: Array | bool
) -> tuple[Candidates, Array]:
    """The best candidate of each row, and the highest value at a limit."""
    count = len(batch)
    candidates, scanned = _candidates(batch, frame, chart, is_doubtful)
    if len(candidates.rows) == count and not scanned.size:
        return candidates, candidates.value
    has_d = "d" in batch.spec.free
    margin = allowance * has_d / batch.total_weight()
    rival = np.full(len(candidates.rows), -np.inf)
    if isinstance(frame, RiseFrame) and has_d and chart.is_unconstrained:
        rival = _limits_at_same_loc(batch, frame, chart, candidates, scanned)
        slack = np.where(candidates.status == 0, SIGNIFICANT_LEAD / batch.total_weight()[candidates.rows], 1e3 * LEVEL)
        candidates.reject(rival > candidates.value + slack)
    positions = candidates.best(margin)
    best = candidates.take(positions)
    is_level = candidates.status == causes.NO_MAXIMUM
    if is_level.any():
        best.status[is_on_plateau(batch, candidates, best, margin)] = causes.NO_MAXIMUM
        if isinstance(frame, RiseFrame) and not batch.is_truncated:
            _settle_ridges(batch, frame, chart, best, candidates.highest(is_level, count))
    return best, np.fmax(candidates.highest_limit(count), rival[positions]) if has_d else best.value


def first_peaks(batch: Batch) -> tuple[Estimates, Array]:
    """The end of one climb with a free end of the support, and the rows in which it can be taken for the maximum."""
    frame = RiseFrame.of(batch)
    chart = Chart.of(batch, frame)
    trusted = _may_trust_first_peak(batch, frame, chart)
    if not trusted.any():
        return Estimates.blank(len(batch), batch.spec), trusted
    found = climbed(batch, chart, _first_seeds(batch, frame, chart))
    return Estimates(frame.params(batch, found.point), found.status), trusted & (found.status == 0)


def search(batch: Batch, allowance: float = SIGNIFICANT_LEAD, is_doubtful: Array | bool = False) -> Found:
    """The highest peak or limit of each row. A generalized logistic is searched among right skews only.

    If d is free, a limit must beat the highest regular peak by `allowance` in log-likelihood. The profile of a row
    that `is_doubtful`, because a first climb has already failed, is scanned at once.
    """
    frame = LogFrame.of(batch) if batch.spec.is_anchored else RiseFrame.of(batch)
    chart = Chart.of(batch, frame)
    (_, point, value, status), limit = _chosen(batch, frame, chart, allowance, is_doubtful)
    lead = limit - value
    status[(status == 0) & (lead > LEVEL)] = causes.LIMIT_IS_HIGHER
    if isinstance(frame, RiseFrame):
        value = value - chart.surface.density_share * np.log(frame.depth[:, 0])
    return Found(Estimates(frame.params(batch, point), status), value, lead * batch.total_weight())
