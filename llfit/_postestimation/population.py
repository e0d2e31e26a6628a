"""The distribution of a unit drawn at random from some rows of a regression: the mixture of their fitted curves.

Its survival function is the weighted mean of theirs, which is what the Kaplan-Meier estimate of those rows estimates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize.elementwise import find_root

from .._data.spec import Spec
from .._types import Array
from .quantities import FamilyCurve, OfCurve, Quantity, Target

# Beyond so many distinct rows, as many stand for all: those at even steps of the weight, in the order of their
# medians. Where the curves do not cross, that moves a probability by at most 1 / 400, about a pixel of a plot.
_MOST_ROWS = 200
_TOLERANCES = {"fatol": 1e-14}  # the rounding error of log-odds; intervals take differences of the roots


@dataclass(frozen=True)
class Population:
    """The distinct rows of covariates, or members, and the share of the units that each stands for."""

    spec: Spec
    shares: Array

    @classmethod
    def of(cls, spec: Spec, weights: Array, params: Array) -> "Population":
        """That of the rows of `spec`, among which those with the same distribution at `params` are merged."""
        values = spec.values(params)
        medians = spec.family.forms.ppf(0.5, *values.values())[0]
        order = np.argsort(medians)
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

    def target(self, quantity: Quantity, at: Array) -> Target:
        """A quantity that needs only the distribution functions, such as survival or a quantile, for its intervals."""
        of_curve = quantity.raw
        assert isinstance(of_curve, OfCurve)

        def raw(target: Target, params: Array) -> Array:
            return of_curve.function(target, self.at(params if params.ndim == 3 else params[:, None]))

        spec = self.spec.take_observations(np.zeros(len(at), dtype=np.intp))
        title = f"group's {quantity.title}"
        return Target.of(replace(quantity, raw=raw, pivotal=False, title=title, members=len(self.shares)), spec, at)


@dataclass(frozen=True)
class Mixture:
    """A mixture of distributions of one family. It is a `Curve`, and has the main methods of a frozen distribution."""

    spec: Spec
    arguments: list[Array]  # the family's parameters in scipy's order, with the members on the last axis
    shares: Array

    def _log_mean(self, log_function: Callable[..., Array], x: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            logs = log_function(np.asarray(x, dtype=float)[..., None], *self.arguments)
            return special.logsumexp(logs + np.log(self.shares), axis=-1)

    def support(self) -> tuple[float, float]:
        lower, upper = self.spec.family.forms.support(*self.arguments)
        return float(np.min(lower)), float(np.max(upper))

    def logpdf(self, x: ArrayLike) -> Array:
        return self._log_mean(self.spec.family.forms.logpdf, x)

    def logcdf(self, x: ArrayLike) -> Array:
        return self._log_mean(self.spec.family.forms.logcdf, x)

    def logsf(self, x: ArrayLike) -> Array:
        return self._log_mean(self.spec.family.forms.logsf, x)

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
        which is nearly linear.
        """
        probability = np.asarray(probability, dtype=float)
        with np.errstate(all="ignore"):
            own = FamilyCurve(self.spec, self.arguments).raw_quantile(probability[..., None], upper_tail)
        shape = own.shape[:-1]
        log_odds = np.broadcast_to(special.logit(probability), shape).ravel() * (-1 if upper_tail else 1)
        arguments = [
            np.broadcast_to(each, (*shape, each.shape[-1])).reshape(-1, each.shape[-1]) for each in self.arguments
        ]

        def excess(raw: Array, unsolved: Array) -> Array:
            mixture = replace(self, arguments=[each[unsolved] for each in arguments])
            x = self._from_raw(raw)
            return mixture.logcdf(x) - mixture.logsf(x) - log_odds[unsolved]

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
