"""Each row's own time, remaining life, standardized curves, odds ratios, derived quantities and forecasts."""

import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose
from ..samples import caveats_allowed

H = datasets.heart_failure().assign(low=lambda h: (h["ejection_fraction"] <= 30).astype(int))
NEW = pd.DataFrame({"age": [50, 70, 85], "low": [0, 1, 1], "time": [30, 100, 10], "until": [60, 400, 20]}, list("abc"))
ARMS = {"low": [0, 1]}
LIMITS = ["lower", "upper"]
FLUID = datasets.insulating_fluid()


@cache
def heart(shape=None):
    return LogLogisticAFT.from_formula("time ~ age + low", H, event="died", shape=shape).fit()


def fisk(params, rows):
    intercept, age, low, c = params
    return stats.fisk(c, scale=np.exp(intercept + age * np.asarray(rows["age"]) + low * np.asarray(rows["low"])))


def delta_method(res, function):
    """A function of ``params``, and its standard error."""
    params = np.asarray(res.params)
    steps = 1e-4 * np.linalg.cholesky(res.cov_params()).T
    changes = [(function(params + step) - function(params - step)) / 2e-4 for step in steps]
    return np.array([function(params), np.linalg.norm(changes, axis=0)]).T


def test_values_of_the_heart_failure_study():
    res = heart()
    assert_allclose(res.standardize("rmst", 250, at=ARMS)["estimate"], [204.9185, 145.9477], atol=1e-4)
    difference = res.standardize("rmst", 250, at=ARMS, contrast="difference")
    assert_allclose(difference.loc[1, ["estimate", "se"]], [-58.9708, 10.9156], atol=1e-4)
    assert_allclose(res.odds_ratios().loc["low", ["estimate", "se"]], [4.10770, 1.09623], atol=1e-5)
    assert_allclose(res.forecast(90)["estimate"], 27.1453, atol=1e-4)


def test_the_distribution_of_new_rows():
    dist = heart().get_distribution(NEW)
    assert {np.shape(value) for value in dist.args} == {(3,)}
    assert_allclose(dist.sf([[10], [90]]), fisk(heart().params, NEW).sf([[10], [90]]))


def test_each_row_has_its_own_time():
    res = heart()
    expected = delta_method(res, lambda p: 1 - fisk(p, NEW).sf(NEW["until"]) / fisk(p, NEW).sf(NEW["time"]))
    for table in (
        res.cdf("until", NEW, given="time"),
        res.cdf(NEW["until"][::-1], NEW, given=NEW["time"][::-1], paired=True),
        res.cdf([30, 300, 10], NEW, given=[30, 100, 10], paired=True, remaining=True),
    ):
        assert list(table.index) == list("abc")
        assert_allclose(table[["estimate", "se"]], expected, rtol=1e-6)
    assert_allclose(res.sf("time")["estimate"], res.dist.sf(H["time"]))


@pytest.mark.parametrize("method", ["log", "auto"])
@pytest.mark.parametrize("name", ["sf", "hazard", "rmst", "mean_residual_life"])
def test_a_missing_time_gives_nan(name, method):
    rows = NEW.assign(until=[np.nan, 400, 20], time=[30, np.nan, 10])
    with caveats_allowed():
        table = getattr(heart(), name)("until", rows, given="time", method=method)
    assert table["estimate"].isna().tolist() == table["lower"].isna().tolist() == [True, True, False]


def test_a_time_before_that_survived_draws_a_warning():
    with pytest.warns(FitWarning, match="remaining=True"):
        assert heart().cdf(90, NEW, given="time")["estimate"]["b"] == 0


@pytest.mark.parametrize(
    "model", [LogLogistic(FLUID**0.3 + 1, floc=1), ExpLogLogistic(FLUID**0.3, fd=2), GeneralizedLogistic(FLUID**0.3)]
)
@pytest.mark.parametrize("survival", [0.8, 1e-9])
def test_what_remains_matches_quadrature(model, survival):
    res = model.fit()
    dist = res.dist
    given = dist.isf(survival)
    span = dist.isf(survival / 3) - given

    def sf(t):
        return dist.sf(given + t) / survival

    def area(start, stop):
        return span * integrate.quad(lambda u: sf(span * u), start, stop, epsabs=0)[0]

    for name, points, expected in (
        ("sf", (span,), 1 / 3),
        ("cumhazard", (span,), np.log(3)),
        ("hazard", (span,), 3 * dist.pdf(given + span) / survival),
        ("quantile", (2 / 3,), span),
        ("return_level", (3,), span),
        ("mean", (), area(0, np.inf)),
        ("rmst", (span,), area(0, 1)),
        ("mean_residual_life", (span,), 3 * area(1, np.inf)),
    ):
        estimate, _, lower, upper = getattr(res, name)(*points, given=given, remaining=True).iloc[0]
        assert_allclose(estimate, expected, rtol=1e-7, err_msg=name)
        assert 0 <= lower < estimate < upper, name


def test_conditional_prediction_limits_are_nearly_the_quantiles_in_a_large_sample():
    res = LogLogistic(stats.fisk.ppf((np.arange(2500) + 0.5) / 2500, 3)).fit()
    table = res.prediction_interval(given=[1, 2], remaining=True)
    for given, (_, row) in zip([1, 2], table.iterrows(), strict=True):
        expected = res.dist.isf(res.dist.sf(given) * np.array([0.5, 0.975, 0.025])) - given
        assert_allclose(row[["estimate", *LIMITS]], expected, rtol=0.01)


@pytest.mark.parametrize("options", [{}, {"cov_type": "cluster", "cov_kwds": {"groups": np.arange(299) % 30}}])
def test_standardized_quantities_are_those_of_the_averaged_curve(options):
    rows = H.assign(count=1 + np.arange(299) % 3, inverse=1 + H["smoking"], time=np.sqrt(H["time"]))
    model = LogLogisticAFT.from_formula(
        "time ~ age + low", rows, event="died", weights="count", sampling_weights="inverse"
    )
    res = model.fit(**options)
    weights = (rows["count"] * rows["inverse"]).to_numpy()
    nodes, masses = special.roots_legendre(40)

    def quantities(params):
        dist = fisk(params, rows.assign(low=1))

        def sf(t):
            return dist.sf(np.asarray(t)[..., None]) @ weights / weights.sum()

        hazard = dist.pdf(9) @ weights / weights.sum() / sf(9)
        median = optimize.brentq(lambda t: sf(t) - 0.5, 1, 100, xtol=1e-13)
        mean = dist.mean() @ weights / weights.sum()
        return np.array([sf(9), hazard, median, mean, 2 * sf(7 + 2 * nodes) @ masses / sf(5)])

    asked = [("sf", 9, {}), ("hazard", 9, {}), ("median", None, {}), ("mean", None, {})]
    asked.append(("rmst", 4, {"given": 5, "remaining": True}))
    found = pd.concat([res.standardize(name, at, at={"low": [1]}, **given) for name, at, given in asked])
    assert_allclose(found[["estimate", "se"]], delta_method(res, quantities), rtol=1e-6)
    assert_allclose(res.standardize("sf", 9, data=rows, weights=weights), res.standardize("sf", 9))


def test_settings_points_and_contrasts():
    res = heart()
    at = {"low": [0, 1, 1], "age": [60, 60, 70]}
    table = res.standardize("sf", [50, 100], at=at, contrast="ratio")
    assert list(table.index) == [(1, 60, 50), (1, 60, 100), (1, 70, 50), (1, 70, 100)]
    assert table.index.names == ["low", "age", "t"]
    sf = res.get_distribution(at).sf([[50], [100]]).T
    assert_allclose(table["estimate"], (sf[1:] / sf[0]).ravel())
    one_sided = res.standardize("rmst", 250, at=ARMS, contrast="difference", alternative="less")
    assert one_sided["lower"].item() == -250


@pytest.mark.parametrize("method", ["log", "profile", "auto", "pb"])
def test_a_ratio_of_two_individuals_medians_is_the_time_ratio(method):
    options = {"method": method, "n_resamples": 99, "rng": 0}
    found = heart().standardize("median", at=ARMS, data={"age": [60]}, contrast="ratio", **options)
    assert_allclose(found.iloc[0], heart().time_ratios(**options).loc["low"], rtol=1e-4)


def test_a_contrast_of_equal_settings_is_zero():
    table = heart().standardize("sf", 90, at={"low": [1, 1]}, contrast="difference", method="auto")
    assert not table.to_numpy().any()


def test_profile_limits_of_an_odds_ratio():
    res = heart()
    died = H["died"].to_numpy(dtype=bool)
    columns = np.column_stack([np.log(H["time"]), np.ones(299), (H["age"] - 60) / 10])

    def deviance(free, log_ratio):
        u = columns @ free + log_ratio * H["low"].to_numpy()
        density = died * (np.log(abs(free[0])) + special.log_expit(u) - columns[:, 0])
        return 2 * (res.llf - (density + special.log_expit(-u)).sum())

    for limit in res.odds_ratios(method="profile").loc["low", LIMITS]:
        assert_allclose(optimize.minimize(deviance, [1, -6, 0], (np.log(limit),)).fun, 3.841459, atol=1e-4)


@pytest.mark.parametrize("method", ["log", "profile", "rstar", "pb"])
def test_the_gini_index_has_the_limits_of_one_over_c(method):
    res = LogLogistic(datasets.scotland_flood()).fit()
    options = {"method": method, "n_resamples": 199, "rng": 0}
    found = res.derive(lambda dist: dist.gini(), bounds=(0, None), **options)
    assert_allclose(found[LIMITS].iloc[0], 1 / res.conf_int(**options)[0, ::-1], rtol=1e-5)


@pytest.mark.parametrize(
    "function",
    [
        lambda dist: dist.ppf([0.1, 0.9]),
        lambda dist: [dist.ppf(0.1), dist.ppf(0.9)],
        lambda dist: [float(dist.ppf(0.1)), np.max(dist.ppf([0.5, 0.9]))],
        lambda dist: dist.ppf([0.1, 0.9]) / dist.median() * np.mean(dist.median()),
    ],
)
def test_a_function_need_not_broadcast(function):
    res = LogLogistic(FLUID).fit()
    options = {"method": "pb", "n_resamples": 49, "rng": 0}
    assert_allclose(res.derive(function, **options), res.quantile([0.1, 0.9], **options), rtol=1e-6)


def test_derived_vectors_keep_their_labels():
    res = heart()
    assert_allclose(res.derive(lambda dist: dist.median(), NEW, bounds=(0, None)), res.median(NEW), rtol=1e-6)
    assert list(res.derive(lambda dist: dist.median(), NEW).index) == list("abc")
    assert list(res.derive(lambda dist: {"first": dist.sf(9)[0]}, NEW).index) == ["first"]


def test_a_function_that_is_undefined_at_likely_parameters_draws_a_warning():
    with pytest.warns(FitWarning, match="nan at some parameters"):
        LogLogistic(FLUID).fit().derive(lambda dist: dist.gini(), method="pb", n_resamples=99, rng=0)


def life_test(end=10, **options):
    return LogLogistic([3, 5, 6, 8, 9, end], event=[1, 1, 1, 1, 1, 0], weights=[1, 1, 1, 1, 1, 400], **options).fit()


@pytest.mark.slow
def test_a_forecast_is_the_binomial_averaged_over_the_exact_posterior():
    """Under Type II censoring, the posterior of log(scale) under a flat prior is its confidence distribution."""
    res = life_test(end=9, fc=2)
    dist = stats.fisk(2, scale=np.geomspace(20, 2000, 2000)[:, None])
    posterior = special.softmax(dist.logpdf([3, 5, 6, 8, 9]).sum(axis=1) + 400 * dist.logsf(9)[:, 0])
    cdf = posterior @ stats.binom.cdf(np.arange(401), 400, 1 - dist.sf(19) / dist.sf(9))
    assert_allclose(res.forecast(10)[LIMITS].iloc[0], np.searchsorted(cdf, [0.025, 0.975]))


def test_a_forecast_from_a_huge_sample_is_chance_alone():
    ages = np.array([1.0, 3.0])
    edges = np.array([0, 1, 2, 4, np.inf])
    counts = np.round(1e7 * np.diff(stats.fisk.cdf(edges, 2)))
    counts[-2:] = counts[-2:].sum(), 0
    # Only the last two rows are running.
    low, high = np.append(edges[:3], ages), [1, 2, 1e9, np.inf, np.inf]
    res = LogLogistic(low, upper=high, weights=[*counts[:3], 150, 250]).fit()
    risks = 1 - res.dist.sf(ages + 1) / res.dist.sf(ages)
    masses = np.convolve(*(stats.binom.pmf(np.arange(n + 1), n, p) for n, p in zip([150, 250], risks, strict=True)))
    assert_allclose(res.forecast(1)[LIMITS].iloc[0], np.searchsorted(masses.cumsum(), [0.025, 0.975]), atol=1)


@pytest.mark.slow
def test_a_forecast_counts_frequencies_as_rows():
    rows = LogLogistic([3, 5, 6, 8, 9] + [10] * 400, event=np.arange(405) < 5).fit()
    assert_allclose(life_test().forecast([2, 10]), rows.forecast([2, 10]), rtol=1e-5)
    assert life_test().forecast(2, alternative="greater")["upper"].item() == 400


@pytest.mark.parametrize("name", ["sf", "hazard", "rmst", "quantile"])
def test_errors_through_the_predictors_are_those_through_the_coefficients(name):
    res = heart("age")
    at = 0.3 if name == "quantile" else 120
    found = getattr(res, name)(at, NEW, given=20)
    expected = pd.concat([res.standardize(name, at, data=NEW.loc[[row]], given=20) for row in NEW.index])
    assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.slow
def test_many_rows_need_little_memory_beyond_the_result():
    res = heart()
    rows = pd.DataFrame({"age": np.linspace(40, 90, 600_000), "low": 1, "time": np.linspace(0, 99, 600_000)})
    tracemalloc.start()
    table = res.sf(100, rows, given="time")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < table.to_numpy().nbytes + 25e6
    assert_allclose(table.iloc[::99_999], res.sf(100, rows.iloc[::99_999], given="time"), rtol=1e-9)


def test_curves_at_new_rows():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    rows = {"age": 60, "low": [0, 1]}
    lines = {line.get_label(): line for line in heart().plot("sf", exog=rows).get_lines()}
    pyplot.close("all")
    for low in (0, 1):
        t, sf = lines[f"low={low}"].get_data()
        assert_allclose(sf, fisk(heart().params, {"age": 60, "low": low}).sf(t))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res.sf(9, NEW, remaining=True), "given="),
        (lambda res: res.sf(-9, NEW, given=20, remaining=True), "negative"),
        (lambda res: res.sf([1, 2], NEW, paired=True), "each of the 3 rows"),
        (lambda res: res.quantile("until", NEW), "below 1"),
        (lambda res: res.standardize("sf"), "needs its t"),
        (lambda res: res.standardize("median", 5), "takes no points"),
        (lambda res: res.standardize("sf", 9, at={"sex": ["male"]}), "does not use"),
        (lambda res: res.standardize("sf", 9, contrast="ratio"), "two or more"),
        (lambda res: res.standardize("sf", 9, data=NEW.assign(age=[1, np.nan, 3])), "missing"),
        (lambda res: res.standardize("sf", 9, data=NEW, weights=[1, -1, 1]), "negative"),
        (lambda res: res.derive(lambda dist: dist.sf([[1], [2]]), NEW), "one-dimensional"),
        (lambda res: res.derive(lambda dist: dist.median(), NEW, bounds=(0, 1)), "hold the estimates"),
        (lambda res: res.plot("qq", exog=NEW), "does not take exog"),
        (lambda res: res.forecast(0), "above 0"),
        (lambda res: heart("age").odds_ratios(), "without shape="),
        (lambda res: LogLogistic(FLUID).fit().forecast(1), "have none"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(heart())


def test_the_repr_shows_the_fit():
    assert repr(heart()).startswith("<LogLogisticAFT by mle: 299 observations, 203 censored, llf -642.5")
    assert f"{heart().params['low']:.6g}" in repr(heart())


@pytest.mark.parametrize("name", ["predict", "get_prediction"])
def test_one_sample_refuses_the_columns_of_new_rows(name):
    with pytest.raises(ValueError, match="no covariates"):
        getattr(LogLogistic(FLUID).fit(), name)(offset=1.0)


def test_a_long_array_of_rows_keeps_its_order():
    design = np.column_stack([np.ones(299), H["age"]])
    res = LogLogisticAFT(H["time"].to_numpy(), design, event=H["died"].to_numpy()).fit()
    rows = np.column_stack([np.ones(70_000), np.linspace(40, 90, 70_000)])
    times = np.linspace(1, 99, 70_000)
    dist = stats.fisk(res.params[2], scale=np.exp(rows @ res.params[:2]))
    assert_allclose(res.predict(rows), dist.median())
    assert_allclose(res.sf(times, rows, paired=True)["estimate"], dist.sf(times))
