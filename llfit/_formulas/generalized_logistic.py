"""Hosking's generalized logistic distribution, with xi as loc and alpha as scale.

The reduced variate t = -log(1 - k (x - loc) / scale) / k is standard logistic. The support ends at
loc + scale / k: below for a negative k, and above for a positive one.

References
----------
Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis, appendix A.7. Cambridge University Press.
"""

import numpy as np
from scipy import special

from .._types import Array, Numbers
from . import generalized_moments, information
from .arithmetic import anywhere, difference_error, product_error
from .forms import Forms
from .logistic import asymptotes, expit, softplus, softplus_excess
from .pointwise import EXP_RANGE, times_exp
from .survival_integral import PARETO_FROM, survival_integral

# Below this, log1p and expm1 return their argument.
_NEGLIGIBLE = 1e-17
# Where 1 - k (x - loc) / scale is smaller, it has lost digits to cancellation.
_NEAR_BOUND = 1 / 16


def _bound(k: Numbers, loc: Numbers, scale: Numbers) -> Array:
    """The finite end of the support, rounded as scipy's ``support`` and the quantiles round it."""
    return loc + scale * np.divide(1.0, k)


def _past_bound(x: Numbers, k: Numbers, loc: Numbers, scale: Numbers) -> Array:
    """How far x is outside the support: negative inside it, and nan at k = 0."""
    return np.where(k == 0, np.nan, np.sign(k.real) * (x - _bound(k, loc, scale)).real)


def _log_room_near_bound(x: Numbers, k: Numbers, loc: Numbers, scale: Numbers) -> Array:
    """log(1 - k (x - loc) / scale), with the roundings put back. It is -inf from the bound on."""
    gap = np.subtract(x, loc)
    room = scale - k * gap
    if room.dtype.kind != "c":
        room = room - (product_error(k, gap) + k * difference_error(x, loc))
    ended = (_past_bound(x, k, loc, scale) >= 0) | (room.real <= 0)
    return np.where(ended, -np.inf, np.log(room / scale))


def reduced_variate(x: Numbers, k: Numbers, loc: Numbers, scale: Numbers) -> Array:
    """t, the log odds of the cdf. It is infinite from the end of the support on."""
    gap = np.subtract(x, loc)
    standard = gap / scale
    bend = -k * standard
    log_room = special.log1p(bend) if bend.dtype.kind == "c" else np.log1p(bend)
    near = bend.real < _NEAR_BOUND - 1
    if anywhere(near):
        log_room = np.where(near, _log_room_near_bound(x, k, loc, scale), log_room)
    overflowed = bend == np.inf
    if anywhere(overflowed):
        log_room = np.where(overflowed, np.log(np.abs(k)) + np.log(np.abs(gap)) - np.log(scale), log_room)
    t = log_room / -k
    straight = (abs(bend) < _NEGLIGIBLE) | (k == 0)
    if bend.dtype.kind == "c":
        return np.where(straight, standard * (1 - bend / 2), t)
    return np.where(straight, standard, t) if anywhere(straight) else t


def from_reduced_variate(t: Array, k: Numbers, loc: Numbers, scale: Numbers) -> Array:
    """The x whose reduced variate is t."""
    log_room = -k * t
    gap = scale * (np.expm1(log_room) / -k)
    far = log_room.real > EXP_RANGE
    if anywhere(far):
        gap = np.where(far, times_exp(scale, log_room) / -k, gap)
    straight = (abs(log_room) < _NEGLIGIBLE) | (k == 0)
    if anywhere(straight):
        gap = np.where(straight, scale * t, gap)
    return loc + gap


def _outside(x: Numbers, t: Array, params: tuple[Numbers, ...]) -> Numbers:
    """Where x is strictly outside the support."""
    ended = np.isinf(t)
    return ended & (_past_bound(x, *params) > 0) if anywhere(ended) else False


class GeneralizedLogisticForms(Forms):
    """The parameters are k, loc and scale. Every function is smooth through k = 0, the logistic."""

    shape_floor = -np.inf

    def admits(self, shape: Numbers) -> Array:
        return np.abs(shape) < np.inf

    def logpdf(self, x: Numbers, *params: Numbers) -> Array:
        k, _, scale = params
        t = reduced_variate(x, *params)
        value = asymptotes(t, k + 1, k - 1) - 2 * softplus_excess(t) - np.log(scale)
        outside = _outside(x, t, params)
        return np.where(outside, -np.inf, value) if anywhere(outside) else value

    def cdf(self, x: Numbers, *params: Numbers) -> Array:
        return expit(reduced_variate(x, *params))

    def logcdf(self, x: Numbers, *params: Numbers) -> Array:
        return -softplus(-reduced_variate(x, *params))

    def sf(self, x: Numbers, *params: Numbers) -> Array:
        return expit(-reduced_variate(x, *params))

    def logsf(self, x: Numbers, *params: Numbers) -> Array:
        return 0.0 - softplus(reduced_variate(x, *params))

    def loghazard(self, x: Numbers, *params: Numbers) -> Array:
        k, _, scale = params
        t = reduced_variate(x, *params)
        value = asymptotes(t, k + 1, k) - softplus_excess(t) - np.log(scale)
        outside = _outside(x, t, params)
        return np.where(outside, t, value) if anywhere(outside) else value

    def ppf(self, q: Numbers, *params: Numbers) -> Array:
        return from_reduced_variate(special.logit(q), *params)

    def isf(self, q: Numbers, *params: Numbers) -> Array:
        return from_reduced_variate(-special.logit(q), *params)

    def support(self, *params: Numbers) -> tuple[Array, Array]:
        k, loc, scale = params
        bound = _bound(k, loc, scale)
        return np.where(k < 0, bound, -np.inf), np.where(k > 0, bound, np.inf)

    def mode(self, *params: Numbers) -> Array:
        # The density peaks where the cdf is (1 + k) / 2.
        k = params[0]
        return from_reduced_variate(2 * np.arctanh(np.clip(k, -1, 1)), *params)

    def mean(self, *params: Numbers) -> Array:
        k, loc, scale = params
        return np.where(np.abs(k) >= 1, -k * np.inf, loc + scale * generalized_moments.mean(k))

    def limited_mean(self, t: Numbers, *params: Numbers) -> Array:
        k, loc, scale = params
        reduced = reduced_variate(t, *params)
        # From the median or t, whichever is lower, take the area under the cdf. Then add that under sf up to t.
        under_cdf = survival_integral(np.maximum(-reduced, 0), np.inf, k, 1.0, np.log(scale))
        under_sf = survival_integral(0.0, np.maximum(reduced, 0), -k, 1.0, np.log(scale))
        value = np.minimum(t, loc) - under_cdf + under_sf
        value = np.where(reduced == np.inf, self.mean(*params), value)
        return np.where((k >= 1) & ~np.isnan(reduced), -np.inf, value)

    def mean_excess(self, t: Numbers, *params: Numbers) -> Array:
        k, _, scale = params
        reduced = reduced_variate(t, *params)
        value = survival_integral(reduced, np.inf, -k, 1.0, np.log(scale) + softplus(reduced))
        log_room = np.where(k == 0, 0.0, -k * reduced)
        value = np.where(reduced > PARETO_FROM, times_exp(scale, log_room) / (1 + k), value)
        value = np.where(reduced == -np.inf, np.where(t == -np.inf, np.inf, self.mean(*params) - t), value)
        return np.where((k <= -1) & ~np.isnan(reduced), np.inf, value)

    def from_log_odds(self, v: Numbers, *params: Numbers) -> Array:
        return from_reduced_variate(np.asarray(v), *params)

    def tail_indices(self, *shapes: Numbers) -> tuple[Array, Array]:
        k = np.asarray(shapes[0])
        return k, -k

    def statistics(self, *shapes: Numbers) -> Array:
        return generalized_moments.statistics(*shapes)

    def entropy(self, *shapes: Numbers) -> Array:
        # The logistic's, since the log of the Jacobian, k * t, has mean zero.
        return np.full(np.shape(shapes[0]), 2.0)

    def information(self, *shapes: Numbers) -> Array:
        return information.generalized_logistic(*shapes)
