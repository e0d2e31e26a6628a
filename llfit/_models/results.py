"""The results of every model: statsmodels' names, each a short call on a `Fit`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, NoReturn, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults, LikelihoodModelResults
from statsmodels.iolib.table import SimpleTable
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, WaldTestResults

from .. import _status as causes
from .._data.arguments import one_of, resample_count, seed_from
from .._estimation.plan import plan_for
from .._mle import likelihood as reported
from .._plots import fitted as plots
from .._postestimation import nested, residuals
from .._postestimation.covariance import replicate, sandwich
from .._postestimation.fit import Fit, describe_errors, fit_from, state_of
from .._postestimation.goodness_of_fit import STATISTICS, HypothesisTest, goodness_of_fit
from .._postestimation.intervals import FROM_ERRORS, make_request
from .._postestimation.quantities import MEAN, MEDIAN, parameters
from .._postestimation.wald import DEFAULT_RESAMPLES, Request
from .._stored import FORMAT, CopiedWhole, StoredByName, format1, require_known_format
from .._types import Array, Seed, State
from . import contrasts, fit_options, summary
from .data import ModelData
from .quantities import Prediction, Reader, add_quantities, attributes_of, prediction_table, with_interval_options
from .summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Labelled: TypeAlias = Array | pd.Series | pd.DataFrame
_DERIVED = (
    *("model", "endog", "exog", "nobs", "df_model", "df_resid", "df_resid_inference", "k_constant", "scale"),
    *("method", "caveats", "params", "cov_type", "cov_kwds", "mle_retvals", "mle_settings"),
)
_SCALE_UNKNOWN = (
    "This result was stored without its data by release 0.2.0, so its AIC, BIC, likelihood ratios and any non-robust "
    "covariance take the sampling weights at their own scale. Fit the model again to have them at mean one."
)


class Results(StoredByName, CopiedWhole, GenericLikelihoodModelResults):
    """A fitted model.

    Attributes
    ----------
    params, bse : ndarray or Series
        The free parameters and their standard errors, labelled if the data were pandas.
    llf, aic, aicc, bic : float
        The log-likelihood at `params`, and the information criteria. `llf` is the sum with sampling weights as they
        were given, as in R. The criteria, like all else, take them at mean one.
    nobs : int or float
        The number of observations, frequencies included.
    method : str
        The estimator.
    caveats : list of str
        What was warned of when fitting.
    """

    takes_rows: ClassVar[bool]

    def __init_subclass__(cls) -> None:
        if "takes_rows" in vars(cls):
            add_quantities(cls, cls.takes_rows, Results._reader)

    def __init__(
        self,
        model: GenericLikelihoodModel,
        data: ModelData,
        fit: Fit,
        caveats: list[str],
        use_t: bool = False,
        df_inference: int | None = None,
    ) -> None:
        # The base constructor wraps the output of a statsmodels optimiser, of which there is none here.
        self._data = data
        self._fit = fit
        self._use_t = use_t
        self._df_inference = df_inference
        self._statistics: dict[str, float] = {}  # those that outlive the data
        self._cache: dict[str, object] = {}
        self.model = model
        for name in ("endog", "exog", "nobs", "df_model", "df_resid", "k_constant"):
            setattr(self, name, getattr(model, name))
        self.df_resid_inference = df_inference or self.df_resid
        self.scale = 1.0
        self.method = fit.method
        self.caveats = caveats
        self.params = self._label(fit.spec.reported(fit.params)[0])
        cov_type = fit.errors.cov_type
        self.cov_type = cov_type.upper() if cov_type.startswith("hc") else cov_type
        self.cov_kwds = {"description": describe_errors(fit)}
        self.mle_retvals = {"converged": not fit.status[0] & (causes.NO_INTERIOR | causes.AT_LIMIT)}
        self.mle_settings = {"optimizer": summary.computed_method(fit)}

    def __getstate__(self) -> State:
        if self.model.endog is None and not self._data.is_removed:  # through another result of the same model
            self.remove_data()
        attributes = {name: v for name, v in vars(self).items() if name not in _DERIVED and not name.startswith("_")}
        return {
            "format": FORMAT,
            "model": self.model,
            "fit": state_of(self._fit, with_data=not self._data.is_removed),
            "caveats": self.caveats,
            "use_t": self._use_t,
            "df_inference": self._df_inference,
            "statistics": self._statistics,
            "attributes": attributes,
        }

    def __setstate__(self, state: State) -> None:
        state = state if "format" in state else format1.result_state(state)
        require_known_format(state)
        model = state["model"]
        data = model._data
        fit = fit_from(state["fit"], data.batch)
        Results.__init__(self, model, data, fit, state["caveats"], state["use_t"], state["df_inference"])
        self._statistics = dict(state["statistics"])
        if data.is_removed and data.batch.sampling_weights is not None and "weight_scale" not in state["fit"]:
            self.caveats = [*self.caveats, _SCALE_UNKNOWN]
        self.__dict__.update(state["attributes"])

    def remove_data(self) -> None:
        """Forget the observations, here and in the model.

        The estimates, their covariance, the summary, and "wald" and "log" intervals for new rows remain.
        """
        with causes.collected():
            self._criteria()
        state = state_of(self._fit, with_data=False)
        self.model.remove_data()
        self._data = self._data.removed()
        self._fit = fit_from(state, self._data.batch)
        self._cache = {}
        self.endog = self.exog = None

    @property
    def _results(self) -> "Results":
        """statsmodels' MICE looks for the results inside a wrapper, and these have none."""
        return self

    def _reader(self) -> Reader:
        return Reader(self._data, self._fit, self.df_resid_inference if self.use_t else None)

    def _fit_with_data(self) -> Fit:
        self._data.fitted_batch()
        return self._fit

    def _label(self, values: Array, columns: Sequence[str] | None = None) -> Labelled:
        """Values with a row for each parameter."""
        if not self._data.observations.labelled:
            return values
        names = self.model.exog_names
        return pd.Series(values, names) if values.ndim == 1 else pd.DataFrame(values, names, columns)

    def initialize(self, *args: object, **kwargs: object) -> NoReturn:
        """Not available: results are made by a model's ``fit``, and their estimates cannot be replaced."""
        raise NotImplementedError("The estimates of a result cannot be replaced. Call fit on the model for another.")

    def get_nlfun(self, fun: object) -> NoReturn:
        """Not available, as in statsmodels itself."""
        raise NotImplementedError(
            "statsmodels does not implement get_nlfun. Use quantile, sf, hazard and the like, or apply the delta "
            "method to params and cov_params()."
        )

    def summary2(self, *args: object, **kwargs: object) -> NoReturn:
        """Not available. Use `summary` or `parameter_table`."""
        raise NotImplementedError("There is no summary2. Use summary(), or parameter_table() for a DataFrame.")

    def get_robustcov_results(self, *args: object, **kwargs: object) -> NoReturn:
        """Not available. Pass ``cov_type`` to the model's ``fit``."""
        raise NotImplementedError(
            "The covariance is chosen when fitting. Use model.fit(cov_type='HC1'), or "
            "model.fit(cov_type='cluster', cov_kwds={'groups': ...})."
        )

    def get_margeff(self, *args: object, **kwargs: object) -> NoReturn:
        """Not available: covariates multiply the time, and ``time_ratios`` says by how much."""
        if not self.takes_rows:
            raise NotImplementedError("This model has no covariates, so no marginal effects. Use LogLogisticAFT.")
        raise NotImplementedError(
            "Covariates multiply the time here, so their effects are ratios. Use time_ratios(), or compare median, "
            "sf or rmst at chosen rows."
        )

    @property
    def llf(self) -> float:
        """The log-likelihood at `params`, with sampling weights as they were given."""
        return float(self._fit.loglik[0]) * self._fit.batch.weight_scale

    @property
    def aic(self) -> float:
        """Akaike's information criterion, with sampling weights at mean one."""
        return -2 * float(self._fit.loglik[0]) + 2 * self.df_modelwc

    @property
    def bic(self) -> float:
        """Schwarz's Bayesian information criterion, with sampling weights at mean one."""
        return -2 * float(self._fit.loglik[0]) + np.log(self.nobs) * self.df_modelwc

    @property
    def df_modelwc(self) -> int:
        """The number of parameters that the information criteria count."""
        return len(self.params)

    @property
    def aicc(self) -> float:
        """AIC with Hurvich and Tsai's correction for small samples; infinite if there are too few observations."""
        k = self.df_modelwc
        return self.aic + 2 * k * (k + 1) / (self.nobs - k - 1) if self.nobs > k + 1 else np.inf

    @property
    def normalized_cov_params(self) -> Array:
        """The covariance of `params`, as an array."""
        factor = self._fit.reported_factor[0]
        with np.errstate(over="ignore"):
            return factor @ factor.T

    def cov_params(self, *args: ArrayLike | None, **kwargs: ArrayLike | None) -> Labelled:
        """The covariance of `params`, labelled as they are. Arguments are those of statsmodels."""
        if args or any(value is not None for value in kwargs.values()):
            return super().cov_params(*args, **kwargs)
        return self._label(self.normalized_cov_params, self.model.exog_names)

    @property
    def bse(self) -> Labelled:
        """Standard errors of `params`."""
        return self._label(self._fit.standard_errors[0])

    @property
    def covjac(self) -> Array:
        """The covariance from the outer product of the scores, frequencies and clusters included."""
        fit = self._fit_with_data()
        if not sandwich(fit.information_root, fit.independent_scores())[0].any(axis=0).all():
            causes.warn("The outer product of the scores is singular, so covjac is nan. Use cov_params().")
            return np.full((len(self.params),) * 2, np.nan)
        return np.linalg.inv(self._score_variance())

    @property
    def covjhj(self) -> Array:
        """The sandwich covariance at `params`, without a small-sample factor."""
        bread = np.linalg.inv(self.hessv / self._fit.batch.weight_scale)
        return bread @ self._score_variance() @ bread

    def _score_variance(self) -> Array:
        fit = self._fit_with_data()
        scores = fit.independent_scores()[0] @ reported.jacobian(fit.batch, fit.params)
        return scores.T @ scores

    @property
    def tvalues(self) -> Labelled:
        """Estimates over their standard errors. They are nan for parameters that zero is no hypothesis for."""
        tested = self._fit.spec.is_tested
        with np.errstate(divide="ignore", invalid="ignore"):  # a singular sandwich can give an error of zero
            return self._label(np.where(tested, np.asarray(self.params) / np.asarray(self.bse), np.nan))

    @property
    def pvalues(self) -> Labelled:
        """Two-sided p-values of `tvalues`."""
        null = stats.t(self.df_resid_inference) if self.use_t else stats.norm
        return self._label(2 * null.sf(np.abs(np.asarray(self.tvalues))))

    def _plain(self) -> LikelihoodModelResults:
        params: Array = np.asarray(self.params)
        names = self.model.exog_names
        return contrasts.plain_results(params, self.normalized_cov_params, names, self.df_resid_inference, self.use_t)

    def t_test(self, *args: object, **kwargs: object) -> ContrastResults:
        """Test linear hypotheses on `params` one by one, as in statsmodels."""
        return self._plain().t_test(*args, **kwargs)

    def wald_test(
        self,
        r_matrix: object,
        cov_p: ArrayLike | None = None,
        invcov: ArrayLike | None = None,
        *args: object,
        **kwargs: object,
    ) -> ContrastResults:
        """Test linear hypotheses on `params` jointly, as in statsmodels.

        Hypotheses beyond the rank of a singular sandwich, such as more than g - 1 with g clusters, raise ValueError.
        """
        if cov_p is None and invcov is None:
            contrasts.require_testable(self._fit, self.model.exog_names, r_matrix)
        return self._plain().wald_test(r_matrix, cov_p, invcov, *args, **kwargs)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, ArrayLike | str]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """A joint Wald test for each term of a regression, as in statsmodels. Those of the shape follow.

        A term beyond the rank of a singular sandwich has nan, and a warning names it.
        """
        terms = contrasts.term_constraints(self._data, len(self.params))
        constraints = contrasts.selected(terms, skip_single, combine_terms or ()) + list(extra_constraints or ())
        if not constraints:
            raise ValueError("There are no terms to test: they come from covariates. Use wald_test or t_test.")
        return contrasts.term_tests(self._plain(), self._fit, constraints, scalar)

    def t_test_pairwise(
        self, term_name: str, method: str = "hs", alpha: float = 0.05, factor_labels: Sequence[str] | None = None
    ) -> MultiCompResult:
        """Compare the levels of a categorical term of the scale's formula in pairs, as in statsmodels."""
        return contrasts.pairwise_tests(self._plain(), self._data, term_name, method, alpha, factor_labels)

    def predict(self, exog: object = None, transform: bool = True, **others: ArrayLike) -> Array | pd.Series:
        """The fitted median of each row.

        Parameters
        ----------
        exog : table or array_like, optional
            New rows of a regression; by default those that were fitted. A row with a missing value gives nan.
        transform : bool, default True
            Whether to pass them through the model's formula, if it has one.
        **others
            ``offset`` and ``shape_exog``, for new rows that do not hold them as columns.

        Returns
        -------
        Series or ndarray

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.predict({"x": [0, 1]}).round(6).tolist()
        [2.0, 6.0]
        """
        medians, labels = self._data.medians(self._fit.params, exog, transform, **others)
        is_labelled = self._data.observations.labelled or isinstance(exog, pd.DataFrame)
        return pd.Series(medians, labels) if is_labelled else medians

    @property
    def fittedvalues(self) -> Array | pd.Series:
        """The fitted median of each row of the data."""
        return self.predict()

    def get_prediction(
        self,
        exog: object = None,
        which: str = "median",
        transform: bool = True,
        row_labels: pd.Index | None = None,
        *,
        method: str = "log",
        n_resamples: int | None = None,
        rng: Seed = None,
        **others: ArrayLike,
    ) -> Prediction:
        """The "median" or the "mean" of each row, with ``se``, ``conf_int`` and ``summary_frame`` as in statsmodels.

        `exog`, `transform`, ``offset`` and ``shape_exog`` are as for `predict`, and the other options as for
        `conf_int`. A model without covariates has one row.
        """
        quantity = {"median": MEDIAN, "mean": MEAN}[one_of("which", which, ("median", "mean"))]
        reader = self._reader()
        target, index = reader.target(quantity, None, exog, transform=transform, **others)
        return Prediction(
            lambda alpha: reader.table(target, index, make_request(alpha, method, n_resamples, rng)),
            lambda alpha: prediction_table(reader, exog, alpha, "two-sided", n_resamples, rng, transform, **others),
            row_labels,
        )

    @with_interval_options
    def conf_int(
        self,
        alpha: float = 0.05,
        method: str = "wald",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
    ) -> Labelled:
        """Confidence intervals for `params`, by default Wald's.

        Parameters
        ----------
        %(interval options)s

        Returns
        -------
        ndarray or DataFrame
            The lower and upper limit, a row per parameter. `parameter_table` has the full table.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().conf_int().round(2)
        array([[  3.39,   6.24],
               [112.23, 144.96]])
        """
        request = make_request(alpha, method, n_resamples, rng, alternative)
        interval = self._reader().limits(parameters(self._fit.spec), request)
        limits = self._label(interval.bounds.T)
        if isinstance(limits, pd.DataFrame):
            limits.attrs.update(attributes_of(interval, request))
        return limits

    @with_interval_options
    def parameter_table(
        self,
        alpha: float = 0.05,
        method: str = "wald",
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
    ) -> pd.DataFrame:
        """The parameters with their standard errors and intervals, in the form of the table of `quantile`.

        The further column ``pvalue`` tests that a parameter is zero. It is below `alpha` exactly when the limits
        exclude zero, and nan where zero is no hypothesis: for all but coefficients and k.

        Parameters
        ----------
        %(interval options)s
        """
        return self._parameter_table(make_request(alpha, method, n_resamples, rng, alternative))

    def _parameter_table(self, request: Request) -> pd.DataFrame:
        request = replace(request, tested=np.flatnonzero(self._fit.spec.is_tested).tolist())
        table = self._reader().table(parameters(self._fit.spec), pd.Index(self.model.exog_names), request)
        table["estimate"] = np.asarray(self.params)
        table["se"] = np.asarray(self.bse)
        return table

    def _statistics_behind(self, table: pd.DataFrame, request: Request) -> Array:
        """Wald's statistics, or for any other method the normal scores that have the table's p-values."""
        if table.attrs["interval"] in FROM_ERRORS:
            return np.asarray(self.tvalues)
        pvalues = table["pvalue"].to_numpy()
        if request.alternative == "two-sided":
            return np.copysign(stats.norm.isf(pvalues / 2), table.get("median_unbiased", table["estimate"]).to_numpy())
        return stats.norm.isf(pvalues) * (1 if request.alternative == "greater" else -1)

    def _criteria(self) -> summary.Entries:
        return [("Log-Likelihood:", f"{self.llf:.3f}"), ("AIC:", f"{self.aic:.3f}"), ("BIC:", f"{self.bic:.3f}")]

    def _further_tables(self, parameters: pd.DataFrame, request: Request) -> list[SimpleTable]:
        return []

    def _further_notes(self) -> list[str]:
        return []

    @with_interval_options
    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        method: str = "wald",
        n_resamples: int | None = None,
        rng: Seed = None,
        alternative: str = "two-sided",
    ) -> Summary:
        """Summarise the fit.

        Parameters
        ----------
        yname, xname, title : optional
            Names for the response, the parameters and the table.
        %(interval options)s

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> "Log-Likelihood" in LogLogistic(datasets.scotland_flood()).fit().summary().as_text()
        True
        """
        if xname is not None and len(xname) != len(self.params):
            raise ValueError(f"xname must have a name for each of the {len(self.params)} parameters.")
        request = make_request(alpha, method, n_resamples, rng, alternative)
        table = self._parameter_table(request)
        table.index = table.index if xname is None else pd.Index(xname)
        if self._fit.spec.is_tested.any():
            table["statistic"] = self._statistics_behind(table, request)
        title = title or f"{type(self.model).__name__} Results"
        tables = [
            summary.header(self._data, self._fit, yname or self.model.endog_names, self._criteria(), title),
            summary.estimates_table(
                table,
                request,
                "coef" if self.takes_rows else "estimate",
                self.use_t and table.attrs["interval"] in FROM_ERRORS,
            ),
            *self._further_tables(table, request),
        ]
        notes = summary.notes(self._data, self._fit, table.attrs, request, self.caveats)
        return summary.assembled(tables, notes + self._further_notes())

    def gof(self, statistic: str = "ad", n_resamples: int = DEFAULT_RESAMPLES, rng: Seed = None) -> HypothesisTest:
        """Test the goodness of fit, allowing for the estimation of the parameters.

        Parameters
        ----------
        statistic : {"ad", "ks", "cvm"}, default "ad"
            Anderson-Darling, Kolmogorov-Smirnov or Cramér-von Mises. `HypothesisTest` says what each
            compares if the data are censored or truncated.
        n_resamples : int, default 9999
            Simulated samples, each refitted by this result's estimator.
        rng : int or numpy.random.Generator, optional
            Their source.

        Returns
        -------
        HypothesisTest
            With ``statistic``, ``pvalue``, and for "ks" the ``naive_pvalue`` that treats parameters as known.

        Examples
        --------
        >>> from llfit import ExpLogLogistic, datasets
        >>> test = ExpLogLogistic(datasets.repair_times(), fscale=1).fit().gof("ks", n_resamples=999, rng=0)
        >>> print(f"{test.statistic:.4f} {test.naive_pvalue:.3f}")
        0.0899 0.851
        """
        name = one_of("statistic", statistic, STATISTICS)
        return goodness_of_fit(self._fit_with_data(), name, resample_count(n_resamples), seed_from(rng))

    def compare_lr_test(self, restricted: "Results") -> nested.LikelihoodRatio:
        """Test a smaller model of the same data against this one, by the likelihood ratio.

        Returns
        -------
        chi2, pvalue, df : float
            As from statsmodels' OLS. Both models count at their maximum likelihood.
        """
        if not isinstance(restricted, Results):
            raise TypeError(f"restricted must be the results of an llfit model, not a {type(restricted).__name__}.")
        return nested.compare_nested(self._fit_with_data(), restricted._fit_with_data())

    def residuals(self, kind: str = "deviance") -> Labelled:
        """A residual for each row of the data.

        Parameters
        ----------
        kind : str, default "deviance"
            "response", the time less its fitted median; "standardized", c log(time / scale); "deviance";
            "cox_snell", the cumulative hazard; "martingale", the event less that; or, with a column for each of
            `params`, "dfbeta", by how much one unit of the row moves the MLE, and "dfbetas", the same over
            `bse`. A censored row counts at its bound, and an interval at its middle.

        Returns
        -------
        ndarray, Series or DataFrame
            Labelled if the data were.
        """
        kind = one_of("kind", kind, residuals.KINDS)
        values = residuals.residuals(kind, self._fit, self._data.whole_batch())
        observations = self._data.observations
        if not observations.labelled:
            return values
        if values.ndim == 1:
            return pd.Series(values, observations.index, name=kind)
        return pd.DataFrame(values, observations.index, self.model.exog_names)

    def bootstrap(
        self, nrep: int = 100, method: str | None = None, disp: int = 0, store: int = 1, rng: Seed = None
    ) -> tuple[Array, Array, Array]:
        """Refit to resampled observations, which keep their censoring, truncation and counts.

        Parameters
        ----------
        nrep : int, default 100
            The number of resamples. They are of whole clusters if the fit has any.
        method : str, optional
            The estimator, by default this result's.
        disp, store
            As in statsmodels: nothing is printed, and `store` keeps the estimates as ``bootstrap_results``.
        rng : int or numpy.random.Generator, optional
            The source of the resamples.

        Returns
        -------
        mean, std, estimates : ndarray
            `estimates` has a row for each resample that has one.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().bootstrap(200, rng=0)[2].shape
        (200, 2)
        """
        fit = self._fit_with_data()
        plan = fit.plan if method is None else plan_for(fit_options.method_named(method, fit.batch), {}, fit.batch)
        replicates = replicate(fit.batch, plan, fit.params, resample_count(nrep), seed_from(rng), parametric=False)
        estimates = fit.spec.reported(replicates.announced())
        if store:
            self.bootstrap_results = estimates
        return estimates.mean(axis=0), estimates.std(axis=0), estimates

    def _subject(self) -> plots.Subject:
        return plots.Subject(self._fit_with_data(), str(self.model.endog_names), self.model.exog_names)

    def plot(
        self,
        kind: str,
        ax: "Axes | None" = None,
        *,
        by: ArrayLike | str | Sequence[str] | None = None,
        t: ArrayLike | None = None,
        band: bool | None = None,
        **options: object,
    ) -> "Axes":
        """Draw one plot of the fit. This needs matplotlib, the extra ``plot``.

        Parameters
        ----------
        kind : str
            "hist" (with the fitted density), "cdf", "pp", "qq", "box", "probability" (probability paper), "sf",
            "hazard", "return_level", "residuals" (the Cox-Snell check) or "contour" (of the log-likelihood).
            Without `by`, a regression's times are rescaled to its mean covariates.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        by : str, list of str or array_like, optional
            The name of a column, the names of several, or a label for each row. Each group's own data are drawn
            beside the mean of its rows' fitted curves.
        t : float or array_like, optional
            The range of the curves, which may reach beyond the data: an upper end, a pair of ends, or three or
            more points at which to draw them. These are return periods for "return_level", and values of the
            variable for "hist", "cdf", "sf", "hazard" and "probability".
        band : bool, optional
            Whether "cdf", "sf", "hazard", "probability" and "return_level" have a pointwise confidence band. By
            default they do, for up to four groups.
        **options
            For a band, the interval options of `conf_int`; ``logx=True`` for "cdf", "sf" and "hazard"; and for
            "contour", ``params``, the names of two parameters.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().plot("return_level").get_xlabel()
        'Return period'
        """
        subject = self._subject()
        options |= {name: value for name, value in (("t", t), ("band", band)) if value is not None}
        return plots.plot_fit(subject, kind, ax, None if by is None else self._data.grouping(by), options)

    def plot_diagnostics(self, fig: "Figure | None" = None, *, band: bool = True) -> "Figure":
        """Draw the density, cdf, P-P, Q-Q, probability paper and survival plots in one figure.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.
        band : bool, default True
            Whether to draw pointwise 95% confidence bands.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> len(LogLogistic(datasets.scotland_flood()).fit().plot_diagnostics().axes)
        6
        """
        return plots.plot_diagnostics(self._subject(), fig, band)
