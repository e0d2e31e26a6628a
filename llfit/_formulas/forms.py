"""What every family knows in closed form."""

from abc import ABC, abstractmethod

import numpy as np

from .._types import Array, Numbers


class Forms(ABC):
    """The functions of one family, accurate in the far tails. An instance has no state.

    ``params`` are in scipy's order: the shapes, loc and scale. They are presumed valid, and all arguments
    broadcast. Outside the support a function has its limit. The functions of x also accept complex arguments,
    for complex-step derivatives. Callers silence NumPy's floating-point warnings.
    """

    #: Every shape is valid above this value.
    shape_floor: float

    def admits(self, shape: Numbers) -> Array:
        """Where a shape is valid."""
        return np.asarray(shape).real > self.shape_floor

    @abstractmethod
    def logpdf(self, x: Numbers, *params: Numbers) -> Array:
        """Log of the density."""

    def pdf(self, x: Numbers, *params: Numbers) -> Array:
        """Density."""
        return np.exp(self.logpdf(x, *params))

    @abstractmethod
    def cdf(self, x: Numbers, *params: Numbers) -> Array:
        """P(X <= x)."""

    @abstractmethod
    def logcdf(self, x: Numbers, *params: Numbers) -> Array:
        """Log of the cdf."""

    @abstractmethod
    def sf(self, x: Numbers, *params: Numbers) -> Array:
        """P(X > x)."""

    @abstractmethod
    def logsf(self, x: Numbers, *params: Numbers) -> Array:
        """Log of the survival function."""

    @abstractmethod
    def loghazard(self, x: Numbers, *params: Numbers) -> Array:
        """Log of the hazard."""

    def hazard(self, x: Numbers, *params: Numbers) -> Array:
        """pdf / sf: zero below the support, and infinite above it."""
        return np.exp(self.loghazard(x, *params))

    def cumhazard(self, x: Numbers, *params: Numbers) -> Array:
        """-logsf."""
        return 0.0 - self.logsf(x, *params)

    @abstractmethod
    def ppf(self, q: Numbers, *params: Numbers) -> Array:
        """The x at which the cdf is q."""

    @abstractmethod
    def isf(self, q: Numbers, *params: Numbers) -> Array:
        """The x at which the survival function is q."""

    @abstractmethod
    def support(self, *params: Numbers) -> tuple[Array, Array]:
        """The lower and the upper end of the support."""

    @abstractmethod
    def mode(self, *params: Numbers) -> Array:
        """The x at which the density is highest, which may be an end of the support."""

    @abstractmethod
    def mean(self, *params: Numbers) -> Array:
        """E[X], which is infinite, with the sign of the heavy tail, where it diverges."""

    @abstractmethod
    def limited_mean(self, t: Numbers, *params: Numbers) -> Array:
        """E[min(X, t)], the restricted mean. A heavy upper tail leaves it finite."""

    @abstractmethod
    def mean_excess(self, t: Numbers, *params: Numbers) -> Array:
        """E[X - t | X > t], the mean residual life: infinite where it diverges, and zero above the support."""

    @abstractmethod
    def from_log_odds(self, v: Numbers, *params: Numbers) -> Array:
        """The x at which log(cdf / sf) is v, which may be complex."""

    @abstractmethod
    def tail_indices(self, *shapes: Numbers) -> tuple[Array, Array]:
        """The extreme value index of the lower and of the upper tail.

        The quantile goes as the tail's probability to the power -index, measured from the bound if there is one.
        So a heavy tail has a positive index, and a bounded tail a negative one.
        """

    @abstractmethod
    def statistics(self, *shapes: Numbers) -> Array:
        """Mean, variance, skewness and excess kurtosis at loc = 0 and scale = 1; nan where there is none."""

    @abstractmethod
    def entropy(self, *shapes: Numbers) -> Array:
        """Differential entropy at scale = 1."""

    @abstractmethod
    def information(self, *shapes: Numbers) -> Array:
        """Expected information of one observation at scale = 1, with the parameters on two new last axes."""
