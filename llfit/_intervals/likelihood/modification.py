"""Barndorff-Nielsen's modification of the signed likelihood root, r* = r + log(u / r) / r.

Hats mark the maximum and tildes a constrained one, j is the observed information, and a the target's unit gradient:

    u = (a' S^-1 q) det(S) sqrt(det(j^) / det(j~ across a)) / det(I)

S, I and q are derivatives of the likelihood in the data, which each class below finds in its own way. For a curved
target, j~ is that of the Lagrangian, so that u does not depend on the coordinates.

References
----------
Severini (1999), An empirical adjustment to the likelihood ratio statistic, *Biometrika* 86, 235-247.
Fraser, Reid and Wu (1999), A simple general formula for tail probabilities for frequentist and Bayesian inference,
*Biometrika* 86, 249-264.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..._likelihood.sums import Derivatives
from ..._types import Array
from .ridge import Ridge, dot
from .summit import Summit
from .surface import SpecSurface

_SINGULAR = 1e-10  # the least eigenvalue of j^ and of I, in the summit's units


class Modification(ABC):
    def __init__(self, summit: Summit) -> None:
        self._summit = summit
        curvatures = np.linalg.eigvalsh(-summit.likelihood.hessian[0])
        self.exists = bool(curvatures[0] > _SINGULAR)
        self._log_root_information = np.log(curvatures).sum() / 2

    @abstractmethod
    def _relative(self, theta: Array, likelihood: Derivatives) -> tuple[Array, Array]:
        """I^-1 S, (rows, k, k), and I^-1 q, (rows, k)."""

    def vectors(self, theta: Array, likelihood: Derivatives) -> Array:
        """The part of u that depends on the point alone: (rows, k), to be multiplied by a."""
        cross, changes = self._relative(theta, likelihood)
        cross[~np.isfinite(cross.sum(axis=(1, 2)))] = 0.0
        sign, log_determinant = np.linalg.slogdet(cross)
        cross[sign == 0] = np.eye(theta.shape[1])
        factor = sign * np.exp(log_determinant + self._log_root_information)
        return np.linalg.solve(cross, changes[:, :, None])[:, :, 0] * factor[:, None]


class Empirical(Modification):
    """Severini's, which needs no model of the censoring, but takes the units as independent.

    With l and U one unit's log-likelihood and score, and w its count,

        S = sum w U^ U~',   I = sum w U^ U^',   q = sum w U^ (l^ - l~)

    It does not exist if there are no more distinct observations than parameters.
    """

    def __init__(self, surface: SpecSurface, summit: Summit) -> None:
        super().__init__(summit)
        self._surface = surface
        values, scores = surface.contributions(summit.theta[None])
        scores = scores[0] * summit.units
        weights = surface.batch.weights
        weighted = scores.T if weights is None else scores.T * weights[0]
        variance = weighted @ scores
        self.exists &= bool(np.linalg.eigvalsh(variance)[0] > _SINGULAR)
        self._values = values[0]
        self._projection = np.linalg.solve(variance, weighted) if self.exists else weighted

    def _relative(self, theta: Array, likelihood: Derivatives) -> tuple[Array, Array]:
        values, scores = self._surface.contributions(theta)
        return self._projection @ scores * self._summit.units, (self._values - values) @ self._projection.T


class LocationScale(Modification):
    """The exact derivatives, for a complete or Type II censored sample with c and the scale free.

    Shifting or stretching the log times is the same as moving the parameters. So the derivatives of the likelihood
    in the data are the score of log c and c times that of the second coordinate. q is these, and S their Jacobian.
    """

    def _relative(self, theta: Array, likelihood: Derivatives) -> tuple[Array, Array]:
        summit = self._summit
        factors = np.ones(theta.shape)
        factors[:, 1] = np.exp(theta[:, 0] - summit.theta[0])
        jacobian = likelihood.hessian.copy()
        jacobian[:, 1, 0] += likelihood.gradient[:, 1] * summit.units[0]
        inverse = np.linalg.inv(summit.likelihood.hessian[0])
        return inverse @ (jacobian * factors[:, :, None]), -(likelihood.gradient * factors) @ inverse


def shift(vectors: Array, ridge: Ridge, root: Array) -> Array:
    """What to add to the root, -r, to make it -r*. It is not finite unless u / r is positive and j~ definite."""
    log_ratio = np.log(dot(vectors, ridge.normal) / -root) - np.log(ridge.curvatures).sum(axis=1) / 2
    return log_ratio / root
