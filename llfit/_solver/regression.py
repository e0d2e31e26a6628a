"""The maximum of the likelihood when log(scale), and perhaps log c, is linear in covariates."""

from dataclasses import replace

import numpy as np

from .. import _causes as causes
from .._likelihood.sums import loglikelihood
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .ascent import Optimum, climb

_LOGISTIC_SD = np.pi / np.sqrt(3)
_PILOT_SIZE = 4000
_FEW_PER_PARAMETER = 20
_SAME_HEIGHT = 1e-7  # a difference in log-likelihood that is rounding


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


def _pilot_start(batch: Batch, start: Array) -> Array:
    """The maximum of a thinned sample, where it is more likely than `start`: the first steps then cost little."""
    thinned = np.linspace(0, batch.n - 1, _PILOT_SIZE).astype(np.intp)
    pilot = climb(batch.take_observations(thinned), start)
    # Another thinned sample is the judge, since a rare level can be fitted wildly on the first.
    judge = batch.take_observations(thinned[1:] - 1)
    better = pilot.is_peak & (loglikelihood(judge, pilot.params) > loglikelihood(judge, start))
    return np.where(better[:, None], pilot.params, start)


def _try_other_starts(batch: Batch, start: Array, optimum: Optimum) -> None:
    """Truncation can give a small sample several peaks. Climb also from fits with none and with less of it."""
    untruncated = climb(replace(batch, entry=None, rtrunc=None), start)
    start = np.where(untruncated.is_peak[:, None], untruncated.params, start)
    values = batch.spec.values(start)
    early = values["scale"] * np.exp(-1 / values["c"])
    eased = climb(replace(batch, entry=None if batch.entry is None else np.minimum(batch.entry, early)), start)
    for point in (start, eased.params):
        other = climb(batch, point)
        higher = other.is_peak & (other.loglik > optimum.loglik + _SAME_HEIGHT)
        for kept, found in zip(optimum, other, strict=True):
            kept[higher] = found[higher]


def regression_maximum(batch: Batch) -> Estimates:
    start, perfect = _least_squares_start(batch)
    if batch.n > 8 * _PILOT_SIZE:
        start = _pilot_start(batch, start)
    optimum = climb(batch, start)
    if batch.is_truncated and batch.n < _FEW_PER_PARAMETER * batch.spec.width:
        _try_other_starts(batch, start, optimum)
    lost = ~optimum.is_peak | (perfect & ("c" not in batch.fixed))
    return Estimates(optimum.params, causes.NO_MAXIMUM * lost)
