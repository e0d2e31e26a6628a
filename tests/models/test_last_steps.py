"""Forecasts up to an age, return levels of peaks over a threshold, and the distribution of a rival family."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from llfit import FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose

H = datasets.heart_failure()
MONTHS = np.array([3, 5, 8, 9, 11, 14, 16, 17, 6, 12, 18])
RETURNED = np.arange(11) < 8
COUNTS = np.array([1] * 8 + [400, 350, 250])
FLOODS = datasets.scotland_flood()
PEAKS = FLOODS[FLOODS > 95]


def field(**columns):
    return LogLogistic(MONTHS, event=RETURNED, weights=COUNTS, **columns).fit()


def fisk(res):
    c, scale = res.params
    return stats.fisk(c, scale=scale)


# until=


@pytest.mark.parametrize("until", [20, 15, np.inf, np.r_[[1] * 8, 12, 36, 18]])
def test_failures_count_only_up_to_an_age(until):
    res = field()
    ends = np.maximum(np.minimum(MONTHS + 12, until), MONTHS)
    risks = 1 - fisk(res).sf(ends) / fisk(res).sf(MONTHS)
    assert_allclose(res.forecast(12, method="log", until=until)["estimate"], (COUNTS * risks)[~RETURNED].sum())


def test_the_forecast_stops_growing_once_every_unit_has_reached_that_age():
    table = field().forecast([12, 14, 100], until=20)
    assert_allclose(table["estimate"].iloc[0], 13.2147, atol=5e-5)
    assert_allclose(table.iloc[1], table.iloc[2])
    assert (table["lower"] < table["estimate"]).all() and (table["estimate"] < table["upper"]).all()


def test_with_the_parameters_as_good_as_known_the_count_is_binomial():
    times = stats.fisk.ppf((np.arange(200) + 0.5) / 200, 3, scale=10)
    res = LogLogistic([*times, 5, 12], event=[1] * 200 + [0, 0], weights=[1e6] * 200 + [60, 500]).fit()
    count = stats.binom(60, 1 - fisk(res).sf(9) / fisk(res).sf(5))
    assert res.forecast(50, until=9)[["lower", "upper"]].to_numpy().tolist() == [list(count.interval(0.95))]


def test_under_right_truncation_a_unit_still_fails_by_its_own_limit():
    times = stats.fisk.ppf((np.arange(30) + 0.5) / 40, 3, scale=10)
    res = LogLogistic([*times, 6], upper=[*times, 20], rtrunc=np.full(31, 20)).fit()
    cdf = fisk(res).cdf
    assert_allclose(res.forecast(10, method="log", until=9)["estimate"], (cdf(9) - cdf(6)) / (cdf(20) - cdf(6)))
    assert res.forecast(50, method="log", until=40)["estimate"].item() == 1


def test_the_last_age_can_be_a_column_or_a_series_in_another_order():
    table = H.assign(cover=np.where(H["age"] > 60, 150, 400), count=np.arange(299) % 4)
    res = LogLogisticAFT.from_formula("time ~ age", table, event="died", weights="count").fit()
    ends = np.maximum(np.minimum(table["time"] + 90, table["cover"]), table["time"])
    risks = 1 - res.dist.sf(ends) / res.dist.sf(table["time"])
    for until in ("cover", table["cover"].iloc[::-1]):
        found = res.forecast(90, method="log", until=until)
        assert_allclose(found["estimate"], (risks * table["count"])[table["died"] == 0].sum())


def test_nothing_can_fail_if_every_unit_is_past_that_age():
    with pytest.warns(FitWarning, match="already reached the age"):
        assert (field().forecast([1, 2], until=6) == 0).all(axis=None)


@pytest.mark.parametrize("until", [0, -1, np.nan, [20, 30], [20] * 10 + [np.nan]])
def test_a_last_age_that_is_none_is_refused(until):
    with pytest.raises(ValueError, match="until"):
        field().forecast(12, until=until)


# rate=


def test_the_return_level_of_peaks_is_conditional_on_their_threshold():
    res = LogLogistic(PEAKS, entry=np.full(len(PEAKS), 95)).fit()
    periods = np.array([0.5, 10, 100])
    table = res.return_level(periods, rate=3)
    assert_allclose(table["estimate"], fisk(res).isf(fisk(res).sf(95) / (3 * periods)))
    assert_allclose(table, res.return_level(3 * periods, given=95))
    assert table.index.tolist() == periods.tolist()
    bare = LogLogistic(PEAKS, entry=np.full(len(PEAKS), 95)).fit()
    bare.remove_data()
    assert_allclose(pickle.loads(pickle.dumps(bare)).return_level(periods, rate=3), table)


def test_the_threshold_of_a_subject_is_the_entry_of_its_first_row():
    ids = np.arange(len(PEAKS))
    rows = {"entry": np.repeat([95, 95.01], len(ids)), "event": np.repeat([0, 1], len(ids)), "subject": np.tile(ids, 2)}
    cut = LogLogistic(np.append(np.full(len(ids), 95.01), PEAKS), **rows).fit()
    assert_allclose(cut.return_level(100, rate=3), cut.return_level(300, given=95))


def test_without_a_threshold_the_rate_only_multiplies_the_period():
    res = LogLogistic(FLOODS, entry=np.where(FLOODS > 120, 0, -np.inf)).fit()
    assert_allclose(res.return_level(100, rate=0.5), res.return_level(50))
    res = LogLogistic(FLOODS).fit()
    assert_allclose(res.return_level(100, method="exact", rate=2), res.return_level(200, method="exact"))
    res = GeneralizedLogistic(FLOODS, fk=-0.3).fit()
    assert_allclose(res.return_level(100, rate=2), res.return_level(200))


def test_a_regression_of_peaks_takes_the_rate_for_rows_and_for_their_average():
    peaks = pd.DataFrame({"flow": PEAKS, "year": np.arange(len(PEAKS)) % 5, "threshold": 95})
    res = LogLogisticAFT.from_formula("flow ~ year", peaks, entry="threshold").fit()
    new = pd.DataFrame({"year": [0, 4], "period": [0.5, 20]})
    dist = res.get_distribution(new)
    expected = dist.isf(dist.sf(95) / (3 * new["period"]))
    assert_allclose(res.return_level("period", new, rate=3)["estimate"], expected)
    assert_allclose(res.return_level([0.5, 20], new, rate=3)["estimate"].iloc[[0, 3]], expected)
    level = res.standardize("return_level", 20, rate=3)["estimate"].item()
    assert_allclose(res.dist.sf(level).mean() / res.dist.sf(95).mean(), 1 / 60)
    with pytest.raises(ValueError, match="rate is for the quantity 'return_level'"):
        res.standardize("median", rate=3)


def test_thresholds_that_differ_must_be_told_which_one_the_rate_is_for():
    res = LogLogistic(PEAKS, entry=np.where(PEAKS > 120, 80, 95)).fit()
    with pytest.raises(ValueError, match=r"no entry that is common.*given="):
        res.return_level(100, rate=3)
    assert_allclose(res.return_level(100, rate=3, given=95)["estimate"], fisk(res).isf(fisk(res).sf(95) / 300))


@pytest.mark.parametrize(
    ("period", "rate", "message"),
    [(10, 0, "rate must"), (10, np.inf, "rate must"), (10, [1, 2], "rate must"), (2, 0.5, "period.*above 2")],
)
def test_a_rate_or_a_period_without_a_level_is_refused(period, rate, message):
    with pytest.raises(ValueError, match=message):
        LogLogistic(FLOODS).fit().return_level(period, rate=rate)


# get_distribution(family=)


def test_a_rival_of_one_sample_is_scipys_own_fit():
    rival = LogLogistic(FLOODS).fit(method="rm").get_distribution(family="lognormal")
    assert rival.dist.name == "lognorm"
    assert np.ndim(rival.median()) == 0
    assert_allclose(rival.ppf([0.1, 0.9]), stats.lognorm(*stats.lognorm.fit(FLOODS, floc=0)).ppf([0.1, 0.9]))


def test_a_rival_of_a_regression_is_survregs():
    res = LogLogisticAFT.from_formula("time ~ age", H, event="died").fit()
    rival = res.get_distribution({"age": [50, np.nan, 70]}, family="weibull")
    assert rival.dist.name == "weibull_min"
    # predict(survreg(Surv(time, died) ~ age, H), data.frame(age = c(50, 70)), type = "quantile", p = 0.1)
    assert_allclose(rival.ppf(0.1), [64.49121658, np.nan, 23.86465989], rtol=1e-6, equal_nan=True)
    assert res.get_distribution(family="exponential").mean().shape == (299,)


def test_a_rival_that_the_model_does_not_have_is_refused():
    res = LogLogistic(FLOODS).fit()
    with pytest.raises(ValueError, match="Unknown family 'gamma'"):
        res.get_distribution(family="gamma")
    res.remove_data()
    with pytest.raises(ValueError, match="remove_data"):
        res.get_distribution(family="weibull")
