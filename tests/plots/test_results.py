import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from scipy import optimize, stats

import llfit
from llfit import ExpLogLogistic, FitWarning, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose
from ..samples import R_FITS, G, bounds, censored_data

KINDS = ("hist", "cdf", "pp", "qq", "box", "probability", "sf", "hazard", "return_level", "contour")
MODELS = {
    "complete": lambda: LogLogistic(datasets.scotland_flood()),
    "shifted": lambda: LogLogistic(10 * G - 100, floc=None),
    "truncated": lambda: LogLogistic(G[5:], entry=G[4]),
    "right-censored": lambda: LogLogistic(censored_data("genfan")),
    "interval-censored": lambda: LogLogistic(censored_data("salinity")),
    "exponentiated": lambda: ExpLogLogistic(datasets.repair_times(), fscale=1),
    "regression": lambda: LogLogisticAFT.from_formula(
        "t ~ age", pd.DataFrame(R_FITS["lung"]["x"]).assign(t=bounds("lung")[0]), upper=bounds("lung")[1]
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_every_kind_renders_on_the_given_axes(name):
    res = MODELS[name]().fit()
    figure, grid = plt.subplots(2, 5)
    for kind, ax in zip(KINDS, grid.flat, strict=True):
        assert res.plot(kind, ax=ax) is ax
        assert ax.has_data() and ax.get_ylabel()
    figure.canvas.draw()
    assert len(res.plot_diagnostics().axes) == 6


def test_what_is_drawn():
    res = LogLogistic(G).fit()
    assert_allclose(res.plot("qq").lines[0].get_xydata().T, [res.dist.ppf((np.arange(30) + 0.5) / 30), G])
    assert sum(bar.get_height() * bar.get_width() for bar in res.plot("hist").patches) == pytest.approx(1)
    ax = res.plot("return_level", alpha=0.2, method="pivot", rng=0)
    period, level = ax.lines[1].get_xydata().T
    table = res.return_level(period, 0.2, "pivot", rng=0)
    assert_allclose(level, table["estimate"])
    periods, limits = ax.collections[0].get_paths()[0].vertices.T
    band = res.return_level(np.unique(periods), 0.2, "pivot", rng=0)
    assert_allclose(np.unique(limits), np.unique(band[["lower", "upper"]]))


def test_kaplan_meier_matches_r():
    time, survival = MODELS["right-censored"]().fit().plot("sf").lines[0].get_xydata()[1:].T
    expected = R_FITS["genfan_kaplan_meier"]
    assert_allclose(survival, np.array(expected["survival"])[np.searchsorted(expected["time"], time)])


def test_turnbull_of_inspection_data_is_the_isotonic_regression():
    low, high, counts = bounds("turbine")
    hours = np.where(high == np.inf, low, high)
    times = np.unique(hours)
    inspected = np.array([counts[hours == t].sum() for t in times])
    failed = np.array([counts[high == t].sum() for t in times])
    expected = optimize.isotonic_regression(failed / inspected, weights=inspected).x
    time, level = LogLogistic(low, counts, upper=high).fit().plot("cdf").lines[0].get_xydata()[1:].T
    assert_allclose(level, expected[np.searchsorted(times, time)], atol=2e-3)


def test_methods_and_simulations():
    ax = llfit.plot_methods(G, ["mle", "rm"], "cdf")
    x, y = ax.lines[2].get_xydata().T
    assert_allclose(y, stats.fisk.cdf(x, *llfit.llogis.fit(G, method="rm")))
    with pytest.warns(FitWarning, match=r"sa.*censored"):
        ax = llfit.plot_methods(censored_data("genfan"), ["rm", "sa"], kind="sf")
    assert ax.get_legend_handles_labels()[1] == ["Kaplan-Meier", "Censored", "rm"]
    table = llfit.simulate("mle", [20, 10], 2, n_samples=200, rng=0)
    line = llfit.plot_simulation(table, "rmse", "scale").lines[0]
    assert_allclose(line.get_ydata().astype(float), table[table.target == "scale"]["rmse"][::-1])


def test_refusals():
    res = LogLogistic(G).fit()
    with pytest.raises(ValueError, match="'return_level'"):
        res.plot("returns")
    with pytest.raises(TypeError, match="does not take"):
        res.plot("qq", alpha=0.1)
    with pytest.raises(TypeError, match="does not take logx"):
        llfit.plot_methods(G, kind="pp", logx=True)
    with pytest.raises(ValueError, match="positive data"):
        MODELS["shifted"]().fit().plot("cdf", logx=True)


def test_the_cdf_has_a_band_and_a_log_axis():
    res = LogLogistic(G).fit()
    ax = res.plot("cdf", alpha=0.2, logx=True)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    table = res.sf(x, alpha=0.2)
    assert ax.get_xscale() == "log"
    assert (np.isclose(y, 1 - table["lower"]) | np.isclose(y, 1 - table["upper"])).all()


def test_a_regressions_residuals_are_its_rows_cumulative_hazards():
    res = MODELS["regression"]().fit()
    time, high, _ = bounds("lung")
    residuals = -stats.fisk.logsf(time, res.params["c"], scale=res.predict())
    estimate = stats.ecdf(stats.CensoredData.right_censored(residuals, high == np.inf)).sf
    x, y = res.plot("residuals").lines[0].get_xydata().T
    assert_allclose(x, np.sort(residuals[high < np.inf]))
    assert (estimate.evaluate(x + 1e-9) < np.exp(-y)).all()
    assert (np.exp(-y) < estimate.evaluate(x - 1e-9)).all()
