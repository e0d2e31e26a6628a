"""The values of a target at which the signed root reaches given scores, whatever lies in the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._memory import BLOCK, blocks
from ..._progress import with_progress
from ..._quantities.catalogue import QUANTILE
from ..._quantities.curve import Curve, OfCurve
from ..._quantities.target import Target
from ..._types import Array
from . import stencil
from .cloud import recover
from .lobes import widen
from .modification import Modification
from .search import Ends, Outcome, search
from .summit import Summit

# r* is singular at the estimate, and is interpolated there: these are the offsets of the score, and their weights.
_NODES = np.array([-0.3, -0.15, 0.15, 0.3])
_CUBIC = np.array([-1, 4, 4, -1]) / 6
_LEAST_PROBABILITY = np.array(1e-12)


def _tail_index(target: Target, params: Array) -> Array:
    """That of the heavier tail. A mean is infinite from 1 on."""
    *shapes, _, _ = target.arguments(params)
    return np.maximum(*target.spec.family.forms.tail_indices(*shapes))


@OfCurve
def _beyond_support(target: Target, curve: Curve) -> Array:
    """It rises as the nearer end of the support withdraws from the point."""
    is_low = curve.logcdf(target.at) < np.log(0.5)
    start = curve.raw_quantile(_LEAST_PROBABILITY, upper_tail=False)
    end = curve.raw_quantile(_LEAST_PROBABILITY, upper_tail=True)
    return np.where(is_low, start, -end)


def _from_infinite(
    summit: Summit, target: Target, scores: Array, modification: Modification | None, signs: Array
) -> Ends:
    """Searches whose estimates are infinite, with these signs, so that there is no ridge to follow from the summit.

    They start from the limit of what makes them so: the weight of the tail, or an end of the support.
    """
    is_mean = target.quantity.when_infinite is not None and (signs > 0).all()
    cause = replace(target, quantity=replace(QUANTILE, raw=_tail_index if is_mean else _beyond_support))
    start = search(summit, cause, scores * signs, modification).theta
    return search(summit, target, scores, modification, start)


def _solve_block(summit: Summit, target: Target, scores: Array, modification: Modification | None) -> Ends:
    ends = search(summit, target, scores, modification)
    is_fixed = target.spec.is_anchored and target.quantity.when_infinite is None and "d" not in target.spec.free
    for sign in () if is_fixed else (-1.0, 1.0):
        rows = np.flatnonzero((ends.raw == sign * np.inf) & (ends.outcome == Outcome.FOUND))
        if rows.size:
            found = _from_infinite(summit, target.take(rows), scores[rows], modification, np.full(rows.size, sign))
            ends.raw[rows] = found.raw
            ends.outcome[rows] = found.outcome
    central = np.flatnonzero(ends.outcome == Outcome.CENTRAL)
    if central.size:
        nearby = (scores[central, None] + _NODES).ravel()
        found = search(summit, target.take(central.repeat(len(_NODES))), nearby, modification)
        interpolated = found.raw.reshape(-1, len(_NODES)) @ _CUBIC
        ends.raw[central] = np.where(np.isfinite(interpolated), interpolated, ends.raw[central])
        ends.outcome[central] = Outcome.FOUND
    lost = np.flatnonzero(ends.outcome == Outcome.LOST)
    if modification is None:
        recover(ends, summit, target, scores)
    elif lost.size:
        unmodified = _solve_block(summit, target.take(lost), scores[lost], None)
        ends.raw[lost] = unmodified.raw
        ends.outcome[lost] = unmodified.outcome
    return ends


def solve(
    summit: Summit, target: Target, scores: Array, modification: Modification | None, slices: Sequence[Summit]
) -> tuple[Array, Array]:
    """The raw values and the outcomes, (scores, m). Searches go in blocks, so that memory stays bounded."""
    points = np.tile(np.arange(len(target)), len(scores))
    goals = scores.repeat(len(target))
    raw = np.empty(len(goals))
    outcome = np.empty(len(goals), dtype=int)
    k = len(summit.theta)
    cost = k * summit.surface.batch.n + 20 * stencil.size(k) * (k + target.quantity.members)
    parts = list(blocks(len(goals), cost, 32 * BLOCK))
    for part in with_progress(parts, len(parts), "profiling"):
        some = target.take(points[part])
        ends = _solve_block(summit, some, goals[part], modification)
        if slices:
            widen(ends, summit, slices, some, goals[part])
        raw[part] = ends.raw
        outcome[part] = ends.outcome
    return raw.reshape(len(scores), -1), outcome.reshape(len(scores), -1)
