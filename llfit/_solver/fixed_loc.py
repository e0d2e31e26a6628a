"""The maximum of the likelihood for a given loc."""

import numpy as np

from .. import _causes as causes
from .._formulas.pointwise import log_ratio, times_exp
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .fast_two_parameter import solve_complete
from .newton import Summit, maximise
from .power_limit import follow_to_power_law
from .surface import Surface

LOGISTIC_SD = np.pi / np.sqrt(3)
# A fit that runs to a limiting family stops at d = 1e7 or 1e-7. A fixed parameter can put a true maximum
# beyond that, and then only the range of doubles sets the bound.
_LIMIT_LOG_D = float(np.log(1e7))
_WIDEST_LOG_D = 500.0
# The profile in d can have several peaks in a sample this small, or when the first one found leads the
# power-law limit by less than this much log-likelihood. Such rows are climbed from other starts too.
_SMALL_SAMPLE = 50
_CLEAR_LEAD = 1.0
_STEPS_PER_START = 40


def maximum_at_loc(batch: Batch) -> Estimates:
    """Maximum likelihood for a batch whose loc is fixed."""
    if batch.spec.free != ("c", "scale") or batch.family.terms.shape or not batch.is_complete:
        return _safeguarded(batch)
    c, scale, unsolved = solve_complete(batch.above_loc())
    estimates = Estimates.of(batch, c=c, scale=scale)
    if len(unsolved):
        estimates.put(unsolved, _safeguarded(batch.take(unsolved)))
    return estimates


def representative_points(batch: Batch, loc: Array) -> Array:
    """A stand-in above loc for each observation, from which to take a centre, a spread and a start.

    Bounds that reach past every other observation say little, so they are drawn in to the range that the
    data are known to span.
    """
    low = batch.x - loc[:, None]
    if batch.upper is None:
        return low
    high = batch.upper - loc[:, None]
    if "scale" not in batch.fixed:
        ends = np.sort([high.min(axis=1), low.max(axis=1)], axis=0)[:, :, None]
        low, high = np.clip(low, *ends), np.clip(high, *ends)
    has_low, has_high = low > 0, high < np.inf
    points = np.where(has_low & has_high, np.sqrt(low) * np.sqrt(high), np.where(has_low, low, high))
    vague = ~(has_low | has_high) | (points <= 0)
    return np.where(vague, np.where(vague, 0, points).max(axis=1, keepdims=True), points)


def _frame(batch: Batch, loc: Array) -> tuple[Array, Array, Array]:
    """Centre and spread for the surface, and the representative points' z in that frame."""
    points = representative_points(batch, loc)
    scale_fixed = "scale" in batch.fixed
    # Centring on the largest value makes the ridge to the power-law limit a straight line.
    centre = batch.held("scale") if scale_fixed else points.max(axis=1)
    z = log_ratio(points, centre[:, None])
    mean = _average(z, batch)
    spread = np.sqrt(_average((z - mean[:, None]) ** 2, batch))
    if scale_fixed and "d" not in batch.spec.free:
        spread = np.hypot(spread, mean)
    elif not scale_fixed and not batch.family.terms.shape:
        centre, z = times_exp(centre, mean), z - mean[:, None]
    spread = np.where(spread > 0, spread, 1.0)
    return centre, spread, z / spread[:, None]


def _average(values: Array, batch: Batch) -> Array:
    if batch.weights is None:
        return values.sum(axis=1) / batch.n
    return (values * batch.weights).sum(axis=1) / batch.weights.sum(axis=1)


def _start(batch: Batch, z: Array, spread: Array, log_d: Array) -> Array:
    """Coordinates that roughly match the mean and variance of z, for the given log d."""
    d = np.exp(log_d)
    a = batch.held("c") * spread if "c" in batch.fixed else np.hypot(1 / d, np.sqrt(LOGISTIC_SD**2 - 1))
    if not batch.family.terms.shape:
        return np.stack([a, np.zeros(len(batch))], axis=1)
    if "scale" not in batch.fixed:
        mean_u = np.log(d + 0.5) - 1 / d + (1 - np.log(1.5))
        return np.stack([a, a * _average(z, batch) - mean_u, log_d], axis=1)
    if "d" not in batch.fixed:  # the best d for complete data, given the rest
        best = -np.log(_average(np.logaddexp(0, -a[:, None] * z), batch))
        log_d = np.clip(best, -_LIMIT_LOG_D, _WIDEST_LOG_D)
    return np.stack([a, np.zeros(len(batch)), log_d], axis=1)


def _power_law_supremum(batch: Batch, loc: Array) -> Array:
    """The log-likelihood at the power-law limit, which uncensored data give in closed form."""
    gaps = batch.x - loc[:, None]
    top = batch.held("scale") if "scale" in batch.fixed else gaps.max(axis=1)
    z = log_ratio(gaps, top[:, None])
    mean = _average(z, batch)
    limit = batch.total_weight() * (-np.log(-mean) - 1 - mean - np.log(top))
    return np.where(z.max(axis=1) > 0, -np.inf, limit)


def _safeguarded(batch: Batch) -> Estimates:
    loc, count, fixed = batch.held("loc"), batch.total_weight(), batch.fixed
    centre, spread, z = _frame(batch, loc)
    surface = Surface(batch, loc, centre, spread)
    free = np.array([name not in fixed for name in ("c", "scale", "d")[: len(batch.family.parameters) - 1]])
    log_d_range = (
        -_WIDEST_LOG_D if "c" in fixed else -_LIMIT_LOG_D,
        _WIDEST_LOG_D if "scale" in fixed else _LIMIT_LOG_D,
    )
    log_d = np.log(batch.held("d")) if "d" in fixed else np.zeros(len(batch))
    # With c and d both free the surface is not concave, and has a ridge to each limiting family.
    ridged = "d" in batch.spec.free and "c" not in fixed
    patience = {"steps": _STEPS_PER_START} if ridged else {}
    summit = maximise(surface, _start(batch, z, spread, log_d), free, count, log_d_range, **patience)

    def climb(rows: Array, start: Array, **patience: int) -> None:
        """Keep the higher of the summit so far and the one reached from another start."""
        other = maximise(surface.take(rows), start, free, count[rows], log_d_range, **patience)
        margin = np.where(other.converged & ~summit.converged[rows], -1e-9, 1e-9)
        higher = other.value > np.nan_to_num(summit.value[rows], nan=-np.inf) + margin
        for kept, found in zip(summit, other, strict=True):
            kept[rows[higher]] = found[higher]

    def try_from(chosen: Array, log_d: float) -> None:
        rows = np.flatnonzero(chosen)
        if not rows.size:
            return
        part = batch.take(rows)
        start = _start(part, z[rows], spread[rows], np.full(len(rows), log_d))
        if log_d < 0:  # near the power law the largest value sits in the bend of the density
            start[:, 0], start[:, 2] = np.exp(-log_d) / np.abs(_average(z[rows], part)), log_d
            start[:, 1] = 0 if "scale" in fixed else -log_d - np.log(count[rows])
        climb(rows, start, **patience)

    def estimates() -> Estimates:
        c = batch.held("c") if "c" in fixed else summit.theta[:, 0] / spread
        scale = centre if "scale" in fixed else times_exp(centre, summit.theta[:, 1] / c)
        d = np.exp(summit.theta[:, -1])
        return Estimates.of(batch, _verdict(batch, summit, log_d_range), c=c, d=d, scale=scale)

    if not ridged:
        return estimates()
    plain = batch.upper is None and not batch.is_truncated
    lead = summit.value - _power_law_supremum(batch, loc) if plain else np.zeros(len(batch))
    unsure = ~summit.converged | (count < _SMALL_SAMPLE) | (lead < _CLEAR_LEAD)
    at_power = summit.theta[:, 2] < log_d_range[0] + 1e-6
    if "scale" not in fixed:
        try_from(unsure, 3.0)
        try_from(unsure, -2.0)
        # At small d single large values put bumps in the profile, between the first peak and the limit.
        try_from((summit.theta[:, 2] < -1) & (lead < 3 * _CLEAR_LEAD), -3.2)
    try_from((lead < _CLEAR_LEAD) & ~at_power, -3.0 - float(np.log(count.max())))
    if summit.converged.all():
        return estimates()
    crawling = np.flatnonzero(~summit.converged & (summit.theta[:, 2] < 0))
    params, reached = follow_to_power_law(
        batch.take(crawling), estimates().params[crawling], summit.value[crawling], np.exp(log_d_range[0])
    )
    summit.converged[crawling[reached]] = True
    if (rest := np.flatnonzero(~summit.converged)).size:
        climb(rest, summit.theta[rest])
    result = estimates()
    result.params[crawling[reached]], result.status[crawling[reached]] = params[reached], causes.POWER_LIMIT
    return result


def _verdict(batch: Batch, summit: Summit, log_d_range: tuple[float, float]) -> Array:
    lost = ~summit.converged | (summit.theta[:, 0] < 1e-9) & ("c" not in batch.fixed)
    status = np.zeros(len(batch), dtype=np.int64)
    # With only the scale free a maximum exists, and a plateau is rounding between two distant values.
    flat = summit.flat & (batch.is_truncated or batch.spec.free != ("scale",))
    if "d" in batch.spec.free:
        log_d = summit.theta[:, 2]
        power = (log_d < log_d_range[0] + 1e-6) | (flat & (log_d < 0) & (not batch.is_truncated))
        frechet = log_d > log_d_range[1] - 1e-6
        status += causes.POWER_LIMIT * power + causes.FRECHET_LIMIT * frechet
        flat = flat & ~power
    return np.where(lost | flat, causes.NO_MAXIMUM, status)
