"""Values at their own truncation times, and intervals that contain them."""

import numpy as np
import pandas as pd
import pytest

from llfit import FitWarning, LogLogistic, LogLogisticAFT, fit_groups

from ..asserts import assert_allclose

LOSSES = np.array([1, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 9])
LOW = np.array([0.0, 1, 1, 2, 2, 2, 3, 3, 4, 6])


def by_model(table):
    return LogLogistic(table["t"], **table.drop(columns="t")).fit().params


def by_arrays(table):
    intercept, c = LogLogisticAFT(table["t"], np.ones((len(table), 1)), **table.drop(columns="t")).fit().params
    return c, np.exp(intercept)


def by_formula(table):
    columns = {name: name for name in table if name != "t"}
    intercept, c = LogLogisticAFT.from_formula("t ~ 1", table, **columns).fit().params
    return c, np.exp(intercept)


def by_groups(table):
    columns = {name: name for name in table if name != "t"}
    return fit_groups(table.assign(site=0), "t", "site", **columns).loc[0, ["c", "scale"]].to_numpy(float)


CALLS = [by_model, by_arrays, by_formula, by_groups]


@pytest.mark.parametrize("call", CALLS)
def test_a_loss_may_equal_its_deductible(call):
    """scipy's Nelder-Mead on sum(fisk.logpdf(x) - fisk.logsf(1)) gives these."""
    assert_allclose(call(pd.DataFrame({"t": LOSSES, "entry": 1.0})), [1.764630, 1.684405], atol=1e-6)


@pytest.mark.parametrize("call", CALLS)
def test_an_interval_is_cut_at_its_rtrunc(call):
    """As above, with the log of (F(min(upper, rtrunc)) - F(t)) / F(rtrunc)."""
    table = pd.DataFrame({"t": LOW, "upper": LOW + 1, "rtrunc": [5, 9, 9, 2.5, 9, 9, 9, 9, 9, 9]})
    assert_allclose(call(table), [2.582934, 2.867440], atol=1e-6)


@pytest.mark.parametrize("call", CALLS)
def test_an_interval_is_cut_at_its_entry(call):
    table = pd.DataFrame({"t": LOW, "upper": LOW + 1, "entry": [0.5, 0, 1.5, 0, 2, 0, 0, 1, 0, 0]})
    assert_allclose(call(table), call(table.assign(t=np.maximum(LOW, table["entry"]))), rtol=1e-12)


@pytest.mark.parametrize("call", CALLS)
def test_a_unit_that_leaves_as_it_enters_says_nothing(call):
    table = pd.DataFrame({"t": LOSSES, "event": LOSSES < 9, "entry": np.where(LOSSES < 9, 0.5, 9)})
    assert_allclose(call(table), call(table[:-1]), rtol=1e-7)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"t": 2, "upper": 2, "entry": 2.5}, "entry is after the value"),
        ({"t": 2, "upper": np.inf, "entry": 2.5}, "entry is after the value"),
        ({"t": 2, "upper": 3, "entry": 3}, "at the end of its interval"),
        ({"t": np.nan, "upper": 3, "entry": 3}, "at the end of its interval"),
        ({"t": 2, "upper": 2, "rtrunc": 1.5}, "rtrunc is before the value"),
        ({"t": 2, "upper": 3, "rtrunc": 2}, "at the start of its interval"),
        ({"t": 2, "upper": np.inf, "rtrunc": 2}, "at the start of its interval"),
        ({"t": 2, "upper": 2, "entry": 2, "rtrunc": 2}, "entry is not before rtrunc"),
        ({"t": 1, "upper": 4, "entry": 3, "rtrunc": 2}, "entry is not before rtrunc"),
    ],
)
def test_a_row_that_could_not_have_been_sampled_is_refused(row, message):
    usual = {"entry": 0.0, "rtrunc": np.inf}
    table = pd.DataFrame([usual | row, *(usual | {"t": t, "upper": t} for t in LOSSES)])
    for call in (by_model, by_arrays, by_formula):
        with pytest.raises(ValueError, match=f"In 1 of 11 rows .*{message}"):
            call(table)
    with pytest.warns(FitWarning, match="outside its truncation times"):
        assert np.isnan(by_groups(table)).all()


@pytest.mark.parametrize("event", [LOSSES > 0, LOSSES < 4])
def test_every_value_at_its_entry_is_refused(event):
    table = pd.DataFrame({"t": LOSSES, "event": event, "entry": LOSSES, "weights": 1})
    table.loc[0, ["entry", "weights"]] = 0
    for call in (by_model, by_arrays, by_formula):
        with pytest.raises(ValueError, match="no unit was ever at risk"):
            call(table)
    with pytest.warns(FitWarning, match="every value at its entry"):
        assert np.isnan(by_groups(table)).all()
