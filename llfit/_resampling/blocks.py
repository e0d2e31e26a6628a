"""Resamples come a block at a time, and each block has random numbers of its own."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._memory import BLOCK, blocks
from .._samples.batch import Batch
from .._samples.spec import Spec
from .._types import Array

# Some rows of a batch, and a batch of resamples of them in which those rows cycle fastest.
Parts = Iterator[tuple[slice, Batch]]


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
