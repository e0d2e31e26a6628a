"""The families' closed forms under scipy's conventions: how arguments are read, and what an invalid one gives.

The functions are not standardized first, as scipy's are: that would lose values that are representable although
x / scale, or the density at scale = 1, is not. `Frozen` is a distribution with its parameters set.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.stats import rv_continuous
from scipy.stats._distn_infrastructure import rv_continuous_frozen

from .._families.family import Family
from .._families.special import anywhere, in_blocks
from .._stored import StoredByName
from .._types import Array, Numbers

Function: TypeAlias = Callable[..., Array]


def read_parameters(dist: rv_continuous, args: tuple[ArrayLike, ...], kwds: dict[str, ArrayLike]) -> list[Array]:
    """The shapes, loc and scale of a call, as arrays."""
    shapes, loc, scale = dist._parse_args(*args, **kwds)
    params = []
    for value in (*shapes, loc, scale):
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "biufcO":
            raise TypeError(f"The parameters of {dist.name} must be numbers.")
        params.append(array)
    return params


def read_real(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "biufO":
        raise TypeError(f"{name} must be real, not of dtype {array.dtype}.")
    return array


def are_valid(family: Family, *params: Numbers) -> Array:
    *shapes, loc, scale = params
    valid = (np.asarray(scale).real > 0) & (loc == loc)
    for name, shape in zip(family.shapes, shapes, strict=True):
        valid = valid & family.admits(name, shape)
    return valid


def _doubles(arrays: tuple[Array, ...]) -> list[Numbers]:
    """In at least double precision, and a single value as a scalar, with which NumPy is quicker."""
    return [(array if array.dtype.kind == "c" else array.astype(float, copy=False))[()] for array in arrays]


def _block_of_x(function: Function, dist: rv_continuous, *arrays: Array) -> Array:
    x, *params = _doubles(arrays)
    value = function(x, *params)
    valid = are_valid(dist.family, *params)
    if anywhere(~valid) or anywhere(value != value):
        standard = (x - params[-2]) / params[-1]
        return np.where(valid & ~np.isnan(standard), value, dist.badvalue)
    return value


def _block_of_q(function: Function, dist: rv_continuous, *arrays: Array) -> Array:
    q, *params = _doubles(arrays)
    value = function(q, *params)
    valid = are_valid(dist.family, *params) & ((q >= 0) & (q <= 1))
    return np.where(valid, value, dist.badvalue) if anywhere(~valid) else value


def at_values(function: Function, dist: rv_continuous, x: ArrayLike, params: list[Array]) -> Numbers:
    """A function of x, with `badvalue` where x is nan or a parameter is invalid."""
    x = np.asarray(x)
    if x.dtype.kind not in "biufc":
        raise TypeError(f"x must be numeric, not of dtype {x.dtype}.")
    is_complex = "c" in [array.dtype.kind for array in (x, *params)]
    block = partial(_block_of_x, function, dist)
    with np.errstate(all="ignore"):
        return in_blocks(block, x, *params, dtype=complex if is_complex else float)[()]


def at_probabilities(function: Function, dist: rv_continuous, q: Array, params: list[Array]) -> Numbers:
    """A function of q, with `badvalue` where q is no probability or a parameter is invalid."""
    block = partial(_block_of_q, function, dist)
    with np.errstate(all="ignore"):
        return np.asarray(in_blocks(block, q, *params), dtype=float)[()]


def where_valid(
    function: Function, dist: rv_continuous, leading: list[Array], params: list[Array], dtype: DTypeLike = float
) -> Numbers:
    """``function(*leading, *params)`` on the valid elements only, and `badvalue` for the others."""

    def block(*arrays: Array) -> Array:
        columns = np.broadcast_arrays(*_doubles(arrays))
        valid = are_valid(dist.family, *columns[len(leading) :])
        result = np.full(np.shape(valid), dist.badvalue, dtype)
        result[valid] = function(*(column[valid] for column in columns))
        return result

    with np.errstate(all="ignore"):
        return in_blocks(block, *leading, *params, dtype=dtype)[()]


def read_shapes(dist: rv_continuous, shapes: tuple[ArrayLike, ...], named: dict[str, ArrayLike]) -> list[Array]:
    """The shapes of a call to a hook. ``make_distribution`` passes them by name."""
    by_name = [named[name] for name in dist.shapes.split(", ")[len(shapes) :]]
    return [np.asarray(shape, dtype=float) for shape in (*shapes, *by_name)]


def at_standard(function: Function, x: ArrayLike, shapes: list[Array]) -> Array:
    """A function at loc = 0 and scale = 1, as scipy calls its hooks."""
    values = np.asarray(x)
    values = values.astype(np.result_type(values, np.float64), copy=False)
    with np.errstate(all="ignore"):
        return in_blocks(function, values, *shapes, np.zeros(()), np.ones(()), dtype=values.dtype)


class Frozen(StoredByName, rv_continuous_frozen):
    """scipy's frozen distribution, with the methods that our families add."""

    def pdf(self, x: ArrayLike) -> Numbers:
        """Probability density at `x`."""
        return self.dist.pdf(x, *self.args, **self.kwds)

    def logpdf(self, x: ArrayLike) -> Numbers:
        """Log of the probability density at `x`."""
        return self.dist.logpdf(x, *self.args, **self.kwds)

    def cdf(self, x: ArrayLike) -> Numbers:
        """Cumulative distribution function at `x`."""
        return self.dist.cdf(x, *self.args, **self.kwds)

    def logcdf(self, x: ArrayLike) -> Numbers:
        """Log of the cumulative distribution function at `x`."""
        return self.dist.logcdf(x, *self.args, **self.kwds)

    def sf(self, x: ArrayLike) -> Numbers:
        """Survival function, 1 - cdf, at `x`."""
        return self.dist.sf(x, *self.args, **self.kwds)

    def logsf(self, x: ArrayLike) -> Numbers:
        """Log of the survival function at `x`."""
        return self.dist.logsf(x, *self.args, **self.kwds)

    def ppf(self, q: ArrayLike) -> Numbers:
        """Quantile function, the inverse of cdf, at `q`."""
        return self.dist.ppf(q, *self.args, **self.kwds)

    def isf(self, q: ArrayLike) -> Numbers:
        """Inverse of the survival function at `q`."""
        return self.dist.isf(q, *self.args, **self.kwds)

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
