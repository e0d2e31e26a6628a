"""Probability paper: logit(F) against the log of the distance from the end of the support."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from .._types import Array
from .canvas import label_axes, plain_log_ticks
from .curves import BAND_POINTS
from .scene import Scene, geometric_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TICKS = (1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999, 0.9999)


class _Ruler(NamedTuple):
    """The horizontal axis, which shows the distance from `origin`: upward if `sign` is 1, and downward if -1."""

    origin: float
    sign: int
    grid: Array

    def distances(self, x: Array) -> Array:
        return self.sign * (x - self.origin)

    @property
    def values(self) -> Array:
        return self.origin + self.sign * self.grid

    def label(self, name: str) -> str:
        if self.sign < 0:
            return f"{self.origin:.4g} - {name}"
        if not self.origin:
            return name
        return f"{name} {'-' if self.origin > 0 else '+'} {abs(self.origin):.4g}"


def _log_ruler(scene: Scene) -> _Ruler | None:
    """That from the finite end of the support, if there is one and it is near enough to matter."""
    sign = 1 if np.isfinite(scene.floor) else -1
    origin = scene.floor if sign > 0 else scene.ceiling
    if np.isinf(origin):
        return None
    farthest = scene.most if sign > 0 else scene.least
    values = np.concatenate([[farthest], *(layer.data.points[0] for layer in scene.layers)])
    gaps = sign * (values - origin)
    gaps = gaps[gaps > 0]
    # Far from that end, as near the logistic, a log axis is all but linear and its labels say nothing.
    if not gaps.size or (origin != 0 and gaps.min() < gaps.max() < 1.2 * gaps.min()):
        return None
    return _Ruler(origin, sign, geometric_grid(gaps, BAND_POINTS))


def _percent_axis(ax: Axes, scene: Scene) -> None:
    shown = [layer.data.points[1] for layer in scene.layers]
    for layer in scene.layers:
        fit = layer.curves[0].fit
        shown.append(fit.cdf([layer.data.most if layer.data.most < fit.support()[1] else fit.ppf(0.5)]))
    logits = special.logit(np.concatenate(shown).clip(1e-9, 1 - 1e-9))
    low, high = special.expit([logits.min() - 1, logits.max() + 1])
    ticks = [p for p in _TICKS if low <= p <= high]
    ax.set_yticks(ticks, [f"{100 * p:g}" for p in ticks])
    ax.set_yticks([], minor=True)
    ax.set_ylim(low, high)


def _on_paper(probability: Array) -> Array:
    return np.clip(probability, 1e-12, 1 - 1e-12)


def probability_paper(ax: Axes, scene: Scene) -> None:
    """A log-logistic of either skew is a straight line here. Without an end in sight, the axis is x itself."""
    log_ruler = _log_ruler(scene)
    ruler = log_ruler or _Ruler(0.0, 1, scene.grid(BAND_POINTS))
    if log_ruler:
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis, ruler.grid[-1] / ruler.grid[0])
    ax.set_yscale("logit")
    for layer in scene.layers:
        x, position = layer.data.points
        distances = ruler.distances(x)
        shown = (distances > 0) | (log_ruler is None)
        layer.dots(ax, distances[shown], position[shown])
        if not shown.all():
            side = "below" if ruler.sign > 0 else "above"
            ax.plot([], [], " ", label=f"{np.count_nonzero(~shown)} at or {side} {ruler.origin:.4g}, not shown")
        layer.lines(ax, ruler.grid, lambda fit: _on_paper(fit.cdf(ruler.values)))
        layer.shade(ax, ruler.grid, "sf", ruler.values, lambda limits: _on_paper(1 - limits))
    if ruler.sign < 0:  # so that larger values still lie to the right
        ax.xaxis.set_inverted(True)
    label_axes(ax, ruler.label(scene.name), "Cumulative percent")
    _percent_axis(ax, scene)
    ax.grid(alpha=0.3)
