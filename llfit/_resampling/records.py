"""How each unit of a sample was recorded, and what follows for its parametric resamples.

`Records` tells observed values, intervals and censored units apart under truncation, and finds any schedule of
inspections that they share. `_CensoringTimes` and `withdrawal_times` give the times at which the units of a resample
are censored: at random or by the clock, and by the count of failures. `Cells` draws grouped data as multinomial counts.
Resamples come a `Block` at a time, and each block has random numbers of its own.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._data.batch import Batch
from .._data.nonparametric import kaplan_meier
from .._data.spec import Spec
from .._mle.likelihood import log_probability
from .._resources import BLOCK, blocks
from .._types import Array

_ROUNDING = 1e-9  # by which intervals of one width may differ, relatively

_MOST_CHANCES = 1 << 22  # entries in the table of kinds of unit by cells: 32 MB for each of its arrays
_DECIMALS = 12  # of a design, whose columns are of size one and whose equal rows may differ by rounding

# Some rows of a batch, and a batch of resamples of them in which those rows cycle fastest.
Parts = Iterator[tuple[slice, Batch]]


class _CensoringTimes:
    """The distribution of each unit's right-censoring time, given what was seen of the unit.

    A censored unit keeps its own. Any other has the Kaplan-Meier estimate of the censoring distribution, beyond
    the time for which it was seen uncensored. A censoring time that all units share is thereby kept.

    References
    ----------
    Davison and Hinkley (1997), *Bootstrap Methods and their Application*, section 3.5.
    """

    def __init__(self, time: Array, censored: Array, entry: Array, counts: Array) -> None:
        self._time = time
        self._censored = censored
        # A unit that failed at a censoring time was not at risk of being censored then.
        leaves = np.where(censored, time, np.nextafter(time, -np.inf))
        # One that failed on entry was never at risk, and must enter before it leaves to count as neither.
        entry = np.minimum(entry, np.nextafter(leaves, -np.inf))
        times, survival = kaplan_meier(leaves[None], censored[None], counts[None], entry[None])
        steps = np.unique(time[censored])
        last_of_ties = np.searchsorted(times[0], steps, side="right") - 1
        self._candidates = np.append(steps, np.inf)
        self._reaching = np.append(1.0, survival[0, last_of_ties])  # the chance of each candidate or a later one
        self._reached = self._chance_of_reaching(time)
        self._is_open = ~censored & (self._reached > 0)

    def _chance_of_reaching(self, time: Array) -> Array:
        return self._reaching[np.searchsorted(self._candidates, time)]

    def draw(self, uniforms: Callable[[], Array]) -> Array:
        """The censoring times, (resamples, n), or (n,) if they are certain. Only the former asks for the uniforms."""
        known = np.where(self._censored, self._time, np.inf)
        is_certain = ((self._reaching == 0) | (self._reaching == 1)).all()
        if is_certain:
            common = self._candidates[np.count_nonzero(self._reaching) - 1]
            return np.where(self._is_open, common, known)
        by_unit = uniforms().T
        levels = by_unit[self._is_open] * self._reached[self._is_open, None]
        ends = np.empty(by_unit.shape)
        ends[:] = known[:, None]
        ends[self._is_open] = self._candidates[np.searchsorted(-self._reaching[1:], -levels)]
        return ends.T

    def chance_of_lasting(self, times: Array) -> Array:
        """The probability, (n, m), that each unit is not censored before each of the times."""
        reached = np.where(self._is_open, self._reached, 1.0)
        estimated = np.minimum(self._chance_of_reaching(times) / reached[:, None], 1.0)
        known = np.where(self._censored, self._time, np.inf)
        return np.where(self._is_open[:, None], estimated, known[:, None] >= times)


class Records:
    """The observations of a one-row batch, each of them `observed`, `binned`, `left` or `right` censored.

    Truncation closes the open end of a censored unit, which then looks like an interval that reaches the end of
    its window. It is taken for an interval only if other units were recorded in intervals, and at the upper end,
    where units also drop out, only if it is no wider than they are.
    """

    def __init__(self, batch: Batch) -> None:
        self.low = batch.x[0]
        self.high = batch.high[0]
        self.entry = batch.window[0][0]
        self.rtrunc = batch.window[1][0]
        self.counts = np.ones(batch.n) if batch.weights is None else batch.weights[0]
        self.observed = self.low == self.high
        # Cured units would be followed for ever, so in their resamples all follow-up ends at the sample's longest time.
        self.follow_up = (
            np.where(self.rtrunc < np.inf, np.inf, batch.longest_time()) if batch.family.is_defective else np.inf
        )

        from_start = self.low <= batch.spec.support_start
        self.from_entry = ~self.observed & (from_start | (self.low <= self.entry))
        self.to_rtrunc = ~self.observed & (self.high >= self.rtrunc)
        within = ~self.observed & ~self.from_entry & ~self.to_rtrunc
        with np.errstate(over="ignore"):
            self.width = self.high - self.low
        widest = self.width[within].max(initial=0.0)
        self.right = self.to_rtrunc & (self.width > widest * (1 + _ROUNDING))
        self.left = ~self.right & (from_start if within.any() else self.from_entry)
        self.binned = ~self.observed & ~self.left & ~self.right

    @property
    def is_current_status(self) -> bool:
        """Whether each unit was inspected once, and found to have failed or not."""
        return bool((self.left | self.right).all())

    @property
    def is_mixed(self) -> bool:
        """Whether some values are observed, and others binned or censored on both sides."""
        return bool(self.observed.any() and (self.binned.any() or (self.left.any() and self.right.any())))

    @property
    def has_common_cutoff(self) -> bool:
        """Whether, on one side, units are censored only beyond all the other records."""
        on_right = self.right.any() and self.low[self.right].min() >= self.high[~self.right].max(initial=-np.inf)
        on_left = self.left.any() and self.high[self.left].max() <= self.low[~self.left].min(initial=np.inf)
        return bool(on_right or on_left)

    @property
    def last_seen(self) -> Array:
        """The time up to which each unit is known not to have been right-censored."""
        return np.where(self.right, self.low, self.high)

    @cached_property
    def withdrawals(self) -> Array:
        """For each failure in turn, the number of units that are right-censored before the next."""
        failures = np.sort(self.high[~self.right])
        preceding = np.searchsorted(failures, self.low[self.right], side="right") - 1
        return np.bincount(np.maximum(preceding, 0), minlength=len(failures))

    @cached_property
    def right_censoring(self) -> _CensoringTimes:
        return _CensoringTimes(self.last_seen, self.right, self.entry, self.counts)

    @cached_property
    def mirrored_left_censoring(self) -> _CensoringTimes:
        """The ends of left-censoring, as those of right-censoring with time reversed."""
        first_seen = np.where(self.left, self.high, self.low)
        return _CensoringTimes(-first_seen, self.left, np.nextafter(-self.rtrunc, -np.inf), self.counts)

    def inspections(self, rows: Array) -> Array:
        """The bounds of some rows that are not the ends of their windows, in order, with an infinity at each end."""
        lows = self.low[rows & ~self.from_entry]
        highs = self.high[rows & ~self.to_rtrunc]
        return np.unique(np.concatenate([[-np.inf, np.inf], lows, highs]))

    def are_cells(self, rows: Array, edges: Array) -> bool:
        """Whether no edge lies inside the interval of any of the rows."""
        first_above = np.searchsorted(edges, self.low[rows], side="right")
        return bool((first_above >= np.searchsorted(edges, self.high[rows])).all())

    @cached_property
    def schedule(self) -> Array | None:
        """The times of inspection that all binned units share, if they do."""
        bounds = np.union1d(self.low[self.binned], self.high[self.binned])
        if self.are_cells(self.binned, bounds):
            return bounds
        inspections = self.inspections(self.binned)  # windows may cut the first and the last interval short
        return inspections if self.are_cells(self.binned, inspections) else None


def withdrawal_times(x: Array, withdrawals: Array, uniforms: Callable[[], Array]) -> Array:
    """The time at which each unit of each resample would be withdrawn, (resamples, n) or (resamples, 1).

    `withdrawals` has, for each failure in turn, the number of survivors that are then taken out at random. The
    last failure ends the test.

    References
    ----------
    Balakrishnan and Aggarwala (2000), *Progressive Censoring: Theory, Methods, and Applications*.
    """
    times = np.sort(x, axis=1)
    stages = np.flatnonzero(withdrawals[:-1])
    if not stages.size:
        return times[:, len(withdrawals) - 1, None]

    # Survivors are withdrawn in the order of a queue that is drawn once, and has nothing to do with their lives.
    queue = np.argsort(uniforms(), axis=1)
    queued = np.take_along_axis(x, queue, 1)
    ends = np.full(x.shape, np.inf)
    for failure in stages:
        now = times[:, failure, None]
        running = (queued > now) & (ends == np.inf)
        leaving = running & (running.cumsum(axis=1) <= withdrawals[failure])
        ends = np.where(leaving, now, ends)
        times = np.sort(np.where(ends == np.inf, queued, np.inf), axis=1)
    by_unit = np.empty_like(x)
    np.put_along_axis(by_unit, queue, ends, 1)
    return np.minimum(by_unit, times[:, len(withdrawals) - 1, None])


def _distinct_rows(*columns: Array) -> tuple[Array, Array]:
    """The first of each set of equal rows, and the set to which each row belongs."""
    _, first, which = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)
    return first, which.ravel()


def strata(batch: Batch) -> Array:
    """A label from zero up for each observation, shared by those with the same covariates."""
    columns = [np.zeros(batch.n)]
    for predictor in batch.spec.predictors.values():
        columns.append(predictor.design.round(_DECIMALS))
        if predictor.offset is not None:
            columns.append(predictor.offset)
    return _distinct_rows(*columns)[1]


def _settings(batch: Batch) -> Array:
    """Labels shared by observations with the same covariates and the same window."""
    entry, rtrunc = batch.window
    return _distinct_rows(strata(batch), entry[0], rtrunc[0])[1]


def _merged(batch: Batch) -> Batch:
    """The same sample, with equal observations as one that has their count."""
    first, which = _distinct_rows(_settings(batch), batch.x[0], batch.high[0])
    counts = np.bincount(which, None if batch.weights is None else batch.weights[0])
    return replace(batch.take_observations(first), weights=counts[None].astype(float))


def _outcomes(records: Records) -> tuple[Array, Array, Array] | None:
    """The intervals that may be recorded of each unit, or None without common inspections.

    They come as lower bounds, upper bounds, and the chance that a value between the two is recorded as that interval.
    """
    n = len(records.low)
    if records.is_current_status:
        edges = np.column_stack([records.entry, records.last_seen, records.rtrunc])
        return edges[:, :-1], edges[:, 1:], np.ones((n, 2))
    edges = records.inspections(np.ones(n, dtype=bool))
    if n * len(edges) > _MOST_CHANCES or not records.are_cells(~records.right, edges):
        return None
    lasting = records.right_censoring.chance_of_lasting(edges)
    inspected_at_end = lasting[:, 1:]
    withdrawn_at_start = lasting[:, :-1] - lasting[:, 1:]
    low = np.tile(edges[:-1], 2)
    high = np.append(edges[1:], np.full(len(edges) - 1, np.inf))
    low = np.maximum(low, records.entry[:, None])
    high = np.minimum(high, records.rtrunc[:, None])
    return low, high, np.hstack([inspected_at_end, withdrawn_at_start])


def _probabilities(batch: Batch, params: Array, low: Array, high: Array, chance: Array) -> Array:
    """The probability of each outcome, (n, outcomes), for a unit that is in the sample."""
    values = {name: value.T for name, value in batch.spec.values(params).items()}
    with np.errstate(all="ignore"):
        logs = log_probability(batch.family, low, high, values, ()).value
    logs = np.where((low < high) & (chance > 0), logs, -np.inf)
    relative = chance * np.exp(logs - logs.max(axis=1, keepdims=True))
    return relative / relative.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Cells:
    """Each kind of unit spreads its count over the cells by a multinomial distribution."""

    batch: Batch  # one row, with an observation for each cell
    units: Array  # (kinds,)
    probabilities: Array  # (kinds, outcomes), the likeliest last
    tally: sparse.csr_array  # (cells, kinds * outcomes): to which cell each outcome of each kind counts

    @classmethod
    def of(cls, batch: Batch, params: Array) -> "Cells | None":
        """Those of a one-row batch, if it has common inspections or one inspection of each unit."""
        if (batch.x == batch.high).any():
            return None
        batch = _merged(batch)
        records = Records(batch)
        if (outcomes := _outcomes(records)) is None:
            return None
        low, high, chance = outcomes
        probabilities = _probabilities(batch, params, low, high, chance)
        settings = _settings(batch)
        kinds, kind_of_row = _distinct_rows(settings, low, high, chance)

        # A multinomial draw gives what rounding leaves over to the last outcome, which must be a possible one.
        order = np.argsort(probabilities[kinds], axis=1)
        order = order[:, -np.count_nonzero(probabilities, axis=1).max() :]
        rows = np.broadcast_to(kinds[:, None], order.shape)
        probabilities = probabilities[rows, order]
        possible = np.flatnonzero(probabilities)
        rows = rows.ravel()[possible]
        order = order.ravel()[possible]

        first, cell = _distinct_rows(settings[rows], low[rows, order], high[rows, order])
        tally = sparse.csr_array((np.ones(len(cell)), (cell, possible)), shape=(len(first), probabilities.size))
        chosen = (rows[first], order[first])
        cells = replace(batch.take_observations(rows[first]), x=low[chosen][None], upper=high[chosen][None])
        return cls(cells, np.bincount(kind_of_row, records.counts).astype(np.int64), probabilities, tally)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """The counts of `size` resamples, (size, cells)."""
        counts = rng.multinomial(self.units, self.probabilities, (size, len(self.units)))
        return (self.tally @ counts.reshape(size, -1).T).T


@dataclass(frozen=True)
class Block:
    size: int  # the number of resamples
    seed: tuple[int, int]

    def generator(self, skipped: int = 0) -> np.random.Generator:
        """The block's random numbers, after some that are not made."""
        bits = np.random.PCG64(self.seed)
        bits.advance(skipped)
        return np.random.Generator(bits)

    def uniforms(self, n: int, stream: int) -> Array:
        """One of the block's successive arrays of uniforms, (size, n)."""
        return self.generator(stream * self.size * n).random((self.size, n))


@dataclass(frozen=True)
class Sampler:
    """One way to resample one batch."""

    draw: Callable[[Block], Parts]
    width: int  # the number of values that a resample takes

    def part_count(self, count: int) -> int:
        """In how many parts the resamples of one row come."""
        return math.ceil(count / max(1, BLOCK // max(self.width, 1)))

    def parts(self, count: int, seed: int) -> Parts:
        for index, part in enumerate(blocks(count, self.width)):
            yield from self.draw(Block(part.stop - part.start, (seed, index)))


def tiled(spec: Spec, size: int) -> Spec:
    """The model of `size` resamples of each row."""
    return spec.map_rows(lambda values: np.tile(values, size))


def with_counts(batch: Batch, counts: Array) -> Batch:
    """A one-row batch once for each row of counts.

    An observation of count zero must not pass for the least or the greatest value, so in one sample it becomes a
    copy of one that was drawn.
    """
    counts = counts.astype(float)
    if batch.spec.predictors or counts.all():
        return replace(batch.repeated(len(counts)), weights=counts)
    shown = np.where(counts > 0, np.arange(batch.n), counts.argmax(axis=1, keepdims=True))
    copies = batch.map(lambda array: array[0, shown], tiled(batch.spec, len(counts)))
    return replace(copies, weights=counts)
