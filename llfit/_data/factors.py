"""One factor of a formula, such as ``np.log(age)``: its value in some rows, and the rows in which it is missing.

The code is Python's, and patsy's factor protocol serves its stateful transforms. Unlike patsy's own factors these can
be pickled, together with the constants and functions that they take from the caller.
"""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from .._status import warn
from .._types import Array
from .column_types import normalized, refuse_times
from .names import Names
from .table import as_series, is_pandas

Variable: TypeAlias = pd.Series | pd.DataFrame | Array
Gaps = list[tuple[str, Array]]  # masks of missing rows, each with the name of the column or the factor at fault
PATSY_NAMES = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}  # which every formula has
_DECLARED = type(patsy.builtins.C([]))  # what C() returns
_BEYOND_KNOTS = (
    "some rows lie beyond the spline's outer knots, which by default are the least and the greatest fitted value. Give "
    "bs a lower_bound= and an upper_bound= that cover all the rows, and fit again; or use cr(x, df=4, "
    "constraints='center'), which goes on as a straight line."
)


def is_stateful(function: object) -> bool:
    """Whether this is a transform such as patsy's ``center``, which remembers what it learns from the fitted rows."""
    return hasattr(function, "__patsy_stateful_transform__")


def _reason(error: Exception) -> str:
    """Why a factor could not be evaluated, with a remedy where patsy gives none."""
    reason = error.message if isinstance(error, patsy.PatsyError) else f"{type(error).__name__}: {error}"
    return _BEYOND_KNOTS if "outside the outermost knots" in reason else reason


@dataclass
class Scope:
    """All that the factors of one formula are evaluated with."""

    variables: dict[Hashable, Variable] = field(default_factory=dict)  # each has a value for every row of a table
    names: Names = field(default_factory=Names)
    learned: Names = field(default_factory=Names)  # the attributes of patsy's transforms, such as a spline's knots
    learns: bool = True  # False for new rows, to which the transforms apply what they have learned

    def add_variable(self, name: Hashable, values: Variable) -> None:
        """Hold a variable with positions for its labels, so that `take` need not relabel it each time."""
        self.variables[name] = _by_position(values)


class Categories(NamedTuple):
    """The value of a categorical factor."""

    values: pd.Series
    contrast: object = None
    levels: object = None
    declared: bool = False  # by C() or by the column's type, and not merely by being text
    dtype: np.dtype[Any] | None = None  # of the array that the values came in, which shows in patsy's names


Value = Categories | Array  # an array has a row per row, and one or more columns


def missing_in(value: Value | Variable) -> Array:
    """For each row, whether any of its entries is missing."""
    if isinstance(value, Categories):
        value = value.values
    if isinstance(value, pd.Series):
        return np.asarray(value.array.isna())
    gaps = np.asarray(pd.isna(value))
    return gaps.ravel() if gaps.shape[1:] in ((), (1,)) else np.asarray(gaps.any(axis=1))


def any_of(masks: Iterable[Array], n: int) -> Array:
    """The rows, out of n, that any of the masks marks."""
    return reduce(np.logical_or, masks, np.zeros(n, dtype=bool))


def _is_default(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1


def _by_position(variable: Variable) -> Variable:
    """The variable with positions for its labels. The memory is shared."""
    if isinstance(variable, np.ndarray) or _is_default(variable.index):
        return variable
    relabelled = variable.copy(deep=False)
    relabelled.index = pd.RangeIndex(len(variable))
    return relabelled


def take(variable: Variable, rows: Array) -> Variable:
    """Some rows, with positions for labels. When all are asked for, in order, the memory is shared."""
    is_everything = len(rows) == len(variable) and not np.count_nonzero(rows[1:] <= rows[:-1])
    if is_everything:
        return _by_position(variable)
    return variable[rows] if isinstance(variable, np.ndarray) else _by_position(variable.iloc[rows])


@dataclass(frozen=True)
class Factor:
    """An expression of a formula, such as ``np.log(age)``, with its names resolved."""

    name: str  # as patsy spells it
    code: str  # as it is evaluated
    variables: tuple[Hashable, ...]  # what has a value per row
    names: tuple[str, ...]  # the caller's constants and functions
    outside: dict[Hashable, str]  # the source of each variable that new rows cannot supply, such as df.age
    probes: tuple[str, ...]  # the code of each part whose missing values make the factor missing
    is_bare: bool  # a variable and nothing more
    compares: bool  # it holds a comparison, such as dose > 0.1

    @property
    def lists_levels(self) -> bool:
        """Whether the factor is ``C(variable, ...)``, whose levels are the variable's own values."""
        return re.match(r"C\((\w+|Q\(.*?\))[,)]", self.code) is not None

    def require_repeatable(self, names: Names) -> None:
        """Refuse a factor that new rows cannot supply, or whose function was lost in a pickle."""
        if self.outside or not self.variables:
            source = ", ".join(self.outside.values()) or self.name
            raise ValueError(
                f"The formula takes {source} from outside its data, so new rows cannot supply it. Name the columns "
                "alone, as in 'time ~ age' for 'df.time ~ df.age', and fit again."
            )
        for name in self.names:
            _ = names[name]  # which restores it, or raises

    def _input(self, variable: Variable, rows: Array) -> Variable:
        part = take(variable, rows)
        return normalized(part, self.compares or self.lists_levels) if isinstance(part, pd.Series) else part

    def _with_transforms(
        self, code: str, data: Mapping[Hashable, object], names: dict[str, object], scope: Scope
    ) -> object:
        """patsy's value for code that calls stateful transforms, which learn from the data unless the rows are new."""
        factor = patsy.EvalFactor(code)
        state: dict[str, Any] = {}
        passes = factor.memorize_passes_needed(state, patsy.EvalEnvironment([names]))
        for key, transform in state["transforms"].items():
            if scope.learns:
                scope.learned.values[f"{key} in {self.name}"] = vars(transform)  # which the passes fill
            else:
                transform.__dict__ = dict(scope.learned[f"{key} in {self.name}"])  # type: ignore[call-overload]
        for number in range(passes if scope.learns else 0):
            factor.memorize_chunk(state, number, data)
            factor.memorize_finish(state, number)
        return factor.eval(state, data)

    def _run(self, code: str, scope: Scope, rows: Array) -> object:
        """The value of the code, which is the factor's or a part of it."""
        if self.is_bare:
            return self._input(scope.variables[self.variables[0]], rows)
        # A function may write to its argument, so it is given a copy.
        data = {name: self._input(scope.variables[name], rows).copy() for name in self.variables}
        names = PATSY_NAMES | {name: scope.names[name] for name in self.names}
        compiled = compile(code, "<formula>", "eval")
        try:
            with np.errstate(invalid="ignore", divide="ignore"):  # the rows are counted as missing, or refused
                if any(is_stateful(names.get(name)) for name in compiled.co_names):
                    return self._with_transforms(code, data, names, scope)
                return eval(compiled, {}, names | data)  # type: ignore[arg-type]
        except Exception as error:  # the caller's functions can raise anything
            raise ValueError(f"The formula cannot be evaluated at {self.name}: {_reason(error)}") from None

    def evaluate(self, scope: Scope, rows: Array) -> Value:
        """The value in these rows, from which transforms such as ``center`` first learn unless the rows are new."""
        result = self._run(self.code, scope, rows)
        inner: Any = result.data if isinstance(result, _DECLARED) else result
        if np.ndim(inner) not in (1, 2) or len(inner) != len(rows):
            raise ValueError(
                f"{self.name} must have a value for each of the {len(rows)} rows, but has the shape "
                f"{np.shape(inner)}. Make what it uses a column of the data."
            )
        if is_pandas(inner) and not (_is_default(inner.index) or inner.index.equals(pd.RangeIndex(len(rows)))):
            raise ValueError(f"The index of {self.name} is not aligned with its input's. Make it a column of the data.")
        if np.ndim(inner) == 2:
            matrix = np.asarray(inner)
            if inner is not result or matrix.dtype.kind not in "biuf":
                raise ValueError(f"{self.name} has several columns, so they must be numbers.")
            return matrix.astype(float, copy=False)
        column = as_series(inner, self.name)
        column = normalized(column, keep_precision=isinstance(result, _DECLARED) and column.dtype.kind != "f")
        if isinstance(result, _DECLARED):
            dtype = inner.dtype if isinstance(inner, np.ndarray) and inner.dtype.kind in "iuf" else None
            return Categories(column, result.contrast, result.levels, True, dtype)
        refuse_times(column, self.name)
        if column.dtype.kind == "c":
            raise ValueError(f"{self.name} is complex. Use real numbers, such as the real part or the modulus.")
        if column.dtype.kind in "if":
            return column.to_numpy(dtype=float)[:, None]
        return Categories(column, declared=isinstance(column.dtype, pd.CategoricalDtype))

    def gaps(self, scope: Scope, rows: Array) -> Gaps:
        """The rows in which the factor is missing for want of an input, and which it must not learn from."""
        blanks = {name: missing_in(take(scope.variables[name], rows)) for name in self.variables}
        blank = any_of(blanks.values(), len(rows))
        if not (self.probes or blank.any()):
            return []
        gaps = blank if self.is_bare else self._unfilled(scope, rows, blank)
        by_variable = [(self.outside.get(name, str(name)), gaps & mask) for name, mask in blanks.items()]
        return [*by_variable, (self.name, gaps & ~blank)]

    def _unfilled(self, scope: Scope, rows: Array, blank: Array) -> Array:
        """The rows in which a probe is missing, and the `blank` ones that the expression does not fill in itself."""
        gaps = np.zeros(len(rows), dtype=bool)
        try:
            for probe in self.probes:
                part = self._run(probe, scope, rows[~gaps])
                if isinstance(part, pd.Series | np.ndarray) and np.shape(part)[:1] == (np.sum(~gaps),):
                    gaps[~gaps] = missing_in(part)
            if not (blank & ~gaps).any():
                return gaps
            value = self.evaluate(scope, rows[~gaps])
        except ValueError:  # it cannot take missing values; any other fault recurs without them
            return blank
        gaps[~gaps] = missing_in(value) & blank[~gaps]
        if gaps.all():
            return blank
        # The caller's function may have compared a missing value, which no probe can see.
        filled = np.count_nonzero(blank & ~gaps)
        is_flag = isinstance(value, Categories) or np.isin(value, (0, 1)).all()
        if scope.learns and filled and is_flag and any(callable(scope.names[name]) for name in self.names):
            warn(
                f"{self.name} has a value in {filled} rows where its input is missing, so they are kept. If the "
                "function does not mean to handle missing values, drop those rows first."
            )
        return gaps
