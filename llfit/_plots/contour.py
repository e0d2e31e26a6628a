"""The log-likelihood over two parameters, at the levels of joint confidence regions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.spatial import distance

from .._types import Array
from .canvas import axes, label_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONFIDENCE = (0.99, 0.95, 0.8, 0.5)
_STEPS = np.linspace(-4.5, 4.5, 81)  # in standard errors
_CLIFF = 5.0  # how far below the lowest line the log-likelihood is cut off


@dataclass(frozen=True)
class Surface:
    """A log-likelihood around its estimate."""

    names: list[str]
    estimate: Array
    covariance: Array
    positive: Array  # whether each parameter must be
    loglik: Callable[[Array], Array]  # of rows of parameters


def _ranges(surface: Surface, pair: list[int]) -> list[Array]:
    errors = np.sqrt(np.diag(surface.covariance))
    # With the others held, the two vary less than their standard errors say.
    precision = np.linalg.pinv(surface.covariance / np.outer(errors, errors))
    shrinkage = np.sqrt(np.diag(np.linalg.inv(precision[np.ix_(pair, pair)])))
    ranges = []
    for index, error in zip(pair, errors[pair] * shrinkage, strict=True):
        centre = surface.estimate[index]
        if surface.positive[index]:
            ranges.append(centre * np.exp(_STEPS * min(error / centre, 0.8)))
        else:
            ranges.append(centre + _STEPS * error)
    return ranges


def _label_places(ax: Axes, lines: Sequence[ArrayLike]) -> list[tuple[float, float]]:
    """The vertex of each line that is furthest from the other lines, the labels so far and the frame."""
    drawn = [ax.transLimits.transform(line) for line in lines if np.size(line)]
    places: list[Array] = []
    for position, line in enumerate(drawn):
        room = np.minimum(line, 1 - line).min(axis=1) / 2
        for other in drawn[:position] + drawn[position + 1 :]:
            room = np.minimum(room, distance.cdist(line, other).min(axis=1))
        for place in places:
            room = np.minimum(room, np.hypot(*(line - place).T) / 4)
        places.append(line[room.argmax()])
    return [tuple(ax.transLimits.inverted().transform(place)) for place in places]


def draw_contour(ax: Axes | None, surface: Surface, params: Sequence[str] | None = None) -> Axes:
    names = surface.names
    chosen = [names[0], names[-1]] if params is None else list(params)
    if len(chosen) != 2 or chosen[0] == chosen[1] or not set(chosen) <= set(names):
        raise ValueError(f"The contour needs two different free parameters, among {names}.")
    if not np.isfinite(surface.covariance).all():
        raise ValueError("The contour needs standard errors to choose its range, and this fit has none.")
    pair = [names.index(name) for name in chosen]
    x, y = np.meshgrid(*_ranges(surface, pair))
    rows = np.tile(surface.estimate, (x.size, 1))
    rows[:, pair] = np.column_stack([x.ravel(), y.ravel()])
    with np.errstate(all="ignore"):
        height = np.ma.masked_invalid(surface.loglik(rows).reshape(x.shape))
    levels = height.max() - stats.chi2.ppf(_CONFIDENCE, 2) / 2

    ax = axes(ax)
    # Where a value falls outside the support the lines must close along that cliff, and not break off.
    drawn = np.maximum(height.filled(-np.inf), levels[0] - _CLIFF)
    lines = ax.contour(x, y, drawn, levels, colors="C0", linestyles="solid")
    ax.plot(*surface.estimate[pair], "+", color="C3", markersize=10)
    shown = drawn > levels[0] - 1.5
    ax.set_xlim(x[shown].min(), x[shown].max())
    ax.set_ylim(y[shown].min(), y[shown].max())
    texts = {level: f"{level:.1f} ({share:.0%})" for level, share in zip(levels, _CONFIDENCE, strict=True)}
    ax.clabel(
        lines, fmt=texts, fontsize="small", manual=_label_places(ax, [path.vertices for path in lines.get_paths()])
    )
    ax.set_title("Log-likelihood, others held" if len(names) > 2 else "Log-likelihood")
    label_axes(ax, str(chosen[0]), str(chosen[1]))
    return ax
