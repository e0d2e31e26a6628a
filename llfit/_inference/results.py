"""What the results of all three models share."""

from copy import copy
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.base.model import GenericLikelihoodModelResults

from .. import _causes as causes
from .._batch import C, D
from .._edf import STATISTICS
from .._fitting.options import OptionError, fraction, one_of, resample_count, seed_from
from .._fitting.plan import Plan
from .._resampling.censoring import Scheme
from .._types import Array
from . import covariance, intervals, targets
from .hypothesis_tests import HypothesisTest, goodness_of_fit
from .profile import profile_limits
from .replicates import replicate
from .summary import build_summary

if TYPE_CHECKING:
    from .base_model import BaseModel

_DEFAULT_RESAMPLES = 9999
_HESSIAN_BASED = ("mle", "cmle", "boot")

INTERVAL_OPTIONS = """alpha : float, default 0.05
            One minus the confidence level.
        method : str
            "wald"; "log", a Wald interval on a scale that keeps it in range; "profile", from the likelihood
            ratio; "sb", "pb" or "cpb", the standard, percentile and bias-corrected percentile parametric
            bootstrap; or "pivot", which is exact for complete and Type II censored samples. "profile" is always
            built on the MLE, and so is "pivot" for cmle, boot, gm, pe, mm and lmom; for csa and caml it is
            built on sa and aml.
        n_resamples : int, default 9999
            For the bootstrap and pivot intervals.
        rng : int or numpy.random.Generator, optional
            The source of those resamples."""


def with_interval_options(method: Any) -> Any:
    """Fill in the part of a docstring that every method with an interval shares."""
    if method.__doc__:
        method.__doc__ = method.__doc__.replace("%(interval options)s", INTERVAL_OPTIONS)
    return method


class Results(GenericLikelihoodModelResults):
    """A fitted model.

    Attributes
    ----------
    params, bse : ndarray or Series
        The free parameters and their standard errors, labelled if the data were pandas.
    llf, aic, bic : float
        The log-likelihood at `params`, and the information criteria.
    nobs : int
        The number of observations, counts included.
    method : str
        The estimator.
    caveats : list of str
        What was warned of when fitting.
    """

    def __init__(
        self, model: "BaseModel", plan: Plan, full: Array, status: int, notes: list[str],
        cov_type: str, se_resamples: int, seed: int,
    ) -> None:  # fmt: skip
        # The base constructor wraps the output of a statsmodels optimiser, of which there is none here.
        self.model, self.endog, self.exog = model, model.endog, model.exog
        self.nobs, self.df_model, self.df_resid = model.nobs, model.df_model, model.df_resid
        self.k_constant, self.scale, self._use_t = model.k_constant, 1.0, False
        self._cache: dict[str, Any] = {}
        self._data_attr, self._data_in_cache = ["endog", "exog"], []  # type: ignore[var-annotated]
        self.mle_retvals = {"converged": True}
        self.mle_settings = {"optimizer": plan.estimator.name}
        self.method, self.caveats = plan.estimator.name, notes
        self.cov_type = cov_type.upper() if cov_type.startswith("hc") else cov_type
        self._plan, self._full, self._status = plan, full, status
        self._se_resamples, self._seed = se_resamples, seed
        self._replicates: tuple[tuple[Any, ...], Array] | None = None
        self.params = self._label(model._reduce(full))

        self._from_hessian = self.method in _HESSIAN_BASED and not status & causes.NO_INTERIOR
        if cov_type != "nonrobust" and self.method not in _HESSIAN_BASED:
            raise ValueError(
                f"cov_type={cov_type!r} needs a likelihood estimator. Use one of {_HESSIAN_BASED}."
            )
        self.cov_kwds = {"description": self._describe_covariance()}
        if status & causes.AT_LIMIT:
            notes.append("The estimate is on a boundary of the parameters, so its standard errors are nan.")
        elif self._from_hessian and np.isnan(self._factor).any():
            notes.append(
                "The Hessian or the sandwich is singular, so the standard errors are nan: the data do not "
                "determine every parameter. Fix one of them."
            )
        elif self._from_hessian and "loc" not in plan.fixed and full[C] * full[D] <= 2:
            notes.append(
                "With loc free and c (times d) at most 2 the likelihood is not regular, and standard errors from "
                "the Hessian are unreliable. Use method 'mps' or bootstrap intervals, or fix loc."
            )

    def _describe_covariance(self) -> str:
        if not self._from_hessian:
            return f"parametric bootstrap, {self._se_resamples} resamples"
        source = (
            "observed information (Hessian)"
            if self.cov_type == "nonrobust"
            else f"sandwich ({self.cov_type})"
        )
        return source if self.method == "mle" else f"{source} of the MLE, through the bias correction"

    def _label(self, values: Array, columns: Any = None) -> Any:
        if not self.model._labelled:
            return values
        names = self.model.exog_names
        return pd.Series(values, names) if values.ndim == 1 else pd.DataFrame(values, names, columns)

    def _refit(self, name: str) -> tuple[Plan, Array, int]:
        """The plan, full row and status of a related estimator on the same data."""
        if name == self.method:
            return self._plan, self._full, self._status
        plan = self._plan.base(name)
        params, status = plan(self.model._batch)
        plan.messages(self.model._batch, int(status[0]))
        return plan, params[0], int(status[0])

    @cached_property
    def _factor(self) -> Array:
        model = self.model
        unknown = np.full((len(self._full), model.nparams), np.nan)
        if self._status & causes.AT_LIMIT:
            return unknown
        if not self._from_hessian:
            return covariance.sample_factor(
                replicate(model._batch, self._plan, self._full, self._se_resamples, self._seed)
            )
        mle = self._refit("mle")[1]
        factor = covariance.hessian_factor(model, mle, self.cov_type.lower())
        if factor is None or self.method == "mle":
            return unknown if factor is None else factor
        return covariance.through_correction(model, self._plan, mle, self._full, factor)

    @property
    def normalized_cov_params(self) -> Array:
        """The covariance of `params`, as an array."""
        factor = self.model._reduce(self._factor.T)
        with np.errstate(over="ignore"):
            return factor.T @ factor

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        """The covariance of `params`, labelled as they are. Arguments are those of statsmodels."""
        if args or any(value is not None for value in kwargs.values()):
            return super().cov_params(*args, **kwargs)
        return self._label(self.normalized_cov_params, self.model.exog_names)

    @property
    def bse(self) -> Any:
        """Standard errors of `params`."""
        return self._label(covariance.lengths(self.model._reduce(self._factor.T).T))

    @property
    def _is_coefficient(self) -> Array:
        return np.arange(self.model.nparams) < self.model.nparams - self.model.k_extra

    @property
    def tvalues(self) -> Any:
        """z statistics of regression coefficients. They are nan for parameters that zero is no hypothesis for."""
        return self._label(
            np.where(self._is_coefficient, np.asarray(self.params) / np.asarray(self.bse), np.nan)
        )

    @property
    def pvalues(self) -> Any:
        """Two-sided p-values of `tvalues`."""
        return self._label(2 * special.ndtr(-np.abs(np.asarray(self.tvalues))))

    def _unlabelled(self) -> "Results":
        plain = copy(self)
        plain.params = np.asarray(self.params)
        return plain

    def t_test(self, *args: Any, **kwargs: Any) -> Any:
        """Test linear hypotheses on `params` one by one, as in statsmodels."""
        return GenericLikelihoodModelResults.t_test(self._unlabelled(), *args, **kwargs)

    def wald_test(self, *args: Any, **kwargs: Any) -> Any:
        """Test linear hypotheses on `params` jointly, as in statsmodels."""
        return GenericLikelihoodModelResults.wald_test(self._unlabelled(), *args, **kwargs)

    @cached_property
    def llf(self) -> float:
        """The log-likelihood at `params`."""
        return self.model._loglikelihood(self._full)

    @property
    def df_modelwc(self) -> int:
        """The number of parameters that AIC and BIC count."""
        return self.model.nparams

    @property
    def covjac(self) -> Array:
        """The covariance from the outer product of the scores, counts included."""
        return np.linalg.inv(self._meat())

    @property
    def covjhj(self) -> Array:
        """The sandwich covariance at `params`, counts included."""
        bread = np.linalg.inv(self.hessv)
        return bread @ self._meat() @ bread

    def _meat(self) -> Array:
        counts = self.model._observations.weights
        scores = self.score_obsv
        return scores.T @ (scores if counts is None else scores / np.maximum(counts, 1)[:, None])

    def _resample(self, plan: Plan, full: Array, count: int, rng: Any) -> Array:
        """Parametric replicates. The last are kept, for the next interval with the same integer seed."""
        seed = seed_from(rng)
        key = (plan.estimator.name, count, seed)
        if self._replicates is None or self._replicates[0] != key:
            self._replicates = key, replicate(self.model._batch, plan, full, count, seed)
        return self._replicates[1]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_replicates": None}

    def _pivot_caveat(self, target: targets.Target) -> str | None:
        """Why a pivot interval is only approximate, if it is."""
        batch = self.model._batch
        if batch.exponentiated or "loc" not in batch.fixed:
            raise ValueError(
                "Pivot intervals are not available with a free loc or for the exponentiated family, which are no "
                "location-scale families in log x. Use method 'profile' or 'cpb'."
            )
        if batch.entry is not None or (batch.upper is not None and not Scheme(batch).by_count):
            return "it is exact only for complete and Type II censored samples without truncation"
        return None if target.pivotal else "the hazard is not a function of one quantile"

    def _limits(
        self, target: targets.Target, alpha: Any, method: Any, n_resamples: Any, rng: Any
    ) -> tuple[Array, str]:
        """Limits, (2, m), and the estimator on which they are built."""
        alpha, method = fraction("alpha", alpha), one_of("interval method", method, intervals.METHODS)
        if method not in intervals.RESAMPLED and n_resamples is not None:
            raise OptionError(
                f"Interval method {method!r} does not resample. n_resamples is for 'sb', 'pb', 'cpb' and 'pivot'."
            )
        if method in ("wald", "log"):
            return intervals.normal_limits(
                target, target(self._full)[0], self._raw_errors(target), alpha, method == "log"
            ), self.method
        if method == "profile":
            _, mle, status = self._refit("mle")
            factor = None if status else covariance.hessian_factor(self.model, mle, "nonrobust")
            if factor is None:
                raise ValueError(
                    "Profile intervals need a regular maximum of the likelihood, and there is none. Use method 'pb'."
                )
            if self.cov_type != "nonrobust":
                causes.warn(
                    "Profile intervals assume that the model is right; only 'wald' and 'log' use the sandwich."
                )
            return profile_limits(self.model, mle, factor, target, alpha), "mle"
        count = _DEFAULT_RESAMPLES if n_resamples is None else resample_count(n_resamples, 2)
        if (count + 1) * alpha < 2 - 1e-9 and method != "sb":
            causes.warn(
                f"{count} resamples cannot reach this level, so the interval is too narrow. Raise n_resamples."
            )
        if self.cov_type != "nonrobust":
            causes.warn(
                "Parametric resampling assumes that the model is right; only 'wald' and 'log' use the sandwich."
            )
        if method != "pivot":
            replicates = self._resample(self._plan, self._full, count, rng)
            return intervals.resampled_limits(method, target, self._full, replicates, alpha), self.method
        if reason := self._pivot_caveat(target):
            causes.warn(f"This pivot interval is approximate, not exact: {reason}.")
        plan, full, _ = self._refit(self._plan.estimator.pivot_on or self.method)
        draws = intervals.pivotal_draws(full, self._resample(plan, full, count, rng), self.exog is not None)
        return intervals.resampled_limits("pb", target, full, draws, alpha), plan.estimator.name

    def _raw_errors(self, target: targets.Target) -> Array:
        errors = partial(
            intervals.raw_errors, full=self._full, factor=self._factor, positive=self.model._batch.positive
        )
        return intervals.in_blocks(errors, target, 2 * len(self._full))

    def _table(
        self, target: targets.Target, index: Any, alpha: Any, method: Any, n_resamples: Any, rng: Any
    ) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            (lower, upper), base = self._limits(target, alpha, method, n_resamples, rng)
            raw, error = target(self._full)[0], self._raw_errors(target)
            se = np.where(error == 0, 0.0, error * target.slope(raw))
            table = pd.DataFrame(
                {"estimate": target.report(raw), "se": se, "lower": lower, "upper": upper}, index
            )
        table.attrs.update(interval=method.lower(), alpha=alpha, built_on=base)
        return table

    def _parameter_limits(self, alpha: Any, method: Any, n_resamples: Any, rng: Any) -> tuple[Array, str]:
        positive = ~self._is_coefficient & (np.array(self.model.exog_names) != "loc")
        with np.errstate(all="ignore"):
            limits, base = self._limits(
                targets.parameters(self.model._reduce, positive), alpha, method, n_resamples, rng
            )
        return limits.T, base

    @with_interval_options
    def conf_int(
        self, alpha: float = 0.05, method: str = "wald", n_resamples: int | None = None, rng: Any = None
    ) -> Any:
        """Confidence intervals for `params`, by default Wald's.

        Parameters
        ----------
        %(interval options)s

        Returns
        -------
        ndarray or DataFrame
            The lower and upper limit, a row per parameter.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().conf_int().round(2)
        array([[  3.39,   6.24],
               [112.23, 144.96]])
        """
        return self._label(self._parameter_limits(alpha, method, n_resamples, rng)[0])

    def gof(
        self, statistic: str = "ad", n_resamples: int = _DEFAULT_RESAMPLES, rng: Any = None
    ) -> HypothesisTest:
        """Test the goodness of fit, allowing for the estimation of the parameters.

        Parameters
        ----------
        statistic : {"ad", "ks", "cvm"}, default "ad"
            Anderson-Darling, Kolmogorov-Smirnov or Cramér-von Mises. Right-censored data are compared through
            their Kaplan-Meier estimate.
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
        return goodness_of_fit(
            self.model._batch, self._plan, self._full, name, resample_count(n_resamples), seed_from(rng)
        )

    def bootstrap(
        self, nrep: int = 100, method: str | None = None, disp: Any = 0, store: Any = 1, rng: Any = None
    ) -> tuple[Array, Array, Array]:
        """Refit to resampled observations, which keep their censoring, entry and counts.

        Parameters
        ----------
        nrep : int, default 100
            The number of resamples.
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
        plan = self._plan if method is None else self.model.fit(method=method)._plan
        full = replicate(
            self.model._batch, plan, self._full, resample_count(nrep), seed_from(rng), parametric=False
        )
        estimates = self.model._reduce(full)
        if store:
            self.bootstrap_results = estimates
        return estimates.mean(axis=0), estimates.std(axis=0), estimates

    @with_interval_options
    def summary(
        self, yname: str | None = None, xname: list[str] | None = None, title: str | None = None, alpha: float = 0.05,
        *, method: str = "wald", n_resamples: int | None = None, rng: Any = None,
    ) -> Any:  # fmt: skip
        """Summarise the fit.

        Parameters
        ----------
        yname, xname, title : optional
            Names for the response, the parameters and the table.
        %(interval options)s

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html`` and ``as_latex``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> "Log-Likelihood" in LogLogistic(datasets.scotland_flood()).fit().summary().as_text()
        True
        """
        limits, base = self._parameter_limits(alpha, method, n_resamples, rng)
        interval = method.lower() + ("" if base == self.method else f", built on {base}")
        return build_summary(self, limits, alpha, interval, yname, xname, title)

    def plot(self, kind: str, ax: Any = None, **options: Any) -> Any:
        """Draw one plot of the fit. This needs matplotlib, the extra ``plot``.

        Parameters
        ----------
        kind : str
            "hist" (with the fitted density), "cdf", "pp", "qq", "box", "probability" (log-logistic paper),
            "sf", "hazard", "return_level" or "contour" (of the log-likelihood). A regression's are of its
            times divided by their fitted medians.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        **options
            For the kinds with a band ("probability", "sf", "hazard", "return_level"), the interval options of
            `conf_int`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().plot("return_level").get_xlabel()
        'Return period'
        """
        from .._plots.fitted import plot_result

        return plot_result(self, kind, ax, options)

    def plot_diagnostics(self, fig: Any = None) -> Any:
        """Draw the density, cdf, P-P, Q-Q, probability paper and survival plots in one figure.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> len(LogLogistic(datasets.scotland_flood()).fit().plot_diagnostics().axes)
        6
        """
        from .._plots.fitted import plot_diagnostics

        return plot_diagnostics(self, fig)
