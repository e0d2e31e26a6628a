"""Refuse a regression in which a group without events leaves coefficients undetermined, and name that group."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import optimize

from .._data.batch import Batch
from .._data.censoring import Kinds
from .._data.design import Covariates
from .._data.spec import listed
from .._status import InfeasibleError
from .._types import Array, Index

_MOST_DOSES = 10  # a numerical covariate with more values is taken as continuous, and names no group
_MOVED = 1e-6  # a change in a row's linear predictor that is not rounding; the design's columns have mean square one


def _discrete_columns(covariates: Covariates, used: Index) -> Iterator[tuple[str, pd.Series]]:
    """The variables whose values name groups, coarsest first, and then the dummies of the design."""
    factors = [] if covariates.formula is None else covariates.formula.factors
    declared = {name for factor in factors if factor.lists_levels for name in factor.variables}
    variables = {name: column.iloc[used] for name, column in covariates.variables.items()}
    for name, column in sorted(variables.items(), key=lambda item: item[1].nunique()):
        has_few_values = column.nunique() <= max(2, min(_MOST_DOSES, len(column) / 3))
        if name in declared or column.dtype.kind not in "iuf" or has_few_values:
            yield str(name), column
    for name, values in zip(covariates.names, covariates.fitted_matrix()[used].T, strict=True):
        if len(np.unique(values)) == 2:
            yield name, pd.Series(values)


def describe_group(rows: Array, covariates: Covariates, used: Index) -> str:
    """The marked rows in words: every level that lies wholly among them, until all are accounted for."""
    unnamed = rows.copy()
    parts = []
    for name, column in _discrete_columns(covariates, used):
        codes, levels = pd.factorize(column, sort=True, use_na_sentinel=False)
        inside = np.setdiff1d(codes[unnamed], codes[~rows])
        if inside.size:
            parts.append(f"with {name} = {' or '.join(map(repr, levels[inside].tolist()))}")
            unnamed &= ~np.isin(codes, inside)
    if unnamed.any():
        parts.append("set apart by the covariates")
    return f"{', or '.join(parts)} ({rows.sum()} rows)"


def _unseen_directions(design: Array, rows: Array) -> Array:
    """The combinations of coefficients, a column each, that leave these rows alone."""
    seen = design if rows.all() else design[rows]
    eigenvalues, axes = np.linalg.eigh(seen.T @ seen)
    return axes[:, eigenvalues < 1e-11 * max(rows.sum(), 1)]


def _direction_of_no_maximum(gains: Array) -> Array:
    """A direction x with ``gains @ x >= 0``, which is positive in every row where any such direction is; or zero.

    One linear programme may leave some such rows at zero, so it is repeated for those that are left.
    """
    direction = np.zeros(gains.shape[1])
    while (unmoved := gains @ direction <= _MOVED).any():
        best = optimize.linprog(-gains[unmoved].sum(axis=0), -gains, np.full(len(gains), 1e-9), bounds=(-1, 1))
        if not best.success or (gains[unmoved] @ best.x).max() < 10 * _MOVED:
            break
        direction += best.x
    return direction


def require_events(batch: Batch, covariates: Covariates, used: Index) -> None:
    """Refuse data in which a coefficient of the main formula can run to infinity, raising the likelihood all the way.

    That takes a direction that leaves the scale of every event alone, and moves that of censored rows only
    to the side on which they are censored.
    """
    predictor = batch.spec.predictors[batch.family.linear_parameter]
    design = predictor.design
    kinds = Kinds.of(batch.x[0], batch.high[0])
    if kinds.right.all() or kinds.left.all():
        return  # which has its own message
    censored = kinds.right | kinds.left
    unseen = _unseen_directions(design, ~censored)
    if not unseen.size:
        return
    side = np.where(kinds.right[censored], 1.0, -1.0)  # the way in which a row's scale must move for it to gain
    gains = np.unique(np.round(side[:, None] * (design[censored] @ unseen), 10), axis=0)
    direction = unseen @ _direction_of_no_maximum(gains)
    if not direction.any():
        return
    names = covariates.names
    reach = np.abs(predictor.basis.to_user() @ direction) * np.abs(covariates.fitted_matrix()[used]).max(axis=0)
    group = describe_group(np.abs(design @ direction) > _MOVED, covariates, used)
    raise InfeasibleError(
        f"The group {group} has no events: all of it is censored, so the coefficients of "
        f"{listed(names, reach > _MOVED)} have no finite estimate. Merge each such level with one that has events, or "
        "drop its rows."
    )


def require_events_in_strata(batch: Batch, parameter: str, covariates: Covariates, used: Index) -> None:
    """Refuse a shape or a spread of their own for rows that are all censored on one side."""
    design = batch.spec.predictors[parameter].design
    for bounded in (batch.high[0] < np.inf, batch.x[0] > -np.inf):
        unseen = _unseen_directions(design, bounded)
        if unseen.size and bounded.any():
            stratum = describe_group((np.abs(design @ unseen) > _MOVED).any(axis=1), covariates, used)
            raise InfeasibleError(
                f"The stratum {stratum} has no events: all of it is censored on one side, so it cannot have a "
                f"{'shape' if parameter == 'c' else parameter} of its own. Merge that stratum with another, or drop "
                "its rows."
            )
