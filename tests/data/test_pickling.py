"""A stored model holds what it uses and no more, and never predicts with the wrong function."""

import copy
import pickle
import sys

import numpy as np
import pandas as pd
import patsy
import pytest

from llfit._data.observations import Observations
from llfit._data.readers import read_formula
from llfit._stored import covariates_from_0_1

from ..asserts import assert_allclose
from .data import D, fit


def test_a_local_function_is_never_replaced():
    def scale(age):
        return age / 10

    res = fit("t ~ scale(age)")
    assert_allclose(copy.deepcopy(res).predict(D[:3]), res.predict()[:3])
    restored = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(res))))
    assert_allclose(restored.predict(), res.predict())
    with pytest.raises(ValueError, match="need 'scale'"):
        restored.predict(D)


def test_a_function_of_a_script_that_is_gone_or_has_changed(monkeypatch):
    def define(body):
        names = {"__name__": "__main__"}
        exec(f"def decades(age): return {body}", names)
        monkeypatch.setattr(sys.modules["__main__"], "decades", names["decades"], raising=False)
        return names["decades"]

    decades = define("age / 10")  # noqa: F841  (the formula reads it)
    res = fit("t ~ decades(age)")
    stored = pickle.dumps(res)
    monkeypatch.delattr(sys.modules["__main__"], "decades")
    restored = pickle.loads(stored)
    with pytest.raises(ValueError, match="need 'decades'"):
        restored.predict(D)
    define("age * 10")
    with pytest.raises(ValueError, match="different function"):
        restored.predict(D)
    define("age / 10")
    assert_allclose(restored.predict(D), res.predict())


def test_nothing_unused_is_stored():
    df = D.assign(secret="patient record")
    cuts = {"age": 55, "other": "patient record"}  # noqa: F841  (the formula reads it)
    for formula in ("t ~ bs(age, df=4)", "df.t ~ df.age", "t ~ I(age - df.age.mean())", "t ~ I(age - cuts['age'])"):
        assert b"patient record" not in pickle.dumps(fit(formula, df))


def test_the_state_is_plain_and_can_do_without_the_rows():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"t": rng.uniform(1, 9, 5000), "age": rng.uniform(40, 70, 5000)})
    data["g"] = pd.Categorical(rng.choice(list("abc"), 5000))
    observations = read_formula("t ~ cr(np.log(age), df=3) + g", data, globals(), shape="center(age)", offset=data.t)
    assert b"llfit" not in pickle.dumps(observations.state())
    assert b"patsy." not in pickle.dumps(observations.state())
    stored = pickle.dumps(observations.without_data().state())
    assert len(stored) < 4000
    rows = Observations.from_state(pickle.loads(stored)).for_new_rows(data[:4].assign(offset=0))
    assert_allclose(rows.matrix, observations.exog[:4])
    assert_allclose(rows.further["c"], observations.further["c"].matrix[:4])


def test_constants_are_those_of_the_fit():
    cuts = [55]
    res = fit("t ~ np.digitize(age, cuts)")
    cuts[0] = 0
    assert_allclose(res.predict(D), res.predict())


def test_a_first_release_formula_that_lost_its_function():
    stored = {"text": "t ~ scale(age)", "frame": D[["t", "age"]], "names": {}, "modules": {}, "covariates": ["age"]}
    names = ["Intercept", "scale(age)"]
    kept = np.ones(12, dtype=bool)
    intact = np.asarray(patsy.dmatrix("scale(age)", D))
    assert_allclose(covariates_from_0_1(stored, names, intact, kept).for_new_rows(D[:2])[0], intact[:2])
    lost = covariates_from_0_1(stored, names, np.column_stack([kept, D.age / 10]), kept)
    with pytest.raises(ValueError, match=r"scale\(age\).*Fit the model again"):
        lost.for_new_rows(D)
