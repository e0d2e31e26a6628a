"""The estimators that match moments: ordinary ones (``mm``), two of any real orders (``gm``), and L-moments (``lmom``).

Each family has its own function, which the table of estimators chooses. Most have closed forms. With a free d or a
fixed scale, ``mm`` searches for its shapes by Gauss and Newton's method. None looks at single values, so the fitted
support may leave some out, and the fit then has a caveat.

References
----------
Hosking (1990), L-moments: analysis and estimation of distributions using linear combinations of order statistics,
*Journal of the Royal Statistical Society B* 52, 105-124.
Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import elementwise

from .. import _status
from .._data.batch import Batch, Estimates
from .._data.spec import Spec
from .._families.family import LIMIT_C
from .._families.moments import (
    LOGISTIC_BELOW,
    from_skewness,
    from_variation,
    log_mean_factor,
    mean_and_variation,
    shape_statistics,
)
from .._mle.likelihood import Derivatives
from .._mle.newton import Room, maximize
from .._resources import blocks
from .._types import Array, Index, Numbers
from .order_statistics import from_logistic, sorted_logs

_NEAR_POLE = 1.1  # tails that are too heavy for a moment leave the estimate of c just above its order

_MATCHED = 1e-8  # a mismatch that is only the rounding of the higher moments
_NUDGE = 1e-4  # of a coordinate, for central differences, which then keep eight digits
_MAX_STEPS = 50  # several times what a match takes; without one, further steps gain almost nothing
_STARTS = {"c": np.linspace(-4, 14, 19), "d": np.linspace(-5, 5, 6)}  # c runs to 1e6, which stands for its limit
_LEAST_COORDINATE = -30  # at which c differs from the highest order in its last digits
# By the number of shapes. Two may have only a nearest match, which must not run off to a limit.
_LARGEST_COORDINATE = {1: 30, 2: 14}

# The search of ``gm`` is in log t, where t is the steeper order over c. Its moment has a pole at t = 1.
_LEAST_LOG_T = -100.0
_POLE = -1e-15

# The L-skewness is 1 in size if all values but one are tied, and rounding may leave it this much less.
_ROUNDING = 1e-12


def _heavy_tail(c: Array, order: float) -> Array:
    """The status of estimates of c that are close to the order of a matched moment, below which they cannot go."""
    return _status.where(c < _NEAR_POLE * order, _status.HEAVY_TAIL)


def _limited_c(inverse: Array) -> tuple[Array, Array]:
    """c and its status, from a value of 1 / c that is zero or negative unless the sample is skewed to the right."""
    return 1 / np.maximum(inverse, 1 / LIMIT_C), _status.where(inverse <= 1 / LIMIT_C, _status.LOGISTIC_LIMIT)


def _checked_against_minimum(batch: Batch, estimates: Estimates) -> Estimates:
    """The estimates of a family that starts at loc, with a caveat where they do not cover the sample."""
    params, status = estimates
    loc = batch.spec.column(params, "loc")
    return Estimates(params, status | _status.where(loc >= batch.x.min(axis=1), _status.LOC_ABOVE_DATA))


def _checked_for_either_skew(batch: Batch, estimates: Estimates) -> Estimates:
    """The generalized logistic's estimates, marked where the sample lacks a statistic or they do not cover it."""
    params = estimates.params
    status = estimates.status.copy()
    smallest = batch.x.min(axis=1)
    largest = batch.x.max(axis=1)
    if "k" not in batch.fixed and batch.n < 3:
        status |= _status.NO_SKEWNESS
    elif batch.spec.free != ("loc",):
        status |= _status.where(smallest == largest, _status.CONSTANT)
    start, end = batch.family.support(*params.T)
    status |= _status.where((smallest <= start) | (largest >= end), _status.VALUE_BEYOND_BOUND)
    if "loc" in batch.fixed:
        median = batch.fixed["loc"]
        status |= _status.where((median < smallest) | (median > largest), _status.MEDIAN_BEYOND_DATA)
    return Estimates(params, status)


class _Moments(NamedTuple):
    mean: Array  # measured from loc, if the support starts at a known one
    sd: Array
    skewness: Array
    kurtosis: Array  # the excess


def _sample_moments(batch: Batch) -> _Moments:
    """The first four moments of each row, with the divisor n. They are summed in units in which no power overflows."""
    x = batch.above_loc() if batch.spec.is_anchored else batch.x
    unit = np.maximum(np.abs(x).max(axis=1), np.finfo(float).tiny)
    standard = x - x[:, :1]
    standard /= unit[:, None]
    shift = standard.mean(axis=1)
    standard -= shift[:, None]
    sd = np.sqrt((standard * standard).mean(axis=1))
    standard /= sd[:, None]
    squares = standard * standard
    skewness = (squares * standard).mean(axis=1)
    kurtosis = (squares * squares).mean(axis=1) - 3
    return _Moments(x[:, 0] + unit * shift, unit * sd, skewness, kurtosis)


def _invariants(spec: Spec, moments: _Moments, scale: Numbers = 1.0) -> Array:
    """For each free shape, a statistic that does not depend on a free loc or scale, along a last axis.

    They are those of the lowest orders, and are taken in logs or through asinh, which makes them nearly linear in the
    coordinates of the search.
    """
    mean, sd, skewness, kurtosis = moments
    if "loc" in spec.fixed:
        statistics = [np.log(mean / scale), np.log(sd / mean), np.arcsinh(skewness)]
    else:
        statistics = [np.log(sd / scale), np.arcsinh(skewness), np.log(kurtosis + 3)]
    first = 1 if "scale" in spec.free else 0  # a free scale takes the first statistic for itself
    count = len(set(spec.free) - {"loc", "scale"})
    return np.stack(statistics, axis=-1)[..., first : first + count]


def _shapes_at(spec: Spec, points: Array) -> tuple[Array, Array]:
    """c and d at points, (rows, m, free shapes), whose coordinates are log d and log(c - highest order)."""
    c = len(spec.free) + np.exp(points[..., -1]) if "c" in spec.free else np.reshape(spec.fixed["c"], (-1, 1))
    d = np.exp(points[..., 0]) if "d" in spec.free else np.reshape(spec.fixed.get("d", 1.0), (-1, 1))
    return c, d


class _Match(NamedTuple):
    """Minus half the squared mismatch of each row's moments, as an `Objective` with Gauss and Newton's Hessian."""

    spec: Spec
    target: Array  # the `_invariants` of the samples
    moving: int  # how many of the coordinates move, from the first
    n: int = 100  # a row's moments cost about as much as the likelihood of that many observations

    def mismatch(self, points: Array) -> Array:
        """At several points for each row, (rows, m, free shapes), or at the same ones for all."""
        mean, variation, skewness, kurtosis = shape_statistics(*_shapes_at(self.spec, points))
        return _invariants(self.spec, _Moments(mean, mean * variation, skewness, kurtosis)) - self.target[:, None]

    def __call__(self, point: Array) -> Derivatives:
        k = point.shape[1]
        nudges = _NUDGE * np.vstack([np.zeros(k), np.eye(k), -np.eye(k)])
        mismatch, ahead, behind = np.split(self.mismatch(point[:, None] + nudges), [1, 1 + k], axis=1)
        slopes = (ahead - behind) / (2 * _NUDGE)
        value = -(mismatch**2).sum(axis=(1, 2)) / 2
        return Derivatives(value, -(slopes * mismatch).sum(axis=2), -slopes @ slopes.swapaxes(1, 2))

    def room(self, point: Array) -> Room:
        largest = _LARGEST_COORDINATE[point.shape[1]]
        return {j: (_LEAST_COORDINATE - point[:, j], largest - point[:, j]) for j in range(self.moving)}

    def moved(self, point: Array, step: Array) -> Array:
        return point + step

    def take(self, rows: Index) -> "_Match":
        return self._replace(spec=self.spec.map_rows(lambda values: values[rows]), target=self.target[rows])

    def solve(self, start: Array) -> tuple[Array, Array]:
        """The nearest point from each start, and its distance from a match."""
        solution = maximize(self, start, max_steps=_MAX_STEPS)
        point = np.where(solution.is_maximum[:, None], solution.point + solution.step, solution.point)
        return point, np.linalg.norm(self.mismatch(point[:, None])[:, 0], axis=1)


def _nearest_point(spec: Spec, target: Array) -> tuple[Array, Array]:
    """The point that comes nearest to each row's moments, and whether it matches them.

    The moments are not monotone in d, so the starts are a grid with a line for each d, and Newton's method is run from
    the best point of each line in turn. Without a match, the largest c is taken if that comes as near: towards the
    power-law limit only the product c d matters, and rounding would choose among its factors.
    """
    count = target.shape[1]
    if not count:
        return target, np.ones(len(target), dtype=bool)
    match = _Match(spec, target, count)
    axes = [_STARTS[name] for name in ("d", "c") if name in spec.free]
    starts = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes[-1]), count)  # by line and point
    parts = blocks(len(target), match.n)
    gaps = [match.take(part).mismatch(starts.reshape(1, -1, count)) for part in parts]
    distances = np.nan_to_num(np.abs(np.vstack(gaps)).sum(axis=2), nan=np.inf).reshape(-1, *starts.shape[:2])
    nearest = np.full(target.shape, np.nan)
    least_error = np.full(len(target), np.inf)
    for line in np.argsort(distances.min(axis=2), axis=1).T:
        rows = np.flatnonzero(least_error > _MATCHED)
        if not rows.size:
            break
        best_of_line = distances[rows, line[rows]].argmin(axis=1)
        point, error = match.take(rows).solve(starts[line[rows], best_of_line])
        closer = error < least_error[rows]
        nearest[rows[closer]] = point[closer]
        least_error[rows[closer]] = error[closer]
    rows = np.flatnonzero(least_error > _MATCHED)
    if count == 2 and rows.size:
        to_limit = np.outer(_LARGEST_COORDINATE[2] - nearest[rows, 1], [-1, 1])
        point, error = match.take(rows)._replace(moving=1).solve(nearest[rows] + to_limit)
        is_as_near = error < least_error[rows] + _MATCHED
        nearest[rows[is_as_near]] = point[is_as_near]
    return nearest, least_error <= _MATCHED


def _at_shapes(batch: Batch, moments: _Moments, status: Array, c: Array, d: Numbers, standard: Array) -> Estimates:
    """Match loc and scale too. `standard` has the mean and coefficient of variation of these shapes at scale = 1."""
    mean, variation = standard
    mean_above_loc = moments.mean if "loc" in batch.fixed else moments.sd / variation
    scale = batch.fixed.get("scale", mean_above_loc / mean)
    highest_order = len(batch.spec.free)
    has_moments = np.isfinite(c * d * mean) & (c > highest_order)
    status = status | _status.where(~has_moments, _status.NO_MATCH)
    if "c" not in batch.fixed:
        status |= _heavy_tail(c, highest_order)
    loc = moments.mean - scale * mean
    return _checked_against_minimum(batch, Estimates.of(batch, status, c=c, d=d, loc=loc, scale=scale))


def searched_moments(batch: Batch) -> Estimates:
    """The exponentiated log-logistic, or its case d = 1, that has the sample's first moments, found by a search."""
    spec = batch.spec
    moments = _sample_moments(batch)
    point, matched = _nearest_point(spec, _invariants(spec, moments, spec.fixed.get("scale", 1.0)))
    c, d = (np.broadcast_to(shape[:, 0], len(batch)) for shape in _shapes_at(spec, point[:, None]))
    # Two shapes reach only a band of the plane of moments, which a sample can fall outside.
    if_unmatched = _status.NEAREST_MOMENTS if point.shape[1] == 2 else _status.NO_MATCH
    status = _status.where(~matched, if_unmatched)
    if spec.free == ("c", "loc", "scale"):
        at_limit = moments.skewness <= shape_statistics(LIMIT_C, d)[2]
        c = np.where(at_limit, LIMIT_C, c)
        status = np.where(at_limit, _status.LOGISTIC_LIMIT, status)
    return _at_shapes(batch, moments, status, c, d, shape_statistics(c, d)[:2])


def log_logistic_moments(batch: Batch) -> Estimates:
    """Match the first moments, as many as there are free parameters, as scipy's method "MM" does.

    With the scale free, c is a function of the skewness, or for a fixed loc of the coefficient of variation.

    References
    ----------
    Pearson (1894), Contributions to the mathematical theory of evolution, *Philosophical Transactions of the Royal
    Society A* 185, 71-110.
    """
    if "scale" in batch.fixed:
        return searched_moments(batch)
    moments = _sample_moments(batch)
    status = np.zeros(len(batch), dtype=np.int64)
    if "c" in batch.fixed:
        c = batch.held("c")
    elif "loc" in batch.fixed:
        c = 1 / from_variation(moments.sd / moments.mean)
    else:
        c, status = _limited_c(from_skewness(moments.skewness))
    return _at_shapes(batch, moments, status, c, 1.0, np.array(mean_and_variation(1 / c)))


def generalized_logistic_moments(batch: Batch) -> Estimates:
    """k matches the skewness, the scale the variance, and loc the mean. A fixed parameter drops its own equation.

    The first moments would not do: the variance does not tell the sign of k, and the mean's distance from the
    median, in standard deviations, is not monotone in k.
    """
    fixed = batch.fixed
    moments = _sample_moments(batch)
    k = batch.held("k") if "k" in fixed else 0.0 - from_skewness(moments.skewness)
    size = np.maximum(np.abs(k), LOGISTIC_BELOW)
    mean_factor, variation = mean_and_variation(size)
    scale = fixed.get("scale", moments.sd / (mean_factor * variation / size))
    loc = moments.mean - scale * batch.family.mean(k, 0.0, 1.0)
    if "k" in fixed:
        highest_order = 1 if "scale" in fixed else 2
        status = _status.where(size * highest_order >= 1, _status.NO_MATCH)
    else:
        status = _heavy_tail(1 / size, order=3)
    return _checked_for_either_skew(batch, Estimates.of(batch, status, k=k, loc=loc, scale=scale))


def _log_power_mean(z: Array, order: float) -> Array:
    """log(mean(exp(order z))) / order, for centred z."""
    powers = order * z
    top = powers.max(axis=1)
    shift = np.where(top > 1, top, 0.0)
    return (shift + np.log1p(np.expm1(powers - shift[:, None]).mean(axis=1))) / order


def generalized_moments(batch: Batch, orders: tuple[float, float] = (0.5, -0.5)) -> Estimates:
    """Match the power means of two orders.

    The gap between their logs rises from 0 to infinity as c falls to the larger order in size, so there is one root.

    References
    ----------
    Reath, Dong and Wang (2018), Improved parameter estimation of the log-logistic distribution with applications,
    *Computational Statistics* 33, 339-356. Section 2.3 of Reath's report.
    """
    z, middle = sorted_logs(batch)
    mean = z.mean(axis=1)
    z -= mean[:, None]
    mild, steep = sorted(orders, key=abs)
    mild_mean = _log_power_mean(z, mild)
    steep_mean = _log_power_mean(z, steep)
    sample_gap = steep_mean - mild_mean

    def mismatch(log_t: Array, gap: Array) -> Array:
        sigma = np.exp(log_t) / abs(steep)
        return np.log((log_mean_factor(steep * sigma) / steep - log_mean_factor(mild * sigma) / mild) / gap)

    root = elementwise.find_root(mismatch, (_LEAST_LOG_T, _POLE), args=(sample_gap,))
    beyond_pole = mismatch(np.array(_POLE), sample_gap) < 0
    c = abs(steep) / np.exp(np.where(beyond_pole, _POLE, root.x))
    # The factors of opposite orders cancel.
    mu = (mild_mean + steep_mean) / 2 if mild == -steep else mild_mean - log_mean_factor(mild / c) / mild
    params, status = from_logistic(batch, middle, mean + mu, c)
    return Estimates(params, status | _heavy_tail(c, abs(steep)))


class LMoments(NamedTuple):
    mean: Array
    spread: Array  # the L-scale
    skewness: Array


def _sample_l_moments(x: Array) -> LMoments:
    """The unbiased estimates of each row. They are summed about a middle value, which keeps an offset's digits."""
    n = x.shape[1]
    x = np.sort(x, axis=1)
    middle = x[:, n // 2]
    x = x - middle[:, None]
    below = np.arange(n)
    above = below[::-1]
    linear = (below - above) / (n * (n - 1.0))
    quadratic = (below * (below - 1.0) - 4.0 * below * above + above * (above - 1.0)) / (n * (n - 1.0) * (n - 2.0))
    spread = (x * linear).sum(axis=1)
    return LMoments(middle + x.mean(axis=1), spread, (x * quadratic).sum(axis=1) / spread)


def log_logistic_from_l_moments(moments: LMoments, spec: Spec) -> Estimates:
    """The L-skewness is 1 / c, and so is the L-scale over the mean's distance from loc."""
    mean, spread, skewness = moments
    fixed = spec.fixed
    status = np.zeros(len(mean), dtype=np.int64)
    if "c" in fixed:
        c = np.broadcast_to(fixed["c"], mean.shape)
    elif "loc" in fixed:
        c = (mean - fixed["loc"]) / spread
    else:
        c, status = _limited_c(skewness)
    loc = fixed.get("loc", mean - c * spread)
    status |= _status.where(~(c > 1 + _ROUNDING), _status.NO_MATCH)
    scale = (mean - loc) / np.exp(log_mean_factor(1 / c))
    return Estimates(spec.rows(len(mean), c=c, loc=loc, scale=scale), status)


def generalized_logistic_from_l_moments(moments: LMoments, spec: Spec) -> Estimates:
    """k matches the L-skewness, the scale the L-scale, and loc the mean. A fixed parameter drops its own equation."""
    mean, spread, skewness = moments
    k = np.broadcast_to(spec.fixed.get("k", 0.0 - skewness), mean.shape)
    scale = spread / np.exp(log_mean_factor(k))
    loc = mean - scale * spec.family.mean(k, 0.0, 1.0)
    status = _status.where(np.abs(k) >= 1 - _ROUNDING, _status.NO_MATCH)
    return Estimates(spec.rows(len(mean), k=k, loc=loc, scale=scale), status)


def log_logistic_l_moments(batch: Batch) -> Estimates:
    """Match an L-moment for each free parameter (Hosking, 1990)."""
    return _checked_against_minimum(batch, log_logistic_from_l_moments(_sample_l_moments(batch.x), batch.spec))


def generalized_logistic_l_moments(batch: Batch) -> Estimates:
    """Match an L-moment for each free parameter (Hosking and Wallis, 1997, appendix A.7)."""
    return _checked_for_either_skew(batch, generalized_logistic_from_l_moments(_sample_l_moments(batch.x), batch.spec))
