"""The right side of a formula: first as a draft on the user's table, then as what it learned from the rows."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from .._causes import warn
from .._types import Array
from .binding import bind
from .coding import Coding, build_matrix, choose_coding, design_info_of
from .dtypes import Kind, kind_of, like, plain, warn_of_objects
from .factors import Categories, Factor, PatsyState, Value, missing_in, take
from .frames import Table
from .names import Names
from .scope import Scope


def _rows_of(value: Value, keep: Array) -> Value:
    if keep.all():
        return value
    return value._replace(values=value.values[keep]) if isinstance(value, Categories) else value[keep]


@dataclass(frozen=True)
class Formula:
    """All that is needed to build the design for new rows. It holds none of the rows that were fitted."""

    factors: list[Factor]
    coding: Coding
    kinds: dict[Hashable, Kind]  # the variables that new rows must have
    names: Names
    learned: Names  # the attributes of each factor's transforms, such as a spline's knots

    def _state_of(self, factor: Factor) -> PatsyState:
        state = factor.blank_state(self.names)
        for key, transform in state["transforms"].items():
            transform.__dict__ = dict(self.learned[f"{key} in {factor.name}"])  # type: ignore[call-overload]
        return state

    def design_info(self) -> patsy.DesignInfo:
        """patsy's description of the design. Its terms and levels are there even if a function was lost."""
        states = {}
        for factor in self.factors:
            try:
                states[factor.name] = self._state_of(factor)
            except ValueError:
                states[factor.name] = {}
        return design_info_of(self.coding, states)

    def matrix_for(self, table: Table) -> Array:
        """The design for new rows, with NaN in the rows where a term is missing."""
        self._check_new_rows(table)
        rows = np.arange(len(table))
        variables = {name: like(take(table.column(name), rows), kind, name) for name, kind in self.kinds.items()}
        states = {factor.name: self._state_of(factor) for factor in self.factors}
        complete = np.ones(len(rows), dtype=bool)
        for factor in self.factors:
            complete &= ~factor.gaps(variables, rows, self.names, states[factor.name])
        rows = rows[complete]
        matrix = np.full((len(table), len(self.coding["column_names"])), np.nan)
        if not len(rows):
            return matrix
        values = {factor.name: factor.evaluate(variables, rows, states[factor.name], False) for factor in self.factors}
        complete = np.ones(len(rows), dtype=bool)
        for value in values.values():
            complete &= ~missing_in(value)
        if complete.any():
            values = {code: _rows_of(value, complete) for code, value in values.items()}
            matrix[rows[complete]] = build_matrix(self.coding, values, int(complete.sum()))
        return matrix

    def _check_new_rows(self, table: Table) -> None:
        for factor in self.factors:
            if factor.outside or not factor.variables:
                source = ", ".join(factor.outside.values()) or factor.name
                raise ValueError(
                    f"The formula takes {source} from outside its data, so new rows cannot supply it. Name the "
                    "columns alone, as in 'time ~ age' for 'df.time ~ df.age', and fit again."
                )
        absent = [name for name in self.kinds if name not in table.names]
        if absent:
            raise ValueError(f"The new rows lack the columns {absent}, which the formula uses.")
        for factor in self.factors:
            if factor.mixes_rows:
                warn(
                    f"{factor.name} is computed from the new rows alone, so it may not mean what it did in the "
                    "fit. Use center() or standardize(), which remember the fitted rows, or a column of the data."
                )

    def state(self) -> dict[str, Any]:
        return {
            "factors": [asdict(factor) for factor in self.factors],
            "coding": self.coding,
            "kinds": self.kinds,
            "names": self.names.state(),
            "learned": self.learned.state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Formula":
        factors = [Factor(**fields) for fields in state["factors"]]
        names = Names(packed=state["names"])
        learned = Names(packed=state["learned"])
        return cls(factors, state["coding"], state["kinds"], names, learned)

    def __reduce__(self) -> tuple[object, ...]:
        return self.from_state, (self.state(),)

    def __deepcopy__(self, memo: dict[int, object]) -> "Formula":
        """Nothing here changes, so a copy can share it, local functions included."""
        return self


class Draft:
    """Terms that are bound to a table. Call `gaps`, `evaluate` and `finish`, on fewer rows each time."""

    def __init__(self, terms: list[patsy.Term], scope: Scope) -> None:
        self.terms = terms
        self.scope = scope
        codes = dict.fromkeys(factor.code for term in terms for factor in term.factors)
        self.factors = [bind(code, scope) for code in codes]
        self.states: dict[str, PatsyState] = {}
        self.values: dict[str, Value] = {}

    def gaps(self, rows: Array) -> list[tuple[str, Array]]:
        """The rows in which each factor lacks an input, with the name of that input."""
        return [gap for factor in self.factors for gap in named_gaps(factor, self.scope, rows)]

    def evaluate(self, rows: Array) -> list[tuple[str, Array]]:
        """Evaluate each factor, and return the rows where it has no value, as the log of a negative has none."""
        for factor in self.factors:
            variable = self.scope.variables[factor.variables[0]] if factor.is_bare else None
            if isinstance(variable, pd.Series):
                warn_of_objects(variable, factor.name)
            state = factor.blank_state(self.scope.names)
            self.values[factor.name] = factor.evaluate(self.scope.variables, rows, state, learn=True)
            self.states[factor.name] = state
        return [(code, missing_in(value)) for code, value in self.values.items()]

    def finish(self, rows: Array, keep: Array) -> tuple[Formula, Array, dict[Hashable, pd.Series]]:
        """The formula, the design and the variables, for those of the evaluated `rows` that `keep` marks."""
        values = {code: _rows_of(value, keep) for code, value in self.values.items()}
        coding = choose_coding(self.terms, values)
        if not coding["column_names"]:
            raise ValueError("The formula has no terms on its right. Write '~ 1' for an intercept alone.")
        matrix = build_matrix(coding, values, int(keep.sum()))
        kept = rows[keep]
        kinds = {}
        variables = {}
        wanted = (name for factor in self.factors for name in factor.variables if name not in factor.outside)
        for name in dict.fromkeys(wanted):
            column = take(self.scope.variables[name], kept)
            column = plain(column, keep_precision=column.dtype.kind != "f")
            kinds[name] = kind_of(column)
            if not (column.dtype == float and name in coding["widths"] and name in coding["column_names"]):
                variables[name] = column.copy()  # the others are columns of the design
        names = Names({name: self.scope.names[name] for factor in self.factors for name in factor.names})
        learned = Names()
        for code, state in self.states.items():
            for key, transform in state["transforms"].items():
                learned.values[f"{key} in {code}"] = vars(transform)
        return Formula(self.factors, coding, kinds, names, learned), matrix, variables


def named_gaps(factor: Factor, scope: Scope, rows: Array) -> list[tuple[str, Array]]:
    """The rows in which the factor is missing, by the variable that is the cause, or else by its own name."""
    gaps = factor.gaps(scope.variables, rows, scope.names)
    if not gaps.any():
        return []
    named = []
    unexplained = gaps.copy()
    for name in factor.variables:
        blank = gaps & missing_in(take(scope.variables[name], rows))
        named.append((factor.outside.get(name, str(name)), blank))
        unexplained &= ~blank
    return [*named, (factor.name, unexplained)]
