"""Bootstrap resamples, a block at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._memory import BLOCK, blocks
from .._samples.batch import Batch
from .._samples.spec import Spec
from .._types import Array
from .censoring import Scheme

Resamples = Iterator[tuple[slice, Batch]]


def resamples(batch: Batch, params: Array, count: int, seed: int, parametric: bool) -> Resamples:
    """Yield some rows of the batch, and a batch of resamples of them in which those rows cycle fastest.

    Parametric resamples are drawn from `params` and measured from their loc, so their own loc is zero.
    Every row uses the same random numbers, so its result does not depend on what else is in the batch.
    """
    if not len(batch):
        return iter(())
    batch = replace(batch.expanded(), clusters=None)
    if parametric:
        return _simulated(batch, params, count, seed)
    if batch.spec.predictors:
        return _as_counts(batch, count, seed)
    return _with_replacement(batch, count, seed)


def block_count(batch: Batch, count: int) -> int:
    """How many blocks the resamples of one row come in."""
    return math.ceil(count / max(1, BLOCK // max(round(batch.total_weight()[0]), 1)))


def _streams(count: int, n: int, seed: int) -> Iterator[tuple[int, np.random.Generator]]:
    """The size of each block of resamples, and its own random numbers."""
    for index, part in enumerate(blocks(count, n)):
        yield part.stop - part.start, np.random.default_rng([seed, index])


def _tiled(spec: Spec, size: int) -> Spec:
    return spec.map_rows(lambda values: np.tile(values, size))


def _picked(batch: Batch, picks: Array) -> Batch:
    # Built as (n, resamples, rows), so that a transpose gives the memory order that is fastest to fit.
    return batch.map(lambda array: array.T[picks].reshape(batch.n, -1).T, _tiled(batch.spec, picks.shape[1]))


def _with_replacement(batch: Batch, count: int, seed: int) -> Resamples:
    for size, rng in _streams(count, batch.n, seed):
        picks = rng.integers(batch.n, size=(batch.n, size))
        for rows in blocks(len(batch), batch.n * size):
            yield rows, _picked(batch.take(rows), picks)


def _as_counts(batch: Batch, count: int, seed: int) -> Resamples:
    """Resamples of a regression's rows. They share its design, so each is written as counts."""
    for size, rng in _streams(count, batch.n, seed):
        counts = rng.multinomial(batch.n, np.full(batch.n, 1 / batch.n), size)
        yield slice(0, 1), replace(batch.repeated(size), weights=counts.astype(float))


def _simulated(batch: Batch, params: Array, count: int, seed: int) -> Resamples:
    batch = batch.shifted(batch.spec.column(params, "loc"))
    if "loc" in batch.fixed:
        batch = batch.fixing(loc=0.0)
    n = batch.n
    scheme = None
    for size, rng in _streams(count, n, seed):
        survival = rng.random((n, size, 1)) + 2.0**-55
        censoring_noise = survival if batch.is_complete else rng.random((3, size, n))
        # Censoring and truncation differ from row to row, so such rows are taken one by one.
        for rows in blocks(len(batch), n * size) if batch.is_complete else blocks(len(batch), 1, 1):
            source = batch.take(rows)
            x = _draw(source, params[rows], survival)
            if source.is_complete:
                yield rows, Batch(x, _tiled(source.spec, size))
                continue
            upper = None
            if source.upper is not None:
                scheme = Scheme(source) if scheme is None or len(batch) > 1 else scheme
                x, upper = scheme.apply(x, censoring_noise)
            yield rows, replace(source.repeated(size), x=x, upper=upper)


def _draw(batch: Batch, params: Array, survival: Array) -> Array:
    """Values above loc with the given probabilities of being exceeded, among those that truncation lets through."""
    forms = batch.family.forms
    with np.errstate(all="ignore"):
        values = {name: value.T[:, None, :] for name, value in batch.spec.values(params).items()}
        centred = {**values, "loc": np.zeros(1)}.values()
        if batch.is_truncated:
            at_entry, at_limit = (forms.sf(bound.T[:, None, :], *centred) for bound in batch.window)
            survival = at_limit + survival * (at_entry - at_limit)
        return forms.isf(survival, *centred).reshape(batch.n, -1).T
