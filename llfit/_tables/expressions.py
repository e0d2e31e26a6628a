"""What the syntax tree of an expression tells of it: where it would hide or spread a missing value."""

import ast

# These turn a missing value into an ordinary one, as a comparison does. R gives NA for them.
_HIDING = {"gt", "ge", "lt", "le", "eq", "ne", "between", "isin", "digitize", "astype", "contains", "startswith"}
_HIDING |= {"endswith", "greater", "greater_equal", "less", "less_equal", "equal", "not_equal", "isclose"}
_HIDING |= {"get_dummies", "factorize", "logical_and", "logical_or", "logical_not"}
_TESTS = {"isna", "isnull", "notna", "notnull", "isnan", "isfinite"}
_WHOLE_COLUMN = {"mean", "median", "std", "var", "min", "max", "sum", "quantile", "percentile", "rank", "qcut"}
_WHOLE_COLUMN |= {"nanmean", "nanmedian", "nanstd", "zscore", "rankdata", "shift", "diff", "cumsum", "factorize"}


def called_name(node: ast.AST) -> str | None:
    """The name of the function or method, if the node is a call."""
    if not isinstance(node, ast.Call):
        return None
    return getattr(node.func, "id", None) or getattr(node.func, "attr", None)


def looks_across_rows(tree: ast.expr) -> bool:
    """Whether the value in one row depends on the other rows, as far as the names of the calls show."""
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call) and called_name(node) in _WHOLE_COLUMN]
    return any("axis" not in (keyword.arg for keyword in call.keywords) for call in calls)


def _operands(node: ast.AST) -> list[ast.expr]:
    """What a call works on: the owner of a method, and the first argument."""
    if not isinstance(node, ast.Call):
        return []
    if not isinstance(node.func, ast.Attribute):
        return node.args[:1]
    owner = node.func.value
    is_text_method = isinstance(owner, ast.Attribute) and owner.attr == "str"
    return [owner.value if is_text_method else owner, *node.args[:1]]  # type: ignore[attr-defined]


def _hidden_by(node: ast.AST) -> list[ast.expr]:
    if isinstance(node, ast.Compare):
        operands = [node.left, *node.comparators]
        tests_for_nan = len({ast.unparse(operand) for operand in operands}) == 1  # as x != x does
        return [] if tests_for_nan else operands
    if isinstance(node, ast.Call) and called_name(node) == "where":
        return node.args[:1]
    return _operands(node) if called_name(node) in _HIDING else []


def probes_of(tree: ast.expr, stateful: set[str]) -> tuple[str, ...]:
    """The code of each such part, innermost first. `stateful` names the transforms that learn from all rows.

    A part that the expression itself tests for missing values is left to the expression.
    """
    nodes = list(ast.walk(tree))
    tested = {ast.unparse(part) for node in nodes if called_name(node) in _TESTS for part in _operands(node)}
    probes = []
    for node in reversed(nodes):
        if isinstance(node, ast.Call) and called_name(node) in stateful:
            parts = node.args[:1]
        else:
            parts = [part for part in _hidden_by(node) if tested.isdisjoint(map(ast.unparse, _variables_in(part)))]
        for part in parts:
            learns = any(called_name(inner) in stateful for inner in ast.walk(part))
            if not learns and not isinstance(part, ast.Constant):
                probes.append(ast.unparse(part))
    return tuple(dict.fromkeys(probes))


def _variables_in(tree: ast.expr) -> list[ast.AST]:
    """The expression and its parts, other than the modules whose functions it calls."""
    nodes = list(ast.walk(tree))
    calls = [node for node in nodes if isinstance(node, ast.Call) and node.args]
    owners = [call.func.value for call in calls if isinstance(call.func, ast.Attribute)]
    return [node for node in nodes if isinstance(node, ast.expr) and node not in owners]
