"""The closed-form estimators that weight the sorted logs: ``ls``, ``aml`` and ``sa``.

With loc fixed, z = log(x - loc) is logistic with location mu = log(scale) and scale 1 / c. `sorted_logs` and
`from_logistic` lead there and back, for the robust estimators too.

References
----------
Ma, Wang and Park, *Robust explicit estimation of the log-logistic distribution with applications*.
Zheng, Chiang, Tsai and Wang, *Estimating the failure rate of the log-logistic distribution by smooth adaptive and
bias-correction methods*.
"""

import numpy as np

from .. import _status
from .._data.batch import Batch, Estimates
from .._families.special import LOGISTIC_SD, log_ratio, times_exp
from .._types import Array


def sorted_logs(batch: Batch) -> tuple[Array, Array]:
    """Each row's z in ascending order, measured from a middle value, and that value.

    Dividing before the log keeps the digits of narrow data in large units.
    """
    x = np.array(batch.above_loc(), order="C")
    x.sort(axis=1)
    middle = x[:, batch.n // 2]
    return log_ratio(x, middle[:, None]), middle


def from_logistic(batch: Batch, middle: Array, mu: Array, c: Array) -> Estimates:
    """Estimates from the logistic location `mu` of `sorted_logs` and the shape `c`."""
    no_spread = ~((c > 0) & (c < np.inf))
    return Estimates.of(batch, _status.NO_SPREAD * no_spread, c=c, scale=times_exp(middle, mu))


def plotting_logits(n: int) -> Array:
    """logit(i / (n + 1)) for i = 1..n."""
    i = np.arange(1.0, n + 1)
    return np.log(i / (n + 1 - i))


def least_squares(batch: Batch) -> Estimates:
    """The regression of logit(i / (n + 1)) on z. The logits sum to zero.

    References
    ----------
    Ma, Wang and Park, section 2.2.
    """
    z, middle = sorted_logs(batch)
    mean = z.mean(axis=1)
    z -= mean[:, None]
    slope = (z * plotting_logits(batch.n)).sum(axis=1) / (z * z).sum(axis=1)
    return from_logistic(batch, middle, mean, slope)


def approximate_mle(batch: Batch, published: bool = False) -> Estimates:
    """The root of the score, with 1 - 2F(u) replaced by its tangent A - B u at a quantile.

    References
    ----------
    Zheng, Chiang, Tsai and Wang, Eq. 13-16.
    """
    z, middle = sorted_logs(batch)
    n = batch.n
    p = np.arange(1, n + 1) / (n + 1)
    t = np.log(-np.log1p(-p)) if published else plotting_logits(n)
    cdf = 1 / (1 + np.exp(-t))
    slope = 2 * cdf * (1 - cdf)
    intercept = 1 - 2 * cdf + slope * t
    centre = (z * slope).sum(axis=1) / slope.sum()
    z -= centre[:, None]
    linear = (z * intercept).sum(axis=1)
    quadratic = (z * z * slope).sum(axis=1)
    sigma = (np.sqrt(linear**2 + 4 * n * quadratic) - linear) / (2 * n)
    mu = centre - sigma * intercept.sum() / slope.sum()
    return from_logistic(batch, middle, mu, 1 / sigma)


def smooth_adaptive(batch: Batch, trim: float = 0.2) -> Estimates:
    """A mean weighted by the tail-to-tail range of the sample without each value.

    Deleting a value changes a tail's sum only if it lies in that tail, where the next value replaces it.

    References
    ----------
    Zheng, Chiang, Tsai and Wang, Eq. 17-21.
    """
    z, middle = sorted_logs(batch)
    k = int(batch.n * trim + 1e-9)  # the floor, unmoved by the rounding of the product
    top = z[:, -k - 1 :].sum(axis=1, keepdims=True) - np.maximum(z, z[:, -k - 1, None])
    bottom = z[:, : k + 1].sum(axis=1, keepdims=True) - np.minimum(z, z[:, k, None])
    weights = top - bottom
    mu = (weights * z).sum(axis=1) / weights.sum(axis=1)
    sd = np.sqrt(((z - mu[:, None]) ** 2).sum(axis=1) / (batch.n - 1))
    return from_logistic(batch, middle, mu, LOGISTIC_SD / sd)
