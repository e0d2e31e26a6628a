"""Medians over all pairs of a sorted sample, in memory proportional to n."""

from functools import partial

import numpy as np

from .._memory import BLOCK, blocks
from .._types import Array
from .selection import Selected, median_by_rank

_LIST_PAIRS_UP_TO = 200  # values, beyond which counting the pairs is quicker than listing them


def median_pair_mean(z: Array, with_self: bool) -> Array:
    """The median of (z[i] + z[j]) / 2 over i < j, or i <= j, for each sorted row."""
    return _pair_median(z, 1.0, 0 if with_self else 1) / 2


def median_pair_distance(z: Array) -> Array:
    """The median of z[j] - z[i] over i < j, for each sorted row."""
    return _pair_median(z, -1.0, 1)


def _pair_median(z: Array, sign: float, offset: int) -> Array:
    """The median of z[j] + sign * z[i] over j >= i + offset."""
    rows, n = z.shape
    if n > _LIST_PAIRS_UP_TO:
        return np.array([_median_by_counting(row, sign, offset) for row in z])
    i, j = np.triu_indices(n, offset)
    parts = (z[part] for part in blocks(rows, len(i), 4 * BLOCK))
    return np.concatenate([np.median(part[:, j] + sign * part[:, i], axis=1) for part in parts])


def _pairs_between(z: Array, shift: Array, start: Array, stop: Array) -> Array:
    """z[j] + shift[i] for each i, and j from start[i] up to stop[i], in ascending order."""
    lengths = stop - start
    listed_before = np.cumsum(lengths) - lengths
    j = np.arange(lengths.sum()) + np.repeat(start - listed_before, lengths)
    return np.sort(z[j] + np.repeat(shift, lengths))


def _select(z: Array, shift: Array, first: Array, rank: int) -> Selected:
    """Bisect on the value of z[j] + shift[i], counting the pairs below it, until few enough are left to list.

    For each i, j runs from first[i], and the pairs still in question have j from start[i] up to stop[i].
    """
    n = len(z)
    start = first
    stop = np.full(n, n)
    high = 2 * (z[-1] - z[0]) + 1
    low = -high
    while (stop - start).sum() > 4 * n:
        trial = (low + high) / 2
        if not low < trial < high or high - low < 1e-18:  # all that remain are tied
            i = int(np.argmax(stop - start))
            return Selected(z[start[i]] + shift[i], None)
        split = np.clip(np.searchsorted(z, trial - shift, side="right"), start, stop)
        if (split - first).sum() > rank:
            high = trial
            stop = split
        else:
            low = trial
            start = split
    values = _pairs_between(z, shift, start, stop)
    at = rank - int((start - first).sum())
    return Selected(values[at], values[at + 1] if at + 1 < len(values) else None)


def _median_by_counting(z: Array, sign: float, offset: int) -> float:
    first = np.arange(len(z)) + offset
    total = int((len(z) - first).sum())
    return median_by_rank(partial(_select, z, sign * z, first), total)
