"""Checks of resampled estimates and of limits, against a bootstrap and a profile in which llfit has no part."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from .check_fits import Params, log_likelihood
from .samples import Censored

TAILS = np.array([0.025, 0.975])
_RESAMPLES = 20_000


def logistic_fits(logs: np.ndarray, event: np.ndarray | bool = True) -> tuple[np.ndarray, np.ndarray]:
    """The MLEs of c and log(scale) for each column, by Newton's method in (a, b) with u = a log(x) - b."""
    event = np.broadcast_to(event, logs.shape)
    events = event.sum(axis=0)
    a = 1.5 / logs.std(axis=0)
    b = a * logs.mean(axis=0)
    for _ in range(50):
        cdf = special.expit(a * logs - b)
        score = event - (1 + event) * cdf
        weight = (1 + event) * cdf * (1 - cdf)
        total = weight.sum(axis=0)
        centre = (weight * logs).sum(axis=0) / total
        centred = logs - centre
        step = (events / a + (score * centred).sum(axis=0)) / (events / a**2 + (weight * centred**2).sum(axis=0))
        shift = score.sum(axis=0) / total
        length = np.maximum(2 * np.abs(step / a), np.abs(shift))
        damping = 1 / np.maximum(length, 1)
        a += damping * step
        b += damping * (step * centre - shift)
        if length.max() < 1e-3:  # which leaves an error of its square
            return a, b / a
    raise RuntimeError("The reference fits did not converge.")


@cache
def _standard_fits(n: int) -> tuple[np.ndarray, np.ndarray]:
    return logistic_fits(np.random.default_rng(1).logistic(size=(n, 10 * _RESAMPLES)))


def _bias_corrected(estimate: float, resampled: np.ndarray) -> np.ndarray:
    median_bias = special.ndtri(np.mean(resampled <= estimate))
    return np.quantile(resampled, special.ndtr(2 * median_bias + special.ndtri(TAILS)))


def _within(ours: ArrayLike, expected: ArrayLike, share: float) -> bool:
    """Whether each limit is within a share of the interval's width, on the log scale."""
    width = np.diff(np.log(expected))
    return bool((np.abs(np.log(ours) - np.log(expected)) < share * width).all())


def same_limits(kind: str, x: np.ndarray, ours: ArrayLike, mle: Params) -> bool:
    """The "pivot" or "cpb" limits of a complete sample, to about four Monte Carlo errors of 10,000 resamples."""
    c, _, scale = mle
    ratio, shift = _standard_fits(len(x))
    if kind == "pivot":
        expected = np.quantile([c / ratio, scale * np.exp(-shift * ratio / c)], TAILS, axis=1).T
    else:
        expected = np.array([_bias_corrected(c, c * ratio), _bias_corrected(scale, scale * np.exp(shift / c))])
    return _within(ours, expected, 0.04)


def same_censored_cpb(sample: Censored, ours: ArrayLike, mle: Params) -> bool:
    """By the conditional bootstrap (Davison and Hinkley, 1997, section 3.5). Both sides have Monte Carlo error."""
    c, _, scale = mle
    time, event = sample
    rng = np.random.default_rng(1)
    uncensored = stats.ecdf(stats.CensoredData.right_censored(time, event)).sf
    level = uncensored.evaluate(time)[:, None] * rng.random((len(time), _RESAMPLES))
    drawn = np.append(uncensored.quantiles, np.inf)[np.searchsorted(-uncensored.probabilities, -level)]
    limit = np.log(np.where(event[:, None], drawn, time[:, None]))
    life = np.log(scale) + rng.logistic(size=limit.shape) / c
    shapes, log_scales = logistic_fits(np.minimum(life, limit), life <= limit)
    return _within(ours, [_bias_corrected(c, shapes), _bias_corrected(scale, np.exp(log_scales))], 0.06)


def same_bootstrap_correction(x: np.ndarray, ours: Params, mle: Params) -> bool:
    """Twice the MLE less the mean of the resampled ones, to five Monte Carlo errors of the difference."""
    shapes, log_scales = logistic_fits(np.random.default_rng(1).choice(np.log(x), (len(x), _RESAMPLES)))
    resampled = np.array([shapes, np.exp(log_scales)])
    expected = 2 * np.array(mle[::2]) - resampled.mean(axis=1)
    error = resampled.std(axis=1) * np.sqrt(1 / _RESAMPLES + 1 / 10_000)
    return bool((np.abs(np.array(ours[::2]) - expected) < 5 * error).all())


def _root_deviance(sample: Censored, mle: Params, curve: Callable[[float], Params]) -> float:
    """How far the best point on a curve of parameters falls short of the MLE, in standard deviations."""
    best = optimize.minimize_scalar(lambda t: -log_likelihood(sample, curve(np.exp(t))), (0, 0.1))
    return np.sqrt(2 * max(log_likelihood(sample, mle) + best.fun, 0))


def on_the_profile(sample: Censored, p: float | None, limits: ArrayLike, mle: Params, tolerance: float) -> bool:
    """Whether the root deviance is 1.96 at both limits of the p quantile, or of c if p is None."""
    c, _, scale = mle

    def holding(limit: float) -> Callable[[float], Params]:
        if p is None:
            return lambda factor: (limit, 0, scale * factor)
        return lambda factor: (c * factor, 0, limit * np.exp(-special.logit(p) / (c * factor)))

    lower, upper = np.asarray(limits)
    roots = np.array([_root_deviance(sample, mle, holding(limit)) for limit in (lower, upper)])
    estimate = c if p is None else stats.fisk.ppf(p, *mle)
    return lower < estimate < upper and bool((np.abs(roots - special.ndtri(TAILS[1])) < tolerance).all())


def standard_errors(sample: Censored, params: Params) -> np.ndarray:
    """Those of c and the scale, from second differences of the log-likelihood."""
    point = np.array(params[::2])
    steps = 1e-4 * np.diag(point)

    def height(step: np.ndarray) -> float:
        c, scale = point + step
        return log_likelihood(sample, (c, 0, scale))

    bends = [[height(u + v) - height(u - v) - height(v - u) + height(-u - v) for v in steps] for u in steps]
    return 2e-4 * point * np.sqrt(np.diag(np.linalg.inv(-np.array(bends))))
