"""The likelihood of every family against scipy's densities, and its derivatives against differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from llfit._data.batch import Batch
from llfit._data.spec import Predictor, Spec, orthogonal_basis
from llfit._families.exponentiated import EXPONENTIATED
from llfit._families.generalized_logistic import GENERALIZED_LOGISTIC
from llfit._families.log_logistic import LOG_LOGISTIC
from llfit._mle.likelihood import contributions, derivatives, loglikelihood

from ..asserts import assert_allclose
from ..samples import sample

INF = np.inf
MIXED = {
    "x": [4, 9, 15, 6, 20, -INF, -INF, 3, 8, 11, -50],
    "upper": [4, 9, 15, INF, 30, 5, 12, 7, 8.001, 400, INF],
    "weights": [1, 2, 0, 3, 1.5, 2, 1, 1, 2, 1, 1],
    "entry": [-INF, 2, 5, 1, 9, -INF, -INF, 2, -INF, 3, -INF],
    "rtrunc": [9, INF, 20, INF, 30, 14, INF, 500, 9, INF, INF],
}


def mixed(spec):
    return Batch(spec=spec, **{name: np.array([column], dtype=float) for name, column in MIXED.items()})


def peer_loglik(cdf, pdf):
    low, high, weights, entry, rtrunc = (np.array(column, dtype=float) for column in MIXED.values())
    with np.errstate(all="ignore"):
        return weights * np.log(np.where(low == high, pdf(low), cdf(high) - cdf(low)) / (cdf(rtrunc) - cdf(entry)))


def glo_loglik(k, loc, scale):
    if k == 0:
        return peer_loglik(stats.logistic(loc, scale).cdf, stats.logistic(loc, scale).pdf)
    sign = -np.sign(k)
    fisk = stats.fisk(1 / abs(k), sign * loc - scale / abs(k), scale / abs(k))
    return peer_loglik(fisk.cdf if k < 0 else lambda x: fisk.sf(-x), lambda x: fisk.pdf(sign * x))


def check(batch, params, expected):
    params = np.array([params], dtype=float)
    shares = contributions(batch, params)
    assert_allclose(batch.weights[0] * shares.value[0], expected, rtol=1e-9, atol=1e-12)

    def at(step):
        return loglikelihood(batch, batch.spec.moved(params, step[None]))[0]

    value, gradient, hessian = derivatives(batch, params)
    origin = np.zeros(gradient.shape[1])
    assert_allclose(value, expected.sum())
    assert_allclose(gradient[0], approx_fprime(origin, at, centered=True), rtol=1e-6, atol=1e-7)
    assert_allclose(gradient, batch.weights @ shares.scores[0])
    assert_allclose(hessian[0], approx_hess(origin, at, 1e-4), rtol=1e-4, atol=1e-5)


def test_positive_families():
    for family, peer, params in (
        (LOG_LOGISTIC, stats.fisk, (2.5, -1, 9)),
        (EXPONENTIATED, stats.burr, (2, 0.6, 0.5, 9)),
    ):
        check(mixed(Spec(family, {})), params, peer_loglik(peer(*params).cdf, peer(*params).pdf))


@pytest.mark.parametrize("k", [-0.4, -0.011, 0, 0.003, 0.15])
def test_generalized_logistic(k):
    check(mixed(Spec(GENERALIZED_LOGISTIC, {})), (k, 8, 3), glo_loglik(k, 8, 3))


def test_covariates_on_scale_and_shape():
    exog = np.column_stack([np.ones(11), np.linspace(-1, 2, 11)])
    basis = orthogonal_basis(exog, ["const", "x"])
    offset = np.cos(np.arange(11)) / 5
    predictors = {"c": Predictor(basis.rows(exog), basis), "scale": Predictor(basis.rows(exog), basis, offset)}
    spec = Spec(LOG_LOGISTIC, {"loc": 0.0}, predictors)
    reported = np.array([[2, 0.2, 0.7, -0.3]])
    peer = stats.fisk(np.exp(exog @ reported[0, 2:]), 0, np.exp(exog @ reported[0, :2] + offset))
    assert_allclose(spec.reported(spec.from_reported(reported)), reported)
    check(mixed(spec), spec.from_reported(reported)[0], peer_loglik(peer.cdf, peer.pdf))


def test_blocks_add_up_and_impossible_values_count():
    x = sample((3, 20_000))
    batch = Batch(x, Spec(LOG_LOGISTIC, {}))
    params = np.array([[3, 0, 10], [2, -1, 9], [3, 5, 10.0]])
    assert_allclose(loglikelihood(batch, params), stats.fisk.logpdf(x, *params.T[:, :, None]).sum(axis=1))
    assert np.isfinite(loglikelihood(replace(batch, weights=(x > 5) * 1.0), params)).all()
