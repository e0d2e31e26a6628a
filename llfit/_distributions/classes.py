"""`llogis`, `expllogis` and `glo`: three subclasses of `scipy.stats.rv_continuous`, each with its ``fit``.

``fit(method=...)`` looks the method up in `_estimation.table`, whose row names the function that computes it. The
functions are in these modules of `_estimation`:

- `likelihood`: ``mle`` and ``mps``.
- `bias_corrected`: ``cmle`` and ``boot`` (Reath, Dong and Wang), and ``csa`` and ``caml`` (Zheng et al.).
- `order_statistics`: ``aml`` and ``sa`` (Zheng et al.), and ``ls``.
- `robust`: ``pe``, ``rm``, ``sm_mad`` and ``hl_shamos`` (Ma, Wang and Park).
- `moments`: ``mm``, ``gm`` (Reath, Dong and Wang) and ``lmom`` (Hosking).
- `outliers`: ``rmle``.

With ``optimizer=`` it is scipy's generic search, which starts from ``_fitstart``. The distribution functions are the
closed forms of each class's `family`, which the common base puts in scipy's terms.
"""

from __future__ import annotations

from collections import OrderedDict
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.stats import CensoredData

from .._estimation.moments import generalized_logistic_from_l_moments, log_logistic_from_l_moments
from .._estimation.table import Method
from .._families.cure import CURE
from .._families.exponentiated import EXPONENTIATED
from .._families.family import Family
from .._families.generalized_logistic import GENERALIZED_LOGISTIC
from .._families.log_logistic import LOG_LOGISTIC
from .._types import Array, Numbers
from . import fitting
from .base import Distribution
from .functions import read_shapes


class llogis_gen(Distribution):
    """The log-logistic distribution, a drop-in for `scipy.stats.fisk`.

    ``llogis(c, loc=0, scale=1)`` has the cdf ``1 / (1 + ((x - loc) / scale)**-c)`` for x above loc, so
    ``loc + scale`` is the median. It has every method of `scipy.stats.rv_continuous`, and adds ``hazard``,
    ``cumhazard``, ``rmst``, ``mode``, ``using`` and ``lmom_fit``. Moments of order c and above are nan.

    A subclass of ``type(llogis)`` may override scipy's hooks, such as ``_pdf`` and ``_cdf``. It has scipy's ``fit``.

    See Also
    --------
    expllogis : The same cdf, raised to a power.
    LogLogistic : Standard errors, intervals and tests.

    References
    ----------
    Leemis, *Log-logistic distribution*, in the chart of univariate distribution relationships.

    Examples
    --------
    >>> from llfit import llogis
    >>> life = llogis(2, scale=10)
    >>> print(life.median(), life.sf(30).round(3), life.hazard(10).round(3))
    10.0 0.1 0.1
    """

    family = LOG_LOGISTIC

    def fit(
        self,
        data: ArrayLike | CensoredData,
        *args: float,
        method: Method = "mle",
        axis: int | tuple[int, ...] | None = None,
        nan_policy: str | None = None,
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        workers: int | None = None,
        **kwds: Any,
    ) -> tuple[Numbers, ...]:
        """Estimate c, loc and scale from data.

        Methods that support a free loc estimate it unless ``floc`` is given, as scipy does. All others are
        two-parameter: loc is ``floc``, or 0. The textbook two-parameter MLE is ``fit(data, floc=0)``.

        Parameters
        ----------
        data : array_like or scipy.stats.CensoredData
            The sample. Masked entries are left out.
        *args : float
            A starting value for c. It, and ``loc=`` and ``scale=``, steer ``optimizer`` alone: no other
            result depends on a start.
        method : str or callable, default "mle"
            The estimator: ``mle``, ``cmle``, ``boot``, ``gm``, ``aml``, ``sa``, ``csa``, ``caml``, ``pe``, ``pe1``,
            ``pe2``, ``pe3``, ``ls``, ``rm``, ``sm_mad``, ``hl_shamos``, ``mm``, ``lmom``, ``mps`` or ``rmle``, in upper
            or lower case. The Notes give each one's formula, and what it supports. Or a function of your own, which
            takes the sample less loc and returns c and the scale. If it has a parameter ``event`` it is given
            right-censored samples too, and if it has ``axis``, many samples at once.
        axis : int or tuple of int, optional
            Fit each series along this axis. A series that cannot be fitted gives nan, and one `FitWarning` counts
            the failures by cause. By default the data are flattened.
        nan_policy : {"raise", "omit", "propagate"}, default "raise"
            Whether a NaN is an error, is left out, or makes the result of its series nan.
        event : array_like, optional
            1 or True where the value was observed, 0 or False where it is right-censored.
        upper : array_like, optional
            Any censoring: each value lies between `data` and `upper`. Equal bounds are an observed value. An infinite
            or blank (NaN) bound beside a given one is open; a pair of blanks is missing.
        weights : array_like, optional
            How many units each value stands for. A value of weight zero is absent. Methods that rank or resample the
            values need whole numbers. This, `event` and `upper` have the data's shape. With ``axis`` they may broadcast
            to it, and one-dimensional ones run along the axis. Labelled ones must have the data's labels.
        workers : int, default 1
            The threads that share the series along ``axis``, or -1 for all cores. No result depends on it.
        **kwds
            - ``fc`` (``f0``, ``fix_c``), ``floc``, ``fscale``: hold a parameter at this value. With ``axis``, an array
              gives each series its own.
            - ``published=False``: compute the estimator exactly as in its paper's printed numbers, errors included.
            - ``rng=None``: seed or Generator for the methods that resample.
            - ``n_resamples``: for ``boot``, default 9999. For ``csa`` and ``caml``, find the correction by a
              parametric bootstrap of this size and not from the tabulated factors.
            - ``parametric=False``: resample from the fitted distribution and not from the data.
            - ``orders=(0.5, -0.5)``: the two moment orders. The estimate of c exceeds both in size.
            - ``quantiles=(0.33, 0.67)``: the two probabilities whose sample quantiles are matched.
            - ``trim=0.2``: the share of the sample in each tail that sets the adaptive weights.
            - ``plotting_position=0``: the a of the positions ``(rank - a) / (n + 1 - 2 * a)``. Benard's median ranks
              have 0.3.
            - ``regress="y"``: "y" regresses the logits on the log values (RRY), and "x" does the reverse (RRX).
            - ``fdr=0.01``: the false discovery rate at which values are set aside as outliers.
            - ``optimizer``: use scipy's generic search with this optimiser, as in `scipy.stats.rv_continuous.fit`.
              It starts from ``_fitstart``, which a subclass may override.

        Returns
        -------
        tuple
            ``(c, loc, scale)``. They are floats, or arrays if ``axis`` is given.

        Raises
        ------
        ValueError
            If the data cannot be fitted, or the method does not support what is asked.
        scipy.stats.FitError
            If there is no valid solution.

        Warns
        -----
        FitWarning
            If the result is usable but has a caveat, such as a likelihood without an interior maximum.

        Notes
        -----
        Below, z is ``log(x - loc)`` in ascending order, which is logistic with location ``log(scale)`` and scale
        ``1 / c``; F is the standard logistic cdf; and y is ``logit(i / (n + 1))`` for i from 1 to n. Under
        right-censoring y is the logit of Herd and Johnson's position of each failure.

        - ``mle``: maximum likelihood. Supports free loc, censoring, fc, fd, fk, fscale, expllogis, glo, optimizer.
          With loc free it is the highest interior maximum. Where the likelihood only grows as loc approaches the
          smallest value (Smith, 1985), it is the ``mps`` estimate, with a warning.
        - ``cmle``: Cox-Snell bias-corrected maximum likelihood. Supports censoring, fc, fd, fk, fscale, expllogis,
          published. For a complete sample it is ``c * (1 - 1.2764 / n)`` and ``scale * (1 - 1.5 / (n * c**2))``
          (Reath, Dong and Wang, 2018). A Type II censored sample takes the exact bias given its residuals, and any
          other the formula of Cox and Snell (1968) with its own cumulants.
        - ``boot``: bootstrap bias-corrected maximum likelihood. Supports censoring, fc, fd, fk, fscale, expllogis,
          n_resamples, parametric. Twice the MLE, less the mean of the resampled MLEs (Reath, Dong and Wang).
        - ``gm``: generalized moments. Supports orders. It solves ``mean((x - loc)**r) = scale**r * t / sin(t)``, with
          ``t = pi * r / c``, for two orders r (Reath, Dong and Wang).
        - ``aml``: approximate maximum likelihood. Supports right-censoring, published. The likelihood equations with
          ``1 - 2 F(u)``, or ``-F(u)`` for a suspension, replaced by its tangent at each y, which leaves a quadratic in
          ``1 / c`` (Zheng et al., Eq. 13-16).
        - ``sa``: smooth adaptive. Supports trim. ``log(scale)`` is a mean of z, in which each value is weighted by the
          distance between the means of the two tails of the sample without it. c is ``pi / (sqrt(3) * sd)``, with the
          standard deviation taken about that mean (Zheng et al., Eq. 17-21).
        - ``csa``: bias-corrected smooth adaptive. Supports trim, n_resamples, published. It is ``sa`` with c divided
          by ``U(n)`` and the scale by ``V(n)**(1 / c**2)``, where U and V are the means of the estimates at c = 1 and
          scale = 1 (after Zheng et al., section 3.2).
        - ``caml``: bias-corrected approximate maximum likelihood. Supports n_resamples, published. The same
          correction of ``aml``.
        - ``pe``: percentiles. Supports right-censoring, quantiles. The distribution through two sample quantiles a and
          b, at the probabilities p and q: ``c = (logit(q) - logit(p)) / log((b - loc) / (a - loc))`` (Ma, Wang and
          Park). Under censoring they are quantiles of the Kaplan-Meier estimate.
        - ``pe1``: percentiles 5 and 95. Supports right-censoring.
        - ``pe2``: percentiles 10 and 90. Supports right-censoring.
        - ``pe3``: percentiles 33 and 67. Supports right-censoring.
        - ``ls``: least squares on probability paper. Supports right-censoring, plotting_position, regress. c is the
          slope of y on z, and ``log(scale)`` the z at which that line crosses zero (Ma, Wang and Park).
        - ``rm``: repeated median. Supports right-censoring, published. c is the median over i of the median over j of
          ``(y[j] - y[i]) / (z[j] - z[i])``, and ``log(scale)`` the median of ``z - y / c`` (Siegel, 1982; Ma, Wang and
          Park).
        - ``sm_mad``: median and median absolute deviation. Supports published. ``log(scale)`` is the median of z, and
          c is ``log(3) / median(abs(z - median(z)))`` (after Ma, Wang and Park).
        - ``hl_shamos``: Hodges-Lehmann and Shamos. Supports published. ``log(scale)`` is the median of the means of all
          pairs of z, and c is 1.6323 over the median of their distances (after Ma, Wang and Park).
        - ``mm``: moments. Supports free loc, fc, fd, fk, fscale, expllogis, glo, optimizer. It matches the first
          moments, one for each free parameter, so c must exceed their number.
        - ``lmom``: L-moments. Supports free loc, fc, fk, glo. ``1 / c`` is the L-skewness, or with loc fixed the
          L-scale over ``mean - loc`` (Hosking, 1990).
        - ``mps``: maximum product of spacings. Supports free loc, censoring, fc, fd, fk, fscale, expllogis, glo. It
          maximizes the product of the differences of the cdf between successive values (Cheng and Amin, 1983).
        - ``rmle``: maximum likelihood without the outliers. Supports censoring, fc, fd, fk, fscale, fdr. The values
          that are improbable under a fit with Cauchy errors are set aside, and come back unless the MLE of the others
          rejects them too. Where none is set aside it is ``mle``.

        References
        ----------
        Cheng and Amin (1983), Estimating parameters in continuous univariate distributions with a shifted origin,
        *Journal of the Royal Statistical Society B* 45, 394-403.

        Cox and Snell (1968), A general definition of residuals, *Journal of the Royal Statistical Society B* 30,
        248-275.

        Hosking (1990), L-moments: analysis and estimation of distributions using linear combinations of order
        statistics, *Journal of the Royal Statistical Society B* 52, 105-124.

        Ma, Wang and Park, *Robust explicit estimation of the log-logistic distribution with applications*.

        Reath, Dong and Wang (2018), Improved parameter estimation of the log-logistic distribution with applications,
        *Computational Statistics* 33, 339-356.

        Siegel (1982), Robust regression using repeated medians, *Biometrika* 69, 242-244.

        Smith (1985), Maximum likelihood estimation in a class of nonregular cases, *Biometrika* 72, 67-90.

        Zheng, Chiang, Tsai and Wang, *Estimating the failure rate of the log-logistic distribution by smooth adaptive
        and bias-correction methods*.

        Examples
        --------
        >>> from llfit import llogis, datasets
        >>> c, loc, scale = llogis.fit(datasets.insulating_fluid(), method="cmle")
        >>> print(f"{c:.4f} {loc:g} {scale:.4f}")
        1.0946 0 5.8952
        >>> grid = llogis.rvs(3, size=(100, 20), random_state=0)
        >>> llogis.fit(grid, method="rm", axis=-1)[0].shape
        (100,)
        """
        return self._fit(data, args, method, kwds, (axis, nan_policy, event, upper, weights, workers))

    def _fitstart(self, data: ArrayLike | CensoredData, args: tuple[float, ...] | None = None) -> tuple[float, ...]:
        """The maximum likelihood estimate, whose support covers every value; scipy's start if there is none."""
        if self._changes:
            return self._start_of_subclass(data, args)
        return fitting.start(self.family, data, args) or super()._fitstart(data, args)

    def lmom_fit(self, data: ArrayLike | None = None, lmom_ratios: ArrayLike | None = None) -> OrderedDict[str, float]:
        """Fit by L-moments, in the convention of the lmoments3 package.

        Parameters
        ----------
        data : array_like, optional
            The sample.
        lmom_ratios : sequence of float, optional
            In place of data: the first two L-moments and the L-skewness. Further ratios are not used. For a pooled
            growth curve, pass 1, the region's L-CV and its L-skewness.

        Returns
        -------
        collections.OrderedDict
            ``c``, ``loc`` and ``scale``, in that order.

        Notes
        -----
        With the mean l1, the L-scale l2 and the L-skewness t3, ``c = 1 / t3``, ``loc = l1 - c * l2`` and
        ``scale = (l1 - loc) * sin(pi / c) / (pi / c)``. It is ``fit`` with ``method="lmom"``, which gives the source.

        Examples
        --------
        >>> from llfit import llogis
        >>> {name: round(value, 3) for name, value in llogis.lmom_fit(lmom_ratios=[10, 2, 0.25]).items()}
        {'c': 4.0, 'loc': 2.0, 'scale': 7.203}
        """
        self._estimated_family("lmom_fit")
        return fitting.lmom_fit(self, data, lmom_ratios, log_logistic_from_l_moments)


class expllogis_gen(Distribution):
    """The exponentiated log-logistic (Burr III, Dagum) distribution, a drop-in for `scipy.stats.burr`.

    ``expllogis(c, d, loc=0, scale=1)`` has the cdf of `llogis` raised to the power d. It has every method
    of `scipy.stats.rv_continuous`, and adds ``hazard``, ``cumhazard``, ``rmst``, ``mode`` and ``using``. Moments of
    order c and above are nan.

    See Also
    --------
    llogis : The case d = 1.
    ExpLogLogistic : Standard errors, intervals and tests.

    References
    ----------
    Chaudhary, *Frequentist parameter estimation of two-parameter exponentiated log-logistic distribution*.

    Examples
    --------
    >>> from llfit import expllogis
    >>> income = expllogis(3, 0.7, scale=40_000)
    >>> print(income.gini().round(3))
    0.364
    """

    family = EXPONENTIATED

    def fit(
        self,
        data: ArrayLike | CensoredData,
        *args: float,
        method: Method = "mle",
        axis: int | tuple[int, ...] | None = None,
        nan_policy: str | None = None,
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        workers: int | None = None,
        **kwds: Any,
    ) -> tuple[Numbers, ...]:
        """Estimate c, d, loc and scale from data.

        loc is estimated unless ``floc`` is given, but ``cmle`` and ``boot`` hold it at ``floc``, or 0.

        Parameters
        ----------
        data : array_like or scipy.stats.CensoredData
            The sample. Masked entries are left out.
        *args : float
            Starting values for c and d, which steer ``optimizer`` alone.
        method : {"mle", "cmle", "boot", "mm", "mps"} or callable, default "mle"
            The estimator. ``llogis.fit`` gives the formula and the source of each. A function takes the sample less
            loc, and returns c, d and the scale.
        axis, nan_policy, event, upper, weights, workers
            As for ``llogis.fit``.
        **kwds
            ``fc``, ``fd``, ``floc`` and ``fscale`` hold a parameter at a value. A method's options are as for
            ``llogis.fit``.

        Returns
        -------
        tuple
            ``(c, d, loc, scale)``. They are floats, or arrays if ``axis`` is given.

        Notes
        -----
        The likelihood may be highest in a limit of the family: the Fréchet distribution as d goes to infinity, or the
        power law as d goes to zero. The estimate is the highest regular maximum unless a limit beats it by more than
        1.92 in log-likelihood, and a `FitWarning` names any limit that is higher. ``cmle`` integrates the cumulants
        of Cox and Snell's formula numerically.

        References
        ----------
        Chaudhary, *Frequentist parameter estimation of two-parameter exponentiated log-logistic distribution*, which
        is the case ``floc=0, fscale=1``.

        Examples
        --------
        >>> from llfit import expllogis, datasets
        >>> c, d, loc, scale = expllogis.fit(datasets.repair_times(), floc=0, fscale=1)
        >>> print(f"{c:.4f} {d:.4f}")
        1.3297 1.8381
        """
        return self._fit(data, args, method, kwds, (axis, nan_policy, event, upper, weights, workers))

    def _fitstart(self, data: ArrayLike | CensoredData, args: tuple[float, ...] | None = None) -> tuple[float, ...]:
        """The log-logistic's estimate with d = 1, which is quicker and surer to find, unless more is known."""
        if self._changes:
            return self._start_of_subclass(data, args)
        if fitting.ESTIMATE_UNDER_WAY.get() or len(args or ()) > 1:
            return fitting.start(self.family, data, args) or super()._fitstart(data, args)
        nested = fitting.start(LOG_LOGISTIC, data, args)
        return (nested[0], 1.0, *nested[1:]) if nested else super()._fitstart(data, args)

    # scipy's burr derives these two from other hooks, so there they follow a subclass.

    def _sf(self, x: ArrayLike, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        if "_logsf" in self._changes and "_sf" not in self._changes:
            return np.exp(self._logsf(x, *shapes, **named))
        return super()._sf(x, *shapes, **named)

    def _entropy(self, *shapes: ArrayLike, **named: ArrayLike) -> Array:
        if self._changes:
            return stats.rv_continuous._entropy(self, *read_shapes(self, shapes, named))
        return super()._entropy(*shapes, **named)


class glo_gen(Distribution):
    """Hosking's generalized logistic distribution, which is the log-logistic of either skew.

    ``glo(k, loc=0, scale=1)`` has the cdf ``1 / (1 + (1 - k * (x - loc) / scale)**(1 / k))``, so loc is the median.
    For k < 0 it is `llogis` with c = -1 / k, for k = 0 the logistic, and for k > 0 the mirror image, bounded above.
    The parameters are the k, xi and alpha of R's lmom. `scipy.stats.genlogistic` is another family.
    It has every method of `scipy.stats.rv_continuous`, and adds ``hazard``, ``cumhazard``, ``rmst``, ``mode``,
    ``using`` and ``lmom_fit``. Moments of order ``1 / abs(k)`` and above are nan.

    See Also
    --------
    llogis : The right-skewed half, in other parameters.
    GeneralizedLogistic : Standard errors, intervals and tests.

    References
    ----------
    Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.

    Examples
    --------
    >>> from llfit import glo
    >>> print(glo(0.25, 10, 2).median(), glo(0.25, 10, 2).support()[1])
    10.0 18.0
    """

    family = GENERALIZED_LOGISTIC

    def fit(
        self,
        data: ArrayLike | CensoredData,
        *args: float,
        method: Method = "mle",
        axis: int | tuple[int, ...] | None = None,
        nan_policy: str | None = None,
        event: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        workers: int | None = None,
        **kwds: Any,
    ) -> tuple[Numbers, ...]:
        """Estimate k, loc and scale from data of either skew.

        Parameters
        ----------
        data : array_like or scipy.stats.CensoredData
            The sample. Masked entries are left out.
        *args : float
            A starting value for k, which steers ``optimizer`` alone.
        method : {"mle", "mm", "lmom", "mps"} or callable, default "mle"
            The estimator. ``llogis.fit`` gives the source of each. A function takes the sample, and returns k, loc and
            the scale.
        axis, nan_policy, event, upper, weights, workers
            As for ``llogis.fit``.
        **kwds
            ``fk``, ``floc`` and ``fscale`` hold a parameter at a value; loc is the median here, and no bound. "mle"
            and "mm" take ``optimizer``, as for ``llogis.fit``.

        Returns
        -------
        tuple
            ``(k, loc, scale)``. They are floats, or arrays if ``axis`` is given.

        Notes
        -----
        With the sample's mean l1, L-scale l2 and L-skewness t3, ``lmom`` gives::

            k = -t3
            scale = l2 * sin(pi * k) / (pi * k)
            loc = l1 - scale * (1 / k - pi / sin(pi * k))

        ``mm`` likewise matches k to the skewness, the scale to the variance and loc to the mean. In both, a fixed
        parameter drops its own equation.

        References
        ----------
        Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.

        Examples
        --------
        >>> from llfit import glo
        >>> k, loc, scale = glo.fit([3, 6, 8, 9, 10, 11, 13], method="lmom")
        >>> print(f"{k:.3f} {loc:.3f} {scale:.3f}")
        0.143 9.037 1.934
        """
        return self._fit(data, args, method, kwds, (axis, nan_policy, event, upper, weights, workers))

    def _fitstart(self, data: ArrayLike | CensoredData, args: tuple[float, ...] | None = None) -> tuple[float, ...]:
        """The maximum likelihood estimate, whose support covers every value; scipy's start if there is none."""
        if self._changes:
            return self._start_of_subclass(data, args)
        return fitting.start(self.family, data, args) or super()._fitstart(data, args)

    def lmom_fit(self, data: ArrayLike | None = None, lmom_ratios: ArrayLike | None = None) -> OrderedDict[str, float]:
        """Fit by L-moments, in the convention of the lmoments3 package.

        Parameters
        ----------
        data : array_like, optional
            The sample.
        lmom_ratios : sequence of float, optional
            In place of data: the first two L-moments and the L-skewness. Further ratios are not used. For a pooled
            growth curve, pass 1, the region's L-CV and its L-skewness.

        Returns
        -------
        collections.OrderedDict
            ``k``, ``loc`` and ``scale``, in that order.

        Notes
        -----
        It is ``fit`` with ``method="lmom"``, which gives the formulas and their source.

        Examples
        --------
        >>> from llfit import glo
        >>> {name: round(value, 3) for name, value in glo.lmom_fit(lmom_ratios=[10, 2, -0.25]).items()}
        {'k': 0.25, 'loc': 10.797, 'scale': 1.801}
        """
        self._estimated_family("lmom_fit")
        return fitting.lmom_fit(self, data, lmom_ratios, generalized_logistic_from_l_moments)

    def _moment_error(self, theta: Array, x: Array, data_moments: Array) -> float:
        # With optimizer=, scipy would end its search with an error at the first trial whose moments do not exist.
        if not self._changes and abs(theta[0]) * len(data_moments) >= 1:
            return np.inf
        return super()._moment_error(theta, x, data_moments)


class llogis_cure_gen(Distribution):
    """The fitted distribution of a model with a cure fraction, whose cured units have infinite lives."""

    family = CURE

    def fit(self, data: object, *args: float, **kwds: Any) -> NoReturn:
        """Not available: a cure fraction is fitted by the models."""
        raise NotImplementedError(fitting.CURE_NEEDS_A_MODEL)


_llogis_cure = llogis_cure_gen(a=0.0, name="llogis_cure", shapes="c, cure")
llogis = llogis_gen(a=0.0, name="llogis", shapes="c")
expllogis = expllogis_gen(a=0.0, name="expllogis", shapes="c, d")
glo = glo_gen(name="glo", shapes="k")
_DISTRIBUTIONS = (llogis, expllogis, glo)


def family_of(dist: object) -> Family:
    """The family of a public call's ``dist`` argument."""
    if not isinstance(dist, Distribution):
        raise TypeError(f"dist must be llfit.llogis, llfit.expllogis or llfit.glo, not {dist!r:.60}.")
    return dist._estimated_family("This function")


def distribution_of(family: Family) -> Distribution:
    return next(dist for dist in (*_DISTRIBUTIONS, _llogis_cure) if dist.family is family)


def register() -> None:
    """Make ``"llogis"``, ``"expllogis"`` and ``"glo"`` resolvable in `scipy.stats`, for code that looks up by name.

    Importing llfit patches nothing; only this call does. Worker processes must each make it too.

    Examples
    --------
    >>> import llfit
    >>> from scipy import stats
    >>> llfit.register()
    >>> print(stats.kstest([1.0, 2.0, 4.0], "llogis", args=(2, 0, 2)).statistic.round(2))
    0.2
    """
    for dist in _DISTRIBUTIONS:
        for namespace in (stats, stats.distributions):
            setattr(namespace, dist.name, dist)
