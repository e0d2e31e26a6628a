"""Limits for one new observation."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose
from ..samples import caveats_allowed, sample
from .conditional import Conditional

LIMITS = ["lower", "upper"]
X = np.sort(sample(30, c=2, seed=2))
FRAME = pd.DataFrame({"t": np.minimum(X, 20), "died": X < 20, "x": np.cos(np.arange(30)), "arm": np.arange(30) % 2})


def limits(model, *args, **options):
    return model.fit().prediction_interval(*args, **options)[LIMITS].to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("failures", "survivors"), [(X[[3, 20]], []), (datasets.insulating_fluid(), []), (X[:4], [X[3]] * 26)]
)
def test_exact_limits_have_their_probabilities(failures, survivors):
    time = np.r_[failures, survivors]
    res = LogLogistic(time, event=np.arange(len(time)) < len(failures)).fit(method="mps")
    table = res.prediction_interval(n_resamples=2)
    oracle = Conditional(failures, survivors)
    assert_allclose([oracle.new_value_below(limit) for limit in table[LIMITS].iloc[0]], [0.025, 0.975], rtol=1e-5)
    assert (table.attrs["interval"], table.attrs["built_on"]) == ("exact", "mle")
    assert_allclose(table["estimate"], res.dist.median())


def test_one_value_with_c_fixed():
    """The log ratio of two values is the difference of two logistic variables."""
    z = 2 * np.log(limits(LogLogistic([5.0], fc=2), 1e-6)[0] / 5)
    assert_allclose(np.exp(z[0]) * (np.expm1(z[0]) - z[0]) / np.expm1(z[0]) ** 2, 5e-7, rtol=1e-5)
    assert_allclose(z[1], -z[0])


@pytest.mark.slow
def test_the_99_percent_bound_is_exceeded_once_in_100():
    bounds = [limits(LogLogistic(x), 0.01, alternative="less")[0] for x in sample((250, 10), c=2)]
    lower, upper = np.transpose(bounds)
    assert (lower == 0).all()
    assert abs(stats.fisk.sf(upper, 2, scale=10).mean() - 0.01) < 0.002


@pytest.mark.slow
def test_calibration_reproduces_the_quantiles_of_the_pivot():
    """In a complete regression (new value - fitted median) c^ is a pivot, simulated here with scipy's fits."""
    x = X[::3]
    errors = np.random.default_rng(0).logistic(size=(1500, 10))
    centre, spread = np.transpose([stats.logistic.fit(row) for row in errors])
    res = LogLogisticAFT(x, np.ones((10, 1))).fit()
    table = res.prediction_interval([[1.0]], 0.1)
    z = np.log(table[LIMITS].to_numpy()[0] / table["estimate"].iloc[0]) * np.asarray(res.params)[-1]
    assert_allclose(special.expit(centre + spread * z[:, None]).mean(axis=1), [0.05, 0.95], atol=0.005)
    assert table.attrs["interval"] == "calibrated"


@pytest.mark.parametrize(
    "model",
    [
        lambda x: LogLogistic(np.minimum(x, x[15] * 1.01), event=x <= x[15]),
        lambda x: LogLogistic(x, entry=x / 3),
        lambda x: LogLogistic(x, weights=np.full(30, 0.7)),
        lambda x: LogLogistic(x, floc=None),
        ExpLogLogistic,
        GeneralizedLogistic,
    ],
)
def test_calibrated_limits_are_wider_repeatable_and_free_of_units(model):
    with caveats_allowed():
        found = limits(model(X), 0.01, n_resamples=200)[0]
        assert_allclose(limits(model(1e-50 * X), 0.01, n_resamples=200)[0], 1e-50 * found, rtol=1e-4)
        assert (limits(model(X), 0.01, n_resamples=200, rng=1)[0] != found).all()
        fitted = model(X).fit().dist.ppf([0.005, 0.995])
    assert -np.inf < found[0] < fitted[0]
    assert fitted[1] < found[1] < np.inf


def test_new_rows():
    res = LogLogisticAFT.from_formula("t ~ x", FRAME, event="died", shape="arm").fit()
    new = pd.DataFrame({"x": [0, np.nan, 5], "arm": [0, 1, 0]}, index=list("abc"))
    table = res.prediction_interval(new, n_resamples=200)
    assert table.loc["b"].isna().all()
    assert_allclose(table.loc[["c"]], res.prediction_interval(new.loc[["c"]], n_resamples=200))
    widths = table["upper"] / table["lower"]
    assert widths["c"] > 2 * widths["a"]
    assert_allclose(res.get_prediction(new, n_resamples=200).conf_int(obs=True), table[LIMITS], equal_nan=True)
    assert len(res.prediction_interval(n_resamples=200)) == 30


def test_bad_requests():
    res = LogLogistic(FRAME["t"], event=FRAME["died"]).fit()
    with pytest.warns(FitWarning, match="Raise n_resamples"):
        res.prediction_interval(1e-4, n_resamples=100)
    with pytest.raises(ValueError, match="alpha"):
        res.prediction_interval(95)
    with pytest.raises(ValueError, match="Raise alpha"):
        limits(LogLogistic(X), 1e-300)


def test_fractional_counts_come_close_to_the_exact_limits():
    with pytest.warns(FitWarning, match="approximate"):
        halves = limits(LogLogistic(np.tile(X[::2], 2), weights=np.full(30, 0.5)))
    assert_allclose(np.log(halves), np.log(limits(LogLogistic(X[::2]))), atol=0.06)
