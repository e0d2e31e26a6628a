"""The likelihood-ratio test of the log-logistic against the exponentiated family."""

from dataclasses import replace

import numpy as np
from scipy import stats

from .. import _causes as causes
from .._families.exponentiated import EXPONENTIATED
from .._families.log_logistic import LOG_LOGISTIC
from .._fit.fit import Fit
from .._fit.replicates import replicate
from .._likelihood.sums import loglikelihood
from .._samples.batch import Batch
from .._types import Array
from .outcome import HypothesisTest, outcome


def exponent_test(fit: Fit, count: int, seed: int) -> HypothesisTest:
    """Both families are fitted by maximum likelihood, with the parameters fixed that `fit` has fixed."""
    if not fit.spec.family.starts_at_loc:
        raise ValueError("lr_test is a test of d = 1, for the log-logistic families. For k = 0 use t_test('k = 0').")
    if "d" in fit.spec.fixed:
        raise ValueError("lr_test is a test of d = 1 against a free d, and this model fixes d. Drop fd.")
    narrow = fit.respecified(replace(fit.spec, family=LOG_LOGISTIC))
    wide_spec = replace(fit.spec, family=EXPONENTIATED)
    # A likelihood ratio is of suprema, so a limit of the family counts however small its lead.
    supremum = replace(narrow.plan, spec=wide_spec, options={**narrow.plan.options, "allowance": 0.0})
    wide = Fit.of(supremum, fit.batch.with_spec(wide_spec))
    for message in narrow.messages() + wide.messages():
        causes.warn(f"The chi-squared p-value does not hold at a boundary; use pvalue. {message}")

    def deviance(sample: Batch, params: Array) -> Array:
        widened = Fit.of(supremum, sample.with_spec(replace(sample.spec, family=EXPONENTIATED)))
        return np.maximum(2 * (widened.loglik - loglikelihood(sample, params)), 0)

    observed = max(2 * float(wide.loglik[0] - narrow.loglik[0]), 0.0)
    null = replicate(narrow.batch, narrow.plan, narrow.params, count, seed, deviance).announced()
    return outcome("likelihood ratio", observed, null, float(stats.chi2.sf(observed, 1)))
