"""One observation's log-likelihood, with first and second derivatives, for each kind of observation.

The variables are u = c log((x - loc) / scale) at the value or bound, w, the width of an interval in u, and
e = log d. With F and S the logistic cdf and survival function, the model's cdf is F(u)**d. ``d=None`` stands
for the log-logistic, for which the derivatives in e are not needed.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array, Numbers


class Term(NamedTuple):
    """A value, and derivatives named by their variables."""

    value: Array
    u: Array
    uu: Array
    e: Numbers = None
    ue: Numbers = None
    ee: Numbers = None
    w: Numbers = None
    uw: Numbers = None
    ww: Numbers = None
    we: Numbers = None


def _logistic(u: Array, d: Numbers) -> tuple[Array, Array, Array, Array]:
    """F, S, log F and log S. The logs need relative accuracy only when d will multiply them."""
    small = np.exp(-np.abs(u))
    total = 1 + small
    log_total = np.log(total) if d is None else np.log1p(small)
    big = 1 / total
    below = np.minimum(u, 0)
    # The numerators are 1 on one side of zero and `small` on the other; maximum() picks without branching.
    cdf, sf = np.maximum(small, u > 0) * big, np.maximum(small, u <= 0) * big
    return cdf, sf, below - log_total, below - u - log_total


def observed(u: Array, d: Numbers) -> Term:
    """The log density of u. The Jacobian from u to x is left to the caller."""
    cdf, sf, logcdf, logsf = _logistic(u, d)
    if d is None:
        return Term(logcdf + logsf, sf - cdf, -2 * cdf * sf)
    power, slope = d * logcdf, d * sf
    return Term(np.log(d) + power + logsf, slope - cdf, -(slope + sf) * cdf, 1 + power, slope, power)


def below(u: Array, d: Numbers) -> Term:
    """A value known to be at most u."""
    cdf, sf, logcdf, _ = _logistic(u, d)
    if d is None:
        return Term(logcdf, sf, -cdf * sf)
    power, slope = d * logcdf, d * sf
    return Term(power, slope, -slope * cdf, power, slope, power)


def _complement(r: Array, d: Numbers) -> Term:
    """log(1 - S(r)**d), with derivatives in r (as u) and e."""
    held = np.maximum(r, -650.0)  # further out the value is linear in r, and log S would underflow
    cdf, sf, _, logsf = _logistic(held, d)
    h = np.maximum(-d * logsf, 1e-300)
    probability = -np.expm1(-h)
    first = h * (1 - probability) / probability  # derivatives in log h
    second = first * (1 - first - h)
    rate = cdf / -logsf  # of log h in r
    curvature = rate * (second * rate + first * (sf - rate))
    return Term(np.log(probability) + (r - held), first * rate, curvature, first, second * rate, second)


def above(u: Array, d: Numbers) -> Term:
    """A value known to exceed u."""
    if d is None:
        cdf, sf, _, logsf = _logistic(u, d)
        return Term(logsf, -cdf, -cdf * sf)
    t = _complement(-u, d)
    return Term(t.value, -t.u, t.uu, t.e, -t.ue, t.ee)


def between(u: Array, w: Array, d: Numbers) -> Term:
    """A value between u - w and u.

    The probability is F(u)**d (1 - S(r)**d) with r = log(S(u) (exp(w) - 1)), a form in which nothing cancels
    however narrow the interval. For d = 1 it is F(u) S(u - w) (1 - exp(-w)).
    """
    cdf, sf, logcdf, logsf = _logistic(u, d)
    share = -np.expm1(-w)
    r_w = 1 / share
    r_ww = r_w * (1 - r_w)
    if d is None:
        low = above(u - w, None)
        value = logcdf + low.value + np.log(share)
        return Term(value, sf + low.u, low.uu - cdf * sf, w=r_w - 1 - low.u, uw=-low.uu, ww=low.uu + r_ww)
    t = _complement(logsf + w + np.log(share), d)
    power, slope = d * logcdf, d * sf
    return Term(
        value=power + t.value,
        u=slope - t.u * cdf,
        uu=cdf * (t.uu * cdf - t.u * sf - slope),
        e=power + t.e,
        ue=slope - t.ue * cdf,
        ee=power + t.ee,
        w=t.u * r_w,
        uw=-t.uu * cdf * r_w,
        ww=t.uu * r_w**2 + t.u * r_ww,
        we=t.ue * r_w,
    )
