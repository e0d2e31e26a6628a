"""Leaving out the rows that have a missing value, and keeping count."""

from collections.abc import Iterable, Mapping

import numpy as np
from statsmodels.tools.sm_exceptions import MissingDataError

from .._arguments.arrays import blank_events_note
from .._arguments.options import one_of
from .._causes import warn
from .._types import Array


class MissingValueError(MissingDataError, ValueError):
    """statsmodels' error for missing values, which here is bad data like any other."""


class Tally:
    """The rows that are left, and how many were missing in each column."""

    def __init__(self, rows: Array, missing: object) -> None:
        self.rows = rows  # positions in the user's data
        self.may_drop = one_of("missing", missing, ("none", "drop", "raise")) == "drop"
        self.reasons: dict[str, int] = {}
        self.n_dropped = 0

    def drop(self, gaps: Iterable[tuple[str, Array]], always: bool = False) -> Array:
        """Leave out the rows that any mask marks, or refuse them. Return the mask of the rows that stay."""
        by_name: dict[str, Array] = {}
        for name, mask in gaps:
            if mask.any():
                by_name[name] = mask | by_name.get(name, False)
        keep = np.ones(len(self.rows), dtype=bool)
        if not by_name:
            return keep
        for name, mask in by_name.items():
            self.reasons[name] = self.reasons.get(name, 0) + int(mask.sum())
            keep &= ~mask
        where = ", ".join(f"{mask.sum()} in {name}" for name, mask in by_name.items())
        if not (self.may_drop or always):
            raise MissingValueError(
                f"There are missing values (NaN): {where}. Pass missing='drop' to leave those rows out."
            )
        if not keep.any() and not always:
            raise MissingValueError(f"Too few values: every row has a missing one ({where}), so the sample is empty.")
        self.n_dropped += int(np.sum(~keep))
        self.rows = self.rows[keep]
        return keep

    def question_blank_events(self, extras: Mapping[str, Array], is_absent: Array) -> None:
        """Say so if the rows that are about to be missing are probably censored."""
        note = blank_events_note(extras["event"], is_absent) if "event" in extras else ""
        if note and not self.may_drop:
            raise MissingValueError(f"There are missing values: {note} Pass missing='drop' to leave those rows out.")
        if note:
            warn(note)
