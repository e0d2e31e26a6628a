"""Any data frame, dict of columns or list of records as one `Table`, whose columns have a few standard types.

Columns are found by name, and converted to pandas only when they are asked for. A pandas object is matched to the
table by its index, and anything else by position.

Formulas compute with the standard types only, so that how a number is stored changes no result. Text becomes
categories, so text that looks like numbers, dates, identifiers or misspelt levels draws a warning or an error.
"""

import re
import sys
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import narwhals as nw
import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._status import warn
from .arguments import INTERVAL_REMEDY, float_array, remedy_for_text, without_astropy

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
_LARGEST_EXACT_FLOAT = 2**53  # beyond it, neighbouring whole numbers share a float

# What a variable held when the model was built: a word, or the fields of a CategoricalDtype.
Kind = str | dict[str, Any]
_Labelled = TypeVar("_Labelled", pd.Series, pd.DataFrame)


@dataclass(frozen=True)
class Table:
    """Named columns of one length."""

    names: list[Hashable]
    index: pd.Index
    fetch: Callable[[Hashable], pd.Series]
    labelled: bool = True  # False for the libraries whose rows have no labels

    def __len__(self) -> int:
        return len(self.index)

    def column(self, name: Hashable) -> pd.Series:
        """A column, which may share its memory with the user's."""
        count = self.names.count(name)
        if count == 0:
            raise ValueError(f"{name!r} is not a column of the data, which has {self.names[:20]}.")
        if count > 1:
            raise ValueError(f"The data have {count} columns named {name!r}. Rename or drop all but one.")
        return self.fetch(name)


def is_pandas(value: object) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame)


def _is_arrow_table(data: object) -> bool:
    """Whether this is a pyarrow table. It is read without narwhals, which refuses even an unused repeated name."""
    return type(data).__module__.startswith("pyarrow") and hasattr(data, "column_names")


def _is_astropy_table(data: object) -> bool:
    return hasattr(type(data), "colnames") and hasattr(type(data), "itercols")


def _foreign_frame(data: object) -> nw.DataFrame | nw.LazyFrame | None:
    if isinstance(data, np.ndarray | list | tuple | Mapping | pd.Series | pd.DataFrame) or _is_arrow_table(data):
        return None
    frame = nw.from_native(data, pass_through=True)
    return frame if isinstance(frame, nw.DataFrame | nw.LazyFrame) else None


def _is_frame(data: object) -> bool:
    is_read_directly = isinstance(data, pd.DataFrame | Table) or _is_arrow_table(data) or _is_astropy_table(data)
    return is_read_directly or _foreign_frame(data) is not None


def is_query(data: object) -> bool:
    """Whether reading the data again would compute them again, and might give other rows or another order."""
    return isinstance(data, Iterator) or isinstance(_foreign_frame(data), nw.LazyFrame)


def is_table(data: object) -> bool:
    """Whether the data have named columns: a frame, a dict of columns, a structured array or a list of records."""
    if isinstance(data, Mapping):
        return not hasattr(type(data), "toarray")  # one kind of sparse matrix is a dict
    if isinstance(data, list | tuple):
        return bool(data) and (isinstance(data[0], Mapping) or hasattr(data[0], "_fields"))
    return data.dtype.names is not None if isinstance(data, np.ndarray) else _is_frame(data)


def dimensions(value: Any) -> int:
    """As ``numpy.ndim``, without converting a table."""
    if _is_frame(value):
        return 2
    return 1 if nw.dependencies.is_into_series(value) else int(np.ndim(value))


def _from_wide_numbers(series: nw.Series) -> pd.Series:
    """Decimals as floats and 128-bit integers in 64 bits, unless that could merge two keys."""
    floats = series.cast(nw.Float64)
    if (floats.abs().max() or 0) >= _LARGEST_EXACT_FLOAT or floats.n_unique() < series.n_unique():
        return pd.Series(series.to_list(), dtype=object)
    return _from_narwhals(series.cast(nw.Int64) if series.dtype.is_integer() else floats)


def _from_narwhals(series: nw.Series) -> pd.Series:
    """The column as pandas would hold it. polars' own conversion would need pyarrow."""
    dtype = series.dtype
    if isinstance(dtype, nw.Enum):
        levels = pd.CategoricalDtype(list(dtype.categories), ordered=True)
        return pd.Series(series.cast(nw.String).to_numpy(), dtype=levels)
    if isinstance(dtype, nw.Decimal | nw.Int128 | nw.UInt128):
        return _from_wide_numbers(series)
    if dtype.is_integer() and series.null_count():
        values = series.fill_null(0).to_numpy()
        return pd.Series(pd.arrays.IntegerArray(values, series.is_null().to_numpy()))
    if series.implementation.is_pyarrow():  # by way of NumPy, a dictionary would lose its order and its nulls
        return series.to_native().to_pandas(date_as_object=False)
    if not series.implementation.is_polars():
        return series.to_pandas().reset_index(drop=True)
    column = pd.Series(series.to_numpy(), copy=False)
    if isinstance(dtype, nw.Datetime) and dtype.time_zone:
        return column.dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    return column


def as_series(values: Any, name: str = "A column") -> pd.Series:
    """One column of any library, or a sequence, as a Series. Masked entries are missing."""
    if isinstance(values, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray | Mapping):
        values = pd.Series(without_astropy(values, name), copy=False)
    if isinstance(values, pd.Series):
        if isinstance(values.dtype, pd.ArrowDtype) and hasattr(values.dtype.pyarrow_dtype, "index_type"):
            categories = values.array.__arrow_array__().to_pandas()  # Arrow's dictionary is pandas' categorical
            return categories.set_axis(values.index).rename(values.name)
        return values
    if isinstance(values, list | tuple | range):
        items: list[Any] = list(values)
        has_units_or_masks = bool(items) and isinstance(items[0], np.ndarray) and not items[0].ndim
        return pd.Series(float_array(items, name) if has_units_or_masks else items)
    pyarrow = sys.modules.get("pyarrow")
    if pyarrow is not None and isinstance(values, pyarrow.Array):  # narwhals takes only the chunked kind
        values = pyarrow.chunked_array([values])
    series = nw.from_native(values, series_only=True, pass_through=True)
    return _from_narwhals(series) if isinstance(series, nw.Series) else pd.Series(np.asarray(values))


def is_single(value: object) -> bool:
    """Whether this is one value, and not a value for each row."""
    return isinstance(value, str | bytes) or not hasattr(value, "__len__") or getattr(value, "ndim", 1) == 0


def _shared_index(labelled: dict[Hashable, pd.Series], has_plain_columns: bool) -> pd.Index:
    """The labels of the rows of a dict that holds Series."""
    index, *others = (series.index for series in labelled.values())
    for other in others:
        if other.equals(index):
            continue
        if has_plain_columns or not (index.is_unique and other.is_unique and other.isin(index).any()):
            raise ValueError(
                f"The indices of the Series {list(labelled)} are not aligned. Put the columns in one DataFrame, or "
                "pass plain arrays to pair them by position."
            )
        index = index.union(other, sort=False)
    return index


def _from_mapping(data: Mapping[Hashable, Any]) -> Table:
    """A dict of columns as a table. Series are aligned by label, and a single value is repeated in every row."""
    labelled = {name: as_series(value) for name, value in data.items() if isinstance(value, pd.Series | Mapping)}
    lengths = {name: len(value) for name, value in data.items() if name not in labelled and not is_single(value)}
    index = _shared_index(labelled, bool(lengths)) if labelled else pd.RangeIndex(max(lengths.values(), default=1))
    for name, length in lengths.items():
        if length != len(index):
            raise ValueError(
                f"Column {name!r} has {length} values and another has {len(index)}. Give each column a value per "
                "row, or one bare value for all rows."
            )

    def fetch(name: Hashable) -> pd.Series:
        value = data[name]
        if name in labelled:
            series = labelled[name]
            return series if series.index.equals(index) else series.reindex(index)
        if name not in lengths:
            single = value.reshape(1) if isinstance(value, np.ndarray) else [value]
            return as_series(single, f"Column {name!r}").repeat(len(index)).set_axis(index)
        if getattr(value, "ndim", 1) != 1:
            raise ValueError(f"Column {name!r} must be one-dimensional. Give each of its columns a name.")
        return as_series(value, f"Column {name!r}").set_axis(index)

    return Table(list(data), index, fetch)


def as_table(data: Any) -> Table:
    """A data frame of any library, a dict of columns, records, or a structured array. A query is run here."""
    if isinstance(data, Table):
        return data
    if isinstance(data, Mapping):
        return _from_mapping(data)
    if _is_astropy_table(data):
        return _from_mapping(data.columns)
    if _is_arrow_table(data):
        return Table(data.column_names, pd.RangeIndex(data.num_rows), lambda name: as_series(data[name]), False)
    foreign = _foreign_frame(data)
    if foreign is not None and foreign.implementation.is_duckdb():  # a join may repeat names
        return as_table(data.to_arrow_table())
    if foreign is not None:
        eager = foreign.collect() if isinstance(foreign, nw.LazyFrame) else foreign
        index = pd.RangeIndex(len(eager))
        return Table(list(eager.columns), index, lambda name: _from_narwhals(eager.get_column(str(name))), False)
    try:
        frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    except (TypeError, ValueError):
        raise ValueError(
            f"The data must be a data frame, a dict of columns or a list of records, not a {type(data).__name__}."
        ) from None
    return Table(list(frame.columns), frame.index, lambda name: as_series(frame[name]))


def groups_of(keys: Sequence[pd.Series]) -> tuple[np.ndarray, pd.Index]:
    """The number of each row's group, and the combinations of keys that occur, sorted. A missing key is a key."""
    # pandas cannot sort True, False and None as objects.
    keys = [key.astype("boolean") if key.dtype == object and infer_dtype(key) == "boolean" else key for key in keys]
    frame = pd.DataFrame({position: key.array for position, key in enumerate(keys)}, copy=False)
    groups = frame.groupby(list(frame.columns), sort=True, dropna=False, observed=True)
    labels = groups.size().index.set_names([key.name for key in keys])
    return groups.ngroup().to_numpy(dtype=np.intp), labels


def by_label(values: _Labelled, index: pd.Index, name: str, labelled: bool = True) -> _Labelled:
    """The values in the order of `index`. `labelled` says whether that index is the user's, or only positions."""
    if values.index.equals(index):
        return values
    comparable = labelled and values.index.is_unique and values.index.nlevels == index.nlevels
    positions = values.index.get_indexer(index) if comparable else None
    if positions is None or (positions < 0).any():
        raise ValueError(
            f"The index of {name} is not aligned with the data's. Make it a column of the data, or pass an array "
            "(.to_numpy()) to pair the rows by position."
        )
    if not index.is_unique and values.index.equals(pd.RangeIndex(len(index))):
        warn(
            f"The data's index repeats labels, and {name} is matched to it by label, so some of its values are used "
            "twice and others never. To pair the rows by position, pass an array or reset the data's index."
        )
    return values.iloc[positions]


def one_column(values: object, name: str) -> pd.Series:
    """A sequence, or a table or matrix of one column, as a Series."""
    if is_table(values) and not isinstance(values, Mapping):
        table = as_table(values)
        if len(table.names) == 1:
            return table.column(table.names[0])
    elif isinstance(values, np.ndarray) and values.shape[1:] == (1,):
        return as_series(np.ravel(values), name)
    elif hasattr(values, "__len__") and not isinstance(values, str) and getattr(values, "ndim", 1) == 1:
        return as_series(values, name)
    raise ValueError(f"{name} must be one column, with a value for each row of the data.")


def column_for(table: Table, value: object, name: str) -> pd.Series:
    """The argument `name` as a column of the table: one of its own by name, or a value for each row."""
    if isinstance(value, str):
        if value not in table.names:
            raise ValueError(f"{name}={value!r} is not a column of the data, which has {table.names[:20]}.")
        return table.column(value)
    if is_pandas(value):
        return by_label(one_column(value, name), table.index, name, table.labelled)
    column = None if np.isscalar(value) else one_column(value, name)
    if column is None or len(column) != len(table):
        raise ValueError(f"{name} must be a column's name, or have a value for each of the {len(table)} rows.")
    return column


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
    return not values.empty and max(float(values.max()), -float(values.min())) >= _LARGEST_EXACT_FLOAT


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
    if column.dtype == object and infer_dtype(column.dropna()) in _NUMBERS:
        warn(
            f"Column {code} holds numbers stored as objects, and is read as numbers. Convert it with "
            f"pandas.to_numeric, or write C({code}) if they are categories."
        )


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
    examples = ", ".join(map(repr, found[:3]))
    message = (
        f"Column {code} holds {what}{beside}, such as {examples}, which makes {len(levels)} categories. "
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
