"""What is reported of each of many fits: the numbers that its model would give, side by side in one row."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.stats import FitError

from .. import _causes as causes
from .._arguments.arrays import checked_points
from .._arguments.options import OptionError, flag, fraction, one_of, repeatable, resample_count, worker_count
from .._distributions.fitting import Distribution
from .._estimation.plan import Plan
from .._estimation.table import ESTIMATORS
from .._fit.caveats import is_irregular
from .._fit.fit import HESSIAN_BASED, ErrorOptions, Fit
from .._intervals.errors import estimate, log_limit
from .._memory import BLOCK
from .._progress import with_progress
from .._quantities.catalogue import QUANTILE
from .._quantities.target import Target
from .._samples.batch import Batch
from .._samples.estimates import Estimates
from .._series.fitting import Job, Run
from .._types import Array, Options

QUANTILE_FIELDS = ("quantile", "se_quantile", "quantile_lower", "quantile_upper")


@dataclass(frozen=True)
class Report:
    """A checked request. It holds only what pickles, so that it can travel to a Dask worker."""

    dist: Distribution
    method: str
    keywords: Options  # of `fit`
    free: tuple[str, ...]  # the parameters that they leave to estimate
    errors: ErrorOptions | None
    probabilities: Array
    alpha: float
    workers: int
    loglik: bool = True
    censoring: str | None = None
    progress: bool = True

    @classmethod
    def of(
        cls, dist: Distribution, method: str, options: Options, errors: bool, quantiles: ArrayLike | None, alpha: float
    ) -> Report:
        """`options` are the keywords of ``fit``, with those of ``using`` merged in."""
        method = one_of("method", method, ESTIMATORS)
        keywords = dict(options)
        workers = worker_count(keywords.pop("workers", 1))
        if "on_failure" in keywords:
            raise OptionError("on_failure is not an option here: a series that cannot be fitted is always nan.")
        rng = keywords.get("rng")
        keywords["rng"] = repeatable(rng)  # every part of the work gets the same random numbers
        error_options = None
        if flag("errors", errors):
            if keywords.get("optimizer") is not None:
                raise OptionError("Standard errors need the exact maximum. Drop optimizer=, or pass errors=False.")
            error_options = ErrorOptions()
            if method not in HESSIAN_BASED and "n_resamples" in keywords.keys() - ESTIMATORS[method].options:
                error_options = ErrorOptions(n_resamples=resample_count(keywords.pop("n_resamples"), 2))
        probabilities = np.empty(0) if quantiles is None else checked_points(quantiles, "quantiles", 0, 1)
        if len(np.unique(probabilities)) < len(probabilities):
            raise ValueError("quantiles repeats a probability. Give each once.")
        plan, _ = dist.planned(method, dict(keywords))  # which fails now, and not when a lazy result is computed
        if error_options is not None and rng is not None:
            seed = ErrorOptions.seeded(keywords["rng"], plan.batch(np.empty((1, 0)))).seed
            error_options = replace(error_options, seed=seed)
        alpha = fraction("alpha", alpha)
        return cls(dist, method, keywords, plan.spec.free, error_options, probabilities, alpha, workers)

    @property
    def width(self) -> int:
        return max(slot.stop for slot in self.slots.values())

    @cached_property
    def slots(self) -> dict[str, slice]:
        """The columns of a row by name. A field of the quantiles has one for each probability."""
        widths = dict.fromkeys(self.dist.family.parameters, 1)
        if self.errors is not None:
            widths |= {f"se_{name}": 1 for name in self.free}
        if self.loglik:
            widths["loglik"] = 1
        if len(self.probabilities):
            fields = QUANTILE_FIELDS[:1] if self.errors is None else QUANTILE_FIELDS
            widths |= dict.fromkeys(fields, len(self.probabilities))
        ends = np.cumsum(list(widths.values())).tolist()
        return {name: slice(end - width, end) for (name, width), end in zip(widths.items(), ends, strict=True)}

    def job(self, fields: Mapping[str, Array] | None = None) -> Job:
        """`fields` are fixed parameters with a value for each series, by their keywords."""
        with causes.collected():  # what the keywords call for was said when they were checked
            plan, run = self.dist.planned(self.method, {**self.keywords, **(fields or {})})
        if self.width == plan.spec.width:
            return Job(plan, run, self.width, self.workers)
        # Bootstrap errors take one series at a time, so those are what the threads share and the bar counts.
        block = 1 if self.errors is not None and self.method not in HESSIAN_BASED else BLOCK
        return Job(plan, partial(self._rows, plan, run), self.width, self.workers, block, self.progress)

    def _rows(self, plan: Plan, run: Run, batch: Batch) -> Estimates:
        batch = replace(batch, censoring=self.censoring)
        params, status = run(batch)
        table = np.full((len(batch), self.width), np.nan)
        table[:, : batch.spec.width] = params
        whole = Fit(batch, plan, params, status, self.errors or ErrorOptions())

        def fill(rows: Array, with_errors: bool) -> None:
            fit = whole if len(rows) == len(batch) else whole.take(rows)
            for name, values in self._readings(fit, with_errors).items():
                table[rows, self.slots[name]] = values
            if with_errors:
                status[rows] |= _error_caveats(fit)

        fitted = status & causes.FAILED == 0
        resampled = fitted & whole.uses_bootstrap & ~whole.at_limit & (self.errors is not None)
        if (fitted & ~resampled).any():
            fill(np.flatnonzero(fitted & ~resampled), self.errors is not None)
        one_by_one = np.argwhere(resampled)
        for row in with_progress(one_by_one, len(one_by_one), "bootstrap errors") if self.progress else one_by_one:
            with causes.collected() as caveats, suppress(FitError):  # which says that hardly any resample has a fit
                if whole.has_error_resamples[row]:
                    fill(row, with_errors=True)
                    status[row] |= causes.UNRELIABLE_ERRORS if caveats else 0
                    continue
            fill(row, with_errors=False)
            status[row] |= causes.NO_ERRORS
        return Estimates(table, status)

    def _readings(self, fit: Fit, with_errors: bool) -> dict[str, Array]:
        """Each as (rows, 1), or (rows, m) for the quantiles."""
        readings = {}
        if with_errors:
            errors = fit.standard_errors
            readings = {f"se_{name}": errors[:, [column]] for column, name in enumerate(fit.spec.free)}
        if self.loglik:
            has_derivatives = with_errors and fit.method == "mle"  # which come with the value
            readings["loglik"] = (fit.derivatives.value if has_derivatives else fit.loglik)[:, None]
        if not len(self.probabilities):
            return readings
        target = Target.of(QUANTILE, fit.spec, self.probabilities)
        if not with_errors:
            return {**readings, "quantile": target.values(fit.params)}
        found = estimate(fit, target)
        z = special.ndtri(self.alpha / 2)
        lower = log_limit(fit, found, target, z)
        upper = np.where(found.value == np.inf, np.inf, log_limit(fit, found, target, -z))
        return readings | dict(zip(QUANTILE_FIELDS, (found.value, found.error, lower, upper), strict=True))


def _error_caveats(fit: Fit) -> Array:
    """The status bits for what a model would say of its standard errors. A fit at a limit has its own."""
    from_hessian = ~fit.at_limit & ~fit.uses_bootstrap
    singular = np.isnan(fit.factor).any(axis=(1, 2))
    caveats = np.where(singular, causes.NO_ERRORS, causes.UNRELIABLE_ERRORS * is_irregular(fit))
    return np.where(from_hessian, caveats, 0)


def require_distribution(dist: object) -> None:
    if not isinstance(dist, Distribution):
        raise TypeError("dist must be llfit.llogis, llfit.expllogis or llfit.glo, or a copy made by their using.")
