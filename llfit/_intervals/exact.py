"""Exact conditional limits for complete and Type II censored log-logistic samples.

References
----------
Lawless (2003), *Statistical Models and Methods for Lifetime Data*, appendix E.
"""

import numpy as np
from scipy import special

from .._families.log_logistic import LOG_LOGISTIC
from .._fit.fit import Fit
from .._formulas.pointwise import log_ratio, times_exp
from .._likelihood.pivots import Pivots
from .._likelihood.posterior import Posterior
from .._quantities import catalogue
from .._quantities.parameters import PARAMETER
from .._quantities.target import Target
from .._samples import schemes
from .._types import Array
from .errors import in_blocks
from .exact_levels import levels_of, solve_levels
from .request import Limits, Request

_COST_OF_A_POINT = 4000  # values in memory


def why_no_pivots(fit: Fit) -> str | None:
    """What keeps the sample from having pivots with a known distribution."""
    batch = fit.batch
    spec = fit.spec
    schemes.require_declared_scheme(batch)
    if spec.family is not LOG_LOGISTIC:
        return f"the {spec.family.title} distribution is no location-scale family in log x"
    if "loc" in spec.free:
        return "loc is estimated"
    if spec.predictors:
        return "the model is a regression"
    if not batch.has_whole_counts:
        return "the weights are not whole counts"
    if schemes.is_truncated(batch)[0]:
        return "the data are truncated"
    if not schemes.is_type_two(batch)[0]:
        return "the censoring is not Type II (if it is, and the times are rounded, pass censoring='type2')"
    return None


def _why_curved(fit: Fit, target: Target) -> str | None:
    if "c" in fit.spec.fixed:  # every quantity is then monotone in the scale
        return None
    if not target.quantity.pivotal:
        return f"the {target.quantity.title} is not a function of one quantile"
    if target.given is not None and (target.given > fit.spec.support_start).any():
        return "what is conditional on survival is not a function of one quantile"
    return None


def why_not_exact(fit: Fit, target: Target) -> str | None:
    """The reason that there are no exact limits, or None if there are."""
    return why_no_pivots(fit) or _why_curved(fit, target)


def posterior_of(mle: Fit, tail: float) -> Posterior:
    """The distribution of the pivots, accurate out to this probability in either tail."""
    mle.messages()
    return Posterior(Pivots.of(mle.batch, mle.params), min(tail, 1 - tail), "c" in mle.spec.free)


def _params_at(mle: Fit, t: Array, b: Array) -> Array:
    """The parameter rows at values of the pivots."""
    estimates = mle.spec.values(mle.params)
    c = estimates["c"][0] * np.exp(t)
    return mle.spec.rows(len(c), c=c, scale=times_exp(estimates["scale"][0], b / c))


def _spread_at(posterior: Posterior, z: Array) -> Array:
    """The standard error of the variate at residuals z."""
    return np.hypot(posterior.spread_of_b, posterior.spread_of_t * (z - posterior.slope))


def _log_quantiles(mle: Fit, posterior: Posterior, u: Array, levels: Array) -> Array:
    """Limits for the log of the time at which the variate is u."""
    z = solve_levels(lambda z, at: posterior.log_odds_above(z, u[at]), u, _spread_at(posterior, u), levels)
    c, _, scale = mle.params[0]
    return np.log(scale) + z / c


def _variates(mle: Fit, posterior: Posterior, times: Array, levels: Array) -> Array:
    """Limits for the log odds of failure by these times."""
    c, loc, scale = mle.params[0]
    inside = times > loc
    z = c * log_ratio(times[inside] - loc, scale)
    limits = np.full((len(levels), len(times)), -np.inf)
    if inside.any():
        spread = _spread_at(posterior, z)
        limits[:, inside] = solve_levels(lambda u, at: -posterior.log_odds_above(z[at], u), z, spread, levels)
    return limits


def _with_both_free(mle: Fit, posterior: Posterior, target: Target, levels: Array) -> Array:
    """Raw limits, (levels, m)."""
    quantity = target.quantity
    if quantity is PARAMETER:
        log_c = np.log(mle.params[0, 0]) + posterior.quantiles_of_t(levels)
        return np.column_stack([log_c, _log_quantiles(mle, posterior, np.zeros(1), levels)])[:, target.at]
    if quantity is catalogue.RETURN_LEVEL:
        return _log_quantiles(mle, posterior, np.log(target.at - 1), levels)
    if quantity.is_time:
        return _log_quantiles(mle, posterior, special.logit(target.at), levels)
    if quantity is catalogue.SURVIVAL:
        return -_variates(mle, posterior, target.at, -levels)
    u = _variates(mle, posterior, target.at, levels)
    return u if quantity is catalogue.CDF else np.log(np.logaddexp(0, u))


def _with_one_free(mle: Fit, posterior: Posterior, target: Target, levels: Array) -> Array:
    """Raw limits of a quantity that is monotone in the one free parameter. The first two levels are opposite."""
    zero = np.zeros(len(levels))
    if posterior.c_is_free:
        raw = target(_params_at(mle, posterior.quantiles_of_t(levels), zero))
    else:
        raw = target(_params_at(mle, zero, posterior.quantiles_of_b(levels)))
    increases = (raw[0] <= raw[1]) == (levels[0] <= levels[1])
    return np.where(increases, raw, raw[[1, 0, 2]])


def exact(fit: Fit, target: Target, request: Request) -> Limits:
    if reason := why_not_exact(fit, target):
        other = "rstar" if fit.spec.family is LOG_LOGISTIC and fit.spec.is_anchored else "profile"
        raise ValueError(f"There are no exact limits here: {reason}. Use method {other!r}, or 'auto'.")
    mle = fit.by("mle")
    levels = levels_of(request)
    limits_of = _with_both_free if len(fit.spec.free) == 2 else _with_one_free
    with np.errstate(all="ignore"):
        posterior = posterior_of(mle, request.tail)
        raw = in_blocks(lambda part: limits_of(mle, posterior, part, levels), target, _COST_OF_A_POINT)
    values = target.range.report(raw)
    return Limits(values[:2], "exact", "mle", values[2])
