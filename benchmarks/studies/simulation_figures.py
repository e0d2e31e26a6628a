"""The papers' figures of their simulations, drawn from the cells of our reruns."""

from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from .panels import panels

MEASURES = {"bias": "Bias", "rmse": "RMSE"}
MARKERS = {"mle": "o", "cmle": "s", "boot": "^", "gm": "x"}
REATH_SETTINGS = (1, 1.5, 2)
REATH_FIGURES = {
    ("bias", "scale"): ("3.1", "3.2"),
    ("bias", "c"): ("3.3", "3.4"),
    ("rmse", "scale"): ("3.5", "3.6"),
    ("rmse", "c"): ("3.7", "3.8"),
}


def reath(cells: pd.DataFrame) -> dict[str, Figure]:
    """The report splits each grid of nine settings over two figures."""
    figures = {}
    for (measure, target), (first, second) in REATH_FIGURES.items():
        quantity = f"{MEASURES[measure]} of {target}"
        figure, axes = panels(f"Reath, Figures {first} and {second}: {quantity}", 3, 3)
        for ax, (scale, c) in zip(axes, product(REATH_SETTINGS, repeat=2), strict=True):
            chosen = cells[(cells.measure == measure) & (cells.target == target) & (cells.c == c)]
            unit = scale if target == "scale" else 1
            for method, rows in chosen.groupby("method", sort=False):
                ax.plot(rows.n, unit * rows.ours, marker=MARKERS[method], markersize=4, label=method)
            ax.axhline(0, color="grey", linewidth=0.5)
            ax.set(title=f"scale = {scale}, c = {c}", xlabel="n", ylabel=quantity)
        axes[0].legend(frameon=False)
        figures[f"reath_{first}_{second}"] = figure
    return figures


def zheng_bias(cells: pd.DataFrame) -> Figure:
    figure, axes = panels("Zheng et al., Figure 1: bias at c = 1 and scale 1", columns=2)
    for ax, target in zip(axes, ("scale", "c"), strict=True):
        for method, rows in cells[cells.target == target].groupby("method"):
            ax.plot(rows.n, rows.ours, marker=".", label=method)
        ax.axhline(0, color="grey", linewidth=0.5)
        ax.set(xlabel="n", ylabel=f"Bias of {target}")
        ax.legend(frameon=False)
    return figure


def zheng_factors(cells: pd.DataFrame) -> Figure:
    figure, axes = panels("Zheng et al., Figure 2: the correction factors", 2, 2)
    for ax, ((method, target), rows) in zip(axes, cells.groupby(["method", "target"]), strict=True):
        ax.plot(rows.n, 1 + rows.ours, ".", label="simulated")
        ax.plot(rows.n, 1 + rows.printed.astype(float), label="the cubic of Table 1")
        ax.set(title=f"{method}, {target}", xlabel="n", ylabel="mean(estimate) / truth")
    axes[0].legend(frameon=False)
    return figure


def zheng(cells: pd.DataFrame) -> dict[str, Figure]:
    return {"zheng_1": zheng_bias(cells), "zheng_2": zheng_factors(cells)}
