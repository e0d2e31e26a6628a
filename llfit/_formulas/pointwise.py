"""To and from the log scale, without overflow on the way."""

import numpy as np

from .._types import Array, Numbers
from .arithmetic import anywhere

# exp() of anything smaller in size is a normal double.
EXP_RANGE = 700.0


def log_ratio(a: Numbers, b: Numbers) -> Array:
    """log(a / b), which stays finite where the quotient would overflow or underflow."""
    z = np.log(a / b)
    wide = np.abs(z) > EXP_RANGE
    return np.where(wide, np.log(a) - np.log(b), z) if anywhere(wide) else z


def times_exp(a: Numbers, z: Numbers) -> Array:
    """a * exp(z) for positive a: the inverse of `log_ratio`."""
    wide = np.abs(z) > EXP_RANGE
    return np.where(wide, np.exp(np.log(a) + z), a * np.exp(z)) if anywhere(wide) else a * np.exp(z)
