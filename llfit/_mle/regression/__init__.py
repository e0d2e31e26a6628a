"""The maximum of a regression: a module for each family, which says where to start and which end is the estimate.

A regression starts from the member of its family that resembles a logistic distribution fitted by least squares, and
where its likelihood is not concave from other points too. So does a cure model, with or without covariates. The
iterations themselves are those of `local`.
"""

from ..._data.batch import Batch, Estimates
from .either_skew import either_skew_maximum
from .exponentiated import exponentiated_maximum, with_d
from .log_logistic import log_logistic_maximum, variance_of_log_spread
from .starts import nearest_params, ordinary_start

__all__ = ["nearest_params", "ordinary_start", "regression_maximum", "variance_of_log_spread", "with_d"]


def regression_maximum(batch: Batch) -> Estimates:
    """The maximum for a family in which every unit fails."""
    if not batch.family.starts_at_loc:
        return either_skew_maximum(batch)
    if "d" in batch.spec.slots:
        return exponentiated_maximum(batch)
    return log_logistic_maximum(batch)
