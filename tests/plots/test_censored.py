"""Data that follow a fit exactly are drawn on it, however they were recorded."""

import numpy as np
import pytest
from scipy import stats

from llfit import LogLogistic
from llfit._plots.empirical import Empirical
from llfit._plots.kinds import KINDS, draw
from llfit._plots.scene import Curve, Scene

from ..asserts import assert_allclose
from ..samples import G
from .batches import batch

INF = np.inf
TRUE = stats.fisk(2)
EDGES = np.array([0, 0.5, 1, 2, 4, INF])
COUNTS = np.array([340, 510, 510, 240, 100])  # 1700 times the probabilities under TRUE
TIMES = EDGES[1:-1]
EXACT = {
    "grouped": batch(EDGES[:-1], EDGES[1:], COUNTS),
    "fractional weights": batch(EDGES[:-1], EDGES[1:], COUNTS / 1e6),
    "inspected once": batch([*[-INF] * 4, *TIMES], [*TIMES, *[INF] * 4], [*TRUE.cdf(TIMES), *TRUE.sf(TIMES)]),
    "left-truncated": batch(EDGES[1:-1], EDGES[2:], COUNTS[1:], entry=0.5),
    "right-truncated": batch(EDGES[:-2], EDGES[1:-1], COUNTS[:-1], rtrunc=4),
    "two windows": batch(
        [0, 0.5, 1, 1, 2, 4],
        [0.5, 1, 2, 2, 4, INF],
        COUNTS[[0, 1, 2, 2, 3, 4]],
        entry=[0, 0, 0, 1, 1, 1],
        rtrunc=[2, 2, 2, INF, INF, INF],
    ),
}


def plot(kind, sample, fit=TRUE):
    return draw(kind, None, Scene([Empirical(sample, fit)], [Curve(fit, "fit")], "x"))


def bars(ax):
    return np.array([(bar.get_x(), bar.get_width(), bar.get_height() * bar.get_width()) for bar in ax.patches]).T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("name", EXACT)
def test_brackets_that_fit_exactly_have_exact_positions(name):
    x, position = Empirical(EXACT[name], TRUE).points
    assert len(x) >= 3
    assert_allclose(position, TRUE.cdf(x), rtol=1e-7)


@pytest.mark.slow
def test_every_plot_of_counts_that_fit_exactly():
    res = LogLogistic(EDGES[:-1], upper=EDGES[1:], weights=COUNTS).fit()
    p = TRUE.cdf(TIMES)
    expected = {
        "pp": [p, p],
        "qq": [TIMES, TIMES],
        "probability": [TIMES, p],
        "return_level": [1 / (1 - p), TIMES],
        "residuals": [-np.log1p(-p)] * 2,
    }
    for kind, points in expected.items():
        assert_allclose(res.plot(kind).lines[0].get_xydata().T, points, rtol=1e-6)
    for kind, function in (("cdf", TRUE.cdf), ("sf", TRUE.sf)):
        x, y = res.plot(kind).lines[0].get_xydata().T
        assert_allclose(y, function(x), atol=1e-8)
    ax = res.plot("hist")
    assert_allclose(bars(ax), [EDGES[:4], np.diff(EDGES[:5]), COUNTS[:4] / 1700], atol=1e-8)
    assert "5.88% above 4" in legend(ax)
    outline = res.plot("box").lines[0].get_ydata()
    assert_allclose([min(outline), max(outline)], np.interp([0.25, 0.75], p, TIMES))


def test_values_below_a_detection_limit_have_one_point_and_one_bar():
    sample = batch(np.where(G < 0.8, -INF, G), np.maximum(G, 0.8))
    below = np.count_nonzero(G < 0.8)
    x, position = Empirical(sample, stats.fisk(3)).points
    assert_allclose(x, [0.8, *G[below:]])
    assert_allclose(position, [below / 30, *stats.fisk.cdf(G[below:], 3)])
    drawn = bars(plot("hist", sample))
    assert_allclose(drawn[:, 0], [0, 0.8, below / 30], atol=1e-15)
    assert drawn[2].sum() == pytest.approx(1)
    assert "cut off" in plot("box", sample).get_xticklabels()[0].get_text()


def test_rounded_values_get_bars_of_whole_units_whether_tied_or_counted():
    values = np.arange(1, 8)
    for sample in (batch(np.repeat(values, 3)), batch(values, weights=3)):
        assert_allclose(bars(plot("hist", sample)), [values - 0.5, np.ones(7), np.full(7, 1 / 7)])


def test_ties_stack_and_a_count_is_drawn_at_their_middle():
    assert_allclose(Empirical(batch([2, 1, 2, 2]), TRUE).points[1], np.array([1, 3, 5, 7]) / 8)
    assert_allclose(Empirical(batch([2, 1], weights=[3, 1]), TRUE).points[1], np.array([1, 5]) / 8)


def test_a_failure_before_anyone_else_enters_does_not_hide_the_rest():
    forward = Empirical(batch([1, 3, 4], entry=[0, 2, 2]), TRUE)
    assert forward.name == "Kaplan-Meier, gap bridged"
    assert_allclose(forward.after, [0.5, 0.75, 1])
    backward = Empirical(batch([1, 2, 4], rtrunc=[3, 3, INF]), TRUE)
    assert_allclose(backward.after, [0.25, 0.5, 1])
    assert Empirical(batch([2.5, 3, 4], entry=[0, 2, 2]), TRUE).name == "Kaplan-Meier"


@pytest.mark.slow
@pytest.mark.parametrize("fit", [stats.logistic(-5), stats.weibull_max(3, loc=1)], ids=["unbounded", "bounded above"])
def test_a_support_without_a_floor(fit):
    x = fit.ppf((np.arange(20) + 0.5) / 20)
    sample = batch(np.where(x < x[3], -INF, x), np.maximum(x, x[3]))
    drawn = {kind: plot(kind, sample, fit) for kind in KINDS}
    for ax in drawn.values():
        assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
    ceiling = fit.support()[1]
    assert drawn["probability"].get_xscale() == ("linear" if ceiling == INF else "log")
    assert_allclose(drawn["probability"].lines[0].get_xdata()[1:], x[3:] if ceiling == INF else ceiling - x[3:])
    assert f"15% below {x[3]:g}" in legend(drawn["hist"])
