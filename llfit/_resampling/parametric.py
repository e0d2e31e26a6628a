"""Resamples from the fitted distribution. They are measured from its loc, so their own loc is zero."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._memory import blocks
from .._samples.batch import Batch
from .._types import Array
from .blocks import Block, Parts, Sampler, tiled, with_counts
from .cells import Cells
from .censoring import Scheme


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
    forms = batch.family.forms
    entry, rtrunc = (bound.T[:, None, :] for bound in batch.window)
    above_entry = forms.sf(entry, *arguments)
    above_rtrunc = forms.sf(rtrunc, *arguments)
    x = forms.isf(above_rtrunc + survival * (above_entry - above_rtrunc), *arguments)
    in_lower_tail = above_rtrunc > 0.5
    if in_lower_tail.any():
        below_entry = forms.cdf(entry, *arguments)
        below_rtrunc = forms.cdf(rtrunc, *arguments)
        from_below = forms.ppf(below_rtrunc - survival * (below_rtrunc - below_entry), *arguments)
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
            x = batch.family.forms.isf(survival, *arguments)
    return x.reshape(batch.n, -1).T


def by_unit(batch: Batch, params: Array, repeats_intervals: bool) -> Sampler:
    """Draw a value for each observation of a batch without weights, and censor it as its row is censored."""
    batch, params = _centred(batch, params)

    @lru_cache(maxsize=1)
    def scheme_of(row: int) -> Scheme:
        rows = slice(row, row + 1)
        return Scheme(batch.take(rows), params[rows], repeats_intervals)

    def draw(block: Block) -> Parts:
        survival = block.generator().random((batch.n, block.size, 1))
        survival += 2.0**-55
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


def by_cell(batch: Batch, params: Array) -> Sampler | None:
    """Draw the counts of a one-row batch of grouped data. It is None where that would save nothing."""
    cells = Cells.of(*_centred(batch, params))
    if cells is None or cells.batch.n >= cells.units.sum():
        return None

    def draw(block: Block) -> Parts:
        yield slice(0, 1), with_counts(cells.batch, cells.draw(block.size, block.generator()))

    return Sampler(draw, max(cells.batch.n, cells.probabilities.size // 8))
