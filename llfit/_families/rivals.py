"""The families that a fit is compared with. Each is a normal or an extreme-value distribution of one of our variates.

=========================  ====================  =========================
Distribution of u          u = c log(x / scale)  Hosking's reduced variate
=========================  ====================  =========================
smallest extreme value     Weibull
largest extreme value      Fréchet               generalized extreme-value
normal                     lognormal             generalized normal
=========================  ====================  =========================

They can be fitted and drawn, and have no public distributions.

References
----------
Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis, appendix A. Cambridge University Press.
"""

import numpy as np
from scipy import special

from .._types import Array, Numbers
from .family import Family, ObservationTerm, Terms
from .generalized_logistic import HoskingFamily, from_reduced_variate
from .log_logistic import PositiveFamily
from .special import EXP_RANGE

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
# Below this w max(|u|, 1), three terms of the series for a normal interval's probability are good to 1e-12. Above it,
# so is the difference of two probabilities.
_NARROW = 0.05


def _mirrored(term: ObservationTerm) -> ObservationTerm:
    """A term that was evaluated at -u, with its derivatives in u."""
    return term._replace(u=-term.u)


class _SmallestExtremeTerms(Terms):
    """u has the survival function exp(-exp(u))."""

    def observed(self, u: Array) -> ObservationTerm:
        cumhazard = np.exp(u)
        return ObservationTerm(u - cumhazard, 1 - cumhazard, -cumhazard)

    def below(self, u: Array) -> ObservationTerm:
        cumhazard = np.exp(np.clip(u, -EXP_RANGE, EXP_RANGE))
        value = np.where(u > 0, np.log1p(-np.exp(-cumhazard)), u + np.log(special.exprel(-cumhazard)))
        slope = cumhazard / np.expm1(cumhazard)
        return ObservationTerm(value, slope, slope * (1 - slope - cumhazard))

    def above(self, u: Array) -> ObservationTerm:
        value = -np.exp(u)
        return ObservationTerm(value, value, value)

    def between(self, u: Array, w: Array) -> ObservationTerm:
        """The probability is sf(u - w) cdf(r) with r = u + log(1 - exp(-w)), in which nothing cancels."""
        lower = self.above(u - w)
        rest = self.below(u + np.log(-np.expm1(-w)))
        r_w = 1 / np.expm1(w)
        return ObservationTerm(
            value=lower.value + rest.value,
            u=lower.u + rest.u,
            uu=lower.uu + rest.uu,
            w=rest.u * r_w - lower.u,
            uw=rest.uu * r_w - lower.uu,
            ww=lower.uu + r_w * (rest.uu * r_w - rest.u * (1 + r_w)),
        )

    def ppf(self, q: Numbers) -> Array:
        return np.log(-np.log1p(-q))

    def isf(self, q: Numbers) -> Array:
        return np.log(-np.log(q))


class _LargestExtremeTerms(Terms):
    """u has Gumbel's cdf exp(-exp(-u)), so that -u is a smallest extreme value."""

    image = _SmallestExtremeTerms()

    def observed(self, u: Array) -> ObservationTerm:
        return _mirrored(self.image.observed(-u))

    def below(self, u: Array) -> ObservationTerm:
        return _mirrored(self.image.above(-u))

    def above(self, u: Array) -> ObservationTerm:
        return _mirrored(self.image.below(-u))

    def between(self, u: Array, w: Array) -> ObservationTerm:
        """The image of the interval ends at w - u."""
        term = self.image.between(w - u, w)
        return _mirrored(term)._replace(w=term.u + term.w, uw=-term.uu - term.uw, ww=term.uu + 2 * term.uw + term.ww)

    def ppf(self, q: Numbers) -> Array:
        return -self.image.isf(q)

    def isf(self, q: Numbers) -> Array:
        return -self.image.ppf(q)


def _log_normal_density(u: Array) -> Array:
    return -u * u / 2 - _LOG_ROOT_TWO_PI


def _log_normal_probability(u: Array, w: Array) -> Array:
    """log P(u - w < Z <= u) for a standard normal Z.

    A narrow interval takes Taylor's series about its middle, and any other a difference in the nearer tail.
    """
    middle = u - w / 2
    square = middle * middle
    series = w**2 * (square - 1) / 24 + w**4 * (square * (square - 6) + 3) / 1920
    narrow = _log_normal_density(middle) + np.log(w) + np.log1p(series)
    outer = special.log_ndtr(np.minimum(u - w, -u))
    inner = special.log_ndtr(np.minimum(u, w - u))
    wide = inner + np.log(-np.expm1(outer - inner))
    return np.where(w * np.maximum(np.abs(middle), 1) < _NARROW, narrow, wide)


class _NormalTerms(Terms):
    """u is standard normal."""

    def observed(self, u: Array) -> ObservationTerm:
        return ObservationTerm(_log_normal_density(u), -u, np.full(u.shape, -1.0))

    def below(self, u: Array) -> ObservationTerm:
        slope = np.sqrt(2 / np.pi) / special.erfcx(-u / np.sqrt(2))  # pdf / cdf
        return ObservationTerm(special.log_ndtr(u), slope, -slope * (u + slope))

    def above(self, u: Array) -> ObservationTerm:
        return _mirrored(self.below(-u))

    def between(self, u: Array, w: Array) -> ObservationTerm:
        """The derivatives are in terms of the density at each end over the interval's probability."""
        value = _log_normal_probability(u, w)
        low = u - w
        at_low = np.exp(_log_normal_density(low) - value)
        at_high = np.exp(_log_normal_density(u) - value)
        log_ratio = w * (u - w / 2)  # of at_low to at_high, whose difference would cancel in a narrow interval
        slope = np.sign(log_ratio) * np.maximum(at_low, at_high) * np.expm1(-np.abs(log_ratio))
        return ObservationTerm(
            value=value,
            u=slope,
            uu=-slope * (u + slope) - w * at_low,
            w=at_low,
            uw=-at_low * (low + slope),
            ww=at_low * (low - at_low),
        )

    def ppf(self, q: Numbers) -> Array:
        return special.ndtri(q)

    def isf(self, q: Numbers) -> Array:
        return -special.ndtri(q)


class _FamilyFromTerms(Family):
    """A family whose distribution functions are read off its likelihood. The ends of its support have no density."""

    def __init__(self, name: str, title: str, terms: Terms) -> None:
        self.name = name
        self.title = title
        self.terms = terms

    def _variate_and_log_jacobian(self, x: Numbers, *params: Numbers) -> tuple[Array, Array]:
        """u, which is infinite outside the support, and log(du/dx)."""
        arrays = np.broadcast_arrays(x, *params)
        x, *columns = (np.ravel(array) for array in arrays)
        values = dict(zip(self.parameters, columns, strict=True))
        u = self.variate(x, values, ()).value
        is_known = ~np.isnan(x + sum(columns))
        u[is_known & ~self.above_start(x, values)] = -np.inf
        u[is_known & ~self.below_end(x, values)] = np.inf
        return u.reshape(arrays[0].shape), self.log_jacobian(x, values, ()).value.reshape(arrays[0].shape)

    def logpdf(self, x: Numbers, *params: Numbers) -> Array:
        u, log_jacobian = self._variate_and_log_jacobian(x, *params)
        return np.where(np.isinf(u), -np.inf, self.terms.observed(u).value + log_jacobian)

    def logcdf(self, x: Numbers, *params: Numbers) -> Array:
        return self.terms.below(self._variate_and_log_jacobian(x, *params)[0]).value

    def logsf(self, x: Numbers, *params: Numbers) -> Array:
        return self.terms.above(self._variate_and_log_jacobian(x, *params)[0]).value


class _PositiveRival(_FamilyFromTerms, PositiveFamily):
    """A rival whose variate is u = c log((x - loc) / scale)."""


class _HoskingRival(_FamilyFromTerms, HoskingFamily):
    """A rival whose variate is Hosking's, u = -log(1 - k (x - loc) / scale) / k."""

    def ppf(self, q: Numbers, *params: Numbers) -> Array:
        return from_reduced_variate(self.terms.ppf(q), *params)

    def isf(self, q: Numbers, *params: Numbers) -> Array:
        return from_reduced_variate(self.terms.isf(q), *params)


WEIBULL = _PositiveRival("weibull", "Weibull", _SmallestExtremeTerms())
LOGNORMAL = _PositiveRival("lognormal", "lognormal", _NormalTerms())
FRECHET = _PositiveRival("frechet", "Fréchet", _LargestExtremeTerms())
GENERALIZED_EXTREME_VALUE = _HoskingRival("gev", "generalized extreme-value", _LargestExtremeTerms())
GENERALIZED_NORMAL = _HoskingRival("gno", "generalized normal", _NormalTerms())
RIVALS = (WEIBULL, LOGNORMAL, FRECHET, GENERALIZED_EXTREME_VALUE, GENERALIZED_NORMAL)
SPECIAL_CASES: dict[str, tuple[Family, dict[str, float]]] = {"exponential": (WEIBULL, {"c": 1.0})}
