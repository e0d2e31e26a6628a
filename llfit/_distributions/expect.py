"""scipy's ``expect``, by integration over the quantile function."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._formulas.expectation import Truncated, expectation
from .._formulas.forms import Forms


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
