"""Each check of the readers refuses its input by name, and each conversion gives the numbers of the plain form."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from llfit import FitWarning, LogLogistic, LogLogisticAFT

from ..asserts import assert_allclose
from .data import D, F, fit, with_gaps

EXOG = D[["age"]].assign(const=1.0)


def backwards(x):
    return x[::-1]


def as_many_as_levels(x):
    return pd.get_dummies(x, dtype=float).to_numpy()[:, 1:]


@pytest.mark.parametrize(
    ("formula", "keywords", "error", "message"),
    [
        (None, {}, TypeError, "must be a string"),
        ("t ~ unknown(age)", {}, ValueError, r"calls unknown\(\), which is not defined"),
        ("t ~ age.map(lambda a: a)", {}, ValueError, "cannot hold a lambda"),
        ("t ~ I(abs(abs))", {"data": D.assign(abs=D.age)}, ValueError, "both a function and a column"),
        ("t ~ backwards(age)", {}, ValueError, "not aligned with its input's"),
        ("t ~ I(age * 1j)", {}, ValueError, "is complex"),
        ("t ~ np.column_stack([g, g])", {}, ValueError, "they must be numbers"),
        ("I(t > 9) ~ age", {}, ValueError, "one numeric column"),
        ("t ~ age", {"shape": ["age"]}, TypeError, "must be the right side of a formula, as in"),
        ("t ~ age", {"shape": "t ~ age"}, ValueError, "right side of a formula alone"),
        ("t ~ age + x", {"data": D[:2]}, ValueError, "2 cannot determine 3 coefficients"),
        ("t ~ age", {"data": {"t": D.t, "age": np.ones((12, 2))}}, ValueError, "must be one-dimensional"),
        ("t ~ age", {"subject": [[1]] * 12}, ValueError, "one label for each row"),
        ("t ~ age", {"event": "e", "upper": "t"}, ValueError, "Describe the censoring once"),
    ],
)
def test_formulas_that_are_refused(formula, keywords, error, message):
    with pytest.raises(error, match=message):
        F(formula, **{"data": D, **keywords})


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (["1", "<2"], {}, "if it bounds the response"),
        ([1.0, datetime.date(2020, 1, 1)], {}, "holds dates"),
        ([None, 1j], {}, "is complex"),
        ({1.0, 2.0}, {}, "not a set"),
        (np.ones((3, 2)), {}, "must be one-dimensional"),
        ([1, 2, 3], {"event": [1, 0]}, "event has 2 values"),
        ([1, 2, 3], {"subject": [1, 2]}, "subject has 2 values"),
        ([1, 2, 3], {"subject": "id"}, "only from_formula can look up"),
    ],
)
def test_samples_that_are_refused(data, keywords, message):
    with pytest.raises(ValueError, match=message):
        LogLogistic(data, **keywords)


def test_a_design_needs_a_row_for_each_observation():
    with pytest.raises(ValueError, match="a row for each of the 12 observations"):
        LogLogisticAFT(D.t.to_numpy(), np.ones((11, 1)))


@pytest.mark.parametrize(
    ("has_shape", "new", "keywords", "message"),
    [
        (False, np.ones((2, 3)), {}, "must have the 2 columns"),
        (False, EXOG, {"shape_exog": EXOG}, "shape_exog goes with new rows"),
        (False, EXOG, {"offset": 0}, "offset goes with new rows"),
        (True, EXOG.to_numpy(), {"shape_exog": np.ones((2, 2))}, "shape_exog has 2 rows"),
        (True, EXOG, {"shape_exog": EXOG[:2]}, "not aligned"),
    ],
)
def test_new_rows_that_are_refused(has_shape, new, keywords, message):
    res = LogLogisticAFT(D.t, EXOG, shape_exog=EXOG if has_shape else None).fit()
    with pytest.raises(ValueError, match=message):
        res.predict(new, **keywords)


def test_the_shapes_new_rows_are_matched_by_label():
    res = LogLogisticAFT(D.t, EXOG, shape_exog=EXOG).fit()
    assert_allclose(res.get_distribution(EXOG, shape_exog=EXOG[::-1]).sf(9), res.get_distribution().sf(9))


def test_a_term_must_keep_its_number_of_columns():
    res = fit("t ~ as_many_as_levels(g)")
    with pytest.raises(ValueError, match="must give 2 column"), pytest.warns(FitWarning, match="new rows alone"):
        res.predict(D[:2])


def test_as_many_new_rows_as_fitted_ones_are_still_new():
    with pytest.warns(FitWarning, match="new rows alone"):
        fit("t ~ I(age - age.mean())").predict(D.assign(age=D.age + 5))


def test_a_term_that_spreads_a_gap_to_every_row_loses_only_the_row_with_the_gap():
    assert F("t ~ I(age - np.median(age))", with_gaps("age", [1])).n_dropped == 1


def test_dates_and_spans_stored_as_objects_or_with_a_zone():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(D.age, "D")
    expected = fit("t ~ I(age + 1)")
    res = fit("t ~ day.dt.day_of_year", D.assign(day=days.astype(object)))
    assert_allclose(res.params, expected.params)
    assert_allclose(res.predict({"day": ["2020-01-11"]}), expected.predict({"age": [10]}))
    waits = pd.to_timedelta(D.age + 1, "D").astype(object)
    assert_allclose(fit("t ~ wait.dt.days", D.assign(wait=waits)).params, expected.params)
    in_tokyo = pl.from_pandas(D.assign(day=days.dt.tz_localize("Asia/Tokyo")))
    assert_allclose(fit("t ~ day.dt.day_of_year", in_tokyo).params, expected.params)


def test_other_spellings_of_the_same_rows():
    expected = fit("t ~ age", D[2:]).params
    for subset in (slice(2, None), lambda rows: rows.index >= 2):
        assert_allclose(fit("t ~ age", subset=subset).params, expected)
    assert_allclose(fit("t ~ age", D[2:], event=D.e.to_numpy()[2:, None]).params, expected)
    masked = np.ma.masked_array(["none", "none", *D.t[2:]], [True] * 2 + [False] * 10, dtype=object)
    assert_allclose(LogLogistic(masked).fit().params, LogLogistic(D.t[2:]).fit().params)


def test_held_out_rows_hold_an_offset_that_was_given_apart_in_a_column_of_that_name():
    data = F("t ~ age", D, offset=D.x.to_numpy())._data.held_out(D.assign(offset=D.e))
    assert_allclose(data.observations.offset, D.e)
    with pytest.raises(ValueError, match="fitted without shape_exog"):
        LogLogisticAFT(D.t, EXOG)._data.held_out(D.t, EXOG, shape_exog=EXOG)
