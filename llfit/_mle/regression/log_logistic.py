"""The maximum of a log-logistic regression, in which log(scale), and perhaps log c, is linear in covariates.

The likelihood is concave, and one start is enough, unless the data are truncated or c has covariates.
"""

import numpy as np

from ..._data.batch import Batch, Estimates
from ..._types import Array
from ..local import best_end, ends_with_pilot, local_maximum
from ..standardized import average
from .starts import FAR_SHIFTS, MANY_PER_PARAMETER, SHIFTS, LogisticFit, has_few_rows, logistic_start, starts_around

_TILTS = (-3.0, -1.0, 1.0, 3.0)  # of log c for a standard deviation of a covariate: the larger trust only a few rows
# With this standard deviation of log c over the rows, the cdf is a step in some and level in others. Whether Newton's
# method ends at such a maximum is then up to rounding.
_WIDEST_LOG_C = 10.0
_MOST_FOR_PAIRS = 12  # coefficients, whose pairs give 264 starts. Fifty would give 4,900, and take many minutes.


def _tilted_starts(batch: Batch, start: Array) -> list[Array]:
    """For covariates on c: weighted least squares in which c rises or falls with each."""
    tilted = starts_around(batch, np.zeros_like(start), "c", _TILTS)
    precisions = [batch.spec.values(params)["c"][0] for params in tilted]
    return [LogisticFit.by_least_squares(batch, precision).start(batch) for precision in precisions]


def _truncated_starts(batch: Batch, start: Array) -> list[Array]:
    """The fit that ignores truncation, and that fit moved either way along each coefficient of the scale.

    Truncated data may be one tail of the distribution, in all rows or in some. Truncated on both sides, some rows may
    be one tail and the rest the other, which takes starts along pairs of coefficients too.
    """
    untruncated = local_maximum(batch.untruncated(), start)
    centre = np.where(untruncated.is_maximum[:, None], untruncated.params, start)
    starts = [centre, *starts_around(batch, centre, "scale", SHIFTS)]
    coefficients = batch.spec.owners.count("scale")
    if batch.entry is not None and batch.rtrunc is not None and coefficients <= _MOST_FOR_PAIRS:
        starts += starts_around(batch, centre, "scale", FAR_SHIFTS, diagonals=True)
    return starts


def _starts(batch: Batch) -> list[Array]:
    """Least squares, and if few rows have a likelihood that is not concave, the starts that this calls for."""
    spec = batch.spec
    start = logistic_start(batch)
    starts = [start]
    is_concave = not (batch.is_truncated or "c" in spec.predictors)
    if is_concave or not has_few_rows(batch, MANY_PER_PARAMETER * spec.width):
        return starts
    if "c" in spec.predictors:
        starts += _tilted_starts(batch, start)
    if batch.is_truncated:
        starts += _truncated_starts(batch, start)
    return starts


def variance_of_log_spread(batch: Batch, params: Array) -> Array:
    """The variance over the units of log c, or of the generalized logistic's log(scale), if that has covariates."""
    logs = np.log(batch.spec.values(params)[batch.family.spread_parameter])
    return average((logs - average(logs, batch.weights)[:, None]) ** 2, batch.weights)


def log_logistic_maximum(batch: Batch) -> Estimates:
    """The highest end of all starts, if that is a maximum."""
    best = best_end(batch, ends_with_pilot(batch, _starts))
    if "c" in batch.spec.predictors:
        is_step = ~(variance_of_log_spread(batch, best.params) < _WIDEST_LOG_C**2)
        best = best._replace(is_maximum=best.is_maximum & ~is_step)
    return best.estimates
