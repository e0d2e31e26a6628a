"""statsmodels' Wald tests, run on a plain statsmodels result that holds our estimates and covariance."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np
import patsy
from numpy.typing import ArrayLike
from statsmodels.base.model import LikelihoodModelResults

from .._types import Array
from .data import SHAPE_PREFIX, ModelData, covariates_of


def terms_of(data: ModelData) -> dict[str, tuple[str, slice]]:
    """The parameter and the columns of each term of a regression, by the term's name."""
    terms = {}
    for parameter, covariates in covariates_of(data.observations).items():
        prefix = "" if parameter == "scale" else SHAPE_PREFIX
        terms.update({prefix + name: (parameter, columns) for name, columns in covariates.term_slices.items()})
    return terms


def term_constraints(data: ModelData, count: int) -> dict[str, Array]:
    """For each term, the rows that pick its coefficients out of `count` parameters."""
    blocks = {"scale": np.eye(count), "c": np.eye(count)[data.n_coefficients :]}
    return {name: blocks[parameter][columns] for name, (parameter, columns) in terms_of(data).items()}


def selected(terms: dict[str, Array], skip_single: bool, combined: Sequence[str]) -> list[tuple[str, ArrayLike]]:
    """The constraints that ``wald_test_terms`` tests: each term, and all terms that contain one of some names."""
    constraints = [(name, rows) for name, rows in terms.items() if len(rows) > 1 or not skip_single]
    for part in combined:
        matching = [rows for name, rows in terms.items() if part in name]
        if not matching:
            raise ValueError(f"combine_terms names {part!r}, which is part of none of the terms {list(terms)}.")
        constraints.append((part, np.vstack(matching)))
    return list(constraints)


def design_with_factor(data: ModelData, term_name: str) -> patsy.DesignInfo:
    """patsy's description of the scale's formula, if it has a categorical term of this name."""
    covariates = data.observations.covariates
    design = None if covariates is None else covariates.design_info
    if design is None:
        raise ValueError("t_test_pairwise compares the levels of a formula's term, and this model has no formula.")
    categorical = [
        term.name()
        for term in design.terms
        if len(term.factors) == 1 and design.factor_infos[term.factors[0]].type == "categorical"
    ]
    if term_name not in categorical:
        raise ValueError(f"{term_name!r} is not a categorical term of the formula. Choose among {categorical}.")
    return design


def plain_results(
    params: Array, covariance: Array, names: list[str], df: float, use_t: bool, design: patsy.DesignInfo | None = None
) -> LikelihoodModelResults:
    """Without `design`, ``wald_test_terms`` finds no terms of its own, and tests only what it is given."""
    described = SimpleNamespace(cov_names=names, design_info=design, model_spec=design)
    results = LikelihoodModelResults(SimpleNamespace(data=described, exog_names=[]), params, covariance, use_t=use_t)
    results.df_resid = df
    return results
