"""The model to fit: a family, what is held fixed, and covariates. `Spec` alone knows the layout of a parameter row.

A row follows the family's parameters, fixed ones included, so that without covariates it is what scipy's ``fit``
returns. A parameter with a `Predictor` takes a column for each coefficient, on the scale of the `Link` that its family
states. Those coefficients are in an orthogonal `Basis` of the covariates, which keeps a regression well conditioned
whatever their units.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._families.family import IDENTITY, LOG, Family, Link
from .._resources import blocks
from .._types import Array, Index, Numbers

_COLLINEAR = 1e-9  # the share of a column's length that must be its own


class Basis(NamedTuple):
    """Orthogonal columns of mean square one that span the covariates, whatever their units and offsets."""

    centre: Array  # taken from each column, if there is a constant one to make up for it
    constant: int | None  # the column that is constant
    level: float  # its value
    to_coefficients: Array  # from the coefficients of the basis to those of the centred columns
    mean: Array | None = None  # of the fitted rows, in the basis. Only models stored by earlier releases lack it.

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
    remedy = "Drop one of the columns."
    if re.search(r"\b(cr|cc|te)\(", names[j]) and "constraints=" not in names[j]:
        remedy = "The columns of such a spline add up to one. Give it constraints='center'."
    elif re.search(r"\bbs\(.*include_intercept=True", names[j]):
        remedy = "The columns of that spline add up to one. Remove include_intercept=True."
    return ValueError(f"Column {names[j]!r} {reason}: the coefficients are not determined. {remedy}")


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
    means = exog.mean(axis=0)
    centre = np.zeros(p)
    if constant is not None:
        centre = np.where(lowest == highest, lowest, means)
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
    return Basis(centre, constant, level, to_coefficients, (means - centre) @ to_coefficients)


@dataclass(frozen=True)
class Predictor:
    """link(parameter) = design @ coefficients + offset, at each observation. All rows of a batch share it."""

    design: Array  # (n, p), in the basis
    basis: Basis
    offset: Array | None = None

    def take(self, observations: Index) -> "Predictor":
        offset = None if self.offset is None else self.offset[observations]
        return Predictor(self.design[observations], self.basis, offset)

    def __call__(self, coefficients: Array) -> Array:
        """The parameter on the scale of its link, (rows, n)."""
        linear = coefficients @ self.design.T
        return linear if self.offset is None else linear + self.offset


@dataclass(frozen=True)
class Spec:
    """A model: its family, its fixed parameters, and the `Predictor` of each parameter that has covariates."""

    family: Family
    fixed: Mapping[str, Numbers]  # by parameter: a float, or an array with one value per row
    predictors: Mapping[str, Predictor] = field(default_factory=dict)

    @cached_property
    def slots(self) -> dict[str, slice]:
        """The columns of each parameter."""
        slots = {}
        start = 0
        for name in self.family.parameters:
            count = self.predictors[name].design.shape[1] if name in self.predictors else 1
            slots[name] = slice(start, start + count)
            start += count
        return slots

    @cached_property
    def owners(self) -> list[str]:
        """The parameter of each column."""
        return [name for name, slot in self.slots.items() for _ in range(slot.start, slot.stop)]

    @property
    def width(self) -> int:
        return len(self.owners)

    @cached_property
    def free(self) -> tuple[str, ...]:
        """The parameters to estimate."""
        return tuple(name for name in self.family.parameters if name not in self.fixed)

    @cached_property
    def free_columns(self) -> Array:
        """Their columns. Derivatives and steps have a coordinate for each, in this order."""
        return np.array([j for j, name in enumerate(self.owners) if name not in self.fixed], dtype=np.intp)

    @cached_property
    def coordinates(self) -> dict[str, slice]:
        """The coordinates of each free parameter."""
        owners = [name for name in self.owners if name not in self.fixed]
        return {name: slice(owners.index(name), owners.index(name) + owners.count(name)) for name in self.free}

    def link_of(self, column: int) -> Link:
        """The map from a column to its coordinate. A coefficient is its own."""
        name = self.owners[column]
        return IDENTITY if name in self.predictors else self.family.link(name)

    @cached_property
    def linked(self) -> list[tuple[int, int, Link]]:
        """The coordinate, the column and the link of each free column whose link is not the identity."""
        links = [(j, int(column), self.link_of(column)) for j, column in enumerate(self.free_columns)]
        return [entry for entry in links if entry[2] is not IDENTITY]

    @cached_property
    def is_positive(self) -> Array:
        """For each column, whether it must be positive. The coordinate of such a column is its log."""
        return np.array([self.link_of(column) is LOG for column in range(self.width)])

    @property
    def is_anchored(self) -> bool:
        """Whether the support starts at a known point."""
        return self.family.starts_at_loc and "loc" in self.fixed

    @property
    def has_limiting_families(self) -> bool:
        """Whether loc or a second shape is in play, so that estimates can run towards a limiting family."""
        return len(self.family.shapes) > 1 or "loc" in self.free

    @property
    def support_start(self) -> Numbers:
        """The lower end of the support as far as it is known beforehand."""
        return self.fixed["loc"] if self.is_anchored else -np.inf

    def column(self, params: Array, name: str) -> Array:
        """A view of one parameter without covariates."""
        return params[..., self.slots[name].start]

    def values(self, params: Array) -> dict[str, Array]:
        """Each parameter as (rows, 1), or with covariates (rows, n), in scipy's order."""
        values = {name: params[:, slot] for name, slot in self.slots.items()}
        for name, predictor in self.predictors.items():
            values[name] = self.family.link(name).inverse(predictor(values[name]))
        return values

    def rows(self, count: int, **estimates: Numbers) -> Array:
        """Parameter rows from estimates by name, (rows,) or (rows, p). Fixed parameters fill themselves in."""
        columns = np.empty((self.width, count))
        for name, slot in self.slots.items():
            value = self.fixed[name] if name in self.fixed else estimates[name]
            columns[slot] = np.transpose(value) if name in self.predictors else value
        return columns.T

    def intercept(self, name: str) -> Numbers:
        """The coefficients that add one to a parameter at all observations, on the scale of its link, or come nearest.

        They are the means of the columns over all the rows of the basis, where they are orthogonal with a mean square
        of one. Over a part of the rows they are not.
        """
        if name not in self.predictors:
            return 1.0
        predictor = self.predictors[name]
        return predictor.design.mean(axis=0) if predictor.basis.mean is None else predictor.basis.mean

    def origin(self, params: Array) -> Array:
        """The loc from which each row's resamples are measured. If it has covariates, they are measured from zero."""
        return np.zeros(len(params)) if "loc" in self.predictors else self.column(params, "loc")

    def loc_unit(self, params: Array) -> Array:
        """The unit in which loc's coordinates are measured, (rows, 1): the scale, at the mean of any covariates."""
        scale = params[:, self.slots["scale"]]
        if "scale" not in self.predictors:
            return scale
        return np.exp(scale @ self.predictors["scale"].basis.mean)[:, None]

    def units(self, params: Array) -> Array:
        """How much each free column changes with its coordinate, (rows, k)."""
        units = np.ones_like(params)
        for _, column, link in self.linked:
            units[:, column] = link.slope(params[:, column])
        if "loc" not in self.fixed:
            units[:, self.slots["loc"]] = self.loc_unit(params)
        return units[:, self.free_columns]

    def moved(self, params: Array, step: Array) -> Array:
        """The rows after a step, (rows, k), in the coordinates at `params`."""
        after = params.copy()
        change = step if "loc" in self.fixed else step * self.units(params)
        after[:, self.free_columns] += change
        for j, column, link in self.linked:
            after[:, column] = link.moved(params[:, column], step[:, j])
        return after

    def fixing(self, **values: Numbers) -> "Spec":
        return Spec(self.family, {**self.fixed, **values}, self.predictors)

    def map_rows(self, function: Callable[[Array], Array]) -> "Spec":
        """Apply a function to each fixed parameter that has a value per row."""
        if not any(isinstance(value, np.ndarray) for value in self.fixed.values()):
            return self
        fixed = {name: function(v) if isinstance(v, np.ndarray) else v for name, v in self.fixed.items()}
        return Spec(self.family, fixed, self.predictors)

    def take_observations(self, observations: Index) -> "Spec":
        if not self.predictors:
            return self
        predictors = {name: predictor.take(observations) for name, predictor in self.predictors.items()}
        return Spec(self.family, self.fixed, predictors)

    @cached_property
    def order(self) -> list[str]:
        """The parameters as users see them: in the family's order, but the main formula's first and a fraction last."""
        first = [self.family.linear_parameter] if self.predictors else []
        last = [name for name in self.family.parameters if name in self.family.fractions]
        return [*first, *(name for name in self.family.parameters if name not in (*first, *last)), *last]

    @cached_property
    def reported_parameters(self) -> tuple[str, ...]:
        return tuple(name for name in self.order if name not in self.fixed)

    @cached_property
    def reported_columns(self) -> Array:
        """The column behind each entry of `reported`."""
        columns = np.arange(self.width)
        return np.concatenate([columns[self.slots[name]] for name in self.reported_parameters])

    @cached_property
    def is_tested(self) -> Array:
        """For each reported parameter, whether zero is a hypothesis: it is for coefficients and signed shapes."""
        signed = [name for name in self.family.shapes if self.family.link(name) is IDENTITY]
        return np.array([self.owners[column] in (*signed, *self.predictors) for column in self.reported_columns])

    def reported(self, params: Array) -> Array:
        """The free parameters of rows, with coefficients for the user's own covariates. It is linear."""
        if self.predictors:
            params = params.copy()
        for name, predictor in self.predictors.items():
            slot = self.slots[name]
            params[..., slot] = params[..., slot] @ predictor.basis.to_user().T
        return params[..., self.reported_columns]

    @cached_property
    def embedding(self) -> Array:
        """The matrix, (width, k), that takes reported parameters to the free columns of a row."""
        matrix = np.eye(self.width)
        for name, predictor in self.predictors.items():
            slot = self.slots[name]
            matrix[slot, slot] = predictor.basis.from_user()
        return matrix[:, self.reported_columns]

    def from_reported(self, reported: Array) -> Array:
        """The inverse of `reported`, for (rows, k)."""
        params = reported @ self.embedding.T
        for name, value in self.fixed.items():
            params[..., self.slots[name].start] = value
        return params
