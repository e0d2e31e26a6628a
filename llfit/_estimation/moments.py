"""The estimators that match moments: ordinary ones (``mm``), two of any real orders (``gm``), and L-moments (``lmom``).

Most have closed forms. With a free d or a fixed scale, ``mm`` searches for its shapes by Gauss and Newton's method.
None looks at single values, so the fitted support may leave some out, and the fit then has a caveat.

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
from .._families.generalized_logistic import LOGISTIC_BELOW
from .._families.log_logistic import LIMIT_C
from .._families.moments import from_skewness, from_variation, log_mean_factor, mean_and_variation, shape_statistics
from .._mle.likelihood import Derivatives
from .._mle.newton import Room, maximize
from .._resources import blocks
from .._types import Array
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
    return _status.HEAVY_TAIL * (c < _NEAR_POLE * order)


def _missing_statistics(batch: Batch, spread: Array) -> Array:
    """The status of samples that lack the statistic from which `glo` takes a free k or scale."""
    if "k" not in batch.fixed and batch.n < 3:
        return np.full(len(batch), _status.NO_SKEWNESS)
    constant = (spread == 0) | (batch.n == 1)
    return _status.CONSTANT * (constant & (batch.spec.free != ("loc",)))


def _checked_against_data(batch: Batch, estimates: Estimates) -> Estimates:
    """The estimates, with a caveat where they do not cover the sample."""
    smallest = batch.x.min(axis=1)
    loc = batch.spec.column(estimates.params, "loc")
    if batch.family.starts_at_loc:
        estimates.status[:] |= _status.LOC_ABOVE_DATA * (loc >= smallest)
        return estimates
    largest = batch.x.max(axis=1)
    start, end = batch.family.support(*estimates.params.T)
    estimates.status[:] |= _status.VALUE_BEYOND_BOUND * ((smallest <= start) | (largest >= end))
    if "loc" in batch.fixed:
        estimates.status[:] |= _status.MEDIAN_BEYOND_DATA * ((loc < smallest) | (loc > largest))
    return estimates


class _Equations:
    """The moment equations of each row, in the coordinates log d and log(c - highest order) of the free shapes."""

    def __init__(self, batch: Batch, statistics: Array) -> None:
        """`statistics` are the samples' mean, coefficient of variation, skewness and excess kurtosis."""
        self.batch = batch
        self.shapes = [name for name in batch.family.shapes[::-1] if name not in batch.fixed]
        self.target = self._invariants(statistics)

    def _invariants(self, statistics: Array) -> Array:
        """The lowest-order statistics that the free ones of loc and scale leave unchanged, made close to linear."""
        mean, variation, skewness, kurtosis = statistics
        fixed = self.batch.fixed
        if "loc" in fixed and "scale" in fixed:
            pair = [np.log(mean), np.log(variation)]
        elif "loc" in fixed:
            pair = [np.log(variation), np.arcsinh(skewness)]
        elif "scale" in fixed:
            pair = [np.log(np.abs(mean * variation)), np.arcsinh(skewness)]
        else:
            pair = [np.arcsinh(skewness), np.log(kurtosis + 3)]
        return np.array(pair)[: len(self.shapes)].T

    def shapes_at(self, points: Array, rows: Array) -> tuple[Array, Array]:
        """c and d at a point for each of `rows`."""
        batch = self.batch
        c = len(batch.spec.free) + np.exp(points[:, -1]) if "c" in self.shapes else batch.held("c")[rows]
        if "d" in self.shapes:
            return c, np.exp(points[:, 0])
        return c, batch.held("d")[rows] if "d" in batch.fixed else np.ones(len(rows))

    def model(self, points: Array, rows: Array) -> Array:
        """What `target` would be at several points, (rows, points, shapes), for each of `rows`."""
        c, d = self.shapes_at(points.reshape(-1, points.shape[2]), np.repeat(rows, points.shape[1]))
        return self._invariants(shape_statistics(c, d)).reshape(points.shape)

    def distances(self, points: Array) -> Array:
        """How far each row is from a match at each of the same points, (rows, points)."""
        rows = np.arange(len(self.batch))
        is_shared = not any(np.ndim(self.batch.fixed.get(name, 0.0)) for name in self.batch.family.shapes)
        distances = np.empty((len(rows), len(points)))
        for part in blocks(len(rows), (1 if is_shared else 16) * len(points)):
            evaluated = rows[:1] if is_shared else rows[part]
            model = self.model(np.broadcast_to(points, (len(evaluated), *points.shape)), evaluated)
            distances[part] = np.abs(model - self.target[part, None]).sum(axis=2)
        return np.nan_to_num(distances, nan=np.inf)


class _Match(NamedTuple):
    """Minus half the squared mismatch of some rows, as an `Objective` with Gauss and Newton's Hessian."""

    equations: _Equations
    rows: Array
    moving: int  # how many of the coordinates move, from the first
    n: int = 100  # a row's moments cost about as much as the likelihood of that many observations

    def mismatch(self, points: Array) -> Array:
        return self.equations.model(points, self.rows) - self.equations.target[self.rows, None]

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

    def take(self, rows: Array) -> "_Match":
        return self._replace(rows=self.rows[rows])

    def solve(self, start: Array) -> tuple[Array, Array]:
        """The nearest point from each start, and its distance from a match."""
        solution = maximize(self, start, max_steps=_MAX_STEPS)
        point = np.where(solution.is_maximum[:, None], solution.point + solution.step, solution.point)
        return point, np.linalg.norm(self.mismatch(point[:, None])[:, 0], axis=1)


def _nearest_shapes(equations: _Equations) -> tuple[Array, Array, Array]:
    """The c and d that come nearest to each row's moments, and whether they match them.

    The moments are not monotone in d, so the starts are a grid with a line for each d, and Newton's method is run from
    the best point of each line in turn. Without a match, the largest c is taken if that comes as near: towards the
    power-law limit only the product c d matters, and rounding would choose among its factors.
    """
    count = len(equations.shapes)
    everyone = np.arange(len(equations.batch))
    nearest = np.full((len(everyone), count), np.nan)
    if not count:
        return *equations.shapes_at(nearest, everyone), np.ones(len(everyone), dtype=bool)
    axes = [_STARTS[name] for name in equations.shapes]
    starts = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes[-1]), count)  # by line and point
    distances = equations.distances(starts.reshape(-1, count)).reshape(-1, *starts.shape[:2])
    least_error = np.full(len(everyone), np.inf)
    for line in np.argsort(distances.min(axis=2), axis=1).T:
        rows = np.flatnonzero(least_error > _MATCHED)
        if not rows.size:
            break
        best_of_line = distances[rows, line[rows]].argmin(axis=1)
        point, error = _Match(equations, rows, count).solve(starts[line[rows], best_of_line])
        closer = error < least_error[rows]
        nearest[rows[closer]] = point[closer]
        least_error[rows[closer]] = error[closer]
    rows = np.flatnonzero(least_error > _MATCHED)
    if count == 2 and rows.size:
        to_limit = np.outer(_LARGEST_COORDINATE[2] - nearest[rows, 1], [-1, 1])
        point, error = _Match(equations, rows, 1).solve(nearest[rows] + to_limit)
        is_as_near = error < least_error[rows] + _MATCHED
        nearest[rows[is_as_near]] = point[is_as_near]
    return *equations.shapes_at(nearest, everyone), least_error <= _MATCHED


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
        status |= _status.LOGISTIC_LIMIT * at_limit
    return _Shapes(c, np.ones(len(batch)), *mean_and_variation(1 / c), status)


def _searched_shapes(batch: Batch, moments: _Moments) -> _Shapes:
    fixed = batch.fixed
    level = moments.mean if "loc" in fixed else np.ones(len(batch))  # with loc free, only the sd matters
    equations = _Equations(batch, np.array([level, moments.sd / level, moments.skewness, moments.kurtosis]))
    c, d, matched = _nearest_shapes(equations)
    # Two shapes reach only a band of the plane of moments, which a sample can fall outside.
    status = ~matched * (_status.NEAREST_MOMENTS if len(equations.shapes) == 2 else _status.NO_MATCH)
    if batch.spec.free == ("c", "loc", "scale"):
        at_limit = moments.skewness <= shape_statistics(LIMIT_C, d)[2]
        c = np.where(at_limit, LIMIT_C, c)
        status = np.where(at_limit, _status.LOGISTIC_LIMIT, status)
    mean, variation = shape_statistics(c, d)[:2]
    return _Shapes(c, d, mean, variation, status)


def _positive_family_from_moments(batch: Batch) -> Estimates:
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
    status = shapes.status | _status.NO_MATCH * ~exist
    if "c" not in fixed:
        status |= _heavy_tail(shapes.c, highest_order)
    return Estimates.of(batch, status, c=shapes.c, d=shapes.d, loc=loc, scale=scale)


def _generalized_logistic_from_moments(batch: Batch) -> Estimates:
    """k matches the skewness, the scale the variance, and loc the mean. A fixed parameter drops its own equation.

    The first moments would not do: the variance does not tell the sign of k, and the mean's distance from the
    median, in standard deviations, is not monotone in k.
    """
    fixed = batch.fixed
    moments = _sample_moments(batch.x, np.maximum(np.abs(batch.x).max(axis=1), np.finfo(float).tiny))
    k = batch.held("k") if "k" in fixed else 0.0 - from_skewness(moments.skewness)
    size = np.maximum(np.abs(k), LOGISTIC_BELOW)
    mean_factor, variation = mean_and_variation(size)
    standard_sd = mean_factor * variation / size
    scale = fixed.get("scale", moments.unit * (moments.sd / standard_sd))
    loc = moments.unit * moments.mean - scale * batch.family.mean(k, 0.0, 1.0)
    status = _missing_statistics(batch, moments.sd)
    if "k" in fixed:
        highest_order = 1 if "scale" in fixed else 2
        status |= _status.NO_MATCH * (size * highest_order >= 1)
    else:
        status |= _heavy_tail(1 / size, 3)
    return Estimates.of(batch, status, k=k, loc=loc, scale=scale)


def ordinary_moments(batch: Batch) -> Estimates:
    """Match a moment for each free parameter.

    References
    ----------
    Pearson (1894), Contributions to the mathematical theory of evolution, *Philosophical Transactions of the Royal
    Society A* 185, 71-110.
    """
    estimates = (
        _positive_family_from_moments(batch)
        if batch.family.starts_at_loc
        else _generalized_logistic_from_moments(batch)
    )
    return _checked_against_data(batch, estimates)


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
    estimates = from_logistic(batch, middle, mean + mu, c)
    estimates.status[:] |= _heavy_tail(c, abs(steep))
    return estimates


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


def _log_logistic_from_l_moments(moments: LMoments, spec: Spec) -> Estimates:
    """The L-skewness is 1 / c, and so is the L-scale over the mean's distance from loc."""
    mean, spread, skewness = moments
    fixed = spec.fixed
    status = np.zeros(len(mean), dtype=np.int64)
    if "c" in fixed:
        c = np.broadcast_to(fixed["c"], mean.shape)
    elif "loc" in fixed:
        c = (mean - fixed["loc"]) / spread
    else:
        c = 1 / np.maximum(skewness, 1 / LIMIT_C)
        status |= _status.LOGISTIC_LIMIT * (skewness <= 1 / LIMIT_C)
    loc = fixed.get("loc", mean - c * spread)
    status |= _status.NO_MATCH * ~(c > 1 + _ROUNDING)
    scale = (mean - loc) / np.exp(log_mean_factor(1 / c))
    return Estimates(spec.rows(len(mean), c=c, loc=loc, scale=scale), status)


def _generalized_logistic_from_l_moments(moments: LMoments, spec: Spec) -> Estimates:
    """k matches the L-skewness, the scale the L-scale, and loc the mean. A fixed parameter drops its own equation."""
    mean, spread, skewness = moments
    k = np.broadcast_to(spec.fixed.get("k", 0.0 - skewness), mean.shape)
    scale = spread / np.exp(log_mean_factor(k))
    loc = mean - scale * spec.family.mean(k, 0.0, 1.0)
    status = _status.NO_MATCH * (np.abs(k) >= 1 - _ROUNDING)
    return Estimates(spec.rows(len(mean), k=k, loc=loc, scale=scale), status)


def from_l_moments(moments: LMoments, spec: Spec) -> Estimates:
    with np.errstate(all="ignore"):
        if spec.family.starts_at_loc:
            return _log_logistic_from_l_moments(moments, spec)
        return _generalized_logistic_from_l_moments(moments, spec)


def l_moments(batch: Batch) -> Estimates:
    """Match an L-moment for each free parameter (Hosking, 1990)."""
    moments = _sample_l_moments(batch.x)
    estimates = from_l_moments(moments, batch.spec)
    if not batch.family.starts_at_loc:
        estimates.status[:] |= _missing_statistics(batch, moments.spread)
    return _checked_against_data(batch, estimates)
