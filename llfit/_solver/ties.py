"""Fixed parameters where the end of the support is free: they tie the slope or the intercept to the closeness.

If the intercept is involved, its place among the coordinates goes to the midpoint, intercept / slope, which is
the z at which the variate is zero.
"""

from typing import NamedTuple

import numpy as np

from .._likelihood.sums import Derivatives
from .._samples.batch import Batch
from .._types import Array, Numbers
from .coordinates import CLOSENESS, INTERCEPT, SLOPE, Curve, Transform
from .frames import RiseFrame, held_shape


def _substituted(
    here: Derivatives, column: int, first: dict[int, Numbers], second: dict[tuple[int, int], Numbers]
) -> Derivatives:
    """The chain rule for making one coordinate a function, with these derivatives, of the coordinates."""
    rows, k = here.gradient.shape
    jacobian = np.tile(np.eye(k), (rows, 1, 1))
    jacobian[:, column, column] = 0.0
    for j, derivative in first.items():
        jacobian[:, column, j] = derivative
    hessian = jacobian.swapaxes(1, 2) @ here.hessian @ jacobian
    for (i, j), derivative in second.items():
        hessian[:, i, j] += here.gradient[:, column] * derivative
        hessian[:, j, i] = hessian[:, i, j]
    return Derivatives(here.value, (here.gradient[:, None] @ jacobian)[:, 0], hessian)


class Ties(NamedTuple):
    """What is fixed in each row, or None. Lengths are in depths."""

    c: Array | None
    scale: Array | None  # the distance from the end of the support to the midpoint
    median: Array | None  # the rise of the generalized logistic's loc
    dispersion: Array | None  # the generalized logistic's scale

    @classmethod
    def of(cls, batch: Batch, frame: RiseFrame) -> "Ties | None":
        if not batch.fixed.keys() - {"d"}:
            return None
        depth = frame.depth[:, 0]
        c = held_shape(batch)
        scale = batch.held("scale") / depth if "scale" in batch.fixed else None
        if batch.family.starts_at_loc:
            return cls(c, scale, None, None)
        if c is not None and scale is not None:
            return cls(c, c * scale, None, None)
        median = frame.position(batch.held("loc")[:, None])[:, 0] if "loc" in batch.fixed else None
        return cls(c, None, median, scale)

    @property
    def sets_slope(self) -> bool:
        return self.c is not None or self.dispersion is not None

    @property
    def sets_midpoint(self) -> bool:
        return self.scale is not None or self.median is not None

    @property
    def uses_midpoint(self) -> bool:
        return self.sets_midpoint or self.dispersion is not None

    def take(self, rows: Array) -> "Ties":
        return Ties(*(None if values is None else values[rows] for values in self))

    def midpoint(self, transform: Transform) -> Curve:
        if self.median is not None:
            return transform.over_skew(transform.log_distance(self.median))
        first = 1 / transform.growth
        return transform.over_skew(Curve(np.log(self.scale * transform.skew), first, -first / transform.skew))

    def impose(self, point: Array, midpoint: Array) -> None:
        """Set the tied coordinates in place. `midpoint` is used if it is a coordinate and free."""
        transform = Transform(point[:, CLOSENESS])
        if self.sets_midpoint:
            midpoint = self.midpoint(transform).value
        if self.c is not None:
            point[:, SLOPE] = self.c * transform.skew
        if self.dispersion is not None:
            point[:, SLOPE] = np.exp(midpoint * transform.skew) / self.dispersion
        if self.uses_midpoint:
            point[:, INTERCEPT] = point[:, SLOPE] * midpoint

    def pulled_back(self, point: Array, here: Derivatives) -> Derivatives:
        """The derivatives in the coordinates that are left free."""
        transform = Transform(point[:, CLOSENESS])
        skew = transform.skew
        rate = transform.skew_rate
        slope = point[:, SLOPE]
        midpoint = point[:, INTERCEPT] / slope
        if self.uses_midpoint:
            here = _substituted(here, INTERCEPT, {SLOPE: midpoint, INTERCEPT: slope}, {(SLOPE, INTERCEPT): 1.0})
        if self.c is not None:
            here = _substituted(here, SLOPE, {CLOSENESS: self.c * rate}, {(CLOSENESS, CLOSENESS): -self.c * rate})
        if self.dispersion is not None:
            by_closeness = slope * midpoint * rate
            second = {
                (INTERCEPT, INTERCEPT): slope * skew**2,
                (INTERCEPT, CLOSENESS): slope * rate + by_closeness * skew,
                (CLOSENESS, CLOSENESS): by_closeness * (midpoint * rate - 1),
            }
            here = _substituted(here, SLOPE, {INTERCEPT: slope * skew, CLOSENESS: by_closeness}, second)
        if self.sets_midpoint:
            curve = self.midpoint(transform)
            here = _substituted(here, INTERCEPT, {CLOSENESS: curve.first}, {(CLOSENESS, CLOSENESS): curve.second})
        return here
