"""The mean log-likelihood of standardized samples, with derivatives in the parametrization of `standardized`.

It sums the same `Terms` as `_likelihood.sums`, which works in a family's own parameters. Those lose every digit at
the limits of a family, where these coordinates stay smooth, and here the observations are sorted by their kind of
censoring once for the whole search.
"""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from .._families.terms import ABSENT, Term, Terms
from .._likelihood.sums import Derivatives
from .._memory import blocks
from .._samples.batch import Batch
from .._types import Array
from .standardized import INTERCEPT, LOG_D, OUTSIDE, SLOPE, THRESHOLD, Data, Expansion, LinearData, LogData, Transform

_PIECE = 1 << 13  # values of a long sample that stay in cache
_CERTAIN = 200.0  # a variate this far above a bound, and above zero, has all the probability below it


class Group(NamedTuple):
    """The observations that add one kind of term. Where rows differ in kind, a share of zero switches a value off."""

    term: Callable[..., Term]
    is_density: bool
    may_be_outside: bool  # whether a free loc can pass the position
    shares: Array  # of the row's weight, and negative for a truncation window
    position: Array  # of the value, or of its upper bound if it has one, or of its lower bound
    # For intervals: the position of the lower bound, the width, and whether the upper bound is infinite.
    low: Array | None = None
    width: Array | None = None
    is_open: Array | None = None

    def map(self, function: Callable[[Array], Array]) -> "Group":
        arrays: list = [None if array is None else function(array) for array in self[3:]]
        return Group(self.term, self.is_density, self.may_be_outside, *arrays)


# What takes the place of an observation of another kind: any that has a finite term.
_SWITCHED_OFF = {"shares": 0.0, "position": 1.0, "low": 0.5, "width": 0.5, "is_open": False}


def _only(group: Group, present: Array) -> Group:
    """The group of those observations, in the columns in which any row has one."""
    if not present.all():
        columns = np.flatnonzero(present.any(axis=0))
        present = present[:, columns]
        group = group.map(lambda array: array[:, columns])
    if not present.all():
        arrays: dict = {name: array for name in _SWITCHED_OFF if (array := getattr(group, name)) is not None}
        for name, array in arrays.items():
            arrays[name] = np.where(present, array, _SWITCHED_OFF[name])
        group = group._replace(**arrays)
    return group._replace(may_be_outside=group.may_be_outside and bool(group.position.min() < 0))


def _groups(terms: Terms, data: Data, low: Array, high: Array, shares: Array) -> Iterator[Group]:
    """The groups of the observations between those bounds."""
    if low is high:
        yield Group(terms.observed, True, False, shares, data.imputed)
        return
    exact = low == high
    has_low = ~exact & (low > (data.loc if isinstance(data, LogData) else -np.inf))
    has_high = ~exact & (high < np.inf)
    position = data.position(np.where(has_high, high, low))
    is_above = has_low & ~has_high
    is_below = has_high & ~has_low
    intervals = has_low & has_high
    if count := np.count_nonzero(intervals):
        # One group costs less than three, so a few one-sided bounds count as intervals without an end.
        is_open = None
        if np.count_nonzero(is_below) <= count:
            intervals |= is_below
        if 0 < np.count_nonzero(is_above) <= count:
            intervals |= is_above
            is_open = is_above
        start = np.where(has_low, data.position(low), -OUTSIDE)
        width = np.where(has_low, data.width(low, np.where(has_high, high, low)), OUTSIDE)
        group = Group(terms.between, False, is_open is not None, shares, position, start, width, is_open)
        yield _only(group, intervals)
    kinds = ((terms.observed, exact), (terms.above, is_above & ~intervals), (terms.below, is_below & ~intervals))
    for term, present in kinds:
        if present.any():
            yield _only(Group(term, term == terms.observed, term == terms.above, shares, position), present)


def _in_pieces(group: Group) -> list[Group]:
    length = group.position.shape[1]
    if length <= _PIECE:
        return [group]
    return [group.map(itemgetter((slice(None), part))) for part in blocks(length, 1, _PIECE)]


class Likelihood(NamedTuple):
    """Call it with points, (rows, k). The likelihood of one row serves any number of them.

    The value leaves out the part of the densities' Jacobian that depends on the data alone.
    """

    groups: list[Group]
    density_share: Array  # of each row's weight, that of the observed values
    has_threshold: bool
    has_d: bool

    @classmethod
    def of(cls, batch: Batch, data: Data) -> "Likelihood":
        if batch.weights is None:
            shares = np.full(batch.x.shape, 1 / batch.n)
        else:
            shares = batch.weights / batch.total_weight()[:, None]
        terms = batch.family.terms
        groups = list(_groups(terms, data, batch.x, batch.high, shares))
        if batch.is_truncated:
            groups += _groups(terms, data, *batch.window, -shares)
        pieces = [piece for group in groups for piece in _in_pieces(group)]
        density_share = (shares * (batch.x == batch.high)).sum(axis=1)
        return cls(pieces, density_share, isinstance(data, LinearData), terms.shape is not None)

    def take(self, rows: Array) -> "Likelihood":
        if len(self.density_share) == 1:
            return self
        groups = [group.map(lambda array: array[rows]) for group in self.groups]
        return self._replace(groups=groups, density_share=self.density_share[rows])

    def __call__(self, point: Array) -> Derivatives:
        rows, k = point.shape
        slope = point[:, SLOPE]
        total = Derivatives(self.density_share * np.log(slope), np.zeros((rows, k)), np.zeros((rows, k, k)))
        total.gradient[:, SLOPE] = self.density_share / slope
        total.hessian[:, SLOPE, SLOPE] = -total.gradient[:, SLOPE] / slope
        transform = Transform(point[:, THRESHOLD, None]) if self.has_threshold else None
        shape = [np.exp(point[:, LOG_D, None])] if self.has_d else []
        for group in self.groups:
            _add_group(total, group, point, transform, shape)
        return total


def _dot(left: Array, right: Array) -> Array:
    return (left[:, None, :] @ right[:, :, None])[:, 0, 0]


def _jacobian(z: Expansion, slope: Array, per_intercept: float, k: int) -> Array:
    """The derivatives of slope z + per_intercept intercept, (rows, k, observations)."""
    jacobian = np.zeros((len(slope), k, z.value.shape[1]))
    jacobian[:, SLOPE] = z.value
    jacobian[:, INTERCEPT] = per_intercept
    if z.first is not ABSENT:
        np.multiply(slope, z.first, out=jacobian[:, THRESHOLD])
    return jacobian


def _add_group(total: Derivatives, group: Group, point: Array, transform: Transform | None, d: list[Array]) -> None:
    """Add the group's terms, by the chain rule through the variate u and the width w of an interval."""
    value, gradient, hessian = total
    k = point.shape[1]
    shares = group.shares
    slope = point[:, SLOPE, None]
    z = Expansion(group.position)
    width = None if group.width is None else Expansion(group.width)
    if transform is not None:
        distance = transform.log_distance(group.position, group.may_be_outside)
        z = transform.over_skew(distance)
        if group.low is not None and group.width is not None:
            width = transform.over_skew(transform.log_distance_ratio(group.low, group.width))
        if group.is_density:
            value -= _dot(shares, distance.value)
            gradient[:, THRESHOLD] -= _dot(shares, distance.first)
            hessian[:, THRESHOLD, THRESHOLD] -= _dot(shares, distance.second)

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
    for expansion, jacobian, first, by_log_d, second in variables:
        first = shares * first
        gradient += (jacobian @ first[:, :, None])[:, :, 0]
        hessian += second @ jacobian.swapaxes(1, 2)
        if transform is not None:
            cross = _dot(first, expansion.first)
            hessian[:, SLOPE, THRESHOLD] += cross
            hessian[:, THRESHOLD, SLOPE] += cross
            hessian[:, THRESHOLD, THRESHOLD] += slope[:, 0] * _dot(first, expansion.second)
        if d:
            cross = (jacobian @ (shares * by_log_d)[:, :, None])[:, :, 0]
            hessian[:, LOG_D] += cross
            hessian[:, :, LOG_D] += cross
    if d:
        gradient[:, LOG_D] += _dot(shares, term.e)
        hessian[:, LOG_D, LOG_D] += _dot(shares, term.ee)
