"""The papers' figures of the distributions and of the fits to real data.

The shapes in the figures of the distributions are our choice: the papers' captions do not list them.
"""

import numpy as np
from matplotlib.figure import Figure

from llfit import ExpLogLogistic, LogLogistic, datasets, expllogis, llogis, plot_methods

from .panels import panels

SHAPES = (0.5, 1, 2, 4, 8)
REATH_METHODS = {
    "mle": {"method": "mle"},
    "cmle": {"method": "cmle"},
    "boot": {"method": "boot", "n_resamples": 10_000},
    "gm": {"method": "gm", "orders": (0.75, 0.35)},
}
MA_METHODS = ["mle", "pe3", "rm", "sm_mad", "hl_shamos"]


def draw_curves(ax, curves: dict, right: float, top: float, ylabel: str) -> None:
    x = np.linspace(0, right, 500)[1:]
    for label, function in curves.items():
        ax.plot(x, function(x), label=label)
    ax.set(xlim=(0, right), ylim=(0, top), xlabel="x", ylabel=ylabel)
    ax.legend(frameon=False)


def leemis_densities() -> Figure:
    figure, (ax,) = panels("Leemis: densities")
    curves = {f"lambda = 1, kappa = {c}": llogis(c).pdf for c in (0.5, 1, 3)}
    draw_curves(ax, curves, right=3, top=1.5, ylabel="Density")
    return figure


def reath_densities() -> Figure:
    figure, (ax,) = panels("Reath, Figure 1.1: densities at scale 2")
    curves = {f"c = {c}": llogis(c, scale=2).pdf for c in SHAPES}
    draw_curves(ax, curves, right=6, top=1.2, ylabel="Density")
    return figure


def reath_fits(title: str, x: np.ndarray) -> Figure:
    figure, axes = panels(title, columns=2)
    for ax, kind in zip(axes, ("hist", "cdf"), strict=True):
        plot_methods(x, REATH_METHODS, kind, ax, published=True, rng=0)
    return figure


def ma_densities() -> Figure:
    x = datasets.insulating_fluid()
    figure, (left, right) = panels("Ma et al., Figure 1: insulating fluid", columns=2)
    left.boxplot(x)
    left.set(xticks=[], ylabel="Minutes to breakdown")
    plot_methods(x, MA_METHODS, "hist", right, published=True)
    return figure


def ma_quantiles() -> Figure:
    figure, axes = panels("Ma et al., Figure 2: Q-Q plots of the insulating fluid", 2, 3)
    model = LogLogistic(datasets.insulating_fluid())
    for ax, method in zip(axes, MA_METHODS, strict=False):
        model.fit(method=method, published=True).plot("qq", ax=ax)
        ax.set_title(method)
    axes[-1].remove()
    return figure


def chaudhary_functions() -> Figure:
    figure, (left, right) = panels("Chaudhary, Figure 1: density and hazard at d = 1", columns=2)
    members = {f"c = {c}": expllogis(c, 1) for c in SHAPES}
    draw_curves(left, {label: dist.pdf for label, dist in members.items()}, right=3, top=2.2, ylabel="Density")
    draw_curves(right, {label: dist.hazard for label, dist in members.items()}, right=3, top=6, ylabel="Hazard")
    return figure


def chaudhary_fit(title: str, *kinds: str) -> Figure:
    res = ExpLogLogistic(datasets.repair_times(), fscale=1).fit()
    figure, axes = panels(f"Chaudhary, {title}", columns=len(kinds))
    for ax, kind in zip(axes, kinds, strict=True):
        res.plot(kind, ax=ax)
    return figure


def draw_all() -> dict[str, Figure]:
    return {
        "leemis": leemis_densities(),
        "reath_1.1": reath_densities(),
        "reath_4.1": reath_fits("Reath, Figure 4.1: insulating fluid", datasets.insulating_fluid()),
        "reath_4.2": reath_fits("Reath, Figure 4.2: electronic device", datasets.electronic_device()),
        "ma_1": ma_densities(),
        "ma_2": ma_quantiles(),
        "chaudhary_1": chaudhary_functions(),
        "chaudhary_2": chaudhary_fit("Figure 2: repair times", "box"),
        "chaudhary_3": chaudhary_fit("Figure 3: log-likelihood", "contour"),
        "chaudhary_4": chaudhary_fit("Figure 4: distribution function", "cdf"),
        "chaudhary_5": chaudhary_fit("Figure 5: P-P and Q-Q plots", "pp", "qq"),
    }
