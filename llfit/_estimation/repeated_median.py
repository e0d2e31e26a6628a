"""Siegel's repeated median of the slopes of y on sorted z, where y increases strictly."""

import numpy as np

from .._memory import BLOCK, TooLargeError, blocks
from .._types import Array
from .selection import Selected, median_by_rank

_LIST_PAIRS_UP_TO = 500  # values, beyond which counting the pairs is quicker than listing them
_POOLED_LIMIT = 1000  # values, at which its n**3 steps already take seconds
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
        ranks = ranks[source]
        counts = counts[source]
    result = np.empty(n, dtype=np.int32)
    result[order] = counts
    return result


class _OwnMedians:
    """Those of one sample's points, ranked without listing pairs.

    A pair's slope is below t exactly when y - t z puts the pair out of order, so counting inversions tells on
    which side of t each point's own median lies. Tied pairs are never out of order.
    """

    def __init__(self, z: Array, y: Array) -> None:
        self.z = z
        self.y = y
        ties = np.searchsorted(z, z, side="right") - np.searchsorted(z, z, side="left")
        self.partners = len(z) - ties
        self.known = np.full(len(z), np.nan)

    def at(self, points: Array) -> Array:
        new = points[np.isnan(self.known[points])]
        for part in blocks(len(new), len(self.z)):
            self.known[new[part]] = _own_medians(self.z[None], self.y, new[part])[0]
        return self.known[points]

    def _slope_range(self) -> tuple[float, float]:
        """Bounds on the slope of every pair that is not tied."""
        runs = np.diff(self.z)
        low = np.diff(self.y).min() / (self.z[-1] - self.z[0]) / 2
        high = 2 * (self.y[-1] - self.y[0]) / runs[runs > 0].min()
        return low, high

    def select(self, rank: int) -> Selected:
        """Bisect on the slope until few points are left in question."""
        n = len(self.z)
        low, high = self._slope_range()
        # The own medians of a spread of points give two first trials that usually enclose the answer.
        guesses = list(np.quantile(self.at(np.arange(n // 32, n, n // 16)), [0.25, 0.75]))
        points = np.arange(n)
        while len(points) > _FEW:
            if high <= low * (1 + 1e-14):  # all that remain are tied
                return Selected(self.at(points[:1])[0], None)
            trial = guesses.pop() if guesses else np.sqrt(low) * np.sqrt(high)
            if not low < trial < high:
                continue
            excess = 2 * _inversions(self.y - trial * self.z)[points] - self.partners[points]
            below = excess > 0
            split = excess == 0  # the trial lies between the point's two middle slopes
            if below.sum() <= rank < below.sum() + split.sum() or split.sum() <= _FEW:
                below[split] = self.at(points[split]) < trial
                split[:] = False
            if below.sum() > rank:
                high = trial
                points = points[below | split]
            else:
                low = trial
                points = points[~below]
                rank -= int(below.sum())
        values = np.sort(self.at(points))
        has_following = rank + 1 < len(values) and values[rank + 1] < high
        return Selected(values[rank], values[rank + 1] if has_following else None)


def _slope_by_counting(z: Array, y: Array) -> float:
    return median_by_rank(_OwnMedians(z, y).select, len(z))
