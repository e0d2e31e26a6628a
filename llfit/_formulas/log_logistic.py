"""The log-logistic distribution: c * log((x - loc) / scale) is standard logistic.

References
----------
Fisk, P. R. (1961). The graduation of income distributions. Econometrica 29, 171-185.
"""

import numpy as np

from .._types import Array, Numbers
from . import information
from .logistic import asymptotes, expit, softplus, softplus_excess
from .pointwise import times_exp
from .positive import PositiveForms, log_standard, vanish_below


def _log_odds(x: Numbers, c: Numbers, loc: Numbers, scale: Numbers) -> Array:
    return c * log_standard(x, c, loc, scale)


class LogLogisticForms(PositiveForms):
    """The parameters are c, loc and scale."""

    def burr_shapes(self, *shapes: Numbers) -> tuple[Array, Array]:
        (c,) = shapes
        return np.asarray(c, dtype=float), np.ones(np.shape(c))

    def logpdf(self, x: Numbers, *params: Numbers) -> Array:
        c, loc, scale = params
        z = log_standard(x, c, loc, scale)
        log_factor = np.log(c) - np.log(scale)
        value = log_factor + asymptotes(z, c - 1, -1 - c) - 2 * softplus_excess(c * z)
        return vanish_below(value, x, loc)

    def cdf(self, x: Numbers, *params: Numbers) -> Array:
        return expit(_log_odds(x, *params))

    def logcdf(self, x: Numbers, *params: Numbers) -> Array:
        return -softplus(-_log_odds(x, *params))

    def sf(self, x: Numbers, *params: Numbers) -> Array:
        return expit(-_log_odds(x, *params))

    def logsf(self, x: Numbers, *params: Numbers) -> Array:
        return 0.0 - softplus(_log_odds(x, *params))

    def loghazard(self, x: Numbers, *params: Numbers) -> Array:
        c, loc, scale = params
        z = log_standard(x, c, loc, scale)
        log_factor = np.log(c) - np.log(scale)
        value = log_factor + asymptotes(z, c - 1, -1.0) - softplus_excess(c * z)
        return vanish_below(value, x, loc)

    def log_ppf(self, q: Numbers, *shapes: Numbers) -> Array:
        (c,) = shapes
        return np.log(np.divide(q, 1 - q)) / c

    def log_isf(self, q: Numbers, *shapes: Numbers) -> Array:
        return -self.log_ppf(q, *shapes)

    def from_log_odds(self, v: Numbers, *params: Numbers) -> Array:
        c, loc, scale = params
        return loc + times_exp(scale, v / c)

    def information(self, *shapes: Numbers) -> Array:
        return information.log_logistic(*shapes)
