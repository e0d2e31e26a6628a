"""What a model says of numbers that mislead, and of calls that it does not take."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula

from llfit import ExpLogLogistic, FitWarning, LogLogistic, LogLogisticAFT, datasets, llogis

from ..asserts import assert_allclose
from ..samples import G, caveats_allowed, sample

F = LogLogisticAFT.from_formula
TEMP = np.repeat([40.0, 60, 80], 10)
LIVES = pd.DataFrame({"temp": TEMP, "t": sample(30) * np.exp(8000 / (TEMP + 273.15) - 24)})
MODELS = {
    "regression": lambda: F("t ~ temp", LIVES),
    "weighted": lambda: F("t ~ temp", LIVES, sampling_weights="temp"),
    "censored": lambda: LogLogistic(G, event=np.arange(30) % 4 > 0),
}


def words_of(res):
    return " ".join(res.summary().as_text().split())


@pytest.mark.parametrize("model", MODELS)
def test_fit_lists_only_what_it_accepts(model):
    model = MODELS[model]()
    with pytest.raises(TypeError, match="penalizer") as refusal:
        model.fit(penalizer=0.1)
    listed = str(refusal.value).split("it takes ")[1].rstrip(".").split(", ")
    values = {"start_params": None, "method": "mle", "cov_type": "HC0", "cov_kwds": {}, "use_t": True, "rng": 0}
    values["interval"] = "log"
    assert model.fit(**{name: values[name] for name in listed}).cov_type == "HC0"
    with pytest.raises(ValueError, match="Unknown method") as refusal:
        model.fit(method="ridge")
    for method in re.findall(r"'(\w+)'", str(refusal.value))[1:]:
        assert model.fit(method=method, **({"n_resamples": 20, "rng": 0} if method == "boot" else {})).method == method


def test_an_option_is_sent_only_where_it_is_taken():
    for key in ("trim", "floc", "fscale", "axis", "optimizer"):
        with pytest.raises(TypeError, match=f"does not take '{key}'. With method 'mle' it takes start_params"):
            MODELS["regression"]().fit(**{key: 0.2})
    for key in ("fc", "event", "offset"):
        with pytest.raises(TypeError, match="go to the model"):
            MODELS["regression"]().fit(**{key: 1})
    with pytest.raises(TypeError, match="an option of 'sa', 'csa'"):
        LogLogistic(G).fit(trim=0.2)


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("summary2", "parameter_table"), ("get_robustcov_results", "cov_type="), ("get_margeff", "time_ratios")],
)
def test_other_names_of_statsmodels_say_what_to_use(name, remedy):
    with pytest.raises(NotImplementedError, match=remedy):
        getattr(MODELS["regression"]().fit(), name)()


@pytest.mark.parametrize("coding", ["C(temp)", "C(temp, Sum)", "0 + C(temp)"])
def test_pairwise_comparisons_under_formulaic(coding, monkeypatch):
    pytest.importorskip("formulaic")
    if not hasattr(statsmodels.formula, "options"):
        pytest.skip("this statsmodels has one formula engine")
    monkeypatch.setattr(statsmodels.formula.options, "formula_engine", "formulaic")
    res = F(f"t ~ {coding}", LIVES).fit()
    table = res.t_test_pairwise(coding.removeprefix("0 + "), factor_labels=list("abc")).result_frame
    a, b, c = np.log(res.predict({"temp": [40.0, 60, 80]}))
    assert table["coef"].to_dict() == pytest.approx({"b-a": b - a, "c-a": c - a, "c-b": c - b})
    assert res.wald_test_terms().table["pvalue"].notna().all()


@pytest.mark.parametrize("sign", [1, -1])
def test_an_extreme_time_ratio_advises_rescaling(sign):
    res = F(f"t ~ I({sign} / (temp + 273.15))", LIVES).fit()
    with pytest.warns(FitWarning, match=r"temp \+ 273.15.*Rescale"):
        res.time_ratios()
    assert "Rescale the covariate" in words_of(res)
    rescaled = F(f"t ~ I({sign * 1000} / (temp + 273.15))", LIVES).fit()
    assert_allclose(np.log(rescaled.time_ratios()["estimate"]), res.params.iloc[1] / 1000)
    assert "Rescale" not in words_of(rescaled)


def test_errors_that_resamples_near_a_limit_dominate():
    with caveats_allowed():
        res = ExpLogLogistic(llogis.rvs(6, size=20, random_state=0)).fit(method="mm", n_resamples=60)
    with pytest.warns(FitWarning, match="or near one, and dominate"):
        assert res.bse[0] > 1000 * res.params[0]
    assert "or near one, and dominate" in words_of(res)


@pytest.mark.parametrize("method", ["pe", "sm_mad", "lmom", "rm"])
def test_ordinary_bootstrap_errors_draw_no_warning(method):
    assert "dominate" not in words_of(LogLogistic(sample(10, c=1)).fit(method=method))


def test_cmle_of_a_regression_is_not_that_of_one_sample():
    t = datasets.insulating_fluid()
    regression = F("t ~ 1", {"t": t}).fit(method="cmle")
    assert regression.predict()[0] == pytest.approx(6.27, abs=0.005)
    assert LogLogistic(t).fit(method="cmle").params[1] == pytest.approx(5.90, abs=0.005)
