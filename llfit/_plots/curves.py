"""The cdf, the survival function and the hazard against the variable."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._types import Array
from .canvas import label_axes, plain_log_ticks
from .records import Distribution
from .scene import Layer, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURVE_POINTS = 200
BAND_POINTS = 60
_NEAR_CEILING = 0.02  # the survival below which a bounded fit's hazard may run off the plot


def complement(probability: Array) -> Array:
    return 1 - probability


def _estimate(ax: Axes, layer: Layer, origin: float, transform: Callable[[Array], Array]) -> None:
    """The nonparametric cdf, or a function of it: steps, or a line through the ends of the brackets."""
    data = layer.data
    label = layer.in_legend(data.name)
    if data.has_brackets:
        x, level = data.outline(origin)
        ax.plot(x, transform(level), linewidth=1, color=layer.color, label=label)
        x, level = data.bracket_points()
        ax.plot(x, transform(level), "o", markersize=3, color=layer.color)
        return
    x = np.concatenate([[data.least], data.right[~data.is_bracket], [data.most]])
    level = np.append(data.start, data.at(x[1:]))
    ax.step(x, transform(level), where="post", linewidth=1, color=layer.color, label=label)
    if data.censored.size:
        ax.plot(
            data.censored, transform(data.at(data.censored)), "|", color=layer.color, label=layer.in_legend("Censored")
        )


def _finish(ax: Axes, scene: Scene, quantity: str, logx: bool) -> None:
    label_axes(ax, scene.name, quantity)
    if logx:
        start, end = scene.grid(2, logx)
        ax.set_xscale("log", nonpositive="mask")
        ax.set_xlim(start, end)
        plain_log_ticks(ax.xaxis, end / start)


def cdf(ax: Axes, scene: Scene, logx: bool = False) -> None:
    x = scene.grid(CURVE_POINTS, logx)
    coarse = scene.grid(BAND_POINTS, logx)
    for layer in scene.layers:
        _estimate(ax, layer, scene.origin, np.asarray)
        layer.lines(ax, x, lambda fit: fit.cdf(x))
        layer.shade(ax, coarse, "sf", coarse, complement)
    ax.set_ylim(0, 1.02)
    _finish(ax, scene, "Cumulative probability", logx)


def survival(ax: Axes, scene: Scene, logx: bool = False) -> None:
    x = scene.grid(CURVE_POINTS, logx)
    coarse = scene.grid(BAND_POINTS, logx)
    for layer in scene.layers:
        _estimate(ax, layer, scene.origin, complement)
        layer.lines(ax, x, lambda fit: fit.sf(x))
        layer.shade(ax, coarse, "sf", coarse)
    ax.set_ylim(0, 1.02)
    _finish(ax, scene, "Survival", logx)


def hazard(ax: Axes, scene: Scene, logx: bool = False) -> None:
    x = scene.grid(CURVE_POINTS, logx)
    coarse = scene.grid(BAND_POINTS, logx)

    def rate(fit: Distribution) -> Array:
        with np.errstate(invalid="ignore"):  # above the support there is none
            return np.exp(fit.logpdf(x) - fit.logsf(x))

    for layer in scene.layers:
        layer.lines(ax, x, rate)
    highest = ax.get_ylim()[1]
    if np.isfinite(scene.ceiling):  # where the hazard has a pole
        fits = [curve.fit for curve in scene.curves()]
        highest = max(rate(fit)[fit.sf(x) > _NEAR_CEILING].max(initial=0) for fit in fits) or highest
    top = 2.5 * highest  # a wide band must not flatten the curves
    for layer in scene.layers:
        layer.shade(ax, coarse, "hazard", coarse, lambda limits: np.where(limits == np.inf, top, limits))
    ax.set_ylim(0, min(ax.get_ylim()[1], top))
    _finish(ax, scene, "Hazard", logx)
