"""The mean log-likelihood of each sample of a batch, with derivatives in the `coordinates` of the search."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._families.terms import Term
from .._likelihood.sums import Derivatives
from .._memory import blocks
from .._samples.batch import Batch
from .._types import Array, Numbers
from .coordinates import CLOSENESS, INTERCEPT, LOG_D, OUTSIDE, SLOPE, Curve, Transform
from .frames import Frame, LogFrame, RiseFrame

_PIECE = 1 << 14  # values of a long sample that stay in cache


class _Group(NamedTuple):
    """The observations of one kind. Where rows differ in kind, a weight of zero switches a value off."""

    term: Callable[..., Term]
    is_density: bool
    may_be_outside: bool  # whether a free loc can pass the position
    shares: Array  # of the row's weight, and negative for a truncation window
    position: Array  # of the value, the one bound, or an interval's upper bound
    low: Numbers = None
    width: Numbers = None

    def take(self, rows: Array) -> "_Group":
        shares, position, low, width = (None if array is None else array[rows] for array in self[3:])
        return _Group(self.term, self.is_density, self.may_be_outside, shares, position, low, width)  # type: ignore[arg-type]


def _groups(batch: Batch, frame: Frame, low: Array, high: Array, shares: Array) -> Iterator[_Group]:
    terms = batch.family.terms
    kinds: list[tuple[Callable[..., Term], Array | None, Array]]
    if low is high:
        kinds = [(terms.observed, None, high)]
    else:
        exact = low == high
        has_low = ~exact & (low > (frame.loc if isinstance(frame, LogFrame) else -np.inf))
        has_high = ~exact & (high < np.inf)
        is_interval = has_low & has_high
        is_below = has_high & ~has_low
        if is_interval.any():  # one group costs less than two, and a bound outside the support is no bound
            is_interval = has_high
            is_below = np.zeros_like(is_below)
        kinds = [
            (terms.observed, exact, high),
            (terms.above, has_low & ~has_high, low),
            (terms.below, is_below, high),
            (terms.between, is_interval, high),
        ]
    for term, present, bound in kinds:
        if present is not None and not present.any():
            continue
        arrays = [shares, frame.position(bound)]
        if term == terms.between:
            arrays.append(np.where(has_low, frame.position(low), -OUTSIDE))
            arrays.append(np.where(has_low, frame.width(low, high), OUTSIDE))
        if present is not None:
            columns = np.flatnonzero(present.any(axis=0))
            arrays = [array[:, columns] for array in arrays]
            if len(batch) > 1:
                harmless = (0.0, 1.0, 0.5, 0.5)
                arrays = [np.where(present[:, columns], *pair) for pair in zip(arrays, harmless, strict=False)]
        may_be_outside = term == terms.above and bool((arrays[1] < 0).any())
        for part in blocks(arrays[0].shape[1], 1, _PIECE):
            yield _Group(term, term == terms.observed, may_be_outside, *(array[:, part] for array in arrays))


class Surface(NamedTuple):
    """Call it with points, (rows, k). A surface of one row serves any number of them.

    The value leaves out the part of the densities' Jacobian that depends on the data and the frame alone.
    """

    groups: list[_Group]
    density_share: Array  # of each row's weight, that of the observed values
    has_closeness: bool
    has_d: bool

    @classmethod
    def of(cls, batch: Batch, frame: Frame) -> "Surface":
        if batch.weights is None:
            shares = np.full(batch.x.shape, 1 / batch.n)
        else:
            shares = batch.weights / batch.total_weight()[:, None]
        groups = list(_groups(batch, frame, batch.x, batch.high, shares))
        if batch.is_truncated:
            groups += _groups(batch, frame, *batch.window, -shares)
        density_share = (shares * (batch.x == batch.high)).sum(axis=1)
        return cls(groups, density_share, isinstance(frame, RiseFrame), batch.family.terms.shape is not None)

    def take(self, rows: Array) -> "Surface":
        if len(self.density_share) == 1:
            return self
        return self._replace(groups=[group.take(rows) for group in self.groups], density_share=self.density_share[rows])

    def __call__(self, point: Array) -> Derivatives:
        rows, k = point.shape
        slope = point[:, SLOPE]
        total = Derivatives(self.density_share * np.log(slope), np.zeros((rows, k)), np.zeros((rows, k, k)))
        total.gradient[:, SLOPE] = self.density_share / slope
        total.hessian[:, SLOPE, SLOPE] = -total.gradient[:, SLOPE] / slope
        transform = Transform(point[:, CLOSENESS, None]) if self.has_closeness else None
        shape = [np.exp(point[:, LOG_D, None])] if self.has_d else []
        for group in self.groups:
            _add_group(total, group, point, transform, shape)
        return total


def _dot(left: Array, right: Array) -> Array:
    return (left[:, None, :] @ right[:, :, None])[:, 0, 0]


def _jacobian(z: Curve, slope: Array, per_intercept: float, k: int) -> Array:
    """The derivatives of slope z + per_intercept intercept, (rows, k, m)."""
    jacobian = np.zeros((len(slope), k, z.value.shape[1]))
    jacobian[:, SLOPE] = z.value
    jacobian[:, INTERCEPT] = per_intercept
    if z.first is not None:
        np.multiply(slope, z.first, out=jacobian[:, CLOSENESS])
    return jacobian


def _add_group(total: Derivatives, group: _Group, point: Array, transform: Transform | None, d: list[Array]) -> None:
    """Add the group's terms, by the chain rule through the variate u and the width w of an interval."""
    value, gradient, hessian = total
    k = point.shape[1]
    shares = group.shares
    slope = point[:, SLOPE, None]
    z = Curve(group.position)
    width = Curve(group.width)
    if transform is not None:
        distance = transform.log_distance(group.position, group.may_be_outside)
        z = transform.over_skew(distance)
        if group.width is not None:
            width = transform.over_skew(transform.log_stretch(group.low, group.width))
        if group.is_density:
            value -= _dot(shares, distance.value)
            gradient[:, CLOSENESS] -= _dot(shares, distance.first)
            hessian[:, CLOSENESS, CLOSENESS] -= _dot(shares, distance.second)

    u = slope * z.value - point[:, INTERCEPT, None]
    of_u = _jacobian(z, slope, -1.0, k)
    if group.width is None:
        term = group.term(u, *d)
        variables = [(z, of_u, term.u, term.ue, of_u * (shares * term.uu)[:, None])]
    else:
        term = group.term(u, slope * width.value, *d)
        of_w = _jacobian(width, slope, 0.0, k)
        mixed = (shares * term.uw)[:, None]
        variables = [
            (z, of_u, term.u, term.ue, of_u * (shares * term.uu)[:, None] + of_w * mixed),
            (width, of_w, term.w, term.we, of_w * (shares * term.ww)[:, None] + of_u * mixed),
        ]
    value += _dot(shares, term.value)
    for curve, jacobian, first, by_log_d, second in variables:
        first = shares * first
        gradient += (jacobian @ first[:, :, None])[:, :, 0]
        hessian += second @ jacobian.swapaxes(1, 2)
        if transform is not None:
            cross = _dot(first, curve.first)
            hessian[:, SLOPE, CLOSENESS] += cross
            hessian[:, CLOSENESS, SLOPE] += cross
            hessian[:, CLOSENESS, CLOSENESS] += slope[:, 0] * _dot(first, curve.second)
        if d:
            cross = (jacobian @ (shares * by_log_d)[:, :, None])[:, :, 0]
            hessian[:, LOG_D] += cross
            hessian[:, :, LOG_D] += cross
    if d:
        gradient[:, LOG_D] += _dot(shares, term.e)
        hessian[:, LOG_D, LOG_D] += _dot(shares, term.ee)
