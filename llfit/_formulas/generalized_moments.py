"""Moments of the generalized logistic at loc = 0 and scale = 1.

X = (1 - Y) / k, where Y = exp(-k t) is log-logistic with c = 1 / |k| and E[Y**j] = j k pi / sin(j k pi).
Near k = 0 the differences of these cancel, so they are summed as series in k.
"""

from math import pi

import numpy as np
from scipy import special

from .._types import Array, Numbers
from .moments import shape_statistics

_EVEN = 2.0 * np.arange(1, 17)
# k pi / sin(k pi) = 1 + k**2 * (a polynomial in k**2 with these coefficients, lowest first)
_COSECANT_SERIES = 2 * (1 - 2 ** (1 - _EVEN)) * special.zeta(_EVEN)
_SERIES_BELOW = 0.25
# Below this |k|, terms in k**2 are lost to rounding.
_LOGISTIC_BELOW = 1e-10


def mean(k: Numbers) -> Array:
    """1 / k - pi / sin(k pi), or nan from |k| = 1 on."""
    size = np.abs(k)
    series = size * np.polyval(_COSECANT_SERIES[::-1], size**2)
    direct = pi / np.sin(pi * np.minimum(size, 1 - size)) - 1 / size
    shift = np.where(size < _SERIES_BELOW, series, direct)
    return np.where(size < 1, 0.0 - np.sign(k) * shift, np.nan)


def statistics(k: Numbers) -> Array:
    """Mean, variance, skewness and excess kurtosis, stacked on a new first axis."""
    size = np.maximum(np.abs(k), _LOGISTIC_BELOW)
    mean_of_y, variation, skewness, kurtosis = shape_statistics(1 / size, 1.0)
    variance = (mean_of_y * variation / size) ** 2
    return np.stack([mean(k), variance, 0.0 - skewness * (k / size), kurtosis])
