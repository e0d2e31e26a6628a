"""Pearson's test and that of the deviance, against statsmodels' binomial GLM and scipy's power divergences."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from llfit import (
    ExpLogLogistic,
    FitWarning,
    GeneralizedLogistic,
    LogLogistic,
    LogLogisticAFT,
    datasets,
    expllogis,
    llogis,
)

from ..asserts import assert_allclose

INF = np.inf
DOSES = np.array([1.0, 2, 4, 8, 16])
DEAD = np.array([2, 6, 11, 16, 19])
EDGES = np.array([0, 1, 2, 3, 5, 8, 15, INF])
COUNTS = np.array([11, 30, 34, 41, 29, 14, 6])


def responses(doses, dead, exposed):
    """A row for the dead at each dose, and one for the survivors."""
    low = np.append(0 * doses, doses)
    return pd.DataFrame({"low": low, "high": np.append(doses, doses + INF), "n": np.append(dead, exposed - dead)})


def quantal(doses=DOSES, dead=DEAD, exposed=20):
    table = responses(doses, dead, exposed)
    return LogLogistic(table["low"], upper=table["high"], weights=table["n"]).fit()


def both(res):
    return [res.gof(name, n_resamples=9, rng=0) for name in ("pearson", "deviance")]


def assert_as_glm(res, dead, exposed, design):
    glm = sm.GLM(np.column_stack([dead, exposed - dead]), design, sm.families.Binomial()).fit(tol=1e-12)
    pearson, deviance = both(res)
    assert_allclose([pearson.statistic, deviance.statistic], [glm.pearson_chi2, glm.deviance], rtol=1e-6)
    assert pearson.df == deviance.df == glm.df_resid
    assert_allclose(deviance.naive_pvalue, stats.chi2.sf(glm.deviance, glm.df_resid), rtol=1e-6)


@pytest.mark.parametrize("dead", [DEAD, np.array([0, 7, 5, 20, 20])])
def test_responses_at_doses_are_tested_as_by_a_binomial_glm(dead):
    assert_as_glm(quantal(dead=dead), dead, 20, sm.add_constant(np.log(DOSES)))


def test_a_regression_has_a_trial_for_each_dose_and_group():
    doses, dead, sex = np.tile(DOSES, 2), np.append(DEAD, [0, 2, 9, 10, 17]), np.repeat([0, 1], 5)
    table = responses(doses, dead, 20).assign(sex=np.tile(sex, 2)).sample(frac=1, random_state=0)
    res = LogLogisticAFT.from_formula("low ~ sex", table, upper="high", weights="n").fit()
    assert_as_glm(res, dead, 20, np.column_stack([np.ones(10), np.log(doses), sex]))


def test_single_units_are_pooled_by_dose():
    table = responses(DOSES, DEAD, 20)
    units = table.loc[table.index.repeat(table["n"])]
    res = LogLogistic(units["low"].to_numpy(), upper=units["high"].to_numpy()).fit()
    assert_as_glm(res, DEAD, 20, sm.add_constant(np.log(DOSES)))


def assert_as_scipy(res, counts, probabilities):
    expected = counts.sum() * probabilities / probabilities.sum()
    for test, power in zip(both(res), ("pearson", "log-likelihood"), strict=True):
        peer = stats.power_divergence(counts, expected, ddof=len(res.params), lambda_=power)
        assert_allclose([test.statistic, test.naive_pvalue], peer, rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "options"), [(LogLogistic, {}), (ExpLogLogistic, {}), (LogLogistic, {"fc": 2}), (GeneralizedLogistic, {})]
)
def test_brackets_are_tested_as_by_scipy(model, options):
    edges = np.append(-INF, EDGES[1:])
    res = model(edges[:-1], upper=edges[1:], weights=COUNTS, **options).fit()
    assert_as_scipy(res, COUNTS, np.diff(res.dist.cdf(edges)))


def test_a_cure_fraction_lies_in_the_last_bracket():
    counts = np.append(COUNTS[:-1], 90)
    res = LogLogistic(EDGES[:-1], upper=EDGES[1:], weights=counts, cure=True).fit()
    assert_as_scipy(res, counts, np.diff(np.append(res.dist.cdf(EDGES[:-1]), 1)))


def test_truncated_brackets_share_the_probability_of_their_window():
    edges, counts = EDGES[1:-1], COUNTS[1:-1]
    res = LogLogistic(edges[:-1], upper=edges[1:], weights=counts, entry=np.ones(5), rtrunc=np.full(5, 15)).fit()
    assert_as_scipy(res, counts, np.diff(res.dist.cdf(edges)))


def test_empty_brackets_count_whether_they_are_listed_or_left_out():
    counts = np.array([11, 30, 0, 41, 29, 0, 0])
    listed = LogLogistic(EDGES[:-1], upper=EDGES[1:], weights=counts).fit()
    assert_as_scipy(listed, counts, np.diff(listed.dist.cdf(EDGES)))
    seen = counts > 0
    left_out = LogLogistic(EDGES[:-1][seen], upper=EDGES[1:][seen], weights=counts[seen]).fit()
    assert_as_scipy(left_out, counts[:-1], np.diff(left_out.dist.cdf(np.delete(EDGES, -2))))


def test_the_simulated_pvalue_is_that_of_chi_squared_in_a_large_table():
    counts = np.random.default_rng(1).multinomial(10**9, np.diff(llogis.cdf(EDGES, 2, scale=3)))
    res = LogLogistic(EDGES[:-1], upper=EDGES[1:], weights=counts).fit()
    test = res.gof("pearson", n_resamples=999, rng=0)
    assert 0.05 < test.naive_pvalue < 0.95
    assert test.pvalue == pytest.approx(test.naive_pvalue, abs=0.05)
    assert pickle.loads(pickle.dumps(test)) == test


def test_another_family_is_rejected():
    counts = np.round(2000 * np.diff(expllogis.cdf(EDGES, 4, 0.3, scale=6)))
    assert LogLogistic(EDGES[:-1], upper=EDGES[1:], weights=counts).fit().gof("deviance", 99, rng=0).pvalue == 0.01


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: LogLogistic(datasets.insulating_fluid()), "exactly observed values"),
        (lambda: LogLogistic([0, 1, 2, 3, 2], upper=[1, 2, 3, INF, INF], weights=[5, 9, 8, 7, 3]), "overlap"),
        (lambda: LogLogistic([0, 1, 2], upper=[1, 2, INF], weights=[5, 9, 8]), "nothing to test"),
        (lambda: LogLogistic(EDGES[:-1], upper=EDGES[1:], weights=COUNTS / 2), "Fractional"),
    ],
)
def test_other_data_are_refused(model, message):
    with pytest.raises(ValueError, match=message):
        model().fit().gof("pearson")


def test_a_dose_for_each_unit_is_warned_of():
    doses = np.geomspace(0.2, 5, 40)
    res = quantal(doses, (llogis.rvs(2, size=40, random_state=0) < doses).astype(int), 1)
    with pytest.warns(FitWarning, match="almost no power"):
        res.gof("deviance", n_resamples=19, rng=0)
