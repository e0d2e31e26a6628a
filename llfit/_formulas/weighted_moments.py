"""Probability-weighted moments E[X**r F(X)**s] of any real order; s = 0 gives the ordinary ones.

(s + 1) F**s times the density is the density of the cdf F**(s + 1). So each is a moment of that, over s + 1.

References
----------
Reath, J., Dong, J. and Wang, M. (2018). Improved parameter estimation of the log-logistic distribution with
applications. Computational Statistics 33, 339-356.
"""

import numpy as np
from scipy import special

from .._types import Array, Numbers
from .expectation import expectation
from .forms import Forms
from .moments import log_moment
from .positive import PositiveForms

# Beyond these log odds, 1 - F**p equals p (1 - F).
_TAIL = 100.0


def weighted_moment(forms: Forms, r: Numbers, s: Numbers, *params: Numbers) -> Array:
    """E[X**r F(X)**s] for s > -1. It is nan where it diverges or is not real."""
    r, s, *arrays = np.broadcast_arrays(r, s, *params)
    *shapes, loc, scale = arrays
    exists = _exists(forms, r, s, *arrays)
    moment = np.full(r.shape, np.nan)
    remaining = exists
    if isinstance(forms, PositiveForms):
        c, d = forms.burr_shapes(*shapes)
        closed_form = np.exp(r * np.log(scale) + log_moment(r, c, d * (s + 1)))
        moment = np.where(exists, closed_form, moment)
        remaining = exists & (loc != 0)
    for index in map(tuple, np.argwhere(remaining)):
        moment[index] = _integrate(forms, r[index], s[index], *(array[index] for array in arrays))
    return moment / (s + 1)


def _exists(forms: Forms, r: Array, s: Array, *params: Array) -> Array:
    lower, upper = forms.support(*params)
    lower_index, upper_index = forms.tail_indices(*params[:-2])
    real = (r == np.floor(r)) | (lower >= 0)
    pole_inside = (r < 0) & (lower < 0) & (upper > 0)
    # At an end that is zero or infinite, |X| goes as the tail's probability to the power -index.
    lower_diverges = ((lower == 0) | np.isinf(lower)) & (r * lower_index >= s + 1)
    upper_diverges = ((upper == 0) | np.isinf(upper)) & (r * upper_index >= 1)
    finite = np.isfinite(r) & np.isfinite(s) & (s > -1)
    return finite & real & ~(pole_inside | lower_diverges | upper_diverges)


def _integrate(forms: Forms, r: float, s: float, *params: float) -> float:
    *shapes, loc, scale = params
    unit = abs(loc) + scale  # keeps the powers in range
    rescaled = (*shapes, loc / unit, scale / unit)

    def quantile(v: Numbers) -> Array:
        logcdf = special.log_expit(v) / (s + 1)
        logsf = np.where(v > _TAIL, -v - np.log1p(s), np.log(-np.expm1(logcdf)))
        return forms.from_log_odds(logcdf - logsf, *rescaled)

    lower, upper = forms.support(*rescaled)
    return unit**r * expectation(lambda x: x**r, quantile, (float(lower), float(upper)))
