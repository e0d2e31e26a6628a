"""The distribution of the pivots of complete and Type II censored log-logistic samples, tabulated for many at once.

The log times have a location-scale distribution. So t = log(c / c^) and b = c log(scale / scale^) are pivots: given
the standardized residuals, their distribution is free of the parameters (see `_estimation.pivots`). That distribution
is also the posterior under the invariant prior. The table is accurate even in its far tails.

References
----------
Lawless (2003), *Statistical Models and Methods for Lifetime Data*, appendix E.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import interpolate, special

from .._estimation.pivots import Pivots
from .._types import Array

_MARGIN = 17.0  # what is left out is exp(-17) of the smallest probability asked for
# The depth is the fall of the log density that the table covers. This one serves 95% limits. The counts below give
# their tail probabilities to about five digits, and grow in proportion for a greater depth.
_USUAL_DEPTH = 21.0
_SLICES = 40  # values of t
_NODES_PER_SLICE = 40  # Chebyshev points in b, at which the density is computed
_CELLS = 64  # in b, over which its interpolant is integrated
_CELL_NODES, _CELL_WEIGHTS = legendre.leggauss(3)
_DEGREE_ALONG = 7  # of the spline through the slices' masses and ends
_DEGREE_OF_CDF = 5  # of that through the log odds at all the cells' edges
_PANELS = 8  # in t, for an integral across the slices
_PANEL_NODES, _PANEL_WEIGHTS = legendre.leggauss(5)
# Where that integral has further panel edges, as shares of the way from the middle of a slice to its end. They crowd
# towards the middle, where the integrand changes fastest.
_CROSSINGS = np.array([0.0, 0.2, 0.5, 1.0])


class Lattice(NamedTuple):
    """Points of (t, b) with their probabilities, for the means of smooth functions."""

    t: Array
    b: Array
    mass: Array


def _gauss_nodes(edges: Array, nodes: Array, weights: Array) -> tuple[Array, Array]:
    """A Gauss-Legendre rule on each panel between edges along the last axis."""
    half = np.diff(edges)[..., None] / 2
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + half * (nodes + 1)).reshape(shape), (half * weights).reshape(shape)


@cache
def _cells(count: int) -> tuple[Array, Array, Array]:
    """The edges of equal cells from -1 to 1, and the nodes and weights within them."""
    edges = np.linspace(-1, 1, count + 1)
    return edges, *_gauss_nodes(edges, _CELL_NODES, _CELL_WEIGHTS)


@cache
def _interpolation(nodes: int, cells: int) -> Array:
    """The matrix from values at Chebyshev points to those at the nodes of the cells."""
    known = chebyshev.chebvander(chebyshev.chebpts2(nodes), nodes - 1)
    wanted = chebyshev.chebvander(_cells(cells)[1], nodes - 1)
    return np.linalg.solve(known.T, wanted.T)


def _log_odds(masses: Array, beyond: Array) -> Array:
    """The logit of the cdf at the edges of cells, from the masses at their nodes and beyond the two ends."""
    cells = masses.reshape(*masses.shape[:-1], -1, len(_CELL_NODES)).sum(axis=-1)
    cells = np.concatenate([beyond[..., :1], cells, beyond[..., 1:]], axis=-1) + 1e-320
    below = np.cumsum(cells[..., :-1], axis=-1)
    above = np.cumsum(cells[..., :0:-1], axis=-1)[..., ::-1]
    return np.log(below) - np.log(above)


def _inverse(edges: Array, log_odds: Array, levels: Array) -> Array:
    """Where each row of increasing log odds reaches the levels, (levels, rows), by a polynomial through six values."""
    count_below = np.count_nonzero(log_odds < levels[:, None, None], axis=2)
    near = np.clip(count_below - 3, 0, len(edges) - 6)[..., None] + np.arange(6)
    offsets = np.take_along_axis(log_odds[None], near, axis=2) - levels[:, None, None]
    powers = (offsets / np.ptp(offsets, axis=2, keepdims=True))[..., None] ** np.arange(6)
    return np.linalg.solve(powers, edges[near][..., None])[..., 0, 0]


@cache
def _spline_basis(count: int, degree: int) -> tuple[Array, Array]:
    """The knots of a spline through evenly spaced points from -1 to 1, and the matrix from values to coefficients."""
    spline = interpolate.make_interp_spline(np.linspace(-1, 1, count), np.eye(count), k=degree)
    return spline.t, spline.c


def _spline_of_each_row(knots: tuple[Array, ...], coefficients: Array, degree: int) -> interpolate.NdBSpline:
    """The splines of all the rows as one, whose first coordinate is the row: along that it is a step function."""
    steps = np.arange(len(coefficients) + 1.0)
    return interpolate.NdBSpline((steps, *knots), np.ascontiguousarray(coefficients), (0, *[degree] * len(knots)))


class PivotTable:
    """Slices of each sample's density at constant t, each cut into cells in b. Probabilities are given as log odds.

    The slices are evenly spaced in s = asinh(t / stretch), which puts more of them near the mode. All the samples share
    one grid: `along` runs from -1 to 1 over a sample's own range of s, and `across` over a slice's own range of b.
    """

    def __init__(self, pivots: Pivots, smallest_probability: float, c_is_free: bool) -> None:
        self.pivots = pivots.condensed()
        self.c_is_free = c_is_free
        self.depth = max(_MARGIN - np.log(smallest_probability), _USUAL_DEPTH)
        self._fineness = self.depth / _USUAL_DEPTH
        # The normal approximation. These and the other numbers of a sample are (rows,).
        self.spread_of_t, self.slope, self.spread_of_b = (part.ravel() for part in self.pivots.normal_approximation())
        self._stretch = self.pivots.stretch().ravel()
        self._rows = np.arange(len(self._stretch))
        if c_is_free:
            first, last = np.arcsinh(self.pivots.range_of_t(self.depth)[:, 0].T / self._stretch)
            slices = _SLICES if pivots.scale_is_free else 4 * _SLICES
            along = np.linspace(-1, 1, round(slices * min(self._fineness**1.5, 3 * self._fineness**0.5)))
        else:
            first = last = np.zeros(len(self._rows))
            along = np.zeros(1)
        self._middle_s = (first + last) / 2
        self._half_range_of_s = (last - first) / 2

        s = self._s_at(self._rows[:, None], along)
        t = (self._stretch[:, None] * np.sinh(s))[..., None]
        if pivots.scale_is_free:
            self._ends, self._conditional_log_odds, log_marginal = self._tabulated(t)
        else:
            self._ends = np.zeros((*s.shape, 2))
            log_marginal = self.pivots.log_density(t, np.zeros(t.shape))[..., 0]
        self._log_marginal = log_marginal - log_marginal.max(axis=1, keepdims=True) + np.log(np.cosh(s))  # of s
        self._ends_at_estimate = self._ends[self._rows, np.abs(s).argmin(axis=1)]

    def _s_at(self, rows: Array, along: Array) -> Array:
        return self._middle_s[rows] + self._half_range_of_s[rows] * along

    def _t_at(self, rows: Array, along: Array) -> Array:
        return self._stretch[rows] * np.sinh(self._s_at(rows, along))

    def _along_at(self, rows: Array, t: Array) -> Array:
        return (np.arcsinh(t / self._stretch[rows]) - self._middle_s[rows]) / self._half_range_of_s[rows]

    def _tabulated(self, t: Array) -> tuple[Array, Array, Array]:
        """For each slice: its ends in b, the log odds of the cdf of b at its cells' edges, and the log of its mass."""
        nodes = round(_NODES_PER_SLICE * self._fineness)
        cells = round(_CELLS * self._fineness)
        if not self.c_is_free:
            nodes *= 2
            cells *= 2
        slices = self.pivots.slices(t, self.depth)
        log_density = self.pivots.log_density(t, slices.at(chebyshev.chebpts2(nodes)))
        highest = log_density.max(axis=2, keepdims=True)
        log_density = log_density - highest
        half_width = np.diff(slices.ends) / 2
        _, _, weights = _cells(cells)
        masses = np.exp(log_density @ _interpolation(nodes, cells)) * weights
        beyond = np.exp(log_density[..., [0, -1]]) / (slices.steepness * half_width)
        log_mass = highest + np.log(masses.sum(axis=2, keepdims=True) * half_width)
        return slices.ends, _log_odds(masses, beyond), log_mass[..., 0]

    @cached_property
    def _slice_spline(self) -> interpolate.NdBSpline:
        knots, to_coefficients = _spline_basis(self._ends.shape[1], _DEGREE_ALONG)
        return _spline_of_each_row(
            (knots,), to_coefficients @ np.dstack([self._log_marginal, self._ends]), _DEGREE_ALONG
        )

    def _slice_at(self, rows: Array, along: Array) -> Array:
        """The log marginal density, and the lower and the upper end of the slice, along a first axis."""
        return np.moveaxis(self._slice_spline(np.stack(np.broadcast_arrays(rows, along), axis=-1)), -1, 0)

    @cached_property
    def _conditional(self) -> interpolate.NdBSpline:
        """The log odds of the cdf of b within a slice, at (row, along, across)."""
        _, slices, edges = self._conditional_log_odds.shape
        knots_along, from_slices = _spline_basis(slices, _DEGREE_OF_CDF)
        knots_across, from_edges = _spline_basis(edges, _DEGREE_OF_CDF)
        coefficients = from_slices @ self._conditional_log_odds @ from_edges.T
        return _spline_of_each_row((knots_along, knots_across), coefficients, _DEGREE_OF_CDF)

    def quantiles_of_t(self, levels: Array) -> Array:
        """The quantiles of t = log(c / c^), (levels, rows), at levels that are given as log odds."""
        edges, nodes, weights = _cells(round(4 * _CELLS * self._fineness))
        knots, to_coefficients = _spline_basis(self._ends.shape[1], _DEGREE_ALONG)
        log_marginal = interpolate.BSpline(knots, self._log_marginal @ to_coefficients.T, _DEGREE_ALONG, axis=1)
        masses = np.exp(log_marginal(nodes)) * weights
        return self._t_at(self._rows, _inverse(edges, _log_odds(masses, masses[:, [0, -1]]), levels))

    def quantiles_of_b(self, levels: Array) -> Array:
        """The quantiles of b = c log(scale / scale^) if c is fixed, likewise."""
        log_odds = self._conditional_log_odds[:, 0]
        across = _inverse(np.linspace(-1, 1, log_odds.shape[1]), log_odds, levels)
        low, high = self._ends_at_estimate.T
        return low + (high - low) * (across + 1) / 2

    def spread_of_variate(self, rows: Array, z: Array) -> Array:
        """The standard error of the variate a z - b, at a residual z in each of some rows."""
        return np.hypot(self.spread_of_b[rows], self.spread_of_t[rows] * (z - self.slope[rows]))

    def lattice(self) -> Lattice:
        """For one sample: the trapezoidal rule, close enough to follow the cdf of any variate that the depth admits."""
        row = self._rows.reshape(())
        count = round(2 * _NODES_PER_SLICE * self._fineness) if self.pivots.scale_is_free else 1
        if self.c_is_free:
            first, last = self._t_at(row, np.array([-1.0, 1.0]))
            step = min(float(self.spread_of_t[row]) / 3, 2 / (self.depth + abs(float(self.slope[row]))))
            t = np.arange(float(first), float(last), step)
            _, low, high = self._slice_at(row, self._along_at(row, t))
        else:
            t = np.zeros(1)
            low, high = self._ends_at_estimate.T
        b = np.linspace(low, high, count, axis=1)
        log_mass = self.pivots.log_density(t[None, :, None], b[None])[0]
        if self.pivots.scale_is_free:
            log_mass += np.log(high - low)[:, None]
        return Lattice(np.repeat(t, count), b.ravel(), special.softmax(log_mass.ravel()))

    def _panel_edges(self, rows: Array, z: Array, u: Array) -> Array:
        """Edges of `along`, with more where the line b = a z - u crosses the slices' modes, as it can abruptly."""
        regular = np.linspace(-1, 1, round(_PANELS * min(self._fineness**3, 8 * self._fineness)) + 1)
        low, high = np.moveaxis(self._ends_at_estimate[rows], -1, 0)
        offsets = np.hstack([low * _CROSSINGS[1:], high * _CROSSINGS])
        # The mode of b is about slope (a - 1), so the line is at these offsets from it at these values of a.
        a = (u - self.slope[rows] + offsets) / (z - self.slope[rows])
        crossings = self._along_at(rows, np.log(np.fmax(a, 0.0)))
        return np.sort(np.hstack([np.tile(regular, (len(z), 1)), np.clip(crossings, -1, 1)]), axis=1)

    def log_odds_above(self, rows: Array, z: Array, u: Array) -> Array:
        """The log odds that the variate a z - b exceeds u, for triples of a row, a residual z and a value u.

        That probability is the integral over the slices of their density times the cdf of b at a z - u.
        """
        rows, z, u = rows[:, None], z[:, None], u[:, None]
        along, weights = _gauss_nodes(self._panel_edges(rows, z, u), _PANEL_NODES, _PANEL_WEIGHTS)
        log_marginal, low, high = self._slice_at(rows, along)
        b = np.exp(self._t_at(rows, along)) * z - u
        across = 2 * (b - low) / (high - low) - 1
        inside = (np.abs(across) < 1) & (weights > 0)
        log_odds = np.copysign(np.inf, across)
        log_odds[inside] = self._conditional(np.stack(np.broadcast_arrays(rows, along, across), axis=-1)[inside])
        masses = np.exp(log_marginal) * weights
        above = (masses * special.expit(log_odds)).sum(axis=1)
        below = (masses * special.expit(-log_odds)).sum(axis=1)
        return np.log(above) - np.log(below)
