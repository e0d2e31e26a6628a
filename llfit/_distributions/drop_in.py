"""The pointwise functions, and the hooks through which scipy's generic methods reach the closed forms."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rv_continuous

from .._formulas.blockwise import in_blocks
from .._formulas.forms import Forms
from .._formulas.positive import PositiveForms
from .._formulas.weighted_moments import weighted_moment
from .._scipy_private import ShapeInfo, shapes_above
from .._types import Array, Numbers
from .evaluation import at_probabilities, at_values, read_parameters, read_real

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
