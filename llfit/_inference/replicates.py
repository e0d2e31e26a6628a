"""Refit an estimator to resamples of one model's data."""

from collections.abc import Callable

import numpy as np
from scipy.stats import FitError

from .. import _causes as causes
from .._batch import LOC, Batch
from .._fitting.plan import Plan
from .._memory import require_memory
from .._resampling.draws import resamples
from .._types import Array


def replicate(
    batch: Batch,
    plan: Plan,
    full: Array,
    count: int,
    seed: int,
    statistic: Callable[[Batch, Array], Array] | None = None,
    parametric: bool = True,
    for_errors: bool = False,
) -> Array:
    """The estimates of `count` resamples, or a statistic of each resample and its estimates.

    Resamples without an estimate are left out, with a warning if they are enough to matter. `for_errors`
    also warns of estimates at a limit of the family, which swamp a standard deviation.
    """
    require_memory(count * (4 * len(full) + 8), f"{count:,} resamples", "Lower n_resamples.")
    kept, failures, at_limit = [], [], 0
    for index, (_, drawn) in enumerate(resamples(batch, full[None], count, seed, parametric)):
        params, status = plan.nested(seed + index + 1)(drawn)
        failed = status & causes.FAILED != 0
        at_limit += int(np.count_nonzero(status[~failed] & causes.AT_LIMIT))
        if failed.any():
            failures.append(status[failed])
            drawn, params = drawn.take(~failed), params[~failed]
        if statistic is None:
            params[:, LOC] += full[LOC] * parametric
            kept.append(params)
        elif len(drawn):
            kept.append(statistic(drawn, params))
    lost = sum(map(len, failures))
    if lost > 0.01 * count:
        reasons = causes.describe_counts(causes.count_causes(np.concatenate(failures)))
        summary = f"{lost} of {count} resamples have no estimate ({reasons})"
        if count - lost < 2:
            raise FitError(f"{summary}. Use a method that does not resample, such as 'profile'.")
        causes.warn(f"{summary} and were left out, so the result is conditional on there being one.")
    if for_errors and at_limit:
        causes.warn(
            f"{at_limit} of {count} resamples end on a boundary, and dominate the standard errors of single "
            "parameters. Use 'pb' intervals for those; quantiles, survival and hazard are not affected."
        )
    return np.concatenate(kept)
