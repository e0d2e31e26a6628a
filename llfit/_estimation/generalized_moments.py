"""The estimator that matches two moments of any real orders."""

import numpy as np
from scipy.optimize import elementwise

from .._formulas.moment_inverses import log_mean_factor
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .log_scale import from_logistic, sorted_logs
from .moment_caveats import heavy_tail

# The search is in log t, where t is the steeper order over c. Its moment has a pole at t = 1.
_LEAST_LOG_T = -100.0
_POLE = -1e-15


def _log_power_mean(z: Array, order: float) -> Array:
    """log(mean(exp(order z))) / order, for centred z."""
    powers = order * z
    top = powers.max(axis=1)
    shift = np.where(top > 1, top, 0.0)
    return (shift + np.log1p(np.expm1(powers - shift[:, None]).mean(axis=1))) / order


def generalized_moments(batch: Batch, orders: tuple[float, float] = (0.5, -0.5)) -> Estimates:
    """Match the power means of two orders.

    The gap between their logs rises from 0 to infinity as c falls to the larger order in size, so there is one root.

    References
    ----------
    Reath, Dong and Wang (2018), Improved parameter estimation of the log-logistic distribution with applications,
    *Computational Statistics* 33, 339-356. Section 2.3 of Reath's report.
    """
    z, middle = sorted_logs(batch)
    mean = z.mean(axis=1)
    z -= mean[:, None]
    mild, steep = sorted(orders, key=abs)
    mild_mean = _log_power_mean(z, mild)
    steep_mean = _log_power_mean(z, steep)
    sample_gap = steep_mean - mild_mean

    def mismatch(log_t: Array, gap: Array) -> Array:
        sigma = np.exp(log_t) / abs(steep)
        return np.log((log_mean_factor(steep * sigma) / steep - log_mean_factor(mild * sigma) / mild) / gap)

    root = elementwise.find_root(mismatch, (_LEAST_LOG_T, _POLE), args=(sample_gap,))
    beyond_pole = mismatch(np.array(_POLE), sample_gap) < 0
    c = abs(steep) / np.exp(np.where(beyond_pole, _POLE, root.x))
    # The factors of opposite orders cancel.
    mu = (mild_mean + steep_mean) / 2 if mild == -steep else mild_mean - log_mean_factor(mild / c) / mild
    estimates = from_logistic(batch, middle, mean + mu, c)
    estimates.status[:] |= heavy_tail(c, abs(steep))
    return estimates
