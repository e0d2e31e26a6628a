"""The covariates of one parameter: the design of the rows that were fitted, and the way to that of new rows."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import patsy

from .._arguments.arrays import float_array, numeric_array
from .._types import Array
from .formula import Formula
from .frames import Table, as_table, is_table


def matrix_of(table: Table, names: Sequence[Hashable], argument: str) -> Array:
    """The named columns as numbers, stored by column."""
    matrix = np.empty((len(table), len(names)), order="F")
    for j, name in enumerate(names):
        matrix[:, j] = float_array(table.column(name), f"Column {name!r} of {argument}")
    return matrix


def _default_names(matrix: Array, prefix: str) -> list[str]:
    """statsmodels' names for the columns of an array."""
    names = [f"{prefix}{j + 1}" for j in range(matrix.shape[1])]
    for j, column in enumerate(matrix.T):
        if (column == column[:1]).all():
            return [*names[:j], "const", *names[j:-1]]
    return names


def read_matrix(exog: object, n: int, argument: str) -> tuple[Array, list[str] | None]:
    """A private copy of the user's covariates, stored by column, and their names if they have any."""
    if isinstance(exog, pd.Series):
        exog = exog.to_frame()
    names = None
    if isinstance(exog, pd.DataFrame) and not exog.columns.is_unique:
        names = [str(name) for name in exog.columns]
        matrix = np.asfortranarray(float_array(exog, argument))
    elif is_table(exog):
        table = as_table(exog)
        matrix = matrix_of(table, table.names, argument)
        names = [str(name) for name in table.names]
    else:
        values, mask = numeric_array(exog, argument)
        matrix = np.array(values, dtype=float, order="F")
        if mask is not None:
            matrix[mask] = np.nan
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or len(matrix) != n or not matrix.shape[1]:
        raise ValueError(f"{argument} must have a row for each of the {n} observations, not the shape {matrix.shape}.")
    return matrix, names


def _holds_a_row(series: pd.Series, wanted: Sequence[Hashable]) -> bool:
    """Whether a Series that is named like a column is all the same a row, with that name for its label."""
    return len(wanted) > 1 and set(map(str, wanted)) <= set(map(str, series.index))


def new_table(new: object, wanted: Sequence[Hashable]) -> Table | None:
    """New rows as a table, or None for a plain array. A Series is one row, unless it is a wanted column."""
    if isinstance(new, Table) or is_table(new):
        return as_table(new)
    name = getattr(new, "name", None)
    is_column = name is not None and str(name) in map(str, wanted)
    if not isinstance(new, pd.Series):
        return as_table({name: new}) if is_column else None
    if is_column and not _holds_a_row(new, wanted):
        return as_table(new.to_frame())
    return as_table(new.to_frame().T)


@dataclass(frozen=True)
class Covariates:
    """Named columns, from a formula or as the user gave them."""

    names: list[str]
    matrix: Array | None  # a row per row that was kept; None once the data are removed
    by_name: bool = True  # False if the names were made up, for an array
    formula: Formula | None = None
    other_variables: dict[Hashable, pd.Series] = field(default_factory=dict)  # those that are not in the matrix
    failure: str | None = None  # why the formula of a stored model could not be restored

    @classmethod
    def of_matrix(cls, matrix: Array, names: list[str] | None, by_name: bool, prefix: str) -> "Covariates":
        return cls(names or _default_names(matrix, prefix), matrix, by_name or names is not None)

    @property
    def design_info(self) -> patsy.DesignInfo | None:
        """patsy's description of the design, if there is a formula. It cannot be pickled, so do not store it."""
        return None if self.formula is None else self.formula.design_info()

    @property
    def term_slices(self) -> dict[str, slice]:
        """The columns of each term. Without a formula, each column is a term."""
        info = self.design_info
        if info is None:
            return {name: slice(j, j + 1) for j, name in enumerate(self.names)}
        return dict(info.term_name_slices)

    @property
    def variables(self) -> dict[Hashable, pd.Series]:
        """The formula's variables in the rows that were kept, or without a formula the columns. Read only."""
        matrix = self.fitted_matrix()
        variables = {}
        for name in self.wanted():
            if name in self.other_variables:
                variables[name] = self.other_variables[name]
            else:
                variables[name] = pd.Series(matrix[:, self.names.index(str(name))], name=name, copy=False)
        return variables

    def wanted(self, transform: bool = True) -> list[Hashable]:
        """The columns that new rows must have."""
        return list(self.formula.kinds if self.formula is not None and transform else self.names)

    def fitted_matrix(self) -> Array:
        if self.matrix is None:
            raise ValueError("The model's data were removed by remove_data. Pass the rows for which you want this.")
        return self.matrix

    def for_new_rows(self, new: object, transform: bool = True) -> tuple[Array, pd.Index]:
        """The design for new rows, and their labels. A row with a missing value is NaN.

        With `transform` false, the rows hold the design's own columns and skip the formula.
        """
        if transform and self.failure is not None:
            raise ValueError(self.failure)
        table = new_table(new, self.wanted(transform))
        if self.formula is not None and transform:
            if table is None:
                raise ValueError(
                    "A model built from a formula needs the new rows as a DataFrame, a dict of columns or records. "
                    "For rows of the design itself, pass transform=False to predict."
                )
            return self.formula.matrix_for(table), table.index
        if table is None:
            matrix = float_array(new, "exog")
            matrix = matrix.reshape(-1, 1) if len(self.names) == 1 and matrix.ndim < 2 else np.atleast_2d(matrix)
        else:
            matrix = matrix_of(table, self._columns_in(table), "the new rows")
        if matrix.ndim != 2 or matrix.shape[1] != len(self.names):
            raise ValueError(f"The new rows must have the {len(self.names)} columns {self.names}.")
        return matrix, pd.RangeIndex(len(matrix)) if table is None else table.index

    def _columns_in(self, table: Table) -> list[Hashable]:
        """The table's columns in the model's order. Only a model without names takes them by position."""
        spelled = {str(name): name for name in table.names}
        absent = [name for name in self.names if name not in spelled]
        if not absent:
            return [spelled[name] for name in self.names]
        pairs = zip(spelled, self.names, strict=False)
        if self.by_name or any(given != own and given in self.names for given, own in pairs):
            raise ValueError(f"The new rows lack the columns {absent}. Supply them, or pass a plain array.")
        return table.names

    def without_data(self) -> "Covariates":
        """A copy that holds none of the fitted rows, and still serves new ones."""
        return replace(self, matrix=None, other_variables={})

    def state(self) -> dict[str, Any]:
        """Builtins, arrays and pandas objects, from which `from_state` makes an equal object."""
        return {**vars(self), "formula": None if self.formula is None else self.formula.state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Covariates":
        formula = None if state["formula"] is None else Formula.from_state(state["formula"])
        return cls(**{**state, "formula": formula})
