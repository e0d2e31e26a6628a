"""The generalized logistic's maximum."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import stats

from llfit import FitWarning, expllogis, glo, llogis
from llfit import _status as causes
from llfit._estimation.likelihood import mle, mps
from llfit._families.generalized_logistic import GENERALIZED_LOGISTIC
from llfit._mle.maximum import mirrored

from ..asserts import assert_allclose
from ..samples import P30, caveats_allowed, sample
from .likelihoods import KINDS, batch_of, fit, gain_of_simplex, observed_as

MIRROR = np.array([-1, -1, 1])
SUBSETS = [fixed for size in range(3) for fixed in combinations(("k", "loc", "scale"), size)]


def draw(k, size, seed=0):
    u = np.random.default_rng(seed).logistic(size=size)
    return 10 + 3 * (-np.expm1(-k * u) / k if k else u)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fixed", SUBSETS, ids="-".join)
def test_it_is_a_maximum_and_negation_mirrors_it(kind, fixed):
    for k in (-0.25, 0.0, 0.3):
        truth = {"k": k, "loc": 10.2, "scale": 2.9}
        held = {name: truth[name] for name in fixed}
        batch = batch_of(GENERALIZED_LOGISTIC, fixed=held, **observed_as(kind, draw(k, 90)))
        params, status = fit(batch)
        assert status[0] == 0
        assert gain_of_simplex(batch, params[0]) < 1e-9
        assert_allclose(fit(mirrored(batch, np.array([True]))).params * MIRROR, params, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_negation_mirrors_the_spacings_estimate_with_ties_at_both_ends(kind):
    x = np.round(draw(-0.3, 40), 1)
    batch = batch_of(GENERALIZED_LOGISTIC, **observed_as(kind, np.append(x, [x.min(), x.max()])))
    params, status = fit(batch, mps)
    assert status[0] == 0
    assert_allclose(fit(mirrored(batch, np.array([True])), mps).params * MIRROR, params, rtol=1e-7)


@pytest.mark.parametrize("method", ["mle", "mps"])
def test_right_skew_is_the_log_logistic(method):
    x = sample(50)
    c, loc, scale = llogis.fit(x, method=method)
    assert_allclose(glo.fit(x, method=method), (-1 / c, loc + scale, scale / c), rtol=1e-8)


@pytest.mark.parametrize("k", [0.1, 0.5, 1.5])
def test_the_log_logistic_of_a_left_skewed_sample_is_scipys_logistic(k):
    x = draw(k, (3, 200))
    with pytest.warns(FitWarning, match="logistic"):
        c, loc, scale = llogis.fit(x, axis=1)
    assert_allclose(np.transpose([loc + scale, scale / c]), [stats.logistic.fit(row) for row in x], rtol=2e-3)


def test_a_right_skewed_maximum_is_found_from_a_sample_that_leans_left():
    x = np.append(np.minimum(sample(200, c=4), 22), -1.0)
    assert 2 * x.mean() > x.min() + x.max()
    start = llogis.fit(x)
    assert start[0] < 100
    assert_allclose(start, stats.fisk.fit(x, start[0] * 1.1, loc=start[1] - 1, scale=start[2]), rtol=1e-3)


def test_it_is_smooth_through_the_logistic():
    u = stats.logistic.ppf(P30)
    assert_allclose(glo.fit(u), (0, *stats.logistic.fit(u)), atol=1e-8)
    rate = glo.fit(np.expm1(1e-4 * u) / 1e-4)[0] / 1e-4
    for k in (-1e-3, -1e-5, -1e-7, 1e-9, 1e-6, 2e-4):
        assert glo.fit(np.expm1(k * u) / k)[0] == pytest.approx(rate * k, rel=1e-5, abs=1e-10)
        assert_allclose(glo.fit(u, fk=k)[1:], stats.logistic.fit(u), atol=2 * abs(k) + 1e-8)


@pytest.mark.parametrize("sign", [1, -1])
def test_no_interior_maximum_at_either_end(sign):
    x = sign * sample(60, c=0.5)
    with pytest.warns(FitWarning, match=r"no interior maximum.*mps"):
        k, loc, scale = glo.fit(x)
    assert_allclose((k, loc, scale), glo.fit(x, method="mps"), rtol=1e-9)
    assert sign * k < -1
    assert sign * (loc + scale / k) < (sign * x).min()


@pytest.mark.slow
@pytest.mark.parametrize("estimator", [mle, mps])
@pytest.mark.parametrize("fixed", [{}, {"k": np.linspace(-0.4, 0.4, 13)}, {"scale": np.linspace(2, 4, 13)}])
def test_each_series_gets_the_answer_it_would_get_alone(estimator, fixed):
    x = np.array([draw(k, 25, seed) for seed, k in enumerate(np.linspace(-1.5, 1.5, 13))])
    upper = x.copy()
    upper[::3, :4] = np.inf
    batch = batch_of(GENERALIZED_LOGISTIC, x, upper, fixed)
    params, status = fit(batch, estimator)
    alone = [fit(batch.take([row]), estimator) for row in range(len(x))]
    assert not (status & causes.FAILED).any()
    assert_equal(status, [found.status[0] for found in alone])
    assert_allclose(params, [found.params[0] for found in alone], rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("fixed", [{}, {"fk": -2}, {"fscale": 1e22}, {"fk": -2, "fscale": 1e22}], ids=str)
def test_rounding_leaves_every_value_inside_the_support(fixed):
    x = np.array([3.819017778786238e40, 1.7180819158907522e20, 8.245820502275705e22])
    with caveats_allowed():
        assert np.isfinite(glo.logpdf(x, *glo.fit(x, **fixed))).all()


@pytest.mark.parametrize("dist", [glo, llogis, expllogis], ids=lambda dist: dist.name)
def test_two_distinct_values_give_one_of_many_fits_and_say_so(dist):
    """The spacings are F(0) three times, F(5) - F(0) and 1 - F(5), whatever the shape."""
    with pytest.warns(FitWarning, match="equally likely"):
        params = dist.fit([0, 0, 0, 5])
    assert_allclose(dist.cdf([0, 5], *params), [0.6, 0.8])
