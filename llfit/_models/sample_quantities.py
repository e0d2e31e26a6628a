"""What can be asked of the fit of one sample. Each method names its quantity, and the `Tabulator` does the work.

A regression has the same methods, in `regression_quantities`, with new rows as a further positional argument.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from .._distributions.classes import distribution_of
from .._distributions.functions import Frozen
from .._postestimation.quantities import (
    CDF,
    CUMHAZARD,
    CURE_FRACTION,
    HAZARD,
    MEAN,
    MEAN_RESIDUAL_LIFE,
    MEDIAN,
    QUANTILE,
    RESTRICTED_MEAN,
    RETURN_LEVEL,
    SURVIVAL,
)
from .._types import Seed
from .quantities import NEW_VALUE, Question
from .results import Results


class SampleQuantities(Results):
    """The fitted distribution of one sample, and its quantities with their intervals."""

    @property
    def dist(self) -> Frozen:
        """The fitted distribution, frozen."""
        return distribution_of(self._fit.spec.family)(*self._fit.params[0])

    def get_distribution(self) -> Frozen:
        """The fitted distribution, frozen, with all of scipy's methods. They give no limits; `derive` does.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> print(res.get_distribution().sf(200).round(3))
        0.107
        """
        return self.dist

    def quantile(
        self,
        p: ArrayLike,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """The quantile: the time t at which F(t) = p.

        With `given`, it is the t at which S(t) / S(given) = 1 - p.

        Parameters
        ----------
        p : float or array_like
            Probabilities; 0.1 gives the B10 life.
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. With few events, use "auto".
        given : float or array_like, optional
            The time already survived, on which the result is conditional: one number, or one for each point.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.quantile(0.1)["estimate"].round(1).tolist()
        [81.5]
        """
        return self._answer(Question(QUANTILE, p, given, remaining), alpha, method, n_resamples, rng, alternative)

    def median(
        self,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """The median: the time t at which F(t) = 1/2.

        With `given` and `remaining`, it is the median remaining life.

        Parameters
        ----------
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. With few events, use "auto".
        given, remaining
            The time already survived, and whether times count from it, as for `quantile`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.median()["estimate"].round(1).tolist()
        [128.6]
        """
        return self._answer(Question(MEDIAN, None, given, remaining), alpha, method, n_resamples, rng, alternative)

    def return_level(
        self,
        period: ArrayLike,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """The return level: the value x at which S(x) = 1 / period.

        With `given`, it is the x at which S(x) / S(given) = 1 / period.

        Parameters
        ----------
        period : float or array_like
            Return periods above 1; years, for annual maxima.
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. With few events, use "auto".
        given, remaining
            The time already survived, and whether times count from it, as for `quantile`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.return_level(10)["estimate"].round(1).tolist()
        [203.0]
        """
        return self._answer(
            Question(RETURN_LEVEL, period, given, remaining), alpha, method, n_resamples, rng, alternative
        )

    def sf(
        self,
        t: ArrayLike,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """The survival probability, or reliability: S(t) = P(T > t).

        With `given`, it is S(t) / S(given).

        Parameters
        ----------
        t : float or array_like
            Times.
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. With few events, use "auto".
        given, remaining
            The time already survived, and whether times count from it, as for `quantile`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.sf(200)["estimate"].round(3).tolist()
        [0.107]
        """
        return self._answer(Question(SURVIVAL, t, given, remaining), alpha, method, n_resamples, rng, alternative)

    def cdf(
        self,
        t: ArrayLike,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """The probability of failure: F(t) = P(T <= t).

        With `given`, it is 1 - S(t) / S(given).

        Parameters
        ----------
        t : float or array_like
            Times.
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. With few events, use "auto".
        given, remaining
            The time already survived, and whether times count from it, as for `quantile`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.cdf(200)["estimate"].round(3).tolist()
        [0.893]
        """
        return self._answer(Question(CDF, t, given, remaining), alpha, method, n_resamples, rng, alternative)

    def cumhazard(
        self,
        t: ArrayLike,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """The cumulative hazard: H(t) = -log S(t).

        With `given`, it is H(t) - H(given).

        Parameters
        ----------
        t : float or array_like
            Times.
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. With few events, use "auto".
        given, remaining
            The time already survived, and whether times count from it, as for `quantile`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.cumhazard(200)["estimate"].round(3).tolist()
        [2.239]
        """
        return self._answer(Question(CUMHAZARD, t, given, remaining), alpha, method, n_resamples, rng, alternative)

    def hazard(
        self,
        t: ArrayLike,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """The hazard, or failure rate: h(t) = f(t) / S(t).

        With `given`, it is zero before that time, and otherwise unchanged.

        Parameters
        ----------
        t : float or array_like
            Times.
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. With few events, use "auto".
        given, remaining
            The time already survived, and whether times count from it, as for `quantile`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.hazard(200)["estimate"].round(4).tolist()
        [0.0215]
        """
        return self._answer(Question(HAZARD, t, given, remaining), alpha, method, n_resamples, rng, alternative)

    def mean(
        self,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """The mean, E[T], which is infinite, with a warning, if the tail is too heavy.

        With `given`, it is E[T | T > given].

        Parameters
        ----------
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. With few events, use "auto".
        given, remaining
            The time already survived, and whether times count from it, as for `quantile`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.mean()["estimate"].round(0).tolist()
        [138.0]
        """
        return self._answer(Question(MEAN, None, given, remaining), alpha, method, n_resamples, rng, alternative)

    def rmst(
        self,
        tau: ArrayLike,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """The restricted mean survival time: E[min(T, tau)], which is the area under S up to tau.

        With `given`, it is E[min(T, tau) | T > given].

        Parameters
        ----------
        tau : float or array_like
            Horizons.
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. With few events, use "auto".
        given, remaining
            The time already survived, and whether times count from it, as for `quantile`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.rmst(200)["estimate"].round(1).tolist()
        [132.2]
        """
        return self._answer(
            Question(RESTRICTED_MEAN, tau, given, remaining), alpha, method, n_resamples, rng, alternative
        )

    def mean_residual_life(
        self,
        t: ArrayLike,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """The mean residual life: E[T - t | T > t], which is infinite if the mean is.

        With `given`, survival to that time is known too.

        Parameters
        ----------
        t : float or array_like
            Times.
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. With few events, use "auto".
        given, remaining
            The time already survived, and whether times count from it, as for `quantile`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.mean_residual_life(200)["estimate"].round(0).tolist()
        [56.0]
        """
        question = Question(MEAN_RESIDUAL_LIFE, t, given, remaining)
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def cure_fraction(
        self,
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """The share of units that never fail, in a model with ``cure=True``.

        With `given`, it is their share among those that have survived so long, cure / S(given).

        Parameters
        ----------
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. Without a clear plateau, use "auto".
        given : float or array_like, optional
            The time already survived.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> res = LogLogistic([1, 2, 3, 4, 50], [1, 2, 2, 1, 6], event=[1, 1, 1, 1, 0], cure=True).fit()
        >>> res.cure_fraction()["estimate"].round(2).tolist()
        [0.5]
        """
        return self._answer(Question(CURE_FRACTION, None, given), alpha, method, n_resamples, rng, alternative)

    def prediction_interval(
        self,
        alpha: float = 0.05,
        *,
        alternative: str = "two-sided",
        n_resamples: int | None = None,
        rng: Seed = None,
        given: ArrayLike | None = None,
        remaining: bool = False,
    ) -> pd.DataFrame:
        """Limits for one new observation, which allow for the error of the estimates.

        They are exact for complete and Type II censored log-logistic samples with loc fixed, unless `given` is used,
        and otherwise calibrated by simulation. The new value is not censored.

        Parameters
        ----------
        alpha : float, default 0.05
            The probability that the new value falls outside.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        n_resamples : int, default 2000
            Samples to simulate. Exact limits need none.
        rng : int or numpy.random.Generator, optional
            Their source. By default the seed is fixed, so that the limits are repeatable.
        given, remaining
            The time that the new unit has already survived, and whether times count from it, as for `quantile`.

        Returns
        -------
        DataFrame
            ``estimate`` is the fitted median and ``se`` its standard error, not the spread of new values; ``lower``
            and ``upper`` are the limits. ``attrs["interval"]`` is "exact" or "calibrated", and ``attrs["built_on"]``
            the estimator behind the limits.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.insulating_fluid()).fit().prediction_interval()[["lower", "upper"]].round(2)
                   lower   upper
        new value   0.19  208.57
        """
        return self._new_values(Question(NEW_VALUE, None, given, remaining), alpha, n_resamples, rng, alternative)

    def derive(
        self,
        function: Callable[[Frozen], Any],
        alpha: float = 0.05,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        bounds: tuple[float | None, float | None] | None = None,
    ) -> pd.DataFrame:
        """Any smooth function of the fitted distribution, with its standard error and interval.

        Parameters
        ----------
        function : callable
            It takes a frozen distribution, and returns a number or a vector. A dict or a Series names the table's rows.
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`. Nothing is known of the function, so none is "exact".
        bounds : pair of float or None, optional
            The least and the greatest possible value, such as (0, 1) or (0, None). All limits then stay between them,
            and "log" limits are made on the logit or the log scale. Without them, "log" is "wald".

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row for each value.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.derive(lambda dist: dist.gini(), method="auto").round(2)
           estimate    se  lower  upper  median_unbiased
        0      0.21  0.03   0.16   0.29             0.21
        """
        return self._tabulator(alpha, method, n_resamples, rng, alternative).derive(function, bounds)
