"""The local maximum of any likelihood from given starts, in the model's own parameters, and the best of several.

It serves regressions, cure models and the rival families. Steps are defined under the weights, so that counts lead to
the same maximum as repeated rows. They are system 3 of `coordinates`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import _status
from .._data.batch import Batch, Estimates
from .._resources import blocks, with_progress
from .._types import Array, Numbers
from .likelihood import Derivatives, derivatives
from .newton import FLAT, TRUNCATED_FLAT, Room, after_last_step, joined, maximize, replaced, taken
from .standardized import average

_LEAST_SHARE = 1e-4  # of the weight, in a direction of the covariates. Steps in one with less are not made any longer.
_VALUES_AT_ONCE = 1 << 19  # observations times parameters, over all the starts that are iterated together
_PILOT_SIZE = 4000  # rows, which put a start within a few percent of the maximum
# Under truncation a row's term is the difference of two of order c, which beyond this keeps fewer than four digits.
_LARGEST_TRUNCATED_C = 1e12
_SPIKE = 20.0  # times the whole sample's c: a spike may get no further before another row reaches that bound
SAME_HEIGHT = 1e-8  # a difference in the mean log-likelihood that is rounding, where truncation makes terms cancel
REGULAR_K = 0.5  # beyond it the likelihood has no second derivative where the end of the support meets a bound
# Over the square of the sample's size: the least distance of a value from the end of the support, as a share of loc's.
# It is a thousandth of what is typical at |k| = 2. Nearer than that, Newton's method crawls for hundreds of steps.
_LEAST_GAP = 1e-3


class Optimum(NamedTuple):
    """Where Newton's method ended for each row."""

    params: Array
    loglik: Array
    is_maximum: Array  # false where the iteration ran out, or ended where the likelihood is level in some direction

    @property
    def estimates(self) -> Estimates:
        return Estimates(self.params, np.where(self.is_maximum, 0, _status.NO_MAXIMUM))


def mean_weights(batch: Batch) -> Array:
    """The weights, (n,), that all the rows of a batch share in the choice of starts and steps. Their mean is one."""
    if batch.weights is None:
        return np.ones(batch.n)
    weights = batch.weights.mean(axis=0)
    return weights / weights.mean()


def is_at_an_edge(batch: Batch, params: Array) -> Array:
    """Whether an estimated end of the support has all but reached a value or a censoring bound, with |k| above 1/2.

    The likelihood has a pole or a kink there. Whether Newton's method ends on a kink is up to rounding.
    """
    spec = batch.spec
    if "k" not in spec.free:
        return np.zeros(len(params), dtype=bool)
    is_irregular = np.abs(spec.column(params, "k")) > REGULAR_K
    if not is_irregular.any():
        return is_irregular
    k, loc, scale = spec.values(params).values()
    gaps = np.abs(1 - k * (np.array([batch.x, batch.high]) - loc) / scale)
    return is_irregular & (gaps.min(axis=(0, 2)) * batch.total_weight() ** 2 < _LEAST_GAP)


def _is_out_of_range(batch: Batch, params: Array) -> Array:
    """Whether a shape has left the range in which its family is searched."""
    spec = batch.spec
    is_outside = np.zeros(len(params), dtype=bool)
    for name, (low, high) in spec.family.search_ranges.items():
        if name in spec.free and name not in spec.predictors:
            shape = spec.column(params, name)
            is_outside |= (shape < low) | (shape > high)
    return is_outside


@dataclass(frozen=True)
class MeanLoglikelihood:
    """An `Objective` whose points are rows of parameters. A step of one moves the variate by about one."""

    batch: Batch
    n: int
    weights: Array
    axes: Array  # (k, k): what a step along each axis adds to the coordinates of the `Spec`, at a spread of one

    @classmethod
    def of(cls, batch: Batch) -> "MeanLoglikelihood":
        """The axes of a formula are the user's columns, made orthonormal under the weights one after another."""
        weights = mean_weights(batch)
        axes = np.eye(len(batch.spec.free_columns))
        for name, predictor in batch.spec.predictors.items():
            weighted = predictor.design if batch.weights is None else predictor.design * weights[:, None]
            shares, directions = np.linalg.eigh(weighted.T @ predictor.design / batch.n)
            columns = predictor.basis.from_user()
            triangle = np.linalg.qr(np.sqrt(np.maximum(shares, _LEAST_SHARE))[:, None] * directions.T @ columns, "r")
            own = batch.spec.coordinates[name]
            axes[own, own] = np.linalg.solve(np.transpose(triangle), columns.T)
        return cls(batch, batch.n, weights, axes)

    def _axes_at(self, params: Array) -> Array:
        """The `axes` at each row's own spread, (rows, k, k).

        A step of the location is measured in units of the spread, or of its geometric mean if it has covariates.
        """
        spec = self.batch.spec
        name = spec.family.spread_parameter
        typical = params[:, spec.slots[name]]
        if name in spec.predictors:
            typical = np.exp(average(spec.predictors[name](typical), self.weights))[:, None]
        units = np.ones((len(params), len(self.axes)))
        if (location := spec.coordinates.get(spec.family.linear_parameter)) is not None:
            units[:, location] = 1 / typical if spec.family.starts_at_loc else typical / spec.loc_unit(params)
        return units[:, :, None] * self.axes

    def __call__(self, point: Array) -> Derivatives:
        batch = self.batch
        value, gradient, hessian = derivatives(batch, point)
        if batch.is_truncated and "c" in batch.spec.predictors:
            value[batch.spec.values(point)["c"].max(axis=1) > _LARGEST_TRUNCATED_C] = np.nan
        is_given_up = ~np.isfinite(value) | _is_out_of_range(batch, point) | is_at_an_edge(batch, point)
        gradient[is_given_up] = np.nan
        count = batch.total_weight()
        axes = self._axes_at(point)
        means = axes / count[:, None, None]
        return Derivatives(
            value / count, (means @ gradient[:, :, None])[:, :, 0], means @ hessian @ axes.swapaxes(1, 2)
        )

    def room(self, point: Array) -> Room:
        return dict.fromkeys(range(len(self.axes)))

    def moved(self, point: Array, step: Array) -> Array:
        return self.batch.spec.moved(point, (step[..., None, :] @ self._axes_at(point))[:, 0])

    def take(self, rows: Array) -> "MeanLoglikelihood":
        return replace(self, batch=self.batch.take(rows))


def local_maximum(batch: Batch, start: Array) -> Optimum:
    """The local maximum that each row reaches from `start`."""
    likelihood = MeanLoglikelihood.of(batch)
    result = maximize(likelihood, start)
    # Near its limit, a further shape has a true curvature that is as low as that of a plateau.
    flat = TRUNCATED_FLAT if batch.is_truncated and len(batch.family.shapes) == 1 else FLAT
    # A pivot can overstate the least curvature, when the flat direction lies across many coordinates.
    least_curvature = np.zeros(len(start))
    least_curvature[result.is_maximum] = np.linalg.eigvalsh(-result.hessian[result.is_maximum])[:, 0]
    is_maximum = least_curvature > flat
    params = after_last_step(likelihood, result, is_maximum, has_cliffs=not batch.spec.is_anchored)
    return Optimum(params, result.value * batch.total_weight(), is_maximum)


def _is_spike(batch: Batch, found: Optimum, usual: Array) -> Array:
    """The iterations that ended on their way to an infinite density at an observed value.

    Such an end has a c that is far above its value under the `usual` parameters.

    With covariates on c, a sample that is truncated on both sides always has such a way: c grows without bound in a row
    that is fitted exactly, and goes to zero in the others at a bounded cost. Like loc at a value, that is no estimate.
    """
    if "c" not in batch.spec.predictors or batch.entry is None or batch.rtrunc is None:
        return np.zeros(len(batch), dtype=bool)
    is_sharp = batch.spec.values(found.params)["c"] > _SPIKE * batch.spec.values(usual)["c"]
    return ~found.is_maximum & (is_sharp & (batch.x == batch.high)).any(axis=1)


def _ends_of_block(batch: Batch, starts: list[Array], usual: Array) -> Optimum:
    """`ends_from` for starts that are few enough to be iterated together. `usual` is as for `_is_spike`."""
    repeated = batch.take(np.tile(np.arange(len(batch)), len(starts)))
    ends = local_maximum(repeated, np.concatenate(starts))
    is_spike = _is_spike(repeated, ends, np.tile(usual, (len(starts), 1)))
    return ends._replace(loglik=np.where(is_spike, np.nan, ends.loglik))


def ends_from(batch: Batch, starts: list[Array]) -> Optimum:
    """Where each start leads each row, with the rows cycling fastest. A spike has no log-likelihood."""
    if len(starts) == 1:
        return local_maximum(batch, starts[0])
    parts = list(blocks(len(starts), batch.x.size * batch.spec.width, _VALUES_AT_ONCE))
    ends = [_ends_of_block(batch, starts[part], starts[0]) for part in with_progress(parts, len(parts), "searching")]
    return joined(ends)


def best_end(batch: Batch, ends: Optimum, allowance: Numbers = 0.0) -> Optimum:
    """The highest for each row. An end that is no maximum counts as `allowance` lower in log-likelihood.

    At an equal height, within rounding, an end that is no maximum wins: it shows that the likelihood is level.
    """
    count = len(batch)
    if len(ends.loglik) == count:
        return ends
    loglik = ends.loglik.reshape(-1, count)
    weight = batch.total_weight()
    score = np.where(ends.is_maximum.reshape(-1, count), (loglik + allowance) / weight - SAME_HEIGHT, loglik / weight)
    best_start = np.fmax(score, -np.inf).argmax(axis=0)
    return taken(ends, best_start * count + np.arange(count))


def highest_maximum(batch: Batch, starts: list[Array]) -> Optimum:
    """The best of several starts for each row. It is no maximum if any start leads as high without reaching one."""
    return best_end(batch, ends_from(batch, starts))


def _thinned_maximum(batch: Batch, starts_of: Callable[[Batch], list[Array]]) -> Array | None:
    """The maximum of a part of a long sample. There is none for a short sample, or if a row has no maximum."""
    if batch.n <= 4 * _PILOT_SIZE:
        return None
    thinned = batch.take_observations(np.linspace(0, batch.n - 1, _PILOT_SIZE).astype(np.intp))
    found = highest_maximum(thinned, starts_of(thinned))
    return found.params if found.is_maximum.all() else None


def ends_with_pilot(
    batch: Batch, starts_of: Callable[[Batch], list[Array]], pilot: Array | None = None, least: Numbers = -np.inf
) -> Optimum:
    """Where the starts lead, as from `ends_from`, unless a pilot leads to a maximum above `least`, which is trusted.

    The pilot is a row of parameters near the maximum. Without one, a long sample takes a thinned one's maximum.
    """
    if pilot is None:
        pilot = _thinned_maximum(batch, starts_of)
    if pilot is None:
        return ends_from(batch, starts_of(batch))
    count = len(batch)
    piloted = local_maximum(batch, np.broadcast_to(pilot, (count, batch.spec.width)))
    is_doubtful = ~(piloted.is_maximum & (piloted.loglik > least))
    if not is_doubtful.any():
        return piloted
    starts = [start[is_doubtful] for start in starts_of(batch)]
    for_each_start = taken(piloted, np.tile(np.arange(count), len(starts)))
    return replaced(for_each_start, np.tile(is_doubtful, len(starts)), ends_from(batch.take(is_doubtful), starts))
