"""What a study draws, how it fits the samples, and what it measures."""

from dataclasses import dataclass

import numpy as np

from .._estimation.plan import Plan
from .._families.family import Family
from .._intervals.request import Request
from .._types import Array
from .samples import Sampler, Shapes


@dataclass(frozen=True)
class Study:
    plans: dict[str, Plan]
    sampler: Sampler
    quantiles: Array
    hazards: Array
    interval: Request | None
    seed: int

    @property
    def family(self) -> Family:
        return self.sampler.family

    @property
    def parameters(self) -> list[str]:
        """Those among the targets. A loc that starts the support is usually held, and is left out."""
        return [name for name in self.family.parameters if name != "loc" or not self.family.starts_at_loc]

    def target_names(self) -> list[str]:
        quantiles = [f"quantile({p:g})" for p in self.quantiles]
        hazards = [f"hazard({t:g})" for t in self.hazards]
        return [*self.parameters, *quantiles, *hazards]

    def targets(self, params: Array) -> Array:
        """(rows, targets) from rows of parameters."""
        values = dict(zip(self.family.parameters, params.T[:, :, None], strict=True))
        with np.errstate(all="ignore"):
            quantiles = self.family.forms.ppf(self.quantiles, *values.values())
            hazards = self.family.forms.hazard(self.hazards, *values.values())
        return np.hstack([*(values[name] for name in self.parameters), quantiles, hazards])

    def truth(self, shapes: Shapes) -> Array:
        return self.targets(np.array([[*shapes, 0.0, self.sampler.scale]]))[0]

    def units(self, shapes: Shapes) -> Array:
        """The positive size in which each target's errors are summed, so that their fourth powers stay in range.

        It is the truth, unless that may be zero or negative.
        """
        truth = self.truth(shapes)
        scale = self.sampler.scale
        natural = [1.0 if name in self.family.shapes else scale for name in self.parameters]
        natural += [scale] * len(self.quantiles) + [1 / scale] * len(self.hazards)
        if self.family.starts_at_loc:
            return np.where(truth > 0, truth, natural)
        return np.maximum(np.abs(truth), natural)
