"""Limits that belong to their estimate: after any estimator, for large counts, for means and for a user's function."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats

from benchmarks.calibration.random_settings import RANDOM_SETTINGS
from llfit import (
    ExpLogLogistic,
    FitWarning,
    GeneralizedLogistic,
    LogLogistic,
    LogLogisticAFT,
    datasets,
    expllogis,
    llogis,
)
from llfit._postestimation import intervals, posterior, quantities
from llfit._postestimation.intervals import limits, make_request
from llfit._postestimation.wald import Limits

from ..asserts import assert_allclose
from ..samples import caveats_allowed

LIMITS = ["lower", "upper"]
ROBUST = ("rm", "pe", "pe2", "sm_mad", "hl_shamos")
EDGES = np.array([0, 3, 5, 7, 10, 14, 20, 30, 50, 100, np.inf])
INCOMES = np.array([1779979, 1375301, 1155706, 1317142, 1182108, 1048960, 863738, 651410, 401605, 224051])


def contaminated():
    x = llogis.rvs(10, size=25, random_state=1)
    x[:3] = 50
    return x


def quartiles(x):
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75])
    return 2 * np.log(3) / np.log(high / low), median


def holds(table):
    return ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()


@pytest.fixture(scope="module")
def fluid():
    return LogLogistic(datasets.insulating_fluid()).fit()


# Robust estimators, and functions


def test_auto_after_the_repeated_median_is_its_own_pivot():
    res = LogLogistic(contaminated()).fit(method="rm")
    # The estimate over the truth has one distribution for all c, so samples at c = 1 give the limits.
    ratios = llogis.fit(stats.fisk.rvs(1, size=(4000, 25), random_state=0), method="rm", axis=1)[0]
    assert_allclose(res.conf_int(method="auto")[0], res.params[0] / np.quantile(ratios, [0.975, 0.025]), rtol=0.03)


@pytest.mark.parametrize("method", ROBUST)
def test_auto_keeps_to_a_robust_estimator_with_a_fixed_seed(method):
    first, second = (LogLogistic(contaminated()).fit(method=method) for _ in range(2))
    table = first.parameter_table(method="auto", n_resamples=499)
    assert (table.attrs["interval"], table.attrs["built_on"]) == ("pivot", method)
    assert holds(table)
    pd.testing.assert_frame_equal(table, second.parameter_table(method="auto", n_resamples=499))
    assert not table.equals(first.parameter_table(method="auto", n_resamples=499, rng=1))
    hazard = first.hazard(1.0, method="auto", n_resamples=499)  # for which the pivot, asked for by name, warns
    assert holds(hazard)
    assert hazard["lower"].item() < hazard["median_unbiased"].item() < hazard["upper"].item()


@pytest.mark.parametrize("interval", ["exact", "rstar", "profile", "posterior"])
def test_likelihood_limits_after_a_robust_estimator_warn(interval):
    with pytest.warns(FitWarning, match="which outliers distort") as caught:
        LogLogistic(contaminated()).fit(method="rm").conf_int(method=interval)
    assert len(caught) == 1


@pytest.mark.slow
def test_auto_after_a_function_is_its_bootstrap():
    res = LogLogistic(datasets.insulating_fluid()).fit(method=quartiles)
    table = res.median(method="auto", n_resamples=499)
    assert (table.attrs["interval"], table.attrs["built_on"]) == ("cpb", "quartiles")
    assert_array_equal(table[LIMITS], res.median(method="cpb", n_resamples=499, rng=0)[LIMITS])


def test_limits_after_rmle_are_those_of_the_rows_kept():
    x = contaminated()
    res, clean = LogLogistic(x).fit(method="rmle"), LogLogistic(x[3:]).fit()
    for method in ("auto", "exact", "rstar", "profile", "posterior", "wald"):
        assert_allclose(res.conf_int(method=method), clean.conf_int(method=method), rtol=1e-6)


# The general check


def test_limits_that_exclude_their_estimate_warn():
    res = LogLogistic(contaminated()).fit(method="ls")
    with pytest.warns(FitWarning, match="exclude the estimate. They are built on 'mle', and the estimate on 'ls'"):
        table = res.quantile(0.1, method="auto")
    assert not holds(table)
    assert holds(res.quantile(0.1, method="cpb", rng=0))  # the remedy


def test_a_much_biased_estimate_is_named_as_a_cause():
    rng = np.random.default_rng(0)
    exog = np.column_stack([np.ones(24), rng.normal(size=(24, 13))])
    res = LogLogisticAFT(np.exp(rng.logistic(size=24)), exog).fit()
    with pytest.warns(FitWarning, match="Either the estimate is much biased"):
        assert res.conf_int(method="auto")[-1, 1] < res.params[-1]


def test_limits_at_a_low_level_may_miss_a_slightly_biased_estimate():
    res = LogLogistic([1.0, 2.0, 3.5, 4.0, 9.0]).fit()
    assert res.conf_int(alpha=0.9, method="exact")[0, 1] < res.params[0]
    with pytest.warns(FitWarning, match="exclude the estimate"):
        LogLogistic(contaminated()).fit(method="ls").quantile(0.1, alpha=0.5, method="exact")


def test_a_missing_limit_warns(fluid, monkeypatch):
    failing = intervals.IntervalMethod(lambda *_: Limits(np.array([[np.nan], [9.0]]), "rstar", "mle"))
    monkeypatch.setitem(intervals.FROM_DATA, "rstar", failing)
    with pytest.warns(FitWarning, match="found no limits for some values of the median"):
        fluid.median(method="rstar")


# The posterior


@pytest.mark.slow
def test_the_posterior_of_a_national_table_is_at_its_maximum():
    with caveats_allowed():  # that the Hessian is unreliable
        res = ExpLogLogistic(EDGES[:-1], upper=EDGES[1:], weights=INCOMES, floc=None).fit()
    table = res.median(method="auto")
    assert table.attrs["interval"] == "posterior"
    assert_allclose(table[LIMITS].iloc[0], [8.434, 8.447], atol=6e-4)


@pytest.mark.parametrize("units", [1e8, 1e9, 1e11])
@pytest.mark.parametrize(("model", "floc"), [(ExpLogLogistic, None), (ExpLogLogistic, 0), (GeneralizedLogistic, None)])
def test_with_huge_counts_the_posterior_is_walds(model, floc, units):
    counts = np.round(units * np.diff(expllogis.cdf(EDGES, 2.9, 0.6, 0.2, 13.0)))
    with caveats_allowed():  # that the Hessian is unreliable
        res = model(EDGES[:-1], upper=EDGES[1:], weights=counts, floc=floc).fit()
    found, wald = res.median(method="posterior"), res.median(method="wald")
    assert_allclose(found[LIMITS], wald[LIMITS], rtol=0, atol=0.05 * wald["se"].item())


@pytest.mark.slow
def test_a_regression_with_huge_counts_has_its_posterior_too():
    shares = [np.diff(expllogis.cdf(EDGES, 2.9, 0.6, 0, scale)) for scale in (4.0, 30.0)]
    data = {"low": np.tile(EDGES[:-1], 2), "high": np.tile(EDGES[1:], 2), "x": np.repeat([0.0, 1.0], 10)}
    data["count"] = np.round(1e10 * np.concatenate(shares))
    res = ExpLogLogistic.from_formula("low ~ x", data, upper="high", weights="count").fit()
    misses = (res.conf_int(method="posterior") - res.conf_int(method="wald")).div(res.bse, axis=0)
    assert_allclose(misses, 0, atol=0.06)


@pytest.mark.slow
def test_auto_leaves_a_posterior_whose_prior_the_data_contradict():
    counts = np.round(1e7 * np.diff(llogis.cdf(EDGES, 0.65, 1.5, 9.0)))  # k = -1 / 0.65, beyond the prior's range
    with caveats_allowed():  # that the Hessian is unreliable
        res = GeneralizedLogistic(EDGES[:-1], upper=EDGES[1:], weights=counts).fit()
    table = res.median(method="auto")
    assert table.attrs["interval"] == "profile"
    assert holds(table)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res.median(method="posterior")
    assert any("does not reach the maximum" in str(one.message) for one in caught)


def test_draws_with_loc_at_the_least_value_do_not_count_as_missing_the_maximum():
    """They are the likeliest of all, although as parameter rows they round to a loc that the data rule out."""
    setting = RANDOM_SETTINGS["drawn-37"]  # twelve censored values, and a free loc
    for seed in range(4):
        with caveats_allowed():
            assert (
                setting.draw(np.random.default_rng(seed)).fit().median(method="auto").attrs["interval"] == "posterior"
            )


def many_covariates(seed):
    rng = np.random.default_rng(seed)
    data = {f"x{j}": rng.normal(size=60) for j in range(9)}
    formula = "t ~ " + " + ".join(data)
    data["t"] = stats.burr.rvs(3, 1.5, size=60, random_state=rng)
    with caveats_allowed():
        return ExpLogLogistic.from_formula(formula, data).fit()


@pytest.mark.slow
def test_draws_are_added_until_the_tails_are_resolved(monkeypatch):
    table = many_covariates(2).parameter_table(method="posterior")
    assert (table["lower"] < table["upper"]).all()
    monkeypatch.setattr(posterior, "_MOST_PROPOSALS", 1)
    with pytest.warns(FitWarning, match="not resolved so far into its tails"):
        many_covariates(2).parameter_table(method="posterior")


def test_the_sampling_error_is_that_of_repeated_samples():
    """Normal values, drawn from a wider normal: the spread of the weighted quantile is what is estimated."""
    values = 1.5 * np.random.default_rng(0).normal(size=(300, 4000, 1))
    weights = special.softmax(stats.norm.logpdf(values) - stats.norm.logpdf(values, scale=1.5), axis=1)[..., 0]
    levels = np.array([0.025, 0.975])
    found = np.array([posterior.weighted_quantiles(*pair, levels) for pair in zip(values, weights, strict=True)])
    error = posterior._sampling_error(values[0], weights[0], found[0], 0.025)
    assert error == pytest.approx(found.std(axis=0).mean(), rel=0.15)


# Means


def test_the_default_limits_of_a_mean_that_may_not_exist_are_autos(fluid):
    assert fluid.conf_int()[0, 0] < 1 < fluid.params[0]
    table = fluid.mean()
    assert table.attrs["interval"] == "rstar"
    assert_allclose(table[LIMITS].iloc[0], [10.4, np.inf], atol=0.005)
    assert table["lower"].item() > fluid.median()["lower"].item()
    assert (fluid.mean_residual_life([1, 5])["upper"] == np.inf).all()
    assert fluid.mean(alpha=0.6).attrs["interval"] == "log"  # at which level the limits of c exclude 1


def test_limits_that_must_rest_on_the_error_of_such_a_mean_warn(fluid):
    with pytest.warns(FitWarning, match="the mean may be infinite"):
        assert fluid.mean(method="wald").attrs["interval"] == "wald"
    robust = LogLogistic(datasets.insulating_fluid()).fit(cov_type="sandwich")
    with pytest.warns(FitWarning, match="the mean may be infinite"):
        assert robust.mean().attrs["interval"] == "log"


def two_groups(shapes):
    group = np.repeat([0.0, 1.0], 40)
    levels = np.tile((np.arange(40) + 0.5) / 40, 2)
    return pd.DataFrame({"t": stats.fisk.ppf(levels, np.repeat(shapes, 40)) * (1 + group), "group": group})


@pytest.mark.slow
def test_so_are_those_of_a_regressions_means_and_their_contrasts():
    res = LogLogisticAFT.from_formula("t ~ group", two_groups([1.1, 1.1])).fit()
    rows, at = {"group": [0.0, 1.0, 0.5]}, {"group": [0.0, 1.0]}
    table = res.mean_residual_life([1, 5], rows)
    with caveats_allowed():
        assert_allclose(table[LIMITS], res.mean_residual_life([1, 5], rows, method="auto")[LIMITS])
        assert res.standardize("mean", at=at, contrast="difference").attrs["interval"] == "rstar"
    assert (res.standardize("mean", at=at)["upper"] == np.inf).all()


def test_each_rows_own_shape_decides():
    res = LogLogisticAFT.from_formula("t ~ group", two_groups([4.0, 1.1]), shape="~ group").fit()
    assert res.mean({"group": [0.0]}).attrs["interval"] == "log"
    assert res.mean({"group": [1.0]})["upper"].item() == np.inf


def test_the_shape_of_either_skew_decides_too():
    x = stats.fisk.ppf((np.arange(30) + 0.5) / 30, 1.25)
    with caveats_allowed():
        assert GeneralizedLogistic(x).fit().mean().attrs["interval"] == "posterior"
        assert GeneralizedLogistic(-x).fit().mean().attrs["interval"] == "posterior"


# A user's function of the distribution


@pytest.mark.slow
@pytest.mark.parametrize("method", ["log", "auto", "profile", "posterior"])
def test_a_function_with_no_value_in_part_of_the_region_warns(fluid, method):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fluid.derive(lambda dist: dist.mean(), method=method)
    assert any("The function is nan at some parameters" in str(one.message) for one in caught)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda dist: np.round(dist.median()), "does not change smoothly"),
        (lambda dist: np.round(dist.median(), 2), "does not change smoothly"),
        (lambda dist: [dist.median(), np.float32(dist.median() + 3000)], "does not change smoothly"),
        (lambda dist: np.median(dist.rvs(50)), "different values for the same distribution"),
    ],
)
def test_a_rounded_or_random_function_warns(fluid, function, message):
    with pytest.warns(FitWarning, match=message):
        fluid.derive(function)


def test_constant_and_stationary_functions_do_not(fluid):
    median = fluid.params[1]
    table = fluid.derive(lambda dist: [3.0, dist.cdf(dist.median()), (dist.median() - median) ** 2])
    assert_allclose(table["se"], 0, atol=1e-6)


# The catalogue


@pytest.mark.parametrize("name", [name for name, quantity in quantities.CATALOGUE.items() if quantity.pivotal])
def test_exact_limits_are_close_to_those_of_rstar(fluid, name):
    quantity = quantities.CATALOGUE[name]
    points = {"p": [0.05, 0.8], "period": [1.5, 50], "t": [0.5, 30]}
    at = points[quantity.argument.name] if isinstance(quantity.argument, quantities.Argument) else [quantity.argument]
    target = quantities.Target(quantity, fluid._fit.spec, np.array(at))
    exact, rstar = (limits(fluid._fit, target, make_request(0.05, method)).bounds for method in ("exact", "rstar"))
    assert_allclose(exact, rstar, rtol=0.01)


def test_every_quantity_of_a_curve_is_in_the_catalogue():
    defined = [one for one in vars(quantities).values() if isinstance(one, quantities.Quantity) and one.of_curve]
    assert {quantity.name: quantity for quantity in defined} == quantities.CATALOGUE


@pytest.mark.parametrize("fixed", [{}, {"fc": 2}])
def test_a_new_quantity_gets_no_exact_limits_unless_its_row_says_how(fixed):
    fit = LogLogistic(datasets.insulating_fluid(), **fixed).fit()._fit
    positive, times = quantities.between(0.0, np.inf), np.array([20.0])

    def log_density(target, curve):
        return curve.loghazard(target.at) + curve.logsf(target.at)

    def found(quantity):
        return limits(fit, quantities.Target(quantity, fit.spec, times), make_request(0.2, "auto"))

    assert found(quantities.Quantity("pdf", "density", log_density, positive)).method == "rstar"
    pivotal = quantities.FunctionOfVariate(lambda u: u)
    odds = found(quantities.Quantity("odds", "odds of failure", quantities.cdf, positive, pivotal=pivotal))
    assert odds.method == "exact"
    assert_allclose(odds.bounds / (1 + odds.bounds), found(quantities.CDF).bounds)
