"""Approximate limits, from the distribution of the pivots, for quantities that are no function of one quantile.

These are the posterior quantiles under the prior that makes the limits of `exact` exact. Unlike limits from the
likelihood ratio, they allow for a test that was stopped at one of very few failures.
"""

import numpy as np

from .._fit.fit import Fit
from .._quantities.target import Target
from .._types import Array
from .errors import in_blocks
from .exact import params_at, posterior_of, why_no_pivots
from .request import Limits, Request

_NEGLIGIBLE = 1e-7  # a point's probability, over that of the tail


def _weighted_quantiles(values: Array, mass: Array, probabilities: Array) -> Array:
    """For each column of (points, m)."""
    order = np.argsort(values.T, axis=1)
    cumulative = np.cumsum(mass[order], axis=1)
    ranks = np.array([np.searchsorted(row, probabilities * row[-1]) for row in cumulative])
    return np.take_along_axis(values, np.take_along_axis(order, ranks, 1).T, 0)


def conditional(fit: Fit, target: Target, request: Request) -> Limits:
    if reason := why_no_pivots(fit):
        raise ValueError(f"There are no conditional limits here: {reason}. Use method 'auto'.")
    mle = fit.by("mle")
    probabilities = np.array([request.tail, 1 - request.tail, 0.5])
    with np.errstate(all="ignore"):
        t, b, mass = posterior_of(mle, request.tail).lattice()
        kept = mass > _NEGLIGIBLE * probabilities.min()
        params = params_at(mle, t[kept], b[kept])
        raw = in_blocks(lambda part: _weighted_quantiles(part(params), mass[kept], probabilities), target, len(params))
    values = target.range.report(raw)
    return Limits(values[:2], "conditional", "mle", values[2])
