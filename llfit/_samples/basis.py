"""A well-conditioned basis for covariates, in which regressions are fitted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._memory import blocks
from .._types import Array

_COLLINEAR = 1e-9  # the share of a column's length that must be its own


class Basis(NamedTuple):
    """Orthogonal columns of mean square one that span the covariates, whatever their units and offsets."""

    centre: Array  # taken from each column, if there is a constant one to make up for it
    constant: int | None  # the column that is constant
    level: float  # its value
    to_coefficients: Array  # from the coefficients of the basis to those of the centred columns

    def rows(self, exog: Array) -> Array:
        """Rows of covariates, in the basis."""
        design = np.empty(exog.shape, order="F")
        for part in blocks(*exog.shape):
            block = exog[part]
            if self.constant is not None:
                block = block - np.outer(self.centre, block[:, self.constant] / self.level).T
            design[part] = block @ self.to_coefficients
        return design

    def _centring(self, sign: float) -> Array:
        matrix = np.eye(len(self.centre))
        if self.constant is not None:
            matrix[self.constant] += sign * self.centre / self.level
        return matrix

    def to_user(self) -> Array:
        """The matrix from the coefficients of the basis to those of the user's columns."""
        return self._centring(-1) @ self.to_coefficients

    def from_user(self) -> Array:
        return np.linalg.solve(self.to_coefficients, self._centring(1))


def listed(names: Sequence[str], involved: Array) -> str:
    return ", ".join(repr(name) for name, yes in zip(names, involved, strict=True) if yes)


def _triangular_factor(matrix: Array) -> Array:
    """The R of a QR factorisation, by the quicker way of the Gram matrix when that loses nothing that matters."""
    gram = matrix.T @ matrix
    eigenvalues = np.linalg.eigvalsh(gram)
    if eigenvalues[0] > 1e-6 * eigenvalues[-1]:
        return np.linalg.cholesky(gram).T
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _collinear(j: int, triangle: Array, shift: Array, constant: int | None, names: Sequence[str]) -> ValueError:
    """The error for column j, which is a mix of earlier ones. `shift` is the centre of each scaled column."""
    mix = np.zeros(len(names))
    mix[:j] = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
    mix[j] = -1.0
    length = np.linalg.norm(triangle, axis=0)
    involved = np.abs(mix) * length > 1e-6 * length[j]
    if constant is not None and abs(mix @ shift) > 1e-6 * np.abs(mix * shift).sum():
        involved[constant] = True
    involved[j] = False
    reason = f"is collinear with {listed(names, involved)}" if involved.any() else "is all zero, so it is collinear"
    return ValueError(f"Column {names[j]!r} {reason}: the coefficients are not determined. Drop one of the columns.")


def orthogonal_basis(exog: Array, names: Sequence[str]) -> Basis:
    """The basis, or an error that names collinear columns."""
    n, p = exog.shape
    if n < p:
        raise ValueError(f"Too few rows: {n} cannot determine {p} coefficients. Drop covariates or supply more data.")
    exog = np.asfortranarray(exog)
    lowest = exog.min(axis=0)
    highest = exog.max(axis=0)
    constants = np.flatnonzero((lowest == highest) & (lowest != 0))
    constant = int(constants[0]) if constants.size else None
    centre = np.zeros(p)
    if constant is not None:
        centre = np.where(lowest == highest, lowest, exog.mean(axis=0))
        centre[constant] = 0
    size = np.maximum(highest - centre, centre - lowest)
    size[size == 0] = 1
    scaled = exog - centre
    scaled /= size
    triangle = _triangular_factor(scaled)
    # A large offset leaves rounding in a column that is otherwise a combination of the others.
    noise = _COLLINEAR * np.linalg.norm(triangle, axis=0) + 4e-16 * np.sqrt(n) * np.abs(centre) / size
    dependent = np.flatnonzero(np.abs(np.diag(triangle)) <= noise)
    if dependent.size:
        raise _collinear(dependent[0], triangle, centre / size, constant, names)
    to_coefficients = np.linalg.inv(triangle) / size[:, None] * np.sqrt(n)
    level = 1.0 if constant is None else float(lowest[constant])
    return Basis(centre, constant, level, to_coefficients)
