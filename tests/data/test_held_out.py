"""Held-out rows are read as the model read its own. Their log-likelihood is checked against scipy's `fisk`."""

import copy
import io
import pickle

import numpy as np
import pandas as pd
import patsy
import polars as pl
import pytest
from scipy import stats

from llfit import FitWarning, LogLogistic, LogLogisticAFT, datasets
from llfit._mle.likelihood import loglikelihood

from ..asserts import assert_allclose

H = datasets.heart_failure().assign(
    start=lambda df: np.where(df.index % 3 == 0, df.time / 2, 0.0),
    w=lambda df: df.index % 4,
    o=lambda df: df.sodium / 500,
    id=lambda df: "P" + df.index.astype(str),
)
OWN, OTHER = H.iloc[::2], H.iloc[1::2]
F = LogLogisticAFT.from_formula


def loglik(res, *args, **keywords):
    batch = res._data.held_out(*args, **keywords).batch
    return loglikelihood(batch, res._fit.params)[0] * batch.weight_scale


def by_scipy(rows, c, scale, weights=1, entry=0):
    dist = stats.fisk(c, scale=scale)
    return np.sum(weights * (np.where(rows.died, dist.logpdf(rows.time), dist.logsf(rows.time)) - dist.logsf(entry)))


def design(terms, rows):
    return np.asarray(patsy.build_design_matrices([patsy.dmatrix(terms, OWN).design_info], rows)[0])


@pytest.mark.slow
def test_codings_knots_and_every_column_are_the_models():
    terms = "cr(age, df=3, constraints='center') + sex + center(creatinine)"
    columns = {"event": "died", "entry": "start", "weights": "w", "offset": "o", "subject": "id"}
    res = F(f"time ~ {terms}", OWN.assign(w=1), shape="standardize(sodium)", **columns).fit()
    for rows in (OTHER, OTHER[OTHER.sex == "male"], OTHER.iloc[:1]):
        scale = np.exp(design(terms, rows) @ res.params[:-2] + rows.o)
        c = np.exp(design("standardize(sodium)", rows) @ res.params[-2:])
        assert_allclose(loglik(res, rows), by_scipy(rows, c, scale, rows.w, rows.start), rtol=1e-10)


def test_the_fitted_rows_give_the_models_own_likelihood():
    data = OWN.assign(high=np.where(OWN.died == 1, OWN.time + 5, np.nan), end=400)
    days = 7
    res = F("I(time * days / 7) ~ age", data, upper="high", rtrunc=2000, sampling_weights="sodium").fit()
    for stored in (res, copy.deepcopy(res), pickle.loads(pickle.dumps(res))):
        assert_allclose(loglik(stored, data), res.llf, rtol=1e-12)
    del days
    res.remove_data()
    assert_allclose(loglik(pickle.loads(pickle.dumps(res)), data), res.llf, rtol=1e-12)


def through(rows, write, read):
    file = io.BytesIO()
    getattr(rows, write)(file, index=False)
    return read(io.BytesIO(file.getvalue()))


FILES = {
    "csv": lambda rows: through(rows, "to_csv", pd.read_csv),
    "nullable": lambda rows: through(rows, "to_csv", lambda file: pd.read_csv(file, dtype_backend="numpy_nullable")),
    "arrow": lambda rows: through(rows, "to_csv", lambda file: pd.read_csv(file, dtype_backend="pyarrow")),
    "excel": lambda rows: through(rows, "to_excel", pd.read_excel),
    "parquet": lambda rows: through(rows.astype({"id": "category", "sex": "category"}), "to_parquet", pd.read_parquet),
    "polars": lambda rows: through(rows, "to_csv", pl.read_csv),
    "lazy": lambda rows: through(rows, "to_parquet", pl.read_parquet).lazy().cast({"id": pl.Categorical}),
    "records": lambda rows: rows.to_dict("records"),
    "repeated labels": lambda rows: rows.set_axis([0] * len(rows)),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FILES)
def test_rows_with_gaps_as_files_leave_them(form):
    res = F("time ~ age + sex", FILES[form](OWN.iloc[::2]), event="died", entry="start", subject="id").fit()
    rows = OTHER.iloc[::5].reset_index(drop=True)
    gappy = rows.copy()
    for row, column in enumerate(["time", "died", "id", "sex", "age"]):
        gappy[column] = gappy[column].mask(gappy.index == row)
    with pytest.warns(FitWarning, match="5 of the new rows.*1 in time, 1 in event, 1 in subject, 2 in the covariates"):
        found = loglik(res, FILES[form](gappy))
    rows = rows.iloc[5:]
    scale = np.exp(design("age + sex", rows) @ res.params[:-1])
    assert_allclose(found, by_scipy(rows, res.params["c"], scale, entry=rows.start), rtol=1e-10)


def test_missing_values_are_refused_if_the_model_refused_them():
    res = F("time ~ age", OWN, event="died", missing="raise").fit()
    gappy = OTHER.assign(age=OTHER.age.mask(OTHER.index == 1))
    with pytest.raises(ValueError, match="missing='drop'"):
        loglik(res, gappy)
    with pytest.warns(FitWarning, match="1 of the new rows"):
        assert loglik(res, gappy, missing="drop") == pytest.approx(loglik(res, OTHER.iloc[1:]))


def test_a_column_given_as_a_series_is_found_again_only_if_it_was_the_tables():
    expected = loglik(F("time ~ age", OWN, event="died").fit(), OTHER)
    assert loglik(F("time ~ age", OWN, event=OWN.died).fit(), OTHER) == expected
    recoded = OWN.assign(died=OWN.died + 1)
    for event in (recoded.died == 2, OWN.died.to_numpy()):
        res = F("time ~ age", recoded, event=event).fit()
        with pytest.raises(ValueError, match="given event apart from its table"):
            loglik(res, OTHER)
        assert loglik(res, OTHER, event="died") == loglik(res, OTHER, event=OTHER.died[::-1]) == expected


def test_the_call_may_name_other_columns_and_rows():
    res = F("time ~ age", OWN, event="died", entry="start").fit()
    expected = by_scipy(OTHER, res.params["c"], res.predict(OTHER))
    rows = OTHER[["time", "age"]].assign(high=np.where(OTHER.died, OTHER.time, np.inf))
    assert_allclose(loglik(res, rows, upper="high", entry=None), expected)
    assert_allclose(loglik(res, H, H.index % 2 == 1, entry=None), expected)
    with pytest.raises(ValueError, match="lack the column 'start', which the model read as entry"):
        loglik(res, rows, upper="high")


def test_a_model_of_arrays_takes_its_constructors_arguments():
    exog = H[["age", "creatinine"]].assign(const=1.0)
    own, other = exog.loc[OWN.index], exog.loc[OTHER.index]
    res = LogLogisticAFT(OWN.time, own, event=OWN.died, shape_exog=own[["const"]], offset=OWN.o).fit()
    expected = by_scipy(OTHER, np.exp(res.params.iloc[-1]), np.exp(other @ res.params[:3] + OTHER.o))
    keywords = {"event": OTHER.died, "shape_exog": other[["const"]], "offset": OTHER.o}
    for new in (other, other.to_numpy(), other.iloc[:, ::-1].assign(unused="text")):
        assert_allclose(loglik(res, OTHER.time, new, **keywords), expected)
    with pytest.raises(ValueError, match="not aligned"):
        loglik(res, OTHER.time, other[::-1], **keywords)
    for name in ("shape_exog", "offset"):
        with pytest.raises(ValueError, match=f"{name}, so the new rows need"):
            loglik(res, OTHER.time, other, **{**keywords, name: None})


def test_one_row_as_a_series():
    res = F("time ~ age + sex", OWN, event="died").fit()
    assert_allclose(loglik(res, OTHER.iloc[0]), loglik(res, OTHER.iloc[:1]))


def test_one_sample():
    res = LogLogistic(OWN.time, event=OWN.died, fc=1.2).fit()
    with pytest.raises(ValueError, match="and not a table"):
        loglik(res, OTHER)
    expected = by_scipy(OTHER, 1.2, res.params["scale"], OTHER.w, OTHER.start)
    assert_allclose(loglik(res, OTHER.time, OTHER.w, OTHER.start, event=OTHER.died, fc=1.2, floc=0), expected)


@pytest.mark.parametrize(
    ("args", "keywords", "error", "message"),
    [
        ((), {}, TypeError, "needs the rows"),
        ((OTHER, None, 1), {}, TypeError, "only data, subset by position"),
        ((OTHER,), {"data": OTHER}, TypeError, "data twice"),
        ((OTHER,), {"events": "died"}, TypeError, "Unknown arguments"),
        ((OTHER,), {"fc": 2}, ValueError, "fitted with fc=None"),
        ((OTHER,), {"offset": "o"}, ValueError, "without an offset"),
        ((OTHER,), {"weights": np.zeros(149)}, ValueError, "none has any weight"),
        ((OTHER.iloc[:0],), {}, ValueError, "empty"),
        ((OTHER.time.to_numpy(),), {}, ValueError, "as a DataFrame"),
        ((OTHER.drop(columns="time"),), {}, ValueError, r"lack the columns \['time'\]"),
        ((OTHER.assign(sex="other"),), {}, ValueError, "does not match any of the model's levels"),
        ((OTHER.assign(age=np.inf),), {}, ValueError, "infinite"),
        ((OTHER.assign(died=2),), {}, ValueError, "event must be 1"),
    ],
)
def test_refusals(args, keywords, error, message):
    with pytest.raises(error, match=message):
        loglik(F("time ~ age + sex", OWN, event="died").fit(), *args, **keywords)


def test_a_response_that_new_rows_cannot_repeat():
    with pytest.warns(FitWarning, match=r"time.max\(\)\) is computed from the new rows"):
        loglik(F("I(time / time.max()) ~ age", OWN, event="died").fit(), OTHER)
    with pytest.raises(ValueError, match=r"takes OWN\.time from outside"):
        loglik(F("OWN.time ~ age", OWN, event="died").fit(), OTHER)


def test_a_formula_stored_without_its_reading_is_refused():
    model = F("time ~ age", OWN, event="died")
    state = model.__getstate__()
    del state["observations"]["reading"]
    model.__setstate__(state)
    with pytest.raises(ValueError, match=r"release before 1\.0\.0"):
        loglik(model.fit(), OTHER)
