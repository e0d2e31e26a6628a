"""Tests between nested models: of a regression's terms, of a user's own two models, and of the exponent d = 1.

The likelihood ratio is twice the difference of the two maximized log-likelihoods. It is referred to chi-squared, or in
small samples to simulation from the smaller model.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

from .. import _status
from .._data.arguments import seed_from
from .._data.batch import Batch
from .._data.spec import Predictor, Spec, orthogonal_basis
from .._estimation.plan import Plan
from .._families import extended
from .._mle.likelihood import loglikelihood
from .._resampling.subjects import joined
from .._resources import with_progress
from .._types import Array
from .covariance import replicate
from .fit import Fit
from .goodness_of_fit import HypothesisTest, chi_squared_outcome
from .intervals import FROM_ERRORS
from .wald import Request

_ROUNDING = 1e-7  # by which a larger model may seem less likely, per unit of log-likelihood
_COLLINEAR = 1e-9  # a singular value that is only rounding, as a share of the greatest


class LikelihoodRatio(NamedTuple):
    """The outcome of a likelihood-ratio test.

    Attributes
    ----------
    chi2 : float
        Twice the difference of the two maximized log-likelihoods.
    pvalue : float
        Its upper tail probability under the smaller model.
    df : int
        The difference in the number of parameters.

    Examples
    --------
    >>> from llfit import LogLogistic
    >>> x = [1, 2, 3, 5, 8, 13]
    >>> LogLogistic(x).fit().compare_lr_test(LogLogistic(x, fc=1).fit()).df
    1
    """

    chi2: float
    pvalue: float
    df: int


def spans_constant(design: Array) -> bool:
    """Whether orthogonal columns of mean square one can add up to a column of ones."""
    return bool((design.mean(axis=0) ** 2).sum() > 1 - 1e-9)


def _in_columns_of(design: Array, columns: Array) -> Array:
    """The coefficients that make other columns from a design, which is not orthogonal once rows are set aside."""
    return np.linalg.solve(design.T @ design, design.T @ columns)


def _reaches_constant(design: Array) -> bool:
    """As `spans_constant`, for columns that need not be orthogonal."""
    ones = np.ones(len(design))
    return bool((design @ _in_columns_of(design, ones)).mean() > 1 - 1e-9)


def _spec_with_columns(spec: Spec, parameter: str, columns: Array) -> Spec:
    """The model with other covariates, (n, p), for one parameter. Offsets stay, and so does an implied intercept."""
    predictor = spec.predictors[parameter]
    if columns.shape[1]:
        basis = orthogonal_basis(columns, ["covariate"] * columns.shape[1])
        other = Predictor(basis.rows(columns), basis, predictor.offset)
        if spans_constant(other.design) or not _reaches_constant(predictor.design):
            return replace(spec, predictors={**spec.predictors, parameter: other})
    return _spec_with_columns(spec, parameter, np.column_stack([np.ones(len(columns)), columns]))


def with_columns(fit: Fit, parameter: str, columns: Array) -> Fit:
    """The MLE with other covariates, (n, p), for one parameter."""
    return fit.respecified(_spec_with_columns(fit.spec, parameter, columns))


def null_model(fit: Fit) -> Fit:
    """An intercept alone in the main formula, with the same offset and the same other formulas, as in R's survreg."""
    return with_columns(fit, fit.spec.family.linear_parameter, np.empty((fit.batch.n, 0)))


def wald_statistic(fit: Fit, parameter: str, smaller_design: Array) -> float:
    """Wald's statistic for the hypothesis that a parameter's predictor lies in the span of a smaller design.

    It is nan without a covariance, and beyond the rank of a singular one.
    """
    spec = fit.spec
    allowed = _in_columns_of(spec.predictors[parameter].design, smaller_design)
    contrasts = linalg.null_space(allowed.T, rcond=_COLLINEAR).T
    on_rows = contrasts @ np.eye(spec.width)[spec.slots[parameter]]
    factor = on_rows @ fit.factor[0]
    if np.isnan(factor).any() or fit.deficient_rank(on_rows @ spec.embedding) is not None:
        return np.nan
    effects = on_rows @ fit.params[0]
    return float(effects @ np.linalg.solve(factor @ factor.T, effects))


def overall_wald(fit: Fit) -> float:
    """Wald's statistic for the hypothesis that the main formula needs only an intercept."""
    return wald_statistic(fit, fit.spec.family.linear_parameter, np.ones((fit.batch.n, 1)))


def warn_if_not_a_likelihood(fit: Fit) -> None:
    if design := fit.why_not_a_likelihood():
        _status.warn(
            f"A likelihood-ratio test does not hold under {design}: it takes the rows as a simple independent "
            "sample. Use wald_test or wald_test_terms, which use the sandwich."
        )


def chi_squared(full: float, restricted: float, df: int) -> LikelihoodRatio:
    """The test from two log-likelihoods. It is nan if one has no maximum, or if the models are not nested."""
    chi2 = 2 * (full - restricted)
    if df < 1 or chi2 < -_ROUNDING * (1 + abs(full)):
        return LikelihoodRatio(chi2, np.nan, df)
    chi2 = float(np.maximum(chi2, 0.0))
    return LikelihoodRatio(chi2, float(stats.chi2.sf(chi2, df)), df)


def likelihood_ratio(full: Fit, restricted: Fit) -> LikelihoodRatio:
    """The likelihood-ratio test of two fits. Both count at their MLE, whichever estimator was asked for."""
    df = len(full.spec.free_columns) - len(restricted.spec.free_columns)
    return chi_squared(float(full.by("mle").loglik[0]), float(restricted.by("mle").loglik[0]), df)


def _simulated_ratios(restricted: Fit, plan: Plan, count: int, seed: int) -> Array:
    """The likelihood ratios of samples from a fit, against the family and the covariates of a larger model's plan."""

    def ratio(sample: Batch, params: Array) -> Array:
        larger = replace(sample.spec, family=plan.spec.family, predictors=plan.spec.predictors)
        return 2 * (Fit.of(plan, sample.with_spec(larger)).loglik - loglikelihood(sample, params))

    return replicate(restricted.batch, restricted.plan, restricted.params, count, seed, ratio).announced()


class Term(NamedTuple):
    """Some columns among the covariates of one parameter."""

    parameter: str
    matrix: Array  # all of that parameter's covariates
    columns: slice
    pvalue: float | None  # that of its coefficient, if it has one only and the test is to agree with its limits


def _wald_test(fit: Fit, parameter: str, smaller: Spec, t_df: float | None) -> LikelihoodRatio:
    df = fit.spec.width - smaller.width
    chi2 = wald_statistic(fit, parameter, smaller.predictors[parameter].design)
    pvalue = stats.chi2.sf(chi2, df) if t_df is None else stats.f.sf(chi2 / df, df, t_df)
    return LikelihoodRatio(chi2, pvalue, df)


def _bartlett_test(fit: Fit, smaller: Fit, request: Request) -> LikelihoodRatio:
    """The likelihood ratio times df / E[ratio], which is far closer to chi-squared in small samples."""
    test = likelihood_ratio(fit, smaller)
    if np.isnan(test.pvalue):
        return test
    what = f"anova by method {request.method!r}"
    plan = replace(smaller.plan, spec=joined(fit.batch, what).expanded().spec)
    units = replace(smaller, batch=joined(smaller.batch, what).expanded())
    seed = fit.errors.seed if request.rng is None else seed_from(request.rng)
    corrected = test.chi2 * test.df / np.nanmean(_simulated_ratios(units, plan, request.n_resamples, seed))
    return chi_squared(corrected / 2, 0.0, test.df)


def _test_of_term(fit: Fit, term: Term, request: Request) -> LikelihoodRatio:
    """The test of dropping one term, by the request's method.

    "profile" is the likelihood ratio. Otherwise a term of one coefficient takes that coefficient's p-value. A longer
    one takes Wald's test if the limits are Wald's, and else the likelihood ratio with a simulated Bartlett correction.
    """
    smaller = _spec_with_columns(fit.spec, term.parameter, np.delete(term.matrix, term.columns, axis=1))
    df = fit.spec.width - smaller.width
    if df < 1:
        return LikelihoodRatio(np.nan, np.nan, df)
    if request.method == "profile":
        return likelihood_ratio(fit, fit.respecified(smaller))
    if term.pvalue is not None and df == 1:
        return LikelihoodRatio(float(stats.chi2.isf(term.pvalue, 1)), term.pvalue, 1)
    if request.method in FROM_ERRORS:
        return _wald_test(fit, term.parameter, smaller, request.t_df)
    return _bartlett_test(fit, fit.respecified(smaller), request)


def anova(fit: Fit, terms: Mapping[str, Term], request: Request) -> dict[str, LikelihoodRatio]:
    """The test of each term but an intercept, dropped while the others stay, by a method that has been resolved."""
    if request.method == "profile":
        warn_if_not_a_likelihood(fit)
    tests = {}
    for name, term in with_progress(terms.items(), len(terms), "anova", slow_steps=True):
        constant = fit.spec.predictors[term.parameter].basis.constant
        if constant is not None and (term.columns.start, term.columns.stop) == (constant, constant + 1):
            continue
        tests[name] = _test_of_term(fit, term, request)
        if np.isnan(tests[name].pvalue):
            _status.warn(
                f"Without {name!r} there is no smaller model that has a maximum, or the term is beyond the rank of "
                "the sandwich, so its test is nan."
            )
            tests[name] = tests[name]._replace(chi2=np.nan)
    return tests


def _sorted_data(batch: Batch) -> Array:
    """The weights, the bounds and the windows, in an order that does not depend on that of the rows."""
    columns = np.vstack([batch.weights_or_ones, batch.x, batch.high, *batch.window])
    return columns[:, np.lexsort(columns)]


def compare_nested(full: Fit, restricted: Fit) -> LikelihoodRatio:
    """The test of a user's own two models, with an error if they cannot be nested."""
    one, other = _sorted_data(full.batch), _sorted_data(restricted.batch)
    # The mean by which sampling weights are divided is rounded differently in another order of the rows.
    if not (np.array_equal(one[1:], other[1:]) and np.allclose(one[0], other[0], rtol=1e-12, atol=0)):
        raise ValueError(
            f"The two models were fitted to different data ({full.batch.n} and {restricted.batch.n} rows), so their "
            "likelihoods cannot be compared. Missing covariates can do that, and so can method 'rmle', which sets rows "
            "aside: fit both to the same complete rows, by method 'mle'."
        )
    test = likelihood_ratio(full, restricted)
    if test.df < 1:
        raise ValueError("The restricted model must have fewer parameters. Call compare_lr_test on the larger one.")
    if np.isnan(test.pvalue):
        raise ValueError("The smaller model is the more likely, so it is not nested in the larger. Compare their AIC.")
    warn_if_not_a_likelihood(full if full.why_not_a_likelihood() else restricted)
    if full.spec.family.is_defective and not restricted.spec.family.is_defective:
        if test.df == 1:  # zero is a boundary, so the ratio is zero half of the time, and chi-squared otherwise
            return test._replace(pvalue=test.pvalue / 2 if test.chi2 > _ROUNDING else 1.0)
        _status.warn("A cure fraction of zero is a boundary, so the chi-squared p-value is only a rough guide.")
    elif (full.by("mle").status | restricted.by("mle").status)[0] & (_status.AT_LIMIT | _status.NO_INTERIOR):
        _status.warn("One of the models has no regular maximum, so the chi-squared p-value is only a rough guide.")
    return test


def exponent_test(fit: Fit, count: int, seed: int) -> HypothesisTest:
    """The likelihood-ratio test of d = 1 against a free d, with a p-value from `count` log-logistic resamples.

    Both families are fitted by maximum likelihood, with the parameters fixed that `fit` has fixed.
    """
    if not fit.spec.family.starts_at_loc:
        raise ValueError("lr_test is a test of d = 1, for the log-logistic families. For k = 0 use t_test('k = 0').")
    fit.spec.family.require("lr_test")
    if "d" in fit.spec.fixed:
        raise ValueError("lr_test is a test of d = 1 against a free d, and this model fixes d. Drop fd.")
    submodel = fit.spec.family.submodel or fit.spec.family
    exponentiated = extended(submodel, "d")
    assert exponentiated is not None
    narrow = fit.respecified(replace(fit.spec, family=submodel))
    # A likelihood ratio is of suprema, so a limit of the family counts however small its lead.
    options = {**narrow.plan.options, "allowance": 0.0}
    supremum = replace(narrow.plan, spec=replace(fit.spec, family=exponentiated), options=options)
    wide = Fit.of(supremum, fit.batch.with_spec(supremum.spec))
    for message in narrow.messages() + wide.messages():
        _status.warn(f"The chi-squared p-value does not hold at a boundary; use pvalue. {message}")
    observed = max(2 * float(wide.loglik[0] - narrow.loglik[0]), 0.0)
    null = np.maximum(_simulated_ratios(narrow, supremum, count, seed), 0)
    return chi_squared_outcome("likelihood ratio", observed, null, df=1)
