"""The generalized logistic family: with y = (x - loc) / scale, u = -log(1 - k y) / k is standard logistic.

References
----------
Hosking and Wallis (1997), *Regional Frequency Analysis*, appendix A.7.
"""

from itertools import combinations_with_replacement

import numpy as np

from .._formulas.forms import Forms
from .._formulas.generalized_logistic import GeneralizedLogisticForms
from .._types import Array, Numbers
from .family import Family, Jet, ShapeRange, Values
from .terms import LogisticTerms, Terms

_NAMES = ("k", "loc", "scale")
_PAIRS = tuple(combinations_with_replacement(_NAMES, 2))
# Below this size of k y the derivatives in k would cancel, and come from the series of -log(1 - s) / s.
_SERIES_BELOW = 0.03
_STEEPEST = 20.0  # the largest |k| where the likelihood is bounded; beyond it the support's end rounds to a bound
_SECOND_DERIVATIVE = np.array([(j - 1) * j / (j + 1) for j in range(12, 1, -1)])


def _log_quotient(s: Array) -> tuple[Array, Array, Array]:
    """f(s) = -log(1 - s) / s, and its first two derivatives."""
    inverse = 1 / (1 - s)
    f = -np.log1p(-s) / s
    slope = (inverse - f) / s
    curvature = (inverse * inverse - 2 * slope) / s
    small = np.abs(s) < _SERIES_BELOW
    if small.any():  # the same two relations, run backwards from the series
        near = s[small]
        curvature[small] = np.polyval(_SECOND_DERIVATIVE, near)
        slope[small] = (inverse[small] ** 2 - near * curvature[small]) / 2
        f[small] = inverse[small] - near * slope[small]
    return f, slope, curvature


def _compose(y: Jet, value: Array, first: tuple[Array, Array], second: tuple[Array, Array, Array]) -> Jet:
    """The jet of g(y, k), from the partial derivatives (g_y, g_k) and (g_yy, g_yk, g_kk)."""
    g_y, g_k = first
    g_yy, g_yk, g_kk = second
    y_first: dict[str, Numbers] = {name: y.first.get(name, 0.0) for name in _NAMES}
    gradient: dict[str, Numbers] = {name: g_y * y_first[name] for name in _NAMES}
    gradient["k"] = gradient["k"] + g_k
    hessian: dict[tuple[str, str], Numbers] = {
        (i, j): g_yy * y_first[i] * y_first[j] + g_y * y.second.get((i, j), 0.0) for i, j in _PAIRS
    }
    for name in _NAMES:
        hessian["k", name] = hessian["k", name] + g_yk * y_first[name]
    hessian["k", "k"] = hessian["k", "k"] + g_yk * y_first["k"] + g_kk
    return Jet(value, gradient, hessian)


def _standardized(x: Array, values: Values) -> Jet:
    y = (x - values["loc"]) / values["scale"]
    return Jet(y, {"loc": -1.0, "scale": -y}, {("loc", "scale"): 1.0, ("scale", "scale"): y})


def _transformed(standard: Jet, k: Array) -> Jet:
    """-log(1 - k y) / k."""
    y = standard.value
    s = k * y
    f, slope, curvature = _log_quotient(s)
    inverse = 1 / (1 - s)
    square = inverse * inverse
    return _compose(standard, y * f, (inverse, y * y * slope), (k * square, y * square, y * y * y * curvature))


class GeneralizedLogisticFamily(Family):
    name = "glo"
    title = "generalized logistic"
    parameters: tuple[str, ...] = _NAMES
    positive = frozenset({"scale"})
    starts_at_loc = False
    prior_reach = 1.0
    forms: Forms = GeneralizedLogisticForms()
    terms: Terms = LogisticTerms()

    def above_start(self, x: Array, values: Values) -> Array:
        y = (x - values["loc"]) / values["scale"]
        return (y >= 0) | ((values["k"] * y < 1) & (x > -np.inf))

    def below_end(self, x: Array, values: Values) -> Array:
        y = (x - values["loc"]) / values["scale"]
        return (y <= 0) | ((values["k"] * y < 1) & (x < np.inf))

    def variate(self, x: Array, values: Values) -> Jet:
        return _transformed(_standardized(x, values), values["k"])

    def log_jacobian(self, x: Array, values: Values) -> Jet:
        k = values["k"]
        standard = _standardized(x, values)
        y = standard.value
        inverse = 1 / (1 - k * y)
        first = (k * inverse, y * inverse)
        second = (first[0] ** 2, inverse**2, first[1] ** 2)
        jet = _compose(standard, np.log(inverse) - np.log(values["scale"]), first, second)
        jet.first["scale"] = jet.first["scale"] - 1
        return jet

    def width(self, low: Array, high: Array, values: Values) -> Jet:
        """The width is the transform of the interval's length times du/dx at its lower end."""
        rate = self.log_jacobian(low, values)
        length = np.exp(np.log(high - low) + rate.value)
        first = {name: length * rate.first[name] for name in _NAMES}
        second = {(i, j): length * rate.second[i, j] + first[i] * rate.first[j] for i, j in _PAIRS}
        return _transformed(Jet(length, first, second), values["k"])

    def edge_power(self, values: Values) -> Array:
        with np.errstate(divide="ignore"):
            return 1 / np.abs(values["k"])

    def shape_coordinate(self, name: str, values: Values, fixed: Values) -> Array:
        return values["k"]

    def shapes_at(self, coordinates: Values, fixed: Values) -> dict[str, Array]:
        return dict(coordinates)

    def shape_range(self, name: str, fixed: Values, observed_ends: tuple[bool, bool]) -> ShapeRange:
        low, high = (1.0 if is_observed else _STEEPEST for is_observed in observed_ends)
        return ShapeRange(-low, high, low_is_edge=True, high_is_edge=True)

    def log_prior(self, name: str, values: Values) -> Array:
        """k is uniform on (-1, 1)."""
        return np.zeros(np.shape(values["k"]))

    def __reduce__(self) -> str:
        return "GENERALIZED_LOGISTIC"


GENERALIZED_LOGISTIC = GeneralizedLogisticFamily()
