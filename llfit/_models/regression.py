"""The regressions of the three families, and their results.

`RegressionResults` has the tests that any family's regression has. `AFTResults` adds the ratios, which hold where
log(scale) is linear, and `LocationResults` refuses them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from scipy.stats import CensoredData
from statsmodels.iolib.table import SimpleTable

from .. import _status
from .._data.observations import Observations
from .._data.readers import PER_ROW, read_arrays, read_formula
from .._estimation.plan import model_spec
from .._families import Family
from .._families.exponentiated import EXPONENTIATED
from .._families.generalized_logistic import GENERALIZED_LOGISTIC
from .._families.log_logistic import LOG_LOGISTIC
from .._postestimation import nested
from .._postestimation.fit import Fit
from .._postestimation.nested import spans_constant
from .._postestimation.quantities import ODDS_RATIO, TIME_RATIO, Quantity, at_positions
from .._postestimation.residuals import concordance
from .._postestimation.wald import Request
from .._types import Array, Seed
from . import summary
from .diagnostics import Diagnostics
from .model import Fitted, Model
from .quantities import Tabulator
from .regression_quantities import RegressionQuantities

if TYPE_CHECKING:
    from typing_extensions import Self

# exp overflows at 709. This leaves room for limits wider than two standard errors, and no real effect is near 1e43.
_EXTREME_LOG_RATIO = 100
_NO_INTERCEPT = (
    "{} has no constant column, so the model has no intercept: {} is 1 where all the covariates are 0. Add one with "
    "statsmodels.api.add_constant, or if none is meant, use from_formula with '0 +'."
)
_NOT_PROPORTIONAL = (
    "odds_ratios has no meaning for the {} model, in which an odds ratio changes with the time and the row. Use "
    "derive with a function such as dist.cdf(t) / dist.sf(t)."
)

Environment: TypeAlias = int | patsy.EvalEnvironment | Mapping[str, object]


class RegressionResults(RegressionQuantities, Diagnostics):
    """A fitted regression of any family."""

    def _statistic(self, name: str, compute: Callable[[Fit], float]) -> float:
        if name not in self._statistics:
            self._statistics[name] = float(compute(self._fit_with_data()))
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
        return self._statistic("llnull", lambda fit: nested.null_model(fit).loglik[0] * fit.batch.weight_scale)

    def _overall_test(self) -> nested.LikelihoodRatio:
        scale = self._fit.batch.weight_scale
        highest = self._statistic("highest", lambda fit: fit.by("mle").loglik[0] * scale)
        return nested.chi_squared(highest / scale, self.llnull / scale, self.df_model if self.k_constant else 0)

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

    def anova(self, *, method: str = "profile", n_resamples: int | None = None, rng: Seed = None) -> pd.DataFrame:
        """The test of each term, dropped while all others stay. By default it is the likelihood ratio of R's ``drop1``.

        The terms of any other formula follow the main one's; for strata, the test is that of a common shape. A term
        that also stands in an interaction is tested at the reference level of the other, as by `wald_test_terms`.

        Parameters
        ----------
        method : str, default "profile"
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
        fit = self._fit_with_data()
        tabulator = self._tabulator(0.05, method, n_resamples, rng)
        request = replace(tabulator.request, n_resamples=n_resamples or fit.errors.n_resamples)
        pvalues = None
        if request.method != "profile":
            table = self.parameter_table(0.05, method, n_resamples, rng)
            pvalues = table["pvalue"].to_numpy()
            request = replace(request, method=table.attrs["interval"], t_df=tabulator.t_df)
        terms = {}
        for name, (parameter, columns, positions) in self._data.terms().items():
            pvalue = pvalues[positions[0]] if pvalues is not None and len(positions) == 1 else None
            matrix = self._data.covariates[parameter].fitted_matrix()[self._data.used]
            terms[name] = nested.Term(parameter, matrix, columns, pvalue)
        tests = nested.anova(fit, terms, request)
        return pd.DataFrame(list(tests.values()), list(tests), nested.LikelihoodRatio._fields)[["df", "chi2", "pvalue"]]

    def _overall_wald(self) -> nested.LikelihoodRatio | None:
        """Wald's test of all the covariates, if the summary needs it because the likelihood ratio does not hold."""
        if not (self._fit.why_not_a_likelihood() and self.k_constant and self.df_model):
            return None
        return nested.chi_squared(self._statistic("wald", nested.overall_wald) / 2, 0.0, self.df_model)

    def _criteria(self) -> summary.Entries:
        """The summary's criteria, with the test of all the covariates and the concordance."""
        entries = super()._criteria()
        ratio, wald = self._overall_test(), self._overall_wald()
        name, test = ("LR", ratio) if wald is None else ("Wald", wald)
        if not np.isnan(test.pvalue):
            entries += [(f"{name} chi2({test.df}):", f"{test.chi2:.3f}"), (f"{name} p-value:", f"{test.pvalue:.3g}")]
        return [*entries, ("Concordance:", f"{self.concordance:.3f}")]

    def _further_notes(self) -> list[str]:
        if (wald := self._overall_wald()) is None or not (np.isnan(wald.chi2) and self._fit.has_singular_covariance):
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
        method: str = "log",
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
        method : str, default "log"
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
        accelerated life test that ratio, or its reciprocal, is the acceleration factor.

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
        return self._ratios(TIME_RATIO, self._tabulator(alpha, method, n_resamples, rng, alternative), "time")

    def odds_ratios(
        self,
        alpha: float = 0.05,
        method: str = "log",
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
        method : str, default "log"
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
        has_ratios = self._fit.spec.family.is_defective and len(self._ratio_positions())
        uncured = ["The time ratios are those of the uncured."] if has_ratios else []
        return uncured + self._on_extreme_ratios() + super()._further_notes()

    def _further_tables(self, parameters: pd.DataFrame, request: Request) -> list[SimpleTable]:
        """The time ratios, whose limits are those of the coefficients."""
        coefficients = parameters.iloc[self._ratio_positions()]
        if coefficients.empty:
            return []
        with np.errstate(over="ignore"):
            table = np.exp(coefficients[["estimate", "lower", "upper"]])
        table["se"] = table["estimate"] * coefficients["se"]
        return [summary.estimates_table(table, request, "time ratio")]


def environment_of(eval_env: Environment) -> patsy.EvalEnvironment:
    """The names of the caller of ``from_formula``, or those that it chose."""
    if isinstance(eval_env, Mapping):
        return patsy.EvalEnvironment([eval_env])
    return patsy.EvalEnvironment([]) if eval_env == -1 else patsy.EvalEnvironment.capture(eval_env, reference=2)


class Regression(Model[Fitted]):
    """A model whose main formula acts on its family's `linear_parameter`."""

    formulas: tuple[str, ...]  # the arguments that give other parameters covariates

    def __init__(
        self, endog: Observations, exog: object, *, censoring: str | None = None, cure: bool = False, **fixed: Any
    ) -> None:
        self._require_known(fixed)
        spec = model_spec({"floc": 0 if self.family.starts_at_loc else None, **fixed}, self.family)
        if "c" in spec.fixed and "c" in endog.further:
            raise ValueError("fc holds c at one value, so the shape can have no covariates. Drop one of the two.")
        self._set_up(endog, spec, censoring, cure)

    @classmethod
    def _require_known(cls, arguments: Iterable[str]) -> None:
        known = [*cls.formulas, *PER_ROW, "censoring", "missing", *(f"f{name}" for name in cls.family.shapes)]
        if unknown := [name for name in arguments if name not in known]:
            takes = ", ".join(known)
            raise TypeError(f"Unknown arguments: {unknown}. A regression of the {cls.family.title} takes {takes}.")

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: object,
        subset: ArrayLike | None = None,
        *,
        shape: str | None = None,
        scale: str | None = None,
        cure: bool | str = False,
        missing: str = "drop",
        eval_env: Environment = 0,
        **kwargs: Any,
    ) -> Self:
        """Build the family's regression from a formula, as in statsmodels.

        The formula's terms act on log(scale), or for the generalized logistic on loc.

        Parameters
        ----------
        formula : str
            Such as ``"time ~ age + C(arm)"``. The intercept is included unless the formula removes it.
        data : table
            A pandas, polars or pyarrow frame, a dict of columns, or a list of records. A lazy query is run once.
        subset : array_like, optional
            The rows to use, as for ``DataFrame.loc``.
        shape : str, optional
            For the log-logistic and its exponentiated form, the right side of a formula for log c. ``"0 + C(sex)"`` is
            survreg's ``strata(sex)``. By default c is constant.
        scale : str, optional
            For the generalized logistic, the right side of a formula for log(scale). By default the scale is constant.
        cure : bool or str, default False
            For the log-logistic, True for a constant cure fraction, or the right side of a formula for its logit.
        missing : {"drop", "raise", "none"}, default "drop"
            Whether rows in which a term is missing are left out, and counted in ``n_dropped``, or are an error.
        eval_env : int, mapping or patsy.EvalEnvironment, default 0
            How many frames above the caller to look for the functions that the formula names; or those names.
        **kwargs
            ``event``, ``upper``, ``weights``, ``sampling_weights``, ``entry``, ``rtrunc`` and ``offset``, each a
            column's name, a Series (matched by its index) or a value per row of `data`; ``censoring``; and ``fc``,
            ``fd`` or ``fk``, to hold a shape. They are as for `LogLogisticAFT`. An offset adds to the formula's terms.

        Returns
        -------
        LogLogisticAFT, ExpLogLogisticRegression or GeneralizedLogisticRegression
            That of the family on whose model this is called.

        Examples
        --------
        >>> from llfit import GeneralizedLogistic, LogLogisticAFT
        >>> data = {"t": [3, 5, 9, 8, 15, 30], "dose": [0, 0, 0, 1, 1, 1]}
        >>> LogLogisticAFT.from_formula("t ~ dose", data, shape="dose").exog_names
        ['Intercept', 'dose', 'log_c:Intercept', 'log_c:dose']
        >>> GeneralizedLogistic.from_formula("t ~ dose", data).exog_names
        ['Intercept', 'dose', 'k', 'scale']
        """
        if "shape_exog" in kwargs and "shape" in cls.formulas:
            raise TypeError("from_formula does not take shape_exog. Give the shape a formula too, as in shape='age'.")
        further = {"shape": shape, "scale": scale, "cure": None if cure is False else cure}
        cls._require_known(name for name, value in further.items() if value is not None)
        if isinstance(cure, str):
            kwargs["cure"] = True
        elif further.pop("cure") is not None:  # a constant fraction, which has no formula to read
            kwargs["cure"] = cure
        names = environment_of(eval_env).namespace
        columns = {name: kwargs.pop(name, None) for name in PER_ROW}
        loc = 0.0 if cls.family.starts_at_loc else None
        rows = read_formula(formula, data, names, subset=subset, missing=missing, loc=loc, **further, **columns)
        model = cls(rows, rows.exog, **kwargs)
        model.formula = formula
        return model


class ExpLogLogisticRegression(Regression[AFTResults]):
    """The exponentiated log-logistic regression, which `ExpLogLogistic.from_formula` builds.

    log(scale) is linear in the covariates, and loc is 0. Its ``params`` are the coefficients; then c, or those of log c
    as ``log_c:...``; and then d. `fit` gives an `AFTResults`, with every method but ``odds_ratios``.

    Examples
    --------
    >>> from llfit import ExpLogLogistic
    >>> ExpLogLogistic.from_formula("t ~ x", {"t": [3, 5, 9, 8, 15, 30], "x": [0, 0, 0, 1, 1, 1]}).exog_names
    ['Intercept', 'x', 'c', 'd']
    """

    family = EXPONENTIATED
    formulas = ("shape",)
    results_class = AFTResults


class GeneralizedLogisticRegression(Regression[LocationResults]):
    """The generalized logistic regression, which `GeneralizedLogistic.from_formula` builds.

    loc, the median, is linear in the covariates, as for floods with a trend. Its ``params`` are the coefficients; then
    k; and then the scale, or those of its log as ``log_scale:...``. `fit` gives a `LocationResults`.

    Examples
    --------
    >>> from llfit import GeneralizedLogistic, datasets
    >>> floods = {"flow": datasets.scotland_flood(), "year": range(31)}
    >>> GeneralizedLogistic.from_formula("flow ~ year", floods, scale="year").exog_names
    ['Intercept', 'year', 'k', 'log_scale:Intercept', 'log_scale:year']
    """

    family = GENERALIZED_LOGISTIC
    formulas = ("scale",)
    results_class = LocationResults


class LogLogisticAFT(Regression[AFTResults]):
    """Log-logistic accelerated failure time regression: log(scale) is linear in the covariates.

    Its ``params`` are the coefficients, with the sign of R's ``survreg`` (positive means longer times), and
    then c. If the shape has covariates, the coefficients of log c stand in place of c, named ``log_c:...``. Any
    cure fraction comes last, as ``cure`` or as the coefficients ``logit_cure:...``.

    Parameters
    ----------
    endog : array_like or scipy.stats.CensoredData
        The times. A ``CensoredData`` stores its values in the order uncensored, left, right, interval, and
        the other arguments must follow that order; `event` and `upper` avoid this.
    exog : array_like or table
        The covariates, a column each. As in statsmodels, an intercept is not added; its absence draws a warning.
    event, upper, weights, sampling_weights, entry, rtrunc, censoring, missing
        As for `LogLogistic`.
    shape_exog : array_like or table, optional
        The covariates of log c. A dummy for each group, without an intercept, gives strata.
    offset : array_like, optional
        A known part of log(scale). New rows need one too.
    fc : float, optional
        Hold c at this value.
    cure : bool, default False
        Whether a fraction of the units never fails, as for `LogLogistic`. `from_formula` can give it covariates.

    Notes
    -----
    The model is ``log T = x'b + offset + W / c``, where W is standard logistic, so that
    ``S(t) = 1 / (1 + (t / exp(x'b + offset))**c)``. With a constant c the odds of failure are proportional too. R's
    ``survreg`` calls 1 / c its scale. The attributes are those of `LogLogistic`, and `fit` gives an `AFTResults`.

    References
    ----------
    Bennett (1983), Log-logistic regression models for survival data, *Applied Statistics* 32, 165-171.

    Examples
    --------
    >>> import pandas as pd
    >>> from llfit import LogLogisticAFT
    >>> df = pd.DataFrame({"hours": [9, 14, 20, 31, 30, 42, 60, 60], "failed": [1, 1, 1, 1, 1, 1, 1, 0],
    ...                    "coated": [0, 0, 0, 0, 1, 1, 1, 1]})
    >>> res = LogLogisticAFT.from_formula("hours ~ coated", df, event="failed").fit()
    >>> list(res.params.index)
    ['Intercept', 'coated', 'c']
    """

    family: Family = LOG_LOGISTIC
    formulas = ("shape", "cure")
    results_class = AFTResults

    def __init__(
        self,
        endog: ArrayLike | CensoredData | Observations,
        exog: object,
        *,
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        sampling_weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        rtrunc: ArrayLike | None = None,
        shape_exog: object = None,
        offset: ArrayLike | None = None,
        censoring: str | None = None,
        missing: str = "none",
        fc: float | None = None,
        cure: bool = False,
    ) -> None:
        if exog is None:
            raise ValueError("exog is required. For a sample without covariates use LogLogistic.")
        if isinstance(endog, Observations):  # which from_formula has read
            super().__init__(endog, exog, censoring=censoring, cure=cure, fc=fc)
            return
        counts = {"weights": weights, "sampling_weights": sampling_weights}
        bounds = {"event": event, "upper": upper, "entry": entry, "rtrunc": rtrunc}
        columns: dict[str, Any] = {**counts, **bounds, "offset": offset}
        observations = read_arrays(endog, exog, shape_exog=shape_exog, missing=missing, **columns)
        super().__init__(observations, exog, censoring=censoring, cure=cure, fc=fc)
        for parameter, predictor in self._data.batch.spec.predictors.items():
            if not spans_constant(predictor.design):
                _status.warn(_NO_INTERCEPT.format("exog" if parameter == "scale" else "shape_exog", parameter))
