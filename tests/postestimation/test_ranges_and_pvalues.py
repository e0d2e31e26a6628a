"""Limits stay in their quantity's range, and p-values agree with them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets, glo
from llfit._postestimation import bootstrap
from llfit._postestimation.wald import Request

from ..asserts import assert_allclose
from ..samples import caveats_allowed

METHODS = ["wald", "log", "auto", "profile", "sb", "pb", "cpb"]
OPTIONS = {"n_resamples": 99, "rng": 0}


def left_skewed():
    return GeneralizedLogistic(glo.rvs(0.2, 50, 5, size=40, random_state=0).round(1)).fit()


def arms(count=2, each=6):
    rng = np.random.default_rng(5)
    arm = np.arange(count * each) % count
    frame = pd.DataFrame({"t": np.exp(0.9 * (arm == 1) + rng.logistic(size=len(arm)) / 2), "arm": arm})
    return LogLogisticAFT.from_formula("t ~ C(arm)", frame).fit()


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
@pytest.mark.parametrize("method", METHODS)
def test_a_time_is_no_earlier_than_that_survived(method, alternative):
    x = datasets.insulating_fluid()
    res = LogLogistic(np.minimum(x, 1.5), event=x <= 1.5).fit()
    with caveats_allowed():
        table = res.median(given=20, method=method, alternative=alternative, **OPTIONS)
    assert 20 <= table["lower"].item() < table["estimate"].item()


@pytest.mark.parametrize("method", ["wald", "log", "auto", "sb"])
def test_either_skew_near_its_end(method):
    res = left_skewed()
    with caveats_allowed():
        assert res.rmst(35, method=method, **OPTIONS)["upper"].item() <= 35
    for ask in (lambda **given: res.median(**given), lambda **given: res.sf(200, **given)):
        with pytest.warns(FitWarning, match="support ends at or before"):
            table = ask(given=[60, 73], method=method, **OPTIONS)
        assert table.isna().all(axis=1).tolist() == [False, True]


@pytest.mark.parametrize("method", [*METHODS, "pivot"])
def test_limits_reach_zero_at_the_pvalue(method):
    res = arms()
    options = {"method": method, "n_resamples": 999, "rng": 0}
    table = res.parameter_table(**options)
    pvalue = table["pvalue"].iloc[1]
    assert table["pvalue"].isna().tolist() == [False, False, True]
    assert res.parameter_table(pvalue, **options)["lower"].iloc[1] == pytest.approx(0, abs=1e-5)
    assert res.parameter_table(alternative="greater", **options)["pvalue"].iloc[1] == pytest.approx(pvalue / 2)
    assert f"{pvalue:.3f}" in res.summary(**options).tables[1].as_text()
    assert res.anova(**options)["pvalue"].item() == pytest.approx(pvalue, rel=1e-5)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("method", ["pb", "cpb"])
def test_pvalues_agree_with_limits_beyond_the_reach_of_the_resamples(method, alternative):
    """Zero may lie beyond all the resamples, among them, or at many that tie. The estimate may be off centre."""
    draws = np.linspace(-1, 1, 39)
    replicates = np.column_stack([draws + 3, draws - 3, draws + 0.51, np.round(2 * draws + 1), np.round(2 * draws - 1)])
    for share in (0.1, 0.5, 0.9):
        estimate = np.quantile(replicates, share, axis=0)
        scores = bootstrap._scores_at_zero(method, estimate, replicates, alternative)
        for alpha in np.geomspace(1e-6, 0.95, 60):
            request = Request(method, alpha, alternative)
            lower, upper = bootstrap.bootstrap_limits(method, estimate, replicates, request.z)
            excludes_zero = ([lower > 0, upper < 0] & request.sides).any(axis=0)
            assert ((request.pvalues(scores) < alpha) == excludes_zero).all()


@pytest.mark.parametrize("method", ["pb", "cpb", "pivot"])
def test_a_coefficient_whose_resamples_have_one_sign_is_significant_at_every_level(method):
    res = LogLogisticAFT(1e-6 * datasets.insulating_fluid(), np.ones((19, 1))).fit()
    with pytest.warns(FitWarning, match="most extreme resample"):
        table = res.parameter_table(1e-4, method=method, **OPTIONS)
    assert table["upper"].iloc[0] < 0
    assert table["pvalue"].iloc[0] < 1e-4


def test_k_has_a_pvalue():
    res = GeneralizedLogistic(glo.rvs(0.2, size=20, random_state=0)).fit()
    pvalue = res.parameter_table(method="auto")["pvalue"]
    assert pvalue.isna().tolist() == [False, True, True]
    assert res.conf_int(pvalue["k"] * 1.01, "auto")[0, 0] > 0 > res.conf_int(pvalue["k"] * 0.99, "auto")[0, 0]


def test_anova_of_a_term_with_several_coefficients():
    res = arms(3, 4)
    assert_allclose(res.anova(method="wald")["chi2"], res.wald_test_terms().table["statistic"].iloc[1:].astype(float))
    # For normal errors Bartlett's factor would be n / (n - 3) here, which the logistic's is close to.
    corrected = res.anova(method="auto")
    assert (res.anova()["chi2"] / corrected["chi2"]).item() == pytest.approx(12 / 9, rel=0.08)
    assert corrected["pvalue"].item() == pytest.approx(stats.chi2.sf(corrected["chi2"].item(), 2))
