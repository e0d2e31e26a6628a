"""New rows are read by name, in whatever form they come."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_equal

from llfit import FitWarning, LogLogisticAFT
from llfit._data.readers import read_arrays, read_formula

from ..asserts import assert_allclose
from .data import D, fit

NEW = pd.DataFrame({"g": ["c", "a"], "note": [None, "?"], "age": [50, 60], "one": 1, "x": [1, 1]})
FORMS = {
    "pandas": lambda rows: rows,
    "polars": pl.from_pandas,
    "lazy": lambda rows: pl.from_pandas(rows).lazy(),
    "pyarrow": pa.table,
    "dict": lambda rows: rows.to_dict("list"),
    "nested dict": lambda rows: rows.to_dict(),
    "scalars": lambda rows: {**rows.to_dict("list"), "x": 1, "one": np.array(1)},
    "series": lambda rows: {**dict(rows), "age": rows.age[::-1]},
    "records": lambda rows: rows.to_dict("records"),
    "tuples": lambda rows: list(rows.itertuples()),
    "structured": lambda rows: rows.to_records(),
    "objects": lambda rows: rows.astype(object),
    "text": lambda rows: rows.astype(str),
    "categories": lambda rows: rows.astype("category"),
    "row": lambda rows: rows.iloc[0],
    "row as frame": lambda rows: rows.iloc[0].to_frame().T,
    "row as dict": lambda rows: rows.iloc[0].to_dict(),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_new_rows(form):
    new = FORMS[form](NEW)
    count = 1 if form.startswith("row") else 2
    res = fit("t ~ x + np.log(age) + g")
    rows = np.array([[1, 0, 1, 1, np.log(50)], [1, 0, 0, 1, np.log(60)]])
    assert_allclose(res.predict(new), np.exp(rows @ res.params[:-1])[:count])
    exog = D.assign(one=1)[["one", "x", "age"]]
    for design in (exog, pl.from_pandas(exog)):
        res = LogLogisticAFT(D.t.to_numpy(), design, event=D.e.to_numpy()).fit()
        expected = np.exp(NEW[exog.columns].to_numpy() @ np.asarray(res.params)[:-1])
        assert_allclose(res.median(new)["estimate"], expected[:count])


def test_one_named_column():
    res = fit("t ~ age")
    for column in (NEW.age, pl.Series("age", [50, 60])):
        assert_allclose(res.predict(column), res.predict(NEW))
    assert res.predict(NEW[:0]).empty
    assert np.isnan(res.predict({"age": [None]})).all()


def test_columns_and_rows_that_are_both_numbered():
    exog = pd.DataFrame(D[["x", "age"]].assign(const=1).to_numpy())
    res = LogLogisticAFT(D.t, exog).fit()
    assert_allclose(res.predict(exog.iloc[1]), res.predict()[1:2])


def test_categories_that_are_intervals():
    data = D.assign(band=pd.cut(D.age, 2))
    res = fit("t ~ band", data)
    assert_allclose(res.predict(data), res.predict())


def test_ordered_categories_keep_their_order():
    levels = ["low", "medium", "unseen", "high"]
    sizes = ["low", "medium", "high"] * 4
    ordered = D.assign(s=pd.Categorical(sizes, levels, ordered=True))
    enum = pl.from_pandas(D).with_columns(s=pl.Series(sizes, dtype=pl.Enum(levels)))
    for data in (ordered, enum, pa.table(ordered)):
        assert list(fit("t ~ s", data).params.index) == ["Intercept", "s[T.medium]", "s[T.high]", "c"]
        res = fit("t ~ I(s >= 'medium')", data)
        assert_allclose(res.params, fit("t ~ I(g != 'a')").params)
        for new in (data, {"s": sizes}, {"s": pd.Categorical(sizes, ordered=True)}):
            assert_allclose(res.predict(new), res.predict())
    with pytest.raises(ValueError, match="s = 'huge'"):
        res.predict({"s": ["huge"]})


def test_flags_may_come_as_numbers():
    res = fit("t ~ I(~treated)", D.assign(treated=D.x == 1))
    assert_allclose(
        res.predict({"treated": [0, 1, None]}), [*fit("t ~ x").predict({"x": [0, 1]}), np.nan], equal_nan=True
    )


def test_a_term_that_looks_across_rows_is_warned_of():
    with pytest.warns(FitWarning, match="from the new rows alone"):
        fit("t ~ I(age - age.mean())").predict(NEW)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ({"age": [50, 60], "g": ["a"]}, "'g' has 1 values"),
        ({"age": 50, "g": "z"}, "value 'z'"),
        ({"age": "old", "g": "a"}, "Column 'age' of the new rows contains text"),
        ({"age": pd.Series([50, 60], [3, 4]), "g": NEW.g}, "not aligned"),
        (np.ones((2, 4)), "transform=False"),
        (pd.concat([NEW, NEW.age], axis=1), "2 columns named 'age'"),
    ],
)
def test_refusals(new, message):
    with pytest.raises(ValueError, match=message):
        fit("t ~ age + g").predict(new)


def test_new_rows_supply_the_offset_and_the_shape():
    observations = read_formula("t ~ age", D.assign(one=0), {}, shape="0 + g", offset="one").without_data()
    rows = observations.for_new_rows(NEW)
    assert_equal(rows[:3], ([[1, 50], [1, 60]], {"c": [[0, 0, 1], [1, 0, 0]]}, [1, 1]))
    with pytest.raises(ValueError, match="Give them a column 'one'"):
        observations.for_new_rows(NEW[["age", "g"]])
    with pytest.raises(ValueError, match=r"lack the columns \['g'\]"):
        observations.for_new_rows(NEW[["age", "one"]])
    with pytest.raises(ValueError, match="remove_data"):
        observations.for_new_rows()

    observations = read_arrays(D.t.to_numpy(), D.age.to_numpy(), shape_exog=D.x.to_numpy(), offset=D.e.to_numpy())
    assert_equal(observations.for_new_rows([50], shape_exog=[1], offset=2)[:3], ([[50]], {"c": [[1]]}, [2]))
    assert_equal(observations.for_new_rows({"z1": 1, "offset": 2, "x1": 50})[:3], ([[50]], {"c": [[1]]}, [2]))
    with pytest.raises(ValueError, match="shape depends on"):
        observations.for_new_rows([50], offset=0)
