"""Closed forms under scipy's conventions: how arguments are read, and what an invalid one gives."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.stats import rv_continuous

from .._formulas.arithmetic import anywhere
from .._formulas.blockwise import in_blocks
from .._formulas.forms import Forms
from .._scipy_private import parse_arguments
from .._types import Array, Numbers

Formula: TypeAlias = Callable[..., Array]


def read_parameters(dist: rv_continuous, args: tuple[ArrayLike, ...], kwds: dict[str, ArrayLike]) -> list[Array]:
    """The shapes, loc and scale of a call, as arrays."""
    shapes, loc, scale = parse_arguments(dist, args, kwds)
    params = []
    for value in (*shapes, loc, scale):
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "biufcO":
            raise TypeError(f"The parameters of {dist.name} must be numbers.")
        params.append(array)
    return params


def read_real(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "biufO":
        raise TypeError(f"{name} must be real, not of dtype {array.dtype}.")
    return array


def are_valid(forms: Forms, *params: Numbers) -> Array:
    *shapes, loc, scale = params
    valid = (np.asarray(scale).real > 0) & (loc == loc)
    for shape in shapes:
        valid = valid & forms.admits(shape)
    return valid


def _doubles(arrays: tuple[Array, ...]) -> list[Numbers]:
    """In at least double precision, and a single value as a scalar, with which NumPy is quicker."""
    return [(array if array.dtype.kind == "c" else array.astype(float, copy=False))[()] for array in arrays]


def _block_of_x(formula: Formula, forms: Forms, badvalue: float, *arrays: Array) -> Array:
    x, *params = _doubles(arrays)
    value = formula(x, *params)
    valid = are_valid(forms, *params)
    if anywhere(~valid) or anywhere(value != value):
        standard = (x - params[-2]) / params[-1]
        return np.where(valid & ~np.isnan(standard), value, badvalue)
    return value


def _block_of_q(formula: Formula, forms: Forms, badvalue: float, *arrays: Array) -> Array:
    q, *params = _doubles(arrays)
    value = formula(q, *params)
    valid = are_valid(forms, *params) & ((q >= 0) & (q <= 1))
    return np.where(valid, value, badvalue) if anywhere(~valid) else value


def at_values(formula: Formula, forms: Forms, badvalue: float, x: ArrayLike, params: list[Array]) -> Numbers:
    """A function of x, with `badvalue` where x is nan or a parameter is invalid."""
    x = np.asarray(x)
    if x.dtype.kind not in "biufc":
        raise TypeError(f"x must be numeric, not of dtype {x.dtype}.")
    is_complex = "c" in [array.dtype.kind for array in (x, *params)]
    block = partial(_block_of_x, formula, forms, badvalue)
    with np.errstate(all="ignore"):
        return in_blocks(block, x, *params, dtype=complex if is_complex else float)[()]


def at_probabilities(formula: Formula, forms: Forms, badvalue: float, q: Array, params: list[Array]) -> Numbers:
    """A function of q, with `badvalue` where q is no probability or a parameter is invalid."""
    block = partial(_block_of_q, formula, forms, badvalue)
    with np.errstate(all="ignore"):
        return np.asarray(in_blocks(block, q, *params), dtype=float)[()]


def where_valid(
    formula: Formula, forms: Forms, badvalue: float, leading: list[Array], params: list[Array], dtype: DTypeLike = float
) -> Numbers:
    """``formula(*leading, *params)`` on the valid elements only, and `badvalue` for the others."""

    def block(*arrays: Array) -> Array:
        columns = np.broadcast_arrays(*_doubles(arrays))
        valid = are_valid(forms, *columns[len(leading) :])
        result = np.full(np.shape(valid), badvalue, dtype)
        result[valid] = formula(*(column[valid] for column in columns))
        return result

    with np.errstate(all="ignore"):
        return in_blocks(block, *leading, *params, dtype=dtype)[()]
