"""The coordinates of a sample with a fixed lower end, and of any regression: changes from the estimate."""

from copy import copy
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import special

from .._data.batch import Batch
from .._families.special import softplus
from .._mle.likelihood import Derivatives, derivatives
from .._mle.regression import with_d
from .._types import Array, Index
from .box import Box
from .compressed import Compressed
from .coordinates import FARTHEST_LOG, FARTHEST_LOG_ODDS, Parametrization
from .differences import differentiate

_FARTHEST_LOG_SCALE = 100.0  # a change that stands for infinity, and which a small c can reach before its bound
_LEAST_C = 0.01  # at which the quartiles are 95 powers of ten apart
_CANCELLED = 0.1  # Terms of about FARTHEST_LOG_ODDS each that leave less than this share have left a finite value.
_UNSEEN = 1e-10  # an eigenvalue of a design's Gram matrix that is only rounding, as a share of the greatest
_MAP_STEP = 1e-4  # of the differences of a smooth map of order one: the fourth root of the rounding error

_AnyLinear = TypeVar("_AnyLinear", bound="Linear")


class Linear(Parametrization):
    """For a fixed lower end or for any regression: the change from the estimate in each coordinate of the `Spec`.

    The change in log(scale), or in its coefficients, is multiplied by c. With hats for the estimate, one sample has

        theta = (log c - log c^,  c (log scale - log scale^))

    One unit of any coordinate then moves the log odds by about one. The factor c straightens the valley along which c
    falls and the scale runs off. If c has covariates, the factor is its geometric mean. A loc is in units of the
    estimated scale.
    """

    def __init__(self, batch: Batch, estimate: Array) -> None:
        spec = batch.spec
        self.batch = batch
        self._estimate = estimate.copy()
        owners = np.array(spec.owners)[spec.free_columns]
        self.location_count = owners.tolist().count(spec.family.linear_parameter)
        c = np.ones((len(batch), 1))
        if "c" in spec.slots:
            c = np.exp(np.log(spec.values(estimate)["c"]).mean(axis=1, keepdims=True))
        self._is_times_c = (owners == "scale") & spec.is_anchored
        self._power_of_c = np.where(self._is_times_c, 1.0, 0.0)  # by which each change is multiplied
        self._units = np.where(self._is_times_c, 1 / c, 1.0)
        self._along_log_c = self._intercept("c")  # which is also the gradient of the mean of log c

        farthest = np.where(np.isin(owners, [spec.family.linear_parameter, "cure"]), FARTHEST_LOG_ODDS, FARTHEST_LOG)
        self.box = Box(np.tile(-farthest, (len(batch), 1)), np.tile(farthest, (len(batch), 1)))
        self.is_edge = np.zeros((2, len(owners)), dtype=bool)
        if "c" in spec.free and "c" not in spec.predictors:
            self.box.low[:, spec.coordinates["c"]] = np.log(np.minimum(_LEAST_C / c, 0.1))
        if "k" in spec.free:  # beyond which the likelihood is unbounded
            self._confine("k", -1.0, 1.0, is_edge=(True, True))
        for name in spec.family.fractions.difference(spec.predictors):
            self._confine(name, special.expit(-FARTHEST_LOG), special.expit(FARTHEST_LOG), is_edge=(False, False))

    def _confine(self, name: str, low: float, high: float, is_edge: tuple[bool, bool]) -> None:
        """Keep a parameter without covariates between two values. An estimate beyond them counts as at the nearer."""
        spec = self.batch.spec
        link = spec.family.link(name)
        column = spec.slots[name].start
        coordinate = spec.coordinates[name].start
        self._estimate[:, column] = np.clip(self._estimate[:, column], low, high)
        at_estimate = link.of(self._estimate[:, column])
        self.box.low[:, coordinate] = link.of(np.array(low)) - at_estimate
        self.box.high[:, coordinate] = link.of(np.array(high)) - at_estimate
        self.is_edge[:, coordinate] = is_edge

    def take(self: _AnyLinear, series: Index) -> _AnyLinear:
        if len(self.batch) == 1:
            return self
        some = copy(self)
        some.batch = self.batch.take(series)
        some.box = self.box.take(series)
        some._estimate = self._estimate[series]
        some._units = self._units[series]
        some._compressed = self._compressed.take(series)
        return some

    @cached_property
    def _compressed(self) -> Compressed:
        return Compressed.of(self.batch, self._estimate)

    def _intercept(self, name: str) -> Array:
        """The step of the coordinates that adds 1 to a parameter's log in every row."""
        spec = self.batch.spec
        step = np.zeros(len(spec.free_columns))
        if name in spec.free:
            step[spec.coordinates[name]] = spec.intercept(name)
        return step

    def _rates(self, theta: Array) -> Array:
        """The step in each of the spec's coordinates for one unit of theta: 1 / c for the scale, and otherwise 1."""
        change_in_log_c = (theta @ self._along_log_c)[..., None]
        return self._units * np.exp(-change_in_log_c * self._power_of_c)

    def _steps(self, theta: Array) -> Array:
        """The change from the estimate in the spec's coordinates."""
        return theta * self._rates(theta)

    def params(self, theta: Array) -> Array:
        spec = self.batch.spec
        shape = (*theta.shape[:-1], spec.width)
        estimates = np.broadcast_to(self._estimate, shape).reshape(-1, spec.width)
        steps = self._steps(theta).reshape(-1, theta.shape[-1])
        return spec.moved(estimates, steps).reshape(shape)

    def coordinates(self, params: Array) -> Array:
        return np.zeros(self._units.shape)

    def at_infinity(self, theta: Array) -> Array:
        steps = self._steps(theta)
        return np.where(np.abs(steps) > _FARTHEST_LOG_SCALE, np.sign(steps), super().at_infinity(theta))

    def outward(self, theta: Array, gradient: Array) -> Array:
        """How fast a function g still changes as theta runs off, (rows, k).

        A regression's coefficients run off together, and their effects may cancel in some rows, such as those of one
        group. So all the coefficients of a parameter get one slope, v' grad(g), along the direction v that they take.
        """
        spec = self.batch.spec
        slopes = super().outward(theta, gradient)
        if "scale" in spec.predictors and spec.is_anchored:
            slopes[:, spec.coordinates["scale"]] = self._outward_of_scale(theta, gradient)[:, None]
        for name in spec.family.fractions.intersection(spec.predictors):
            slopes[:, spec.coordinates[name]] = self._outward_of_fraction(name, theta, gradient)[:, None]
        return slopes

    def _outward_of_scale(self, theta: Array, gradient: Array) -> Array:
        """The slope along the change in the scale's coefficients from the estimate, if any of them is at infinity."""
        own = self.batch.spec.coordinates["scale"]
        has_run_off = self.at_infinity(theta)[:, own].any(axis=1)
        terms = gradient[:, own] * (theta[:, own] / FARTHEST_LOG_ODDS)
        slope = terms.sum(axis=1)
        cancels = np.abs(slope) < _CANCELLED * np.abs(terms).sum(axis=1)
        return np.where(has_run_off & ~cancels, slope, 0.0)

    def _outward_of_fraction(self, name: str, theta: Array, gradient: Array) -> Array:
        """The slope along the part of a fraction's coefficients that moves only rows whose fraction is 0 or 1.

        That is what is left of them after a projection onto the covariates of the other rows.
        """
        spec = self.batch.spec
        design = spec.predictors[name].design
        coefficients = self.params(theta)[:, spec.slots[name]]
        is_inside = np.abs(coefficients @ design.T) < FARTHEST_LOG
        gram = np.where(is_inside[:, None], design.T, 0.0) @ design
        projected = np.linalg.pinv(gram, rcond=_UNSEEN, hermitian=True) @ gram @ coefficients[:, :, None]
        direction = (coefficients - projected[:, :, 0]) / FARTHEST_LOG
        return (gradient[:, spec.coordinates[name]] * direction).sum(axis=1)

    def jacobian(self, theta: Array) -> Array:
        """The derivative of the spec's coordinates in theta, (rows, k, k)."""
        spec = self.batch.spec
        rates = self._rates(theta)
        if "loc" in spec.free:  # the spec's own unit of loc moves with the scale
            rates[:, spec.coordinates["loc"]] *= spec.loc_unit(self._estimate) / spec.loc_unit(self.params(theta))
        through_c = (theta * self._power_of_c)[:, :, None] * self._along_log_c
        return rates[:, :, None] * (np.eye(theta.shape[1]) - through_c)

    def _likelihood(self, batch: Batch, params: Array) -> Derivatives:
        """The function that is profiled, with derivatives in the spec's coordinates."""
        return derivatives(batch, params)

    def _in_spec_coordinates(self, theta: Array) -> Derivatives:
        """The log-likelihood up to a constant, with derivatives in the spec's coordinates."""
        compressed = self._compressed
        value, gradient, hessian = self._likelihood(compressed.batch, compressed.params(self._steps(theta)))
        factors = compressed.factors
        return Derivatives(value, gradient * factors, hessian * (factors[:, None] * factors))

    def derivatives(self, theta: Array) -> Derivatives:
        """The log-likelihood's derivatives in the spec's coordinates, carried to theta by the chain rule."""
        value, gradient, hessian = self._in_spec_coordinates(theta)
        jacobian = self.jacobian(theta)
        gradient = (gradient[:, None, :] @ jacobian)[:, 0]
        hessian = jacobian.swapaxes(1, 2) @ hessian @ jacobian
        # The second derivatives of the coordinates that are divided by c.
        through_c = gradient * self._power_of_c
        mixed = through_c[:, :, None] * self._along_log_c
        hessian -= mixed + mixed.swapaxes(1, 2)
        hessian += (through_c * theta).sum(axis=1)[:, None, None] * np.outer(self._along_log_c, self._along_log_c)
        return Derivatives(value, gradient, hessian)

    def log_invariant_measure(self, theta: Array) -> Array:
        """The log density, in theta, of the measure that is flat in the spec's coordinates, up to a constant."""
        return np.log(self._rates(theta)).sum(axis=-1)

    def log_steepness(self, theta: Array) -> Array:
        if self.batch.spec.is_anchored:
            return theta @ self._along_log_c
        return -theta @ self._intercept("scale")


class Exponentiated(Linear):
    """For a regression with a free d: the same coordinates, changed so that only d's own runs off at a limit.

    Towards the power law c d stays finite, so c gives way to c d / (1 + d). Towards the Fréchet it is
    log(scale) + log(1 + d) / c that does, and takes the place of the intercept. It takes one series.
    """

    def __init__(self, batch: Batch, estimate: Array) -> None:
        spec = batch.spec
        low, high = spec.family.search_ranges["d"]
        super().__init__(batch, with_d(spec, estimate, np.maximum(spec.column(estimate, "d"), low)))
        self._confine("d", low, high, is_edge=(True, False))
        self._log_d = np.log(spec.column(self._estimate, "d"))
        self._units[:, spec.coordinates["scale"]] /= special.expit(self._log_d)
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
        value, gradient, hessian = self._in_spec_coordinates(theta)
        nudges = _MAP_STEP * np.eye(theta.shape[1])
        transposed = (self._steps(theta[:, None] + nudges) - self._steps(theta[:, None] - nudges)) / (2 * _MAP_STEP)
        along = differentiate(lambda points: (self._steps(points) * gradient).sum(axis=-1), theta, nudges.diagonal())
        return Derivatives(value, along.gradient, transposed @ hessian @ transposed.swapaxes(1, 2) + along.hessian)


def of_regression(batch: Batch, estimate: Array) -> Linear:
    """The `Linear` coordinates about an estimate, in their form for a free d if there is one.

    They serve any regression, and also a sample with a fixed loc and no free d.
    """
    return Exponentiated(batch, estimate) if "d" in batch.spec.free else Linear(batch, estimate)
