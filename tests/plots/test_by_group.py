import pickle

import numpy as np
import pytest
from matplotlib import pyplot as plt
from scipy import stats

from llfit import LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose

PATIENTS = datasets.heart_failure()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def fit(formula, **keywords):
    return LogLogisticAFT.from_formula(formula, PATIENTS, event="died", **keywords).fit()


@pytest.mark.parametrize("formula", ["time ~ sex", "time ~ sex + age"])
def test_each_groups_kaplan_meier_stands_beside_the_mean_of_its_curves(formula):
    res = fit(formula, shape="0 + sex")
    ax = res.plot("sf", by="sex")
    assert ax.get_legend_handles_labels()[1] == ["female", "male"]
    steps = [line for line in ax.lines if line.get_drawstyle() == "steps-post"]
    for step, (sex, rows) in zip(steps, PATIENTS.groupby("sex"), strict=True):
        time, survival = step.get_xydata()[1:].T
        peer = stats.ecdf(stats.CensoredData.right_censored(rows["time"], rows["died"] == 0)).sf
        assert_allclose(survival, peer.evaluate(time))
        time, survival = next(line for line in ax.lines if line.get_label() == sex).get_xydata().T
        assert_allclose(survival, res.dist.sf(time[:, None])[:, rows.index].mean(axis=1), rtol=1e-9)


@pytest.mark.parametrize(
    "kind", ["hist", "cdf", "pp", "qq", "box", "probability", "hazard", "return_level", "residuals"]
)
def test_every_kind_by_any_column(kind):
    by = (PATIENTS["sodium"] > 135).rename("high sodium")[::-1]
    for res in (fit("time ~ anaemia + sex"), LogLogistic(PATIENTS["time"], event=PATIENTS["died"]).fit()):
        ax = res.plot(kind, by=by)
        assert ax.has_data() and ax.get_ylabel()


def test_the_residual_plot_shows_the_cox_snell_residuals():
    res = fit("time ~ age", shape="sex")
    residuals = np.sort(res.residuals("cox_snell")[PATIENTS["died"] == 1])
    assert_allclose(np.sort(res.plot("residuals").lines[0].get_xdata()), residuals)


def test_refusals():
    res = fit("time ~ age")
    with pytest.raises(ValueError, match="qcut"):
        res.plot("sf", by="age")
    assert res.plot("sf", by="sex").get_legend_handles_labels()[1] == ["female", "male"]
    with pytest.raises(ValueError, match=r"by=data\['sex'\]"):  # a pickle holds no unused column
        pickle.loads(pickle.dumps(res)).plot("sf", by="sex")
    with pytest.raises(TypeError, match="does not take"):
        res.plot("contour", by=PATIENTS["sex"])


def test_a_groups_return_levels_are_those_of_the_mean_of_its_curves():
    res = fit("time ~ age + sodium", shape="anaemia")
    ax = res.plot("return_level", by="sex", t=(1.001, 1e6))
    for line, (_, rows) in zip(ax.get_legend_handles_labels()[0], PATIENTS.groupby("sex"), strict=True):
        period, level = line.get_xydata().T
        assert_allclose(res.dist.sf(level[:, None])[:, rows.index].mean(axis=1), 1 / period, rtol=1e-9)
