"""Expectations without a closed form, as integrals over v, the log odds of the cdf, which is standard logistic.

That variable is free of units, and a tail that falls as a power of x falls exponentially in it. For a user's function
each tail is scanned as far as doubles go. What lies beyond is a geometric series, and if the integrand has not begun
to fall by then, the expectation is infinite. The integrands of the characteristic and the moment generating function
are analytic in a strip about the real line, so the trapezoidal rule converges geometrically.

References
----------
Trefethen, L. N. and Weideman, J. A. C. (2014). The exponentially convergent trapezoidal rule. SIAM Review 56,
385-458.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, special

from .._resources import blocks
from .._types import Array, Numbers
from .family import Family
from .special import softplus

# The scan avoids the median, a round number at which func may well have a removable singularity.
_SCAN = np.concatenate([np.arange(0.03, 8.0, 0.5), np.geomspace(8.0, 700.0, 48)])
_BREAKS = 2.0 ** np.arange(10)  # log odds that split the range for quad, out to the end of the scan
_TOLERANCE = 1e-11  # relative; about the least that quad reaches without a complaint of rounding
_WARN_ABOVE = 1e-7  # a relative error that leaves fewer than half the digits
_NEGLIGIBLE = 1e-18  # a share of the integral that is lost to rounding
# A tail must fall by more than this share over the last half of the scan, which is above the noise of rounding.
_LEAST_FALL = 1e-9
_LEAST_NOISY_FALL = 1e-3  # the same where x or func has run out of digits
# A scan that ends before this has not seen enough of the tail to extrapolate it.
_SHORTEST_SCAN = 2.0
# A function that fails at an x beyond this size, or its inverse, has met the limits of doubles and not a pole.
_EXTREME = 1e30
# Beyond these log odds, a quantile that rounding cannot tell from a limit of the integral is that limit.
_AT_END = 30.0

# Beyond these log odds, 1 - F**p equals p (1 - F).
_TAIL = 100.0

# exp(-_LOST) is lost to rounding beside 1.
_LOST = 38.0
# exp() of anything larger in size is 0 or inf, whatever the width of the mode.
_LOG_RANGE = 800.0
_MOST_NODES = 3e7  # a few seconds of work
_OUTWARD = 2.0 ** np.arange(-1, 100)
_SEARCH_GRID = np.concatenate([-_OUTWARD[::-1], _OUTWARD])


class _Truncated:
    """A distribution given that X lies between two values."""

    def __init__(self, family: Family, params: tuple[float, ...], lower: float, upper: float) -> None:
        self.family = family
        self.params = params
        self.ends = np.clip([lower, upper], *family.support(*params))
        self.logcdf = family.logcdf(self.ends, *params)
        self.logsf = family.logsf(self.ends, *params)
        # The probability between the values is taken from the tail in which it does not cancel.
        smaller, larger = self.logcdf if self.logcdf[0] < self.logsf[1] else self.logsf[::-1]
        self.log_mass = -np.inf if smaller == larger else larger + np.log(-np.expm1(smaller - larger))

    def quantile(self, v: Numbers) -> Array:
        """The x at which the conditional probability has log odds v."""
        lower, upper = self.ends
        logcdf = np.logaddexp(self.logcdf[0], self.log_mass + special.log_expit(v))
        logsf = np.logaddexp(self.logsf[1], self.log_mass + special.log_expit(-v))
        x = self.family.from_log_odds(logcdf - logsf, *self.params)
        x = np.where((logcdf == self.logcdf[0]) & (v < -_AT_END), lower, np.maximum(x, lower))
        return np.where((logsf == self.logsf[1]) & (v > _AT_END), upper, np.minimum(x, upper))[()]

    def log_odds(self, x: float) -> float:
        """The inverse of `quantile`."""
        below = _Truncated(self.family, self.params, self.ends[0], x)
        return below.log_mass - _Truncated(self.family, self.params, x, self.ends[1]).log_mass


class _Tail(NamedTuple):
    reach: float  # the |v| up to which to integrate
    beyond: float  # the integral from there on
    error: float  # of `beyond`
    size: float  # roughly, the integral of the absolute value


def _density(v: Numbers) -> Array:
    return special.expit(v) * special.expit(-v)


def _probe(func: Callable[[float], float], x: float) -> float:
    """func(x), at an x that may be too extreme for it. A fault that is not of this kind recurs in the integral."""
    try:
        return func(x)
    except OverflowError:
        return np.inf
    except (ZeroDivisionError, ValueError):
        return np.nan


def _scan(func: Callable[[float], float], points: Array, ends: tuple[float, float]) -> _Tail:
    """Survey one tail, given its quantiles at the distances of the scan.

    func may stop being finite on the way. That is a divergence if the integrand was rising, and a gap in func's
    domain if it is nan where it matters. Otherwise it is overflow or rounding, and the tail is extrapolated.
    """
    values = np.array([_probe(func, x) if np.isfinite(x) else np.nan for x in points])
    terms = values * _density(_SCAN)
    failed = np.flatnonzero(~np.isfinite(values))
    if not failed.size:
        return _extrapolate(terms, _LEAST_FALL)
    first = failed[0]
    x = points[first]
    out_of_range = not 1 / _EXTREME < abs(x) < _EXTREME
    out_of_digits = out_of_range or x in ends
    if _SCAN[first] < _SHORTEST_SCAN:
        return _Tail(_SCAN[first], values[first], np.inf if out_of_digits else 0.0, 0.0)
    sizes = abs(terms[:first])
    rising = sizes[-1] > sizes[-2]
    undefined = np.isnan(values[first]) and sizes[-1] > _WARN_ABOVE * sizes.sum()
    if not out_of_digits and (rising or undefined):
        return _Tail(_SCAN[first], values[first], 0.0, 0.0)
    # Just before the failure, x or func has few digits left.
    trusted = np.searchsorted(_SCAN, 0.75 * _SCAN[first - 1]) + 1
    return _extrapolate(terms[:trusted], _LEAST_FALL if out_of_range else _LEAST_NOISY_FALL)


def _extrapolate(terms: Array, least_fall: float) -> _Tail:
    """The tail whose integrand has these values at the first distances of the scan."""
    distances = _SCAN[: len(terms)]
    reach = distances[-1]
    sizes = abs(terms)
    size = integrate.trapezoid(sizes, distances)
    if size == 0:
        return _Tail(reach, 0.0, 0.0, size)
    if sizes[-1] <= _NEGLIGIBLE * size:
        return _Tail(distances[np.flatnonzero(sizes > _NEGLIGIBLE * size)[-1] + 1], 0.0, 0.0, size)
    halfway = int(np.searchsorted(distances, reach / 2))
    if sizes[-1] > (1 - least_fall) * sizes[halfway]:
        return _Tail(reach, terms[-1] * np.inf, 0.0, size)
    earlier = [halfway, -2]
    rates = np.log(sizes[earlier] / sizes[-1]) / (reach - distances[earlier])
    rough, beyond = terms[-1] / rates
    return _Tail(reach, beyond, abs(beyond - rough), size)


def _warn(message: str) -> None:
    warnings.warn(message, integrate.IntegrationWarning, stacklevel=7)


def _expectation(
    func: Callable[[float], float],
    quantile: Callable[[Numbers], Array],
    ends: tuple[float, float],
    breaks: Sequence[float] = (),
    **quad_options: float,
) -> float:
    """E[func(X)], where X lies between `ends` and has the given quantile function of the log odds.

    `breaks` are log odds at which func is not smooth.
    """
    left = _scan(func, quantile(-_SCAN), ends)
    right = _scan(func, quantile(_SCAN), ends)
    beyond = left.beyond + right.beyond
    if np.isinf(left.error + right.error) and not np.isfinite(beyond):
        _warn("Doubles cannot hold the quantiles, so the expectation may yet be finite. Narrow lb and ub.")
    if np.isinf(beyond):
        return beyond
    if np.isnan(beyond):
        far = -left.reach if np.isnan(left.beyond) else right.reach
        func(np.float64(quantile(far)))  # let its own error out
        return np.nan
    size = left.size + right.size
    candidates = np.concatenate([-_BREAKS, [0.0], _BREAKS, breaks])
    points = candidates[(candidates > -left.reach) & (candidates < right.reach)]
    options = {"epsabs": _TOLERANCE * size, "epsrel": _TOLERANCE, "limit": 500, **quad_options, "full_output": True}
    options["limit"] += len(points)
    body, error, *_ = integrate.quad(
        lambda v: func(np.float64(quantile(v))) * _density(v), -left.reach, right.reach, points=points, **options
    )
    error += left.error + right.error
    allowed = max(options["epsabs"], max(_WARN_ABOVE, options["epsrel"]) * max(size, abs(body + beyond)))
    if error > allowed:
        _warn(
            f"The expectation may be off by {error:.1g}: func is rough, or a tail falls too slowly. "
            "Name its jumps with points=, raise limit=, or narrow lb and ub."
        )
    return body + beyond


def expect(
    family: Family,
    func: Callable[[float], complex] | None,
    params: tuple[float, ...],
    bounds: tuple[float, float],
    conditional: bool,
    points: ArrayLike | None = None,
    complex_func: bool = False,
    **quad_options: float,
) -> complex:
    """The integral of func times the density between the bounds. The options are those of ``quad``."""
    if np.isnan(bounds).any():
        return np.nan
    part = _Truncated(family, params, min(bounds), max(bounds))
    if part.log_mass == -np.inf:
        return np.nan if conditional else 0.0
    mean_within = partial(_conditional_mean, func, points, complex_func, quad_options)
    mean = _with_the_cured(part, func, mean_within) if family.is_defective else mean_within(part)
    if conditional:
        return mean
    integral = mean if np.isinf(mean) else mean * np.exp(part.log_mass)
    return integral if bounds[0] < bounds[1] else -integral


def _conditional_mean(
    func: Callable[[float], complex] | None,
    points: ArrayLike | None,
    complex_func: bool,
    quad_options: dict[str, float],
    part: _Truncated,
) -> complex:
    """E[func(X)] given that X lies in the part. No func stands for the identity."""
    ends = tuple(part.ends)
    breaks = [] if points is None else [part.log_odds(x) for x in np.ravel(points)]

    def average(real_func: Callable[[float], float]) -> float:
        return _expectation(real_func, part.quantile, ends, breaks, **quad_options)

    if func is None:
        is_plain_mean = ends == part.family.support(*part.params) and not quad_options
        return float(part.family.mean(*part.params)) if is_plain_mean else average(float)
    if complex_func:
        return complex(average(lambda x: np.real(func(x))), average(lambda x: np.imag(func(x))))
    return average(lambda x: _real(func(x)))


def _with_the_cured(
    part: _Truncated, func: Callable[[float], complex] | None, mean_within: Callable[[_Truncated], complex]
) -> complex:
    """E[func(X)] in a part of a cure model: a mix of that of the uncured and func(inf), since the cured never fail."""
    c, cure, loc, scale = part.params
    assert part.family.submodel is not None
    uncured = _Truncated(part.family.submodel, (c, loc, scale), *part.ends)
    if cure == 0 or part.ends[1] < np.inf:
        return mean_within(uncured)
    if func is None:
        return np.inf
    log_odds_of_cured = special.logit(cure) - uncured.log_mass
    of_cured = special.expit(log_odds_of_cured) * _at_infinity(func, abs(loc) + scale)
    if np.isinf(of_cured):
        return of_cured
    return of_cured + special.expit(-log_odds_of_cured) * mean_within(uncured)


def _at_infinity(func: Callable[[float], complex], unit: float) -> complex:
    """func(inf), or where that is undefined, as for t exp(-t), the value at which func has settled far out."""

    def value_at(x: float) -> complex:
        try:
            return np.asarray(func(np.float64(x))).item()
        except (OverflowError, ZeroDivisionError, ValueError):
            return np.nan

    if not np.isnan(value := value_at(np.inf)):
        return value
    far = value_at(unit * _EXTREME)
    farther = value_at(unit * _EXTREME**2)
    if np.isclose(far, farther, rtol=_TOLERANCE, atol=_NEGLIGIBLE):
        return farther
    raise ValueError(
        "func has no value at infinity, which is the life of a cured unit. Make it return one at np.inf, or pass a "
        "finite ub to leave the cured out."
    )


def _real(value: complex) -> float:
    if np.iscomplexobj(value):
        raise TypeError("func returned a complex value. Pass complex_func=True.")
    return np.asarray(value, dtype=float).item()


def weighted_moment(family: Family, r: Numbers, s: Numbers, *params: Numbers) -> Array:
    """E[X**r F(X)**s] for s > -1. It is nan where it diverges or is not real.

    (s + 1) F**s times the density is the density of the cdf F**(s + 1), so this is a moment of that, over s + 1.
    """
    r, s, *arrays = np.broadcast_arrays(r, s, *params)
    *shapes, loc, scale = arrays
    exists = _exists(family, r, s, *arrays)
    moment = np.full(r.shape, np.nan)
    remaining = exists
    if family.starts_at_loc:
        closed_form = np.exp(r * np.log(scale) + family.log_weighted_moment(r, s, *shapes))
        moment = np.where(exists, closed_form, moment)
        remaining = exists & (loc != 0)
    for index in map(tuple, np.argwhere(remaining)):
        moment[index] = _integrate(family, r[index], s[index], *(array[index] for array in arrays))
    return moment / (s + 1)


def standard_moment(family: Family, order: Numbers, *shapes: Numbers) -> Array:
    """E[X**order] at loc = 0 and scale = 1, or nan where it does not exist."""
    if family.starts_at_loc:
        return np.exp(family.log_weighted_moment(order, 0.0, *shapes))
    return weighted_moment(family, order, 0.0, *shapes, 0.0, 1.0)


def _exists(family: Family, r: Array, s: Array, *params: Array) -> Array:
    """Whether E[X**r F(X)**s] is real and finite, judged by the ends of the support and the tail indices."""
    lower, upper = family.support(*params)
    lower_index, upper_index = family.tail_indices(*params[:-2])
    real = (r == np.floor(r)) | (lower >= 0)
    pole_inside = (r < 0) & (lower < 0) & (upper > 0)
    # At an end that is zero or infinite, |X| goes as the tail's probability to the power -index.
    lower_diverges = ((lower == 0) | np.isinf(lower)) & (r * lower_index >= s + 1)
    upper_diverges = ((upper == 0) | np.isinf(upper)) & (r * upper_index >= 1)
    finite = np.isfinite(r) & np.isfinite(s) & (s > -1)
    return finite & real & ~(pole_inside | lower_diverges | upper_diverges)


def _integrate(family: Family, r: float, s: float, *params: float) -> float:
    """(s + 1) E[X**r F(X)**s], by quadrature of X**r under the cdf F**(s + 1)."""
    *shapes, loc, scale = params
    unit = abs(loc) + scale  # keeps the powers in range
    rescaled = (*shapes, loc / unit, scale / unit)

    def quantile(v: Numbers) -> Array:
        logcdf = special.log_expit(v) / (s + 1)
        logsf = np.where(v > _TAIL, -v - np.log1p(s), np.log(-np.expm1(logcdf)))
        return family.from_log_odds(logcdf - logsf, *rescaled)

    lower, upper = family.support(*rescaled)
    return unit**r * _expectation(lambda x: x**r, quantile, (float(lower), float(upper)))


def _strip(family: Family, params: tuple[float, ...]) -> float:
    """A distance from the real line, at twice which the quantile has still turned by less than a right angle."""
    lower_index, upper_index = family.tail_indices(*params[:-2])
    return np.pi / 5 / max(1.0, abs(float(lower_index)), abs(float(upper_index)))


def _trapezoid(integrand: Callable[[Array], Array], start: float, stop: float, strip: float) -> complex:
    """The trapezoidal rule for an integrand that is analytic within `strip` of the real line.

    Its error is about exp(-2 pi strip / step), and the step puts that below rounding.
    """
    step = 2 * np.pi * strip / _LOST
    count = (stop - start) / step + 1
    if not count < _MOST_NODES:
        raise ValueError(
            "The shapes are too extreme for this integral to be resolved. Average over a sample from rvs instead."
        )
    pieces = (integrand(start + step * np.arange(rows.start, rows.stop)).sum() for rows in blocks(int(count), 1))
    return step * sum(pieces)


def characteristic(family: Family, t: float, *params: float) -> complex:
    """E[exp(i t X)]. The path is moved off the real line, to where the oscillation is damped."""
    if t == 0:
        return 1.0
    if not np.isfinite(t):
        return np.nan if np.isnan(t) else 0.0
    *shapes, loc, scale = params
    strip = _strip(family, params)

    def integrand(real_part: Array) -> Array:
        v = real_part + 1j * np.sign(t) * strip
        phase = t * scale * family.from_log_odds(v, *shapes, 0.0, 1.0)
        wave = np.where(np.isfinite(phase), np.exp(1j * phase), 0.0)
        return wave / (2 + 2 * np.cosh(v))

    return np.exp(1j * t * loc) * _trapezoid(integrand, -_LOST, _LOST, strip)


def _range_around_mode(log_integrand: Callable[[Array], Array]) -> tuple[float, float, float]:
    """The ends of the stretch in which a function with one mode is not negligible, and the log of its height."""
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


def moment_generating(family: Family, t: float, *params: float) -> float:
    """E[exp(t X)], which is infinite when t points to a tail that falls as a power."""
    if t == 0:
        return 1.0
    if np.isnan(t):
        return np.nan
    *shapes, loc, scale = params
    side = 1 if t > 0 else 0  # the upper tail, or the lower
    tail_index = family.tail_indices(*shapes)[side]
    if tail_index > 0 or (tail_index == 0 and abs(t * scale) >= 1):
        return np.inf
    if tail_index == 0:  # the logistic
        return np.exp(t * loc) / np.sinc(t * scale)
    if np.isinf(t):
        return np.inf if t * family.support(*params)[side] > 0 else 0.0

    def log_integrand(v: Array) -> Array:
        return t * family.from_log_odds(v, *params) - softplus(v) - softplus(-v)

    start, stop, height = _range_around_mode(log_integrand)
    if abs(height) > _LOG_RANGE:
        return np.exp(height)
    area = _trapezoid(lambda v: np.exp(log_integrand(v) - height), start, stop, _strip(family, params))
    return np.exp(height + np.log(area.real))
