"""What the two readers share: the arguments with a value per row."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._samples.bounds import numbers_of, refuse_rows
from .._types import Array

PER_ROW = ("event", "upper", "weights", "sampling_weights", "entry", "rtrunc", "offset")
MAY_BE_SCALAR = ("entry", "rtrunc", "offset")


def given_arguments(per_row: Mapping[str, object], is_censored_data: bool = False) -> dict[str, object]:
    unknown = [name for name in per_row if name not in PER_ROW]
    if unknown:
        raise TypeError(f"Unknown arguments: {unknown}. The arguments with a value per row are {list(PER_ROW)}.")
    given = {name: per_row[name] for name in PER_ROW if per_row.get(name) is not None}
    if is_censored_data + ("event" in given) + ("upper" in given) > 1:
        raise ValueError("Describe the censoring once: by a CensoredData, by event= or by upper=.")
    return given


def vector(value: object, name: str, n: int | None = None) -> Array:
    if isinstance(value, str) and name in PER_ROW:
        raise ValueError(f"{name}={value!r} names a column, which only from_formula can look up. Pass the column.")
    column = numbers_of(value, name)
    if column.ndim == 2 and column.shape[1] == 1:
        column = column[:, 0]
    if column.ndim == 0 and name in MAY_BE_SCALAR and n is not None:
        return np.full(n, column)
    if column.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, not of shape {column.shape}. A model takes one sample: for many "
            "use llogis.fit with axis=, and for interval bounds pass upper=."
        )
    if n is not None and len(column) != n:
        raise ValueError(f"{name} has {len(column)} values and the data have {n}. Pass one per observation.")
    return column


def require_finite(matrix: Array, argument: str) -> None:
    infinite = np.zeros(len(matrix), dtype=bool)
    for column in matrix.T:
        infinite |= ~np.isfinite(column)
    refuse_rows(infinite, f"{argument} is infinite. Remove or transform them.")


def labels_of(index: pd.Index, rows: Array) -> pd.Index:
    if np.array_equal(rows, np.arange(len(index))):
        return index
    return index[rows].remove_unused_levels() if isinstance(index, pd.MultiIndex) else index[rows]
