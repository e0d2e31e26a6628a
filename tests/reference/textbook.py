"""The papers' estimators, written straight from their equations with numpy, scipy and mpmath.

Each takes a sample and returns (c, scale). Those of Zheng et al. also take one sample in each row.
"""

import itertools

import mpmath as mp
import numpy as np
from scipy import integrate, optimize, special, stats

# Zheng et al., Table 1: the coefficients of 1, 1 / n, 1 / n**2 and 1 / n**3, for c and for the scale.
SA_CUBICS = [(1.0002, 1.1708, 0.8938, 4.4592), (0.9997, 1.6900, -1.2950, 12.3930)]
AML_CUBICS = [(0.9251, 0.7502, 4.1109, 1.0654), (1.1120, 2.0450, -2.6534, 15.1618)]


def log_likelihood(x, c, d=1, loc=0, scale=1):
    """Of the exponentiated family, in mpmath's precision."""
    ratios = [(mp.mpf(value) - loc) / scale for value in x]
    return mp.fsum(mp.log(c * d / scale * r ** (c * d - 1) / (1 + r**c) ** (d + 1)) for r in ratios)


def maximize(function, start):
    """The root of the gradient near `start`, and the inverse of the information there."""
    unit = np.eye(len(start), dtype=int)

    def derivative(point, orders):
        return mp.diff(function, list(point), orders.tolist())

    with mp.workdps(30):
        root = mp.findroot(lambda *point: [derivative(point, row) for row in unit], list(start))
        hessian = np.array([[float(derivative(root, row + column)) for column in unit] for row in unit])
    return np.array(list(root), dtype=float), np.linalg.inv(-hessian)


def mle_and_covariance(x):
    c, _, scale = stats.fisk.fit(x, floc=0)
    return maximize(lambda c, scale: log_likelihood(x, c, scale=scale), (c, scale))


def mle(x):
    return mle_and_covariance(x)[0]


def cmle(x):
    """Reath's correction, with the matrices of Zheng's Eq. 10 to 12, less the stray n of Eq. 12."""
    c, scale = mle(x)
    n = len(x)
    information = n * np.diag([c**2 / (3 * scale**2), (3 + np.pi**2) / (9 * c**2)])
    for_scale = [c**2 / (6 * scale**3), c / (4 * scale**2), -5 * c / (12 * scale**2), 0]
    for_shape = [c / (4 * scale**2), 0, 0, (3 + 2.5 * np.pi**2) / (18 * c**3)]
    inverse = np.linalg.inv(information)
    scale_bias, shape_bias = inverse @ (n * np.array([for_scale, for_shape])) @ inverse.ravel()
    return c - shape_bias, scale - scale_bias


def gm(x, orders):
    def scale_from(order, c):
        return (np.mean(x**order) * np.sinc(order / c)) ** (1 / order)

    first, second = orders
    c = optimize.brentq(lambda c: scale_from(first, c) - scale_from(second, c), 1, 5000, xtol=1e-13)
    return c, scale_from(first, c)


def pe(x):
    low, high = np.quantile(x, [0.33, 0.67])
    return 2 * special.logit(0.67) / np.log(high / low), np.sqrt(low * high)


def probability_paper(x):
    return np.sort(np.log(x)), special.logit(np.arange(1, len(x) + 1) / (len(x) + 1))


def ls(x):
    line = stats.linregress(*probability_paper(x))
    return line.slope, np.exp(-line.intercept / line.slope)


def rm(x, published=False):
    z, y = probability_paper(x)
    slopes = []
    medians = []
    for i in range(len(x)):
        through_point = np.delete(y - y[i], i) / np.delete(z - z[i], i)
        slopes.extend(through_point)
        medians.append(np.median(slopes if published else through_point))
    c = np.median(medians)
    return c, np.exp(-np.median(y - c * z) / c)


def sm_mad(x, published=False):
    quartile = (stats.norm if published else stats.logistic).ppf(0.75)
    return quartile / stats.median_abs_deviation(np.log(x)), np.median(x)


def logistic_pair_distance():
    """The median distance between two standard logistic values."""

    def difference_cdf(t):
        return integrate.quad(lambda p: special.expit(special.logit(p) + t), 0, 1, epsabs=1e-13)[0]

    return optimize.brentq(lambda t: difference_cdf(t) - 0.75, 1, 2, xtol=1e-13)


def hl_shamos(x, published=False):
    z = np.log(x)
    distances = [abs(a - b) for a, b in itertools.combinations(z, 2)]
    pairs = itertools.combinations_with_replacement if published else itertools.combinations
    means = [(a + b) / 2 for a, b in pairs(z, 2)]
    constant = np.sqrt(2) * stats.norm.ppf(0.75) if published else logistic_pair_distance()
    return constant / np.median(distances), np.exp(np.median(means))


def aml(x, published=False):
    """Zheng's Eq. 13 to 16, where `a` and `b` are A and B. The default takes the tangents at logistic quantiles."""
    y = np.sort(np.log(x))
    n = y.shape[-1]
    p = np.arange(1, n + 1) / (n + 1)
    if published:
        log_q = np.log(1 - p)
        b = -2 * log_q / (1 - log_q) ** 2
        a = (1 + log_q) / (1 - log_q) + np.log(-log_q) * b
    else:
        b = 2 * p * (1 - p)
        a = 1 - 2 * p + special.logit(p) * b
    centre = y @ b / b.sum()
    centred = y - centre[..., None]
    linear = centred @ a
    sigma = (-linear + np.sqrt(linear**2 + 4 * n * (centred**2 @ b))) / (2 * n)
    return 1 / sigma, np.exp(centre - a.sum() / b.sum() * sigma)


def sa(x):
    """Zheng's Eq. 17 to 21."""
    y = np.sort(np.log(x))
    n = y.shape[-1]
    tail = n // 5
    weights = np.empty_like(y)
    for i in range(n):
        rest = np.delete(y, i, axis=-1)
        weights[..., i] = rest[..., -tail:].mean(axis=-1) - rest[..., :tail].mean(axis=-1)
    mu = np.average(y, axis=-1, weights=weights)
    deviation = np.sqrt(((y - mu[..., None]) ** 2).sum(axis=-1) / (n - 1))
    return np.pi / np.sqrt(3) / deviation, np.exp(mu)


def divided(estimates, cubics, n):
    """Zheng's Eq. 26 to 28."""
    return [value / np.polyval(cubic[::-1], 1 / n) for value, cubic in zip(estimates, cubics, strict=True)]


def published_csa(x):
    return divided(sa(x), SA_CUBICS, x.shape[-1])


def published_caml(x):
    return divided(aml(x, published=True), AML_CUBICS, x.shape[-1])
