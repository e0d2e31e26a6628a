"""Functions, censored estimators and several intervals in `compare` and `simulate`."""

import numpy as np
import pandas as pd
import pytest

import llfit
from llfit import FitWarning, LogLogistic, llogis
from llfit._studies import study

from ..asserts import assert_allclose
from .test_limits_in_bulk import quartiles

INSULATION = llfit.datasets.electrical_insulation()


def recorder(samples):
    """The MLE as a user's function, which keeps the samples that it is given."""

    def recorded(x, event):
        samples.append((x, event))
        return llogis.fit(x, event=event, floc=0)[::2]

    return recorded


def test_a_function_sees_the_samples_of_the_built_in_methods():
    table = llfit.simulate(["mle", recorder([])], n=12, c=2, n_samples=30, rng=0, censoring=0.2, quantiles=[0.1])
    built_in, own = (rows.drop(columns="method").reset_index(drop=True) for _, rows in table.groupby("method"))
    pd.testing.assert_frame_equal(own, built_in, rtol=1e-6)
    assert table["method"].unique().tolist() == ["mle", "recorded"]


@pytest.mark.slow
def test_each_tails_misses_and_the_width_are_those_of_the_samples_models():
    samples = []
    setting = {"n": 8, "c": 2, "n_samples": 60, "rng": 0, "quantiles": [0.1]}
    llfit.simulate(recorder(samples), **setting)
    table = llfit.simulate("mle", interval="log", alpha=0.3, **setting)
    fits = [LogLogistic(x).fit() for x, _ in samples]
    limits = [np.vstack([res.conf_int(0.3, "log"), res.quantile(0.1, alpha=0.3)[["lower", "upper"]]]) for res in fits]
    lower, upper = np.moveaxis(limits, 2, 0)
    truth = np.array([2, 1, 1 / 3])
    assert_allclose(table["miss_lower"], (lower > truth).mean(axis=0))
    assert_allclose(table["miss_upper"], (upper < truth).mean(axis=0))
    assert_allclose(table["width"], np.median(upper - lower, axis=0), rtol=1e-6)
    assert_allclose(table["coverage"] + table["miss_lower"] + table["miss_upper"], 1)
    assert "interval" not in table


@pytest.mark.slow
def test_intervals_share_their_resamples_and_give_what_each_gives_alone():
    calls = []

    def counted(x, axis):
        calls.append(len(np.atleast_2d(x)))
        low, median, high = np.quantile(x, [0.25, 0.5, 0.75], axis=axis)
        return 2 * np.log(3) / np.log(high / low), median

    setting = {"methods": counted, "n": 12, "c": 2, "n_samples": 10, "n_resamples": 99, "rng": 0, "alpha": 0.2}
    together = llfit.simulate(interval=["pb", "cpb", "sb", "auto"], **setting)
    assert sum(calls) == 10 + 10 * 99
    for interval, rows in together.groupby("interval"):
        alone = llfit.simulate(interval=interval, **setting)
        pd.testing.assert_frame_equal(rows.drop(columns="interval").reset_index(drop=True), alone)
    ax = llfit.plot_simulation(together, "width")
    assert ax.get_legend_handles_labels()[1] == ["counted, pb", "counted, cpb", "counted, sb", "counted, auto"]
    assert llfit.plot_simulation(together, "bias").get_legend_handles_labels()[1] == ["counted"]


@pytest.mark.slow
def test_the_median_width_is_of_the_first_intervals_alone(monkeypatch):
    setting = {"methods": "mle", "n": 8, "c": 2, "rng": 0, "interval": "wald"}
    first = llfit.simulate(n_samples=500, **setting)
    monkeypatch.setattr(study, "MOST_WIDTHS", 500)
    longer = llfit.simulate(n_samples=1100, **setting)
    assert_allclose(longer["width"], first["width"])
    assert (longer["intervals"] == 1100).all()


def test_an_interval_that_no_sample_can_have_says_why():
    with pytest.warns(FitWarning, match="'exact' gave some targets no limits.*hazard"):
        table = llfit.simulate("mle", 10, 2, n_samples=5, hazards=[1], interval="exact", rng=0)
    assert table["intervals"].tolist() == [5, 5, 0]
    with pytest.raises(ValueError, match="'rstar' are not available"):
        llfit.simulate("mle", 10, dist=llfit.glo, k=0, interval=["log", "rstar"])


def fragile(x):
    if x[0] > 1:
        raise ZeroDivisionError("too large")
    return quartiles(x)


def test_an_exception_in_a_function_is_a_counted_failure_or_a_note():
    with pytest.warns(FitWarning, match="Some fits failed"):
        table = llfit.simulate(fragile, 10, 2, n_samples=200, rng=0)
    assert (table["fitted"] + table["failed"] == 200).all() and table["failed"].between(70, 130).all()
    table = llfit.compare(INSULATION, [fragile, quartiles])
    assert table["note"].tolist() == ["ZeroDivisionError: too large", ""]
    assert_allclose(table.loc["quartiles", ["c", "scale"]].astype(float), quartiles(INSULATION))


@pytest.mark.parametrize(
    ("methods", "options", "message"),
    [
        ([lambda x: (1, 1), lambda x: (2, 2)], {}, "Two of the functions are named '<lambda>'"),
        ({"short": lambda x: (1,)}, {}, "must return"),
        ({"mine": 3}, {}, "names or functions"),
        (lambda x: (1, 1), {"workers": 2}, "top level of a module"),
        (quartiles, {"censoring": 0.2}, "no parameter event"),
        ("mle", {"interval": []}, "empty"),
    ],
)
def test_mistakes_with_functions_are_errors(methods, options, message):
    with pytest.raises(ValueError, match=message):
        llfit.simulate(methods, 10, 2, n_samples=5, **options)
    if not options:
        with pytest.raises(ValueError, match=message):
            llfit.compare(INSULATION, methods)


def test_compare_takes_suspensions_and_counts_the_outliers():
    # The reliability package: Fit_Loglogistic_2P(failures, right_censored, method="RRX")
    methods = {"rrx": {"method": "ls", "plotting_position": 0.3, "regress": "x"}}
    table = llfit.compare(INSULATION, methods, event=[1, 1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 0])
    assert_allclose(table[["c", "scale"]], [[1.573928, 71.61736]], rtol=1e-6)
    clean = llogis.rvs(10, size=22, random_state=0)
    row = llfit.compare([*clean, 50, 50, 50], "rmle", interval="auto").iloc[0]
    assert row["note"].startswith("3 set aside")
    expected = llfit.compare(clean, "mle", interval="auto").iloc[0]
    assert_allclose(row.drop("note").astype(float), expected.drop("note").astype(float), rtol=1e-6)


@pytest.mark.slow
def test_simulate_takes_suspensions_and_the_limits_of_the_rows_kept():
    table = llfit.simulate(["ls", "rm", "aml"], 200, 2, n_samples=40, censoring=0.3, rng=0)
    assert (table["rmse"] < 0.15 * table["truth"]).all()
    table = llfit.simulate(["mle", "rmle"], 25, 10, n_samples=40, contamination="ma4", interval="auto", rng=0)
    coverage = table[table["target"] == "c"].set_index("method")["coverage"]
    assert coverage["mle"] == 0 and coverage["rmle"] > 0.8


@pytest.mark.parametrize("method", ["ls", "rm", "aml", "pe"])
def test_groups_with_suspensions_get_the_papers_estimators(method):
    life = llogis.rvs(3, size=(2, 30), random_state=0)
    hours, failed = np.minimum(life, 1.6), life < 1.6
    rows = {"hours": hours.ravel(), "failed": failed.ravel(), "part": np.repeat([0, 1], 30)}
    table = llfit.fit_groups(rows, "hours", "part", event="failed", method=method, errors=False)
    alone = [llogis.fit(x, event=event, method=method) for x, event in zip(hours, failed, strict=True)]
    assert_allclose(table[["c", "loc", "scale"]], alone)


@pytest.mark.parametrize(("dist", "shapes"), [(llfit.glo, {"k": 0.1}), (llfit.expllogis, {"c": 2, "d": 3})])
def test_a_function_returns_the_parameters_of_the_other_families(dist, shapes):
    table = llfit.simulate(lambda x: (1, 2, 3), 10, n_samples=3, dist=dist, **shapes)
    assert_allclose(table["truth"] + table["bias"], [1, 2, 3])
