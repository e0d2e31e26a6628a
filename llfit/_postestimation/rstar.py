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

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .._data import censoring
from .._data.batch import Batch
from .._mle.likelihood import Derivatives, contributions, derivatives, log_likelihoods
from .._resources import BLOCK, blocks
from .._types import Array, Index, Numbers
from .linear import Linear
from .paths import Paths
from .profile import Constrained, Profile

_SINGULAR = 1e-10  # the least eigenvalue of I, with the coordinates in standard errors
# r* - r is 0 / 0 at the estimate. Within this many standard errors of it, it is interpolated.
_BRIDGE = 0.04
# The most by which r* - r may change from one side of the estimate to the other. Where it changes more, limits often
# fail to rise with the time or the level.
_STEADY = 1 / 3


class SampleSpaceDerivatives(Protocol):
    """Those of each series. Those of a single series serve for any number of its copies."""

    def __call__(self, found: Constrained) -> tuple[Array, Array]:
        """I^-1 S, (rows, k, k), and I^-1 q, (rows, k), at a constrained maximum for each series."""

    def take(self, series: Index) -> "SampleSpaceDerivatives": ...


def _if_present(batch: Batch, values: Numbers) -> Array:
    """Values, (rows, n), with zero for an observation of weight zero, which may be an impossible one."""
    return np.asarray(values) if batch.weights is None else np.where(batch.weights > 0, values, 0.0)


@dataclass(frozen=True)
class EmpiricalDerivatives:
    """Severini's sample-space derivatives, which need no model of the censoring but take the units as independent.

    With l and U one unit's log-likelihood and score, and w its count,

        S = sum w U^ U~',   I = sum w U^ U^',   q = sum w U^ (l^ - l~)

    They do not exist if there are no more distinct observations than parameters.
    """

    linear: Linear
    values: Array  # l^, (series, n)
    projection: Array  # I^-1 w U^, (series, k, n)
    exist: Array  # (series,)

    @classmethod
    def of(cls, linear: Linear, profile: Profile) -> "EmpiricalDerivatives":
        weights = linear.batch.weights_or_ones
        values, scores = contributions(linear.batch, linear.params(profile.theta))
        scores = scores @ linear.jacobian(profile.theta)
        weighted = scores.swapaxes(1, 2) * weights[:, None, :]
        variance = weighted @ scores
        in_errors = variance * profile.errors[:, :, None] * profile.errors[:, None, :]
        exist = np.linalg.eigvalsh(in_errors)[:, 0] > _SINGULAR
        invertible = np.where(exist[:, None, None], variance, np.eye(variance.shape[1]))
        return cls(linear, values, np.linalg.inv(invertible) @ weighted, exist)

    def take(self, series: Index) -> "EmpiricalDerivatives":
        if len(self.values) == 1:
            return self
        return EmpiricalDerivatives(
            self.linear.take(series), self.values[series], self.projection[series], self.exist[series]
        )

    def _sums(self, theta: Array) -> tuple[Array, Array]:
        """I^-1 S, with U~ in the spec's coordinates, and I^-1 q.

        A unit's scores of a parameter's coefficients are one slope times its covariates, so they are never formed.
        """
        batch = self.linear.batch
        spec = batch.spec
        units = log_likelihoods(batch, self.linear.params(theta), spec.free)
        of_scores = np.empty((*theta.shape, theta.shape[1]))
        for name, slope in units.first.items():
            design = spec.predictors[name].design if name in spec.predictors else np.ones((batch.n, 1))
            of_scores[:, :, spec.coordinates[name]] = (self.projection * _if_present(batch, slope)[:, None]) @ design
        losses = _if_present(batch, self.values - units.value)
        return of_scores, (self.projection @ losses[:, :, None])[:, :, 0]

    def __call__(self, found: Constrained) -> tuple[Array, Array]:
        """Each maximum takes k times n values of memory, so they are taken a block at a time."""
        count, k = found.theta.shape
        of_scores = np.empty((count, k, k))
        of_values = np.empty((count, k))
        for part in blocks(count, k * self.linear.batch.n, BLOCK // 2):
            of_scores[part], of_values[part] = self.take(part)._sums(found.theta[part])
        return of_scores @ self.linear.jacobian(found.theta), of_values


@dataclass(frozen=True)
class LocationScaleDerivatives:
    """Fraser, Reid and Wu's sample-space derivatives, which are exact for complete or Type II censored log times.

    Shifting or stretching the log times is the same as moving the parameters. So the derivatives of the likelihood
    in the data are the score of log c, and c times the scores of the other coordinates. q is these, and S their
    Jacobian.
    """

    log_c: Array  # its coordinate at the maximum, (series, 1)
    inverse_hessian: Array  # (series, k, k)

    @classmethod
    def of(cls, profile: Profile) -> "LocationScaleDerivatives":
        return cls(profile.theta[:, :1], np.linalg.inv(profile.maximum.hessian))

    def take(self, series: Index) -> "LocationScaleDerivatives":
        if len(self.log_c) == 1:
            return self
        return LocationScaleDerivatives(self.log_c[series], self.inverse_hessian[series])

    def __call__(self, found: Constrained) -> tuple[Array, Array]:
        _, gradient, hessian = found.likelihood
        factors = np.ones(gradient.shape)
        factors[:, 1:] = np.exp(found.theta[:, :1] - self.log_c)
        jacobian = hessian.copy()
        jacobian[:, 1:, 0] += gradient[:, 1:]
        of_scores = self.inverse_hessian @ (jacobian * factors[:, :, None])
        of_values = -(self.inverse_hessian @ (gradient * factors)[:, :, None])[:, :, 0]
        return of_scores, of_values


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
    _, log_at_maximum = np.linalg.slogdet(-profile.maximum.hessian)
    sign_of_u, log_in_data = _bordered_determinant(*in_data(found), normal)
    log_u = log_in_data + (log_at_maximum - log_across) / 2

    log_ratio = np.where(sign_across > 0, log_u - np.log(np.abs(found.root)), np.inf)
    # Here r has the sign of the value less the estimate, and u the opposite one.
    log_ratio = np.where(sign_of_u * found.root < 0, log_ratio, -np.inf)
    largest = found.theta.shape[1] / 2
    return np.clip(np.nan_to_num(log_ratio / found.root, nan=0.0), -largest, largest)


def is_sound(in_data: EmpiricalDerivatives, profile: Profile) -> Array:
    """The series in which r* - r is the small, slowly changing correction that its expansion takes it for."""
    k = profile.theta.shape[1]
    series = np.tile(np.arange(len(profile)), 2 * k)
    shifts = shift(in_data.take(series), profile.take(series), profile.probes).reshape(k, 2, len(profile))
    is_steady = (np.abs(shifts[:, 1] - shifts[:, 0]) < _STEADY).all(axis=0)
    return in_data.exist & profile.is_nearly_quadratic & is_steady


@dataclass(frozen=True)
class ModifiedPaths(Paths):
    """Profile paths whose root is r*."""

    in_data: SampleSpaceDerivatives  # with a series for each path
    # r and r* - r at the ends of the bridge, just below the start and just above it, (2, paths)
    bridge_roots: Array
    bridge_shifts: Array

    @classmethod
    def of(cls, paths: Paths, in_data: SampleSpaceDerivatives) -> "ModifiedPaths":
        twice = np.tile(np.arange(len(paths)), 2)
        both = paths.take(twice)
        distances = np.repeat([-_BRIDGE, _BRIDGE], len(paths))
        beside = both.at(both.level_that_reaches(distances), both.predicted(distances), cutoff=np.zeros(len(both)))
        roots = beside.root.reshape(2, -1)
        shifts = shift(in_data.take(twice), both.profile, beside).reshape(2, -1)
        return cls(**vars(paths), in_data=in_data, bridge_roots=roots, bridge_shifts=shifts)

    def take(self, rows: Array) -> "ModifiedPaths":
        return replace(
            super().take(rows),
            in_data=self.in_data.take(rows),
            bridge_roots=self.bridge_roots[:, rows],
            bridge_shifts=self.bridge_shifts[:, rows],
        )

    def root(self, found: Constrained) -> Array:
        below, above = self.bridge_roots
        from_below, from_above = self.bridge_shifts
        shifts = from_below + (from_above - from_below) * (found.root - below) / (above - below)
        is_on_bridge = np.isfinite(self.estimate) & (below < found.root) & (found.root < above)
        if not is_on_bridge.all():
            shifts = np.where(is_on_bridge, shifts, shift(self.in_data, self.profile, found))
        return found.root + shifts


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
        gives_factor = (kinds.observed | kinds.interval) & ~censoring.is_enclosed(batch)
        failures = batch.weights_or_ones.sum(axis=1, where=gives_factor)
        self._m = np.minimum(self.location_count, failures / 2)

    def take(self, series: Index) -> "Adjusted":
        if len(self.batch) == 1:
            return self
        some = super().take(series)
        some._m = self._m[series]
        return some

    def _likelihood(self, batch: Batch, params: Array) -> Derivatives:
        """log L + m (P - log c), with derivatives in the spec's coordinates. Without truncation P is constant."""
        value, gradient, hessian = derivatives(batch.untruncated(), params)
        value -= self._m * np.log(batch.spec.values(params)["c"]).mean(axis=1)
        gradient -= self._m[:, None] * self._along_log_c
        if batch.is_truncated:
            # L is the untruncated likelihood over P**n, so this adds m P - n log P.
            n = batch.total_weight()
            windows = derivatives(batch.windows(), params)
            log_p = windows.value / n
            slope = windows.gradient / n[:, None]
            curvature = windows.hessian / n[:, None, None]
            reward = self._m * np.exp(log_p)
            value += reward - n * log_p
            gradient += (reward - n)[:, None] * slope
            hessian += (reward - n)[:, None, None] * curvature
            hessian += reward[:, None, None] * slope[:, :, None] * slope[:, None, :]
        return Derivatives(np.fmax(value, -np.inf), gradient, hessian)
