"""The exponentiated log-logistic (Burr III, Dagum) family: the log-logistic's cdf to the power d.

Below, u = c log((x - loc) / scale) and h = -logcdf. F and S are the logistic cdf and survival function.

References
----------
Burr, I. W. (1942). Cumulative frequency functions. Annals of Mathematical Statistics 13, 215-232.
"""

from collections.abc import Mapping

import numpy as np

from .._types import Array, Numbers
from . import moments
from .family import LIMIT_LOG_D, ObservationTerm, ShapeRange, Terms, Values, logistic
from .log_logistic import LOG_LOGISTIC, BurrFamily, burr_logpdf, log_standard, vanish_below
from .special import EXP_RANGE, anywhere, softplus, times_exp

# Beyond this, log(1 + exp(-u)) equals exp(-u) in double precision.
_TAIL = 37.0
# Below this, 1 - exp(-h) equals h.
_NEGLIGIBLE = 1e-17

# Beyond these a regression is at the power law or the Fréchet. Towards the first its likelihood tends to a function
# with kinks, on which Newton's method slows down. So searches end where quantiles are within about 0.1% of the limit's.
_RANGE_OF_D = (1e-4, float(np.exp(LIMIT_LOG_D)))


def _minus_logcdf(u: Array, d: Numbers) -> Array:
    h = d * softplus(-u)
    far = u.real > _TAIL
    return np.where(far, np.exp(np.log(d) - u), h) if anywhere(far) else h


def _logsf(u: Array, d: Numbers) -> Array:
    h = _minus_logcdf(u, d)
    value = np.where(h.real > np.log(2), np.log1p(-np.exp(-h)), np.log(-np.expm1(-h)))
    far = (u.real > _TAIL) & (h.real < _NEGLIGIBLE)
    return np.where(far, np.log(d) - u, value) if anywhere(far) else value


def _invert_minus_logcdf(h: Array, d: Numbers) -> Array:
    """The u at which -logcdf is h."""
    root = h / d
    u = -root - np.log(-np.expm1(-root))
    far = root.real < _NEGLIGIBLE
    return np.where(far, np.log(d) - np.log(h), u) if anywhere(far) else u


def _complement(r: Array, d: Array) -> ObservationTerm:
    """log(1 - S(r)**d), with derivatives in r (as u) and e."""
    held = np.maximum(r, -650.0)  # further out the value is linear in r, and log S would underflow
    cdf, sf, _, logsf = logistic(held)
    h = np.maximum(-d * logsf, 1e-300)
    probability = -np.expm1(-h)
    first = h * (1 - probability) / probability  # derivatives in log h
    second = first * (1 - first - h)
    rate = cdf / -logsf  # of log h in r
    return ObservationTerm(
        value=np.log(probability) + (r - held),
        u=first * rate,
        uu=rate * (second * rate + first * (sf - rate)),
        e=first,
        ue=second * rate,
        ee=second,
    )


class _PowerTerms(Terms):
    """u has the cdf F(u)**d, and e = log d."""

    shape = "d"

    def observed(self, u: Array, d: Array) -> ObservationTerm:
        cdf, sf, logcdf, logsf = logistic(u)
        power = d * logcdf
        slope = d * sf
        return ObservationTerm(np.log(d) + power + logsf, slope - cdf, -(slope + sf) * cdf, 1 + power, slope, power)

    def below(self, u: Array, d: Array) -> ObservationTerm:
        cdf, sf, logcdf, _ = logistic(u)
        power = d * logcdf
        slope = d * sf
        return ObservationTerm(power, slope, -slope * cdf, power, slope, power)

    def above(self, u: Array, d: Array) -> ObservationTerm:
        mirrored = _complement(-u, d)
        return mirrored._replace(u=-mirrored.u, ue=-mirrored.ue)

    def between(self, u: Array, w: Array, d: Array) -> ObservationTerm:
        """The probability is F(u)**d (1 - S(r)**d) with r = log(S(u) (exp(w) - 1)), in which nothing cancels."""
        cdf, sf, logcdf, logsf = logistic(u)
        share = -np.expm1(-w)
        r_w = 1 / share
        r_ww = r_w * (1 - r_w)
        rest = _complement(logsf + w + np.log(share), d)
        power = d * logcdf
        slope = d * sf
        return ObservationTerm(
            value=power + rest.value,
            u=slope - rest.u * cdf,
            uu=cdf * (rest.uu * cdf - rest.u * sf - slope),
            e=power + rest.e,
            ue=slope - rest.ue * cdf,
            ee=power + rest.ee,
            w=rest.u * r_w,
            uw=-rest.uu * cdf * r_w,
            ww=rest.uu * r_w**2 + rest.u * r_ww,
            we=rest.ue * r_w,
        )

    def ppf(self, q: Numbers, d: Numbers) -> Array:
        return _invert_minus_logcdf(-np.log(q), d)

    def isf(self, q: Numbers, d: Numbers) -> Array:
        return _invert_minus_logcdf(-np.log1p(-q), d)

    def moments(self, d: Numbers) -> tuple[Numbers, Numbers]:
        """digamma(d) - digamma(1) and trigamma(d) + trigamma(1), roughly. They are exact at d = 1."""
        return np.log((d + 0.5) / 1.5) + 1 - 1 / d, (np.pi**2 - 5) / 3 + 1 / (d + 0.5) + 1 / d**2


class ExponentiatedFamily(BurrFamily):
    """The Burr III distribution, whose cdf is (1 + ((x - loc) / scale)**-c)**-d."""

    name = "expllogis"
    title = "exponentiated log-logistic"
    parameters = ("c", "d", "loc", "scale")
    positive = frozenset({"c", "d", "scale"})
    submodel = LOG_LOGISTIC
    search_ranges: Mapping[str, tuple[float, float]] = {"d": _RANGE_OF_D}
    starting_shapes = (1.0, 0.05)  # from the second the power law is reached, if it is a maximum
    terms = _PowerTerms()

    def logpdf(self, x: Numbers, c: Numbers, d: Numbers, loc: Numbers, scale: Numbers) -> Array:
        z = log_standard(x, c, loc, scale)
        return vanish_below(burr_logpdf(z, c, d, scale), x, loc)

    def logcdf(self, x: Numbers, c: Numbers, d: Numbers, loc: Numbers, scale: Numbers) -> Array:
        return -_minus_logcdf(c * log_standard(x, c, loc, scale), d)

    def sf(self, x: Numbers, *params: Numbers) -> Array:
        return -np.expm1(self.logcdf(x, *params))

    def logsf(self, x: Numbers, c: Numbers, d: Numbers, loc: Numbers, scale: Numbers) -> Array:
        return _logsf(c * log_standard(x, c, loc, scale), d)

    def loghazard(self, x: Numbers, *params: Numbers) -> Array:
        c, d, loc, scale = params
        z = log_standard(x, c, loc, scale)
        u = c * z
        lower = burr_logpdf(z, c, d, scale) - _logsf(u, d)
        # In the upper tail logpdf and logsf are both near -u, so that term is cancelled by hand.
        odds_above = np.exp(-np.minimum(u, _TAIL))
        h = np.maximum(_minus_logcdf(u, d), 1e-300)
        base_ratio = odds_above / ((1 + odds_above) * np.log1p(odds_above))
        power_ratio = h / -np.expm1(-h)
        upper = np.log(c) - np.log(scale) - z + np.log(base_ratio * power_ratio) - h
        return vanish_below(np.where(z.real > 0, upper, lower), x, loc)

    def from_log_odds(self, v: Numbers, c: Numbers, d: Numbers, loc: Numbers, scale: Numbers) -> Array:
        v = np.asarray(v)
        u = _invert_minus_logcdf(softplus(-v), d)
        underflows = v.real > EXP_RANGE
        if anywhere(underflows):
            u = np.where(underflows, np.log(d) + v, u)
        return loc + times_exp(scale, u / c)

    def information(self, c: Numbers, d: Numbers) -> Array:
        return moments.information(c, d)

    def shape_coordinate(self, name: str, values: Values, fixed: Values) -> Array:
        """log d, and log((1 + c) d / (1 + d)), which is zero where c d = 1 and finite at both limits of d."""
        d = values["d"]
        return np.log(d if name == "d" else (1 + values["c"]) * d / (1 + d))

    def shapes_at(self, coordinates: Values, fixed: Values) -> dict[str, Array]:
        shapes = {"d": np.exp(coordinates["d"])} if "d" in coordinates else {}
        if "c" in coordinates:
            d = {**fixed, **shapes}["d"]
            shapes["c"] = np.exp(coordinates["c"]) * (1 + 1 / d) - 1
        return shapes

    def shape_range(self, name: str, fixed: Values, observed_ends: tuple[bool, bool]) -> ShapeRange:
        if name == "c":
            return super().shape_range(name, fixed, observed_ends)
        if "c" in fixed and "loc" not in fixed and observed_ends[0]:
            return ShapeRange(-float(np.log(fixed["c"])), LIMIT_LOG_D, low_is_edge=True)
        return ShapeRange(-LIMIT_LOG_D, LIMIT_LOG_D)

    def log_prior(self, name: str, values: Values) -> Array:
        """1 / (1 + d) is uniform, and so is 1 / (1 + c) if loc is free."""
        d = values["d"]
        return np.log(d) - 2 * np.log1p(d) if name == "d" else -np.log1p(values["c"])

    def __reduce__(self) -> str:
        return "EXPONENTIATED"


EXPONENTIATED = ExponentiatedFamily()
