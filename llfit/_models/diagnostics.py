"""The methods of every result that put the fit to the test: hypotheses, goodness of fit, residuals and plots.

The Wald tests are statsmodels' own, run on a plain statsmodels result that holds our estimates and covariance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, WaldTestResults, t_test_multi

from .. import _status
from .._data.arguments import one_of, resample_count, seed_from
from .._estimation.plan import plan_for
from .._estimation.table import Method
from .._plots import fitted as plots
from .._postestimation import nested, residuals, rivals
from .._postestimation.cells import CELL_STATISTICS
from .._postestimation.covariance import replicate
from .._postestimation.goodness_of_fit import STATISTICS, HypothesisTest, cell_test, distance_test
from .._postestimation.intervals import FROM_ERRORS
from .._postestimation.wald import DEFAULT_RESAMPLES, Request
from .._types import Array, Seed
from .results import Labelled, Results, method_named
from .rows import NewRows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Diagnostics(Results):
    """The tests, residuals and plots of a fitted model."""

    def _as_statsmodels(self) -> LikelihoodModelResults:
        model = SimpleNamespace(data=SimpleNamespace(cov_names=self.model.exog_names))
        results = LikelihoodModelResults(model, np.asarray(self.params), self.normalized_cov_params, use_t=self.use_t)
        results.df_resid = self.df_resid_inference
        return results

    def _beyond_rank(self, constraints: Array, subject: str | None = None) -> str | None:
        """Why the rows of a matrix of constraints cannot be tested jointly; or None."""
        if (rank := self._fit.deficient_rank(constraints)) is None:
            return None
        subject = subject or ", ".join(np.array(self.model.exog_names)[constraints.any(axis=0)])
        return (
            f"There is no Wald test of {subject}: it has {len(constraints)} constraint(s), and their covariance has "
            f"rank {rank}. A sandwich is singular if there are few clusters, or if a coefficient belongs to one "
            "cluster or one row. Test fewer constraints at a time, or fit with cov_type='nonrobust'."
        )

    def _constraints(self, hypotheses: object) -> Array:
        """The matrix of hypotheses in any form that statsmodels takes."""
        return patsy.DesignInfo(self.model.exog_names).linear_constraint(hypotheses).coefs

    def t_test(self, r_matrix: object, cov_p: ArrayLike | None = None, use_t: bool | None = None) -> ContrastResults:
        """Test linear hypotheses on `params` one by one, as in statsmodels.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The hypotheses ``R params = q``: text such as ``"c = 4, scale = 120"``, a matrix R with q zero, or (R, q).
        cov_p : array_like, optional
            A covariance in place of `cov_params`.
        use_t : bool, optional
            Student's t in place of the normal. By default it is as the model was fitted.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            With ``effect``, ``sd``, ``statistic``, ``pvalue`` and ``summary``.

        Notes
        -----
        For each row r of R the statistic is ``(r params - q) / sqrt(r V r')``, where V is the covariance.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> print(res.t_test("c = 4").pvalue.round(2))
        0.26
        """
        return self._as_statsmodels().t_test(r_matrix, cov_p, use_t)

    def wald_test(
        self,
        r_matrix: object,
        cov_p: ArrayLike | None = None,
        invcov: ArrayLike | None = None,
        *args: object,
        **kwargs: object,
    ) -> ContrastResults:
        """Test linear hypotheses on `params` jointly, as in statsmodels.

        Hypotheses beyond the rank of a singular sandwich, such as more than g - 1 with g clusters, raise ValueError.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The hypotheses ``R params = q``: text such as ``"c = 4, scale = 120"``, a matrix R with q zero, or (R, q).
        cov_p : array_like, optional
            A covariance in place of `cov_params`.
        invcov : array_like, optional
            The inverse of ``R V R'``, if it is known.
        *args, **kwargs
            statsmodels' further arguments: ``use_f``, ``df_constraints`` and ``scalar``.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            With ``statistic``, ``pvalue`` and ``summary``.

        Notes
        -----
        With ``d = R params - q`` and the covariance V, the statistic ``d' inv(R V R') d`` is referred to chi-squared.
        With ``use_t`` it is divided by the number of hypotheses, and referred to F.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> print(res.wald_test("c = 4, scale = 120", scalar=True).pvalue.round(2))
        0.28
        """
        is_singular = cov_p is None and invcov is None and self._fit.has_singular_covariance
        if is_singular and (reason := self._beyond_rank(self._constraints(r_matrix))):
            raise ValueError(reason)
        return self._as_statsmodels().wald_test(r_matrix, cov_p, invcov, *args, **kwargs)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, ArrayLike | str]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """A joint Wald test for each term of a regression, as in statsmodels.

        The terms of any other formula follow the main one's. A term beyond the rank of a singular sandwich has nan, and
        a warning names it.

        Parameters
        ----------
        skip_single : bool, default False
            Whether to leave out the terms that have one coefficient.
        extra_constraints : list of tuple, optional
            Further tests, each a name and hypotheses as for `wald_test`.
        combine_terms : list of str, optional
            For each of these, one test of all the terms whose names contain it.
        scalar : bool, default True
            Whether the statistics are numbers, and not arrays.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults
            Its ``table`` has ``statistic``, ``pvalue`` and ``df_constraint``. Each test is that of `wald_test`.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age + sex", datasets.heart_failure(), event="died").fit()
        >>> res.wald_test_terms().table["pvalue"].astype(float).round(3).to_dict()
        {'Intercept': 0.0, 'sex': 0.795, 'age': 0.0}
        """
        terms = {name: np.eye(len(self.params))[positions] for name, (*_, positions) in self._data.terms().items()}
        tested: list[tuple[str, Any]] = [term for term in terms.items() if len(term[1]) > 1 or not skip_single]
        for part in combine_terms or ():
            if not (matching := [rows for name, rows in terms.items() if part in name]):
                raise ValueError(f"combine_terms names {part!r}, which is part of none of the terms {list(terms)}.")
            tested.append((part, np.vstack(matching)))
        tested += extra_constraints or ()
        if not tested:
            raise ValueError("There are no terms to test: they come from covariates. Use wald_test or t_test.")
        results = self._as_statsmodels()
        rows = []
        for name, hypotheses in tested:
            constraints = self._constraints(hypotheses) if self._fit.has_singular_covariance else None
            if constraints is not None and (reason := self._beyond_rank(constraints, f"the term {name!r}")):
                _status.warn(reason)
                rows.append([np.nan, np.nan, len(constraints)])
            else:
                test = results.wald_test(hypotheses, scalar=scalar)
                rows.append([test.statistic, test.pvalue, int(test.df_num if self.use_t else test.df_denom)])
        table = pd.DataFrame(rows, [name for name, _ in tested], ["statistic", "pvalue", "df_constraint"])
        if self.use_t:
            table["df_denom"] = self.df_resid_inference
        return WaldTestResults(None, "F" if self.use_t else "chi2", None, table=table)

    def t_test_pairwise(
        self, term_name: str, method: str = "hs", alpha: float = 0.05, factor_labels: Sequence[str] | None = None
    ) -> MultiCompResult:
        """Compare the levels of a categorical term of the main formula in pairs, as in statsmodels.

        Parameters
        ----------
        term_name : str
            The term, as the formula spells it, such as ``"C(arm)"``.
        method : str, default "hs"
            The correction for multiple testing, as in statsmodels' ``multipletests``. The default is Holm-Šidák.
        alpha : float, default 0.05
            The level at which a difference is declared.
        factor_labels : list of str, optional
            Names for the levels, in place of their own.

        Returns
        -------
        statsmodels.stats.contrast.MultiCompResult
            Its ``result_frame`` has the `t_test` of each difference, with the corrected p-value.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> res = LogLogisticAFT.from_formula("time ~ age + sex", datasets.heart_failure(), event="died").fit()
        >>> res.t_test_pairwise("sex").contrast_labels
        ['male-female']
        """
        # statsmodels' own reads only the formulas of the engine that it is set to.
        covariates = self._data.observations.covariates
        if covariates is None or covariates.formula is None:
            raise ValueError("t_test_pairwise compares the levels of a formula's term, and this model has no formula.")
        if term_name not in (terms := covariates.categorical_terms):
            raise ValueError(f"{term_name!r} is not a categorical term of the formula. Choose among {list(terms)}.")
        levels, coding = terms[term_name]
        names = list(levels if factor_labels is None else factor_labels)
        if len(names) != len(levels):
            raise ValueError(f"factor_labels must have a label for each of the {len(levels)} levels of {term_name!r}.")
        first, second = np.triu_indices(len(levels), 1)
        contrasts = (coding[second] - coding[first]) @ np.eye(len(self.params))[covariates.term_slices[term_name]]
        labels = [f"{names[j]}-{names[i]}" for i, j in zip(first, second, strict=True)]
        table = t_test_multi(self._as_statsmodels(), contrasts, method=method, alpha=alpha, contrast_names=labels)
        term = patsy.Term([patsy.EvalFactor(term_name)])
        return MultiCompResult(
            result_frame=table, contrasts=contrasts, term=term, contrast_labels=labels, term_encoding_matrix=coding
        )

    def gof(self, statistic: str = "ad", n_resamples: int = DEFAULT_RESAMPLES, rng: Seed = None) -> HypothesisTest:
        """Test the goodness of fit, allowing for the estimation of the parameters.

        Parameters
        ----------
        statistic : {"ad", "ks", "cvm", "pearson", "deviance"}, default "ad"
            Anderson-Darling, Kolmogorov-Smirnov and Cramér-von Mises take any data; `HypothesisTest` says what each
            compares under censoring or truncation. Pearson's statistic and the deviance take counts in brackets, or
            counts of responses at doses.
        n_resamples : int, default 9999
            Simulated samples, each refitted by this result's estimator.
        rng : int or numpy.random.Generator, optional
            Their source.

        Returns
        -------
        HypothesisTest
            With ``statistic`` and ``pvalue``. For "ks" the ``naive_pvalue`` treats the parameters as known. For
            "pearson" and "deviance" it is that of chi-squared on ``df`` degrees of freedom.

        Notes
        -----
        For the empirical distribution function G and the fitted F, "ks" rests on the greatest ``abs(G - F)``, "cvm" on
        the integral of ``(G - F)**2 dF``, and "ad" on that of ``(G - F)**2 / (F (1 - F)) dF``, which stresses the
        tails. The p-value is ``(1 + m) / (1 + n_resamples)``, where m of the simulated samples are at least as far from
        their own fits. They are censored and truncated as the data were.

        With the observed count O and the expected count E of each cell, "pearson" is the sum of ``(O - E)**2 / E`` and
        "deviance" that of ``2 O log(O / E)``. Rows with the same dose or bracket, covariates and truncation are pooled.
        A range that no bracket covers is an empty cell. Brackets that overlap are refused.

        The episodes of a subject are tested as one row. After "rmle" the test is that of the MLE of the rows kept, so
        it says nothing of the tail from which the outliers came.

        References
        ----------
        Davison and Hinkley (1997), *Bootstrap Methods and their Application*.

        McCullagh and Nelder (1989), *Generalized Linear Models*, second edition, chapters 4 and 5.

        Examples
        --------
        >>> from llfit import ExpLogLogistic, datasets
        >>> test = ExpLogLogistic(datasets.repair_times(), fscale=1).fit().gof("ks", n_resamples=19, rng=0)
        >>> print(f"{test.statistic:.4f} {test.naive_pvalue:.3f}")
        0.0899 0.851

        Of 20 animals at each of five doses, 2, 6, 11, 16 and 19 died:

        >>> from llfit import LogLogistic
        >>> doses, dead, alive = [1, 2, 4, 8, 16], [2, 6, 11, 16, 19], [18, 14, 9, 4, 1]
        >>> res = LogLogistic([0] * 5 + doses, upper=doses + [float("inf")] * 5, weights=dead + alive).fit()
        >>> test = res.gof("pearson", n_resamples=99, rng=0)
        >>> print(f"{test.statistic:.4f} {test.df} {test.naive_pvalue:.3f}")
        0.1536 3 0.985
        """
        name = one_of("statistic", statistic, (*STATISTICS, *CELL_STATISTICS))
        fit = self._fit_with_data("gof")
        count = resample_count(n_resamples)
        if name in CELL_STATISTICS:
            return cell_test(fit, self._data.whole_batch(), name, count, seed_from(rng))
        return distance_test(fit, name, count, seed_from(rng))

    def compare_lr_test(self, restricted: Results) -> nested.LikelihoodRatio:
        """Test a smaller model of the same data against this one, by the likelihood ratio.

        Parameters
        ----------
        restricted : results
            The fit of the smaller model, which must be a special case of this one.

        Returns
        -------
        LikelihoodRatio
            ``chi2``, ``pvalue`` and ``df``, as from statsmodels' OLS.

        Notes
        -----
        The statistic is twice the difference of the two log-likelihoods, each at its maximum whatever the estimator. It
        is referred to chi-squared, with a degree of freedom for each further parameter. If the models differ only in a
        constant cure fraction, the p-value is half of that, since zero is a boundary.

        References
        ----------
        Self and Liang (1987), Asymptotic properties of maximum likelihood estimators and likelihood ratio tests under
        nonstandard conditions, *Journal of the American Statistical Association* 82, 605-610.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> test = res.compare_lr_test(LogLogistic(datasets.scotland_flood(), fc=4).fit())
        >>> print(round(test.chi2, 2), round(test.pvalue, 2), test.df)
        1.41 0.24 1
        """
        if not isinstance(restricted, Results):
            raise TypeError(f"restricted must be the results of an llfit model, not a {type(restricted).__name__}.")
        return nested.compare_nested(*(own._fit_with_data("compare_lr_test") for own in (self, restricted)))

    def compare_families(
        self,
        quantiles: ArrayLike | None = None,
        exog: object = None,
        *,
        families: str | Sequence[str] | None = None,
        offset: ArrayLike | None = None,
        shape_exog: object = None,
    ) -> pd.DataFrame:
        """Fit rival families to the same data and covariates by maximum likelihood, and compare them by AIC.

        With a fixed lower bound the families are llogis, expllogis, weibull, lognormal, frechet and exponential.
        Otherwise they are glo, gev and gno (Hosking's generalized normal). The lower bound, or k, stays fixed in all of
        them. Any other fixed parameter stays so only in this model's own family.

        Parameters
        ----------
        quantiles : float or array_like, optional
            Probabilities, at which to compare the families' quantiles.
        exog : table or array_like, optional
            The rows for the quantiles of a regression.
        families : str or list of str, optional
            The families to fit, in the order of the table; by default all. The weights are shared among these alone.
        offset, shape_exog : array_like, optional
            Those of the new rows, if the model has them and `exog` does not hold them as columns.

        Returns
        -------
        DataFrame
            A row for each family, with ``n_params``, ``loglik``, ``aic``, ``aicc``, ``bic``, Akaike's ``weight``, a
            column such as ``q0.1`` for each quantile (``q0.1[label]`` for each of several rows), and ``note``. A family
            whose likelihood has no maximum has nan, and the note says why.

        Notes
        -----
        Akaike's weight of a family is ``exp(-aic / 2)``, as a share of the sum over the families that could be fitted.
        The rivals have no cure fraction, so a model with one is refused: compare its `aic` with the table of the model
        without. `get_distribution` gives any family's fit as a frozen scipy distribution.

        glo, gev and gno are each at their highest local maximum, since their likelihoods can be unbounded. The
        exponential has no shape, and so no covariates of the shape. Clusters and sampling weights draw a warning, since
        the criteria presume independent rows. After "rmle" the families are fitted to the rows kept.

        References
        ----------
        Akaike (1974), A new look at the statistical model identification, *IEEE Transactions on Automatic Control* 19,
        716-723.

        Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.

        Examples
        --------
        >>> from llfit import LogLogisticAFT, datasets
        >>> patients = datasets.heart_failure().eval("low = ejection_fraction <= 30")
        >>> res = LogLogisticAFT.from_formula("time ~ age + low", patients, event="died").fit()
        >>> res.compare_families().loc[["llogis", "weibull", "lognormal"], "aic"].round(1).tolist()
        [1293.1, 1290.4, 1293.3]
        """
        has_rows = any(given is not None for given in (exog, offset, shape_exog))
        rows = NewRows(self._data, exog, offset, shape_exog).whole if has_rows else None
        fit = self._fit_with_data("compare_families")
        return pd.DataFrame(rivals.comparison(fit, families, quantiles, rows)).set_index("family")

    def residuals(self, kind: str = "deviance") -> Labelled:
        """A residual for each row of the data.

        Parameters
        ----------
        kind : str, default "deviance"
            "response", "standardized", "deviance", "cox_snell", "martingale", "dfbeta" or "dfbetas".

        Returns
        -------
        ndarray, Series or DataFrame
            Labelled if the data were. "dfbeta" and "dfbetas" have a column for each of `params`.

        Notes
        -----
        "response"
            The time less its fitted median.
        "standardized"
            ``c * log(time / scale)``, and in general the logit of the fitted cdf.
            It is standard logistic under the model.
        "deviance"
            The signed root of twice the log-likelihood that the unit would gain from a median of its own.
        "cox_snell"
            The fitted cumulative hazard, which is standard exponential under the model.
        "martingale"
            The events seen, 1 or 0, less that.
        "dfbeta", "dfbetas"
            By how much one unit of the row moves the MLE, to first order; and the same over `bse`.

        A censored row counts at its bound. An interval counts at its middle, or for "cox_snell" at its expectation.
        Each episode of a subject has its own residual, given survival to its entry. Those of "cox_snell", "martingale"
        and "dfbeta" add up to the subject's. A row that "rmle" set aside has its residuals too, and a "dfbeta" of zero.

        References
        ----------
        Cox and Snell (1968), A general definition of residuals, *Journal of the Royal Statistical Society B* 30,
        248-275.

        Escobar and Meeker (1992), Assessing influence in regression analysis with censored data, *Biometrics* 48,
        507-528.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.residuals()[:3].round(2)
        array([-1.16, -0.55,  1.42])
        >>> res.residuals("dfbetas").shape
        (31, 2)
        """
        kind = one_of("kind", kind, residuals.KINDS)
        fit = self._fit_with_data("residuals")
        values = residuals.residuals(kind, fit, self._data.whole_batch())
        if values.ndim == 2 and fit.set_aside is not None:  # a row that was set aside has no influence
            values = np.where(self._data.on_all_rows(fit.set_aside[0])[:, None] > 0, 0.0, values)
        observations = self._data.observations
        if not observations.labelled:
            return values
        if values.ndim == 1:
            return pd.Series(values, observations.index, name=kind)
        return pd.DataFrame(values, observations.index, self.model.exog_names)

    def bootstrap(
        self, nrep: int = 100, method: Method | None = None, disp: int = 0, store: int = 1, rng: Seed = None
    ) -> tuple[Array, Array, Array]:
        """Refit to resampled observations, which keep their censoring, truncation and counts.

        Parameters
        ----------
        nrep : int, default 100
            The number of resamples. They are of whole clusters, or else of whole subjects, if the fit has any.
        method : str or function, optional
            The estimator, by default this result's.
        disp : int, default 0
            Accepted as in statsmodels. Nothing is printed.
        store : bool, default True
            Whether to keep the estimates as ``bootstrap_results``.
        rng : int or numpy.random.Generator, optional
            The source of the resamples.

        Returns
        -------
        mean, std : ndarray
            The mean and the standard deviation of the estimates.
        estimates : ndarray
            A row for each resample that has one.

        Notes
        -----
        This is the nonparametric bootstrap: rows are drawn with replacement. The bootstrap intervals of `conf_int` are
        parametric, and draw from the fitted distribution.

        References
        ----------
        Davison and Hinkley (1997), *Bootstrap Methods and their Application*.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().bootstrap(20, rng=0)[2].shape
        (20, 2)
        """
        fit = self._fit_with_data("bootstrap")
        batch = fit.whole_batch
        plan = fit.plan if method is None else plan_for(method_named(method, batch), {}, batch)
        replicates = replicate(batch, plan, fit.params, resample_count(nrep), seed_from(rng), parametric=False)
        estimates = fit.spec.reported(replicates.announced())
        if store:
            self.bootstrap_results = estimates
        return estimates.mean(axis=0), estimates.std(axis=0), estimates

    def _named_fit(self) -> plots.NamedFit:
        def request_for(**options: Any) -> Request:
            tabulator = self._tabulator(**options)
            has_t = tabulator.request.method in FROM_ERRORS
            return replace(tabulator.request, t_df=tabulator.t_df) if has_t else tabulator.request

        fit = self._fit_with_data("A plot")
        return plots.NamedFit(fit, str(self.model.endog_names), self.model.exog_names, request_for)

    def plot(
        self,
        kind: str,
        ax: Axes | None = None,
        *,
        by: ArrayLike | str | Sequence[str] | None = None,
        exog: object = None,
        t: ArrayLike | None = None,
        band: bool | None = None,
        families: bool | str | Sequence[str] = False,
        rate: float | None = None,
        **options: object,
    ) -> Axes:
        """Draw one plot of the fit. This needs matplotlib, the extra ``plot``.

        Parameters
        ----------
        kind : str
            "hist" (with the fitted density), "cdf", "pp", "qq", "box", "probability" (probability paper), "sf",
            "hazard", "return_level", "residuals" (the Cox-Snell check) or "contour" (of the log-likelihood).
            Without `by` or `exog`, a regression's times are rescaled to its mean covariates.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        by : str, list of str or array_like, optional
            The name of a column, the names of several, or a label for each row. Each group's own data are drawn
            beside the mean of its rows' fitted curves.
        exog : table or array_like, optional
            New rows of a regression, for the kinds that take `t`. Each gets its own curve, over the data of all the
            fitted rows together. With `by` they join the groups' curves, and they alone have bands.
        t : float or array_like, optional
            The range of the curves, which may reach beyond the data: an upper end, a pair of ends, or three or
            more points at which to draw them. These are return periods for "return_level", and values of the
            variable for "hist", "cdf", "sf", "hazard" and "probability".
        band : bool, optional
            Whether "cdf", "sf", "hazard", "probability" and "return_level" have a pointwise confidence band. By
            default they do, for up to four groups or rows.
        families : bool or list of str, default False
            Whether "cdf", "sf", "hazard", "probability" and "return_level" also show the curves of the rivals that
            `compare_families` fits: all of them, or those that are named.
        rate : float, optional
            For "return_level", the mean number of peaks in a year, as in `return_level`.
        **options
            For a band, the interval options of `conf_int`, whose method is by default the fit's ``interval``, or "log".
            ``logx=True`` gives "cdf", "sf" and "hazard" a log axis, and "qq" two, which a heavy tail gets by default.
            For "contour", ``params`` names two parameters.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn in.

        Notes
        -----
        Axes
            An end in `t` that the axis cannot show, such as zero on a log axis, is replaced by the default. The
            probability paper of `glo` measures from the end of its support, on either side, and is linear if that end
            is far from the data. "qq" has log axes by default if all its points are positive and the greatest is over
            20 times their median. The axis of interval data is named after the variable, and not its lower bound: a
            column ``income_min`` gives "income", and a name with no such word gives "Value".
        Legends
            Names are drawn as written: ``$`` starts no formula, and a leading ``_`` hides no entry. The legend counts
            the points that cannot be shown, and names a rival that could not be fitted. A long one stands beside the
            axes, unless `ax` is given. A plot takes up to 30 groups and 30 new rows.
        Bands
            Near an estimated end of the support, pointwise limits of a probability can widen abruptly to 0 and 1. They
            are then narrowed to those at neighbouring points, so that the band is monotone like the curve.
        Rivals
            Where a regression's values are moved to the mean covariates, the model moves them, and not each rival.
        Large samples
            Every row counts in the estimates, but of more than 2,000 points only some are drawn: the outermost 100 at
            each end, and between them enough that the curve moves by no more than 1/500 of its range.
        Truncation
            Every unit at risk may fail before the next one enters. The estimate of survival would then be zero, and
            hide the later data. So one unit at risk is added across that gap, and the legend says "gap bridged".
        Censored values in "return_level"
            Up to 8 thresholds and 30 other bounds are drawn. Their plotting positions share the probability that the
            nonparametric estimate gives to their range.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> LogLogistic(datasets.scotland_flood()).fit().plot("return_level").get_xlabel()
        'Return period'
        """
        named = self._named_fit()
        options |= {"t": t, "band": band, "families": families, "rate": rate}
        grouping = None if by is None else self._data.grouping(by)
        rows = None if exog is None else NewRows(self._data, exog).to_draw()
        return plots.plot_fit(named, kind, ax, grouping, rows, options)

    def plot_diagnostics(self, fig: Figure | None = None, *, band: bool = True) -> Figure:
        """Draw the density, cdf, P-P, Q-Q, probability paper and survival plots in one figure.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.
        band : bool, default True
            Whether to draw pointwise 95% confidence bands.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with six axes.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> len(LogLogistic(datasets.scotland_flood()).fit().plot_diagnostics().axes)
        6
        """
        return plots.plot_diagnostics(self._named_fit(), fig, band)
