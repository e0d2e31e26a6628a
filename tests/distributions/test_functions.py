import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import integrate, optimize, stats
from scipy.stats.tests import common_tests as common
from scipy.stats.tests import test_continuous_basic as basic

from llfit import convert, expllogis, glo, llogis

from .. import exact
from ..asserts import assert_allclose
from ..exact import assert_accurate
from ..samples import quiet_peer

OF_X = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "cumhazard")
SHAPES = [(c,) for c in (0.02, 0.5, 1, 3, 200, 1e5)] + [
    (c, d) for c in (0.05, 1, 3, 200, 1e5) for d in (1e-12, 0.01, 1, 2.5, 1e6, 1e18)
]


def family(shapes):
    return llogis if len(shapes) == 1 else expllogis


def exact_functions(x, shapes):
    """Every function of x, from the three logs, which alone need hundreds of digits."""
    pdf, cdf, sf = (exact.pointwise(name, x, *shapes) for name in ("logpdf", "logcdf", "logsf"))
    with mp.workdps(40):
        values = mp.exp(pdf), pdf, mp.exp(cdf), cdf, mp.exp(sf), sf, mp.exp(pdf - sf), -sf
    return dict(zip(OF_X, values, strict=True))


@pytest.mark.parametrize("shapes", SHAPES, ids=str)
def test_functions_match_mpmath_into_the_far_tails(shapes):
    u = np.array([0.3, 2, 30, 41, 300, 690, 760, 5000]) / shapes[0]
    points = np.concatenate([np.exp(np.concatenate([u[u < 700], -u[u < 700]])), [1e-300, 1e-80, 0.7, 1e6, 1e300]])
    references = [exact_functions(x, shapes) for x in points]
    for name in OF_X:
        for value, reference in zip(getattr(family(shapes), name)(points, *shapes), references, strict=True):
            assert_accurate(value, reference[name])
    for name in ("ppf", "isf"):
        for q in (1e-300, 1e-30, 1e-4, 0.3, 0.5, 0.9, 1 - 1e-12):
            assert_accurate(getattr(family(shapes), name)(q, *shapes), exact.pointwise(name, q, *shapes))


@pytest.mark.parametrize(
    ("name", "x", "c", "scale"),
    [("pdf", 1e-50, 3, 1e-150), ("sf", 1e200, 0.05, 1e-150), ("cdf", 1e-200, 0.05, 1e150),
     ("hazard", 1e200, 2, 1e-150), ("ppf", 1e-20, 0.05, 1e150), ("isf", 1e-20, 0.05, 1e-150)],
)  # fmt: skip
def test_values_survive_where_the_standardised_ones_would_not(name, x, c, scale):
    assert_accurate(getattr(llogis, name)(x, c, scale=scale), exact.pointwise(name, x, c, scale=scale))


def test_inputs_on_which_scipy_fails():
    found = llogis.sf(100, 8), llogis.logsf(1e6, 3), llogis.pdf(1e-80, 3), llogis.logpdf(0.01, 200)
    assert_allclose(found, [1e-16, -41.4465, 3e-160, -911.13], rtol=1e-5)
    found = expllogis.pdf(0.01, 200, 0.01), expllogis.ppf(1e-4, 50, 0.01), expllogis.cdf(1e6, 3, 1e18)
    assert_allclose(found, [0.02, 1e-8, np.exp(-1)], rtol=1e-11)
    assert_allclose(llogis.stats(1e5, moments="k"), 1.2, rtol=1e-7)


@pytest.mark.parametrize("c", [4.01, 5, 7.9, 8.1, 30, 1e3, 1e5, 1e12])
@pytest.mark.parametrize("d", [None, 1e-8, 0.01, 0.26, 0.9, 3, 1e4, 1e18])
def test_moments_match_mpmath(c, d):
    shapes = (c,) if d is None else (c, d)
    assert_allclose(family(shapes).stats(*shapes, moments="mvsk"), exact.statistics(*shapes), rtol=1e-11)


def test_moments_that_do_not_exist_are_nan():
    table = np.array(llogis.stats([1, 2, 3, 4, 4.5], moments="mvsk"))
    assert_equal(np.isnan(table), np.arange(5) <= np.arange(4)[:, None])
    assert np.isnan(expllogis.moment(5, 5, 2))
    assert_allclose(llogis.moment(5, 10, scale=2), 32 * np.pi / 2, rtol=1e-13)


@pytest.mark.parametrize("shapes", [(0.3,), (4,), (3, 0.05), (0.7, 40), (2, 1e12)])
def test_entropy_matches_quadrature(shapes):
    c, d = (*shapes, 1)[:2]

    def integrand(u):
        logpdf = mp.log(d) - u - (d + 1) * mp.log1p(mp.exp(-u))
        return -mp.exp(logpdf) * (logpdf + mp.log(c) - u / c)

    with mp.workdps(25):
        expected = mp.quad(integrand, [mp.log(d) + v for v in (-2000, -300, -30, -3, 0, 3, 10, 80)])
    assert_allclose(family(shapes).entropy(*shapes), float(expected), rtol=1e-11)


def test_edges_of_the_support():
    assert_equal(llogis.pdf(0, [0.5, 1, 2]), [np.inf, 1, 0])
    assert_equal(llogis.hazard(0, [0.5, 1, 2]), [np.inf, 1, 0])
    assert_equal(expllogis.hazard([-1, np.inf, np.nan], 2, 3), [0, 0, np.nan])
    assert_equal(llogis.cumhazard([-1, 0, np.inf], 2), [0, 0, np.inf])
    assert_equal([llogis.hazard(1, -2), llogis.mode(2, scale=0)], [np.nan, np.nan])


@pytest.mark.parametrize("frozen", [llogis(3, 1, 2), expllogis(2, 4, loc=-1, scale=3)])
def test_frozen_extras(frozen):
    peak = optimize.minimize_scalar(lambda x: -frozen.pdf(x), bounds=(1, 9), options={"xatol": 1e-10})
    assert_allclose(frozen.mode(), peak.x, rtol=1e-6)
    assert_allclose(frozen.cumhazard(6), integrate.quad(frozen.hazard, frozen.support()[0], 6)[0])
    assert llogis(0.8, loc=4).mode() == 4


@pytest.mark.parametrize(
    ("dist", "shapes"), [(llogis, (5.5,)), (expllogis, (10.5, 4.3)), (glo, (-0.15,)), (glo, (0.0,)), (glo, (0.1,))]
)
def test_scipys_generic_checks(dist, shapes):
    name, rng = dist.name, np.random.default_rng(1)
    methods = [dist.pdf, dist.logpdf, dist.cdf, dist.logcdf, dist.logsf]
    m, v, s, k = dist.stats(*shapes, moments="mvsk")
    rvs = dist.rvs(*shapes, size=500, random_state=rng)
    for check in (
        "cdf_ppf", "sf_isf", "cdf_sf", "ppf_isf", "pdf", "pdf_logpdf", "pdf_logpdf_at_endpoints", "sf_logsf",
        "cdf_logcdf", "ppf_broadcast", "ppf_private",
    ):  # fmt: skip
        getattr(basic, f"check_{check}")(dist, shapes, name)
    for check in (
        "edge_support", "random_state_property", "pickling", "freezing", "ppf_dtype",
        "cmplx_deriv",
    ):  # fmt: skip
        getattr(common, f"check_{check}")(dist, shapes)
    common.check_named_args(dist, 0.5, shapes, (0, 1), methods)
    common.check_meth_dtype(dist, shapes, methods)
    common.check_normalization(dist, shapes, name)
    common.check_entropy(dist, shapes, name)
    common.check_private_entropy(dist, shapes, stats.rv_continuous)
    common.check_moment(dist, shapes, m, v, name)
    common.check_mean_expect(dist, shapes, m, name)
    common.check_var_expect(dist, shapes, m, v, name)
    common.check_skew_expect(dist, shapes, m, v, s, name)
    common.check_kurt_expect(dist, shapes, m, v, k, name)
    common.check_munp_expect(dist, shapes, name)
    basic.check_loc_scale(dist, shapes, m, v, name)
    basic.check_retrieving_support(dist, shapes)
    basic.check_distribution_rvs(dist.cdf, shapes, 0.01, rvs)
    with quiet_peer():
        common.check_entropy_vect_scale(dist, shapes)  # scipy takes the log of a negative scale


@pytest.mark.slow
@pytest.mark.parametrize(("dist", "shapes"), [(llogis, (5.5,)), (expllogis, (10.5, 4.3))])
def test_scipys_checks_of_fit(dist, shapes):
    rvs = dist.rvs(*shapes, size=500, random_state=np.random.default_rng(1))
    with quiet_peer():
        for method in ("MLE", "MM"):
            basic.check_fit_args(dist, shapes, rvs, method)
            basic.check_fit_args_fix(dist, shapes, rvs, method)


def test_conversions_describe_the_same_distribution():
    params, x = (2.5, 0, 4.0), np.array([0.5, 3, 20])
    expected = stats.fisk.cdf(x, *params)
    rate, kappa = convert.to_leemis(*params)
    assert_allclose(1 - 1 / (1 + (rate * x) ** kappa), expected)
    assert_allclose(stats.logistic.cdf(np.log(x), *convert.to_survreg(*params)), expected)
    alpha, beta = convert.to_lifelines(*params)
    assert_allclose(1 / (1 + (x / alpha) ** -beta), expected)
    xi, alpha, k = convert.to_hosking(2.5, -3, 4)
    assert_allclose(1 / (1 + (1 - k * (x - xi) / alpha) ** (1 / k)), stats.fisk.cdf(x, 2.5, -3, 4))
    for name in ("leemis", "logistic", "survreg", "lifelines", "hosking"):
        assert_allclose(getattr(convert, f"from_{name}")(*getattr(convert, f"to_{name}")(*params)), params)


def test_conversions_refuse_what_they_would_lose():
    with pytest.raises(ValueError, match="loc must be 0"):
        convert.to_logistic(2, 1, 3)
    with pytest.raises(ValueError, match="k must be negative"):
        convert.from_hosking(0, 1, 0.2)
    with pytest.raises(ValueError, match="sigma must be positive"):
        convert.from_logistic(1, -1)
