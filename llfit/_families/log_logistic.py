"""The log-logistic family, in which u = c log((x - loc) / scale) is standard logistic.

`PositiveFamily` is that variate, for any standard distribution. `BurrFamily` has the moments of the Burr III
distribution, of which the log-logistic is the case d = 1, and which the exponentiated family shares.

References
----------
Fisk, P. R. (1961). The graduation of income distributions. Econometrica 29, 171-185.
Kleiber, C. and Kotz, S. (2003). Statistical Size Distributions in Economics and Actuarial Sciences, chapter 6. Wiley.
"""

from collections.abc import Sequence
from math import factorial
from typing import Any

import numpy as np
from scipy import special

from .._types import Array, Numbers
from . import moments
from .family import LIMIT_C, Family, Jet, LogisticFamily, ShapeRange, Values
from .moments import PARETO_FROM, log_moment, survival_integral
from .special import (
    EXP_RANGE,
    LOGISTIC_SD,
    anywhere,
    asymptotes,
    difference_error,
    log_ratio,
    softplus_excess,
    times_exp,
)

# The rounding of (x - loc) / scale is multiplied by c, and by up to 700 more in a tail. Above this c it shows.
_STEEP = 30.0

# Below this log of its argument, an incomplete beta function is the first term of its series.
_FIRST_TERM_BELOW = -40.0
# From this c * min(d, 1) on, a difference of two log means is taken as a series in 1 / c.
_SERIES_FROM = 1e5

# The least edge power where the likelihood is bounded. Below it the gap under the lowest value rounds to zero.
_LEAST_BOUNDED_POWER = 0.05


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


def burr_logpdf(z: Array, c: Numbers, d: Numbers, scale: Numbers) -> Array:
    """The log density of the Burr III distribution, at a z from `log_standard`."""
    log_factor = np.log(c) + np.log(d) - np.log(scale)
    return log_factor + asymptotes(z, c * d - 1, -1 - c) - (d + 1) * softplus_excess(c * z)


class PositiveFamily(Family):
    """A family whose variate is u = c log((x - loc) / scale)."""

    parameters: tuple[str, ...] = ("c", "loc", "scale")
    positive = frozenset({"c", "scale"})
    starts_at_loc = True

    def above_start(self, x: Array, values: Values) -> Array:
        return x > values["loc"]

    def variate(self, x: Array, values: Values, names: Sequence[str]) -> Jet:
        """u = c log((x - loc) / scale), with derivatives in log c, loc / scale and log(scale)."""
        c = values["c"]
        gap = x - values["loc"]
        u = c * log_ratio(gap, values["scale"])
        first: dict[str, Numbers] = {"c": u, "scale": -c}
        second: dict[tuple[str, str], Numbers] = {("c", "c"): u, ("c", "scale"): -c}
        if "loc" in names:
            nearness = values["scale"] / gap
            first["loc"] = second["c", "loc"] = -c * nearness
            second["loc", "loc"] = first["loc"] * nearness
        return Jet(u, first, second)

    def log_jacobian(self, x: Array, values: Values, names: Sequence[str]) -> Jet:
        gap = x - values["loc"]
        value = np.log(values["c"]) - np.log(gap)
        if "loc" not in names:
            return Jet(value, {"c": 1.0}, {})
        nearness = values["scale"] / gap
        return Jet(value, {"c": 1.0, "loc": nearness}, {("loc", "loc"): nearness * nearness})

    def width(self, low: Array, high: Array, values: Values) -> Jet:
        """w = c log((high - loc) / (low - loc)), through log1p, which keeps the digits of a narrow interval."""
        c = values["c"]
        low_gap = low - values["loc"]
        high_gap = high - values["loc"]
        stretch = (high - low) / low_gap
        w = c * np.where(stretch < 1e300, np.log1p(stretch), np.log(high_gap) - np.log(low_gap))
        nearness = values["scale"] / high_gap
        w_loc = c * nearness * stretch
        second = {("c", "c"): w, ("c", "loc"): w_loc, ("loc", "loc"): w_loc * nearness * (2 + stretch)}
        return Jet(w, {"c": w, "loc": w_loc}, second)

    def log_ppf(self, q: Numbers, c: Numbers, *shape: Numbers) -> Array:
        return self.terms.ppf(q, *shape) / c

    def log_isf(self, q: Numbers, c: Numbers, *shape: Numbers) -> Array:
        return self.terms.isf(q, *shape) / c

    def ppf(self, q: Numbers, *params: Numbers) -> Array:
        *shapes, loc, scale = params
        return loc + times_exp(scale, self.log_ppf(q, *shapes))

    def isf(self, q: Numbers, *params: Numbers) -> Array:
        *shapes, loc, scale = params
        return loc + times_exp(scale, self.log_isf(q, *shapes))

    def support(self, *params: Numbers) -> tuple[Array, Array]:
        *_, loc, _ = np.broadcast_arrays(*params)
        return loc.astype(float), np.full(loc.shape, np.inf)

    def like_logistic(self, location: Array, spread: Array, held: Values) -> Values:
        """The member under which log x has the mean and the variance of that logistic distribution."""
        mean, variance = self.terms.moments(*(held[name] for name in self.shapes[1:]))
        c = held.get("c", np.sqrt(variance) / (LOGISTIC_SD * spread))
        return {"c": c, "scale": np.exp(location - mean / c), **held}


def _burr_shapes(c: Numbers, d: Numbers = 1.0) -> list[Array]:
    return list(np.broadcast_arrays(np.asarray(c, dtype=float), np.asarray(d, dtype=float)))


def _burr_params(params: tuple[Numbers, ...]) -> list[Any]:
    """c, d, loc and scale, from params that may lack d."""
    return [*_burr_shapes(*params[:-2]), *params[-2:]]


class BurrFamily(PositiveFamily):
    """The closed forms of the Burr III distribution. A subclass without the shape d has them at d = 1."""

    def mode(self, *params: Numbers) -> Array:
        c, d, loc, scale = _burr_params(params)
        odds = np.maximum(c * d - 1, 0) / (c + 1)
        return loc + times_exp(scale, np.log(odds) / c)

    def mean(self, *params: Numbers) -> Array:
        c, d, loc, scale = _burr_params(params)
        return np.where(c <= 1, np.inf, loc + times_exp(scale, log_moment(1, c, d)))

    def limited_mean(self, t: Numbers, *params: Numbers) -> Array:
        c, d, loc, scale = _burr_params(params)
        u = c * log_standard(t, c, loc, scale)
        above_loc = survival_integral(-np.inf, u, 1 / c, d, np.log(scale) - np.log(c))
        value = np.minimum(t, loc + above_loc)
        return np.where(u == np.inf, self.mean(*params), value)

    def mean_excess(self, t: Numbers, *params: Numbers) -> Array:
        """The integral of S above t, over S(t). In the far, Pareto tail that equals (t - loc) / (c - 1)."""
        c, d, loc, scale = _burr_params(params)
        u = c * log_standard(t, c, loc, scale)
        log_factor = np.log(scale) - np.log(c) - self.logsf(t, *params)
        value = survival_integral(u, np.inf, 1 / c, d, log_factor) + np.maximum(loc - t, 0)
        pareto = u > np.log(np.maximum(d, 1)) + PARETO_FROM
        value = np.where(pareto, (t - loc) / (c - 1), value)
        return np.where((c <= 1) & ~np.isnan(u), np.inf, value)

    def tail_indices(self, *shapes: Numbers) -> tuple[Array, Array]:
        c, d = _burr_shapes(*shapes)
        return -1 / (c * d), 1 / c

    def statistics(self, *shapes: Numbers) -> Array:
        mean, variation, skewness, kurtosis = moments.shape_statistics(*shapes)
        return np.array([mean, (mean * variation) ** 2, skewness, kurtosis])

    def standard_mean(self, *shapes: Numbers) -> Array:
        return np.exp(log_moment(1, *shapes))

    def entropy(self, *shapes: Numbers) -> Array:
        c, d = _burr_shapes(*shapes)
        mean_log = (special.digamma(d) - special.digamma(1.0)) / c
        return 1 - np.log(c) - np.log(d) + mean_log + (special.digamma(d + 1.0) - special.digamma(1.0))

    def log_weighted_moment(self, r: Numbers, s: Numbers, c: Numbers, d: Numbers = 1.0) -> Array:
        return log_moment(r, c, d * (s + 1))

    def lorenz(self, p: Numbers, *params: Numbers) -> Array:
        """An incomplete beta function (Kleiber and Kotz). It is nan unless the mean is finite and positive."""
        c, d, loc, scale = _burr_params(params)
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

    def gini(self, *params: Numbers) -> Array:
        """E[max of two values] / E[X] - 1. That maximum has twice the d."""
        c, d, loc, scale = _burr_params(params)
        log_mean = log_moment(1, c, d)
        log_gain = log_moment(1, c, 2 * d) - log_mean
        series = sum(
            (special.polygamma(j, 2 * d) - special.polygamma(j, d)) / (factorial(j + 1) * c ** (j + 1))
            for j in range(3)
        )
        at_zero_loc = np.expm1(np.where(c * np.minimum(d, 1) > _SERIES_FROM, series, log_gain))
        above_loc = scale * np.exp(log_mean)
        mean = loc + above_loc
        return np.where(mean > 0, at_zero_loc * (above_loc / mean), np.nan)

    def edge_power(self, values: Values) -> Array:
        return values["c"] * values.get("d", 1.0)

    def shape_range(self, name: str, fixed: Values, observed_ends: tuple[bool, bool]) -> ShapeRange:
        low = 0.0 if observed_ends[0] else np.log(_LEAST_BOUNDED_POWER)
        return ShapeRange(low, float(np.log(LIMIT_C)), low_is_edge=True)


class LogLogisticFamily(LogisticFamily, BurrFamily):
    """The log-logistic distribution, whose cdf is 1 / (1 + ((x - loc) / scale)**-c)."""

    name = "llogis"
    title = "log-logistic"
    is_logistic_in_logs = True

    def logpdf(self, x: Numbers, c: Numbers, loc: Numbers, scale: Numbers) -> Array:
        return vanish_below(burr_logpdf(log_standard(x, c, loc, scale), c, 1.0, scale), x, loc)

    def log_odds(self, x: Numbers, *params: Numbers) -> Array:
        c, loc, scale = params
        return c * log_standard(x, c, loc, scale)

    def loghazard(self, x: Numbers, *params: Numbers) -> Array:
        c, loc, scale = params
        z = log_standard(x, c, loc, scale)
        value = np.log(c) - np.log(scale) + asymptotes(z, c - 1, -1.0) - softplus_excess(c * z)
        return vanish_below(value, x, loc)

    def from_log_odds(self, v: Numbers, c: Numbers, loc: Numbers, scale: Numbers) -> Array:
        return loc + times_exp(scale, v / c)

    def information(self, c: Numbers) -> Array:
        without_d = [0, 2, 3]
        return moments.information(c, 1.0)[..., without_d, :][..., without_d]

    def shape_coordinate(self, name: str, values: Values, fixed: Values) -> Array:
        return np.log(values["c"])

    def shapes_at(self, coordinates: Values, fixed: Values) -> dict[str, Array]:
        return {"c": np.exp(coordinates["c"])} if coordinates else {}

    def log_prior(self, name: str, values: Values) -> Array:
        """1 / (1 + c) is uniform."""
        return np.log(values["c"]) - 2 * np.log1p(values["c"])

    def __reduce__(self) -> str:
        return "LOG_LOGISTIC"


LOG_LOGISTIC = LogLogisticFamily()
