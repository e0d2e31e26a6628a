"""The contours of a fit's log-likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.spatial import distance

from .._families.family import IDENTITY
from .._mle.likelihood import loglikelihood
from .._postestimation.fit import Fit
from .._resources import BLOCK, blocks, with_progress
from .._types import Array
from .canvas import axes, label_axes, space_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONFIDENCE = (0.99, 0.95, 0.8, 0.5)  # of the contours
_CONTOUR_STEPS = np.linspace(-4.5, 4.5, 81)  # in standard errors: half as far again as a normal 99% region
_MOST_LOG_ERROR = 0.8  # of a positive parameter, whose range then spans a factor of 1,300
_CLIFF = 5.0  # how far below the lowest contour the log-likelihood is cut off


def _contour_ranges(fit: Fit, pair: list[int], estimate: Array) -> list[Array]:
    """The values of two parameters over which the contours are sought, in even steps on the scales of their links."""
    factor = fit.reported_factor[0]
    covariance = factor @ factor.T
    if not np.isfinite(covariance).all():
        raise ValueError("The contour needs standard errors to choose its range, and this fit has none.")
    errors = np.sqrt(np.diag(covariance))
    # With the others held, the two vary less than their standard errors say.
    precision = np.linalg.pinv(covariance / np.outer(errors, errors))
    shrinkage = np.sqrt(np.diag(np.linalg.inv(precision[np.ix_(pair, pair)])))
    ranges = []
    for index, centre, error in zip(pair, estimate, errors[pair] * shrinkage, strict=True):
        link = fit.spec.link_of(fit.spec.reported_columns[index])
        step = error if link is IDENTITY else min(error / link.slope(centre), _MOST_LOG_ERROR)
        ranges.append(link.moved(centre, _CONTOUR_STEPS * step))
    return ranges


def _label_places(ax: Axes, lines: Sequence[ArrayLike]) -> list[tuple[float, float]]:
    """The vertex of each line that is furthest from the other lines, the labels so far and the edge of the axes.

    A label is wide, so it needs twice as much room from the edge as from a line, and four times from another label.
    """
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


def _loglikelihoods(fit: Fit, params: Array) -> Array:
    parts = list(blocks(len(params), fit.batch.n, 16 * BLOCK))
    with np.errstate(all="ignore"):
        values = [loglikelihood(fit.batch, params[part]) for part in with_progress(parts, len(parts), "contour")]
    return np.concatenate(values)


def draw_contours(fit: Fit, names: list[str], ax: Axes | None, params: Sequence[str] | None) -> Axes:
    """The log-likelihood over two parameters, with the others held at their estimates. `names` has them all.

    The contour of a joint confidence region lies half the chi-squared quantile, on 2 degrees of freedom, below the
    maximum.
    """
    chosen = [names[0], names[-1]] if params is None else list(params)
    if len(chosen) != 2 or chosen[0] == chosen[1] or not set(chosen) <= set(names):
        raise ValueError(f"The contour needs two different free parameters, among {names}.")
    pair = [names.index(name) for name in chosen]
    estimate = fit.spec.reported(fit.params)[0, pair]
    x, y = np.meshgrid(*_contour_ranges(fit, pair, estimate))
    shifts = np.column_stack([x.ravel(), y.ravel()]) - estimate
    loglik = _loglikelihoods(fit, fit.params + shifts @ fit.spec.embedding[:, pair].T)
    height = np.ma.masked_invalid(loglik.reshape(x.shape))
    levels = height.max() - stats.chi2.ppf(_CONFIDENCE, 2) / 2

    ax = axes(ax)
    # Where a value falls outside the support the lines must close along that edge, and not break off.
    drawn = np.maximum(height.filled(-np.inf), levels[0] - _CLIFF)
    lines = ax.contour(x, y, drawn, levels, colors="C0", linestyles="solid")
    ax.plot(*estimate, "+", color="C3", markersize=10)
    shown = drawn > levels[0] - 1.5  # a margin of about 15% around the widest region
    ax.set_xlim(x[shown].min(), x[shown].max())
    ax.set_ylim(y[shown].min(), y[shown].max())
    texts = {level: f"{level:.1f} ({share:.0%})" for level, share in zip(levels, _CONFIDENCE, strict=True)}
    places = _label_places(ax, [path.vertices for path in lines.get_paths()])
    ax.clabel(lines, fmt=texts, fontsize="small", manual=places)
    ax.set_title("Log-likelihood, others held" if len(names) > 2 else "Log-likelihood")
    label_axes(ax, str(chosen[0]), str(chosen[1]))
    space_ticks(ax)
    return ax
