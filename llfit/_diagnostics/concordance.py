"""Harrell's concordance between predicted and observed times, in time of order n log n.

References
----------
Harrell, Califf, Pryor, Lee and Rosati (1982), Evaluating the yield of medical tests, *JAMA* 247, 2543-2546.
"""

import numpy as np

from .._fit.fit import Fit
from .._types import Array

_TIED = 1e-12  # log medians closer than this differ by rounding alone


def _ranks(values: Array) -> Array:
    """Dense ranks from zero."""
    order = np.argsort(values)
    ranks = np.zeros(len(values), dtype=np.intp)
    ranks[order[1:]] = np.cumsum(np.diff(values[order]) > _TIED)
    return ranks


def _running(values: Array) -> Array:
    return np.concatenate([[0], np.cumsum(values)])


def _compared(ranks: Array, weights: Array, start: Array, stop: Array, pivots: Array) -> Array:
    """For each query, the weight in ranks[start:stop] that is below its pivot, equal to it, and there in all.

    The ranks are partitioned by one bit at a time, and each query's stretch follows the bit of its pivot.
    """
    total = _running(weights)[stop] - _running(weights)[start]
    below = np.zeros(len(pivots))
    for bit in reversed(range(int(ranks.max()).bit_length())):
        is_zero = (ranks >> bit) & 1 == 0
        zeros_before = _running(is_zero)
        weight_before = _running(weights * is_zero)
        goes_right = (pivots >> bit) & 1 == 1
        below += goes_right * (weight_before[stop] - weight_before[start])
        start = np.where(goes_right, zeros_before[-1] + start - zeros_before[start], zeros_before[start])
        stop = np.where(goes_right, zeros_before[-1] + stop - zeros_before[stop], zeros_before[stop])
        order = np.concatenate([np.flatnonzero(is_zero), np.flatnonzero(~is_zero)])
        ranks = ranks[order]
        weights = weights[order]
    equal = _running(weights)[stop] - _running(weights)[start]
    return np.array([below, equal, total])


def concordance(fit: Fit) -> float:
    """Among the pairs whose order the data show, the share that the fitted medians put in that order.

    A tie in the medians counts half. A pair counts only if the later unit had entered when the earlier one failed;
    or, under right truncation alone, if the earlier one could still have been seen when the later one failed.
    """
    batch = fit.batch
    low = batch.x[0]
    high = batch.high[0]
    weights = np.ones(batch.n) if batch.weights is None else batch.weights[0]
    ranks = _ranks(fit.spec.predictors["scale"](fit.params[:, fit.spec.slots["scale"]])[0])
    failed = high < np.inf

    def among(keys: Array, ceiling: Array) -> Array:
        """Compare each failure with the units whose key lies above it, up to its ceiling."""
        order = np.argsort(keys)
        start = np.searchsorted(keys[order], high[failed], side="right")
        stop = np.searchsorted(keys[order], ceiling, side="right")
        return _compared(ranks[order], weights[order], start, stop, ranks[failed]) @ weights[failed]

    ceiling = np.full(np.count_nonzero(failed), np.inf)
    if batch.rtrunc is not None and batch.entry is None:
        ceiling = batch.rtrunc[0, failed]
    outlasted = np.where(low == high, low, np.nextafter(low, np.inf))  # a censored unit outlasts its bound
    counts = among(outlasted, ceiling)
    if batch.entry is not None:
        # A unit that failed on entry has not outlasted that time, so it was not counted there.
        counts -= among(np.minimum(np.nextafter(batch.entry[0], np.inf), outlasted), ceiling)
    discordant, tied, total = counts
    return float(1 - (discordant + tied / 2) / total) if total > 0 else np.nan
