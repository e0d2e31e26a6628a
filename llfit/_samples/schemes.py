"""What censoring a sample has: the kind of each observation, and whether the whole is Type II.

Type II censoring is by a count of failures, and not by the clock or by chance.

References
----------
Balakrishnan and Aggarwala (2000), *Progressive Censoring*, chapter 1.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array, Numbers
from .batch import Batch

# Withdrawals at failure times are put down to rounding if chance would produce them more often than this.
_COINCIDENCE = 0.1


class Kinds(NamedTuple):
    """Masks of the observations, of which at most one holds for each."""

    observed: Array
    right: Array
    left: Array
    interval: Array

    @classmethod
    def of(cls, low: Array, high: Array, start: Numbers = -np.inf) -> "Kinds":
        """A lower bound at or below `start`, where the support begins, is open. Two open bounds are of no kind."""
        observed = low == high
        has_low = ~observed & (low > start)
        has_high = ~observed & (high < np.inf)
        return cls(observed, right=has_low & ~has_high, left=has_high & ~has_low, interval=has_low & has_high)

    @property
    def are_mixed(self) -> bool:
        """Whether more than one kind occurs."""
        return sum(bool(mask.any()) for mask in self) > 1


def is_observed_or_right_censored(low: Array, high: Array) -> Array:
    """For each observation, whether a time and an event flag can record it, as for Kaplan and Meier's estimate."""
    return (low == high) | (high == np.inf)


def _support_start(batch: Batch) -> Array:
    return np.reshape(batch.spec.support_start, (-1, 1))


def _is_counted(batch: Batch) -> Array:
    return np.ones(batch.x.shape, dtype=bool) if batch.weights is None else batch.weights > 0


def kinds_of(batch: Batch) -> Kinds:
    """Those of a batch, (rows, n). An observation of weight zero is of no kind."""
    counted = _is_counted(batch)
    return Kinds(*(mask & counted for mask in Kinds.of(batch.x, batch.high, _support_start(batch))))


def is_truncated(batch: Batch) -> Array:
    """The rows in which truncation cuts off any part of the support."""
    if not batch.is_truncated:
        return np.zeros(len(batch), dtype=bool)
    entry, rtrunc = batch.window
    cuts = (entry > _support_start(batch)) | (rtrunc < np.inf)
    return np.asarray((cuts & _is_counted(batch)).any(axis=1))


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
    order = np.argsort(times, axis=1)
    times = np.take_along_axis(times, order, 1)
    is_new = np.ones(times.shape, dtype=bool)
    is_new[:, 1:] = times[:, 1:] != times[:, :-1]
    group = np.cumsum(is_new, axis=1) - 1 + batch.n * np.arange(len(batch))[:, None]

    def at_each_time(amounts: Array) -> Array:
        ordered = np.take_along_axis(amounts, order, 1)
        return np.bincount(group.ravel(), ordered.ravel(), times.size).reshape(times.shape)

    frequencies = batch.frequencies
    failures = at_each_time(kinds.observed if frequencies is None else kinds.observed * frequencies)
    withdrawn = at_each_time(kinds.right) > 0
    tied_share = (failures * (failures > 1)).sum(axis=1) / np.maximum(failures.sum(axis=1), 1)
    return ~(withdrawn & (failures == 0)).any(axis=1), tied_share ** withdrawn.sum(axis=1)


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
