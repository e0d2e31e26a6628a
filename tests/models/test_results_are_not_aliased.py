"""Changing an array that a result has handed out changes nothing that it says later."""

import copy

import numpy as np
import pandas as pd
import pytest

from llfit import LogLogistic, LogLogisticAFT, datasets

H = datasets.heart_failure().iloc[::4]
MODELS = [
    lambda: LogLogistic(datasets.scotland_flood()),
    lambda: LogLogisticAFT.from_formula("time ~ age", H, event="died"),
]
ARRAYS = ["params", "bse", "tvalues", "pvalues", "normalized_cov_params", "fittedvalues", "covjac", "covjhj"]
ARRAYS += ["hessv", "score_obsv", "bsejac", "bsejhj"]


def answers(res):
    return [str(res.summary()), res.median().to_numpy(), *(copy.deepcopy(getattr(res, name)) for name in ARRAYS)]


@pytest.mark.parametrize("model", MODELS)
def test_doubling_an_attribute_in_place_has_no_effect(model):
    res = model().fit()
    before = answers(res)
    for values in [*(getattr(res, name) for name in ARRAYS), res.conf_int(), res.cov_params(), *res.dist.args]:
        values *= 2
    for first, second in zip(before, answers(res), strict=True):
        np.testing.assert_array_equal(first, second)


def test_the_estimates_cannot_be_replaced():
    res = MODELS[0]().fit()
    with pytest.raises(AttributeError, match="cannot be replaced"):
        res.params *= 2


def test_a_predictions_table_keeps_its_estimates_beside_their_limits():
    prediction = MODELS[1]().fit().get_prediction({"age": [50, 70]})
    before = prediction.summary_frame().copy()
    assert before.notna().all(axis=None)
    for values in (prediction.predicted, prediction.se, prediction.conf_int()):
        values *= 2
    pd.testing.assert_frame_equal(prediction.summary_frame(), before)


def test_a_table_keeps_its_points_when_the_users_array_changes():
    points = np.array([0.1, 0.9])
    table = MODELS[0]().fit().quantile(points)
    points /= 2
    assert table.index.tolist() == [0.1, 0.9]
