"""The maximum of the likelihood when log(scale), and perhaps log c, is linear in covariates."""

import numpy as np

from .. import _causes as causes
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .ascent import climb

_LOGISTIC_SD = np.pi / np.sqrt(3)


def _log_stand_ins(batch: Batch) -> Array:
    """A log time for each observation: its value, its one bound, or the middle of its interval."""
    if batch.upper is None:
        return np.log(batch.x)
    low = np.log(batch.x)
    high = np.log(batch.upper)
    has_low = np.isfinite(low)
    has_high = np.isfinite(high)
    logs = np.where(has_low, np.where(has_high, (low + high) / 2, low), high)
    vague = ~(has_low | has_high)
    typical = np.where(vague, 0, logs).sum(axis=1, keepdims=True) / (~vague).sum(axis=1, keepdims=True)
    return np.where(vague, typical, logs)


def _least_squares_start(batch: Batch) -> tuple[Array, Array]:
    """Parameters from the regression of the log times, and whether that fits them perfectly."""
    spec = batch.spec
    predictor = spec.predictors["scale"]
    logs = _log_stand_ins(batch)
    response = logs if predictor.offset is None else logs - predictor.offset
    coefficients = response @ predictor.design / batch.n  # the columns are orthogonal
    spread = np.sqrt(np.mean((logs - predictor(coefficients)) ** 2, axis=1))
    perfect = spread < 1e-13 * np.maximum(np.abs(logs).max(axis=1), 1)
    c = _LOGISTIC_SD / np.where(perfect, 1.0, spread)
    if "c" in spec.predictors:
        c = np.outer(np.log(c), spec.predictors["c"].design.mean(axis=0))
    return spec.rows(len(batch), c=c, scale=coefficients), perfect


def regression_maximum(batch: Batch) -> Estimates:
    start, perfect = _least_squares_start(batch)
    optimum = climb(batch, start)
    lost = ~optimum.is_peak | (perfect & ("c" not in batch.fixed))
    return Estimates(optimum.params, causes.NO_MAXIMUM * lost)
