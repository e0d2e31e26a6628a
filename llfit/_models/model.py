"""What all the models share: their data, the likelihood in their own parameters, and ``fit``."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel

from .. import _status as causes
from .._data.arguments import flag
from .._data.batch import Batch
from .._data.observations import Observations
from .._estimation.plan import plan_for
from .._families.family import Family
from .._mle import likelihood as reported
from .._mle.likelihood import loglikelihood
from .._postestimation.fit import Fit, error_caveats, vanishing_errors
from .._stored import FORMAT, CopiedWhole, StoredByName, format1, require_known_format
from .._types import Array, Numbers, Seed, State
from . import fit_options
from .data import ModelData
from .results import Results


class Model(StoredByName, CopiedWhole, GenericLikelihoodModel):
    """``params`` are the free parameters, in the order of ``exog_names``."""

    family: ClassVar[Family]
    results_class: ClassVar[type[Results]]

    def _set_up(self, observations: Observations, fixed: Mapping[str, Numbers], censoring: str | None) -> None:
        self._adopt(ModelData.of(observations, self.family, fixed, censoring))
        if not self._data.batch.n:
            plan_for("mle", {}, self._data.batch)  # which refuses an empty sample

    def _adopt(self, data: ModelData) -> None:
        """Set the attributes that statsmodels expects."""
        self._data = data
        observations = data.observations
        endog = np.where(observations.low > -np.inf, observations.low, observations.high)
        GenericLikelihoodModel.__init__(self, endog, observations.exog, hasconst=False)
        self.data.xnames = data.parameter_names()
        self.data.ynames = observations.response
        self.n_dropped = observations.n_dropped
        self.nobs = data.nobs
        self.nparams = len(self.exog_names)
        self.k_constant = self.data.k_constant = int(data.has_intercept)
        self.k_extra = self.nparams - data.n_coefficients
        self.df_model = data.n_coefficients - self.k_constant
        self.df_resid = self.nobs - self.nparams
        if data.is_removed:
            self.endog = self.exog = None
            self.data.endog = self.data.exog = self.data.orig_endog = self.data.orig_exog = None

    def __getstate__(self) -> State:
        derived = (
            "data",
            "endog",
            "exog",
            "n_dropped",
            "nobs",
            "nparams",
            "k_constant",
            "k_extra",
            "df_model",
            "df_resid",
        )
        attributes = {name: v for name, v in vars(self).items() if name not in derived and not name.startswith("_")}
        return {"format": FORMAT, **self._data.state(), "names": list(self.exog_names), "attributes": attributes}

    def __setstate__(self, state: State) -> None:
        state = state if "format" in state else format1.model_state(state)
        require_known_format(state)
        self._adopt(ModelData.from_state(state, self.family))
        self.data.xnames = state["names"]
        self.__dict__.update(state["attributes"])

    def remove_data(self) -> None:
        """Forget the observations. New rows can still be predicted."""
        names = self.exog_names
        self._adopt(self._data.removed())
        self.data.xnames = names

    def initialize(self) -> None:
        """Nothing to set up: the constructor counts the degrees of freedom, weights included."""

    def _row(self, params: ArrayLike) -> Array:
        values = np.asarray(params, dtype=float)
        if values.shape != (self.nparams,):
            raise ValueError(f"params must be the {self.nparams} values {', '.join(self.exog_names)}, in that order.")
        return self._data.batch.spec.from_reported(values[None])

    def _at_given_weights(self, function: Callable[[Batch, Array], Iterable[Array]], params: ArrayLike) -> list[Array]:
        """Terms of the log-likelihood, with the sampling weights at the user's scale and not at mean one."""
        batch = self._data.fitted_batch()
        return [batch.weight_scale * part for part in function(batch, self._row(params))]

    def loglike(self, params: ArrayLike) -> float:
        """Log-likelihood at `params`; -inf where they are invalid."""
        return float(self._at_given_weights(loglikelihood, params)[0])

    def loglikeobs(self, params: ArrayLike) -> Array:
        """Log-likelihood of each row of the data, times its weight."""
        return self._data.on_all_rows(self._at_given_weights(reported.weighted_shares, params)[0])

    def nloglikeobs(self, params: ArrayLike) -> Array:
        """The negative of `loglikeobs`."""
        return -self.loglikeobs(params)

    def score(self, params: ArrayLike) -> Array:
        """Analytic gradient of the log-likelihood."""
        return self._at_given_weights(reported.gradient_and_hessian, params)[0]

    def score_obs(self, params: ArrayLike) -> Array:
        """Analytic gradient of `loglikeobs`, a row per observation."""
        return self._data.on_all_rows(self._at_given_weights(reported.weighted_shares, params)[1])

    def hessian(self, params: ArrayLike) -> Array:
        """Analytic Hessian of the log-likelihood."""
        return self._at_given_weights(reported.gradient_and_hessian, params)[1]

    def information(self, params: ArrayLike) -> Array:
        """The observed information, which is minus the Hessian."""
        return -self.hessian(params)

    def hessian_factor(self, params: ArrayLike, scale: float | None = None, observed: bool = True) -> Array:
        """Not available: it is for likelihoods that depend on one linear predictor."""
        raise NotImplementedError(
            "hessian_factor is for likelihoods that depend on one linear predictor, and this one has a shape too. "
            "Use hessian."
        )

    @property
    def fixed_params(self) -> Array:
        """All the model's parameters, with nan for the free ones."""
        return self._data.fixed_template()

    @property
    def fixed_paramsmask(self) -> Array:
        """Which of `fixed_params` are free, for statsmodels' ``expandparams`` and ``reduceparams``."""
        return np.isnan(self.fixed_params)

    def predict(self, params: ArrayLike, exog: object = None) -> Array:
        """The median at `params` for each row of the design `exog`, by default the rows that were fitted."""
        return self._data.medians(self._row(params), exog, transform=False)[0]

    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: str = "mle",
        *,
        cov_type: str | None = None,
        cov_kwds: Mapping[str, object] | None = None,
        use_t: bool | None = None,
        rng: Seed = None,
        **options: object,
    ) -> Results:
        """Estimate the parameters and their covariance.

        Parameters
        ----------
        start_params : array_like, optional
            Accepted as in statsmodels. No result depends on a start.
        method : str, default "mle"
            Any method of ``llogis.fit`` that supports this model. The names of statsmodels' optimisers mean
            "mle". "cmle" removes the bias of the scale in one sample, but of log(scale) in a regression.
        cov_type : {"nonrobust", "sandwich", "HC0", "HC1", "cluster"}, optional
            "sandwich" and "HC0" are the covariance that stays valid if the model is wrong, "HC1" is that times
            n / (n - k), and "cluster" allows for dependence within groups. They are for "mle", "cmle" and "boot".
            The default is "nonrobust", or "sandwich" with sampling weights.
        cov_kwds : dict, optional
            For "cluster", as in statsmodels: ``groups``, a label for each row; ``use_correction=True``, the factor
            g / (g - 1) (n - 1) / (n - k), without which the numbers are R's; and ``df_correction=True``, which
            gives `use_t` g - 1 degrees of freedom.
        use_t : bool, default False
            Student's t in place of the normal, in tests and in "wald" and "log" intervals.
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
            method = start_params
        elif start_params is not None:
            self._row(start_params)
        data = self._data
        batch = data.fitted_batch()
        method = fit_options.method_named(method, batch)
        plan = plan_for(method, {**fit_options.estimator_options(method, options, batch), "rng": rng}, batch)
        cov_kwds = cov_kwds or {}
        errors = fit_options.error_options(method, cov_type, cov_kwds, options, batch, rng)
        df_inference = None
        if errors.cov_type == "cluster":
            clusters = fit_options.cluster_labels(data, cov_kwds)
            batch = replace(batch, clusters=clusters[None])
            if flag("df_correction", cov_kwds.get("df_correction", True)):
                df_inference = int(clusters.max())
        data.require_identified()
        fit = Fit.of(plan, batch, errors)
        caveats = fit.messages() + error_caveats(fit) + vanishing_errors(fit, self.exog_names)
        if caveats:
            causes.warn(" ".join(caveats))
        return self.results_class(self, data, fit, caveats, flag("use_t", use_t or False), df_inference)
