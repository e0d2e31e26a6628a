"""The maximum of an exponentiated regression, from starts that resemble the log-logistic's fit.

As for one sample, a limit of d must beat the highest regular maximum by `SIGNIFICANT_LEAD`.
"""

import numpy as np

from ... import _status
from ..._data.batch import Batch, Estimates
from ..._data.spec import Spec
from ..._families.family import LIMIT_LOG_D
from ..._types import Array
from ..likelihood import loglikelihood
from ..local import Optimum, best_end, ends_from, highest_maximum, local_maximum
from ..newton import taken
from ..ranking import SIGNIFICANT_LEAD
from .log_logistic import log_logistic_maximum
from .starts import MANY_ROWS, NEAR_SHIFTS, LogisticFit, has_few_rows, logistic_start, starts_around, without_shape

# From about here an iteration that found no maximum may have been on its way to a limit. With censored values the
# likelihood can be level in d well before its range ends.
_FAR_LOG_D = 3.0
_SHORT_OF_LIMIT = 1e-5  # in the mean log-likelihood: ten times what a fit that stands for a limit falls short of it


def with_d(spec: Spec, params: Array, d: Array) -> Array:
    """The rows with another d near a limit. Towards the power law only the product c d matters, so that is kept."""
    params = params.copy()
    ratio = np.where(d < 1, spec.column(params, "d") / d, 1.0)
    if "c" in spec.predictors:
        params[:, spec.slots["c"]] += np.log(ratio)[:, None] * spec.intercept("c")
    elif "c" in spec.free:
        params[:, spec.slots["c"]] *= ratio[:, None]
    params[:, spec.slots["d"].start] = d
    return params


def _starts(batch: Batch) -> list[Array]:
    """The log-logistic's fit, and in a small sample other values of d. Under truncation, other scales too."""
    submodel = without_shape(batch)
    logistic = LogisticFit.of(submodel, *log_logistic_maximum(submodel))
    is_small = has_few_rows(batch, MANY_ROWS)
    exponents = batch.family.starting_shapes
    if not is_small or "d" in batch.fixed:
        exponents = exponents[:1]
    starts = [logistic.start(batch, d=d) for d in exponents]
    if is_small and batch.is_truncated:
        rough = logistic_start(submodel)
        starts += [LogisticFit.of(submodel, rough).start(batch, d=d) for d in exponents]
        for shifted in starts_around(submodel, rough, "scale", NEAR_SHIFTS):
            starts.append(LogisticFit.of(submodel, shifted).start(batch, d=exponents[-1]))
    return starts


def _at_limit_of_d(batch: Batch, end: Optimum) -> Estimates:
    """The fit that stands for the limit towards which an iteration went, unless that falls short of where it ended.

    d is first held at the end of the range that is searched, and from there at the value that stands for the limit.
    """
    spec = batch.spec
    is_power_law = spec.column(end.params, "d") < 1
    last_searched = np.where(is_power_law, *spec.family.search_ranges["d"])
    near = local_maximum(batch.fixing(d=last_searched), with_d(spec, end.params, last_searched))
    limit = np.exp(np.where(is_power_law, -LIMIT_LOG_D, LIMIT_LOG_D))
    params = local_maximum(batch.fixing(d=limit), with_d(spec, near.params, limit)).params
    shortfall = (end.loglik - loglikelihood(batch, params)) / batch.total_weight()
    kind = np.where(is_power_law, _status.POWER_LIMIT, _status.FRECHET_LIMIT)
    return Estimates(params, np.where(near.is_maximum & (shortfall < _SHORT_OF_LIMIT), kind, _status.NO_MAXIMUM))


def exponentiated_maximum(batch: Batch) -> Estimates:
    """The highest regular maximum, with a caveat if a limit of d is a little higher; or a limit that is far higher."""
    starts = _starts(batch)
    if "d" in batch.fixed:
        return highest_maximum(batch, starts).estimates
    ends = ends_from(batch, starts)
    best = best_end(batch, ends, allowance=SIGNIFICANT_LEAD)
    estimates = best.estimates
    limit_is_higher = best.is_maximum & ~best_end(batch, ends).is_maximum
    estimates.status[limit_is_higher] = _status.D_IS_VAGUE
    is_far = np.abs(np.log(batch.spec.column(best.params, "d"))) > _FAR_LOG_D
    rows = np.flatnonzero(~best.is_maximum & is_far)
    if rows.size:
        estimates.put(rows, _at_limit_of_d(batch.take(rows), taken(best, rows)))
    return estimates
