"""`fit_groups`: a fit of each group of a long table."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from operator import itemgetter

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _status
from .._data.arguments import OptionError, float_array, one_of, require_one_censoring
from .._data.batch import rows_by_key
from .._data.levels import question_spellings
from .._data.table import as_table, groups_of
from .._distributions.classes import Distribution, family_of, llogis
from .._distributions.fitting import with_preset
from .._estimation.series import NAN_POLICIES, STRETCH, Columns, run_stretches
from .._estimation.table import Method
from .._resources import blocks
from .._types import Array
from .report import QUANTILE_FIELDS, Report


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


def _headings(report: Report) -> Iterator[str]:
    """The names of the report's columns, with "q0.1" and its like in place of "quantile"."""
    probabilities = iter(report.probabilities.tolist())
    for name in report.names:
        if name == "quantile":  # the first field of the next one
            stem = f"q{next(probabilities)}"
        yield name.replace("quantile", stem) if name in QUANTILE_FIELDS else name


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
    method: Method = "mle",
    dist: Distribution = llogis,
    errors: bool = True,
    quantiles: ArrayLike | None = None,
    alpha: float = 0.05,
    interval: str | None = None,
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
        The columns that name the groups, which may be of any sizes. Rows with a missing key make a group too. Long
        integer and decimal keys are never rounded. Keys that differ only in case, outer spaces or Unicode form make
        separate groups, with a warning.
    event, upper, weights, entry, rtrunc : str, optional
        The columns with censoring, frequencies and truncation, as `LogLogistic` takes them.
    method : str or function, default "mle"
        Any method of ``fit``.
    dist : {llogis, expllogis, glo}, default llogis
        The distribution. The method and options of a ``using`` copy apply as they do in its ``fit``.
    errors : bool, default True
        Whether to give standard errors, and limits for the quantiles. For methods other than "mle", "cmle", "boot" and
        "rmle" they take a bootstrap of each group (``n_resamples=2000``), as they do where "mle" has no interior
        maximum.
    quantiles : array_like, optional
        Probabilities; 0.1 gives the B10 life. The option of method "pe" that has this name goes to ``dist.using``.
    alpha : float, default 0.05
        One minus the confidence level of the limits.
    interval : str, optional
        A method of ``conf_int``, such as "auto". It sets the limits of the quantiles, which are otherwise "log", and
        adds those of the parameters, with or without `errors`. A group that has none gets nan and a note.
    censoring : {"type1", "type2", "random"}, optional
        How the right-censoring came about, as in `LogLogistic`. By default it is read from each group.
    **options
        Keywords of ``fit``:

        - ``floc``: 0 by default, as in the models, but free for `glo`. None estimates it.
        - ``nan_policy="propagate"``: a group with a missing value is nan. "omit" leaves such rows out, and
          "raise" makes one an error.
        - ``workers=1``: threads, or -1 for all cores. No result depends on it.
        - ``rng``, ``n_resamples``: for the estimator, the errors and the limits, whichever of them resample.
        - Other fixed parameters and the method's options, as in ``fit``.

    Returns
    -------
    pandas.DataFrame
        A row for each group, indexed by its key, in sorted order or in that of a categorical key.

        The columns are ``n``, the number of units; ``n_missing``, that of rows with a missing value; the parameters;
        ``se_c`` and so on for the free ones, and with `interval` ``c_lower``, ``c_upper`` and so on; ``loglik``; for
        "rmle" ``n_outliers``, the units set aside; for each probability ``q0.1``, ``se_q0.1``, ``q0.1_lower`` and
        ``q0.1_upper``; and ``note``, the cause of a failure or a caveat. Take loc as ``result["loc"]``, since ``.loc``
        is pandas' indexer.

    See Also
    --------
    fit_xarray : The same for the cells of a labelled grid.
    LogLogistic : The model of one group, which gives the full text of a note.

    Notes
    -----
    With a fixed loc, the default limits of a quantile q are Wald's for the log of its height above loc::

        loc + (q - loc) * exp(-z * se / (q - loc)),    loc + (q - loc) * exp(z * se / (q - loc))

    where z is the normal quantile at ``1 - alpha / 2``. They are too narrow for a group with few failures, for
    which ``interval="auto"`` holds its level.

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
    >>> table = fit_groups(parts, "hours", by="part", event="failed", quantiles=[0.1], interval="auto")
    >>> table[["c_lower", "c_upper", "q0.1_lower", "q0.1_upper"]].round(1).reset_index()
      part  c_lower  c_upper  q0.1_lower  q0.1_upper
    0    a      0.5      5.5         0.1         5.4
    1    b      0.4      5.0         0.3        37.5
    """
    family = family_of(dist)
    if "missing" in options or "axis" in options:
        raise OptionError("fit_groups takes neither missing nor axis. To leave rows out, pass nan_policy='omit'.")
    method, options = with_preset(dist, method, options)
    nan_policy = one_of("nan_policy", options.pop("nan_policy", None) or "propagate", NAN_POLICIES)
    if family.starts_at_loc:
        options.setdefault("floc", 0.0)
    report = Report(
        dist,
        method,
        options,
        errors=errors,
        with_loglik=True,
        quantiles=quantiles,
        alpha=alpha,
        interval=interval,
        censoring=censoring,
    )
    job = report.job({})
    if any(isinstance(fixed, np.ndarray) for fixed in job.plan.spec.fixed.values()):
        raise ValueError("A fixed parameter of fit_groups must be a single number, which all groups share.")
    if job.plan.loc_is_implied:
        raise ValueError(f"Method {report.label!r} cannot estimate loc. Give a floc, or use method 'mle' or 'mps'.")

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
    table.update(zip(_headings(report), found.T, strict=True))
    result = pd.DataFrame({**table, "note": _notes(status)}, index=labels)
    result.attrs.update(report.attributes, alpha=report.alpha)
    return result
