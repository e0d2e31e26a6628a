"""The interior maximum of the likelihood in loc, found on its profile.

The profile is followed in s = log(gap), where gap is the distance from loc up to the smallest value. As the
gap closes the likelihood of an observed minimum grows without bound, which is no estimate; as it widens the
family tends to the logistic. The estimate is the highest local maximum in between, or that limit if higher.
"""

import numpy as np
from scipy.optimize import elementwise

from .. import _causes as causes
from .._likelihood.sums import derivatives
from .._memory import blocks
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array
from .fast_three_parameter import solve_shifted
from .fixed_loc import maximum_at_loc
from .newton import ascent_step

# A fit at the logistic limit has about this c. Its probabilities then differ from the logistic's by 1e-6,
# and lose 1e-10 to rounding.
LIMIT_C = 1e6
_LEAST_FOR_FAST = 5  # observed values, from which the fast iteration takes its start
_GRID_STEP = 0.7


def maximum_over_loc(batch: Batch) -> Estimates:
    """Maximum likelihood with loc free. Rows with no maximum get NO_INTERIOR and loc next to the minimum."""
    plain = not (batch.family.terms.shape or batch.fixed) and batch.weights is None and not batch.is_truncated
    observed = batch.x == batch.high
    if not (plain and observed.sum(axis=1).min() >= _LEAST_FOR_FAST and (observed | (batch.high == np.inf)).all()):
        return _search(batch)
    peak = solve_shifted(batch)
    estimates = Estimates.of(batch, c=peak.c, loc=peak.loc, scale=peak.scale)
    for rows, solver in ((peak.left_skewed, _at_limit), (~peak.interior & ~peak.left_skewed, _search)):
        if rows.any():
            estimates.put(rows, solver(batch.take(rows)))
    return estimates


def _heights(batch: Batch) -> tuple[Array, Array]:
    """The value that loc must stay below, and how far above it each observation is known to be."""
    least = batch.high.min(axis=1)
    heights = np.where(batch.high < np.inf, batch.high, batch.x) - least[:, None]
    return least, np.maximum(heights, 0.0)


def _limit_gap(heights: Array) -> Array:
    centred = heights - heights.mean(axis=1, keepdims=True)
    return LIMIT_C * np.abs(centred).mean(axis=1) / np.log(4)  # the logistic's mean deviation is log(4) scales


def _at_limit(batch: Batch) -> Estimates:
    least, heights = _heights(batch)
    estimates = maximum_at_loc(batch.fixing(loc=least - _limit_gap(heights)))
    estimates.status[:] |= causes.LOGISTIC_LIMIT
    return estimates


def _profile(batch: Batch, rows: Array, s: Array) -> tuple[Array, Array]:
    """The profile and its slope in s, for the given rows of a batch whose smallest value is zero."""
    value, slope = np.empty(len(s)), np.empty(len(s))
    for part in blocks(len(s), 4 * batch.n):
        gap = np.exp(s[part])
        some = batch.take(rows[part])
        params, status = maximum_at_loc(some.fixing(loc=-gap))
        value[part], gradient, hessian = derivatives(some, params)
        # One more Newton step in the other parameters removes the first-order effect of their rounding.
        names = np.array(batch.spec.free)
        moving = (names != "loc") & ((names != "d") | ((status & causes.AT_LIMIT)[:, None] == 0))
        units = np.where(names == "scale", 1 / params[:, :1], 1.0)
        units[:, names == "loc"] = -gap[:, None] / params[:, -1:]
        gradient, hessian = gradient * units, hessian * units[:, :, None] * units[:, None, :]
        step, _ = ascent_step(gradient, hessian, moving)
        at = batch.spec.free.index("loc")
        corrected = gradient[:, at] + (hessian[:, at] * step).sum(axis=1)
        slope[part] = np.where(status & causes.FAILED, np.nan, corrected)
    return value, slope


def _grid(batch: Batch, least: Array, heights: Array) -> Array:
    """Values of s: the closest gap, a fine run where peaks occur, and a few strides towards the limit."""
    top = heights.max(axis=1)
    for name in ("scale", "c"):
        if name in batch.fixed:
            top = np.maximum(top, batch.held(name) * (1.0 if name == "scale" else top))
    top = np.where(top > 0, top, np.maximum(np.abs(least), 1.0))
    depth = np.median(heights, axis=1)
    depth = np.where(depth > 0, depth, top)
    nearest = np.where(heights > 0, heights, top[:, None]).min(axis=1)
    closest = np.log(np.maximum(4 * np.spacing(np.abs(least)), np.maximum(1e-30 * nearest, 1e-300)))
    fine = np.log(depth)[:, None] + np.arange(-np.log(20.0 * batch.n), np.log(30.0), _GRID_STEP)
    far = np.linspace(fine[:, -1], np.log(1e4 * top), 4, axis=1)[:, 1:]
    return np.maximum(np.column_stack([closest, fine, far]), closest[:, None])


def _brackets(batch: Batch, grid: Array, slope: Array) -> tuple[Array, Array, Array]:
    """Row, lower end and upper end of each stretch of s in which the slope falls through zero."""
    rows, at = np.nonzero((slope[:, :-1] > 0) & (slope[:, 1:] <= 0))
    lower, upper = grid[rows, at], grid[rows, at + 1]
    # A shallow peak can hide between grid points, where the slope rises to just below zero.
    before, middle, after = slope[:, :-2], slope[:, 1:-1], slope[:, 2:]
    near, at = np.nonzero((middle <= 0) & (middle > before) & (middle > after) & (3 * middle > before + after))
    if near.size:
        crest = elementwise.find_minimum(
            lambda s, row: -_profile(batch, row.astype(np.intp), s)[1],
            (grid[near, at], grid[near, at + 1], grid[near, at + 2]),
            args=(near,),
            tolerances={"xatol": 1e-2},
            maxiter=12,
        )
        found = crest.f_x < 0
        rows = np.concatenate([rows, near[found]])
        lower, upper = (np.concatenate([lower, crest.x[found]]), np.concatenate([upper, grid[near, at + 2][found]]))
    return rows, lower, upper


def _search(batch: Batch) -> Estimates:
    least, heights = _heights(batch)
    shifted = batch.shifted(least)
    grid = _grid(batch, least, heights)
    everyone = np.repeat(np.arange(len(batch)), grid.shape[1])
    value, slope = (part.reshape(grid.shape) for part in _profile(shifted, everyone, grid.ravel()))

    at_limit = slope[:, -1] > 0
    best = np.where(at_limit, value[:, -1], -np.inf)
    gap = np.where(at_limit, np.maximum(_limit_gap(heights), np.exp(grid[:, -1])), np.exp(grid[:, 0]))
    status = np.where(at_limit, causes.LOGISTIC_LIMIT, causes.NO_INTERIOR)
    rows, lower, upper = _brackets(shifted, grid, slope)
    if rows.size:
        root = elementwise.find_root(
            lambda s, row: _profile(shifted, row.astype(np.intp), s)[1],
            (lower, upper),
            args=(rows,),
            tolerances={"xatol": 1e-10, "xrtol": 0.0, "fatol": 1e-13},
            maxiter=60,
        )
        s = np.where(np.isfinite(root.x), root.x, lower)
        height = np.nan_to_num(_profile(shifted, rows, s)[0], nan=-np.inf)
        np.maximum.at(best, rows, height)
        wins = height == best[rows]
        gap[rows[wins]], status[rows[wins]] = np.exp(s[wins]), 0
    estimates = maximum_at_loc(batch.fixing(loc=least - gap))
    estimates.status[:] |= status
    return estimates
