"""The characteristic and the moment generating function, for one value of each argument.

Neither has a closed form. Both are integrals over v, the log odds of the cdf, which is standard logistic. The
integrands are analytic in a strip about the real line, so the trapezoidal rule converges geometrically.

References
----------
Trefethen, L. N. and Weideman, J. A. C. (2014). The exponentially convergent trapezoidal rule. SIAM Review 56,
385-458.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._memory import blocks
from .._types import Array
from .forms import Forms
from .logistic import softplus

# exp(-_LOST) is lost to rounding beside 1.
_LOST = 38.0
# exp() of anything larger in size is 0 or inf, whatever the width of the peak.
_LOG_RANGE = 800.0
_MOST_NODES = 3e7
_OUTWARD = 2.0 ** np.arange(-1, 100)
_SEARCH_GRID = np.concatenate([-_OUTWARD[::-1], _OUTWARD])


def _strip(forms: Forms, params: tuple[float, ...]) -> float:
    """A distance from the real line, at twice which the quantile has still turned by less than a right angle."""
    lower_index, upper_index = forms.tail_indices(*params[:-2])
    return np.pi / 5 / max(1.0, abs(float(lower_index)), abs(float(upper_index)))


def _trapezoid(integrand: Callable[[Array], Array], start: float, stop: float, strip: float) -> complex:
    step = 2 * np.pi * strip / _LOST
    count = (stop - start) / step + 1
    if not count < _MOST_NODES:
        raise ValueError(
            "The shapes are too extreme for this integral to be resolved. Average over a sample from rvs instead."
        )
    pieces = (integrand(start + step * np.arange(rows.start, rows.stop)).sum() for rows in blocks(int(count), 1))
    return step * sum(pieces)


def characteristic(forms: Forms, t: float, *params: float) -> complex:
    """E[exp(i t X)]. The path is moved off the real line, to where the oscillation is damped."""
    if t == 0:
        return 1.0
    if not np.isfinite(t):
        return np.nan if np.isnan(t) else 0.0
    *shapes, loc, scale = params
    strip = _strip(forms, params)

    def integrand(real_part: Array) -> Array:
        v = real_part + 1j * np.sign(t) * strip
        phase = t * scale * forms.from_log_odds(v, *shapes, 0.0, 1.0)
        wave = np.where(np.isfinite(phase), np.exp(1j * phase), 0.0)
        return wave / (2 + 2 * np.cosh(v))

    return np.exp(1j * t * loc) * _trapezoid(integrand, -_LOST, _LOST, strip)


def _log_integrand(forms: Forms, t: float, params: tuple[float, ...], v: Array) -> Array:
    return t * forms.from_log_odds(v, *params) - softplus(v) - softplus(-v)


def _peak(log_integrand: Callable[[Array], Array]) -> tuple[float, float, float]:
    """The ends of the stretch in which a function with one peak is not negligible, and the log of its height."""
    grid = _SEARCH_GRID
    while True:
        values = log_integrand(grid)
        height = values.max()
        kept = np.flatnonzero(values >= height - _LOST)
        start = grid[max(kept[0] - 1, 0)]
        stop = grid[min(kept[-1] + 1, len(grid) - 1)]
        if stop - start >= (grid[-1] - grid[0]) / 2:
            return start, stop, height
        grid = np.linspace(start, stop, 65)


def moment_generating(forms: Forms, t: float, *params: float) -> float:
    """E[exp(t X)], which is infinite when t points to a tail that falls as a power."""
    if t == 0:
        return 1.0
    if np.isnan(t):
        return np.nan
    *shapes, loc, scale = params
    side = int(t > 0)
    tail_index = forms.tail_indices(*shapes)[side]
    if tail_index > 0 or (tail_index == 0 and abs(t * scale) >= 1):
        return np.inf
    if tail_index == 0:  # the logistic
        return np.exp(t * loc) / np.sinc(t * scale)
    if np.isinf(t):
        return np.inf if t * forms.support(*params)[side] > 0 else 0.0
    log_integrand = partial(_log_integrand, forms, t, params)
    start, stop, height = _peak(log_integrand)
    if abs(height) > _LOG_RANGE:
        return np.exp(height)
    area = _trapezoid(lambda v: np.exp(log_integrand(v) - height), start, stop, _strip(forms, params))
    return np.exp(height + np.log(area.real))
