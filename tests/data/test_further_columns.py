"""Cluster labels and the groups of a plot belong to the rows that were fitted."""

import copy
import pickle

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest

from llfit import FitWarning, LogLogistic, datasets

from ..asserts import assert_allclose
from .data import D, F

# These tests change tables in place, as users do. pandas 3.1 deprecates that.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

H = datasets.heart_failure().assign(site=np.arange(299) % 20)


def model_of(data):
    return F("time ~ age", data, event="died")


def clustered_error(model, groups="site"):
    return model.fit(cov_type="cluster", cov_kwds={"groups": groups, "use_correction": False}).bse["age"]


@pytest.fixture(scope="module")
def right():
    return clustered_error(model_of(H), H.site.to_numpy())


def test_a_query_runs_once(right):
    runs = []

    def shuffled(frame):
        runs.append(len(frame))
        return frame.sample(fraction=1, shuffle=True, seed=len(runs))

    lazy = pl.from_pandas(H).lazy().map_batches(shuffled, projection_pushdown=False)
    for query in (lazy, duckdb.from_df(H).order("random()")):
        model = model_of(query)
        assert_allclose([clustered_error(model), clustered_error(copy.deepcopy(model))], right)
        assert len(model._data.grouping(["site", "smoking"]).labels) == len(H.groupby(["site", "smoking"]))
    assert runs == [299]


@pytest.mark.parametrize(
    ("convert", "change"),
    [
        (pd.DataFrame.copy, lambda h: h.sort_values("age", inplace=True, ignore_index=True)),
        (pd.DataFrame.copy, lambda h: h.sort_values(["time", "age"], inplace=True, ignore_index=True)),
        (pd.DataFrame.copy, lambda h: h.drop(index=5, inplace=True)),
        (pl.from_pandas, lambda h: h.extend(h[:3])),
        (lambda h: h.to_dict("list"), lambda h: [column.reverse() for column in h.values()]),
        (lambda h: h.to_dict("records"), list.reverse),
    ],
)
def test_a_table_whose_rows_have_moved_is_refused(convert, change):
    data = convert(H)
    model = model_of(data)
    change(data)
    with pytest.raises(ValueError, match="table has changed"):
        clustered_error(model)
    with pytest.raises(ValueError, match="table has changed"):
        model._data.grouping(["age", "site"])
    assert clustered_error(model_of(data)) > 0


def test_a_column_of_a_renumbered_table_is_questioned(right):
    data = H.copy()
    model = model_of(data)
    data.sort_values("age", inplace=True, ignore_index=True)
    assert_allclose(clustered_error(model, H.site), right)
    with pytest.warns(FitWarning, match="table has changed"):
        clustered_error(model, data.site)


def test_changes_that_leave_the_rows_their_labels_are_harmless(right):
    data = H.drop(columns="site")
    model = model_of(data)
    data["site"] = H.site
    data["died"] = data.died.astype("boolean")
    data.sort_values("age", inplace=True)
    assert_allclose(clustered_error(model), right)


def test_the_model_has_its_own_copy_of_its_variables():
    data = D.copy()
    model = F("t ~ g", data, event="e")
    data.sort_values("age", inplace=True, ignore_index=True)
    assert labels_by_row(model, ["g", "e"])[1] == [f"{g}, {e}" for g, e in zip(D.g, D.e, strict=True)]
    assert labels_by_row(pickle.loads(pickle.dumps(model)), "g")[1] == list(D.g)


def labels_by_row(model, by):
    grouping = model._data.grouping(by)
    return grouping.name, [grouping.labels[code] for code in grouping.codes]


@pytest.mark.parametrize("by", [["g", "x"], ("g", "x"), pd.Index(["g", "x"]), [D.g, D.x], ["g", D.x]])
def test_several_columns_give_a_group_for_each_combination(by):
    model = F("t ~ age", D[2:8])
    assert labels_by_row(model, by) == ("g, x", ["c, 0", "a, 0", "b, 0", "c, 0", "a, 1", "b, 1"])
    assert model._data.grouping(by).labels == ["a, 0", "a, 1", "b, 0", "b, 1", "c, 0"]


def test_a_list_of_labels_is_not_a_list_of_names():
    labels = ["g", "x"] * 6
    assert labels_by_row(F("t ~ age", D), labels) == ("Group", labels)
    assert labels_by_row(LogLogistic([1, 2, 4]), ["g", "x", "t"]) == ("Group", ["g", "x", "t"])
    assert labels_by_row(F("t ~ 1", D[:2]), ["g", "x"]) == ("g, x", ["a, 0", "b, 0"])
    assert labels_by_row(F("t ~ age", D), ["g"]) == labels_by_row(F("t ~ age", D), "g")
    with pytest.raises(ValueError, match="by='sex' is not"):
        F("t ~ age", D)._data.grouping(["g", "sex"])
    with pytest.raises(ValueError, match="by has 10 values"):
        F("t ~ age", D)._data.grouping(labels[2:])


def test_labels_tell_the_groups_apart():
    data = D.assign(lot=[1000001.0, 1000002.0, np.nan] * 4, g=pd.Categorical(D.g).set_categories(["c", "b"]))
    assert F("t ~ age", data)._data.grouping("lot").labels == ["1000001.0", "1000002.0", "missing"]
    assert labels_by_row(F("t ~ age", data), ["g", "x"])[1][:3] == ["missing, 0", "b, 0", "c, 0"]
    assert F("t ~ age", data)._data.grouping("g").labels == ["c", "b", "missing"]
