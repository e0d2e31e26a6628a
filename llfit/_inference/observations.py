"""From a model's arguments to aligned, validated columns."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import CensoredData
from statsmodels.tools.sm_exceptions import MissingDataError

from .._fitting.inputs import float_array
from .._fitting.options import one_of
from .._scipy_private import bounds_of
from .._types import Array


class MissingValueError(MissingDataError, ValueError):
    """statsmodels' error for missing values, which here is bad data like any other."""

    @classmethod
    def counting(cls, gaps: Any) -> "MissingValueError":
        """The error for a mapping from each column's name to the rows in which it is missing."""
        where = ", ".join(f"{rows.sum()} in {name}" for name, rows in gaps.items() if rows.any())
        return cls(f"There are missing values (NaN): {where}. Pass missing='drop' to leave those rows out.")


class Observations(NamedTuple):
    """A row per observation that is used."""

    low: Array
    high: Array
    weights: Array | None
    entry: Array | None
    exog: Array | None
    kept: Array  # which of the rows passed in

    def counts(self) -> dict[str, int]:
        """How many observations there are of each kind."""
        weights = np.ones(len(self.low)) if self.weights is None else self.weights
        observed, right = self.low == self.high, self.high == np.inf
        left = (self.low == -np.inf) & ~right
        kinds = {"observed": observed, "right": right, "left": left, "interval": ~(observed | right | left)}
        return {name: int(weights[rows].sum()) for name, rows in kinds.items()}


def is_pandas(value: Any) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame)


def _column(value: Any, name: str, length: int | None = None) -> Array:
    column = float_array(value, name)
    if column.ndim == 2 and column.shape[1] == 1:
        column = column[:, 0]
    if column.ndim == 0 and name == "entry" and length is not None:
        return np.full(length, column)
    if column.ndim != 1:
        raise ValueError(
            f"{name} must be one-dimensional, not of shape {column.shape}. A model takes one sample: for many "
            "use llogis.fit with axis=, and for interval bounds pass upper=."
        )
    if length is not None and len(column) != length:
        raise ValueError(f"{name} has {len(column)} values and the data have {length}. Pass one per observation.")
    return column


def _event_flags(event: Any, length: int) -> Array:
    remedy = "event must be 1 or True for an observed value and 0 or False for a right-censored one"
    try:
        flags = float_array(event, "event")
    except ValueError as error:
        raise ValueError(f"{remedy}. {error}") from None
    codes = np.unique(flags[~np.isnan(flags)])
    if not np.isin(codes, (0, 1)).all():
        found = ", ".join(f"{code:g}" for code in codes[:8])
        raise ValueError(f"{remedy}, but it has the codes {found}. Recode it, for instance as event=(status == 2).")
    return _column(flags, "event", length)


def _require_same_index(arguments: dict[str, Any]) -> None:
    labelled = [(name, value.index) for name, value in arguments.items() if is_pandas(value)]
    for name, index in labelled[1:]:
        if len(index) == len(labelled[0][1]) and not index.equals(labelled[0][1]):
            raise ValueError(
                f"The indices of {labelled[0][0]} and {name} are not aligned. Reindex one to match the other, or "
                "pass plain arrays to pair them by position."
            )


def _refuse_rows(bad: Array, problem: str) -> None:
    if bad.any():
        raise ValueError(f"In {bad.sum()} of {len(bad)} rows {problem}")


def read_observations(
    data: Any, exog: Any, *, event: Any, upper: Any, weights: Any, entry: Any, missing: object, loc: float | None
) -> Observations:
    """Check the columns, and drop or refuse the rows with missing values."""
    missing = one_of("missing", missing, ("none", "drop", "raise"))
    if isinstance(data, CensoredData) + (event is not None) + (upper is not None) > 1:
        raise ValueError("Describe the censoring once: by a CensoredData, by event= or by upper=.")
    _require_same_index(
        {"data": data, "exog": exog, "event": event, "upper": upper, "weights": weights, "entry": entry}
    )
    columns: dict[str, Array] = {}
    if isinstance(data, CensoredData):
        columns["data"], columns["upper"] = (_column(bound, "The data") for bound in bounds_of(data))
    else:
        columns["data"] = _column(data, "The data")
    n = len(columns["data"])
    for name, value in (("upper", upper), ("weights", weights), ("entry", entry)):
        if value is not None:
            columns[name] = _column(value, name, n)
    if event is not None:
        columns["event"] = _event_flags(event, n)
    if exog is not None:
        matrix = float_array(exog, "exog")
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
        if matrix.ndim != 2 or len(matrix) != n or not matrix.shape[1]:
            raise ValueError(f"exog must have a row for each of the {n} observations, not the shape {matrix.shape}.")
        columns["exog"] = np.asfortranarray(matrix)  # sums over rows and over columns are then both fast

    masked = np.ma.getmaskarray(data).ravel() if isinstance(data, np.ma.MaskedArray) else np.zeros(n, dtype=bool)
    gaps = {name: np.isnan(c if c.ndim == 1 else c.max(axis=1)) & ~masked for name, c in columns.items()}
    absent = np.any(list(gaps.values()), axis=0)
    if absent.any() and missing != "drop":
        raise MissingValueError.counting(gaps)
    kept = ~(absent | masked)
    if not kept.all():
        columns = {name: column[kept] for name, column in columns.items()}

    low = columns["data"]
    high = np.where(columns["event"] == 1, low, np.inf) if "event" in columns else columns.get("upper", low)
    infinite = (low == np.inf) | (high == -np.inf) | ((low == -np.inf) & ("event" in columns))
    _refuse_rows(infinite, "the value is infinite. Remove them, or censor them at the last time they were seen.")
    _refuse_rows(low > high, "upper is below the value, which is the lower bound. Swap them.")
    if loc is not None:
        early = (low < loc) & (low > -np.inf) & (high == np.inf)
        _refuse_rows(early, f"the censoring time is below loc = {loc:g}. Check for negative times, or lower floc.")
        low = np.where((low <= loc) & (low < high) & (high < np.inf), -np.inf, low)
    counts, entered = columns.get("weights"), columns.get("entry")
    if counts is not None:
        whole = np.isfinite(counts) & (counts >= 0) & (counts == np.round(counts))
        _refuse_rows(~whole, "weights is not a whole number of zero or more. Weights are counts of identical rows.")
    if entered is not None:
        late = (entered >= high) | ((entered > low) & (low > -np.inf))
        _refuse_rows(late, "entry is not before the value. A unit must enter observation before it fails or leaves.")
        truncated = entered > (-np.inf if loc is None else loc)
        low = np.where(truncated, np.maximum(low, entered), low)
        entered = entered if truncated.any() else None
    if "exog" in columns:
        _refuse_rows(np.isinf(columns["exog"]).sum(axis=1) > 0, "exog is infinite. Remove or transform them.")
    return Observations(low, high, counts, entered, columns.get("exog"), kept)
