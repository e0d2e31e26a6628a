"""The three models of one sample, and their results."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike
from scipy.stats import CensoredData

from .._data.arguments import resample_count, seed_from
from .._estimation.plan import read_sample
from .._families.exponentiated import EXPONENTIATED
from .._families.generalized_logistic import GENERALIZED_LOGISTIC
from .._families.log_logistic import CURE, LOG_LOGISTIC
from .._postestimation.goodness_of_fit import HypothesisTest
from .._postestimation.nested import exponent_test
from .._types import Seed
from .diagnostics import Diagnostics
from .model import Model
from .regression import (
    Environment,
    ExpLogLogisticRegression,
    GeneralizedLogisticRegression,
    LogLogisticAFT,
    asks_for_cure,
    environment_of,
)
from .sample_quantities import SampleQuantities


class SampleResults(SampleQuantities, Diagnostics):
    """A fitted model of one sample. The attributes are those of `Results`, and `dist`.

    Examples
    --------
    >>> from llfit import LogLogistic, datasets
    >>> res = LogLogistic(datasets.scotland_flood()).fit()
    >>> print(res.quantile(0.5).round(1).to_numpy())
    [[128.6   8.3 113.2 146. ]]
    >>> print(res.return_level(100)["estimate"].round().tolist(), res.sf(200)["estimate"].round(3).tolist())
    [334.0] [0.107]
    """

    def lr_test(self, n_resamples: int = 999, rng: Seed = None) -> HypothesisTest:
        """Test the log-logistic (d = 1) against the exponentiated family by their likelihood ratio.

        Both are fitted to this model's data by maximum likelihood, with the same parameters fixed.

        Parameters
        ----------
        n_resamples : int, default 999
            Samples simulated from the log-logistic fit.
        rng : int or numpy.random.Generator, optional
            Their source.

        Returns
        -------
        HypothesisTest
            ``pvalue`` is from those samples, and ``naive_pvalue`` from chi-squared with one degree of freedom.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.repair_times(), fscale=1).fit().lr_test(rng=0).pvalue < 0.01
        True
        """
        return exponent_test(self._fit_with_data(), resample_count(n_resamples), seed_from(rng))


class _SampleModel(Model[SampleResults]):
    results_class = SampleResults

    def __init__(
        self,
        data: ArrayLike | CensoredData,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        floc: float | None = 0,
        *,
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        rtrunc: ArrayLike | None = None,
        sampling_weights: ArrayLike | None = None,
        censoring: str | None = None,
        missing: str = "none",
        cure: bool = False,
        **fixed: float | None,
    ) -> None:
        arguments = {
            "weights": weights,
            "entry": entry,
            "floc": floc,
            "event": event,
            "upper": upper,
            "rtrunc": rtrunc,
            "sampling_weights": sampling_weights,
            "missing": missing,
        }
        observations, spec = read_sample(data, self.family, {**arguments, **fixed})
        if asks_for_cure(cure):
            if self.family is not LOG_LOGISTIC or not spec.is_anchored:
                raise ValueError("A cure fraction is for LogLogistic with a fixed loc, such as the default floc=0.")
            self.family = CURE
        self._set_up(observations, spec.fixed, censoring)


class LogLogistic(_SampleModel):
    """The log-logistic model of one sample, as a statsmodels ``GenericLikelihoodModel``.

    F(x) = 1 / (1 + ((x - loc) / scale)**-c). Its ``params`` are the free ones of c, loc and scale, in that order.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample. Masked entries are left out.
    weights : array_like, optional
        Frequencies: how many units each row stands for, which need not be whole. With a ``CensoredData``, this and
        the other columns follow the order in which it stores its values: uncensored, left, right, interval.
    entry : array_like, optional
        Left truncation: each unit is in the sample only because it outlasted this time.
    floc : float or None, default 0
        The fixed loc. None estimates it.
    event : array_like, optional
        1 or True where the value was observed, 0 or False where it is right-censored.
    upper : array_like, optional
        Any censoring, row by row: the value lies between `data` and `upper`. Equal bounds are an observed
        value. An infinite or blank (NaN) bound beside a given one is open; a row with both blank is missing.
    rtrunc : array_like, optional
        Right truncation: each unit is in the sample only because it failed by this time.
    sampling_weights : array_like, optional
        Inverse probabilities of selection. They make the sandwich the default covariance.
    censoring : {"type1", "type2", "random"}, optional
        How the right-censoring came about: at set times, at set numbers of failures, or at random. It steers
        resampling, exact intervals and "cmle". By default it is read from the data.
    missing : {"none", "raise", "drop"}, default "none"
        "drop" leaves out rows with a missing value, and counts them in ``n_dropped``. Otherwise one is an error.
    cure : bool, default False
        Whether a fraction of the units never fails, so that S = cure + (1 - cure) S0, where S0 is the log-logistic
        survival of the others. ``cure`` is then the last of ``params``. It needs a fixed loc.
    **fixed : float
        Other parameters to hold, named as in ``fit``: ``fc`` and ``fscale``.

    Examples
    --------
    >>> from llfit import LogLogistic, datasets
    >>> res = LogLogistic(datasets.scotland_flood()).fit()
    >>> print(res.params.round(3), res.bse.round(3))
    [  4.815 128.593] [0.727 8.349]
    """

    family = LOG_LOGISTIC

    @classmethod
    def from_formula(
        cls, formula: str, data: object, subset: ArrayLike | None = None, *, eval_env: Environment = 0, **kwargs: Any
    ) -> LogLogisticAFT:
        """The log-logistic regression. The arguments are those of `LogLogisticAFT.from_formula`.

        Examples
        --------
        >>> from llfit import LogLogistic
        >>> LogLogistic.from_formula("t ~ x", {"t": [3, 5, 9, 8, 15, 30], "x": [0, 0, 0, 1, 1, 1]}).exog_names
        ['Intercept', 'x', 'c']
        """
        return LogLogisticAFT.from_formula(formula, data, subset, eval_env=environment_of(eval_env), **kwargs)


class ExpLogLogistic(_SampleModel):
    """The exponentiated log-logistic model of one sample, as a statsmodels ``GenericLikelihoodModel``.

    F(x) = (1 + ((x - loc) / scale)**-c)**-d. Its ``params`` are the free ones of c, d, loc and scale, in that order.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample. Masked entries are left out.
    weights, entry, event, upper, rtrunc, sampling_weights, censoring, missing
        The frequencies, censoring and truncation, as for `LogLogistic`.
    floc : float or None, default 0
        The fixed loc. None estimates it.
    **fixed : float
        Other parameters to hold, named as in ``fit``: ``fc``, ``fd`` and ``fscale``.

    Examples
    --------
    >>> from llfit import ExpLogLogistic, datasets
    >>> res = ExpLogLogistic(datasets.repair_times(), fscale=1).fit()
    >>> print(res.params.round(4), round(res.aic, 1))
    [1.3297 1.8381] 204.9
    """

    family = EXPONENTIATED

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: object,
        subset: ArrayLike | None = None,
        *,
        shape: str | None = None,
        eval_env: Environment = 0,
        **kwargs: Any,
    ) -> ExpLogLogisticRegression:
        """The regression in which log(scale) is linear in the covariates, and loc is 0.

        Its ``params`` are the coefficients, then c, or those of log c as ``log_c:...``, and then d.

        Parameters
        ----------
        formula, data, subset, shape, eval_env
            As for `LogLogisticAFT.from_formula`.
        **kwargs
            The per-row columns, ``censoring`` and ``missing``, as there; and ``fc`` or ``fd``, to hold a shape.

        Returns
        -------
        ExpLogLogisticRegression
            Its results have all the methods of a `LogLogisticAFT`'s but ``odds_ratios``.

        Examples
        --------
        >>> from llfit import ExpLogLogistic
        >>> ExpLogLogistic.from_formula("t ~ x", {"t": [3, 5, 9, 8, 15, 30], "x": [0, 0, 0, 1, 1, 1]}).exog_names
        ['Intercept', 'x', 'c', 'd']
        """
        names = environment_of(eval_env)
        return ExpLogLogisticRegression.from_formula(formula, data, subset, shape=shape, eval_env=names, **kwargs)


class GeneralizedLogistic(_SampleModel):
    """The generalized logistic model of one sample of either skew, as a ``GenericLikelihoodModel``.

    F(x) = 1 / (1 + (1 - k (x - loc) / scale)**(1 / k)).
    Its ``params`` are the free ones of k, loc and scale, which are Hosking's k, xi and alpha. By default all are free.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample. Masked entries are left out.
    weights, entry, event, upper, rtrunc, sampling_weights, censoring, missing
        The frequencies, censoring and truncation, as for `LogLogistic`.
    floc : float or None, default None
        The fixed loc. None estimates it.
    **fixed : float
        Other parameters to hold, named as in ``fit``: ``fk`` and ``fscale``.

    Examples
    --------
    >>> from llfit import GeneralizedLogistic, datasets
    >>> GeneralizedLogistic(datasets.scotland_flood()).exog_names
    ['k', 'loc', 'scale']
    """

    family = GENERALIZED_LOGISTIC

    def __init__(
        self,
        data: ArrayLike | CensoredData,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        floc: float | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(data, weights, entry, floc, **keywords)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: object,
        subset: ArrayLike | None = None,
        *,
        scale: str | None = None,
        eval_env: Environment = 0,
        **kwargs: Any,
    ) -> GeneralizedLogisticRegression:
        """The regression in which loc, the median, is linear in the covariates, as for floods with a trend.

        Its ``params`` are the coefficients, then k, and then the scale, or those of its log as ``log_scale:...``.

        Parameters
        ----------
        formula, data, subset, eval_env
            As for `LogLogisticAFT.from_formula`.
        scale : str, optional
            The right side of a formula for log(scale). By default the scale is constant.
        **kwargs
            The per-row columns, ``censoring`` and ``missing``, as there; and ``fk``, to hold k. An ``offset`` is a
            known part of loc.

        Returns
        -------
        GeneralizedLogisticRegression
            Its results have all the methods of a `LogLogisticAFT`'s but ``time_ratios`` and ``odds_ratios``.

        Examples
        --------
        >>> from llfit import GeneralizedLogistic, datasets
        >>> floods = {"flow": datasets.scotland_flood(), "year": range(31)}
        >>> GeneralizedLogistic.from_formula("flow ~ year", floods, scale="year").exog_names
        ['Intercept', 'year', 'k', 'log_scale:Intercept', 'log_scale:year']
        """
        names = environment_of(eval_env)
        return GeneralizedLogisticRegression.from_formula(formula, data, subset, scale=scale, eval_env=names, **kwargs)
