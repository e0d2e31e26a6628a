"""What the plots are drawn from. Nothing here knows of models or of their results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array

Quantity = Literal["sf", "hazard", "isf"]


class Distribution(Protocol):
    """The part of a frozen scipy distribution that the plots use. Either end of its support may be infinite."""

    def support(self) -> tuple[float, float]: ...
    def pdf(self, x: ArrayLike, /) -> Array: ...
    def logpdf(self, x: ArrayLike, /) -> Array: ...
    def cdf(self, x: ArrayLike, /) -> Array: ...
    def sf(self, x: ArrayLike, /) -> Array: ...
    def logsf(self, x: ArrayLike, /) -> Array: ...
    def ppf(self, p: ArrayLike, /) -> Array: ...
    def isf(self, p: ArrayLike, /) -> Array: ...


@dataclass(frozen=True)
class Sample:
    """Each value lies in (low, high], or at high if the two are equal, and could be seen only in (entry, rtrunc]."""

    low: Array
    high: Array
    weights: Array
    entry: Array
    rtrunc: Array

    @classmethod
    def of(
        cls,
        low: ArrayLike,
        high: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        rtrunc: ArrayLike | None = None,
    ) -> "Sample":
        """A sample of one dimension, with defaults for what is not given."""
        columns = np.broadcast_arrays(
            low,
            low if high is None else high,
            1.0 if weights is None else weights,
            -np.inf if entry is None else entry,
            np.inf if rtrunc is None else rtrunc,
        )
        return cls(*(np.ravel(column).astype(float) for column in columns))

    @property
    def observed(self) -> Array:
        return self.low == self.high

    def take(self, rows: Array) -> "Sample":
        return Sample(self.low[rows], self.high[rows], self.weights[rows], self.entry[rows], self.rtrunc[rows])

    def mapped(self, increasing: Callable[[Array], Array]) -> "Sample":
        """The sample on another scale. The function gets a value for each row, so it may differ from row to row."""

        def bound(values: Array) -> Array:
            return np.where(np.isinf(values), values, increasing(values))

        return Sample(bound(self.low), bound(self.high), self.weights, bound(self.entry), bound(self.rtrunc))


@dataclass(frozen=True)
class Band:
    """Pointwise confidence limits of a fit."""

    limits: Callable[[Quantity, Array], Array]  # lower and upper, (2, m), at m values, or for "isf" probabilities
    label: str


@dataclass(frozen=True)
class Group:
    """A sample and the fits to draw over it, by label. Groups that have a label get a colour each."""

    sample: Sample
    fits: Mapping[str, Distribution]
    band: Band | None = None  # of the first fit
    label: str | None = None
