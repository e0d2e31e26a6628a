"""The log-likelihood of each row of a batch, with derivatives in the coordinates of its `Spec`.

`params` has a row for each row of the batch, or any number of rows if the batch has one. Work goes in blocks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._families.family import Jet
from .._memory import blocks
from .._samples.batch import Batch
from .._samples.spec import Spec
from .._types import Array, Numbers
from .observations import log_likelihoods

_BLOCK = 1 << 13  # observations, whose two dozen intermediate arrays stay in cache


class Derivatives(NamedTuple):
    value: Array  # (rows,)
    gradient: Array  # (rows, k)
    hessian: Array  # (rows, k, k)


class Contributions(NamedTuple):
    """The share of one unit of each observation, so without the weights."""

    value: Array  # (rows, n)
    scores: Array  # (rows, n, k)


def pieces(batch: Batch, params: Array, names: tuple[str, ...]) -> Iterator[tuple[slice, slice, Batch, Jet]]:
    """Blocks of rows and observations, each with its part of the batch and its log-likelihoods."""
    if len(params) * batch.n <= _BLOCK:
        yield slice(None), slice(None), batch, log_likelihoods(batch, params, names)
        return
    for rows in blocks(len(params), batch.n, _BLOCK):
        some = batch if len(batch) == 1 else batch.take(rows)
        for observations in blocks(batch.n, 1, _BLOCK):
            part = some.take_observations(observations)
            yield rows, observations, part, log_likelihoods(part, params[rows], names)


def _weighted(values: Numbers, batch: Batch) -> Array:
    """An observation of weight zero counts for nothing, even if it is impossible."""
    return np.asarray(values) if batch.weights is None else np.where(batch.weights > 0, values * batch.weights, 0.0)


def _design(spec: Spec, name: str) -> Array | None:
    return spec.predictors[name].design if name in spec.predictors else None


def _summed(values: Array, design: Array | None) -> Array:
    return values.sum(axis=1, keepdims=True) if design is None else values @ design


def _summed_twice(values: Array, left: Array | None, right: Array | None) -> Array:
    if left is None:
        return _summed(values, right)[:, None, :]
    if right is None:
        return _summed(values, left)[:, :, None]
    return (left.T * values[:, None, :]) @ right


def _is_valid(spec: Spec, params: Array) -> Array:
    return np.minimum.reduce(params, axis=1, initial=1.0, where=spec.is_positive) > 0


def loglikelihood(batch: Batch, params: Array) -> Array:
    """-inf where a value lies outside the support or a parameter is invalid, and nan where one is nan."""
    value = np.zeros(len(params))
    with np.errstate(all="ignore"):
        for rows, _, part, jet in pieces(batch, params, ()):
            value[rows] += _weighted(jet.value, part).sum(axis=1)
    value = np.where(_is_valid(batch.spec, params), value, -np.inf)
    return np.where(np.isnan(params).any(axis=1), np.nan, value)


def _add(total: Derivatives, jet: Jet, part: Batch) -> None:
    spec = part.spec
    at = spec.coordinates
    total.value[:] += _weighted(jet.value, part).sum(axis=1)
    for name, slope in jet.first.items():
        total.gradient[:, at[name]] += _summed(_weighted(slope, part), _design(spec, name))
    for (left, right), curvature in jet.second.items():
        block = _summed_twice(_weighted(curvature, part), _design(spec, left), _design(spec, right))
        total.hessian[:, at[left], at[right]] += block
        if left != right:
            total.hessian[:, at[right], at[left]] += block.swapaxes(1, 2)


def derivatives(batch: Batch, params: Array) -> Derivatives:
    spec = batch.spec
    k = len(spec.free_columns)
    value = np.zeros(len(params))
    gradient = np.zeros((len(params), k))
    hessian = np.zeros((len(params), k, k))
    with np.errstate(all="ignore"):
        for rows, _, part, jet in pieces(batch, params, spec.free):
            _add(Derivatives(value[rows], gradient[rows], hessian[rows]), jet, part)
    return Derivatives(np.where(_is_valid(spec, params), value, -np.inf), gradient, hessian)


def contributions(batch: Batch, params: Array) -> Contributions:
    spec = batch.spec
    value = np.empty((len(params), batch.n))
    scores = np.empty((len(params), batch.n, len(spec.free_columns)))
    with np.errstate(all="ignore"):
        for rows, observations, part, jet in pieces(batch, params, spec.free):
            value[rows, observations] = jet.value
            for name, slope in jet.first.items():
                design = _design(part.spec, name)
                column = np.asarray(slope)[:, :, None]
                score = column if design is None else column * design
                scores[rows, observations, spec.coordinates[name]] = score
    value[~_is_valid(spec, params)] = -np.inf
    return Contributions(value, scores)
