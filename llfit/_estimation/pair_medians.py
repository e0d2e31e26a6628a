"""Medians over all pairs of a sorted sample, in memory proportional to n."""

import numpy as np

from .._memory import BLOCK, blocks
from .._types import Array

_LIST_PAIRS_UP_TO = 200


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


def _median_by_counting(z: Array, sign: float, offset: int) -> float:
    """Bisect on the value, counting the pairs below it, until few enough are left to list.

    For each i the pairs still in question are those with j from start[i] up to stop[i].
    """
    n = len(z)
    shift = sign * z
    first = np.arange(n) + offset
    total = int((n - first).sum())

    def select(rank: int) -> tuple[float, float | None]:
        """The pair of this rank, and that of the next if it comes at no cost."""
        start, stop = first, np.full(n, n)
        low, high = -2 * (z[-1] - z[0]) - 1, 2 * (z[-1] - z[0]) + 1
        while (stop - start).sum() > 4 * n:
            trial = (low + high) / 2
            if not low < trial < high or high - low < 1e-18:  # all that remain are tied
                i = int(np.argmax(stop - start))
                return z[start[i]] + shift[i], None
            split = np.clip(np.searchsorted(z, trial - shift, side="right"), start, stop)
            if (split - first).sum() > rank:
                high, stop = trial, split
            else:
                low, start = trial, split
        lengths = stop - start
        j = np.arange(lengths.sum()) + np.repeat(start - (np.cumsum(lengths) - lengths), lengths)
        values = np.sort(z[j] + np.repeat(shift, lengths))
        at = rank - int((start - first).sum())
        return values[at], values[at + 1] if at + 1 < len(values) else None

    lower, upper = select((total - 1) // 2)
    if total % 2:
        return lower
    return (lower + (select(total // 2)[0] if upper is None else upper)) / 2
