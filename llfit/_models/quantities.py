"""Quantities with their intervals, as tables: the one method behind ``quantile``, ``sf`` and all the others.

The table of limits for a new observation, which one-sample and regression results share.

What ``get_prediction`` returns.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _status as causes
from .._data.arguments import checked_points, float_array
from .._data.table import as_table, column_for, dimensions, is_table
from .._postestimation.bootstrap import PREDICTION_RESAMPLES, prediction_limits
from .._postestimation.fit import Fit
from .._postestimation.intervals import (
    FROM_ERRORS,
    MEDIAN_UNBIASED,
    estimate_with_limits,
    limits,
    make_request,
    resolved,
)
from .._postestimation.quantities import CATALOGUE, CDF, CUMHAZARD, HAZARD, MEDIAN, SURVIVAL, Argument, Quantity, Target
from .._postestimation.wald import Limits, Request, estimate
from .._resources import require_memory
from .._types import Array, Options, Seed
from .data import ModelData

Documented = TypeVar("Documented", bound=Callable)

_PER_NEW_ROW = ("offset", "shape_exog")
INTERVAL_OPTIONS = """alpha : float, default 0.05
    One minus the confidence level.
method : str
    "auto" chooses the best calibrated of three that use no random numbers: "exact", for complete and
    Type II censored samples; "rstar", the modified likelihood root, for other censoring, truncation
    and regression; and "posterior", for a free loc or d and for ``glo``. These are built on the
    likelihood, as is "profile", the likelihood ratio. "auto" also stands in for "wald" and "log" where a
    fit is at a limit of its family, and so has no standard errors.
    The others are "wald"; "log", a Wald interval on a scale that keeps it in range; "sb", "pb" and
    "cpb", the standard, percentile and bias-corrected percentile parametric bootstrap; and "pivot", a
    simulation that is exact for complete and Type II censored samples. "pivot" is built on the MLE for
    cmle, boot, gm, pe, mm and lmom, and on sa and aml for csa and caml.
n_resamples : int, default 9999
    For the bootstrap and pivot intervals. The others have no Monte Carlo error to reduce.
rng : int or numpy.random.Generator, optional
    The source of those resamples.
alternative : {"two-sided", "greater", "less"}, default "two-sided"
    As in scipy: "greater" gives a lower bound alone, and "less" an upper bound. The other limit is the
    end of the quantity's range."""
_PAST_THE_END = (
    "Some times lie beyond the estimated end of the support, where 'wald' and 'log' limits have no width although "
    "that end is uncertain. Use method 'auto'."
)
_NO_SURVIVORS = (
    "The fitted support ends at or before some times in `given`, which no unit can then have survived, so those rows "
    "are nan. Lower them, or fit a family with no upper end, such as LogLogistic."
)
_NEW_ROWS = """exog : table or array_like, optional
    New rows; by default those that were fitted. A row with a missing value gives nan."""
_OTHER_COLUMNS = """offset, shape_exog : array_like, optional
    Those of the new rows, if the model has them and `exog` does not hold them as columns."""
_GIVEN = """given : float or array_like, optional
    The time already survived, on which the result is conditional. Times still count from zero. In a
    regression it is one number, a value for each row, or the name of a column of the new rows."""
_RETURNS = """Returns
-------
DataFrame
    Columns ``estimate``, ``se``, ``lower`` and ``upper``; with "auto", "exact", "rstar" and "posterior"
    also ``median_unbiased``, the one-sided bound of level one half. A regression's is indexed by row, and for
    a sequence of points by row and point. ``attrs["interval"]`` names the method, and
    ``attrs["built_on"]`` the estimator behind the limits."""


def with_interval_options(method: Documented) -> Documented:
    """Fill in the part of a docstring that every method with an interval shares."""
    if method.__doc__:
        method.__doc__ = inspect.cleandoc(method.__doc__).replace("%(interval options)s", INTERVAL_OPTIONS)
    return method


@dataclass(frozen=True)
class Reader:
    """Reads quantities off a model's fit."""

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

    def table(self, target: Target, index: pd.Index, request: Request) -> pd.DataFrame:
        request = replace(request, with_median=request.method in MEDIAN_UNBIASED)
        found, interval = estimate_with_limits(self.fit, target, self._adjusted(target, request))
        lower, upper = interval.bounds
        columns = {"estimate": found.value[0], "se": found.error[0], "lower": lower, "upper": upper}
        if interval.median_unbiased is not None:
            columns["median_unbiased"] = interval.median_unbiased
        if request.tested is not None:
            columns["pvalue"] = np.full(len(target), np.nan)
            if request.tested:
                columns["pvalue"][list(request.tested)] = request.pvalues(interval.score_at_zero)
        table = pd.DataFrame(columns, index)
        if (is_impossible := _is_given_the_impossible(self.fit, target)).any():
            causes.warn(_NO_SURVIVORS)
            table.loc[is_impossible] = np.nan
        elif target.quantity.when_infinite and np.isinf(found.value).any():
            causes.warn(target.quantity.when_infinite)
        elif interval.method in FROM_ERRORS and not self.fit.spec.is_anchored and _is_past_the_end(self.fit, target):
            causes.warn(_PAST_THE_END)
        table.attrs.update(attributes_of(interval, request))
        return table

    def target(
        self,
        quantity: Quantity,
        points: ArrayLike | None,
        exog: object = None,
        given: object = None,
        transform: bool = True,
        **others: ArrayLike | None,
    ) -> tuple[Target, pd.Index]:
        """The quantity at each point, in a regression for each row, and the index of its table."""
        argument = quantity.argument
        if isinstance(argument, Argument):
            at = checked_points(points, argument.name, argument.low, argument.high)
            index = pd.Index(at, name=argument.name)
        else:
            at = np.array([argument])
            index = pd.Index([quantity.name])
        if not self.fit.spec.predictors and exog is None:
            return self._for_one_sample(quantity, at, index, given)

        exog = as_table(exog) if isinstance(given, str) and is_table(exog) else exog  # a query must run only once
        spec, labels = self.data.new_rows(exog, transform, **others)
        size = len(labels) * len(at)
        what = f"A table of {len(labels):,} rows by {len(at):,} points"
        require_memory(size * (spec.width + 20), what, "Ask for fewer rows or points at a time.")
        rows = np.repeat(np.arange(len(labels)), len(at))
        survived = None if given is None else self._given_by_row(given, exog, labels)[rows]
        target = Target.of(quantity, spec.take_observations(rows), np.tile(at, len(labels)), survived)
        if not dimensions(points):
            return target, labels
        return target, pd.MultiIndex.from_product([labels.to_flat_index(), index], names=[labels.name, index.name])

    def _for_one_sample(self, quantity: Quantity, at: Array, index: pd.Index, given: object) -> tuple[Target, pd.Index]:
        if given is None:
            return Target.of(quantity, self.fit.spec, at), index
        survived = checked_points(given, "given")
        if len(survived) != len(at) and 1 not in (len(survived), len(at)):
            raise ValueError(f"given must be one number, or have a value for each of the {len(at)} points.")
        positions, survived = np.broadcast_arrays(np.arange(len(at)), survived)
        if dimensions(given):
            index = pd.MultiIndex.from_arrays([index[positions], survived], names=[index.name, "given"])
        return Target.of(quantity, self.fit.spec, at[positions], survived), index

    def _given_by_row(self, given: object, exog: object, labels: pd.Index) -> Array:
        if not isinstance(given, str) and dimensions(given) == 0:
            return np.repeat(checked_points(given, "given"), len(labels))
        if exog is None:
            return float_array(self.data.observations.align(given, "given"), "given")
        is_named = isinstance(given, str) and is_table(exog)
        table = as_table(exog if is_named else pd.DataFrame(index=labels))
        return float_array(column_for(table, given, "given"), "given")


def _is_given_the_impossible(fit: Fit, target: Target) -> Array:
    """The points that are conditional on surviving the end of the fitted support."""
    if target.given is None:
        return np.zeros(len(target), dtype=bool)
    with np.errstate(all="ignore"):
        return target.given >= fit.spec.family.forms.support(*target.arguments(fit.params))[1][0]


def _is_past_the_end(fit: Fit, target: Target) -> bool:
    """Whether a probability or a rate is asked for outside the fitted support."""
    if target.quantity not in (SURVIVAL, CDF, CUMHAZARD, HAZARD):
        return False
    with np.errstate(all="ignore"):
        start, end = fit.spec.family.forms.support(*fit.params[0])
    return bool(((target.at <= start) | (target.at >= end)).any())


def attributes_of(interval: Limits, request: Request) -> Options:
    return {
        "interval": interval.method,
        "alpha": request.alpha,
        "alternative": request.alternative,
        "built_on": interval.built_on,
    }


def _template(
    self: object,
    points: ArrayLike,
    exog: object = None,
    alpha: float = 0.05,
    method: str = "log",
    n_resamples: int | None = None,
    rng: Seed = None,
    *,
    alternative: str = "two-sided",
    given: ArrayLike | str | None = None,
    offset: ArrayLike | None = None,
    shape_exog: object = None,
) -> pd.DataFrame:
    """The fullest signature of a quantity's method."""
    raise NotImplementedError


def _signature(quantity: Quantity, takes_rows: bool) -> inspect.Signature:
    signature = inspect.signature(_template)
    parameters = dict(signature.parameters)
    if isinstance(quantity.argument, Argument):
        parameters["points"] = parameters["points"].replace(name=quantity.argument.name)
    else:
        del parameters["points"]
    if not takes_rows:
        for name in ("exog", *_PER_NEW_ROW):
            del parameters[name]
    if not quantity.conditional:
        del parameters["given"]
    return signature.replace(parameters=list(parameters.values()))


def _docstring(quantity: Quantity, takes_rows: bool) -> str:
    lines = [f"The {quantity.title}, with its standard error and interval.", "", "Parameters", "----------"]
    if isinstance(quantity.argument, Argument):
        lines += [f"{quantity.argument.name} : float or array_like", f"    {quantity.argument.description}"]
    if takes_rows:
        lines.append(_NEW_ROWS)
    lines.append(INTERVAL_OPTIONS)
    if quantity.conditional:
        lines.append(_GIVEN)
    if takes_rows:
        lines.append(_OTHER_COLUMNS)
    return "\n".join([*lines, "", _RETURNS])


def _method(quantity: Quantity, takes_rows: bool, reader_of: Callable[..., Reader]) -> Callable[..., pd.DataFrame]:
    signature = _signature(quantity, takes_rows)
    points_name = quantity.argument.name if isinstance(quantity.argument, Argument) else ""

    def read(*args: object, **kwargs: object) -> pd.DataFrame:
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{quantity.name}(): {error}. It takes {', '.join(signature.parameters)[6:]}.") from None
        bound.apply_defaults()
        arguments = bound.arguments
        reader = reader_of(arguments.pop("self"))
        where = [arguments.pop(name, None) for name in (points_name, "exog", "given")]
        others = {name: column for name in _PER_NEW_ROW if (column := arguments.pop(name, None)) is not None}
        request = make_request(**arguments)
        return reader.table(*reader.target(quantity, *where, **others), request)

    read.__name__ = read.__qualname__ = quantity.name
    read.__doc__ = _docstring(quantity, takes_rows)
    vars(read)["__signature__"] = signature
    return read


def add_quantities(results: type, takes_rows: bool, reader_of: Callable[..., Reader]) -> None:
    """Give a class of results a method for each quantity of the catalogue."""
    for quantity in CATALOGUE:
        setattr(results, quantity.name, _method(quantity, takes_rows, reader_of))


def prediction_table(
    reader: Reader,
    exog: object,
    alpha: float,
    alternative: str,
    n_resamples: int | None,
    rng: Seed,
    transform: bool = True,
    **others: ArrayLike | None,
) -> pd.DataFrame:
    request = make_request(alpha, "pivot", n_resamples, rng, alternative)
    if n_resamples is None:
        request = replace(request, n_resamples=PREDICTION_RESAMPLES)
    reader.data.fitted_batch()
    medians, index = reader.target(MEDIAN, None, exog, transform=transform, **others)
    if not reader.fit.spec.predictors:
        index = pd.Index(["new value"])
    limits = prediction_limits(reader.fit, medians, request)
    found = estimate(reader.fit, medians)
    lower, upper = limits.bounds
    table = pd.DataFrame({"estimate": found.value[0], "se": found.error[0], "lower": lower, "upper": upper}, index)
    table.attrs.update(attributes_of(limits, request))
    return table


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
        """The limits of the estimates, (rows, 2), or with `obs` those of a new observation in each row."""
        table_at = self._new_values_at if obs else self._table_at
        return table_at(alpha)[["lower", "upper"]].to_numpy()

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Columns ``predicted``, ``se``, ``ci_lower`` and ``ci_upper``, as for statsmodels' likelihood models."""
        columns = np.column_stack([self.predicted, self.se, self.conf_int(alpha=alpha)])
        return pd.DataFrame(columns, self.row_labels, ["predicted", "se", "ci_lower", "ci_upper"])
