"""What the two families that are bounded below at loc share."""

from abc import abstractmethod

import numpy as np

from .._types import Array, Numbers
from . import moments
from .arithmetic import anywhere, difference_error
from .forms import Forms
from .pointwise import EXP_RANGE, times_exp
from .survival_integral import PARETO_FROM, survival_integral

# The rounding of (x - loc) / scale is multiplied by c, and by up to 700 more in a tail. Above this c it shows.
_STEEP = 30.0


def log_standard(x: Numbers, c: Numbers, loc: Numbers, scale: Numbers) -> Array:
    """z = log((x - loc) / scale), and -inf below loc. It keeps the digits that c * z needs."""
    gap = np.subtract(x, loc)
    z = np.log(gap / scale)
    if z.dtype.kind == "c":
        return np.where(gap.real <= 0, -np.inf, z)
    ordinary = abs(z) < EXP_RANGE
    if anywhere(~ordinary):
        z = np.where(ordinary, z, np.log(gap) - np.log(scale))
        z = np.where(gap < 0, -np.inf, z)
    steep = c.real > _STEEP
    if anywhere(steep):
        past_scale = (gap - scale) + difference_error(x, loc)
        z = np.where(steep & (abs(z) < 0.5), np.log1p(past_scale / scale), z)
    return z


def vanish_below(log_rate: Array, x: Numbers, loc: Numbers) -> Array:
    """A log density or log hazard with -inf below loc, whatever its limit at loc."""
    below = np.less(x.real, loc.real)
    return np.where(below, -np.inf, log_rate) if anywhere(below) else log_rate


class PositiveForms(Forms):
    """A family in which z = log((x - loc) / scale) ranges over the real line. No power of x is ever formed."""

    shape_floor = 0.0

    @abstractmethod
    def log_ppf(self, q: Numbers, *shapes: Numbers) -> Array:
        """The z at which the cdf is q."""

    @abstractmethod
    def log_isf(self, q: Numbers, *shapes: Numbers) -> Array:
        """The z at which the survival function is q."""

    @abstractmethod
    def burr_shapes(self, *shapes: Numbers) -> tuple[Array, Array]:
        """c and d of the same distribution as an exponentiated log-logistic."""

    def ppf(self, q: Numbers, *params: Numbers) -> Array:
        *shapes, loc, scale = params
        return loc + times_exp(scale, self.log_ppf(q, *shapes))

    def isf(self, q: Numbers, *params: Numbers) -> Array:
        *shapes, loc, scale = params
        return loc + times_exp(scale, self.log_isf(q, *shapes))

    def support(self, *params: Numbers) -> tuple[Array, Array]:
        *_, loc, _ = np.broadcast_arrays(*params)
        return loc.astype(float), np.full(loc.shape, np.inf)

    def mode(self, *params: Numbers) -> Array:
        *shapes, loc, scale = params
        c, d = self.burr_shapes(*shapes)
        odds = np.maximum(c * d - 1, 0) / (c + 1)
        return loc + times_exp(scale, np.log(odds) / c)

    def mean(self, *params: Numbers) -> Array:
        *shapes, loc, scale = params
        c, d = self.burr_shapes(*shapes)
        return np.where(c <= 1, np.inf, loc + times_exp(scale, moments.log_moment(1, c, d)))

    def limited_mean(self, t: Numbers, *params: Numbers) -> Array:
        *shapes, loc, scale = params
        c, d = self.burr_shapes(*shapes)
        u = c * log_standard(t, c, loc, scale)
        above_loc = survival_integral(-np.inf, u, 1 / c, d, np.log(scale) - np.log(c))
        value = np.minimum(t, loc + above_loc)
        return np.where(u == np.inf, self.mean(*params), value)

    def mean_excess(self, t: Numbers, *params: Numbers) -> Array:
        *shapes, loc, scale = params
        c, d = self.burr_shapes(*shapes)
        u = c * log_standard(t, c, loc, scale)
        log_factor = np.log(scale) - np.log(c) - self.logsf(t, *params)
        value = survival_integral(u, np.inf, 1 / c, d, log_factor) + np.maximum(loc - t, 0)
        pareto = u > np.log(np.maximum(d, 1)) + PARETO_FROM
        value = np.where(pareto, (t - loc) / (c - 1), value)
        return np.where((c <= 1) & ~np.isnan(u), np.inf, value)

    def tail_indices(self, *shapes: Numbers) -> tuple[Array, Array]:
        c, d = self.burr_shapes(*shapes)
        return -1 / (c * d), 1 / c

    def statistics(self, *shapes: Numbers) -> Array:
        mean, variation, skewness, kurtosis = moments.shape_statistics(*self.burr_shapes(*shapes))
        return np.stack([mean, (mean * variation) ** 2, skewness, kurtosis])

    def entropy(self, *shapes: Numbers) -> Array:
        return moments.entropy(*self.burr_shapes(*shapes))
