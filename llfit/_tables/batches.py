"""From a reader's observations to a batch of one row."""

import numpy as np

from .._arguments.options import one_of
from .._samples.batch import CENSORING_SCHEMES, Batch
from .._samples.schemes import require_declared_scheme
from .._samples.spec import Spec
from .._types import Array, Index
from .observations import Observations


def _weights(observations: Observations) -> Array | None:
    """What multiplies each row's log-likelihood."""
    if observations.sampling_weights is None or observations.weights is None:
        return observations.weights if observations.sampling_weights is None else observations.sampling_weights
    return observations.weights * observations.sampling_weights


def weighted_rows(observations: Observations) -> Index:
    """The rows whose weight is not zero."""
    weights = _weights(observations)
    return slice(None) if weights is None or weights.all() else np.flatnonzero(weights)


def batch_of(observations: Observations, spec: Spec, rows: Index, censoring: str | None = None) -> Batch:
    """The batch of some rows, whose covariates `spec` holds."""

    def of_rows(column: Array | None) -> Array | None:
        return None if column is None else column[None, rows]

    low = observations.low[None, rows]
    high = observations.high[None, rows]
    batch = Batch(
        x=low,
        spec=spec,
        upper=high if (low != high).any() else None,
        weights=of_rows(_weights(observations)),
        entry=of_rows(observations.entry),
        rtrunc=of_rows(observations.rtrunc),
        sampling_weights=of_rows(observations.sampling_weights),
        censoring=None if censoring is None else one_of("censoring", censoring, CENSORING_SCHEMES),
    )
    if batch.n:
        require_declared_scheme(batch)
    return batch
