"""One sample, many estimators."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import FitError

from . import _causes as causes
from ._edf import STATISTICS, edf_statistic, has_edf, naive_ks_pvalue
from ._estimators.table import ESTIMATORS
from ._fitting.options import fraction, labelled_methods, one_of, repeatable
from ._fitting.plan import FIXING_KEYS, make_plan
from ._inference.intervals import METHODS
from ._inference.models import LogLogistic

_COLUMNS = ("c", "loc", "scale", "loglik", "ks", "ks_naive_pvalue", "ad", "cvm")


def compare(
    data: Any,
    methods: Any = None,
    rng: Any = None,
    *,
    floc: float | None = 0,
    published: bool = False,
    interval: str | Mapping[str, str] | None = None,
    alpha: float = 0.05,
    **model: Any,
) -> pd.DataFrame:
    """Fit the log-logistic distribution to one sample by several estimators.

    Parameters
    ----------
    data : array_like or scipy.stats.CensoredData
        The sample.
    methods : str, sequence of str or mapping, optional
        The estimators, by default all. A mapping from labels to the keywords of ``fit`` sets options, as in
        ``{"gm": {"orders": (0.75, 0.35)}, "wide": {"method": "sa", "trim": 0.3}}``.
    rng : int or numpy.random.Generator, optional
        For the estimators and intervals that resample.
    floc : float or None, default 0
        The fixed loc. None estimates it, which only some methods can.
    published : bool, default False
        Compute each estimator as in its paper's printed numbers.
    interval : str or mapping, optional
        A method of ``conf_int``, or one for each label, to add the limits of the parameters.
    alpha : float, default 0.05
        One minus their confidence level.
    **model
        Further arguments of `LogLogistic`, such as ``event``, ``weights`` and ``missing``.

    Returns
    -------
    DataFrame
        A row per method. The columns are ``c``, ``loc``, ``scale``, ``loglik``, the distances ``ks``, ``ad``
        and ``cvm``, ``ks_naive_pvalue`` (which treats the parameters as known, as the papers do; ``gof`` has a
        calibrated one) and ``note``, which holds any caveat, or the reason why the row is nan. The distances
        need complete or right-censored data. ``attrs["n_dropped"]`` counts the rows left out as missing.

    Examples
    --------
    >>> import llfit
    >>> table = llfit.compare(llfit.datasets.insulating_fluid(), ["mle", "rm"], published=True)
    >>> print(table[["c", "scale", "ks"]].round(4).to_numpy())
    [[1.1735 6.2537 0.1338]
     [1.0153 6.0318 0.1069]]
    """
    requests = labelled_methods(ESTIMATORS.keys() if methods is None else methods, {"published": published})
    intervals = (
        dict(interval) if isinstance(interval, Mapping) else dict.fromkeys(requests if interval else (), interval)
    )
    for label, name in intervals.items():
        if label not in requests:
            raise ValueError(f"interval names {label!r}, which is not among the methods {list(requests)}.")
        intervals[label] = one_of("interval method", name, METHODS)
    for method, options in requests.values():  # a mistake in the call is an error, not a note
        make_plan(method, options)
        if fixing := [key for key in options if key in FIXING_KEYS]:
            raise ValueError(f"Pass {fixing[0]} to compare itself: every method fits the same model.")
    alpha, seed = fraction("alpha", alpha), repeatable(rng)
    fitted = LogLogistic(data, floc=floc, **model)
    plan, batch = fitted._plan("mle", {}), fitted._batch
    with suppress(FitError):  # so are data that no method can take
        plan.messages(batch, int(plan(batch).status[0]))

    rows = []
    for label, (method, options) in requests.items():
        row: dict[str, Any] = dict.fromkeys(_COLUMNS, np.nan)
        with causes.collected() as notes:
            try:
                result = fitted.fit(method=method, **{"rng": seed, **options})
                row.update(zip(("c", "loc", "scale"), result._full[[0, 2, 3]], strict=True), loglik=result.llf)
                if has_edf(batch):
                    row.update({name: edf_statistic(name, batch, result._full[None])[0] for name in STATISTICS})
                    row["ks_naive_pvalue"] = naive_ks_pvalue(batch, row["ks"])
                if label in intervals:
                    limits = result.conf_int(alpha, intervals[label], rng=seed)
                    for name, (lower, upper) in zip(fitted.exog_names, np.asarray(limits), strict=True):
                        row[f"{name}_lower"], row[f"{name}_upper"] = lower, upper
            except (ValueError, FitError) as error:
                notes.append(str(error))
        rows.append({**row, "note": " ".join(notes)})
    table = pd.DataFrame(rows, pd.Index(list(requests), name="method"))
    table = table[[*table.columns.drop("note"), "note"]]
    table.attrs["n_dropped"] = fitted.n_dropped
    return table
