"""Elementwise arithmetic that keeps its digits in the far tails, and its memory small on large arrays.

The exact errors of a difference and of a product are Dekker's.

References
----------
Dekker, T. J. (1971). A floating-point technique for extending the available precision. Numerische
Mathematik 18, 224-242.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike
from scipy import special

from .._resources import blocks, require_memory
from .._types import Array, Numbers

LOGISTIC_SD = np.pi / np.sqrt(3)
_SPLITTER = 2.0**27 + 1  # splits the 53 bits of a double in two

# exp() of anything smaller in size is a normal double.
EXP_RANGE = 700.0

_BLOCK = 1 << 14  # values, whose temporaries stay in cache


def anywhere(mask: Numbers) -> bool:
    """``np.any``, without its cost for a scalar."""
    return bool(mask.any() if isinstance(mask, np.ndarray) else mask)


def difference_error(a: Numbers, b: Numbers) -> Numbers:
    """The exact value of a - b less its floating-point value."""
    difference = a - b
    rounded_b = a - difference
    rounded_a = difference + rounded_b
    return (a - rounded_a) + (rounded_b - b)


def _halves(a: Numbers) -> tuple[Array, Array]:
    """Two numbers of 26 bits that add up to a."""
    fraction, exponent = np.frexp(a)
    spread = _SPLITTER * fraction
    high = np.ldexp(spread - (spread - fraction), exponent)
    return high, a - high


def product_error(a: Numbers, b: Numbers) -> Array:
    """The exact value of a * b less its floating-point value."""
    a_high, a_low = _halves(a)
    b_high, b_low = _halves(b)
    return (a_high * b_high - a * b) + a_high * b_low + a_low * b_high + a_low * b_low


def softplus(u: Array) -> Array:
    """log(1 + exp(u)), which is -logsf(u) and -logcdf(-u)."""
    if u.dtype.kind == "c":
        return np.where(u.real > 0, u, 0.0) + softplus_excess(u)
    return np.maximum(u, 0.0) + softplus_excess(u)


def softplus_excess(u: Array) -> Array:
    """log(1 + exp(-|u|)): what is left of `softplus` without its asymptotes."""
    if u.dtype.kind == "c":  # NumPy's complex log1p loses a small real part
        return special.log1p(np.exp(np.where(u.real > 0, -u, u)))
    return np.log1p(np.exp(-abs(u)))


def expit(u: Array) -> Array:
    """The logistic cdf. Unlike scipy's, it takes complex values."""
    return 1 / (1 + np.exp(-u))


def asymptotes(u: Array, lower_slope: Numbers, upper_slope: Numbers) -> Array:
    """u times the slope of its side of zero. A flat asymptote is zero at infinity too."""
    slope: Numbers = np.where(u.real > 0, upper_slope, lower_slope)
    line = slope * u
    if anywhere((lower_slope == 0) | (upper_slope == 0)):
        return np.where((slope == 0) & np.isinf(u), 0.0, line)
    return line


def log_ratio(a: Numbers, b: Numbers) -> Array:
    """log(a / b), which stays finite where the quotient would overflow or underflow."""
    z = np.log(a / b)
    wide = np.abs(z) > EXP_RANGE
    return np.where(wide, np.log(a) - np.log(b), z) if anywhere(wide) else z


def times_exp(a: Numbers, z: Numbers) -> Array:
    """a * exp(z) for positive a: the inverse of `log_ratio`."""
    wide = np.abs(z) > EXP_RANGE
    return np.where(wide, np.exp(np.log(a) + z), a * np.exp(z)) if anywhere(wide) else a * np.exp(z)


def in_blocks(function: Callable[..., Array], *arrays: Array, dtype: DTypeLike = float, size: int = _BLOCK) -> Array:
    """``function(*arrays)``, called on at most `size` of the broadcast elements at once."""
    whole = np.broadcast(*arrays)
    if whole.size <= size:
        return function(*arrays)
    doubles = whole.size * np.dtype(dtype).itemsize / 8
    require_memory(doubles, f"A result of shape {whole.shape}", "Check how the arguments broadcast, or split them.")
    result = np.empty(whole.shape, dtype)
    _fill(result, function, list(arrays), size)
    return result


def _fill(result: Array, function: Callable[..., Array], arrays: list[Array], size: int) -> None:
    """Cut the first axis. Arguments that are constant along it stay as small as they are."""
    if result.size <= size:
        result[...] = function(*arrays)
        return
    width = result.size // len(result)
    for rows in blocks(len(result), width, size):
        index = rows.start if width > size else rows
        _fill(result[index], function, [_cut(array, index, result.ndim) for array in arrays], size)


def _cut(array: Array, index: int | slice, ndim: int) -> Array:
    if array.ndim < ndim:
        return array
    return array[0] if len(array) == 1 else array[index]
