"""The data of ``fit`` and the arrays beside them (``event``, ``upper``, ``weights``), lined up element by element."""

import math
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.stats import CensoredData

from .. import _causes as causes
from .._arguments.arrays import (
    REORDERED,
    blank_events_note,
    float_array,
    misaligned,
    numeric_array,
    require_one_censoring,
)
from .._samples.bounds import gaps_in, numbers_of
from .._samples.schemes import Kinds
from .._scipy_private import bounds_of
from .._types import Array

if TYPE_CHECKING:
    from pandas import Index

NAN_POLICIES = ("raise", "omit", "propagate")


class Columns(NamedTuple):
    """Arrays of one shape, which may be views of the user's."""

    values: Array
    extras: dict[str, Array]  # by the name of the argument
    mask: Array | None = None

    def map(self, function: Callable[[Array], Array]) -> "Columns":
        extras = {name: function(column) for name, column in self.extras.items()}
        return Columns(function(self.values), extras, None if self.mask is None else function(self.mask))

    def in_double_precision(self) -> "Columns":
        """Event flags stay as they are, since they are only compared."""
        extras = {
            name: column if name == "event" else np.asarray(column, dtype=float) for name, column in self.extras.items()
        }
        return Columns(np.asarray(self.values, dtype=float), extras, self.mask)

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
            causes.warn(note)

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
    is_plain = type(value) is np.ndarray and value.dtype.kind in "biuf"
    return np.asarray(value) if is_plain else numbers_of(value, name)


class _Axis(NamedTuple):
    dim: Hashable | None
    labels: "Index | None"
    size: int

    def contradicts(self, other: "_Axis") -> bool:
        if None not in (self.dim, other.dim) and self.dim != other.dim:
            return True
        return self.labels is not None and other.labels is not None and not self.labels.equals(other.labels)


def _labels(value: object) -> list[_Axis]:
    """The axes of a pandas or xarray object, without importing either."""
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame):
        return [_Axis(None, index, len(index)) for index in value.axes]
    xarray = sys.modules.get("xarray")
    if xarray is not None and isinstance(value, xarray.DataArray):
        return [_Axis(dim, value.indexes.get(dim), size) for dim, size in value.sizes.items()]
    return []


def _require_same_labels(arguments: Mapping[str, object], axes: Mapping[str, Sequence[int]]) -> None:
    """Arrays are paired by position, so what labels they have along each of the data's axes must agree."""
    first: dict[int, tuple[str, _Axis]] = {}
    for name, value in arguments.items():
        for position, axis in zip(axes[name], _labels(value), strict=False):
            if axis.size == 1:  # which leaves nothing to pair wrongly
                continue
            other, other_axis = first.setdefault(position, (name, axis))
            if axis.contradicts(other_axis):
                raise misaligned(other, name)


def _laid_over(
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


def axes_of(axis: object, ndim: int) -> tuple[int, ...]:
    """The axes along which a series runs, counted from the first."""
    axes = axis if isinstance(axis, tuple) else (axis,)
    if not all(isinstance(one, int | np.integer) and not isinstance(one, bool) for one in axes):
        raise ValueError(f"axis must be None, an integer or a tuple of integers, not {axis!r}.")
    for one in axes:
        if not -ndim <= one < ndim:
            raise np.exceptions.AxisError(one, ndim)
    return tuple(int(one) % ndim for one in axes)


def _of_censored_data(data: CensoredData, beside: Mapping[str, object]) -> Columns:
    low, high = (float_array(bound, "The data") for bound in bounds_of(data))
    extras = read_columns(low, beside).extras
    if "weights" in extras and Kinds.of(low, high).are_mixed and len(np.unique(extras["weights"])) > 1:
        causes.warn(REORDERED.format("weights"))
    return Columns(low, {**extras, "upper": high})


def read_columns(data: object, beside: Mapping[str, object], axis: object = None) -> Columns:
    """The data and the arrays that were given beside them."""
    require_one_censoring(beside, isinstance(data, CensoredData))
    if isinstance(data, CensoredData):
        return _of_censored_data(data, beside)
    values, mask = numeric_array(data)
    axes = None if axis is None else axes_of(axis, values.ndim)
    extras = {}
    along: dict[str, Sequence[int]] = {"data": range(values.ndim)}
    for name, value in beside.items():
        extras[name], along[name] = _laid_over(_numbers(value, name), values.shape, axes, name)
    if any(type(value) is not np.ndarray for value in beside.values()):
        _require_same_labels({"data": data, **beside}, along)
    return Columns(values, extras, mask)
