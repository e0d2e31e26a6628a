"""Density, probabilities, hazard and quantiles, accurate in the far tails.

The functions of x take ``z = log((x - loc) / scale)``, so no power of x is ever formed, and accept
``z = -inf`` and ``inf``. ``d=None`` stands for the log-logistic. They also accept complex ``z``, for
complex-step derivatives. Callers silence NumPy's floating-point warnings.
"""

import numpy as np

from .._types import Array, Numbers
from .arithmetic import anywhere

# Beyond this, log(1 + exp(-u)) equals exp(-u) in double precision.
_TAIL = 37.0
# exp() of anything smaller in size is a normal double.
EXP_RANGE = 700.0


def log_ratio(a: Numbers, b: Numbers) -> Array:
    """log(a / b), which stays finite where the quotient would overflow or underflow."""
    z = np.log(a / b)
    wide = np.abs(z) > EXP_RANGE
    return np.where(wide, np.log(a) - np.log(b), z) if anywhere(wide) else z


def times_exp(a: Numbers, z: Numbers) -> Array:
    """a * exp(z) for positive a: the inverse of `log_ratio`."""
    wide = np.abs(z) > EXP_RANGE
    return np.where(wide, np.exp(np.log(a) + z), a * np.exp(z)) if anywhere(wide) else a * np.exp(z)


def _softplus(u: Array) -> Array:
    positive = u.real > 0
    return np.where(positive, u, 0.0) + np.log1p(np.exp(np.where(positive, -u, u)))


def _minus_logcdf(u: Array, d: Numbers) -> Array:
    if d is None:
        return _softplus(-u)
    h = d * _softplus(-u)
    far = u.real > _TAIL
    return np.where(far, np.exp(np.log(d) - u), h) if far.any() else h


def logpdf(z: Array, c: Numbers, d: Numbers, log_scale: Numbers = 0.0) -> Array:
    d = 1.0 if d is None else d
    u = c * z
    above = z.real > 0
    lower_slope = c * d - 1
    power = np.where(above, -1 - c, lower_slope) * z
    if np.any(lower_slope == 0):  # a density that is finite at zero, where the product is 0 * inf
        power = np.where((lower_slope == 0) & (z == -np.inf), 0.0, power)
    return (np.log(c) + np.log(d) - log_scale) + power - (d + 1) * np.log1p(np.exp(np.where(above, -u, u)))


def pdf(z: Array, c: Numbers, d: Numbers, log_scale: Numbers = 0.0) -> Array:
    return np.exp(logpdf(z, c, d, log_scale))


def logcdf(z: Array, c: Numbers, d: Numbers) -> Array:
    return -_minus_logcdf(c * z, d)


def cdf(z: Array, c: Numbers, d: Numbers) -> Array:
    return 1 / (1 + np.exp(-c * z)) if d is None else np.exp(logcdf(z, c, d))


def sf(z: Array, c: Numbers, d: Numbers) -> Array:
    return 1 / (1 + np.exp(c * z)) if d is None else -np.expm1(logcdf(z, c, d))


def logsf(z: Array, c: Numbers, d: Numbers) -> Array:
    u = c * z
    if d is None:
        return 0.0 - _softplus(u)
    h = _minus_logcdf(u, d)
    value = np.where(h.real > np.log(2), np.log1p(-np.exp(-h)), np.log(-np.expm1(-h)))
    return np.where((u.real > _TAIL) & (h.real < 1e-17), np.log(d) - u, value)


def cumhazard(z: Array, c: Numbers, d: Numbers) -> Array:
    return 0.0 - logsf(z, c, d)


def loghazard(z: Array, c: Numbers, d: Numbers, log_scale: Numbers = 0.0) -> Array:
    # In the upper tail logpdf and logsf are both near -c * z, so that term is cancelled by hand.
    u = c * z
    tail = np.exp(-np.minimum(u, _TAIL))
    h = np.clip(_minus_logcdf(u, d), 1e-300, None)
    upper = np.log(tail / ((1 + tail) * np.log1p(tail)) * h / -np.expm1(-h)) - h
    return np.where(z > 0, np.log(c) - log_scale - z + upper, logpdf(z, c, d, log_scale) - logsf(z, c, d))


def hazard(z: Array, c: Numbers, d: Numbers, log_scale: Numbers = 0.0) -> Array:
    return np.exp(loghazard(z, c, d, log_scale))


def _invert_minus_logcdf(h: Array, d: Numbers) -> Array:
    v = h / d
    return np.where(v < 1e-17, np.log(d) - np.log(h), -v - np.log(-np.expm1(-v)))


def log_ppf(q: Numbers, c: Numbers, d: Numbers) -> Array:
    """The z at which the cdf is q."""
    return (np.log(q / (1 - q)) if d is None else _invert_minus_logcdf(-np.log(q), d)) / c


def log_isf(q: Numbers, c: Numbers, d: Numbers) -> Array:
    """The z at which the survival function is q."""
    return -log_ppf(q, c, None) if d is None else _invert_minus_logcdf(-np.log1p(-q), d) / c


def log_mode(c: Numbers, d: Numbers) -> Array:
    """The z at which the density peaks: -inf when it falls from the start."""
    d = 1.0 if d is None else d
    ratio = np.maximum(c * d - 1, 0) / (c + 1)
    return np.log(ratio) / c
