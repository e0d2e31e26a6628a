"""What all the models share: their data, the likelihood in their own parameters, and ``fit``."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Generic, NoReturn, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.model import GenericLikelihoodModel

from .. import _status
from .._data.arguments import flag
from .._data.batch import Batch
from .._data.observations import Observations
from .._data.spec import Spec
from .._distributions.classes import distribution_of
from .._distributions.functions import Frozen
from .._estimation.plan import Plan, plan_for
from .._estimation.table import Method
from .._families import Family, extended
from .._mle import likelihood as reported
from .._mle.likelihood import loglikelihood
from .._postestimation.fit import Fit
from .._stored import FORMAT, CopiedWhole, StoredByName, model_from_0_1, require_known_format
from .._types import Array, Seed, State
from . import overrides, own_likelihood, rebuilding
from .caveats import caveats_of
from .data import ModelData, require_identified
from .fit_arguments import cluster_df, optimiser_controls, plan_and_errors, with_clusters
from .results import Results, checked_interval
from .rows import NewRows

Fitted = TypeVar("Fitted", bound=Results)

# The attributes that `_adopt` sets, which are not stored.
_DERIVED = (
    *("_data", "_data_attr", "family", "data", "endog", "exog"),
    *("n_dropped", "nobs", "nparams", "k_constant", "k_extra", "df_model", "df_resid"),
)


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def _weighted_log_likelihoods(batch: Batch, params: Array) -> Array:
    return batch.weights_or_ones * reported.contributions(batch, params).value


class Model(StoredByName, CopiedWhole, GenericLikelihoodModel, Generic[Fitted]):
    """The base of every model. ``params`` are the free parameters, in the order of ``exog_names``.

    `overrides` says how the likelihood and its derivatives follow a user's subclass.
    """

    family: Family
    results_class: type[Fitted]

    def _set_up(self, observations: Observations, spec: Spec, censoring: str | None, cure: object) -> None:
        """Finish a constructor. `spec` has the family and the fixed parameters, and `cure` is the user's argument."""
        if isinstance(cure, str):
            raise ValueError(f"cure={cure!r} is a formula, which only from_formula can read. Pass True for a constant.")
        if cure is not None and flag("cure", cure):
            with_cure = extended(spec.family, "cure")
            if with_cure is None or not spec.is_anchored:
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
        init_keys = getattr(self, "_init_keys", [])  # a subclass's own arguments, as statsmodels lists them
        exog = None if observations.exog is None else _read_only(observations.exog)
        GenericLikelihoodModel.__init__(self, rebuilding.endog_of(observations), exog, hasconst=False)
        self._init_keys = init_keys
        self.data.xnames = names or data.parameter_names()
        self.data.ynames = observations.response
        self.n_dropped = observations.n_dropped
        each_row_is_one_unit = data.batch.weights is None and not data.is_removed
        self.nobs = data.batch.n if each_row_is_one_unit else data.counts.units
        self.nparams = len(self.exog_names)
        self.k_constant = self.data.k_constant = int(data.has_intercept)
        self.k_extra = self.nparams - data.n_coefficients
        self.df_model = data.n_coefficients - self.k_constant
        self.df_resid = self.nobs - self.nparams
        if data.is_removed:
            self.endog = self.exog = None
            self.data.endog = self.data.exog = self.data.orig_endog = self.data.orig_exog = None

    def _rebuild(self, endog: object, exog: object, keywords: Mapping[str, Any]) -> None:
        """Finish a constructor that was given the keywords of `_get_init_kwds`. `keywords` are all that it has."""
        others = dict(keywords)
        template = others.pop(rebuilding.TEMPLATE)
        if "formula" in others:
            self.formula = others.pop("formula")
        rebuilding.require_nothing_else(others)
        self._adopt(rebuilding.with_arrays(template, endog, exog))

    def _get_init_kwds(self) -> dict[str, object]:
        """The keywords with which statsmodels' tools build this model again, from ``endog`` and ``exog`` or a table."""
        keywords = {**super()._get_init_kwds(), rebuilding.TEMPLATE: self._data}
        if hasattr(self, "formula"):
            keywords["formula"] = self.formula
        return keywords

    def _fit_zeros(self, *args: object, **kwargs: object) -> NoReturn:
        """What statsmodels' ``PenalizedMixin`` calls for ``fit(trim=...)``."""
        raise NotImplementedError(
            "trim is not available. Leave the covariates whose coefficients are near zero out of the model, as "
            "drop_cols does in from_formula, and fit again."
        )

    def __getstate__(self) -> State:
        attributes = {name: value for name, value in vars(self).items() if name not in _DERIVED}
        if type(self).__module__.startswith("llfit."):  # a subclass's likelihood may need its private attributes
            attributes = {name: value for name, value in attributes.items() if not name.startswith("_")}
        return {"format": FORMAT, **self._data.state(), "names": list(self.exog_names), "attributes": attributes}

    def __setstate__(self, state: State) -> None:
        if "format" not in state:
            state = model_from_0_1(state)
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

    def _require_one_each(self, params: ArrayLike) -> None:
        if np.shape(params) != (self.nparams,):
            raise ValueError(f"params must be the {self.nparams} values {', '.join(self.exog_names)}, in that order.")

    def _in_order(self, params: ArrayLike) -> Array:
        """The free parameters in the order of ``exog_names``. A Series whose labels are text is matched by them."""
        self._require_one_each(params)
        names = self.exog_names
        if isinstance(params, pd.Series) and params.index.dtype.kind not in "iu" and list(params.index) != names:
            if set(params.index) != set(names) or not params.index.is_unique:
                raise ValueError(
                    f"params has the labels {list(params.index)}, and the model's parameters are {names}. Rename them, "
                    "or pass an array (.to_numpy()) to have them read by position."
                )
            params = params.loc[names]
        return np.asarray(params, dtype=float)

    def _row(self, params: ArrayLike) -> Array:
        return self._data.batch.spec.from_reported(self._in_order(params)[None])

    def _at_given_weights(self, function: Callable[[Batch, Array], Iterable[Array]], params: ArrayLike) -> list[Array]:
        """Terms of the log-likelihood, with the sampling weights at the user's scale and not at mean one."""
        batch = self._data.fitted_batch()
        return [batch.weight_scale * part for part in function(batch, self._row(params))]

    def _differences(self, params: ArrayLike) -> overrides.Differences:
        return overrides.Differences(self._data.fitted_batch(), self._in_order(params))

    def loglike(self, params: ArrayLike) -> float:
        """Log-likelihood at `params`; -inf where they are invalid.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``, or a Series with those labels.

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
        if own := overrides.rows_behind(self, "loglike"):
            return float(np.sum(own(self._in_order(params))))
        return float(self._at_given_weights(loglikelihood, params)[0])

    def loglikeobs(self, params: ArrayLike) -> Array:
        """Log-likelihood of each row of the data, times its weight.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``, or a Series with those labels.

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
        return self._log_likelihoods(params, "loglikeobs")

    def _log_likelihoods(self, params: ArrayLike, method: str) -> Array:
        if own := overrides.rows_behind(self, method):
            return np.asarray(own(self._in_order(params)))
        values = self._at_given_weights(_weighted_log_likelihoods, params)[0]
        return self._data.on_all_rows(values)

    def nloglikeobs(self, params: ArrayLike) -> Array:
        """The negative of `loglikeobs`.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``, or a Series with those labels.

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
        return -self._log_likelihoods(params, "nloglikeobs")

    def score(self, params: ArrayLike) -> Array:
        """Gradient of the log-likelihood. It is analytic, unless a subclass overrides the likelihood.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``, or a Series with those labels.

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
        if own := overrides.total_behind(self, "score"):
            return self._differences(params).first(own)[0]
        return self._at_given_weights(reported.gradient_and_hessian, params)[0]

    def score_obs(self, params: ArrayLike) -> Array:
        """Gradient of `loglikeobs`, a row per observation. It is analytic, unless a subclass overrides that.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``, or a Series with those labels.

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
        if own := overrides.rows_behind(self, "score_obs"):
            return self._differences(params).first(own)
        return self._data.on_all_rows(self._at_given_weights(reported.weighted_shares, params)[1])

    def hessian(self, params: ArrayLike) -> Array:
        """Hessian of the log-likelihood. It is analytic, unless a subclass overrides the likelihood.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``, or a Series with those labels.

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
        if own := overrides.total_behind(self, "hessian"):
            return self._differences(params).second(own)
        return self._at_given_weights(reported.gradient_and_hessian, params)[1]

    def information(self, params: ArrayLike) -> Array:
        """The observed information, which is minus the Hessian.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``, or a Series with those labels.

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
        values = []
        for name in spec.order:
            is_loc_of_regression = name == "loc" and name in spec.fixed and spec.predictors
            if not is_loc_of_regression:
                values += [spec.fixed.get(name, np.nan)] * spec.owners.count(name)
        return np.array(values)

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

    def expandparams(self, params: ArrayLike) -> Array:
        """All the model's parameters, from the free ones.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``, or a Series with those labels.

        Returns
        -------
        ndarray
            `fixed_params`, with these in its gaps.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0], fc=2).expandparams([3.0])
        array([2., 0., 3.])
        """
        if np.ndim(params) == 0:  # which statsmodels puts in every gap
            return super().expandparams(params)
        return super().expandparams(self._in_order(params))

    @property
    def freq_weights(self) -> Array:
        """How many units each row stands for, as statsmodels' sandwich functions ask.

        They divide by its root, so a frequency of zero is given as the least positive float.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0], weights=[3, 1, 2]).freq_weights
        array([3., 1., 2.])
        """
        observations = self._data.observations
        if observations.weights is None:
            return np.ones(len(observations.low))
        return np.maximum(observations.weights, np.finfo(float).tiny)

    def predict(self, params: ArrayLike, exog: object = None) -> Array:
        """The median of each row at `params`.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``, or a Series with those labels.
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

    def get_distribution(self, params: ArrayLike, scale: float = 1.0, exog: object = None) -> Frozen:
        """The distribution of each row at `params`, frozen, as statsmodels' ``Mediation`` asks of a mediator's model.

        Parameters
        ----------
        params : array_like
            The free parameters, in the order of ``exog_names``, or a Series with those labels.
        scale : float, default 1
            statsmodels' dispersion, which these models do not have, so it must be 1.
        exog : array_like, optional
            Rows of the design itself, which do not go through a formula; by default those that were fitted.

        Returns
        -------
        Frozen
            Its parameters have a value for each row.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic([1.0, 2.0, 4.0]).get_distribution([2.0, 2.0]).cdf(4)
        array([0.8, 0.8, 0.8])
        """
        if not np.isscalar(scale) or scale != 1:
            raise ValueError("scale is statsmodels' dispersion, which is 1 here. Pass new rows as exog=.")
        parameters = NewRows(self._data, exog, transform=False).parameters(self._row(params))
        return distribution_of(self.family)(*parameters)

    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: Method = "mle",
        *,
        cov_type: str | None = None,
        cov_kwds: Mapping[str, object] | None = None,
        use_t: bool | None = None,
        rng: Seed = None,
        interval: str | None = None,
        **options: object,
    ) -> Fitted:
        """Estimate the parameters and their covariance.

        Parameters
        ----------
        start_params : array_like, optional
            Accepted as in statsmodels. No result depends on a start, unless a subclass overrides the likelihood.
        method : str or callable, default "mle"
            Any method of ``llogis.fit`` that supports this model, a function of your own included. The names of
            statsmodels' optimisers mean "mle". "cmle" removes the bias of the scale in one sample, but of log(scale)
            in a regression.
        cov_type : {"nonrobust", "sandwich", "HC0", "HC1", "cluster"}, optional
            "sandwich" and "HC0" are the covariance that stays valid if the model is wrong, "HC1" is that times
            n / (n - k), and "cluster" allows for dependence within groups. They are for "mle", "cmle" and "boot".
            The default is "nonrobust", or "sandwich" with sampling weights.
        cov_kwds : dict, optional
            For "cluster", as in statsmodels: ``groups``, a label for each row, by default its ``subject``;
            ``use_correction=True``, the factor g / (g - 1) (n - 1) / (n - k), without which the numbers are R's; and
            ``df_correction=True``, which gives `use_t` g - 1 degrees of freedom.
        use_t : bool, default False
            Student's t in place of the normal, in tests and in "wald" and "log" intervals.
        rng : int or numpy.random.Generator, optional
            For estimators that resample, and for bootstrap standard errors, which otherwise use a fixed seed.
        interval : str, optional
            An interval method of the results' ``conf_int``, such as "auto". It becomes the default of ``conf_int``, the
            summary, ``anova``, every quantity and every band. A call's own ``method`` still wins.
        **options
            The estimator's options, as in ``llogis.fit``. Where the standard errors come from a bootstrap and
            the estimator has no ``n_resamples`` of its own, that sets their number of resamples (default
            2000). ``disp``, ``maxiter`` and the like are accepted, and the maximum is found regardless. A ``callback``
            is called once, with the estimates.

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

        If a subclass overrides ``loglike``, ``loglikeobs`` or ``nloglikeobs``, as statsmodels' ``PenalizedMixin`` does,
        that likelihood is maximized by the optimiser that `method` names, by default "bfgs". It starts from the MLE of
        the built-in likelihood, and takes ``maxiter``, ``callback`` and its tolerances. H is then the subclass's
        ``hessian``, which is numerical unless it is overridden too. A search that does not converge draws a warning.
        The results have the summary, Wald tests, information criteria and "wald" and "log" limits, and refuse what
        rests on the built-in likelihood.

        References
        ----------
        White (1982), Maximum likelihood estimation of misspecified models, *Econometrica* 50, 1-25.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.insulating_fluid()).fit(method="cmle").params.round(4)
        array([1.0946, 5.8952])
        """
        if isinstance(start_params, str) or callable(start_params):
            method, start_params = start_params, None
        batch = self._data.fitted_batch()
        controls, options = optimiser_controls(options)
        use_t = flag("use_t", use_t or False)
        has_own_likelihood = overrides.has_own_likelihood(self)
        cov_kwds = cov_kwds or {}
        if has_own_likelihood:
            optimiser = own_likelihood.optimiser_named(method, type(self).__name__)
            method = "mle"
        plan, errors = plan_and_errors(batch, method, options, cov_type, cov_kwds, rng)
        if errors.cov_type == "cluster":
            batch = with_clusters(self._data, cov_kwds)

        if has_own_likelihood:
            search = own_likelihood.Optimiser(optimiser, controls, errors.seed)
            starts = self._own_starts(start_params, plan)
            fit, caveats, optimiser_output = own_likelihood.maximize(self, plan, batch, errors, starts, search)
        else:
            if start_params is not None:
                self._require_one_each(start_params)
            require_identified(self._data)
            fit = Fit.of(plan, batch, errors)
            caveats = caveats_of(self._data, fit, self.exog_names)
            optimiser_output = {}
            if "callback" in controls:
                controls["callback"](fit.estimates[0])

        interval = checked_interval(interval, fit)
        results = self.results_class(self, fit, caveats, use_t, cluster_df(fit, cov_kwds), interval)
        for name, value in optimiser_output.items():
            setattr(results, name, value)
        is_silenced = has_own_likelihood and not fit.has_converged and not controls.get("warn_convergence", True)
        if caveats and not is_silenced:
            _status.warn(" ".join(caveats))
        return results

    def _own_starts(self, start_params: ArrayLike | None, plan: Plan) -> list[Array]:
        """The parameter rows from which a subclass's likelihood is maximized."""
        count = len(self._data.batch.spec.reported_columns)
        if start_params is None:
            start_params = getattr(self, "start_params", None)  # where statsmodels looks too
        has_more_starts = start_params is not None and np.size(start_params) > count
        if len(self.exog_names) != count or has_more_starts:
            raise ValueError(
                f"A subclass keeps the {count} parameters of its model, and cannot add any. For more, subclass "
                "statsmodels' GenericLikelihoodModel itself, and call this model's loglikeobs from there."
            )
        if start_params is None:
            return own_likelihood.built_in_starts(self._data, plan)
        return [self._row(start_params)]
