"""From a user's question to its table: the points and rows that it names, the `Target`, and the limits.

Every quantity of the results, from ``quantile`` to ``standardize``, is a short call on the `Tabulator`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _status
from .._data.arguments import checked_points, flag, float_array, one_of, repeatable
from .._data.spec import Spec
from .._data.table import as_table, dimensions, is_table
from .._distributions.classes import distribution_of
from .._distributions.functions import Frozen
from .._postestimation import prediction
from .._postestimation.fit import Fit
from .._postestimation.intervals import (
    FROM_ERRORS,
    MEDIAN_UNBIASED,
    RESAMPLED,
    estimate_with_limits,
    limits,
    make_request,
    resolved,
)
from .._postestimation.population import CONTRASTS, contrast
from .._postestimation.quantities import CDF, CUMHAZARD, HAZARD, MEDIAN, SURVIVAL, Argument, Quantity, Target, derived
from .._postestimation.wald import Limits, Request, estimate
from .._resources import blocks, require_memory, with_progress
from .._types import Array, Options, Seed
from .data import ModelData, read_once

_COLUMNS = ["estimate", "se", "lower", "upper"]
_GRID_SIZE = 1 << 15  # values: few enough to stay in cache, and enough to hide the cost of a call
_PAST_THE_END = (
    "Some times lie beyond the estimated end of the support, where 'wald' and 'log' limits have no width although "
    "that end is uncertain. Use method 'auto'."
)
_NO_SURVIVORS = (
    "The fitted support ends at or before some times in `given`, which no unit can then have survived, so those rows "
    "are nan. Lower them, or fit a family with no upper end, such as LogLogistic."
)
_NEVER_FAILS = (
    "The cured units never fail, so the mean and the quantiles from 1 - cure on are infinite. Use sf, cure_fraction or "
    "the restricted mean rmst. For a quantile, method 'auto' gives a lower limit if the data allow a finite one."
)
_BEFORE_GIVEN = (
    "Some times lie before `given`, and so are certain to be survived. Times count from zero; to count them from "
    "`given`, as in 'the next 90 days', pass remaining=True."
)


class Question(NamedTuple):
    """A quantity, and where it is asked for, as the user wrote it."""

    quantity: Quantity
    points: object = None
    given: object = None
    remaining: object = False
    paired: object = False

    @property
    def argument(self) -> Argument | None:
        return self.quantity.argument if isinstance(self.quantity.argument, Argument) else None

    def common_points(self) -> pd.Index:
        """The points, if they are the same for all rows. A quantity that takes none has one, named after itself."""
        if (argument := self.argument) is None:
            return pd.Index([self.quantity.name])
        return pd.Index(checked_points(self.points, argument.name, argument.low, argument.high), name=argument.name)

    def values_of(self, points: pd.Index) -> Array:
        return np.full(len(points), self.quantity.argument) if self.argument is None else points.to_numpy()

    def located(self, at: Array, given: Array | None) -> tuple[Array, Array | None, bool]:
        """A target's points, with times counted from zero, and its `given` and `remaining`."""
        remaining = flag("remaining", self.remaining)
        if remaining and given is None:
            raise ValueError("remaining=True counts times from the time already survived. Pass that as given=.")
        if given is not None and self.argument is not None and self.argument.is_time:
            if remaining and (at < 0).any():
                raise ValueError(
                    f"With remaining=True, {self.argument.name} counts from given, so it cannot be negative."
                )
            if not remaining and (at < given).any():
                _status.warn(_BEFORE_GIVEN)
            at = at + given if remaining else at
        return at, given, remaining

    def of_one_curve(self) -> tuple[tuple[Array, Array | None, bool], pd.Index]:
        """What `located` gives for one distribution, whose points pair with the times survived; and their index."""
        index = self.common_points()
        at = self.values_of(index)
        if self.given is None:
            return self.located(at, None), index
        given = checked_points(self.given, "given")
        if len(given) != len(at) and 1 not in (len(given), len(at)):
            raise ValueError(f"given must be one number, or have a value for each of the {len(at)} points.")
        positions, given = np.broadcast_arrays(np.arange(len(at)), given)
        if dimensions(self.given):
            index = pd.MultiIndex.from_arrays([index[positions], given], names=[index.name, "given"])
        return self.located(at[positions], given), index


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """For a table that is computed in parts."""
    with _status.collected() as caveats:
        yield
    for caveat in dict.fromkeys(caveats):
        _status.warn(caveat)


@dataclass(frozen=True)
class Tabulator:
    """Makes the tables of one model's fit."""

    data: ModelData
    fit: Fit
    t_df: float | None = None  # for Student's t in place of the normal

    def _adjusted(self, target: Target, request: Request) -> Request:
        if request.method not in FROM_ERRORS:
            self.data.fitted_batch()
        request = resolved(self.fit, target, request)
        return replace(request, t_df=self.t_df) if request.method in FROM_ERRORS else request

    def limits(self, target: Target, request: Request) -> Limits:
        return limits(self.fit, target, self._adjusted(target, request))

    def _columns(self, target: Target, request: Request) -> tuple[dict[str, Array], Limits]:
        """A table's columns, in the shape of the target's points, with the warnings that their values call for."""
        request = replace(request, with_median=request.method in MEDIAN_UNBIASED)
        found, interval = estimate_with_limits(self.fit, target, self._adjusted(target, request))
        columns = dict(zip(_COLUMNS, [found.value[0], found.error[0], *interval.bounds], strict=True))
        if interval.median_unbiased is not None:
            columns["median_unbiased"] = interval.median_unbiased
        if request.tested is not None:
            columns["pvalue"] = np.full(len(target), np.nan)
            if request.tested:
                assert interval.score_at_zero is not None
                columns["pvalue"][list(request.tested)] = request.pvalues(interval.score_at_zero)
        quantity = target.quantity
        shown = self._as_shown(columns, target)
        if _is_given_the_impossible(self.fit, target).any():  # which has been warned of, and explains any other fault
            return shown, interval
        when_infinite = quantity.when_infinite
        if self.fit.spec.family.is_defective and (when_infinite or quantity.is_time):
            when_infinite = _NEVER_FAILS
        if when_infinite and np.isinf(found.value).any():
            _status.warn(when_infinite)
        elif quantity.when_undefined and np.isnan(found.value).any():
            _status.warn(quantity.when_undefined)
        elif interval.method in FROM_ERRORS and not self.fit.spec.is_anchored and _is_past_the_end(self.fit, target):
            _status.warn(_PAST_THE_END)
        return shown, interval

    def _as_shown(self, columns: dict[str, Array], target: Target) -> dict[str, Array]:
        """With times counted from the target's origin, and nan where `given` is missing or cannot be survived."""
        if target.given is None:
            return columns
        if (is_impossible := _is_given_the_impossible(self.fit, target)).any():
            _status.warn(_NO_SURVIVORS)
        is_blank = is_impossible | np.isnan(target.given)
        return {
            name: np.where(is_blank, np.nan, values if name == "se" else values - target.origin)
            for name, values in columns.items()
        }

    def table(self, target: Target, index: pd.Index, request: Request) -> pd.DataFrame:
        with _each_warning_once():
            columns, interval = self._columns(target, request)
        return _framed(pd.DataFrame(columns, index), interval, request)

    # Quantities of the fitted distribution

    def _by_row(self, values: object, argument: Argument, exog: object, labels: pd.Index) -> Array:
        """A point for each new row, or nan if it is missing."""
        name, low, high, _ = argument
        if not isinstance(values, str) and dimensions(values) == 0:
            return np.broadcast_to(checked_points(values, name, low, high), len(labels))
        numbers = self.data.numbers_by_row(values, name, exog, labels)
        checked_points(numbers[~np.isnan(numbers)], name, low, high)
        return numbers

    def _grids(
        self, question: Question, exog: object, transform: bool, **others: object
    ) -> tuple[Iterable[tuple[Target, int]], pd.Index, int]:
        """A regression's targets, each a grid of some rows, with their number; the table's index; and the points."""
        exog = read_once(exog)
        specs, labels = self.data.new_rows_in_blocks(exog, transform, **others)
        given = None if question.given is None else self._by_row(question.given, Argument("given"), exog, labels)
        is_paired = flag("paired", question.paired) or isinstance(question.points, str)
        if is_paired and question.argument is not None:
            at = self._by_row(question.points, question.argument, exog, labels)[None]
            index = labels
        else:
            points = question.common_points()
            at = question.values_of(points)[:, None]
            what = f"A table of {len(labels):,} rows by {len(at):,} points"
            require_memory(len(labels) * len(at) * (len(_COLUMNS) + 2), what, "Ask for fewer rows or points at a time.")
            index = _crossed(labels, points) if dimensions(question.points) else labels

        def grids() -> Iterator[tuple[Target, int]]:
            done = 0
            for spec in specs:
                count = len(next(iter(spec.predictors.values())).design)
                for part in list(blocks(count, len(at), _GRID_SIZE)) or [slice(0, 0)]:
                    rows = slice(done + part.start, done + part.stop)
                    where = question.located(at[:, rows] if is_paired else at, None if given is None else given[rows])
                    yield Target.of(question.quantity, spec.take_observations(part), *where), part.stop - part.start
                done += count

        return grids(), index, len(at)

    def _assembled(
        self,
        question: Question,
        columns_of: Callable[[Target, int | None], tuple[dict[str, Array], Limits]],
        request: Request,
        exog: object,
        transform: bool,
        **others: object,
    ) -> pd.DataFrame:
        """A table from the columns of each of its targets. Those of a regression are grids of so many rows."""
        with _each_warning_once():
            if not self.fit.spec.predictors and exog is None:
                where, index = question.of_one_curve()
                columns, interval = columns_of(Target.of(question.quantity, self.fit.spec, *where), None)
                return _framed(pd.DataFrame(columns, index), interval, request)
            grids, index, count = self._grids(question, exog, transform, **others)
            total = len(index) // max(count, 1)
            whole: dict[str, Array] = {}
            done = 0
            for grid, rows in with_progress(grids, total, question.quantity.name, size=lambda step: step[1]):
                columns, interval = columns_of(grid, rows)
                whole = whole or {name: np.empty(len(index)) for name in columns}
                for name, values in columns.items():
                    whole[name][done : done + rows * count].reshape(values.T.shape)[...] = values.T
                done += rows * count
        return _framed(pd.DataFrame(whole, index, copy=False), interval, request)

    def answer(
        self, question: Question, request: Request, exog: object = None, transform: bool = True, **others: object
    ) -> pd.DataFrame:
        """The quantity at each point, and in a regression for each row."""
        takes_grid = request.method in FROM_ERRORS and not (self.fit.uses_bootstrap[0] or self.fit.at_limit[0])
        if request.method in RESAMPLED and self.fit.spec.predictors:
            request = replace(request, rng=repeatable(request.rng))

        def columns_of(target: Target, rows: int | None) -> tuple[dict[str, Array], Limits]:
            return self._columns(target if rows is None or takes_grid else target.flattened(rows), request)

        return self._assembled(question, columns_of, request, exog, transform, **others)

    def prediction_interval(
        self,
        alpha: float,
        alternative: str,
        n_resamples: int | None,
        rng: Seed,
        given: object = None,
        remaining: object = False,
        exog: object = None,
        transform: bool = True,
        **others: object,
    ) -> pd.DataFrame:
        """The median of a new observation, with the limits of that observation."""
        count = prediction.PREDICTION_RESAMPLES if n_resamples is None else n_resamples
        request = make_request(alpha, "pivot", count, None if rng is None else repeatable(rng), alternative)
        self.data.fitted_batch()

        def columns_of(target: Target, rows: int | None) -> tuple[dict[str, Array], Limits]:
            medians = target if rows is None else target.flattened(rows)
            interval = prediction.prediction_limits(self.fit, medians, request)
            return self._as_shown(self._with_estimates(medians, interval), medians), interval

        question = Question(replace(MEDIAN, name="new value"), None, given, remaining)
        return self._assembled(question, columns_of, request, exog, transform, **others)

    def _with_estimates(self, target: Target, interval: Limits) -> dict[str, Array]:
        found = estimate(self.fit, target)
        return dict(zip(_COLUMNS, [found.value[0], found.error[0], *interval.bounds], strict=True))

    # Other questions

    def forecast(self, horizon: object, request: Request) -> pd.DataFrame:
        """The expected number of failures among the running units, with the limits of that number."""
        self.data.fitted_batch()
        horizons = checked_points(horizon, "horizon", 0)
        units = prediction.RunningUnits(self.fit)
        expected = units.expected_failures(horizons)
        if request.method == "auto" and prediction.is_large(self.fit):
            request = replace(request, method="log")
        with _each_warning_once():
            interval = prediction.forecast_limits(self.fit, units, expected, self._adjusted(expected, request))
        table = pd.DataFrame(self._with_estimates(expected, interval), pd.Index(horizons, name="horizon"))
        return _framed(table, interval, request)

    def standardize(
        self, question: Question, request: Request, at: object, data: object, weights: object, kind: str | None
    ) -> pd.DataFrame:
        """The quantity of the averaged curve for each setting, or its contrast with that for the first."""
        settings = None if at is None else _settings(at)
        where, index = question.of_one_curve()
        targets = [one.target(question.quantity, *where) for one in self.data.populations(data, weights, settings)]
        if kind is not None:
            kind = one_of("contrast", kind, CONTRASTS)
            if settings is None or len(settings) < 2:
                raise ValueError("A contrast compares settings, so at needs two or more, as in at={'treated': [0, 1]}.")
            targets = [contrast(kind, target, targets[0]) for target in targets[1:]]
            settings = settings.iloc[1:]
        if settings is not None:
            labels = settings.set_index(list(settings)).index
            has_points = dimensions(question.points) or dimensions(question.given)
            index = _crossed(labels, index, keep_levels=True) if has_points else labels
        if request.method in RESAMPLED:
            request = replace(request, rng=repeatable(request.rng))
        with _each_warning_once():
            parts = [self._columns(target, request) for target in targets]
        columns = {name: np.concatenate([own[name] for own, _ in parts]) for name in parts[0][0]}
        return _framed(pd.DataFrame(columns, index), parts[0][1], request)

    def derive(
        self, function: Callable[[Frozen], Any], request: Request, bounds: object, exog: object = None, **others: object
    ) -> pd.DataFrame:
        """Any function of the fitted distribution, which in a regression is that of some rows."""
        if not callable(function):
            raise TypeError("derive takes a function of the fitted distribution, such as lambda dist: dist.gini().")
        spec, labels = self.data.new_rows(exog, True, **others) if self.fit.spec.predictors else (self.fit.spec, None)
        of_params = _OfParameters(function, spec, self.fit.params[0])
        answer = of_params.answer(self.fit.params[0])
        answer = pd.Series(answer) if isinstance(answer, Mapping) else answer
        estimates = np.atleast_1d(float_array(answer, "The function's value"))
        if answer is None or estimates.ndim != 1 or not estimates.size:
            raise ValueError("The function must return a number or a one-dimensional sequence of numbers.")
        low, high = _checked_bounds(bounds, estimates)
        index = pd.RangeIndex(len(estimates))
        if isinstance(answer, pd.Series):
            index = answer.index
        elif labels is not None and np.shape(answer) == (len(labels),):
            index = labels
        return self.table(derived(of_params, spec, len(estimates), low, high), index, request)


def _framed(table: pd.DataFrame, interval: Limits, request: Request) -> pd.DataFrame:
    table.attrs.update(attributes_of(interval, request))
    return table


def _crossed(rows: pd.Index, points: pd.Index, keep_levels: bool = False) -> pd.Index:
    """Each row with each point. Rows that have several levels get one, of tuples, unless those are to be kept."""
    if not keep_levels:
        return pd.MultiIndex.from_product([rows.to_flat_index(), points], names=[rows.name, points.name])
    parts = (rows.repeat(len(points)), points[np.tile(np.arange(len(points)), len(rows))])
    return pd.MultiIndex.from_arrays([part.get_level_values(level) for part in parts for level in range(part.nlevels)])


def _settings(at: object) -> pd.DataFrame:
    """`at` is read as new rows are: each row is one setting."""
    if is_table(at) and len(table := as_table(at)) and table.names:
        return pd.DataFrame({name: table.column(name).reset_index(drop=True) for name in table.names})
    raise ValueError("at must give the values of some covariates, as a dict or a table: at={'treated': [0, 1]}.")


class _OfParameters:
    """A user's function of a frozen distribution, as one of parameter rows.

    It need only work for one distribution. But most such functions broadcast, and one call for hundreds of rows makes
    posterior and bootstrap limits take a fraction of a second in place of ten. So that is tried, and is trusted if it
    reproduces the separate calls for the first and the last row.
    """

    def __init__(self, function: Callable[[Frozen], Any], spec: Spec, estimate: Array) -> None:
        self._function = function
        self._spec = spec
        self._template = distribution_of(spec.family)(*self._arguments(estimate))
        self._broadcasts = True

    def _arguments(self, params: Array) -> tuple[Array, ...]:
        values = np.broadcast_arrays(*self._spec.values(np.atleast_2d(params)).values())
        if params.ndim == 2:
            return tuple(values)
        return tuple(value[0] if self._spec.predictors else value[0, 0] for value in values)

    def answer(self, params: Array) -> Any:
        """The function at one row or at several. Copying a frozen distribution is far faster than freezing one."""
        frozen: Frozen = object.__new__(type(self._template))
        args = self._arguments(params)
        start, end = self._spec.family.support(*args[:-2], 0.0, 1.0)
        frozen.__dict__.update(self._template.__dict__, args=args, a=start, b=end)
        return self._function(frozen)

    def _numbers(self, params: Array) -> Array:
        answer = self.answer(params)
        answer = list(answer.values()) if isinstance(answer, Mapping) else answer
        if params.ndim == 1:
            return np.asarray(answer, dtype=float).ravel()
        return np.hstack(answer) if isinstance(answer, list | tuple) else np.asarray(answer, dtype=float)

    def __call__(self, rows: Array) -> Array:
        if self._broadcasts and len(rows) > 3:  # with fewer, the check would cost as much as it saves
            ends = np.array([self._numbers(rows[0]), self._numbers(rows[-1])])
            with suppress(Exception):  # whatever a function for one distribution may make of many
                values = self._numbers(rows)
                is_shaped = values.shape == (len(rows), ends.shape[1])
                if is_shaped and np.allclose(values[[0, -1]], ends, rtol=1e-12, atol=0, equal_nan=True):
                    return values
            self._broadcasts = False
        return np.array([self._numbers(row) for row in rows])


def _checked_bounds(bounds: object, estimates: Array) -> tuple[float, float]:
    ends = float_array((None, None) if bounds is None else bounds, "bounds")
    if ends.shape == (2,):
        low, high = np.where(np.isnan(ends), [-np.inf, np.inf], ends)
        if low < high and not ((estimates < low) | (estimates > high)).any():
            return low, high
    raise ValueError(
        "bounds must be the least and the greatest possible value, such as (0, 1), and hold the estimates."
    )


def _is_given_the_impossible(fit: Fit, target: Target) -> Array:
    """The points that are conditional on surviving the end of the fitted support."""
    if target.given is None or not target.is_of_one_member:
        return np.zeros(1, dtype=bool)
    with np.errstate(all="ignore"):
        return target.given >= fit.spec.family.support(*target.arguments(fit.params))[1][0]


def _is_past_the_end(fit: Fit, target: Target) -> bool:
    """Whether a probability or a rate is asked for outside the fitted support."""
    if target.quantity not in (SURVIVAL, CDF, CUMHAZARD, HAZARD):
        return False
    with np.errstate(all="ignore"):
        start, end = fit.spec.family.support(*target.arguments(fit.params))
    return bool(((target.at <= start) | (target.at >= end)).any())


def attributes_of(interval: Limits, request: Request) -> Options:
    return {
        "interval": interval.method,
        "alpha": request.alpha,
        "alternative": request.alternative,
        "built_on": interval.built_on,
    }


TableAt = Callable[[float], pd.DataFrame]  # given alpha


class Prediction:
    """A fitted median, or mean, for each row, under the names that statsmodels uses.

    Attributes
    ----------
    predicted, predicted_mean : ndarray
        The estimates.
    se, se_mean : ndarray
        Their standard errors.
    row_labels : pandas.Index
        The rows.
    """

    def __init__(self, table_at: TableAt, new_values_at: TableAt, row_labels: pd.Index | None) -> None:
        self._table_at = table_at
        self._new_values_at = new_values_at
        table = table_at(0.05)
        self.row_labels = table.index if row_labels is None else pd.Index(row_labels)
        self.predicted = self.predicted_mean = table["estimate"].to_numpy()
        self.se = self.se_mean = table["se"].to_numpy()
        self.var_pred = self.var_pred_mean = self.se**2

    def conf_int(self, obs: bool = False, alpha: float = 0.05) -> Array:
        """The limits of the estimates, (rows, 2), or with `obs` those of a new observation in each row.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().get_prediction().conf_int().round()
        array([[113., 146.]])
        """
        table_at = self._new_values_at if obs else self._table_at
        return table_at(alpha)[["lower", "upper"]].to_numpy()

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Columns ``predicted``, ``se``, ``ci_lower`` and ``ci_upper``, as for statsmodels' likelihood models.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().get_prediction().summary_frame().shape
        (1, 4)
        """
        columns = np.column_stack([self.predicted, self.se, self.conf_int(alpha=alpha)])
        return pd.DataFrame(columns, self.row_labels, ["predicted", "se", "ci_lower", "ci_upper"])
