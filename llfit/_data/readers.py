"""From the arguments of a model to its `Observations`: `read_arrays` for arrays, and `read_formula` for a table.

Both convert the columns to numbers and hand them to `RowsInUse`, which leaves out and counts the rows with a missing
value, and checks the bounds and weights of the rest.
"""

from collections.abc import Hashable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import patsy
from scipy.stats import CensoredData

from .. import _status
from .._status import warn
from .._types import Array
from .arguments import REORDERED, float_array, misaligned, numeric_array, require_one_censoring
from .censoring import Kinds, bounds_of, gaps_in, numbers_of, refuse_rows
from .column_types import same_values
from .design import Covariates, Draft, column_names_of, default_names, read_matrix
from .factors import Gaps, take
from .observations import FormulaTable, Observations
from .parsing import parse
from .response import Origin, Reading, Response
from .rows_in_use import RowsInUse
from .spec import listed
from .table import Table, as_series, as_table, column_for, dimensions, is_pandas, is_query, is_single, one_column

PER_ROW = ("event", "upper", "weights", "sampling_weights", "entry", "rtrunc", "offset", "subject")
FURTHER_FORMULAS = {"shape": "c", "scale": "scale", "cure": "cure"}  # the parameter of each such argument
_MAY_BE_SCALAR = ("entry", "rtrunc", "offset")


def given_arguments(per_row: Mapping[str, object], is_censored_data: bool = False) -> dict[str, object]:
    if unknown := [name for name in per_row if name not in PER_ROW]:
        raise TypeError(f"Unknown arguments: {unknown}. The arguments with a value per row are {list(PER_ROW)}.")
    given = {name: per_row[name] for name in PER_ROW if per_row.get(name) is not None}
    require_one_censoring(given, is_censored_data)
    return given


def _refuse_names(given: Mapping[str, object]) -> None:
    for name, value in given.items():
        if isinstance(value, str):
            raise ValueError(f"{name}={value!r} names a column, which only from_formula can look up. Pass the column.")


def _vector(value: object, name: str, n: int | None = None) -> Array:
    """An argument as one float for each of n rows. Truncation times and offsets may be one number for all."""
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


def require_finite(designs: Mapping[str, Covariates]) -> None:
    for argument, covariates in designs.items():
        is_finite = np.isfinite(covariates.fitted_matrix())
        if not is_finite.all():
            infinite_columns = np.asarray(~is_finite.all(axis=0))
            problem = (
                f"{argument} is infinite, in {listed(covariates.names, infinite_columns)}. Remove or transform "
                "them. If they are the logs of zeros, as of a control dose, fit the other rows and report these apart."
            )
            refuse_rows(np.asarray(~is_finite.all(axis=1)), _status.NOT_FINITE, problem)


def _common_index(arguments: Mapping[str, object]) -> pd.Index | None:
    """The row labels, if any argument has them. With no table to say which order is meant, all must agree."""
    indices = {}
    for name, value in arguments.items():
        if isinstance(value, pd.Series | pd.DataFrame):
            indices[name] = value.index
        elif isinstance(value, Mapping) and any(map(is_pandas, value.values())):
            indices[name] = as_table(value).index
    for (first, expected), (name, index) in pairwise(indices.items()):
        if len(index) == len(expected) and not index.equals(expected):
            raise misaligned(first, name)
    return next(iter(indices.values()), None)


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


def _response_name(data: object) -> str:
    """The name of a Series, or of the one column of a DataFrame or of patsy's matrix."""
    names = list(data.columns) if isinstance(data, pd.DataFrame) else column_names_of(data)
    return str(names[0] if names else getattr(data, "name", None) or "y")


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
    given = given_arguments(per_row, isinstance(data, CensoredData))
    _refuse_names(given)
    designs = {name: value for name, value in (("exog", exog), ("shape_exog", shape_exog)) if value is not None}
    index = _common_index({"data": data, **designs, **given})
    if isinstance(data, CensoredData):
        low, high = (_vector(bound, "The data") for bound in bounds_of(data))
        extras, mask = {"upper": high}, None
    else:
        values, mask = numeric_array(data)
        low, extras = _vector(values, "The data"), {}
    n = len(low)
    extras |= {name: _vector(value, name, n) for name, value in given.items() if name != "subject"}
    subjects = one_column(given["subject"], "subject") if "subject" in given else None
    if subjects is not None and len(subjects) != n:
        raise ValueError(f"subject has {len(subjects)} values and the data have {n}. Pass one per observation.")
    matrices = {name: read_matrix(value, n, name) for name, value in designs.items()}

    rows = RowsInUse(np.arange(n), low, extras, subjects, missing)
    if mask is not None:
        rows.drop([("data", mask.ravel())], always=True)
    gaps = [(name, np.isnan(matrix.max(axis=1))[rows.positions]) for name, (matrix, _) in matrices.items()]
    rows.drop_incomplete("data", gaps)

    labelled = is_pandas(data) or is_pandas(exog)
    covariates = {}
    for name, (matrix, names) in matrices.items():
        matrix = np.asfortranarray(take(matrix, rows.positions))
        shown = names or default_names(matrix, "x" if name == "exog" else "z")
        covariates[name] = Covariates(shown, matrix, by_name=labelled or names is not None)
    require_finite(covariates)
    observations = rows.observations(
        pd.RangeIndex(n) if index is None else index,
        loc,
        covariates=covariates.get("exog"),
        further={"c": covariates["shape_exog"]} if "shape_exog" in covariates else {},
        response=_response_name(data),
        labelled=labelled,
        has_index=index is not None,
        reordered=isinstance(data, CensoredData) and Kinds.of(low, high).are_mixed,
        offset_column="offset" if "offset" in given else None,
    )
    varying = (name for name in given if (rows.extras[name] != rows.extras[name][:1]).any())
    if observations.reordered and (in_own_order := [*designs, *varying]):
        warn(REORDERED.format(" and ".join(in_own_order)))
    if exog is None:
        _question_weights(rows.extras)
    return observations


def _is_zero_one(subset: object, n: int) -> bool:
    """Whether the subset is a flag for each row, stored as numbers. As labels they would repeat two rows."""
    if isinstance(subset, slice | tuple) or callable(subset) or dimensions(subset) != 1:
        return False
    column = as_series(subset)
    return len(column) == n > 2 and column.dtype.kind in "iuf" and column.dropna().isin((0, 1)).all()


def subset_rows(table: Table, subset: Any) -> Array:
    """The positions of the rows that `subset` selects, as ``DataFrame.loc`` reads it."""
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
    if name in _MAY_BE_SCALAR and is_single(value) and not isinstance(value, str):
        return _vector(value, name, len(rows))
    return numbers_of(take(column_for(table, value, name), rows), name)


def rows_with_inputs(
    table: Table, positions: Array, response: Response, given: Mapping[str, object], missing: object, gaps: Gaps
) -> RowsInUse:
    """The rows at `positions`, less those that lack an input: of the response, in an argument, or in `gaps`.

    They go first, so that no transform learns from them. The times are not yet computed.
    """
    if not len(positions):
        raise ValueError("Too few rows: the data, or the subset of them, are empty.")
    extras = {name: _extra(table, value, name, positions) for name, value in given.items() if name != "subject"}
    subjects = None
    if "subject" in given:
        subjects = take(column_for(table, given["subject"], "subject"), positions)
    blank_times = np.where(response.lacks_input(positions), np.nan, 0.0)
    rows = RowsInUse(positions, blank_times, extras, subjects, missing)
    rows.drop_incomplete(response.name, gaps)
    return rows


def fill_in_times(rows: RowsInUse, response: Response) -> Gaps:
    """Compute the times of rows that have their inputs, and return the rows in which they turn out to have no value."""
    has_input = ~np.isnan(rows.low)
    if has_input.any():
        rows.low[has_input] = response.times(rows.positions[has_input])
    gaps = gaps_in(response.name, rows.low, rows.extras)
    if not response.factor.is_bare:
        gaps.append((response.name, has_input & np.isnan(rows.low)))
    return gaps


def _origin(table: Table, value: object, name: str) -> Origin:
    """Where other rows would have an argument: in a column, as the same number, or nowhere that is known."""
    if isinstance(value, str):
        return value
    if is_single(value):
        return float(float_array(value, name))
    label = getattr(value, "name", None)
    if isinstance(label, str) and table.names.count(label) == 1:
        return label if same_values(column_for(table, value, name), table.column(label)) else None
    return None


def _names_in(drop_cols: Iterable[str] | None) -> list[str]:
    if drop_cols is None:
        return []
    return [drop_cols] if isinstance(drop_cols, str) else list(drop_cols)


def _further_terms(argument: str, text: object, columns: list[Hashable]) -> list[patsy.Term]:
    """The terms of a formula such as ``shape="age"``, which has a right side only."""
    if not isinstance(text, str):
        raise TypeError(f"{argument} must be the right side of a formula, as in {argument}='age', not {text!r:.60}.")
    sides = parse(text, columns)
    if sides.lhs_termlist:
        raise ValueError(f"{argument} must be the right side of a formula alone, as in {argument}='0 + C(sex)'.")
    return sides.rhs_termlist


def read_formula(
    formula: str,
    data: object,
    namespace: Mapping[str, object],
    *,
    subset: object = None,
    drop_cols: Iterable[str] | None = None,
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
    drop_cols : sequence of str, optional
        Columns or terms of the main design to leave out, once its coding is chosen.
    missing, loc
        As for `read_arrays`.
    **arguments
        Any of `PER_ROW`: a column's name, a Series, which is matched by its index, or a value per row. And any of
        `FURTHER_FORMULAS`: the terms of another parameter.
    """
    further = {name: text for name in FURTHER_FORMULAS if (text := arguments.pop(name, None)) is not None}
    given = given_arguments(arguments)
    table = as_table(data)
    response = Response.bound(formula, table, namespace)
    outcomes = [*response.factor.variables, *(value for value in given.values() if isinstance(value, str))]
    taken = [*outcomes, *(getattr(value, "name", None) for value in given.values())]
    others = [name for name in table.names if name not in taken]  # for which a dot stands
    terms = {"exog": parse(formula, others).rhs_termlist}
    terms |= {name: _further_terms(name, text, others) for name, text in further.items()}
    drafts = {name: Draft(own, table, namespace) for name, own in terms.items()}

    selected = subset_rows(table, subset)
    input_gaps = [gap for draft in drafts.values() for gap in draft.gaps(selected)]
    rows = rows_with_inputs(table, selected, response, given, missing, input_gaps)

    evaluated = rows.positions
    time_gaps = fill_in_times(rows, response)
    term_gaps = [gap for draft in drafts.values() for gap in draft.evaluate(evaluated)]
    keep = rows.drop(time_gaps + term_gaps)

    covariates = {"exog": drafts["exog"].finish(evaluated, keep, _names_in(drop_cols))}
    covariates |= {name: drafts[name].finish(evaluated, keep) for name in further}
    require_finite(covariates)
    offset = given.get("offset")
    copies = {name: take(table.column(name), rows.positions).copy() for name in outcomes if name in table.names}
    origins = {name: _origin(table, value, name) for name, value in given.items()}
    return rows.observations(
        table.index,
        loc,
        covariates=covariates["exog"],
        further={FURTHER_FORMULAS[name]: covariates[name] for name in further},
        response=response.name,
        labelled=True,
        has_index=table.labelled,
        offset_column=offset if isinstance(offset, str) or offset is None else "offset",
        source=FormulaTable(table if is_query(data) else data, table.names, copies),
        reading=Reading(response.without_data(), origins, may_drop=rows.may_drop),
    )
