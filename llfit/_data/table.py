"""Any data frame, dict of columns or list of records as one `Table`.

Columns are found by name, and converted to pandas only when they are asked for. A pandas object is matched to the
table by its index, and anything else by position.
"""

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import narwhals as nw
import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._status import warn
from .._types import Index
from .arguments import float_array, without_astropy
from .column_types import LARGEST_EXACT_FLOAT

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

    def part(self, rows: Index) -> "Table":
        """Some of the rows, by position."""
        return replace(self, index=self.index[rows], fetch=lambda name: self.fetch(name).iloc[rows])


def require_columns(new_rows: Table, names: Iterable[Hashable]) -> None:
    if absent := [name for name in names if name not in new_rows.names]:
        raise ValueError(f"The new rows lack the columns {absent}, which the formula uses.")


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
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    return _is_frame(data)


def dimensions(value: Any) -> int:
    """As ``numpy.ndim``, without converting a table."""
    if _is_frame(value):
        return 2
    return 1 if nw.dependencies.is_into_series(value) else int(np.ndim(value))


def _from_wide_numbers(series: nw.Series) -> pd.Series:
    """Decimals as floats and 128-bit integers in 64 bits, unless that could merge two keys."""
    floats = series.cast(nw.Float64)
    if (floats.abs().max() or 0) >= LARGEST_EXACT_FLOAT or floats.n_unique() < series.n_unique():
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
    if isinstance(values, pd.MultiIndex):
        values = values.to_flat_index()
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
    if labelled:
        index = _shared_index(labelled, has_plain_columns=bool(lengths))
    else:
        index = pd.RangeIndex(max(lengths.values(), default=1))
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


def _sortable(key: pd.Series) -> pd.Series:
    """pandas cannot sort True, False and None as objects."""
    return key.astype("boolean") if key.dtype == object and infer_dtype(key) == "boolean" else key


def groups_of(keys: Sequence[pd.Series]) -> tuple[np.ndarray, pd.Index]:
    """The number of each row's group, and the combinations of keys that occur, sorted. A missing key is a key."""
    frame = pd.DataFrame({position: _sortable(key).array for position, key in enumerate(keys)}, copy=False)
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
