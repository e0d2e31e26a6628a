"""The ways to draw resamples, and `sampler_for`, which chooses among them.

Nonparametric resamples are of the observations themselves, each with its own censoring, truncation and covariates.
Parametric ones come from the fitted distribution, censored as the sample was. They are measured from the fitted loc,
so their own loc is zero. Large counts are resampled as counts, at a cost that does not grow with them.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._data.batch import Batch
from .._data.censoring import is_observed_or_right_censored
from .._data.episodes import has_episodes
from .._mle.maximum import without_weightless
from .._resources import blocks
from .._types import Array
from .records import Block, Parts, Records, Sampler, cell_sampler, count_sampler, tiled
from .schemes import Scheme
from .subjects import joined, subject_sampler

# Up to this total, counts are written out as single units, which keeps the seeded results of small counted samples.
# One such resample takes about a millisecond.
_FEW_UNITS = 500
_FEW_FAILURES = 0.2  # of the units; a failure takes up to four columns, so with more there is nothing to save


def _picked(batch: Batch, picks: Array) -> Batch:
    # Built as (n, resamples, rows), so that a transpose gives the memory order that is fastest to fit.
    return batch.map(lambda array: array.T[picks].reshape(batch.n, -1).T, tiled(batch.spec, picks.shape[1]))


def _pick_units(batch: Batch) -> Sampler:
    """Pick from a batch without weights or covariates, with replacement."""

    def draw(block: Block) -> Parts:
        picks = block.generator().integers(batch.n, size=(batch.n, block.size))
        for rows in blocks(len(batch), picks.size):
            yield rows, _picked(batch.take(rows), picks)

    return Sampler(draw, batch.n)


def _pick_counts(batch: Batch) -> Sampler:
    """Draw how often each observation of a one-row batch is picked. Such resamples can share one design."""
    counts = batch.weights_or_ones[0]
    units = round(counts.sum())
    return count_sampler(batch, lambda size, rng: rng.multinomial(units, counts / units, size), batch.n)


def cluster_sampler(batch: Batch, labels: Array) -> Sampler:
    """Pick as many whole clusters as a one-row batch has, with replacement.

    References
    ----------
    Field and Welsh (2007), Bootstrapping clustered data, *Journal of the Royal Statistical Society B* 69, 369-390.
    """
    if not batch.has_whole_counts:
        raise ValueError(
            "Fractional or sampling weights do not count units that could be resampled. Use the standard errors of "
            "this fit, which allow for both the weights and the clusters."
        )
    groups = int(labels.max()) + 1

    def counts(size: int, rng: np.random.Generator) -> Array:
        return rng.multinomial(groups, np.full(groups, 1 / groups), size)[:, labels] * batch.weights_or_ones

    return count_sampler(replace(batch, clusters=None), counts, batch.n)


def _centred(batch: Batch, params: Array) -> tuple[Batch, Array]:
    """The batch and the parameters, measured from the fitted loc."""
    origin = batch.spec.origin(params)
    batch = batch.shifted(origin)
    if "loc" in batch.fixed:
        batch = batch.fixing(loc=0.0)
    params = params.copy()
    params[:, batch.spec.slots["loc"].start] -= origin
    return batch, params


def _truncated_values(batch: Batch, arguments: list[Array], survival: Array) -> Array:
    """Invert each unit's truncated distribution at these survival probabilities.

    Each window is measured in the tail in which it lies, where its probability keeps its digits.
    """
    family = batch.family
    entry, rtrunc = (bound.T[:, None, :] for bound in batch.window)
    above_entry = family.sf(entry, *arguments)
    above_rtrunc = family.sf(rtrunc, *arguments)
    x = family.isf(above_rtrunc + survival * (above_entry - above_rtrunc), *arguments)
    in_lower_tail = above_rtrunc > 0.5
    if in_lower_tail.any():
        below_entry = family.cdf(entry, *arguments)
        below_rtrunc = family.cdf(rtrunc, *arguments)
        from_below = family.ppf(below_rtrunc - survival * (below_rtrunc - below_entry), *arguments)
        x = np.where(in_lower_tail, from_below, x)
    return np.clip(x, np.nextafter(entry, np.inf), rtrunc)


def _values(batch: Batch, params: Array, survival: Array) -> Array:
    """The values with the given probabilities of being exceeded, among those that truncation lets through.

    They are built as (n, resamples, rows), so that a transpose gives the memory order that is fastest to fit.
    """
    with np.errstate(all="ignore"):
        arguments = [value.T[:, None, :] for value in batch.spec.values(params).values()]
        if batch.is_truncated:
            x = _truncated_values(batch, arguments, survival)
        else:
            x = batch.family.isf(survival, *arguments)
    return x.reshape(batch.n, -1).T


def _simulate_units(batch: Batch, params: Array, repeats_intervals: bool) -> Sampler:
    """Draw a value for each observation of a batch without weights, and censor it as its row is censored."""

    @lru_cache(maxsize=1)
    def scheme_of(row: int) -> Scheme:
        rows = slice(row, row + 1)
        return Scheme(batch.take(rows), params[rows], repeats_intervals)

    def draw(block: Block) -> Parts:
        survival = block.generator().random((batch.n, block.size, 1))
        survival += 2.0**-55  # never zero, whose quantile is infinite
        if batch.is_complete:
            for rows in blocks(len(batch), survival.size):
                source = batch.take(rows)
                yield rows, Batch(_values(source, params[rows], survival), tiled(source.spec, block.size))
            return
        for row in range(len(batch)):  # censoring and truncation differ from row to row
            rows = slice(row, row + 1)
            source = batch.take(rows)
            x = _values(source, params[rows], survival)
            upper = None
            if batch.upper is not None:
                x, upper = scheme_of(row).apply(x, block)
            yield rows, replace(source.repeated(block.size), x=x, upper=upper)

    return Sampler(draw, batch.n)


def _simulate_failures(batch: Batch, params: Array) -> Sampler | None:
    """Draw only the failures of a right-censored one-row batch whose units mostly survive. Otherwise it is None.

    Of the m units that share a censoring time, a binomial number fail before it, each at a time drawn from below it.
    The others stay one observation with a count. Type II censoring has no such times, and goes unit by unit.
    """
    observed = batch.x[0] == batch.high[0]
    counts = batch.weights_or_ones[0].astype(np.int64)
    failures = int(counts[observed].sum())
    if batch.rtrunc is not None or not is_observed_or_right_censored(batch.x, batch.high).all():
        return None
    if not 0 < failures < _FEW_FAILURES * counts.sum() or Scheme(batch).keeps_counts:
        return None
    rows = np.repeat(np.arange(batch.n), np.where(observed, counts, 1))  # each failure gets a censoring time of its own
    units = np.where(observed, 1, counts)[rows]
    batch = replace(batch.take_observations(rows), weights=units[None].astype(float))
    records = Records(batch)
    arguments = list(batch.spec.values(params).values())

    def draw(block: Block) -> Parts:
        rng = block.generator()
        ends = records.right_censoring.draw(lambda: rng.random((block.size, batch.n)))
        ends = np.broadcast_to(np.minimum(ends, records.follow_up), (block.size, batch.n))
        with np.errstate(all="ignore"):
            chance = -np.expm1(batch.family.logsf(ends, *arguments) - batch.family.logsf(batch.window[0], *arguments))
        failed = rng.binomial(units, np.clip(chance, 0, 1))
        # Each observation gets as many columns as it has failures in any resample, and those not used have no weight.
        most = failed.max(axis=0)
        owners = np.repeat(np.arange(batch.n), most)
        is_used = np.arange(len(owners)) - np.repeat(most.cumsum() - most, most) < failed[:, owners]
        survival = 1 - chance[:, owners] * (1 - rng.random(is_used.shape))
        times = _values(batch.take_observations(owners), params, survival.T[:, :, None]) if owners.size else survival
        drawn = batch.take_observations(np.append(owners, np.arange(batch.n))).repeated(block.size)
        weights = np.hstack([is_used, units - failed]).astype(float)
        low = np.where(weights > 0, np.hstack([times, ends]), drawn.x)
        high = np.where(weights > 0, np.hstack([times, np.full(ends.shape, np.inf)]), drawn.high)
        drawn = replace(drawn, x=low, upper=high, weights=weights)
        yield slice(0, 1), drawn if batch.spec.predictors else without_weightless(drawn)

    return Sampler(draw, 2 * (batch.n + failures))


class Manner(NamedTuple):
    """Choices that change the resamples of a seed, but hardly the distribution of their estimates."""

    # Beyond this, even units that came one to a row are drawn as counts. Infinity rules out counts altogether.
    most_units: float
    repeats_intervals: bool  # whether intervals beside observed values, or with no open one, just repeat their widths


# Writing out 100,000 units takes a quarter of a second for each resample.
FOR_ESTIMATES = Manner(most_units=100_000, repeats_intervals=True)
# A goodness-of-fit statistic is sensitive to how finely each part of the range is recorded.
FOR_DISTANCES = Manner(most_units=0, repeats_intervals=False)
_BY_UNIT = FOR_ESTIMATES._replace(most_units=float("inf"))


def has_large_counts(batch: Batch) -> Array:
    """The rows with whole counts that are worth resampling as counts: many units, and over two to an observation."""
    return batch.counts_are_whole() & (batch.unit_count() > max(_FEW_UNITS, 2 * batch.n))


def _draws_counts(batch: Batch, manner: Manner) -> bool:
    if len(batch) > 1 or not batch.has_whole_counts or manner.most_units == np.inf:
        return False
    return bool(has_large_counts(batch)[0] or batch.unit_count()[0] > manner.most_units)


def _nonparametric_sampler(batch: Batch, manner: Manner) -> Sampler:
    if not _draws_counts(batch, manner):
        batch = batch.expanded()
    if has_episodes(batch):
        return subject_sampler(batch)
    batch = replace(batch, subjects=None)  # or else a row that is picked twice would look like two episodes
    if batch.weights is None and not batch.spec.predictors:
        return _pick_units(batch)
    return _pick_counts(batch)


def _parametric_sampler(batch: Batch, params: Array, manner: Manner) -> Sampler:
    batch, params = _centred(replace(joined(batch), subjects=None), params)
    sampler = None
    if _draws_counts(batch, manner):
        sampler = cell_sampler(batch, params)
        # The goodness-of-fit statistics of observed values need the same counts in every resample.
        if sampler is None and manner != FOR_DISTANCES and has_large_counts(batch)[0]:
            sampler = _simulate_failures(batch, params)
    return sampler or _simulate_units(batch.expanded(), params, manner.repeats_intervals)


def sampler_for(batch: Batch, params: Array, simulate: bool, manner: Manner = _BY_UNIT) -> Sampler:
    """How to resample independent units: from `params` if `simulate`, and otherwise from the observations.

    The rows of the batch have the same counts, and a regression or a batch with subjects has one row.
    """
    batch = replace(batch, clusters=None)
    return _parametric_sampler(batch, params, manner) if simulate else _nonparametric_sampler(batch, manner)


def resamples(batch: Batch, params: Array, count: int, seed: int, parametric: bool, manner: Manner = _BY_UNIT) -> Parts:
    """Yield some rows of the batch, and a batch of resamples of their units in which those rows cycle fastest.

    Parametric resamples are drawn from `params` and measured from their loc, so their own loc is zero.
    Every row uses the same random numbers, so its result does not depend on what else is in the batch.
    """
    counts_differ = batch.weights is not None and (batch.weights != batch.weights[:1]).any()
    goes_row_by_row = manner != _BY_UNIT or counts_differ or batch.spec.predictors or batch.subjects is not None
    if len(batch) and not goes_row_by_row:
        yield from sampler_for(batch, params, parametric).parts(count, seed)
        return
    for row in range(len(batch)):
        rows = slice(row, row + 1)
        for _, drawn in sampler_for(batch.take(rows), params[rows], parametric, manner).parts(count, seed):
            yield rows, drawn
