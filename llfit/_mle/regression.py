"""The maximum of the likelihood in a model's own parameters: for any family from a start, and for regressions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _status
from .._data.batch import Batch, Estimates
from .._families.special import LOGISTIC_SD
from .._types import Array
from .likelihood import Derivatives, derivatives, loglikelihood
from .newton import FLAT, Room, maximize
from .standardized import average

_PILOT_SIZE = 4000  # rows, which put a start within a few percent of the maximum
_FEW_PER_PARAMETER = 20  # distinct rows, from which a likelihood is near enough to quadratic to have one maximum
_TILTS = (-3.0, -1.0, 1.0, 3.0)  # of log c for a standard deviation of a covariate: the larger trust only a few rows
_SHIFTS = (-8.0, -3.0, 3.0, 8.0)  # of the variate: to the 5% tails, and to where a tail is a power law to 3 digits
# Under truncation a row's term is the difference of two of order c, which beyond this keeps fewer than four digits.
_LARGEST_TRUNCATED_C = 1e12
_SPIKE = 20.0  # times the whole sample's c: a spike may get no further before another row reaches that bound
# With this standard deviation of log c over the rows, the cdf is a step in some and level in others. Whether Newton's
# method ends at such a maximum is then up to rounding.
_WIDEST_LOG_C = 10.0
_SAME_HEIGHT = 1e-8  # a difference in the mean log-likelihood that is rounding, where truncation makes terms cancel


class _Optimum(NamedTuple):
    params: Array
    loglik: Array
    is_maximum: Array  # false where the iteration ran out, or ended where the likelihood is level in some direction


class _MeanLoglikelihood:
    """An `Objective` whose points are rows of parameters."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.n = batch.n

    def _units(self, params: Array) -> Array:
        """The size of a step in each coordinate that moves the variate by about one."""
        spec = self.batch.spec
        units = np.ones((len(params), len(spec.free_columns)))
        if "c" in spec.slots:
            spread = np.exp(-average(np.log(spec.values(params)["c"]), None))[:, None]
            for name in {"loc", "scale"} & set(spec.free):
                units[:, spec.coordinates[name]] = spread
        return units

    def __call__(self, point: Array) -> Derivatives:
        value, gradient, hessian = derivatives(self.batch, point)
        if self.batch.is_truncated and "c" in self.batch.spec.predictors:
            value[self.batch.spec.values(point)["c"].max(axis=1) > _LARGEST_TRUNCATED_C] = np.nan
        count = self.batch.total_weight()
        units = self._units(point)
        mean_units = np.where(np.isfinite(value), 1 / count, np.nan)[:, None] * units
        return Derivatives(value / count, gradient * mean_units, hessian * mean_units[:, :, None] * units[:, None, :])

    def room(self, point: Array) -> Room:
        return dict.fromkeys(range(len(self.batch.spec.free_columns)))

    def moved(self, point: Array, step: Array) -> Array:
        return self.batch.spec.moved(point, step * self._units(point))

    def take(self, rows: Array) -> "_MeanLoglikelihood":
        return _MeanLoglikelihood(self.batch.take(rows))


def local_maximum(batch: Batch, start: Array) -> _Optimum:
    """The local maximum that each row reaches from `start`."""
    likelihood = _MeanLoglikelihood(batch)
    solution = maximize(likelihood, start)
    is_maximum = solution.is_maximum
    # A pivot can overstate the least curvature, when the flat direction lies across many coordinates.
    is_maximum[is_maximum] = np.linalg.eigvalsh(-solution.hessian[is_maximum])[:, 0] > FLAT
    params = np.where(is_maximum[:, None], likelihood.moved(solution.point, solution.step), solution.point)
    return _Optimum(params, solution.value * batch.total_weight(), is_maximum)


def _is_spike(batch: Batch, found: _Optimum, usual: Array) -> Array:
    """The iterations that ended on their way from the `usual` parameters to an infinite density at an observed value.

    With covariates on c, a sample that is truncated on both sides always has such a way: c grows without bound in a row
    that is fitted exactly, and goes to zero in the others at a bounded cost. Like loc at a value, that is no estimate.
    """
    if "c" not in batch.spec.predictors or batch.entry is None or batch.rtrunc is None:
        return np.zeros(len(batch), dtype=bool)
    is_sharp = batch.spec.values(found.params)["c"] > _SPIKE * batch.spec.values(usual)["c"]
    return ~found.is_maximum & (is_sharp & (batch.x == batch.high)).any(axis=1)


def _highest_maximum(batch: Batch, starts: list[Array]) -> _Optimum:
    """The best of several starts for each row. It is no maximum if any start leads as high without reaching one."""
    rows = np.arange(len(batch))
    repeated = batch.take(np.tile(rows, len(starts)))
    found = local_maximum(repeated, np.concatenate(starts))
    score = found.loglik / repeated.total_weight() - _SAME_HEIGHT * found.is_maximum
    score[np.isnan(score) | _is_spike(repeated, found, np.tile(starts[0], (len(starts), 1)))] = -np.inf
    best = score.reshape(len(starts), -1).argmax(axis=0) * len(batch) + rows
    return _Optimum(*(part[best] for part in found))


def _imputed_logs(batch: Batch) -> Array:
    """A log time for each observation: its value, its one bound, or the middle of its interval."""
    if batch.upper is None:
        return np.log(batch.x)
    low = np.log(batch.x)
    high = np.log(batch.upper)
    has_low = np.isfinite(low)
    has_high = np.isfinite(high)
    logs = np.where(has_low, np.where(has_high, (low + high) / 2, low), high)
    vague = ~(has_low | has_high)
    return np.where(vague, average(np.where(vague, 0, logs), ~vague)[:, None], logs)


def _least_squares_start(batch: Batch, logs: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """Parameters from the regression of the log times, and whether that fits them perfectly.

    The columns of the designs must be orthonormal under the weights, (n,), which have a mean of one.
    """
    spec = batch.spec
    predictor = spec.predictors["scale"]
    response = logs if predictor.offset is None else logs - predictor.offset
    coefficients = (response if weights is None else response * weights) @ predictor.design / batch.n
    spread = np.sqrt(average((logs - predictor(coefficients)) ** 2, weights))
    perfect = spread < 1e-13 * np.maximum(np.abs(logs).max(axis=1), 1)
    c = LOGISTIC_SD / np.where(perfect, 1.0, spread)
    if "c" in spec.predictors:
        c = np.outer(np.log(c), average(spec.predictors["c"].design.T, weights))
    return spec.rows(len(batch), c=c, scale=coefficients), perfect


def _pilot_start(batch: Batch, start: Array) -> Array:
    """The maximum of a thinned sample, where it is more likely than `start`: the first steps then cost little."""
    thinned = np.linspace(0, batch.n - 1, _PILOT_SIZE).astype(np.intp)
    pilot = local_maximum(batch.take_observations(thinned), start)
    # Another thinned sample is the judge, since a rare level can be fitted wildly on the first.
    judge = batch.take_observations(thinned[1:] - 1)
    better = pilot.is_maximum & (loglikelihood(judge, pilot.params) > loglikelihood(judge, start))
    return np.where(better[:, None], pilot.params, start)


def _may_have_several_maxima(batch: Batch, logs: Array) -> bool:
    """Whether the likelihood is not concave, and the distinct rows are few. Repeats count once, as their counts do."""
    spec = batch.spec
    if not (batch.is_truncated or "c" in spec.predictors):
        return False
    enough = _FEW_PER_PARAMETER * spec.width
    columns = [logs[0], *(predictor.design for predictor in spec.predictors.values())]
    for count in (2 * enough, batch.n):  # the first rows usually settle it
        rows = np.column_stack([column[:count] for column in columns])
        if len(np.unique(rows.astype(np.float32), axis=0)) >= enough:
            return False
    return True


def _tilted_start(batch: Batch, logs: Array, weights: Array, start: Array, tilt: Array) -> Array:
    """The start by weighted least squares, where `tilt` is added to the coefficients of log c."""
    of_c, of_scale = (batch.spec.predictors[name] for name in ("c", "scale"))
    of_log_c = start[:, batch.spec.slots["c"]] + tilt
    precision = np.exp(of_c.design @ tilt)
    root = precision * np.sqrt(weights)
    response = logs if of_scale.offset is None else logs - of_scale.offset
    coefficients = (response * root) @ np.linalg.pinv(of_scale.design * root[:, None]).T
    variates = np.exp(of_c(of_log_c)) * (logs - of_scale(coefficients))
    of_log_c += np.outer(
        np.log(LOGISTIC_SD) - np.log(average(variates**2, weights)) / 2, average(of_c.design.T, weights)
    )
    return batch.spec.rows(len(batch), c=of_log_c, scale=coefficients)


def _other_starts(batch: Batch, logs: Array, weights: Array, start: Array) -> list[Array]:
    """Starts at which c rises or falls with each of its covariates, and those that truncation calls for.

    Those are the fit that ignores truncation, and that fit moved either way along each coefficient of the scale: the
    truncated data may be one tail of the distribution, in all rows or in some.
    """
    spec = batch.spec
    starts = []
    if "c" in spec.predictors:
        directions = np.eye(spec.predictors["c"].design.shape[1])
        starts += [_tilted_start(batch, logs, weights, start, size * way) for size in _TILTS for way in directions]
    if batch.is_truncated:
        untruncated = local_maximum(replace(batch, entry=None, rtrunc=None), start)
        centre = np.where(untruncated.is_maximum[:, None], untruncated.params, start)
        spread = 1 / average(spec.values(start)["c"], None)[:, None]
        directions = np.eye(spec.width)[spec.slots["scale"]]
        starts += [centre, *(centre + size * spread * way for size in _SHIFTS for way in directions)]
    return starts


def _from_several_starts(batch: Batch, logs: Array) -> _Optimum:
    """The highest maximum, searched in the basis that is orthonormal under the weights.

    Which maximum a start leads to depends on the basis, and this one is the same for counts as for repeated rows.
    """
    spec = batch.spec
    weights = np.ones(batch.n) if batch.weights is None else batch.weights.mean(axis=0)
    weights = np.where(weights > 0, weights / weights.mean(), 1.0)
    to_params = np.eye(spec.width)
    predictors = {}
    for name, predictor in spec.predictors.items():
        from_user = predictor.basis.from_user()
        triangle = np.linalg.qr(np.sqrt(weights / batch.n)[:, None] * predictor.design @ from_user, mode="r")
        change = np.linalg.solve(np.transpose(triangle), from_user.T).T
        predictors[name] = replace(predictor, design=predictor.design @ change)
        to_params[spec.slots[name], spec.slots[name]] = change
    rebased = batch.with_spec(replace(spec, predictors=predictors))
    start, _ = _least_squares_start(rebased, logs, weights)
    optimum = _highest_maximum(rebased, [start, *_other_starts(rebased, logs, weights, start)])
    params = optimum.params @ to_params.T
    log_c = np.log(spec.values(params)["c"])
    variance = average((log_c - average(log_c, weights)[:, None]) ** 2, weights) if "c" in predictors else 0.0
    return _Optimum(params, optimum.loglik, optimum.is_maximum & (variance < _WIDEST_LOG_C**2))


def regression_maximum(batch: Batch) -> Estimates:
    """The maximum when log(scale), and perhaps log c, is linear in covariates."""
    logs = _imputed_logs(batch)
    start, perfect = _least_squares_start(batch, logs)
    if _may_have_several_maxima(batch, logs):
        optimum = _from_several_starts(batch, logs)
    else:
        optimum = local_maximum(batch, _pilot_start(batch, start) if batch.n > 8 * _PILOT_SIZE else start)
    has_none = ~optimum.is_maximum | (perfect & ("c" not in batch.fixed))
    return Estimates(optimum.params, _status.NO_MAXIMUM * has_none)
