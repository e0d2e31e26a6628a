"""Posterior limits, against the same posterior summed over a grid of scipy's densities."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets, glo
from llfit._postestimation import closed_forms, posterior

from ..analyses.checks import told
from ..analyses.generator import analysis
from ..asserts import assert_allclose
from ..samples import caveats_allowed, sample

LIMITS = ["lower", "upper"]
COLUMNS = ["lower", "median_unbiased", "upper"]


def middles(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def assert_holds_its_probabilities(limits, values, log_density):
    weights = special.softmax(np.where(np.isnan(log_density), -np.inf, log_density))
    assert_allclose([weights[values <= limit].sum() for limit in limits], [0.025, 0.5, 0.975], atol=0.004)


@pytest.mark.slow
def test_burr_iii_with_censoring():
    x = stats.burr.rvs(2, 2, size=12, random_state=0)
    seen = x < 2.5
    share, log_c, median = np.meshgrid(middles(0, 1, 30), middles(-1, 4.5, 70), middles(-1.2, 1.8, 50))
    d, c = 1 / share - 1, np.exp(log_c)
    log_scale = median - stats.genlogistic.median(d) / c
    logs = stats.genlogistic(d[..., None], log_scale[..., None], 1 / c[..., None])
    density = logs.logpdf(np.log(x[seen])).sum(axis=-1) + (~seen).sum() * logs.logsf(np.log(2.5))[..., 0]
    with caveats_allowed():
        table = ExpLogLogistic(np.minimum(x, 2.5), event=seen).fit().quantile(0.05, method="posterior")
        regression = ExpLogLogistic.from_formula("t ~ 1", {"t": np.minimum(x, 2.5)}, event=seen).fit()
        by_row = regression.quantile(0.05, method="auto")
    for found in (table, by_row):
        assert_holds_its_probabilities(found[COLUMNS].iloc[0], np.exp(logs.ppf(0.05)[..., 0]), density)


@pytest.mark.slow
def test_where_a_tail_is_hidden_each_limit_is_the_outermost_of_three_priors():
    edges = np.array([0.5, 0.8, 1.1, 1.5, 2, 3, 6, np.inf])
    counts = np.array([2, 5, 8, 9, 7, 4, 2])
    share, log_c, median = np.meshgrid(middles(0, 1, 60), middles(-0.5, 3, 60), middles(-2, 1.2, 110))
    d, c = 1 / share - 1, np.exp(log_c)
    log_scale = median - stats.genlogistic.median(d) / c
    logs = stats.genlogistic(d[..., None], log_scale[..., None], 1 / c[..., None])
    survival = logs.sf(np.log(edges))
    with np.errstate(all="ignore"):
        window = survival[..., 0]
        density = np.log(-np.diff(survival) / window[..., None]) @ counts
        density += np.log(window) / 2 + 4 * window
        tilt = (1 - (window * (1 - window + survival[..., 1])) ** 20) * np.log(d) / 2
    with caveats_allowed():
        res = ExpLogLogistic(edges[:-1], counts, upper=edges[1:], entry=np.full(7, 0.5)).fit()
    weights = [special.softmax(np.nan_to_num(density + sign * tilt, nan=-np.inf)) for sign in (0, 1, -1)]
    for p in (0.1, 0.9):
        limits = np.log(res.quantile(p, method="auto")[COLUMNS].iloc[0])
        values = logs.ppf(p)[..., 0]
        lower, median, upper = ([own[values <= limit].sum() for own in weights] for limit in limits)
        assert_allclose([max(lower), median[0], min(upper)], [0.025, 0.5, 0.975], atol=0.004)


def test_finely_rounded_values_have_the_limits_of_observed_ones():
    x = stats.burr.rvs(2, 2, size=15, random_state=0)
    with caveats_allowed():
        fits = ExpLogLogistic(x).fit(), ExpLogLogistic(x - 1e-4, upper=x + 1e-4).fit()
    observed, rounded = (res.quantile([0.05, 0.95], method="auto")[COLUMNS] for res in fits)
    assert_allclose(rounded, observed, rtol=0.01)


@pytest.mark.slow
def test_a_truncated_regression_with_covariates_on_the_shape():
    x = np.linspace(-1.5, 1.5, 12)
    t = np.exp(stats.logistic.ppf(np.random.default_rng(0).uniform(0.2, 0.95, 12)) / 3)
    axes = middles(-0.5, 2.6, 36), middles(-1.6, 1.6, 32), middles(-5, 5, 70)
    log_c, slope, shift = (axis[..., None] for axis in np.meshgrid(*axes))
    logs = stats.logistic(shift / np.exp(log_c), 1 / np.exp(log_c + slope * x))
    with np.errstate(all="ignore"):
        log_window = np.log(logs.cdf(np.log(12)) - logs.cdf(np.log(0.2))).mean(axis=-1)
        density = logs.logpdf(np.log(t)).sum(axis=-1) + (0.5 + 2 / 3 - 12) * log_window + 4 * np.exp(log_window)
    density -= (slope**2 * x.var() / 2 + log_c)[..., 0]  # log c is the Jacobian of the shift
    res = LogLogisticAFT.from_formula("t ~ 1", {"t": t, "x": x}, shape="x", entry=0.2, rtrunc=12).fit()
    table = res.quantile(0.9, {"x": [x[8]]}, method="posterior")
    values = logs.ppf(0.9)[..., 8]
    assert_holds_its_probabilities(np.log(table[COLUMNS].iloc[0]), values, np.where(density < np.inf, density, np.nan))


@pytest.mark.slow
def test_either_skew():
    x = glo.rvs(-0.2, size=15, random_state=1)
    k, loc, log_scale = np.meshgrid(middles(-1, 1, 50), middles(-2.5, 2.5, 60), middles(-1.5, 1.7, 50))
    with np.errstate(all="ignore"):
        u = -np.log1p(-k[..., None] * (x - loc[..., None]) / np.exp(log_scale[..., None])) / k[..., None]
        density = (stats.logistic.logpdf(u) + k[..., None] * u).sum(axis=-1) - len(x) * log_scale
    for model in (GeneralizedLogistic(x), GeneralizedLogistic.from_formula("t ~ 1", {"t": x})):
        table = model.fit().quantile(0.99, method="auto")
        assert table.attrs["interval"] == "posterior"
        assert_holds_its_probabilities(table[COLUMNS].iloc[0], loc + np.exp(log_scale) * (1 - 99.0**-k) / k, density)


@pytest.mark.slow
def test_a_trend_with_a_fixed_skew():
    year = np.linspace(-1, 1, 15)
    x = year + glo.rvs(-0.3, size=15, random_state=1)
    loc, trend, log_scale = np.meshgrid(middles(-2.5, 2.5, 60), middles(-2, 4, 61), middles(-1.5, 1.7, 50))
    scale = np.exp(log_scale[..., None]) / 0.3
    density = stats.fisk.logpdf(x, 1 / 0.3, loc[..., None] + trend[..., None] * year - scale, scale).sum(axis=-1)
    res = GeneralizedLogistic.from_formula("x ~ year", {"x": x, "year": year}, fk=-0.3).fit()
    table = res.quantile(0.9, {"year": [1.0]}, method="posterior")
    values = loc + trend + scale[..., 0] * (9**0.3 - 1)
    assert_holds_its_probabilities(table[COLUMNS].iloc[0], values, density)


def test_a_large_regression_of_another_family_keeps_the_profile():
    table = {"x": glo.rvs(-0.1, size=400, random_state=0), "year": np.linspace(0, 1, 400)}
    res = GeneralizedLogistic.from_formula("x ~ year", table).fit()
    found = res.parameter_table(method="auto")
    assert found.attrs["interval"] == "profile"
    assert_allclose(found["median_unbiased"], res.params, rtol=0, atol=1e-6)


def inspected_once():
    """Thirty units' visits, which of them had failed, and the bounds that say so."""
    rng = np.random.default_rng(0)
    visits = stats.fisk.ppf(rng.uniform(0.1, 0.9, 30), 2)
    failed = stats.fisk.rvs(2, size=30, random_state=rng) < visits
    return visits, failed, np.where(failed, -np.inf, visits), np.where(failed, visits, np.inf)


@pytest.mark.slow
@pytest.mark.parametrize("has_arms", [False, True])
def test_current_status_data_have_the_flat_prior_of_logistic_regression(has_arms):
    visits, failed, low, high = inspected_once()
    arm = np.arange(30) % 2
    c, intercept, effect = stats.qmc.scale(stats.qmc.Sobol(3, rng=1).random(2**17), [0, -5, -7], [15, 5, 7]).T
    log_odds = c[..., None] * np.log(visits) - intercept[..., None] - effect[..., None] * arm * has_arms
    density = stats.bernoulli.logpmf(failed, special.expit(log_odds)).sum(axis=-1)
    model = (
        LogLogisticAFT(low, np.column_stack([np.ones(30), arm]), upper=high)
        if has_arms
        else LogLogistic(low, upper=high)
    )
    table = model.fit().quantile(0.8, method="posterior")
    assert_holds_its_probabilities(np.log(table[COLUMNS].iloc[0]), (intercept + np.log(4)) / c, density)


@pytest.mark.parametrize(
    ("model", "fixed"),
    [(ExpLogLogistic, {}), (GeneralizedLogistic, {}), (LogLogistic, {"floc": None}), (ExpLogLogistic, {"fscale": 1})],
)
def test_current_status_limits_do_not_run_off_to_a_level_cdf(model, fixed):
    """The true quantiles are 0.5 and 2."""
    *_, low, high = inspected_once()
    with caveats_allowed():
        table = model(low, upper=high, **fixed).fit().quantile([0.2, 0.5, 0.8], method="auto")
    assert (table["lower"] < [0.5, 1, 2]).all() and (table["upper"] > [0.5, 1, 2]).all()
    assert (table["median_unbiased"].abs() < 10).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5353, 5631], ids=["a narrow mode on a cusp", "ties at the lowest value, large d"])
def test_the_draws_do_not_collapse_on_one_member(seed):
    drawn = analysis(seed, unit=1.0, clusters=False, size=30)
    table, _, caveats = told(lambda: drawn.fit().median(method="posterior"))
    assert "not resolved" not in caveats
    assert table["lower"].item() < table["estimate"].item() < table["upper"].item()


def test_negated_data_give_the_negated_limits():
    x = glo.rvs(-0.2, size=15, random_state=1)
    table = GeneralizedLogistic(x).fit().quantile(0.99, method="auto")
    assert table.attrs["interval"] == "posterior"
    mirrored = GeneralizedLogistic(-x).fit().quantile(0.01, method="posterior")
    assert_allclose(-mirrored[COLUMNS[::-1]], table[COLUMNS], rtol=1e-5)


@pytest.mark.slow
def test_a_free_loc_without_a_maximum():
    x = stats.fisk.rvs(0.8, size=10, random_state=3)
    share, log_gap, middle = np.meshgrid(middles(0, 1, 50), middles(-25, 7, 110), middles(-4, 3, 60))
    c, gap = 1 / share - 1, np.exp(log_gap)
    scale = gap + np.exp(middle)  # the median lies exp(middle) above the least value
    logs = np.log(x - x.min() + gap[..., None])
    density = (stats.logistic.logpdf(logs, np.log(scale[..., None]), 1 / c[..., None]) - logs).sum(axis=-1)
    density += log_gap + middle - np.log(scale)
    with pytest.warns(FitWarning, match="no interior maximum"):
        res = LogLogistic(x, floc=None).fit()
    table = res.quantile(0.9, method="auto")
    assert_holds_its_probabilities(table[COLUMNS].iloc[0], x.min() - gap + scale * 9 ** (1 / c), density)
    assert 0 < table["se"].item() < np.inf


@pytest.mark.parametrize("is_regression", [False, True])
def test_with_no_shape_to_mix_over_it_is_exact(is_regression):
    x = datasets.insulating_fluid()
    res = LogLogistic(x).fit()
    limits = res.conf_int(method="posterior")
    if is_regression:
        log_scale, c = LogLogisticAFT(x, np.ones((len(x), 1))).fit().conf_int(method="posterior")
        limits = np.array([c, np.exp(log_scale)])
    for tail, exact in zip((0.022, 0.028), (-1, 1), strict=True):
        difference = res.conf_int(2 * tail, "exact") - limits
        assert (difference * [1, -1] * exact > 0).all()


def test_every_call_and_every_estimator_gives_the_same_numbers():
    x = sample(20, c=5)
    with caveats_allowed():
        tables = [LogLogistic(x, floc=None).fit(method=name).conf_int(method="auto") for name in ("mle", "mle", "mps")]
    assert_array_equal(tables[0], tables[1])
    assert_array_equal(tables[0], tables[2])


@pytest.mark.slow
def test_a_large_sample_is_condensed_without_loss(monkeypatch):
    x = glo.rvs(0.1, size=3000, random_state=0)
    condensed = GeneralizedLogistic(x).fit().quantile([0.001, 0.5], method="posterior")
    monkeypatch.setattr(closed_forms, "_MOST_VALUES", len(x))
    whole = GeneralizedLogistic(x).fit().quantile([0.001, 0.5], method="posterior")
    assert_allclose((condensed[LIMITS] - whole[LIMITS]).div(whole["se"], axis=0), 0, atol=0.02)


def test_a_pilot_too_small_for_a_covariance_still_leaves_a_proposal(monkeypatch):
    monkeypatch.setattr(posterior, "_PILOT", 2)
    with caveats_allowed():
        limits = GeneralizedLogistic(sample(15)).fit().conf_int(method="posterior")
    assert (limits[:, 0] < limits[:, 1]).all()


def test_ties_at_the_least_value_bound_the_prior():
    x = np.ceil(stats.fisk.ppf(middles(0, 1, 30), 0.7, 0, 3))
    with caveats_allowed():
        res = LogLogistic(x, floc=None).fit()
    with pytest.warns(FitWarning, match="lowest value is tied"):
        limits = res.conf_int(method="auto")
    assert np.isfinite(limits).all()
    with caveats_allowed():
        remedied = LogLogistic(x - 1, upper=x, floc=None).fit()
    lower, upper = remedied.conf_int(method="auto")[0]
    assert lower < 0.7 < upper


def test_a_fit_at_a_limit_has_default_limits():
    with pytest.warns(FitWarning, match="Fréchet"):
        res = ExpLogLogistic([7000, 9000, 9500, 10000, 84100, 116000]).fit()
    table = res.quantile(0.05)
    assert table.attrs["interval"] == "posterior"
    assert_array_equal(table[LIMITS], res.quantile(0.05, method="auto")[LIMITS])
    assert "Intervals: posterior, since wald is not available" in res.summary().as_text()


def test_refusal_and_far_tails():
    with caveats_allowed(), pytest.raises(ValueError, match=r"cure fraction\. Use method 'auto'"):
        LogLogistic(np.minimum(sample(30), 9), event=sample(30) < 9, cure=True).fit().conf_int(method="posterior")
    with pytest.raises(ValueError, match=r"more than 12 parameters\. Use method 'auto'"):
        LogLogisticAFT(sample(36), np.tile(np.eye(12), (3, 1))).fit().conf_int(method="posterior")
    with pytest.warns(FitWarning, match="not resolved so far"):
        LogLogistic(sample(9)).fit().conf_int(1e-6, "posterior")


def test_an_estimate_beyond_the_prior_is_warned_of():
    x = stats.fisk.ppf(middles(0, 1, 40), 0.5)
    with caveats_allowed():
        res = GeneralizedLogistic(x).fit()
        remedied = LogLogistic(x, floc=None).fit()
    with pytest.warns(FitWarning, match="k is outside -1 to 1"):
        res.median(method="auto")
    lower, upper = remedied.conf_int(method="auto")[0]
    assert lower < 0.5 < upper
