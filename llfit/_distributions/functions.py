"""The only module that touches scipy's private names.

Closed forms under scipy's conventions: how arguments are read, and what an invalid one gives.

The pointwise functions, and the hooks through which scipy's generic methods reach the closed forms.

scipy's ``expect``, by integration over the quantile function.

A distribution with its parameters set.

Everything about a distribution except fitting.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.stats import rv_continuous
from scipy.stats._distn_infrastructure import _ShapeInfo as ShapeInfo
from scipy.stats._distn_infrastructure import rv_continuous_frozen

from .._families.expectation import Truncated, characteristic, expectation, moment_generating, weighted_moment
from .._families.family import Forms
from .._families.log_logistic import PositiveForms, gini, lorenz
from .._families.special import anywhere, in_blocks
from .._stored import StoredByName
from .._types import Array, Numbers


def parse_arguments(
    dist: rv_continuous, args: tuple[ArrayLike, ...], kwds: dict[str, ArrayLike]
) -> tuple[tuple[ArrayLike, ...], ArrayLike, ArrayLike]:
    """Shapes, loc and scale from the arguments of a distribution method."""
    return dist._parse_args(*args, **kwds)


def shapes_above(floor: float, names: list[str]) -> list[ShapeInfo]:
    """What ``stats.fit`` and ``make_distribution`` expect from ``_shape_info``."""
    return [ShapeInfo(name, False, (floor, np.inf), (False, False)) for name in names]


Formula: TypeAlias = Callable[..., Array]


def read_parameters(dist: rv_continuous, args: tuple[ArrayLike, ...], kwds: dict[str, ArrayLike]) -> list[Array]:
    """The shapes, loc and scale of a call, as arrays."""
    shapes, loc, scale = parse_arguments(dist, args, kwds)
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


def are_valid(forms: Forms, *params: Numbers) -> Array:
    *shapes, loc, scale = params
    valid = (np.asarray(scale).real > 0) & (loc == loc)
    for shape in shapes:
        valid = valid & forms.admits(shape)
    return valid


def _doubles(arrays: tuple[Array, ...]) -> list[Numbers]:
    """In at least double precision, and a single value as a scalar, with which NumPy is quicker."""
    return [(array if array.dtype.kind == "c" else array.astype(float, copy=False))[()] for array in arrays]


def _block_of_x(formula: Formula, forms: Forms, badvalue: float, *arrays: Array) -> Array:
    x, *params = _doubles(arrays)
    value = formula(x, *params)
    valid = are_valid(forms, *params)
    if anywhere(~valid) or anywhere(value != value):
        standard = (x - params[-2]) / params[-1]
        return np.where(valid & ~np.isnan(standard), value, badvalue)
    return value


def _block_of_q(formula: Formula, forms: Forms, badvalue: float, *arrays: Array) -> Array:
    q, *params = _doubles(arrays)
    value = formula(q, *params)
    valid = are_valid(forms, *params) & ((q >= 0) & (q <= 1))
    return np.where(valid, value, badvalue) if anywhere(~valid) else value


def at_values(formula: Formula, forms: Forms, badvalue: float, x: ArrayLike, params: list[Array]) -> Numbers:
    """A function of x, with `badvalue` where x is nan or a parameter is invalid."""
    x = np.asarray(x)
    if x.dtype.kind not in "biufc":
        raise TypeError(f"x must be numeric, not of dtype {x.dtype}.")
    is_complex = "c" in [array.dtype.kind for array in (x, *params)]
    block = partial(_block_of_x, formula, forms, badvalue)
    with np.errstate(all="ignore"):
        return in_blocks(block, x, *params, dtype=complex if is_complex else float)[()]


def at_probabilities(formula: Formula, forms: Forms, badvalue: float, q: Array, params: list[Array]) -> Numbers:
    """A function of q, with `badvalue` where q is no probability or a parameter is invalid."""
    block = partial(_block_of_q, formula, forms, badvalue)
    with np.errstate(all="ignore"):
        return np.asarray(in_blocks(block, q, *params), dtype=float)[()]


def where_valid(
    formula: Formula, forms: Forms, badvalue: float, leading: list[Array], params: list[Array], dtype: DTypeLike = float
) -> Numbers:
    """``formula(*leading, *params)`` on the valid elements only, and `badvalue` for the others."""

    def block(*arrays: Array) -> Array:
        columns = np.broadcast_arrays(*_doubles(arrays))
        valid = are_valid(forms, *columns[len(leading) :])
        result = np.full(np.shape(valid), badvalue, dtype)
        result[valid] = formula(*(column[valid] for column in columns))
        return result

    with np.errstate(all="ignore"):
        return in_blocks(block, *leading, *params, dtype=dtype)[()]


Method = Callable[..., Numbers]

_DOC = """{summary}

    Parameters
    ----------
    {first}
    *args, **kwds
        The shapes, then ``loc=0`` and ``scale=1``.

    Returns
    -------
    float or ndarray
        In the shape to which the arguments broadcast; nan where a parameter is invalid.
    """


def _documented(method: Method, name: str, summary: str, first: str) -> Method:
    method.__name__ = name
    method.__qualname__ = name
    method.__doc__ = _DOC.format(summary=summary, first=first)
    return method


def _of_x(name: str, summary: str) -> Method:
    """A public method of x.

    It does not go through scipy's hook: standardising first would lose values that are representable although
    x / scale, or the density at scale = 1, is not.
    """

    def method(self: "DropIn", x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        forms = self.forms
        return at_values(getattr(forms, name), forms, self.badvalue, x, read_parameters(self, args, kwds))

    return _documented(method, name, summary, "x : array_like\n        Values.")


def _of_q(name: str, summary: str) -> Method:
    """A public method of a probability."""

    def method(self: "DropIn", q: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        forms = self.forms
        params = read_parameters(self, args, kwds)
        return at_probabilities(getattr(forms, name), forms, self.badvalue, read_real(q, "q"), params)

    return _documented(method, name, summary, "q : array_like\n        Probabilities.")


def _hook(name: str) -> Method:
    """The same function at loc = 0 and scale = 1, as scipy calls it."""

    def method(self: "DropIn", x: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        formula = getattr(self.forms, name)
        values = np.asarray(x)
        values = values.astype(np.result_type(values, np.float64), copy=False)
        params = (*_shapes(self, shapes, named), np.zeros(()), np.ones(()))
        with np.errstate(all="ignore"):
            return in_blocks(formula, values, *params, dtype=values.dtype)

    return method


def _shapes(dist: rv_continuous, shapes: tuple[ArrayLike, ...], named: dict[str, ArrayLike]) -> list[Array]:
    """The shapes of a call to a hook. ``make_distribution`` passes them by name."""
    by_name = [named[name] for name in dist.shapes.split(", ")[len(shapes) :]]
    return [np.asarray(shape, dtype=float) for shape in (*shapes, *by_name)]


class DropIn(rv_continuous):
    """What `scipy.stats.rv_continuous` offers, computed from the family's `forms`."""

    @property
    def forms(self) -> Forms:
        """The closed forms, which a subclass supplies."""
        raise NotImplementedError

    pdf = _of_x("pdf", "Probability density.")
    logpdf = _of_x("logpdf", "Log of the probability density.")
    cdf = _of_x("cdf", "Cumulative distribution function.")
    logcdf = _of_x("logcdf", "Log of the cumulative distribution function.")
    sf = _of_x("sf", "Survival function, 1 - cdf.")
    logsf = _of_x("logsf", "Log of the survival function.")
    hazard = _of_x("hazard", "Hazard (failure rate), pdf / sf.")
    cumhazard = _of_x("cumhazard", "Cumulative hazard, -logsf.")
    ppf = _of_q("ppf", "Quantile function, the inverse of cdf.")
    isf = _of_q("isf", "Inverse of the survival function.")

    _pdf = _hook("pdf")
    _logpdf = _hook("logpdf")
    _cdf = _hook("cdf")
    _logcdf = _hook("logcdf")
    _sf = _hook("sf")
    _logsf = _hook("logsf")
    _ppf = _hook("ppf")
    _isf = _hook("isf")

    def _shape_info(self) -> list[ShapeInfo]:
        return shapes_above(self.forms.shape_floor, self.shapes.split(", "))

    def _argcheck(self, *shapes: ArrayLike) -> Array:
        valid = np.array(True)
        for shape in shapes:
            valid = valid & self.forms.admits(np.asarray(shape))
        return valid

    def _get_support(self, *shapes: ArrayLike, **named: ArrayLike) -> tuple[Numbers, Numbers]:
        if isinstance(self.forms, PositiveForms):
            return self.a, self.b
        with np.errstate(all="ignore"):
            lower, upper = self.forms.support(*_shapes(self, shapes, named), 0.0, 1.0)
        return lower[()], upper[()]

    def _munp(self, n: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return weighted_moment(self.forms, np.asarray(n), 0.0, *_shapes(self, shapes, named), 0.0, 1.0)

    def _stats(self, *shapes: ArrayLike, moments: str | None = None, **named: ArrayLike) -> tuple[Array, ...]:
        with np.errstate(all="ignore"):
            return tuple(self.forms.statistics(*_shapes(self, shapes, named)))

    def _entropy(self, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        return self.forms.entropy(*_shapes(self, shapes, named))


def expect(
    forms: Forms,
    func: Callable[[float], complex] | None,
    params: tuple[float, ...],
    limits: tuple[float, float],
    conditional: bool,
    points: ArrayLike | None = None,
    complex_func: bool = False,
    **quad_options: float,
) -> complex:
    """The integral of func times the density between the limits. The options are those of ``quad``."""
    if np.isnan(limits).any():
        return np.nan
    part = Truncated.between(forms, params, min(limits), max(limits))
    if part.log_mass == -np.inf:
        return np.nan if conditional else 0.0
    ends = (part.lower, part.upper)
    breaks = [] if points is None else list(part.log_odds(np.ravel(points)))

    def average(real_func: Callable[[float], float]) -> float:
        return expectation(real_func, part.quantile, ends, breaks, **quad_options)

    mean: complex
    if func is None:
        is_plain_mean = ends == forms.support(*params) and not quad_options
        mean = float(forms.mean(*params)) if is_plain_mean else average(float)
    elif complex_func:
        mean = complex(average(lambda x: np.real(func(x))), average(lambda x: np.imag(func(x))))
    else:
        mean = average(lambda x: _real(func(x)))
    if conditional:
        return mean
    direction = 1 if limits[0] < limits[1] else -1
    return direction * (mean if np.isinf(mean) else mean * np.exp(part.log_mass))


def _real(value: complex) -> float:
    if np.iscomplexobj(value):
        raise TypeError("func returned a complex value. Pass complex_func=True.")
    return np.asarray(value, dtype=float).item()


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


class Functions(DropIn):
    """scipy's methods, and the summaries that it lacks.

    In every method, ``*args`` and ``**kwds`` are the shapes, then ``loc=0`` and ``scale=1``.
    """

    def freeze(self, *args: ArrayLike, **kwds: ArrayLike) -> Frozen:
        return Frozen(self, *args, **kwds)

    freeze.__doc__ = DropIn.freeze.__doc__

    def mode(self, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Value at which the density is highest, which may be an end of the support.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.
        """
        return where_valid(self.forms.mode, self.forms, self.badvalue, [], read_parameters(self, args, kwds))

    def moment(self, order: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Moment about zero, ``E[X**order]``, of any real order.

        Parameters
        ----------
        order : array_like
            It may be negative or fractional.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan where the moment diverges, and for a fractional order where X can be negative.
        """
        orders = read_real(order, "order")
        if orders.ndim == 0 and float(orders).is_integer() and orders >= 0:
            return super().moment(int(orders), *args, **kwds)
        return self.pwm(orders, 0, *args, **kwds)

    def pwm(self, r: ArrayLike, s: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Probability-weighted moment, ``E[X**r * cdf(X)**s]``.

        Parameters
        ----------
        r : array_like
            The power of X, any real number. Hosking's beta_s has ``r=1``.
        s : array_like
            The power of the cdf, above -1.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan where it diverges, and for a fractional `r` where X can be negative.
        """
        powers = [read_real(r, "r"), read_real(s, "s")]
        if np.any(powers[1] <= -1):
            raise ValueError("s, the power of the cdf, must be above -1.")
        formula = partial(weighted_moment, self.forms)
        return where_valid(formula, self.forms, self.badvalue, powers, read_parameters(self, args, kwds))

    def cf(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Characteristic function, ``E[exp(i t X)]``.

        Parameters
        ----------
        t : array_like
            Real frequencies.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        complex or ndarray
            Its error is absolute, so values below about 1e-13 are noise.
        """
        formula = np.vectorize(partial(characteristic, self.forms), otypes=[complex])
        params = read_parameters(self, args, kwds)
        return where_valid(formula, self.forms, self.badvalue, [read_real(t, "t")], params, complex)

    def mgf(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Moment generating function, ``E[exp(t X)]``. At -t it is the Laplace transform.

        Parameters
        ----------
        t : array_like
            Real values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            Infinite where it diverges: for `llogis` and `expllogis`, at every positive `t`.
        """
        formula = np.vectorize(partial(moment_generating, self.forms), otypes=[float])
        return where_valid(formula, self.forms, self.badvalue, [read_real(t, "t")], read_parameters(self, args, kwds))

    def fisher_information(self, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """Expected information of one observation that is not censored.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        ndarray
            A matrix on the last two axes, in the order shapes, loc, scale. Leave out the row and column of a
            parameter that is known. Where the model is not regular, a diagonal entry is infinite, and any other
            entry that diverges is nan.
        """
        params = np.broadcast_arrays(*(value.astype(float) for value in read_parameters(self, args, kwds)))
        *shapes, _, scale = params
        units = np.stack([*map(np.ones_like, shapes), scale, scale], axis=-1)
        with np.errstate(all="ignore"):
            matrix = self.forms.information(*shapes) / units[..., :, None] / units[..., None, :]
        return np.where(are_valid(self.forms, *params)[..., None, None], matrix, self.badvalue)

    def lorenz(self, p: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Lorenz curve: the share of the total that the lowest fraction `p` holds. Not for `glo`.

        Parameters
        ----------
        p : array_like
            Fractions of the population.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan unless the mean is finite and positive.
        """
        formula = partial(lorenz, self._positive_forms("lorenz"))
        params = read_parameters(self, args, kwds)
        return at_probabilities(formula, self.forms, self.badvalue, read_real(p, "p"), params)

    def gini(self, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Gini index: half the mean absolute difference of two values, over the mean. Not for `glo`.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan unless the mean is finite and positive. With a negative loc it can exceed 1.
        """
        formula = partial(gini, self._positive_forms("gini"))
        return where_valid(formula, self.forms, self.badvalue, [], read_parameters(self, args, kwds))

    def _positive_forms(self, method: str) -> PositiveForms:
        if not isinstance(self.forms, PositiveForms):
            raise TypeError(f"{method} is for a family of positive values, not {self.name}. Use llogis or expllogis.")
        return self.forms

    def expect(
        self,
        func: Callable[[float], complex] | None = None,
        args: tuple[float, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Numbers:
        """Expected value of a function, by integration over the quantiles, so that units do not matter.

        Parameters
        ----------
        func : callable, optional
            Takes one value. The default is the identity.
        args : tuple
            The shapes.
        loc, scale : float
            Location and scale.
        lb, ub : float, optional
            Limits of the integral. The default is the support.
        conditional : bool
            Divide by the probability between the limits.
        **kwds
            Options of `scipy.integrate.quad`. With its ``weight``, scipy's own method is used.

        Returns
        -------
        float
            Infinite where the integral diverges, and nan where it does so in both directions.
        """
        if kwds.get("weight") is not None:
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        arrays = read_parameters(self, tuple(args), {"loc": loc, "scale": scale})
        arrays.append(read_real(-np.inf if lb is None else lb, "lb"))
        arrays.append(read_real(np.inf if ub is None else ub, "ub"))
        if any(array.size != 1 for array in arrays):
            raise ValueError("expect takes one value of each parameter and limit. Call it in a loop.")
        *params, lower, upper = (np.float64(array.item()) for array in arrays)
        if not are_valid(self.forms, *params):
            return np.float64(self.badvalue)
        with np.errstate(all="ignore"):
            return np.array(expect(self.forms, func, tuple(params), (lower, upper), conditional, **kwds))[()]
