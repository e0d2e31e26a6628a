"""The numbers that each series' own model would give, side by side in one row, for `fit_groups` and `fit_xarray`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.stats import FitError

from .. import _status
from .._data.arguments import (
    OptionError,
    checked_points,
    flag,
    fraction,
    one_of,
    repeatable,
    resample_count,
    worker_count,
)
from .._data.batch import CENSORING_SCHEMES, Batch, Estimates
from .._distributions.classes import Distribution
from .._distributions.fitting import planned
from .._estimation.plan import Plan
from .._estimation.series import Job, Run
from .._estimation.table import Method, estimator_for
from .._postestimation.fit import HESSIAN_BASED, ErrorOptions, Fit, is_irregular
from .._postestimation.intervals import FROM_ERRORS, METHODS, RESAMPLED, make_request, require_method
from .._postestimation.quantities import QUANTILE, Target, parameters
from .._postestimation.row_limits import limits_of_rows
from .._postestimation.wald import Request, estimate, log_limit
from .._resources import BLOCK, progress_bars, with_progress
from .._types import Array, Options
from .arguments import may_resample

QUANTILE_FIELDS = ("quantile", "se_quantile", "quantile_lower", "quantile_upper")
Reported = dict[str, Array]  # by name: each (rows,), or (rows, m) for a field of the quantiles


class Report:
    """A checked request. It holds only what pickles, so that it can travel to a Dask worker.

    `names` are those of a row's columns: the parameters, their errors and limits, loglik, the count of outliers, and
    the fields of each quantile in turn. `options` are the keywords of ``fit``, with those of ``using`` merged in.
    """

    def __init__(
        self,
        dist: Distribution,
        method: Method,
        options: Options,
        *,
        errors: bool,
        with_loglik: bool,
        quantiles: ArrayLike | None,
        alpha: float,
        interval: str | None,
        censoring: str | None = None,
    ) -> None:
        self.dist = dist
        self.method = method
        self.errors = flag("errors", errors)
        self.alpha = fraction("alpha", alpha)
        self.interval = None if interval is None else one_of("interval", interval, METHODS)
        self.censoring = None if censoring is None else one_of("censoring", censoring, CENSORING_SCHEMES)
        self.probabilities = checked_points(() if quantiles is None else quantiles, "quantiles", 0, 1)
        if len(np.unique(self.probabilities)) < len(self.probabilities):
            raise ValueError("quantiles repeats a probability. Give each once.")
        if "on_failure" in options:
            raise OptionError("on_failure is not an option here: a series that cannot be fitted is always nan.")
        if options.get("optimizer") is not None and (self.errors or self.interval):
            remedy = "leave out interval" if self.interval else "pass errors=False"
            raise OptionError(f"Standard errors and limits need the exact maximum. Drop optimizer=, or {remedy}.")

        seed = repeatable(options.get("rng"))  # every part of the work gets the same random numbers
        self.keywords = {**options, "rng": seed}
        self.workers = worker_count(self.keywords.pop("workers", 1))
        n_resamples = self._shared_resamples()
        plan, _ = planned(dist, method, dict(self.keywords))  # which fails now, and not when a lazy result is computed
        self.label = plan.estimator.name
        no_data = plan.batch(np.empty((1, 0)))
        self.error_options = ErrorOptions.seeded(None if options.get("rng") is None else seed, no_data)
        if n_resamples is not None and "n_resamples" not in plan.estimator.options:
            self.error_options = replace(self.error_options, n_resamples=n_resamples)
        self.request = self._request(plan, n_resamples)
        self.names = self._names(plan, with_loglik)

    def _shared_resamples(self) -> int | None:
        """``n_resamples``, if the errors or the limits have a use for it. It stays a keyword if the estimator has."""
        estimator = estimator_for(self.method, self.dist.family)
        if estimator is None or self.keywords.get("n_resamples") is None:
            return None
        needs_errors = self.errors or self.interval in FROM_ERRORS
        errors_resample = needs_errors and estimator.name not in HESSIAN_BASED
        if not errors_resample and not (self.interval and may_resample(self.interval, estimator)):
            return None
        count = resample_count(self.keywords["n_resamples"], 2)
        if "n_resamples" not in estimator.options:
            del self.keywords["n_resamples"]
        return count

    def _request(self, plan: Plan, n_resamples: int | None) -> Request | None:
        """What a model that was fitted with this ``interval`` and ``rng`` would ask for."""
        if self.interval is None:
            return None
        require_method(self.interval, plan)
        rng = self.error_options.interval_seed if self.interval in RESAMPLED else None
        return make_request(self.alpha, self.interval, n_resamples, rng)

    def _names(self, plan: Plan, with_loglik: bool) -> list[str]:
        free = plan.spec.free
        names = list(self.dist.family.parameters)
        if self.errors:
            names += [f"se_{name}" for name in free]
        if self.interval:
            names += [f"{name}_{side}" for name in free for side in ("lower", "upper")]
        if with_loglik:
            names.append("loglik")
        if plan.estimator.rejects_outliers:
            names.append("n_outliers")
        return names + self._quantile_fields * len(self.probabilities)

    @property
    def _quantile_fields(self) -> list[str]:
        if self.errors:
            return list(QUANTILE_FIELDS)
        return ["quantile", "quantile_lower", "quantile_upper"] if self.interval else ["quantile"]

    @property
    def attributes(self) -> Options:
        """The ``attrs`` of the result."""
        attributes = {"distribution": self.dist.name, "method": self.label}
        return attributes | {"interval": self.interval} if self.interval else attributes

    def columns(self, name: str) -> slice:
        """Where a name is in a row."""
        first = self.names.index(name)
        return slice(first, None, len(self._quantile_fields)) if name in QUANTILE_FIELDS else slice(first, first + 1)

    # The work

    def _goes_one_by_one(self, plan: Plan) -> bool:
        """Whether the errors or the limits take one series at a time, as resampling and the posterior do."""
        has_bootstrap_errors = plan.estimator.name not in HESSIAN_BASED
        if self.errors and has_bootstrap_errors:
            return True
        if self.interval is None:
            return False
        if self.interval in FROM_ERRORS:
            return has_bootstrap_errors
        is_irregular_model = not plan.spec.is_anchored or "d" in plan.spec.free
        return is_irregular_model or self.interval == "posterior" or may_resample(self.interval, plan.estimator)

    def _block_size(self, plan: Plan) -> int:
        """The values in a block. Blocks are what the threads share and the bar counts, so slow work has small ones."""
        if self._goes_one_by_one(plan):
            return 1
        return BLOCK if self.interval in (None, *FROM_ERRORS) else BLOCK // 4

    def job(self, fixed: Mapping[str, Array], progress: bool = True) -> Job:
        """The work for each block. `fixed` are fixed parameters with a value for each series, by their keywords."""
        with _status.collected():  # what the keywords call for was said when they were checked
            plan, run = planned(self.dist, self.method, {**self.keywords, **fixed})
        if len(self.names) == plan.spec.width:
            return Job(plan, run, len(self.names), self.workers, progress=progress)
        block = self._block_size(plan)
        bars_within = progress and self.workers == 1
        return Job(plan, partial(self._rows, plan, run, bars_within), len(self.names), self.workers, block, progress)

    def _rows(self, plan: Plan, run: Run, progress: bool, batch: Batch) -> Estimates:
        """Fit a block, and give a row with the columns of `names` for each series."""
        batch = replace(batch, censoring=self.censoring)
        if plan.estimator.rejects_outliers:
            whole = Fit.of(plan, batch, self.error_options)
        else:
            whole = Fit(batch, plan, *run(batch), self.error_options)
        table = np.full((len(batch), len(self.names)), np.nan)
        table[:, : batch.spec.width] = whole.params
        status = whole.status.copy()
        with progress_bars(progress):
            for rows, numbers, caveats in self._parts(whole):
                for name, values in numbers.items():
                    table[rows, self.columns(name)] = values.reshape(len(rows), -1)
                status[rows] |= caveats
        return Estimates(table, status)

    def _parts(self, whole: Fit) -> Iterable[tuple[Array, Reported, Array | int]]:
        """Some of the rows that have a fit, some of their columns, and the status bits that go with those."""
        fitted = np.flatnonzero(whole.status & _status.FAILED == 0)
        if not len(fitted):
            return
        fit = _taken(whole, fitted)
        is_resampled = fit.has_error_resamples
        if self.errors and not is_resampled.all():
            together = np.flatnonzero(~is_resampled)
            yield fitted[together], *self._errors(_taken(fit, together))
        if self.errors and is_resampled.any():
            one_by_one = np.argwhere(is_resampled)
            for row in with_progress(one_by_one, len(one_by_one), "bootstrap errors"):
                yield fitted[row], *self._bootstrap_errors(_taken(fit, row))
        yield fitted, self._estimates(fit), 0
        if self.request is not None:
            yield fitted, *self._limits(fit, self.request)

    def _quantiles(self, fit: Fit) -> Target:
        return Target(QUANTILE, fit.spec, self.probabilities)

    def _estimates(self, fit: Fit) -> Reported:
        """What needs neither errors nor limits."""
        numbers = {}
        if "loglik" in self.names:
            has_derivatives = "derivatives" in vars(fit)  # which come with the value
            numbers["loglik"] = fit.derivatives.value if has_derivatives else fit.loglik
        if fit.set_aside is not None:
            numbers["n_outliers"] = (fit.whole_batch.weights_or_ones * fit.set_aside).sum(axis=1)
        if len(self.probabilities):
            numbers["quantile"] = self._quantiles(fit).values(fit.params)
        return numbers

    def _errors(self, fit: Fit) -> tuple[Reported, Array]:
        """The standard errors, and without an ``interval`` the "log" limits of the quantiles."""
        numbers = {f"se_{name}": errors for name, errors in zip(fit.spec.free, fit.standard_errors.T, strict=True)}
        if len(self.probabilities):
            target = self._quantiles(fit)
            found = estimate(fit, target)
            numbers["se_quantile"] = found.error
            if self.interval is None:
                z = special.ndtri(self.alpha / 2)
                numbers["quantile_lower"] = log_limit(fit, found, target, z)
                numbers["quantile_upper"] = np.where(found.value == np.inf, np.inf, log_limit(fit, found, target, -z))
        return numbers, _error_caveats(fit)

    def _bootstrap_errors(self, fit: Fit) -> tuple[Reported, Array | int]:
        """`_errors` for one series, whose resamples may fail."""
        try:
            with _status.collected() as messages:
                numbers, caveats = self._errors(fit)
        except FitError:  # hardly any resample has a fit
            return {}, _status.NO_ERRORS
        return numbers, (caveats | _status.UNRELIABLE_ERRORS) if messages else caveats

    def _limits(self, fit: Fit, request: Request) -> tuple[Reported, Array]:
        """The limits of the parameters and of the quantiles."""
        targets = [parameters(fit.spec)]
        if len(self.probabilities):
            targets.append(self._quantiles(fit))
        (answer,) = limits_of_rows(fit, targets, [request])
        numbers = {}
        for column, name in enumerate(fit.spec.free):
            numbers[f"{name}_lower"], numbers[f"{name}_upper"] = answer.bounds[0][:, :, column]
        if len(self.probabilities):
            numbers["quantile_lower"], numbers["quantile_upper"] = answer.bounds[1]
        lacks_limits = np.isnan(np.concatenate(answer.bounds, axis=2)).any(axis=(0, 2))
        has_caveat = np.array([bool(caveats) for caveats in answer.caveats])
        return numbers, np.select([lacks_limits, has_caveat], [_status.NO_LIMITS, _status.DOUBTFUL_LIMITS], 0)


def _taken(fit: Fit, rows: Array) -> Fit:
    """Some rows of a fit. If they are all, it is the fit itself, with what it has already computed."""
    return fit if len(rows) == len(fit.params) else fit.take(rows)


def _error_caveats(fit: Fit) -> Array:
    """The status bits for what a model would say of its standard errors. A fit at a limit has its own."""
    has_none = np.isnan(fit.factor).any(axis=(1, 2))
    is_unreliable = is_irregular(fit) & ~fit.uses_bootstrap
    return np.select([fit.at_limit, has_none, is_unreliable], [0, _status.NO_ERRORS, _status.UNRELIABLE_ERRORS], 0)
