"""The recipes in the manual's worked jobs give what an independent method gives."""

import doctest
import io
from contextlib import redirect_stdout
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm
from matplotlib import pyplot as plt
from scipy import integrate, stats

from llfit import LogLogistic, LogLogisticAFT, datasets, glo

from .asserts import assert_allclose
from .test_docs import ROOT

pytestmark = pytest.mark.slow


@cache
def names_of(page):
    """The variables that a page's examples leave behind."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8").replace("```", "")
    names = {}
    with redirect_stdout(io.StringIO()):
        exec(doctest.script_from_examples(text), names)
    plt.close("all")
    return SimpleNamespace(**names)


def test_the_lc50_is_that_of_a_binomial_glm():
    job = names_of("species.md")
    outcomes = np.column_stack([job.dead, job.exposed - job.dead])
    intercept, slope = sm.GLM(outcomes, sm.add_constant(np.log(job.dose)), sm.families.Binomial()).fit().params
    assert_allclose(job.assay.params, [slope, np.exp(-intercept / slope)], rtol=1e-7)
    as_events = LogLogistic([*job.dose, *job.dose], event=[1] * 5 + [0] * 5, weights=job.counts).fit()
    assert round(as_events.params[1], 1) == 8.5


def test_at_the_bound_of_a_test_without_failures_one_test_in_twenty_has_none():
    job = names_of("life-test.md")
    lives = stats.fisk.rvs(job.c, scale=job.least_scale, size=(200_000, 12), random_state=0)
    assert_allclose(np.mean((lives > job.hours).all(axis=1)), 0.05, atol=0.002)


def test_the_cumulative_incidence_is_near_the_true_one_and_the_cdf_is_not():
    job = names_of("life-test.md")
    wear, shock = stats.fisk(4, scale=1000), stats.fisk(1.5, scale=1500)
    true = integrate.quad(lambda t: wear.pdf(t) * shock.sf(t), 0, 1200)[0]
    assert_allclose(job.incidence, true, atol=0.025)  # twice the error of a share of 2,000 units
    assert job.by_wear.cdf(1200) > true + 0.15


def test_a_share_of_zeros_gives_the_cdf_and_the_quantile_of_the_mixture():
    job = names_of("hydrology.md")
    c, _, scale = stats.fisk.fit(job.rain[job.rain > 0], floc=0)
    rng = np.random.default_rng(0)
    julys = stats.fisk.rvs(c, scale=scale, size=10**6, random_state=rng) * (rng.random(10**6) > job.dry)
    assert_allclose([job.below_20, job.one_in_ten], [np.mean(julys <= 20), np.quantile(julys, 0.9)], rtol=0.01)


def test_the_spei_by_groupby_is_that_of_each_months_own_fit():
    job = names_of("hydrology.md")
    cell = job.sums.isel(lat=2, lon=3).to_series()
    for month in (1, 8):
        values = cell[cell.index.month == month]
        reference = values["1982":"2011"].to_numpy()
        l1, l2, t3 = stats.lmoment(reference, order=[1, 2, 3])
        k = -t3  # Hosking and Wallis (1997), A.7
        scale = l2 * np.sinc(k)
        loc = l1 - scale * (1 / k - np.pi / np.sin(k * np.pi))
        expected = stats.norm.ppf(glo.cdf(values, k, loc, scale))
        found = job.index.isel(lat=2, lon=3).sel(time=values.index)
        assert np.isnan(expected).sum() == (month == 1)  # the first January has no three months to sum
        assert_allclose(found, expected, rtol=1e-8, equal_nan=True)


def test_lifelines_differs_as_the_manual_says():
    lifelines = pytest.importorskip("lifelines")
    patients = datasets.heart_failure()[["time", "died", "age"]].iloc[::4]
    theirs, ours = [], []
    for weight in (1, 2):
        weighted = patients.assign(w=weight)
        fitter = lifelines.LogLogisticAFTFitter().fit(weighted, "time", "died", weights_col="w", robust=True)
        theirs.append(fitter.standard_errors_["alpha_", "age"])
        res = LogLogisticAFT.from_formula("time ~ age", weighted, event="died", sampling_weights="w").fit()
        ours.append(res.bse["age"])
    assert_allclose([*ours, 2 * theirs[1]], theirs[0], rtol=1e-2)

    test = lifelines.LogLogisticAFTFitter().fit(patients, "time", "died", ancillary=True).log_likelihood_ratio_test()
    res = LogLogisticAFT.from_formula("time ~ age", patients, event="died", shape="age").fit()
    constant = LogLogisticAFT.from_formula("time ~ 1", patients, event="died").fit()
    assert_allclose(res.compare_lr_test(constant)[0], test.test_statistic, rtol=1e-3)
    assert res.llr < test.test_statistic - 0.01


def test_the_averaged_hc5_is_that_of_scipys_fits():
    job = names_of("species.md")
    fits = [family(*family.fit(job.values, floc=0)) for family in (stats.fisk, stats.lognorm, stats.weibull_min)]
    likelihoods = np.array([np.exp(dist.logpdf(job.values).sum()) for dist in fits])  # all have two parameters
    assert_allclose(np.average([dist.cdf(job.hc5) for dist in fits], weights=likelihoods), 0.05, rtol=1e-3)


def test_the_cross_validated_likelihood_is_survregs():
    # R: sum(sapply(0:4, function(k) {
    #   fit <- survreg(Surv(time, died) ~ age + low, patients[fold != k, ], dist = "loglogistic")
    #   new <- patients[fold == k, ]; mu <- predict(fit, new, type = "lp")
    #   sum(log(ifelse(new$died, dsurvreg(new$time, mu, fit$scale, "loglogistic"),
    #                  1 - psurvreg(new$time, mu, fit$scale, "loglogistic")))) }))
    assert_allclose(names_of("trial.md").cross_validated("time ~ age + low"), -646.831312, rtol=1e-7)
