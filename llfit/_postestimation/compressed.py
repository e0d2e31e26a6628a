"""A sample and its estimate on a compressed axis, on which no scale that a profile reaches can leave the doubles.

A small c takes the scale far away. At c = 0.01, log odds of 16 need a factor of exp(1600), and truncated data do lead
there, towards a Pareto tail. But (x - loc)**p belongs to the same family, with c / p and scale**p, and its
log-likelihood differs only by a constant. So the likelihood is taken of that power.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._data.batch import BOUNDS, Batch
from .._data.spec import Spec
from .._types import Array, Index

_POWER = 1 / 8  # p. It keeps log odds of 40 at c = 0.01 in range, and costs the data three bits.


@dataclass(frozen=True)
class Compressed:
    """The observations and the estimates of some series. Without a fixed lower end they stay as they are."""

    batch: Batch
    estimate: Array
    factors: Array  # (k,): the change in each of the spec's coordinates here, for a change of one in the model's

    @classmethod
    def of(cls, batch: Batch, estimate: Array) -> "Compressed":
        spec = batch.spec
        if not spec.is_anchored:
            return cls(batch, estimate, np.ones(len(spec.free_columns)))
        loc = batch.held("loc")[:, None]

        def power(bounds: Array) -> Array:
            return np.where(bounds < loc, -np.inf, np.abs(bounds - loc) ** _POWER)

        is_scale = np.array(spec.owners)[spec.free_columns] == "scale"
        compressed = batch.map(power, _spec_of_power(spec), BOUNDS)
        return cls(compressed, _estimate_of_power(spec, estimate), np.where(is_scale, _POWER, 1.0))

    def take(self, series: Index) -> "Compressed":
        return Compressed(self.batch.take(series), self.estimate[series], self.factors)

    def params(self, steps: Array) -> Array:
        """The parameter rows after steps, (rows, k), from the estimate in the model's own coordinates."""
        estimates = np.broadcast_to(self.estimate, (len(steps), self.estimate.shape[1]))
        return self.batch.spec.moved(estimates, steps * self.factors)


def _spec_of_power(spec: Spec) -> Spec:
    """With covariates, the offset of log c gains -log p, and that of log(scale) is multiplied by p."""
    predictors = dict(spec.predictors)
    if (of_c := predictors.get("c")) is not None:
        offset = np.zeros(len(of_c.design)) if of_c.offset is None else of_c.offset
        predictors["c"] = replace(of_c, offset=offset - np.log(_POWER))
    if (of_scale := predictors.get("scale")) is not None and of_scale.offset is not None:
        predictors["scale"] = replace(of_scale, offset=of_scale.offset * _POWER)
    return Spec(spec.family, {**spec.fixed, "loc": 0.0}, predictors)


def _estimate_of_power(spec: Spec, estimate: Array) -> Array:
    """The rows with c / p, a loc of zero and scale**p."""
    rows = estimate.copy()
    rows[:, spec.slots["loc"]] = 0.0
    if "c" not in spec.predictors:
        rows[:, spec.slots["c"]] /= _POWER
    if "scale" in spec.predictors:
        rows[:, spec.slots["scale"]] *= _POWER
    else:
        rows[:, spec.slots["scale"]] **= _POWER
    return rows
