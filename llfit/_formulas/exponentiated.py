"""The exponentiated log-logistic (Burr III, Dagum) distribution: the log-logistic's cdf to the power d.

Below, u = c * log((x - loc) / scale) and h = -logcdf.

References
----------
Burr, I. W. (1942). Cumulative frequency functions. Annals of Mathematical Statistics 13, 215-232.
"""

import numpy as np

from .._types import Array, Numbers
from . import information
from .arithmetic import anywhere
from .logistic import asymptotes, softplus, softplus_excess
from .pointwise import EXP_RANGE, times_exp
from .positive import PositiveForms, log_standard, vanish_below

# Beyond this, log(1 + exp(-u)) equals exp(-u) in double precision.
_TAIL = 37.0
# Below this, 1 - exp(-h) equals h.
_NEGLIGIBLE = 1e-17


def _minus_logcdf(u: Array, d: Numbers) -> Array:
    h = d * softplus(-u)
    far = u.real > _TAIL
    return np.where(far, np.exp(np.log(d) - u), h) if anywhere(far) else h


def _logsf(u: Array, d: Numbers) -> Array:
    h = _minus_logcdf(u, d)
    value = np.where(h.real > np.log(2), np.log1p(-np.exp(-h)), np.log(-np.expm1(-h)))
    far = (u.real > _TAIL) & (h.real < _NEGLIGIBLE)
    return np.where(far, np.log(d) - u, value) if anywhere(far) else value


def _logpdf(z: Array, c: Numbers, d: Numbers, scale: Numbers) -> Array:
    log_factor = np.log(c) + np.log(d) - np.log(scale)
    return log_factor + asymptotes(z, c * d - 1, -1 - c) - (d + 1) * softplus_excess(c * z)


def _invert_minus_logcdf(h: Array, d: Numbers) -> Array:
    """The u at which -logcdf is h."""
    root = h / d
    u = -root - np.log(-np.expm1(-root))
    far = root.real < _NEGLIGIBLE
    return np.where(far, np.log(d) - np.log(h), u) if anywhere(far) else u


class ExponentiatedForms(PositiveForms):
    """The parameters are c, d, loc and scale."""

    def burr_shapes(self, *shapes: Numbers) -> tuple[Array, Array]:
        c, d = np.broadcast_arrays(*shapes)
        return np.asarray(c, dtype=float), np.asarray(d, dtype=float)

    def logpdf(self, x: Numbers, *params: Numbers) -> Array:
        c, d, loc, scale = params
        z = log_standard(x, c, loc, scale)
        return vanish_below(_logpdf(z, c, d, scale), x, loc)

    def cdf(self, x: Numbers, *params: Numbers) -> Array:
        return np.exp(self.logcdf(x, *params))

    def logcdf(self, x: Numbers, *params: Numbers) -> Array:
        c, d, loc, scale = params
        return -_minus_logcdf(c * log_standard(x, c, loc, scale), d)

    def sf(self, x: Numbers, *params: Numbers) -> Array:
        return -np.expm1(self.logcdf(x, *params))

    def logsf(self, x: Numbers, *params: Numbers) -> Array:
        c, d, loc, scale = params
        return _logsf(c * log_standard(x, c, loc, scale), d)

    def loghazard(self, x: Numbers, *params: Numbers) -> Array:
        c, d, loc, scale = params
        z = log_standard(x, c, loc, scale)
        u = c * z
        lower = _logpdf(z, c, d, scale) - _logsf(u, d)
        # In the upper tail logpdf and logsf are both near -u, so that term is cancelled by hand.
        odds_above = np.exp(-np.minimum(u, _TAIL))
        h = np.maximum(_minus_logcdf(u, d), 1e-300)
        base_ratio = odds_above / ((1 + odds_above) * np.log1p(odds_above))
        power_ratio = h / -np.expm1(-h)
        upper = np.log(c) - np.log(scale) - z + np.log(base_ratio * power_ratio) - h
        return vanish_below(np.where(z.real > 0, upper, lower), x, loc)

    def log_ppf(self, q: Numbers, *shapes: Numbers) -> Array:
        c, d = shapes
        return _invert_minus_logcdf(-np.log(q), d) / c

    def log_isf(self, q: Numbers, *shapes: Numbers) -> Array:
        c, d = shapes
        return _invert_minus_logcdf(-np.log1p(-q), d) / c

    def from_log_odds(self, v: Numbers, *params: Numbers) -> Array:
        c, d, loc, scale = params
        v = np.asarray(v)
        u = _invert_minus_logcdf(softplus(-v), d)
        underflows = v.real > EXP_RANGE
        if anywhere(underflows):
            u = np.where(underflows, np.log(d) + v, u)
        return loc + times_exp(scale, u / c)

    def information(self, *shapes: Numbers) -> Array:
        return information.exponentiated(*shapes)
