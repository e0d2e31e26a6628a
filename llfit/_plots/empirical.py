"""The nonparametric estimate of a sample, as the steps, points, bars and boxes that the plots draw.

A bracket is an interval within which some values are known to lie: that of a left- or interval-censored row, of a
class of grouped data, or all that is beyond the last censoring time. Nothing here draws.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _status
from .._data.batch import Batch
from .._data.censoring import Kinds, is_observed_or_right_censored, middle_of
from .._data.nonparametric import turnbull
from .._postestimation.population import Mixture
from .._types import Array, Index

QUARTILES = np.array([0.25, 0.5, 0.75])
_RESOLUTION = 500  # steps along an axis, each about a pixel of a default figure
_TAIL_POINTS = 100  # at either end, where single points can be told apart
_MOST_BARS = 50  # which are then some ten pixels wide
_MOST_CLASSES = 12  # that make a bar each, even if the rows' brackets overlap
_UNITS_PER_DOSE = 3  # on average, from which the proportions that responded are worth drawing
_ROUNDING = 1e-12  # of a cumulative sum of probabilities

# Tukey's box: the end of the lower whisker, the three quartiles, and the end of the upper whisker.
Box = tuple[float, float, float, float, float]


class Roles(NamedTuple):
    """What a plot must know of each row of a sample, besides its bounds."""

    is_continued: Array  # whether it is an episode that a later one of the same subject follows
    is_outlier: Array  # whether the fit set it aside

    def take(self, rows: Index) -> "Roles":
        return Roles(self.is_continued[rows], self.is_outlier[rows])


def fences(q1: float, q3: float) -> tuple[float, float]:
    """Tukey's limits, 1.5 interquartile ranges beyond the quartiles, outside which a value is an outlier."""
    reach = 1.5 * (q3 - q1)
    return q1 - reach, q3 + reach


def thinned(*coordinates: Array) -> tuple[Array, ...]:
    """Enough points of a rising curve to draw it: all of them, up to 2,000.

    Of more it keeps the outermost 100 at each end; ranks in geometric steps from each end, for log and logit axes;
    and the points on either side of each of 500 even steps in each coordinate.
    """
    count = len(coordinates[0])
    if count <= 4 * _RESOLUTION:
        return coordinates
    ranks = np.append(np.arange(_TAIL_POINTS), np.geomspace(_TAIL_POINTS, count / 2, _RESOLUTION // 2).astype(int))
    kept = [ranks, count - 1 - ranks]
    for values in coordinates:
        crossing = np.searchsorted(values, np.linspace(values[0], values[-1], _RESOLUTION + 1))
        kept += [crossing, np.maximum(crossing - 1, 0)]
    return tuple(values[np.unique(np.concatenate(kept))] for values in coordinates)


def _middles(step: Array, weights: Array) -> Array:
    """Where the middle of each row falls, between 0 and 1, when the rows of each step are stacked by weight.

    `step` numbers the steps, and is in order.
    """
    shares = weights / np.bincount(step, weights)[step]
    earlier = np.cumsum(shares) - shares
    is_first = np.diff(step, prepend=-1) > 0
    return earlier - np.maximum.accumulate(np.where(is_first, earlier, 0)) + shares / 2


def _last_gap(low: Array, high: Array, entry: Array) -> Array:
    """The last entry, if any, before which every earlier unit may have left, and some have failed.

    There the nonparametric estimate of survival falls to zero, whatever the later units show.
    """
    order = np.argsort(entry)
    entry = entry[order]
    known_alive = np.maximum.accumulate(np.maximum(low[order], entry))
    last_failure = np.maximum.accumulate(np.where(high[order] < np.inf, high[order], -np.inf))
    last_survivor = np.maximum.accumulate(np.where(high[order] == np.inf, low[order], -np.inf))
    nobody_left = known_alive[:-1] < entry[1:]
    return entry[1:][nobody_left & (last_failure[:-1] > last_survivor[:-1])][-1:]


def _bridges(low: Array, high: Array, weights: Array, entry: Array, rtrunc: Array) -> list[tuple[float, ...]]:
    """A further unit, as (low, high, weight, entry, rtrunc), for a gap that truncation leaves on either side.

    It is at risk across the gap, which keeps the estimate from falling to zero there.
    """
    unit = (min(1.0, weights.mean()), entry.min(), rtrunc.max())
    open_low = np.where(low == high, np.nextafter(low, -np.inf), low)
    forward = [(gap, np.inf, *unit) for gap in _last_gap(open_low, high, entry)]
    backward = [(-np.inf, -gap, *unit) for gap in _last_gap(-high, -low, -rtrunc)]
    return [*forward, *backward]


class Empirical:
    """A cdf that rises from `before` to `after` over each interval from `left` to `right`.

    It is Kaplan and Meier's estimate, or Turnbull's. An interval is a single value or a bracket, within which the
    data do not tell how the cdf rises. Nor do truncated data tell how much lies outside their windows, so that much
    is taken from the fit.

    The sample is a batch of one row. Its values are kept in order: each lies in (`low`, `high`], or is `observed`.
    An episode that another continues counts as time at risk, but is no value.
    """

    def __init__(self, batch: Batch, fit: Mixture, roles: Roles | None = None) -> None:
        self.fit = fit
        order = np.argsort(batch.x[0])  # once, after which every later sort and search is quick
        order = order[batch.weights_or_ones[0, order] > 0]
        columns = np.vstack([batch.x, batch.high, batch.weights_or_ones, *batch.window]).take(order, axis=1)
        roles = Roles(*np.zeros((2, len(order)), dtype=bool)) if roles is None else roles.take(order)
        is_value = ~(roles.is_continued & (columns[1] == np.inf))
        self.low, self.high, self.weights = columns[:3, is_value]
        self.is_outlier = roles.is_outlier[is_value]
        entry, rtrunc = columns[3:]
        self.observed = self.low == self.high
        self.has_brackets = not is_observed_or_right_censored(self.low, self.high).all()
        is_truncated = np.isfinite([entry, rtrunc]).any()
        self.is_complete = self.observed.all() and not is_truncated

        bridges = _bridges(*columns) if is_truncated else []
        low, high, weights, entry, rtrunc = np.column_stack([columns, *bridges])
        # What is below a limit must not be pooled with a value that was observed just at it.
        closed = np.flatnonzero(~is_observed_or_right_censored(low, high))
        ends_at_a_value = closed[np.isin(high[closed], self.low[self.observed])]
        high[ends_at_a_value] = np.nextafter(high[ends_at_a_value], -np.inf)
        self.left, self.right, mass, converged = turnbull(low, high, weights, entry, rtrunc)
        if not converged:
            _status.warn(
                "The Turnbull estimate did not converge: these truncated data hardly determine it, so it is rough."
            )
        self.is_bracket = self.left < self.right

        self.start, end = fit.cdf([entry.min(), rtrunc.max()])
        self.mass = (end - self.start) * mass
        self.after = np.minimum(self.start + np.cumsum(self.mass), 1.0)
        self.before = np.append(self.start, self.after[:-1])

        bounds = np.concatenate([self.low, self.high[~self.observed]])
        self.bounds = np.unique(bounds[np.isfinite(bounds)])
        self.least, self.most = self.bounds[[0, -1]]
        self.proportions = None if is_truncated else self._proportions()
        if self.has_brackets or np.isfinite(rtrunc).any():
            self.name = "Turnbull"
        elif self.is_complete:
            self.name = "Data"
        else:
            self.name = "Kaplan-Meier"
        if bridges:
            self.name += ", gap bridged"

    def _proportions(self) -> tuple[Array, Array] | None:
        """For counts of responses at doses, each dose and the share of its units that responded; otherwise None."""
        has_responded = self.low == -np.inf
        if not has_responded.any() or not (has_responded | (self.high == np.inf)).all():
            return None
        dose_of_row = np.where(has_responded, self.high, self.low)
        known = np.isfinite(dose_of_row)
        doses, which = np.unique(dose_of_row[known], return_inverse=True)
        units = np.bincount(which, self.weights[known])
        if max(units.sum(), known.sum()) < _UNITS_PER_DOSE * len(doses):
            return None
        return doses, np.bincount(which, np.where(has_responded, self.weights, 0.0)[known]) / units

    def at(self, x: Array) -> Array:
        """The cdf, counting only the intervals that end at or below x."""
        return np.append(self.start, self.after)[np.searchsorted(self.right, x, side="right")]

    def left_from(self, origin: float) -> Array:
        """The left ends of the intervals, with `origin` for one that is open below."""
        return np.where(self.left == -np.inf, origin, self.left)

    # Steps

    def steps(self, origin: float) -> tuple[Array, ...]:
        """The corners of the cdf, thinned. It jumps at a value, and is drawn straight across a bracket.

        Without brackets these are only the upper corners, as matplotlib's "steps-post" takes them.
        """
        if self.has_brackets:
            x = np.column_stack([self.left_from(origin), self.right]).ravel()
            level = np.column_stack([self.before, self.after]).ravel()
            known = np.isfinite(x)
            x = np.concatenate([[min(self.least, x[known].min())], x[known], [max(self.most, x[known].max())]])
            level = np.pad(level[known], 1, mode="edge")
        else:
            x = np.concatenate([[self.least], self.right[~self.is_bracket], [self.most]])
            level = np.append(self.start, self.at(x[1:]))
        return thinned(x, level)

    def marks(self) -> tuple[Array, ...]:
        """The points to mark on the cdf, thinned: the ends of the brackets, or without any the censoring times."""
        if self.has_brackets:
            return thinned(*np.sort(self._bracket_points()))
        (times,) = thinned(np.unique(self.low[self.high == np.inf]))
        return times, self.at(times)

    # Plotting positions

    def _bracket_points(self) -> tuple[Array, Array]:
        """The ends of the brackets, where the cdf is known, but for the outermost two, where it is known anyway."""
        index = np.flatnonzero(self.is_bracket & np.isfinite(self.right))
        closing = index[index < len(self.right) - 1]
        opening = index[index > 0]
        opening = opening[self.left[opening] > self.right[opening - 1]]
        return np.append(self.left[opening], self.right[closing]), np.append(self.before[opening], self.after[closing])

    @cached_property
    def _middles_of_steps(self) -> Array:
        """The middle of each observed row's share of its step: Hazen's (i - 1/2) / n for complete data."""
        weights = self.weights[self.observed]
        step = np.searchsorted(self.right, self.low[self.observed])
        order = np.lexsort((weights, step))  # so that the order of the rows does not matter
        return self.before[step] + self.mass[step] * _middles(step, weights[order])

    @cached_property
    def all_points(self) -> tuple[Array, Array]:
        """Values in order, and their plotting positions, which are strictly between 0 and 1."""
        if self.proportions is None:
            x, position = np.hstack([(self.low[self.observed], self._middles_of_steps), self._bracket_points()])
        else:
            x, position = self.proportions
        order = np.lexsort((position, x))
        order = order[(position[order] > 0) & (position[order] < 1)]
        return x[order], position[order]

    @cached_property
    def points(self) -> tuple[Array, ...]:
        """`all_points`, thinned."""
        return thinned(*self.all_points)

    @cached_property
    def outliers(self) -> tuple[Array, ...]:
        """The rows that the fit set aside, and their plotting positions, thinned.

        A censored one is at its bound or in the middle of its interval, at the height of the cdf there.
        """
        if not self.is_outlier.any():
            return np.empty(0), np.empty(0)
        x = middle_of(self.low, self.high)
        half_a_unit = 0.5 / max(self.weights.sum(), len(x))
        position = np.clip(self.at(x), half_a_unit, 1 - half_a_unit)
        position[self.observed] = self._middles_of_steps
        rows = np.flatnonzero(self.is_outlier)
        rows = rows[np.argsort(x[rows], kind="stable")]
        return thinned(x[rows], position[rows])

    def bracket_positions(self, rows: Array) -> tuple[Array, Array, Array]:
        """The distinct bounds of some censored rows, and a plotting position for each pair of them.

        A value in (low, high] has a position between F(low) and F(high). Rows that have the same such range share it
        by their weights, in the order of their bounds.
        """
        pairs = np.column_stack([self.low[rows], self.high[rows]])
        pairs, pair = np.unique(pairs, axis=0, return_inverse=True)
        weights = np.bincount(pair.ravel(), self.weights[rows])
        ranges, step = np.unique(self.at(pairs), axis=0, return_inverse=True)
        order = np.argsort(step.ravel(), kind="stable")
        step = step.ravel()[order]
        first, last = ranges[step].T
        return pairs[order, 0], pairs[order, 1], first + (last - first) * _middles(step, weights[order])

    # Bars

    def is_grouped(self, most_classes: int = _MOST_CLASSES) -> bool:
        """Whether every value is in one of a few brackets, or of brackets that do not overlap."""
        if self.observed.any():
            return False
        closed = Kinds.of(self.low, self.high).interval
        cells = np.searchsorted(self.bounds, self.high[closed]) - np.searchsorted(self.bounds, self.low[closed])
        return len(self.bounds) <= most_classes + 1 or bool(closed.any() and (cells == 1).all())

    def _rounding_unit(self) -> float | None:
        """The unit to which tied or counted values were rounded, if there is one."""
        values = self.right[~self.is_bracket]
        is_tied = self.weights[self.observed].sum().round() > len(values)
        if self.has_brackets or not is_tied or len(values) < 2:
            return None
        unit = np.diff(values).min()
        multiples = (values - values[0]) / unit
        # Over 10,000 units, a bar holds so many that one more or less does not show.
        is_whole = multiples[-1] < 1e4 and np.allclose(multiples, multiples.round(), rtol=0, atol=1e-6)
        return float(unit) if is_whole else None

    def _edges(self, left: Array, right: Array, origin: float, view: tuple[float, float]) -> Array:
        """The edges of the bars, for probability that lies in the finite intervals from `left` to `right`."""
        count = max(int(self.observed.sum()), len(left))
        bins = int(np.clip(2 * np.sqrt(count), 4, _MOST_BARS))
        if self.is_grouped(max(bins, _MOST_CLASSES)):
            return np.union1d(self.bounds[self.bounds > origin], [left[0], right[-1]])
        start = left[0]
        end = self.left[-1] if self.right[-1] == np.inf else right[-1]  # the bars go on to the last censoring time
        if view[0] < end and start < view[1]:
            start, end = max(start, view[0]), min(end, view[1])
        if unit := self._rounding_unit():  # each bar must hold equally many of the possible values
            width = unit * max(1, round((end - start) / bins / unit))
            return left[0] - unit / 2 + width * np.arange(np.ceil((end - left[0] + unit / 2) / width) + 1)
        wide = right - left > (end - start) / bins  # such a bracket is a bar of its own
        if self.left[0] == -np.inf and left[0] == origin:  # and so is what lies below a detection limit
            wide[0] = True
        edges = np.histogram_bin_edges([start, end], bins)
        half = (edges[1] - edges[0]) / 2
        inner = edges[1:-1]
        in_a_wide_one = ((inner[:, None] > left[wide] - half) & (inner[:, None] < right[wide] + half)).any(axis=1)
        return np.unique(np.concatenate([edges[[0, -1]], inner[~in_a_wide_one], left[wide], right[wide]]))

    def bars(self, origin: float, view: tuple[float, float]) -> tuple[Array, Array]:
        """The edges of a histogram of the range in view, and the density between them.

        A bracket's probability is spread evenly. One that is open above has no bar, and one that is open below
        starts at `origin`, if that is finite.
        """
        left = self.left_from(origin)
        drawn = np.isfinite(left) & np.isfinite(self.right)
        if not drawn.any():
            return np.histogram_bin_edges(self.bounds, 1), np.zeros(1)
        left = left[drawn]
        right = self.right[drawn]
        mass = self.mass[drawn]
        edges = self._edges(left, right, origin, view)
        single = left == right
        probability = np.histogram(right[single], edges, weights=mass[single])[0]
        if not single.all():
            corners = np.column_stack([left, right])[~single].ravel()
            levels = np.repeat(np.append(0, np.cumsum(mass[~single])), 2)[1:-1]
            probability = probability + np.diff(np.interp(edges, corners, levels))
        return edges, probability / np.diff(edges)

    # The box

    def quantile(self, p: Array) -> Array:
        """Quantiles, which are minus or plus infinity where censoring or truncation hides them on that side."""
        if self.is_complete:
            x, position = self.all_points
            return np.interp(p, position, x)
        step = np.minimum(np.searchsorted(self.after, p - _ROUNDING), len(self.after) - 1)
        left = self.left[step]
        right = self.right[step]
        with np.errstate(invalid="ignore", divide="ignore"):
            short = (self.after[step] - p) / self.mass[step]
            within = np.where(short < 1e-9, right, right - short * (right - left))  # 1e-9 is Turnbull's tolerance
        above = (p > self.after[-1] + _ROUNDING) | (right == np.inf)
        return np.select([p < self.start, above, left == right], [-np.inf, np.inf, right], within)

    def box(self, origin: float) -> tuple[Box, Array, Array]:
        """The box, the outliers, thinned, and the values at which the box is cut off.

        A quartile that the data hide is cut off at their end, and then there is no telling what is an outlier.
        """
        quartiles = self.quantile(QUARTILES)
        hidden = np.isinf(quartiles)
        quartiles = np.where(hidden, quartiles.clip(self.least, self.most), quartiles)
        q1, median, q3 = quartiles
        low, high = (-np.inf, np.inf) if hidden.any() else fences(q1, q3)

        values = self.low[self.observed]
        outside = (values < low) | (values > high)
        # A whisker reaches as far into a bracket as the fence allows.
        brackets = self.is_bracket & (self.right > low) & (self.left < high)
        bracket_ends = np.append(self.left_from(origin)[brackets], self.right[brackets])
        reached = np.append(values[~outside], bracket_ends[np.isfinite(bracket_ends)].clip(low, high))
        if hidden[1]:
            median = np.nan
        box = (reached.min(initial=q1), q1, median, q3, reached.max(initial=q3))
        return box, thinned(values[outside])[0], np.unique(quartiles[hidden])
