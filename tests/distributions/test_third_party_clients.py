"""The distributions inside packages that we did not write. These need the extra "clients"."""

import os
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import llfit
from llfit import LogLogistic, LogLogisticAFT, expllogis, glo, llogis

from ..asserts import assert_allclose
from ..samples import quiet_peer, sample

EVERY = pytest.mark.parametrize("dist", [llogis, expllogis, glo], ids=lambda dist: dist.name)


def client(name):
    """.ci/run sets this variable, so that there a missing client fails and is not skipped."""
    return import_module(name) if os.environ.get("LLFIT_REQUIRE_CLIENTS") else pytest.importorskip(name)


@pytest.fixture(autouse=True)
def quiet():
    llfit.register()
    with quiet_peer():
        yield


@pytest.fixture(scope="module")
def water_balance():
    """Thirty years in mm/day, with negative values: winters are skewed to the right and summers to the left."""
    time = pd.date_range("1981-01-01", periods=360, freq="MS")
    skew = np.cos(2 * np.pi * time.month.to_numpy() / 12)
    noise = np.random.default_rng(0).gamma([2.0], size=(2, 360)) - 2
    return pd.Series(skew + (1 + skew) * noise[0] / 2 - (1 - skew) * noise[1] / 2, time)


def assert_same_standard_index(a, b):
    assert np.isfinite(a).all()
    assert_allclose(a, b, atol=1e-5)
    assert_allclose(np.quantile(a, [0.16, 0.5, 0.84]), [-1, 0, 1], atol=0.12)


@pytest.mark.slow
@EVERY
def test_xclim_spei(dist, water_balance):
    spei = client("xclim.compute").standardized_precipitation_evapotranspiration_index
    balance = xr.DataArray(water_balance, dims="time")
    found = [
        spei((balance * factor).assign_attrs(units=units), freq=None, window=1, dist=dist, method="ML").values
        for factor, units in ((1, "mm/day"), (1 / 86400, "kg m-2 s-1"))
    ]
    assert_same_standard_index(*found)


@pytest.mark.slow
@EVERY
def test_spei_package(dist, water_balance):
    spei = client("spei")
    assert_same_standard_index(*(spei.spei(water_balance * unit, dist=dist).to_numpy() for unit in (1, 1e-3 / 86400)))


@pytest.mark.parametrize(
    ("dist", "method", "ours"),
    [(llogis, "ML", "mle"), (llogis, "MM", "mm"), (llogis, "PWM", "lmom"), (llogis.using("cmle"), "ML", "cmle"),
     (expllogis, "ML", "mle"), ("llogis", "ML", "mle"),
     (glo, "ML", "mle"), ("glo", "ML", "mle"), (glo, "MM", "mm"), (glo, "PWM", "lmom")],
)  # fmt: skip
def test_xclim_fit_and_frequency_analysis(dist, method, ours):
    tools = client("xclim.compute.stats")
    time = pd.date_range("1950", periods=60, freq="YS")
    floods = xr.DataArray(sample((60, 3), c=5), {"time": time}, ("time", "site"), attrs={"units": "m3 s-1"})
    family = getattr(llfit, dist if isinstance(dist, str) else dist.name)
    expected = family.fit(floods, method=ours, axis=0)
    assert_allclose(tools.fit(floods, dist, method), expected, rtol=1e-6)
    levels = tools.frequency_analysis(floods, "max", 50, dist, freq="YS", method=method)
    assert_allclose(levels.squeeze(), family.isf(0.02, *expected), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("dist", "peer"), [(llogis, "fisk"), (expllogis, "burr")])
def test_pyextremes(dist, peer, monkeypatch):
    pyextremes = client("pyextremes")
    for shared in (dist, getattr(stats, peer)):  # pyextremes changes this on the object it is given
        monkeypatch.setattr(shared, "badvalue", shared.badvalue)
    days = pd.date_range("1960", "2019-12-31", freq="D")
    analysis = pyextremes.EVA(pd.Series(sample(len(days), c=6), days))
    analysis.get_extremes("BM", errors="ignore")
    analysis.fit_model(distribution=dist, distribution_kwargs={"floc": 0})
    level, lower, upper = analysis.get_return_value(50, alpha=0.9, n_samples=100)
    assert lower < level < upper
    analysis.fit_model(distribution=peer, distribution_kwargs={"floc": 0})
    assert level == pytest.approx(analysis.get_return_value(50)[0], rel=0.02)


@pytest.mark.parametrize(("dist", "method"), [(glo, "mle"), ("glo", "mle"), (glo.using("lmom"), "lmom")])
def test_pyextremes_with_left_skewed_maxima(dist, method, monkeypatch):
    pyextremes = client("pyextremes")
    for shared in (glo, stats.glo if isinstance(dist, str) else dist):
        monkeypatch.setattr(shared, "badvalue", shared.badvalue)
    peaks = glo.rvs(0.15, 100, 10, size=60, random_state=0)
    series = pd.Series(0.0, pd.date_range("1960", periods=720, freq="MS"))
    series.iloc[6::12] = peaks
    analysis = pyextremes.EVA(series)
    analysis.get_extremes("BM")
    analysis.fit_model(distribution=dist)
    level, lower, upper = analysis.get_return_value(50, alpha=0.9, n_samples=40)
    assert lower < level < upper
    assert level == pytest.approx(glo.isf(0.02, *glo.fit(peaks, method=method)), rel=1e-6)


def test_lmoments3():
    x = sample(50)
    k, xi, alpha = client("lmoments3.distr").glo.lmom_fit(x).values()
    assert_allclose(list(llogis.lmom_fit(x).values()), llfit.convert.from_hosking(xi, alpha, k))


@pytest.mark.parametrize("k", [-0.45, -0.1, 0.02, 0.3])
def test_glo_matches_lmoments3(k):
    theirs = client("lmoments3.distr").glo
    x = glo.rvs(k, 100, 20, size=45, random_state=1)
    for given in ({"data": x}, {"lmom_ratios": [1, 0.2, -k, 0.2]}):
        found = glo.lmom_fit(**given)
        expected = theirs.lmom_fit(**given)
        assert list(found) == list(expected)
        assert_allclose(list(found.values()), list(expected.values()), rtol=1e-10)
        p = [0.001, 0.3, 0.99]
        assert_allclose(glo.ppf(p, **found), theirs.ppf(p, **expected), rtol=1e-10)


def index_by_axis(balance, window, years=slice(None)):
    sums = balance.rolling(window).sum().to_numpy().reshape(-1, 12)
    params = glo.fit(sums[years], method="lmom", axis=0, nan_policy="omit")
    assert params[0].min() < -0.1 and params[0].max() > 0.1
    return stats.norm.ppf(glo.cdf(sums, *params)).ravel()


@pytest.mark.parametrize("window", [1, 3])
def test_spei_matches_climate_indices(water_balance, window):
    indices = client("climate_indices.indices")
    monthly = client("climate_indices.compute").Periodicity.monthly
    demand = np.full(360, 50.0)
    rain = water_balance.to_numpy() + demand
    theirs = indices.spei(rain, demand, window, indices.Distribution.loglogistic, monthly, 1981, 1986, 2005)
    ours = index_by_axis(water_balance, window, slice(5, 25))
    assert_allclose(ours.clip(-3.09, 3.09), theirs, atol=1e-8, equal_nan=True)


@pytest.mark.slow
@pytest.mark.parametrize(("dist", "method"), [(glo, "PWM"), (glo.using("lmom"), "ML")])
def test_xclim_spei_by_l_moments_with_a_gap_and_a_reference_period(water_balance, dist, method):
    spei = client("xclim.compute").standardized_precipitation_evapotranspiration_index
    gappy = water_balance.mask(water_balance.index == "1990-06-01")
    balance = xr.DataArray(gappy, dims="time").assign_attrs(units="mm/day")
    theirs = spei(balance, None, window=3, dist=dist, method=method, cal_start="1986-01-01", cal_end="2005-12-31")
    assert_allclose(theirs, index_by_axis(gappy, 3, slice(5, 25)).clip(-8.21, 8.21), atol=1e-8, equal_nan=True)


def test_spei_package_by_l_moments(water_balance):
    theirs = client("spei").spei(water_balance, dist=glo.using("lmom"), timescale=3)
    assert_allclose(theirs, index_by_axis(water_balance, 3)[2:], atol=1e-8)


def test_xclim_pwm_finishes_a_grid_with_a_constant_cell(water_balance):
    spei = client("xclim.compute").standardized_precipitation_evapotranspiration_index
    cells = np.column_stack([water_balance, np.ones(360)])
    balance = xr.DataArray(cells, {"time": water_balance.index}, ("time", "site"), attrs={"units": "mm/day"})
    with pytest.warns(llfit.FitWarning, match="is nan: constant values"):
        index = spei(balance, None, window=1, dist=glo.using("lmom", on_failure="nan"), method="PWM")
    assert index.isel(site=1).isnull().all()
    assert_allclose(index.isel(site=0), index_by_axis(water_balance, 1).clip(-8.21, 8.21), atol=1e-8)


@pytest.mark.slow
def test_left_truncation_matches_lifelines():
    lifelines = client("lifelines")
    z = np.random.default_rng(0).normal(size=600)
    x, entry, limit = sample(600) * np.exp(0.3 * z), sample(600, seed=1) / 2, sample(600, seed=2) * 2
    data = pd.DataFrame({"t": np.minimum(x, limit), "e": x < limit, "entry": entry, "z": z}).query("t > entry")
    ours = LogLogistic(data["t"], event=data["e"], entry=data["entry"]).fit()
    theirs = lifelines.LogLogisticFitter().fit(data["t"], data["e"], entry=data["entry"])
    assert_allclose([ours.params[::-1], ours.bse[::-1]], theirs.summary[["coef", "se(coef)"]].T, rtol=1e-4)
    assert ours.llf == pytest.approx(theirs.log_likelihood_, abs=1e-6)
    ours = LogLogisticAFT.from_formula("t ~ z", data, event="e", entry="entry").fit()
    theirs = lifelines.LogLogisticAFTFitter().fit(data, "t", "e", entry_col="entry")
    assert_allclose(ours.params[:2], theirs.params_["alpha_"][["Intercept", "z"]], rtol=1e-3)
    assert ours.llf == pytest.approx(theirs.log_likelihood_, abs=1e-4)


@pytest.fixture
def rain():
    """Two sites, the second with only two wet Julys."""
    time = pd.date_range("1981-01-01", periods=360, freq="MS")
    values = sample((360, 2))
    values[np.flatnonzero(time.month == 7)[2:], 1] = 0
    return xr.DataArray(values, {"time": time}, ("time", "site"), attrs={"units": "mm/day"})


@pytest.mark.slow
def test_xclim_spi_finishes_a_grid_with_an_unfittable_cell(rain):
    spi = client("xclim.compute").standardized_precipitation_index
    options = {"freq": None, "window": 1, "method": "ML"}
    with pytest.raises(ValueError, match="Too few values"):
        spi(rain, dist=llogis, **options)
    with pytest.warns(llfit.FitWarning, match="is nan: too few values"):
        index = spi(rain, dist=llogis.using("mle", on_failure="nan"), **options)
    wet_july = (rain.time.dt.month == 7) & (rain > 0) & (rain.site == 1)
    assert (index.isnull() == wet_july).all()
    assert_allclose(index.isel(site=0), spi(rain.isel(site=0), dist=llogis, **options))


def test_xclim_app_is_for_scipys_names_only(rain):
    fit = client("xclim.compute.stats").fit
    with pytest.raises(KeyError, match="scale"):
        fit(rain, llogis, "APP", floc=0)
    assert np.isfinite(fit(rain, "fisk", "APP", floc=0)).all()
