"""The interval methods "profile" and "rstar": which likelihood is profiled, in which coordinates, and what is told.

With a fixed loc and no free d they take many series at once. The series are sorted into groups that are treated alike,
by their own data alone, so that each gets the limits that it would get by itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _status
from .._data import censoring
from .._data.batch import Batch
from .._types import Array
from .fit import Fit
from .inversion import Inversion
from .linear import Linear, of_regression
from .pinned import Pinned
from .posterior import posterior, why_no_posterior
from .profile import Profile
from .quantities import Target
from .rstar import Adjusted, EmpiricalDerivatives, LocationScaleDerivatives, is_sound
from .wald import Limits, Request

_OPEN = (
    "The profile likelihood does not fall to its cut-off before a boundary of the parameters, so some limits are "
    "those of the boundary, and may be zero or infinite. The data say little on that side."
)
_NO_MAXIMUM = (
    "The likelihood has no interior maximum from which to measure a profile, so these are 'posterior' limits, which "
    "need none."
)
_SCATTERED = (
    "With so few rows for this model, the likelihood is far from quadratic, and the confidence region can have far "
    "parts that the search misses. These limits may then be too narrow, and disagree with each other. {}."
)
_NO_FIT = "The likelihood has no maximum, so there are no limits from it."
_ROWS_FOR_A_SURE_SEARCH = 14  # for each parameter. Random analyses show such misses with up to ten.


class RowLimits(NamedTuple):
    """Reported values, for a fit of many rows."""

    bounds: Array  # (2, rows, m)
    median_unbiased: Array  # (rows, m), or nan if it was not asked for
    caveats: list[list[str]]  # for each row
    score_at_zero: Array  # (rows, tested)


class _AlikeSeries(NamedTuple):
    """Series that are treated alike."""

    series: Array  # their rows in the fit
    inversion: Inversion


_Grouping = Callable[[Fit], list[_AlikeSeries]]


def why_not_rstar(fit: Fit) -> str | None:
    """The reason that the expansion behind r* does not hold for this model, or None if it does."""
    if not fit.spec.is_anchored:
        return "the end of the support is estimated"
    if "d" in fit.spec.free:
        return "d is estimated, and may run to a limit"
    return fit.spec.family.obstacles.get("rstar")


def takes_rows(fit: Fit) -> bool:
    """Whether the series of this model can be profiled together."""
    return fit.spec.is_anchored and "d" not in fit.spec.free


# Which likelihood is profiled, and from how many starts


def _fitted_series(mle: Fit) -> Array:
    return np.flatnonzero(mle.status & _status.FAILED == 0)


def _data_of(mle: Fit, series: Array) -> tuple[Batch, Array]:
    """The observations and the estimates of some series."""
    return mle.batch.take(series), mle.params[series]


def _is_concave(mle: Fit) -> Array:
    """The series whose log-likelihood is concave in c and c log(scale) (Pratt, 1981): every profile has one mode."""
    if why_not_rstar(mle) or "c" in mle.spec.predictors:
        return np.zeros(len(mle.batch), dtype=bool)
    return ~censoring.is_truncated(mle.batch)


def _by_form_of_region(mle: Fit, series: Array, likelihood: Profile) -> list[_AlikeSeries]:
    """Those of the series whose confidence region is in one piece, and the others."""
    has_one_region = _is_concave(mle)[series]
    if not has_one_region.all():
        has_one_region |= likelihood.is_nearly_quadratic
    return [
        _AlikeSeries(series[own], Inversion(likelihood.take(own), has_one_region=is_one))
        for is_one, own in ((True, has_one_region), (False, ~has_one_region))
        if own.any()
    ]


def _for_profile(mle: Fit) -> list[_AlikeSeries]:
    """The likelihood itself: in `Pinned` coordinates for a sample with a free d or end of the support."""
    series = _fitted_series(mle)
    if not series.size:
        return []
    batch, params = _data_of(mle, series)
    parametrization = of_regression(batch, params) if mle.spec.predictors or takes_rows(mle) else Pinned(batch)
    return _by_form_of_region(mle, series, Profile.about(parametrization, params))


def _by_location_and_scale(mle: Fit, series: Array) -> list[_AlikeSeries]:
    """r* for series that have pivots, for which its expansion is always sound."""
    if not series.size:
        return []
    batch, params = _data_of(mle, series)
    likelihood = Profile.about(Linear(batch, params), params)
    return [_AlikeSeries(series, Inversion(likelihood, True, LocationScaleDerivatives.of(likelihood)))]


def _by_adjusted_likelihood(mle: Fit, series: Array) -> list[_AlikeSeries]:
    """Its limits are the extremes over one region, and so cannot fail to be monotone and nested."""
    if not series.size:
        return []
    batch, params = _data_of(mle, series)
    return _by_form_of_region(mle, series, Profile.about(Adjusted(batch, params), params))


def _by_scores(mle: Fit, series: Array) -> list[_AlikeSeries]:
    """Severini's r*, or where its expansion fails for a series, the profile of the `Adjusted` likelihood."""
    if not series.size:
        return []
    batch, params = _data_of(mle, series)
    linear = Linear(batch, params)
    likelihood = Profile.about(linear, params)
    in_data = EmpiricalDerivatives.of(linear, likelihood)
    sound = is_sound(in_data, likelihood)
    groups = _by_adjusted_likelihood(mle, series[~sound])
    if sound.any():
        groups.append(_AlikeSeries(series[sound], Inversion(likelihood.take(sound), True, in_data.take(sound))))
    return groups


def _for_rstar(mle: Fit) -> list[_AlikeSeries]:
    """The form of r* for each series. It rests on the data alone, and never on the points or the level asked for."""
    series = _fitted_series(mle)
    is_location_and_scale = mle.spec.free == ("c", "scale") and "c" not in mle.spec.predictors
    has_pivots = censoring.is_type_two(mle.batch)[series] & is_location_and_scale
    return _by_location_and_scale(mle, series[has_pivots]) + _by_scores(mle, series[~has_pivots])


# What the user is told


def _may_be_scattered(mle: Fit, grouping: _Grouping) -> Array:
    """The series whose confidence region may have far parts that no start of the profile leads to.

    Random analyses show those with a cure fraction, covariates on c or truncation on both sides, and in regressions of
    the other families. With a known lower end, a likelihood that is nearly quadratic is taken to have none. With an
    estimated one, probes that leave a value outside the support say nothing of the region's form.
    """
    spec = mle.spec
    is_irregular = spec.family.is_defective or bool(spec.predictors and why_not_rstar(mle))
    is_enclosed = mle.batch.weights_or_ones.sum(axis=1, where=censoring.is_enclosed(mle.batch)) > 0
    has_many_modes = is_enclosed | (is_irregular or "c" in spec.predictors)
    if not (spec.is_anchored and has_many_modes.any()):
        return has_many_modes
    has_parts = np.zeros(len(mle.batch), dtype=bool)
    for series, inversion in mle.remembered(grouping):
        has_parts[series] = not inversion.has_one_region
    return has_many_modes & has_parts


def rstar_may_be_scattered(fit: Fit) -> Array:
    """The rows in which the confidence region of "rstar" may have far parts that its search misses."""
    with np.errstate(all="ignore"):
        return _may_be_scattered(fit.by("mle"), _for_rstar)


def _caveats(mle: Fit, grouping: _Grouping, is_open: Array) -> list[list[str]]:
    """The caveats of each series. `is_open` marks those with a limit at a boundary."""
    row_counts = np.count_nonzero(mle.batch.weights_or_ones, axis=1)
    has_few_rows = row_counts < _ROWS_FOR_A_SURE_SEARCH * len(mle.spec.free_columns)
    remedy = "Fit fewer parameters" if why_no_posterior(mle) else "Use method 'posterior'"
    causes = {
        _NO_FIT: mle.status & _status.FAILED != 0,
        _OPEN: is_open,
        _SCATTERED.format(remedy): has_few_rows & _may_be_scattered(mle, grouping),
    }
    caveats: list[list[str]] = [[] for _ in range(len(mle.batch))]
    for caveat, applies in causes.items():
        for row in np.flatnonzero(applies):
            caveats[row].append(caveat)
    return caveats


# The methods


def _of_rows(mle: Fit, grouping: _Grouping, target: Target, request: Request) -> RowLimits:
    """The limits at which the root of a profile reaches the normal quantiles.

    A side that the request does not want is not searched for.
    """
    rows = len(mle.batch)
    tested = request.tested or ()
    wanted = np.flatnonzero(np.append(request.sides, request.with_median))
    scores = np.append(request.z, 0.0)[wanted]
    raw = np.full((3, rows, len(target)), np.nan)
    is_open = np.zeros(rows, dtype=bool)
    at_zero = np.full((rows, len(tested)), np.nan)
    with np.errstate(all="ignore"):
        for series, inversion in mle.remembered(grouping):
            raw[np.ix_(wanted, series)], is_open[series], at_zero[series] = inversion(target, scores, tested)
        caveats = _caveats(mle, grouping, is_open & (not request.expects_open_limit))
    lower, upper, median = target.range.report(raw)
    return RowLimits(np.array([lower, upper]), median, caveats, at_zero)


def profile_of_rows(fit: Fit, target: Target, request: Request) -> RowLimits:
    """`profile` for a model that `takes_rows`. It neither raises nor warns for the data of a row."""
    return _of_rows(fit.by("mle"), _for_profile, target, request)


def rstar_of_rows(fit: Fit, target: Target, request: Request) -> RowLimits:
    """`rstar` for any number of rows. It neither raises nor warns for the data of a row."""
    if reason := why_not_rstar(fit):
        raise ValueError(f"Intervals by 'rstar' are not available: {reason}. Use method 'auto' or 'profile'.")
    return _of_rows(fit.by("mle"), _for_rstar, target, request)


def _announced(found: RowLimits, fit: Fit, method: str) -> Limits:
    """The limits of a fit of one row, with its caveats as one warning."""
    fit.by("mle").messages()  # which raises if there is no maximum
    if found.caveats[0]:
        _status.warn(" ".join(found.caveats[0]))
    scores = found.score_at_zero[0] if found.score_at_zero.size else None
    return Limits(found.bounds[:, 0], method, "mle", found.median_unbiased[0], scores)


def profile(fit: Fit, target: Target, request: Request) -> Limits:
    """The extremes of the quantity over the members of the family whose deviance is within the chi-squared cut-off."""
    mle = fit.by("mle")
    mle.messages()  # which raises if there is no maximum
    if mle.status[0] & _status.NO_INTERIOR:
        _status.warn(_NO_MAXIMUM)
        return posterior(fit, target, request)
    return _announced(profile_of_rows(fit, target, request), fit, "profile")


def rstar(fit: Fit, target: Target, request: Request) -> Limits:
    """The limits at which the modified signed root reaches the normal quantiles."""
    return _announced(rstar_of_rows(fit, target, request), fit, "rstar")
