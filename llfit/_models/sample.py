"""The three models of one sample, and their results."""

from __future__ import annotations

from typing import Any, Generic, TypeVar

from numpy.typing import ArrayLike
from scipy.stats import CensoredData

from .._data.arguments import resample_count, seed_from
from .._estimation.plan import read_sample
from .._families.exponentiated import EXPONENTIATED
from .._families.generalized_logistic import GENERALIZED_LOGISTIC
from .._families.log_logistic import LOG_LOGISTIC
from .._postestimation.goodness_of_fit import HypothesisTest
from .._postestimation.nested import exponent_test
from .._types import Seed
from . import overrides, rebuilding
from .diagnostics import Diagnostics
from .evaluation import HeldOutScores
from .model import Model
from .regression import (
    Environment,
    ExpLogLogisticRegression,
    GeneralizedLogisticRegression,
    LogLogisticAFT,
    Regression,
    environment_of,
)
from .sample_quantities import SampleQuantities

Built = TypeVar("Built", bound=Regression)


class SampleResults(SampleQuantities, Diagnostics, HeldOutScores):
    """A fitted model of one sample, as its ``fit`` returns it.

    It is a statsmodels ``GenericLikelihoodModelResults``. It prints its estimates, and `summary` shows more. ``save``
    writes it to a file, and ``statsmodels.api.load`` reads it back.

    Attributes
    ----------
    params : ndarray or Series
        The free parameters, labelled if the data were pandas.
    model : LogLogistic, ExpLogLogistic or GeneralizedLogistic
        The model that was fitted.
    method : str
        The estimator.
    interval : str or None
        The default interval method, if ``fit`` was given one.
    cov_type : str
        The covariance that was asked for. ``cov_kwds["description"]`` says where the standard errors come from.
    nobs : int or float
        The number of observations, frequencies included.
    df_model, df_resid : int or float
        The number of coefficients of a main formula, but for its intercept; and `nobs` less the number of `params`.
    caveats : list of str
        What was warned of when fitting.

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

        Notes
        -----
        The statistic is twice the difference of the two maximized log-likelihoods. The p-value is
        ``(1 + m) / (1 + n_resamples)``, where m of the simulated samples have one at least as great.

        References
        ----------
        Davison and Hinkley (1997), *Bootstrap Methods and their Application*.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> test = LogLogistic(datasets.repair_times(), fscale=1).fit().lr_test(19, rng=0)
        >>> print(round(test.statistic, 2), round(test.naive_pvalue, 4))
        14.01 0.0002
        """
        return exponent_test(self._fit_with_data("lr_test"), resample_count(n_resamples), seed_from(rng))


class _SampleModel(Model[SampleResults], Generic[Built]):
    results_class = SampleResults
    regression_class: type[Built]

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
        subject: ArrayLike | None = None,
        censoring: str | None = None,
        missing: str = "none",
        cure: bool = False,
        **fixed: float | None,
    ) -> None:
        counts = {"weights": weights, "sampling_weights": sampling_weights}
        bounds = {"event": event, "upper": upper, "entry": entry, "rtrunc": rtrunc}
        arguments = {**counts, **bounds, "subject": subject, "floc": floc, "missing": missing, **fixed}
        if rebuilding.TEMPLATE in fixed:
            others = {"floc": floc or None, "missing": None, "censoring": censoring, "cure": cure}
            self._rebuild(data, None, arguments | others)
            return
        self._set_up(*read_sample(data, self.family, arguments), censoring, cure)

    @classmethod
    def from_formula(
        cls, formula: str, data: object, subset: ArrayLike | None = None, *, eval_env: Environment = 0, **kwargs: Any
    ) -> Built:
        """Build the regression of this model's family from a formula, as in statsmodels.

        Parameters
        ----------
        formula : str
            Such as ``"flow ~ year"``. Its terms act on log(scale), or for `GeneralizedLogistic` on loc.
        data : table
            A pandas, polars or pyarrow frame, a dict of columns, or a list of records.
        subset : array_like, optional
            The rows to use, as for ``DataFrame.loc``.
        eval_env : int, default 0
            How many frames above the caller to look for the functions that the formula names.
        **kwargs
            The other arguments of `LogLogisticAFT.from_formula`. Among them are the formulas of further parameters:
            ``shape`` and ``cure`` for `LogLogistic`, ``shape`` for `ExpLogLogistic`, and ``scale`` for
            `GeneralizedLogistic`.

        Returns
        -------
        LogLogisticAFT, ExpLogLogisticRegression or GeneralizedLogisticRegression
            That of the family.

        Examples
        --------
        >>> from llfit import GeneralizedLogistic, datasets
        >>> floods = {"flow": datasets.scotland_flood(), "year": range(31)}
        >>> GeneralizedLogistic.from_formula("flow ~ year", floods, scale="year").exog_names
        ['Intercept', 'year', 'k', 'log_scale:Intercept', 'log_scale:year']
        """
        if overrides.overrides_likelihood(cls) and not overrides.overrides_likelihood(cls.regression_class):
            raise TypeError(
                f"{cls.__name__} overrides the likelihood of one sample, which from_formula's regression would not "
                "have. Subclass the regression instead: LogLogisticAFT, or the regression_class of another model."
            )
        return cls.regression_class.from_formula(formula, data, subset, eval_env=environment_of(eval_env), **kwargs)


class LogLogistic(_SampleModel[LogLogisticAFT]):
    """The log-logistic model of one sample, as a statsmodels ``GenericLikelihoodModel``.

    Its cdf is ``F(x) = 1 / (1 + ((x - loc) / scale)**-c)``. Its ``params`` are the free ones of c, loc and scale, in
    that order. `fit` gives a `SampleResults`, and `from_formula` builds the regression, a `LogLogisticAFT`.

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
    subject : array_like, optional
        For start-stop rows, each of which starts at its `entry`: the unit to which the row belongs. It changes no
        estimate. A subject is running only in its last row, counts once in averages and plots, and is the cluster of a
        sandwich. Its episodes must not overlap.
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

    Attributes
    ----------
    exog_names : list of str
        The names of the free parameters.
    nobs : int or float
        The number of observations, frequencies included.
    n_dropped : int
        The rows that were left out as missing.
    endog, exog : ndarray or None
        The values or their bounds, and a regression's design, which is read-only.

    References
    ----------
    Kleiber and Kotz (2003), *Statistical Size Distributions in Economics and Actuarial Sciences*, chapter 6.

    Farewell (1982), The use of mixture models for the analysis of survival data with long-term survivors,
    *Biometrics* 38, 1041-1046.

    Examples
    --------
    >>> from llfit import LogLogistic, datasets
    >>> res = LogLogistic(datasets.scotland_flood()).fit()
    >>> print(res.params.round(3), res.bse.round(3))
    [  4.815 128.593] [0.727 8.349]
    """

    family = LOG_LOGISTIC
    regression_class = LogLogisticAFT


class ExpLogLogistic(_SampleModel[ExpLogLogisticRegression]):
    """The exponentiated log-logistic model of one sample, as a statsmodels ``GenericLikelihoodModel``.

    Its cdf is ``F(x) = (1 + ((x - loc) / scale)**-c)**-d``, which is Burr's Type III. Its ``params`` are the free ones
    of c, d, loc and scale, in that order, and its attributes are those of `LogLogistic`. `from_formula` builds the
    regression, an `ExpLogLogisticRegression`.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample. Masked entries are left out.
    weights, entry, event, upper, rtrunc, sampling_weights, subject, censoring, missing
        The frequencies, censoring, truncation and subjects, as for `LogLogistic`.
    floc : float or None, default 0
        The fixed loc. None estimates it.
    cure : bool, default False
        Only `LogLogistic` can have a cure fraction, so True is refused.
    **fixed : float
        Other parameters to hold, named as in ``fit``: ``fc``, ``fd`` and ``fscale``.

    References
    ----------
    Burr (1942), Cumulative frequency functions, *Annals of Mathematical Statistics* 13, 215-232.

    Examples
    --------
    >>> from llfit import ExpLogLogistic, datasets
    >>> res = ExpLogLogistic(datasets.repair_times(), fscale=1).fit()
    >>> print(res.params.round(4), round(res.aic, 1))
    [1.3297 1.8381] 204.9
    """

    family = EXPONENTIATED
    regression_class = ExpLogLogisticRegression


class GeneralizedLogistic(_SampleModel[GeneralizedLogisticRegression]):
    """The generalized logistic model of one sample of either skew, as a statsmodels ``GenericLikelihoodModel``.

    Its cdf is ``F(x) = 1 / (1 + (1 - k * (x - loc) / scale)**(1 / k))``. Its ``params`` are the free ones of k, loc and
    scale, which are Hosking's k, xi and alpha, and its attributes are those of `LogLogistic`. `from_formula` builds the
    regression, a `GeneralizedLogisticRegression`.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample. Masked entries are left out.
    weights, entry : array_like, optional
        The frequencies and the left truncation, as for `LogLogistic`.
    floc : float or None, default None
        The fixed loc. None estimates it.
    **keywords
        ``event``, ``upper``, ``rtrunc``, ``sampling_weights``, ``subject``, ``censoring`` and ``missing``, as for
        `LogLogistic`; and other parameters to hold, ``fk`` and ``fscale``.

    References
    ----------
    Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.

    Examples
    --------
    >>> from llfit import GeneralizedLogistic, datasets
    >>> GeneralizedLogistic(datasets.scotland_flood()).exog_names
    ['k', 'loc', 'scale']
    """

    family = GENERALIZED_LOGISTIC
    regression_class = GeneralizedLogisticRegression

    def __init__(
        self,
        data: ArrayLike | CensoredData,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        floc: float | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(data, weights, entry, floc, **keywords)
