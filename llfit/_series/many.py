"""Fit the series along an axis of an array. A series that cannot be fitted is nan, with the cause in its status."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from scipy.stats import CensoredData

from .. import _causes as causes
from .._memory import blocks, require_memory
from .._types import Array
from .columns import Columns, axes_of, read_columns
from .running import STRETCH, Job, run_stretches
from .single import censored_sample


def _rows(moved: Array, shape: tuple[int, ...], part: slice) -> Array:
    """Some of the series as rows, without copying the others. `shape` is that of the first axes, which count them."""
    n = math.prod(moved.shape[len(shape) :])
    if len(shape) > 1:
        moved = moved[np.unravel_index(np.arange(part.start, part.stop), shape)]
    elif shape:
        moved = moved[part]
    return moved.reshape(part.stop - part.start, n)


def _stretches(columns: Columns, shape: tuple[int, ...]) -> Iterator[tuple[Array, Columns]]:
    n = math.prod(columns.values.shape[len(shape) :])
    for part in blocks(math.prod(shape), n, STRETCH):
        stretch = columns.map(partial(_rows, shape=shape, part=part))
        yield np.arange(part.start, part.stop), stretch.in_double_precision()


def _without_nan(columns: Columns, shape: tuple[int, ...]) -> Iterator[tuple[Array, Columns]]:
    for rows, stretch in _stretches(columns, shape):
        if stretch.gaps()[0].any():
            count = sum(int(other.gaps()[0].sum()) for _, other in _stretches(columns, shape))
            raise columns.nan_error(count)
        yield rows, stretch


def fit_many(
    job: Job, data: object, beside: Mapping[str, object], axis: object, nan_policy: str
) -> tuple[Array, Array]:
    """The job's columns on a first axis, and the status, for each series along `axis`."""
    if isinstance(data, CensoredData) and not beside:  # one sample, of whose bounds scipy asks less than the models
        axes_of(axis, 1)
        params, status = job.run(censored_sample(job.plan, data))
        return params[0], status[0]
    columns = read_columns(data, beside, axis)
    axes = axes_of(axis, columns.values.ndim)
    columns = columns.map(lambda array: np.moveaxis(array, axes, range(-len(axes), 0)))
    shape = columns.values.shape[: columns.values.ndim - len(axes)]
    count = math.prod(shape)
    n = math.prod(columns.values.shape[len(shape) :])
    remedy = "Fit them in parts, or with llfit.fit_xarray on Dask."
    require_memory((job.width + 2) * count + 3 * n, f"Fitting {count:,} series", remedy)
    try:
        spec = job.plan.spec.map_rows(lambda values: np.broadcast_to(values, shape).ravel())
    except ValueError:
        raise ValueError(f"A fixed parameter must be one number or have the shape of the result, {shape}.") from None
    if nan_policy == "raise":
        stretches = _without_nan(columns, shape)
    else:
        columns.question_blank_events()
        stretches = _stretches(columns, shape)
    found, status = run_stretches(job, stretches, spec, count, nan_policy)
    return found.T.reshape(job.width, *shape), status.reshape(shape)


def warn_of_series(status: Array) -> None:
    """One warning that counts the failures and caveats. A NaN that was asked to propagate is neither."""
    if status.any():
        causes.warn_of_batch(np.where(status == causes.MISSING, 0, status).ravel())
