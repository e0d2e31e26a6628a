"""`evaluate` against R's survival, and against likelihoods written with scipy's distributions."""

import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
from scipy import special, stats

from llfit import ExpLogLogistic, FitWarning, GeneralizedLogistic, LogLogistic, LogLogisticAFT, datasets

from ..asserts import assert_allclose

H = datasets.heart_failure()
TRAIN, TEST = H.iloc[::2], H.iloc[1::2]
F = LogLogisticAFT.from_formula


def log_probabilities(dist, low, high, entry=0.0, rtrunc=np.inf):
    with np.errstate(divide="ignore"):
        seen = np.where(low == high, dist.logpdf(low), np.log(dist.sf(low) - dist.sf(high)))
    return seen - np.log(dist.sf(entry) - dist.sf(rtrunc))


def test_against_survreg():
    # fit <- survreg(Surv(time, died) ~ age + ejection_fraction, train, dist = "loglogistic")
    # survreg(formula(fit), test, dist = "loglogistic", init = coef(fit), scale = fit$scale, iter.max = 0)$loglik[2]
    # concordance(fit, newdata = test)
    found = F("time ~ age + ejection_fraction", TRAIN, event="died").fit().evaluate(TEST)
    assert list(found.index) == ["n", "loglik", "concordance"]
    assert_allclose(found, [149, -315.18310427, 0.67012326355], rtol=1e-7)


def test_the_fitted_codings_and_knots_are_kept():
    right = "bs(age, df=4, lower_bound=39, upper_bound=96) + center(ejection_fraction) + sex"
    res = F(f"time ~ {right}", TRAIN, event="died").fit()
    men = TEST[TEST["sex"] == "male"]
    (design,) = patsy.build_design_matrices([patsy.dmatrix(right, TRAIN).design_info], men)
    dist = stats.fisk(res.params["c"], scale=np.exp(design @ res.params[:-1].to_numpy()))
    expected = log_probabilities(dist, men["time"], np.where(men["died"], men["time"], np.inf)).sum()
    assert res.evaluate(men)["loglik"] == pytest.approx(expected)
    res.remove_data()
    assert pickle.loads(pickle.dumps(res)).evaluate(men)["loglik"] == pytest.approx(expected)


def rows(seed):
    """Every kind of censoring, truncation on both sides, and both kinds of weights."""
    rng = np.random.default_rng(seed)
    x, o = rng.normal(size=(2, 80)) * [[1], [0.1]]
    t = stats.fisk.rvs(3, scale=np.exp(2 + 0.3 * x + o), random_state=rng)
    kind = np.arange(80) % 4
    low, high = np.choose(kind, [t, t, t / 9, 0.8 * t]), np.choose(kind, [t, 30 * t, t, 1.3 * t])
    weights = {"w": rng.integers(0, 4, 80), "s": rng.uniform(1, 5, 80)}
    return pd.DataFrame({"x": x, "o": o, "low": low, "high": high, "start": t / 9, "end": 30 * t, **weights})


COLUMNS = {"upper": "high", "entry": "start", "rtrunc": "end", "weights": "w", "sampling_weights": "s", "offset": "o"}


@pytest.mark.parametrize("from_arrays", [False, True])
def test_any_censoring_truncation_and_weights(from_arrays):
    def arguments(frame):
        columns = {name: frame[column].to_numpy() for name, column in COLUMNS.items()}
        return (frame["low"].to_numpy(), np.column_stack([np.ones(80), frame["x"]])), columns

    train, test = rows(0), rows(1)
    if from_arrays:
        res = LogLogisticAFT(*arguments(train)[0], **arguments(train)[1]).fit()
        found, own = (res.evaluate(*arguments(frame)[0], **arguments(frame)[1]) for frame in (test, train))
    else:
        res = F("low ~ x", train, **COLUMNS).fit()
        found, own = res.evaluate(test), res.evaluate(train)
    intercept, slope, c = res.params
    dist = stats.fisk(c, scale=np.exp(intercept + slope * test["x"] + test["o"]))
    each = log_probabilities(dist, test["low"], test["high"], test["start"], test["end"])
    assert_allclose(found[["n", "loglik"]], [test["w"].sum(), each @ (test["w"] * test["s"])])
    assert_allclose(own, [res.nobs, res.llf, res.concordance])


def test_one_sample_of_each_family_by_any_estimator():
    train, test = stats.burr.rvs(4, 1.5, scale=10, size=(2, 60), random_state=0)
    for method in ("mle", "rm", "rmle"):
        res = LogLogistic(train).fit(method=method)
        expected = stats.fisk.logpdf(test, res.params[0], scale=res.params[1]).sum()
        assert_allclose(res.evaluate(test), [60, expected, 0.5])
    res = ExpLogLogistic(train).fit()
    assert res.evaluate(test)["loglik"] == pytest.approx(
        stats.burr.logpdf(test, *res.params[:2], 0, res.params[2]).sum()
    )
    res = GeneralizedLogistic(train, fk=0).fit()
    assert res.evaluate(-test)["loglik"] == pytest.approx(stats.logistic.logpdf(-test, *res.params).sum())


def test_a_cure_fraction_with_covariates():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=240), "t": stats.fisk.rvs(4, size=240, random_state=rng)})
    frame["e"] = rng.random(240) > special.expit(frame["x"] - 1)
    frame["t"] = frame["t"].where(frame["e"], 20)
    res, test = F("t ~ 1", frame[:160], event="e", cure="x").fit(), frame[160:]
    log_scale, c, level, slope = res.params
    cure, dist = special.expit(level + slope * test["x"]), stats.fisk(c, scale=np.exp(log_scale))
    each = np.where(test["e"], (1 - cure) * dist.pdf(test["t"]), cure + (1 - cure) * dist.sf(test["t"]))
    assert res.evaluate(test)["loglik"] == pytest.approx(np.log(each).sum())
    with pytest.warns(FitWarning, match="no pair"):
        survivors = res.evaluate(test[~test["e"]])
    assert survivors["loglik"] == pytest.approx(np.log(each[~test["e"]]).sum())


def test_episodes_change_nothing():
    def split(frame):
        first = frame.assign(start=0, time=frame["time"].clip(upper=60), died=frame["died"] * (frame["time"] <= 60))
        return pd.concat([first, frame[frame["time"] > 60].assign(start=60)]).reset_index(names="id")

    whole = F("time ~ age", TRAIN, event="died").fit().evaluate(TEST)
    parts = F("time ~ age", split(TRAIN), event="died", entry="start", subject="id").fit().evaluate(split(TEST))
    assert_allclose(parts[1:], whole[1:], rtol=1e-7)


def test_rows_outside_the_support_are_named():
    res = LogLogistic(stats.fisk.ppf((np.arange(30) + 0.5) / 30, 3, 10), floc=None).fit()
    with pytest.warns(FitWarning, match="1 of the new rows lie outside the fitted support, such as row 'b'"):
        assert res.evaluate(pd.Series([11, 5, 12], list("abc")))["loglik"] == -np.inf
