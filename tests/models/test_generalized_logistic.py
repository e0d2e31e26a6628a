"""`glo` from the data to the design flood, as a hydrologist uses it."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

import llfit
from llfit import GeneralizedLogistic, LogLogistic, glo

from ..asserts import assert_allclose
from ..samples import caveats_allowed, quiet_peer
from ..test_robustness import attempt, hostile_samples

METHODS = ["mle", "mps", "lmom", "mm"]
EVERY_METHOD = pytest.mark.parametrize("method", METHODS)
BALANCE = glo.rvs(0.2, -20, 15, size=50, random_state=3)
MIRROR = np.array([-1, -1, 1])


def hosking_cdf(x, k, xi, alpha):
    return 1 / (1 + np.maximum(1 - k * (x - xi) / alpha, 0) ** (1 / k))


def hosking_loglik(params, low, high, weights):
    k, xi, alpha = params
    y = -np.log(1 - k * (low[low == high] - xi) / alpha) / k
    terms = np.log(hosking_cdf(high, *params) - hosking_cdf(low, *params))
    terms[low == high] = -(1 - k) * y - 2 * np.log1p(np.exp(-y)) - np.log(alpha)
    return np.nan_to_num(weights @ terms, nan=-np.inf)


def historical_record():
    """Gauged years; two floods known within bounds; and 98 earlier years in which the river stayed below a mark."""
    gauged = glo.rvs(-0.2, 130, 30, size=40, random_state=0)
    low = np.append(gauged, [330, 400, -np.inf])
    high = np.append(gauged, [380, np.inf, 330])
    return low, high, np.append(np.ones(42), 98)


@pytest.mark.parametrize("fixed", [{}, {"fk": -0.15}, {"floc": 135}, {"fscale": 28}, {"floc": 135, "fscale": 28}])
def test_historical_floods_against_a_direct_search(fixed):
    low, high, years = historical_record()
    start = np.array([fixed.get(key, value) for key, value in (("fk", -0.1), ("floc", 130), ("fscale", 30))])
    free = np.array([key not in fixed for key in ("fk", "floc", "fscale")])

    def loss(values):
        params = start.copy()
        params[free] = values
        return -hosking_loglik(params, low, high, years)

    with quiet_peer():
        best = optimize.minimize(loss, start[free], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    res = GeneralizedLogistic(low, years, upper=high, **fixed).fit()
    assert_allclose(res.params, best.x, rtol=1e-5)
    assert res.llf == pytest.approx(-best.fun, abs=1e-9)
    negated = {key: value if key == "fscale" else -value for key, value in fixed.items()}
    mirrored = GeneralizedLogistic(-high, years, upper=-low, **negated).fit()
    assert_allclose([mirrored.params * MIRROR[free], mirrored.bse], [res.params, res.bse], rtol=1e-6)


@pytest.mark.slow
def test_a_right_skew_gives_the_answers_of_a_free_loc():
    ours = GeneralizedLogistic(-BALANCE).fit()
    theirs = LogLogistic(-BALANCE, floc=None).fit()
    assert_allclose(ours.params, llfit.convert.to_glo(*theirs.params), rtol=1e-6)
    for interval in ("wald", "profile"):
        assert_allclose(*(res.return_level([10, 100], method=interval) for res in (ours, theirs)), rtol=1e-5)


@EVERY_METHOD
def test_standard_errors_match_the_spread_of_estimates(method):
    k = 0.05 if method == "mm" else 0.2
    typical = glo.ppf((np.arange(200) + 0.5) / 200, k, 5, 2)
    res = GeneralizedLogistic(typical).fit(method=method, **({} if method == "mle" else {"n_resamples": 600}))
    with caveats_allowed():
        estimates = glo.fit(res.dist.rvs((600, 200), random_state=0), method=method, axis=1)
    assert_allclose(res.bse, np.std(estimates, axis=1), rtol=0.13)


@pytest.mark.slow
@pytest.mark.parametrize("interval", ["wald", "log", "profile", "auto"])
def test_limits_are_mirrored(interval):
    res, mirrored = (GeneralizedLogistic(x).fit() for x in (BALANCE, -BALANCE))
    columns = ["estimate", "lower", "upper"]
    reverse = ["estimate", "upper", "lower"]
    p = np.array([0.01, 0.5, 0.9])
    assert_allclose(
        res.quantile(p, method=interval)[columns], -mirrored.quantile(1 - p, method=interval)[reverse], 1e-5
    )
    assert_allclose(res.sf(-60, method=interval)[columns], mirrored.cdf(60, method=interval)[columns], 1e-5)
    limits = np.asarray(res.conf_int(method=interval))[:, :2]
    others = np.asarray(mirrored.conf_int(method=interval))[:, :2]
    assert_allclose(limits, [*-others[:2, ::-1], others[2]], 1e-5)


def test_default_limits_of_a_rare_flood_are_skewed_as_the_profiles():
    res = GeneralizedLogistic(glo.ppf((np.arange(100) + 0.5) / 100, -0.25, 100, 25)).fit()
    default, wald, profile = (
        res.return_level(100, **options)[["lower", "upper"]].to_numpy()
        for options in ({}, {"method": "wald"}, {"method": "profile"})
    )
    assert (np.abs(default - profile) < np.abs(wald - profile) / 2).all()
    assert_allclose(res.median(), res.median(method="wald"), atol=0.05 * res.bse[1])


@pytest.mark.parametrize("interval", ["sb", "pb", "cpb"])
def test_bootstrap_limits_are_near_the_profiles(interval):
    expected = GeneralizedLogistic(BALANCE).fit().median(method="profile").iloc[0]
    for method in ("mle", "lmom"):
        res = GeneralizedLogistic(BALANCE).fit(method=method)
        found = res.median(method=interval, n_resamples=400, rng=0).iloc[0]
        assert_allclose(found[["lower", "upper"]], expected[["lower", "upper"]], atol=0.6 * expected["se"])


@EVERY_METHOD
def test_fit_test_summary_and_pickle(method):
    options = {} if method == "mle" else {"n_resamples": 100}
    res = GeneralizedLogistic(pd.Series(BALANCE, name="balance")).fit(method=method, **options)
    assert_allclose(res.params, glo.fit(BALANCE, method=method))
    assert_allclose(res.params * MIRROR, glo.fit(-BALANCE, method=method), rtol=1e-7)
    test = res.gof("ks", n_resamples=99, rng=0)
    assert test.statistic == pytest.approx(stats.ks_1samp(BALANCE, hosking_cdf, tuple(res.params)).statistic)
    assert test.pvalue > 0.05
    summary = res.summary().as_text()
    assert "GeneralizedLogistic" in summary and f"{res.params['k']:.4f}"[:-1] in summary
    restored = pickle.loads(pickle.dumps(res))
    assert restored.return_level(100).equals(res.return_level(100))


def test_the_fit_test_rejects_two_populations():
    mixed = np.append(BALANCE, BALANCE + 200)
    with caveats_allowed():
        assert GeneralizedLogistic(mixed).fit().gof(n_resamples=99, rng=0).pvalue == pytest.approx(0.01)


@pytest.mark.slow
@EVERY_METHOD
def test_grids_and_groups_give_each_sites_own_fit(method):
    records = glo.rvs([[-0.2], [0], [0.2]], 100, 20, size=(3, 60), random_state=1)
    records[0, :7] = np.nan
    grid = xr.DataArray(records, dims=("site", "year"), name="peak")
    with caveats_allowed():
        alone = [glo.fit(record, method=method, nan_policy="omit") for record in records]
        maps = llfit.fit_xarray(grid.chunk(site=2), "year", method, dist=glo, nan_policy="omit").compute()
        table = llfit.fit_groups(grid.to_dataframe().dropna().reset_index(), "peak", by="site", method=method, dist=glo)
    assert_allclose(maps[["k", "loc", "scale"]].to_dataframe(), alone, rtol=1e-7)
    assert_allclose(table[["k", "loc", "scale"]], alone, rtol=1e-7)


@pytest.mark.slow
@EVERY_METHOD
@pytest.mark.parametrize("fixed", [{}, {"fk": -0.3}])
def test_hostile_samples_are_fitted_or_refused_alike_in_the_mirror(method, fixed):
    negated = {key: -value for key, value in fixed.items()}
    fitted = 0
    count = 10 if method in ("mle", "mps") else 60
    for low, high in hostile_samples(count, seed=8):
        params, caveats = attempt(glo.fit, low, upper=high, method=method, **fixed)
        mirrored, _ = attempt(glo.fit, -high, upper=-low, method=method, **negated)
        assert (params is None) == (mirrored is None)
        if params is None:
            continue
        fitted += 1
        assert np.isfinite(params).all() and params[2] > 0
        start, end = glo.support(*params)
        assert (start <= high.min() and low.max() <= end) or "leaves out a value" in caveats
        if method != "mps" and "no interior maximum" not in caveats:  # spacings treat ties at the ends apart
            assert_allclose([-mirrored[0], mirrored[2] / params[2]], [params[0], 1], rtol=1e-4, atol=1e-7)
    assert fitted > count // 3


@pytest.mark.parametrize("method", ["mle", "mps"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_support_that_ends_within_rounding_of_a_value_still_covers_it(method, sign):
    x = sign * np.array([3.819017778786238e40, 1.7180819158907522e20, 8.245820502275705e22])
    with caveats_allowed():
        assert np.isfinite(glo.logpdf(x, *glo.fit(x, method=method))).all()
