"""What each name in a formula stands for, decided from the syntax tree."""

import ast
import builtins
import copy
from collections.abc import Hashable
from types import ModuleType

import numpy as np
import pandas as pd
import patsy.builtins

from .expressions import looks_across_rows, probes_of
from .factors import Factor, Variable
from .frames import dimensions, is_pandas, is_table
from .names import is_plain
from .scope import UNDEFINED, Role, Scope, role_in
from .syntax import as_python_reads, quoted, unknown_function

_PATSY = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}


def bind(code: str, scope: Scope) -> Factor:
    """The factor with this code."""
    try:
        tree = ast.parse(code, mode="eval").body
    except SyntaxError:
        raise ValueError(
            f"The formula cannot be read at {code!r}. If that is a column's name, write {quoted(code)}."
        ) from None
    return _Binder(scope, tree).factor(code)


class _Binder:
    """Walks one factor. Whatever it takes from the caller's data is computed once, and only the result is kept."""

    def __init__(self, scope: Scope, tree: ast.expr) -> None:
        self.scope = scope
        self.tree = tree
        self.variables: list[Hashable] = []
        self.names: list[str] = []
        self.outside: dict[Hashable, str] = {}
        self.functions: set[ast.AST] = set()  # the Name nodes that no column can stand for
        self.stateful: set[str] = set()
        for node in ast.walk(tree):
            self._check(node)
            self._mark_functions(node)

    def factor(self, code: str) -> Factor:
        tree = self._visit(self.tree, Role.ROWS)
        for node in self.functions:
            if isinstance(node, ast.Name) and node.id in self.variables:
                raise ValueError(f"In {code}, {node.id} is both a function and a column. Rename the column.")
        return Factor(
            name=code,
            code=ast.unparse(tree),
            variables=tuple(dict.fromkeys(self.variables)),
            names=tuple(dict.fromkeys(self.names)),
            outside=self.outside,
            probes=probes_of(tree, self.stateful),
            is_bare=bool(self.variables) and (isinstance(tree, ast.Name) or self._is_quote(tree)),
            compares=any(isinstance(node, ast.Compare) for node in ast.walk(tree)),
            mixes_rows=looks_across_rows(tree) and not self.stateful,
        )

    def _check(self, node: ast.AST) -> None:
        if isinstance(node, ast.Lambda | ast.comprehension):
            raise ValueError("A formula cannot hold a lambda or a comprehension. Define a function and call it.")
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor):
            operand = node.right.left if isinstance(node.right, ast.BinOp) else node.right
            if isinstance(operand, ast.Constant) and operand.value not in (0, 1):
                raise ValueError(f"In {ast.unparse(node)}, ^ is Python's exclusive or. Write a power as I(x**2).")

    def _mark_functions(self, node: ast.AST) -> None:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            owner = self.scope.lookup(node.value.id)
            if isinstance(owner, ModuleType) and hasattr(owner, node.attr):
                self.functions.add(node.value)
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
            return
        name = node.func.id
        self.functions.add(node.func)
        function = self.scope.lookup(name)
        if not callable(function):
            function = _PATSY.get(name, getattr(builtins, name, None))
        if function is None:
            raise unknown_function(name, [ast.unparse(argument) for argument in node.args])
        if hasattr(function, "__patsy_stateful_transform__"):
            self.stateful.add(name)
        if name == "C":
            self.functions.update(node.args[1:2], (item.value for item in node.keywords if item.arg == "contrast"))

    def _is_quote(self, node: ast.AST) -> bool:
        return isinstance(node, ast.Call) and ast.unparse(node.func) == "Q" and len(node.args) == 1

    def _is_column(self, node: ast.AST) -> bool:
        return isinstance(node, ast.Name) and node not in self.functions and node.id in self.scope.table.names

    def _evaluate(self, node: ast.expr) -> object:
        """The value of an expression of the caller's names alone."""
        found = {item.id: self.scope.lookup(item.id) for item in ast.walk(node) if isinstance(item, ast.Name)}
        defined = {name: value for name, value in found.items() if value is not UNDEFINED}
        try:
            return eval(ast.unparse(node), {**_PATSY, **defined})
        except Exception:  # the factor's own evaluation reports it
            return UNDEFINED

    def _is_foldable(self, node: ast.expr, role: Role) -> bool:
        """Whether the expression reads the caller's data, and none of the variables."""
        if any(self._is_column(item) or self._is_quote(item) for item in ast.walk(node)):
            return False
        names = [item for item in ast.walk(node) if isinstance(item, ast.Name) and item not in self.functions]
        values = [self.scope.lookup(name.id) for name in names]
        rows = [value for value in values if not is_table(value) and self.scope.has_rows(value, Role.EITHER)]
        return bool(names) and (role is Role.LOOKUP or all(dimensions(value) > 1 for value in rows))

    def _visit(self, node: ast.expr, role: Role) -> ast.expr:
        if isinstance(node, ast.Name):
            return self._name(node, role)
        if isinstance(node, ast.Call) and self._is_quote(node):
            return self._quote(node, role)
        if isinstance(node, ast.Attribute) and ast.unparse(node) in self.scope.table.names:
            self._refuse_dotted(node)
        if self._is_foldable(node, role):
            value = self._evaluate(node)
            source = ast.unparse(node)
            if not self.scope.has_rows(value, role):
                if is_plain(value) or isinstance(value, pd.Series | pd.Index | pd.Timestamp | np.ndarray):
                    return self._constant(f"_constant_{len(self.scope.names.values)}", value)
            elif isinstance(node, ast.Attribute | ast.Subscript):
                return self._outside(f"_outside_{len(self.scope.variables)}", value, source)
        for field, child in ast.iter_fields(node):
            if isinstance(child, ast.expr):
                setattr(node, field, self._visit(child, role_in(node, child, role)))
            elif isinstance(child, list):
                child[:] = [self._visit_item(node, item, role) for item in child]
        return node

    def _visit_item(self, parent: ast.expr, item: ast.AST, role: Role) -> ast.AST:
        if isinstance(item, ast.keyword):
            item.value = self._visit(item.value, role_in(parent, item.value, role))
        return self._visit(item, role_in(parent, item, role)) if isinstance(item, ast.expr) else item

    def _refuse_dotted(self, node: ast.Attribute) -> None:
        source = ast.unparse(node)
        owner = source.partition(".")[0]
        is_method = owner in self.scope.table.names and hasattr(pd.Series, source.split(".")[1])
        if not is_method and self._evaluate(node) is UNDEFINED:
            raise ValueError(f"The column {source!r} has a dot in its name. Write {quoted(source)} or `{source}`.")

    def _quote(self, node: ast.Call, role: Role) -> ast.expr:
        name = self._evaluate(node.args[0])
        if name not in self.scope.table.names and isinstance(name, str) and self.scope.lookup(name) is not UNDEFINED:
            return self._name(ast.Name(name), role)
        self._variable(name, self.scope.table.column(name))
        node.args = [ast.Constant(name)]  # type: ignore[arg-type]
        return node

    def _name(self, node: ast.Name, role: Role) -> ast.expr:
        name = node.id
        if self._is_column(node):
            self._variable(name, self.scope.table.column(name))
            return node
        value = self.scope.lookup(name)
        is_provided = name in _PATSY or hasattr(builtins, name)
        if name in _PATSY and value is _PATSY[name]:
            return node
        if value is UNDEFINED or (node in self.functions and is_provided and not callable(value)):
            if is_provided and node is not self.tree:
                return node
            for column in self.scope.table.names:
                if as_python_reads(column) == name:
                    return self._quote(ast.Call(ast.Name("Q"), [ast.Constant(str(column))], []), role)
            raise ValueError(
                f"The formula uses {name!r}, which is not a column of the data, nor defined where the model is "
                f"built. The columns are {self.scope.table.names[:20]}."
            )
        if not self.scope.has_rows(value, role):
            return self._constant(name, value)
        if dimensions(value) != 1:
            return self._outside(name, value, name)
        self._variable(name, self.scope.aligned(value, name))
        return node

    def _variable(self, name: Hashable, values: Variable) -> None:
        self.scope.variables[name] = values
        self.variables.append(name)

    def _outside(self, name: str, value: object, source: str) -> ast.Name:
        self._variable(name, self.scope.aligned(value, source))
        self.outside[name] = source
        return ast.Name(name)

    def _constant(self, name: str, value: object) -> ast.Name:
        is_data = is_plain(value) or is_pandas(value) or isinstance(value, np.ndarray)
        self.scope.names.values[name] = copy.deepcopy(value) if is_data else value
        self.names.append(name)
        return ast.Name(name)
