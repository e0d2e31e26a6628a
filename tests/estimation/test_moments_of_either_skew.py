"""`lmom` and `mm` for `glo`, and the inverses that make `mm` quick."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from llfit import FitWarning, convert, glo, llogis
from llfit._families.moments import from_skewness, from_variation

from ..asserts import assert_allclose
from ..samples import caveats_allowed

BOTH = pytest.mark.parametrize("method", ["lmom", "mm"])
FIXED = [{}, {"fk": 0.1}, {"fk": 0}, {"floc": 10}, {"fk": -0.2, "floc": 10}]
CALLS = [(method, fixed) for method in ("lmom", "mm") for fixed in FIXED]
CALLS += [("mm", {"fscale": 2, **more}) for more in ({}, {"fk": 0.7}, {"floc": 10})]


def draw(k, size=60, seed=0):
    return glo.rvs(k, 10, 2, size=size, random_state=seed)


def fit(x, method, **keywords):
    with caveats_allowed():
        return np.array(glo.fit(x, method=method, **keywords))


def exact_statistics(t):
    """The log-logistic's coefficient of variation and skewness at c = 1 / t."""
    with mp.workdps(90):
        m1, m2, m3 = (1 / mp.sincpi(order * mp.mpf(t)) for order in (1, 2, 3))
        variance = m2 - m1**2
        return float(mp.sqrt(variance) / m1), float((m3 - 3 * m2 * m1 + 2 * m1**3) / variance**1.5)


def test_inverses_against_mpmath():
    t = np.append(np.geomspace(1e-14, 0.1, 20), np.linspace(0.1, 0.333333, 40))
    assert_allclose(from_skewness(np.array([exact_statistics(each)[1] for each in t])), t, rtol=1e-12)
    assert_allclose(from_variation(np.array([exact_statistics(1.5 * each)[0] for each in t])), 1.5 * t, rtol=1e-12)


def l_moments_of(params):
    """By quadrature of Hosking's quantile function against the shifted Legendre polynomials."""
    k, loc, scale = map(mp.mpf, params)

    def integral(order):
        def integrand(t):
            p = 1 / (1 + mp.exp(-t))
            x = loc + scale * (-mp.expm1(-k * t) / k if k else t)
            return x * mp.legendre(order, 2 * p - 1) / (2 * mp.cosh(t / 2)) ** 2

        return float(mp.quad(integrand, [-150, -10, 0, 10, 150]))

    return integral(0), integral(1), integral(2) / integral(1)


@pytest.mark.slow
@pytest.mark.parametrize("k", [-0.4, 0, 0.3])
def test_the_fits_have_the_samples_moments(k):
    x = draw(k)
    assert_allclose(l_moments_of(fit(x, "lmom")), stats.lmoment(x, [1, 2, 3]), rtol=1e-9)
    assert_allclose(glo.stats(*fit(x, "mm"), moments="mvs"), [x.mean(), x.var(), stats.skew(x)], rtol=1e-9)


@pytest.mark.parametrize(("method", "fixed"), CALLS)
def test_each_free_parameter_solves_its_own_equation(method, fixed):
    x = draw(0.15)
    params = fit(x, method, **fixed)
    if method == "lmom":
        found = l_moments_of(params)
        expected = stats.lmoment(x, [1, 2, 3])
    else:
        found = glo.stats(*params, moments="mvs")
        expected = (x.mean(), x.var(), stats.skew(x))
    for key, value, order in zip(("fk", "floc", "fscale"), params, (2, 0, 1), strict=True):
        if key in fixed:
            assert value == fixed[key]
        else:
            assert found[order] == pytest.approx(expected[order], rel=1e-9)


@pytest.mark.parametrize(("method", "fixed"), CALLS)
def test_batches_mirror_images_and_units(method, fixed):
    x = draw(np.linspace(-0.6, 0.6, 12)[:, None], (12, 25))
    params = fit(x, method, axis=1, **fixed)
    assert np.isfinite(params).all()
    assert_allclose(params.T, [fit(row, method, **fixed) for row in x], rtol=1e-12)
    for factor in (-1, 1e-200, -1e200):
        change = {"fk": np.sign(factor), "floc": factor, "fscale": abs(factor)}
        moved = fit(factor * x, method, axis=1, **{key: change[key] * value for key, value in fixed.items()})
        assert_allclose(moved.T / list(change.values()), params.T, rtol=1e-11)


@BOTH
def test_a_fixed_value_for_each_series(method):
    x = draw(0.1, (3, 40))
    shapes = [-0.2, 0, 0.3]
    alone = [fit(row, method, fk=k) for row, k in zip(x, shapes, strict=True)]
    assert_allclose(fit(x, method, axis=1, fk=shapes).T, alone, rtol=1e-12)


@BOTH
def test_a_right_skew_gives_the_log_logistic(method):
    x = draw(-0.15, 200)
    with caveats_allowed():
        xi, alpha, k = convert.to_hosking(*llogis.fit(x, method=method))
    assert_allclose(fit(x, method), [k, xi, alpha], rtol=1e-10)


@BOTH
def test_smooth_through_the_logistic(method):
    x = stats.logistic.ppf(np.arange(0.5, 20) / 20)
    scale = stats.lmoment(x, 2) if method == "lmom" else x.std() * np.sqrt(3) / np.pi
    assert_allclose(fit(x, method), [0, 0, scale], atol=1e-14)
    slope = fit(x + 1e-5 * x**2, method)[:2] / 1e-5
    rounding = 2 * np.spacing(x.max())  # of the values themselves, below which a mean of them says nothing
    for bend in (-1e-7, 1e-9, -1e-11):
        assert_allclose(fit(x + bend * x**2, method), [*(slope * bend), scale], rtol=1e-4, atol=rounding)


@pytest.mark.slow
@pytest.mark.parametrize("skewness", [-0.6, -1e-9, 0, 1e-200, 0.25])
def test_pooled_growth_curves(skewness):
    params = glo.lmom_fit(lmom_ratios=[1, 0.2, skewness, 0.17])
    assert list(params) == ["k", "loc", "scale"]
    assert_allclose(l_moments_of(params.values()), [1, 0.2, skewness], atol=1e-12)


def test_lmom_fit_keeps_what_using_fixed():
    x = draw(-0.1)
    for dist in (glo, glo.using("lmom", fk=0), llogis.using("mle", floc=0)):
        assert dist.lmom_fit(lmom_ratios=stats.lmoment(x)) == pytest.approx(dist.lmom_fit(x))
    for ratios in ([1, 0.2], [1, -0.2, 0], [1, 0.2, 1], [[1, 0.2, 0], [1, 0.3, 0.1]]):
        with pytest.raises(ValueError, match="lmom_ratios must be"):
            glo.lmom_fit(lmom_ratios=ratios)


@BOTH
@pytest.mark.parametrize("sign", [1, -1])
def test_a_value_outside_the_support_is_announced_once(method, sign):
    x = sign * np.array([-14, *np.linspace(0, 3, 200), 30, 100])
    with pytest.warns(FitWarning, match="leaves out a value"):
        params = glo.fit(x, method=method)
    assert glo.cdf(x[0], *params) == (sign < 0)
    with pytest.warns(FitWarning, match="4 of 4 series .* outside the fitted support") as caught:
        glo.fit(np.tile(x, (4, 1)), method=method, axis=1)
    assert len(caught) == 1


@BOTH
def test_floc_mistaken_for_a_bound_is_announced(method):
    with pytest.warns(FitWarning, match="the median and not a bound"):
        glo.fit(100 + draw(-0.1), method=method, floc=0)


@pytest.mark.parametrize(
    ("method", "x", "fixed", "error", "message"),
    [
        ("lmom", [1, 2, 4], {"fscale": 1}, ValueError, "cannot hold scale.*'mm'"),
        ("lmom", [1, 2, 4], {"fk": 1}, stats.FitError, "no solution"),
        ("lmom", [0, 0, 0, 7], {}, stats.FitError, "no solution"),
        ("mm", [1, 2, 4], {"fk": -0.5}, stats.FitError, "no solution"),
        ("mm", [1, 2, 4], {"fk": 1, "fscale": 1}, stats.FitError, "no solution"),
        ("lmom", [1, 2], {"floc": 1.5}, ValueError, "at least 3"),
        ("mm", [1, 2], {"fscale": 1}, ValueError, "at least 3"),
        ("lmom", [2, 2, 2], {"fk": 0, "floc": 1}, ValueError, "constant"),
        ("mm", [2, 2, 2], {"fscale": 1, "floc": 1}, ValueError, "constant"),
        ("lmom", stats.CensoredData([1, 2, 4], right=[5]), {}, ValueError, "cannot use censored.*'mle'"),
    ],
)
def test_refusals(method, x, fixed, error, message):
    with pytest.raises(error, match=message):
        glo.fit(x, method=method, **fixed)


@pytest.mark.parametrize("method", ["mle", "mps", "lmom", "mm"])
def test_llogis_points_a_left_skew_to_glo(method):
    with pytest.warns(FitWarning, match="both tails can be far off. Use llfit.glo"):
        llogis.fit(draw(0.3), method=method)
