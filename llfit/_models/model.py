"""What all the models share: their data, the likelihood in their own parameters, and ``fit``.

The functions after the class sort the arguments of ``fit`` between statsmodels' conventions and our estimators.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel

from .. import _status
from .._data.arguments import OptionError, flag, one_of, resample_count
from .._data.batch import Batch
from .._data.observations import Observations
from .._data.readers import PER_ROW
from .._data.spec import Spec
from .._estimation.plan import Demands, plan_for
from .._estimation.table import ESTIMATORS
from .._families import Family, extended
from .._mle import likelihood as reported
from .._mle.likelihood import loglikelihood
from .._postestimation.fit import COV_TYPES, HESSIAN_BASED, ErrorOptions, Fit, error_caveats, vanishing_errors
from .._stored import FORMAT, CopiedWhole, StoredByName, model_from_0_1, require_known_format
from .._types import Array, Seed, State
from .data import ModelData, require_identified
from .results import Results, method_named
from .rows import NewRows

Fitted = TypeVar("Fitted", bound=Results)

# statsmodels' controls of its optimisers. The maximum is found to rounding error whatever they say.
_OPTIMISER_CONTROLS = (
    *("maxiter", "maxfun", "full_output", "disp", "retall", "skip_hessian", "warn_convergence"),
    *("tol", "gtol", "xtol", "ftol", "pgtol", "factr", "avextol", "min_method"),
)
_FIT_ARGUMENTS = ("start_params", "method", "cov_type", "cov_kwds", "use_t", "rng")
# The attributes that `_adopt` sets, which are not stored.
_DERIVED = (
    *("family", "data", "endog", "exog"),
    *("n_dropped", "nobs", "nparams", "k_constant", "k_extra", "df_model", "df_resid"),
)
_CLUSTER_KEYS = ("groups", "use_correction", "df_correction")


class Model(StoredByName, CopiedWhole, GenericLikelihoodModel, Generic[Fitted]):
    """The base of every model. ``params`` are the free parameters, in the order of ``exog_names``."""

    family: Family
    results_class: type[Fitted]

    def _set_up(self, observations: Observations, spec: Spec, censoring: str | None, cure: object) -> None:
        """Finish a constructor. `spec` has the family and the fixed parameters, and `cure` is the user's argument."""
        if isinstance(cure, str):
            raise ValueError(f"cure={cure!r} is a formula, which only from_formula can read. Pass True for a constant.")
        if cure is not None and flag("cure", cure):
            if (with_cure := extended(spec.family, "cure")) is None or not spec.is_anchored:
                raise ValueError("A cure fraction is for LogLogistic with a fixed loc, such as the default floc=0.")
            spec = replace(spec, family=with_cure)
        self._adopt(ModelData.of(observations, spec, censoring))
        if not self._data.batch.n:
            plan_for("mle", {}, self._data.batch)  # which refuses an empty sample

    def _adopt(self, data: ModelData, names: list[str] | None = None) -> None:
        """Set the attributes that statsmodels expects. `names` keeps the parameters' names, if they have some."""
        self._data = data
        self.family = data.batch.family
        observations = data.observations
        endog = np.where(observations.low > -np.inf, observations.low, observations.high)
        GenericLikelihoodModel.__init__(self, endog, observations.exog, hasconst=False)
        self.data.xnames = names or data.parameter_names()
        self.data.ynames = observations.response
        self.n_dropped = observations.n_dropped
        self.nobs = data.batch.n if data.batch.weights is None and not data.is_removed else data.counts.units
        self.nparams = len(self.exog_names)
        self.k_constant = self.data.k_constant = int(data.has_intercept)
        self.k_extra = self.nparams - data.n_coefficients
        self.df_model = data.n_coefficients - self.k_constant
        self.df_resid = self.nobs - self.nparams
        if data.is_removed:
            self.endog = self.exog = None
            self.data.endog = self.data.exog = self.data.orig_endog = self.data.orig_exog = None

    def __getstate__(self) -> State:
        attributes = {name: v for name, v in vars(self).items() if name not in _DERIVED and not name.startswith("_")}
        return {"format": FORMAT, **self._data.state(), "names": list(self.exog_names), "attributes": attributes}

    def __setstate__(self, state: State) -> None:
        state = state if "format" in state else model_from_0_1(state)
        require_known_format(state)
        self._adopt(ModelData.from_state(state, self.family), state["names"])
        self.__dict__.update(state["attributes"])

    def remove_data(self) -> None:
        """Forget the observations. New rows can still be predicted.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> model = LogLogistic([1.0, 2.0, 4.0])
        >>> model.remove_data()
        >>> model.endog is None
        True
        """
        self._adopt(self._data.removed(), self.exog_names)

    def initialize(self) -> None:
        """Nothing to set up: the constructor counts the degrees of freedom, weights included.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0]).initialize()
        """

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
        """Log-likelihood at `params`; -inf where they are invalid.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``.

        Returns
        -------
        float
            The sum of `loglikeobs`.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> round(LogLogistic([1.0, 2.0, 4.0]).loglike([2.0, 2.0]), 3)
        -5.051
        """
        return float(self._at_given_weights(loglikelihood, params)[0])

    def loglikeobs(self, params: ArrayLike) -> Array:
        """Log-likelihood of each row of the data, times its weight.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``.

        Returns
        -------
        ndarray
            A value for each row.

        Notes
        -----
        An observed value has ``log f(x)``, and one that is censored between two bounds ``log(F(upper) - F(lower))``.
        Truncation takes away ``log(F(rtrunc) - F(entry))``.

        References
        ----------
        Lawless (2003), *Statistical Models and Methods for Lifetime Data*.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0]).loglikeobs([2.0, 2.0]).round(3)
        array([-1.139, -1.386, -2.526])
        """
        return self._data.on_all_rows(self._at_given_weights(reported.weighted_shares, params)[0])

    def nloglikeobs(self, params: ArrayLike) -> Array:
        """The negative of `loglikeobs`.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``.

        Returns
        -------
        ndarray
            A value for each row.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0]).nloglikeobs([2.0, 2.0]).round(3)
        array([1.139, 1.386, 2.526])
        """
        return -self.loglikeobs(params)

    def score(self, params: ArrayLike) -> Array:
        """Analytic gradient of the log-likelihood.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``.

        Returns
        -------
        ndarray
            A derivative for each parameter.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> print(LogLogistic([1.0, 2.0, 4.0]).score([2.0, 2.0])[0].round(3))
        0.668
        """
        return self._at_given_weights(reported.gradient_and_hessian, params)[0]

    def score_obs(self, params: ArrayLike) -> Array:
        """Analytic gradient of `loglikeobs`, a row per observation.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``.

        Returns
        -------
        ndarray
            Of shape (rows, parameters).

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0]).score_obs([2.0, 2.0]).shape
        (3, 2)
        """
        return self._data.on_all_rows(self._at_given_weights(reported.weighted_shares, params)[1])

    def hessian(self, params: ArrayLike) -> Array:
        """Analytic Hessian of the log-likelihood.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``.

        Returns
        -------
        ndarray
            The second derivatives, of shape (parameters, parameters).

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0]).hessian([2.0, 2.0]).shape
        (2, 2)
        """
        return self._at_given_weights(reported.gradient_and_hessian, params)[1]

    def information(self, params: ArrayLike) -> Array:
        """The observed information, which is minus the Hessian.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``.

        Returns
        -------
        ndarray
            Of shape (parameters, parameters).

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0]).information([2.0, 2.0]).shape
        (2, 2)
        """
        return -self.hessian(params)

    def hessian_factor(self, params: ArrayLike, scale: float | None = None, observed: bool = True) -> Array:
        """Not available: it is for likelihoods that depend on one linear predictor."""
        raise NotImplementedError(
            "hessian_factor is for likelihoods that depend on one linear predictor, and this one has a shape too. "
            "Use hessian."
        )

    @property
    def fixed_params(self) -> Array:
        """All the model's parameters, with nan for the free ones. A regression's loc of 0 is not among them.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0], fc=2).fixed_params
        array([ 2.,  0., nan])
        """
        spec = self._data.batch.spec
        names = [name for name in spec.order if not (spec.predictors and name == "loc" and name in spec.fixed)]
        return np.array([spec.fixed.get(name, np.nan) for name in names for _ in range(spec.owners.count(name))])

    @property
    def fixed_paramsmask(self) -> Array:
        """Which of `fixed_params` are free, for statsmodels' ``expandparams`` and ``reduceparams``.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0], fc=2).fixed_paramsmask
        array([False, False,  True])
        """
        return np.isnan(self.fixed_params)

    def predict(self, params: ArrayLike, exog: object = None) -> Array:
        """The median of each row at `params`.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``.
        exog : array_like, optional
            Rows of the design itself, which do not go through a formula; by default those that were fitted.

        Returns
        -------
        ndarray
            A value for each row.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0]).predict([2.0, 2.0])
        array([2., 2., 2.])
        """
        return NewRows(self._data, exog, transform=False).medians(self._row(params))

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
    ) -> Fitted:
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
        SampleResults, AFTResults or LocationResults
            The first for one sample, the second for a regression of log(scale), and the third for one of loc. All are
            subclasses of statsmodels' ``GenericLikelihoodModelResults``.

        Notes
        -----
        With H the Hessian of the log-likelihood, the "nonrobust" covariance is ``inv(-H)``. The sandwich is
        ``inv(H) J inv(H)``, where J sums the outer products of the scores of the rows, or of the clusters. Those of
        "cmle" and "boot" are carried through the bias correction. Any other estimator gets its covariance from a
        parametric bootstrap, when that is first needed.

        References
        ----------
        White (1982), Maximum likelihood estimation of misspecified models, *Econometrica* 50, 1-25.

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
        batch = self._data.fitted_batch()
        method = method_named(method, batch)
        options = {key: value for key, value in options.items() if key not in _OPTIMISER_CONTROLS}
        if unknown := [key for key in options if key not in (*_options_of(method), "published")]:
            raise _refusal(unknown[0], method, batch)
        n_resamples = options.pop("n_resamples", None) if _takes_error_resamples(method) else None
        plan = plan_for(method, {**options, "rng": rng}, batch)
        cov_kwds = cov_kwds or {}
        errors = _error_options(method, cov_type, cov_kwds, batch, rng)
        if n_resamples is not None:
            errors = replace(errors, n_resamples=resample_count(n_resamples, 2))
        df_inference = None
        if errors.cov_type == "cluster":
            clusters = _cluster_labels(self._data, cov_kwds)
            batch = replace(batch, clusters=clusters[None])
            df_inference = int(clusters.max()) if flag("df_correction", cov_kwds.get("df_correction", True)) else None
        require_identified(self._data)
        fit = Fit.of(plan, batch, errors)
        if caveats := fit.messages() + error_caveats(fit) + vanishing_errors(fit, self.exog_names):
            _status.warn(" ".join(caveats))
        return self.results_class(self, fit, caveats, flag("use_t", use_t or False), df_inference)


def _takes_error_resamples(method: str) -> bool:
    """Whether ``n_resamples`` is for the standard errors, the estimator having no use for it."""
    return method not in HESSIAN_BASED and "n_resamples" not in ESTIMATORS[method].options


def _options_of(method: str) -> list[str]:
    """The further keywords that have an effect in a model's ``fit`` with this estimator."""
    own = [key for key in ESTIMATORS[method].keywords if key != "optimizer"]
    return [*own, "n_resamples"] if _takes_error_resamples(method) else own


def _refusal(key: str, method: str, batch: Batch) -> OptionError:
    """The error for a keyword that ``fit`` does not take. It advises nothing that this model would refuse in turn."""
    is_regression = bool(batch.spec.predictors)
    fixing = [f"f{name}" for name in batch.family.shapes] if is_regression else list(batch.family.fixing_keys)
    columns = [name for name in PER_ROW if is_regression or name != "offset"]
    if key in (*fixing, *columns, "censoring", "missing", "cure"):
        return OptionError(f"fit does not take {key}. Fixed parameters and the data's columns go to the model itself.")
    if methods := Demands.of(batch).choices([other for other in ESTIMATORS if key in _options_of(other)]):
        return OptionError(f"Method {method!r} does not take {key}. It is an option of {methods}.")
    valid = ", ".join([*_FIT_ARGUMENTS, *_options_of(method)])
    return OptionError(f"Unknown arguments: fit does not take {key!r}. With method {method!r} it takes {valid}.")


def _error_options(method: str, cov_type: object, cov_kwds: Mapping, batch: Batch, rng: Seed) -> ErrorOptions:
    """The checked choice of covariance. A sandwich needs an estimator that is built on the likelihood."""
    defaults = ErrorOptions.seeded(rng, batch)
    cov_type = one_of("cov_type", defaults.cov_type if cov_type is None else cov_type, COV_TYPES)
    if cov_type != defaults.cov_type and method not in HESSIAN_BASED:
        able = Demands.of(batch).choices(HESSIAN_BASED)
        raise ValueError(f"cov_type={cov_type!r} needs a likelihood estimator. Use one of {able}.")
    if unknown := sorted(set(cov_kwds) - set(_CLUSTER_KEYS if cov_type == "cluster" else ())):
        raise OptionError(
            f"cov_type={cov_type!r} does not take {unknown} in cov_kwds. Only 'cluster' takes any: {_CLUSTER_KEYS}."
        )
    use_correction = flag("use_correction", cov_kwds.get("use_correction", True))
    return replace(defaults, cov_type=cov_type, use_correction=use_correction)


def _cluster_labels(data: ModelData, cov_kwds: Mapping[str, object]) -> Array:
    """The cluster of each row that is fitted, numbered from zero."""
    if cov_kwds.get("groups") is None:
        raise ValueError("cov_type='cluster' needs the cluster of each row: pass cov_kwds={'groups': ...}.")
    labels, levels = pd.factorize(data.column(cov_kwds["groups"], "groups"))
    if missing := np.count_nonzero(labels < 0):
        raise ValueError(f"groups is missing in {missing} rows. Give each a cluster, or leave them out of the model.")
    if len(levels) < 2:
        raise ValueError("groups has one cluster only, which says nothing of the variance between clusters. Drop it.")
    return labels
