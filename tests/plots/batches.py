"""Samples to draw under any of scipy's distributions."""

import numpy as np

from llfit._data.batch import Batch
from llfit._data.spec import Spec
from llfit._families.log_logistic import LOG_LOGISTIC


def batch(low, high=None, weights=1, entry=-np.inf, rtrunc=np.inf):
    """One sample. Its estimate does not depend on the model."""
    columns = np.broadcast_arrays(low, low if high is None else high, weights, entry, rtrunc)
    low, *others = np.array(columns, dtype=float)[:, None]
    return Batch(low, Spec(LOG_LOGISTIC, {}), *others)
