"""Tests whose null distributions come from the parametric bootstrap."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import stats

from .. import _causes as causes
from .._batch import Batch
from .._edf import edf_statistic, has_edf, naive_ks_pvalue
from .._fitting.plan import Plan
from .._likelihood.surface import loglikelihood
from .._types import Array
from .replicates import replicate


@dataclass(frozen=True)
class HypothesisTest:
    """The outcome of a test.

    Attributes
    ----------
    name : str
        The statistic.
    statistic : float
        Its value.
    pvalue : float
        Calibrated by simulation, with the parameters estimated anew in each resample.
    naive_pvalue : float or None
        The textbook value: for "ks" that for known parameters, and for the likelihood ratio the chi-squared.
    n_resamples : int
        The resamples behind `pvalue`.
    """

    name: str
    statistic: float
    pvalue: float
    naive_pvalue: float | None
    n_resamples: int


def _outcome(name: str, observed: float, null: Array, naive: float | None) -> HypothesisTest:
    null = null[~np.isnan(null)]
    exceeding = np.count_nonzero(null >= observed * (1 - 1e-9))
    return HypothesisTest(name, observed, (1 + int(exceeding)) / (1 + len(null)), naive, len(null))


def goodness_of_fit(batch: Batch, plan: Plan, full: Array, name: str, count: int, seed: int) -> HypothesisTest:
    if not has_edf(batch):
        raise ValueError(
            "gof needs complete or right-censored data without truncation. For these data compare families by "
            "AIC or lr_test, and look at plot('probability')."
        )
    observed = float(edf_statistic(name, batch, full[None])[0])
    null = replicate(batch, plan, full, count, seed, partial(edf_statistic, name))
    return _outcome(name, observed, null, naive_ks_pvalue(batch, observed) if name == "ks" else None)


def likelihood_ratio(batch: Batch, plan: Plan, count: int, seed: int) -> HypothesisTest:
    """The log-logistic against the exponentiated family, both by maximum likelihood."""
    narrow = replace(plan.base("mle"), exponentiated=False)
    wide = replace(narrow, exponentiated=True)

    def deviance(sample: Batch, params: Array) -> Array:
        wider = replace(sample, exponentiated=True)
        with np.errstate(all="ignore"):
            return np.maximum(2 * (loglikelihood(wider, wide(wider).params) - loglikelihood(sample, params)), 0)

    batch = replace(batch, exponentiated=False)
    null_fit, alternative = narrow(batch), wide(replace(batch, exponentiated=True))
    for fitted, estimates in ((narrow, null_fit), (wide, alternative)):
        for message in fitted.messages(batch, int(estimates.status[0])):
            causes.warn(f"The chi-squared p-value does not hold at a boundary; use pvalue. {message}")
    observed = float(deviance(batch, null_fit.params)[0])
    null = replicate(batch, narrow, null_fit.params[0], count, seed, deviance)
    return _outcome("likelihood ratio", observed, null, float(stats.chi2.sf(observed, 1)))
