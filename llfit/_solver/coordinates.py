"""The coordinates in which one sample is searched, and Hosking's transform, which frees loc.

An increasing function z of the value enters the likelihood through the variate u = slope z - intercept. Without
truncation the log-likelihood is concave in those two. If loc is free, z depends on the closeness of loc to the data:

    z = log(1 + skew (rise - 1)) / skew,    skew = 1 - exp(-closeness),    closeness = log(1 + depth / gap).

The gap is the distance from loc up to the smallest value, and the depth that from there to a central value. A
value's rise is its height above the smallest, in depths. So no closeness puts loc above a value, zero is the
logistic limit, through which z is smooth, and c = slope / skew.

References
----------
Pratt (1981), Concavity of the log likelihood, *Journal of the American Statistical Association* 76, 103-106.
Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.
"""

from typing import NamedTuple

import numpy as np

from .._families.terms import ABSENT
from .._types import Array, Numbers

# The columns of a point. The third is there if loc is free, and the last if the family has a d.
SLOPE = 0
INTERCEPT = 1
CLOSENESS = 2
LOG_D = -1

OUTSIDE = 1e20  # stands for minus the log of zero, at a censoring bound that loc has passed
# With c d below one the density falls from loc onwards, so that observed and right-censored values all gain as loc
# rises, and there is no peak. The margin is for steps that overshoot.
LEAST_EDGE_POWER = 0.9
LEAST_FOR_ONE_SIDE = 25  # values, from which a profile that peaks or rises on one side has no peak on the other
SHALLOW = 0.02  # per unit of weight: a step that promises more is on a steep slope, which hides no peak
_EVEN = np.linspace(0.0, 1.0, 11)


def near_closeness(count: Numbers) -> Array:
    """An even run through the range of peaks, with the median as the centre, for a sample of that size."""
    return 0.3 + np.log(15 * count) * _EVEN


class Curve(NamedTuple):
    """A function of the closeness, with its derivatives. They are absent if loc is fixed."""

    value: Array
    first: Array = ABSENT
    second: Array = ABSENT


class Transform:
    """Hosking's transform at a positive closeness, which broadcasts against the rises."""

    def __init__(self, closeness: Array) -> None:
        self.closeness = closeness
        self.growth = np.expm1(closeness)  # depth / gap
        self.skew_rate = np.exp(-closeness)
        self.skew = self.growth * self.skew_rate

    def log_distance(self, rise: Array, may_be_outside: bool = False) -> Curve:
        """The log of a value's distance from loc, in units of the central value's."""
        excess = rise * self.growth
        value = np.log1p(excess) - self.closeness
        first = (rise - 1) / (1 + excess)
        if may_be_outside:
            outside = excess <= -1
            value[outside] = -OUTSIDE
            first[outside] = 0.0
        return Curve(value, first, first * (-1 - first))

    def log_stretch(self, low: Array, width: Array) -> Curve:
        """The difference of `log_distance` over an interval, accurate however narrow it is."""
        low_distance = 1 + low * self.growth
        outside = low_distance <= 0
        spread = width * self.growth
        high_distance = low_distance + spread
        value = np.log1p(spread / low_distance)
        first = (width + spread) / low_distance / high_distance
        second = first * (-1 - 2 * (low - 1) / low_distance - first)
        if outside.any():
            value[outside] = OUTSIDE
            first[outside] = 0.0
            second[outside] = 0.0
        return Curve(value, first, second)

    def over_skew(self, curve: Curve) -> Curve:
        """The quotient by the skew, which makes z of a log distance."""
        value = curve.value / self.skew
        drift = value * self.skew_rate
        first = (curve.first - drift) / self.skew
        second = (curve.second + drift - first * (2 * self.skew_rate)) / self.skew
        return Curve(value, first, second)
