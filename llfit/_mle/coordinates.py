"""The systems of coordinates in which a likelihood is maximized, and the maps between those of one sample.

Any model
---------
1. Parameters: a row of the `Spec`, such as (c, d, loc, scale), with coefficients for a parameter that has covariates.
2. The `Spec`'s coordinates, in which `likelihood` takes derivatives: log c, log d, k, logit(cure), loc / scale and
   log(scale), or their coefficients.
3. The steps of `local`: system 2, with the covariates made orthonormal under the weights, and with the location in
   units of the spread. A step of one then moves the variate by about one.

One sample
----------
4. Points: (slope, intercept, threshold, log d), in which the variate is u = slope z - intercept. Without truncation the
   log-likelihood is concave in the first two (Pratt, 1981). `standardized` chooses each sample's units.

   - If loc is fixed there is no threshold, z = log((x - loc) / centre) / spread, c = slope / spread, and
     scale = centre exp(intercept / c).
   - If loc is free, let least be the smallest value, y = (x - least) / unit and gap = (least - loc) / unit. Then

         threshold = log(1 + 1 / gap),   skew = 1 - exp(-threshold),   z = log(1 + skew (y - 1)) / skew,

     which is Hosking's `Transform`, with c = slope / skew and scale = unit exp(intercept / c) / skew. No positive
     threshold puts loc above a value. Infinity is the edge, where loc meets the smallest value, and zero is the
     logistic limit, through which z is smooth.

`problem.Problem` takes the derivatives of system 4 through the next four in turn, as far as they apply, and each step
back through them. They make the way to a limiting family straight.

5. The Fréchet's location, if the scale is fixed, loc is free and d is large: log d + intercept takes the place of
   log d, since the cdf then depends on that sum alone (`along_frechet`).
6. `Constraints`, if loc is free and c, the scale or glo's loc is fixed: midpoint = intercept / slope takes the place of
   the intercept, and what is fixed makes the slope, the midpoint or both a function of the rest.
7. Relative steps (`step_units`, `stepped`): a step (a, b) leads to slope exp(a) and to
   intercept + (1 + |intercept|) b (exp(a) - 1) / a. So the intercept can grow in proportion to the slope.
8. The tail index, if d is free to go to the Fréchet limit (`in_tail_index`, `after_tail_step`): -log(1 + 1 / d) takes
   the place of log d, and intercept + log(1 + d) that of the intercept. The limit is then an ordinary bound, at zero.

The fast path works in system 4 alone. For a fixed loc it halves the variate, with alpha = slope / 2 and
beta = intercept / 2. For a free loc it lets the threshold be negative, which is a left skew.

References
----------
Pratt (1981), Concavity of the log likelihood, *Journal of the American Statistical Association* 76, 103-106.
Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.
"""

from typing import NamedTuple

import numpy as np

from .._families.family import ABSENT, LIMIT_LOG_D
from .._types import Array, Numbers
from .likelihood import Derivatives

# The columns of a point. The third is there if loc is free, and the last if the family has a d.
SLOPE = 0
INTERCEPT = 1
THRESHOLD = 2
LOG_D = -1

OUTSIDE = 1e20  # stands for minus the log of zero, at a censoring bound that loc has passed


# System 4: the threshold


def threshold_at(gap: Array) -> Array:
    return np.log1p(1 / gap)


class Expansion(NamedTuple):
    """A function of the threshold, with its derivatives. They are absent if loc is fixed."""

    value: Array
    first: Array = ABSENT
    second: Array = ABSENT


class Transform:
    """Hosking's transform at a positive threshold, which broadcasts against y."""

    def __init__(self, threshold: Array) -> None:
        self.threshold = threshold
        self.inverse_gap = np.expm1(threshold)
        self.skew_rate = np.exp(-threshold)  # the derivative of the skew
        self.skew = self.inverse_gap * self.skew_rate

    def log_distance(self, y: Array, may_be_outside: bool = False) -> Expansion:
        """The log of a value's distance from loc, relative to the central value's."""
        excess = y * self.inverse_gap
        value = np.log1p(excess) - self.threshold
        first = (y - 1) / (1 + excess)
        if may_be_outside:
            outside = excess <= -1
            value[outside] = -OUTSIDE
            first[outside] = 0.0
        return Expansion(value, first, first * (-1 - first))

    def log_distance_ratio(self, low: Array, width: Array) -> Expansion:
        """The difference of `log_distance` over an interval, accurate however narrow it is."""
        low_distance = 1 + low * self.inverse_gap
        outside = low_distance <= 0
        spread = width * self.inverse_gap
        high_distance = low_distance + spread
        value = np.log1p(spread / low_distance)
        first = (width + spread) / low_distance / high_distance
        second = first * (-1 - 2 * (low - 1) / low_distance - first)
        if outside.any():
            value[outside] = OUTSIDE
            first[outside] = second[outside] = 0.0
        return Expansion(value, first, second)

    def over_skew(self, function: Expansion) -> Expansion:
        """The quotient by the skew, which makes z of a log distance."""
        value = function.value / self.skew
        drift = value * self.skew_rate
        first = (function.first - drift) / self.skew
        second = (function.second + drift - first * (2 * self.skew_rate)) / self.skew
        return Expansion(value, first, second)


# Systems 5 and 6: one coordinate as a function of the others


def substituted(
    here: Derivatives, column: int, first: dict[int, Numbers], second: dict[tuple[int, int], Numbers]
) -> Derivatives:
    """The chain rule for making one coordinate a function, with these derivatives, of the coordinates."""
    rows, k = here.gradient.shape
    jacobian = np.tile(np.eye(k), (rows, 1, 1))
    jacobian[:, column, column] = 0.0
    for j, derivative in first.items():
        jacobian[:, column, j] = derivative
    hessian = jacobian.swapaxes(1, 2) @ here.hessian @ jacobian
    for (i, j), derivative in second.items():
        hessian[:, i, j] += here.gradient[:, column] * derivative
        hessian[:, j, i] = hessian[:, i, j]
    return Derivatives(here.value, (here.gradient[:, None] @ jacobian)[:, 0], hessian)


def along_frechet(here: Derivatives, rows: Array) -> Derivatives:
    """The derivatives with log d + intercept in the place of log d, in the rows of a mask."""
    return substituted(here, LOG_D, {LOG_D: 1.0, INTERCEPT: np.where(rows, -1.0, 0.0)}, {})


class Constraints(NamedTuple):
    """Parameters that are fixed while loc is free, which makes the slope or the intercept a function of the threshold.

    If the intercept is involved, its place among the coordinates goes to the midpoint, intercept / slope, which is
    the z at which the variate is zero. Each field has a value for each row, in the data's unit, or is None.
    """

    c: Array | None
    scale: Array | None  # the distance from the end of the support to the midpoint
    median: Array | None  # the y of the generalized logistic's loc
    dispersion: Array | None  # the generalized logistic's scale

    @property
    def sets_slope(self) -> bool:
        return self.c is not None or self.dispersion is not None

    @property
    def sets_midpoint(self) -> bool:
        return self.scale is not None or self.median is not None

    @property
    def uses_midpoint(self) -> bool:
        return self.sets_midpoint or self.dispersion is not None

    def midpoint(self, transform: Transform) -> Expansion:
        if self.median is not None:
            return transform.over_skew(transform.log_distance(self.median))
        first = 1 / transform.inverse_gap
        return transform.over_skew(Expansion(np.log(self.scale * transform.skew), first, -first / transform.skew))

    def imposed(self, point: Array, midpoint: Array) -> Array:
        """The point with its constrained coordinates set. `midpoint` is used if it is a coordinate and free."""
        transform = Transform(point[:, THRESHOLD])
        point = point.copy()
        if self.sets_midpoint:
            midpoint = self.midpoint(transform).value
        if self.c is not None:
            point[:, SLOPE] = self.c * transform.skew
        if self.dispersion is not None:
            point[:, SLOPE] = np.exp(midpoint * transform.skew) / self.dispersion
        if self.uses_midpoint:
            point[:, INTERCEPT] = point[:, SLOPE] * midpoint
        return point

    def reduced(self, point: Array, here: Derivatives) -> Derivatives:
        """The derivatives in the coordinates that are left free."""
        transform = Transform(point[:, THRESHOLD])
        skew = transform.skew
        rate = transform.skew_rate
        slope = point[:, SLOPE]
        midpoint = point[:, INTERCEPT] / slope
        if self.uses_midpoint:
            here = substituted(here, INTERCEPT, {SLOPE: midpoint, INTERCEPT: slope}, {(SLOPE, INTERCEPT): 1.0})
        if self.c is not None:
            here = substituted(here, SLOPE, {THRESHOLD: self.c * rate}, {(THRESHOLD, THRESHOLD): -self.c * rate})
        if self.dispersion is not None:
            by_threshold = slope * midpoint * rate
            second = {
                (INTERCEPT, INTERCEPT): slope * skew**2,
                (INTERCEPT, THRESHOLD): slope * rate + by_threshold * skew,
                (THRESHOLD, THRESHOLD): by_threshold * (midpoint * rate - 1),
            }
            here = substituted(here, SLOPE, {INTERCEPT: slope * skew, THRESHOLD: by_threshold}, second)
        if self.sets_midpoint:
            _, first, curvature = self.midpoint(transform)
            here = substituted(here, INTERCEPT, {THRESHOLD: first}, {(THRESHOLD, THRESHOLD): curvature})
        return here


# System 7: relative steps


def step_units(point: Array, uses_midpoint: bool) -> Array:
    """How much each coordinate changes in a short step, over the length of that step."""
    units = np.abs(point)
    units[:, INTERCEPT] += 1
    units[:, THRESHOLD:] = 1
    if uses_midpoint:
        units[:, INTERCEPT] /= point[:, SLOPE]
    return units


def in_units(here: Derivatives, units: Array) -> Derivatives:
    return Derivatives(here.value, here.gradient * units, here.hessian * (units[:, :, None] * units[:, None, :]))


def stepped(point: Array, step: Array, units: Array) -> Array:
    """The point after a relative step."""
    change = step * units
    after = point + change
    log_factor = step[:, SLOPE] + 1e-200  # which is never zero
    after[:, SLOPE] = point[:, SLOPE] * np.exp(log_factor)
    after[:, INTERCEPT] = point[:, INTERCEPT] + change[:, INTERCEPT] * (np.expm1(log_factor) / log_factor)
    return after


# System 8: the tail index


def tail_index(log_d: Array) -> Array:
    return np.log1p(np.exp(-log_d))


def in_tail_index(point: Array, here: Derivatives) -> Derivatives:
    """The derivatives in minus the tail index, from those of system 7."""
    gradient = here.gradient.copy()
    hessian = here.hessian.copy()
    d = np.exp(point[:, LOG_D])
    # How log d and the intercept change along the new coordinate.
    of_log_d = 1 + d
    of_intercept = d / (-1 - np.abs(point[:, INTERCEPT]))
    slope = gradient[:, LOG_D] * of_log_d + gradient[:, INTERCEPT] * of_intercept
    cross = hessian[:, LOG_D].T * of_log_d + hessian[:, INTERCEPT].T * of_intercept
    cross[LOG_D] = (cross[LOG_D] + slope - gradient[:, LOG_D]) * of_log_d + cross[INTERCEPT] * of_intercept
    gradient[:, LOG_D] = slope
    hessian[:, LOG_D] = cross.T
    hessian[:, :, LOG_D] = cross.T
    return Derivatives(here.value, gradient, hessian)


def after_tail_step(log_d: Array, step: Array) -> tuple[Array, Array]:
    """log d after a step in minus the tail index, and what that step adds to the intercept."""
    after = -np.log(np.expm1(tail_index(log_d) - step))
    is_at_limit = after > LIMIT_LOG_D - 1e-6  # rounding must not leave a point just short of it
    return np.where(is_at_limit, LIMIT_LOG_D, after), log_d - after + step
