"""The covariance of estimates, from the information, from the sandwich, or from refits to resamples.

It is held as a factor L, with covariance L L'. A factor stays representable for data in any units, and the variance of
a derived quantity is then a sum of squares, in which nothing cancels. Factors here are (rows, k, k), in the
coordinates of the `Spec`, and nan for a row that has none. `replicate` also serves the bootstrap intervals and tests.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.stats import FitError

from .. import _status
from .._data.batch import Batch
from .._data.spec import Spec
from .._estimation.plan import Plan
from .._resampling.records import Sampler
from .._resampling.samplers import FOR_ESTIMATES, Manner, cluster_sampler, sampler_for
from .._resources import TooLargeError, require_memory, with_progress
from .._types import Array

# A singular value below this share of the greatest is zero. The scores add up to zero only as closely as the search
# converged, so it lies well above rounding.
_NEGLIGIBLE = 1e-7


def _triangular(vectors: Array) -> Array:
    """R, (rows, k, k), such that R'R is the sum of the outer products of vectors, (rows, m, k), however few."""
    with_zeros = np.pad(vectors, ((0, 0), (0, vectors.shape[2]), (0, 0)))  # so that there are at least k
    return np.asarray(np.linalg.qr(with_zeros, mode="r"))


def sandwich(root: Array, scores: Array) -> Array:
    """The factor of V (sum of u u') V, from the factor of V and the independent scores u.

    It may well be singular: the scores of g clusters add up to zero, so they span at most g - 1 directions, and a
    coefficient that belongs to one cluster or row has a score of zero. The factor has a column of exact zeros for
    each direction that is lost.

    References
    ----------
    White (1982), Maximum likelihood estimation of misspecified models, *Econometrica* 50, 1-25.
    """
    # These singular values are the sandwich's standard errors over the information's, so about one.
    _, ratios, axes = np.linalg.svd(np.nan_to_num(_triangular(np.nan_to_num(scores)) @ root))
    ratios[ratios < _NEGLIGIBLE * np.maximum(ratios[:, :1], 1)] = 0.0
    return root @ axes.swapaxes(1, 2) * ratios[:, None, :]


def deficient_rank(constraints: Array, factor: Array) -> int | None:
    """The rank of the covariance of some linear combinations, (m, k), if the factor, (k, k), makes it less than theirs.

    Both are in the coordinates, which are free of the units of the data and of the covariates.
    """
    constraints = constraints[constraints.any(axis=1)]
    directions = linalg.orth(constraints.T / lengths(constraints))
    spreads = linalg.svdvals(directions.T @ factor)
    rank = int(np.count_nonzero(spreads > _NEGLIGIBLE * np.linalg.norm(factor, 2)))
    return rank if rank < directions.shape[1] else None


def sample_factor(replicates: Array) -> Array:
    """The factor, (1, k, k), of the covariance of resampled rows."""
    deviations = replicates - replicates.mean(axis=0)
    return _triangular(deviations[None]).swapaxes(1, 2) / np.sqrt(len(replicates) - 1)


def factor_of(matrix: Array) -> Array:
    """A factor, (k, k), of a covariance matrix, which may be singular. It is nan if the matrix is no covariance."""
    variances = np.diag(matrix)
    if not (np.isfinite(matrix).all() and (variances >= 0).all()):
        return np.full(matrix.shape, np.nan)
    errors = np.sqrt(np.where(variances > 0, variances, 1.0))
    eigenvalues, axes = np.linalg.eigh(matrix / errors / errors[:, None])  # of the correlations, which have no units
    if eigenvalues[0] < -_NEGLIGIBLE:
        return np.full(matrix.shape, np.nan)
    is_lost = eigenvalues < _NEGLIGIBLE**2
    return errors[:, None] * axes * np.sqrt(np.where(is_lost, 0.0, eigenvalues))


def lengths(rows: Array) -> Array:
    """The Euclidean length along the last axis, without squaring very large or small numbers."""
    size = np.maximum(np.abs(rows).max(axis=-1), np.finfo(float).tiny)
    return size * np.sqrt(((rows / size[..., None]) ** 2).sum(axis=-1))


_NEGLIGIBLE_LOSS = 0.01  # the share of resamples that may fail without a warning
# Not every estimator reports a limit of the family, but each limit takes a positive parameter to zero or infinity. A
# resample is near one if it changes such a parameter by this factor, far beyond the spread of any usable estimate.
_FAR = 100

Statistic = Callable[[Batch, Array], Array]  # of some resamples and their estimates, with a row for each


class Replicates(NamedTuple):
    """The outcome of refitting resamples."""

    values: Array  # a row for each resample that has an estimate
    status: Array  # of those rows
    caveat: str | None  # of the resamples that have none

    def announced(self) -> Array:
        """The values, with a warning if many resamples are missing from them."""
        if self.caveat:
            _status.warn(self.caveat)
        return self.values


def _caveat(failures: Array, count: int) -> str | None:
    """A caveat if more than 1% of the resamples have no estimate. If fewer than two have one, it raises."""
    if len(failures) <= _NEGLIGIBLE_LOSS * count:
        return None
    reasons = _status.describe_counts(_status.count_causes(failures))
    summary = f"{len(failures)} of {count} resamples have no estimate ({reasons})"
    if count - len(failures) < 2:
        raise FitError(f"{summary}. Use a method that does not resample, such as 'profile'.")
    return f"{summary} and were left out, so the result is conditional on there being one."


def extreme_resamples(spec: Spec, params: Array, values: Array, at_limit: Array | bool = False) -> str | None:
    """A caveat if resamples are at a limit, or if those near one make up most of a parameter's variance."""
    ratios = values[:, spec.is_positive] / params[:, spec.is_positive]
    is_far = ((ratios > _FAR) | (ratios < 1 / _FAR)).any(axis=1)
    with np.errstate(over="ignore"):
        squares = (ratios - np.median(ratios, axis=0)) ** 2
    far_ones_dominate = (squares[is_far].sum(axis=0) > squares[~is_far].sum(axis=0)).any()
    is_near_limit = far_ones_dominate and spec.has_limiting_families
    if not is_near_limit and not np.any(at_limit):
        return None
    return (
        f"{np.count_nonzero(is_far | at_limit)} of {len(values)} resamples end on a boundary of the parameters or "
        "near one, and dominate the standard errors of single parameters. Use 'pb' intervals for those. With a free "
        "loc or d, the errors of quantiles, survival and hazard are not affected."
    )


def _sampler(batch: Batch, plan: Plan, params: Array, parametric: bool, manner: Manner) -> Sampler:
    if batch.clusters is not None and not parametric:
        return cluster_sampler(batch, batch.clusters[0])
    if not plan.estimator.reads_large_counts(batch):
        manner = manner._replace(most_units=math.inf)
    return sampler_for(batch, params, parametric, manner)


def fits_in_memory(batch: Batch, plan: Plan, params: Array) -> bool:
    """Whether a one-row batch can have parametric resamples. Counts that cannot be drawn as such are written out."""
    if batch.weights is None or batch.unit_count()[0] <= FOR_ESTIMATES.most_units:
        return True
    try:
        _sampler(batch, plan, params, True, FOR_ESTIMATES)
    except TooLargeError:
        return False
    return True


def refit(sampler: Sampler, plan: Plan, count: int, seed: int, statistic: Statistic | None = None) -> Replicates:
    """The estimates of `count` samples from a sampler, or a statistic of each sample and its estimates."""
    require_memory(count * (4 * plan.spec.width + 8), f"{count:,} resamples", "Lower n_resamples.")
    values, statuses = [], []
    parts = with_progress(sampler.parts(count, seed), sampler.part_count(count), "resampling", slow_steps=True)
    for index, (_, drawn) in enumerate(parts):
        found, status = plan.nested(seed + index + 1)(drawn)
        statuses.append(status)
        failed = status & _status.FAILED != 0
        if failed.any():
            drawn, found = drawn.take(~failed), found[~failed]
        if len(drawn):
            values.append(found if statistic is None else statistic(drawn, found))
    status = np.concatenate(statuses)
    failed = status & _status.FAILED != 0
    caveat = _caveat(status[failed], count)
    return Replicates(np.concatenate(values), status[~failed], caveat)


def replicate(
    batch: Batch,
    plan: Plan,
    params: Array,
    count: int,
    seed: int,
    statistic: Statistic | None = None,
    parametric: bool = True,
    manner: Manner = FOR_ESTIMATES,
) -> Replicates:
    """The estimates of `count` resamples of a one-row batch, or a statistic of each resample and its estimates.

    Resamples that are not parametric are of whole clusters, if the batch has any.
    """
    spec = batch.spec
    replicates = refit(_sampler(batch, plan, params, parametric, manner), plan.near(params), count, seed, statistic)
    if statistic is None and parametric:  # such resamples are measured from loc
        replicates.values[:, spec.slots["loc"].start] += spec.origin(params)
    return replicates
