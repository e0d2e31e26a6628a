"""The distribution functions, with scipy's conventions for arguments and edge values."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import rv_continuous

from .._formulas import moments, pointwise
from .._scipy_private import parse_arguments, positive_shapes, rv_continuous_frozen
from .._types import Array, Numbers

_DOC = """{summary}

    Parameters
    ----------
    {first}*args, **kwds
        The shapes (``c``, and ``d`` for `expllogis`), then ``loc=0`` and ``scale=1``.

    Returns
    -------
    float or ndarray
        In the shape to which the arguments broadcast; nan where a parameter is invalid.
    """


def _documented(method: Any, name: str, summary: str, first: str = "") -> Any:
    method.__name__ = method.__qualname__ = name
    method.__doc__ = _DOC.format(summary=summary, first=first)
    return method


def _of_x(formula: Callable[..., Array], below_support: float, summary: str, per_unit: bool = False) -> tuple[Any, Any]:
    """A public method of x, and the private one of standardised x that scipy's machinery calls.

    The public one does not go through the private one: standardising first would lose values that are
    representable although x / scale, or the density at scale = 1, is not.
    """

    def public(self: "Functions", x: Numbers, *args: Any, **kwds: Any) -> Numbers:
        c, d, loc, scale, valid = self._parameters(args, kwds)
        x = np.asarray(x)
        if x.dtype.kind not in "biufc":
            raise TypeError(f"x must be numeric, not of dtype {x.dtype}.")
        with np.errstate(all="ignore"):
            gap = np.subtract(x, loc, dtype=np.result_type(x, loc, np.float64))
            z = pointwise.log_ratio(gap, scale)
            value = formula(z, c, d, np.log(scale)) if per_unit else formula(z, c, d)
            if np.isnan(z).any() or z.dtype.kind == "c" or not valid.all() or np.isinf(scale).any():
                standard = (gap / scale).real
                value = np.where(gap.real < 0, below_support, value)
                value = np.where(valid & ~np.isnan(standard), value, self.badvalue)
        return np.asarray(value)[()]

    def private(self: "Functions", x: Numbers, c: Numbers, d: Numbers = None) -> Array:
        with np.errstate(all="ignore"):
            return formula(np.log(x), c, d)

    return _documented(public, formula.__name__, summary, "x : array_like\n        Values.\n    "), private


def _of_q(formula: Callable[..., Array], name: str, summary: str) -> tuple[Any, Any]:
    """A public method of a probability, and its private counterpart."""

    def public(self: "Functions", q: Numbers, *args: Any, **kwds: Any) -> Numbers:
        c, d, loc, scale, valid = self._parameters(args, kwds)
        q = np.asarray(q)
        if q.dtype.kind not in "biufO":
            raise TypeError(f"q must be real, not of dtype {q.dtype}.")
        valid = valid & (loc == loc) & (q >= 0) & (q <= 1)
        with np.errstate(all="ignore"):
            value = pointwise.times_exp(scale, formula(q.astype(float, copy=False), c, d)) + loc
        return np.asarray(value if valid.all() else np.where(valid, value, self.badvalue), dtype=float)[()]

    def private(self: "Functions", q: Numbers, c: Numbers, d: Numbers = None) -> Array:
        with np.errstate(all="ignore"):
            return np.exp(formula(np.asarray(q), c, d))

    return _documented(public, name, summary, "q : array_like\n        Probabilities.\n    "), private


class Frozen(rv_continuous_frozen):
    """`llogis` or `expllogis` with its parameters set."""

    def hazard(self, x: Numbers) -> Numbers:
        """Hazard (failure rate) at `x`."""
        return self.dist.hazard(x, *self.args, **self.kwds)

    def cumhazard(self, x: Numbers) -> Numbers:
        """Cumulative hazard at `x`."""
        return self.dist.cumhazard(x, *self.args, **self.kwds)

    def mode(self) -> Numbers:
        """Value at which the density is highest."""
        return self.dist.mode(*self.args, **self.kwds)


class Functions(rv_continuous):
    """Everything about the two distributions except fitting."""

    pdf, _pdf = _of_x(pointwise.pdf, 0.0, "Probability density.", per_unit=True)
    logpdf, _logpdf = _of_x(pointwise.logpdf, -np.inf, "Log of the probability density.", per_unit=True)
    cdf, _cdf = _of_x(pointwise.cdf, 0.0, "Cumulative distribution function.")
    logcdf, _logcdf = _of_x(pointwise.logcdf, -np.inf, "Log of the cumulative distribution function.")
    sf, _sf = _of_x(pointwise.sf, 1.0, "Survival function, 1 - cdf.")
    logsf, _logsf = _of_x(pointwise.logsf, 0.0, "Log of the survival function.")
    hazard = _of_x(pointwise.hazard, 0.0, "Hazard (failure rate), pdf / sf.", per_unit=True)[0]
    cumhazard = _of_x(pointwise.cumhazard, 0.0, "Cumulative hazard, -logsf.")[0]
    ppf, _ppf = _of_q(pointwise.log_ppf, "ppf", "Quantile function, the inverse of cdf.")
    isf, _isf = _of_q(pointwise.log_isf, "isf", "Inverse of the survival function.")

    def mode(self, *args: Any, **kwds: Any) -> Numbers:
        c, d, loc, scale, valid = self._parameters(args, kwds)
        with np.errstate(all="ignore"):
            return np.where(valid, pointwise.times_exp(scale, pointwise.log_mode(c, d)) + loc, self.badvalue)[()]

    _documented(mode, "mode", "Value at which the density is highest; loc if it falls from the start.")

    def freeze(self, *args: Any, **kwds: Any) -> Frozen:
        return Frozen(self, *args, **kwds)

    freeze.__doc__ = rv_continuous.freeze.__doc__

    def _parameters(
        self, args: tuple[Any, ...], kwds: dict[str, Any]
    ) -> tuple[Array, Array | None, Array, Array, Array]:
        """c, d, loc and scale in at least double precision, and where they are valid."""
        shapes, loc, scale = parse_arguments(self, args, kwds)
        arrays = [np.asarray(value) for value in (*shapes, loc, scale)]
        if any(a.dtype.kind not in "biufcO" for a in arrays) or any(value is None for value in (*shapes, loc, scale)):
            raise TypeError(f"The parameters of {self.name} must be numbers.")
        *shapes, loc, scale = (a if a.dtype.kind == "c" else a.astype(float, copy=False) for a in arrays)
        valid = (shapes[0].real > 0) & (shapes[-1].real > 0) & (scale.real > 0)
        return shapes[0], shapes[1] if len(shapes) > 1 else None, loc, scale, valid

    def _shape_info(self) -> list[Any]:
        return positive_shapes(self.shapes.split(", "))

    def _munp(self, n: Numbers, c: Numbers, d: Numbers = 1.0) -> Array:
        with np.errstate(all="ignore"):
            return np.exp(moments.log_moment(n, np.asarray(c, dtype=float), np.asarray(d, dtype=float)))

    def _stats(self, c: Numbers, d: Numbers = 1.0) -> tuple[Array, Array, Array, Array]:
        with np.errstate(all="ignore"):
            mean, cv, skew, kurtosis = moments.shape_statistics(c, d)
            return mean, (mean * cv) ** 2, skew, kurtosis

    def _entropy(self, c: Numbers, d: Numbers = 1.0) -> Array:
        return moments.entropy(np.asarray(c, dtype=float), np.asarray(d, dtype=float))
