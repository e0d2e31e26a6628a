"""The observations of a batch, sorted by the kind of term that they add to the likelihood."""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from .._families.terms import Term, Terms
from .._memory import blocks
from .._types import Array
from .coordinates import OUTSIDE
from .frames import Frame, LogFrame

_PIECE = 1 << 13  # values of a long sample that stay in cache


class Group(NamedTuple):
    """The observations of one kind. Where rows differ in kind, a share of zero switches a value off."""

    term: Callable[..., Term]
    is_density: bool
    may_be_outside: bool  # whether a free loc can pass the position
    shares: Array  # of the row's weight, and negative for a truncation window
    position: Array  # of the value, or of its upper bound if it has one, or of its lower bound
    # For intervals: the position of the lower bound, the width, and whether the upper bound is infinite.
    low: Array | None = None
    width: Array | None = None
    is_open: Array | None = None

    def map(self, function: Callable[[Array], Array]) -> "Group":
        arrays: list = [None if array is None else function(array) for array in self[3:]]
        return Group(self.term, self.is_density, self.may_be_outside, *arrays)


# What stands in the place of an observation of another kind.
_SWITCHED_OFF = {"shares": 0.0, "position": 1.0, "low": 0.5, "width": 0.5, "is_open": False}


def _only(group: Group, present: Array) -> Group:
    """The group of those observations, in the columns in which any row has one."""
    if not present.all():
        columns = np.flatnonzero(present.any(axis=0))
        present = present[:, columns]
        group = group.map(lambda array: array[:, columns])
    if not present.all():
        arrays: dict = {name: array for name in _SWITCHED_OFF if (array := getattr(group, name)) is not None}
        for name, array in arrays.items():
            arrays[name] = np.where(present, array, _SWITCHED_OFF[name])
        group = group._replace(**arrays)
    return group._replace(may_be_outside=group.may_be_outside and bool(group.position.min() < 0))


def _censored_groups(terms: Terms, frame: Frame, low: Array, high: Array, shares: Array) -> Iterator[Group]:
    exact = low == high
    has_low = ~exact & (low > (frame.loc if isinstance(frame, LogFrame) else -np.inf))
    has_high = ~exact & (high < np.inf)
    position = frame.position(np.where(has_high, high, low))
    is_above = has_low & ~has_high
    is_below = has_high & ~has_low
    intervals = has_low & has_high
    if count := np.count_nonzero(intervals):
        # One group costs less than three, so a few one-sided bounds count as intervals without an end.
        is_open = None
        if np.count_nonzero(is_below) <= count:
            intervals |= is_below
        if 0 < np.count_nonzero(is_above) <= count:
            intervals |= is_above
            is_open = is_above
        start = np.where(has_low, frame.position(low), -OUTSIDE)
        width = np.where(has_low, frame.width(low, np.where(has_high, high, low)), OUTSIDE)
        yield _only(
            Group(terms.between, False, is_open is not None, shares, position, start, width, is_open), intervals
        )
    kinds = ((terms.observed, exact), (terms.above, is_above & ~intervals), (terms.below, is_below & ~intervals))
    for term, present in kinds:
        if present.any():
            yield _only(Group(term, term == terms.observed, term == terms.above, shares, position), present)


def groups_of(terms: Terms, frame: Frame, low: Array, high: Array, shares: Array) -> Iterator[Group]:
    """The groups of observations between those bounds, in pieces if they are long."""
    if low is high:
        groups = [Group(terms.observed, True, False, shares, frame.stand_ins)]
    else:
        groups = list(_censored_groups(terms, frame, low, high, shares))
    for group in groups:
        if group.position.shape[1] <= _PIECE:
            yield group
            continue
        for part in blocks(group.position.shape[1], 1, _PIECE):
            yield group.map(itemgetter((slice(None), part)))
