"""Hosking's generalized logistic family, with xi as loc and alpha as scale.

The reduced variate t = -log(1 - k (x - loc) / scale) / k is standard logistic. The support ends at
loc + scale / k: below for a negative k, and above for a positive one. Every function is smooth through k = 0, the
logistic. `HoskingFamily` is that variate, for any standard distribution.

At loc = 0 and scale = 1, X = (1 - Y) / k, where Y = exp(-k t) is log-logistic with c = 1 / |k|. The moments come
from that.

References
----------
Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis, appendix A.7. Cambridge University Press.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from .._types import Array, Numbers
from . import moments
from .family import LEAST_EDGE_POWER, ONE, Family, Jet, LogisticFamily, ShapeRange, Values, composed
from .moments import LOGISTIC_BELOW, PARETO_FROM, survival_integral
from .special import (
    EXP_RANGE,
    anywhere,
    asymptotes,
    difference_error,
    product_error,
    softplus,
    softplus_excess,
    times_exp,
)

# Below this, log1p and expm1 return their argument.
_NEGLIGIBLE = 1e-17
# Where 1 - k (x - loc) / scale is smaller, it has lost digits to cancellation.
_NEAR_BOUND = 1 / 16

_NAMES = ("k", "loc", "scale")
# Below this size of k y the derivatives in k would cancel, and come from the series of -log(1 - s) / s.
_SERIES_BELOW = 0.03
_STEEPEST = 20.0  # the largest |k| where the likelihood is bounded; beyond it the support's end rounds to a bound
_SECOND_DERIVATIVE = np.array([(j - 1) * j / (j + 1) for j in range(12, 1, -1)])

# The information is integrated by the trapezoidal rule in asinh(t), whose error at this step is below rounding. The
# nodes reach t = 1e17, by which the slowest tail, exp((2 |k| - 1) t), has died out for any double |k| below 1/2.
_STEP = 0.125
_NODES = _STEP * np.arange(-320, 321)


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


def _reduced_variate(x: Numbers, k: Numbers, loc: Numbers, scale: Numbers) -> Array:
    """t, the log odds of the cdf. It is infinite from the end of the support on."""
    gap = np.subtract(x, loc)
    standard = gap / scale
    minus_ky = -k * standard
    log_room = special.log1p(minus_ky) if minus_ky.dtype.kind == "c" else np.log1p(minus_ky)
    near = minus_ky.real < _NEAR_BOUND - 1
    if anywhere(near):
        log_room = np.array(log_room)  # which may be a scalar. Only the few near values get the costly form.
        log_room[near] = _log_room_near_bound(*(part[near] for part in np.broadcast_arrays(x, k, loc, scale)))
    overflowed = minus_ky == np.inf
    if anywhere(overflowed):
        log_room = np.where(overflowed, np.log(np.abs(k)) + np.log(np.abs(gap)) - np.log(scale), log_room)
    t = log_room / -k
    straight = (abs(minus_ky) < _NEGLIGIBLE) | (k == 0)
    if minus_ky.dtype.kind == "c":
        return np.where(straight, standard * (1 - minus_ky / 2), t)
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
    mixed = y * square
    hessian = [[k * square, mixed], [mixed, y * y * y * curvature]]
    return composed(y * f, [inverse, y * y * slope], hessian, [standard, Jet(k, {"k": ONE}, {})], _NAMES)


def _covariance_of_scores(k: Array) -> Array:
    """The covariance of one observation's scores in k, loc and scale, by integration over the reduced variate t.

    In the tail where k t is positive the scores grow as exp(k t), so that factor is moved from them to the density.
    """
    t = np.sinh(_NODES)
    kt = k[..., None] * t
    growth = np.maximum(kt, 0)
    damping = np.exp(-growth)
    exprel = special.exprel(-np.abs(kt))
    # This is (exp(k t) - 1 - k t) / (k t)**2, damped, and by its series where that would cancel.
    remainder = np.where(
        np.abs(kt) < 1, damping * special.hyp1f1(1, 3, np.clip(kt, -1, 1)) / 2, (exprel - damping) / kt
    )
    slope = k[..., None] - np.tanh(t / 2)  # of the log density in t
    scores = [t * damping + slope * t**2 * remainder, -slope * np.exp(kt - growth), -damping - slope * t * exprel]
    weights = _STEP * np.cosh(_NODES) * np.exp(2 * growth - np.abs(t)) * special.expit(np.abs(t)) ** 2
    return np.einsum("i...n,j...n,...n->...ij", scores, scores, weights)


class HoskingFamily(Family):
    """A family whose variate is u = -log(1 - k (x - loc) / scale) / k."""

    parameters: tuple[str, ...] = _NAMES
    positive = frozenset({"scale"})
    starts_at_loc = False

    def support(self, k: Numbers, loc: Numbers, scale: Numbers) -> tuple[Array, Array]:
        bound = _bound(k, loc, scale)
        return np.where(k < 0, bound, -np.inf), np.where(k > 0, bound, np.inf)

    def above_start(self, x: Array, values: Values) -> Array:
        y = (x - values["loc"]) / values["scale"]
        return (y >= 0) | ((values["k"] * y < 1) & (x > -np.inf))

    def below_end(self, x: Array, values: Values) -> Array:
        y = (x - values["loc"]) / values["scale"]
        return (y <= 0) | ((values["k"] * y < 1) & (x < np.inf))

    def variate(self, x: Array, values: Values, names: Sequence[str]) -> Jet:
        return _transformed(_standardized(x, values), values["k"])

    def log_jacobian(self, x: Array, values: Values, names: Sequence[str]) -> Jet:
        """log(du/dx) = -log(1 - k y) - log(scale), with y = (x - loc) / scale."""
        k = values["k"]
        standard = _standardized(x, values)
        y = standard.value
        inverse = 1 / (1 - k * y)
        value = np.log(inverse) - np.log(values["scale"])
        by_y = k * inverse
        by_k = y * inverse
        mixed = inverse * inverse
        hessian = [[by_y * by_y, mixed], [mixed, by_k * by_k]]
        jet = composed(value, [by_y, by_k], hessian, [standard, Jet(k, {"k": ONE}, {})], _NAMES)
        jet.first["scale"] = jet.first["scale"] - 1
        return jet

    def width(self, low: Array, high: Array, values: Values) -> Jet:
        """The width is the transform of the interval's length times du/dx at its lower end."""
        rate = self.log_jacobian(low, values, _NAMES)
        length = np.exp(np.log(high - low) + rate.value)
        return _transformed(composed(length, [length], [[length]], [rate], _NAMES), values["k"])

    def like_logistic(self, location: Array, spread: Array, held: Values) -> Values:
        return {"loc": location, "scale": spread, **held}


class GeneralizedLogisticFamily(LogisticFamily, HoskingFamily):
    """Hosking's generalized logistic distribution, whose reduced variate is standard logistic."""

    name = "glo"
    title = "generalized logistic"
    prior_reach = 1.0
    starting_shapes = (0.0, -0.4, 0.4)  # the logistic, and near the ends of the range where the likelihood is regular
    search_ranges: Mapping[str, tuple[float, float]] = {"k": (-1 / LEAST_EDGE_POWER, 1 / LEAST_EDGE_POWER)}

    def logpdf(self, x: Numbers, k: Numbers, loc: Numbers, scale: Numbers) -> Array:
        t = _reduced_variate(x, k, loc, scale)
        value = asymptotes(t, k + 1, k - 1) - 2 * softplus_excess(t) - np.log(scale)
        outside = _outside(x, t, (k, loc, scale))
        return np.where(outside, -np.inf, value) if anywhere(outside) else value

    def log_odds(self, x: Numbers, *params: Numbers) -> Array:
        return _reduced_variate(x, *params)

    def loghazard(self, x: Numbers, *params: Numbers) -> Array:
        k, _, scale = params
        t = _reduced_variate(x, *params)
        value = asymptotes(t, k + 1, k) - softplus_excess(t) - np.log(scale)
        outside = _outside(x, t, params)
        return np.where(outside, t, value) if anywhere(outside) else value

    def ppf(self, q: Numbers, *params: Numbers) -> Array:
        return from_reduced_variate(special.logit(q), *params)

    def isf(self, q: Numbers, *params: Numbers) -> Array:
        return from_reduced_variate(-special.logit(q), *params)

    def mode(self, k: Numbers, loc: Numbers, scale: Numbers) -> Array:
        """The quantile at probability (1 + k) / 2, which from |k| = 1 on is the end of the support."""
        return from_reduced_variate(2 * np.arctanh(np.clip(k, -1, 1)), k, loc, scale)

    def mean(self, k: Numbers, loc: Numbers, scale: Numbers) -> Array:
        return np.where(np.abs(k) >= 1, -k * np.inf, loc + scale * self.standard_mean(k))

    def limited_mean(self, t: Numbers, k: Numbers, loc: Numbers, scale: Numbers) -> Array:
        reduced = _reduced_variate(t, k, loc, scale)
        # From the median or t, whichever is lower, take the area under the cdf. Then add that under sf up to t.
        under_cdf = survival_integral(np.maximum(-reduced, 0), np.inf, k, 1.0, np.log(scale))
        under_sf = survival_integral(0.0, np.maximum(reduced, 0), -k, 1.0, np.log(scale))
        value = np.minimum(t, loc) - under_cdf + under_sf
        value = np.where(reduced == np.inf, self.mean(k, loc, scale), value)
        return np.where((k >= 1) & ~np.isnan(reduced), -np.inf, value)

    def mean_excess(self, t: Numbers, k: Numbers, loc: Numbers, scale: Numbers) -> Array:
        reduced = _reduced_variate(t, k, loc, scale)
        value = survival_integral(reduced, np.inf, -k, 1.0, np.log(scale) + softplus(reduced))
        log_room = np.where(k == 0, 0.0, -k * reduced)
        value = np.where(reduced > PARETO_FROM, times_exp(scale, log_room) / (1 + k), value)
        below_support = np.where(t == -np.inf, np.inf, self.mean(k, loc, scale) - t)
        value = np.where(reduced == -np.inf, below_support, value)
        return np.where((k <= -1) & ~np.isnan(reduced), np.inf, value)

    def from_log_odds(self, v: Numbers, *params: Numbers) -> Array:
        return from_reduced_variate(np.asarray(v), *params)

    def tail_indices(self, k: Numbers) -> tuple[Array, Array]:
        return np.asarray(k), np.negative(k)

    def statistics(self, k: Numbers) -> Array:
        size = np.maximum(np.abs(k), LOGISTIC_BELOW)
        mean_of_y, variation, skewness, kurtosis = moments.shape_statistics(1 / size, 1.0)
        variance = (mean_of_y * variation / size) ** 2
        return np.stack([self.standard_mean(k), variance, 0.0 - skewness * (k / size), kurtosis])

    def standard_mean(self, k: Numbers) -> Array:
        """1 / k - pi / sin(k pi), or nan from |k| = 1 on."""
        mean = np.where(k == 0, 0.0, -np.expm1(moments.log_mean_factor(k)) / k)
        return np.where(np.abs(k) < 1, mean, np.nan)

    def entropy(self, k: Numbers) -> Array:
        # The logistic's, since the log of the Jacobian, k * t, has mean zero.
        return np.full(np.shape(k), 2.0)

    def information(self, k: Numbers) -> Array:
        """All three parameters move the end of the support, so from |k| = 1/2 on no entry is finite."""
        k = np.asarray(k, dtype=float)
        return np.where(np.abs(k)[..., None, None] < 0.5, _covariance_of_scores(k), np.where(np.eye(3), np.inf, np.nan))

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
