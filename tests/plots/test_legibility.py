"""Ticks, names, modes, censored floods, and what is kept of a large sample."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import GeneralizedLogistic, LogLogistic, datasets
from llfit._plots.empirical import Empirical

from ..asserts import assert_allclose
from .batches import batch

INF = np.inf
POSITIONS = (np.arange(40) + 0.5) / 40


@pytest.mark.slow
@pytest.mark.parametrize(("loc", "scale"), [(4e5, 1e5), (-5e5, 2e3), (0, 3e-4)])
def test_tick_labels_keep_apart(loc, scale):
    figure = GeneralizedLogistic(stats.fisk.ppf(POSITIONS, 6, loc, scale)).fit().plot_diagnostics()
    figure.draw_without_rendering()
    for ax in figure.axes:
        low, high = sorted(ax.get_xlim())
        labels = [label for label in ax.get_xticklabels() if low <= label.get_position()[0] <= high]
        spans = sorted(tuple(label.get_window_extent().intervalx) for label in labels)
        assert len(spans) >= 2
        assert all(left[1] + 3 < right[0] for left, right in pairwise(spans))


@pytest.mark.parametrize(("loc", "scale", "label"), [(11172, 5e5, "Flow - 11172"), (500123.25, 2, "Flow - 500123.25")])
def test_the_origin_of_probability_paper_is_written_out(loc, scale, label):
    flow = pd.Series(stats.fisk.ppf(POSITIONS, 6, loc, scale), name="Flow")
    assert LogLogistic(flow, floc=loc).fit().plot("probability").get_xlabel() == label


@pytest.mark.parametrize(
    ("column", "name"),
    [
        ("income_min", "income"),
        ("lower.age.years", "age.years"),
        ("ageFrom", "age"),
        ("lo", "Value"),
        ("last_seen", "Value"),
    ],
)
def test_the_axis_of_interval_data_is_not_named_after_their_lower_bound(column, name):
    res = LogLogistic(pd.Series([0, 1, 2, 4], name=column), upper=[1, 2, 4, INF], weights=[3, 9, 7, 2]).fit()
    assert res.plot("hist").get_xlabel() == name


def test_a_column_of_values_keeps_its_name():
    minutes = pd.Series([1.0, 2, 3, 5, 8], name="time_min")
    assert LogLogistic(minutes, event=[1, 1, 1, 1, 0]).fit().plot("hist").get_xlabel() == "time_min"
    assert LogLogistic(minutes.rename("flow"), upper=[1, 2, 3, 5, 9]).fit().plot("hist").get_xlabel() == "flow"


@pytest.mark.parametrize("c", [1.1, 1.5, 3])
def test_the_mode_of_a_density_is_drawn_and_in_view(c):
    res = LogLogistic(stats.fisk.ppf((np.arange(3000) + 0.5) / 3000, c)).fit()
    shape, scale = res.params
    highest = stats.fisk.pdf(scale * ((shape - 1) / (shape + 1)) ** (1 / shape), shape, scale=scale)
    ax = res.plot("hist")
    assert ax.lines[0].get_ydata().max() == pytest.approx(highest, rel=0.01)
    assert highest < ax.get_ylim()[1] < 1.1 * highest


def test_a_pole_does_not_flatten_the_bars():
    ax = LogLogistic(stats.fisk.ppf(POSITIONS, 0.6)).fit().plot("hist")
    assert ax.get_ylim()[1] < 3 * max(bar.get_height() for bar in ax.patches)


def test_historical_floods_and_their_threshold():
    """Three of 131 years passed 350, so they share the top 3 / 131 of the probability."""
    floods = datasets.scotland_flood()
    low, high = [*floods, 350, 350, -INF], [*floods, 450, INF, 350]
    ax = GeneralizedLogistic(low, upper=high, weights=[1] * 33 + [98]).fit().plot("return_level")
    drawn = {line.get_label(): line.get_xydata().T for line in ax.lines}
    assert_allclose(drawn["Threshold"][1], 350)
    assert_allclose(drawn["Between these bounds"], [[131 / 2.25] * 2, [350, 450]], rtol=1e-6)
    assert_allclose(drawn["Above this bound"], [[131 / 0.75], [350]], rtol=1e-6)
    assert ax.get_xlim()[1] > 131 / 0.75


def test_values_at_their_entry_are_at_risk_with_all_who_enter_then():
    estimate = Empirical(batch([1, 1, 2, 3, 5], entry=1), stats.fisk(2))
    assert_allclose(estimate.after, 0.5 + 0.5 * np.array([0.4, 0.6, 0.8, 1]))


@pytest.mark.slow
def test_a_large_sample_is_thinned_but_for_its_tails():
    n = 50_000
    x = np.sort(stats.fisk.rvs(3, size=n, random_state=0))
    res = LogLogistic(x).fit()
    for kind in ("qq", "probability", "sf", "box"):
        assert max(len(line.get_xdata()) for line in res.plot(kind).lines) < 3000
    drawn, position = res.plot("probability").lines[0].get_xydata().T
    assert_allclose([drawn[:100], drawn[-100:]], [x[:100], x[-100:]])
    assert_allclose(position, (np.searchsorted(x, drawn) + 0.5) / n)
    corners, level = res.plot("cdf").lines[0].get_xydata().T
    assert_allclose(level[np.searchsorted(corners, x, side="right") - 1], np.arange(1, n + 1) / n, atol=0.0025)
