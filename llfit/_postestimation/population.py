"""The distribution of a unit drawn at random from some rows of a regression, and contrasts of two such.

Its survival function is the weighted mean of the rows', S(t) = sum w S(t | x) / sum w. That is what the Kaplan-Meier
estimate of those rows estimates. With one covariate set to the same value in every row, it is the standardized
survival curve (regression standardization, or the g-formula).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize.elementwise import find_root

from .._data.spec import Spec
from .._resources import BLOCK, blocks, with_progress
from .._types import Array
from .quantities import Ends, OfCurve, Quantity, SurvivalCurve, Target, between, without_rows

# In a plot, at most so many rows stand for all: those at even steps of the weight, in the order of their
# medians. Where the curves do not cross, that moves a probability by at most 1 / 400, about a pixel of a plot.
_MOST_ROWS = 200
_TOLERANCES = {"fatol": 1e-14}  # the rounding error of log-odds; intervals take differences of the roots


CONTRASTS = ("difference", "ratio")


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
        """That of all the rows of `spec`."""
        rows, totals = distinct_rows(spec, weights)
        return cls(spec.take_observations(rows), totals / totals.sum())

    @classmethod
    def thinned(cls, spec: Spec, weights: Array, params: Array) -> "Population":
        """Enough of the rows to draw their curve. Those with the same distribution at `params` are merged."""
        values = spec.values(params)
        if spec.family.is_defective:  # whose medians can be infinite
            prognoses = spec.family.sf(values["loc"] + np.median(values["scale"]), *values.values())
        else:
            prognoses = spec.family.ppf(0.5, *values.values())
        order = np.argsort(prognoses[0])
        fitted = np.array([values[name][0, order] for name in spec.predictors])
        is_new = ~np.isclose(fitted[:, 1:], fitted[:, :-1], rtol=1e-12, atol=0).all(axis=0)  # but for rounding
        firsts = np.flatnonzero(np.append(True, is_new))
        rows = order[firsts]
        shares = np.add.reduceat(weights[order], firsts) / weights.sum()
        if len(rows) > _MOST_ROWS:
            rows = rows[np.searchsorted(np.cumsum(shares), (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS)]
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
        of_curve = quantity.raw
        assert isinstance(of_curve, OfCurve)

        def raw(target: Target, params: Array) -> Array:
            return self.evaluate(lambda mixture: of_curve.function(target, mixture), params, len(target))

        title = f"averaged curve's {quantity.title}"
        averaged = replace(quantity, raw=raw, pivotal=False, title=title, members=len(self.shares))
        return Target.of(averaged, without_rows(self.spec, len(at)), at, given, remaining)


def contrast(kind: str, target: Target, reference: Target) -> Target:
    """The difference or the ratio of one quantity of two populations, at the same points."""

    def of(side: Target, part: Target) -> Target:
        return Target.of(side.quantity, part.spec, part.at, part.given, part.remaining)

    def raw(part: Target, params: Array) -> Array:
        first, second = (own.values(params) - own.origin for own in (of(target, part), of(reference, part)))
        return first - second if kind == "difference" else np.log(first / second)

    def ends_of_difference(part: Target) -> Ends:
        low, high = of(target, part).ends
        return low - high, high - low

    quantity = Quantity(
        kind,
        f"{kind} in the {target.quantity.title}",
        raw,
        between(-np.inf if kind == "difference" else 0.0, np.inf),
        ends=ends_of_difference if kind == "difference" else None,
        is_monotone=False,
        when_undefined=(
            f"The {kind} is undefined at the estimate, or at parameters that the data support: both values are "
            "infinite, or in a ratio zero. Compare the median or rmst in place of a mean, or choose a later time."
        ),
        members=target.quantity.members + reference.quantity.members,
    )
    return Target.of(quantity, target.spec, target.at, target.given, target.remaining)


@dataclass(frozen=True)
class Mixture(SurvivalCurve):
    """A mixture of members of one family, which lie along the last axis of the `arguments`.

    It also has the methods of a frozen distribution that the plots use.
    """

    shares: Array

    @property
    def members(self) -> SurvivalCurve:
        return SurvivalCurve(self.spec, self.arguments)

    @property
    def loc(self) -> Array:
        return self.members.loc[..., 0]

    def log_odds(self, x: Array) -> Array:
        return self.logcdf(x) - self.logsf(x)

    def mean(self) -> Array:
        return (self.members.mean() * self.shares).sum(axis=-1)

    def cure_fraction(self) -> Array:
        return (self.members.cure_fraction() * self.shares).sum(axis=-1)

    def limited_mean(self, t: Array) -> Array:
        return (self.members.limited_mean(t[..., None]) * self.shares).sum(axis=-1)

    def mean_excess(self, t: Array) -> Array:
        """The mean of the members' own, weighted by their shares of the survivors."""
        survivors = special.softmax(self.members.logsf(t[..., None]) + np.log(self.shares), axis=-1)
        return np.where(survivors == 0, 0.0, self.members.mean_excess(t[..., None]) * survivors).sum(axis=-1)

    def _log_mean(self, log_function: Callable[..., Array], x: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            logs = log_function(np.asarray(x, dtype=float)[..., None], *self.arguments)
            return special.logsumexp(logs + np.log(self.shares), axis=-1)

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

    def raw_quantile(self, probability: ArrayLike, upper_tail: bool) -> Array:
        """The value with this probability below it, or above it; above a fixed loc, the log of its height.

        It lies between the least and the greatest of the members' own, and is found there as the root in log-odds,
        which is nearly linear. That also holds if each member is given the mixture's cure fraction, and then their own
        are finite wherever the mixture's is.
        """
        probability = np.asarray(probability, dtype=float)
        alike = dict(zip(self.spec.family.parameters, self.arguments, strict=True))
        if self.spec.family.is_defective:
            alike["cure"] = self.cure_fraction()[..., None]
        with np.errstate(all="ignore"):
            own = SurvivalCurve(self.spec, list(alike.values())).raw_quantile(probability[..., None], upper_tail)
        shape = own.shape[:-1]
        log_odds = np.broadcast_to(special.logit(probability), shape).ravel() * (-1 if upper_tail else 1)
        arguments = [
            np.broadcast_to(each, (*shape, each.shape[-1])).reshape(-1, each.shape[-1]) for each in self.arguments
        ]

        def excess(raw: Array, unsolved: Array) -> Array:
            mixture = replace(self, arguments=[each[unsolved] for each in arguments])
            return mixture.log_odds(self._from_raw(raw)) - log_odds[unsolved]

        low = own.min(axis=-1).ravel()
        high = own.max(axis=-1).ravel()
        with np.errstate(all="ignore"):
            root = find_root(excess, (low, high), args=(np.arange(log_odds.size),), tolerances=_TOLERANCES)
        # Rounding hides the change of sign only where the root is at an end, as when all members agree.
        nearer_end = np.where(np.abs(root.f_bracket[0]) < np.abs(root.f_bracket[1]), *root.bracket)
        return np.where(np.isnan(root.x), nearer_end, root.x).reshape(shape)

    def ppf(self, p: ArrayLike) -> Array:
        return self._from_raw(self.raw_quantile(p, upper_tail=False))

    def isf(self, p: ArrayLike) -> Array:
        return self._from_raw(self.raw_quantile(p, upper_tail=True))
