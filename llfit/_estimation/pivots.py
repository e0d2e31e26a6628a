"""The distribution of the pivots of complete and Type II log-logistic samples, and from it the exact bias of the MLE.

With residuals z = c^ log(x / scale^) from the maximum likelihood estimates, the true variate is u = a z - b. Given
the residuals, the pivots a = c / c^ and b = c log(scale / scale^) have a distribution that is free of the
parameters. It is the posterior under the prior 1 / c, flat in log(scale). Below, t = log a.

References
----------
Fisher (1934), Two new properties of mathematical likelihood, *Proceedings of the Royal Society A* 144, 285-307.
Lawless (2003), *Statistical Models and Methods for Lifetime Data*, appendix E.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._data.batch import Batch, tallied
from .._data.censoring import kinds_of
from .._families.family import logistic
from .._families.special import log_ratio
from .._resources import blocks
from .._types import Array

_CONDENSE_ABOVE = 256  # distinct residuals: about as many as the nodes that would replace them
_MAX_STEPS = 60  # of a root search: as many as bisection alone would take
_SIDES = np.array([-1.0, 1.0])
_PANEL_NODES = chebyshev.chebpts1(9)  # which interpolate log(1 + exp(u)) over a panel of width one to about 1e-10
_TO_PANEL_WEIGHTS = np.linalg.inv(np.vander(_PANEL_NODES, increasing=True))

_DEPTH = 18.0  # the drop of the log density at which the integrals end, which leaves out about 1e-8 of them
# Trapezoidal rules, which converge geometrically for densities that have died out at both ends.
_ALONG_T = np.linspace(0, 1, 32)
_ALONG_B = np.linspace(-1, 1, 28)


class _Slices(NamedTuple):
    """The range of b that matters at each a, (rows, m), with how steeply the log density falls at its ends."""

    ends: Array  # (rows, m, 2)
    steepness: Array

    def at(self, positions: Array) -> Array:
        """b at positions from -1 to 1, along a last axis."""
        return self.ends[..., :1] + np.diff(self.ends) * (positions + 1) / 2


@dataclass(frozen=True)
class Pivots:
    """The log density of (t, b) is power t + a moment - b below - sum(weights log(1 + exp(u))).

    Arrays are (rows, 1, 1), but for the residuals and their weights, and broadcast against (rows, m, j).
    """

    residuals: Array  # (rows, n)
    weights: Array  # (rows, n): a failure counts twice, for F(u) and for S(u)
    below: Array  # the units that give a factor F(u)
    moment: Array  # the sum of their residuals
    failures: Array
    scale_is_free: bool

    @classmethod
    def of(cls, batch: Batch, mle_params: Array) -> "Pivots":
        """The distribution of each row's pivots, given its residuals at the maximum likelihood estimates."""
        kinds = kinds_of(batch)
        values = batch.spec.values(mle_params)
        counts = batch.weights_or_ones
        below = np.where(kinds.observed | kinds.left, counts, 0.0)
        above = np.where(kinds.observed | kinds.right, counts, 0.0)
        weights = below + above
        times = np.where(kinds.left, batch.high, batch.x) - values["loc"]
        residuals = values["c"] * log_ratio(np.where(weights > 0, times, values["scale"]), values["scale"])
        return cls(
            residuals,
            weights,
            below=below.sum(axis=1)[:, None, None],
            moment=(below * residuals).sum(axis=1)[:, None, None],
            failures=np.where(kinds.observed, counts, 0.0).sum(axis=1)[:, None, None],
            scale_is_free="scale" in batch.spec.free,
        )

    @property
    def power(self) -> Array:
        return self.failures - 1 if self.scale_is_free else self.failures

    def condensed(self) -> "Pivots":
        """The same density from fewer residuals. A single long row has them replaced by interpolation nodes."""
        (residuals,), weights = tallied(self.residuals[None], self.weights)
        merged = replace(self, residuals=residuals, weights=weights)
        if len(merged.residuals) > 1 or merged.residuals.size <= _CONDENSE_ABOVE:
            return merged
        weights = merged.weights[0]
        centres, panel = np.unique(np.round(merged.residuals[0]), return_inverse=True)
        position = 2 * (merged.residuals[0] - centres[panel])
        moments = np.empty((len(centres), len(_PANEL_NODES)))
        for order in range(len(_PANEL_NODES)):
            moments[:, order] = np.bincount(panel, weights)
            weights = weights * position
        nodes = centres[:, None] + _PANEL_NODES / 2
        return replace(self, residuals=nodes.reshape(1, -1), weights=(moments @ _TO_PANEL_WEIGHTS).reshape(1, -1))

    def _variates(self, a: Array, b: Array) -> Array:
        """(rows, n, m, j)."""
        return a[:, None] * self.residuals[:, :, None, None] - b[:, None]

    def _total(self, terms: Array) -> Array:
        return (self.weights[:, None] @ terms.reshape(*self.weights.shape, -1)).reshape(len(terms), *terms.shape[2:])

    def _log_density(self, t: Array, b: Array, log_survival: Array) -> Array:
        return self.power * t + np.exp(t) * self.moment - b * self.below + self._total(log_survival)

    def log_density(self, t: Array, b: Array) -> Array:
        """Up to a constant, for t of shape (rows, m, 1) and b of shape (rows, m, j)."""
        result = np.empty(b.shape)
        for part in blocks(b.shape[1], b.shape[2] * self.residuals.size, 1 << 14):
            u = self._variates(np.exp(t[:, part]), b[:, part])
            log_survival = -np.maximum(u, 0) - np.log1p(np.exp(-np.abs(u)))
            result[:, part] = self._log_density(t[:, part], b[:, part], log_survival)
        return result

    def normal_approximation(self) -> tuple[Array, Array, Array]:
        """The standard deviation of t, the slope of b on a, and the spread about that."""
        cdf, sf, _, _ = logistic(self.residuals)
        curvature = self.weights * cdf * sf
        information = curvature.sum(axis=1, keepdims=True)
        slope = np.zeros(information.shape)
        if self.scale_is_free:
            slope = (curvature * self.residuals).sum(axis=1, keepdims=True) / information
        spread = (curvature * (self.residuals - slope) ** 2).sum(axis=1, keepdims=True)
        return (self.failures + spread[:, None]) ** -0.5, slope[:, None], information[:, None] ** -0.5

    def _mode(self, a: Array, b: Array) -> Array:
        """The mode of b at each a, by Newton's method on the log odds of the expected failures, within a bracket."""
        total = self.weights.sum(axis=1)[:, None, None]
        wanted = np.log(self.below / (total - self.below))
        low = a * self.residuals.min(axis=1)[:, None, None] - wanted - 1
        high = a * self.residuals.max(axis=1)[:, None, None] - wanted + 1
        for _ in range(_MAX_STEPS):
            cdf, sf, _, _ = logistic(self._variates(a, b))
            failed = self._total(cdf)
            surviving = self._total(sf)
            excess = np.log(failed / surviving) - wanted
            moving = self.below * excess**2 > 1e-9
            if not moving.any():
                break
            low = np.where(excess > 0, b, low)
            high = np.where(excess < 0, b, high)
            newton = b + excess * failed * surviving / (self._total(cdf * sf) * total)
            following = np.where((low < newton) & (newton < high), newton, (low + high) / 2)
            b = np.where(moving, following, b)
        return b

    def slices(self, t: Array, depth: float) -> _Slices:
        """Where the log density has fallen by `depth` from its mode at each t, (rows, m, 1)."""
        a = np.exp(t)
        _, slope, spread = self.normal_approximation()

        def along_b(b: Array) -> tuple[Array, Array]:
            cdf, _, _, log_survival = logistic(self._variates(a, b))
            return self._log_density(t, b, log_survival), self._total(cdf) - self.below

        return _level_crossings(along_b, self._mode(a, slope * (a - 1)), spread, depth)

    def range_of_t(self, depth: float, moment: int = 0) -> Array:
        """Ends, (rows, 1, 2), beyond which the density times a**moment is below exp(-depth) of that at t = 0."""

        def along_t(t: Array) -> tuple[Array, Array]:
            a = np.exp(t)
            if self.scale_is_free:  # a bound, as the rest of the log-likelihood is concave in a
                return (self.power + moment) * t - self.failures * (a - 1), self.power + moment - self.failures * a
            b = np.zeros(t.shape)
            cdf, _, _, log_survival = logistic(self._variates(a, b))
            score = self.moment - self._total(cdf * self.residuals[:, :, None, None])
            return self._log_density(t, b, log_survival) + moment * t, self.power + moment + a * score

        spread = self.normal_approximation()[0]
        return _level_crossings(along_t, np.zeros(spread.shape), np.minimum(spread, depth**-0.5), depth).ends

    def stretch(self) -> Array:
        """Nodes are evenly spaced in s, where t = stretch sinh(s), so as to reach into the long lower tail."""
        return 2 * self.normal_approximation()[0]


def _level_crossings(
    function: Callable[[Array], tuple[Array, Array]], mode: Array, spread: Array, depth: float
) -> _Slices:
    """The points either side of a mode at which a function, given with its slope, is lower by `depth`.

    The function is concave, or nearly so, and Newton's method then closes in from outside. scipy's ``find_root``
    would need a bracket and twice the evaluations.
    """
    top, _ = function(mode)
    distance = spread * np.sqrt(2 * depth) + np.zeros((*mode.shape[:-1], 2))
    for _ in range(_MAX_STEPS):
        value, slope = function(mode + _SIDES * distance)
        change = np.clip((depth - (top - value)) / np.abs(slope * distance), -0.75, 3)  # at most fourfold
        distance *= 1 + change
        if not (np.abs(change) > 1e-4).any():
            break
    return _Slices(mode + _SIDES * distance, np.abs(slope))


def _moments(pivots: Pivots, c_is_free: bool) -> Array:
    """The three moments of `conditional_bias` at c^ = 1, by the trapezoidal rule over t and b."""
    t = np.zeros(pivots.failures.shape)
    weights = np.ones(t.shape)
    if c_is_free:
        stretch = pivots.stretch()
        ends = np.arcsinh(pivots.range_of_t(_DEPTH, moment=-1) / stretch)
        s = ends[..., :1] + np.diff(ends) * _ALONG_T[:, None]
        t = stretch * np.sinh(s)
        weights = np.cosh(s)
    b = np.zeros(t.shape)
    if pivots.scale_is_free:
        slices = pivots.slices(t, _DEPTH)
        b = slices.at(_ALONG_B)
        weights = weights * np.diff(slices.ends)
    log_density = pivots.log_density(t, b)
    masses = weights * np.exp(log_density - log_density.max(axis=(1, 2), keepdims=True))
    masses /= masses.sum(axis=(1, 2), keepdims=True)

    def mean(values: Array) -> Array:
        return (masses * values).sum(axis=(1, 2), keepdims=True)

    a = np.exp(t)
    log_scale = -mean(b) / mean(a)
    variance = mean((b + a * log_scale) ** 2) / mean(a**2)
    return np.array([mean(1 / a), log_scale, variance])[:, :, 0, 0]


def conditional_bias(batch: Batch, params: Array) -> tuple[Array, Array, Array]:
    """The mean of c^ / c, and unbiased estimates of the bias and the variance of log(scale^).

    The variance is that of the estimate less its bias. All three are exact given each sample's residuals, and so exact
    over all samples.
    """
    moments = np.empty((3, len(batch)))
    for rows in blocks(len(batch), batch.n, 2 * _CONDENSE_ABOVE):  # so that a long row comes alone
        pivots = Pivots.of(batch.take(rows), params[rows]).condensed()
        moments[:, rows] = _moments(pivots, "c" in batch.spec.free)
    c = batch.spec.column(params, "c")
    return moments[0], moments[1] / c, moments[2] / c**2
