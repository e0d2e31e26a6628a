"""Design matrices, for the rows that are fitted and for new ones.

A `Draft` is the right side of a formula while it is read from the user's table. It becomes a `_Formula`, which keeps
what was learned there: levels, contrasts and knots. `Covariates` are a design matrix with the names of its columns,
and its formula if it has one.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from .._types import Array
from .arguments import float_array
from .coding import (
    Coding,
    build_matrix,
    choose_coding,
    codes_of,
    kept_columns,
    kept_names,
    term_columns,
    with_named_reference,
    without_columns,
)
from .column_types import Kind, in_fitted_type, kind_of, normalized, same_values, warn_of_objects
from .factors import Categories, Factor, Gaps, Scope, Value, any_of, missing_in, take
from .mixing import mixes_rows, warn_of_mixing
from .names import Names
from .parsing import bind
from .table import Table, as_table, is_table, require_columns


def _rows_of(values: dict[str, Value], keep: Array) -> dict[str, Value]:
    if keep.all():
        return values
    return {
        code: v._replace(values=v.values[keep]) if isinstance(v, Categories) else v[keep] for code, v in values.items()
    }


@dataclass(frozen=True)
class _Formula:
    """All that is needed to build the design for new rows. It holds none of the rows that were fitted."""

    factors: list[Factor]
    coding: Coding
    kinds: dict[Hashable, Kind]  # the variables that new rows must have
    names: Names
    learned: Names

    def matrix_for(self, table: Table) -> Array:
        """The design for new rows, with NaN in the rows where a term is missing."""
        rows = np.arange(len(table))
        scope = self._scope_of(table)
        gaps = [mask for factor in self.factors for _, mask in factor.gaps(scope, rows)]
        rows = rows[~any_of(gaps, len(rows))]
        values = {factor.name: factor.evaluate(scope, rows) for factor in self.factors} if len(rows) else {}
        keep = ~any_of(map(missing_in, values.values()), len(rows))
        matrix = np.full((len(table), len(kept_names(self.coding))), np.nan)
        if keep.any():
            matrix[rows[keep]] = build_matrix(self.coding, _rows_of(values, keep), int(keep.sum()))
        return matrix

    def _scope_of(self, table: Table) -> Scope:
        """The table's variables in the types that were fitted, with what the transforms learned there."""
        rows = np.arange(len(table))
        scope = Scope(names=self.names, learned=self.learned, learns=False)
        for name, kind in self.kinds.items():
            scope.variables[name] = in_fitted_type(take(table.column(name), rows), kind, name)
        return scope

    def mixing_in(self, table: Table) -> list[str]:
        """The names of the factors that mix the rows of this table."""
        if all(factor.is_bare for factor in self.factors):
            return []
        scope = self._scope_of(table)
        return [factor.name for factor in self.factors if mixes_rows(factor, scope, len(table))]

    def require_repeatable(self) -> None:
        """Refuse a formula that cannot be evaluated on any new rows."""
        for factor in self.factors:
            factor.require_repeatable(self.names)

    def state(self) -> dict[str, Any]:
        factors = [asdict(factor) for factor in self.factors]
        return {**vars(self), "factors": factors, "names": self.names.state(), "learned": self.learned.state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "_Formula":
        # Up to format 3, each factor said whether it mixes rows, and no column could be dropped.
        factors = [Factor(**{key: v for key, v in old.items() if key != "mixes_rows"}) for old in state["factors"]]
        coding: Any = {"dropped": [], **state["coding"]}
        return cls(factors, coding, state["kinds"], Names({}, state["names"]), Names({}, state["learned"]))

    def __deepcopy__(self, memo: dict[int, object]) -> "_Formula":
        """Nothing here changes, so a copy can share it, local functions included."""
        return self


class Draft:
    """Terms that are bound to a table. Call `gaps`, `evaluate` and `finish`, on fewer rows each time."""

    def __init__(self, terms: list[patsy.Term], table: Table, namespace: Mapping[str, object]) -> None:
        self.terms = terms
        self.scope = Scope()
        codes = dict.fromkeys(code for term in terms for code in codes_of(term))
        self.factors = [bind(code, table, namespace, self.scope) for code in codes]
        self.values: dict[str, Value] = {}
        self.given_rows = np.arange(len(table))  # before any is left out for a missing value

    def gaps(self, rows: Array) -> Gaps:
        """The rows in which each factor lacks an input."""
        self.given_rows = rows
        return [gap for factor in self.factors for gap in factor.gaps(self.scope, rows)]

    def evaluate(self, rows: Array) -> Gaps:
        """Evaluate each factor, and return the rows where it has no value, as the log of a negative has none."""
        for factor in self.factors:
            if factor.is_bare and isinstance(variable := self.scope.variables[factor.variables[0]], pd.Series):
                warn_of_objects(variable, factor.name)
            self.values[factor.name] = factor.evaluate(self.scope, rows)
        return [(code, missing_in(value)) for code, value in self.values.items()]

    def _given_levels(self, factor: Factor, value: Categories) -> pd.Series:
        """The values of a categorical factor, with those of the rows that were left out as far as they are known."""
        if factor.lists_levels:
            return normalized(take(self.scope.variables[factor.variables[0]], self.given_rows), keep_precision=True)
        return value.values

    def finish(self, rows: Array, keep: Array, drop_cols: Sequence[str] = ()) -> "Covariates":
        """The covariates of those of the evaluated `rows` that `keep` marks."""
        values = dict(_rows_of(self.values, keep))
        for factor in self.factors:
            if isinstance(value := values[factor.name], Categories) and value.contrast is not None:
                values[factor.name] = with_named_reference(value, self._given_levels(factor, value), factor.name)
        coding = choose_coding(self.terms, values)
        coding = without_columns(coding, drop_cols) if drop_cols else coding
        names = kept_names(coding)
        compared = {name for factor in self.factors if factor.compares for name in factor.variables}
        rows = rows[keep]
        kinds = {}
        others = {}
        wanted = (name for factor in self.factors for name in factor.variables if name not in factor.outside)
        for name in dict.fromkeys(wanted):
            column = take(self.scope.variables[name], rows)
            column = normalized(column, keep_precision=column.dtype.kind != "f" or name in compared)
            kinds[name] = kind_of(column)
            is_in_design = column.dtype == float and name in coding["widths"] and name in names
            if not is_in_design:
                others[name] = column.copy()
        formula = _Formula(self.factors, coding, kinds, self.scope.names, self.scope.learned)
        return Covariates(names, build_matrix(coding, values, len(rows)), True, formula, others)


def _matrix_of(table: Table, names: Sequence[Hashable], argument: str) -> Array:
    """The named columns as numbers, stored by column."""
    matrix = np.empty((len(table), len(names)), order="F")
    for j, name in enumerate(names):
        column = table.column(name)
        try:
            matrix[:, j] = float_array(column, f"Column {name!r} of {argument}")
        except ValueError as error:
            raise ValueError(f"{error} For categories, use pandas.get_dummies or from_formula.") from None
    return matrix


def default_names(matrix: Array, prefix: str) -> list[str]:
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
    table = as_table(exog) if is_table(exog) else None
    if table is None or (isinstance(exog, pd.DataFrame) and not exog.columns.is_unique):
        matrix = float_array(exog, argument, order="F")
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    else:
        matrix = _matrix_of(table, table.names, argument)
    if matrix.ndim != 2 or len(matrix) != n or not matrix.shape[1]:
        raise ValueError(f"{argument} must have a row for each of the {n} observations, not the shape {matrix.shape}.")
    names = column_names_of(exog) if table is None else [str(name) for name in table.names]
    return matrix, names


def column_names_of(matrix: object) -> list[str] | None:
    """The names that a matrix from ``patsy.dmatrices`` carries. Any other has none."""
    design_info = getattr(matrix, "design_info", None)
    return None if design_info is None else list(design_info.column_names)


def new_table(new: object, wanted: Sequence[Hashable]) -> Table | None:
    """New rows as a table, or None for a plain array.

    A Series is one row, unless it is named like a wanted column and does not have all of those as its labels.
    """
    if is_table(new):
        return as_table(new)
    name = getattr(new, "name", None)
    is_column = name is not None and str(name) in map(str, wanted)
    if not isinstance(new, pd.Series):
        return as_table({name: new}) if is_column else None
    is_row = not is_column or (len(wanted) > 1 and set(map(str, wanted)) <= set(map(str, new.index)))
    return as_table(new.to_frame().T if is_row else new.to_frame())


@dataclass(frozen=True)
class Covariates:
    """Named columns, from a formula or as the user gave them."""

    names: list[str]
    matrix: Array | None  # a row per row that was kept; None once the data are removed
    by_name: bool = True  # False if the names were made up, for an array
    formula: _Formula | None = None
    other_variables: dict[Hashable, pd.Series] = field(default_factory=dict)  # those that are not in the matrix
    failure: str | None = None  # why the formula of a stored model could not be restored
    removed_mixing: tuple[str, ...] = ()  # the names of the `mixing_factors`, once the data are removed

    @property
    def term_slices(self) -> dict[str, slice]:
        """The columns of each term. Without a formula, each column is a term."""
        if self.formula is None:
            return {name: slice(j, j + 1) for j, name in enumerate(self.names)}
        kept_before = [0, *np.cumsum(kept_columns(self.formula.coding)).tolist()]
        terms = term_columns(self.formula.coding).items()
        slices = {name: slice(kept_before[columns.start], kept_before[columns.stop]) for name, columns in terms}
        return {name: columns for name, columns in slices.items() if columns.stop > columns.start}

    @property
    def categorical_terms(self) -> dict[str, tuple[list[object], Array]]:
        """The levels and the contrast matrix, with a row for each level, of each term that is one such factor."""
        if self.formula is None:
            return {}
        coding = self.formula.coding
        found = {}
        for (name, columns), (_, subterms) in zip(term_columns(coding).items(), coding["terms"], strict=True):
            is_kept = kept_columns(coding)[columns]
            if name in coding["levels"] and is_kept.any():
                contrast, _ = subterms[0]["contrasts"][name]
                found[name] = coding["levels"][name], contrast[:, is_kept]
        return found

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

    @cached_property
    def mixing_factors(self) -> list[Factor]:
        """The factors whose value in one row depends on the other rows. They are looked for when first needed."""
        if self.formula is None:
            return []
        names = self.removed_mixing if self.matrix is None else self.formula.mixing_in(as_table(self.variables))
        return [factor for factor in self.formula.factors if factor.name in names]

    def require_settable(self, variables: Sequence[Hashable]) -> None:
        """Refuse to give all the rows the same value of a variable that a factor compares between rows."""
        if self.formula is None:
            return
        self.formula.require_repeatable()
        for factor in self.mixing_factors:
            if used := [name for name in variables if name in factor.variables]:
                raise ValueError(
                    f"at cannot set {used[0]!r}, since the term {factor.name} is computed across rows, and would lose "
                    "its meaning if all had the same value. Use center() or standardize(), which remember the fitted "
                    "rows, or make the term a column of the data and set that; and fit again."
                )

    def _has_fitted_values(self, formula: _Formula, factor: Factor, table: Table) -> bool:
        """Whether the table gives a factor the very input that it had in the fit, so that it keeps its meaning."""
        if self.matrix is None or len(table) != len(self.matrix):
            return False
        fitted = self.variables
        if not all(same_values(table.column(name), fitted[name]) for name in factor.variables):
            return False
        # In the fit it may also have seen rows that were then left out.
        return np.allclose(formula.matrix_for(as_table(fitted)), self.matrix, rtol=1e-12, atol=0)

    def _from_formula(self, formula: _Formula, table: Table) -> Array:
        formula.require_repeatable()
        require_columns(table, formula.kinds)
        for factor in self.mixing_factors:
            if not self._has_fitted_values(formula, factor, table):
                warn_of_mixing(factor)
        return formula.matrix_for(table)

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
            return self._from_formula(self.formula, table), table.index
        if table is None:
            matrix = float_array(new, "exog")
            is_one_column = len(self.names) == 1 and matrix.ndim < 2
            matrix = matrix.reshape(-1, 1) if is_one_column else np.atleast_2d(matrix)
        else:
            matrix = _matrix_of(table, self._columns_in(table), "the new rows")
        if matrix.ndim != 2 or matrix.shape[1] != len(self.names):
            raise ValueError(f"The new rows must have the {len(self.names)} columns {self.names}.")
        labels = pd.RangeIndex(len(matrix)) if table is None else table.index
        return matrix, labels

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
        mixing = tuple(factor.name for factor in self.mixing_factors)
        return replace(self, matrix=None, other_variables={}, removed_mixing=mixing)

    def state(self) -> dict[str, Any]:
        """Builtins, arrays and pandas objects, from which `from_state` makes an equal object."""
        state = {item.name: getattr(self, item.name) for item in fields(self)}
        return {**state, "formula": None if self.formula is None else self.formula.state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Covariates":
        if state["formula"] is None:
            return cls(**state)
        flagged = tuple(factor["name"] for factor in state["formula"]["factors"] if factor.get("mixes_rows"))
        return cls(**{"removed_mixing": flagged, **state, "formula": _Formula.from_state(state["formula"])})
