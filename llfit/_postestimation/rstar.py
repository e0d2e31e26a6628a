"""Barndorff-Nielsen's modification of the signed likelihood root, r* = r + log(u / r) / r.

Hats mark the maximum and tildes a constrained one, j is the observed information, and a the quantity's gradient:

    u = (a' S^-1 q) det(S) sqrt(det(j^) / det(j~ across a)) / (det(I) |a|)

S, I and q are derivatives of the likelihood in the data, which each class below finds in its own way. For a curved
quantity, j~ is that of the Lagrangian, so that u does not depend on the coordinates.

References
----------
Severini (2000), *Likelihood Methods in Statistics*.
Fraser, Reid and Wu (1999), A simple general formula for tail probabilities for frequentist and Bayesian inference,
*Biometrika* 86, 249-264.
"""

from typing import Protocol

import numpy as np

from .._data import censoring
from .._data.batch import Batch
from .._mle.likelihood import Derivatives, derivatives
from .._types import Array
from .parametrization import Linear
from .profile import Constrained, Paths, Profile
from .quantities import Target

_SINGULAR = 1e-10  # the least eigenvalue of I, with the coordinates in standard errors
# r* - r is 0 / 0 at the estimate. Within this many standard errors of it, it is interpolated.
_BRIDGE = 0.04
# The most by which r* - r may change from one side of the estimate to the other. Where it changes more, limits often
# fail to rise with the time or the level.
_STEADY = 1 / 3


class SampleSpaceDerivatives(Protocol):
    exists: bool

    def __call__(self, found: Constrained) -> tuple[Array, Array]:
        """I^-1 S, (rows, k, k), and I^-1 q, (rows, k)."""


class Empirical:
    """Severini's sample-space derivatives, which need no model of the censoring but take the units as independent.

    With l and U one unit's log-likelihood and score, and w its count,

        S = sum w U^ U~',   I = sum w U^ U^',   q = sum w U^ (l^ - l~)

    They do not exist if there are no more distinct observations than parameters.
    """

    def __init__(self, parametrization: Linear, profile: Profile) -> None:
        self._parametrization = parametrization
        (self._values,), (scores,) = parametrization.contributions(profile.theta)
        weighted = scores.T * parametrization.batch.weights_or_ones[0]
        variance = weighted @ scores
        in_errors = variance * np.outer(profile.errors, profile.errors)
        self.exists = bool(np.isfinite(in_errors).all() and np.linalg.eigvalsh(in_errors)[0] > _SINGULAR)
        self._projection = np.linalg.solve(variance, weighted) if self.exists else weighted

    def __call__(self, found: Constrained) -> tuple[Array, Array]:
        values, scores = self._parametrization.contributions(found.theta)
        return self._projection @ scores, (self._values - values) @ self._projection.T


class LocationScale:
    """Fraser, Reid and Wu's sample-space derivatives, which are exact for complete or Type II censored log times.

    Shifting or stretching the log times is the same as moving the parameters. So the derivatives of the likelihood
    in the data are the score of log c, and c times the scores of the other coordinates. q is these, and S their
    Jacobian.
    """

    exists = True

    def __init__(self, profile: Profile) -> None:
        self._log_c = profile.theta[0, 0]
        self._inverse = np.linalg.inv(profile.maximum.hessian[0])

    def __call__(self, found: Constrained) -> tuple[Array, Array]:
        _, gradient, hessian = found.likelihood
        factors = np.ones(gradient.shape)
        factors[:, 1:] = np.exp(found.theta[:, :1] - self._log_c)
        jacobian = hessian.copy()
        jacobian[:, 1:, 0] += gradient[:, 1:]
        return self._inverse @ (jacobian * factors[:, :, None]), -(gradient * factors) @ self._inverse


def _bordered_determinant(matrix: Array, column: Array, row: Array) -> tuple[Array, Array]:
    """The sign and the log of row' inverse(matrix) column det(matrix), which exists even if the matrix is singular."""
    count, k = column.shape
    bordered = np.zeros((count, k + 1, k + 1))
    bordered[:, :k, :k] = matrix
    bordered[:, :k, k] = column
    bordered[:, k, :k] = -row
    return np.linalg.slogdet(np.nan_to_num(bordered))


def shift(in_data: SampleSpaceDerivatives, profile: Profile, found: Constrained) -> Array:
    """r* - r. Where u / r or j~ ceases to be positive it runs to infinity, and is cut off."""
    size = np.linalg.norm(found.quantity.gradient, axis=1, keepdims=True)
    normal = found.quantity.gradient / size
    multiplier = (found.likelihood.gradient * normal).sum(axis=1, keepdims=True) / size
    information = multiplier[:, :, None] * found.quantity.hessian - found.likelihood.hessian
    sign_across, log_across = _bordered_determinant(information, normal, normal)
    sign, log_size = _bordered_determinant(*in_data(found), normal)
    # Here r has the sign of the value less the estimate, and u the opposite one.
    log_ratio = (
        log_size + (np.linalg.slogdet(-profile.maximum.hessian[0])[1] - log_across) / 2 - np.log(np.abs(found.root))
    )
    log_ratio = np.where(sign_across > 0, log_ratio, np.inf)
    log_ratio = np.where(sign * found.root < 0, log_ratio, -np.inf)
    largest = found.theta.shape[1] / 2
    return np.clip(np.nan_to_num(log_ratio / found.root, nan=0.0), -largest, largest)


def is_sound(in_data: SampleSpaceDerivatives, profile: Profile) -> bool:
    """Whether r* - r is the small, slowly changing correction that its expansion takes it for."""
    if not (in_data.exists and profile.is_nearly_quadratic):
        return False
    below, above = shift(in_data, profile, profile.probes).reshape(-1, 2).T
    return bool((np.abs(above - below) < _STEADY).all())


class ModifiedPaths(Paths):
    """Profile paths whose root is r*."""

    def __init__(
        self, in_data: SampleSpaceDerivatives, profile: Profile, target: Target, points: Array, start: Array
    ) -> None:
        super().__init__(profile, target, points, start)
        self._in_data = in_data
        rows = np.tile(np.arange(len(points)), 2)
        levels = np.repeat([-_BRIDGE, _BRIDGE], len(points))
        beside = self.at(levels, self.predicted(levels, rows), np.zeros(len(rows)), rows)
        self._bridge_roots = beside.root.reshape(2, -1)
        self._bridge_shifts = shift(self._in_data, self.profile, beside).reshape(2, -1)

    def root(self, found: Constrained, rows: Array) -> Array:
        below, above = self._bridge_roots[:, rows]
        from_below, from_above = self._bridge_shifts[:, rows]
        bridged = from_below + (from_above - from_below) * (found.root - below) / (above - below)
        is_near = np.isfinite(self.estimate[rows]) & (below < found.root) & (found.root < above)
        return found.root + np.where(is_near, bridged, shift(self._in_data, self.profile, found))


class Adjusted(Linear):
    """The likelihood whose profile stands in for r* where the expansion fails: L (exp(P) / c)**m.

    Most of r* - r makes up for the bias of c that comes of fitting m coefficients of the scale. Dividing by c**m does
    the same, as restricted maximum likelihood does for a normal variance. But under truncation it also rewards the
    plateau on which nearly all units fall outside their windows, where c is small and the coefficients fit nothing.
    P, the geometric mean of the windows' probabilities, takes that reward back. A power of P would do so too, but
    would wrongly rule out the plateau for data that are heavily truncated.
    """

    def __init__(self, batch: Batch, estimate: Array) -> None:
        super().__init__(batch, estimate)
        kinds = censoring.kinds_of(batch)
        # Each failure gives the likelihood a factor c, unless it is truncated on both sides. Enough must be left for
        # the likelihood to vanish at c = 0.
        failures = (((kinds.observed | kinds.interval) & ~censoring.is_enclosed(batch)) * batch.weights_or_ones).sum()
        self._m = min(batch.spec.owners.count("scale") * ("scale" in batch.spec.free), failures / 2)
        self._untruncated = batch.untruncated()
        self._windows = batch.windows()

    def _likelihood(self, params: Array) -> Derivatives:
        """log L + m (P - log c), with derivatives in the spec's coordinates. Without truncation P is constant."""
        value, gradient, hessian = derivatives(self._untruncated, params)
        value -= self._m * np.log(self.batch.spec.values(params)["c"]).mean(axis=1)
        gradient -= self._m * self._along_log_c
        if self.batch.is_truncated:
            n = self.batch.total_weight()[0]
            log_p, slope, curvature = (part / n for part in derivatives(self._windows, params))
            reward = self._m * np.exp(log_p)
            value += reward - n * log_p
            gradient += (reward - n)[:, None] * slope
            hessian += (reward - n)[:, None, None] * curvature
            hessian += reward[:, None, None] * slope[:, :, None] * slope[:, None, :]
        return Derivatives(np.fmax(value, -np.inf), gradient, hessian)
