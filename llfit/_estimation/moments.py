"""Estimators that match moments: ordinary, generalized and L-moments."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from .. import _causes as causes
from .._formulas.moments import shape_statistics
from .._memory import blocks
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._samples.spec import Spec
from .._solver.free_loc import LIMIT_C
from .._types import Array, Numbers
from .log_scale import from_logistic, sorted_logs

_NEAR_POLE = 1.1
_MATCHED = 1e-8
_SINC_SERIES = special.zeta(2.0 * np.arange(12, 0, -1)) / np.arange(12, 0, -1)


def _log_mean_factor(t: Numbers) -> Array:
    """log(pi t / sin(pi t)), which is log E[X**k] at t = k / c; by its series where that would cancel."""
    t = np.abs(t)
    sine = np.sin(np.pi * np.minimum(t, 1 - t))
    return np.where(t < 0.2, t * t * np.polyval(_SINC_SERIES, t * t), np.log(np.pi * t / sine))


def _log_power_mean(z: Array, order: float) -> Array:
    """log(mean(exp(order z))) / order, for centred z."""
    v = order * z
    top = v.max(axis=1)
    shift = np.where(top > 1, top, 0.0)
    return (shift + np.log1p(np.expm1(v - shift[:, None]).mean(axis=1))) / order


def generalized_moments(batch: Batch, orders: tuple[float, float] = (0.5, -0.5)) -> Estimates:
    """Reath, section 2.3. The gap between two log power means rises from 0 to infinity as c falls to the
    larger order in size, so there is one root."""
    z, middle = sorted_logs(batch)
    mean = z.mean(axis=1)
    z -= mean[:, None]
    mild, steep = sorted(orders, key=abs)
    first, second = _log_power_mean(z, mild), _log_power_mean(z, steep)

    def mismatch(log_t: Array, gap: Array) -> Array:
        sigma = np.exp(log_t) / abs(steep)
        return np.log((_log_mean_factor(steep * sigma) / steep - _log_mean_factor(mild * sigma) / mild) / gap)

    pole = -1e-15
    root = elementwise.find_root(mismatch, (-100.0, pole), args=(second - first,))
    c = abs(steep) / np.exp(np.where(mismatch(np.array(pole), second - first) < 0, pole, root.x))
    mu = (first + second) / 2 if mild == -steep else first - _log_mean_factor(mild / c) / mild
    estimates = from_logistic(batch, middle, mean + mu, c)
    estimates.status[:] |= causes.HEAVY_TAIL * (c < _NEAR_POLE * abs(steep))
    return estimates


def _flag_support(batch: Batch, estimates: Estimates) -> Estimates:
    estimates.status[:] |= causes.LOC_ABOVE_DATA * (batch.spec.column(estimates.params, "loc") >= batch.x.min(axis=1))
    return estimates


def from_l_moments(mean: Array, spread: Array, skew: Array, spec: Spec) -> Estimates:
    """Parameters from the first two L-moments and the L-skewness, which is 1 / c."""
    fixed = spec.fixed
    status = np.zeros(len(mean), dtype=np.int64)
    if "c" in fixed:
        c = np.broadcast_to(fixed["c"], mean.shape)
    elif "loc" in fixed:
        c = (mean - fixed["loc"]) / spread
    else:
        c = 1 / np.maximum(skew, 1 / LIMIT_C)
        status |= causes.LOGISTIC_LIMIT * (skew <= 1 / LIMIT_C)
    loc = fixed.get("loc", mean - c * spread)
    status |= causes.NO_MATCH * ~(c > 1 + 1e-12)
    scale = (mean - loc) / np.exp(_log_mean_factor(1 / c))
    return Estimates(spec.rows(len(mean), c=c, loc=loc, scale=scale), status)


def l_moments(batch: Batch) -> Estimates:
    x, n = np.sort(batch.x, axis=1), batch.n
    middle = x[:, n // 2]
    x = x - middle[:, None]
    below, above = np.arange(n), np.arange(n)[::-1]
    spread = (x * ((below - above) / (n * (n - 1.0)))).sum(axis=1)
    cubic = (below * (below - 1.0) - 4.0 * below * above + above * (above - 1.0)) / (n * (n - 1.0) * (n - 2.0))
    skew = (x * cubic).sum(axis=1) / spread
    return _flag_support(batch, from_l_moments(middle + x.mean(axis=1), spread, skew, batch.spec))


def _invariants(statistics: Array, fixed: Mapping[str, Numbers]) -> Array:
    """The two lowest-order functions of (mean, cv, skewness, kurtosis) that the free ones of loc and scale
    leave unchanged, on scales that make them close to linear."""
    mean, cv, skew, kurtosis = statistics
    if "loc" in fixed:
        return np.array([np.log(mean), np.log(cv)] if "scale" in fixed else [np.log(cv), np.arcsinh(skew)])
    if "scale" in fixed:
        return np.array([np.log(np.abs(mean * cv)), np.arcsinh(skew)])
    return np.array([np.arcsinh(skew), np.log(kurtosis + 3)])


def _solve(mismatch: Callable[[Array, Array], Array], starts: Array, rows: int) -> tuple[Array, Array]:
    """The v that bring mismatch(v, row) nearest to zero, and whether they reach it.

    There are one or two unknowns, and `starts` is a grid of them, (lines, points, unknowns). The moments fold
    over as d varies, so damped Newton steps are taken from the best point of each line in turn.
    """
    lines, points, k = starts.shape
    everyone = np.arange(rows)
    distance = np.empty((rows, lines, points))
    for part in blocks(rows, 16 * lines * points):
        some = everyone[part]
        trial = mismatch(np.tile(starts.reshape(-1, k), (len(some), 1)), np.repeat(some, lines * points))
        distance[part] = np.nan_to_num(np.abs(trial).sum(axis=1), nan=np.inf).reshape(-1, lines, points)
    nearest, least = np.full((rows, k), np.nan), np.full(rows, np.inf)
    nudges = np.vstack([np.zeros(k), 1e-6 * np.eye(k)])
    for line in np.argsort(distance.min(axis=2), axis=1).T:
        active = np.flatnonzero(least > _MATCHED)
        v, best, radius = (
            starts[line[active], distance[active, line[active]].argmin(axis=1)],
            np.full(len(active), np.inf),
            np.full(len(active), 1.5),
        )
        previous, step = v, np.zeros_like(v)
        for _ in range(50):
            if not active.size:
                break
            values = mismatch((v[:, None] + nudges).reshape(-1, k), np.repeat(active, k + 1)).reshape(-1, k + 1, k)
            error = np.linalg.norm(values[:, 0], axis=1)
            better = (error < best) & np.isfinite(values).all(axis=(1, 2))
            jacobian = np.nan_to_num((values[:, 1:] - values[:, :1]) / 1e-6, posinf=0, neginf=0).swapaxes(1, 2)
            newton = -(np.linalg.pinv(jacobian) @ np.nan_to_num(values[:, 0, :, None]))[:, :, 0]
            step = np.where(better[:, None], newton, step)
            previous, best = np.where(better[:, None], v, previous), np.where(better, error, best)
            length = np.abs(step).max(axis=1)
            radius = np.where(better, np.minimum(2 * radius, 3.0), np.minimum(radius, length) / 4)
            v = previous + step * np.minimum(1, radius / length, where=length > 0, out=np.ones_like(length))[:, None]
            v = np.clip(v, -30, 14 if k == 2 else 30)  # a nearest match must not run off to a limit
            closer = best < least[active]
            nearest[active[closer]], least[active[closer]] = previous[closer], best[closer]
            done = (length < 1e-12) | (radius < 1e-9) | (best < 1e-14)
            active, v, previous, step, best, radius = (a[~done] for a in (active, v, previous, step, best, radius))
    return nearest, least <= _MATCHED


def ordinary_moments(batch: Batch) -> Estimates:
    """Match the first moments, as many as there are free parameters, as scipy's method "MM" does."""
    fixed, highest = batch.fixed, len(batch.spec.free)
    x = batch.above_loc() if "loc" in fixed else batch.x
    unit = batch.held("scale") if "scale" in fixed else np.abs(x).max(axis=1)
    origin = x[:, :1]
    x = (x - origin) / unit[:, None]
    centred = x - x.mean(axis=1, keepdims=True)
    sd = np.sqrt((centred**2).mean(axis=1))
    mean = origin[:, 0] / unit + x.mean(axis=1)
    standard = centred / sd[:, None]
    skew, kurtosis = (standard**2 * standard).mean(axis=1), ((standard**2) ** 2).mean(axis=1) - 3
    level = mean if "loc" in fixed else np.ones(len(batch))  # with loc free, only level * cv matters
    shapes = [name for name in batch.family.shapes if name not in fixed]
    target = _invariants(np.array([level, sd / level, skew, kurtosis]), fixed)[: len(shapes)].T

    def shapes_at(v: Array, rows: Array) -> tuple[Array, Array]:
        c = highest + np.exp(v[:, 0]) if "c" in shapes else batch.held("c")[rows]
        if "d" in shapes:
            return c, np.exp(v[:, -1])
        return c, batch.held("d")[rows] if "d" in fixed else np.ones(len(rows))

    def mismatch(v: Array, rows: Array) -> Array:
        return _invariants(shape_statistics(*shapes_at(v, rows)), fixed)[: len(shapes)].T - target[rows]

    everyone = np.arange(len(batch))
    v, matched = np.empty((len(batch), 0)), np.ones(len(batch), dtype=bool)
    if shapes:
        axes = [np.linspace(-4, 14, 19) if name == "c" else np.linspace(-5, 5, 6) for name in shapes]
        v, matched = _solve(
            mismatch, np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes[0]), len(shapes)), len(batch)
        )
    c, d = shapes_at(v, everyone)
    # Two shapes reach only a band of the plane of moments, which a sample can fall outside.
    status = ~matched * (causes.NEAREST_MOMENTS if len(shapes) == 2 else causes.NO_MATCH)
    if shapes == ["c"] and "loc" not in fixed and "scale" not in fixed:
        at_limit = skew <= shape_statistics(LIMIT_C, d)[2]
        c, status = np.where(at_limit, LIMIT_C, c), np.where(at_limit, causes.LOGISTIC_LIMIT, status)
    factor, cv = shape_statistics(c, d)[:2]
    scale = unit if "scale" in fixed else unit * (mean if "loc" in fixed else sd / cv) / factor
    loc = fixed.get("loc", unit * mean - scale * factor)
    status |= causes.NO_MATCH * ~(np.isfinite(c * d * factor) & (c > highest))
    estimates = Estimates.of(batch, status, c=c, d=d, loc=loc, scale=scale)
    if "c" in shapes:
        estimates.status[:] |= causes.HEAVY_TAIL * (c < _NEAR_POLE * highest)
    return _flag_support(batch, estimates)
