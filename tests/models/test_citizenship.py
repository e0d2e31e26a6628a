"""Every public name that the models and results inherit from statsmodels works as for OLS, or says why not."""

import csv
import io
import pickle
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults
from statsmodels.stats.multitest import multipletests

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose
from ..samples import P30, G, caveats_allowed, sample

D = pd.DataFrame(
    {
        "t": [3, 5, 8, 12, 20, 20, 7, 11, 16, 25, 30, 30],
        "e": [1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 0, 0],
        "g": list("abc") * 4,
        "age": [61, 55, 70, 48, 52, 45, 66, 58, 63, 50, 57, 41],
    }
)
MODELS = {
    "sample": lambda: LogLogistic(D["t"], event=D["e"]),
    "exponentiated": lambda: ExpLogLogistic(datasets.repair_times(), fscale=1),
    "formula": lambda: LogLogisticAFT.from_formula("t ~ age + C(g)", D, event="e"),
    "shape": lambda: LogLogisticAFT.from_formula("t ~ C(g)", D, event="e", shape="age"),
    "trend": lambda: GeneralizedLogistic.from_formula("t ~ C(g)", D, event="e", fk=-0.1),
    "arrays": lambda: LogLogisticAFT(D["t"].to_numpy(), np.column_stack([np.ones(12), D["age"]]), fc=3),
}
# The names that do not apply, and a word of the reason that they give.
NEVER = {"hessian_factor": "one linear predictor", "get_nlfun": "does not implement"}
WITHOUT_FORMULA = {"t_test_pairwise": "no formula"}
WITHOUT_COVARIATES = {**WITHOUT_FORMULA, "wald_test_terms": "no terms"}
REFUSALS = {"sample": WITHOUT_COVARIATES, "exponentiated": WITHOUT_COVARIATES, "arrays": WITHOUT_FORMULA}


def public_names(base, instance):
    """The data are removed last of all."""
    names = {name for name in (*dir(base), *vars(instance)) if not name.startswith("_")}
    return sorted(names, key=lambda name: (name == "remove_data", name))


def walk(instance, base, arguments, refusals):
    for name in public_names(base, instance):
        if name in refusals:
            with pytest.raises((NotImplementedError, ValueError), match=refusals[name]):
                getattr(instance, name)(*arguments.get(name, ()))
            continue
        value = getattr(instance, name)
        value = value(*arguments.get(name, ())) if callable(value) else value
        if isinstance(value, np.ndarray | pd.Series | pd.DataFrame | float) and name not in ("tvalues", "pvalues"):
            assert np.isfinite(np.asarray(value)).all(), name


@pytest.mark.parametrize("kind", MODELS)
def test_every_name_of_a_model(kind):
    model = MODELS[kind]()
    params = np.asarray(model.fit().params)
    takes_params = ("expandparams", "hessian", "hessian_factor", "information", "loglike", "loglikeobs", "nloglike")
    arguments = dict.fromkeys((*takes_params, "predict", "score", "score_obs"), (params,))
    arguments.update(reduceparams=(model.expandparams(params),), from_formula=("t ~ age", D))
    walk(model, GenericLikelihoodModel, arguments, {**NEVER, **REFUSALS.get(kind, {})})
    assert_allclose(model.reduceparams(model.expandparams(params)), params)
    assert_allclose(np.linalg.inv(model.information(params)), model.fit().cov_params(), rtol=1e-7)


@pytest.mark.parametrize("kind", MODELS)
def test_every_name_of_a_result(kind, tmp_path):
    res = MODELS[kind]().fit()
    path = tmp_path / "result.pickle"
    res.save(path)
    first = np.eye(len(res.params))[:1]
    # wald_test ends with scalar=True, without which statsmodels 0.14 warns, as it does for OLS.
    arguments = {"t_test": (first,), "f_test": (first,), "wald_test": (first, None, None, None, None, True)}
    arguments.update(save=(path,), load=(path,), t_test_pairwise=("C(g)",), get_nlfun=(np.exp,), bootstrap=(20,))
    refusals = {**NEVER, **REFUSALS.get(kind, {}), "initialize": "cannot be replaced"}
    with caveats_allowed():
        walk(res, GenericLikelihoodModelResults, arguments, refusals)
    assert res.model.endog is None and res.endog is None
    assert res.df_model + res.k_constant + res.model.k_extra == len(res.params)


@pytest.mark.parametrize("formula", ["t ~ age + C(g)", "t ~ 0 + C(g)", "t ~ 0 + age", "t ~ 1"])
def test_degrees_of_freedom_follow_ols(formula):
    ours = LogLogisticAFT.from_formula(formula, D, event="e").fit()
    ols = smf.ols(formula, D).fit()
    assert (ours.df_model, ours.k_constant, ours.df_resid) == (ols.df_model, ols.k_constant, ols.df_resid - 1)


def test_terms_are_tested_jointly():
    res = MODELS["formula"]().fit()
    table = res.wald_test_terms(scalar=True).table
    assert table["df_constraint"].to_dict() == {"Intercept": 1, "C(g)": 2, "age": 1}
    assert table["pvalue"]["C(g)"] == pytest.approx(0.165, abs=5e-4)  # from survreg's covariance
    chosen = MODELS["shape"]().fit().wald_test_terms(skip_single=True, combine_terms=["log_c"]).table
    assert chosen["df_constraint"].to_dict() == {"C(g)": 2, "log_c": 2}


def test_pairwise_comparisons():
    res = MODELS["formula"]().fit()
    table = res.t_test_pairwise("C(g)").result_frame
    releveled = LogLogisticAFT.from_formula("t ~ age + C(g, Treatment('b'))", D, event="e").fit()
    assert list(table.index) == ["b-a", "c-a", "c-b"]
    assert_allclose(
        table.loc["c-b", ["coef", "std err"]].astype(float), [releveled.params.iloc[2], releveled.bse.iloc[2]]
    )
    assert_allclose(table["pvalue-hs"], multipletests(table["P>|z|"], method="hs")[1])
    with pytest.raises(ValueError, match=r"Choose among \['C\(g\)'\]"):
        res.t_test_pairwise("age")


def test_predictions():
    res = MODELS["formula"]().fit()
    frame = res.get_prediction(D[3:6]).summary_frame(alpha=0.1)
    assert list(frame.index) == [3, 4, 5]
    assert_allclose(frame, res.median(D[3:6], alpha=0.1))
    assert_allclose(res.get_prediction(which="mean").predicted_mean, res.dist.mean())
    assert_allclose(res.get_prediction(res.model.exog, transform=False).predicted, res.fittedvalues)
    alone = MODELS["sample"]().fit()
    assert_allclose(alone.predict(), np.full(12, alone.params["scale"]))
    assert_allclose(alone.get_prediction().se, alone.bse["scale"])
    with pytest.raises(ValueError, match="no covariates"):
        alone.predict(D)


def test_use_t():
    res = MODELS["formula"]().fit(use_t=True)
    null = stats.t(res.df_resid)
    assert_allclose(res.pvalues["age"], [2 * null.sf(abs(res.tvalues["age"])), res.t_test("age").pvalue])
    assert_allclose(res.conf_int()[1], res.params + null.isf(0.025) * res.bse, rtol=1e-7)
    assert "P>|t|" in res.summary().as_text()


@pytest.mark.parametrize("method", ["formula", "sample", "lmom"])
def test_remove_data(method, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"t": sample(3000, c=5), "x": rng.random(3000), "g": rng.choice(list("abc"), 3000)})
    new = (frame[:2],) if method == "formula" else ()
    if method == "formula":
        model = LogLogisticAFT.from_formula("t ~ bs(x, df=4) + g", frame)
        res = model.fit(cov_type="cluster", cov_kwds={"groups": np.arange(3000) // 5})
    else:
        res = LogLogistic(frame["t"], floc=None).fit(
            **({"method": "lmom", "n_resamples": 50} if method == "lmom" else {})
        )
    sibling = res.model.fit()
    before = res.summary().as_text(), res.quantile(0.1, *new), res.aic
    res.save(tmp_path / "small.pickle", remove_data=True)
    stored = (tmp_path / "small.pickle").read_bytes()
    assert len(stored) < 9000 and frame["t"].to_numpy()[7].tobytes() not in stored
    for kept in (res, pickle.loads(stored)):
        assert kept.summary().as_text() == before[0] and kept.aic == before[2]
        assert_allclose(kept.quantile(0.1, *new), before[1])
        for call in (kept.predict, kept.gof, kept.residuals, kept.model.fit, lambda k=kept: k.conf_int(method="pb")):
            with pytest.raises(ValueError, match="remove_data"):
                call()
    assert_allclose(pickle.loads(pickle.dumps(sibling)).bse, sibling.bse)


class Cells(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.texts = []
        self.feed(text)

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_users_text_stays_text():
    levels = ["!", "<LOD", 'a,"b" & $x$_{1}^2\\~%']
    frame = D.assign(g=levels * 4).rename(columns={"t": "=cmd<b>"})
    res = LogLogisticAFT.from_formula("Q('=cmd<b>') ~ g", frame, event="e").fit()
    summary = res.summary(yname="=cmd<b>", title="@<i>", xname=["-x", *res.params.index[1:]])
    assert {*res.params.index[1:], "=cmd<b>", "@<i>"} <= set(Cells(summary.as_html()).texts)
    cells = {cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row}
    assert {*res.params.index[1:], "'=cmd<b>", "'@<i>", "'-x", f"{res.llf:.3f}"} <= cells
    escaped = r'a,"b" \& \${}x\${}\_\{1\}\textasciicircum{}2\textbackslash{}\textasciitilde{}\%'
    assert escaped in summary.as_latex() and r"\textless{}LOD" in summary.as_latex()
    assert pickle.loads(pickle.dumps(summary)).as_html() == summary.as_html()


@pytest.mark.slow
def test_the_summary_says_what_was_computed():
    with pytest.warns(FitWarning, match="no interior maximum"):
        res = LogLogistic(datasets.insulating_fluid(), floc=None).fit()
    with caveats_allowed():
        assert "Estimator: maximum product of spacings, since" in res.summary().as_text()
    assert res.mle_retvals == {"converged": False}
    assert LogLogistic(G).fit().mle_retvals == {"converged": True}
    below = LogLogistic(stats.fisk.ppf(P30, 9, -5, 9), floc=None).fit()
    assert below.quantile(0.001)["estimate"].item() < 0
    assert "reaches below zero" in below.summary().as_text()
    assert "below zero" not in LogLogistic(G + 3, floc=None).fit().summary().as_text()


def test_the_summary_counts_the_rows_left_out():
    frame = D.assign(age=D["age"].mask(D.index < 2), w=[1, 1, 0] + [2] * 9)
    text = LogLogisticAFT.from_formula("t ~ age", frame, event="e", weights="w").fit().summary().as_text()
    assert "Rows dropped as missing: 2 (2 in age)." in text and "weight zero, which do not count: 1." in text


def test_a_second_interval_from_the_same_resamples_warns_again():
    res = LogLogistic([2, 3] + [6] * 8, event=[1, 1] + [0] * 8).fit()
    for _ in range(2):
        with pytest.warns(FitWarning, match="resamples have no estimate"):
            res.conf_int(method="pb", n_resamples=199, rng=0)
