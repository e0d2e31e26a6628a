"""What a family of distributions is: a monotone function u of x, the variate, that has a standard distribution.

`Terms` gives the standard distribution's log-likelihood for each kind of censoring, and `Family` the variate and the
distribution functions. Those two are all that maximum likelihood needs. F and S are the logistic cdf and survival
function.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from .._types import Array, Numbers

ABSENT = np.zeros(())  # stands for the derivatives in a variable that there is none of

# Parameters by name, each (rows, 1), or (rows, n) if it depends on covariates.
Values = Mapping[str, Array]


class Term(NamedTuple):
    """One observation's log-likelihood, with derivatives named by their variables.

    These are u, the variate at the value or bound; w, the width of an interval in u; and e, the standard
    distribution's own shape, if it has one, on the scale of its `Link`.
    """

    value: Array
    u: Array
    uu: Array
    e: Array = ABSENT
    ue: Array = ABSENT
    ee: Array = ABSENT
    w: Array = ABSENT
    uw: Array = ABSENT
    ww: Array = ABSENT
    we: Array = ABSENT


class Terms(ABC):
    """A standard distribution of u. Its methods end with the value of its `shape`, if it has one."""

    shape: str | None = None

    @abstractmethod
    def observed(self, u: Array, *shape: Array) -> Term:
        """The log density of u. The Jacobian from u to x is left to the caller."""

    @abstractmethod
    def below(self, u: Array, *shape: Array) -> Term:
        """A value known to be at most u."""

    @abstractmethod
    def above(self, u: Array, *shape: Array) -> Term:
        """A value known to exceed u."""

    @abstractmethod
    def between(self, u: Array, w: Array, *shape: Array) -> Term:
        """A value between u - w and u."""


def logistic(u: Array) -> tuple[Array, Array, Array, Array]:
    """F, S, log F and log S, each with full relative accuracy."""
    small = np.exp(-np.abs(u))
    big = 1 / (1 + small)
    # The numerators are 1 on one side of zero and `small` on the other; maximum() picks without branching.
    cdf = np.maximum(small, u > 0) * big
    sf = np.maximum(small, u <= 0) * big
    log_total = np.log1p(small)
    negative_part = np.minimum(u, 0)
    return cdf, sf, negative_part - log_total, negative_part - u - log_total


class LogisticTerms(Terms):
    """u is standard logistic."""

    def observed(self, u: Array, *shape: Array) -> Term:
        cdf, sf, logcdf, logsf = logistic(u)
        return Term(logcdf + logsf, sf - cdf, -2 * cdf * sf)

    def below(self, u: Array, *shape: Array) -> Term:
        cdf, sf, logcdf, _ = logistic(u)
        return Term(logcdf, sf, -cdf * sf)

    def above(self, u: Array, *shape: Array) -> Term:
        cdf, sf, _, logsf = logistic(u)
        return Term(logsf, -cdf, -cdf * sf)

    def between(self, u: Array, w: Array, *shape: Array) -> Term:
        """The probability is F(u) S(u - w) (1 - exp(-w)), in which nothing cancels."""
        upper = self.below(u)
        lower = self.above(u - w)
        share = -np.expm1(-w)
        inverse = 1 / share
        return Term(
            value=upper.value + lower.value + np.log(share),
            u=upper.u + lower.u,
            uu=upper.uu + lower.uu,
            w=inverse - 1 - lower.u,
            uw=-lower.uu,
            ww=lower.uu + inverse * (1 - inverse),
        )


class Jet(NamedTuple):
    """A function of the parameters at each observation, with its derivatives. Those left out are zero.

    Derivatives are in a family's coordinates: each parameter on the scale of its `Link`, and loc in units of the scale
    at hand. The names in a pair follow the order of `Family.parameters`.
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


class Link(NamedTuple):
    """The map from a parameter's range onto the real line, where steps are taken and covariates act linearly."""

    name: str
    low: float
    high: float
    of: Callable[[Array], Array]
    inverse: Callable[[Array | np.floating], Array]
    # These take the parameter itself.
    moved: Callable[[Array, Array], Array]  # by a step on the line
    slope: Callable[[Array], Array]  # of the inverse
    curvature: Callable[[Array], Array]  # the inverse's second derivative over its first


IDENTITY = Link("identity", -np.inf, np.inf, np.asarray, np.asarray, np.add, np.ones_like, np.zeros_like)
LOG = Link("log", 0.0, np.inf, np.log, np.exp, lambda value, step: value * np.exp(step), np.asarray, np.ones_like)
LOGIT = Link(
    "logit",
    0.0,
    1.0,
    special.logit,
    special.expit,
    moved=lambda p, step: special.expit(special.logit(p) + step),
    slope=lambda p: p * (1 - p),
    curvature=lambda p: 1 - 2 * p,
)


class Family(ABC):
    """A family of distributions. An instance has no state.

    A subclass must supply the abstract methods, with which it can be fitted, compared and drawn. The others, which
    raise here, are needed only for a public distribution and for confidence limits.

    ``params`` are in scipy's order: the shapes, loc and scale. They are presumed valid, and all arguments
    broadcast. Outside the support a function has its limit. The functions of x also accept complex arguments,
    for complex-step derivatives. Callers silence NumPy's floating-point warnings.
    """

    name: str
    title: str
    parameters: tuple[str, ...]  # in scipy's order: the shapes, loc and scale
    positive: frozenset[str]
    fractions: frozenset[str] = frozenset()  # the shapes that lie in [0, 1)
    is_defective = False  # whether some units never fail. They count as failing at infinity, where the cdf is 1.
    starts_at_loc: bool  # whether loc is the lower end of the support
    prior_reach: float = math.inf  # how far from zero the prior lets the coordinate of a shape go
    is_logistic_in_logs = False  # whether log(x - loc) is logistic, which gives exact pivots and the fast path
    submodel: "Family | None" = None  # the family that it is when its last shape is 1
    obstacles: Mapping[str, str] = {}  # for each feature of the package that it cannot have, the words that say why
    terms: Terms

    def __repr__(self) -> str:
        return self.name

    def require(self, feature: str, **details: object) -> None:
        """Raise a ValueError if the feature is among the `obstacles`. The details fill in its message."""
        if feature in self.obstacles:
            raise ValueError(self.obstacles[feature].format(**details))

    @property
    def shapes(self) -> tuple[str, ...]:
        return self.parameters[:-2]

    @property
    def linear_parameter(self) -> str:
        """The one on which a regression's main formula acts."""
        return "scale" if self.starts_at_loc else "loc"

    def link(self, name: str) -> Link:
        return LOG if name in self.positive else LOGIT if name in self.fractions else IDENTITY

    @cached_property
    def fixing_keys(self) -> dict[str, str]:
        """The parameter that each of scipy's keywords holds fixed."""
        keys = {}
        for position, shape in enumerate(self.shapes):
            keys.update(dict.fromkeys((f"f{position}", f"f{shape}", f"fix_{shape}"), shape))
        return {**keys, "floc": "loc", "fscale": "scale"}

    def admits(self, name: str, shape: Numbers) -> Array:
        """Where a shape is valid."""
        real = np.asarray(shape).real
        if name in self.fractions:
            return (real >= 0) & (real < 1)
        return real > 0 if name in self.positive else np.abs(shape) < np.inf

    # The variate, from which the likelihood is built.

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

    # The distribution functions, accurate in the far tails.

    @abstractmethod
    def support(self, *params: Numbers) -> tuple[Array, Array]:
        """The lower and the upper end of the support."""

    @abstractmethod
    def logpdf(self, x: Numbers, *params: Numbers) -> Array:
        """Log of the density."""

    @abstractmethod
    def logcdf(self, x: Numbers, *params: Numbers) -> Array:
        """log P(X <= x)."""

    @abstractmethod
    def logsf(self, x: Numbers, *params: Numbers) -> Array:
        """log P(X > x)."""

    @abstractmethod
    def ppf(self, q: Numbers, *params: Numbers) -> Array:
        """The x at which the cdf is q."""

    @abstractmethod
    def isf(self, q: Numbers, *params: Numbers) -> Array:
        """The x at which the survival function is q."""

    def pdf(self, x: Numbers, *params: Numbers) -> Array:
        return np.exp(self.logpdf(x, *params))

    def cdf(self, x: Numbers, *params: Numbers) -> Array:
        return np.exp(self.logcdf(x, *params))

    def sf(self, x: Numbers, *params: Numbers) -> Array:
        return np.exp(self.logsf(x, *params))

    def loghazard(self, x: Numbers, *params: Numbers) -> Array:
        return self.logpdf(x, *params) - self.logsf(x, *params)

    def hazard(self, x: Numbers, *params: Numbers) -> Array:
        return np.exp(self.loghazard(x, *params))

    def cumhazard(self, x: Numbers, *params: Numbers) -> Array:
        return 0.0 - self.logsf(x, *params)

    def log_odds(self, x: Numbers, *params: Numbers) -> Array:
        """log(cdf / sf), the inverse of `from_log_odds`."""
        return self.logcdf(x, *params) - self.logsf(x, *params)

    # Optional: what a public distribution offers.

    def from_log_odds(self, v: Numbers, *params: Numbers) -> Array:
        """The x at which log(cdf / sf) is v, which may be complex."""
        raise NotImplementedError

    def log_ppf(self, q: Numbers, *shapes: Numbers) -> Array:
        """log((x - loc) / scale) where the cdf is q, if the family `starts_at_loc`."""
        raise NotImplementedError

    def log_isf(self, q: Numbers, *shapes: Numbers) -> Array:
        """The same where the survival function is q."""
        raise NotImplementedError

    def mode(self, *params: Numbers) -> Array:
        """The x at which the density is highest, which may be an end of the support."""
        raise NotImplementedError

    def mean(self, *params: Numbers) -> Array:
        """E[X], which is infinite, with the sign of the heavy tail, where it diverges."""
        raise NotImplementedError

    def limited_mean(self, t: Numbers, *params: Numbers) -> Array:
        """E[min(X, t)], the restricted mean. A heavy upper tail leaves it finite."""
        raise NotImplementedError

    def mean_excess(self, t: Numbers, *params: Numbers) -> Array:
        """E[X - t | X > t], the mean residual life: infinite where it diverges, and zero above the support."""
        raise NotImplementedError

    def log_weighted_moment(self, r: Numbers, s: Numbers, *shapes: Numbers) -> Array:
        """log((s + 1) E[X**r F(X)**s]) at loc = 0 and scale = 1, if the family `starts_at_loc`."""
        raise NotImplementedError

    def lorenz(self, p: Numbers, *params: Numbers) -> Array:
        """The share of the total that the lowest fraction p holds, if the family `starts_at_loc`."""
        raise NotImplementedError

    def gini(self, *params: Numbers) -> Array:
        """The Gini index, if the family `starts_at_loc`."""
        raise NotImplementedError

    def tail_indices(self, *shapes: Numbers) -> tuple[Array, Array]:
        """The extreme value index of the lower and of the upper tail.

        The quantile goes as the tail's probability to the power -index, measured from the bound if there is one.
        So a heavy tail has a positive index, and a bounded tail a negative one.
        """
        raise NotImplementedError

    def statistics(self, *shapes: Numbers) -> Array:
        """Mean, variance, skewness and excess kurtosis at loc = 0 and scale = 1; nan where there is none."""
        raise NotImplementedError

    def entropy(self, *shapes: Numbers) -> Array:
        """Differential entropy at scale = 1."""
        raise NotImplementedError

    def information(self, *shapes: Numbers) -> Array:
        """Expected information of one observation at scale = 1, with the parameters on two new last axes."""
        raise NotImplementedError

    # Optional: what profile and posterior limits need.

    def edge_power(self, values: Values) -> Array:
        """The power of the distance at which probability vanishes towards the finite end of the support.

        If that end is estimated, the likelihood is regular above 2 and unbounded below 1 (Smith, 1985).
        """
        raise NotImplementedError

    def shape_coordinate(self, name: str, values: Values, fixed: Values) -> Array:
        """A free shape on the scale on which intervals explore it. Zero is an ordinary member of the family."""
        raise NotImplementedError

    def shapes_at(self, coordinates: Values, fixed: Values) -> dict[str, Array]:
        """The inverse of `shape_coordinate`, for all the shapes that have a coordinate."""
        raise NotImplementedError

    def shape_range(self, name: str, fixed: Values, observed_ends: tuple[bool, bool]) -> ShapeRange:
        """The range of a coordinate in which the likelihood is bounded.

        `observed_ends` says whether the lowest and the highest record are observed values. An estimated end of the
        support can approach such a value, and the `edge_power` must then be at least 1.
        """
        raise NotImplementedError

    def log_prior(self, name: str, values: Values) -> Array:
        """The log density of a shape's coordinate under the proper prior of posterior limits."""
        raise NotImplementedError
