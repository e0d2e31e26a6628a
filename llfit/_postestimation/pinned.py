"""The coordinates of one sample of any family: the log odds of the cdf at the two ends of the data, and the shapes.

Given its shapes, a family has a location m and a spread s on some axis y. So y = m + s z(u), where z is the standard
quantile at log odds u, and the log odds at two points, the pins, determine m and s. Every member so described has all
the data in its support, and the family's limits have finite coordinates but for the shape's own.

An `_Axis` says what y, m and s are for a family. A `_Placement` says which coordinates give those of m and s that are
free, and `Pinned` adds the shapes and the likelihood.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._data.batch import Batch
from .._families.family import Family, Values
from .._mle.likelihood import Derivatives
from .._types import Array
from .box import Box
from .closed_forms import SortedRecords
from .coordinates import FARTHEST_LOG, FARTHEST_LOG_ODDS, Parametrization
from .differences import DIFFERENCE_STEP, differentiate

_FARTHEST_AT_PIN = 10 * FARTHEST_LOG_ODDS  # log odds, which leave room for a wild outlier
# The least increase of the log odds across the data. Current-status data do not rule out a flat cdf.
_LEAST_INCREASE = 0.01
# The rounding of a log-likelihood grows with the counts as its curvature does. Over this step it is 1e-3 of a second
# difference. A longer one would blur the kink where an end of the support passes the bound of a class.
_LEAST_STEP = 3e-7


class _Axis(ABC):
    """The axis y on which a family has a location m and a spread s."""

    location: str  # the parameter that gives m
    spread: str  # and that which gives s

    def __init__(self, family: Family) -> None:
        self._family = family

    @abstractmethod
    def standard_quantile(self, log_odds: Array, values: Values) -> Array:
        """z(u): the y at these log odds, for the member with these shapes, m = 0 and s = 1."""

    @abstractmethod
    def m(self, values: Values) -> Array: ...

    @abstractmethod
    def s(self, values: Values) -> Array: ...

    @abstractmethod
    def from_m(self, m: Array) -> dict[str, Array]:
        """The location's parameter, by name."""

    @abstractmethod
    def from_s(self, s: Array) -> dict[str, Array]:
        """The spread's parameter, by name."""


class _PlainAxis(_Axis):
    """For an estimated end of the support: y = x, m = loc and s = scale."""

    location = "loc"
    spread = "scale"

    def standard_quantile(self, log_odds: Array, values: Values) -> Array:
        shapes = [values[name] for name in self._family.shapes]
        return self._family.from_log_odds(log_odds, *shapes, 0.0, 1.0)

    def m(self, values: Values) -> Array:
        return values["loc"]

    def s(self, values: Values) -> Array:
        return values["scale"]

    def from_m(self, m: Array) -> dict[str, Array]:
        return {"loc": m}

    def from_s(self, s: Array) -> dict[str, Array]:
        return {"scale": s}


class _LogGapAxis(_Axis):
    """For a fixed loc: y = log(x - loc), m = log(scale) and s = 1 / c."""

    location = "scale"
    spread = "c"

    def standard_quantile(self, log_odds: Array, values: Values) -> Array:
        family = self._family
        shapes = [1.0 if name == "c" else values[name] for name in family.shapes]
        tail = special.expit(-np.abs(log_odds))
        return np.where(log_odds < 0, family.log_ppf(tail, *shapes), family.log_isf(tail, *shapes))

    def m(self, values: Values) -> Array:
        return np.log(values["scale"])

    def s(self, values: Values) -> Array:
        return 1 / values["c"]

    def from_m(self, m: Array) -> dict[str, Array]:
        return {"scale": np.exp(m)}

    def from_s(self, s: Array) -> dict[str, Array]:
        return {"c": 1 / s}


@dataclass(frozen=True)
class _Placement:
    """The first coordinates, which give those of m and s that are free. Here both are fixed, so there are none."""

    axis: _Axis
    y: Array  # (2,): the pins, y1 and y2
    fixed: Values

    def ranges(self) -> list[tuple[float, float]]:
        return []

    def parameters(self, theta: Array, values: Values) -> dict[str, Array]:
        """Those of m and s that are free, by name, given the `values` of all the others."""
        return {}

    def coordinates(self, log_odds: Array, values: Values) -> list[Array]:
        """The inverse of `parameters`, for a member with these log odds at the pins, u1 and u2."""
        return []

    def ordinary_start(self, far: float) -> list[float]:
        """Coordinates at which, as far as they have a say, u1 = -far and u2 = far."""
        return []

    def log_steepness(self, theta: Array) -> Array:
        """-log s, up to a constant."""
        return np.zeros(())

    def pins_in_measure(self, pins: Array) -> Array:
        """The pins whose log odds are coordinates, each of which gives the invariant measure a factor."""
        return pins[:0]


class _BothFree(_Placement):
    """The coordinates are (u1 + u2) / 2 and u2 - u1. Then s = (y2 - y1) / (z(u2) - z(u1)), and m = y1 - s z(u1)."""

    def ranges(self) -> list[tuple[float, float]]:
        return [(-_FARTHEST_AT_PIN, _FARTHEST_AT_PIN), (_LEAST_INCREASE, 2 * _FARTHEST_AT_PIN)]

    def parameters(self, theta: Array, values: Values) -> dict[str, Array]:
        axis = self.axis
        middle = theta[..., 0]
        increase = theta[..., 1]
        low = axis.standard_quantile(middle - increase / 2, values)
        high = axis.standard_quantile(middle + increase / 2, values)
        spread = axis.from_s((self.y[1] - self.y[0]) / (high - low))
        return spread | axis.from_m(self.y[0] - axis.s(spread) * low)

    def coordinates(self, log_odds: Array, values: Values) -> list[Array]:
        low, high = log_odds
        return [(low + high) / 2, high - low]

    def ordinary_start(self, far: float) -> list[float]:
        return [0.0, 2 * far]

    def log_steepness(self, theta: Array) -> Array:
        return np.log(theta[..., 1])

    def pins_in_measure(self, pins: Array) -> Array:
        return pins


class _LocationFree(_Placement):
    """The coordinate is u1, and m = y1 - s z(u1)."""

    def ranges(self) -> list[tuple[float, float]]:
        return [(-_FARTHEST_AT_PIN, _FARTHEST_AT_PIN)]

    def parameters(self, theta: Array, values: Values) -> dict[str, Array]:
        low = self.axis.standard_quantile(theta[..., 0], values)
        return self.axis.from_m(self.y[0] - self.axis.s(values) * low)

    def coordinates(self, log_odds: Array, values: Values) -> list[Array]:
        return [log_odds[0]]

    def ordinary_start(self, far: float) -> list[float]:
        return [-far]

    def pins_in_measure(self, pins: Array) -> Array:
        return pins[:1]


class _SpreadFree(_Placement):
    """The coordinate is log(s / D), where D is the distance from m to the farther pin."""

    def _distance(self) -> float:
        distances = np.abs(self.y - self.axis.m(self.fixed))
        return float(distances.max(where=np.isfinite(distances), initial=0.0)) or 1.0

    def ranges(self) -> list[tuple[float, float]]:
        return [(-2 * FARTHEST_LOG, 2 * FARTHEST_LOG)]

    def parameters(self, theta: Array, values: Values) -> dict[str, Array]:
        return self.axis.from_s(self._distance() * np.exp(theta[..., 0]))

    def coordinates(self, log_odds: Array, values: Values) -> list[Array]:
        return [np.log(self.axis.s(values) / self._distance())]

    def ordinary_start(self, far: float) -> list[float]:
        return [0.0]

    def log_steepness(self, theta: Array) -> Array:
        return -theta[..., 0]


def _placement(axis: _Axis, y: Array, fixed: Values) -> _Placement:
    if axis.location in fixed and axis.spread in fixed:
        return _Placement(axis, y, fixed)
    if axis.location in fixed:
        return _SpreadFree(axis, y, fixed)
    if axis.spread in fixed:
        return _LocationFree(axis, y, fixed)
    return _BothFree(axis, y, fixed)


class Pinned(Parametrization):
    """The coordinates of a `_Placement`, and then those of the free shapes. It takes one series."""

    def __init__(self, batch: Batch) -> None:
        spec = batch.spec
        family = spec.family
        self.batch = batch
        self._fixed = {name: np.ravel(value)[0] for name, value in spec.fixed.items()}

        # The support must start below every upper bound, and end above every lower bound.
        pins = np.array([batch.high.min(), batch.x.max()])
        # Measured from the lower pin, a free loc can come as close to it as it likes.
        self._origin = pins[0] if "loc" in spec.free else 0.0
        self._pins = pins - self._origin
        self._lowest_class = np.array([batch.x[batch.high == pins[0]].min(), pins[0]]) - self._origin
        weights = batch.weights_or_ones[0]
        entry, rtrunc = batch.window
        self._records = SortedRecords(batch.x[0] - self._origin, batch.high[0] - self._origin, weights)
        self._windows = SortedRecords(entry[0] - self._origin, rtrunc[0] - self._origin, weights)
        self.size = self._records.size + self._windows.size  # of the work for one member

        if spec.is_anchored:
            self._placement = _placement(_LogGapAxis(family), np.log(pins - self._fixed["loc"]), self._fixed)
        else:
            self._placement = _placement(_PlainAxis(family), self._pins, self._fixed)
        axis = self._placement.axis
        self.location_count = spec.free.count(axis.location)
        self.shapes = tuple(name for name in spec.free if name not in (axis.location, axis.spread))
        self.has_positive_shape = not family.positive.isdisjoint(self.shapes)  # c or d, as opposed to k

        observed = batch.x[batch.x == batch.high]
        self._has_observed = observed.size > 0
        observed_ends = (pins[0] in observed, pins[1] in observed)
        ranges = [(low, high, False, False) for low, high in self._placement.ranges()]
        ranges += [family.shape_range(name, self._fixed, observed_ends) for name in self.shapes]
        low, high, low_is_edge, high_is_edge = zip(*ranges, strict=True)
        self.box = Box(np.array([low]), np.array([high]))
        self.is_edge = np.array([low_is_edge, high_is_edge])
        standard_error = min(1.0, 3 / np.sqrt(batch.total_weight()[0]))  # roughly, of any coordinate
        self.steps = np.full(len(ranges), max(DIFFERENCE_STEP * standard_error, _LEAST_STEP))

    def values(self, theta: Array) -> dict[str, Array]:
        """The parameters by name, with a free loc measured from the lower pin."""
        first_shape = theta.shape[-1] - len(self.shapes)
        of_shapes = {name: theta[..., j] for j, name in enumerate(self.shapes, start=first_shape)}
        values = self._fixed | self.batch.family.shapes_at(of_shapes, self._fixed)
        return values | self._placement.parameters(theta, values)

    def _rows(self, values: Values) -> Array:
        return np.stack(np.broadcast_arrays(*(values[name] for name in self.batch.family.parameters)), axis=-1)

    def _arguments(self, values: Values) -> list[Array]:
        """The parameters in scipy's order, with a last axis for the points at which a function is taken."""
        return [np.asarray(values[name])[..., None] for name in self.batch.family.parameters]

    def params(self, theta: Array) -> Array:
        values = self.values(theta)
        return self._rows(values | {"loc": values["loc"] + self._origin})

    def coordinates(self, params: Array) -> Array:
        family = self.batch.family
        values = dict(zip(family.parameters, params[0], strict=True))
        values["loc"] -= self._origin
        log_odds = family.logcdf(self._pins, *values.values()) - family.logsf(self._pins, *values.values())
        of_shapes = [family.shape_coordinate(name, values, self._fixed) for name in self.shapes]
        return self.box.clip(np.array(self._placement.coordinates(log_odds, values) + of_shapes))

    def ordinary_start(self) -> Array:
        """A theta that needs no estimate: each pin has one unit beyond it, and the shapes are ordinary."""
        far = np.log1p(self.batch.unit_count()[0])
        return np.array(self._placement.ordinary_start(far) + [0.0] * len(self.shapes))

    def loglikelihood(self, values: Values) -> tuple[Array, Array]:
        """The log-likelihood at some `values`, and the mean log probability of the units' truncation windows."""
        spec = self.batch.spec
        rows = self._rows(values)
        flat = rows.reshape(-1, spec.width)
        windows = self._windows.loglikelihood(spec.family, flat)
        total = self._records.loglikelihood(spec.family, flat) - windows
        is_valid = (flat[:, spec.is_positive] > 0).all(axis=1) & (total < np.inf)
        shape = rows.shape[:-1]
        return np.where(is_valid, total, -np.inf).reshape(shape), windows.reshape(shape) / self.batch.total_weight()

    def derivatives(self, theta: Array) -> Derivatives:
        return differentiate(lambda points: self.loglikelihood(self.values(points))[0], theta, self.steps)

    def log_invariant_measure(self, values: Values) -> Array:
        """The log density, in theta, of the measure dm ds / s: the product over the pins of dy / du = F S / f.

        With s fixed, dy / du grows without bound as a positive shape falls, which only the density of an observed
        value offsets. So without one the measure is flat in theta.
        """
        if isinstance(self._placement, _LocationFree) and self.has_positive_shape and not self._has_observed:
            return np.zeros(())
        family = self.batch.family
        pins = self._placement.pins_in_measure(self._pins)
        arguments = self._arguments(values)
        return (family.logcdf(pins, *arguments) - family.loghazard(pins, *arguments)).sum(axis=-1)

    def log_steepness(self, theta: Array) -> Array:
        return self._placement.log_steepness(theta)

    def lowest_class_probability(self, values: Values) -> Array:
        """The probability of the record with the least upper bound, or zero if that is an observed value."""
        if self._lowest_class[0] == self._lowest_class[1]:
            return np.zeros(())
        return np.diff(self.batch.family.cdf(self._lowest_class, *self._arguments(values)))[..., 0]
