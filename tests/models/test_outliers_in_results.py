"""After "rmle", a result is that of the MLE of the rows kept, and `outliers` lists the others."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import ExpLogLogistic, FitWarning, LogLogistic, LogLogisticAFT

from ..asserts import assert_allclose

BAD = ["r03", "r11", "r30"]
ATTRIBUTES = ["params", "bse", "llf", "aic", "bic", "aicc", "nobs", "df_resid", "df_resid_inference", "pvalues"]
ATTRIBUTES += ["hessv", "covjac", "covjhj"]


def contaminated():
    rng = np.random.default_rng(3)
    x = rng.normal(size=40)
    lives = np.exp(1 + 0.3 * x + rng.permutation(stats.logistic.ppf((np.arange(40) + 0.5) / 40)) / 8)
    table = pd.DataFrame({"t": np.minimum(lives, 4), "e": lives < 4, "x": x}, [f"r{j:02}" for j in range(40)])
    table.loc[BAD, ["t", "e"]] = [[400, True], [0.002, True], [900, True]]
    return table.assign(count=np.arange(40) % 4, share=np.linspace(1, 2, 40), site=np.arange(40) // 4)


T = contaminated()


def model(kind, table, **columns):
    if kind == "sample":
        return LogLogistic(table["t"], event=table["e"], **{name: table[column] for name, column in columns.items()})
    return LogLogisticAFT.from_formula("t ~ x", table, event="e", **columns)


def text(res):
    return " ".join(str(res.summary()).split())


@pytest.mark.parametrize("kind", ["sample", "regression"])
@pytest.mark.parametrize("columns", [{}, {"weights": "count"}, {"sampling_weights": "share"}])
def test_the_errors_and_criteria_are_those_of_the_rows_kept(kind, columns):
    res = model(kind, T, **columns).fit(method="rmle")
    kept = model(kind, T.drop(BAD), **columns).fit()
    for found in (res, pickle.loads(pickle.dumps(res))):
        assert found.outliers().index.tolist() == BAD
        for name in ATTRIBUTES:
            assert_allclose(
                getattr(found, name), getattr(kept, name), rtol=1e-6, err_msg=name, equal_nan=name == "pvalues"
            )
    assert_allclose(res.score_obsv[~T.index.isin(BAD)], kept.score_obsv, atol=1e-6)
    assert not res.score_obsv[T.index.isin(BAD)].any()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sample", "regression"])
def test_the_limits_are_those_of_the_rows_kept(kind):
    res, kept = model(kind, T).fit(method="rmle"), model(kind, T.drop(BAD)).fit()
    for method in ("auto", "profile", "log"):
        assert_allclose(res.conf_int(method=method), kept.conf_int(method=method), rtol=1e-5)
    until = pd.Series(np.linspace(4.5, 8, 40), T.index)
    assert_allclose(res.forecast(2, until=until), kept.forecast(2, until=until.drop(BAD)), rtol=1e-5)
    new = [{"x": [1.0]}] if kind == "regression" else []
    assert_allclose(res.prediction_interval(*new), kept.prediction_interval(*new), rtol=1e-5)


def test_a_cluster_that_is_set_aside_whole_is_not_counted():
    table = T.assign(site=T["site"].mask(T.index.isin(BAD), -1))
    options = {"cov_type": "cluster", "cov_kwds": {"groups": "site"}, "use_t": True}
    res = model("regression", table).fit(method="rmle", **options)
    kept = model("regression", table.drop(BAD)).fit(**options)
    assert_allclose(pickle.loads(pickle.dumps(res)).conf_int(), kept.conf_int(), rtol=1e-6)


def test_the_summary_counts_the_units_set_aside_even_without_the_data():
    res = model("regression", T, weights="count").fit(method="rmle")
    before = text(res)
    assert "No. Observations: 52" in before
    assert "Outliers set aside: 8 of 60" in before
    assert "weight zero, which do not count: 10" in before
    assert "52 observations" in repr(res) and "8 more set aside" in repr(res)
    res.remove_data()
    assert text(pickle.loads(pickle.dumps(res))) == before


def test_any_estimator_lists_the_same_outliers_by_their_positions_in_the_users_data():
    values = np.insert(T["t"][T["e"]].to_numpy(), 0, np.nan)
    expected = np.flatnonzero((values > 100) | (values < 0.01))
    for method in ("mle", "rm", "rmle"):
        table = LogLogistic(values, missing="drop").fit(method=method).outliers()
        assert table.columns.tolist() == ["value", "pvalue"]
        assert table.index.tolist() == expected.tolist()
        assert table["value"].tolist() == values[expected].tolist()
        assert ((table["pvalue"] > 0) & (table["pvalue"] < 0.01 * 3 / len(values))).all()


def test_the_rate_of_false_discoveries_is_the_fits_own_unless_given():
    values = np.append(stats.fisk.ppf((np.arange(30) + 0.5) / 30, 8), 4.5)
    strict = LogLogistic(values).fit(method="rmle", fdr=1e-6)
    assert strict.outliers().empty and "Outliers set aside: 0" in text(strict)
    assert strict.outliers(fdr=0.05).index.tolist() == [30]
    with pytest.raises(ValueError, match="fdr"):
        strict.outliers(fdr=2)


def test_a_forecast_says_that_it_leaves_out_a_running_outlier():
    table = T.copy()
    table.loc["r30", "e"] = False
    with pytest.warns(FitWarning, match="1 of the right-censored rows were set aside"):
        model("sample", table).fit(method="rmle").forecast(1, method="log")


def test_outliers_says_if_it_could_not_look():
    with pytest.warns(FitWarning, match="Cauchy"):
        assert LogLogistic([2] * 10 + [1, 3, 4, 500]).fit().outliers().empty


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda x: LogLogistic(x, floc=None), "cannot estimate loc"),
        (lambda x: ExpLogLogistic(x, fd=2), "llogis only"),
        (lambda x: LogLogistic(x, entry=x / 2), "truncated"),
    ],
)
def test_outliers_refuses_other_models_by_name(build, cause):
    with pytest.raises(ValueError, match=f"outliers needs.*{cause}"):
        build(stats.fisk.ppf((np.arange(30) + 0.5) / 30, 4)).fit().outliers()
