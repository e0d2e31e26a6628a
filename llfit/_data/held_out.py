"""Rows that a model was not fitted to, with their times: they are read as the model read its own.

Their designs have the fitted codings and knots, so that the fitted coefficients apply to them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._status import warn
from .design import Covariates, new_table
from .factors import missing_in
from .mixing import mixes_rows, warn_of_mixing
from .observations import Observations
from .readers import PER_ROW, fill_in_times, given_arguments, read_arrays, require_finite, rows_with_inputs, subset_rows
from .response import Reading
from .table import Table, as_table, is_pandas, is_table

_CENSORING = ("event", "upper")


def _by_name(
    args: Sequence[object], keywords: Mapping[str, object], positional: Sequence[str], others: Sequence[str]
) -> dict[str, Any]:
    """The arguments of a call by their names. The first of `positional` is required."""
    takes = ", ".join(dict.fromkeys([*positional, *others]))
    if len(args) > len(positional):
        raise TypeError(f"For this model, evaluate takes only {', '.join(positional)} by position. Name the rest.")
    arguments = dict(zip(positional, args, strict=False))
    if twice := [name for name in keywords if name in arguments]:
        raise TypeError(f"evaluate was given {twice[0]} twice, by position and by name.")
    if unknown := [name for name in keywords if name not in (*positional, *others)]:
        raise TypeError(f"Unknown arguments: {unknown}. For this model, evaluate takes {takes}.")
    arguments |= keywords
    if arguments.get(positional[0]) is None:
        raise TypeError(f"evaluate needs the rows to evaluate, as {positional[0]}. For this model it takes {takes}.")
    return arguments


def _require_same_offset(fitted: Observations, offset: object) -> None:
    if fitted.offset_column is not None and offset is None:
        raise ValueError("The model has an offset, so the new rows need one too. Pass offset=, which may be 0.")
    if fitted.offset_column is None and offset is not None:
        raise ValueError("The model was fitted without an offset, so the new rows can have none. Drop offset=.")


def _per_row_arguments(reading: Reading, table: Table, named: Mapping[str, object]) -> dict[str, object]:
    """The arguments that the model had, such as ``event="died"``, except where the call has `named` its own."""
    origins = dict(reading.origins)
    if any(named.get(name) is not None for name in _CENSORING):
        origins = {name: origin for name, origin in origins.items() if name not in _CENSORING}
    if origins.get("offset", "") is None and "offset" in table.names:  # as for any other new rows
        origins["offset"] = "offset"
    for name, origin in origins.items():
        remedy = f"Pass {name}= a column's name or its values; or {name}=None, if these rows have none."
        if name not in named and origin is None:
            raise ValueError(f"The model was given {name} apart from its table, so the new rows need theirs. {remedy}")
        if name not in named and isinstance(origin, str) and origin not in table.names:
            raise ValueError(f"The new rows lack the column {origin!r}, which the model read as {name}. {remedy}")
    return given_arguments({**origins, **named})


def _read_table(fitted: Observations, main: Covariates, loc: float | None, arguments: dict[str, Any]) -> Observations:
    """New rows for a model that was built from a formula."""
    reading = fitted.reading
    if reading is None:
        raise ValueError(
            "evaluate needs to know which columns the model read, and a release before 1.0.0 did not store that. Build "
            "the model again with from_formula, and fit it."
        )
    table = new_table(arguments["data"], [*reading.response.factor.variables, *main.wanted()])
    if table is None:
        raise ValueError(
            "A model built from a formula needs the new rows as a DataFrame, a dict of columns or records."
        )
    given = _per_row_arguments(reading, table, {name: arguments[name] for name in PER_ROW if name in arguments})
    _require_same_offset(fitted, given.get("offset"))
    missing = arguments.get("missing", "drop" if reading.may_drop else "raise")
    response = reading.response.in_table(table)

    rows = rows_with_inputs(table, subset_rows(table, arguments.get("subset")), response, given, missing, [])
    time_gaps = fill_in_times(rows, response)
    if mixes_rows(response.factor, response.scope, len(table)):
        warn_of_mixing(response.factor)
    designs = {"exog": main, **fitted.further}
    matrices = {name: own.for_new_rows(table.part(rows.positions))[0] for name, own in designs.items()}
    keep = rows.drop(time_gaps + [("the covariates", missing_in(matrix)) for matrix in matrices.values()])

    covariates = {name: Covariates(designs[name].names, matrix[keep]) for name, matrix in matrices.items()}
    require_finite(covariates)
    further = {name: covariates[name] for name in fitted.further}
    return rows.observations(table.index, loc, covariates=covariates["exog"], further=further, response=response.name)


def _in_fitted_order(covariates: Covariates | None, exog: object, argument: str) -> object:
    """The columns of `exog` that the model has, in its order, and with any labels of the rows."""
    if covariates is None and exog is None:
        return None
    if covariates is None:
        raise ValueError(f"The model was fitted without {argument}, so the new rows can have none. Drop it.")
    if exog is None:
        raise ValueError(f"The model was fitted with {argument}, so the new rows need it too: {covariates.names}.")
    matrix, labels = covariates.for_new_rows(exog.to_frame() if isinstance(exog, pd.Series) else exog)
    return pd.DataFrame(matrix, labels, covariates.names) if is_pandas(exog) else matrix


def _read_arrays(fitted: Observations, loc: float | None, times: object, arguments: dict[str, Any]) -> Observations:
    """New rows for a model that was built from arrays."""
    if is_table(times) and len(as_table(times).names) > 1:
        raise ValueError("The model was built from arrays, so evaluate takes the values, as it did, and not a table.")
    _require_same_offset(fitted, arguments.get("offset"))
    exog = _in_fitted_order(fitted.covariates, arguments.get("exog"), "exog")
    shape_exog = _in_fitted_order(fitted.further.get("c"), arguments.get("shape_exog"), "shape_exog")
    per_row = {name: arguments.get(name) for name in PER_ROW}
    return read_arrays(times, exog, shape_exog=shape_exog, missing=arguments.get("missing", "none"), loc=loc, **per_row)


def _require_same_model(arguments: Mapping[str, object], settings: Mapping[str, object]) -> None:
    for name, own in settings.items():
        if name in arguments and not np.array_equal(arguments[name], own):  # type: ignore[arg-type]
            raise ValueError(
                f"The model was fitted with {name}={own!r}, which evaluate cannot change to {arguments[name]!r}. Drop "
                "it, or fit another model."
            )


def read_held_out(
    fitted: Observations,
    loc: float | None,
    settings: Mapping[str, object],
    args: Sequence[object],
    keywords: Mapping[str, object],
) -> Observations:
    """Read the arguments of ``evaluate``, which are those that built the model, but for any formulas.

    Parameters
    ----------
    fitted : Observations
        The model's own.
    loc : float or None
        The lower end of the support, if it is fixed.
    settings : mapping
        The arguments that describe the model and not its rows, such as ``fc``. The call may repeat them.
    args, keywords
        The call's arguments.
    """
    main = fitted.covariates
    others = [*PER_ROW, "missing", *settings]
    if main is None:
        arguments = _by_name(args, keywords, ("data", "weights", "entry"), others)
        held_out = _read_arrays(fitted, loc, arguments["data"], arguments)
    elif main.formula is None and main.failure is None:
        arguments = _by_name(args, keywords, ("endog", "exog"), [*others, "shape_exog"])
        held_out = _read_arrays(fitted, loc, arguments["endog"], arguments)
    else:
        arguments = _by_name(args, keywords, ("data", "subset"), others)
        held_out = _read_table(fitted, main, loc, arguments)
    _require_same_model(arguments, settings)
    if held_out.n_dropped:
        reasons = ", ".join(f"{count} in {name}" for name, count in held_out.dropped.items())
        warn(
            f"{held_out.n_dropped} of the new rows have a missing value, and are left out: {reasons}. Compare models "
            "only on the same rows."
        )
    return held_out
