"""What `simulate` draws and measures.

A `Study` is cut into tasks, each some samples of one size and shape with random numbers of its own, so that no result
depends on which process runs it. A task returns a `Tally` of sums over its samples, so that memory does not grow with
their number.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from scipy import special

from .. import _status
from .._estimation.plan import Plan
from .._estimation.series import fit_blocks
from .._families.family import Family
from .._postestimation.fit import Fit
from .._postestimation.quantities import HAZARD, QUANTILE, Target, parameters
from .._postestimation.row_limits import LimitsOfRows, limits_of_rows
from .._postestimation.wald import Request
from .._resources import progress_bars
from .._types import Array, Options

Shapes = tuple[float, ...]
# A median cannot be had from sums, so the widths of this many intervals are kept. The Monte Carlo error of their median
# is 0.4% of their standard deviation.
MOST_WIDTHS = 100_000


@runtime_checkable
class RandomSource(Protocol):
    """A frozen scipy distribution, or anything else that draws as one does."""

    def rvs(self, *, size: tuple[int, ...], random_state: np.random.Generator) -> Array: ...


def _rounded_share(n: int, share: float) -> int:
    """n * share, with a half rounded up whatever the rounding of the product."""
    return int(n * share + 0.5 + 1e-9)


def contaminated_rows(
    outliers: RandomSource | Array, share: float, which: str, x: Array, rng: np.random.Generator
) -> Array:
    """The rows with a share of each replaced by outliers, which are drawn or repeated as needed."""
    count = _rounded_share(x.shape[1], share)
    if which != "random":
        x = np.sort(x, axis=1)
    if which == "largest":
        x = x[:, ::-1]
    if isinstance(outliers, np.ndarray):
        wrong = np.tile(np.resize(outliers, count), (len(x), 1))
    else:
        wrong = outliers.rvs(size=(len(x), count), random_state=rng)
    return rng.permuted(np.hstack([wrong, x[:, count:]]), axis=1)


# Sums over samples. Each array has a value for each target.


@dataclass
class Coverage:
    """How the intervals by one method did."""

    found: Array
    lower_missed: Array
    upper_missed: Array
    widths: list[Array]  # each (samples, targets), and nan where there is no interval
    refusal: str | None  # the reason, if some target that should have limits has them in no sample

    @classmethod
    def of(cls, bounds: Array, truth: Array, refusal: str | None) -> "Coverage":
        """From the limits in each sample, (2, samples, targets)."""
        lower, upper = bounds
        is_found = lower <= upper
        widths = np.where(lower == upper, 0.0, upper - lower)  # which may both be infinite
        return cls(
            found=is_found.sum(axis=0),
            lower_missed=(is_found & (truth < lower)).sum(axis=0),
            upper_missed=(is_found & (upper < truth)).sum(axis=0),
            widths=[np.where(is_found, widths, np.nan)],
            refusal=refusal,
        )

    def add(self, other: "Coverage") -> None:
        self.found += other.found
        self.lower_missed += other.lower_missed
        self.upper_missed += other.upper_missed
        if self.found.max() - other.found.max() < MOST_WIDTHS:
            self.widths += [widths for widths in other.widths if not np.isnan(widths).all()]
        if other.refusal is None and other.found.any():
            self.refusal = None

    def columns(self) -> dict[str, Array]:
        coverage = (self.found - self.lower_missed - self.upper_missed) / self.found
        by_target = [widths[~np.isnan(widths)][:MOST_WIDTHS] for widths in np.concatenate(self.widths).T]
        return {
            "coverage": coverage,
            "coverage_se": np.sqrt(coverage * (1 - coverage) / self.found),
            "intervals": self.found,
            "miss_lower": self.lower_missed / self.found,
            "miss_upper": self.upper_missed / self.found,
            "width": np.array([np.median(widths) if len(widths) else np.nan for widths in by_target]),
        }


@dataclass
class Tally:
    """How one estimator did. Its errors are in the units that `Study.truth` gives."""

    fitted: int
    caveats: int
    failures: Counter[str]  # by cause
    powers: Array  # the sums of the errors, of their squares and of their fourth powers, (3, targets)
    coverage: dict[str, Coverage] = field(default_factory=dict)  # by interval method

    def add(self, other: "Tally") -> None:
        self.fitted += other.fitted
        self.caveats += other.caveats
        self.failures += other.failures
        self.powers += other.powers
        for method, coverage in self.coverage.items():
            coverage.add(other.coverage[method])

    def error_columns(self, units: Array) -> dict[str, Array]:
        mean, square, fourth = self.powers / self.fitted
        variance_of_mean = np.maximum(square - mean**2, 0) / (self.fitted - 1)
        variance_of_square = np.maximum(fourth - square**2, 0) / (self.fitted - 1)
        return {
            "bias": units * mean,
            "bias_se": units * np.sqrt(variance_of_mean),
            "rmse": units * np.sqrt(square),
            "rmse_se": units * np.sqrt(variance_of_square / np.maximum(square, 1e-300)) / 2,
        }

    def count_columns(self) -> dict[str, int]:
        return {"fitted": self.fitted, "failed": self.failures.total(), "caveats": self.caveats}


Totals = Mapping[tuple[int, Shapes], Mapping[str, Tally]]  # by the size and the shapes, and then by the method's label


def _refusal(answer: LimitsOfRows) -> str | None:
    """What is said of the first sample, if some target has limits in no sample."""
    is_missing = np.isnan(np.concatenate(answer.bounds, axis=2)).any(axis=0)
    if answer.caveats and is_missing.all(axis=0).any():
        return " ".join(answer.caveats[0])
    return None


@dataclass(frozen=True)
class Study:
    """The samples come from a family at loc = 0. The targets are its parameters, some quantiles and some hazards."""

    family: Family
    scale: float
    contaminate: Callable[[Array, np.random.Generator], Array] | None
    censoring: float | RandomSource | None  # the share that is right-censored, or the distribution of the times
    censor_by: str
    plans: dict[str, Plan]
    quantiles: Array
    hazards: Array
    intervals: Sequence[Request]
    seed: int

    def draw(self, rng: np.random.Generator, count: int, n: int, shapes: Shapes) -> tuple[Array, Array | None]:
        """Values or lower bounds, (count, n), and upper bounds if there is censoring."""
        x = self.family.from_log_odds(rng.logistic(size=(count, n)), *shapes, 0.0, self.scale)
        if self.contaminate is not None:
            x = self.contaminate(x, rng)
        if self.censoring is None:
            return x, None
        if isinstance(self.censoring, RandomSource):
            end = self.censoring.rvs(size=x.shape, random_state=rng)
        elif self.censor_by == "time":
            end = self.family.from_log_odds(-special.logit(self.censoring), *shapes, 0.0, self.scale)
        else:
            failures = max(n - _rounded_share(n, self.censoring), 1)
            end = np.sort(x, axis=1)[:, failures - 1, None]
        return np.minimum(x, end), np.where(x > end, np.inf, x)

    # The targets

    @property
    def parameters(self) -> list[str]:
        """The parameters that are among the targets. A loc that starts the support is usually held, and is left out."""
        return [name for name in self.family.parameters if name != "loc" or not self.family.starts_at_loc]

    @property
    def target_names(self) -> list[str]:
        quantiles = [f"quantile({p:g})" for p in self.quantiles]
        hazards = [f"hazard({t:g})" for t in self.hazards]
        return [*self.parameters, *quantiles, *hazards]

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

    # The measures

    def _coverages(self, fits: Fit, truth: Array, seeds: Sequence[int]) -> Iterator[tuple[str, Coverage]]:
        """The coverage of the limits that a user would get from each sample's model. A held parameter has none."""
        spec = fits.spec
        others = [Target(QUANTILE, spec, self.quantiles), Target(HAZARD, spec, self.hazards)]
        targets = [parameters(spec), *(target for target in others if len(target))]
        for request, answer in zip(self.intervals, limits_of_rows(fits, targets, self.intervals, seeds), strict=True):
            of_free, *of_others = answer.bounds
            by_name = dict(zip(spec.free, np.moveaxis(of_free, 2, 0), strict=True))
            of_held = np.full(of_free.shape[:2], np.nan)
            bounds = np.dstack([*(by_name.get(name, of_held) for name in self.parameters), *of_others])
            yield request.method, Coverage.of(bounds, truth, _refusal(answer))

    def tally(self, fits: Fit, shapes: Shapes, seed: int) -> Tally:
        """The sums over the fits of some samples. Each sample's resamples have a seed of their own, after `seed`."""
        truth, units = self.truth(shapes)
        has_failed = fits.status & _status.FAILED != 0
        fitted = np.flatnonzero(~has_failed)
        errors = self.targets(fits.params[fitted]) / units - truth / units
        squares = errors**2
        tally = Tally(
            fitted=len(fitted),
            caveats=int(np.count_nonzero(fits.status[fitted])),
            failures=Counter(_status.count_causes(fits.status[has_failed])),
            powers=np.array([power.sum(axis=0) for power in (errors, squares, squares**2)]),
        )
        if self.intervals:
            tally.coverage.update(self._coverages(fits.take(fitted), truth, (seed + fitted + 1).tolist()))
        return tally

    def table(self, totals: Totals, lists_intervals: bool) -> pd.DataFrame:
        """The result of `simulate`. `lists_intervals` adds a column that names each row's interval method."""
        blocks: list[Options] = []  # each with a row for every target
        for label in self.plans:
            estimator = {"method": [label] * len(self.target_names)}
            for (n, shapes), tallies in totals.items():
                tally = tallies[label]
                truth, units = self.truth(shapes)
                setting = {"n": n, **dict(zip(self.family.shapes, shapes, strict=True))}
                errors = {"target": self.target_names, "truth": truth, **tally.error_columns(units)}
                counts = tally.count_columns()
                if not self.intervals:
                    blocks.append({**estimator, **setting, **errors, **counts})
                for method, coverage in tally.coverage.items():
                    named = {"interval": method} if lists_intervals else {}
                    blocks.append({**estimator, **named, **setting, **errors, **coverage.columns(), **counts})
        return pd.concat(map(pd.DataFrame, blocks), ignore_index=True)


class Task(NamedTuple):
    study: Study
    n: int
    shapes: Shapes
    position: int  # among the tasks of this n and these shapes
    n_samples: int


def run_task(task: Task) -> dict[str, Tally]:
    """The tally of each estimator. The random numbers depend on the seed, n and the task's position alone."""
    study, n, shapes, position, n_samples = task
    rng = np.random.default_rng([study.seed, n, position])
    seed = int(rng.integers(2**61))
    tallies = {}
    with np.errstate(all="ignore"), progress_bars(False):  # `simulate` has the one bar
        low, high = study.draw(rng, n_samples, n, shapes)
        for label, plan in study.plans.items():
            if plan.estimator.seeded:
                plan = replace(plan, options={**plan.options, "seed": seed})
            batch = plan.batch(low, upper=high)
            if plan.estimator.rejects_outliers:
                fits = Fit.of(plan, batch)  # which knows the values that were kept
            else:
                fits = Fit(batch, plan, *fit_blocks(plan, batch))
            tallies[label] = study.tally(fits, shapes, seed)
    return tallies
