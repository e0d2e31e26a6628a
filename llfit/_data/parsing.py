"""From the text of a formula to its factors.

R's backticks and dot are rewritten first, and patsy splits the text into terms. Each factor's syntax tree then shows
which names are columns and which are the caller's, and which parts would hide a missing value. So a row is left out
only for a column that the formula uses, and a model stores nothing else of the caller's.
"""

import ast
import builtins
import copy
import keyword
import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from enum import Enum, auto
from functools import lru_cache
from types import ModuleType
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
import patsy

from .arguments import float_array, without_astropy
from .factors import PATSY_NAMES, Factor, Scope, Variable, is_stateful
from .names import is_portable
from .table import Table, as_series, by_label, dimensions, is_pandas, is_single, is_table

_STRING = r"""(?P<string>'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""
_BACKTICKS = re.compile(_STRING + r"|`(?P<name>[^`]*)`")
_DOT = re.compile(_STRING + r"""|(?<![\w)\]'".])\.(?!\s*[\w.])""")
_DOUBLE_BAR = re.compile(_STRING + r"|\|\|")
_ROW_NUMBERS = re.compile(r"(Unnamed: \d+|__UNNAMED__\d+|__index_level_\d+__)?")

_NO_FRAILTIES = (
    "There are no random effects or frailties here. For errors that allow for the groups, remove it, and fit with "
    "cov_type='cluster' and cov_kwds={{'groups': '{0}'}}. For a coefficient in each group, write C({0})."
)
# What to write, by the name of an R function. The fields are its arguments.
_IN_PLACE_OF = {
    "Surv": "Put the time alone on the left and name the other columns apart, as in from_formula('{0} ~ ...', data, "
    "event='{1}'); entry= and upper= take late entry and intervals.",
    "strata": "For a shape in each stratum, remove it and pass shape='0 + C({0})'.",
    "cluster": "Remove it, and fit with cov_type='cluster' and cov_kwds={{'groups': '{0}'}}.",
    "frailty": _NO_FRAILTIES,
    "offset": "Remove it, and pass offset= a column's name or its values.",
    "factor": "Write C({0}).",
    "relevel": "Write C({0}, Treatment(reference)).",
    "ns": "Write cr({0}, df=4, constraints='center').",
    "poly": "Write {0} + I({0}**2), and so on.",
    "ifelse": "Import numpy as np and write np.where(...).",
    **{name: f"Import numpy as np and write np.{name}({{0}})." for name in ("log", "log2", "log10", "exp", "sqrt")},
}
# These turn a missing value into an ordinary one, as a comparison does. R gives NA for them.
_HIDING = {"gt", "ge", "lt", "le", "eq", "ne", "between", "isin", "digitize", "astype", "contains", "startswith"}
_HIDING |= {"endswith", "greater", "greater_equal", "less", "less_equal", "equal", "not_equal", "isclose"}
_HIDING |= {"get_dummies", "factorize", "logical_and", "logical_or", "logical_not"}
# These test for a missing value, so the expression handles it itself.
_TESTS = {"isna", "isnull", "notna", "notnull", "isnan", "isfinite"}
# The further arguments of these are knots, levels or mappings, even if they are as long as the table.
_LOOKUP_METHODS = ("map", "replace", "isin")
_LOOKUP_FUNCTIONS = ("C", "bs", "cr", "cc", "cut", "qcut", "digitize", "interp", "isin", "Categorical")
_UNDEFINED = object()


def _quoted(name: Hashable) -> str:
    """A column's name as a formula must spell it."""
    is_identifier = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
    if is_identifier and _as_python_reads(name) == name:
        return str(name)
    return f"Q({name!r})"


def _as_python_reads(name: Hashable) -> str:
    """Python changes some letters in a name, such as the micro sign to a Greek mu."""
    return unicodedata.normalize("NFKC", str(name))


def _unknown_function(name: str, arguments: list[str]) -> ValueError:
    """The error for a call of an undefined function. For one of R's, it says what to write instead."""
    if name not in _IN_PLACE_OF:
        return ValueError(f"The formula calls {name}(), which is not defined where the model is built.")
    if name == "Surv" and len(arguments) == 3 and all(argument.isidentifier() for argument in arguments):
        start, stop, event = arguments
        remedy = f"Write from_formula('{stop} ~ ...', data, event='{event}', entry='{start}')."
    else:
        first = arguments[0] if arguments else "x"
        second = arguments[1] if len(arguments) > 1 and arguments[1].isidentifier() else "status"
        remedy = _IN_PLACE_OF[name].format(first, second)
    return ValueError(f"{name}() belongs to R's formulas. {remedy}")


def parse(text: str, columns: Sequence[Hashable] = ()) -> patsy.ModelDesc:
    """The terms on each side of a formula, in which a lone dot stands for the sum of `columns`."""
    if not isinstance(text, str):
        raise TypeError(f"A formula must be a string, such as 'time ~ age + sex', not a {type(text).__name__}.")
    text = _BACKTICKS.sub(lambda match: match["string"] or _quoted(match["name"]), text)
    text = _DOT.sub(lambda match: match["string"] or _sum_of(columns), text)
    text = _DOUBLE_BAR.sub(lambda match: match["string"] or "|", text)  # R's other spelling, which is judged alike
    return _split_into_terms(text)


@lru_cache(maxsize=64)
def _split_into_terms(text: str) -> patsy.ModelDesc:
    """patsy's reading of the text, which takes as long as a small fit. It is shared, and so must not be changed."""
    try:
        return patsy.ModelDesc.from_formula(text)
    except (patsy.PatsyError, SyntaxError) as error:
        raise ValueError(f"The formula cannot be read: {error}") from None


def _sum_of(columns: Sequence[Hashable]) -> str:
    """The text that a formula's dot stands for: the sum of these columns."""
    for name in columns:
        if _ROW_NUMBERS.fullmatch(str(name)):
            raise ValueError(
                f"The dot would make a covariate of the column {name!r}, which looks like the row numbers of a "
                "file. Drop or rename it, or list the covariates."
            )
    return f"({' + '.join(map(_quoted, columns)) or 1})"


def _called_name(node: ast.AST) -> str | None:
    """The name of the function or method, if the node is a call."""
    function = getattr(node, "func", None)
    return getattr(function, "id", None) or getattr(function, "attr", None)


def _is_quote(node: ast.AST) -> TypeGuard[ast.Call]:
    """Whether the node is patsy's ``Q('name')``."""
    return isinstance(node, ast.Call) and ast.unparse(node.func) == "Q" and len(node.args) == 1


def _operands(call: ast.Call) -> list[ast.expr]:
    """What a call works on: the owner of a method, and the first argument."""
    if not isinstance(call.func, ast.Attribute):
        return call.args[:1]
    owner = call.func.value
    if isinstance(owner, ast.Attribute) and owner.attr == "str":
        owner = owner.value
    return [owner, *call.args[:1]]


def _hidden_by(node: ast.AST) -> list[ast.expr]:
    """The operands whose missing values this operation would turn into ordinary ones."""
    if isinstance(node, ast.Compare):
        operands = [node.left, *node.comparators]
        tests_for_nan = len({ast.unparse(operand) for operand in operands}) == 1  # as x != x does
        return [] if tests_for_nan else operands
    if isinstance(node, ast.Call) and _called_name(node) == "where":
        return node.args[:1]
    return _operands(node) if isinstance(node, ast.Call) and _called_name(node) in _HIDING else []


def _probes_of(tree: ast.expr, stateful: set[str]) -> tuple[str, ...]:
    """The code of each part whose missing values the expression would hide or spread, innermost first.

    ``age > 60`` hides a missing age as False, and ``center(age)`` spreads it to every row. `stateful` names such
    transforms. A part that the expression itself tests for missing values is left to the expression.
    """
    nodes = list(ast.walk(tree))
    tests = [node for node in nodes if isinstance(node, ast.Call) and _called_name(node) in _TESTS]
    tested = {ast.unparse(part) for test in tests for part in _operands(test)[-1:]}
    probes = []
    for node in reversed(nodes):
        if isinstance(node, ast.Call) and _called_name(node) in stateful:
            parts = node.args[:1]
        else:
            parts = [part for part in _hidden_by(node) if tested.isdisjoint(map(ast.unparse, ast.walk(part)))]
        for part in parts:
            learns = any(_called_name(inner) in stateful for inner in ast.walk(part))
            if not learns and not isinstance(part, ast.Constant):
                probes.append(ast.unparse(part))
    return tuple(dict.fromkeys(probes))


class _Role(Enum):
    """What the place of an expression within a factor says of its value."""

    ROWS = auto()  # if it is a sequence, it has a value per row
    EITHER = auto()  # it has a value per row if it is as long as the table
    LOOKUP = auto()  # knots, levels or a mapping, whatever its length


def _role_in(parent: ast.AST, child: ast.AST, role: _Role) -> _Role:
    """The role of `child`, where that of `parent` is `role`."""
    if role is _Role.LOOKUP or (isinstance(parent, ast.Subscript) and child is parent.value):
        return _Role.LOOKUP
    if not isinstance(parent, ast.Call) or child is parent.func:
        return role
    name = _called_name(parent)
    is_first = bool(parent.args) and child is parent.args[0]
    if name in _LOOKUP_METHODS and len(parent.args) == 1 and isinstance(parent.func, ast.Attribute):
        return _Role.LOOKUP
    if name in _LOOKUP_FUNCTIONS and parent.args and not is_first:
        return _Role.LOOKUP
    return role if is_first else _Role.EITHER


def _refuse_syntax(node: ast.AST) -> None:
    """Refuse a lambda, a comprehension, and R's x^2, which Python would read as an exclusive or."""
    if isinstance(node, ast.Lambda | ast.comprehension):
        raise ValueError("A formula cannot hold a lambda or a comprehension. Define a function and call it.")
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor):
        operand = node.right.left if isinstance(node.right, ast.BinOp) else node.right
        if isinstance(operand, ast.Constant) and operand.value not in (0, 1):
            raise ValueError(f"In {ast.unparse(node)}, ^ is Python's exclusive or. Write a power as I(x**2).")


def _is_flag(node: ast.expr, scope: Scope) -> bool:
    """Whether an operand of ``|`` can be meant as true or false.

    A constant cannot, nor arithmetic, nor ``C(...)``, nor a variable with values other than 0 and 1.
    """
    if isinstance(node, ast.BinOp):
        is_logical = isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor)
        return is_logical and _is_flag(node.left, scope) and _is_flag(node.right, scope)
    if isinstance(node, ast.Constant) or _called_name(node) == "C":
        return False
    name = ast.literal_eval(node.args[0]) if _is_quote(node) else getattr(node, "id", None)
    variable = scope.variables.get(name)
    return not isinstance(variable, pd.Series) or bool(variable.dropna().isin([0, 1]).all())


def _refuse_random_effect(tree: ast.expr, code: str, scope: Scope) -> None:
    """Refuse R's (1 | id), which Python would read as a bitwise or. Within I() it is taken to be meant as one."""
    if isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.BitOr) and not _is_flag(tree, scope):
        groups = tree.right.id if isinstance(tree.right, ast.Name) else "id"
        raise ValueError(f"({code}) belongs to R's formulas. {_NO_FRAILTIES.format(groups)}")


def bind(code: str, table: Table, namespace: Mapping[str, object], scope: Scope) -> Factor:
    """The factor with this code. What it uses of the table and of the caller's `namespace` is added to `scope`."""
    if code in table.names and _quoted(code) == code:  # a column's name, which has no syntax to look into
        scope.add_variable(code, table.column(code))
        return Factor(code, code, variables=(code,), names=(), outside={}, probes=(), is_bare=True, compares=False)
    try:
        tree = ast.parse(code, mode="eval").body
    except SyntaxError:
        raise ValueError(
            f"The formula cannot be read at {code!r}. If that is a column's name, write {_quoted(code)}."
        ) from None
    binder = _Binder(tree, table, namespace, scope)
    tree = binder.visit(tree)
    _refuse_random_effect(tree, code, scope)
    for node in binder.functions:
        if isinstance(node, ast.Name) and node.id in binder.variables:
            raise ValueError(f"In {code}, {node.id} is both a function and a column. Rename the column.")
    return Factor(
        name=code,
        code=ast.unparse(tree),
        variables=tuple(dict.fromkeys(binder.variables)),
        names=tuple(dict.fromkeys(binder.names)),
        outside=binder.outside,
        probes=_probes_of(tree, binder.stateful),
        is_bare=bool(binder.variables) and (isinstance(tree, ast.Name) or _is_quote(tree)),
        compares=any(isinstance(node, ast.Compare) for node in ast.walk(tree)),
    )


class _Binder(ast.NodeTransformer):
    """Rewrites one factor. Each part that reads only the caller's objects is computed once, and becomes a name."""

    def __init__(self, tree: ast.expr, table: Table, namespace: Mapping[str, object], scope: Scope) -> None:
        self.tree = tree
        self.table = table
        self.namespace = namespace
        self.scope = scope
        self.variables: list[Hashable] = []
        self.names: list[str] = []
        self.outside: dict[Hashable, str] = {}
        self.functions: set[ast.AST] = set()  # the Name nodes that no column can stand for
        self.stateful: set[str] = set()
        self.roles: dict[ast.AST, _Role] = {tree: _Role.ROWS}
        for node in ast.walk(tree):
            _refuse_syntax(node)
            self._mark_functions(node)
            self.roles |= {child: _role_in(node, child, self.roles[node]) for child in ast.iter_child_nodes(node)}

    def _mark_functions(self, node: ast.AST) -> None:
        """Note the names that this node calls or uses as a module, which are not looked up among the columns."""
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            owner = self.namespace.get(node.value.id)
            if isinstance(owner, ModuleType) and hasattr(owner, node.attr):
                self.functions.add(node.value)
        if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
            return
        name = node.func.id
        self.functions.add(node.func)
        function = self.namespace.get(name)
        if not callable(function):
            function = PATSY_NAMES.get(name, getattr(builtins, name, None))
        if function is None:
            raise _unknown_function(name, [ast.unparse(argument) for argument in node.args])
        if is_stateful(function):
            self.stateful.add(name)
        if name == "C":
            self.functions.update(node.args[1:2], (item.value for item in node.keywords if item.arg == "contrast"))

    def _is_column(self, node: ast.AST) -> bool:
        return isinstance(node, ast.Name) and node not in self.functions and node.id in self.table.names

    def _has_rows(self, value: object, role: _Role) -> bool:
        """Whether a value of the caller's runs along the rows of the table."""
        if role is _Role.LOOKUP or is_single(value) or isinstance(value, Mapping | set | type):
            return False
        return (isinstance(value, pd.Series) and role is _Role.ROWS) or len(value) == len(self.table)  # type: ignore[arg-type]

    def _evaluate(self, node: ast.AST) -> object:
        """The value of an expression of the caller's names alone."""
        try:
            return eval(ast.unparse(node), dict(PATSY_NAMES), self.namespace)
        except Exception:  # the factor's own evaluation reports it
            return _UNDEFINED

    def _is_computable(self, node: ast.AST) -> bool:
        """Whether the expression can be computed now, like ``df.age.mean()``: it reads only the caller's objects."""
        if not isinstance(node, ast.expr) or any(self._is_column(item) or _is_quote(item) for item in ast.walk(node)):
            return False
        names = [item.id for item in ast.walk(node) if isinstance(item, ast.Name) and item not in self.functions]
        values = map(self.namespace.get, names)
        rows = [value for value in values if not is_table(value) and self._has_rows(value, _Role.EITHER)]
        return bool(names) and (self.roles[node] is _Role.LOOKUP or all(dimensions(value) > 1 for value in rows))

    def visit(self, node: ast.AST) -> Any:
        """The node with its names resolved. A part that reads only the caller's objects is replaced by its value."""
        if isinstance(node, ast.Name):
            return self._name(node, self.roles[node])
        if _is_quote(node):
            return self._quote(self._evaluate(node.args[0]), self.roles[node])
        if isinstance(node, ast.Attribute) and ast.unparse(node) in self.table.names:
            self._refuse_dotted(node)
        if self._is_computable(node):
            value = self._evaluate(node)
            if not self._has_rows(value, self.roles[node]):
                if is_portable(value) or isinstance(value, pd.Series | pd.Index | pd.Timestamp | np.ndarray):
                    return self._constant(f"_constant_{len(self.scope.names.values)}", value)
            elif isinstance(node, ast.Attribute | ast.Subscript):
                return self._variable_of_caller(f"_outside_{len(self.scope.variables)}", value, ast.unparse(node))
        return self.generic_visit(node)

    def _refuse_dotted(self, node: ast.Attribute) -> None:
        source = ast.unparse(node)
        owner, attribute, *_ = source.split(".")
        is_method = owner in self.table.names and hasattr(pd.Series, attribute)
        if not is_method and self._evaluate(node) is _UNDEFINED:
            raise ValueError(f"The column {source!r} has a dot in its name. Write {_quoted(source)} or `{source}`.")

    def _quote(self, name: Any, role: _Role) -> ast.expr:
        if name not in self.table.names and isinstance(name, str) and name in self.namespace:
            return self._name(ast.Name(name), role)
        self._add_variable(name, self.table.column(name))
        return ast.Call(ast.Name("Q"), [ast.Constant(name)], [])

    def _name(self, node: ast.Name, role: _Role) -> ast.expr:
        """A name is a column if the table has one, or else the caller's, or else patsy's or Python's."""
        name = node.id
        if self._is_column(node):
            self._add_variable(name, self.table.column(name))
            return node
        value = self.namespace.get(name, _UNDEFINED)
        is_provided = name in PATSY_NAMES or hasattr(builtins, name)
        if name in PATSY_NAMES and value is PATSY_NAMES[name]:
            return node
        if value is _UNDEFINED or (node in self.functions and is_provided and not callable(value)):
            if is_provided and node is not self.tree:
                return node
            for column in self.table.names:
                if _as_python_reads(column) == name:
                    return self._quote(str(column), role)
            raise ValueError(
                f"The formula uses {name!r}, which is not a column of the data, nor defined where the model is "
                f"built. The columns are {self.table.names[:20]}."
            )
        if self._has_rows(value, role):
            return self._variable_of_caller(name, value, name)
        return self._constant(name, value)

    def _add_variable(self, name: Hashable, values: Variable) -> None:
        self.scope.add_variable(name, values)
        self.variables.append(name)

    def _variable_of_caller(self, name: str, value: Any, source: str) -> ast.Name:
        """A variable that is no column of the table. New rows can supply ``z``, but not ``df.age`` or a matrix."""
        if is_pandas(value):
            value = by_label(value, self.table.index, source, self.table.labelled)
        if dimensions(value) == 1:
            value = as_series(value, source)
        elif not is_pandas(value):
            matrix = without_astropy(value, source)
            value = float_array(matrix, source) if np.ma.isMaskedArray(matrix) else np.asarray(matrix)
        if name != source or value.ndim != 1:
            self.outside[name] = source
        self._add_variable(name, value)
        return ast.Name(name)

    def _constant(self, name: str, value: object) -> ast.Name:
        is_data = is_portable(value) or is_pandas(value) or isinstance(value, np.ndarray)
        self.scope.names.values[name] = copy.deepcopy(value) if is_data else value
        self.names.append(name)
        return ast.Name(name)
