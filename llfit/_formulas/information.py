"""The expected (Fisher) information of one observation at scale = 1, on two new last axes.

With u = c log(x), the variable 1 / (1 + exp(-u)) is Beta(d, 1), so that every entry is a beta integral.

References
----------
Reath, J., Dong, J. and Wang, M. (2018). Improved parameter estimation of the log-logistic distribution with
applications. Computational Statistics 33, 339-356. It gives the entries of c and scale at d = 1.
"""

import numpy as np
from scipy import special

from .._types import Array, Numbers
from .moments import log_moment

# Below this |k| the change of parameters from the log-logistic cancels, and the scores are integrated instead.
_INTEGRATE_BELOW = 0.2
_STEP = 0.375
_REDUCED = _STEP * np.arange(-220, 221)


def _matrix(rows: list[list[Numbers]]) -> Array:
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, len(rows), len(rows))


def exponentiated(c: Numbers, d: Numbers) -> Array:
    """In the order c, d, loc, scale. That of loc is infinite for c * d <= 2."""
    curvature = d / (d + 2)
    centre = special.digamma(d + 1) - special.digamma(2)
    spread = special.polygamma(1, d + 1) + special.polygamma(1, 2)
    c_c = (1 + curvature * (centre**2 + spread)) / c**2
    c_d = (special.digamma(2) - special.digamma(d)) / (c * (d + 1))
    c_scale = -curvature * centre
    d_d = 1 / d**2
    d_scale = c / (d + 1)
    scale_scale = c**2 * curvature

    inverse_mean = np.exp(log_moment(-1, c, d))
    inverse_square_mean = np.exp(log_moment(-2, c, d))
    loc_scale = inverse_mean * (c * d - 1) * (c + 1) / (d + 2)
    tilted_centre = special.digamma(d + 1 - 1 / c) - special.digamma(2 + 1 / c)
    c_loc = inverse_mean / c - loc_scale * tilted_centre / c**2
    d_loc = inverse_mean * (c + 1) / (d + 1)
    loc_loc = np.where(c * d > 2, inverse_square_mean * (1 + (c * d - 2) * (c + 2) / (d + 2)), np.inf)
    return _matrix(
        [
            [c_c, c_d, c_loc, c_scale],
            [c_d, d_d, d_loc, d_scale],
            [c_loc, d_loc, loc_loc, loc_scale],
            [c_scale, d_scale, loc_scale, scale_scale],
        ]
    )


def log_logistic(c: Numbers) -> Array:
    """In the order c, loc, scale."""
    without_d = [0, 2, 3]
    return exponentiated(c, 1.0)[..., without_d, :][..., without_d]


def generalized_logistic(k: Numbers) -> Array:
    """In the order k, loc, scale. All three move the bound, so from |k| = 1/2 on no entry is finite."""
    k = np.asarray(k, dtype=float)
    matrices = np.full((*k.shape, 3, 3), np.where(np.eye(3), np.inf, np.nan))
    near_logistic = abs(k) < _INTEGRATE_BELOW
    skewed = ~near_logistic & (abs(k) < 0.5)
    matrices[near_logistic] = _from_scores(k[near_logistic])
    matrices[skewed] = _from_log_logistic(k[skewed])
    return matrices


def _from_log_logistic(k: Array) -> Array:
    """By the chain rule. The log-logistic is that of X, or of -X for a positive k."""
    c = 1 / abs(k)
    side = -np.sign(k)
    jacobian = _matrix([[side * c**2, 0, 0], [-side * c**2, side, -c], [side * c**2, 0, c]])
    units = np.stack([np.ones_like(c), c, c], axis=-1)  # the log-logistic's scale is c
    jacobian = jacobian / units[:, :, None]
    return jacobian.swapaxes(1, 2) @ log_logistic(c) @ jacobian


def _from_scores(k: Array) -> Array:
    """By the trapezoidal rule in the reduced variate t."""
    t = _REDUCED
    bend = k[:, None] * t
    slope = k[:, None] - np.tanh(t / 2)  # of the log density in t
    k_score = t + slope * t**2 * special.hyp1f1(1, 3, bend) / 2
    loc_score = -slope * np.exp(bend)
    scale_score = -1 - slope * t * special.exprel(bend)
    scores = np.stack([k_score, loc_score, scale_score], axis=1)
    weights = _STEP * special.expit(t) * special.expit(-t)
    return (scores * weights) @ scores.swapaxes(1, 2)
