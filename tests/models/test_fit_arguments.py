"""What a model and its ``fit`` take beside the data: subjects, a default interval, and any estimator."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets, llogis

from ..asserts import assert_allclose

F = LogLogisticAFT.from_formula
H = datasets.heart_failure()[:150].assign(ward=lambda frame: frame.index % 9)
EARLY = H.assign(start=0, time=H["time"].clip(upper=30), died=H["died"] * (H["time"] <= 30))
SPLIT = pd.concat([EARLY, H[H["time"] > 30].assign(start=30)]).reset_index(names="id")


@pytest.mark.parametrize("model", [LogLogistic, ExpLogLogistic, GeneralizedLogistic, LogLogisticAFT])
def test_every_constructor_takes_subjects(model):
    fixed = {ExpLogLogistic: {"fd": 2}, GeneralizedLogistic: {"fk": -0.3}}.get(model, {})

    def fit(frame, **columns):
        exog = [frame[["age"]].assign(const=1)] if model is LogLogisticAFT else []
        return model(frame["time"], *exog, event=frame["died"], **columns, **fixed).fit(cov_type="HC0")

    entry = SPLIT["start"].replace(0, -np.inf)
    assert_allclose(fit(SPLIT, entry=entry, subject=SPLIT["id"]).conf_int(), fit(H).conf_int(), rtol=1e-6)


def test_clusters_are_the_subjects_or_hold_them_whole():
    model = F("time ~ age", SPLIT, event="died", entry="start", subject="id")
    by_default = model.fit(cov_type="cluster", use_t=True)
    assert by_default.df_resid_inference == len(H) - 1
    assert_allclose(by_default.bse, model.fit(cov_type="cluster", cov_kwds={"groups": "id"}).bse)
    by_ward = {"cov_type": "cluster", "cov_kwds": {"groups": "ward", "use_correction": False}}
    assert_allclose(model.fit(**by_ward).bse, F("time ~ age", H, event="died").fit(**by_ward).bse, rtol=1e-6)
    with pytest.raises(ValueError, match="subjects in several clusters"):
        model.fit(cov_type="cluster", cov_kwds={"groups": "start"})
    with pytest.raises(ValueError, match="one cluster only"):
        LogLogistic([1, 2, 4], event=[0, 1, 1], entry=[0, 1, 2], subject=[7, 7, 7]).fit(cov_type="cluster")


@pytest.mark.parametrize("subject", ["id", None])
def test_time_ratios_warn_of_a_covariate_that_changes(subject):
    rows = SPLIT.assign(treated=(SPLIT["start"] > 0) * (SPLIT["id"] % 2))
    res = F("time ~ age + treated", rows, event="died", entry="start", subject=subject).fit()
    for _ in range(2):
        with pytest.warns(FitWarning, match=r"\(treated\), so a time ratio is no acceleration factor"):
            res.time_ratios()
        assert "no acceleration factor" in " ".join(res.summary().as_text().split())
        res.remove_data()
    constant = F("time ~ age", rows, event="died", entry="start", subject=subject).fit()
    assert_allclose(constant.time_ratios(), F("time ~ age", H, event="died").fit().time_ratios(), rtol=1e-6)


def test_the_fit_s_interval_is_the_default_of_ratios_and_anova():
    model = F("time ~ age + sex", H, event="died")
    plain, chosen = model.fit(), model.fit(interval="profile")
    for name in ("time_ratios", "odds_ratios"):
        assert_allclose(getattr(chosen, name)(), getattr(plain, name)(method="profile"))
        assert_allclose(getattr(chosen, name)(method="log"), getattr(plain, name)())
    assert_allclose(model.fit(interval="wald").anova()["pvalue"], plain.pvalues[1:-1])
    with pytest.raises(ValueError, match="interval"):
        model.fit(interval="best")


def test_anova_after_rmle_is_that_of_the_rows_kept():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=90), "g": list("abc") * 30, "w": rng.integers(0, 3, 90)})
    frame["t"] = stats.fisk.rvs(10, scale=np.exp(0.2 * frame["x"]), random_state=rng)
    frame.loc[frame.index[frame["w"] == 1][:3], "t"] = 500
    res = F("t ~ x + g", frame, weights="w").fit(method="rmle")
    clean = F("t ~ x + g", frame[frame["t"] < 500], weights="w").fit()
    for method in ("profile", "wald"):
        assert_allclose(res.anova(method=method), clean.anova(method=method), rtol=1e-6)
    assert_allclose([res.llr, res.concordance], [clean.llr, clean.concordance], rtol=1e-6)
    assert_allclose(res.time_ratios(), clean.time_ratios(), rtol=1e-6)


def test_estimators_and_their_options_reach_the_models():
    t, event = datasets.electrical_insulation(), [1, 1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 0]
    res = LogLogistic(t, event=event).fit(method="ls", plotting_position=0.3, regress="x", n_resamples=50)
    assert_allclose(res.params, [1.573928, 71.61736], rtol=1e-6)  # reliability's Fit_Loglogistic_2P(method="RRX")

    def by_median(x):
        return 2.0, np.median(x)

    assert_allclose(LogLogistic(t).fit(by_median).params, np.delete(llogis.fit(t, method=by_median), 1))
    assert "50 resamples" in LogLogistic(t).fit(method=by_median, n_resamples=50).cov_kwds["description"]
    with pytest.raises(TypeError, match="'by_median' does not take trim"):
        LogLogistic(t).fit(method=by_median, trim=0.1)
