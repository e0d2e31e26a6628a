"""The order of rows and columns, unused columns, the frame library and the dtypes change no result."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest

from ..asserts import assert_allclose
from .data import F

FORMULA = "low ~ I(age**2) + C(arm, Treatment('b')) + site + Q('dose (mg)') + np.log(size.fillna(1)) + smoker"
TRAPS = ["b", "C", "I", "Q", "np", "log", "mg", "dose", "fillna", "Treatment", "event", "upper", "Intercept", "c", ""]
DTYPES = {
    "age": ["int8", "uint8", "Int16", "float32", "Float64", "int64[pyarrow]"],
    "arm": [object, "category", "string", "string[pyarrow]"],
    "site": [object, "category", "string"],
    "dose (mg)": ["float32", "Float32", "float64[pyarrow]", "Int8"],
    "size": ["float32", "Int64", "Float64"],
    "smoker": [object, "boolean", "bool[pyarrow]"],
    "high": [float, "Float64", "float64[pyarrow]"],
    "count": ["uint8", "Int32", float],
}
LIBRARIES = [
    lambda frame: frame,
    pl.from_pandas,
    lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    dict,
    lambda frame: frame.to_dict("list"),
    lambda frame: frame.to_dict("records"),
]


def study(n=60):
    rng = np.random.default_rng(3)
    times = np.round(np.exp(3 + rng.logistic(size=n) / 3), 2)
    frame = pd.DataFrame({"low": times, "high": times + rng.integers(0, 2, n), "age": rng.integers(20, 90, n)})
    frame["arm"] = rng.choice(list("abc"), n).astype(object)
    frame["site"] = rng.choice(["north", "south"], n).astype(object)
    frame["dose (mg)"] = rng.integers(1, 9, n).astype(float)
    frame["size"] = rng.integers(1, 9, n).astype(float)
    frame["smoker"] = (rng.random(n) < 0.5).astype(object)
    frame["count"] = rng.integers(1, 4, n)
    blanks = {"low": [0, 1, 2], "high": [2, 3, 4, 5], "arm": [6], "dose (mg)": [7], "size": [8, 9], "smoker": [10]}
    for column, rows in blanks.items():
        frame.loc[rows, column] = None
    return frame


def fit(data):
    return F(FORMULA, data, upper="high", weights="count").fit()


STUDY = study()
EXPECTED = fit(STUDY)
PREDICTED = EXPECTED.predict(STUDY)
assert np.isnan(PREDICTED).sum() == 3  # the rows with a gap


def check(data, order=STUDY.index):
    res = fit(data)
    assert res.model.n_dropped == 4
    assert list(res.params.index) == list(EXPECTED.params.index)
    assert_allclose([res.params, res.bse], [EXPECTED.params, EXPECTED.bse], rtol=1e-7)
    assert_allclose(res.predict(data), PREDICTED[order], rtol=1e-7, equal_nan=True)
    assert_allclose(EXPECTED.predict(data), PREDICTED[order], rtol=1e-12, equal_nan=True)


def unused_name(rng):
    """A word of the formula, or up to four characters that mean something in one."""
    if rng.random() < 0.5:
        return TRAPS[rng.integers(len(TRAPS))]
    return "".join(rng.choice(list("abIQ_ .(`"), rng.integers(5)))


@pytest.mark.parametrize("seed", range(60))
def test_the_form_of_the_table_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    library = LIBRARIES[seed % len(LIBRARIES)]
    frame = STUDY.astype({name: options[rng.integers(len(options))] for name, options in DTYPES.items()})
    for _ in range(rng.integers(9)):
        frame[unused_name(rng)] = np.where(rng.random(len(frame)) < 0.5, np.nan, 1.0)
    frame = frame.iloc[rng.permutation(frame.shape[0]), rng.permutation(frame.shape[1])]
    check(library(frame), frame.index)


@pytest.mark.slow
def test_tables_as_files_leave_them():
    text = STUDY.to_csv(index=False).encode()
    check(pd.read_csv(io.BytesIO(text)))
    check(pd.read_csv(io.BytesIO(text), dtype_backend="pyarrow"))
    check(pl.read_csv(text))
    check(pa.csv.read_csv(io.BytesIO(text), convert_options=pa.csv.ConvertOptions(strings_can_be_null=True)))


def test_a_spreadsheet():
    """Excel's flags come back as numbers when a cell is empty."""
    book = io.BytesIO()
    STUDY.to_excel(book, index=False)
    sheet = pd.read_excel(book)
    assert_allclose(fit(sheet).llf, EXPECTED.llf)
    assert_allclose(EXPECTED.predict(sheet), PREDICTED, equal_nan=True)


def test_a_file_from_write_csv():
    """R writes row names first, NA for a gap, and TRUE and FALSE."""
    text = STUDY.to_csv(na_rep="NA").replace("True", "TRUE").replace("False", "FALSE").encode()
    for frame in (pd.read_csv(io.BytesIO(text)), pl.read_csv(text, null_values="NA")):
        check(frame)
        with pytest.raises(ValueError, match="row numbers"):
            F("low ~ .", frame, upper="high")
    with pytest.raises(ValueError, match=r"upper contains text.*'NA'"):
        fit(pl.read_csv(text))
