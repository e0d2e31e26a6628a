"""`fit_groups`: a fit of each group of a long table.

A `Report` puts the numbers that each fit's model would give side by side in one row, for `fit_xarray` too.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import itemgetter

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from scipy.stats import FitError

from .. import _status
from .._data.arguments import (
    OptionError,
    checked_points,
    flag,
    float_array,
    fraction,
    one_of,
    repeatable,
    require_one_censoring,
    resample_count,
    worker_count,
)
from .._data.batch import CENSORING_SCHEMES, Batch, Estimates, rows_by_key
from .._data.table import columns_of, groups_of, question_spellings
from .._distributions.classes import Distribution, family_of, llogis
from .._estimation.plan import Plan
from .._estimation.series import NAN_POLICIES, STRETCH, Columns, Job, Run, run_stretches
from .._estimation.table import ESTIMATORS
from .._postestimation.fit import HESSIAN_BASED, ErrorOptions, Fit, is_irregular
from .._postestimation.quantities import QUANTILE, Target
from .._postestimation.wald import estimate, log_limit
from .._resources import BLOCK, blocks, with_progress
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
        with _status.collected():  # what the keywords call for was said when they were checked
            plan, run = self.dist.planned(self.method, {**self.keywords, **(fields or {})})
        if self.width == plan.spec.width:
            return Job(plan, run, self.width, self.workers, progress=self.progress)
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
            for name, values in self._quantities(fit, with_errors).items():
                table[rows, self.slots[name]] = values
            if with_errors:
                status[rows] |= _error_caveats(fit)

        fitted = status & _status.FAILED == 0
        resampled = fitted & whole.uses_bootstrap & ~whole.at_limit & (self.errors is not None)
        if (fitted & ~resampled).any():
            fill(np.flatnonzero(fitted & ~resampled), self.errors is not None)
        one_by_one = np.argwhere(resampled)
        for row in with_progress(one_by_one, len(one_by_one), "bootstrap errors") if self.progress else one_by_one:
            with _status.collected() as caveats, suppress(FitError):  # which says that hardly any resample has a fit
                if whole.has_error_resamples[row]:
                    fill(row, with_errors=True)
                    status[row] |= _status.UNRELIABLE_ERRORS if caveats else 0
                    continue
            fill(row, with_errors=False)
            status[row] |= _status.NO_ERRORS
        return Estimates(table, status)

    def _quantities(self, fit: Fit, with_errors: bool) -> dict[str, Array]:
        """Each as (rows, 1), or (rows, m) for the quantiles."""
        quantities = {}
        if with_errors:
            errors = fit.standard_errors
            quantities = {f"se_{name}": errors[:, [column]] for column, name in enumerate(fit.spec.free)}
        if self.loglik:
            has_derivatives = with_errors and fit.method == "mle"  # which come with the value
            quantities["loglik"] = (fit.derivatives.value if has_derivatives else fit.loglik)[:, None]
        if not len(self.probabilities):
            return quantities
        target = Target.of(QUANTILE, fit.spec, self.probabilities)
        if not with_errors:
            return {**quantities, "quantile": target.values(fit.params)}
        found = estimate(fit, target)
        z = special.ndtri(self.alpha / 2)
        lower = log_limit(fit, found, target, z)
        upper = np.where(found.value == np.inf, np.inf, log_limit(fit, found, target, -z))
        return quantities | dict(zip(QUANTILE_FIELDS, (found.value, found.error, lower, upper), strict=True))


def _error_caveats(fit: Fit) -> Array:
    """The status bits for what a model would say of its standard errors. A fit at a limit has its own."""
    from_hessian = ~fit.at_limit & ~fit.uses_bootstrap
    singular = np.isnan(fit.factor).any(axis=(1, 2))
    caveats = np.where(singular, _status.NO_ERRORS, _status.UNRELIABLE_ERRORS * is_irregular(fit))
    return np.where(from_hessian, caveats, 0)


def _read(data: object, keys: Sequence[Hashable], names: Mapping[str, Hashable]) -> tuple[list[pd.Series], Columns]:
    """The columns that name the groups, and those to fit. `names` are the latter's, by argument."""
    for argument, name in [*names.items(), *(("by", key) for key in keys)]:
        if not isinstance(name, Hashable):
            raise TypeError(f"{argument} must name a column of the data, but is a {type(name).__name__}. Add it first.")
    if not keys or len(set(keys)) < len(keys):
        raise ValueError(f"by must name one column or several different ones, not {keys!r}.")
    require_one_censoring(names)
    table = columns_of(data, [*keys, *names.values()])
    extras = {}
    for argument, name in names.items():
        role = "" if argument == "value" else f", given as {argument},"
        extras[argument] = float_array(table[name], f"Column {name!r}{role}")
    values = extras.pop("value")
    return [table[key].rename(key) for key in keys], Columns(values, extras)


def _stretches(columns: Columns, codes: Array, used: Array, count: int) -> Iterator[tuple[Array, Columns]]:
    """Groups of one size, as rows. `used` are the positions in the table that take part."""
    in_order = used[np.argsort(codes[used], kind="stable")]
    sizes = np.bincount(codes[used], minlength=count)
    starts = np.cumsum(sizes) - sizes
    for alike in rows_by_key(sizes):
        size = sizes[alike[0]]
        for part in blocks(len(alike), size, STRETCH):
            groups = alike[part]
            positions = in_order[starts[groups, None] + np.arange(size)]
            yield groups, columns.map(itemgetter(positions))


def _unit_counts(columns: Columns, codes: Array, present: Array, count: int) -> Array:
    if "weights" not in columns.extras:
        return np.bincount(codes[present], minlength=count)
    totals = np.bincount(codes[present], columns.extras["weights"][present], count)
    is_whole = (np.abs(totals) < 2**53) & (totals == np.round(totals))
    return totals.astype(np.int64) if is_whole.all() else totals


def _notes(status: Array) -> Array:
    values, positions = np.unique(status, return_inverse=True)
    notes = ["; ".join(cause.label for cause in _status.causes_of(int(value))) for value in values]
    return np.array(notes, dtype=object)[positions]


def _by_name(found: Array, report: Report) -> dict[str, Array]:
    slots = report.slots
    table = {name: found[:, slot.start] for name, slot in slots.items() if name not in QUANTILE_FIELDS}
    for position, probability in enumerate(report.probabilities.tolist()):
        for name in QUANTILE_FIELDS:
            if name in slots:
                table[name.replace("quantile", f"q{probability}")] = found[:, slots[name].start + position]
    return table


def _checked_job(report: Report, options: Options) -> Job:
    job = report.job()
    fixed = job.plan.spec.fixed
    if any(isinstance(value, np.ndarray) for value in fixed.values()):
        raise ValueError("A fixed parameter of fit_groups must be a single number, which all groups share.")
    if options.get("floc") is None and "loc" in fixed:
        raise ValueError(f"Method {report.method!r} cannot estimate loc. Give a floc, or use method 'mle' or 'mps'.")
    return job


def fit_groups(
    data: object,
    value: Hashable,
    by: Hashable | Sequence[Hashable],
    *,
    event: Hashable | None = None,
    upper: Hashable | None = None,
    weights: Hashable | None = None,
    entry: Hashable | None = None,
    rtrunc: Hashable | None = None,
    method: str = "mle",
    dist: Distribution = llogis,
    errors: bool = True,
    quantiles: ArrayLike | None = None,
    alpha: float = 0.05,
    censoring: str | None = None,
    **options: object,
) -> pd.DataFrame:
    """Fit each group of a long table. Each row of the result is what the model gives for that group alone.

    A group that cannot be fitted is nan, with the cause in ``note``, and one `FitWarning` counts such groups.

    Parameters
    ----------
    data : table
        A pandas, polars or pyarrow frame, a dict of columns, or records.
    value : str
        The column to fit.
    by : str or list of str
        The columns that name the groups, which may be of any sizes. Rows with a missing key make a group too.
    event, upper, weights, entry, rtrunc : str, optional
        The columns with censoring, frequencies and truncation, as `LogLogistic` takes them.
    method : str, default "mle"
        Any method of ``fit``.
    dist : {llogis, expllogis, glo}, default llogis
        The distribution. The method and options of a ``using`` copy apply as they do in its ``fit``.
    errors : bool, default True
        Whether to give standard errors and limits. For methods other than "mle", "cmle" and "boot" they take a
        bootstrap of each group (``n_resamples=2000``), with a progress bar if that is long.
    quantiles : array_like, optional
        Probabilities; 0.1 gives the B10 life. The option of method "pe" that has this name goes to ``dist.using``.
    alpha : float, default 0.05
        One minus the confidence level of the quantiles' limits, which are the model's default, "log".
    censoring : {"type1", "type2", "random"}, optional
        How the right-censoring came about, as in `LogLogistic`. By default it is read from each group.
    **options
        - ``floc``: 0 by default, as in the models, but free for `glo`. None estimates it.
        - ``nan_policy="propagate"``: a group with a missing value is nan. "omit" leaves such rows out, and
          "raise" makes one an error.
        - ``workers=1``: threads, or -1 for all cores. No result depends on it.
        - Other fixed parameters, ``rng`` and the method's options, as in ``fit``.

    Returns
    -------
    pandas.DataFrame
        A row for each group, indexed by its key, in sorted order. The columns are ``n``, the number of units;
        ``n_missing``, that of rows with a missing value; the parameters; ``se_c`` and so on for the free ones;
        ``loglik``; for each probability ``q0.1``, ``se_q0.1``, ``q0.1_lower`` and ``q0.1_upper``; and ``note``, the
        cause of a failure or a caveat. Take loc as ``result["loc"]``, since ``.loc`` is pandas' indexer.

    Examples
    --------
    >>> from llfit import fit_groups
    >>> parts = {"part": list("aaaabbbbb"), "hours": [3, 5, 8, 9, 20, 35, 41, 60, 60]}
    >>> parts["failed"] = [1, 1, 1, 0, 1, 1, 1, 0, 0]
    >>> table = fit_groups(parts, "hours", by="part", event="failed", quantiles=[0.1])
    >>> table["n"].to_dict(), list(table.columns[-5:])
    ({'a': 4, 'b': 5}, ['q0.1', 'se_q0.1', 'q0.1_lower', 'q0.1_upper', 'note'])
    """
    family = family_of(dist)
    if "missing" in options or "axis" in options:
        raise OptionError("fit_groups takes neither missing nor axis. To leave rows out, pass nan_policy='omit'.")
    method, options = dist.with_preset(method, options)
    nan_policy = one_of("nan_policy", options.pop("nan_policy", None) or "propagate", NAN_POLICIES)
    if family.starts_at_loc:
        options.setdefault("floc", 0.0)
    report = Report.of(dist, method, options, errors, quantiles, alpha)
    if censoring is not None:
        report = replace(report, censoring=one_of("censoring", censoring, CENSORING_SCHEMES))
    job = _checked_job(report, options)

    beside = {"event": event, "upper": upper, "weights": weights, "entry": entry, "rtrunc": rtrunc}
    names = {"value": value} | {argument: name for argument, name in beside.items() if name is not None}
    keys, columns = _read(data, list(by) if isinstance(by, list | tuple | pd.Index) else [by], names)
    codes, labels = groups_of(keys)
    for position, key in enumerate(keys):
        question_spellings(labels.unique(position), f"Column {key.name!r}")
    count = len(labels)
    missing, absent = columns.gaps()
    if nan_policy == "raise" and missing.any():
        raise columns.nan_error(int(missing.sum()))
    columns.question_blank_events()
    used = np.flatnonzero(~absent if nan_policy == "omit" else ~absent | missing)
    found, status = run_stretches(job, _stretches(columns, codes, used, count), job.plan.spec, count, nan_policy)
    _status.warn_of_batch(status)

    table = {
        "n": _unit_counts(columns, codes, ~absent, count),
        "n_missing": np.bincount(codes[missing], minlength=count),
        **_by_name(found, report),
        "note": _notes(status),
    }
    result = pd.DataFrame(table, index=labels)
    result.attrs.update(distribution=dist.name, method=report.method, alpha=report.alpha)
    return result
