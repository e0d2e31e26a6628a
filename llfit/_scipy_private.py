"""The only module that touches scipy's private names."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import CensoredData, rv_continuous
from scipy.stats._distn_infrastructure import _ShapeInfo as ShapeInfo
from scipy.stats._distn_infrastructure import rv_continuous_frozen

from ._types import Array

__all__ = ["ShapeInfo", "bounds_of", "parse_arguments", "rv_continuous_frozen", "shapes_above"]


def bounds_of(data: CensoredData) -> tuple[Array, Array]:
    """Lower and upper bounds of each value, in the order uncensored, left, right, interval."""
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    lower = np.concatenate([exact, np.full(len(left), -np.inf), right, interval[:, 0]])
    upper = np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]])
    return lower, upper


def parse_arguments(
    dist: rv_continuous, args: tuple[ArrayLike, ...], kwds: dict[str, ArrayLike]
) -> tuple[tuple[ArrayLike, ...], ArrayLike, ArrayLike]:
    """Shapes, loc and scale from the arguments of a distribution method."""
    return dist._parse_args(*args, **kwds)


def shapes_above(floor: float, names: list[str]) -> list[ShapeInfo]:
    """What ``stats.fit`` and ``make_distribution`` expect from ``_shape_info``."""
    return [ShapeInfo(name, False, (floor, np.inf), (False, False)) for name in names]
