"""The median of values that are too many to list, from a function that finds one by its rank."""

from collections.abc import Callable
from typing import NamedTuple


class Selected(NamedTuple):
    value: float
    following: float | None  # the value of the next rank, if it came at no cost


def median_by_rank(select: Callable[[int], Selected], count: int) -> float:
    lower, upper = select((count - 1) // 2)
    if count % 2:
        return lower
    if upper is None:
        upper = select(count // 2).value
    return (lower + upper) / 2
