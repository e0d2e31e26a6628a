"""The covariance of the estimates, held as a factor L of the full parameter row, with covariance L L'.

A factor stays representable for data in any units, and variances of derived quantities taken from it are sums
of squares, in which nothing cancels.
"""

from typing import TYPE_CHECKING

import numpy as np

from .._estimators.bias_corrected import damped
from .._estimators.cox_snell import relative_bias
from .._fitting.plan import Plan
from .._types import Array

if TYPE_CHECKING:
    from .base_model import BaseModel

COV_TYPES = ("nonrobust", "sandwich", "hc0", "hc1")
SE_RESAMPLES = 2000  # behind a bootstrap standard error, which they make accurate to about 2%
_SINGULAR = 1e-13  # the least eigenvalue of the information, once scaled to a unit diagonal


def free_columns(model: "BaseModel") -> Array:
    return np.flatnonzero(model._embedding.any(axis=1))


def hessian_factor(model: "BaseModel", mle: Array, cov_type: str) -> Array | None:
    """The factor of the inverse observed information, or of the sandwich. None if the Hessian is singular."""
    free = free_columns(model)
    _, _, hessian, unit = model._derivatives(mle)
    information = -hessian[np.ix_(free, free)]
    diagonal = np.diag(information)
    if not (np.isfinite(information).all() and (diagonal > 0).all()):
        return None
    size = np.sqrt(diagonal)
    values, vectors = np.linalg.eigh(information / np.outer(size, size))
    if values[0] < _SINGULAR:
        return None
    root = vectors / np.sqrt(values) / size[:, None]
    if cov_type != "nonrobust":
        scores = model._by_observation(mle)[1][np.ix_(model._used, free)]
        if model._batch.weights is not None:  # a row's score is its count times that of one observation
            scores = scores / np.sqrt(model._batch.weights[0, :, None])
        if cov_type == "hc1":
            scores = scores * np.sqrt(model.nobs / max(model.df_resid, 1))
        meat = np.asarray(np.linalg.qr(scores, mode="r"))
        if len(meat) < len(free) or np.linalg.svd(meat @ root, compute_uv=False)[-1] < 1e-7:
            return None
        root = root @ (root.T @ meat.T)
    factor = np.zeros((len(mle), len(free)))
    factor[free] = root * unit[free, None]
    return factor


def through_correction(model: "BaseModel", plan: Plan, mle: Array, corrected: Array, factor: Array) -> Array:
    """The MLE's factor, carried through a bias correction by the delta method.

    The bootstrap's correction is no smooth function of the MLE, so its ratio is taken as given.
    """
    if plan.estimator.name == "boot":
        return factor * np.divide(corrected, mle, out=np.ones_like(mle), where=mle != 0)[:, None]
    step = 1e-5
    nudged = mle + step * np.concatenate([factor.T, -factor.T])
    with np.errstate(all="ignore"):
        bias = relative_bias(model._batch, nudged)
        raw = plan.options.get("published", False) and not plan.exponentiated
        up, down = np.split(nudged * (1 - bias if raw else damped(bias)), 2)
    return (up - down).T / (2 * step)


def sample_factor(replicates: Array) -> Array:
    """The factor of the covariance of resampled rows."""
    centred = replicates - replicates[0]
    centred -= centred.mean(axis=0)
    size = np.abs(centred).max(axis=0)
    size[size == 0] = 1
    return (np.linalg.qr(centred / size, mode="r") * size).T / np.sqrt(len(replicates) - 1)


def lengths(rows: Array) -> Array:
    """The Euclidean length of each row, without squaring very large or small numbers."""
    size = np.maximum(np.abs(rows).max(axis=-1), np.finfo(float).tiny)
    return size * np.sqrt(((rows / size[..., None]) ** 2).sum(axis=-1))
