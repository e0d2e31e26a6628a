"""A search without derivatives, for the limits that Newton's method loses.

The likelihood has a cusp wherever a steep end of the support passes a censoring bound. So a cloud of points is moved
to the extreme of the target within the confidence region, and takes its shape from its best steps. The points are
Halton's, and not random.

References
----------
Hansen, Müller and Koumoutsakos (2003), Reducing the time complexity of the derandomized evolution strategy with
covariance matrix adaptation, *Evolutionary Computation* 11, 1-18.
"""

import numpy as np
from scipy import special
from scipy.stats import qmc

from ..._quantities.target import Target
from ..._types import Array
from .search import Ends, Outcome
from .summit import Summit

_POINTS = 128
_BEST = 24  # of them, which set the next cloud
_ROUNDS = 100
_FIRST_SPREAD = 0.3  # in standard errors
_LEARNING_RATE = 0.5
_NEARLY = 1e-2  # a deviance this close to its cut-off has reached it


def _extreme(summit: Summit, target: Target, score: float, start: Array) -> tuple[float, Array, float]:
    """The raw value of a one-point target that is furthest on the score's side, its theta, and the deviance left."""
    surface = summit.surface
    k = len(start)
    design = qmc.Halton(k, scramble=False).fast_forward(1)
    side = np.sign(score)
    centre = start
    covariance = np.diag((_FIRST_SPREAD * summit.units) ** 2)
    best = (-np.inf, start, 0.0)
    for _ in range(_ROUNDS):
        variances, axes = np.linalg.eigh(covariance)
        steps = special.ndtri(design.random(_POINTS)) * np.sqrt(np.abs(variances)) @ axes.T
        theta = np.clip(centre + steps, *surface.walls.at)
        slack = np.fmax(score**2 - 2 * (summit.loglik - surface.loglikelihood(theta)), -np.inf)
        reach = np.fmax(side * surface.raw(target, theta[:, None])[:, 0], -np.inf)
        # Points within the region rank by their reach, and the others by how near they are to it.
        leaders = np.lexsort((-reach, -np.minimum(slack, 0.0)))[:_BEST]
        first = leaders[0]
        if slack[first] >= 0 and reach[first] > best[0]:
            best = (reach[first], theta[first], slack[first])
        taken = theta[leaders] - centre
        covariance += _LEARNING_RATE * (taken.T @ taken / _BEST - covariance)
        centre = centre + taken.mean(axis=0)
    return side * best[0], best[1], best[2]


def recover(ends: Ends, summit: Summit, target: Target, scores: Array) -> None:
    """Go on with the searches that were lost, from where they ended, in place."""
    for row in np.flatnonzero(ends.outcome == Outcome.LOST):
        raw, theta, slack = _extreme(summit, target.take(np.array([row])), scores[row], ends.theta[row])
        if raw * scores[row] > -np.inf:
            is_open = slack > _NEARLY or summit.surface.walls.touch(theta).any()
            ends.raw[row] = raw
            ends.theta[row] = theta
            ends.outcome[row] = Outcome.OPEN if is_open else Outcome.FOUND
