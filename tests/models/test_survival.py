"""The features of a survival analysis together, and what is refused. R's numbers are in test_against_survreg.py."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import integrate, optimize, stats

from llfit import ExpLogLogistic, FitWarning, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose
from ..samples import G, sample

F = LogLogisticAFT.from_formula
PATIENTS = datasets.heart_failure().assign(clinic=np.arange(299) % 17, w=1 + np.arange(299) % 4 / 3)
FORMULA = "time ~ age + sex + ejection_fraction"


@pytest.fixture(scope="module")
def everything():
    """Every kind of censoring, with both truncations, an offset, both kinds of weights and covariates on the shape."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=900), "g": rng.choice(["a", "b"], 900), "o": rng.normal(0, 0.2, 900)})
    c = np.where(frame["g"] == "a", 2.0, 4.0)
    t = np.exp(2 + 0.4 * frame["x"] + frame["o"] + rng.logistic(size=900) / c)
    kind = rng.integers(4, size=900)
    frame = frame.assign(
        t=t, entry=rng.uniform(0, 3, 900), limit=rng.uniform(15, 90, 900), k=rng.integers(40, size=900)
    )
    frame["low"] = np.select([kind == 1, kind == 2, kind == 3], [np.minimum(t, 9), np.where(t < 5, 0, t), t // 1], t)
    frame["high"] = np.select([(kind == 1) & (t > 9), kind == 2, kind == 3], [np.nan, np.maximum(t, 5), t // 1 + 1], t)
    frame = frame.assign(w=rng.uniform(0.5, 2, 900), f=rng.integers(1, 3, 900))
    return frame.query("entry + 1 < t < limit - 1")


def fit_everything(frame, **options):
    keywords = {"upper": "high", "entry": "entry", "rtrunc": "limit", "offset": "o", "weights": "f"}
    return F("low ~ x", frame, shape="0 + g", sampling_weights="w", **keywords).fit(**options)


@pytest.mark.slow
def test_everything_at_once_matches_a_plain_likelihood(everything):
    d = everything
    low = np.maximum(d["low"], d["entry"])
    high = d["high"].fillna(d["limit"])

    def logliks(params):
        dist = stats.fisk(
            np.exp(np.where(d["g"] == "a", *params[2:])), 0, np.exp(params[0] + params[1] * d["x"] + d["o"])
        )
        seen = np.where(low == high, dist.pdf(low), dist.cdf(high) - dist.cdf(low))
        return (d["w"] * d["f"]).to_numpy() * np.log(seen / (dist.cdf(d["limit"]) - dist.cdf(d["entry"])))

    res = fit_everything(d, cov_type="cluster", cov_kwds={"groups": d["k"], "use_correction": False})
    params = res.params.to_numpy()
    assert list(res.params.index) == ["Intercept", "x", "log_c:g[a]", "log_c:g[b]"]
    best = optimize.minimize(lambda p: -logliks(p).sum(), [2, 0.4, 0.7, 1.4], jac="3-point")
    assert_allclose(params, best.x, rtol=1e-6)
    scores = sm.tools.numdiff.approx_fprime(params, logliks, centered=True)
    bread = np.linalg.inv(sm.tools.numdiff.approx_hess(params, lambda p: logliks(p).sum()))
    totals = pd.DataFrame(scores).groupby(d["k"].to_numpy()).sum().to_numpy()
    assert_allclose(res.cov_params(), bread @ totals.T @ totals @ bread, rtol=1e-4)
    assert_allclose(res.covjhj, res.cov_params())
    written_out = fit_everything(d.loc[d.index.repeat(d["f"])].reset_index().assign(f=1))
    assert_allclose(fit_everything(d).bse, written_out.bse)
    restored = pickle.loads(pickle.dumps(res))
    assert restored.summary().as_text() == res.summary().as_text()
    assert restored.rmst(20, d[:3]).equals(res.rmst(20, d[:3]))


def test_new_rows_bring_their_shape_and_offset(everything):
    res = fit_everything(everything)
    new = pd.DataFrame({"g": ["b", "a"], "o": [0.3, 0], "x": [1, -1], "age": [4.0, 9.0]}, ["p", "q"])
    b = res.params.to_numpy()
    dist = stats.fisk(np.exp(b[[3, 2]]), 0, np.exp(b[0] + b[1] * new["x"] + new["o"]))
    assert_allclose(res.predict(new), dist.median())
    assert_allclose(res.cumhazard(8, new)["estimate"], -dist.logsf(8))
    for given in ("age", new["age"][::-1], [4, 9]):
        assert_allclose(res.sf(12, new, given=given)["estimate"], dist.sf(12) / dist.sf(new["age"]))
    assert_allclose(res.median(new, given=6)["estimate"], dist.isf(dist.sf(6) / 2))
    assert_allclose(
        res.cdf(99, given=everything["low"])["estimate"], 1 - res.dist.sf(99) / res.dist.sf(everything["low"])
    )
    with pytest.raises(ValueError, match="offset"):
        res.median(new.drop(columns="o"))


@pytest.mark.slow
def test_the_correction_for_clusters_is_that_of_statsmodels():
    options = {"cov_type": "cluster", "cov_kwds": {"groups": PATIENTS["clinic"]}}
    plain = {"cov_type": "cluster", "cov_kwds": {"groups": PATIENTS["clinic"], "use_correction": False}}
    ours = F("time ~ age", PATIENTS, event="died")
    theirs = sm.Logit.from_formula("died ~ age + sodium", PATIENTS)  # with as many parameters
    ratio = theirs.fit(disp=0, **options).bse / theirs.fit(disp=0, **plain).bse
    assert_allclose(ours.fit(**options).bse / ours.fit(**plain).bse, ratio)
    assert ours.fit(use_t=True, **options).df_resid_inference == 16
    shuffled = {"cov_type": "cluster", "cov_kwds": {"groups": PATIENTS["clinic"].astype(str)[::-1]}}
    assert_allclose(ours.fit(**shuffled).bse, ours.fit(**options).bse)
    for table in (PATIENTS[::-1], PATIENTS.to_dict("list"), pl.from_pandas(PATIENTS)):
        by_name = F("time ~ age", table, event="died").fit(cov_type="cluster", cov_kwds={"groups": "clinic"})
        assert_allclose(by_name.bse, ours.fit(**options).bse)


@pytest.mark.parametrize("model", [LogLogistic(G * 10 + 2, floc=2), LogLogistic(G, floc=None), ExpLogLogistic(G, fd=2)])
def test_means_match_quadrature(model):
    res = model.fit()
    dist = res.dist
    start, t = dist.support()[0], dist.ppf(0.7)
    assert res.mean()["estimate"].item() == pytest.approx(start + integrate.quad(dist.sf, start, np.inf)[0])
    assert res.rmst(t)["estimate"].item() == pytest.approx(start + integrate.quad(dist.sf, start, t)[0])
    remaining = integrate.quad(dist.sf, t, np.inf)[0] / dist.sf(t)
    assert res.mean_residual_life(t)["estimate"].item() == pytest.approx(remaining)
    with pytest.warns(FitWarning, match="remaining=True"):
        assert res.sf([t / 2, t], given=t).to_numpy().tolist() == [[1, 0, 1, 1]] * 2
    assert list(res.quantile(0.5, given=[t, 2 * t]).index) == [(0.5, t), (0.5, 2 * t)]


def test_a_mean_that_does_not_exist():
    res = LogLogistic(sample(200, c=0.7)).fit()
    for call in (res.mean, lambda: res.mean_residual_life(3)):
        with pytest.warns(FitWarning, match=r"too heavy for a mean.*rmst"):
            assert call()[["estimate", "upper"]].to_numpy().tolist() == [[np.inf, np.inf]]
    assert 0 < res.rmst(50)["lower"].item() < res.rmst(50)["upper"].item() < 50


def test_fractional_weights_scale_the_information():
    whole, halved = (LogLogistic(G, np.arange(1, 31) * factor).fit() for factor in (1, 0.25))
    assert_allclose([*halved.params, *halved.bse, halved.nobs], [*whole.params, *(2 * whole.bse), whole.nobs / 4])
    surveys = [LogLogistic(G, sampling_weights=np.arange(1, 31) * factor).fit() for factor in (1e-9, 1e9)]
    assert_allclose(surveys[0].bse, surveys[1].bse)
    assert (surveys[0].nobs, surveys[0].cov_type) == (30, "sandwich")
    for res in (halved, surveys[0]):
        for call in (res.gof, res.bootstrap, lambda res=res: res.model.fit(method="rm")):
            with pytest.raises(ValueError, match=r"ractional or sampling weights"):
                call()


def test_an_estimate_that_cannot_be_resampled_still_has_a_summary_and_limits():
    with pytest.warns(FitWarning) as caught:
        res = LogLogistic(sample(40, c=0.5), np.full(40, 0.5), floc=None).fit()
    assert any("fractional or sampling weights" in str(warning.message) for warning in caught)
    assert np.isnan(res.bse).all()
    assert "cannot be resampled" in res.summary().as_text()
    table = res.quantile(0.5, method="auto")
    assert table.attrs["interval"] == "posterior"  # which needs no maximum, and so has nothing to warn of
    median = table.iloc[0]
    assert median["lower"] < median["estimate"] < median["upper"]


def test_new_values_of_an_array_model_take_offsets_and_shape_covariates():
    frame = PATIENTS.assign(o=np.log(PATIENTS["creatinine"]) / 4)
    new = frame[:3]
    by_formula = F("time ~ age", frame, event="died", shape="sex", offset="o").fit(rng=0)
    scale = sm.add_constant(frame["age"].to_numpy())
    shape = sm.add_constant((frame["sex"] == "male").to_numpy(dtype=float))
    time, died, offset = (frame[name].to_numpy() for name in ("time", "died", "o"))
    by_arrays = LogLogisticAFT(time, scale, event=died, shape_exog=shape, offset=offset).fit(rng=0)
    others = {"offset": offset[:3], "shape_exog": shape[:3]}
    options = {"n_resamples": 50, "rng": 0}
    found = by_arrays.prediction_interval(scale[:3], **others, **options)
    assert_allclose(found, by_formula.prediction_interval(new, **options), rtol=1e-6)
    found = by_arrays.get_prediction(scale[:3], **others, **options).summary_frame()
    assert_allclose(found, by_formula.get_prediction(new, **options).summary_frame(), rtol=1e-6)


def test_anova_has_a_row_for_each_term():
    data = PATIENTS.assign(band=pd.cut(PATIENTS["age"], 3))
    res = F("time ~ 0 + band + sex", data, event="died", shape="creatinine").fit()
    table = res.anova()
    assert table["df"].to_dict() == {"band": 2, "sex": 1, "log_c:creatinine": 1}
    smaller = [("time ~ sex", "creatinine"), ("time ~ band", "creatinine"), ("time ~ band + sex", None)]
    expected = [2 * (res.llf - F(formula, data, event="died", shape=shape).fit().llf) for formula, shape in smaller]
    assert_allclose(table["chi2"], expected, rtol=1e-7)
    assert res.llnull == pytest.approx(F("time ~ 1", data, event="died", shape="creatinine").fit().llf)
    with pytest.warns(FitWarning, match="no smaller model"):
        assert F("time ~ 0 + age", data, event="died").fit().anova()["chi2"].isna().all()
    assert res.aicc == pytest.approx(sm.tools.eval_measures.aicc(res.llf, 299, 6))


def test_the_summary_of_a_regression():
    res = F(FORMULA, PATIENTS, event="died").fit()
    text = res.summary().as_text()
    ratio = res.time_ratios().loc["age"]
    for part in ("LR chi2(3):", f"{res.llr:.3f}", f"{res.concordance:.3f}", "time ratio", f"{ratio['lower']:.5f}"):
        assert part in text
    robust = F(FORMULA, PATIENTS, event="died", sampling_weights="w").fit()
    wald = robust.wald_test(np.eye(5)[1:4], scalar=True).statistic
    assert "Wald chi2(3):" in robust.summary().as_text() and f"{wald:.3f}" in robust.summary().as_text()


@pytest.mark.parametrize("design", ["clusters", "sampling weights"])
def test_likelihood_ratios_warn_where_they_do_not_hold(design):
    keywords = {"sampling_weights": "w"} if design == "sampling weights" else {}
    options = {} if keywords else {"cov_type": "cluster", "cov_kwds": {"groups": PATIENTS["clinic"]}}
    res, smaller = (
        F(formula, PATIENTS, event="died", **keywords).fit(**options) for formula in (FORMULA, "time ~ age")
    )
    for call in (res.anova, lambda: res.llr, lambda: res.llr_pvalue, lambda: res.compare_lr_test(smaller)):
        with pytest.warns(FitWarning, match=f"does not hold under {design}"):
            call()


def full():
    return F(FORMULA, PATIENTS, event="died")


def clustered(**cov_kwds):
    return full().fit(cov_type="cluster", cov_kwds=cov_kwds)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (clustered, "needs the cluster of each row"),
        (lambda: clustered(groups=np.zeros(299)), "one cluster only"),
        (lambda: clustered(groups=PATIENTS["clinic"].replace(3, np.nan)), "missing in 18 rows"),
        (lambda: clustered(groups=PATIENTS["clinic"], maxlags=2), "maxlags"),
        (lambda: full().fit(cov_kwds={"groups": PATIENTS["clinic"]}), "Only 'cluster'"),
        (lambda: F(FORMULA, PATIENTS, shape="sex", fc=2), "can have no covariates"),
        (lambda: F(FORMULA, PATIENTS, censoring="type3"), "'type2'"),
        (lambda: F(FORMULA, PATIENTS, event="died", censoring="type2"), "contradict"),
        (lambda: F(FORMULA, PATIENTS, rtrunc=100), "rtrunc"),
        (lambda: full().fit().compare_lr_test(F("time ~ age", PATIENTS[1:], event="died").fit()), "different data"),
        (lambda: F("time ~ age", PATIENTS, event="died").fit().compare_lr_test(full().fit()), "fewer parameters"),
        (
            lambda: (
                F("time ~ sex + smoking", PATIENTS, event="died")
                .fit()
                .compare_lr_test(F("time ~ age", PATIENTS, event="died").fit())
            ),
            "not nested",
        ),
        (
            lambda: F(
                "time ~ age",
                PATIENTS.assign(died=PATIENTS["died"] * (PATIENTS["sex"] == "male")),
                event="died",
                shape="0 + sex",
            ).fit(),
            r"stratum with sex = 'female' \(105 rows\) has no events",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_large_regression_starts_from_a_pilot_that_misses_a_level():
    x = np.random.default_rng(1).normal(size=40_000)
    rare = np.isin(np.arange(40_000), [3, 4, 5, 6]) * 1.0
    model = LogLogisticAFT(sample(40_000) * np.exp(x + rare), np.column_stack([np.ones(40_000), x, rare]))
    res = model.fit()
    assert np.abs(model.score(res.params) * res.bse).max() < 1e-6
