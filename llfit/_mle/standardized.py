"""One sample in its own units, and its mean log-likelihood at the points of system 4 of `coordinates`.

`Likelihood` sums the same `Terms` as `likelihood.derivatives`, which works in a family's own parameters. Those lose
every digit near a limiting family, where these coordinates stay smooth. Here, too, the observations are sorted by their
kind of censoring once for the whole search, without which it would miss its speed floors.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._data.batch import Batch
from .._data.censoring import Kinds
from .._families.family import ABSENT, LIMIT_C, ObservationTerm, Terms
from .._families.special import log_ratio, times_exp
from .._resources import blocks
from .._types import Array, Numbers
from .coordinates import INTERCEPT, LOG_D, OUTSIDE, SLOPE, THRESHOLD, Expansion, Transform
from .likelihood import Derivatives
from .newton import taken

_WIDEST_GAP = 1e10  # in units: beyond it the derivatives in the threshold are lost to rounding
_EVEN = np.linspace(0.0, 1.0, 11)  # the steps of `threshold_grid`, as few as `benchmarks.optima` allows

_PIECE = 1 << 13  # values of a long sample that stay in cache
_CERTAIN = 200.0  # a variate this far above a bound, and above zero, has all the probability below it


def average(values: Array, weights: Array | None) -> Array:
    """The mean along the last axis."""
    if weights is None:
        return values.sum(axis=-1) / values.shape[-1]
    return (values * weights).sum(axis=-1) / weights.sum(axis=-1)


def sizes(batch: Batch) -> Array:
    """The number of observations in each row that have any weight."""
    return np.full(len(batch), batch.n) if batch.weights is None else np.count_nonzero(batch.weights, axis=1)


def threshold_grid(count: Numbers) -> Array:
    """Even steps over the thresholds at which a sample of that size can have a mode, with its median as the centre.

    The smallest of n values lies about 1 / n of the way from loc to the median if c = 1, and farther if c is larger.
    The grid goes fifteen times nearer than that.
    """
    return 0.3 + np.log(15 * count) * _EVEN


def decile_skew(low: Array, median: Array, high: Array) -> Array:
    """1 / c of the log-logistic that has these first, fifth and ninth deciles."""
    return np.log((high - median) / (median - low)) / np.log(9)


def _imputed_distances(batch: Batch, loc: Array) -> Array:
    """A distance above loc for each observation, censored or not, from which to take a centre, a spread and a start.

    Bounds that reach past every other observation say little, so they are drawn in to the range that the
    data are known to span.
    """
    low = batch.x - loc
    if batch.upper is None:
        return low
    high = batch.upper - loc
    if "scale" not in batch.fixed:
        ends = np.sort([high.min(axis=1), low.max(axis=1)], axis=0)[:, :, None]
        low = np.clip(low, *ends)
        high = np.clip(high, *ends)
    kinds = Kinds.of(low, high, 0.0)
    one_bound = np.where(kinds.left, high, low)
    points = np.where(kinds.interval, np.sqrt(low) * np.sqrt(high), one_bound)
    vague = points <= 0
    return np.where(vague, np.where(vague, 0, points).max(axis=1, keepdims=True), points)


class LogData(NamedTuple):
    """For a fixed loc: z = log((x - loc) / centre) / spread. The first three fields are (rows, 1)."""

    loc: Array
    centre: Array
    spread: Array
    imputed: Array  # a z for each observation

    @classmethod
    def of(cls, batch: Batch) -> "LogData":
        """Standardize the logs of a batch. A fixed scale is the centre, so that the intercept is then zero."""
        loc = batch.held("loc")[:, None]
        points = _imputed_distances(batch, loc)
        # Centring on the largest value makes the path to the power-law limit a straight line.
        centre = batch.held("scale") if "scale" in batch.fixed else points.max(axis=1)
        z = log_ratio(points, centre[:, None])
        mean = average(z, batch.weights)
        spread = np.sqrt(average((z - mean[:, None]) ** 2, batch.weights))
        if "scale" in batch.fixed:
            if "d" not in batch.spec.free:  # only the slope can then bring the variates near zero
                spread = np.hypot(spread, mean)
        elif batch.family.terms.shape is None:
            centre = times_exp(centre, mean)
            z = z - mean[:, None]
        spread = np.where(spread > 0, spread, 1.0)[:, None]
        return cls(loc, centre[:, None], spread, z / spread)

    def position(self, x: Array) -> Array:
        return log_ratio(x - self.loc, self.centre) / self.spread

    def width(self, low: Array, high: Array) -> Array:
        stretch = (high - low) / (low - self.loc)
        wide = np.log(high - self.loc) - np.log(low - self.loc)
        return np.where(stretch < 1e300, np.log1p(stretch), wide) / self.spread

    def params(self, batch: Batch, point: Array) -> Array:
        c = point[:, SLOPE] / self.spread[:, 0]
        scale = times_exp(self.centre[:, 0], point[:, INTERCEPT] / c)
        return batch.spec.rows(len(batch), c=c, d=np.exp(point[:, LOG_D]), scale=scale)


def heights_above_least(batch: Batch) -> tuple[Array, Array]:
    """The value that the support must start below, and the height above it of each observation's last finite bound."""
    least = batch.high.min(axis=1, keepdims=True)
    if "loc" in batch.fixed:  # of the generalized logistic, whose loc is its median
        least = np.minimum(least, batch.held("loc")[:, None])
    if batch.upper is None:
        return least, batch.x - least
    return least, np.maximum(np.where(batch.upper < np.inf, batch.upper, batch.x) - least, 0.0)


def limit_gap(heights: Array, weights: Array | None) -> Array:
    """The gap that stands for the logistic limit, (rows, 1)."""
    deviation = average(np.abs(heights - average(heights, weights)[:, None]), weights)[:, None]
    return LIMIT_C * deviation / np.log(4)  # the logistic's mean deviation is log(4) scales


class LinearData(NamedTuple):
    """For a free end of the support: y = (x - least) / unit. All fields but `imputed` are (rows, 1)."""

    least: Array
    unit: Array
    # The rest are in that unit.
    imputed: Array  # a y for each observation
    median: Array
    extent: Array  # the largest length in the problem: the range of the data, unless a fixed parameter sets a larger
    narrowest_gap: Array
    widest_gap: Array
    likely_gap: Array

    @classmethod
    def of(cls, batch: Batch) -> "LinearData":
        """Choose each sample's unit, and the range and a first guess of the gap from loc to its least value."""
        least, heights = heights_above_least(batch)
        widest = limit_gap(heights, batch.weights)
        if batch.upper is not None:
            highest_low = batch.x.max(axis=1, keepdims=True) - least
            heights = np.minimum(heights, np.where(highest_low > 0, highest_low, np.inf))
        n = sizes(batch)[:, None]
        ordered = np.sort(heights if batch.weights is None else np.where(batch.weights > 0, heights, np.inf), axis=1)
        ranks = np.concatenate([np.minimum(2, n - 1), n // 10, n // 2, n - 1 - n // 10, n - 1], axis=1)
        third, low_decile, median, high_decile, top = ordered[np.arange(len(batch)), ranks.T, None]
        if not top.all():
            top = np.where(top > 0, top, np.maximum(np.abs(least), 1.0))
        nearest = np.where(heights > 0, heights, top).min(axis=1, keepdims=True)
        median = np.maximum(median, nearest)

        # The smallest value is near the quantile 1 / (n + 1), for a c that is kept between 1 / 3 and 33.
        skew = np.fmin(np.fmax(decile_skew(low_decile, median, high_decile), 0.03), 3.0)
        likely = median / np.expm1(skew * np.log(n + 1))
        # Below c = 2 the lowest spacings tell more about loc than the median does, and get more of the weight.
        from_spacings = np.maximum(third, nearest) / np.expm1(1.5 * skew)
        likely = np.where((skew > 0.5) & (n > 3), likely**0.3 * from_spacings**0.7, likely)

        # loc must differ from the smallest value in floating point, and powers of the gap must not underflow.
        narrowest = np.maximum(4 * np.spacing(np.abs(least)), np.maximum(1e-30 * nearest, 1e-300))
        unit = median if batch.family.terms.shape is None else top
        extent = top
        if batch.fixed.keys() - {"d"}:
            extent, likely = _with_fixed(batch, n, top, median, likely)
            widest = np.maximum(widest, 1e4 * extent)  # far beyond any loc that the fixed parameters could call for
        else:
            widest = np.minimum(np.maximum(widest, top), _WIDEST_GAP * unit)
        widest = np.maximum(widest, narrowest)
        lengths = (heights, median, extent, narrowest, widest, likely)
        return cls(least, unit, *(length / unit for length in lengths))

    def position(self, x: Array) -> Array:
        return (x - self.least) / self.unit

    def width(self, low: Array, high: Array) -> Array:
        return (high - low) / self.unit

    def params(self, batch: Batch, point: Array) -> Array:
        return hosking_params(batch, self.least[:, 0], self.unit[:, 0], point)


Data = LogData | LinearData


def fixed_c(batch: Batch) -> Array | None:
    """The fixed c, or its equal for a generalized logistic that is skewed to the right."""
    if "k" in batch.fixed:
        return -1 / batch.held("k")
    return batch.held("c") if "c" in batch.fixed else None


def _with_fixed(batch: Batch, n: Array, top: Array, median: Array, likely: Array) -> tuple[Array, Array]:
    """The extent and the likely gap, where a fixed shape or scale can put loc far away."""
    extent = top
    c = fixed_c(batch)
    if c is not None:
        extent = top * np.maximum(c[:, None], 1.0)
    if "scale" in batch.fixed:
        scale = batch.held("scale")[:, None]
        if c is not None and not batch.family.starts_at_loc:
            scale = scale * c[:, None]
        extent = np.maximum(extent, scale)
        if c is not None or batch.family.starts_at_loc:
            likely = np.maximum(scale - median, np.minimum(likely, scale / n))
    return extent, likely


def hosking_params(batch: Batch, least: Array, unit: Array, point: Array, sign: Numbers = 1.0) -> Array:
    """Rows of parameters from points with a threshold, for samples that were multiplied by `sign` to be searched."""
    transform = Transform(point[:, THRESHOLD])
    slope = point[:, SLOPE]
    c = slope / transform.skew
    log_scale = point[:, INTERCEPT] / c  # relative to the distance from the end of the support to the centre
    if batch.family.starts_at_loc:
        loc = least - unit / transform.inverse_gap
        scale = times_exp(unit / transform.skew, log_scale)
        return batch.spec.rows(len(batch), c=sign * c, d=np.exp(point[:, LOG_D]), loc=sign * loc, scale=sign * scale)
    median = least + unit * np.expm1(log_scale + transform.threshold) / transform.inverse_gap
    return batch.spec.rows(len(batch), k=-sign / c, loc=sign * median, scale=times_exp(unit / slope, log_scale))


class Group(NamedTuple):
    """The observations that add one kind of term. Where rows differ in kind, a share of zero switches a value off."""

    term: Callable[..., ObservationTerm]
    is_density: bool
    may_be_outside: bool  # whether a free loc can pass the position
    shares: Array  # of the row's weight, and negative for a truncation window
    position: Array  # of the value, or of its upper bound if it has one, or of its lower bound
    # For intervals: the position of the lower bound, the width, and whether the upper bound is infinite.
    low: Array | None = None
    width: Array | None = None
    is_open: Array | None = None


def _pieces(terms: Terms, term: Callable[..., ObservationTerm], present: Array, *arrays: Array) -> Iterator[Group]:
    """Groups of the observations that are `present`, in the columns in which any row has one, from their arrays."""
    stand_ins = (0.0, 1.0, 0.5, 0.5, False)  # for an observation of another kind: no share, and any finite term
    if not present.all():
        arrays = tuple(np.where(present, array, stand_in) for array, stand_in in zip(arrays, stand_ins, strict=False))
    may_be_outside = bool(arrays[1].min() < 0) and term != terms.observed
    columns = np.flatnonzero(present.any(axis=0))
    for part in blocks(len(columns), 1, _PIECE):
        yield Group(term, term == terms.observed, may_be_outside, *(array.take(columns[part], 1) for array in arrays))


def _groups(terms: Terms, data: Data, low: Array, high: Array, shares: Array) -> Iterator[Group]:
    """The groups of the observations between those bounds."""
    if low is high:
        for part in blocks(low.shape[1], 1, _PIECE):
            yield Group(terms.observed, True, False, shares[:, part], data.imputed[:, part])
        return
    observed, right, left, interval = Kinds.of(low, high, data.loc if isinstance(data, LogData) else -np.inf)
    end = np.where(left | interval, high, low)
    position = data.position(end)
    if count := np.count_nonzero(interval):
        start = np.where(left, -OUTSIDE, data.position(low))
        width = np.where(left, OUTSIDE, data.width(low, end))
        # One group costs less than three, so a few one-sided bounds count as intervals without an end.
        interval |= left & (np.count_nonzero(left) <= count)
        interval |= right & (np.count_nonzero(right) <= count)
        is_open = [right] if (interval & right).any() else []
        yield from _pieces(terms, terms.between, interval, shares, position, start, width, *is_open)
    for term, kind in ((terms.observed, observed), (terms.above, right), (terms.below, left)):
        if (present := kind & ~interval).any():
            yield from _pieces(terms, term, present, shares, position)


class Likelihood(NamedTuple):
    """The mean log-likelihood and its derivatives, as a function of points, (rows, k).

    The likelihood of one sample can be evaluated at any number of points.

    The value leaves out the part of the densities' Jacobian that depends on the data alone.
    """

    groups: list[Group]
    density_share: Array  # of each row's weight, that of the observed values
    has_threshold: bool
    has_d: bool

    @classmethod
    def of(cls, batch: Batch, data: Data) -> "Likelihood":
        """Sort a batch's observations into groups. Truncation windows enter as observations with negative shares."""
        shares = batch.weights_or_ones / batch.total_weight()[:, None]
        terms = batch.family.terms
        groups = list(_groups(terms, data, batch.x, batch.high, shares))
        if batch.is_truncated:
            groups += _groups(terms, data, *batch.window, -shares)
        density_share = (shares * (batch.x == batch.high)).sum(axis=1)
        return cls(groups, density_share, isinstance(data, LinearData), terms.shape is not None)

    def take(self, rows: Array) -> "Likelihood":
        if len(self.density_share) == 1:
            return self
        return taken(self, rows)._replace(groups=[taken(group, rows) for group in self.groups])

    def __call__(self, point: Array) -> Derivatives:
        rows, k = point.shape
        slope = point[:, SLOPE]
        total = Derivatives(self.density_share * np.log(slope), np.zeros((rows, k)), np.zeros((rows, k, k)))
        total.gradient[:, SLOPE] = self.density_share / slope
        total.hessian[:, SLOPE, SLOPE] = -total.gradient[:, SLOPE] / slope
        transform = Transform(point[:, THRESHOLD, None]) if self.has_threshold else None
        shape = [np.exp(point[:, LOG_D, None])] if self.has_d else []
        for group in self.groups:
            _add_group(total, group, point, transform, shape)
        return total


def _dot(left: Array, right: Array) -> Array:
    """The sum of the products in each row. One row goes by a shorter way through NumPy."""
    if len(left) == len(right) == 1:
        return left.dot(right[0])
    return (left[:, None, :] @ right[:, :, None])[:, 0, 0]


def _jacobian(z: Expansion, slope: Array, per_intercept: float, k: int) -> Array:
    """The derivatives of slope z + per_intercept intercept, (rows, k, observations)."""
    jacobian = np.zeros((len(slope), k, z.value.shape[1]))
    jacobian[:, SLOPE] = z.value
    jacobian[:, INTERCEPT] = per_intercept
    if z.first is not ABSENT:
        np.multiply(slope, z.first, out=jacobian[:, THRESHOLD])
    return jacobian


def _add_group(total: Derivatives, group: Group, point: Array, transform: Transform | None, d: list[Array]) -> None:
    """Add the group's terms to the total, in place, by the chain rule through u and an interval's width w."""
    value, gradient, hessian = total
    k = point.shape[1]
    shares = group.shares
    slope = point[:, SLOPE, None]
    z = Expansion(group.position)
    width = None if group.width is None else Expansion(group.width)
    if transform is not None:
        distance = transform.log_distance(group.position, group.may_be_outside)
        z = transform.over_skew(distance)
        if group.low is not None and group.width is not None:
            width = transform.over_skew(transform.log_distance_ratio(group.low, group.width))
        if group.is_density:
            value -= _dot(shares, distance.value)
            gradient[:, THRESHOLD] -= _dot(shares, distance.first)
            hessian[:, THRESHOLD, THRESHOLD] -= _dot(shares, distance.second)

    u = slope * z.value - point[:, INTERCEPT, None]
    of_u = _jacobian(z, slope, -1.0, k)
    if width is None:
        term = group.term(u, *d)
        variables = [(z, of_u, term.u, term.ue, of_u * (shares * term.uu)[:, None])]
    else:
        w = slope * width.value
        if group.is_open is not None:
            end = np.where(group.is_open, np.maximum(u, 0) + _CERTAIN, u)
            w = np.where(group.is_open, end - u, w)
            u = end
        term = group.term(u, w, *d)
        of_w = _jacobian(width, slope, 0.0, k)
        mixed = (shares * term.uw)[:, None]
        variables = [
            (z, of_u, term.u, term.ue, of_u * (shares * term.uu)[:, None] + of_w * mixed),
            (width, of_w, term.w, term.we, of_w * (shares * term.ww)[:, None] + of_u * mixed),
        ]
    value += _dot(shares, term.value)
    for expansion, jacobian, first, by_log_d, second in variables:
        first = shares * first
        gradient += (jacobian @ first[:, :, None])[:, :, 0]
        hessian += second @ jacobian.swapaxes(1, 2)
        if transform is not None:
            cross = _dot(first, expansion.first)
            hessian[:, SLOPE, THRESHOLD] += cross
            hessian[:, THRESHOLD, SLOPE] += cross
            hessian[:, THRESHOLD, THRESHOLD] += slope[:, 0] * _dot(first, expansion.second)
        if d:
            cross = (jacobian @ (shares * by_log_d)[:, :, None])[:, :, 0]
            hessian[:, LOG_D] += cross
            hessian[:, :, LOG_D] += cross
    if d:
        gradient[:, LOG_D] += _dot(shares, term.e)
        hessian[:, LOG_D, LOG_D] += _dot(shares, term.ee)
