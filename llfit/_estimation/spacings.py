"""The sample whose likelihood is the product of spacings."""

from dataclasses import replace

import numpy as np

from .._samples.batch import Batch
from .._solver.maximum import mirrored
from .._types import Array


def _side_by_side(batches: list[Batch], factor: float = 1.0) -> Batch:
    """The observations of several batches as one, with their weights multiplied by a factor."""

    def stacked(name: str) -> Array | None:
        arrays = [getattr(batch, name) for batch in batches]
        return None if arrays[0] is None else np.concatenate(arrays, axis=1)

    weights = stacked("weights")
    x = np.concatenate([batch.x for batch in batches], axis=1)
    if factor != 1:
        weights = factor * (np.ones(x.shape) if weights is None else weights)
    return Batch(x, batches[0].spec, stacked("upper"), weights, stacked("entry"), stacked("rtrunc"))


def _in_order(batch: Batch) -> Batch:
    """Observed values first, ascending."""
    if batch.is_complete:
        return Batch(np.sort(batch.x, axis=1), batch.spec)
    counts = batch.x == batch.high if batch.weights is None else (batch.x == batch.high) & (batch.weights > 0)
    order = np.argsort(np.where(counts, batch.x, np.inf), axis=1, kind="stable")
    return batch.map(lambda array: np.take_along_axis(array, order, 1), batch.spec)


def _spacings_below(batch: Batch) -> Batch:
    """Each observed value becomes the interval from the one before, and the space above the largest is added."""
    batch = _in_order(batch)
    high = batch.high
    observed = batch.x == high if batch.weights is None else (batch.x == high) & (batch.weights > 0)
    rows = np.arange(len(batch))[:, None]
    largest = np.maximum(observed.sum(axis=1, keepdims=True) - 1, 0)
    top = high[rows, largest]
    entry, rtrunc = batch.window

    def from_previous(previous: Array, weights: Array | None) -> Batch:
        low = np.where(observed, np.maximum(np.where(high == high[:, :1], -np.inf, previous), entry), batch.x)
        upper = high
        if not batch.family.starts_at_loc:
            upper = np.where((low == top) & observed & (top < rtrunc), rtrunc, high)
        return Batch(low, batch.spec, upper, weights, batch.entry, batch.rtrunc)

    previous = np.concatenate([high[:, :1], high[:, :-1]], axis=1)
    frequencies = batch.frequencies
    if batch.weights is None or frequencies is None:
        parts = [from_previous(previous, None)]
    else:  # the first unit of a value takes the spacing, and any others are its ties
        first = np.where(observed & (frequencies > 1), batch.weights / frequencies, batch.weights)
        parts = [from_previous(previous, first), from_previous(high, batch.weights - first)]

    # The last spacing belongs to the largest observed value. Without one it spans everything, and says nothing.
    last = parts[0].map(lambda array: array[rows, largest], batch.spec)
    has_room = observed[:, :1] & (top < rtrunc[rows, largest])
    last = replace(last, x=np.where(has_room, top, entry[rows, largest]), upper=rtrunc[rows, largest])
    return _side_by_side([*parts, last])


def as_spacings(batch: Batch) -> Batch:
    """The spacings between the observed values, as intervals. Censored values stay as they are.

    A tie is an interval of no width, and so counts by its density (Cheng and Amin's rule). Ties at an extreme that
    the end of the support can approach repeat the outer spacing instead, because a density there is unbounded.

    A spacing takes the weight and the truncation of the value above it. In a family of either skew half of it takes
    those of the value below, so that negating the data mirrors the result.
    """
    below = _spacings_below(batch)
    if batch.family.starts_at_loc or (batch.weights is None and not batch.is_truncated):
        return below
    everyone = np.ones(len(batch), dtype=bool)
    above = mirrored(_spacings_below(mirrored(batch, everyone)), everyone)
    if batch.is_truncated:
        entry, rtrunc = below.window
        below = replace(below, entry=entry, rtrunc=rtrunc)
    return _side_by_side([below, above], 0.5)
