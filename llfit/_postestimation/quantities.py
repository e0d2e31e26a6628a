"""The quantities that can be asked of a fit, such as a quantile, a survival probability or a coefficient.

A `Quantity` is one function of a `SurvivalCurve`, and so serves every family, with or without covariates, and the
average of many rows' curves too. A `Target` is a quantity at m points, as a function of the parameters, which is all
that an interval method needs. The functions return raw values: on a scale, such as the log or the logit, that fills
the real line (see `Range`).

A new quantity is one such function and one `_listed` row, which also puts it in the `CATALOGUE`. It then has every
interval method but "exact", for which its row must say how it is `pivotal`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._data.spec import Spec
from .._families.special import expit, softplus
from .._resources import blocks, with_progress
from .._types import Array, Index, Numbers, Options


class Range(NamedTuple):
    """The values that a quantity can take, and the map onto them from its raw values, which fill the real line.

    A raw value is the logit between two finite ends, the log of the distance above a finite lower end, and
    otherwise the value itself. The ends are (rows, m).
    """

    low: Array
    high: Array

    def _by_kind(self, bounded: Callable[[], Array], positive: Callable[[], Array], free: Numbers) -> Array:
        """One of three expressions, according to the ends. Only those that are needed are evaluated."""
        is_bounded = self.high < np.inf
        with np.errstate(all="ignore"):
            if is_bounded.all():
                return bounded()
            unbounded = np.where(self.low > -np.inf, positive(), free)
            if not is_bounded.any():
                return unbounded
            return np.where(is_bounded, bounded(), unbounded)

    def report(self, raw: Array) -> Array:
        low, high = self
        return self._by_kind(lambda: low + (high - low) * expit(raw), lambda: low + np.exp(raw), raw)

    def slope(self, raw: Array) -> Array:
        """The derivative of `report`."""
        low, high = self
        return self._by_kind(lambda: (high - low) / 4 / np.cosh(raw / 2) ** 2, lambda: np.exp(raw), 1.0)

    def raw(self, values: Array) -> Array:
        """The inverse of `report`."""
        low, high = self
        return self._by_kind(lambda: np.log((values - low) / (high - values)), lambda: np.log(values - low), values)


class Argument(NamedTuple):
    """The points at which a quantity is asked for. They lie strictly between `low` and `high`."""

    name: str
    low: float = -np.inf
    high: float = np.inf
    is_time: bool = False


Ends = tuple[Numbers, Numbers]


# Pivots give exact limits to what rests on c or on one quantile. Each such quantity says how, by one of these three.
# The variate u is the log odds of failure, which for the log-logistic is c log((x - loc) / scale).


class TimeAtVariate(NamedTuple):
    """The quantity is the time at which the variate reaches a value, as a quantile is."""

    variate: Callable[[Array], Array]  # that value, from the quantity's points


class FunctionOfVariate(NamedTuple):
    """The quantity's points are times, and it rises or falls with the variate there, as a probability does."""

    raw: Callable[[Array], Array]  # the raw value, from the variate


class OneParameter:
    """The quantity is c, the scale or a coefficient."""


Pivotal = TimeAtVariate | FunctionOfVariate | OneParameter


@dataclass(frozen=True)
class Quantity:
    """A function of the parameters, and what the interval methods need to know of it."""

    name: str
    title: str
    raw: Callable[["Target", Any], Array]  # the raw values, (rows, m), from a `SurvivalCurve`
    range: Callable[["Target"], Ends]  # of the raw scale
    argument: Argument | float = 0.0  # or the one point, if the caller has no say
    of_curve: bool = True  # if not, `raw` takes the parameter rows themselves
    ends: Callable[["Target"], Ends] | None = None  # of its possible values, if they do not fill that range
    pivotal: Pivotal | None = None
    is_monotone: bool = False  # in the scale, so that with a fixed c it has exact limits
    is_time: bool = False  # whether it is a quantile or the mean
    is_capped: bool = False  # whether it is a time that is at most its argument
    is_parameter: bool = False  # whose "wald" limits are statsmodels', and may leave the range
    needs_mean: bool = False  # whether it is infinite or undefined for a member of the family that has no mean
    is_users: bool = False  # whether it is a user's function, which may be rounded or random
    when_infinite: str | None = None  # the warning
    when_undefined: str | None = None  # the warning, for one that can be nan at valid parameters
    members: int = 1  # how many distributions go into one value


@dataclass(frozen=True)
class Target:
    """A quantity at m points. Call it with parameter rows for its raw values, (rows, m).

    The rows are (rows, width), or (rows, m, width) if each point has its own.

    For bulk prediction a target may be a grid: `at` is then (points, n) or (points, 1) for the n rows of covariates,
    and `given` is (n,). Only the delta method takes a grid; `flattened` serves the other methods.
    """

    quantity: Quantity
    spec: Spec  # whose predictors, if any, have a row of covariates for each point
    at: Array  # (m,): the probabilities, the times, or the positions among the reported parameters
    given: Array | None = None  # (m,): the time already survived
    remaining: bool = False  # whether a time is shown to the user as counted from `given`

    def __len__(self) -> int:
        return len(self.at)

    def __call__(self, params: Array) -> Array:
        with np.errstate(all="ignore"):
            source = SurvivalCurve(self.spec, self.arguments(params)) if self.quantity.of_curve else params
            return np.broadcast_to(self.quantity.raw(self, source), (len(params), len(self)))

    @cached_property
    def range(self) -> Range:
        return Range(*np.broadcast_arrays(*self.quantity.range(self), self.at[None])[:2])

    def arguments(self, params: Array) -> list[Array]:
        """The family's parameters at each point, in scipy's order."""
        if params.ndim == 2:
            return list(self.spec.values(params).values())
        values = {name: params[..., slot.start] for name, slot in self.spec.slots.items()}
        for name, predictor in self.spec.predictors.items():
            linear = np.einsum("rmp,mp->rm", params[..., self.spec.slots[name]], predictor.design)
            linear = linear if predictor.offset is None else linear + predictor.offset
            values[name] = self.spec.family.link(name).inverse(linear)
        return list(values.values())

    @property
    def is_of_one_member(self) -> bool:
        """Whether each value is one of the distribution that `arguments` gives, and not of an average of rows."""
        return self.quantity.of_curve or not self.spec.predictors

    @property
    def is_conditional(self) -> bool:
        """Whether any time survived tells something, as one at the start of the support does not."""
        return self.given is not None and bool((self.given > self.spec.support_start).any())

    def why_not_pivotal(self) -> str | None:
        """The reason that a hypothesis about the quantity is not one about c or about one quantile, or None."""
        if not self.quantity.pivotal:
            return f"the {self.quantity.title} is not a function of one quantile"
        if self.is_conditional:
            return "what is conditional on survival is not a function of one quantile"
        return None

    def values(self, params: Array) -> Array:
        """The quantity as it is reported."""
        return self.range.report(self(params))

    @property
    def origin(self) -> Numbers:
        """What is subtracted before the user sees the values: `given` for a time that is `remaining`, else zero."""
        is_counted_from_given = self.remaining and (self.quantity.is_time or self.quantity.is_capped)
        return self.given if is_counted_from_given and self.given is not None else 0.0

    @property
    def ends_of_rows(self) -> Array:
        """The least and the greatest possible value, (2, rows, m) or (2, 1, m). They lie within the `range`."""
        low, high = self.range if self.quantity.ends is None else self.quantity.ends(self)
        if self.quantity.is_time and self.given is not None:
            low = np.maximum(low, self.given)
        if self.quantity.is_capped:
            high = np.minimum(high, self.at)
        return np.array(np.broadcast_arrays(low, high, self.range.low)[:2])

    @property
    def ends(self) -> Array:
        """The same for a fit of one row, (2, m)."""
        return self.ends_of_rows[:, 0]

    def clip(self, limits: Array) -> Array:
        """Values, (..., rows, m) or for a fit of one row (..., m), cut to those that are possible."""
        if self.quantity.is_parameter:
            return limits
        return np.clip(limits, *self.ends_of_rows).reshape(limits.shape)

    def of_series(self, rows: Index) -> "Target":
        """The target for some rows of a fit of many, whose fixed parameters may differ."""
        return replace(self, spec=self.spec.map_rows(lambda values: values[rows]))

    def take(self, points: Index) -> "Target":
        given = None if self.given is None else self.given[points]
        return Target(self.quantity, self.spec.take_observations(points), self.at[points], given, self.remaining)

    def flattened(self, n: int) -> "Target":
        """A grid's points in one line: all those of the first of its n rows, then those of the second, and so on."""
        rows = np.repeat(np.arange(n), len(self))
        given = None if self.given is None else self.given[rows]
        at = np.broadcast_to(self.at, (len(self), n)).T.ravel()
        return replace(self, spec=self.spec.take_observations(rows), at=at, given=given)


@dataclass(frozen=True)
class SurvivalCurve:
    """Members of the family: its closed forms, with the parameters filled in. `Mixture` averages several."""

    spec: Spec
    arguments: list[Array]  # in scipy's order

    def logsf(self, x: Array) -> Array:
        return self.spec.family.logsf(x, *self.arguments)

    def log_odds(self, x: Array) -> Array:
        return self.spec.family.log_odds(x, *self.arguments)

    def loghazard(self, x: Array) -> Array:
        return self.spec.family.loghazard(x, *self.arguments)

    def mean(self) -> Array:
        return self.spec.family.mean(*self.arguments)

    def limited_mean(self, t: Array) -> Array:
        return self.spec.family.limited_mean(t, *self.arguments)

    def mean_excess(self, t: Array) -> Array:
        return self.spec.family.mean_excess(t, *self.arguments)

    def cure_fraction(self) -> Array:
        if not self.spec.family.is_defective:
            raise ValueError(
                "cure_fraction is for a model that has one. Build LogLogistic or LogLogisticAFT with cure=True."
            )
        return self.arguments[self.spec.family.parameters.index("cure")]

    def from_start(self) -> tuple["SurvivalCurve", Numbers]:
        """The distribution of the height above a fixed lower end, and that end; without one, itself and zero.

        Means are taken of that height, so that a large loc costs them no digits.
        """
        if not self.spec.is_anchored:
            return self, 0.0
        *shapes, loc, scale = self.arguments
        # A regression has one loc, for all its rows and their average. Each of many samples may have its own.
        start = self.spec.support_start if self.spec.predictors else loc
        return replace(self, arguments=[*shapes, np.zeros(loc.shape), scale]), start

    def raw_quantile(self, probability: Array, upper_tail: bool) -> Array:
        """The value with this probability below it, or above it; above a fixed loc, the log of its height."""
        family = self.spec.family
        if self.spec.is_anchored:
            *shapes, _, scale = self.arguments
            log_standard = family.log_isf if upper_tail else family.log_ppf
            return np.log(scale) + log_standard(probability, *shapes)
        inverse = family.isf if upper_tail else family.ppf
        return inverse(probability, *self.arguments)


def _start_of_support(spec: Spec) -> Array:
    """(rows, 1), or (1, 1) if all rows share it."""
    return np.reshape(spec.support_start, (-1, 1))


def _log_survival(target: Target, curve: SurvivalCurve) -> Array:
    """log S(t), or log(S(t) / S(given)), which is zero up to `given`."""
    if target.given is None:
        return curve.logsf(target.at)
    later = curve.logsf(target.at)
    # Where the support ends before `given`, the limit as it ends just after: failure follows at once.
    ratio = np.where(later == -np.inf, later, later - curve.logsf(target.given))
    return np.where((target.at <= target.given) & ~np.isnan(ratio), 0.0, ratio)


def _inverse(target: Target, curve: SurvivalCurve, probability: Array, upper_tail: bool) -> Array:
    """The time with this probability below it, or above it."""
    if target.given is None:
        return curve.raw_quantile(probability, upper_tail)
    remaining = probability if upper_tail else 1 - probability
    raw = curve.raw_quantile(remaining * np.exp(curve.logsf(target.given)), upper_tail=True)
    return raw if target.spec.is_anchored else np.maximum(raw, target.given)


def quantile(target: Target, curve: SurvivalCurve) -> Array:
    return _inverse(target, curve, target.at, upper_tail=False)


def return_level(target: Target, curve: SurvivalCurve) -> Array:
    return _inverse(target, curve, 1 / target.at, upper_tail=True)


def survival(target: Target, curve: SurvivalCurve) -> Array:
    """The log odds of survival."""
    if target.given is None:
        return -curve.log_odds(target.at)
    log_survival = _log_survival(target, curve)
    return log_survival - np.log(-np.expm1(log_survival))


def cdf(target: Target, curve: SurvivalCurve) -> Array:
    return -survival(target, curve)


def cumhazard(target: Target, curve: SurvivalCurve) -> Array:
    """log(-log S(t))."""
    return np.log(0.0 - _log_survival(target, curve))


def hazard(target: Target, curve: SurvivalCurve) -> Array:
    """The log of the hazard, which is zero before `given`."""
    log_rate = curve.loghazard(target.at)
    return log_rate if target.given is None else np.where(target.at < target.given, -np.inf, log_rate)


def mean(target: Target, curve: SurvivalCurve) -> Array:
    """E[T], or E[T | T > given] = given + the mean residual life there."""
    curve, start = curve.from_start()
    if target.given is None:
        height = curve.mean()
    else:
        survived = target.given - start
        height = survived + curve.mean_excess(survived)
    return np.log(height) if target.spec.is_anchored else height


def _lived_between(curve: SurvivalCurve, early: Array, late: Array) -> Array:
    """The integral of S(t) / S(early) from `early` to `late`.

    It is a difference of two integrals from below, or of two from above. The smaller pair loses fewer digits.
    """
    log_survival = curve.logsf(early)
    from_below = curve.limited_mean(late)
    from_above = curve.mean_excess(early)
    by_limited_means = (from_below - curve.limited_mean(early)) / np.exp(log_survival)
    by_excesses = from_above - np.nan_to_num(np.exp(curve.logsf(late) - log_survival)) * curve.mean_excess(late)
    above_is_smaller = np.log(from_above) + log_survival < np.log(np.abs(from_below))
    return np.where(above_is_smaller, by_excesses, by_limited_means)


def restricted_mean(target: Target, curve: SurvivalCurve) -> Array:
    """E[min(T, tau) | T > given]. If it has a known least value, the raw value is log(time lived / time lost)."""
    curve, start = curve.from_start()
    horizon = target.at - start
    if target.given is None:
        lived = curve.limited_mean(horizon)
        if not target.spec.is_anchored:
            return lived
    else:
        early = np.maximum(target.given - start, 0.0) if target.spec.is_anchored else target.given
        lived = np.maximum(_lived_between(curve, early, horizon), 0)
        horizon = horizon - early
    lost = np.maximum(horizon - lived, 0)
    return np.where(horizon <= 0, np.inf, np.log(lived) - np.log(lost))


def mean_residual_life(target: Target, curve: SurvivalCurve) -> Array:
    """E[T - t | T > t, T > given]."""
    survived = target.at if target.given is None else np.maximum(target.at, target.given)
    return np.log(survived - target.at + curve.mean_excess(survived))


def cure_fraction(target: Target, curve: SurvivalCurve) -> Array:
    """P(T is infinite), or that over S(given)."""
    cured = curve.cure_fraction()
    survived = 1.0 if target.given is None else np.exp(curve.logsf(target.given))
    return np.log(cured) - np.log(np.maximum(survived - cured, 0.0))


def _times(target: Target) -> Ends:
    return _start_of_support(target.spec), np.inf


def _times_up_to(target: Target) -> Ends:
    """The range of a restricted mean: from the start of the support, or the time survived, up to its horizon.

    If neither is known the range is the whole line, so that the raw value is the time itself.
    """
    if target.given is None and not target.spec.is_anchored:
        return -np.inf, np.inf
    least = _start_of_support(target.spec)
    if target.given is not None:
        least = np.maximum(least, target.given)
    return np.minimum(least, target.at), target.at


def between(low: float, high: float) -> Callable[[Target], Ends]:
    """A range that is the same at every point."""
    return lambda target: (low, high)


_PROBABILITIES = between(0.0, 1.0)
_POSITIVE = between(0.0, np.inf)
_P = Argument("p", 0, 1)
_PERIOD = Argument("period", 1)
_T = Argument("t", is_time=True)
_TAU = Argument("tau", is_time=True)
_NO_MEAN = (
    "The fitted tail is too heavy for a mean (c is at most 1, or |k| at least 1), so the estimate is infinite. Use "
    "the median, or the restricted mean rmst. Method 'auto' gives a lower limit, if the data allow a finite mean."
)

CATALOGUE: dict[str, Quantity] = {}  # every quantity of a curve, by the name that a user gives


def _listed(quantity: Quantity) -> Quantity:
    CATALOGUE[quantity.name] = quantity
    return quantity


_AT_PROBABILITY = TimeAtVariate(special.logit)
_AT_PERIOD = TimeAtVariate(lambda period: np.log(period - 1))
_LOG_ODDS_OF_FAILURE = FunctionOfVariate(lambda u: u)
_LOG_ODDS_OF_SURVIVAL = FunctionOfVariate(lambda u: -u)
_LOG_OF_CUMHAZARD = FunctionOfVariate(lambda u: np.log(softplus(u)))
_monotone = partial(Quantity, is_monotone=True)
_a_time = partial(_monotone, is_time=True)
_OF_THE_MEAN: Options = {"needs_mean": True, "when_infinite": _NO_MEAN}

QUANTILE = _listed(_a_time("quantile", "quantile", quantile, _times, _P, pivotal=_AT_PROBABILITY))
MEDIAN = _listed(_a_time("median", "median", quantile, _times, 0.5, pivotal=_AT_PROBABILITY))
RETURN_LEVEL = _listed(_a_time("return_level", "return level", return_level, _times, _PERIOD, pivotal=_AT_PERIOD))
MEAN = _listed(_a_time("mean", "mean", mean, _times, **_OF_THE_MEAN))
SURVIVAL = _listed(
    _monotone("sf", "survival (reliability)", survival, _PROBABILITIES, _T, pivotal=_LOG_ODDS_OF_SURVIVAL)
)
CDF = _listed(_monotone("cdf", "probability of failure", cdf, _PROBABILITIES, _T, pivotal=_LOG_ODDS_OF_FAILURE))
CUMHAZARD = _listed(_monotone("cumhazard", "cumulative hazard", cumhazard, _POSITIVE, _T, pivotal=_LOG_OF_CUMHAZARD))
HAZARD = _listed(_monotone("hazard", "hazard", hazard, _POSITIVE, _T))
RESTRICTED_MEAN = _listed(_monotone("rmst", "restricted mean", restricted_mean, _times_up_to, _TAU, is_capped=True))
MEAN_RESIDUAL_LIFE = _listed(
    _monotone("mean_residual_life", "mean residual life", mean_residual_life, _POSITIVE, _T, **_OF_THE_MEAN)
)
CURE_FRACTION = _listed(_monotone("cure_fraction", "cure fraction", cure_fraction, _PROBABILITIES))


# Functions of the parameters themselves. Their points are positions, as among the reported parameters.


def _coefficient(target: Target, params: Array) -> Array:
    reported = target.spec.reported(params)
    if params.ndim == 2:
        return reported[:, target.at]
    return reported[:, np.arange(len(target)), target.at]  # each point has its own rows


def _parameter(target: Target, params: Array) -> Array:
    return target.range.raw(_coefficient(target, params))


def _parameter_range(target: Target) -> Ends:
    links = [target.spec.link_of(column) for column in target.spec.reported_columns[target.at]]
    return np.array([link.low for link in links]), np.array([link.high for link in links])


def _log_odds_ratio(target: Target, params: Array) -> Array:
    """The log odds of failure are c (log t - x'b), so one more unit of a covariate adds -c b to them."""
    c = target.spec.column(params, "c").reshape(len(params), -1)
    return -c * _coefficient(target, params)


_of_parameters = partial(_monotone, of_curve=False)
PARAMETER = _of_parameters(
    "parameter", "parameter", _parameter, _parameter_range, pivotal=OneParameter(), is_parameter=True
)
TIME_RATIO = _of_parameters("time_ratio", "time ratio", _coefficient, _POSITIVE, pivotal=OneParameter())
ODDS_RATIO = _of_parameters("odds_ratio", "odds ratio", _log_odds_ratio, _POSITIVE)

opaque = partial(Quantity, of_curve=False)  # a quantity of which interval methods can assume nothing
_UNDEFINED = (
    "The function is nan at some parameters that the data support, so its limits are nan or hold only where it is "
    "defined. Have it return its limiting value there, such as infinity for a mean, or 1 for the "
    "Gini index without one."
)
_LEAST_COST = 256  # values that a call of a user's function counts for, so that its progress shows in small steps


def at_positions(quantity: Quantity, spec: Spec, at: Array) -> Target:
    """The target of a quantity that reads no covariates from it. Each point gets a row of zeros in their place."""
    blank = {
        name: replace(predictor, design=np.zeros((len(at), predictor.design.shape[1])), offset=None)
        for name, predictor in spec.predictors.items()
    }
    return Target(quantity, replace(spec, predictors=blank), at)


def parameters(spec: Spec) -> Target:
    """All the reported parameters."""
    return at_positions(PARAMETER, spec, np.arange(len(spec.free_columns)))


def derived(function: Callable[[Array], Array], spec: Spec, count: int, low: float, high: float) -> Target:
    """Any function from parameter rows to `count` values each, which lie between `low` and `high`."""

    def raw(target: Target, params: Array) -> Array:
        """Call the function at the finite parameter rows, a block at a time, and pick each point's own value."""
        rows = params.reshape(-1, spec.width)
        wanted = np.broadcast_to(target.at, (len(params), len(target))).reshape(len(rows), -1)
        values = np.full(wanted.shape, np.nan)
        usable = np.flatnonzero(np.isfinite(rows).all(axis=1))
        parts = list(blocks(len(usable), max(count, _LEAST_COST)))
        for part in with_progress(parts, len(parts), "derive", slow_steps=len(parts) > 1):
            values[usable[part]] = np.take_along_axis(function(rows[usable[part]]), wanted[usable[part]], 1)
        return target.range.raw(np.clip(values, low, high).reshape(len(params), -1))

    raw_range = between(low, high if low > -np.inf else np.inf)  # no raw scale has an upper end alone
    quantity = opaque(
        "derive", "derived quantity", raw, raw_range, ends=between(low, high), is_users=True, when_undefined=_UNDEFINED
    )
    return at_positions(quantity, spec, np.arange(count))
