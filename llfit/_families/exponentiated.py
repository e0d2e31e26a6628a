"""The exponentiated log-logistic family: the variate of the log-logistic has the cdf F(u)**d."""

import numpy as np

from .._formulas.exponentiated import ExponentiatedForms
from .._types import Array
from .family import ShapeRange, Values
from .log_logistic import LogLogisticFamily
from .terms import Term, Terms, logistic

# The Fréchet limit is taken to be reached at d = 1e7, and the power law at d = 1e-7, as in the estimates.
_LOG_D_LIMIT = float(np.log(1e7))


def _complement(r: Array, d: Array) -> Term:
    """log(1 - S(r)**d), with derivatives in r (as u) and e."""
    held = np.maximum(r, -650.0)  # further out the value is linear in r, and log S would underflow
    cdf, sf, _, logsf = logistic(held)
    h = np.maximum(-d * logsf, 1e-300)
    probability = -np.expm1(-h)
    first = h * (1 - probability) / probability  # derivatives in log h
    second = first * (1 - first - h)
    rate = cdf / -logsf  # of log h in r
    return Term(
        value=np.log(probability) + (r - held),
        u=first * rate,
        uu=rate * (second * rate + first * (sf - rate)),
        e=first,
        ue=second * rate,
        ee=second,
    )


class PowerTerms(Terms):
    """u has the cdf F(u)**d, and e = log d."""

    shape = "d"

    def observed(self, u: Array, *shape: Array) -> Term:
        (d,) = shape
        cdf, sf, logcdf, logsf = logistic(u)
        power = d * logcdf
        slope = d * sf
        return Term(np.log(d) + power + logsf, slope - cdf, -(slope + sf) * cdf, 1 + power, slope, power)

    def below(self, u: Array, *shape: Array) -> Term:
        (d,) = shape
        cdf, sf, logcdf, _ = logistic(u)
        power = d * logcdf
        slope = d * sf
        return Term(power, slope, -slope * cdf, power, slope, power)

    def above(self, u: Array, *shape: Array) -> Term:
        mirrored = _complement(-u, *shape)
        return mirrored._replace(u=-mirrored.u, ue=-mirrored.ue)

    def between(self, u: Array, w: Array, *shape: Array) -> Term:
        """The probability is F(u)**d (1 - S(r)**d) with r = log(S(u) (exp(w) - 1)), in which nothing cancels."""
        (d,) = shape
        cdf, sf, logcdf, logsf = logistic(u)
        share = -np.expm1(-w)
        r_w = 1 / share
        r_ww = r_w * (1 - r_w)
        rest = _complement(logsf + w + np.log(share), d)
        power = d * logcdf
        slope = d * sf
        return Term(
            value=power + rest.value,
            u=slope - rest.u * cdf,
            uu=cdf * (rest.uu * cdf - rest.u * sf - slope),
            e=power + rest.e,
            ue=slope - rest.ue * cdf,
            ee=power + rest.ee,
            w=rest.u * r_w,
            uw=-rest.uu * cdf * r_w,
            ww=rest.uu * r_w**2 + rest.u * r_ww,
            we=rest.ue * r_w,
        )


class ExponentiatedFamily(LogLogisticFamily):
    name = "expllogis"
    title = "exponentiated log-logistic"
    parameters = ("c", "d", "loc", "scale")
    positive = frozenset({"c", "d", "scale"})
    forms = ExponentiatedForms()
    terms = PowerTerms()

    def edge_power(self, values: Values) -> Array:
        return values["c"] * values["d"]

    def shape_coordinate(self, name: str, values: Values, fixed: Values) -> Array:
        """log d, and log((1 + c) d / (1 + d)), which is zero where c d = 1 and finite at both limits of d."""
        d = values["d"]
        return np.log(d if name == "d" else (1 + values["c"]) * d / (1 + d))

    def shapes_at(self, coordinates: Values, fixed: Values) -> dict[str, Array]:
        shapes = {"d": np.exp(coordinates["d"])} if "d" in coordinates else {}
        if "c" in coordinates:
            d = {**fixed, **shapes}["d"]
            shapes["c"] = np.exp(coordinates["c"]) * (1 + 1 / d) - 1
        return shapes

    def shape_range(self, name: str, fixed: Values, observed_ends: tuple[bool, bool]) -> ShapeRange:
        if name == "c":
            return super().shape_range(name, fixed, observed_ends)
        if "c" in fixed and "loc" not in fixed and observed_ends[0]:
            return ShapeRange(-float(np.log(fixed["c"])), _LOG_D_LIMIT, low_is_edge=True)
        return ShapeRange(-_LOG_D_LIMIT, _LOG_D_LIMIT)

    def log_prior(self, name: str, values: Values) -> Array:
        """1 / (1 + d) is uniform, and so is 1 / (1 + c) if loc is free."""
        d = values["d"]
        return np.log(d) - 2 * np.log1p(d) if name == "d" else -np.log1p(values["c"])

    def __reduce__(self) -> str:
        return "EXPONENTIATED"


EXPONENTIATED = ExponentiatedFamily()
