"""Estimators that remove the small-sample bias of another."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _causes as causes
from .._families.log_logistic import LOG_LOGISTIC
from .._resampling.draws import resamples
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .corrections import Correction, correction_of, plain_correction
from .cox_snell import relative_bias
from .likelihood import mle
from .order_statistics import approximate_mle, smooth_adaptive
from .screening import screened

# Zheng et al., Table 1: mean(estimate) / truth as a cubic in 1 / n, for (c, scale). Fitted at c = 1.
_PUBLISHED_FACTORS = {
    "sa": ((1.0002, 1.1708, 0.8938, 4.4592), (0.9997, 1.6900, -1.2950, 12.3930)),
    "aml": ((0.9251, 0.7502, 4.1109, 1.0654), (1.1120, 2.0450, -2.6534, 15.1618)),
}
# The same ratios for the default estimators, as cubics in 1 / (n - 2) that tend to one: the mean of c is
# infinite at n = 2. They come from benchmarks/derive_factors.py.
_FACTORS = {
    "sa": ((1.0, 1.1658, -1.1649, 1.3025), (1.0, 1.5982, -2.1787, 2.5653)),
    "aml": ((1.0, 0.8234, 0.3517, -0.2175), (1.0, 1.4831, -1.184, 0.4547)),
}
DEFAULT_TRIM = 0.2


def damped(bias: Array) -> Array:
    """1 - bias up to a half, then 1 / (4 bias), which joins it with equal slope and stays positive."""
    return np.where(bias <= 0.5, 1 - bias, 0.25 / bias)


def _is_regular(status: Array) -> Array:
    """Whether each fit is at an interior maximum, if perhaps not the highest point of all."""
    return status & ~causes.LIMIT_IS_HIGHER == 0


def _subtract(estimates: Estimates, bias: Array) -> Estimates:
    params, status = estimates
    if np.count_nonzero(status):
        bias[~_is_regular(status)] = 0  # a fit at a limit of the family has no bias to speak of
    large = np.abs(bias) > 0.5
    if np.count_nonzero(large):
        return Estimates(params * damped(bias), status | causes.LARGE_CORRECTION * large.any(axis=1))
    return Estimates(params * (1 - bias), status)


def _applied(batch: Batch, params: Array, correction: Correction, published: bool) -> Array:
    is_positive = batch.spec.is_positive
    kept = 1 - correction.bias if published and batch.family is LOG_LOGISTIC else damped(correction.bias)
    return np.where(is_positive, params * np.exp(-correction.shift * is_positive) * kept, params - correction.shift)


def corrected_mle(batch: Batch, published: bool = False) -> Estimates:
    """Reath, section 2.2.1, and its like for censored or truncated samples and for regressions."""
    estimates = mle(batch)
    params, status = estimates
    is_log_logistic = batch.family is LOG_LOGISTIC
    if is_log_logistic and batch.is_complete and not published:  # the common case, in the fewest passes
        return _subtract(estimates, relative_bias(batch, params))
    correction = correction_of(batch, params, _is_regular(status))
    is_known = np.isfinite(correction.shift + correction.bias).all(axis=1)
    is_large = correction.is_large
    if published and is_log_logistic:
        status |= causes.NOT_POSITIVE * (correction.bias >= 1).any(axis=1)
    else:
        is_large = is_large | (np.abs(correction.bias) > 0.5).any(axis=1)
    status |= np.where(is_known, causes.LARGE_CORRECTION * is_large, causes.NO_CORRECTION)
    return Estimates(np.where(is_known[:, None], _applied(batch, params, correction, published), params), status)


def corrected_params(batch: Batch, mle_params: Array, published: bool = False) -> Array:
    """The correction of complete samples as a function of the MLE, for the delta method."""
    return _applied(batch, mle_params, plain_correction(batch, mle_params), published)


def _resampled_ratio(
    estimator: Callable[[Batch], Estimates], batch: Batch, n_resamples: int, seed: int, parametric: bool
) -> tuple[Estimates, Array]:
    """An estimator's estimates, and mean(resampled) / estimate over the resamples that have a regular one."""
    estimates = estimator(batch)
    regular = np.flatnonzero(_is_regular(estimates.status))
    params = estimates.params[regular]
    total, kept = np.zeros(params.shape), np.zeros(len(params))
    for rows, drawn in resamples(batch.take(regular), params, n_resamples, seed, parametric):
        found, status = screened(estimator, drawn)
        size = rows.stop - rows.start
        usable = _is_regular(status).reshape(-1, size)
        total[rows] += (
            np.where(usable, found.T.reshape(batch.spec.width, -1, size) / params[rows].T[:, None], 0).sum(axis=1).T
        )
        kept[rows] += usable.sum(axis=0)
    ratio = np.ones(estimates.params.shape)
    ratio[regular] = np.where(kept[:, None] > 0, total / kept[:, None], 1.0)
    ratio[:, [name in batch.fixed for name in batch.spec.owners]] = 1
    few = np.zeros(len(batch), dtype=np.int64)
    few[regular] = causes.FEW_RESAMPLES * (kept < 0.9 * n_resamples)
    return Estimates(estimates.params, estimates.status | few), ratio


def bootstrap_mle(batch: Batch, seed: int, n_resamples: int = 9999, parametric: bool = False) -> Estimates:
    """Reath, section 2.2.2: twice the MLE less the mean of the resampled MLEs."""
    (params, status), ratio = _resampled_ratio(mle, batch, n_resamples, seed, parametric)
    corrected = _subtract(Estimates(params, status & ~causes.FEW_RESAMPLES), ratio - 1)
    return Estimates(corrected.params, corrected.status | status)


def _divide(
    name: str, base: Callable[[Batch], Estimates], batch: Batch, seed: int, n_resamples: int | None, published: bool
) -> Estimates:
    """Zheng et al., section 3.2: divide each estimate by mean(estimate) / truth."""
    if n_resamples is not None:
        estimates, ratio = _resampled_ratio(base, batch, n_resamples, seed, parametric=True)
        estimates.params[:] /= ratio
        return estimates
    estimates = base(batch)
    table, at = (_PUBLISHED_FACTORS, 1 / batch.n) if published else (_FACTORS, 1 / (batch.n - 2))
    for_shape, for_scale = (np.polyval(cubic[::-1], at) for cubic in table[name])
    # The error of log(scale) is proportional to 1 / c, so the log of its factor goes as 1 / c**2.
    c = batch.spec.column(estimates.params, "c")
    scale = batch.spec.column(estimates.params, "scale")
    scale /= for_scale if published else for_scale ** (c**-2.0)
    c /= for_shape
    return estimates


def corrected_sa(
    batch: Batch, seed: int, trim: float = DEFAULT_TRIM, n_resamples: int | None = None, published: bool = False
) -> Estimates:
    return _divide("sa", partial(smooth_adaptive, trim=trim), batch, seed, n_resamples, published)


def corrected_aml(batch: Batch, seed: int, n_resamples: int | None = None, published: bool = False) -> Estimates:
    return _divide("aml", partial(approximate_mle, published=published), batch, seed, n_resamples, published)
