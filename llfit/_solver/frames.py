"""The origin and unit from which each sample is measured, and the way from `coordinates` back to parameters."""

from typing import NamedTuple

import numpy as np

from .._formulas.pointwise import log_ratio, times_exp
from .._samples.batch import Batch
from .._types import Array, Numbers
from .coordinates import CLOSENESS, INTERCEPT, LOG_D, SLOPE, Transform

# A fit at the logistic limit has about this c. Its probabilities then differ from the logistic's by 1e-6,
# and lose 1e-10 to rounding.
LIMIT_C = 1e6
_WIDEST_GAP = 1e10  # in depths: beyond it the derivatives in the closeness are lost to rounding


def average(values: Array, weights: Array | None) -> Array:
    """The mean along the last axis."""
    if weights is None:
        return values.sum(axis=-1) / values.shape[-1]
    return (values * weights).sum(axis=-1) / weights.sum(axis=-1)


def _stand_ins(batch: Batch, loc: Array) -> Array:
    """A distance above loc for each observation, from which to take a centre, a spread and a start.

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
    has_low = low > 0
    has_high = high < np.inf
    points = np.where(has_low & has_high & (low < high), np.sqrt(low) * np.sqrt(high), np.where(has_low, low, high))
    vague = ~(has_low | has_high) | (points <= 0)
    return np.where(vague, np.where(vague, 0, points).max(axis=1, keepdims=True), points)


class LogFrame(NamedTuple):
    """For a fixed loc: z = log((x - loc) / centre) / spread. The first three fields are (rows, 1)."""

    loc: Array
    centre: Array
    spread: Array
    stand_ins: Array  # a z for each observation

    @classmethod
    def of(cls, batch: Batch) -> "LogFrame":
        loc = batch.held("loc")[:, None]
        points = _stand_ins(batch, loc)
        # Centring on the largest value makes the ridge to the power-law limit a straight line.
        centre = batch.held("scale") if "scale" in batch.fixed else points.max(axis=1)
        z = log_ratio(points, centre[:, None])
        mean = average(z, batch.weights)
        spread = np.sqrt(average((z - mean[:, None]) ** 2, batch.weights))
        if "scale" in batch.fixed:
            spread = spread if "d" in batch.spec.free else np.hypot(spread, mean)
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
    """The value that the support must start below, and how far above it each observation is known to be."""
    least = batch.high.min(axis=1, keepdims=True)
    if "loc" in batch.fixed:  # of the generalized logistic, whose loc is its median
        least = np.minimum(least, batch.held("loc")[:, None])
    if batch.upper is None:
        return least, batch.x - least
    return least, np.maximum(np.where(batch.upper < np.inf, batch.upper, batch.x) - least, 0.0)


def limit_gap(heights: Array) -> Array:
    """The gap that stands for the logistic limit, (rows, 1)."""
    deviation = average(np.abs(heights - average(heights, None)[:, None]), None)[:, None]
    return LIMIT_C * deviation / np.log(4)  # the logistic's mean deviation is log(4) scales


def decile_skew(low: Array, median: Array, high: Array) -> Array:
    """1 / c of the distribution that has these first, fifth and ninth deciles."""
    return np.log((high - median) / (median - low)) / np.log(9)


class RiseFrame(NamedTuple):
    """For a free end of the support: rise = (x - least) / depth. All fields but the stand-ins are (rows, 1)."""

    least: Array
    depth: Array
    stand_ins: Array  # a rise for each observation
    # The rest are in depths.
    median: Array
    reach: Array  # the largest length in the problem
    narrowest_gap: Array
    widest_gap: Array
    likely_gap: Array

    @classmethod
    def of(cls, batch: Batch) -> "RiseFrame":
        least, heights = heights_above_least(batch)
        widest = limit_gap(heights)
        if batch.upper is not None:
            highest_low = batch.x.max(axis=1, keepdims=True) - least
            heights = np.minimum(heights, np.where(highest_low > 0, highest_low, np.inf))
        ordered = np.sort(heights, axis=1)
        n = batch.n
        top = ordered[:, -1:]
        if not top.all():
            top = np.where(top > 0, top, np.maximum(np.abs(least), 1.0))
        nearest = np.where(ordered > 0, ordered, top).min(axis=1, keepdims=True)
        median = np.maximum(ordered[:, n // 2, None], nearest)
        skew = decile_skew(ordered[:, n // 10, None], median, ordered[:, n - 1 - n // 10, None])
        skew = np.fmin(np.fmax(skew, 0.03), 3.0)
        likely = median / np.expm1(skew * np.log(n + 1))
        if n > 3:  # with a heavy tail, the lowest spacings tell more than the median does
            from_spacings = np.maximum(ordered[:, 2, None], nearest) / np.expm1(1.5 * skew)
            likely = np.where(skew > 0.5, likely**0.3 * from_spacings**0.7, likely)
        narrowest = np.maximum(4 * np.spacing(np.abs(least)), np.maximum(1e-30 * nearest, 1e-300))
        depth = median if batch.family.terms.shape is None else top
        reach = top
        if batch.fixed.keys() - {"d"}:
            reach, likely = _with_fixed(batch, top, median, likely)
            widest = np.maximum(widest, 1e4 * reach)
        else:
            widest = np.minimum(np.maximum(widest, top), _WIDEST_GAP * depth)
        widest = np.maximum(widest, narrowest)
        lengths = (heights, median, reach, narrowest, widest, likely)
        return cls(least, depth, *(length / depth for length in lengths))

    def position(self, x: Array) -> Array:
        return (x - self.least) / self.depth

    def width(self, low: Array, high: Array) -> Array:
        return (high - low) / self.depth

    def params(self, batch: Batch, point: Array) -> Array:
        return hosking_params(batch, self.least[:, 0], self.depth[:, 0], point)


Frame = LogFrame | RiseFrame


def held_shape(batch: Batch) -> Array | None:
    """The fixed c, or its equal for a generalized logistic that is skewed to the right."""
    if "k" in batch.fixed:
        return -1 / batch.held("k")
    return batch.held("c") if "c" in batch.fixed else None


def _with_fixed(batch: Batch, top: Array, median: Array, likely: Array) -> tuple[Array, Array]:
    """The reach and the likely gap, where a fixed shape or scale can put loc far away."""
    reach = top
    c = held_shape(batch)
    if c is not None:
        reach = top * np.maximum(c[:, None], 1.0)
        likely = median / np.expm1(np.minimum(np.log(batch.n + 1) / c[:, None], 30.0))
    if "scale" in batch.fixed:
        scale = batch.held("scale")[:, None]
        if c is not None and not batch.family.starts_at_loc:
            scale = scale * c[:, None]
        reach = np.maximum(reach, scale)
        if c is not None or batch.family.starts_at_loc:
            likely = np.maximum(scale - median, np.minimum(likely, scale / batch.n))
    return reach, likely


def hosking_params(batch: Batch, least: Array, depth: Array, point: Array, sign: Numbers = 1.0) -> Array:
    """Rows of parameters from points with a closeness, for samples that were multiplied by `sign` to be searched."""
    transform = Transform(point[:, CLOSENESS])
    slope = point[:, SLOPE]
    c = slope / transform.skew
    log_scale = point[:, INTERCEPT] / c  # in units of the distance from the end of the support to the centre
    if batch.family.starts_at_loc:
        loc = least - depth / transform.growth
        scale = times_exp(depth / transform.skew, log_scale)
        return batch.spec.rows(len(batch), c=sign * c, d=np.exp(point[:, LOG_D]), loc=sign * loc, scale=sign * scale)
    median = least + depth * np.expm1(log_scale + transform.closeness) / transform.growth
    return batch.spec.rows(len(batch), k=-sign / c, loc=sign * median, scale=times_exp(depth / slope, log_scale))
