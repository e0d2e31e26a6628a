"""The maximum with a cure fraction, given the one without, which is the boundary where the fraction is zero.

A constant fraction is at that boundary if no iteration beats the fit without it. A fraction with covariates is there if
its coefficients run to infinity, which makes it 0 or 1 in some rows.

If no time is observed, a step in the cdf can be more likely than any smooth curve: each unit beyond it that has not
failed then counts as cured. Like a limit of d, a step must beat the highest regular maximum by `SIGNIFICANT_LEAD` to
displace it.
"""

from dataclasses import replace

import numpy as np

from ... import _status
from ..._data.batch import Batch, Estimates
from ..._data.censoring import kinds_of
from ..._types import Array
from ..likelihood import loglikelihood
from ..local import SAME_HEIGHT, MeanLoglikelihood, Optimum, best_end, ends_with_pilot
from ..ranking import SIGNIFICANT_LEAD
from ..standardized import average
from .starts import MANY_PER_PARAMETER, MANY_ROWS, SHIFTS, LogisticFit, has_few_rows, starts_around, without_shape

_STEEP = 4.0  # times the c of the failures: a start from which a step in the cdf is reached, if that is more likely
# A start that is a step: its distance before the first failure, and its spread, both in spreads of the failures.
_STEP_AHEAD = 2e-3
_STEP_SPREAD = 5e-5
# A plateau is not in sight if more of the uncured than this outlast the longest time in the data: the cure fraction
# then rests on the form of their tail.
_MOST_OUTLASTING = 1 / 3


def _steep_starts(batch: Batch, failures: LogisticFit, fractions: Array) -> list[Array]:
    """Steep curves in many places, and a step just before the first failure."""
    steep = failures._replace(spread=failures.spread / _STEEP).start(batch, cure=fractions[0])
    first = (np.log(batch.high - batch.held("loc")[:, None]) - failures.location).min(axis=1, keepdims=True)
    step = LogisticFit(failures.location + first - _STEP_AHEAD * failures.spread, _STEP_SPREAD * failures.spread)
    return [steep, *starts_around(batch, steep, "scale", SHIFTS), step.start(batch, cure=fractions[-1])]


def _starts(batch: Batch, without_cure: Estimates) -> list[Array]:
    """The starts of a cure model, which differ in the distribution of the uncured and in the cure fraction.

    The uncured are given the fit without a cure fraction, or a fit of the failures alone. The fraction is one of the
    family's `starting_shapes` times the share of the units that are right-censored.
    """
    kinds = kinds_of(batch)
    uncured = without_shape(batch)
    fractions = np.outer(batch.family.starting_shapes, np.maximum(average(kinds.right, batch.weights), 0.01))
    everyone = LogisticFit.of(uncured, *without_cure)
    weights = batch.weights_or_ones * np.where(kinds.right, 0.01, 1.0)  # enough to give tied failures a spread
    failures = LogisticFit.by_least_squares(replace(uncured, weights=weights))
    starts = [everyone.start(batch, cure=cure) for cure in fractions[:2]]
    starts += [failures.start(batch, cure=cure) for cure in fractions]
    if not kinds.observed.any() and has_few_rows(batch, MANY_PER_PARAMETER * batch.spec.width):
        starts += _steep_starts(batch, failures, fractions)
    return starts


def _is_level_in_cure_alone(batch: Batch, end: Optimum) -> Array:
    """Whether an iteration ended at a supremum where coefficients of the cure fraction, and no others, are infinite."""
    if "cure" not in batch.spec.predictors or end.is_maximum.all():
        return np.zeros(len(batch), dtype=bool)
    _, gradient, hessian = MeanLoglikelihood.of(batch)(end.params)
    own = batch.spec.coordinates["cure"]
    information = -np.nan_to_num(hessian)
    least = batch.family.search_ranges["cure"][0]  # the fraction that counts as zero, and so its information
    level_in_all = np.count_nonzero(np.linalg.eigvalsh(information) < least, axis=1)
    level_in_cure = np.count_nonzero(np.linalg.eigvalsh(information[:, own, own]) < least, axis=1)
    is_stationary = np.abs(gradient).max(axis=1) < np.sqrt(least)
    return ~end.is_maximum & is_stationary & (level_in_cure > 0) & (level_in_all == level_in_cure)


def _ends_too_soon(batch: Batch, params: Array) -> Array:
    """Whether so many of the uncured outlast the follow-up that no plateau is in sight."""
    values = batch.spec.values(params)
    uncured = without_shape(batch).family
    outlasting = uncured.sf(batch.longest_time()[:, None], values["c"], values["loc"], values["scale"])
    return average(outlasting, None) > _MOST_OUTLASTING


def cure_maximum(batch: Batch, without_cure: Estimates, start: Array | None = None) -> Estimates:
    """The maximum. Its fraction is poorly determined if it gains too little likelihood, or follow-up ends too soon.

    In a large sample, a significant maximum that is reached from a given `start` is trusted without any other.
    """
    spec = batch.spec
    has_uncured_fit = without_cure.status == 0
    uncured_loglik = np.where(has_uncured_fit, loglikelihood(without_shape(batch), without_cure.params), -np.inf)
    to_beat = uncured_loglik + SAME_HEIGHT * batch.total_weight()
    significant = uncured_loglik + SIGNIFICANT_LEAD
    pilot = None if start is None or has_few_rows(batch, MANY_ROWS) else start
    ends = ends_with_pilot(batch, lambda part: _starts(part, without_cure), pilot, significant)

    highest = best_end(batch, ends)
    is_level = _is_level_in_cure_alone(batch, highest)
    # With no time observed, an end that beats the fit without a cure fraction but is no maximum is a step in the cdf.
    has_observed = kinds_of(batch).observed.any(axis=1)
    is_step = ~has_observed & ~highest.is_maximum & ~is_level & (highest.loglik > to_beat)
    allowance = np.where(is_step, SIGNIFICANT_LEAD, 0.0)
    params, loglik, is_maximum = best_end(batch, ends, allowance)

    if "cure" in spec.predictors:
        at_boundary = is_level
    else:
        beats_boundary = loglik > to_beat + np.where(is_maximum, 0.0, allowance)
        at_boundary = has_uncured_fit & ~beats_boundary
        with_zero_cure = np.insert(without_cure.params, spec.slots["cure"].start, 0.0, axis=1)
        params = np.where(at_boundary[:, None], with_zero_cure, params)

    status = np.where(is_maximum, 0, _status.NO_MAXIMUM)
    status[is_maximum & ((loglik < significant) | _ends_too_soon(batch, params))] = _status.NO_PLATEAU
    status[at_boundary] = _status.CURE_AT_BOUNDARY
    status[is_step & (is_maximum | at_boundary)] |= _status.STEP_IS_HIGHER
    if batch.rtrunc is not None:
        status[(batch.rtrunc < np.inf).all(axis=1)] = _status.CURE_UNSEEN
    return Estimates(params, status)
