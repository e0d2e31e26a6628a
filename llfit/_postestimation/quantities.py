"""`Target`: a quantity at m points, in the form that every interval method takes.

Distribution functions with their parameters filled in, which is all that most quantities need.

The quantities of a fitted distribution. Each is one function, for any family, with or without covariates.

A function returns raw values, on the scale that the ends of its row imply (see `Range`).

The parameters as quantities.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from .._data.spec import Spec
from .._families.log_logistic import PositiveForms
from .._types import Array, Index, Numbers


class Range(NamedTuple):
    """The values that a quantity can take, and the map onto them from its raw values, which fill the real line.

    A raw value is the logit between two finite ends, the log of the distance above a finite lower end, and
    otherwise the value itself. The ends are (rows, m).
    """

    low: Array
    high: Array

    @property
    def is_bounded(self) -> Array:
        return self.high < np.inf

    def report(self, raw: Array) -> Array:
        with np.errstate(all="ignore"):
            share = self.low + (self.high - self.low) * special.expit(raw)
            return np.where(self.is_bounded, share, np.where(self.low > -np.inf, self.low + np.exp(raw), raw))

    def slope(self, raw: Array) -> Array:
        """The derivative of `report`."""
        with np.errstate(all="ignore"):
            of_share = (self.high - self.low) * special.expit(raw) * special.expit(-raw)
            return np.where(self.is_bounded, of_share, np.where(self.low > -np.inf, np.exp(raw), 1.0))


class Argument(NamedTuple):
    """The points at which a quantity is asked for. They lie strictly between `low` and `high`."""

    name: str
    description: str
    low: float = -np.inf
    high: float = np.inf


@dataclass(frozen=True)
class Quantity:
    """A row of the catalogue, from which results get a method of this name."""

    name: str
    title: str
    raw: Callable[["Target", Array], Array]  # from parameter rows to raw values, (rows, m)
    ends: Callable[[Spec, Array], tuple[Numbers, Numbers]]  # of its range, given the points
    argument: Argument | float = 0.0  # or the one point, if the caller has no say
    conditional: bool = False  # whether it takes `given`
    # Whether a hypothesis about it is one about c or about one quantile, for which pivots are exact.
    pivotal: bool = False
    is_time: bool = False
    is_capped: bool = False  # whether it is at most its argument
    is_parameter: bool = False  # whose "wald" limits are statsmodels', and may leave the range
    when_infinite: str | None = None  # the warning
    members: int = 1  # how many distributions go into one value


@dataclass(frozen=True)
class Target:
    """Call it with parameter rows for the raw values, (rows, m).

    The rows are (rows, width), or (rows, m, width) if each point has its own.
    """

    quantity: Quantity
    spec: Spec  # whose predictors, if any, have a row of covariates for each point
    at: Array  # (m,): the probabilities, the times, or the positions among the reported parameters
    range: Range
    given: Array | None = None  # (m,): the time already survived

    @classmethod
    def of(cls, quantity: Quantity, spec: Spec, at: Array, given: Array | None = None) -> "Target":
        low, high, _ = np.broadcast_arrays(*quantity.ends(spec, at), at[None])
        return cls(quantity, spec, at, Range(low, high), given)

    def __len__(self) -> int:
        return len(self.at)

    def __call__(self, params: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.quantity.raw(self, params), (len(params), len(self)))

    def arguments(self, params: Array) -> list[Array]:
        """The family's parameters at each point, in scipy's order."""
        if params.ndim == 2:
            return list(self.spec.values(params).values())
        values = {name: params[..., slot.start] for name, slot in self.spec.slots.items()}
        for name, predictor in self.spec.predictors.items():
            linear = np.einsum("rmp,mp->rm", params[..., self.spec.slots[name]], predictor.design)
            values[name] = np.exp(linear if predictor.offset is None else linear + predictor.offset)
        return list(values.values())

    def values(self, params: Array) -> Array:
        """The quantity as it is reported."""
        return self.range.report(self(params))

    @property
    def ends(self) -> tuple[Array, Array]:
        """The least and the greatest possible value, (rows, m). They lie within the `range` of the raw scale."""
        low, high = self.range
        if self.quantity.is_time and self.given is not None:
            low = np.maximum(low, self.given)
        return low, np.minimum(high, self.at) if self.quantity.is_capped else high

    def clip(self, limits: Array) -> Array:
        return limits if self.quantity.is_parameter else np.clip(limits, *self.ends)

    def for_rows(self, rows: slice) -> "Target":
        """The target for some rows of the fit, whose fixed parameters may set its range."""
        return Target.of(self.quantity, self.spec.map_rows(lambda values: values[rows]), self.at, self.given)

    def take(self, points: Index) -> "Target":
        return replace(
            self,
            spec=self.spec.take_observations(points),
            at=self.at[points],
            range=Range(self.range.low[:, points], self.range.high[:, points]),
            given=None if self.given is None else self.given[points],
        )


class Curve(Protocol):
    def logcdf(self, x: Array) -> Array: ...

    def logsf(self, x: Array) -> Array: ...

    def loghazard(self, x: Array) -> Array: ...

    def raw_quantile(self, probability: Array, upper_tail: bool) -> Array:
        """The value with this probability below it, or above it; above a fixed loc, the log of its height."""


@dataclass(frozen=True)
class FamilyCurve:
    spec: Spec
    arguments: list[Array]  # in scipy's order

    def logcdf(self, x: Array) -> Array:
        return self.spec.family.forms.logcdf(x, *self.arguments)

    def logsf(self, x: Array) -> Array:
        return self.spec.family.forms.logsf(x, *self.arguments)

    def loghazard(self, x: Array) -> Array:
        return self.spec.family.forms.loghazard(x, *self.arguments)

    def raw_quantile(self, probability: Array, upper_tail: bool) -> Array:
        forms = self.spec.family.forms
        if self.spec.is_anchored and isinstance(forms, PositiveForms):
            *shapes, _, scale = self.arguments
            log_standard = forms.log_isf if upper_tail else forms.log_ppf
            return np.log(scale) + log_standard(probability, *shapes)
        return (forms.isf if upper_tail else forms.ppf)(probability, *self.arguments)


@dataclass(frozen=True)
class OfCurve:
    """The raw values of a quantity that needs only a `Curve`, which may be that of a mixture."""

    function: Callable[[Target, Curve], Array]

    def __call__(self, target: Target, params: Array) -> Array:
        return self.function(target, FamilyCurve(target.spec, target.arguments(params)))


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


def _is_positive(spec: Spec, at: Array) -> Array:
    return spec.is_positive[spec.reported_columns[at]]


def _coefficient(target: Target, params: Array) -> Array:
    reported = target.spec.reported(params)
    return reported[:, target.at] if params.ndim == 2 else reported[:, np.arange(len(target)), target.at]


def _parameter(target: Target, params: Array) -> Array:
    value = _coefficient(target, params)
    return np.where(_is_positive(target.spec, target.at), np.log(value), value)


def _parameter_ends(spec: Spec, at: Array) -> tuple[Numbers, Numbers]:
    return np.where(_is_positive(spec, at), 0.0, -np.inf), np.inf


PARAMETER = Quantity("parameter", "parameter", _parameter, _parameter_ends, pivotal=True, is_parameter=True)
RATIO = Quantity("time_ratio", "time ratio", _coefficient, lambda spec, at: (0.0, np.inf), pivotal=True)


def _target(quantity: Quantity, spec: Spec, at: Array) -> Target:
    # These need the bases alone, but a target has a row of covariates for each point.
    blank = {
        name: replace(predictor, design=np.zeros((len(at), predictor.design.shape[1])), offset=None)
        for name, predictor in spec.predictors.items()
    }
    return Target.of(quantity, replace(spec, predictors=blank), at)


def parameters(spec: Spec) -> Target:
    """All the reported parameters."""
    return _target(PARAMETER, spec, np.arange(len(spec.free_columns)))


def ratios(spec: Spec, at: Array) -> Target:
    """exp(coefficient), for the given positions among the reported parameters."""
    return _target(RATIO, spec, at)
