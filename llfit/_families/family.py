"""What a family of distributions tells the likelihood, the estimators and the intervals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from .._formulas.forms import Forms
from .._types import Array, Numbers
from .terms import Terms

# Parameters by name, each (rows, 1), or (rows, n) if it depends on covariates.
Values = Mapping[str, Array]


class Jet(NamedTuple):
    """A function of the parameters at each observation, with its derivatives. Those left out are zero.

    Derivatives are in a family's coordinates: the log of a positive parameter, loc in units of the scale at
    hand, and any other parameter as it is. The names in a pair follow the order of `Family.parameters`.
    """

    value: Array
    first: dict[str, Numbers]
    second: dict[tuple[str, str], Numbers]


class ShapeRange(NamedTuple):
    """Where the coordinate of a shape may go in a profile likelihood."""

    low: float
    high: float
    # Whether the models end there. Otherwise the bound stands for an infinite coordinate: a limiting family.
    low_is_edge: bool = False
    high_is_edge: bool = False


class Family(ABC):
    """A family in which a monotone function u of x, the variate, has a standard distribution.

    `variate` is that function, and `terms` is the log-likelihood of u. An instance has no state.
    """

    name: str
    title: str
    parameters: tuple[str, ...]  # in scipy's order: the shapes, loc and scale
    positive: frozenset[str]
    starts_at_loc: bool  # whether loc is the lower end of the support
    prior_reach: float = math.inf  # how far from zero the prior lets the coordinate of a shape go
    forms: Forms
    terms: Terms

    @property
    def shapes(self) -> tuple[str, ...]:
        return self.parameters[:-2]

    @cached_property
    def fixing_keys(self) -> dict[str, str]:
        """The parameter that each of scipy's keywords holds fixed."""
        keys = {}
        for position, shape in enumerate(self.shapes):
            keys.update(dict.fromkeys((f"f{position}", f"f{shape}", f"fix_{shape}"), shape))
        return {**keys, "floc": "loc", "fscale": "scale"}

    @abstractmethod
    def above_start(self, x: Array, values: Values) -> Array:
        """Whether x lies above the lower end of the support."""

    @abstractmethod
    def below_end(self, x: Array, values: Values) -> Array:
        """Whether x lies below the upper end of the support."""

    @abstractmethod
    def variate(self, x: Array, values: Values) -> Jet:
        """u at points inside the support."""

    @abstractmethod
    def log_jacobian(self, x: Array, values: Values) -> Jet:
        """log(du/dx) at points inside the support."""

    @abstractmethod
    def width(self, low: Array, high: Array, values: Values) -> Jet:
        """u(high) - u(low), accurate however narrow the interval."""

    @abstractmethod
    def edge_power(self, values: Values) -> Array:
        """The power of the distance at which probability vanishes towards the finite end of the support.

        If that end is estimated, the likelihood is regular above 2 and unbounded below 1 (Smith, 1985).
        """

    @abstractmethod
    def shape_coordinate(self, name: str, values: Values, fixed: Values) -> Array:
        """A free shape on the scale on which intervals explore it. Zero is an ordinary member of the family."""

    @abstractmethod
    def shapes_at(self, coordinates: Values, fixed: Values) -> dict[str, Array]:
        """The inverse of `shape_coordinate`, for all the shapes that have a coordinate."""

    @abstractmethod
    def shape_range(self, name: str, fixed: Values, observed_ends: tuple[bool, bool]) -> ShapeRange:
        """The range of a coordinate in which the likelihood is bounded.

        `observed_ends` says whether the lowest and the highest record are observed values. An estimated end of the
        support can approach such a value, and the `edge_power` must then be at least 1.
        """

    @abstractmethod
    def log_prior(self, name: str, values: Values) -> Array:
        """The log density of a shape's coordinate under the proper prior of posterior limits."""

    def __repr__(self) -> str:
        return self.name
