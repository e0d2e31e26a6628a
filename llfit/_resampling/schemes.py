"""`Scheme` censors simulated values as a sample was censored, on the assumption of coarsening at random.

Usually each unit gets a censoring time, and an interval of its own width. Two kinds of data need more: `_Visits`, where
each unit is inspected at times of its own, and `Mixed`, where some values are observed and others are censored in more
ways than one.

References
----------
Gill, van der Laan and Robins (1997), Coarsening at random: characterizations, conjectures, counter-examples.
*Proceedings of the First Seattle Symposium in Biostatistics*, 255-294.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from .._data.batch import Batch
from .._data.censoring import is_type_two
from .._data.nonparametric import turnbull
from .._mle.likelihood import log_likelihoods
from .._types import Array
from .records import Block, Records, withdrawal_times

_FINE = 0.03  # intervals of less probability, at the median, are rounding and not visits
_LEAST_PROBABILITY = 1e-4  # bounds the weight of a record, so that one outlier cannot supply every gap
_NODES_PER_REACH = 4  # so that neighbouring nodes of a chain share most of their donors
_MOST_GAPS = 100  # bounds the work for a value far out in the tail; the last gap is then repeated
_MOST_UNITS = 1000  # from which the chances of mixed records are estimated: their table grows as the square
_NARROW_RANGE = 0.1  # observed values were cut off by censoring if chance leaves so narrow a range less often

# For some records and a pair of times each, the probability that the record's unit fails between the two.
_Chance = Callable[[Array, Array, Array], Array]

# The streams of a block's random numbers. The lives take the first.
_RIGHT_STREAM = 1
_LEFT_STREAM = 2
_DONOR_STREAM = 3
_RECORDING_STREAM = 4


def _chance_between(batch: Batch, params: Array, units: Array, low: Array, high: Array) -> Array:
    """The fitted probability of (low, high] for some units of a one-row batch, given that they are in the sample."""
    intervals = replace(batch.take_observations(units), x=low[None], upper=high[None])
    with np.errstate(all="ignore"):
        return np.exp(log_likelihoods(intervals, params, ()).value[0])


def _are_fine(records: Records, chance: _Chance) -> bool:
    """Whether there are intervals, and so narrow that they come from rounding."""
    binned = np.flatnonzero(records.binned)
    return bool(binned.size) and not np.median(chance(binned, records.low[binned], records.high[binned])) > _FINE


class _Chain:
    """A Markov chain of visits, which draws each gap to the next visit from the gaps that were recorded.

    Time runs forwards, and an infinite gap ends the visits. The recorded times are thinned to some nodes, and a visit
    draws its gap as one at the nearest node would. Each node draws from its donors: the records that start nearest to
    it on either side, with all that are tied with the outermost.
    """

    def __init__(self, starts: Array, gaps: Array, chance: _Chance) -> None:
        known = np.flatnonzero(starts > -np.inf)
        order = known[np.argsort(starts[known])]
        starts = starts[order]
        reach = math.ceil(math.sqrt(len(starts)))
        nodes = np.unique(np.append(starts[:: math.ceil(reach / _NODES_PER_REACH)], starts[-1]))
        place = (np.searchsorted(starts, nodes) + np.searchsorted(starts, nodes, side="right")) // 2
        first = np.searchsorted(starts, starts[np.maximum(place - reach, 0)])
        stop = np.searchsorted(starts, starts[np.minimum(place + reach, len(starts) - 1)], side="right")

        donors = np.concatenate([order[begin:end] for begin, end in zip(first, stop, strict=True)])
        visits = np.repeat(nodes, stop - first)
        self._gaps = gaps[donors]
        weights = 1 / np.fmax(chance(donors, visits, visits + self._gaps), _LEAST_PROBABILITY)
        self._cumulative = np.append(0.0, weights.cumsum())
        self._before_node = self._cumulative[np.append(0, np.cumsum(stop - first))]
        self._borders = (nodes[:-1] + nodes[1:]) / 2

    def _next_gaps(self, visits: Array, rng: np.random.Generator) -> Array:
        node = np.searchsorted(self._borders, visits)
        levels = rng.uniform(self._before_node[node], self._before_node[node + 1])
        return self._gaps[np.searchsorted(self._cumulative[1:-1], levels, side="right")]

    def around(self, x: Array, visits: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The visits before and after each x, going on from an earlier one."""
        before = visits.copy()
        after = visits.copy()
        going = np.arange(len(x))
        for _ in range(_MOST_GAPS):
            before[going] = after[going]
            after[going] += self._next_gaps(after[going], rng)
            going = going[after[going] < x[going]]
            if not going.size:
                break
        gaps = after[going] - before[going]
        before[going] += np.floor((x[going] - before[going]) / gaps) * gaps
        after[going] = before[going] + gaps
        return before, after


class _Visits:
    """The visits that units would have had, where each unit has visits of its own.

    Only the two around a unit's failure are recorded. The others are filled in by a Markov chain that starts from those
    two, and takes each further gap from a record that begins, or going back ends, at about that time. A gap is recorded
    only if the failure falls in it, so it is drawn with the inverse of the probability that it has where it is used.
    The chain never looks at the lifetime, so the censoring of the resamples is coarsening at random.
    """

    def __init__(self, records: Records, chance: _Chance) -> None:
        gaps = np.where(records.binned, records.width, np.inf)
        self.low = np.where(records.left, -np.inf, records.low)
        self.high = np.where(records.right, np.inf, records.high)
        self.forward = _Chain(self.low, gaps, chance)
        self.backward = _Chain(-self.high, gaps, lambda units, start, end: chance(units, -end, -start))  # time reversed

    def around(self, x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The visits before and after simulated values, (resamples, n)."""
        low = np.full_like(x, self.low)
        high = np.full_like(x, self.high)
        later = x > high
        earlier = x < low
        low[later], high[later] = self.forward.around(x[later], high[later], rng)
        mirrored_high, mirrored_low = self.backward.around(-x[earlier], -low[earlier], rng)
        low[earlier] = -mirrored_low
        high[earlier] = -mirrored_high
        return low, high


def _observed_escape_censoring(records: Records, chance: _Chance) -> bool:
    """Whether the data look as if some units were watched all the time, and the others only inspected.

    The observed values are then a whole sample. So their fitted probabilities should span a range like that of as many
    uniform variables, which is Beta(n - 1, 2).
    """
    if records.has_common_cutoff:
        return False
    observed = np.flatnonzero(records.observed)
    levels = chance(observed, records.entry[observed], records.low[observed])
    return len(levels) == 1 or bool(special.betainc(len(levels) - 1, 2, np.ptp(levels)) > _NARROW_RANGE)


def _spread_units(records: Records) -> Array:
    """The positions of all units, or of some at even steps through each kind of record."""
    order = np.lexsort((records.high, records.low, records.observed, records.right))
    if len(order) <= _MOST_UNITS:
        return order
    return order[((np.arange(_MOST_UNITS) + 0.5) * len(order) / _MOST_UNITS).astype(np.intp)]


class Mixed:
    """How values would have been recorded, where some are observed and the others censored in more ways than one.

    Under coarsening at random, a record has the same chance for every value that it covers. The nonparametric maximum
    likelihood estimate of that chance is the record's share of the units, over its probability by Turnbull's estimate.
    The chances of the records that cover a value then add up to at most one, and the rest is the chance of observing
    it. For right-censoring alone, this is the Kaplan-Meier estimate of the censoring distribution.
    """

    def __init__(self, records: Records) -> None:
        """The sample must be untruncated, with a column for each unit."""
        units = _spread_units(records)
        estimate = turnbull(records.low[units], records.high[units])
        censored = units[~records.observed[units]]
        self.low = records.low[censored]
        self.high = records.high[censored]
        cdf = np.append(0.0, estimate.mass.cumsum())
        below, through = cdf[np.searchsorted(estimate.right, [self.low, self.high], side="right")]
        chances = 1 / (len(units) * (through - below))

        self.edges = np.union1d(self.low, self.high)  # which cut the line into cells
        cell_ends = np.append(self.edges, np.inf)[:, None]
        covers = (self.low < cell_ends) & (cell_ends <= self.high)
        # The running sum of the chances in each cell, (cells, records). Adding the cell's number puts all in order.
        self.cumulative = (
            np.minimum(np.where(covers, chances, 0.0).cumsum(axis=1), 1.0) + np.arange(len(cell_ends))[:, None]
        )

    def around(self, x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The bounds that are recorded of simulated values, (resamples, n)."""
        count = len(self.low)
        cell = np.searchsorted(self.edges, x)
        record = np.searchsorted(self.cumulative.ravel(), cell + rng.random(x.shape), side="right") - cell * count
        is_observed = record >= count
        low = np.where(is_observed, x, self.low.take(record, mode="clip"))
        return low, np.where(is_observed, x, self.high.take(record, mode="clip"))


class Scheme:
    """The censoring of a one-row batch. To be applied, it needs a column for each unit, and the fitted `params`."""

    def __init__(self, batch: Batch, params: Array | None = None, repeats_intervals: bool = True) -> None:
        self._records = records = Records(batch)
        self._is_truncated = batch.is_truncated
        # Whether it is one untruncated sample, complete or of Type II, so that its resamples give exact pivots.
        self.by_count = not batch.spec.predictors and bool(is_type_two(batch)[0])
        # Under covariates or truncation Type II is not read from the data, but it can be declared.
        self.keeps_counts = self.by_count or batch.censoring == "type2"
        self._recording: _Visits | Mixed | None = None  # in place of censoring times and repeated intervals
        self._of_inspected: Scheme | None = None  # of the units that are not observed, if the others always are
        if params is None or self.keeps_counts or (repeats_intervals and records.binned.all()):
            return
        chance = partial(_chance_between, batch, params)
        if not records.observed.any():
            if records.binned.any() and records.schedule is None and not _are_fine(records, chance):
                self._recording = _Visits(records, chance)
        elif records.is_mixed and not repeats_intervals:
            if _observed_escape_censoring(records, chance):
                self._of_inspected = Scheme(batch.take_observations(~records.observed), params, repeats_intervals)
            elif not batch.is_truncated and not _are_fine(records, chance):
                self._recording = Mixed(records)

    def apply(self, x: Array, block: Block) -> tuple[Array, Array]:
        """The lower and the upper bounds that would have been recorded of simulated values, (resamples, n)."""
        end = self._records.follow_up
        if np.all(end == np.inf):
            return self._recorded(x, block)
        low, high = self._recorded(np.minimum(x, np.nextafter(end, np.inf)), block)
        is_cut = (end < high) & (high < np.inf)  # such a unit is last inspected at the end
        is_running = is_cut & (x > end)
        low = np.where(is_running, end, np.minimum(low, end))
        high = np.where(is_cut, end, high)
        return low, np.where(is_running, np.inf, high)

    def _recorded(self, x: Array, block: Block) -> tuple[Array, Array]:
        """The recorded bounds of simulated values by the scheme that the data show, cut to each unit's window."""
        if self._of_inspected is not None:
            inspected = ~self._records.observed
            low = x.copy()
            high = x.copy()
            low[:, inspected], high[:, inspected] = self._of_inspected._recorded(x[:, inspected], block)
        elif self._recording is not None:
            low, high = self._recording.around(x, block.generator(_RECORDING_STREAM * x.size))
        else:
            low, high = self._censored(x, block)
        if self._is_truncated:
            low = np.maximum(low, self._records.entry)
            high = np.minimum(high, self._records.rtrunc)
        return low, high

    def _censored(self, x: Array, block: Block) -> tuple[Array, Array]:
        """Round the values as their units' were, and then censor them on the right and on the left."""
        records = self._records
        low, high = self._coarsened(x, block) if records.binned.any() else (x, x)
        if records.right.any():
            end = self._right_censoring_times(x, block)
            late = x > end
            low = np.where(late, end, low)
            high = np.where(late, np.inf, np.minimum(high, end))
        if records.left.any():
            start = self._left_censoring_times(x, block)
            early = x < start
            low = np.where(early, -np.inf, np.maximum(low, start))
            high = np.where(early, start, high)
        return low, high

    def _right_censoring_times(self, x: Array, block: Block) -> Array:
        """When each unit would be withdrawn: at a count of failures, at its one inspection, or at a drawn time."""
        records = self._records
        if self.keeps_counts:
            return withdrawal_times(x, records.withdrawals, partial(block.uniforms, x.shape[1], _RIGHT_STREAM))
        if records.is_current_status:
            return records.last_seen
        return records.right_censoring.draw(partial(block.uniforms, x.shape[1], _RIGHT_STREAM))

    def _left_censoring_times(self, x: Array, block: Block) -> Array:
        """When each unit would first be seen: at a count of failures, at its one inspection, or at a drawn time."""
        records = self._records
        if self.keeps_counts:
            return np.sort(x, axis=1)[:, np.count_nonzero(records.left), None]
        if records.is_current_status:
            return records.last_seen
        return -records.mirrored_left_censoring.draw(partial(block.uniforms, x.shape[1], _LEFT_STREAM))

    def _coarsened(self, x: Array, block: Block) -> tuple[Array, Array]:
        """Record each value as finely as its unit was recorded. A censored unit borrows from another."""
        records = self._records
        is_donor = records.observed | records.binned
        like = np.arange(len(is_donor))
        if not is_donor.all():
            donors = np.flatnonzero(is_donor)
            picks = (block.uniforms(x.shape[1], _DONOR_STREAM) * len(donors)).astype(np.intp)
            like = np.where(is_donor, like, donors[picks])

        # Each unit's own interval, repeated at its own width.
        origin = records.low[like]
        width = np.where(records.binned, records.width, 1.0)[like]
        low = origin + np.floor((x - origin) / width) * width
        high = low + width

        if (edges := records.schedule) is not None:
            cell = np.searchsorted(edges, x)
            on_schedule = (cell > 0) & (cell < len(edges))
            cell = np.clip(cell, 1, len(edges) - 1)
            low = np.where(on_schedule, edges[cell - 1], low)
            high = np.where(on_schedule, edges[cell], high)
        is_binned = records.binned[like]
        return np.where(is_binned, low, x), np.where(is_binned, high, x)
