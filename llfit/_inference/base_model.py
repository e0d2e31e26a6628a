"""What the three statsmodels models share: the data, the likelihood in their own parameters, and ``fit``."""

from abc import abstractmethod
from typing import Any

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from .. import _causes as causes
from .._batch import LOC, SCALE, C, D
from .._estimators.table import ESTIMATORS
from .._fitting.options import OptionError, one_of, resample_count, seed_from
from .._fitting.plan import Plan, make_plan
from .._likelihood.surface import Surface, loglikelihood
from .._types import Array
from .covariance import COV_TYPES, SE_RESAMPLES
from .observations import Observations

OPTIMISERS = ("newton", "nm", "bfgs", "lbfgs", "powell", "cg", "ncg", "basinhopping", "minimize")
# statsmodels' controls of its optimisers. The maximum is found to rounding error whatever they say.
_OPTIMISER_CONTROLS = (
    "maxiter", "maxfun", "full_output", "disp", "retall", "skip_hessian", "warn_convergence",
    "tol", "gtol", "xtol", "ftol", "pgtol", "factr", "avextol", "min_method",
)  # fmt: skip


class BaseModel(GenericLikelihoodModel):
    """Users see ``params``, the free parameters. Everything below sees a full row of `Estimates.params`."""

    def __init__(
        self, observations: Observations, plan: Plan, names: list[str], labelled: bool, design: Array | None = None
    ) -> None:
        low, high = observations.low, observations.high
        counts = observations.weights
        self._used = np.arange(len(low)) if counts is None else np.flatnonzero(counts)
        parts = {
            "upper": high if (low != high)[self._used].any() else None,
            "weights": counts,
            "entry": observations.entry,
        }
        self._batch = plan.batch(
            low[None, self._used],
            design=None if design is None else design.take(self._used, axis=0),
            **{name: None if part is None else part[None, self._used] for name, part in parts.items()},
        )
        if not self._used.size:
            plan.messages(self._batch, causes.TOO_FEW)
        self._observations = observations
        self._labelled = labelled
        super().__init__(np.where(low > -np.inf, low, high), observations.exog, hasconst=False)
        self.data.xnames = list(names)
        self.nparams = len(names)
        self.nobs = int(self._batch.total_weight()[0])
        self.k_extra = len(names) - (0 if design is None else design.shape[1])
        self.df_model, self.df_resid = len(names) - self.k_extra, self.nobs - len(names)

    def initialize(self) -> None:
        """Nothing to set up: the constructor counts the degrees of freedom, weights included."""

    @property
    @abstractmethod
    def _embedding(self) -> Array:
        """The matrix that takes ``params`` to the free entries of a full row, which are otherwise zero."""

    @abstractmethod
    def _reduce(self, full: Array) -> Array:
        """``params`` from full rows."""

    @abstractmethod
    def _plan(self, method: str, options: dict[str, Any]) -> Plan:
        """The estimator with this model's fixed parameters."""

    @abstractmethod
    def _results(self, *args: Any) -> Any:
        """This model's kind of results."""

    def _expand(self, params: Any) -> Array:
        params = np.asarray(params, dtype=float)
        if params.shape != (self.nparams,):
            raise ValueError(f"params must be the {self.nparams} values {', '.join(self.exog_names)}, in that order.")
        full = self._embedding @ params
        for column, name in enumerate(("c", "d", "loc", "scale")):
            full[column] = self._batch.fixed.get(name, full[column])
        if not self._batch.exponentiated:
            full[D] = 1
        return full

    def _surface(self, full: Array) -> tuple[Surface, Array, Array, Array]:
        """The surface around a full row, the row's place on it, and for each coordinate of the surface the
        column of the row that it moves and by how much per unit."""
        batch = self._batch
        columns, units = [C], [full[C]]
        slots = range(SCALE, len(full))
        columns += slots
        units += [(full[SCALE] if batch.design is None else 1.0) / full[C]] * len(slots)
        if batch.exponentiated:
            columns, units = [*columns, D], [*units, full[D]]
        loc_unit = None
        if "loc" not in batch.fixed:
            loc_unit = np.array([min(batch.high.min() - full[LOC], full[SCALE] / full[C])])
            columns, units = [*columns, LOC], [*units, loc_unit[0]]
        return *Surface.around(batch, full[None], loc_unit), np.array(columns), np.array(units)

    def _derivatives(self, full: Array) -> tuple[float, Array, Array, Array]:
        """The log-likelihood, and its gradient and Hessian in the full row with each entry measured in the
        unit that is returned last. Those units keep the derivatives of order n for data of any size."""
        with np.errstate(all="ignore"):
            surface, theta, columns, units = self._surface(full)
            value, gradient, hessian = (part[0] for part in surface(theta))
        b = slice(1, surface.linear)  # b = a m, where m is linear in log(scale)
        hessian[0, b] += gradient[b]
        hessian[b, 0] += gradient[b]
        if self._batch.design is None:
            hessian[1, 1] -= gradient[1] / full[C]
        if self._batch.exponentiated:
            hessian[surface.linear, surface.linear] -= gradient[surface.linear]
        g, h, unit = np.zeros(len(full)), np.zeros((len(full), len(full))), np.ones(len(full))
        g[columns], h[np.ix_(columns, columns)], unit[columns] = gradient, hessian, units
        return (float(value) if self._feasible(full) else -np.inf), g, h, unit

    def _by_observation(self, full: Array) -> tuple[Array, Array, Array]:
        """As `_derivatives`, for each row of the data, without the Hessian."""
        with np.errstate(all="ignore"):
            surface, theta, columns, units = self._surface(full)
            values, scores = surface.by_observation(theta)
        value, score, unit = (np.zeros(len(self.endog)), np.zeros((len(self.endog), len(full))), np.ones(len(full)))
        value[self._used], score[np.ix_(self._used, columns)], unit[columns] = values[0], scores[0].T, units
        if not self._feasible(full):
            value[np.isnan(value) | (self._observations.high <= full[LOC])] = -np.inf
        return value, score, unit

    def _feasible(self, full: Array) -> bool:
        return bool((full[self._batch.positive] > 0).all() and full[LOC] < self._batch.high.min())

    def _loglikelihood(self, full: Array) -> float:
        with np.errstate(all="ignore"):
            return float(loglikelihood(self._batch, full[None])[0]) if self._feasible(full) else -np.inf

    def loglike(self, params: Any) -> float:
        """Log-likelihood at `params`; -inf where they are invalid."""
        return self._loglikelihood(self._expand(params))

    def loglikeobs(self, params: Any) -> Array:
        """Log-likelihood of each row of the data, times its count."""
        return self._by_observation(self._expand(params))[0]

    def nloglikeobs(self, params: Any) -> Array:
        """The negative of `loglikeobs`."""
        return -self.loglikeobs(params)

    def score(self, params: Any) -> Array:
        """Analytic gradient of the log-likelihood."""
        _, gradient, _, unit = self._derivatives(self._expand(params))
        return gradient / unit @ self._embedding

    def score_obs(self, params: Any) -> Array:
        """Analytic gradient of `loglikeobs`, a row per observation."""
        _, scores, unit = self._by_observation(self._expand(params))
        return scores / unit @ self._embedding

    def hessian(self, params: Any) -> Array:
        """Analytic Hessian of the log-likelihood."""
        _, _, hessian, unit = self._derivatives(self._expand(params))
        embedding = self._embedding / unit[:, None]
        return embedding.T @ hessian @ embedding

    def fit(
        self,
        start_params: Any = None,
        method: str = "mle",
        *,
        cov_type: str = "nonrobust",
        rng: Any = None,
        **options: Any,
    ) -> Any:
        """Estimate the parameters and their covariance.

        Parameters
        ----------
        start_params : array_like, optional
            Accepted as in statsmodels. No result depends on a start.
        method : str, default "mle"
            Any method of ``llogis.fit`` that supports this model. The names of statsmodels' optimisers mean
            "mle".
        cov_type : {"nonrobust", "sandwich", "HC0", "HC1"}, default "nonrobust"
            "sandwich" and "HC0" are the covariance that stays valid if the model is wrong, and "HC1" is that
            times n / (n - k). They are for "mle", "cmle" and "boot".
        rng : int or numpy.random.Generator, optional
            For estimators that resample, and for bootstrap standard errors, which otherwise use a fixed seed.
        **options
            The estimator's options, as in ``llogis.fit``. Where the standard errors come from a bootstrap and
            the estimator has no ``n_resamples`` of its own, that sets their number of resamples (default
            2000). ``disp``, ``maxiter`` and the like are accepted, and the maximum is found regardless.

        Returns
        -------
        Results
            A subclass of statsmodels' ``GenericLikelihoodModelResults``.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.insulating_fluid()).fit(method="cmle").params.round(4)
        array([1.0946, 5.8952])
        """
        if isinstance(start_params, str):
            start_params, method = None, start_params
        if start_params is not None:
            self._expand(start_params)
        method = one_of("method", method, (*ESTIMATORS, *OPTIMISERS))
        method = "mle" if method in OPTIMISERS else method
        cov_type = one_of("cov_type", cov_type, COV_TYPES)
        options = {key: value for key, value in options.items() if key not in _OPTIMISER_CONTROLS}
        for key in options:
            if key in ("optimizer", "callback"):
                raise OptionError(f"Models do not take {key}. For scipy's search use llogis.fit(optimizer=...).")
            if key.startswith("f") or key in ("axis", "nan_policy"):
                raise OptionError(f"fit does not take {key}. Fixed parameters and missing= go to the model itself.")
        se_resamples = SE_RESAMPLES
        if "n_resamples" in options and method not in ("mle", "cmle", "boot", "csa", "caml"):
            se_resamples = resample_count(options.pop("n_resamples"), 2)
        plan = self._plan(method, {**options, "rng": rng})
        seed = 0 if rng is None else seed_from(rng) // 2  # halved, so as not to be the estimator's own
        plan.require_support_for(self._batch)
        params, status = plan(self._batch)
        notes = plan.messages(self._batch, int(status[0])) if status[0] else []
        results = self._results(self, plan, params[0], int(status[0]), notes, cov_type, se_resamples, seed)
        if results.caveats:
            causes.warn(" ".join(results.caveats))
        return results


def model_plan(keywords: dict[str, Any], exponentiated: bool) -> Plan:
    """Validate a model's fixed parameters."""
    plan = make_plan("mle", keywords, exponentiated)
    if any(isinstance(value, np.ndarray) for value in plan.fixed.values()):
        raise ValueError("A model's fixed parameters must be single numbers.")
    return plan
