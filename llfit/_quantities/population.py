"""The distribution of a unit drawn at random from some rows of a regression: the mean of their fitted curves.

It is what the Kaplan-Meier estimate of those rows estimates.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._samples.spec import Spec
from .._types import Array
from .catalogue import HAZARD, RETURN_LEVEL, SURVIVAL
from .target import Quantity, Target

_MOST_ROWS = 200  # beyond which evenly spaced ones, in the order of their medians, stand for all
_MOST_STEPS = 60
_LAST_STEP = 1e-9  # in log-odds, after which Newton's method leaves only rounding


@dataclass(frozen=True)
class Population:
    spec: Spec  # with a row of covariates for each kind of unit
    shares: Array

    @classmethod
    def of(cls, spec: Spec, weights: Array, params: Array) -> "Population":
        values = spec.values(params)
        fitted = np.vstack(np.broadcast_arrays(values["scale"], values["c"]))
        _, rows, kind = np.unique(np.round(np.log(fitted), 12), axis=1, return_index=True, return_inverse=True)
        shares = np.bincount(kind.ravel(), weights) / weights.sum()
        if len(rows) > _MOST_ROWS:
            rows = rows[np.searchsorted(np.cumsum(shares), (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS)]
            shares = np.full(_MOST_ROWS, 1 / _MOST_ROWS)
        return cls(spec.take_observations(rows), shares)

    def _members(self, params: Array) -> list[Array]:
        """The parameters, (rows, 1, kinds), or (rows, m, kinds) if each point has its own."""
        values = self.spec.values(params.reshape(-1, self.spec.width))
        return [value.reshape(len(params), -1, value.shape[1]) for value in values.values()]

    def log_mean(self, name: str, x: Array, params: Array) -> Array:
        """The log of the mean of "pdf", "cdf" or "sf" at x, which is (m,) or (rows, m)."""
        with np.errstate(all="ignore"):
            logs = getattr(self.spec.family.forms, f"log{name}")(x[..., None], *self._members(params))
            return special.logsumexp(logs + np.log(self.shares), axis=-1)

    def log_isf(self, q: Array, params: Array) -> Array:
        """By Newton's method on the log-odds, kept between the members' own quantiles."""
        own = np.log(self.spec.family.forms.isf(q[:, None], *self._members(params)))
        low = own.min(axis=-1)
        high = own.max(axis=-1)
        log_x = own @ self.shares
        for _ in range(_MOST_STEPS):
            x = np.exp(log_x)
            logpdf, logcdf, logsf = (self.log_mean(name, x, params) for name in ("pdf", "cdf", "sf"))
            excess = logsf - logcdf - special.logit(q)
            low = np.where(excess > 0, log_x, low)
            high = np.where(excess < 0, log_x, high)
            newton = log_x + excess * np.exp(logsf + logcdf - logpdf - log_x)
            log_x = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            if not (np.abs(excess) > _LAST_STEP).any():
                break
        return log_x

    def target(self, quantity: Quantity, at: Array) -> Target:
        """Survival, the hazard or the return level of the population."""

        def raw(target: Target, params: Array) -> Array:
            if quantity is RETURN_LEVEL:
                return self.log_isf(1 / target.at, params)
            log_survival = self.log_mean("sf", target.at, params)
            if quantity is SURVIVAL:
                return log_survival - self.log_mean("cdf", target.at, params)
            return self.log_mean("pdf", target.at, params) - log_survival

        assert quantity in (SURVIVAL, HAZARD, RETURN_LEVEL)
        spec = self.spec.take_observations(np.zeros(len(at), dtype=np.intp))
        title = f"group's {quantity.title}"
        return Target.of(replace(quantity, raw=raw, pivotal=False, title=title, members=len(self.shares)), spec, at)

    def frozen(self, params: Array) -> "FrozenPopulation":
        return FrozenPopulation(self, params)


@dataclass(frozen=True)
class FrozenPopulation:
    """A population at one row of parameters, with the methods of a frozen scipy distribution that plots use."""

    population: Population
    params: Array

    def _log_mean(self, name: str, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        return self.population.log_mean(name, x.ravel(), self.params).reshape(x.shape)

    def support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def logpdf(self, x: ArrayLike) -> Array:
        return self._log_mean("pdf", x)

    def logsf(self, x: ArrayLike) -> Array:
        return self._log_mean("sf", x)

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def sf(self, x: ArrayLike) -> Array:
        return np.exp(self.logsf(x))

    def cdf(self, x: ArrayLike) -> Array:
        return np.exp(self._log_mean("cdf", x))

    def isf(self, q: ArrayLike) -> Array:
        q = np.asarray(q, dtype=float)
        with np.errstate(all="ignore"):
            return np.exp(self.population.log_isf(q.ravel(), self.params)).reshape(q.shape)

    def ppf(self, p: ArrayLike) -> Array:
        return self.isf(1 - np.asarray(p, dtype=float))
