"""The distributions inside packages that we did not write. These need the extra "clients"."""

import os
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import llfit
from llfit import LogLogistic, LogLogisticAFT, expllogis, llogis

from ..samples import quiet_peer, sample

BOTH = pytest.mark.parametrize("dist", [llogis, expllogis], ids=lambda dist: dist.name)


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


@BOTH
def test_xclim_spei(dist, water_balance):
    spei = client("xclim.indices").standardized_precipitation_evapotranspiration_index
    balance = xr.DataArray(water_balance, dims="time")
    found = [
        spei((balance * factor).assign_attrs(units=units), freq=None, window=1, dist=dist, method="ML").values
        for factor, units in ((1, "mm/day"), (1 / 86400, "kg m-2 s-1"))
    ]
    assert_same_standard_index(*found)


@BOTH
def test_spei_package(dist, water_balance):
    spei = client("spei")
    assert_same_standard_index(*(spei.spei(water_balance * unit, dist=dist).to_numpy() for unit in (1, 1e-3 / 86400)))


@pytest.mark.parametrize(
    ("dist", "method", "ours"),
    [(llogis, "ML", "mle"), (llogis, "MM", "mm"), (llogis, "PWM", "lmom"), (llogis.using("cmle"), "ML", "cmle"),
     (expllogis, "ML", "mle"), ("llogis", "ML", "mle")],
)  # fmt: skip
def test_xclim_fit_and_frequency_analysis(dist, method, ours):
    tools = client("xclim.indices.stats")
    time = pd.date_range("1950", periods=60, freq="YS")
    floods = xr.DataArray(sample((60, 3), c=5), {"time": time}, ("time", "site"), attrs={"units": "m3 s-1"})
    family = expllogis if dist is expllogis else llogis
    expected = family.fit(floods, method=ours, axis=0)
    assert_allclose(tools.fit(floods, dist, method), expected, rtol=1e-6)
    levels = tools.frequency_analysis(floods, "max", 50, dist, freq="YS", method=method)
    assert_allclose(levels.squeeze(), family.isf(0.02, *expected), rtol=1e-6)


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


def test_lmoments3():
    x = sample(50)
    k, xi, alpha = client("lmoments3.distr").glo.lmom_fit(x).values()
    assert_allclose(list(llogis.lmom_fit(x).values()), llfit.convert.from_hosking(xi, alpha, k))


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


def test_xclim_spi_finishes_a_grid_with_an_unfittable_cell(rain):
    spi = client("xclim.indices").standardized_precipitation_index
    options = {"freq": None, "window": 1, "method": "ML"}
    with pytest.raises(ValueError, match="Too few values"):
        spi(rain, dist=llogis, **options)
    with pytest.warns(llfit.FitWarning, match="is nan: too few values"):
        index = spi(rain, dist=llogis.using("mle", on_failure="nan"), **options)
    wet_july = (rain.time.dt.month == 7) & (rain > 0) & (rain.site == 1)
    assert (index.isnull() == wet_july).all()
    assert_allclose(index.isel(site=0), spi(rain.isel(site=0), dist=llogis, **options))


def test_xclim_app_is_for_scipys_names_only(rain):
    fit = client("xclim.indices.stats").fit
    with pytest.raises(KeyError, match="scale"):
        fit(rain, llogis, "APP", floc=0)
    assert np.isfinite(fit(rain, "fisk", "APP", floc=0)).all()
