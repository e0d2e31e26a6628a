"""The user's own function of a fitted distribution, as the `Target` to which ``derive`` gives limits."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._data.arguments import float_array
from .._data.spec import Spec
from .._distributions.classes import distribution_of
from .._distributions.functions import Frozen
from .._postestimation.quantities import Target, derived
from .._types import Array


class _OfParameters:
    """A user's function of a frozen distribution, as one of parameter rows.

    It need only work for one distribution. But most such functions broadcast, and one call for hundreds of rows makes
    posterior and bootstrap limits take a fraction of a second in place of ten. So that is tried, and is trusted if it
    reproduces the separate calls for the first and the last row.
    """

    def __init__(self, function: Callable[[Frozen], Any], spec: Spec, estimate: Array) -> None:
        self._function = function
        self._spec = spec
        self._template = distribution_of(spec.family)(*self._arguments(estimate))
        self._broadcasts = True

    def _arguments(self, params: Array) -> tuple[Array, ...]:
        values = np.broadcast_arrays(*self._spec.values(np.atleast_2d(params)).values())
        if params.ndim == 2:
            return tuple(values)
        if self._spec.predictors:
            return tuple(value[0] for value in values)
        return tuple(value[0, 0] for value in values)

    def answer(self, params: Array) -> Any:
        """The function at one row or at several. Copying a frozen distribution is far faster than freezing one."""
        frozen: Frozen = object.__new__(type(self._template))
        args = self._arguments(params)
        start, end = self._spec.family.support(*args[:-2], 0.0, 1.0)
        frozen.__dict__.update(self._template.__dict__, args=args, a=start, b=end)
        return self._function(frozen)

    def _numbers(self, params: Array) -> Array:
        answer = self.answer(params)
        answer = list(answer.values()) if isinstance(answer, Mapping) else answer
        if params.ndim == 1:
            return np.asarray(answer, dtype=float).ravel()
        return np.hstack(answer) if isinstance(answer, list | tuple) else np.asarray(answer, dtype=float)

    def _all_at_once(self, rows: Array) -> Array | None:
        """The values of all the rows from one call, or None if the function does not broadcast."""
        ends = np.array([self._numbers(rows[0]), self._numbers(rows[-1])])
        with suppress(Exception):  # whatever a function for one distribution may make of many
            values = self._numbers(rows)
            is_shaped = values.shape == (len(rows), ends.shape[1])
            if is_shaped and np.allclose(values[[0, -1]], ends, rtol=1e-12, atol=0, equal_nan=True):
                return values
        return None

    def __call__(self, rows: Array) -> Array:
        if self._broadcasts and len(rows) > 3:  # with fewer, the check would cost as much as it saves
            values = self._all_at_once(rows)
            if values is not None:
                return values
            self._broadcasts = False
        return np.array([self._numbers(row) for row in rows])


def _checked_bounds(bounds: object, estimates: Array) -> tuple[float, float]:
    """The range of a derived quantity, from the user's `bounds`, in which None is an open end."""
    ends = float_array((None, None) if bounds is None else bounds, "bounds")
    if ends.shape == (2,):
        low, high = np.where(np.isnan(ends), [-np.inf, np.inf], ends)
        if low < high and not ((estimates < low) | (estimates > high)).any():
            return low, high
    raise ValueError(
        "bounds must be the least and the greatest possible value, such as (0, 1), and hold the estimates."
    )


def derived_target(
    function: Callable[[Frozen], Any], bounds: object, spec: Spec, estimate: Array, row_labels: pd.Index | None
) -> tuple[Target, pd.Index]:
    """The target, and the labels of its values: the function's own, or those of the rows if it has a value for each."""
    if not callable(function):
        raise TypeError("derive takes a function of the fitted distribution, such as lambda dist: dist.gini().")
    of_params = _OfParameters(function, spec, estimate)
    answer = of_params.answer(estimate)
    if isinstance(answer, Mapping):
        answer = pd.Series(answer)
    estimates = np.atleast_1d(float_array(answer, "The function's value"))
    if answer is None or estimates.ndim != 1 or not estimates.size:
        raise ValueError("The function must return a number or a one-dimensional sequence of numbers.")

    if isinstance(answer, pd.Series):
        index = answer.index
    elif row_labels is not None and np.shape(answer) == (len(row_labels),):
        index = row_labels
    else:
        index = pd.RangeIndex(len(estimates))
    return derived(of_params, spec, len(estimates), *_checked_bounds(bounds, estimates)), index
