"""The maximum of the likelihood where the support starts at a given loc."""

import numpy as np

from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Numbers
from .plain import by_observation, is_plain
from .plain_fixed_loc import solve
from .search import search


def plain_maximum(batch: Batch) -> tuple[Numbers, Numbers]:
    """c and scale by the plain kernel: scalars for one row, and nan for the rows that are not for it."""
    x = batch.above_loc()
    weights = None if batch.weights is None else by_observation(batch.weights)
    if batch.upper is None:
        return solve(by_observation(x), None, weights)
    event = batch.x == batch.upper
    is_known = event | (batch.upper == np.inf)
    if not is_known.all():
        x = np.where(is_known, x, np.nan)
    return solve(by_observation(x), by_observation(event), weights)


def maximum_at_loc(batch: Batch, allowance: float) -> Estimates:
    if batch.spec.free != ("c", "scale") or not is_plain(batch):
        return search(batch, allowance).estimates
    c, scale = plain_maximum(batch)
    estimates = Estimates.of(batch, c=c, scale=scale)
    unsolved = np.flatnonzero(np.isnan(c))
    if unsolved.size:
        estimates.put(unsolved, search(batch.take(unsolved)).estimates)
    return estimates
