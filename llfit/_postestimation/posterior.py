"""Limits from the posterior distribution, whose density and priors are in `posterior_density`.

The posterior is held as one weighted set of parameter rows, found by importance sampling with a fixed Sobol' sequence.
The limits of any quantity are the quantiles of its values there. So they are the same on every call, nested, monotone
and in range, and they need no maximum of the likelihood.

References
----------
Cornuet, Marin, Mira and Robert (2012), Adaptive multiple importance sampling, *Scandinavian Journal of Statistics* 39,
798-812.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats

from .. import _status
from .._data.nonparametric import weighted_quantiles
from .._mle.regression import ordinary_start
from .._resources import BLOCK, blocks, with_progress
from .._types import Array
from .fit import Fit
from .posterior_density import Density, Evaluation, Mode, RegressionDensity, SampleDensity
from .quantities import Target
from .wald import Limits, Request, in_blocks, warn_if_undefined

# The sizes of each sample that adapts the proposal, and of each that is kept, by the number of coordinates.
_PILOT = 1024
_DRAWS = {1: 4096, 2: 8192, 3: 8192}
_MOST_DRAWS = 32768  # with four coordinates or more, where a smaller share of the draws is effective
_MOST_COORDINATES = 12  # beyond which too few of those draws carry any weight
_MOST_PILOTS = 8  # one is usual; the rest are for a mode on a cusp, whose curvature says nothing of the spread
_GOOD_EFFICIENCY = 0.3  # the effective share of a pilot at which its proposal is near enough
_MOST_PROPOSALS = 9
_FURTHER_SHARE = 0.25  # the draws of each further proposal, as a share of the first one's
# Errors of a limit that come of the draws, in standard deviations of the posterior: that at which no more are drawn,
# and that which gets a warning. They move a tail of 2.5% by 0.35 and by 0.7 percentage points.
_GOOD_ERROR = 0.06
_ROUGH_ERROR = 0.12
_USUAL_TAIL = 0.025
# Each coordinate of a proposal is Student's t, with tails heavier than the posterior's. Of several tried, this one
# gave the most accurate limits.
_T_DF = 4
_T_SCALE = 1.15
_NEGLIGIBLE = 1e-12  # a weight that no limit can feel
_LEAST_BEYOND = 2  # effective draws beyond a limit, with fewer of which it is not resolved
# In log-likelihood. A prior may hold the draws a few units below the maximum, but not so many.
_FAR_BELOW = 10.0
_TIED = (
    "The lowest value is tied, and the data favour a density that is infinite at loc. The posterior then exists only "
    "with a lower bound on c, on which these limits depend. Pass rounded values as intervals (upper=), or give floc."
)
_ROUGH = "The posterior is not resolved so far into its tails, so these limits are rough. Try method 'profile'."


# Importance sampling


@cache
def _standard_points(count: int, k: int) -> Array:
    """Quasi-random points of the standard proposal, (count, k).

    Half of them mirror the others in the first and the last coordinate, which is what negating the data does to those
    of a family of either skew. So negated data give exactly the negated limits.
    """
    levels = stats.qmc.Sobol(k, rng=0).random(count // 2)
    levels[:, 0] = (1 + levels[:, 0]) / 2
    points = _T_SCALE * special.stdtrit(_T_DF, levels)
    mirrored = points.copy()
    mirrored[:, [0, -1]] *= -1
    return np.vstack([points, mirrored])


class _Proposal(NamedTuple):
    """The distribution of centre + L t, where t has independent coordinates."""

    centre: Array
    factor: Array  # L, a lower triangle

    def points(self, count: int) -> Array:
        return self.centre + _standard_points(count, len(self.centre)) @ self.factor.T

    def log_density(self, theta: Array) -> Array:
        """Up to a constant that all proposals share."""
        t = linalg.solve_triangular(self.factor, (theta - self.centre).T, lower=True) / _T_SCALE
        return -(_T_DF + 1) / 2 * np.log1p(t**2 / _T_DF).sum(axis=0) - np.log(self.factor.diagonal()).sum()

    def fitted_to(self, theta: Array, weights: Array, own_share: float) -> "_Proposal":
        """That with the weighted mean and covariance of some draws, plus a share of this one's covariance.

        That share keeps the covariance positive definite. Its factor comes by QR, which no rounding can make fail.
        """
        centre = weights @ theta
        deviations = np.vstack([np.sqrt(weights)[:, None] * (theta - centre), np.sqrt(own_share) * self.factor.T])
        factor = np.asarray(np.linalg.qr(deviations, mode="r")).T
        return _Proposal(centre, factor * np.sign(factor.diagonal()))


def _evaluated(density: Density, theta: Array) -> Evaluation:
    """The density at many points, a block at a time. It is zero outside the prior's box."""
    parts = list(blocks(len(theta), density.size, 16 * BLOCK))
    found = [density(theta[part]) for part in with_progress(parts, len(parts), "posterior")]
    log_density, tilt, loglik = np.hstack(found)
    is_inside = (density.box.clip(theta) == theta).all(axis=1)
    return Evaluation(np.where(is_inside, log_density, -np.inf), tilt, loglik)


def _effective_count(weights: Array) -> float:
    return 1 / (weights @ weights)


def _adapted(density: Density, mode: Mode) -> _Proposal:
    """A proposal that starts as the normal approximation at the mode, and takes on the moments of each pilot sample."""
    proposal = _Proposal(mode.theta, np.linalg.cholesky(mode.covariance))
    for _ in range(_MOST_PILOTS):
        theta = proposal.points(_PILOT)
        weights = special.softmax(_evaluated(density, theta).log_density - proposal.log_density(theta))
        proposal = proposal.fitted_to(theta, weights, own_share=1 / _PILOT)
        if _effective_count(weights) > _GOOD_EFFICIENCY * _PILOT:
            break
    return proposal


def _sampling_error(values: Array, weights: Array, limits: Array, tail: float) -> float:
    """The greatest error that the draws leave in the lower and upper limits, (2, m), of some values, (draws, m).

    The weight beyond a limit has the variance sum w^2 (beyond - tail)^2, where `beyond` is 1 or 0. Over the normal
    density at that tail, its root is the limit's error in standard deviations of the posterior.
    """
    squares = weights**2
    values = np.asfortranarray(values)  # whose columns are quicker to sum
    lower, upper = limits
    of_beyond = np.array([squares @ (values <= lower), squares @ (values >= upper)])
    # Where many draws share the limit's value, as at an end of the range, other draws would give the same limit.
    is_settled = np.array([np.count_nonzero(values == limit, axis=0) > 1 for limit in limits])
    variance = of_beyond * (1 - tail) ** 2 + (squares.sum() - of_beyond) * tail**2
    normal_density = np.exp(-(special.ndtri(tail) ** 2) / 2) / np.sqrt(2 * np.pi)
    return float(np.sqrt(variance.max(where=~is_settled, initial=0.0)) / normal_density)


def _is_accurate(theta: Array, weights: Array) -> bool:
    """Whether the draws give good 95% limits to every coordinate."""
    limits = weighted_quantiles(theta, weights, np.array([_USUAL_TAIL, 1 - _USUAL_TAIL]))
    return _sampling_error(theta, weights, limits, _USUAL_TAIL) < _GOOD_ERROR


def _sample(density: Density, mode: Mode) -> tuple[Array, Array, Evaluation]:
    """Points, their weights and the density at each, by adaptive multiple importance sampling.

    One proposal is usually enough. But a few draws that carry much of the weight mark a part of the posterior that it
    hardly reaches, such as the far end of a curved ridge. A further proposal is then put there, with the moments of
    the squared weights, and all the draws are weighted as if they came from the mixture of the proposals.
    """
    first = _adapted(density, mode)
    k = len(first.centre)
    count = _DRAWS.get(k, _MOST_DRAWS)
    proposals = [first]
    points = [first.points(count)]
    evaluations = []
    while True:
        evaluations.append(_evaluated(density, points[-1]))
        theta = np.vstack(points)
        found = Evaluation(*np.hstack(evaluations))
        log_densities = np.array([proposal.log_density(theta) for proposal in proposals])
        log_counts = np.log([len(own) for own in points])  # each proposal weighs in the mixture as its draws do
        log_mixture = np.logaddexp.reduce(log_counts[:, None] + log_densities)
        weights = special.softmax(found.log_density - log_mixture)
        if len(proposals) == _MOST_PROPOSALS or _is_accurate(theta, weights):
            return theta, weights, found
        excess = weights**2 / (weights @ weights)
        proposals.append(first.fitted_to(theta, excess, own_share=k / (k + _effective_count(excess))))
        points.append(proposals[-1].points(round(_FURTHER_SHARE * count)))


# The draws of a fit


class Draws(NamedTuple):
    params: Array  # (count, width)
    weights: Array  # (priors, count), each row adding up to one. The first prior is the family's own.
    rests_on_ties: bool
    shortfall: float  # of the best draw's log-likelihood from its maximum, or zero if it has none


def _maximum(fit: Fit) -> Fit | None:
    """The fit by maximum likelihood, if the likelihood has a maximum."""
    mle = fit.by("mle")
    return None if mle.status[0] & (_status.FAILED | _status.NO_INTERIOR) else mle


def _density_and_mode(fit: Fit) -> tuple[Density, Mode]:
    """The density, and its mode as found from an ordinary member of the family.

    The estimate is a poor start in a small sample, where it may lie far out on a plateau. But with large counts the
    way from an ordinary member is long, and can end at a lower mode. So if the estimate is higher, it is the start.
    """
    batch = fit.batch
    density = RegressionDensity(batch, ordinary_start(batch)) if fit.spec.predictors else SampleDensity(batch)
    mode = density.mode_from(density.parametrization.ordinary_start())
    mle = _maximum(fit)
    if mle is None:
        return density, mode
    about_estimate = RegressionDensity(batch, mle.params) if fit.spec.predictors else density
    estimate = about_estimate.box.clip(about_estimate.parametrization.coordinates(mle.params))
    if about_estimate(estimate).log_density[0] > mode.log_density + 1:
        return about_estimate, about_estimate.mode_from(estimate[0])
    return density, mode


def _draws(fit: Fit) -> Draws:
    density, mode = _density_and_mode(fit)
    theta, weights, found = _sample(density, mode)
    kept = weights > _NEGLIGIBLE
    theta, weights, tilt = theta[kept], weights[kept], found.tilt[kept]
    by_prior = weights[None]
    if tilt.any():
        by_prior = weights * np.exp([np.zeros(len(tilt)), tilt, -tilt]) / np.cosh(tilt)
        by_prior /= by_prior.sum(axis=1, keepdims=True)
    params = density.parametrization.params(theta)
    mle = _maximum(fit)
    shortfall = 0.0 if mle is None else density.loglik_at(mle.params) - found.loglik[kept].max()
    return Draws(params, by_prior, density.rests_on_ties(theta, by_prior[0]), shortfall)


def misses_the_maximum(fit: Fit) -> bool:
    """Whether every draw is far less likely than the estimate, as when a large sample contradicts the prior."""
    with np.errstate(all="ignore"):
        return fit.remembered(_draws).shortfall > _FAR_BELOW


# The method


def why_no_posterior(fit: Fit) -> str | None:
    """The reason that this model has no posterior limits, or None if it has."""
    spec = fit.spec
    if len(spec.free_columns) > _MOST_COORDINATES:
        return f"the model has more than {_MOST_COORDINATES} parameters"
    return spec.family.obstacles.get("posterior")


def _warn_of_prior(fit: Fit, draws: Draws) -> None:
    """Warn if the limits rest on a bound of the prior, or are those of members that do not fit the data."""
    family = fit.spec.family
    if draws.rests_on_ties:
        _status.warn(_TIED)
    reach = family.prior_reach
    shape = family.shapes[0]
    if shape in fit.spec.free and abs(fit.params[0, 0]) > reach:
        _status.warn(
            f"The estimate of {shape} is outside -{reach:g} to {reach:g}, the range of the prior, "
            "so these limits are for less skewed distributions than the fitted one. LogLogistic with floc=None has no "
            "such bound; negate left-skewed data for it."
        )
    if draws.shortfall > _FAR_BELOW:
        _status.warn(
            f"The posterior does not reach the maximum of the likelihood: its best draw is {draws.shortfall:,.0f} "
            "lower in log-likelihood. These limits therefore do not belong to the estimate. Use method 'profile'."
        )


def posterior(fit: Fit, target: Target, request: Request) -> Limits:
    """The posterior quantiles of the quantity. Of several priors, each limit is the outermost."""
    if reason := why_no_posterior(fit):
        raise ValueError(f"Intervals by 'posterior' are not available: {reason}. Use method 'auto' or 'profile'.")
    draws = fit.remembered(_draws)
    _warn_of_prior(fit, draws)
    own_weights = draws.weights[0]
    levels = np.array([request.tail, 1 - request.tail, 0.5, *special.ndtr([-1, 1])])
    errors = []

    def of_part(part: Target) -> Array:
        values = part(draws.params)
        warn_if_undefined(part, values, own_weights)
        by_prior = np.array([weighted_quantiles(values, weights, levels) for weights in draws.weights])
        errors.append(_sampling_error(values, own_weights, by_prior[0, :2], request.tail))
        return np.vstack([np.fmin.reduce(by_prior[:, 0]), by_prior[:, 1].max(axis=0), by_prior[0, 2:]])

    lower, upper, median, below, above = target.range.report(in_blocks(of_part, target, len(draws.params)))
    draws_beyond = min(request.tail, 1 - request.tail) * min(map(_effective_count, draws.weights))
    if draws_beyond < _LEAST_BEYOND or max(errors) > _ROUGH_ERROR:
        _status.warn(_ROUGH)
    scores = None
    if request.tested:  # only coefficients and k are, and their models have one prior
        is_not_positive = target.take(np.array(request.tested))(draws.params) <= 0
        scores = special.ndtri(np.minimum(own_weights @ is_not_positive, 1))
    return Limits(np.array([lower, upper]), "posterior", "mle", median, scores, spread=(above - below) / 2)
