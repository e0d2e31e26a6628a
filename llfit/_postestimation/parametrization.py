"""Coordinates, theta, in which the log-likelihood of one sample is close to a quadratic, and its maximum in them.

Profile and posterior limits explore the likelihood far from the estimate, where the model's own parameters lie along
curved valleys or run off to infinity. A `Parametrization` maps a box of coordinates onto the members of the family.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from .._data.batch import Batch
from .._data.censoring import Kinds
from .._families.family import Family
from .._families.special import softplus
from .._mle import newton
from .._mle.likelihood import Contributions, Derivatives, contributions, derivatives
from .._mle.regression import with_d
from .._resources import blocks
from .._types import Array

# Bounds that stand for infinity: no data determine a parameter that has moved this far.
_FARTHEST_LOG = 16.0  # a factor of 1e7, at which d stands for a limiting family
_FARTHEST_LOG_ODDS = 40.0  # at which a probability rounds to one
_FARTHEST_LOG_SCALE = 100.0  # which a small c can reach first
_LEAST_C = 0.01  # at which the quartiles are 95 powers of ten apart
_CANCELLED = 0.1  # Terms of about _FARTHEST_LOG_ODDS each that leave less than this share have left a finite value.
_UNSEEN = 1e-10  # an eigenvalue of a design's Gram matrix that is only rounding, as a share of the greatest
# The least increase of the log odds across the data. Current-status data do not rule out a flat cdf.
_LEAST_INCREASE = 0.01
# Differences are taken over this share of a standard error, which balances their rounding and truncation errors.
DIFFERENCE_STEP = 1e-3
_MAP_STEP = 1e-4  # the same for a smooth map of order one: the fourth root of the rounding error
# Beyond so many distinct values, those whose ranks have log odds within this width are merged. That leaves the tails
# as they are, and moves a limit by a few hundredths of a standard error in a sample of a million.
_MOST_VALUES = 2000
_BIN_WIDTH = 0.02
_BLOCK = 1 << 14  # values, whose intermediate arrays stay in cache
_MOST_STEPS = 80  # of Newton's method, which needs about 25 to follow a likelihood to a limit of the family
_LAST_GAIN = 1e-6  # in log-likelihood. The step that promises less is still taken, and leaves about its square.


@cache
def _stencil(k: int) -> Array:
    """The centre, a step each way along each axis, and a step each way along each pair of axes."""
    axes = np.eye(k)
    first, second = np.triu_indices(k, 1)
    pairs = axes[first] + axes[second]
    return np.vstack([np.zeros(k), axes, -axes, pairs, -pairs])


def differentiate(function: Callable[[Array], Array], theta: Array, steps: Array) -> Derivatives:
    """The gradient and Hessian at each row of theta, by central differences.

    `function` takes points of shape (j, rows, k), and returns (j, rows).
    """
    k = theta.shape[1]
    values = function(theta + _stencil(k)[:, None, :] * steps).T
    changes = values[:, 1:] - values[:, :1]
    up, down, pairs_up, pairs_down = np.split(changes, [k, 2 * k, 2 * k + k * (k - 1) // 2], axis=1)
    curvatures = up + down
    first, second = np.nonzero(~np.tri(k, dtype=bool))
    hessian = curvatures[:, :, None] * np.eye(k)
    hessian[:, first, second] = (pairs_up + pairs_down - curvatures[:, first] - curvatures[:, second]) / 2
    hessian[:, second, first] = hessian[:, first, second]
    return Derivatives(values[:, 0], (up - down) / (2 * steps), hessian / steps / steps[:, None])


def finite_covariance(hessian: Array) -> Array:
    """The inverse information, but with a standard deviation of at most 2 in a direction in which it is level."""
    curvatures, axes = np.linalg.eigh(-np.nan_to_num(hessian, posinf=0.0, neginf=0.0))
    return axes / (np.abs(curvatures) + 1 / 4) @ axes.T


@dataclass(frozen=True)
class _InBox:
    """A function of rows of coordinates, each with its own bounds, as an objective for Newton's method."""

    function: Callable[[Array, Array], Derivatives]
    rows: Array
    bounds: Array  # (rows, 2, k)
    n: int

    def __call__(self, point: Array) -> Derivatives:
        value, gradient, hessian = self.function(point, self.rows)
        is_smooth = np.isfinite(hessian.sum(axis=(1, 2)))
        return Derivatives(np.fmax(value, -np.inf), np.where(is_smooth[:, None], gradient, np.nan), hessian)

    def room(self, point: Array) -> newton.Room:
        back, ahead = (self.bounds - point[:, None]).transpose(1, 2, 0)
        return dict(enumerate(zip(back, ahead, strict=True)))

    def moved(self, point: Array, step: Array) -> Array:
        return np.clip(point + step, self.bounds[:, 0], self.bounds[:, 1])

    def take(self, rows: Array) -> "_InBox":
        return replace(self, rows=self.rows[rows], bounds=self.bounds[rows])


class Parametrization(ABC):
    """A map from a box of coordinates, theta, onto a model's parameters, with the log-likelihood in theta."""

    batch: Batch  # of one row
    bounds: Array  # (2, k): the box that holds theta
    is_edge: Array  # (2, k): whether the models end at a bound, which otherwise stands for an infinite coordinate
    location_count: int  # how many free parameters or coefficients the location m has
    shapes: tuple[str, ...] = ()  # those that can run to a limit of the family. They are the last coordinates.

    @abstractmethod
    def params(self, theta: Array) -> Array:
        """The parameter row, (..., width), at each theta, (..., k)."""

    @abstractmethod
    def coordinates(self, params: Array) -> Array:
        """The theta, (k,), of the estimate's row."""

    @abstractmethod
    def derivatives(self, theta: Array) -> Derivatives:
        """The log-likelihood at each row of theta, with its gradient and Hessian."""

    @abstractmethod
    def log_steepness(self, theta: Array) -> Array:
        """Minus the log of the spread s, up to a constant: of c, say. It is zero if that is fixed."""

    def ordinary_start(self) -> Array:
        """A theta, (k,), at which the likelihood is finite and the shapes are ordinary."""
        return np.zeros(self.bounds.shape[1])

    def at_infinity(self, theta: Array) -> Array:
        """1 for each coordinate that is so far up that it stands for infinity, -1 so far down, and otherwise 0."""
        at_low, at_high = (theta == self.bounds[:, None]) & ~self.is_edge[:, None]
        return 1.0 * at_high - at_low

    def outward(self, theta: Array, gradient: Array) -> Array:
        """A function's slope along each of the ways in which theta is at infinity, (rows, k), and otherwise 0."""
        return gradient * self.at_infinity(theta)

    def maximize(
        self,
        start: Array,
        function: Callable[[Array, Array], Derivatives] | None = None,
        bounds: Array | None = None,
        max_steps: int = _MOST_STEPS,
    ) -> Array:
        """The local maximum that each row of `start` leads to, by default of the likelihood within the box.

        `function` takes points and the positions of their rows. `bounds` is (rows, 2, k).
        """
        objective = _InBox(
            function or (lambda theta, rows: self.derivatives(theta)),
            np.arange(len(start)),
            np.broadcast_to(self.bounds if bounds is None else bounds, (len(start), *self.bounds.shape)),
            self.batch.n,
        )
        found = newton.maximize(objective, objective.moved(start, np.zeros(1)), _LAST_GAIN, max_steps)
        return np.where(found.is_maximum[:, None], objective.moved(found.point, found.step), found.point)


class Linear(Parametrization):
    """For a fixed lower end or for any regression: the change from the estimate in each coordinate of the `Spec`.

    The change in log(scale), or in its coefficients, is multiplied by c. One unit of any coordinate then moves the log
    odds by about one. The factor c straightens the valley along which c falls and the scale runs off. If c has
    covariates, the factor is its geometric mean. A loc is in units of the estimated scale.
    """

    def __init__(self, batch: Batch, estimate: Array) -> None:
        spec = batch.spec
        self.batch = batch
        self._estimate = estimate.copy()
        owners = np.array(spec.owners)[spec.free_columns]
        self.location_count = owners.tolist().count(spec.family.linear_parameter)
        is_scale = (owners == "scale") & spec.is_anchored
        c = float(np.exp(np.log(spec.values(estimate).get("c", 1.0)).mean()))
        self._units = np.where(is_scale, 1 / c, 1.0)
        self._is_times_c = is_scale
        self._along_log_c = self._intercept("c")  # which is also the gradient of the mean of log c
        farthest = np.where(np.isin(owners, [spec.family.linear_parameter, "cure"]), _FARTHEST_LOG_ODDS, _FARTHEST_LOG)
        self.bounds = np.array([-farthest, farthest])
        self.is_edge = np.zeros(self.bounds.shape, dtype=bool)
        if "c" in spec.free and "c" not in spec.predictors:  # which is then the first coordinate
            self.bounds[0, 0] = np.log(min(_LEAST_C / c, 0.1))
        if "k" in spec.free:  # beyond which the likelihood is unbounded
            self._confine("k", -1.0, 1.0, is_edge=(True, True))
        for name in spec.family.fractions.difference(spec.predictors):
            self._confine(name, special.expit(-_FARTHEST_LOG), special.expit(_FARTHEST_LOG), is_edge=(False, False))

    def _confine(self, name: str, low: float, high: float, is_edge: tuple[bool, bool]) -> None:
        """Keep a parameter without covariates between two values. An estimate beyond them counts as at the nearer."""
        spec = self.batch.spec
        link = spec.family.link(name)
        value = spec.column(self._estimate, name)
        value[:] = np.clip(value, low, high)
        self.bounds[:, spec.coordinates[name].start] = link.of(np.array([low, high])) - link.of(value)
        self.is_edge[:, spec.coordinates[name].start] = is_edge

    def _intercept(self, name: str) -> Array:
        """The step of the coordinates that adds 1 to a parameter's log in every row."""
        spec = self.batch.spec
        step = np.zeros(len(self._units))
        if name in spec.free:
            step[spec.coordinates[name]] = spec.intercept(name)
        return step

    def _rates(self, theta: Array) -> Array:
        """The step in each of the spec's coordinates for one unit of theta."""
        return self._units * np.exp(-(theta @ self._along_log_c)[..., None] * self._is_times_c)

    def _steps(self, theta: Array) -> Array:
        return theta * self._rates(theta)

    def params(self, theta: Array) -> Array:
        steps = self._steps(theta).reshape(-1, theta.shape[-1])
        return self.batch.spec.moved(self._estimate.repeat(len(steps), axis=0), steps).reshape(*theta.shape[:-1], -1)

    def coordinates(self, params: Array) -> Array:
        return np.zeros(len(self._units))

    def at_infinity(self, theta: Array) -> Array:
        steps = self._steps(theta)
        return np.where(np.abs(steps) > _FARTHEST_LOG_SCALE, np.sign(steps), super().at_infinity(theta))

    def outward(self, theta: Array, gradient: Array) -> Array:
        """A function's slope along the directions in which a regression's coefficients have run to infinity.

        Coefficients run off together, and their effects may cancel in some rows, such as those of one group. So the
        slope is taken along one direction for each parameter. For the scale that is the change from the estimate. For a
        cure fraction it is the part of the coefficients that moves only rows whose fraction is 0 or 1.
        """
        spec = self.batch.spec
        slopes = super().outward(theta, gradient)
        if "scale" in spec.predictors and spec.is_anchored:
            own = spec.coordinates["scale"]
            way = theta[:, own] * self.at_infinity(theta)[:, own].any(axis=1, keepdims=True) / _FARTHEST_LOG_ODDS
            along = (gradient[:, own] * way).sum(axis=1)
            cancels = np.abs(along) < _CANCELLED * np.abs(gradient[:, own] * way).sum(axis=1)
            slopes[:, own] = np.where(cancels, 0.0, along)[:, None]
        for name in spec.family.fractions.intersection(spec.predictors):
            own = spec.coordinates[name]
            design = spec.predictors[name].design
            coefficients = self.params(theta)[:, spec.slots[name]]
            is_inside = np.abs(coefficients @ design.T) < _FARTHEST_LOG
            gram = (design.T * is_inside[:, None]) @ design
            seen = np.linalg.pinv(gram, rcond=_UNSEEN, hermitian=True) @ gram @ coefficients[:, :, None]
            way = (coefficients - seen[:, :, 0]) / _FARTHEST_LOG
            slopes[:, own] = (gradient[:, own] * way).sum(axis=1, keepdims=True)
        return slopes

    def _jacobian(self, theta: Array) -> Array:
        """The derivative of the spec's coordinates in theta, (rows, k, k)."""
        spec = self.batch.spec
        rates = self._rates(theta)
        if "loc" in spec.free:  # the spec's own unit of loc moves with the scale
            rates[:, spec.coordinates["loc"]] *= spec.loc_unit(self._estimate) / spec.loc_unit(self.params(theta))
        through_c = (theta * self._is_times_c)[:, :, None] * self._along_log_c
        return rates[:, :, None] * (np.eye(theta.shape[1]) - through_c)

    def _likelihood(self, params: Array) -> Derivatives:
        """With derivatives in the spec's coordinates."""
        return derivatives(self.batch, params)

    def derivatives(self, theta: Array) -> Derivatives:
        """The log-likelihood's derivatives in the spec's coordinates, carried to theta by the chain rule."""
        value, gradient, hessian = self._likelihood(self.params(theta))
        jacobian = self._jacobian(theta)
        gradient = (gradient[:, None, :] @ jacobian)[:, 0]
        hessian = jacobian.swapaxes(1, 2) @ hessian @ jacobian
        # The second derivatives of the coordinates that are divided by c.
        through_c = gradient * self._is_times_c
        mixed = through_c[:, :, None] * self._along_log_c
        hessian -= mixed + mixed.swapaxes(1, 2)
        hessian += (through_c * theta).sum(axis=1)[:, None, None] * np.outer(self._along_log_c, self._along_log_c)
        return Derivatives(value, gradient, hessian)

    def log_invariant_measure(self, theta: Array) -> Array:
        """The log density, in theta, of the measure that is flat in the spec's coordinates, up to a constant."""
        return np.log(self._rates(theta)).sum(axis=-1)

    def log_steepness(self, theta: Array) -> Array:
        return theta @ (self._along_log_c if self.batch.spec.is_anchored else -self._intercept("scale"))

    def contributions(self, theta: Array) -> Contributions:
        """Each observation's log-likelihood and score."""
        value, scores = contributions(self.batch, self.params(theta))
        return Contributions(value, scores @ self._jacobian(theta))


class Exponentiated(Linear):
    """For a regression with a free d: the same coordinates, changed so that only d's own runs off at a limit.

    Towards the power law c d stays finite, so c gives way to c d / (1 + d). Towards the Fréchet it is
    log(scale) + log(1 + d) / c that does, and takes the place of the intercept.
    """

    def __init__(self, batch: Batch, estimate: Array) -> None:
        spec = batch.spec
        low, high = spec.family.search_ranges["d"]
        super().__init__(batch, with_d(spec, estimate, np.maximum(spec.column(estimate, "d"), low)))
        self._confine("d", low, high, is_edge=(True, False))
        self._log_d = np.log(spec.column(self._estimate, "d"))
        self._units[spec.coordinates["scale"]] /= special.expit(self._log_d)
        self._along_log_scale = self._intercept("scale")

    def _steps(self, theta: Array) -> Array:
        """The steps in the spec's coordinates, in which log c and the intercept make up for the change in d."""
        spec = self.batch.spec
        before = self._log_d
        after = before + theta[..., spec.coordinates["d"]]
        share = special.expit(after if "c" in spec.free else before)  # d / (1 + d), by which c's coordinate differs
        shift = share * softplus(after) - special.expit(before) * softplus(before)
        steps = (theta - shift * self._along_log_scale) * self._rates(theta)
        return steps + (softplus(-after) - softplus(-before)) * self._along_log_c

    def derivatives(self, theta: Array) -> Derivatives:
        """The chain rule, with the derivatives of the coordinates, which involve no data, taken by differences."""
        value, gradient, hessian = derivatives(self.batch, self.params(theta))
        nudges = _MAP_STEP * np.eye(theta.shape[1])
        transposed = (self._steps(theta[:, None] + nudges) - self._steps(theta[:, None] - nudges)) / (2 * _MAP_STEP)
        along = differentiate(lambda points: (self._steps(points) * gradient).sum(axis=-1), theta, nudges.diagonal())
        return Derivatives(value, along.gradient, transposed @ hessian @ transposed.swapaxes(1, 2) + along.hessian)


def _distinct(values: Array, weights: Array) -> tuple[Array, Array]:
    """Each value once, with its total weight. In a large sample, neighbouring values give way to their mean."""
    values, which = np.unique(values, return_inverse=True)
    weights = np.bincount(which, weights, len(values))
    if len(values) <= _MOST_VALUES or values.dtype.kind == "c":
        return values, weights
    shares = (np.cumsum(weights) - weights / 2) / weights.sum()
    _, first, which = np.unique(np.floor(special.logit(shares) / _BIN_WIDTH), return_index=True, return_inverse=True)
    totals = np.bincount(which, weights)
    return values[first] + np.bincount(which, weights * (values - values[first][which])) / totals, totals


class _Records:
    """A sample sorted by the kind of record, for the log-likelihoods of thousands of members at once.

    They need no derivatives, so they come straight from the closed forms. That is faster than the general
    likelihood, which would not meet the speed floor of the posterior.
    """

    def __init__(self, low: Array, high: Array, weights: Array) -> None:
        kinds = Kinds.of(low, high)
        forms = (("logpdf", low, kinds.observed), ("logsf", low, kinds.right), ("logcdf", high, kinds.left))
        self._points = {name: _distinct(x[is_kind], weights[is_kind]) for name, x, is_kind in forms if is_kind.any()}
        # As complex numbers, pairs of bounds sort quickly.
        pairs = low[kinds.interval] + 1j * high[kinds.interval]
        intervals, self._interval_weights = _distinct(pairs, weights[kinds.interval])
        self._intervals = np.array([intervals.real, intervals.imag])[:, None]
        self.size = 2 * len(intervals) + sum(len(values) for values, _ in self._points.values())

    def loglikelihood(self, family: Family, rows: Array) -> Array:
        """The sum of weight times log density or log probability, at each parameter row."""
        total = np.zeros(len(rows))
        for part in blocks(len(rows), self.size, _BLOCK):
            params = rows[part].T[:, :, None]
            for name, (values, weights) in self._points.items():
                total[part] += getattr(family, name)(values, *params) @ weights
            if self._intervals.size:
                at_low, at_high = family.logcdf(self._intervals, *params)
                total[part] += (at_high + np.log(-np.expm1(at_low - at_high))) @ self._interval_weights
        return total


class Pinned(Parametrization):
    """For one sample of any family: the log odds of the cdf at the two ends of the data, the pins, and the shapes.

    Given its shapes, a family has a location m and a spread s on some scale y: loc and scale for y = x, or log(scale)
    and 1 / c for y = log(x - loc) if loc is fixed. So y = m + s z(u), where z is the standard quantile at log odds u,
    and the log odds at two points determine m and s. Every member so described has all the data in its support, and
    the family's limits have finite coordinates but for the shape's own.

    The first coordinates are the mean of the two log odds and their difference. If only m is free, the first is the
    log odds at the lower pin, and if only s is, it is log s.
    """

    def __init__(self, batch: Batch) -> None:
        spec = batch.spec
        family = spec.family
        self._spec = spec
        self._fixed = {name: np.ravel(value)[0] for name, value in spec.fixed.items()}
        self._location, self._spread = ("scale", "c") if spec.is_anchored else ("loc", "scale")
        self.shapes = tuple(name for name in spec.free if name not in (self._location, self._spread))
        self.has_positive_shape = not family.positive.isdisjoint(self.shapes)  # c or d, as opposed to k
        # The support must start below every upper bound, and end above every lower bound.
        pins = np.array([batch.high.min(), batch.x.max()])
        observed = batch.x[batch.x == batch.high]
        self._has_observed = observed.size > 0
        observed_ends = (pins[0] in observed, pins[1] in observed)
        # Measured from the lower pin, a free loc can come as close to it as it likes.
        self._origin = pins[0] if "loc" in spec.free else 0.0
        self.batch = batch
        weights = batch.weights_or_ones[0]
        self._records = _Records(batch.x[0] - self._origin, batch.high[0] - self._origin, weights)
        entry, rtrunc = (bound[0] - self._origin for bound in batch.window)
        self._windows = _Records(entry, rtrunc, weights)
        self.size = self._records.size + self._windows.size  # of the work for one member
        self._pins = pins - self._origin
        self._lowest_class = np.array([batch.x[batch.high == pins[0]].min(), pins[0]]) - self._origin
        self._y = np.log(pins - self._fixed["loc"]) if spec.is_anchored else self._pins
        farthest_odds = 10 * _FARTHEST_LOG_ODDS  # which leaves room for a wild outlier at a pin
        ranges: list[tuple[float, float, bool, bool]] = []
        if self._location in spec.free:
            ranges.append((-farthest_odds, farthest_odds, False, False))
        if self._spread in spec.free:
            farthest = 2 * farthest_odds if ranges else 2 * _FARTHEST_LOG
            ranges.append((_LEAST_INCREASE if ranges else -farthest, farthest, False, False))
        self.location_count = int(self._location in spec.free)
        self._pin_count = len(ranges) if self._location in spec.free else 0
        ranges += [family.shape_range(name, self._fixed, observed_ends) for name in self.shapes]
        self.bounds, self.is_edge = np.array(ranges).T[:2], np.array(ranges, dtype=bool).T[2:]
        self.steps = np.full(len(ranges), DIFFERENCE_STEP * min(1.0, 3 / np.sqrt(batch.total_weight()[0])))

    def _standard_quantile(self, log_odds: Array, values: dict[str, Array]) -> Array:
        """z(u): the y at these log odds, for the member with these shapes, m = 0 and s = 1."""
        family = self._spec.family
        shapes = [1.0 if name == self._spread else values[name] for name in family.shapes]
        if not self._spec.is_anchored:
            return family.from_log_odds(log_odds, *shapes, 0.0, 1.0)
        tail = special.expit(-np.abs(log_odds))
        return np.where(log_odds < 0, family.log_ppf(tail, *shapes), family.log_isf(tail, *shapes))

    def _to_spread(self, value: Array) -> Array:
        """s from its parameter, and the parameter from s."""
        return 1 / value if self._spec.is_anchored else value

    def _reference_spread(self) -> float:
        """The distance from a fixed location to the farther pin."""
        location = self._fixed[self._location]
        distances = np.abs(self._y - (np.log(location) if self._spec.is_anchored else location))
        return float(distances.max(where=np.isfinite(distances), initial=0.0)) or 1.0

    def values(self, theta: Array) -> dict[str, Array]:
        """The parameters by name, with a free loc measured from the lower pin."""
        free = self._spec.free
        coordinates = dict(zip(self.shapes[::-1], np.moveaxis(theta, -1, 0)[::-1], strict=False))
        values = {**self._fixed, **self._spec.family.shapes_at(coordinates, self._fixed)}
        if self._pin_count == 2:
            low = self._standard_quantile(theta[..., 0] - theta[..., 1] / 2, values)
            high = self._standard_quantile(theta[..., 0] + theta[..., 1] / 2, values)
            values[self._spread] = self._to_spread((self._y[1] - self._y[0]) / (high - low))
        elif self._pin_count == 1:
            low = self._standard_quantile(theta[..., 0], values)
        elif self._spread in free:
            values[self._spread] = self._to_spread(self._reference_spread() * np.exp(theta[..., 0]))
        if self._pin_count:
            location = self._y[0] - self._to_spread(values[self._spread]) * low
            values[self._location] = np.exp(location) if self._spec.is_anchored else location
        return values

    def _rows(self, values: dict[str, Array]) -> Array:
        return np.stack(np.broadcast_arrays(*(values[name] for name in self._spec.family.parameters)), axis=-1)

    def params(self, theta: Array) -> Array:
        rows = self._rows(self.values(theta))
        self._spec.column(rows, "loc")[...] += self._origin
        return rows

    def coordinates(self, params: Array) -> Array:
        """The theta of a parameter row: the log odds at the pins and the shapes' coordinates, within the box."""
        family = self._spec.family
        values = dict(zip(family.parameters, params[0], strict=True))
        values["loc"] -= self._origin
        low, high = family.logcdf(self._pins, *values.values()) - family.logsf(self._pins, *values.values())
        theta = [[], [low], [(low + high) / 2, high - low]][self._pin_count]
        if not self._pin_count and self._spread in self._spec.free:
            theta = [np.log(self._to_spread(values[self._spread]) / self._reference_spread())]
        shapes = [family.shape_coordinate(name, values, self._fixed) for name in self.shapes]
        return np.clip(theta + shapes, *self.bounds)

    def ordinary_start(self) -> Array:
        """A theta that needs no estimate: each pin has one unit beyond it, and the shapes are ordinary."""
        far = np.log1p(self.batch.unit_count()[0])
        theta = np.zeros(len(self.steps))
        theta[: self._pin_count] = [[], [-far], [0.0, 2 * far]][self._pin_count]
        return theta

    def loglikelihood(self, values: dict[str, Array]) -> tuple[Array, Array]:
        """The log-likelihood at some `values`, and the mean log probability of the units' truncation windows."""
        family = self._spec.family
        rows = self._rows(values)
        flat = rows.reshape(-1, self._spec.width)
        total = self._records.loglikelihood(family, flat)
        windows = self._windows.loglikelihood(family, flat)
        total -= windows
        is_valid = (flat[:, self._spec.is_positive] > 0).all(axis=1) & (total < np.inf)
        shape = rows.shape[:-1]
        return np.where(is_valid, total, -np.inf).reshape(shape), windows.reshape(shape) / self.batch.total_weight()

    def derivatives(self, theta: Array) -> Derivatives:
        return differentiate(lambda points: self.loglikelihood(self.values(points))[0], theta, self.steps)

    def log_invariant_measure(self, values: dict[str, Array]) -> Array:
        """The log density, in theta, of the measure dm ds / s: the product over the pins of dy / du = F S / f.

        With s fixed, dy / du grows without bound as a positive shape falls, which only the density of an observed
        value offsets. So without one the measure is flat in theta.
        """
        family = self._spec.family
        if self._pin_count == 1 and not self._has_observed and self.has_positive_shape:
            return np.zeros(())
        arguments = [np.asarray(values[name])[..., None] for name in self._spec.family.parameters]
        pins = self._pins[: self._pin_count]
        return (family.logcdf(pins, *arguments) - family.loghazard(pins, *arguments)).sum(axis=-1)

    def log_steepness(self, theta: Array) -> Array:
        if self._spread in self._fixed:
            return np.zeros(())
        return np.log(theta[..., 1]) if self._pin_count else -theta[..., 0]

    def lowest_class_probability(self, values: dict[str, Array]) -> Array:
        """The probability of the record with the least upper bound, or zero if that is an observed value."""
        if self._lowest_class[0] == self._lowest_class[1]:
            return np.zeros(())
        arguments = [np.asarray(values[name])[..., None] for name in self._spec.family.parameters]
        return np.diff(self._spec.family.cdf(self._lowest_class, *arguments))[..., 0]


def of_regression(batch: Batch, estimate: Array) -> Linear:
    """The `Linear` coordinates about an estimate, in their form for a free d if there is one.

    They serve any regression, and also a sample with a fixed loc and no free d.
    """
    return Exponentiated(batch, estimate) if "d" in batch.spec.free else Linear(batch, estimate)


def parametrization_of(batch: Batch, estimate: Array) -> Parametrization:
    """The coordinates of a profile: `Pinned` for a sample with a free d or end of the support, else `Linear`."""
    spec = batch.spec
    is_pinned = not spec.predictors and ("d" in spec.free or not spec.is_anchored)
    return Pinned(batch) if is_pinned else of_regression(batch, estimate)
