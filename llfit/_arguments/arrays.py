"""From whatever holds the user's numbers to a NumPy array."""

import datetime
import sys
from collections.abc import Mapping
from numbers import Complex, Real
from typing import Any

import numpy as np

from .._types import Array

_REMEDIES = {
    "c": "is complex. Pass real numbers, such as the real part or the modulus.",
    "m": "holds time spans. Divide by a unit first, such as numpy.timedelta64(1, 'h').",
    "M": "holds dates. Subtract the start and divide by a unit, such as numpy.timedelta64(1, 'D').",
    "V": "is a structured array. Pass one numeric field.",
}


def _number(item: Any, name: str) -> float:
    pandas = sys.modules.get("pandas")
    if item is None or item is np.ma.masked or (pandas is not None and item is pandas.NA):
        return np.nan
    if isinstance(item, str) and not item.strip():  # an empty cell of a text file or a spreadsheet
        return np.nan
    if isinstance(item, datetime.timedelta | datetime.date):
        raise ValueError(f"{name} {_REMEDIES['m' if isinstance(item, datetime.timedelta) else 'M']}")
    if isinstance(item, np.timedelta64 | np.datetime64):
        raise ValueError(f"{name} {_REMEDIES[item.dtype.kind]}")
    if isinstance(item, Complex) and not isinstance(item, Real):
        raise ValueError(f"{name} {_REMEDIES['c']}")
    try:
        return float(item)
    except (TypeError, ValueError, OverflowError):
        kind = "text" if isinstance(item, str | bytes) else f"a {type(item).__name__}"
        raise ValueError(
            f"{name} contains {kind} that is not a real number: {item!r:.60}. Convert or remove it; write a "
            "missing value as NaN, and a bound such as '<0.5' with scipy.stats.CensoredData."
        ) from None


def numeric_array(data: Any, name: str = "The data") -> tuple[Array, Array | None]:
    """The values as an array of a real dtype, uncopied if they already are, and their mask if any.

    Missing entries of object arrays and of pandas' nullable types become NaN.
    """
    if type(data) is np.ndarray and data.dtype.kind == "f":
        return data, None
    if isinstance(data, Mapping | set | frozenset) or hasattr(data, "__next__"):
        raise ValueError(f"{name} must be a sequence or an array of numbers, not a {type(data).__name__}.")
    if isinstance(data, list | tuple) and data and np.ndim(data[0]) and any(map(np.ma.isMaskedArray, data)):
        data = np.ma.stack(data)
    mask = np.ma.getmaskarray(data) if isinstance(data, np.ma.MaskedArray) else None
    try:
        values = np.asarray(data)
    except ValueError:
        raise ValueError(
            f"{name} is ragged. Pad the shorter series with NaN and pass nan_policy='omit', or fit them one by one."
        ) from None
    if values.dtype.kind in _REMEDIES:
        raise ValueError(f"{name} {_REMEDIES[values.dtype.kind]}")
    if values.dtype.kind not in "biuf":
        items = values.astype(object)
        if mask is not None:
            items[mask] = None
        values = np.array([_number(item, name) for item in items.ravel()], dtype=float).reshape(values.shape)
    return values, mask


def float_array(data: Any, name: str) -> Array:
    """A private copy in double precision, with NaN for masked entries."""
    values, mask = numeric_array(data, name)
    values = values.astype(float)
    return values if mask is None else np.where(mask, np.nan, values)


def checked_points(values: object, name: str, low: float = -np.inf, high: float = np.inf) -> Array:
    """One or more numbers strictly between two bounds."""
    points = np.atleast_1d(float_array(values, name))
    if points.ndim != 1 or not ((points > low) & (points < high)).all():
        span = "finite" if low == -np.inf else f"above {low:g}"
        span += f" and below {high:g}" if high < np.inf else ""
        raise ValueError(f"{name} must be a number or a one-dimensional sequence of numbers, each {span}.")
    return points
