"""The estimators that remove the small-sample bias of another: ``cmle``, ``boot``, ``csa`` and ``caml``.

``cmle`` takes its estimate of the bias from the best source that a sample allows: Cox and Snell's expected cumulants
if it is complete, the exact distribution of its pivots if it is Type II censored, and otherwise its own cumulants.
``boot`` takes it from resamples, and the other two from tabulated factors.

The scalar functions at the end fit one small log-logistic sample, for which a batch's overhead costs more than the fit.
They take it unscreened, and return None at any sign of trouble, whereupon the ordinary path names the cause.

References
----------
Reath, Dong and Wang (2018), Improved parameter estimation of the log-logistic distribution with applications,
*Computational Statistics* 33, 339-356.
Zheng, Chiang, Tsai and Wang, *Estimating the failure rate of the log-logistic distribution by smooth adaptive and
bias-correction methods*.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _status
from .._data import censoring
from .._data.batch import Batch, Estimates
from .._data.spec import Spec
from .._mle.fast import with_fixed_loc
from .._resampling.samplers import FOR_ESTIMATES, resamples
from .._resources import with_progress
from .._types import Array
from .cox_snell import empirical_bias, exponentiated_bias, relative_bias, scale_bias, shape_bias
from .likelihood import mle, screened
from .order_statistics import approximate_mle, smooth_adaptive
from .pivots import conditional_bias

_LARGEST_SHIFT_OF_LOG_D = 0.5  # a first-order correction is not trusted beyond half of the estimate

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
DEFAULT_TRIM = 0.2  # the trim for which the factors are tabulated

Row = tuple[float, ...]


class _Correction(NamedTuple):
    """What to take from each estimate, in the layout of parameter rows, and zero for what is fixed."""

    shift: Array  # to take from a coefficient, or from the log of a positive parameter
    bias: Array  # of a positive parameter, over its value, that is left after the shift
    is_large: Array  # (rows,): whether the shift is too large to trust

    @classmethod
    def none(cls, params: Array) -> "_Correction":
        return cls(np.zeros(params.shape), np.zeros(params.shape), np.zeros(len(params), dtype=bool))


def is_complete_sample(batch: Batch) -> Array:
    """The rows with no censoring, truncation or covariates, whose bias is a function of the parameters alone."""
    return ~censoring.is_censored(batch) & ~censoring.is_truncated(batch) & (not batch.spec.predictors)


def _has_conditional_bias(batch: Batch) -> Array:
    """The Type II log-logistic samples with enough failures for the MLE to have a mean."""
    spec = batch.spec
    if not spec.family.is_logistic_in_logs or spec.predictors:
        return np.zeros(len(batch), dtype=bool)
    failures = np.where(censoring.kinds_of(batch).observed, batch.weights_or_ones, 0.0).sum(axis=1)
    least = 1 + len(spec.free) if "c" in spec.free else 1
    return censoring.is_type_two(batch) & (failures >= least)


def _size_of_shift(spec: Spec, name: str, shift: Array, covariance: Array) -> Array:
    """How far coefficients move: the scale's in standard errors, and the shape's in the log of any unit's c."""
    if name != "scale":
        return np.abs(shift @ spec.predictors[name].design.T).max(axis=1)
    usable = np.where(np.isfinite(covariance), covariance, np.eye(shift.shape[1]))
    standardized = np.linalg.solve(usable, shift[:, :, None])[:, :, 0]
    return np.sqrt((shift * standardized).mean(axis=1))


def _from_coordinates(spec: Spec, params: Array, bias: Array, covariance: Array) -> _Correction:
    """The correction that follows from the bias and the covariance of the coordinates."""
    correction = _Correction.none(params)
    # With both d and the scale free the two estimates are almost collinear in their logs, so those are corrected.
    corrects_logs = "d" in spec.free and "scale" in spec.free
    if corrects_logs:
        size = np.abs(bias[:, spec.coordinates["d"]]) / _LARGEST_SHIFT_OF_LOG_D
        bias = bias / np.maximum(size, 1)
        correction.is_large[:] = size[:, 0] > 1
    for name, at in spec.coordinates.items():
        slot = spec.slots[name]
        if name in spec.predictors:
            size = _size_of_shift(spec, name, bias[:, at], covariance[:, at, at])
            correction.shift[:, slot] = bias[:, at] / np.maximum(size, 1)[:, None]
            correction.is_large[:] |= size > 1
        elif corrects_logs and name != "c":
            correction.shift[:, slot] = bias[:, at]
        else:
            correction.bias[:, slot] = bias[:, at] + covariance[:, at, at.start] / 2
    return correction


def _expected_correction(batch: Batch, params: Array) -> _Correction:
    """From the expected cumulants of complete samples. It is a function of `params` and the counts alone."""
    if batch.family.is_logistic_in_logs:
        return _Correction.none(params)._replace(bias=relative_bias(batch, params))
    return _from_coordinates(batch.spec, params, *exponentiated_bias(batch, params))


def _with_scale(correction: _Correction, spec: Spec, log_bias: Array, log_variance: Array) -> _Correction:
    """The correction that also unbiases an extrapolated scale, given the bias and the variance of its log.

    To first order the variance adds half of itself to the bias. But its estimate is greatest just where the scale
    comes out too high, and taking it at face value would overcorrect.
    """
    shift = log_bias + np.log1p(log_variance) / 2
    is_scale = np.equal(spec.owners, "scale")
    return _Correction(
        shift=np.where(is_scale, shift[:, None], correction.shift),
        bias=np.where(is_scale, 0.0, correction.bias),
        is_large=correction.is_large | (np.abs(shift) > np.log(2)),
    )


def _conditional_correction(batch: Batch, params: Array) -> _Correction:
    """The correction of Type II censored samples, from the exact distribution of their pivots."""
    spec = batch.spec
    shape_ratio, log_bias, log_variance = conditional_bias(batch, params)
    correction = _Correction.none(params)
    if "c" in spec.free:
        correction.shift[:, spec.slots["c"]] = np.log(shape_ratio)[:, None]
    if "scale" in spec.free:
        return _with_scale(correction, spec, log_bias, log_variance)
    return correction


def _empirical_correction(batch: Batch, params: Array) -> _Correction:
    """The correction from a sample's own cumulants. A bias of log(scale) counts for at most one standard error."""
    spec = batch.spec
    bias, covariance = empirical_bias(batch, params)
    correction = _from_coordinates(spec, params, bias, covariance)
    if "scale" in spec.free and "d" not in spec.free and not spec.predictors:
        error = np.sqrt(covariance[:, -1, -1])
        return _with_scale(correction, spec, np.clip(bias[:, -1], -error, error), error**2)
    return correction


def _correction_of(batch: Batch, params: Array, rows: Array) -> _Correction:
    """The correction of the chosen rows, each as if it were alone. It is nan where the information is singular."""
    complete = is_complete_sample(batch)
    conditional = ~complete if complete.all() else ~complete & _has_conditional_bias(batch)
    choices = (
        (complete, _expected_correction),
        (conditional, _conditional_correction),
        (~complete & ~conditional, _empirical_correction),
    )
    correction = _Correction.none(params)
    for applies, function in choices:
        if (chosen := applies & rows).any():
            part = function(batch.take(chosen), params[chosen])
            correction.shift[chosen] = part.shift
            correction.bias[chosen] = part.bias
            correction.is_large[chosen] = part.is_large
    return correction


def _damped(bias: Array) -> Array:
    """1 - bias up to a half, then 1 / (4 bias), which joins it with equal slope and stays positive."""
    return np.where(bias <= 0.5, 1 - bias, 0.25 / bias)


def _is_regular(status: Array) -> Array:
    """Whether each fit is at an interior maximum, if perhaps not the highest point of all."""
    return status & ~_status.LIMIT_IS_HIGHER == 0


def _subtract(estimates: Estimates, bias: Array) -> Estimates:
    """The estimates less their relative bias, damped and with a caveat where that exceeds a half."""
    params, status = estimates
    large = np.abs(bias) > 0.5
    if np.count_nonzero(large):
        return Estimates(params * _damped(bias), status | _status.where(large.any(axis=1), _status.LARGE_CORRECTION))
    return Estimates(params * (1 - bias), status)


def _applied(batch: Batch, params: Array, correction: _Correction, published: bool) -> Array:
    """The corrected parameters: a positive one by a factor, and a coefficient by a shift."""
    is_positive = batch.spec.is_positive
    kept = 1 - correction.bias if published and batch.family.is_logistic_in_logs else _damped(correction.bias)
    shift_of_log = np.where(is_positive, correction.shift, 0.0)
    return np.where(is_positive, params * np.exp(-shift_of_log) * kept, params - correction.shift)


def corrected_mle(batch: Batch, published: bool = False) -> Estimates:
    """The MLE less its estimated bias: Reath, section 2.2.1, extended to censoring, truncation and covariates."""
    estimates = mle(batch)
    params, status = estimates
    # The common case, in the fewest passes.
    if batch.family.is_logistic_in_logs and batch.is_complete and not published:
        return _subtract(estimates, relative_bias(batch, params))
    correction = _correction_of(batch, params, _is_regular(status))
    is_known = np.isfinite(correction.shift + correction.bias).all(axis=1)
    is_large = correction.is_large
    if published and batch.family.is_logistic_in_logs:
        status = status | _status.where((correction.bias >= 1).any(axis=1), _status.NOT_POSITIVE)
    else:
        is_large = is_large | (np.abs(correction.bias) > 0.5).any(axis=1)
    status = status | _status.where(is_known & is_large, _status.LARGE_CORRECTION)
    status = status | _status.where(~is_known, _status.NO_CORRECTION)
    return Estimates(np.where(is_known[:, None], _applied(batch, params, correction, published), params), status)


def corrected_params(batch: Batch, mle_params: Array, published: bool = False) -> Array:
    """The correction of complete samples as a function of the MLE, for the delta method."""
    return _applied(batch, mle_params, _expected_correction(batch, mle_params), published)


def _resampled_ratio(
    estimator: Callable[[Batch], Estimates], batch: Batch, n_resamples: int, seed: int, parametric: bool
) -> tuple[Estimates, Array]:
    """An estimator's estimates, and mean(resampled) / estimate over the resamples that have a regular one."""
    estimates = estimator(batch)
    regular = np.flatnonzero(_is_regular(estimates.status))
    params = estimates.params[regular]
    total = np.zeros(params.shape)
    kept = np.zeros(len(params))
    draw = partial(resamples, batch.take(regular), params, n_resamples, seed, parametric)
    parts = draw() if batch.weights is None else draw(FOR_ESTIMATES)  # only large counts get here unexpanded
    is_slow = batch.spec.has_limiting_families
    count = len(params) * n_resamples
    for rows, drawn in with_progress(parts, count, "bootstrap", size=lambda part: len(part[1]), slow_steps=is_slow):
        found, status = screened(estimator, drawn)
        usable = _is_regular(status).reshape(-1, rows.stop - rows.start)
        ratios = found.T.reshape(batch.spec.width, *usable.shape) / params[rows].T[:, None]
        total[rows] += np.where(usable, ratios, 0).sum(axis=1).T
        kept[rows] += usable.sum(axis=0)
    ratio = np.ones(estimates.params.shape)
    ratio[regular] = np.where(kept[:, None] > 0, total / kept[:, None], 1.0)
    ratio[:, [name in batch.fixed for name in batch.spec.owners]] = 1
    estimates.status[regular] |= _status.where(kept < 0.9 * n_resamples, _status.FEW_RESAMPLES)
    return estimates, ratio


def bootstrap_mle(batch: Batch, seed: int, n_resamples: int = 9999, parametric: bool = False) -> Estimates:
    """Reath, section 2.2.2: twice the MLE less the mean of the resampled MLEs."""
    estimates, ratio = _resampled_ratio(mle, batch, n_resamples, seed, parametric)
    return _subtract(estimates, ratio - 1)


def _divide(
    name: str, base: Callable[[Batch], Estimates], batch: Batch, seed: int, n_resamples: int | None, published: bool
) -> Estimates:
    """Zheng et al., section 3.2: divide each estimate by mean(estimate) / truth."""
    if n_resamples is not None:
        estimates, ratio = _resampled_ratio(base, batch, n_resamples, seed, parametric=True)
        return Estimates(estimates.params / ratio, estimates.status)
    params, status = base(batch)
    c, _, scale = params.T
    if published:
        for_shape, for_scale = (np.polyval(cubic[::-1], 1 / batch.n) for cubic in _PUBLISHED_FACTORS[name])
    else:
        for_shape, for_scale = (np.polyval(cubic[::-1], 1 / (batch.n - 2)) for cubic in _FACTORS[name])
        # The error of log(scale) is proportional to 1 / c, so the log of its factor goes as 1 / c**2.
        for_scale = for_scale ** (c**-2.0)
    return Estimates.of(batch, status, c=c / for_shape, scale=scale / for_scale)


def corrected_sa(
    batch: Batch, seed: int, trim: float = DEFAULT_TRIM, n_resamples: int | None = None, published: bool = False
) -> Estimates:
    """`smooth_adaptive`, divided by its mean over the truth."""
    return _divide("sa", partial(smooth_adaptive, trim=trim), batch, seed, n_resamples, published)


def corrected_aml(batch: Batch, seed: int, n_resamples: int | None = None, published: bool = False) -> Estimates:
    """`approximate_mle`, divided by its mean over the truth."""
    return _divide("aml", partial(approximate_mle, published=published), batch, seed, n_resamples, published)


def scalar_mle(batch: Batch) -> Row | None:
    """The MLE of one log-logistic sample with only loc fixed, or None if the sample needs the ordinary path."""
    loc = batch.fixed.get("loc")
    if not batch.family.is_logistic_in_logs or type(loc) is not float or len(batch.fixed) != 1 or batch.is_truncated:
        return None
    if batch.spec.predictors or batch.n < 2 or not batch.x[0, 0] > loc:
        return None
    if batch.weights is not None and batch.unit_count()[0] < 2:
        return None
    with np.errstate(all="ignore"):
        c, scale = with_fixed_loc(batch)
    return (float(c), loc, float(scale)) if 0 < scale < math.inf else None


def scalar_corrected_mle(batch: Batch) -> Row | None:
    """The ``cmle`` of one complete sample, or None if it has no `scalar_mle` or its correction needs a caveat."""
    if not batch.is_complete or (found := scalar_mle(batch)) is None:
        return None
    c, loc, scale = found
    bias_of_c = shape_bias(batch.n, scale_is_free=True)
    bias_of_scale = scale_bias(batch.n, c)
    if max(bias_of_c, bias_of_scale) > 0.5:
        return None
    return float(c * (1 - bias_of_c)), loc, float(scale * (1 - bias_of_scale))
