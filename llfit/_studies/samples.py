"""Simulated samples, contaminated or censored."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special, stats

from .._arguments.arrays import float_array
from .._arguments.options import fraction, one_of
from .._distributions.instances import llogis
from .._types import Array

_SCENARIOS = ("ma1", "ma2", "ma3", "ma4")


def _outlier_source(contamination: Any, scale: float) -> Any:
    """A distribution or an array of fixed values. Ma et al.'s scenarios, for scale = 1, are rescaled."""
    if isinstance(contamination, str):
        sources = (
            llogis(0.1, 0, scale),
            llogis(10, 0, 4 * scale),
            stats.uniform(0, 20 * scale),
            np.array([50 * scale]),
        )
        return sources[_SCENARIOS.index(one_of("contamination", contamination, _SCENARIOS))]
    if contamination is None or hasattr(contamination, "rvs"):
        return contamination
    values = float_array(contamination, "contamination").ravel()
    if not (values.size and np.isfinite(values).all()):
        raise ValueError(f"contamination must be one of {_SCENARIOS}, a frozen distribution, or finite values.")
    return values


@dataclass(frozen=True)
class Sampler:
    scale: float
    outliers: Any
    share: float
    replace: str
    censoring: Any
    censor_by: str

    @classmethod
    def checked(
        cls, scale: float, contamination: Any, share: Any, replace: Any, censoring: Any, censor_by: Any
    ) -> "Sampler":
        if contamination is None and (share is not None or replace is not None):
            raise ValueError("contaminated and replace describe the outliers, so they need contamination.")
        if censoring is not None and not hasattr(censoring, "rvs"):
            censoring = None if isinstance(censoring, Real) and censoring == 0 else fraction("censoring", censoring)
        if censor_by is not None and not isinstance(censoring, float):
            raise ValueError("censor_by needs censoring to be the share of the values that is censored.")
        return cls(
            scale,
            _outlier_source(contamination, scale),
            0.1 if share is None else fraction("contaminated", share),
            one_of("replace", replace or "random", ("random", "smallest", "largest")),
            censoring,
            one_of("censor_by", censor_by or "time", ("time", "count")),
        )

    def draw(self, rng: np.random.Generator, count: int, n: int, c: float) -> tuple[Array, Array | None]:
        """Values or lower bounds, (count, n), and upper bounds if there is censoring."""
        with np.errstate(over="ignore"):
            x = self.scale * np.exp(rng.logistic(size=(count, n)) / c)
        if self.outliers is not None:
            k = int(n * self.share + 0.5 + 1e-9)
            if self.replace != "random":
                x = np.sort(x, axis=1)[:, :: -1 if self.replace == "largest" else 1]
            fixed = isinstance(self.outliers, np.ndarray)
            x[:, :k] = np.resize(self.outliers, k) if fixed else self.outliers.rvs(size=(count, k), random_state=rng)
            x = rng.permuted(x, axis=1)
        if self.censoring is None:
            return x, None
        if not isinstance(self.censoring, float):
            limit = self.censoring.rvs(size=x.shape, random_state=rng)
        elif self.censor_by == "time":
            limit = self.scale * np.exp(-special.logit(self.censoring) / c)
        else:
            limit = np.sort(x, axis=1)[:, max(n - int(n * self.censoring + 0.5 + 1e-9), 1) - 1, None]
        return np.minimum(x, limit), np.where(x > limit, np.inf, x)
