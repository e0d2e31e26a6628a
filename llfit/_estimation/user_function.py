"""A user's own function as ``method``: how it is called, and how what it returns is checked.

The function gets the sample less loc and returns the other parameters, or for ``glo`` gets the sample itself and
returns all three. Its signature says what else it can take: right-censored samples if it has a parameter ``event``, and
many samples at once if it has ``axis``.
"""

import inspect
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _status
from .._data.batch import Batch, Estimates
from .._types import Array, Index, Options


def name_of(function: Callable[..., object]) -> str:
    """The function's ``__name__``, or that of the function in a ``partial``, or else that of its class."""
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        return name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__))


@dataclass(frozen=True)
class UserFunction:
    """A function, with what its signature says of it. Call it with a batch, as any estimator."""

    function: Callable[..., object]
    takes_event: bool
    takes_axis: bool

    @classmethod
    def of(cls, function: Callable[..., object]) -> "UserFunction":
        try:
            signature = inspect.signature(function)
        except (TypeError, ValueError):  # some compiled functions do not tell
            return cls(function, takes_event=False, takes_axis=False)
        keywords = {name: None for name in ("event", "axis") if name in signature.parameters}
        try:
            signature.bind(None, **keywords)
        except TypeError as error:
            raise TypeError(
                f"The function {name_of(function)!r} cannot be a method ({error}). It must take the sample, and may "
                "take event and axis by keyword. Give any other argument its value with functools.partial."
            ) from None
        return cls(function, takes_event="event" in keywords, takes_axis="axis" in keywords)

    def __call__(self, batch: Batch) -> Estimates:
        """The estimates of every row. One for which the function raises, or returns an invalid value, has failed."""
        names = batch.spec.free
        x = _samples(batch)
        event = batch.x == batch.high
        values = self._all_at_once(x, event, names) if self.takes_axis else None
        has_raised = np.zeros(len(batch), dtype=bool)
        if values is None:
            values, has_raised = self._one_by_one(x, event, names)
        params = batch.spec.rows(len(batch), **dict(zip(names, values, strict=True)))
        is_valid = np.isfinite(params) & ((params > 0) | ~batch.spec.is_positive)
        status = _status.where(~is_valid.all(axis=1), _status.FUNCTION_INVALID)
        return Estimates(params, np.where(has_raised, _status.FUNCTION_RAISED, status))

    def raise_its_error(self, batch: Batch) -> None:
        """Call the function again on a one-row batch, so that the user sees their own exception and its traceback."""
        sample = batch.expanded()
        with np.errstate(all="ignore"):
            self._returned(_samples(sample), sample.x == sample.high, 0)

    def _returned(self, x: Array, event: Array, rows: Index | int) -> object:
        """What the function returns for one row or for many. It gets copies, which it may sort or overwrite."""
        keywords: Options = {}
        if self.takes_event:
            keywords["event"] = event[rows].copy()
        if self.takes_axis:
            keywords["axis"] = -1
        return self.function(x[rows].copy(), **keywords)

    def _all_at_once(self, x: Array, event: Array, names: tuple[str, ...]) -> Array | None:
        """The values, (parameters, rows). It is None if the function raises, since that does not tell for which row."""
        rows = slice(None) if len(x) > 1 else 0
        try:
            returned = self._returned(x, event, rows)
        except Exception:
            return None
        return self._checked(returned, names, x[rows].shape[:-1]).reshape(len(names), len(x))

    def _one_by_one(self, x: Array, event: Array, names: tuple[str, ...]) -> tuple[Array, Array]:
        """The values, (parameters, rows), and the rows for which the function raised."""
        values = np.full((len(names), len(x)), np.nan)
        has_raised = np.zeros(len(x), dtype=bool)
        for row in range(len(x)):
            try:
                returned = self._returned(x, event, row)
            except Exception:
                has_raised[row] = True
            else:
                values[:, row] = self._checked(returned, names, ())
        return values, has_raised

    def _checked(self, returned: object, names: tuple[str, ...], shape: tuple[int, ...]) -> Array:
        """An array of that shape for each parameter. Anything else is a fault of the function, and not of a sample."""
        values = _as_real_array(returned, shape)
        if values is not None and values.shape == (len(names), *shape):
            return values
        wanted = f"{len(names)} real numbers"
        if shape:
            wanted = f"{len(names)} arrays, each with a real number for each of the {shape[0]} samples along axis"
        found = reprlib.repr(returned) if values is None else f"something of shape {values.shape}"
        raise ValueError(
            f"The function {name_of(self.function)!r} must return ({', '.join(names)}), that is {wanted}, but it "
            f"returned {found}."
        )


def _samples(batch: Batch) -> Array:
    """The values as the function gets them, (rows, n). A unit that is censored before loc is censored at loc."""
    return np.maximum(batch.above_loc(), 0.0) if batch.family.starts_at_loc else batch.x


def _as_real_array(returned: object, shape: tuple[int, ...]) -> Array | None:
    """What a function returned as an array of floats, or None. In a tuple, one number may serve for many samples."""
    try:
        if isinstance(returned, tuple) and any(np.shape(part) == shape for part in returned):
            returned = [np.full(shape, part) if np.ndim(part) == 0 else part for part in returned]
        values = np.asarray(returned)
    except (TypeError, ValueError):
        return None
    return values.astype(float) if values.dtype.kind in "iuf" else None
