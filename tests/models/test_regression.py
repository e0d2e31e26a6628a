import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import MissingDataError

from llfit import FitWarning, LogLogistic, LogLogisticAFT

from ..asserts import assert_allclose
from ..samples import R_FITS, bounds, sample, scipy_loglik

FORMULA = "time ~ age + sex + ecog"


def frame(name):
    low, high, counts = bounds(name)
    return pd.DataFrame(R_FITS[name]["x"]).assign(time=low, high=high, event=low == high, count=counts)


@pytest.fixture
def lung():
    return frame("lung")


def fit(data, formula=FORMULA, **keywords):
    return LogLogisticAFT.from_formula(formula, data, event="event", **keywords).fit()


@pytest.mark.parametrize("name", ["lung", "capacitor"])
def test_matches_survreg(name):
    r, data = R_FITS[name], frame(name)
    res = LogLogisticAFT.from_formula("time ~ " + " + ".join(r["x"]), data, upper="high", weights="count").fit()
    assert list(res.params.index) == ["Intercept", *r["x"], "c"]
    assert_allclose([*res.params, *res.bse, res.llf], [*r["coef"], r["c"], *r["se"], r["se_c"], r["loglik"]], rtol=1e-7)
    assert res.aic == pytest.approx(-2 * r["loglik"] + 2 * len(res.params))
    quantiles = res.quantile(r["p"], data.iloc[:1])
    assert_allclose(quantiles[["estimate", "se"]].T, [r["quantile"], r["se_quantile"]], rtol=1e-6)


def test_sandwich_matches_survreg(lung):
    res = LogLogisticAFT.from_formula(FORMULA, lung, event="event").fit(cov_type="HC0")
    assert_allclose(res.bse / [1, 1, 1, 1, res.params["c"]], R_FITS["lung"]["robust_se"], rtol=1e-6)


def test_arrays(lung):
    exog = np.column_stack([np.ones(len(lung)), lung[["age", "sex", "ecog"]]])
    res = LogLogisticAFT(lung["time"].to_numpy(), exog, event=lung["event"].to_numpy()).fit()
    assert res.model.exog_names == ["const", "x1", "x2", "x3", "c"]
    assert_allclose(res.params, fit(lung).params)
    assert_allclose(res.predict(exog[:3]), np.exp(exog[:3] @ res.params[:4]))
    order = np.argsort(~lung["event"].to_numpy(), kind="stable")
    data = stats.CensoredData.right_censored(lung["time"], ~lung["event"])
    with pytest.warns(FitWarning, match="reorders"):
        assert_allclose(LogLogisticAFT(data, exog[order]).fit().params, res.params)


def test_likelihood_and_derivatives_with_truncation():
    data = frame("capacitor")
    model = LogLogisticAFT.from_formula("time ~ voltage", data, upper="high", weights="count", entry=data["time"] / 3)
    params = np.array([8.0, -0.005, 3.0])
    dist = stats.fisk(3, 0, np.exp(8 - 0.005 * data["voltage"]))
    expected = data["count"] * scipy_loglik(dist, data["time"], data["high"], data["time"] / 3)
    assert_allclose(model.loglikeobs(params), expected)
    step = np.array([1e-5, 1e-8, 1e-5])
    assert_allclose(
        model.score_obs(params), approx_fprime(params, model.loglikeobs, step, centered=True), rtol=1e-5, atol=1e-8
    )
    assert_allclose(model.hessian(params), approx_fprime(params, model.score, step, centered=True), rtol=1e-5)
    assert np.abs(model.score(model.fit().params)).max() < 1e-6


@pytest.mark.parametrize(("unit", "offset"), [(1, 20_000), (1, 1e9), (1e-12, 0), (1e12, -1e14)])
def test_unaffected_by_units_and_offsets(lung, unit, offset):
    moved = lung.assign(age=lung["age"] * unit + offset)
    plain, res = fit(lung), fit(moved)
    assert_allclose(
        np.array([res.params, res.bse])[:, 1:] * [unit, 1, 1, 1], np.array([plain.params, plain.bse])[:, 1:], rtol=1e-8
    )
    assert_allclose(res.sf(200, moved[:3]), plain.sf(200, lung[:3]), rtol=1e-7)


def test_without_an_intercept_or_without_covariates(lung):
    with_one, without = fit(lung, "time ~ C(sex)"), fit(lung, "time ~ 0 + C(sex)")
    assert_allclose([without.aic, without.bic], [with_one.aic, with_one.bic])
    alone = LogLogistic(lung["time"], event=lung["event"]).fit()
    assert_allclose(fit(lung, "time ~ 1").hazard(100, {"age": 1}), alone.hazard(100), rtol=1e-7)
    assert fit(lung, fc=2).params.index[-1] == "ecog"


@pytest.mark.slow
def test_predictions(lung):
    res = fit(lung)
    new = pd.DataFrame({"ecog": [0, 2, 1], "sex": [1, 2, np.nan], "age": [50, 70, 60]}, index=list("abc"))
    scale = np.exp(res.params["Intercept"] + new @ res.params[new.columns])
    dist = stats.fisk(res.params["c"], 0, scale)
    assert_allclose(res.predict(new), scale, equal_nan=True)
    assert_allclose(res.median(new)["estimate"], scale, equal_nan=True)
    assert_allclose(res.sf([100, 300], new)["estimate"].xs(300, level="t"), dist.sf(300), equal_nan=True)
    assert_allclose(res.hazard(100, new)["estimate"], dist.pdf(100) / dist.sf(100), equal_nan=True)
    assert_allclose(res.return_level([10, 20], new)["estimate"].xs(20, level="period"), dist.isf(0.05), equal_nan=True)
    assert_allclose(res.dist.median(), res.median()["estimate"])
    ratios = res.time_ratios()
    assert_allclose(ratios[["lower", "upper"]], np.exp(res.conf_int().iloc[1:4]), rtol=1e-7)
    for options in ({"method": "profile"}, {"method": "cpb", "n_resamples": 999, "rng": 0}):
        assert_allclose(res.time_ratios(**options), ratios, rtol=0.04)
        assert_allclose(res.median(new, **options), res.median(new), rtol=0.05, equal_nan=True)
    assert_allclose(res.bootstrap(300, rng=0)[1], res.bse, rtol=0.25)
    assert "P>|z|" in res.summary().as_text() and np.isnan(res.pvalues["c"])
    with pytest.raises(ValueError, match="lack the columns"):
        res.predict(new[["age"]])


def test_missing_rows_keep_events_aligned(lung):
    dirty = lung.astype({"age": "Float64", "event": "boolean", "sex": "string"}).set_axis([7] * len(lung))
    for row, column in ((0, "age"), (5, "time"), (9, "event"), (11, "sex")):
        dirty.iloc[row, dirty.columns.get_loc(column)] = np.nan if column == "time" else pd.NA
    formula = "time ~ center(age) + C(sex)"
    res = fit(dirty, formula)
    assert res.nobs == len(lung) - 4
    assert_allclose(res.params, fit(lung.drop([0, 5, 9, 11]), formula).params)
    with pytest.raises(MissingDataError, match="1 in age"):
        fit(dirty, formula, missing="raise")
    assert_allclose(fit(lung, subset=lung["age"] > 60).params, fit(lung[lung["age"] > 60]).params)
    shuffled = LogLogisticAFT.from_formula(FORMULA, lung, event=lung["event"][::-1]).fit()
    assert_allclose(shuffled.params, fit(lung).params)


def test_formula_results_pickle(lung):
    offset = 3.0  # noqa: F841  (the formula reads it)
    res = LogLogisticAFT.from_formula("time ~ np.log(age + offset) + C(sex)", lung, event="event").fit()
    restored = pickle.loads(pickle.dumps(res))
    assert restored.median(lung[:2]).equals(res.median(lung[:2]))


def test_faults_are_named(lung):
    with pytest.raises(ValueError, match="'months' is collinear with 'age'"):
        fit(lung.assign(months=12 * lung["age"]), FORMULA + " + months")
    with pytest.raises(ValueError, match="'female' is collinear with 'Intercept', 'sex'"):
        fit(lung.assign(female=lung["sex"] - 1), FORMULA + " + female")
    with pytest.raises(ValueError, match="codes 1, 2"):
        fit(lung.assign(event=lung["event"] + 1))
    for quiet in ("a", "c"):  # the reference level, and another
        arm = np.where(~lung["event"] & (lung["age"] > 65), quiet, np.where(lung["sex"] == 1, "b", "d"))
        with pytest.raises(ValueError, match=f"arm = '{quiet}'.*no events"):
            fit(lung.assign(arm=arm), "time ~ age + arm")
    with pytest.raises(ValueError, match="not a column"):
        LogLogisticAFT.from_formula(FORMULA, lung, event="status")
    with pytest.raises(ValueError, match="fitted by 'mle'"):
        LogLogisticAFT.from_formula(FORMULA, lung).fit(method="mps")
    with pytest.raises(stats.FitError, match="no maximum"):
        fit(lung.assign(time=np.exp(lung["age"] / 10)))


def test_gof_of_a_regression():
    x = np.linspace(0, 1, 200)
    good = LogLogisticAFT.from_formula("t ~ x", {"t": sample(200) * np.exp(2 * x), "x": x}).fit()
    bad = LogLogisticAFT.from_formula("t ~ x", {"t": stats.expon.rvs(size=200, random_state=0), "x": x}).fit()
    assert bad.gof(n_resamples=199, rng=0).pvalue < 0.02 < good.gof(n_resamples=199, rng=0).pvalue
