"""statsmodels' Wald tests, run on a plain statsmodels result that holds our estimates and covariance."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import MultiCompResult, WaldTestResults, t_test_multi

from .. import _status as causes
from .._postestimation.fit import Fit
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


def _beyond_rank(fit: Fit, names: list[str], hypotheses: object, subject: str | None = None) -> str | None:
    """Why hypotheses, in any form that statsmodels takes, cannot be tested jointly; or None."""
    if not fit.has_singular_covariance:
        return None
    constraints = patsy.DesignInfo(names).linear_constraint(hypotheses).coefs
    if (rank := fit.deficient_rank(constraints)) is None:
        return None
    subject = subject or ", ".join(np.array(names)[constraints.any(axis=0)])
    return (
        f"There is no Wald test of {subject}: it has {len(constraints)} constraint(s), and their covariance has rank "
        f"{rank}. A sandwich is singular if there are few clusters, or if a coefficient belongs to one cluster or "
        "one row. Test fewer constraints at a time, or fit with cov_type='nonrobust'."
    )


def require_testable(fit: Fit, names: list[str], hypotheses: object) -> None:
    if reason := _beyond_rank(fit, names, hypotheses):
        raise ValueError(reason)


def term_tests(
    plain: LikelihoodModelResults, fit: Fit, constraints: Sequence[tuple[str, ArrayLike | str]], scalar: bool
) -> WaldTestResults:
    """statsmodels' table of Wald tests, with nan and a warning for a term that has none."""
    names = plain.model.data.cov_names
    columns = ["statistic", "pvalue", "df_constraint", *(["df_denom"] if plain.use_t else [])]
    rows = []
    for name, hypotheses in constraints:
        if reason := _beyond_rank(fit, names, hypotheses, f"the term {name!r}"):
            causes.warn(reason)
            count = len(patsy.DesignInfo(names).linear_constraint(hypotheses).coefs)
            row = [np.nan, np.nan, count]
        else:
            test = plain.wald_test(hypotheses, scalar=scalar)
            row = [test.statistic, test.pvalue, int(test.df_num if plain.use_t else test.df_denom)]
        rows.append([*row, plain.df_resid] if plain.use_t else row)
    table = pd.DataFrame(rows, [name for name, _ in constraints], columns)
    return WaldTestResults(None, "F" if plain.use_t else "chi2", None, table=table)


def _design_with_factor(data: ModelData, term_name: str) -> patsy.DesignInfo:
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


def pairwise_tests(
    plain: LikelihoodModelResults,
    data: ModelData,
    term_name: str,
    method: str,
    alpha: float,
    factor_labels: Sequence[str] | None,
) -> MultiCompResult:
    """statsmodels' ``t_test_pairwise``, which itself reads only the formulas of the engine that it is set to."""
    design = _design_with_factor(data, term_name)
    term = design.terms[design.term_names.index(term_name)]
    (factor,) = term.factors
    levels = design.factor_infos[factor].categories
    if factor_labels is not None and len(factor_labels) != len(levels):
        raise ValueError(f"factor_labels must have a label for each of the {len(levels)} levels of {term_name!r}.")
    levels = list(levels if factor_labels is None else factor_labels)
    coding = design.term_codings[term][0].contrast_matrices[factor].matrix
    first, second = np.triu_indices(len(levels), 1)
    differences = np.zeros((len(first), len(plain.params)))
    differences[:, design.term_slices[term]] = coding[second] - coding[first]
    labels = [f"{levels[j]}-{levels[i]}" for i, j in zip(first, second, strict=True)]
    table = t_test_multi(plain, differences, method=method, alpha=alpha, contrast_names=labels)
    return MultiCompResult(
        result_frame=table, contrasts=differences, term=term, contrast_labels=labels, term_encoding_matrix=coding
    )


def plain_results(params: Array, covariance: Array, names: list[str], df: float, use_t: bool) -> LikelihoodModelResults:
    model = SimpleNamespace(data=SimpleNamespace(cov_names=names))
    results = LikelihoodModelResults(model, params, covariance, use_t=use_t)
    results.df_resid = df
    return results
