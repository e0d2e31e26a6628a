"""From a reader's observations to a batch of one row."""

import numpy as np

from .._arguments.options import one_of
from .._samples.batch import CENSORING_SCHEMES, Batch
from .._samples.schemes import require_declared_scheme
from .._samples.spec import Spec
from .._types import Array, Index
from .observations import Observations


def weighted_rows(observations: Observations) -> Index:
    """The rows whose frequency and sampling weight are not zero."""
    nonzero = [column != 0 for column in (observations.weights, observations.sampling_weights) if column is not None]
    if all(column.all() for column in nonzero):
        return slice(None)
    return np.flatnonzero(np.all(nonzero, axis=0))


def _mean_sampling_weight(observations: Observations) -> float:
    """The mean over the units that are fitted, so that a row of frequency f counts as f equal rows."""
    if observations.sampling_weights is None:
        return 1.0
    rows = weighted_rows(observations)
    values = observations.sampling_weights[rows]
    if not values.size:
        return 1.0
    frequencies = None if observations.weights is None else observations.weights[rows]
    largest = values.max()  # as the unit, in which the sum cannot overflow and equal weights are exactly one
    return float(largest * np.average(values / largest, weights=frequencies))


def batch_of(observations: Observations, spec: Spec, rows: Index, censoring: str | None = None) -> Batch:
    """The batch of some rows, whose covariates `spec` holds.

    Sampling weights say how much the units count relative to each other, and not how much information there is. So
    they are divided by their mean, and no estimate, criterion or test depends on their scale.
    """
    weight_scale = _mean_sampling_weight(observations)
    weights = observations.weights
    sampling_weights = None
    if observations.sampling_weights is not None:
        sampling_weights = observations.sampling_weights / weight_scale
        weights = sampling_weights if weights is None else weights * sampling_weights

    def of_rows(column: Array | None) -> Array | None:
        return None if column is None else column[None, rows]

    low = observations.low[None, rows]
    high = observations.high[None, rows]
    batch = Batch(
        x=low,
        spec=spec,
        upper=high if (low != high).any() else None,
        weights=of_rows(weights),
        entry=of_rows(observations.entry),
        rtrunc=of_rows(observations.rtrunc),
        sampling_weights=of_rows(sampling_weights),
        censoring=None if censoring is None else one_of("censoring", censoring, CENSORING_SCHEMES),
        weight_scale=weight_scale,
    )
    if batch.n:
        require_declared_scheme(batch)
    return batch
