"""What estimators take and return: samples of equal size, a row each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ._memory import require_memory
from ._types import Array, Numbers

PARAMETERS = ("c", "d", "loc", "scale")
C, D, LOC, SCALE = range(4)


@dataclass(slots=True)
class Batch:
    """Samples and the model to fit to them. No array held here is ever written to."""

    x: Array  # (rows, n): the values, or their lower bounds if `upper` is given
    fixed: dict[str, Numbers]  # by parameter name: a float, or an array with one value per row
    exponentiated: bool = False
    upper: Array | None = None  # equal to x where observed; bounds may be infinite
    weights: Array | None = None  # counts
    entry: Array | None = None  # left truncation
    design: Array | None = None  # (n, p): covariates of log(scale), shared by all rows

    def __len__(self) -> int:
        return len(self.x)

    @property
    def n(self) -> int:
        return self.x.shape[1]

    @property
    def high(self) -> Array:
        """Upper bounds, whether or not anything is censored."""
        return self.x if self.upper is None else self.upper

    @property
    def is_complete(self) -> bool:
        """Whether every value is observed, once, with nothing else to it."""
        return self.upper is None and self.weights is None and self.entry is None and self.design is None

    @property
    def free(self) -> list[int]:
        """Columns of `Estimates.params` that are to be estimated."""
        return [i for i, p in enumerate(PARAMETERS) if p not in self.fixed and (p != "d" or self.exponentiated)]

    @property
    def positive(self) -> list[int]:
        """Columns of `Estimates.params` that must be positive."""
        return [C, D, SCALE] if self.design is None else [C, D]

    def total_weight(self) -> Array:
        return np.full(len(self), float(self.n)) if self.weights is None else self.weights.sum(axis=1)

    def held(self, name: str) -> Array:
        """A fixed parameter's value in each row."""
        value = self.fixed[name]
        return value if isinstance(value, np.ndarray) else np.full(len(self), value)

    def fixing(self, **values: Numbers) -> "Batch":
        return replace(self, fixed={**self.fixed, **values})

    def above_loc(self) -> Array:
        """x - loc, for a fixed loc."""
        loc = self.fixed["loc"]
        if isinstance(loc, np.ndarray):
            return self.x - loc[:, None]
        return self.x - loc if loc else self.x

    def take(self, rows: Array | slice) -> "Batch":
        upper, weights, entry = (None if a is None else a[rows] for a in (self.upper, self.weights, self.entry))
        fixed = {name: v[rows] if isinstance(v, np.ndarray) else v for name, v in self.fixed.items()}
        return Batch(self.x[rows], fixed, self.exponentiated, upper, weights, entry, self.design)

    def shifted(self, origin: Array) -> "Batch":
        """The same samples, each measured from its own origin."""
        upper, entry = (None if a is None else a - origin[:, None] for a in (self.upper, self.entry))
        fixed = {name: v - origin if name == "loc" else v for name, v in self.fixed.items()}
        return replace(self, x=self.x - origin[:, None], upper=upper, entry=entry, fixed=fixed)

    def expanded(self) -> "Batch":
        """The same samples with each value repeated by its count. All rows must have the same counts."""
        if self.weights is None:
            return self
        total = float(self.weights[0].sum())
        width = 32 if self.design is None else 32 + 4 * self.design.shape[1]
        require_memory(
            width * total * len(self),
            f"Writing out {total:,.0f} counted observations",
            "Use method 'mle' with 'wald', 'log' or 'profile' intervals, which work on the counts.",
        )
        columns = np.repeat(np.arange(self.n), self.weights[0].astype(np.intp))
        upper, entry = (None if a is None else a[:, columns] for a in (self.upper, self.entry))
        design = None if self.design is None else self.design[columns]
        return Batch(self.x[:, columns], self.fixed, self.exponentiated, upper, None, entry, design)


class Estimates(NamedTuple):
    """One fit per row of a batch."""

    params: Array  # (rows, 4): c, d, loc, scale. With a design, its coefficients stand in place of scale.
    status: Array  # (rows,): bits from `_causes`, 0 for a clean fit

    @classmethod
    def of(cls, c: Array, loc: Numbers, scale: Numbers, d: Numbers = 1.0, status: Numbers = 0) -> "Estimates":
        params = np.empty((4, len(c)))
        params[C], params[D], params[LOC], params[SCALE] = c, d, loc, scale
        return cls(params.T, np.zeros(len(c), dtype=np.int64) | status)

    @classmethod
    def blank(cls, rows: int, width: int = 4) -> "Estimates":
        return cls(np.full((width, rows), np.nan).T, np.zeros(rows, dtype=np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Estimates"]) -> "Estimates":
        return cls(np.concatenate([p.params for p in parts]), np.concatenate([p.status for p in parts]))

    def put(self, rows: Array | slice, other: "Estimates") -> None:
        self.params[rows] = other.params
        self.status[rows] = other.status


def scale_of(params: Array, design: Array | None) -> Array:
    """The scale of each row, as a column; with a design, that of each observation."""
    return params[:, SCALE:] if design is None else np.exp(params[:, SCALE:] @ design.T)
