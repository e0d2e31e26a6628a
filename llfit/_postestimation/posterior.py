"""Limits from the posterior distribution, for one sample with a free loc or d, or of either skew.

No likelihood ratio is calibrated for three parameters in small samples. But given its shapes, each family has a
location m and a spread s (see `Pinned`), for which the posterior under the invariant measure dm ds / s gives exact
limits (Fisher, 1934). Here those are mixed over the shapes, with the proper prior that the family states.

The posterior is held as one weighted set of parameter rows, found by importance sampling with a fixed Sobol' sequence.
The limits of any quantity are the quantiles of its values there. So they are the same on every call, nested, monotone
and in range, and they need no maximum of the likelihood.

References
----------
Fisher (1934), Two new properties of mathematical likelihood, *Proceedings of the Royal Society A* 144, 285-307.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from .. import _status
from .._data.batch import Batch
from .._data.censoring import kinds_of
from .._mle.likelihood import Derivatives
from .._resources import BLOCK, blocks, with_progress
from .._types import Array
from .fit import Fit
from .parametrization import Pinned, differentiate, finite_covariance
from .quantities import Target
from .wald import Limits, Request, in_blocks, warn_if_undefined

# The sizes of each sample that adapts the proposal, and of the one that is kept, by the number of coordinates. That one
# typically gives a tail of 2.5% to within 0.1.
_PILOT = 1024
_DRAWS = {1: 4096, 2: 8192, 3: 8192, 4: 32768}
_MOST_PILOTS = 8  # one is usual; the rest are for a mode on a cusp, whose curvature says nothing of the spread
_GOOD_EFFICIENCY = 0.3  # the effective share of a pilot at which its proposal is near enough
# Each coordinate of the proposal is Student's t, with tails heavier than the posterior's. Of several tried, this one
# gave the most accurate limits.
_PROPOSAL = stats.t(4, scale=1.15)
# The prior's factors for truncation and for classes, which `_Density` explains, were chosen for their coverage.
_WINDOW_POWER = 0.5
_WINDOW_REWARD = 4.0
_CLASS_POWER = 1 / 3
_NEGLIGIBLE = 1e-12  # a weight that no limit can feel
_LEAST_BEYOND = 2  # effective draws beyond a limit, with fewer of which it is not resolved
_TIED = (
    "The lowest value is tied, and the data favour a density that is infinite at loc. The posterior then exists only "
    "with a lower bound on c, on which these limits depend. Pass rounded values as intervals (upper=), or give floc."
)


class Draws(NamedTuple):
    params: Array  # (count, width)
    weights: Array  # which add up to one
    rests_on_ties: bool  # whether most of the weight is where ties at the lowest value have changed the prior


@cache
def _standard_points(count: int, k: int) -> tuple[Array, Array]:
    """Quasi-random points of the standard proposal, and their log densities.

    Half of them mirror the others in the first and the last coordinate, which is what negating the data does to those
    of a family of either skew. So negated data give exactly the negated limits.
    """
    levels = stats.qmc.Sobol(k, rng=0).random(count // 2)
    levels[:, 0] = (1 + levels[:, 0]) / 2
    points = _PROPOSAL.ppf(levels)
    mirrored = points.copy()
    mirrored[:, [0, -1]] *= -1
    points = np.vstack([points, mirrored])
    return points, _PROPOSAL.logpdf(points).sum(axis=1)


def _least_edge_power(batch: Batch) -> float:
    """How sharply the density may rise from a free loc, given the ties at the lowest value.

    With j values tied there and edge power p, the posterior of the gap below them goes as gap**(j (p - 1)), which has
    no integral unless p > 1 - 1 / j. The prior is tapered to zero where that exponent is -1/2.
    """
    if not batch.family.starts_at_loc or batch.spec.is_anchored:
        return 0.0
    is_lowest = kinds_of(batch).observed & (batch.x == batch.high.min())
    ties = max(np.sum(is_lowest * batch.weights_or_ones), 1)
    # A fixed shape is honoured, whatever comes of it.
    return (ties - 1) / (ties - 0.5) if set(batch.family.shapes) & set(batch.spec.free) else 0.0


class _Density:
    """The log posterior density in the coordinates of `Pinned`, up to a constant.

    Under truncation the invariant measure gives no proper posterior, since members that put almost nothing in the
    windows can all be equally likely. With P the geometric mean of the windows' probabilities, the prior is multiplied
    by P**0.5, which makes it proper, and by exp(4 P), without which upper limits under late entry fall short. A higher
    power of P in its place would wrongly rule out heavy truncation.

    Values that are known only by their class say little of the lower tail, and the limits of a low quantile then miss
    too often if c or d is large. So the prior is multiplied by (1 + shape)**(s / 3), where s is their share.
    """

    def __init__(self, batch: Batch) -> None:
        self.pinned = Pinned(batch)
        # The edges of the profile, beyond which the likelihood is unbounded, are none to an integral.
        self.bounds = np.where(self.pinned.is_edge, [[-np.inf], [np.inf]], self.pinned.bounds)
        first_shape = self.bounds.shape[1] - len(self.pinned.shapes)
        reach = batch.family.prior_reach
        self.bounds[:, first_shape:] = np.clip(self.bounds[:, first_shape:], -reach, reach)
        self.least_power = _least_edge_power(batch)
        kinds = kinds_of(batch)
        self._share_in_classes = np.average(kinds.left | kinds.interval, weights=batch.weights_or_ones)

    def __call__(self, theta: Array) -> Array:
        pinned = self.pinned
        family = pinned.batch.family
        values = pinned.values(theta)
        total, log_window = pinned.loglikelihood(values)
        total += pinned.log_invariant_measure(values)
        total += _WINDOW_POWER * log_window + _WINDOW_REWARD * np.exp(log_window)
        for name in pinned.shapes:
            total += family.log_prior(name, values)
            if name in family.positive:
                total += _CLASS_POWER * self._share_in_classes * np.log1p(values[name])
        if self.least_power:
            total += np.log(1 - self.least_power / family.edge_power(values))
        return np.where(total < np.inf, total, -np.inf)

    def derivatives(self, theta: Array, rows: object = None) -> Derivatives:
        return differentiate(self, theta, self.pinned.steps)

    def sample(self, centre: Array, covariance: Array, count: int) -> tuple[Array, Array]:
        """Points of the proposal, and their importance weights."""
        points, log_proposal = _standard_points(count, len(centre))
        theta = centre + points @ np.linalg.cholesky(covariance).T
        parts = list(blocks(count, self.pinned.size, 16 * BLOCK))
        log_density = np.concatenate([self(theta[part]) for part in with_progress(parts, len(parts), "posterior")])
        is_inside = ((self.bounds[0] <= theta) & (theta <= self.bounds[1])).all(axis=1)
        return theta, special.softmax(np.where(is_inside, log_density - log_proposal, -np.inf))


def _draws(fit: Fit) -> Draws:
    """The proposal starts as the normal approximation at the mode, and takes on the moments of each pilot sample."""
    density = _Density(fit.batch)
    pinned = density.pinned
    mode = pinned.maximize(pinned.ordinary_start()[None], density.derivatives, density.bounds[None])
    centre = mode[0]
    covariance = finite_covariance(density.derivatives(mode).hessian[0])
    for _ in range(_MOST_PILOTS):
        theta, weights = density.sample(centre, covariance, _PILOT)
        centre = weights @ theta
        # The last covariance counts as one draw, which keeps the new one positive definite.
        covariance = ((theta - centre).T * weights) @ (theta - centre) + covariance / _PILOT
        if 1 / (weights @ weights) > _GOOD_EFFICIENCY * _PILOT:
            break
    theta, weights = density.sample(centre, covariance, _DRAWS[len(centre)])
    is_kept = weights > _NEGLIGIBLE
    theta, weights = theta[is_kept], weights[is_kept]
    rests_on_ties = (
        density.least_power and np.sum(weights * (fit.batch.family.edge_power(pinned.values(theta)) < 1)) > 0.5
    )
    return Draws(pinned.params(theta), weights, bool(rests_on_ties))


def why_no_posterior(fit: Fit) -> str | None:
    return fit.spec.family.obstacles.get("posterior", "the model is a regression" if fit.spec.predictors else None)


def weighted_quantiles(values: Array, weights: Array, levels: Array) -> Array:
    """The least value of each column, (levels, m), at which the cumulative weight reaches each level."""
    order = np.argsort(values, axis=0)
    cumulative = np.cumsum(weights[order], axis=0)
    ranks = np.minimum((cumulative < levels[:, None, None]).sum(axis=1), len(weights) - 1)
    return np.take_along_axis(values, np.take_along_axis(order, ranks, 0), 0)


def posterior(fit: Fit, target: Target, request: Request) -> Limits:
    """The posterior quantiles of the quantity."""
    if reason := why_no_posterior(fit):
        raise ValueError(f"Intervals by 'posterior' are not available: {reason}. Use method 'auto' or 'profile'.")
    params, weights, rests_on_ties = fit.remembered(_draws)
    if rests_on_ties:
        _status.warn(_TIED)
    reach = fit.spec.family.prior_reach
    if abs(fit.params[0, 0]) > reach and fit.spec.family.shapes[0] in fit.spec.free:
        _status.warn(
            f"The estimate of {fit.spec.family.shapes[0]} is outside -{reach:g} to {reach:g}, the range of the prior, "
            "so these limits are for less skewed distributions than the fitted one. LogLogistic with floc=None has no "
            "such bound; negate left-skewed data for it."
        )
    if min(request.tail, 1 - request.tail) < _LEAST_BEYOND * weights @ weights:
        _status.warn(
            "The posterior is not resolved so far into its tails, so these limits are rough. Try method 'profile'."
        )
    levels = np.array([request.tail, 1 - request.tail, 0.5, *special.ndtr([-1, 1])])

    def of_part(part: Target) -> Array:
        values = part(params)
        warn_if_undefined(part, values, weights)
        return weighted_quantiles(values, weights, levels)

    raw = in_blocks(of_part, target, len(weights))
    lower, upper, median, below, above = target.range.report(raw)
    scores = None
    if request.tested:
        scores = special.ndtri(np.minimum(weights @ (target.take(np.array(request.tested))(params) <= 0), 1))
    return Limits(np.array([lower, upper]), "posterior", "mle", median, scores, spread=(above - below) / 2)
