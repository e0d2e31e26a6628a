"""Distribution functions with their parameters filled in, which is all that most quantities need."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._formulas.positive import PositiveForms
from .._samples.spec import Spec
from .._types import Array
from .target import Target


class Curve(Protocol):
    def logcdf(self, x: Array) -> Array: ...

    def logsf(self, x: Array) -> Array: ...

    def loghazard(self, x: Array) -> Array: ...

    def raw_quantile(self, probability: Array, upper_tail: bool) -> Array:
        """The value with this probability below it, or above it; above a fixed loc, the log of its height."""


@dataclass(frozen=True)
class FamilyCurve:
    spec: Spec
    arguments: list[Array]  # in scipy's order

    def logcdf(self, x: Array) -> Array:
        return self.spec.family.forms.logcdf(x, *self.arguments)

    def logsf(self, x: Array) -> Array:
        return self.spec.family.forms.logsf(x, *self.arguments)

    def loghazard(self, x: Array) -> Array:
        return self.spec.family.forms.loghazard(x, *self.arguments)

    def raw_quantile(self, probability: Array, upper_tail: bool) -> Array:
        forms = self.spec.family.forms
        if self.spec.is_anchored and isinstance(forms, PositiveForms):
            *shapes, _, scale = self.arguments
            log_standard = forms.log_isf if upper_tail else forms.log_ppf
            return np.log(scale) + log_standard(probability, *shapes)
        return (forms.isf if upper_tail else forms.ppf)(probability, *self.arguments)


@dataclass(frozen=True)
class OfCurve:
    """The raw values of a quantity that needs only a `Curve`, which may be that of a mixture."""

    function: Callable[[Target, Curve], Array]

    def __call__(self, target: Target, params: Array) -> Array:
        return self.function(target, FamilyCurve(target.spec, target.arguments(params)))
