"""The checks that every public call shares: of its data, which become a NumPy array, and of its options."""

import datetime
import math
import os
import re
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Complex, Integral, Real
from typing import Any, Literal

import numpy as np

from .._resources import TooLargeError
from .._status import warn
from .._types import Array

_REMEDIES = {
    "c": "is complex. Pass real numbers, such as the real part or the modulus.",
    "m": "holds time spans. Divide by a unit first, such as numpy.timedelta64(1, 'h').",
    "M": "holds dates. Subtract the start and divide by a unit, such as numpy.timedelta64(1, 'D').",
    "V": "is a structured array. Pass one numeric field.",
}
# A decimal comma, or commas, spaces or apostrophes between thousands.
_SEPARATED_DIGITS = re.compile(r"[-+]?[\d.]*([,\s'\N{RIGHT SINGLE QUOTATION MARK}][\d.]+)+([eE][-+]?\d+)?")
REORDERED = (
    "CensoredData reorders its values as uncensored, left, right, interval, and the rows of {} are taken to be in "
    "that order. To keep your own row order, pass an array with event= or upper=."
)
_IF_RAGGED = "Pad the shorter series with NaN and pass nan_policy='omit', or fit them one by one."
INTERVAL_REMEDY = "Convert it to a number in the query, as DuckDB's epoch(column) / 86400 does for days"

_MOST_RESAMPLES = 10**9  # whose estimates alone take tens of gigabytes


def remedy_for_text(text: str) -> str:
    """How to make numbers of a column that holds such text."""
    text = text.strip()
    if text.startswith(("<", ">", "\N{LESS-THAN OR EQUAL TO}", "\N{GREATER-THAN OR EQUAL TO}")):
        return "Write it as a number; if it bounds the response, give the lower bounds as data and the others as upper="
    if _SEPARATED_DIGITS.fullmatch(text):
        return (
            "Read the file with pandas.read_csv's decimal= and thousands=, or convert the column, as "
            "column.str.replace(',', '.').astype(float) does for a decimal comma"
        )
    if any(character.isdigit() for character in text):
        return "Remove any signs and units, and convert it with pandas.to_numeric"
    return "Recode words as numbers, as in column.map({'Yes': 1, 'No': 0}), and write a missing value as NaN"


def _number(item: Any, name: str) -> float:
    """One entry of an object array as a float: NaN if it is blank, and an error with a remedy if it is no number."""
    pandas = sys.modules.get("pandas")
    if item is None or item is np.ma.masked or (pandas is not None and item is pandas.NA):
        return np.nan
    if isinstance(item, str) and not item.strip():  # an empty cell of a text file or a spreadsheet
        return np.nan
    if isinstance(item, datetime.timedelta | np.timedelta64):
        raise ValueError(f"{name} {_REMEDIES['m']}")
    if isinstance(item, datetime.date | np.datetime64):
        raise ValueError(f"{name} {_REMEDIES['M']}")
    if isinstance(item, Complex) and not isinstance(item, Real):
        raise ValueError(f"{name} {_REMEDIES['c']}")
    try:
        return float(item)
    except (TypeError, ValueError, OverflowError):
        if isinstance(item, str | bytes):
            kind, remedy = "text", remedy_for_text(str(item))
        elif hasattr(item, "months"):  # as Arrow's and pandas' calendar intervals have
            kind, remedy = "an interval", INTERVAL_REMEDY
        else:
            kind, remedy = f"a {type(item).__name__}", "Convert or remove it, and write a missing value as NaN"
        raise ValueError(f"{name} contains {kind} that is not a real number: {item!r:.60}. {remedy}.") from None


def without_astropy(data: Any, name: str) -> Any:
    """An astropy array as NumPy's, with its mask if it has one. A unit cannot be kept, and draws a warning."""
    units = sys.modules.get("astropy.units")
    if units is None or not isinstance(data, np.ndarray):
        return data
    unit = getattr(data, "unit", None)
    if isinstance(unit, units.UnitBase | units.FunctionUnitBase):
        if unit != units.dimensionless_unscaled:
            warn(
                f"{name} has the unit '{unit}', which is ignored: no value is converted. Put the data and all times "
                f"in one unit and pass plain numbers, as Quantity.to_value('{unit}') gives."
            )
    elif not hasattr(data, "unmasked"):
        return data
    return np.ma.MaskedArray(np.asarray(data), data.mask) if hasattr(data, "mask") else np.asarray(data)


def _readable(data: Any, name: str) -> Any:
    """The data in a form of which ``numpy.asarray`` loses nothing but a NumPy mask."""
    if hasattr(type(data), "toarray"):
        raise ValueError(f"{name} is a sparse matrix. Pass it as a dense array, with .toarray().")
    if isinstance(data, Mapping | set | frozenset) or hasattr(data, "__next__"):
        raise ValueError(f"{name} must be a sequence or an array of numbers, not a {type(data).__name__}.")
    if isinstance(data, list | tuple):
        if not data or not (isinstance(data[0], np.ndarray) or np.ndim(data[0])):
            return data
        rows = [without_astropy(row, name) for row in data]
        return np.ma.stack(rows) if any(map(np.ma.isMaskedArray, rows)) else rows
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and "Int128" in str(getattr(data, "schema", None) or getattr(data, "dtype", "")):
        return data.cast(sys.modules["polars"].Float64)  # NumPy has no such integers
    if library == "pyarrow" and hasattr(getattr(data, "type", None), "index_type"):
        return data.cast(data.type.value_type)  # a chunked dictionary would give one of its values for a null
    return without_astropy(data, name)


def numeric_array(data: Any, name: str = "The data", if_ragged: str = _IF_RAGGED) -> tuple[Array, Array | None]:
    """The values as an array of a real dtype, uncopied if they already are, and their mask if any.

    Missing entries of object arrays and of pandas' nullable types become NaN.
    """
    if type(data) is np.ndarray and data.dtype.kind == "f":
        return data, None
    pandas = sys.modules.get("pandas")
    if pandas is not None and type(data) is pandas.Series and isinstance(data.dtype, np.dtype):
        data = data.to_numpy()  # a Series is slow to say which attributes it lacks
    data = _readable(data, name)
    mask = np.ma.getmaskarray(data) if isinstance(data, np.ma.MaskedArray) else None
    try:
        values = np.asarray(data)
    except ValueError:
        raise ValueError(f"{name} is ragged. {if_ragged}") from None
    if values.dtype.kind in _REMEDIES:
        raise ValueError(f"{name} {_REMEDIES[values.dtype.kind]}")
    if values.dtype.kind not in "biuf":
        items = values.astype(object)
        if mask is not None:
            items[mask] = None
        values = np.array([_number(item, name) for item in items.ravel()], dtype=float).reshape(values.shape)
    return values, mask


def float_array(data: Any, name: str, order: Literal["K", "F"] = "K") -> Array:
    """A private copy in double precision, with NaN for masked entries."""
    values, mask = numeric_array(data, name)
    values = values.astype(float, order=order)
    return values if mask is None else np.where(mask, np.nan, values)


def checked_points(values: object, name: str, low: float = -np.inf, high: float = np.inf) -> Array:
    """One or more numbers strictly between two bounds."""
    points = np.atleast_1d(float_array(values, name))
    if points.ndim != 1 or not ((points > low) & (points < high)).all():
        span = "finite" if low == -np.inf else f"above {low:g}"
        if high < np.inf:
            span += f" and below {high:g}"
        raise ValueError(f"{name} must be a number or a one-dimensional sequence of numbers, each {span}.")
    return points


def blank_events_note(event: Array, is_absent: Array) -> str:
    """A caveat for event flags that are all 1 or blank, or else "". It ignores the rows that have no value anyway."""
    count = np.count_nonzero(np.isnan(event) & ~is_absent)
    if not count or (event == 0).any() or not (event == 1).any():
        return ""
    return (
        f"event holds only 1 and blanks, so its {count} blanks probably mean censored, but a blank is read as missing. "
        "If they are censored, write 0 for them, as event.fillna(0) does."
    )


def require_one_censoring(arguments: Collection[str], is_censored_data: bool = False) -> None:
    descriptions = [is_censored_data, "event" in arguments, "upper" in arguments]
    if descriptions.count(True) > 1:
        raise ValueError("Describe the censoring once: by a CensoredData, by event= or by upper=.")


def misaligned(first: str, second: str) -> ValueError:
    """The error for two arguments that are paired by position, and whose labels disagree."""
    return ValueError(
        f"The indices of {first} and {second} are not aligned. Reindex one to match the other, or pass plain arrays "
        "to pair them by position."
    )


class OptionError(TypeError, ValueError):
    """An option that the method does not take: a TypeError as in scipy, though the method is as much at fault."""


def one_of(name: str, value: object, allowed: Iterable[str]) -> str:
    """A choice among names, ignoring case."""
    if isinstance(value, str) and value.lower() in allowed:
        return value.lower()
    raise ValueError(f"Unknown {name} {value!r}. Choose one of {', '.join(map(repr, allowed))}.")


def whole_number(name: str, value: Any, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def resample_count(value: Any, least: int = 1) -> int:
    count = whole_number("n_resamples", value, least)
    if count > _MOST_RESAMPLES:
        raise TooLargeError(
            f"n_resamples = {count:,} is over the limit of {_MOST_RESAMPLES:,}, beyond which neither time nor "
            "memory suffices. Ask for fewer: 10,000 leave a Monte Carlo error of 1% of a standard error."
        )
    return count


def worker_count(value: object) -> int:
    """How many threads to use. -1 stands for the cores that this process may run on."""
    if value is None:
        return 1
    if not isinstance(value, Integral) or isinstance(value, bool) or not (int(value) >= 1 or value == -1):
        raise ValueError(f"workers must be a whole number of at least 1, or -1 for all cores, not {value!r}.")
    if value != -1:
        return int(value)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def fraction(name: str, value: Any, below: float = 1.0) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < below):
        raise ValueError(f"{name} must be a number between 0 and {below:g}, exclusive, not {value!r}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_ | Integral) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def seed_from(rng: Any) -> int:
    """One draw from `rng`, from which all of a call's random streams are derived."""
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**62, dtype=np.int64))
    try:
        return int(np.random.default_rng(rng).integers(2**62))
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be None, a non-negative integer or a NumPy Generator, not {rng!r}.") from None


def repeatable(rng: Any) -> int:
    """An `rng` argument that gives the same stream each time it is used; an integer seed stays as it is."""
    seed = seed_from(rng)
    return int(rng) if isinstance(rng, Integral) else seed


def _pair(value: Any, valid: Callable[[float, float], bool], requirement: str) -> tuple[float, float]:
    """Two finite numbers that are `valid`, or an error that states the requirement."""
    try:
        first, second = map(float, value)
    except (TypeError, ValueError):
        first = second = math.nan
    if not (math.isfinite(first + second) and valid(first, second)):
        raise ValueError(f"{requirement}, not {value!r}.")
    return first, second


def _plotting_position(value: Any) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 <= float(value) < 1):
        raise ValueError(
            "plotting_position is the a of (rank - a) / (n + 1 - 2a), a number from 0 to below 1 such as 0.3, not "
            f"{value!r}."
        )
    return float(value)


CHECKS: dict[str, Callable[[Any], Any]] = {
    "fdr": lambda value: fraction("fdr", value),
    "n_resamples": resample_count,
    "optimizer": lambda value: value,  # scipy checks it
    "orders": lambda value: _pair(
        value, lambda a, b: a != b and a != 0 != b, "orders must be two different numbers other than zero"
    ),
    "parametric": lambda value: flag("parametric", value),
    "plotting_position": _plotting_position,
    "quantiles": lambda value: _pair(
        value, lambda a, b: 0 < a < b < 1, "quantiles must be two probabilities with 0 < low < high < 1"
    ),
    "regress": lambda value: one_of("regress", value, ("y", "x")),
    "trim": lambda value: fraction("trim", value, 0.5),
}
