"""The correction that `cmle` makes to each sample's MLE: which estimate of the bias it takes, and on what scale."""

from typing import NamedTuple

import numpy as np

from .._families.log_logistic import LOG_LOGISTIC
from .._samples import schemes
from .._samples.batch import Batch
from .._samples.spec import Spec
from .._types import Array
from .conditional_bias import conditional_bias, least_failures
from .cox_snell import exponentiated_bias, relative_bias
from .empirical_bias import empirical_bias

_LARGEST_SHIFT_OF_LOG_D = 0.5  # a first-order correction is not trusted beyond half of the estimate


class Correction(NamedTuple):
    """In the layout of parameter rows, and zero for what is fixed."""

    shift: Array  # to take from a coefficient, or from the log of a positive parameter
    bias: Array  # of a positive parameter, over its value, that is left after the shift
    is_large: Array  # (rows,): whether the shift is too large to trust

    @classmethod
    def none(cls, params: Array) -> "Correction":
        return cls(np.zeros(params.shape), np.zeros(params.shape), np.zeros(len(params), dtype=bool))


def is_plain(batch: Batch) -> Array:
    """The rows with no censoring, truncation or covariates, whose bias is a function of the parameters alone."""
    if batch.spec.predictors:
        return np.zeros(len(batch), dtype=bool)
    return ~schemes.is_censored(batch) & ~schemes.is_truncated(batch)


def _has_conditional_bias(batch: Batch) -> Array:
    spec = batch.spec
    if spec.family is not LOG_LOGISTIC or spec.predictors:
        return np.zeros(len(batch), dtype=bool)
    counts = 1.0 if batch.weights is None else batch.weights
    failures = (schemes.kinds_of(batch).observed * counts).sum(axis=1)
    least = least_failures("scale" in spec.free) if "c" in spec.free else 1
    return schemes.is_type_two(batch) & (failures >= least)


def _size_of_shift(spec: Spec, name: str, shift: Array, covariance: Array) -> Array:
    """How far coefficients move: the scale's in standard errors, and the shape's in the log of any unit's c."""
    if name != "scale":
        return np.abs(shift @ spec.predictors[name].design.T).max(axis=1)
    usable = np.where(np.isfinite(covariance), covariance, np.eye(shift.shape[1]))
    standardized = np.linalg.solve(usable, shift[:, :, None])[:, :, 0]
    return np.sqrt((shift * standardized).mean(axis=1))


def _from_coordinates(spec: Spec, params: Array, bias: Array, covariance: Array) -> Correction:
    """The correction that follows from the bias and the covariance of the coordinates."""
    correction = Correction.none(params)
    # With both d and the scale free the estimates lie along a long ridge, which is straight only in their logs.
    on_ridge = "d" in spec.free and "scale" in spec.free
    if on_ridge:
        size = np.abs(bias[:, spec.coordinates["d"]]) / _LARGEST_SHIFT_OF_LOG_D
        bias = bias / np.maximum(size, 1)
        correction.is_large[:] = size[:, 0] > 1
    for name, at in spec.coordinates.items():
        slot = spec.slots[name]
        if name in spec.predictors:
            size = _size_of_shift(spec, name, bias[:, at], covariance[:, at, at])
            correction.shift[:, slot] = bias[:, at] / np.maximum(size, 1)[:, None]
            correction.is_large[:] |= size > 1
        elif on_ridge and name != "c":
            correction.shift[:, slot] = bias[:, at]
        else:
            correction.bias[:, slot] = bias[:, at] + covariance[:, at, at.start] / 2
    return correction


def plain_correction(batch: Batch, params: Array) -> Correction:
    """From the expected cumulants of complete samples. It is a function of `params` and the counts alone."""
    if batch.family is LOG_LOGISTIC:
        return Correction.none(params)._replace(bias=relative_bias(batch, params))
    return _from_coordinates(batch.spec, params, *exponentiated_bias(batch, params))


def _set_scale(correction: Correction, spec: Spec, log_bias: Array, log_variance: Array) -> None:
    """Unbias an extrapolated scale, given the bias and the variance of its log.

    To first order the variance adds half of itself to the bias. But its estimate is greatest just where the scale
    comes out too high, and taking it at face value would overcorrect.
    """
    shift = log_bias + np.log1p(log_variance) / 2
    spec.column(correction.shift, "scale")[:] = shift
    spec.column(correction.bias, "scale")[:] = 0.0
    correction.is_large[:] |= np.abs(shift) > np.log(2)


def _conditional_correction(batch: Batch, params: Array) -> Correction:
    spec = batch.spec
    found = conditional_bias(batch, params)
    correction = Correction.none(params)
    if "c" in spec.free:
        spec.column(correction.shift, "c")[:] = np.log(found.shape_ratio)
    if "scale" in spec.free:
        _set_scale(correction, spec, found.log_scale, found.log_scale_variance)
    return correction


def _empirical_correction(batch: Batch, params: Array) -> Correction:
    spec = batch.spec
    bias, covariance = empirical_bias(batch, params)
    correction = _from_coordinates(spec, params, bias, covariance)
    if "scale" in spec.free and "d" not in spec.free and not spec.predictors:
        error = np.sqrt(covariance[:, -1, -1])
        _set_scale(correction, spec, np.clip(bias[:, -1], -error, error), error**2)
    return correction


def correction_of(batch: Batch, params: Array, rows: Array) -> Correction:
    """The correction of the chosen rows, each as if it were alone. It is nan where the information is singular."""
    plain = is_plain(batch)
    conditional = ~plain if plain.all() else ~plain & _has_conditional_bias(batch)
    choices = (
        (plain, plain_correction),
        (conditional, _conditional_correction),
        (~plain & ~conditional, _empirical_correction),
    )
    correction = Correction.none(params)
    for applies, function in choices:
        chosen = applies & rows
        if chosen.any():
            for whole, part in zip(correction, function(batch.take(chosen), params[chosen]), strict=True):
                whole[chosen] = part
    return correction
