"""The maximum of the likelihood in a model's own parameters: for any family from a start, and for regressions.

A regression starts from least squares, and where its likelihood is not concave from other points too. A cure model,
with or without covariates, starts from the fit without a cure fraction.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import _status
from .._data.batch import Batch, Estimates
from .._data.spec import Spec
from .._families.exponentiated import LIMIT_LOG_D
from .._families.log_logistic import LOG_LOGISTIC
from .._families.special import LOGISTIC_SD
from .._types import Array
from .likelihood import Derivatives, derivatives, loglikelihood
from .newton import FLAT, Room, maximize
from .search import SIGNIFICANT_LEAD
from .standardized import LEAST_EDGE_POWER, average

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

# Beyond this many distinct rows, k = 0 or d = 1 is start enough. With fewer, Newton's method can overshoot a maximum in
# k, and the power law can be a second maximum in d.
_MANY_ROWS = 300
_OTHER_K = (-0.4, 0.4)  # near the ends of the range in which the likelihood is regular
_SMALL_D = 0.05  # a start from which the power law is reached, if it is a maximum
# Beyond these a regression is at the power law or the Fréchet. Towards the first its likelihood tends to a function
# with kinks, on which Newton's method slows down. So searches end where quantiles are within about 0.1% of the limit's.
RANGE_OF_D = (1e-4, float(np.exp(LIMIT_LOG_D)))
_SHORT_OF_LIMIT = 1e-5  # in the mean log-likelihood: ten times what a fit that stands for a limit falls short of it
_CURED_SHARES = (0.1, 0.6, 0.99)  # of the right-censored units, at the starts: from hardly any to nearly all
_LEAST_CURE = 1e-8  # which no sample tells from zero
# A plateau is not in sight if more of the uncured than this outlast the longest time in the data: the cure fraction
# then rests on the form of their tail.
_MOST_OUTLASTING = 1 / 3

_Ranges = Mapping[str, tuple[float, float]]  # of parameters without covariates. An iteration ends on leaving one.


class _Optimum(NamedTuple):
    params: Array
    loglik: Array
    is_maximum: Array  # false where the iteration ran out, or ended where the likelihood is level in some direction


class _MeanLoglikelihood:
    """An `Objective` whose points are rows of parameters."""

    def __init__(self, batch: Batch, ranges: _Ranges) -> None:
        self.batch = batch
        self.ranges = ranges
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
        for name, (low, high) in self.ranges.items():
            shape = self.batch.spec.column(point, name)
            gradient[(shape < low) | (shape > high)] = np.nan
        count = self.batch.total_weight()
        units = self._units(point)
        mean_units = np.where(np.isfinite(value), 1 / count, np.nan)[:, None] * units
        return Derivatives(value / count, gradient * mean_units, hessian * mean_units[:, :, None] * units[:, None, :])

    def room(self, point: Array) -> Room:
        return dict.fromkeys(range(len(self.batch.spec.free_columns)))

    def moved(self, point: Array, step: Array) -> Array:
        return self.batch.spec.moved(point, step * self._units(point))

    def take(self, rows: Array) -> "_MeanLoglikelihood":
        return _MeanLoglikelihood(self.batch.take(rows), self.ranges)


def local_maximum(batch: Batch, start: Array, ranges: _Ranges | None = None) -> _Optimum:
    """The local maximum that each row reaches from `start`."""
    likelihood = _MeanLoglikelihood(batch, ranges or {})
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


def _from_each(batch: Batch, starts: list[Array], ranges: _Ranges | None = None) -> _Optimum:
    """Where each start leads each row, with the rows cycling fastest. A spike has no log-likelihood."""
    repeated = batch.take(np.tile(np.arange(len(batch)), len(starts)))
    ends = local_maximum(repeated, np.concatenate(starts), ranges)
    ends.loglik[_is_spike(repeated, ends, np.tile(starts[0], (len(starts), 1)))] = np.nan
    return ends


def _best(batch: Batch, ends: _Optimum, allowance: float = 0.0) -> _Optimum:
    """The highest for each row. An end that is no maximum counts as `allowance` lower in log-likelihood."""
    loglik, is_maximum = (part.reshape(-1, len(batch)) for part in ends[1:])
    score = (loglik + allowance * is_maximum) / batch.total_weight() - _SAME_HEIGHT * is_maximum
    best = np.fmax(score, -np.inf).argmax(axis=0) * len(batch) + np.arange(len(batch))
    return _Optimum(*(part[best] for part in ends))


def highest_maximum(batch: Batch, starts: list[Array], ranges: _Ranges | None = None) -> _Optimum:
    """The best of several starts for each row. It is no maximum if any start leads as high without reaching one."""
    return _best(batch, _from_each(batch, starts, ranges))


def _imputed(batch: Batch) -> Array:
    """A value for each observation: its own, its one bound, or the middle of its interval. Above loc, it is a log."""
    low, high = batch.x, batch.high
    if batch.family.starts_at_loc:
        low = np.log(batch.above_loc())
        high = low if batch.upper is None else np.log(batch.upper - batch.held("loc")[:, None])
    if batch.upper is None:
        return low
    has_low = np.isfinite(low)
    has_high = np.isfinite(high)
    values = np.where(has_low, np.where(has_high, (low + high) / 2, low), high)
    vague = ~(has_low | has_high)
    return np.where(vague, average(np.where(vague, 0, values), ~vague)[:, None], values)


def _least_squares(batch: Batch, values: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """The coefficients of the main formula for imputed values, and the residuals.

    The columns of the design must be orthonormal under the weights, (n,), which have a mean of one.
    """
    predictor = batch.spec.predictors[batch.family.linear_parameter]
    response = values if predictor.offset is None else values - predictor.offset
    coefficients = (response if weights is None else response * weights) @ predictor.design / batch.n
    return coefficients, values - predictor(coefficients)


def _least_squares_start(batch: Batch, logs: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """Log-logistic parameters from the regression of the log times, and whether that fits them perfectly."""
    spec = batch.spec
    coefficients, residuals = _least_squares(batch, logs, weights)
    spread = np.sqrt(average(residuals**2, weights))
    perfect = spread < 1e-13 * np.maximum(np.abs(logs).max(axis=1), 1)
    c = LOGISTIC_SD / np.where(perfect, 1.0, spread)
    return spec.rows(len(batch), c=spec.constant("c", c, weights), scale=coefficients), perfect


def _thinned(batch: Batch) -> Array:
    return np.linspace(0, batch.n - 1, _PILOT_SIZE).astype(np.intp)


def _pilot_start(batch: Batch, start: Array) -> Array:
    """The maximum of a thinned sample, where it is more likely than `start`: the first steps then cost little."""
    thinned = _thinned(batch)
    pilot = local_maximum(batch.take_observations(thinned), start)
    # Another thinned sample is the judge, since a rare level can be fitted wildly on the first.
    judge = batch.take_observations(thinned[1:] - 1)
    better = pilot.is_maximum & (loglikelihood(judge, pilot.params) > loglikelihood(judge, start))
    return np.where(better[:, None], pilot.params, start)


def _has_few_rows(batch: Batch, values: Array, enough: int) -> bool:
    """Whether there are fewer distinct rows than that. Repeats count once, as their counts do."""
    columns = [values[0], *(predictor.design for predictor in batch.spec.predictors.values())]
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
    optimum = highest_maximum(rebased, [start, *_other_starts(rebased, logs, weights, start)])
    params = optimum.params @ to_params.T
    log_c = np.log(spec.values(params)["c"])
    variance = average((log_c - average(log_c, weights)[:, None]) ** 2, weights) if "c" in predictors else 0.0
    return _Optimum(params, optimum.loglik, optimum.is_maximum & (variance < _WIDEST_LOG_C**2))


def _of_log_logistic(batch: Batch) -> Estimates:
    """The maximum when log(scale), and perhaps log c, is linear in covariates."""
    logs = _imputed(batch)
    start, perfect = _least_squares_start(batch, logs)
    is_concave = not (batch.is_truncated or "c" in batch.spec.predictors)
    if not is_concave and _has_few_rows(batch, logs, _FEW_PER_PARAMETER * batch.spec.width):
        optimum = _from_several_starts(batch, logs)
    else:
        optimum = local_maximum(batch, _pilot_start(batch, start) if batch.n > 8 * _PILOT_SIZE else start)
    has_none = ~optimum.is_maximum | (perfect & ("c" not in batch.fixed))
    return Estimates(optimum.params, _status.NO_MAXIMUM * has_none)


# Families with a further shape


def without_shape(batch: Batch) -> Batch:
    """The log-logistic model of the same data: with d = 1, or without a cure fraction."""
    spec = batch.spec
    fixed = {name: value for name, value in spec.fixed.items() if name in LOG_LOGISTIC.parameters}
    predictors = {name: value for name, value in spec.predictors.items() if name in LOG_LOGISTIC.parameters}
    return batch.with_spec(Spec(LOG_LOGISTIC, fixed, predictors))


def _with_shape(batch: Batch, plain: Array, shape: Array, log_factor: Array, shift: Array) -> Array:
    """Log-logistic parameter rows with the further shape, c times exp(log_factor), and log(scale) plus `shift`."""
    spec = batch.spec
    slots = without_shape(batch).spec.slots
    name = str(batch.family.terms.shape)
    estimates = {name: spec.constant(name, shape)}
    for other, change in (("c", log_factor), ("scale", shift)):
        own = plain[:, slots[other]]
        factor = spec.constant(other, np.exp(change))
        estimates[other] = own + factor if other in spec.predictors else own[:, 0] * factor
    return spec.rows(len(batch), **estimates)


def _exponentiated_start(batch: Batch, plain: Array, d: Array) -> Array:
    """The member with this d whose log times have the mean and the variance of a log-logistic's."""
    c = average(without_shape(batch).spec.values(plain)["c"], None)
    variance = special.polygamma(1, d) + special.polygamma(1, 1)
    factor = np.ones(len(d)) if "c" in batch.fixed else np.sqrt(variance) / LOGISTIC_SD
    return _with_shape(batch, plain, d, np.log(factor), (special.digamma(1) - special.digamma(d)) / (c * factor))


def with_d(spec: Spec, params: Array, d: Array) -> Array:
    """The rows with another d near a limit. Towards the power law only the product c d matters, so that is kept."""
    params = params.copy()
    ratio = np.where(d < 1, spec.column(params, "d") / d, 1.0)
    if "c" in spec.predictors:
        params[:, spec.slots["c"]] += spec.constant("c", ratio)
    elif "c" in spec.free:
        spec.column(params, "c")[:] *= ratio
    spec.column(params, "d")[:] = d
    return params


def _of_exponentiated(batch: Batch) -> Estimates:
    """As for one sample, a limit of d must beat the highest regular maximum by `SIGNIFICANT_LEAD`."""
    spec = batch.spec
    logs = _imputed(batch)
    rough, _ = _least_squares_start(without_shape(batch), logs)
    plain, status = _of_log_logistic(without_shape(batch))
    plain[status != 0] = rough[status != 0]
    is_small = _has_few_rows(batch, logs, _MANY_ROWS)
    plains = [plain, rough] if is_small and batch.is_truncated else [plain]
    if "d" in spec.fixed:
        optimum = highest_maximum(batch, [_exponentiated_start(batch, one, batch.held("d")) for one in plains])
        return Estimates(optimum.params, _status.NO_MAXIMUM * ~optimum.is_maximum)
    exponents = (1.0, _SMALL_D) if is_small else (1.0,)
    starts = [_exponentiated_start(batch, one, np.full(len(batch), d)) for one in plains for d in exponents]
    ends = _from_each(batch, starts, {"d": RANGE_OF_D})
    best = _best(batch, ends, SIGNIFICANT_LEAD)
    status = np.where(best.is_maximum, _status.D_IS_VAGUE * ~_best(batch, ends).is_maximum, _status.NO_MAXIMUM)
    estimates = Estimates(best.params, status)
    d = spec.column(best.params, "d")
    # With censored values the likelihood can be level in d well before its range ends.
    if (rows := np.flatnonzero(~best.is_maximum & ((d < _SMALL_D) | (d > 1 / _SMALL_D)))).size:
        some = batch.take(rows)
        params, status = _at_limit_of_d(some, best.params[rows], np.where(d[rows] < 1, *RANGE_OF_D))
        shortfall = (best.loglik[rows] - loglikelihood(some, params)) / some.total_weight()
        estimates.put(rows, Estimates(params, np.where(shortfall < _SHORT_OF_LIMIT, status, _status.NO_MAXIMUM)))
    return estimates


def _at_limit_of_d(batch: Batch, params: Array, end: Array) -> Estimates:
    """The maximum with d held at an end of its range, and from there at the d that stands for that limit."""
    params, _, is_maximum = local_maximum(batch.fixing(d=end), with_d(batch.spec, params, end))
    is_power_law = end < 1
    limit = np.exp(np.where(is_power_law, -LIMIT_LOG_D, LIMIT_LOG_D))
    params = local_maximum(batch.fixing(d=limit), with_d(batch.spec, params, limit)).params
    kind = np.where(is_power_law, _status.POWER_LIMIT, _status.FRECHET_LIMIT)
    return Estimates(params, np.where(is_maximum, kind, _status.NO_MAXIMUM))


def _of_either_skew(batch: Batch) -> Estimates:
    """The highest local maximum with |k| below 1, when loc, and perhaps log(scale), is linear in covariates."""
    spec = batch.spec
    values = _imputed(batch)
    coefficients, residuals = _least_squares(batch, values)
    spread = average(np.abs(residuals), None) / np.log(4)  # the logistic's mean deviation is log(4) scales
    perfect = spread <= 1e-13 * np.abs(values).max(axis=1)

    def start(k: Array) -> Array:
        """Its support reaches twice as far as the residuals."""
        scale = np.maximum(spread, 2 * (k[:, None] * residuals).max(axis=1))
        return spec.rows(len(batch), k=k, loc=coefficients, scale=spec.constant("scale", scale))

    if "k" in spec.fixed:
        optimum = local_maximum(batch, start(batch.held("k")))
        return Estimates(optimum.params, _status.NO_MAXIMUM * (perfect | ~optimum.is_maximum))
    ranges = {"k": (-1 / LEAST_EDGE_POWER, 1 / LEAST_EDGE_POWER)}
    optimum = local_maximum(batch, start(np.zeros(len(batch))), ranges)
    has_several = batch.is_truncated and _has_few_rows(batch, values, _MANY_ROWS)
    if (rows := np.flatnonzero(~optimum.is_maximum | has_several)).size:
        starts = [optimum.params[rows], *(start(np.full(len(batch), k))[rows] for k in _OTHER_K)]
        # The likelihood is unbounded beyond |k| = 1, so any maximum is preferred to an iteration that goes there.
        some = batch.take(rows)
        again = _best(some, _from_each(some, starts, ranges), allowance=1e6)
        for whole, part in zip(optimum, again, strict=True):
            whole[rows] = part
    status = _status.NO_MAXIMUM * (perfect | ~optimum.is_maximum)
    is_beyond = ~perfect & (np.abs(spec.column(optimum.params, "k")) > 1)
    return Estimates(optimum.params, np.where(is_beyond, _status.NO_REGULAR_MAXIMUM, status))


def regression_maximum(batch: Batch) -> Estimates:
    """The maximum for a family in which every unit fails."""
    if not batch.family.starts_at_loc:
        return _of_either_skew(batch)
    return _of_exponentiated(batch) if "d" in batch.spec.slots else _of_log_logistic(batch)


# The cure fraction


def _cure_starts(batch: Batch, plain: Array) -> list[Array]:
    """As more of the right-censored units count as cured, the uncured go from the plain fit to the failures alone."""
    weights = np.ones(batch.x.shape) if batch.weights is None else batch.weights
    is_censored = batch.high == np.inf
    values = without_shape(batch).spec.values(plain)
    residuals = _imputed(batch) - np.log(values["scale"])
    shift = average(residuals, weights * ~is_censored)
    spread = np.sqrt(average((values["c"] * (residuals - shift[:, None])) ** 2, weights * ~is_censored))
    log_factor = np.log(LOGISTIC_SD / np.where(spread > 1e-3, spread, LOGISTIC_SD))  # tied failures have no spread
    log_odds = special.logit(np.maximum(average(is_censored, weights), 0.01))
    starts = [
        _with_shape(batch, plain, special.expit(log_odds + np.log(share)), share * log_factor, share * shift)
        for share in _CURED_SHARES
    ]
    if batch.spec.predictors:  # the plain fit's coefficients may be those of who is cured, and not of when others fail
        failures = local_maximum(replace(without_shape(batch), weights=weights * ~is_censored, entry=None), plain)
        own = np.where(failures.is_maximum[:, None], failures.params, plain)
        unchanged = np.zeros((2, len(batch)))
        starts += [
            _with_shape(batch, own, special.expit(log_odds + np.log(share)), *unchanged) for share in _CURED_SHARES[::2]
        ]
    return starts


def _highest_with_cure(batch: Batch, plain: Array, plain_loglik: Array) -> _Optimum:
    """A long sample first tries the one start that is the highest maximum of a thinned one."""
    ranges = {} if "cure" in batch.spec.predictors else {"cure": (_LEAST_CURE, 1.0)}
    if batch.n > 4 * _PILOT_SIZE:
        thinned = batch.take_observations(_thinned(batch))
        pilot = highest_maximum(thinned, _cure_starts(thinned, plain), ranges)
        if pilot.is_maximum.all():
            optimum = local_maximum(batch, pilot.params, ranges)
            if (optimum.is_maximum & (optimum.loglik > plain_loglik + SIGNIFICANT_LEAD)).all():
                return optimum
    return highest_maximum(batch, _cure_starts(batch, plain), ranges)


def _is_level_in_cure_alone(batch: Batch, params: Array) -> Array:
    """Whether the likelihood has its supremum where coefficients of the cure fraction, and no others, are infinite."""
    _, gradient, hessian = _MeanLoglikelihood(batch, {})(params)
    own = batch.spec.coordinates["cure"]
    information = -np.nan_to_num(hessian)
    in_all, in_cure = (
        (np.linalg.eigvalsh(part) < _LEAST_CURE).sum(axis=1) for part in (information, information[:, own, own])
    )
    return (in_all == in_cure) & (in_cure > 0) & (np.abs(gradient).max(axis=1) < np.sqrt(_LEAST_CURE))


def cure_maximum(batch: Batch, plain: Estimates) -> Estimates:
    """The maximum with a cure fraction, given the one without, which is the boundary where the fraction is zero.

    The fraction is poorly determined if its gain in likelihood is not significant, or follow-up ends too soon.
    """
    spec = batch.spec
    uncured = without_shape(batch)
    has_plain = plain.status == 0
    plain_loglik = np.where(has_plain, loglikelihood(uncured, plain.params), -np.inf)
    start = plain.params
    if not has_plain.all():
        logs = _imputed(batch)
        if spec.predictors:
            rough, _ = _least_squares_start(uncured, logs)
        else:
            rough = uncured.spec.rows(len(batch), c=1.0, scale=np.exp(average(logs, None)))
        start = np.where(has_plain[:, None], start, rough)
    params, loglik, is_maximum = _highest_with_cure(batch, start, plain_loglik)

    values = spec.values(params)
    outlasting = LOG_LOGISTIC.sf(batch.longest_time()[:, None], values["c"], values["loc"], values["scale"])
    is_vague = (loglik < plain_loglik + SIGNIFICANT_LEAD) | (average(outlasting, None) > _MOST_OUTLASTING)
    status = np.where(is_maximum, _status.NO_PLATEAU * is_vague, _status.NO_MAXIMUM)
    if "cure" not in spec.predictors:
        at_zero = has_plain & ~(loglik > plain_loglik + _SAME_HEIGHT * batch.total_weight())
        params[at_zero] = _with_shape(batch, start, *np.zeros((3, len(batch))))[at_zero]
        status[at_zero] = _status.CURE_AT_BOUNDARY
    elif not is_maximum.all():
        status[~is_maximum & _is_level_in_cure_alone(batch, params)] = _status.CURE_AT_BOUNDARY
    if batch.rtrunc is not None:
        status[(batch.rtrunc < np.inf).all(axis=1)] = _status.CURE_UNSEEN
    return Estimates(params, status)
