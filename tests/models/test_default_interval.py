"""``fit(interval=...)`` chooses the limits of every call at once."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

from llfit import FitWarning, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose
from ..samples import caveats_allowed

H = datasets.heart_failure().iloc[::3]
FLOODS = datasets.scotland_flood()
NEW = {"age": [60]}
POINTS = {"p": 0.1, "period": 20, "t": 100, "tau": 100, "horizon": 30, "function": lambda dist: dist.sf(100)}
POINTS |= {"quantity": "median", "exog": NEW}
# Their ``method`` is no interval method, or they return no table of limits.
OTHERS = {"bootstrap", "t_test_pairwise", "summary", "get_prediction", "cure_fraction"}


def model(kind):
    if kind == "sample":
        return LogLogistic(H["time"], event=H["died"])
    return LogLogisticAFT.from_formula("time ~ age", H, event="died")


def calls_with_limits(res):
    """Each public method that takes an interval method, with the arguments that it needs."""
    for name, function in inspect.getmembers(type(res), inspect.isfunction):
        parameters = inspect.signature(function).parameters
        if "method" in parameters and not name.startswith("_") and name not in OTHERS:
            yield name, {key: POINTS[key] for key in parameters if key in POINTS}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sample", "regression"])
def test_the_fits_interval_is_the_default_of_every_call(kind):
    plain = model(kind).fit()
    chosen = pickle.loads(pickle.dumps(model(kind).fit(interval="rstar")))
    calls = dict(calls_with_limits(plain))
    assert {"conf_int", "parameter_table", "quantile", "rmst", "derive", "forecast"} <= set(calls)
    with caveats_allowed():
        for name, arguments in calls.items():
            expected = getattr(plain, name)(**arguments, method="rstar")
            assert expected.drop(columns=["se", "pvalue"], errors="ignore").notna().all(axis=None), name
            pd.testing.assert_frame_equal(getattr(chosen, name)(**arguments), expected, obj=name)


def test_the_summary_and_predictions_follow_it_and_a_calls_own_method_wins():
    plain, chosen = LogLogistic(FLOODS).fit(), LogLogistic(FLOODS).fit(interval="AUTO")
    assert (plain.interval, chosen.interval) == (None, "auto")
    assert str(chosen.summary()) == str(plain.summary(method="auto"))
    assert_allclose(chosen.get_prediction().conf_int(), plain.median(method="exact")[["lower", "upper"]])
    assert_allclose(chosen.conf_int(method="wald"), plain.conf_int())
    assert_allclose(chosen.median(method="log"), plain.median())


@pytest.mark.parametrize("rng", [None, 5, np.random.default_rng(5)])
def test_a_default_that_resamples_gives_the_same_limits_in_every_table(rng):
    res = LogLogistic(FLOODS).fit(interval="pb", rng=rng)
    limits = res.conf_int(n_resamples=99)
    assert_allclose(res.median(n_resamples=99)[["lower", "upper"]], limits[1:])
    assert not np.allclose(res.conf_int(n_resamples=99, rng=6), limits)
    if rng == 5:
        assert_allclose(LogLogistic(FLOODS).fit().conf_int(method="pb", n_resamples=99, rng=5), limits)


def test_without_the_data_the_usual_limits_stand_in_with_a_warning():
    res = LogLogistic(FLOODS).fit(interval="auto")
    wald = res.conf_int(method="wald")
    res.remove_data()
    with pytest.warns(FitWarning, match="interval='auto' needs the data.*'wald'"):
        assert_allclose(res.conf_int(), wald)


def test_an_interval_that_the_model_does_not_have_is_refused_when_fitting():
    with pytest.raises(ValueError, match="Unknown interval 'bca'"):
        LogLogistic(FLOODS).fit(interval="bca")
    with pytest.raises(ValueError, match="'exact' are not available"):
        model("regression").fit(interval="exact")
