"""The integral behind limited means and mean excesses.

It is that of exp(a u) S(u), where S(u) = 1 - (1 + exp(-u))**-d. This is an incomplete beta function, but with
parameters that are negative for c <= 1 and cancel for large c. So S is expanded in each tail, where the terms
integrate exactly, and the short stretch between takes a fixed Gauss-Legendre rule. Nothing adapts, so the result
is smooth in every argument.
"""

import numpy as np
from scipy import special

from .._types import Array, Numbers
from .blockwise import in_blocks
from .logistic import softplus

_NODES, _WEIGHTS = special.roots_legendre(48)
# From this far out, each term of a tail's series is at most a twentieth of the one before.
_SERIES_FROM = 3.0
_ORDERS = np.arange(1.0, 14.0)
# exp(-_LOST) is lost to rounding beside 1.
_LOST = 40.0
# This far above log(max(d, 1)), S is d exp(-u) in double precision.
PARETO_FROM = _LOST


def survival_integral(start: Numbers, stop: Numbers, a: Numbers, d: Numbers, log_factor: Numbers) -> Array:
    """exp(log_factor) times the integral from start to stop. Either may be infinite, if it converges there."""
    arrays = (np.asarray(value, dtype=float) for value in (start, stop, a, d, log_factor))
    return in_blocks(_integral, *arrays, size=512)


def _integral(*arrays: Array) -> Array:
    start, stop, a, d, log_factor = (array[..., None] for array in arrays)
    cdf_vanishes = -np.log(np.expm1(_LOST / d))
    lower_edge = np.maximum(cdf_vanishes, -_SERIES_FROM)
    upper_edge = np.log(np.maximum(d, 1)) + _SERIES_FROM
    lower = _lower_tail(np.minimum(start, lower_edge), np.minimum(stop, lower_edge), a, d, log_factor)
    middle = _middle(np.clip(start, lower_edge, upper_edge), np.clip(stop, lower_edge, upper_edge), a, d, log_factor)
    upper = _upper_tail(np.maximum(start, upper_edge), np.maximum(stop, upper_edge), a, d, log_factor)
    return lower + middle + upper


def _exponential_integral(start: Array, stop: Array, rate: Array, log_factor: Array) -> Array:
    """The integral of exp(log_factor + rate * u)."""
    width = stop - start
    highest = np.where(rate > 0, stop, start)
    length = np.where(rate == 0, width, -np.expm1(-abs(rate) * width) / abs(rate))
    return np.where(start == stop, 0.0, np.exp(log_factor + rate * highest) * length)


def _binomial_series(d: Array, unit: Numbers) -> Array:
    """The coefficients of (1 + y / unit)**-d, from that of y on."""
    return np.cumprod((1 - _ORDERS - d) / (_ORDERS * unit), axis=-1)


def _lower_tail(start: Array, stop: Array, a: Array, d: Array, log_factor: Array) -> Array:
    """Here S = 1 - exp(d u) (1 + exp(u))**-d."""
    whole = _exponential_integral(start, stop, a, log_factor)
    leading = whole - _exponential_integral(start, stop, a + d, log_factor)
    # For small d that difference cancels, and its integral by parts does not.
    at_start = np.exp(log_factor + a * start) * np.expm1(d * start)
    at_stop = np.exp(log_factor + a * stop) * np.expm1(d * stop)
    by_parts = (d * whole + (at_start - at_stop)) / (a + d)
    leading = np.where((d < 1) & (start < stop), by_parts, leading)
    terms = _binomial_series(d, 1.0) * _exponential_integral(start, stop, a + d + _ORDERS, log_factor)
    cdf_matters = d < _LOST / _SERIES_FROM
    return np.where(cdf_matters, leading - terms.sum(axis=-1, keepdims=True), whole)[..., 0]


def _middle(start: Array, stop: Array, a: Array, d: Array, log_factor: Array) -> Array:
    # log S falls with a slope of at most 1, so a steep exp(a u) leaves only one end to integrate.
    first = np.maximum(start, stop - _LOST / np.maximum(a - 1, 1))
    last = np.minimum(stop, start + _LOST / np.maximum(-a, 1))
    half_width = (last - first) / 2
    u = first + half_width * (1 + _NODES)
    survival = -np.expm1(-d * softplus(-u))
    terms = np.exp(log_factor + a * u) * survival * _WEIGHTS
    return np.where(start == stop, 0.0, half_width * terms.sum(axis=-1, keepdims=True))[..., 0]


def _upper_tail(start: Array, stop: Array, a: Array, d: Array, log_factor: Array) -> Array:
    """Here S = 1 - (1 + exp(-u))**-d, a series in max(d, 1) * exp(-u)."""
    unit = np.maximum(d, 1)
    shift = np.log(unit)
    integrals = _exponential_integral(start - shift, stop - shift, a - _ORDERS, log_factor + a * shift)
    return -(_binomial_series(d, unit) * integrals).sum(axis=-1)
