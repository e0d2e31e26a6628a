"""The MLE and its correction for one log-logistic sample with a fixed loc, in scalars.

For a small sample the batch machinery costs more than the fit. These take the sample unscreened, and return None
at any sign of trouble, whereupon the ordinary path names it.
"""

import math

import numpy as np

from .._families.log_logistic import LOG_LOGISTIC
from .._samples.batch import Batch
from .._solver.fast import with_fixed_loc
from .cox_snell import scale_bias, shape_bias

Row = tuple[float, ...]


def mle(batch: Batch) -> Row | None:
    loc = batch.fixed.get("loc")
    if batch.family is not LOG_LOGISTIC or type(loc) is not float or len(batch.fixed) != 1 or batch.is_truncated:
        return None
    if batch.spec.predictors or batch.n < 2 or not batch.x[0, 0] > loc:
        return None
    if batch.weights is not None and batch.unit_count()[0] < 2:
        return None
    with np.errstate(all="ignore"):
        c, scale = with_fixed_loc(batch)
    return (float(c), loc, float(scale)) if 0 < scale < math.inf else None


def corrected_mle(batch: Batch) -> Row | None:
    if not batch.is_complete or (found := mle(batch)) is None:
        return None
    c, loc, scale = found
    bias_of_c = shape_bias(batch.n, scale_is_free=True)
    bias_of_scale = scale_bias(batch.n, c)
    if max(bias_of_c, bias_of_scale) > 0.5:
        return None
    return float(c * (1 - bias_of_c)), loc, float(scale * (1 - bias_of_scale))
