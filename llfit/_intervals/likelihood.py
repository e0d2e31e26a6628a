"""The interval methods "profile" and "rstar": which likelihood is profiled, and what the user is told."""

from functools import partial

import numpy as np

from .. import _causes as causes
from .._fit.fit import Fit
from .._quantities.target import Target
from .._samples import schemes
from .parametrization import Linear, Pinned
from .posterior import posterior
from .profile import Inversion, Profile
from .request import Limits, Request
from .rstar import Empirical, LocationScale, ModifiedPaths, is_sound

_OPEN = (
    "The profile likelihood does not fall to its cut-off before a boundary of the parameters, so some limits are "
    "those of the boundary, and may be zero or infinite. The data say little on that side."
)
_NO_MAXIMUM = (
    "The likelihood has no interior maximum from which to measure a profile, so these are 'posterior' limits, which "
    "need none."
)


def _maximum(fit: Fit) -> Fit:
    mle = fit.by("mle")
    mle.messages()  # which raises if there is none
    return mle


def _is_concave(fit: Fit) -> bool:
    """Whether the log-likelihood is concave in c and c log(scale) (Pratt, 1981), so that every profile has one mode."""
    return not (why_not_rstar(fit) or fit.batch.is_truncated or "c" in fit.spec.predictors)


def _limits(inversion: Inversion, method: str, target: Target, request: Request) -> Limits:
    """A side that is not wanted is not searched for."""
    wanted = np.append(request.sides, request.with_median)
    raw = np.full((3, len(target)), np.nan)
    raw[wanted], is_open = inversion.raw_limits(target, np.append(request.z, 0.0)[wanted])
    if is_open:
        causes.warn(_OPEN)
    lower, upper, median = target.range.report(raw)
    scores = inversion.roots_at_zero(target.take(np.array(request.tested))) if request.tested else None
    return Limits(np.array([lower, upper]), method, "mle", median, scores)


def why_not_rstar(fit: Fit) -> str | None:
    """What keeps the expansion behind r* from holding, if anything."""
    if not fit.spec.is_anchored:
        return "the end of the support is estimated"
    return "d is estimated, and may run to a limit" if "d" in fit.spec.free else None


def _profile_inversion(mle: Fit) -> Inversion:
    found = Profile(Pinned(mle.batch) if why_not_rstar(mle) else Linear(mle.batch, mle.params), mle.params)
    return Inversion(found, has_one_region=_is_concave(mle) or found.is_nearly_quadratic)


def profile(fit: Fit, target: Target, request: Request) -> Limits:
    """The extremes of the quantity over the members of the family whose deviance is within the chi-squared cut-off."""
    mle = _maximum(fit)
    if mle.status[0] & causes.NO_INTERIOR:
        causes.warn(_NO_MAXIMUM)
        return posterior(fit, target, request)
    return _limits(mle.remembered(_profile_inversion), "profile", target, request)


def _rstar_inversion(mle: Fit) -> Inversion:
    """That of r*, or where its expansion fails for these data, that of its leading term.

    Most of r* - r makes up for the bias of c that comes of fitting m coefficients of the scale. Dividing the likelihood
    by c**m does the same, as restricted maximum likelihood does for a normal variance. The limits are then the
    extremes over one region, and so cannot fail to be monotone and nested. The choice rests on the data alone, and
    never on the points or the level that are asked for.
    """
    batch = mle.batch
    spec = batch.spec
    linear = Linear(batch, mle.params)
    found = Profile(linear, mle.params)
    has_pivots = spec.free == ("c", "scale") and "c" not in spec.predictors and schemes.is_type_two(batch)[0]
    in_data = LocationScale(found) if has_pivots else Empirical(linear, found)
    if has_pivots or is_sound(in_data, found):
        return Inversion(found, has_one_region=True, paths=partial(ModifiedPaths, in_data))
    n_coefficients = spec.owners.count("scale") if "scale" in spec.free else 0
    kinds = schemes.kinds_of(batch)
    failures = ((kinds.observed | kinds.interval) * (1.0 if batch.weights is None else batch.weights)).sum()
    # Each failure gives the likelihood a factor c, and enough must be left for it to vanish at c = 0.
    found = Profile(Linear(batch, mle.params, c_power=-min(n_coefficients, failures / 2)), mle.params)
    return Inversion(found, has_one_region=_is_concave(mle))


def rstar(fit: Fit, target: Target, request: Request) -> Limits:
    """The limits at which the modified signed root reaches the normal quantiles."""
    if reason := why_not_rstar(fit):
        raise ValueError(f"Intervals by 'rstar' are not available: {reason}. Use method 'auto' or 'profile'.")
    return _limits(_maximum(fit).remembered(_rstar_inversion), "rstar", target, request)
