"""What the plots draw for new rows beside groups, doses, heavy tails, peaks, subjects and the robust estimators."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import llfit
from llfit import LogLogistic, LogLogisticAFT, datasets, llogis

from ..asserts import assert_allclose
from ..postestimation.test_cells import DOSES, quantal
from ..postestimation.test_diagnostics_of_subjects import PATIENTS, fits, split, with_outliers
from ..terminal import terminal

INSULATION = LogLogistic(datasets.electrical_insulation(), event=[1, 1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 0])
MISTYPED = np.append([50.0, 60.0, 0.01], llogis.rvs(10, size=22, random_state=0))


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label() == label]
    return found.get_xydata().T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def band(ax):
    """The points of the one band, and its lower and upper ends at them."""
    (shade,) = ax.collections
    ends = pd.DataFrame(shade.get_paths()[0].vertices).groupby(0)[1].agg(["min", "max"])
    return ends.index.to_numpy(), ends.to_numpy()


def test_an_accelerated_test_shows_its_cells_and_the_line_at_use():
    celsius = np.repeat([150, 170, 190], 10)
    rows = {"hours": llogis.rvs(4, scale=np.exp(14.5 - 0.045 * celsius), random_state=1), "celsius": celsius}
    res = LogLogisticAFT.from_formula("hours ~ celsius", rows).fit()
    use = {"celsius": [100]}
    ax = res.plot("probability", by="celsius", exog=use)
    assert legend(ax) == ["150", "170", "190", "celsius=100", "Data", "Fit (mle)", "95% band (log)"]
    assert_allclose(ax.lines[1].get_xdata(), np.sort(rows["hours"][10:20]))
    for label, setting in (("170", 170), ("celsius=100", 100)):
        x, y = line(ax, label)
        scale = np.exp(res.params["Intercept"] + res.params["celsius"] * setting)
        assert_allclose(y, np.clip(stats.fisk.cdf(x, res.params["c"], scale=scale), 1e-12, 1 - 1e-12), rtol=1e-9)
    assert y.min() < 0.05 and y.max() > 0.5
    assert len({each.get_color() for each in ax.lines}) == 4
    x, ends = band(ax)
    assert_allclose(ends[-5:], res.cdf(x[-5:], use)[["lower", "upper"]], rtol=1e-6)


def test_counts_at_doses_are_drawn_as_their_proportions():
    dead = np.array([0, 7, 5, 16, 20])
    res = quantal(dead=dead)
    assert_allclose(line(res.plot("cdf", logx=True), "Observed proportions"), [DOSES, dead / 20])
    assert_allclose(line(res.plot("sf"), "Observed proportions"), [DOSES, 1 - dead / 20])
    paper = res.plot("probability")
    assert_allclose(line(paper, "Observed proportions"), [DOSES[1:4], dead[1:4] / 20])
    assert "2 at 0% or 100%, not shown" in legend(paper)


def test_a_dose_for_each_unit_has_no_proportions():
    doses = np.geomspace(0.2, 5, 40)
    res = quantal(doses, (llogis.rvs(2, size=40, random_state=0) < doses).astype(int), 1)
    assert "Observed proportions" not in legend(res.plot("cdf"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("c", "logx", "scale"), [(1, None, "log"), (1, False, "linear"), (6, None, "linear"), (6, True, "log")]
)
def test_the_qq_plot_of_a_heavy_tail_has_log_axes(c, logx, scale):
    x = llogis.rvs(c, size=100, random_state=0)
    res = LogLogistic(x).fit()
    ax = res.plot("qq", logx=logx)
    assert ax.get_xscale() == ax.get_yscale() == scale
    fitted = stats.fisk.ppf((np.arange(100) + 0.5) / 100, res.params[0], scale=res.params[1])
    assert_allclose(ax.lines[0].get_xydata().T, [fitted, np.sort(x)])
    ax.figure.canvas.draw()
    diagonal = ax.lines[-1]
    ends = ax.transData.inverted().transform(diagonal.get_transform().transform(diagonal.get_xydata()))
    assert_allclose(ends[:, 0], ends[:, 1], rtol=1e-6)


def test_peaks_over_a_threshold_have_periods_in_years():
    x = llogis.rvs(3, scale=80, size=200, random_state=3)
    x = np.sort(x[x > 100])
    res = LogLogistic(x, entry=np.full(len(x), 100.0)).fit()
    ax = res.plot("return_level", rate=3)
    assert_allclose(ax.lines[0].get_xydata().T, [len(x) / 3 / (np.arange(len(x), 0, -1) - 0.5), x])
    periods, levels = line(ax, "Fit (mle)")
    peer = stats.fisk(res.params[0], scale=res.params[1])
    assert_allclose(3 * peer.sf(levels) / peer.sf(100), 1 / periods)
    periods, ends = band(ax)
    assert_allclose(ends, res.return_level(periods, rate=3)[["lower", "upper"]], rtol=1e-6)
    with pytest.raises(TypeError, match="does not take rate"):
        res.plot("sf", rate=3)


@pytest.mark.parametrize("offset", [0, 0.3])
def test_probability_paper_shows_the_positions_that_were_fitted(offset):
    res = INSULATION.fit(method="ls", plotting_position=offset)
    x, p = line(res.plot("probability", band=False), "Failures")
    # Johnson's adjusted ranks: each adds (n + 1 - the last) / (1 + the units from this one on).
    ranks = [0.0]
    for left in (12, 11, 9, 8, 6, 5, 4, 2):
        ranks.append(ranks[-1] + (13 - ranks[-1]) / (1 + left))
    assert_allclose(p, (np.array(ranks[1:]) - offset) / (13 - 2 * offset))
    assert_allclose(stats.linregress(np.log(x), special.logit(p)).slope, res.params[0])


def test_estimators_side_by_side_share_their_positions_only_if_all_used_them():
    x = datasets.insulating_fluid()
    ranks = np.arange(1, 20)
    assert_allclose(line(llfit.plot_methods(x, ["ls", "rm"], "probability"), "Data")[1], ranks / 20)
    assert_allclose(line(llfit.plot_methods(x, ["ls", "mle"], "probability"), "Data")[1], (ranks - 0.5) / 19)


@pytest.mark.parametrize(
    ("kind", "axis"), [("hist", 0), ("sf", 0), ("probability", 0), ("qq", 1), ("return_level", 1), ("box", 1)]
)
def test_outliers_are_drawn_and_marked(kind, axis):
    ax = LogLogistic(MISTYPED).fit(method="rmle").plot(kind)
    assert_allclose(line(ax, "Outliers")[axis], [0.01, 50, 60])
    assert "Outliers" in legend(ax)
    if kind in ("probability", "qq", "return_level"):
        assert_allclose(ax.lines[0].get_xydata()[:, axis], np.sort(MISTYPED))


@pytest.mark.parametrize("method", ["rm", "rmle"])
def test_an_outlier_does_not_stretch_probability_paper(method):
    top = LogLogistic(MISTYPED).fit(method=method).plot("probability", band=False).get_ylim()[1]
    assert 0.98 < top < 0.9999


def test_outliers_are_marked_in_a_regression_and_among_methods():
    rows = with_outliers()
    res = LogLogisticAFT.from_formula("t ~ x", rows).fit(method="rmle")
    assert_allclose(line(res.plot("pp"), "Outliers")[1], (np.arange(56, 60) + 0.5) / 60)
    rings = [each for each in res.plot("qq", by="group").lines if each.get_markerfacecolor() == "none"]
    assert_allclose(np.concatenate([each.get_ydata() for each in rings]), np.sort(rows["t"][[0, 3, 6, 9]]))
    assert_allclose(line(llfit.plot_methods(MISTYPED, ["mle", "rmle"], "cdf"), "Outliers")[0], [0.01, 50, 60])


@pytest.mark.parametrize(("kind", "by"), [("sf", None), ("sf", "sex"), ("return_level", "sex"), ("residuals", None)])
def test_a_subject_is_drawn_once(kind, by):
    expected, ours = (res.plot(kind, by=by) for res in fits("time ~ age"))
    assert len(ours.lines) == len(expected.lines)
    for one, other in zip(ours.lines, expected.lines, strict=True):
        assert_allclose(one.get_xydata(), other.get_xydata(), rtol=1e-5, atol=1e-9)


def test_a_subject_is_in_the_group_of_its_first_row():
    rows = split(PATIENTS)
    res = LogLogisticAFT.from_formula("time ~ age", rows, event="died", entry="start", subject="id").fit()
    moved = rows["sex"].astype(str).where(rows["start"] == 0, "discharged")
    ax = res.plot("sf", by=moved, band=False)
    assert ax.get_legend_handles_labels()[1] == ["female", "male"]
    assert_allclose(line(ax, "male"), line(res.plot("sf", by="sex", band=False), "male"))


def test_groups_of_rows_that_look_like_episodes_are_warned_of():
    res = LogLogisticAFT.from_formula("time ~ age", split(PATIENTS), event="died", entry="start").fit()
    with pytest.warns(llfit.FitWarning, match="subject="):
        res.plot("sf", by="sex", band=False)


@pytest.mark.parametrize(("estimator", "interval"), [("mle", "auto"), ("mle", "pb"), ("rm", "auto")])
def test_a_band_has_the_limits_of_the_fits_interval(estimator, interval):
    res = LogLogistic(MISTYPED[3:]).fit(method=estimator, interval=interval)
    ax = res.plot("sf", t=[0.9, 1.0, 1.1], n_resamples=199)
    assert_allclose(band(ax)[1], res.sf([0.9, 1.0, 1.1], n_resamples=199)[["lower", "upper"]])
    assert f"95% band ({interval})" in legend(ax)


def test_rivals_are_drawn_by_name():
    ax = INSULATION.fit().plot("sf", families=["weibull"], band=False)
    assert legend(ax) == ["Kaplan-Meier", "Censored", "llogis (mle)", "weibull"]


def test_long_plots_show_their_progress(monkeypatch):
    screen = terminal(monkeypatch)
    res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
    res.plot("sf", by="sex")
    res.plot("contour")
    assert "curves" in screen.getvalue() and "contour" in screen.getvalue()
