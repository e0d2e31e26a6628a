"""The results of the three families' regressions.

`RegressionResults` has the tests that any family's regression has. `AFTResults` adds the ratios, which hold where
log(scale) is linear, and `LocationResults` refuses them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from .. import _status
from .._postestimation import nested
from .._postestimation.fit import Fit
from .._postestimation.quantities import ODDS_RATIO, TIME_RATIO, Quantity, at_positions
from .._postestimation.residuals import concordance
from .._postestimation.wald import Request
from .._types import Array, Seed
from . import summary
from .diagnostics import Diagnostics
from .evaluation import HeldOutScores
from .quantities import Tabulator
from .regression_quantities import RegressionQuantities

# exp overflows at 709. This leaves room for limits wider than two standard errors, and no real effect is near 1e43.
_EXTREME_LOG_RATIO = 100
_NO_ACCELERATION_FACTOR = (
    "A covariate changes within a subject ({}), so a time ratio is no acceleration factor. The model that was fitted "
    "switches to the hazard of the new value, at the same age, and does not speed up a clock. A ratio only compares "
    "subjects whose covariates stay constant. For a step-stress test, fit the cumulative exposure model in the "
    "manual's page on extending llfit."
)
_NOT_PROPORTIONAL = (
    "odds_ratios has no meaning for the {} model, in which an odds ratio changes with the time and the row. Use "
    "derive with a function such as dist.cdf(t) / dist.sf(t)."
)


def _test_entries(name: str, test: nested.LikelihoodRatio | None) -> summary.Entries:
    if test is None or np.isnan(test.pvalue):
        return []
    return [(f"{name} chi2({test.df}):", f"{test.chi2:.3f}"), (f"{name} p-value:", f"{test.pvalue:.3g}")]


class RegressionResults(RegressionQuantities, Diagnostics, HeldOutScores):
    """A fitted regression of any family."""

    def _statistic(self, name: str, compute: Callable[[Fit], float]) -> float:
        """A number that is computed from the data once, and outlives them."""
        if name not in self._statistics:
            self._data.fitted_batch()
            self._statistics[name] = float(compute(self._fit))
        return self._statistics[name]

    @property
    def concordance(self) -> float:
        """Harrell's C: among pairs whose order the data show, the share that the fitted medians put in that order.

        References
        ----------
        Harrell, Califf, Pryor, Lee and Rosati (1982), Evaluating the yield of medical tests, *JAMA* 247, 2543-2546.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
        >>> round(res.concordance, 3)
        0.628
        """
        self._fit.require_built_in("concordance")
        return self._statistic("concordance", concordance)

    @property
    def llnull(self) -> float:
        """The highest `llf` with an intercept alone in the main formula. The offset and the other formulas stay.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> print(round(res.llnull, 2), round(res.llf, 2))
        -14.73 -12.88
        """
        self._fit.require_built_in("llnull")
        return self._statistic("llnull", lambda fit: nested.null_model(fit).loglik[0] * fit.batch.weight_scale)

    def _overall_test(self) -> nested.LikelihoodRatio:
        self._fit.require_built_in("The likelihood-ratio test")
        scale = self._fit.batch.weight_scale
        highest = self._statistic("highest", lambda fit: fit.by("mle").loglik[0] * scale)
        df = self.df_model if self.k_constant else 0  # without an intercept, the null model is not nested in this one
        return nested.chi_squared(highest / scale, self.llnull / scale, df)

    @property
    def llr(self) -> float:
        """The likelihood-ratio statistic of all the main formula's covariates, ``2 (llf - llnull)`` at the MLE.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> round(res.llr, 2)
        3.68
        """
        nested.warn_if_not_a_likelihood(self._fit)
        return self._overall_test().chi2

    @property
    def llr_pvalue(self) -> float:
        """The p-value of `llr`, from chi-squared with ``df_model`` degrees of freedom.

        It is nan for a model without covariates, or without an intercept.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> round(res.llr_pvalue, 3)
        0.055
        """
        nested.warn_if_not_a_likelihood(self._fit)
        return self._overall_test().pvalue

    def anova(self, *, method: str | None = None, n_resamples: int | None = None, rng: Seed = None) -> pd.DataFrame:
        """The test of each term, dropped while all others stay. By default it is the likelihood ratio of R's ``drop1``.

        The terms of any other formula follow the main one's; for strata, the test is that of a common shape. A term
        that also stands in an interaction is tested at the reference level of the other, as by `wald_test_terms`.

        Parameters
        ----------
        method : str, default the fit's ``interval``, or "profile"
            An interval method, as for `conf_int`. A term with one coefficient gets the p-value that `parameter_table`
            has by that method. A term with several gets the likelihood ratio by "profile", and Wald's test by "wald"
            and "log". By any other method, "auto" included, it gets the likelihood ratio divided by its mean in samples
            simulated without the term (Bartlett's correction), which holds its level in small samples.
        n_resamples : int, optional
            The number of those samples, by default 2000, and of the resamples of a bootstrap method, by default 9999.
        rng : int or numpy.random.Generator, optional
            Their source. By default that of Bartlett's correction is a fixed seed.

        Returns
        -------
        DataFrame
            Columns ``df``, ``chi2`` and ``pvalue``, a row per term other than an intercept.

        Notes
        -----
        The likelihood ratio is twice the log-likelihood that is lost without the term, and is referred to chi-squared.
        Bartlett's correction multiplies it by ``df / E[ratio]``.

        References
        ----------
        Bartlett (1937), Properties of sufficiency and statistical tests, *Proceedings of the Royal Society A* 160,
        268-282.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> print(res.anova().round(2))
           df  chi2  pvalue
        x   1  3.68    0.06
        """
        self._data.fitted_batch()
        fit = self._fit
        tabulator = self._tabulator(0.05, method, n_resamples, rng, usual="profile")
        request = replace(tabulator.request, n_resamples=n_resamples or fit.errors.n_resamples)
        pvalues = None
        if request.method == "profile":
            fit.require_built_in("anova by the likelihood ratio")
        else:
            table = self.parameter_table(0.05, method, n_resamples, rng)
            pvalues = table["pvalue"].to_numpy()
            request = replace(request, method=table.attrs["interval"], t_df=tabulator.t_df)
        terms = {}
        for name, (parameter, columns, positions) in self._data.terms().items():
            pvalue = None
            if pvalues is not None and len(positions) == 1:
                pvalue = pvalues[positions[0]]
            matrix = self._data.covariates[parameter].fitted_matrix()[self._data.used][self._kept_rows]
            terms[name] = nested.Term(parameter, matrix, columns, pvalue)
        tests = nested.anova(fit, terms, request)
        return pd.DataFrame(list(tests.values()), list(tests), nested.LikelihoodRatio._fields)[["df", "chi2", "pvalue"]]

    def _overall_wald(self) -> nested.LikelihoodRatio | None:
        """Wald's test of all the covariates, if the summary needs it because the likelihood ratio does not hold."""
        has_likelihood_ratio = self._fit.own_likelihood is None and not self._fit.why_not_a_likelihood()
        if has_likelihood_ratio or not (self.k_constant and self.df_model):
            return None
        return nested.chi_squared(self._statistic("wald", nested.overall_wald) / 2, 0.0, self.df_model)

    def _criteria(self) -> summary.Entries:
        """The summary's criteria, with the test of all the covariates and the concordance."""
        entries = super()._criteria()
        wald = self._overall_wald()
        if self._fit.own_likelihood is not None:
            return entries + _test_entries("Wald", wald)
        ratio = self._overall_test()  # in any case, so that `llr` outlives the data
        entries += _test_entries("LR", ratio) if wald is None else _test_entries("Wald", wald)
        return [*entries, ("Concordance:", f"{self.concordance:.3f}")]

    def _further_notes(self) -> list[str]:
        wald = self._overall_wald()
        if wald is None or not np.isnan(wald.chi2) or not self._fit.has_singular_covariance:
            return []
        return [
            f"There is no overall Wald test: its {self.df_model} constraints are beyond the rank of the sandwich, as "
            "they are with few clusters, or with a coefficient that belongs to one cluster or one row."
        ]


class LocationResults(RegressionResults):
    """A fitted regression of the generalized logistic, in which loc is linear.

    Its attributes are those of `SampleResults`, and its methods those of `AFTResults` but for the two ratios.

    Examples
    --------
    >>> from llfit import GeneralizedLogistic, datasets
    >>> floods = {"flow": datasets.scotland_flood(), "year": range(31)}
    >>> GeneralizedLogistic.from_formula("flow ~ year", floods, fk=-0.3).fit().mean({"year": [30]}).shape
    (1, 4)
    """

    def time_ratios(self, *args: object, **kwargs: object) -> NoReturn:
        """Not available: covariates add to the quantiles, and do not multiply them."""
        raise ValueError(
            "time_ratios has no meaning where loc is linear: a coefficient adds to the median. Use parameter_table, or "
            "standardize with contrast='ratio'."
        )

    def odds_ratios(self, *args: object, **kwargs: object) -> NoReturn:
        """Not available: the odds are not proportional."""
        raise ValueError(_NOT_PROPORTIONAL.format(self._fit.spec.family.title))


class AFTResults(RegressionResults):
    """A fitted regression in which log(scale) is linear, as `LogLogisticAFT` and `ExpLogLogisticRegression` give.

    Its attributes are those of `SampleResults`. Its quantities take new rows, as `exog`, after their points.

    Examples
    --------
    >>> from llfit import LogLogisticAFT, datasets
    >>> res = LogLogisticAFT.from_formula("time ~ age", datasets.heart_failure(), event="died").fit()
    >>> res.params.round(3).to_dict()
    {'Intercept': 8.952, 'age': -0.051, 'c': 0.996}
    >>> res.quantile([0.1, 0.25], {"age": [50, 70]}).round()
            estimate    se  lower  upper
      p
    0 0.10      66.0  13.0   44.0   98.0
      0.25     198.0  38.0  136.0  287.0
    1 0.10      24.0   4.0   16.0   34.0
      0.25      71.0  10.0   54.0   94.0
    """

    def _ratio_positions(self) -> Array:
        """The positions in ``params`` of the scale's coefficients, without the intercept."""
        constant = self._fit.spec.predictors["scale"].basis.constant
        return np.array([j for j in range(self._data.n_coefficients) if j != constant], dtype=np.intp)

    def _on_extreme_ratios(self, kind: str = "time", power: float = 1.0) -> list[str]:
        """A word on rescaling, if one unit of a covariate is so far beyond its data that its ratio cannot be read."""
        reach = power * (np.abs(np.asarray(self.params)) + 2 * np.nan_to_num(np.asarray(self.bse)))
        names = [self.model.exog_names[j] for j in self._ratio_positions() if reach[j] > _EXTREME_LOG_RATIO]
        if not names:
            return []
        return [
            f"The {kind} ratio of {', '.join(names)}, or a limit of it, is too extreme to read, and may show as inf or "
            "0: it is for one whole unit of the covariate. The fit is not affected. Rescale the covariate so that one "
            "unit is a change that occurs, as in I(1000 * x)."
        ]

    def _on_changing_covariates(self) -> list[str]:
        """A warning, if a covariate changes between the start-stop rows of a subject."""
        names = self._data.changing_covariates
        if not names or self._fit.own_likelihood is not None:  # which may well be that of cumulative exposure
            return []
        return [_NO_ACCELERATION_FACTOR.format(", ".join(names))]

    def _ratios(self, quantity: Quantity, tabulator: Tabulator, kind: str, power: float = 1.0) -> pd.DataFrame:
        """The table of exp(coefficient), or of a power of it, for each covariate of the scale."""
        for message in self._on_extreme_ratios(kind, power):
            _status.warn(message)
        positions = self._ratio_positions()
        target = at_positions(quantity, self._fit.spec, positions)
        return tabulator.table([target], pd.Index(self.model.exog_names)[positions])

    def time_ratios(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
    ) -> pd.DataFrame:
        """exp(coefficient): the factor by which one more unit of a covariate multiplies the median.

        It multiplies every other quantile too, unless that covariate also acts on the shape. With a cure fraction, it
        multiplies the times of the uncured.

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

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row per covariate other than the intercept.

        Notes
        -----
        Since ``log(scale) = x'b``, one more unit of covariate j multiplies the scale by ``exp(b[j])``. In an
        accelerated life test that ratio, or its reciprocal, is the acceleration factor. That does not hold for a
        covariate that changes between a subject's start-stop rows, which draws a warning: the hazard then switches to
        that of the new value at the same age, as if the subject had always had it.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age + sex", datasets.heart_failure(), event="died").fit()
        >>> res.time_ratios().round(3)
                     estimate     se  lower  upper
        sex[T.male]     1.071  0.282  0.639  1.796
        age             0.950  0.010  0.930  0.970
        """
        tabulator = self._tabulator(alpha, method, n_resamples, rng, alternative)
        for message in self._on_changing_covariates():
            _status.warn(message)
        return self._ratios(TIME_RATIO, tabulator, "time")

    def odds_ratios(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
    ) -> pd.DataFrame:
        """exp(-c coefficient): the factor by which one more unit of a covariate multiplies the odds of having failed.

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

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row per covariate other than the intercept.

        Notes
        -----
        Those odds are ``F(t) / S(t) = (t / scale)**c``, so the factor is the same at every time: the odds are
        proportional. That holds for the log-logistic with one c for all rows, and any other model is refused.

        References
        ----------
        Bennett (1983), Log-logistic regression models for survival data, *Applied Statistics* 32, 165-171.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age + sex", datasets.heart_failure(), event="died").fit()
        >>> res.odds_ratios().round(3)
                     estimate     se  lower  upper
        sex[T.male]     0.934  0.245  0.558  1.563
        age             1.053  0.011  1.031  1.075
        """
        if not self._fit.spec.family.is_logistic_in_logs:
            raise ValueError(_NOT_PROPORTIONAL.format(self._fit.spec.family.title))
        if "c" in self._fit.spec.predictors:
            raise ValueError(
                "With covariates on the shape, an odds ratio changes with the time and the row. Fit without shape=, or "
                "use derive with a function such as dist.cdf(t) / dist.sf(t)."
            )
        c = self._fit.spec.column(self._fit.params, "c").item()
        return self._ratios(ODDS_RATIO, self._tabulator(alpha, method, n_resamples, rng, alternative), "odds", c)

    def _further_notes(self) -> list[str]:
        notes = []
        if len(self._ratio_positions()):
            if self._fit.spec.family.is_defective:
                notes.append("The time ratios are those of the uncured.")
            notes += self._on_changing_covariates() + self._on_extreme_ratios()
        return notes + super()._further_notes()

    def _further_tables(self, parameters: pd.DataFrame, request: Request) -> list[SimpleTable]:
        """The time ratios, whose limits are those of the coefficients."""
        coefficients = parameters.iloc[self._ratio_positions()]
        if coefficients.empty:
            return []
        with np.errstate(over="ignore"):
            table = np.exp(coefficients[["estimate", "lower", "upper"]])
        table["se"] = table["estimate"] * coefficients["se"]
        return [summary.estimates_table(table, request, "time ratio")]
