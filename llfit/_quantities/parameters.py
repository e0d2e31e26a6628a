"""The parameters as quantities."""

from dataclasses import replace

import numpy as np

from .._samples.spec import Spec
from .._types import Array, Numbers
from .target import Quantity, Target


def _is_positive(spec: Spec, at: Array) -> Array:
    return spec.is_positive[spec.reported_columns[at]]


def _coefficient(target: Target, params: Array) -> Array:
    reported = target.spec.reported(params)
    return reported[:, target.at] if params.ndim == 2 else reported[:, np.arange(len(target)), target.at]


def _parameter(target: Target, params: Array) -> Array:
    value = _coefficient(target, params)
    return np.where(_is_positive(target.spec, target.at), np.log(value), value)


def _parameter_ends(spec: Spec, at: Array) -> tuple[Numbers, Numbers]:
    return np.where(_is_positive(spec, at), 0.0, -np.inf), np.inf


PARAMETER = Quantity("parameter", "parameter", _parameter, _parameter_ends, pivotal=True, is_parameter=True)
RATIO = Quantity("time_ratio", "time ratio", _coefficient, lambda spec, at: (0.0, np.inf), pivotal=True)


def _target(quantity: Quantity, spec: Spec, at: Array) -> Target:
    # These need the bases alone, but a target has a row of covariates for each point.
    blank = {
        name: replace(predictor, design=np.zeros((len(at), predictor.design.shape[1])), offset=None)
        for name, predictor in spec.predictors.items()
    }
    return Target.of(quantity, replace(spec, predictors=blank), at)


def parameters(spec: Spec) -> Target:
    """All the reported parameters."""
    return _target(PARAMETER, spec, np.arange(len(spec.free_columns)))


def ratios(spec: Spec, at: Array) -> Target:
    """exp(coefficient), for the given positions among the reported parameters."""
    return _target(RATIO, spec, at)
