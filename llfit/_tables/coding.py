"""How factors become the columns of a design. patsy decides it; it is kept as plain data, which can be pickled."""

from collections import OrderedDict
from collections.abc import Mapping
from itertools import product
from typing import TypedDict

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from .._memory import require_memory
from .._types import Array
from .dtypes import question_disguised_numbers, question_spellings, refuse_identifiers
from .factors import Categories, PatsyState, Value


class Subterm(TypedDict):
    factors: list[str]
    contrasts: dict[str, tuple[Array, list[str]]]  # the matrix and its columns' suffixes, by categorical factor
    width: int


class Coding(TypedDict):
    column_names: list[str]
    levels: dict[str, list[object]]  # by categorical factor
    widths: dict[str, int]  # by numerical factor
    terms: list[tuple[list[str], list[Subterm]]]  # each term's factors and subterms, in the order of the columns


class _Example:
    """Stands in for a factor, with just enough of its value for patsy to choose a coding."""

    origin = None

    def __init__(self, code: str, value: Value) -> None:
        self.code = code
        if not isinstance(value, Categories):
            self.value = value[:1]
            return
        if isinstance(value.values.dtype, pd.CategoricalDtype):
            seen = value.values.cat.remove_unused_categories().cat.categories.tolist()
            levels = seen if value.levels is None else value.levels
        else:
            seen = value.values.drop_duplicates().tolist()
            seen = seen if value.dtype is None else list(np.array(seen, dtype=value.dtype))
            levels = value.levels
        if not value.declared:
            question_disguised_numbers(seen, code)
        if not code.startswith("C("):
            refuse_identifiers(len(seen), len(value.values), code)
        if value.levels is None:
            question_spellings(seen, f"Column {code}", "list them in C(column, levels=[...])")
        dummies = f"A column of the design for each of the {len(seen):,} levels of {code}"
        require_memory(len(seen) * (len(seen) + len(value.values)), dummies, "Leave it out, or merge its levels.")
        self.value = patsy.builtins.C(seen, value.contrast, levels)

    def name(self) -> str:
        return self.code

    def memorize_passes_needed(self, state: PatsyState, environment: object) -> int:
        return 0

    def eval(self, state: PatsyState, data: object) -> object:
        return self.value


def choose_coding(terms: list[patsy.Term], values: Mapping[str, Value]) -> Coding:
    """patsy's coding of the terms, for the factors' values in the rows that are fitted."""
    examples = {code: _Example(code, value) for code, value in values.items()}
    stand_ins = [patsy.Term([examples[factor.code] for factor in term.factors]) for term in terms]
    try:
        (info,) = patsy.design_matrix_builders([stand_ins], lambda: iter([{}]), patsy.EvalEnvironment([]))
    except patsy.PatsyError as error:
        raise ValueError(f"The formula cannot be evaluated on these data: {error}") from None
    coding = Coding(column_names=info.column_names, levels={}, widths={}, terms=[])
    for factor, about in info.factor_infos.items():
        if about.type == "categorical":
            coding["levels"][factor.code] = list(about.categories)
        else:
            coding["widths"][factor.code] = about.num_columns
    for term, subterms in info.term_codings.items():
        coding["terms"].append(([factor.code for factor in term.factors], [_plain_subterm(s) for s in subterms]))
    return coding


def _plain_subterm(subterm: patsy.SubtermInfo) -> Subterm:
    contrasts = {
        factor.code: (contrast.matrix, list(contrast.column_suffixes))
        for factor, contrast in subterm.contrast_matrices.items()
    }
    return Subterm(factors=[factor.code for factor in subterm.factors], contrasts=contrasts, width=subterm.num_columns)


def design_info_of(coding: Coding, states: Mapping[str, PatsyState]) -> patsy.DesignInfo:
    """The coding in patsy's own classes."""
    factors = {code: patsy.EvalFactor(code) for code in states}
    infos = {}
    for code, factor in factors.items():
        if code in coding["levels"]:
            infos[factor] = patsy.FactorInfo(factor, "categorical", states[code], categories=coding["levels"][code])
        else:
            infos[factor] = patsy.FactorInfo(factor, "numerical", states[code], num_columns=coding["widths"][code])
    codings: OrderedDict[patsy.Term, list[patsy.SubtermInfo]] = OrderedDict()
    for codes, subterms in coding["terms"]:
        term = patsy.Term([factors[code] for code in codes])
        codings[term] = []
        for subterm in subterms:
            members = [factors[code] for code in subterm["factors"]]
            contrasts = {factors[code]: patsy.ContrastMatrix(*parts) for code, parts in subterm["contrasts"].items()}
            codings[term].append(patsy.SubtermInfo(members, contrasts, subterm["width"]))
    return patsy.DesignInfo(coding["column_names"], infos, codings)


def _level_numbers(value: Value, levels: list[object], code: str) -> Array:
    column = value.values if isinstance(value, Categories) else pd.Series(value[:, 0])
    codes, seen = pd.factorize(column)
    numbers = {level: number for number, level in enumerate(levels)}
    for level in seen.tolist():
        if level not in numbers:
            raise ValueError(
                f"{code} has the value {level!r}, which does not match any of the model's levels {levels[:20]}."
            )
    return np.array([numbers[level] for level in seen.tolist()], dtype=np.intp)[codes]


def _numbers(value: Value, width: int, code: str) -> Array:
    if isinstance(value, Categories) or value.shape[1] != width:
        raise ValueError(f"{code} must give {width} column(s) of numbers, as it did when the model was built.")
    return value


def build_matrix(coding: Coding, values: Mapping[str, Value], n: int) -> Array:
    """The design for `n` rows without missing values, stored by column and written in place."""
    levels = {code: _level_numbers(values[code], known, code) for code, known in coding["levels"].items()}
    numbers = {code: _numbers(values[code], width, code) for code, width in coding["widths"].items()}
    matrix = np.ones((n, len(coding["column_names"])), order="F")
    columns = iter(matrix.T)
    for subterm in (subterm for _, subterms in coding["terms"] for subterm in subterms):
        codes = subterm["factors"][::-1]  # in patsy's order of columns, the first factor varies fastest
        sources = [subterm["contrasts"][code][0] if code in levels else numbers[code] for code in codes]
        for choice in product(*(range(source.shape[1]) for source in sources)):
            column = next(columns)
            for code, source, j in reversed(list(zip(codes, sources, choice, strict=True))):
                with np.errstate(invalid="ignore"):  # zero times infinity, which is refused later
                    column *= source[levels[code], j] if code in levels else source[:, j]
    return matrix
