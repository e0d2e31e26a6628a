"""The summary tables."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_2cols, fmt_params

from .._types import Array

if TYPE_CHECKING:
    from .results import Results

_WIDTH = 78


def _header(results: "Results", yname: str | None, title: str | None) -> SimpleTable:
    model = results.model
    counts = model._observations.counts()
    published = ", as published" * bool(results._plan.options.get("published"))
    left = [
        ("Dep. Variable:", yname or model.endog_names),
        ("Estimator:", results.method + published),
        ("No. Observations:", results.nobs),
        ("Log-Likelihood:", f"{results.llf:.3f}"),
        ("AIC:", f"{results.aic:.3f}"),
        ("BIC:", f"{results.bic:.3f}"),
    ]
    entry, weights = model._batch.entry, model._batch.weights
    truncated = 0 if entry is None else ((entry > results._full[2]) * (1 if weights is None else weights)).sum()
    right = [
        ("Uncensored:", counts["observed"]),
        ("Right-censored:", counts["right"]),
        ("Left-censored:", counts["left"]),
        ("Interval-censored:", counts["interval"]),
        ("Left-truncated:", int(truncated)),
        ("No. Parameters:", model.nparams),
    ]
    table = SimpleTable(
        [[str(value)] for _, value in left], stubs=[name for name, _ in left],
        title=title or f"{type(model).__name__} Results", txt_fmt=fmt_2cols,
    )  # fmt: skip
    stubs = [f"  {name:<21}" for name, _ in right]
    table.extend_right(SimpleTable([[str(value)] for _, value in right], stubs=stubs, txt_fmt=fmt_2cols))
    return table


def _parameters(results: "Results", limits: Array, alpha: float, xname: list[str] | None) -> SimpleTable:
    names = results.model.exog_names if xname is None else list(xname)
    params, errors = np.asarray(results.params), np.asarray(results.bse)
    if len(names) != len(params):
        raise ValueError(f"xname must have a name for each of the {len(params)} parameters.")
    tested = results._is_coefficient
    rows = []
    for i, (value, error, z, p) in enumerate(zip(params, errors, results.tvalues, results.pvalues, strict=True)):
        # Enough digits to tell the limits apart, however small the error is beside the estimate.
        digits = 5 if not 0 < error < abs(value) else int(np.clip(np.log10(abs(value) / error) + 3, 5, 15))
        test = ([f"{z:.3f}", f"{p:.3f}"] if tested[i] else ["", ""]) if tested.any() else []
        rows.append([f"{value:#.{digits}g}", f"{error:#.4g}", *test, *(f"{x:#.{digits}g}" for x in limits[i])])
    headers = ["coef", "std err", "z", "P>|z|"] if tested.any() else ["estimate", "std err"]
    widths = {"colwidths": 10 if tested.any() else 16}
    return SimpleTable(
        rows, [*headers, f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"], names, txt_fmt={**fmt_params, **widths}
    )


def build_summary(
    results: "Results", limits: Array, alpha: float, interval: str,
    yname: str | None, xname: list[str] | None, title: str | None,
) -> Summary:  # fmt: skip
    summary = Summary()
    summary.tables += [_header(results, yname, title), _parameters(results, limits, alpha, xname)]
    notes = [
        f"Estimator: {results._plan.estimator.title}.",
        f"Standard errors: {results.cov_kwds['description']}.",
        f"Intervals: {interval}.",
    ]
    if results._plan.fixed:
        notes.append("Fixed: " + ", ".join(f"{name} = {value:g}" for name, value in results._plan.fixed.items()) + ".")
    notes += [f"Warning: {caveat}" for caveat in results.caveats]
    summary.add_extra_txt([line for note in notes for line in textwrap.wrap(note, _WIDTH)])
    return summary
