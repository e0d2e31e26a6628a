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
_LEAST_FALL = 1e-9
_LEAST_NOISY_FALL = 1e-3
# A scan that ends before this has not seen enough of the tail to extrapolate it.
_SHORTEST_SCAN = 2.0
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

    def quantile(self, v: Numbers) -> Array:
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
    """Survey one tail, given its quantiles at the distances of the scan.

    func may stop being finite on the way. That is a divergence if the integrand was rising, and a gap in func's
    domain if it is nan where it matters. Otherwise it is overflow or rounding, and the tail is extrapolated.
    """
    values = np.array([_probe(func, x) if np.isfinite(x) else np.nan for x in points])
    terms = values * _density(_SCAN)
    failed = np.flatnonzero(~np.isfinite(values))
    if not failed.size:
        return _extrapolate(terms, _LEAST_FALL)
    first = failed[0]
    x = points[first]
    out_of_range = not 1 / _EXTREME < abs(x) < _EXTREME
    out_of_digits = out_of_range or x in ends
    if _SCAN[first] < _SHORTEST_SCAN:
        return _Tail(_SCAN[first], values[first], np.inf if out_of_digits else 0.0, 0.0)
    sizes = abs(terms[:first])
    rising = sizes[-1] > sizes[-2]
    undefined = np.isnan(values[first]) and sizes[-1] > _WARN_ABOVE * sizes.sum()
    if not out_of_digits and (rising or undefined):
        return _Tail(_SCAN[first], values[first], 0.0, 0.0)
    # Just before the failure, x or func has few digits left.
    trusted = np.searchsorted(_SCAN, 0.75 * _SCAN[first - 1]) + 1
    return _extrapolate(terms[:trusted], _LEAST_FALL if out_of_range else _LEAST_NOISY_FALL)


def _extrapolate(terms: Array, least_fall: float) -> _Tail:
    """The tail whose integrand has these values at the first distances of the scan."""
    distances = _SCAN[: len(terms)]
    reach = distances[-1]
    sizes = abs(terms)
    size = integrate.trapezoid(sizes, distances)
    if size == 0:
        return _Tail(reach, 0.0, 0.0, size)
    if sizes[-1] <= _NEGLIGIBLE * size:
        return _Tail(distances[np.flatnonzero(sizes > _NEGLIGIBLE * size)[-1] + 1], 0.0, 0.0, size)
    halfway = int(np.searchsorted(distances, reach / 2))
    if sizes[-1] > (1 - least_fall) * sizes[halfway]:
        return _Tail(reach, terms[-1] * np.inf, 0.0, size)
    earlier = [halfway, -2]
    rates = np.log(sizes[earlier] / sizes[-1]) / (reach - distances[earlier])
    rough, beyond = terms[-1] / rates
    return _Tail(reach, beyond, abs(beyond - rough), size)


def _warn(message: str) -> None:
    warnings.warn(message, integrate.IntegrationWarning, stacklevel=6)


def expectation(
    func: Callable[[float], float],
    quantile: Callable[[Numbers], Array],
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
    if np.isinf(left.error + right.error) and not np.isfinite(beyond):
        _warn("Doubles cannot hold the quantiles, so the expectation may yet be finite. Narrow lb and ub.")
    if np.isinf(beyond):
        return beyond
    if np.isnan(beyond):
        far = -left.reach if np.isnan(left.beyond) else right.reach
        func(np.float64(quantile(far)))  # let its own error out
        return np.nan
    size = left.size + right.size
    candidates = np.concatenate([-_BREAKS, [0.0], _BREAKS, breaks])
    points = candidates[(candidates > -left.reach) & (candidates < right.reach)]
    options = {"epsabs": _TOLERANCE * size, "epsrel": _TOLERANCE, "limit": 500, **quad_options, "full_output": True}
    options["limit"] += len(points)
    body, error, *_ = integrate.quad(
        lambda v: func(np.float64(quantile(v))) * _density(v), -left.reach, right.reach, points=points, **options
    )
    error += left.error + right.error
    allowed = max(options["epsabs"], max(_WARN_ABOVE, options["epsrel"]) * max(size, abs(body + beyond)))
    if error > allowed:
        _warn(
            f"The expectation may be off by {error:.1g}: func is rough, or a tail falls too slowly. "
            "Name its jumps with points=, raise limit=, or narrow lb and ub."
        )
    return body + beyond
