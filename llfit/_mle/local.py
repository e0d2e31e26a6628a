"""The maximum of the likelihood in a model's own parameters: for any family from given starts, and for regressions.

A regression starts from the member of its family that resembles a logistic distribution fitted by least squares, and
where its likelihood is not concave from other points too. So does a cure model, with or without covariates. Starts and
steps are defined under the weights, so that counts lead to the same maximum as repeated rows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .. import _status
from .._data.batch import Batch, Estimates
from .._data.censoring import kinds_of, middle_of
from .._data.spec import Spec
from .._families.family import LEAST_EDGE_POWER, LIMIT_LOG_D, Values
from .._families.special import LOGISTIC_SD
from .._types import Array, Numbers
from .likelihood import Derivatives, derivatives, loglikelihood
from .newton import FLAT, TRUNCATED_FLAT, Room, after_last_step, maximize, put, taken
from .search import SIGNIFICANT_LEAD
from .standardized import average

_LEAST_SHARE = 1e-4  # of the weight, in a direction of the covariates. Steps in one with less are not made any longer.
_PILOT_SIZE = 4000  # rows, which put a start within a few percent of the maximum
_MANY_PER_PARAMETER = 20  # distinct rows, from which a likelihood is near enough to quadratic to have one maximum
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
_REGULAR_K = 0.5  # beyond it the likelihood has no second derivative where the end of the support meets a bound
# Over the square of the sample's size: the least distance of a value from the end of the support, as a share of loc's.
# It is a thousandth of what is typical at |k| = 2. Nearer than that, Newton's method crawls for hundreds of steps.
_LEAST_GAP = 1e-3
_FAR_LOG_D = 3.0  # from about here an iteration that found no maximum may have been on its way to a limit
_SHORT_OF_LIMIT = 1e-5  # in the mean log-likelihood: ten times what a fit that stands for a limit falls short of it
_STEEP = 4.0  # times the c of the failures: a start from which a step in the cdf is reached, if that is more likely
# A start that is a step: its distance before the first failure, and its spread, both in spreads of the failures.
_STEP_AHEAD = 2e-3
_STEP_SPREAD = 5e-5
# A plateau is not in sight if more of the uncured than this outlast the longest time in the data: the cure fraction
# then rests on the form of their tail.
_MOST_OUTLASTING = 1 / 3


class _Optimum(NamedTuple):
    """Where Newton's method ended for each row."""

    params: Array
    loglik: Array
    is_maximum: Array  # false where the iteration ran out, or ended where the likelihood is level in some direction

    @property
    def estimates(self) -> Estimates:
        return Estimates(self.params, _status.NO_MAXIMUM * ~self.is_maximum)


def _mean_weights(batch: Batch) -> Array:
    """The weights, (n,), that all the rows of a batch share in the choice of starts and steps. Their mean is one."""
    weights = batch.weights_or_ones.mean(axis=0)
    return weights / weights.mean()


def _is_at_an_edge(batch: Batch, params: Array) -> Array:
    """Whether an estimated end of the support has all but reached a value or a censoring bound, with |k| above 1/2.

    The likelihood has a pole or a kink there. Whether Newton's method ends on a kink is up to rounding.
    """
    spec = batch.spec
    if "k" not in spec.free or not (is_irregular := np.abs(spec.column(params, "k")) > _REGULAR_K).any():
        return np.zeros(len(params), dtype=bool)
    k, loc, scale = spec.values(params).values()
    gaps = np.abs(1 - k * (np.array([batch.x, batch.high]) - loc) / scale)
    return is_irregular & (gaps.min(axis=(0, 2)) * batch.total_weight() ** 2 < _LEAST_GAP)


@dataclass(frozen=True)
class _MeanLoglikelihood:
    """An `Objective` whose points are rows of parameters. A step of one moves the variate by about one."""

    batch: Batch
    n: int
    weights: Array
    axes: Array  # (k, k): what a step along each axis adds to the coordinates of the `Spec`, at a spread of one

    @classmethod
    def of(cls, batch: Batch) -> "_MeanLoglikelihood":
        """The axes of a formula are the user's columns, made orthonormal under the weights one after another."""
        weights = _mean_weights(batch)
        axes = np.eye(len(batch.spec.free_columns))
        for name, predictor in batch.spec.predictors.items():
            weighted = predictor.design if batch.weights is None else predictor.design * weights[:, None]
            shares, directions = np.linalg.eigh(weighted.T @ predictor.design / batch.n)
            columns = predictor.basis.from_user()
            triangle = np.linalg.qr(np.sqrt(np.maximum(shares, _LEAST_SHARE))[:, None] * directions.T @ columns, "r")
            own = batch.spec.coordinates[name]
            axes[own, own] = np.linalg.solve(np.transpose(triangle), columns.T)
        return cls(batch, batch.n, weights, axes)

    def _axes_at(self, params: Array) -> Array:
        """The `axes` at each row's own spread, (rows, k, k).

        A step of the location is measured in units of the spread, or of its geometric mean if it has covariates.
        """
        spec = self.batch.spec
        name = spec.family.spread_parameter
        typical = params[:, spec.slots[name]]
        if name in spec.predictors:
            typical = np.exp(average(spec.predictors[name](typical), self.weights))[:, None]
        units = np.ones((len(params), len(self.axes)))
        if (location := spec.coordinates.get(spec.family.linear_parameter)) is not None:
            units[:, location] = 1 / typical if spec.family.starts_at_loc else typical / spec.loc_unit(params)
        return units[:, :, None] * self.axes

    def __call__(self, point: Array) -> Derivatives:
        spec = self.batch.spec
        value, gradient, hessian = derivatives(self.batch, point)
        if self.batch.is_truncated and "c" in spec.predictors:
            value[spec.values(point)["c"].max(axis=1) > _LARGEST_TRUNCATED_C] = np.nan
        for name, (low, high) in spec.family.search_ranges.items():
            if name in spec.free and name not in spec.predictors:
                gradient[(spec.column(point, name) < low) | (spec.column(point, name) > high)] = np.nan
        gradient[~np.isfinite(value) | _is_at_an_edge(self.batch, point)] = np.nan
        count = self.batch.total_weight()
        axes = self._axes_at(point)
        means = axes / count[:, None, None]
        return Derivatives(
            value / count, (means @ gradient[:, :, None])[:, :, 0], means @ hessian @ axes.swapaxes(1, 2)
        )

    def room(self, point: Array) -> Room:
        return dict.fromkeys(range(len(self.axes)))

    def moved(self, point: Array, step: Array) -> Array:
        return self.batch.spec.moved(point, (step[..., None, :] @ self._axes_at(point))[:, 0])

    def take(self, rows: Array) -> "_MeanLoglikelihood":
        return replace(self, batch=self.batch.take(rows))


def local_maximum(batch: Batch, start: Array) -> _Optimum:
    """The local maximum that each row reaches from `start`."""
    likelihood = _MeanLoglikelihood.of(batch)
    solution = maximize(likelihood, start)
    is_maximum = solution.is_maximum
    # Near its limit, a further shape has a true curvature that is as low as that of a plateau.
    flat = TRUNCATED_FLAT if batch.is_truncated and len(batch.family.shapes) == 1 else FLAT
    # A pivot can overstate the least curvature, when the flat direction lies across many coordinates.
    is_maximum[is_maximum] = np.linalg.eigvalsh(-solution.hessian[is_maximum])[:, 0] > flat
    params = after_last_step(likelihood, solution, is_maximum, has_cliffs=not batch.spec.is_anchored)
    return _Optimum(params, solution.value * batch.total_weight(), is_maximum)


def _is_spike(batch: Batch, found: _Optimum, usual: Array) -> Array:
    """The iterations that ended on their way to an infinite density at an observed value.

    Such an end has a c that is far above its value under the `usual` parameters.

    With covariates on c, a sample that is truncated on both sides always has such a way: c grows without bound in a row
    that is fitted exactly, and goes to zero in the others at a bounded cost. Like loc at a value, that is no estimate.
    """
    if "c" not in batch.spec.predictors or batch.entry is None or batch.rtrunc is None:
        return np.zeros(len(batch), dtype=bool)
    is_sharp = batch.spec.values(found.params)["c"] > _SPIKE * batch.spec.values(usual)["c"]
    return ~found.is_maximum & (is_sharp & (batch.x == batch.high)).any(axis=1)


def _from_each(batch: Batch, starts: list[Array]) -> _Optimum:
    """Where each start leads each row, with the rows cycling fastest. A spike has no log-likelihood."""
    if len(starts) == 1:
        return local_maximum(batch, starts[0])
    repeated = batch.take(np.tile(np.arange(len(batch)), len(starts)))
    ends = local_maximum(repeated, np.concatenate(starts))
    ends.loglik[_is_spike(repeated, ends, np.tile(starts[0], (len(starts), 1)))] = np.nan
    return ends


def _best(batch: Batch, ends: _Optimum, allowance: Numbers = 0.0) -> _Optimum:
    """The highest for each row. An end that is no maximum counts as `allowance` lower in log-likelihood."""
    loglik, is_maximum = (part.reshape(-1, len(batch)) for part in ends[1:])
    score = (loglik + allowance * is_maximum) / batch.total_weight() - _SAME_HEIGHT * is_maximum
    best = np.fmax(score, -np.inf).argmax(axis=0) * len(batch) + np.arange(len(batch))
    return taken(ends, best)


def highest_maximum(batch: Batch, starts: list[Array]) -> _Optimum:
    """The best of several starts for each row. It is no maximum if any start leads as high without reaching one."""
    return _best(batch, _from_each(batch, starts))


def _with_pilot(batch: Batch, starts_of: Callable[[Batch], list[Array]], least: Numbers = -np.inf) -> _Optimum:
    """Where the starts lead. A long sample first tries a thinned one's maximum, from which it must reach `least`."""
    if batch.n > 4 * _PILOT_SIZE:
        thinned = batch.take_observations(np.linspace(0, batch.n - 1, _PILOT_SIZE).astype(np.intp))
        pilot = highest_maximum(thinned, starts_of(thinned))
        if pilot.is_maximum.all():
            optimum = local_maximum(batch, pilot.params)
            if (optimum.is_maximum & (optimum.loglik > least)).all():
                return optimum
    return _from_each(batch, starts_of(batch))


# Starts


def _imputed(batch: Batch) -> Array:
    """A value for each observation: its own, its one bound, or the middle of its interval. Above loc, it is a log."""
    low, high = batch.x, batch.high
    if batch.family.starts_at_loc:
        low = np.log(batch.above_loc())
        high = low if batch.upper is None else np.log(batch.upper - batch.held("loc")[:, None])
    if batch.upper is None:
        return low
    values = middle_of(low, high)
    is_known = np.isfinite(values)
    return np.where(is_known, values, average(np.where(is_known, values, 0), is_known * batch.weights_or_ones)[:, None])


def _has_few_rows(batch: Batch, enough: int) -> bool:
    """Whether there are fewer distinct rows than that. Repeats count once, as their counts do."""
    for part in (batch.take_observations(slice(2 * enough)), batch):  # the first rows usually settle it
        rows = np.column_stack([_imputed(part)[0], *(predictor.design for predictor in part.spec.predictors.values())])
        if len(np.unique(rows.astype(np.float32), axis=0)) >= enough:
            return False
    return True


def _least_squares(batch: Batch, name: str, response: Array, weights: Numbers = 1.0) -> tuple[Array, Array]:
    """The estimate of a parameter from values on the scale of its link, and the fitted values.

    `weights`, (n,), multiply those of the batch.
    """
    link = batch.family.link(name)
    response = np.broadcast_to(response, batch.x.shape)
    predictor = batch.spec.predictors.get(name)
    if predictor is None:
        mean = link.of(batch.held(name)) if name in batch.fixed else average(response, batch.weights_or_ones * weights)
        return link.inverse(mean), mean[:, None]
    weighted = predictor.design * (_mean_weights(batch) * weights)[:, None]
    response = response if predictor.offset is None else response - predictor.offset
    coefficients = response @ weighted @ np.linalg.pinv(weighted.T @ predictor.design, hermitian=True)
    return coefficients, predictor(coefficients)


def nearest_params(batch: Batch, values: Values) -> Array:
    """The parameter rows that come nearest, by least squares, to a value of each parameter at each observation."""
    link = batch.family.link
    estimates = {name: _least_squares(batch, name, link(name).of(values[name]))[0] for name in batch.spec.free}
    return batch.spec.rows(len(batch), **estimates)


class _Logistic(NamedTuple):
    """A logistic distribution of the imputed values. Each field is (rows, 1), or (rows, n) if it has covariates."""

    location: Array
    spread: Array

    @classmethod
    def by_least_squares(cls, batch: Batch, precision: Numbers = 1.0) -> "_Logistic":
        """The location from a least-squares fit, and the spread from its residuals.

        Each observation's spread is in proportion to 1 / `precision`, (n,). After a perfect fit the spread is nan, so
        that an iteration from it ends at once.
        """
        values = _imputed(batch)
        _, fitted = _least_squares(batch, batch.family.linear_parameter, values, precision**2)
        deviation = np.sqrt(average((precision * (values - fitted)) ** 2, batch.weights))
        rounding = 1e-13 * np.abs(precision * values).max(axis=1, initial=float(batch.family.starts_at_loc))
        return cls(fitted, np.where(deviation > rounding, deviation, np.nan)[:, None] / (LOGISTIC_SD * precision))

    @classmethod
    def of(cls, batch: Batch, params: Array, status: Array | None = None) -> "_Logistic":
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
    return _Logistic.by_least_squares(batch).start(batch)


def _around(batch: Batch, centre: Array, name: str, sizes: tuple[float, ...], diagonals: bool = False) -> list[Array]:
    """The centre, moved by each size along each axis of a parameter, or each pair of axes. A fixed one has none."""
    likelihood = _MeanLoglikelihood.of(batch)
    steps = np.eye(len(likelihood.axes))[batch.spec.coordinates.get(name, slice(0))]
    if diagonals:
        steps = np.array([one + sign * other for one, other in combinations(steps, 2) for sign in (1, -1)])
    return [likelihood.moved(centre, size * step) for size in sizes for step in steps]


# The log-logistic


def _log_logistic_starts(batch: Batch) -> list[Array]:
    """Least squares, and if few rows have a likelihood that is not concave, the starts that this calls for.

    With covariates on c, those are weighted least squares in which c rises or falls with each. Truncated data may be
    one tail of the distribution, in all rows or in some. So they start from the fit that ignores truncation, and from
    that fit moved either way along each coefficient of the scale. Truncated on both sides, some rows may be one tail
    and the rest the other, which takes starts along pairs of coefficients too.
    """
    spec = batch.spec
    start = logistic_start(batch)
    starts = [start]
    is_concave = not (batch.is_truncated or "c" in spec.predictors)
    if is_concave or not _has_few_rows(batch, _MANY_PER_PARAMETER * spec.width):
        return starts
    if "c" in spec.predictors:
        for tilted in _around(batch, np.zeros_like(start), "c", _TILTS):
            starts.append(_Logistic.by_least_squares(batch, spec.values(tilted)["c"][0]).start(batch))
    if batch.is_truncated:
        untruncated = local_maximum(batch.untruncated(), start)
        centre = np.where(untruncated.is_maximum[:, None], untruncated.params, start)
        starts += [centre, *_around(batch, centre, "scale", _SHIFTS)]
        if batch.entry is not None and batch.rtrunc is not None:
            starts += _around(batch, centre, "scale", (_SHIFTS[0], _SHIFTS[-1]), diagonals=True)
    return starts


def variance_of_log_spread(batch: Batch, params: Array) -> Array:
    """The variance over the units of log c, or of the generalized logistic's log(scale), if that has covariates."""
    logs = np.log(batch.spec.values(params)[batch.family.spread_parameter])
    return average((logs - average(logs, batch.weights)[:, None]) ** 2, batch.weights)


def _of_log_logistic(batch: Batch) -> Estimates:
    """The maximum when log(scale), and perhaps log c, is linear in covariates."""
    params, _, is_maximum = _best(batch, _with_pilot(batch, _log_logistic_starts))
    if "c" in batch.spec.predictors:
        is_maximum &= variance_of_log_spread(batch, params) < _WIDEST_LOG_C**2
    return Estimates(params, _status.NO_MAXIMUM * ~is_maximum)


# Families with a further shape


def without_shape(batch: Batch) -> Batch:
    """The submodel of the same data: with d = 1, or without a cure fraction."""
    spec = batch.spec
    family = spec.family.submodel or spec.family
    fixed = {name: value for name, value in spec.fixed.items() if name in family.parameters}
    predictors = {name: value for name, value in spec.predictors.items() if name in family.parameters}
    return batch.with_spec(Spec(family, fixed, predictors))


def with_d(spec: Spec, params: Array, d: Array) -> Array:
    """The rows with another d near a limit. Towards the power law only the product c d matters, so that is kept."""
    params = params.copy()
    ratio = np.where(d < 1, spec.column(params, "d") / d, 1.0)
    if "c" in spec.predictors:
        params[:, spec.slots["c"]] += np.log(ratio)[:, None] * spec.intercept("c")
    elif "c" in spec.free:
        spec.column(params, "c")[:] *= ratio
    spec.column(params, "d")[:] = d
    return params


def _of_exponentiated(batch: Batch) -> Estimates:
    """The maximum of an exponentiated regression, from starts that resemble the log-logistic's fit.

    As for one sample, a limit of d must beat the highest regular maximum by `SIGNIFICANT_LEAD`.
    """
    spec = batch.spec
    submodel = without_shape(batch)
    logistic = _Logistic.of(submodel, *_of_log_logistic(submodel))
    is_small = _has_few_rows(batch, _MANY_ROWS)
    exponents = spec.family.starting_shapes[: None if is_small and "d" in spec.free else 1]
    starts = [logistic.start(batch, d=d) for d in exponents]
    if is_small and batch.is_truncated:  # the coefficients of the scale may then have several maxima
        rough = logistic_start(submodel)
        starts += [_Logistic.of(submodel, rough).start(batch, d=d) for d in exponents]
        for shifted in _around(submodel, rough, "scale", _SHIFTS[1:3]):
            starts.append(_Logistic.of(submodel, shifted).start(batch, d=exponents[-1]))
    if "d" in spec.fixed:
        return highest_maximum(batch, starts).estimates
    ends = _from_each(batch, starts)
    best = _best(batch, ends, SIGNIFICANT_LEAD)
    status = np.where(best.is_maximum, _status.D_IS_VAGUE * ~_best(batch, ends).is_maximum, _status.NO_MAXIMUM)
    estimates = Estimates(best.params, status)
    d = spec.column(best.params, "d")
    # With censored values the likelihood can be level in d well before its range ends.
    if (rows := np.flatnonzero(~best.is_maximum & (np.abs(np.log(d)) > _FAR_LOG_D))).size:
        some = batch.take(rows)
        params, status = _at_limit_of_d(some, best.params[rows], np.where(d[rows] < 1, *spec.family.search_ranges["d"]))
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


def _skewed_start(batch: Batch, k: Numbers) -> Array:
    """A generalized logistic start with this k, widened until its support reaches twice as far as the residuals."""
    location, spread = _Logistic.by_least_squares(batch)
    reach = (np.reshape(k, (-1, 1)) * (_imputed(batch) - location)).max(axis=1, keepdims=True)
    return _Logistic(location, np.maximum(spread, 2 * reach)).start(batch, k=k)


def ordinary_start(batch: Batch) -> Array:
    """The start by least squares for any of the families, with a free d at 1, k at 0 and cure at 0.1."""
    if batch.family.starts_at_loc:
        return _Logistic.by_least_squares(batch).start(batch, d=1.0, cure=0.1)
    return _skewed_start(batch, batch.fixed.get("k", 0.0))


def _of_either_skew(batch: Batch) -> Estimates:
    """The highest local maximum with |k| below 1, when loc, and perhaps log(scale), is linear in covariates.

    Beyond that the density at an observed value can be infinite, so any maximum is preferred to an iteration that goes
    there. Without observed values the likelihood is bounded, and the highest end decides.
    """
    spec = batch.spec
    optimum = local_maximum(batch, ordinary_start(batch))
    if "k" in spec.fixed:
        return optimum.estimates
    is_doubtful = ~optimum.is_maximum | (np.abs(spec.column(optimum.params, "k")) > _REGULAR_K)
    if (rows := np.flatnonzero(is_doubtful | (batch.is_truncated and _has_few_rows(batch, _MANY_ROWS)))).size:
        some = batch.take(rows)
        # A heavy tail carries least squares far away, and from there a free k runs into the end of the support.
        held = [local_maximum(some.fixing(k=k), _skewed_start(some, k)) for k in spec.family.starting_shapes[1:]]
        ends = _from_each(some, [optimum.params[rows], *(end.params for end in held)])
        put(optimum, rows, _best(some, ends, allowance=1e6 * kinds_of(some).observed.any(axis=1)))
    params, status = optimum.estimates
    # An iteration that is held up at |k| = 1 ends on either side of it.
    is_beyond = np.abs(spec.column(params, "k")) > np.where(status, LEAST_EDGE_POWER, 1)
    status[is_beyond | _is_at_an_edge(batch, params)] = _status.NO_REGULAR_MAXIMUM
    return Estimates(params, status)


def regression_maximum(batch: Batch) -> Estimates:
    """The maximum for a family in which every unit fails."""
    if not batch.family.starts_at_loc:
        return _of_either_skew(batch)
    return _of_exponentiated(batch) if "d" in batch.spec.slots else _of_log_logistic(batch)


# The cure fraction


def _cure_starts(batch: Batch, without_cure: Estimates) -> list[Array]:
    """The starts of a cure model, which differ in the distribution of the uncured and in the cure fraction.

    The uncured are given the fit without a cure fraction, or a fit of the failures alone. The fraction is one of the
    family's `starting_shapes` times the share of the units that are right-censored.

    If no time is observed, a step in the cdf can be more likely than any smooth curve: each unit beyond it that has not
    failed then counts as cured. A small sample therefore also starts from steep curves in many places, and
    from a step just before the first failure.
    """
    kinds = kinds_of(batch)
    uncured = without_shape(batch)
    fractions = np.outer(batch.family.starting_shapes, np.maximum(average(kinds.right, batch.weights), 0.01))
    everyone = _Logistic.of(uncured, *without_cure)
    weights = batch.weights_or_ones * np.where(kinds.right, 0.01, 1.0)  # enough to give tied failures a spread
    failures = _Logistic.by_least_squares(replace(uncured, weights=weights))
    starts = [everyone.start(batch, cure=cure) for cure in fractions[:2]]
    starts += [failures.start(batch, cure=cure) for cure in fractions]
    if not kinds.observed.any() and _has_few_rows(batch, _MANY_PER_PARAMETER * batch.spec.width):
        steep = failures._replace(spread=failures.spread / _STEEP).start(batch, cure=fractions[0])
        starts += [steep, *_around(batch, steep, "scale", _SHIFTS)]
        first = (np.log(batch.high - batch.held("loc")[:, None]) - failures.location).min(axis=1, keepdims=True)
        step = _Logistic(failures.location + first - _STEP_AHEAD * failures.spread, _STEP_SPREAD * failures.spread)
        starts.append(step.start(batch, cure=fractions[-1]))
    return starts


def _is_level_in_cure_alone(batch: Batch, end: _Optimum) -> Array:
    """Whether an iteration ended at a supremum where coefficients of the cure fraction, and no others, are infinite."""
    if "cure" not in batch.spec.predictors or end.is_maximum.all():
        return np.zeros(len(batch), dtype=bool)
    _, gradient, hessian = _MeanLoglikelihood.of(batch)(end.params)
    own = batch.spec.coordinates["cure"]
    information = -np.nan_to_num(hessian)
    least = batch.family.search_ranges["cure"][0]  # the fraction that counts as zero, and so its information
    in_all, in_cure = (
        (np.linalg.eigvalsh(part) < least).sum(axis=1) for part in (information, information[:, own, own])
    )
    return ~end.is_maximum & (in_all == in_cure) & (in_cure > 0) & (np.abs(gradient).max(axis=1) < np.sqrt(least))


def cure_maximum(batch: Batch, without_cure: Estimates) -> Estimates:
    """The maximum with a cure fraction, given the one without, which is the boundary where the fraction is zero.

    The fraction is poorly determined if its gain in likelihood is not significant, or follow-up ends too soon.
    Like a limit of d, a step in the cdf must beat the highest regular maximum by `SIGNIFICANT_LEAD` to displace it.

    A constant fraction is at the boundary if no iteration beats the fit without it. A fraction with covariates is there
    if its coefficients run to infinity, which makes it 0 or 1 in some rows.
    """
    spec = batch.spec
    uncured = without_shape(batch)
    has_uncured_fit = without_cure.status == 0
    uncured_loglik = np.where(has_uncured_fit, loglikelihood(uncured, without_cure.params), -np.inf)
    to_beat = uncured_loglik + _SAME_HEIGHT * batch.total_weight()
    significant = uncured_loglik + SIGNIFICANT_LEAD
    ends = _with_pilot(batch, lambda part: _cure_starts(part, without_cure), significant)

    highest = _best(batch, ends)
    is_level = _is_level_in_cure_alone(batch, highest)
    # With no time observed, an end that beats the fit without a cure fraction but is no maximum is a step in the cdf.
    is_step = ~highest.is_maximum & ~is_level & (highest.loglik > to_beat) & ~kinds_of(batch).observed.any(axis=1)
    params, loglik, is_maximum = _best(batch, ends, SIGNIFICANT_LEAD * is_step)
    if "cure" in spec.predictors:
        at_boundary = is_level
    else:
        at_boundary = has_uncured_fit & ~(loglik > to_beat + SIGNIFICANT_LEAD * (is_step & ~is_maximum))
        params[at_boundary] = np.insert(without_cure.params, spec.slots["cure"].start, 0.0, axis=1)[at_boundary]

    values = spec.values(params)
    # The share of the uncured that outlast the follow-up.
    outlasting = uncured.family.sf(batch.longest_time()[:, None], values["c"], values["loc"], values["scale"])
    is_vague = (loglik < significant) | (average(outlasting, None) > _MOST_OUTLASTING)
    status = np.where(is_maximum, _status.NO_PLATEAU * is_vague, _status.NO_MAXIMUM)
    status[at_boundary] = _status.CURE_AT_BOUNDARY
    status[is_step & (is_maximum | at_boundary)] |= _status.STEP_IS_HIGHER
    if batch.rtrunc is not None:
        status[(batch.rtrunc < np.inf).all(axis=1)] = _status.CURE_UNSEEN
    return Estimates(params, status)
