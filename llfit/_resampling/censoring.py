"""Apply a sample's censoring to simulated values."""

from functools import partial

import numpy as np

from .._samples.batch import Batch
from .._samples.schemes import is_type_two
from .._types import Array
from .blocks import Block
from .mixed import Mixed, observed_escape_censoring
from .records import Records
from .stopping import withdrawal_times
from .visits import Visits, are_fine

# The streams of a block's random numbers. The lives take the first.
_RIGHT_STREAM = 1
_LEFT_STREAM = 2
_DONOR_STREAM = 3
_RECORDING_STREAM = 4


class Scheme:
    """The censoring of a one-row batch. To be applied, it needs a column for each unit, and the fitted `params`."""

    def __init__(self, batch: Batch, params: Array | None = None, repeats_intervals: bool = True) -> None:
        records = Records(batch)
        self._records = records
        self._is_truncated = batch.is_truncated
        # Whether it is one untruncated sample, complete or of Type II, so that its resamples give exact pivots.
        self.by_count = not batch.spec.predictors and bool(is_type_two(batch)[0])
        # Under covariates or truncation Type II is not read from the data, but it can be declared.
        self._keeps_counts = self.by_count or batch.censoring == "type2"
        self._recording: Visits | Mixed | None = None  # in place of limits, and intervals that repeat
        self._of_inspected: Scheme | None = None  # of the units that are not observed, if the others always are
        if params is None or self._keeps_counts or (repeats_intervals and records.binned.all()):
            return
        if repeats_intervals or not records.is_mixed:
            self._recording = Visits.of(batch, params, records)
        elif observed_escape_censoring(batch, params, records):
            self._of_inspected = Scheme(batch.take_observations(~records.observed), params, repeats_intervals)
        elif not batch.is_truncated and not are_fine(batch, params, records):
            self._recording = Mixed.of(records)

    def apply(self, x: Array, block: Block) -> tuple[Array, Array]:
        """The lower and the upper bounds that would have been recorded of simulated values, (resamples, n)."""
        if self._of_inspected is not None:
            inspected = ~self._records.observed
            low = x.copy()
            high = x.copy()
            low[:, inspected], high[:, inspected] = self._of_inspected.apply(x[:, inspected], block)
        elif self._recording is not None:
            low, high = self._recording.around(x, block.generator(_RECORDING_STREAM * x.size))
        else:
            low, high = self._within_limits(x, block)
        if self._is_truncated:
            low = np.maximum(low, self._records.entry)
            high = np.minimum(high, self._records.rtrunc)
        return low, high

    def _within_limits(self, x: Array, block: Block) -> tuple[Array, Array]:
        records = self._records
        is_binned = records.binned.any()
        low, high = self._coarsened(x, block) if is_binned else (x, x)
        if records.right.any():
            end = self._right_limits(x, block)
            late = x > end
            low = np.where(late, end, low) if is_binned else np.minimum(x, end)
            high = np.where(late, np.inf, np.minimum(high, end) if is_binned else x)
        if records.left.any():
            start = self._left_limits(x, block)
            early = x < start
            low = np.where(early, -np.inf, np.maximum(low, start))
            high = np.where(early, start, high)
        return low, high

    def _right_limits(self, x: Array, block: Block) -> Array:
        records = self._records
        if self._keeps_counts:
            return withdrawal_times(x, records.withdrawals, partial(block.uniforms, x.shape[1], _RIGHT_STREAM))
        if records.is_current_status:
            return records.last_seen
        return records.right_limits.draw(partial(block.uniforms, x.shape[1], _RIGHT_STREAM))

    def _left_limits(self, x: Array, block: Block) -> Array:
        records = self._records
        if self._keeps_counts:
            return np.sort(x, axis=1)[:, np.count_nonzero(records.left), None]
        if records.is_current_status:
            return records.last_seen
        return -records.mirrored_left_limits.draw(partial(block.uniforms, x.shape[1], _LEFT_STREAM))

    def _coarsened(self, x: Array, block: Block) -> tuple[Array, Array]:
        """Record each value as finely as its unit was recorded. A censored unit borrows from another."""
        records = self._records
        is_donor = records.observed | records.binned
        like = np.arange(len(is_donor))
        if not is_donor.all():
            donors = np.flatnonzero(is_donor)
            picks = (block.uniforms(x.shape[1], _DONOR_STREAM) * len(donors)).astype(np.intp)
            like = np.where(is_donor, like, donors[picks])

        # Each unit's own interval, repeated at its own width.
        origin = records.low[like]
        width = np.where(records.binned, records.width, 1.0)[like]
        low = origin + np.floor((x - origin) / width) * width
        high = low + width

        if (edges := records.schedule) is not None:
            cell = np.searchsorted(edges, x)
            on_schedule = (cell > 0) & (cell < len(edges))
            cell = np.clip(cell, 1, len(edges) - 1)
            low = np.where(on_schedule, edges[cell - 1], low)
            high = np.where(on_schedule, edges[cell], high)
        is_binned = records.binned[like]
        return np.where(is_binned, low, x), np.where(is_binned, high, x)
