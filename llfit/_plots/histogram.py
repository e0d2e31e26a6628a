"""The histogram, whose bars are the brackets if the data are grouped."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._types import Array
from .canvas import label_axes
from .curves import CURVE_POINTS
from .empirical import Empirical
from .scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _is_grouped(data: Empirical, bins: int) -> bool:
    """Whether every value is in one of a few brackets, or of brackets that do not overlap."""
    sample = data.sample
    if sample.observed.any():
        return False
    closed = np.isfinite(sample.low) & np.isfinite(sample.high)
    cells = np.searchsorted(data.bounds, sample.high[closed]) - np.searchsorted(data.bounds, sample.low[closed])
    return len(data.bounds) <= bins + 1 or bool(closed.any() and (cells == 1).all())


def _resolution(data: Empirical) -> float | None:
    """The unit to which tied or counted values were rounded, if there is one."""
    values = data.right[~data.is_bracket]
    is_tied = data.sample.weights[data.sample.observed].sum() > len(values)
    if data.has_brackets or not is_tied or len(values) < 2:
        return None
    unit = np.diff(values).min()
    multiples = (values - values[0]) / unit
    return float(unit) if multiples[-1] < 1e4 and np.allclose(multiples, multiples.round(), rtol=0, atol=1e-6) else None


def _edges(data: Empirical, left: Array, right: Array, origin: float) -> Array:
    """The edges of the bars, for probability that lies in the finite intervals from `left` to `right`."""
    count = max(int(data.sample.observed.sum()), len(left))
    bins = int(np.clip(2 * np.sqrt(count), 4, 50))
    if _is_grouped(data, max(bins, 12)):
        return np.union1d(data.bounds[data.bounds > origin], [left[0], right[-1]])
    end = data.left[-1] if data.right[-1] == np.inf else right[-1]  # the last bar takes in the watch that followed
    span = end - left[0]
    if unit := _resolution(data):  # each bar must hold equally many of the possible values
        width = unit * max(1, round(span / bins / unit))
        return left[0] - unit / 2 + width * np.arange(np.ceil((span + unit / 2) / width) + 1)
    wide = right - left > span / bins
    wide[0] |= data.left[0] == -np.inf and left[0] == origin  # what is below a detection limit has its own bar
    edges = np.histogram_bin_edges([left[0], end], bins)
    half = (edges[1] - edges[0]) / 2
    inner = edges[1:-1]
    in_a_wide_one = ((inner[:, None] > left[wide] - half) & (inner[:, None] < right[wide] + half)).any(axis=1)
    return np.unique(np.concatenate([edges[[0, -1]], inner[~in_a_wide_one], left[wide], right[wide]]))


def _bars(data: Empirical, origin: float) -> tuple[Array, Array]:
    """Edges, and the density between them. A bracket's probability is spread evenly, and an open one has no bar."""
    left = data.left_from(origin)
    drawn = np.isfinite(left) & np.isfinite(data.right)
    if not drawn.any():
        return np.histogram_bin_edges(data.bounds, 1), np.zeros(1)
    left = left[drawn]
    right = data.right[drawn]
    mass = data.mass[drawn]
    edges = _edges(data, left, right, origin)
    single = left == right
    probability = np.histogram(right[single], edges, weights=mass[single])[0]
    if not single.all():
        corners = np.column_stack([left, right])[~single].ravel()
        levels = np.repeat(np.append(0, np.cumsum(mass[~single])), 2)[1:-1]
        probability = probability + np.diff(np.interp(edges, corners, levels))
    return edges, probability / np.diff(edges)


def _without_a_bar(data: Empirical, origin: float) -> list[str]:
    notes = []
    if data.left[0] == origin == -np.inf:
        notes.append(f"{100 * data.mass[0]:.3g}% below {data.right[0]:g}")
    if data.right[-1] == np.inf:
        notes.append(f"{100 * data.mass[-1]:.3g}% above {data.left[-1]:g}")
    return notes


def histogram(ax: Axes, scene: Scene) -> None:
    x = scene.grid(CURVE_POINTS)
    tallest = 0.0
    for layer in scene.layers:
        edges, density = _bars(layer.data, scene.origin)
        tallest = max(tallest, density.max())
        if layer.group is None:
            ax.hist(edges[:-1], list(edges), weights=density, color="0.85", edgecolor="0.5", label=layer.data.name)
        else:
            ax.stairs(density, edges, color=layer.color, fill=True, alpha=0.2)
        layer.lines(ax, x, lambda fit: fit.pdf(x))
        for note in _without_a_bar(layer.data, scene.origin):
            ax.plot([], [], " ", label=note)
    ax.set_ylim(0, min(ax.get_ylim()[1], 2.5 * tallest or np.inf))
    label_axes(ax, scene.name, "Density")
