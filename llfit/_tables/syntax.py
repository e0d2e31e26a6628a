"""The text of a formula: R's backticks and dot, its two sides, and what to write in place of R's functions."""

import keyword
import re
import unicodedata
from collections.abc import Hashable, Iterable

import patsy

_STRING = r"""(?P<string>'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""
_BACKTICKS = re.compile(_STRING + r"|`(?P<name>[^`]*)`")
_DOT = re.compile(_STRING + r"""|(?<![\w)\]'".])\.(?!\s*[\w.])""")
_ROW_NUMBERS = re.compile(r"(Unnamed: \d+|__UNNAMED__\d+|__index_level_\d+__)?")

# What to write, by the name of an R function. The fields are its arguments.
_IN_PLACE_OF = {
    "Surv": "Put the time alone on the left and name the other columns apart, as in from_formula('{0} ~ ...', data, "
    "event='{1}'); entry= and upper= take late entry and intervals.",
    "strata": "For a shape in each stratum, remove it and pass shape='0 + C({0})'.",
    "cluster": "Remove it, and fit with cov_type='cluster' and cov_kwds={{'groups': data['{0}']}}.",
    "offset": "Remove it, and pass offset= a column's name or its values.",
    "factor": "Write C({0}).",
    "relevel": "Write C({0}, Treatment(reference)).",
    "ns": "Write cr({0}, df=4, constraints='center').",
    "poly": "Write {0} + I({0}**2), and so on.",
    "ifelse": "Import numpy as np and write np.where(...).",
    **{name: f"Import numpy as np and write np.{name}({{0}})." for name in ("log", "log2", "log10", "exp", "sqrt")},
}


def quoted(name: Hashable) -> str:
    """A column's name as a formula must spell it."""
    is_identifier = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
    if is_identifier and as_python_reads(name) == name:
        return str(name)
    return f"Q({name!r})"


def as_python_reads(name: Hashable) -> str:
    """Python changes some letters in a name, such as the micro sign to a Greek mu."""
    return unicodedata.normalize("NFKC", str(name))


def unknown_function(name: str, arguments: list[str]) -> ValueError:
    if name not in _IN_PLACE_OF:
        return ValueError(f"The formula calls {name}(), which is not defined where the model is built.")
    if name == "Surv" and len(arguments) == 3 and all(argument.isidentifier() for argument in arguments):
        start, stop, event = arguments
        remedy = f"Write from_formula('{stop} ~ ...', data, event='{event}', entry='{start}')."
    else:
        first = arguments[0] if arguments else "x"
        second = arguments[1] if len(arguments) > 1 and arguments[1].isidentifier() else "status"
        remedy = _IN_PLACE_OF[name].format(first, second)
    return ValueError(f"{name}() belongs to R's formulas. {remedy}")


def without_backticks(text: str) -> str:
    if not isinstance(text, str):
        raise TypeError(f"A formula must be a string, such as 'time ~ age + sex', not a {type(text).__name__}.")
    return _BACKTICKS.sub(lambda match: match["string"] or quoted(match["name"]), text)


def with_dot_expanded(text: str, columns: Iterable[Hashable]) -> str:
    """The formula with the sum of `columns` in place of each lone dot."""

    def expand(match: re.Match[str]) -> str:
        if match["string"]:
            return match["string"]
        names = list(columns)
        for name in names:
            if _ROW_NUMBERS.fullmatch(str(name)):
                raise ValueError(
                    f"The dot would make a covariate of the column {name!r}, which looks like the row numbers of a "
                    "file. Drop or rename it, or list the covariates."
                )
        return f"({' + '.join(map(quoted, names)) or 1})"

    return _DOT.sub(expand, text)


def parse(text: str) -> patsy.ModelDesc:
    try:
        return patsy.ModelDesc.from_formula(text)
    except (patsy.PatsyError, SyntaxError) as error:
        raise ValueError(f"The formula cannot be read: {error}") from None


def response_of(text: str) -> str:
    """The code on the left of a formula."""
    terms = parse(with_dot_expanded(text, [])).lhs_termlist
    if len(terms) != 1 or len(terms[0].factors) != 1:
        raise ValueError("The formula must have the time alone on its left, as in 'time ~ age + sex'.")
    return str(terms[0].factors[0].code)
