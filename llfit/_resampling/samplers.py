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
from .._resources import blocks
from .._types import Array
from .records import Block, Cells, Parts, Sampler, tiled, with_counts
from .schemes import Scheme

# Up to this total, counts are written out as single units, which keeps the seeded results of small counted samples.
# One such resample takes about a millisecond.
_FEW_UNITS = 500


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


def _counts_of(batch: Batch) -> Array:
    return np.ones(batch.n) if batch.weights is None else batch.weights[0]


def _pick_counts(batch: Batch) -> Sampler:
    """Draw how often each observation of a one-row batch is picked. Such resamples can share one design."""
    counts = _counts_of(batch)
    units = round(counts.sum())

    def draw(block: Block) -> Parts:
        yield slice(0, 1), with_counts(batch, block.generator().multinomial(units, counts / units, block.size))

    return Sampler(draw, batch.n)


def _pick_clusters(batch: Batch, labels: Array) -> Sampler:
    """Pick as many whole clusters as a one-row batch has, with replacement.

    References
    ----------
    Field and Welsh (2007), Bootstrapping clustered data, *Journal of the Royal Statistical Society B* 69, 369-390.
    """
    groups = int(labels.max()) + 1

    def draw(block: Block) -> Parts:
        picked = block.generator().multinomial(groups, np.full(groups, 1 / groups), block.size)
        yield slice(0, 1), with_counts(batch, picked[:, labels] * _counts_of(batch))

    return Sampler(draw, batch.n)


def _centred(batch: Batch, params: Array) -> tuple[Batch, Array]:
    """The batch and the parameters, measured from the fitted loc."""
    batch = batch.shifted(batch.spec.column(params, "loc"))
    if "loc" in batch.fixed:
        batch = batch.fixing(loc=0.0)
    params = params.copy()
    batch.spec.column(params, "loc")[:] = 0.0
    return batch, params


def _truncated_values(batch: Batch, arguments: list[Array], survival: Array) -> Array:
    """Each window is measured in the tail in which it lies, where its probability keeps its digits."""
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
    batch, params = _centred(batch, params)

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


def _simulate_counts(batch: Batch, params: Array) -> Sampler | None:
    """Draw the counts of a one-row batch of grouped data. It is None where that would save nothing."""
    cells = Cells.of(*_centred(batch, params))
    if cells is None or cells.batch.n >= cells.units.sum():
        return None

    def draw(block: Block) -> Parts:
        yield slice(0, 1), with_counts(cells.batch, cells.draw(block.size, block.generator()))

    return Sampler(draw, max(cells.batch.n, cells.probabilities.size // 8))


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


def sampler_for(batch: Batch, params: Array, simulate: bool, manner: Manner = _BY_UNIT) -> Sampler:
    """How to resample independent units: from `params` if `simulate`, and otherwise from the observations.

    The rows of the batch have the same counts, and a regression has one row.
    """
    batch = replace(batch, clusters=None)
    if _draws_counts(batch, manner):
        if simulate and (sampler := _simulate_counts(batch, params)):
            return sampler
        if not simulate and batch.weights is not None:
            return _pick_counts(batch)
    batch = batch.expanded()
    if simulate:
        return _simulate_units(batch, params, manner.repeats_intervals)
    return _pick_counts(batch) if batch.spec.predictors else _pick_units(batch)


def cluster_sampler(batch: Batch, labels: Array) -> Sampler:
    """How to resample the whole clusters of a one-row batch."""
    if not batch.has_whole_counts:
        raise ValueError(
            "Fractional or sampling weights do not count units that could be resampled. Use the standard errors of "
            "this fit, which allow for both the weights and the clusters."
        )
    return _pick_clusters(replace(batch, clusters=None), labels)


def resamples(batch: Batch, params: Array, count: int, seed: int, parametric: bool, manner: Manner = _BY_UNIT) -> Parts:
    """Yield some rows of the batch, and a batch of resamples of their units in which those rows cycle fastest.

    Parametric resamples are drawn from `params` and measured from their loc, so their own loc is zero.
    Every row uses the same random numbers, so its result does not depend on what else is in the batch.
    """
    counts_differ = batch.weights is not None and (batch.weights != batch.weights[:1]).any()
    if len(batch) and manner == _BY_UNIT and not counts_differ and not batch.spec.predictors:
        yield from sampler_for(batch, params, parametric).parts(count, seed)
        return
    for row in range(len(batch)):
        rows = slice(row, row + 1)
        for _, drawn in sampler_for(batch.take(rows), params[rows], parametric, manner).parts(count, seed):
            yield rows, drawn
