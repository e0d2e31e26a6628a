"""Axes, and the data as the plots draw them."""

from typing import Any

import numpy as np

from .._batch import Batch
from .._nonparametric import kaplan_meier, turnbull
from .._types import Array


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install llfit with its extra 'plot'.") from error
    return pyplot


def axes(ax: Any) -> Any:
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


class Empirical:
    """The nonparametric cdf of a one-row batch: where it steps, and its level after each step."""

    def __init__(self, batch: Batch, fit: Any) -> None:
        """Truncated data cannot tell how much lies below the first entry, so that is taken from a frozen `fit`."""
        start = 0.0 if batch.entry is None else float(fit.cdf(batch.entry.min()))
        low, high = batch.x[0], batch.high[0]
        weights = np.ones(batch.n) if batch.weights is None else batch.weights[0]
        self.is_complete = batch.upper is None and batch.entry is None
        self.size = weights.sum()
        self.censored = low[high == np.inf]
        if ((low == high) | (high == np.inf)).all():
            self.name = "Data" if self.is_complete else "Kaplan-Meier"
            times, survival = kaplan_meier(batch.x, batch.x == batch.high, batch.weights, batch.entry)
            x, level = times[0], 1 - survival[0]
        else:
            self.name = "Turnbull"
            x, level = turnbull(low, high, weights, None if batch.entry is None else batch.entry[0])
        steps = (np.diff(level, prepend=0.0) > 1e-3 / self.size) & np.isfinite(x)
        self.x, self.level, self.start = x[steps], start + (1 - start) * level[steps], start
        self.jumps = np.diff(self.level, prepend=start)
        # The middle of each step, which for complete data is Hazen's (i - 1/2) / n.
        self.positions = self.level - self.jumps / 2
        bounds = np.concatenate([low, high])
        self.least, self.most = bounds[np.isfinite(bounds)].min(), bounds[np.isfinite(bounds)].max()

    def at(self, x: Array) -> Array:
        return np.append(self.start, self.level)[np.searchsorted(self.x, x, side="right")]

    def quantile(self, p: Array) -> Array:
        """Nan where censoring hides it."""
        if self.is_complete:
            return np.interp(p, self.positions, self.x)
        return np.append(self.x, np.nan)[np.searchsorted(self.level, p)]
