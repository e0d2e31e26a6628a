"""The tables and notes of ``summary``, in a statsmodels ``Summary`` that keeps users' text as text in every format."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import deepcopy

import numpy as np
import pandas as pd
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.iolib.tableformatting import fmt_2cols, fmt_params

from .. import _status
from .._estimation.table import ESTIMATORS
from .._postestimation.covariance import extreme_resamples
from .._postestimation.fit import Fit, describe_errors
from .._postestimation.wald import Request
from .._stored import StoredByName
from .data import ModelData

_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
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


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _spreadsheet_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a label as a formula."""
    text = text.strip()
    return "'" + text if text.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text) else text


def _escaped(table: SimpleTable, escape: Callable[[str], str]) -> SimpleTable:
    table = deepcopy(table)
    table.title = escape(table.title or "")
    table.output_formats["latex"]["replacements"] = {}
    for row in table:
        for cell in row:
            cell.data = escape(str(cell.data))
    return table


class Summary(StoredByName, summary.Summary):
    """It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``."""

    def _plain(self, escape: Callable[[str], str]) -> summary.Summary:
        plain = summary.Summary()
        plain.tables = [_escaped(table, escape) for table in self.tables]
        if self.extra_txt is not None:
            plain.extra_txt = "\n".join(map(escape, self.extra_txt.split("\n")))
        return plain

    def as_html(self) -> str:
        return self._plain(lambda text: html.escape(text, quote=False)).as_html()

    def as_latex(self) -> str:
        # A brace ends each run of dollars, which statsmodels would take for the end and start of mathematics.
        return self._plain(lambda text: _latex(text).replace("$", "${}")).as_latex()

    def as_csv(self) -> str:
        rows = []
        for table in self.tables:
            rows += [[table.title]] if table.title else []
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


def computed_method(fit: Fit) -> str:
    """The estimator that gave the numbers, which is not the one asked for if that has no solution."""
    return "mps" if fit.status[0] & _status.NO_INTERIOR else fit.method


def _count(number: float) -> str:
    return str(number) if isinstance(number, int) else f"{number:.6g}"


def _two_columns(left: Entries, right: Entries, title: str) -> SimpleTable:
    height = max(len(left), len(right))
    left = left + [(" ", " ")] * (height - len(left))
    right = [(f"  {name:<21}", value) for name, value in right + [(" ", " ")] * (height - len(right))]

    def column(entries: Entries, title: str = "") -> SimpleTable:
        names = [name for name, _ in entries]
        return SimpleTable([[str(value)] for _, value in entries], stubs=names, title=title, txt_fmt=fmt_2cols)

    table = column(left, title)
    table.extend_right(column(right))
    return table


def header(data: ModelData, fit: Fit, response: str, criteria: Entries, title: str) -> SimpleTable:
    counts = data.counts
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
    if data.observations.n_dropped:
        right.append(("Dropped (missing):", data.observations.n_dropped))
    right.append(("No. Parameters:", len(fit.spec.free_columns)))
    return _two_columns(left, right, title)


def _digits(value: float, error: float) -> int:
    """Enough to tell the limits apart, however small the error is beside the estimate."""
    return int(np.clip(np.log10(abs(value) / error) + 3, 5, 15)) if 0 < error < abs(value) else 5


def _limit_headers(request: Request) -> list[str]:
    wanted_lower, wanted_upper = request.sides[:, 0]
    return [f"[{request.tail if wanted_lower else 0:g}", f"{1 - request.tail if wanted_upper else 1:g}]"]


def estimates_table(table: pd.DataFrame, request: Request, first: str, use_t: bool = False) -> SimpleTable:
    """`table` has ``estimate``, ``se``, ``lower`` and ``upper``, and for coefficients ``statistic`` and ``pvalue``."""
    has_tests = "statistic" in table
    statistic = "t" if use_t else "z"
    rows = []
    for row in table.to_dict("records"):
        digits = _digits(row["estimate"], row["se"])
        tests = [row["statistic"], row["pvalue"]] if has_tests else []
        cells = [
            f"{row['estimate']:#.{digits}g}",
            f"{row['se']:#.4g}",
            *("" if np.isnan(number) else f"{number:.3f}" for number in tests),
            *(f"{row[side]:#.{digits}g}" for side in ("lower", "upper")),
        ]
        rows.append(cells)
    pvalue = {"two-sided": f"P>|{statistic}|", "greater": f"P>{statistic}", "less": f"P<{statistic}"}[
        request.alternative
    ]
    headers = [first, "std err", *([statistic, pvalue] if has_tests else []), *_limit_headers(request)]
    text_format = {**fmt_params, "colwidths": 10 if has_tests else 16}
    return SimpleTable(rows, headers, list(map(str, table.index)), txt_fmt=text_format)


def _on_rows_left_out(data: ModelData) -> list[str]:
    notes = []
    observations = data.observations
    if observations.n_dropped:
        reasons = ", ".join(f"{count} in {name}" for name, count in observations.dropped.items())
        notes.append(f"Rows dropped as missing: {observations.n_dropped}" + (f" ({reasons})." if reasons else "."))
    if data.counts.weightless_rows:
        notes.append(f"Rows of weight zero, which do not count: {data.counts.weightless_rows}.")
    return notes


def _on_negative_values(data: ModelData, fit: Fit) -> list[str]:
    spec = fit.spec
    if not data.counts.all_positive or spec.is_anchored or spec.predictors:
        return []
    params = fit.params[0]
    with np.errstate(all="ignore"):
        share = float(spec.family.cdf(np.float64(0), *params))
    if not share > (0 if spec.family.starts_at_loc else _NEGLIGIBLE_BELOW_ZERO):
        return []
    remedy = "floc=0" if spec.family.starts_at_loc else "LogLogistic"
    return [
        f"Every value is positive, but the fit reaches below zero: its quantiles are negative up to p = {share:.2g}. "
        f"If the values cannot be negative, as lifetimes cannot, use {remedy}."
    ]


def notes(
    data: ModelData, fit: Fit, interval: Mapping[Hashable, object], request: Request, caveats: Sequence[str]
) -> list[str]:
    """`interval` is the ``attrs`` of the table of parameters."""
    method = computed_method(fit)
    stand_in = "" if method == fit.method else ", since the likelihood has no interior maximum"
    chosen = "" if interval["interval"] == request.method else f", chosen by {request.method}"
    if chosen and request.method != "auto":
        chosen = f", since {request.method} is not available"
    built_on = "" if interval["built_on"] == fit.method else f", built on {interval['built_on']}"
    lines = [
        f"Estimator: {ESTIMATORS[method].title}{stand_in}.",
        f"Standard errors: {describe_errors(fit)}.",
        f"Intervals: {interval['interval']}{chosen}{built_on}.",
    ]
    if fit.spec.fixed:
        lines.append("Fixed: " + ", ".join(f"{name} = {value:g}" for name, value in fit.spec.fixed.items()) + ".")
    lines += _on_rows_left_out(data)
    lines += _on_negative_values(data, fit)
    lines += [f"Warning: {caveat}" for caveat in caveats]
    resamples = vars(fit).get("error_replicates")  # drawn by now, if the standard errors come from them
    if resamples is not None and (extreme := extreme_resamples(fit.spec, fit.params, resamples)):
        lines.append(f"Warning: {extreme}")
    if data.counts.events < _FEW_EVENTS and request.method != "auto":
        lines.append(f'With fewer than {_FEW_EVENTS} events, use method="auto" for limits that hold their level.')
    return lines


def assembled(tables: Sequence[SimpleTable], lines: Sequence[str]) -> Summary:
    summary = Summary()
    summary.tables += tables
    summary.add_extra_txt([part for line in lines for part in textwrap.wrap(line, _WIDTH)])
    return summary
