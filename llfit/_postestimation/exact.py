"""Exact conditional limits for complete and Type II censored log-logistic samples, of one or of many at once.

The limits of c, of a quantile or of a probability are where the distribution function of the pivots, which
`pivot_table` has, reaches their levels.

References
----------
Lawless (2003), *Statistical Models and Methods for Lifetime Data*, appendix E.
"""

from functools import partial

import numpy as np

from .._data import censoring as schemes
from .._data.batch import Batch
from .._data.spec import Spec
from .._estimation.pivots import Pivots
from .._families.special import log_ratio, times_exp
from .._resources import blocks
from .._types import Array
from .fit import Fit
from .level_search import levels_of, solve_levels
from .pivot_table import PivotTable
from .quantities import FunctionOfVariate, OneParameter, Target, TimeAtVariate
from .wald import Limits, Request, in_blocks

_COST_OF_A_POINT = 4000  # values in memory: three levels, at 75 nodes each, and their intermediate arrays
_VALUES_IN_A_TABLE = 1024  # of all its samples. A longer sample comes alone, and so can be condensed.
_LEAST_COST_OF_A_SAMPLE = 16  # in values, for its slices


# Where there are exact limits


def why_model_has_no_pivots(spec: Spec) -> str | None:
    """The reason that no sample of this model has pivots with a known distribution, or None."""
    if not spec.family.is_logistic_in_logs:
        return f"the {spec.family.title} distribution is no location-scale family in log x"
    if "loc" in spec.free:
        return "loc is estimated"
    if spec.predictors:
        return "the model is a regression"
    return None


def why_no_pivots(fit: Fit) -> str | None:
    """The reason that the sample has no pivots with a known distribution, or None if it has."""
    batch = fit.batch
    schemes.require_declared_scheme(batch)
    if reason := why_model_has_no_pivots(fit.spec):
        return reason
    if not batch.has_whole_counts:
        return "the weights are not whole counts"
    if schemes.is_truncated(batch)[0]:
        return "the data are truncated"
    if not schemes.is_type_two(batch)[0]:
        return "the censoring is not Type II (if it is, and the times are rounded, pass censoring='type2')"
    return None


def has_pivots(batch: Batch) -> Array:
    """The rows for which `why_no_pivots` is None."""
    if why_model_has_no_pivots(batch.spec):
        return np.zeros(len(batch), dtype=bool)
    return batch.counts_are_whole() & schemes.is_type_two(batch)


def why_curved(target: Target) -> str | None:
    """The reason that the pivots do not give this quantity's limits, or None if they do."""
    if "c" in target.spec.fixed and target.quantity.is_monotone:
        return None
    return target.why_not_pivotal()


def why_not_exact(fit: Fit, target: Target) -> str | None:
    """The reason that there are no exact limits, or None if there are."""
    return why_no_pivots(fit) or why_curved(target)


def require_exact(fit: Fit, target: Target) -> None:
    """Raise an error that says why there are no exact limits, if there are none."""
    if reason := why_not_exact(fit, target):
        other = "rstar" if fit.spec.family.is_logistic_in_logs and fit.spec.is_anchored else "profile"
        raise ValueError(f"There are no exact limits here: {reason}. Use method {other!r}, or 'auto'.")


# From the table to raw limits, which are (levels, rows, m)


def _log_quantiles(params: Array, table: PivotTable, variates: Array, levels: Array) -> Array:
    """Limits for the log of the time at which the variate has each of these values."""
    c, _, scale = params.T[:, :, None]
    rows = np.repeat(np.arange(len(params)), len(variates))
    u = np.tile(variates, len(params))

    def log_odds(z: Array, points: Array) -> Array:
        return table.log_odds_above(rows[points], z, u[points])

    z = solve_levels(log_odds, u, table.spread_of_variate(rows, u), levels)
    return np.log(scale) + z.reshape(len(levels), len(params), -1) / c


def _variates(params: Array, table: PivotTable, times: Array, levels: Array) -> Array:
    """Limits for the log odds of failure by these times."""
    c, loc, scale = params.T
    rows, columns = np.nonzero(times > loc[:, None])
    z = c[rows] * log_ratio(times[columns] - loc[rows], scale[rows])

    def log_odds(u: Array, points: Array) -> Array:
        return -table.log_odds_above(rows[points], z[points], u)

    limits = np.full((len(levels), len(params), len(times)), -np.inf)
    if rows.size:
        limits[:, rows, columns] = solve_levels(log_odds, z, table.spread_of_variate(rows, z), levels)
    return limits


def _with_both_free(params: Array, table: PivotTable, levels: Array, target: Target) -> Array:
    """The limits of a pivotal quantity, by its own map from the variate."""
    pivotal = target.quantity.pivotal
    if isinstance(pivotal, TimeAtVariate):
        return _log_quantiles(params, table, pivotal.variate(target.at), levels)
    if isinstance(pivotal, FunctionOfVariate):
        is_rising = pivotal.raw(np.ones(1)) > pivotal.raw(np.zeros(1))
        return pivotal.raw(_variates(params, table, target.at, levels if is_rising else -levels))
    assert isinstance(pivotal, OneParameter)
    log_c = np.log(params[:, 0]) + table.quantiles_of_t(levels)
    log_scale = _log_quantiles(params, table, np.zeros(1), levels)  # the scale is the median
    return np.dstack([log_c, log_scale])[..., target.at]


def _with_one_free(params: Array, table: PivotTable, levels: Array, target: Target) -> Array:
    """The limits of a quantity that is monotone in the one free parameter. The first two levels are opposite."""
    c, loc, scale = params.T
    if table.c_is_free:
        members = [np.column_stack([c * np.exp(t), loc, scale]) for t in table.quantiles_of_t(levels)]
    else:
        members = [np.column_stack([c, loc, times_exp(scale, b / c)]) for b in table.quantiles_of_b(levels)]
    first, second, *median = (target(rows) for rows in members)
    is_rising = (first <= second) == (levels[0] <= levels[1])
    return np.array([np.where(is_rising, first, second), np.where(is_rising, second, first), *median])


# The method


def _table(batch: Batch, params: Array, tail: float) -> PivotTable:
    return PivotTable(Pivots.of(batch, params), min(tail, 1 - tail), "c" in batch.spec.free)


def _tables(mle: Fit, tail: float) -> list[tuple[slice, PivotTable]]:
    """The distribution of the pivots for each block of rows, accurate out to this probability in either tail."""
    parts = blocks(len(mle.params), max(mle.batch.n, _LEAST_COST_OF_A_SAMPLE), _VALUES_IN_A_TABLE)
    return [(rows, _table(mle.batch.take(rows), mle.params[rows], tail)) for rows in parts]


def table_of(mle: Fit, tail: float) -> PivotTable:
    """That table for a fit of one row."""
    mle.messages()  # which raises if there is no estimate
    return _table(mle.batch, mle.params, tail)


def exact_of_rows(mle: Fit, target: Target, tail: float, levels: Array) -> Array:
    """The reported limits, (levels, rows, m), of rows that have estimates and pivots. Targets share their tables."""
    limits_of = _with_both_free if len(mle.spec.free) == 2 else _with_one_free
    found = []
    with np.errstate(all="ignore"):
        for rows, table in mle.remembered(_tables, tail):
            params = mle.params[rows]
            own = target.of_series(rows)
            raw = in_blocks(partial(limits_of, params, table, levels), own, len(params) * _COST_OF_A_POINT)
            found.append(own.range.report(raw))
    return np.concatenate(found, axis=1)


def exact(fit: Fit, target: Target, request: Request) -> Limits:
    """The exact conditional limits and the median-unbiased estimates."""
    require_exact(fit, target)
    mle = fit.by("mle")
    mle.messages()  # which raises if there is no estimate
    lower, upper, median = exact_of_rows(mle, target, request.tail, levels_of(request))[:, 0]
    return Limits(np.array([lower, upper]), "exact", "mle", median)
