"""The regressions of the three families, and their results.

`RegressionResults` has the tests that any family's regression has. `AFTResults` adds the ratios, which hold where
log(scale) is linear, and `LocationResults` refuses them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from scipy.stats import CensoredData
from statsmodels.iolib.table import SimpleTable

from .. import _status
from .._data.arguments import flag
from .._data.observations import Observations
from .._data.readers import PER_ROW, read_arrays, read_formula
from .._data.spec import Spec
from .._estimation.plan import model_spec
from .._families import CURE, EXPONENTIATED, GENERALIZED_LOGISTIC, LOG_LOGISTIC, Family
from .._postestimation import nested
from .._postestimation.fit import Fit
from .._postestimation.intervals import make_request
from .._postestimation.nested import spans_constant
from .._postestimation.quantities import ODDS_RATIO, TIME_RATIO, at_positions
from .._postestimation.residuals import concordance
from .._postestimation.wald import Request
from .._types import Array, Numbers, Seed
from . import summary
from .diagnostics import Diagnostics, term_constraints, terms_of
from .model import Fitted, Model
from .regression_quantities import RegressionQuantities

if TYPE_CHECKING:
    from typing_extensions import Self

# exp overflows at 709. This leaves room for limits wider than two standard errors, and no real effect is near 1e43.
_EXTREME_LOG_RATIO = 100
_NOT_PROPORTIONAL = (
    "odds_ratios has no meaning for the {} model, in which an odds ratio changes with the time and the row. Use "
    "derive with a function such as dist.cdf(t) / dist.sf(t)."
)

Environment: TypeAlias = int | patsy.EvalEnvironment | Mapping[str, object]


class RegressionResults(RegressionQuantities, Diagnostics):
    """A fitted regression. The attributes are those of `Results`, and the properties below."""

    def _statistic(self, name: str, compute: Callable[[Fit], float]) -> float:
        if name not in self._statistics:
            self._statistics[name] = float(compute(self._fit_with_data()))
        return self._statistics[name]

    @property
    def concordance(self) -> float:
        """Harrell's C: among pairs whose order the data show, the share that the fitted medians put in that order."""
        return self._statistic("concordance", concordance)

    def _highest(self, name: str, model: Callable[[Fit], Fit]) -> float:
        """A model's maximum log-likelihood, on the scale of `llf`."""
        return self._statistic(name, lambda fit: model(fit).loglik[0] * fit.batch.weight_scale)

    @property
    def llnull(self) -> float:
        """The highest `llf` with an intercept alone in the main formula. The offset and the other formulas stay."""
        return self._highest("llnull", nested.null_model)

    def _overall_test(self) -> nested.LikelihoodRatio:
        scale = self._fit.batch.weight_scale
        highest = self._highest("highest", lambda fit: fit.by("mle"))
        return nested.chi_squared(highest / scale, self.llnull / scale, self.df_model if self.k_constant else 0)

    @property
    def llr(self) -> float:
        """The likelihood-ratio statistic of all the main formula's covariates, with `df_model` degrees of freedom."""
        nested.warn_if_not_a_likelihood(self._fit)
        return self._overall_test().chi2

    @property
    def llr_pvalue(self) -> float:
        """The p-value of `llr`. It is nan for a model without covariates, or without an intercept."""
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
            The number of those samples, by default 2000, and of the resamples of a bootstrap method.
        rng : int or numpy.random.Generator, optional
            Their source. By default that of Bartlett's correction is a fixed seed.

        Returns
        -------
        DataFrame
            Columns ``df``, ``chi2`` and ``pvalue``, a row per term other than an intercept.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> print(res.anova().round(2))
           df  chi2  pvalue
        x   1  3.68    0.06
        """
        fit = self._fit_with_data()
        request = make_request(0.05, method, n_resamples, rng)
        pvalues = None
        if request.method != "profile":
            table = self._parameter_table(request)
            pvalues = table["pvalue"].to_numpy()
            request = replace(request, method=table.attrs["interval"], t_df=self._tabulator().t_df)
        positions = term_constraints(self._data, len(self.params))
        terms = {}
        for name, (parameter, columns) in terms_of(self._data).items():
            pvalue = pvalues[positions[name].argmax()] if pvalues is not None and len(positions[name]) == 1 else None
            terms[name] = nested.Term(parameter, self._data.matrix_of(parameter), columns, pvalue)
        tests = nested.anova(fit, terms, replace(request, n_resamples=n_resamples or fit.errors.n_resamples))
        return pd.DataFrame(list(tests.values()), list(tests), nested.LikelihoodRatio._fields)[["df", "chi2", "pvalue"]]

    def _criteria(self) -> summary.Entries:
        entries = super()._criteria()
        name, test = "LR", self._overall_test()
        if self._has_overall_wald:
            name, test = "Wald", self._statistic_of_wald()
        if not np.isnan(test.pvalue):
            entries += [(f"{name} chi2({test.df}):", f"{test.chi2:.3f}"), (f"{name} p-value:", f"{test.pvalue:.3g}")]
        return [*entries, ("Concordance:", f"{self.concordance:.3f}")]

    @property
    def _has_overall_wald(self) -> bool:
        """Whether the summary's overall test is Wald's, since the likelihood ratio does not hold."""
        return bool(self._fit.why_not_a_likelihood() and self.k_constant and self.df_model)

    def _further_notes(self) -> list[str]:
        notes = []
        if self._has_overall_wald and self._fit.has_singular_covariance and np.isnan(self._statistic_of_wald().chi2):
            notes.append(
                f"There is no overall Wald test: its {self.df_model} constraints are beyond the rank of the sandwich, "
                "as they are with few clusters, or with a coefficient that belongs to one cluster or one row."
            )
        return notes

    def _statistic_of_wald(self) -> nested.LikelihoodRatio:
        chi2 = self._statistic("wald", nested.overall_wald)
        return nested.chi_squared(chi2 / 2, 0.0, self.df_model)


class LocationResults(RegressionResults):
    """A fitted regression of the generalized logistic. The attributes are those of `RegressionResults`.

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
    """A fitted regression in which log(scale) is linear. The attributes are those of `RegressionResults`.

    Examples
    --------
    >>> from llfit import LogLogisticAFT
    >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
    >>> res.quantile([0.1, 0.9], {"x": [0, 1]}).shape
    (4, 4)
    """

    def _ratio_positions(self) -> Array:
        """Those of the scale's coefficients, but for an intercept."""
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
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row per covariate other than the intercept.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> print(res.time_ratios().loc["x", "estimate"].round(6))
        3.0
        """
        positions = self._ratio_positions()
        request = make_request(alpha, method, n_resamples, rng, alternative)
        for message in self._on_extreme_ratios():
            _status.warn(message)
        return self._tabulator().table(
            at_positions(TIME_RATIO, self._fit.spec, positions), pd.Index(self.model.exog_names)[positions], request
        )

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

        Those odds are F(t) / S(t) = (t / scale)**c, so the factor is the same at every time. That needs one c for all
        rows, and a model with covariates on its shape is refused.

        Parameters
        ----------
        alpha, method, n_resamples, rng, alternative
            The interval, as for `conf_int`.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``, a row per covariate other than the intercept.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age + sex", datasets.heart_failure(), event="died").fit()
        >>> print(res.odds_ratios().loc["age", "estimate"].round(3))
        1.053
        """
        if not self._fit.spec.family.is_logistic_in_logs:
            raise ValueError(_NOT_PROPORTIONAL.format(self._fit.spec.family.title))
        if "c" in self._fit.spec.predictors:
            raise ValueError(
                "With covariates on the shape, an odds ratio changes with the time and the row. Fit without shape=, or "
                "use derive with a function such as dist.cdf(t) / dist.sf(t)."
            )
        positions = self._ratio_positions()
        target = at_positions(ODDS_RATIO, self._fit.spec, positions)
        request = make_request(alpha, method, n_resamples, rng, alternative)
        for message in self._on_extreme_ratios("odds", self._fit.spec.column(self._fit.params, "c").item()):
            _status.warn(message)
        return self._tabulator().table(target, pd.Index(self.model.exog_names)[positions], request)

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


def asks_for_cure(cure: object) -> bool:
    """The argument of a constructor, which has no table in which to look up a formula's columns."""
    if isinstance(cure, str):
        raise ValueError(f"cure={cure!r} is a formula, which only from_formula can read. Pass True for a constant.")
    return cure is not None and flag("cure", cure)


def _question_missing_intercept(spec: Spec) -> None:
    """Warn of a design whose columns cannot add up to a constant. In a formula that takes an explicit ``0 +``."""
    for parameter, predictor in spec.predictors.items():
        if not spans_constant(predictor.design):
            argument = "exog" if parameter == "scale" else "shape_exog"
            _status.warn(
                f"{argument} has no constant column, so the model has no intercept: {parameter} is 1 where all the "
                "covariates are 0. Add one with statsmodels.api.add_constant, or if none is meant, use from_formula "
                "with '0 +'."
            )


class _Regression(Model[Fitted]):
    """A model whose main formula acts on its family's `linear_parameter`."""

    formulas: tuple[str, ...]  # the arguments that give other parameters covariates

    def __init__(self, observations: Observations, *, censoring: str | None = None, **fixing: float | None) -> None:
        shapes = [f"f{name}" for name in self.family.shapes]
        if unknown := [key for key in fixing if key not in shapes]:
            known = ", ".join([*self.formulas, *PER_ROW, "censoring", "missing", *shapes])
            raise TypeError(f"Unknown arguments: {unknown}. A regression of the {self.family.title} takes {known}.")
        self._set_up(observations, self._fixed(observations, fixing), censoring)

    def _fixed(self, observations: Observations, fixing: Mapping[str, object]) -> Mapping[str, Numbers]:
        fixed = model_spec({"floc": 0 if self.family.starts_at_loc else None, **fixing}, self.family).fixed
        if "c" in fixed and "c" in observations.further:
            raise ValueError("fc holds c at one value, so the shape can have no covariates. Drop one of the two.")
        return fixed

    @classmethod
    def _read(
        cls, formula: str, data: object, names: patsy.EvalEnvironment, arguments: dict[str, Any], **options: Any
    ) -> Observations:
        """Take the further formulas and the per-row columns out of `arguments`, and read them with the table."""
        if "shape_exog" in arguments and "shape" in cls.formulas:
            raise TypeError("from_formula does not take shape_exog. Give the shape a formula too, as in shape='age'.")
        options |= {name: arguments.pop(name, None) for name in (*cls.formulas, *PER_ROW)}
        return read_formula(formula, data, names.namespace, loc=0.0 if cls.family.starts_at_loc else None, **options)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: object,
        subset: ArrayLike | None = None,
        *,
        missing: str = "drop",
        eval_env: Environment = 0,
        **kwargs: Any,
    ) -> Self:
        """Build the model from a formula, as the ``from_formula`` of its family's model of one sample describes.

        Examples
        --------
        >>> from llfit import ExpLogLogistic
        >>> model = ExpLogLogistic.from_formula("t ~ x", {"t": [3, 5, 9, 8, 15, 30], "x": [0, 0, 0, 1, 1, 1]})
        >>> model.from_formula("t ~ 1", {"t": [3, 5, 9, 8, 15, 30]}).exog_names
        ['Intercept', 'c', 'd']
        """
        observations = cls._read(formula, data, environment_of(eval_env), kwargs, subset=subset, missing=missing)
        model = cls(observations, **kwargs)
        model.formula = formula
        return model


class ExpLogLogisticRegression(_Regression[AFTResults]):
    """The model that `ExpLogLogistic.from_formula` builds."""

    family = EXPONENTIATED
    formulas = ("shape",)
    results_class = AFTResults


class GeneralizedLogisticRegression(_Regression[LocationResults]):
    """The model that `GeneralizedLogistic.from_formula` builds."""

    family = GENERALIZED_LOGISTIC
    formulas = ("scale",)
    results_class = LocationResults


class LogLogisticAFT(_Regression[AFTResults]):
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
        has_cure = asks_for_cure(cure)
        if isinstance(endog, Observations):  # which from_formula has read
            observations = endog
        else:
            observations = read_arrays(
                endog,
                exog,
                shape_exog=shape_exog,
                event=event,
                upper=upper,
                weights=weights,
                sampling_weights=sampling_weights,
                entry=entry,
                rtrunc=rtrunc,
                offset=offset,
                missing=missing,
            )
        fixed = self._fixed(observations, {"fc": fc})
        if has_cure:
            self.family = CURE
        self._set_up(observations, fixed, censoring)
        if not isinstance(endog, Observations):
            _question_missing_intercept(self._data.batch.spec)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: object,
        subset: ArrayLike | None = None,
        *,
        shape: str | None = None,
        cure: bool | str = False,
        missing: str = "drop",
        eval_env: Environment = 0,
        **kwargs: Any,
    ) -> LogLogisticAFT:
        """Build the model from a formula, as in statsmodels.

        Parameters
        ----------
        formula : str
            Such as ``"time ~ age + C(arm)"``. The intercept is included unless the formula removes it.
        data : table
            A pandas, polars or pyarrow frame, a dict of columns, or a list of records. A lazy query is run once.
        subset : array_like, optional
            The rows to use, as for ``DataFrame.loc``.
        shape : str, optional
            The right side of a formula for log c. ``"0 + C(sex)"`` is survreg's ``strata(sex)``.
        cure : bool or str, default False
            True for a constant cure fraction, or the right side of a formula for its logit.
        missing : {"drop", "raise", "none"}, default "drop"
            Whether rows in which a term is missing are left out, and counted in ``n_dropped``, or are an error.
        eval_env : int, default 0
            How many frames above the caller to look for the functions that the formula names.
        **kwargs
            ``event``, ``upper``, ``weights``, ``sampling_weights``, ``entry``, ``rtrunc`` and ``offset``, each a
            column's name, a Series (matched by its index) or a value per row of `data`; ``censoring``; and ``fc``.

        Returns
        -------
        LogLogisticAFT

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> data = {"t": [3, 5, 9, 8, 15, 30], "dose": [0, 0, 0, 1, 1, 1]}
        >>> LogLogisticAFT.from_formula("t ~ dose", data).exog_names
        ['Intercept', 'dose', 'c']
        """
        has_formula = isinstance(cure, str)
        kwargs |= {"shape": shape, "cure": cure if has_formula else None}
        observations = cls._read(formula, data, environment_of(eval_env), kwargs, subset=subset, missing=missing)
        model = cls(observations, observations.exog, cure=has_formula or asks_for_cure(cure), **kwargs)
        model.formula = formula
        return model
