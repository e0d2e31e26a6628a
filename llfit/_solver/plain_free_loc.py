"""The `plain` kernel for all three parameters, in the `coordinates` of the search.

The closeness may be negative here: it passes through the logistic limit into left skew. The steps are surer on the
right, though, so an uncensored sample that leans left is negated first.
"""

from typing import NamedTuple

import numpy as np

from .._formulas.arithmetic import anywhere
from .._memory import blocks
from .._types import Array, Numbers
from .coordinates import LEAST_EDGE_POWER, LEAST_FOR_ONE_SIDE, SHALLOW, near_closeness
from .frames import decile_skew
from .plain import Point, dot, settle, total

# The derivatives in the skew lose digits as 1 / skew**2, so a peak nearer than this to the limit is not trusted.
NEAR_LIMIT = 2e-3
_LONGEST_FOR_GRID = 5000  # values, beyond which `scan` is as quick and needs less memory
_CENSORED_SKEW = 0.25  # to start from, since censoring hides the deciles
_STEPS_AFTER_MOMENTS = 2  # which ignore censoring and weights
_NEAR_PROFILE = 0.5  # the longest step to the profile at which its shape is still known


class _Newton(NamedTuple):
    """The step to the profile at one closeness, how it drifts as the closeness moves, and the profile's own shape."""

    slope_step: Array
    intercept_step: Array
    slope_drift: Array
    intercept_drift: Array
    gradient: Array
    curvature: Array


class _Kernel(NamedTuple):
    rise: Array
    events: Array | None  # the weight of each observed value, if they are not all one
    mass: Array | None  # the weight of each value, twice if it is observed
    observed: Numbers  # the sum of the events

    def transformed(self, closeness: Array) -> tuple[Array, Array, Array, Numbers]:
        """z; the derivative of the log distance in the skew; the skew; and the mass of the values above loc."""
        skew = -np.expm1(-closeness)
        distance = skew * self.rise
        distance += np.exp(-closeness)
        mass = 2.0 if self.mass is None else self.mass
        if self.mass is not None and distance.min() <= 0:  # a value censored below loc says nothing
            inside = (distance > 0) | (self.rise >= 0)
            distance = np.where(inside, distance, 1.0)
            mass = mass * inside
        z = np.log(distance)
        z *= 1 / skew
        return z, (self.rise - 1) / distance, skew, mass

    def newton(self, point: Point) -> _Newton:
        slope, intercept, closeness = point
        z, pull, skew, mass = self.transformed(closeness)
        z_skew = pull - z
        z_skew *= 1 / skew
        cdf = 1 / (1 + np.exp(intercept - slope * z))
        observed_pull = pull if self.events is None else pull * self.events
        mass_below = mass * cdf
        score = (1 if self.events is None else self.events) - mass_below
        curvature = mass_below * (1 - cdf)
        curvature_z = curvature * z
        curvature_skew = curvature * z_skew
        score_skew = dot(score, z_skew)

        # The gradient g and the information j in the slope (a), the intercept (b) and the skew (k).
        g_a = self.observed / slope + dot(score, z)
        g_b = -total(score)
        g_k = slope * score_skew - total(observed_pull)
        j_aa = self.observed / (slope * slope) + dot(curvature_z, z)
        j_ab = -total(curvature_z)
        j_bb = total(curvature)
        j_ak = slope * dot(curvature_z, z_skew) - score_skew
        j_bk = -slope * total(curvature_skew)
        j_kk = slope * slope * dot(curvature_skew, z_skew) - dot(observed_pull, pull)
        j_kk += slope * (dot(score * pull, pull) + 2 * score_skew) / skew

        # The slope and the intercept are eliminated, which leaves the profile in the closeness.
        determinant = j_aa * j_bb - j_ab * j_ab
        slope_step = (j_bb * g_a - j_ab * g_b) / determinant
        intercept_step = (j_aa * g_b - j_ab * g_a) / determinant
        slope_drift = (j_bb * j_ak - j_ab * j_bk) / determinant
        intercept_drift = (j_aa * j_bk - j_ab * j_ak) / determinant
        skew_rate = np.exp(-closeness)
        gradient = g_k - j_ak * slope_step - j_bk * intercept_step
        curvature = (j_kk - j_ak * slope_drift - j_bk * intercept_drift) * skew_rate + g_k
        rates = (part * skew_rate for part in (slope_drift, intercept_drift, gradient, curvature))
        return _Newton(slope_step, intercept_step, *rates)

    def advance(self, point: Point) -> tuple[Point, Array]:
        slope, intercept, closeness = point
        newton = self.newton(point)
        closeness_step = np.minimum(np.maximum(newton.gradient / abs(newton.curvature), -1.0), 1.0)
        slope_step = np.maximum(newton.slope_step - newton.slope_drift * closeness_step, -slope / 2)
        intercept_step = newton.intercept_step - newton.intercept_drift * closeness_step
        size = abs(slope_step / slope) + abs(intercept_step) + abs(closeness_step) + (newton.curvature <= 0)
        after = (slope + slope_step, intercept + intercept_step, closeness + closeness_step)
        may_peak = np.maximum(slope, after[0]) > LEAST_EDGE_POWER * -np.expm1(-closeness)
        return after, np.where(may_peak, size, np.nan)

    def start_at(self, closeness: Array, steps: int = 0) -> Point:
        """A point by the moments of z, and then by some steps with the closeness held."""
        z = self.transformed(closeness)[0]
        mean = total(z) / len(z)
        slope = np.pi / (3 * (dot(z, z) / len(z) - mean * mean)) ** 0.5
        intercept = slope * mean
        for _ in range(steps + (0 if self.mass is None else _STEPS_AFTER_MOMENTS)):
            newton = self.newton((slope, intercept, closeness))
            slope = np.maximum(slope + newton.slope_step, slope / 2)
            intercept = intercept + newton.intercept_step
        return slope, intercept, closeness


def _has_no_peak(kernel: _Kernel, either_skew: bool) -> tuple[Array, Point]:
    """The rows whose profile, on a grid, plainly rises to the edge of the support; and the point nearest that edge.

    This is `scan` for the easy case, which is common where c is near one. The kernel's arrays are (n, 1, rows).
    """
    rise = kernel.rise
    near = np.append(10 * NEAR_LIMIT, near_closeness(float(len(rise))))[:, None]
    nodes = np.repeat(near, rise.shape[2], axis=1)
    either_skew = either_skew and len(rise) < LEAST_FOR_ONE_SIDE
    if either_skew:  # the same run of gaps above the largest value
        nodes = np.concatenate([-np.log1p(np.abs(np.expm1(-near[::-1])) / (rise.max(axis=0) - 1)), nodes])
    point = kernel.start_at(nodes, steps=1)
    slope_step, intercept_step, _, _, gradient, curvature = kernel.newton(point)
    is_known = np.abs(slope_step / point[0]) + np.abs(intercept_step) < _NEAR_PROFILE
    step = gradient / curvature
    is_shallow = (curvature > 0) & (gradient * step < SHALLOW * kernel.observed)
    spacing = nodes[1:] - nodes[:-1]
    rises = gradient > 0
    hides_peak = rises[:-1] & (~rises[1:] | (is_shallow[:-1] & (step[:-1] < spacing)))
    hides_peak |= ~rises[1:] & is_shallow[1:] & (-step[1:] < spacing)
    ends_well = (point[0][-1] < LEAST_EDGE_POWER * -np.expm1(-nodes[-1])) & (rises[0] | either_skew)
    return ends_well & is_known.all(axis=0) & ~hides_peak.any(axis=0), tuple(part[-1] for part in point)


class Peak(NamedTuple):
    least: Array
    depth: Array
    point: Array  # (rows, 3), and nan where this way fails
    sign: Numbers  # what each sample was multiplied by
    is_unbounded: Array  # the rows that have no peak, whose point is next to the edge of the support


def _as_columns(kernel: _Kernel, rows: Array) -> _Kernel:
    """Some rows, with an axis for nodes between the observations and the rows."""
    rise, events, mass = (None if part is None else part.reshape(len(part), 1, -1)[..., rows] for part in kernel[:3])
    assert rise is not None
    return _Kernel(rise, events, mass, len(rise) if events is None else total(events))


def solve(x: Array, event: Array | None, weights: Array | None, either_skew: bool) -> Peak:
    """The peak of each sample, given in the layout of `plain`."""
    n = len(x)
    sign: Numbers = 1.0
    events = weights
    mass = None if weights is None else 2 * weights
    if event is None:
        ordered = np.sort(x, axis=0)
        mean = total(x) / n if weights is None else dot(x, weights) / total(weights)
        leans_left = 2 * mean > ordered[0] + ordered[-1]
        if anywhere(leans_left) and (either_skew or n >= LEAST_FOR_ONE_SIDE):
            sign = 1.0 - 2 * leans_left
            x = sign * x
            ordered = np.where(leans_left, -ordered[::-1], ordered)
        least = ordered[0]
        depth = ordered[n // 2] - least
        skew = decile_skew(ordered[n // 10], ordered[n // 2], ordered[n - 1 - n // 10])
    else:
        events = event * (1.0 if weights is None else weights)
        mass = events + (1.0 if weights is None else weights)
        least = np.where(event, x, np.inf).min(axis=0)
        depth = dot(x - least, events) / total(events)  # any central value will do
        skew = np.full_like(depth, _CENSORED_SKEW)
    kernel = _Kernel((x - least) / depth, events, mass, n if events is None else total(events))
    closeness = np.fmin(np.fmax(skew, 0.03), 0.9) * float(np.log(n))
    point = np.array(settle(kernel, kernel.start_at(closeness), n)).reshape(3, -1)
    is_unbounded = np.zeros(point.shape[1], dtype=bool)
    unsettled = np.flatnonzero(np.isnan(point[0]))
    for part in blocks(len(unsettled) if n <= _LONGEST_FOR_GRID else 0, 24 * n):
        rows = unsettled[part]
        is_unbounded[rows], edge = _has_no_peak(_as_columns(kernel, rows), either_skew)
        point[:, rows] = np.where(is_unbounded[rows], edge, np.nan)
    return Peak(np.atleast_1d(least), np.atleast_1d(depth), point.T, sign, is_unbounded)
