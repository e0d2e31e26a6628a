"""The distribution of a unit drawn at random from some rows of a regression, and contrasts of two such.

Its survival function is the weighted mean of the rows', S(t) = sum w S(t | x) / sum w. That is what the Kaplan-Meier
estimate of those rows estimates. With one covariate set to the same value in every row, it is the standardized
survival curve (regression standardization, or the g-formula).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._data.spec import Spec
from .._resources import BLOCK, blocks, with_progress
from .._types import Array, Index
from .level_search import increasing_roots
from .quantities import Ends, Quantity, SurvivalCurve, Target, at_positions, between, opaque

# In a plot, at most so many rows stand for all. If one parameter has covariates, that moves a probability by at most
# 1 / 400, about a pixel.
_MOST_ROWS = 200
_TIED = 1e-12  # the relative distance within which fitted values differ by rounding alone
# Limits take second differences of a mixture's quantiles, so those must be found to their last digits.
_ROUNDING_OF_LOG_ODDS = 1e-14
_LAST_STEP = 1e-15  # of the secant method, as a share of the range of the members' own quantiles
_STEEPEST = 1e4  # first guess of a slope across that range; a steeper one could take a short step for the last

CONTRASTS = ("difference", "ratio")


def dense_ranks(values: Array, unit: float = 0.0) -> Array:
    """Ranks from zero, which are equal where values agree to rounding: that of the largest value, or of `unit`."""
    order = np.argsort(values)
    ranks = np.zeros(len(values), dtype=np.intp)
    is_step_up = np.diff(values[order]) > _TIED * np.abs(values).max(initial=unit)
    ranks[order[1:]] = np.cumsum(is_step_up)
    return ranks


def distinct_rows(spec: Spec, weights: Array, *columns: Array) -> tuple[Array, Array]:
    """The first of each set of rows that agree in their covariates and in some columns, and the set's total weight."""
    designs = [predictor.design for predictor in spec.predictors.values()]
    offsets = [predictor.offset for predictor in spec.predictors.values() if predictor.offset is not None]
    table = np.ascontiguousarray(np.column_stack([*designs, *offsets, *columns]))
    # As strings of bytes, rows sort several times as fast as with axis=0.
    _, first, which = np.unique(table.view(f"V{table.strides[0]}").ravel(), return_index=True, return_inverse=True)
    totals = np.bincount(which, weights)
    return first[totals > 0], totals[totals > 0]


@dataclass(frozen=True)
class Population:
    """The distinct rows of covariates, or members, and the share of the units that each stands for."""

    spec: Spec
    shares: Array

    @classmethod
    def of(cls, spec: Spec, weights: Array) -> "Population":
        """The population of all the rows of `spec`, in which equal rows add their weights."""
        rows, totals = distinct_rows(spec, weights)
        return cls(spec.take_observations(rows), totals / totals.sum())

    @classmethod
    def thinned(cls, spec: Spec, weights: Array, params: Array) -> "Population":
        """Enough of the rows to draw their curve. Those with the same distribution at `params` are merged.

        They are a systematic sample in the order of the parameter that takes the most values, within strata of any
        other that has covariates. No one number, such as the median, could order curves that cross.
        """
        fitted = (predictor(params[:, spec.slots[name]])[0] for name, predictor in spec.predictors.items())
        ranks = np.array(sorted(map(dense_ranks, fitted), key=np.max))  # the parameter with the most values is last
        strata_count = int(_MOST_ROWS ** (1 / len(ranks)))
        strata = [rank * strata_count // (rank.max() + 1) for rank in ranks[:-1]]
        order = np.lexsort([*ranks, *strata])
        differs_from_previous = np.diff(ranks[:, order], prepend=-1).any(axis=0)
        firsts = np.flatnonzero(differs_from_previous)
        rows = order[firsts]
        shares = np.add.reduceat(weights[order], firsts) / weights.sum()
        if len(rows) > _MOST_ROWS:
            evenly_spaced = (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS
            rows = rows[np.searchsorted(np.cumsum(shares), evenly_spaced)]
            shares = np.full(_MOST_ROWS, 1 / _MOST_ROWS)
        return cls(spec.take_observations(rows), shares)

    def at(self, params: Array) -> "Mixture":
        """The distribution at rows of parameters, (..., width). Its arguments broadcast against their leading axes."""
        values = self.spec.values(params.reshape(-1, self.spec.width)).values()
        return Mixture(self.spec, [value.reshape(*params.shape[:-1], -1) for value in values], self.shares)

    def evaluate(self, function: Callable[["Mixture"], Array], params: Array, count: int) -> Array:
        """A function with `count` points, of the distribution at a target's parameter rows, a block at a time."""
        rows = params if params.ndim == 3 else params[:, None]
        parts = list(blocks(len(rows), count * len(self.shares), 4 * BLOCK))
        values = [function(self.at(rows[part])) for part in with_progress(parts, len(parts), "averaging")]
        return np.concatenate(values) if values else np.empty((0, count))

    def target(self, quantity: Quantity, at: Array, given: Array | None = None, remaining: bool = False) -> Target:
        """A quantity of the averaged curve."""

        def raw(target: Target, params: Array) -> Array:
            return self.evaluate(partial(quantity.raw, target), params, len(target))

        title = f"averaged curve's {quantity.title}" if quantity.pivotal else quantity.title  # to say why it is not
        averaged = replace(quantity, raw=raw, of_curve=False, pivotal=None, title=title, members=len(self.shares))
        return replace(at_positions(averaged, self.spec, at), given=given, remaining=remaining)


def contrast(kind: str, target: Target, reference: Target) -> Target:
    """The difference or the ratio of one quantity of two populations, at the same points."""

    def raw(part: Target, params: Array) -> Array:
        sides = (replace(part, quantity=side.quantity) for side in (target, reference))
        first, second = (side.values(params) - side.origin for side in sides)
        return first - second if kind == "difference" else np.log(first / second)

    def ends_of_difference(part: Target) -> Ends:
        low, high = replace(part, quantity=target.quantity).ends
        return low - high, high - low

    undefined = (
        f"The {kind} is undefined at the estimate, or at parameters that the data support, so its limits are nan or "
        "hold only where it is defined. Both values are infinite there, or the denominator of a ratio is zero, as it "
        "is beyond an end of the support. Compare the median or rmst in place of a mean, choose a time well inside "
        "the support, or take the difference in place of a ratio. Method 'auto' can give an infinite ratio a lower "
        "limit."
    )
    if kind == "difference":
        least, ends = -np.inf, ends_of_difference
    else:
        least, ends = 0.0, None
    title = f"{kind} in the {target.quantity.title}"
    members = target.quantity.members + reference.quantity.members
    quantity = opaque(kind, title, raw, between(least, np.inf), ends=ends, when_undefined=undefined, members=members)
    quantity = replace(quantity, needs_mean=target.quantity.needs_mean)
    return replace(target, quantity=quantity)


@dataclass(frozen=True)
class Mixture(SurvivalCurve):
    """A mixture of members of one family, which lie along the last axis of the `arguments`.

    It also has the methods of a frozen distribution that the plots use.
    """

    shares: Array

    @property
    def members(self) -> SurvivalCurve:
        return SurvivalCurve(self.spec, self.arguments)

    def log_odds(self, x: Array) -> Array:
        return self.logcdf(x) - self.logsf(x)

    def _mean(self, of_members: Array) -> Array:
        return (of_members * self.shares).sum(axis=-1)

    def mean(self) -> Array:
        return self._mean(self.members.mean())

    def cure_fraction(self) -> Array:
        return self._mean(self.members.cure_fraction())

    def limited_mean(self, t: Array) -> Array:
        return self._mean(self.members.limited_mean(t[..., None]))

    def mean_excess(self, t: Array) -> Array:
        """The mean of the members' own, weighted by their shares of the survivors."""
        survivors = special.softmax(self.members.logsf(t[..., None]) + np.log(self.shares), axis=-1)
        return np.where(survivors == 0, 0.0, self.members.mean_excess(t[..., None]) * survivors).sum(axis=-1)

    def _log_mean(self, log_function: Callable[..., Array], x: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            logs = log_function(np.asarray(x, dtype=float)[..., None], *self.arguments)
            # As scipy's logsumexp, which takes several times as long.
            largest = logs.max(axis=-1, keepdims=True)
            shift = np.where(np.isfinite(largest), largest, 0.0)
            return shift[..., 0] + np.log(self._mean(np.exp(logs - shift)))

    def support(self) -> tuple[float, float]:
        lower, upper = self.spec.family.support(*self.arguments)
        return float(np.min(lower)), float(np.max(upper))

    def logpdf(self, x: ArrayLike) -> Array:
        return self._log_mean(self.spec.family.logpdf, x)

    def logcdf(self, x: ArrayLike) -> Array:
        return self._log_mean(self.spec.family.logcdf, x)

    def logsf(self, x: ArrayLike) -> Array:
        return self._log_mean(self.spec.family.logsf, x)

    def loghazard(self, x: ArrayLike) -> Array:
        return self.logpdf(x) - self.logsf(x)

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Array:
        return np.exp(self.logsf(x))

    def _from_raw(self, raw: Array) -> Array:
        return self.spec.support_start + np.exp(raw) if self.spec.is_anchored else raw

    def _own_quantiles(self, probability: Array, upper_tail: bool) -> Array:
        """The members' own raw quantiles, between the least and the greatest of which the mixture's lies.

        That also holds if each member is given the mixture's cure fraction, and then their own are finite wherever the
        mixture's is.
        """
        family = self.spec.family
        alike = [
            self._mean(own)[..., None] if name in family.fractions else own
            for name, own in zip(family.parameters, self.arguments, strict=True)
        ]
        return SurvivalCurve(self.spec, alike).raw_quantile(probability[..., None], upper_tail)

    def _slope_of_log_odds(self, raw: Array) -> Array:
        """d log(F / S) / dx = f / (F S), per unit of the raw value."""
        x = self._from_raw(raw)
        log_slope = self.logpdf(x) - self.logcdf(x) - self.logsf(x)
        return np.exp(log_slope + raw if self.spec.is_anchored else log_slope)

    def _picked(self, shape: tuple[int, ...], points: Index) -> "Mixture":
        """Some of the mixtures, which are first broadcast to this shape."""
        whole = (np.broadcast_to(each, (*shape, each.shape[-1])) for each in self.arguments)
        return replace(self, arguments=[each[points] for each in whole])

    def _roots_in_tail(self, is_lower: bool, log_odds: Array, start: Array, slope: Array, width: Array) -> Array:
        """The raw values, (m,), at which m mixtures reach these log odds. Each lies within `width` of its `start`."""

        def excess(widths_from_start: Array, unsolved: Array) -> Array:
            x = self._from_raw(start[unsolved] + width[unsolved] * widths_from_start)[:, None]
            arguments = [each[unsolved] for each in self.arguments]
            if is_lower:
                reached = special.logit(np.minimum(self._mean(self.spec.family.cdf(x, *arguments)), 1.0))
            else:
                reached = -special.logit(np.minimum(self._mean(self.spec.family.sf(x, *arguments)), 1.0))
            difference = reached - log_odds[unsolved]
            return np.where(np.abs(difference) < _ROUNDING_OF_LOG_ODDS, 0.0, difference)

        slope_in_widths = np.where(slope > 0, np.minimum(slope * width, _STEEPEST), 1.0)
        return start + width * increasing_roots(excess, np.zeros(len(start)), slope_in_widths, _LAST_STEP, within=1.0)

    def _roots(self, log_odds: Array, start: Array, slope: Array, low: Array, high: Array) -> Array:
        """The raw values at which the mixtures reach these log odds, each from its smaller tail, which has the digits.

        The arguments have one shape. Where `low` and `high` agree, or are not finite, there is nothing to search for.
        """
        roots = np.clip(start, low, high)
        width = high - low
        has_width = (width > 0) & (width < np.inf)
        for is_lower, in_tail in ((True, log_odds <= 0), (False, log_odds > 0)):
            points = has_width & in_tail
            if points.any():
                known = (part[points] for part in (log_odds, roots, slope, width))
                roots[points] = self._picked(roots.shape, points)._roots_in_tail(is_lower, *known)
        return np.clip(roots, low, high)

    def raw_quantile(self, probability: ArrayLike, upper_tail: bool) -> Array:
        """The value with this probability below it, or above it; above a fixed loc, the log of its height.

        It is the root in log odds, which are nearly linear, and the search starts at the mean of the members' own.
        Limits need it at many rows of parameters that are close together. So the first row is solved first, and lends
        the others its slope and the error of its start.
        """
        probability = np.asarray(probability, dtype=float)
        with np.errstate(all="ignore"):
            own = self._own_quantiles(probability, upper_tail)
            shape = own.shape[:-1] or (1,)
            own = own.reshape(*shape, own.shape[-1])
            low, high, start = own.min(axis=-1), own.max(axis=-1), self._mean(own)
            log_odds = np.broadcast_to(special.logit(probability), shape)
            if upper_tail:
                log_odds = -log_odds

            if len(shape) > 1 and shape[0] > 1:
                first = self._picked(shape, slice(1))
                first_roots = first._roots(
                    log_odds[:1], start[:1], first._slope_of_log_odds(start[:1]), low[:1], high[:1]
                )
                slope = np.broadcast_to(first._slope_of_log_odds(first_roots), shape)
                start = start + np.nan_to_num(first_roots - start[:1], posinf=0.0, neginf=0.0)
            else:
                slope = self._slope_of_log_odds(start)
            roots = self._roots(log_odds, start, slope, low, high)
        return roots.reshape(np.broadcast_shapes(probability.shape, *(each.shape[:-1] for each in self.arguments)))

    def ppf(self, p: ArrayLike) -> Array:
        return self._from_raw(self.raw_quantile(p, upper_tail=False))

    def isf(self, p: ArrayLike) -> Array:
        return self._from_raw(self.raw_quantile(p, upper_tail=True))
