"""How values would have been recorded, where some are observed and the others censored in more ways than one.

Under coarsening at random, a record has the same chance for every value that it covers. The nonparametric maximum
likelihood estimate of that chance is the record's share of the units, over its probability by Turnbull's estimate. The
chances of the records that cover a value then add up to at most one, and the rest is the chance of observing it. For
right-censoring alone, this is the Kaplan-Meier estimate of the limits.

References
----------
Gill, van der Laan and Robins (1997), Coarsening at random: characterizations, conjectures, counter-examples.
*Proceedings of the First Seattle Symposium in Biostatistics*, 255-294.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._nonparametric import turnbull
from .._samples.batch import Batch
from .._types import Array
from .records import Records
from .visits import chance_between

_MOST_UNITS = 1000  # from which the chances are estimated: the table grows as their square
_NARROW_RANGE = 0.1  # observed values were cut off by censoring if chance leaves so narrow a range less often


def observed_escape_censoring(batch: Batch, params: Array, records: Records) -> bool:
    """Whether the data look as if some units were watched all the time, and the others only inspected.

    The observed values are then a whole sample, whose fitted probabilities have the range of so many uniforms.
    """
    if records.has_common_limit:
        return False
    observed = np.flatnonzero(records.observed)
    levels = chance_between(batch, params, observed, records.entry[observed], records.low[observed])
    return len(levels) == 1 or bool(special.betainc(len(levels) - 1, 2, np.ptp(levels)) > _NARROW_RANGE)


def _spread_units(records: Records) -> Array:
    """The positions of all units, or of some at even steps through each kind of record."""
    order = np.lexsort((records.high, records.low, records.observed, records.right))
    if len(order) <= _MOST_UNITS:
        return order
    return order[((np.arange(_MOST_UNITS) + 0.5) * len(order) / _MOST_UNITS).astype(np.intp)]


@dataclass(frozen=True)
class Mixed:
    low: Array  # of the records that are not observed values
    high: Array
    edges: Array  # all their bounds, which cut the line into cells
    cumulative: Array  # (cells, records): the running sum of the chances in each cell, plus the cell's number

    @classmethod
    def of(cls, records: Records) -> "Mixed":
        """That of an untruncated sample with a column for each unit."""
        units = _spread_units(records)
        low = records.low[units]
        high = records.high[units]
        estimate = turnbull(low, high)
        is_censored = low < high
        low = low[is_censored]
        high = high[is_censored]
        cdf = np.append(0.0, estimate.mass.cumsum())
        below, through = cdf[np.searchsorted(estimate.right, [low, high], side="right")]
        chances = 1 / (len(units) * (through - below))

        edges = np.union1d(low, high)
        cell_ends = np.append(edges, np.inf)[:, None]
        covers = (low < cell_ends) & (cell_ends <= high)
        cumulative = np.minimum((covers * chances).cumsum(axis=1), 1.0)
        return cls(low, high, edges, cumulative + np.arange(len(cell_ends))[:, None])

    def around(self, x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The bounds that are recorded of simulated values, (resamples, n)."""
        count = len(self.low)
        cell = np.searchsorted(self.edges, x)
        record = np.searchsorted(self.cumulative.ravel(), cell + rng.random(x.shape), side="right") - cell * count
        is_censored = record < count
        low = x.copy()
        high = x.copy()
        low[is_censored] = self.low[record[is_censored]]
        high[is_censored] = self.high[record[is_censored]]
        return low, high
