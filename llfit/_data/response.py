"""The left side of a formula, and the `Reading` by which other rows can be read as the fitted ones were."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._types import Array
from .arguments import float_array
from .factors import Categories, Factor, Scope, any_of
from .names import Names
from .parsing import bind, parse
from .table import Table, require_columns

# Where a per-row argument came from: the name of a column, one number for all rows, or None for values given apart.
Origin: TypeAlias = str | float | None


@dataclass(frozen=True)
class Response:
    """The factor that gives the times, with the variables and the caller's names that it is evaluated with."""

    factor: Factor
    scope: Scope

    @classmethod
    def bound(cls, formula: str, table: Table, namespace: Mapping[str, object]) -> "Response":
        terms = parse(formula).lhs_termlist
        if len(terms) != 1 or len(terms[0].factors) != 1:
            raise ValueError("The formula must have the time alone on its left, as in 'time ~ age + sex'.")
        scope = Scope()
        return cls(bind(terms[0].factors[0].code, table, namespace, scope), scope)

    @property
    def name(self) -> str:
        return self.factor.name

    def lacks_input(self, rows: Array) -> Array:
        return any_of((mask for _, mask in self.factor.gaps(self.scope, rows)), len(rows))

    def times(self, rows: Array) -> Array:
        """The value in some rows, as one column of numbers."""
        value = self.factor.evaluate(self.scope, rows)
        if isinstance(value, Categories) and self.factor.is_bare and value.values.dtype != np.bool_:
            return float_array(value.values, f"The left of the formula, {self.name},")
        if isinstance(value, Categories) or value.shape[1] != 1:
            raise ValueError("The left of the formula must be one numeric column. Convert it with pandas.to_numeric.")
        return value[:, 0]

    def without_data(self) -> "Response":
        return Response(self.factor, replace(self.scope, variables={}, learns=False))

    def in_table(self, table: Table) -> "Response":
        """The same response in other rows."""
        self.factor.require_repeatable(self.scope.names)
        require_columns(table, self.factor.variables)
        variables: dict = {name: table.column(name) for name in self.factor.variables}
        return Response(self.factor, replace(self.scope, variables=variables))


@dataclass(frozen=True)
class Reading:
    """How ``from_formula`` read all but the covariates. It holds none of the rows."""

    response: Response
    origins: dict[str, Origin]  # by argument, such as "event"
    may_drop: bool  # whether rows with a missing value were to be left out

    def state(self) -> dict[str, Any]:
        scope = self.response.scope
        response = {
            "factor": asdict(self.response.factor),
            "names": scope.names.state(),
            "learned": scope.learned.state(),
        }
        return {**response, "origins": self.origins, "may_drop": self.may_drop}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Reading":
        scope = Scope(names=Names({}, state["names"]), learned=Names({}, state["learned"]), learns=False)
        return cls(Response(Factor(**state["factor"]), scope), state["origins"], state["may_drop"])

    def __deepcopy__(self, memo: dict[int, object]) -> "Reading":
        """Nothing here changes, so a copy can share it, modules and local functions included."""
        return self
