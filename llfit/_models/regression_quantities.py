"""What can be asked of a regression, of any family, at new rows or averaged over them.

Each method names its quantity, and the `Tabulator` does the work.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, overload

import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats._distn_infrastructure import rv_continuous_frozen

from .._data.arguments import one_of
from .._distributions.classes import distribution_of
from .._distributions.functions import Frozen
from .._distributions.rivals import frozen_member
from .._postestimation.quantities import (
    CATALOGUE,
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
from .rows import NewRows
from .shared_quantities import SharedQuantities


class RegressionQuantities(SharedQuantities):
    """The fitted distributions of a regression's rows, and their quantities with their intervals."""

    def _rows(self, exog: object, offset: object, shape_exog: object) -> NewRows:
        return NewRows(self._data, exog, offset, shape_exog)

    @property
    def dist(self) -> Frozen:
        """The fitted distribution, frozen. A parameter with covariates has a value for each row of the data.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.dist.median().round(2)
        array([2., 2., 2., 6., 6., 6.])
        """
        values = self._data.at_rows(None)[0].values(self._fit.params)
        arguments = [value[0] if name in self._fit.spec.predictors else value[0, 0] for name, value in values.items()]
        return distribution_of(self._fit.spec.family)(*arguments)

    @overload
    def get_distribution(
        self, exog: object = None, *, offset: ArrayLike | None = None, shape_exog: object = None, family: None = None
    ) -> Frozen: ...

    @overload
    def get_distribution(
        self, exog: object = None, *, offset: ArrayLike | None = None, shape_exog: object = None, family: str
    ) -> rv_continuous_frozen: ...

    def get_distribution(
        self,
        exog: object = None,
        *,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
        family: str | None = None,
    ) -> rv_continuous_frozen:
        """The fitted distribution of each row, frozen, with all of scipy's methods. They give no limits, so are fast.

        Parameters
        ----------
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.
        family : str, optional
            A family of `compare_families`, such as "weibull" or "gev", as that fits it: by maximum likelihood, to the
            same data. By default it is the model's own distribution, at the model's own estimates.

        Returns
        -------
        Frozen
            Its parameters have the shape (rows,). So a column of times, ``t[:, None]``, gives (times, rows). For a
            rival family it is scipy's own frozen distribution.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.get_distribution({"x": [0, 1]}).sf([[2], [6]]).round(2)
        array([[0.5 , 0.96],
               [0.04, 0.5 ]])
        """
        rows = self._rows(exog, offset, shape_exog)
        if family is None:
            return distribution_of(self._fit.spec.family)(*rows.parameters(self._fit.params))
        rival = self._rival(family)
        spec, _ = rows.whole
        return frozen_member(rival.name, *rival.values(spec))

    def quantile(
        self,
        p: ArrayLike | str,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        paired: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """The quantile: the time t at which F(t) = p.

        With `given`, it is the t at which S(t) / S(given) = 1 - p.

        Parameters
        ----------
        p : float, array_like or str
            Probabilities; 0.1 gives the B10 life, and 0.05 the HC5. The name of a column gives each row its own.
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        paired : bool, default False
            Whether there is one point for each row. Otherwise every row gets every point.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row, and for a sequence by row and point.

        Notes
        -----
        For the log-logistic with loc 0 it is ``scale * (p / (1 - p))**(1 / c)``.

        References
        ----------
        Kleiber and Kotz (2003), *Statistical Size Distributions in Economics and Actuarial Sciences*, chapter 6.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
        >>> res.quantile(0.1, {"age": [50, 70]}).round(1)
           estimate    se  lower  upper
        0      65.7  13.4   44.0   98.1
        1      23.6   4.5   16.2   34.2
        """
        question = Question(QUANTILE, p, given, remaining, paired, self._rows(exog, offset, shape_exog))
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def median(
        self,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """The median: the time t at which F(t) = 1/2.

        With `given` and `remaining`, it is the median remaining life.

        Parameters
        ----------
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row.

        Notes
        -----
        For the log-logistic with loc 0 it is the scale.

        References
        ----------
        Kleiber and Kotz (2003), *Statistical Size Distributions in Economics and Actuarial Sciences*, chapter 6.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
        >>> res.median({"age": [50, 70]}).round(0)
           estimate     se  lower  upper
        0     596.0  133.0  385.0  923.0
        1     214.0   34.0  157.0  291.0
        """
        question = Question(MEDIAN, None, given, remaining, rows=self._rows(exog, offset, shape_exog))
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def return_level(
        self,
        period: ArrayLike | str,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        paired: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
        rate: float | None = None,
    ) -> pd.DataFrame:
        """The return level: the value x at which S(x) = 1 / period.

        With `given`, it is the x at which S(x) / S(given) = 1 / period.

        Parameters
        ----------
        period : float, array_like or str
            Return periods above 1; years, for annual maxima. The name of a column gives each row its own.
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        paired : bool, default False
            Whether there is one point for each row. Otherwise every row gets every point.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.
        rate : float, optional
            For peaks over a threshold, their mean number in a year, or in whatever unit `period` has. The threshold is
            `given`, or else the ``entry`` that all rows share, if they have one. The limits treat the rate as known.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row, and for a sequence by row and point.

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
        >>> from llfit import GeneralizedLogistic, datasets
        >>> floods = {"flow": datasets.scotland_flood(), "year": range(31)}
        >>> res = GeneralizedLogistic.from_formula("flow ~ year", floods, fk=-0.3).fit()
        >>> res.return_level(100, {"year": [0, 30]}).round()
           estimate    se  lower  upper
        0     342.0  48.0  265.0  459.0
        1     353.0  47.0  277.0  469.0
        """
        question = Question(RETURN_LEVEL, period, given, remaining, paired, self._rows(exog, offset, shape_exog))
        return self._answer(self._of_peaks(question, rate), alpha, method, n_resamples, rng, alternative)

    def sf(
        self,
        t: ArrayLike | str,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        paired: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """The survival probability, or reliability: S(t) = P(T > t).

        With `given`, it is S(t) / S(given).

        Parameters
        ----------
        t : float, array_like or str
            Times. The name of a column gives each row its own.
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        paired : bool, default False
            Whether there is one point for each row. Otherwise every row gets every point.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row, and for a sequence by row and point.

        Notes
        -----
        For the log-logistic with loc 0 it is ``1 / (1 + (t / scale)**c)``. "log" limits are made on its logit.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
        >>> res.sf([30, 180], {"age": [50, 70]}).round(2)
                 estimate    se  lower  upper
          t
        0 30.0       0.95  0.01   0.92   0.97
          180.0      0.77  0.03   0.69   0.83
        1 30.0       0.88  0.02   0.83   0.91
          180.0      0.54  0.04   0.47   0.61
        """
        question = Question(SURVIVAL, t, given, remaining, paired, self._rows(exog, offset, shape_exog))
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def cdf(
        self,
        t: ArrayLike | str,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        paired: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """The probability of failure: F(t) = P(T <= t).

        With `given`, it is 1 - S(t) / S(given).

        Parameters
        ----------
        t : float, array_like or str
            Times. The name of a column gives each row its own.
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        paired : bool, default False
            Whether there is one point for each row. Otherwise every row gets every point.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row, and for a sequence by row and point.

        Notes
        -----
        For the log-logistic with loc 0 it is ``1 / (1 + (t / scale)**-c)``. "log" limits are made on its logit.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
        >>> res.cdf(90, {"age": [50, 70]}).round(2)
           estimate    se  lower  upper
        0      0.13  0.02   0.09   0.18
        1      0.30  0.03   0.24   0.36

        The risk within 90 more days, for two patients who have survived for different times:

        >>> res.cdf(90, {"age": [50, 70], "alive": [10, 200]}, given="alive", remaining=True).round(2)
           estimate    se  lower  upper
        0      0.13  0.02   0.09   0.18
        1      0.18  0.02   0.14   0.23
        """
        question = Question(CDF, t, given, remaining, paired, self._rows(exog, offset, shape_exog))
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def cumhazard(
        self,
        t: ArrayLike | str,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        paired: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """The cumulative hazard: H(t) = -log S(t).

        With `given`, it is H(t) - H(given).

        Parameters
        ----------
        t : float, array_like or str
            Times. The name of a column gives each row its own.
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        paired : bool, default False
            Whether there is one point for each row. Otherwise every row gets every point.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row, and for a sequence by row and point.

        Notes
        -----
        For the log-logistic with loc 0 it is ``log(1 + (t / scale)**c)``.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
        >>> res.cumhazard(180, {"age": [50, 70]}).round(2)
           estimate    se  lower  upper
        0      0.26  0.04   0.19   0.37
        1      0.61  0.07   0.49   0.76
        """
        question = Question(CUMHAZARD, t, given, remaining, paired, self._rows(exog, offset, shape_exog))
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def hazard(
        self,
        t: ArrayLike | str,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        paired: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """The hazard, or failure rate: h(t) = f(t) / S(t).

        With `given`, it is zero before that time, and otherwise unchanged.

        Parameters
        ----------
        t : float, array_like or str
            Times. The name of a column gives each row its own.
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        paired : bool, default False
            Whether there is one point for each row. Otherwise every row gets every point.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row, and for a sequence by row and point.

        Notes
        -----
        For the log-logistic with loc 0 it is ``c * F(t) / t``, which rises and then falls if c is above 1, and
        otherwise only falls.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
        >>> res.hazard(30, {"age": [50, 70]}).round(4)
           estimate      se   lower   upper
        0    0.0016  0.0003  0.0011  0.0023
        1    0.0041  0.0005  0.0032  0.0052
        """
        question = Question(HAZARD, t, given, remaining, paired, self._rows(exog, offset, shape_exog))
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def mean(
        self,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """The mean, E[T], which is infinite, with a warning, if the tail is too heavy.

        With `given`, it is E[T | T > given].

        Parameters
        ----------
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row.

        Notes
        -----
        For the log-logistic with loc 0 it is ``scale * (pi / c) / sin(pi / c)`` if c is above 1, and otherwise
        infinite. So is the mean of any model with a cure fraction.

        References
        ----------
        Kleiber and Kotz (2003), *Statistical Size Distributions in Economics and Actuarial Sciences*, chapter 6.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.mean({"x": [0, 1]}).round(2)
           estimate    se  lower  upper
        0      2.47  0.97   1.15   5.31
        1      7.40  2.90   3.44  15.94
        """
        question = Question(MEAN, None, given, remaining, rows=self._rows(exog, offset, shape_exog))
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def rmst(
        self,
        tau: ArrayLike | str,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        paired: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """The restricted mean survival time: E[min(T, tau)], which is the area under S up to tau.

        With `given`, it is E[min(T, tau) | T > given].

        Parameters
        ----------
        tau : float, array_like or str
            Horizons. The name of a column gives each row its own.
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        paired : bool, default False
            Whether there is one point for each row. Otherwise every row gets every point.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row, and for a sequence by row and point.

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
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
        >>> res.rmst(250, {"age": [50, 70]}).round(1)
           estimate   se  lower  upper
        0     208.6  6.2  195.0  219.3
        1     165.5  7.2  150.9  178.9
        """
        question = Question(RESTRICTED_MEAN, tau, given, remaining, paired, self._rows(exog, offset, shape_exog))
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def mean_residual_life(
        self,
        t: ArrayLike | str,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        paired: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """The mean residual life: E[T - t | T > t], which is infinite if the mean is.

        With `given`, survival to that time is known too.

        Parameters
        ----------
        t : float, array_like or str
            Times. The name of a column gives each row its own.
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        paired : bool, default False
            Whether there is one point for each row. Otherwise every row gets every point.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row, and for a sequence by row and point.

        Notes
        -----
        It is the integral of S from `t` on, divided by S(t). Actuaries call it the mean excess loss.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.mean_residual_life(5, {"x": [0, 1]}).round(2)
           estimate    se  lower  upper
        0      2.81  1.53   0.97   8.14
        1      4.76  2.89   1.45  15.67
        """
        question = Question(MEAN_RESIDUAL_LIFE, t, given, remaining, paired, self._rows(exog, offset, shape_exog))
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def cure_fraction(
        self,
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        given: ArrayLike | str | None = None,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """The share of units that never fail, in a model with ``cure=``.

        With `given`, it is their share among those that have survived so long, cure / S(given).

        Parameters
        ----------
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by row.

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
        >>> from llfit import LogLogisticAFT
        >>> rows = {"t": [1, 2, 3, 90] * 2, "e": [1, 1, 1, 0] * 2, "n": [2, 2, 2, 2, 1, 1, 1, 3]}
        >>> rows["x"] = [0, 0, 0, 0, 1, 1, 1, 1]
        >>> res = LogLogisticAFT.from_formula("t ~ 1", rows, event="e", weights="n", cure="x").fit()
        >>> res.cure_fraction({"x": [0, 1]})["estimate"].round(2).tolist()
        [0.25, 0.5]
        """
        question = Question(CURE_FRACTION, None, given, rows=self._rows(exog, offset, shape_exog))
        return self._answer(question, alpha, method, n_resamples, rng, alternative)

    def prediction_interval(
        self,
        exog: object = None,
        alpha: float = 0.05,
        *,
        alternative: str = "two-sided",
        n_resamples: int | None = None,
        rng: Seed = None,
        given: ArrayLike | str | None = None,
        remaining: bool = False,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """Limits for one new observation in each row, calibrated by simulation for the error of the estimates.

        Parameters
        ----------
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
        alpha : float, default 0.05
            The probability that the new value falls outside.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        n_resamples : int, default 2000
            Samples to simulate.
        rng : int or numpy.random.Generator, optional
            Their source. By default the seed is fixed, so that the limits are repeatable.
        given : float, array_like or str, optional
            The time already survived, on which the result is conditional: one number, one for each row, or a column.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            ``estimate`` is the fitted median and ``se`` its standard error, not the spread of new values; ``lower``
            and ``upper`` are the limits.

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
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> limits = res.prediction_interval({"x": [0, 1]}, alpha=0.2, n_resamples=50)
        >>> (limits["lower"] < limits["estimate"]).tolist()
        [True, True]
        """
        question = Question(NEW_VALUE, None, given, remaining, rows=self._rows(exog, offset, shape_exog))
        return self._new_values(question, alpha, n_resamples, rng, alternative)

    def standardize(
        self,
        quantity: str,
        points: ArrayLike | None = None,
        *,
        at: object = None,
        data: object = None,
        weights: ArrayLike | str | None = None,
        contrast: str | None = None,
        given: ArrayLike | None = None,
        remaining: bool = False,
        rate: float | None = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        alternative: str = "two-sided",
    ) -> pd.DataFrame:
        """A quantity of the average survival curve of some rows, with chosen covariates set to the same value in all.

        Parameters
        ----------
        quantity : str
            "sf", "cdf", "hazard", "cumhazard", "quantile", "median", "return_level", "mean", "rmst",
            "mean_residual_life" or "cure_fraction".
        points : float or array_like, optional
            The times, probabilities or periods, for a quantity that takes them.
        at : dict or table, optional
            The values of some covariates. It is read as new rows are, and each of its rows is one setting. By default
            the rows keep their own values.
        data : table or array_like, optional
            The rows to average; by default those that were fitted, where a subject counts once, by its first row.
            With one row, a contrast compares two individuals.
        weights : array_like or str, optional
            A weight for each of those rows, or the name of its column. By default the fitted rows have their
            frequencies and sampling weights, and the rows of `data` count equally.
        contrast : {"difference", "ratio"}, optional
            Compare each setting but the first with the first.
        given : float or array_like, optional
            The time already survived, on which the result is conditional: one number, or one for each point.
        remaining : bool, default False
            Whether times, both those asked for and those returned, count from `given`. Otherwise they count from zero.
        rate : float, optional
            For "return_level", the mean number of peaks over a threshold in a year, as in `return_level`.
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

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by setting, and for a sequence by point too.

        Notes
        -----
        This is regression standardization, or the g-formula. For each setting a, the curve is
        ``S(t) = sum(w * S(t | x, a)) / sum(w)`` over the rows x with weights w. Every quantity is that of this curve:
        the hazard is its hazard, and not the mean of the rows' hazards. The errors are those of the parameters, with
        the rows taken as fixed.

        References
        ----------
        Sjölander (2016), Regression standardization with the R package stdReg, *European Journal of Epidemiology* 31,
        563-574.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age + sex", datasets.heart_failure(), event="died").fit()
        >>> res.standardize("rmst", 250, at={"age": [60, 70]}, contrast="difference").round(1)
             estimate   se  lower  upper
        age
        70      -24.0  5.0  -33.8  -14.1
        """
        question = Question(CATALOGUE[one_of("quantity", quantity, CATALOGUE)], points, given, remaining)
        if (question.argument is None) != (points is None):
            needs = "takes no points" if question.argument is None else f"needs its {question.argument.name} next"
            raise ValueError(f"{quantity!r} {needs}, as in standardize('median') and standardize('sf', 100).")
        if rate is not None and question.quantity is not RETURN_LEVEL:
            raise ValueError(f"rate is for the quantity 'return_level', and means nothing for {quantity!r}. Drop it.")
        tabulator = self._tabulator(alpha, method, n_resamples, rng, alternative)
        return tabulator.standardize(self._of_peaks(question, rate), at, data, weights, contrast)

    def derive(
        self,
        function: Callable[[Frozen], Any],
        exog: object = None,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
        bounds: tuple[float | None, float | None] | None = None,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """Any smooth function of the fitted distribution of some rows, with its standard error and interval.

        Parameters
        ----------
        function : callable
            It takes what `get_distribution` returns for all the rows together, so it can compare them. It returns a
            number or a vector. A dict or a Series names the table's rows.
        exog : table or array_like, optional
            New rows; by default those that were fitted. A row with a missing value gives nan.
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
        bounds : pair of float or None, optional
            The least and the greatest possible value, such as (0, 1) or (0, None). All limits then stay between them,
            and "log" limits are made on the logit or the log scale. Without them, "log" is "wald".
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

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
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
        >>> res.derive(lambda dist: dist.hazard(90)[1] / dist.hazard(90)[0], {"age": [50, 70]}).round(2)
           estimate    se  lower  upper
        0      2.25  0.39   1.49   3.01
        """
        rows = self._rows(exog, offset, shape_exog)
        return self._tabulator(alpha, method, n_resamples, rng, alternative).derive(function, bounds, rows)
