"""Cutting each subject's time into episodes changes no forecast and no sandwich, once the subjects are named."""

import pickle

import numpy as np
import pandas as pd
import pytest

from llfit import FitWarning, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose

H = datasets.heart_failure().assign(id=np.arange(299), start=0.0, count=np.arange(299) % 3 + 1)
H["sampled"] = np.linspace(0.5, 2, 299)


def split(table, *days):
    for day in days:
        spans = (table["start"] < day) & (day < table["time"])
        pieces = [table[~spans], table[spans].assign(time=day, died=0), table[spans].assign(start=float(day))]
        table = pd.concat(pieces)
    return table.sample(frac=1, random_state=0).reset_index(drop=True)


EPISODES = split(H, 60, 150)


def model(table, **columns):
    return LogLogisticAFT.from_formula("time ~ age", table, event="died", **columns)


def test_a_subject_is_running_only_in_its_last_row():
    res = LogLogistic(EPISODES["time"], event=EPISODES["died"], entry=EPISODES["start"], subject=EPISODES["id"]).fit()
    ages = H["time"][H["died"] == 0]
    expected = (1 - res.dist.sf(ages + 90) / res.dist.sf(ages)).sum()
    assert_allclose(expected, 30.29, atol=0.005)
    assert_allclose(pickle.loads(pickle.dumps(res)).forecast(90, method="log")["estimate"], expected)


@pytest.mark.parametrize("columns", [{}, {"weights": "count"}, {"sampling_weights": "sampled"}])
def test_the_forecast_of_episodes_is_that_of_whole_rows(columns):
    whole = model(H, **columns).fit()
    cut = model(EPISODES, entry="start", subject="id", **columns).fit()
    assert_allclose(cut.forecast([30, 90], method="log", until=250), whole.forecast([30, 90], 0.05, "log", until=250))


def test_a_subject_that_failed_after_a_gap_is_not_running():
    rows = {"entry": [0, 6, 0, 0, 0], "event": [0, 1, 1, 1, 0], "subject": list("aabcd")}
    res = LogLogistic([4, 9, 3, 7, 8], **rows).fit()
    assert_allclose(res.forecast(2, method="log")["estimate"], 1 - res.dist.sf(10) / res.dist.sf(8))


@pytest.mark.parametrize("cov_type", ["sandwich", "HC1"])
@pytest.mark.parametrize("columns", [{}, {"weights": "count"}, {"weights": "count", "sampling_weights": "sampled"}])
def test_the_sandwich_of_episodes_is_that_of_whole_rows(cov_type, columns):
    whole = model(H, **columns).fit(cov_type=cov_type)
    cut = model(EPISODES, entry="start", subject="id", **columns).fit(cov_type=cov_type)
    assert_allclose(cut.cov_params(), whole.cov_params(), rtol=1e-6)
    assert_allclose(cut.covjhj, whole.covjhj, rtol=1e-6)
    assert "by subject" in cut.cov_kwds["description"]


def test_episodes_that_cannot_be_resampled_still_have_prediction_limits():
    table = EPISODES.assign(late=(EPISODES["start"] >= 60).astype(int))
    res = LogLogisticAFT.from_formula("time ~ age + late", table, event="died", entry="start", subject="id").fit()
    new = {"age": [60], "late": [0]}
    limits = res.prediction_interval(new, alpha=0.2)[["lower", "upper"]].to_numpy()[0]
    below, above = res.get_distribution(new).cdf(limits)
    assert 0.09 < below < 0.11 and 0.89 < above < 0.93


def test_the_summary_counts_the_subjects():
    res = model(EPISODES, entry="start", subject="id", weights="count").fit()
    assert f"No. Subjects: {H['count'].sum()}" in " ".join(str(res.summary()).split())
    res.remove_data()
    assert f"No. Subjects: {H['count'].sum()}" in " ".join(str(pickle.loads(pickle.dumps(res)).summary()).split())


def test_episodes_without_subjects_draw_warnings():
    unnamed = model(EPISODES, entry="start")
    with pytest.warns(FitWarning, match="forecast counts each row.*subject="):
        unnamed.fit().forecast(90, method="log")
    with pytest.warns(FitWarning, match="the sandwich counts each row.*subject="):
        unnamed.fit(cov_type="HC0")
    unnamed.fit(cov_type="cluster", cov_kwds={"groups": "id"})  # which allows for them, and so does not warn
