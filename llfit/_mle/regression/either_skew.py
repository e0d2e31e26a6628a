"""The maximum of a generalized logistic regression, in which loc, and perhaps log(scale), is linear in covariates.

The estimate is the highest local maximum with |k| below 1. Beyond that the density at an observed value can be
infinite, so any maximum is preferred to an iteration that goes there. Without observed values the likelihood is
bounded, and the highest end decides.
"""

import numpy as np

from ... import _status
from ..._data.batch import Batch, Estimates
from ..._data.censoring import kinds_of
from ..._families.family import LEAST_EDGE_POWER
from ..._types import Array
from ..local import REGULAR_K, Optimum, best_end, ends_from, is_at_an_edge, local_maximum
from ..newton import replaced
from .starts import MANY_ROWS, has_few_rows, ordinary_start, skewed_start

_ANY_MAXIMUM_WINS = 1e6  # an allowance in log-likelihood


def _best_of_both_skews(batch: Batch, first_end: Array) -> Optimum:
    """The best of the first end, and of those that are reached from a fit with k held on either side of zero.

    k is held because a heavy tail carries least squares far away, and from there a free k runs into the end of the
    support.
    """
    held = [local_maximum(batch.fixing(k=k), skewed_start(batch, k)) for k in batch.family.starting_shapes[1:]]
    ends = ends_from(batch, [first_end, *(end.params for end in held)])
    has_observed = kinds_of(batch).observed.any(axis=1)
    return best_end(batch, ends, allowance=np.where(has_observed, _ANY_MAXIMUM_WINS, 0.0))


def either_skew_maximum(batch: Batch) -> Estimates:
    """The maximum from the logistic's fit, and from further starts where that may not be the highest."""
    spec = batch.spec
    optimum = local_maximum(batch, ordinary_start(batch))
    if "k" in spec.fixed:
        return optimum.estimates
    is_doubtful = ~optimum.is_maximum | (np.abs(spec.column(optimum.params, "k")) > REGULAR_K)
    is_doubtful |= batch.is_truncated and has_few_rows(batch, MANY_ROWS)
    rows = np.flatnonzero(is_doubtful)
    if rows.size:
        optimum = replaced(optimum, rows, _best_of_both_skews(batch.take(rows), optimum.params[rows]))
    params, status = optimum.estimates
    # An iteration that is held up at |k| = 1 ends on either side of it.
    largest_k = np.where(optimum.is_maximum, 1.0, LEAST_EDGE_POWER)
    is_irregular = (np.abs(spec.column(params, "k")) > largest_k) | is_at_an_edge(batch, params)
    return Estimates(params, np.where(is_irregular, _status.NO_REGULAR_MAXIMUM, status))
