"""The method of moments."""

from typing import NamedTuple

import numpy as np

from .. import _causes as causes
from .._formulas import generalized_moments
from .._formulas.moment_inverses import from_skewness, from_variation, mean_and_variation
from .._formulas.moments import shape_statistics
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._solver.standardized import LIMIT_C
from .._types import Array
from .moment_caveats import checked_against_data, heavy_tail, missing_statistics
from .moment_search import Equations, nearest_shapes

# Below this |k|, the standard deviation is the logistic's to rounding.
_LOGISTIC_BELOW = 1e-10


class _Moments(NamedTuple):
    """Those of each sample, with the divisor n. The mean and the standard deviation are multiples of `unit`."""

    unit: Array
    mean: Array
    sd: Array
    skewness: Array
    kurtosis: Array


class _Shapes(NamedTuple):
    """Shapes of a positive family, with their mean and coefficient of variation at loc = 0 and scale = 1."""

    c: Array
    d: Array
    mean: Array
    variation: Array
    status: Array


def _sample_moments(x: Array, unit: Array) -> _Moments:
    origin = x[:, 0]
    standard = x - origin[:, None]
    standard /= unit[:, None]
    shift = standard.mean(axis=1)
    standard -= shift[:, None]
    sd = np.sqrt((standard * standard).mean(axis=1))
    standard /= sd[:, None]
    squares = standard * standard
    skewness = (squares * standard).mean(axis=1)
    kurtosis = (squares * squares).mean(axis=1) - 3
    return _Moments(unit, origin / unit + shift, sd, skewness, kurtosis)


def _inverted_shapes(batch: Batch, moments: _Moments) -> _Shapes:
    """The log-logistic's c with the scale free, which needs no search."""
    status = np.zeros(len(batch), dtype=np.int64)
    if "c" in batch.fixed:
        c = batch.held("c")
    elif "loc" in batch.fixed:
        c = 1 / from_variation(moments.sd / moments.mean)
    else:
        inverse = from_skewness(moments.skewness)
        at_limit = inverse <= 1 / LIMIT_C
        c = np.where(at_limit, LIMIT_C, 1 / inverse)
        status |= causes.LOGISTIC_LIMIT * at_limit
    return _Shapes(c, np.ones(len(batch)), *mean_and_variation(1 / c), status)


def _searched_shapes(batch: Batch, moments: _Moments) -> _Shapes:
    fixed = batch.fixed
    level = moments.mean if "loc" in fixed else np.ones(len(batch))  # with loc free, only the sd matters
    equations = Equations(batch, np.array([level, moments.sd / level, moments.skewness, moments.kurtosis]))
    c, d, matched = nearest_shapes(equations)
    # Two shapes reach only a band of the plane of moments, which a sample can fall outside.
    status = ~matched * (causes.NEAREST_MOMENTS if len(equations.shapes) == 2 else causes.NO_MATCH)
    if batch.spec.free == ("c", "loc", "scale"):
        at_limit = moments.skewness <= shape_statistics(LIMIT_C, d)[2]
        c = np.where(at_limit, LIMIT_C, c)
        status = np.where(at_limit, causes.LOGISTIC_LIMIT, status)
    mean, variation = shape_statistics(c, d)[:2]
    return _Shapes(c, d, mean, variation, status)


def _positive_family(batch: Batch) -> Estimates:
    """Match the first moments, as many as there are free parameters, as scipy's method "MM" does."""
    fixed = batch.fixed
    highest_order = len(batch.spec.free)
    x = batch.above_loc() if "loc" in fixed else batch.x
    moments = _sample_moments(x, batch.held("scale") if "scale" in fixed else np.abs(x).max(axis=1))
    needs_search = "d" in batch.family.shapes or "scale" in fixed
    shapes = _searched_shapes(batch, moments) if needs_search else _inverted_shapes(batch, moments)
    if "scale" in fixed:
        scale = moments.unit
    else:
        mean_above_loc = moments.mean if "loc" in fixed else moments.sd / shapes.variation
        scale = moments.unit * mean_above_loc / shapes.mean
    loc = moments.unit * moments.mean - scale * shapes.mean
    exist = np.isfinite(shapes.c * shapes.d * shapes.mean) & (shapes.c > highest_order)
    status = shapes.status | causes.NO_MATCH * ~exist
    if "c" not in fixed:
        status |= heavy_tail(shapes.c, highest_order)
    return Estimates.of(batch, status, c=shapes.c, d=shapes.d, loc=loc, scale=scale)


def _generalized_logistic(batch: Batch) -> Estimates:
    """k matches the skewness, the scale the variance, and loc the mean. A fixed parameter drops its own equation.

    The first moments would not do: the variance does not tell the sign of k, and the mean's distance from the
    median, in standard deviations, is not monotone in k.
    """
    fixed = batch.fixed
    moments = _sample_moments(batch.x, np.maximum(np.abs(batch.x).max(axis=1), np.finfo(float).tiny))
    k = batch.held("k") if "k" in fixed else 0.0 - from_skewness(moments.skewness)
    size = np.maximum(np.abs(k), _LOGISTIC_BELOW)
    mean_factor, variation = mean_and_variation(size)
    standard_sd = mean_factor * variation / size
    scale = fixed.get("scale", moments.unit * (moments.sd / standard_sd))
    loc = moments.unit * moments.mean - scale * generalized_moments.mean(k)
    status = missing_statistics(batch, moments.sd)
    if "k" in fixed:
        highest_order = 1 if "scale" in fixed else 2
        status |= causes.NO_MATCH * (size * highest_order >= 1)
    else:
        status |= heavy_tail(1 / size, 3)
    return Estimates.of(batch, status, k=k, loc=loc, scale=scale)


def ordinary_moments(batch: Batch) -> Estimates:
    """Match a moment for each free parameter.

    References
    ----------
    Pearson (1894), Contributions to the mathematical theory of evolution, *Philosophical Transactions of the Royal
    Society A* 185, 71-110.
    """
    estimates = _positive_family(batch) if batch.family.starts_at_loc else _generalized_logistic(batch)
    return checked_against_data(batch, estimates)
