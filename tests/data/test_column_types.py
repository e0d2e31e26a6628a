"""Columns as files, databases and other libraries leave them, through every entry point."""

import io
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from astropy import units
from astropy.table import MaskedColumn, QTable
from astropy.utils.masked import Masked
from pandas.testing import assert_frame_equal, assert_series_equal

from llfit import FitWarning, LogLogistic, LogLogisticAFT, fit_groups, fit_xarray, llogis

from ..asserts import assert_allclose
from .data import D, F, fit

T = D.t.to_numpy(dtype=float)
GAP = np.arange(12) == 3


def from_parquet(frame, **options):
    return pd.read_parquet(io.BytesIO(frame.to_parquet()), **options)


def from_excel(frame):
    file = io.BytesIO()
    frame.to_excel(file, index=False)
    return pd.read_excel(file)


def arrow_backed(frame):
    return pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype)


READERS = {
    "csv": lambda frame: pd.read_csv(io.StringIO(frame.to_csv(index=False))),
    "arrow csv": lambda frame: pd.read_csv(io.StringIO(frame.to_csv(index=False)), dtype_backend="pyarrow"),
    "excel": from_excel,
    "nullable parquet": lambda frame: from_parquet(frame, dtype_backend="numpy_nullable"),
    "arrow parquet": lambda frame: from_parquet(frame, dtype_backend="pyarrow"),
    "polars": lambda frame: pl.read_csv(frame.to_csv(index=False).encode()),
    "duckdb": duckdb.from_df,
}
any_reader = pytest.mark.parametrize("read", READERS.values(), ids=READERS)


@pytest.mark.slow
@pytest.mark.parametrize("levels", [["c", "a", "b"], [30, 10, 20]])
def test_arrow_categoricals_are_categoricals(levels):
    data = D.assign(g=pd.Categorical.from_codes([0, 1, 2] * 3 + [-1] * 3, levels, ordered=True))
    stored = [arrow_backed(data), pa.table(data), pa.record_batch(data), dict(arrow_backed(data))]
    if isinstance(levels[0], str):
        stored.append(from_parquet(data, dtype_backend="pyarrow"))
    for formula in ("t ~ g", "t ~ C(g, Poly)", f"t ~ I(g > {levels[0]!r})"):
        expected = fit(formula, data)
        for table in stored:
            assert_series_equal(fit(formula, table).params, expected.params)
            assert_allclose(expected.predict(table), expected.predict(data), equal_nan=True)
    for table in stored:
        assert_frame_equal(fit_groups(table, "t", "g"), fit_groups(data, "t", "g"))
        assert F("t ~ 1", table)._data.grouping("g").labels == [*map(str, levels), "missing"]
    level = arrow_backed(data).g  # noqa: F841  (the formula reads it)
    assert_allclose(fit("t ~ level").params, fit("t ~ g", data).params)


def test_a_null_in_an_arrow_dictionary_is_missing():
    column = pa.chunked_array([pa.array(T, mask=GAP).dictionary_encode()])
    assert llogis.fit(column, floc=0, nan_policy="omit") == llogis.fit(T[~GAP], floc=0)


@pytest.mark.parametrize("kind", ["objects", "arrow", "arrow-backed", "polars", "int128", "uint64", "hugeint"])
def test_long_keys_stay_apart(kind):
    keys = [2**63 + code for code in (0, 1, 2)] * 4
    decimals = D.assign(key=[Decimal(key) for key in keys])
    table = {
        "objects": lambda: decimals,
        "arrow": lambda: pa.table(decimals),
        "arrow-backed": lambda: arrow_backed(decimals),
        "polars": lambda: pl.from_pandas(D).with_columns(key=pl.Series(list(decimals.key))),
        "int128": lambda: pl.from_pandas(D).with_columns(key=pl.Series(keys, dtype=pl.Int128)),
        "uint64": lambda: D.assign(key=np.array(keys, dtype=np.uint64)),
        "hugeint": lambda: duckdb.from_df(D.assign(k=list(map(str, keys)))).project("*, k::hugeint as key"),
    }[kind]()
    groups = fit_groups(table, "t", "key")
    assert list(groups.index) == keys[:3]
    assert_allclose(groups["c"], fit_groups(D, "t", "g")["c"])
    res = fit("t ~ C(key)", table)
    assert_allclose(res.params, fit("t ~ g").params)
    assert_allclose(res.predict(table), res.predict())
    assert_allclose(res.predict({"key": keys[1]}), res.predict()[1])
    errors = [F("t ~ x", table).fit(cov_type="cluster", cov_kwds={"groups": name}).bse for name in ("key", "g")]
    assert_allclose(*errors)


def test_128_bit_integers():
    table = pl.from_pandas(D).cast(dict.fromkeys(["t", "e", "x", "age"], pl.Int128))
    expected = fit("t ~ age + C(x)")
    assert_series_equal(fit("t ~ age + C(x)", table, event=table["e"]).params, expected.params)
    assert_allclose(expected.predict(table), expected.predict())
    assert_frame_equal(fit_groups(table, "t", "x", event="e"), fit_groups(D, "t", "x", event="e"))
    assert llogis.fit(table["t"], event=table["e"], floc=0) == llogis.fit(D.t, event=D.e, floc=0)
    assert llogis.fit(table[["t"]], floc=0) == llogis.fit(D.t, floc=0)
    assert_allclose(LogLogistic(table["t"]).fit().params, LogLogistic(T).fit().params)
    assert_frame_equal(expected.sf(table["t"][:2], D[:1]), expected.sf(T[:2], D[:1]))


def test_repeated_names_matter_only_if_they_are_used():
    table = pa.table(D).append_column("g", pa.array(D.g))
    assert_series_equal(fit("t ~ age", table).params, fit("t ~ age").params)
    assert_allclose(fit("t ~ age").predict(table), fit("t ~ age").predict())
    assert_frame_equal(fit_groups(table, "t", "x"), fit_groups(D, "t", "x"))
    with pytest.raises(ValueError, match="2 columns named 'g'"):
        F("t ~ g", table)
    joined = duckdb.from_df(D).project("*, g")
    assert_series_equal(fit("t ~ age", joined).params, fit("t ~ age").params)


@pytest.mark.parametrize("masked", [Masked, MaskedColumn])
def test_astropy_masks_are_honoured(masked):
    times = masked(T, mask=GAP)
    c, _, scale = llogis.fit(T[~GAP], floc=0)
    assert_allclose(llogis.fit(times, floc=0), (c, 0, scale))
    assert_allclose(llogis.fit([times, times], floc=0, axis=1)[0], c)
    assert_allclose(llogis.fit(T, floc=0, weights=masked(np.ones(12), mask=GAP), nan_policy="omit")[0], c)
    assert_allclose(LogLogistic(times).fit().params, (c, scale))
    assert_allclose(fit_groups({"t": times, "g": 1}, "t", "g", nan_policy="omit")["c"], c)
    columns = {"t": T, "e": D.e.to_numpy(), "age": masked(D.age.to_numpy(), mask=GAP), "g": masked(list(D.g), mask=GAP)}
    for formula in ("t ~ age", "t ~ g"):
        for table in (columns, QTable(columns)):
            res = fit(formula, table)
            assert_allclose(res.params, fit(formula, D[~GAP]).params)
            assert list(np.isnan(res.predict(table))) == list(GAP)
    with pytest.raises(ValueError, match="each finite"):
        LogLogistic(T).fit().sf(times)


@pytest.mark.parametrize(
    "call",
    [
        lambda days: llogis.fit(T * days),
        lambda days: llogis.fit(Masked(T * days, mask=GAP)),
        lambda days: llogis.fit(list(T * days)),
        lambda days: LogLogistic(T * days),
        lambda days: LogLogistic(T, entry=1 * days),
        lambda days: LogLogistic(T).fit().sf(1 * days),
        lambda days: LogLogistic(T).fit().rmst([1, 2] * days),
        lambda days: LogLogistic(T).fit().sf(9, given=1 * days),
        lambda days: LogLogisticAFT(T, {"const": 1, "age": D.age.to_numpy() * days}),
        lambda days: F("t ~ 1", {"t": T * days}),
        lambda days: F("t ~ 1", QTable({"t": T * days})),
        lambda days: F("t ~ 1", D, entry=np.ones(12) * days),
        lambda days: fit("t ~ age").predict({"age": 50 * days}),
        lambda days: fit("t ~ age").sf(1 * days, D),
        lambda days: fit_groups({"t": T * days, "g": list(D.g)}, "t", "g"),
        lambda days: fit_xarray(xr.DataArray(T, dims="i"), "i", floc=0, upper=(T + 1) * days),
    ],
)
def test_astropy_units_draw_a_warning(call):
    with pytest.warns(FitWarning, match="has the unit 'd', which is ignored"):
        call(units.day)
    call(units.dimensionless_unscaled)


@any_reader
@pytest.mark.parametrize("flag", [1, True])
def test_events_of_one_and_blank_are_questioned(read, flag):
    table = read(D.assign(e=[flag if event else None for event in D.e]))
    with pytest.warns(FitWarning, match="4 blanks probably mean censored"):
        assert F("t ~ x", table, event="e").n_dropped == 4
    with pytest.warns(FitWarning, match="4 blanks probably mean censored"):
        assert fit_groups(table, "t", "x", event="e", nan_policy="omit")["n_missing"].sum() == 4


def test_blank_events_in_arrays():
    blank = D.e.where(D.e == 1)
    grid = xr.DataArray([T, T], dims=("cell", "i"))
    calls = [
        (lambda **options: llogis.fit(T, floc=0, event=blank, **options), {"nan_policy": "omit"}),
        (lambda **options: llogis.fit(grid.values, floc=0, event=blank, axis=1, **options), {"nan_policy": "omit"}),
        (lambda **options: fit_xarray(grid, "i", floc=0, event=blank.values, **options), {"nan_policy": "propagate"}),
        (lambda **options: LogLogistic(T, event=blank, **options), {"missing": "drop"}),
    ]
    for call, lenient in calls:
        with pytest.raises(ValueError, match="probably mean censored"):
            call()
        with pytest.warns(FitWarning, match="probably mean censored"):
            call(**lenient)
    assert llogis.fit(T, floc=0, event=blank.fillna(0)) == llogis.fit(T, floc=0, event=D.e)


def test_blank_events_are_ordinary_beside_zeros_or_blank_values():
    assert F("t ~ x", D.assign(e=D.e.mask(GAP)), event="e").n_dropped == 1
    padded = D.assign(t=D.t.mask(GAP), e=np.where(GAP, np.nan, 1))
    assert F("t ~ x", padded, event="e").n_dropped == LogLogistic(padded.t, event=padded.e, missing="drop").n_dropped
    assert llogis.fit(padded.t, event=padded.e, floc=0, nan_policy="omit") == llogis.fit(T[~GAP], floc=0)


@pytest.mark.parametrize("twin", ["Café", "café ", "\N{NO-BREAK SPACE}café", "cafe\N{COMBINING ACUTE ACCENT}"])
def test_levels_that_differ_only_in_spelling_are_questioned(twin):
    data = D.assign(g=["café", twin, "tea"] * 4)
    calls = [
        lambda table: F("t ~ g", table),
        lambda table: F("t ~ C(g)", table),
        lambda table: F("t ~ 1", table.astype({"g": "category"}), shape="g"),
        lambda table: F("t ~ g", pl.from_pandas(table)),
        lambda table: fit_groups(arrow_backed(table), "t", ["g"]),
        lambda table: fit_groups(table, "t", ["g", "x"], errors=False),
        lambda table: F("t ~ 1", table).fit(cov_type="cluster", cov_kwds={"groups": "g"}),
        lambda table: F("t ~ 1", table)._data.grouping("g"),
    ]
    merged = data.assign(g=data.g.str.normalize("NFKC").str.strip().str.casefold())
    for call in calls:
        with pytest.warns(FitWarning, match=r"Column .*g.* differ only in case") as caught:
            call(data)
        assert repr(twin) in str(caught[0].message)
        call(merged)
    F(f"t ~ C(g, levels={['café', twin, 'tea']!r})", data)


@pytest.mark.parametrize(
    ("what", "texts"),
    [
        ("dates", ["02-Jan-2020", "15-Mar-2021"]),
        ("dates", ["02JAN2020", "15MAR2021:10:30:00"]),
        ("dates", ["January 2, 2020", "Monday, 15 March 2021"]),
        ("dates", ["2020.01.02", "2021-Mar-15"]),
        ("dates", ["Jan 2020", "2nd Feb 20"]),
        ("numbers", ["1 110", "2 250"]),
        ("numbers", ["1\N{NARROW NO-BREAK SPACE}110,5", "2'250"]),
        ("numbers", ["\N{MINUS SIGN}3", "12 €"]),
    ],
)
def test_text_that_looks_like_dates_or_numbers_is_questioned(what, texts):
    data = D.assign(u=texts * 6)
    with pytest.warns(FitWarning, match=f"Column u holds {what} stored as text, such as") as caught:
        F("t ~ u", data)
    assert all(repr(text) in str(caught[0].message) for text in texts)
    F("t ~ C(u)", data)


@pytest.mark.parametrize(
    "texts", [["10-19", "20-29"], ["Jan", "May"], ["2019-20", "2020-21"], ["1a", "2b"], ["T1", "T2"]]
)
def test_ordinary_labels_are_not_questioned(texts):
    assert len(F("t ~ u", D.assign(u=texts * 6)).exog_names) == 3


def test_intervals_of_a_database():
    query = duckdb.from_df(D).project("*, to_days((x + 1)::int) as wait")
    with pytest.warns(FitWarning, match=r"Column wait holds time intervals.*days=1.*epoch\(column\) / 86400"):
        F("t ~ wait", query)
    with pytest.warns(FitWarning, match="Column wait holds time intervals"):
        F("t ~ wait", query.to_arrow_table().to_pandas(types_mapper=pd.ArrowDtype))
    with pytest.raises(ValueError, match=r"wait.*an interval.*epoch"):
        fit_groups(query, "wait", "g")
    assert_allclose(fit("t ~ days", query.project("*, epoch(wait) / 86400 as days")).llf, fit("t ~ x").llf)


@pytest.mark.parametrize("convert", [pd.Series, list, np.asarray, pl.Series, lambda flags: flags.astype(float)[::-1]])
def test_a_subset_of_zeros_and_ones(convert):
    with pytest.warns(FitWarning, match=r"subset.* holds the numbers 0 and 1"):
        assert_allclose(fit("t ~ age", subset=convert(D.x)).params, fit("t ~ age", subset=D.x == 1).params)
    assert F("t ~ 1", D, subset=[0, 1]).nobs == 2


@pytest.mark.parametrize(("n_rows", "n_labels"), [(30_000, 30_000), (30_000, 10_000), (200, 195)])
def test_identifiers_are_refused_by_name(n_rows, n_labels):
    data = pd.DataFrame({"t": np.arange(1, n_rows + 1), "patient": [f"P{i % n_labels}" for i in range(n_rows)]})
    for table in (data, data.astype({"patient": "category"})):
        with pytest.raises(ValueError, match=r"Column patient .* looks like an identifier.*'~ \. - patient'"):
            F("t ~ .", table)
    assert F("t ~ . - patient", data).exog_names == ["Intercept", "c"]


@pytest.mark.parametrize("masked", [Masked, np.ma.MaskedArray])
def test_a_masked_matrix_in_a_formula(masked):
    matrix = masked(D[["age", "x"]].to_numpy(), mask=np.c_[GAP, GAP])  # noqa: F841  (the formula reads it)
    assert_allclose(fit("t ~ matrix").params, fit("t ~ age + x", D[~GAP]).params)


def test_flags_with_gaps_are_sorted_as_keys():
    table = fit_groups(pl.DataFrame({"t": T, "flag": [True, None, False] * 4}), "t", "flag")
    assert list(table.index[:2]) == [False, True]
    assert_allclose(table["c"], fit_groups(D, "t", "g")["c"][["c", "a", "b"]])
