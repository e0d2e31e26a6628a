"""Starting points: the slope and intercept that roughly suit the data, given the other coordinates."""

import numpy as np

from .._memory import blocks
from .._samples.batch import Batch
from .._types import Array, Numbers
from .chart import LIMIT_LOG_D, Chart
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


def _near_power_law(batch: Batch, rows: Array, z: Array, weights: Array | None, d: Array) -> tuple[Array, Array, Array]:
    """The largest z, its variate, and the mean distance of the variates below it, where d is small.

    An observed value sits in the bend of the density. A censored one leaves its share of the probability above it.
    """
    top = z.max(axis=1)
    at_top = z >= top[:, None]
    variate = np.log(d / average(at_top, weights))
    distance = np.maximum(variate + 1 / d, 1.0)
    if batch.upper is not None:
        beyond = np.minimum(average(at_top & (batch.x < batch.upper)[rows], weights), 0.999)
        variate = variate + np.log1p(-beyond) / d
        distance = distance * (1 - beyond)
    return top, variate, distance


def _fill(batch: Batch, frame: Frame, chart: Chart, rows: Array, point: Array) -> None:
    weights = None if batch.weights is None else batch.weights[rows]
    z = frame.stand_ins[rows]
    if isinstance(frame, RiseFrame):
        closeness = point[:, CLOSENESS, None]
        z = (np.log1p(z * np.expm1(closeness)) - closeness) / -np.expm1(-closeness)
    mean = average(z, weights)
    spread = np.ones(len(rows))
    if isinstance(frame, RiseFrame):
        variance = average((z - mean[:, None]) ** 2, weights)
        np.sqrt(variance, out=spread, where=variance > 0)
    mean_u: Numbers = 0.0
    slope = np.sqrt(_LOGISTIC_VARIANCE) / spread
    if chart.surface.has_d:
        d = np.exp(point[:, LOG_D])
        mean_u, spread_u = _variate_moments(d)
        slope = spread_u / spread
        if chart.is_unconstrained and (d < _SMALL_D).any():
            top, top_u, distance = _near_power_law(batch, rows, z, weights, d)
            is_small = (d < _SMALL_D) & (top > mean)
            slope = np.where(is_small, distance / (top - mean), slope)
            mean_u = np.where(is_small, top_u - slope * (top - mean), mean_u)
        elif isinstance(frame, LogFrame) and "scale" in batch.fixed:
            reach = d * average(np.maximum(-z, 0), weights) + average(np.maximum(z, 0), weights)
            slope = np.where(d < _SMALL_D, 1 / reach, slope)
        if (is_large := d > _LARGE_D).any():  # the smallest values then weigh exponentially
            excess = average(np.exp(np.minimum(slope[:, None] * (mean[:, None] - z), 500.0)), weights)
            mean_u = np.where(is_large, np.log(d * excess), mean_u)
    if "c" in batch.fixed and isinstance(frame, LogFrame):
        slope = batch.held("c")[rows] * frame.spread[rows, 0]
    point[:, SLOPE] = slope
    point[:, INTERCEPT] = slope * mean - mean_u if INTERCEPT in chart.moving else 0.0
    if chart.ties:
        ties = chart.ties.take(rows)
        ties.impose(point, point[:, INTERCEPT] / slope)
        if not ties.uses_midpoint:
            point[:, INTERCEPT] = point[:, SLOPE] * mean - mean_u


def starts(batch: Batch, frame: Frame, chart: Chart, rows: Array, point: Array) -> Array:
    """Points for those rows of the batch, with the closeness and log d of the points given."""
    point = point.copy()
    for part in blocks(len(rows), batch.n):
        _fill(batch, frame, chart, rows[part], point[part])
    return point


def first_guess(batch: Batch, frame: Frame, chart: Chart) -> Array:
    """One start for each row, with d = 1 unless there is a better guess."""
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
    point = np.minimum(np.maximum(point, chart.lower), chart.upper)
    point = starts(batch, frame, chart, np.arange(len(batch)), point)
    if isinstance(frame, LogFrame) and "scale" in batch.fixed and "d" in batch.spec.free:
        minus_log_cdf = np.logaddexp(0, -point[:, SLOPE, None] * frame.stand_ins)
        best = -np.log(average(minus_log_cdf, batch.weights))  # for complete data, given the rest
        point[:, LOG_D] = np.clip(best, -LIMIT_LOG_D, chart.upper[:, LOG_D])
    return point
