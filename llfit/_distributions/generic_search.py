"""``fit(optimizer=...)``: scipy's generic search, with the caller's optimiser."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.stats import CensoredData, FitError, rv_continuous

from .. import _causes as causes
from .._estimation.plan import Plan
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._types import Array


@dataclass(frozen=True)
class GenericSearch:
    """Searches each row of a batch, from our estimates where no start was given."""

    distribution: rv_continuous
    plan: Plan
    optimizer: Callable[..., Array] | str
    guesses: Mapping[str, float]

    def __call__(self, batch: Batch) -> Estimates:
        if not batch.has_whole_counts:
            raise ValueError("scipy's search cannot use fractional weights. Drop optimizer=, or pass whole counts.")
        params, status = self.plan(batch)
        for row in np.flatnonzero(status & causes.FAILED == 0):
            try:
                params[row] = self._search(batch.take(slice(row, row + 1)).expanded(), params[row])
            except FitError:
                params[row] = np.nan
                status[row] = causes.OPTIMIZER_FAILED
            if status[row] & causes.NO_INTERIOR:
                status[row] = causes.OPTIMIZER_UNBOUNDED
        return Estimates(params, status)

    def _search(self, sample: Batch, estimates: Array) -> tuple[float, ...]:
        family = sample.family
        start = dict(zip(family.parameters, estimates, strict=True)) | dict(self.guesses)
        shapes = [start[name] for name in family.shapes]
        fixed = {f"f{name}": sample.held(name)[0] for name in sample.fixed}
        data = sample.x[0]
        if sample.upper is not None:
            data = CensoredData.interval_censored(data, sample.upper[0])
        return rv_continuous.fit(
            self.distribution,
            data,
            *shapes,
            loc=start["loc"],
            scale=start["scale"],
            method=self.plan.estimator.name,
            optimizer=self.optimizer,
            **fixed,
        )
