"""``event=``, ``upper=``, ``weights=`` and ``workers=`` in ``fit``."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import optimize, stats

from llfit import FitWarning, LogLogistic, expllogis, glo, llogis

from ..asserts import assert_allclose

RNG = np.random.default_rng(11)
GRID = stats.fisk.rvs(3, scale=10, size=(8, 24), random_state=RNG)
EVENT = RNG.random(GRID.shape) < 0.75
EVENT[::3] = True
COUNTS = RNG.integers(0, 4, GRID.shape)
COUNTS[1] = 1
X = GRID[1]
quiet = pytest.mark.filterwarnings("ignore::llfit.FitWarning")


def test_agrees_with_scipy():
    data = stats.CensoredData.right_censored(np.repeat(X, COUNTS[2]), ~np.repeat(EVENT[1], COUNTS[2]))
    expected = stats.fisk.fit(data, floc=0)
    assert_allclose(llogis.fit(X, floc=0, event=EVENT[1], weights=COUNTS[2]), expected, rtol=1e-4)
    searched = llogis.fit(X, floc=0, event=EVENT[1], weights=COUNTS[2], optimizer=optimize.fmin)
    assert_allclose(searched, expected, rtol=1e-4)


def test_blank_bounds_are_open_and_weights_may_be_fractions():
    low = np.array([np.nan, 1, 2, 3, 4, 0, 6])
    high = np.array([2, 1, 3, np.nan, 4, 5, np.inf])
    data = stats.CensoredData(uncensored=[1, 4], left=[2, 5], right=[3, 6], interval=[[2, 3]])
    assert_allclose(llogis.fit(low, upper=high, floc=0), stats.fisk.fit(data, floc=0), rtol=1e-3)
    weights = np.linspace(0.3, 2, 7)
    c, _, scale = llogis.fit(low, upper=high, weights=weights, floc=0)
    assert_allclose([c, scale], LogLogistic(low, upper=high, weights=weights).fit().params)


@quiet
@pytest.mark.parametrize(
    ("dist", "options", "censored"),
    [
        (llogis, {"floc": 0}, True),
        (llogis, {}, True),
        (llogis, {"method": "mps", "floc": 0}, True),
        (llogis, {"method": "boot", "n_resamples": 20, "rng": 1}, True),
        (llogis, {"method": "cmle"}, True),
        (llogis, {"method": "rm"}, False),
        (llogis, {"method": "lmom"}, False),
        (expllogis, {"floc": 0, "fscale": 10}, True),
        (glo, {}, True),
        (llogis, {"method": "cmle"}, True),
    ],
)
def test_a_series_gets_what_its_values_written_out_get(dist, options, censored):
    event = EVENT | (not censored)
    x = np.where(COUNTS == 0, -np.inf, GRID)
    found = np.transpose(dist.fit(x.T, event=event.T, weights=COUNTS.T, axis=0, **options))
    for row, counts in enumerate(COUNTS):
        alone = dist.fit(np.repeat(x[row], counts), event=np.repeat(event[row], counts), **options)
        assert_allclose(found[row], alone, rtol=1e-5, atol=1e-6)


@quiet
def test_counts_of_their_own_where_the_likelihood_has_no_maximum():
    x = np.array([[501, 503, 520, 600, 900]] * 2)
    counts = np.array([[1, 1, 1, 1, 2], [2, 1, 1, 3, 1]])
    expected = [llogis.fit(np.repeat(x[0], row), method="mps") for row in counts]
    assert_allclose(np.transpose(llogis.fit(x, weights=counts, axis=1)), expected, rtol=1e-6)


def test_a_bad_series_is_nan_with_its_cause():
    x = GRID.copy()
    upper = np.where(EVENT, x, np.inf)
    weights = np.ones(x.shape)
    upper[0, 0] = 0.0
    weights[1, 0] = -1
    weights[2] = 0
    upper[3] = np.inf
    x[4, 0], upper[4, 0] = -1, np.inf
    with pytest.warns(FitWarning, match="5 of 8 series") as caught:
        c = llogis.fit(x, floc=0, upper=upper, weights=weights, axis=1)[0]
    for cause in ("upper bound below", "negative or infinite weights", "too few", "one side", "time below loc"):
        assert cause in str(caught[0].message)
    assert np.isnan(c[:5]).all()
    assert_allclose(c[5:], llogis.fit(GRID[5:], floc=0, event=EVENT[5:], axis=1)[0])
    for row in range(5):
        with pytest.raises(ValueError):
            llogis.fit(x[row], floc=0, upper=upper[row], weights=weights[row])
        with pytest.warns(FitWarning, match="is nan"):
            found = llogis.using("mle", on_failure="nan").fit(x[row], floc=0, upper=upper[row], weights=weights[row])
        assert np.isnan(found).all()


@pytest.mark.parametrize(("dist", "advice"), [(llogis, "with fc,"), (glo, "with fscale,")])
def test_advice_names_the_familys_own_parameter(dist, advice):
    with pytest.raises(ValueError, match=advice):
        dist.fit([2, 2, 2])
    with pytest.raises(ValueError, match=advice):
        dist.fit([1, 1.5, 2], upper=[3, 3, 4])


def test_too_few_is_decided_by_each_series_counts():
    with pytest.warns(FitWarning, match="1 of 2 series"):
        scale = llogis.fit([[2.0], [3.0]], fc=2, method="cmle", weights=[[1.5], [9]], axis=1)[2]
    assert np.isnan(scale[0])
    assert_allclose(scale[1], llogis.fit([3.0] * 9, fc=2, method="cmle")[2])


@pytest.mark.parametrize("axis", [None, -1])
def test_masks_and_missing_values(axis):
    expected = llogis.fit(X[2:], floc=0, event=EVENT[1, 2:])
    event = np.r_[-9, np.nan, EVENT[1, 2:]]
    x = np.ma.array(X, mask=np.arange(24) == 0)
    assert_allclose(llogis.fit(x, floc=0, event=event, nan_policy="omit", axis=axis), expected)
    assert np.isnan(llogis.fit(x, floc=0, event=event, nan_policy="propagate", axis=axis)).all()
    with pytest.raises(ValueError, match="1 NaN"):
        llogis.fit(x, floc=0, event=event, axis=axis)


def test_single_columns_of_a_frame_and_a_censored_data_along_an_axis():
    frame = pd.DataFrame({"hours": X, "failed": EVENT[1]})
    expected = llogis.fit(X, floc=0, event=EVENT[1])
    assert llogis.fit(frame[["hours"]], floc=0, event=frame[["failed"]]) == expected
    assert llogis.fit(frame["hours"], floc=0, event=frame[["failed"]]) == expected
    with pytest.raises(ValueError, match="not aligned"):
        llogis.fit(frame["hours"], floc=0, event=frame[["failed"]][::-1])
    data = stats.CensoredData(uncensored=X, right=[-1.0, 12.0])
    assert llogis.fit(data, floc=0, axis=0) == llogis.fit(data, floc=0)


def test_one_column_serves_every_series():
    expected = llogis.fit(GRID, floc=0, event=np.tile(EVENT[1], (8, 1)), axis=1)
    assert_allclose(llogis.fit(GRID, floc=0, event=EVENT[1], axis=1), expected)
    assert_allclose(llogis.fit(pd.DataFrame(GRID.T), floc=0, event=pd.Series(EVENT[1]), axis=0), expected)


@pytest.mark.parametrize("axis", [None, 0])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"event": EVENT[1] + 1}, "codes 1, 2"),
        ({"event": ["yes"] * 24}, "event must be"),
        ({"event": EVENT[1, 1:]}, "one per observation"),
        ({"event": EVENT[1], "upper": X}, "once"),
        ({"event": pd.Series(EVENT[1])[::-1]}, "not aligned"),
        ({"event": EVENT[1], "method": "sa"}, "censored"),
        ({"weights": X, "method": "sa"}, "Fractional"),
        ({"weights": X, "optimizer": optimize.fmin}, "fractional weights"),
        ({"workers": 0}, "workers"),
    ],
)
def test_mistakes_in_the_call_raise(options, message, axis):
    with pytest.raises(ValueError, match=message):
        llogis.fit(pd.Series(X), floc=0, axis=axis, **options)


@pytest.mark.slow
def test_nothing_depends_on_workers():
    rng = np.random.default_rng(0)
    x = stats.fisk.rvs(3, size=(40_000, 5), random_state=rng)
    event = rng.random(x.shape) < 0.6
    outcomes = []
    for workers in (1, 3, -1):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = llogis.fit(x, floc=0, event=event, axis=1, workers=workers)
        outcomes.append((found, [(str(warning.message), warning.filename) for warning in caught]))
    for found, said in outcomes:
        assert np.isfinite(found).mean() > 0.9
        assert_array_equal(found, outcomes[0][0])
        assert said == [(outcomes[0][1][0][0], __file__)]


@pytest.mark.slow
def test_pandas_stays_unloaded():
    code = "import llfit, sys; llfit.llogis.fit([1, 2, 4], floc=0, event=[1, 1, 0]); print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
