"""Messages name the column at fault, and the call that raised them accepts their remedy."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse
from statsmodels.tools import add_constant

from llfit import FitWarning, LogLogistic, LogLogisticAFT, datasets, fit_groups, fit_xarray, llogis

from ..asserts import assert_allclose
from .data import D, F, fit

# Each gives c, from a table with the columns t and e.
ENTRY_POINTS = {
    "fit": lambda d: llogis.fit(d.t, event=d.e, floc=0)[0],
    "model": lambda d: LogLogistic(d.t, event=d.e).fit().params["c"],
    "formula": lambda d: F("t ~ 1", d, event="e").fit().params["c"],
    "groups": lambda d: fit_groups(d.assign(k=1), "t", "k", event="e")["c"].item(),
    "xarray": lambda d: fit_xarray(d.t.to_xarray(), "index", event=d.e.to_xarray(), floc=0)["c"].item(),
}
any_entry_point = pytest.mark.parametrize("shape_of", ENTRY_POINTS.values(), ids=ENTRY_POINTS)


@any_entry_point
def test_events_in_words(shape_of):
    data = D.assign(e=np.where(D.e, "Yes", "No"))
    with pytest.raises(ValueError, match=r"event.*'Yes'.*column.map\({'Yes': 1, 'No': 0}\)"):
        shape_of(data)
    assert_allclose(shape_of(data.assign(e=data.e.map({"Yes": 1, "No": 0}))), shape_of(D))


@any_entry_point
def test_decimal_commas(shape_of):
    text = D.assign(t=D.t / 10).to_csv(sep=";", decimal=",", index=False)
    data = pd.read_csv(io.StringIO(text), sep=";")
    with pytest.raises(ValueError, match=r"'0,3'.*decimal=.*str.replace\(',', '.'\).astype\(float\)"):
        shape_of(data)
    assert_allclose(shape_of(pd.read_csv(io.StringIO(text), sep=";", decimal=",")), shape_of(D))
    assert_allclose(shape_of(data.assign(t=data.t.str.replace(",", ".").astype(float))), shape_of(D))


def test_a_covariate_with_decimal_commas():
    data = D.assign(dose=["0,5", "1,5"] * 6)
    with pytest.warns(FitWarning, match=r"Column dose holds numbers stored as text.*str.replace"):
        F("t ~ dose", data)
    assert "dose" in F("t ~ dose", data.assign(dose=data.dose.str.replace(",", ".").astype(float))).exog_names


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix, sparse.dok_array])
def test_sparse_matrices(kind):
    exog = kind(add_constant(D[["x"]]).to_numpy())
    res = LogLogisticAFT(D.t, exog.toarray(), event=D.e).fit()
    assert_allclose(res.params, fit("t ~ x").params)
    for call in (lambda: LogLogisticAFT(D.t, exog), lambda: res.predict(exog), lambda: llogis.fit(exog, axis=0)):
        with pytest.raises(ValueError, match=r"sparse matrix.*toarray"):
            call()


def test_fit_groups_names_the_column():
    with pytest.raises(ValueError, match="Column 'g' contains text"):
        fit_groups(D, "g", "x")
    with pytest.raises(ValueError, match="Column 'g', given as weights, contains text"):
        fit_groups(D, "t", "x", weights="g")


def test_a_design_without_a_constant():
    with pytest.warns(FitWarning, match=r"exog has no constant column.*add_constant"):
        LogLogisticAFT(D.t, (D.age - D.age.mean()) / D.age.std())
    with pytest.warns(FitWarning, match="shape_exog has no constant column"):
        LogLogisticAFT(D.t, add_constant(D.age), shape_exog=D.x)
    LogLogisticAFT(D.t, add_constant(D.age), shape_exog=pd.get_dummies(D.g))
    F("t ~ 0 + age", D, shape="0 + x")


@pytest.mark.slow
def test_a_fixed_parameter_with_a_coordinate_of_its_own():
    grid = xr.DataArray(llogis.rvs(3, size=(20, 3), random_state=0), dims=("time", "x"))
    for over in ("time", None):
        found = fit_xarray(grid, "time", floc=grid.quantile(0, over) / 2, quantiles=[0.9])
        xr.testing.assert_allclose(found, fit_xarray(grid, "time", floc=grid.min(over) / 2, quantiles=[0.9]))


def sites(*without_events):
    """The heart failure data in 12 sites, where the last has one row."""
    data = datasets.heart_failure().assign(site=np.r_[np.arange(298) % 11, 11], u=np.sin(np.arange(299)))
    return data.assign(died=np.where(data.site == 11, 1, data.died) * ~data.site.isin(without_events))


@pytest.mark.parametrize("levels", [(11,), (0,), (3, 11), (0, 1, 2, 4, 6, 8, 11)])
def test_every_level_without_events_is_named(levels):
    data = sites(*levels)
    named = f"with site = {' or '.join(map(str, levels))} \\({data.site.isin(levels).sum()} rows\\) has no events"
    for formula in ("time ~ u + age + C(site)", "time ~ u + C(site, Sum)"):
        with pytest.raises(ValueError, match="The group " + named):
            F(formula, data, event="died").fit()
        assert F(formula, data[~data.site.isin(levels)], event="died").fit().params["c"] > 0
    with pytest.raises(ValueError, match="The stratum " + named):
        F("time ~ u", data, event="died", shape="u + C(site)").fit()


def test_levels_without_events_in_two_factors_or_in_dummies():
    data = sites(3)
    data["ward"] = np.where((data.died == 0) & (data.age > 75), "east", "west")
    with pytest.raises(ValueError, match=r"with ward = 'east', or with site = 3 \("):
        F("time ~ u + C(site) + ward", data, event="died").fit()
    data = sites(3, 11)
    exog = data[["u"]].join(pd.get_dummies(data.site, prefix="site"))
    with pytest.raises(ValueError, match=r"with site_3 = 1.0, or with site_11 = 1.0 \("):
        LogLogisticAFT(data.time, exog, event=data.died).fit()
