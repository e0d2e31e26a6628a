"""One unit of a study: some samples of one size and shape, fitted by every method."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.stats import FitError

from .. import _causes as causes
from .._estimation.plan import Plan
from .._families.log_logistic import LOG_LOGISTIC
from .._fit.fit import ErrorOptions, Fit
from .._intervals.request import Request
from .._intervals.table import limits
from .._quantities.catalogue import HAZARD, QUANTILE
from .._quantities.parameters import parameters
from .._quantities.target import Target
from .._series.running import fit_blocks
from .._types import Array
from .samples import Sampler


@dataclass(frozen=True)
class Study:
    plans: dict[str, Plan]
    sampler: Sampler
    quantiles: Array
    hazards: Array
    interval: Request | None
    seed: int

    def target_names(self) -> list[str]:
        return ["c", "scale", *(f"quantile({p:g})" for p in self.quantiles), *(f"hazard({t:g})" for t in self.hazards)]

    def targets(self, params: Array) -> Array:
        """(rows, targets) from rows of parameters."""
        forms = LOG_LOGISTIC.forms
        c, loc, scale = params.T[:, :, None]
        with np.errstate(all="ignore"):
            quantiles = forms.ppf(self.quantiles, c, loc, scale)
            hazards = forms.hazard(self.hazards, c, loc, scale)
        return np.hstack([c, scale, quantiles, hazards])

    def truth(self, c: float) -> Array:
        return self.targets(np.array([[c, 0.0, self.sampler.scale]]))[0]


@dataclass
class Tally:
    """Sums over samples, so that a study's memory does not grow with their number."""

    sums: Array  # rows: relative error to the powers 1, 2 and 4; intervals that cover; intervals found
    fitted: int = 0
    caveats: int = 0
    failures: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.sums + other.sums,
            self.fitted + other.fitted,
            self.caveats + other.caveats,
            self.failures + other.failures,
        )


def _limits(study: Study, fit: Fit, request: Request) -> Array:
    """Interval limits, (2, targets), for one sample: those that a user would get from its model."""
    spec = fit.spec
    unknown = np.full(2, np.nan)
    try:
        found = dict(zip(spec.free, limits(fit, parameters(spec), request).bounds.T, strict=True))
        curves = [
            limits(fit, Target.of(quantity, spec, points), request).bounds
            for quantity, points in ((QUANTILE, study.quantiles), (HAZARD, study.hazards))
            if points.size
        ]
    except (FitError, ValueError):  # counted among the samples without an interval
        return np.full((2, len(study.target_names())), np.nan)
    return np.column_stack([found.get("c", unknown), found.get("scale", unknown), *curves])


def run_task(task: tuple[Study, int, float, int, int]) -> list[Tally]:
    """A tally per method. The samples depend on the seed, n and the task's index alone."""
    study, n, c, index, count = task
    rng = np.random.default_rng([study.seed, n, index])
    seed = int(rng.integers(2**61))
    low, high = study.sampler.draw(rng, count, n, c)
    truth = study.truth(c)
    tallies = []
    for plan in study.plans.values():
        if plan.estimator.seeded:
            plan = replace(plan, options={**plan.options, "seed": seed})
        batch = plan.batch(low, upper=high)
        params, status = fit_blocks(plan, batch)
        failed = status & causes.FAILED != 0
        sums = np.zeros((5, len(truth)))
        with np.errstate(all="ignore"), causes.collected():
            error = study.targets(params[~failed]) / truth - 1
            sums[:3] = error.sum(axis=0), (error**2).sum(axis=0), ((error**2) ** 2).sum(axis=0)
            for row in np.flatnonzero(~failed):
                if study.interval is None:
                    break
                own_seed = seed + int(row) + 1
                one = slice(row, row + 1)
                fit = Fit(batch.take(one), plan, params[one], status[one], ErrorOptions(seed=own_seed))
                lower, upper = _limits(study, fit, replace(study.interval, rng=own_seed))
                sums[3:] += (lower <= truth) & (truth <= upper), lower <= upper
        failures = Counter(causes.count_causes(status[failed]))
        tallies.append(Tally(sums, count - int(failed.sum()), int(np.count_nonzero(status[~failed])), failures))
    return tallies
