"""The fast path: Newton's method without safeguards, for logistic terms that are observed or right-censored.

These are the commonest fits, and it is 4 to 10 times as fast on them as `search`, which takes the rows that it does
not settle. Arrays have the observations on their first axis. A single sample has no second one, and then its
coordinates are scalars, which cost far less than arrays.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from .. import _status
from .._data.batch import Batch, Estimates
from .._data.censoring import is_observed_or_right_censored
from .._families.family import LEAST_EDGE_POWER
from .._families.special import anywhere, times_exp
from .._resources import blocks
from .._types import Array, Numbers
from .coordinates import THRESHOLD
from .newton import taken
from .search import LARGE_FOR_LOC
from .standardized import decile_skew, hosking_params, threshold_grid
from .starts import SHALLOW

_CHUNK = 8192  # values of a long series that stay in cache, and that BLAS sums on one thread
_ONES = np.ones(_CHUNK)
_MAX_STEPS = 25  # several times what a regular sample takes
_LAST_STEP = 2e-5  # leaves an error of about its square
# Single precision is three times as fast on many values, and brings most rows within one exact step of the answer.
_WORTH_ROUGH_STEPS = 4000  # values, below which the conversion costs more than it saves
_MAX_ROUGH_STEPS = 6  # more than most rows take; the others go on in double precision
_LAST_ROUGH_STEP = 8e-3  # leaves an error of about its square, which is near _LAST_STEP

_LOGISTIC_SLOPE = math.pi / math.sqrt(3) / 2  # of half the variate, in a logistic z of variance one
_WIDEST_SPREAD = 15.0  # of the logs, beyond which their quotients may have left the range of normal doubles

_LEAST_FOR_FREE_LOC = 5  # observed values; fewer seldom have an interior maximum
_NEAR_LIMIT = 2e-3  # the derivatives in the skew lose digits as 1 / skew**2, so a smaller one is not trusted
_LONGEST_FOR_GRID = 5000  # values, beyond which `search` is as quick and needs less memory
_CENSORED_SKEW = 0.25  # a typical one to start from, since censoring hides the deciles
_STEPS_AFTER_MOMENTS = 2  # which ignore censoring and weights
_NEAR_PROFILE = 0.5  # the longest step to the profile at which its shape is still known
SYMMETRIC = 1e-9  # of the range: a mean this near the midrange differs from it only by rounding

_Point = tuple[Array, ...]


class _Kernel(Protocol):
    """A named tuple of arrays that end with an axis of rows, and of what the rows share."""

    def advance(self, point: _Point) -> tuple[_Point, Array]:
        """The point after one step, and the size of that step, which is nan if the row should be given up."""

    def __iter__(self) -> Iterator[object]: ...


def serves(batch: Batch) -> bool:
    """Whether the batch is for the fast path, but for the kinds of censoring in it."""
    return batch.family.terms.shape is None and not batch.is_truncated


def _by_observation(values: Array) -> Array:
    """The layout of the kernels. NumPy is fast along the contiguous axis, so that is made the longer one."""
    if len(values) == 1:
        return values[0]
    return np.ascontiguousarray(values.T) if len(values) > values.shape[1] else np.ascontiguousarray(values).T


def _dot(left: Array, right: Array) -> Array:
    if left.ndim == 1 and len(left) <= _CHUNK:
        return left.dot(right)
    return np.einsum("i...,i...->...", left, right)


def _total(values: Array) -> Array:
    if values.ndim == 1 and len(values) <= _CHUNK:
        return values.dot(_ONES[: len(values)])
    return values.sum(axis=0)


def _single_precision_steps(kernel: _Kernel, start: Array) -> Array:
    """Move the starts, (k, rows), most of the way to their maxima by Newton's method in single precision.

    It stops once seven rows in eight are close. A row whose last step was long, or not finite, keeps its start.
    """
    kernel = type(kernel)(*(part.astype(np.float32) if isinstance(part, np.ndarray) else part for part in kernel))
    point = tuple(start.astype(np.float32))
    for _ in range(_MAX_ROUGH_STEPS):
        point, size = kernel.advance(point)
        if 8 * np.count_nonzero(size > _LAST_ROUGH_STEP) < len(size):
            break
    return np.where(size < 1, point, start)


def _converge(kernel: _Kernel, start: _Point, n: int) -> _Point:
    """The point to which each row converges, or nan."""
    if not isinstance(start[0], np.ndarray):
        for _ in range(_MAX_STEPS):
            start, size = kernel.advance(start)
            if not size >= _LAST_STEP:
                break
        return start if size < _LAST_STEP else (np.float64(np.nan),) * len(start)

    points = np.array(start)
    if n * points.shape[1] > _WORTH_ROUGH_STEPS:
        points = _single_precision_steps(kernel, points)
    rows: Array | slice = slice(None)
    for _ in range(_MAX_STEPS):
        point, size = kernel.advance(tuple(points[:, rows]))
        for coordinate, values in zip(points, point, strict=True):
            coordinate[rows] = values + 0 * size  # nan where the row is given up
        going = np.flatnonzero(size >= _LAST_STEP)
        if not going.size:
            return tuple(points)
        if going.size < size.size:
            rows = going if isinstance(rows, slice) else rows[going]
            kernel = taken(kernel, (..., going))
    points[:, rows] = np.nan
    return tuple(points)


def _tanh(z: Array, alpha: Array, beta: Array) -> Array:
    """tanh v. For many values, the way through exp is up to three times as fast."""
    if z.size < 400:
        v = z * alpha
        v -= beta
        return np.tanh(v, out=v)
    t = z * (2 * alpha)
    t -= 2 * beta
    np.exp(t, out=t)
    t += 1
    np.divide(-2.0, t, out=t)
    t += 1
    return t


def _sums(z: Array, mass: Array | None, alpha: Array, beta: Array) -> tuple[Array, ...]:
    """The sums over the mass of t, z t, t**2, z t**2 and (z t)**2, where t = tanh v."""
    t = _tanh(z, alpha, beta)
    if mass is None:
        zt = z * t
        if z.ndim == 1:  # one short sample, for which the choice within `_dot` costs as much as the sum
            return _total(t), z.dot(t), t.dot(t), zt.dot(t), zt.dot(zt)
        return _total(t), _total(zt), _dot(t, t), _dot(zt, t), _dot(zt, zt)
    weighted = t * mass
    first = (_total(weighted), _dot(weighted, z))
    weighted *= t
    second = (_total(weighted), _dot(weighted, z))
    weighted *= z
    return *first, *second, _dot(weighted, z)


class _FixedLoc(NamedTuple):
    """The `_Kernel` for c and scale.

    With v = alpha z - beta, half of the variate, an observation of weight w adds w (log alpha - 2 log cosh v) to the
    log-likelihood, and one that is right-censored adds -w (v + log cosh v). So all derivatives are sums of products of
    z and tanh v, in which a censored value has half the mass of an observed one.
    """

    z: Array  # of mean 0 and variance 1 under the mass
    mass: Array | None
    total_mass: Numbers
    observed: Numbers  # half the weight of the observed values
    censored: Numbers = 0.0  # half the weight of the others
    censored_z: Numbers = 0.0  # and half their weighted sum of z

    def advance(self, point: _Point) -> tuple[_Point, Array]:
        """One Newton step in (alpha, beta), by Cramer's rule, and the size of that step."""
        alpha, beta = point
        z, mass, total_mass, observed, censored, censored_z = self
        if len(z) <= _CHUNK:
            t, zt, tt, ztt, zztt = _sums(z, mass, alpha, beta)
        else:
            chunks = blocks(len(z), 1, _CHUNK)
            sums = [_sums(z[part], None if mass is None else mass[part], alpha, beta) for part in chunks]
            t, zt, tt, ztt, zztt = np.sum(sums, axis=0)
        barrier = observed / alpha
        by_alpha = barrier - censored_z - zt
        by_beta = censored + t
        alpha_curvature = barrier / alpha + total_mass - zztt
        beta_curvature = total_mass - tt
        determinant = alpha_curvature * beta_curvature - ztt * ztt
        alpha_step = (beta_curvature * by_alpha - ztt * by_beta) / determinant
        beta_step = (alpha_curvature * by_beta - ztt * by_alpha) / determinant
        size = abs(alpha_step / alpha) + abs(beta_step)
        if mass is not None:  # the start is poorer, so long steps are cut, which also keeps alpha positive
            damping = (1 + size * size) ** -0.5
            alpha_step *= damping
            beta_step *= damping
        return (alpha + alpha_step, beta + beta_step), size


def _complete_start(z: Array) -> _Point:
    """The maximum to within about 2%, by a regression of it on two absolute moments of logistic samples."""
    if len(z) > _CHUNK and z.ndim == 1:  # the population's values will do
        return z.dtype.type(_LOGISTIC_SLOPE), z.dtype.type(0.0)
    distance = np.abs(z)
    return 1 / (0.26 + 1.1 / len(z) * _total(distance)), -0.31 / len(z) * _dot(distance, z)


def _censored_start(z: Array, mass: Array, total_mass: Numbers, events: Array) -> tuple[_FixedLoc, _Point]:
    """The kernel, and a start that takes the observed values for the lower tail of a logistic."""
    observed = _total(events)
    censored = total_mass - observed
    weighted = events * z
    observed_z = _total(weighted)
    mean = observed_z / observed
    variance = _dot(weighted, z) / observed - mean * mean
    share = observed / (observed + 2 * censored)
    rest = abs(1 - share) + 1e-30
    mean_variate = np.log(share) + rest * np.log(rest) / share
    spread = (variance + mean * mean * observed / _total(events > 0) ** 2) ** 0.5  # positive for one observed value
    alpha = (0.5 + (_LOGISTIC_SLOPE - 0.5) * share) / spread
    return _FixedLoc(z, mass, total_mass, observed / 2, censored, -observed_z), (alpha, alpha * mean - mean_variate / 2)


def with_fixed_loc(batch: Batch) -> tuple[Numbers, Numbers]:
    """c and scale: scalars for one row, and nan for the rows on which the fast path fails."""
    x = batch.above_loc()
    weights = None if batch.weights is None else _by_observation(batch.weights)
    event = None
    if batch.upper is not None:
        is_served = is_observed_or_right_censored(batch.x, batch.upper)
        if not is_served.all():
            x = np.where(is_served, x, np.nan)
        event = _by_observation(batch.x == batch.upper)
    x = _by_observation(x)
    n = len(x)
    reference = x[0]
    z = x / reference
    np.log(z, out=z)
    if event is None:
        mass = events = weights
    else:
        events = event.astype(float)
        mass = 0.5 * events + 0.5
        if weights is not None:
            events *= weights
            mass *= weights
    total_mass = n if mass is None else _total(mass)
    mean = (_total(z) if mass is None else _dot(mass, z)) / total_mass
    z -= mean
    spread = (_dot(z if mass is None else mass * z, z) / total_mass) ** 0.5
    z *= 1 / spread
    if mass is None or events is None:
        kernel = _FixedLoc(z, None, n, n / 2)
        start = _complete_start(z)
    else:
        kernel, start = _censored_start(z, mass, total_mass, events)
    alpha, beta = _converge(kernel, start, n)
    c = 2 * alpha / spread
    log_scale = mean + spread * beta / alpha
    if z.ndim > 1:
        return np.where((spread < _WIDEST_SPREAD) & (c > 0), c, np.nan), times_exp(reference, log_scale)
    if spread < _WIDEST_SPREAD and c > 0:
        return c, reference * np.exp(log_scale)
    return math.nan, math.nan


class _Newton(NamedTuple):
    """At one threshold: the step to the conditional maximum, its derivative, and those of the profile likelihood."""

    slope_step: Array
    intercept_step: Array
    slope_drift: Array
    intercept_drift: Array
    gradient: Array
    curvature: Array


class _FreeLoc(NamedTuple):
    """The `_Kernel` for all three parameters, in system 4 of `coordinates`.

    The threshold may be negative here: it passes through the logistic limit into left skew.
    """

    y: Array
    events: Array | None  # the weight of each observed value, if they are not all one
    mass: Array | None  # the weight of each value, twice if it is observed
    observed: Numbers  # the sum of the events

    def transformed(self, threshold: Array) -> tuple[Array, Array, Array, Numbers]:
        """z; the derivative of the log distance in the skew; the skew; and the mass of the values above loc."""
        skew = -np.expm1(-threshold)
        distance = skew * self.y
        distance += np.exp(-threshold)
        mass = 2.0 if self.mass is None else self.mass
        if self.mass is not None and distance.min() <= 0:  # a value censored below loc says nothing
            inside = (distance > 0) | (self.y >= 0)
            distance = np.where(inside, distance, 1.0)
            mass = mass * inside
        z = np.log(distance)
        z *= 1 / skew
        return z, (self.y - 1) / distance, skew, mass

    def newton(self, point: _Point) -> _Newton:
        """Newton's step in the slope and the intercept, and the profile's derivatives in the threshold."""
        slope, intercept, threshold = point
        z, by_skew, skew, mass = self.transformed(threshold)
        z_skew = by_skew - z
        z_skew *= 1 / skew
        cdf = 1 / (1 + np.exp(intercept - slope * z))
        observed_by_skew = by_skew if self.events is None else by_skew * self.events
        mass_below = mass * cdf
        score = (1 if self.events is None else self.events) - mass_below
        curvature = mass_below * (1 - cdf)
        curvature_z = curvature * z
        curvature_skew = curvature * z_skew
        score_skew = _dot(score, z_skew)

        # The gradient g and the information j in the slope (a), the intercept (b) and the skew (k).
        g_a = self.observed / slope + _dot(score, z)
        g_b = -_total(score)
        g_k = slope * score_skew - _total(observed_by_skew)
        j_aa = self.observed / (slope * slope) + _dot(curvature_z, z)
        j_ab = -_total(curvature_z)
        j_bb = _total(curvature)
        j_ak = slope * _dot(curvature_z, z_skew) - score_skew
        j_bk = -slope * _total(curvature_skew)
        j_kk = slope * slope * _dot(curvature_skew, z_skew) - _dot(observed_by_skew, by_skew)
        j_kk += slope * (_dot(score * by_skew, by_skew) + 2 * score_skew) / skew

        # The slope and the intercept are eliminated, which leaves the profile in the threshold.
        determinant = j_aa * j_bb - j_ab * j_ab
        slope_step = (j_bb * g_a - j_ab * g_b) / determinant
        intercept_step = (j_aa * g_b - j_ab * g_a) / determinant
        slope_drift = (j_bb * j_ak - j_ab * j_bk) / determinant
        intercept_drift = (j_aa * j_bk - j_ab * j_ak) / determinant
        skew_rate = np.exp(-threshold)
        gradient = g_k - j_ak * slope_step - j_bk * intercept_step
        curvature = (j_kk - j_ak * slope_drift - j_bk * intercept_drift) * skew_rate + g_k
        rates = (part * skew_rate for part in (slope_drift, intercept_drift, gradient, curvature))
        return _Newton(slope_step, intercept_step, *rates)

    def advance(self, point: _Point) -> tuple[_Point, Array]:
        """One Newton step in all three coordinates, and its size.

        The threshold moves by at most one, and the slope falls by at most half. A row is given up once c = slope / skew
        is clearly below one, where the likelihood has no local maximum.
        """
        slope, intercept, threshold = point
        newton = self.newton(point)
        threshold_step = np.minimum(np.maximum(newton.gradient / abs(newton.curvature), -1.0), 1.0)
        slope_step = np.maximum(newton.slope_step - newton.slope_drift * threshold_step, -slope / 2)
        intercept_step = newton.intercept_step - newton.intercept_drift * threshold_step
        size = abs(slope_step / slope) + abs(intercept_step) + abs(threshold_step)
        is_minimum = newton.curvature <= 0  # of the profile: it counts as a long step, so that the row goes on
        after = (slope + slope_step, intercept + intercept_step, threshold + threshold_step)
        may_converge = np.maximum(slope, after[0]) > LEAST_EDGE_POWER * -np.expm1(-threshold)
        size = np.where(is_minimum, size + 1, size)
        return after, np.where(may_converge, size, np.nan)

    def start_at(self, threshold: Array, steps: int = 0) -> _Point:
        """A point by the moments of z, and then by some steps with the threshold held."""
        z = self.transformed(threshold)[0]
        mean = _total(z) / len(z)
        slope = np.pi / (3 * (_dot(z, z) / len(z) - mean * mean)) ** 0.5
        intercept = slope * mean
        if self.mass is not None:
            steps += _STEPS_AFTER_MOMENTS
        for _ in range(steps):
            newton = self.newton((slope, intercept, threshold))
            slope = np.maximum(slope + newton.slope_step, slope / 2)
            intercept = intercept + newton.intercept_step
        return slope, intercept, threshold


def _has_no_maximum(kernel: _FreeLoc, either_skew: bool) -> tuple[Array, _Point]:
    """The rows whose profile, on a grid, clearly rises to the edge of the support; and the point nearest that edge.

    This is `starts.from_grid` for the easy case, which is common where c is near one. The arrays are (n, 1, rows).
    """
    y = kernel.y
    near = np.append(_NEAR_LIMIT, threshold_grid(float(len(y))))[:, None]
    nodes = np.repeat(near, y.shape[2], axis=1)
    either_skew = either_skew and len(y) < LARGE_FOR_LOC
    if either_skew:  # the same run of gaps above the largest value
        nodes = np.concatenate([-np.log1p(np.abs(np.expm1(-near[::-1])) / (y.max(axis=0) - 1)), nodes])
    point = kernel.start_at(nodes, steps=1)
    slope_step, intercept_step, _, _, gradient, curvature = kernel.newton(point)
    is_known = np.abs(slope_step / point[0]) + np.abs(intercept_step) < _NEAR_PROFILE
    step = gradient / curvature
    is_shallow = (curvature > 0) & (gradient * step < SHALLOW * kernel.observed)
    spacing = nodes[1:] - nodes[:-1]
    rises = gradient > 0
    hides_maximum = rises[:-1] & (~rises[1:] | (is_shallow[:-1] & (step[:-1] < spacing)))
    hides_maximum |= ~rises[1:] & is_shallow[1:] & (-step[1:] < spacing)
    # A maximum needs c above one, and c only falls from the last node to the edge.
    last_c = (point[0][-1] + np.abs(slope_step[-1])) / -np.expm1(-nodes[-1])
    ends_well = (last_c < 1) & (rises[0] | either_skew)
    return ends_well & is_known.all(axis=0) & ~hides_maximum.any(axis=0), tuple(part[-1] for part in point)


def _as_columns(kernel: _FreeLoc, rows: Array) -> _FreeLoc:
    """Some rows, with an axis for nodes between the observations and the rows."""
    y, events, mass = (None if part is None else part.reshape(len(part), 1, -1)[..., rows] for part in kernel[:3])
    assert y is not None
    return _FreeLoc(y, events, mass, len(y) if events is None else _total(events))


class _FreeLocFits(NamedTuple):
    estimates: Estimates
    skew: Array  # a number with the sign of each fit's skew, or nan where the fast path failed or was not tried
    was_tried: Array


def with_free_loc(batch: Batch) -> _FreeLocFits:
    """The first local maximum of each row, among both skews, or NO_INTERIOR where there clearly is none."""
    n = batch.n
    is_tried = np.full(len(batch), serves(batch) and not batch.fixed and n >= _LEAST_FOR_FREE_LOC)
    if batch.upper is not None:
        event = batch.x == batch.upper
        is_tried &= event.sum(axis=1) >= _LEAST_FOR_FREE_LOC
    if batch.upper is not None and is_tried.any():
        is_tried &= is_observed_or_right_censored(batch.x, batch.upper).all(axis=1)
    if not is_tried.any():
        return _FreeLocFits(Estimates.blank(len(batch), batch.spec), np.full(len(batch), np.nan), is_tried)

    x = _by_observation(batch.x)
    weights = None if batch.weights is None else _by_observation(batch.weights)
    either_skew = not batch.family.starts_at_loc
    sign: Numbers = 1.0
    if batch.upper is None:
        events = weights
        mass = None if weights is None else 2 * weights
        ordered = np.sort(x, axis=0)
        mean = _total(x) / n if weights is None else _dot(x, weights) / _total(weights)
        is_left_skewed = mean - ordered[0] > (0.5 + SYMMETRIC) * (ordered[-1] - ordered[0])
        if anywhere(is_left_skewed) and (either_skew or n >= LARGE_FOR_LOC):  # the steps are surer on the right
            sign = np.where(is_left_skewed, -1.0, 1.0)[()]
            x = sign * x
            ordered = np.where(is_left_skewed, -ordered[::-1], ordered)
        least = ordered[0]
        unit = ordered[n // 2] - least
        skew = decile_skew(ordered[n // 10], ordered[n // 2], ordered[n - 1 - n // 10])
    else:
        event = _by_observation(event)
        each = 1.0 if weights is None else weights
        events = np.where(event, each, 0.0)
        mass = events + each
        least = np.where(event, x, np.inf).min(axis=0)
        unit = _dot(x - least, events) / _total(events)  # any central value will do
        skew = np.full_like(unit, _CENSORED_SKEW)
    kernel = _FreeLoc((x - least) / unit, events, mass, n if events is None else _total(events))
    # The smallest value is near the quantile 1 / n, for a c that is kept above 1.1, where a maximum can exist.
    threshold = np.fmin(np.fmax(skew, 0.03), 0.9) * float(np.log(n))
    point = np.array(_converge(kernel, kernel.start_at(threshold), n)).reshape(3, -1)

    is_unbounded = np.zeros(len(batch), dtype=bool)
    unsettled = np.flatnonzero(np.isnan(point[0]) & (n <= _LONGEST_FOR_GRID))
    for part in blocks(len(unsettled), 24 * n):  # a grid has up to 24 nodes
        rows = unsettled[part]
        is_unbounded[rows], edge = _has_no_maximum(_as_columns(kernel, rows), either_skew)
        point[:, rows] = np.where(is_unbounded[rows], edge, np.nan)
    threshold = point[THRESHOLD]
    is_clear = is_tried & (np.abs(threshold) > _NEAR_LIMIT) & (least - unit / np.abs(np.expm1(threshold)) < least)
    status = np.where(is_unbounded, _status.NO_INTERIOR, 0)
    estimates = Estimates(hosking_params(batch, least, unit, point.T, sign), status)
    return _FreeLocFits(estimates, np.where(is_clear, sign * threshold, np.nan), is_tried)
