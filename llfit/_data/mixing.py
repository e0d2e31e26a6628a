"""Whether a factor mixes rows: whether its value in one row depends on the others, as that of ``x - x.mean()`` does.

Such a factor can be fitted, but in new rows it means something else. It is found by what it does, whatever function
does it: it is evaluated on parts of the fitted rows, and compared with its value on all of them.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from .._status import warn
from .._types import Array
from .factors import Categories, Factor, Scope, Value

_ROUNDING = 1e-6  # relative to the range of a column; a function may compute in single precision


def _telling_rows(column: pd.Series) -> list[int]:
    """The rows of a variable's least and greatest value, or of its first and last level, and of its first gap.

    A summary of the whole column, such as its mean or a quantile, lies far from at least one of these.
    """
    is_missing = column.isna().to_numpy()
    present = np.flatnonzero(~is_missing)
    first_gap = np.flatnonzero(is_missing)[:1].tolist()
    if not len(present):
        return first_gap
    is_ordered = column.dtype.kind in "iufmM"
    keys = column.to_numpy() if is_ordered else pd.factorize(column)[0]
    return [present[keys[present].argmin()], present[keys[present].argmax()], *first_gap]


def _parts(variables: Iterable[pd.Series], n: int) -> Iterator[Array]:
    """The sets of rows to try: every other row, backwards, and then each telling row alone."""
    yield np.arange(n)[::-2] if n > 2 else np.arange(n)
    for row in {row for column in variables for row in _telling_rows(column)}:
        yield np.array([row, row])  # twice, since many a function gives one row another shape, or warns of it


def _agree(part: Value, whole: Value, rows: Array) -> bool:
    """Whether the value computed on some rows is what those rows have in the value computed on all."""
    if isinstance(part, Categories) and isinstance(whole, Categories):
        expected = whole.values.iloc[rows].to_numpy(dtype=object, na_value=None)
        return np.array_equal(part.values.to_numpy(dtype=object, na_value=None), expected)
    if isinstance(part, Categories) or isinstance(whole, Categories) or part.shape[1] != whole.shape[1]:
        return False
    is_finite = np.isfinite(whole)
    greatest = whole.max(axis=0, where=is_finite, initial=-np.inf)
    least = whole.min(axis=0, where=is_finite, initial=np.inf)
    tolerance = _ROUNDING * np.maximum(greatest - least, 0.0)
    return bool(np.isclose(part, whole[rows], rtol=1e-12, atol=tolerance, equal_nan=True).all())


def mixes_rows(factor: Factor, scope: Scope, n: int) -> bool:
    """Whether the factor mixes the `n` rows of the scope's variables. So it does if it fails on a part of them."""
    if factor.is_bare or not factor.variables or factor.outside or not n:
        return False
    variables = [scope.variables[name] for name in factor.variables]
    try:
        whole = factor.evaluate(scope, np.arange(n))
        return not all(_agree(factor.evaluate(scope, rows), whole, rows) for rows in _parts(variables, n))
    except ValueError:
        return True


def warn_of_mixing(factor: Factor) -> None:
    warn(
        f"{factor.name} is computed from the new rows alone, so it may not mean what it did in the fit. Use center() "
        "or standardize(), which remember the fitted rows, or a column of the data."
    )
