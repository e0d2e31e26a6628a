"""The MLE and its correction for one clean sample, in scalars.

For a small sample the batch machinery costs more than the fit. These take x - loc unscreened, and return None
at any sign of trouble, whereupon the ordinary path names it.
"""

import math

import numpy as np

from .._likelihood.fast_two_parameter import solve_one
from .._types import Array
from .cox_snell import scale_bias, shape_bias


def mle(x: Array) -> tuple[float, float] | None:
    if len(x) < 2 or not x[0] > 0:
        return None
    with np.errstate(all="ignore"):
        found = solve_one(x)
    return found if found and 0 < found[1] < math.inf else None


def corrected_mle(x: Array) -> tuple[float, float] | None:
    if (found := mle(x)) is None:
        return None
    c, scale = found
    of_c, of_scale = shape_bias(len(x), True), scale_bias(len(x), c)
    return (c * (1 - of_c), scale * (1 - of_scale)) if max(of_c, of_scale) <= 0.5 else None
