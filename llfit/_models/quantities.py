"""From a user's question to its table: the points and rows that it names, the `Target`, and the limits.

Every quantity of the results, from ``quantile`` to ``standardize``, is a `Question` that a `Tabulator` answers. Each
kind of question makes its own targets, and `Tabulator.table` turns any targets into the table.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _status
from .._data.arguments import checked_points, flag, one_of, repeatable
from .._data.spec import Spec
from .._data.table import as_table, dimensions, is_table
from .._distributions.functions import Frozen
from .._postestimation import prediction
from .._postestimation.fit import Fit
from .._postestimation.intervals import FROM_ERRORS, MEDIAN_UNBIASED, RESAMPLED, estimate_with_limits, limits, resolved
from .._postestimation.population import CONTRASTS, contrast
from .._postestimation.quantities import CDF, CUMHAZARD, HAZARD, MEDIAN, SURVIVAL, Argument, Quantity, Target
from .._postestimation.wald import Limits, Request, estimate
from .._resources import require_memory, with_progress
from .._types import Array, Options
from .data import ModelData
from .derived import derived_target
from .rows import NewRows, populations

NEW_VALUE = replace(MEDIAN, name="new value")  # the estimate beside prediction limits
_VALUES_PER_LINE = 6  # of a table: four columns, and two levels of its index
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
_ALL_TOO_OLD = (
    "Every running unit has already reached the age `until`, so no failure can count. It is an age, counted from "
    "zero as the data are, and not a further time, as `horizon` is."
)
_NO_SETTINGS = "at must give the values of some covariates, as a dict or a table: at={'treated': [0, 1]}."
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
    rows: NewRows | None = None  # of a regression
    rate: float | None = None  # of the peaks over a threshold, if the points are return periods in years

    @property
    def argument(self) -> Argument | None:
        """The name and the range of the points, or None if the quantity takes none."""
        argument = self.quantity.argument
        if not isinstance(argument, Argument):
            return None
        return argument if self.rate is None else argument._replace(low=argument.low / self.rate)

    def common_points(self) -> tuple[Array, pd.Index]:
        """The points, if all rows share them, and their labels. A quantity that takes none has one, of its own name."""
        if (argument := self.argument) is None:
            return np.array([self.quantity.argument]), pd.Index([self.quantity.name])
        at = checked_points(self.points, argument.name, argument.low, argument.high)
        return at, pd.Index(at, name=argument.name)

    def located(self, at: Array, given: Array | None) -> tuple[Array, Array | None, bool]:
        """A target's points, with times counted from zero and periods in peaks, and its `given` and `remaining`."""
        if self.rate is not None:
            at = at * self.rate
        remaining = flag("remaining", self.remaining)
        if remaining and given is None:
            raise ValueError("remaining=True counts times from the time already survived. Pass that as given=.")
        if given is None or (argument := self.argument) is None or not argument.is_time:
            return at, given, remaining
        if remaining and (at < 0).any():
            raise ValueError(f"With remaining=True, {argument.name} counts from given, so it cannot be negative.")
        if not remaining and (at < given).any():
            _status.warn(_BEFORE_GIVEN)
        from_zero = at + given if remaining else at
        return from_zero, given, remaining

    def of_one_curve(self) -> tuple[tuple[Array, Array | None, bool], pd.Index]:
        """The points of one distribution, as `located` gives them and paired with `given`; and their table's index."""
        at, index = self.common_points()
        if self.given is None:
            return self.located(at, None), index
        given = checked_points(self.given, "given")
        if len(given) != len(at) and 1 not in (len(given), len(at)):
            raise ValueError(f"given must be one number, or have a value for each of the {len(at)} points.")
        positions, given = np.broadcast_arrays(np.arange(len(at)), given)
        if dimensions(self.given):
            index = pd.MultiIndex.from_arrays([index[positions], given], names=[index.name, "given"])
        return self.located(at[positions], given), index

    def of_each_row(self, rows: NewRows, as_grids: bool) -> tuple[Iterator[Target], pd.Index]:
        """A regression's targets, each for a block of rows, and the index of their table."""
        index = rows.labels
        given = None if self.given is None else rows.points(self.given, Argument("given"))
        is_paired = flag("paired", self.paired) or isinstance(self.points, str)
        if is_paired and self.argument is not None:
            at = rows.points(self.points, self.argument)[None]
        else:
            common, points = self.common_points()
            at = common[:, None]
            what = f"A table of {len(index):,} rows by {len(at):,} points"
            require_memory(len(index) * len(at) * _VALUES_PER_LINE, what, "Ask for fewer rows or points at a time.")
            if dimensions(self.points):
                index = pd.MultiIndex.from_product([index.to_flat_index(), points], names=[index.name, points.name])

        def target(spec: Spec, part: slice) -> Target:
            own_points = at[:, part] if is_paired else at
            own_given = None if given is None else given[part]
            grid = Target(self.quantity, spec, *self.located(own_points, own_given))
            return grid if as_grids else grid.flattened(part.stop - part.start)

        return starmap(target, rows.blocks(len(at), self.quantity.name)), index


@dataclass(frozen=True)
class Tabulator:
    """Makes one table of a model's fit, with the limits that one request asks for."""

    data: ModelData
    fit: Fit
    request: Request
    t_df: float | None = None  # for Student's t in place of the normal
    prediction_limits: Callable[[Target], Limits] | None = None  # which then stand in place of confidence limits

    def resolved(self, target: Target) -> Request:
        """The request with the method that serves this target. All but "wald" and "log" need the data."""
        if self.request.method not in FROM_ERRORS:
            self.data.fitted_batch()
        request = resolved(self.fit, target, self.request)
        return replace(request, t_df=self.t_df) if request.method in FROM_ERRORS else request

    def attributes(self, interval: Limits) -> Options:
        """The ``attrs`` of a table: the method, the level and the estimator behind its limits."""
        level = {"alpha": self.request.alpha, "alternative": self.request.alternative}
        return {"interval": interval.method, **level, "built_on": interval.built_on}

    def _columns(self, target: Target) -> tuple[dict[str, Array], Limits]:
        """A table's columns, in the shape of the target's points."""
        if self.prediction_limits is not None:
            interval, found = self.prediction_limits(target), estimate(self.fit, target)
        else:
            request = replace(self.resolved(target), with_median=self.request.method in MEDIAN_UNBIASED)
            found, interval = estimate_with_limits(self.fit, target, request)
        lower, upper = interval.bounds
        columns = {"estimate": found.value[0], "se": found.error[0], "lower": lower, "upper": upper}
        if interval.median_unbiased is not None:
            columns["median_unbiased"] = interval.median_unbiased
        if self.request.tested is not None:
            columns["pvalue"] = np.full(len(target), np.nan)
        if self.request.tested and interval.score_at_zero is not None:
            columns["pvalue"][list(self.request.tested)] = self.request.pvalues(interval.score_at_zero)
        return self._as_shown(columns, target, interval.method), interval

    def _fitted_support(self, target: Target) -> tuple[Array, Array]:
        """The ends of the support at each point, if one of them is estimated. Otherwise they are left infinite."""
        spec = self.fit.spec
        if spec.is_anchored or not target.is_of_one_member:
            return np.array([-np.inf]), np.array([np.inf])
        with np.errstate(all="ignore"):
            start, end = spec.family.support(*target.arguments(self.fit.params))
        return start[0], end[0]

    def _why_odd(
        self, target: Target, columns: dict[str, Array], method: str, support: tuple[Array, Array]
    ) -> str | None:
        """The one warning that best explains any odd values in a table."""
        quantity = target.quantity
        start, end = support
        estimates = columns["estimate"]
        if target.given is not None and (target.given >= end).any():
            return _NO_SURVIVORS
        if np.isinf(estimates).any():
            if self.fit.spec.family.is_defective and (quantity.when_infinite or quantity.is_time):
                return _NEVER_FAILS
            if quantity.when_infinite:
                return quantity.when_infinite
        is_undefined = np.isnan(estimates) | (np.isinf(estimates) & np.isnan(columns["lower"]))
        if quantity.when_undefined and is_undefined.any():
            return quantity.when_undefined
        is_flat_outside_support = quantity in (SURVIVAL, CDF, CUMHAZARD, HAZARD)
        if is_flat_outside_support and method in FROM_ERRORS and ((target.at <= start) | (target.at >= end)).any():
            return _PAST_THE_END
        return None

    def _as_shown(self, columns: dict[str, Array], target: Target, method: str) -> dict[str, Array]:
        """The columns as the user sees them, with a warning of any odd values.

        Times count from the target's origin, and a line is nan where `given` is missing or cannot be survived.
        """
        start, end = self._fitted_support(target)
        if caveat := self._why_odd(target, columns, method, (start, end)):
            _status.warn(caveat)
        if target.given is None:
            return columns
        is_blank = (target.given >= end) | np.isnan(target.given)
        shifted = {name: values if name == "se" else values - target.origin for name, values in columns.items()}
        return {name: np.where(is_blank, np.nan, values) for name, values in shifted.items()}

    def _joined(self, targets: Iterable[Target], index: pd.Index) -> pd.DataFrame:
        """The lines of one target after another. A warning that several of them draw is given once."""
        whole: dict[str, Array] = defaultdict(lambda: np.empty(len(index)))
        done = 0
        with _status.collected() as caveats:
            for target in targets:
                columns, interval = self._columns(target)
                for name, values in columns.items():
                    whole[name][done : done + values.size] = values.T.ravel()  # a grid has a column for each row
                done += columns["estimate"].size
        for caveat in dict.fromkeys(caveats):
            _status.warn(caveat)
        table = pd.DataFrame(dict(whole), index, copy=False)
        table.attrs.update(self.attributes(interval))
        return table

    def table(self, targets: Sequence[Target], index: pd.Index) -> pd.DataFrame:
        """The lines of some targets, with a bar if they take long."""
        return self._joined(with_progress(targets, len(targets), targets[0].quantity.name, slow_steps=True), index)

    def limits(self, target: Target) -> Limits:
        """The limits alone, which spares a bootstrap of the standard errors if the method does not need them."""
        steps = with_progress([target], 1, target.quantity.name, slow_steps=True)
        (found,) = [limits(self.fit, step, self.resolved(step)) for step in steps]
        return found

    def asking(self, **changes: Any) -> Tabulator:
        """The same, with some options of the request changed."""
        return replace(self, request=replace(self.request, **changes))

    def _sharing_resamples(self) -> Tabulator:
        """The same with a fixed seed, so that all the targets of a table get their limits from the same resamples."""
        if self.request.method in RESAMPLED:
            return self.asking(rng=repeatable(self.request.rng))
        return self

    def answer(self, question: Question) -> pd.DataFrame:
        """The quantity at each point, and in a regression for each row."""
        if question.rows is None:
            where, index = question.of_one_curve()
            return self.table([Target(question.quantity, self.fit.spec, *where)], index)
        has_delta_method = not (self.fit.uses_bootstrap[0] or self.fit.at_limit[0])
        as_grids = self.request.method in FROM_ERRORS and has_delta_method
        targets, index = question.of_each_row(question.rows, as_grids)  # whose blocks of rows have their own bar
        return self._sharing_resamples()._joined(targets, index)

    def forecast(self, horizon: object, last_ages: Array) -> pd.DataFrame:
        """The expected number of failures among the running units, with the limits of that number."""
        horizons = checked_points(horizon, "horizon", 0)
        index = pd.Index(horizons, name="horizon")
        units = prediction.RunningUnits(self.fit, last_ages)
        if not units.count:
            _status.warn(_ALL_TOO_OLD)
            nothing = pd.DataFrame(0.0, index, ["estimate", "se", "lower", "upper"])
            nothing.attrs.update(self.attributes(Limits(np.zeros((2, len(index))), "exact", self.fit.method)))
            return nothing
        errors_serve = self.request.method == "auto" and prediction.is_large(self.fit)
        confidence = self.asking(method="log") if errors_serve else self

        def limits_of_count(expected: Target) -> Limits:
            return prediction.forecast_limits(self.fit, units, expected, confidence.resolved(expected))

        return replace(self, prediction_limits=limits_of_count).table([units.expected_failures(horizons)], index)

    def standardize(self, question: Question, at: Any, data: object, weights: object, kind: str | None) -> pd.DataFrame:
        """The quantity of the averaged curve for each setting, or its contrast with that for the first."""
        settings = None if at is None else _checked_settings(at)
        where, index = question.of_one_curve()
        targets = [one.target(question.quantity, *where) for one in populations(self.data, data, weights, settings)]
        if kind is not None:
            kind = one_of("contrast", kind, CONTRASTS)
            if settings is None or len(settings) < 2:
                raise ValueError("A contrast compares settings, so at needs two or more, as in at={'treated': [0, 1]}.")
            targets = [contrast(kind, target, targets[0]) for target in targets[1:]]
            settings = settings.iloc[1:]
        if settings is not None:
            labels = settings.set_index(list(settings)).index
            index = _crossed(labels, index) if dimensions(question.points) or dimensions(question.given) else labels
        return self._sharing_resamples().table(targets, index)

    def derive(self, function: Callable[[Frozen], Any], bounds: object, rows: NewRows | None = None) -> pd.DataFrame:
        """Any function of the fitted distribution, which in a regression is that of some rows."""
        spec, labels = (self.fit.spec, None) if rows is None else rows.whole
        target, index = derived_target(function, bounds, spec, self.fit.params[0], labels)
        return self.table([target], index)


def _checked_settings(at: object) -> pd.DataFrame:
    """The user's `at`, with a row for each setting of some covariates."""
    if not is_table(at):
        raise ValueError(_NO_SETTINGS)
    table = as_table(at)
    if not len(table) or not table.names:
        raise ValueError(_NO_SETTINGS)
    return pd.DataFrame({name: table.column(name).reset_index(drop=True) for name in table.names})


def _crossed(settings: pd.Index, points: pd.Index) -> pd.Index:
    """Each setting with each point, with all the levels of both."""
    each_setting = settings.repeat(len(points))
    each_point = points[np.tile(np.arange(len(points)), len(settings))]
    parts = (each_setting, each_point)
    return pd.MultiIndex.from_arrays([part.get_level_values(level) for part in parts for level in range(part.nlevels)])
