"""The mixture cure family: a fraction of the units never fail, and the lives of the others are log-logistic.

Reliability engineers call it a limited failure population.
"""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from scipy import special

from .._types import Array, Numbers
from .family import ObservationTerm, Terms, logistic
from .log_logistic import LOG_LOGISTIC, PositiveFamily
from .special import softplus_excess

_LEAST_CURE = 1e-8  # which no sample tells from zero


class _CureTerms(Terms):
    """u is infinite with probability p, the cure fraction, and otherwise standard logistic. e = logit(p)."""

    shape = "cure"

    @staticmethod
    def _failed(term: ObservationTerm, p: Array) -> ObservationTerm:
        """A unit that has failed is not cured, which multiplies its likelihood by 1 - p."""
        zero = np.zeros(term.value.shape)
        return term._replace(value=term.value + np.log1p(-p), e=zero - p, ue=zero, ee=zero - p * (1 - p))

    def observed(self, u: Array, p: Array) -> ObservationTerm:
        return self._failed(LOG_LOGISTIC.terms.observed(u), p)

    def below(self, u: Array, p: Array) -> ObservationTerm:
        return self._failed(LOG_LOGISTIC.terms.below(u), p)

    def between(self, u: Array, w: Array, p: Array) -> ObservationTerm:
        return self._failed(LOG_LOGISTIC.terms.between(u, w), p)

    def above(self, u: Array, p: Array) -> ObservationTerm:
        return self.observed_or_above(u, np.zeros((), dtype=bool), p)

    def observed_or_above(self, u: Array, is_observed: Array, p: Array) -> ObservationTerm:
        """log((1 - p) S F) for a failure, and log(p + (1 - p) S) for a survivor.

        The derivatives follow from the probability that the unit is cured, which for a failure is zero.
        """
        cdf, sf, logcdf, logsf = logistic(u)
        log_cured = np.log(p)
        log_uncured = np.log1p(-p) + logsf
        log_survival = np.maximum(log_cured, log_uncured) + softplus_excess(log_cured - log_uncured)
        cured = np.where(is_observed, 0.0, np.exp(log_cured - log_survival))
        uncured = np.where(is_observed, 1.0, np.exp(log_uncured - log_survival))
        events = is_observed.astype(float)
        variance = cured * uncured
        return ObservationTerm(
            value=np.where(is_observed, log_uncured + logcdf, log_survival),
            u=events * sf - uncured * cdf,
            uu=cdf * (variance * cdf - (uncured + events) * sf),
            e=cured - p,
            ue=variance * cdf,
            ee=variance - p * (1 - p),
        )

    def ppf(self, q: Numbers, p: Numbers) -> Array:
        return np.log(q / np.maximum(1 - p - q, 0.0))

    def isf(self, q: Numbers, p: Numbers) -> Array:
        return np.log((1 - q) / np.maximum(q - p, 0.0))

    def moments(self, p: Numbers) -> tuple[Numbers, Numbers]:
        return LOG_LOGISTIC.terms.moments()


_OBSTACLES_OF_CURE = {
    # Clauses, which the caller puts in a sentence.
    "other estimators": "cannot fit a cure fraction",
    "posterior": "the model has a cure fraction",
    "rstar": "the cure fraction may be on its boundary, at zero",
    # Whole messages, for `require`.
    "rivals": "compare_families, families=True and get_distribution(family=) are not available with a cure fraction, "
    "which the rivals do not have. Use them on the model without cure=, and compare this model's aic with that table.",
    "prediction": "prediction_interval is not available with a cure fraction, since a new unit may never fail. Use cdf "
    "for its chance of failing by a time, or forecast for a number of failures.",
    "lr_test": "lr_test is a test of d = 1, which a model with a cure fraction does not have. To test that fraction, "
    "pass the fit without it to compare_lr_test.",
    "quantile plots": "The {name!r} plot is not available with a cure fraction, which makes the upper quantiles "
    "infinite. Use 'sf' or 'probability'.",
    "infinite medians": "There are no response residuals: where the cure fraction is a half or more, the median is "
    "infinite. Use 'deviance' or 'martingale'.",
}


class CureFamily(PositiveFamily):
    """The mixture cure model, S = cure + (1 - cure) S0, where S0 is the log-logistic survival of the uncured."""

    name = "llogis_cure"
    title = "log-logistic cure"
    parameters = ("c", "cure", "loc", "scale")
    fractions = frozenset({"cure"})
    is_defective = True
    submodel = LOG_LOGISTIC
    obstacles = _OBSTACLES_OF_CURE
    search_ranges: Mapping[str, tuple[float, float]] = {"cure": (_LEAST_CURE, 1.0)}
    starting_shapes = (0.6, 0.1, 0.99)  # as shares of the right-censored units: from hardly any to nearly all
    terms = _CureTerms()

    def logpdf(self, x: Numbers, c: Numbers, cure: Numbers, loc: Numbers, scale: Numbers) -> Array:
        return np.log1p(-cure) + LOG_LOGISTIC.logpdf(x, c, loc, scale)

    def cdf(self, x: Numbers, *params: Numbers) -> Array:
        c, cure, loc, scale = params
        return np.where(x == np.inf, 1.0, 1 - cure) * LOG_LOGISTIC.cdf(x, c, loc, scale)

    def logcdf(self, x: Numbers, c: Numbers, cure: Numbers, loc: Numbers, scale: Numbers) -> Array:
        return np.where(x == np.inf, 0.0, np.log1p(-cure)) + LOG_LOGISTIC.logcdf(x, c, loc, scale)

    def logsf(self, x: Numbers, c: Numbers, cure: Numbers, loc: Numbers, scale: Numbers) -> Array:
        cdf = self.cdf(x, c, cure, loc, scale)
        late = np.logaddexp(np.log(cure), np.log1p(-cure) + LOG_LOGISTIC.logsf(x, c, loc, scale))
        return np.where((cdf < 0.5) | (x == np.inf), np.log1p(-cdf), late)

    def from_log_odds(self, v: Numbers, *params: Numbers) -> Array:
        return np.where(v < 0, self.ppf(special.expit(v), *params), self.isf(special.expit(-v), *params))

    def mode(self, c: Numbers, cure: Numbers, loc: Numbers, scale: Numbers) -> Array:
        return LOG_LOGISTIC.mode(c, loc, scale)

    def mean(self, c: Numbers, cure: Numbers, loc: Numbers, scale: Numbers) -> Array:
        return np.where(cure > 0, np.inf, LOG_LOGISTIC.mean(c, loc, scale))

    def limited_mean(self, t: Numbers, c: Numbers, cure: Numbers, loc: Numbers, scale: Numbers) -> Array:
        of_cured = np.where(cure > 0, cure * t, 0.0)  # none are cured even if t is infinite
        return of_cured + (1 - cure) * LOG_LOGISTIC.limited_mean(t, c, loc, scale)

    def mean_excess(self, t: Numbers, c: Numbers, cure: Numbers, loc: Numbers, scale: Numbers) -> Array:
        return np.where((cure > 0) & ~np.isnan(t), np.inf, LOG_LOGISTIC.mean_excess(t, c, loc, scale))

    def statistics(self, *shapes: Numbers) -> Array:
        c, cure = np.broadcast_arrays(*shapes)
        higher = np.where(cure > 0, np.nan, LOG_LOGISTIC.statistics(c)[1:])
        return np.stack([self.standard_mean(c, cure), *higher])

    def standard_mean(self, c: Numbers, cure: Numbers) -> Array:
        return self.mean(c, cure, 0.0, 1.0)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(
            "With a cure fraction some lives are infinite, so there are no moments, entropy or measures "
            "of inequality. Those of the uncured are the ones of llogis(c, loc, scale)."
        )

    tail_indices = log_weighted_moment = lorenz = gini = entropy = information = _refuse

    def __reduce__(self) -> str:
        return "CURE"


CURE = CureFamily()
