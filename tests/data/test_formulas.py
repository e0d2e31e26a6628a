"""Formulas mean what they mean to patsy, and lose no row that they can use."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import patsy
import polars as pl
import pytest
from numpy import nan

from llfit import FitWarning
from llfit._data.readers import read_formula

from ..asserts import assert_allclose
from .data import D, F, fit, with_gaps

KNOTS = [50, 60]
WEIGHT_OF = pd.Series({"a": 1.0, "b": 4.0, "c": 2.0})


@pytest.mark.parametrize(
    "terms",
    [
        "1",
        "C(np.digitize(age, KNOTS)) + np.where(x, 'yes', 'no')",
        "C(x / 2) + C(np.asarray(age > 55))",
        "0 + g",
        "age * g",
        "g:C(x)",
        "0 + C(x):g + age:x",
        "(age + x + g)**2 - x",
        "g / age",
        "C(g, Treatment('b')) + C(x, Sum)",
        "C(g, Poly) + C(g, Helmert):age",
        "C(g, levels=['c', 'a', 'b'])",
        "C(g, [[1, 0], [0, 2], [3, 3]])",
        "bs(age, df=4):g + center(x)",
        "bs(age, knots=KNOTS, degree=1):bs(t, df=3)",
        "cr(age, df=3) + cc(t, df=3)",
        "te(cr(age, df=3), cr(t, df=3), constraints='center')",
        "standardize(np.log(center(age) + 50))",
        "I(age > 55) + I(g == 'a'):x",
        "pd.cut(age, [40, 50, 60, 70])",
        "Q('age') + abs(x - 1.) + I(.5 * t)",
        "g.map(WEIGHT_OF) + np.column_stack([age, x])",
        "I(age - D.age.mean())",
    ],
)
def test_the_design_is_that_of_patsy(terms):
    expected = patsy.dmatrix(terms, D)
    covariates = read_formula("t ~ " + terms, D, globals()).covariates
    assert covariates.names == expected.design_info.column_names
    assert covariates.term_slices == expected.design_info.term_name_slices
    assert_allclose(covariates.matrix, expected, rtol=1e-14)
    restored = type(covariates).from_state(covariates.without_data().state())
    for rows in ([5], [7, 2, 3]):
        assert_allclose(restored.for_new_rows(D.iloc[rows])[0], expected[rows], atol=1e-12)
    assert_allclose(restored.for_new_rows(D)[0], expected, atol=1e-12)
    for name, (levels, contrasts) in restored.categorical_terms.items():
        term = expected.design_info.terms[expected.design_info.term_names.index(name)]
        (subterm,) = expected.design_info.term_codings[term]
        assert levels == list(expected.design_info.factor_infos[term.factors[0]].categories)
        assert_allclose(contrasts, subterm.contrast_matrices[term.factors[0]].matrix)


def test_columns_that_only_share_a_word_are_not_read():
    """survreg(Surv(t, e) ~ relevel(factor(g), "b"), dist="loglogistic")"""
    gappy = [nan, 1, 2, 3] * 3
    unused = D.assign(**dict.fromkeys(["b", "mg", "dose", "df", "C", "np", "log", "Sum", "Treatment", "Q"], gappy))
    assert fit("t ~ C(g, Treatment('b'))", unused).params.iloc[1] == pytest.approx(-0.705, abs=5e-4)
    unused["dose (mg)"] = unused["\N{MICRO SIGN}g"] = D.age
    for terms in ("Q('dose (mg)')", "`dose (mg)`", "bs(age, df=3)", "\N{MICRO SIGN}g", "np.log(age)", "C(g, Sum)"):
        assert fit("t ~ " + terms, unused).nobs == 12


def impute(values):
    return values.fillna(50)


@pytest.mark.parametrize(
    "terms",
    [
        "age.fillna(50)",
        "impute(age)",
        "center(age.fillna(50))",
        "np.nan_to_num(age, nan=50)",
        "np.where(np.isnan(age), 50, age)",
        "np.where(t > 5, age, 50)",
        "I(age.fillna(50) > 55)",
        "I(age.isna() | (age > 55))",
        "I(age.isna() | (age.clip(50) > 55))",
    ],
)
def test_a_term_that_fills_its_gaps_keeps_the_rows(terms):
    data = with_gaps("age", [0, 1])
    covariates = read_formula("t ~ " + terms, data, globals()).covariates
    assert_allclose(covariates.matrix, patsy.dmatrix(terms, data, NA_action="raise"))
    assert_allclose(covariates.for_new_rows(data[:3])[0], covariates.matrix[:3])


@pytest.mark.parametrize(
    "terms",
    [
        "age",
        "C(age > 55)",
        "np.where(age > 55, 1, 0)",
        "age.between(50, 60)",
        "np.digitize(age, KNOTS)",
        "age.astype(int)",
        "center(age)",
        "I(scale(age) > 0)",
        "bs(age, df=3)",
        "I(g == 'a')",
        "g.str.contains('a')",
        "g.isin(['a'])",
        "g",
    ],
)
def test_a_gap_is_neither_hidden_nor_spread(terms):
    data = with_gaps("age", [0, 4]).assign(g=with_gaps("g", [0, 4]).g)
    observations = read_formula("t ~ " + terms, data, globals())
    assert observations.n_dropped == 2
    assert_allclose(observations.exog, patsy.dmatrix(terms, D.drop([0, 4])))
    new = observations.for_new_rows(data).matrix
    assert np.isnan(new[[0, 4]]).all()
    assert_allclose(new[observations.rows], observations.exog)


def test_a_term_without_a_value_drops_its_row():
    for terms in ("np.log(age - 46)", "center(np.log(age - 46))"):
        res = fit("t ~ " + terms)
        assert res.model.n_dropped == 2
        assert_allclose(res.params, fit("t ~ " + terms, D[D.age > 46]).params)
    rare = D.assign(g=D.g.mask(D.age == 41, "d"))
    assert "g[T.d]" not in fit("t ~ g + np.log(age - 42)", rare).params
    assert fit("t ~ I(age - np.median(age))", with_gaps("age", [0])).model.n_dropped == 1


def test_a_function_that_may_hide_a_gap_is_questioned():
    def old(age):
        return age > 55

    with pytest.warns(FitWarning, match=r"old\(age\) has a value in 1 rows"):
        fit("t ~ old(age)", with_gaps("age", [0]))


def test_series_are_matched_by_index():
    """survreg(Surv(t, e) ~ I((age - 55) / 10), dist="loglogistic")"""
    z = (D.age - 55) / 10
    holder = SimpleNamespace(z=z)  # noqa: F841  (the formula reads it)
    ordered = D.sort_values("t")
    for formula in ("t ~ z", "t ~ holder.z", "D.t ~ I(D['age'] / 10)", "t ~ I(z + 0 * x)"):
        assert fit(formula, ordered).params.iloc[1] == pytest.approx(-0.690, abs=5e-4)
    assert_allclose(fit("t ~ z", ordered[2:]).params, fit("t ~ w", D.assign(w=z).loc[ordered.index[2:]]).params)
    assert_allclose(fit("t ~ z").predict({"z": [0]}), fit("t ~ age").predict({"age": 55}))
    with pytest.raises(ValueError, match="index of z is not aligned"):
        fit("t ~ z", D.set_axis(range(5, 17)))
    with pytest.raises(ValueError, match="index of event is not aligned"):
        fit("t ~ age", pl.from_pandas(ordered), event=ordered.e)
    with pytest.warns(FitWarning, match="repeats labels"):
        fit("t ~ age", D.set_axis([0, 1, 2, 3, 4, 5] * 2), event=D.e)


@pytest.mark.parametrize("formula", ["D.t ~ D.age", "t ~ I(D['age'] + x)", "t ~ matrix", "t ~ matrix[:, 0]"])
def test_new_rows_cannot_supply_what_came_from_outside(formula):
    matrix = D[["age", "x"]].to_numpy()  # noqa: F841  (the formula reads it)
    res = fit(formula, with_gaps("e", [3]))
    assert len(res.predict()) == 11
    with pytest.raises(ValueError, match="from outside its data"):
        res.predict(D)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "Int8", "float16", "float32", "int8[pyarrow]", object])
def test_narrow_types_do_not_overflow(dtype):
    narrow = D.astype({"age": dtype})
    formula = "t ~ I(age**3) + I(50 - age)"
    res = fit(formula, narrow)
    assert_allclose(res.params, fit(formula).params, rtol=1e-12)
    assert_allclose(res.predict(narrow), res.predict(), rtol=1e-6)


def test_single_precision_compares_as_it_was_written():
    data = D.assign(dose=np.float32(0.1) * (D.x + 1).astype("float32"))
    res = fit("t ~ I(dose > 0.1)", data)
    assert_allclose(res.params, fit("t ~ x").params)
    assert_allclose(res.predict(data), res.predict())


@pytest.mark.parametrize("dtype", ["Float32", "float32[pyarrow]"])
def test_single_precision_with_a_gap_compares_as_it_was_written(dtype):
    data = with_gaps("x", [3])
    data["dose"] = (0.1 * (data.x + 1)).astype(dtype)
    res = fit("t ~ I(dose > 0.1)", data)
    assert_allclose(res.params, fit("t ~ x", data).params)
    assert_allclose(res.predict(data), fit("t ~ x", data).predict(data), equal_nan=True)


@pytest.mark.slow
def test_numbers_and_dates_in_disguise():
    with pytest.warns(FitWarning, match="Column age holds numbers stored as objects"):
        assert_allclose(fit("t ~ age", D.astype({"age": object})).params, fit("t ~ age").params)
    with pytest.warns(FitWarning, match="Column x holds numbers stored as text"):
        F("t ~ x", D.astype({"x": str}))
    with pytest.warns(FitWarning, match="Column day holds dates stored as text"):
        F("t ~ day", D.assign(day=["2020-01-05", "2021-03-01"] * 6))
    with pytest.raises(ValueError, match=r"Column x holds numbers stored as text \(beside 'lost'\)"):
        F("t ~ x", {"t": np.arange(1, 201), "x": ["lost", *map(str, range(199))]})
    dated = D.assign(day=pd.to_datetime((2000 + D.x).astype(str), format="%Y"))
    with pytest.raises(ValueError, match="day holds dates"):
        F("t ~ day", dated.assign(day=dated.day.dt.date))
    days = pl.from_pandas(dated).cast({"day": pl.Date})
    for data in (dated, days, days.to_arrow()):
        with pytest.raises(ValueError, match="day holds dates"):
            F("t ~ day", data)
        assert fit("t ~ day.dt.year", data).llf == fit("t ~ C(day)", data).llf == pytest.approx(fit("t ~ x").llf)


def test_time_spans_need_a_unit():
    data = D.assign(span=pd.to_timedelta(D.t, "D"))
    for formula in ("span ~ x", "t ~ span"):
        with pytest.raises(ValueError, match=r"Write I\(span.dt.total_seconds\(\) / 86400\)"):
            F(formula, data)
    assert_allclose(fit("I(span.dt.total_seconds() / 86400) ~ x", data).params, fit("t ~ x").params)


def test_the_dot_is_every_other_column():
    assert list(fit("t ~ . - g").params.index) == ["Intercept", "x", "age", "c"]
    assert_allclose(fit("t~.", D.rename(columns={"age": "age.y"}), event=D.e).params, fit("t ~ x + g + age").params)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Surv(t, e) ~ x", r"from_formula\('t ~ ...', data, event='e'\)"),
        ("Surv(x, t, e) ~ 1", "event='e', entry='x'"),
        ("t ~ age + strata(g)", r"shape='0 \+ C\(g\)'"),
        ("t ~ factor(g)", r"Write C\(g\)"),
        ("t ~ log(age)", r"np.log\(age\)"),
        ("t ~ I(age^2)", r"I\(x\*\*2\)"),
        ("t ~ ph.ecog", r"Q\('ph.ecog'\)"),
        ("t ~ agee", "'agee', which is not a column"),
        ("t ~ id", "'id', which is not a column"),
        ("t ~ Q('agee')", "'agee' is not a column"),
        ("t ~ age years", "cannot be read"),
        ("t ~ (age", "cannot be read"),
        ("t + x ~ age", "time alone"),
        ("g ~ age", "contains text"),
        ("t ~ 0", "no terms"),
        ("t ~ np.log(x)", "infinite"),
        ("t ~ KNOTS", "a value for each of the 12 rows"),
    ],
)
def test_errors_show_what_to_write(formula, message):
    with pytest.raises(ValueError, match=message):
        F(formula, D.assign(**{"ph.ecog": D.x}))
