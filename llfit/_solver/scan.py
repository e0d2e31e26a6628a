"""The profile of the likelihood on a grid in the closeness and log d, and the places on it that promise a peak.

The likelihood need not be concave in those two. All nodes of the grid are climbed at once, as rows.
"""

import numpy as np

from .._likelihood.sums import Derivatives
from .._samples.batch import Batch
from .._types import Array
from .chart import LIMIT_LOG_D, Chart, Seeds, climb_from
from .coordinates import CLOSENESS, LOG_D, SHALLOW, near_closeness
from .frames import Frame, RiseFrame
from .newton import newton_move
from .starts import starts

_FAR_NODES = np.array([1.0, 0.5])
_SMALL_D_NODES = np.linspace(1.0, 0.0, 8)
_LARGE_D_NODES = np.array([0.7, 1.8, LIMIT_LOG_D])
# These are in the log-likelihood. What is left to gain at a node is added to its value, with a far smaller error.
_GAIN_LEFT = 0.05
_LEVEL = 5e-3


def _closeness_nodes(frame: RiseFrame, chart: Chart, count: Array) -> Array:
    """The logistic limit, two strides from it, and an even run to where the gap is a small part of a spacing."""
    near = frame.median / np.expm1(near_closeness(count))
    far = near[:, :1] * (10 * frame.reach / near[:, :1]) ** _FAR_NODES
    nodes = np.log1p(1 / np.concatenate([frame.widest_gap, far, near], axis=1))
    return np.minimum(np.maximum(nodes, chart.lower[:, CLOSENESS, None]), chart.upper[:, CLOSENESS, None])


def _log_d_nodes(count: Array) -> Array:
    """Both limits, and a fine run through small d, where single large values put bumps in the profile."""
    nodes = np.empty((len(count), 1 + len(_SMALL_D_NODES) + len(_LARGE_D_NODES)))
    nodes[:, 0] = -LIMIT_LOG_D
    nodes[:, 1 : -len(_LARGE_D_NODES)] = -np.log(1.5 * count) * _SMALL_D_NODES
    nodes[:, -len(_LARGE_D_NODES) :] = _LARGE_D_NODES
    return nodes


def _shifted(grid: Array, axis: int, by: int) -> Array:
    """Each node's neighbour along an axis. The ends stand in for what lies beyond them."""
    size = grid.shape[axis]
    return grid.take(np.arange(by, size + by), axis=axis, mode="clip")


def _is_highest(value: Array, level: float, ends_with_d: bool) -> Array:
    """The nodes, flattened, that beat their neighbours, and the best of each row."""
    is_highest: Array = np.ones(value.shape, dtype=bool)
    for axis in range(1, value.ndim):
        along = value.swapaxes(axis, -1)
        rise = along[..., 1:] - along[..., :-1]
        falls = rise < -level
        if ends_with_d and axis == value.ndim - 1:  # the power-law limit is a maximum whatever lies next to it
            falls[..., 0] = True
        marks = is_highest.swapaxes(axis, -1)
        marks[..., 1:] &= rise > level
        marks[..., :-1] &= falls
    rows = len(value)
    is_highest = is_highest.reshape(rows, -1)
    is_highest[np.arange(rows), value.reshape(rows, -1).argmax(axis=1)] = True
    return is_highest.ravel()


def promising_seeds(batch: Batch, frame: Frame, chart: Chart, rows: Array) -> Seeds:
    """Starts from which to reach every peak and limit of those rows.

    A node is one if it is higher than its neighbours. A shallow peak can hide between nodes, so a node is also one
    if Newton's step from it ends before the next; that climb is fenced in, since it may well find nothing.
    """
    count = np.clip(batch.total_weight(), batch.n, 1e6)[:, None]
    nodes = {}
    if isinstance(frame, RiseFrame):
        nodes[CLOSENESS] = _closeness_nodes(frame, chart, count)[rows]
    if "d" in batch.spec.free:
        nodes[LOG_D] = _log_d_nodes(count[rows])
    shape = (len(rows), *(values.shape[1] for values in nodes.values()))
    k = chart.lower.shape[1]
    owners = np.repeat(rows, np.prod(shape[1:]))
    lower = chart.lower[owners]
    upper = chart.upper[owners]
    grid = np.minimum(np.maximum(0.0, lower), upper).reshape(*shape, k)
    for axis, (column, values) in enumerate(nodes.items(), 1):
        np.moveaxis(grid[..., column], axis, -1)[...] = values if len(nodes) == 1 else values[:, None]
    on_grid = grid.reshape(-1, k)
    held = Seeds(owners, starts(batch, frame, chart, owners, on_grid), lower, upper)
    profile = climb_from(chart.holding(list(nodes)), held, _GAIN_LEFT / batch.n)

    if LOG_D in nodes:  # the power-law limit is searched apart, with d held
        at_power_limit = on_grid[:, LOG_D] == -LIMIT_LOG_D
        upper[at_power_limit, LOG_D] = -LIMIT_LOG_D
    free = chart.with_bounds_of(Seeds(owners, profile.point, lower, upper))
    here = Derivatives(profile.value, profile.gradient, profile.hessian)
    free.to_tail_index(profile.point, here)
    move = newton_move(here, free.room(profile.point), np.inf)
    target = free.moved(profile.point, move.step)

    value = np.fmax(profile.value + profile.gain / 2, -np.inf).reshape(shape)
    is_highest = _is_highest(value, _LEVEL / batch.n, LOG_D in nodes)
    is_near = (move.curvature > 0) & (move.gain < SHALLOW + profile.gain)
    fence = np.array([lower, upper])
    for axis, column in enumerate(nodes, 1):
        for side, sign in enumerate((-1, 1)):
            neighbour = _shifted(grid[..., column], axis, sign)
            is_near &= sign * target[:, column] <= sign * neighbour.ravel()
            second = _shifted(neighbour, axis, sign).ravel()
            is_inside = (second != neighbour.ravel()) & (lower[:, column] < upper[:, column])
            np.copyto(fence[side, :, column], second, where=is_inside)
    chosen = np.flatnonzero(is_highest | is_near)
    start = np.where(is_near[:, None], target, profile.point)
    bounds = np.where(is_highest[:, None], [lower, upper], fence)
    return Seeds(owners, start, *bounds).take(chosen)
