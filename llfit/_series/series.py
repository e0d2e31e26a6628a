"""Fit one sample or a grid of them, with missing values, in blocks."""

import math
from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.stats import CensoredData

from .. import _causes as causes
from .._arguments.arrays import float_array, numeric_array
from .._arguments.options import one_of
from .._estimation.plan import Plan
from .._memory import BLOCK, blocks, require_memory
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._scipy_private import bounds_of
from .._types import Array

Run = Callable[[Batch], Estimates]
NAN_POLICIES = ("raise", "omit", "propagate")


def _refuse_nan(count: int | np.integer[Any]) -> ValueError:
    return ValueError(
        f"The data contains non-finite values: {count} NaN or missing. Pass nan_policy='omit' to leave them "
        "out, or 'propagate' to get nan."
    )


def one_sample(plan: Plan, data: Any, nan_policy: str) -> Batch | None:
    """All of the data as a batch of one row, or None if a NaN is to propagate."""
    for name, value in plan.spec.fixed.items():
        if isinstance(value, np.ndarray):
            raise ValueError(f"The fixed {name} must be a single number, unless axis= gives it one series each.")
    if isinstance(data, CensoredData):  # which admits no NaN
        lower, upper = (float_array(bound, "The data")[None] for bound in bounds_of(data))
        batch = plan.batch(lower, upper=upper if data.num_censored() else None)
        plan.require_support_for(batch)
        return batch
    values, mask = numeric_array(data)
    if values.size > BLOCK:
        require_memory(3 * values.size, f"A sample of {values.size:,} values", "Fit it in parts, with axis=.")
    x = np.asarray(values.ravel() if mask is None else values[~mask], dtype=float)
    missing = np.isnan(x)
    if count := np.count_nonzero(missing):
        if nan_policy == "raise":
            raise _refuse_nan(count)
        if nan_policy == "propagate":
            return None
        x = x[~missing]
    return plan.batch(x[None])


def fit_one(plan: Plan, run: Run, data: Any, nan_policy: object, on_failure: str = "raise") -> Array:
    """The parameters. Caveats warn, and so do failures if they are to give nan."""
    batch = one_sample(plan, data, one_of("nan_policy", nan_policy, NAN_POLICIES))
    if batch is None:
        return np.full(plan.spec.width, np.nan)
    params, status = run(batch)
    if on_failure == "nan" and status[0] & causes.FAILED:
        # The text holds no numbers, so that Python shows it once for a whole grid.
        cause = causes.causes_of(int(status[0]))[0]
        causes.warn(f"A sample could not be fitted and is nan: {cause.label}. Drop on_failure for the remedy.")
        return np.full(plan.spec.width, np.nan)
    if status[0]:
        causes.warn(" ".join(plan.messages(batch, int(status[0]))))
    return params[0]


def _series_last(values: Array, axis: Any) -> tuple[Array, tuple[int, ...]]:
    """A view with the axes to be fitted over at the end, and the shape of the others."""
    axes = axis if isinstance(axis, tuple) else (axis,)
    if not all(isinstance(a, int | np.integer) and not isinstance(a, bool) for a in axes):
        raise ValueError(f"axis must be None, an integer or a tuple of integers, not {axis!r}.")
    moved = np.moveaxis(values, axes, range(-len(axes), 0))
    return moved, moved.shape[: moved.ndim - len(axes)]


def _rows(moved: Array, shape: tuple[int, ...], part: slice) -> Array:
    """Some of the series as rows, without copying the others."""
    if len(shape) > 1:
        moved = moved[np.unravel_index(np.arange(part.start, part.stop), shape)]
    elif shape:
        moved = moved[part]
    return moved.reshape(part.stop - part.start, math.prod(moved.shape[min(len(shape), 1) :]))


def fit_blocks(run: Run, batch: Batch) -> Estimates:
    parts = []
    for part in blocks(len(batch), batch.n):
        block = batch.take(part)
        # Reductions over short rows are fastest with the rows interleaved.
        if len(block) > block.n and block.is_complete:
            block.x = np.asfortranarray(block.x)
        parts.append(run(block))
    return Estimates.joined(parts)


def _fit_with_gaps(run: Run, batch: Batch, absent: Array, spoiled: Array) -> Estimates:
    """Fit the rows that are not spoiled, in groups that have the same number of values present."""
    estimates = Estimates.blank(len(batch), batch.spec)
    counts = np.where(spoiled, -1, batch.n - absent.sum(axis=1))
    for count in np.unique(counts[counts >= 0]):
        rows = np.flatnonzero(counts == count)
        group = batch.take(rows)
        group.x = group.x[~absent[rows]].reshape(len(rows), count)
        estimates.put(rows, fit_blocks(run, group))
    return estimates


def fit_many(plan: Plan, run: Run, data: Any, axis: Any, nan_policy: object) -> Array:
    """The parameters on a first axis, for each series along `axis`. One warning counts the failures."""
    nan_policy = one_of("nan_policy", nan_policy, NAN_POLICIES)
    if isinstance(data, CensoredData):
        _series_last(np.empty(0), axis)
        sample = one_sample(plan, data, nan_policy)
        assert sample is not None
        params, status = run(sample)
        causes.warn_of_batch(status)
        return params[0]
    values, mask = numeric_array(data)
    moved, shape = _series_last(values, axis)
    count, n = math.prod(shape), math.prod(moved.shape[len(shape) :])
    require_memory(
        5 * count + 3 * n, f"Fitting {count:,} series", "Fit them in parts, or with llfit.fit_xarray on Dask."
    )
    try:
        spec = plan.spec.map_rows(lambda values: np.broadcast_to(values, shape).ravel())
    except ValueError:
        raise ValueError(f"A fixed parameter must be one number or have the shape of the result, {shape}.") from None

    estimates = Estimates.blank(count, plan.spec)
    # Series of equal length are gathered within a stretch, so it is long enough to fill their blocks.
    for part in blocks(count, n, 8 * BLOCK):
        x = np.asarray(_rows(moved, shape, part), dtype=float)
        batch = Batch(x, spec.map_rows(itemgetter(part)))
        missing = absent = np.isnan(x)
        if mask is not None:
            masked = _rows(_series_last(mask, axis)[0], shape, part)
            missing, absent = missing & ~masked, missing | masked
        if not absent.any():
            estimates.put(part, fit_blocks(run, batch))
            continue
        if nan_policy == "raise" and missing.any():
            raise _refuse_nan(np.count_nonzero(np.isnan(values) if mask is None else np.isnan(values) & ~mask))
        estimates.put(part, _fit_with_gaps(run, batch, absent, missing.any(axis=1) & (nan_policy == "propagate")))
    causes.warn_of_batch(estimates.status)
    return estimates.params.T.reshape(spec.width, *shape)
