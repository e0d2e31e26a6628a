"""`fit_groups`: a fit of each group of a long table.

A `Report` puts the numbers that each fit's model would give side by side in one row, for `fit_xarray` too.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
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
from .._data.table import as_table, groups_of, question_spellings
from .._distributions.classes import Distribution, family_of, llogis
from .._distributions.fitting import planned, with_preset
from .._estimation.plan import Plan
from .._estimation.series import NAN_POLICIES, STRETCH, Columns, Job, Run, run_stretches
from .._estimation.table import ESTIMATORS
from .._postestimation.fit import HESSIAN_BASED, ErrorOptions, Fit, is_irregular
from .._postestimation.quantities import QUANTILE, Target
from .._postestimation.wald import estimate, log_limit
from .._resources import BLOCK, blocks, with_progress
from .._types import Array, Options

QUANTILE_FIELDS = ("quantile", "se_quantile", "quantile_lower", "quantile_upper")


class Report:
    """A checked request. It holds only what pickles, so that it can travel to a Dask worker.

    `names` are those of a row's columns: the parameters, their errors, loglik, and the fields of each quantile in turn.
    `options` are the keywords of ``fit``, with those of ``using`` merged in.
    """

    censoring: str | None = None  # how the right-censoring came about, if that is not to be read from the data

    def __init__(
        self, dist: Distribution, method: str, options: Options, errors: bool, quantiles: ArrayLike | None, alpha: float
    ) -> None:
        self.dist = dist
        self.method = method = one_of("method", method, ESTIMATORS)
        self.errors = flag("errors", errors)
        self.alpha = fraction("alpha", alpha)
        self.probabilities = checked_points(() if quantiles is None else quantiles, "quantiles", 0, 1)
        if len(np.unique(self.probabilities)) < len(self.probabilities):
            raise ValueError("quantiles repeats a probability. Give each once.")
        if "on_failure" in options:
            raise OptionError("on_failure is not an option here: a series that cannot be fitted is always nan.")
        if errors and options.get("optimizer") is not None:
            raise OptionError("Standard errors need the exact maximum. Drop optimizer=, or pass errors=False.")

        seed = repeatable(options.get("rng"))  # every part of the work gets the same random numbers
        self.keywords = {**options, "rng": seed}
        self.workers = worker_count(self.keywords.pop("workers", 1))
        self.are_resampled = self.errors and method not in HESSIAN_BASED
        resamples = ErrorOptions.n_resamples
        if self.are_resampled and "n_resamples" not in ESTIMATORS[method].options:
            resamples = resample_count(self.keywords.pop("n_resamples", resamples), 2)
        plan, _ = planned(dist, method, dict(self.keywords))  # which fails now, and not when a lazy result is computed
        seeded = ErrorOptions.seeded(None if options.get("rng") is None else seed, plan.batch(np.empty((1, 0))))
        self.error_options = replace(seeded, n_resamples=resamples)

        self.names = [*dist.family.parameters, *(f"se_{name}" for name in plan.spec.free if errors), "loglik"]
        self.names += (QUANTILE_FIELDS if errors else QUANTILE_FIELDS[:1]) * len(self.probabilities)

    def columns(self, name: str) -> slice:
        """Where a name is in a row."""
        first = self.names.index(name)
        step = len(QUANTILE_FIELDS) if self.errors else 1
        return slice(first, None, step) if name in QUANTILE_FIELDS else slice(first, first + 1)

    def job(self, fixed: Mapping[str, Array], progress: bool = True) -> Job:
        """The work for each block. `fixed` are fixed parameters with a value for each series, by their keywords."""
        with _status.collected():  # what the keywords call for was said when they were checked
            plan, run = planned(self.dist, self.method, {**self.keywords, **fixed})
        if len(self.names) == plan.spec.width:
            return Job(plan, run, len(self.names), self.workers, progress=progress)
        # Bootstrap errors take one series at a time, so those are what the threads share and the bar counts.
        block = 1 if self.are_resampled else BLOCK
        return Job(plan, partial(self._rows, plan, run, progress), len(self.names), self.workers, block, progress)

    def _rows(self, plan: Plan, run: Run, progress: bool, batch: Batch) -> Estimates:
        """Fit a block, and give a row with the columns of `names` for each series."""
        batch = replace(batch, censoring=self.censoring)
        params, status = run(batch)
        whole = Fit(batch, plan, params, status, self.error_options)
        table = np.full((len(batch), len(self.names)), np.nan)
        table[:, : batch.spec.width] = params

        def fill(rows: Array, with_errors: bool) -> None:
            fit = whole if len(rows) == len(batch) else whole.take(rows)
            for name, values in self._numbers(fit, with_errors).items():
                table[rows, self.columns(name)] = values.reshape(len(rows), -1)
            if with_errors:
                status[rows] |= _error_caveats(fit)

        resampled = whole.has_error_resamples & self.errors
        if (together := (status & _status.FAILED == 0) & ~resampled).any():
            fill(np.flatnonzero(together), self.errors)
        one_by_one = np.argwhere(resampled)
        for row in with_progress(one_by_one, len(one_by_one), "bootstrap errors") if progress else one_by_one:
            try:
                with _status.collected() as caveats:
                    fill(row, with_errors=True)
                status[row] |= _status.UNRELIABLE_ERRORS if caveats else 0
            except FitError:  # hardly any resample has a fit
                fill(row, with_errors=False)
                status[row] |= _status.NO_ERRORS
        return Estimates(table, status)

    def _numbers(self, fit: Fit, with_errors: bool) -> dict[str, Array]:
        """All but the parameters, by name: each as (rows,), or (rows, m) for a field of the quantiles."""
        numbers = {}
        if with_errors:
            numbers = {f"se_{name}": errors for name, errors in zip(fit.spec.free, fit.standard_errors.T, strict=True)}
        if "loglik" in self.names:
            has_derivatives = with_errors and fit.method == "mle"  # which come with the value
            numbers["loglik"] = fit.derivatives.value if has_derivatives else fit.loglik
        if not len(self.probabilities):
            return numbers
        target = Target(QUANTILE, fit.spec, self.probabilities)
        if not with_errors:
            return {**numbers, "quantile": target.values(fit.params)}
        found = estimate(fit, target)
        z = special.ndtri(self.alpha / 2)
        lower = log_limit(fit, found, target, z)
        upper = np.where(found.value == np.inf, np.inf, log_limit(fit, found, target, -z))
        return numbers | dict(zip(QUANTILE_FIELDS, (found.value, found.error, lower, upper), strict=True))


def _error_caveats(fit: Fit) -> Array:
    """The status bits for what a model would say of its standard errors. A fit at a limit has its own."""
    unreliable = _status.UNRELIABLE_ERRORS * (is_irregular(fit) & ~fit.uses_bootstrap)
    caveats = np.where(np.isnan(fit.factor).any(axis=(1, 2)), _status.NO_ERRORS, unreliable)
    return np.where(fit.at_limit, 0, caveats)


def _read(data: object, keys: Sequence[Hashable], names: Mapping[str, Hashable]) -> tuple[list[pd.Series], Columns]:
    """The columns that name the groups, and those to fit. `names` are the latter's, by argument."""
    for argument, name in [*names.items(), *(("by", key) for key in keys)]:
        if not isinstance(name, Hashable):
            raise TypeError(f"{argument} must name a column of the data, but is a {type(name).__name__}. Add it first.")
    if not keys or len(set(keys)) < len(keys):
        raise ValueError(f"by must name one column or several different ones, not {keys!r}.")
    require_one_censoring(names)
    table = as_table(data)
    columns = {}
    for argument, name in names.items():
        role = "" if argument == "value" else f", given as {argument},"
        columns[argument] = float_array(table.column(name), f"Column {name!r}{role}")
    return [table.column(key).rename(key) for key in keys], Columns(columns.pop("value"), columns)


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
    weights = columns.extras.get("weights")
    totals = np.bincount(codes[present], None if weights is None else weights[present], count)
    is_whole = (np.abs(totals) < 2**53) & (totals == np.round(totals))
    return totals.astype(np.int64) if is_whole.all() else totals


def _notes(status: Array) -> Array:
    values, positions = np.unique(status, return_inverse=True)
    notes = ["; ".join(cause.label for cause in _status.causes_of(int(value))) for value in values]
    return np.array(notes, dtype=object)[positions]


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
    """Fit each group of a long table.

    Each row of the result is what the model gives for that group alone. A group that cannot be fitted is nan, with
    the cause in ``note``, and one `FitWarning` counts such groups.

    Parameters
    ----------
    data : table
        A pandas, polars or pyarrow table, a dict of columns, or records.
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
        Keywords of ``fit``:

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

    See Also
    --------
    fit_xarray : The same for the cells of a labelled grid.
    LogLogistic : The model of one group, with every method of finding limits.

    Notes
    -----
    With a fixed loc, the limits of a quantile q are Wald's for the log of its height above loc, by the delta method::

        loc + (q - loc) * exp(-z * se / (q - loc)),    loc + (q - loc) * exp(z * se / (q - loc))

    where z is the normal quantile at ``1 - alpha / 2``. They are too narrow for a group with few failures.

    Examples
    --------
    >>> from llfit import fit_groups
    >>> parts = {"part": list("aaaabbbbb"), "hours": [3, 5, 8, 9, 20, 35, 41, 60, 60]}
    >>> parts["failed"] = [1, 1, 1, 0, 1, 1, 1, 0, 0]
    >>> table = fit_groups(parts, "hours", by="part", event="failed", quantiles=[0.1])
    >>> table[["n", "c", "scale", "q0.1", "q0.1_lower", "q0.1_upper"]].round(1).reset_index()
      part  n    c  scale  q0.1  q0.1_lower  q0.1_upper
    0    a  4  3.0    6.2   3.0         1.2         7.1
    1    b  5  2.6   46.5  20.2         8.3        49.4
    """
    family = family_of(dist)
    if "missing" in options or "axis" in options:
        raise OptionError("fit_groups takes neither missing nor axis. To leave rows out, pass nan_policy='omit'.")
    method, options = with_preset(dist, method, options)
    nan_policy = one_of("nan_policy", options.pop("nan_policy", None) or "propagate", NAN_POLICIES)
    if family.starts_at_loc:
        options.setdefault("floc", 0.0)
    report = Report(dist, method, options, errors, quantiles, alpha)
    report.censoring = None if censoring is None else one_of("censoring", censoring, CENSORING_SCHEMES)
    job = report.job({})
    if any(isinstance(fixed, np.ndarray) for fixed in job.plan.spec.fixed.values()):
        raise ValueError("A fixed parameter of fit_groups must be a single number, which all groups share.")
    if job.plan.loc_is_implied:
        raise ValueError(f"Method {report.method!r} cannot estimate loc. Give a floc, or use method 'mle' or 'mps'.")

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

    table = {"n": _unit_counts(columns, codes, ~absent, count)}
    table["n_missing"] = np.bincount(codes[missing], minlength=count)
    probabilities = iter(report.probabilities.tolist())
    for name, column in zip(report.names, found.T, strict=True):
        if name == "quantile":  # the first field of the next one
            stem = f"q{next(probabilities)}"
        table[name.replace("quantile", stem) if name in QUANTILE_FIELDS else name] = column
    result = pd.DataFrame({**table, "note": _notes(status)}, index=labels)
    result.attrs.update(distribution=dist.name, method=report.method, alpha=report.alpha)
    return result
