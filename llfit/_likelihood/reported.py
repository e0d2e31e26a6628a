"""Derivatives of a one-row batch's log-likelihood in the parameters as users see them."""

import numpy as np

from .._samples.batch import Batch
from .._types import Array
from .sums import contributions, derivatives


def jacobian(batch: Batch, params: Array) -> Array:
    """The derivative of the coordinates in the reported parameters."""
    spec = batch.spec
    return spec.embedding[spec.free_columns] / spec.units(params).T


def gradient_and_hessian(batch: Batch, params: Array) -> tuple[Array, Array]:
    spec = batch.spec
    _, gradient, hessian = (part[0] for part in derivatives(batch, params))
    is_logged = spec.is_positive[spec.free_columns]
    hessian = hessian - np.diag(gradient * is_logged)  # the curvature of the log itself
    slopes = jacobian(batch, params)
    return gradient @ slopes, slopes.T @ hessian @ slopes


def weighted_shares(batch: Batch, params: Array) -> tuple[Array, Array]:
    """Each observation's log-likelihood, (n,), and score, (n, k), times its weight."""
    shares = contributions(batch, params)
    weights = np.ones(batch.n) if batch.weights is None else batch.weights[0]
    return weights * shares.value[0], weights[:, None] * shares.scores[0] @ jacobian(batch, params)
