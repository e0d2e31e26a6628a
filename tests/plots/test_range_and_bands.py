"""The range of the curves, and which of them have bands."""

import numpy as np
import pytest
from scipy import stats

import llfit
from llfit import ExpLogLogistic, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose
from ..samples import G

PATIENTS = datasets.heart_failure().assign(site=np.arange(299) % 8, ward=np.arange(299) % 20)
FIT = LogLogistic(G).fit()
PEER = stats.fisk(FIT.params[0], scale=FIT.params[1])
REGRESSION = LogLogisticAFT.from_formula("time ~ age + sex", PATIENTS, event="died").fit()
FUNCTIONS = {
    "hist": PEER.pdf,
    "cdf": PEER.cdf,
    "sf": PEER.sf,
    "hazard": lambda x: PEER.pdf(x) / PEER.sf(x),
    "probability": PEER.cdf,
    "return_level": lambda period: PEER.isf(1 / period),
}


def curve(ax, label="Fit (mle)"):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata().T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("kind", FUNCTIONS)
@pytest.mark.parametrize("t", [(1.25, 2), (2, 500), [40, 1.5, 7]], ids=["narrow", "beyond the data", "points"])
def test_the_curve_its_band_and_the_axes_span_t(kind, t):
    ax = FIT.plot(kind, t=t)
    x, y = curve(ax)
    assert_allclose([ax.get_xlim(), x[[0, -1]]], [[min(t), max(t)]] * 2)
    assert len(t) == 2 or x.tolist() == sorted(t)
    assert_allclose(y, FUNCTIONS[kind](x), rtol=1e-6)
    assert ax.get_ylim()[0] <= y.min() and y.max() <= ax.get_ylim()[1]
    for band in ax.collections:
        assert_allclose(np.unique(band.get_paths()[0].vertices[:, 0])[[0, -1]], x[[0, -1]])
    assert len(ax.collections) == (kind != "hist")


@pytest.mark.parametrize("kind", FUNCTIONS)
@pytest.mark.parametrize("t", [50, (None, 50), (0, 50), np.linspace(0, 50, 26)], ids=["end", "open", "zero", "points"])
def test_an_open_end_and_a_start_at_zero(kind, t):
    ax = FIT.plot(kind, t=t)
    assert ax.get_xlim()[0] <= 2 and ax.get_xlim()[1] == pytest.approx(50)
    assert np.isfinite(curve(ax)).all()


def test_t_on_a_log_axis_on_mirrored_paper_by_group_and_for_several_methods():
    assert_allclose(FIT.plot("sf", logx=True, t=(1e-3, 1e3)).get_xlim(), [1e-3, 1e3])
    assert 0 < FIT.plot("sf", logx=True, t=(0, 0.01)).get_xlim()[0] < 0.01
    mirrored = GeneralizedLogistic(-stats.fisk.ppf((np.arange(30) + 0.5) / 30, 5, 50, 80)).fit()
    assert_allclose(
        mirrored.dist.support()[1] - curve(mirrored.plot("probability", t=(-900, -90)))[0, [0, -1]], [-900, -90]
    )
    assert_allclose(curve(REGRESSION.plot("sf", by="sex", t=(0, 3650)), "male")[0, [0, -1]], [0, 3650])
    assert_allclose(curve(llfit.plot_methods(G, ["mle", "rm"], "sf", t=90), "rm")[0, -1], 90)


def test_the_bars_divide_the_range_in_view():
    x = stats.fisk.ppf((np.arange(2000) + 0.5) / 2000, 1.5)
    bars = LogLogistic(x).fit().plot("hist", t=(0, 5)).patches
    assert len(bars) == 50
    assert sum(bar.get_width() * bar.get_height() for bar in bars) == pytest.approx(np.mean(x <= 5))


@pytest.mark.parametrize("kind", ["pp", "qq", "box", "residuals", "contour"])
def test_t_and_a_band_are_refused_by_name_where_they_mean_nothing(kind):
    for option, value in (("t", (1, 2)), ("band", True)):
        with pytest.raises(TypeError, match=f"'{kind}' plot does not take {option}.*'sf'"):
            FIT.plot(kind, **{option: value})


@pytest.mark.parametrize("t", [(5, 1), (2, 2), [], [[1, 2], [3, 4]], [1, np.nan, 3], np.inf, "long"], ids=str)
def test_a_t_that_is_no_range(t):
    with pytest.raises(ValueError, match=r"^t "):
        FIT.plot("sf", t=t)


def test_a_t_that_is_wholly_off_a_log_axis():
    for kind, t, origin in (("return_level", (0.01, 0.5), 1), ("probability", (-5, 0), 0)):
        with pytest.raises(ValueError, match=f"above {origin}, so t"):
            FIT.plot(kind, t=t)


FEW_FAILURES = stats.fisk.ppf((np.arange(1000) + 0.5) / 1000, 2)


@pytest.mark.parametrize(
    "model",
    [
        LogLogistic([3, 9, 14, 30, 75, 160]),
        ExpLogLogistic([3, 9, 14, 30, 75, 160], fd=2),
        LogLogistic(np.minimum(FEW_FAILURES, 0.1), event=FEW_FAILURES < 0.1),
        LogLogistic(FEW_FAILURES[500:900], entry=1, rtrunc=3),
    ],
    ids=["small", "exponentiated", "few failures", "truncated"],
)
def test_the_five_percent_quantile_is_on_the_axis(model):
    res = model.fit()
    for kind, options in (("cdf", {}), ("cdf", {"logx": True}), ("sf", {}), ("probability", {})):
        ax = res.plot(kind, band=False, **options)
        x = curve(ax)[0]
        assert ax.get_xlim()[0] <= x[0] < res.dist.ppf(0.05) < x[-1] <= ax.get_xlim()[1]
    assert ax.get_ylim()[0] < 0.05 < ax.get_ylim()[1]


def test_band_false():
    for kind in (*FUNCTIONS, "qq"):
        assert not FIT.plot(kind, band=False).collections
    with pytest.raises(TypeError, match=r"band=False.*alpha"):
        FIT.plot("sf", band=False, alpha=0.1)
    with pytest.raises(ValueError, match="band must be True or False"):
        FIT.plot("sf", band="no")


@pytest.mark.parametrize(("options", "bands"), [({}, 0), ({"band": True}, 8), ({"alpha": 0.1}, 8)])
def test_many_groups_have_bands_only_on_request(options, bands):
    assert len(REGRESSION.plot("sf", by="site", **options).collections) == bands


def test_the_legend_of_groups_explains_the_marks():
    key = ["Kaplan-Meier (steps)", "Censored", "Fit (mle)", "95% band (log)"]
    assert legend(REGRESSION.plot("sf", by="sex")) == ["female", "male", *key]
    assert legend(REGRESSION.plot("sf", by="sex", band=False)) == ["female", "male", *key[:-1]]


def test_a_complete_group_shares_the_legend_entry_of_a_censored_one():
    res = LogLogistic(G, event=np.arange(30) % 4 > 0).fit()
    ax = res.plot("probability", by=np.arange(30) % 2, band=False)
    assert legend(ax) == ["0", "1", "Kaplan-Meier", "Fit (mle)"]


@pytest.mark.parametrize("method", ["log", "profile", "auto"])
def test_a_band_of_survival_starts_where_the_support_does(method):
    corners = FIT.plot("sf", t=[0, 1, 2], method=method).collections[0].get_paths()[0].vertices
    assert np.unique(corners[corners[:, 0] == 0, 1]).tolist() == [1]


def test_groups_of_one_sample_share_its_curve():
    ax = LogLogistic(PATIENTS["time"], event=PATIENTS["died"]).fit().plot("sf", by=PATIENTS["sex"])
    assert [line.get_drawstyle() for line in ax.get_legend_handles_labels()[0]] == ["steps-post"] * 2
    assert len(ax.collections) == 1


def test_several_columns_as_by():
    ax = REGRESSION.plot("sf", by=["sex", "anaemia"], band=False)
    assert ax.get_legend().get_title().get_text() == "sex, anaemia"
    for (sex, anaemia), rows in PATIENTS.groupby(["sex", "anaemia"]):
        time, survival = curve(ax, f"{sex}, {anaemia}")
        assert_allclose(survival, REGRESSION.dist.sf(time[:, None])[:, rows.index].mean(axis=1), rtol=1e-9)


@pytest.mark.slow
def test_twenty_groups_have_a_colour_each_and_their_legend_beside_the_axes():
    ax = REGRESSION.plot("sf", by="ward")
    ax.figure.draw_without_rendering()
    assert len({line.get_color() for line in ax.get_legend_handles_labels()[0]}) == 20
    box = ax.get_legend().get_window_extent()
    assert ax.bbox.x1 <= box.x0 and box.x1 <= ax.figure.bbox.x1 and box.y0 >= 0
