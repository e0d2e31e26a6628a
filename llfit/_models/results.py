"""What the results of every model share: the estimates, their covariance and limits, the summary, and pickling.

The names are statsmodels', and each is a short call on a `Fit`. Tests, residuals and plots are added in `diagnostics`,
and the quantities of the fitted distribution in `shared_quantities`, `sample_quantities` and `regression_quantities`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NoReturn, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults
from statsmodels.iolib.table import SimpleTable

from .. import _status
from .._data.arguments import one_of
from .._data.batch import Batch
from .._estimation.demands import Demands
from .._estimation.outliers import rejection
from .._estimation.plan import plan_for
from .._estimation.table import ESTIMATORS, Method
from .._mle import likelihood as reported
from .._postestimation import peaks
from .._postestimation.covariance import sandwich
from .._postestimation.fit import Fit, describe_errors
from .._postestimation.intervals import FROM_ERRORS, METHODS, RESAMPLED, make_request, require_available
from .._postestimation.quantities import parameters
from .._postestimation.stored_fit import fit_from, state_of
from .._postestimation.wald import Request
from .._stored import FORMAT, CopiedWhole, StoredByName, require_known_format, result_from_0_1
from .._types import Array, Index, Seed, State
from . import summary
from .data import Counts, ModelData
from .quantities import Tabulator
from .summary import Summary

Labelled: TypeAlias = Array | pd.Series | pd.DataFrame
_DERIVED = (
    *("model", "endog", "exog", "nobs", "df_model", "df_resid", "df_resid_inference", "k_constant", "scale"),
    *("method", "interval", "caveats", "cov_type", "cov_kwds", "mle_retvals", "mle_settings"),
)
_SCALE_UNKNOWN = (
    "This result was stored without its data by release 0.2.0, so its AIC, BIC, likelihood ratios and any non-robust "
    "covariance take the sampling weights at their own scale. Fit the model again to have them at mean one."
)
_INTERVAL_NEEDS_DATA = (
    "The fit's interval={!r} needs the data, which remove_data has removed, so these are {!r} limits. Pass that method "
    "to accept them, or fit the model again."
)
_NOT_REPLACED = "The estimates of a result cannot be replaced. Call fit on the model for another."
_OPTIMISERS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")


def method_named(method: object, batch: Batch) -> Method:
    """The estimator that a name stands for, or the user's own function. statsmodels' optimisers all mean "mle"."""
    if callable(method):
        return method
    name = method.lower() if isinstance(method, str) else None
    if name in _OPTIMISERS:
        return "mle"
    if name is None or name not in ESTIMATORS:
        raise ValueError(f"Unknown method {method!r}. Choose one of {Demands.of(batch).choices()}.")
    return name


def checked_interval(interval: object, fit: Fit) -> str | None:
    """The interval method that a model's ``fit`` is to make the default, or None to leave each call its own."""
    if interval is None:
        return None
    method = one_of("interval", interval, METHODS)
    require_available(fit, method)
    return method


@lru_cache(maxsize=16)
def _index_of(*names: str) -> pd.Index:
    """An index of names. Building one takes a twentieth of the time of a small regression, and copying one nothing."""
    return pd.Index(names)


class Results(StoredByName, CopiedWhole, GenericLikelihoodModelResults):
    """A fitted model. `SampleResults` lists the attributes."""

    def __init__(
        self,
        model: GenericLikelihoodModel,
        fit: Fit,
        caveats: list[str],
        use_t: bool,
        df_inference: int | None,
        interval: str | None = None,
    ) -> None:
        # The base constructor wraps the output of a statsmodels optimiser, of which there is none here.
        self._data: ModelData = model._data
        self._fit = fit
        self._use_t = use_t
        self._df_inference = df_inference
        self._statistics: dict[str, float] = {}  # those that outlive the data
        self._cache: dict[str, object] = {}
        self.model = model
        for name in ("endog", "exog", "df_model", "k_constant"):
            setattr(self, name, getattr(model, name))
        self._count(self._counts_of_rows_kept())
        self.scale = 1.0
        self.method = fit.method
        self.interval = interval
        self.caveats = list(caveats)
        cov_type = fit.errors.cov_type
        self.cov_type = cov_type.upper() if cov_type.startswith("hc") else cov_type
        self.cov_kwds = {"description": describe_errors(fit)}
        self.mle_retvals = {"converged": fit.has_converged}
        self.mle_settings = {"optimizer": summary.computed_method(fit)}

    @property
    def _kept_rows(self) -> Index:
        """The observations of the model's batch that make up the fit's: all but any outliers that were set aside."""
        set_aside = self._fit.set_aside
        return slice(None) if set_aside is None else np.flatnonzero(~set_aside[0])

    def _counts_of_rows_kept(self) -> Counts | None:
        """The counts of the data without the outliers, or None if the estimator never sets any aside."""
        if self._fit.set_aside is None:
            return None
        observations = self._data.observations
        is_aside = self._data.on_all_rows(self._fit.set_aside[0]) > 0
        frequencies = 1.0 if observations.weights is None else observations.weights
        weights = np.where(is_aside, 0.0, frequencies)
        counts = Counts.of(replace(observations, weights=weights), float(self._fit.spec.support_start))
        return counts._replace(weightless_rows=self._data.counts.weightless_rows)

    def _count(self, kept_counts: Counts | None) -> None:
        """Set the number of observations and the degrees of freedom, which leave out any outliers set aside."""
        self._kept_counts = kept_counts
        self.nobs = self.model.nobs if kept_counts is None else kept_counts.units
        self.df_resid = self.model.df_resid - (self.model.nobs - self.nobs)
        self.df_resid_inference = self._df_inference or self.df_resid

    def _census(self) -> summary.Census:
        """The numbers of units that the summary shows. They outlive the data."""
        if self._fit.batch.subjects is not None and not self._data.is_removed:
            self._statistics["subjects"] = float(self._fit.subject_count()[0])
        subjects = self._statistics.get("subjects")
        if self._kept_counts is None:
            return summary.Census(self._data.counts, None, subjects)
        return summary.Census(self._kept_counts, self._data.counts.units - self._kept_counts.units, subjects)

    def __repr__(self) -> str:
        counts, set_aside, _ = self._census()
        sample = f"{counts.units:.10g} observations"
        if censored := counts.units - counts.observed:
            sample += f", {censored:.10g} censored"
        if set_aside:
            sample += f", {set_aside:.10g} more set aside"
        estimates = zip(self.model.exog_names, np.asarray(self.params), strict=True)
        width = max(map(len, self.model.exog_names))
        heading = f"{type(self.model).__name__} by {summary.computed_method(self._fit)}: {sample}, llf {self.llf:.6g}"
        return "\n".join([f"<{heading}", *(f"  {name:<{width}}  {value: .6g}" for name, value in estimates)]) + ">"

    def __getstate__(self) -> State:
        if self.model.endog is None and not self._data.is_removed:  # through another result of the same model
            self.remove_data()
        attributes = {name: v for name, v in vars(self).items() if name not in _DERIVED and not name.startswith("_")}
        if self._fit.own_likelihood is not None:  # which one of statsmodels' optimisers has maximized
            attributes |= {"mle_retvals": self.mle_retvals, "mle_settings": self.mle_settings}
        return {
            "format": FORMAT,
            "model": self.model,
            "fit": state_of(self._fit, with_data=not self._data.is_removed),
            "caveats": self.caveats,
            "use_t": self._use_t,
            "df_inference": self._df_inference,
            "interval": self.interval,
            "kept_counts": None if self._kept_counts is None else self._kept_counts._asdict(),
            "statistics": self._statistics,
            "attributes": attributes,
        }

    def __setstate__(self, state: State) -> None:
        if "format" not in state:
            state = result_from_0_1(state)
        require_known_format(state)
        data = state["model"]._data
        fit = fit_from(state["fit"], data.batch)
        interval = state.get("interval")  # which releases before 1.0.0 did not have
        Results.__init__(self, state["model"], fit, state["caveats"], state["use_t"], state["df_inference"], interval)
        if (kept_counts := state.get("kept_counts")) is not None:
            self._count(Counts(**kept_counts))
        self._statistics = dict(state["statistics"])
        if data.is_removed and data.batch.sampling_weights is not None and "weight_scale" not in state["fit"]:
            self.caveats = [*self.caveats, _SCALE_UNKNOWN]
        self.__dict__.update(state["attributes"])

    def remove_data(self) -> None:
        """Forget the observations, here and in the model.

        The estimates, their covariance, the summary, and "wald" and "log" intervals for new rows remain.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.remove_data()
        >>> res.median()["estimate"].round(1).tolist()
        [128.6]
        """
        with _status.collected():  # these three remember their statistics
            self._criteria()
            self._census()
            self._common_entry()
        state = state_of(self._fit, with_data=False)
        self.model.remove_data()
        self._data = self._data.removed()
        self._fit = fit_from(state, self._data.batch)
        self._cache = {}
        self.endog = self.exog = None

    @property
    def _results(self) -> Results:
        """statsmodels' MICE looks for the results inside a wrapper, and these have none."""
        return self

    def _interval_method(self, method: str | None, usual: str = "log") -> str:
        """The interval method of a call: its own, or else the fit's ``interval``, or else the call's usual one."""
        if method is not None:
            return method
        if self.interval is None:
            return usual
        if self._data.is_removed and self.interval not in FROM_ERRORS:
            stand_in = usual if usual in FROM_ERRORS else "log"
            _status.warn(_INTERVAL_NEEDS_DATA.format(self.interval, stand_in))
            return stand_in
        return self.interval

    def _tabulator(
        self,
        alpha: float,
        method: str | None,
        n_resamples: int | None = None,
        rng: Seed = None,
        alternative: str = "two-sided",
        *,
        usual: str = "log",
    ) -> Tabulator:
        """The `Tabulator` for the interval options of a call, which are those of `conf_int`.

        The fit's own ``interval`` resamples with the fit's seed, so that all its tables and plots agree.
        """
        if method is None and rng is None and self.interval in RESAMPLED:
            rng = self._fit.errors.interval_seed
        request = make_request(alpha, self._interval_method(method, usual), n_resamples, rng, alternative)
        t_df = self.df_resid_inference if self.use_t else None
        return Tabulator(self._data, self._fit, request, t_df)

    def _common_entry(self) -> float:
        """As `peaks.common_entry`. It outlives the data, except in a result that a release before 1.0.0 stored."""
        if not self._data.is_removed:
            self._statistics["common_entry"] = peaks.common_entry(self._data.batch)
        return self._statistics.get("common_entry", np.nan if self._data.counts.left_truncated else -np.inf)

    def _fit_with_data(self, what: str = "This method") -> Fit:
        """The fit, for `what` needs both the observations and the built-in likelihood."""
        self._fit.require_built_in(what)
        self._data.fitted_batch()
        return self._fit

    def _label(self, values: Array, columns: Sequence[str] | None = None) -> Labelled:
        """Values with a row for each parameter."""
        if not self._data.observations.labelled:
            return values
        names = _index_of(*self.model.exog_names).copy()
        return pd.Series(values, names, copy=False) if values.ndim == 1 else pd.DataFrame(values, names, columns)

    def initialize(self, *args: object, **kwargs: object) -> NoReturn:
        """Not available: results are made by a model's ``fit``, and their estimates cannot be replaced."""
        raise NotImplementedError(_NOT_REPLACED)

    def get_nlfun(self, fun: object) -> NoReturn:
        """Not available, as in statsmodels itself. Use `derive`."""
        raise NotImplementedError("statsmodels does not implement get_nlfun. Use derive, for any function of the fit.")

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
        if not self._fit.spec.predictors:
            raise NotImplementedError("This model has no covariates, so no marginal effects. Use LogLogisticAFT.")
        if not self._fit.spec.is_anchored:
            raise NotImplementedError(
                "The median is linear here, so its marginal effects are the coefficients, params."
            )
        raise NotImplementedError(
            "Covariates multiply the time here, so their effects are ratios. Use time_ratios(), or standardize() with "
            "a contrast for the effect on a median, sf or rmst."
        )

    @property
    def params(self) -> Labelled:
        """The estimates of the free parameters, labelled if the data were pandas. Changing this copy has no effect.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().params.round(2)
        array([  4.81, 128.59])
        """
        return self._label(self._fit.estimates[0])

    @params.setter
    def params(self, values: object) -> NoReturn:
        raise AttributeError(_NOT_REPLACED)

    @property
    def llf(self) -> float:
        """The log-likelihood at `params`.

        It is the sum with sampling weights as they were given, as in R. All else takes them at mean one.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> round(res.llf, 2)
        -165.21
        """
        return float(self._fit.loglik[0]) * self._fit.batch.weight_scale

    @property
    def aic(self) -> float:
        """Akaike's information criterion, ``-2 llf + 2 k`` for k free parameters, with sampling weights at mean one.

        References
        ----------
        Akaike (1974), A new look at the statistical model identification, *IEEE Transactions on Automatic Control* 19,
        716-723.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> round(res.aic, 2)
        334.41
        """
        return -2 * float(self._fit.loglik[0]) + 2 * self.df_modelwc

    @property
    def bic(self) -> float:
        """Schwarz's Bayesian information criterion, ``-2 llf + k log(nobs)``, with sampling weights at mean one.

        References
        ----------
        Schwarz (1978), Estimating the dimension of a model, *Annals of Statistics* 6, 461-464.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> print(round(res.bic, 2))
        337.28
        """
        return -2 * float(self._fit.loglik[0]) + np.log(self.nobs) * self.df_modelwc

    @property
    def aicc(self) -> float:
        """AIC corrected for small samples, ``aic + 2 k (k + 1) / (nobs - k - 1)``; infinite if nobs is at most k + 1.

        References
        ----------
        Hurvich and Tsai (1989), Regression and time series model selection in small samples, *Biometrika* 76, 297-307.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> round(res.aicc, 2)
        334.84
        """
        k = self.df_modelwc
        return self.aic + 2 * k * (k + 1) / (self.nobs - k - 1) if self.nobs > k + 1 else np.inf

    @property
    def normalized_cov_params(self) -> Array:
        """The covariance of `params`, as an array.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.normalized_cov_params.round(2)
        array([[ 0.53, -0.62],
               [-0.62, 69.7 ]])
        """
        factor = self._fit.reported_factor[0]
        with np.errstate(over="ignore"):
            return factor @ factor.T

    def cov_params(self, *args: ArrayLike | None, **kwargs: ArrayLike | None) -> Labelled:
        """The covariance of `params`, labelled as they are.

        Parameters
        ----------
        *args, **kwargs
            Those of statsmodels, such as ``r_matrix`` for the covariance of linear combinations. None is needed.

        Returns
        -------
        ndarray or DataFrame
            The inverse of the observed information, unless the estimator or ``cov_type`` calls for another. The
            summary and ``cov_kwds`` say which.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.cov_params().round(2)
        array([[ 0.53, -0.62],
               [-0.62, 69.7 ]])
        """
        if args or any(value is not None for value in kwargs.values()):
            return super().cov_params(*args, **kwargs)
        return self._label(self.normalized_cov_params, self.model.exog_names)

    @property
    def bse(self) -> Labelled:
        """Standard errors of `params`: the square roots of the diagonal of `cov_params`.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.bse.round(3)
        array([0.727, 8.349])
        """
        return self._label(self._fit.standard_errors[0])

    @property
    def hessv(self) -> Array:
        """The Hessian of `llf` at `params`.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().hessv.round(2)
        array([[-1.91, -0.02],
               [-0.02, -0.01]])
        """
        fit = self._fit
        if fit.set_aside is None:
            return self.model.hessian(self.params)
        _, hessian = reported.gradient_and_hessian(fit.batch, fit.params)
        return fit.batch.weight_scale * hessian

    @property
    def score_obsv(self) -> Array:
        """The gradient of each row's share of `llf` at `params`, (rows, parameters). An outlier set aside has none.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().score_obsv.shape
        (31, 2)
        """
        scores = self.model.score_obs(self.params)
        if self._fit.set_aside is None:
            return scores
        is_aside = self._data.on_all_rows(self._fit.set_aside[0]) > 0
        return np.where(is_aside[:, None], 0.0, scores)

    @property
    def bsejac(self) -> Array:
        """The standard errors from `covjac`.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().bsejac.round(2)
        array([0.84, 9.67])
        """
        return np.sqrt(np.diag(self.covjac))

    @property
    def bsejhj(self) -> Array:
        """The standard errors from `covjhj`.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().bsejhj.round(2)
        array([0.77, 8.85])
        """
        return np.sqrt(np.diag(self.covjhj))

    @property
    def covjac(self) -> Array:
        """The covariance from the outer product of the scores, ``inv(J)``, frequencies and clusters included.

        J is the sum, over the independent units, of each one's score times its transpose.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.covjac.round(2)
        array([[ 0.71,  4.15],
               [ 4.15, 93.48]])
        """
        fit = self._fit_with_data("covjac")
        factor = sandwich(fit.information_root, fit.independent_scores())[0]
        has_lost_direction = (factor == 0).all(axis=0).any()
        if has_lost_direction:
            _status.warn("The outer product of the scores is singular, so covjac is nan. Use cov_params().")
            return np.full((len(self.params),) * 2, np.nan)
        return np.linalg.inv(self._score_variance())

    @property
    def covjhj(self) -> Array:
        """The sandwich covariance at `params`, ``inv(H) J inv(H)``, without a small-sample factor.

        H is the Hessian of the log-likelihood, and J is as for `covjac`.

        References
        ----------
        White (1982), Maximum likelihood estimation of misspecified models, *Econometrica* 50, 1-25.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.covjhj.round(2)
        array([[ 0.6 , -4.42],
               [-4.42, 78.38]])
        """
        fit = self._fit_with_data("covjhj")
        bread = np.linalg.inv(self.hessv / fit.batch.weight_scale)
        return bread @ self._score_variance() @ bread

    def _score_variance(self) -> Array:
        fit = self._fit_with_data()
        scores = fit.independent_scores()[0] @ reported.jacobian(fit.batch, fit.params)
        return scores.T @ scores

    @property
    def tvalues(self) -> Labelled:
        """Estimates over their standard errors.

        They are nan where zero is no hypothesis: for all but coefficients and k.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.tvalues.round(2).tolist()
        [1.91, 2.14, nan]
        """
        tested = self._fit.spec.is_tested
        with np.errstate(divide="ignore", invalid="ignore"):  # a singular sandwich can give an error of zero
            return self._label(np.where(tested, np.asarray(self.params) / np.asarray(self.bse), np.nan))

    @property
    def pvalues(self) -> Labelled:
        """Two-sided p-values of `tvalues`, from the normal distribution, or from Student's t with ``use_t``.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.pvalues.round(3).tolist()
        [0.057, 0.033, nan]
        """
        null = stats.t(self.df_resid_inference) if self.use_t else stats.norm
        return self._label(2 * null.sf(np.abs(np.asarray(self.tvalues))))

    def conf_int(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
    ) -> Labelled:
        """Confidence intervals for `params`, by default Wald's: the estimate plus or minus z standard errors.

        Every quantity of the results takes the same options, with the default method "log". Its table has the columns
        ``estimate``, ``se``, ``lower`` and ``upper``; with "auto", "exact", "rstar" and "posterior" also
        ``median_unbiased``, the one-sided bound of level one half. ``attrs["interval"]`` names the method, and
        ``attrs["built_on"]`` the estimator behind the limits. A model's ``fit(interval=...)`` sets the default method
        of all these calls at once.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "wald"
            "auto", "wald", "log", "profile", "exact", "rstar", "posterior", "sb", "pb", "cpb" or "pivot". The notes
            describe them. In a small sample, use "auto".
        n_resamples : int, default 9999
            For the bootstrap and pivot intervals. The others have no Monte Carlo error to reduce.
        rng : int or numpy.random.Generator, optional
            The source of those resamples.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            As in scipy: "greater" gives a lower bound alone, and "less" an upper bound. The other limit is the end of
            the quantity's range.

        Returns
        -------
        ndarray or DataFrame
            The lower and upper limit, a row per parameter. `parameter_table` has the full table.

        Notes
        -----
        With z the normal quantile of the level, the methods are:

        "wald"
            The estimate plus or minus z standard errors.
        "log"
            The same on a scale that keeps the limits in range, such as the log of a time or the logit of a probability.
        "profile"
            The values at which the signed root of the likelihood ratio, r, lies between -z and z.
        "rstar"
            The same for the modified root ``r* = r + log(u / r) / r``, which is closer to normal in small samples
            (Fraser, Reid and Wu, 1999; Severini, 2000).
        "exact"
            From the conditional distribution of pivots, for complete and Type II censored samples (Lawless, 2003).
        "posterior"
            Quantiles of the posterior under a prior that is flat in location and in the log of the spread, and proper
            in the further shapes. Where a tail is hidden, each limit is the outermost under three such priors.
        "sb", "pb", "cpb"
            The standard, percentile and bias-corrected percentile parametric bootstrap (Zheng et al.).
        "pivot"
            From simulated pivots, which is exact for complete and Type II censored samples. It is built on the MLE for
            cmle, boot, gm, pe, mm and lmom, and on sa and aml for csa and caml.
        "auto"
            The best calibrated method, the same at each call. It is "exact" where that applies; "rstar" for
            other censoring, truncation and regression; "posterior" for a free loc or d and for ``glo``, and for small
            samples with covariates on the shape or truncation on both sides; and "profile" for a cure fraction, and for
            a regression of over 200 rows with k or a free d. It also stands in for "wald" and "log" where a fit is at a
            limit of its family, and so has no standard errors; and for "log" in a mean, if the limits of the shape
            include a tail that has none.

        After an estimator that resists outliers (rm, pe, sm_mad and hl_shamos), "auto" is that estimator's own "pivot",
        and limits from the likelihood draw a warning. After a function of your own it is "cpb". Both then have a fixed
        seed, unless `rng` is given. After "rmle", all limits are those of the rows kept.

        Only "wald" and "log" allow for clusters, sampling weights or a sandwich. With those, "auto" is "log".

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*, appendix E.

        Fraser, Reid and Wu (1999), A simple general formula for tail probabilities for frequentist and Bayesian
        inference, *Biometrika* 86, 249-264.

        Severini (2000), *Likelihood Methods in Statistics*.

        Zheng, Chiang, Tsai and Wang, *Estimating the failure rate of the log-logistic distribution by smooth adaptive
        and bias-correction methods*, Eq. 30 to 33.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.conf_int().round(2)
        array([[  3.39,   6.24],
               [112.23, 144.96]])
        >>> res.conf_int(method="auto").round(2)
        array([[  3.41,   6.24],
               [113.09, 147.8 ]])
        """
        tabulator = self._tabulator(alpha, method, n_resamples, rng, alternative, usual="wald")
        interval = tabulator.limits(parameters(self._fit.spec))
        bounds = self._label(interval.bounds.T)
        if isinstance(bounds, pd.DataFrame):
            bounds.attrs.update(tabulator.attributes(interval))
        return bounds

    def parameter_table(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        *,
        alternative: str = "two-sided",
    ) -> pd.DataFrame:
        """The parameters with their standard errors, intervals and p-values.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "wald"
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
            Columns ``estimate``, ``se``, ``lower``, ``upper`` and ``pvalue``, a row for each parameter. ``pvalue``
            tests that the parameter is zero. It is below `alpha` exactly when the limits exclude zero, and nan where
            zero is no hypothesis: for all but coefficients and k.

        Examples
        --------
        >>> from llfit import LogLogisticAFT
        >>> res = LogLogisticAFT.from_formula("t ~ x", {"t": [1, 2, 4, 3, 6, 12], "x": [0, 0, 0, 1, 1, 1]}).fit()
        >>> res.parameter_table().round(3)
                   estimate     se  lower  upper  pvalue
        Intercept     0.693  0.364 -0.020  1.406   0.057
        x             1.099  0.514  0.091  2.107   0.033
        c             2.857  0.935  1.025  4.689     NaN
        """
        return self._parameter_table(self._tabulator(alpha, method, n_resamples, rng, alternative, usual="wald"))

    def _parameter_table(self, tabulator: Tabulator) -> pd.DataFrame:
        tested = np.flatnonzero(self._fit.spec.is_tested).tolist()
        table = tabulator.asking(tested=tested).table([parameters(self._fit.spec)], pd.Index(self.model.exog_names))
        table["estimate"] = np.asarray(self.params)
        table["se"] = np.asarray(self.bse)
        return table

    def outliers(self, fdr: float | None = None) -> pd.DataFrame:
        """The rows that are too improbable to have come from the fit of the others. Method "rmle" sets these aside.

        Any fit of the log-logistic with a fixed loc and no truncation can be asked, whatever its estimator.

        Parameters
        ----------
        fdr : float, optional
            The false discovery rate, at which the rows are tested together. By default it is that of a fit by "rmle",
            so that the rows are those which it set aside, and otherwise 0.01.

        Returns
        -------
        DataFrame
            A row for each outlier, under its label in the data, or else its position. ``value`` is its response, or
            for a censored row its lower bound if it has one, and else its upper bound. ``pvalue`` is its two-sided tail
            probability under the fit of the rows that are kept, which allows for the error of that fit.

        Notes
        -----
        Outliers drag the MLE towards them, and so hide each other from its residuals. The search therefore starts from
        a fit with Cauchy errors. A censored row is only as extreme as its bounds prove.

        References
        ----------
        Benjamini and Hochberg (1995), Controlling the false discovery rate, *Journal of the Royal Statistical Society
        B* 57, 289-300.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> flows = datasets.scotland_flood()
        >>> flows[4] *= 100  # a lost decimal point
        >>> LogLogistic(flows).fit().outliers().index.tolist()
        [4]
        """
        fit = self._fit_with_data("outliers")
        batch = fit.whole_batch
        if obstacle := Demands.of(batch).obstacle(ESTIMATORS["rmle"]):
            raise ValueError(
                "outliers needs a log-logistic fit with a fixed loc and no truncation, since it rests on method "
                f"'rmle', which {obstacle}. Look at residuals() instead."
            )
        options = fit.plan.base("rmle").options if fdr is None else {"fdr": fdr}
        plan = plan_for("rmle", options, batch)
        found = rejection(batch, **plan.options)
        for caveat in plan.messages(batch, int(found.estimates.status[0])):
            _status.warn(caveat)

        is_outlier = ~found.kept[0]
        values = np.where(batch.x[0] > -np.inf, batch.x[0], batch.high[0])
        labels = self._data.observations.index[self._data.used]
        return pd.DataFrame({"value": values[is_outlier], "pvalue": found.pvalues[0, is_outlier]}, labels[is_outlier])

    def _criteria(self) -> summary.Entries:
        return [("Log-Likelihood:", f"{self.llf:.3f}"), ("AIC:", f"{self.aic:.3f}"), ("BIC:", f"{self.bic:.3f}")]

    def _further_tables(self, parameters: pd.DataFrame, request: Request) -> list[SimpleTable]:
        return []

    def _further_notes(self) -> list[str]:
        return []

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        n_resamples: int | None = None,
        rng: Seed = None,
        alternative: str = "two-sided",
    ) -> Summary:
        """The counts of the data, the information criteria and the estimates with their limits, as tables with notes.

        Parameters
        ----------
        yname : str, optional
            A name for the response, in place of its own.
        xname : list of str, optional
            Names for the parameters.
        title : str, optional
            By default it names the model.
        alpha : float, default 0.05
            One minus the confidence level.
        method : str, default the fit's ``interval``, or "wald"
            The interval method; `conf_int` describes them all. With few events, use "auto".
        n_resamples : int, default 9999
            The resamples of a bootstrap or "pivot" interval.
        rng : int or numpy.random.Generator, optional
            Their source.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.

        Returns
        -------
        Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> print(res.summary().tables[1])
        ====================================================================================
                                 estimate          std err           [0.025           0.975]
        ------------------------------------------------------------------------------------
        c                          4.8148           0.7273           3.3893           6.2403
        scale                      128.59            8.349           112.23           144.96
        ====================================================================================
        """
        if xname is not None and len(xname) != len(self.params):
            raise ValueError(f"xname must have a name for each of the {len(self.params)} parameters.")
        tabulator = self._tabulator(alpha, method, n_resamples, rng, alternative, usual="wald")
        request = tabulator.request
        table = self._parameter_table(tabulator)
        if xname is not None:
            table.index = pd.Index(xname)
        is_wald = table.attrs["interval"] in FROM_ERRORS
        if self._fit.spec.is_tested.any():
            table["statistic"] = np.asarray(self.tvalues) if is_wald else summary.normal_scores(table, request)
        title = title or f"{type(self.model).__name__} Results"
        census = self._census()
        header = summary.header(self._data, self._fit, census, yname or self.model.endog_names, self._criteria(), title)
        first = "coef" if self._fit.spec.predictors else "estimate"
        statistic = "t" if self.use_t and is_wald else "z"
        tables = [header, summary.estimates_table(table, request, first, statistic)]
        notes = summary.notes(self._data, self._fit, census, table.attrs, request, self.caveats)
        return summary.assembled(tables + self._further_tables(table, request), notes + self._further_notes())
