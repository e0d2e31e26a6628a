"""The only module that touches scipy's private names."""

from typing import Any

import numpy as np
from scipy.stats import CensoredData, rv_continuous
from scipy.stats._distn_infrastructure import _ShapeInfo, rv_continuous_frozen

from ._types import Array

__all__ = ["bounds_of", "parse_arguments", "positive_shapes", "rv_continuous_frozen"]


def bounds_of(data: CensoredData) -> tuple[Array, Array]:
    """Lower and upper bounds of each value, in the order uncensored, left, right, interval."""
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    lower = np.concatenate([exact, np.full(len(left), -np.inf), right, interval[:, 0]])
    upper = np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]])
    return lower, upper


def parse_arguments(dist: rv_continuous, args: tuple[Any, ...], kwds: dict[str, Any]) -> tuple[Any, Any, Any]:
    """Shapes, loc and scale from the arguments of a distribution method."""
    return dist._parse_args(*args, **kwds)


def positive_shapes(names: list[str]) -> list[Any]:
    """What ``stats.fit`` and ``make_distribution`` expect from ``_shape_info``."""
    return [_ShapeInfo(name, False, (0, np.inf), (False, False)) for name in names]
