"""E[func(X)] as an integral over the quantile function, which makes it independent of units.

The variable is v, the log odds of the probability, in which a tail that falls as a power falls exponentially.
Each tail is scanned as far as doubles go. What lies beyond is a geometric series, and if the integrand has not
begun to fall by then, the expectation is infinite.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import integrate, special

from .._types import Array, Numbers
from .forms import Forms

# The scan avoids the median, a round number at which func may well have a removable singularity.
_SCAN = np.concatenate([np.arange(0.03, 8.0, 0.5), np.geomspace(8.0, 700.0, 48)])
_BREAKS = 2.0 ** np.arange(10)
_TOLERANCE = 1e-11
_WARN_ABOVE = 1e-7
_NEGLIGIBLE = 1e-18
# A tail must fall by more than this share over the last half of the scan, which is above the noise of rounding.
_LEAST_FALL = 1e-3
# A function that fails at an x beyond this size, or its inverse, has met the limits of doubles and not a pole.
_EXTREME = 1e30
# Beyond these log odds, a quantile that rounding cannot tell from a limit of the integral is that limit.
_AT_END = 30.0


@dataclass(frozen=True)
class Truncated:
    """A distribution given that X lies between two values."""

    forms: Forms
    params: tuple[float, ...]
    lower: float
    upper: float
    logcdf: Array  # at both values
    logsf: Array

    @classmethod
    def between(cls, forms: Forms, params: tuple[float, ...], lower: float, upper: float) -> "Truncated":
        ends = np.clip([lower, upper], *forms.support(*params))
        return cls(forms, params, ends[0], ends[1], forms.logcdf(ends, *params), forms.logsf(ends, *params))

    @cached_property
    def log_mass(self) -> float:
        """Log of the probability between the values, from the tail in which it does not cancel."""
        smaller, larger = self.logcdf if self.logcdf[0] < self.logsf[1] else self.logsf[::-1]
        return -np.inf if smaller == larger else larger + np.log(-np.expm1(smaller - larger))

    def quantile(self, v: Numbers) -> Numbers:
        """The x at which the conditional probability has log odds v."""
        log_mass = self.log_mass
        logcdf = np.logaddexp(self.logcdf[0], log_mass + special.log_expit(v))
        logsf = np.logaddexp(self.logsf[1], log_mass + special.log_expit(-v))
        x = self.forms.from_log_odds(logcdf - logsf, *self.params)
        x = np.where((logcdf == self.logcdf[0]) & (v < -_AT_END), self.lower, np.maximum(x, self.lower))
        return np.where((logsf == self.logsf[1]) & (v > _AT_END), self.upper, np.minimum(x, self.upper))[()]

    def log_odds(self, x: Array) -> Array:
        """The inverse of `quantile`."""
        below = [self.between(self.forms, self.params, self.lower, value).log_mass for value in x]
        above = [self.between(self.forms, self.params, value, self.upper).log_mass for value in x]
        return np.subtract(below, above)


class _Tail(NamedTuple):
    reach: float  # the |v| up to which to integrate
    beyond: float  # the integral from there on
    error: float  # of `beyond`
    size: float  # roughly, the integral of the absolute value


def _density(v: Numbers) -> Array:
    return special.expit(v) * special.expit(-v)


def _probe(func: Callable[[float], float], x: float) -> float:
    """func(x), at an x that may be too extreme for it. A fault that is not of this kind recurs in the integral."""
    try:
        return func(x)
    except OverflowError:
        return np.inf
    except (ZeroDivisionError, ValueError):
        return np.nan


def _scan(func: Callable[[float], float], points: Array, ends: tuple[float, float]) -> _Tail:
    """Survey one tail, given its quantiles at the distances of the scan."""
    values = np.array([_probe(func, x) if np.isfinite(x) else np.nan for x in points])
    terms = values * _density(_SCAN)
    failed = np.flatnonzero(~np.isfinite(values))
    last = len(_SCAN) - 1
    if failed.size:
        x = points[failed[0]]
        ordinary = 1 / _EXTREME < abs(x) < _EXTREME and x not in ends
        if ordinary or _SCAN[failed[0]] < 2:
            return _Tail(_SCAN[failed[0]], values[failed[0]], 0.0, 0.0)
        # Just before the failure, x has few digits left.
        last = int(np.searchsorted(_SCAN, 0.75 * _SCAN[failed[0] - 1]))
    sizes = abs(terms[: last + 1])
    size = integrate.trapezoid(sizes, _SCAN[: last + 1])
    if size > 0 and sizes[last] <= _NEGLIGIBLE * size:
        return _Tail(_SCAN[np.flatnonzero(sizes > _NEGLIGIBLE * size)[-1] + 1], 0.0, 0.0, size)
    if sizes[last] == 0:
        return _Tail(_SCAN[last], 0.0, 0.0, size)
    halfway = int(np.searchsorted(_SCAN, _SCAN[last] / 2))
    if sizes[last] > (1 - _LEAST_FALL) * sizes[halfway]:
        return _Tail(_SCAN[last], terms[last] * np.inf, 0.0, size)
    earlier = [halfway, last - 1]
    rates = np.log(sizes[earlier] / sizes[last]) / (_SCAN[last] - _SCAN[earlier])
    rough, beyond = terms[last] / rates
    return _Tail(_SCAN[last], beyond, abs(beyond - rough), size)


def expectation(
    func: Callable[[float], float],
    quantile: Callable[[Numbers], Numbers],
    ends: tuple[float, float],
    breaks: Sequence[float] = (),
    **quad_options: float,
) -> float:
    """E[func(X)], where X lies between `ends` and has the given quantile function of the log odds.

    `breaks` are log odds at which func is not smooth.
    """
    left = _scan(func, quantile(-_SCAN), ends)
    right = _scan(func, quantile(_SCAN), ends)
    beyond = left.beyond + right.beyond
    if np.isinf(beyond):
        return beyond
    if np.isnan(beyond):
        func(quantile(-left.reach if np.isnan(left.beyond) else right.reach))  # let its own error out
        return np.nan
    size = left.size + right.size
    candidates = np.concatenate([-_BREAKS, [0.0], _BREAKS, breaks])
    points = candidates[(candidates > -left.reach) & (candidates < right.reach)]
    options = {"epsabs": _TOLERANCE * size, "epsrel": _TOLERANCE, "limit": 500, **quad_options, "full_output": True}
    options["limit"] += len(points)
    body, error, *_ = integrate.quad(
        lambda v: func(quantile(v)) * _density(v), -left.reach, right.reach, points=points, **options
    )
    error += left.error + right.error
    allowed = max(options["epsabs"], max(_WARN_ABOVE, options["epsrel"]) * max(size, abs(body + beyond)))
    if error > allowed:
        warnings.warn(
            f"The expectation may be off by {error:.1g}: func is rough, or a tail falls too slowly. "
            "Name its jumps with points=, raise limit=, or narrow lb and ub.",
            integrate.IntegrationWarning,
            stacklevel=5,
        )
    return body + beyond
