"""Reading a model from a formula and its table."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._arguments.arrays import float_array
from .._causes import warn
from .._samples.bounds import checked_bounds, gaps_in, numbers_of
from .._types import Array
from .alignment import column_for
from .arguments import MAY_BE_SCALAR, given_arguments, labels_of, require_finite, vector
from .binding import bind
from .covariates import Covariates
from .factors import Categories, Factor, take
from .formula import Draft, named_gaps
from .frames import Table, as_series, as_table, dimensions, is_pandas, is_query
from .missing import Tally
from .observations import Observations, Source
from .scope import Scope
from .syntax import parse, response_of, with_dot_expanded, without_backticks


def _is_zero_one(subset: object, n: int) -> bool:
    """Whether the subset is a flag for each row, stored as numbers. As labels they would repeat two rows."""
    if isinstance(subset, slice | tuple) or callable(subset) or dimensions(subset) != 1:
        return False
    column = as_series(subset)
    return len(column) == n > 2 and column.dtype.kind in "iuf" and column.dropna().isin((0, 1)).all()


def _subset_rows(table: Table, subset: Any) -> Array:
    rows = np.arange(len(table))
    if subset is None:
        return rows
    if _is_zero_one(subset, len(table)):
        name = f" ({subset.name})" if getattr(subset, "name", None) else ""
        warn(
            f"subset{name} holds the numbers 0 and 1, and is taken to select the rows with 1, though DataFrame.loc "
            "would read them as row labels. Pass True and False, as in subset=(column == 1)."
        )
        return np.flatnonzero(float_array(column_for(table, subset, "subset"), "subset") == 1)
    if not (is_pandas(subset) or isinstance(subset, slice | list | tuple | pd.Index) or callable(subset)):
        subset = np.asarray(subset)
    try:
        return np.atleast_1d(pd.Series(rows, index=table.index).loc[subset])
    except (pd.errors.IndexingError, TypeError, ValueError) as error:
        raise ValueError(f"subset must select rows as DataFrame.loc does: {error}") from None


def _extra(table: Table, value: object, name: str, rows: Array) -> Array:
    if name in MAY_BE_SCALAR and not isinstance(value, str) and dimensions(value) == 0:
        return vector(value, name, len(rows))
    return numbers_of(take(column_for(table, value, name), rows), name)


def _times(response: Factor, scope: Scope, rows: Array) -> Array:
    value = response.evaluate(scope.variables, rows, response.blank_state(scope.names), learn=True)
    if isinstance(value, Categories) and response.is_bare and value.values.dtype != bool:
        return float_array(value.values, f"The left of the formula, {response.name},")
    if isinstance(value, Categories) or value.shape[1] != 1:
        raise ValueError("The left of the formula must be one numeric column. Convert it with pandas.to_numeric.")
    return value[:, 0]


def _drafts(texts: Mapping[str, str], scope: Scope, taken: list[Hashable]) -> dict[str, Draft]:
    """The right side of each formula, where a dot is every column that is not `taken`."""
    others = [name for name in scope.table.names if name not in taken]
    drafts = {}
    for argument, text in texts.items():
        sides = parse(with_dot_expanded(text, others))
        if argument == "shape" and sides.lhs_termlist:
            raise ValueError("shape must be the right side of a formula alone, as in shape='0 + C(sex)'.")
        drafts[argument] = Draft(sides.rhs_termlist, scope)
    return drafts


def read_formula(
    formula: str,
    data: object,
    namespace: Mapping[str, object],
    *,
    shape: str | None = None,
    subset: object = None,
    missing: object = "drop",
    loc: float | None = 0.0,
    **per_row: object,
) -> Observations:
    """Read a regression from a table.

    Parameters
    ----------
    formula : str
        The response and the terms of log(scale).
    data : table
        A pandas, polars or pyarrow frame, a dict of columns, or records.
    namespace : mapping
        The caller's names, as from ``patsy.EvalEnvironment.capture(...).namespace``.
    shape : str, optional
        The terms of log(c).
    subset : array_like, optional
        The rows to use, as for ``DataFrame.loc``.
    missing, loc
        As for `read_arrays`.
    **per_row
        Any of `PER_ROW`: a column's name, a Series, which is matched by its index, or a value per row.
    """
    given = given_arguments(per_row)
    table = as_table(data)
    scope = Scope(table, namespace)
    texts = {"exog": without_backticks(formula)}
    if shape is not None:
        texts["shape"] = without_backticks(shape)
    response = bind(response_of(texts["exog"]), scope)
    taken = [value if isinstance(value, str) else getattr(value, "name", None) for value in given.values()]
    drafts = _drafts(texts, scope, [*response.variables, *taken])

    # First go the rows that lack an input, so that no transform learns from them.
    tally = Tally(_subset_rows(table, subset), missing)
    if not len(tally.rows):
        raise ValueError("Too few rows: the data, or the subset of them, are empty.")
    extras = {name: _extra(table, value, name, tally.rows) for name, value in given.items()}
    low = np.zeros(len(tally.rows))
    for _, blank in named_gaps(response, scope, tally.rows):
        low[blank] = np.nan
    tally.question_blank_events(extras, np.isnan(low))
    gaps = gaps_in(response.name, low, extras)
    keep = tally.drop(gaps + [gap for draft in drafts.values() for gap in draft.gaps(tally.rows)])
    extras = {name: column[keep] for name, column in extras.items()}
    low = low[keep]

    # Then go the rows in which a term turns out to have no value.
    rows = tally.rows
    has_low = ~np.isnan(low)
    if has_low.any():
        low[has_low] = _times(response, scope, rows[has_low])
    gaps = gaps_in(response.name, low, extras)
    if not response.is_bare:
        gaps.append((response.name, has_low & np.isnan(low)))
    keep = tally.drop(gaps + [gap for draft in drafts.values() for gap in draft.evaluate(rows)])
    bounds = checked_bounds(low[keep], {name: column[keep] for name, column in extras.items()}, loc)

    covariates = {}
    for argument, draft in drafts.items():
        learned, matrix, variables = draft.finish(rows, keep)
        require_finite(matrix, argument)
        covariates[argument] = Covariates(learned.coding["column_names"], matrix, True, learned, variables)
    offset = given.get("offset")
    outcomes = {name: scope.variables[name] for name in response.variables if name in table.names}
    outcomes |= {value: table.column(value) for value in given.values() if isinstance(value, str)}
    outcomes = {name: take(column, tally.rows).copy() for name, column in outcomes.items()}
    return Observations(
        **bounds._asdict(),
        rows=tally.rows,
        n_given=len(table),
        index=labels_of(table.index, tally.rows),
        covariates=covariates["exog"],
        shape_covariates=covariates.get("shape"),
        response=response.name,
        labelled=True,
        has_index=table.labelled,
        n_dropped=tally.n_dropped,
        dropped=tally.reasons,
        offset_column=offset if isinstance(offset, str) or offset is None else "offset",
        source=Source(table if is_query(data) else data, table.names, outcomes),
    )
