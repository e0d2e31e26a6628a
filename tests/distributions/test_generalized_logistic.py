import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import stats

from llfit import expllogis, glo, llogis

from ..asserts import assert_allclose


@pytest.mark.parametrize("k", [-0.249, -0.126, -0.124, -1e-4, -1e-11, 1e-30, 1e-9, 0.01, 0.2])
def test_moments_match_mpmath(k):
    with mp.workdps(200):
        m1, m2, m3, m4 = (1 / mp.sincpi(j * mp.mpf(k)) for j in range(1, 5))
        variance = m2 - m1**2
        skew = -mp.sign(k) * (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
        kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2 - 3
        expected = [float(value) for value in ((1 - m1) / k, variance / mp.mpf(k) ** 2, skew, kurtosis)]
    assert_allclose(glo.stats(k, moments="mvsk"), expected, rtol=1e-11)


def test_is_the_logistic_at_zero_and_the_log_logistic_either_side():
    x = np.array([-40, -1.5, 0.2, 3, 80])
    assert_allclose(glo.stats(0, 1, 2, moments="mvsk"), stats.logistic.stats(1, 2, moments="mvsk"), rtol=1e-14)
    assert_allclose(glo.logpdf(x, 0, 1, 2), stats.logistic.logpdf(x, 1, 2), rtol=1e-14)
    assert_allclose(glo.cdf(x, -0.25, 1, 2), stats.fisk.cdf(x, 4, -7, 8), rtol=1e-13)
    assert_allclose(glo.sf(-x, 0.25, -1, 2), stats.fisk.cdf(x, 4, -7, 8), rtol=1e-13)
    assert_allclose(glo.entropy([-0.25, 0.25], 1, 2), stats.fisk.entropy(4, -7, 8))
    assert_equal(glo.support([-0.25, 0, 0.25], 1, 2), [[-7, -np.inf, -np.inf], [np.inf, np.inf, 9]])
    assert_equal(
        np.isnan(glo.stats([1, -0.5, 1 / 3, -0.25, 0.2], moments="mvsk")), np.arange(5) <= np.arange(4)[:, None]
    )


def test_the_ends_of_the_support_are_the_same_everywhere():
    rng = np.random.default_rng(3)
    k, loc, scale = rng.normal(size=500), rng.normal(size=500), rng.lognormal(size=500)
    ends = np.array(glo.support(k, loc, scale))
    assert_equal(glo.ppf([[0], [1]], k, loc, scale), ends)
    assert_equal(glo.cdf(ends, k, loc, scale), np.broadcast_to([[0], [1]], ends.shape))


def test_invalid_parameters_give_nan():
    for method in (glo.pdf, glo.cdf, glo.ppf, glo.hazard, glo.cf, glo.mgf):
        assert np.isnan(method(0.3, [np.nan, np.inf, -np.inf, 0.1], scale=[1, 1, 1, 0])).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "shapes"),
    [(glo, {"k": -0.1}), (glo, {"k": 0.0}), (glo, {"k": 0.15}), (llogis, {"c": 7}), (expllogis, {"d": 2, "c": 7})],
)
def test_make_distribution(dist, shapes):
    variable = stats.make_distribution(dist)(**shapes)
    frozen = dist(**shapes)
    x = np.array([-50, -1, 0.5, 2, 50])
    for new, old in (("pdf", "pdf"), ("logcdf", "logcdf"), ("ccdf", "sf")):
        assert_allclose(getattr(variable, new)(x), getattr(frozen, old)(x))
    assert_allclose(variable.icdf([0.01, 0.7]), frozen.ppf([0.01, 0.7]))
    found = variable.mean(), variable.variance(), variable.skewness(), variable.entropy()
    assert_allclose(found, [*frozen.stats("mvs"), frozen.entropy()], atol=1e-12)
