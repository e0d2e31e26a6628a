"""Exact conditional limits for complete and Type II censored log-logistic samples.

The log times have a location-scale distribution. So t = log(c / c^) and b = c log(scale / scale^) are pivots: given
the standardized residuals, their distribution is free of the parameters (see `_estimation.pivots`). That distribution
is also the posterior under the invariant prior. It is tabulated here so that even its far tails are accurate, and the
limits of c, of a quantile or of a probability are where its distribution function reaches their levels.

References
----------
Lawless (2003), *Statistical Models and Methods for Lifetime Data*, appendix E.
"""

from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import interpolate, special

from .._data import censoring as schemes
from .._data.spec import Spec
from .._estimation.pivots import Pivots
from .._families.special import log_ratio, times_exp
from .._types import Array
from .fit import Fit
from .quantities import FunctionOfVariate, OneParameter, Target, TimeAtVariate
from .wald import Limits, Request, in_blocks

_MARGIN = 17.0  # what is left out is exp(-17) of the smallest probability asked for
# The depth is the fall of the log density that the table covers. This one serves 95% limits. The counts below give
# their tail probabilities to about five digits, and grow in proportion for a greater depth.
_USUAL_DEPTH = 21.0
_SLICES = 40  # values of t
_NODES_PER_SLICE = 40  # Chebyshev points in b, at which the density is computed
_CELLS = 64  # in b, over which its interpolant is integrated
_CELL_NODES, _CELL_WEIGHTS = legendre.leggauss(3)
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
    """Where increasing log odds reach the levels, by the polynomial through the six nearest."""
    first = np.clip(np.searchsorted(log_odds, levels) - 3, 0, len(edges) - 6)
    near = first[:, None] + np.arange(6)
    offsets = log_odds[near] - levels[:, None]
    powers = (offsets / np.ptp(offsets, axis=1, keepdims=True))[:, :, None] ** np.arange(6)
    return np.linalg.solve(powers, edges[near][:, :, None])[:, 0, 0]


class Posterior:
    """Slices of the density at constant t, each cut into cells in b. Probabilities are given as log odds.

    The slices are evenly spaced in s = asinh(t / stretch), which puts more of them near the mode.
    """

    def __init__(self, pivots: Pivots, smallest_probability: float, c_is_free: bool) -> None:
        self.pivots = pivots.condensed()
        self.c_is_free = c_is_free
        self.depth = max(_MARGIN - np.log(smallest_probability), _USUAL_DEPTH)
        self._fineness = self.depth / _USUAL_DEPTH
        self.spread_of_t, self.slope, self.spread_of_b = (part.item() for part in self.pivots.normal_approximation())
        self._stretch = self.pivots.stretch().item()
        self._s = np.zeros(1)
        if c_is_free:
            first, last = np.arcsinh(self.pivots.range_of_t(self.depth).ravel() / self._stretch)
            slices = _SLICES if pivots.scale_is_free else 4 * _SLICES
            self._s = np.linspace(first, last, round(slices * min(self._fineness**1.5, 3 * self._fineness**0.5)))
        t = self._stretch * np.sinh(self._s)[None, :, None]
        if pivots.scale_is_free:
            log_marginal = self._tabulate(t)
        else:
            self._ends = np.zeros((len(self._s), 2))
            log_marginal = self.pivots.log_density(t, np.zeros(t.shape)).ravel()
        self._log_marginal = log_marginal - log_marginal.max() + np.log(np.cosh(self._s))  # of s

    def _tabulate(self, t: Array) -> Array:
        """Set the distribution of b within each slice, and return the logs of the slices' masses."""
        nodes = round(_NODES_PER_SLICE * self._fineness)
        cells = round(_CELLS * self._fineness)
        if not self.c_is_free:
            nodes *= 2
            cells *= 2
        self._edges, self._positions, weights = _cells(cells)
        slices = self.pivots.slices(t, self.depth)
        log_density = self.pivots.log_density(t, slices.at(chebyshev.chebpts2(nodes)))[0]
        highest = log_density.max(axis=1, keepdims=True)
        log_density -= highest
        self._ends = slices.ends[0]
        half_width = np.diff(self._ends) / 2
        masses = np.exp(log_density @ _interpolation(nodes, cells)) * weights
        beyond = np.exp(log_density[:, [0, -1]]) / (slices.steepness[0] * half_width)
        self._conditional_log_odds = _log_odds(masses, beyond)
        return (highest + np.log(masses.sum(axis=1, keepdims=True) * half_width))[:, 0]

    @cached_property
    def _along_s(self) -> interpolate.BSpline:
        """The log marginal density, and the ends of the slice."""
        return interpolate.make_interp_spline(self._s, np.column_stack([self._log_marginal, self._ends]), k=7)

    @cached_property
    def _conditional(self) -> interpolate.RectBivariateSpline:
        return interpolate.RectBivariateSpline(self._s, self._edges, self._conditional_log_odds, kx=5, ky=5)

    def quantiles_of_t(self, levels: Array) -> Array:
        """The quantiles of t = log(c / c^), at levels that are given as log odds."""
        edges, nodes, weights = _cells(round(4 * _CELLS * self._fineness))
        half = (self._s[-1] - self._s[0]) / 2
        masses = np.exp(self._along_s(self._s[0] + half * (nodes + 1))[:, 0]) * weights
        position = _inverse(edges, _log_odds(masses, masses[[0, -1]]), levels)
        return self._stretch * np.sinh(self._s[0] + half * (position + 1))

    def quantiles_of_b(self, levels: Array) -> Array:
        """The quantiles of b = c log(scale / scale^) if c is fixed, at levels that are given as log odds."""
        low, high = self._ends[0]
        return low + (high - low) * (_inverse(self._edges, self._conditional_log_odds[0], levels) + 1) / 2

    def lattice(self) -> Lattice:
        """The trapezoidal rule, close enough to follow the logistic cdf of any variate that the depth admits."""
        across = round(2 * _NODES_PER_SLICE * self._fineness) if self.pivots.scale_is_free else 1
        t = np.zeros(1)
        ends = self._ends
        if self.c_is_free:
            first, last = self._stretch * np.sinh(self._s[[0, -1]])
            t = np.arange(first, last, min(self.spread_of_t / 3, 2 / (self.depth + abs(self.slope))))
            ends = self._along_s(np.arcsinh(t / self._stretch))[:, 1:]
        b = np.linspace(ends[:, 0], ends[:, 1], across, axis=1)
        log_mass = self.pivots.log_density(t[None, :, None], b[None])[0]
        if self.pivots.scale_is_free:
            log_mass += np.log(np.diff(ends))
        mass = np.exp(log_mass - log_mass.max()).ravel()
        return Lattice(np.repeat(t, across), b.ravel(), mass / mass.sum())

    def _panel_edges(self, z: Array, u: Array) -> Array:
        """Edges in s, with more where the line b = a z - u crosses the slices' modes, as it can abruptly."""
        regular = np.linspace(self._s[0], self._s[-1], round(_PANELS * min(self._fineness**3, 8 * self._fineness)) + 1)
        low, high = self._ends[np.abs(self._s).argmin()]
        offsets = np.concatenate([low * _CROSSINGS[1:], high * _CROSSINGS])
        a = (u - self.slope + offsets) / (z - self.slope)
        crossings = np.arcsinh(np.log(np.fmax(a, 0.0)) / self._stretch)
        edges = np.column_stack([np.tile(regular, (len(z), 1)), np.clip(crossings, regular[0], regular[-1])])
        return np.sort(edges, axis=1)

    def log_odds_above(self, z: Array, u: Array) -> Array:
        """The log odds that the variate a z - b exceeds u, for pairs of a residual z and a value u."""
        z = z[:, None]
        u = u[:, None]
        s, weights = _gauss_nodes(self._panel_edges(z, u), _PANEL_NODES, _PANEL_WEIGHTS)
        log_marginal, low, high = np.moveaxis(self._along_s(s), 2, 0)
        b = np.exp(self._stretch * np.sinh(s)) * z - u
        position = 2 * (b - low) / (high - low) - 1
        inside = (np.abs(position) < 1) & (weights > 0)
        log_odds = np.copysign(np.inf, position)
        log_odds[inside] = self._conditional.ev(s[inside], position[inside])
        masses = np.exp(log_marginal) * weights
        above = (masses * special.expit(log_odds)).sum(axis=1)
        below = (masses * special.expit(-log_odds)).sum(axis=1)
        return np.log(above) - np.log(below)


_TOLERANCE = 1e-6  # of the last step, after which the error is far smaller


def levels_of(request: Request) -> Array:
    """The log odds of the lower limit, the upper limit and the median."""
    return special.logit(request.tail) * np.array([1.0, -1.0, 0.0])


def _increasing_roots(function: Callable[[Array, Array], Array], start: Array, slope: Array) -> Array:
    """The secant method, kept within the bracket found so far.

    `function` takes points and the positions of their equations, and may be infinite far from a root. `slope`
    sets the first step. scipy's ``bracket_root`` and ``find_root`` give the same roots, but cannot use that slope, and
    double the time of exact limits and of prediction limits.
    """
    roots = np.array(start, dtype=float)
    active = np.arange(len(roots))
    x = roots.copy()
    value = function(x, active)
    low = np.full(len(x), -np.inf)
    high = np.full(len(x), np.inf)
    for iteration in range(100):
        low = np.where(value < 0, x, low)
        high = np.where(value > 0, x, high)
        reach = 2.0 ** min(iteration, 6)
        secant = x - np.clip(value / slope, -reach, reach)
        is_trusted = (low <= secant) & (secant <= high) & np.isfinite(value) & (iteration < 20)
        following = np.where(is_trusted | np.isinf(high - low), secant, (low + high) / 2)
        roots[active] = following
        moving = np.abs(following - x) > _TOLERANCE
        if not moving.any():
            break
        active, x, following, value, slope, low, high = (
            part[moving] for part in (active, x, following, value, slope, low, high)
        )
        next_value = function(following, active)
        chord = (next_value - value) / (following - x)
        slope = np.where((chord > 0) & (chord < np.inf), chord, slope)
        x = following
        value = next_value
    return roots


def _normal_scores(log_odds: Array) -> Array:
    return np.copysign(special.ndtri_exp(special.log_expit(-np.abs(log_odds))), log_odds)


def solve_levels(log_odds: Callable[[Array, Array], Array], centre: Array, spread: Array, levels: Array) -> Array:
    """Where each of m increasing functions, given points and their positions, reaches each level: (levels, m).

    The search is over asinh of the distance from `centre`, which tames the power tails of very small samples.
    """
    count = len(centre)
    points = np.tile(np.arange(count), len(levels))
    scores = np.repeat(_normal_scores(levels), count)

    def value_at(x: Array, equations: Array) -> Array:
        return centre[points[equations]] + 4 * spread[points[equations]] * np.sinh(x)

    def excess(x: Array, equations: Array) -> Array:
        return _normal_scores(log_odds(value_at(x, equations), points[equations])) - scores[equations]

    roots = _increasing_roots(excess, np.arcsinh(scores / 4), np.full(len(scores), 4.0))
    return value_at(roots, np.arange(len(roots))).reshape(len(levels), count)


_COST_OF_A_POINT = 4000  # values in memory: three levels, at 75 nodes each, and their intermediate arrays


def why_model_has_no_pivots(spec: Spec) -> str | None:
    """The reason that no sample of this model has pivots with a known distribution, or None."""
    if not spec.family.is_logistic_in_logs:
        return f"the {spec.family.title} distribution is no location-scale family in log x"
    if "loc" in spec.free:
        return "loc is estimated"
    if spec.predictors:
        return "the model is a regression"
    return None


def why_no_pivots(fit: Fit) -> str | None:
    """The reason that the sample has no pivots with a known distribution, or None if it has."""
    batch = fit.batch
    schemes.require_declared_scheme(batch)
    if reason := why_model_has_no_pivots(fit.spec):
        return reason
    if not batch.has_whole_counts:
        return "the weights are not whole counts"
    if schemes.is_truncated(batch)[0]:
        return "the data are truncated"
    if not schemes.is_type_two(batch)[0]:
        return "the censoring is not Type II (if it is, and the times are rounded, pass censoring='type2')"
    return None


def _why_curved(fit: Fit, target: Target) -> str | None:
    if "c" in fit.spec.fixed and target.quantity.is_monotone:
        return None
    return target.why_not_pivotal()


def why_not_exact(fit: Fit, target: Target) -> str | None:
    """The reason that there are no exact limits, or None if there are."""
    return why_no_pivots(fit) or _why_curved(fit, target)


def posterior_of(mle: Fit, tail: float) -> Posterior:
    """The distribution of the pivots, accurate out to this probability in either tail."""
    mle.messages()
    return Posterior(Pivots.of(mle.batch, mle.params), min(tail, 1 - tail), "c" in mle.spec.free)


def _params_at(mle: Fit, t: Array, b: Array) -> Array:
    """The parameter rows at values of the pivots."""
    estimates = mle.spec.values(mle.params)
    c = estimates["c"][0] * np.exp(t)
    return mle.spec.rows(len(c), c=c, scale=times_exp(estimates["scale"][0], b / c))


def _spread_at(posterior: Posterior, z: Array) -> Array:
    """The standard error of the variate at residuals z."""
    return np.hypot(posterior.spread_of_b, posterior.spread_of_t * (z - posterior.slope))


def _log_quantiles(mle: Fit, posterior: Posterior, u: Array, levels: Array) -> Array:
    """Limits for the log of the time at which the variate is u."""
    z = solve_levels(lambda z, at: posterior.log_odds_above(z, u[at]), u, _spread_at(posterior, u), levels)
    c, _, scale = mle.params[0]
    return np.log(scale) + z / c


def _variates(mle: Fit, posterior: Posterior, times: Array, levels: Array) -> Array:
    """Limits for the log odds of failure by these times."""
    c, loc, scale = mle.params[0]
    inside = times > loc
    z = c * log_ratio(times[inside] - loc, scale)
    limits = np.full((len(levels), len(times)), -np.inf)
    if inside.any():
        spread = _spread_at(posterior, z)
        limits[:, inside] = solve_levels(lambda u, at: -posterior.log_odds_above(z[at], u), z, spread, levels)
    return limits


def _with_both_free(mle: Fit, posterior: Posterior, target: Target, levels: Array) -> Array:
    """Raw limits, (levels, m)."""
    pivotal = target.quantity.pivotal
    if isinstance(pivotal, TimeAtVariate):
        return _log_quantiles(mle, posterior, pivotal.variate(target.at), levels)
    if isinstance(pivotal, FunctionOfVariate):
        is_rising = pivotal.raw(np.ones(1)) > pivotal.raw(np.zeros(1))
        return pivotal.raw(_variates(mle, posterior, target.at, levels if is_rising else -levels))
    assert isinstance(pivotal, OneParameter)
    log_c = np.log(mle.params[0, 0]) + posterior.quantiles_of_t(levels)
    log_scale = _log_quantiles(mle, posterior, np.zeros(1), levels)  # the scale is the median
    return np.column_stack([log_c, log_scale])[:, target.at]


def _with_one_free(mle: Fit, posterior: Posterior, target: Target, levels: Array) -> Array:
    """Raw limits of a quantity that is monotone in the one free parameter. The first two levels are opposite."""
    zero = np.zeros(len(levels))
    if posterior.c_is_free:
        raw = target(_params_at(mle, posterior.quantiles_of_t(levels), zero))
    else:
        raw = target(_params_at(mle, zero, posterior.quantiles_of_b(levels)))
    increases = (raw[0] <= raw[1]) == (levels[0] <= levels[1])
    return np.where(increases, raw, raw[[1, 0, 2]])


def require_exact(fit: Fit, target: Target) -> None:
    """Raise an error that says why there are no exact limits, if there are none."""
    if reason := why_not_exact(fit, target):
        other = "rstar" if fit.spec.family.is_logistic_in_logs and fit.spec.is_anchored else "profile"
        raise ValueError(f"There are no exact limits here: {reason}. Use method {other!r}, or 'auto'.")


def exact(fit: Fit, target: Target, request: Request) -> Limits:
    """The exact conditional limits and the median-unbiased estimates."""
    require_exact(fit, target)
    mle = fit.by("mle")
    levels = levels_of(request)
    limits_of = _with_both_free if len(fit.spec.free) == 2 else _with_one_free
    with np.errstate(all="ignore"):
        posterior = posterior_of(mle, request.tail)
        raw = in_blocks(lambda part: limits_of(mle, posterior, part, levels), target, _COST_OF_A_POINT)
    values = target.range.report(raw)
    return Limits(values[:2], "exact", "mle", values[2])
