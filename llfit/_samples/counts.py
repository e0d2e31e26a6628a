"""Counted values written out one by one, for estimators that rank or resample them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .. import _causes as causes
from .._memory import blocks
from .._types import Array
from .batch import Batch
from .estimates import Estimates


def rows_by_key(keys: Array) -> Iterator[Array]:
    """The positions that share each key, in their own order. A negative key leaves its position out."""
    order = np.argsort(keys, kind="stable")
    changes = np.flatnonzero(np.diff(keys[order])) + 1
    return (rows for rows in np.split(order, changes) if len(rows) and keys[rows[0]] >= 0)


def _repeated(batch: Batch, counts: Array) -> Batch:
    """Rows whose counts have one total, with each value repeated."""
    if len(batch) == 1:
        return batch.expanded()
    repeats = counts.astype(np.intp).ravel()
    unweighted = replace(batch, weights=None)
    return unweighted.map(lambda array: np.repeat(array, repeats).reshape(len(batch), -1), batch.spec)


def written_out(estimator: Callable[[Batch], Estimates], batch: Batch) -> Estimates:
    """Apply an estimator that cannot read weights to rows that have counts of their own, a block at a time."""
    counts = batch.weights
    if counts is None:
        return estimator(batch)
    is_whole = (counts == np.round(counts)).all(axis=1) & (batch.sampling_weights is None)
    totals = np.where(is_whole, counts.sum(axis=1), -1)
    estimates = Estimates.blank(len(batch), batch.spec)
    estimates.status[~is_whole] = causes.FRACTIONAL_COUNTS
    for alike in rows_by_key(totals):
        for part in blocks(len(alike), int(totals[alike[0]])):
            rows = alike[part]
            estimates.put(rows, estimator(_repeated(batch.take(rows), counts[rows])))
    return estimates
