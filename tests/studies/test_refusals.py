"""Mistakes in a call of a study or a diagnostic, each of which is named."""

import sys

import numpy as np
import pytest
import xarray as xr

import llfit
from llfit import FitWarning, LogLogistic, llogis

FLUID = llfit.datasets.insulating_fluid()
TABLE = {"t": FLUID, "g": np.arange(19) % 2}
GRID = xr.DataArray(FLUID[:18].reshape(9, 2), dims=("year", "site"))
EDGES = np.array([0, 0.8, 0.9, 1, 1.1, 1.2, 1.5, 40, 50])


def simulate(**options):
    return llfit.simulate(**{"methods": "mle", "n": 10, "c": 2, "n_samples": 2, **options})


def groups(**options):
    return llfit.fit_groups(TABLE, **{"value": "t", "by": "g", **options})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: llfit.compare(FLUID, 3), "names or functions"),
        (lambda: llfit.compare(FLUID, []), "names or functions"),
        (lambda: llfit.compare(FLUID, {"mle": {"fc": 2}}), "Pass fc to compare itself"),
        (lambda: llfit.compare(FLUID, "mle", interval={"rm": "pb"}), "not among the methods"),
        (lambda: llfit.plot_methods(FLUID, "rm", floc=None), "None of the methods applies"),
        (lambda: simulate(contamination=[np.nan]), "finite values"),
        (lambda: simulate(censor_by="count"), "censor_by needs censoring"),
        (lambda: simulate(methods={"boot": {"rng": 1}}), "Pass rng to simulate itself"),
        (lambda: simulate(scale=[1, 2]), "scale exactly one"),
        (lambda: simulate(n_samples=10**10), "over the limit"),
        (lambda: groups(value=FLUID), "must name a column"),
        (lambda: groups(on_failure="nan"), "always nan"),
        (lambda: groups(optimizer="fmin"), "errors=False"),
        (lambda: groups(optimizer="fmin", errors=False, interval="auto"), "leave out interval"),
        (lambda: llfit.fit_xarray(GRID.values, "year"), "must be a DataArray"),
        (lambda: llfit.fit_xarray(GRID, "day"), "among the data's dimensions"),
        (lambda: llfit.fit_xarray(GRID, "year", axis=0), "does not take axis"),
        (lambda: llfit.fit_xarray(GRID, "year", event="failed"), "is a name"),
        (lambda: llfit.fit_xarray(GRID, "year", floc=xr.DataArray([0, 0, 0], dims="site")), "3 values along 'site'"),
        (lambda: llfit.fit_xarray(GRID.rename(site="scale"), "year"), "Rename those"),
        (lambda: LogLogistic(FLUID).fit().plot("contour", params=["c", "c"]), "two different free parameters"),
        (lambda: LogLogistic(FLUID).fit().compare_lr_test(None), "results of an llfit model"),
    ],
)
def test_the_mistake_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    ("module", "call", "extra"),
    [
        ("xarray", lambda: llfit.fit_xarray(GRID, "year"), "xarray"),
        ("matplotlib", lambda: LogLogistic(FLUID).fit().plot("pp"), "plot"),
    ],
)
def test_a_missing_package_names_its_extra(monkeypatch, module, call, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"extra '{extra}'"):
        call()


def test_a_table_with_cells_set_aside_is_not_tested():
    res = LogLogistic(EDGES[:-1], upper=EDGES[1:], weights=[10, 16, 24, 22, 14, 12, 0, 3]).fit(method="rmle")
    with pytest.raises(ValueError, match="has set some of its cells aside"):
        res.gof("pearson")


def test_a_group_whose_resamples_all_fail_keeps_its_estimates():
    def only_of_the_sample(x):
        return llogis.fit(x, floc=0)[::2] if x[0] in FLUID else (np.nan, np.nan)

    with pytest.warns(FitWarning, match="2 with no standard errors"):
        table = groups(method=only_of_the_sample, n_resamples=5, quantiles=[0.1])
    assert table[["c", "loglik", "q0.1"]].notna().all(axis=None)
    assert table[["se_c", "q0.1_lower"]].isna().all(axis=None)
