"""The outlier-resistant estimators.

References
----------
Ma, Wang and Park, *Robust explicit estimation of the log-logistic distribution with applications*.
"""

import numpy as np
from scipy import special

from .._formulas.pointwise import log_ratio
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .log_scale import from_logistic, plotting_logits, sorted_logs
from .pair_medians import median_pair_distance, median_pair_mean
from .repeated_median import pooled_median_slope, repeated_median_slope

# The median of |Z1 - Z2| for standard logistic Z: the root of exp(t) (exp(t) - 1 - t) / (exp(t) - 1)**2 = 3/4.
_LOGISTIC_PAIR_DISTANCE = 1.6323065927174806
_NORMAL_QUARTILE = float(special.ndtri(0.75))


def percentiles(batch: Batch, quantiles: tuple[float, float] = (0.33, 0.67)) -> Estimates:
    """The distribution through two sample quantiles.

    References
    ----------
    Ma, Wang and Park.
    """
    low, high = np.quantile(batch.above_loc(), quantiles, axis=1)
    logit_low, logit_high = special.logit(quantiles)
    c = (logit_high - logit_low) / log_ratio(high, low)
    return from_logistic(batch, low, -logit_low / c, c)


def repeated_median(batch: Batch, published: bool = False) -> Estimates:
    """The repeated-median line on probability paper.

    References
    ----------
    Siegel (1982), Robust regression using repeated medians, *Biometrika* 69, 242-244; applied by Ma, Wang and Park.
    """
    z, middle = sorted_logs(batch)
    y = plotting_logits(batch.n)
    c = pooled_median_slope(z, y) if published else repeated_median_slope(z, y)
    mu = np.median(z - y / c[:, None], axis=1)
    return from_logistic(batch, middle, mu, c)


def median_and_mad(batch: Batch, published: bool = False) -> Estimates:
    """The median and the median absolute deviation of the logs.

    References
    ----------
    Ma, Wang and Park, whose constant is the normal distribution's.
    """
    z, middle = sorted_logs(batch)
    mu = np.median(z, axis=1)
    mad = np.median(np.abs(z - mu[:, None]), axis=1)
    quartile = _NORMAL_QUARTILE if published else np.log(3)
    return from_logistic(batch, middle, mu, quartile / mad)


def hodges_lehmann_and_shamos(batch: Batch, published: bool = False) -> Estimates:
    """The medians of the means and of the distances of all pairs of logs.

    References
    ----------
    Hodges and Lehmann (1963), Estimates of location based on rank tests, *Annals of Mathematical Statistics* 34,
    598-611.

    Shamos (1976), *Geometry and Statistics: Problems at the Interface*. Both are applied by Ma, Wang and Park.
    """
    z, middle = sorted_logs(batch)
    constant = np.sqrt(2) * _NORMAL_QUARTILE if published else _LOGISTIC_PAIR_DISTANCE
    return from_logistic(batch, middle, median_pair_mean(z, published), constant / median_pair_distance(z))
