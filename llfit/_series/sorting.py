"""Sort series into batches of one size and one kind, so that each is fitted just as it would be alone."""

from collections.abc import Iterator
from functools import partial
from operator import itemgetter

import numpy as np

from .. import _causes as causes
from .._samples.batch import Batch
from .._samples.bounds import checked_bounds
from .._samples.counts import rows_by_key
from .._samples.spec import Spec
from .._types import Array, Numbers
from .columns import Columns

# The positions of some series in the result, and those series.
Sorted = Iterator[tuple[Array, Batch]]


def _by_kind(rows: Array, columns: Columns, spec: Spec, status: Array) -> Sorted:
    """Series without gaps, by whether they are censored, weighted and truncated."""
    if not columns.extras:
        yield rows, Batch(columns.values, spec)
        return

    def report(bad: Array, cause: int, problem: str) -> None:
        if bad.any():
            status[rows[bad.any(axis=1)]] |= cause

    start = spec.support_start
    start = start[:, None] if isinstance(start, np.ndarray) else start
    bounds = checked_bounds(columns.values, columns.extras, start if spec.is_anchored else None, report)
    # Each optional field of a batch, with what it would hold if it said nothing.
    fields: dict[str, tuple[Array | None, np.ufunc, Numbers]] = {
        "upper": (bounds.high, np.not_equal, bounds.low),
        "weights": (bounds.weights, np.not_equal, 1.0),
        "entry": (bounds.entry, np.greater, start),
        "rtrunc": (bounds.rtrunc, np.less, np.inf),
    }
    kinds = np.zeros(len(rows), dtype=np.int8)
    for bit, (array, differs, neutral) in enumerate(fields.values()):
        if array is not None:
            kinds[differs(array, neutral).any(axis=1)] |= 1 << bit
    kinds[status[rows] != 0] = -1
    for alike in rows_by_key(kinds):
        kind = kinds[alike[0]]
        needed: dict = {name: field[0] for bit, (name, field) in enumerate(fields.items()) if kind & (1 << bit)}
        batch = Batch(bounds.low, spec, **needed)
        yield rows[alike], batch if len(alike) == len(rows) else batch.take(alike)


def _closed_up(array: Array, rows: Array, kept: Array, size: int) -> Array:
    return array[rows][kept].reshape(len(rows), size)


def sorted_batches(rows: Array, columns: Columns, spec: Spec, nan_policy: str, status: Array) -> Sorted:
    """The batches of the series at `rows` of the result. One that cannot be read gets a cause in `status` instead."""
    missing, absent = columns.gaps()
    if not absent.any():
        yield from _by_kind(rows, columns, spec, status)
        return
    sizes = absent.shape[1] - absent.sum(axis=1)
    if nan_policy != "omit":
        spoiled = missing.any(axis=1)
        sizes[spoiled] = -1
        status[rows[spoiled]] = causes.MISSING
    for alike in rows_by_key(sizes):
        present = partial(_closed_up, rows=alike, kept=~absent[alike], size=sizes[alike[0]])
        yield from _by_kind(rows[alike], columns.map(present), spec.map_rows(itemgetter(alike)), status)
