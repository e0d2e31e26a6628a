"""What a summary says of a model's data. It outlives ``remove_data``."""

from typing import NamedTuple

import numpy as np

from .._tables import Observations


class Census(NamedTuple):
    """Numbers of units, which are integers unless the weights are not."""

    units: float
    observed: float
    right: float
    left: float
    interval: float
    left_truncated: float
    right_truncated: float
    weightless_rows: int
    all_positive: bool

    @property
    def events(self) -> float:
        return self.units - self.right


def census_of(observations: Observations, loc: float) -> Census:
    """`loc` is where the support is known to start: an entry there or below truncates nothing."""
    weights = np.ones(len(observations.low)) if observations.weights is None else observations.weights
    number = int if observations.has_whole_weights else float
    entry = -np.inf if observations.entry is None else observations.entry
    rtrunc = np.inf if observations.rtrunc is None else observations.rtrunc
    return Census(
        units=number(weights.sum()),
        **observations.counts(),
        left_truncated=number((weights * (entry > loc)).sum()),
        right_truncated=number((weights * (rtrunc < np.inf)).sum()),
        weightless_rows=int(np.count_nonzero(weights == 0)),
        all_positive=bool((observations.high > 0).all()),
    )
