from contextlib import nullcontext

import numpy as np
import pytest
from scipy import optimize, special, stats

import llfit
from llfit import ExpLogLogistic, FitWarning, LogLogistic, datasets, llogis
from llfit._resampling.samplers import resamples

from ..asserts import assert_allclose
from ..samples import METHODS, G, bounds, caveats_allowed, sample, scipy_loglik

KINDS = ("wald", "log", "profile", "sb", "pb", "cpb", "pivot")
LIMITS = ["lower", "upper"]


def chosen(method, count=999):
    return {"method": method, **({"n_resamples": count, "rng": 0} if method in KINDS[3:] else {})}


@pytest.mark.parametrize(
    ("method", "n", "censored"),
    [("mle", 3, 0), ("mle", 5, 0), ("mle", 10, 0), ("mle", 20, 0), ("rm", 10, 0), ("mle", 10, 4)],
)
def test_pivot_intervals_cover(method, n, censored):
    """The limits are equivariant, so those of one sample give those of 40,000 others by rescaling."""
    x = np.sort(sample((40_000, n), c=2, scale=1, seed=n), axis=1)
    low = np.minimum(x, x[:, n - censored - 1, None])
    high = np.where(x > low, np.inf, x)
    res = LogLogistic(low[0], upper=high[0]).fit(method=method)
    plan = res._fit.plan
    c, _, scale = plan(plan.batch(low, upper=high if censored else None)).params.T
    options = chosen("pivot", 39_999)
    limits = res.conf_int(**options)
    assert np.mean((limits[0, 0] <= 2 * c[0] / c) & (2 * c[0] / c <= limits[0, 1])) == pytest.approx(0.95, abs=0.01)
    for p, (lower, upper) in ((0.5, limits[1]), (0.1, res.quantile(0.1, **options)[LIMITS].iloc[0])):
        # The true quantile, carried to where each sample's fit coincides with the first one's.
        truth = scale[0] * (stats.fisk.ppf(p, 2) / scale) ** (c / c[0])
        assert np.mean((lower <= truth) & (truth <= upper)) == pytest.approx(0.95, abs=0.01)
    # Survival limits are the inverse of the quantile limits, and so cover as often.
    assert res.sf(lower, **options)["lower"].item() == pytest.approx(0.9, abs=1e-4)
    assert res.sf(upper, **options)["upper"].item() == pytest.approx(0.9, abs=1e-4)


@pytest.mark.slow
def test_coverage_sample_by_sample():
    study = {"n": 5, "c": 2, "n_samples": 2000, "rng": 0, "progress": False}
    pivot = llfit.simulate("cmle", **study, interval="pivot", n_resamples=199, quantiles=[0.1])
    assert_allclose(pivot["coverage"], 0.95, atol=0.015)
    assert llfit.simulate("mle", **study, interval="wald")["coverage"][1] == pytest.approx(0.845, abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_interval_for_every_estimator(method):
    res = LogLogistic(sample(60, c=6)).fit(method=method, **({"n_resamples": 50, "rng": 0} if method == "boot" else {}))
    by_percentiles = ("pe", "pe1", "pe2", "pe3")
    for kind in KINDS:
        is_on_likelihood = kind in ("exact", "rstar", "profile", "posterior") or (
            kind == "pivot" and method in by_percentiles
        )
        warns = is_on_likelihood and method in (*by_percentiles, "rm", "sm_mad", "hl_shamos")
        with pytest.warns(FitWarning, match="which outliers distort") if warns else nullcontext():
            limits = res.conf_int(**chosen(kind, 9999 if kind == "cpb" else 199))
            table = res.return_level([10, 100], **chosen(kind, 9999 if kind == "cpb" else 199))
        assert ((limits[:, 0] < res.params) & (res.params < limits[:, 1])).all()
        assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
    base = {"csa": "sa", "caml": "aml"}.get(method, method)
    equivariant = ("mle", "aml", "sa", "ls", "rm", "sm_mad", "hl_shamos", "mps")
    assert table.attrs["built_on"] == (base if base in equivariant else "mle")


@pytest.mark.slow
def test_bootstrap_limits_follow_zhengs_equations():
    res = LogLogistic(G).fit(method="sa")
    draws = np.array(llogis.fit(sample((100_000, 30), *res.params), method="sa", axis=1))[::2]
    z = special.ndtri([0.05, 0.95])
    shift = 2 * special.ndtri((draws <= res.params[:, None]).mean(axis=1))
    expected = {
        "sb": res.params[:, None] + z * draws.std(axis=1)[:, None],
        "pb": np.quantile(draws, [0.05, 0.95], axis=1).T,
        "cpb": [np.quantile(row, special.ndtr(s + z)) for row, s in zip(draws, shift, strict=True)],
    }
    for kind, limits in expected.items():
        assert_allclose(res.conf_int(0.1, **chosen(kind, 100_000)), limits, rtol=5e-3)


def test_log_intervals():
    res = LogLogistic(G).fit()
    z = special.ndtri([0.025, 0.975])
    assert_allclose(res.conf_int(method="log"), res.params[:, None] * np.exp(z * (res.bse / res.params)[:, None]))
    c, scale = res.params
    gradient = np.array([np.log(2 / scale), -c / scale])
    error = np.sqrt(gradient @ res.cov_params() @ gradient)
    assert_allclose(res.sf(2)[LIMITS].iloc[0], special.expit(-c * np.log(2 / scale) + z * error), rtol=1e-7)
    assert_allclose(res.return_level(20), res.quantile(0.95))


@pytest.mark.parametrize(("model", "fixed"), [(LogLogistic, {}), (LogLogistic, {"floc": None}), (ExpLogLogistic, {})])
def test_profile_limits_of_parameters_sit_at_the_cut_off(model, fixed):
    x = stats.fisk.ppf((np.arange(150) + 0.5) / 150, 4, scale=1e-3)
    res = model(x, **fixed).fit()
    for name, limits in zip(res.model.exog_names, res.conf_int(method="profile"), strict=True):
        for value in limits:
            held = model(x, **{**fixed, f"f{name}": value}).fit()
            assert 2 * (res.llf - held.llf) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


def test_profile_limits_of_derived_quantities_sit_at_the_cut_off():
    low, high, _ = bounds("genfan")
    res = LogLogistic(low, upper=high).fit()
    scales = {  # the scale that gives the quantity the value v at shape c
        ("quantile", 0.1): lambda v, c: v * 9 ** (1 / c),
        ("sf", 5000): lambda v, c: 5000 * (v / (1 - v)) ** (1 / c),
        ("hazard", 5000): lambda v, c: 5000 * (c / (5000 * v) - 1) ** (1 / c),
    }
    for (name, at), scale in scales.items():
        for v in getattr(res, name)(at, method="profile")[LIMITS].iloc[0]:
            best = optimize.minimize_scalar(
                lambda c, v=v, scale=scale: -scipy_loglik(stats.fisk(c, 0, scale(v, c)), low, high).sum(),
                bounds=(0.5, 3),
            )
            assert 2 * (res.llf + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


@pytest.mark.slow
def test_an_open_profile_is_infinite_and_says_so():
    with pytest.warns(FitWarning, match="boundary"):
        limits = ExpLogLogistic(datasets.repair_times()).fit().conf_int(method="profile")
    assert (limits[1, 1], limits[2, 0]) == (np.inf, 0)
    assert np.isfinite(limits[0]).all()
    with pytest.warns(FitWarning, match="boundary"):
        limits = LogLogistic(G**0.2, floc=None).fit().conf_int(method="profile")
    assert (limits[0, 1], limits[1, 0], limits[2, 1]) == (np.inf, -np.inf, np.inf)


@pytest.mark.parametrize("kind", KINDS)
def test_survival_limits_stay_in_range(kind):
    res = LogLogistic([2, 3, 5] + [6] * 5, event=[1] * 3 + [0] * 5).fit()
    with caveats_allowed():
        table = res.sf([-1, 0, 0.5, 6, 60], **chosen(kind))
    assert ((table["lower"] >= 0) & (table["lower"] <= table["upper"]) & (table["upper"] <= 1)).all()
    assert table.iloc[0].tolist() == [1, 0, 1, 1]


def test_what_is_not_exact_or_not_available_is_said():
    res = LogLogistic(G).fit()
    with pytest.warns(FitWarning, match="not exact: the hazard"):
        res.hazard(1, method="pivot")
    with pytest.warns(FitWarning, match=r"not exact.*Type II"):
        LogLogistic(np.minimum(G, 1.5), event=G < 1.5).fit().conf_int(**chosen("pivot"))
    with pytest.warns(FitWarning, match="too narrow"):
        res.conf_int(**chosen("pb", 10))
    for model in (LogLogistic(G, floc=None), ExpLogLogistic(G)):
        with pytest.raises(ValueError, match="not available"):
            model.fit().conf_int(method="pivot")
    for call, message in (
        (lambda: res.conf_int(method="bca"), "'cpb'"),
        (lambda: res.conf_int(95), "alpha must be"),
        (lambda: res.conf_int(n_resamples=0.5), "n_resamples must be"),
        (lambda: res.conf_int(method="pb", n_resamples=10**12), "limit"),
        (lambda: res.quantile(90), "below 1"),
        (lambda: res.return_level(0.5), "above 1"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def resampled(model, count=500):
    fit = model.fit()._fit
    drawn = next(resamples(fit.batch, fit.params, count, 0, parametric=True))[1]
    return drawn.x, drawn.high


def test_resamples_keep_the_censoring_scheme():
    x = np.sort(sample(40))
    low, high = resampled(LogLogistic(np.minimum(x, x[29]), event=x <= x[29]))
    assert ((high == np.inf).sum(axis=1) == 10).all()  # Type II: the same count, at a varying time
    low, high = resampled(LogLogistic(np.minimum(x, 12), event=x <= 12))
    assert set(low[high == np.inf]) == {12} and low.max() == 12  # Type I: the same time
    low, high = resampled(LogLogistic(np.where(x < 7, 0, x), upper=np.maximum(x, 7)))
    assert set(high[low == -np.inf]) == {7} and high.min() == 7  # a detection limit
    low, high = resampled(LogLogistic(x[x > 6], entry=6))
    assert low.min() > 6
    for name in ("turbine", "cracks"):  # inspections stay on their schedule
        lower, upper, counts = bounds(name)
        low, high = resampled(LogLogistic(lower, counts, upper=upper))
        assert set(low.ravel()) | set(high.ravel()) <= set(lower) | set(upper)
        assert (low < high).all()
    for name in ("genfan", "salinity"):  # random censoring keeps its share
        lower, upper, _ = bounds(name)
        low, high = resampled(LogLogistic(lower, upper=upper))
        assert np.mean(high == np.inf) == pytest.approx(np.mean(upper == np.inf), abs=0.04)


@pytest.mark.parametrize("method", ["wald", "log"])
def test_a_quantity_that_is_free_of_the_covariates_is_given_for_every_row(method):
    x = np.cos(np.arange(80))
    time = np.where(np.arange(80) % 5 < 2, np.inf, sample(80) * np.exp(x / 2))
    data = {"t": np.minimum(time, 200), "failed": time < 200, "x": x}
    res = llfit.LogLogisticAFT.from_formula("t ~ x", data, event="failed", cure=True).fit()
    table = res.cure_fraction({"x": [-1.0, 0.0, 2.0]}, method=method)
    assert_allclose(table[["estimate", "se"]], [[res.params["cure"], res.bse["cure"]]] * 3, rtol=1e-6)
    assert_allclose(table[LIMITS], [res.conf_int(method=method).loc["cure"]] * 3, rtol=1e-6)
