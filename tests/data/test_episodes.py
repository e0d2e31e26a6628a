"""Start-stop rows: what ``subject=`` reads and refuses, and how episodes are recognized without it."""

import pickle

import numpy as np
import pandas as pd
import pytest

from llfit import FitWarning, LogLogisticAFT, datasets
from llfit._data.episodes import first_rows, has_episodes, last_rows, looks_like_episodes

from ..asserts import assert_allclose

HEART = datasets.heart_failure().assign(id=lambda df: df.index, start=0.0)


def split(table, *cuts):
    """Each row cut in two at every time that it outlasts. The later parts come after all the earlier ones."""
    for cut in cuts:
        spans = (table.start < cut) & (cut < table.time)
        before = table.assign(time=table.time.mask(spans, cut), died=table.died.mask(spans, 0))
        table = pd.concat([before, table.assign(start=cut)[spans]], ignore_index=True)
    return table


def model_of(table, formula="time ~ age", **keywords):
    return LogLogisticAFT.from_formula(formula, table, event="died", entry="start", **keywords)


def simulated(seed, n=200, late_share=1.0, digits=None):
    """Units with a row each, of which some come under observation late."""
    rng = np.random.default_rng(seed)
    start = np.where(rng.random(n) < late_share, rng.uniform(1, 20, n), 0.0)
    life, follow_up = 1 + rng.exponential(15, n), 1 + rng.uniform(0, 15, n)
    table = pd.DataFrame({"start": start, "time": start + np.minimum(life, follow_up)})
    table = table if digits is None else table.round(digits)
    return table.assign(died=(life < follow_up).astype(int), age=rng.normal(size=n), id=np.arange(n))


def test_subjects_change_no_estimate_and_count_once_in_standardize():
    whole = model_of(HEART).fit()
    parts = model_of(split(HEART, 30, 60).sample(frac=1, random_state=0), subject="id").fit()
    assert_allclose(parts.params, whole.params, rtol=1e-8)
    assert_allclose(parts.standardize("sf", 100), whole.standardize("sf", 100), rtol=1e-6)
    weighted = parts.standardize("sf", 100, weights="creatinine")
    assert_allclose(weighted, whole.standardize("sf", 100, weights="creatinine"), rtol=1e-6)


def test_other_rows_with_the_subjects_column_count_each_once_too():
    table = split(HEART, 30, 60).sample(frac=1, random_state=0)
    res = model_of(table, subject="id").fit()
    old = table[table.age > 70]
    expected = res.standardize("sf", 100, data=HEART.loc[HEART.age > 70, ["age"]])
    for rows in (old, old.astype({"id": "category"}), old[old.start == 0].drop(columns="start")):
        assert_allclose(res.standardize("sf", 100, data=rows), expected, rtol=1e-9)
    with pytest.raises(ValueError, match="which is the first"):
        res.standardize("sf", 100, data=old.drop(columns="start"))


def test_standardize_warns_of_episodes_without_subjects():
    with pytest.warns(FitWarning, match="look like start-stop episodes.*standardize.*subject="):
        model_of(split(HEART, 60)).fit().standardize("sf", 100)


def test_first_and_last_rows_in_any_order_and_after_a_pickle():
    table = split(HEART, 30, 60).sample(frac=1, random_state=1)
    batch = pickle.loads(pickle.dumps(model_of(table, subject="id")))._data.batch
    assert has_episodes(batch)
    np.testing.assert_array_equal(first_rows(batch), table.start == 0)
    np.testing.assert_array_equal(last_rows(batch), table.time == table.groupby("id").time.transform("max"))
    assert not has_episodes(model_of(HEART, subject="id")._data.batch)


def test_each_copy_of_a_counted_subject_is_a_subject():
    table = split(HEART, 60).assign(count=lambda df: 1 + df.id % 3)
    units = model_of(table, subject="id", weights="count")._data.batch.expanded()
    assert units.subjects.max() + 1 == first_rows(units).sum() == (1 + HEART.id % 3).sum()
    np.testing.assert_array_equal(first_rows(units), units.entry[0] == 0)


@pytest.mark.parametrize(
    "labels",
    [
        lambda ids: "P" + ids.astype(str),
        lambda ids: ids.astype("category"),
        lambda ids: ids.astype("Int64") + 2**60,  # which floats would merge
        lambda ids: pd.Timestamp("2020") + pd.to_timedelta(ids, "D"),
        lambda ids: pd.MultiIndex.from_arrays(divmod(ids, 7)),
    ],
)
def test_labels_of_any_type(labels):
    table = split(HEART, 60)
    batch = model_of(table, subject=labels(table.id))._data.batch
    np.testing.assert_array_equal(batch.subjects[0], table.id)


def test_a_series_of_subjects_is_matched_by_label_and_is_not_in_the_dot():
    table = split(HEART, 60)[["time", "died", "start", "age", "id"]]
    model = model_of(table, "time ~ .", subject=table.id[::-1])
    assert model.exog_names == ["Intercept", "age", "c"]
    np.testing.assert_array_equal(model._data.batch.subjects[0], table.id)


def test_overlapping_episodes_are_refused():
    table = split(HEART, 60)
    with pytest.raises(ValueError, match="episodes of subject 298 overlap"):
        model_of(table.assign(start=table.start.mask(table.index == len(table) - 1, 59.0)), subject="id")
    with pytest.raises(ValueError, match=r"more overlap\. Give as entry="):
        LogLogisticAFT.from_formula("time ~ age", table, event="died", subject="id")
    for start in (table.start * (1 - 1e-15), table.start * 1.001):  # rounding, and gaps
        assert has_episodes(model_of(table.assign(start=start), subject="id")._data.batch)


def test_an_episode_may_not_start_within_an_interval_of_failure():
    rows = {"low": [1, 5, 2], "high": [4, 5, 2], "start": [0, 3, 0], "id": ["a", "a", "b"]}
    with pytest.raises(ValueError, match="subject 'a' overlap"):
        LogLogisticAFT.from_formula("low ~ 1", rows, upper="high", entry="start", subject="id")


def test_a_subject_has_one_frequency_but_sampling_weights_may_change():
    table = split(HEART, 60).assign(w=lambda df: 1 + (df.start > 0))
    with pytest.raises(ValueError, match="different weights"):
        model_of(table, subject="id", weights="w")
    assert has_episodes(model_of(table, subject="id", sampling_weights="w")._data.batch)


@pytest.mark.parametrize("blank", [None, " "])
def test_a_blank_subject_is_missing(blank):
    table = HEART.assign(id=[blank, *map(str, range(298))])
    assert model_of(table, subject="id").n_dropped == 1
    with pytest.raises(ValueError, match="1 in subject"):
        model_of(table, subject="id", missing="raise")


def test_a_subject_that_loses_its_last_row_draws_a_warning():
    table = split(HEART, 60)
    with pytest.warns(FitWarning, match="last row of 1 subjects, such as 298"):
        model_of(table.assign(age=table.age.mask(table.index == len(table) - 1)), subject="id")
    assert model_of(table.assign(age=table.age.mask(table.index == 298)), subject="id").n_dropped == 1


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("digits", [None, 1, 0])
@pytest.mark.parametrize("late_share", [0.05, 1.0])
def test_late_entry_alone_does_not_look_like_episodes(seed, digits, late_share):
    assert not looks_like_episodes(model_of(simulated(seed, 200, late_share, digits))._data.batch)


@pytest.mark.parametrize(
    "table",
    [
        split(simulated(0, late_share=0, digits=0), *range(1, 16)).sample(frac=1, random_state=0),
        split(simulated(1), 15).sample(frac=1, random_state=0),
        split(simulated(2, digits=0), *range(1, 36)).sort_values(["id", "start"]),
        split(simulated(3, late_share=0), 3.3, 7.7).assign(died=lambda df: df.index % 2).sample(frac=1, random_state=0),
    ],
    ids=["periods", "late entry", "periods and late entry", "repeated events"],
)
def test_episodes_are_recognized(table):
    assert looks_like_episodes(model_of(table)._data.batch)
    assert not looks_like_episodes(model_of(table, subject="id")._data.batch)


def test_entries_at_inspections_do_not_look_like_episodes():
    rows = {"low": [2, 2, 3, 1], "high": [2, 4, 4, 2], "start": [0, 2, 2, 0]}
    model = LogLogisticAFT.from_formula("low ~ 1", rows, upper="high", entry="start")
    assert not looks_like_episodes(model._data.batch)


@pytest.mark.parametrize("subject", ["id", None])
def test_covariates_that_change_are_named(subject):
    table = split(HEART, 60).assign(stress=lambda df: 1.0 * ((df.start > 0) & (df.id % 2 == 0)))
    model = model_of(table, "time ~ age + stress", subject=subject)
    assert model._data.changing_covariates == ["stress"]
    assert model_of(table, subject=subject, offset="stress")._data.changing_covariates == ["offset"]
    assert model_of(table, subject=subject)._data.changing_covariates == []
    model.remove_data()
    assert pickle.loads(pickle.dumps(model))._data.changing_covariates == ["stress"]
