"""The quantities of a fitted distribution. Each is one function, for any family, with or without covariates.

A function returns raw values, on the scale that the ends of its row imply (see `Range`).
"""

import numpy as np

from .._samples.spec import Spec
from .._types import Array, Numbers
from .curve import Curve, OfCurve
from .target import Argument, Quantity, Target


def _log_survival(target: Target, curve: Curve) -> Array:
    """log S(t), or log(S(t) / S(given)), which is zero up to `given`."""
    if target.given is None:
        return curve.logsf(target.at)
    later = curve.logsf(target.at)
    # Where the support ends before `given`, the limit as it ends just after: failure follows at once.
    ratio = np.where(later == -np.inf, later, later - curve.logsf(target.given))
    return np.where((target.at <= target.given) & ~np.isnan(ratio), 0.0, ratio)


def _inverse(target: Target, curve: Curve, probability: Array, upper_tail: bool) -> Array:
    """The time with this probability below it, or above it."""
    if target.given is None:
        return curve.raw_quantile(probability, upper_tail)
    remaining = probability if upper_tail else 1 - probability
    raw = curve.raw_quantile(remaining * np.exp(curve.logsf(target.given)), upper_tail=True)
    return raw if target.spec.is_anchored else np.maximum(raw, target.given)


@OfCurve
def quantile(target: Target, curve: Curve) -> Array:
    return _inverse(target, curve, target.at, upper_tail=False)


@OfCurve
def return_level(target: Target, curve: Curve) -> Array:
    return _inverse(target, curve, 1 / target.at, upper_tail=True)


@OfCurve
def survival(target: Target, curve: Curve) -> Array:
    log_survival = _log_survival(target, curve)
    if target.given is None:
        return log_survival - curve.logcdf(target.at)
    return log_survival - np.log(-np.expm1(log_survival))


@OfCurve
def cdf(target: Target, curve: Curve) -> Array:
    return -survival.function(target, curve)


@OfCurve
def cumhazard(target: Target, curve: Curve) -> Array:
    return np.log(0.0 - _log_survival(target, curve))


@OfCurve
def hazard(target: Target, curve: Curve) -> Array:
    return curve.loghazard(target.at)


def mean(target: Target, params: Array) -> Array:
    forms = target.spec.family.forms
    *shapes, loc, scale = target.arguments(params)
    if target.spec.is_anchored:
        return np.log(forms.mean(*shapes, 0.0, scale))
    return forms.mean(*shapes, loc, scale)


def restricted_mean(target: Target, params: Array) -> Array:
    forms = target.spec.family.forms
    *shapes, loc, scale = target.arguments(params)
    if not target.spec.is_anchored:
        return forms.limited_mean(target.at, *shapes, loc, scale)
    horizon = target.at - loc
    lived = forms.limited_mean(horizon, *shapes, 0.0, scale)
    lost = np.maximum(horizon - lived, 0)
    return np.where(horizon > 0, np.log(lived) - np.log(lost), np.inf)


def mean_residual_life(target: Target, params: Array) -> Array:
    return np.log(target.spec.family.forms.mean_excess(target.at, *target.arguments(params)))


def _times(spec: Spec, at: Array) -> tuple[Numbers, Numbers]:
    return np.reshape(spec.support_start, (-1, 1)), np.inf


def _times_up_to(spec: Spec, at: Array) -> tuple[Numbers, Numbers]:
    start, end = _times(spec, at)
    return (np.minimum(start, at), at) if spec.is_anchored else (start, end)


def _probabilities(spec: Spec, at: Array) -> tuple[Numbers, Numbers]:
    return 0.0, 1.0


def _positive(spec: Spec, at: Array) -> tuple[Numbers, Numbers]:
    return 0.0, np.inf


_P = Argument("p", "Probabilities; 0.1 gives the B10 life.", 0, 1)
_PERIOD = Argument("period", "Return periods above 1; years, for annual maxima.", 1)
_T = Argument("t", "Times.")
_TAU = Argument("tau", "Horizons: the restricted mean is the mean of min(time, tau).")
_NO_MEAN = (
    "The fitted tail is too heavy for a mean (c is at most 1, or |k| at least 1), so the estimate is infinite. Use "
    "the median, or the restricted mean rmst. Method 'auto' gives a lower limit, if the data allow a finite mean."
)

QUANTILE = Quantity("quantile", "quantile", quantile, _times, _P, conditional=True, pivotal=True, is_time=True)
MEDIAN = Quantity("median", "median", quantile, _times, 0.5, conditional=True, pivotal=True, is_time=True)
RETURN_LEVEL = Quantity("return_level", "return level", return_level, _times, _PERIOD, pivotal=True, is_time=True)
SURVIVAL = Quantity("sf", "survival (reliability)", survival, _probabilities, _T, conditional=True, pivotal=True)
CDF = Quantity("cdf", "probability of failure", cdf, _probabilities, _T, conditional=True, pivotal=True)
CUMHAZARD = Quantity("cumhazard", "cumulative hazard", cumhazard, _positive, _T, conditional=True, pivotal=True)
HAZARD = Quantity("hazard", "hazard", hazard, _positive, _T)
MEAN = Quantity("mean", "mean", mean, _times, is_time=True, when_infinite=_NO_MEAN)
RESTRICTED_MEAN = Quantity("rmst", "restricted mean", restricted_mean, _times_up_to, _TAU, is_capped=True)
MEAN_RESIDUAL_LIFE = Quantity(
    "mean_residual_life", "mean residual life", mean_residual_life, _positive, _T, when_infinite=_NO_MEAN
)
CATALOGUE = (
    QUANTILE,
    MEDIAN,
    RETURN_LEVEL,
    SURVIVAL,
    CDF,
    CUMHAZARD,
    HAZARD,
    MEAN,
    RESTRICTED_MEAN,
    MEAN_RESIDUAL_LIFE,
)
