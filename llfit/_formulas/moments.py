"""Moments and entropy at loc = 0 and scale = 1; d = 1 is the log-logistic.

E[X**k] = Gamma(d + k/c) Gamma(1 - k/c) / Gamma(d). For large c these all tend to one and central moments
cancel, so they are then summed as power series whose leading terms have been cancelled exactly.
"""

from math import comb

import numpy as np
from scipy import special

from .._types import Array, Numbers

_SHIFT = 12
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
# The series for the fourth moment has ratio 4 / (c * min(d, 1)), which this keeps at 1/2 or less.
_SERIES_FROM = 8.0
_TERMS = 64
# _DIFFERENCES[r][j] is the r-th forward difference of k**j at k = 0.
_DIFFERENCES = {
    r: np.array([float(sum((-1) ** (r - k) * comb(r, k) * k**j for k in range(r + 1))) for j in range(_TERMS)])
    for r in (2, 3, 4)
}


def _stirling_tail(x: Array) -> Array:
    return np.polyval(_STIRLING[::-1], x**-2.0) / x


def _log_rising(x: Numbers, t: Array) -> Array:
    """log(Gamma(x + t) / Gamma(x)) - t log(x + _SHIFT), without the rounding of two large log-gammas."""
    y = x + float(_SHIFT)
    shifted = (y + t - 0.5) * np.log1p(t / y) - t + (_stirling_tail(y + t) - _stirling_tail(np.asarray(y)))
    return shifted - sum(np.log1p(t / (x + j)) for j in range(_SHIFT))


def _detrended_log_moment(t: Array, d: Numbers) -> Array:
    return np.where((t < 1) & (t > -d), _log_rising(d, t) + _log_rising(1.0, -t), np.nan)


def log_moment(order: Numbers, c: Numbers, d: Numbers) -> Array:
    """log E[X**order], or nan where that moment does not exist."""
    t = np.asarray(order / c)
    return _detrended_log_moment(t, d) + t * np.log((d + _SHIFT) / (1 + _SHIFT))


def _ratios_directly(c: Array, d: Array) -> tuple[Array, Array, Array]:
    logs = _detrended_log_moment(np.arange(1, 5)[:, None] / c, d)
    e2, e3, e4 = np.expm1(logs[1:] - np.arange(2, 5)[:, None] * logs[0])
    return np.sqrt(e2), (e3 - 3 * e2) / e2**1.5, (e4 - 4 * e3 + 6 * e2) / e2**2 - 3


def _ratios_by_series(c: Array, d: Array) -> tuple[Array, Array, Array]:
    radius = np.minimum(d, 1.0)
    small = 1 / (c * radius)
    j = np.arange(2, _TERMS)[:, None]
    # Row j is the j-th cumulant of log(X / mean), over (j - 1)! small**j.
    cumulants = np.zeros((_TERMS, c.size))
    hurwitz = (radius / d) ** j + radius**j * np.nan_to_num(special.zeta(j, d + 1))
    cumulants[2:] = (-1.0) ** j * hurwitz + radius**j * special.zeta(j)
    cumulants[1] = -(cumulants[2:] / j * small ** (j - 1)).sum(axis=0)
    # Row j is the j-th moment of the same variable, over j! small**j.
    moments = np.ones_like(cumulants)
    for k in range(1, _TERMS):
        moments[k] = (cumulants[1 : k + 1] * moments[k - 1 :: -1]).sum(axis=0) / k
    powers = small ** np.arange(_TERMS)[:, None]
    m2, m3, m4 = (_DIFFERENCES[r][r:] @ (moments[r:] * powers[:-r]) for r in (2, 3, 4))
    return np.sqrt(m2) * small, m3 / m2**1.5, m4 / m2**2 - 3


def shape_statistics(c: Numbers, d: Numbers) -> Array:
    """Mean, coefficient of variation, skewness and excess kurtosis, stacked on a new first axis."""
    c, d = np.broadcast_arrays(np.asarray(c, dtype=float), np.asarray(d, dtype=float))
    ratios = np.empty((3, *c.shape))
    narrow = c * np.minimum(d, 1.0) >= _SERIES_FROM
    for rows, formula in ((narrow, _ratios_by_series), (~narrow, _ratios_directly)):
        if rows.any():
            ratios[:, rows] = formula(c[rows], d[rows])
    return np.concatenate([np.exp(log_moment(1, c, d))[None], ratios])


def entropy(c: Numbers, d: Numbers) -> Array:
    mean_log = (special.digamma(d) - special.digamma(1.0)) / c
    return 1 - np.log(c) - np.log(d) + mean_log + (special.digamma(d + 1.0) - special.digamma(1.0))
