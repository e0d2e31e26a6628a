"""The fixed fields, presets and attributes of `fit_xarray`."""

import numpy as np
import pytest
import xarray as xr

from llfit import expllogis, fit_xarray, llogis

from ..asserts import assert_allclose
from ..samples import caveats_allowed, sample

EAGER_AND_LAZY = pytest.mark.parametrize("chunks", [None, {"lat": 2, "lon": 1, "time": 7}], ids=["eager", "lazy"])
SHAPES = np.array([2.0, 3.0, 4.0])


def grid(chunks=None):
    """It is square, so that a field on the wrong dimension raises no error."""
    coords = {
        "lat": ("lat", [10, 20, 30], {"units": "degrees_north"}),
        "lon": ("lon", [1, 2, 3], {"units": "degrees_east"}),
        "height": (("lat", "lon"), np.ones((3, 3)), {"units": "m"}),
    }
    data = xr.DataArray(sample((3, 20, 3)), coords, ("lat", "time", "lon"), attrs={"units": "mm", "long_name": "rain"})
    return data if chunks is None else data.chunk(chunks)


def by_lat(values):
    return xr.DataArray(values, {"lat": [10, 20, 30]})


def scales_cell_by_cell(shapes):
    series = grid().values
    return [[llogis.fit(series[i, :, j], floc=0, fc=shapes[i])[2] for j in range(3)] for i in range(3)]


@EAGER_AND_LAZY
@pytest.mark.parametrize("key", ["fc", "f0", "fix_c"])
def test_a_field_is_aligned_by_name_under_any_key(key, chunks):
    fixed = {key: by_lat(SHAPES), "floc": 0}
    expected = scales_cell_by_cell(SHAPES)
    assert_allclose(fit_xarray(grid(chunks), "time", **fixed)["scale"], expected)
    assert_allclose(fit_xarray(grid(chunks), "time", dist=llogis.using("mle", **fixed))["scale"], expected)


def test_the_second_shape_and_a_field_that_overrides_the_preset():
    dist = expllogis.using("mle", fd=by_lat(SHAPES), fc=7, floc=0)
    with caveats_allowed():
        found = fit_xarray(grid(), "time", dist=dist, f0=by_lat(SHAPES + 1))
    assert_allclose(found["d"].isel(lon=0), SHAPES)
    assert_allclose(found["c"].isel(lon=0), SHAPES + 1)


@EAGER_AND_LAZY
@pytest.mark.parametrize(
    "field",
    [SHAPES[:, None], [[2], [3], [4]], by_lat(SHAPES)[::-1], by_lat(SHAPES).chunk(1), by_lat(SHAPES).to_series()[::-1]],
    ids=["array", "list", "reversed", "chunked", "series"],
)
def test_every_form_of_a_field(field, chunks):
    assert_allclose(fit_xarray(grid(chunks), "time", fc=field, floc=0)["scale"], scales_cell_by_cell(SHAPES))


@EAGER_AND_LAZY
def test_a_gap_in_a_field_is_nan_for_that_cell_alone(chunks):
    data = grid(chunks).where(grid().lat != 30)  # no data where there is no field, as over the sea
    gappy = by_lat([np.nan, 3.0, np.nan])
    for options in ({"fc": gappy}, {"fc": gappy.values[:, None]}, {"dist": llogis.using("mle", f0=gappy)}):
        found = fit_xarray(data, "time", floc=0, **options).compute()
        assert found.sel(lat=[10, 30]).to_dataarray().isnull().all()
        assert_allclose(found["scale"][1], scales_cell_by_cell(SHAPES)[1])


@EAGER_AND_LAZY
def test_the_seed_and_method_of_using_are_kept(chunks):
    dist = llogis.using("boot", rng=1, n_resamples=50)
    found = fit_xarray(grid(chunks), "time", dist=dist)
    assert found.attrs["method"] == "boot"
    assert_allclose(found["c"], llogis.fit(grid().values, method="boot", rng=1, n_resamples=50, axis=1)[0])
    assert not np.allclose(found["c"], fit_xarray(grid(), "time", dist=dist, rng=2)["c"])
    assert fit_xarray(grid(), "time", "rm", dist=dist).attrs["method"] == "rm"


@EAGER_AND_LAZY
def test_attributes(chunks):
    data = grid(chunks)
    found = fit_xarray(data, "time", floc=by_lat([0, -1, -2]))
    for name in ("lat", "lon", "height"):
        assert found[name].attrs == grid()[name].attrs
    assert found["c"].attrs == {}
    assert found["scale"].attrs == {"units": "mm"}
    xr.testing.assert_identical(data, grid())


@pytest.mark.parametrize(
    ("field", "message"),
    [(np.ones(4), "does not broadcast"), (by_lat(SHAPES)[:2], "lacks 1 of"), (grid(), "other than dim")],
)
def test_a_field_off_the_grid_is_refused_before_computing(field, message):
    with pytest.raises(ValueError, match=message):
        fit_xarray(grid({"lat": 1}), "time", fc=field)
