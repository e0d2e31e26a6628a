"""Starting points: a first guess for each sample, and the nodes of a grid over its profile that promise a maximum.

The likelihood need not be concave in the threshold and in log d. Given those two, the slope and the intercept start
from the moments of z.
"""

from typing import NamedTuple

import numpy as np

from .._data.batch import Batch
from .._families.family import LIMIT_LOG_D
from .._resources import blocks
from .._types import Array, Numbers
from .likelihood import Derivatives
from .newton import newton_move, taken
from .problem import Problem, Starts
from .standardized import INTERCEPT, LOG_D, SLOPE, THRESHOLD, Data, LinearData, LogData, average, sizes, threshold_grid

# Beyond these values of d the fit hinges on the largest values, or on the smallest, and moments give a poor start.
_SMALL_D = 0.25
_LARGE_D = 4.0
_SKEWNESS = (-1.47, -0.85, 0.0, 0.58, 0.87, 1.01)  # of the variate, at these values of log d
_LOG_D_BY_SKEWNESS = np.log([0.25, 0.5, 1.0, 2.0, 4.0, 8.0])

# The grid is as coarse as `benchmarks.optima` allows.
_FAR_NODES = np.array([1.0, 0.5])
_SMALL_D_NODES = np.linspace(1.0, 0.0, 8)
_LARGE_D_NODES = np.array([0.7, 1.8, LIMIT_LOG_D])
_LARGEST_COUNT = 1e6  # units, beyond which a grid that kept on widening would be too coarse
# The profile at a node is found to within this log-likelihood. What is left to gain is added to its value, which leaves
# an error of about its square, so that nodes can be told apart by a tenth as much.
_GAIN_LEFT = 0.05
_RESOLUTION = 5e-3
SHALLOW = 0.02  # per unit of weight: a step that promises more is on a steep slope, which hides no maximum


class _ImputedSample(NamedTuple):
    """The imputed z of some rows, and what else a start is taken from."""

    z: Array
    weights: Array | None
    mean: Array
    spread: Array
    is_censored: Array | None

    @classmethod
    def of(cls, batch: Batch, data: Data, rows: Array, point: Array) -> "_ImputedSample":
        """The summary of some rows, each at its own point. If loc is free, z depends on that point's threshold."""
        weights = None if batch.weights is None else batch.weights[rows]
        is_censored = None if batch.upper is None else batch.x[rows] < batch.upper[rows]
        z = data.imputed[rows]
        if isinstance(data, LogData):
            return cls(z, weights, average(z, weights), np.ones(len(rows)), is_censored)
        threshold = point[:, THRESHOLD, None]
        z = (np.log1p(z * np.expm1(threshold)) - threshold) / -np.expm1(-threshold)
        mean = average(z, weights)
        variance = average((z - mean[:, None]) ** 2, weights)
        return cls(z, weights, mean, np.sqrt(np.where(variance > 0, variance, 1.0)), is_censored)


def _near_power_law(summary: _ImputedSample, d: Array, slope: Array | None) -> tuple[Array, Array]:
    """The slope, unless it is given, and the mean of the variate, for a start at a small d.

    Near the power law the variate is minus an exponential variable with mean 1 / d, and the density falls steeply above
    u = log(n d). An observed largest value is put at that corner. A censored one is put lower, so that its share of the
    sample lies above it.
    """
    top = summary.z.max(axis=1)
    at_top = summary.z >= top[:, None]
    top_variate = np.log(d / average(at_top, summary.weights))
    distance = np.maximum(top_variate + 1 / d, 1.0)  # from there down to the mean variate
    if summary.is_censored is not None:
        beyond = np.minimum(average(at_top & summary.is_censored, summary.weights), 0.999)
        top_variate += np.log1p(-beyond) / d
        distance *= 1 - beyond
    height = top - summary.mean
    if slope is None:
        slope = distance / np.where(height > 0, height, 1.0)
    return slope, top_variate - slope * height


def _towards_limits(
    summary: _ImputedSample, d: Array, slope: Array, mean_variate: Numbers, problem: Problem
) -> tuple[Array, Numbers]:
    """The slope and the mean variate, replaced where d is so near a limit that the extreme values decide."""
    if (is_small := d < _SMALL_D).any() and not problem.constraints and INTERCEPT in problem.moving:
        near = _near_power_law(summary, d, None if SLOPE in problem.moving else slope)
        slope, mean_variate = (np.where(is_small, near[0], slope), np.where(is_small, near[1], mean_variate))
    if (is_large := d > _LARGE_D).any():  # the Gumbel's estimate of its location, given its scale
        if SLOPE in problem.moving and INTERCEPT not in problem.moving and not problem.constraints:
            # The scale is fixed, so only the slope can bring the variates up to log d.
            slope = np.where(is_large & (summary.z.min(axis=1) > 0), np.maximum(slope, np.log(d) / summary.mean), slope)
        below_mean = np.minimum(slope[:, None] * (summary.mean[:, None] - summary.z), 500.0)
        mean_variate = np.where(is_large, np.log(d * average(np.exp(below_mean), summary.weights)), mean_variate)
    return slope, mean_variate


def _fill(batch: Batch, data: Data, problem: Problem, rows: Array, point: Array) -> None:
    """Set the slope and the intercept in place: by moments, except near a limit, where the extreme values decide."""
    summary = _ImputedSample.of(batch, data, rows, point)
    shape = [np.exp(point[:, LOG_D])] if problem.likelihood.has_d else []
    mean_variate, variance = batch.family.terms.moments(*shape)
    slope = np.sqrt(variance) / summary.spread
    if isinstance(data, LogData) and "c" in batch.fixed:
        slope = batch.held("c")[rows] * data.spread[rows, 0]
    if shape:
        slope, mean_variate = _towards_limits(summary, shape[0], slope, mean_variate, problem)
    point[:, SLOPE] = slope
    point[:, INTERCEPT] = slope * summary.mean - mean_variate if INTERCEPT in problem.moving else 0.0
    if problem.constraints:
        constraints = taken(problem.constraints, rows)
        constraints.impose(point, point[:, INTERCEPT] / slope)
        if not constraints.uses_midpoint:
            point[:, INTERCEPT] = point[:, SLOPE] * summary.mean - mean_variate


def completed(batch: Batch, data: Data, problem: Problem, starts: Starts) -> Starts:
    """The starts with a slope and an intercept that suit their threshold and log d, which are put within bounds."""
    point = np.minimum(np.maximum(starts.point, starts.lower), starts.upper)
    for part in blocks(len(point), batch.n):
        _fill(batch, data, problem, starts.rows[part], point[part])
    return starts._replace(point=point)


def first_guesses(batch: Batch, data: Data, problem: Problem, at_power_limit: Array) -> Starts:
    """A start for each row, followed by one with d held at the power-law limit for each of the rows given."""
    count = len(batch)
    has_free_d = "d" in batch.spec.free
    point = np.zeros(problem.lower.shape)  # which has d = 1
    if isinstance(data, LinearData):
        point[:, THRESHOLD] = np.log1p(1 / data.likely_gap[:, 0])
    elif has_free_d and problem.is_unconstrained and batch.upper is None:
        deviations = data.imputed - average(data.imputed, batch.weights)[:, None]
        skewness = average(deviations * deviations * deviations, batch.weights)
        point[:, LOG_D] = np.interp(skewness, _SKEWNESS, _LOG_D_BY_SKEWNESS)
    rows = np.concatenate([np.arange(count), at_power_limit])
    starts = problem.starts(rows, point[rows])
    starts.upper[count:, LOG_D] = -LIMIT_LOG_D
    starts = completed(batch, data, problem, starts)
    if isinstance(data, LogData) and has_free_d and "scale" in batch.fixed:
        point = starts.point[:count]
        minus_log_cdf = np.logaddexp(0, -point[:, SLOPE, None] * data.imputed)
        best = -np.log(average(minus_log_cdf, batch.weights))  # for complete data, given the rest
        point[:, LOG_D] = np.clip(best, -LIMIT_LOG_D, problem.upper[:, LOG_D])
    return starts


def _threshold_nodes(data: LinearData, problem: Problem, count: Array) -> Array:
    """The logistic limit, two strides from it, and even steps to where the gap is a small part of a spacing."""
    near = data.median / np.expm1(threshold_grid(count))
    far = near[:, :1] * (10 * data.extent / near[:, :1]) ** _FAR_NODES
    nodes = np.log1p(1 / np.concatenate([data.widest_gap, far, near], axis=1))
    return np.minimum(np.maximum(nodes, problem.lower[:, THRESHOLD, None]), problem.upper[:, THRESHOLD, None])


def _log_d_nodes(count: Array) -> Array:
    """Both limits, and fine steps from d = 1 / (1.5 n) to 1, where single large values put bumps in the profile."""
    nodes = np.empty((len(count), 1 + len(_SMALL_D_NODES) + len(_LARGE_D_NODES)))
    nodes[:, 0] = -LIMIT_LOG_D
    nodes[:, 1 : -len(_LARGE_D_NODES)] = -np.log(1.5 * count) * _SMALL_D_NODES
    nodes[:, -len(_LARGE_D_NODES) :] = _LARGE_D_NODES
    return nodes


def _shifted(grid: Array, axis: int, by: int) -> Array:
    """Each node's neighbour along an axis. The ends stand in for what lies beyond them."""
    size = grid.shape[axis]
    return grid.take(np.arange(by, size + by), axis=axis, mode="clip")


def _is_highest(loglik: Array, ends_with_d: bool) -> Array:
    """The nodes, flattened, that beat their neighbours, and the best of each row."""
    is_highest: Array = np.ones(loglik.shape, dtype=bool)
    for axis in range(1, loglik.ndim):
        along = loglik.swapaxes(axis, -1)
        increase = along[..., 1:] - along[..., :-1]
        decreases = increase < -_RESOLUTION
        if ends_with_d and axis == loglik.ndim - 1:  # the power-law limit is a maximum whatever lies next to it
            decreases[..., 0] = True
        marks = is_highest.swapaxes(axis, -1)
        marks[..., 1:] &= increase > _RESOLUTION
        marks[..., :-1] &= decreases
    rows = len(loglik)
    is_highest = is_highest.reshape(rows, -1)
    is_highest[np.arange(rows), loglik.reshape(rows, -1).argmax(axis=1)] = True
    return is_highest.ravel()


def from_grid(batch: Batch, data: Data, problem: Problem, rows: Array) -> Starts:
    """Starts from which to reach every local maximum and limit of those rows. All nodes are solved at once, as rows.

    A node is a start if it is higher than its neighbours. A shallow maximum can hide between nodes, so a node is also
    one if Newton's step from it ends before the next; that start is kept within two nodes, since it may find nothing.
    """
    count = np.clip(batch.total_weight(), sizes(batch), _LARGEST_COUNT)
    # Lay out the grid, with an axis for the threshold and one for log d, where those are free.
    nodes = {}
    if isinstance(data, LinearData):
        nodes[THRESHOLD] = _threshold_nodes(data, problem, count[:, None])[rows]
    if "d" in batch.spec.free:
        nodes[LOG_D] = _log_d_nodes(count[rows, None])
    shape = (len(rows), *(values.shape[1] for values in nodes.values()))
    k = problem.lower.shape[1]
    grid = np.zeros((*shape, k))
    for axis, (column, values) in enumerate(nodes.items(), 1):
        np.moveaxis(grid[..., column], axis, -1)[...] = values if len(nodes) == 1 else values[:, None]
    owners = np.repeat(rows, np.prod(shape[1:]))
    starts = completed(batch, data, problem, problem.starts(owners, grid.reshape(-1, k)))
    # The profile likelihood: at each node, the rough maximum over the slope and the intercept.
    profile = problem.holding(list(nodes)).solve(starts, _GAIN_LEFT / count[owners])

    _, _, lower, upper = starts
    if LOG_D in nodes:  # the power-law limit is searched apart, with d held
        upper[starts.point[:, LOG_D] == -LIMIT_LOG_D, LOG_D] = -LIMIT_LOG_D
    # Only the steps of this problem are needed, and not its data, which would be copied for every node.
    free = problem._replace(likelihood=problem.likelihood._replace(groups=[])).bounded_by(starts)
    here = Derivatives(profile.value, profile.gradient, profile.hessian)
    free.to_tail_index(profile.point, here)
    move = newton_move(here, free.room(profile.point), np.inf)
    target = free.moved(profile.point, move.step)

    loglik = np.fmax(profile.value + profile.gain / 2, -np.inf) * count[owners]
    is_highest = _is_highest(loglik.reshape(shape), LOG_D in nodes)
    # The nodes from which Newton's step stays between the neighbours, and bounds two nodes away for those.
    is_near = (move.curvature > 0) & (move.gain < SHALLOW + profile.gain)
    nearby = np.array([lower, upper])
    for axis, column in enumerate(nodes, 1):
        for side, sign in enumerate((-1, 1)):
            neighbour = _shifted(grid[..., column], axis, sign)
            is_near &= sign * target[:, column] <= sign * neighbour.ravel()
            second = _shifted(neighbour, axis, sign).ravel()
            is_inside = (second != neighbour.ravel()) & (lower[:, column] < upper[:, column])
            np.copyto(nearby[side, :, column], second, where=is_inside)
    point = np.where(is_near[:, None], target, profile.point)
    bounds = np.where(is_highest[:, None], [lower, upper], nearby)
    return taken(Starts(owners, point, *bounds), is_highest | is_near)
