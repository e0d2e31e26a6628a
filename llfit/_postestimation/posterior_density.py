"""The posterior density of one sample or a regression of any family, with its priors.

No likelihood ratio is calibrated for three parameters in small samples. But given its shapes, each family has a
location m and a spread s (see `Pinned`), for which the posterior under the invariant measure dm ds / s gives exact
limits (Fisher, 1934). Here those are mixed over the shapes, with the proper prior that the family states.

References
----------
Fisher (1934), Two new properties of mathematical likelihood, *Proceedings of the Royal Society A* 144, 285-307.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._data.batch import Batch
from .._data.censoring import is_enclosed, kinds_of
from .._mle.likelihood import Derivatives, loglikelihood
from .._mle.regression import variance_of_log_spread
from .._mle.standardized import average
from .._types import Array
from .box import Box
from .coordinates import Parametrization, finite_covariance
from .differences import DIFFERENCE_STEP, differentiate
from .linear import Linear, of_regression
from .pinned import Pinned

# The prior's factors for hidden tails, which are explained where they are applied, were chosen for their coverage.
_WINDOW_POWER = 0.5
_WINDOW_REWARD = 4.0
_ENCLOSED_POWER = 2 / 3
_TILT = 0.5
_HIDDEN_AMONG = 20  # units, so that the priors are tilted nearly in full once a tenth of the distribution is hidden
_LEAST_STEP = 3e-5  # of a difference. A shorter one would be lost in the rounding of a large sample's log-likelihood.


class Evaluation(NamedTuple):
    """At each of some points. Densities and likelihoods are known only up to a constant."""

    log_density: Array
    tilt: Array  # the log of the factor by which the second prior exceeds the first, and the third falls short of it
    loglik: Array


class Mode(NamedTuple):
    theta: Array  # (k,)
    log_density: float
    covariance: Array  # of the normal approximation there


def _least_edge_power(batch: Batch) -> float:
    """How sharply the density may rise from a free loc, given the ties at the lowest value.

    With j values tied there and edge power p, the posterior of the gap below them goes as gap**(j (p - 1)), which has
    no integral unless p > 1 - 1 / j. The prior is tapered to zero where that exponent is -1/2.
    """
    if not batch.family.starts_at_loc or batch.spec.is_anchored:
        return 0.0
    if set(batch.family.shapes).isdisjoint(batch.spec.free):  # a fixed shape is honoured, whatever comes of it
        return 0.0
    is_lowest = kinds_of(batch).observed & (batch.x == batch.high.min())
    ties = max(batch.weights_or_ones[is_lowest].sum(), 1)
    return (ties - 1) / (ties - 0.5)


class Density(ABC):
    """A log posterior density in some coordinates, up to a constant."""

    parametrization: Parametrization
    box: Box  # outside which the prior is zero
    steps: Array  # (k,), for differences
    size: int  # of the work for one point

    @abstractmethod
    def _under_first_prior(self, theta: Array) -> Evaluation: ...

    @abstractmethod
    def loglik_at(self, params: Array) -> float:
        """The log-likelihood of one parameter row, with the constant that an `Evaluation` has."""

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
        bounded = float(batch.weights_or_ones[kinds.observed | kinds.interval].sum())
        return max(self.parametrization.location_count + 1 - bounded, 0.0)

    def __call__(self, theta: Array) -> Evaluation:
        """The density under the average of the two tilted priors, which covers all three."""
        log_density, tilt, loglik = self._under_first_prior(theta)
        log_density = log_density + np.log(np.cosh(tilt))
        if self._steepness_power:
            log_density = log_density + self._steepness_power * self.parametrization.log_steepness(theta)
        return Evaluation(np.where(log_density < np.inf, log_density, -np.inf), tilt, loglik)

    def mode_from(self, start: Array) -> Mode:
        """The local maximum to which a theta, (k,), leads."""

        def derivatives(theta: Array, rows: Array) -> Derivatives:
            return differentiate(lambda points: self(points).log_density, theta, self.steps)

        theta, there = self.box.maximize(derivatives, start[None], self.parametrization.batch.n)
        return Mode(theta[0], there.value[0], finite_covariance(there.hessian[0]))

    def rests_on_ties(self, theta: Array, weights: Array) -> bool:
        return False


class SampleDensity(Density):
    """The log posterior density of one sample, in the coordinates of `Pinned`.

    Where truncation or the lowest class hides a tail, the data say little of c or d. Any one prior then pulls the far
    quantiles towards those of its own middle, and their limits miss too often at both ends of the shape's range. So
    two more priors are tilted by the factors shape**(h / 2) and shape**(-h / 2), and the limits are the widest of the
    three. Here h is the chance that one of twenty units is hidden: zero for observed and right-censored values.
    """

    parametrization: Pinned

    def __init__(self, batch: Batch) -> None:
        self.parametrization = pinned = Pinned(batch)
        self.steps = np.maximum(pinned.steps, _LEAST_STEP)
        self.size = pinned.size
        # The edges of the profile, beyond which the likelihood is unbounded, are none to an integral.
        low_is_edge, high_is_edge = pinned.is_edge
        low = np.where(low_is_edge, -np.inf, pinned.box.low)
        high = np.where(high_is_edge, np.inf, pinned.box.high)
        reach = np.full(len(self.steps), np.inf)
        reach[len(reach) - len(pinned.shapes) :] = batch.family.prior_reach
        self.box = Box(np.clip(low, -reach, reach), np.clip(high, -reach, reach))
        self._least_power = _least_edge_power(batch)

    def _under_first_prior(self, theta: Array) -> Evaluation:
        pinned = self.parametrization
        family = pinned.batch.family
        values = pinned.values(theta)
        loglik, log_window = pinned.loglikelihood(values)
        total = loglik + pinned.log_invariant_measure(values)
        total += self.log_truncation_factor(log_window)
        for name in pinned.shapes:
            total += family.log_prior(name, values)
        if self._least_power:
            total += np.log(1 - self._least_power / self._edge_power(values))
        if not pinned.has_positive_shape:
            return Evaluation(total, np.zeros(total.shape), loglik)
        seen = np.exp(log_window) * (1 - pinned.lowest_class_probability(values))
        log_shape = theta[..., -1]
        return Evaluation(total, _TILT * (1 - seen**_HIDDEN_AMONG) * log_shape, loglik)

    def loglik_at(self, params: Array) -> float:
        pinned = self.parametrization
        loglik, _ = pinned.loglikelihood(pinned.values(pinned.coordinates(params)))
        return loglik[0]

    def rests_on_ties(self, theta: Array, weights: Array) -> bool:
        """Whether most of the weight is where ties at the lowest value have changed the prior."""
        if not self._least_power:
            return False
        is_infinite_at_loc = self._edge_power(self.parametrization.values(theta)) < 1
        return bool(weights[is_infinite_at_loc].sum() > 0.5)

    def _edge_power(self, values: dict[str, Array]) -> Array:
        """The family's, but at most a free c: however large d is, a tiny c puts loc as near to the ties as it likes."""
        power = self.parametrization.batch.family.edge_power(values)
        return np.minimum(power, values["c"]) if "c" in self.parametrization.shapes else power


class RegressionDensity(Density):
    """The log posterior density of a regression, in the coordinates of `Linear`.

    The prior is flat in log s and in the coefficients of m, which for complete data makes the limits exact given the
    shapes. A free d or k has the family's prior.

    If the spread s has covariates, the variance V of log s over the units has the weak prior exp(-V / 2). That rules
    out the far maxima at which a few rows are fitted exactly, with a tiny s.
    """

    parametrization: Linear

    def __init__(self, batch: Batch, origin: Array) -> None:
        """`origin` is the parameter row from which the coordinates are measured."""
        self.parametrization = of_regression(batch, origin)
        self.box = self.parametrization.box
        self.steps = np.full(len(batch.spec.free_columns), DIFFERENCE_STEP)
        self.size = batch.n
        self._untruncated = batch.untruncated()
        self._windows = batch.windows()

    def loglik_at(self, params: Array) -> float:
        return loglikelihood(self.parametrization.batch, params)[0]

    def _under_first_prior(self, theta: Array) -> Evaluation:
        batch = self.parametrization.batch
        points = theta.reshape(-1, theta.shape[-1])
        params = self.parametrization.params(points)
        loglik = loglikelihood(self._untruncated, params)
        total = loglik + self.parametrization.log_invariant_measure(points)
        if batch.is_truncated:
            windows = loglikelihood(self._windows, params)
            total += self.log_truncation_factor(windows / batch.total_weight()) - windows
            loglik = loglik - windows
        spec = batch.spec
        if spec.family.spread_parameter in spec.predictors:
            total -= variance_of_log_spread(batch, params) / 2
        # The further shape, d or k, if the family has one and it is free.
        for name in set(spec.free) - {spec.family.linear_parameter, spec.family.spread_parameter}:
            total += spec.family.log_prior(name, {name: spec.column(params, name)})
        shape = theta.shape[:-1]
        return Evaluation(total.reshape(shape), np.zeros(shape), loglik.reshape(shape))
