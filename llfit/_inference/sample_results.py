"""The results of a model of one sample."""

from functools import cached_property
from typing import Any

import pandas as pd

from .._batch import LOC
from .._distributions.functions import Frozen
from .._distributions.instances import expllogis, llogis
from .._fitting.options import resample_count, seed_from
from .hypothesis_tests import HypothesisTest, likelihood_ratio
from .results import Results
from .targets import Curves, checked_points
from .with_intervals import with_interval_options


class SampleResults(Results):
    """A fitted `LogLogistic` or `ExpLogLogistic`. The attributes are those of `Results`, and `dist`."""

    @cached_property
    def dist(self) -> Frozen:
        """The fitted distribution, frozen."""
        c, d, loc, scale = self._full
        return expllogis(c, d, loc, scale) if self._plan.exponentiated else llogis(c, loc, scale)

    @property
    def _curves(self) -> Curves:
        return Curves(self._plan.exponentiated, self._full[LOC], "loc" not in self._plan.fixed)

    @with_interval_options
    def quantile(
        self, p: Any, alpha: float = 0.05, method: str = "log", n_resamples: int | None = None, rng: Any = None
    ) -> pd.DataFrame:
        """Quantiles, with intervals.

        Parameters
        ----------
        p : float or array_like
            Probabilities; 0.1 gives the B10 life.
        %(interval options)s

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower`` and ``upper``. Its ``attrs["built_on"]`` names the estimator
            behind the limits.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> print(LogLogistic(datasets.scotland_flood()).fit().quantile(0.5).round(1).to_numpy())
        [[128.6   8.3 113.2 146. ]]
        """
        p = checked_points(p, "p", 0, 1)
        return self._table(self._curves.quantile(p), pd.Index(p, name="p"), alpha, method, n_resamples, rng)

    @with_interval_options
    def return_level(
        self, period: Any, alpha: float = 0.05, method: str = "log", n_resamples: int | None = None, rng: Any = None
    ) -> pd.DataFrame:
        """The levels exceeded on average once in `period` observations, with intervals.

        Parameters
        ----------
        period : float or array_like
            Return periods above 1; years, for annual maxima.
        %(interval options)s

        Returns
        -------
        DataFrame
            As for `quantile`.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> print(LogLogistic(datasets.scotland_flood()).fit().return_level(100)["estimate"].round().tolist())
        [334.0]
        """
        period = checked_points(period, "period", 1)
        target = self._curves.quantile(1 / period, upper_tail=True)
        return self._table(target, pd.Index(period, name="period"), alpha, method, n_resamples, rng)

    @with_interval_options
    def sf(
        self, t: Any, alpha: float = 0.05, method: str = "log", n_resamples: int | None = None, rng: Any = None
    ) -> pd.DataFrame:
        """Survival (reliability), with intervals that stay inside [0, 1].

        Parameters
        ----------
        t : float or array_like
            Times.
        %(interval options)s

        Returns
        -------
        DataFrame
            As for `quantile`.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> print(LogLogistic(datasets.scotland_flood()).fit().sf(200)["estimate"].round(3).tolist())
        [0.107]
        """
        t = checked_points(t, "t")
        return self._table(self._curves.survival(t), pd.Index(t, name="t"), alpha, method, n_resamples, rng)

    @with_interval_options
    def hazard(
        self, t: Any, alpha: float = 0.05, method: str = "log", n_resamples: int | None = None, rng: Any = None
    ) -> pd.DataFrame:
        """Hazard (failure rate), with intervals. Its pivot interval is not exact, and warns.

        Parameters
        ----------
        t : float or array_like
            Times.
        %(interval options)s

        Returns
        -------
        DataFrame
            As for `quantile`.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.electrical_insulation()).fit(method="sa")
        >>> print(res.hazard(200)["estimate"].round(4).tolist())
        [0.0109]
        """
        t = checked_points(t, "t")
        return self._table(self._curves.hazard(t), pd.Index(t, name="t"), alpha, method, n_resamples, rng)

    def lr_test(self, n_resamples: int = 999, rng: Any = None) -> HypothesisTest:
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
        if "d" in self._plan.fixed:
            raise ValueError("lr_test is a test of d = 1 against a free d, and this model fixes d. Drop fd.")
        return likelihood_ratio(self.model._batch, self._plan, resample_count(n_resamples), seed_from(rng))
