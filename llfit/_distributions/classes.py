"""`llogis`, `expllogis` and `glo`."""

import numpy as np
from scipy import stats

from .._families.exponentiated import EXPONENTIATED
from .._families.family import Family
from .._families.generalized_logistic import GENERALIZED_LOGISTIC
from .._families.log_logistic import LOG_LOGISTIC
from .._types import Array
from .fitting import Distribution, WithLMoments


class llogis_gen(WithLMoments):
    """The log-logistic distribution, a drop-in for `scipy.stats.fisk`.

    ``llogis(c, loc=0, scale=1)`` has the cdf ``1 / (1 + ((x - loc) / scale)**-c)`` for x above loc, so
    ``loc + scale`` is the median. It has every method of `scipy.stats.rv_continuous`, and adds ``hazard``,
    ``cumhazard``, ``mode``, ``using`` and ``lmom_fit``. Moments of order c and above are nan.

    See Also
    --------
    expllogis : The same cdf, raised to a power.
    LogLogistic : Standard errors, intervals and tests.

    Examples
    --------
    >>> from llfit import llogis
    >>> life = llogis(2, scale=10)
    >>> print(life.median(), life.sf(30).round(3), life.hazard(10).round(3))
    10.0 0.1 0.1
    """

    family = LOG_LOGISTIC


class expllogis_gen(Distribution):
    """The exponentiated log-logistic (Burr III, Dagum) distribution, a drop-in for `scipy.stats.burr`.

    ``expllogis(c, d, loc=0, scale=1)`` has the cdf of `llogis` raised to the power d. It has every method
    of `scipy.stats.rv_continuous`, and adds ``hazard``, ``cumhazard``, ``mode`` and ``using``. Moments of
    order c and above are nan.

    See Also
    --------
    llogis : The case d = 1.
    ExpLogLogistic : Standard errors, intervals and tests.

    Examples
    --------
    >>> from llfit import expllogis, datasets
    >>> c, d, loc, scale = expllogis.fit(datasets.repair_times(), floc=0, fscale=1)
    >>> print(f"{c:.4f} {d:.4f}")
    1.3297 1.8381
    """

    family = EXPONENTIATED


class glo_gen(WithLMoments):
    """Hosking's generalized logistic distribution, which is the log-logistic of either skew.

    ``glo(k, loc=0, scale=1)`` has the cdf ``1 / (1 + (1 - k * (x - loc) / scale)**(1 / k))``, so loc is the median.
    For k < 0 it is `llogis` with c = -1 / k, for k = 0 the logistic, and for k > 0 the mirror image, bounded above.
    The parameters are the k, xi and alpha of R's lmom. `scipy.stats.genlogistic` is another family.
    It has every method of `scipy.stats.rv_continuous`, and adds ``hazard``, ``cumhazard``, ``mode``, ``using`` and
    ``lmom_fit``. Moments of order 1 / |k| and above are nan.

    See Also
    --------
    llogis : The right-skewed half, in other parameters.
    GeneralizedLogistic : Standard errors, intervals and tests.

    Examples
    --------
    >>> from llfit import glo
    >>> print(glo(0.25, 10, 2).median(), glo(0.25, 10, 2).support()[1])
    10.0 18.0
    """

    family = GENERALIZED_LOGISTIC

    def _moment_error(self, theta: Array, x: Array, data_moments: Array) -> float:
        # With optimizer=, scipy would end its search with an error at the first trial whose moments do not exist.
        if abs(theta[0]) * len(data_moments) >= 1:
            return np.inf
        return super()._moment_error(theta, x, data_moments)


llogis = llogis_gen(a=0.0, name="llogis", shapes="c")
expllogis = expllogis_gen(a=0.0, name="expllogis", shapes="c, d")
glo = glo_gen(name="glo", shapes="k")
DISTRIBUTIONS = (llogis, expllogis, glo)


def family_of(dist: object) -> Family:
    """The family of a public call's ``dist`` argument."""
    if not isinstance(dist, Distribution):
        raise TypeError(f"dist must be llfit.llogis, llfit.expllogis or llfit.glo, not {dist!r:.60}.")
    return dist.family


def distribution_of(family: Family) -> Distribution:
    return next(dist for dist in DISTRIBUTIONS if dist.family is family)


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
    for dist in DISTRIBUTIONS:
        for namespace in (stats, stats.distributions):
            setattr(namespace, dist.name, dist)
