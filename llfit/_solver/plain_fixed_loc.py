"""The `plain` kernel for c and scale.

With v = alpha z - beta, half of the variate, an observation of weight w adds w (log alpha - 2 log cosh v) to the
log-likelihood, and one that is right-censored adds -w (v + log cosh v). So all derivatives are sums of products of z
and tanh v, in which a censored value has half the mass of an observed one.
"""

import math
from typing import NamedTuple

import numpy as np

from .._formulas.pointwise import times_exp
from .._memory import blocks
from .._types import Array, Numbers
from .plain import CHUNK, Point, dot, settle, total

_START = math.pi / math.sqrt(3) / 2
_WIDEST_SPREAD = 15.0  # of the logs, beyond which their quotients may have left the range of normal doubles


def _tanh(z: Array, alpha: Array, beta: Array) -> Array:
    """tanh v. For many values, the way through exp is up to three times as fast."""
    if z.size < 400:
        v = z * alpha
        v -= beta
        return np.tanh(v, out=v)
    t = z * (2 * alpha)
    t -= 2 * beta
    np.exp(t, out=t)
    t += 1
    np.divide(-2.0, t, out=t)
    t += 1
    return t


def _sums(z: Array, mass: Array | None, alpha: Array, beta: Array) -> tuple[Array, ...]:
    """The sums over the mass of t, z t, t**2, z t**2 and (z t)**2, where t = tanh v."""
    t = _tanh(z, alpha, beta)
    if mass is None:
        zt = z * t
        if z.ndim == 1:  # one short sample, for which the choice within `dot` costs as much as the sum
            return total(t), z.dot(t), t.dot(t), zt.dot(t), zt.dot(zt)
        return total(t), total(zt), dot(t, t), dot(zt, t), dot(zt, zt)
    weighted = t * mass
    first = (total(weighted), dot(weighted, z))
    weighted *= t
    second = (total(weighted), dot(weighted, z))
    weighted *= z
    return *first, *second, dot(weighted, z)


class _Kernel(NamedTuple):
    z: Array  # of mean 0 and variance 1 under the mass
    mass: Array | None
    total_mass: Numbers
    observed: Numbers  # half the weight of the observed values
    censored: Numbers = 0.0  # half the weight of the others
    censored_z: Numbers = 0.0  # and half their weighted sum of z

    def advance(self, point: Point) -> tuple[Point, Array]:
        alpha, beta = point
        z, mass, total_mass, observed, censored, censored_z = self
        if len(z) <= CHUNK:
            t, zt, tt, ztt, zztt = _sums(z, mass, alpha, beta)
        else:
            chunks = blocks(len(z), 1, CHUNK)
            sums = [_sums(z[part], None if mass is None else mass[part], alpha, beta) for part in chunks]
            t, zt, tt, ztt, zztt = np.sum(sums, axis=0)
        barrier = observed / alpha
        by_alpha = barrier - censored_z - zt
        by_beta = censored + t
        alpha_curvature = barrier / alpha + total_mass - zztt
        beta_curvature = total_mass - tt
        determinant = alpha_curvature * beta_curvature - ztt * ztt
        alpha_step = (beta_curvature * by_alpha - ztt * by_beta) / determinant
        beta_step = (alpha_curvature * by_beta - ztt * by_alpha) / determinant
        size = abs(alpha_step / alpha) + abs(beta_step)
        if mass is not None:  # the start is poorer, so long steps are cut, which also keeps alpha positive
            damping = (1 + size * size) ** -0.5
            alpha_step *= damping
            beta_step *= damping
        return (alpha + alpha_step, beta + beta_step), size


def _complete_start(z: Array) -> Point:
    """The maximum to within about 2%, by a regression of it on two absolute moments of logistic samples."""
    if len(z) > CHUNK and z.ndim == 1:  # the population's values will do
        return z.dtype.type(_START), z.dtype.type(0.0)
    distance = np.abs(z)
    return 1 / (0.26 + 1.1 / len(z) * total(distance)), -0.31 / len(z) * dot(distance, z)


def _censored(z: Array, mass: Array, total_mass: Numbers, events: Array) -> tuple[_Kernel, Point]:
    """The kernel, and a start that takes the observed values for the lower tail of a logistic."""
    observed = total(events)
    censored = total_mass - observed
    weighted = events * z
    observed_z = total(weighted)
    mean = observed_z / observed
    variance = dot(weighted, z) / observed - mean * mean
    share = observed / (observed + 2 * censored)
    rest = abs(1 - share) + 1e-30
    mean_variate = np.log(share) + rest * np.log(rest) / share
    alpha = (0.5 + (_START - 0.5) * share) / (variance + mean * mean * observed / total(events > 0) ** 2) ** 0.5
    return _Kernel(z, mass, total_mass, observed / 2, censored, -observed_z), (alpha, alpha * mean - mean_variate / 2)


def solve(x: Array, event: Array | None = None, weights: Array | None = None) -> tuple[Numbers, Numbers]:
    """c and scale for values above zero, in the layout of `plain`. Both are nan where this way fails."""
    n = len(x)
    reference = x[0]
    z = x / reference
    np.log(z, out=z)
    if event is None:
        mass = events = weights
    else:
        events = event.astype(float)
        mass = 0.5 * events + 0.5
        if weights is not None:
            events *= weights
            mass *= weights
    total_mass = n if mass is None else total(mass)
    mean = (total(z) if mass is None else dot(mass, z)) / total_mass
    z -= mean
    spread = (dot(z if mass is None else mass * z, z) / total_mass) ** 0.5
    z *= 1 / spread
    if mass is None or events is None:
        kernel = _Kernel(z, None, n, n / 2)
        start = _complete_start(z)
    else:
        kernel, start = _censored(z, mass, total_mass, events)
    alpha, beta = settle(kernel, start, n)
    c = 2 * alpha / spread
    log_scale = mean + spread * beta / alpha
    if z.ndim == 1:
        return (c, reference * np.exp(log_scale)) if spread < _WIDEST_SPREAD and c > 0 else (math.nan, math.nan)
    return np.where((spread < _WIDEST_SPREAD) & (c > 0), c, np.nan), times_exp(reference, log_scale)
