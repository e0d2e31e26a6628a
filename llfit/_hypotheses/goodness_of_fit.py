"""The test of a fit against its own data."""

from functools import partial

from .._fit.fit import Fit
from .._fit.replicates import replicate
from .edf import edf_statistic, has_edf, naive_ks_pvalue
from .outcome import HypothesisTest, outcome


def goodness_of_fit(fit: Fit, name: str, count: int, seed: int) -> HypothesisTest:
    batch = fit.batch
    if not has_edf(batch):
        raise ValueError(
            "gof needs complete or right-censored data without truncation. For these data compare families by "
            "AIC or lr_test, and look at plot('probability')."
        )
    observed = float(edf_statistic(name, batch, fit.params)[0])
    null = replicate(batch, fit.plan, fit.params, count, seed, partial(edf_statistic, name)).announced()
    return outcome(name, observed, null, naive_ks_pvalue(batch, observed) if name == "ks" else None)
