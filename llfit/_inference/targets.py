"""The quantities that intervals are for, as functions of full parameter rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from .._batch import LOC, SCALE, C, D
from .._fitting.inputs import float_array
from .._formulas import pointwise
from .._types import Array, Numbers


@dataclass(frozen=True)
class Target:
    """m quantities. `raw` maps (rows, width) parameters and the m `points` to (rows, m) values.

    Raw values are unbounded where they can be (the logit of a probability, the log of a positive number), and
    `report` turns them into what the user asked for.
    """

    raw: Callable[[Array, Array], Array]
    points: Array  # a row per quantity
    report: Callable[[Array], Array]
    slope: Callable[[Array], Array]  # of `report`
    # The `log` interval is for the log of the distance above this; for None, it is for the raw value.
    floor: Numbers = None
    bounds: tuple[float, float] = (-np.inf, np.inf)
    pivotal: bool = True

    def __call__(self, full: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.raw(np.atleast_2d(full), self.points)

    def take(self, part: slice) -> "Target":
        floor = self.floor[part] if isinstance(self.floor, np.ndarray) else self.floor
        return replace(self, points=self.points[part], floor=floor)


def _identity(raw: Array) -> Array:
    return raw


def parameters(reduce: Callable[[Array], Array], positive: Array) -> Target:
    floor = np.where(positive, 0.0, np.nan)
    return Target(lambda full, at: reduce(full)[:, at], np.arange(len(positive)), _identity, np.ones_like, floor)


def checked_points(values: Any, name: str, low: float = -np.inf, high: float = np.inf) -> Array:
    points = np.atleast_1d(float_array(values, name))
    if points.ndim != 1 or not ((points > low) & (points < high)).all():
        span = "finite" if low == -np.inf else f"above {low:g}" + (f" and below {high:g}" if high < np.inf else "")
        raise ValueError(f"{name} must be a number or a one-dimensional sequence of numbers, each {span}.")
    return points


@dataclass(frozen=True)
class Curves:
    """Builds the targets that are read off a model's distribution. `rows` are covariates in its basis."""

    exponentiated: bool
    loc: float  # the estimate
    loc_is_free: bool
    rows: Array | None = None

    def _points(self, values: Array) -> Array:
        """Each value, or with covariates each value for each row, followed by that row."""
        if self.rows is None:
            return values[:, None]
        return np.column_stack([np.tile(values, len(self.rows)), np.repeat(self.rows, len(values), axis=0)])

    def _unpack(self, full: Array, points: Array) -> tuple[Array, Array | None, Array, Array]:
        scale = full[:, SCALE, None] if self.rows is None else np.exp(full[:, SCALE:] @ points[:, 1:].T)
        return full[:, C, None], full[:, D, None] if self.exponentiated else None, full[:, LOC, None], scale

    def quantile(self, probabilities: Array, upper_tail: bool = False) -> Target:
        invert = pointwise.log_isf if upper_tail else pointwise.log_ppf

        def log_gap(full: Array, points: Array) -> Array:
            c, d, _, scale = self._unpack(full, points)
            return np.log(scale) + invert(points[:, 0], c, d)

        points = self._points(probabilities)
        if not self.loc_is_free:
            return Target(log_gap, points, lambda raw: self.loc + np.exp(raw), np.exp)
        return Target(
            lambda full, at: full[:, LOC, None] + np.exp(log_gap(full, at)), points, _identity, np.ones_like, self.loc
        )

    def survival(self, times: Array) -> Target:
        def logit(full: Array, points: Array) -> Array:
            c, d, loc, scale = self._unpack(full, points)
            z = pointwise.log_ratio(np.maximum(points[:, 0] - loc, 0), scale)
            return pointwise.logsf(z, c, d) - pointwise.logcdf(z, c, d)

        def slope(raw: Array) -> Array:
            return special.expit(raw) * special.expit(-raw)

        return Target(logit, self._points(times), special.expit, slope, bounds=(0.0, 1.0))

    def hazard(self, times: Array) -> Target:
        def log_hazard(full: Array, points: Array) -> Array:
            c, d, loc, scale = self._unpack(full, points)
            gap = points[:, 0] - loc
            return np.where(gap < 0, -np.inf, pointwise.loghazard(pointwise.log_ratio(gap, scale), c, d, np.log(scale)))

        return Target(log_hazard, self._points(times), np.exp, np.exp, pivotal=False)
