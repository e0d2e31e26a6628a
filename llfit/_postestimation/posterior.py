"""Limits from the posterior distribution: for one sample or a regression of any family.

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

from abc import ABC, abstractmethod
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from .. import _status
from .._data.batch import Batch
from .._data.censoring import is_enclosed, kinds_of
from .._data.nonparametric import weighted_quantiles
from .._mle.likelihood import Derivatives, loglikelihood
from .._mle.regression import ordinary_start, variance_of_log_spread
from .._mle.standardized import average
from .._resources import BLOCK, blocks, with_progress
from .._types import Array
from .fit import Fit
from .parametrization import (
    DIFFERENCE_STEP,
    Linear,
    Parametrization,
    Pinned,
    differentiate,
    finite_covariance,
    of_regression,
)
from .quantities import Target
from .wald import Limits, Request, in_blocks, warn_if_undefined

# The sizes of each sample that adapts the proposal, and of the one that is kept, by the number of coordinates. That one
# typically gives a tail of 2.5% to within 0.1.
_PILOT = 1024
_DRAWS = {1: 4096, 2: 8192, 3: 8192}
_MOST_DRAWS = 32768  # with four coordinates or more, where a smaller share of the draws is effective
_MOST_COORDINATES = 12  # beyond which too few of those draws carry any weight
_MOST_PILOTS = 8  # one is usual; the rest are for a mode on a cusp, whose curvature says nothing of the spread
# A full sample with so few effective draws has come upon mass that its pilots missed, and starts another round of them.
_LEAST_EFFECTIVE = 300
_MOST_ROUNDS = 3
_GOOD_EFFICIENCY = 0.3  # the effective share of a pilot at which its proposal is near enough
# Each coordinate of the proposal is Student's t, with tails heavier than the posterior's. Of several tried, this one
# gave the most accurate limits.
_PROPOSAL = stats.t(4, scale=1.15)
# The prior's factors for hidden tails, which are explained where they are applied, were chosen for their coverage.
_WINDOW_POWER = 0.5
_WINDOW_REWARD = 4.0
_ENCLOSED_POWER = 2 / 3
_TILT = 0.5
_HIDDEN_AMONG = 20  # units, so that the priors are tilted nearly in full once a tenth of the distribution is hidden
_NEGLIGIBLE = 1e-12  # a weight that no limit can feel
_LEAST_BEYOND = 2  # effective draws beyond a limit, with fewer of which it is not resolved
_TIED = (
    "The lowest value is tied, and the data favour a density that is infinite at loc. The posterior then exists only "
    "with a lower bound on c, on which these limits depend. Pass rounded values as intervals (upper=), or give floc."
)


class Draws(NamedTuple):
    params: Array  # (count, width)
    weights: Array  # (priors, count), each row adding up to one. The first prior is the family's own.
    rests_on_ties: bool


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


class _Density(ABC):
    """A log posterior density in some coordinates, up to a constant."""

    parametrization: Parametrization
    bounds: Array  # (2, k)
    steps: Array  # (k,), for differences
    size: int  # of the work for one point

    @abstractmethod
    def __call__(self, theta: Array) -> tuple[Array, Array]:
        """The log density under the first prior, and the log of the factor by which the two others are tilted."""

    @cached_property
    def _window_power(self) -> float:
        batch = self.parametrization.batch
        coefficients = batch.spec.owners.count(batch.family.linear_parameter)
        return _WINDOW_POWER + _ENCLOSED_POWER * coefficients * average(is_enclosed(batch), batch.weights)[0]

    def log_truncation_factor(self, log_window: Array) -> Array:
        """The log of the prior's factor for truncation. P is the geometric mean of the windows' probabilities.

        Under truncation the invariant measure gives no proper posterior, since members that put almost nothing in the
        windows can all be equally likely. So it is multiplied by P**0.5, which makes it proper, and by exp(4 P),
        without which upper limits under late entry fall short. A higher power would wrongly rule out heavy truncation.

        But units that are truncated on both sides do not rule out a huge spread s either. There P is of order 1 / s,
        and the p coefficients of the location have a volume of order s**p. So the power rises by 2 p / 3 times their
        share.
        """
        return self._window_power * log_window + _WINDOW_REWARD * np.exp(log_window)

    @cached_property
    def _steepness_power(self) -> float:
        """The power of 1 / s in the prior. It is zero unless hardly any value is observed or bounded on both sides.

        As the spread s grows, the p coefficients of the location have a volume of order s**p, and each such value gives
        the likelihood a factor 1 / s. So the posterior is proper only with more than p of them, and the prior supplies
        the factors that are lacking. For current-status data it is then flat in m / s and 1 / s, as for logistic
        regression.
        """
        batch = self.parametrization.batch
        kinds = kinds_of(batch)
        bounded = float(np.sum((kinds.observed | kinds.interval) * batch.weights_or_ones))
        return max(self.parametrization.location_count + 1 - bounded, 0.0)

    def _mixture(self, theta: Array) -> tuple[Array, Array]:
        """The log density under the average of the tilted priors, which covers all three; and the tilt."""
        log_density, tilt = self(theta)
        log_density = log_density + np.log(np.cosh(tilt))
        if self._steepness_power:
            log_density += self._steepness_power * self.parametrization.log_steepness(theta)
        return np.where(log_density < np.inf, log_density, -np.inf), tilt

    def derivatives(self, theta: Array, rows: object = None) -> Derivatives:
        return differentiate(lambda points: self._mixture(points)[0], theta, self.steps)

    def sample(self, centre: Array, covariance: Array, count: int) -> tuple[Array, Array, Array]:
        """Points of the proposal, their importance weights under the average prior, and the tilt at each."""
        points, log_proposal = _standard_points(count, len(centre))
        theta = centre + points @ np.linalg.cholesky(covariance).T
        parts = list(blocks(count, self.size, 16 * BLOCK))
        log_density, tilt = np.hstack(
            [self._mixture(theta[part]) for part in with_progress(parts, len(parts), "posterior")]
        )
        is_inside = ((self.bounds[0] <= theta) & (theta <= self.bounds[1])).all(axis=1)
        return theta, special.softmax(np.where(is_inside, log_density - log_proposal, -np.inf)), tilt

    def rests_on_ties(self, theta: Array, weights: Array) -> bool:
        return False


class _OfSample(_Density):
    """The log posterior density of one sample, in the coordinates of `Pinned`.

    Where truncation or the lowest class hides a tail, the data say little of c or d. Any one prior then pulls the far
    quantiles towards those of its own middle, and their limits miss too often at both ends of the shape's range. So
    two more priors are tilted by the factors shape**(h / 2) and shape**(-h / 2), and the limits are the widest of the
    three. Here h is the chance that one of twenty units is hidden: zero for observed and right-censored values.
    """

    parametrization: Pinned

    def __init__(self, batch: Batch) -> None:
        self.parametrization = pinned = Pinned(batch)
        self.steps = pinned.steps
        self.size = pinned.size
        # The edges of the profile, beyond which the likelihood is unbounded, are none to an integral.
        self.bounds = np.where(pinned.is_edge, [[-np.inf], [np.inf]], pinned.bounds)
        first_shape = self.bounds.shape[1] - len(pinned.shapes)
        reach = batch.family.prior_reach
        self.bounds[:, first_shape:] = np.clip(self.bounds[:, first_shape:], -reach, reach)
        self._least_power = _least_edge_power(batch)

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        pinned = self.parametrization
        family = pinned.batch.family
        values = pinned.values(theta)
        total, log_window = pinned.loglikelihood(values)
        total += pinned.log_invariant_measure(values)
        total += self.log_truncation_factor(log_window)
        for name in pinned.shapes:
            total += family.log_prior(name, values)
        if self._least_power:
            total += np.log(1 - self._least_power / self._edge_power(values))
        if not pinned.has_positive_shape:
            return total, np.zeros(total.shape)
        seen = np.exp(log_window) * (1 - pinned.lowest_class_probability(values))
        return total, _TILT * (1 - seen**_HIDDEN_AMONG) * theta[..., -1]

    def rests_on_ties(self, theta: Array, weights: Array) -> bool:
        """Whether most of the weight is where ties at the lowest value have changed the prior."""
        return bool(self._least_power and weights @ (self._edge_power(self.parametrization.values(theta)) < 1) > 0.5)

    def _edge_power(self, values: dict[str, Array]) -> Array:
        """The family's, but at most a free c: however large d is, a tiny c puts loc as near to the ties as it likes."""
        power = self.parametrization.batch.family.edge_power(values)
        return np.minimum(power, values["c"]) if "c" in self.parametrization.shapes else power


class _OfRegression(_Density):
    """The log posterior density of a regression, in the coordinates of `Linear`.

    The prior is flat in log s and in the coefficients of m, which for complete data makes the limits exact given the
    shapes. A free d or k has the family's prior.

    If the spread s has covariates, the variance V of log s over the units has the weak prior exp(-V / 2). That rules
    out the far maxima at which a few rows are fitted exactly, with a tiny s.
    """

    parametrization: Linear

    def __init__(self, batch: Batch) -> None:
        self.parametrization = of_regression(batch, ordinary_start(batch))  # an estimate may be far out on a plateau
        self.bounds = self.parametrization.bounds
        self.steps = np.full(self.bounds.shape[1], DIFFERENCE_STEP)
        self.size = batch.n
        self._untruncated = batch.untruncated()
        self._windows = batch.windows()

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        batch = self.parametrization.batch
        points = theta.reshape(-1, theta.shape[-1])
        params = self.parametrization.params(points)
        total = loglikelihood(self._untruncated, params) + self.parametrization.log_invariant_measure(points)
        if batch.is_truncated:
            windows = loglikelihood(self._windows, params)
            total += self.log_truncation_factor(windows / batch.total_weight()) - windows
        spec = batch.spec
        if spec.family.spread_parameter in spec.predictors:
            total -= variance_of_log_spread(batch, params) / 2
        # The further shape, d or k, if the family has one and it is free.
        for name in set(spec.free) - {spec.family.linear_parameter, spec.family.spread_parameter}:
            total += spec.family.log_prior(name, {name: spec.column(params, name)})
        return total.reshape(theta.shape[:-1]), np.zeros(theta.shape[:-1])


def _moments(theta: Array, weights: Array, covariance: Array) -> tuple[Array, Array]:
    """The weighted mean and covariance of draws.

    The previous covariance counts as one more draw of a pilot, which keeps the new one positive definite.
    """
    centre = weights @ theta
    return centre, ((theta - centre).T * weights) @ (theta - centre) + covariance / _PILOT


def _draws(fit: Fit) -> Draws:
    """Weighted draws from the posterior, by adaptive importance sampling.

    The proposal starts as the normal approximation at the mode, and takes on the moments of each pilot sample. A full
    sample with too few effective draws starts another round of pilots.
    """
    density = _OfRegression(fit.batch) if fit.spec.predictors else _OfSample(fit.batch)
    coordinates = density.parametrization
    mode = coordinates.maximize(coordinates.ordinary_start()[None], density.derivatives, density.bounds[None])
    centre = mode[0]
    covariance = finite_covariance(density.derivatives(mode).hessian[0])
    for _ in range(_MOST_ROUNDS):
        for _ in range(_MOST_PILOTS):
            theta, weights, _ = density.sample(centre, covariance, _PILOT)
            centre, covariance = _moments(theta, weights, covariance)
            if 1 / (weights @ weights) > _GOOD_EFFICIENCY * _PILOT:
                break
        theta, weights, tilt = density.sample(centre, covariance, _DRAWS.get(len(centre), _MOST_DRAWS))
        if 1 / (weights @ weights) > _LEAST_EFFECTIVE:
            break
        centre, covariance = _moments(theta, weights, covariance)
    theta, weights, tilt = (part[weights > _NEGLIGIBLE] for part in (theta, weights, tilt))
    by_prior = weights[None]
    if tilt.any():
        by_prior = weights * np.exp([0 * tilt, tilt, -tilt]) / np.cosh(tilt)
        by_prior /= by_prior.sum(axis=1, keepdims=True)
    return Draws(coordinates.params(theta), by_prior, density.rests_on_ties(theta, by_prior[0]))


def why_no_posterior(fit: Fit) -> str | None:
    """The reason that this model has no posterior limits, or None if it has."""
    spec = fit.spec
    if len(spec.free_columns) > _MOST_COORDINATES:
        return f"the model has more than {_MOST_COORDINATES} parameters"
    return spec.family.obstacles.get("posterior")


def _warn_of_prior(fit: Fit, draws: Draws, request: Request) -> None:
    """Warn if the limits rest on a bound of the prior, or lie further out than the draws can resolve."""
    family = fit.spec.family
    if draws.rests_on_ties:
        _status.warn(_TIED)
    reach = family.prior_reach
    if abs(fit.params[0, 0]) > reach and family.shapes[0] in fit.spec.free:
        _status.warn(
            f"The estimate of {family.shapes[0]} is outside -{reach:g} to {reach:g}, the range of the prior, "
            "so these limits are for less skewed distributions than the fitted one. LogLogistic with floc=None has no "
            "such bound; negate left-skewed data for it."
        )
    if min(request.tail, 1 - request.tail) < _LEAST_BEYOND * (draws.weights**2).sum(axis=1).max():
        _status.warn(
            "The posterior is not resolved so far into its tails, so these limits are rough. Try method 'profile'."
        )


def posterior(fit: Fit, target: Target, request: Request) -> Limits:
    """The posterior quantiles of the quantity. Of several priors, each limit is the outermost."""
    if reason := why_no_posterior(fit):
        raise ValueError(f"Intervals by 'posterior' are not available: {reason}. Use method 'auto' or 'profile'.")
    params, weights, _ = draws = fit.remembered(_draws)
    _warn_of_prior(fit, draws, request)
    levels = np.array([request.tail, 1 - request.tail, 0.5, *special.ndtr([-1, 1])])

    def of_part(part: Target) -> Array:
        values = part(params)
        warn_if_undefined(part, values, weights[0])
        lower, upper, *middle = np.stack([weighted_quantiles(values, own, levels) for own in weights], axis=1)
        return np.array([np.fmin.reduce(lower), upper.max(axis=0), *(quantiles[0] for quantiles in middle)])

    raw = in_blocks(of_part, target, len(params))
    lower, upper, median, below, above = target.range.report(raw)
    scores = None
    if request.tested:  # only coefficients and k are, and their models have one prior
        scores = special.ndtri(np.minimum(weights[0] @ (target.take(np.array(request.tested))(params) <= 0), 1))
    return Limits(np.array([lower, upper]), "posterior", "mle", median, scores, spread=(above - below) / 2)
