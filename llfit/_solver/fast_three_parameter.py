"""Plain Newton steps for c, loc and scale together, on complete or right-censored data.

Like `fast_two_parameter`, this has no safeguards: the rows that it does not settle go to `free_loc`'s search.

It works in Hosking's generalized-logistic form, which passes smoothly through the logistic limit into left
skew. With y = (x - median) / (median - smallest value), it has z = log(1 + k y) / k and u = a z - b, where
k < 1 and k = 0 is the limit. Steps in k are taken in r = -log(1 - k), which can never put loc above a value.
"""

from typing import NamedTuple

import numpy as np

from .._samples.batch import Batch
from .._types import Array
from .fast_two_parameter import row_dot

_MAX_STEPS = 25
_ROUGH_STEPS = 4  # in single precision, which is three times as fast on many values
_LAST_STEP = 1e-6
# The derivatives in k lose digits as 1 / k**2, so a peak nearer than this to the limit is not trusted.
_NEAR_LIMIT = 2e-3


class Peak(NamedTuple):
    c: Array
    loc: Array
    scale: Array
    interior: Array  # the rows for which those three are the answer
    left_skewed: Array  # the rows whose peak lies beyond the logistic limit


def _transform(rise: Array, r: Array, event: Array | None) -> tuple[Array, Array, Array, Array | None]:
    """z, y / (1 + k y), k, and which values lie above loc. `rise` is y + 1."""
    k = -np.expm1(-r)[:, None]
    q = k * rise + np.exp(-r)[:, None]
    inside = None
    if event is not None:  # a value censored below loc says nothing
        inside = (q > 0) | (rise >= 0)
        q = np.where(inside, q, 1.0)
    return np.log(q) / k, (rise - 1) / q, k, inside


def _step(rise: Array, event: Array | None, theta: Array, hold_skew: bool) -> tuple[Array, Array]:
    """The step in (a, b, r), and whether the profile in r is concave here."""
    a, b, r = theta
    z, v, k, inside = _transform(rise, r, event)
    z_k = (v - z) / k
    cdf = 1 / (1 + np.exp(b[:, None] - a[:, None] * z))
    if event is None:
        events, seen, pull = float(rise.shape[1]), v, 2 * cdf
        slope = 1 - pull
    else:
        events, seen, pull = event.sum(axis=1), v * event, (1 + event) * inside * cdf
        slope = event - pull
    bend = pull * (1 - cdf)
    bend_z, bend_k, slope_k = bend * z, bend * z_k, row_dot(slope, z_k)

    # The gradient g and minus the Hessian, first in k and then in r.
    g_a, g_b, g_k = events / a + row_dot(slope, z), -slope.sum(axis=1), a * slope_k - seen.sum(axis=1)
    aa, ab, bb = events / a**2 + row_dot(bend_z, z), -bend_z.sum(axis=1), bend.sum(axis=1)
    ak, bk = a * row_dot(bend_z, z_k) - slope_k, -a * bend_k.sum(axis=1)
    kk = a**2 * row_dot(bend_k, z_k) + a * (row_dot(slope * v, v) + 2 * slope_k) / k[:, 0] - row_dot(seen, v)
    k_r = np.exp(-r)
    g_r, ar, br, rr = g_k * k_r, ak * k_r, bk * k_r, (kk * k_r + g_k) * k_r

    determinant = aa * bb - ab**2
    d_a, d_b = (bb * g_a - ab * g_b) / determinant, (aa * g_b - ab * g_a) / determinant
    a_r, b_r = (bb * ar - ab * br) / determinant, (aa * br - ab * ar) / determinant
    curvature = rr - ar * a_r - br * b_r
    d_r = np.clip((g_r - ar * d_a - br * d_b) / np.abs(curvature), -1.0, 1.0) * (not hold_skew)
    return np.array([np.maximum(d_a - a_r * d_r, -a / 2), d_b - b_r * d_r, d_r]), curvature > 0


def solve_shifted(batch: Batch) -> Peak:
    """The peak of each row of a batch that is complete or right-censored, and otherwise plain."""
    x, n = batch.x, batch.n
    event = None if batch.upper is None else (x == batch.upper).astype(float)
    if event is None:
        ordered = np.sort(x, axis=1)
        least, low, median, high = ordered[:, [0, n // 10, n // 2, n - 1 - n // 10]].T
        skew = np.log((high - median) / (median - low)) / np.log(9)  # 1 / c, from the deciles
    else:
        least = batch.high.min(axis=1)
        median = least + row_dot(x - least[:, None], event) / event.sum(axis=1)  # any central value will do
        skew = np.full(len(x), 0.25)
    depth = median - least
    rise = (x - least[:, None]) / depth[:, None]
    r = np.clip(np.nan_to_num(skew), 0.03, 0.9) * np.log(n)
    z = _transform(rise, r, event)[0]
    mean = z.mean(axis=1)
    a = np.pi / np.sqrt(3 * (row_dot(z, z) / n - mean**2))
    theta = np.array([a, a * mean, r])

    rough_steps = _ROUGH_STEPS if event is None and x.size > 4000 else 0
    rough = rise.astype(np.float32) if rough_steps else rise
    for _ in range(rough_steps):
        theta += np.nan_to_num(_step(rough, None, theta.astype(np.float32), False)[0])

    settled = np.zeros(len(x), dtype=bool)
    active = np.arange(len(x))
    for done in range(_MAX_STEPS):
        hold_skew = event is not None and done < 2  # the moments are a poor start for censored data
        step, concave = _step(rise, event, theta[:, active], hold_skew)
        theta[:, active] += step
        size = np.abs(step[0] / theta[0, active]) + np.abs(step[1]) + np.abs(step[2])
        arrived = (size < _LAST_STEP) & concave & (not hold_skew)
        settled[active[arrived]] = True
        going = ~arrived & np.isfinite(size)
        if not going.all():
            active, rise, event = active[going], rise[going], None if event is None else event[going]
            if not active.size:
                break

    a, b, r = theta
    k = -np.expm1(-r)
    loc = least - depth / np.expm1(r)
    interior = settled & (k > _NEAR_LIMIT) & (loc < least)
    return Peak(a / k, loc, depth / k * np.exp(b * k / a), interior, settled & (k < -_NEAR_LIMIT))
