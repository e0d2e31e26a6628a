"""What each climb has found, and the choice among the peaks and limits of a sample."""

from typing import NamedTuple

import numpy as np

from .. import _causes as causes
from .._samples.batch import Batch
from .._types import Array
from .chart import LIMIT_LOG_D, Chart, Seeds, climb_from
from .coordinates import CLOSENESS, LOG_D
from .newton import Solution

LEVEL = 1e-10  # a difference in the mean log-likelihood that counts as none
# The curvature of a plateau. Under truncation the terms are large there, and cancel.
_FLAT = 1e-9
_TRUNCATED_FLAT = 1e-7
_NEXT_TO_EDGE = 15.0  # a closeness beyond which a level profile is one that has all but reached the edge
_NO_ESTIMATE = causes.NO_INTERIOR | causes.NO_MAXIMUM


class Candidates(NamedTuple):
    """The ends of climbs. The status of a regular peak is zero, and that of a plateau NO_MAXIMUM."""

    rows: Array
    point: Array
    value: Array  # the mean log-likelihood; -inf if the climb found nothing
    status: Array

    @property
    def is_estimate(self) -> Array:
        return self.status & _NO_ESTIMATE == 0

    def take(self, chosen: Array) -> "Candidates":
        return Candidates(*(part[chosen] for part in self))

    def reject(self, chosen: Array) -> None:
        self.value[chosen] = -np.inf
        self.status[chosen] = causes.NO_INTERIOR

    def highest(self, chosen: Array, count: int) -> Array:
        """The highest value among those chosen, for each of `count` rows."""
        highest = np.full(count, -np.inf)
        np.maximum.at(highest, self.rows[chosen], self.value[chosen])
        return highest

    def highest_limit(self, count: int) -> Array:
        return self.highest(self.is_estimate & (self.status != 0), count)

    def best(self, margin: Array) -> Array:
        """The position of one candidate for each row: a peak or a limit, or else the edge of the support.

        A limit must beat a regular peak by the row's margin.
        """
        score = self.value + margin[self.rows] * (self.status == 0)
        order = np.lexsort((score, self.status != causes.NO_MAXIMUM, self.is_estimate, self.rows))
        return order[np.searchsorted(self.rows[order], np.arange(len(margin)), side="right") - 1]


def _judged(batch: Batch, chart: Chart, seeds: Seeds, ascent: Solution) -> Candidates:
    point = ascent.point
    is_truncated = batch.is_truncated
    slack = 1e-9 * np.abs(point)
    at_lower = point - slack <= chart.lower[seeds.rows]
    at_upper = point + slack >= chart.upper[seeds.rows]
    at_fence = ((point - slack <= seeds.lower) | (point + slack >= seeds.upper)) & ~at_lower & ~at_upper
    status = np.zeros(len(point), dtype=np.int64)
    has_ended = ascent.converged | (ascent.stalled & is_truncated)
    is_level = ~ascent.converged | (ascent.curvature < (_TRUNCATED_FLAT if is_truncated else _FLAT))
    # With only the scale free a maximum exists, and a plateau is rounding between two distant values.
    is_flat = has_ended & is_level & (is_truncated or batch.spec.free != ("scale",))
    if "d" in batch.spec.free:
        log_d = point[:, LOG_D]
        is_power_law = at_lower[:, LOG_D] | (is_flat & (log_d < 0) & (not is_truncated))
        # With a fixed scale the way to the Fréchet limit is a long, curved ridge.
        is_crawling = is_level & (log_d > LIMIT_LOG_D + 1) & np.isfinite(ascent.gain) & (not is_truncated)
        status += causes.POWER_LIMIT * is_power_law + causes.FRECHET_LIMIT * (at_upper[:, LOG_D] | is_crawling)
        is_flat &= ~(is_power_law | is_crawling) | is_truncated
        has_ended |= is_crawling
    nothing = causes.NO_MAXIMUM
    if chart.surface.has_closeness:
        at_edge = at_upper[:, CLOSENESS] | (is_flat & (point[:, CLOSENESS] > _NEXT_TO_EDGE) & (not is_truncated))
        status += causes.LOGISTIC_LIMIT * at_lower[:, CLOSENESS] + causes.NO_INTERIOR * at_edge
        is_flat &= ~at_edge | is_truncated
        nothing = causes.NO_INTERIOR
    status[is_flat] = causes.NO_MAXIMUM
    is_found = has_ended & ~at_fence.any(axis=1) & np.isfinite(ascent.value)
    status[~is_found] = nothing
    status[chart.has_no_spread(point)] = causes.NO_MAXIMUM
    return Candidates(seeds.rows, point, np.where(is_found, ascent.value, -np.inf), status)


def climbed(batch: Batch, chart: Chart, seeds: Seeds) -> Candidates:
    """A candidate from each seed."""
    ascent = climb_from(chart, seeds)
    if chart.surface.has_closeness and ascent.stalled.any():
        # The likelihood has a cusp where loc meets a censoring bound. Finish such a climb with loc held there.
        stalled = np.flatnonzero(ascent.stalled)
        again = seeds._replace(start=ascent.point).take(stalled)
        for whole, part in zip(ascent, climb_from(chart.holding([CLOSENESS]), again), strict=True):
            whole[stalled] = part
    return _judged(batch, chart, seeds, ascent)


def is_on_plateau(batch: Batch, candidates: Candidates, best: Candidates, margin: Array) -> Array:
    """The rows whose likelihood is as high where it levels out as at the best candidate.

    Right-truncated data that show only a lower tail are fitted a little better by a power law that ends at their
    largest value, so there a limit must lead by the margin.
    """
    height = candidates.highest(candidates.status == causes.NO_MAXIMUM, len(batch))
    if batch.rtrunc is not None:
        height += margin * (best.status != 0) * np.isfinite(batch.rtrunc).any(axis=1)
    return height > np.where(best.status & causes.NO_INTERIOR, -np.inf, best.value) - LEVEL
