"""From the response and the per-row arguments to checked bounds, weights and truncation times."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._arguments.arrays import float_array
from .._types import Array

_EVENT_CODES = "event must be 1 or True for an observed value and 0 or False for a right-censored one"
_ROUNDING = 1e-12  # the relative distance from a whole number within which a weight is that number


class Bounds(NamedTuple):
    low: Array
    high: Array
    weights: Array | None
    sampling_weights: Array | None
    entry: Array | None
    rtrunc: Array | None
    offset: Array | None


def refuse_rows(bad: Array, problem: str) -> None:
    if bad.any():
        raise ValueError(f"In {bad.sum()} of {len(bad)} rows {problem}")


def numbers_of(value: object, name: str) -> Array:
    """A per-row argument as floats of its own."""
    try:
        return float_array(value, name)
    except ValueError as error:
        if name != "event":
            raise
        raise ValueError(f"{_EVENT_CODES}. {error}") from None


def gaps_in(response: str, low: Array, extras: Mapping[str, Array]) -> list[tuple[str, Array]]:
    """The rows in which each column is missing.

    A blank bound beside a given one is open, and so is a blank ``rtrunc``. Neither is missing.
    """
    blank = np.isnan(low)
    if "upper" in extras:
        high = extras["upper"]
        no_low = blank | (low == -np.inf)
        no_high = np.isnan(high) | (high == np.inf)
        blank = no_low & no_high & (blank | np.isnan(high))
    others = [(name, np.isnan(column)) for name, column in extras.items() if name not in ("upper", "rtrunc")]
    return [(response, blank), *others]


def _censoring(values: Array, extras: Mapping[str, Array]) -> tuple[Array, Array]:
    if "upper" in extras:
        low = np.where(np.isnan(values), -np.inf, values)
        high = np.where(np.isnan(extras["upper"]), np.inf, extras["upper"])
        return low, high
    if "event" not in extras:
        return values, values
    event = extras["event"]
    if not ((event == 0) | (event == 1)).all():
        found = ", ".join(f"{code:g}" for code in np.unique(event)[:8])
        raise ValueError(
            f"{_EVENT_CODES}, but it has the codes {found}. Recode it, for instance as event=(status == 2)."
        )
    return values, np.where(event == 1, values, np.inf)


def _weights(extras: Mapping[str, Array], name: str) -> Array | None:
    if name not in extras:
        return None
    weights = extras[name]
    refuse_rows(~np.isfinite(weights) | (weights < 0), f"{name} is not a finite number of zero or more.")
    whole = np.round(weights)
    return np.where(np.abs(weights - whole) <= _ROUNDING * whole, whole, weights)


def _enter(low: Array, high: Array, entry: Array, loc: float | None) -> tuple[Array, Array | None]:
    """The lower bounds and entry times. A left-censored value is known to lie above its entry."""
    late = (entry >= high) | ((entry > low) & (low > -np.inf))
    refuse_rows(late, "entry is not before the value. A unit must enter observation before it fails or leaves.")
    truncated = entry > (-np.inf if loc is None else loc)
    if not truncated.any():
        return low, None
    return np.where(truncated, np.maximum(low, entry), low), entry


def _truncate(low: Array, high: Array, rtrunc: Array) -> tuple[Array, Array | None]:
    """The upper bounds and truncation times. A right-censored value is known to lie below its rtrunc."""
    rtrunc = np.where(np.isnan(rtrunc), np.inf, rtrunc)
    early = np.where(high == np.inf, rtrunc <= low, rtrunc < high)
    refuse_rows(early, "rtrunc is before the value. It is the latest time at which a unit could have been sampled.")
    if (rtrunc == np.inf).all():
        return high, None
    return np.minimum(high, rtrunc), rtrunc


def checked_bounds(values: Array, extras: Mapping[str, Array], loc: float | None) -> Bounds:
    """The bounds of rows that `gaps_in` has passed. `loc` is the fixed lower end of the support, if any."""
    low, high = _censoring(values, extras)
    infinite = (low == np.inf) | (high == -np.inf) | ((low == -np.inf) & ("event" in extras))
    refuse_rows(infinite, "the value is infinite. Remove them, or censor them at the last time they were seen.")
    refuse_rows(low > high, "upper is below the value, which is the lower bound. Swap them.")
    if loc is not None:
        early = (low < loc) & (low > -np.inf) & (high == np.inf)
        refuse_rows(early, f"the censoring time is below loc = {loc:g}. Check for negative times, or lower floc.")
    rtrunc = None
    if "rtrunc" in extras:
        high, rtrunc = _truncate(low, high, extras["rtrunc"])
    if loc is not None:
        low = np.where((low <= loc) & (low < high) & (high < np.inf), -np.inf, low)
    entry = None
    if "entry" in extras:
        low, entry = _enter(low, high, extras["entry"], loc)
    offset = extras.get("offset")
    if offset is not None:
        refuse_rows(np.isinf(offset), "offset is infinite. Remove them; an exposure of zero has no logarithm.")
    return Bounds(low, high, _weights(extras, "weights"), _weights(extras, "sampling_weights"), entry, rtrunc, offset)
