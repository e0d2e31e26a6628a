"""The Lorenz curve and the Gini index of the positive families. They need a mean that is finite and positive.

References
----------
Kleiber, C. and Kotz, S. (2003). Statistical Size Distributions in Economics and Actuarial Sciences, chapter 6.
Wiley.
"""

from math import factorial

import numpy as np
from scipy import special

from .._types import Array, Numbers
from .moments import log_moment
from .positive import PositiveForms

# Below this log of its argument, an incomplete beta function is the first term of its series.
_FIRST_TERM_BELOW = -40.0
# From this c * min(d, 1) on, a difference of two log means is taken as a series in 1 / c.
_SERIES_FROM = 1e5


def lorenz(forms: PositiveForms, p: Numbers, *params: Numbers) -> Array:
    """The share of the total that the lowest fraction p holds."""
    *shapes, loc, scale = params
    c, d = forms.burr_shapes(*shapes)
    log_mean = log_moment(1, c, d)
    log_root = np.log(p) / d
    a = d + 1 / c
    b = (c - 1) / c
    from_below = special.betainc(a, b, np.exp(log_root))
    from_above = special.betaincc(b, a, -np.expm1(log_root))
    first_term = d / a * np.exp(a * log_root - log_mean)
    share = np.select([log_root < _FIRST_TERM_BELOW, log_root < -np.log(2)], [first_term, from_below], from_above)
    above_loc = scale * np.exp(log_mean)
    mean = loc + above_loc
    return np.where(mean > 0, (loc * p + above_loc * share) / mean, np.nan)


def gini(forms: PositiveForms, *params: Numbers) -> Array:
    """E[max of two values] / E[X] - 1. That maximum has twice the d."""
    *shapes, loc, scale = params
    c, d = forms.burr_shapes(*shapes)
    log_mean = log_moment(1, c, d)
    log_gain = log_moment(1, c, 2 * d) - log_mean
    series = sum(
        (special.polygamma(j, 2 * d) - special.polygamma(j, d)) / (factorial(j + 1) * c ** (j + 1)) for j in range(3)
    )
    at_zero_loc = np.expm1(np.where(c * np.minimum(d, 1) > _SERIES_FROM, series, log_gain))
    above_loc = scale * np.exp(log_mean)
    mean = loc + above_loc
    return np.where(mean > 0, at_zero_loc * (above_loc / mean), np.nan)
