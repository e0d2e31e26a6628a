"""The regressions of glo and expllogis, and the cure fraction."""

import inspect
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose
from ..samples import caveats_allowed

FLOODS = pd.DataFrame({"flow": datasets.scotland_flood(), "year": np.arange(31)})
NEW = pd.DataFrame({"x": [-0.5, 1.0], "arm": [0, 1]})
CUTOFF = stats.chi2.ppf(0.95, 1) / 2


def table(kind, n=120, seed=1):
    """Right-censored rows of "glo", "expllogis" or "cure"."""
    rng = np.random.default_rng(seed)
    x, arm = rng.normal(size=n), np.arange(n) % 2
    if kind == "glo":
        life = 3 + 0.5 * x + np.exp(0.3 * arm) * stats.kappa4.rvs(-1.0, -0.15, size=n, random_state=rng)
    else:
        life = 2 * np.exp(0.3 * x) * stats.burr.rvs(3, 0.7 if kind == "expllogis" else 1, size=n, random_state=rng)
    if kind == "cure":
        life[rng.random(n) < 0.2 + 0.1 * arm] = np.inf
    end = rng.uniform(3, 15, n)
    return pd.DataFrame({"t": np.minimum(life, end), "e": life <= end, "x": x, "arm": arm})


MODELS = {
    "glo": lambda: GeneralizedLogistic.from_formula("t ~ x", table("glo"), event="e", scale="arm"),
    "expllogis": lambda: ExpLogLogistic.from_formula("t ~ x", table("expllogis"), event="e"),
    "cure": lambda: LogLogisticAFT.from_formula("t ~ x", table("cure"), event="e", cure="arm"),
    "one cure": lambda: LogLogistic(table("cure")["t"], event=table("cure")["e"], cure=True),
}
NAMES = {
    "glo": ["Intercept", "x", "k", "log_scale:Intercept", "log_scale:arm"],
    "expllogis": ["Intercept", "x", "c", "d"],
    "cure": ["Intercept", "x", "c", "logit_cure:Intercept", "logit_cure:arm"],
    "one cure": ["c", "scale", "cure"],
}


@cache
def fitted(kind):
    return MODELS[kind]().fit()


def curves(kind, p, rows):
    """The survival function and the density of some rows at the parameters p, from scipy."""
    x, arm = np.asarray(rows["x"]), np.asarray(rows["arm"])
    if kind == "glo":
        scale = np.exp(p[3] + p[4] * arm)

        def room(t):
            return np.maximum(1 - p[2] * (t - p[0] - p[1] * x) / scale, 1e-300)

        return (
            lambda t: stats.logistic.sf(-np.log(room(t)) / p[2]),
            lambda t: stats.logistic.pdf(-np.log(room(t)) / p[2]) / room(t) / scale,
        )
    c, scale, cure = (p[0], p[1] + 0 * x, p[2]) if kind == "one cure" else (p[2], np.exp(p[0] + p[1] * x), 0.0)
    cure = special.expit(p[3] + p[4] * arm) if kind == "cure" else cure
    d = p[3] if kind == "expllogis" else 1.0
    return (
        lambda t: cure + (1 - cure) * stats.burr.sf(t, c, d, scale=scale),
        lambda t: (1 - cure) * stats.burr.pdf(t, c, d, scale=scale),
    )


def loglik(kind, p, rows):
    sf, pdf = curves(kind, p, rows)
    t = np.asarray(rows["t"])
    return np.log(np.where(rows["e"], pdf(t), sf(t)) + 1e-300).sum()


def test_a_trend_in_floods_agrees_with_r():
    """By R's optim and optimHess, of sum(dlogis(-log(z) / k, log=TRUE) - log(s * z)), z = 1 - k * (x - loc) / s."""
    with pytest.warns(FitWarning, match="not regular"):
        res = GeneralizedLogistic.from_formula("flow ~ year", FLOODS, scale="year").fit()
    assert_allclose(res.params, [117.61934718, 0.302068721, -0.561645122, 3.404847476, -0.012660543], rtol=1e-5)
    assert_allclose(res.llf, -160.7544036, atol=1e-6)
    assert_allclose(res.bse, [14.9316065, 0.741893, 0.125348, 0.39742, 0.0223729], rtol=1e-3)


@pytest.mark.slow
def test_a_cure_fraction_agrees_with_lifelines():
    lifelines = pytest.importorskip("lifelines")
    rows = table("cure")
    theirs = lifelines.MixtureCureFitter(lifelines.LogLogisticFitter()).fit(rows["t"], rows["e"])
    expected = theirs.summary.loc[["beta_", "alpha_", "cured_fraction_"]]
    res = fitted("one cure")
    assert_allclose(res.params, expected["coef"], rtol=1e-3)
    assert_allclose(res.bse, expected["se(coef)"], rtol=2e-3)
    assert_allclose(res.llf, theirs.log_likelihood_, atol=1e-5)


@pytest.mark.parametrize("kind", MODELS)
def test_the_likelihood_and_its_derivatives_are_scipys(kind):
    res = fitted(kind)
    model = res.model
    rows = table(kind.split()[-1])
    assert model.exog_names == NAMES[kind]
    away = np.asarray(res.params + 0.3 * res.bse)
    assert_allclose(model.loglike(away), loglik(kind, away, rows), rtol=1e-10)
    steps = 1e-5 * np.eye(len(away))
    slopes = [(loglik(kind, away + step, rows) - loglik(kind, away - step, rows)) / 2e-5 for step in steps]
    assert_allclose(model.score(away), slopes, rtol=1e-5, atol=1e-6)
    curvatures = [(model.score(away + step) - model.score(away - step)) / 2e-5 for step in steps]
    assert_allclose(model.hessian(away), curvatures, rtol=1e-5, atol=1e-5)
    assert_allclose(model.score(res.params), 0, atol=1e-6)


@pytest.mark.parametrize("kind", MODELS)
def test_quantities_and_their_errors_are_those_of_scipys_curves(kind):
    res = fitted(kind)
    params = np.asarray(res.params)
    new, rows = ((), NEW[:1]) if kind == "one cure" else ((NEW,), NEW)
    sf, pdf = curves(kind, params, rows)
    steps = 1e-6 * np.eye(len(params))
    slopes = np.array([(curves(kind, params + h, rows)[0](3) - curves(kind, params - h, rows)[0](3)) for h in steps])
    errors = np.sqrt(np.diag(slopes.T @ np.asarray(res.cov_params()) @ slopes)) / 2e-6
    assert_allclose(res.sf(3, *new)[["estimate", "se"]].T, [sf(3), errors], rtol=1e-6)
    assert_allclose(res.hazard(3, *new)["estimate"], pdf(3) / sf(3))
    assert_allclose(sf(res.quantile(0.3, *new)["estimate"].to_numpy()), 0.7)
    assert_allclose(sf(res.quantile(0.1, *new, given=1)["estimate"].to_numpy()) / sf(1), 0.9)
    lived = integrate.fixed_quad(lambda t: sf(t[:, None]).T, 1, 4, n=30)[0] / sf(1)
    assert_allclose(res.rmst(4, *new, given=1)["estimate"], 1 + lived)
    assert_allclose(res.get_distribution(*new).sf(3), sf(3))


@pytest.mark.parametrize("kind", MODELS)
def test_the_profile_gives_the_extremes_within_the_likelihood_ratios_cutoff(kind):
    res = fitted(kind)
    rows = {name: column.to_numpy() for name, column in table(kind.split()[-1]).items()}
    found = res.sf(4, *(() if kind == "one cure" else (NEW[1:],)), method="auto" if "cure" in kind else "profile")
    assert found.attrs["interval"] == "profile"
    root = np.linalg.cholesky(res.cov_params())

    def at(z):
        return np.asarray(res.params) + root @ z

    within = {"type": "ineq", "fun": lambda z: loglik(kind, at(z), rows) - res.llf + CUTOFF}
    for sign, side in ((1, "lower"), (-1, "upper")):

        def signed(z, sign=sign):
            return 20 * sign * curves(kind, at(z), {"x": 1.0, "arm": 1})[0](4)

        best = optimize.minimize(signed, np.zeros(len(root)), method="SLSQP", constraints=within, tol=1e-7)
        assert_allclose(found[side], sign * best.fun / 20, rtol=1e-4)


FEW = {"n_resamples": 20, "rng": 0}
ARGUMENTS = {
    **dict.fromkeys(("sf", "cdf", "hazard", "cumhazard", "rmst", "mean_residual_life", "forecast"), (3,)),
    **dict.fromkeys(("t_test", "f_test", "wald_test"), ("c = 2",)),
    "quantile": (0.2,),
    "return_level": (1.2,),
    "standardize": ("quantile", 0.3),
    "derive": (lambda dist: dist.sf(3),),
    "t_test_pairwise": ("x",),
    "get_nlfun": (np.exp,),
    "bootstrap": (10,),
    "compare_families": (0.5,),
}
NEVER = {"initialize", "get_nlfun", "summary2", "get_robustcov_results", "get_margeff", "t_test_pairwise"}
REFUSED = {
    "glo": {"time_ratios", "odds_ratios", "cure_fraction"},
    "expllogis": {"odds_ratios", "cure_fraction"},
    "cure": {"odds_ratios", "prediction_interval", "compare_families"},
    "one cure": {"prediction_interval", "lr_test", "compare_families", "wald_test_terms"},
}
ELSEWHERE = {"plot", "plot_diagnostics", "save", "load", "remove_data", "compare_lr_test", "evaluate"}


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODELS)
def test_every_public_name_answers_or_refuses(kind):
    res = fitted(kind)
    refused = set()
    for name in sorted({name for name in dir(res) if not name.startswith("_")} - ELSEWHERE):
        value = getattr(res, name)
        if inspect.ismethod(value):
            arguments = ("k = 0",) if kind == "glo" and name.endswith("_test") else ARGUMENTS.get(name, ())
            options = {**FEW, "exog": NEW if kind != "one cure" else None, "scalar": True, "method": "log"}
            accepted = set(inspect.signature(value).parameters) - ({"method"} if name == "bootstrap" else set())
            options = {key: option for key, option in options.items() if key in accepted or name == "wald_test"}
            try:
                with caveats_allowed():
                    value = value(*arguments, **({"scalar": True} if name == "wald_test" else options))
            except (ValueError, NotImplementedError):
                refused.add(name)
                continue
        if isinstance(value, pd.DataFrame) and "estimate" in value:
            if "cure" in kind and name.startswith("mean"):
                assert (value["estimate"] == np.inf).all()
            else:
                assert ((value["lower"] < value["estimate"]) & (value["estimate"] < value["upper"])).all(), name
        elif isinstance(value, np.ndarray | pd.Series | float) and name not in ("tvalues", "pvalues"):
            assert np.isfinite(value).all(), name
    assert refused == NEVER | REFUSED[kind] | {"outliers"}  # which are those of the plain log-logistic


@pytest.mark.parametrize("kind", ["glo", "expllogis", "cure"])
def test_the_fitted_rows_evaluate_to_the_fit_s_own_figures(kind):
    res = fitted(kind)
    assert_allclose(res.evaluate(table(kind)), [res.nobs, res.llf, res.concordance])


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODELS)
def test_every_interval_estimator_and_residual_answers_or_refuses(kind):
    res = fitted(kind)
    if "cure" not in kind:
        assert (np.abs(res.parameter_table(method="posterior")["median_unbiased"] - res.params) < res.bse / 2).all()
    for method in ("exact", "rstar", "pivot", *(["posterior"] if "cure" in kind else [])):
        with pytest.raises(ValueError, match=f"(?i){method}"):
            res.conf_int(method=method)
    for method in ("cmle", "boot", "mps", "lmom"):
        with pytest.raises(ValueError, match=f"'{method}'.* 'mle'.$"):
            res.model.fit(method=method)
    with caveats_allowed():
        limits = np.asarray(res.conf_int(0.32, "pb", n_resamples=60, rng=0))
    assert_allclose(np.diff(limits)[:, 0] / 2, res.bse, rtol=0.5)  # sixty resamples give a spread to about 15%
    assert (np.abs(limits.mean(axis=1) - res.params) < res.bse).all()
    for residual in ("response", "standardized", "deviance", "martingale", "dfbetas"):
        assert np.isfinite(np.asarray(res.residuals(residual))).all()
    rows = table(kind.split()[-1])
    assert_allclose(res.residuals("cox_snell"), -np.log(curves(kind, np.asarray(res.params), rows)[0](rows["t"])))


@pytest.mark.parametrize("kind", MODELS)
def test_pickles_with_and_without_the_data(kind):
    res = pickle.loads(pickle.dumps(fitted(kind)))
    new = () if kind == "one cure" else (NEW,)
    assert pickle.loads(pickle.dumps(res.dist)).sf(2) == pytest.approx(fitted(kind).dist.sf(2))
    res.remove_data()
    res = pickle.loads(pickle.dumps(res))
    assert_allclose(res.quantile(0.2, *new), fitted(kind).quantile(0.2, *new))
    assert res.summary().tables[1].as_text() == fitted(kind).summary().tables[1].as_text()


@pytest.mark.slow
def test_a_regression_on_a_constant_is_the_model_of_one_sample():
    rows = table("glo", n=40)
    one = GeneralizedLogistic(rows["t"]).fit()
    res = GeneralizedLogistic.from_formula("t ~ 1", rows).fit()
    assert_allclose(res.return_level(100, rows[:1]), one.return_level(100), rtol=1e-6)
    profile = one.return_level(100, method="profile")
    with pytest.warns(FitWarning, match="far parts"):
        assert_allclose(res.return_level(100, rows[:1], method="profile"), profile, rtol=1e-4)
    rows = table("expllogis", n=40)
    one = ExpLogLogistic(rows["t"]).fit().quantile([0.05, 0.9], method="profile")
    res = ExpLogLogistic.from_formula("t ~ 1", rows).fit()
    with pytest.warns(FitWarning, match="far parts"):
        assert_allclose(res.quantile([0.05, 0.9], rows[:1], method="profile"), one, rtol=2e-3)


def test_a_formula_finds_the_callers_functions():
    def decades(year):
        return year / 10

    for model in (LogLogistic, ExpLogLogistic, GeneralizedLogistic):
        assert model.from_formula("flow ~ decades(year)", FLOODS).exog_names[1] == "decades(year)"
    assert type(LogLogistic.from_formula("flow ~ year", FLOODS)) is LogLogisticAFT


def test_anova_has_the_terms_of_every_formula():
    rows = table("cure")
    constant = LogLogisticAFT.from_formula("t ~ x", rows, event="e", cure=True).fit()
    assert_allclose(fitted("cure").anova().loc["logit_cure:arm", "chi2"], 2 * (fitted("cure").llf - constant.llf))
    assert list(fitted("glo").anova().index) == ["x", "log_scale:arm"]


def test_limits_of_the_families_are_announced():
    p = (np.random.default_rng(0).permutation(60) + 0.5) / 60
    x = np.linspace(0, 1, 60)
    with pytest.warns(FitWarning, match="Fréchet"):
        ExpLogLogistic.from_formula("t ~ x", {"t": np.exp(x + (-np.log1p(-p)) ** 1.2), "x": x}).fit()
    with pytest.warns(FitWarning, match="power law"):
        ExpLogLogistic.from_formula("t ~ x", {"t": np.exp(x) * p, "x": x}).fit()
    steep = {"t": x + (p / (1 - p)) ** 1.5, "x": x}
    with pytest.raises(stats.FitError, match=r"\|k\| below 1.*fk"):
        GeneralizedLogistic.from_formula("t ~ x", steep).fit()


def test_a_likelihood_that_levels_out_in_d_is_at_the_limit():
    patients = datasets.heart_failure()
    visit = 2.0 * patients["age"]
    rows = {"after": visit.where(patients["time"] > visit), "before": visit.where(patients["time"] <= visit)}
    with pytest.warns(FitWarning, match="power law"):
        res = ExpLogLogistic.from_formula("after ~ 1", rows, upper="before").fit()
    with pytest.warns(FitWarning, match="power law"):
        assert_allclose(res.llf, ExpLogLogistic(rows["after"], upper=rows["before"]).fit().llf, atol=1e-5)


def test_the_cured_never_fail():
    res = fitted("one cure")
    cure = res.params["cure"]
    with pytest.warns(FitWarning, match="never fail"):
        assert np.isinf(res.quantile([0.99 - cure, 1.01 - cure])["estimate"]).tolist() == [False, True]
    with pytest.warns(FitWarning, match="never fail"):
        beyond = res.quantile(1.01 - cure, method="auto")
    assert_allclose(res.cdf(beyond["lower"], method="auto")["upper"], 1.01 - cure, rtol=1e-4)
    assert_allclose(res.cure_fraction(given=3)["estimate"], cure / res.dist.sf(3))
    assert res.dist.mean() == np.inf
    with pytest.raises(NotImplementedError, match="cure fraction"):
        res.dist.gini()


def test_an_average_curve_has_quantiles_that_some_of_its_rows_lack():
    res = fitted("cure")
    fractions = res.cure_fraction(NEW)["estimate"]
    assert_allclose(res.standardize("cure_fraction", data=NEW)["estimate"], fractions.mean())
    p = 1 - (fractions.max() + fractions.mean()) / 2
    time = res.standardize("quantile", p, data=NEW)["estimate"].item()
    assert_allclose(curves("cure", np.asarray(res.params), NEW)[0](time).mean(), 1 - p)


def test_a_fraction_of_zero_is_a_boundary():
    times = stats.fisk.ppf((np.arange(40) + 0.5) / 40, 2)
    event = np.arange(40) % 4 != 1
    plain = LogLogistic(times, event=event).fit()
    with pytest.warns(FitWarning, match="cure fraction of zero.*no plateau"):
        res = LogLogistic(times, event=event, cure=True).fit()
    assert_allclose(res.params, [*plain.params, 0])
    assert res.compare_lr_test(plain).pvalue == 1
    with pytest.warns(FitWarning, match="boundary"):
        _, _, lower, upper = res.cure_fraction().iloc[0]
    rows = {"t": times, "e": event, "x": 0, "arm": 0}
    held = optimize.minimize(lambda p: -loglik("one cure", [*np.exp(p), upper], rows), np.log(plain.params))
    assert lower == 0
    assert_allclose(res.llf + held.fun, CUTOFF, rtol=1e-4)


@pytest.mark.slow
def test_a_group_on_the_boundary_leaves_the_other_its_limits():
    rows = table("cure", n=60)
    rows = rows[rows["e"] | (rows["arm"] == 1)]
    with pytest.warns(FitWarning, match="zero in the group with arm = 0"):
        res = LogLogisticAFT.from_formula("t ~ 0 + C(arm)", rows, event="e", cure="arm", fc=3).fit()
    with pytest.warns(FitWarning, match="boundary"):
        found = res.cure_fraction(NEW)[["lower", "upper"]].to_numpy()
    treated = rows[rows["arm"] == 1]
    alone = LogLogistic(treated["t"], event=treated["e"], cure=True, fc=3).fit().cure_fraction(method="profile")
    # Without a censored unit, the likelihood of the fraction is (1 - cure)**n.
    assert_allclose(found[0], [0, 1 - np.exp(-CUTOFF / (rows["arm"] == 0).sum())], rtol=1e-4)
    assert_allclose(found[1], alone.iloc[0][["lower", "upper"]], rtol=1e-4)


def test_short_follow_up_draws_a_warning():
    rows = table("cure", n=400)
    with pytest.warns(FitWarning, match="plateau"):
        LogLogistic(rows["t"].clip(upper=1.5), event=rows["e"] & (rows["t"] < 1.5), cure=True).fit()


def test_what_a_cure_fraction_cannot_do_is_refused():
    with pytest.raises(ValueError, match=r"right-truncated.*Drop cure="):
        LogLogistic([1, 2, 3, 4, 6], rtrunc=9, cure=True).fit()
    for build in (lambda: LogLogistic([1, 2], floc=None, cure=True), lambda: ExpLogLogistic([1, 2], cure=True)):
        with pytest.raises(ValueError, match="LogLogistic with a fixed loc"):
            build()
    with pytest.raises(ValueError, match="from_formula"):
        LogLogistic([1, 2], cure="arm")
    with pytest.raises(TypeError, match="cure"):
        GeneralizedLogistic.from_formula("flow ~ year", FLOODS, cure=True)


@pytest.mark.parametrize("kind", ["cure", "one cure"])
def test_the_remedies_of_a_cure_models_refusals_work(kind):
    res = fitted(kind)
    rows = table("cure")
    new = (NEW,) if kind == "cure" else ()
    with pytest.raises(ValueError, match=r"prediction_interval.*Use cdf.*or forecast"):
        res.prediction_interval(*new)
    with pytest.raises(ValueError, match=r"Use cdf.*or forecast"):
        res.get_prediction(*new).conf_int(obs=True)
    sf, _ = curves(kind, np.asarray(res.params), NEW if new else NEW[:1])
    assert_allclose(res.cdf(3, *new)["estimate"], 1 - sf(3))
    running = rows[~rows["e"]]
    sf, _ = curves(kind, np.asarray(res.params), running)
    since = running["t"].to_numpy()
    assert_allclose(res.forecast(3, method="log")["estimate"], (1 - sf(since + 3) / sf(since)).sum())

    with pytest.raises(ValueError, match=r"compare_families.*model without cure=.*aic"):
        res.compare_families()
    without = LogLogisticAFT.from_formula("t ~ x" if new else "t ~ 1", rows, event="e").fit()
    rivals = without.compare_families()
    assert_allclose(rivals.loc["llogis", "aic"], without.aic)
    assert res.aic < rivals.loc["llogis", "aic"]


@pytest.mark.parametrize(
    ("model", "other", "own"),
    [(LogLogistic, "scale", "shape, cure"), (ExpLogLogistic, "cure", "shape"), (GeneralizedLogistic, "shape", "scale")],
)
def test_another_familys_formula_is_refused_with_this_ones(model, other, own):
    with pytest.raises(TypeError, match=rf"\['{other}'\].* takes {own}, event"):
        model.from_formula("flow ~ year", FLOODS, **{other: "year"})
