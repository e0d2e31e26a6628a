"""Maximum likelihood, and the maximum product of spacings that takes over where it has no maximum."""

import numpy as np

from .. import _causes as causes
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._solver.maximum import maximum


def mle(batch: Batch) -> Estimates:
    """Maximum likelihood, or the maximum product of spacings where it has no interior maximum.

    References
    ----------
    Smith (1985), Maximum likelihood estimation in a class of nonregular cases, *Biometrika* 72, 67-90.
    """
    estimates = maximum(batch)
    unbounded = estimates.status & causes.NO_INTERIOR != 0
    if unbounded.any():
        estimates.put(unbounded, mps(batch.take(unbounded)))
        estimates.status[unbounded] |= causes.NO_INTERIOR
    return estimates


def _as_spacings(batch: Batch) -> Batch:
    """The batch whose likelihood is the product of spacings.

    Each observed value becomes the interval from the one before, and the space above the largest is added.
    A tie is an interval of no width, and so counts by its density (Cheng and Amin's rule). Ties at the
    minimum repeat the first spacing instead, because a density there is unbounded in loc. Censored values
    stay as they are.
    """
    batch = batch.expanded()
    order = np.argsort(np.where(batch.x == batch.high, batch.x, np.inf), axis=1)
    batch = batch.map(lambda array: np.take_along_axis(array, order, 1), batch.spec)
    high = batch.high
    observed = batch.x == high
    previous = np.where(high == high[:, :1], -np.inf, np.roll(high, 1, axis=1))
    entry, rtrunc = batch.window
    low = np.where(observed, np.maximum(previous, entry), batch.x)

    # The last spacing belongs to the largest observed value. Without one it spans everything, and says nothing.
    largest = np.maximum(observed.sum(axis=1, keepdims=True) - 1, 0)
    top = np.take_along_axis(high, largest, 1)
    top_entry = np.take_along_axis(entry, largest, 1)
    top_rtrunc = np.take_along_axis(rtrunc, largest, 1)
    has_room = observed[:, :1] & (top < top_rtrunc)
    return Batch(
        x=np.column_stack([low, np.where(has_room, top, top_entry)]),
        spec=batch.spec,
        upper=np.column_stack([high, top_rtrunc]),
        entry=None if batch.entry is None else np.column_stack([entry, top_entry]),
        rtrunc=None if batch.rtrunc is None else np.column_stack([rtrunc, top_rtrunc]),
    )


def mps(batch: Batch) -> Estimates:
    """The maximum product of spacings.

    References
    ----------
    Cheng and Amin (1983), Estimating parameters in continuous univariate distributions with a shifted origin,
    *Journal of the Royal Statistical Society B* 45, 394-403.
    """
    estimates = maximum(_as_spacings(batch))
    at_edge = estimates.status & causes.NO_INTERIOR != 0
    estimates.status[at_edge] ^= causes.NO_INTERIOR | causes.LOC_AT_MINIMUM
    return estimates
