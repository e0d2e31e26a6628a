"""`Target`: a quantity at m points, in the form that every interval method takes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .._samples.spec import Spec
from .._types import Array, Index, Numbers


class Range(NamedTuple):
    """The values that a quantity can take, and the map onto them from its raw values, which fill the real line.

    A raw value is the logit between two finite ends, the log of the distance above a finite lower end, and
    otherwise the value itself. The ends are (rows, m).
    """

    low: Array
    high: Array

    @property
    def is_bounded(self) -> Array:
        return self.high < np.inf

    def report(self, raw: Array) -> Array:
        with np.errstate(all="ignore"):
            share = self.low + (self.high - self.low) * special.expit(raw)
            return np.where(self.is_bounded, share, np.where(self.low > -np.inf, self.low + np.exp(raw), raw))

    def slope(self, raw: Array) -> Array:
        """The derivative of `report`."""
        with np.errstate(all="ignore"):
            of_share = (self.high - self.low) * special.expit(raw) * special.expit(-raw)
            return np.where(self.is_bounded, of_share, np.where(self.low > -np.inf, np.exp(raw), 1.0))


class Argument(NamedTuple):
    """The points at which a quantity is asked for. They lie strictly between `low` and `high`."""

    name: str
    description: str
    low: float = -np.inf
    high: float = np.inf


@dataclass(frozen=True)
class Quantity:
    """A row of the catalogue, from which results get a method of this name."""

    name: str
    title: str
    raw: Callable[["Target", Array], Array]  # from parameter rows to raw values, (rows, m)
    ends: Callable[[Spec, Array], tuple[Numbers, Numbers]]  # of its range, given the points
    argument: Argument | float = 0.0  # or the one point, if the caller has no say
    conditional: bool = False  # whether it takes `given`
    # Whether a hypothesis about it is one about c or about one quantile, for which pivots are exact.
    pivotal: bool = False
    is_time: bool = False
    is_capped: bool = False  # whether it is at most its argument
    is_parameter: bool = False  # whose "wald" limits are statsmodels', and may leave the range
    when_infinite: str | None = None  # the warning
    members: int = 1  # how many distributions go into one value


@dataclass(frozen=True)
class Target:
    """Call it with parameter rows for the raw values, (rows, m).

    The rows are (rows, width), or (rows, m, width) if each point has its own.
    """

    quantity: Quantity
    spec: Spec  # whose predictors, if any, have a row of covariates for each point
    at: Array  # (m,): the probabilities, the times, or the positions among the reported parameters
    range: Range
    given: Array | None = None  # (m,): the time already survived

    @classmethod
    def of(cls, quantity: Quantity, spec: Spec, at: Array, given: Array | None = None) -> "Target":
        low, high, _ = np.broadcast_arrays(*quantity.ends(spec, at), at[None])
        return cls(quantity, spec, at, Range(low, high), given)

    def __len__(self) -> int:
        return len(self.at)

    def __call__(self, params: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.quantity.raw(self, params), (len(params), len(self)))

    def arguments(self, params: Array) -> list[Array]:
        """The family's parameters at each point, in scipy's order."""
        if params.ndim == 2:
            return list(self.spec.values(params).values())
        values = {name: params[..., slot.start] for name, slot in self.spec.slots.items()}
        for name, predictor in self.spec.predictors.items():
            linear = np.einsum("rmp,mp->rm", params[..., self.spec.slots[name]], predictor.design)
            values[name] = np.exp(linear if predictor.offset is None else linear + predictor.offset)
        return list(values.values())

    def values(self, params: Array) -> Array:
        """The quantity as it is reported."""
        return self.range.report(self(params))

    @property
    def ends(self) -> tuple[Array, Array]:
        """The least and the greatest possible value, (rows, m). They lie within the `range` of the raw scale."""
        low, high = self.range
        if self.quantity.is_time and self.given is not None:
            low = np.maximum(low, self.given)
        return low, np.minimum(high, self.at) if self.quantity.is_capped else high

    def clip(self, limits: Array) -> Array:
        return limits if self.quantity.is_parameter else np.clip(limits, *self.ends)

    def for_rows(self, rows: slice) -> "Target":
        """The target for some rows of the fit, whose fixed parameters may set its range."""
        return Target.of(self.quantity, self.spec.map_rows(lambda values: values[rows]), self.at, self.given)

    def take(self, points: Index) -> "Target":
        return replace(
            self,
            spec=self.spec.take_observations(points),
            at=self.at[points],
            range=Range(self.range.low[:, points], self.range.high[:, points]),
            given=None if self.given is None else self.given[points],
        )
