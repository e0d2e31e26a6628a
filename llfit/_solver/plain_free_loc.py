"""The `plain` kernel for all three parameters, in the `coordinates` of the search.

The closeness may be negative here: it passes through the logistic limit into left skew.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array, Numbers
from .frames import decile_skew
from .plain import Point, dot, settle, total

# The derivatives in the skew lose digits as 1 / skew**2, so a peak nearer than this to the limit is not trusted.
NEAR_LIMIT = 2e-3
_LEAST_C = 0.9  # there is no peak below one
_CENSORED_SKEW = 0.25  # to start from, since censoring hides the deciles
_STEPS_AT_FIRST_SKEW = 2


class _Kernel(NamedTuple):
    rise: Array
    events: Array | None  # the weight of each observed value, if they are not all one
    mass: Array | None  # the weight of each value, twice if it is observed
    observed: Numbers  # the sum of the events

    def transformed(self, closeness: Numbers) -> tuple[Array, Array, Numbers, Numbers]:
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

    def advance(self, point: Point, reach: float = 1.0) -> tuple[Point, Numbers]:
        """The closeness moves by `reach` at most."""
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
        profile_slope = g_k - j_ak * slope_step - j_bk * intercept_step
        profile_curvature = (j_kk - j_ak * slope_drift - j_bk * intercept_drift) * skew_rate + g_k
        closeness_step = np.minimum(np.maximum(profile_slope / abs(profile_curvature), -reach), reach)
        slope_step = np.maximum(slope_step - slope_drift * skew_rate * closeness_step, -slope / 2)
        intercept_step -= intercept_drift * skew_rate * closeness_step

        size = abs(slope_step / slope) + abs(intercept_step) + abs(closeness_step) + (profile_curvature <= 0)
        after = (slope + slope_step, intercept + intercept_step, closeness + closeness_step)
        return after, np.where(np.maximum(slope, after[0]) > _LEAST_C * skew, size, np.nan)

    def take(self, rows: Array) -> "_Kernel":
        return _Kernel._make(part[..., rows] if isinstance(part, np.ndarray) else part for part in self)

    def in_single_precision(self) -> "_Kernel":
        return _Kernel._make(part.astype(np.float32) if isinstance(part, np.ndarray) else part for part in self)


class Peak(NamedTuple):
    least: Array
    depth: Array
    point: Array  # (rows, 3), and nan where this way fails


def solve(x: Array, event: Array | None, weights: Array | None) -> Peak:
    """The peak of each sample, given in the layout of `plain`."""
    n = len(x)
    events = weights
    mass = None if weights is None else 2 * weights
    if event is None:
        ordered = np.sort(x, axis=0)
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
    z = kernel.transformed(closeness)[0]
    mean = total(z) / n
    slope = np.pi / (3 * (dot(z, z) / n - mean * mean)) ** 0.5
    start: Point = (slope, slope * mean, closeness)
    for _ in range(0 if mass is None else _STEPS_AT_FIRST_SKEW):
        start, _ = kernel.advance(start, reach=0.0)
    point = np.array(settle(kernel, start, n))
    return Peak(np.atleast_1d(least), np.atleast_1d(depth), point.reshape(3, -1).T)
