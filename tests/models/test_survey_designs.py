"""Sampling weights at any scale, and singular sandwiches.

R's numbers are from survreg(Surv(time, died) ~ ..., dist = "loglogistic") with rel.tolerance = 1e-13, on the frame H.
"""

import pickle

import numpy as np
import pytest

from llfit import ExpLogLogistic, FitWarning, LogLogistic, LogLogisticAFT, datasets, llogis

from ..asserts import assert_allclose
from ..samples import caveats_allowed, sample

F = LogLogisticAFT.from_formula
ROW = np.arange(299)
H = datasets.heart_failure().assign(row=ROW, site=ROW % 20, half=ROW % 2, w=100.0 * (1 + ROW % 7))


def weighted(frame, formula="time ~ age", cov_type=None, **keywords):
    return F(formula, frame, event="died", sampling_weights="w", **keywords).fit(cov_type=cov_type)


def clustered(formula, groups="site", frame=H, **options):
    cov_kwds = {"groups": groups, "use_correction": False}
    return F(formula, frame, event="died").fit(cov_type="cluster", cov_kwds=cov_kwds, **options)


def free_of_scale(res):
    with caveats_allowed():
        numbers = [res.params, res.bse, res.aic, res.aicc, res.bic, res.llr, res.anova(), res.covjac, res.covjhj]
        numbers.append(res.median({"age": [60]}, method="profile"))
    return np.concatenate([np.ravel(part) for part in numbers])


def test_llf_is_the_weighted_sum_and_the_rest_is_at_mean_one():
    res = weighted(H, cov_type="nonrobust")
    assert_allclose([res.llnull, res.llf], [-265767.967, -261311.193], rtol=1e-8)  # weights = w
    with caveats_allowed():
        assert_allclose([res.aic, res.llr], [1318.0410848, 22.3774205], rtol=1e-8)  # weights = w / mean(w)
    assert_allclose(res.bse / [1, 1, res.params["c"]], [0.6971262855, 0.0104014122, 0.0892876636], rtol=1e-7)


@pytest.mark.parametrize(("factor", "cov_type"), [(1e-200, None), (1000, "nonrobust"), (1e200, "HC1")])
def test_the_scale_of_sampling_weights_changes_only_the_likelihood(factor, cov_type):
    one, scaled = (weighted(H.assign(w=H["w"] * unit), cov_type=cov_type) for unit in (1, factor))
    assert_allclose(free_of_scale(scaled), free_of_scale(one), rtol=1e-6)
    assert_allclose(scaled.residuals("dfbetas"), one.residuals("dfbeta") / one.bse, rtol=1e-6)
    params = 1.1 * one.params
    for name in ("loglike", "loglikeobs", "score", "score_obs", "hessian"):
        assert_allclose(getattr(scaled.model, name)(params) / factor, getattr(one.model, name)(params), rtol=1e-9)
    assert_allclose([scaled.llf, scaled.model.loglike(scaled.params)], factor * one.llf)


def test_the_mean_is_over_the_units_that_count():
    frame = H.assign(f=ROW % 3)
    counted = weighted(frame, cov_type="nonrobust", weights="f")
    repeated = weighted(frame.loc[frame.index.repeat(frame["f"])].reset_index(), cov_type="nonrobust")
    assert_allclose(free_of_scale(counted), free_of_scale(repeated), rtol=1e-6)
    assert_allclose(counted.residuals("dfbetas").loc[1], repeated.residuals("dfbetas").loc[0], rtol=1e-6)


def test_nested_models_may_differ_in_the_order_of_rows_and_the_scale_of_weights():
    frame = H.assign(w=np.random.default_rng(0).uniform(1, 9, 299))
    larger = weighted(frame, "time ~ age + smoking")
    with caveats_allowed():
        found = larger.compare_lr_test(weighted(frame[::-1].assign(w=frame["w"] * 1000)))
        assert found.chi2 == pytest.approx(larger.anova()["chi2"]["smoking"], abs=1e-8)


@pytest.mark.parametrize("method", ["mle", "mps"])
def test_equal_sampling_weights_leave_burr_iii_as_it_is(method):
    x = llogis.rvs(3, size=25, random_state=4)
    with caveats_allowed():
        found = ExpLogLogistic(x, sampling_weights=np.full(25, 1000)).fit(method=method)
        assert_allclose(found.dist.ppf(0.99), ExpLogLogistic(x).fit(method=method).dist.ppf(0.99), rtol=1e-6)


def test_the_scale_outlives_the_data():
    res = weighted(H)
    before = res.llf, res.aic, res.summary().as_text()
    res.remove_data()
    for kept in (res, pickle.loads(pickle.dumps(res))):
        assert (kept.llf, kept.aic, kept.summary().as_text()) == before


@pytest.mark.parametrize(
    ("term", "groups", "expected"),
    [
        ("C(site)", "site", [0.6722866421, 0.0100616783, 0.0708424594, 0.0613840094]),
        ("I(site == 3)", "site", [0.62521681344, 0.00918616405, 0.10914338940, 0.05708864170]),
        ("creatinine", "half", [0.20398376088, 0.00337342742, 0.05632069172, 0.05522384232]),
        ("I(row == 0)", None, [0.65976495542, 0.00992485643, 0.17621391392, 0.07347008816]),
    ],
)
def test_a_singular_sandwich_gives_the_errors_of_survreg(term, groups, expected):
    """Those of the intercept, age, the term's first column and log c, with cluster(groups) or robust = TRUE."""
    formula = f"time ~ age + {term}"
    res = clustered(formula, groups) if groups else F(formula, H, event="died").fit(cov_type="HC0")
    errors = [res.bse["Intercept"], res.bse["age"], res.bse.filter(like=term).iloc[0], res.bse["c"] / res.params["c"]]
    assert_allclose(errors, expected, rtol=1e-6)
    assert res.wald_test("age = 0", scalar=True).statistic == pytest.approx((res.params["age"] / expected[1]) ** 2)


@pytest.mark.parametrize(("unit", "use_t"), [(1, False), (1e9, True)])
def test_only_a_joint_test_beyond_the_rank_is_refused(unit, use_t):
    res = clustered("time ~ age + C(site)", frame=H.assign(age=H["age"] * unit), use_t=use_t)
    for test in (res.wald_test, res.f_test):
        with pytest.raises(ValueError, match=r"no Wald test of C\(site\)\[T.1\], .* 3 constraint.*rank 2"):
            test(np.eye(22)[1:4])
    assert 0 < res.f_test("age = 0").pvalue < 0.001
    with pytest.warns(FitWarning, match=r"no Wald test of the term 'C\(site\)'"):
        table = res.wald_test_terms().table
    assert table["pvalue"].isna().to_dict() == {"Intercept": False, "C(site)": True, "age": False}
    assert table["pvalue"]["age"] == pytest.approx(res.pvalues["age"])
    with pytest.warns(FitWarning, match="covjac is nan"):
        assert np.isnan(res.bsejac).all()
    res.remove_data()
    text = pickle.loads(pickle.dumps(res)).summary().as_text()
    assert "no overall Wald test" in text and "chi2" not in text and "nan" not in text


def test_a_joint_test_within_the_rank_stands():
    res = clustered("time ~ age + I(site == 3)")
    slopes = res.params.iloc[1:3]
    expected = slopes @ np.linalg.solve(res.cov_params().iloc[1:3, 1:3], slopes)
    assert res.wald_test(np.eye(4)[1:3], scalar=True).statistic == pytest.approx(expected)
    assert f"{expected:.3f}" in res.summary().as_text()


def test_an_error_of_zero_is_named():
    with pytest.warns(FitWarning, match=r"gives I\(row == 0\)\[True\] a standard error of zero"):
        res = F("time ~ 0 + I(row == 0)", H, event="died").fit(cov_type="HC0")
    with pytest.raises(ValueError, match="rank 0"):
        res.f_test([0, 1, 0])
    assert "error of zero" in " ".join(res.summary().as_text().split())
    assert np.isfinite(
        LogLogistic(sample(30)).fit(cov_type="cluster", cov_kwds={"groups": np.arange(30) % 2}).bse
    ).all()
