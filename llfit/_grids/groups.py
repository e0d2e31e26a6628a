"""Fit each group of a long table."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _causes as causes
from .._arguments.arrays import float_array, require_one_censoring
from .._arguments.options import OptionError, one_of
from .._distributions.fitting import Distribution
from .._distributions.instances import llogis
from .._memory import blocks
from .._samples.batch import CENSORING_SCHEMES
from .._samples.counts import rows_by_key
from .._series.columns import NAN_POLICIES, Columns
from .._series.fitting import STRETCH, Job, run_stretches
from .._tables.dtypes import question_spellings
from .._tables.table import columns_of, groups_of
from .._types import Array, Options
from .report import QUANTILE_FIELDS, Report, require_distribution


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
    notes = ["; ".join(cause.label for cause in causes.causes_of(int(value))) for value in values]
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
    require_distribution(dist)
    if "missing" in options or "axis" in options:
        raise OptionError("fit_groups takes neither missing nor axis. To leave rows out, pass nan_policy='omit'.")
    method, options = dist.with_preset(method, options)
    nan_policy = one_of("nan_policy", options.pop("nan_policy", None) or "propagate", NAN_POLICIES)
    if dist.family.starts_at_loc:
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
    causes.warn_of_batch(status)

    table = {
        "n": _unit_counts(columns, codes, ~absent, count),
        "n_missing": np.bincount(codes[missing], minlength=count),
        **_by_name(found, report),
        "note": _notes(status),
    }
    result = pd.DataFrame(table, index=labels)
    result.attrs.update(distribution=dist.name, method=report.method, alpha=report.alpha)
    return result
