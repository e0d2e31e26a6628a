"""Elementwise work on large arrays, a block at a time, so that temporaries stay small and in cache."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from .._memory import blocks, require_memory
from .._types import Array

_BLOCK = 1 << 14  # values


def in_blocks(function: Callable[..., Array], *arrays: Array, dtype: DTypeLike = float, size: int = _BLOCK) -> Array:
    """``function(*arrays)``, called on at most `size` of the broadcast elements at once."""
    whole = np.broadcast(*arrays)
    if whole.size <= size:
        return function(*arrays)
    doubles = whole.size * np.dtype(dtype).itemsize / 8
    require_memory(doubles, f"A result of shape {whole.shape}", "Check how the arguments broadcast, or split them.")
    result = np.empty(whole.shape, dtype)
    _fill(result, function, list(arrays), size)
    return result


def _fill(result: Array, function: Callable[..., Array], arrays: list[Array], size: int) -> None:
    """Cut the first axis. Arguments that are constant along it stay as small as they are."""
    if result.size <= size:
        result[...] = function(*arrays)
        return
    width = result.size // len(result)
    for rows in blocks(len(result), width, size):
        index = rows.start if width > size else rows
        _fill(result[index], function, [_cut(array, index, result.ndim) for array in arrays], size)


def _cut(array: Array, index: int | slice, ndim: int) -> Array:
    if array.ndim < ndim:
        return array
    return array[0] if len(array) == 1 else array[index]
