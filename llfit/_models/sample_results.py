"""The results of a model of one sample."""

import pandas as pd

from .._arguments.options import resample_count, seed_from
from .._distributions.frozen import Frozen
from .._distributions.instances import distribution_of
from .._hypotheses.exponent import exponent_test
from .._hypotheses.outcome import HypothesisTest
from .._types import Seed
from .new_values import prediction_table
from .results import Results


class SampleResults(Results):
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

    takes_rows = False

    @property
    def dist(self) -> Frozen:
        """The fitted distribution, frozen."""
        return distribution_of(self._fit.spec.family)(*self._fit.params[0])

    def prediction_interval(
        self, alpha: float = 0.05, *, alternative: str = "two-sided", n_resamples: int | None = None, rng: Seed = None
    ) -> pd.DataFrame:
        """Limits for one new observation, which allow for the error of the estimates.

        They are exact for complete and Type II censored log-logistic samples with loc fixed, and otherwise
        calibrated by simulation. The new value is neither censored nor truncated.

        Parameters
        ----------
        alpha : float, default 0.05
            The probability that the new value falls outside.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            "greater" gives a lower bound alone, and "less" an upper bound.
        n_resamples : int, default 2000
            Samples to simulate. Exact limits need none.
        rng : int or numpy.random.Generator, optional
            Their source. By default the seed is fixed, so that the limits are repeatable.

        Returns
        -------
        DataFrame
            ``estimate`` is the fitted median and ``se`` its standard error, not the spread of new values; ``lower``
            and ``upper`` are the limits. ``attrs["interval"]`` is "exact" or "calibrated", and ``attrs["built_on"]``
            the estimator behind the limits.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.insulating_fluid()).fit().prediction_interval()[["lower", "upper"]].round(2)
                   lower   upper
        new value   0.19  208.57
        """
        return prediction_table(self._reader(), None, alpha, alternative, n_resamples, rng)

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
