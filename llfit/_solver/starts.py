"""Starting points: the slope and intercept that roughly suit the data, given the other coordinates."""

from typing import NamedTuple

import numpy as np

from .._memory import blocks
from .._samples.batch import Batch
from .._types import Array, Numbers
from .chart import LIMIT_LOG_D, Chart, Seeds
from .coordinates import CLOSENESS, INTERCEPT, LOG_D, SLOPE
from .frames import Frame, LogFrame, RiseFrame, average

_LOGISTIC_VARIANCE = np.pi**2 / 3
_SMALL_D = 0.25  # below which the fit hinges on the largest values
_LARGE_D = 4.0
_SKEWNESS = (-1.47, -0.85, 0.0, 0.58, 0.87, 1.01)  # of the variate, at these values of log d
_LOG_D_BY_SKEWNESS = np.log([0.25, 0.5, 1.0, 2.0, 4.0, 8.0])


def _variate_moments(d: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of the variate, roughly, and exactly at d = 1."""
    mean = np.log((d + 0.5) / 1.5) + 1 - 1 / d
    variance = _LOGISTIC_VARIANCE - 5 / 3 + 1 / (d + 0.5) + 1 / d**2
    return mean, np.sqrt(variance)


class _Logs(NamedTuple):
    """The z of the stand-ins of some rows, and what else a start is taken from."""

    z: Array
    weights: Array | None
    mean: Array
    spread: Array
    is_censored: Array | None

    @classmethod
    def of(cls, batch: Batch, frame: Frame, rows: Array, point: Array) -> "_Logs":
        weights = None if batch.weights is None else batch.weights[rows]
        is_censored = None if batch.upper is None else batch.x[rows] < batch.upper[rows]
        z = frame.stand_ins[rows]
        if isinstance(frame, LogFrame):
            return cls(z, weights, average(z, weights), np.ones(len(rows)), is_censored)
        closeness = point[:, CLOSENESS, None]
        z = (np.log1p(z * np.expm1(closeness)) - closeness) / -np.expm1(-closeness)
        mean = average(z, weights)
        variance = average((z - mean[:, None]) ** 2, weights)
        return cls(z, weights, mean, np.sqrt(np.where(variance > 0, variance, 1.0)), is_censored)


def _near_power_law(logs: _Logs, d: Array, slope: Array | None) -> tuple[Array, Array]:
    """The slope, unless it is given, and the mean variate, where d is small.

    The largest value, if observed, sits in the bend of the density. If censored, it leaves its share above it.
    """
    top = logs.z.max(axis=1)
    at_top = logs.z >= top[:, None]
    top_variate = np.log(d / average(at_top, logs.weights))
    distance = np.maximum(top_variate + 1 / d, 1.0)  # from there down to the mean variate
    if logs.is_censored is not None:
        beyond = np.minimum(average(at_top & logs.is_censored, logs.weights), 0.999)
        top_variate += np.log1p(-beyond) / d
        distance *= 1 - beyond
    height = top - logs.mean
    if slope is None:
        slope = distance / np.where(height > 0, height, 1.0)
    return slope, top_variate - slope * height


def _with_d(logs: _Logs, d: Array, held_slope: Array | None, chart: Chart) -> tuple[Array, Array]:
    """The slope and the mean variate: by moments, except towards the limits, where the extreme values decide."""
    mean_variate, spread = _variate_moments(d)
    slope = spread / logs.spread if held_slope is None else held_slope
    is_small = d < _SMALL_D
    if is_small.any() and not chart.ties:
        if INTERCEPT in chart.moving:
            slope, mean_variate = np.where(is_small, _near_power_law(logs, d, held_slope), (slope, mean_variate))
        elif held_slope is None:  # the log density falls linearly on both sides of the fixed scale
            fall = average(np.maximum(logs.z, -d[:, None] * logs.z), logs.weights)
            slope = np.where(is_small, 1 / fall, slope)
    if (is_large := d > _LARGE_D).any():
        below_mean = np.minimum(slope[:, None] * (logs.mean[:, None] - logs.z), 500.0)
        mean_variate = np.where(is_large, np.log(d * average(np.exp(below_mean), logs.weights)), mean_variate)
    return slope, mean_variate


def _fill(batch: Batch, frame: Frame, chart: Chart, rows: Array, point: Array) -> None:
    logs = _Logs.of(batch, frame, rows, point)
    held_slope = None
    if isinstance(frame, LogFrame) and "c" in batch.fixed:
        held_slope = batch.held("c")[rows] * frame.spread[rows, 0]
    mean_variate: Numbers = 0.0
    if chart.surface.has_d:
        slope, mean_variate = _with_d(logs, np.exp(point[:, LOG_D]), held_slope, chart)
    else:
        slope = _LOGISTIC_VARIANCE**0.5 / logs.spread if held_slope is None else held_slope
    point[:, SLOPE] = slope
    point[:, INTERCEPT] = slope * logs.mean - mean_variate if INTERCEPT in chart.moving else 0.0
    if chart.ties:
        ties = chart.ties.take(rows)
        ties.impose(point, point[:, INTERCEPT] / slope)
        if not ties.uses_midpoint:
            point[:, INTERCEPT] = point[:, SLOPE] * logs.mean - mean_variate


def starts(batch: Batch, frame: Frame, chart: Chart, rows: Array, point: Array) -> Array:
    """Points for those rows of the batch, with the closeness and log d of the points given."""
    point = point.copy()
    for part in blocks(len(rows), batch.n):
        _fill(batch, frame, chart, rows[part], point[part])
    return point


def _likely_shapes(batch: Batch, frame: Frame, chart: Chart) -> Array:
    """A point for each row that has only a closeness and a log d, with d = 1 unless there is a better guess."""
    point = np.zeros(chart.lower.shape)
    if isinstance(frame, RiseFrame):
        point[:, CLOSENESS] = np.log1p(1 / frame.likely_gap[:, 0])
    elif "d" in batch.spec.free and chart.is_unconstrained and batch.upper is None:
        deviations = frame.stand_ins - average(frame.stand_ins, batch.weights)[:, None]
        skewness = average(deviations * deviations * deviations, batch.weights)
        point[:, LOG_D] = np.interp(skewness, _SKEWNESS, _LOG_D_BY_SKEWNESS)
    elif "d" in batch.spec.free and "c" in batch.fixed:  # by the variance of the variate
        excess = np.maximum((batch.held("c") * frame.spread[:, 0]) ** 2 - _LOGISTIC_VARIANCE / 2, 0.2)
        point[:, LOG_D] = np.log((1 + np.sqrt(1 + 4 * excess)) / (2 * excess))
    return np.minimum(np.maximum(point, chart.lower), chart.upper)


def first_guesses(batch: Batch, frame: Frame, chart: Chart, at_power_limit: Array | None = None) -> Seeds:
    """A start for each row, followed by one with d held at the power-law limit for each of the rows given."""
    count = len(batch)
    rows = np.arange(count)
    seeds = Seeds(rows, _likely_shapes(batch, frame, chart), chart.lower, chart.upper)
    if at_power_limit is not None:
        seeds = seeds.take(np.concatenate([rows, at_power_limit]))
        seeds.start[count:, LOG_D] = -LIMIT_LOG_D
        seeds.upper[count:, LOG_D] = -LIMIT_LOG_D
    seeds = seeds._replace(start=starts(batch, frame, chart, seeds.rows, seeds.start))
    if isinstance(frame, LogFrame) and "scale" in batch.fixed and "d" in batch.spec.free:
        point = seeds.start[:count]
        minus_log_cdf = np.logaddexp(0, -point[:, SLOPE, None] * frame.stand_ins)
        best = -np.log(average(minus_log_cdf, batch.weights))  # for complete data, given the rest
        point[:, LOG_D] = np.clip(best, -LIMIT_LOG_D, chart.upper[:, LOG_D])
    return seeds
