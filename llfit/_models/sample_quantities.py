"""What can be asked of the fit of one sample. Each method names its quantity, and the `Tabulator` does the work.

A regression has the same methods, in `regression_quantities`, with new rows as a further positional argument.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, overload

import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats._distn_infrastructure import rv_continuous_frozen

from .._distributions.classes import distribution_of
from .._distributions.functions import Frozen
from .._distributions.rivals import frozen_member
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
from .shared_quantities import SharedQuantities


class SampleQuantities(SharedQuantities):
    """The fitted distribution of one sample, and its quantities with their intervals."""

    @property
    def dist(self) -> Frozen:
        """The fitted distribution, frozen.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> print(res.dist.median().round(1))
        128.6
        """
        return distribution_of(self._fit.spec.family)(*self._fit.params[0])

    @overload
    def get_distribution(self, *, family: None = None) -> Frozen: ...

    @overload
    def get_distribution(self, *, family: str) -> rv_continuous_frozen: ...

    def get_distribution(self, *, family: str | None = None) -> rv_continuous_frozen:
        """The fitted distribution, frozen, with all of scipy's methods. They give no limits; `derive` does.

        Parameters
        ----------
        family : str, optional
            A family of `compare_families`, such as "weibull" or "gev", as that fits it: by maximum likelihood, to the
            same data. By default it is the model's own distribution, at the model's own estimates.

        Returns
        -------
        Frozen
            The same as `dist`; or for a rival family, scipy's own frozen distribution.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> print(res.get_distribution().sf(200).round(3))
        0.107
        >>> res.get_distribution(family="frechet").dist.name
        'invweibull'
        """
        if family is None:
            return self.dist
        rival = self._rival(family)
        return frozen_member(rival.name, *(value[0] for value in rival.values(self._fit.spec)))

    def quantile(
        self,
        p: ArrayLike,
        alpha: float = 0.05,
        method: str | None = None,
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
            Probabilities; 0.1 gives the B10 life, and 0.05 the HC5.
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional: one number, or one for each point.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row for each point.

        Notes
        -----
        For the log-logistic with loc 0 it is ``scale * (p / (1 - p))**(1 / c)``.

        References
        ----------
        Kleiber and Kotz (2003), *Statistical Size Distributions in Economics and Actuarial Sciences*, chapter 6.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.quantile([0.1, 0.9]).round(1)
             estimate    se  lower  upper
        p
        0.1      81.5   7.3   68.3   97.1
        0.9     203.0  20.2  167.0  246.6
        """
        return self._answer(Question(QUANTILE, p, given, remaining), alpha, method, n_resamples, rng, alternative)

    def median(
        self,
        alpha: float = 0.05,
        method: str | None = None,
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
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional. Several give a row each.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Notes
        -----
        For the log-logistic with loc 0 it is the scale.

        References
        ----------
        Kleiber and Kotz (2003), *Statistical Size Distributions in Economics and Actuarial Sciences*, chapter 6.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.median().round(1)
                estimate   se  lower  upper
        median     128.6  8.3  113.2  146.0
        """
        return self._answer(Question(MEDIAN, None, given, remaining), alpha, method, n_resamples, rng, alternative)

    def return_level(
        self,
        period: ArrayLike,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | None = None,
        remaining: bool = False,
        rate: float | None = None,
    ) -> pd.DataFrame:
        """The return level: the value x at which S(x) = 1 / period.

        With `given`, it is the x at which S(x) / S(given) = 1 / period.

        Parameters
        ----------
        period : float or array_like
            Return periods above 1; years, for annual maxima.
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional: one number, or one for each point.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        rate : float, optional
            For peaks over a threshold, their mean number in a year, or in whatever unit `period` has. The threshold is
            `given`, or else the ``entry`` that all rows share, if they have one. The limits treat the rate as known.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row for each point.

        Notes
        -----
        It is the quantile at ``p = 1 - 1 / period``, which a value exceeds once in `period` on average. For the
        generalized logistic it is ``loc + scale * (1 - (period - 1)**-k) / k``.

        With `rate`, it is the x at which ``S(x) / S(threshold) = 1 / (rate * period)``, for periods above 1 / rate.

        References
        ----------
        Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.return_level([10, 100]).round(1)
                estimate    se  lower  upper
        period
        10.0       203.0  20.2  167.0  246.6
        100.0      334.0  54.8  242.1  460.6
        """
        question = self._of_peaks(Question(RETURN_LEVEL, period, given, remaining), rate)
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def sf(
        self,
        t: ArrayLike,
        alpha: float = 0.05,
        method: str | None = None,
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
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional: one number, or one for each point.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row for each point.

        Notes
        -----
        For the log-logistic with loc 0 it is ``1 / (1 + (t / scale)**c)``. "log" limits are made on its logit.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.sf([100, 200]).round(3)
               estimate     se  lower  upper
        t
        100.0     0.770  0.061  0.630  0.869
        200.0     0.107  0.045  0.045  0.231
        >>> res.sf(50, given=150, remaining=True).round(3)
              estimate     se  lower  upper
        t
        50.0      0.33  0.075  0.202   0.49
        """
        return self._answer(Question(SURVIVAL, t, given, remaining), alpha, method, n_resamples, rng, alternative)

    def cdf(
        self,
        t: ArrayLike,
        alpha: float = 0.05,
        method: str | None = None,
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
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional: one number, or one for each point.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row for each point.

        Notes
        -----
        For the log-logistic with loc 0 it is ``1 / (1 + (t / scale)**-c)``. "log" limits are made on its logit.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.cdf(200).round(3)
               estimate     se  lower  upper
        t
        200.0     0.893  0.045  0.769  0.955
        """
        return self._answer(Question(CDF, t, given, remaining), alpha, method, n_resamples, rng, alternative)

    def cumhazard(
        self,
        t: ArrayLike,
        alpha: float = 0.05,
        method: str | None = None,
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
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional: one number, or one for each point.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row for each point.

        Notes
        -----
        For the log-logistic with loc 0 it is ``log(1 + (t / scale)**c)``.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.cumhazard(200).round(2)
               estimate    se  lower  upper
        t
        200.0      2.24  0.42   1.55   3.24
        """
        return self._answer(Question(CUMHAZARD, t, given, remaining), alpha, method, n_resamples, rng, alternative)

    def hazard(
        self,
        t: ArrayLike,
        alpha: float = 0.05,
        method: str | None = None,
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
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional: one number, or one for each point.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row for each point.

        Notes
        -----
        For the log-logistic with loc 0 it is ``c * F(t) / t``, which rises and then falls if c is above 1, and
        otherwise only falls.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.hazard(200).round(4)
               estimate      se   lower   upper
        t
        200.0    0.0215  0.0041  0.0148  0.0313
        """
        return self._answer(Question(HAZARD, t, given, remaining), alpha, method, n_resamples, rng, alternative)

    def mean(
        self,
        alpha: float = 0.05,
        method: str | None = None,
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
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional. Several give a row each.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Notes
        -----
        For the log-logistic with loc 0 it is ``scale * (pi / c) / sin(pi / c)`` if c is above 1, and otherwise
        infinite. So is the mean of any model with a cure fraction.

        References
        ----------
        Kleiber and Kotz (2003), *Statistical Size Distributions in Economics and Actuarial Sciences*, chapter 6.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.mean().round(1)
              estimate   se  lower  upper
        mean     138.2  9.8  120.3  158.7
        """
        return self._answer(Question(MEAN, None, given, remaining), alpha, method, n_resamples, rng, alternative)

    def rmst(
        self,
        tau: ArrayLike,
        alpha: float = 0.05,
        method: str | None = None,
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
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional: one number, or one for each point.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row for each point.

        Notes
        -----
        It is the integral of S from 0 to `tau`, if no value is negative, and is finite even where the mean is not.
        Actuaries call it the limited expected value.

        References
        ----------
        Royston and Parmar (2013), Restricted mean survival time: an alternative to the hazard ratio for the design and
        analysis of randomized trials with a time-to-event outcome, *BMC Medical Research Methodology* 13, 152.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.rmst(200).round(1)
               estimate   se  lower  upper
        tau
        200.0     132.2  7.2  117.5  145.6
        """
        return self._answer(
            Question(RESTRICTED_MEAN, tau, given, remaining), alpha, method, n_resamples, rng, alternative
        )

    def mean_residual_life(
        self,
        t: ArrayLike,
        alpha: float = 0.05,
        method: str | None = None,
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
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional: one number, or one for each point.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row for each point.

        Notes
        -----
        It is the integral of S from `t` on, divided by S(t). Actuaries call it the mean excess loss.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.mean_residual_life(200).round(1)
               estimate    se  lower  upper
        t
        200.0      55.8  11.9   36.7   84.8
        """
        question = Question(MEAN_RESIDUAL_LIFE, t, given, remaining)
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def cure_fraction(
        self,
        alpha: float = 0.05,
        method: str | None = None,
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
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. Without a clear plateau, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        given : float or array_like, optional
            The time already survived, on which the result is conditional. Several give a row each.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``.

        Notes
        -----
        The model is ``S(t) = cure + (1 - cure) * S0(t)``, where S0 is the log-logistic survival of the uncured. The
        fraction is the height at which S levels off, so data that show no such plateau determine it poorly.

        References
        ----------
        Farewell (1982), The use of mixture models for the analysis of survival data with long-term survivors,
        *Biometrics* 38, 1041-1046.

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
        and otherwise calibrated by simulation. After an estimator that resists outliers, or a function of your own,
        they are always calibrated, on that estimator. The new value is not censored.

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
        given : float or array_like, optional
            The time already survived, on which the result is conditional. Several give a row each.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.

        Returns
        -------
        DataFrame
            ``estimate`` is the fitted median and ``se`` its standard error, not the spread of new values; ``lower``
            and ``upper`` are the limits. ``attrs["interval"]`` is "exact" or "calibrated", and ``attrs["built_on"]``
            the estimator behind the limits.

        Notes
        -----
        The fitted quantiles at alpha / 2 and 1 - alpha / 2 would miss too often. So their levels are moved until, in
        samples simulated from the fit and fitted again, they miss as often as was asked. A model with a cure fraction
        is refused, since a new unit may never fail: use `cdf` or `forecast`.

        References
        ----------
        Lawless and Fredette (2005), Frequentist prediction intervals and predictive distributions, *Biometrika* 92,
        529-542.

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
        method: str | None = None,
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
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "log"
            The interval method; `conf_int` describes them all. All but "exact" apply.
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        bounds : pair of float or None, optional
            The least and the greatest possible value, such as (0, 1) or (0, None). All limits then stay between them,
            and "log" limits are made on the logit or the log scale. Without them, "log" is "wald".

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row for each value.

        Notes
        -----
        The standard error is that of the delta method, ``sqrt(g' V g)``, where g is the function's numerical gradient
        in the parameters and V their covariance.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.derive(lambda dist: {"Gini": dist.gini()}, bounds=(0, 1)).round(2)
              estimate    se  lower  upper
        Gini      0.21  0.03   0.15   0.28
        """
        return self._tabulator(alpha, method, n_resamples, rng, alternative).derive(function, bounds)
