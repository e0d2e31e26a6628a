"""One observation's log-likelihood on the scale of the variate u, for each kind of observation.

The variables are u at the value or bound; w, the width of an interval in u; and e, the coordinate of the
standard distribution's own shape, if it has one. F and S are the logistic cdf and survival function.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._types import Array

ABSENT = np.zeros(())  # stands for the derivatives in a variable that there is none of


class Term(NamedTuple):
    """A value, and derivatives named by their variables."""

    value: Array
    u: Array
    uu: Array
    e: Array = ABSENT
    ue: Array = ABSENT
    ee: Array = ABSENT
    w: Array = ABSENT
    uw: Array = ABSENT
    ww: Array = ABSENT
    we: Array = ABSENT


class Terms(ABC):
    """A standard distribution of u. Its methods end with the value of its `shape`, if it has one."""

    shape: str | None = None

    @abstractmethod
    def observed(self, u: Array, *shape: Array) -> Term:
        """The log density of u. The Jacobian from u to x is left to the caller."""

    @abstractmethod
    def below(self, u: Array, *shape: Array) -> Term:
        """A value known to be at most u."""

    @abstractmethod
    def above(self, u: Array, *shape: Array) -> Term:
        """A value known to exceed u."""

    @abstractmethod
    def between(self, u: Array, w: Array, *shape: Array) -> Term:
        """A value between u - w and u."""


def logistic(u: Array) -> tuple[Array, Array, Array, Array]:
    """F, S, log F and log S, each with full relative accuracy."""
    small = np.exp(-np.abs(u))
    big = 1 / (1 + small)
    # The numerators are 1 on one side of zero and `small` on the other; maximum() picks without branching.
    cdf = np.maximum(small, u > 0) * big
    sf = np.maximum(small, u <= 0) * big
    log_total = np.log1p(small)
    negative_part = np.minimum(u, 0)
    return cdf, sf, negative_part - log_total, negative_part - u - log_total


class LogisticTerms(Terms):
    """u is standard logistic."""

    def observed(self, u: Array, *shape: Array) -> Term:
        cdf, sf, logcdf, logsf = logistic(u)
        return Term(logcdf + logsf, sf - cdf, -2 * cdf * sf)

    def below(self, u: Array, *shape: Array) -> Term:
        cdf, sf, logcdf, _ = logistic(u)
        return Term(logcdf, sf, -cdf * sf)

    def above(self, u: Array, *shape: Array) -> Term:
        cdf, sf, _, logsf = logistic(u)
        return Term(logsf, -cdf, -cdf * sf)

    def between(self, u: Array, w: Array, *shape: Array) -> Term:
        """The probability is F(u) S(u - w) (1 - exp(-w)), in which nothing cancels."""
        upper = self.below(u)
        lower = self.above(u - w)
        share = -np.expm1(-w)
        inverse = 1 / share
        return Term(
            value=upper.value + lower.value + np.log(share),
            u=upper.u + lower.u,
            uu=upper.uu + lower.uu,
            w=inverse - 1 - lower.u,
            uw=-lower.uu,
            ww=lower.uu + inverse * (1 - inverse),
        )
