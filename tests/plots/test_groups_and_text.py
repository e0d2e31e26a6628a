import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.colors import to_rgb
from scipy import stats

import llfit
from llfit._plots.empirical import Empirical
from llfit._plots.kinds import KINDS, draw
from llfit._plots.scene import Curve, Scene

from ..asserts import assert_allclose
from ..samples import G
from .batches import batch

NAMES = ["_control", "$5 to $10", r"$\nosuch$ a\$b"]


def written(ax):
    """The figure as SVG, in which plain text is whole and mathtext is in pieces."""
    svg = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    return svg.getvalue()


def arms():
    samples, curves = [], []
    for scale in (1, 2, 3):
        time = scale * G
        fit = stats.fisk(3, scale=scale)
        samples.append(Empirical(batch(np.minimum(time, 3), np.where(time > 3, np.inf, time)), fit))
        curves.append(Curve(fit, "fit", lambda quantity, points: np.outer([0.4, 0.6], np.ones(len(points))), "band"))
    return Scene(samples, curves, "$t$", "_$arm$", NAMES)


def test_each_group_has_its_estimate_fit_and_band_in_one_colour():
    ax = draw("sf", None, arms())
    for index, band in enumerate(ax.collections):
        steps, _, fit = (line for line in ax.lines if line.get_color() == f"C{index}")
        time, survival = steps.get_xydata()[1:].T
        assert_allclose(survival, ((index + 1) * G > time[:, None]).mean(axis=1))
        assert_allclose(fit.get_ydata(), stats.fisk.sf(fit.get_xdata(), 3, scale=index + 1))
        assert tuple(band.get_facecolor()[0, :3]) == to_rgb(f"C{index}")
    assert len(ax.collections) == 3


@pytest.mark.slow
def test_every_kind_names_the_groups_as_written():
    figure, grid = plt.subplots(2, 5)
    for kind, ax in zip(KINDS, grid.flat, strict=True):
        draw(kind, ax, arms())
    svg = written(figure.axes[0])
    for name in (*NAMES, "_$arm$"):
        assert svg.count(f">{name}<") == len(KINDS)


@pytest.mark.slow
def test_names_of_methods_and_variables_stay_text():
    methods = {name: {"method": "mle"} for name in NAMES}
    table = llfit.simulate(methods, [5, 10], 2, n_samples=20, rng=0)
    for ax in (llfit.plot_methods(G, methods, "qq"), llfit.plot_simulation(table)):
        svg = written(ax)
        assert all(f">{name}<" in svg for name in NAMES)
    assert f">{NAMES[2]}<" in written(llfit.LogLogistic(pd.Series(G, name=NAMES[2])).fit().plot("hist"))
    covariates = pd.DataFrame({NAMES[1]: 1.0, "z": np.arange(30) % 2})
    assert f">{NAMES[1]}<" in written(llfit.LogLogisticAFT(G, covariates).fit().plot("contour"))


@pytest.mark.parametrize("own", ["$x^2$", "_hidden"])
def test_the_users_own_artists_keep_matplotlibs_rules(own):
    ax = plt.subplots()[1]
    ax.plot([1, 2], [0, 1], label=own)
    llfit.plot_methods(G, {NAMES[0]: {"method": "mle"}}, "cdf", ax)
    llfit.plot_methods(G, "rm", "cdf", ax)
    texts = {text.get_text(): text.get_parse_math() for text in ax.get_legend().get_texts()}
    assert texts.get(own) is (None if own == "_hidden" else True)
    assert NAMES[0] in texts
