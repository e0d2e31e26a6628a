"""The types of columns: how they are normalized, and which suggest that a file was misread.

Formulas compute with a few types only, so that how a number is stored changes no result. Text becomes categories, so
text that looks like numbers, dates, identifiers or misspelt levels draws a warning or an error.
"""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._arguments.arrays import INTERVAL_REMEDY, float_array, remedy_for_text
from .._causes import warn
from .table import LARGEST_EXACT_FLOAT

_NUMBERS = ("integer", "floating", "mixed-integer-float", "integer-na", "decimal")
_DATES = ("datetime64", "datetime", "date", "period", "time")
_SPANS = ("timedelta64", "timedelta")
_NUMBER_TEXT = re.compile(
    r"[<>$€£(]?\s*[-+\N{MINUS SIGN}]?[$€£]?[.,]?\d([\d.,]|[\s'\N{RIGHT SINGLE QUOTATION MARK}]\d{3})*"
    r"([eE][-+]?\d+)?\s*[%$€£)]?"
)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d\d?(st|nd|rd|th|\.)?"
_DATE_FORMS = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",  # 2020-01-02
    r"\d\d?[-/.]\d\d?[-/.]\d{2,4}",  # 2/1/20
    rf"{_DAY}[-/ ]?{_MONTH}[-/, ]*\d{{2,4}}",  # 02-Jan-2020, 02JAN2020
    rf"{_MONTH}[-/ ]({_DAY}[-/, ]+\d\d|{_DAY}[-/, ]+\d{{4}}|\d{{4}})",  # January 2, 2020; Jan 2020
    rf"\d{{4}}[-/ ]{_MONTH}[-/ ]{_DAY}",  # 2020-Jan-02
)
_DATE_TEXT = re.compile(rf"([a-z]+day,? |[a-z]{{3}}, )?({'|'.join(_DATE_FORMS)})([ T:]\d\d?:.*)?", re.IGNORECASE)
_BLANK_TEXT = ("", ".", "-", "?", "na", "n/a", "nan", "null", "none")
_MOST_LEVELS = 100  # of text that reads as numbers or dates; beyond this it cannot be meant as categories
_MOST_UNDECLARED_LEVELS = 5000  # of any column outside C(); a design with more takes gigabytes

# What a variable held when the model was built: a word, or the fields of a CategoricalDtype.
Kind = str | dict[str, Any]


def _from_objects(column: pd.Series) -> pd.Series:
    gaps = column.isna()
    contents = infer_dtype(column[~gaps])
    if contents in ("integer", "boolean") and not gaps.any() and (inferred := column.infer_objects()).dtype != object:
        return inferred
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
        column = _from_extension(column)
    if column.dtype == object:
        column = _from_objects(column)
    if column.dtype.kind == "f" and column.dtype != float and not keep_precision:
        return column.astype(float)
    if column.dtype.kind in "iu" and column.dtype != np.int64:
        return column.astype(float if column.max() > np.iinfo(np.int64).max else np.int64)
    return column


def kind_of(column: pd.Series) -> Kind:
    """What `in_fitted_type` needs to know of a normalized column."""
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
    if column.dtype == object and infer_dtype(column.dropna()) in _NUMBERS:
        warn(
            f"Column {code} holds numbers stored as objects, and is read as numbers. Convert it with "
            f"pandas.to_numeric, or write C({code}) if they are categories."
        )


def _examples(values: Iterable[object]) -> str:
    return ", ".join(repr(value) for value in list(values)[:3])


def question_disguised_numbers(levels: list[object], code: str) -> None:
    """Warn of categories that the user did not ask for, and that look like numbers, dates or time spans."""
    texts = [str(level).strip() for level in levels if not isinstance(level, bool | np.bool_)]
    texts = [text for text in texts if text.lower() not in _BLANK_TEXT]
    dates = [text for text in texts if _DATE_TEXT.fullmatch(text)]
    numbers = [text for text in texts if _NUMBER_TEXT.fullmatch(text)]
    if any(isinstance(level, pd.DateOffset) for level in levels):
        what, found, remedy = "time intervals", texts, INTERVAL_REMEDY
    elif 2 * len(dates) > len(texts):
        what, found, remedy = "dates stored as text", dates, "Convert it with pandas.to_datetime, and then to a number"
    elif 2 * len(numbers) > len(texts):
        unreadable = pd.Series(numbers)[pd.to_numeric(pd.Series(numbers), errors="coerce").isna()].tolist()
        remedy = remedy_for_text(unreadable[0]) if unreadable else "Convert it with pandas.to_numeric"
        what, found = "numbers stored as text", list(dict.fromkeys(unreadable + numbers))
    else:
        return
    strays = sorted(set(texts) - set(found))
    beside = f" (beside {strays[0]!r})" if strays else ""
    message = (
        f"Column {code} holds {what}{beside}, such as {_examples(found)}, which makes {len(levels)} categories. "
        f"{remedy}; or write C({code}) if categories are meant."
    )
    if len(levels) > _MOST_LEVELS:
        raise ValueError(message)
    warn(message)


def question_spellings(levels: Iterable[object], name: str, if_meant: str = "give them distinct names") -> None:
    """Warn of labels that differ only in case, in outer spaces or in Unicode form."""
    by_meaning: dict[str, list[str]] = {}
    for level in levels:
        if isinstance(level, str):
            by_meaning.setdefault(unicodedata.normalize("NFKC", level).strip().casefold(), []).append(str(level))
    clashes = []
    for spellings in by_meaning.values():
        if len(spellings) > 1:
            look_the_same = len({unicodedata.normalize("NFKC", text) for text in spellings}) < len(spellings)
            clashes.append(repr(spellings) + (f", that is {spellings!a}" if look_the_same else ""))
    if clashes:
        more = f" and {len(clashes) - 5} more" if len(clashes) > 5 else ""
        warn(
            f"{name} has levels that differ only in case, outer spaces or Unicode form, and each counts as a level of "
            f"its own: {'; '.join(clashes[:5])}{more}. Merge them with "
            f"column.str.normalize('NFKC').str.strip().str.casefold(), or if they do differ, {if_meant}."
        )


def refuse_identifiers(n_levels: int, n_rows: int, code: str) -> None:
    """Refuse a column that labels rows and not groups, before its dummies are made. A small table is let through."""
    if n_levels > min(_MOST_UNDECLARED_LEVELS, max(0.9 * n_rows, 20)):
        raise ValueError(
            f"Column {code} has {n_levels:,} different values in {n_rows:,} rows, so it looks like an identifier, and "
            f"each would get a coefficient. Leave it out, as in '~ . - {code}', or write C({code}) if that is meant."
        )
