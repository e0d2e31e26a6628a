"""The log-logistic family: u = c log((x - loc) / scale) is standard logistic."""

import numpy as np

from .._formulas.forms import Forms
from .._formulas.log_logistic import LogLogisticForms
from .._formulas.pointwise import log_ratio
from .._types import Array
from .family import Family, Jet, ShapeRange, Values
from .terms import LogisticTerms, Terms

# The logistic limit is taken to be reached at c = 1e6, where x - loc still has ten good digits.
LOG_LOGISTIC_LIMIT = float(np.log(1e6))
# The least edge power where the likelihood is bounded. Below it the gap under the lowest value rounds to zero.
LEAST_EDGE_POWER = 0.05


class LogLogisticFamily(Family):
    name = "llogis"
    title = "log-logistic"
    parameters: tuple[str, ...] = ("c", "loc", "scale")
    positive = frozenset({"c", "scale"})
    starts_at_loc = True
    forms: Forms = LogLogisticForms()
    terms: Terms = LogisticTerms()

    def above_start(self, x: Array, values: Values) -> Array:
        return x > values["loc"]

    def below_end(self, x: Array, values: Values) -> Array:
        return x < np.inf

    def variate(self, x: Array, values: Values) -> Jet:
        c = values["c"]
        gap = x - values["loc"]
        nearness = values["scale"] / gap
        u = c * log_ratio(gap, values["scale"])
        u_loc = -c * nearness
        first = {"c": u, "loc": u_loc, "scale": -c}
        second = {("c", "c"): u, ("c", "loc"): u_loc, ("c", "scale"): -c, ("loc", "loc"): u_loc * nearness}
        return Jet(u, first, second)

    def log_jacobian(self, x: Array, values: Values) -> Jet:
        gap = x - values["loc"]
        nearness = values["scale"] / gap
        value = np.log(values["c"]) - np.log(gap)
        return Jet(value, {"c": 1.0, "loc": nearness}, {("loc", "loc"): nearness * nearness})

    def width(self, low: Array, high: Array, values: Values) -> Jet:
        c = values["c"]
        low_gap = low - values["loc"]
        high_gap = high - values["loc"]
        stretch = (high - low) / low_gap
        w = c * np.where(stretch < 1e300, np.log1p(stretch), np.log(high_gap) - np.log(low_gap))
        nearness = values["scale"] / high_gap
        w_loc = c * nearness * stretch
        second = {("c", "c"): w, ("c", "loc"): w_loc, ("loc", "loc"): w_loc * nearness * (2 + stretch)}
        return Jet(w, {"c": w, "loc": w_loc}, second)

    def edge_power(self, values: Values) -> Array:
        return values["c"]

    def shape_coordinate(self, name: str, values: Values, fixed: Values) -> Array:
        return np.log(values["c"])

    def shapes_at(self, coordinates: Values, fixed: Values) -> dict[str, Array]:
        return {"c": np.exp(coordinates["c"])} if coordinates else {}

    def shape_range(self, name: str, fixed: Values, observed_ends: tuple[bool, bool]) -> ShapeRange:
        return ShapeRange(0.0 if observed_ends[0] else np.log(LEAST_EDGE_POWER), LOG_LOGISTIC_LIMIT, low_is_edge=True)

    def log_prior(self, name: str, values: Values) -> Array:
        """1 / (1 + c) is uniform."""
        return np.log(values["c"]) - 2 * np.log1p(values["c"])

    def __reduce__(self) -> str:
        return "LOG_LOGISTIC"


LOG_LOGISTIC = LogLogisticFamily()
