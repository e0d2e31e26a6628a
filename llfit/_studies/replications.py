"""The work behind `simulate`: draw samples, fit each by every method, and tally the errors.

A `Study` says what is drawn and measured. It is cut into tasks, each some samples of one size and shape with random
numbers of its own, so that no result depends on which process runs it. Their tallies add up to the table.
"""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Real
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.stats import FitError

from .. import _status
from .._data.arguments import float_array, fraction, one_of, whole_number
from .._distributions.classes import llogis
from .._estimation.plan import Plan
from .._estimation.series import fit_blocks
from .._families.family import Family
from .._postestimation.fit import ErrorOptions, Fit
from .._postestimation.intervals import limits
from .._postestimation.quantities import HAZARD, QUANTILE, Target, parameters
from .._postestimation.wald import Request
from .._types import Array, Numbers

Shapes = tuple[float, ...]
_SCENARIOS = ("ma1", "ma2", "ma3", "ma4")

Cell = tuple[str, int, Shapes]  # the method's label, n and the shapes

Map = Callable[..., Iterable]
# A map takes in all of its tasks before it starts, so it is handed this many at a time.
_TASKS_PER_ROUND = 1024


@runtime_checkable
class Source(Protocol):
    """A frozen scipy distribution, or anything else that draws as one does."""

    def rvs(self, *, size: tuple[int, ...], random_state: np.random.Generator) -> Array: ...


def _scenario(name: str, scale: float) -> Source | Array:
    """Ma et al.'s outliers, which they give for scale = 1."""
    sources = {
        "ma1": llogis(0.1, 0, scale),
        "ma2": llogis(10, 0, 4 * scale),
        "ma3": stats.uniform(0, 20 * scale),
        "ma4": np.array([50 * scale]),
    }
    return sources[one_of("contamination", name, _SCENARIOS)]


def _rounded_share(n: int, share: float) -> int:
    """n * share, with a half rounded up whatever the rounding of the product."""
    return int(n * share + 0.5 + 1e-9)


@dataclass(frozen=True)
class Contamination:
    outliers: Source | Array  # drawn, or fixed values that are repeated as needed
    share: float
    replace: str

    @classmethod
    def checked(
        cls, outliers: str | Source | ArrayLike | None, share: float | None, replace: str | None, scale: float
    ) -> "Contamination | None":
        if outliers is None:
            if share is not None or replace is not None:
                raise ValueError("contaminated and replace describe the outliers, so they need contamination.")
            return None
        share = 0.1 if share is None else fraction("contaminated", share)
        replace = one_of("replace", replace or "random", ("random", "smallest", "largest"))
        if isinstance(outliers, str):
            return cls(_scenario(outliers, scale), share, replace)
        if isinstance(outliers, Source):
            return cls(outliers, share, replace)
        values = float_array(outliers, "contamination").ravel()
        if not (values.size and np.isfinite(values).all()):
            raise ValueError(f"contamination must be one of {_SCENARIOS}, a frozen distribution, or finite values.")
        return cls(values, share, replace)

    def applied(self, x: Array, rng: np.random.Generator) -> Array:
        rows, n = x.shape
        count = _rounded_share(n, self.share)
        x = x.copy() if self.replace == "random" else np.sort(x, axis=1)
        if self.replace == "largest":
            x = x[:, ::-1]
        if isinstance(self.outliers, np.ndarray):
            x[:, :count] = np.resize(self.outliers, count)
        else:
            x[:, :count] = self.outliers.rvs(size=(rows, count), random_state=rng)
        return rng.permuted(x, axis=1)


@dataclass(frozen=True)
class Censoring:
    rule: float | Source  # the share that is right-censored, or the distribution of the censoring times
    by_count: bool

    @classmethod
    def checked(cls, rule: float | Source | None, censor_by: str | None) -> "Censoring | None":
        if isinstance(rule, Real) and rule == 0:
            rule = None
        if rule is not None and not isinstance(rule, Source):
            by = one_of("censor_by", censor_by or "time", ("time", "count"))
            return cls(fraction("censoring", rule), by == "count")
        if censor_by is not None:
            raise ValueError("censor_by needs censoring to be the share of the values that is censored.")
        return None if rule is None else cls(rule, by_count=False)


@dataclass(frozen=True)
class Sampler:
    """It draws from a family at loc = 0."""

    family: Family
    scale: float
    contamination: Contamination | None
    censoring: Censoring | None

    def _from_log_odds(self, log_odds: Numbers, shapes: Shapes) -> Array:
        with np.errstate(all="ignore"):
            return self.family.from_log_odds(log_odds, *shapes, 0.0, self.scale)

    def _censoring_times(self, censoring: Censoring, x: Array, shapes: Shapes, rng: np.random.Generator) -> Array:
        if isinstance(censoring.rule, Source):
            return censoring.rule.rvs(size=x.shape, random_state=rng)
        if not censoring.by_count:
            return self._from_log_odds(-special.logit(censoring.rule), shapes)
        n = x.shape[1]
        failures = max(n - _rounded_share(n, censoring.rule), 1)
        return np.sort(x, axis=1)[:, failures - 1, None]

    def draw(self, rng: np.random.Generator, count: int, n: int, shapes: Shapes) -> tuple[Array, Array | None]:
        """Values or lower bounds, (count, n), and upper bounds if there is censoring."""
        x = self._from_log_odds(rng.logistic(size=(count, n)), shapes)
        if self.contamination is not None:
            x = self.contamination.applied(x, rng)
        if self.censoring is None:
            return x, None
        end = self._censoring_times(self.censoring, x, shapes, rng)
        return np.minimum(x, end), np.where(x > end, np.inf, x)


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
            quantiles = self.family.ppf(self.quantiles, *values.values())
            hazards = self.family.hazard(self.hazards, *values.values())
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
    for row in np.flatnonzero(fits.status & _status.FAILED == 0):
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
    failed = fits.status & _status.FAILED != 0
    with np.errstate(all="ignore"), _status.collected():
        errors = study.targets(fits.params[~failed]) / units - truth / units
        squares = errors**2
        return Tally(
            powers=np.array([power.sum(axis=0) for power in (errors, squares, squares**2)]),
            intervals=_interval_counts(study, fits, truth, seed),
            fitted=int(np.count_nonzero(~failed)),
            caveats=int(np.count_nonzero(fits.status[~failed])),
            failures=Counter(_status.count_causes(fits.status[failed])),
        )


def _run_task(task: Task) -> list[Tally]:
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


def _rows(study: Study, cell: Cell, tally: Tally) -> pd.DataFrame:
    """A row for each target."""
    label, n, shapes = cell
    units = study.units(shapes)
    setting = {"method": label, "n": n, **dict(zip(study.family.shapes, shapes, strict=True))}
    rows = pd.DataFrame({**setting, "target": study.target_names(), "truth": study.truth(shapes)})
    with np.errstate(all="ignore"):
        mean, square, fourth = tally.powers / tally.fitted
        variance_of_mean = np.maximum(square - mean**2, 0) / (tally.fitted - 1)
        variance_of_square = np.maximum(fourth - square**2, 0) / (tally.fitted - 1)
        rows["bias"] = units * mean
        rows["bias_se"] = units * np.sqrt(variance_of_mean)
        rows["rmse"] = units * np.sqrt(square)
        rows["rmse_se"] = units * np.sqrt(variance_of_square / np.maximum(square, 1e-300)) / 2
        if study.interval:
            covered, found = tally.intervals
            coverage = covered / found
            rows["coverage"] = coverage
            rows["coverage_se"] = np.sqrt(coverage * (1 - coverage) / found)
            rows["intervals"] = found.astype(int)
    return rows.assign(fitted=tally.fitted, failed=tally.failures.total(), caveats=tally.caveats)


def report(study: Study, totals: Mapping[Cell, Tally]) -> pd.DataFrame:
    """The rows of every cell, method by method. One warning counts the fits that failed."""
    if failures := sum((tally.failures for tally in totals.values()), Counter[str]()):
        _status.warn(f"Some fits failed and are counted in the column 'failed': {_status.describe_counts(failures)}.")
    labels = list(study.plans)
    cells = sorted(totals, key=lambda cell: labels.index(cell[0]))
    return pd.concat([_rows(study, cell, totals[cell]) for cell in cells], ignore_index=True)


def _in_rounds(mapper: Map, tasks: Iterator[Task]) -> Iterator[tuple[Task, list[Tally]]]:
    is_joblib = type(mapper).__module__.startswith("joblib")  # a Parallel takes (function, args, kwargs)
    while part := list(islice(tasks, _TASKS_PER_ROUND)):
        outcomes = mapper((_run_task, (task,), {}) for task in part) if is_joblib else mapper(_run_task, part)
        for task, outcome in zip(part, outcomes, strict=True):
            is_future = hasattr(outcome, "result")  # as from Dask's map
            yield task, outcome.result() if is_future else outcome


def run_tasks(workers: int | Map, tasks: Iterator[Task]) -> Iterator[tuple[Task, list[Tally]]]:
    """Each task with its tallies, in order."""
    if callable(workers):
        yield from _in_rounds(workers, tasks)
        return
    processes = (os.cpu_count() or 1) if workers == -1 else whole_number("workers", workers, 1)
    if processes == 1:
        yield from _in_rounds(map, tasks)
        return
    with ProcessPoolExecutor(processes) as pool:
        yield from _in_rounds(pool.map, tasks)
