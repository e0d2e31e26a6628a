"""The results of all three models: tests, the summary and plots, on top of estimates and intervals."""

from typing import Any

from .._edf import STATISTICS
from .._fitting.options import one_of, resample_count, seed_from
from .._types import Array
from .hypothesis_tests import HypothesisTest, goodness_of_fit
from .replicates import replicate
from .summary import build_summary
from .with_intervals import DEFAULT_RESAMPLES, WithIntervals, with_interval_options


class Results(WithIntervals):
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

    def gof(self, statistic: str = "ad", n_resamples: int = DEFAULT_RESAMPLES, rng: Any = None) -> HypothesisTest:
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
        full = replicate(self.model._batch, plan, self._full, resample_count(nrep), seed_from(rng), parametric=False)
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
