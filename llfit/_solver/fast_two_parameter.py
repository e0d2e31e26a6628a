"""Plain Newton steps for the commonest fit: complete data, c and scale free.

This is `surface` and `newton` specialised for speed. It has no safeguards, so it reports the rows that it
did not solve, and those go to the safeguarded iteration.

With z standardised to mean 0 and variance 1, and v = alpha z - beta (half of u), the mean log-likelihood is
log alpha - 2 mean(log cosh v) plus a constant. All its derivatives are means of products of z and tanh v.
"""

import numpy as np

from .._formulas.pointwise import times_exp
from .._memory import blocks
from .._types import Array, Numbers

_START = float(np.pi / np.sqrt(3) / 2)
_MAX_STEPS = 10
_LAST_STEP = 1e-6  # leaves an error of about its square
_CHUNK = 8192  # values of a long series that stay in cache, and that BLAS sums on one thread
_ONES = np.ones(_CHUNK)
_ROUGH_STEPS = 3  # single-precision steps that bring a batch within one exact step of the answer
_NONE = np.empty(0, dtype=np.intp)


def _tanh(v: Array) -> Array:
    """tanh in place. For many doubles, exp is three times as fast."""
    if v.size < 400 or v.dtype == np.float32:
        return np.tanh(v, out=v)
    v *= 2
    np.exp(v, out=v)
    v += 1
    np.divide(-2.0, v, out=v)
    v += 1
    return v


def row_dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


def _sums(z: Array, alpha: Numbers, beta: Numbers) -> tuple[Numbers, ...]:
    """Sums of t, z t, t**2, z t**2 and (z t)**2 along the last axis, where t = tanh v."""
    t = z * alpha
    t -= beta
    t = _tanh(t)
    zt = z * t
    if z.ndim == 1:
        return t.dot(_ONES[: len(t)]), z.dot(t), t.dot(t), zt.dot(t), zt.dot(zt)
    return t.sum(axis=1), zt.sum(axis=1), row_dot(t, t), row_dot(zt, t), row_dot(zt, zt)


def _step(sums: Numbers, n: int, alpha: Numbers) -> tuple[Numbers, Numbers]:
    """Newton's step in alpha and beta, for floats and arrays alike."""
    t, zt, tt, ztt, zztt = sums
    barrier = 0.5 * n / alpha
    slope = barrier - zt
    aa, bb = barrier / alpha + n - zztt, n - tt
    determinant = aa * bb - ztt * ztt
    return (bb * slope - ztt * t) / determinant, (aa * t - ztt * slope) / determinant


def solve_one(x: Array) -> tuple[float, float] | None:
    n, reference = len(x), x[0]
    z = x / reference
    np.log(z, out=z)
    mean = z.sum() / n
    z -= mean
    sd = np.sqrt((z.dot(z) if n <= _CHUNK else np.einsum("i,i", z, z)) / n)
    if not sd < 15:  # the quotients above may have left the range of normal doubles
        return None
    z /= sd
    alpha, beta = _START, 0.0
    for _ in range(_MAX_STEPS):
        if n <= _CHUNK:
            sums: Numbers = _sums(z, alpha, beta)
        else:
            sums = np.sum([_sums(z[part], alpha, beta) for part in blocks(n, 1, _CHUNK)], axis=0)
        d_alpha, d_beta = _step(sums, n, alpha)
        alpha, beta = alpha + d_alpha, beta + d_beta
        if abs(d_alpha) + abs(d_beta) * alpha < _LAST_STEP * alpha:
            return 2 * alpha / sd, reference * np.exp(mean + sd * beta / alpha)
    return None


def _solve_many(x: Array) -> tuple[Array, Array, Array]:
    rows, n = x.shape
    reference = x[:, 0]
    # NumPy is fast along the contiguous axis, so that is made the longer one.
    z = np.divide(x, reference[:, None], order="F" if rows > n else "C")
    np.log(z, out=z)
    mean = z.sum(axis=1) / n
    z -= mean[:, None]
    sd = np.sqrt(row_dot(z, z) / n)
    z *= (1 / sd)[:, None]

    rough = z.astype(np.float32)
    alpha, beta = np.full(rows, _START, dtype=np.float32), np.zeros(rows, dtype=np.float32)
    for _ in range(_ROUGH_STEPS):
        d_alpha, d_beta = _step(_sums(rough, alpha[:, None], beta[:, None]), n, alpha)
        alpha += d_alpha
        beta += d_beta
    alpha, beta = alpha.astype(float), beta.astype(float)

    active = np.arange(rows)
    for _ in range(_MAX_STEPS - _ROUGH_STEPS):
        a = alpha[active]
        d_alpha, d_beta = _step(_sums(z, a[:, None], beta[active, None]), n, a)
        alpha[active] += d_alpha
        beta[active] += d_beta
        moving = ~(np.abs(d_alpha) + np.abs(d_beta * a) < _LAST_STEP * a)
        active = active[moving]
        if not active.size:
            break
        z = z[moving]
    unsolved = ~(sd < 15)
    unsolved[active] = True
    return 2 * alpha / sd, times_exp(reference, mean + sd * beta / alpha), np.flatnonzero(unsolved)


def solve_complete(x: Array) -> tuple[Array, Array, Array]:
    """c and scale for each row of positive values, and the indices of the rows left unsolved."""
    if len(x) > 2 and x.shape[1] <= _CHUNK:
        return _solve_many(x)
    found = [solve_one(row) for row in x]
    c, scale = np.array([pair or (np.nan, np.nan) for pair in found]).T
    return c, scale, np.flatnonzero(np.isnan(c)) if None in found else _NONE
