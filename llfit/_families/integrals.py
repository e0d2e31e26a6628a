"""The integral behind limited means and mean excesses.

It is that of exp(a u) S(u), where S(u) = 1 - (1 + exp(-u))**-d. This is an incomplete beta function, but with
parameters that are negative for c <= 1 and cancel for large c. So S is expanded in each tail, where the terms
integrate exactly, and the short stretch between takes a fixed Gauss-Legendre rule. Nothing adapts, so the result
is smooth in every argument.

The expected (Fisher) information of one observation at scale = 1, on two new last axes.

With u = c log(x), the variable 1 / (1 + exp(-u)) is Beta(d, 1), so that every entry is a beta integral.

References
----------
Reath, J., Dong, J. and Wang, M. (2018). Improved parameter estimation of the log-logistic distribution with
applications. Computational Statistics 33, 339-356. It gives the entries of c and scale at d = 1.
"""

import numpy as np
from scipy import special

from .._types import Array, Numbers
from .moments import log_moment
from .special import in_blocks, softplus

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


# Below this |k| the change of parameters from the log-logistic cancels, and the scores are integrated instead.
_INTEGRATE_BELOW = 0.2
_STEP = 0.375
_REDUCED = _STEP * np.arange(-220, 221)


def _matrix(rows: list[list[Numbers]]) -> Array:
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, len(rows), len(rows))


def exponentiated(c: Numbers, d: Numbers) -> Array:
    """In the order c, d, loc, scale. That of loc is infinite for c * d <= 2."""
    curvature = d / (d + 2)
    centre = special.digamma(d + 1) - special.digamma(2)
    spread = special.polygamma(1, d + 1) + special.polygamma(1, 2)
    c_c = (1 + curvature * (centre**2 + spread)) / c**2
    c_d = (special.digamma(2) - special.digamma(d)) / (c * (d + 1))
    c_scale = -curvature * centre
    d_d = 1 / d**2
    d_scale = c / (d + 1)
    scale_scale = c**2 * curvature

    inverse_mean = np.exp(log_moment(-1, c, d))
    inverse_square_mean = np.exp(log_moment(-2, c, d))
    loc_scale = inverse_mean * (c * d - 1) * (c + 1) / (d + 2)
    tilted_centre = special.digamma(d + 1 - 1 / c) - special.digamma(2 + 1 / c)
    c_loc = inverse_mean / c - loc_scale * tilted_centre / c**2
    d_loc = inverse_mean * (c + 1) / (d + 1)
    loc_loc = np.where(c * d > 2, inverse_square_mean * (1 + (c * d - 2) * (c + 2) / (d + 2)), np.inf)
    return _matrix(
        [
            [c_c, c_d, c_loc, c_scale],
            [c_d, d_d, d_loc, d_scale],
            [c_loc, d_loc, loc_loc, loc_scale],
            [c_scale, d_scale, loc_scale, scale_scale],
        ]
    )


def log_logistic(c: Numbers) -> Array:
    """In the order c, loc, scale."""
    without_d = [0, 2, 3]
    return exponentiated(c, 1.0)[..., without_d, :][..., without_d]


def generalized_logistic(k: Numbers) -> Array:
    """In the order k, loc, scale. All three move the bound, so from |k| = 1/2 on no entry is finite."""
    k = np.asarray(k, dtype=float)
    matrices = np.full((*k.shape, 3, 3), np.where(np.eye(3), np.inf, np.nan))
    near_logistic = abs(k) < _INTEGRATE_BELOW
    skewed = ~near_logistic & (abs(k) < 0.5)
    matrices[near_logistic] = _from_scores(k[near_logistic])
    matrices[skewed] = _from_log_logistic(k[skewed])
    return matrices


def _from_log_logistic(k: Array) -> Array:
    """By the chain rule. The log-logistic is that of X, or of -X for a positive k."""
    c = 1 / abs(k)
    side = -np.sign(k)
    jacobian = _matrix([[side * c**2, 0, 0], [-side * c**2, side, -c], [side * c**2, 0, c]])
    units = np.stack([np.ones_like(c), c, c], axis=-1)  # the log-logistic's scale is c
    jacobian = jacobian / units[:, :, None]
    return jacobian.swapaxes(1, 2) @ log_logistic(c) @ jacobian


def _from_scores(k: Array) -> Array:
    """By the trapezoidal rule in the reduced variate t."""
    t = _REDUCED
    bend = k[:, None] * t
    slope = k[:, None] - np.tanh(t / 2)  # of the log density in t
    k_score = t + slope * t**2 * special.hyp1f1(1, 3, bend) / 2
    loc_score = -slope * np.exp(bend)
    scale_score = -1 - slope * t * special.exprel(bend)
    scores = np.stack([k_score, loc_score, scale_score], axis=1)
    weights = _STEP * special.expit(t) * special.expit(-t)
    return (scores * weights) @ scores.swapaxes(1, 2)
