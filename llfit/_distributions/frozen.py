"""A distribution with its parameters set."""

from numpy.typing import ArrayLike

from .._scipy_private import rv_continuous_frozen
from .._stored import StoredByName
from .._types import Array, Numbers


class Frozen(StoredByName, rv_continuous_frozen):
    """scipy's frozen distribution, with the methods that our families add."""

    def hazard(self, x: ArrayLike) -> Numbers:
        """Hazard (failure rate) at `x`."""
        return self.dist.hazard(x, *self.args, **self.kwds)

    def cumhazard(self, x: ArrayLike) -> Numbers:
        """Cumulative hazard at `x`."""
        return self.dist.cumhazard(x, *self.args, **self.kwds)

    def mode(self) -> Numbers:
        """Value at which the density is highest."""
        return self.dist.mode(*self.args, **self.kwds)

    def cf(self, t: ArrayLike) -> Numbers:
        """Characteristic function, ``E[exp(i t X)]``."""
        return self.dist.cf(t, *self.args, **self.kwds)

    def mgf(self, t: ArrayLike) -> Numbers:
        """Moment generating function, ``E[exp(t X)]``; infinite where it diverges."""
        return self.dist.mgf(t, *self.args, **self.kwds)

    def pwm(self, r: ArrayLike, s: ArrayLike) -> Numbers:
        """Probability-weighted moment, ``E[X**r * cdf(X)**s]``."""
        return self.dist.pwm(r, s, *self.args, **self.kwds)

    def fisher_information(self) -> Array:
        """Expected information of one observation, in the order shapes, loc, scale."""
        return self.dist.fisher_information(*self.args, **self.kwds)

    def lorenz(self, p: ArrayLike) -> Numbers:
        """Share of the total that the lowest fraction `p` holds. Not for `glo`."""
        return self.dist.lorenz(p, *self.args, **self.kwds)

    def gini(self) -> Numbers:
        """Gini index. Not for `glo`."""
        return self.dist.gini(*self.args, **self.kwds)
