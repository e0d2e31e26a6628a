"""Limits by "profile" and "rstar", against constrained maxima that scipy's optimisers find."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets
from llfit._postestimation import inversion
from llfit._postestimation.intervals import limits, make_request
from llfit._postestimation.population import Population
from llfit._postestimation.quantities import HAZARD, RETURN_LEVEL, SURVIVAL

from ..asserts import assert_allclose
from ..samples import caveats_allowed, sample

LIMITS = ["lower", "upper"]
Z = special.ndtri(0.975)
FLUID = datasets.insulating_fluid()


def fluid():
    return LogLogistic(np.minimum(FLUID, 5), event=FLUID <= 5).fit()


def highest(loglik, start):
    options = {"xatol": 1e-7, "fatol": 1e-10}
    return -optimize.minimize(lambda p: -loglik(*p), start, method="Nelder-Mead", options=options).fun


def severini(times, events, design, a, b):
    """r* for a' theta = b, where theta = (g, c) and c log(t) - x'g is logistic, written from its definition."""
    rows = np.column_stack([-design, np.log(times)])

    def parts(theta):
        z = rows @ theta
        cdf = special.expit(z)
        values = events * (np.log(theta[-1]) + z) - (1 + events) * np.logaddexp(0, z)
        scores = (events - (1 + events) * cdf)[:, None] * rows
        scores[:, -1] += events / theta[-1]
        information = rows.T * ((1 + events) * cdf * (1 - cdf)) @ rows
        information[-1, -1] += events.sum() / theta[-1] ** 2
        return values, scores, information

    hat = np.append(np.zeros(design.shape[1]), 1.0)
    for _ in range(100):
        values, scores, information = parts(hat)
        hat = hat + np.linalg.solve(information, scores.sum(axis=0)) / 2
    tilde = hat
    for _ in range(100):
        held_values, held_scores, held_information = parts(tilde)
        bordered = np.block([[held_information, a[:, None]], [a, 0]])
        tilde = tilde + np.linalg.solve(bordered, np.append(held_scores.sum(axis=0), b - a @ tilde))[:-1] / 2
    r = np.sign(a @ hat - b) * np.sqrt(2 * (values - held_values).sum())
    cross = scores.T @ held_scores
    u = a @ np.linalg.solve(cross, scores.T @ (values - held_values)) * np.linalg.det(cross)
    u *= np.sqrt(np.linalg.det(information) / -np.linalg.det(bordered)) / np.linalg.det(scores.T @ scores)
    return r + np.log(u / r) / r


def regression(n=25, **keywords):
    rng = np.random.default_rng(3)
    exog = np.column_stack([np.ones(n), rng.normal(size=n), np.arange(n) % 2])
    x = np.exp(exog @ [0, 0.4, -0.3] + rng.logistic(size=n) / 4)
    return LogLogisticAFT(np.minimum(x, 1.5), exog, event=x < 1.5, **keywords), np.minimum(x, 1.5), x < 1.5, exog


def test_rstar_solves_severinis_equation_for_one_sample():
    res = fluid()
    data = (np.minimum(FLUID, 5), 1.0 * (FLUID <= 5), np.ones((len(FLUID), 1)))
    columns = ["lower", "median_unbiased", "upper"]
    shapes = res.parameter_table(method="rstar")[columns].iloc[0]
    assert_allclose([severini(*data, np.array([0, 1.0]), c) for c in shapes], [Z, 0, -Z], atol=1e-5)
    lives = res.quantile(0.1, method="rstar")[columns].iloc[0]
    found = [severini(*data, np.array([1, -np.log(life)]), -special.logit(0.1)) for life in lives]
    assert_allclose(found, [Z, 0, -Z], atol=1e-5)
    assert_allclose(res.sf(lives["lower"], method="rstar")["lower"], 0.9, rtol=1e-6)


def test_rstar_solves_severinis_equation_in_a_regression():
    model, times, events, exog = regression()
    res = model.fit()
    ratios = res.time_ratios(method="rstar")[LIMITS].iloc[0]
    found = [severini(times, 1.0 * events, exog, np.array([0, 1, 0, -np.log(ratio)]), 0) for ratio in ratios]
    assert_allclose(found, [Z, -Z], atol=1e-5)


def test_rstar_is_close_to_exact_under_type_two_censoring():
    x = np.sort(sample(20))
    res = LogLogistic(np.minimum(x, x[4]), event=x <= x[4]).fit()
    wide, narrow = (res.conf_int(alpha, "exact") for alpha in (0.04, 0.06))  # tails of 2% and of 3%
    found = res.conf_int(method="rstar")
    assert ((found - wide) * (narrow - found) > 0).all()


@pytest.mark.slow
def test_bounds_are_smooth_through_the_estimate():
    """r* is singular there, and one-sided levels near and beyond a half must not show it."""
    res = fluid()
    scores = np.linspace(-0.3, 0.3, 13)
    options = {"method": "rstar", "alternative": "greater"}
    bounds = [res.conf_int(alpha, **options)[0, 0] for alpha in special.ndtr(scores)]
    assert_allclose(bounds, np.polyval(np.polyfit(scores, bounds, 3), scores), rtol=1e-5)
    assert bounds[6] == pytest.approx(res.parameter_table(method="rstar")["median_unbiased"].iloc[0])


def glo_loglik(x, k, loc, scale):
    with np.errstate(all="ignore"):
        t = -np.log1p(-k * (x - loc) / scale) / k
        return np.nan_to_num(np.sum(k * t - t - 2 * np.logaddexp(0, -t) - np.log(scale)), nan=-1e9)


def test_the_profile_of_either_skew():
    x = 10 - sample(40, c=12, scale=5)
    top = highest(lambda *p: glo_loglik(x, *p), [0.05, np.median(x), 0.5])
    for level in GeneralizedLogistic(x).fit().return_level(100, method="profile")[LIMITS].iloc[0]:
        held = highest(lambda k, s, q=level: glo_loglik(x, k, q - s * (1 - 99.0**-k) / k, s), [0.01, 0.4])
        assert 2 * (top - held) == pytest.approx(Z**2, abs=1e-4)


def test_a_free_loc_stops_at_the_logistic():
    x = 10 - sample(40, c=12, scale=5)
    with pytest.warns(FitWarning, match="logistic limit"):
        res = LogLogistic(x, floc=None).fit()
    lower, upper = res.return_level(100, method="profile")[LIMITS].iloc[0]
    top = stats.logistic.logpdf(x, *stats.logistic.fit(x)).sum()
    # The shortest upper tail is the logistic's, and the longest has some right skew.
    at_lower = highest(lambda s: stats.logistic.logpdf(x, lower - s * np.log(99), s).sum(), [0.4])
    at_upper = highest(lambda r, s: glo_loglik(x, -r * r, upper + s * (1 - 99.0 ** (r * r)) / r**2, s), [0.2, 0.4])
    assert_allclose([2 * (top - at_lower), 2 * (top - at_upper)], Z**2, atol=1e-4)


@pytest.mark.slow
def test_the_profile_of_a_fit_at_the_frechet_limit_spans_both_limits():
    x = np.array([7000, 9000, 9500, 10000, 84100, 116000.0])
    with pytest.warns(FitWarning, match="Fréchet"):
        res = ExpLogLogistic(x).fit()
    lower, upper = res.quantile(0.05, method="profile")[LIMITS].iloc[0]
    at_upper = highest(lambda c: stats.invweibull.logpdf(x, c, 0, upper * np.log(20) ** (1 / c)).sum(), [1.0])
    at_lower = stats.powerlaw.logpdf(x / x.max(), np.log(20) / np.log(x.max() / lower)).sum() - 6 * np.log(x.max())
    assert_allclose([2 * (res.llf - at_lower), 2 * (res.llf - at_upper)], Z**2, atol=1e-3)
    assert 5 < lower < 7 and 8500 < upper < 8700


@pytest.mark.slow
def test_truncation_adds_a_mode_at_small_c_and_scale():
    x = np.array([4.4, 9.1, 8.1, 4.2, 4, 9, 3.3, 4.1])
    entry = np.array([3.9, 1.6, 4, 2.8, 3.3, 4.9, 1.6, 2.3])
    res = LogLogistic(x, entry=entry).fit()
    lower = res.quantile(0.97, method="profile")["lower"].item()
    c = np.geomspace(0.3, 20, 5000)[:, None]
    scale = lower * (0.03 / 0.97) ** (1 / c)
    held = (stats.fisk.logpdf(x, c, 0, scale) - stats.fisk.logsf(entry, c, 0, scale)).sum(axis=1).max()
    assert 2 * (res.llf - held) == pytest.approx(Z**2, abs=1e-4)
    assert lower == pytest.approx(4.044, abs=1e-3)
    with caveats_allowed():
        table = res.cdf(np.arange(4, 8, 0.5), method="auto")
    assert (np.diff(table[LIMITS], axis=0) >= 0).all()


@pytest.mark.slow
def test_where_rstar_fails_the_adjusted_likelihood_is_profiled():
    """It is L (exp(P) / c)**2 for two coefficients, where P is the geometric mean of the survival at entry."""
    rng = np.random.default_rng(0)
    covariate = rng.normal(size=14)
    hidden = rng.uniform(0, 0.4, 14)
    entry, x = stats.fisk.ppf([hidden, rng.uniform(hidden, 1)], 3, 0, np.exp(covariate / 2))

    def adjusted(log_c, intercept, slope):
        parameters = (np.exp(log_c), 0, np.exp(intercept + slope * covariate))
        windows = stats.fisk.logsf(entry, *parameters)
        return (stats.fisk.logpdf(x, *parameters) - windows).sum() + 2 * (np.exp(windows.mean()) - log_c)

    res = LogLogisticAFT(x, np.column_stack([np.ones(14), covariate]), entry=entry).fit()
    upper = res.median([[1, 0]], 0.025, "auto", alternative="less")["upper"].item()
    held = highest(lambda log_c, slope: adjusted(log_c, np.log(upper), slope), [1, 0.5])
    assert 2 * (highest(adjusted, [1, 0, 0.5]) - held) == pytest.approx(Z**2, abs=1e-4)


@pytest.mark.slow
def test_the_power_law_limit_has_limits():
    x = np.sqrt((np.arange(40) + 0.5) / 40)
    with pytest.warns(FitWarning, match="power"):
        res = ExpLogLogistic(x).fit()
    lower, upper = res.median(method="profile")[LIMITS].iloc[0]
    # The power law alone, whose median is top * 2 ** (-1 / a), gives nearly the same lower limit.
    a = np.log(2) / np.log(x.max() / lower)
    best = -1 / np.log(x / x.max()).mean()
    deviance = 2 * (stats.powerlaw.logpdf(x, best, 0, x.max()) - stats.powerlaw.logpdf(x, a, 0, x.max())).sum()
    assert deviance == pytest.approx(Z**2, rel=0.1)
    assert lower < np.sqrt(0.5) < upper < 0.85
    with caveats_allowed():
        assert res.quantile(0.9999, 0.3, "profile")["lower"].item() == pytest.approx(x.max(), rel=1e-3)


def test_a_second_part_of_the_region_is_found():
    """This likelihood rises again towards the power law, whose lower tail is far longer than the estimate's."""
    x = stats.burr.ppf(np.random.default_rng(19).random(20), 3, 0.6)
    with caveats_allowed():
        res = ExpLogLogistic(x).fit()
        lower = res.quantile(0.05, method="profile")["lower"].item()
    powers = np.linspace(0.3, 2, 2000)[:, None]
    is_inside = 2 * (res.llf - stats.powerlaw.logpdf(x, powers, 0, x.max()).sum(axis=1)) < Z**2
    assert res.params[1] > 0.5
    assert lower == pytest.approx(x.max() * 0.05 ** (1 / powers[is_inside].min()), rel=0.01)


@pytest.mark.slow
def test_without_a_maximum_the_posterior_serves():
    with pytest.warns(FitWarning, match="no interior maximum"):
        res = LogLogistic(FLUID, floc=None).fit()
    with pytest.warns(FitWarning, match="these are 'posterior' limits"):
        table = res.median(method="profile")
    assert table.attrs["interval"] == "posterior"
    assert_allclose(table[LIMITS], res.median(method="auto")[LIMITS])


def test_survival_below_an_estimated_loc_is_uncertain():
    res = LogLogistic(10 + stats.fisk.ppf((np.arange(40) + 0.5) / 40, 4), floc=None).fit()
    t = res.params[1] - 0.01
    with pytest.warns(FitWarning, match="beyond the estimated end"):
        res.sf(t)
    with caveats_allowed():
        estimate, lower, upper = res.sf(t, method="profile")[["estimate", *LIMITS]].iloc[0]
        assert res.quantile(1 - lower, method="profile")["lower"].item() == pytest.approx(t)
    assert lower < estimate == upper == 1


def test_an_infinite_mean_has_a_lower_limit():
    x = stats.fisk.ppf((np.arange(30) + 0.5) / 30, 0.9)
    res = LogLogistic(x).fit()
    with pytest.warns(FitWarning, match="too heavy for a mean"):
        estimate, lower, upper = res.mean(method="profile")[["estimate", *LIMITS]].iloc[0]
    assert estimate == upper == np.inf
    held = highest(lambda c: stats.fisk.logpdf(x, c, 0, lower * np.sinc(1 / c)).sum(), [1.2])
    assert 2 * (res.llf - held) == pytest.approx(Z**2, abs=1e-4)
    with pytest.warns(FitWarning, match="too heavy for a mean"):
        assert LogLogistic(x**3).fit().mean(method="auto")["lower"].item() == np.inf


def test_only_the_side_that_is_asked_for_is_warned_of():
    res = fluid()
    with pytest.warns(FitWarning, match="boundary"):
        both = res.mean(0.1, "auto")
    assert both["upper"].item() == np.inf
    assert_allclose(res.mean(0.05, "auto", alternative="greater"), both)


@pytest.mark.parametrize("method", ["wald", "log", "profile", "rstar", "posterior", "auto", "sb", "pb", "cpb", "pivot"])
@pytest.mark.parametrize("alpha", [0.05, 0.7])
def test_one_sided_bounds(method, alpha):
    res = LogLogistic(sample(15)).fit()
    options = {"method": method, "n_resamples": 399, "rng": 0}
    above = res.quantile(0.3, alpha, alternative="greater", **options).iloc[0]
    below = res.quantile(0.3, 1 - alpha, alternative="less", **options).iloc[0]
    assert (above["upper"], below["lower"]) == (np.inf, 0)
    assert above["lower"] == pytest.approx(below["upper"], rel=1e-5)


@pytest.mark.slow
def test_auto_chooses_and_says_which():
    x = sample(30, c=5)
    for model, expected in (
        (LogLogistic(x), "exact"),
        (LogLogistic(np.minimum(x, 11), event=x < 11), "rstar"),
        (LogLogistic(x, entry=x / 2), "rstar"),
        (LogLogistic(x, floc=None), "posterior"),
        (ExpLogLogistic(x, fscale=10), "posterior"),
    ):
        res = model.fit()
        with caveats_allowed():
            table = res.median(method="auto")
            assert f"Intervals: {expected}, chosen by auto" in res.summary(method="auto").as_text()
        assert table.attrs["interval"] == expected
        assert table["lower"].item() < table["median_unbiased"].item() < table["upper"].item()
    assert "median_unbiased" not in res.median(method="profile")
    with pytest.raises(ValueError, match="'rstar' are not available"):
        res.median(method="rstar")


def test_auto_falls_back_on_the_sandwich():
    clustered = regression()[0].fit(cov_type="cluster", cov_kwds={"groups": np.arange(25) // 2}, use_t=True)
    weighted = regression(sampling_weights=np.linspace(1, 3, 25))[0].fit()
    for res, name in ((clustered, "clusters"), (weighted, "sampling weights")):
        with pytest.warns(FitWarning, match=f"{name}, so method 'auto' gives 'log'"):
            table = res.time_ratios(method="auto")
        assert table.attrs["interval"] == "log"
        assert_allclose(table[LIMITS], res.time_ratios()[LIMITS])
        with pytest.warns(FitWarning, match=f"do not allow for {name}"):
            res.conf_int(method="rstar")


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-200, 1e150])
def test_limits_follow_the_units_and_counts_are_repeats(unit):
    low = np.array([0, 1, 2, 3.5, 4, 8])
    high = np.array([1, 2, 4, 3.5, 8, np.inf])
    counts = np.array([2, 5, 9, 1, 4, 2])
    for floc in (0, None):
        with caveats_allowed():
            plain = LogLogistic(low.repeat(counts), upper=high.repeat(counts), floc=floc).fit()
            scaled = LogLogistic(low * unit, counts, upper=high * unit, floc=floc).fit()
            expected = plain.quantile([0.2, 0.8], method="auto")
            assert_allclose(scaled.quantile([0.2, 0.8], method="auto") / unit, expected, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["profile", "rstar"])
def test_every_quantity_of_a_full_regression(method):
    """With 1,500 rows the limits are nearly Wald's, and any fault in a gradient or a pairing of rows would show."""
    n = 1500
    rng = np.random.default_rng(0)
    exog = np.column_stack([np.ones(n), rng.normal(size=n)])
    shape = np.column_stack([np.ones(n), np.arange(n) % 2])
    offset = rng.normal(size=n) / 5
    x = np.exp(exog @ [0, 0.3] + offset + rng.logistic(size=n) / np.exp(shape @ [1.4, 0.3]))
    low = np.where(np.arange(n) % 5 == 0, np.floor(x * 4) / 4, x)
    high = np.where(np.arange(n) % 5 == 0, low + 0.25, x)
    columns = {"entry": low / 9, "rtrunc": 9 * high, "weights": 1 + np.arange(n) % 2}
    res = LogLogisticAFT(low, exog, upper=high, shape_exog=shape, offset=offset, **columns).fit()
    new = {"exog": [[1, -0.5], [1, 0.5]], "shape_exog": [[1, 0], [1, 1]], "offset": [0.1, -0.2]}
    assert_allclose(res.median(**new)["estimate"], res.predict(**new))
    for name, arguments, given in (
        ("mean", (), {}),
        ("rmst", (1.0,), {}),
        ("mean_residual_life", (1.0,), {}),
        ("cumhazard", (1.0,), {}),
        ("cdf", (1.2,), {"given": 0.8}),
        ("quantile", (0.3,), {"given": 0.8}),
    ):
        wald = getattr(res, name)(*arguments, **new, **given)
        found = getattr(res, name)(*arguments, **new, **given, method=method)
        assert_allclose((found[LIMITS] - wald[LIMITS]).div(wald["se"], axis=0), 0, atol=0.15)


@pytest.mark.parametrize(("quantity", "at"), [(SURVIVAL, 1.0), (HAZARD, 1.0), (RETURN_LEVEL, 3.0)])
def test_the_curves_of_a_group(quantity, at):
    fit = regression(600)[0].fit()._fit
    target = Population.of(fit.spec.take_observations(slice(30)), np.ones(30)).target(quantity, np.array([at]))
    wald, found = (limits(fit, target, make_request(0.05, name)).bounds for name in ("log", "auto"))
    assert_allclose(found, wald, atol=0.05 * np.ptp(wald))


def test_blocks_of_searches_change_nothing(monkeypatch):
    res = regression()[0].fit()
    rows = [[1, 0, 0], [1, np.nan, 0], [1, 1, 1]]
    together = res.sf([0.5, 1], rows, method="auto")
    assert together.isna().all(axis=1).tolist() == [False, False, True, True, False, False]
    monkeypatch.setattr(inversion, "BLOCK", 200)
    assert_allclose(res.sf([0.5, 1], rows, method="auto"), together, rtol=1e-9, equal_nan=True)


def test_cpb_says_when_its_level_is_beyond_the_resamples():
    res = LogLogistic(datasets.scotland_flood()).fit(method="caml", published=True)
    with pytest.warns(FitWarning, match="bias correction moves .* too narrow"):
        res.conf_int(method="cpb", rng=0)
