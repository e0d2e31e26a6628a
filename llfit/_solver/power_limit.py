"""The last stretch to the power-law limit of the exponentiated family, for censored data.

There the ridge is curved and nearly level, and Newton's method crawls. But with d held the problem is concave,
so the ridge is followed through a falling sequence of d instead.
"""

import numpy as np

from .._samples.batch import Batch
from .._types import Array
from .newton import maximise
from .surface import Surface

_STRIDE = 3.0  # the factor by which d falls
_LEVEL = 1e-10  # a change in the mean log-likelihood that counts as none


def follow_to_power_law(batch: Batch, params: Array, value: Array, least_d: float) -> tuple[Array, Array]:
    """Parameters close to the limit, and whether the likelihood rose, or stayed level, all the way there."""
    params, value, count = params.copy(), value.copy(), batch.total_weight()
    free = np.array([True, "scale" not in batch.fixed, False])
    reached = np.zeros(len(batch), dtype=bool)
    rows = np.arange(len(batch))
    while rows.size:
        trial = params[rows]
        c, d, _, scale = trial.T
        stride = np.minimum(_STRIDE, d / least_d)
        c *= stride
        d /= stride
        summit = maximise(*Surface.around(batch.take(rows), trial), free, count[rows])
        c *= summit.theta[:, 0]
        scale *= np.exp(summit.theta[:, 1] / c)
        gain = (summit.value - value[rows]) / count[rows]
        rose = gain > -_LEVEL
        params[rows[rose]], value[rows[rose]] = trial[rose], summit.value[rose]
        arrived = rose & ((gain < _LEVEL) | (stride < _STRIDE))
        reached[rows[arrived]] = True
        rows = rows[rose & ~arrived]
    return params, reached
