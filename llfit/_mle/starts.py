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
from .coordinates import INTERCEPT, LOG_D, SLOPE, THRESHOLD, in_tail_index, threshold_at
from .likelihood import Derivatives
from .newton import NewtonResult, newton_move, taken
from .problem import Problem, Starts
from .standardized import Data, LinearData, LogData, average, sizes, threshold_grid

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
        """Some rows, each at its own point. If loc is free, z depends on that point's threshold."""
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


def _near_power_law(sample: _ImputedSample, d: Array, slope: Array | None) -> tuple[Array, Array]:
    """The slope, unless it is given, and the mean of the variate, for a start at a small d.

    Near the power law the variate is minus an exponential variable with mean 1 / d, and the density falls steeply above
    u = log(n d). An observed largest value is put at that corner. A censored one is put lower, so that its share of the
    sample lies above it.
    """
    top = sample.z.max(axis=1)
    at_top = sample.z >= top[:, None]
    top_variate = np.log(d / average(at_top, sample.weights))
    distance = np.maximum(top_variate + 1 / d, 1.0)  # from there down to the mean variate
    if sample.is_censored is not None:
        beyond = np.minimum(average(at_top & sample.is_censored, sample.weights), 0.999)
        top_variate += np.log1p(-beyond) / d
        distance *= 1 - beyond
    height = top - sample.mean
    if slope is None:
        slope = distance / np.where(height > 0, height, 1.0)
    return slope, top_variate - slope * height


def _towards_limits(
    sample: _ImputedSample, d: Array, slope: Array, mean_variate: Numbers, problem: Problem
) -> tuple[Array, Numbers]:
    """The slope and the mean variate, replaced where d is so near a limit that the extreme values decide."""
    moves_slope = SLOPE in problem.moving and problem.constraints is None
    moves_intercept = INTERCEPT in problem.moving and problem.constraints is None
    is_small = d < _SMALL_D
    if moves_intercept and is_small.any():
        near_slope, near_mean = _near_power_law(sample, d, None if moves_slope else slope)
        slope = np.where(is_small, near_slope, slope)
        mean_variate = np.where(is_small, near_mean, mean_variate)
    is_large = d > _LARGE_D
    if is_large.any():
        if moves_slope and not moves_intercept:  # the scale is fixed, so only the slope can raise the variates to log d
            is_raised = is_large & (sample.z.min(axis=1) > 0)
            slope = np.where(is_raised, np.maximum(slope, np.log(d) / sample.mean), slope)
        # The Gumbel's estimate of its location, given its scale.
        below_mean = np.minimum(slope[:, None] * (sample.mean[:, None] - sample.z), 500.0)
        mean_variate = np.where(is_large, np.log(d * average(np.exp(below_mean), sample.weights)), mean_variate)
    return slope, mean_variate


def _with_line(batch: Batch, data: Data, problem: Problem, rows: Array, point: Array) -> Array:
    """The points with a slope and an intercept: by moments, except near a limit, where the extreme values decide."""
    sample = _ImputedSample.of(batch, data, rows, point)
    shape = [np.exp(point[:, LOG_D])] if problem.likelihood.has_d else []
    mean_variate, variance = batch.family.terms.moments(*shape)
    slope = np.sqrt(variance) / sample.spread
    if isinstance(data, LogData) and "c" in batch.fixed:
        slope = batch.held("c")[rows] * data.spread[rows, 0]
    if shape:
        slope, mean_variate = _towards_limits(sample, shape[0], slope, mean_variate, problem)
    point = point.copy()
    point[:, SLOPE] = slope
    point[:, INTERCEPT] = slope * sample.mean - mean_variate if INTERCEPT in problem.moving else 0.0
    if problem.constraints is not None:
        constraints = taken(problem.constraints, rows)
        point = constraints.imposed(point, midpoint=point[:, INTERCEPT] / slope)
        if not constraints.uses_midpoint:
            point[:, INTERCEPT] = point[:, SLOPE] * sample.mean - mean_variate
    return point


def completed(batch: Batch, data: Data, problem: Problem, starts: Starts) -> Starts:
    """The starts with a slope and an intercept that suit their threshold and log d, which are put within bounds."""
    point = np.minimum(np.maximum(starts.point, starts.lower), starts.upper)
    for part in blocks(len(point), batch.n):
        point[part] = _with_line(batch, data, problem, starts.rows[part], point[part])
    return starts._replace(point=point)


def first_guesses(batch: Batch, data: Data, problem: Problem, at_power_limit: Array) -> Starts:
    """A start for each row, followed by one with d held at the power-law limit for each of the rows given."""
    count = len(batch)
    has_free_d = "d" in batch.spec.free
    point = np.zeros(problem.lower.shape)  # which has d = 1
    if isinstance(data, LinearData):
        point[:, THRESHOLD] = threshold_at(data.likely_gap[:, 0])
    elif has_free_d and problem.is_unconstrained and batch.upper is None:
        deviations = data.imputed - average(data.imputed, batch.weights)[:, None]
        skewness = average(deviations * deviations * deviations, batch.weights)
        point[:, LOG_D] = np.interp(skewness, _SKEWNESS, _LOG_D_BY_SKEWNESS)
    rows = np.concatenate([np.arange(count), at_power_limit])
    starts = problem.starts(rows, point[rows])
    starts.upper[count:, LOG_D] = -LIMIT_LOG_D
    starts = completed(batch, data, problem, starts)
    if isinstance(data, LogData) and has_free_d and "scale" in batch.fixed:
        minus_log_cdf = np.logaddexp(0, -starts.point[:count, SLOPE, None] * data.imputed)
        best = -np.log(average(minus_log_cdf, batch.weights))  # for complete data, given the rest
        starts.point[:count, LOG_D] = np.clip(best, -LIMIT_LOG_D, problem.upper[:, LOG_D])
    return starts


def _threshold_nodes(data: LinearData, problem: Problem, count: Array) -> Array:
    """The logistic limit, two strides from it, and even steps to where the gap is a small part of a spacing."""
    near = data.median / np.expm1(threshold_grid(count))
    far = near[:, :1] * (10 * data.extent / near[:, :1]) ** _FAR_NODES
    nodes = threshold_at(np.concatenate([data.widest_gap, far, near], axis=1))
    return np.minimum(np.maximum(nodes, problem.lower[:, THRESHOLD, None]), problem.upper[:, THRESHOLD, None])


def _log_d_nodes(count: Array) -> Array:
    """Both limits, and fine steps from d = 1 / (1.5 n) to 1, where single large values put bumps in the profile."""
    nodes = np.empty((len(count), 1 + len(_SMALL_D_NODES) + len(_LARGE_D_NODES)))
    nodes[:, 0] = -LIMIT_LOG_D
    nodes[:, 1 : -len(_LARGE_D_NODES)] = -np.log(1.5 * count) * _SMALL_D_NODES
    nodes[:, -len(_LARGE_D_NODES) :] = _LARGE_D_NODES
    return nodes


class _Grid(NamedTuple):
    """Nodes for some rows, with an axis for the threshold and one for log d, where those are free."""

    columns: list[int]  # the coordinate that varies along each axis, after that of the rows
    points: Array  # (rows, nodes along each axis, ..., coordinates)

    @classmethod
    def of(cls, batch: Batch, data: Data, problem: Problem, rows: Array, count: Array) -> "_Grid":
        nodes = {}
        if isinstance(data, LinearData):
            nodes[THRESHOLD] = _threshold_nodes(data, problem, count[:, None])[rows]
        if "d" in batch.spec.free:
            nodes[LOG_D] = _log_d_nodes(count[rows, None])
        lengths = [values.shape[1] for values in nodes.values()]
        points = np.zeros((len(rows), *lengths, problem.lower.shape[1]))
        if len(nodes) == 2:
            points[..., THRESHOLD] = nodes[THRESHOLD][:, :, None]
            points[..., LOG_D] = nodes[LOG_D][:, None, :]
        else:
            ((column, values),) = nodes.items()
            points[..., column] = values
        return cls(list(nodes), points)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.points.shape[:-1]

    def neighbours(self, column: int, by: int) -> Array:
        """That coordinate, `by` nodes along its axis from each node, flattened. An end stands for what lies beyond."""
        axis = 1 + self.columns.index(column)
        positions = np.arange(by, self.shape[axis] + by)
        return self.points[..., column].take(positions, axis=axis, mode="clip").ravel()


def _is_peak(grid: _Grid, loglik: Array) -> Array:
    """The nodes, flattened, that beat their neighbours, and the best of each row."""
    heights = loglik.reshape(grid.shape)
    is_peak: Array = np.ones(grid.shape, dtype=bool)
    for axis, column in enumerate(grid.columns, 1):
        along = heights.swapaxes(axis, -1)
        increase = along[..., 1:] - along[..., :-1]
        beats_neighbours = np.ones(along.shape, dtype=bool)
        beats_neighbours[..., 1:] &= increase > _RESOLUTION
        beats_neighbours[..., :-1] &= increase < -_RESOLUTION
        if column == LOG_D:  # the power-law limit is a maximum whatever lies next to it
            beats_neighbours[..., 0] = True
        is_peak &= beats_neighbours.swapaxes(axis, -1)
    rows = len(heights)
    is_peak = is_peak.reshape(rows, -1)
    is_peak[np.arange(rows), loglik.reshape(rows, -1).argmax(axis=1)] = True
    return is_peak.ravel()


def _newton_targets(problem: Problem, nodes: Starts, profile: NewtonResult) -> tuple[Array, Array]:
    """Where Newton's step in all coordinates leads from each node, and whether it climbs a shallow, concave rise."""
    # Only the steps of this problem are needed, and not its data, which would be copied for every node.
    free = problem._replace(likelihood=problem.likelihood._replace(groups=[])).bounded_by(nodes)
    here = Derivatives(profile.value, profile.gradient, profile.hessian)
    if free.steps_in_tail_index:  # which the profile did not, since it held d
        here = in_tail_index(profile.point, here)
    move = newton_move(here, free.room(profile.point), np.inf)
    is_shallow = (move.curvature > 0) & (move.gain < SHALLOW + profile.gain)
    return free.moved(profile.point, move.step), is_shallow


def _is_between_neighbours(grid: _Grid, target: Array) -> Array:
    is_between = np.ones(len(target), dtype=bool)
    for column in grid.columns:
        is_between &= (grid.neighbours(column, -1) <= target[:, column]) & (
            target[:, column] <= grid.neighbours(column, 1)
        )
    return is_between


def _two_nodes_away(grid: _Grid, nodes: Starts, direction: int, rows: Array) -> Array:
    """The lower (-1) or upper (1) bounds, drawn in to the second next node in the rows of a mask, if there is one."""
    bounds = (nodes.lower if direction < 0 else nodes.upper).copy()
    for column in grid.columns:
        second = grid.neighbours(column, 2 * direction)
        is_free = nodes.lower[:, column] < nodes.upper[:, column]
        is_drawn_in = rows & is_free & (second != grid.neighbours(column, direction))
        bounds[is_drawn_in, column] = second[is_drawn_in]
    return bounds


def from_grid(batch: Batch, data: Data, problem: Problem, rows: Array) -> Starts:
    """Starts from which to reach every local maximum and limit of those rows. All nodes are solved at once, as rows.

    A node is a start if it is higher than its neighbours. A shallow maximum can hide between nodes, so a node is also
    one if Newton's step from it ends before the next; that start is kept within two nodes, since it may find nothing.
    """
    count = np.clip(batch.total_weight(), sizes(batch), _LARGEST_COUNT)
    grid = _Grid.of(batch, data, problem, rows, count)
    points = grid.points.reshape(-1, grid.points.shape[-1])
    owners = np.repeat(rows, len(points) // len(rows))
    nodes = completed(batch, data, problem, problem.starts(owners, points))

    # The profile likelihood: at each node, the rough maximum over the slope and the intercept.
    profile = problem.holding(grid.columns).solve(nodes, _GAIN_LEFT / count[owners])
    loglik = np.fmax(profile.value + profile.gain / 2, -np.inf) * count[owners]
    is_peak = _is_peak(grid, loglik)

    if LOG_D in grid.columns:  # the power-law limit is searched apart, with d held
        nodes.upper[nodes.point[:, LOG_D] == -LIMIT_LOG_D, LOG_D] = -LIMIT_LOG_D
    target, is_shallow = _newton_targets(problem, nodes, profile)
    may_hide_maximum = is_shallow & _is_between_neighbours(grid, target)

    point = np.where(may_hide_maximum[:, None], target, profile.point)
    lower = _two_nodes_away(grid, nodes, -1, ~is_peak)
    upper = _two_nodes_away(grid, nodes, 1, ~is_peak)
    return taken(Starts(owners, point, lower, upper), is_peak | may_hide_maximum)
