"""Pairing a further column with the rows of a table: a Series by its index, anything else by position."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from .._causes import warn
from .frames import Table, as_series, as_table, is_pandas, is_table

Labelled = TypeVar("Labelled", pd.Series, pd.DataFrame)


def by_label(values: Labelled, index: pd.Index, name: str, labelled: bool = True) -> Labelled:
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


def require_same_index(arguments: Mapping[str, pd.Index]) -> None:
    """Without a table to say which order is meant, labelled arguments must agree, as in statsmodels."""
    names = list(arguments)
    for name in names[1:]:
        first = arguments[names[0]]
        if len(arguments[name]) == len(first) and not arguments[name].equals(first):
            raise ValueError(
                f"The indices of {names[0]} and {name} are not aligned. Reindex one to match the other, or pass "
                "plain arrays to pair them by position."
            )
