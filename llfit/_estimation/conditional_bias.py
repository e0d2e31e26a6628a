"""The bias of the MLE of Type II censored log-logistic samples, from the moments of their pivots."""

from typing import NamedTuple

import numpy as np

from .._likelihood.pivots import CONDENSE_ABOVE, Pivots
from .._memory import blocks
from .._samples.batch import Batch
from .._types import Array

_DEPTH = 18.0  # the fall of the log density at which the integrals end, which leaves out about 1e-8 of them
# Trapezoidal rules, which converge geometrically for densities that have died out at both ends.
_ALONG_T = np.linspace(0, 1, 32)
_ALONG_B = np.linspace(-1, 1, 28)


class ConditionalBias(NamedTuple):
    """Each is (rows,)."""

    shape_ratio: Array  # the mean of c^ / c
    log_scale: Array  # an unbiased estimate of the bias of log(scale^)
    log_scale_variance: Array  # and of the variance that is left once that is subtracted


def least_failures(scale_is_free: bool) -> int:
    """With fewer, the MLE of c has no mean."""
    return 2 + scale_is_free


def _moments(pivots: Pivots, c_is_free: bool) -> Array:
    """The fields of `ConditionalBias` for c^ = 1."""
    t = np.zeros(pivots.failures.shape)
    weights = np.ones(t.shape)
    if c_is_free:
        stretch = pivots.stretch()
        ends = np.arcsinh(pivots.range_of_t(_DEPTH, moment=-1) / stretch)
        s = ends[..., :1] + np.diff(ends) * _ALONG_T[:, None]
        t = stretch * np.sinh(s)
        weights = np.cosh(s)
    b = np.zeros(t.shape)
    if pivots.scale_is_free:
        slices = pivots.slices(t, _DEPTH)
        b = slices.at(_ALONG_B)
        weights = weights * np.diff(slices.ends)
    log_density = pivots.log_density(t, b)
    masses = weights * np.exp(log_density - log_density.max(axis=(1, 2), keepdims=True))
    masses /= masses.sum(axis=(1, 2), keepdims=True)

    def mean(values: Array) -> Array:
        return (masses * values).sum(axis=(1, 2), keepdims=True)

    a = np.exp(t)
    log_scale = -mean(b) / mean(a)
    variance = mean((b + a * log_scale) ** 2) / mean(a**2)
    return np.array([mean(1 / a), log_scale, variance])[:, :, 0, 0]


def conditional_bias(batch: Batch, params: Array) -> ConditionalBias:
    """Exact given each sample's residuals, and so exact over all samples."""
    moments = np.empty((3, len(batch)))
    for rows in blocks(len(batch), batch.n, 2 * CONDENSE_ABOVE):  # so that a long row comes alone
        pivots = Pivots.of(batch.take(rows), params[rows]).condensed()
        moments[:, rows] = _moments(pivots, "c" in batch.spec.free)
    c = batch.spec.column(params, "c")
    return ConditionalBias(moments[0], moments[1] / c, moments[2] / c**2)
