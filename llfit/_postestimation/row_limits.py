"""Limits for a `Fit` of many rows, each of which gets those that it would get alone.

Five methods take rows together: "wald", "log", "exact", "rstar" and "profile". They serve the rows that give no cause
for a warning of `limits`. Every other row is handed to `limits` alone, so that its rules are written once.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.stats import FitError

from .. import _status
from .._data.censoring import is_type_two
from .._resources import blocks, with_progress
from .._types import Array
from .exact import exact_of_rows, has_pivots, why_curved
from .fit import Fit
from .intervals import FROM_ERRORS, best_by_likelihood, built_on_estimator, limits, require_method
from .level_search import levels_of
from .likelihood_limits import profile_of_rows, rstar_of_rows, takes_rows
from .limit_checks import excludes_estimate
from .quantities import Target
from .wald import Request, bounds_from_errors, estimate

_TOGETHER = (*FROM_ERRORS, "exact", "rstar", "profile")
_ALONE = "alone"
_VALUES_IN_A_BLOCK = 20_000
_LEAST_COST_OF_A_ROW = 20  # in values, for what is kept of its likelihood from one target to the next


class LimitsOfRows(NamedTuple):
    """The answer to one request."""

    bounds: list[Array]  # for each target, (2, rows, m). They are nan for a row that has none.
    caveats: list[list[str]]  # for each row, what it would have warned of alone, or why it has no limits

    @classmethod
    def blank(cls, rows: int, targets: Sequence[Target]) -> "LimitsOfRows":
        return cls([np.full((2, rows, len(target)), np.nan) for target in targets], [[] for _ in range(rows)])


def _methods(fit: Fit, target: Target, request: Request) -> Array:
    """For each row, the method by which it can get its limits together with others, or `_ALONE`."""
    method = request.method
    nowhere = np.full(len(fit.params), _ALONE)
    quantity = target.quantity
    if fit.spec.predictors or quantity.needs_mean or quantity.when_undefined:
        return nowhere
    if method in FROM_ERRORS:
        return np.where(fit.uses_bootstrap | fit.at_limit, _ALONE, method)
    if method not in ("auto", *_TOGETHER) or not takes_rows(fit):
        return nowhere
    if built_on_estimator(fit.plan) or fit.why_not_a_likelihood(robust_too=True):
        return nowhere
    mle = fit.by("mle")
    is_plain = mle.status == 0
    if fit.batch.censoring == "type2":  # which the data may contradict
        is_plain &= is_type_two(fit.batch)
    if method == "exact":
        is_plain &= has_pivots(fit.batch) & (why_curved(target) is None)
    return np.where(is_plain, best_by_likelihood(mle, target) if method == "auto" else method, _ALONE)


def _together(fit: Fit, target: Target, request: Request) -> tuple[Array, list[list[str]]]:
    """The limits, (2, rows, m), by one of the methods that take rows, and each row's caveats."""
    caveats: list[list[str]] = [[] for _ in range(len(fit.params))]
    if request.method in FROM_ERRORS:
        bounds = bounds_from_errors(fit, target, request, estimate(fit, target))
    elif request.method == "exact":
        bounds = exact_of_rows(fit.by("mle"), target, request.tail, levels_of(request)[:2])
    else:
        of_rows = rstar_of_rows if request.method == "rstar" else profile_of_rows
        bounds, _, caveats, _ = of_rows(fit, target, request)
    return np.where(request.sides[..., None], target.clip(bounds), target.ends_of_rows), caveats


def _fill_together(block: Fit, targets: Sequence[Target], request: Request, answer: LimitsOfRows) -> Array:
    """Fill in the answer for the rows that can go together. Returns those that are left, (targets, rows)."""
    is_left = np.ones((len(targets), len(block.params)), dtype=bool)
    parts: dict[bytes, Fit] = {}  # so that the targets of the same rows share the work on their likelihood
    for position, target in enumerate(targets):
        methods = _methods(block, target, request)
        for method in set(methods.tolist()).intersection(_TOGETHER):
            rows = np.flatnonzero(methods == method)
            part = block if len(rows) == len(methods) else parts.setdefault(rows.tobytes(), block.take(rows))
            own = target.of_series(rows)
            bounds, caveats = _together(part, own, replace(request, method=method))
            answer.bounds[position][:, rows] = bounds
            for row, of_row in zip(rows, caveats, strict=True):
                answer.caveats[row].extend(of_row)
            is_odd = np.isnan(bounds).any(axis=0) | excludes_estimate(part, own, bounds, request)
            is_left[position, rows] = is_odd.any(axis=1)
    return is_left


def _alone(fit: Fit, target: Target, request: Request) -> tuple[Array, list[str]]:
    """The limits of a fit of one row, (2, m), and its caveats, of which an error is one."""
    with _status.collected() as caveats:
        try:
            return limits(fit, target, request).bounds, caveats
        except (FitError, ValueError) as error:
            return np.full((2, len(target)), np.nan), [*caveats, str(error)]


def _of_block(
    block: Fit, targets: Sequence[Target], requests: Sequence[Request], seeds: Sequence[int] | None
) -> list[LimitsOfRows]:
    count = len(block.params)
    answers = [LimitsOfRows.blank(count, targets) for _ in requests]
    is_left = np.array([_fill_together(block, targets, *pair) for pair in zip(requests, answers, strict=True)])
    left = np.flatnonzero(is_left.any(axis=(0, 1))).tolist()
    for row in with_progress(left, len(left), "limits, one series at a time"):
        own = slice(row, row + 1)
        fit = block if count == 1 and seeds is None else block.take(own)  # which may already have its resamples
        if seeds is not None:
            fit.errors = replace(fit.errors, seed=seeds[row])
        for asked, position in np.argwhere(is_left[:, :, row]):
            request = requests[asked] if seeds is None else replace(requests[asked], rng=seeds[row])
            bounds, caveats = _alone(fit, targets[position].of_series(own), request)
            answers[asked].bounds[position][:, row] = bounds
            answers[asked].caveats[row].extend(caveats)
    return answers


def limits_of_rows(
    fit: Fit, targets: Sequence[Target], requests: Sequence[Request], seeds: Sequence[int] | None = None
) -> list[LimitsOfRows]:
    """The limits of some targets in every row, for each request. No row's data make it raise or warn.

    A row's requests share its resamples. `seeds` gives each row its own, for its limits and its standard errors.
    """
    for request in requests:
        require_method(request.method, fit.plan)
    answers = [LimitsOfRows.blank(len(fit.params), targets) for _ in requests]
    parts = list(blocks(len(fit.params), max(fit.batch.n, _LEAST_COST_OF_A_ROW), _VALUES_IN_A_BLOCK))
    for rows in with_progress(parts, len(parts), "limits"):
        block = fit if len(parts) == 1 else fit.take(rows)
        own_targets = [target.of_series(rows) for target in targets]
        found = _of_block(block, own_targets, requests, None if seeds is None else seeds[rows])
        for answer, of_block in zip(answers, found, strict=True):
            for whole, bounds in zip(answer.bounds, of_block.bounds, strict=True):
                whole[:, rows] = bounds
            answer.caveats[rows] = [list(dict.fromkeys(caveats)) for caveats in of_block.caveats]
    return answers
