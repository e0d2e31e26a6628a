"""The few rows that stand for a regression's many in a plot, against the mean of all the rows' curves by scipy."""

import numpy as np
import pytest
from scipy import special, stats

from llfit._data.spec import Predictor, Spec, orthogonal_basis
from llfit._families.cure import CURE
from llfit._families.log_logistic import LOG_LOGISTIC
from llfit._postestimation.population import Mixture, Population

from ..asserts import assert_allclose

N = 5000
X, Z, NOISE = np.random.default_rng(0).normal(size=(3, N))
ARM = (NOISE > 0).astype(float)
LEVEL = np.zeros(N)


def thinned(log_scale, log_c, logit_cure, weights):
    """Each parameter's values are its offset, beside an intercept of zero."""
    ones = np.ones((N, 1))
    basis = orthogonal_basis(ones, ["const"])
    offsets = {"c": log_c, "cure": logit_cure, "scale": log_scale}
    predictors = {name: Predictor(ones, basis, offset) for name, offset in offsets.items() if offset.any()}
    params = np.array([[float("c" not in predictors), 0.6 * ("cure" not in predictors), 0.0, 0.0]])
    return Population.thinned(Spec(CURE, {"loc": 0.0}, predictors), weights, params), params[0]


@pytest.mark.parametrize(
    ("log_scale", "log_c", "logit_cure", "tolerance"),
    [
        pytest.param(X, LEVEL, LEVEL, 1 / 400, id="no finite median"),
        pytest.param(X, LEVEL + 6, LEVEL, 1 / 400, id="steps"),
        pytest.param(LEVEL + 1, LEVEL, 2 * X + 1, 1 / 400, id="cure alone"),
        pytest.param(LEVEL + 1, 2 * X, LEVEL - 9, 1 / 400, id="curves that cross at one point"),
        pytest.param(X, LEVEL, 3 * ARM - 1, 2 / 400, id="cure by arm"),
        pytest.param(X, Z, LEVEL - 1, 4 / 400, id="two continuous parameters"),
    ],
)
def test_few_rows_give_the_curve_of_all(log_scale, log_c, logit_cure, tolerance):
    weights = 1.0 + np.arange(N) % 3
    population, params = thinned(log_scale, log_c, logit_cure, weights)
    t = np.geomspace(0.01, 100, 60)
    cure = special.expit(logit_cure) if logit_cure.any() else 0.6
    survival = cure + (1 - cure) * stats.logistic.sf(np.exp(log_c) * (np.log(t)[:, None] - log_scale))
    assert len(population.shares) <= 200
    assert_allclose(population.at(params).sf(t), np.average(survival, 1, weights), rtol=0, atol=tolerance)


def test_rows_with_one_distribution_are_merged_though_their_medians_tie():
    population, _ = thinned(1 + 1e-15 * X, ARM, LEVEL, np.ones(N))
    assert_allclose(population.shares, [1 - ARM.mean(), ARM.mean()])


@pytest.mark.parametrize("upper_tail", [False, True])
def test_the_quantiles_of_a_mixture_keep_their_digits_in_both_tails(upper_tail):
    scales, shares = np.array([1.0, 30.0, 5000.0]), np.array([0.6, 0.3, 0.1])
    members = stats.fisk(4, scale=scales)
    mixture = Mixture(Spec(LOG_LOGISTIC, {"loc": 0.0}), [np.array([4.0]), np.zeros(1), scales], shares)
    p = np.array([1e-200, 1e-12, 0.3, 0.5, 0.7, 1 - 2.0**-40])
    x = np.exp(mixture.raw_quantile(p, upper_tail))[:, None]
    below, above = members.cdf(x) @ shares, members.cdf(scales**2 / x) @ shares  # scipy's own sf loses digits
    asked, other = (above, below) if upper_tail else (below, above)
    assert_allclose(asked, p, rtol=1e-11)
    assert_allclose(other, 1 - p, rtol=1e-11)


@pytest.mark.parametrize("seed", range(20))
def test_the_quantiles_of_steep_members_far_apart_are_found_from_an_unlike_first_row(seed):
    """Between such members the cdf is flat to rounding, and the first row's slope is no guide to the others'."""
    rng = np.random.default_rng(seed)
    c, scales = np.exp(rng.uniform(-1, 8, (6, 1, 1))), np.exp(rng.normal(0, 3, (6, 1, 4)))
    shares, p = rng.dirichlet(np.ones(4)), np.array([1e-30, 0.01, 0.3, 0.5, 0.9])
    mixture = Mixture(Spec(LOG_LOGISTIC, {"loc": 0.0}), [c, np.zeros(c.shape), scales], shares)
    logs = mixture.raw_quantile(p, upper_tail=False)
    reached = stats.logistic.cdf(c * (logs[..., None] - np.log(scales))) @ shares
    assert_allclose(reached, np.broadcast_to(p, reached.shape), rtol=1e-10)
