"""The visits that units would have had, where each unit has visits of its own.

Of a unit's visits only the two around its failure are recorded. The others are filled in by a Markov chain that
starts from those two, and takes each further gap from a record that begins, or going back ends, at about that time.
A gap is recorded only if the failure falls in it, so records are drawn with the inverse of that probability. The
chain never looks at the life, so the censoring of the resamples is coarsening at random.

References
----------
Gill, van der Laan and Robins (1997), Coarsening at random: characterizations, conjectures, counter-examples.
*Proceedings of the First Seattle Symposium in Biostatistics*, 255-294.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._likelihood.observations import log_likelihoods
from .._samples.batch import Batch
from .._types import Array
from .records import Records

_FINE = 0.03  # intervals of less probability, at the median, are rounding and not visits
_LEAST_PROBABILITY = 1e-4  # bounds the weight of a record
_MOST_GAPS = 100  # after which the last is repeated


class _Chain:
    """Gaps forward in time. An infinite one ends the visits."""

    def __init__(self, starts: Array, gaps: Array, weights: Array) -> None:
        order = np.argsort(starts)
        self._starts = starts[order]
        self._gaps = gaps[order]
        self._cumulative = np.append(0.0, weights[order].cumsum())
        self._first_of_ties = np.searchsorted(self._starts, self._starts)
        self._stop_of_ties = np.searchsorted(self._starts, self._starts, side="right")
        self._reach = math.ceil(math.sqrt(len(starts)))

    def _next_gaps(self, visits: Array, rng: np.random.Generator) -> Array:
        count = len(self._starts)
        place = (np.searchsorted(self._starts, visits) + np.searchsorted(self._starts, visits, side="right")) // 2
        # The nearest records on either side, with all that are tied with the outermost.
        first = self._first_of_ties[np.maximum(place - self._reach, 0)]
        stop = self._stop_of_ties[np.minimum(place + self._reach, count) - 1]
        before = self._cumulative[first]
        levels = before + rng.random(len(visits)) * (self._cumulative[stop] - before)
        donors = np.searchsorted(self._cumulative, levels, side="right") - 1
        return self._gaps[np.minimum(donors, count - 1)]

    def around(self, x: Array, visits: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The visits before and after each x, going on from an earlier one."""
        before = visits.copy()
        after = visits.copy()
        going = np.arange(len(x))
        for _ in range(_MOST_GAPS):
            before[going] = after[going]
            after[going] += self._next_gaps(after[going], rng)
            going = going[after[going] < x[going]]
            if not going.size:
                break
        gaps = after[going] - before[going]
        before[going] += np.floor((x[going] - before[going]) / gaps) * gaps
        after[going] = before[going] + gaps
        return before, after


@dataclass(frozen=True)
class Visits:
    low: Array
    high: Array
    forward: _Chain
    backward: _Chain  # in reversed time

    @classmethod
    def of(cls, batch: Batch, params: Array, records: Records) -> "Visits | None":
        """Those of a one-row batch, unless it has observed values, common inspections or only fine intervals."""
        if records.observed.any() or not records.binned.any() or records.schedule is not None:
            return None
        with np.errstate(all="ignore"):
            probabilities = np.exp(log_likelihoods(batch, params, ()).value[0])
        if not np.median(probabilities[records.binned]) > _FINE:
            return None
        weights = 1 / np.fmax(probabilities, _LEAST_PROBABILITY)
        gaps = np.where(records.binned, records.width, np.inf)
        low = np.where(records.left, -np.inf, records.low)
        high = np.where(records.right, np.inf, records.high)
        has_low = low > -np.inf
        has_high = high < np.inf
        forward = _Chain(low[has_low], gaps[has_low], weights[has_low])
        backward = _Chain(-high[has_high], gaps[has_high], weights[has_high])
        return cls(low, high, forward, backward)

    def around(self, x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The visits before and after simulated values, (resamples, n)."""
        low = np.full_like(x, self.low)
        high = np.full_like(x, self.high)
        later = x > high
        earlier = x < low
        low[later], high[later] = self.forward.around(x[later], high[later], rng)
        mirrored_high, mirrored_low = self.backward.around(-x[earlier], -low[earlier], rng)
        low[earlier] = -mirrored_low
        high[earlier] = -mirrored_high
        return low, high
