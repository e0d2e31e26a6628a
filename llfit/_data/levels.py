"""Whether the levels of a categorical column are meant as levels.

Text becomes categories, so text that looks like numbers, dates, identifiers or misspelt levels draws a warning or an
error.
"""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._status import warn
from .arguments import INTERVAL_REMEDY, remedy_for_text

_NUMBER_TEXT = re.compile(
    r"[<>$€£(]?\s*[-+\N{MINUS SIGN}]?[$€£]?[.,]?\d([\d.,]|[\s'\N{RIGHT SINGLE QUOTATION MARK}]\d{3})*"
    r"([eE][-+]?\d+)?\s*[%$€£)]?"
)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d\d?(st|nd|rd|th|\.)?"
_DATE_FORMS = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",  # 2020-01-02
    r"\d\d?[-/.]\d\d?[-/.]\d{2,4}",  # 2/1/20
    rf"{_DAY}[-/ ]?{_MONTH}[-/, ]*\d{{2,4}}",  # 02-Jan-2020, 02JAN2020
    rf"{_MONTH}[-/ ]({_DAY}[-/, ]+\d\d|{_DAY}[-/, ]+\d{{4}}|\d{{4}})",  # January 2, 2020; Jan 2020
    rf"\d{{4}}[-/ ]{_MONTH}[-/ ]{_DAY}",  # 2020-Jan-02
)
_DATE_TEXT = re.compile(rf"([a-z]+day,? |[a-z]{{3}}, )?({'|'.join(_DATE_FORMS)})([ T:]\d\d?:.*)?", re.IGNORECASE)
_BLANK_TEXT = ("", ".", "-", "?", "na", "n/a", "nan", "null", "none")
_MOST_LEVELS = 100  # of text that reads as numbers or dates; beyond this it cannot be meant as categories
_MOST_UNDECLARED_LEVELS = 5000  # of any column outside C(); a design with more takes gigabytes


def question_disguised_numbers(levels: list[object], code: str) -> None:
    """Warn of categories that the user did not ask for, and that look like numbers, dates or time spans."""
    texts = [str(level).strip() for level in levels if not isinstance(level, bool | np.bool_)]
    texts = [text for text in texts if text.lower() not in _BLANK_TEXT]
    dates = [text for text in texts if _DATE_TEXT.fullmatch(text)]
    numbers = [text for text in texts if _NUMBER_TEXT.fullmatch(text)]
    if any(isinstance(level, pd.DateOffset) for level in levels):
        what, found, remedy = "time intervals", texts, INTERVAL_REMEDY
    elif 2 * len(dates) > len(texts):
        what, found, remedy = "dates stored as text", dates, "Convert it with pandas.to_datetime, and then to a number"
    elif 2 * len(numbers) > len(texts):
        unreadable = pd.Series(numbers)[pd.to_numeric(pd.Series(numbers), errors="coerce").isna()].tolist()
        remedy = remedy_for_text(unreadable[0]) if unreadable else "Convert it with pandas.to_numeric"
        what, found = "numbers stored as text", list(dict.fromkeys(unreadable + numbers))
    else:
        return
    strays = sorted(set(texts) - set(found))
    beside = f" (beside {strays[0]!r})" if strays else ""
    examples = ", ".join(map(repr, found[:3]))
    message = (
        f"Column {code} holds {what}{beside}, such as {examples}, which makes {len(levels)} categories. "
        f"{remedy}; or write C({code}) if categories are meant."
    )
    if len(levels) > _MOST_LEVELS:
        raise ValueError(message)
    warn(message)


def question_spellings(levels: Iterable[object], name: str, if_meant: str = "give them distinct names") -> None:
    """Warn of labels that differ only in case, in outer spaces or in Unicode form."""
    by_meaning: dict[str, list[str]] = {}
    for level in levels:
        if isinstance(level, str):
            by_meaning.setdefault(unicodedata.normalize("NFKC", level).strip().casefold(), []).append(str(level))
    clashes = []
    for spellings in by_meaning.values():
        if len(spellings) > 1:
            look_the_same = len({unicodedata.normalize("NFKC", text) for text in spellings}) < len(spellings)
            clashes.append(f"{spellings!r}, that is {spellings!a}" if look_the_same else repr(spellings))
    if clashes:
        more = f" and {len(clashes) - 5} more" if len(clashes) > 5 else ""
        warn(
            f"{name} has levels that differ only in case, outer spaces or Unicode form, and each counts as a level of "
            f"its own: {'; '.join(clashes[:5])}{more}. Merge them with "
            f"column.str.normalize('NFKC').str.strip().str.casefold(), or if they do differ, {if_meant}."
        )


def refuse_identifiers(n_levels: int, n_rows: int, code: str) -> None:
    """Refuse a column that labels rows and not groups, before its dummies are made. A small table is let through."""
    if n_levels > min(_MOST_UNDECLARED_LEVELS, max(0.9 * n_rows, 20)):
        raise ValueError(
            f"Column {code} has {n_levels:,} different values in {n_rows:,} rows, so it looks like an identifier, and "
            f"each would get a coefficient. Leave it out, as in '~ . - {code}', or write C({code}) if that is meant."
        )
