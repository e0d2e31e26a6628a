"""Transforms, moments, information and inequality, against their definitions in mpmath."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_equal

from llfit import expllogis, glo, llogis

from ..asserts import assert_allclose


def label(value):
    return f"{value.dist.name}{value.args}" if hasattr(value, "dist") else None


def exact_quantile(frozen, v):
    """The quantile whose probability has log odds v."""
    *shapes, loc, scale = map(mp.mpf, frozen.args)
    if frozen.dist.name == "glo":
        (k,) = shapes
        return loc + scale * (-mp.expm1(-k * v) / k if k else v)
    c, d = (*shapes, 1)[:2]
    return loc + scale * mp.expm1(mp.log1p(mp.exp(-v)) / d) ** (-1 / c)


def exact_mean(frozen, func, cuts=(-900, -200, -40, -10, -3, 0, 3, 10, 40, 200, 900)):
    """E[func(X, cdf(X))]."""

    def integrand(v):
        return func(exact_quantile(frozen, v), 1 / (1 + mp.exp(-v))) / (2 + 2 * mp.cosh(v))

    with mp.workdps(17):
        return mp.quad(integrand, cuts, method="gauss-legendre")


def test_cf_in_closed_form():
    t = np.array([1e-9, 0.3, 2, 50, 1e6])
    # c = 1 is a Lomax distribution.
    lomax = [complex(mp.exp(-1j * value) * mp.expint(2, -1j * value)) for value in t]
    assert_allclose(llogis.cf(t / 1e5, 1, scale=1e5), lomax, atol=1e-13, rtol=0)
    assert_allclose(glo.cf(-t[:4], 0, 3, 0.5), np.exp(-3j * t[:4]) / np.sinc(0.5j * t[:4]), atol=1e-13, rtol=0)
    # c * d = 1 and a large c give the uniform distribution.
    assert_allclose(expllogis.cf(t[1:4], 1e15, 1e-15), np.expm1(1j * t[1:4]) / (1j * t[1:4]), atol=1e-13, rtol=0)
    assert_equal(llogis.cf([0, np.inf, np.nan, 1], [2, 2, 2, -1]), [1, 0, np.nan, np.nan])


@pytest.mark.slow
@pytest.mark.parametrize(("c", "d"), [(0.1, 1), (0.7, 30), (1.5, 0.05), (3, 1), (8, 2.5)])
@pytest.mark.parametrize("t", [0.02, 5])
def test_cf_and_mgf_match_the_integral_of_the_density(c, d, t):
    def transform(rate, turn):
        def integrand(y):
            x = mp.exp(y + turn)
            odds = mp.exp(-c * (y + turn))
            return mp.exp(rate * x) * c * d * odds * mp.exp(-(d + 1) * (mp.log1p(1 / odds) - c * (y + turn)))

        cuts = sorted([-40 / (c * min(d, 1)), -30, -10, -4, -1.5, -0.5, 0.5, 1.5, 4, 7, 11])
        size = max(abs(integrand(y)) for y in cuts)  # mpmath's tolerance is absolute
        return complex(size * mp.quad(lambda y: integrand(y) / size, cuts, method="gauss-legendre"))

    expected = transform(1j * t, 1j * min(1, 1 / c))
    assert_allclose(expllogis(c, d, 1, 2).cf(t / 2), np.exp(0.5j * t) * expected, atol=1e-13, rtol=0)
    assert_allclose(expllogis(c, d, 1, 2).mgf(-t / 2), np.exp(-t / 2) * transform(-t, 0).real, rtol=1e-11)
    if d == 1:
        assert_allclose(llogis.cf(-t, c), np.conj(expected), atol=1e-13, rtol=0)
        assert_allclose(glo.cf(-t, 1 / c, -1, 1 / c), expected, atol=1e-13, rtol=0)


@pytest.mark.slow
def test_mgf_far_out_and_where_it_diverges():
    assert_allclose(llogis.mgf(-1e60, 3), 6e-180, rtol=1e-11)
    for k, t in ((1e-3, 1.5), (0.3, 40), (-1e-9, -0.5), (2, 0.1)):
        cuts = [-100, -30, -10, -3, 0, 3, 6, 10, 15, 30, 100, 300, 500, 900]
        value = glo.mgf(t, k)
        ratio = exact_mean(glo(k, 0, 1), lambda x, _, t=t, value=value: mp.exp(t * x) / value, cuts)
        assert_allclose(float(ratio), 1, rtol=1e-11)
    assert_equal(llogis.mgf([1e-300, 0, -np.inf, np.nan], 50), [np.inf, 1, 0, np.nan])
    assert_equal(glo.mgf([-1e-9, 1e-9, 1, -1, 2], [0.1, -0.1, 0, 0, 1e-15]), np.inf)
    assert_allclose(glo.mgf(0.25, 0, 4, 2), np.e * np.pi / 2)
    with pytest.raises(ValueError, match="too extreme"):
        llogis.cf(1, 1e-9)


@pytest.mark.parametrize(
    ("frozen", "r", "s"),
    [
        (llogis(3, 0, 2), 1.5, 0),
        (llogis(3, 0, 2), -2.5, 0),
        (llogis(3, 0, 2), -4, 2),
        (llogis(3, 1, 2), 2.8, 0),
        (llogis(3, 1e-3, 2), -7.5, 0),
        (llogis(0.4, 5, 1e9), 0.3, 1),
        (llogis(3, -4, 2), 2, 0.5),
        (expllogis(2, 0.3, 0, 1e-6), 0.5, -0.5),
        (expllogis(5, 40, 1, 2), 1, 3),
        (glo(-0.2, 20, 2), 0.5, 0),
        (glo(0.3, -20, 2), -1, 0),
        (glo(1.5, 1, 2), 1, 1),
        (glo(0, 1, 2), 1, 2),
        (glo(1e-7, 0, 2), 6, 0),
        (glo(-0.1, 1, 2), 5, 0),
    ],
    ids=label,
)
def test_moments_of_any_order_with_any_weight(frozen, r, s):
    expected = float(exact_mean(frozen, lambda x, cdf: x**r * cdf**s))
    assert_allclose(frozen.pwm(r, s), expected, rtol=1e-10)
    if s == 0:
        assert_allclose(frozen.moment(r), expected, rtol=1e-10)


def test_moments_that_diverge_or_are_not_real():
    assert_equal(np.isnan(llogis.moment([-3.5, -3, -2.9, 2.9, 3.0, 3.5], 3)), [1, 1, 0, 0, 1, 1])
    assert_equal(np.isnan(llogis.moment([0.5, -1, 2, 3.5], 3, loc=[-1, -1, -1, 1])), [1, 1, 0, 1])
    assert_equal(np.isnan(glo.pwm(1, [0, 0.4, 0.6], 1.5)), [1, 1, 0])
    assert np.isnan([glo.moment(0.5, 0), glo.moment(5, 0.2), llogis.moment(0.5, -1), llogis.moment(np.nan, 2)]).all()
    assert llogis.moment(2.0, 3, loc=1) == llogis.moment(2, 3, loc=1)
    with pytest.raises(ValueError, match="above -1"):
        llogis.pwm(1, -1, 3)


def exact_logpdf(name, x, params):
    *shapes, loc, scale = params
    y = (x - loc) / scale
    if name == "glo":
        (k,) = shapes
        t = -mp.log1p(-k * y) / k if k else y
        return (k - 1) * t - 2 * mp.log1p(mp.exp(-t)) - mp.log(scale)
    c, d = (*shapes, 1)[:2]
    return mp.log(c * d / scale) - (c + 1) * mp.log(y) - (d + 1) * mp.log1p(y**-c)


@pytest.mark.slow
@pytest.mark.parametrize(
    "frozen",
    [llogis(3.5, 1, 2), expllogis(9, 0.5, 1, 2), expllogis(0.7, 20, 1, 2)]
    + [glo(k, 1, 2) for k in (-0.3, 0, 1e-6, 0.19, 0.21)],
    ids=label,
)
def test_information_is_the_variance_of_the_scores(frozen):
    name = frozen.dist.name
    with mp.workdps(70):
        params = np.array([mp.mpf(value) for value in frozen.args])
        steps = np.eye(len(params)) * mp.mpf(10) ** -40
        expected = 0
        for v in map(mp.mpf, 0.375 * np.arange(-190, 170)):
            x = exact_quantile(frozen, v)
            level = exact_logpdf(name, x, params)
            scores = np.array([float((exact_logpdf(name, x, params + step) - level) * 1e40) for step in steps])
            expected += np.outer(scores, scores) * float(0.375 / (2 + 2 * mp.cosh(v)))
    assert_allclose(frozen.fisher_information(), expected, rtol=1e-11, atol=1e-13)


def test_information_as_printed_and_where_it_is_not_regular():
    matrices = llogis.fisher_information([0.5, 2, -1], scale=3)
    for c, matrix in zip((0.5, 2), matrices, strict=False):
        reath = [[(1 + (np.pi**2 - 6) / 9) / c**2, 0], [0, c**2 / 27]]
        assert_allclose(matrix[::2, ::2], reath)
        assert matrix[1, 1] == np.inf
    assert np.isnan(matrices[0, 1, ::2]).all()
    assert np.isnan(matrices[2]).all()
    assert_equal(np.diag(glo.fisher_information(0.5)), np.inf)


@pytest.mark.slow
@pytest.mark.parametrize(
    "frozen",
    [
        llogis(1.2, 0, 2),
        llogis(3, -1, 2),
        expllogis(3, 0.4, 5, 2),
        expllogis(2, 1e15, 0, 1),
        expllogis(1e4, 1e-4, 0, 1),
    ],
    ids=label,
)
def test_lorenz_and_gini(frozen):
    cuts = np.array([-60, -20, -6, -2, 0])
    mean = exact_mean(frozen, lambda x, _: x)
    assert_allclose(frozen.gini(), float(exact_mean(frozen, lambda x, cdf: x * (2 * cdf - 1)) / mean), rtol=1e-11)
    for p in (1e-3, 0.5, 0.999):
        share = exact_mean(frozen, lambda x, _: x, list(cuts + np.log(p / (1 - p)))) / mean
        assert_allclose(frozen.lorenz(p), float(share), rtol=1e-11)
    assert_equal(frozen.lorenz([0, 1, 1.5]), [0, 1, np.nan])


def test_inequality_needs_a_finite_positive_mean():
    assert_allclose(llogis.gini([1.001, 4, 1e12]), [1 / 1.001, 0.25, 1e-12], rtol=1e-11)
    assert np.isnan([llogis.gini(1), llogis.gini(3, loc=-5), llogis.lorenz(0.5, 0.9), llogis.lorenz(0.5, 3, -5)]).all()
    with pytest.raises(TypeError, match="Use llogis or expllogis"):
        glo(0.1).gini()


@pytest.mark.parametrize(("name", "first"), [("cf", (0.7,)), ("mgf", (-0.7,)), ("pwm", (1, 2)), ("moment", (0.5,))])
def test_batch_equals_single(name, first):
    method = getattr(expllogis, name)
    table = method(*first, c=[[2], [5]], d=3, loc=[0, 1, np.nan])
    assert_equal(table, [[method(*first, c, 3, loc) for loc in (0, 1, np.nan)] for c in (2, 5)])
    assert method(*first, [], 3).shape == (0,)
