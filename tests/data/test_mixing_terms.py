"""Terms whose value in one row depends on the others, and other formulas that would mean something else than meant."""

import pickle

import numpy as np
import pandas as pd
import patsy
import pytest

from llfit import FitWarning, LogLogisticAFT, datasets
from llfit._data.readers import read_formula

from ..asserts import assert_allclose

H = datasets.heart_failure().assign(id=np.arange(299) % 30, gappy=lambda df: df.sodium.mask(df.index % 50 == 7))
NEW = H.iloc[[3, 7, 150, 200, 290]]


def fit(terms, data=H, **keywords):
    return LogLogisticAFT.from_formula(f"time ~ {terms}", data, event="died", eval_env=1, **keywords).fit()


def cen(x):
    return x - x.mean()


def winsorized(x):
    return np.minimum(x, np.quantile(x, 0.995))


def decades(x):
    return np.squeeze(np.asarray(x, dtype=np.float32)[:, None] / 10)


MIXING = [
    "cen(age)",
    "winsorized(creatinine)",
    "I(age / age.max())",
    "I(age > age.median())",
    "pd.cut(age, 3, labels=False)",
    "pd.qcut(age, 2, labels=False)",
    "C(pd.cut(age, 2, labels=['young', 'old']))",
    "sex.astype('category').cat.codes",
    "age.groupby(sex).transform('mean')",
    "sex.map(sex.value_counts())",
    "I(age - np.nanpercentile(age, 30))",
    "bs(age - age.min(), df=4)",
    "standardize(age.rank())",
    "gappy.fillna(gappy.mean())",
    "age.cumsum()",
]
ROW_BY_ROW = [
    "center(age)",
    "standardize(np.log(age))",
    "bs(age, df=4)",
    "cr(age, df=4, constraints='center')",
    "pd.cut(age, [0, 60, 100])",
    "C(sex, Sum)",
    "I(age - H.age.mean())",
    "np.max([age, sodium / 2], 0)",  # though it has the name of a summary
    "decades(age)",
    "gappy.fillna(135)",
    "I(age + 1e12)",
]


@pytest.mark.parametrize("term", MIXING)
def test_a_mixing_term_is_found_by_what_it_does(term):
    res = fit(term)
    with pytest.warns(FitWarning, match="from the new rows alone"):
        res.predict(NEW)
    variable = res._data.observations.covariates.wanted()[0]
    with pytest.raises(ValueError, match=f"at cannot set '{variable}', since the term") as caught:
        res.standardize("sf", 100, at={variable: H[variable].iloc[:2].to_numpy()})
    assert patsy.EvalFactor(term).name() in str(caught.value)


@pytest.mark.parametrize("term", ROW_BY_ROW)
def test_other_terms_predict_as_fitted_without_a_warning(term):
    res = fit(term)
    assert_allclose(res.predict(NEW), res.predict().loc[NEW.index], rtol=1e-9)


def test_the_remedy_keeps_the_effect():
    at = {"age": [50, 80]}
    expected = fit("age").standardize("sf", 100, at=at)
    assert_allclose(expected["estimate"], [0.855, 0.561], atol=5e-4)
    assert_allclose(fit("center(age)").standardize("sf", 100, at=at), expected, rtol=1e-7)


@pytest.mark.parametrize("parameter", ["shape", "cure"])
def test_further_formulas_are_tried_too(parameter):
    model = LogLogisticAFT.from_formula("time ~ sex", H, event="died", **{parameter: "cen(age)"})
    with pytest.warns(FitWarning, match=r"cen\(age\) is computed"):
        model._data.at_rows(NEW)


def test_other_variables_can_be_set_beside_a_mixing_term():
    at = {"sex": ["female", "male"]}
    expected = fit("age + sex").standardize("sf", 100, at=at)
    assert_allclose(fit("cen(age) + sex").standardize("sf", 100, at=at), expected, rtol=1e-7)


def test_a_term_that_saw_rows_which_were_then_dropped_is_not_the_same_in_the_fitted_rows():
    res = fit("cen(age) + np.sqrt(age - 50.5) + sex")
    with pytest.warns(FitWarning, match="from the new rows alone"):
        res.standardize("sf", 100, at={"sex": ["male"]})


def test_a_narrow_float_is_compared_in_standardize_as_in_the_fit():
    data = H.assign(dose=H.creatinine.astype(np.float32), high=H.creatinine > 1.1)
    at = {"age": [50]}
    expected = fit("age + high", data).standardize("sf", 100, at=at)
    assert_allclose(fit("age + I(dose > 1.1)", data).standardize("sf", 100, at=at), expected, rtol=1e-9)


@pytest.mark.parametrize("remove_data", [False, True])
def test_a_stored_model_still_knows(remove_data):
    res = fit("cen(age) + np.log(creatinine)")
    if remove_data:
        res.remove_data()
    with pytest.warns(FitWarning, match=r"cen\(age\) is computed") as caught:
        pickle.loads(pickle.dumps(res)).predict(NEW)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "term",
    [
        "(1 | id)",
        "(1 || id)",
        "(1 + smoking | id)",
        "(0 + age | id)",
        "(1 | smoking)",
        "(1 | sex)",
        "(smoking | id % 7)",
        "(smoking | C(sex))",
        "frailty(id)",
    ],
)
def test_random_effects_are_refused(term):
    with pytest.raises(ValueError, match=r"belongs to R's formulas.*cov_type='cluster'"):
        fit(f"age + {term}")


def test_an_or_of_flags_is_still_an_or():
    expected = fit("either", H.assign(either=H.smoking | H.diabetes)).params
    for term in ("(smoking | diabetes)", "(smoking | (diabetes > 0))", "I(smoking | diabetes)"):
        assert_allclose(fit(term).params, expected)


def names_of(terms, data, **keywords):
    return read_formula(f"time ~ {terms}", data, {}, **keywords).covariates.names


def test_a_reference_by_position_counts_the_levels_that_patsy_counts():
    letters = np.array(list("acd"))[np.arange(299) % 3]
    unused = H.assign(o=pd.Categorical(letters, list("abcd")))
    only_in_a_dropped_row = H.assign(o=["b", *letters[1:]], age=H.age.mask(H.index == 0))
    for data in (unused, only_in_a_dropped_row):
        for term in ("C(o, Treatment(2))", "C(o, Sum(2))", "C(o, Treatment(-2))"):
            theirs = patsy.dmatrix(f"{term} + age", data).design_info.column_names
            assert names_of(f"{term} + age", data) == [name for name in theirs if not name.endswith(".b]")]
        with pytest.raises(ValueError, match="is 'b', which no fitted row has"):
            names_of("C(o, Treatment(1)) + age", data)


def test_a_reference_that_is_an_unused_level_is_not_taken_for_a_position():
    data = H.assign(o=pd.Categorical(np.array([1, 3, 4])[np.arange(299) % 3], [1, 2, 3, 4]))
    with pytest.raises(ValueError, match="is 2, which no fitted row has"):
        names_of("C(o, Treatment(2))", data)


@pytest.mark.parametrize(
    ("term", "advice", "mended"),
    [
        ("cr(age, df=4)", "constraints='center'", "cr(age, df=4, constraints='center')"),
        ("cc(age, df=4)", "constraints='center'", "cc(age, df=4, constraints='center')"),
        ("bs(age, df=4, include_intercept=True)", "Remove include_intercept", "bs(age, df=4)"),
    ],
)
def test_the_remedy_for_a_spline_that_holds_a_constant_works(term, advice, mended):
    with pytest.raises(ValueError, match=advice):
        fit(term)
    assert len(fit(mended).params) == 6


def test_the_remedies_for_rows_beyond_the_knots_work():
    with pytest.raises(ValueError, match=r"beyond the spline's outer knots.*lower_bound="):
        fit("bs(age, df=4)").predict({"age": [30]})
    for term in ("bs(age, df=4, lower_bound=30, upper_bound=100)", "cr(age, df=4, constraints='center')"):
        assert np.isfinite(fit(term).predict({"age": [30, 100]})).all()


def test_the_log_of_a_control_dose_is_named():
    with pytest.raises(ValueError, match=r"infinite, in 'np.log\(smoking\)'.*control dose"):
        fit("age + np.log(smoking)")


@pytest.mark.parametrize("unwanted", [["Intercept"], ["C(id % 3)[T.1]"], ["age"], ["C(id % 3)", "age:sex[T.male]"]])
def test_columns_are_dropped_from_patsys_design(unwanted):
    formula = "time ~ C(id % 3) + age + age:sex"
    _, full = patsy.dmatrices(formula, H, return_type="dataframe")
    kept = [name for name in full if name not in unwanted and name.split("[")[0] not in unwanted]
    covariates = read_formula(formula, H, {}, drop_cols=unwanted).covariates
    assert covariates.names == kept
    assert_allclose(covariates.matrix, full[kept])
    assert_allclose(covariates.for_new_rows(NEW)[0], full.loc[NEW.index, kept])
    assert_allclose(covariates.variables["age"], H.age)
    terms = {term: kept[columns] for term, columns in covariates.term_slices.items()}
    every = {term: full.columns[columns] for term, columns in full.design_info.term_name_slices.items()}
    assert terms == {term: own for term, names in every.items() if (own := [n for n in names if n in kept])}
    for term, (_, contrast) in covariates.categorical_terms.items():
        assert_allclose(contrast[H.id % 3], full[terms[term]])


def test_dropping_an_unknown_column_or_all_is_refused():
    with pytest.raises(ValueError, match=r"drop_cols names \['agee'\]"):
        names_of("age", H, drop_cols="agee")
    with pytest.raises(ValueError, match="no column"):
        names_of("age", H, drop_cols=["Intercept", "age"])


@pytest.mark.parametrize("return_type", ["matrix", "dataframe"])
def test_patsys_matrices_keep_their_names(return_type):
    model = LogLogisticAFT(*patsy.dmatrices("time ~ age + sex", H, return_type=return_type))
    assert (model.endog_names, model.exog_names) == ("time", ["Intercept", "sex[T.male]", "age", "c"])


def test_a_remembered_coding_serves_only_the_same_levels():
    kinds = [[0, 1], [0.0, 1.0], [False, True], ["0", "1"], pd.Categorical([0, 1], [1, 0]), pd.to_datetime([0, 10**9])]
    for levels in kinds * 2:
        data = H.assign(o=pd.Series(levels).take(H.smoking).array)
        for term in ("C(o)", "C(o) + C(o):age"):
            covariates = read_formula(f"time ~ {term}", data, {}).covariates
            theirs = patsy.dmatrix(term, data)
            assert covariates.names == theirs.design_info.column_names
            assert_allclose(covariates.matrix, theirs)


def test_a_term_that_depends_only_on_the_order_of_the_rows_is_found():
    with pytest.warns(FitWarning, match="from the new rows alone"):
        fit("age.cummax()", H.sort_values("age")).predict(NEW)


def test_a_function_that_a_pickle_lost_is_not_taken_for_mixing():
    def local(x):
        return x / 10

    res = pickle.loads(pickle.dumps(fit("local(age)")))
    with pytest.raises(ValueError, match="'local', which the formula uses and which was not restored"):
        res.standardize("sf", 100, at={"age": [50]})


def test_a_model_stored_without_data_in_format_3_keeps_its_flags():
    model = fit("I(age - age.mean())").model
    model.remove_data()
    state = model.__getstate__()
    covariates = state["observations"]["covariates"]
    del covariates["removed_mixing"]
    covariates["formula"]["factors"][0]["mixes_rows"] = True
    model.__setstate__(state)
    with pytest.warns(FitWarning, match="from the new rows alone"):
        model._data.at_rows(NEW)
