"""What must hold of an analysis with outliers, huge counts, split episodes or many parameters."""

import numpy as np

from ..asserts import assert_allclose
from . import checks, limits
from .checks import answer, told

LIMITS = limits.LIMITS


def a_robust_fit_stays_near_the_clean_one(analysis):
    """Its c is within a factor of 2 of the same estimator's without the outliers, and nearer to that than the MLE's."""
    clean = analysis.with_table(analysis.table[~analysis.table["is_outlier"]])
    position = analysis.names.index("c")
    wanted = np.asarray(answer(clean.fit).params)[position]
    robust = np.asarray(answer(analysis.fit).params)[position]
    careless = np.asarray(answer(lambda: analysis.fit(method="mle")).params)[position]
    assert abs(np.log(robust / wanted)) < np.log(2), f"c = {robust} for {wanted}"
    assert abs(np.log(robust / wanted)) < abs(np.log(careless / wanted)), f"c = {robust}, and by mle {careless}"


def auto_limits_follow_a_robust_fit(analysis):
    """They lie on both sides of its estimates, whatever the contaminated likelihood says, and can be repeated."""
    res = answer(analysis.fit)
    table = answer(lambda: res.parameter_table(method="auto"))
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all(), table
    again = answer(lambda: analysis.fit().parameter_table(method="auto"))
    assert_allclose(again[LIMITS], table[LIMITS], rtol=0)


def far_outliers_are_set_aside(analysis):
    """rmle finds them all, and is the MLE of the rows that it keeps."""
    if analysis.design.method != "rmle":
        return
    res = answer(analysis.fit)
    found = answer(res.outliers).index
    is_counted = analysis.column("weights", 1.0) > 0
    assert set(analysis.table.index[analysis.table["is_outlier"] & is_counted]) <= set(found)
    kept = analysis.with_table(analysis.table.drop(index=found)).fit(method="mle")
    assert_allclose(res.params, kept.params, rtol=checks.RTOL, atol=1e-8)
    assert_allclose(res.bse, kept.bse, rtol=10 * checks.RTOL)
    assert_allclose(res.llf, kept.llf, rtol=0, atol=checks.LEVEL)


def huge_counts_only_shrink_the_errors(analysis):
    """Counts m times as large give the same estimates, with errors that are 1 / sqrt(m) times as large."""
    small = checks.outcome_of(analysis.with_features(count_factor=1))
    found = checks.reference(analysis)
    if not small.errors or small.caveats:  # at a limit of the family, the rule that picks a fit depends on the count
        return
    assert not found.refusal, found.refusal
    checks.assert_same_estimates(found.estimates, small.estimates, "huge counts")
    for name, error in small.errors.items():
        assert_allclose(found.errors[name] * np.sqrt(analysis.design.count_factor), error, rtol=1e-3, err_msg=name)


def huge_counts_give_walds_limits(analysis):
    """With so many units a regular likelihood is quadratic, and auto must agree with Wald to a tenth of the width."""
    if checks.reference(analysis).caveats:
        return
    res = answer(analysis.fit)
    wald = answer(lambda: res.median(*analysis.first_row, method="wald"))[LIMITS].to_numpy()
    auto = answer(lambda: res.median(*analysis.first_row, method="auto"))[LIMITS].to_numpy()
    assert_allclose(auto, wald, rtol=0, atol=0.1 * np.ptp(wald))


def _uncorrected(analysis):
    """The fit without statsmodels' correction of clustered errors, (n - 1) / (n - k), whose n counts rows."""
    if not analysis.design.clusters:
        return analysis.fit()
    return analysis.fit(cov_kwds={"groups": analysis.table["cluster"].to_numpy(), "use_correction": False})


def episodes_equal_whole_units(analysis):
    """With subject=, splitting a unit's follow-up changes no estimate, error, average or forecast."""
    whole = analysis.with_features(episodes=False)
    expected, found = answer(lambda: _uncorrected(whole)), answer(lambda: _uncorrected(analysis))
    assert_allclose(found.params, expected.params, rtol=checks.RTOL, atol=1e-8)
    assert_allclose(found.bse, expected.bse, rtol=1e-3)
    median = answer(lambda: expected.median(*whole.first_row))["estimate"].item()
    if analysis.is_regression:
        averages = [answer(lambda res=res: res.standardize("sf", median)) for res in (found, expected)]
        assert_allclose(*averages, rtol=1e-3)
    horizon = median - whole.truth["loc"]
    forecast, refusal, _ = told(lambda: expected.forecast(horizon))
    if refusal:
        assert told(lambda: found.forecast(horizon))[1] == refusal
    else:
        assert_allclose(answer(lambda: found.forecast(horizon))["estimate"], forecast["estimate"], rtol=1e-4)


def checks_for(analysis):
    """The checks that bear on what makes this analysis hard."""
    design = analysis.design
    invariances = [checks.units_change_nothing, checks.row_order_changes_nothing]
    if design.outliers:
        own = [a_robust_fit_stays_near_the_clean_one, auto_limits_follow_a_robust_fit, far_outliers_are_set_aside]
        return [*own, checks.counts_equal_repeated_rows, *invariances]
    if design.count_factor > 1:
        own = [huge_counts_only_shrink_the_errors, huge_counts_give_walds_limits]
        return [*own, limits.limits_belong_to_their_estimates]
    if design.episodes:
        return [episodes_equal_whole_units, checks.no_higher_maximum, *invariances]
    return [checks.no_higher_maximum, limits.limits_belong_to_their_estimates, limits.questions_agree, *invariances]
