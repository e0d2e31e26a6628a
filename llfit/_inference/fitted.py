"""The estimates of a model and their covariance, under statsmodels' names."""

from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.base.model import GenericLikelihoodModelResults

from .. import _causes as causes
from .._batch import C, D
from .._fitting.plan import Plan
from .._types import Array
from . import covariance
from .replicates import replicate

if TYPE_CHECKING:
    from .base_model import BaseModel

_HESSIAN_BASED = ("mle", "cmle", "boot")


class Fitted(GenericLikelihoodModelResults):
    """The attributes of `Results`."""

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
            raise ValueError(f"cov_type={cov_type!r} needs a likelihood estimator. Use one of {_HESSIAN_BASED}.")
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
        source = "observed information (Hessian)" if self.cov_type == "nonrobust" else f"sandwich ({self.cov_type})"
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
    def _se_replicates(self) -> Array:
        return replicate(self.model._batch, self._plan, self._full, self._se_resamples, self._seed, for_errors=True)

    @cached_property
    def _factor(self) -> Array:
        model = self.model
        unknown = np.full((len(self._full), model.nparams), np.nan)
        if self._status & causes.AT_LIMIT:
            return unknown
        if not self._from_hessian:
            return covariance.sample_factor(self._se_replicates)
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
        return self._label(np.where(self._is_coefficient, np.asarray(self.params) / np.asarray(self.bse), np.nan))

    @property
    def pvalues(self) -> Any:
        """Two-sided p-values of `tvalues`."""
        return self._label(2 * special.ndtr(-np.abs(np.asarray(self.tvalues))))

    def _unlabelled(self) -> "Fitted":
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
