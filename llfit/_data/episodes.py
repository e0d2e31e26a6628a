"""Start-stop rows, or episodes: the time of one subject, cut into several rows that each have an entry.

The likelihood is the same however the time is cut, since S(t2) / S(t0) = S(t1) / S(t0) * S(t2) / S(t1). But whatever
counts units must know which rows belong together. The functions here take a batch of one sample.

References
----------
Therneau and Grambsch (2000), *Modeling Survival Data*, section 3.7.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .._status import warn
from .._types import Array
from .batch import Batch
from .censoring import Bounds

_ROUNDING = 1e-12  # the relative distance by which an episode may start before the last one stops
_COINCIDENCE = 1e-3  # entries at times of exit are put down to rounding if chance would give as many more often
_FEWEST_BY_CHANCE = 0.1  # added to the number that rounding gives, so that two coincidences prove nothing
_MANY = 0.25  # of the rows; fewer entries than this can all fall on rounded exits by chance


def _stops(low: Array, high: Array, rtrunc: Array | None) -> tuple[Array, Array]:
    """The time at which each row ends, and whether its unit had not failed by then."""
    window_end = np.inf if rtrunc is None else rtrunc
    survives = (low < high) & (high >= window_end)
    return np.where(survives, low, high), survives


def _spans(batch: Batch) -> tuple[Array, Array, Array]:
    """The start and the stop of each row, and whether it ends without a failure."""
    entry, rtrunc = batch.window
    return entry[0], *_stops(batch.x[0], batch.high[0], rtrunc[0])


def _successive(subjects: Array, start: Array, stop: Array) -> tuple[Array, Array]:
    """The positions of each row that has a later one of the same subject, and of the next such row."""
    order = np.lexsort((stop, start, subjects))
    earlier, later = order[:-1], order[1:]
    same_subject = subjects[earlier] == subjects[later]
    return earlier[same_subject], later[same_subject]


def require_valid_episodes(bounds: Bounds, subjects: Array, labels: Sequence[object]) -> None:
    """Refuse a subject whose rows overlap, or differ in their frequency. `labels` has the name of each subject."""
    start = np.full(len(subjects), -np.inf) if bounds.entry is None else bounds.entry
    stop, _ = _stops(bounds.low, bounds.high, bounds.rtrunc)
    earlier, later = _successive(subjects, start, stop)

    def named(is_faulty: Array) -> str:
        faulty = np.unique(subjects[earlier[is_faulty]])
        others = f" and {len(faulty) - 1} more" if len(faulty) > 1 else ""
        return f"subject {labels[faulty[0]]!r}{others}"

    overlaps = start[later] < stop[earlier] - _ROUNDING * np.abs(stop[earlier])
    if overlaps.any():
        raise ValueError(
            f"The episodes of {named(overlaps)} overlap. Give as entry= the start of each row, which must not be "
            "before the subject's previous row stops. If the rows are separate lifetimes that belong together, drop "
            "subject=, and fit with cov_type='cluster'."
        )
    if bounds.weights is not None and (differs := bounds.weights[earlier] != bounds.weights[later]).any():
        raise ValueError(
            f"The rows of {named(differs)} have different weights, which count how many such subjects there are. Give "
            "all of a subject's rows the same. Weights that change with time are sampling_weights."
        )


def has_episodes(batch: Batch) -> bool:
    """Whether the subjects are known, and any of them has several rows."""
    return batch.subjects is not None and len(np.unique(batch.subjects[0])) < batch.n


def _successive_in(batch: Batch) -> tuple[Array, Array]:
    """`_successive` for a batch. Without subjects, each row is one of its own."""
    subjects = np.arange(batch.n) if batch.subjects is None else batch.subjects[0]
    start, stop, _ = _spans(batch)
    return _successive(subjects, start, stop)


def first_rows(batch: Batch) -> Array:
    """For each row, whether it is the earliest of its subject."""
    _, later = _successive_in(batch)
    return ~np.isin(np.arange(batch.n), later)


def last_rows(batch: Batch) -> Array:
    """For each row, whether it is the latest of its subject."""
    earlier, _ = _successive_in(batch)
    return ~np.isin(np.arange(batch.n), earlier)


def _pairs(first: Array, second: Array) -> int:
    """How many pairs of equal values can be made, with one from each array and none used twice."""
    values, numbers = np.unique(np.concatenate([first, second]), return_inverse=True)
    in_first = np.bincount(numbers[: len(first)], minlength=len(values))
    in_second = np.bincount(numbers[len(first) :], minlength=len(values))
    return int(np.minimum(in_first, in_second).sum())


def _joints(batch: Batch) -> tuple[Array, Array]:
    """The rows that might continue another, since they enter late, and those that another might continue.

    A row that leaves as it enters is neither, and one that fails within an interval has no time to go on from.
    """
    start, stop, survives = _spans(batch)
    lasts = stop > start
    has_exact_stop = survives | (batch.x[0] == batch.high[0])
    return lasts & (start > batch.spec.support_start), lasts & has_exact_stop


def _pairs_by_chance(entries: Array, exits: Array, times: Array) -> int:
    """How many entries fall on exits for no reason but rounding: the most that do when all are moved a little.

    They are moved by once and twice the usual gap between the distinct `times`, which keeps them on any grid.
    """
    tick = 1e-9 * np.abs(times).max()  # sums are compared in these units, which hide their own rounding
    step = np.quantile(np.diff(times), 0.5, method="lower")
    moved = [np.round((entries + count * step) / tick) for count in (-2, -1, 1, 2)]
    return max(_pairs(ticks, np.round(exits / tick)) for ticks in moved)


def looks_like_episodes(batch: Batch) -> bool:
    """Whether rows without subjects seem to continue each other: one enters at the time at which another stops.

    With rounded times that happens by chance too. So it takes one of three signs, which chance seldom gives. The first
    two are for episodes that are the very steps of the rounding, such as a row for each year of each subject.
    """
    if batch.subjects is not None or batch.entry is None:
        return False
    start, stop, survives = _spans(batch)
    enters_late, may_go_on = _joints(batch)
    entries, exits = start[enters_late], stop[may_go_on]
    continued = _pairs(entries, exits)
    if not continued:
        return False

    many_enter_late = len(entries) >= _MANY * batch.n
    if many_enter_late and _pairs(entries, stop[may_go_on & survives]) == len(entries):
        return True

    continues_row_above = enters_late[1:] & may_go_on[:-1] & (start[1:] == stop[:-1])
    if np.count_nonzero(continues_row_above) > max(len(entries) / 2, 1):
        return True

    times = np.unique(np.concatenate([entries, stop[stop > start]]))
    expected = _pairs_by_chance(entries, exits, times) + _FEWEST_BY_CHANCE
    pvalue = special.pdtrc(continued - 1, expected)  # that a Poisson count is as great
    return bool(continued > 2 * expected and pvalue < _COINCIDENCE)


def changes_within_subjects(batch: Batch, covariates: Array) -> Array:
    """For each column of `covariates`, whether it differs between the episodes of some subject.

    If the subjects are not known but the rows look like episodes, a column changes if fewer rows can be paired with
    one that they continue when the two must also agree in that column.
    """
    if not looks_like_episodes(batch):
        earlier, later = _successive_in(batch)
        return np.asarray((covariates[earlier] != covariates[later]).any(axis=0))
    start, stop, _ = _spans(batch)
    enters_late, may_go_on = _joints(batch)
    entries, exits = start[enters_late], stop[may_go_on]
    by_time = _pairs(entries, exits)
    # A complex number holds a time and a value, and equals another if both do.
    by_time_and_value = [_pairs(entries + 1j * z[enters_late], exits + 1j * z[may_go_on]) for z in covariates.T]
    return np.array(by_time_and_value) < by_time


def warn_if_episodes(batch: Batch, what: str) -> None:
    """Warn that `what`, such as "forecast", counts rows as units, if they look like episodes."""
    if looks_like_episodes(batch):
        warn(
            f"The rows look like start-stop episodes, since some enter just when others stop, but {what} "
            "counts each row as a unit of its own. Give the model subject=, with the unit to which each row belongs. "
            "If every row is another unit, give each a label of its own."
        )
