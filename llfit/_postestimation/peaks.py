"""Peaks over a threshold: a record with some number of values a year, and not one annual maximum.

With `rate` peaks a year, the level that is exceeded once in `period` years on average is the x at which
S(x) / S(threshold) = 1 / (rate * period). That is the return level of rate * period peaks, given the threshold.

References
----------
Coles (2001), *An Introduction to Statistical Modeling of Extreme Values*, section 4.3.3.
"""

import numpy as np

from .._data.arguments import float_array
from .._data.batch import Batch
from .._data.episodes import first_rows


def checked_rate(rate: object) -> float:
    """The user's `rate`, which is one positive number."""
    value = float_array(rate, "rate")
    if isinstance(rate, bool) or value.ndim or not 0 < value < np.inf:
        raise ValueError(f"rate must be one positive number, the mean number of peaks in a year, not {rate!r}.")
    return float(value)


def common_entry(batch: Batch) -> float:
    """The entry that all units of one sample share: -inf if none is truncated, and nan if their entries differ."""
    entries = batch.window[0][0, first_rows(batch)]
    entries = np.where(entries > batch.spec.support_start, entries, -np.inf)
    return float(entries[0]) if (entries == entries[0]).all() else np.nan


def threshold_of(entry: float) -> float | None:
    """The value that every peak is known to exceed, as `given`, from the `common_entry`."""
    if np.isnan(entry):
        raise ValueError(
            "rate= counts the peaks over one threshold, and this fit has no entry that is common to all its rows. Use "
            "return_level with given=, the threshold that is exceeded at that rate."
        )
    return None if entry == -np.inf else entry
