"""What statsmodels' own tools and habits ask of a model: labels, patsy's matrices, sandwiches and rebuilding."""

import inspect

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.mediation import Mediation
from statsmodels.stats.sandwich_covariance import cov_white_simple

from llfit import ExpLogLogistic, GeneralizedLogistic, LogLogistic, LogLogisticAFT

from ..asserts import assert_allclose

RNG = np.random.default_rng(1)
D = pd.DataFrame({"treated": np.arange(90) % 2, "g": list("abc") * 30, "w": RNG.integers(0, 4, 90)})
D["m"] = D["treated"] + RNG.normal(scale=0.3, size=90)
LIFE = stats.fisk.rvs(8, scale=np.exp(1 + 0.5 * D["m"] + 0.2 * D["treated"]), random_state=RNG)
D = D.assign(life=LIFE, t=np.minimum(LIFE, 6), e=LIFE < 6, low=np.floor(LIFE / 3) * 3, high=np.floor(LIFE / 3) * 3 + 3)
F = LogLogisticAFT.from_formula


def test_params_are_matched_by_label():
    model = F("t ~ m + g", D, event="e")
    params = model.fit().params * 1.1
    for name in ("loglike", "loglikeobs", "nloglikeobs", "score", "score_obs", "hessian", "predict", "expandparams"):
        method = getattr(model, name)
        assert_allclose(method(params[::-1]), method(params.to_numpy()), err_msg=name)
    assert model.loglike(params.reset_index(drop=True)) == model.loglike(params)
    with pytest.raises(ValueError, match=r"has the labels .*'shape'.*to_numpy"):
        model.loglike(params.rename({"c": "shape"}))


@pytest.mark.parametrize("sampling_weights", [None, "life"])
def test_statsmodels_sandwich_counts_frequencies(sampling_weights):
    counted = F("t ~ m", D, event="e", weights="w", sampling_weights=sampling_weights).fit()
    repeated = F("t ~ m", D.loc[D.index.repeat(D["w"])], event="e", sampling_weights=sampling_weights)
    expected = repeated.fit(cov_type="HC0").cov_params()
    assert_allclose(cov_white_simple(counted, use_correction=False), expected, rtol=1e-7)


@pytest.mark.parametrize("return_type", ["matrix", "dataframe"])
def test_patsy_s_matrices_keep_their_names(return_type):
    y, design = patsy.dmatrices("life ~ m + g", D, return_type=return_type)
    model, ols = LogLogisticAFT(y, design), sm.OLS(y, design)
    assert (model.endog_names, model.exog_names) == (ols.endog_names, [*ols.exog_names, "c"])


def test_drop_cols():
    res = F("life ~ m + g", D, drop_cols=["g[T.b]"]).fit()
    assert res.model.exog_names[:-1] == smf.ols("life ~ m + g", D, drop_cols=["g[T.b]"]).exog_names
    merged = F("life ~ I(g == 'c') + m", D).fit()
    assert_allclose(res.params, merged.params)
    assert_allclose(res.predict(D[:3]), merged.predict(D[:3]))


def test_the_design_cannot_be_changed_under_a_fit():
    res = F("t ~ m", D, event="e").fit()
    for exog in (res.exog, res.model.exog, res.model.data.orig_exog):
        with pytest.raises(ValueError, match="read-only"):
            exog *= 2


def test_callback():
    seen = []
    res = LogLogistic(LIFE).fit(callback=seen.append)
    assert_allclose(seen, [res.params])
    assert_allclose(LogLogistic(LIFE).fit(callback=None).params, res.params)
    with pytest.raises(TypeError, match="callback must be a function"):
        LogLogistic(LIFE).fit(callback=True)


MODELS = {
    "sample": lambda: LogLogistic(D["t"], D["w"], D["t"] / 9, floc=-1, event=D["e"]),
    "glo": lambda: GeneralizedLogistic(D["low"], upper=D["high"], fk=-0.1),
    "left-censored": lambda: F("low ~ m + g", D.assign(m=D["m"].mask(D.index == 3)), upper="high", shape="g"),
    "offset": lambda: F("t ~ g", D, event="e", offset="m", sampling_weights="life", fc=3),
    "exponentiated": lambda: ExpLogLogistic.from_formula("t ~ m", D, event="e", fd=2),
    "arrays": lambda: LogLogisticAFT(D["t"], sm.add_constant(D[["m"]]), event=D["e"]),
}


@pytest.mark.parametrize("kind", MODELS)
def test_a_model_is_rebuilt_from_its_init_keywords(kind):
    model = MODELS[kind]()
    res = model.fit()
    keywords = model._get_init_kwds()
    twins = [type(model)(model.endog, model.exog, **keywords)]
    if "formula" in keywords:
        twins.append(type(model).from_formula(data=model.data.frame, **keywords))
    for twin in twins:
        assert twin.exog_names == model.exog_names
        assert_allclose(twin.fit().conf_int(), res.conf_int())
    with pytest.raises(ValueError, match="would belong to other rows"):
        type(model)(model.endog[::-1], model.exog, **keywords)
    with pytest.raises(ValueError, match="entry cannot be given too"):
        type(model)(model.endog, model.exog, entry=0.1, **keywords)


def test_a_model_is_rebuilt_with_other_covariates():
    model = F("t ~ m + treated", D, event="e")
    keywords = model._get_init_kwds()
    smaller = LogLogisticAFT(model.endog, model.exog[:, :2], **keywords)
    assert_allclose(smaller.fit().params, F("t ~ m", D, event="e").fit().params)
    changed = D.assign(m=D["m"] ** 2)
    assert_allclose(F(data=changed, **keywords).fit().params, F("t ~ m + treated", changed, event="e").fit().params)
    with pytest.raises(ValueError, match="only the covariates may differ"):
        F(data=D.assign(e=True), **keywords)
    with pytest.raises(stats.FitError, match="drop a covariate"):
        F(data=D.assign(treated=1), **keywords).fit()


def mediation_of(outcome, mediator, method="parametric"):
    mediation = Mediation(outcome, mediator, "treated", "m")
    if "rng" in inspect.signature(mediation.fit).parameters:
        return mediation.fit(method, n_rep=4, rng=np.random.default_rng(0))
    np.random.seed(0)  # noqa: NPY002, since statsmodels 0.14 draws from the global state
    return mediation.fit(method, n_rep=4)


@pytest.mark.slow
def test_mediation():
    """The median is exp(a + b m + d treated), where m is normal, so its mean has a closed form."""
    outcome, mediator = F("t ~ m + treated", D, event="e"), smf.ols("m ~ treated", D)
    (a, b, d, _), ols = outcome.fit().params, mediator.fit()
    means = np.exp(a + b * np.cumsum(ols.params.to_numpy()) + b**2 * ols.scale / 2)
    found = mediation_of(outcome, mediator)
    assert found.total_effect.mean() == pytest.approx(means[1] * np.exp(d) - means[0], rel=0.2)
    assert mediation_of(F("life ~ m + treated", D), mediator, "boot").ACME_avg.mean() > 0.5
    with pytest.raises(ValueError, match="method='parametric'"):
        mediation_of(outcome, mediator, "boot")


def test_the_distribution_at_given_parameters():
    model = F("t ~ m", D, event="e")
    dist = model.get_distribution([1, 0.5, 3], scale=1.0, exog=[[1, 0], [1, 2]])
    assert_allclose(dist.sf(4), stats.fisk.sf(4, 3, scale=np.exp([1, 2])))
    with pytest.raises(ValueError, match="exog="):
        model.get_distribution([1, 0.5, 3], model.exog)
