"""What is asked of an interval method, and what it returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .._types import Array, Seed

DEFAULT_RESAMPLES = 9999
ALTERNATIVES = ("two-sided", "greater", "less")


@dataclass(frozen=True)
class Request:
    """The checked options of an interval."""

    method: str
    alpha: float = 0.05
    alternative: str = "two-sided"
    n_resamples: int = DEFAULT_RESAMPLES
    rng: Seed = None
    with_median: bool = False  # whether to find the median-unbiased estimates too

    @property
    def tail(self) -> float:
        """The probability with which one limit misses."""
        return self.alpha / 2 if self.alternative == "two-sided" else self.alpha

    @property
    def z(self) -> Array:
        """The normal scores of the lower and the upper limit, as a column."""
        return special.ndtri(self.tail) * np.array([[1.0], [-1.0]])

    @property
    def sides(self) -> Array:
        """Whether the lower and the upper limit are wanted, as a column. The other is the end of the range."""
        return np.array([[self.alternative != "less"], [self.alternative != "greater"]])


class Limits(NamedTuple):
    """Reported values, for one fit."""

    bounds: Array  # (2, m)
    method: str
    built_on: str  # the estimator
    median_unbiased: Array | None = None
