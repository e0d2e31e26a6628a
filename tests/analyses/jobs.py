"""What must hold of the last steps of a job, for any analysis with a regular fit."""

import numpy as np
import pandas as pd
from scipy import integrate, stats

import llfit

from ..asserts import assert_allclose
from ..samples import scipy_loglik
from .checks import answer, told
from .likelihood import Likelihood
from .limits import LIMITS


def _estimates(analysis, res):
    return dict(zip(analysis.names, np.asarray(res.params), strict=True))


def _weights(analysis):
    return analysis.column("weights", 1.0) * analysis.column("sampling_weights", 1.0)


def held_out_rows_have_the_independent_likelihood(analysis):
    res = answer(analysis.fit)
    part = analysis.with_table(analysis.table.iloc[1::2])
    if analysis.is_regression:
        found = answer(lambda: res.evaluate(part.table))
    else:
        found = answer(lambda: res.evaluate(part.table["t"].to_numpy(), **part.per_row))
    assert_allclose(found["loglik"], Likelihood(part).loglik(_estimates(analysis, res)).item(), rtol=1e-8)
    assert_allclose(found["n"], part.column("weights", 1.0).sum())


def a_rivals_distribution_has_the_likelihood_of_its_row(analysis):
    res = answer(analysis.fit)
    table, refusal, _ = told(res.compare_families)
    if analysis.design.cure:
        assert "cure fraction" in refusal
        return
    assert not refusal, refusal
    entry, rtrunc = analysis.column("entry", -np.inf), analysis.column("rtrunc", np.inf)
    low, high = analysis.bounds
    is_counted = _weights(analysis) > 0
    rows = (analysis.table,) if analysis.is_regression else ()
    for family in table.index[table["note"] == ""].intersection(["weibull", "lognormal", "frechet", "gev"]):
        dist = answer(lambda family=family: res.get_distribution(*rows, family=family))
        with np.errstate(all="ignore"):
            within_bounds = scipy_loglik(dist, np.maximum(low, entry), np.minimum(high, rtrunc))
            terms = within_bounds - scipy_loglik(dist, entry, rtrunc)
        total = terms[is_counted] @ _weights(analysis)[is_counted]
        assert_allclose(total, table.loc[family, "loglik"], rtol=1e-6, err_msg=family)


def a_return_level_of_peaks_is_exceeded_at_its_rate(analysis):
    res = answer(analysis.fit)
    dist = res.get_distribution(*analysis.first_row)
    table, refusal, _ = told(lambda: res.return_level(5, *analysis.first_row, rate=4))
    thresholds = np.unique(analysis.column("entry", -np.inf)[_weights(analysis) > 0])
    if len(thresholds) > 1:
        assert "entry" in refusal, refusal or table
        return
    assert not refusal, refusal
    level = table["estimate"].item()
    if level == np.inf:
        assert dist.sf(1e300) / dist.sf(thresholds[0]) >= 1 / 20  # the cured alone exceed every level so often
    else:
        assert_allclose(dist.sf(level) / dist.sf(thresholds[0]), 1 / 20, rtol=1e-6)


def the_restricted_mean_of_the_distribution_is_an_integral(analysis):
    res = answer(analysis.fit)
    dist = res.get_distribution(*analysis.first_row)
    tau = dist.ppf(0.1).item()
    below = integrate.quad(lambda p: dist.ppf(p).item(), 0, 0.1, epsabs=0, epsrel=1e-8)[0]
    found = [dist.rmst(tau).item(), answer(lambda: res.rmst(tau, *analysis.first_row))["estimate"].item()]
    assert_allclose(found, below + 0.9 * tau, rtol=1e-6, atol=1e-6 * abs(below))


def counts_in_brackets_have_scipys_statistics(analysis):
    """Other data are tested or refused, and then by the statistic's name."""
    res = answer(analysis.fit)
    design = analysis.design
    is_one_table = design.censoring == "rounded" and design.truncation == "none" and not analysis.is_regression
    for name, power in (("pearson", 1), ("deviance", 0)):
        test, refusal, _ = told(lambda name=name: res.gof(name, n_resamples=9, rng=0))
        if design.censoring in ("none", "right", "type1", "type2", "left", "mixed"):
            assert name in refusal.lower(), f"{name}: {refusal or test}"
        if is_one_table and design.weights in ("none", "counts") and design.size >= 80:
            assert not refusal, refusal
            low, high = analysis.bounds
            edges = np.unique([-np.inf, *low, *high, np.inf])
            observed = np.array([_weights(analysis)[low == edge].sum() for edge in edges[:-1]])
            expected = observed.sum() * np.diff([0, *res.dist.cdf(edges[1:-1]), 1])
            assert_allclose(test.statistic, stats.power_divergence(observed, expected, lambda_=power)[0], rtol=1e-6)


def limits_chosen_once_are_those_asked_for_by_name(analysis):
    """In the model, and for its series among others."""
    expected = answer(lambda: analysis.fit().quantile(0.1, *analysis.first_row, method="auto"))
    res = answer(lambda: analysis.fit(interval="auto"))
    assert_allclose(answer(lambda: res.quantile(0.1, *analysis.first_row)), expected, rtol=1e-9)
    if analysis.is_regression or analysis.needs_sandwich or analysis.design.cure:
        return
    table = pd.concat([analysis.table.iloc[2:].assign(site=0), analysis.table.assign(site=1)], ignore_index=True)
    options = {"dist": analysis.dist, "quantiles": [0.1], "interval": "auto"} | analysis.fixing
    columns = {name: name for name in analysis.per_row}
    found = answer(lambda: llfit.fit_groups(table, "t", "site", **columns, **options)).loc[1]
    alone = answer(res.parameter_table)[LIMITS].set_axis(analysis.names)
    alone.loc["q0.1"] = expected[LIMITS].iloc[0]
    for name, limits in alone.iterrows():
        in_bulk = found[[f"{name}_lower", f"{name}_upper"]].to_numpy(dtype=float)
        assert_allclose(in_bulk, limits, rtol=1e-5, err_msg=name)


def a_subclass_has_its_own_likelihood_maximized(analysis):
    """Twice the likelihood has the same maximum, and half the covariance."""
    res = answer(analysis.fit)
    built_in = type(res.model)

    class Doubled(built_in):
        def loglikeobs(self, params):
            return 2 * super().loglikeobs(params)

    found, refusal, _ = told(lambda: analysis.fit(analysis.model(Doubled)))
    assert not refusal, refusal
    if told(analysis.fit)[2]:  # at a limit of the family, the search may go on towards it
        assert found.llf > 2 * res.llf - 1e-3 * abs(res.llf)
        return
    assert_allclose(np.asarray((found.params - res.params) / res.bse), 0, atol=1e-3)
    shrinkage = 1 if analysis.needs_sandwich else np.sqrt(2)  # a sandwich does not depend on the likelihood's scale
    assert_allclose(found.bse * shrinkage, res.bse, rtol=1e-3)


JOB_CHECKS = (
    held_out_rows_have_the_independent_likelihood,
    a_rivals_distribution_has_the_likelihood_of_its_row,
    a_return_level_of_peaks_is_exceeded_at_its_rate,
    the_restricted_mean_of_the_distribution_is_an_integral,
    counts_in_brackets_have_scipys_statistics,
    limits_chosen_once_are_those_asked_for_by_name,
    a_subclass_has_its_own_likelihood_maximized,
)
