"""`compare` and `simulate`."""

from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import llfit
from llfit import FitWarning, llogis

from ..asserts import assert_allclose
from ..samples import METHODS, G, censored_data

PRINTED = pd.read_csv(Path(__file__).parents[2] / "benchmarks" / "studies" / "printed.csv", keep_default_na=False)


def test_compare_has_a_two_parameter_row_for_every_method():
    table = llfit.compare(G, rng=0)
    assert set(table.index) == {*METHODS, "rmle"}
    for method, row in table.iterrows():
        params = llogis.fit(G, method=method, floc=0, rng=0)
        assert_allclose(row[["c", "loc", "scale"]].astype(float), params)
        assert_allclose(
            [row.loglik, row.ks], [-stats.fisk.nnlf(params, G), stats.ks_1samp(G, stats.fisk(*params).cdf)[0]]
        )
    assert table["loglik"].idxmax() == "mle"


def test_a_method_that_cannot_apply_shows_its_reason():
    table = llfit.compare(censored_data("genfan"), ["sa", "mle"])
    assert "censored" in table["note"]["sa"] and np.isnan(table["c"]["sa"])
    assert table["note"]["mle"] == "" and table["c"]["mle"] > 0
    assert "cannot estimate loc" in llfit.compare(G, ["mle", "rm"], floc=None)["note"]["rm"]
    assert "at least 5" in llfit.compare([1, 2, 4], "sa")["note"]["sa"]
    wide = llfit.compare(G, {"wide": {"method": "sa", "trim": 0.3}})
    assert wide["scale"]["wide"] == llogis.fit(G, method="sa", trim=0.3)[2]
    for data, methods in ((G, ["cmel"]), (-G, None), ([*G, np.nan], None)):
        with pytest.raises(ValueError, match=r"Unknown method|below loc|missing"):
            llfit.compare(data, methods)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("paper", "methods", "n", "c", "options"),
    [
        ("Reath", ["mle", "cmle", "boot"], 8, 1.5, {"n_samples": 5000, "n_resamples": 200}),
        ("Zheng", ["aml", "mle", "sa", "csa", "caml"], 20, 2, {"hazards": [200]}),
        ("Ma", ["mle", "pe1", "pe2", "pe3", "rm", "sm_mad", "hl_shamos"], 25, 2.5, {}),
        ("Ma", ["mle", "pe1", "pe3", "sm_mad", "hl_shamos"], 25, 10, {"contamination": "ma4", "replace": "largest"}),
    ],
)
def test_published_cells(paper, methods, n, c, options):
    found = llfit.simulate(methods, n, c, rng=0, published=True, progress=False, **options)
    printed = PRINTED[(PRINTED.paper == paper) & (PRINTED.case == options.get("contamination", ""))]
    cells = found.merge(printed, on=["method", "n", "c", "target"])
    assert len(cells) >= 4 * len(methods)
    for cell in cells.itertuples():
        unit = cell.truth if cell.measure.startswith("relative") else 1
        ours, error = (
            np.array((cell.bias, cell.bias_se) if "bias" in cell.measure else (cell.rmse, cell.rmse_se)) / unit
        )
        if cell.measure.endswith(" mse") or cell.measure == "mse":
            ours, error = ours**2, 2 * ours * error
        assert abs(ours - cell.printed) < 3.5 * np.sqrt(2) * error + 5e-4, cell


@pytest.mark.slow
def test_the_same_numbers_whatever_the_workers():
    study = {"methods": ["cmle", "boot"], "n": [10, 15], "c": [2, 4], "n_samples": 1010, "n_resamples": 5, "rng": 3}
    expected = llfit.simulate(**study)
    assert len(expected) == 16
    assert expected["rmse"].notna().all()
    for workers in (2, map, joblib.Parallel(2, backend="threading")):
        assert llfit.simulate(**study, workers=workers).equals(expected)
    assert not llfit.simulate(**{**study, "rng": 4}).equals(expected)


@pytest.mark.slow
def test_monte_carlo_errors_match_the_spread_of_repeats():
    runs = pd.concat([llfit.simulate("mle", 15, 2, 5, 400, rng=seed, quantiles=0.1) for seed in range(150)])
    by_target = runs.groupby("target")
    assert_allclose(by_target[["bias", "rmse"]].std(), by_target[["bias_se", "rmse_se"]].mean(), rtol=0.2)
    assert by_target["truth"].first()["quantile(0.1)"] == pytest.approx(5 / 3)


def test_failed_fits_are_counted():
    with pytest.warns(FitWarning, match="correction not positive"):
        row = llfit.simulate("cmle", 5, 0.5, published=True, rng=0).iloc[0]
    assert row.failed + row.fitted == 10_000
    assert row.failed / 10_000 == pytest.approx(0.42, abs=0.02)
    with pytest.warns(FitWarning, match="too few"):
        assert llfit.simulate("sa", 3, 2, n_samples=10)["bias"].isna().all()


@pytest.mark.parametrize("contamination", ["ma1", "ma2", "ma3", "ma4", stats.uniform(5, 5), [30, 40]])
def test_contamination(contamination):
    table = llfit.simulate(["mle", "rm"], 25, 10, n_samples=500, contamination=contamination, rng=0)
    rmse = table[table.target == "c"].set_index("method")["rmse"]
    assert rmse["rm"] < 0.6 * rmse["mle"]


@pytest.mark.parametrize(
    "options", [{"censoring": 0.5}, {"censoring": 0.5, "censor_by": "count"}, {"censoring": llogis(2)}]
)
def test_censoring_costs_precision_but_not_accuracy(options):
    complete, censored = (llfit.simulate("mle", 200, 2, n_samples=1000, rng=0, **o) for o in ({}, options))
    assert (censored["rmse"] > 1.1 * complete["rmse"]).all()
    assert (censored["bias"].abs() < 0.03 * censored["truth"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"methods": "sa", "censoring": 0.2}, "cannot use censored"), ({"contamination": "ma5"}, "'ma4'"),
     ({"n": 2.5}, "whole number"), ({"c": -1}, "above 0"), ({"workers": 0}, "workers"),
     ({"contaminated": 0.2}, "need contamination"), ({"n_resamples": 10}, "none here"), ({"n": 10**13}, "limit")],
)  # fmt: skip
def test_simulate_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        llfit.simulate(**{"methods": "mle", "n": 10, "c": 2, **options})
