"""One unit of a study: some samples of one size and shape, fitted by every method."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.stats import FitError

from .. import _causes as causes
from .._fit.fit import ErrorOptions, Fit
from .._intervals.request import Request
from .._intervals.table import limits
from .._quantities.catalogue import HAZARD, QUANTILE
from .._quantities.parameters import parameters
from .._quantities.target import Target
from .._series.fitting import fit_blocks
from .._types import Array
from .samples import Shapes
from .study import Study


class Task(NamedTuple):
    study: Study
    n: int
    shapes: Shapes
    position: int  # among the tasks of this n and these shapes
    n_samples: int


@dataclass
class Tally:
    """Sums over samples, so that a study's memory does not grow with their number."""

    powers: Array  # (3, targets): the errors, in the study's units, to the powers 1, 2 and 4
    intervals: Array  # (2, targets): how many cover the truth, and how many were found
    fitted: int
    caveats: int
    failures: Counter[str]

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.powers + other.powers,
            self.intervals + other.intervals,
            self.fitted + other.fitted,
            self.caveats + other.caveats,
            self.failures + other.failures,
        )


def _limits(study: Study, fit: Fit, request: Request) -> Array:
    """Interval limits, (2, targets), for one sample: those that a user would get from its model."""
    spec = fit.spec
    try:
        found = dict(zip(spec.free, limits(fit, parameters(spec), request).bounds.T, strict=True))
        curves = [
            limits(fit, Target.of(quantity, spec, points), request).bounds
            for quantity, points in ((QUANTILE, study.quantiles), (HAZARD, study.hazards))
            if points.size
        ]
    except (FitError, ValueError):  # counted among the samples without an interval
        return np.full((2, len(study.target_names())), np.nan)
    held = np.full(2, np.nan)
    return np.column_stack([*(found.get(name, held) for name in study.parameters), *curves])


def _interval_counts(study: Study, fits: Fit, truth: Array, seed: int) -> Array:
    counts = np.zeros((2, len(truth)))
    if study.interval is None:
        return counts
    for row in np.flatnonzero(fits.status & causes.FAILED == 0):
        own_seed = seed + int(row) + 1
        fit = replace(fits.take(slice(row, row + 1)), errors=ErrorOptions(seed=own_seed))
        lower, upper = _limits(study, fit, replace(study.interval, rng=own_seed))
        counts[0] += (lower <= truth) & (truth <= upper)
        counts[1] += lower <= upper
    return counts


def _tally(task: Task, fits: Fit, seed: int) -> Tally:
    study = task.study
    truth = study.truth(task.shapes)
    units = study.units(task.shapes)
    failed = fits.status & causes.FAILED != 0
    with np.errstate(all="ignore"), causes.collected():
        errors = study.targets(fits.params[~failed]) / units - truth / units
        squares = errors**2
        return Tally(
            powers=np.array([power.sum(axis=0) for power in (errors, squares, squares**2)]),
            intervals=_interval_counts(study, fits, truth, seed),
            fitted=int(np.count_nonzero(~failed)),
            caveats=int(np.count_nonzero(fits.status[~failed])),
            failures=Counter(causes.count_causes(fits.status[failed])),
        )


def run_task(task: Task) -> list[Tally]:
    """A tally per method. The random numbers depend on the seed, n and the task's position alone."""
    study = task.study
    rng = np.random.default_rng([study.seed, task.n, task.position])
    seed = int(rng.integers(2**61))
    low, high = study.sampler.draw(rng, task.n_samples, task.n, task.shapes)
    tallies = []
    for plan in study.plans.values():
        if plan.estimator.seeded:
            plan = replace(plan, options={**plan.options, "seed": seed})
        batch = plan.batch(low, upper=high)
        tallies.append(_tally(task, Fit(batch, plan, *fit_blocks(plan, batch)), seed))
    return tallies
