"""Newton's method without safeguards, for the commonest fits: logistic terms, observed or right-censored.

It reports the rows that it does not settle, and those go to `search`. Arrays have the observations on their first
axis. A single sample has no second one, and then its coordinates are scalars, which cost far less than arrays.
"""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Protocol

import numpy as np

from .._samples.batch import Batch
from .._types import Array

CHUNK = 8192  # values of a long series that stay in cache, and that BLAS sums on one thread
_ONES = np.ones(CHUNK)
_MAX_STEPS = 25
_LAST_STEP = 2e-5  # leaves an error of about its square
# Single precision is three times as fast on many values, and brings most rows within one exact step of the answer.
_WORTH_ROUGH_STEPS = 4000
_MAX_ROUGH_STEPS = 6
_LAST_ROUGH_STEP = 8e-3

Point = tuple[Array, ...]


class Kernel(Protocol):
    """A named tuple of arrays that end with an axis of rows, and of what the rows share."""

    def advance(self, point: Point) -> tuple[Point, Array]:
        """The point after one step, and the size of that step, which is nan if the row should be given up."""

    def __iter__(self) -> Iterator[object]: ...


def _mapped(kernel: Kernel, function: Callable[[Array], Array]) -> Kernel:
    return type(kernel)(*(function(part) if isinstance(part, np.ndarray) else part for part in kernel))


def is_plain(batch: Batch) -> bool:
    """Whether the batch is for these kernels, but for the kinds of censoring in it."""
    return batch.family.terms.shape is None and not batch.is_truncated


def by_observation(values: Array) -> Array:
    """The layout of the kernels. NumPy is fast along the contiguous axis, so that is made the longer one."""
    if len(values) == 1:
        return values[0]
    return np.ascontiguousarray(values.T) if len(values) > values.shape[1] else np.ascontiguousarray(values).T


def dot(left: Array, right: Array) -> Array:
    if left.ndim == 1 and len(left) <= CHUNK:
        return left.dot(right)
    return np.einsum("i...,i...->...", left, right)


def total(values: Array) -> Array:
    if values.ndim == 1 and len(values) <= CHUNK:
        return values.dot(_ONES[: len(values)])
    return values.sum(axis=0)


def _roughly(kernel: Kernel, start: Array) -> Array:
    kernel = _mapped(kernel, lambda array: array.astype(np.float32))
    point = tuple(start.astype(np.float32))
    for _ in range(_MAX_ROUGH_STEPS):
        point, size = kernel.advance(point)
        if 8 * np.count_nonzero(size > _LAST_ROUGH_STEP) < len(size):
            break
    return np.where(size < 1, point, start)


def settle(kernel: Kernel, start: Point, n: int) -> Point:
    """The point to which each row converges, or nan."""
    if not isinstance(start[0], np.ndarray):
        for _ in range(_MAX_STEPS):
            start, size = kernel.advance(start)
            if not size >= _LAST_STEP:
                break
        return start if size < _LAST_STEP else (np.float64(np.nan),) * len(start)

    points = np.array(start)
    if n * points.shape[1] > _WORTH_ROUGH_STEPS:
        points = _roughly(kernel, points)
    rows: Array | slice = slice(None)
    for _ in range(_MAX_STEPS):
        point, size = kernel.advance(tuple(points[:, rows]))
        for coordinate, values in zip(points, point, strict=True):
            coordinate[rows] = values + 0 * size  # nan where the row is given up
        going = np.flatnonzero(size >= _LAST_STEP)
        if not going.size:
            return tuple(points)
        if going.size < size.size:
            rows = going if isinstance(rows, slice) else rows[going]
            kernel = _mapped(kernel, itemgetter((..., going)))
    points[:, rows] = np.nan
    return tuple(points)
