"""The interval methods "profile" and "rstar"."""

from collections.abc import Sequence

import numpy as np

from ... import _causes as causes
from ..._estimation.spacings import as_spacings
from ..._fit.fit import Fit
from ..._quantities.target import Target
from ..._samples import schemes
from ..._types import Array
from ..request import Limits, Request
from .continued import KappaSurface, can_continue
from .lobes import slices_of
from .modification import Empirical, LocationScale, Modification
from .roots import solve
from .search import Outcome
from .summit import Summit, find_summit
from .surface import SpecSurface, Surface

_OPEN = (
    "The profile likelihood does not fall to its cut-off before a boundary of the parameters, so some limits are "
    "those of the boundary, and may be zero or infinite. The data say little on that side."
)
_LOST = "The search for some likelihood limits failed, and they are nan. Use method 'cpb' or 'log'."
_SPACINGS = (
    "The likelihood has no interior maximum, so these limits profile the product of spacings instead. Those of loc "
    "and of the lowest quantiles are rough. Pass floc if loc is known."
)
_OUTSIDE_FAMILY = (
    "The data lie so far beyond the limit of this family that some intervals, which continue through the limit, "
    "exclude the estimate, which cannot. Fit another family, such as GeneralizedLogistic."
)


def _maximum(fit: Fit) -> Fit:
    mle = fit.by("mle")
    mle.messages()  # which raises if there is none
    return mle


def _summit_of(surface: Surface) -> Summit:
    summit = find_summit(surface)
    if summit is None:
        raise ValueError("Likelihood limits need a finite likelihood near the estimate, and there is none. Use 'pb'.")
    return summit


def _roots(
    summit: Summit, target: Target, request: Request, modification: Modification | None, slices: Sequence[Summit] = ()
) -> tuple[Array, Array | None]:
    """The limits, of which a side that is not wanted is nan, and the median-unbiased estimates if they are."""
    wanted = np.append(request.sides, request.with_median)
    raw = np.full((3, len(target)), np.nan)
    raw[wanted], outcome = solve(summit, target, np.append(request.z, 0.0)[wanted], modification, slices)
    if (outcome == Outcome.OPEN).any():
        causes.warn(_OPEN)
    if (outcome == Outcome.LOST).any():
        causes.warn(_LOST)
    values = target.range.report(raw)
    return values[:2], values[2] if request.with_median else None


def profile(fit: Fit, target: Target, request: Request) -> Limits:
    """The limits at which the deviance reaches its chi-squared quantile, through the family's limit if need be."""
    mle = _maximum(fit)
    by_spacings = bool(mle.status[0] & causes.NO_INTERIOR)
    batch = mle.batch
    if by_spacings:
        causes.warn(_SPACINGS)
        batch = as_spacings(batch)
    surface: Surface
    surface = KappaSurface(batch, mle.params, target) if can_continue(batch) else SpecSurface(batch, mle.params)
    summit = _summit_of(surface)
    slices = []
    if isinstance(surface, KappaSurface) and "d" in mle.spec.free:
        slices = slices_of(surface, summit, request.z[0, 0])
    bounds, median = _roots(summit, target, request, None, slices)
    if mle.at_limit[0] and summit.loglik - mle.loglik[0] > request.z[0, 0] ** 2 / 2 and request.tail < 0.5:
        estimate = target.values(mle.params)[0]
        if ((estimate < bounds[0]) | (estimate > bounds[1])).any():
            causes.warn(_OUTSIDE_FAMILY)
    return Limits(bounds, "profile", "mps" if by_spacings else "mle", median)


def why_not_rstar(fit: Fit) -> str | None:
    """What keeps the expansion behind r* from holding, if anything."""
    if not fit.spec.is_anchored:
        return "the end of the support is estimated"
    return "d is estimated, and may run to a limit" if "d" in fit.spec.free else None


def rstar(fit: Fit, target: Target, request: Request) -> Limits:
    """The limits at which the modified signed root reaches the normal quantiles."""
    if reason := why_not_rstar(fit):
        raise ValueError(f"Intervals by 'rstar' are not available: {reason}. Use method 'auto' or 'profile'.")
    mle = _maximum(fit)
    surface = SpecSurface(mle.batch, mle.params)
    summit = _summit_of(surface)
    has_pivots = mle.spec.free == ("c", "scale") and not mle.spec.predictors and schemes.is_type_two(mle.batch)[0]
    modification = LocationScale(summit) if has_pivots else Empirical(surface, summit)
    if not modification.exists:
        causes.warn("There are too few distinct observations for 'rstar', so these are 'profile' limits.")
        return profile(fit, target, request)
    bounds, median = _roots(summit, target, request, modification)
    return Limits(bounds, "rstar", "mle", median)
