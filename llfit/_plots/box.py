"""Tukey's box for the data, and beside it that of each fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

import numpy as np

from .._types import Array
from .canvas import keep_plain, label_axes
from .empirical import Empirical
from .records import Distribution
from .scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUARTILES = np.array([0.25, 0.5, 0.75])


class _Box(TypedDict):
    """In the words of `Axes.bxp`."""

    label: str
    whislo: float
    q1: float
    med: float
    q3: float
    whishi: float
    fliers: Array


def _fences(q1: float, q3: float) -> tuple[float, float]:
    reach = 1.5 * (q3 - q1)
    return q1 - reach, q3 + reach


def _of_fit(label: str, fit: Distribution) -> _Box:
    q1, median, q3 = fit.ppf(_QUARTILES)
    low, high = np.clip(_fences(q1, q3), *fit.support())
    return _Box(label=label, whislo=low, q1=q1, med=median, q3=q3, whishi=high, fliers=np.empty(0))


def _of_data(label: str, data: Empirical, origin: float) -> _Box:
    """A quartile that the data hide is cut off at their end, and then there is no telling what is an outlier."""
    quartiles = data.quantile(_QUARTILES)
    hidden = np.isinf(quartiles)
    q1, median, q3 = np.where(hidden, quartiles.clip(data.least, data.most), quartiles)
    low, high = (-np.inf, np.inf) if hidden.any() else _fences(q1, q3)
    if hidden.any():
        label += "\n(cut off by censoring)" if not data.sample.observed.all() else "\n(cut off by truncation)"

    values = data.sample.low[data.sample.observed]
    outside = (values < low) | (values > high)
    # A whisker reaches as far into a bracket as the fence allows.
    brackets = data.is_bracket & (data.right > low) & (data.left < high)
    bracket_ends = np.append(data.left_from(origin)[brackets], data.right[brackets])
    bracket_ends = bracket_ends[np.isfinite(bracket_ends)]
    reached = np.append(values[~outside], bracket_ends.clip(low, high))
    return _Box(
        label=label,
        whislo=reached.min(initial=q1),
        q1=q1,
        med=np.nan if hidden[1] else median,
        q3=q3,
        whishi=reached.max(initial=q3),
        fliers=values[outside],
    )


def box(ax: Axes, scene: Scene) -> None:
    boxes = []
    colors = []
    for layer in scene.layers:
        label = layer.data.name.replace(", ", ",\n") if layer.group is None else layer.group
        boxes.append(_of_data(label, layer.data, scene.origin))
        colors.append(layer.color)
        for curve in layer.curves:
            boxes.append(_of_fit("Fit" if curve.label == layer.group else curve.label, curve.fit))
            colors.append(curve.color)
    drawn = ax.bxp([dict(each) for each in boxes])
    for outline, median, color in zip(drawn["boxes"], drawn["medians"], colors, strict=True):
        outline.set_color(color)
        median.set_color(color)
    keep_plain(*ax.get_xticklabels())
    label_axes(ax, scene.by or "", scene.name)
