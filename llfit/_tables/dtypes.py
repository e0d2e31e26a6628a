"""Columns in the few types that formulas compute with, so that how a number is stored changes no result."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._arguments.arrays import float_array
from .._causes import warn

_NUMBERS = ("integer", "floating", "mixed-integer-float", "integer-na", "decimal")
_DATES = ("datetime64", "datetime", "date", "period", "time")
_SPANS = ("timedelta64", "timedelta")
_NUMBER_TEXT = re.compile(r"[<>$€£]?\s*[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*%?")
_DATE_TEXT = re.compile(r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4})([ T]\d\d?:.*)?")
_BLANK_TEXT = ("", ".", "-", "?", "na", "n/a", "nan", "null", "none")
_MOST_LEVELS = 100  # of text that reads as numbers or dates; beyond this it cannot be meant as categories

# What a variable held when the model was built: a word, or the fields of a CategoricalDtype.
Kind = str | dict[str, Any]


def _from_objects(column: pd.Series) -> pd.Series:
    gaps = column.isna()
    contents = infer_dtype(column[~gaps])
    if contents in ("integer", "boolean") and not gaps.any():
        return column.infer_objects()
    if contents in _NUMBERS:
        return column.mask(gaps, 0).astype(float).mask(gaps) if gaps.any() else column.astype(float)
    if contents == "datetime":
        return pd.to_datetime(column)
    if contents == "timedelta":
        return pd.to_timedelta(column)
    return column


def _from_extension(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "iuf":
        dtype = float if column.hasnans else getattr(column.dtype, "numpy_dtype", float)
        return pd.Series(column.to_numpy(dtype=dtype, na_value=np.nan if column.hasnans else 0))
    return pd.Series(column.to_numpy(dtype=object, na_value=None), dtype=object)


def plain(column: pd.Series, keep_precision: bool = False) -> pd.Series:
    """The column in a NumPy type or as categories, with numbers in 64 bits.

    `keep_precision` spares narrow floats, for a comparison such as ``dose > 0.1`` that widening would change.
    """
    if isinstance(column.dtype, pd.CategoricalDtype | pd.DatetimeTZDtype | pd.PeriodDtype):
        return column
    if not isinstance(column.dtype, np.dtype):
        column = _from_extension(column)
    if column.dtype == object:
        column = _from_objects(column)
    if column.dtype.kind == "f" and column.dtype != float and not keep_precision:
        return column.astype(float)
    if column.dtype.kind in "iu" and column.dtype != np.int64:
        return column.astype(float if column.max() > np.iinfo(np.int64).max else np.int64)
    return column


def kind_of(column: pd.Series) -> Kind:
    """What `like` needs to know of a plain column."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {"categories": column.cat.categories, "ordered": bool(column.cat.ordered)}
    return {"i": "number", "f": "number", "b": "flag", "M": "date"}.get(column.dtype.kind, "other")


def like(column: pd.Series, kind: Kind, name: Hashable) -> pd.Series:
    """A column of new rows, in the type that the variable had when the model was built."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    column = plain(column, keep_precision=True)
    if isinstance(kind, dict):
        known = list(kind["categories"])
        unseen = [value for value in column.dropna().unique() if value not in known]
        if unseen and kind["ordered"]:
            raise ValueError(f"The new rows have {name} = {unseen[0]!r}, which is not among its levels {known}.")
        levels = pd.Index(known + unseen) if unseen else kind["categories"]
        codes = levels.astype(object).get_indexer(pd.Index(column, dtype=object))
        return pd.Series(pd.Categorical.from_codes(codes, levels, kind["ordered"]))
    if kind == "number" and column.dtype.kind not in "if":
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
    if column.dtype == object and infer_dtype(column.dropna()) in _NUMBERS:
        warn(
            f"Column {code} holds numbers stored as objects, and is read as numbers. Convert it with "
            f"pandas.to_numeric, or write C({code}) if they are categories."
        )


def question_levels(levels: list[object], code: str) -> None:
    """Warn of categories that the user did not ask for, and that look like numbers or dates."""
    texts = [str(level).strip() for level in levels if not isinstance(level, bool | np.bool_)]
    texts = [text for text in texts if text.lower() not in _BLANK_TEXT]
    readings = (("dates", _DATE_TEXT, "to_datetime, and then to a number"), ("numbers", _NUMBER_TEXT, "to_numeric"))
    for what, pattern, converter in readings:
        strays = [text for text in texts if not pattern.fullmatch(text)]
        if 2 * len(strays) >= len(texts):
            continue
        beside = f" (beside {strays[0]!r})" if strays else ""
        message = (
            f"Column {code} holds {what} stored as text{beside}, which makes {len(levels)} categories. Convert it "
            f"with pandas.{converter}, or write C({code}) if categories are meant."
        )
        if len(levels) > _MOST_LEVELS:
            raise ValueError(message)
        warn(message)
        return
