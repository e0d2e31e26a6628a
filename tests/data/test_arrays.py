"""Bounds, weights and missing rows, in every model."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy import inf, nan
from numpy.testing import assert_equal
from scipy.stats import CensoredData

from llfit import ExpLogLogistic, FitWarning, LogLogistic, LogLogisticAFT, compare
from llfit._data.readers import read_arrays, read_formula
from llfit._data.table import as_table

from ..asserts import assert_allclose
from .data import D, F, with_gaps

LOW = [1, 2, 4, 6, 8, 8, 8, 8]
HIGH = [2, 4, 6, 8, nan, nan, nan, nan]


@pytest.mark.parametrize("missing", ["none", "raise", "drop"])
def test_a_blank_upper_bound_is_right_censoring(missing):
    """survreg(Surv(lo, hi, type="interval2") ~ 1, dist="loglogistic")"""
    formula = F("lo ~ 1", {"lo": LOW, "hi": HIGH}, upper="hi", missing=missing).fit()
    sample = LogLogistic(LOW, upper=HIGH, missing=missing).fit()
    assert_allclose([formula.params["c"], formula.predict()[0]], [1.687, 7.878], atol=5e-4)
    assert_allclose(sample.params, [1.687, 7.878], atol=5e-4)
    assert formula.model.n_dropped == sample.model.n_dropped == 0


@pytest.mark.parametrize("blank", [nan, None, pd.NA, ""])
def test_blank_bounds_are_open_on_either_side_and_missing_on_both(blank):
    low = [blank, 2, 4, 6, 8, 3, blank, blank]
    high = [2, 4, 6, 8, blank, 3, blank, inf]
    table = {"lo": low, "hi": high}
    models = [
        LogLogistic(low, upper=high, missing="drop"),
        ExpLogLogistic(low, upper=high, missing="drop", fd=1),
        LogLogisticAFT(low, np.ones(8), upper=high, missing="drop"),
    ]
    if blank is not None and not isinstance(blank, str):
        models += [F("lo ~ 1", table, upper="hi"), F("I(lo * 1) ~ 1", table, upper="hi")]
    expected = LogLogistic([-inf, 2, 4, 6, 8, 3], upper=[2, 4, 6, 8, inf, 3]).fit().llf
    for model in models:
        assert model.n_dropped == 2
        assert model.fit().llf == pytest.approx(expected)
    with pytest.raises(ValueError, match="2 in data"):
        LogLogistic(low, upper=high)


def test_dropped_rows_are_counted():
    data = with_gaps("age", [0, 1]).assign(e=D.e.mask(D.index.isin([1, 2])))
    observations = read_formula("t ~ age", data, {}, event="e", subset=D.t < 30)
    assert (observations.n_dropped, observations.dropped) == (3, {"age": 2, "event": 2})
    assert list(observations.index) == list(observations.rows) == list(range(3, 10))
    assert LogLogistic(np.ma.masked_greater(D.t.to_numpy(), 25)).n_dropped == 2
    assert compare(with_gaps("t", [4]).t, "mle", missing="drop").attrs["n_dropped"] == 1
    with pytest.raises(ValueError, match=r"every row.*12 in age"):
        F("t ~ age", D.assign(age=nan))


def test_event_flags_in_the_place_of_weights():
    for flags in (D.e, D.e == 1):
        with pytest.warns(FitWarning, match="event="):
            assert LogLogistic(D.t, flags).nobs == 8
    assert LogLogistic(D.t, np.ones(12)).nobs == 12
    assert LogLogistic(D.t, D.x, event=D.e).nobs == 6


def test_censored_data_warns_of_its_order():
    data = CensoredData.right_censored(D.t, D.e == 0)
    for keywords in ({"weights": D.x + 1}, {"entry": D.x}):
        with pytest.warns(FitWarning, match="reorders"):
            LogLogistic(data, **keywords)
        with pytest.warns(FitWarning, match="reorders"):
            compare(data, "mle", **keywords)
    with pytest.warns(FitWarning, match="reorders"):
        read_arrays(data).align(D.g.to_numpy(), "groups")
    assert LogLogistic(data, entry=1).nobs == LogLogistic(CensoredData(D.t), entry=D.x).nobs == 12


def test_nearly_whole_weights():
    assert LogLogistic([1, 2, 3, 5], np.array([0.07, 0.29, 0.57, 0.07]) * 100).nobs == 100
    assert_equal(read_arrays([1, 2, 3], weights=[1e-14, 2.5, 0.57 * 100]).weights, [1e-14, 2.5, 57])
    with pytest.raises(ValueError, match="sampling_weights is not a finite number of zero or more"):
        read_arrays([1, 2], sampling_weights=[1, -1])


def test_right_truncation():
    observations = read_arrays([1, 2, 3, 4], event=[1, 1, 0, 0], rtrunc=[1, nan, 5, nan])
    assert_equal([observations.high, observations.rtrunc], [[1, 2, 5, inf], [1, inf, 5, inf]])
    assert read_arrays([1, 2], rtrunc=inf).rtrunc is None
    for keywords in ({"rtrunc": 1.5}, {"rtrunc": 2, "event": [1, 0]}, {"rtrunc": 2, "upper": [2, 4]}):
        with pytest.raises(ValueError, match="1 of 2 rows rtrunc is before"):
            read_arrays([1, 2], **keywords)


def test_a_shape_design_drops_rows_jointly():
    scale = with_gaps("age", [0])
    shape = with_gaps("x", [3])
    arrays = read_arrays(D.t, scale[["age"]], shape_exog=shape[["x"]], offset=D.e, missing="drop")
    formula = read_formula("t ~ 0 + age", scale.assign(x=shape.x), {}, shape="0 + x", offset="e")
    for observations in (arrays, formula):
        rows = observations.for_new_rows()
        columns = np.column_stack([observations.low, rows.matrix, rows.further["c"], rows.offset])
        assert_equal(columns, D.drop([0, 3])[["t", "age", "x", "e"]].to_numpy())


def test_a_further_column_is_aligned():
    data = with_gaps("age", [2]).sort_values("t")
    observations = read_formula("t ~ age + g", data, {})
    expected = data.g.drop(2)
    for given in ("g", D.g, D[["g"]], expected, list(data.g), expected.to_numpy(), pl.Series(list(data.g))):
        assert observations.align(given, "groups").to_dict() == expected.to_dict()
    repeated = data.set_axis([7] * 12)
    assert list(read_formula("t ~ age", repeated, {}).align(repeated.g, "groups")) == list(expected)
    for given, message in ((D.g[:5], "not aligned"), ([1, 2], "has 2 values"), ("z", r"data\['z'\]")):
        with pytest.raises(ValueError, match=message):
            observations.align(given, "groups")


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table, dict, lambda d: d.to_dict("records")])
def test_columns_of_any_table(convert):
    table = as_table(convert(D))
    assert {name: list(table.column(name)) for name in ("g", "t")} == D[["g", "t"]].to_dict("list")
    with pytest.raises(ValueError, match="'time' is not a column"):
        table.column("time")


def test_the_model_keeps_its_own_copy():
    data = D.astype({"t": float, "age": float, "x": float})
    for observations in (read_formula("t ~ age + I(x)", data, {}), read_arrays(data.t, data[["age", "x"]])):
        held = [observations.low, observations.exog, *observations.covariates.variables.values()]
        assert not any(np.shares_memory(np.asarray(a), data[name].to_numpy()) for a in held for name in data)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LogLogistic(pd.to_timedelta(D.t, "D")), "time spans. Divide"),
        (lambda: LogLogistic(list(pd.to_timedelta(D.t, "D"))), "time spans. Divide"),
        (lambda: LogLogistic(D.t, event="e"), "only from_formula"),
        (lambda: LogLogisticAFT(D.t, D[["age", "g"]]), "Column 'g' of exog contains text"),
        (lambda: LogLogisticAFT(D.t, pd.DataFrame({"day": pd.to_datetime(D.age)})), "'day' of exog holds dates"),
        (lambda: LogLogisticAFT(D.t, {"age": D.age[::-1]}), "not aligned"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_row_of_sampling_weight_zero_is_not_counted():
    res = LogLogistic(D.t, event=D.e, sampling_weights=D.x * D.age).fit()
    rest = D[D.x == 1]
    without = LogLogistic(rest.t, event=rest.e, sampling_weights=rest.age).fit()
    assert res.nobs == 6
    assert res.bic == pytest.approx(without.bic)
    assert "Rows of weight zero, which do not count: 6" in str(res.summary())
