"""From the arguments of a model to its `Observations`: `read_arrays` for arrays, and `read_formula` for a table.

Both convert the columns to numbers, leave out and count the rows with a missing value, check the bounds and weights
of the rest, and build the designs.
"""

from collections.abc import Hashable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import CensoredData
from statsmodels.tools.sm_exceptions import MissingDataError

from .._status import warn
from .._types import Array
from .arguments import (
    REORDERED,
    blank_events_note,
    float_array,
    misaligned,
    numeric_array,
    one_of,
    require_one_censoring,
)
from .censoring import Kinds, bounds_of, checked_bounds, gaps_in, numbers_of, refuse_rows
from .design import Covariates, Draft, named_gaps, read_matrix
from .factors import Categories, Factor, take
from .observations import Observations, Source
from .parsing import Scope, bind, parse, response_of, with_dot_expanded, without_backticks
from .table import Table, as_series, as_table, column_for, dimensions, is_pandas, is_query

PER_ROW = ("event", "upper", "weights", "sampling_weights", "entry", "rtrunc", "offset")
FURTHER_FORMULAS = {"shape": "c", "scale": "scale", "cure": "cure"}  # the parameter of each such argument
_MAY_BE_SCALAR = ("entry", "rtrunc", "offset")


def _given_arguments(per_row: Mapping[str, object], is_censored_data: bool = False) -> dict[str, object]:
    unknown = [name for name in per_row if name not in PER_ROW]
    if unknown:
        raise TypeError(f"Unknown arguments: {unknown}. The arguments with a value per row are {list(PER_ROW)}.")
    given = {name: per_row[name] for name in PER_ROW if per_row.get(name) is not None}
    require_one_censoring(given, is_censored_data)
    return given


def _vector(value: object, name: str, n: int | None = None) -> Array:
    if isinstance(value, str) and name in PER_ROW:
        raise ValueError(f"{name}={value!r} names a column, which only from_formula can look up. Pass the column.")
    column = numbers_of(value, name)
    if column.ndim == 2 and column.shape[1] == 1:
        column = column[:, 0]
    if column.ndim == 0 and name in _MAY_BE_SCALAR and n is not None:
        return np.full(n, column)
    if column.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, not of shape {column.shape}. A model takes one sample: for many "
            "use llogis.fit with axis=, and for interval bounds pass upper=."
        )
    if n is not None and len(column) != n:
        raise ValueError(f"{name} has {len(column)} values and the data have {n}. Pass one per observation.")
    return column


def _require_finite(matrix: Array, argument: str) -> None:
    infinite = np.zeros(len(matrix), dtype=bool)
    for column in matrix.T:
        infinite |= ~np.isfinite(column)
    refuse_rows(infinite, f"{argument} is infinite. Remove or transform them.")


def _labels_of(index: pd.Index, rows: Array) -> pd.Index:
    if np.array_equal(rows, np.arange(len(index))):
        return index
    return index[rows].remove_unused_levels() if isinstance(index, pd.MultiIndex) else index[rows]


class MissingValueError(MissingDataError, ValueError):
    """statsmodels' error for missing values, which here is bad data like any other."""


class _KeptRows:
    """The rows that are left, and how many were missing in each column."""

    def __init__(self, rows: Array, missing: object) -> None:
        self.rows = rows  # positions in the user's data
        self.may_drop = one_of("missing", missing, ("none", "drop", "raise")) == "drop"
        self.reasons: dict[str, int] = {}
        self.n_dropped = 0

    def drop(self, gaps: Iterable[tuple[str, Array]], always: bool = False) -> Array:
        """Leave out the rows that any mask marks, or refuse them. Return the mask of the rows that stay."""
        by_name: dict[str, Array] = {}
        for name, mask in gaps:
            if mask.any():
                by_name[name] = mask | by_name.get(name, False)
        keep = np.ones(len(self.rows), dtype=bool)
        if not by_name:
            return keep
        for name, mask in by_name.items():
            self.reasons[name] = self.reasons.get(name, 0) + int(mask.sum())
            keep &= ~mask
        where = ", ".join(f"{mask.sum()} in {name}" for name, mask in by_name.items())
        if not (self.may_drop or always):
            raise MissingValueError(
                f"There are missing values (NaN): {where}. Pass missing='drop' to leave those rows out."
            )
        if not keep.any() and not always:
            raise MissingValueError(f"Too few values: every row has a missing one ({where}), so the sample is empty.")
        self.n_dropped += int(np.sum(~keep))
        self.rows = self.rows[keep]
        return keep

    def question_blank_events(self, extras: Mapping[str, Array], is_absent: Array) -> None:
        """Say so if the rows that are about to be missing are probably censored."""
        note = blank_events_note(extras["event"], is_absent) if "event" in extras else ""
        if note and not self.may_drop:
            raise MissingValueError(f"There are missing values: {note} Pass missing='drop' to leave those rows out.")
        if note:
            warn(note)


def _indices(arguments: Mapping[str, object]) -> dict[str, pd.Index]:
    """The row labels of the arguments that have any."""
    indices = {}
    for name, value in arguments.items():
        if isinstance(value, pd.Series | pd.DataFrame):
            indices[name] = value.index
        elif isinstance(value, Mapping) and any(map(is_pandas, value.values())):
            indices[name] = as_table(value).index
    return indices


def _require_same_index(indices: Mapping[str, pd.Index]) -> None:
    """Without a table to say which order is meant, labelled arguments must agree, as in statsmodels."""
    for (first, expected), (name, index) in pairwise(indices.items()):
        if len(index) == len(expected) and not index.equals(expected):
            raise misaligned(first, name)


def _question_weights(extras: Mapping[str, Array]) -> None:
    """Other libraries take the event flags second, where a one-sample model takes its weights."""
    if "weights" not in extras or "event" in extras or "upper" in extras:
        return
    is_zero = extras["weights"] == 0
    is_one = extras["weights"] == 1
    if is_zero.any() and is_one.any() and (is_zero | is_one).all():
        warn(
            f"The weights are all 0 or 1, so the {is_zero.sum()} rows of weight 0 are left out of the fit. If they "
            "mark which values were observed and which were censored, pass them as event=."
        )


def read_arrays(
    data: object,
    exog: object = None,
    *,
    shape_exog: object = None,
    missing: object = "none",
    loc: float | None = 0.0,
    **per_row: object,
) -> Observations:
    """Read a sample, and its covariates if it has any.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The values, or their lower bounds. Masked entries are left out, and counted.
    exog, shape_exog : array_like or table, optional
        The designs of log(scale) and log(c).
    missing : {"none", "raise", "drop"}
        Whether a row with a missing value is left out. Otherwise it is an error.
    loc : float or None
        The lower end of the support, if it is fixed.
    **per_row
        Any of `PER_ROW`. None is the same as leaving it out.
    """
    given = _given_arguments(per_row, isinstance(data, CensoredData))
    designs = {name: value for name, value in (("exog", exog), ("shape_exog", shape_exog)) if value is not None}
    indices = _indices({"data": data, **designs, **given})
    _require_same_index(indices)
    extras = {}
    mask = None
    if isinstance(data, CensoredData):
        low, extras["upper"] = (_vector(bound, "The data") for bound in bounds_of(data))
        low[np.isnan(extras["upper"])] = np.nan  # here a NaN is a missing value, and never an open bound
    else:
        values, mask = numeric_array(data)
        low = _vector(np.ma.MaskedArray(values, mask) if mask is not None else values, "The data")
    n = len(low)
    extras.update({name: _vector(value, name, n) for name, value in given.items()})
    matrices = {name: read_matrix(value, n, name) for name, value in designs.items()}

    kept = _KeptRows(np.arange(n), missing)
    if mask is not None:
        kept.drop([("data", mask.ravel())], always=True)
    kept.question_blank_events(extras, np.isnan(low))
    gaps = gaps_in("data", low, extras)
    gaps += [(name, np.isnan(matrix.max(axis=1))) for name, (matrix, _) in matrices.items()]
    kept.drop((name, blank[kept.rows]) for name, blank in gaps)
    rows = kept.rows
    extras = {name: take(column, rows) for name, column in extras.items()}
    bounds = checked_bounds(take(low, rows), extras, loc)

    labelled = is_pandas(data) or is_pandas(exog)
    covariates = {}
    for name, (matrix, names) in matrices.items():
        matrix = np.asfortranarray(take(matrix, rows))
        _require_finite(matrix, name)
        covariates[name] = Covariates.of_matrix(matrix, names, labelled, "x" if name == "exog" else "z")
    reordered = isinstance(data, CensoredData) and Kinds.of(*bounds_of(data)).are_mixed
    ordered_by_user = [*designs, *(name for name in given if (extras[name] != extras[name][:1]).any())]
    if reordered and ordered_by_user:
        warn(REORDERED.format(" and ".join(ordered_by_user)))
    if exog is None:
        _question_weights(extras)
    index = next(iter(indices.values())) if indices else pd.RangeIndex(n)
    return Observations(
        **bounds._asdict(),
        rows=rows,
        n_given=n,
        index=_labels_of(index, rows),
        covariates=covariates.get("exog"),
        further={"c": covariates["shape_exog"]} if "shape_exog" in covariates else {},
        response=str(getattr(data, "name", None) or "y"),
        labelled=labelled,
        has_index=bool(indices),
        reordered=reordered,
        n_dropped=kept.n_dropped,
        dropped=kept.reasons,
        offset_column="offset" if "offset" in given else None,
    )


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
    if name in _MAY_BE_SCALAR and not isinstance(value, str) and dimensions(value) == 0:
        return _vector(value, name, len(rows))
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
        if argument != "exog" and sides.lhs_termlist:
            raise ValueError(f"{argument} must be the right side of a formula alone, as in {argument}='0 + C(sex)'.")
        drafts[argument] = Draft(sides.rhs_termlist, scope)
    return drafts


def read_formula(
    formula: str,
    data: object,
    namespace: Mapping[str, object],
    *,
    subset: object = None,
    missing: object = "drop",
    loc: float | None = 0.0,
    **arguments: object,
) -> Observations:
    """Read a regression from a table.

    Parameters
    ----------
    formula : str
        The response and the main terms.
    data : table
        A pandas, polars or pyarrow frame, a dict of columns, or records.
    namespace : mapping
        The caller's names, as from ``patsy.EvalEnvironment.capture(...).namespace``.
    subset : array_like, optional
        The rows to use, as for ``DataFrame.loc``.
    missing, loc
        As for `read_arrays`.
    **arguments
        Any of `PER_ROW`: a column's name, a Series, which is matched by its index, or a value per row. And any of
        `FURTHER_FORMULAS`: the terms of another parameter.
    """
    further = {name: text for name in FURTHER_FORMULAS if (text := arguments.pop(name, None)) is not None}
    given = _given_arguments(arguments)
    table = as_table(data)
    scope = Scope(table, namespace)
    texts = {"exog": without_backticks(formula)}
    for name, text in further.items():
        if not isinstance(text, str):
            raise TypeError(f"{name} must be the right side of a formula, as in {name}='age', not {text!r:.60}.")
        texts[name] = without_backticks(text)
    response = bind(response_of(texts["exog"]), scope)
    taken = [value if isinstance(value, str) else getattr(value, "name", None) for value in given.values()]
    drafts = _drafts(texts, scope, [*response.variables, *taken])

    # First go the rows that lack an input, so that no transform learns from them.
    kept = _KeptRows(_subset_rows(table, subset), missing)
    if not len(kept.rows):
        raise ValueError("Too few rows: the data, or the subset of them, are empty.")
    extras = {name: _extra(table, value, name, kept.rows) for name, value in given.items()}
    low = np.zeros(len(kept.rows))
    for _, blank in named_gaps(response, scope, kept.rows):
        low[blank] = np.nan
    kept.question_blank_events(extras, np.isnan(low))
    gaps = gaps_in(response.name, low, extras)
    keep = kept.drop(gaps + [gap for draft in drafts.values() for gap in draft.gaps(kept.rows)])
    extras = {name: column[keep] for name, column in extras.items()}
    low = low[keep]

    # Then go the rows in which a term turns out to have no value.
    rows = kept.rows
    has_low = ~np.isnan(low)
    if has_low.any():
        low[has_low] = _times(response, scope, rows[has_low])
    gaps = gaps_in(response.name, low, extras)
    if not response.is_bare:
        gaps.append((response.name, has_low & np.isnan(low)))
    keep = kept.drop(gaps + [gap for draft in drafts.values() for gap in draft.evaluate(rows)])
    bounds = checked_bounds(low[keep], {name: column[keep] for name, column in extras.items()}, loc)

    covariates = {}
    for argument, draft in drafts.items():
        learned, matrix, variables = draft.finish(rows, keep)
        _require_finite(matrix, argument)
        covariates[argument] = Covariates(learned.coding["column_names"], matrix, True, learned, variables)
    offset = given.get("offset")
    outcomes = {name: scope.variables[name] for name in response.variables if name in table.names}
    outcomes |= {value: table.column(value) for value in given.values() if isinstance(value, str)}
    outcomes = {name: take(column, kept.rows).copy() for name, column in outcomes.items()}
    return Observations(
        **bounds._asdict(),
        rows=kept.rows,
        n_given=len(table),
        index=_labels_of(table.index, kept.rows),
        covariates=covariates["exog"],
        further={FURTHER_FORMULAS[name]: covariates[name] for name in further},
        response=response.name,
        labelled=True,
        has_index=table.labelled,
        n_dropped=kept.n_dropped,
        dropped=kept.reasons,
        offset_column=offset if isinstance(offset, str) or offset is None else "offset",
        source=Source(table if is_query(data) else data, table.names, outcomes),
    )
