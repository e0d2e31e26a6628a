"""How the values of a formula's factors become the columns of a design matrix.

patsy chooses the coding of the terms, which is kept as plain data, since patsy's own objects cannot be pickled.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress, product
from numbers import Integral
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from .._resources import BLOCK, require_memory
from .._types import Array
from .factors import Categories, Value
from .levels import question_disguised_numbers, question_spellings, refuse_identifiers

_MOST_REMEMBERED_LEVELS = 100  # a contrast matrix grows as their square


class _Subterm(TypedDict):
    """A block of columns within a term, as patsy's ``SubtermInfo``."""

    factors: list[str]
    contrasts: dict[str, tuple[Array, list[str]]]  # the matrix and its columns' suffixes, by categorical factor
    width: int


class Coding(TypedDict):
    """How factors become the columns of a design, as patsy's ``DesignInfo``."""

    column_names: list[str]
    levels: dict[str, list[object]]  # by categorical factor
    widths: dict[str, int]  # by numerical factor
    terms: list[tuple[list[str], list[_Subterm]]]  # each term's factors and subterms, in the order of the columns
    dropped: list[str]  # those of `column_names` that the user leaves out of the design


def kept_columns(coding: Coding) -> Array:
    """For each column of the coding, whether it is in the design."""
    return np.array([name not in coding["dropped"] for name in coding["column_names"]])


def kept_names(coding: Coding) -> list[str]:
    return [name for name in coding["column_names"] if name not in coding["dropped"]]


def term_columns(coding: Coding) -> dict[str, slice]:
    """The columns of each term, among all those of the coding."""
    slices = {}
    stop = 0
    for codes, subterms in coding["terms"]:
        start, stop = stop, stop + sum(subterm["width"] for subterm in subterms)
        slices[":".join(codes) or "Intercept"] = slice(start, stop)
    return slices


def without_columns(coding: Coding, drop_cols: Sequence[str]) -> Coding:
    """The coding without some columns, each given by its own name or by that of its term."""
    names = coding["column_names"]
    meanings = {term: names[columns] for term, columns in term_columns(coding).items()}
    meanings |= {name: [name] for name in names}
    if unknown := [name for name in drop_cols if name not in meanings]:
        raise ValueError(f"drop_cols names {unknown}, which are not among the design's columns {names[:20]}.")
    dropped = list(dict.fromkeys(column for name in drop_cols for column in meanings[name]))
    if len(dropped) == len(names):
        raise ValueError("drop_cols leaves the design no column. Keep at least one, such as the intercept.")
    return {**coding, "dropped": dropped}


def with_named_reference(value: Categories, given: pd.Series, code: str) -> Categories:
    """The factor with the level that its contrast singles out, as ``Treatment(2)`` does, given by its name.

    patsy reads a number that is no level as a position. It counts all the levels of the `given` column, of which some
    may occur in no fitted row, and so are not shown to it here.
    """
    if value.levels is not None or type(value.contrast) not in (patsy.Treatment, patsy.Sum):
        return value
    contrast: Any = value.contrast
    level = contrast.omit if isinstance(contrast, patsy.Sum) else contrast.reference
    if not isinstance(level, Integral):
        return value
    levels = pd.Categorical(given).categories.tolist()
    if level not in levels and -len(levels) <= int(level) < len(levels):
        level = levels[int(level)]
    if level in levels and not (value.values == level).any():
        raise ValueError(f"The reference level of {code} is {level!r}, which no fitted row has. Choose another.")
    return value._replace(contrast=type(contrast)(level))


def _factorized(column: pd.Series) -> tuple[Array, list[object]]:
    """``pd.factorize`` of a column without gaps. A categorical one has its codes already, and keeps their order."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        codes, seen = pd.factorize(column)
        return codes, seen.tolist()
    codes = column.array.codes
    is_used = np.bincount(codes, minlength=len(column.dtype.categories)) > 0
    positions = np.cumsum(is_used) - 1
    return positions[codes], list(compress(column.dtype.categories.tolist(), is_used))


def _distinct(value: Categories) -> list[object]:
    """The values that occur: in the order of their categories if they have any, and else as they come."""
    if isinstance(value.values.dtype, pd.CategoricalDtype):
        return _factorized(value.values)[1]
    seen = value.values.unique().tolist()
    return seen if value.dtype is None else list(np.array(seen, dtype=value.dtype))


@dataclass(frozen=True)
class _Levels:
    """What patsy is shown of a categorical factor."""

    seen: list[object] = field(compare=False)
    listed: Any = field(compare=False)  # the levels in their order, or None to sort those seen
    contrast: object
    spelled: tuple[str, ...]  # what the levels are compared by, since 1, 1.0 and True give other names to columns

    @classmethod
    def checked(cls, value: Categories, code: str) -> "_Levels":
        """The distinct values of a factor, which are questioned if they do not look like levels."""
        seen = _distinct(value)
        if not value.declared:
            question_disguised_numbers(seen, code)
        if not code.startswith("C("):
            refuse_identifiers(len(seen), len(value.values), code)
        if value.levels is None:
            question_spellings(seen, f"Column {code}", "list them in C(column, levels=[...])")
        if (size := len(seen) * (len(seen) + len(value.values))) > BLOCK:
            dummies = f"A column of the design for each of the {len(seen):,} levels of {code}"
            require_memory(size, dummies, "Leave it out, or merge its levels.")
        listed = value.levels
        if listed is None and isinstance(value.values.dtype, pd.CategoricalDtype):
            listed = seen
        return cls(seen, listed, value.contrast, (repr(listed), *sorted(map(repr, seen))))

    @property
    def is_plain(self) -> bool:
        """Whether the levels are few, and their spelling says all that there is to know of the factor."""
        are_simple = all(type(level) in (str, int, float, bool) for level in self.seen)
        has_own_order = self.listed is not None and self.listed is not self.seen
        return are_simple and len(self.seen) <= _MOST_REMEMBERED_LEVELS and self.contrast is None and not has_own_order


# What decides the coding of a factor: its levels, or its number of columns.
_Outline: TypeAlias = tuple[tuple[str, _Levels | int], ...]


def _example(shape: _Levels | int) -> object:
    if isinstance(shape, int):
        return np.zeros((1, shape))
    return patsy.builtins.C(shape.seen, shape.contrast, shape.listed)


def _ask_patsy(terms: tuple[tuple[str, ...], ...], outline: _Outline) -> Coding:
    """The coding of terms, each given by the codes of its factors."""
    examples = {code: _example(shape) for code, shape in outline}
    stand_ins = [patsy.Term([patsy.LookupFactor(code) for code in codes]) for codes in terms]
    try:
        (info,) = patsy.design_matrix_builders([stand_ins], lambda: iter([examples]), patsy.EvalEnvironment([]))
    except patsy.PatsyError as error:
        raise ValueError(f"The formula cannot be evaluated on these data: {error}") from None
    if not info.column_names:
        raise ValueError("The formula has no terms on its right. Write '~ 1' for an intercept alone.")
    factors = {factor.name(): about for factor, about in info.factor_infos.items()}
    return Coding(
        column_names=info.column_names,
        levels={code: list(about.categories) for code, about in factors.items() if about.type == "categorical"},
        widths={code: about.num_columns for code, about in factors.items() if about.type == "numerical"},
        terms=[(codes_of(term), list(map(_plain_subterm, subterms))) for term, subterms in info.term_codings.items()],
        dropped=[],
    )


_remembered_coding = lru_cache(maxsize=64)(_ask_patsy)


def choose_coding(terms: list[patsy.Term], values: Mapping[str, Value]) -> Coding:
    """patsy's coding of the terms. It may be shared with other models, and so must not be changed.

    patsy takes as long over it as a small fit takes, so plain codings are remembered for the next table.
    """
    levels = {code: _Levels.checked(value, code) for code, value in values.items() if isinstance(value, Categories)}
    widths = {code: value.shape[1] for code, value in values.items() if not isinstance(value, Categories)}
    ask = _remembered_coding if all(own.is_plain for own in levels.values()) else _ask_patsy
    return ask(tuple(tuple(codes_of(term)) for term in terms), (*levels.items(), *widths.items()))


def codes_of(term: patsy.Term | patsy.SubtermInfo) -> list[str]:
    return [factor.name() for factor in term.factors]


def _plain_subterm(subterm: patsy.SubtermInfo) -> _Subterm:
    by_factor = subterm.contrast_matrices.items()
    contrasts = {factor.name(): (contrast.matrix, list(contrast.column_suffixes)) for factor, contrast in by_factor}
    return _Subterm(factors=codes_of(subterm), contrasts=contrasts, width=subterm.num_columns)


def _level_numbers(value: Value, levels: list[object], code: str) -> Array:
    """The position of each row's value among the model's levels."""
    column = value.values if isinstance(value, Categories) else pd.Series(value[:, 0])
    codes, seen = _factorized(column)
    numbers = {level: number for number, level in enumerate(levels)}
    for level in seen:
        if level not in numbers:
            raise ValueError(
                f"{code} has the value {level!r}, which does not match any of the model's levels {levels[:20]}."
            )
    return np.array([numbers[level] for level in seen], dtype=np.intp)[codes]


def _numbers(value: Value, width: int, code: str) -> Array:
    if isinstance(value, Categories) or value.shape[1] != width:
        raise ValueError(f"{code} must give {width} column(s) of numbers, as it did when the model was built.")
    return value


def _choices(coding: Coding) -> Iterator[tuple[_Subterm, Iterable[tuple[str, int]]]]:
    """For each column of the design: its subterm, and which column it takes from each of that subterm's factors."""
    for _, subterms in coding["terms"]:
        for subterm in subterms:
            codes = subterm["factors"]
            widths = coding["widths"] | {
                code: contrast.shape[1] for code, (contrast, _) in subterm["contrasts"].items()
            }
            # In patsy's order the first factor varies fastest, and in that of `product` the last.
            for backwards in product(*(range(widths[code]) for code in reversed(codes))):
                yield subterm, zip(codes, reversed(backwards), strict=True)


def build_matrix(coding: Coding, values: Mapping[str, Value], n: int) -> Array:
    """The design for `n` rows without missing values. Each column is a product of one column from each factor.

    It is the matrix of ``patsy.build_design_matrices``, which takes four times as long to give it stored by column:
    a tenth of a whole fit of 100,000 rows.
    """
    levels = {code: _level_numbers(values[code], known, code) for code, known in coding["levels"].items()}
    numbers = {code: _numbers(values[code], width, code) for code, width in coding["widths"].items()}
    matrix = np.ones((n, len(coding["column_names"])), order="F")
    with np.errstate(invalid="ignore"):  # zero times infinity, which is refused later
        for j, (subterm, choice) in enumerate(_choices(coding)):
            for code, k in choice:
                if code in levels:
                    contrast, _ = subterm["contrasts"][code]
                    matrix[:, j] *= contrast[levels[code], k]
                else:
                    matrix[:, j] *= numbers[code][:, k]
    return np.asfortranarray(matrix[:, kept_columns(coding)]) if coding["dropped"] else matrix
