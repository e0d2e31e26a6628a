import numpy as np
import pytest
from scipy import stats

from llfit import ExpLogLogistic, LogLogistic, datasets
from llfit._postestimation.goodness_of_fit import edf_statistic

from ..asserts import assert_allclose
from ..samples import G, caveats_allowed, quiet_peer, sample


@pytest.mark.parametrize("statistic", ["ks", "ad", "cvm"])
def test_statistics_match_scipy(statistic):
    x = datasets.scotland_flood()
    res = LogLogistic(x).fit()
    known = {"c": res.params[0], "loc": 0, "scale": res.params[1]}
    expected = stats.goodness_of_fit(stats.fisk, x, known_params=known, statistic=statistic, n_mc_samples=1)
    assert_allclose(res.gof(statistic, 9, 0).statistic, expected.statistic, rtol=1e-10)


@pytest.mark.parametrize("statistic", ["ks", "ad", "cvm"])
@pytest.mark.parametrize(("method", "n", "censored"), [("mle", 10, 0), ("mle", 30, 0), ("rm", 12, 0), ("mle", 20, 6)])
def test_size_under_the_null(statistic, method, n, censored):
    """The p-value falls as the statistic rises, so the sample at the 95th percentile must have p = 0.05."""
    x = np.sort(sample((20_000, n), c=1.7), axis=1)
    low = np.minimum(x, x[:, n - censored - 1, None])
    high = np.where(x > low, np.inf, x)
    plan = LogLogistic(G).fit(method=method)._fit.plan
    batch = plan.batch(low, upper=high if censored else None)
    row = np.argsort(edf_statistic(statistic, batch, plan(batch).params))[19_000]
    test = LogLogistic(low[row], upper=high[row]).fit(method=method).gof(statistic, rng=1)
    assert test.pvalue == pytest.approx(0.05, abs=0.01)
    assert statistic != "ks" or censored or test.naive_pvalue > 0.3


@pytest.mark.slow
def test_size_for_an_estimator_whose_null_depends_on_c():
    with caveats_allowed():
        fits = [LogLogistic(x).fit(method="cmle") for x in sample((4000, 12), c=1.7)]
    rejected = [res.gof("cvm", 99, rng=seed).pvalue <= 0.05 for seed, res in enumerate(fits)]
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.01)


def test_gof_rejects_a_wrong_family():
    x = stats.weibull_min.rvs(1.5, size=300, random_state=0)
    assert LogLogistic(x).fit().gof(n_resamples=999, rng=0).pvalue == 0.001
    assert LogLogistic(np.minimum(x, 2), event=x < 2).fit().gof(n_resamples=199, rng=0).pvalue < 0.02


def test_gof_refusals():
    with pytest.raises(ValueError, match="Fractional or sampling weights"):
        LogLogistic(G, np.full(30, 0.5)).fit().gof()
    with pytest.raises(ValueError, match="Fractional or sampling weights"):
        LogLogistic(G, sampling_weights=np.full(30, 2)).fit().gof()
    with pytest.raises(ValueError, match="'cvm'"):
        LogLogistic(G).fit().gof("chi2")


def test_likelihood_ratio():
    x = stats.burr.rvs(4, 0.3, size=300, random_state=0)
    with quiet_peer():
        deviance = 2 * (stats.fisk.nnlf(stats.fisk.fit(x, floc=0), x) - stats.burr.nnlf(stats.burr.fit(x, floc=0), x))
    for res in (LogLogistic(x).fit(method="cmle"), ExpLogLogistic(x).fit()):
        test = res.lr_test(199, rng=0)
        assert_allclose([test.statistic, test.naive_pvalue], [deviance, stats.chi2.sf(deviance, 1)], rtol=1e-4)
        assert test.pvalue == 0.005


@pytest.mark.slow
def test_likelihood_ratio_agrees_with_chi_squared_in_a_large_sample():
    test = LogLogistic(sample(400, seed=4)).fit().lr_test(2000, rng=0)
    assert test.pvalue == pytest.approx(test.naive_pvalue, abs=0.04)
