import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import stats

from llfit._families.exponentiated import EXPONENTIATED
from llfit._families.generalized_logistic import GENERALIZED_LOGISTIC
from llfit._families.log_logistic import LOG_LOGISTIC

from .. import exact
from ..asserts import assert_allclose

LLOGIS = LOG_LOGISTIC
EXPLLOGIS = EXPONENTIATED
GLO = GENERALIZED_LOGISTIC
OF_X = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "loghazard", "cumhazard")
TAILS = np.array([1e-290, 1e-40, 1e-9, 0.01, 0.3])


@pytest.mark.parametrize("c", [29, 31, 1e4, 1e8, 1e13])
@pytest.mark.parametrize(("loc", "scale"), [(0, 7.3), (0.1, 7.3), (-7.1, 7.3), (1e-3, 3e5)])
def test_steep_shapes_match_mpmath_at_any_loc_and_scale(c, loc, scale):
    for forms, shapes in ((LLOGIS, (c,)), (EXPLLOGIS, (c, 0.3)), (EXPLLOGIS, (c, 1e9))):
        points = np.append(forms.ppf(TAILS[::2], *shapes, loc, scale), forms.isf(TAILS[::2], *shapes, loc, scale))
        points = points[points > loc]
        for name in ("ppf", "isf"):
            for q in TAILS[::2]:
                value = getattr(forms, name)(q, *shapes, loc, scale)
                reference = exact.pointwise(name, q, *shapes, loc=loc, scale=scale)
                assert abs(value - reference) < 1e-11 * max(abs(reference), abs(loc))
        for name in OF_X:
            for x, value in zip(points, getattr(forms, name)(points, *shapes, loc, scale), strict=True):
                exact.assert_accurate(value, exact.pointwise(name, x, *shapes, loc=loc, scale=scale))


@pytest.mark.parametrize("k", [-20, -1, -0.3, -0.01, -1e-9, 0, 1e-310, 1e-18, 1e-5, 0.2, 1, 3])
@pytest.mark.parametrize(("loc", "scale"), [(0, 1e-150), (0.1, 7.3)])
def test_generalized_logistic_matches_mpmath(k, loc, scale):
    params = (k, loc, scale)
    for name in ("ppf", "isf"):
        for q in (*TAILS, 0.5 + 1e-12):
            exact.assert_accurate(getattr(GLO, name)(q, *params), exact.generalized(name, q, *params))
    lower, upper = GLO.support(*params)
    points = np.append(GLO.ppf(TAILS, *params), GLO.isf(TAILS, *params))
    points = points[(points > lower) & (points < upper)]
    for name in OF_X:
        for x, value in zip(points, getattr(GLO, name)(points, *params), strict=True):
            exact.assert_accurate(value, exact.generalized(name, x, *params))


@pytest.mark.parametrize(
    ("forms", "shapes"), [(LLOGIS, (0.5,)), (LLOGIS, (1,)), (EXPLLOGIS, (2, 0.1)), (GLO, (-0.3,)), (GLO, (-3,))]
)
def test_limits_below_the_support(forms, shapes):
    limits = [0, -np.inf, 0, -np.inf, 1, 0, 0, -np.inf, 0]
    for name, limit in zip(OF_X, limits, strict=True):
        assert_equal(getattr(forms, name)(np.array([-np.inf, -50, np.nan]), *shapes, 1, 2), [limit, limit, np.nan])
        assert getattr(forms, name)(-50, *shapes, 1, 2) == limit
    assert_equal(forms.ppf(np.array([0.0, 1.0]), *shapes, 1, 2), forms.support(*shapes, 1, 2))


def test_generalized_logistic_at_and_above_its_upper_bound():
    k = np.array([0.3, 1, 3])
    bound = GLO.support(k, 0.1, 2)[1]
    assert_equal(GLO.pdf(bound, k, 0.1, 2), [0, 0.5, np.inf])
    for name, limit in zip(OF_X, [0, -np.inf, 1, 0, 0, -np.inf, np.inf, np.inf, np.inf], strict=True):
        assert_equal(getattr(GLO, name)(np.array([[50], [np.inf]]), k, 0.1, 2), np.full((2, 3), limit))
    assert_equal(GLO.hazard(np.array([-np.inf, np.inf]), 0, 0, 2), [0, 0.5])


def test_means_and_modes():
    assert_allclose(LLOGIS.mean(np.array([0.5, 1, 3]), 1, 2), [np.inf, np.inf, stats.fisk.mean(3, 1, 2)])
    assert_allclose(EXPLLOGIS.mean(3, 2, 1, 2), stats.burr.mean(3, 2, 1, 2))
    assert_equal(GLO.mean(np.array([-1, 0, 1.5]), 1, 2), [np.inf, 1, -np.inf])
    for c in (1.5, 3.9, 4.1, 50):
        assert_allclose(GLO.mean(-1 / c, 2, 2 / c), stats.fisk.mean(c, 0, 2), rtol=1e-13)
        assert_allclose(GLO.mode(1 / c, -2, 2 / c), -2 * ((c - 1) / (c + 1)) ** (1 / c), rtol=1e-13)
    assert_equal(GLO.mode(np.array([-2, 0, 1]), 1, 2), [0, 1, 3])
