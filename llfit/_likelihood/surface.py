"""The log-likelihood of a batch, with gradient and Hessian, in standardised coordinates.

With z = log((x - loc) / centre) / spread, each observation enters through u = a z - b, or u = a z - b.X with
covariates X. The coordinates are (a, b..., then log d for the exponentiated family). So c = a / spread and
scale = centre exp(b / c), and for fixed d and no truncation the surface is concave in (a, b).

Given `loc_unit`, the derivatives gain a last entry for moving loc by that unit.
"""

from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from .._batch import LOC, Batch, C, D, scale_of
from .._formulas.pointwise import log_ratio
from .._memory import blocks
from .._types import Array, Numbers
from . import terms

# A long sample is taken in pieces of this many multiplications per Hessian. They stay in cache, and are too
# small for BLAS to spread over threads, which costs more than it gains.
_PIECE = 1 << 18


class Derivatives(NamedTuple):
    value: Array  # (rows,)
    gradient: Array  # (rows, k)
    hessian: Array  # (rows, k, k)


class _Group(NamedTuple):
    """The observations of one kind. Where rows differ in kind, a weight of zero switches a value off."""

    term: Callable[..., terms.Term]
    columns: Array
    weight: Array  # (rows, m)
    basis: Array  # (rows, 1 + p, m): the derivative of u in (a, b...)
    width: Numbers  # of intervals, in z
    log_jacobian: Numbers  # of observed values: log(dz/dx)
    nearness: Numbers  # loc_unit / (x - loc)
    width_slope: Numbers  # nearness of an interval's lower end, less that of its upper end

    def take(self, rows: Array) -> "_Group":
        return _Group(self.term, self.columns, *(None if a is None else a[rows] for a in self[2:]))  # type: ignore[arg-type]


class Surface:
    """Call it with coordinates of shape (rows, k) for `Derivatives`."""

    def __init__(self, batch: Batch, loc: Array, centre: Array, spread: Array, loc_unit: Array | None = None):
        """`loc`, `spread` and `loc_unit` have a value per row; `centre` is (rows, 1) or (rows, n)."""
        self.exponentiated = batch.exponentiated
        self.spread = spread[:, None]
        self.n = batch.n
        self.linear = 2 if batch.design is None else 1 + batch.design.shape[1]
        self.with_loc = loc_unit is not None
        self.groups: list[_Group] = []
        weights = np.ones(batch.x.shape) if batch.weights is None else batch.weights

        def add(term: Callable[..., terms.Term], present: Array, gap: Array, sign: float = 1.0) -> None:
            present = present & (weights > 0)
            columns = np.flatnonzero(present.any(axis=0))
            for part in blocks(len(columns), min(max(self.linear**2, 16), 512), _PIECE):
                add_group(term, columns[part], present, gap, sign)

        def add_group(term: Callable[..., terms.Term], columns: Array, present: Array, gap: Array, sign: float) -> None:
            adjacent = columns[-1] - columns[0] == len(columns) - 1
            pick = slice(columns[0], columns[-1] + 1) if adjacent else columns
            present = present[:, pick]
            middle = centre if centre.shape[1] == 1 else centre[:, pick]
            gap = np.where(present, gap[:, pick], middle)
            basis = np.empty((len(batch), self.linear, columns.size))
            basis[:, 0] = log_ratio(gap, middle) / self.spread
            basis[:, 1:] = -1.0 if batch.design is None else -batch.design.take(columns, axis=0).T
            nearness = None if loc_unit is None else np.where(present, loc_unit[:, None] / gap, 0.0)
            width = log_jacobian = width_slope = None
            if term is terms.observed:
                log_jacobian = -np.log(gap) - np.log(self.spread)
            if term is terms.between:
                start = np.where(present, low[:, pick], middle)
                stretch = np.where(present, (batch.high[:, pick] - batch.x[:, pick]) / start, 1.0)
                width = np.where(stretch < 1e300, np.log1p(stretch), np.log(gap) - np.log(start)) / self.spread
                width_slope = None if nearness is None else nearness * stretch
            weight = sign * weights[:, pick] * present
            self.groups.append(_Group(term, columns, weight, basis, width, log_jacobian, nearness, width_slope))

        low = batch.x - loc[:, None]
        if batch.upper is None:
            add(terms.observed, np.True_, low)  # type: ignore[arg-type]
        else:
            high = batch.upper - loc[:, None]
            censored, has_low, has_high = batch.x != batch.upper, low > 0, batch.upper < np.inf
            add(terms.observed, ~censored, low)
            add(terms.above, has_low & ~has_high, low)
            add(terms.below, censored & has_high & ~has_low, high)
            add(terms.between, censored & has_high & has_low, high)
        if batch.entry is not None:
            add(terms.above, batch.entry > loc[:, None], batch.entry - loc[:, None], -1.0)

    @classmethod
    def around(cls, batch: Batch, params: Array, loc_unit: Array | None = None) -> tuple["Surface", Array]:
        """The surface centred on `params`, and their coordinates on it: a = 1 and b = 0."""
        surface = cls(batch, params[:, LOC], scale_of(params, batch.design), 1 / params[:, C], loc_unit)
        theta = np.zeros((len(batch), surface.linear + batch.exponentiated))
        theta[:, 0] = 1
        if batch.exponentiated:
            theta[:, -1] = np.log(params[:, D])
        return surface, theta

    def take(self, rows: Array) -> "Surface":
        part = copy(self)
        part.spread = self.spread[rows]
        part.groups = [group.take(rows) for group in self.groups]
        return part

    def _term(self, group: _Group, theta: Array) -> tuple[terms.Term, Array]:
        """The group's term, and its value with the Jacobian included."""
        u = (theta[:, None, : self.linear] @ group.basis)[:, 0]
        d = np.exp(theta[:, -1:]) if self.exponentiated else None
        term = group.term(u, d) if group.width is None else group.term(u, theta[:, :1] * group.width, d)
        if group.log_jacobian is None:
            return term, term.value
        return term, term.value + (group.log_jacobian + np.log(theta[:, :1]))

    def _jacobians(self, group: _Group, a: Array) -> tuple[Array, Numbers]:
        """The derivatives of u and w in (a, b..., loc)."""
        of_u = group.basis
        if self.with_loc:
            of_u = np.concatenate([of_u, (-a / self.spread * group.nearness)[:, None]], axis=1)
        if group.width is None:
            return of_u, None
        of_w = np.zeros_like(of_u)
        of_w[:, 0] = group.width
        if self.with_loc:
            of_w[:, -1] = a / self.spread * group.width_slope
        return of_u, of_w

    def _in_order(self) -> list[int] | slice:
        """Sums are gathered as (a, b..., loc, log d); this puts loc last."""
        if self.with_loc and self.exponentiated:
            return [*range(self.linear), self.linear + 1, self.linear]
        return slice(None)

    def __call__(self, theta: Array) -> Derivatives:
        k = self.linear + self.with_loc
        size = k + self.exponentiated
        value, gradient, hessian = (
            np.zeros(len(theta)),
            np.zeros((len(theta), size)),
            np.zeros((len(theta), size, size)),
        )
        a = theta[:, :1]
        for group in self.groups:
            term, values = self._term(group, theta)
            weight = group.weight
            of_u, of_w = self._jacobians(group, a)
            slope = weight * term.u
            value += (weight * values).sum(axis=1)
            gradient[:, :k] += _project(of_u, slope)
            hessian[:, :k, :k] += _sandwich(of_u, weight * term.uu, of_u)
            if of_w is not None:
                mixed = _sandwich(of_u, weight * term.uw, of_w)
                gradient[:, :k] += _project(of_w, weight * term.w)
                hessian[:, :k, :k] += _sandwich(of_w, weight * term.ww, of_w) + mixed + mixed.swapaxes(1, 2)
            if group.log_jacobian is not None:
                count = weight.sum(axis=1) / a[:, 0]
                gradient[:, 0] += count
                hessian[:, 0, 0] -= count / a[:, 0]
            if self.exponentiated:
                cross = _project(of_u, weight * term.ue)
                if of_w is not None:
                    cross += _project(of_w, weight * term.we)
                gradient[:, k] += (weight * term.e).sum(axis=1)
                hessian[:, k, k] += (weight * term.ee).sum(axis=1)
                hessian[:, k, :k] += cross
                hessian[:, :k, k] += cross
            if self.with_loc:  # u, w and the Jacobian are not linear in loc
                near = group.nearness
                first, second = -slope * near, -slope * near**2
                if of_w is not None:
                    widening = weight * term.w * group.width_slope
                    first, second = first + widening, second + widening * (group.width_slope + 2 * near)
                mixed = (first / self.spread).sum(axis=1)
                hessian[:, 0, k - 1] += mixed
                hessian[:, k - 1, 0] += mixed
                hessian[:, k - 1, k - 1] += (second * a / self.spread).sum(axis=1)
                if group.log_jacobian is not None:
                    gradient[:, k - 1] += (weight * near).sum(axis=1)
                    hessian[:, k - 1, k - 1] += (weight * near**2).sum(axis=1)
        order = self._in_order()
        return Derivatives(value, gradient[:, order], hessian[:, order][:, :, order])

    def by_observation(self, theta: Array) -> tuple[Array, Array]:
        """Each observation's share of the value, (rows, n), and of the gradient, (rows, k, n)."""
        k = self.linear + self.with_loc
        value = np.zeros((len(theta), self.n))
        gradient = np.zeros((len(theta), k + self.exponentiated, self.n))
        for group in self.groups:
            term, values = self._term(group, theta)
            of_u, of_w = self._jacobians(group, theta[:, :1])
            score = of_u * term.u[:, None]
            if of_w is not None:
                score += of_w * term.w[:, None]
            if group.log_jacobian is not None:
                score[:, 0] += 1 / theta[:, :1]
                if self.with_loc:
                    score[:, -1] += group.nearness
            if self.exponentiated:
                score = np.concatenate([score, term.e[:, None]], axis=1)
            value[:, group.columns] += group.weight * values
            gradient[:, :, group.columns] += group.weight[:, None] * score
        return value, gradient[:, self._in_order()]


def _project(jacobian: Array, slope: Array) -> Array:
    return (jacobian @ slope[:, :, None])[:, :, 0]


def _sandwich(left: Array, curvature: Array, right: Array) -> Array:
    return (left * curvature[:, None]) @ right.swapaxes(1, 2)


def loglikelihood(batch: Batch, params: Array) -> Array:
    """The log-likelihood of each row; -inf where a value lies at or below loc."""
    surface, theta = Surface.around(batch, params)
    value = surface(theta).value
    return np.where(batch.high.min(axis=1) <= params[:, LOC], -np.inf, value)
