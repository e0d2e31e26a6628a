"""From the response and the per-row arguments to checked bounds, weights and truncation times.

Everything here works element by element, so it serves one sample and a block of them alike.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .. import _causes as causes
from .._arguments.arrays import float_array
from .._types import Array, Numbers

_EVENT_CODES = "event must be 1 or True for an observed value and 0 or False for a right-censored one"
_ROUNDING = 1e-12  # the relative distance from a whole number within which a weight is that number

# Is told which observations are at fault, the cause for their sample's status, and the problem in words.
Report = Callable[[Array, int, str], None]


class SampleError(ValueError):
    """A fault in one sample's observations. Among many samples it would be a status."""

    def __init__(self, message: str, cause: int = 0) -> None:
        super().__init__(message)
        self.cause = cause


class Bounds(NamedTuple):
    low: Array
    high: Array
    weights: Array | None
    sampling_weights: Array | None
    entry: Array | None
    rtrunc: Array | None
    offset: Array | None


def refuse_rows(bad: Array, problem: str) -> None:
    if np.count_nonzero(bad):
        raise ValueError(f"In {bad.sum()} of {bad.size} rows {problem}")


def _refuse(bad: Array, cause: int, problem: str) -> None:
    try:
        refuse_rows(bad, problem)
    except ValueError as error:
        raise SampleError(str(error), cause) from None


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


def _observed(event: Array) -> Array:
    """Wrong codes are always an error: a sample that happens to have only valid ones would be misread too."""
    if event.dtype.kind == "b":
        return event
    observed = event == 1
    if np.count_nonzero(observed) != np.count_nonzero(event):
        found = ", ".join(f"{code:g}" for code in np.unique(event)[:8])
        raise ValueError(
            f"{_EVENT_CODES}, but it has the codes {found}. Recode it, for instance as event=(status == 2)."
        )
    return observed


def _censoring(values: Array, extras: Mapping[str, Array], loc: Numbers | None, report: Report) -> tuple[Array, Array]:
    low = values
    high = values
    if "upper" in extras:
        low = np.where(np.isnan(values), -np.inf, values)
        high = np.where(np.isnan(extras["upper"]), np.inf, extras["upper"])
        infinite = (low == np.inf) | (high == -np.inf)
    else:
        infinite = np.isinf(values)
    if "event" in extras:
        high = np.where(_observed(extras["event"]), values, np.inf)
    remedy = "Remove them, or censor them at the last time they were seen."
    report(infinite, causes.NOT_FINITE, f"the value is infinite. {remedy}")
    if "upper" in extras:
        report(low > high, causes.BOUNDS_REVERSED, "upper is below the value, which is the lower bound. Swap them.")
    if loc is not None and np.count_nonzero(below := low < loc):
        early = below & (low > -np.inf) & (high == np.inf)
        where = "loc" if np.ndim(loc) else f"loc = {loc:g}"
        problem = f"the censoring time is below {where}. Check for negative times, or lower floc."
        report(early, causes.CENSORED_BELOW_LOC, problem)
    return low, high


def _weights(extras: Mapping[str, Array], name: str, report: Report) -> Array | None:
    if name not in extras:
        return None
    weights = extras[name]
    invalid = ~np.isfinite(weights) | (weights < 0)
    report(invalid, causes.INVALID_WEIGHTS, f"{name} is not a finite number of zero or more.")
    whole = np.round(weights)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(weights - whole) <= _ROUNDING * whole, whole, weights)


def _enter(low: Array, high: Array, entry: Array, loc: Numbers | None, report: Report) -> tuple[Array, Array | None]:
    """The lower bounds and entry times. A left-censored value is known to lie above its entry."""
    late = (entry >= high) | ((entry > low) & (low > -np.inf))
    problem = "entry is not before the value. A unit must enter observation before it fails or leaves."
    report(late, causes.OUTSIDE_WINDOW, problem)
    truncated = entry > (-np.inf if loc is None else loc)
    if not truncated.any():
        return low, None
    return np.where(truncated, np.maximum(low, entry), low), entry


def _truncate(low: Array, high: Array, rtrunc: Array, report: Report) -> tuple[Array, Array | None]:
    """The upper bounds and truncation times. A right-censored value is known to lie below its rtrunc."""
    rtrunc = np.where(np.isnan(rtrunc), np.inf, rtrunc)
    early = np.where(high == np.inf, rtrunc <= low, rtrunc < high)
    problem = "rtrunc is before the value. It is the latest time at which a unit could have been sampled."
    report(early, causes.OUTSIDE_WINDOW, problem)
    if (rtrunc == np.inf).all():
        return high, None
    return np.minimum(high, rtrunc), rtrunc


def checked_bounds(values: Array, extras: Mapping[str, Array], loc: Numbers | None, report: Report = _refuse) -> Bounds:
    """The bounds of rows that `gaps_in` has passed. `loc` is the fixed lower end of the support, or None."""
    low, high = _censoring(values, extras, loc, report)
    rtrunc = None
    if "rtrunc" in extras:
        high, rtrunc = _truncate(low, high, extras["rtrunc"], report)
    if loc is not None and np.count_nonzero(at_start := low <= loc):
        low = np.where(at_start & (low < high) & (high < np.inf), -np.inf, low)
    entry = None
    if "entry" in extras:
        low, entry = _enter(low, high, extras["entry"], loc, report)
    offset = extras.get("offset")
    if offset is not None:
        refuse_rows(np.isinf(offset), "offset is infinite. Remove them; an exposure of zero has no logarithm.")
    weights = _weights(extras, "weights", report)
    sampling_weights = _weights(extras, "sampling_weights", report)
    return Bounds(low, high, weights, sampling_weights, entry, rtrunc, offset)
