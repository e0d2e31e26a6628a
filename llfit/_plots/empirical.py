"""The nonparametric estimate of a sample, in the forms that the plots draw."""

from functools import cached_property

import numpy as np

from .. import _causes as causes
from .._nonparametric import turnbull
from .._types import Array
from .records import Distribution, Sample


def _last_gap(low: Array, high: Array, entry: Array) -> float | None:
    """The last entry before which every earlier unit may have left, and some have failed.

    There the nonparametric estimate of survival falls to zero, whatever the later units show.
    """
    order = np.argsort(entry)
    entry = entry[order]
    known_alive = np.maximum.accumulate(np.maximum(low[order], entry))
    last_failure = np.maximum.accumulate(np.where(high[order] < np.inf, high[order], -np.inf))
    last_survivor = np.maximum.accumulate(np.where(high[order] == np.inf, low[order], -np.inf))
    nobody_left = known_alive[:-1] < entry[1:]
    gaps = entry[1:][nobody_left & (last_failure[:-1] > last_survivor[:-1])]
    return float(gaps[-1]) if gaps.size else None


def _bridged(sample: Sample) -> Sample:
    """The sample, with one more unit that is at risk across any gap that truncation leaves, on either side."""
    first = sample.entry.min()
    last = sample.rtrunc.max()
    weight = min(1.0, sample.weights.mean())
    extra = []
    open_low = np.where(sample.observed, np.nextafter(sample.low, -np.inf), sample.low)
    if (gap := _last_gap(open_low, sample.high, sample.entry)) is not None:
        extra.append((gap, np.inf, weight, first, last))
    if (gap := _last_gap(-sample.high, -sample.low, -sample.rtrunc)) is not None:  # backward in time
        extra.append((-np.inf, -gap, weight, first, last))
    if not extra:
        return sample
    columns = np.array([sample.low, sample.high, sample.weights, sample.entry, sample.rtrunc])
    return Sample(*np.hstack([columns, np.transpose(extra)]))


class Empirical:
    """A cdf that rises from `before` to `after` over each interval from `left` to `right`.

    An interval is a single value or a bracket, within which the data do not tell how it rises. Nor do truncated
    data tell how much lies outside their windows, so that much is taken from the fit.
    """

    def __init__(self, sample: Sample, fit: Distribution) -> None:
        self.sample = sample = sample.take(sample.weights > 0)
        bridged = _bridged(sample)
        # What is below a limit must not be pooled with a value that was observed just at it.
        ends_at_a_value = ~bridged.observed & np.isin(bridged.high, sample.low[sample.observed])
        high = np.where(ends_at_a_value, np.nextafter(bridged.high, -np.inf), bridged.high)
        estimate = turnbull(bridged.low, high, bridged.weights, bridged.entry, bridged.rtrunc)
        if not estimate.converged:
            causes.warn(
                "The Turnbull estimate did not converge: these truncated data hardly determine it, so it is rough."
            )
        self.left = estimate.left
        self.right = estimate.right
        self.is_bracket = self.left < self.right

        self.start, end = fit.cdf([sample.entry.min(), sample.rtrunc.max()])
        self.mass = (end - self.start) * estimate.mass
        self.after = np.minimum(self.start + np.cumsum(self.mass), 1.0)
        self.before = np.append(self.start, self.after[:-1])

        bounds = np.concatenate([sample.low, sample.high])
        self.bounds = np.unique(bounds[np.isfinite(bounds)])
        self.least = self.bounds[0]
        self.most = self.bounds[-1]
        self.censored = np.unique(sample.low[sample.high == np.inf])
        self.has_brackets = not (sample.observed | (sample.high == np.inf)).all()
        is_truncated = np.isfinite(sample.entry).any() or np.isfinite(sample.rtrunc).any()
        self.is_complete = sample.observed.all() and not is_truncated
        if self.has_brackets or np.isfinite(sample.rtrunc).any():
            self.name = "Turnbull"
        else:
            self.name = "Data" if self.is_complete else "Kaplan-Meier"
        if bridged is not sample:
            self.name += ", gap bridged"

    def at(self, x: Array) -> Array:
        """The cdf, counting only the intervals that end at or below x."""
        return np.append(self.start, self.after)[np.searchsorted(self.right, x, side="right")]

    def _value_points(self) -> tuple[Array, Array]:
        """Each observed row at the middle of its share of the step: Hazen's (i - 1/2) / n for complete data."""
        rows = self.sample.take(self.sample.observed)
        rows = rows.take(np.lexsort((rows.weights, rows.low)))
        step = np.searchsorted(self.right, rows.low)
        shares = self.mass[step] * rows.weights / np.bincount(step, rows.weights)[step]
        earlier = np.cumsum(shares) - shares
        earlier_ties = earlier - earlier[np.searchsorted(step, step)]
        return rows.low, self.before[step] + earlier_ties + shares / 2

    def bracket_points(self) -> tuple[Array, Array]:
        """The ends of the brackets, where the cdf is known, but for the outermost two, where it is known anyway."""
        index = np.flatnonzero(self.is_bracket & np.isfinite(self.right))
        closing = index[index < len(self.right) - 1]
        opening = index[index > 0]
        opening = opening[self.left[opening] > self.right[opening - 1]]
        return np.append(self.left[opening], self.right[closing]), np.append(self.before[opening], self.after[closing])

    @cached_property
    def points(self) -> tuple[Array, Array]:
        """Values in order, and their plotting positions."""
        x, position = np.hstack([self._value_points(), self.bracket_points()])
        order = np.lexsort((position, x))
        order = order[(position[order] > 0) & (position[order] < 1)]
        return x[order], position[order]

    def outline(self, origin: float) -> tuple[Array, Array]:
        """The corners of the cdf, drawn straight across each bracket. One that is open below starts at `origin`."""
        x = np.column_stack([self.left_from(origin), self.right]).ravel()
        level = np.column_stack([self.before, self.after]).ravel()
        known = np.isfinite(x)
        x = np.concatenate([[min(self.least, x[known].min())], x[known], [max(self.most, x[known].max())]])
        return x, np.pad(level[known], 1, mode="edge")

    def left_from(self, origin: float) -> Array:
        return np.where(self.left == -np.inf, origin, self.left)

    def quantile(self, p: Array) -> Array:
        """Minus or plus infinity where censoring or truncation hides it, on that side."""
        if self.is_complete:
            x, position = self.points
            return np.interp(p, position, x)
        step = np.minimum(np.searchsorted(self.after, p - 1e-12), len(self.after) - 1)
        left = self.left[step]
        right = self.right[step]
        with np.errstate(invalid="ignore", divide="ignore"):
            short = (self.after[step] - p) / self.mass[step]
            within = np.where(short < 1e-9, right, right - short * (right - left))
        above = (p > self.after[-1] + 1e-12) | (right == np.inf)
        return np.select([p < self.start, above, left == right], [-np.inf, np.inf, right], within)
