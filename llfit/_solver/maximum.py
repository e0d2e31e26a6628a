"""The solver's entry points."""

from dataclasses import replace

import numpy as np

from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .either_skew import maximum_of_either_skew
from .fixed_loc import maximum_at_loc
from .free_loc import maximum_over_loc
from .regression import regression_maximum
from .search import SIGNIFICANT_LEAD, search


def _without_weightless(batch: Batch) -> Batch:
    """Observations of no weight become copies of one that has some, so that they cannot bound the support."""
    weights = batch.weights
    if weights is None or weights.all():
        return batch
    sources = np.where(weights > 0, np.arange(batch.n), weights.argmax(axis=1)[:, None])
    return replace(batch.map(lambda array: np.take_along_axis(array, sources, 1), batch.spec), weights=weights)


def _is_cut(batch: Batch) -> Array:
    """The rows whose truncation leaves out some of the support."""
    entry, rtrunc = batch.window
    return (entry.max(axis=1) > batch.spec.support_start) | (rtrunc.min(axis=1) < np.inf)


def maximum(batch: Batch, allowance: float = SIGNIFICANT_LEAD) -> Estimates:
    """Maximum likelihood. A row whose likelihood only grows as the support closes in on a value gets NO_INTERIOR.

    With a free d the estimate is the highest regular peak, unless a limit of the family beats it by more than
    `allowance` in log-likelihood. An allowance of zero gives the supremum.
    """
    if batch.spec.predictors:
        return regression_maximum(batch)
    batch = _without_weightless(batch)
    if batch.is_truncated and not (is_cut := _is_cut(batch)).all():
        estimates = maximum(replace(batch, entry=None, rtrunc=None), allowance)
        if is_cut.any():
            estimates.put(is_cut, maximum(batch.take(is_cut), allowance))
        return estimates
    if not batch.family.starts_at_loc:
        return maximum_of_either_skew(batch)
    if "loc" in batch.fixed:
        return maximum_at_loc(batch, allowance)
    return maximum_over_loc(batch, allowance)


def lead_of_limit(batch: Batch) -> Array:
    """By how much log-likelihood a limit of the family beats the `maximum` of each row with LIMIT_IS_HIGHER."""
    if batch.is_truncated and not _is_cut(batch).any():
        batch = replace(batch, entry=None, rtrunc=None)
    return search(_without_weightless(batch)).limit_lead
