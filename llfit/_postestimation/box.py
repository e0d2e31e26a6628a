"""A box of coordinates, and the maximum of a function within it by Newton's method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from .._mle import newton
from .._mle.likelihood import Derivatives
from .._types import Array, Index

MOST_STEPS = 80  # of Newton's method, which needs about 25 to follow a likelihood to a limit of the family
_LAST_GAIN = 1e-6  # in log-likelihood. The step that promises less is still taken, and leaves about its square.
_ROUNDING = 1e-14  # the relative error of a log-likelihood


class _WithDerivatives(Protocol):
    @property
    def value(self) -> Array: ...
    @property
    def gradient(self) -> Array: ...
    @property
    def hessian(self) -> Array: ...


_Found = TypeVar("_Found", bound=_WithDerivatives)


class Box(NamedTuple):
    """The least and the greatest value of each coordinate, (rows, k). A box of one row serves any number of points."""

    low: Array
    high: Array

    def clip(self, theta: Array) -> Array:
        return np.clip(theta, self.low, self.high)

    def take(self, rows: Index) -> "Box":
        return self if len(self.low) == 1 else Box(self.low[rows], self.high[rows])

    def holding(self, theta: Array, held: Array) -> "Box":
        """The box in which one coordinate of each row, the one at the position `held`, is fixed where it is."""
        is_held = np.arange(theta.shape[1]) == held[:, None]
        return Box(np.where(is_held, theta, self.low), np.where(is_held, theta, self.high))

    def maximize(
        self, function: Callable[[Array, Array], _Found], start: Array, cost: int, max_steps: int = MOST_STEPS
    ) -> tuple[Array, _Found]:
        """The local maximum to which each row of `start` leads, and the function's evaluation there.

        `function` takes points, and the positions of their rows in `start`. `cost` is the work for one point, counted
        in observations.
        """
        rows = np.arange(len(start))
        found = newton.maximize(_InBox(function, rows, self, cost), self.clip(start), _LAST_GAIN, max_steps)
        theta = np.where(found.is_maximum[:, None], self.clip(found.point + found.step), found.point)
        there = function(theta, rows)
        # Newton's method has not tried its last step, which can cross an end of the support, or a pole of a quantity.
        has_held = np.fmax(there.value, -np.inf) >= found.value - _LAST_GAIN - _ROUNDING * np.abs(found.value)
        if has_held.all():
            return theta, there
        theta = np.where(has_held[:, None], theta, found.point)
        return theta, function(theta, rows)


@dataclass(frozen=True)
class _InBox:
    """A function within a box, as an objective for Newton's method."""

    function: Callable[[Array, Array], _WithDerivatives]
    rows: Array
    box: Box
    n: int

    def __call__(self, point: Array) -> Derivatives:
        here = self.function(point, self.rows)
        is_smooth = np.isfinite(here.hessian.sum(axis=(1, 2)))
        gradient = np.where(is_smooth[:, None], here.gradient, np.nan)  # which ends the iteration
        return Derivatives(np.fmax(here.value, -np.inf), gradient, here.hessian)

    def room(self, point: Array) -> newton.Room:
        back = (self.box.low - point).T
        ahead = (self.box.high - point).T
        return dict(enumerate(zip(back, ahead, strict=True)))

    def moved(self, point: Array, step: Array) -> Array:
        return self.box.clip(point + step)

    def take(self, rows: Array) -> "_InBox":
        return _InBox(self.function, self.rows[rows], self.box.take(rows), self.n)
