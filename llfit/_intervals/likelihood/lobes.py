"""Limits that lie in another lobe of the likelihood region than the ridge from the summit leads to.

Towards its power-law limit the likelihood of the exponentiated family can rise again. With d held it has one peak, so
the region is cut into slices of constant d, and a search goes on from any slice that reaches beyond the first limit.
"""

from collections.abc import Sequence

import numpy as np

from ..._quantities.target import Target
from ..._types import Array
from .continued import KappaSurface
from .search import Ends, Outcome, search
from .summit import Summit, find_summit

_SLICES = (0.3, 1.0, 3.0, 8.0, 20.0, 60.0)  # values of 1 / d
_CLEAR_LEAD = 1.5  # in log-likelihood, of the cut-off over the power law, beyond which no lobe is looked for
_FURTHER = 1e-4  # a relative gain that is more than the error of a search


def slices_of(surface: KappaSurface, summit: Summit, score: float) -> list[Summit]:
    """The summits with d held that lie in the region, if the power law is near enough to matter."""
    cutoff = summit.loglik - score**2 / 2
    power_law = find_summit(surface.holding(np.inf, summit.theta))
    if power_law is None or power_law.loglik < cutoff - _CLEAR_LEAD:
        return []
    found = [*(find_summit(surface.holding(h, summit.theta)) for h in _SLICES), power_law]
    return [held for held in found if held is not None and held.loglik > cutoff]


def widen(ends: Ends, summit: Summit, slices: Sequence[Summit], target: Target, scores: Array) -> None:
    """Move each end out to the furthest that a slice leads to."""
    side = np.sign(scores)
    best = ends.raw.copy()
    start = ends.theta.copy()
    for held in slices:
        remaining = np.maximum(scores**2 - 2 * (summit.loglik - held.loglik), 0.0)
        found = search(held, target, side * np.sqrt(remaining), None)
        is_further = (found.raw - best) * side > 0
        best[is_further] = found.raw[is_further]
        start[is_further] = found.theta[is_further]
    centre = summit.surface.raw(target, np.tile(summit.theta, (1, len(target), 1)))[0]
    rows = np.flatnonzero((best - ends.raw) * side > _FURTHER * np.nan_to_num(np.abs(ends.raw - centre), posinf=0.0))
    if not rows.size:
        return
    freed = search(summit, target.take(rows), scores[rows], None, start[rows])
    is_further = ((freed.raw - best[rows]) * side[rows] >= 0) & np.isfinite(freed.raw)
    ends.raw[rows] = np.where(is_further, freed.raw, best[rows])
    ends.outcome[rows] = np.where(is_further, freed.outcome, Outcome.OPEN)
