"""The plots of the data at their plotting positions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .canvas import label_axes
from .curves import BAND_POINTS
from .scene import NEUTRAL, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
            residual = -curve.fit.logsf(x)
            curve.dots(ax, residual, -np.log1p(-position))
            if beyond := np.count_nonzero(residual == np.inf):
                ax.plot([], [], " ", label=f"{beyond} above {curve.fit.support()[1]:.4g}, infinite, not shown")
    top = max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.set(xlim=(0, top), ylim=(0, top))
    _diagonal(ax)
    label_axes(ax, "Cox-Snell residual", "Cumulative hazard of the residuals")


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
