"""statsmodels' ``Summary``, with users' text kept as text in HTML, LaTeX and CSV."""

import csv
import html
import io
import re
from collections.abc import Callable
from copy import deepcopy

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from .._stored import StoredByName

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
