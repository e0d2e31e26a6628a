"""The tables and notes of ``summary``, in a statsmodels ``Summary`` that keeps users' text as text in every format."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import deepcopy
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_params

from .. import _status
from .._estimation.table import ESTIMATORS
from .._postestimation.covariance import extreme_resamples
from .._postestimation.fit import Fit, describe_errors
from .._postestimation.wald import Request
from .._stored import StoredByName
from .._types import Array
from .data import Counts, ModelData

_LATEX = {
    **{character: "\\" + character for character in "#%&_{}"},
    "$": r"\${}",  # without the braces, statsmodels takes two dollars for the end and the start of mathematics
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}
_NUMBER = re.compile(r"[+-]?(inf|nan|[\d.]+(e[+-]?\d+)?)")
_FORMULA_STARTS = ("=", "+", "-", "@")


def _spreadsheet_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a label as a formula."""
    text = text.strip()
    return "'" + text if text.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text) else text


class Summary(StoredByName, summary.Summary):
    """The tables and notes of a fit, as ``summary`` returns them. It prints as text.

    In every format, the user's names and labels stay text, and are never read as markup.

    Attributes
    ----------
    tables : list of statsmodels.iolib.table.SimpleTable
        The header, the parameters, and any time ratios.
    extra_txt : str
        The notes.

    Examples
    --------
    >>> from llfit import LogLogistic, datasets
    >>> res = LogLogistic(datasets.scotland_flood()).fit()
    >>> print(res.summary().extra_txt)
    Estimator: maximum likelihood.
    Standard errors: observed information (Hessian).
    Intervals: wald.
    Fixed: loc = 0.
    """

    def _escaped(self, escape: Callable[[str], str]) -> summary.Summary:
        """A copy as statsmodels' own class, with every text escaped for one format."""
        escaped = summary.Summary()
        escaped.tables = [deepcopy(table) for table in self.tables]
        for table in escaped.tables:
            table.title = escape(table.title or "")
            table.output_formats["latex"]["replacements"] = {}
            for cell in chain.from_iterable(table):
                cell.data = escape(str(cell.data))
        if self.extra_txt is not None:
            escaped.extra_txt = "\n".join(map(escape, self.extra_txt.split("\n")))
        return escaped

    def as_html(self) -> str:
        """The summary as HTML.

        Returns
        -------
        str
            A ``<table>`` for each table, and then the notes.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.summary().as_html().count("<table")
        2
        """
        return self._escaped(lambda text: html.escape(text, quote=False)).as_html()

    def as_latex(self) -> str:
        """The summary as LaTeX.

        Returns
        -------
        str
            The tables, which need the package booktabs, and then the notes.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> "tabular" in res.summary().as_latex()
        True
        """
        return self._escaped(lambda text: text.translate(str.maketrans(_LATEX))).as_latex()

    def as_csv(self) -> str:
        """The summary as comma-separated values.

        Returns
        -------
        str
            A label that a spreadsheet would run as a formula has an apostrophe before it.

        Examples
        --------
        >>> from llfit import LogLogistic, datasets
        >>> res = LogLogistic(datasets.scotland_flood()).fit()
        >>> res.summary().as_csv().splitlines()[0]
        'LogLogistic Results'
        """
        rows = []
        for table in self.tables:
            if table.title:
                rows.append([table.title])
            rows += [[str(cell.data) for cell in row] for row in table]
        if self.extra_txt is not None:
            rows += [[], *([line] for line in self.extra_txt.split("\n"))]
        output = io.StringIO()
        csv.writer(output, lineterminator="\n").writerows([map(_spreadsheet_text, row) for row in rows])
        return output.getvalue()


Entries = list[tuple[str, object]]

_WIDTH = 78  # that of statsmodels' tables
_FEW_EVENTS = 30  # below which Wald's limits miss noticeably often on one side
# A family whose support need not start anywhere often has a trace below zero, which no table of quantiles would show.
_NEGLIGIBLE_BELOW_ZERO = 1e-3


class Census(NamedTuple):
    """How many units a fit rests on."""

    counts: Counts
    set_aside: float | None  # the outliers, which are not among the counts; None if the estimator seeks none
    subjects: float | None  # None without ``subject=``


def computed_method(fit: Fit) -> str:
    """The estimator that gave the numbers, which is not the one asked for if that has no solution."""
    return "mps" if fit.status[0] & _status.NO_INTERIOR else fit.method


def _count(number: float) -> str:
    return str(int(number)) if float(number).is_integer() else f"{number:.6g}"


def header(data: ModelData, fit: Fit, census: Census, response: str, criteria: Entries, title: str) -> SimpleTable:
    """The top table of the summary: the estimator and the criteria on the left, and the counts on the right."""
    counts = census.counts
    published = ", as published" if fit.plan.options.get("published") else ""
    left: Entries = [
        ("Dep. Variable:", response),
        ("Estimator:", computed_method(fit) + published),
        ("No. Observations:", _count(counts.units)),
        *criteria,
    ]
    right: Entries = [
        ("Uncensored:", _count(counts.observed)),
        ("Right-censored:", _count(counts.right)),
        ("Left-censored:", _count(counts.left)),
        ("Interval-censored:", _count(counts.interval)),
        ("Left-truncated:", _count(counts.left_truncated)),
    ]
    if counts.right_truncated:
        right.append(("Right-truncated:", _count(counts.right_truncated)))
    if census.subjects is not None:
        right.append(("No. Subjects:", _count(census.subjects)))
    if census.set_aside is not None:
        right.append(("Outliers set aside:", _count(census.set_aside)))
    if data.observations.n_dropped:
        right.append(("Dropped (missing):", data.observations.n_dropped))
    right.append(("No. Parameters:", len(fit.spec.free_columns)))
    gleft = [(name, [str(value)]) for name, value in left]
    gright = [(f"{name:<21}", [str(value)]) for name, value in right]  # the width that fills out the table's
    return summary.summary_top(None, title, gleft, gright, yname=response, xname=[])


def normal_scores(table: pd.DataFrame, request: Request) -> Array:
    """The statistics that would have the table's p-values, for a method that is not Wald's."""
    pvalues = table["pvalue"].to_numpy()
    if request.alternative == "two-sided":
        centres = table.get("median_unbiased", table["estimate"]).to_numpy()
        return np.copysign(stats.norm.isf(pvalues / 2), centres)
    if request.alternative == "greater":
        return stats.norm.isf(pvalues)
    return stats.norm.ppf(pvalues)


def _cells(row: Mapping[Hashable, float]) -> list[str]:
    """A row of the table as text, with enough digits to tell the limits apart however small the error is."""
    size, error = abs(row["estimate"]), row["se"]
    digits = int(np.clip(np.log10(size / error) + 3, 5, 15)) if 0 < error < size else 5
    estimate, lower, upper = (f"{row[name]:#.{digits}g}" for name in ("estimate", "lower", "upper"))
    tests = [row["statistic"], row["pvalue"]] if "statistic" in row else []
    test_cells = ["" if np.isnan(test) else f"{test:.3f}" for test in tests]
    return [estimate, f"{error:#.4g}", *test_cells, lower, upper]


def estimates_table(table: pd.DataFrame, request: Request, first: str, statistic: str = "z") -> SimpleTable:
    """The summary's table of estimates. `first` heads its first column.

    `table` has ``estimate``, ``se``, ``lower`` and ``upper``, and for coefficients ``statistic`` and ``pvalue``.
    """
    pvalue = {"two-sided": "P>|{}|", "greater": "P>{}", "less": "P<{}"}[request.alternative].format(statistic)
    tests = [statistic, pvalue] if "statistic" in table else []
    below, above = np.where(request.sides[:, 0], request.tail, 0.0)
    headers = [first, "std err", *tests, f"[{below:g}", f"{1 - above:g}]"]
    rows = [_cells(row) for row in table.to_dict("records")]
    text_format = {**fmt_params, "colwidths": 10 if tests else 16}
    return SimpleTable(rows, headers, list(map(str, table.index)), txt_fmt=text_format)


def _on_negative_values(data: ModelData, fit: Fit) -> list[str]:
    """A note if all the data are positive, but the fit gives probability to negative values."""
    spec = fit.spec
    if not data.counts.all_positive or spec.is_anchored or spec.predictors:
        return []
    with np.errstate(all="ignore"):
        share = float(spec.family.cdf(np.float64(0), *fit.params[0]))
    if spec.family.starts_at_loc:
        negligible, remedy = 0.0, "floc=0"
    else:
        negligible, remedy = _NEGLIGIBLE_BELOW_ZERO, "LogLogistic"
    if not share > negligible:
        return []
    return [
        f"Every value is positive, but the fit reaches below zero: its quantiles are negative up to p = {share:.2g}. "
        f"If the values cannot be negative, as lifetimes cannot, use {remedy}."
    ]


def _describe_estimator(fit: Fit) -> str:
    if fit.own_likelihood is not None:
        return f"the maximum of the likelihood of {fit.own_likelihood.owner}"
    if computed_method(fit) != fit.method:
        return f"{ESTIMATORS['mps'].title}, since the likelihood has no interior maximum"
    return fit.plan.estimator.title


def _describe_intervals(fit: Fit, interval: Mapping[Hashable, object], request: Request) -> str:
    """The method that gave the limits, and why, if it is not the one that was asked for."""
    parts = [str(interval["interval"])]
    if request.method == "auto":
        parts.append("chosen by auto")
    elif interval["interval"] != request.method:
        parts.append(f"since {request.method} is not available")
    if interval["built_on"] != fit.method:
        parts.append(f"built on {interval['built_on']}")
    return ", ".join(parts)


def _advice_on_limits(counts: Counts, fit: Fit, request: Request) -> list[str]:
    """What would give limits that hold their level better, among the things that this model allows."""
    if fit.own_likelihood is not None:
        return []
    lines = []
    if counts.units - counts.right < _FEW_EVENTS and request.method != "auto":
        lines.append(f'With fewer than {_FEW_EVENTS} events, use method="auto" for limits that hold their level.')
    if fit.plan.estimator.resists_outliers:
        lines.append(
            'Outliers still bias this estimator, so its limits can then miss. fit(method="rmle") sets them aside.'
        )
    return lines


def notes(
    data: ModelData,
    fit: Fit,
    census: Census,
    interval: Mapping[Hashable, object],
    request: Request,
    caveats: Sequence[str],
) -> list[str]:
    """The lines under the summary's tables. `interval` is the ``attrs`` of the table of parameters."""
    lines = [
        f"Estimator: {_describe_estimator(fit)}.",
        f"Standard errors: {describe_errors(fit)}.",
        f"Intervals: {_describe_intervals(fit, interval, request)}.",
    ]
    if fit.spec.fixed:
        lines.append("Fixed: " + ", ".join(f"{name} = {value:g}" for name, value in fit.spec.fixed.items()) + ".")
    if n_dropped := data.observations.n_dropped:
        reasons = ", ".join(f"{count} in {name}" for name, count in data.observations.dropped.items())
        lines.append(f"Rows dropped as missing: {n_dropped}" + (f" ({reasons})." if reasons else "."))
    if data.counts.weightless_rows:
        lines.append(f"Rows of weight zero, which do not count: {data.counts.weightless_rows}.")
    if census.set_aside:
        lines.append(
            f"Outliers set aside: {_count(census.set_aside)} of {_count(data.counts.units)}, which outliers() lists. "
            "All the figures above are those of the rows kept."
        )
    lines += _on_negative_values(data, fit)
    lines += [f"Warning: {caveat}" for caveat in caveats]
    resamples = vars(fit).get("error_replicates")  # drawn by now, if the standard errors come from them
    if resamples is not None and (extreme := extreme_resamples(fit.spec, fit.params, resamples)):
        lines.append(f"Warning: {extreme}")
    return lines + _advice_on_limits(census.counts, fit, request)


def assembled(tables: Sequence[SimpleTable], lines: Sequence[str]) -> Summary:
    summary = Summary()
    summary.tables += tables
    summary.add_extra_txt([part for line in lines for part in textwrap.wrap(line, _WIDTH)])
    return summary
