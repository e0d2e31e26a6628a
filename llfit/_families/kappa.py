"""Hosking's kappa distribution, which holds every family here and continues it beyond its limits.

With y = x, or y = log(x - loc) for a fixed loc, the variate v is such that exp(-k v) is linear in y, and the cdf is
(1 + h exp(-v))**(-1 / h). So k is that of the generalized logistic, which is -1 / c, and h is 1 / d: the opposite of
Hosking's h. The logistic limit is k = 0, and the Fréchet limit h = 0.

In place of a location and a scale, a member has the log-odds of its cdf at two pins. With the pins at the ends of the
data, every member supports them all, and the power law (h to infinity) has finite coordinates too.

References
----------
Hosking (1994), The four-parameter kappa distribution, *IBM Journal of Research and Development* 38, 251-258.
"""

from typing import NamedTuple

import numpy as np

from .._formulas.logistic import softplus
from .._types import Array, Numbers

_NEARLY_ZERO = 1e-30  # stands for a shape of zero, at which every formula is continuous
_FAR_TAIL = 600.0


class Pins(NamedTuple):
    """Two values of y."""

    low: float
    high: float
    origin: float | None  # the fixed loc, if y is the log of the height above it

    def to_y(self, x: Array) -> Array:
        return x if self.origin is None else np.log(np.maximum(x - self.origin, 0.0))


def _variate_at(minus_logcdf: Array, h: Array) -> Array:
    power = h * minus_logcdf
    return np.log(np.abs(h)) - np.maximum(power, 0) - np.log(-np.expm1(-np.abs(power)))


class Kappa:
    """Members of the family. All arguments broadcast."""

    def __init__(self, pins: Pins, k: Array, h: Array, low_odds: Array, high_odds: Array) -> None:
        self.pins = pins
        self.k = np.where(k == 0, _NEARLY_ZERO, k)
        self.h = np.where(h == 0, _NEARLY_ZERO, h)
        at_low = _variate_at(softplus(-low_odds), self.h)
        at_high = _variate_at(softplus(-high_odds), self.h)
        # Measured from the pin that is nearer the finite end of the support, nothing cancels between the pins.
        from_low = self.k < 0
        self._pin = np.where(from_low, pins.low, pins.high)
        self._at_pin = np.where(from_low, at_low, at_high)
        growth = np.where(at_high > at_low, np.expm1(np.abs(self.k) * (at_high - at_low)), np.nan)
        self._rate = np.where(from_low, growth, -growth) / (pins.high - pins.low)

    def _variate(self, x: Array) -> Array:
        stretch = self._rate * (self.pins.to_y(x) - self._pin)
        return self._at_pin - np.log1p(np.maximum(stretch, -1.0)) / self.k

    def y_at(self, v: Numbers) -> Array:
        """The y whose variate is v."""
        return self._pin + np.expm1(self.k * (self._at_pin - v)) / self._rate

    def log_slope_at(self, v: Numbers) -> Array:
        """log(dv/dy) where the variate is v."""
        return np.log(-self._rate / self.k) + self.k * (v - self._at_pin)

    @property
    def bound(self) -> Array:
        """The y at which the variate becomes infinite."""
        return self._pin - 1 / self._rate

    def _minus_logcdf(self, v: Array) -> Array:
        exponent = np.log(np.abs(self.h)) - v
        if (self.h > 0).all():
            return softplus(exponent) / self.h
        return np.where(self.h > 0, softplus(exponent), np.log1p(-np.exp(np.minimum(exponent, 0)))) / self.h

    def logcdf(self, x: Array) -> Array:
        return -self._minus_logcdf(self._variate(x))

    def logsf(self, x: Array) -> Array:
        v = self._variate(x)
        minus_logcdf = self._minus_logcdf(v)
        value = np.where(minus_logcdf > 1, np.log1p(-np.exp(-minus_logcdf)), np.log(-np.expm1(-minus_logcdf)))
        return np.where(v > _FAR_TAIL, -v, value)

    def logpdf(self, x: Array) -> Array:
        v = self._variate(x)
        minus_logcdf = self._minus_logcdf(v)
        log_h = np.log(np.abs(self.h))
        # log(exp(v) + h), from whichever term is the larger.
        log_sum = np.where(v < log_h, log_h + np.log1p(np.exp(v - log_h)), v + self.h * minus_logcdf)
        value = self.log_slope_at(v) - minus_logcdf - log_sum
        if self.pins.origin is not None:
            value = value - self.pins.to_y(x)
        return np.where(np.isinf(v) | np.isinf(minus_logcdf), -np.inf, value)

    def loghazard(self, x: Array) -> Array:
        logsf = self.logsf(x)
        return np.where(logsf == -np.inf, np.inf, self.logpdf(x) - logsf)

    def raw_quantile(self, probability: Array, upper_tail: bool) -> Array:
        """The y with this probability below it, or above it."""
        logcdf = np.log1p(-probability) if upper_tail else np.log(probability)
        return self.y_at(_variate_at(-logcdf, self.h))

    def log_probability(self, low: Array, high: Array) -> Array:
        """The log probability of (low, high]."""
        at_high = self.logcdf(high)
        return at_high + np.log(-np.expm1(self.logcdf(low) - at_high))
