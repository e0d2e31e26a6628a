"""Resamples of the observations themselves, each with its own censoring, truncation and covariates."""

import numpy as np

from .._memory import blocks
from .._samples.batch import Batch
from .._types import Array
from .blocks import Block, Parts, Sampler, tiled, with_counts


def _picked(batch: Batch, picks: Array) -> Batch:
    # Built as (n, resamples, rows), so that a transpose gives the memory order that is fastest to fit.
    return batch.map(lambda array: array.T[picks].reshape(batch.n, -1).T, tiled(batch.spec, picks.shape[1]))


def by_unit(batch: Batch) -> Sampler:
    """Pick from a batch without weights or covariates, with replacement."""

    def draw(block: Block) -> Parts:
        picks = block.generator().integers(batch.n, size=(batch.n, block.size))
        for rows in blocks(len(batch), picks.size):
            yield rows, _picked(batch.take(rows), picks)

    return Sampler(draw, batch.n)


def _counts_of(batch: Batch) -> Array:
    return np.ones(batch.n) if batch.weights is None else batch.weights[0]


def by_count(batch: Batch) -> Sampler:
    """Draw how often each observation of a one-row batch is picked. Such resamples can share one design."""
    counts = _counts_of(batch)
    units = round(counts.sum())

    def draw(block: Block) -> Parts:
        yield slice(0, 1), with_counts(batch, block.generator().multinomial(units, counts / units, block.size))

    return Sampler(draw, batch.n)


def by_cluster(batch: Batch, labels: Array) -> Sampler:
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
