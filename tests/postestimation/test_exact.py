"""Exact limits, against the probabilities that independent quadrature gives them."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from llfit import ExpLogLogistic, LogLogistic, LogLogisticAFT, datasets
from llfit._postestimation import quantities
from llfit._postestimation.exact import exact, why_not_exact
from llfit._postestimation.quantities import Target, parameters
from llfit._postestimation.wald import Request

from ..asserts import assert_allclose
from ..samples import sample
from .conditional import Conditional

X = np.sort(sample(12, c=2, seed=3))
SAMPLES = {
    "two values": (X[[2, 8]], [], []),
    "three values": (X[[1, 4, 9]], [], []),
    "fluid": (datasets.insulating_fluid(), [], []),
    "Type II": (X[:5], [X[4]] * 15, []),
    "progressive": (X[[0, 3, 7]], [X[0]] * 100 + [X[3]], []),
    "both ends": (X[3:9], [X[8]] * 3, [X[3]] * 3),
}


def fitted(failures, survivors=(), early=(), **options):
    low = np.r_[failures, survivors, np.zeros(len(early))]
    high = np.r_[failures, np.full(len(survivors), np.inf), early]
    return LogLogistic(low, upper=high, **options).fit()._fit


def limits(fit, quantity=None, at=(), alpha=0.05, **options):
    """Rows of the lower limit, the upper limit and the median-unbiased estimate."""
    target = parameters(fit.spec) if quantity is None else Target(quantity, fit.spec, np.array(at, dtype=float))
    found = exact(fit, target, Request("exact", alpha, **options))
    return np.vstack([found.bounds, found.median_unbiased])


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_limits_have_their_conditional_probabilities(name):
    fit = fitted(*SAMPLES[name])
    oracle = Conditional(*SAMPLES[name])
    levels = [0.025, 0.975, 0.5]
    shapes, scales = limits(fit).T
    assert_allclose([oracle.c_below(c) for c in shapes], levels, rtol=3e-5)
    assert_allclose([oracle.quantile_below(scale, 0.5) for scale in scales], levels, rtol=3e-5)
    for p in (0.1, 1e-4):
        times = limits(fit, quantities.QUANTILE, [p])[:, 0]
        assert_allclose([oracle.quantile_below(time, p) for time in times], levels, rtol=3e-5)
    survival = limits(fit, quantities.SURVIVAL, [4.0])[:, 0]
    assert_allclose([oracle.quantile_below(4.0, 1 - s) for s in survival], levels, rtol=3e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fluid", "Type II", "progressive"])
def test_far_tails(name):
    fit = fitted(*SAMPLES[name])
    oracle = Conditional(*SAMPLES[name])
    options = {"alpha": 1e-7, "alternative": "greater"}
    shape, scale = limits(fit, **options)[0]
    assert_allclose([oracle.c_below(shape), oracle.quantile_below(scale, 0.5)], 1e-7, rtol=1e-3)


def test_quantities_agree_with_one_another():
    fit = fitted(*SAMPLES["Type II"])
    lower, upper, median = limits(fit, quantities.QUANTILE, [1e-9])[:, 0]
    cdf = limits(fit, quantities.CDF, [upper, lower, median])
    assert_allclose(np.diag(cdf), 1e-9, rtol=1e-5)
    assert_allclose(limits(fit, quantities.RETURN_LEVEL, [50]), limits(fit, quantities.QUANTILE, [0.98]))
    survival = limits(fit, quantities.SURVIVAL, [-1, 0, 3, 30])
    assert_allclose(limits(fit, quantities.CUMHAZARD, [-1, 0, 3, 30]), -np.log(survival[[1, 0, 2]]), rtol=1e-6)
    assert (survival[:, :2] == 1).all()


def test_units_powers_shifts_and_counts():
    failures, survivors, _ = SAMPLES["Type II"]
    expected = limits(fitted(failures, survivors), quantities.QUANTILE, [0.1, 0.9])
    for change, loc in ((lambda x: 1e-200 * x**3, 0), (lambda x: 1e250 * x**0.001, 0), (lambda x: x - 7, -7)):
        fit = fitted(change(failures), change(np.array(survivors)), floc=loc)
        assert_allclose(limits(fit, quantities.QUANTILE, [0.1, 0.9]), change(expected), rtol=1e-6)
    counted = fitted(failures, survivors[:1], weights=[1, 1, 1, 1, 1, 15])
    assert_allclose(limits(counted, quantities.QUANTILE, [0.1, 0.9]), expected, rtol=1e-7)


def test_a_large_sample_has_the_normal_limits():
    res = LogLogistic(sample(100_000)).fit()
    errors = (limits(res._fit)[:2].T - np.asarray(res.conf_int(method="log"))) / np.asarray(res.bse)[:, None]
    assert np.abs(errors).max() < 0.01


def test_one_value_with_c_fixed_is_its_own_pivot():
    fit = fitted([5.0], fc=2)
    scales = 5 * np.exp(special.logit([0.025, 0.975, 0.5]) / 2)
    assert_allclose(limits(fit)[:, 0], scales, rtol=1e-6)
    dist = stats.fisk(2, scale=scales[[1, 0, 2]])
    assert_allclose(limits(fit, quantities.HAZARD, [3.0])[:, 0], dist.pdf(3) / dist.sf(3), rtol=1e-6)


def test_scale_fixed():
    failures, survivors, _ = SAMPLES["Type II"]
    fit = fitted(failures, survivors, fscale=10)

    def mass(top):
        def density(c):
            return stats.fisk.pdf(failures, c, scale=10).prod() * stats.fisk.sf(failures[-1], c, scale=10) ** 15 / c

        return integrate.fixed_quad(np.vectorize(density), 0, top, n=80)[0]

    shapes = limits(fit)[:, 0]
    assert_allclose(np.array([mass(c) for c in shapes]) / mass(30), [0.025, 0.975, 0.5], rtol=1e-5)
    assert_allclose(limits(fit, quantities.QUANTILE, [0.9])[:, 0], 10 * 9 ** (1 / shapes[[1, 0, 2]]))


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (lambda: LogLogistic(np.minimum(X, 11), event=X < 11), "not Type II.*'rstar'"),
        (lambda: LogLogistic(np.minimum(X, X[6]), event=X[6] >= X, censoring="type1"), "not Type II"),
        (lambda: LogLogistic(X, entry=X / 2), "truncated"),
        (lambda: LogLogistic(X, weights=np.full(12, 1.5)), "whole counts"),
        (lambda: LogLogisticAFT(X, np.c_[np.ones(12), np.arange(12) % 2]), "regression"),
        (lambda: ExpLogLogistic(X, fd=2), "location-scale.*'profile'"),
    ],
)
def test_refusals(model, reason):
    fit = model().fit()._fit
    assert why_not_exact(fit, parameters(fit.spec))
    with pytest.raises(ValueError, match=reason):
        limits(fit)


def test_the_hazard_is_left_to_other_methods():
    with pytest.raises(ValueError, match=r"hazard is not a function of one quantile.*'rstar'"):
        LogLogistic(X).fit().hazard(3, method="exact")
