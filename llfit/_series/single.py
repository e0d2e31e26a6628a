"""Fit one sample: its failure is an error, and its caveats warn."""

from collections.abc import Mapping

import numpy as np
from scipy.stats import CensoredData

from .. import _causes as causes
from .._arguments.arrays import float_array, numeric_array
from .._estimation.plan import Plan
from .._memory import BLOCK, require_memory
from .._samples.batch import Batch
from .._samples.bounds import SampleError, checked_bounds
from .._scipy_private import bounds_of
from .._types import Array
from .columns import Columns, read_columns
from .running import Run


def _require_room(size: int) -> None:
    if size > BLOCK:
        require_memory(3 * size, f"A sample of {size:,} values", "Fit it in parts, with axis=.")


def _require_single_numbers(plan: Plan) -> None:
    for name, value in plan.spec.fixed.items():
        if isinstance(value, np.ndarray):
            raise ValueError(f"The fixed {name} must be a single number, unless axis= gives it one series each.")


def _is_spoiled(columns: Columns, missing: Array, nan_policy: str) -> bool:
    """Whether a NaN is to propagate."""
    count = int(np.count_nonzero(missing))
    if count and nan_policy == "raise":
        raise columns.nan_error(count)
    columns.question_blank_events()
    return count > 0 and nan_policy == "propagate"


def censored_sample(plan: Plan, data: CensoredData) -> Batch:
    _require_single_numbers(plan)
    low, high = (float_array(bound, "The data")[None] for bound in bounds_of(data))
    batch = plan.batch(low, upper=high if data.num_censored() else None)
    plan.require_support_for(batch)
    return batch


def _plain_sample(plan: Plan, data: object, nan_policy: str) -> Batch | None:
    values, mask = numeric_array(data)
    _require_room(values.size)
    x = np.asarray(values.ravel() if mask is None else values[~mask], dtype=float)
    missing = np.isnan(x)
    if np.count_nonzero(missing):
        if _is_spoiled(Columns(x, {}), missing, nan_policy):
            return None
        x = x[~missing]
    return plan.batch(x[None])


def _as_one_row(data: object, beside: Mapping[str, object]) -> Columns:
    columns = read_columns(data, beside)
    _require_room(columns.values.size)
    return columns.map(lambda array: array.reshape(1, -1)).in_double_precision()


def one_sample(plan: Plan, data: object, beside: Mapping[str, object], nan_policy: str) -> Batch | None:
    """All of the data as a batch of one row, or None if a NaN is to propagate."""
    if isinstance(data, CensoredData) and not beside:  # which admits no NaN
        return censored_sample(plan, data)
    _require_single_numbers(plan)
    if not beside:
        return _plain_sample(plan, data, nan_policy)
    columns = _as_one_row(data, beside)
    missing, absent = columns.gaps()
    if np.count_nonzero(absent):
        if _is_spoiled(columns, missing, nan_policy):
            return None
        columns = columns.map(lambda array: array[~absent][None])
    spec = plan.spec
    bounds = checked_bounds(columns.values, columns.extras, spec.support_start if spec.is_anchored else None)
    is_censored = np.count_nonzero(bounds.low != bounds.high)
    is_weighted = bounds.weights is not None and np.count_nonzero(bounds.weights != 1)
    batch = Batch(bounds.low, spec, bounds.high if is_censored else None, bounds.weights if is_weighted else None)
    plan.require_support_for(batch)
    return batch


def _failed(plan: Plan, status: int) -> Array:
    # The text holds no numbers, so that Python shows it once for a whole grid.
    cause = causes.causes_of(status)[0]
    causes.warn(f"A sample could not be fitted and is nan: {cause.label}. Drop on_failure for the remedy.")
    return np.full(plan.spec.width, np.nan)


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
    params, status = run(batch)
    if on_failure == "nan" and status[0] & causes.FAILED:
        return _failed(plan, int(status[0]))
    if status[0]:
        causes.warn(" ".join(plan.messages(batch, int(status[0]))))
    return params[0]
