"""The standard logistic distribution, of which every family is a transformation."""

import numpy as np
from scipy import special

from .._types import Array, Numbers
from .arithmetic import anywhere


def softplus(u: Array) -> Array:
    """log(1 + exp(u)), which is -logsf(u) and -logcdf(-u)."""
    if u.dtype.kind == "c":
        return np.where(u.real > 0, u, 0.0) + softplus_excess(u)
    return np.maximum(u, 0.0) + softplus_excess(u)


def softplus_excess(u: Array) -> Array:
    """log(1 + exp(-|u|)): what is left of `softplus` without its asymptotes."""
    if u.dtype.kind == "c":  # NumPy's complex log1p loses a small real part
        return special.log1p(np.exp(np.where(u.real > 0, -u, u)))
    return np.log1p(np.exp(-abs(u)))


def expit(u: Array) -> Array:
    """The cdf. Unlike scipy's, it takes complex values."""
    return 1 / (1 + np.exp(-u))


def asymptotes(u: Array, lower_slope: Numbers, upper_slope: Numbers) -> Array:
    """u times the slope of its side of zero. A flat asymptote is zero at infinity too."""
    slope: Numbers = np.where(u.real > 0, upper_slope, lower_slope)
    line = slope * u
    if anywhere((lower_slope == 0) | (upper_slope == 0)):
        return np.where((slope == 0) & np.isinf(u), 0.0, line)
    return line
