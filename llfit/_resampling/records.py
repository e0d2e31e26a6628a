"""How each unit of a sample was recorded: exactly, within an interval, or as beyond a limit."""

from functools import cached_property

import numpy as np

from .._samples.batch import Batch
from .._types import Array
from .limits import Limits

_ROUNDING = 1e-9  # by which intervals of one width may differ, relatively


class Records:
    """The observations of a one-row batch, each of them `observed`, `binned`, `left` or `right` censored.

    Truncation closes the open end of a censored unit, which then looks like an interval that reaches the end of
    its window. It is taken for an interval only if other units were recorded in intervals, and at the upper end,
    where units also drop out, only if it is no wider than they are.
    """

    def __init__(self, batch: Batch) -> None:
        self.low = batch.x[0]
        self.high = batch.high[0]
        self.entry = batch.window[0][0]
        self.rtrunc = batch.window[1][0]
        self.counts = np.ones(batch.n) if batch.weights is None else batch.weights[0]
        self.observed = self.low == self.high

        from_start = self.low <= batch.spec.support_start
        self.from_entry = ~self.observed & (from_start | (self.low <= self.entry))
        self.to_rtrunc = ~self.observed & (self.high >= self.rtrunc)
        within = ~self.observed & ~self.from_entry & ~self.to_rtrunc
        with np.errstate(over="ignore"):
            self.width = self.high - self.low
        widest = self.width[within].max(initial=0.0)
        self.right = self.to_rtrunc & (self.width > widest * (1 + _ROUNDING))
        self.left = ~self.right & (from_start if within.any() else self.from_entry)
        self.binned = ~self.observed & ~self.left & ~self.right

    @property
    def is_current_status(self) -> bool:
        """Whether each unit was inspected once, and found to have failed or not."""
        return bool((self.left | self.right).all())

    @property
    def is_mixed(self) -> bool:
        """Whether some values are observed, and others binned or censored on both sides."""
        return bool(self.observed.any() and (self.binned.any() or (self.left.any() and self.right.any())))

    @property
    def has_common_limit(self) -> bool:
        """Whether, on one side, units are censored only beyond all the other records."""
        on_right = self.right.any() and self.low[self.right].min() >= self.high[~self.right].max(initial=-np.inf)
        on_left = self.left.any() and self.high[self.left].max() <= self.low[~self.left].min(initial=np.inf)
        return bool(on_right or on_left)

    @property
    def last_seen(self) -> Array:
        """The time up to which each unit is known not to have been right-censored."""
        return np.where(self.right, self.low, self.high)

    @cached_property
    def withdrawals(self) -> Array:
        """For each failure in turn, the number of units that are right-censored before the next."""
        failures = np.sort(self.high[~self.right])
        preceding = np.searchsorted(failures, self.low[self.right], side="right") - 1
        return np.bincount(np.maximum(preceding, 0), minlength=len(failures))

    @cached_property
    def right_limits(self) -> Limits:
        return Limits(self.last_seen, self.right, self.entry, self.counts)

    @cached_property
    def mirrored_left_limits(self) -> Limits:
        """The limits of left-censoring, as those of right-censoring with time reversed."""
        first_seen = np.where(self.left, self.high, self.low)
        return Limits(-first_seen, self.left, np.nextafter(-self.rtrunc, -np.inf), self.counts)

    def inspections(self, rows: Array) -> Array:
        """The bounds of some rows that are not the ends of their windows, in order, with an infinity at each end."""
        lows = self.low[rows & ~self.from_entry]
        highs = self.high[rows & ~self.to_rtrunc]
        return np.unique(np.concatenate([[-np.inf, np.inf], lows, highs]))

    def are_cells(self, rows: Array, edges: Array) -> bool:
        """Whether no edge lies inside the interval of any of the rows."""
        first_above = np.searchsorted(edges, self.low[rows], side="right")
        return bool((first_above >= np.searchsorted(edges, self.high[rows])).all())

    @cached_property
    def schedule(self) -> Array | None:
        """The times of inspection that all binned units share, if they do."""
        bounds = np.union1d(self.low[self.binned], self.high[self.binned])
        if self.are_cells(self.binned, bounds):
            return bounds
        inspections = self.inspections(self.binned)  # windows may cut the first and the last interval short
        return inspections if self.are_cells(self.binned, inspections) else None
