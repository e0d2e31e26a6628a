"""Run an estimator on the data of ``fit``: one sample, or each of many series.

The data are first lined up with the arrays beside them (``event``, ``upper``, ``weights``). One sample's failure is an
error, and its caveats warn. Among many, a series that cannot be fitted is nan, with the cause in its status.

Many series are read a stretch at a time, to bound the memory. A stretch is sorted into batches of one size and one kind
of censoring, so that each series is fitted as it would be alone, and a batch is cut into blocks for the threads. The
blocks are the same for any number of threads and are collected in order, so no result depends on it.
"""

import math
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import CensoredData

from .. import _status
from .._data.arguments import (
    REORDERED,
    blank_events_note,
    float_array,
    misaligned,
    numeric_array,
    require_one_censoring,
)
from .._data.batch import Batch, Estimates, rows_by_key
from .._data.censoring import Kinds, SampleError, bounds_of, checked_bounds, gaps_in, numbers_of
from .._data.spec import Spec
from .._resources import BLOCK, blocks, require_memory, with_progress
from .._types import Array
from .plan import Plan

NAN_POLICIES = ("raise", "omit", "propagate")

# The positions of some series in the result, and those series.
_Sorted = Iterator[tuple[Array, Batch]]
Run = Callable[[Batch], Estimates]
# Series of one size and kind are gathered within a stretch, so it is long enough to fill their blocks.
STRETCH = 8 * BLOCK
_MANY_SERIES = 50  # with a free loc or d these take milliseconds at least, beside which a timer costs little


class Columns(NamedTuple):
    """Arrays of one shape, which may be views of the user's."""

    values: Array
    extras: dict[str, Array]  # by the name of the argument
    mask: Array | None = None

    def map(self, function: Callable[[Array], Array]) -> "Columns":
        extras = {name: function(column) for name, column in self.extras.items()}
        return Columns(function(self.values), extras, None if self.mask is None else function(self.mask))

    def rows(self, function: Callable[[Array], Array]) -> "Columns":
        """As `map`, and then in double precision. Event flags stay as they are, since they are only compared."""
        extras = {
            name: np.asarray(function(column), None if name == "event" else float)
            for name, column in self.extras.items()
        }
        mask = None if self.mask is None else function(self.mask)
        return Columns(np.asarray(function(self.values), float), extras, mask)

    def gaps(self) -> tuple[Array, Array]:
        """Which observations are missing, and which are absent: those, the masked ones and those of weight zero."""
        floats = {name: column for name, column in self.extras.items() if column.dtype.kind == "f"}
        (_, missing), *others = gaps_in("data", self.values, floats)
        for _, blank in others:
            missing |= blank
        withdrawn = self.mask
        if "weights" in self.extras:
            weightless = self.extras["weights"] == 0
            withdrawn = weightless if withdrawn is None else withdrawn | weightless
        if withdrawn is None:
            return missing, missing
        return missing & ~withdrawn, missing | withdrawn

    def _blank_events_note(self) -> str:
        event = self.extras.get("event")
        if event is None or event.dtype.kind != "f":
            return ""
        is_absent = np.isnan(self.values)
        return blank_events_note(event, is_absent if self.mask is None else is_absent | self.mask)

    def question_blank_events(self) -> None:
        if note := self._blank_events_note():
            _status.warn(note)

    def nan_error(self, count: int) -> ValueError:
        """The error for `count` missing observations."""
        return ValueError(
            f"The data contains non-finite values: {count} NaN or missing. Pass nan_policy='omit' to leave them "
            f"out, or 'propagate' to get nan. {self._blank_events_note()}".rstrip()
        )


def _numbers(value: object, name: str) -> Array:
    """An array of a real dtype, uncopied if it is one, with NaN where it is masked."""
    if isinstance(value, str):
        raise ValueError(f"{name}={value!r} names a column, which only fit_groups can look up. Pass the column.")
    is_numeric = type(value) is np.ndarray and value.dtype.kind in "biuf"
    return np.asarray(value) if is_numeric else numbers_of(value, name)


def _labels(value: object) -> list[tuple[object, Any]]:
    """The name and the index of each axis of a pandas or xarray object, or None for either. It imports neither."""
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame):
        return [(None, index) for index in value.axes]
    xarray = sys.modules.get("xarray")
    if xarray is not None and isinstance(value, xarray.DataArray):
        return [(dim, value.indexes.get(dim)) for dim in value.dims]
    return []


def _require_same_labels(arguments: Mapping[str, Any], axes: Mapping[str, Sequence[int]]) -> None:
    """Arrays are paired by position, so what labels they have along each of the data's axes must agree."""
    first: dict[int, tuple] = {}
    for name, value in arguments.items():
        for own, (position, (dim, index)) in enumerate(zip(axes[name], _labels(value), strict=False)):
            if value.shape[own] > 1:  # or else there is nothing to pair wrongly
                other, other_dim, other_index = first.setdefault(position, (name, dim, index))
                is_reordered = index is not None and other_index is not None and not index.equals(other_index)
                if is_reordered or (None not in (dim, other_dim) and dim != other_dim):
                    raise misaligned(other, name)


def _broadcast_to_data(
    column: Array, shape: tuple[int, ...], axes: tuple[int, ...] | None, name: str
) -> tuple[Array, Sequence[int]]:
    """A view of the column in the data's shape, and the axes of the data along which its own axes run."""
    if column.shape == shape:
        return column, range(len(shape))
    if axes is None:
        if shape and column.size == max(column.shape, default=0) == max(shape) == math.prod(shape):  # two vectors
            return column.reshape(shape), [shape.index(column.size)] * column.ndim
        raise ValueError(f"{name} has the shape {column.shape} and the data have {shape}. Pass one per observation.")
    along = range(len(shape) - column.ndim, len(shape))
    if len(axes) == 1 and column.shape == (shape[axes[0]],):
        along = range(axes[0], axes[0] + 1)
        column = column.reshape(-1, *[1] * (len(shape) - along.stop))
    try:
        return np.broadcast_to(column, shape), along
    except ValueError:
        raise ValueError(
            f"{name} has the shape {column.shape}, which does not broadcast to that of the data, {shape}. Pass one "
            "per observation."
        ) from None


def _axes_of(axis: object, ndim: int) -> tuple[int, ...]:
    """The axes along which a series runs, counted from the first."""
    axes = axis if isinstance(axis, tuple) else (axis,)
    if not all(isinstance(one, int | np.integer) and not isinstance(one, bool) for one in axes):
        raise ValueError(f"axis must be None, an integer or a tuple of integers, not {axis!r}.")
    for one in axes:
        if not -ndim <= one < ndim:
            raise np.exceptions.AxisError(one, ndim)
    return tuple(int(one) % ndim for one in axes)


def _read_columns(data: object, beside: Mapping[str, object], axis: object = None) -> Columns:
    """The data and the arrays that were given beside them."""
    if not beside:
        values, mask = numeric_array(data)
        return Columns(values, {}, mask)
    require_one_censoring(beside, isinstance(data, CensoredData))
    if isinstance(data, CensoredData):
        low, high = (float_array(bound, "The data") for bound in bounds_of(data))
        extras = _read_columns(low, beside).extras
        if "weights" in extras and Kinds.of(low, high).are_mixed and len(np.unique(extras["weights"])) > 1:
            _status.warn(REORDERED.format("weights"))
        return Columns(low, {**extras, "upper": high})
    values, mask = numeric_array(data)
    axes = None if axis is None else _axes_of(axis, values.ndim)
    extras = {}
    along: dict[str, Sequence[int]] = {"data": range(values.ndim)}
    for name, value in beside.items():
        extras[name], along[name] = _broadcast_to_data(_numbers(value, name), values.shape, axes, name)
    if any(type(value) is not np.ndarray for value in beside.values()):
        _require_same_labels({"data": data, **beside}, along)
    return Columns(values, extras, mask)


def _by_kind(rows: Array, columns: Columns, spec: Spec, status: Array) -> _Sorted:
    """Series without gaps, by whether they are censored, weighted and truncated. A faulty one is marked in `status`."""
    if not columns.extras:
        yield rows, Batch(columns.values, spec)
        return

    def report(bad: Array, cause: int, problem: str) -> None:
        if bad.any():
            status[rows[bad.any(axis=1)]] |= cause

    start = np.reshape(spec.support_start, (-1, 1))
    bounds = checked_bounds(columns.values, columns.extras, start if spec.is_anchored else None, report)
    # The optional fields of a batch, and the series for which each says anything.
    fields = {"upper": bounds.high, "weights": bounds.weights, "entry": bounds.entry, "rtrunc": bounds.rtrunc}
    needs = {"upper": (bounds.high != bounds.low).any(axis=1)}
    if bounds.weights is not None:
        needs["weights"] = (bounds.weights != 1).any(axis=1)
    if bounds.entry is not None:
        needs["entry"] = (bounds.entry > start).any(axis=1)
    if bounds.rtrunc is not None:
        needs["rtrunc"] = (bounds.rtrunc < np.inf).any(axis=1)
    kinds = np.zeros(len(rows), dtype=np.int8)  # a bit for each field that is needed
    for bit, is_needed in enumerate(needs.values()):
        kinds[is_needed] |= 1 << bit
    kinds[status[rows] != 0] = -1
    for alike in rows_by_key(kinds):
        needed: dict = {name: fields[name] for name, is_needed in needs.items() if is_needed[alike[0]]}
        batch = Batch(bounds.low, spec, **needed)
        yield rows[alike], batch if len(alike) == len(rows) else batch.take(alike)


def _without_absent(array: Array, rows: Array, kept: Array, size: int) -> Array:
    """Some series without their absent values, which leaves `size` in each."""
    return array[rows][kept].reshape(len(rows), size)


def _sorted_batches(rows: Array, columns: Columns, spec: Spec, nan_policy: str, status: Array) -> _Sorted:
    """The batches of the series at `rows` of the result. One that cannot be read gets a cause in `status` instead."""
    missing, absent = columns.gaps()
    if not absent.any():
        yield from _by_kind(rows, columns, spec, status)
        return
    sizes = absent.shape[1] - absent.sum(axis=1)
    if nan_policy != "omit":
        spoiled = missing.any(axis=1)
        sizes[spoiled] = -1
        status[rows[spoiled]] = _status.MISSING
    for alike in rows_by_key(sizes):
        present = partial(_without_absent, rows=alike, kept=~absent[alike], size=sizes[alike[0]])
        yield from _by_kind(rows[alike], columns.map(present), spec.map_rows(itemgetter(alike)), status)


@dataclass(frozen=True)
class Job:
    """The work to do on each block of series. `run` may give further columns after the parameters: `width` in all."""

    plan: Plan
    run: Run
    width: int
    workers: int = 1
    block: int = 4 * BLOCK  # values: enough that threads spend their time in NumPy, and not waiting for each other
    progress: bool = True  # whether long work shows a bar


def _interleaved(block: Batch) -> Batch:
    """Reductions over short rows are fastest with the rows interleaved."""
    return block.map(np.asfortranarray, block.spec) if len(block) > block.n else block


def fit_blocks(run: Run, batch: Batch) -> Estimates:
    return Estimates.joined([run(_interleaved(batch.take(part))) for part in blocks(len(batch), batch.n)])


def _in_order(work: Callable[..., Any], tasks: Iterable[tuple], workers: int) -> Iterator[Any]:
    """The results of the tasks. Unlike ``Executor.map`` it reads only a few of them ahead, which bounds the memory."""
    if workers == 1:
        yield from (work(*task) for task in tasks)
        return
    pool = ThreadPoolExecutor(workers)
    pending: deque[Future] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(work, *task))
            if len(pending) > 2 * workers + 4:  # enough to work on while the next stretch is sorted
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
    finally:
        pool.shutdown(cancel_futures=True)


def run_stretches(
    job: Job, stretches: Iterable[tuple[Array, Columns]], spec: Spec, count: int, nan_policy: str
) -> Estimates:
    """A row for each of `count` series. They come in stretches: their positions, and their columns as (rows, n)."""
    found = Estimates(np.full((job.width, count), np.nan).T, np.zeros(count, dtype=np.int64))

    def tasks() -> _Sorted:
        for at, columns in stretches:
            for rows, batch in _sorted_batches(at, columns, spec.map_rows(itemgetter(at)), nan_policy, found.status):
                job.plan.require_support_for(batch)
                # Blocks of equal size, since a small remainder would cost as many calls of NumPy as a full one.
                pieces = max(round(batch.x.size / job.block), 1)
                for part in blocks(len(batch), 1, math.ceil(len(batch) / pieces)):
                    yield rows[part], batch.take(part)

    def work(rows: Array, block: Batch) -> tuple[Array, Estimates, list[str]]:
        with _status.collected() as caveats, np.errstate(all="ignore"):  # a thread inherits neither
            return rows, job.run(_interleaved(block)), caveats

    outcomes = _in_order(work, tasks(), job.workers)
    if job.progress:
        is_slow = spec.has_limiting_families and count >= _MANY_SERIES
        outcomes = with_progress(outcomes, count, "fitting", size=lambda outcome: len(outcome[0]), slow_steps=is_slow)
    distinct: dict[str, None] = {}
    for rows, estimates, caveats in outcomes:
        found.put(rows, estimates)
        distinct.update(dict.fromkeys(caveats))
    for caveat in distinct:
        _status.warn(caveat)
    return found


def one_sample(plan: Plan, data: object, beside: Mapping[str, object], nan_policy: str) -> Batch | None:
    """All of the data as a batch of one row, or None if a NaN is to propagate."""
    spec = plan.spec
    for name, value in spec.fixed.items():
        if isinstance(value, np.ndarray):
            raise ValueError(f"The fixed {name} must be a single number, unless axis= gives it one series each.")
    if isinstance(data, CensoredData) and not beside:  # which admits no NaN, and whose bounds scipy has checked
        low, high = (float_array(bound, "The data")[None] for bound in bounds_of(data))
        return Batch(low, spec, high if data.num_censored() else None)
    columns = _read_columns(data, beside)
    if (size := columns.values.size) > BLOCK:
        require_memory(3 * size, f"A sample of {size:,} values", "Fit it in parts, with axis=.")
    if not beside and columns.mask is None and not np.count_nonzero(np.isnan(columns.values)):  # the commonest call
        return Batch(np.asarray(columns.values.ravel(), float)[None], spec)
    columns = columns.rows(lambda array: array.reshape(1, -1))
    missing, absent = columns.gaps()
    if np.count_nonzero(absent):
        if missing.any() and nan_policy == "raise":
            raise columns.nan_error(int(missing.sum()))
        columns.question_blank_events()
        if missing.any() and nan_policy == "propagate":
            return None
        columns = columns.map(lambda array: array[~absent][None])
    if not beside:
        return Batch(columns.values, spec)
    bounds = checked_bounds(columns.values, columns.extras, spec.support_start if spec.is_anchored else None)
    is_censored = np.count_nonzero(bounds.low != bounds.high)
    is_weighted = bounds.weights is not None and np.count_nonzero(bounds.weights != 1)
    return Batch(bounds.low, spec, bounds.high if is_censored else None, bounds.weights if is_weighted else None)


def fit_one(
    plan: Plan, run: Run, data: object, beside: Mapping[str, object], nan_policy: str, on_failure: str = "raise"
) -> Array:
    """The parameters. Caveats warn, and so do failures if they are to give nan."""
    try:
        batch = one_sample(plan, data, beside, nan_policy)
    except SampleError as error:
        if on_failure == "raise":
            raise
        return _failed(plan, error.cause)
    if batch is None:
        return np.full(plan.spec.width, np.nan)
    if beside or batch.upper is not None:
        plan.require_support_for(batch)
    params, statuses = run(batch)
    if status := statuses.item():
        if on_failure == "nan" and status & _status.FAILED:
            return _failed(plan, status)
        _status.warn(" ".join(plan.messages(batch, status)))
    return params[0]


def _failed(plan: Plan, status: int) -> Array:
    # The text holds no numbers, so that Python shows it once for a whole grid.
    cause = _status.causes_of(status)[0]
    _status.warn(f"A sample could not be fitted and is nan: {cause.label}. Drop on_failure for the remedy.")
    return np.full(plan.spec.width, np.nan)


def _series_at(moved: Array, shape: tuple[int, ...], part: slice) -> Array:
    """Some of the series as rows, without copying the others. `shape` is that of the first axes, which count them."""
    n = math.prod(moved.shape[len(shape) :])
    if len(shape) > 1:
        moved = moved[np.unravel_index(np.arange(part.start, part.stop), shape)]
    elif shape:
        moved = moved[part]
    return moved.reshape(part.stop - part.start, n)


def fit_many(
    job: Job, data: object, beside: Mapping[str, object], axis: object, nan_policy: str
) -> tuple[Array, Array]:
    """The job's columns on a first axis, and the status, for each series along `axis`."""
    if isinstance(data, CensoredData) and not beside:  # one sample, of whose bounds scipy asks less than the models
        _axes_of(axis, 1)
        batch = one_sample(job.plan, data, beside, nan_policy)
        assert batch is not None
        job.plan.require_support_for(batch)
        params, status = job.run(batch)
        return params[0], status[0]
    columns = _read_columns(data, beside, axis)
    axes = _axes_of(axis, columns.values.ndim)
    columns = columns.map(lambda array: np.moveaxis(array, axes, range(-len(axes), 0)))
    shape = columns.values.shape[: -len(axes) or None]
    count = math.prod(shape)
    n = math.prod(columns.values.shape[len(shape) :])
    remedy = "Fit them in parts, or with llfit.fit_xarray on Dask."
    require_memory((job.width + 2) * count + 3 * n, f"Fitting {count:,} series", remedy)
    try:
        spec = job.plan.spec.map_rows(lambda values: np.broadcast_to(values, shape).ravel())
    except ValueError:
        raise ValueError(f"A fixed parameter must be one number or have the shape of the result, {shape}.") from None

    def stretches() -> Iterator[tuple[Array, Columns]]:
        for part in blocks(count, n, STRETCH):
            yield np.arange(part.start, part.stop), columns.rows(partial(_series_at, shape=shape, part=part))

    def without_nan() -> Iterator[tuple[Array, Columns]]:
        for rows, stretch in stretches():
            if stretch.gaps()[0].any():
                raise columns.nan_error(sum(int(other.gaps()[0].sum()) for _, other in stretches()))
            yield rows, stretch

    if nan_policy != "raise":
        columns.question_blank_events()
    found, status = run_stretches(job, without_nan() if nan_policy == "raise" else stretches(), spec, count, nan_policy)
    return found.T.reshape(job.width, *shape), status.reshape(shape)


def warn_of_series(status: Array) -> None:
    """One warning that counts the failures and caveats. A NaN that was asked to propagate is neither."""
    if status.any():
        _status.warn_of_batch(np.where(status == _status.MISSING, 0, status).ravel())
