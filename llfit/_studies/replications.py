"""The work behind `simulate`: draw samples, fit each by every method, and add up the errors.

A `Study` says what is drawn and measured. It is cut into tasks, each some samples of one size and shape with random
numbers of its own, so that no result depends on which process runs it. A task returns only sums over its samples, so
that memory does not grow with their number.
"""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import FitError

from .. import _status
from .._data.arguments import whole_number
from .._estimation.plan import Plan
from .._estimation.series import fit_blocks
from .._families.family import Family
from .._postestimation.fit import ErrorOptions, Fit
from .._postestimation.intervals import limits
from .._postestimation.quantities import HAZARD, QUANTILE, Target, parameters
from .._postestimation.wald import Request
from .._types import Array

Shapes = tuple[float, ...]
Map = Callable[..., Iterable]
_TASKS_PER_ROUND = 1024  # A map takes in all of its tasks before it starts, so it is handed this many at a time.


@runtime_checkable
class Source(Protocol):
    """A frozen scipy distribution, or anything else that draws as one does."""

    def rvs(self, *, size: tuple[int, ...], random_state: np.random.Generator) -> Array: ...


def _rounded_share(n: int, share: float) -> int:
    """n * share, with a half rounded up whatever the rounding of the product."""
    return int(n * share + 0.5 + 1e-9)


def contaminate(outliers: Source | Array, share: float, which: str, x: Array, rng: np.random.Generator) -> Array:
    """The rows with a share of each replaced by outliers, drawn or repeated as needed. It may overwrite `x`."""
    count = _rounded_share(x.shape[1], share)
    x = x if which == "random" else np.sort(x, axis=1)
    x = x[:, ::-1] if which == "largest" else x
    if isinstance(outliers, np.ndarray):
        x[:, :count] = np.resize(outliers, count)
    else:
        x[:, :count] = outliers.rvs(size=(len(x), count), random_state=rng)
    return rng.permuted(x, axis=1)


@dataclass(frozen=True)
class Study:
    """The samples come from a family at loc = 0. The targets are its parameters, some quantiles and some hazards."""

    family: Family
    scale: float
    contaminate: Callable[[Array, np.random.Generator], Array] | None
    censoring: float | Source | None  # the share that is right-censored, or the distribution of the censoring times
    censor_by: str
    plans: dict[str, Plan]
    quantiles: Array
    hazards: Array
    interval: Request | None
    seed: int

    def draw(self, rng: np.random.Generator, count: int, n: int, shapes: Shapes) -> tuple[Array, Array | None]:
        """Values or lower bounds, (count, n), and upper bounds if there is censoring."""
        x = self.family.from_log_odds(rng.logistic(size=(count, n)), *shapes, 0.0, self.scale)
        x = x if self.contaminate is None else self.contaminate(x, rng)
        if self.censoring is None:
            return x, None
        if isinstance(self.censoring, Source):
            end = self.censoring.rvs(size=x.shape, random_state=rng)
        elif self.censor_by == "time":
            end = self.family.from_log_odds(-special.logit(self.censoring), *shapes, 0.0, self.scale)
        else:
            failures = max(n - _rounded_share(n, self.censoring), 1)
            end = np.sort(x, axis=1)[:, failures - 1, None]
        return np.minimum(x, end), np.where(x > end, np.inf, x)

    @property
    def parameters(self) -> list[str]:
        """Those among the targets. A loc that starts the support is usually held, and is left out."""
        return [name for name in self.family.parameters if name != "loc" or not self.family.starts_at_loc]

    def targets(self, params: Array) -> Array:
        """(rows, targets) from rows of parameters."""
        values = dict(zip(self.family.parameters, params.T[:, :, None], strict=True))
        quantiles = self.family.ppf(self.quantiles, *values.values())
        hazards = self.family.hazard(self.hazards, *values.values())
        return np.hstack([*(values[name] for name in self.parameters), quantiles, hazards])

    def truth(self, shapes: Shapes) -> tuple[Array, Array]:
        """Each target's true value, and the unit in which its errors are summed, so that their powers stay in range.

        That unit is the truth, unless the truth may be zero or negative.
        """
        truth = self.targets(np.array([[*shapes, 0.0, self.scale]]))[0]
        natural = [1.0 if name in self.family.shapes else self.scale for name in self.parameters]
        natural += [self.scale] * len(self.quantiles) + [1 / self.scale] * len(self.hazards)
        if self.family.starts_at_loc:
            return truth, np.where(truth > 0, truth, natural)
        return truth, np.maximum(np.abs(truth), natural)

    def limits(self, fit: Fit, request: Request) -> Array:
        """The limits, (2, targets), that a user would get from one sample's model. A held parameter has none."""
        found = dict(zip(fit.spec.free, limits(fit, parameters(fit.spec), request).bounds.T, strict=True))
        bounds = [found.get(name, np.full(2, np.nan)) for name in self.parameters]
        for quantity, points in ((QUANTILE, self.quantiles), (HAZARD, self.hazards)):
            if points.size:
                bounds.append(limits(fit, Target(quantity, fit.spec, points), request).bounds)
        return np.column_stack(bounds)

    def sums(self, fits: Fit, shapes: Shapes, seed: int) -> Array:
        """Eight sums over some samples, (8, targets), in the order in which `table` takes them."""
        truth, units = self.truth(shapes)
        fitted = np.flatnonzero(fits.status & _status.FAILED == 0)
        counts = len(fitted), len(fits.status) - len(fitted), np.count_nonzero(fits.status[fitted])
        errors = self.targets(fits.params[fitted]) / units - truth / units
        squares = errors**2
        powers = [power.sum(axis=0) for power in (errors, squares, squares**2)]
        covered, found = np.zeros((2, len(truth)))
        if self.interval is not None:
            for row in fitted.tolist():
                own_seed = seed + row + 1
                fit = replace(fits.take(slice(row, row + 1)), errors=ErrorOptions(seed=own_seed))
                with _status.collected(), suppress(FitError, ValueError):  # the sample then has no interval
                    lower, upper = self.limits(fit, replace(self.interval, rng=own_seed))
                    covered += (lower <= truth) & (truth <= upper)
                    found += lower <= upper
        return np.array(np.broadcast_arrays(*counts, *powers, covered, found))

    def table(self, totals: Mapping[tuple[int, Shapes], Array]) -> pd.DataFrame:
        """The result of `simulate`, from the sums, (8, methods, targets), for each sample size and shapes."""
        names = self.parameters + [f"quantile({p:g})" for p in self.quantiles]
        names += [f"hazard({t:g})" for t in self.hazards]
        cells = [(label, n, *shapes, name) for label in self.plans for n, shapes in totals for name in names]
        settings = pd.DataFrame(cells, columns=["method", "n", *self.family.shapes, "target"])
        truth, units = np.tile(np.hstack([self.truth(shapes) for _, shapes in totals]), len(self.plans))
        fitted, failed, caveats, *powers, covered, found = np.dstack(list(totals.values())).reshape(8, -1)
        mean, square, fourth = np.array(powers) / fitted
        variance_of_mean = np.maximum(square - mean**2, 0) / (fitted - 1)
        variance_of_square = np.maximum(fourth - square**2, 0) / (fitted - 1)
        rows = {"truth": truth, "bias": units * mean}
        rows["bias_se"] = units * np.sqrt(variance_of_mean)
        rows["rmse"] = units * np.sqrt(square)
        rows["rmse_se"] = units * np.sqrt(variance_of_square / np.maximum(square, 1e-300)) / 2
        if self.interval is not None:
            rows["coverage"] = coverage = covered / found
            rows["coverage_se"] = np.sqrt(coverage * (1 - coverage) / found)
            rows["intervals"] = found.astype(int)
        rows.update(fitted=fitted.astype(int), failed=failed.astype(int), caveats=caveats.astype(int))
        return pd.concat([settings, pd.DataFrame(rows)], axis=1)


class Task(NamedTuple):
    study: Study
    n: int
    shapes: Shapes
    position: int  # among the tasks of this n and these shapes
    n_samples: int


def _run_task(task: Task) -> tuple[Array, Counter[str]]:
    """The sums, (8, methods, targets), and a count of the causes of failures.

    The random numbers depend on the seed, n and the task's position alone.
    """
    study, n, shapes, position, n_samples = task
    rng = np.random.default_rng([study.seed, n, position])
    seed = int(rng.integers(2**61))
    sums = []
    failures = Counter[str]()
    with np.errstate(all="ignore"):
        low, high = study.draw(rng, n_samples, n, shapes)
        for plan in study.plans.values():
            if plan.estimator.seeded:
                plan = replace(plan, options={**plan.options, "seed": seed})
            batch = plan.batch(low, upper=high)
            fits = Fit(batch, plan, *fit_blocks(plan, batch))
            sums.append(study.sums(fits, shapes, seed))
            failures.update(_status.count_causes(fits.status[fits.status & _status.FAILED != 0]))
    return np.stack(sums, axis=1), failures


def run_tasks(workers: int | Map, tasks: Iterator[Task]) -> Iterator[tuple[Task, tuple[Array, Counter[str]]]]:
    """Each task with its outcome, in order."""
    mapper: Map = workers if callable(workers) else map
    is_joblib = type(mapper).__module__.startswith("joblib")  # a Parallel takes (function, args, kwargs)
    with ExitStack() as stack:
        if not callable(workers):
            processes = (os.cpu_count() or 1) if workers == -1 else whole_number("workers", workers, 1)
            mapper = map if processes == 1 else stack.enter_context(ProcessPoolExecutor(processes)).map
        while part := list(islice(tasks, _TASKS_PER_ROUND)):
            outcomes = mapper((_run_task, (task,), {}) for task in part) if is_joblib else mapper(_run_task, part)
            for task, outcome in zip(part, outcomes, strict=True):
                yield task, outcome.result() if hasattr(outcome, "result") else outcome  # Dask's map gives futures
