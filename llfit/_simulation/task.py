"""One unit of a study: some samples of one size and shape, fitted by every method."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.stats import FitError

from .. import _causes as causes
from .._batch import LOC, SCALE, C, Estimates
from .._fitting.plan import Plan
from .._fitting.series import fit_blocks
from .._formulas import pointwise
from .._inference.covariance import SE_RESAMPLES
from .._inference.models import LogLogistic
from .._types import Array
from .samples import Sampler


@dataclass(frozen=True)
class Study:
    plans: dict[str, Plan]
    sampler: Sampler
    quantiles: Array
    hazards: Array
    interval: dict[str, Any] | None  # the keywords of conf_int
    seed: int

    def target_names(self) -> list[str]:
        return ["c", "scale", *(f"quantile({p:g})" for p in self.quantiles), *(f"hazard({t:g})" for t in self.hazards)]

    def targets(self, params: Array) -> Array:
        """(rows, targets) from rows of parameters."""
        c, loc, scale = params[:, C, None], params[:, LOC, None], params[:, SCALE, None]
        with np.errstate(all="ignore"):
            quantiles = loc + scale * np.exp(pointwise.log_ppf(self.quantiles, c, None))
            hazards = pointwise.hazard(pointwise.log_ratio(self.hazards - loc, scale), c, None, np.log(scale))
        return np.hstack([c, scale, quantiles, np.where(self.hazards < loc, 0.0, hazards)])

    def truth(self, c: float) -> Array:
        return self.targets(np.array([[c, 1.0, 0.0, self.sampler.scale]]))[0]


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


def _limits(study: Study, plan: Plan, low: Array, high: Array | None, estimates: Estimates, seed: int) -> Array:
    """Interval limits, (targets, 2), for one sample: those that a user would get from its model."""
    fixed = {f"f{name}": value for name, value in plan.fixed.items()}
    model = LogLogistic(low, upper=high, **{"floc": None, **fixed})
    options = {**(study.interval or {}), "rng": seed}
    limits = np.full((len(study.target_names()), 2), np.nan)
    with suppress(FitError, ValueError):  # counted among the samples without an interval
        result = model._results(
            model, plan, estimates.params[0], int(estimates.status[0]), [], "nonrobust", SE_RESAMPLES, seed
        )
        found = dict(zip(model.exog_names, result.conf_int(**options), strict=True))
        curves = [
            result._limits(build(points), **options)[0].T
            for build, points in ((result._curves.quantile, study.quantiles), (result._curves.hazard, study.hazards))
            if points.size
        ]
        limits = np.vstack([found.get("c", limits[0]), found.get("scale", limits[0]), *curves])
    return limits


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
        params, status = fit_blocks(plan, plan.batch(low, upper=high))
        failed = status & causes.FAILED != 0
        sums = np.zeros((5, len(truth)))
        with np.errstate(all="ignore"), causes.collected():
            error = study.targets(params[~failed]) / truth - 1
            sums[:3] = error.sum(axis=0), (error**2).sum(axis=0), ((error**2) ** 2).sum(axis=0)
            for row in np.flatnonzero(~failed) if study.interval else ():
                one = Estimates(params[row, None], status[row, None])
                lower, upper = _limits(
                    study, plan, low[row], None if high is None else high[row], one, seed + int(row) + 1
                ).T
                sums[3:] += (lower <= truth) & (truth <= upper), lower <= upper
        failures = Counter(causes.count_causes(status[failed]))
        tallies.append(Tally(sums, count - int(failed.sum()), int(np.count_nonzero(status[~failed])), failures))
    return tallies
