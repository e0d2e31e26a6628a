"""Maximum likelihood, and the maximum product of spacings that takes over where it has no maximum."""

import numpy as np

from .. import _causes as causes
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._solver.maximum import lead_of_limit, maximum
from .._solver.search import SIGNIFICANT_LEAD
from .spacings import as_spacings


def mle(batch: Batch, allowance: float = SIGNIFICANT_LEAD) -> Estimates:
    """Maximum likelihood, or the maximum product of spacings where it has no interior maximum.

    A limit of the exponentiated family must beat its highest regular peak by `allowance` in log-likelihood to be
    preferred. Zero gives the supremum.

    References
    ----------
    Smith (1985), Maximum likelihood estimation in a class of nonregular cases, *Biometrika* 72, 67-90.
    """
    estimates = maximum(batch, allowance)
    unbounded = estimates.status & causes.NO_INTERIOR != 0
    if unbounded.any():
        estimates.put(unbounded, mps(batch if unbounded.all() else batch.take(unbounded), allowance))
        estimates.status[unbounded] |= causes.NO_INTERIOR
    return estimates


def mps(batch: Batch, allowance: float = SIGNIFICANT_LEAD) -> Estimates:
    """The maximum product of spacings.

    References
    ----------
    Cheng and Amin (1983), Estimating parameters in continuous univariate distributions with a shifted origin,
    *Journal of the Royal Statistical Society B* 45, 394-403.
    """
    estimates = maximum(as_spacings(batch), allowance)
    at_edge = estimates.status & causes.NO_INTERIOR != 0
    estimates.status[at_edge] ^= causes.NO_INTERIOR | causes.LOC_AT_MINIMUM
    return estimates


def limit_lead(batch: Batch, method: str, status: int) -> float:
    """By how much a limit of the family beats the peak of a one-row batch whose status has LIMIT_IS_HIGHER."""
    with np.errstate(all="ignore"):
        by_spacings = method == "mps" or status & causes.NO_INTERIOR
        return float(lead_of_limit(as_spacings(batch) if by_spacings else batch)[0])
