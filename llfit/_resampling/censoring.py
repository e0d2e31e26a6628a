"""Read a sample's censoring scheme from the sample, and apply it to simulated values."""

import numpy as np

from .._nonparametric import kaplan_meier
from .._samples.batch import Batch
from .._types import Array


def _draw_limits(time: Array, censored: Array, entry: Array | None, uniform: Array) -> Array:
    """Right-censoring times by the conditional bootstrap (Davison and Hinkley, 1997, section 3.5).

    A censored unit keeps its own. Any other draws from the Kaplan-Meier estimate of the censoring
    distribution, beyond the time for which it was seen uncensored.
    """
    if not censored.any():
        return np.full(uniform.shape, np.inf)
    # A unit that failed at a censoring time was not at risk of being censored then.
    leaves = np.where(censored, time, np.nextafter(time, -np.inf))
    times, survival = kaplan_meier(leaves[None], censored[None], None, None if entry is None else entry[None])
    times, survival = times[0], survival[0]
    reached = np.concatenate([[1.0], survival])[np.searchsorted(times, time, side="left")]
    drawn = np.append(times, np.inf)[np.searchsorted(-survival, -reached * uniform, side="left")]
    return np.where(censored, time, np.where(reached > 0, np.maximum(drawn, time), np.inf))


class Scheme:
    """The censoring of a one-row batch without weights, whose support starts at zero."""

    def __init__(self, batch: Batch) -> None:
        self.low, self.high = batch.x[0], batch.high[0]
        self.entry = None if batch.entry is None else batch.entry[0]
        self.observed = self.low == self.high
        self.right = self.high == np.inf
        self.left = (self.low <= batch.spec.support_start) & ~self.right
        self.inner = ~self.right & ~self.left
        self.by_count = not batch.spec.predictors and not batch.is_truncated and self._is_type_two()

    def _is_type_two(self) -> bool:
        """Whether all censoring is at the extreme observed values, as when a test stops at the r-th failure."""
        if not self.observed.any() or (self.inner & ~self.observed).any():
            return False
        seen = self.low[self.observed]
        return bool((self.low[self.right] == seen.max()).all() and (self.high[self.left] == seen.min()).all())

    def apply(self, x: Array, uniform: Array) -> tuple[Array, Array]:
        """Lower and upper bounds for simulated values (resamples, n), given three uniforms for each."""
        if self.by_count:
            x = np.sort(x, axis=1)
            first, last = self.left.sum(), x.shape[1] - self.right.sum() - 1
            start, end = x[:, first, None], x[:, last, None]
            low, high = x, x
        elif not self.inner.any():  # one inspection of each unit
            start = end = np.where(self.right, self.low, self.high)
            low, high = x, x
        else:
            end = _draw_limits(np.where(self.right, self.low, self.high), self.right, self.entry, uniform[0])
            start = -_draw_limits(-np.where(self.left, self.high, self.low), self.left, None, uniform[1])
            low, high = self._coarsen(x, uniform[2])
            low, high = np.maximum(low, start), np.minimum(high, end)
        late, early = x > end, x < start
        low = np.where(late, end, np.where(early, -np.inf, low))
        high = np.where(late, np.inf, np.where(early, start, high))
        return low if self.entry is None else np.maximum(low, self.entry), high

    def _coarsen(self, x: Array, uniform: Array) -> tuple[Array, Array]:
        """Record each value as finely as its unit was recorded; a censored unit borrows from another."""
        binned = self.inner & ~self.observed
        if not binned.any():
            return x, x
        donors = np.flatnonzero(self.inner)
        like = np.where(self.inner, np.arange(x.shape[1]), donors[(uniform * len(donors)).astype(np.intp)])
        edges = np.unique(np.concatenate([self.low[binned], self.high[binned]]))
        # Each unit's own interval, repeated at its own width.
        origin, width = self.low[like], np.where(binned, self.high - self.low, 1.0)[like]
        low = origin + np.floor((x - origin) / width) * width
        high = low + width
        if (np.searchsorted(edges, self.high[binned]) - np.searchsorted(edges, self.low[binned]) == 1).all():
            # No interval contains another's end, so the units share one schedule of inspections.
            at = np.searchsorted(edges, x)
            inside = (at > 0) & (at < len(edges))
            at = np.clip(at, 1, len(edges) - 1)
            low, high = np.where(inside, edges[at - 1], low), np.where(inside, edges[at], high)
        return np.where(binned[like], low, x), np.where(binned[like], high, x)
