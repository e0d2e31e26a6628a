"""The few standard types that formulas compute with, so that how a number is stored changes no result.

A column is `normalized` when a model is built, and one of new rows is put `in_fitted_type`.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._status import warn
from .arguments import float_array

_NUMBERS = ("integer", "floating", "mixed-integer-float", "integer-na", "decimal")
_DATES = ("datetime64", "datetime", "date", "period", "time")
_SPANS = ("timedelta64", "timedelta")
LARGEST_EXACT_FLOAT = 2**53  # beyond it, neighbouring whole numbers share a float

# What a variable held when the model was built: a word, or the fields of a CategoricalDtype.
Kind = str | dict[str, Any]


def _from_objects(column: pd.Series) -> pd.Series:
    """The column in the type of its contents, if they all have one."""
    items = column.to_numpy()
    gaps = pd.isna(items)
    contents = infer_dtype(items[~gaps])
    if contents in ("integer", "boolean") and not gaps.any() and (inferred := column.infer_objects()).dtype != object:
        return inferred
    if contents in _NUMBERS:
        return pd.Series(np.where(gaps, np.nan, items).astype(float), column.index, name=column.name)
    if contents == "datetime":
        return pd.to_datetime(column)
    if contents == "timedelta":
        return pd.to_timedelta(column)
    return column


def _floats_lose_digits(column: pd.Series) -> bool:
    """Whether the column holds integers or decimals that NumPy's 64-bit types may not keep apart."""
    if column.dtype.kind not in "iuO" or column.dtype == np.int64:
        return False
    if column.dtype.kind == "O" and infer_dtype(column.to_numpy(dtype=object)) not in ("integer", "decimal"):
        return False
    values = column.dropna()
    return not values.empty and max(float(values.max()), -float(values.min())) >= LARGEST_EXACT_FLOAT


def normalized(column: pd.Series, keep_precision: bool = False) -> pd.Series:
    """The column in a NumPy type or as categories, with numbers in 64 bits.

    `keep_precision` is for values that are compared and not computed with. It spares narrow floats, since widening
    would change ``dose > 0.1``, and very long numbers, which as floats would merge the levels of ``C(key)``.
    """
    if isinstance(column.dtype, pd.CategoricalDtype | pd.DatetimeTZDtype | pd.PeriodDtype):
        return column
    if keep_precision and _floats_lose_digits(column):
        return column.astype(object)
    if not isinstance(column.dtype, np.dtype):
        values = column.to_numpy() if column.dtype.kind in "iuf" else column.to_numpy(dtype=object, na_value=None)
        column = pd.Series(values, dtype=values.dtype)
    if column.dtype == object:
        column = _from_objects(column)
    if column.dtype.kind == "f" and column.dtype != float and not keep_precision:
        return column.astype(float)
    if column.dtype.kind in "iu" and column.dtype != np.int64:
        return column.astype(float if column.max() > np.iinfo(np.int64).max else np.int64)
    return column


def same_values(now: pd.Series, before: pd.Series) -> bool:
    """Whether two columns agree row by row, however each is stored."""
    first, second = normalized(now).to_numpy(), normalized(before).to_numpy()
    present = pd.notna(first)
    return np.array_equal(present, pd.notna(second)) and np.array_equal(first[present], second[present])


def kind_of(column: pd.Series) -> Kind:
    """The type of a normalized column, as far as `in_fitted_type` needs it for new rows."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {"categories": column.cat.categories, "ordered": bool(column.cat.ordered)}
    return {"i": "number", "f": "number", "b": "flag", "M": "date"}.get(column.dtype.kind, "other")


def in_fitted_type(column: pd.Series, kind: Kind, name: Hashable) -> pd.Series:
    """A column of new rows, in the type that the variable had when the model was built."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    column = normalized(column, keep_precision=True)
    if isinstance(kind, dict):
        known = list(kind["categories"])
        unseen = [value for value in column.dropna().unique() if value not in known]
        if unseen and kind["ordered"]:
            raise ValueError(f"The new rows have {name} = {unseen[0]!r}, which is not among its levels {known}.")
        levels = pd.Index(known + unseen) if unseen else kind["categories"]
        codes = levels.astype(object).get_indexer(pd.Index(column, dtype=object))
        return pd.Series(pd.Categorical.from_codes(codes, levels, kind["ordered"]))
    if kind == "number" and column.dtype.kind not in "if" and not _floats_lose_digits(column):
        return pd.Series(float_array(column, f"Column {name!r} of the new rows"))
    if kind == "flag" and column.dtype.kind in "if":
        return column.map(lambda value: bool(value) if value in (0, 1) else value)
    if kind == "date" and column.dtype == object:
        return pd.to_datetime(column)
    return column


def refuse_times(values: pd.Series, code: str) -> None:
    """Dates and time spans have no value as numbers until the user chooses an origin and a unit."""
    if values.dtype.kind not in "OmM" or isinstance(values.dtype, pd.CategoricalDtype):
        return
    contents = infer_dtype(values)
    if contents in _SPANS:
        raise ValueError(
            f"{code} holds time spans, which need a unit. Write I({code}.dt.total_seconds() / 86400) for days, or "
            "convert the column first."
        )
    if contents in _DATES:
        raise ValueError(
            f"{code} holds dates. Convert the column to a number, such as the days since a start or, "
            f"after pandas.to_datetime, {code}.dt.year; or write C({code}) to make each date a category."
        )


def warn_of_objects(column: pd.Series, code: str) -> None:
    """Numbers stored as objects are read as numbers, where patsy would make categories of them."""
    if column.dtype != object:
        return
    items = column.to_numpy()
    if infer_dtype(items[~pd.isna(items)]) in _NUMBERS:
        warn(
            f"Column {code} holds numbers stored as objects, and is read as numbers. Convert it with "
            f"pandas.to_numeric, or write C({code}) if they are categories."
        )
