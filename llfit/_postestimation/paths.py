"""Profile paths: the maxima of the likelihood under the constraint that a quantity g has one value after another.

The constraint is imposed by a quadratic penalty, so that the ordinary Newton's method serves. The maximum of
l - K (g - level)**2 / 2 misses the level a little, but it is exactly the constrained maximum for the g that it has. So
a path is indexed by the level, and g is read off at the end.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from .._types import Array
from .differences import DIFFERENCE_STEP, differentiate
from .profile import Constrained, Profile
from .quantities import Target

# K, with g in standard errors. It must outweigh any convexity of the profile; a larger one slows Newton's method.
_PENALTY = 30.0
# The change of g for each unit of a coordinate below which it has settled at its limit, as a share of its standard
# error and of how far it has come from the estimate.
_LEAST_MOVEMENT = 1e-3

_AnyPaths = TypeVar("_AnyPaths", bound="Paths")


class _Penalized(NamedTuple):
    """The penalized log-likelihood with its derivatives, and the parts of which it was made."""

    value: Array
    gradient: Array
    hessian: Array
    parts: Constrained


def _constrained(profile: Profile, target: Target, estimate: Array, theta: Array) -> Constrained:
    """Members of the family, one for each point of the target, taken for constrained maxima."""
    params = profile.parametrization.params
    likelihood = profile.parametrization.derivatives(theta)
    quantity = differentiate(lambda points: target(params(points)), theta, DIFFERENCE_STEP * profile.errors)
    root = np.sign(quantity.value - estimate) * profile.unsigned_root(likelihood.value)
    return Constrained(theta, likelihood, quantity, root)


@dataclass(frozen=True)
class Paths:
    """Paths, a row each. Each belongs to one series and to one point of a target, and leads away from one start."""

    profile: Profile  # with a series for each path
    target: Target  # with a point for each path
    estimate: Array  # g at the maximum
    start: Constrained
    error: Array  # the standard error of g at the start, sqrt(a' V a) for the gradient a and the covariance V
    tangent: Array  # V a / sqrt(a' V a): the step in theta that adds one standard error to g

    @classmethod
    def leaving(cls, profile: Profile, target: Target, estimate: Array, theta: Array) -> "Paths":
        start = _constrained(profile, target, estimate, theta)
        gradient = start.quantity.gradient
        size = np.abs(gradient).max(axis=1, keepdims=True)  # taken out, so that the squares cannot overflow
        along = ((gradient / size)[:, None, :] @ profile.covariance)[:, 0]
        relative_error = np.sqrt((along * gradient / size).sum(axis=1))
        tangent = np.nan_to_num(along / relative_error[:, None])
        return cls(profile, target, estimate, start, size[:, 0] * relative_error, tangent)

    def __len__(self) -> int:
        return len(self.estimate)

    def take(self: _AnyPaths, rows: Array) -> _AnyPaths:
        return replace(
            self,
            profile=self.profile.take(rows),
            target=self.target.take(rows),
            estimate=self.estimate[rows],
            start=self.start.take(rows),
            error=self.error[rows],
            tangent=self.tangent[rows],
        )

    def level_of(self, value: Array) -> Array:
        """The distance of g from its start in standard errors, through asinh, which tames a g that runs off."""
        return np.arcsinh((value - self.start.quantity.value) / self.error)

    def predicted(self, distance: Array) -> Array:
        """Where each path would be, so many standard errors out, if the likelihood were quadratic."""
        return self.start.theta + self.tangent * distance[:, None]

    def level_that_reaches(self, distance: Array) -> Array:
        """The level whose maximum would be there. It lies further out, by the likelihood's slope over K."""
        return np.arcsinh(distance) + distance * np.hypot(1, distance) / _PENALTY

    def _penalized(self, theta: Array, level: Array, cutoff: Array) -> _Penalized:
        """l - K (level - reached)**2 / 2, where `reached` is the `level_of` g at theta."""
        here = _constrained(self.profile, self.target, self.estimate, theta)
        reached = self.level_of(here.quantity.value)
        # The derivatives of `reached`, by the chain rule through asinh.
        rate = 1 / (self.error * np.cosh(reached))
        slopes = here.quantity.gradient * rate[:, None]
        outer = slopes[:, :, None] * slopes[:, None, :]
        curvatures = here.quantity.hessian * rate[:, None, None] - np.tanh(reached)[:, None, None] * outer

        pull = _PENALTY * (level - reached)
        value = here.likelihood.value - pull * (level - reached) / 2
        gradient = here.likelihood.gradient + pull[:, None] * slopes
        hessian = here.likelihood.hessian + pull[:, None, None] * curvatures - _PENALTY * outer

        # A member within the cut-off at which g is infinite, as the mean is below c = 1, ends the iteration.
        is_within = self.profile.unsigned_root(here.likelihood.value) < cutoff
        is_final = is_within & self.runs_off(here, np.sign(level))
        value[is_final] = np.finfo(float).max
        gradient[is_final] = np.nan
        return _Penalized(value, gradient, hessian, here)

    def at(self, level: Array, guess: Array, cutoff: Array) -> Constrained:
        """The constrained maxima near these levels, or else members with a root below `cutoff` at which g runs off."""

        def penalized(theta: Array, rows: Array) -> _Penalized:
            going = self if len(rows) == len(self) else self.take(rows)
            return going._penalized(theta, level[rows], cutoff[rows])

        parametrization = self.profile.parametrization
        cost = parametrization.batch.n + guess.shape[1] ** 2 * self.target.quantity.members
        _, found = parametrization.box.maximize(penalized, guess, cost)
        return found.parts

    def root(self, found: Constrained) -> Array:
        """The statistic that is referred to the normal distribution."""
        return found.root

    def runs_off(self, found: Constrained, direction: Array) -> Array:
        """Whether g is infinite in this direction, or still moves that way with a coordinate that is at infinity.

        g may also be finite at theta and infinite within the step of a finite difference. Its curvature is then
        infinite, and Newton's method can get no nearer, so that counts too.
        """
        value, gradient, hessian = found.quantity
        along_axes = np.trace(hessian, axis1=1, axis2=2)
        curvature = np.where(np.isinf(along_axes), along_axes, hessian.sum(axis=(1, 2)))
        is_infinite = np.where(np.isinf(value), value, curvature) == direction * np.inf
        outward = self.profile.parametrization.outward(found.theta, gradient) * direction[:, None]
        distance = np.where(np.isfinite(self.estimate), np.abs(value - self.estimate), 0.0)
        return is_infinite | (outward > _LEAST_MOVEMENT * (self.error + distance)[:, None]).any(axis=1)
