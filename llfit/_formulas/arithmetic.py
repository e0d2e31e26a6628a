"""Steps of floating-point arithmetic that would otherwise lose digits or time.

References
----------
Dekker, T. J. (1971). A floating-point technique for extending the available precision. Numerische
Mathematik 18, 224-242.
"""

import numpy as np

from .._types import Array, Numbers

_SPLITTER = 2.0**27 + 1


def anywhere(mask: Numbers) -> bool:
    """``np.any``, without its cost for a scalar."""
    return bool(mask.any() if isinstance(mask, np.ndarray) else mask)


def difference_error(a: Numbers, b: Numbers) -> Numbers:
    """What rounding takes from a - b, exactly."""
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
    """What rounding takes from a * b, exactly."""
    a_high, a_low = _halves(a)
    b_high, b_low = _halves(b)
    return (a_high * b_high - a * b) + a_high * b_low + a_low * b_high + a_low * b_low
