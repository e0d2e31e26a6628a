"""The mean log-likelihood of each sample of a batch, with derivatives in the `coordinates` of the search."""

from typing import NamedTuple

import numpy as np

from .._families.terms import ABSENT
from .._likelihood.sums import Derivatives
from .._samples.batch import Batch
from .._types import Array
from .coordinates import CLOSENESS, INTERCEPT, LOG_D, SLOPE, Curve, Transform
from .frames import Frame, RiseFrame
from .groups import Group, groups_of

_CERTAIN = 200.0  # a variate this far above a bound, and above zero, has all the probability below it


class Surface(NamedTuple):
    """Call it with points, (rows, k). A surface of one row serves any number of them.

    The value leaves out the part of the densities' Jacobian that depends on the data and the frame alone.
    """

    groups: list[Group]
    density_share: Array  # of each row's weight, that of the observed values
    has_closeness: bool
    has_d: bool

    @classmethod
    def of(cls, batch: Batch, frame: Frame) -> "Surface":
        if batch.weights is None:
            shares = np.full(batch.x.shape, 1 / batch.n)
        else:
            shares = batch.weights / batch.total_weight()[:, None]
        terms = batch.family.terms
        groups = list(groups_of(terms, frame, batch.x, batch.high, shares))
        if batch.is_truncated:
            groups += groups_of(terms, frame, *batch.window, -shares)
        density_share = (shares * (batch.x == batch.high)).sum(axis=1)
        return cls(groups, density_share, isinstance(frame, RiseFrame), terms.shape is not None)

    def take(self, rows: Array) -> "Surface":
        if len(self.density_share) == 1:
            return self
        groups = [group.map(lambda array: array[rows]) for group in self.groups]
        return self._replace(groups=groups, density_share=self.density_share[rows])

    def __call__(self, point: Array) -> Derivatives:
        rows, k = point.shape
        slope = point[:, SLOPE]
        total = Derivatives(self.density_share * np.log(slope), np.zeros((rows, k)), np.zeros((rows, k, k)))
        barrier = self.density_share / slope
        total.gradient[:, SLOPE] = barrier
        total.hessian[:, SLOPE, SLOPE] = -barrier / slope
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
    if z.first is not ABSENT:
        np.multiply(slope, z.first, out=jacobian[:, CLOSENESS])
    return jacobian


def _add_group(total: Derivatives, group: Group, point: Array, transform: Transform | None, d: list[Array]) -> None:
    """Add the group's terms, by the chain rule through the variate u and the width w of an interval."""
    value, gradient, hessian = total
    k = point.shape[1]
    shares = group.shares
    slope = point[:, SLOPE, None]
    z = Curve(group.position)
    width = None if group.width is None else Curve(group.width)
    if transform is not None:
        distance = transform.log_distance(group.position, group.may_be_outside)
        z = transform.over_skew(distance)
        if group.low is not None and group.width is not None:
            width = transform.over_skew(transform.log_stretch(group.low, group.width))
        if group.is_density:
            value -= _dot(shares, distance.value)
            gradient[:, CLOSENESS] -= _dot(shares, distance.first)
            hessian[:, CLOSENESS, CLOSENESS] -= _dot(shares, distance.second)

    u = slope * z.value - point[:, INTERCEPT, None]
    of_u = _jacobian(z, slope, -1.0, k)
    if width is None:
        term = group.term(u, *d)
        variables = [(z, of_u, term.u, term.ue, of_u * (shares * term.uu)[:, None])]
    else:
        w = slope * width.value
        if group.is_open is not None:
            end = np.where(group.is_open, np.maximum(u, 0) + _CERTAIN, u)
            w = np.where(group.is_open, end - u, w)
            u = end
        term = group.term(u, w, *d)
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
