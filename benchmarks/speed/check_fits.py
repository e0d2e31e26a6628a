"""Checks of point estimates, in which llfit has no part."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from .samples import Censored

Params = Sequence[float]  # (c, loc, scale) or (c, d, loc, scale)
Sample = np.ndarray | Censored
# A fit that runs to a limiting family stops short of it, by less than this much log-likelihood.
_SHORTFALL = 1e-3


def close(ours: ArrayLike, theirs: ArrayLike, rtol: float = 2e-3) -> bool:
    return bool(np.allclose(ours, theirs, rtol=rtol, atol=0))


def _with_d(params: Params) -> Params:
    return params if len(params) == 4 else (params[0], 1.0, *params[1:])


def _as_censored(sample: Sample) -> Censored:
    return sample if isinstance(sample, Censored) else Censored(sample, np.ones(len(sample), dtype=bool))


def _logs(x: np.ndarray, params: Params) -> tuple[np.ndarray, np.ndarray]:
    """The log of the density and of the cdf, which stay finite near the limiting families, where scipy's do not."""
    c, d, loc, scale = _with_d(params)
    log_odds = c * np.log(np.maximum(x - loc, 0) / scale)
    log_cdf = d * special.log_expit(log_odds)
    return np.log(c * d / (x - loc)) + log_cdf + special.log_expit(-log_odds), log_cdf


def log_likelihood(sample: Sample, params: Params) -> float:
    time, event = _as_censored(sample)
    with np.errstate(all="ignore"):
        log_pdf, log_cdf = _logs(time, params)
        total = np.where(event, log_pdf, np.log(-np.expm1(log_cdf))).sum()
    return -np.inf if np.isnan(total) else float(total)


def log_spacings(sample: Sample, params: Params) -> float:
    time, event = _as_censored(sample)
    with np.errstate(all="ignore"):
        cdf = np.exp(_logs(time, params)[1])
        spacings = np.diff(np.sort(cdf[event]), prepend=0, append=1)
        return float(np.log(spacings).sum() + np.log1p(-cdf[~event]).sum())


def _is_maximum(objective: Callable[[Sample, Params], float], sample: Sample, params: Params) -> bool:
    """Whether no small change of one parameter does better."""
    point = np.array(params)
    units = point.copy()
    units[-2] = _smallest(sample) - point[-2]
    steps = 1e-4 * np.diag(units)
    height = objective(sample, point)
    return all(objective(sample, point + step) < height + 1e-6 for step in (*steps, *-steps))


def _smallest(sample: Sample) -> float:
    time, event = _as_censored(sample)
    return time[event].min()


def _rises_to_the_edge(sample: Sample, params: Params) -> bool:
    """Whether scipy's fits get steadily more likely as loc moves on to the smallest value."""
    dist = stats.fisk if len(params) == 3 else stats.burr
    data = _as_censored(sample).for_scipy()
    smallest = _smallest(sample)
    while _with_d(params)[0] * _with_d(params)[1] >= 1:  # below which the density at loc is infinite
        *shapes, loc, scale = params
        nearer = dist.fit(data, *shapes, floc=loc + 0.2 * (smallest - loc), scale=scale)
        if log_likelihood(sample, nearer) <= log_likelihood(sample, params):
            return False
        params = nearer
    return True


def as_likely(sample: Sample, ours: Params, theirs: Params) -> bool:
    """With loc fixed: our fit is at least as likely as the peer's."""
    gain = log_likelihood(sample, ours) - log_likelihood(sample, theirs)
    return gain > (-1e-6 if len(ours) == 3 else -_SHORTFALL) and ours[-2] == theirs[-2]


def as_likely_with_free_loc(sample: Sample, ours: Params, theirs: Params) -> bool:
    """Our fit is at least as likely, unless the peer's is on the slope where the likelihood grows without bound.

    Then ours must be a maximum of the likelihood, or of the product of spacings that stands in for it.
    """
    if log_likelihood(sample, ours) > log_likelihood(sample, theirs) - _SHORTFALL:
        return True
    is_maximum = _is_maximum(log_likelihood, sample, ours) or _is_maximum(log_spacings, sample, ours)
    return is_maximum and _rises_to_the_edge(sample, theirs)


def glo_as_likely(x: np.ndarray, ours: Params, of_llogis: Params) -> bool:
    """For a right skew the two families are one. For a left skew glo has a member that llogis can only approach."""
    k, loc, scale = ours
    if k < 0:
        return close([-1 / k, -scale / k], of_llogis[::2], 1e-4) and close(loc, of_llogis[1] + of_llogis[2], 1e-6)
    mirrored = (1 / k, -loc - scale / k, scale / k)
    return log_likelihood(-x, mirrored) > log_likelihood(x, of_llogis) - _SHORTFALL


def corrected(params: Params, n: int) -> Params:
    """Reath's correction, applied to a peer's MLE."""
    c, loc, scale = params
    return c * (1 - 1.2763815 / n), loc, scale * (1 - 1.5 / n / c**2)


def matches_moments(x: np.ndarray, params: Params, count: int) -> bool:
    """Whether the first `count` of mean, variance and skewness are the sample's. No member has a left skew."""
    moments = [x.mean(), x.var(), stats.skew(x)]
    if count == 3 and moments[2] < 0.05:  # scipy's moments are inaccurate so near the logistic limit
        return close(stats.fisk.mean(*params), moments[0], 1e-4) and params[0] > 100
    return close(stats.fisk.stats(*params, moments="mvs"[:count]), moments[:count], 1e-5)


def _is_median(share_below: Callable[[float], float], value: float, margin: float, slack: float = 0.0) -> bool:
    return share_below(value - margin) - slack <= 0.5 <= share_below(value + margin) + slack


def is_hodges_lehmann_and_shamos(x: np.ndarray, params: Params) -> bool:
    """Count the pairs on either side of the two medians."""
    c, _, scale = params
    z = np.sort(np.log(x))
    n = len(z)

    def means_below(value: float) -> float:
        return np.searchsorted(z, 2 * value - z).sum() / n**2

    def distances_below(value: float) -> float:
        return (np.searchsorted(z, z + value) - np.arange(1, n + 1)).sum() / special.comb(n, 2)

    # The cdf of the difference of two standard logistic variables is 3/4 at the median of their distance.
    standard = optimize.brentq(lambda t: np.exp(t) * (np.expm1(t) - t) / np.expm1(t) ** 2 - 0.75, 1, 2)
    slack = 1 / n  # for whether a value is paired with itself
    return _is_median(means_below, np.log(scale), 1e-9, slack) and _is_median(distances_below, standard / c, 1e-9)


def _inversions(values: np.ndarray, step: int = 300) -> np.ndarray:
    """For each value, how many earlier ones are larger and later ones smaller."""
    ranks = stats.rankdata(values, method="ordinal").astype(np.int32) - 1
    smaller_before = np.empty(len(ranks), dtype=np.int64)
    earlier = np.tri(step, k=-1, dtype=bool)
    seen = ranks[:0]
    for start in range(0, len(ranks), step):
        block = ranks[start : start + step]
        within = (block < block[:, None]) & earlier[: len(block), : len(block)]
        smaller_before[start : start + step] = np.searchsorted(seen, block) + np.count_nonzero(within, axis=1)
        in_order = np.sort(block)
        seen = np.insert(seen, np.searchsorted(seen, in_order), in_order)
    return np.arange(len(ranks)) + ranks - 2 * smaller_before


def is_repeated_median(x: np.ndarray, params: Params) -> bool:
    """Count the slopes on either side of c, for an even n. A slope below it is an inversion of the residuals."""
    c, _, scale = params
    z = np.sort(np.log(x))
    n = len(z)
    y = special.logit(np.arange(1, n + 1) / (n + 1))

    def medians_below(slope: float) -> float:
        return np.mean(_inversions(y - slope * z) > (n - 1) / 2)

    return _is_median(medians_below, c, 1e-8 * c) and close(np.exp(np.median(z - y / c)), scale, 1e-9)
