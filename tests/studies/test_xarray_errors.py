"""Censoring, standard errors, quantiles and the status map of `fit_xarray`."""

import pickle

import dask
import numpy as np
import pytest
import xarray as xr

from llfit import FitWarning, LogLogistic, expllogis, fit_xarray, glo, llogis

from ..asserts import assert_allclose
from .test_groups import MODELS, quiet
from .test_xarray import EAGER_AND_LAZY, by_lat, grid


def timed(chunks=None):
    return grid(chunks).assign_coords(time=np.arange(2000, 2020))


def meanings(status):
    flags = zip(status.attrs["flag_masks"], status.attrs["flag_meanings"].split(), strict=True)
    return [meaning for mask, meaning in flags if int(status) & mask]


@quiet
@EAGER_AND_LAZY
@pytest.mark.parametrize(
    ("dist", "fixed", "options"),
    [
        (llogis, {"floc": 0}, {}),
        (expllogis, {"floc": 0, "fd": 2}, {}),
        (glo, {}, {"method": "lmom", "n_resamples": 30}),
    ],
)
def test_each_cell_is_the_models(dist, fixed, options, chunks):
    data = timed(chunks)
    event = (timed() < timed().quantile(0.8)) | bool(options)
    weights = 1 + data["time"] % 3
    shuffled = event.transpose("lon", "lat", "time").isel(time=slice(None, None, -1), lon=[1, 2, 0])
    found = fit_xarray(
        data, "time", dist=dist, event=shuffled, weights=weights, errors=True, quantiles=[0.9, 0.99], **fixed, **options
    ).compute()
    for cell in ({"lat": 10, "lon": 2}, {"lat": 30, "lon": 1}):
        model = MODELS[dist](timed().sel(cell).values, weights.values, event=event.sel(cell).values, **fixed)
        res = model.fit(**options)
        names = [*model.exog_names, *(f"se_{name}" for name in model.exog_names), "loglik"]
        assert_allclose(found.sel(cell)[names].to_dataarray(), [*res.params, *res.bse, res.llf], rtol=1e-5)
        names = ["quantile", "se_quantile", "quantile_lower", "quantile_upper"]
        assert_allclose(found.sel(cell)[names].to_dataarray().T, res.quantile([0.9, 0.99]), rtol=1e-5)


def test_nothing_is_computed_early_and_the_graph_pickles():
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    data = timed({"lat": 1})
    with dask.config.set(scheduler=refuse):
        lazy = fit_xarray(data, "time", floc=by_lat([0, -1, -2]), upper=data + 1, errors=True, quantiles=0.5)
    found = pickle.loads(pickle.dumps(lazy)).compute()
    series = timed().values[2, :, 0]
    expected = LogLogistic(series, upper=series + 1, floc=-2).fit().median().iloc[0]
    assert found["quantile_lower"].values[2, 0, 0] == pytest.approx(expected["lower"])
    assert found["quantile_lower"].attrs == {"units": "mm", "confidence_level": 0.95}


@EAGER_AND_LAZY
def test_the_status_says_why_and_survives_netcdf(chunks, tmp_path):
    data = timed()
    data[0, :, 0] = 5.0
    data[0, 3, 1] = np.nan
    event = xr.ones_like(data, dtype=bool)
    event[0, :, 2] = False
    data = data if chunks is None else data.chunk(chunks)
    options = {"floc": by_lat([0, 0, np.nan]), "nan_policy": "propagate"}
    with pytest.warns(FitWarning):
        found = fit_xarray(data, "time", event=event, errors=True, quantiles=[0.5], **options).compute()
    found.to_netcdf(tmp_path / "fits.nc", engine="scipy")
    stored = xr.load_dataset(tmp_path / "fits.nc", engine="scipy")
    xr.testing.assert_allclose(stored, found)
    status = stored["status"]
    assert meanings(status[0, 0]) == ["constant_values"]
    assert meanings(status[0, 1]) == meanings(status[2, 0]) == ["missing_values"]
    assert meanings(status[0, 2]) == ["all_censored_on_one_side"]
    assert ((status == 0) == stored["se_c"].notnull()).all()


def test_every_flag_has_a_positive_mask_and_a_word():
    status = fit_xarray(grid(), "time", floc=0, errors=True)["status"]
    assert status.flag_masks.dtype == status.dtype
    assert (status.flag_masks > 0).all()
    assert len(set(status.flag_meanings.split())) == len(status.flag_masks)


def test_plain_arrays_and_quantiles_without_errors():
    event = np.arange(20) % 4 > 0
    c, loc, scale = llogis.fit(grid().values, floc=0, event=event, axis=1)
    for form in (event, event[:, None], xr.DataArray(event, dims="time")):
        found = fit_xarray(grid(), "time", floc=0, event=form, quantiles=[0.9])
        assert list(found) == ["c", "loc", "scale", "quantile"]
        assert_allclose(found["quantile"].sel(probability=0.9), llogis.ppf(0.9, c, loc, scale))


def test_the_percentile_method_keeps_its_own_quantiles():
    found = fit_xarray(grid(), "time", "pe", quantiles=(0.1, 0.9))
    assert found["c"].notnull().any()
    xr.testing.assert_allclose(found, fit_xarray(grid(), "time", "pe2"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"event": timed()[:, 1:] > 0}, "lacks 1 of"),
        ({"event": timed().rename(time="year") > 0}, "Rename"),
        ({"weights": np.ones(7)}, "does not broadcast"),
        ({"event": timed() > 0, "upper": timed()}, "once"),
        ({"errors": True, "optimizer": "fmin"}, "optimizer"),
    ],
)
def test_mistakes_are_refused_before_computing(options, message):
    with pytest.raises(ValueError, match=message):
        fit_xarray(timed({"lat": 1}), "time", **options)
