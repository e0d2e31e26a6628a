"""Hosking's generalized logistic distribution, with xi as loc and alpha as scale.

The reduced variate t = -log(1 - k (x - loc) / scale) / k is standard logistic. The support ends at
loc + scale / k: below for a negative k, and above for a positive one.

References
----------
Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis, appendix A.7. Cambridge University Press.

The generalized logistic family: with y = (x - loc) / scale, u = -log(1 - k y) / k is standard logistic.

References
----------
Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from .._types import Array, Numbers
from . import integrals, moments
from .family import Family, Forms, Jet, LogisticTerms, ShapeRange, Terms, Values
from .integrals import PARETO_FROM, survival_integral
from .special import (
    EXP_RANGE,
    anywhere,
    asymptotes,
    difference_error,
    expit,
    product_error,
    softplus,
    softplus_excess,
    times_exp,
)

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
        return np.where(np.abs(k) >= 1, -k * np.inf, loc + scale * moments.mean(k))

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
        return moments.statistics(*shapes)

    def entropy(self, *shapes: Numbers) -> Array:
        # The logistic's, since the log of the Jacobian, k * t, has mean zero.
        return np.full(np.shape(shapes[0]), 2.0)

    def information(self, *shapes: Numbers) -> Array:
        return integrals.generalized_logistic(*shapes)


_NAMES = ("k", "loc", "scale")
_PAIRS = tuple(combinations_with_replacement(_NAMES, 2))
# Below this size of k y the derivatives in k would cancel, and come from the series of -log(1 - s) / s.
_SERIES_BELOW = 0.03
_STEEPEST = 20.0  # the largest |k| where the likelihood is bounded; beyond it the support's end rounds to a bound
_SECOND_DERIVATIVE = np.array([(j - 1) * j / (j + 1) for j in range(12, 1, -1)])


def _log_quotient(s: Array) -> tuple[Array, Array, Array]:
    """f(s) = -log(1 - s) / s, and its first two derivatives."""
    inverse = 1 / (1 - s)
    f = -np.log1p(-s) / s
    slope = (inverse - f) / s
    curvature = (inverse * inverse - 2 * slope) / s
    small = np.abs(s) < _SERIES_BELOW
    if small.any():  # the same two relations, run backwards from the series
        near = s[small]
        curvature[small] = np.polyval(_SECOND_DERIVATIVE, near)
        slope[small] = (inverse[small] ** 2 - near * curvature[small]) / 2
        f[small] = inverse[small] - near * slope[small]
    return f, slope, curvature


def _compose(y: Jet, value: Array, first: tuple[Array, Array], second: tuple[Array, Array, Array]) -> Jet:
    """The jet of g(y, k), from the partial derivatives (g_y, g_k) and (g_yy, g_yk, g_kk)."""
    g_y, g_k = first
    g_yy, g_yk, g_kk = second
    y_first: dict[str, Numbers] = {name: y.first.get(name, 0.0) for name in _NAMES}
    gradient: dict[str, Numbers] = {name: g_y * y_first[name] for name in _NAMES}
    gradient["k"] = gradient["k"] + g_k
    hessian: dict[tuple[str, str], Numbers] = {
        (i, j): g_yy * y_first[i] * y_first[j] + g_y * y.second.get((i, j), 0.0) for i, j in _PAIRS
    }
    for name in _NAMES:
        hessian["k", name] = hessian["k", name] + g_yk * y_first[name]
    hessian["k", "k"] = hessian["k", "k"] + g_yk * y_first["k"] + g_kk
    return Jet(value, gradient, hessian)


def _standardized(x: Array, values: Values) -> Jet:
    y = (x - values["loc"]) / values["scale"]
    return Jet(y, {"loc": -1.0, "scale": -y}, {("loc", "scale"): 1.0, ("scale", "scale"): y})


def _transformed(standard: Jet, k: Array) -> Jet:
    """-log(1 - k y) / k."""
    y = standard.value
    s = k * y
    f, slope, curvature = _log_quotient(s)
    inverse = 1 / (1 - s)
    square = inverse * inverse
    return _compose(standard, y * f, (inverse, y * y * slope), (k * square, y * square, y * y * y * curvature))


class GeneralizedLogisticFamily(Family):
    name = "glo"
    title = "generalized logistic"
    parameters: tuple[str, ...] = _NAMES
    positive = frozenset({"scale"})
    starts_at_loc = False
    prior_reach = 1.0
    forms: Forms = GeneralizedLogisticForms()
    terms: Terms = LogisticTerms()

    def above_start(self, x: Array, values: Values) -> Array:
        y = (x - values["loc"]) / values["scale"]
        return (y >= 0) | ((values["k"] * y < 1) & (x > -np.inf))

    def below_end(self, x: Array, values: Values) -> Array:
        y = (x - values["loc"]) / values["scale"]
        return (y <= 0) | ((values["k"] * y < 1) & (x < np.inf))

    def variate(self, x: Array, values: Values) -> Jet:
        return _transformed(_standardized(x, values), values["k"])

    def log_jacobian(self, x: Array, values: Values) -> Jet:
        k = values["k"]
        standard = _standardized(x, values)
        y = standard.value
        inverse = 1 / (1 - k * y)
        first = (k * inverse, y * inverse)
        second = (first[0] ** 2, inverse**2, first[1] ** 2)
        jet = _compose(standard, np.log(inverse) - np.log(values["scale"]), first, second)
        jet.first["scale"] = jet.first["scale"] - 1
        return jet

    def width(self, low: Array, high: Array, values: Values) -> Jet:
        """The width is the transform of the interval's length times du/dx at its lower end."""
        rate = self.log_jacobian(low, values)
        length = np.exp(np.log(high - low) + rate.value)
        first = {name: length * rate.first[name] for name in _NAMES}
        second = {(i, j): length * rate.second[i, j] + first[i] * rate.first[j] for i, j in _PAIRS}
        return _transformed(Jet(length, first, second), values["k"])

    def edge_power(self, values: Values) -> Array:
        with np.errstate(divide="ignore"):
            return 1 / np.abs(values["k"])

    def shape_coordinate(self, name: str, values: Values, fixed: Values) -> Array:
        return values["k"]

    def shapes_at(self, coordinates: Values, fixed: Values) -> dict[str, Array]:
        return dict(coordinates)

    def shape_range(self, name: str, fixed: Values, observed_ends: tuple[bool, bool]) -> ShapeRange:
        low, high = (1.0 if is_observed else _STEEPEST for is_observed in observed_ends)
        return ShapeRange(-low, high, low_is_edge=True, high_is_edge=True)

    def log_prior(self, name: str, values: Values) -> Array:
        """k is uniform on (-1, 1)."""
        return np.zeros(np.shape(values["k"]))

    def __reduce__(self) -> str:
        return "GENERALIZED_LOGISTIC"


GENERALIZED_LOGISTIC = GeneralizedLogisticFamily()
