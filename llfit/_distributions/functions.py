"""The families' closed forms under scipy's conventions: how arguments are read, and what an invalid one gives.

The functions are not standardized first, as scipy's are: that would lose values that are representable although
x / scale, or the density at scale = 1, is not. `Frozen` is a distribution with its parameters set.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import special
from scipy.stats import rv_continuous
from scipy.stats._distn_infrastructure import rv_continuous_frozen

from .._data.arguments import without_astropy
from .._families.expectation import standard_moment
from .._families.family import Family
from .._families.special import anywhere, in_blocks
from .._stored import StoredByName
from .._types import Array, Numbers

Function: TypeAlias = Callable[..., Array]


def read(values: ArrayLike, name: str, kinds: str = "biufO") -> Array:
    """An argument as an array whose dtype is of these kinds. A physical unit draws a warning, as in ``fit``."""
    array = np.asarray(without_astropy(values, name))
    if values is None or array.dtype.kind not in kinds:
        raise TypeError(f"{name} must be {'numeric' if 'c' in kinds else 'real'}, not of dtype {array.dtype}.")
    return array


def read_parameters(dist: rv_continuous, args: tuple[ArrayLike, ...], kwds: dict[str, ArrayLike]) -> list[Array]:
    """The shapes, loc and scale of a call."""
    shapes, loc, scale = dist._parse_args(*args, **kwds)
    return [
        read(value, name, "biufcO") for name, value in zip(dist.family.parameters, (*shapes, loc, scale), strict=True)
    ]


def are_valid(family: Family, *params: Numbers) -> Array:
    *shapes, loc, scale = params
    valid = (np.asarray(scale).real > 0) & (loc == loc)
    for name, shape in zip(family.shapes, shapes, strict=True):
        valid = valid & family.admits(name, shape)
    return valid


def _doubles(arrays: tuple[Array, ...]) -> list[Numbers]:
    """In at least double precision, and a single value as a scalar, with which NumPy is quicker."""
    return [(array if array.dtype.kind == "c" else array.astype(float, copy=False))[()] for array in arrays]


def at_values(function: Function, dist: rv_continuous, x: ArrayLike, args: tuple, kwds: dict) -> Numbers:
    """A function of x, with `badvalue` where x is nan or a parameter is invalid."""

    def block(*arrays: Array) -> Array:
        x, *params = _doubles(arrays)
        value = function(x, *params)
        valid = are_valid(dist.family, *params)
        if anywhere(~valid) or anywhere(value != value):
            standard = (x - params[-2]) / params[-1]
            return np.where(valid & ~np.isnan(standard), value, dist.badvalue)
        return value

    arrays = [read(x, "x", "biufc"), *read_parameters(dist, args, kwds)]
    is_complex = "c" in [array.dtype.kind for array in arrays]
    with np.errstate(all="ignore"):
        return in_blocks(block, *arrays, dtype=complex if is_complex else float)[()]


def at_probabilities(function: Function, dist: rv_continuous, q: Array, args: tuple, kwds: dict) -> Numbers:
    """A function of q, with `badvalue` where q is no probability or a parameter is invalid."""

    def block(*arrays: Array) -> Array:
        q, *params = _doubles(arrays)
        value = function(q, *params)
        valid = are_valid(dist.family, *params) & ((q >= 0) & (q <= 1))
        return np.where(valid, value, dist.badvalue) if anywhere(~valid) else value

    with np.errstate(all="ignore"):
        return np.asarray(in_blocks(block, q, *read_parameters(dist, args, kwds)), dtype=float)[()]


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


def _or_bad(dist: rv_continuous, valid: Array, value: Numbers) -> Numbers:
    """The value in the shape of all the parameters, with `badvalue` where one is invalid."""
    if valid.ndim == 0 and valid:
        return np.asarray(value)[()]
    return np.where(valid, value, dist.badvalue)[()]


def statistics(dist: rv_continuous, letters: str, arrays: list[Array]) -> tuple[Numbers, ...]:
    """Those of the mean, variance, skewness and excess kurtosis whose initials are among the letters."""
    *shapes, loc, scale = _doubles(tuple(arrays))
    with np.errstate(all="ignore"):
        if letters == "m":
            values = {"m": loc + scale * dist.family.standard_mean(*shapes)}
        else:
            mean, variance, skewness, kurtosis = dist.family.statistics(*shapes)
            values = {"m": loc + scale * mean, "v": variance * scale * scale, "s": skewness, "k": kurtosis}
    valid = are_valid(dist.family, *shapes, loc, scale)
    return tuple(_or_bad(dist, valid, value) for letter, value in values.items() if letter in letters)


def whole_moment(dist: rv_continuous, order: int, arrays: list[Array]) -> Numbers:
    """E[(loc + scale Y)**order] by the binomial theorem, for a family whose standard member Y has closed moments."""
    *shapes, loc, scale = _doubles(tuple(arrays))
    powers = range(order + 1) if anywhere(loc != 0) else [order]
    moment: Numbers = 0.0
    with np.errstate(all="ignore"):
        for power in powers:
            of_standard = standard_moment(dist.family, power, *shapes) if power else 1.0
            moment = moment + special.binom(order, power) * loc ** (order - power) * scale**power * of_standard
    return _or_bad(dist, are_valid(dist.family, *shapes, loc, scale), moment)


def read_shapes(dist: rv_continuous, shapes: tuple[ArrayLike, ...], named: dict[str, ArrayLike]) -> list[Array]:
    """The shapes of a call to a hook. ``make_distribution`` passes them by name."""
    if named:
        shapes = (*shapes, *(named[name] for name in dist.shapes.split(", ")[len(shapes) :]))
    return [np.asarray(shape, dtype=float) for shape in shapes]


def at_standard(function: Function, x: ArrayLike, shapes: list[Array]) -> Array:
    """A function at loc = 0 and scale = 1, as scipy calls its hooks."""
    values = np.asarray(x)
    values = values.astype(np.result_type(values, np.float64), copy=False)
    with np.errstate(all="ignore"):
        return in_blocks(function, values, *shapes, np.zeros(()), np.ones(()), dtype=values.dtype)


class Frozen(StoredByName, rv_continuous_frozen):
    """A distribution with its parameters set: scipy's frozen distribution, with the methods that llfit adds.

    Calling `llogis`, `expllogis` or `glo` with its shapes, ``loc`` and ``scale`` gives one, and so does a fitted model.

    Examples
    --------
    >>> from llfit import llogis
    >>> life = llogis(2, scale=10)
    >>> print(life.median(), life.hazard(10).round(3))
    10.0 0.1
    """

    def pdf(self, x: ArrayLike) -> Numbers:
        """Probability density at `x`.

        Parameters
        ----------
        x : array_like
            Values.

        Returns
        -------
        float or ndarray
            The density, which is zero outside the support.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).pdf(30).round(3))
        0.006
        """
        return self.dist.pdf(x, *self.args, **self.kwds)

    def logpdf(self, x: ArrayLike) -> Numbers:
        """Log of the probability density at `x`.

        Parameters
        ----------
        x : array_like
            Values.

        Returns
        -------
        float or ndarray
            It stays accurate where the density underflows.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).logpdf(30).round(3))
        -5.116
        """
        return self.dist.logpdf(x, *self.args, **self.kwds)

    def cdf(self, x: ArrayLike) -> Numbers:
        """Cumulative distribution function at `x`.

        Parameters
        ----------
        x : array_like
            Values.

        Returns
        -------
        float or ndarray
            The probability of a value of at most `x`.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).cdf(30).round(3))
        0.9
        """
        return self.dist.cdf(x, *self.args, **self.kwds)

    def logcdf(self, x: ArrayLike) -> Numbers:
        """Log of the cumulative distribution function at `x`.

        Parameters
        ----------
        x : array_like
            Values.

        Returns
        -------
        float or ndarray
            It stays accurate in both tails.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).logcdf(30).round(3))
        -0.105
        """
        return self.dist.logcdf(x, *self.args, **self.kwds)

    def sf(self, x: ArrayLike) -> Numbers:
        """Survival function, 1 - cdf, at `x`.

        Parameters
        ----------
        x : array_like
            Values.

        Returns
        -------
        float or ndarray
            The probability of a value above `x`.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).sf(30).round(3))
        0.1
        """
        return self.dist.sf(x, *self.args, **self.kwds)

    def logsf(self, x: ArrayLike) -> Numbers:
        """Log of the survival function at `x`.

        Parameters
        ----------
        x : array_like
            Values.

        Returns
        -------
        float or ndarray
            It stays accurate in both tails.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).logsf(30).round(3))
        -2.303
        """
        return self.dist.logsf(x, *self.args, **self.kwds)

    def ppf(self, q: ArrayLike) -> Numbers:
        """Quantile function, the inverse of cdf, at `q`.

        Parameters
        ----------
        q : array_like
            Probabilities.

        Returns
        -------
        float or ndarray
            The value below which a share `q` lies.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).ppf(0.9).round(3))
        30.0
        """
        return self.dist.ppf(q, *self.args, **self.kwds)

    def isf(self, q: ArrayLike) -> Numbers:
        """Inverse of the survival function at `q`.

        Parameters
        ----------
        q : array_like
            Probabilities.

        Returns
        -------
        float or ndarray
            The value above which a share `q` lies.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).isf(0.1).round(3))
        30.0
        """
        return self.dist.isf(q, *self.args, **self.kwds)

    def hazard(self, x: ArrayLike) -> Numbers:
        """Hazard (failure rate), pdf / sf, at `x`.

        Parameters
        ----------
        x : array_like
            Values.

        Returns
        -------
        float or ndarray
            The rate of failure among units that have survived to `x`.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).hazard(30).round(3))
        0.06
        """
        return self.dist.hazard(x, *self.args, **self.kwds)

    def cumhazard(self, x: ArrayLike) -> Numbers:
        """Cumulative hazard, -logsf, at `x`.

        Parameters
        ----------
        x : array_like
            Values.

        Returns
        -------
        float or ndarray
            The integral of the hazard up to `x`.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).cumhazard(30).round(3))
        2.303
        """
        return self.dist.cumhazard(x, *self.args, **self.kwds)

    def rmst(self, tau: ArrayLike) -> Numbers:
        """Restricted mean survival time, ``E[min(X, tau)]``, which is also the limited expected value.

        Parameters
        ----------
        tau : array_like
            The time, or the limit, beyond which a value counts as `tau`.

        Returns
        -------
        float or ndarray
            For positive values, the area under ``sf`` up to `tau`. It is finite however heavy the upper tail, except
            that an infinite `tau` gives the mean.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).rmst(10).round(3))
        7.854
        """
        return self.dist.rmst(tau, *self.args, **self.kwds)

    def mode(self) -> Numbers:
        """Value at which the density is highest.

        Returns
        -------
        float or ndarray
            It is the end of the support if the density falls from there.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).mode().round(3))
        5.774
        """
        return self.dist.mode(*self.args, **self.kwds)

    def cf(self, t: ArrayLike) -> Numbers:
        """Characteristic function, ``E[exp(i t X)]``.

        Parameters
        ----------
        t : array_like
            Real frequencies.

        Returns
        -------
        complex or ndarray
            It is a numerical integral with an absolute error, so values below about 1e-13 are noise.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(abs(llogis(4, scale=10).cf(0.1)).round(3))
        0.884
        """
        return self.dist.cf(t, *self.args, **self.kwds)

    def mgf(self, t: ArrayLike) -> Numbers:
        """Moment generating function, ``E[exp(t X)]``. At -t it is the Laplace transform.

        Parameters
        ----------
        t : array_like
            Real values.

        Returns
        -------
        float or ndarray
            Infinite where it diverges: for `llogis` and `expllogis`, at every positive `t`.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(4, scale=10).mgf(-0.1).round(3))
        0.37
        """
        return self.dist.mgf(t, *self.args, **self.kwds)

    def pwm(self, r: ArrayLike, s: ArrayLike) -> Numbers:
        """Probability-weighted moment, ``E[X**r * cdf(X)**s]``.

        Parameters
        ----------
        r : array_like
            The power of X, any real number. Hosking's ``beta_s`` has ``r=1``.
        s : array_like
            The power of the cdf, above -1.

        Returns
        -------
        float or ndarray
            nan where it diverges, and for a fractional `r` where X can be negative.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(4, scale=10).pwm(1, 1).round(3))
        6.942
        """
        return self.dist.pwm(r, s, *self.args, **self.kwds)

    def fisher_information(self) -> Array:
        """Expected information of one observation that is not censored.

        Returns
        -------
        ndarray
            A matrix on the last two axes, in the order shapes, loc, scale. Leave out the row and column of a
            parameter that is known. Where the model is not regular, a diagonal entry is infinite, and any other
            entry that diverges is nan.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(3, scale=1).fisher_information().diagonal()[[0, 2]].round(3))
        [0.159 3.   ]
        """
        return self.dist.fisher_information(*self.args, **self.kwds)

    def lorenz(self, p: ArrayLike) -> Numbers:
        """Lorenz curve: the share of the total that the lowest fraction `p` holds. Not for `glo`.

        Parameters
        ----------
        p : array_like
            Fractions of the population.

        Returns
        -------
        float or ndarray
            nan unless the mean is finite and positive.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(2, scale=10).lorenz(0.5).round(3))
        0.182
        """
        return self.dist.lorenz(p, *self.args, **self.kwds)

    def gini(self) -> Numbers:
        """Gini index: half the mean absolute difference of two values, over the mean. Not for `glo`.

        Returns
        -------
        float or ndarray
            nan unless the mean is finite and positive. With a negative loc it can exceed 1.

        Examples
        --------
        >>> from llfit import llogis
        >>> print(llogis(4, scale=10).gini().round(3))
        0.25
        """
        return self.dist.gini(*self.args, **self.kwds)
