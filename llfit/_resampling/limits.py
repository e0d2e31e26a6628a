"""The censoring limits that units would have had, by the conditional bootstrap."""

from collections.abc import Callable

import numpy as np

from .._nonparametric import kaplan_meier
from .._types import Array


class Limits:
    """The distribution of each unit's right-censoring time, given what was seen of the unit.

    A censored unit keeps its own. Any other has the Kaplan-Meier estimate of the censoring distribution, beyond
    the time for which it was seen uncensored. A limit that all units share is thereby kept.

    References
    ----------
    Davison and Hinkley (1997), *Bootstrap Methods and their Application*, section 3.5.
    """

    def __init__(self, time: Array, censored: Array, entry: Array, counts: Array) -> None:
        self._time = time
        self._censored = censored
        # A unit that failed at a censoring time was not at risk of being censored then.
        leaves = np.where(censored, time, np.nextafter(time, -np.inf))
        # One that failed on entry was never at risk, and must enter before it leaves to count as neither.
        entry = np.minimum(entry, np.nextafter(leaves, -np.inf))
        times, survival = kaplan_meier(leaves[None], censored[None], counts[None], entry[None])
        steps = np.unique(time[censored])
        last_of_ties = np.searchsorted(times[0], steps, side="right") - 1
        self._limits = np.append(steps, np.inf)
        self._reaching = np.append(1.0, survival[0, last_of_ties])  # the chance of each limit or a later one
        self._reached = self._chance_of_reaching(time)
        self._is_open = ~censored & (self._reached > 0)

    def _chance_of_reaching(self, time: Array) -> Array:
        return self._reaching[np.searchsorted(self._limits, time)]

    def draw(self, uniforms: Callable[[], Array]) -> Array:
        """The limits, (resamples, n), or (n,) if they are certain. Only the former asks for the uniforms."""
        known = np.where(self._censored, self._time, np.inf)
        is_certain = ((self._reaching == 0) | (self._reaching == 1)).all()
        if is_certain:
            common = self._limits[np.count_nonzero(self._reaching) - 1]
            return np.where(self._is_open, common, known)
        by_unit = uniforms().T
        levels = by_unit[self._is_open] * self._reached[self._is_open, None]
        limits = np.empty(by_unit.shape)
        limits[:] = known[:, None]
        limits[self._is_open] = self._limits[np.searchsorted(-self._reaching[1:], -levels)]
        return limits.T

    def chance_of_lasting(self, times: Array) -> Array:
        """The probability, (n, m), that each unit's limit is not before each of the times."""
        reached = np.where(self._is_open, self._reached, 1.0)
        estimated = np.minimum(self._chance_of_reaching(times) / reached[:, None], 1.0)
        known = np.where(self._censored, self._time, np.inf)
        return np.where(self._is_open[:, None], estimated, known[:, None] >= times)
