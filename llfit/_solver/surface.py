"""The log-likelihood of a batch with a given loc, in the coordinates in which it is concave.

With z = log((x - loc) / centre) / spread, each observation enters through u = a z - b. The coordinates are a, b
and, if the family's terms have a shape d, log d. So c = a / spread and scale = centre exp(b / c), and for fixed d
and no truncation the surface is concave in (a, b).
"""

from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np

from .._families.terms import Term
from .._formulas.pointwise import log_ratio
from .._likelihood.sums import Derivatives
from .._memory import blocks
from .._samples.batch import Batch
from .._types import Array, Numbers

_PIECE = 1 << 14  # values of a long sample that stay in cache


class _Group(NamedTuple):
    """The observations of one kind. Where rows differ in kind, a weight of zero switches a value off."""

    term: Callable[..., Term]
    weight: Array  # (rows, m)
    basis: Array  # (rows, 2, m): the derivative of u in (a, b)
    width: Numbers  # of intervals, in z
    log_jacobian: Numbers  # of observed values: log(dz/dx)

    def take(self, rows: Array) -> "_Group":
        return _Group(self.term, *(None if a is None else a[rows] for a in self[1:]))  # type: ignore[arg-type]


class Surface:
    """Call it with coordinates of shape (rows, k) for `Derivatives`."""

    def __init__(self, batch: Batch, loc: Array, centre: Array, spread: Array):
        """`loc`, `centre` and `spread` have a value per row."""
        terms = batch.family.terms
        self.has_shape = terms.shape is not None
        self.groups: list[_Group] = []
        weights = np.ones(batch.x.shape) if batch.weights is None else batch.weights
        loc, centre, spread = loc[:, None], centre[:, None], spread[:, None]

        def add(term: Callable[..., Term], present: Array, bound: Array, sign: float, low: Numbers = None) -> None:
            present = present & (weights > 0)
            columns = np.flatnonzero(present.any(axis=0))
            for part in blocks(len(columns), 1, _PIECE):
                pick = columns[part]
                here = present[:, pick]
                gap = np.where(here, bound[:, pick] - loc, centre)
                basis = np.full((len(batch), 2, pick.size), -1.0)
                basis[:, 0] = log_ratio(gap, centre) / spread
                width = log_jacobian = None
                if term == terms.observed:
                    log_jacobian = -np.log(gap) - np.log(spread)
                if low is not None:
                    start = np.where(here, low[:, pick] - loc, centre)
                    stretch = np.where(here, (bound[:, pick] - low[:, pick]) / start, 1.0)
                    width = np.where(stretch < 1e300, np.log1p(stretch), np.log(gap) - np.log(start)) / spread
                self.groups.append(_Group(term, sign * weights[:, pick] * here, basis, width, log_jacobian))

        def add_intervals(low: Array, high: Array, sign: float) -> None:
            censored, has_low, has_high = low != high, low > loc, high < np.inf
            add(terms.above, has_low & ~has_high, low, sign)
            add(terms.below, censored & has_high & ~has_low, high, sign)
            add(terms.between, censored & has_high & has_low, high, sign, low)

        add(terms.observed, batch.x == batch.high, batch.x, 1.0)
        if batch.upper is not None:
            add_intervals(batch.x, batch.upper, 1.0)
        if batch.is_truncated:
            add_intervals(*batch.window, -1.0)

    @classmethod
    def around(cls, batch: Batch, params: Array) -> tuple["Surface", Array]:
        """The surface centred on `params`, and their coordinates on it: a = 1 and b = 0."""
        c, *d, loc, scale = params.T
        return cls(batch, loc, scale, 1 / c), np.column_stack([np.ones(len(c)), np.zeros(len(c)), *np.log(d)])

    def take(self, rows: Array) -> "Surface":
        part = copy(self)
        part.groups = [group.take(rows) for group in self.groups]
        return part

    def __call__(self, theta: Array) -> Derivatives:
        value, gradient = np.zeros(len(theta)), np.zeros(theta.shape)
        hessian = np.zeros((*theta.shape, theta.shape[1]))
        a = theta[:, :1]
        shape = [np.exp(theta[:, 2:])] if self.has_shape else []
        for group in self.groups:
            weight, of_u = group.weight, group.basis
            u = (theta[:, None, :2] @ of_u)[:, 0]
            term = group.term(u, *shape) if group.width is None else group.term(u, a * group.width, *shape)
            values = term.value
            gradient[:, :2] += _project(of_u, weight * term.u)
            hessian[:, :2, :2] += (of_u * (weight * term.uu)[:, None]) @ of_u.swapaxes(1, 2)
            if group.width is not None:
                widening = weight * group.width
                mixed = _project(of_u, widening * term.uw)
                gradient[:, 0] += (widening * term.w).sum(axis=1)
                hessian[:, 0, 0] += (widening * group.width * term.ww).sum(axis=1)
                hessian[:, 0, :2] += mixed
                hessian[:, :2, 0] += mixed
            if group.log_jacobian is not None:
                values = values + (group.log_jacobian + np.log(a))
                count = weight.sum(axis=1) / a[:, 0]
                gradient[:, 0] += count
                hessian[:, 0, 0] -= count / a[:, 0]
            value += (weight * values).sum(axis=1)
            if self.has_shape:
                cross = _project(of_u, weight * term.ue)
                if group.width is not None:
                    cross[:, 0] += (widening * term.we).sum(axis=1)
                gradient[:, 2] += (weight * term.e).sum(axis=1)
                hessian[:, 2, 2] += (weight * term.ee).sum(axis=1)
                hessian[:, 2, :2] += cross
                hessian[:, :2, 2] += cross
        return Derivatives(value, gradient, hessian)


def _project(jacobian: Array, slope: Array) -> Array:
    return (jacobian @ slope[:, :, None])[:, :, 0]
