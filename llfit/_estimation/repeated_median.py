"""Siegel's repeated median of the slopes of y on sorted z, where y increases strictly."""

import numpy as np

from .._memory import BLOCK, TooLargeError, blocks
from .._types import Array

_LIST_PAIRS_UP_TO = 500
_POOLED_LIMIT = 1000
_FEW = 48  # points whose own medians cost less to compute than one more count


def _own_medians(z: Array, y: Array, points: Array | slice) -> Array:
    """The median slope through each of the given points, skipping tied pairs. z is (rows, n)."""
    run = z[:, None, :] - z[:, points, None]
    slopes = np.abs((y - y[points, None]) / run)  # a tie gives inf or nan, and either sorts last
    slopes.sort(axis=2)
    count = np.count_nonzero(run, axis=2)[:, :, None]
    middle = np.take_along_axis(slopes, (count - 1) // 2, 2) + np.take_along_axis(slopes, count // 2, 2)
    return middle[:, :, 0] / 2


def repeated_median_slope(z: Array, y: Array) -> Array:
    rows, n = z.shape
    if n > _LIST_PAIRS_UP_TO:
        return np.array([_slope_by_counting(row, y) if row[0] < row[-1] else np.inf for row in z])
    parts = blocks(rows, n * n, 2 * BLOCK)
    return np.concatenate([np.median(_own_medians(z[part], y, slice(None)), axis=1) for part in parts])


def pooled_median_slope(z: Array, y: Array) -> Array:
    """The slope behind Ma et al.'s tables: the j-th inner median pools the slopes through points 1..j."""
    rows, n = z.shape
    if n > _POOLED_LIMIT:
        raise TooLargeError(
            f"Method 'rm' with published=True takes time of order n**3, so its limit is n = {_POOLED_LIMIT}, "
            f"and the sample has {n} values. Drop published=True for Siegel's estimator, which has no limit."
        )
    i, j = np.nonzero(~np.eye(n, dtype=bool))
    result = np.empty(rows)
    for part in blocks(rows, n * n, 2 * BLOCK):
        slopes = (y[i] - y[j]) / (z[part][:, i] - z[part][:, j])
        inner = np.empty((len(slopes), n))
        for point in range(n):
            size = (point + 1) * (n - 1)
            pool = slopes[:, :size]
            pool.partition(size // 2, axis=1)  # reordering within the pool leaves later pools the same
            upper = pool[:, size // 2]
            inner[:, point] = upper if size % 2 else (upper + pool[:, : size // 2].max(axis=1)) / 2
        result[part] = np.median(inner, axis=1)
    return result


def _inversions(values: Array) -> Array:
    """For each position, the number of others with which it is out of order.

    A radix sort of the ranks from the top bit down: at each bit, an element moves past exactly those
    inverted partners whose ranks first differ from its own in that bit.
    """
    n = len(values)
    order = np.argsort(values, kind="stable")
    position = np.arange(n, dtype=np.int32)
    ranks = np.empty(n, dtype=np.int32)
    ranks[order] = position
    counts = np.zeros(n, dtype=np.int32)
    for bit in reversed(range((n - 1).bit_length())):
        ones = (ranks >> bit) & 1
        group = (ranks >> (bit + 1)) << (bit + 1)  # where this element's group starts
        ones_before = np.cumsum(ones, dtype=np.int32) - ones - (group >> 1)
        target = np.where(ones, group + (1 << bit) + ones_before, position - ones_before)
        counts += np.abs(target - position)
        source = np.empty(n, dtype=np.intp)
        source[target] = position
        ranks, counts = ranks[source], counts[source]
    result = np.empty(n, dtype=np.int32)
    result[order] = counts
    return result


def _slope_by_counting(z: Array, y: Array) -> float:
    """Bisect on the slope without listing pairs.

    A pair's slope is below t exactly when y - t z puts the pair out of order, so counting inversions tells on
    which side of t each point's own median lies. Tied pairs are never out of order.
    """
    n = len(z)
    partners = n - (np.searchsorted(z, z, side="right") - np.searchsorted(z, z, side="left"))
    known = np.full(n, np.nan)

    def medians(points: Array) -> Array:
        new = points[np.isnan(known[points])]
        for part in blocks(len(new), n):
            known[new[part]] = _own_medians(z[None], y, new[part])[0]
        return known[points]

    def select(rank: int) -> tuple[float, float | None]:
        """The own median of this rank, and that of the next if it comes at no cost."""
        steps = np.diff(z)
        low, high = np.diff(y).min() / (z[-1] - z[0]) / 2, 2 * (y[-1] - y[0]) / steps[steps > 0].min()
        # The own medians of a spread of points give two first trials that usually enclose the answer.
        guesses = list(np.quantile(medians(np.arange(n // 32, n, n // 16)), [0.25, 0.75]))
        points, passed = np.arange(n), 0
        while len(points) > _FEW:
            if high <= low * (1 + 1e-14):  # all that remain are tied
                return medians(points[:1])[0], None
            trial = guesses.pop() if guesses else np.sqrt(low) * np.sqrt(high)
            if not low < trial < high:
                continue
            excess = 2 * _inversions(y - trial * z)[points] - partners[points]
            below, split = excess > 0, excess == 0  # split: the trial lies between the two middle slopes
            if passed + below.sum() <= rank < passed + below.sum() + split.sum() or split.sum() <= _FEW:
                below[split] = medians(points[split]) < trial
                split[:] = False
            if passed + below.sum() > rank:
                high, points = trial, points[below | split]
            else:
                low, points, passed = trial, points[~below], passed + below.sum()
        values = np.sort(medians(points))
        at = rank - passed
        return values[at], values[at + 1] if at + 1 < len(values) and values[at + 1] < high else None

    lower, upper = select((n - 1) // 2)
    if n % 2:
        return lower
    return (lower + (select(n // 2)[0] if upper is None else upper)) / 2
