"""``interval=`` in `fit_groups` and `fit_xarray`: each series gets the limits that it would get alone."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import llfit
from llfit import FitWarning, LogLogistic, llogis

from ..asserts import assert_allclose

SIZES = [9, 14, 14, 14]


def quartiles(x):
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75])
    return 2 * np.log(3) / np.log(high / low), median


def parts():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"part": np.repeat(np.arange(len(SIZES)), SIZES)})
    table["life"] = llogis.rvs(3, scale=10, size=len(table), random_state=rng)
    end = np.where(table["part"] == 1, np.inf, rng.uniform(8, 30, len(table)))
    table["hours"] = np.minimum(table["life"], end)
    table["failed"] = table["life"] < end
    table["count"] = rng.integers(1, 4, len(table))
    table["entry"] = table["hours"] * rng.uniform(0, 0.4, len(table))
    return table


def limits_alone(res, alpha=0.1, **options):
    quantiles = res.quantile([0.1, 0.9], alpha=alpha, **options)[["lower", "upper"]]
    return np.append(res.conf_int(alpha, **options), quantiles)


def columns_of(names):
    return [f"{name}_{side}" for name in (*names, "q0.1", "q0.9") for side in ("lower", "upper")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("interval", "method", "columns"),
    [
        ("auto", "mle", {"event": "failed"}),
        ("auto", "cmle", {"event": "failed", "weights": "count"}),
        ("profile", "mle", {"event": "failed", "entry": "entry"}),
        ("rstar", "mle", {}),
        ("exact", "mle", {"weights": "count"}),
        ("wald", "mle", {"event": "failed"}),
        ("log", "cmle", {}),
        ("cpb", "mle", {"event": "failed"}),
        ("auto", "rm", {}),
        pytest.param("auto", quartiles, {}, marks=pytest.mark.slow),
    ],
)
def test_each_group_gets_the_limits_of_its_own_model(interval, method, columns):
    data = parts()
    value = "hours" if "event" in columns else "life"
    resampling = {"n_resamples": 999} if interval == "cpb" or method not in ("mle", "cmle") else {}
    options = {"method": method, "interval": interval, "rng": 5}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # of the few resamples
        table = llfit.fit_groups(
            data, value, "part", quantiles=[0.1, 0.9], alpha=0.1, errors=False, **options, **resampling, **columns
        )
        for part, rows in data.groupby("part"):
            res = LogLogistic(rows[value], **{key: rows[name] for key, name in columns.items()}).fit(**options)
            ours = table.loc[part, columns_of(["c", "scale"])].astype(float)
            assert_allclose(ours, limits_alone(res, **resampling), rtol=1e-5)
    assert table.attrs["interval"] == interval
    assert not table.columns.str.startswith("se_").any()


@pytest.mark.slow
def test_the_posterior_goes_series_by_series_on_any_number_of_threads():
    data = parts().query("part in (1, 2)")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        options = {"dist": llfit.glo, "quantiles": [0.1, 0.9], "alpha": 0.1, "interval": "auto"}
        table = llfit.fit_groups(data, "life", "part", workers=2, **options)
        for part, rows in data.groupby("part"):
            res = llfit.GeneralizedLogistic(rows["life"]).fit(interval="auto")
            assert_allclose(table.loc[part, columns_of(["k", "loc", "scale"])].astype(float), limits_alone(res), 1e-5)


def test_an_interval_leaves_the_other_columns_as_they_are():
    options = {"event": "failed", "quantiles": [0.1]}
    plain = llfit.fit_groups(parts(), "hours", "part", **options)
    chosen = llfit.fit_groups(parts(), "hours", "part", interval="log", **options)
    assert list(chosen.columns.difference(plain.columns)) == ["c_lower", "c_upper", "scale_lower", "scale_upper"]
    pd.testing.assert_frame_equal(chosen[plain.columns], plain)


def test_a_group_without_limits_gets_nan_and_a_note():
    with pytest.warns(FitWarning, match="3 of 4 series have a caveat: 3 with no limits"):
        table = llfit.fit_groups(parts(), "hours", "part", event="failed", quantiles=[0.1], interval="exact")
    is_complete = table.index == 1
    assert (table["c_lower"].notna() == is_complete).all() and (table["q0.1_upper"].notna() == is_complete).all()
    assert (table["note"].str.contains("no limits") != is_complete).all()
    assert table[["c", "se_c", "q0.1"]].notna().all(axis=None)


def test_rmle_counts_its_outliers_and_has_the_limits_of_the_rows_kept():
    x = llogis.rvs(10, size=(3, 25), random_state=0)
    x[0, :3] = x[2, 5] = 50
    data = {"x": x.ravel(), "g": np.repeat([0, 1, 2], 25)}
    table = llfit.fit_groups(data, "x", "g", method="rmle", quantiles=[0.1, 0.9], alpha=0.1, interval="auto")
    assert table["n_outliers"].tolist() == [3, 0, 1] and table["n"].tolist() == [25] * 3
    for (_, row), series in zip(table.iterrows(), x, strict=True):
        kept = LogLogistic(series[series < 50]).fit(interval="auto")
        assert_allclose(row[columns_of(["c", "scale"])].astype(float), limits_alone(kept), rtol=1e-5)
        assert_allclose(row[["se_c", "se_scale", "loglik"]].astype(float), [*kept.bse, kept.llf], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_grid_gets_limits_with_a_loc_for_each_cell(is_lazy):
    floc = xr.DataArray([0.0, 5.0, np.nan, -3.0], dims="site")
    heights = xr.DataArray(llogis.rvs(4, scale=50, size=(15, 4), random_state=0), dims=("year", "site"))
    grid = (heights + floc.fillna(0)).assign_attrs(units="mm")
    fits = llfit.fit_xarray(
        grid.chunk(site=3) if is_lazy else grid, "year", floc=floc, quantiles=[0.1, 0.9], alpha=0.1, interval="auto"
    )
    assert (fits["c_lower"].chunks is not None) == is_lazy
    assert fits["scale_upper"].attrs == {"units": "mm", "confidence_level": 0.9}
    assert fits["c_upper"].attrs == {"confidence_level": 0.9}
    assert "se_c" not in fits and fits.attrs["interval"] == "auto"
    fits = fits.compute()
    assert (fits["status"] != 0).values.tolist() == [False, False, True, False]
    for site in (0, 1, 3):
        cell = fits.isel(site=site)
        ours = [cell[name] for name in ("c_lower", "c_upper", "scale_lower", "scale_upper")]
        ours = np.append(ours, np.column_stack([cell["quantile_lower"], cell["quantile_upper"]]))
        alone = LogLogistic(grid.values[:, site], floc=float(floc[site])).fit(interval="auto")
        assert_allclose(ours, limits_alone(alone), rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"interval": "rstar"}, "end of the support is estimated"), ({"interval": "best"}, "'profile'")],
)
def test_a_mistake_in_the_interval_is_raised_before_a_lazy_grid_is_computed(options, message):
    with pytest.raises(ValueError, match=message):
        llfit.fit_xarray(xr.DataArray(np.ones((9, 2)), dims=("year", "site")).chunk(), "year", **options)


def test_a_function_fits_groups_and_grids():
    x = llogis.rvs(3, size=(2, 12), random_state=0)
    expected = [quartiles(series) for series in x]
    table = llfit.fit_groups({"x": x.ravel(), "g": np.repeat([0, 1], 12)}, "x", "g", method=quartiles, n_resamples=50)
    assert_allclose(table[["c", "scale"]], expected)
    assert table.attrs["method"] == "quartiles" and (table["se_c"] > 0).all()
    fits = llfit.fit_xarray(xr.DataArray(x, dims=("site", "year")).chunk(site=1), "year", quartiles)
    assert_allclose(np.transpose([fits["c"], fits["scale"]]), expected)
