"""The fit with Cauchy errors, against scipy's Cauchy distribution."""

import numpy as np
import pytest
from scipy import optimize, stats

from llfit._data.batch import Batch
from llfit._data.spec import Predictor, Spec, orthogonal_basis
from llfit._families.cauchy import LOG_CAUCHY
from llfit._families.log_logistic import LOG_LOGISTIC
from llfit._mle.likelihood import derivatives, loglikelihood
from llfit._mle.maximum import cauchy_maximum

from ..asserts import assert_allclose


def censored_sample(seed, n=40):
    """Bounds of every kind of censoring, counts and a covariate. Three values are outliers."""
    rng = np.random.default_rng(seed)
    covariate = rng.normal(size=n)
    x = np.exp(0.5 * covariate + rng.logistic(size=n) / 4)
    x[:3] *= 1e4
    kind = rng.choice(4, n, p=[0.55, 0.15, 0.15, 0.15])
    low = np.choose(kind, [x, 0.8 * x, np.full(n, -np.inf), 0.9 * x])
    high = np.choose(kind, [x, np.full(n, np.inf), 1.2 * x, 1.3 * x])
    return low, high, rng.integers(1, 4, n).astype(float), covariate


def scipy_loglikelihood(low, high, weights, c, log_scale):
    logs = stats.cauchy(log_scale, 1 / c)
    with np.errstate(divide="ignore"):
        z_low, z_high = np.log(np.maximum(low, 0)), np.log(high)
        terms = np.log(logs.cdf(z_high) - logs.cdf(z_low))
    observed = low == high
    terms[observed] = logs.logpdf(z_high)[observed] - z_high[observed]
    return weights @ terms


def test_the_likelihood_and_its_derivatives():
    low, high, weights, _ = censored_sample(0)
    batch = Batch(low[None], Spec(LOG_CAUCHY, {"loc": 0.0}), high[None], weights[None])

    def expected(point):
        return scipy_loglikelihood(low, high, weights, np.exp(point[0]), point[1])

    def gradient_at(point):
        return derivatives(batch, np.array([[np.exp(point[0]), 0.0, np.exp(point[1])]])).gradient[0]

    point = np.log([2.0, 1.5])
    value, gradient, hessian = derivatives(batch, np.array([[2.0, 0.0, 1.5]]))
    steps = 1e-5 * np.eye(2)
    assert_allclose(value[0], expected(point), rtol=1e-12)
    assert_allclose(gradient[0], [(expected(point + h) - expected(point - h)) / 2e-5 for h in steps], rtol=1e-6)
    assert_allclose(hessian[0], [(gradient_at(point + h) - gradient_at(point - h)) / 2e-5 for h in steps], rtol=1e-6)


def test_each_row_of_a_batch_is_scipys_fit():
    x = stats.fisk.rvs(10, size=(5, 25), random_state=1)
    x[:, :3] = [50, 1e-30, 1e100]
    params, status = cauchy_maximum(Batch(x, Spec(LOG_LOGISTIC, {"loc": 0.0})))
    assert not status.any()
    for row, (c, _, scale) in zip(x, params, strict=True):
        assert_allclose([np.log(scale), 1 / c], stats.cauchy.fit(np.log(row)), atol=2e-4)


@pytest.mark.parametrize("seed", range(2))
def test_a_censored_regression_reaches_the_maximum(seed):
    low, high, weights, covariate = censored_sample(seed)
    exog = np.column_stack([np.ones(len(low)), covariate])
    basis = orthogonal_basis(exog, ["const", "x"])
    predictors = {"scale": Predictor(basis.rows(exog), basis)}
    batch = Batch(low[None], Spec(LOG_LOGISTIC, {"loc": 0.0}, predictors), high[None], weights[None])
    with np.errstate(all="ignore"):
        params, status = cauchy_maximum(batch)
    reference = optimize.minimize(
        lambda p: -scipy_loglikelihood(low, high, weights, np.exp(p[2]), exog @ p[:2]), [0.0, 0.5, 1.5]
    )
    assert status[0] == 0
    assert_allclose(batch.spec.reported(params)[0], [*reference.x[:2], np.exp(reference.x[2])], atol=1e-4)
    cauchy = batch.with_spec(Spec(LOG_CAUCHY, {"loc": 0.0}, predictors))
    assert_allclose(loglikelihood(cauchy, params), -reference.fun, rtol=1e-9)


def test_there_is_no_fit_if_most_values_are_tied():
    with np.errstate(all="ignore"):
        _, status = cauchy_maximum(Batch(np.array([[2.0, 2, 2, 2, 1, 3, 5]]), Spec(LOG_LOGISTIC, {"loc": 0.0})))
    assert status[0] != 0
