"""Simulated samples, contaminated or censored."""

from dataclasses import dataclass
from numbers import Real
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from .._arguments.arrays import float_array
from .._arguments.options import fraction, one_of
from .._distributions.instances import llogis
from .._families.family import Family
from .._types import Array, Numbers

Shapes = tuple[float, ...]
_SCENARIOS = ("ma1", "ma2", "ma3", "ma4")


@runtime_checkable
class Source(Protocol):
    """A frozen scipy distribution, or anything else that draws as one does."""

    def rvs(self, *, size: tuple[int, ...], random_state: np.random.Generator) -> Array: ...


def _scenario(name: str, scale: float) -> Source | Array:
    """Ma et al.'s outliers, which they give for scale = 1."""
    sources = {
        "ma1": llogis(0.1, 0, scale),
        "ma2": llogis(10, 0, 4 * scale),
        "ma3": stats.uniform(0, 20 * scale),
        "ma4": np.array([50 * scale]),
    }
    return sources[one_of("contamination", name, _SCENARIOS)]


def _rounded_share(n: int, share: float) -> int:
    """n * share, with a half rounded up whatever the rounding of the product."""
    return int(n * share + 0.5 + 1e-9)


@dataclass(frozen=True)
class Contamination:
    outliers: Source | Array  # drawn, or fixed values that are repeated as needed
    share: float
    replace: str

    @classmethod
    def checked(
        cls, outliers: str | Source | ArrayLike | None, share: float | None, replace: str | None, scale: float
    ) -> "Contamination | None":
        if outliers is None:
            if share is not None or replace is not None:
                raise ValueError("contaminated and replace describe the outliers, so they need contamination.")
            return None
        share = 0.1 if share is None else fraction("contaminated", share)
        replace = one_of("replace", replace or "random", ("random", "smallest", "largest"))
        if isinstance(outliers, str):
            return cls(_scenario(outliers, scale), share, replace)
        if isinstance(outliers, Source):
            return cls(outliers, share, replace)
        values = float_array(outliers, "contamination").ravel()
        if not (values.size and np.isfinite(values).all()):
            raise ValueError(f"contamination must be one of {_SCENARIOS}, a frozen distribution, or finite values.")
        return cls(values, share, replace)

    def applied(self, x: Array, rng: np.random.Generator) -> Array:
        rows, n = x.shape
        count = _rounded_share(n, self.share)
        x = x.copy() if self.replace == "random" else np.sort(x, axis=1)
        if self.replace == "largest":
            x = x[:, ::-1]
        if isinstance(self.outliers, np.ndarray):
            x[:, :count] = np.resize(self.outliers, count)
        else:
            x[:, :count] = self.outliers.rvs(size=(rows, count), random_state=rng)
        return rng.permuted(x, axis=1)


@dataclass(frozen=True)
class Censoring:
    rule: float | Source  # the share that is right-censored, or the distribution of the censoring times
    by_count: bool

    @classmethod
    def checked(cls, rule: float | Source | None, censor_by: str | None) -> "Censoring | None":
        if isinstance(rule, Real) and rule == 0:
            rule = None
        if rule is not None and not isinstance(rule, Source):
            by = one_of("censor_by", censor_by or "time", ("time", "count"))
            return cls(fraction("censoring", rule), by == "count")
        if censor_by is not None:
            raise ValueError("censor_by needs censoring to be the share of the values that is censored.")
        return None if rule is None else cls(rule, by_count=False)


@dataclass(frozen=True)
class Sampler:
    """It draws from a family at loc = 0."""

    family: Family
    scale: float
    contamination: Contamination | None
    censoring: Censoring | None

    def _from_log_odds(self, log_odds: Numbers, shapes: Shapes) -> Array:
        with np.errstate(all="ignore"):
            return self.family.forms.from_log_odds(log_odds, *shapes, 0.0, self.scale)

    def _censoring_times(self, censoring: Censoring, x: Array, shapes: Shapes, rng: np.random.Generator) -> Array:
        if isinstance(censoring.rule, Source):
            return censoring.rule.rvs(size=x.shape, random_state=rng)
        if not censoring.by_count:
            return self._from_log_odds(-special.logit(censoring.rule), shapes)
        n = x.shape[1]
        failures = max(n - _rounded_share(n, censoring.rule), 1)
        return np.sort(x, axis=1)[:, failures - 1, None]

    def draw(self, rng: np.random.Generator, count: int, n: int, shapes: Shapes) -> tuple[Array, Array | None]:
        """Values or lower bounds, (count, n), and upper bounds if there is censoring."""
        x = self._from_log_odds(rng.logistic(size=(count, n)), shapes)
        if self.contamination is not None:
            x = self.contamination.applied(x, rng)
        if self.censoring is None:
            return x, None
        limit = self._censoring_times(self.censoring, x, shapes, rng)
        return np.minimum(x, limit), np.where(x > limit, np.inf, x)
