"""What is asked of an interval method, and what it returns."""

from collections.abc import Sequence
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
    tested: Sequence[int] | None = None  # the points at which to test that the quantity is zero
    t_df: float | None = None  # for Student's t in place of the normal

    @property
    def tail(self) -> float:
        """The probability with which one limit misses."""
        return self.alpha / 2 if self.alternative == "two-sided" else self.alpha

    @property
    def z(self) -> Array:
        """The normal scores of the lower and the upper limit, or those of Student's t, as a column."""
        score = special.ndtri(self.tail) if self.t_df is None else special.stdtrit(self.t_df, self.tail)
        return score * np.array([[1.0], [-1.0]])

    @property
    def sides(self) -> Array:
        """Whether the lower and the upper limit are wanted, as a column. The other is the end of the range."""
        return np.array([[self.alternative != "less"], [self.alternative != "greater"]])

    def pvalues(self, score_at_zero: Array) -> Array:
        """Those that are below alpha exactly when the limits exclude zero."""
        if self.alternative == "two-sided":
            return 2 * special.ndtr(-np.abs(score_at_zero))
        return special.ndtr(score_at_zero if self.alternative == "greater" else -score_at_zero)


class Limits(NamedTuple):
    """Reported values, for one fit."""

    bounds: Array  # (2, m)
    method: str
    built_on: str  # the estimator
    median_unbiased: Array | None = None
    score_at_zero: Array | None = None  # for each tested point, the normal score at which a limit would be zero
    spread: Array | None = None  # half the width of the central 68%, where a method has it at no cost
