"""Maximum likelihood, and the maximum product of spacings that takes over where it has no maximum."""

from typing import NamedTuple

import numpy as np

from .. import _causes as causes
from .._likelihood.sums import loglikelihood
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._solver.maximum import highest_limit, maximum
from .._solver.search import SIGNIFICANT_LEAD
from .spacings import as_spacings

_LIMITS = {
    causes.FRECHET_LIMIT: "the Fréchet distribution (d to infinity)",
    causes.POWER_LIMIT: "the power law (d to zero)",
}


def mle(batch: Batch, allowance: float = SIGNIFICANT_LEAD) -> Estimates:
    """Maximum likelihood, or the maximum product of spacings where it has no interior maximum.

    A limit of the exponentiated family must beat its highest regular maximum by `allowance` in log-likelihood to be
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


class HigherLimit(NamedTuple):
    lead: float  # in log-likelihood
    name: str
    keywords: str  # those that fit it


def higher_limit(batch: Batch, method: str, status: int) -> HigherLimit:
    """The limit of the family that beats the regular maximum of a one-row batch whose status has LIMIT_IS_HIGHER."""
    by_spacings = method == "mps" or status & causes.NO_INTERIOR
    sample = as_spacings(batch) if by_spacings else batch
    with np.errstate(all="ignore"):
        (params, (kind,)), (lead,) = highest_limit(sample)
        name = _LIMITS.get(kind & ~causes.LOGISTIC_LIMIT)
        keywords = []
        needs_loc = "loc" in batch.spec.free
        if name:
            d = float(f"{batch.spec.column(params, 'd')[0]:g}")
            keywords.append(f"fd={d:g}")
        if name and needs_loc:  # at that d, the likelihood may have its maximum at another loc, or have none
            refit = maximum(sample.fixing(d=d))
            shortfall = loglikelihood(sample, params)[0] - loglikelihood(sample, refit.params)[0]
            needs_loc = bool(refit.status[0] & ~causes.LOGISTIC_LIMIT) or not abs(shortfall) < 0.01 * lead
    if needs_loc:
        keywords.append(f"floc={float(batch.spec.column(params, 'loc')[0])!r}")
    if method != (fitted_by := "mps" if by_spacings else "mle"):
        keywords.append(f"method={fitted_by!r}")
    return HigherLimit(float(lead), name or "the limit as loc goes to minus infinity", ", ".join(keywords))
