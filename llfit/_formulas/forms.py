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
