"""Every case of tests/reference/regression.json, which make_regression.R beside it writes, from formulas and arrays.

LLFIT_REGRESSION_CASES may name another file of the same layout.
"""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import FitWarning, LogLogistic, LogLogisticAFT

from ..asserts import assert_allclose
from ..samples import caveats_allowed

PATH = os.environ.get("LLFIT_REGRESSION_CASES", Path(__file__).parents[1] / "reference" / "regression.json")
REFERENCE = json.loads(Path(PATH).read_text())
CASES = {case["id"]: case for case in REFERENCE["cases"]}
RTOL = 1e-6


def having(key):
    return [name for name, case in CASES.items() if key in case["expected"]]


def frame_of(case):
    return pd.DataFrame(REFERENCE["datasets"][case["dataset"]]["columns"], dtype=float)


def per_row(case):
    """The arguments that name a column."""
    spec = case["spec"]
    columns = frame_of(case).columns
    weights = "sampling_weights" if "robust_cov" in case["expected"] else "weights"
    named = {weights: spec.get("weights"), "entry": spec.get("entry"), "rtrunc": spec.get("right_truncation")}
    named.update({name: name for name in ("event", "upper") if name in columns}, offset=spec.get("offset"))
    return {name: column for name, column in named.items() if column}


def shape_formula(spec):
    if "strata" in spec:
        return f"0 + C({spec['strata']})"
    return " + ".join(spec.get("shape_covariates", [])) or None


def from_formula(case, **changes):
    spec = {**case["spec"], **changes}
    formula = "time ~ " + " + ".join(["1", *spec["covariates"]])
    return LogLogisticAFT.from_formula(formula, frame_of(case), shape=shape_formula(spec), **per_row(case))


def from_arrays(case):
    spec = case["spec"]
    frame = frame_of(case).assign(one=1.0)
    shape_exog = None
    if "strata" in spec:
        shape_exog = pd.get_dummies(frame[spec["strata"]]).to_numpy(dtype=float)
    elif "shape_covariates" in spec:
        shape_exog = frame[["one", *spec["shape_covariates"]]].to_numpy()
    columns = {name: frame[column].to_numpy() for name, column in per_row(case).items()}
    exog = frame[["one", *spec["covariates"]]].to_numpy()
    return LogLogisticAFT(frame["time"].to_numpy(), exog, shape_exog=shape_exog, **columns)


def one_sample(case):
    frame = frame_of(case)
    return LogLogistic(frame["time"], **{name: frame[column] for name, column in per_row(case).items()})


def builders(case):
    has_covariates = any(case["spec"].get(key) for key in ("covariates", "strata", "shape_covariates", "offset"))
    return [from_formula, from_arrays] if has_covariates else [from_formula, from_arrays, one_sample]


def fitted(model, case, **options):
    if "cluster" in case["spec"] and not options:
        groups = frame_of(case)[case["spec"]["cluster"]].to_numpy()
        options = {"cov_type": "cluster", "cov_kwds": {"groups": groups, "use_correction": False}}
    return model.fit(**options)


def in_r_terms(res):
    """The coefficients and log c, and their derivatives in our parameters."""
    params = np.asarray(res.params)
    if isinstance(res.model, LogLogistic):
        return np.log(params[::-1]), np.eye(2)[::-1] / params
    is_c = np.array(res.model.exog_names) == "c"
    return np.log(params, where=is_c, out=params.copy()), np.diag(np.where(is_c, 1 / params, 1))


def assert_covariance(res, expected):
    slopes = in_r_terms(res)[1]
    errors = np.sqrt(np.diag(expected))
    found = slopes @ np.asarray(res.cov_params()) @ slopes.T
    assert_allclose(found / np.outer(errors, errors), expected / np.outer(errors, errors), atol=RTOL)


@pytest.mark.parametrize("name", having("coef"))
def test_estimates_and_covariances(name):
    case = CASES[name]
    expected = case["expected"]
    for build in builders(case):
        res = fitted(build(case), case, cov_type="nonrobust")
        assert_allclose(in_r_terms(res)[0], [*expected["coef"], *expected["log_c"]], rtol=RTOL)
        assert res.llf == pytest.approx(expected["loglik"], rel=1e-9)
        # R's is for weights as frequencies. Sampling weights count at mean one.
        column = per_row(case).get("sampling_weights")
        assert_covariance(res, np.array(expected["cov"]) * (frame_of(case)[column].mean() if column else 1))
        if "robust_cov" in expected:
            is_default = "cluster" in case["spec"] or "weights" in case["spec"]
            options = {} if is_default else {"cov_type": "sandwich"}
            assert_covariance(fitted(build(case), case, **options), expected["robust_cov"])


@pytest.mark.parametrize("name", having("no_maximum"))
def test_right_truncation_without_a_maximum(name):
    for build in builders(CASES[name]):
        with pytest.raises(stats.FitError, match=r"no maximum.*right-truncated"):
            build(CASES[name]).fit()


@pytest.mark.parametrize("name", having("residuals"))
def test_residuals(name):
    case = CASES[name]
    kinds = ("response", "standardized", "deviance", "cox_snell", "martingale", "dfbeta", "dfbetas")
    for build in builders(case):
        res = build(case).fit()
        slopes = in_r_terms(res)[1]
        for kind, expected in case["expected"]["residuals"].items():
            if kind in kinds:
                found = np.asarray(res.residuals(kind))
                if kind.startswith("dfbeta"):
                    found = found @ (slopes if kind == "dfbeta" else np.sign(slopes)).T
                assert_allclose(found, expected, rtol=RTOL, atol=1e-8 * np.abs(expected).max(), err_msg=kind)


@pytest.mark.parametrize("name", having("drop1"))
def test_likelihood_ratios(name):
    case = CASES[name]
    expected = case["expected"]
    res = from_formula(case).fit()
    overall = expected["overall"]
    found = [res.llnull, res.llr, res.df_model, res.llr_pvalue]
    assert_allclose(found, [expected["loglik_null"], overall["chi2"], overall["df"], overall["p"]], rtol=RTOL)
    table = res.anova()
    for test in expected["drop1"]:
        numbers = [test["chi2"], test["p"], test["df"]]
        others = [name for name in case["spec"]["covariates"] if name not in test["term"]]
        assert_allclose(res.compare_lr_test(from_formula(case, covariates=others).fit()), numbers, rtol=RTOL)
        if len(test["term"]) == 1:
            assert_allclose(table.loc[test["term"][0], ["chi2", "pvalue", "df"]], numbers, rtol=RTOL)
    if test := expected.get("common_shape"):
        stratified = from_formula(case, strata=test["strata"]).fit()
        assert_allclose(stratified.compare_lr_test(res), [test["chi2"], test["p"], test["df"]], rtol=RTOL)
        assert_allclose(stratified.anova().iloc[-1], [test["df"], test["chi2"], test["p"]], rtol=RTOL)


@pytest.mark.parametrize("name", having("concordance"))
def test_concordance(name):
    for build in (from_formula, from_arrays):
        assert build(CASES[name]).fit().concordance == pytest.approx(CASES[name]["expected"]["concordance"], rel=1e-9)


def assert_quantity(call, expected):
    if expected is None or expected["estimate"] is None:
        with pytest.warns(FitWarning, match="too heavy for a mean"):
            assert call()["estimate"].item() == np.inf
    else:
        assert_allclose(call()[["estimate", "se"]].iloc[0], [expected["estimate"], expected["se"]], rtol=RTOL)


@pytest.mark.parametrize("name", having("predictions"))
def test_predictions(name):
    case = CASES[name]
    for build in {*builders(case)} - {from_arrays}:
        res = fitted(build(case), case)
        for expected in case["expected"]["predictions"]:
            rows = () if build is one_sample else (pd.DataFrame(expected["row"] or {}, index=[0]),)
            check_predictions(res, rows, expected)


def check_predictions(res, rows, expected):
    assert_quantity(lambda: res.mean(*rows), expected["mean"])
    assert_quantity(lambda: res.median(*rows), expected["median"])
    for one in expected["rmst"]:
        assert_quantity(lambda one=one: res.rmst(one["tau"], *rows), one)
    for one in expected["conditional_sf"]:
        assert_quantity(lambda one=one: res.sf(one["t"], *rows, given=one["given"]), one)
        failure = {**one, "estimate": 1 - one["estimate"]}
        assert_quantity(lambda one=one: res.cdf(one["t"], *rows, given=one["given"]), failure)
    for one in expected["conditional_median"]:
        assert_quantity(lambda one=one: res.quantile(0.5, *rows, given=one["given"]), one)
    for one in expected["mean_residual_life"]:
        assert_quantity(lambda one=one: res.mean_residual_life(one["given"], *rows), one)
    with caveats_allowed():
        assert res.summary().as_text()
