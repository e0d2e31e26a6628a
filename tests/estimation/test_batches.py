import tracemalloc

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import llfit
from llfit import FitWarning, expllogis, llogis

from ..asserts import assert_allclose
from ..samples import METHODS, caveats_allowed, options, quiet_peer, sample

CALLS = [(llogis, options(method)) for method in METHODS]
CALLS += [(llogis, {"method": method}) for method in ("mle", "mps", "mm", "lmom")]
CALLS += [(llogis, {"method": method, "published": True}) for method in ("rm", "aml", "hl_shamos")]
CALLS += [(llogis, {**options("boot"), "parametric": True}), (llogis, {"method": "csa", "n_resamples": 50, "rng": 1})]
CALLS += [(expllogis, {**options(method), "fscale": 9}) for method in ("mle", "cmle", "boot", "mps")]
CALLS += [(expllogis, {"floc": 0}), (expllogis, {"method": "mm", "fd": 2})]


@pytest.mark.parametrize(("dist", "keywords"), CALLS, ids=lambda v: getattr(v, "name", None) or str(list(v.values())))
def test_batch_equals_single_with_gaps(dist, keywords):
    grid = sample((3, 24, 12))
    grid[np.random.default_rng(1).random(grid.shape) < 0.08] = np.nan
    grid.flags.writeable = False
    with caveats_allowed():
        batch = np.array(dist.fit(grid, axis=1, nan_policy="omit", **keywords))
        for i, j in np.ndindex(3, 12):
            series = grid[i, :, j]
            assert_allclose(batch[:, i, j], dist.fit(series[~np.isnan(series)], **keywords), rtol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_failures_are_counted_and_leave_the_rest_alone(method):
    grid = sample((40, 12), c=6)
    with caveats_allowed():
        clean = np.array(llogis.fit(grid, axis=-1, **options(method)))
    grid[0], grid[1, 0], grid[2, 0], grid[3, 0], grid[4, 1:] = 5.0, -1.0, 0.0, np.inf, np.nan
    with pytest.warns(FitWarning) as caught:
        found = np.array(llogis.fit(grid, axis=-1, nan_policy="omit", **options(method)))
    assert len(caught) == 1
    for part in ("5 of 40", "2 with values at or below loc", "1 with constant", "1 with infinite", "1 with too few"):
        assert part in str(caught[0].message)
    assert np.isnan(found[:, :5]).all()
    assert_allclose(found[:, 5:], clean[:, 5:], rtol=1e-10)


def test_nan_policies_and_masks():
    grid = sample((4, 10))
    grid[1, 3] = np.nan
    with pytest.raises(ValueError, match="1 NaN"):
        llogis.fit(grid, floc=0, axis=1)
    assert np.isnan(llogis.fit(grid, floc=0, axis=1, nan_policy="propagate")[0]).tolist() == [False, True, False, False]
    omitted = llogis.fit(grid, floc=0, axis=1, nan_policy="omit")
    assert_allclose(llogis.fit(np.ma.masked_invalid(grid), floc=0, axis=1), omitted)


def test_shapes():
    grid = sample((2, 3, 20))
    assert_allclose(llogis.fit(grid, floc=0, axis=(0, 2))[0][1], llogis.fit(grid[:, 1], floc=0)[0])
    assert_allclose(llogis.fit(grid[0, 0], floc=0, axis=0), llogis.fit(grid[0, 0], floc=0))
    assert llogis.fit(np.empty((0, 5)), axis=1)[0].shape == (0,)
    with pytest.warns(FitWarning, match="too few"):
        assert np.isnan(llogis.fit(np.empty((2, 0)), axis=1)).all()


def test_a_fixed_value_for_each_series():
    grid, loc = sample((5, 20)), -np.arange(5.0)
    expected = [llogis.fit(x, method="cmle", floc=v, fc=3 - v) for x, v in zip(grid, loc, strict=True)]
    assert_allclose(np.transpose(llogis.fit(grid, method="cmle", floc=loc, fc=3 - loc, axis=1)), expected)
    with pytest.raises(ValueError, match="shape of the result"):
        llogis.fit(grid, floc=loc[:2], axis=1)


def peak(call):
    tracemalloc.start()
    call()
    try:
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_working_memory_is_bounded():
    grid = sample((200_000, 20)).astype(np.float32)
    assert peak(lambda: llogis.fit(grid, method="cmle", axis=1)) < 40 * len(grid) + 16e6
    assert peak(lambda: llogis.fit(grid[0], method="boot", n_resamples=300_000)) < 6e6
    x = sample(30_000)
    for method in ("rm", "hl_shamos", "sa"):
        assert peak(lambda method=method: llogis.fit(x, method=method)) < 300 * len(x)


@pytest.mark.parametrize("axis", [None, -1])
def test_a_request_beyond_memory_is_refused_at_once(axis):
    with pytest.raises(MemoryError, match=r"limit on this (machine|process)"):
        llogis.fit(np.broadcast_to(sample(20), (10**12, 20)), axis=axis)


@pytest.fixture
def field():
    values = sample((25, 6, 8))
    values[3, 2] = np.nan
    return xr.DataArray(values, {"lat": np.arange(6)}, ("time", "lat", "lon"), attrs={"units": "mm"})


def test_xarray_matches_fit(field):
    found = llfit.fit_xarray(field, "time", "rm", nan_policy="omit", floc=-field.lat)
    expected = llogis.fit(field.values, method="rm", axis=0, nan_policy="omit", floc=-np.arange(6)[:, None])
    assert_allclose([found[name] for name in ("c", "loc", "scale")], expected)
    assert (found["c"].dims, found["scale"].attrs) == (("lat", "lon"), {"units": "mm"})
    pooled = llfit.fit_xarray(field.chunk(lon=2), ["time", "lon"], dist=expllogis, floc=0, nan_policy="omit")
    assert_allclose(pooled["d"][0], expllogis.fit(field[:, 0], floc=0)[1])


def test_xarray_mistakes_surface_before_computing(field):
    with pytest.raises(ValueError, match="Unknown method"):
        llfit.fit_xarray(field.chunk(), "time", "cmel")
    with pytest.raises(ValueError, match="dimensions"):
        llfit.fit_xarray(field, "year")


@pytest.mark.slow
def test_on_a_dask_cluster(field):
    cluster = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with quiet_peer(), LocalCluster(**cluster) as local, Client(local) as client:
        for method in ("mle", "cmle", "boot"):
            keywords = {**options(method), "nan_policy": "omit"}
            lazy = llfit.fit_xarray(field.chunk(time=10, lat=2, lon=5), "time", **keywords)
            assert lazy["c"].chunks == ((2, 2, 2), (5, 3))
            xr.testing.assert_allclose(lazy.compute(), llfit.fit_xarray(field, "time", **keywords), rtol=1e-11)
        study = {"methods": ["mle", "rm"], "n": 10, "c": 2, "n_samples": 1200, "rng": 0}
        assert llfit.simulate(**study, workers=client.map).equals(llfit.simulate(**study))
