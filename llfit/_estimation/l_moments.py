"""The estimator that matches L-moments.

References
----------
Hosking (1990), L-moments: analysis and estimation of distributions using linear combinations of order statistics,
*Journal of the Royal Statistical Society B* 52, 105-124.

Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.
"""

from typing import NamedTuple

import numpy as np

from .. import _causes as causes
from .._formulas import generalized_moments
from .._formulas.moment_inverses import log_mean_factor
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._samples.spec import Spec
from .._solver.standardized import LIMIT_C
from .._types import Array
from .moment_caveats import checked_against_data, missing_statistics

# The L-skewness is 1 in size if all values but one are tied, and rounding may leave it this much less.
_ROUNDING = 1e-12


class LMoments(NamedTuple):
    mean: Array
    spread: Array  # the L-scale
    skewness: Array


def sample_l_moments(x: Array) -> LMoments:
    """The unbiased estimates of each row. They are summed about a middle value, which keeps an offset's digits."""
    n = x.shape[1]
    x = np.sort(x, axis=1)
    middle = x[:, n // 2]
    x = x - middle[:, None]
    below = np.arange(n)
    above = below[::-1]
    linear = (below - above) / (n * (n - 1.0))
    quadratic = (below * (below - 1.0) - 4.0 * below * above + above * (above - 1.0)) / (n * (n - 1.0) * (n - 2.0))
    spread = (x * linear).sum(axis=1)
    return LMoments(middle + x.mean(axis=1), spread, (x * quadratic).sum(axis=1) / spread)


def _log_logistic(moments: LMoments, spec: Spec) -> Estimates:
    """The L-skewness is 1 / c, and so is the L-scale over the mean's distance from loc."""
    mean, spread, skewness = moments
    fixed = spec.fixed
    status = np.zeros(len(mean), dtype=np.int64)
    if "c" in fixed:
        c = np.broadcast_to(fixed["c"], mean.shape)
    elif "loc" in fixed:
        c = (mean - fixed["loc"]) / spread
    else:
        c = 1 / np.maximum(skewness, 1 / LIMIT_C)
        status |= causes.LOGISTIC_LIMIT * (skewness <= 1 / LIMIT_C)
    loc = fixed.get("loc", mean - c * spread)
    status |= causes.NO_MATCH * ~(c > 1 + _ROUNDING)
    scale = (mean - loc) / np.exp(log_mean_factor(1 / c))
    return Estimates(spec.rows(len(mean), c=c, loc=loc, scale=scale), status)


def _generalized_logistic(moments: LMoments, spec: Spec) -> Estimates:
    """k matches the L-skewness, the scale the L-scale, and loc the mean. A fixed parameter drops its own equation."""
    mean, spread, skewness = moments
    k = np.broadcast_to(spec.fixed.get("k", 0.0 - skewness), mean.shape)
    scale = spread / np.exp(log_mean_factor(k))
    loc = mean - scale * generalized_moments.mean(k)
    status = causes.NO_MATCH * (np.abs(k) >= 1 - _ROUNDING)
    return Estimates(spec.rows(len(mean), k=k, loc=loc, scale=scale), status)


def from_l_moments(moments: LMoments, spec: Spec) -> Estimates:
    with np.errstate(all="ignore"):
        return _log_logistic(moments, spec) if spec.family.starts_at_loc else _generalized_logistic(moments, spec)


def l_moments(batch: Batch) -> Estimates:
    moments = sample_l_moments(batch.x)
    estimates = from_l_moments(moments, batch.spec)
    if not batch.family.starts_at_loc:
        estimates.status[:] |= missing_statistics(batch, moments.spread)
    return checked_against_data(batch, estimates)
