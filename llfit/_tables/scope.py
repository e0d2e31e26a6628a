"""Where a formula finds its values: the table first, and then the names of the caller."""

import ast
from collections.abc import Hashable, Mapping
from enum import Enum, auto

import numpy as np
import pandas as pd

from .alignment import by_label
from .expressions import called_name
from .factors import Variable
from .frames import Table, as_series, dimensions, is_pandas
from .names import Names

_LOOKUP_METHODS = ("map", "replace", "isin")
_LOOKUP_FUNCTIONS = ("C", "bs", "cr", "cc", "cut", "qcut", "digitize", "interp", "isin", "Categorical")
UNDEFINED = object()


class Role(Enum):
    """What the place of an expression says of its value."""

    ROWS = auto()  # if it is a sequence, it has a value per row
    EITHER = auto()
    LOOKUP = auto()  # knots, levels or a mapping, whatever its length


class Scope:
    """The table and the caller's names, and what the factors bound so far take from them."""

    def __init__(self, table: Table, namespace: Mapping[str, object]) -> None:
        self.table = table
        self.namespace = namespace
        self.variables: dict[Hashable, Variable] = {}
        self.names = Names()

    def lookup(self, name: str) -> object:
        return self.namespace.get(name, UNDEFINED)

    def has_rows(self, value: object, role: Role) -> bool:
        """Whether a value of the caller's runs along the rows of the table."""
        if role is Role.LOOKUP or isinstance(value, str | bytes | Mapping | set) or np.isscalar(value):
            return False
        if isinstance(value, pd.Series) and role is Role.ROWS:
            return True
        if getattr(value, "ndim", 1) == 0 or isinstance(value, type) or not hasattr(value, "__len__"):
            return False
        return len(value) == len(self.table)

    def aligned(self, value: object, source: str) -> Variable:
        if is_pandas(value):
            value = by_label(value, self.table.index, source, self.table.labelled)
        if dimensions(value) == 1:
            return as_series(value, source)
        return value if is_pandas(value) else np.asarray(value)


def role_in(parent: ast.expr, child: ast.expr, role: Role) -> Role:
    """The role of `child`, where that of `parent` is `role`."""
    if role is Role.LOOKUP or (isinstance(parent, ast.Subscript) and child is parent.value):
        return Role.LOOKUP
    if not isinstance(parent, ast.Call) or child is parent.func:
        return role
    name = called_name(parent)
    is_first = bool(parent.args) and child is parent.args[0]
    if name in _LOOKUP_METHODS and len(parent.args) == 1 and isinstance(parent.func, ast.Attribute):
        return Role.LOOKUP
    if name in _LOOKUP_FUNCTIONS and parent.args and not is_first:
        return Role.LOOKUP
    return role if is_first else Role.EITHER
