import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults
from statsmodels.iolib.summary import Summary
from statsmodels.tools.numdiff import approx_fprime

from llfit import ExpLogLogistic, FitWarning, LogLogistic, datasets, llogis

from ..asserts import assert_allclose
from ..samples import METHODS, P30, R_FITS, G, bounds, caveats_allowed, censored_data, sample, scipy_loglik

FLOOD = datasets.scotland_flood()


@pytest.mark.parametrize("name", ["genfan", "salinity", "turbine", "cracks"])
def test_matches_survreg(name):
    r, (low, high, counts) = R_FITS[name], bounds(name)
    scale = np.exp(r["coef"][0])
    for model in (LogLogistic(low, counts, upper=high), LogLogistic(censored_data(name))):
        res = model.fit()
        quantiles = res.quantile(r["p"])
        assert_allclose([*res.params, *res.bse], [r["c"], scale, r["se_c"], scale * r["se"][0]], rtol=1e-7)
        assert_allclose(quantiles[["estimate", "se"]].T, [r["quantile"], r["se_quantile"]], rtol=1e-6)
        assert_allclose(
            [res.llf, res.aic, res.bic], np.array([1, -2, -2]) * r["loglik"] + [0, 4, 2 * np.log(counts.sum())]
        )


def test_sandwich_matches_survreg():
    low, high, _ = bounds("genfan")
    res = LogLogistic(low, event=low == high).fit(cov_type="sandwich")
    assert_allclose((res.bse / res.params)[::-1], R_FITS["genfan"]["robust_se"], rtol=1e-6)
    assert_allclose(LogLogistic(low, event=low == high).fit(cov_type="HC1").bse, res.bse * np.sqrt(70 / 68))
    assert_allclose(res.bsejhj, res.bse)


@pytest.mark.parametrize("keywords", [{}, {"cov_type": "HC0"}, {"method": "cmle"}, {"method": "rm"}, {"method": "mps"}])
def test_weights_are_counts(keywords):
    counts = np.arange(30) % 4
    counted, written = (LogLogistic(G, counts).fit(**keywords), LogLogistic(np.repeat(G, counts)).fit(**keywords))
    for name in ("params", "bse", "llf", "bic", "nobs", "bsejac"):
        assert_allclose(getattr(counted, name), getattr(written, name), rtol=1e-9)


@pytest.mark.parametrize(
    ("model", "fixed", "params", "full"),
    [
        (LogLogistic, {}, [2.5, 9], [2.5, 1, 0, 9]),
        (LogLogistic, {"floc": None}, [2.5, -1, 9], [2.5, 1, -1, 9]),
        (LogLogistic, {"floc": None, "fc": 2}, [0.7, 9], [2, 1, 0.7, 9]),
        (ExpLogLogistic, {"fscale": 8}, [2.5, 1.7], [2.5, 1.7, 0, 8]),
        (ExpLogLogistic, {"floc": None}, [2.5, 0.6, -1, 9], [2.5, 0.6, -1, 9]),
    ],
)
def test_likelihood_and_derivatives(model, fixed, params, full):
    """Every kind of censoring, with counts and truncation, away from the maximum."""
    low = np.array([4, 9, 15, 6, 20, -np.inf, -np.inf, 3, 8, 11.0])
    high = np.array([4, 9, 15, np.inf, np.inf, 5, 12, 7, 8.001, 40])
    counts, entry = np.array([1, 2, 0, 3, 1, 2, 1, 1, 2, 1]), np.array([-9, 2, 5, 1, 9, -9, -9, 2, -9, 3.0])
    m = model(low, counts, entry, upper=high, **fixed)
    params = np.array(params, dtype=float)
    assert isinstance(m, GenericLikelihoodModel)
    assert_allclose(m.loglikeobs(params), counts * scipy_loglik(stats.burr(*full), low, high, entry), rtol=1e-9)
    assert_allclose(m.loglike(params), m.loglikeobs(params).sum())
    assert_allclose(m.score_obs(params), approx_fprime(params, m.loglikeobs, centered=True), rtol=1e-6, atol=1e-8)
    assert_allclose(m.score(params), m.score_obs(params).sum(axis=0))
    assert_allclose(m.hessian(params), approx_fprime(params, m.score, centered=True), rtol=1e-6)
    assert m.loglike(-params * 50) == -np.inf


def test_left_truncation_recovers_the_population():
    x, entry = sample(40_000), sample(40_000, seed=1) * 0.8
    seen = x > entry
    for method in ("mle", "mps"):
        assert_allclose(LogLogistic(x[seen], entry=entry[seen]).fit(method=method).params, [3, 10], rtol=0.02)


def test_truncation_that_leaves_only_a_pareto_tail():
    x = np.exp(stats.gamma.ppf(P30, 0.6))
    with pytest.raises(stats.FitError, match="no maximum"):
        LogLogistic(x, entry=1.0).fit()


@pytest.mark.parametrize("unit", [1e-200, 2e-5, 1e120])
@pytest.mark.parametrize(("floc", "method"), [(0, "mle"), (0, "cmle"), (0, "sa"), (None, "mle")])
def test_standard_errors_are_equivariant(unit, floc, method):
    plain, scaled = (LogLogistic(G * u, floc=floc).fit(method=method) for u in (1, unit))
    assert_allclose(scaled.bse / np.where(np.arange(len(plain.bse)), unit, 1), plain.bse, rtol=1e-6)
    assert_allclose(scaled.quantile(0.9) / unit, plain.quantile(0.9), rtol=1e-5)
    assert f"{scaled.params[-1]:#.5g}" in scaled.summary().as_text()


@pytest.mark.parametrize("method", METHODS)
def test_every_estimator_has_the_standard_errors_of_its_own_spread(method):
    x = stats.fisk.ppf((np.arange(80) + 0.5) / 80, 8, scale=10)
    extra = {"n_resamples": 200, "rng": 0} if method == "boot" else {}
    with caveats_allowed():
        res = LogLogistic(x).fit(method=method, **extra)
        assert_allclose(res.params, llogis.fit(x, method=method, floc=0, **extra)[::2])
        spread = np.std(llogis.fit(sample((1000, 80), *res.params), method=method, floc=0, axis=1, **extra), axis=1)
    assert_allclose(res.bse, spread[::2], rtol=0.1)
    assert_equal(res.bse, LogLogistic(x).fit(method=method, **extra).bse)
    assert ("parametric bootstrap" in res.summary().as_text()) == (method not in ("mle", "cmle", "boot"))


def test_cmle_errors_go_through_the_correction():
    mle, cmle = (LogLogistic(G).fit(method=m) for m in ("mle", "cmle"))
    jacobian = approx_fprime(mle.params, lambda p: p * [1 - 1.2763815 / 30, 1 - 0.05 / p[0] ** 2], centered=True)
    assert_allclose(cmle.cov_params(), jacobian @ mle.cov_params() @ jacobian.T, rtol=1e-6)


def test_summary():
    res = LogLogistic(censored_data("salinity")).fit(method="bfgs", disp=0, maxiter=5)
    summary = res.summary()
    assert isinstance(summary, Summary) and isinstance(res, GenericLikelihoodModelResults)
    for text in (summary.as_text(), summary.as_html(), summary.as_latex()):
        for part in ("mle", "108", "Interval-censored", "29", "-140.072", "AIC", "BIC", "3.4205", "Hessian"):
            assert part in text
        assert "P>" not in text
    assert np.isnan(res.pvalues).all()
    assert "built on mle" in LogLogistic(G).fit(method="cmle").summary(method="pivot", rng=0).as_text()


def test_pandas_labels_and_pickling():
    res = ExpLogLogistic(pd.Series(datasets.repair_times(), name="hours"), fscale=1).fit()
    assert list(res.params.index) == list(res.bse.index) == list(res.conf_int().index) == ["c", "d"]
    assert list(res.cov_params().columns) == ["c", "d"]
    assert res.t_test("d = 1").tvalue.item() == pytest.approx((res.params["d"] - 1) / res.bse["d"])
    restored = pickle.loads(pickle.dumps(res))
    assert restored.summary().as_text() == res.summary().as_text()
    assert (
        restored.dist.hazard(2) == res.hazard(2)["estimate"].item() == pytest.approx(res.dist.pdf(2) / res.dist.sf(2))
    )


def test_bootstrap_keeps_censoring_and_counts():
    low, high, counts = bounds("turbine")
    res = LogLogistic(low, counts, upper=high).fit()
    mean, std, _ = res.bootstrap(400, rng=0)
    assert_allclose(mean, res.params, rtol=0.03)
    assert_allclose(std, res.bse, rtol=0.2)


@pytest.mark.parametrize(
    ("model", "x", "floc"),
    [(LogLogistic, -G, None), (ExpLogLogistic, stats.invweibull.ppf(P30, 3), 0), (ExpLogLogistic, P30, 0)],
)
def test_a_boundary_gives_no_tidy_table(model, x, floc):
    with pytest.warns(FitWarning, match="on a boundary"):
        res = model(x, floc=floc).fit()
    assert np.isnan(res.bse).all()
    assert "boundary" in res.summary().as_text()


def test_other_caveats():
    with pytest.warns(FitWarning, match="singular"):
        assert np.isnan(LogLogistic([1.0, 2.0]).fit(cov_type="HC0").bse).all()
    with pytest.warns(FitWarning, match="not regular"):
        LogLogistic(FLOOD, floc=None).fit()
    with pytest.warns(FitWarning, match="no interior maximum"):
        res = LogLogistic(datasets.insulating_fluid(), floc=None).fit()
    assert "bootstrap" in res.cov_kwds["description"]


def test_bootstrap_errors_of_quantiles_survive_resamples_at_the_logistic_limit():
    res = LogLogistic(G, floc=None).fit(method="lmom")
    with pytest.warns(FitWarning, match="resamples end on a boundary"):
        table = res.quantile(0.9)
    with caveats_allowed():
        refits = llogis.fit(res.dist.rvs((4000, 30), random_state=0), method="lmom", axis=1)
    assert table["se"].item() == pytest.approx(llogis.ppf(0.9, *refits).std(), rel=0.1)


def test_missing_and_masked_rows():
    x, event = np.append(G, [np.nan, 2]), np.append(np.arange(30) % 3 > 0, [1, np.nan])
    with pytest.raises(ValueError, match=r"1 in data, 1 in event.*missing='drop'"):
        LogLogistic(x, event=event)
    expected = LogLogistic(G, event=event[:30]).fit().params
    assert_allclose(LogLogistic(x, event=event, missing="drop").fit().params, expected)
    assert_allclose(LogLogistic(np.ma.array(x, mask=np.arange(32) > 29), event=event).fit().params, expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LogLogistic(G, event=np.arange(30) % 2 + 1), "codes 1, 2"),
        (lambda: LogLogistic(G, event=["dead"] * 30), "event must be 1"),
        (lambda: LogLogistic(G, event=np.ones(29)), "29 values"),
        (lambda: LogLogistic(G, event=np.zeros(30)).fit(), "same side"),
        (lambda: LogLogistic(G, np.full(30, 0.5)).fit(method="rm"), "Fractional or sampling weights"),
        (lambda: LogLogistic(G, np.zeros(30)), "is empty"),
        (lambda: LogLogistic(G, entry=G), "entry is not before"),
        (lambda: LogLogistic(G, upper=G / 2), "upper is below"),
        (lambda: LogLogistic(G - 1, event=G > 1), "below loc"),
        (lambda: LogLogistic(G.reshape(15, 2)), "one-dimensional"),
        (lambda: LogLogistic(stats.CensoredData(G), event=np.ones(30)), "censoring once"),
        (lambda: LogLogistic(pd.Series(G), event=pd.Series(np.ones(30))[::-1]), "not aligned"),
        (lambda: LogLogistic(G, floc=None).fit(method="cmle"), "cannot estimate loc"),
        (lambda: LogLogistic(G, entry=0.1).fit(method="rm"), "truncated data"),
        (lambda: LogLogistic(G).fit(floc=1), "go to the model"),
        (lambda: LogLogistic(G).fit(cov_type="HC3"), "'sandwich'"),
        (lambda: LogLogistic(G).fit(method="rm", cov_type="HC0"), "likelihood estimator"),
        (lambda: LogLogistic(G).fit(n_resamples=10), "does not take"),
        (lambda: LogLogistic(G, np.full(30, 1e12)).fit(method="rm"), "limit on this machine"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
