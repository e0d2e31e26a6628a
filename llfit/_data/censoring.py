"""Censoring: from the user's columns to checked bounds, and from bounds to the kind of censoring that a sample has.

`Kinds` classifies single observations. `is_type_two` recognizes a sample that was censored by a count of failures, and
not by the clock or by chance. Observations run along the last axis, so that everything here serves one sample and a
block of them alike.

References
----------
Balakrishnan and Aggarwala (2000), *Progressive Censoring*, chapter 1.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.stats import CensoredData, rankdata

from .. import _status
from .._types import Array, Numbers
from .arguments import float_array
from .batch import Batch

_EVENT_CODES = "event must be 1 or True for an observed value and 0 or False for a right-censored one"
_ROUNDING = 1e-12  # the relative distance from a whole number within which a weight is that number

# Is told which observations are at fault, the cause for their sample's status, and the problem in words.
Report = Callable[[Array, int, str], None]

# Withdrawals at failure times are put down to rounding if chance would produce them more often than this.
_COINCIDENCE = 0.1


class SampleError(ValueError):
    """A fault in one sample's observations. Among many samples it would be a status."""

    def __init__(self, message: str, cause: int = 0) -> None:
        super().__init__(message)
        self.cause = cause


class Bounds(NamedTuple):
    """A sample's checked columns. Each value lies in (low, high], or was observed if the two are equal."""

    low: Array
    high: Array
    weights: Array | None
    sampling_weights: Array | None
    entry: Array | None
    rtrunc: Array | None
    offset: Array | None


def refuse_rows(bad: Array, cause: int, problem: str) -> None:
    """The `Report` of a single sample, which raises."""
    if np.count_nonzero(bad):
        raise SampleError(f"In {bad.sum()} of {bad.size} rows {problem}", cause)


def numbers_of(value: object, name: str) -> Array:
    """A per-row argument as floats of its own."""
    try:
        return float_array(value, name)
    except ValueError as error:
        if name != "event":
            raise
        raise ValueError(f"{_EVENT_CODES}. {error}") from None


def bounds_of(data: CensoredData) -> tuple[Array, Array]:
    """Lower and upper bounds of each value, in the order uncensored, left, right, interval.

    scipy has no public way to read them.
    """
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    lower = np.concatenate([exact, np.full(len(left), -np.inf), right, interval[:, 0]])
    upper = np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]])
    return lower, upper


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
    """The lower and the upper bound of each value, from ``event`` or ``upper``."""
    if_infinite = "the value is infinite. Remove them, or censor them at the last time they were seen."
    if "upper" in extras:
        low = np.where(np.isnan(values), -np.inf, values)
        high = np.where(np.isnan(extras["upper"]), np.inf, extras["upper"])
        report((low == np.inf) | (high == -np.inf), _status.NOT_FINITE, if_infinite)
        report(low > high, _status.BOUNDS_REVERSED, "upper is below the value, which is the lower bound. Swap them.")
    else:
        low = values
        high = values
        if "event" in extras:
            high = np.where(_observed(extras["event"]), values, np.inf)
        report(np.isinf(values), _status.NOT_FINITE, if_infinite)
    if loc is not None and np.count_nonzero(below := low < loc):
        early = below & (low > -np.inf) & (high == np.inf)
        where = "loc" if np.ndim(loc) else f"loc = {loc:g}"
        problem = f"the censoring time is below {where}. No value can lie there, so correct those rows, or remove them."
        report(early, _status.CENSORED_BELOW_LOC, problem)
    return low, high


def _weights(extras: Mapping[str, Array], name: str, report: Report) -> Array | None:
    """A checked column of weights, or None. Those that are whole numbers but for rounding are made whole."""
    if name not in extras:
        return None
    weights = extras[name]
    invalid = ~np.isfinite(weights) | (weights < 0)
    report(invalid, _status.INVALID_WEIGHTS, f"{name} is not a finite number of zero or more.")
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
        report(bad, _status.OUTSIDE_WINDOW, f"{problem} Correct those rows, or remove them.")


def _check_exposure(low: Array, high: Array, entry: Array, extras: Mapping[str, Array], report: Report) -> None:
    """Report a sample, along the last axis, in which every unit fails or leaves at the moment that it enters."""
    is_momentary = (entry == low) & (low > -np.inf) & ((high == low) | (high == np.inf))
    is_absent = np.broadcast_to((extras.get("weights", 1) == 0) | (extras.get("sampling_weights", 1) == 0), low.shape)
    none_was_at_risk = (is_momentary | is_absent).all(axis=-1, keepdims=True)
    report(
        is_momentary & ~is_absent & none_was_at_risk,
        _status.NO_EXPOSURE,
        "entry is not before the value but equal to it, so no unit was ever at risk. Give as entry the time at which "
        "observation began, or drop it.",
    )


def checked_bounds(
    values: Array, extras: Mapping[str, Array], loc: Numbers | None, report: Report = refuse_rows
) -> Bounds:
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
        problem = "offset is infinite. Remove them; an exposure of zero has no logarithm."
        report(np.isinf(offset), _status.NOT_FINITE, problem)
    weights = _weights(extras, "weights", report)
    sampling_weights = _weights(extras, "sampling_weights", report)
    return Bounds(low, high, weights, sampling_weights, entry, rtrunc, offset)


class Kinds(NamedTuple):
    """Masks of the observations, of which at most one holds for each."""

    observed: Array
    right: Array
    left: Array
    interval: Array

    @classmethod
    def of(cls, low: Array, high: Array, start: Numbers = -np.inf, end: Numbers = np.inf) -> "Kinds":
        """A lower bound at or below `start` is open, and so is an upper bound at or above `end`."""
        return cls.by_bounds(low == high, low > start, high < end)

    @classmethod
    def by_bounds(cls, observed: Array, has_low: Array, has_high: Array) -> "Kinds":
        """From which values are observed, and which bounds are not open. Two open bounds are of no kind."""
        has_low = has_low & ~observed
        has_high = has_high & ~observed
        return cls(observed, right=has_low & ~has_high, left=has_high & ~has_low, interval=has_low & has_high)

    @property
    def has_low(self) -> Array:
        """The values that are observed, or known to exceed a bound."""
        return self.observed | self.right | self.interval

    @property
    def has_high(self) -> Array:
        """The values that are observed, or known not to exceed a bound."""
        return self.observed | self.left | self.interval

    @property
    def are_mixed(self) -> bool:
        """Whether more than one kind occurs."""
        occurring = [mask for mask in self if mask.any()]
        return len(occurring) > 1


def is_observed_or_right_censored(low: Array, high: Array) -> Array:
    """For each observation, whether a time and an event flag can record it, as for Kaplan and Meier's estimate."""
    return (low == high) | (high == np.inf)


def middle_of(low: Array, high: Array) -> Array:
    """The middle of two finite bounds, or else the one that is finite."""
    from_finite_low = np.where(np.isfinite(high), (low + high) / 2, low)
    return np.where(np.isfinite(low), from_finite_low, high)


def _support_start(batch: Batch) -> Array:
    return np.reshape(batch.spec.support_start, (-1, 1))


def kinds_of(batch: Batch) -> Kinds:
    """The kinds in a batch, (rows, n). An observation of weight zero is of no kind."""
    kinds = Kinds.of(batch.x, batch.high, _support_start(batch))
    return kinds if batch.weights is None else Kinds(*(mask & (batch.weights > 0) for mask in kinds))


def is_truncated(batch: Batch) -> Array:
    """The rows in which truncation cuts off any part of the support."""
    if not batch.is_truncated:
        return np.zeros(len(batch), dtype=bool)
    entry, rtrunc = batch.window
    cuts = (entry > _support_start(batch)) | (rtrunc < np.inf)
    return np.asarray((cuts & (batch.weights_or_ones > 0)).any(axis=1))


def is_enclosed(batch: Batch) -> Array:
    """The observations, (rows, n), that are truncated on both sides."""
    entry, rtrunc = batch.window
    return (entry > _support_start(batch)) & (rtrunc < np.inf)


def is_censored(batch: Batch) -> Array:
    """The rows in which any value is censored."""
    if batch.upper is None:
        return np.zeros(len(batch), dtype=bool)
    kinds = kinds_of(batch)
    return np.asarray((kinds.right | kinds.left | kinds.interval).any(axis=1))


def _withdrawals(batch: Batch, kinds: Kinds) -> tuple[Array, Array]:
    """Whether all right-censoring is at times of failure, and how likely rounding alone is to bring that about.

    The chance that one time falls on a failure is estimated by the share of failures that are tied with another.
    """
    times = np.where(kinds.observed | kinds.right, batch.x, np.inf)
    ranks = rankdata(times, "dense", axis=1).astype(np.intp) - 1
    ties = ranks + batch.n * np.arange(len(batch))[:, None]  # a number for each distinct time of each row

    def at_each_time(amounts: Array) -> Array:
        return np.bincount(ties.ravel(), amounts.ravel(), times.size).reshape(times.shape)

    frequencies = batch.frequencies
    failures = at_each_time(np.where(kinds.observed, 1.0 if frequencies is None else frequencies, 0.0))
    withdrawn = at_each_time(kinds.right) > 0
    all_at_failures = ~(withdrawn & (failures == 0)).any(axis=1)
    tied_share = failures.sum(axis=1, where=failures > 1) / np.maximum(failures.sum(axis=1), 1)
    return all_at_failures, tied_share ** np.count_nonzero(withdrawn, axis=1)


def _fits_type_two(batch: Batch, declared: bool) -> Array:
    """The rows whose censoring has the pattern of Type II, which unless it is declared must be no coincidence."""
    kinds = kinds_of(batch)
    first = np.where(kinds.observed, batch.x, np.inf).min(axis=1, keepdims=True, initial=np.inf)
    last = np.where(kinds.observed, batch.x, -np.inf).max(axis=1, keepdims=True, initial=-np.inf)
    misplaced = kinds.interval | (kinds.left & (batch.high != first)) | (kinds.right & (batch.x > last))
    fits = ~misplaced.any(axis=1)
    progressive = fits & (kinds.right & (batch.x < last)).any(axis=1)
    if progressive.any():
        part = batch.take(progressive)
        at_failures, chance = _withdrawals(part, kinds_of(part))
        fits[progressive] = at_failures & (declared | (chance <= _COINCIDENCE))
    return fits


def is_type_two(batch: Batch) -> Array:
    """The rows that are untruncated, and either complete or Type II censored. Covariates are not looked at.

    Survivors may be withdrawn at any failure (progressive censoring), and values may be left-censored at the first
    one. Where many failures are tied, withdrawals before the last failure count only if "type2" is declared.
    """
    untruncated = ~is_truncated(batch)
    if batch.upper is None:
        return untruncated
    if batch.censoring in ("type1", "random"):
        return untruncated & ~is_censored(batch)
    return untruncated & _fits_type_two(batch, declared=batch.censoring == "type2")


def require_declared_scheme(batch: Batch) -> None:
    """Refuse data that cannot have come from the Type II test that was declared."""
    if batch.censoring == "type2" and batch.upper is not None and not _fits_type_two(batch, declared=True).all():
        raise ValueError(
            "The data contradict censoring='type2', under which every right-censored time equals the time of a "
            "failure, every left-censored one equals that of the first failure, and no value is an interval. Correct "
            "the censoring times, or use censoring='type1' or 'random'."
        )
