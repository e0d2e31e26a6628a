"""From the response and the per-row arguments to checked bounds, weights and truncation times.

Observations run along the last axis, so that everything here serves one sample and a block of them alike.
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
        problem = f"the censoring time is below {where}. No value can lie there, so correct those rows, or remove them."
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


def _check_window(low: Array, high: Array, entry: Numbers, rtrunc: Numbers, report: Report) -> None:
    """Report the rows that could not have been sampled.

    An observed value may equal its entry or its rtrunc, as a loss may equal its deductible. A censored one needs
    some of its interval to lie between them, or it would have no probability.
    """
    is_censored = low < high
    is_survivor = (low > -np.inf) & (high == np.inf)
    late = (entry > high) | (is_censored & (entry == high)) | (is_survivor & (entry > low))
    early = (rtrunc < low) | (is_censored & (rtrunc == low))
    shut = (entry >= rtrunc) & ~late & ~early
    problems = {
        "entry is after the value, or at the end of its interval. A unit must enter before it fails or leaves.": late,
        "rtrunc is before the value, or at the start of its interval. A unit must fail by then to be sampled.": early,
        "entry is not before rtrunc, which leaves no time in which to be sampled.": shut,
    }
    for problem, bad in problems.items():
        report(bad, causes.OUTSIDE_WINDOW, f"{problem} Correct those rows, or remove them.")


def _check_exposure(low: Array, high: Array, entry: Array, extras: Mapping[str, Array], report: Report) -> None:
    """Report a sample, along the last axis, in which every unit fails or leaves at the moment that it enters."""
    is_momentary = (entry == low) & (low > -np.inf) & ((high == low) | (high == np.inf))
    is_absent = np.broadcast_to((extras.get("weights", 1) == 0) | (extras.get("sampling_weights", 1) == 0), low.shape)
    report(
        is_momentary & ~is_absent & (is_momentary | is_absent).all(axis=-1, keepdims=True),
        causes.NO_EXPOSURE,
        "entry is not before the value but equal to it, so no unit was ever at risk. Give as entry the time at which "
        "observation began, or drop it.",
    )


def checked_bounds(values: Array, extras: Mapping[str, Array], loc: Numbers | None, report: Report = _refuse) -> Bounds:
    """The bounds of rows that `gaps_in` has passed. `loc` is the fixed lower end of the support, or None.

    A unit is known to lie between its entry and its rtrunc, so an interval that contains either is cut there.
    """
    low, high = _censoring(values, extras, loc, report)
    entry = extras.get("entry")
    rtrunc = extras.get("rtrunc")
    if entry is not None or rtrunc is not None:
        start = -np.inf if entry is None else entry
        end = np.inf if rtrunc is None else np.where(np.isnan(rtrunc), np.inf, rtrunc)
        _check_window(low, high, start, end, report)
        if entry is not None:
            _check_exposure(low, high, entry, extras, report)
        cuts = start > (-np.inf if loc is None else loc)
        low = np.where(cuts, np.maximum(low, start), low)
        high = np.minimum(high, end)
        entry = entry if np.any(cuts) else None
        rtrunc = np.asarray(end) if np.any(end < np.inf) else None
    if loc is not None and np.count_nonzero(at_start := low <= loc):
        low = np.where(at_start & (low < high) & (high < np.inf), -np.inf, low)
    offset = extras.get("offset")
    if offset is not None:
        refuse_rows(np.isinf(offset), "offset is infinite. Remove them; an exposure of zero has no logarithm.")
    weights = _weights(extras, "weights", report)
    sampling_weights = _weights(extras, "sampling_weights", report)
    return Bounds(low, high, weights, sampling_weights, entry, rtrunc, offset)
