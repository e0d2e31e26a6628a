"""What can be asked in the same way of one sample and of a regression: statsmodels' predictions, and forecasts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._data.arguments import float_array, one_of, repeatable
from .._data.table import dimensions
from .._postestimation import peaks
from .._postestimation.prediction import PREDICTION_RESAMPLES, prediction_limits
from .._postestimation.quantities import MEAN, MEDIAN
from .._postestimation.rivals import Rival, rival_named
from .._types import Array, Seed
from .quantities import NEW_VALUE, Question
from .results import Results
from .rows import NewRows


class SharedQuantities(Results):
    """The base of `SampleQuantities` and `RegressionQuantities`."""

    def _answer(self, question: Question, *options: Any) -> pd.DataFrame:
        return self._tabulator(*options).answer(question)

    def _of_peaks(self, question: Question, rate: object) -> Question:
        """The question about a return level, for peaks that exceed a threshold `rate` times a year, if given."""
        if rate is None:
            return question
        rate = peaks.checked_rate(rate)
        threshold = peaks.threshold_of(self._common_entry()) if question.given is None else question.given
        return question._replace(rate=rate, given=threshold)

    def _rival(self, family: str) -> Rival:
        return rival_named(self._fit_with_data("get_distribution with family="), family)

    def _new_values(self, question: Question, alpha: float, count: int | None, rng: Seed, side: str) -> pd.DataFrame:
        """Prediction limits. Like those of "pivot" they are simulated, but by default with a fixed seed."""
        count = PREDICTION_RESAMPLES if count is None else count
        seed = None if rng is None else repeatable(rng)
        tabulator = self._tabulator(alpha, "pivot", count, seed, side)
        fit = self._fit_with_data("prediction_interval")
        limits_of_value = partial(prediction_limits, fit, request=tabulator.request)
        return replace(tabulator, prediction_limits=limits_of_value).answer(question)

    def predict(
        self, exog: object = None, transform: bool = True, *, offset: ArrayLike | None = None, shape_exog: object = None
    ) -> Array | pd.Series:
        """The fitted median of each row.

        Parameters
        ----------
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
        transform : bool, default True
            Whether to pass the new rows through the model's formula, if it has one.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        Series or ndarray
            Labelled if the data or the new rows were.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.predict({"x": [0, 1]}).round(6).tolist()
        [2.0, 6.0]
        """
        rows = NewRows(self._data, exog, offset, shape_exog, transform)
        medians = rows.medians(self._fit.params)
        is_labelled = self._data.observations.labelled or isinstance(exog, pd.DataFrame)
        return pd.Series(medians, rows.labels) if is_labelled else medians

    @property
    def fittedvalues(self) -> Array | pd.Series:
        """The fitted median of each row of the data.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.fittedvalues.round(2).tolist()
        [2.0, 2.0, 2.0, 6.0, 6.0, 6.0]
        """
        return self.predict()

    def get_prediction(
        self,
        exog: object = None,
        which: str = "median",
        transform: bool = True,
        row_labels: pd.Index | None = None,
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> Prediction:
        """The median or the mean of each row, with ``se``, ``conf_int`` and ``summary_frame`` as in statsmodels.

        Parameters
        ----------
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
        which : {"median", "mean"}, default "median"
            The quantity.
        transform : bool, default True
            Whether to pass the new rows through the model's formula, if it has one.
        row_labels : pandas.Index, optional
            Labels in place of the rows' own.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        Prediction
            That of a model without covariates has one row.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.get_prediction().predicted.round(1)
        array([128.6])
        """
        quantity = {"median": MEDIAN, "mean": MEAN}[one_of("which", which, ("median", "mean"))]
        has_rows = self._fit.spec.predictors or any(given is not None for given in (exog, offset, shape_exog))
        rows = NewRows(self._data, exog, offset, shape_exog, transform) if has_rows else None

        @cache  # since the limits of 95% come with the estimates
        def table_at(alpha: float, of_new_value: bool) -> pd.DataFrame:
            if of_new_value:
                return self._new_values(Question(NEW_VALUE, rows=rows), alpha, n_resamples, rng, "two-sided")
            return self._answer(Question(quantity, rows=rows), alpha, method, n_resamples, rng)

        return Prediction(table_at, row_labels)

    def _last_ages(self, until: object) -> Array:
        """For each observation of the fit, the age up to which its failure counts in a forecast."""
        if until is None:
            return np.full(self._fit.batch.n, np.inf)
        if isinstance(until, str) or dimensions(until) > 0:
            ages = float_array(self._data.column(until, "until"), "until")
        else:
            ages = np.full(self._data.batch.n, float_array(until, "until"))
        start = self._fit.spec.support_start
        if not (ages > start).all():
            raise ValueError(
                f"until must be an age above {start:g}, and never missing. For a unit whose failure counts at any age, "
                "give numpy.inf."
            )
        return ages[self._kept_rows]

    def forecast(
        self,
        horizon: ArrayLike,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        until: ArrayLike | str | None = None,
    ) -> pd.DataFrame:
        """How many of the right-censored units will fail within a further time, with prediction limits for that count.

        Parameters
        ----------
        horizon : float or array_like
            Further times, each counted from every unit's own censoring time.
        alpha : float, default 0.05
            The probability that the count falls outside the limits. Counts are whole, so it is usually less.
        method : str, default the fit's ``interval``, or "auto"
            The interval method that gives the confidence distribution, as for `conf_int`. "auto" is "log" if there are
            100 failures or more for each parameter.
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        until : float, array_like or str, optional
            The age up to which failures count, such as the end of a warranty: one number, one for each row of the
            data, or the name of their column. By default they count at any age.

        Returns
        -------
        DataFrame
            A row for each horizon. ``estimate`` is the expected count and ``se`` its standard error, not the spread of
            the count; ``lower`` and ``upper`` are the limits of the count.

        Notes
        -----
        A unit censored at t fails within h more with probability ``1 - S(min(t + h, until)) / S(t)``, by its own
        covariates. The estimate is the sum of these. The limits allow both for chance and for the error of the fit.
        Given that sum, the count is taken as binomial with the right mean and variance. The limits are quantiles of
        that distribution, averaged over the confidence distribution of the sum.

        A row counts as often as its frequency. Sampling weights act on the fit alone, so the count is of the sample's
        own units. Under right truncation, a unit whose interval reaches its ``rtrunc`` is running, and is known to
        fail by then. With ``subject=``, only a subject's last row can be running, and it keeps that row's covariates.
        After method "rmle", a running unit that was set aside as an outlier is left out, with a warning.

        References
        ----------
        Escobar and Meeker (1999), Statistical prediction based on censored life data, *Technometrics* 41, 113-124.

        Lawless and Fredette (2005), Frequentist prediction intervals and predictive distributions, *Biometrika* 92,
        529-542.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> patients = datasets.heart_failure()
        >>> res = LogLogistic(patients["time"], event=patients["died"]).fit()
        >>> res.forecast(90, method="log").round(1)
                 estimate   se  lower  upper
        horizon
        90.0         30.3  3.7   19.0   44.0
        """
        self._fit_with_data("forecast")
        tabulator = self._tabulator(alpha, method, n_resamples, rng, alternative, usual="auto")
        return tabulator.forecast(horizon, self._last_ages(until))


class Prediction:
    """A fitted median, or mean, for each row, as ``get_prediction`` returns it, under statsmodels' names.

    Attributes
    ----------
    predicted, predicted_mean : ndarray
        The estimates.
    se, se_mean : ndarray
        Their standard errors.
    var_pred, var_pred_mean : ndarray
        The squares of those.
    row_labels : pandas.Index
        The rows.

    Examples
    --------
    >>> from llfit import LogLogistic, datasets
    >>> res = LogLogistic(datasets.scotland_flood()).fit()
    >>> res.get_prediction().se.round(2)
    array([8.35])
    """

    def __init__(self, table_at: Callable[[float, bool], pd.DataFrame], row_labels: pd.Index | None) -> None:
        self._table_at = table_at  # given alpha, and whether the limits are those of a new observation
        table = table_at(0.05, False)
        self.row_labels = table.index if row_labels is None else pd.Index(row_labels)
        self.predicted = self.predicted_mean = table["estimate"].to_numpy(copy=True)
        self.se = self.se_mean = table["se"].to_numpy(copy=True)
        self.var_pred = self.var_pred_mean = self.se**2

    def conf_int(self, obs: bool = False, alpha: float = 0.05) -> Array:
        """The limits of the estimates, or those of a new observation in each row.

        Parameters
        ----------
        obs : bool, default False
            Whether to give prediction limits, as ``prediction_interval`` does.
        alpha : float, default 0.05
            One minus the confidence level.

        Returns
        -------
        ndarray
            The lower and the upper limit, of shape (rows, 2).

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().get_prediction().conf_int().round()
        array([[113., 146.]])
        """
        return self._table_at(alpha, obs)[["lower", "upper"]].to_numpy(copy=True)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The estimates with their standard errors and limits.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the confidence level.

        Returns
        -------
        DataFrame
            Columns ``predicted``, ``se``, ``ci_lower`` and ``ci_upper``, as for statsmodels' likelihood models.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.get_prediction().summary_frame().round(1)
                predicted   se  ci_lower  ci_upper
        median      128.6  8.3     113.2     146.0
        """
        columns = self._table_at(alpha, False)[["estimate", "se", "lower", "upper"]].to_numpy(copy=True)
        return pd.DataFrame(columns, self.row_labels, ["predicted", "se", "ci_lower", "ci_upper"])
