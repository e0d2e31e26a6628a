"""``rmle``: maximum likelihood without the outliers. It is a start and a loop around the MLE.

1. Fit the same model with Cauchy errors for log(x - loc), which outliers cannot carry away.
2. Set aside the observations that are improbable under the log-logistic with that location and spread.
3. Fit the others by maximum likelihood.
4. Test those set aside against that fit, allowing for its error. Those that pass come back, and step 3 is repeated
   until none does. Observations only come back, so the loop ends.

Below, u = c log((x - loc) / scale) is an observation's variate. Every step reads weights as counts.

References
----------
Gervini and Yohai (2002), A class of robust and fully efficient regression estimators, *Annals of Statistics* 30,
583-616.
Marazzi and Yohai (2004), Adaptively truncated maximum likelihood regression with asymmetric errors, *Journal of
Statistical Planning and Inference* 122, 271-291.
Benjamini and Hochberg (1995), Controlling the false discovery rate, *Journal of the Royal Statistical Society B* 57,
289-300.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _status
from .._data.batch import Batch, Estimates
from .._data.censoring import Kinds
from .._mle.likelihood import derivatives, inverse_root
from .._mle.maximum import cauchy_maximum, without_weightless
from .._types import Array
from .likelihood import mle, screened

DEFAULT_FDR = 0.01
_FIRST_FDR = 0.1  # of step 2. It is generous, since a sound value comes back, but an outlier that is kept stays.
_SAME_PVALUE = 1e-6  # a relative difference that is only the rounding of the fit


class Rejection(NamedTuple):
    """The estimates of each row, and the observations on which they rest."""

    estimates: Estimates
    kept: Array  # (rows, n)
    pvalues: Array  # (rows, n): two-sided, under the fit of those kept; nan for an observation that is kept


def kept_only(batch: Batch, kept: Array) -> Batch:
    """The batch without the observations that were set aside. Among many rows they stay, with a weight of zero."""
    if kept.all():
        return batch
    if len(batch) == 1:
        return batch.take_observations(kept[0])
    weighted = replace(batch, weights=np.where(kept, batch.weights_or_ones, 0.0))
    return weighted if batch.spec.predictors else without_weightless(weighted)


def _variates(batch: Batch, params: Array) -> Array:
    """u of each observation, (rows, n). A censored one is only as extreme as its bounds prove.

    So an interval has the u of its point that is nearest to the median, which is zero if it contains the median.
    """
    values = batch.spec.values(params).values()
    low = batch.family.log_odds(batch.x, *values)
    return low if batch.upper is None else np.clip(0.0, low, batch.family.log_odds(batch.upper, *values))


def _tail_probabilities(u: Array) -> Array:
    """The probability that a standard logistic lies further from zero, on either side."""
    return 2 * special.expit(-np.abs(u))


def _errors_of_variates(batch: Batch, params: Array, u: Array, information: Array) -> Array:
    """The standard error of each u, (rows, n), by the delta method: du = u d(log c) - c d(log scale)."""
    spec = batch.spec
    root = inverse_root(information)
    slopes = {"c": u, "scale": -spec.values(params)["c"]}
    changes = np.zeros((*u.shape, root.shape[2]))
    for name, coordinates in spec.coordinates.items():
        design = spec.predictors[name].design if name in spec.predictors else np.ones((1, 1))
        changes += slopes[name][:, :, None] * (design @ root[:, coordinates])
    return np.sqrt((changes**2).sum(axis=2))


def _units(batch: Batch) -> Array:
    """How many units each observation stands for, (3, rows, n): all, those bounded above, and those bounded below.

    In a right-censored sample, the units that are bounded above are the failures.
    """
    counts = np.ones(batch.x.shape) if batch.frequencies is None else batch.frequencies
    if batch.upper is None:
        return np.broadcast_to(counts, (3, *counts.shape))
    kinds = Kinds.of(batch.x, batch.upper, batch.held("loc")[:, None])
    return np.array([counts, np.where(kinds.has_high, counts, 0.0), np.where(kinds.has_low, counts, 0.0)])


def _pvalues(batch: Batch, kept: Array, params: Array, information: Array) -> Array:
    """The tail probability of each observation under the fit of those kept, averaged over the error of that fit.

    The true variate is taken as u times a gamma variable of mean 1 and shape v. The far tail exp(-|u|) then has the
    mean (1 + |u| / v)**-v, so that u counts as v log(1 + |u| / v).

    The delta method gives v = (u / se(u))**2. But those kept were chosen for lying close together, and the fewer they
    are, the more that flatters the fit. So v is multiplied by 2 (d / r)**2, where the sample has r failures, and those
    kept exceed the number of parameters by d. That factor was chosen by simulation: see benchmarks/studies/outliers.py.
    """
    u = _variates(batch, params)
    units = _units(batch)
    failures = units.sum(axis=2).min(axis=0)  # or under other censoring, the units bounded on the scarcer side
    failures_kept = units.sum(axis=2, where=kept).min(axis=0)
    spare = np.maximum(failures_kept - len(batch.spec.free_columns), 0)
    factor = 2 * (spare / failures) ** 2
    shape = factor[:, None] * (u / _errors_of_variates(batch, params, u, information)) ** 2
    return _tail_probabilities(shape * np.log1p(np.abs(u) / shape))


def _discoveries(batch: Batch, pvalues: Array, fdr: float) -> Array:
    """The observations that Benjamini and Hochberg's rule flags, short of half of the units. Nan is never flagged.

    The rule flags the k least of n p-values, for the greatest k at which p <= fdr k / n. Units with equal p-values
    are flagged together or not at all. Censored units say less, so the rule also stops short of half of the failures,
    or of any other kind of `_units`.
    """
    order = np.argsort(pvalues, axis=1)
    ordered = np.take_along_axis(pvalues, order, 1)
    units = _units(batch)
    flagged = np.take_along_axis(units, order[None], 2).cumsum(axis=2)
    totals = flagged[:, :, -1:]

    is_significant = ordered <= fdr * flagged[0] / totals[0]
    is_under_half = ((flagged < totals / 2) | (flagged == 0)).all(axis=0)
    ties_with_next = np.diff(ordered, axis=1, append=np.inf) <= _SAME_PVALUE * ordered
    may_stop = is_significant & is_under_half & ~ties_with_next
    threshold = ordered.max(axis=1, where=may_stop, initial=-np.inf, keepdims=True)
    return (pvalues <= threshold) & (units[0] > 0)


def _suspects(batch: Batch) -> tuple[Array, Array]:
    """Steps 1 and 2: the observations to set aside at first, (rows, n), and the rows that have no robust start."""
    params, status = screened(cauchy_maximum, batch)
    pvalues = _tail_probabilities(_variates(batch, params))
    return _discoveries(batch, pvalues, _FIRST_FDR), status != 0


def _refitted(batch: Batch, kept: Array) -> tuple[Estimates, Array]:
    """Step 3, and the p-values of the others for step 4. Without a fit they are nan, so that all come back."""
    kept_batch = kept_only(batch, kept)
    estimates = screened(mle, kept_batch)
    information = -derivatives(kept_batch, estimates.params).hessian
    return estimates, np.where(kept, np.nan, _pvalues(batch, kept, estimates.params, information))


def rejection(batch: Batch, fdr: float = DEFAULT_FDR) -> Rejection:
    """The four steps, for every row. One from which nothing is set aside gets exactly the MLE."""
    with np.errstate(all="ignore"):
        estimates = screened(mle, batch, len(batch.spec.free))
        aside, has_no_start = _suspects(batch)
        pvalues = np.full(aside.shape, np.nan)
        rows = np.flatnonzero(aside.any(axis=1))
        while rows.size:
            some = batch.take(rows)
            (params, status), tested = _refitted(some, ~aside[rows])
            still_aside = _discoveries(some, tested, fdr)

            is_settled = (still_aside == aside[rows]).all(axis=1)
            estimates.put(rows[is_settled], Estimates(params[is_settled], status[is_settled]))
            pvalues[rows[is_settled]] = tested[is_settled]
            aside[rows] = still_aside
            rows = rows[~is_settled & still_aside.any(axis=1)]
    estimates.status[has_no_start & (estimates.status == 0)] = _status.NO_ROBUST_START
    return Rejection(estimates, ~aside, pvalues)


def reweighted_mle(batch: Batch, fdr: float = DEFAULT_FDR) -> Estimates:
    """The MLE of the observations that are kept."""
    return rejection(batch, fdr).estimates
