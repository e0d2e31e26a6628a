"""Refuse a regression in which a group without events leaves coefficients undetermined, and name the group."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import optimize

from .._causes import InfeasibleError
from .._samples.basis import listed
from .._samples.batch import Batch
from .._types import Array

# The user's variables, and then the columns of the design. It is called only to word an error.
Columns = Callable[[], Mapping[str, Array]]


def _describe_group(rows: Array, columns: Mapping[str, Array]) -> str:
    """The rows as the levels of one column, if they are that."""
    for name, values in columns.items():
        levels = list(dict.fromkeys(values[rows].tolist()))
        if len(levels) <= 5 and not any((values[~rows] == level).any() for level in levels):
            return f"with {name} = {' or '.join(map(repr, levels))} ({rows.sum()} rows)"
    return f"set apart by the covariates ({rows.sum()} rows)"


def _unseen_directions(design: Array, rows: Array) -> Array:
    """The combinations of coefficients, a column each, that leave these rows alone."""
    gram = design.T @ design if rows.all() else design.T @ (design * rows[:, None])
    eigenvalues, axes = np.linalg.eigh(gram)
    return axes[:, eigenvalues < 1e-11 * max(rows.sum(), 1)]


def require_events(batch: Batch, names: Sequence[str], columns: Columns) -> None:
    """Refuse data in which a coefficient of the scale can run to infinity, raising the likelihood all the way.

    That takes a direction that leaves the scale of every event alone, and moves that of censored rows only
    to the side on which they are censored.
    """
    predictor = batch.spec.predictors["scale"]
    design = predictor.design
    side = (batch.high[0] == np.inf).astype(float) - (batch.x[0] == -np.inf)
    if abs(side.sum()) == len(side):
        return  # every row is censored on one side, which has its own message
    censored = side != 0
    unseen = _unseen_directions(design, ~censored)
    if not unseen.size:
        return
    pull = np.unique(np.round(side[censored, None] * (design[censored] @ unseen), 10), axis=0)
    best = optimize.linprog(-pull.sum(axis=0), A_ub=-pull, b_ub=np.full(len(pull), 1e-9), bounds=(-1, 1))
    if not best.success or -best.fun < 1e-5:
        return
    direction = unseen @ best.x
    known = columns()
    reach = np.abs(predictor.basis.to_user() @ direction) * [np.abs(known[name]).max() for name in names]
    raise InfeasibleError(
        f"The group {_describe_group(np.abs(design @ direction) > 1e-6, known)} has no events: all of it is "
        f"censored, so the coefficients of {listed(names, reach > 1e-6)} have no finite estimate. Merge that group "
        "with another, or drop its rows."
    )


def require_events_in_strata(batch: Batch, columns: Columns) -> None:
    """Refuse a shape of their own for rows that are all censored on one side."""
    design = batch.spec.predictors["c"].design
    for bounded in (batch.high[0] < np.inf, batch.x[0] > -np.inf):
        unseen = _unseen_directions(design, bounded)
        if unseen.size and bounded.any():
            stratum = (np.abs(design @ unseen) > 1e-6).any(axis=1)
            raise InfeasibleError(
                f"The stratum {_describe_group(stratum, columns())} has no events: all of it is censored on one "
                "side, so it cannot have a shape of its own. Merge that stratum with another, or drop its rows."
            )
