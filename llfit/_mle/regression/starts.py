"""Starts by least squares, for any family. They are defined under the weights, so counts equal repeated rows."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._data.batch import Batch
from ..._data.censoring import middle_of
from ..._data.spec import Spec
from ..._families.family import Values
from ..._families.special import LOGISTIC_SD
from ..._types import Array, Numbers
from ..local import MeanLoglikelihood, mean_weights
from ..standardized import average

MANY_PER_PARAMETER = 20  # distinct rows, from which a likelihood is near enough to quadratic to have one maximum
# Beyond this many distinct rows, k = 0 or d = 1 is start enough. With fewer, Newton's method can overshoot a maximum in
# k, and the power law can be a second maximum in d.
MANY_ROWS = 300
# Shifts of the variate: to the 5% tails, and to where a tail is a power law to three digits.
NEAR_SHIFTS = (-3.0, 3.0)
FAR_SHIFTS = (-8.0, 8.0)
SHIFTS = tuple(sorted(NEAR_SHIFTS + FAR_SHIFTS))


def _imputed(batch: Batch) -> Array:
    """A value for each observation: its own, its one bound, or the middle of its interval. Above loc, it is a log."""
    low = np.log(batch.above_loc()) if batch.family.starts_at_loc else batch.x
    if batch.upper is None:
        return low
    high = np.log(batch.upper - batch.held("loc")[:, None]) if batch.family.starts_at_loc else batch.upper
    values = middle_of(low, high)
    is_known = np.isfinite(values)
    if is_known.all():
        return values
    mean_of_known = average(np.where(is_known, values, 0), np.where(is_known, batch.weights_or_ones, 0))
    return np.where(is_known, values, mean_of_known[:, None])


def has_few_rows(batch: Batch, enough: int) -> bool:
    """Whether there are fewer distinct rows than that. Repeats count once, as their counts do."""
    if batch.n < enough:
        return True
    for part in (batch.take_observations(slice(2 * enough)), batch):  # the first rows usually settle it
        rows = np.column_stack([_imputed(part)[0], *(predictor.design for predictor in part.spec.predictors.values())])
        if len(np.unique(rows.astype(np.float32), axis=0)) >= enough:
            return False
    return True


def without_shape(batch: Batch) -> Batch:
    """The submodel of the same data: with d = 1, or without a cure fraction."""
    spec = batch.spec
    family = spec.family.submodel or spec.family
    fixed = {name: value for name, value in spec.fixed.items() if name in family.parameters}
    predictors = {name: value for name, value in spec.predictors.items() if name in family.parameters}
    return batch.with_spec(Spec(family, fixed, predictors))


def _pseudo_inverse(gram: Array) -> Array:
    """``np.linalg.pinv`` of a matrix of cross products, which takes several times as long for a small one."""
    eigenvalues, axes = np.linalg.eigh(gram)
    is_kept = eigenvalues > 1e-15 * eigenvalues[-1]
    return axes[:, is_kept] / eigenvalues[is_kept] @ axes[:, is_kept].T


def _least_squares(batch: Batch, name: str, response: Array, weights: Numbers = 1.0) -> tuple[Array, Array]:
    """The estimate of a parameter from values on the scale of its link, and the fitted values.

    `weights`, (n,), multiply those of the batch.
    """
    link = batch.family.link(name)
    if response.shape != batch.x.shape:
        response = np.broadcast_to(response, batch.x.shape)
    predictor = batch.spec.predictors.get(name)
    if predictor is None:
        mean = link.of(batch.held(name)) if name in batch.fixed else average(response, batch.weights_or_ones * weights)
        return link.inverse(mean), mean[:, None]
    weighted = predictor.design * (mean_weights(batch) * weights)[:, None]
    response = response if predictor.offset is None else response - predictor.offset
    coefficients = response @ weighted @ _pseudo_inverse(weighted.T @ predictor.design)
    return coefficients, predictor(coefficients)


def nearest_params(batch: Batch, values: Values) -> Array:
    """The parameter rows that come nearest, by least squares, to a value of each parameter at each observation."""
    link = batch.family.link
    estimates = {name: _least_squares(batch, name, link(name).of(values[name]))[0] for name in batch.spec.free}
    return batch.spec.rows(len(batch), **estimates)


class LogisticFit(NamedTuple):
    """A logistic distribution of the imputed values. Each field is (rows, 1), or (rows, n) if it has covariates."""

    location: Array
    spread: Array

    @classmethod
    def by_least_squares(cls, batch: Batch, precision: Numbers = 1.0) -> "LogisticFit":
        """The location from a least-squares fit, and the spread from its residuals.

        Each observation's spread is in proportion to 1 / `precision`, (n,). After a perfect fit the spread is nan, so
        that an iteration from it ends at once.
        """
        values = _imputed(batch)
        _, fitted = _least_squares(batch, batch.family.linear_parameter, values, precision**2)
        deviation = np.sqrt(average((precision * (values - fitted)) ** 2, batch.weights))
        least_size = 1.0 if batch.family.starts_at_loc else 0.0  # a log near zero has the rounding of a number near one
        rounding = 1e-13 * np.abs(precision * values).max(axis=1, initial=least_size)
        return cls(fitted, np.where(deviation > rounding, deviation, np.nan)[:, None] / (LOGISTIC_SD * precision))

    @classmethod
    def of(cls, batch: Batch, params: Array, status: Array | None = None) -> "LogisticFit":
        """The distribution of log x under log-logistic parameters.

        Least squares stands in for the rows whose status is not zero.
        """
        if status is not None and status.any():
            params = np.where(status[:, None] == 0, params, logistic_start(batch))
        values = batch.spec.values(params)
        return cls(np.log(values["scale"]), 1 / values["c"])

    def start(self, batch: Batch, **shapes: Numbers) -> Array:
        """The parameter rows that are nearest to it in the batch's model, with these values of any further shape."""
        held = {name: np.reshape(value, (-1, 1)) for name, value in {**shapes, **batch.fixed}.items()}
        return nearest_params(batch, batch.family.like_logistic(self.location, self.spread, held))


def logistic_start(batch: Batch) -> Array:
    """The start by least squares, for a model in which no further shape is free."""
    return LogisticFit.by_least_squares(batch).start(batch)


def skewed_start(batch: Batch, k: Numbers) -> Array:
    """A generalized logistic start with this k, widened until its support reaches twice as far as the residuals."""
    location, spread = LogisticFit.by_least_squares(batch)
    reach = (np.reshape(k, (-1, 1)) * (_imputed(batch) - location)).max(axis=1, keepdims=True)
    return LogisticFit(location, np.maximum(spread, 2 * reach)).start(batch, k=k)


def ordinary_start(batch: Batch) -> Array:
    """The start by least squares for any of the families, with a free d at 1, k at 0 and cure at 0.1."""
    if batch.family.starts_at_loc:
        return LogisticFit.by_least_squares(batch).start(batch, d=1.0, cure=0.1)
    return skewed_start(batch, batch.fixed.get("k", 0.0))


def starts_around(
    batch: Batch, centre: Array, name: str, sizes: tuple[float, ...], diagonals: bool = False
) -> list[Array]:
    """The centre, moved by each size along each axis of a parameter, or each pair of axes. A fixed one has none."""
    likelihood = MeanLoglikelihood.of(batch)
    steps = np.eye(len(likelihood.axes))[batch.spec.coordinates.get(name, slice(0))]
    if diagonals:
        steps = np.array([one + sign * other for one, other in combinations(steps, 2) for sign in (1, -1)])
    return [likelihood.moved(centre, size * step) for size in sizes for step in steps]
