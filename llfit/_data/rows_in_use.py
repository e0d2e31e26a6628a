"""The rows of a model's data while they are read: those with a missing value are left out and counted."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import MissingDataError

from .._status import warn
from .._types import Array
from .arguments import blank_events_note, one_of
from .censoring import Bounds, checked_bounds, gaps_in
from .episodes import require_valid_episodes
from .factors import Gaps, any_of
from .levels import question_spellings
from .observations import Observations

_HOW_TO_DROP = "Pass missing='drop' to leave those rows out."


def _numbered_subjects(column: pd.Series) -> tuple[Array, list[object]]:
    """The number of each row's subject, or NaN where it is blank, and the label that each number stands for."""
    try:
        numbers, distinct = pd.factorize(column)
    except TypeError:
        raise ValueError("subject must have one label for each row, such as a number or a text.") from None
    labels = distinct.tolist()
    question_spellings(labels, "subject")
    empty_texts = [number for number, label in enumerate(labels) if isinstance(label, str) and not label.strip()]
    return np.where(np.isin(numbers, [-1, *empty_texts]), np.nan, numbers), labels


class MissingValueError(MissingDataError, ValueError):
    """statsmodels' error for missing values, which here is bad data like any other."""


class RowsInUse:
    """The rows that are still in use, with their response and their per-row arguments."""

    def __init__(
        self, positions: Array, low: Array, extras: dict[str, Array], subjects: pd.Series | None, missing: object
    ) -> None:
        self.positions = positions  # in the user's data
        self.low = low
        self.extras = dict(extras)
        self.subject_labels: list[object] = []
        if subjects is not None:
            self.extras["subject"], self.subject_labels = _numbered_subjects(subjects)
        self.extras_at_first = self.extras
        self.may_drop = one_of("missing", missing, ("none", "drop", "raise")) == "drop"
        self.n_at_first = len(positions)
        self.dropped: Counter[str] = Counter()  # how many rows were missing in each column

    def drop(self, gaps: Gaps, always: bool = False) -> Array:
        """Leave out the rows that any mask marks, or refuse them. Return the mask of the rows that stay."""
        by_name: dict[str, Array] = {}
        for name, mask in gaps:
            if mask.any():
                by_name[name] = mask | by_name.get(name, False)
        keep = ~any_of(by_name.values(), len(self.low))
        if not by_name:
            return keep
        where = ", ".join(f"{mask.sum()} in {name}" for name, mask in by_name.items())
        if not (self.may_drop or always):
            raise MissingValueError(f"There are missing values (NaN): {where}. {_HOW_TO_DROP}")
        if not (keep.any() or always):
            raise MissingValueError(f"Too few values: every row has a missing one ({where}), so the sample is empty.")
        self.dropped.update({name: int(mask.sum()) for name, mask in by_name.items()})
        self.positions = self.positions[keep]
        self.low = self.low[keep]
        self.extras = {name: column[keep] for name, column in self.extras.items()}
        return keep

    def drop_incomplete(self, response: str, gaps: Gaps) -> None:
        """Drop the rows that lack the response or an argument, with those in `gaps`. Blank events are questioned."""
        if "event" in self.extras and (note := blank_events_note(self.extras["event"], np.isnan(self.low))):
            if not self.may_drop:
                raise MissingValueError(f"There are missing values: {note} {_HOW_TO_DROP}")
            warn(note)
        self.drop(gaps_in(response, self.low, self.extras) + gaps)

    def _subjects(self, bounds: Bounds) -> Array | None:
        """The subject of each row that is left, once their episodes are checked."""
        if "subject" not in self.extras:
            return None
        subjects = self.extras["subject"].astype(np.intp)
        require_valid_episodes(bounds, subjects, self.subject_labels)
        if "entry" in self.extras and len(subjects) < self.n_at_first:
            self._question_lost_ends(subjects)
        return subjects

    def _question_lost_ends(self, subjects: Array) -> None:
        """A subject whose last row was left out seems to be running still, in the row before."""
        given = self.extras_at_first
        last_given = pd.Series(given["entry"]).fillna(np.inf).groupby(given["subject"]).max()
        last_kept = pd.Series(self.extras["entry"]).groupby(subjects).max()
        cut_short = last_kept.index[last_kept < last_given.reindex(last_kept.index)]
        if len(cut_short):
            warn(
                f"The last row of {len(cut_short)} subjects, such as {self.subject_labels[cut_short[0]]!r}, is left "
                "out for a missing value, so each is taken to be censored at its row before, and forecast counts it "
                "as running. Fill in those values, or drop all the rows of those subjects."
            )

    def observations(self, index: pd.Index, loc: float | None, **fields: Any) -> Observations:
        """The rows that are left, once their bounds are checked. `index` labels all of the user's rows."""
        rows = self.positions
        labels = index
        if not np.array_equal(rows, np.arange(len(index))):
            labels = index[rows]
            if isinstance(labels, pd.MultiIndex):
                labels = labels.remove_unused_levels()
        bounds = checked_bounds(self.low, self.extras, loc)
        return Observations(
            **bounds._asdict(),
            subjects=self._subjects(bounds),
            rows=rows,
            n_given=len(index),
            index=labels,
            n_dropped=self.n_at_first - len(rows),
            dropped=dict(self.dropped),
            **fields,
        )
