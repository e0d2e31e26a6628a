"""What a family of distributions is: a monotone function u of x, the variate, that has a standard distribution.

`Terms` gives the standard distribution's log-likelihood for each kind of censoring, and `Family` the variate. Those
two are all that the likelihood needs. A family also has its distribution functions, and what a search must know of it.
F and S are the logistic cdf and survival function.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._types import Array, Numbers
from .special import LOGISTIC_SD, expit, softplus

ABSENT = np.zeros(())  # stands for the derivatives in a variable that there is none of
ONE = 1.0  # the derivative of a parameter in itself, by which nothing need be multiplied

# With an edge power below one the density falls from the end of the support onwards. Observed and right-censored values
# then all gain as that end approaches them, and there is no local maximum. The margin is for steps that overshoot.
LEAST_EDGE_POWER = 0.9
# A fit at the logistic limit has about this c. Its probabilities then differ from the logistic's by 1e-6, and x - loc
# still has ten good digits.
LIMIT_C = 1e6
# A fit that runs to the Fréchet or the power law stops at d = 1e7 or 1e-7, where it is that family to seven digits.
LIMIT_LOG_D = float(np.log(1e7))

# Parameters by name, each (rows, 1), or (rows, n) if it depends on covariates.
Values = Mapping[str, Array]
# A function that subclasses define, each with its own parameters as the last arguments.
Formula = Callable[..., Array]


class ObservationTerm(NamedTuple):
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


class Terms:
    """A standard distribution of u. Each of its functions ends with the value of its `shape`, if it has one."""

    shape: str | None = None
    observed: Callable[..., ObservationTerm]  # of u: its log density. The Jacobian from u to x is left to the caller.
    below: Callable[..., ObservationTerm]  # of u: a value known to be at most u
    above: Callable[..., ObservationTerm]  # of u: a value known to exceed u
    between: Callable[..., ObservationTerm]  # of u and w: a value between u - w and u
    # Optional, of u and a mask: `observed` where that is true and `above` elsewhere, if together they cost less.
    observed_or_above: Callable[..., ObservationTerm] | None = None
    ppf: Formula  # of q: the u at which the cdf is q
    isf: Formula  # of q: the u at which the survival function is q
    moments: Callable[..., tuple[Numbers, Numbers]]  # the mean and the variance of u where it is finite, for starts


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

    def observed(self, u: Array) -> ObservationTerm:
        cdf, sf, logcdf, logsf = logistic(u)
        return ObservationTerm(logcdf + logsf, sf - cdf, -2 * cdf * sf)

    def below(self, u: Array) -> ObservationTerm:
        cdf, sf, logcdf, _ = logistic(u)
        return ObservationTerm(logcdf, sf, -cdf * sf)

    def above(self, u: Array) -> ObservationTerm:
        cdf, sf, _, logsf = logistic(u)
        return ObservationTerm(logsf, -cdf, -cdf * sf)

    def observed_or_above(self, u: Array, is_observed: Array) -> ObservationTerm:
        """The density is S times F, so an event adds log F to log S."""
        cdf, sf, logcdf, logsf = logistic(u)
        events = is_observed.astype(float)
        return ObservationTerm(logsf + np.where(is_observed, logcdf, 0.0), events * sf - cdf, (-1 - events) * cdf * sf)

    def between(self, u: Array, w: Array) -> ObservationTerm:
        """The probability is F(u) S(u - w) (1 - exp(-w)), in which nothing cancels."""
        cdf, sf, logcdf, _ = logistic(u)
        cdf_low, sf_low, _, logsf_low = logistic(u - w)
        density_low = cdf_low * sf_low
        share = -np.expm1(-w)
        inverse = 1 / share
        return ObservationTerm(
            value=logcdf + logsf_low + np.log(share),
            u=sf - cdf_low,
            uu=-(cdf * sf + density_low),
            w=inverse - 1 + cdf_low,
            uw=density_low,
            ww=inverse * (1 - inverse) - density_low,
        )

    def ppf(self, q: Numbers) -> Array:
        return np.log(np.divide(q, 1 - q))

    def isf(self, q: Numbers) -> Array:
        return -self.ppf(q)

    def moments(self) -> tuple[Numbers, Numbers]:
        return 0.0, LOGISTIC_SD**2


class Jet(NamedTuple):
    """A function of the parameters at each observation, with its derivatives. Those left out are zero.

    Derivatives are in a family's coordinates: each parameter on the scale of its `Link`, and loc in units of the scale
    at hand. The names in a pair follow the order of `Family.parameters`.
    """

    value: Array
    first: dict[str, Numbers]
    second: dict[tuple[str, str], Numbers]


def _plus(total: Array | None, factor: Any, derivative: Numbers | None) -> Any:
    """total + factor * derivative, where None stands for zero."""
    if derivative is None:
        return total
    product = factor if derivative is ONE else factor * derivative
    return product if total is None else total + product


def composed(
    value: Array,
    gradient: Sequence[Array],
    hessian: Sequence[Sequence[Array]],
    inner: Sequence[Jet],
    names: Sequence[str],
) -> Jet:
    """The chain rule: from a function's derivatives in the `inner` jets to those in the parameters `names`."""
    first: dict[str, Any] = {}
    second: dict[tuple[str, str], Any] = {}
    for position, name in enumerate(names):
        for slope, row, jet in zip(gradient, hessian, inner, strict=True):
            first[name] = _plus(first.get(name), slope, jet.first.get(name))
            mixed = None  # the derivative of that slope in the parameter
            for curvature, other in zip(row, inner, strict=True):
                mixed = _plus(mixed, curvature, other.first.get(name))
            for later in names[position:]:
                pair = (name, later)
                second[pair] = _plus(_plus(second.get(pair), mixed, jet.first.get(later)), slope, jet.second.get(pair))
    return Jet(value, first, second)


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

    With its variate and its distribution functions it can be fitted, compared and drawn. The rest, which is marked as
    optional below, is needed only for a public distribution, for a regression of its own and for confidence limits.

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
    is_logistic_in_logs = False  # whether log(x - loc) is logistic, which gives exact pivots and the fast path
    submodel: "Family | None" = None  # the family that it is without its last shape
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
        """The parameter on which a regression's main formula acts: the scale, or loc in a family of either skew."""
        return "scale" if self.starts_at_loc else "loc"

    @property
    def spread_parameter(self) -> str:
        """The parameter that sets the spread about the regression line: c, or the scale in a family of either skew."""
        return "c" if self.starts_at_loc else "scale"

    def link(self, name: str) -> Link:
        if name in self.positive:
            return LOG
        return LOGIT if name in self.fractions else IDENTITY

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

    # The variate, from which the likelihood is built. A `Jet` may leave out the parameters that are not in `names`.

    @abstractmethod
    def above_start(self, x: Array, values: Values) -> Array:
        """Whether x lies above the lower end of the support."""

    def below_end(self, x: Array, values: Values) -> Array:
        """Whether x lies below the upper end of the support."""
        return x < np.inf

    @abstractmethod
    def variate(self, x: Array, values: Values, names: Sequence[str]) -> Jet:
        """u at points inside the support."""

    @abstractmethod
    def log_jacobian(self, x: Array, values: Values, names: Sequence[str]) -> Jet:
        """log(du/dx) at points inside the support."""

    @abstractmethod
    def width(self, low: Array, high: Array, values: Values) -> Jet:
        """u(high) - u(low), accurate however narrow the interval."""

    # The distribution functions, accurate in the far tails.

    support: Callable[..., tuple[Array, Array]]  # of the params: the lower and the upper end
    logpdf: Formula  # of x and the params, as are the next two
    logcdf: Formula
    logsf: Formula
    ppf: Formula  # of q and the params: the x at which the cdf is q
    isf: Formula  # the same for the survival function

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

    # Optional: what a public distribution offers. These take any first arguments that are named, and then the params.

    from_log_odds: Formula  # of v, which may be complex: the x at which log(cdf / sf) is v
    mode: Formula  # the x at which the density is highest, which may be an end of the support
    mean: Formula  # infinite, with the sign of the heavy tail, where it diverges
    limited_mean: Formula  # of t: E[min(X, t)], the restricted mean. A heavy upper tail leaves it finite.
    mean_excess: Formula  # of t: E[X - t | X > t], infinite where it diverges, and zero above the support
    # Only if it `starts_at_loc`:
    lorenz: Formula  # of p: the share of the total that the lowest fraction p holds
    gini: Formula

    # These take the shapes in place of the params, and hold at loc = 0 and scale = 1.

    statistics: Formula  # the mean, variance, skewness and excess kurtosis; nan where there is none
    standard_mean: Formula  # the first of those alone
    entropy: Formula
    information: Formula  # the expected information of one observation, with the parameters on two new last axes
    # The extreme value index of the lower and of the upper tail. The quantile goes as the tail's probability to the
    # power -index, measured from any bound. So a heavy tail has a positive index, and a bounded tail a negative one.
    tail_indices: Callable[..., tuple[Array, Array]]
    # Only if it `starts_at_loc`:
    log_ppf: Formula  # of q: the log of the quantile
    log_isf: Formula
    log_weighted_moment: Formula  # of r and s: log((s + 1) E[X**r F(X)**s])

    # Optional: what the search of a regression needs.

    search_ranges: Mapping[str, tuple[float, float]] = {}  # of shapes. An iteration that leaves one is given up.
    starting_shapes: tuple[float, ...]  # values of the last shape from which to start, the most ordinary first
    # Of a location, a spread and the parameters that are held: the `Values` of the member under which x, or its log if
    # the family `starts_at_loc`, resembles that logistic distribution.
    like_logistic: Callable[..., Values]

    # Optional: what profile and posterior limits need.

    prior_reach: float = math.inf  # how far from zero the prior lets the coordinate of a shape go
    # Of the values: the power of the distance at which probability vanishes towards the finite end of the support. If
    # that end is estimated, the likelihood is regular above 2 and unbounded below 1 (Smith, 1985).
    edge_power: Formula
    # Of a free shape's name, the values and the fixed ones: that shape on the scale on which intervals explore it. Zero
    # is an ordinary member of the family.
    shape_coordinate: Formula
    shapes_at: Callable[..., dict[str, Array]]  # of those coordinates and the fixed values: the inverse, by name
    # Of a name, the fixed values, and whether the lowest and the highest record are observed: the range of a coordinate
    # in which the likelihood is bounded. Next to an observed value the `edge_power` must be at least 1.
    shape_range: Callable[..., ShapeRange]
    log_prior: Formula  # of a name and the values: the log density of that coordinate under a proper prior


class LogisticFamily(Family):
    """A family whose variate is standard logistic, and so equals the `log_odds`, which a subclass supplies."""

    terms = LogisticTerms()

    def cdf(self, x: Numbers, *params: Numbers) -> Array:
        return expit(self.log_odds(x, *params))

    def logcdf(self, x: Numbers, *params: Numbers) -> Array:
        return -softplus(-self.log_odds(x, *params))

    def sf(self, x: Numbers, *params: Numbers) -> Array:
        return expit(-self.log_odds(x, *params))

    def logsf(self, x: Numbers, *params: Numbers) -> Array:
        return 0.0 - softplus(self.log_odds(x, *params))
