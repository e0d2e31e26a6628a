"""How each unit of a sample was recorded, and what follows for its parametric resamples.

`Records` tells observed values, intervals and censored units apart under truncation, and finds any schedule of
inspections that they share. `_CensoringTimes` and `withdrawal_times` give the times at which the units of a resample
are censored: at random or by the clock, and by the count of failures. `cell_sampler` draws grouped data as multinomial
counts. A `Sampler` gives resamples a `Block` at a time, and each block has random numbers of its own.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._data.batch import Batch
from .._data.censoring import Kinds
from .._data.nonparametric import kaplan_meier_steps
from .._data.spec import Spec
from .._mle.likelihood import log_probability
from .._resources import BLOCK, blocks
from .._types import Array

_ROUNDING = 1e-9  # by which intervals of one width may differ, relatively
_MOST_CHANCES = 1 << 22  # entries in the table of kinds of unit by cells: 32 MB for each of its arrays
_DECIMALS = 12  # of a design, whose columns are of size one and whose equal rows may differ by rounding

# Some rows of a batch, and a batch of resamples of them in which those rows cycle fastest.
Parts = Iterator[tuple[slice, Batch]]


class Block(NamedTuple):
    """Some resamples that are drawn together, with random numbers of their own."""

    size: int  # the number of resamples
    seed: tuple[int, int]

    def generator(self, skipped: int = 0) -> np.random.Generator:
        """The block's random numbers, after some that are not made."""
        return np.random.Generator(np.random.PCG64(self.seed).advance(skipped))

    def uniforms(self, n: int, stream: int) -> Array:
        """One of the block's successive arrays of uniforms, (size, n)."""
        return self.generator(stream * self.size * n).random((self.size, n))


class Sampler(NamedTuple):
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


def count_sampler(batch: Batch, draw_counts: Callable[[int, np.random.Generator], Array], width: int) -> Sampler:
    """Resamples that are a one-row batch with other counts. `draw_counts` gives those of some resamples, a row each.

    An observation of count zero must not pass for the least or the greatest value, so in one sample it becomes a
    copy of one that was drawn.
    """

    def draw(block: Block) -> Parts:
        counts = draw_counts(block.size, block.generator()).astype(float)
        if batch.spec.predictors or counts.all():
            drawn = batch.repeated(block.size)
        else:
            shown = np.where(counts > 0, np.arange(batch.n), counts.argmax(axis=1, keepdims=True))
            drawn = batch.map(lambda array: array[0, shown], tiled(batch.spec, block.size))
        yield slice(0, 1), replace(drawn, weights=counts)

    return Sampler(draw, width)


class _CensoringTimes:
    """The distribution of each unit's right-censoring time, given what was seen of the unit.

    A censored unit keeps its own. Any other has the Kaplan-Meier estimate of the censoring distribution, beyond
    the time for which it was seen uncensored. A censoring time that all units share is thereby kept.

    References
    ----------
    Davison and Hinkley (1997), *Bootstrap Methods and their Application*, section 3.5.
    """

    def __init__(self, time: Array, censored: Array, entry: Array, counts: Array) -> None:
        self._known = np.where(censored, time, np.inf)
        # A unit that failed at a censoring time was not at risk of being censored then.
        leaves = np.where(censored, time, np.nextafter(time, -np.inf))
        # One that failed on entry was never at risk, and must enter before it leaves to count as neither.
        entry = np.minimum(entry, np.nextafter(leaves, -np.inf))
        steps, survival = kaplan_meier_steps(leaves, censored, counts, entry)
        self._candidates = np.append(steps, np.inf)
        self._reaching = np.append(1.0, survival)  # the chance of each candidate or a later one
        self._reached = self._chance_of_reaching(time)
        self._is_open = ~censored & (self._reached > 0)

    def _chance_of_reaching(self, time: Array) -> Array:
        return self._reaching[np.searchsorted(self._candidates, time)]

    def draw(self, uniforms: Callable[[], Array]) -> Array:
        """The censoring times, (resamples, n), or (n,) if they are certain. Only the former asks for the uniforms."""
        is_certain = ((self._reaching == 0) | (self._reaching == 1)).all()
        if is_certain:
            return np.where(self._is_open, self._candidates[np.count_nonzero(self._reaching) - 1], self._known)
        by_unit = uniforms().T
        levels = by_unit[self._is_open] * self._reached[self._is_open, None]
        ends = np.full(by_unit.shape, self._known[:, None])
        ends[self._is_open] = self._candidates[np.searchsorted(-self._reaching[1:], -levels)]
        return ends.T

    def chance_of_lasting(self, times: Array) -> Array:
        """The probability, (n, m), that each unit is not censored before each of the times."""
        reached = np.where(self._is_open, self._reached, 1.0)
        estimated = np.minimum(self._chance_of_reaching(times) / reached[:, None], 1.0)
        return np.where(self._is_open[:, None], estimated, self._known[:, None] >= times)


class Records:
    """The observations of a one-row batch, each of them `observed`, `binned`, `left` or `right` censored.

    Truncation closes the open end of a censored unit, which then looks like an interval that reaches the end of
    its window. It is taken for an interval only if other units were recorded in intervals, and at the upper end,
    where units also drop out, only if it is no wider than they are.
    """

    def __init__(self, batch: Batch) -> None:
        self.low = batch.x[0]
        self.high = batch.high[0]
        self.entry, self.rtrunc = (bound[0] for bound in batch.window)
        self.counts = batch.weights_or_ones[0]
        with np.errstate(over="ignore"):
            self.width = self.high - self.low
        # Cured units would be followed for ever, so in their resamples all follow-up ends at the sample's longest time.
        self.follow_up = np.where(batch.family.is_defective & (self.rtrunc == np.inf), batch.longest_time(), np.inf)

        start = batch.spec.support_start
        self._in_window = kinds = Kinds.of(self.low, self.high, np.maximum(self.entry, start), self.rtrunc)
        widest = self.width[kinds.interval].max(initial=0.0)
        self.observed = kinds.observed
        self.right = ~kinds.has_high & (self.width > widest * (1 + _ROUNDING))
        # Beside intervals, one that starts at its entry is an interval too.
        has_low = Kinds.of(self.low, self.high, start).has_low if kinds.interval.any() else kinds.has_low
        self.left = ~self.right & ~has_low
        self.binned = ~self.observed & ~self.left & ~self.right
        self.is_current_status = (self.left | self.right).all()  # each unit was inspected once
        self.last_seen = np.where(self.right, self.low, self.high)  # up to which it was not right-censored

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
        lows = self.low[rows & self._in_window.has_low]
        highs = self.high[rows & self._in_window.has_high]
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
    return _distinct_rows(strata(batch), *(bound[0] for bound in batch.window))[1]


def _merged(batch: Batch) -> Batch:
    """The same sample, with equal observations as one that has their count."""
    first, which = _distinct_rows(_settings(batch), batch.x[0], batch.high[0])
    return replace(batch.take_observations(first), weights=np.bincount(which, batch.weights_or_ones[0])[None])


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
    # A value in a cell is recorded there if its unit lasts to the cell's end, or else censored at the cell's start.
    chance = np.hstack([lasting[:, 1:], lasting[:, :-1] - lasting[:, 1:]])
    low = np.tile(edges[:-1], 2)
    high = np.append(edges[1:], np.full(len(edges) - 1, np.inf))
    return np.maximum(low, records.entry[:, None]), np.minimum(high, records.rtrunc[:, None]), chance


def _probabilities(batch: Batch, params: Array, low: Array, high: Array, chance: Array) -> Array:
    """The probability of each outcome, (n, outcomes), for a unit that is in the sample."""
    values = {name: value.T for name, value in batch.spec.values(params).items()}
    with np.errstate(all="ignore"):
        logs = log_probability(batch.family, low, high, values, ()).value
    logs = np.where((low < high) & (chance > 0), logs, -np.inf)
    relative = chance * np.exp(logs - logs.max(axis=1, keepdims=True))
    return relative / relative.sum(axis=1, keepdims=True)


def cell_sampler(batch: Batch, params: Array) -> Sampler | None:
    """Draws the counts of grouped data: each kind of unit spreads its own over the cells by a multinomial distribution.

    It is None unless the one-row batch has common inspections or one of each unit, and fewer cells than units.
    """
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
    units = np.bincount(kind_of_row, records.counts).astype(np.int64)

    # A multinomial draw gives what rounding leaves over to the last outcome, which must be a possible one.
    order = np.argsort(probabilities[kinds], axis=1)[:, -np.count_nonzero(probabilities, axis=1).max() :]
    chosen = (kinds[:, None], order)
    low, high, probabilities = low[chosen], high[chosen], probabilities[chosen]  # (kinds, outcomes)

    # Outcomes with the same bounds and settings are one cell, whatever the kind of unit.
    possible = probabilities > 0
    rows = np.broadcast_to(kinds[:, None], order.shape)[possible]
    first, cell = _distinct_rows(settings[rows], low[possible], high[possible])
    if len(first) >= units.sum():
        return None
    cells = replace(
        batch.take_observations(rows[first]), x=low[possible][None, first], upper=high[possible][None, first]
    )
    tally = sparse.csr_array((np.ones(len(cell)), (cell, np.flatnonzero(possible))), shape=(len(first), possible.size))

    def counts(size: int, rng: np.random.Generator) -> Array:
        by_outcome = rng.multinomial(units, probabilities, (size, len(units)))
        return (tally @ by_outcome.reshape(size, -1).T).T

    return count_sampler(cells, counts, max(cells.n, probabilities.size // 8))
