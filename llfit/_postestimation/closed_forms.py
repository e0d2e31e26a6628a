"""The log-likelihood of one sample at thousands of members of a family at once.

It needs no derivatives, so it comes straight from the closed forms. That is faster than the general likelihood, which
would not meet the speed floor of the posterior.
"""

import numpy as np
from scipy import special

from .._data.censoring import Kinds
from .._families.family import Family
from .._resources import blocks
from .._types import Array

# Beyond so many distinct values, those whose ranks have log odds within this width are merged. That leaves the tails
# as they are, and moves a limit by a few hundredths of a standard error in a sample of a million.
_MOST_VALUES = 2000
_BIN_WIDTH = 0.02
_BLOCK = 1 << 14  # values, whose intermediate arrays stay in cache


def _distinct(values: Array, weights: Array) -> tuple[Array, Array]:
    """Each value once, with its total weight. In a large sample, neighbouring values give way to their mean."""
    values, which = np.unique(values, return_inverse=True)
    weights = np.bincount(which, weights, len(values))
    if len(values) <= _MOST_VALUES or values.dtype.kind == "c":
        return values, weights
    shares = (np.cumsum(weights) - weights / 2) / weights.sum()
    _, first, which = np.unique(np.floor(special.logit(shares) / _BIN_WIDTH), return_index=True, return_inverse=True)
    totals = np.bincount(which, weights)
    return values[first] + np.bincount(which, weights * (values - values[first][which])) / totals, totals


class SortedRecords:
    """A sample's distinct records, sorted by their kind of censoring."""

    def __init__(self, low: Array, high: Array, weights: Array) -> None:
        kinds = Kinds.of(low, high)
        forms = (("logpdf", low, kinds.observed), ("logsf", low, kinds.right), ("logcdf", high, kinds.left))
        self._points = {name: _distinct(x[is_kind], weights[is_kind]) for name, x, is_kind in forms if is_kind.any()}
        # As complex numbers, pairs of bounds sort quickly.
        pairs = low[kinds.interval] + 1j * high[kinds.interval]
        intervals, self._interval_weights = _distinct(pairs, weights[kinds.interval])
        self._intervals = np.array([intervals.real, intervals.imag])[:, None]
        self.size = 2 * len(intervals) + sum(len(values) for values, _ in self._points.values())

    def loglikelihood(self, family: Family, rows: Array) -> Array:
        """The sum of weight times log density or log probability, at each parameter row."""
        total = np.zeros(len(rows))
        for part in blocks(len(rows), self.size, _BLOCK):
            params = rows[part].T[:, :, None]
            for name, (values, weights) in self._points.items():
                total[part] += getattr(family, name)(values, *params) @ weights
            if self._intervals.size:
                at_low, at_high = family.logcdf(self._intervals, *params)
                total[part] += (at_high + np.log(-np.expm1(at_low - at_high))) @ self._interval_weights
        return total
