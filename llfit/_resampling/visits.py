"""The visits that units would have had, where each unit has visits of its own.

Of a unit's visits only the two around its failure are recorded. The others are filled in by a Markov chain that
starts from those two, and takes each further gap from a record that begins, or going back ends, at about that time.
A gap is recorded only if the failure falls in it, so it is drawn with the inverse of the probability that it has
where it is used. The chain never looks at the life, so the censoring of the resamples is coarsening at random.

References
----------
Gill, van der Laan and Robins (1997), Coarsening at random: characterizations, conjectures, counter-examples.
*Proceedings of the First Seattle Symposium in Biostatistics*, 255-294.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._likelihood.observations import log_likelihoods
from .._samples.batch import Batch
from .._types import Array
from .records import Records

_FINE = 0.03  # intervals of less probability, at the median, are rounding and not visits
_LEAST_PROBABILITY = 1e-4  # bounds the weight of a record
_NODES_PER_REACH = 4
_MOST_GAPS = 100  # after which the last is repeated


# For some records and a pair of times each, the probability that the record's unit fails between the two.
Chance = Callable[[Array, Array, Array], Array]


def chance_between(batch: Batch, params: Array, units: Array, low: Array, high: Array) -> Array:
    """The fitted probability of (low, high] for some units of a one-row batch, given that they are in the sample."""
    intervals = replace(batch.take_observations(units), x=low[None], upper=high[None])
    with np.errstate(all="ignore"):
        return np.exp(log_likelihoods(intervals, params, ()).value[0])


def are_fine(batch: Batch, params: Array, records: Records) -> bool:
    """Whether there are intervals, and so narrow that they come from rounding."""
    binned = np.flatnonzero(records.binned)
    if not binned.size:
        return False
    return not np.median(chance_between(batch, params, binned, records.low[binned], records.high[binned])) > _FINE


class _Chain:
    """Gaps forward in time. An infinite one ends the visits.

    A visit goes on as one at the nearest node would. Each node has a run of donors: the records that start nearest
    to it on either side, with all that are tied with the outermost.
    """

    def __init__(self, starts: Array, gaps: Array, chance: Chance) -> None:
        known = np.flatnonzero(starts > -np.inf)
        order = known[np.argsort(starts[known])]
        starts = starts[order]
        reach = math.ceil(math.sqrt(len(starts)))
        nodes = np.unique(np.append(starts[:: math.ceil(reach / _NODES_PER_REACH)], starts[-1]))
        place = (np.searchsorted(starts, nodes) + np.searchsorted(starts, nodes, side="right")) // 2
        first = np.searchsorted(starts, starts[np.maximum(place - reach, 0)])
        stop = np.searchsorted(starts, starts[np.minimum(place + reach, len(starts) - 1)], side="right")

        donors = np.concatenate([order[begin:end] for begin, end in zip(first, stop, strict=True)])
        visits = np.repeat(nodes, stop - first)
        self._gaps = gaps[donors]
        weights = 1 / np.fmax(chance(donors, visits, visits + self._gaps), _LEAST_PROBABILITY)
        self._cumulative = np.append(0.0, weights.cumsum())
        self._before_node = self._cumulative[np.append(0, np.cumsum(stop - first))]
        self._borders = (nodes[:-1] + nodes[1:]) / 2

    def _next_gaps(self, visits: Array, rng: np.random.Generator) -> Array:
        node = np.searchsorted(self._borders, visits)
        levels = rng.uniform(self._before_node[node], self._before_node[node + 1])
        return self._gaps[np.searchsorted(self._cumulative[1:-1], levels, side="right")]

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
        if are_fine(batch, params, records):
            return None
        chance = partial(chance_between, batch, params)
        gaps = np.where(records.binned, records.width, np.inf)
        low = np.where(records.left, -np.inf, records.low)
        high = np.where(records.right, np.inf, records.high)
        forward = _Chain(low, gaps, chance)
        backward = _Chain(-high, gaps, lambda units, start, end: chance(units, -end, -start))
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
