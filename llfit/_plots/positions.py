"""The plots of the data at their plotting positions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from .._types import Array
from .canvas import label_axes, plain_log_ticks
from .curves import BAND_POINTS
from .scene import NEUTRAL, Scene, geometric_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PAPER_TICKS = (1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999, 0.9999)


def _diagonal(ax: Axes) -> None:
    limits = [*ax.get_xlim(), *ax.get_ylim()]
    ends = [min(limits), max(limits)]
    ax.plot(ends, ends, linewidth=1, zorder=1, color=NEUTRAL, scalex=False, scaley=False)
    ax.set_xlim(limits[0], limits[1])
    ax.set_ylim(limits[2], limits[3])


def pp(ax: Axes, scene: Scene) -> None:
    for layer in scene.layers:
        x, position = layer.data.points
        for curve in layer.curves:
            curve.dots(ax, curve.fit.cdf(x), position)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    _diagonal(ax)
    label_axes(ax, "Fitted probability", "Empirical probability")


def qq(ax: Axes, scene: Scene) -> None:
    for layer in scene.layers:
        x, position = layer.data.points
        for curve in layer.curves:
            curve.dots(ax, curve.fit.ppf(position), x)
    _diagonal(ax)
    label_axes(ax, "Fitted quantile", scene.name)


def residuals(ax: Axes, scene: Scene) -> None:
    """The fitted cumulative hazards of the data are a censored unit exponential sample, if the fit is right.

    References
    ----------
    Cox and Snell (1968), A general definition of residuals. JRSS B 30, 248-275.
    """
    for layer in scene.layers:
        x, position = layer.data.points
        for curve in layer.curves:
            curve.dots(ax, -curve.fit.logsf(x), -np.log1p(-position))
    top = max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.set(xlim=(0, top), ylim=(0, top))
    _diagonal(ax)
    label_axes(ax, "Cox-Snell residual", "Cumulative hazard of the residuals")


def _paper_axis(ax: Axes, scene: Scene) -> tuple[Array, float]:
    """Set up the horizontal axis. Return a grid along it, and the value from which it is measured."""
    floor = scene.floor
    values = np.concatenate([[scene.most], *(layer.data.points[0] for layer in scene.layers)])
    gaps = values[values > floor] - floor
    # Far from the floor, as near the logistic limit, a log axis is all but linear and its labels say nothing.
    if floor == -np.inf or not gaps.size or (floor != 0 and gaps.min() < gaps.max() < 1.2 * gaps.min()):
        label_axes(ax, scene.name, "Cumulative percent")
        return scene.grid(BAND_POINTS), 0.0
    grid = geometric_grid(gaps, BAND_POINTS)
    ax.set_xscale("log")
    plain_log_ticks(ax.xaxis, grid[-1] / grid[0])
    shift = f" {'-' if floor > 0 else '+'} {abs(floor):.4g}" if floor else ""
    label_axes(ax, scene.name + shift, "Cumulative percent")
    return grid, floor


def _percent_axis(ax: Axes, scene: Scene) -> None:
    shown = [layer.data.points[1] for layer in scene.layers]
    shown += [layer.curves[0].fit.cdf([layer.data.most]) for layer in scene.layers]
    logits = special.logit(np.concatenate(shown).clip(1e-9, 1 - 1e-9))
    low, high = special.expit([logits.min() - 1, logits.max() + 1])
    ticks = [p for p in _PAPER_TICKS if low <= p <= high]
    ax.set_yticks(ticks, [f"{100 * p:g}" for p in ticks])
    ax.set_yticks([], minor=True)
    ax.set_ylim(low, high)


def probability_paper(ax: Axes, scene: Scene) -> None:
    """logit(F) against log(x - loc), on which a log-logistic is a straight line; without a loc, against x."""
    grid, origin = _paper_axis(ax, scene)
    ax.set_yscale("logit")

    def on_paper(probability: Array) -> Array:
        return np.clip(probability, 1e-12, 1 - 1e-12)

    for layer in scene.layers:
        x, position = layer.data.points
        shown = (x > origin) | (ax.get_xscale() != "log")
        layer.dots(ax, x[shown] - origin, position[shown])
        if not shown.all():
            ax.plot([], [], " ", label=f"{np.count_nonzero(~shown)} at or below {origin:.4g}, not shown")
        layer.lines(ax, grid, lambda fit: on_paper(fit.cdf(origin + grid)))
        layer.shade(ax, grid, "sf", origin + grid, lambda limits: on_paper(1 - limits))
    _percent_axis(ax, scene)
    ax.grid(alpha=0.3)


def return_level(ax: Axes, scene: Scene) -> None:
    rarest = max(layer.data.points[1].max(initial=0) for layer in scene.layers)
    period = 1 + np.geomspace(0.01, max(200, 2 / (1 - rarest)), BAND_POINTS)
    for layer in scene.layers:
        x, position = layer.data.points
        layer.dots(ax, 1 / (1 - position), x)
        layer.lines(ax, period, lambda fit: fit.isf(1 / period))
        layer.shade(ax, period, "isf", 1 / period)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}")
    low, high = ax.dataLim.intervaly
    if low > 0 and high > 20 * scene.most:  # a heavy tail would flatten the data against the axis
        ax.set_yscale("log")
    label_axes(ax, "Return period", f"Return level of {scene.name}")
