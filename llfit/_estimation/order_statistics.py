"""The closed-form estimators that weight the sorted logs: ``ls``, ``aml`` and ``sa``.

With loc fixed, z = log(x - loc) is logistic with location mu = log(scale) and scale 1 / c. `sorted_logs` and
`from_logistic` lead there and back, for the robust estimators too.

Probability paper plots y = logit p against z, where p is a unit's plotting position, so that the distribution is the
line y = c (z - mu). The papers have complete samples, with p = i / (n + 1). Right-censored ones take Herd and Johnson's
adjusted ranks in place of i. Their suspensions may have counts, but their failures come one by one.

References
----------
Ma, Wang and Park, *Robust explicit estimation of the log-logistic distribution with applications*.
Zheng, Chiang, Tsai and Wang, *Estimating the failure rate of the log-logistic distribution by smooth adaptive and
bias-correction methods*.
Herd (1960), Estimation of reliability from incomplete data, *Sixth National Symposium on Reliability and Quality
Control*; Johnson (1964), *The Statistical Treatment of Fatigue Experiments*.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _status
from .._data.batch import Batch, Estimates, rows_by_key
from .._families.special import LOGISTIC_SD, log_ratio, times_exp
from .._resources import blocks, require_memory
from .._types import Array, Numbers

# From the failures' z, (rows, r), and y, (rows, r) or (r,): the mu and the c of each row's line.
Line = Callable[[Array, Array], tuple[Array, Array]]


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
    return Estimates.of(batch, _status.where(no_spread, _status.NO_SPREAD), c=c, scale=times_exp(middle, mu))


def _single_failures(batch: Batch) -> Batch:
    """Right-censored samples with each failure repeated by its count, while the suspensions keep their counts.

    A row with fewer failures than another is filled up with weightless units that could lie anywhere.
    """
    if batch.weights is None:
        return batch
    failed = batch.x == batch.high
    copies = np.where(failed, batch.weights, 1)
    widths = copies.sum(axis=1, keepdims=True)
    require_memory(40 * widths.max() * len(batch), f"Ranking {widths.max():,.0f} counted values", "Use method 'mle'.")
    copies = np.hstack([copies, widths.max() - widths]).astype(np.intp)

    def repeated(values: Array, filling: float) -> Array:
        filled = np.hstack([values, np.full(widths.shape, filling)])
        return np.repeat(filled, copies.ravel()).reshape(len(batch), -1)

    counts = repeated(np.where(failed, 1.0, batch.weights), 0.0)
    return Batch(repeated(batch.x, -np.inf), batch.spec, repeated(batch.high, np.inf), counts)


def failures_written_out(estimator: Callable[[Batch], Estimates], batch: Batch) -> Estimates:
    """Apply an estimator to counted rows. Only the failures need ranks, so a fleet of survivors costs nothing."""
    most_failures = np.where(batch.x == batch.high, batch.weights_or_ones, 0).sum(axis=1).max()
    parts = blocks(len(batch), batch.n + int(most_failures))
    return Estimates.joined([estimator(_single_failures(batch.take(part))) for part in parts])


class _Ranked(NamedTuple):
    """The units of complete or right-censored samples, in order. What all rows share has no axis of rows."""

    z: Array  # (rows, n), measured from the middle
    middle: Array
    failed: Array
    counts: Numbers  # of the suspensions, and one for a failure
    total: Numbers  # the number of units, n
    ranks: Array  # adjusted for the suspensions

    @classmethod
    def of(cls, batch: Batch) -> "_Ranked":
        if batch.upper is None:
            failed = np.ones(batch.n, dtype=bool)
            return cls(*sorted_logs(batch), failed, 1.0, batch.n, ranks=np.arange(1.0, batch.n + 1))
        order = np.lexsort((batch.x != batch.upper, batch.x), axis=1)  # failures before suspensions at ties
        failed = np.take_along_axis(batch.x == batch.upper, order, 1)
        counts = np.take_along_axis(batch.weights_or_ones, order, 1)
        x = np.take_along_axis(batch.above_loc(), order, 1)
        last_failure = np.where(failed, x, 0.0).max(axis=1)
        z = log_ratio(x, last_failure[:, None])
        total = counts.sum(axis=1, keepdims=True)
        return cls(z, last_failure, failed, counts, total, _adjusted_ranks(failed, counts))


def _adjusted_ranks(failed: Array, counts: Array) -> Array:
    """(n + 1) p for each sorted unit, where p = 1 - the product of k / (k + 1) over the failures so far.

    k is the number of units from that failure on. Without suspensions the ranks are 1 to n. A suspension has the rank
    of the failure before it, or zero.
    """
    k = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    n = k[:, :1]
    log_survival = np.where(failed, -np.log1p(1 / k), 0.0).cumsum(axis=1)
    return (n + 1) * -np.expm1(log_survival)


def _plotting_logits(ranks: Array, n: Numbers, plotting_position: float = 0.0) -> Array:
    """logit p, for p = (rank - a) / (n + 1 - 2a), where a is the plotting position."""
    return np.log((ranks - plotting_position) / (n + 1 - plotting_position - ranks))


def fitted_positions(batch: Batch, plotting_position: float = 0.0) -> tuple[Array, Array]:
    """The failures of a one-row batch in order, with counts written out, and the p to which each was fitted."""
    sample = _single_failures(batch)
    with np.errstate(all="ignore"):
        units = _Ranked.of(sample)
        logits = _plotting_logits(units.ranks, units.total, plotting_position)
    return np.sort(sample.x[sample.x == sample.high]), special.expit(logits[units.failed])


def has_too_few_failures(batch: Batch) -> Array:
    """The rows without two failures at different times."""
    failed = batch.x == batch.high
    return np.where(failed, batch.x, np.inf).min(axis=1) >= np.where(failed, batch.x, -np.inf).max(axis=1)


def line_on_paper(batch: Batch, line: Line, plotting_position: float = 0.0) -> Estimates:
    """Fit a line to the failures on probability paper. Rows with equally many failures are fitted together."""
    z, middle, failed, _, total, ranks = _Ranked.of(batch)
    y = _plotting_logits(ranks, total, plotting_position)
    if batch.upper is None:
        return from_logistic(batch, middle, *line(z, y))
    has_too_few = has_too_few_failures(batch)
    mu = np.full(len(batch), np.nan)
    c = np.full(len(batch), np.nan)
    for rows in rows_by_key(np.where(has_too_few, -1, failed.sum(axis=1))):
        z_of_failures = z[rows][failed[rows]].reshape(len(rows), -1)
        y_of_failures = y[rows][failed[rows]].reshape(len(rows), -1)
        mu[rows], c[rows] = line(z_of_failures, y_of_failures)
    params, status = from_logistic(batch, middle, mu, c)
    return Estimates(params, np.where(has_too_few, _status.TOO_FEW_FAILURES, status))


def least_squares(batch: Batch, plotting_position: float = 0.0, regress: str = "y") -> Estimates:
    """Rank regression: of the logits y on z, or if `regress` is "x", of z on y. Either line goes through the means.

    References
    ----------
    Ma, Wang and Park, section 2.2, for complete samples.
    """

    def line(z: Array, y: Array) -> tuple[Array, Array]:
        mean_z = z.mean(axis=-1)
        mean_y = y.mean(axis=-1)
        z = z - mean_z[..., None]
        y = y - mean_y[..., None]
        products = (z * y).sum(axis=-1)
        c = products / (z * z).sum(axis=-1) if regress == "y" else (y * y).sum(axis=-1) / products
        return mean_z - mean_y / c, c

    return line_on_paper(batch, line, plotting_position)


def approximate_mle(batch: Batch, published: bool = False) -> Estimates:
    """The root of the score, with each unit's term replaced by its tangent A - B u at the unit's plotting position.

    That term is 1 - 2F(u) for a failure, and -F(u) for a suspension. With r failures, and z measured from its mean
    under the weights B, sigma = 1 / c then solves r sigma**2 + sum(A z) sigma - sum(B z**2) = 0.

    References
    ----------
    Zheng, Chiang, Tsai and Wang, Eq. 13-16, for complete samples.
    """
    z, middle, failed, counts, total, ranks = _Ranked.of(batch)
    t = np.log(-np.log1p(-ranks / (total + 1))) if published else _plotting_logits(ranks, total)
    cdf = 1 / (1 + np.exp(-t))
    density = cdf * (1 - cdf)
    slope = np.where(failed, 2 * density, counts * density)
    intercept = np.where(failed, 1 - 2 * cdf, -counts * cdf) + slope * t
    if batch.upper is not None:  # a suspension before the first failure has p = 0, where its tangent is zero
        intercept = np.where(ranks > 0, intercept, 0.0)
        z = np.where(ranks > 0, z, 0.0)

    failures = failed.sum(axis=-1)
    centre = (z * slope).sum(axis=1) / slope.sum(axis=-1)
    z = z - centre[:, None]
    linear = (z * intercept).sum(axis=1)
    quadratic = (z * z * slope).sum(axis=1)
    sigma = (np.sqrt(linear**2 + 4 * failures * quadratic) - linear) / (2 * failures)
    mu = centre - sigma * intercept.sum(axis=-1) / slope.sum(axis=-1)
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
