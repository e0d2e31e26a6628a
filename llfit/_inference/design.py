"""Covariates: a well-conditioned basis for them, and the checks that they determine the coefficients."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from .._batch import Batch
from .._causes import InfeasibleError
from .._types import Array

_COLLINEAR = 1e-9  # the share of a column's length that must be its own


class Basis(NamedTuple):
    """Orthogonal columns that span the covariates, whatever their units and offsets."""

    offset: Array  # taken from each column, times `level`
    constant: int | None  # the column that is constant
    level: float
    to_coefficients: Array  # from the coefficients of the basis to those of the centred columns

    def rows(self, exog: Array) -> Array:
        """Rows of covariates, in the basis."""
        if self.constant is not None:
            exog = exog - np.outer(self.offset, exog[:, self.constant] / self.level).T
        return exog @ self.to_coefficients

    def _centring(self, sign: float) -> Array:
        matrix = np.eye(len(self.offset))
        if self.constant is not None:
            matrix[self.constant] += sign * self.offset / self.level
        return matrix

    def to_user(self) -> Array:
        """The matrix from the coefficients of the basis to those of the user's columns."""
        return self._centring(-1) @ self.to_coefficients

    def from_user(self) -> Array:
        return np.linalg.solve(self.to_coefficients, self._centring(1))


def _listed(names: list[str], involved: Array) -> str:
    return ", ".join(repr(name) for name, yes in zip(names, involved, strict=True) if yes)


def _triangular_factor(matrix: Array) -> Array:
    """The R of a QR factorisation, by the quicker way of the Gram matrix when that loses nothing that matters."""
    gram = matrix.T @ matrix
    values = np.linalg.eigvalsh(gram)
    return np.linalg.cholesky(gram).T if values[0] > 1e-6 * values[-1] else np.asarray(np.linalg.qr(matrix, mode="r"))


def orthogonal_basis(exog: Array, names: list[str]) -> Basis:
    """The basis, or an error that names collinear columns."""
    n, p = exog.shape
    exog = np.asfortranarray(exog)
    if n < p:
        raise ValueError(f"Too few rows: {n} cannot determine {p} coefficients. Drop covariates or supply more data.")
    constants = np.flatnonzero((exog == exog[0]).all(axis=0) & (exog[0] != 0))
    constant = int(constants[0]) if constants.size else None
    offset = np.zeros(p)
    if constant is not None:
        offset = exog[0] + (exog - exog[0]).mean(axis=0)
        offset[constant] = 0
    centred = exog - offset
    size = np.abs(centred).max(axis=0)
    size[size == 0] = 1
    centred /= size
    r = _triangular_factor(centred)
    length = np.linalg.norm(r, axis=0)
    # A large offset leaves rounding in a column that is otherwise a combination of the others.
    noise = _COLLINEAR * length + 4e-16 * np.sqrt(n) * np.abs(offset) / size
    for j in np.flatnonzero(np.abs(np.diag(r)) <= noise)[:1]:
        mix = np.append(np.linalg.solve(r[:j, :j], r[:j, j]), np.r_[-1.0, np.zeros(p - j - 1)])
        involved = np.abs(mix) * length > 1e-6 * length[j]
        shift = mix / size * offset
        if constant is not None and abs(shift.sum()) > 1e-6 * np.abs(shift).sum():
            involved[constant] = True
        involved[j] = False
        reason = (
            f"is collinear with {_listed(names, involved)}" if involved.any() else "is all zero, so it is collinear"
        )
        raise ValueError(f"Column {names[j]!r} {reason}: the coefficients are not determined. Drop one of the columns.")
    inverse = np.linalg.inv(r) / size[:, None] * np.sqrt(n)
    return Basis(offset, constant, 1.0 if constant is None else float(exog[0, constant]), inverse)


def _describe_group(rows: Array, columns: Mapping[str, Any]) -> str | None:
    """The rows as the levels of one column, if they are that."""
    for name, column in columns.items():
        values = np.asarray(column)
        levels = list(dict.fromkeys(values[rows].tolist()))
        if len(levels) <= 5 and not any((values[~rows] == level).any() for level in levels):
            return f"{name} = {' or '.join(map(repr, levels))}"
    return None


def require_events(batch: Batch, basis: Basis, names: list[str], columns: Callable[[], Mapping[str, Array]]) -> None:
    """Refuse data in which some coefficient can run to infinity, raising the likelihood all the way.

    That takes a direction that leaves the scale of every event alone, and moves that of censored rows only
    to the side on which they are censored. `columns` gives the user's covariates, to name the group by.
    """
    low, high, design = batch.x[0], batch.high[0], batch.design
    assert design is not None
    side = (high == np.inf).astype(float) - (low == -np.inf)
    if abs(side.sum()) == len(side):
        return  # every row is censored on one side, which has its own message
    events = design.compress(side == 0, axis=0)
    values, vectors = np.linalg.eigh(events.T @ events)
    unseen = vectors[:, values < 1e-11 * max(len(events), 1)]
    if not unseen.size:
        return
    pull = np.unique(np.round(side[side != 0, None] * (design[side != 0] @ unseen), 10), axis=0)
    best = optimize.linprog(-pull.sum(axis=0), A_ub=-pull, b_ub=np.full(len(pull), 1e-9), bounds=(-1, 1))
    if not best.success or -best.fun < 1e-5:
        return
    direction = unseen @ best.x
    moved = np.abs(design @ direction) > 1e-6
    known = columns()
    reach = np.abs(basis.to_user() @ direction) * [np.abs(known[name]).max() for name in names]
    group = _describe_group(moved, known)
    raise InfeasibleError(
        f"The group {f'with {group}' if group else 'set apart by the covariates'} ({moved.sum()} rows) has no "
        f"events: all of it is censored, so the coefficients of {_listed(names, reach > 1e-6)} have no finite "
        "estimate. Merge that group with another, or drop its rows."
    )
