"""The outlier-resistant estimators of Ma, Wang and Park: ``pe``, ``rm``, ``sm_mad`` and ``hl_shamos``.

``rm`` and ``hl_shamos`` take medians over all pairs of values. A small sample lists its pairs. A large one bisects on
the median's value and counts the pairs below it, in memory proportional to n.

References
----------
Ma, Wang and Park, *Robust explicit estimation of the log-logistic distribution with applications*.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _status
from .._data.batch import Batch, Estimates
from .._data.nonparametric import kaplan_meier
from .._families.special import log_ratio
from .._resources import BLOCK, TooLargeError, blocks
from .._types import Array
from .order_statistics import from_logistic, has_too_few_failures, line_on_paper, sorted_logs

_LIST_PAIRS_UP_TO = 200  # values, beyond which counting the pairs is quicker than listing them
_LIST_SLOPES_UP_TO = 500  # the same for the slopes of the repeated median
_POOLED_LIMIT = 1000  # values, at which its n**3 steps already take seconds
_FEW = 48  # points whose own medians cost less to compute than one more count
_ROUNDING = 1e-12  # by which the Kaplan-Meier estimate, a long product, may fall short of a level that it reaches

# The median of |Z1 - Z2| for standard logistic Z: the root of exp(t) (exp(t) - 1 - t) / (exp(t) - 1)**2 = 3/4.
_LOGISTIC_PAIR_DISTANCE = 1.6323065927174806
_NORMAL_QUARTILE = float(special.ndtri(0.75))


def percentiles(batch: Batch, quantiles: tuple[float, float] = (0.33, 0.67)) -> Estimates:
    """The distribution through two sample quantiles, or for a right-censored sample two of Kaplan and Meier's.

    References
    ----------
    Ma, Wang and Park.
    """
    if batch.upper is None:
        low, high = np.quantile(batch.above_loc(), quantiles, axis=1)
        return _through(batch, quantiles, low, high)
    failures = _Failures.of(batch)
    params, status = _through(batch, quantiles, failures.quantile(quantiles[0]), failures.quantile(quantiles[1]))
    status = np.where(has_too_few_failures(batch), _status.TOO_FEW_FAILURES, status)
    is_reached = failures.final_cdf >= quantiles[1] - _ROUNDING
    return Estimates(params, np.where(is_reached, status, _status.QUANTILE_NOT_REACHED))


class _Failures(NamedTuple):
    """The failures of right-censored samples, each with the level of the quantile that it stands for.

    With F the Kaplan-Meier probability below a failure and S that above it, the level is F / (F + S). For a complete
    sample that is (i - 1) / (n - 1), as in ``np.quantile``.
    """

    times: Array  # (rows, n), above loc and in order
    levels: Array  # nan for a suspension
    final_cdf: Array  # (rows,)

    @classmethod
    def of(cls, batch: Batch) -> "_Failures":
        times, above = kaplan_meier(batch.above_loc(), batch.x == batch.high, batch.weights, None)
        before = np.hstack([np.ones((len(batch), 1)), above[:, :-1]])
        below = 1 - before
        failed = above < before
        return cls(times, np.where(failed, below / (below + above), np.nan), 1 - above[:, -1])

    def quantile(self, level: float) -> Array:
        """Linear between the two failures around the level. Beyond the level of the last, it is the last."""
        is_below = self.levels <= level
        is_above = self.levels > level
        low = self.times.max(axis=1, where=is_below, initial=-np.inf)
        high = self.times.min(axis=1, where=is_above, initial=np.inf)
        level_of_low = self.levels.max(axis=1, where=is_below, initial=0.0)
        level_of_high = self.levels.min(axis=1, where=is_above, initial=1.0)
        share = (level - level_of_low) / (level_of_high - level_of_low)
        return np.where(high < np.inf, low + share * (high - low), low)


def _through(batch: Batch, quantiles: tuple[float, float], low: Array, high: Array) -> Estimates:
    """The distribution that has these two values, above loc, as its quantiles."""
    logit_low, logit_high = special.logit(quantiles)
    c = (logit_high - logit_low) / log_ratio(high, low)
    return from_logistic(batch, low, -logit_low / c, c)


def repeated_median(batch: Batch, published: bool = False) -> Estimates:
    """The repeated-median line on probability paper.

    References
    ----------
    Siegel (1982), Robust regression using repeated medians, *Biometrika* 69, 242-244; applied by Ma, Wang and Park.
    """

    def line(z: Array, y: Array) -> tuple[Array, Array]:
        c = _pooled_median_slope(z, y) if published else _repeated_median_slope(z, y)
        return np.median(z - y / c[:, None], axis=1), c

    return line_on_paper(batch, line)


def median_and_mad(batch: Batch, published: bool = False) -> Estimates:
    """The median and the median absolute deviation of the logs.

    References
    ----------
    Ma, Wang and Park, whose constant is the normal distribution's.
    """
    z, middle = sorted_logs(batch)
    mu = np.median(z, axis=1)
    mad = np.median(np.abs(z - mu[:, None]), axis=1)
    quartile = _NORMAL_QUARTILE if published else np.log(3)
    return from_logistic(batch, middle, mu, quartile / mad)


def hodges_lehmann_and_shamos(batch: Batch, published: bool = False) -> Estimates:
    """The medians of the means and of the distances of all pairs of logs.

    References
    ----------
    Hodges and Lehmann (1963), Estimates of location based on rank tests, *Annals of Mathematical Statistics* 34,
    598-611.

    Shamos (1976), *Geometry and Statistics: Problems at the Interface*. Both are applied by Ma, Wang and Park.
    """
    z, middle = sorted_logs(batch)
    constant = np.sqrt(2) * _NORMAL_QUARTILE if published else _LOGISTIC_PAIR_DISTANCE
    mu = _pair_median(z, sign=1.0, offset=0 if published else 1) / 2
    distance = _pair_median(z, sign=-1.0, offset=1)
    return from_logistic(batch, middle, mu, constant / distance)


def breakdown_point(
    low: ArrayLike, high: ArrayLike, *, parameter: Literal["c", "scale"] = "c", published: bool = False
) -> float | Array:
    """Share of bad values that can carry the percentile estimator to zero or infinity, in a large sample.

    Parameters
    ----------
    low, high : array_like
        The two probabilities that ``fit`` takes as ``quantiles``, with ``0 < low < high < 1``.
    parameter : {"c", "scale"}, default "c"
        Whose estimate. That of c breaks first, so its breakdown point is also that of the whole fit.
    published : bool, default False
        Give the formulas in the appendix of Ma, Wang and Park, which overstate it: see the notes.

    Returns
    -------
    float or ndarray
        The breakdown point, in the shape to which `low` and `high` broadcast.

    Notes
    -----
    A share ``low`` of tiny values moves the lower percentile without bound, ``1 - high`` of huge ones moves the
    upper, and ``high - low`` of ties makes them equal. So c breaks at ``min(low, high - low, 1 - high)``, which is
    at most 1/3. Ties do not harm the scale, which breaks at ``min(low, 1 - high)``, or at 1/2 if either percentile
    is the median.

    The paper has ``min(1 - low, high - low, 1 - high)`` for c, which is the same when ``low >= 1 - high`` and so
    for symmetric pairs, and ``min(high, 1 - low)`` for the scale.

    References
    ----------
    Ma, Z., Wang, M. and Park, C. Robust explicit estimation of the log-logistic distribution with
    applications. Proposition 1 and appendix A.

    Examples
    --------
    >>> from llfit import breakdown_point
    >>> print(breakdown_point(0.25, 0.75), breakdown_point(0.1, 0.6))
    0.25 0.1
    >>> print(breakdown_point(0.5, 0.9, parameter="scale"))
    0.5
    """
    if parameter not in ("c", "scale"):
        raise ValueError(f"parameter must be 'c' or 'scale', not {parameter!r}.")
    low = np.asarray(low, dtype=float)
    high = np.asarray(high, dtype=float)
    if not np.all((low > 0) & (low < high) & (high < 1)):
        raise ValueError("low and high must be probabilities with 0 < low < high < 1: write 0.25 for 25%.")
    if parameter == "c":
        from_below = 1 - low if published else low
        return np.minimum(np.minimum(from_below, 1 - high), high - low)
    if published:
        return np.minimum(high, 1 - low)
    uses_median = (low == 0.5) | (high == 0.5)
    return np.where(uses_median, 0.5, np.minimum(low, 1 - high))[()]


class _Selected(NamedTuple):
    value: float
    following: float | None  # the value of the next rank, if it came at no cost


def _median_by_rank(select: Callable[[int], _Selected], count: int) -> float:
    """The median of values that are too many to list, from a function that finds one by its rank."""
    lower, upper = select((count - 1) // 2)
    if count % 2:
        return lower
    return (lower + (select(count // 2).value if upper is None else upper)) / 2


def _pair_median(z: Array, sign: float, offset: int) -> Array:
    """The median of z[j] + sign * z[i] over j >= i + offset, for each sorted row."""
    rows, n = z.shape
    if n > _LIST_PAIRS_UP_TO:
        first = np.arange(n) + offset
        return np.array([_median_by_rank(partial(_select, row, sign * row, first), (n - first).sum()) for row in z])
    i, j = np.triu_indices(n, offset)
    parts = (z[part] for part in blocks(rows, len(i), 4 * BLOCK))
    return np.concatenate([np.median(part[:, j] + sign * part[:, i], axis=1) for part in parts])


def _pairs_between(z: Array, shift: Array, start: Array, stop: Array) -> Array:
    """z[j] + shift[i] for each i, and j from start[i] up to stop[i], in ascending order."""
    lengths = stop - start
    listed_before = np.cumsum(lengths) - lengths
    j = np.arange(lengths.sum()) + np.repeat(start - listed_before, lengths)
    return np.sort(z[j] + np.repeat(shift, lengths))


def _select(z: Array, shift: Array, first: Array, rank: int) -> _Selected:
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
            return _Selected(z[start[i]] + shift[i], None)
        split = np.clip(np.searchsorted(z, trial - shift, side="right"), start, stop)
        if (split - first).sum() > rank:
            high = trial
            stop = split
        else:
            low = trial
            start = split
    values = _pairs_between(z, shift, start, stop)
    at = rank - int((start - first).sum())
    return _Selected(values[at], values[at + 1] if at + 1 < len(values) else None)


def _rows_of(y: Array, rows: slice | int) -> Array:
    """The logits of some rows. Complete samples all have the same, (n,)."""
    return y if y.ndim == 1 else y[rows]


def _own_medians(z: Array, y: Array, points: Array | slice) -> Array:
    """The median slope through each of the given points, skipping tied pairs. z is (rows, n)."""
    run = z[:, None, :] - z[:, points, None]
    rise = y[..., None, :] - y[..., points, None]
    slopes = np.abs(rise / run)  # a tie gives inf or nan, and either sorts last
    slopes.sort(axis=2)
    count = np.count_nonzero(run, axis=2)[:, :, None]
    middle = np.take_along_axis(slopes, (count - 1) // 2, 2) + np.take_along_axis(slopes, count // 2, 2)
    return middle[:, :, 0] / 2


def _repeated_median_slope(z: Array, y: Array) -> Array:
    """Siegel's repeated median of the slopes of y on each sorted row of z, where y increases strictly."""
    rows, n = z.shape
    if n > _LIST_SLOPES_UP_TO:
        slopes = np.full(rows, np.inf)
        for row in np.flatnonzero(z[:, 0] < z[:, -1]).tolist():
            slopes[row] = _median_by_rank(_OwnMedians(z[row], _rows_of(y, row)).select, n)
        return slopes
    own_medians = (_own_medians(z[part], _rows_of(y, part), slice(None)) for part in blocks(rows, n * n, 2 * BLOCK))
    return np.concatenate([np.median(medians, axis=1) for medians in own_medians])


def _pooled_median_slope(z: Array, y: Array) -> Array:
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
        logits = _rows_of(y, part)
        slopes = (logits[..., i] - logits[..., j]) / (z[part][:, i] - z[part][:, j])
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
    """The median slope through each point of one sample, ranked without listing pairs.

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

    def select(self, rank: int) -> _Selected:
        """Bisect on the slope until few points are left in question."""
        n = len(self.z)
        # Bounds on the slope of every pair that is not tied.
        runs = np.diff(self.z)
        low = np.diff(self.y).min() / (self.z[-1] - self.z[0]) / 2
        high = 2 * (self.y[-1] - self.y[0]) / runs[runs > 0].min()
        # The own medians of a spread of points give two first trials that usually enclose the answer.
        guesses = list(np.quantile(self.at(np.arange(n // 32, n, n // 16)), [0.25, 0.75]))
        points = np.arange(n)
        while len(points) > _FEW:
            if high <= low * (1 + 1e-14):  # all that remain are tied
                return _Selected(self.at(points[:1])[0], None)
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
        return _Selected(values[rank], values[rank + 1] if has_following else None)
