"""Cluster labels and the groups of a plot belong to the rows that were fitted."""

import numpy as np
import pandas as pd
import pytest

from llfit import LogLogistic

from .data import D, F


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
    data = D.assign(lot=[1000001.0, 1000002.0, np.nan] * 4, g=pd.Categorical(D.g, ["c", "b"]))
    assert F("t ~ age", data)._data.grouping("lot").labels == ["1000001.0", "1000002.0", "missing"]
    assert labels_by_row(F("t ~ age", data), ["g", "x"])[1][:3] == ["missing, 0", "b, 0", "c, 0"]
    assert F("t ~ age", data)._data.grouping("g").labels == ["c", "b", "missing"]
